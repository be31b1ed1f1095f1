//! Grammars for the tests, and the helper through which they check flow files.

use std::sync::LazyLock;

use absparse_runtime::{Checker, Finding, FlowFile, Grammar, Report, Verdict, tables::Tables};

pub use crate::systems::tables;

pub fn json() -> Checker<'static> {
    static TABLES: LazyLock<Tables> = LazyLock::new(|| tables(include_str!("json.grammar")));
    Grammar::new(&TABLES).checker()
}

pub fn query(start: &str) -> Checker<'static> {
    static TABLES: LazyLock<Tables> = LazyLock::new(|| tables(include_str!("query.grammar")));
    Grammar::new(&TABLES).checker_for(start).unwrap()
}

/// Checks each `check x; # expect: …` of a flow file. The expectation is `valid`, `unknown`, or
/// the kinds of all findings in order. Every witness must be a string of its hot spot.
#[track_caller]
pub fn expect<T: 'static>(checker: Checker<'_, T>, text: &str) {
    let file = FlowFile::parse(text, 0).unwrap();
    assert!(!file.checks.is_empty());
    let mut failures = Vec::new();
    for check in &file.checks {
        let line = text
            .lines()
            .nth(check.position.unwrap().line as usize - 1)
            .unwrap();
        let expected = line
            .split_once("# expect: ")
            .expect("an expectation")
            .1
            .trim();
        let report = checker.check(&file.flow, check.expr);
        let kinds: Vec<_> = report
            .findings
            .iter()
            .map(|finding| finding.kind.to_string())
            .collect();
        let found = if kinds.is_empty() {
            report.verdict.to_string()
        } else {
            kinds.join(" ")
        };
        if found != expected {
            failures.push(format!(
                "{}: expected {expected}, found {report:#?}",
                check.name
            ));
        }
        assert_eq!(
            report.verdict == Verdict::Unknown,
            kinds.is_empty() && report.reason.is_some()
        );
        for finding in &report.findings {
            assert_eq!(
                file.flow.generates(check.expr, &finding.witness),
                Some(true),
                "{finding:?}"
            );
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// The report on the equation `x` of a flow file.
pub fn report<T: 'static>(checker: Checker<'_, T>, equations: &str) -> Report {
    let file = FlowFile::parse(&format!("{equations}\ncheck x;"), 0).unwrap();
    checker.check(&file.flow, file.checks[0].expr)
}

/// The only finding on the equation `x`.
#[track_caller]
pub fn finding<T: 'static>(checker: Checker<'_, T>, equations: &str) -> Finding {
    let mut report = report(checker, equations);
    assert_eq!(report.findings.len(), 1, "{report:#?}");
    report.findings.remove(0)
}
