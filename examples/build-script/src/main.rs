//! Checks a program that writes CSV, against a grammar that `build.rs` has compiled.
//!
//! Run it with `cargo run -p build-script-example`.

use absparse::{Flow, Report};

include!(concat!(env!("OUT_DIR"), "/table.rs"));

/// Checks a header followed by any number of rows, each of which ends in one of `notes`.
fn check_export(notes: &[&str]) -> Report {
    let mut flow = Flow::new();
    let [header, name, end] = ["name,note\n", "Ada,", "\n"].map(|text| flow.text(text));
    let notes: Vec<_> = notes.iter().map(|note| flow.text(note)).collect();
    let note = flow.choice(notes);
    let row = flow.concat([name, note, end]);
    let rows = flow.star(row);
    let export = flow.concat([header, rows]);
    Csv::table().check(&flow, export)
}

fn main() {
    for notes in [["paid", "\"late, again\""], ["paid", "late, again"]] {
        let report = check_export(&notes);
        println!("{notes:?}: {:?}", report.verdict);
        for finding in report.findings {
            println!("  {:?}: {}", finding.witness, finding.message);
        }
    }
}

#[test]
fn a_comma_needs_quotes() {
    use absparse::Verdict::{Invalid, Valid};
    assert_eq!(check_export(&["", "\"a,b\""]).verdict, Valid);
    assert_eq!(check_export(&["", "a,b"]).verdict, Invalid);
    assert_eq!(Csv::table().parse("a,b,c\n1,,3\n"), Ok(3));
}
