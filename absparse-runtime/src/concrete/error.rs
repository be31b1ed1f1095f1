//! The errors of the typed parser, in LALRPOP's form.

use std::fmt;
use std::ops::Range;

use super::diagnosis::names;
use super::lexer::Lexeme;
use super::{Cause, Recovery, Replay};
use crate::FindingKind;
use crate::semantics::{Objection, Semantics};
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

/// Text that has the right form, but that a guard, an action or an `unsupported` rule turned down.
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
    /// A fallible action, `=>?`. The message is that of its error.
    Action,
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
        let objection = match problem.cause.clone() {
            Cause::Syntax { .. } => {
                let expected = names(&semantics.view, &replay.expected(&semantics.view, problem));
                return syntax_error(input, &replay.tokens, problem.token, expected);
            }
            Cause::Guard { kind, message, .. } => Objection::Rejected {
                kind,
                message,
                child: None,
            },
            Cause::Unsupported(message) => Objection::Unsupported(message),
        };
        let error = Rejection::new(objection, |_| problem.span.clone());
        ParseError::User { error }
    }
}

impl Rejection {
    /// `span` gives the text of one of the rule's children, or else of them all.
    pub(super) fn new(objection: Objection, span: impl Fn(Option<usize>) -> Range<usize>) -> Self {
        let (kind, message, child) = match objection {
            Objection::Rejected {
                kind: FindingKind::Semantic,
                message,
                child,
            } => (RejectionKind::Semantic, message, child),
            Objection::Rejected { message, child, .. } => (RejectionKind::Syntax, message, child),
            Objection::Unsupported(message) => (RejectionKind::Unsupported, message, None),
            Objection::Undecided => (
                RejectionKind::Unsupported,
                "a guard is undecided".to_owned(),
                None,
            ),
        };
        let span = span(child);
        Self {
            kind,
            message: crate::report::split_rule(&message).1.to_owned(),
            span,
        }
    }
}

/// The error for the token at `at`, which cannot come there.
pub(super) fn syntax_error<'i>(
    input: &'i str,
    tokens: &[Lexeme],
    at: usize,
    expected: Vec<String>,
) -> ParseError<'i> {
    let Lexeme {
        terminal,
        start,
        end,
        ..
    } = tokens[at];
    match terminal {
        None => ParseError::InvalidToken { location: start },
        Some(TerminalId::END) => ParseError::UnrecognizedEof {
            location: tokens[..at].last().map_or(0, |token| token.end),
            expected,
        },
        Some(_) => {
            let text = &input[start..end];
            let token = (start, Token { text }, end);
            ParseError::UnrecognizedToken { token, expected }
        }
    }
}
