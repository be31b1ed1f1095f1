<?php
// Ways to send a query, none of which may go unnoticed. Dialect: mysql
class Search { function query($words) { return strlen($words); } function exec($c) { return 1; } }
function untyped($db) { $db->query("SELECT a FROM t WHERE"); } // expect: syntax
class Dao { private $db; function __construct($db) { $this->db = $db; } function all() { return $this->db->query("SELECT a FROM t WHERE"); } } // expect: syntax
class MyPdo extends PDO { function q($w) { return $this->query("SELECT a FROM t WHERE"); } // expect: syntax
 function prepare($s, $o = []) { return parent::prepare($s, $o); } }
function subclass(MyPdo $p) { $p->prepare("SELECT a FROM t WHERE"); } // expect: syntax
function global_link() { global $conn; $conn->prepare("SELECT a FROM t WHERE"); } // expect: syntax
function returned_link() { get_db()->prepare("SELECT a FROM t WHERE"); } // expect: syntax
function spellings() { \mysqli_query(link(), "SELECT a FROM t WHERE"); // expect: syntax
 @MySQL_Query("SELECT a FROM t WHERE") or die(); } // expect: syntax
function named_arguments(mysqli $l) { mysqli_query(query: "SELECT a FROM t WHERE", mysql: $l); } // expect: syntax
function named_query(PDO $l) { $l->prepare(query: "SELECT a FROM t WHERE"); } // expect: syntax
function null_safe(?PDO $l) { $l?->exec("SELECT a FROM t WHERE"); } // expect: syntax
$app->get('/x', function ($req) use ($pdo) { $pdo->prepare("SELECT a FROM t WHERE"); }); // expect: syntax
$handlers = ['a' => fn() => pg_query("SELECT a FROM t WHERE")]; // expect: syntax
class St { static $db; static function go() { self::$db->prepare("SELECT a FROM t WHERE"); } } // expect: syntax
function anonymous(PDO $l) { return new class($l) { function __construct(private $l) {} function go() { $this->l->prepare("SELECT a FROM t WHERE"); } }; } // expect: syntax
function nested() { function inner() { pg_query("SELECT a FROM t WHERE"); } } // expect: syntax
function dead_branch(PDO $l) { if (false) { $l->prepare("SELECT a FROM t WHERE"); } } // expect: unknown
function misspelt(PDO $l) { $l->prepare("SELCT a FROM t"); } // expect: syntax
function other_drivers($c) { pg_query($c, "SELECT a FROM t WHERE"); // expect: syntax
 $s = new SQLite3('x'); $s->querySingle("SELECT a FROM t WHERE", true); } // expect: syntax
function never_called(PDO $l) { $f = function () use ($l) { $l->prepare("SELECT a FROM t WHERE"); }; } // expect: syntax

#### by_name.php
<?php
function fetch_by_name($sql) { return pg_query($sql); }
function with_status($function, $sql) { return ['data' => $function($sql)]; }
function status_of_rows($sql) { return with_status('fetch_by_name', $sql); }
function old_rows() { return status_of_rows('SELECT a FROM t WHERE (b = 1'); } // expect: syntax
function new_rows() { return status_of_rows('SELECT a FROM t WHERE (b = 1)'); } // expect: valid
