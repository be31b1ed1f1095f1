//! Whether tokens can stand together in any context at all.
//!
//! The parser runs on every stack top that the first token could make. When a reduction pops
//! into the unknown, it goes on in every state that the rule's nonterminal leads to. That allows
//! slightly more than the real contexts do, so a failure is certain and a success is not.

use rustc_hash::{FxHashMap, FxHashSet};

use super::probe::decide;
use crate::tables::{Action, NonterminalId, StateId, Symbol, TerminalId, View};

/// The most steps for one question. Past it, nothing is held against the tokens.
const STEP_LIMIT: usize = 2_000_000;

/// The known top of a stack, as an index of `Substrings::stacks`.
type Stack = usize;

pub(crate) struct Substrings<'t> {
    view: View<'t>,
    /// The states that each nonterminal leads to.
    entered: FxHashMap<NonterminalId, Vec<StateId>>,
    stacks: Vec<(StateId, Option<Stack>)>,
    numbers: FxHashMap<(StateId, Option<Stack>), Stack>,
}

impl<'t> Substrings<'t> {
    pub fn new(view: View<'t>) -> Self {
        let mut entered: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for state in view.states() {
            if let Some(Symbol::Nonterminal(nonterminal)) = view.accessing_symbol(state) {
                entered.entry(nonterminal).or_default().push(state);
            }
        }
        Self {
            view,
            entered,
            stacks: Vec::new(),
            numbers: FxHashMap::default(),
        }
    }

    fn push(&mut self, state: StateId, below: Option<Stack>) -> Stack {
        *self.numbers.entry((state, below)).or_insert_with(|| {
            self.stacks.push((state, below));
            self.stacks.len() - 1
        })
    }

    /// The index of the first token that cannot follow those before it in any document.
    pub fn first_error(&mut self, tokens: &[Option<TerminalId>]) -> Option<usize> {
        let view = self.view;
        let mut tops: Vec<Stack> = Vec::new();
        let mut steps = 0;
        for at in 0..tokens.len() {
            let mut shifted = Vec::new();
            let mut seen = FxHashSet::default();
            let mut guessed = FxHashSet::default();
            if at == 0 {
                tops = view.states().map(|state| self.push(state, None)).collect();
            }
            while let Some(stack) = tops.pop() {
                steps += 1;
                if steps > STEP_LIMIT {
                    return None;
                }
                if !seen.insert(stack) {
                    continue;
                }
                match decide(&view, self.stacks[stack].0, tokens[at..].iter().copied()).0 {
                    Action::Shift(state) => {
                        shifted.push(self.push(state, (at > 0).then_some(stack)))
                    }
                    // Every state is tried on the first token, so its reductions add nothing.
                    Action::Reduce(_) if at == 0 => {}
                    Action::Reduce(rule) => {
                        let lhs = view.rule_lhs(rule);
                        let below =
                            (0..view.rule_len(rule)).try_fold(stack, |s, _| self.stacks[s].1);
                        if let Some(below) = below {
                            let state = view.goto(self.stacks[below].0, lhs);
                            tops.extend(state.map(|state| self.push(state, Some(below))));
                        } else if guessed.insert(lhs) {
                            let states = self.entered.get(&lhs).cloned().unwrap_or_default();
                            tops.extend(states.into_iter().map(|state| self.push(state, None)));
                        }
                    }
                    Action::Accept | Action::Peek(_) => return None,
                    Action::Error => {}
                }
            }
            if shifted.is_empty() {
                return Some(at);
            }
            tops = shifted;
        }
        None
    }
}
