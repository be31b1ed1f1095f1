//! What keeps an exploding grammar from taking all time and memory. docs/tables.md lists these.
//!
//! Work is counted in steps, not seconds, so that a grammar fares the same on every machine.

use super::{Error, Subject};

pub(super) const MAX_STATES: usize = 1_000_000;
/// Items visited in building the LR(0) automaton, and again in finding its lookaheads.
pub(super) const MAX_ITEM_STEPS: usize = 30_000_000;
pub(super) const MAX_SET_BYTES: usize = 256 << 20;
/// Actions that compete for a state and token, whether or not precedence decides.
pub(super) const MAX_CONTESTED_ACTIONS: usize = 5_000_000;
/// Steps in finding which states to split.
pub(super) const MAX_SPLIT_STEPS: usize = 50_000_000;
/// Steps in looking past the first token, for one conflict and for all.
pub(super) const MAX_PEEK_STEPS_EACH: usize = 10_000_000;
pub(super) const MAX_PEEK_STEPS: usize = 60_000_000;
/// The largest k of LR(k).
pub(super) const MAX_LOOKAHEAD: u8 = 16;

pub(super) fn exceeded(limit: usize, unit: &str) -> Error {
    Error {
        subject: Subject::Grammar,
        message: format!("the grammar's automaton passes the limit of {limit} {unit}"),
    }
}

/// An allowance of work.
pub(super) struct Budget {
    limit: usize,
    spent: usize,
    unit: &'static str,
}

impl Budget {
    pub fn new(limit: usize, unit: &'static str) -> Self {
        let spent = 0;
        Self { limit, spent, unit }
    }

    #[inline(always)]
    pub fn spend(&mut self, steps: usize) -> Result<(), Error> {
        self.spent += steps;
        if self.spent > self.limit {
            return Err(exceeded(self.limit, self.unit));
        }
        Ok(())
    }

    pub fn spent(&self) -> usize {
        self.spent
    }
}
