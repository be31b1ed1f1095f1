#### mysql.php
<?php
// An empty list is an error in MySQL and PostgreSQL, and fine in SQLite: it shows the dialect.
$link = mysqli_connect('localhost');
mysqli_query($link, "SELECT 1 FROM t WHERE a IN ()"); // expect: syntax
mysqli_query($link, "SELECT 1 FROM t WHERE a = '" . mysqli_real_escape_string($link, $_GET['a']) . "'"); // expect: valid
mysqli_query($link, "SELECT 1 FROM t WHERE a = " . mysqli_real_escape_string($link, $_GET['a'])); // expect: injection
mysql_query('SELECT 1 FROM t WHERE a = "' . addslashes($_GET['a']) . '"'); // expect: valid
mysql_query("SELECT 1 FROM t WHERE a = '" . str_replace("'", "''", $_GET['a']) . "'"); // expect: injection
mysql_query("SELECT 1 FROM t WHERE a = '" . substr(addslashes($_GET['a']), 0, 20) . "'"); // expect: injection
mysql_query("SELECT 1 FROM t LIMIT " . (int) $_GET['n']); // expect: syntax
$page = max(1, (int) $_GET['page']);
mysql_query("SELECT 1 FROM t LIMIT " . ($page - 1) * 20 . ", 20"); // expect: unknown
mysql_query("DELETE FROM t WHERE id = " . mysql_insert_id()); // expect: valid
$link->prepare("INSERT INTO t (a, at) VALUES (?, '" . date('Y-m-d H:i:s') . "')"); // expect: valid
mysql_query("SELECT 1 FROM t WHERE a = '$_POST[class]'"); // expect: injection
$debug = false;
if ($debug) mysql_query("SELECT 1"); // expect: valid
if ($debug) mysql_query("SELECT"); // expect: unknown
#### pdo.php
<?php
class Database {
    private static $instance;
    public static function get() {
        if (self::$instance === null) self::$instance = new PDO('sqlite:' . __DIR__ . '/a.db');
        return self::$instance;
    }
}
class Postgres extends PDO {
    function __construct($host) { parent::__construct("pgsql:host=$host"); }
}
function by_dsn($host) {
    Database::get()->query("SELECT 1 WHERE 1 IN ()"); // expect: valid
    (new Postgres($host))->exec("SELECT 1 WHERE 1 IN ()"); // expect: syntax
    (new SQLite3('a.db'))->querySingle("SELECT 1 WHERE 1 IN () AND '" . SQLite3::escapeString($_GET['a']) . "'"); // expect: valid
    pg_query_params("SELECT $1 WHERE a = " . pg_escape_literal($_GET['a']), [1]); // expect: valid
}
function untyped($db, $xpath) {
    $db->query("SELECT a FROM t WHERE"); // expect: syntax
    $xpath->query("//a[@href]");
}
$connection = new PDO('sqlite::memory:');
$prefix = 'app_';
function through_globals() {
    global $connection, $prefix;
    $connection->query("SELECT 1 FROM {$prefix}t WHERE 1 IN ()"); // expect: valid
}
#### plugin.php
<?php
function posts(array $ids) {
    global $wpdb;
    $wpdb->get_results($wpdb->prepare("SELECT * FROM $wpdb->posts WHERE post_title = %s AND ID > %d", $_GET['t'], $_GET['n'])); // expect: valid
    $wpdb->get_var("SELECT 1 FROM {$wpdb->prefix}log WHERE a = '" . esc_sql($_GET['a']) . "' AND b = " . absint($_GET['n'])); // expect: valid
    $wpdb->query($wpdb->prepare("DELETE FROM {$wpdb->prefix}log WHERE a = '$_GET[a]' AND b = %d", 1)); // expect: injection
    $marks = implode(',', array_fill(0, count($ids), '%d'));
    $wpdb->get_col($wpdb->prepare("SELECT 1 FROM t WHERE id IN ($marks)", $ids)); // expect: syntax
}

#### chosen/mysql.php
<?php
function chosen_escape($text) { return mysql_real_escape_string($text); }
function chosen_query($sql) { return mysql_query($sql); }
#### chosen/sqlite.php
<?php
function chosen_escape($text) { return SQLite3::escapeString($text); }
function chosen_query($sql) { return (new SQLite3('a'))->query($sql); }
#### chosen_user.php
<?php
function find_by_name() { chosen_query("SELECT a FROM t WHERE b = '" . chosen_escape($_GET['b']) . "'"); } // expect: valid
