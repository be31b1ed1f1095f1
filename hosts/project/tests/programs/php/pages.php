#### layout.inc
<?php
function page_start($title) { echo "<!DOCTYPE html><html><head><title>", htmlspecialchars($title), "</title></head><body><div id=\"page\">"; }
function page_end() { echo "</div></body></html>"; }
#### link_left_open.php
<?php // expect: syntax ?>
<?php require 'layout.inc'; page_start('Files');
echo "<table>";
for ($i = 0; $i < (int)$_GET['n']; $i++) { echo "<tr><td><a href=\"f.php?i=$i\">file $i</td></tr>"; }
echo "</table>";
page_end();
#### nested_menu.php
<?php // expect: valid ?>
<?php require 'layout.inc';
function menu($depth) {
    echo "<ul>";
    for ($i = 0; $i < $depth; $i++) { echo "<li>item"; menu($depth - 1); echo "</li>"; }
    echo "</ul>";
}
page_start('Menu'); menu((int)$_GET['n']); page_end();
#### opened_and_closed_together.php
<?php // expect: valid ?>
<?php require 'layout.inc'; page_start('Notice'); $boxed = isset($_GET['a']); ?>
<?php if ($boxed): ?><section class="notice"><?php endif; ?>
<p>Opening hours have changed.</p>
<?php if ($boxed): ?></section><?php endif; ?>
<?php page_end();
#### opened_in_one_branch.php
<?php // expect: syntax ?>
<?php require 'layout.inc'; page_start('Notice'); ?>
<?php if (isset($_GET['a'])): ?><section class="notice"><?php endif; ?>
<p>Opening hours have changed.</p>
</section>
<?php page_end();
#### optional_end_tags.php
<?php // expect: valid ?>
<?php require 'layout.inc'; page_start('Prices');
echo "<table>";
for ($i = 0; $i < (int)$_GET['n']; $i++) { echo "<tr><td>$i<td>", $i * 2; }
echo "</table>";
page_end();
#### request_text_escaped.php
<?php // expect: valid ?>
<?php require 'layout.inc'; page_start($_GET['name']); ?>
<input name="name" value="<?= htmlspecialchars($_GET['name']) ?>">
<?php page_end();
#### request_text_raw.php
<?php // expect: injection ?>
<?php require 'layout.inc'; page_start('Search'); ?>
<input name="name" value="<?= $_GET['name'] ?>">
<?php page_end();
