//! What must hold whatever the input, shared by the fuzz targets.

use absparse_runtime::tables::Tables;
use absparse_runtime::{Checker, Expr, FindingKind, Flow, Grammar, Report, Verdict};

/// The steps of one hot spot: few, so that many inputs are tried.
pub const BUDGET: u64 = 30_000;

/// Each witness is a string of the hot spot, and one of a syntax error is rejected.
pub fn assert_witnessed(checker: Checker<'_>, flow: &Flow, hot_spot: Expr, report: &Report) {
    for finding in &report.findings {
        let witness = &finding.witness;
        let span = finding.offset..finding.offset + finding.length;
        assert!(witness.get(span).is_some(), "misplaced: {finding:?}");
        if finding.kind == FindingKind::Syntax {
            let verdict = checker.check_text(witness).verdict;
            assert_ne!(verdict, Verdict::Valid, "it parses: {finding:?}");
        }
        if witness.len() < 200 {
            let generates = flow.generates(hot_spot, witness);
            assert_ne!(generates, Some(false), "not generated: {finding:?}");
        }
    }
}

/// The fast, the recovering and the abstract parser agree on each of `texts`.
pub fn assert_parsers_agree<'a>(tables: &Tables, texts: impl IntoIterator<Item = &'a str>) {
    let checker = Grammar::new(tables).checker().budget(BUDGET);
    for text in texts {
        let verdict = checker.check_text(text).verdict;
        let is_valid = verdict == Verdict::Valid;
        assert_eq!(checker.parse(text).is_ok(), is_valid, "{text:?}");
        let mut flow = Flow::new();
        let hot_spot = flow.text(text);
        let report = checker.check(&flow, hot_spot);
        assert!(is_valid || !report.is_valid(), "wrongly proved: {text:?}");
        assert!(!is_valid || report.findings.is_empty(), "{report:?}");
    }
}

/// Tables fresh from the generator survive a table file, and parse the words of their grammar.
pub fn assert_usable(tables: &Tables, grammar: &str) {
    let file = tables.to_file_bytes();
    let loaded = Tables::from_file_bytes(&file).expect("a fresh table file opens");
    assert!(loaded.to_file_bytes() == file, "the file changed");
    let quoted = grammar.split(['"', '\'']).skip(1).step_by(2);
    let words = Vec::from_iter(quoted.take(6));
    let (joined, spaced) = (words.concat(), words.join(" "));
    assert_parsers_agree(tables, words.into_iter().chain(["", &joined, &spaced]));
}
