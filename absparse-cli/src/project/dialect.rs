//! Choosing a dialect for SQL whose call does not tell.

use absparse::{Finding, FindingKind, Report, grammars};
use absparse_project::{Extraction, Hotspot, Target};

use crate::problem::Problem;
use crate::report::counted;
use crate::run::Run;
use crate::work::isolate;

/// In the order that settles a tie.
pub const DIALECTS: [&str; 3] = ["mysql", "postgres", "sqlite"];
/// How many hot spots are tried in each dialect, and for how many steps.
const SAMPLE: usize = 200;
const BUDGET: u64 = 500_000;

/// The dialect that the rest of the project uses, or else the one in which the fewest queries
/// have syntax errors.
pub fn guess(code: &Extraction, run: &mut Run) -> String {
    let open = code
        .hotspots
        .iter()
        .filter(|hotspot| hotspot.target == Target::Query(None));
    let open: Vec<_> = open.collect();
    let (dialect, why) = match &code.dialects[..] {
        [only] => (only.as_str(), "which the rest of the project uses"),
        clues => {
            let clues = Vec::from_iter(clues.iter().map(String::as_str));
            let candidates = if clues.is_empty() {
                &DIALECTS
            } else {
                &clues[..]
            };
            let sample = Vec::from_iter(open.iter().copied().step_by(open.len() / SAMPLE + 1));
            let best = candidates
                .iter()
                .min_by_key(|dialect| misfits(dialect, &sample, run));
            (*best.unwrap_or(&DIALECTS[0]), "which fits best")
        }
    };
    let count = counted(open.len(), "hot spot");
    let note = format!("nothing names the SQL dialect of {count}; taking {dialect}, {why}");
    run.say(Problem::note(note).help("choose one with `--sql`, or with `sql` in absparse.toml"));
    dialect.to_owned()
}

pub fn accepts(dialect: &str, text: &str) -> bool {
    grammars::by_name(dialect)
        .is_some_and(|grammar| grammar.checker().semantic(false).parse(text).is_ok())
}

fn syntax_error(report: &Report) -> Option<&Finding> {
    report
        .findings
        .iter()
        .find(|finding| finding.kind == FindingKind::Syntax)
}

fn check(dialect: &str, hotspot: &Hotspot) -> Option<Report> {
    let checker = grammars::by_name(dialect)?
        .checker()
        .semantic(false)
        .budget(BUDGET);
    isolate(|| hotspot.check(|flow, expr| checker.check(flow, expr))).ok()
}

/// How many of `sample` have a syntax error, and how many are not proved.
fn misfits(dialect: &str, sample: &[&Hotspot], run: &Run) -> (usize, usize) {
    let reports = run.workers.map("choosing a dialect", sample, |hotspot| {
        check(dialect, hotspot)
    });
    let count = |is_counted: fn(&Report) -> bool| {
        reports
            .iter()
            .filter(|report| report.as_ref().is_none_or(is_counted))
            .count()
    };
    (
        count(|report| syntax_error(report).is_some()),
        count(|report| !report.is_valid()),
    )
}
