//! The errors of the typed parser, in LALRPOP's form.

use std::fmt;
use std::ops::Range;

use super::diagnosis::names;
use super::{Cause, Recovery, Replay};
use crate::FindingKind;
use crate::semantics::Semantics;
use crate::tables::TerminalId;

/// Why [`Checker::parse`](crate::Checker::parse) failed. Locations are byte offsets.
///
/// It is the error type of `lalrpop-util` 0.23, so code that handles LALRPOP's errors handles these.
/// Match it through this name: `ParseError::UnrecognizedToken { token, expected }`,
/// `UnrecognizedEof { location, expected }`, `InvalidToken { location }` or `User { error }`.
pub type ParseError<'i> = lalrpop_util::ParseError<usize, Token<'i>, Rejection>;

/// A token that the parser did not expect.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Token<'i> {
    /// Its text.
    pub text: &'i str,
}

impl fmt::Display for Token<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.text)
    }
}

/// Text that has the right form, but that a guard or an `unsupported` rule turned down.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rejection {
    /// What turned it down.
    pub kind: RejectionKind,
    /// The grammar's message.
    pub message: String,
    /// The text at fault, in bytes.
    pub span: Range<usize>,
}

/// What turned a text down.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RejectionKind {
    /// A `require` guard.
    Syntax,
    /// A `check` guard.
    Semantic,
    /// An `assume` guard or an `unsupported` rule: the text may be right.
    Unsupported,
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Rejection {}

impl Replay {
    /// The first error of a text that the fast parser refused.
    pub fn first_error<'i>(semantics: &Semantics<'_>, input: &'i str) -> ParseError<'i> {
        let replay = Replay::of(semantics, input, 0, &mut Recovery::default());
        let Some(problem) = replay.problems.first() else {
            return ParseError::InvalidToken { location: 0 };
        };
        let span = problem.span.clone();
        let (kind, message) = match problem.cause.clone() {
            Cause::Syntax { .. } => {
                let expected = names(semantics, &replay.expected(&semantics.view, problem));
                return match replay.tokens[problem.token].terminal {
                    None => ParseError::InvalidToken {
                        location: span.start,
                    },
                    Some(TerminalId::END) => {
                        let last = replay.tokens[..problem.token].last();
                        ParseError::UnrecognizedEof {
                            location: last.map_or(0, |t| t.end),
                            expected,
                        }
                    }
                    Some(_) => {
                        let token = (
                            span.start,
                            Token {
                                text: &input[span.clone()],
                            },
                            span.end,
                        );
                        ParseError::UnrecognizedToken { token, expected }
                    }
                };
            }
            Cause::Guard {
                kind: FindingKind::Semantic,
                message,
                ..
            } => (RejectionKind::Semantic, message),
            Cause::Guard { message, .. } => (RejectionKind::Syntax, message),
            Cause::Unsupported(message) => (RejectionKind::Unsupported, message),
        };
        ParseError::User {
            error: Rejection {
                kind,
                message,
                span,
            },
        }
    }
}
