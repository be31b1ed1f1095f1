//! Source code, to equations and verdicts. The first byte picks PHP, Java or Rust.
#![no_main]

use absparse_fuzz::BUDGET;
use absparse_project::{Config, Extractor, Source, Target};

const NAMES: [&str; 3] = ["a.php", "A.java", "a.rs"];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, text)) = bytes.split_first() else {
        return;
    };
    let name = NAMES[usize::from(choice % 3)];
    let source = Source::new(name, String::from_utf8_lossy(text));
    let found = Extractor::new(&Config::default()).run(vec![source]);
    for spot in found.hotspots.iter().take(3) {
        let grammar = match spot.target {
            Target::Page => absparse_grammars::Html::grammar(),
            _ => absparse_grammars::Sqlite::grammar(),
        };
        let checker = grammar.checker().budget(BUDGET);
        let report = spot.check(|flow, expr| checker.check(flow, expr));
        // A report shows the source line of each place.
        let mut places = report.findings.iter().filter_map(|f| f.position);
        assert!(places.all(|place| place.source == 0 && place.line > 0));
    }
});
