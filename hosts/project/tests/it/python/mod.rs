//! Python: programs with known answers, and generated ones against real runs.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use crate::harness::{check, extract};
use crate::{commands, runs};

#[test]
fn programs_get_their_answers() {
    runs::check_all("python");
}

/// Has `generate.py` write programs of a kind and run them. Each text that one sends must be among
/// the strings of the hot spot on its line. Gives the share of hot spots that have no unknown text.
fn compare(kind: &str) -> Option<f64> {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/it/python/generate.py");
    let folder = commands::workspace(&format!("python-{kind}"));
    let printed = commands::output(
        Command::new("python3")
            .arg("-B")
            .arg(script)
            .arg(kind)
            .arg(&folder),
    )?;
    let rows = Vec::from_iter(printed.lines().map(|it| Vec::from_iter(it.split(' '))));
    let (mut mistakes, mut known, mut all) = (Vec::new(), 0, 0);
    for rows in rows.chunk_by(|a, b| a[0] == b[0]) {
        let (name, text) = (
            rows[0][0],
            std::fs::read_to_string(folder.join(rows[0][0])).unwrap(),
        );
        let program = extract(name, &text);
        // A function that is past a limit has unknown hot spots, which count against the share.
        assert!(
            program
                .problems
                .iter()
                .all(|it| it.message.contains("past the limit")),
            "{name}"
        );
        for rows in rows.chunk_by(|a, b| a[1] == b[1]) {
            let line: u32 = rows[0][1].parse().unwrap();
            let here = program
                .hotspots
                .iter()
                .filter(|it| it.position.line == line);
            let flows = Vec::from_iter(here.map(|it| it.flow()));
            let generates = |text: &str| {
                flows
                    .iter()
                    .any(|(flow, expr)| flow.generates(*expr, text) == Some(true))
            };
            let mut sent = rows.iter().map(|it| runs::from_hex(it[2]));
            if let Some(missing) = sent.find(|it| !generates(it)) {
                let code = text.lines().nth(line as usize - 1).unwrap().trim();
                mistakes.push(format!("{name}:{line}: {code} gave {missing:?}"));
            }
            all += 1;
            known += u32::from(!generates(&format!("{}\u{1}", runs::from_hex(rows[0][2]))));
        }
    }
    assert!(mistakes.is_empty(), "\n{}", mistakes.join("\n"));
    Some(f64::from(known) / f64::from(all))
}

#[test]
fn equations_have_all_that_generated_programs_send() {
    let known = compare("programs").unwrap_or(1.0);
    assert!(known > 0.7, "{known}");
}

#[test]
fn models_cover_what_the_real_functions_give() {
    let known = compare("models").unwrap_or(1.0);
    assert!(known > 0.5, "{known}");
}

#[test]
fn every_model_of_the_language_and_its_library_is_compared() {
    let table = include_str!("library.txt");
    let words = BTreeSet::from_iter(table.split(|c: char| !c.is_alphanumeric() && c != '_'));
    // The last two are of other people's packages.
    let models = absparse_python::FRONTEND.models;
    let mut unit = absparse_ir::Unit::default();
    for source in &models[..models.len() - 2] {
        absparse_ir::models::parse(source, &mut unit).unwrap();
    }
    let functions = unit
        .functions
        .iter()
        .chain(unit.classes.iter().flat_map(|it| &it.methods));
    let names = functions.filter_map(|it| it.name.rsplit('.').next());
    let missing = Vec::from_iter(
        names.filter(|it| it.starts_with(char::is_alphabetic) && !words.contains(it)),
    );
    assert_eq!(missing, [""; 0]);
}

#[test]
fn deep_and_long_code_is_reported_or_read() {
    let start = "import sqlite3\ndb = sqlite3.connect('a')\n";
    let sum = " + ' '".repeat(2000);
    check(
        "long.py",
        &format!("{start}db.execute('SELECT 1'{sum})  # expect: valid"),
    );
    for deep in [
        "(".repeat(200_000) + "[1" + &",])".repeat(3),
        "[".repeat(50_000) + &"]".repeat(50_000),
        "a".to_owned() + &".b()".repeat(100_000),
    ] {
        let text = format!("{start}db.execute('SELECT 1')\n#### deep.py\nx = {deep}");
        let program = extract("good.py", &text);
        assert_eq!((program.problems.len(), program.hotspots.len()), (1, 1));
    }
}

#[test]
fn a_file_that_is_cut_anywhere_is_read_without_failing() {
    let text = include_str!("../../programs/python/classes.py");
    for end in (0..text.len()).step_by(211) {
        let program = extract("cut.py", &text[..end]);
        assert!(
            program
                .problems
                .iter()
                .all(|it| it.message.starts_with("syntax error")),
            "{end}"
        );
    }
}
