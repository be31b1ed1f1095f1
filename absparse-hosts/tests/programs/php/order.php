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
