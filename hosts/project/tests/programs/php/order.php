<?php
// Dialect: postgres. The order of a list's elements, and its first and last key.

function joints_are_elements(PDO $db, array $ids) {
    $parts = [];
    foreach ($ids as $id) {
        $parts[] = $parts ? "OR" : "WHERE";
        $parts[] = "id = " . (int) $id;
    }
    $db->query("SELECT id FROM t " . implode(" ", $parts)); // expect: valid
}

function joint_comes_last(PDO $db, array $ids) {
    $parts = ["SELECT id FROM t WHERE a"];
    foreach ($ids as $id) { $parts[] = "id = " . (int) $id; $parts[] = "OR"; }
    $db->query(implode(" ", $parts)); // expect: syntax
}

function mapped_by_position(PDO $db, array $ids) {
    if (!$ids) return;
    $tests = array_map(fn($i) => ($i == 0 ? "WHERE" : "OR") . " id = ?", range(0, count($ids) - 1));
    $db->prepare("SELECT id FROM t " . implode(" ", $tests)); // expect: valid
}

function comma_unless_the_last_key(PDO $db, array $ids) {
    if (!$ids) return;
    $a = $b = $c = "";
    foreach ($ids as $key => $id) { $a .= "?"; if ($key !== array_key_last($ids)) $a .= ","; }
    foreach ($ids as $key => $id) { if ($key !== array_key_first($ids)) $b .= ","; $b .= "?"; }
    foreach ($ids as $key => $id) { $c .= "?"; if ($key !== array_key_first($ids)) $c .= ","; }
    $db->prepare("DELETE FROM t WHERE id IN ($a)"); // expect: valid
    $db->prepare("DELETE FROM t WHERE id IN ($b)"); // expect: valid
    $db->prepare("DELETE FROM t WHERE id IN ($c)"); // expect: syntax
}

function constants_are_sorted(PDO $db) {
    $words = ["WHERE a", "FROM t"];
    sort($words);
    $db->query("SELECT 1 " . implode(" ", $words)); // expect: valid
    rsort($words);
    $db->query("SELECT 1 " . implode(" ", $words)); // expect: syntax
}

function an_index_is_not_used_again(PDO $db) {
    $words = ["SELECT 1", "x"];
    unset($words[1]);
    $words[] = "SELECT 2";
    $db->query($words[1] ?? "SELECT ("); // expect: syntax
}

function closed_as_often_as_opened(PDO $db, array $ids) {
    $q = "";
    foreach ($ids as $id) $q .= "(id = ? OR ";
    $db->prepare("SELECT 1 WHERE {$q}false" . str_repeat(")", count($ids))); // expect: unknown
}

function some_are_kept(PDO $db, array $ids) {
    $tests = []; $raw = [];
    foreach ($ids as $id) {
        if ($id > 5) $tests[] = "a = " . (int) $id;
        if ($id > 9) $tests[] = "b = '" . pg_escape_string($_GET['b']) . "'";
        if ($id > 7) $raw[] = "c = '{$_GET['c']}'";
    }
    $all = implode(" OR ", $tests);
    $db->query("SELECT 1 WHERE $all"); // expect: syntax
    if ($tests) $db->query("SELECT 1 WHERE $all"); // expect: valid
    if ($all !== "") $db->query("SELECT 1 WHERE $all"); // expect: valid
    if (strlen($all) > 0) $db->query("SELECT 1 WHERE $all"); // expect: valid
    $db->query("SELECT 1" . ($all ? " WHERE " : "") . $all); // expect: valid
    $db->query("SELECT 1" . (count($tests) ? " WHERE " : "") . $all); // expect: valid
    if ($tests) $db->query("SELECT 1 WHERE " . implode("OR ", $tests)); // expect: syntax
    if ($raw) $db->query("SELECT 1 WHERE " . implode(" OR ", $raw)); // expect: injection
}

function rows_hide_no_error(PDO $db) {
    $tests = [];
    foreach ($db->query("SELECT a, b FROM t") as $row) { // expect: valid
        if ($row['a']) $tests[] = "b = '{$row['b']}'";
    }
    if ($tests) $db->query("SELECT 1 WHERE " . implode(" OR ", $tests) . " AND"); // expect: syntax
}

function two_lists_grow_together(PDO $db, array $ids) {
    $tests = []; $values = [];
    foreach ($ids as $id) if ($id > 5) { $tests[] = "a = ?"; $values[] = $id; }
    if ($values) $db->prepare("SELECT 1 WHERE " . implode(" OR ", $tests)); // expect: valid
    if (implode(",", $tests) != "") $db->prepare("SELECT 1 WHERE " . implode(" OR ", $tests)); // expect: valid
}

function tested_before_it_is_joined(PDO $db, array $ids) {
    $tests = [];
    foreach ($ids as $id) if ($id > 5) $tests[] = "a = 1";
    $all = implode(" OR ", $tests);
    $db->query("SELECT 1" . ($tests ? " WHERE (" : "") . $all . ($tests ? ")" : "")); // expect: valid
    $db->query("SELECT 1" . (count($tests) > 1 ? " WHERE " : "") . $all); // expect: syntax
    $q = "SELECT 1";
    if (count($tests) > 0) $q .= " WHERE ";
    $db->query($q . $all); // expect: valid
}

// A key that is set in an unknown array may have been there already, anywhere.
function set_key_need_not_be_last(PDO $db, array $a) { $a['k'] = '1'; $db->query('SELECT ' . end($a)); } // expect: unknown
function set_key_need_not_be_the_last_key(PDO $db, array $a) { $a['k'] = '1'; $db->query('SELECT ' . array_key_last($a)); } // expect: unknown
function set_key_need_not_come_last_in_a_loop(PDO $db, array $a) { $a['k'] = '1'; foreach ($a as $v) $last = $v; $db->query("SELECT $last"); } // expect: unknown
function set_key_need_not_lengthen(PDO $db, array $a) { $n = count($a); $a['k'] = 1; $db->query(count($a) > $n ? 'SELECT 1' : 'SELECT ,'); } // expect: unknown
function set_key_is_read_back(PDO $db, array $a) { $a['k'] = '1'; $db->query('SELECT ' . $a['k']); } // expect: valid
function set_key_fills_the_array(PDO $db, array $a) { $a['k'] = 1; $db->query('SELECT ' . implode(',', array_map('intval', $a))); } // expect: valid
function set_key_is_counted(PDO $db, array $a) { $a['k'] = 1; $db->prepare('SELECT ' . implode(',', array_fill(0, count($a), '?'))); } // expect: valid
function set_key_is_visited(PDO $db, array $a) { $a['k'] = 1; $q = ''; foreach ($a as $v) $q .= ($q ? ',' : 'SELECT ') . (int) $v; $db->query($q); } // expect: valid
function set_key_merged(PDO $db, array $a) { $a[0] = '1'; $b = array_merge($a); $db->query('SELECT ' . end($b)); } // expect: unknown
function set_key_spread(PDO $db, array $a) { $a[0] = '1'; $b = [...$a]; $db->query('SELECT ' . end($b)); } // expect: unknown
function set_key_sorted(PDO $db, array $a) { $n = count($a); $a['k'] = 1; sort($a); $db->query(count($a) > $n ? 'SELECT 1' : 'SELECT ,'); } // expect: unknown
function set_key_shuffled(PDO $db, array $a) { $n = count($a); $a['k'] = 1; shuffle($a); $db->query(count($a) > $n ? 'SELECT 1' : 'SELECT ,'); } // expect: unknown
function set_key_compared(PDO $db, array $a) { $b = $a; $b['k'] = 1; $db->query($a == $b ? 'SELECT ,' : 'SELECT 1'); } // expect: unknown
function set_key_mapped(PDO $db, array $a) { $a['k'] = '1'; $b = array_map(fn($v) => $v, $a); $db->query('SELECT ' . end($b)); } // expect: unknown
function set_key_beside_an_unset(PDO $db, array $a) { $a['k'] = '1'; unset($a['j']); $db->query('SELECT ' . end($a)); } // expect: unknown
