//! The values that go with a hot spot's text, and what is counted in that text.

use std::sync::Arc;

use crate::Hotspot;
use crate::equations::Equations;

/// What is counted in a text. [`Settings::tally`](crate::Settings::tally) says how.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tally {
    /// The places for values.
    Placeholders,
    /// The items of lists that must be equally long.
    Widths,
}

/// What a piece of text does to a count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Add(i64),
    /// What has just been counted has this number. If it has had it before, it does not count again.
    Number(i64),
    /// Remembers the count.
    Save,
    /// The count must be 0 here, and goes back to the one that was remembered.
    Compare,
    /// Unseen text may add to the count.
    Unseen,
}

/// What is bound to some of a hot spot's strings.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Values {
    /// Keys that are names, or numbers from 1: those that are bound, and all that may be.
    Keys {
        sure: Vec<String>,
        possible: Vec<String>,
    },
    /// Fewer values than the string has placeholders, however many those are.
    Fewer,
    More,
    /// As many, but the placeholders' numbers are all too high or too low.
    Misnumbered,
}

/// Whether the lists that loops build in a text are as long as they must be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Widths {
    #[default]
    Agree,
    Unknown,
    Differ,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Bindings {
    /// Strings that are not among these are known to agree with their values, if it `is_whole`.
    pub claims: Vec<(Values, Arc<Equations>)>,
    pub is_whole: bool,
    /// The values turn on conditions, or come from code that was not followed.
    pub is_steered: bool,
    pub widths: Widths,
}

impl Bindings {
    pub(crate) fn add(&mut self, other: Self) {
        for claim in other.claims {
            if !self.claims.contains(&claim) {
                self.claims.push(claim);
            }
        }
        self.is_whole &= other.is_whole;
        self.is_steered |= other.is_steered || self.claims.len() > 1;
        self.widths = self.widths.max(other.widths);
    }
}

impl Hotspot {
    /// Some of its strings, each set with what is bound to it.
    pub fn bound(&self) -> impl Iterator<Item = (&Values, Self)> {
        self.bindings.claims.iter().map(|(values, equations)| {
            let part = Self {
                contexts: vec![equations.clone()],
                bindings: Bindings::default(),
                ..self.clone()
            };
            (values, part)
        })
    }

    /// Whether every string that is run agrees with its values, if those of [`bound`](Self::bound) do.
    pub fn has_all_values(&self) -> bool {
        self.bindings.is_whole
    }

    /// The literals that its strings are made of.
    pub fn texts(&self) -> impl Iterator<Item = (&str, Option<absparse_runtime::Position>)> {
        self.contexts.iter().flat_map(|it| it.texts())
    }

    /// Whether some choice is hidden from its findings, which its function's callers may settle.
    pub fn is_widened(&self) -> bool {
        self.contexts.iter().any(|it| it.is_widened())
    }
}
