//! The library as a user's crate sees it.

use std::fs;
use std::panic::catch_unwind;

use absparse::source::Project;
use absparse::{FindingKind, Verdict};

absparse::grammar! {
    grammar Colour;
    pub Hex = r"#[0-9a-f]{6}";
}

fn package(dependency: &str, code: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let manifest = format!("[package]\nname = \"a\"\n[dependencies]\n{dependency} = \"1\"\n");
    fs::write(folder.path().join("Cargo.toml"), manifest).unwrap();
    fs::create_dir(folder.path().join("src")).unwrap();
    fs::write(folder.path().join("src/lib.rs"), code).unwrap();
    folder
}

const QUERY: &str = r#"
pub fn find(db: &rusqlite::Connection, paid: bool) {
    let mut sql = String::from("SELECT id FROM orders");
    if paid { sql.push_str(" WHERE paid = 1"); }
    db.prepare(&sql);
}"#;

#[test]
fn a_project_checks_its_own_source() {
    let folder = package("rusqlite", QUERY);
    Project::new(folder.path().join("src"))
        .check()
        .unwrap()
        .assert_proved();

    let folder = package("rusqlite", &QUERY.replace(" WHERE", "WHERE"));
    let outcome = Project::new(folder.path()).check().unwrap();
    let [hotspot] = outcome.hotspots() else {
        panic!("{outcome}")
    };
    assert_eq!(hotspot.report.findings[0].kind, FindingKind::Syntax);
    let failure = catch_unwind(|| outcome.assert_no_findings()).unwrap_err();
    let message = failure.downcast_ref::<String>().unwrap();
    assert!(
        message.contains("lib.rs:4:") && message.contains("ordersWHERE"),
        "{message}"
    );
}

#[test]
fn an_unknown_or_a_lack_of_hot_spots_is_no_proof() {
    let folder = package(
        "rusqlite",
        &QUERY.replace("\" WHERE paid = 1\"", "&other::filter()"),
    );
    let outcome = Project::new(folder.path()).check().unwrap();
    assert_eq!(outcome.hotspots()[0].report.verdict, Verdict::Unknown);
    outcome.assert_no_findings();
    assert!(catch_unwind(|| outcome.assert_proved()).is_err());

    let outcome = Project::new(package("rusqlite", "").path())
        .check()
        .unwrap();
    assert!(catch_unwind(|| outcome.assert_no_findings()).is_err());
}

#[test]
fn a_grammar_of_the_users_own_must_be_given() {
    let folder = package(
        "css",
        "pub fn paint(_: &str) {}\npub fn red() { paint(\"#ff000\"); }",
    );
    let sink = "[[sink]]\nfunction = \"paint\"\ngrammar = \"colour\"";
    fs::write(folder.path().join("absparse.toml"), sink).unwrap();
    let project = Project::new(folder.path().join("src"));
    assert!(
        project
            .check()
            .unwrap_err()
            .to_string()
            .contains("no grammar `colour`")
    );
    let outcome = project
        .grammar("colour", Colour::grammar())
        .check()
        .unwrap();
    assert_eq!(outcome.hotspots()[0].report.findings[0].witness, "#ff000");
}

#[test]
fn getting_a_checker_allocates_nothing() {
    use absparse::grammars::{self, Postgres};
    use std::hint::black_box;

    let getting = allocation_counter::measure(|| {
        black_box((Colour::hex(), Postgres::script().semantic(false).budget(9)));
        for grammar in grammars::names().filter_map(grammars::by_name) {
            let last = grammar.start_symbols().last().unwrap();
            black_box((grammar.checker(), grammar.checker_for(last).unwrap()));
        }
    });
    assert_eq!(getting.count_total, 0);
    let using = allocation_counter::measure(|| _ = black_box(Colour::hex().check_text("red")));
    assert!(using.count_total > 0, "the counter is not installed");
}

#[test]
fn files_are_read_as_the_command_reads_them() {
    let folder = package("rusqlite", "");
    let wide = format!("\u{feff}{QUERY}");
    let wide = Vec::from_iter(wide.encode_utf16().flat_map(u16::to_le_bytes));
    for bytes in [[b"// caf\xe9", QUERY.as_bytes()].concat(), wide] {
        fs::write(folder.path().join("src/lib.rs"), bytes).unwrap();
        Project::new(folder.path()).check().unwrap().assert_proved();
    }
    fs::write(folder.path().join("src/lib.rs"), b"/\0/\0").unwrap();
    let error = Project::new(folder.path().join("src/lib.rs"))
        .check()
        .unwrap_err();
    assert!(error.to_string().contains("UTF-16"), "{error}");
    assert!(Project::new(folder.path().join("gone")).check().is_err());
}
