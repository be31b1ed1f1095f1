//! Remembers where chains of reductions lead, while a long input is parsed.
//!
//! An operand climbs through every level of an expression grammar, and the end of a statement
//! through every clause that it leaves out. As long as such a chain stays above the state that its
//! first reduction uncovered, that state, the rule and the token determine it. Tables of all the
//! triples would be huge, but an input uses few of them, over and over.

use super::ids::*;
use super::view::View;

/// Shorter inputs repeat too little to pay for the cache.
const MIN_INPUT_BYTES: usize = 4096;
const BYTES_PER_ENTRY: usize = 32;
const MAX_ENTRIES: usize = 2048;
/// The most states that a chain leaves beneath its top.
const DEPTH: usize = 2;

/// The outcome of a chain of reductions, none of which has work to do.
#[derive(Clone, Copy)]
pub(crate) struct Shortcut {
    key: (StateId, RuleId, TerminalId),
    beneath: [StateId; DEPTH],
    count: u32,
    /// The state on top afterwards.
    pub top: StateId,
    /// Its action on the token.
    pub next: Action,
}

impl Shortcut {
    /// Pushes the states that the chain leaves beneath its top.
    #[inline(always)]
    pub fn push_on(&self, stack: &mut Vec<StateId>) {
        // Too many and then a cut: unlike a loop, this has no branch to mispredict.
        let height = stack.len() + self.count as usize;
        stack.extend_from_slice(&self.beneath);
        stack.truncate(height);
    }
}

/// A direct-mapped cache of shortcuts, for one parse.
pub(crate) struct Shortcuts {
    entries: Vec<Shortcut>,
}

impl Shortcuts {
    /// A cache for a parse, if the input is long enough to gain from one.
    pub fn for_input(bytes: usize) -> Option<Self> {
        let empty = Shortcut {
            key: (StateId(u32::MAX), RuleId(0), TerminalId::END),
            beneath: [StateId(0); DEPTH],
            count: 0,
            top: StateId(0),
            next: Action::Error,
        };
        let size = (bytes / BYTES_PER_ENTRY).min(MAX_ENTRIES);
        let entries = (bytes >= MIN_INPUT_BYTES).then(|| vec![empty; size.next_power_of_two()])?;
        Some(Self { entries })
    }

    /// What follows on `terminal`, once the right-hand side of `rule` has been popped off `below`.
    /// The chain goes on through the rules that are free of work.
    #[inline(always)]
    pub fn after(
        &mut self,
        view: &View<'_>,
        (below, rule, terminal): (StateId, RuleId, TerminalId),
        is_free: impl Fn(RuleId) -> bool,
    ) -> Option<&Shortcut> {
        let mixed = u64::from(below.0) << 32 ^ u64::from(rule.0) << 16 ^ u64::from(terminal.0);
        let hash = mixed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - MAX_ENTRIES.ilog2());
        let at = hash as usize & (self.entries.len() - 1);
        let (entry, key) = (&mut self.entries[at], (below, rule, terminal));
        if entry.key != key {
            *entry = follow(view, key, &is_free)?;
        }
        Some(entry)
    }
}

#[cold]
fn follow(
    view: &View<'_>,
    key: (StateId, RuleId, TerminalId),
    is_free: &dyn Fn(RuleId) -> bool,
) -> Option<Shortcut> {
    let (below, mut rule, terminal) = key;
    let (mut stack, mut height) = ([below; DEPTH + 2], 1);
    loop {
        let top = view.goto(stack[height - 1], view.rule_lhs(rule))?;
        stack[height] = top;
        let next = view.action(top, terminal);
        if let Action::Reduce(further) = next
            && is_free(further)
            && let Some(to @ 1..) = (height + 1).checked_sub(view.rule_len(further))
            && to < stack.len()
        {
            (rule, height) = (further, to);
            continue;
        }
        return Some(Shortcut {
            key,
            beneath: std::array::from_fn(|at| stack[at + 1]),
            count: height as u32 - 1,
            top,
            next,
        });
    }
}
