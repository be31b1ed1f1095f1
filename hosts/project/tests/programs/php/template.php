<?php // expect: valid
function e($s) { return htmlspecialchars($s ?? '', ENT_QUOTES, 'UTF-8'); }
$pdo = new PDO('sqlite:x'); $rows = $pdo->query('SELECT 1')->fetchAll(); // expect: valid
?><!DOCTYPE html><html lang="en"><head><title><?= e($_GET['t']) ?></title></head><body>
<?php $prev = null; foreach ($rows as $r): if ($r['cat'] !== $prev): if ($prev !== null): ?></ul><?php endif ?><h2><?= e($r['cat']) ?></h2><ul><?php $prev = (string) $r['cat']; endif ?><li><?= e($r['n']) ?></li><?php endforeach; if ($prev !== null) echo '</ul>'; ?>
<table><?php $i = 0; foreach ($rows as $r) { if ($i % 3 == 0) echo '<tr>'; echo '<td>', e($r['n']), '</td>'; if (++$i % 3 == 0) echo '</tr>'; } if ($i % 3) echo '</tr>'; ?></table>
<select name="a"><?php foreach (['a' => 'A', 'b' => 'B'] as $k => $v): ?><option value="<?= $k ?>"<?= $k == $_GET['a'] ? ' selected' : '' ?>><?= $v ?></option><?php endforeach ?></select>
<a href="x.php?<?= e(http_build_query(['a' => $_GET['a']])) ?>&amp;b=<?= urlencode($_GET['b']) ?>">x</a><p><?= nl2br(e($_GET['c'])) ?></p>
<script>var a = <?= json_encode($_GET, JSON_HEX_TAG | JSON_HEX_AMP) ?>;</script>
</body></html>
#### last_item.php
<?php // expect: unknown
$rows = array_map('intval', $_GET['rows']);
if ($rows) echo '<ul>';
foreach ($rows as $row) { echo '<li>a'; if ($row === end($rows)) echo '</ul>'; }
#### early_return.inc
<?php if ($_GET['a'] === end($_GET)) return;
echo '<div>';
if ($_GET['b']) echo '<hr>';
#### after_early_return.php
<?php // expect: syntax
include 'early_return.inc';
echo '<section>';
