//! Counting columns, values and bind parameters, and untrusted text, over flow equations.

use absparse_grammars::sql::{Count, Parameters};
use absparse_grammars::{MySql, Postgres, Sqlite};
use absparse_runtime::{Checker, FlowFile};

use super::{DIALECTS, grammar, outcome};

fn scripts() -> [Checker<'static, Parameters>; 3] {
    [Sqlite::script(), Postgres::script(), MySql::script()]
}

/// Checks the equation `q`.
#[track_caller]
fn check_in(dialects: &[&str], equations: &str, expected: &str) {
    let file = FlowFile::parse(&format!("{equations} check q;"), 0).unwrap();
    for dialect in dialects {
        let report = grammar(dialect)
            .checker()
            .check(&file.flow, file.expr("q").unwrap());
        assert_eq!(outcome(&report), expected, "{dialect}: {report:?}");
    }
}

#[track_caller]
fn check(equations: &str, expected: &str) {
    check_in(&DIALECTS, equations, expected);
}

fn counts(checker: Checker<'_, Parameters>, equations: &str) -> Vec<Count> {
    let file = FlowFile::parse(&format!("{equations} check q;"), 0).unwrap();
    let evaluation = checker.evaluate(&file.flow, file.expr("q").unwrap());
    assert!(evaluation.report.is_valid(), "{:?}", evaluation.report);
    let mut counts: Vec<_> = evaluation
        .values
        .unwrap()
        .iter()
        .map(Parameters::count)
        .collect();
    counts.sort();
    counts
}

#[test]
fn counts_that_differ_on_some_path_are_reported() {
    check(
        r#"q = "INSERT INTO t (a" ", b"? ") VALUES (1, 2)";"#,
        "semantic",
    );
    check(
        r#"q = "INSERT INTO t (a" ", b"? ") VALUES (1" ", 2"? ")";"#,
        "semantic",
    );
    check(
        r#"q = "INSERT INTO t (a, b) VALUES (?" ", ?"* ")";"#,
        "semantic",
    );
    check(
        r#"q = "INSERT INTO t (a, b) VALUES (1, 2)" (", (1, 2)" | ", (1)")*;"#,
        "semantic",
    );
}

#[test]
fn the_message_gives_both_counts() {
    let report = Sqlite::script().check_text("INSERT INTO t (a, b, c) VALUES (1, 2)");
    assert_eq!(
        report.findings[0].message,
        "INSERT has a column count of 3 but a value count of 2"
    );
}

#[test]
fn columns_and_values_appended_together_agree() {
    check(
        r#"q = "INSERT INTO t (a" (") VALUES (1" | ", b) VALUES (1, 2") ")";"#,
        "valid",
    );
    check(
        r#"x0 = ") VALUES (?"; x1 = x0 | ", b" x0 ", ?"; x2 = x1 | ", c" x1 ", f(?, ?)";
           q = "INSERT INTO t (a" x2 ")";"#,
        "valid",
    );
}

#[test]
fn unbounded_counts_do_not_cost_the_proof() {
    check(
        r#"x = ") VALUES (?" | ", b" x ", ?"; q = "INSERT INTO t (a" x ")";"#,
        "valid",
    );
    check(r#"q = "INSERT INTO t VALUES (?" ", ?"* ")";"#, "valid");
    check(
        r#"q = "INSERT INTO t (a, b) VALUES (?, ?)" ", (?, ?)"*;"#,
        "valid",
    );
    check(
        r#"q = "SELECT 1 FROM t WHERE a IN (?" ", ?"* ")";"#,
        "valid",
    );
}

#[test]
fn a_miscount_in_a_long_branch_of_a_loop_is_found() {
    let (columns, values) = (",a".repeat(33), "?,".repeat(34));
    check(
        &format!(
            r#"k = ") VALUES (" | ",a" k "?," | "{columns}" k "{values}";
               q = "INSERT INTO t (a" k "?)";"#
        ),
        "semantic",
    );
}

#[test]
fn a_parameter_with_endless_spellings_is_still_one_value() {
    check(
        r#"q = "INSERT INTO t (a) VALUES (:p" /[0-9]+/ ")";"#,
        "valid",
    );
    check(
        r#"q = "INSERT INTO t (a, b) VALUES (?" /[1-9][0-9]*/ ")";"#,
        "semantic",
    );
}

#[test]
fn the_possible_numbers_of_parameters_are_found() {
    for checker in scripts() {
        let optional = r#"q = "SELECT ? FROM t WHERE 1 = 1" " AND a = ?"? " AND b IN (?, ?, ?)"?;"#;
        assert_eq!(counts(checker, optional), [1, 2, 4, 5].map(Count::Exactly));

        let unbounded = counts(
            checker,
            r#"q = "SELECT 1 FROM t WHERE a IN (?" ", ?"* ")";"#,
        );
        let possible = |n| unbounded.iter().any(|count| count.allows(n));
        assert!(!possible(0) && (1..2000).all(possible), "{unbounded:?}");
    }
}

#[test]
fn parameters_are_numbered_as_sqlite_numbers_them() {
    let connection = rusqlite::Connection::open_in_memory().unwrap();
    let mut rng = fastrand::Rng::with_seed(1);
    let parameters = ["?", "?", "?1", "?3", "?7", ":a", ":b", "@a", "$a", "1"];
    for _ in 0..1000 {
        let mut sql = String::from("SELECT (_ + _) * (_ - (_ || _)), max(_, _) WHERE _ LIMIT _");
        while sql.contains('_') {
            sql = sql.replacen('_', parameters[rng.usize(..parameters.len())], 1);
        }
        let expected = connection.prepare(&sql).unwrap().parameter_count();
        assert_eq!(
            Sqlite::script().parse(&sql).unwrap().count(),
            Count::Exactly(expected),
            "{sql}"
        );
    }
}

#[test]
fn parameters_are_counted_in_every_clause() {
    for checker in scripts() {
        let count = |sql| checker.parse(sql).unwrap().count();
        assert_eq!(
            count("INSERT INTO t (a, b) VALUES (?, ?), (?, 1)"),
            Count::Exactly(3)
        );
        assert_eq!(
            count("INSERT INTO t (a) SELECT ? UNION VALUES (?)"),
            Count::Exactly(2)
        );
        assert_eq!(
            count("UPDATE t SET a = :x WHERE b = :x OR c = :y"),
            Count::Exactly(2)
        );
        assert_eq!(count("SELECT :x; SELECT :x, '?' -- ?"), Count::Exactly(2));
    }
    let postgres = Postgres::script()
        .parse("SELECT $2, j ? 'k', $1, $2")
        .unwrap();
    assert_eq!(postgres.count(), Count::Exactly(2));
    let pattern = Postgres::script()
        .parse("SELECT a LIKE '%'||?||'%', j ?| b")
        .unwrap();
    assert_eq!(pattern.count(), Count::Exactly(1));
}

#[test]
fn very_many_names_give_a_lower_bound() {
    let names: Vec<_> = (0..3000).map(|n| format!(":p{n}")).collect();
    let sql = format!("SELECT 1 IN ({})", names.join(", "));
    let count = Sqlite::script().parse(&sql).unwrap().count();
    assert!(count.allows(3000) && !count.allows(1000), "{count}");
}

#[test]
fn each_dialect_needs_its_own_escaping() {
    let quoted = |text: &str| format!(r#"q = "SELECT a FROM t WHERE b = '" {text} "'";"#);
    check(&quoted("untrusted(any)"), "injection");

    let doubled = quoted(r#"replace(untrusted(any), "'", "''")"#);
    check_in(&["sqlite", "postgres"], &doubled, "valid");
    check_in(&["mysql"], &doubled, "injection");

    let slashed = quoted(r#"replace(replace(untrusted(any), "\\", "\\\\"), "'", "\\'")"#);
    check_in(&["sqlite", "postgres"], &slashed, "injection");
    check_in(&["mysql"], &slashed, "valid");
}

#[test]
fn a_number_may_not_touch_the_next_word() {
    check(
        r#"q = "SELECT a FROM t WHERE b = " untrusted(/[0-9]+/) " LIMIT " /[0-9]+/;"#,
        "valid",
    );
    check(
        r#"q = "SELECT a FROM t WHERE b = " /[0-9]+/ "AND c";"#,
        "syntax",
    );
}
