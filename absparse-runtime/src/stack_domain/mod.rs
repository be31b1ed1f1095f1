//! The abstract domain of sets of parser stacks. docs/domains.md explains its use.
//!
//! A value has two parts. Its configurations (`words`) hold those of every string that it stands
//! for, and decide the order and `valid`. Its history is an expression for the strings that it was
//! really built from, and is where witnesses come from, so widening never makes one up.

mod print;
mod words;

use std::cell::RefCell;
use std::fmt;
use std::sync::Arc;

use self::words::Letters;
use crate::automata::Automaton;
use crate::checker::Checker;
use crate::engine::resume::{Configurations, Lost, Session};
use crate::flow::{Expr, Flow};
use crate::operand::Operand;
use crate::report::{Reason, ReasonKind, Report};
use crate::support::Budget;

/// A set of strings, known by the stacks that the parser has after them and the states of the lexer.
/// It means something only to the [`StackDomain`] that made it; to another it is
/// [anything](StackDomain::anything). Cloning is cheap.
///
/// Values are equal if they have the same stacks.
#[derive(Clone, Debug)]
pub struct Stacks {
    /// `None` if nothing is known.
    words: Option<Arc<Automaton>>,
    history: Expr,
    /// How many widenings in a row have made it.
    widenings: usize,
}

impl PartialEq for Stacks {
    fn eq(&self, other: &Self) -> bool {
        self.words == other.words
    }
}

impl Eq for Stacks {}

impl Stacks {
    /// Whether this is the greatest value, about which nothing is known.
    pub fn is_anything(&self) -> bool {
        self.words.is_none()
    }

    /// Whether this is the least value, which has no string.
    pub fn is_nothing(&self) -> bool {
        self.words.as_ref().is_some_and(|words| words.is_empty())
    }
}

/// The operations on [`Stacks`] for one start symbol, to plug into an abstract interpreter.
///
/// It remembers all that it has been fed, so make one for each analysis. Each operation has the
/// checker's [budget](Checker::budget); past that its result is [anything](Self::anything).
///
/// ```
/// # extern crate absparse_runtime as absparse;
/// # use absparse_macros::grammar;
/// grammar! {
///     grammar Nest;
///     pub S = "a" | "[" S "]";
/// }
///
/// # fn main() {
/// let domain = Nest::s().stacks();
/// // x = "["; while … { x += "[" } x += "a]"
/// let mut x = domain.feed(&domain.start(), "[");
/// loop {
///     let next = domain.feed(&x, "[");
///     if domain.is_below(&next, &x) {
///         break;
///     }
///     x = domain.widen(&x, &next);
/// }
/// x = domain.feed(&x, "a]");
/// assert_eq!(domain.display(&x).to_string(), r#"S | "["+ S"#);
/// assert_eq!(domain.verdict(&x).findings[0].witness, "[[a]");
/// # }
/// ```
pub struct StackDomain<'t> {
    checker: Checker<'t>,
    state: RefCell<State>,
}

struct State {
    session: Session,
    letters: Letters,
    /// The histories of all values.
    flow: Flow,
}

impl fmt::Debug for StackDomain<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("StackDomain").field(&self.checker).finish()
    }
}

impl<'t, T> Checker<'t, T> {
    /// The abstract domain of parser stacks for this start symbol.
    pub fn stacks(&self) -> StackDomain<'t> {
        StackDomain {
            checker: self.without_value(),
            state: RefCell::new(State {
                session: Session::new(),
                letters: Letters::default(),
                flow: Flow::new(),
            }),
        }
    }
}

impl State {
    fn words<'v>(&self, value: &'v Stacks) -> Result<&'v Automaton, Lost> {
        let words = value.words.as_deref();
        words.filter(|_| self.flow.owns(value.history)).ok_or(Lost)
    }

    fn feed(
        &mut self,
        checker: &Checker<'_>,
        value: &Stacks,
        (piece, is_last): (Expr, bool),
    ) -> Result<Configurations, Lost> {
        let before = self.letters.configurations(self.words(value)?);
        let (semantics, budget) = (
            checker.semantics(false),
            &mut Budget::new(checker.step_budget()),
        );
        (self.session).feed(&semantics, &before, (&self.flow, piece), is_last, budget)
    }

    fn is_below(&mut self, a: &Stacks, b: &Stacks) -> bool {
        match (self.words(a), self.words(b)) {
            (Ok(a), Ok(b)) => self.letters.is_below(a, b, &mut self.session.readings),
            (a, b) => b.is_err() || a.is_ok_and(Automaton::is_empty),
        }
    }
}

fn value(words: Result<Automaton, Lost>, history: Expr) -> Stacks {
    Stacks {
        words: words.ok().map(Arc::new),
        history,
        widenings: 0,
    }
}

impl StackDomain<'_> {
    /// The empty string: the parser before it has read anything.
    pub fn start(&self) -> Stacks {
        let state = &mut *self.state.borrow_mut();
        let start = Configurations::start(&self.checker.semantics(false));
        value(state.letters.words(&start), state.flow.at(None).text(""))
    }

    /// No string: the least value, for a place that the program does not reach.
    pub fn nothing(&self) -> Stacks {
        value(
            Ok(Automaton::nothing()),
            self.state.borrow_mut().flow.nothing(),
        )
    }

    /// Any string: the greatest value. Its verdict is unknown.
    pub fn anything(&self) -> Stacks {
        let flow = &mut self.state.borrow_mut().flow;
        value(
            Err(Lost),
            flow.at(None).opaque("a value that could be any string"),
        )
    }

    /// A string of `before` followed by one of `operand`. A token may span the two.
    pub fn feed(&self, before: &Stacks, operand: impl Into<Operand>) -> Stacks {
        let operand = operand.into();
        let state = &mut *self.state.borrow_mut();
        let piece = operand.write(&mut state.flow, None);
        let after = state.feed(&self.checker, before, (piece, false));
        let words = after.and_then(|after| state.letters.words(&after));
        value(words, state.flow.concat([before.history, piece]))
    }

    /// The order: whether every stack of `a` is one of `b`, so that whatever text is right after
    /// all strings of `b` is right after all of `a`.
    pub fn is_below(&self, a: &Stacks, b: &Stacks) -> bool {
        self.state.borrow_mut().is_below(a, b)
    }

    /// The stacks of both.
    pub fn join(&self, a: &Stacks, b: &Stacks) -> Stacks {
        let state = &mut *self.state.borrow_mut();
        let words = (state.words(a)).and_then(|a| words::union(a, state.words(b)?));
        value(words, state.flow.choice([a.history, b.history]))
    }

    /// A value above both, such that widening its own result again and again comes to rest.
    ///
    /// The first few widenings are joins. Later ones turn what keeps being pushed into a loop.
    pub fn widen(&self, old: &Stacks, new: &Stacks) -> Stacks {
        let state = &mut *self.state.borrow_mut();
        let history = state.flow.choice([old.history, new.history]);
        let words = match (state.is_below(new, old), state.words(old), state.words(new)) {
            (true, known, _) => known.cloned(),
            (false, Ok(known), Ok(new)) => {
                (state.letters).widened((known, new), old.widenings, &mut state.session.readings)
            }
            _ => Err(Lost),
        };
        Stacks {
            widenings: old.widenings + 1,
            ..value(words, history)
        }
    }

    /// Whether every string of `value` is a whole document.
    ///
    /// A witness is a string that the value was built from. If the stacks allow an error that none
    /// of those strings has, the verdict is unknown.
    pub fn verdict(&self, value: &Stacks) -> Report {
        let state = &mut *self.state.borrow_mut();
        let end = state.flow.text("");
        let after = state.feed(&self.checker, value, (end, true));
        if after.is_ok_and(|after| after.failures.is_empty()) {
            return Report::new(Vec::new(), None);
        }
        let report = self.checker.check(&state.flow, value.history);
        if !report.is_valid() {
            return report;
        }
        let message = "the stacks were approximated and allow an error, but no string that was fed \
                       has one; see whether a loop opens something on each turn";
        let reason = Reason::new(
            ReasonKind::Approximation,
            message,
            state.flow.position(value.history),
        );
        Report::new(Vec::new(), Some(reason))
    }

    /// The stacks as a regular expression over the grammar's symbols, bottom first, with one
    /// alternative for each state on top: `S | "["+ S`.
    ///
    /// Reductions that no next token could change are shown as made. `ε` is the empty stack, `…`
    /// a token that is not finished, and `error` stands for strings that have already gone wrong.
    pub fn display(&self, value: &Stacks) -> impl fmt::Display + use<> {
        let state = &*self.state.borrow();
        let view = self.checker.grammar().tables().view();
        let print = |words| {
            print::stacks(
                &view,
                state.letters.configurations(words),
                &state.session.readings,
            )
        };
        (state.words(value).ok().map(print)).unwrap_or_else(|| "anything".to_owned())
    }
}
