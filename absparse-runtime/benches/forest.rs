//! How the cost of a forest, and of a value set, grows with the number of optional clauses.
//!
//! `cargo bench -p absparse-runtime --bench forest` uses the bundled SQLite grammar.

use std::hint::black_box;
use std::time::{Duration, Instant};

use absparse_runtime::{FlowFile, Grammar, ValueAnalysis};

/// The start of a query, a clause in which `#` stands for its number, and the end.
const SHAPES: [(&str, [&str; 3]); 4] = [
    (
        "conditions",
        [r#""SELECT * FROM t WHERE 1""#, r#"" AND c# = #""#, r#"";""#],
    ),
    (
        "conditions on a number",
        [
            r#""SELECT * FROM t WHERE 1""#,
            r#"" AND c# = " /[0-9]+/"#,
            r#"";""#,
        ],
    ),
    (
        "equal conditions",
        [r#""SELECT * FROM t WHERE 1""#, r#"" AND c = ?""#, r#"";""#],
    ),
    ("columns", [r#""SELECT ""#, r#""c#, ""#, r#""id FROM t""#]),
];

fn query([start, clause, end]: [&str; 3], clauses: usize) -> FlowFile {
    let optional = |number: usize| format!("({})?\n", clause.replace('#', &number.to_string()));
    let clauses: String = (0..clauses).map(optional).collect();
    FlowFile::parse(&format!("query = {start} {clauses} {end}; check query;"), 0)
        .expect("a correct flow file")
}

/// The best time on each input. Turns alternate, and the small input is run ten times in one, so
/// that other load hits both alike.
fn best_times<T>(inputs: &[FlowFile; 2], work: impl Fn(&FlowFile) -> T) -> [Duration; 2] {
    let mut best = [Duration::MAX; 2];
    for _ in 0..20 {
        for ((input, runs), best) in inputs.iter().zip([10, 1]).zip(&mut best) {
            let start = Instant::now();
            (0..runs).for_each(|_| drop(black_box(work(input))));
            *best = (start.elapsed() / runs).min(*best);
        }
    }
    best
}

fn main() {
    let path = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../grammars/src/sql/sqlite.grammar"
    );
    let compiled = absparse_build::Generator::new()
        .compile_file(path)
        .expect("the SQLite grammar");
    let checker = Grammar::new(compiled.tables()).checker();
    println!(
        "{:<34}{:>12}{:>14}{:>8}",
        "", "100 clauses", "1,000 clauses", "ratio"
    );
    for (name, shape) in SHAPES {
        let inputs = [query(shape, 100), query(shape, 1000)];
        let forest = best_times(&inputs, |file| {
            let forest = checker
                .forest(&file.flow, file.checks[0].expr)
                .expect("a forest within the budget");
            assert!(forest.root().is_some());
            forest.count().to_string()
        });
        let values = best_times(&inputs, |file| {
            ValueAnalysis::new()
                .regex_limit(100_000)
                .values(&file.flow, file.checks[0].expr)
        });
        for (what, [small, large]) in [("forest", forest), ("values", values)] {
            let ratio = large.as_secs_f64() / small.as_secs_f64();
            println!(
                "{:<34}{small:>12.2?}{large:>14.2?}{ratio:>8.1}",
                format!("{what}: {name}")
            );
        }
    }
}
