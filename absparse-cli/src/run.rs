//! What every command has: options, threads, two output streams and an exit status.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use absparse_project::files::Workspace;
use absparse_project::{Notice, Severity};
use anstream::AutoStream;
use clap::{ColorChoice, ValueEnum};

use crate::args::{Format, Global, Judging};
use crate::files;
use crate::report::{Finding, Outcome, Shared, github, json, sarif, text};
use crate::work::Workers;

pub type Result<T, E = Notice> = std::result::Result<T, E>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Passed = 0,
    Failed = 1,
    CouldNotRun = 2,
}

impl Status {
    pub fn failed_if(failed: bool) -> Status {
        if failed {
            Status::Failed
        } else {
            Status::Passed
        }
    }
}

pub struct Run {
    pub options: Global,
    pub workers: Workers,
    /// The files that have been read, which no output may replace.
    pub inputs: Vec<PathBuf>,
    /// What has been said on standard error; JSON and SARIF reports repeat it.
    pub problems: Vec<Notice>,
    pub workspace: Workspace,
    /// Its problems are shown some other way.
    is_silent: bool,
}

impl Run {
    pub fn new(options: Global) -> Run {
        let workers = Workers::new(options.jobs.map(usize::from), options.quiet);
        Run {
            options,
            workers,
            inputs: Vec::new(),
            problems: Vec::new(),
            workspace: Workspace::default(),
            is_silent: false,
        }
    }

    /// One of a language server's runs, which print nothing.
    pub fn in_editor(mut options: Global, workspace: Workspace) -> Run {
        options.quiet = true;
        Run {
            workspace,
            is_silent: true,
            ..Run::new(options)
        }
    }

    /// The chosen format, if it is text or one of `others`.
    pub fn format(&self, others: &[Format]) -> Result<Format> {
        let format = self.options.format;
        if format == Format::Text || others.contains(&format) {
            return Ok(format);
        }
        let name = |format: &Format| Some(format.to_possible_value()?.get_name().to_owned());
        let others = others
            .iter()
            .filter_map(name)
            .map(|name| format!(", {name}"));
        Err(Notice::error(format!(
            "this command has no {} report",
            name(&format).unwrap_or_default()
        ))
        .help(format!(
            "`--format` takes text{}",
            String::from_iter(others)
        )))
    }

    pub fn say(&mut self, problem: Notice) {
        // A grammar's mistake comes back with each hot spot that needs the grammar.
        if self.problems.last() == Some(&problem) {
            return;
        }
        if !(self.is_silent || self.options.quiet && problem.severity == Severity::Note) {
            let color = self.has_color(|| AutoStream::choice(&io::stderr()));
            // There is nowhere left to report that standard error is closed.
            _ = io::stderr().write_all(text::problem(&problem, color).as_bytes());
        }
        self.problems.push(problem);
    }

    pub fn say_all(&mut self, problems: impl IntoIterator<Item = Notice>) {
        problems.into_iter().for_each(|problem| self.say(problem));
    }

    pub fn print(&self, report: &str) -> Result<()> {
        self.write(self.options.output.as_deref(), report.as_bytes())
    }

    /// Writes to a file that is no input, or else to standard output.
    pub fn write(&self, path: Option<&Path>, bytes: &[u8]) -> Result<()> {
        let is_input = |path: &&Path| {
            let target = fs::canonicalize(path).ok().filter(|_| path.is_file());
            target.is_some()
                && self
                    .inputs
                    .iter()
                    .any(|input| fs::canonicalize(input).ok() == target)
        };
        if let Some(path) = path.filter(is_input) {
            let message = format!(
                "cannot write {}: it is an input of this run",
                files::display(path)
            );
            return Err(Notice::error(message).about(path));
        }
        files::write(path, bytes)
    }

    /// Prints the verdicts of `check` or `parse`.
    pub fn report(&self, outcome: &Outcome<'_>, judging: &Judging) -> Result<Status> {
        let show_unknown = judging.show_unknown || judging.deny_unknown;
        let color = self.has_color(|| match self.options.output {
            Some(_) => anstream::ColorChoice::Never,
            None => AutoStream::choice(&io::stdout()),
        });
        self.print(&match self.options.format {
            Format::Json => json::render(outcome, &self.problems),
            Format::Sarif => sarif::render(outcome, &self.problems, show_unknown),
            Format::Github => github::render(outcome, show_unknown),
            _ if outcome.hotspots.is_empty() && self.has(Severity::Error) => String::new(),
            _ => text::render(outcome, show_unknown, color),
        })?;
        let fails = |it: &Shared<'_, Finding>| it.item.rule.severity >= judging.fail_on.into();
        let invalid = outcome.open_findings().iter().any(fails);
        let mut reasons = outcome
            .hotspots
            .iter()
            .filter_map(|hotspot| hotspot.reason.as_ref());
        let warnings = self
            .problems
            .iter()
            .filter(|it| it.severity == Severity::Warning);
        let unknown = reasons.any(|reason| !reason.is_baselined)
            || warnings.count() > outcome.baseline.accepted_warnings;
        Ok(Status::failed_if(
            invalid || (unknown && judging.deny_unknown),
        ))
    }

    pub fn finish(mut self, result: Result<Status>) -> ExitCode {
        let status = result.unwrap_or_else(|problem| {
            self.say(problem);
            Status::CouldNotRun
        });
        let status = if self.has(Severity::Error) {
            Status::CouldNotRun
        } else {
            status
        };
        ExitCode::from(status as u8)
    }

    pub fn has(&self, severity: Severity) -> bool {
        self.problems
            .iter()
            .any(|problem| problem.severity == severity)
    }

    fn has_color(&self, detect: impl FnOnce() -> anstream::ColorChoice) -> bool {
        match self.options.color {
            ColorChoice::Auto => detect() != anstream::ColorChoice::Never,
            choice => choice == ColorChoice::Always,
        }
    }
}
