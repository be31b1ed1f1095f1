//! What goes wrong with a run, as opposed to what a run finds.

use std::fmt;
use std::path::Path;

use absparse_runtime::Position;

use crate::files::display;

/// How much a notice or a finding matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    /// It is only for information.
    Note,
    /// Of a notice: something was not checked.
    Warning,
    /// Of a notice: the run cannot be trusted.
    Error,
}

/// A message about the run itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice {
    /// How much it matters.
    pub severity: Severity,
    /// What happened, in one line.
    pub message: String,
    /// The file that it is about.
    pub file: Option<String>,
    /// The place in that file.
    pub spot: Option<Box<Spot>>,
    /// What the user can do.
    pub help: Option<String>,
    /// The whole message, if it has been laid out already.
    pub rendered: Option<String>,
}

/// A place in a notice's file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spot {
    /// The line, from 1.
    pub line: u32,
    /// The column in characters, from 1.
    pub column: u32,
    /// The text of the line.
    pub text: String,
}

impl Notice {
    fn new(severity: Severity, message: String) -> Self {
        Self {
            severity,
            message,
            file: None,
            spot: None,
            help: None,
            rendered: None,
        }
    }

    /// A notice of [`Severity::Error`].
    pub fn error(message: impl Into<String>) -> Self {
        Self::new(Severity::Error, message.into())
    }

    /// A notice of [`Severity::Warning`].
    pub fn warning(message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, message.into())
    }

    /// A notice of [`Severity::Note`].
    pub fn note(message: impl Into<String>) -> Self {
        Self::new(Severity::Note, message.into())
    }

    /// The error for a file that cannot be read.
    pub fn unreadable(path: &Path, cause: impl fmt::Display) -> Self {
        Self::error(format!("cannot read {}: {cause}", display(path))).about(path)
    }

    /// Records the file, which the message names.
    #[must_use]
    pub fn about(mut self, path: &Path) -> Self {
        self.file = Some(display(path));
        self
    }

    /// Places it in the file at `path`, which holds `text`.
    #[must_use]
    pub fn at(mut self, path: &Path, text: &str, position: Position) -> Self {
        let Position { line, column, .. } = position;
        let text = text.lines().nth(line.saturating_sub(1) as usize);
        let text = text.unwrap_or_default().to_owned();
        self.spot = Some(Box::new(Spot { line, column, text }));
        self.about(path)
    }

    /// Adds what the user can do.
    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let (Some(file), Some(spot)) = (&self.file, &self.spot) {
            write!(f, "{file}:{}:{}: ", spot.line, spot.column)?;
        }
        write!(f, "{}: {}", self.severity.name(), self.message)
    }
}

impl std::error::Error for Notice {}

impl Severity {
    /// Its name in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
            Self::Note => "note",
        }
    }
}

/// "1 finding", "2 findings"
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
