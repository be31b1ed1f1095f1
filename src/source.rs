//! Checks a project's own source code, typically from a test.
//!
//! ```no_run
//! absparse::source::Project::new("src").check()?.assert_no_findings();
//! # Ok::<(), absparse::source::Error>(())
//! ```
//!
//! Turn on the features of the language and of each grammar that the code needs. The files, the
//! configuration, the dialects and the verdicts are those of `absparse check PATH`.

use std::path::{Path, PathBuf};
use std::{fmt, fs};

use absparse_project::{Files, Goal, Method, Notice, Options, Severity, grammar_of};
use absparse_runtime::display::visible;
use absparse_runtime::{Checker, Grammar, Position, Report, Verdict};

/// A file or folder of source code.
#[derive(Clone, Debug)]
#[must_use]
pub struct Project {
    path: PathBuf,
    sql: Option<String>,
    grammars: Vec<(String, Grammar<'static>)>,
}

/// A hot spot and its verdict.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Hotspot {
    /// The call or page.
    pub name: String,
    /// Where it starts; see [`Outcome::file`].
    pub position: Position,
    /// The name of its grammar.
    pub grammar: String,
    /// Its verdict and findings. Suppressed findings are left out; the verdict stays.
    pub report: Report,
}

/// The verdicts of a project. It displays as its findings and a count.
#[derive(Clone, Debug)]
#[must_use]
pub struct Outcome {
    hotspots: Vec<Hotspot>,
    files: Vec<PathBuf>,
    /// Code that could not be read.
    problems: Vec<Notice>,
}

/// Why a project could not be checked.
#[derive(Clone, PartialEq, Eq)]
pub struct Error(String);

impl Project {
    /// The code at `path`. In a test, a relative path starts from the package's root. The rest
    /// of the project around it is read for what it defines, and is not reported on.
    pub fn new(path: impl Into<PathBuf>) -> Project {
        Project {
            path: path.into(),
            sql: None,
            grammars: Vec::new(),
        }
    }

    /// Sets the dialect of all SQL. Otherwise it comes from the call, the configuration, the
    /// code around the call or the rest of the project.
    pub fn sql(mut self, dialect: impl Into<String>) -> Project {
        self.sql = Some(dialect.into());
        self
    }

    /// Adds a grammar of your own, under the name that comments and the configuration use.
    pub fn grammar(mut self, name: impl Into<String>, grammar: Grammar<'static>) -> Project {
        self.grammars.push((name.into(), grammar));
        self
    }

    /// Finds and checks every hot spot.
    ///
    /// # Errors
    ///
    /// If a file cannot be read, the configuration is malformed, or a hot spot's grammar is not
    /// at hand.
    pub fn check(&self) -> Result<Outcome, Error> {
        let options = Options {
            sql: self.sql.clone(),
            ..Options::default()
        };
        let mut outcome = Outcome {
            hotspots: Vec::new(),
            files: Vec::new(),
            problems: Vec::new(),
        };
        for files in Files::find(std::slice::from_ref(&self.path), &options).map_err(Error::of)? {
            self.check_into(&files, &options, &mut outcome)?;
        }
        Ok(outcome)
    }

    /// Adds the verdicts of the files under one configuration.
    fn check_into(&self, files: &Files, options: &Options, all: &mut Outcome) -> Result<(), Error> {
        let project =
            absparse_project::Project::read(files, options, &|_| {}).map_err(Error::of)?;
        let mut notices = [&files.notices[..], &project.notices].concat();
        notices.extend(
            fs::metadata(&self.path)
                .err()
                .map(|error| Notice::unreadable(&self.path, error)),
        );
        let method = Method {
            semantic: project.config.semantic(),
            ..Method::default()
        };
        let verdicts = project.check(
            method,
            |hotspot, goal| {
                let place = |message| project.place(Notice::error(message), hotspot.position);
                self.checker(goal)
                    .map_err(|message| notices.push(place(message)))
                    .ok()
            },
            &|_| {},
        );
        notices.retain(|notice| notice.severity > Severity::Note);
        if let Some(error) = notices
            .iter()
            .find(|notice| notice.severity == Severity::Error)
        {
            return Err(Error::of(error.clone()));
        }
        let first = all.files.len() as u32;
        let hotspots = verdicts.into_iter().map(|checked| {
            let (hotspot, mut report) = (checked.hotspot, checked.report);
            report
                .findings
                .retain(|finding| !project.code.suppresses(hotspot, finding));
            let mut position = hotspot.position;
            for at in report.positions_mut().chain([&mut position]) {
                at.source += first;
            }
            Hotspot {
                name: hotspot.name.clone(),
                position,
                grammar: grammar_of(checked.grammar).to_owned(),
                report,
            }
        });
        all.hotspots.extend(hotspots);
        let sources = project.code.sources.iter();
        all.files.extend(sources.map(|source| source.path.clone()));
        all.problems.extend(notices);
        Ok(())
    }

    fn checker(&self, (name, start): Goal<'_>) -> Result<Checker<'static>, String> {
        let own = self.grammars.iter().find(|(known, _)| known == name);
        let grammar = own
            .map(|&(_, grammar)| grammar)
            .or_else(|| absparse_grammars::by_name(grammar_of(name)));
        let grammar = grammar.ok_or_else(|| {
            format!("no grammar `{name}`; turn on that feature, or call `Project::grammar`")
        })?;
        start.map_or(Ok(grammar.checker()), |start| {
            grammar
                .checker_for(start)
                .ok_or_else(|| format!("{name} has no start symbol `{start}`"))
        })
    }
}

impl Outcome {
    /// The hot spots, in the order of their files and lines.
    pub fn hotspots(&self) -> &[Hotspot] {
        &self.hotspots
    }

    /// The file that one of this outcome's positions is in.
    pub fn file(&self, position: Position) -> &Path {
        &self.files[position.source as usize]
    }

    /// Passes if there are hot spots, and none has a finding.
    ///
    /// # Panics
    ///
    /// Otherwise, with each finding and its witness.
    #[track_caller]
    pub fn assert_no_findings(&self) {
        assert!(
            !self.hotspots.is_empty(),
            "absparse found no hot spots to check\n{self:#}"
        );
        assert!(
            self.hotspots
                .iter()
                .all(|spot| spot.report.findings.is_empty()),
            "\n{self}"
        );
    }

    /// Like [`assert_no_findings`](Self::assert_no_findings), and nothing may be unknown.
    ///
    /// # Panics
    ///
    /// Otherwise, with each finding and what stood in the way of each proof.
    #[track_caller]
    pub fn assert_proved(&self) {
        let is_decided = self
            .hotspots
            .iter()
            .all(|spot| spot.report.reason.is_none());
        assert!(is_decided && self.problems.is_empty(), "\n{self:#}");
        self.assert_no_findings();
    }

    fn line(
        &self,
        f: &mut fmt::Formatter<'_>,
        at: Position,
        text: fmt::Arguments<'_>,
    ) -> fmt::Result {
        let line = format!(
            "{}:{}:{}: {text}",
            self.file(at).display(),
            at.line,
            at.column
        );
        writeln!(f, "{}", visible(&line))
    }
}

/// The alternate form, `{:#}`, also lists what is unknown.
impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Hotspot {
            position, report, ..
        } in &self.hotspots
        {
            for finding in &report.findings {
                let at = finding.position.unwrap_or(*position);
                self.line(f, at, format_args!("{}: {}", finding.kind, finding.message))?;
                self.line(
                    f,
                    *position,
                    format_args!("  witness: {:?}", finding.witness),
                )?;
                for step in &finding.steps {
                    self.line(
                        f,
                        step.position.unwrap_or(at),
                        format_args!("  when: {}", step.note),
                    )?;
                }
            }
            if let Some(reason) = report.reason.as_ref().filter(|_| f.alternate()) {
                self.line(
                    f,
                    reason.position.unwrap_or(*position),
                    format_args!("unknown: {reason}"),
                )?;
            }
        }
        for problem in &self.problems {
            writeln!(f, "{}", visible(&problem.to_string()))?;
        }
        let count = |verdict| {
            self.hotspots
                .iter()
                .filter(|spot| spot.report.verdict == verdict)
                .count()
        };
        let [valid, invalid, unknown] =
            [Verdict::Valid, Verdict::Invalid, Verdict::Unknown].map(count);
        write!(f, "{valid} valid, {invalid} invalid, {unknown} unknown")
    }
}

impl Error {
    fn of(notice: Notice) -> Error {
        Error(notice.to_string())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// The same as `Display`, which is what a failing test should show.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
