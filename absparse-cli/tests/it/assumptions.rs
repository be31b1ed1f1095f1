//! What would settle an unknown hot spot, and `absparse init`.

use std::fs;

use serde_json::Value;

use super::{Folder, answers, hotspots};

/// "subject: value", for each assumption of a hot spot or a finding.
pub fn given(item: &Value) -> String {
    let all = item["given"].as_array().into_iter().flatten();
    let all = all.map(|it| format!("{}: {}", it["subject"], it["is"]).replace('"', ""));
    Vec::from_iter(all).join(", ")
}

const SHOP: &str = r#"<?php
require __DIR__ . '/settings.php';
$db = new mysqli();
$db->query('SELECT a FROM ' . PREFIX . 'user WHERE b = ' . (int) $_GET['b']);
$db->query('DELETE FROM `' . PREFIX . "order` WHERE a = '" . label('Old orders') . "' LIMIT " . limit());
$db->query('SELECT a FROM ' . PREFIX . "t WHERE b = '" . $db->real_escape_string(stored()) . "'");
$db->query(statement());
"#;

#[test]
fn an_unknown_says_what_would_prove_it() {
    let folder = Folder::with(&[("a.php", SHOP)]);
    let report = folder.json("check .");
    assert_eq!(answers(&report), ["unknown"; 4]);
    let expected = [
        "PREFIX: name-prefix",
        "PREFIX: name-prefix, label(…): sql-string, limit(): natural",
        "PREFIX: name-prefix",
        "",
    ];
    assert_eq!(
        Vec::from_iter(hotspots(&report).iter().map(given)),
        expected
    );
    assert_eq!(report["summary"]["given"], 3);
    let text = folder.run("check .").stdout;
    assert!(
        text.contains("3 hot spots are proved if `PREFIX` is the start of a name"),
        "{text}"
    );
}

#[test]
fn init_writes_what_makes_them_valid_and_never_overwrites() {
    let folder = Folder::with(&[("app/a.php", SHOP)]);
    assert_eq!(folder.run("init app").status, 0);
    let written = fs::read_to_string(folder.path("app/absparse.toml")).unwrap();
    assert!(written.contains("sql = \"mysql\""), "{written}");
    assert_eq!(
        answers(&folder.json("check app")),
        ["valid", "valid", "valid", "unknown"]
    );

    assert_eq!(folder.run("init app").status, 2);
    assert_eq!(
        fs::read_to_string(folder.path("app/absparse.toml")).unwrap(),
        written
    );
}

#[test]
fn init_assumes_a_constant_although_some_of_its_places_tell_nothing() {
    let script = r#"<?php
$db = new mysqli();
$db->query('SELECT a FROM ' . PREFIX . 'users');
$db->query('SELECT a FROM ' . PREFIX . 'orders');
$db->query('SELECT a FROM ' . PREFIX . 'items');
$db->query(statement() . ' ' . PREFIX);
"#;
    let folder = Folder::with(&[("a.php", script)]);
    assert_eq!(folder.run("init .").status, 0);
    assert_eq!(answers(&folder.json("check ."))[..3], ["valid"; 3]);
}

#[test]
fn untrusted_text_is_never_assumed_away() {
    let code = r#"<?php
        function a($id) { pg_query("SELECT a FROM t LIMIT $id"); }
        $id = $_GET['id'];
        pg_query("SELECT a FROM t LIMIT $id");"#;
    let config = "[[assume]]\nunseen = '$id'\nis = 'natural'";
    let folder = Folder::with(&[("a.php", code), ("absparse.toml", config)]);
    assert_eq!(answers(&folder.json("check .")), ["valid", "injection"]);
}

#[test]
fn a_fault_behind_unseen_text_is_reported_with_its_assumption() {
    let code = r#"<?php
        pg_query('SELECT a FROM t WHERE (b = 1 AND c IN (SELECT d FROM ' . PREFIX . 'u)');
        pg_query('SELECT a FROM ' . tables() . ' AND b = 1');
        pg_query('SELECT a FROM ' . tables() . ' WHERE AND b = 1');"#;
    let folder = Folder::with(&[("a.php", code)]);
    let report = folder.json("check .");
    assert_eq!(answers(&report), ["syntax", "unknown", "syntax"]);
    let finding = &hotspots(&report)[0]["findings"][0];
    assert_eq!(given(finding), "PREFIX: name-prefix");
    assert!(
        finding["witness"]
            .as_str()
            .unwrap()
            .ends_with("FROM PREFIX_u)")
    );
    let text = folder.run("check .").stdout;
    assert!(
        text.contains("witness: SELECT a FROM ⟨tables()⟩ WHERE AND"),
        "{text}"
    );
}

#[test]
fn a_page_is_proved_if_an_absent_include_prints_nothing() {
    let page = "<?php include 'site.php'; echo '<p>', title(), '</p>';";
    let folder = Folder::with(&[("index.php", page)]);
    let report = folder.json("check .");
    assert!(
        given(&hotspots(&report)[0]).contains("include 'site.php': nothing"),
        "{report}"
    );
    folder.run("init");
    assert_eq!(answers(&folder.json("check .")), ["valid"]);
}

#[test]
fn unseen_code_is_assumed_to_leave_values_alone() {
    let script = r#"<?php
$db = new mysqli();
$table = 'orders';
strange();
$db->query("SELECT a FROM $table");
require 'plugins.php';
$column = 'a';
boot();
$db->query("SELECT $column FROM orders");
$db->query(apply_filters('orders', 'SELECT a FROM orders'));
"#;
    let folder = Folder::with(&[("a.php", script)]);
    let report = folder.json("check .");
    assert_eq!(answers(&report), ["valid", "unknown", "unknown"]);
    assert_eq!(
        Vec::from_iter(hotspots(&report).iter().map(given)),
        [
            "",
            "require 'plugins.php': harmless",
            "apply_filters(…): harmless"
        ]
    );
    assert_eq!(folder.run("init .").status, 0);
    assert_eq!(answers(&folder.json("check .")), ["valid"; 3]);
}

/// Two queries, the second with a list that the first has filled.
const STORED_IDS: &str = r#"<?php
function ids(mysqli $db) {
    $ids = [];
    foreach ($db->query('SELECT id FROM a') as $row) $ids[] = (int) $row['id'];
    return $ids;
}
function of_rows(mysqli $db) { $db->query('DELETE FROM b WHERE id IN (' . implode(',', ids($db)) . ')'); }
"#;

#[test]
fn no_finding_rests_on_an_empty_list_that_the_analysis_made_up() {
    let script = STORED_IDS.to_owned()
        + r#"
function of_request(mysqli $db) {
    $db->query('DELETE FROM b WHERE id IN (' . implode(',', array_map('intval', $_GET['ids'] ?? [])) . ')');
}
"#;
    let report = Folder::with(&[("a.php", &script)]).json("check .");
    assert_eq!(answers(&report), ["valid", "unknown", "syntax"]);
}

#[test]
fn no_finding_rests_on_a_part_that_an_unseen_description_lacks() {
    let script = r#"<?php
function create(mysqli $db, $table) {
    $sql = '';
    foreach ($table['columns'] as $column) {
        $sql .= ($sql ? ', ' : '') . 'a';
        if (isset($column['type'])) $sql .= ' int';
    }
    $db->query("CREATE TABLE t ($sql)");
}
function select(mysqli $db, $filter) {
    $db->query('SELECT a FROM u' . (isset($filter['a']) ? ' WHERE a = 1' : '') . ' AND b = 2');
}
"#;
    let report = Folder::with(&[("a.php", script)]).json("check .");
    assert_eq!(answers(&report), ["unknown", "syntax"]);
}

#[test]
fn a_sign_or_an_empty_list_of_unseen_data_is_assumed_away() {
    let script = STORED_IDS.to_owned()
        + r#"
function of_setting(mysqli $db) { $db->query('SELECT a FROM b LIMIT ' . (int) size()); }
function of_request(mysqli $db) { $db->query('SELECT a FROM b LIMIT ' . (int) $_GET['n']); }
"#;
    let folder = Folder::with(&[("a.php", &script)]);
    let report = folder.json("check .");
    assert_eq!(
        Vec::from_iter(hotspots(&report).iter().map(given)),
        [
            "",
            "implode(',', ids($db)): present",
            "(int) size(): natural",
            ""
        ]
    );
    assert_eq!(folder.run("init .").status, 0);
    assert_eq!(answers(&folder.json("check ."))[..3], ["valid"; 3]);
    assert_ne!(answers(&folder.json("check ."))[3], "valid");
}

#[test]
fn a_value_that_a_wrapper_rewrites_is_assumed_to_be_a_plain_one() {
    let script = r##"<?php
function run(mysqli $db, $sql) { return $db->query(str_replace('#__', 'shop_', $sql)); }
function remove(mysqli $db) { run($db, 'DELETE FROM #__orders WHERE id = ' . stored()); }
"##;
    let folder = Folder::with(&[("a.php", script)]);
    let report = folder.json("check .");
    assert_eq!(
        Vec::from_iter(hotspots(&report).iter().map(given)),
        ["stored(): sql-value"]
    );
    assert_eq!(folder.run("init .").status, 0);
    assert_eq!(answers(&folder.json("check .")), ["valid"]);
}

#[test]
fn a_slip_in_the_literals_is_reported_behind_any_unknown_text() {
    let script = r#"<?php
function of(mysqli $db, $order) {
    $db->query("SELECT a FROM t WHERE (b = 1 AND c = 2 $order");
    $db->query("SELECT a FROM t WHERE (b = 1 AND c = 2) $order");
    $db->query("SELECT a FROM t WHERE (b = 1 $order" . (is_closed() ? ')' : last()));
}
"#;
    let report = Folder::with(&[("a.php", script)]).json("check .");
    assert_eq!(answers(&report), ["syntax", "unknown", "unknown"]);
}
