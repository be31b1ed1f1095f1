//! What goes wrong with a run, as opposed to what a run finds.

use std::path::Path;

use absparse::Position;

use crate::files::{self, Source};

pub type Result<T, E = Problem> = std::result::Result<T, E>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// The run ends with status 2.
    Error,
    /// Something was not checked, which `--deny-unknown` does not allow.
    Warning,
    Note,
}

/// A message for standard error.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    pub severity: Severity,
    pub message: String,
    pub file: Option<String>,
    pub spot: Option<Box<Spot>>,
    pub help: Option<String>,
    /// The whole message, if the generator has laid it out.
    pub rendered: Option<String>,
}

/// A place in a problem's file, with the text of its line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spot {
    pub line: u32,
    pub column: u32,
    pub text: String,
}

impl Problem {
    pub fn error(message: impl Into<String>) -> Problem {
        let message = message.into();
        Problem {
            severity: Severity::Error,
            message,
            file: None,
            spot: None,
            help: None,
            rendered: None,
        }
    }

    pub fn warning(message: impl Into<String>) -> Problem {
        Problem {
            severity: Severity::Warning,
            ..Problem::error(message)
        }
    }

    pub fn note(message: impl Into<String>) -> Problem {
        Problem {
            severity: Severity::Note,
            ..Problem::error(message)
        }
    }

    /// Records the file, which the message names.
    pub fn about(self, path: &Path) -> Problem {
        Problem {
            file: Some(files::display(path)),
            ..self
        }
    }

    pub fn at(self, source: &Source, position: Position) -> Problem {
        let Position { line, column, .. } = position;
        let text = source.line(line).unwrap_or_default().to_owned();
        let spot = Some(Box::new(Spot { line, column, text }));
        Problem {
            file: Some(source.name.clone()),
            spot,
            ..self
        }
    }

    pub fn help(self, help: impl Into<String>) -> Problem {
        Problem {
            help: Some(help.into()),
            ..self
        }
    }
}

impl Severity {
    pub fn name(self) -> &'static str {
        match self {
            Severity::Error => "error",
            Severity::Warning => "warning",
            Severity::Note => "note",
        }
    }
}
