//! What each call of a driver accepts.

use std::process::Command;

use absparse_grammars::sql::Receiver;
use absparse_runtime::{FlowFile, Report};
use serde_json::json;

use super::outcome;
use super::servers::{Server, find, input, run};

/// Texts that tell calls apart, each with the values for it as JSON.
pub(super) const TEXTS: &[(&str, &str)] = &[
    ("", "[]"),
    ("/* ping */", "[]"),
    (";", "[]"),
    ("INSERT INTO t VALUES (7); -- done", "[]"),
    ("INSERT INTO t VALUES (7); INSERT INTO t VALUES (7)", "[]"),
    ("INSERT INTO t VALUES (?)", "[7]"),
    ("INSERT INTO t VALUES (?1)", "[7]"),
    ("INSERT INTO t VALUES ($1)", "[7]"),
    ("INSERT INTO t VALUES (:a)", r#"{"a": 7}"#),
    ("INSERT INTO t VALUES (:2fa)", r#"{"2fa": 7}"#),
    ("INSERT INTO t VALUES (7 + 0 * length('? :a'))", "[]"),
    ("SELECT 1 + ? + :a", r#"{"0": 7, "a": 7}"#),
    ("SHOW TABLES LIKE ?", r#"["t"]"#),
    ("SELECT a FROM t WHERE CAST(NULL AS jsonb) ? 'k'", "[]"),
    ("SELECT a FROM t WHERE CAST(NULL AS jsonb) @? '$'", "[]"),
    ("{call f()}", "[]"),
    ("PREPARE s FROM 'DO 1'", "[]"),
    ("DELIMITER //\nSELECT 1 //", "[]"),
];

fn check(dialect: &str, calls: &[&str], equation: &str) -> Report {
    let file = FlowFile::parse(&format!("q = {equation}; check q;"), 0).unwrap();
    let receiver = Receiver::new(dialect, calls).unwrap();
    receiver.check(&file.flow, file.checks[0].expr)
}

fn is_valid(dialect: &str, call: &str, text: &str) -> bool {
    let receiver = Receiver::new(dialect, &[call]).unwrap();
    let mut flow = absparse_runtime::Flow::new();
    // A choice takes the abstract parser.
    let fixed = flow.text(text);
    let choice = flow.choice([fixed, fixed]);
    let verdict = receiver.check_text(text).verdict;
    for expr in [fixed, choice] {
        assert_eq!(
            receiver.check(&flow, expr).verdict,
            verdict,
            "{call}: {text}"
        );
    }
    verdict == absparse_runtime::Verdict::Valid
}

#[test]
fn php_calls_agree_with_the_real_drivers() {
    let Some(php) = find("php") else { return };
    let modules = String::from_utf8(run(Command::new(&php).arg("-m")).stdout).unwrap();
    if !["pdo_mysql", "pdo_pgsql", "pdo_sqlite"]
        .iter()
        .all(|it| modules.contains(it))
    {
        return println!("skipped: PHP lacks a database driver");
    }
    let (Some(mariadb), Some(postgres)) = (Server::mariadb(), Server::postgres()) else {
        return;
    };
    let mut trials = Vec::new();
    for (engine, prefix) in [
        ("mariadb", "mysqli"),
        ("postgres", "pg_"),
        ("sqlite", "SQLite3"),
    ] {
        for call in Receiver::calls().filter(|it| it.starts_with(prefix) || it.starts_with("PDO")) {
            trials.extend(
                TEXTS
                    .iter()
                    .map(|&(text, values)| (engine, call, text, values)),
            );
        }
    }
    let line = |&(engine, call, text, values): &(&str, &str, &str, &str)| {
        let values: serde_json::Value = serde_json::from_str(values).unwrap();
        format!("{}\n", json!([engine, call, text, values]))
    };
    let mut command = Command::new(php);
    command.arg(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/it/sql/drivers.php"
    ));
    command.args([mariadb.folder(), postgres.folder()]);
    let output = run(command.stdin(input(&String::from_iter(trials.iter().map(line)))));
    let answers = String::from_utf8(output.stdout).unwrap();
    assert_eq!(answers.lines().count(), trials.len(), "{answers}");
    let mut wrong = Vec::new();
    for ((engine, call, text, _), answer) in trials.into_iter().zip(answers.lines()) {
        // Here a placeholder without a value fails nothing, but it is still NULL.
        let is_null = engine == "sqlite" && !call.ends_with("prepare") && text.contains("+ :a");
        if is_valid(engine, call, text) != (answer == "works" && !is_null) {
            wrong.push(format!("{call} on {engine} {answer}: {text}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn rusqlite_calls_agree_with_the_real_driver() {
    for &(text, _) in TEXTS.iter().filter(|it| !it.0.contains("SELECT")) {
        for call in ["rusqlite::execute", "rusqlite::execute_batch"] {
            let db = rusqlite::Connection::open_in_memory().unwrap();
            db.execute_batch("CREATE TABLE t (a)").unwrap();
            let result = match call {
                "rusqlite::execute" => db.prepare(text).and_then(|mut statement| {
                    let values = vec![7; statement.parameter_count()];
                    statement
                        .execute(rusqlite::params_from_iter(values))
                        .map(drop)
                }),
                _ => db.execute_batch(text),
            };
            let count = "SELECT count(*) FROM t WHERE a = 7";
            let sevens: u32 = db.query_row(count, [], |row| row.get(0)).unwrap();
            let works = result.is_ok() && sevens as usize == text.matches("INSERT").count();
            assert_eq!(is_valid("sqlite", call, text), works, "{call}: {text}");
        }
    }
}

#[test]
fn every_call_takes_a_plain_query() {
    for call in Receiver::calls() {
        for dialect in Receiver::dialects() {
            assert!(is_valid(dialect, call, "SELECT a FROM t;"), "{call}");
        }
    }
}

#[test]
fn sets_of_strings_get_the_rules_of_their_calls() {
    #[rustfmt::skip]
    let cases: &[(&str, &[&str], &str, &str)] = &[
        ("postgres", &["sqlx::query"], r#""SELECT 1 WHERE a = $1" (" AND b = ?")*"#, "syntax"),
        ("postgres", &[], r#""SELECT $1, :a; SELECT 1" (", ?")*"#, "valid"),
        ("postgres", &["mysqli::query", "new_driver"], r#""SELECT ?; SELECT 1""#, "valid"),
        ("postgres", &["pg_query"], r#""SELECT (a[:2], a[:n], a[1:n]) FROM " <TableName>"#, "valid"),
        ("postgres", &["pg_query"], r#""PREPARE s AS SELECT $1" (", $2")?"#, "valid"),
        ("postgres", &["pg_query"], r#""PREPARE s AS SELECT $1" ("; SELECT $1")?"#, "syntax"),
        ("postgres", &["Connection.prepareStatement"], r#""SELECT j ?? 'k', {fn now()}""#, "valid"),
        ("postgres", &["Connection.prepareStatement"], r#""SELECT INTERVAL ? hour""#, "syntax"),
        // Named and positional placeholders
        ("mysql", &["PDO::prepare"], r#""SELECT :a" (", :b")*"#, "valid"),
        ("mysql", &["PDO::prepare"], r#""SELECT ?" (", ?")*"#, "valid"),
        ("mysql", &["PDO::prepare"], r#""SELECT ?" (", :b")?"#, "syntax"),
        ("mysql", &["PDO::prepare"], r#""SELECT :a" (", ?")?"#, "syntax"),
        ("mysql", &["PDO::prepare"], r#""SELECT " (":a" | "?")"#, "unknown"),
        ("mysql", &["PDO::prepare"], r#""SELECT :a" (",")?"#, "syntax"),
        ("postgres", &["PDO::prepare"], r#""SELECT ARRAY[:1], a[:b]" (", :c")?"#, "valid"),
        // Statements
        ("mysql8", &["sqlx::query"], r#"("BEGIN" | "COMMIT")"#, "syntax"),
        ("mysql", &["sqlx::query"], r#"("BEGIN" | "COMMIT")"#, "unknown"),
        ("mariadb", &["sqlx::query"], r#"("BEGIN" | "COMMIT")"#, "valid"),
        ("mysql8", &["PDO::prepare"], r#"("BEGIN" | "COMMIT")"#, "valid"),
        ("postgres", &["sqlx::query"], r#""DEALLOCATE " ("ALL" | "s")"#, "valid"),
        ("sqlite", &["Statement.execute"], r#"("VACUUM;")+"#, "syntax"),
        ("sqlite", &["Statement.executeUpdate"], r#"("VACUUM;")+"#, "valid"),
        ("mysql", &["mysqli::query"], r#"("DO 1;")+"#, "syntax"),
        ("mysql", &["Statement.execute"], r#"("DO 1;")+"#, "unknown"),
        ("mysql", &["mysqli::query", "mysqli::multi_query"], r#"("DO 1;")+"#, "unknown"),
        ("mysql", &["mysqli::query", "mysqli::prepare"], r#"("DO 1;")+"#, "syntax"),
        ("mysql", &[], r#"("DO 1" | "/* ping */")"#, "valid"),
        ("mysql", &[], r#"("" | "DO 1" | "/* ping */")"#, "syntax"),
        ("mysql", &["wpdb::query"], r#"("DO 1")?"#, "valid"),
        // Engines
        ("sqlite", &[], r#""DELETE FROM t" (" WHERE a")?"#, "valid"),
        ("sqlite", &[], r#""DELETE FROM t" (" LIMIT 9")?"#, "unknown"),
        ("mysql", &[], r#""SELECT a" (", rank")? " FROM t""#, "unknown"),
        ("mysql", &[], r#""SELECT rank" (",")? " FROM t""#, "syntax"),
        ("mysql8", &[], r#""SELECT a" (", rank")? " FROM t""#, "syntax"),
        ("mariadb", &[], r#""SELECT a" (", rank")? " FROM t""#, "valid"),
        ("mysql8", &[], r#""SHOW " ("REPLICA" | "SLAVE") " STATUS""#, "unknown"),
        ("mysql8", &[], r#""SELECT a" (", manual")? " FROM t""#, "unknown"),
        // A nonterminal stands for those of its phrases that are accepted.
        ("mysql", &["mysqli::query"], r#""SELECT a FROM t LIMIT " <RowCount>"#, "valid"),
    ];
    for &(dialect, calls, equation, expected) in cases {
        let report = check(dialect, calls, equation);
        assert_eq!(
            outcome(&report),
            expected,
            "{calls:?} {equation}: {report:?}"
        );
    }
}

#[test]
fn a_message_names_the_rule_and_points_at_the_text() {
    let text = r#""UPDATE t SET a = ?; DO 1""#;
    let findings = check("mysql", &["mysqli::query"], text).findings;
    assert_eq!(
        Vec::from_iter(findings.iter().map(|it| (it.offset, &*it.message))),
        [
            (
                17,
                "`?` is a placeholder, but `mysqli::query` binds no values"
            ),
            (
                20,
                "`DO 1` is a second statement, and `mysqli::query` takes only one"
            ),
        ]
    );
    assert_eq!(
        check("mysql", &[], r#""SELECT rank FROM t""#)
            .reason
            .unwrap()
            .message,
        "`rank` is a reserved word in MySQL, though not in MariaDB; set the dialect to `mysql8` or \
         `mariadb`"
    );
    let findings = check("sqlite", &["rusqlite::execute"], r#""SELCT 1""#).findings;
    assert_eq!(findings.len(), 1, "{findings:?}");
}
