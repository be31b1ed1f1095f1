<?php
// Lists, helpers and checks as applications write them.
class Db { private static ?Db $i = null; private PDO $pdo;
  private function __construct() { $this->pdo = new PDO('pgsql:host=x'); }
  static function get(): Db { return self::$i ??= new Db; }
  function run(string $sql, array $p = []) { $s = $this->pdo->prepare($sql); $s->execute($p); return $s; }
  function insert(string $t, array $row) { $k = array_keys($row); return $this->run("INSERT INTO $t (" . implode(', ', $k) . ') VALUES (:' . implode(', :', $k) . ')', $row); } // expect: valid
  function update(string $t, array $row, int $id) { $set = ''; foreach ($row as $k => $v) $set .= "$k = :$k, "; return $this->run("UPDATE $t SET " . substr($set, 0, -2) . " WHERE id = $id"); } // expect: valid
}
function helpers() { Db::get()->insert('users', ['name' => $_POST['n'], 'age' => 3]); Db::get()->update('users', ['name' => 1, 'b' => 2], 4); }
function wrapped() { Db::get()->run('SELECT a::text FROM t LIMIT 1, 2'); } // expect: syntax
function filters(array $f) { $sql = 'SELECT * FROM t WHERE 1=1'; foreach (['a', 'b'] as $c) { if (!empty($f[$c])) { $sql .= " AND $c IN (" . implode(',', array_map('intval', (array)$f[$c])) . ')'; } } Db::get()->run($sql); } // expect: valid
function chunks(array $rows) { foreach (array_chunk($rows, 100) as $ch) { Db::get()->run('INSERT INTO t VALUES ' . implode(',', array_fill(0, count($ch), '(?, ?)'))); } } // expect: valid
function comma_by_index(array $ids) { $n = count($ids); $s = ''; foreach ($ids as $i => $id) { $s .= (int)$id; if ($i < $n - 1) $s .= ','; } if ($n) Db::get()->run("SELECT 1 WHERE a IN ($s)"); } // expect: unknown
function comma_if_any(array $ids) { $s = ''; foreach ($ids as $id) { $s .= ($s ? ',' : '') . (int)$id; } if ($ids) Db::get()->run("SELECT 1 WHERE a IN ($s)"); } // expect: valid
function comma_unless_end(array $ids) { $s = ''; foreach ($ids as $id) { $s .= (int)$id; if ($id !== end($ids)) $s .= ','; } if ($ids) Db::get()->run("SELECT 1 WHERE a IN ($s)"); } // expect: unknown
function comma_unless_last_key(array $ids) { $s = ''; foreach ($ids as $k => $id) { $s .= '?'; if ($k !== array_key_last($ids)) $s .= ','; } if ($ids) Db::get()->run("SELECT 1 WHERE a IN ($s)"); } // expect: valid
function shifted(array $ids) { if (!$ids) return; $s = ''; while ($ids) { array_shift($ids); $s .= '?' . ($ids ? ',' : ''); } Db::get()->run("SELECT 1 WHERE a IN ($s)"); } // expect: valid
function default_element(array $ids) { $ids = array_unique(array_map('intval', $ids)); if (sizeof($ids) < 1) { $ids[] = 0; } Db::get()->run('SELECT 1 WHERE a IN (' . join(',', $ids) . ')'); } // expect: valid
function default_text(array $ids) { $in = implode(',', array_map('intval', $ids)) ?: 'NULL'; Db::get()->run("SELECT 1 WHERE a IN ($in)"); } // expect: valid
function searched(string $o) { static $ok = ['a', 'b']; $i = array_search($o, $ok, true); Db::get()->run('SELECT 1 ORDER BY ' . $ok[$i === false ? 0 : $i]); } // expect: valid
function either_case() { $o = $_GET['o']; if (!preg_match('/^(name|age) (asc|desc)$/i', $o)) $o = 'id'; Db::get()->run("SELECT 1 ORDER BY $o"); } // expect: valid
function lowered() { $d = strtolower($_GET['d']); if ($d != 'asc' && $d != 'desc') $d = 'asc'; Db::get()->run("SELECT 1 ORDER BY a $d"); } // expect: valid
function fetched_ids() { $r = pg_query('SELECT 1'); $ids = []; while ($row = pg_fetch_assoc($r)) $ids[] = (int)$row['id']; // expect: valid
  if (pg_num_rows($r) > 0) pg_query('SELECT 1 WHERE a IN (' . implode(',', $ids) . ')'); // expect: valid
  pg_query('SELECT 2 WHERE a IN (' . implode(',', $ids) . ')'); } // expect: syntax
function short_circuits($a, $b) { $w = []; $a and $w[] = 'a'; $b && $w[] = 'b'; pg_query(sprintf('SELECT 1 %s %s', $w ? 'WHERE' : '', implode(' AND ', $w))); } // expect: valid
function translated($a) { $q = strtr('SELECT {c} FROM t {w}', ['{c}' => 'a, b', '{w}' => $a ? 'WHERE a' : 'WHERE']); pg_query($q); } // expect: syntax
function replaced($a) { $q = str_replace(['%c%', '%t%'], ['a', $a ? 't' : 'u'], 'SELECT %c% FROM %t%'); pg_query($q); } // expect: valid
function quote_all($v) { if (is_array($v)) return '(' . implode(',', array_map('quote_all', $v)) . ')'; if ($v === null) return 'NULL'; if (is_bool($v)) return $v ? 'TRUE' : 'FALSE'; if (is_int($v) || is_float($v)) return $v; return "'" . pg_escape_string($v) . "'"; }
function quoted() { pg_query('SELECT ' . quote_all((string)$_GET['a']) . ', ' . quote_all(3) . ', ' . quote_all(null)); } // expect: valid
function json_array() { $j = json_decode(file_get_contents('php://input'), true); pg_query("SELECT '{$j['a']}'"); } // expect: injection
function json_object() { $j = json_decode(file_get_contents('php://input')); pg_query("SELECT '{$j->a}'"); } // expect: injection
function redirect_without_exit() { $id = $_GET['id'] ?? null; if (!is_numeric($id)) { header('Location: /'); } pg_query("SELECT $id"); } // expect: injection
function collected_errors() { $e = []; $id = $_GET['id']; if (!ctype_digit($id)) $e[] = 'bad'; if (empty($e)) pg_query("SELECT $id"); } // expect: valid
function is_id($x): bool { return is_string($x) && preg_match('/\A[1-9]\d*\z/', $x) === 1; }
function checked_by_helper() { if (is_id($_GET['id'])) pg_query('SELECT ' . $_GET['id']); } // expect: valid
function all_checked() { $ids = $_POST['ids']; foreach ($ids as $i) if (!ctype_digit($i)) return; if ($ids) pg_query('SELECT 1 WHERE a IN (' . implode(',', $ids) . ')'); } // expect: unknown
function filtered() { $ids = array_filter($_POST['ids'], 'is_numeric'); if ($ids) pg_query('SELECT 1 WHERE a IN (' . implode(',', $ids) . ')'); } // expect: valid
function cast_by_reference() { $ids = $_POST['ids']; foreach ($ids as &$i) $i = (int)$i; unset($i); if ($ids) pg_query('SELECT 1 WHERE a IN (' . implode(',', $ids) . ')'); } // expect: valid
function cast_by_key() { $ids = $_POST['ids']; foreach ($ids as $k => $i) $ids[$k] = (int)$i; if ($ids) pg_query('SELECT 1 WHERE a IN (' . implode(',', $ids) . ')'); } // expect: valid
function cast_by_index() { $ids = $_POST['ids']; for ($i = 0; $i < count($ids); $i++) $ids[$i] = intval($ids[$i]); if ($ids) pg_query('SELECT 1 WHERE a IN (' . implode(',', $ids) . ')'); } // expect: unknown
function named_variables() { foreach (['a', 'b'] as $k) $$k = pg_escape_string($_POST[$k]); pg_query("SELECT '$a', '$b'"); } // expect: valid
function extracted() { extract($_GET); pg_query("SELECT '$name'"); } // expect: injection
function stripped_tags() { $n = trim(strip_tags($_POST['n'])); pg_query("SELECT '$n'"); } // expect: injection
function twelve() { $v = ''; for ($i = 1; $i <= 12; $i++) $v .= "($i)" . ($i < 12 ? ',' : ''); pg_query("INSERT INTO t VALUES $v"); } // expect: valid
function thirty_one() { $v = ''; for ($i = 1; $i <= 31; $i++) $v .= "($i)" . ($i != 31 ? ',' : ''); pg_query("INSERT INTO t VALUES $v"); } // expect: valid
function numbered(int $n) { $p = []; for ($i = 1; $i <= $n; $i++) $p[] = '$' . $i; if ($n > 0) pg_query_params('SELECT 1 WHERE a IN (' . implode(',', $p) . ')', []); } // expect: valid
abstract class Repo { protected string $table; abstract protected function cols(): array; function all() { return pg_query('SELECT ' . implode(',', $this->cols()) . ' FROM ' . $this->table); } } // expect: valid
class UserRepo extends Repo { protected string $table = 'users'; protected function cols(): array { return ['a', 'b']; } }
class PostRepo extends Repo { protected string $table = 'posts'; protected function cols(): array { return ['*']; } }
function floats(float $f) { pg_query("SELECT $f, " . round($f * 2, 2) . ', ' . sprintf('%.2f', $f)); } // expect: valid
function boolean(bool $b) { pg_query("UPDATE t SET a = $b"); } // expect: syntax
function nullable(?int $n) { pg_query("UPDATE t SET a = " . ($n ?? 'NULL')); // expect: valid
  pg_query("UPDATE t SET a = $n"); } // expect: syntax
function prepared_order() { global $wpdb; $wpdb->get_results($wpdb->prepare("SELECT * FROM {$wpdb->posts} WHERE a = %d AND b LIKE %s ORDER BY " . $_GET['o'], 1, 'x')); } // expect: injection
function prepared_list() { global $wpdb; $ids = array_map('absint', (array)$_GET['i']); if (empty($ids)) return; $ph = implode(',', array_fill(0, count($ids), '%d')); $wpdb->query($wpdb->prepare("DELETE FROM {$wpdb->prefix}x WHERE id IN ($ph)", ...$ids)); } // expect: valid
class Base { protected $tail = ''; function one() { pg_query("SELECT 1 $this->tail"); } } // expect: syntax
class Sub extends Base { protected $tail = 'WHERE'; }
function last_key_kept(array $ids) { $s = ''; $last = array_key_last($ids); foreach ($ids as $k => $id) { $s .= '?'; if ($k != $last) $s .= ','; } if ($ids) pg_query("SELECT 1 WHERE a IN ($s)"); } // expect: unknown
function next_element(array $ids) { $s = ''; foreach ($ids as $id) { $s .= '?'; if (next($ids) !== false) $s .= ','; } if ($ids) pg_query("SELECT 1 WHERE a IN ($s)"); } // expect: unknown
function named_group() { $o = $_GET['o']; if (preg_match('/^(?<key>[a-z]+)$/i', $o)) pg_query("SELECT '$o'"); } // expect: valid
