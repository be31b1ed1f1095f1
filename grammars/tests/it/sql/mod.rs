//! The SQL grammars: written cases, attributes, labelled rows, and the real engines.

mod attributes;
mod conformance;
mod dialects;
mod drivers;
mod engines;
mod layers;
mod names;
mod opaque;
mod sentences;
mod servers;

use absparse_runtime::{Checker, FindingKind, Grammar, Report, Verdict};

const DIALECTS: [&str; 3] = ["sqlite", "postgres", "mysql"];

fn grammar(dialect: &str) -> Grammar<'static> {
    absparse_grammars::by_name(dialect).unwrap()
}

/// `valid`, `unknown`, or the kind of the first finding.
fn outcome(report: &Report) -> &'static str {
    match (
        report.verdict,
        report.findings.first().map(|finding| finding.kind),
    ) {
        (Verdict::Valid, _) => "valid",
        (_, None) => "unknown",
        (_, Some(FindingKind::Semantic)) => "semantic",
        (_, Some(FindingKind::Injection)) => "injection",
        (_, Some(_)) => "syntax",
    }
}

/// Each line of `cases` is a label and a statement, in which `⏎` stands for a line break.
fn labelled(cases: &str) -> impl Iterator<Item = (&str, String)> {
    let lines = cases.lines().filter(|line| !line.starts_with('#'));
    let pairs = lines.filter_map(|line| line.split_once(' '));
    pairs.map(|(label, sql)| (label, sql.replace('⏎', "\n")))
}

/// The concrete parser and the abstract one must both give each case's label as their outcome.
fn check_cases(checker: Checker<'_>, cases: &str) {
    let mut wrong = Vec::new();
    for (expected, sql) in labelled(cases) {
        let mut flow = absparse_runtime::Flow::new();
        let text = flow.text(&sql);
        for report in [checker.check_text(&sql), checker.check(&flow, text)] {
            if outcome(&report) != expected {
                wrong.push(format!("{expected} {sql}\n  {report:?}"));
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn sqlite_cases() {
    check_cases(
        grammar("sqlite").checker(),
        include_str!("cases/sqlite.txt"),
    );
}

#[test]
fn postgres_cases() {
    check_cases(
        grammar("postgres").checker(),
        include_str!("cases/postgres.txt"),
    );
}

#[test]
fn mysql_cases() {
    check_cases(grammar("mysql").checker(), include_str!("cases/mysql.txt"));
}

#[test]
fn the_dialects_have_the_same_start_symbols() {
    let phrases = [
        ("Script", "SELECT 1; SELECT 2"),
        ("Statement", "SELECT 1;"),
        ("Select", "SELECT a FROM t UNION SELECT 1"),
        ("Insert", "INSERT INTO t VALUES (1)"),
        ("Update", "UPDATE t SET a = 1"),
        ("Delete", "DELETE FROM t"),
        ("Expr", "a AND b < 1"),
        ("Literal", "'a'"),
        ("TableName", "s.t"),
        ("Tables", "t JOIN u ON a, v"),
        ("SelectList", "*, a AS b"),
        ("OrderList", "a DESC, b"),
        ("Assignments", "a = 1, b = 2"),
        ("Type", "VARCHAR(9)"),
        ("ColumnDefinition", "a INT NOT NULL"),
    ];
    for dialect in DIALECTS {
        let grammar = grammar(dialect);
        assert_eq!(grammar.start_symbols().next(), Some("Script"));
        let common = grammar.start_symbols().filter(|&it| it != "OptionalScript");
        assert_eq!(common.count(), phrases.len());
        for (start, phrase) in phrases {
            let checker = grammar.checker_for(start).unwrap();
            check_cases(checker, &format!("valid {phrase}\nsyntax {phrase} )"));
        }
    }
}

#[test]
fn a_nonterminal_is_proved_or_shown_to_run_into_its_neighbour() {
    for (dialect, equation, expected) in [
        (
            "postgres",
            r#""SELECT a FROM " <TableName> " WHERE b""#,
            "valid",
        ),
        ("sqlite", r#""SELECT a FROM t WHERE" <Expr>"#, "syntax"),
    ] {
        let file =
            absparse_runtime::FlowFile::parse(&format!("q = {equation}; check q;"), 0).unwrap();
        let report = grammar(dialect)
            .checker()
            .check(&file.flow, file.checks[0].expr);
        assert_eq!(outcome(&report), expected, "{equation}");
    }
}

#[test]
fn a_fragment_may_leave_a_versioned_comment_open() {
    let mut flow = absparse_runtime::Flow::new();
    let piece = flow.text("/*!40101 SET a = 1");
    let outcome = grammar("mysql").checker().check_fragment(&flow, piece);
    assert_eq!(outcome.context.unwrap().after.trim(), "*/");
}

#[test]
fn a_statement_that_is_not_covered_says_so() {
    for dialect in ["postgres", "mysql"] {
        let report = grammar(dialect).checker().check_text("DROP TABLESPACE s");
        let reason = report.reason.unwrap().message;
        assert!(reason.contains("does not cover"), "{reason}");
    }
}
