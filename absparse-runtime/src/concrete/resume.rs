//! Going on after an error by the grammar's `!` alternatives, as yacc does by its `error` token.
//!
//! Only the tables that are used here have such a token, as their last terminal. So `!` adds no
//! string to the language that is parsed and proved.

use rustc_hash::FxHashSet;

use super::building::{Building, Extent};
use super::error::syntax_error;
use super::lexer::{Lexeme, Lexer};
use super::parser::Values;
use super::probe::{self, Offer, Probe, decide};
use super::{ParseError, diagnosis};
use crate::tables::{Action, StateId, TerminalId, View};

/// How many of the innermost places that admit a `!` are tried for a token.
const PLACES: usize = 64;
/// How many states may be looked at in all, and how many more for each token. Errors deep inside
/// nested phrases would otherwise take quadratic time.
const FUEL: (usize, usize) = (1 << 20, 256);

/// A value, as far as one could be built, and the errors on the way to it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub struct Recovered<'i, T> {
    /// `None` if no `!` alternative could take the place of some error.
    pub value: Option<T>,
    /// In the order in which they were met. It is empty just if the input is correct.
    pub errors: Vec<ParseError<'i>>,
}

impl<'i, T> Recovered<'i, T> {
    /// The value of a correct input, or else the first error.
    ///
    /// # Errors
    ///
    /// The first of `errors`.
    pub fn into_result(self) -> Result<T, ParseError<'i>> {
        match (self.errors.into_iter().next(), self.value) {
            (None, Some(value)) => Ok(value),
            (error, _) => Err(error.unwrap_or(ParseError::InvalidToken { location: 0 })),
        }
    }
}

/// Adds to `errors`, and says whether the parse came to its end.
pub(super) fn parse<'i>(
    view: View<'_>,
    start: usize,
    input: &'i str,
    values: Building<'_, 'i>,
    errors: &mut Vec<ParseError<'i>>,
) -> bool {
    let tokens = Lexer::new(view, input).tokens();
    let mut parser = Parser {
        view,
        input,
        error: TerminalId::new(view.terminal_count() - 1),
        fuel: FUEL.0 + FUEL.1 * tokens.len(),
        tokens,
        at: 0,
        states: Vec::from_iter(view.starts().nth(start).map(|start| start.state)),
        values,
        lost_from: None,
    };
    let mut failed_at = None;
    loop {
        let step = match parser.lost_from.take() {
            Some(from) => parser.resume(from),
            None => parser.advance(),
        };
        match step {
            Step::Shifted => {}
            Step::Accepted => return true,
            Step::Stuck => return false,
            Step::Failed(error) => {
                errors.push(error);
                // A second error at one token drops it, so that the parse moves on.
                if failed_at.replace(parser.at) == Some(parser.at) && !parser.drop_token() {
                    return false;
                }
            }
        }
    }
}

enum Step<'i> {
    Shifted,
    Accepted,
    Failed(ParseError<'i>),
    Stuck,
}

struct Parser<'t, 'b, 'i> {
    view: View<'t>,
    input: &'i str,
    /// The terminal that `!` derives.
    error: TerminalId,
    tokens: Vec<Lexeme>,
    /// The index of the next token.
    at: usize,
    states: Vec<StateId>,
    values: Building<'b, 'i>,
    /// After an error, where the text starts that a `!` must stand for.
    lost_from: Option<usize>,
    fuel: usize,
}

impl<'i> Parser<'_, '_, 'i> {
    fn rest(&self) -> impl Iterator<Item = Option<TerminalId>> + Clone {
        self.tokens[self.at..].iter().map(|token| token.terminal)
    }

    /// Passes over the next token, unless it is the end.
    fn drop_token(&mut self) -> bool {
        let is_end = self.at + 1 == self.tokens.len();
        self.at += usize::from(!is_end);
        !is_end
    }

    fn advance(&mut self) -> Step<'i> {
        let token = self.tokens[self.at];
        // Reductions on a wrong token lose what was expected, so look before making them.
        let Offer::Refused(ahead) = Probe::new(&self.states).offer(&self.view, self.rest()) else {
            let step = self.read(None, token);
            self.at += usize::from(matches!(step, Step::Shifted));
            return step;
        };
        let waiting = Vec::from_iter(self.rest().take(ahead));
        let mut expected = probe::expected(&self.view, &self.states, &waiting);
        expected.retain(|&terminal| terminal != self.error);
        self.lost_from = Some(token.start);
        self.at += ahead;
        let expected = diagnosis::names(&self.view, &expected);
        Step::Failed(syntax_error(self.input, &self.tokens, self.at, expected))
    }

    /// Drops the fewest tokens, and then the fewest symbols, for which a `!` can stand.
    fn resume(&mut self, mut from: usize) -> Step<'i> {
        let mut refused = FxHashSet::default();
        let height = loop {
            if refused.insert(self.tokens[self.at].terminal) || self.view.lookahead() > 1 {
                let Some(fuel) = self.fuel.checked_sub(self.states.len()) else {
                    return Step::Stuck;
                };
                self.fuel = fuel;
                if let Some(height) = self.place_for_error() {
                    break height;
                }
            }
            if !self.drop_token() {
                return Step::Stuck;
            }
        };
        for state in self.states.drain(height..).rev() {
            let symbol = self.view.accessing_symbol(state);
            symbol.into_iter().for_each(|s| self.values.discard(s));
        }
        if let Some(&Extent { left, .. }) = self.values.extents.get(height) {
            from = left;
        }
        self.values.extents.truncate(height);
        let end = self.tokens[..self.at].last().map_or(0, |token| token.end);
        let error = Lexeme {
            start: from,
            end: end.max(from),
            ..self.tokens[self.at]
        };
        self.read(Some(self.error), error)
    }

    /// The greatest height of the stack at which a `!` and then the next token can come.
    fn place_for_error(&self) -> Option<usize> {
        let admits = |&height: &usize| {
            self.view.action(self.states[height - 1], self.error) != Action::Error
        };
        let mut heights = (1..=self.states.len()).rev().filter(admits).take(PLACES);
        heights.find(|&height| {
            let mut probe = Probe::new(&self.states[..height]);
            let tokens = [Some(self.error)].into_iter().chain(self.rest());
            probe.offer(&self.view, tokens) == Offer::Taken
                && !matches!(probe.offer(&self.view, self.rest()), Offer::Refused(_))
        })
    }

    /// Reads the next token, or `made_up` before it. `token` gives its place.
    fn read(&mut self, made_up: Option<TerminalId>, token: Lexeme) -> Step<'i> {
        loop {
            let tokens = made_up.map(Some).into_iter().chain(self.rest());
            match decide(&self.view, self.states[self.states.len() - 1], tokens).0 {
                Action::Shift(state) => {
                    self.values
                        .shift(self.states.len(), self.error, token.into());
                    self.states.push(state);
                    return Step::Shifted;
                }
                Action::Reduce(rule) => {
                    let height = self.states.len() - self.view.rule_len(rule);
                    self.states.truncate(height);
                    self.values.reduce(rule, height, token.start);
                    if let Some((error, from)) = self.values.rejection.take() {
                        self.values.extents.truncate(height);
                        self.lost_from = Some(from);
                        return Step::Failed(ParseError::User { error });
                    }
                    match self
                        .view
                        .goto(self.states[height - 1], self.view.rule_lhs(rule))
                    {
                        Some(state) => self.states.push(state),
                        None => return Step::Stuck,
                    }
                }
                Action::Accept => return Step::Accepted,
                Action::Peek(_) | Action::Error => return Step::Stuck,
            }
        }
    }
}
