<?php
// Dialect: postgres. Tests that steer a query, and tests that make untrusted text safe.

function where_or_and(PDO $db, bool $a, bool $b, bool $c) {
    $q = "SELECT id FROM t"; $w = "";
    if ($a) $w .= ($w ? " AND " : "") . "a";
    if ($b) $w .= ($w == "" ? "" : " AND ") . "b";
    if ($c) $w .= (strlen($w) > 0 ? " AND " : "") . "c";
    if (!empty($w)) $q .= " WHERE $w";
    $db->query($q); // expect: valid
    $db->query("SELECT id FROM t WHERE $w"); // expect: syntax
}

function has_where_flag(PDO $db, ?int $a, ?int $b) {
    $q = "SELECT id FROM t"; $has = false;
    if ($a !== null) { $q .= " WHERE a = $a"; $has = true; }
    if (isset($b)) { $q .= ($has ? " AND" : " WHERE") . " b = $b"; }
    $db->query($q); // expect: valid
}

function null_is_printed(PDO $db, ?int $a) {
    $db->query("SELECT id FROM t WHERE a = $a"); // expect: syntax
    $db->query("SELECT id FROM t WHERE a = " . ($a ?? 'NULL')); // expect: valid
}

function looks_for_where(PDO $db, bool $a, bool $b) {
    $q = "SELECT id FROM t";
    if ($a) $q .= " WHERE a = " . (int) $_GET['a'];
    if ($b) $q .= (strpos($q, 'WHERE') === false ? " WHERE" : " AND") . " b";
    $db->query($q); // expect: valid
}

function counts_conditions(PDO $db, bool $a, bool $b, bool $c) {
    $q = "SELECT id FROM t"; $n = 0;
    if ($a) $q .= ($n++ ? " AND" : " WHERE") . " a";
    if ($b) $q .= ($n++ > 0 ? " AND" : " WHERE") . " b";
    if ($c) { $q .= ($n == 0 ? " WHERE" : " AND") . " c"; $n += 1; }
    $db->query($q); // expect: valid
}

function either_implies_where(PDO $db, bool $a, bool $b) {
    $q = "SELECT id FROM t";
    if ($a || $b) $q .= " WHERE ";
    if ($a) $q .= "a";
    if ($a && $b) $q .= " AND ";
    if ($b) $q .= "b";
    $db->query($q); // expect: valid
}

function test_after_change(PDO $db, bool $a, bool $b) {
    $q = "SELECT * FROM " . ($a ? "(SELECT 1" : "t");
    $a = $b;
    if ($a) $q .= ") s";
    $db->query($q); // expect: syntax
}

function modes(PDO $db, string $mode) {
    $q = "SELECT id FROM t";
    if ($mode == 'new') $q .= " WHERE fresh";
    if ($mode == 'old') $q .= " WHERE NOT fresh";
    $db->query($q); // expect: valid
}

function ranges(PDO $db, int $n) {
    $q = "SELECT id FROM t";
    if ($n > 10) $q .= " WHERE big";
    if ($n <= 0) $q .= " WHERE none";
    $db->query($q); // expect: valid
    if ($n >= 10) $q .= " WHERE ten";
    $db->query($q); // expect: syntax
}

function switches(PDO $db) {
    switch ($_GET['sort']) {
        case 'name':
        case 'date': $by = $_GET['sort']; break;
        case 'size': $by = 'bytes';
        default: $by = 'id';
    }
    $db->query("SELECT id FROM t ORDER BY $by"); // expect: valid
    switch ($_GET['dir']) { case 'a': $dir = 'a'; break; case 'b': $dir = 'b'; break; }
    $db->query("SELECT id FROM t ORDER BY $dir"); // expect: syntax
    $by = match ($_GET['by'] ?? '') { 'a', 'b' => $_GET['by'], default => 'id' };
    $db->query("SELECT id FROM t ORDER BY $by"); // expect: valid
}

function maps(PDO $db) {
    $columns = ['n' => 'name', 'd' => 'placed'];
    $db->query("SELECT id FROM t ORDER BY " . ($columns[$_GET['by']] ?? 'id')); // expect: valid
    $db->query("SELECT id FROM t ORDER BY " . $columns[$_GET['by']]); // expect: syntax
    if (array_key_exists($_GET['by'], $columns)) $db->query("SELECT id FROM t ORDER BY {$columns[$_GET['by']]}"); // expect: valid
    if (isset($columns[$_GET['by']])) $db->query("SELECT $_GET[by] FROM t"); // expect: valid
}

function direction(PDO $db) {
    $dir = strtoupper($_GET['dir']);
    if ($dir !== 'ASC' && $dir !== 'DESC') $dir = 'ASC';
    $db->query("SELECT id FROM t ORDER BY id $dir"); // expect: valid
    $raw = $_GET['raw'];
    if (in_array(strtolower($raw), array('asc', 'desc'))) $db->query("SELECT id FROM t ORDER BY id $raw"); // expect: valid
    else $db->query("SELECT id FROM t ORDER BY id $raw"); // expect: injection
}

function patterns(PDO $db) {
    $id = $_GET['id'];
    if (preg_match('/^\d+$/', $id)) $db->query("SELECT 1 WHERE id = $id"); // expect: valid
    if (preg_match('/\d+/', $id)) $db->query("SELECT 1 WHERE id = $id"); // expect: injection
    if (preg_match('/^\d+/', $id)) $db->query("SELECT 1 WHERE id = $id"); // expect: injection
    if (preg_match('/^[\w -]+$/i', $id)) $db->query("SELECT 1 WHERE name = '$id'"); // expect: valid
    if (!preg_match('/[^a-z]/', $id)) $db->query("SELECT 1 WHERE name = '$id'"); // expect: valid
    if (preg_match('/^item-(\d+)$/', $id, $m)) $db->query("SELECT 1 WHERE id = $m[1]"); // expect: valid
    if (preg_match('/^item-(.+)$/', $id, $m)) $db->query("SELECT 1 WHERE id = '$m[1]'"); // expect: injection
    if (strpos($id, "'") === false) $db->query("SELECT 1 WHERE name = '$id'"); // expect: valid
    if (is_numeric($id)) $db->query("SELECT 1 WHERE id = $id"); // expect: valid
    if (ctype_alnum($id)) $db->query("SELECT 1 WHERE name = '$id'"); // expect: valid
    if ($id > 0) $db->query("SELECT 1 WHERE id = $id"); // expect: injection
    if (intval($id)) $db->query("SELECT 1 WHERE id = $id"); // expect: injection
    if (preg_match('/^(?!x)\d+$/', $id)) $db->query("SELECT 1 WHERE id = $id"); // expect: unknown
}

function checks_that_cannot_be_seen(PDO $db, array $allowed) {
    if (in_array($_GET['a'], $allowed)) $db->query("SELECT id FROM t ORDER BY $_GET[a]"); // expect: unknown
    if (looks_fine($_GET['b'])) $db->query("SELECT id FROM t ORDER BY $_GET[b]"); // expect: unknown
}

function conversions(PDO $db) {
    $db->query("SELECT 1 WHERE id = " . intval($_GET['id'])); // expect: valid
    $db->query("SELECT 1 WHERE id = " . ($_GET['id'] + 0)); // expect: valid
    $db->query("SELECT 1 WHERE price > " . (float) $_GET['id']); // expect: valid
    $db->query(sprintf("SELECT 1 WHERE id = %d AND price > %.2f", $_GET['id'], $_GET['p'])); // expect: valid
    $db->query(sprintf('SELECT 1 WHERE id = %2$s OR id = %1$d', 1, $_GET['id'])); // expect: injection
    $db->query("SELECT 1 WHERE id = '" . preg_replace('/[^0-9]/', '', $_GET['id']) . "'"); // expect: valid
    $db->query("SELECT 1 WHERE h = '" . md5($_GET['id']) . "'"); // expect: valid
    $db->query("SELECT 1 WHERE n = " . $db->quote($_GET['id'])); // expect: valid
    $db->query("SELECT 1 WHERE n = '" . $db->quote($_GET['id']) . "'"); // expect: injection
    $db->query("SELECT 1 WHERE n = '" . addslashes($_GET['id']) . "'"); // expect: injection
    $db->query("SELECT 1 WHERE n = '" . trim(strtolower($_GET['id'])) . "'"); // expect: injection
    $n = filter_input(INPUT_GET, 'n', FILTER_VALIDATE_INT);
    if ($n) $db->query("SELECT 1 WHERE id = $n"); // expect: valid
    $_GET['k'] = (int) $_GET['k'];
    $db->query("SELECT 1 WHERE id = {$_GET['k']}"); // expect: valid
    $v = $_POST['v']; settype($v, 'integer');
    $db->query("SELECT 1 WHERE id = $v"); // expect: valid
}

function columns_and_values(PDO $db, bool $a) {
    $columns = "id"; $values = "1";
    if ($a) { $columns .= ", paid"; $values .= ", true"; }
    $db->query("INSERT INTO t ($columns) VALUES ($values)"); // expect: valid
    $db->query("INSERT INTO t ($columns) VALUES (1)"); // expect: semantic
}

function repeated_unseen_test(PDO $db) {
    $q = is_admin() ? "SELECT * FROM (SELECT 1" : "SELECT 1";
    if (is_admin()) $q .= ") s";
    $db->query($q); // expect: unknown
}

function early_exits(PDO $db, array $filter) {
    $w = [];
    if (isset($filter['a'])) $w[] = "a";
    if (!empty($filter['b'])) $w[] = "b";
    if (count($w) === 0) throw new InvalidArgumentException("nothing");
    $db->query("DELETE FROM t WHERE " . join(" AND ", $w)); // expect: valid
}

function trimmed_before_testing(PDO $db, bool $a, bool $b) {
    $w = " ";
    if ($a) $w .= "a AND ";
    if ($b) $w .= "b AND ";
    if (trim($w) != '') $db->query("SELECT 1 WHERE " . substr($w, 0, strlen($w) - 4)); // expect: valid
    if (trim($w) != '') $db->query("SELECT 1 WHERE " . preg_replace('/ AND $/', '', $w)); // expect: valid
}
function rounded_guard(PDO $db, bool $a) {
    if ($a) $hours = 3;
    if (round($hours, 3) > 0) $db->query("INSERT INTO t VALUES ($hours, 'a')"); // expect: valid
}
