//! What the analysis gives up when it runs out of steps costs answers, but gives no wrong one.

use std::collections::BTreeMap;
use std::path::Path;

use absparse_runtime::{Position, Verdict};

use crate::harness::{dialect, extract_with, report};

fn verdicts(
    name: &str,
    text: &str,
    settings: &str,
) -> BTreeMap<(Position, String), (Verdict, String)> {
    let extraction = extract_with(name, text, settings);
    let dialect = dialect(text, &extraction);
    let checked = extraction
        .hotspots
        .iter()
        .filter(|hotspot| hotspot.target != absparse_project::Target::Values);
    checked
        .map(|hotspot| {
            let report = report(&extraction, hotspot, dialect);
            let witness = report
                .findings
                .first()
                .map(|finding| finding.witness.clone());
            (
                (hotspot.position, hotspot.name.clone()),
                (report.verdict, witness.unwrap_or_default()),
            )
        })
        .collect()
}

fn compare(names: &[&str]) {
    let (mut faults, mut lost) = (Vec::new(), 0);
    for name in names {
        let path = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests/programs")
            .join(name);
        let text = std::fs::read_to_string(path).unwrap();
        let full = verdicts(name, &text, "");
        for effort in ["effort = 0.0001", "effort = 0.001"] {
            for (place, (verdict, witness)) in verdicts(name, &text, effort) {
                match (full.get(&place).map(|known| known.0), verdict) {
                    (Some(Verdict::Valid | Verdict::Invalid), Verdict::Unknown) => lost += 1,
                    (Some(Verdict::Valid), Verdict::Invalid)
                    | (Some(Verdict::Invalid), Verdict::Valid) => {
                        faults.push(format!(
                            "{name}:{}: {verdict} with {effort}: {witness:?}",
                            place.0.line
                        ));
                    }
                    _ => {}
                }
            }
        }
    }
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
    assert!(lost > 0, "no limit was reached");
}

#[test]
#[cfg(feature = "php")]
fn little_effort_turns_no_php_verdict_around() {
    compare(&[
        "php/queries.php",
        "php/conditions.php",
        "php/loops.php",
        "php/functions.php",
        "php/site.php",
    ]);
}

#[test]
#[cfg(feature = "java")]
fn little_effort_turns_no_java_verdict_around() {
    compare(&[
        "java/runnable/Builders.java",
        "java/runnable/Idioms.java",
        "java/runnable/Mutation.java",
    ]);
}

#[test]
#[cfg(feature = "rust")]
fn little_effort_turns_no_rust_verdict_around() {
    compare(&["rust/runnable/idioms.rs", "rust/runnable/mutation.rs"]);
}

/// One caller, or one page, is followed and passes what is right; another is not.
#[test]
#[cfg(feature = "php")]
fn what_is_not_followed_everywhere_is_not_proved() {
    let callers: String = (0..1300)
        .map(|n| format!("function c{n}() {{ inner('+'); }}\n"))
        .collect();
    let functions = format!(
        "<?php function inner($x) {{ run($x); }}\n{callers}\
         function run($x) {{ pg_query('SELECT 1 ' . $x); }}\n\
         function near() {{ inner(''); pg_query('SELECT 1'); }}"
    );
    let busy = "$n = f($n);".repeat(400);
    let pages = format!(
        "#### a.php\n<?php $x = ''; include 'q.inc';\n\
         #### b.php\n<?php {busy} $x = '+'; include 'q.inc';\n\
         #### q.inc\n<?php pg_query('SELECT 1 ' . $x); {}",
        "$m = 1;".repeat(20)
    );
    let cases = [
        (functions, "", Verdict::Invalid),
        (pages, "effort = 0.0001", Verdict::Unknown),
    ];
    for (text, settings, verdict) in cases {
        let extraction = extract_with("a.php", &text, settings);
        let query = extraction
            .hotspots
            .iter()
            .find(|hotspot| hotspot.name == "pg_query");
        assert_eq!(report(&extraction, query.unwrap(), "").verdict, verdict);
    }
}
