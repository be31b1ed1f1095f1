<?php
// Dialect: postgres. What a simpler model of the language would get wrong.

function lengths_are_in_bytes(PDO $db) {
    $db->query(strlen("é") == 1 ? "SELECT 1" : "SELECT ("); // expect: syntax
    $db->query(substr("SELECT 'é'", 0, 10)); // expect: syntax
    $db->query(substr("SELECT 'é'(", 0, 11)); // expect: valid
    $db->query(mb_substr("SELECT 'é'(", 0, 10)); // expect: valid
}

function words(&$text) { $text .= "1)"; yield 1; }

function a_generator_that_is_never_resumed(PDO $db) {
    $q = "SELECT (";
    $unused = words($q);
    $db->query($q); // expect: unknown
}

function an_upload_is_named_by_its_sender(PDO $db) {
    $db->query("SELECT '{$_FILES['photo']['name']}'"); // expect: injection
}

function extracted_from_the_request(PDO $db) {
    $name = "nobody";
    extract($_POST);
    $db->query("SELECT '$name'"); // expect: unknown
    $db->query("SELECT '$other'"); // expect: injection
}

class Shelf { public $list = "a, b"; }

function a_field_named_like_a_keyword(PDO $db) {
    $shelf = new Shelf;
    $db->query("SELECT $shelf->list FROM t"); // expect: valid
}

function batches(PDO $db, array $ids) {
    $q = ""; $n = 0;
    foreach ($ids as $id) {
        $q .= ($n % 500 == 0 ? "INSERT INTO t VALUES " : ", ") . "(" . (int) $id . ")";
        if (++$n % 500 == 0) { $db->exec($q); $q = ""; } // expect: valid
    }
}

function two_bounds_give_a_third(PDO $db, int $from, int $to) {
    if ($from < 0 || $from >= $to) return;
    $db->prepare("SELECT 1 WHERE a IN (" . implode(",", array_fill(0, $to, "?")) . ")"); // expect: valid
}

function digits_have_no_sign(PDO $db) {
    if (!ctype_digit($_GET['n'])) return;
    $db->query("SELECT * FROM t" . (int) $_GET['n']); // expect: valid
}

function fields_of_a_record_go_together(PDO $db, array $ids) {
    $tests = [];
    foreach ($ids as $id) {
        $tests[] = $id > 0 ? ['open' => "a IN (", 'close' => ")"] : ['open' => "a = ", 'close' => ""];
    }
    $q = "SELECT 1 WHERE true";
    foreach ($tests as $test) $q .= " AND " . $test['open'] . "1" . $test['close'];
    $db->query($q); // expect: valid
}

function run_renamed(PDO $db, $query) { return $db->prepare(preg_replace('/:table_(\w+)/', 'shop_$1', $query)); }

function a_wrapper_that_rewrites(PDO $db) {
    run_renamed($db, "SELECT 1 FROM :table_orders"); // expect: valid
}
#### closed_by_a_destructor.php
<?php // expect: unknown ?>
<?php class Box { function __destruct() { echo "</div>"; } }
echo "<!DOCTYPE html><title>a</title><p>b</p>";
$box = new Box;
#### closed_at_shutdown.php
<?php // expect: syntax ?>
<?php register_shutdown_function(function () { echo "</div>"; });
echo "<!DOCTYPE html><title>a</title><p>b</p>";
#### grouped_by_key.php
<?php // expect: valid ?>
<!DOCTYPE html><title>a</title>
<?php $last = null;
foreach (['a', 'b', $_GET['c']] as $item) {
    $group = (int) $item;
    if ($group !== $last) { if ($last !== null) echo "</ul>"; echo "<ul>"; $last = $group; }
    echo "<li>x</li>";
}
if ($last !== null) echo "</ul>";
