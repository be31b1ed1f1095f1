#### absparse.toml
[[sink]]
function = "vendor_run"
argument = 2
grammar = "sqlite"

[[sink]]
function = "Api::send"
grammar = "json"

[[sanitizer]]
function = "vendor_escape"
returns = "sql-string"

[[assume]]
constant = "TABLE_PREFIX"
is = "/[a-z]+_/"

[[assume]]
field = "tenant"
is = "natural"

[[ignore]]
path = "legacy"
kind = "injection"
#### legacy/old.php
<?php
mysql_query("SELECT 1 FROM t WHERE a = $_GET[a]"); // expect: valid
mysql_query("SELECT 1 FROM"); // expect: syntax
#### main.php
<?php
function configured(Api $api, Other $other, $user) {
    vendor_run(0, "SELECT 1 FROM " . TABLE_PREFIX . "t WHERE a = '" . vendor_escape($_GET['a']) . "'"); // expect: valid
    vendor_run(0, "SELECT 1 FROM t WHERE a = $user->tenant AND"); // expect: syntax
    $api->send('{"a": 1,}'); // expect: syntax
    $other->send('{');
}

/** absparse: sink $statement sqlite */
function forward($link, $statement) { socket_write($link, $statement); }

// absparse: sanitizer integer
function id_of($thing) { return $thing->id(); }

/**
 * Finds some rows.
 *
 * absparse: assume $test <Literal>
 */
function annotated(SQLite3 $db, $test, $limit, $thing, $rows) {
    forward(0, "SELECT FROM"); // expect: syntax
    $db->query("SELECT 1 WHERE ($test) AND id = " . id_of($thing)); // expect: valid
    $db->query("SELECT 1 LIMIT $limit"); // expect: unknown
    // absparse: assume $limit is an integer
    $db->query("SELECT 1 LIMIT $limit"); // expect: valid
    $order = $thing->order(); // absparse: assume /a|b DESC/
    $db->query("SELECT 1 ORDER BY $order"); // expect: valid
    // absparse: assume $row identifier
    foreach ($rows as $row) $db->query("DROP TABLE $row"); // expect: valid

    // absparse: ignore injection -- only administrators come here
    $db->query("SELECT 1 WHERE a = $_GET[a]"); // expect: valid
    // absparse: ignore injection
    $db->query("SELECT 1 WHERE"); // expect: syntax
    $db->query("SELECT 1 WHERE"); /* expect: valid */ // absparse: ignore

    // absparse: check json
    $body = '[' . ($limit ? '1,' : '') . ']'; // expect: syntax
    // absparse: check sqlite as Expr
    return "a = $limit"; // expect: valid
}

// absparse: assume $x /(/ is a problem
// absparse: frobnicate is a problem
$x = 1;
