#### lib/layout.php
<?php
function e($text) { return htmlspecialchars($text, ENT_QUOTES, 'UTF-8'); }
function head($title) { ?>
<!DOCTYPE html>
<html><head><title><?= e($title) ?></title></head><body><main>
<?php }
function foot() { echo "</main></body></html>\n"; }
function render($view, array $values) {
    extract($values);
    ob_start();
    include __DIR__ . "/../views/$view.php";
    return ob_get_clean();
}
#### lib/top.php
<?php require_once dirname(__FILE__) . '/layout.php'; head($title); ?>
<div id="content">
#### lib/bottom.php
</div>
<?php foot();
#### views/list.php
<?php if ($items): ?>
<ul><?php foreach ($items as $item): ?><li><?=e($item)?></li><?php endforeach ?></ul>
<?php else: ?>
<p>Nothing.</p>
<?php endif ?>
#### includes.php
<?php // expect: valid
$title = 'Home';
require 'lib/top.php';
require_once 'lib/layout.php';
echo render('list', ['items' => $_GET['items'] ?? []]);
include('./lib/bottom.php');
#### forgets_the_bottom.php
<?php // expect: syntax
$title = 'Home';
require 'lib/top.php';
#### exits_early.php
<?php // expect: syntax
require 'lib/layout.php'; head('A');
if (!isset($_SESSION['user'])) die('Log in first.');
foot();
#### exits_tidily.php
<?php // expect: valid
require 'lib/layout.php';
if (!isset($_SESSION['user'])) { header('Location: /login.php?to=' . urlencode($_SERVER['REQUEST_URI'])); exit; }
head('A');
if ($_GET['closed']) { echo '<p>Closed.</p>'; foot(); exit(0); }
foot();
#### only_redirects.php
<?php header("Location: includes.php"); echo "<div>";
#### api.php
<?php header('Content-Type: application/json; charset=utf-8'); echo json_encode(['a' => '</div>']);
#### classes_only.php
<?php class A {} ?>

#### rows.php
<?php // expect: valid
require 'lib/layout.php'; head('Rows');
$db = new mysqli('localhost', 'u', 'p', 'shop');
$result = $db->query("SELECT name FROM t"); // expect: valid
if ($result->num_rows > 0) echo '<table>';
$odd = false;
while ($row = $result->fetch_assoc()) {
    $odd = !$odd;
    printf('<tr class="%s"><td>%s</td></tr>', $odd ? 'odd' : 'even', e($row['name']));
}
if ($result->num_rows > 0) echo '</table>';
foot();
#### stored_text.php
<?php // expect: unknown
$row = mysql_fetch_assoc(mysql_query("SELECT name FROM t")); // expect: valid
echo "<div>$row[name]</div>";
#### stored_text_hides_nothing.php
<?php // expect: syntax
$row = mysql_fetch_assoc(mysql_query("SELECT name FROM t")); // expect: valid
echo "<div title='$row[name]'><b>$row[name]</div>";
#### groups.php
<?php // expect: valid
$open = false; $last = null;
foreach ($_SESSION['people'] as $person) {
    if (!$open || $person['team'] != $last) {
        if ($open) echo "</ul>";
        echo "<ul>"; $open = true; $last = $person['team'];
    }
    echo "<li>", htmlspecialchars($person['name']), "</li>";
}
if ($open) echo "</ul>";
#### grid.php
<?php // expect: valid
$i = 0;
foreach ($_SESSION['photos'] as $photo) {
    if ($i % 3 == 0) echo '<div class="row">';
    echo '<span>photo</span>';
    if ($i % 3 == 2) echo '</div>';
    $i++;
}
if ($i % 3 != 0) echo '</div>';
#### grid_left_open.php
<?php // expect: syntax
$i = 0;
foreach ($_SESSION['photos'] as $photo) {
    if ($i % 3 == 0) echo '<div class="row">';
    if (++$i % 3 == 0) echo '</div>';
}
#### columns.php
<?php // expect: valid
$column = 0;
foreach ($_SESSION['photos'] as $photo) {
    if ($column == 0) echo '<div>';
    if (++$column == 4) { echo '</div>'; $column = 0; }
}
if ($column > 0) echo '</div>';
#### chosen_tag.php
<?php // expect: valid
$tag = isset($_GET['ordered']) ? 'ol' : 'ul';
$level = in_array($_GET['h'], ['1', '2'], true) ? $_GET['h'] : 3;
echo "<h$level>A</h$level><$tag><li>a</li></$tag>";
#### form.php
<?php // expect: valid
$errors = [];
foreach (['name', 'mail', 'town'] as $field) if (empty($_POST[$field])) $errors[$field] = "Give a $field.";
?>
<form action="<?php echo htmlspecialchars($_SERVER['PHP_SELF']) ?>">
<?php if ($errors) { ?><div class="errors"><?php } ?>
<?php foreach ($errors as $error) echo "<p>$error</p>"; ?>
<?php if (count($errors) > 0) { ?></div><?php } ?>
<select name="day"><? for ($d = 1; $d <= 31; $d++): ?><option<?= $d == $_POST['day'] ? ' selected' : '' ?>><?= $d ?></option><? endfor; ?></select>
<textarea name="note"><?= htmlentities($_POST['note'] ?? '') ?></textarea>
<p><?= nl2br(htmlspecialchars($_POST['note'])) ?></p>
<a href="?q=<?= urlencode($_GET['q']) ?>&amp;page=<?= (int) $_GET['page'] + 1 ?>">Next</a>
</form>
#### self.php
<?php // expect: injection ?>
<form action="<?= $_SERVER['PHP_SELF'] ?>"></form>
#### unquoted.php
<?php // expect: injection ?>
<input value=<?= htmlspecialchars($_GET['v']) ?>>
#### wrong_quotes.php
<?php // expect: injection ?>
<input value='<?= htmlspecialchars($_GET['v'], ENT_COMPAT) ?>'>
#### switch.php
<?php // expect: valid ?>
<?php switch ($_GET['tab']): ?>
<?php case 'a': ?><div>A
<?php break; default: ?><div>B
<?php endswitch ?></div>
#### buffered.php
<?php // expect: valid
ob_start(); ?><b>left open<?php ob_end_clean();
ob_start(); ?><p>Body</p><?php $body = ob_get_clean();
ob_start();
echo <<<HTML
    <div>
      $body
    </div>
    HTML;
#### old_style.php
<script language="php"> // expect: valid
class Box { var $tag = 'div'; function Box($tag) { $this->tag = $tag; } function show() { print "<$this->tag></{$this->tag}>"; } }
$name = 'pq';
$box =& new Box($name{0});
$box->show();
</script>
#### asp_tags.php
<% $open = '<b>'; // expect: syntax %><%= $open %>
#### unseen_header.php
<?php // expect: unknown
get_header();
echo "</div>";
#### missing_include.php
<?php // expect: unknown
include 'nowhere/top_of_page.php';
echo "</div>";
#### broken.php
<?php // expect: unknown
echo "<p>";
$x = ; // a problem
mysql_query("SELECT 1"); // expect: valid
