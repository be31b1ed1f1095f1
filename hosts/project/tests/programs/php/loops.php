<?php
// Dialect: postgres. Lists of unknown length.

function first_flag(PDO $db, array $ids) {
    $q = "SELECT id FROM t"; $first = true;
    foreach ($ids as $id) { $q .= ($first ? " WHERE " : " OR ") . "id = " . (int) $id; $first = false; }
    $db->query($q); // expect: valid
}

function separator_under_a_test(PDO $db, array $ids) {
    $q = "SELECT id FROM t"; $glue = " WHERE ";
    foreach ($ids as $id) {
        if (!ctype_digit($id)) continue;
        $q .= $glue . "id = " . (int) $id;
        $glue = " OR ";
    }
    $db->query($q); // expect: valid
}

function flag_is_never_cleared(PDO $db, array $ids) {
    $q = "SELECT id FROM t"; $first = true;
    foreach ($ids as $id) { $q .= ($first ? " WHERE " : " OR ") . "id = " . (int) $id; }
    $db->query($q); // expect: syntax
}

function comma_by_index(PDO $db, array $ids) {
    if (!$ids) return;
    $q = "";
    for ($i = 0; $i < count($ids); $i++) { if ($i > 0) $q .= ","; $q .= intval($ids[$i]); }
    $db->query("DELETE FROM t WHERE id IN ($q)"); // expect: valid
}

function comma_unless_last(PDO $db, array $ids) {
    $n = count($ids);
    if ($n < 1) return;
    $a = $b = $c = ""; $k = 0;
    for ($i = 0; $i < $n; $i++) { $a .= "?"; if ($i < $n - 1) $a .= ","; }
    for ($i = 1; $i <= $n; $i++) { $b .= "?"; if ($i != $n) $b .= ","; }
    foreach ($ids as $id) { $c .= "?"; if (++$k < $n) $c .= ","; }
    $db->prepare("DELETE FROM t WHERE id IN ($a)"); // expect: valid
    $db->prepare("DELETE FROM t WHERE id IN ($b)"); // expect: valid
    $db->prepare("DELETE FROM t WHERE id IN ($c)"); // expect: valid
}

function off_by_one(PDO $db, int $n) {
    if ($n < 1) return;
    $a = "";
    for ($i = 0; $i < $n; $i++) { $a .= "?"; if ($i < $n - 2) $a .= ","; else $a .= " "; }
    $db->prepare("DELETE FROM t WHERE id IN ($a)"); // expect: syntax
}

function comma_by_key(PDO $db, array $ids) {
    if (!$ids) return;
    $q = "";
    foreach (array_values($ids) as $i => $id) $q .= ($i ? "," : "") . (int) $id;
    $db->query("DELETE FROM t WHERE id IN ($q)"); // expect: valid
    // The keys of an array need not be 0, 1, 2.
    $q = "";
    foreach ($ids as $i => $id) $q .= ($i > 0 ? "," : "") . (int) $id;
    $db->query("DELETE FROM t WHERE id IN ($q)"); // expect: unknown
}

function comma_unless_empty(PDO $db, array $ids) {
    $q = "";
    foreach ($ids as $id) { if ($id > 0) { if ($q != "") $q .= ", "; $q .= (int) $id; } }
    if ($q !== "") $db->query("DELETE FROM t WHERE id IN ($q)"); // expect: valid
    if ($ids) $db->query("DELETE FROM t WHERE id IN ($q)"); // expect: syntax
}

function counted(PDO $db, array $ids) {
    $q = ""; $n = 0;
    foreach ($ids as $id) { if ($id > 0) { $q .= (int) $id . ","; $n++; } }
    if ($n > 0) $db->query("DELETE FROM t WHERE id IN (" . rtrim($q, ",") . ")"); // expect: valid
    if ($n) $db->query("DELETE FROM t WHERE id IN (" . substr($q, 0, -1) . ")"); // expect: valid
    $db->query("DELETE FROM t WHERE id IN (" . rtrim($q, ",") . ")"); // expect: syntax
}

function collected(PDO $db, array $ids) {
    $all = []; $some = [];
    foreach ($ids as $id) { $all[] = (int) $id; if ($id > 5) $some[] = (int) $id; }
    if (!empty($ids)) $db->query("DELETE FROM t WHERE id IN (" . implode(",", $all) . ")"); // expect: valid
    if (!empty($ids)) $db->query("DELETE FROM t WHERE id IN (" . implode(",", $some) . ")"); // expect: syntax
    if (count($some)) $db->query("DELETE FROM t WHERE id IN (" . implode(",", $some) . ")"); // expect: valid
    $db->query("DELETE FROM t WHERE id IN (" . implode(",", $some ?: [0]) . ")"); // expect: valid
}

function filtered(PDO $db, array $ids) {
    if (!$ids) return;
    $kept = array_filter(array_map('intval', $ids));
    $db->query("DELETE FROM t WHERE id IN (" . implode(",", $kept) . ")"); // expect: syntax
    if ($kept) $db->query("DELETE FROM t WHERE id IN (" . implode(",", array_unique($kept)) . ")"); // expect: valid
    $marks = str_repeat('?,', count($ids) - 1) . '?';
    $db->prepare("DELETE FROM t WHERE id IN ($marks)"); // expect: valid
    $marks = rtrim(str_repeat('?,', count($ids)), ',');
    $db->prepare("DELETE FROM t WHERE id IN ($marks)"); // expect: valid
    $marks = implode(',', array_map(fn($id) => '?', $ids));
    $db->prepare("DELETE FROM t WHERE id IN ($marks)"); // expect: valid
}

function from_the_request(PDO $db) {
    $ids = $_POST['ids'];
    if (!is_array($ids) || !count($ids)) return;
    $db->query("DELETE FROM t WHERE id IN (" . implode(",", $ids) . ")"); // expect: injection
    $db->query("DELETE FROM t WHERE id IN (" . implode(",", array_map([$db, 'quote'], $ids)) . ")"); // expect: valid
    $copy = $ids;
    foreach ($copy as $k => $v) $copy[$k] = (int) $v;
    $db->query("DELETE FROM t WHERE id IN (" . implode(",", $copy) . ")"); // expect: valid
    foreach ($ids as &$id) { $id = "'" . pg_escape_string($id) . "'"; }
    unset($id);
    $db->query("DELETE FROM t WHERE id IN (" . implode(",", $ids) . ")"); // expect: valid
    $db->query("DELETE FROM t WHERE id IN (" . implode(",", array_map('intval', explode(",", $_GET['ids']))) . ")"); // expect: valid
}

function allowed_fields(PDO $db) {
    $set = [];
    foreach ($_POST as $name => $value) {
        if (in_array($name, ['title', 'body'], true)) $set[] = "$name = " . $db->quote($value);
    }
    if ($set) $db->query("UPDATE t SET " . implode(", ", $set)); // expect: valid
    $set = [];
    foreach (['title', 'body'] as $name) if (isset($_POST[$name])) $set[] = "$name = :$name";
    $db->prepare("UPDATE t SET " . implode(", ", $set)); // expect: syntax
    $set = [];
    foreach ($_POST as $name => $value) $set[] = "$name = ?";
    if ($set) $db->prepare("UPDATE t SET " . implode(", ", $set)); // expect: injection
}

function record(PDO $db, bool $paid) {
    $row = ['name' => 'a', 'total' => 3];
    if ($paid) $row['paid'] = true;
    $columns = implode(', ', array_keys($row));
    $db->prepare("INSERT INTO t ($columns) VALUES (" . implode(', ', array_map(fn($c) => ":$c", array_keys($row))) . ")"); // expect: valid
    $db->prepare("INSERT INTO t ($columns) VALUES (" . implode(', ', array_fill(0, count($row), '?')) . ")"); // expect: valid
}

function rows(PDO $db, array $rows) {
    $tuples = [];
    foreach ($rows as $row) $tuples[] = "(" . (int) $row['a'] . ", " . $db->quote($row['b']) . ")";
    if ($tuples) $db->query("INSERT INTO t (a, b) VALUES " . implode(", ", $tuples)); // expect: valid
    if ($tuples) $db->query("INSERT INTO t (a) VALUES " . implode(", ", $tuples)); // expect: semantic
    $columns = "id"; $marks = "?";
    foreach ($rows as $row) { $columns .= ", c" . abs((int) $row); $marks .= ", ?"; }
    $db->prepare("INSERT INTO t ($columns) VALUES ($marks)"); // expect: valid
}

function groups(PDO $db, array $groups) {
    $or = [];
    foreach ($groups as $group) {
        $and = [];
        foreach ($group as $id) $and[] = "id <> " . (int) $id;
        if ($and) $or[] = "(" . implode(" AND ", $and) . ")";
    }
    $db->query("SELECT 1" . ($or ? " WHERE " . implode(" OR ", $or) : "")); // expect: valid
}

function batches(PDO $db, array $ids) {
    $values = ""; $n = 0;
    foreach ($ids as $id) {
        $values .= ($n ? "," : "") . "(" . (int) $id . ")";
        if (++$n >= 100) {
            $db->query("INSERT INTO t VALUES $values"); // expect: valid
            $values = ""; $n = 0;
        }
    }
    if ($n) $db->query("INSERT INTO t VALUES $values"); // expect: valid
    $db->query("INSERT INTO t VALUES $values"); // expect: syntax
    foreach (array_chunk($ids, 50) as $chunk) $db->query("DELETE FROM t WHERE id IN (" . implode(",", array_map('intval', $chunk)) . ")"); // expect: valid
}

function fetched(PDO $db) {
    $result = pg_query("SELECT id FROM t"); // expect: valid
    $ids = array();
    while ($row = pg_fetch_assoc($result)) $ids[] = (int) $row['id'];
    pg_query("DELETE FROM t WHERE id IN (" . implode(",", $ids) . ")"); // expect: syntax
    if (pg_num_rows($result) > 0) pg_query("DELETE FROM t WHERE id IN (" . implode(",", $ids) . ")"); // expect: valid
}

function do_while(PDO $db, int $n) {
    $q = "SELECT 0";
    do { $q .= " UNION SELECT 1"; } while (--$n > 0);
    while (true) { $q .= " UNION"; if (rand(0, 1)) break; $q .= " SELECT 2"; }
    $db->query("$q SELECT 3"); // expect: valid
    $db->query($q); // expect: syntax
}

function records_in_a_list(PDO $db, array $input) {
    $filters = [];
    foreach ($input as $one) $filters[] = ['column' => $one ? 'a' : 'b', 'value' => (int) $one];
    $q = "SELECT 1 WHERE true";
    foreach ($filters as ['column' => $column, 'value' => $value]) $q .= " AND $column = $value";
    $db->query($q); // expect: valid
}

function all_checked(PDO $db) {
    $ids = explode(",", $_GET['ids']);
    foreach ($ids as $id) if (!ctype_digit($id)) return;
    $db->query("DELETE FROM t WHERE id IN (" . implode(",", $ids) . ")"); // expect: unknown
}
