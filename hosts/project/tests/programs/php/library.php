<?php
// What the library does with its optional arguments, with arrays, and when it fails.

function lists_keep_their_keys(mysqli $db) {
    $db->query('SELECT ' . implode(',', array_column([['n' => 'a'], ['m' => 'b']], 'n')) . ' FROM t'); // expect: valid
    $db->query('SELECT ' . implode(',', array_diff(['a', 'b'], ['a'], ['b'])) . ' FROM t'); // expect: syntax
    $db->query('UPDATE t SET ' . key(array_slice(['a' => 1, 'b' => 2], 0, 1)) . 'x = 1'); // expect: valid
    $db->query('SELECT ' . (array_slice([5 => 'a', 6 => 'b'], 0, 1, true)[0] ?? '') . ' FROM t'); // expect: syntax
    $names = array_unique(['a', 'a', 'b', 'c']);
    $list = '';
    foreach ($names as $at => $name) $list .= $name . ($at < count($names) - 1 ? ',' : ' x');
    $db->query("SELECT $list FROM t"); // expect: unknown
}

function a_request_may_hold_arrays(SQLite3 $db) {
    $ids = str_replace(';', '', $_GET['a']);
    if (is_array($ids)) foreach ($ids as $id) $db->query("DELETE FROM t WHERE id = $id"); // expect: injection
    $names = str_replace("'", "''", $_GET['b']);
    foreach ($names as $key => $name) {
        $db->query("SELECT '$key'"); // expect: injection
    }
    $db->query('SELECT 1 LIMIT 1' . preg_replace('/\D/', '', $_GET['c'])); // expect: unknown
    $ids = filter_input(INPUT_GET, 'ids', FILTER_DEFAULT, FILTER_REQUIRE_ARRAY);
    if ($ids) $db->query('DELETE FROM t WHERE id IN (' . implode(',', $ids) . ')'); // expect: injection
    $db->query(filter_var($_GET['d']) === false ? 'SELECT FROM' : 'SELECT 1'); // expect: unknown
    $all = $_POST;
    array_walk_recursive($all, function (&$text) { $text = trim($text); });
    foreach ($all['a'] as $text) $db->query("SELECT 1, $text"); // expect: injection
}

function numbers(mysqli $db) {
    $page = max(1, (int) $_GET['p']);
    $db->query('SELECT 1 LIMIT ' . ($page - 1) * 20); // expect: unknown
    $db->query('SELECT 1 LIMIT ' . (min($page, 1000) - 1) * 20); // expect: valid
    $db->query('SELECT 1 LIMIT ' . ($page - 1)); // expect: valid
    $db->query('SELECT 1 LIMIT ' . (float) $page); // expect: unknown
    $db->query('SELECT 1 LIMIT ' . (PHP_INT_MAX + 1)); // expect: unknown
    $db->query('SELECT ' . $page * 20); // expect: valid
    if (($pages = ceil($page / 10)) >= 0) $db->query("SELECT 1 LIMIT $pages"); // expect: unknown
    if ($pages >= 0) $db->query('SELECT 1 LIMIT ' . (int) $pages); // expect: valid
    if (in_array($_GET['n'], [10, 20])) $db->query('SELECT 1 LIMIT ' . $_GET['n']); // expect: unknown
    if (in_array($_GET['n'], [10, 20])) $db->query('SELECT ' . $_GET['n']); // expect: valid
    $db->query($_GET['x'] > 0 && $_GET['x'] < 1 ? 'SELECT FROM' : 'SELECT 1'); // expect: unknown
    $db->query(intval('ff', 16) > 0 ? 'SELECT FROM' : 'SELECT 1'); // expect: syntax
    $db->query(ctype_digit(5) ? 'SELECT 1' : 'SELECT FROM'); // expect: syntax
    $db->query('SELECT 1 LIMIT ' . date('U', (int) $_GET['s'])); // expect: unknown
    $db->query('SELECT 1 WHERE 1 = ' . number_format(12.5, 2)); // expect: valid
    $db->query("SELECT '" . ($_GET['s'] ^ $_GET['k']) . "'"); // expect: unknown
}

function failures(mysqli $db) {
    $db->query("SELECT 1 LIMIT $db->affected_rows"); // expect: syntax
    $db->query('SELECT ' . getenv('APP_PORT')); // expect: unknown
    $id = filter_var($_GET['s'], FILTER_VALIDATE_INT, FILTER_NULL_ON_FAILURE);
    if ($id !== null) $db->query("SELECT $id"); // expect: valid
    if (!preg_match('/[^a-z]/u', $_GET['a'])) $db->query("SELECT '$_GET[a]'"); // expect: unknown
    if (preg_match('/[^a-z]/u', $_GET['b']) === 0) $db->query("SELECT '$_GET[b]'"); // expect: valid
    $db->query(strstr($_GET['a'], '@') === false ? 'SELECT FROM' : 'SELECT 1'); // expect: unknown
    $column = '';
    assert($column = 'a');
    $db->query("SELECT $column FROM t"); // expect: syntax
}

function copies_stay_untrusted(mysqli $db) {
    $db->query("SELECT '" . json_encode(['name' => $_GET['s']]) . "'"); // expect: injection
    $db->query("SELECT '" . $db->real_escape_string(json_encode(['name' => $_GET['s']])) . "'"); // expect: valid
    $db->query("SELECT '" . serialize($_POST) . "'"); // expect: injection
    $db->query("SELECT '" . print_r([[$_GET['s']]], true) . "'"); // expect: injection
    $db->query("SELECT '" . parse_url($_GET['u'], PHP_URL_HOST) . "'"); // expect: injection
}

function escaping_and_filters(mysqli $db) {
    $text = filter_var($_GET['s'], FILTER_SANITIZE_FULL_SPECIAL_CHARS, FILTER_FLAG_NO_ENCODE_QUOTES);
    $db->query("SELECT '" . str_replace('\\', '', $text) . "'"); // expect: injection
    if ($mail = filter_var($_GET['e'], FILTER_VALIDATE_EMAIL)) $db->query("SELECT \"$mail\""); // expect: injection
    $db->query("SELECT '" . filter_input(INPUT_SERVER, 'REMOTE_ADDR') . "'"); // expect: valid
    $db->query("SELECT X'" . md5($_GET['s']) . "'"); // expect: valid
    if (preg_match('/\d+$/', $_GET['s'], $found, PREG_OFFSET_CAPTURE)) $db->query("SELECT 1 LIMIT $found[0]"); // expect: unknown
}

function an_argument_that_no_model_reads(mysqli $db) {
    $db->query('SELECT ' . strtoupper('a', 'a new option')); // expect: unknown
    $db->query('SELECT FROM ' . strtoupper('a', 'a new option')); // expect: syntax
    $db->query('SELECT ' . implode(['a'], option: 1)); // expect: unknown
    $db->query(query: 'SELECT ' . htmlspecialchars('a', double_encode: false)); // expect: valid
}

function extract_may_skip(mysqli $db) {
    $where = 'a =';
    extract(['where' => 'a = 1'], EXTR_SKIP);
    $db->query("SELECT 1 FROM t WHERE $where"); // expect: syntax
}

function server_variables_can_be_assigned(SQLite3 $db) {
    $_SERVER['HTTP_X_PAGE'] = (int) $_SERVER['HTTP_X_PAGE'];
    $db->query('SELECT 1 LIMIT ' . $_SERVER['HTTP_X_PAGE']); // expect: valid
    $_SERVER['REMOTE_ADDR'] = $_SERVER['HTTP_X_FORWARDED_FOR'];
    $db->query("SELECT '$_SERVER[REMOTE_ADDR]'"); // expect: injection
}

class Clause {
    public string $open { set => $value . ' AND'; }
    public string $closed = 'a = 1' { get { return "($this->closed)"; } }
    public string $derived { get => $this->closed . ' OR b'; }
    function __construct(final public string $table = 't' { set(string $name) { $this->table = "app_$name"; } }) {}
}

function property_hooks(mysqli $db) {
    $clause = new Clause();
    $clause->open = 'a = 1';
    $db->query("SELECT 1 FROM $clause->table WHERE $clause->open"); // expect: syntax
    $clause->closed .= ' AND c';
    (void) $db->query("SELECT 1 FROM $clause->table WHERE $clause->open $clause->derived"); // expect: valid
    $db->query('SELECT 1 WHERE ' . (clone($clause, ['open' => 'b']))->open); // expect: syntax
    if (getenv('STOP')) exit -1;
}
#### quotes.php
<?php // expect: unknown
echo '<p title="' . htmlspecialchars($_GET['s'], (int) getenv('FLAGS')) . '">x</p>';
#### command.inc
<?php
function first_argument() { global $argv; return $argv[1]; }
#### includes_a_command.php
<?php // expect: injection
require 'command.inc';
echo '<p>' . $_GET['q'] . '</p>';
#### buffer_with_callback.php
<?php // expect: injection
ob_start(fn($page) => str_replace('{n}', $_GET['a'], $page));
echo '<p>{n}</p>';
#### callback_that_writes.php
<?php // expect: unknown
echo '<p>';
preg_replace_callback('/.+/s', function ($found) { echo $found[0]; }, $_GET['a']);
#### late_header.php
<?php // expect: unknown
echo '<p>' . $_GET['a'] . '</p>';
header('Location: /done.php');
