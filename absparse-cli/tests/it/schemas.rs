//! Finding a project's schema, and holding its queries to that and to their values.

use std::path::Path;

use super::{Folder, answer, answers, hotspots};

/// A project that is written as one text, in which a line `#### name` starts each file.
fn project(text: &str) -> Folder {
    let files = text.split("#### ").skip(1);
    Folder::with(&Vec::from_iter(files.filter_map(|it| it.split_once('\n'))))
}

/// `expect:` on the line of a call is followed by `valid`, `unknown`, `given` or the rules of its
/// findings; for a valid one then by all that `checked` has beyond syntax and injection. No other
/// call may have a finding.
#[test]
fn the_projects_have_their_answers() {
    let mut wrong = Vec::new();
    for entry in Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/schemas")
        .read_dir()
        .unwrap()
    {
        let (path, mut seen) = (entry.unwrap().path(), 0);
        let text = std::fs::read_to_string(&path).unwrap();
        let folder = project(&text);
        let report = folder.json("check .");
        for hotspot in hotspots(&report) {
            let source =
                std::fs::read_to_string(folder.path(hotspot["file"].as_str().unwrap())).unwrap();
            let line = source
                .lines()
                .nth(hotspot["line"].as_u64().unwrap() as usize - 1)
                .unwrap();
            let words = |field: &str| hotspot[field].as_array().unwrap().iter();
            let found: Vec<&str> = match answer(hotspot).as_str() {
                "valid" => ["valid"]
                    .into_iter()
                    .chain(words("checked").skip(2).filter_map(|it| it.as_str()))
                    .collect(),
                "unknown" => vec![if hotspot["given"].is_null() {
                    "unknown"
                } else {
                    "given"
                }],
                _ => words("findings")
                    .filter_map(|it| it["rule"].as_str())
                    .collect(),
            };
            let expected = line.split_once(" expect: ").map(|it| it.1);
            seen += usize::from(expected.is_some());
            if expected.map_or(hotspot["verdict"] == "invalid", |it| it != found.join(" ")) {
                wrong.push(format!(
                    "{}: {line}\n  {found:?} {}",
                    path.display(),
                    hotspot["reason"]
                ));
            }
        }
        assert_eq!(
            seen,
            text.matches(" expect: ").count(),
            "{}: {}",
            path.display(),
            wrong.join("\n")
        );
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

const SHOP: &str = "#### db/schema.sql
CREATE TABLE orders (id integer PRIMARY KEY, total integer);
CREATE TABLE broken (a integer,, b integer);
CREATE VIEW large AS SELECT id FROM orders WHERE total > 99;
#### composer.json
{}
#### src/shop.php
<?php
function list_orders(SQLite3 $db, bool $sorted) {
    $db->query('SELECT id FROM orders' . ($sorted ? ' ORDER BY totl' : ''));
    $db->query('SELECT anything FROM broken');
    $db->query('SELECT id FROM customers');
    $db->query('SELECT note FROM drafts');
}
#### src/drafts.php
<?php
function start(SQLite3 $db) { $db->exec('CREATE TEMP TABLE drafts (notes TEXT)'); }
";

#[test]
fn a_finding_has_its_place_its_branches_and_what_was_meant() {
    let report = project(SHOP).json("check src/shop.php");
    assert_eq!(answers(&report), ["semantic", "valid", "valid", "semantic"]);
    let finding = &hotspots(&report)[0]["findings"][0];
    assert_eq!(
        finding["message"],
        "there is no column `totl` in `orders`; did you mean `total`?"
    );
    assert_eq!(finding["witness"], "SELECT id FROM orders ORDER BY totl");
    assert_eq!(
        [&finding["offset"], &finding["line"], &finding["column"]],
        [31, 3, 64]
    );
    assert_eq!(finding["steps"][0]["note"], "`$sorted` is true");
    let problem = &report["problems"][0];
    assert_eq!(
        (&problem["file"], &problem["line"]),
        (&"db/schema.sql".into(), &2.into())
    );
}

#[test]
fn a_schema_that_is_named_is_whole() {
    let folder = project(SHOP);
    let expected = ["semantic", "valid", "semantic", "semantic"];
    assert_eq!(
        answers(&folder.json("check src/shop.php --schema db")),
        expected
    );
    folder.write("absparse.toml", "schema = 'db/schema.sql'");
    assert_eq!(answers(&folder.json("check src/shop.php")), expected);
    folder.write(
        "absparse.toml",
        "[[database]]\npath = 'src'\nschema = ['db/schema.sql']",
    );
    assert_eq!(answers(&folder.json("check src/shop.php")), expected);
    folder.write("absparse.toml", "schema = []");
    assert_eq!(answers(&folder.json("check src/shop.php")), ["valid"; 4]);
    assert_eq!(folder.run("check src --schema absent.sql").status, 2);
}

#[test]
fn flow_files_are_held_to_a_schema_that_is_named() {
    let folder = project(SHOP);
    folder.write(
        "a.flow",
        r#"a = "SELECT id" ", total"* " FROM orders"; b = "SELECT total FROM " ("orders" | "large");
        c = "SELECT c_" /[a-z]+/ " FROM orders"; check a; check b; check c;"#,
    );
    let report = folder.json("check a.flow --grammar sqlite --schema db/schema.sql");
    assert_eq!(answers(&report), ["valid", "semantic", "unknown"]);
    assert_eq!(hotspots(&report)[0]["checked"][2], "names");
}

#[test]
fn the_schema_is_shown_with_its_places() {
    let expected = "4 tables from db/schema.sql, the program's queries
  table broken (a integer, b integer, …)  db/schema.sql:2
  table drafts (notes text)  src/drafts.php:2
  view large (id integer)  db/schema.sql:3
  table orders (id integer, total integer)  db/schema.sql:1
";
    assert_eq!(project(SHOP).run("schema").stdout, expected);
}

#[test]
fn init_names_a_schema_only_if_it_seems_whole() {
    let written = |text: &str| {
        let folder = project(text);
        assert_eq!(folder.run("init").status, 0);
        std::fs::read_to_string(folder.path("absparse.toml")).unwrap()
    };
    assert!(written(SHOP).contains("\n# schema = \"db/schema.sql\"\n"));
    let whole = SHOP.replace(",,", ",").replace("customers", "large");
    assert!(written(&whole).contains("\nschema = \"db/schema.sql\"\n"));
}
