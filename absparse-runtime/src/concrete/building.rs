//! Building a typed value while a string is parsed.
//!
//! Generated code keeps one stack for each type, so values are neither boxed nor tagged, and need
//! no traits. This side keeps the place of each symbol in the input, which is also a token's text.

use std::fmt;

use super::parser::{self, Values};
use super::stream::Token;
use super::{ParseError, Recovered, Rejection, RejectionKind, Replay, resume};
use crate::attributes::{ActionError, Answer};
use crate::semantics::Semantics;
use crate::tables::{Demand, RuleId, Symbol, Tables, TerminalId};

/// The generated stacks of values.
#[doc(hidden)]
pub trait Builder<'i> {
    /// Pops the values of the rule's children, applies its guards, and pushes its own value.
    fn reduce(&mut self, rule: usize, children: &Children<'_, 'i>) -> Result<(), Fault>;
    /// Pops the value of a nonterminal, if it has one.
    fn discard(&mut self, nonterminal: usize);
}

/// Why a [`Builder`] has pushed no value.
#[doc(hidden)]
#[derive(Debug)]
pub struct Fault(Box<Cause>);

#[derive(Debug)]
enum Cause {
    Guard(usize, Answer),
    Action(ActionError),
}

impl From<ActionError> for Fault {
    fn from(error: ActionError) -> Self {
        Self(Box::new(Cause::Action(error)))
    }
}

/// Where the first token of a symbol starts, and where its last ends. For an empty symbol, these
/// are the token after it and the token before it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Extent {
    pub left: usize,
    pub right: usize,
}

/// The children of the rule that is being reduced, by their index in its right-hand side.
#[doc(hidden)]
#[derive(Debug)]
pub struct Children<'a, 'i> {
    input: &'i str,
    /// That of the symbol beneath them comes first.
    extents: &'a [Extent],
    /// Where the token after them starts.
    next: usize,
    /// Whether `check` guards apply.
    pub checks: bool,
}

impl<'i> Children<'_, 'i> {
    #[inline(always)]
    pub fn text(&self, index: usize) -> &'i str {
        let Extent { left, right } = self.extents[index + 1];
        &self.input[left..right]
    }

    /// `@L` before the child at `index`.
    #[inline]
    pub fn left(&self, index: usize) -> usize {
        self.extents.get(index + 1).map_or(self.next, |e| e.left)
    }

    /// `@R` before the child at `index`.
    #[inline]
    pub fn right(&self, index: usize) -> usize {
        self.extents[index].right
    }

    /// Fails unless the rule's `index`th guard holds.
    #[inline]
    pub fn require(&self, index: usize, answer: Answer) -> Result<(), Fault> {
        match answer.holds {
            Some(true) => Ok(()),
            _ => Err(Fault(Box::new(Cause::Guard(index, answer)))),
        }
    }
}

/// The parser's side of a [`Builder`].
pub(super) struct Building<'a, 'i> {
    semantics: &'a Semantics<'a>,
    input: &'i str,
    builder: &'a mut dyn Builder<'i>,
    /// For each rule, 1 if the builder has nothing to do.
    idle: &'a [u8],
    /// Beside the parser's stack, the start state included.
    pub extents: Vec<Extent>,
    /// What has turned down the last rule, and where that rule starts. Its children are gone.
    pub rejection: Option<(Rejection, usize)>,
}

impl Building<'_, '_> {
    /// Drops the value of a symbol that is popped without a reduction.
    pub fn discard(&mut self, symbol: Symbol) {
        if let Symbol::Nonterminal(nonterminal) = symbol {
            self.builder.discard(nonterminal.index());
        }
    }

    #[inline(always)]
    fn is_idle(&self, rule: RuleId) -> bool {
        self.idle[rule.index()] == 1 && !self.semantics.view.rule_has_work(rule, Demand::Syntax)
    }

    /// Without a `fault`, the tables themselves turn the rule down, if anything does.
    #[cold]
    fn reject(
        &mut self,
        rule: RuleId,
        whole: Extent,
        height: usize,
        fault: Option<Fault>,
    ) -> Option<()> {
        let span = |extent: Extent| extent.left..extent.right.max(extent.left);
        let objection = match fault.map(|fault| *fault.0) {
            Some(Cause::Action(error)) => {
                let rejection = Rejection {
                    kind: RejectionKind::Action,
                    message: error.0,
                    span: span(whole),
                };
                self.rejection = Some((rejection, whole.left));
                return None;
            }
            Some(Cause::Guard(index, answer)) => self.semantics.judge(rule, index, answer, true),
            None => self.semantics.refusal(rule).inspect(|_| {
                let children = self.semantics.view.rule_rhs(rule);
                children.rev().for_each(|child| self.discard(child));
            }),
        };
        let Some(objection) = objection else {
            return Some(());
        };
        let child = |child: Option<usize>| child.map_or(whole, |at| self.extents[height + at]);
        let rejection = Rejection::new(objection, |at| span(child(at)));
        self.rejection = Some((rejection, whole.left));
        None
    }
}

impl Values for Building<'_, '_> {
    #[inline(always)]
    fn shift(&mut self, _: usize, _: TerminalId, token: Token) {
        let (left, right) = (token.start, token.end);
        self.extents.push(Extent { left, right });
    }

    #[inline(always)]
    fn reduce(&mut self, rule: RuleId, height: usize, next: usize) -> Option<bool> {
        if self.can_pass_over(rule) {
            return Some(true);
        }
        let children = Children {
            input: self.input,
            extents: &self.extents[height - 1..],
            next,
            checks: self.semantics.checks,
        };
        let whole = Extent {
            left: children.left(0),
            right: self.extents[self.extents.len() - 1].right,
        };
        if !self.is_idle(rule) {
            if self.semantics.view.rule_has_work(rule, Demand::Syntax)
                && self.semantics.refusal(rule).is_some()
            {
                self.reject(rule, whole, height, None)?;
            } else if let Err(fault) = self.builder.reduce(rule.index(), &children) {
                self.reject(rule, whole, height, Some(fault))?;
            }
        }
        self.extents.truncate(height);
        self.extents.push(whole);
        Some(true)
    }

    #[inline(always)]
    fn can_pass_over(&self, rule: RuleId) -> bool {
        self.is_idle(rule) && self.semantics.view.rule_len(rule) == 1
    }
}

/// One parse, as generated code sees it.
#[doc(hidden)]
pub struct Run<'a, 'i> {
    semantics: &'a Semantics<'a>,
    /// The number of the start symbol.
    pub start: usize,
    input: &'i str,
    is_recovering: bool,
    errors: Vec<ParseError<'i>>,
}

impl fmt::Debug for Run<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run").finish_non_exhaustive()
    }
}

impl<'i> Run<'_, 'i> {
    /// Parses the input, and says whether `builder` is left with the start symbol's value.
    /// `recovery` has the tables in which `!` derives a terminal, if the grammar has a `!`.
    pub fn drive(
        &mut self,
        builder: &mut dyn Builder<'i>,
        idle: &[u8],
        recovery: Option<&Tables>,
    ) -> bool {
        let recovery = recovery.filter(|_| self.is_recovering).map(Tables::view);
        let view = recovery.unwrap_or(self.semantics.view);
        let (semantics, input) = (
            &Semantics {
                view,
                ..*self.semantics
            },
            self.input,
        );
        let mut building = Building {
            semantics,
            input,
            builder,
            idle,
            extents: Vec::with_capacity(64),
            rejection: None,
        };
        building.extents.push(Extent::default());
        if self.is_recovering {
            return recovery.is_some()
                && resume::parse(view, self.start, input, building, &mut self.errors);
        }
        if parser::drive(semantics, input, &mut building).is_some() {
            return true;
        }
        self.errors.push(match building.rejection {
            Some((error, _)) if error.kind == RejectionKind::Action => ParseError::User { error },
            _ => Replay::first_error(semantics, input),
        });
        false
    }
}

/// Has `code` build the value of `input`. If that fails and `recovers` is set, it tries again with
/// the grammar's `!` alternatives.
pub(crate) fn build<'i, T>(
    (semantics, start): (&Semantics<'_>, usize),
    input: &'i str,
    recovers: bool,
    code: impl Fn(&mut Run<'_, 'i>) -> Option<T>,
) -> Recovered<'i, T> {
    let mut run = Run {
        semantics,
        start,
        input,
        is_recovering: false,
        errors: Vec::new(),
    };
    let mut value = code(&mut run);
    let mut errors = std::mem::take(&mut run.errors);
    if value.is_none() && recovers {
        run.is_recovering = true;
        value = code(&mut run);
        if !run.errors.is_empty() {
            errors = run.errors;
        }
    }
    Recovered { value, errors }
}
