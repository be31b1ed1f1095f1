//! What checks work out from a grammar's tables alone, kept beside them from its first use on.

use std::fmt;
use std::sync::OnceLock;

use crate::CharSet;
use crate::automata::graph::live_states;
use crate::concrete::Brackets;
use crate::engine::lexing::{class_sets, successors};
use crate::engine::phrase::Phrases;
use crate::fragment::Ground;
use crate::tables::{LexStateId, View};

/// It follows from the tables, so a copy starts empty and all are equal.
#[derive(Default)]
pub(crate) struct Derived(OnceLock<Box<Parts>>);

#[derive(Default)]
struct Parts {
    brackets: OnceLock<Brackets>,
    classes: OnceLock<Vec<CharSet>>,
    ground: OnceLock<Ground>,
    phrases: OnceLock<Phrases>,
    skippable: OnceLock<Vec<bool>>,
}

impl Derived {
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }

    fn parts(&self) -> &Parts {
        self.0.get_or_init(Box::default)
    }

    pub fn brackets(&self, view: &View<'_>) -> &Brackets {
        self.parts().brackets.get_or_init(|| Brackets::new(view))
    }

    /// The characters of each class of the lexer.
    pub fn classes(&self, view: &View<'_>) -> &[CharSet] {
        self.parts().classes.get_or_init(|| class_sets(view))
    }

    /// For each state of the lexer, whether its token can still turn out to be skipped.
    pub fn skippable(&self, view: &View<'_>) -> &[bool] {
        self.parts().skippable.get_or_init(|| {
            let edges = successors(view);
            let token = |state| view.lex_accept(LexStateId::new(state));
            live_states(
                &edges,
                |&next| next,
                |state| token(state).is_some_and(|(t, _)| view.is_skip(t)),
            )
        })
    }

    pub fn phrases(&self, view: &View<'_>) -> &Phrases {
        self.parts().phrases.get_or_init(|| Phrases::new(view))
    }

    pub fn ground(&self, view: &View<'_>) -> &Ground {
        self.parts().ground.get_or_init(|| Ground::new(view))
    }
}

impl Clone for Derived {
    fn clone(&self) -> Self {
        Self::new()
    }
}

impl PartialEq for Derived {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Derived {}

impl fmt::Debug for Derived {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Derived").finish_non_exhaustive()
    }
}
