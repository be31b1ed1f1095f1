//! The tokens of a string, without a parse.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;

use super::ParseError;
use super::lexer::Lexer;
use crate::tables::{TerminalId, View};

/// A token, and where it stands.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SpannedToken<'t, 'i> {
    /// What messages call it: its description, its name, or its literal in quotes.
    pub name: &'t str,
    /// Its text.
    pub text: &'i str,
    /// Its place in the input, in bytes.
    pub span: Range<usize>,
    /// Whether it is a `skip` token, which the parser does not see.
    pub is_skipped: bool,
}

/// The iterator of [`Grammar::tokens`](crate::Grammar::tokens). It goes on after text that is no
/// token, which is a `ParseError::InvalidToken`.
pub struct Tokens<'t, 'i> {
    view: View<'t>,
    input: &'i str,
    lexer: Lexer<'t, 'i>,
    keeps_skipped: bool,
}

impl<'t, 'i> Tokens<'t, 'i> {
    pub(crate) fn new(view: View<'t>, input: &'i str) -> Self {
        Self {
            view,
            input,
            lexer: Lexer::new(view, input),
            keeps_skipped: false,
        }
    }

    /// Also gives white space, comments and other `skip` tokens.
    #[must_use]
    pub fn with_skipped(mut self) -> Self {
        self.keeps_skipped = true;
        self
    }
}

impl<'t, 'i> Iterator for Tokens<'t, 'i> {
    type Item = Result<SpannedToken<'t, 'i>, ParseError<'i>>;

    fn next(&mut self) -> Option<Self::Item> {
        let token = match self.keeps_skipped {
            true => self.lexer.next_lexeme(),
            false => self.lexer.next_token(),
        };
        match token.terminal {
            Some(TerminalId::END) => None,
            Some(terminal) => Some(Ok(SpannedToken {
                name: self.view.terminal_name(terminal),
                text: &self.input[token.start..token.end],
                span: token.start..token.end,
                is_skipped: self.view.is_skip(terminal),
            })),
            None => Some(Err(ParseError::InvalidToken {
                location: token.start,
            })),
        }
    }
}

impl FusedIterator for Tokens<'_, '_> {}

impl fmt::Debug for Tokens<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tokens").finish_non_exhaustive()
    }
}
