//! Checks programs against the expectations in their comments.
//!
//! Each hot spot has `expect:` on the line where it starts, followed by `valid`, `unknown`, or the
//! kinds of its findings. An expectation without a hot spot fails too. A line `#### name` starts
//! another file of the project, and `Dialect: name` gives the dialect where there is no clue.

use std::fmt::Write;
use std::path::Path;

use absparse_project::{Config, Extraction, Extractor, Hotspot, Language, Source, Target};
use absparse_runtime::{FlowCheck, FlowWriter, Report, Verdict};

/// The files of a project that is written as one text.
pub fn sources(name: &str, text: &str) -> Vec<Source> {
    let source =
        |name: &str, text: &str| Language::of(Path::new(name)).map(|_| Source::new(name, text));
    let text = format!("\n{text}");
    let mut files = text.split("\n#### ");
    let first = files
        .next()
        .filter(|first| !first.is_empty())
        .and_then(|first| source(name, &first[1..]));
    let named = files.map(|file| file.split_once('\n').unwrap_or((file, "")));
    first
        .into_iter()
        .chain(named.filter_map(|(name, text)| source(name, text)))
        .collect()
}

/// Analyses a project, with its `absparse.toml` if it has one.
pub fn extract(name: &str, text: &str) -> Extraction {
    extract_with(name, text, "")
}

/// The same, with more lines at the start of the configuration.
pub fn extract_with(name: &str, text: &str, settings: &str) -> Extraction {
    let file = |path: &Path| {
        let (_, rest) = text.split_once(&format!("#### {}\n", path.display()))?;
        rest.split("\n#### ").next().map(String::from)
    };
    let own = file(Path::new("absparse.toml")).unwrap_or_default();
    let config = Config::parse(&format!("{settings}\n{own}")).unwrap();
    Extractor::new(&config)
        .loader(&file)
        .run(sources(name, text))
}

/// A hot spot's report, without what is suppressed.
pub fn report(extraction: &Extraction, hotspot: &Hotspot, dialect: &str) -> Report {
    let (name, start) = match &hotspot.target {
        Target::Query(clue) => (clue.as_deref().unwrap_or(dialect), None),
        Target::Named { grammar, start } => (grammar.as_str(), start.as_deref()),
        _ => ("html", None),
    };
    let grammar = absparse_grammars::by_name(name).unwrap();
    let checker = start
        .map_or_else(
            || grammar.checker(),
            |start| grammar.checker_for(start).unwrap(),
        )
        .semantic(true);
    let mut report = hotspot.check(|flow, expr| checker.check(flow, expr));
    report
        .findings
        .retain(|finding| !extraction.suppresses(hotspot, finding));
    Report::new(report.findings, report.reason)
}

pub fn equations(hotspot: &Hotspot) -> String {
    let ((flow, expr), mut writer) = (hotspot.flow(), FlowWriter::new());
    writer.write(&flow, &[FlowCheck::new("hotspot", expr)], |_| None);
    writer.finish()
}

fn answer(report: &Report) -> String {
    let mut kinds: Vec<String> = report
        .findings
        .iter()
        .map(|finding| finding.kind.to_string())
        .collect();
    kinds.sort();
    kinds.dedup();
    if report.verdict == Verdict::Invalid {
        kinds.join(" ")
    } else {
        report.verdict.to_string()
    }
}

/// The dialect of a project's hot spots that have no clue.
pub fn dialect<'a>(text: &'a str, extraction: &'a Extraction) -> &'a str {
    let stated = text
        .split_once("Dialect: ")
        .and_then(|(_, rest)| rest.split(|c: char| !c.is_alphabetic()).next());
    stated
        .or(extraction.dialects.first().map(String::as_str))
        .unwrap_or("sqlite")
}

/// What is wrong with the answers for a project; empty if nothing is.
pub fn mistakes(name: &str, text: &str) -> String {
    let extraction = extract(name, text);
    let dialect = dialect(text, &extraction);
    let mut mistakes = String::new();
    for problem in &extraction.problems {
        let source = &extraction.sources[problem.position.source as usize];
        if !source
            .text
            .lines()
            .nth(problem.position.line as usize - 1)
            .is_some_and(|line| line.contains("problem"))
        {
            writeln!(
                mistakes,
                "{name}: {}:{}: {}",
                source.path.display(),
                problem.position.line,
                problem.message
            )
            .unwrap();
        }
    }
    for (index, source) in (0..).zip(&extraction.sources) {
        for (number, line) in (1..).zip(source.text.lines()) {
            let words = line
                .split_once("expect:")
                .map_or("", |(_, rest)| rest)
                .split_whitespace();
            let expected = words
                .take_while(|word| word.chars().all(char::is_alphabetic))
                .collect::<Vec<_>>()
                .join(" ");
            let is_here = |hotspot: &&Hotspot| {
                (hotspot.position.source, hotspot.position.line) == (index, number)
                    && hotspot.target != Target::Values
            };
            let found: Vec<_> = extraction
                .hotspots
                .iter()
                .filter(is_here)
                .map(|hotspot| (hotspot, report(&extraction, hotspot, dialect)))
                .collect();
            let answers = found
                .iter()
                .map(|(_, report)| answer(report))
                .collect::<Vec<_>>()
                .join(" ");
            if answers != expected {
                writeln!(
                    mistakes,
                    "{name}: {}:{number}: got {answers:?} for: {}",
                    source.path.display(),
                    line.trim()
                )
                .unwrap();
                for (hotspot, report) in found {
                    report.findings.iter().for_each(|finding| {
                        writeln!(mistakes, "    {}: {:?}", finding.message, finding.witness)
                            .unwrap()
                    });
                    report
                        .reason
                        .iter()
                        .for_each(|reason| writeln!(mistakes, "    {reason}").unwrap());
                    if std::env::var_os("ABSPARSE_SHOW_FLOWS").is_some() {
                        mistakes += &equations(hotspot);
                    }
                }
            }
        }
    }
    mistakes
}

#[track_caller]
pub fn check(name: &str, text: &str) {
    let mistakes = mistakes(name, text);
    assert!(mistakes.is_empty(), "\n{mistakes}");
}

/// Checks one of the projects in `tests/programs`.
#[track_caller]
pub fn check_program(path: &str) {
    let text = std::fs::read_to_string(
        Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests/programs")
            .join(path),
    )
    .unwrap();
    check(path, &text);
}
