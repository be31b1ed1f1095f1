//! Character sets, regular expressions and finite automata.
//!
//! A pattern is parsed by `regex-syntax`, compiled to a prioritised Thompson
//! automaton (`thompson`), and freed of ε-moves and assertions ([`Automaton`]).
//! [`Dfa`] determinises and minimises one or many of those over an [`Alphabet`]
//! of character classes; it serves [`Regular`], lexers and value sets alike.

mod alphabet;
mod automaton;
mod charset;
mod class_syntax;
mod dfa;
pub(crate) mod graph;
mod language;
pub(crate) mod look;
pub(crate) mod partition;
mod regular;
pub(crate) mod subsets;
pub(crate) mod thompson;

#[doc(hidden)]
pub use alphabet::{Alphabet, ClassId};
#[doc(hidden)]
pub use automaton::{Automaton, State};
pub use charset::CharSet;
#[doc(hidden)]
pub use dfa::{Dfa, Label};
pub(crate) use dfa::{DfaBuilder, STEPS_PER_STATE};
#[doc(hidden)]
pub use regular::parse_pattern;
pub use regular::{RegexError, RegexErrorKind, Regular};

/// An automaton or transducer would have grown past a size limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooLarge {
    limit: usize,
    unit: &'static str,
}

impl TooLarge {
    /// Fails if `size` is past `limit`; `unit` names what both count.
    pub(crate) fn check(size: usize, limit: usize, unit: &'static str) -> Result<(), TooLarge> {
        if size > limit {
            return Err(TooLarge { limit, unit });
        }
        Ok(())
    }

    /// The limit that was reached.
    pub fn limit(&self) -> usize {
        self.limit
    }
}

impl std::fmt::Display for TooLarge {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "the automaton needs more than {} {}",
            self.limit, self.unit
        )
    }
}

impl std::error::Error for TooLarge {}
