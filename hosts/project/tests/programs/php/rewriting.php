<?php
// Wrappers that rewrite a query before they send it.

function swapped(SQLite3 $db, string $sql) {
    return $db->query(preg_replace('/LIMIT (\d+), ?(\d+)/', 'LIMIT $2 OFFSET $1', $sql));
}

function references_to_groups(SQLite3 $db, bool $all, int $size) {
    swapped($db, 'SELECT 1'); // expect: valid
    swapped($db, 'SELECT 1 LIMIT 10, 5'); // expect: valid
    swapped($db, 'SELECT SELECT 1'); // expect: syntax
    swapped($db, 'SELECT 1 LIMIT 10, 5 OFFSET 1'); // expect: syntax
    swapped($db, 'SELECT a FROM t' . ($all ? '' : " LIMIT $size, 5")); // expect: valid
    swapped($db, "SELECT a FROM t WHERE b = '" . SQLite3::escapeString($_GET['b']) . "' LIMIT 1, 2"); // expect: valid
    swapped($db, "SELECT a FROM t WHERE b = '" . $_GET['b'] . "' LIMIT 1, 2"); // expect: injection
    swapped($db, 'SELECT a FROM t WHERE ' . unseen() . ' LIMIT 1, 2'); // expect: unknown
}

function for_postgres($sql) {
    if (strrpos($sql, 'LIMIT') !== false) $sql = preg_replace('%LIMIT ([0-9]+),([ 0-9]+)%', 'LIMIT \\2 OFFSET \\1', $sql);
    return pg_query($sql);
}

function a_limit_that_only_the_rewriting_makes_right(array $rows) {
    for_postgres('SELECT a FROM t LIMIT ' . count($rows) . ', 20'); // expect: valid
    for_postgres('SELECT a FROM t LIMIT ' . count($rows) . ' , 20'); // expect: syntax
}

function with_marks(string $sql) {
    global $driver;
    return $driver->Execute(preg_replace_callback('/\[(\w+)\]/', fn($mark) => 'club_' . $mark[1], $sql));
}

function callbacks() {
    with_marks('SELECT name FROM [boats] WHERE id = ' . (int) $_GET['id']); // expect: valid
    with_marks('SELECT name FROM [boats] WHERE AND id = 1'); // expect: syntax
    with_marks('SELECT name FROM [boats] WHERE id = ' . $_GET['id']); // expect: injection
}

function templates(SQLite3 $db, int $id) {
    $db->query(strtr('SELECT a FROM {t} WHERE id = {id}', ['{t}' => 't', '{id}' => $id])); // expect: valid
    $db->query(strtr('SELECT a FROM t WHERE id = {id}', ['{id}' => $_GET['id']])); // expect: injection
    $db->query(str_replace('{id}', $id, 'SELECT a FROM t WHERE id = {' . ($id ? 'id}' : 'no}'))); // expect: syntax
    $n = 0;
    pg_query_params(preg_replace_callback('/\?/', function () use (&$n) { return '$' . ++$n; }, 'SELECT ?, ?'), [1, 2]); // expect: valid
}

function count_all($sql, $base) { return "SELECT COUNT(*) FROM recipes WHERE $base AND vegan = 1"; }
add_filter('recipes_count', 'count_all', 10, 2);

function filters(bool $drafts) {
    global $wpdb;
    $wpdb->get_var(apply_filters('recipes_count', 'SELECT 1', $drafts ? '' : 'published = 1')); // expect: syntax
    // A plug-in may add a filter of its own.
    $wpdb->get_var(apply_filters('recipes_count', 'SELECT 1', 'published = 1')); // expect: unknown
    $wpdb->get_var('SELECT 1 FROM WHERE ' . apply_filters('other', 'a = 1')); // expect: syntax
}
