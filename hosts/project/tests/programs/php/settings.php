<?php
// Settings that change the library, wherever in the project they are made.

function start(PDO $db) {
    set_error_handler(fn() => true);
    setlocale(LC_ALL, 'de_DE');
    $db->setAttribute(PDO::ATTR_ERRMODE, PDO::ERRMODE_SILENT);
}

function later(PDO $db, float $price) {
    $db->query('UPDATE t SET a = ' . $db->exec('DELETE FROM t')); // expect: unknown valid
    $db->query(sprintf('SELECT 1 WHERE 1 = %.2f', $price)); // expect: unknown
    $db->query(sprintf('SELECT 1 WHERE 1 = %.2F', $price)); // expect: valid
    if (!ctype_digit($_GET['id'])) trigger_error('bad', E_USER_ERROR);
    $db->query('SELECT ' . $_GET['id']); // expect: unknown
}
