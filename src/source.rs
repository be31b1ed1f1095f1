//! Checks a project's own source code, typically from a test.
//!
//! ```no_run
//! absparse::source::Project::new("src").check()?.assert_no_findings();
//! # Ok::<(), absparse::source::Error>(())
//! ```
//!
//! Turn on the features of the language and of each grammar that the code needs. The nearest
//! `absparse.toml` in or above the path applies, up to the root of its repository. Files are read
//! as UTF-8; the `absparse` command reads other encodings too, and has fuller reports.

use std::fmt::{self, Write};
use std::fs;
use std::path::{Path, PathBuf};

use absparse_project::{Config, Extraction, Extractor, Language, Source, Target, nearest_file};
use absparse_runtime::{Checker, Grammar, Position, Report, Verdict};

const DIALECTS: [&str; 3] = ["mysql", "postgres", "sqlite"];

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
    problems: Vec<(Position, String)>,
}

/// Why a project could not be checked.
#[derive(Clone, PartialEq, Eq)]
pub struct Error(String);

impl Project {
    /// The code at `path`. In a test, a relative path starts from the package's root. Hidden
    /// folders, links to folders and Cargo's build folders are left out.
    pub fn new(path: impl Into<PathBuf>) -> Project {
        Project {
            path: path.into(),
            sql: None,
            grammars: Vec::new(),
        }
    }

    /// Sets the dialect of all SQL. Otherwise it comes from the call, the configuration, the
    /// project's dependencies, or the only dialect whose feature is on.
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
        let config = match nearest_file(&self.path, "absparse.toml") {
            Some(path) => Config::parse(&read(&path)?)
                .map_err(|error| Error::about(&path, error))?
                .relative_to(path.with_file_name("")),
            None => Config::default(),
        };
        let loader = |path: &Path| read(path).ok();
        let code = Extractor::new(&config)
            .loader(&loader)
            .run(self.sources(&config)?);

        let mut hotspots = Vec::new();
        for hotspot in &code.hotspots {
            let position = hotspot.position;
            let fail = |message| {
                let file = code.sources[position.source as usize].path.display();
                Error(format!("{file}:{}: {message}", position.line))
            };
            let (grammar, start) = match &hotspot.target {
                Target::Query(own) => (
                    self.dialect(own.as_deref(), &config, &code).map_err(fail)?,
                    None,
                ),
                Target::Page => ("html", None),
                Target::Named { grammar, start } => (grammar.as_str(), start.as_deref()),
                _ => continue,
            };
            let checker = self
                .checker(grammar, start)
                .map_err(fail)?
                .semantic(config.semantic());
            let mut report = hotspot.check(|flow, expr| checker.check(flow, expr));
            let is_configured = hotspot.target == Target::Query(None) && config.sql().is_some();
            if self.sql.is_none() && !is_configured {
                report = code.reconsider(hotspot, grammar, report, |dialect, text| {
                    self.checker(dialect, None)
                        .is_ok_and(|other| other.semantic(false).parse(text).is_ok())
                });
            }
            report
                .findings
                .retain(|finding| !code.suppresses(hotspot, finding));
            hotspots.push(Hotspot {
                name: hotspot.name.clone(),
                position,
                grammar: grammar.to_owned(),
                report,
            });
        }
        Ok(Outcome {
            hotspots,
            files: code.sources.into_iter().map(|source| source.path).collect(),
            problems: code
                .problems
                .into_iter()
                .map(|p| (p.position, p.message))
                .collect(),
        })
    }

    fn sources(&self, config: &Config) -> Result<Vec<Source>, Error> {
        let mut files = Vec::from_iter(nearest_file(&self.path, "Cargo.toml"));
        let mut waiting = vec![self.path.clone()];
        while let Some(path) = waiting.pop() {
            let unreadable = |error| Error::about(&path, error);
            if fs::metadata(&path).map_err(unreadable)?.is_file() {
                files.push(path);
                continue;
            }
            for entry in fs::read_dir(&path).map_err(unreadable)? {
                let entry = entry.map_err(unreadable)?;
                let path = entry.path();
                let is_wanted = if entry.file_type().map_err(unreadable)?.is_dir() {
                    !path.join("CACHEDIR.TAG").exists()
                } else {
                    path.is_file()
                };
                let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
                if is_wanted && !is_hidden && !config.excludes(&path) {
                    waiting.push(path);
                }
            }
        }
        files.sort();
        files.dedup();
        let source = |path: &PathBuf| {
            Language::of(path).filter(|&language| is_supported(language))?;
            Some(read(path).map(|text| Source::new(path, text)))
        };
        files.iter().filter_map(source).collect()
    }

    fn dialect<'a>(
        &'a self,
        own: Option<&'a str>,
        config: &'a Config,
        code: &'a Extraction,
    ) -> Result<&'a str, String> {
        let only = |names: Vec<&'a str>| (names.len() == 1).then(|| names[0]);
        let is_on = |name: &&str| absparse_grammars::by_name(name).is_some();
        (self.sql.as_deref().or(own).or(config.sql()))
            .or_else(|| only(code.dialects.iter().map(String::as_str).collect()))
            .or_else(|| only(DIALECTS.into_iter().filter(is_on).collect()))
            .ok_or_else(|| "nothing names this query's dialect; call `Project::sql`".to_owned())
    }

    fn checker(&self, name: &str, start: Option<&str>) -> Result<Checker<'static>, String> {
        let own = self.grammars.iter().find(|(known, _)| known == name);
        let grammar = own
            .map(|&(_, grammar)| grammar)
            .or_else(|| absparse_grammars::by_name(name));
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

fn is_supported(language: Language) -> bool {
    (language == Language::Java && cfg!(feature = "java"))
        || (language == Language::Php && cfg!(feature = "php"))
        || (language == Language::Rust && cfg!(feature = "rust"))
}

fn read(path: &Path) -> Result<String, Error> {
    let bytes = fs::read(path).map_err(|error| Error::about(path, error))?;
    let not_utf8 = |what| Error::about(path, format!("{what}; save the file as UTF-8"));
    if let [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [0, _, 0, ..] | [_, 0, _, 0, ..] = bytes[..] {
        return Err(not_utf8("it is UTF-16".to_owned()));
    }
    let text = str::from_utf8(&bytes).map_err(|error| {
        let lines = bytes[..error.valid_up_to()].split(|&byte| byte == b'\n');
        not_utf8(format!("line {} is not UTF-8", lines.count()))
    })?;
    let line_end = if text.contains('\n') { "\r\n" } else { "\r" };
    Ok(text.trim_start_matches('\u{feff}').replace(line_end, "\n"))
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
        for c in line.chars() {
            if c.is_control() {
                write!(f, "{}", c.escape_default())
            } else {
                f.write_char(c)
            }?;
        }
        writeln!(f)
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
        for (position, message) in &self.problems {
            self.line(f, *position, format_args!("warning: {message}"))?;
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
    fn about(path: &Path, cause: impl fmt::Display) -> Error {
        Error(format!("{}: {cause}", path.display()))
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
