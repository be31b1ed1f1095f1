<?php
// Dialect: postgres. Calls, references, objects, closures and exceptions.
namespace Shop\Data;

use PDO;
use Shop\Data\Query as Q;

const TABLE = 'orders';
define('PREFIX', 'shop_');

function run(PDO $db, $sql) { return $db->query($sql); }
function first(PDO $db, $sql) { return run($db, "$sql LIMIT 1")->fetch(); }

function through_wrappers(PDO $db) {
    run($db, "SELECT id FROM " . TABLE); // expect: valid
    run($db, "SELECT id FROM " . PREFIX . TABLE . " WHERE"); // expect: syntax
    first($db, "SELECT id FROM t"); // expect: valid
    first($db, "SELECT id FROM t WHERE id = " . $_GET['id']); // expect: injection
}

function add_test(&$q, &$n, $test) { $q .= ($n++ ? " AND " : " WHERE ") . $test; }

function by_reference(PDO $db, bool $a, bool $b) {
    $q = "SELECT id FROM t"; $n = 0;
    if ($a) add_test($q, $n, "a");
    if ($b) add_test($q, $n, "b");
    $db->query($q); // expect: valid
    $alias = &$q;
    $alias .= " AND";
    $db->query($q); // expect: syntax
}

function spoiled(PDO $db) {
    $q = "SELECT id FROM t";
    error_log($q);
    $db->query($q); // expect: valid
    \rewrite_query($q);
    $db->query($q); // expect: unknown
}

function closures(PDO $db, bool $a) {
    $tests = [];
    $add = function ($test) use (&$tests) { $tests[] = $test; };
    $lost = function ($test) use ($tests) { $tests[] = $test; };
    $lost("x");
    $db->query("SELECT 1 WHERE " . implode(" AND ", $tests)); // expect: syntax
    $add("paid");
    if ($a) call_user_func($add, "late");
    $db->query("SELECT 1 WHERE " . implode(" AND ", $tests)); // expect: valid
    \later(function () use ($db) {
        $db->query("SELECT FROM WHERE"); // expect: syntax
    });
}

class Query {
    private array $tests = [];
    private $order = '';
    public function __construct(private string $table) {}
    public static function on($table): static { return new static($table); }
    public function where($test) { $this->tests[] = $test; return $this; }
    public function orderBy($column) { $this->order = " ORDER BY $column"; return $this; }
    public function __toString() {
        return "SELECT * FROM {$this->table}" . ($this->tests ? " WHERE " . implode(" AND ", $this->tests) : "") . $this->order;
    }
}

function builder(PDO $db, bool $a, array $ids) {
    $q = Q::on('t');
    $same = $q;
    if ($a) $same->where('paid');
    foreach ($ids as $id) $q->where("id <> " . (int) $id);
    $db->query((string) $q->orderBy('id')); // expect: valid
    $copy = clone $q;
    $copy->where('');
    $db->query("$q"); // expect: valid
    $db->query("$copy"); // expect: syntax
}

abstract class Repository {
    const LIMIT = 10;
    protected $db;
    protected $table;
    public function __construct(PDO $db) { $this->db = $db; }
    abstract protected function order();
    public function all() {
        return $this->db->query("SELECT * FROM t ORDER BY " . $this->order() . " LIMIT " . static::LIMIT); // expect: valid
    }
}
class Orders extends Repository {
    protected $table = 'orders';
    private $filter = 'true';
    protected function order() { return 'placed DESC'; }
    public function count() { return $this->db->query("SELECT count(*) FROM $this->table"); } // expect: valid
    public function broken() { return $this->db->query("SELECT count(*) FROM $this->table" . "WHERE a = 1"); } // expect: syntax
    public function narrow($filter) { $this->filter = $filter; }
    public function some() { return $this->db->query("SELECT 1 WHERE $this->filter"); } // expect: unknown
}
class People extends Repository {
    const LIMIT = 5;
    protected function order() { return 'name'; }
}

enum Direction: string { case Up = 'ASC'; case Down = 'DESC'; }

function enums(PDO $db, Direction $direction) {
    $db->query("SELECT id FROM t ORDER BY id {$direction->value}"); // expect: valid
    $db->query("SELECT id FROM t ORDER BY id " . Direction::from($_GET['d'])->value); // expect: valid
}

function exceptions(PDO $db) {
    $q = "SELECT id FROM t WHERE ";
    try {
        \may_fail();
        $q .= "paid";
    } catch (\Exception $e) {
        $db->query($q); // expect: syntax
        $q .= "late";
    } finally {
        $q .= " LIMIT 1";
    }
    $db->query($q); // expect: valid
}

function tree($node) {
    if (!is_array($node)) return "id = " . (int) $node;
    $parts = [];
    foreach ($node as $child) $parts[] = tree($child);
    return $parts ? "(" . implode(" OR ", $parts) . ")" : "true";
}
function append_tree(&$q, $depth) {
    if ($depth == 0) { $q .= "paid"; return; }
    $q .= "NOT (";
    append_tree($q, $depth - 1);
    $q .= ")";
}
function unbalanced($depth) { return $depth ? "(" . unbalanced($depth - 1) : "paid"; }
function even($n) { return $n ? "(" . odd($n - 1) . ")" : "a"; }
function odd($n) { return $n ? "NOT " . even($n - 1) : "b"; }

function recursion(PDO $db, $node, int $depth) {
    $db->query("SELECT 1 WHERE " . tree($node)); // expect: valid
    $q = "SELECT 1 WHERE ";
    append_tree($q, $depth);
    $db->query($q); // expect: valid
    $db->query("SELECT 1 WHERE " . unbalanced($depth)); // expect: syntax
    $db->query("SELECT 1 WHERE " . even($depth)); // expect: valid
}

function is_id($text) { return ctype_digit($text); }
function clean($text) { return is_array($text) ? array_map(__FUNCTION__, $text) : pg_escape_string(trim($text)); }
function typed(int $id) { return "id = $id"; }
function numbers() { yield 1; yield 2; }
function next_alias() { static $n = 0; return "t" . $n++; }
function list_of($first, ...$rest) { return implode(", ", [$first, ...$rest]); }

function helpers(PDO $db) {
    if (is_id($_GET['id'])) $db->query("SELECT 1 WHERE id = $_GET[id]"); // expect: valid
    $db->query("SELECT 1 WHERE name = '" . clean((string) $_GET['name']) . "'"); // expect: valid
    $db->query("SELECT 1 WHERE " . typed($_GET['n'])); // expect: valid
    $db->query("SELECT " . implode(", ", iterator_to_array(numbers()))); // expect: valid
    $db->query("SELECT " . list_of("a", "b", "c") . ", " . list_of(first: "d")); // expect: valid
    $db->query(strtr("SELECT 1 FROM {table} WHERE id = {id}", ['{table}' => 't', '{id}' => (int) $_GET['id']])); // expect: valid
    $db->query(str_replace('{id}', $_GET['id'], "SELECT 1 WHERE id = {id}")); // expect: injection
    $db->query( // expect: unknown
        <<<SQL
        SELECT id
          FROM {$GLOBALS['nowhere']}
        SQL);
}

// Code that is not followed call by call may give a variable a value of another kind.
function ends_as_text(&$r, int $n) { if ($n > 0) ends_as_text($r, $n - 1); else $r = ','; }
function integer_retyped_by_recursion(mysqli $db, int $n) { if ($n < 20) return; $r = 0; ends_as_text($r, $n); $db->query("SELECT $r"); } // expect: unknown
function counts_levels(&$r, int $n) { if ($n > 0) { $r++; counts_levels($r, $n - 1); } }
function counter_of_a_recursion(mysqli $db, int $n) { $r = 0; counts_levels($r, $n); $db->query("SELECT $r"); } // expect: valid
function field_retyped_by_unseen_code(mysqli $db) { $o = new \stdClass; $o->n = 1; no_such_function($o); $db->query("SELECT $o->n"); } // expect: unknown
function field_of_an_unseen_class(mysqli $db) { $o = new NoSuchClass; $o->q = 'SELECT 1'; $o->change(); $db->query($o->q); } // expect: unknown
function field_of_an_unknown_object(mysqli $db, $o) { $o->q = 'SELECT 1'; no_such_function($o); $db->query($o->q); } // expect: unknown
function field_not_handed_over(mysqli $db, $o) { $o->q = 'SELECT 1'; no_such_function(); $db->query($o->q); } // expect: valid
