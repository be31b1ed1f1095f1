//! Tests of the JSON, HTML and XML grammars.

mod html;
mod json;
mod xml;

use std::path::PathBuf;
use std::{env, fmt, fs};

use absparse_runtime::{Checker, Finding, FlowFile, ParseError, RejectionKind, Verdict};

/// The folder that the environment `variable` names. Without one the test is skipped.
fn folder(variable: &str) -> Option<PathBuf> {
    let folder = env::var_os(variable).map(PathBuf::from);
    if folder.is_none() {
        eprintln!("skipped: {variable} is not set");
    }
    folder
}

/// The files in `folder` that have `extension`, in order.
fn files(folder: &std::path::Path, extension: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap_or_else(|error| panic!("{folder:?}: {error}"));
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|found| found == extension));
    paths.sort();
    paths
}

/// How many documents a random test makes: `usual`, times `ABSPARSE_TEST_SCALE`.
fn scaled(usual: usize) -> usize {
    usual * env::var("ABSPARSE_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

fn pick<'a>(rng: &mut fastrand::Rng, items: &[&'a str]) -> &'a str {
    items[rng.usize(..items.len())]
}

/// The verdict on a document, without the time that recovery takes to find all its errors.
fn verdict(checker: Checker<'_>, document: &str) -> Verdict {
    match checker.parse(document) {
        Ok(()) => Verdict::Valid,
        Err(ParseError::User { error }) if error.kind == RejectionKind::Unsupported => {
            Verdict::Unknown
        }
        Err(_) => Verdict::Invalid,
    }
}

/// Asserts that each document has exactly the findings given, in order.
#[track_caller]
fn assert_findings(checker: Checker<'_>, cases: &[(&str, &[&str])]) {
    let mut wrong = String::new();
    for &(document, expected) in cases {
        let report = checker.check_text(document);
        let messages: Vec<_> = report
            .findings
            .iter()
            .map(|finding| &finding.message)
            .collect();
        if messages != expected || report.verdict == Verdict::Unknown {
            wrong += &format!("{document:?}\n  {messages:#?} {:?}\n", report.reason);
        }
    }
    assert!(wrong.is_empty(), "{wrong}");
}

/// How a grammar's verdicts compare with a reference.
#[derive(Default)]
struct Tally {
    both_accept: usize,
    both_reject: usize,
    unknown: Vec<String>,
    false_alarms: Vec<String>,
    missed: Vec<String>,
}

impl Tally {
    fn add(&mut self, name: &str, verdict: Verdict, is_valid: bool) {
        match (verdict, is_valid) {
            (Verdict::Valid, true) => self.both_accept += 1,
            (Verdict::Invalid, false) => self.both_reject += 1,
            (Verdict::Valid, false) => self.missed.push(name.to_owned()),
            (Verdict::Invalid, true) => self.false_alarms.push(name.to_owned()),
            _ => self.unknown.push(name.to_owned()),
        }
    }

    fn agreed(&self) -> usize {
        self.both_accept + self.both_reject
    }

    fn decided(&self) -> usize {
        self.agreed() + self.false_alarms.len() + self.missed.len()
    }

    fn total(&self) -> usize {
        self.decided() + self.unknown.len()
    }

    /// Asserts that no verdict is wrong, and that both answers were well exercised.
    #[track_caller]
    fn assert_never_wrong(&self) {
        println!("{self}");
        assert_eq!(self.agreed(), self.decided());
        assert!(self.both_accept.min(self.both_reject) * 20 >= self.total());
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (agreed, total, accepted) = (self.agreed(), self.total(), self.both_accept);
        writeln!(
            f,
            "agrees on {agreed} of {total} ({accepted} of them valid)"
        )?;
        let lists = [
            ("unknown", &self.unknown),
            ("wrongly invalid", &self.false_alarms),
            ("wrongly valid", &self.missed),
        ];
        for (title, names) in lists {
            writeln!(f, "{title}: {}", names.len())?;
            let mut names: Vec<_> = names.iter().collect();
            names.sort_by_key(|name| name.len());
            for name in names.iter().take(30) {
                writeln!(f, "    {name:?}")?;
            }
        }
        Ok(())
    }
}

/// Asserts that each `check` of a flow file gives what the comment after it says: `valid`,
/// `unknown`, or its findings as `kind` or `kind: part of the message`, separated by `; `.
#[track_caller]
fn assert_flows(checker: Checker<'_>, text: &str) {
    let file = FlowFile::parse(text, 0).unwrap();
    let mut wrong = String::new();
    for check in &file.checks {
        let line = text
            .lines()
            .nth(check.position.unwrap().line as usize - 1)
            .unwrap();
        let expected: Vec<_> = line.split_once("; # ").unwrap().1.split("; ").collect();
        let start = check.start.as_deref().unwrap_or(checker.start_symbol());
        let report = checker
            .grammar()
            .checker_for(start)
            .unwrap()
            .check(&file.flow, check.expr);
        let is_expected = |(finding, expected): (&Finding, &&str)| {
            let (kind, message) = expected.split_once(": ").unwrap_or((expected, ""));
            finding.kind.to_string() == kind && finding.message.contains(message)
        };
        let holds = match report.verdict {
            Verdict::Invalid => {
                report.findings.len() == expected.len()
                    && report.findings.iter().zip(&expected).all(is_expected)
            }
            verdict => expected == [verdict.to_string()],
        };
        if !holds {
            wrong += &format!("{line}\n  {:?}\n", report.reason);
            for Finding {
                kind,
                message,
                witness,
                ..
            } in &report.findings
            {
                wrong += &format!("  {kind}: {message}\n    {witness:?}\n");
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong}");
}
