//! Whole projects: which files are read, dialects, configuration and suppressions.

use super::{BROKEN_PHP, Folder, answers, each, hotspots};

/// A function that sends `query` through a connection of no known dialect.
fn pdo(query: &str) -> String {
    format!("<?php\nfunction run(PDO $db) {{\n    $db->query(\"{query}\");\n}}\n")
}

#[test]
fn a_file_that_git_tracks_is_read_although_it_is_ignored() {
    let folder = Folder::with(&[
        (".gitignore", "scripts/**\n"),
        ("scripts/tracked.php", BROKEN_PHP),
        ("scripts/local.php", BROKEN_PHP),
        ("z.php", BROKEN_PHP),
    ]);
    for arguments in ["init --quiet", "add --force scripts/tracked.php"] {
        let mut git = std::process::Command::new("git");
        let status = git
            .args(arguments.split(' '))
            .current_dir(folder.path("."))
            .status();
        assert!(status.unwrap().success());
    }
    let files = |arguments| each(&folder.json(arguments), "file").join(" ");
    assert_eq!(files("check ."), "scripts/tracked.php z.php");
    assert_eq!(files("check scripts"), "scripts/tracked.php");
}

#[test]
fn ignored_and_excluded_files_are_left_out_unless_named() {
    let folder = Folder::with(&[
        (".gitignore", "cache/\n"),
        ("absparse.toml", "exclude = [\"app/old\"]"),
        ("app/a.php", BROKEN_PHP),
        ("app/old/b.php", BROKEN_PHP),
        ("app/types.js.flow", "declare var x: number"),
        ("cache/c.php", BROKEN_PHP),
    ]);
    let files = |arguments| each(&folder.json(arguments), "file").join(" ");
    assert_eq!(folder.run("check .").status, 1);
    assert_eq!(files("check ."), "app/a.php");
    assert_eq!(files("check app app/a.php"), "app/a.php");
    assert_eq!(files("check --no-ignore ."), "app/a.php cache/c.php");
    assert_eq!(
        files("check app/old/b.php cache/c.php"),
        "app/old/b.php cache/c.php"
    );
    let from_inside = super::run_in(&folder.path("app"), "check --format json .");
    assert_eq!(each(&from_inside.json(), "file"), ["a.php"]);
}

#[test]
fn a_named_file_gets_the_verdicts_of_its_project() {
    let code = "<?php function b(PDO $db) {
        $db->query('SELECT 1 ' . tail()); $db->query('SELECT 1 LIMIT 1, 2'); }";
    let library = "<?php function tail() { return 'FROM'; }
        function run() { pg_query('SELECT ('); }";
    let settings = "<?php return ['dsn' => 'pgsql:dbname=a'];";
    for marker in ["absparse.toml", ".git/HEAD", "composer.json"] {
        let folder = Folder::with(&[
            (marker, ""),
            ("app/b.php", code),
            ("lib/run.php", library),
            ("settings.php", settings),
        ]);
        let whole = folder.json("check .");
        assert_eq!(answers(&whole), ["syntax"; 3]);
        for arguments in ["check app/b.php", "check app"] {
            assert_eq!(hotspots(&folder.json(arguments)), &hotspots(&whole)[..2]);
        }
        let inside = super::run_in(&folder.path("app"), "check --format json b.php").json();
        assert_eq!(each(&inside, "grammar"), ["postgres"; 2]);
        assert_eq!(
            hotspots(&inside)[0]["findings"][0]["file"],
            "../lib/run.php"
        );
    }
}

#[test]
fn vendored_code_and_fixtures_are_context_unless_named() {
    let library = "<?php function table() { return 't'; } function own() { pg_query('SELECT ('); }";
    let folder = Folder::with(&[
        (
            "a.php",
            "<?php function a() { pg_query('SELECT * FROM ' . table()); }",
        ),
        ("src/vendor/b.php", BROKEN_PHP),
        ("tests/fixtures/c.php", BROKEN_PHP),
        ("vendor/x/d.php", library),
    ]);
    let report = folder.json("check .");
    assert_eq!(each(&report, "file"), ["a.php", "src/vendor/b.php"]);
    assert_eq!(answers(&report), ["valid", "syntax"]);
    assert_eq!(report["summary"]["vendored"], 2);
    assert_eq!(
        each(&folder.json("check vendor"), "file"),
        ["vendor/x/d.php"]
    );
}

#[test]
fn the_summary_names_the_source_files_that_were_not_read() {
    let folder = Folder::with(&[
        ("a.module", BROKEN_PHP),
        ("debian/a.install", "</usr/bin>"),
        ("ui/B.kt", ""),
        ("ui/c.jsp", ""),
    ]);
    assert_eq!(each(&folder.json("check ."), "file"), ["a.module"]);
    let text = folder.run("check .").stdout;
    let notes = "note: 1 JSP file not read: ui/c.jsp\nnote: 1 Kotlin file not read: ui/B.kt\n";
    assert!(text.ends_with(notes), "{text}");
    assert_eq!(folder.run("check ui/B.kt").status, 2);
}

#[test]
fn a_query_that_reaches_no_hot_spot_is_counted_and_listed_on_request() {
    let code = "<?php function a() { pg_query('SELECT a FROM t'); }\nfunction b() { return 'SELECT b FROM t WHERE c = 1'; }";
    let folder = Folder::with(&[("a.php", code)]);
    assert_eq!(folder.json("check .")["summary"]["stray_literals"], 1);
    assert!(!folder.run("check .").stdout.contains("a.php:2"));
    assert!(
        folder
            .run("check --show-stray .")
            .stdout
            .contains("a.php:2")
    );
    assert_eq!(
        folder.json("check --show-stray .")["stray_literals"][0]["line"],
        2
    );
}

#[test]
fn a_mistake_in_the_configuration_has_its_place() {
    let folder = Folder::with(&[("a.php", BROKEN_PHP), ("absparse.toml", "\nexclud = []")]);
    let output = folder.run("check .");
    assert!(
        output.status == 2 && output.stderr.contains("absparse.toml:2:1"),
        "{}",
        output.stderr
    );
}

#[test]
fn with_no_clue_the_dialect_that_fits_is_taken_and_named() {
    let folder = Folder::with(&[("a.php", &pdo("SELECT DISTINCT ON (a) a::text FROM t"))]);
    let output = folder.run("check --format json .");
    assert_eq!(
        (each(&output.json(), "grammar"), output.status),
        (vec!["postgres"], 0)
    );
    assert!(
        output.stderr.contains("taking postgres"),
        "{}",
        output.stderr
    );

    folder.write("absparse.toml", "sql = \"sqlite\"");
    assert_eq!(each(&folder.json("check ."), "grammar"), ["sqlite"]);
    assert_eq!(
        each(&folder.json("check --sql MariaDB ."), "grammar"),
        ["mysql"]
    );
}

#[test]
fn a_query_that_suits_another_of_the_projects_dialects_is_unknown() {
    let drivers = "<?php function a() { pg_query('SELECT 1'); mysql_query('SELECT 1'); }";
    let folder = Folder::with(&[
        ("a.php", drivers),
        ("b.php", &pdo("SELECT a::text FROM t").replace("run", "b")),
        (
            "c.php",
            &pdo("SELECT a FROM t LIMIT 1, 2").replace("run", "c"),
        ),
        (
            "d.php",
            &pdo("SELECT a FROM t WHERE AND b").replace("run", "d"),
        ),
    ]);
    let expected = ["valid", "valid", "valid", "unknown", "syntax"];
    assert_eq!(answers(&folder.json("check .")), expected);
}

#[test]
fn a_rust_file_takes_its_dialect_from_the_manifest_above_it() {
    let code = "pub fn run() { sqlx::query(\"SELECT 1 WHERE 1 IN ()\"); }";
    let manifest = "[dependencies]\nsqlx = { version = \"0.8\", features = [\"postgres\"] }";
    let report =
        Folder::with(&[("src/db.rs", code), ("Cargo.toml", manifest)]).json("check src/db.rs");
    assert_eq!(
        (each(&report, "grammar"), answers(&report)),
        (vec!["postgres"], vec!["syntax".to_owned()])
    );
}

#[test]
fn a_suppressed_finding_is_counted_and_fails_nothing() {
    let code = BROKEN_PHP.replace("$id);", "$id); // absparse: ignore syntax");
    let folder = Folder::with(&[("a.php", &code)]);
    let output = folder.run("check .");
    let summary = "1 hot spot: 0 valid, 1 invalid, 0 unknown; 0 findings, and 1 suppressed\n";
    assert_eq!((output.status, output.stdout.as_str()), (0, summary));
    assert_eq!(
        hotspots(&folder.json("check ."))[0]["findings"][0]["suppressed"],
        true
    );
    let sarif = folder.run("check --format sarif .").json();
    assert_eq!(sarif["runs"][0]["results"], serde_json::json!([]));
}

#[test]
fn unknowns_in_code_are_listed_on_request() {
    let folder = Folder::with(&[("a.php", &pdo("SELECT \" . mystery() . \" FROM t"))]);
    let brief = folder.run("check --sql sqlite .").stdout;
    assert!(
        brief.contains("1 unknown") && !brief.contains("could be any text"),
        "{brief}"
    );
    assert!(
        folder
            .run("check --sql sqlite --show-unknown .")
            .stdout
            .contains("`mystery()` could be any text")
    );
}

#[test]
fn a_finding_in_an_included_file_is_reported_once() {
    let page = "<?php include 'head.inc'; echo '<p>text';";
    let folder = Folder::with(&[
        ("a.php", page),
        ("b.php", page),
        ("head.inc", "<title>t</title></div>"),
    ]);
    let text = folder.run("check a.php b.php").stdout;
    assert_eq!(text.matches("warning[syntax]").count(), 1, "{text}");
    assert!(
        text.contains("--> head.inc:1:") && text.contains("2 invalid"),
        "{text}"
    );
}

#[test]
fn a_file_that_cannot_be_parsed_is_reported_and_the_rest_go_on() {
    let folder = Folder::with(&[("a.php", BROKEN_PHP), ("b.rs", "fn broken( {")]);
    let output = folder.run("check --format json .");
    assert_eq!(
        (output.status, answers(&output.json())),
        (1, vec!["syntax".to_owned()])
    );
    assert!(output.stderr.contains("b.rs:1:"), "{}", output.stderr);
    assert_eq!(folder.run("check --deny-unknown b.rs").status, 1);
}

#[test]
fn in_a_project_with_several_dialects_a_file_is_taken_at_its_name() {
    let drivers = "<?php function a() { pg_query('SELECT 1'); mysql_query('SELECT 1'); }";
    let limited = pdo("SELECT a FROM t LIMIT 1, 2");
    let report = Folder::with(&[
        ("a.php", drivers),
        ("mysql/b.php", &limited.replace("run", "b")),
        ("pgsql/c.php", &limited.replace("run", "c")),
    ])
    .json("check .");
    assert_eq!(each(&report, "grammar")[2..], ["mysql", "postgres"]);
    assert_eq!(answers(&report)[2..], ["valid", "syntax"]);
}

#[test]
fn an_engine_without_a_grammar_excuses_all_but_a_plain_slip() {
    let code = r#"class A { void f() throws Exception {
        java.sql.Statement db = java.sql.DriverManager.getConnection("jdbc:oracle:thin:@db").createStatement();
        db.execute("SELECT a FROM t, u WHERE t.id = u.id(+)");
        db.execute("SELECT a FROM t WHERE AND b");
    } }"#;
    let folder = Folder::with(&[("A.java", code)]);
    assert_eq!(answers(&folder.json("check .")), ["unknown", "syntax"]);
    assert_eq!(
        answers(&folder.json("check --sql sqlite .")),
        ["syntax", "syntax"]
    );
}
