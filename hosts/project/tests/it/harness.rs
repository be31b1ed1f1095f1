//! Checks programs against the expectations in their comments.
//!
//! Each hot spot has `expect:` on the line where it starts, followed by `valid`, `unknown`, or the
//! kinds of its findings. An expectation without a hot spot fails too. A line `#### name` starts
//! another file of the project, and `Dialect: name` gives the dialect where there is no clue.
//!
//! Most programs use one call as a probe for any text. Only in those that say `Drivers: checked`
//! must a query also suit the placeholders and statements of its own call.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt::Write;
use std::ops::Deref;
use std::path::Path;

use absparse_project::{
    Config, Extraction, Hotspot, Language, Limits, Method, Options, Project, Source, Target,
    bundled,
};
use absparse_runtime::{FlowCheck, FlowWriter, Position, Report, Verdict};

/// A project that has been analysed, and its verdicts once they are asked for.
pub struct Program {
    name: String,
    text: String,
    project: Project,
    /// The dialect of its queries that have no clue; empty if the driver infers it.
    dialect: String,
    verdicts: RefCell<HashMap<String, Vec<Answer>>>,
}

/// A hot spot's position and target, and its report without what is suppressed.
type Answer = (Position, Target, Report);

impl Deref for Program {
    type Target = Extraction;

    fn deref(&self) -> &Extraction {
        &self.project.code
    }
}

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

fn file(text: &str, path: &Path) -> Option<String> {
    let (_, rest) = text.split_once(&format!("#### {}\n", path.display()))?;
    rest.split("\n#### ").next().map(String::from)
}

fn analyse(name: &str, text: &str, config: &Config, dialect: &str) -> Project {
    let options = Options {
        default_sql: (!dialect.is_empty()).then(|| dialect.to_owned()),
        ..Options::default()
    };
    let mut project = Project::of(sources(name, text), config, &options, &|path| {
        file(text, path)
    });
    if !text.contains("Drivers: checked") {
        project
            .code
            .hotspots
            .iter_mut()
            .for_each(|hotspot| hotspot.apis.clear());
    }
    project
}

/// Analyses a project, with its `absparse.toml` if it has one.
pub fn extract(name: &str, text: &str) -> Program {
    extract_with(name, text, "")
}

/// The same, with more lines at the start of the configuration.
pub fn extract_with(name: &str, text: &str, settings: &str) -> Program {
    let own = file(text, Path::new("absparse.toml")).unwrap_or_default();
    let config = Config::parse(&format!("{settings}\n{own}")).unwrap();
    extract_configured(name, text, config)
}

/// Analyses a project within other limits than the usual ones.
pub fn extract_limited(name: &str, text: &str, limits: Limits) -> Program {
    let mut config = Config::parse("").unwrap();
    config.limits = limits;
    extract_configured(name, text, config)
}

fn extract_configured(name: &str, text: &str, config: Config) -> Program {
    let stated = text.split_once("Dialect: ").map_or("", |(_, rest)| rest);
    let mut dialect = stated.split(|c: char| !c.is_alphanumeric()).next().unwrap();
    let mut project = analyse(name, text, &config, dialect);
    if project
        .notices
        .iter()
        .any(|it| it.message.starts_with("nothing names"))
    {
        dialect = "sqlite";
        project = analyse(name, text, &config, dialect);
    }
    Program {
        name: name.to_owned(),
        text: text.to_owned(),
        project,
        dialect: dialect.to_owned(),
        verdicts: RefCell::default(),
    }
}

fn answers(project: &Project) -> Vec<Answer> {
    // Most programs are about texts alone: they pass no values, and share a table's name by chance.
    let is_about_values =
        (project.code.sources.iter()).any(|it| it.path.to_string_lossy().contains("bound_values"));
    let is_beside = |rule: &str| ["bind-count", "bind-name", "unknown-column"].contains(&rule);
    let method = Method {
        semantic: true,
        ..Method::default()
    };
    let verdicts = project.check(method, |_, goal| Some(bundled(goal).unwrap()), &|_| {});
    let answers = verdicts.into_iter().map(|checked| {
        let (
            hotspot,
            Report {
                mut findings,
                reason,
                ..
            },
        ) = (checked.hotspot, checked.report);
        findings.retain(|finding| !project.code.suppresses(hotspot, finding));
        findings.retain(|it| is_about_values || !it.rule.as_deref().is_some_and(is_beside));
        (
            hotspot.position,
            hotspot.target.clone(),
            Report::new(findings, reason),
        )
    });
    answers.collect()
}

/// Whether two hot spots at one position are one call, whatever drivers it reaches.
fn is_one_call(a: &Target, b: &Target) -> bool {
    a == b || matches!((a, b), (Target::Query(_), Target::Query(_)))
}

/// A hot spot's report, without what is suppressed. A query that has no clue is in `dialect`,
/// unless that is empty.
pub fn report(program: &Program, hotspot: &Hotspot, dialect: &str) -> Report {
    let Program {
        name,
        text,
        project,
        ..
    } = program;
    let mut verdicts = program.verdicts.borrow_mut();
    let answers = verdicts.entry(dialect.to_owned()).or_insert_with(|| {
        if dialect.is_empty() || dialect == program.dialect {
            return answers(project);
        }
        answers(&analyse(name, text, &project.config, dialect))
    });
    let is_it = |it: &&Answer| it.0 == hotspot.position && is_one_call(&it.1, &hotspot.target);
    answers.iter().find(is_it).expect("a verdict").2.clone()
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
pub fn dialect<'a>(_text: &str, program: &'a Program) -> &'a str {
    &program.dialect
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
            let mut found: Vec<_> = extraction.hotspots.iter().filter(is_here).collect();
            found.dedup_by(|a, b| a.position == b.position && is_one_call(&a.target, &b.target));
            let found: Vec<_> = found
                .into_iter()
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
