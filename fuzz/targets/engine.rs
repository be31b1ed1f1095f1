//! The engine, on a flow file. The first byte picks the grammar and the question.
#![no_main]

use absparse_fuzz::{BUDGET, assert_witnessed};
use absparse_runtime::{FlowFile, ValueAnalysis, Verdict};

const GRAMMARS: [&str; 4] = ["json", "sqlite", "html", "xml"];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, text)) = bytes.split_first() else {
        return;
    };
    let Ok(file) = FlowFile::parse(&String::from_utf8_lossy(text), 0) else {
        return;
    };
    let grammar = absparse_grammars::by_name(GRAMMARS[usize::from(choice % 4)]).unwrap();
    let flow = &file.flow;
    for check in file.checks.iter().take(3) {
        let named = check.start.as_ref().and_then(|s| grammar.checker_for(s));
        let checker = named.unwrap_or(grammar.checker()).budget(BUDGET);
        match choice / 4 % 8 {
            6 => _ = checker.check_fragment(flow, check.expr),
            7 => {
                if let Ok(forest) = checker.forest(flow, check.expr) {
                    _ = (forest.count(), forest.trees().take(3).count());
                }
            }
            _ => {
                let report = checker.check(flow, check.expr);
                assert_witnessed(checker, flow, check.expr, &report);
                if !report.is_valid() {
                    continue;
                }
                // The value analysis shares no parsing with the proof.
                let mut analysis = ValueAnalysis::new().grammar(grammar).budget(BUDGET);
                let values = analysis.values(flow, check.expr);
                for example in values.examples.iter().filter(|_| values.is_exact()) {
                    let verdict = checker.check_text(example).verdict;
                    assert_eq!(verdict, Verdict::Valid, "wrongly proved: {example:?}");
                }
            }
        }
    }
});
