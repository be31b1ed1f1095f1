<?php
// Everyday ways to build a query, and ways to change one behind its variable's back.
class QB { private array $w = []; private array $cols = ['*']; private ?int $limit = null; private string $order = '';
  public function __construct(private string $table) {}
  public static function from(string $t): static { return new static($t); }
  public function where(string $c): self { $this->w[] = $c; return $this; }
  public function select(string ...$c): self { $this->cols = $c; return $this; }
  public function limit(int $n): self { $this->limit = max(0, $n); return $this; }
  public function __toString(): string { $s = 'SELECT ' . implode(', ', $this->cols) . " FROM {$this->table}"; if ($this->w) $s .= ' WHERE ' . implode(' AND ', $this->w); if ($this->limit !== null) $s .= " LIMIT $this->limit"; return $s; } }
function built(mysqli $db, bool $x, int $n) { $q = QB::from('t')->select('a', 'b'); if ($x) $q->where('a = 1'); $db->query((string)$q->limit($n)); } // expect: valid
function built_without_columns(mysqli $db, bool $x) { $q = QB::from('t')->select(); $db->query("$q"); } // expect: syntax
function cloned_and_shared(mysqli $db) { $a = QB::from('t'); $b = clone $a; $b->where('AND'); $db->query("$a"); // expect: valid
  $c = $a; $c->where(''); $db->query("$a"); } // expect: syntax
function element_by_reference(mysqli $db) { $q = ['SELECT 1']; $r = &$q[0]; $r .= ' +'; $db->query($q[0]); } // expect: unknown
function reference_in_a_literal(mysqli $db) { $q = 'SELECT 1'; $a = ['k' => &$q]; $a['k'] .= ' +'; $db->query($q); } // expect: unknown
function variable_variable(mysqli $db) { $q = 'SELECT 1'; $n = 'q'; $$n .= ' +'; $db->query($q); } // expect: syntax
function extracted(mysqli $db, array $v) { $q = 'SELECT 1'; extract($v); $db->query($q); } // expect: unknown
function &ref_of(array &$a) { return $a[0]; }
function returned_reference(mysqli $db) { $a = ['SELECT 1']; $r = &ref_of($a); $r .= '+'; $db->query($a[0]); } // expect: unknown
function counter() { static $s = 'SELECT 1'; $t = $s; $s .= '+'; return $t; }
function static_variable(mysqli $db) { $db->query(counter()); } // expect: unknown
function character_assigned(mysqli $db) { $q = 'SELECT 1'; $q[7] = '+'; $db->query($q); } // expect: unknown
function mapped_closure(mysqli $db) { $q = 'SELECT 1'; array_map(function ($x) use (&$q) { $q .= $x; }, ['+']); $db->query($q); } // expect: syntax
function replacing_closure(mysqli $db) { $q = 'SELECT 1'; preg_replace_callback('/a/', function ($m) use (&$q) { $q .= '+'; return ''; }, 'aa'); $db->query($q); } // expect: syntax
function unanchored(mysqli $db) { $id = $_GET['id']; if (!preg_match('/^\d+/', $id)) die(); $db->query("SELECT 1 WHERE a = $id"); } // expect: injection
function multiline_pattern(mysqli $db) { $id = $_GET['id']; if (!preg_match('/^\d+$/m', $id)) die(); $db->query("SELECT 1 WHERE a = $id"); } // expect: injection
function compared_as_number(mysqli $db) { $id = $_GET['id']; if ($id > 0) $db->query("SELECT 1 WHERE a = $id"); } // expect: injection
function equal_to_its_integer(mysqli $db) { $id = $_GET['id']; if (intval($id) == $id) $db->query("SELECT 1 WHERE a = $id"); } // expect: injection
function escaped_without_quotes(mysqli $db) { $id = $db->real_escape_string($_GET['id']); $db->query("SELECT 1 WHERE a = $id"); } // expect: injection
function cut_after_escaping(mysqli $db) { $s = $db->real_escape_string($_GET['s']); $db->query("SELECT '" . substr($s, 0, 10) . "'  , 'b'"); } // expect: injection
function unescaped_again(mysqli $db) { $s = stripslashes(addslashes($_GET['s'])); $db->query("SELECT '$s'"); } // expect: injection
function integers(mysqli $db) { $ids = array_map('intval', explode(',', $_GET['ids'])); $db->query('SELECT 1 WHERE a IN (' . implode(',', $ids) . ')'); } // expect: valid
function filtered_integers(mysqli $db) { $ids = array_filter(array_map('intval', explode(',', $_GET['ids']))); $db->query('SELECT 1 WHERE a IN (' . implode(',', $ids) . ')'); } // expect: syntax
function sort_order(mysqli $db) { $cols = ['n' => 'name', 'd' => 'day']; $c = $cols[$_GET['s'] ?? 'n'] ?? 'id'; $dir = strtoupper($_GET['d'] ?? '') === 'DESC' ? 'DESC' : 'ASC'; $db->query("SELECT 1 FROM t ORDER BY $c $dir"); } // expect: valid
function placeholders(mysqli $db, array $ids) { if (count($ids) === 0) return; $db->prepare('SELECT 1 WHERE a IN (' . str_repeat('?,', count($ids) - 1) . '?)'); // expect: valid
  $db->prepare('SELECT 1 WHERE a IN (' . implode(',', array_fill(0, count($ids), '?')) . ')'); // expect: valid
  $db->prepare('SELECT 1 WHERE a IN (' . rtrim(str_repeat('?, ', count($ids)), ', ') . ')'); } // expect: valid
function listed_fields(mysqli $db) { $set = []; foreach (['a', 'b', 'c'] as $f) if (isset($_POST[$f])) $set[] = "$f = ?"; if (!$set) throw new Exception(); $db->prepare('UPDATE t SET ' . implode(', ', $set) . ' WHERE id = ?'); } // expect: valid
function posted_fields(mysqli $db) { $set = []; foreach ($_POST as $k => $v) $set[] = "$k = ?"; if ($set) $db->prepare('UPDATE t SET ' . implode(', ', $set)); } // expect: injection
function intersected_fields(mysqli $db) { $data = array_intersect_key($_POST, array_flip(['a', 'b'])); if (empty($data)) return; $db->prepare('INSERT INTO t (' . implode(',', array_keys($data)) . ') VALUES (' . implode(',', array_fill(0, count($data), '?')) . ')'); } // expect: unknown
enum Dir: string { case Up = 'ASC'; case Down = 'DESC'; }
function enum_values(mysqli $db, Dir $d) { $db->query("SELECT 1 FROM t ORDER BY a {$d->value}"); // expect: valid
  $e = Dir::tryFrom($_GET['d']) ?? Dir::Up; $db->query("SELECT 1 FROM t ORDER BY a " . $e->value); } // expect: valid
function offset(mysqli $db) { $page = min(max(1, (int)($_GET['p'] ?? 1)), 500); $off = ($page - 1) * 20; $db->query("SELECT 1 FROM t LIMIT $off, 20"); } // expect: valid
function negative_offset(mysqli $db) { $page = (int)$_GET['p']; $off = ($page - 1) * 20; $db->query("SELECT 1 FROM t LIMIT $off, 20"); } // expect: syntax
function matched(mysqli $db) { $w = match ($_GET['f'] ?? '') { 'a', 'b' => 'WHERE a', 'c' => 'WHERE c', default => '' }; $db->query("SELECT 1 FROM t $w AND b"); } // expect: syntax
function gen() { yield 'a'; yield 'b'; }
function generated(mysqli $db) { $db->query('SELECT ' . implode(',', iterator_to_array(gen()))); } // expect: valid
function buffered(mysqli $db) { ob_start(); ?>SELECT a FROM t <?php if ($_GET['a']): ?>WHERE a<?php endif; ?> AND b<?php $db->query(ob_get_clean()); } // expect: syntax
function failed_filter(mysqli $db) { $id = filter_input(INPUT_GET, 'id', FILTER_VALIDATE_INT); $db->query("SELECT 1 WHERE a = $id"); } // expect: syntax
function passed_filter(mysqli $db) { $id = filter_input(INPUT_GET, 'id', FILTER_VALIDATE_INT); if (!$id) exit; $db->query("SELECT 1 WHERE a = $id"); } // expect: valid
function formatted(mysqli $db) { list($a, $b) = explode('-', $_GET['r']); $db->query(sprintf("SELECT 1 WHERE a BETWEEN %d AND %d OR c = '%s'", $a, $b, $db->real_escape_string($b))); } // expect: valid
function escaped_in_place(mysqli $db) { foreach ($_GET as $k => $v) $_GET[$k] = addslashes($v); $db->query("SELECT '" . $_GET['a'] . "'"); } // expect: unknown
function escaped_by_map(mysqli $db) { $in = array_map([$db, 'real_escape_string'], $_POST); $db->query("SELECT '{$in['a']}'"); } // expect: valid
function interrupted(mysqli $db) { $q = 'SELECT 1'; try { $q .= ' +'; risky(); $q .= ' 1'; } catch (Exception $e) {} $db->query($q); } // expect: syntax
function backward_goto(mysqli $db) { $q = 'SELECT 1 WHERE'; $i = 0; again: $q .= ' a'; if (++$i < 2) goto again; $db->query($q); } // expect: unknown
class M { public $q = 'SELECT 1'; function __set($n, $v) { $this->q .= $v; } function __destruct() {} }
function magic_setter(mysqli $db) { $m = new M; $m->other = '+'; $db->query($m->q); } // expect: syntax
function object_handed_over(mysqli $db) { $o = new stdClass; $o->q = 'SELECT 1'; mutate($o); $db->query($o->q); } // expect: unknown
function global_changed(mysqli $db) { $GLOBALS['gq'] = 'SELECT 1'; bump(); $db->query($GLOBALS['gq']); } // expect: syntax
function bump() { global $gq; $gq .= '+'; }
function dates_and_numbers(mysqli $db) { $d = date('Y-m-d', strtotime($_GET['d'])); $db->query("SELECT '$d', " . time() . ", " . rand(1, 5) . ', ' . number_format($_GET['x'], 2, '.', '')); } // expect: valid
function stripped_name(mysqli $db) { $t = preg_replace('/[^a-z0-9_]/i', '', $_GET['t']); $db->query("SELECT 1 FROM `x_$t`"); } // expect: valid
function converted(mysqli $db) { $x = $_GET['x']; settype($x, 'integer'); $y = $_GET['y'] + 0; $z = (float)$_GET['z']; $db->query("SELECT $x, $y"); } // expect: valid
function listed_numbers(mysqli $db) { $id = $_GET['id']; if (!in_array($id, [1, 2, 3])) return; $db->query("SELECT $id"); } // expect: valid
function no_quote_but_backslash(mysqli $db) { $s = $_GET['s']; if (strpos($s, "'") !== false) return; $db->query("SELECT '$s', 'b'"); } // expect: injection
function search_words(mysqli $db) { $parts = []; foreach (explode(' ', $_GET['q']) as $w) { if ($w === '') continue; $parts[] = "a LIKE '%" . $db->real_escape_string($w) . "%'"; } $db->query('SELECT 1 WHERE ' . ($parts ? implode(' OR ', $parts) : '1')); } // expect: valid
function where_or_and(mysqli $db, ?string $n = null, ?int $age = null) { $sql = 'SELECT 1 FROM t'; $p = []; if ($n !== null) { $sql .= count($p) ? ' AND' : ' WHERE'; $sql .= ' n = ?'; $p[] = $n; } if ($age) { $sql .= (strpos($sql, 'WHERE') === false ? ' WHERE' : ' AND') . ' age = ?'; } $db->prepare($sql); } // expect: valid
function function_by_name(mysqli $db) { $f = 'mysqli_query'; $f($db, 'SELECT +'); } // expect: syntax
function method_by_name(mysqli $db) { call_user_func([$db, 'query'], 'SELECT +'); } // expect: syntax
function library_container(mysqli $db) { $s = new SplStack; $s->push('+'); $q = 'SELECT 1'; foreach ($s as $x) $q .= $x; $db->query($q); } // expect: unknown
function output_arguments(mysqli $db) { $q = 'SELECT 1'; sscanf('+', '%s', $q); $db->query($q); // expect: unknown
  $r = 'SELECT 1'; str_replace('a', 'b', 'aa', $r); $db->query($r); // expect: syntax
  $s = 'SELECT 1'; $ok = vendor_fill($s); $db->query($s); } // expect: unknown
function walked(mysqli $db) { $a = ['x' => 'SELECT 1']; array_walk($a, function (&$v) { $v .= '+'; }); $db->query($a['x']); } // expect: syntax
function incremented_text(mysqli $db) { $s = 'SELECT a'; $s++; $n = 'SELECT 9'; $db->query($s); } // expect: unknown
function computed_global(mysqli $db, string $k) { $GLOBALS['g1'] = 'SELECT 1'; $GLOBALS[$k] .= '+'; $db->query($GLOBALS['g1']); } // expect: unknown
function computed_field(mysqli $db) { $o = new stdClass; $o->l = ['SELECT 1']; $n = 'l'; $o->$n[0] .= '+'; $db->query($o->l[0]); } // expect: syntax
function incremented_request(mysqli $db) { $p = $_GET['p']; $p++; $db->query("SELECT 1 LIMIT $p"); } // expect: injection
function incremented_digits(mysqli $db) { $p = $_GET['p']; if (!ctype_digit($p)) return; $p++; $db->query("SELECT $p"); } // expect: valid
function reference_outlives_a_write(mysqli $db) { $a = ['SELECT 1']; $r = &$a[0]; $a[0] = 'SELECT 2'; $r .= '+'; $db->query($a[0]); } // expect: unknown
function trimmed_by_map(mysqli $db) { $in = array_map('trim', $_POST); $db->query("SELECT '{$in['a']}'"); } // expect: injection
function unpacked_by_reference(mysqli $db) { $l = [['SELECT 1']]; [[&$x]] = $l; $x .= '+'; $db->query($l[0][0]); } // expect: unknown
function dangling_loop_variable(mysqli $db) { $l = ['SELECT 1']; foreach ($l as &$x) {} $x .= '+'; $db->query($l[0]); } // expect: unknown
function bound_result(mysqli $db) { $q = 'SELECT 1'; $st = $db->prepare('SELECT 2'); // expect: valid
  $st->bind_result($q); $q = 'SELECT 3'; $st->fetch(); $db->query($q); } // expect: unknown
function by_refs(&...$all) { $all[0] .= '+'; }
function variadic_references(mysqli $db) { $q = 'SELECT 1'; by_refs($q); $db->query($q); } // expect: unknown
function escaped_for_html(mysqli $db) { $s = $_GET['s']; $db->query("SELECT '" . htmlspecialchars($s, ENT_QUOTES) . "', 'b'"); } // expect: injection
function doubled_quotes(mysqli $db) { $s = str_replace("'", "''", $_GET['s']); $db->query("SELECT '$s', 'b'"); } // expect: injection
function switched(mysqli $db) { $id = $_GET['id']; switch ($id) { case 1: $db->query("SELECT $id"); } } // expect: valid
function row_values(mysqli $db, array $row) { $c = array_keys($row); $v = array_map(fn($x) => "'" . $db->real_escape_string($x) . "'", array_values($row)); if (!$row) return; $db->query("INSERT INTO t VALUES (" . implode(',', $v) . ")"); } // expect: valid
function arithmetic(mysqli $db) { $x = $_GET['x']; $x ??= 'a'; $y = $x * 1; $db->query("SELECT " . $x % 10 . ", " . -intval($x) . ", " . ($x ? 1 : 0) . ', ' . count($_GET)); } // expect: valid
trait T { function tbl() { return static::TABLE; } } class U { use T; const TABLE = 'u'; function all(mysqli $db) { $db->query("SELECT * FROM " . $this->tbl()); } } // expect: valid
function heredoc(mysqli $db) { $q = <<<SQL
   SELECT a
   FROM {$_GET['t']}
   SQL; $db->query($q); } // expect: injection
function filtered_conditions(mysqli $db, bool $a, bool $b) { $w = array_filter([$a ? 'a' : null, $b ? 'b' : '']); $db->query('SELECT 1' . ($w ? ' WHERE ' . join(' AND ', $w) : '')); } // expect: valid
function comparator(mysqli $db) { $q = 'SELECT 1'; usort($_GET['l'], function ($a, $b) use (&$q) { $q .= '+'; return 0; }); $db->query($q); } // expect: syntax
function parsed_variables(mysqli $db) { $q = 'SELECT 1'; parse_str($_GET['x']); $db->query($q); } // expect: unknown
function unknown_include(mysqli $db) { $q = 'SELECT 1'; include $_GET['f']; $db->query($q); } // expect: unknown
function array_object(mysqli $db) { $a = new ArrayObject(['SELECT 1']); $b = $a; $b[0] .= '+'; $db->query($a[0]); } // expect: unknown
function loop_variable_unset(mysqli $db) { $l = ['SELECT 1']; foreach ($l as &$x) { $x .= ' '; } unset($x); $x = '+'; $db->query($l[0]); } // expect: valid
// Common names, which must not be taken for helpers of the models.
function run() { return 1; }
function fetch() { return 1; }
class Result { public $num_rows = 0; function fetch() { return false; } }
function namesakes(PDO $db) { $r = $db->query('SELECT 1'); // expect: valid
  while ($row = $r->fetch()) $db->query('SELECT +'); } // expect: syntax
