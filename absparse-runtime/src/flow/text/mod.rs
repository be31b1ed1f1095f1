//! Flow files: the text form of flow equations.
//!
//! `scanner` cuts the text into tokens, `reader` builds a [`Flow`] from them with an explicit
//! stack, and `writer` goes the other way. `operations` holds the syntax of each string
//! operation, for both directions.

mod machine;
mod operations;
mod reader;
mod scanner;
#[cfg(test)]
mod tests;
mod writer;

use std::fmt;

use crate::{Expr, Flow, Position};

pub use writer::FlowWriter;

/// The equations and `check` statements of a flow file.
///
/// ```
/// # extern crate absparse_runtime as absparse;
/// use absparse::FlowFile;
///
/// let file = FlowFile::parse(r#"list = "1" | list ",1"; check list;"#, 0)?;
/// assert_eq!(file.checks[0].name, "list");
/// # Ok::<(), absparse::FlowFileError>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FlowFile {
    /// The equations.
    pub flow: Flow,
    /// The hot spots, in the order of the file.
    pub checks: Vec<FlowCheck>,
    /// Each nonterminal that is written as `<Name>`, with the place of its first use.
    pub phrases: Vec<(String, Position)>,
}

impl FlowFile {
    /// Reads the text of a flow file. Its positions get `source` as their file's number.
    ///
    /// # Errors
    ///
    /// At the first mistake in the text.
    pub fn parse(text: &str, source: u32) -> Result<FlowFile, FlowFileError> {
        reader::read(text, source)
    }

    /// The strings of the first `check` of this name.
    pub fn expr(&self, name: &str) -> Option<Expr> {
        let mut checks = self.checks.iter();
        checks
            .find(|check| check.name == name)
            .map(|check| check.expr)
    }
}

/// A hot spot of a flow file: `check name as Start in grammar;`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FlowCheck {
    /// The name of the equation.
    pub name: String,
    /// Its strings.
    pub expr: Expr,
    /// The start symbol that follows `as`.
    pub start: Option<String>,
    /// The grammar that follows `in`.
    pub grammar: Option<String>,
    /// Where the statement starts.
    pub position: Option<Position>,
}

impl FlowCheck {
    /// A check of `expr` against the default start symbol of an unnamed grammar.
    pub fn new(name: impl Into<String>, expr: Expr) -> FlowCheck {
        FlowCheck {
            name: name.into(),
            expr,
            start: None,
            grammar: None,
            position: None,
        }
    }
}

/// A mistake in a flow file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FlowFileError(Box<(String, Position)>);

impl FlowFileError {
    fn new(position: Position, message: impl Into<String>) -> FlowFileError {
        FlowFileError(Box::new((message.into(), position)))
    }

    /// What is wrong, without the place.
    pub fn message(&self) -> &str {
        &self.0.0
    }

    /// Where it is.
    pub fn position(&self) -> Position {
        self.0.1
    }
}

impl fmt::Display for FlowFileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Position { line, column, .. } = self.position();
        write!(f, "{line}:{column}: {}", self.message())
    }
}

impl std::error::Error for FlowFileError {}

type Result<T, E = FlowFileError> = std::result::Result<T, E>;
