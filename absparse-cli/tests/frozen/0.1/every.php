<?php
// Every key of absparse.toml that bears on a verdict, and every kind of comment.
// absparse: ignore-file semantic

function configured(PDO $db, Gateway $gateway, $column, $row) {
    $gateway->run('main', '1 + 1'); // expect: valid
    run_script('flag off'); // expect: syntax
    $db->query("SELECT '" . db_escape($_GET['a']) . "'::text"); // expect: valid
    $db->query("SELECT $column, $row->weight FROM " . PREFIX . "t LIMIT " . page_size()); // expect: valid
    $db->query("INSERT INTO t (a, b) VALUES (1)"); // expect: valid
    $db->query("SELECT 1 AS a legacy"); // expect: suppressed
}

/** absparse: sink $statement mysql as Script */
function send($socket, $statement) { fwrite($socket, $statement); }

/** absparse: sanitizer sql-literal */
function quoted($text) { return outside($text); }

function annotated(PDO $db, $limit, $view) {
    // absparse: assume $limit integer -- for people
    $db->query("SELECT 1 LIMIT $limit"); // expect: valid
    $value = $view->value(); // absparse: assume <Value>
    // absparse: check json
    $body = "[$value]"; // expect: valid
    $title = $view->title(); // absparse: assume html-text
    // absparse: check html as Fragment
    $heading = "<h1>$title</h1>"; // expect: valid
    send(STDOUT, "SELECT " . quoted($_GET['a'])); // expect: valid
    // absparse: ignore injection
    $db->query("SELECT '" . $_GET['a'] . "'"); // expect: suppressed
}
