//! Reads yacc and Bison grammars as they are found. Their code is ignored.

mod parser;
mod resolve;
mod scanner;
#[cfg(test)]
mod tests;

use std::ops::Range;

use absparse_runtime::tables::TerminalId;

use crate::cfg::Cfg;
use crate::lr::Options;

/// A grammar read from a `.y` file. Ranges count bytes.
#[derive(Debug)]
pub(crate) struct Yacc {
    pub cfg: Cfg,
    /// What `%define lr.type` and `%glr-parser` ask for.
    pub options: Options,
    /// The text that each terminal matches: its character, its alias or else its name. The texts
    /// are distinct and not empty; some may be white space, which must then not be skipped.
    pub literals: Vec<(TerminalId, String)>,
    pub expected_shift_reduce: usize,
    pub expected_reduce_reduce: usize,
    pub nonterminal_ranges: Vec<Range<usize>>,
    pub rule_ranges: Vec<Range<usize>>,
}

/// A mistake in a `.y` file.
#[derive(Debug)]
pub(crate) struct Error {
    pub range: Range<usize>,
    pub message: String,
    /// An unknown name, and the known ones that it may be a misspelling of.
    pub unknown: Option<(String, Vec<String>)>,
}

impl Error {
    fn new(range: Range<usize>, message: impl Into<String>) -> Self {
        let message = message.into();
        Self {
            range,
            message,
            unknown: None,
        }
    }

    fn among<'n>(mut self, name: &str, known: impl Iterator<Item = &'n str>) -> Self {
        self.unknown = Some((name.to_owned(), known.map(str::to_owned).collect()));
        self
    }
}

/// Reads the text of a `.y` file.
pub(crate) fn read(text: &str) -> Result<Yacc, Error> {
    resolve::resolve(&parser::parse(&scanner::scan(text)?)?)
}
