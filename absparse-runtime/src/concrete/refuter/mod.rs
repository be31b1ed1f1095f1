//! Proofs that some tokens are wrong in every context.
//!
//! Recovery asks about what follows a doubtful repair, and the engine about what follows opaque text.

mod ground;
mod wildcards;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

pub(crate) use self::ground::{Ground, Opening};
pub(crate) use self::wildcards::Nearness;
use super::decide;
use crate::interned::{ValueId, Values};
use crate::semantics::{Objection, Semantics};
use crate::tables::{Action, RuleId, StateId, TerminalId};

/// Tokens, each with its text if a guard needs that.
pub(crate) type Input = Vec<(TerminalId, ValueId)>;

/// The steps of a first try at some tokens, and more for each.
const FIRST_TRY: (u64, u64) = (2000, 16);
/// The lengths of the stretches before a suspect token that are tried alone.
const WINDOWS: [usize; 4] = [2, 4, 12, 48];

/// Says where runs of tokens go wrong in every context, and remembers its short answers.
///
/// Only whether a change exists matters here, not what it takes. So a reduction that pops into the
/// unknown stack need not visit the states there: the parser goes on in each state that the
/// rule's nonterminal leads to. That needs no atlas.
pub(crate) struct Refuter<'t> {
    /// Without `check` guards.
    semantics: Semantics<'t>,
    ground: &'t Ground,
    values: Values,
    known: FxHashMap<(Input, Opening), Option<usize>>,
    /// The steps taken so far.
    pub spent: u64,
}

impl<'t> Refuter<'t> {
    pub fn new(semantics: &Semantics<'t>) -> Self {
        Self {
            // What only a restriction refuses is right in some context.
            semantics: Semantics {
                view: semantics.view.restricted(None),
                ..semantics.syntax_only()
            },
            ground: semantics.derived.get(|| Ground::new(&semantics.view)),
            values: Values::new(),
            known: FxHashMap::default(),
            spent: 0,
        }
    }

    /// Whether a document that the grammar covers can have this token.
    pub fn is_usable(&self, terminal: TerminalId) -> bool {
        self.ground
            .wildcards
            .is_usable(&self.semantics.view, terminal)
    }

    /// How near a parser with this stack is to a place that takes any tokens.
    pub fn nearness(&self, stack: &[StateId]) -> Nearness {
        self.ground.wildcards.nearness(&self.semantics.view, stack)
    }

    /// The index of the first token that can follow those before it in no context. A token may
    /// come with its text, for guards to read. Past about `steps`, nothing is held
    /// against them.
    pub fn first_error<'i>(
        &mut self,
        tokens: impl ExactSizeIterator<Item = (Option<TerminalId>, Option<&'i str>)>,
        opening: Opening,
        steps: u64,
    ) -> Option<usize> {
        let (count, limit) = (tokens.len(), self.spent + steps);
        self.spent += count as u64;
        let (semantics, values) = (&self.semantics, &mut self.values);
        let input: Input = tokens
            .map_while(|(terminal, text)| {
                let value = match (semantics.needs_text(terminal?), text) {
                    (true, Some(text)) => values.text(text.to_owned()),
                    (true, None) => ValueId::UNKNOWN,
                    (false, _) => ValueId::EMPTY,
                };
                Some((terminal?, value))
            })
            .collect();
        let broken = (input.len() < count).then_some(input.len());
        let first_try = FIRST_TRY.0 + FIRST_TRY.1 * input.len() as u64;
        let error = self
            .walk(&input, opening, first_try)
            .unwrap_or_else(|suspect| {
                // A long stretch fails slowly, in one context after another. Its last tokens may do.
                let before = &input[..input.len().min(suspect + 1)];
                let windows = WINDOWS.iter().filter(|&&length| length < before.len());
                let mut windows = windows.map(|length| &before[before.len() - length..]);
                match windows.any(|window| self.thoroughly(window, Opening::Any, limit).is_some()) {
                    true => Some(suspect),
                    false => self.thoroughly(&input, opening, limit),
                }
            });
        error.or(broken)
    }

    fn thoroughly(
        &mut self,
        input: &[(TerminalId, ValueId)],
        opening: Opening,
        limit: u64,
    ) -> Option<usize> {
        let key = (input.to_vec(), opening);
        if let Some(&error) = self.known.get(&key) {
            return error;
        }
        let error = self
            .walk(input, opening, limit.saturating_sub(self.spent))
            .unwrap_or(None);
        self.known.insert(key, error);
        error
    }

    /// Fails with the furthest token that was refused, if `steps` are too few.
    fn walk(
        &mut self,
        input: &[(TerminalId, ValueId)],
        opening: Opening,
        steps: u64,
    ) -> Result<Option<usize>, usize> {
        let Some(&(first, text)) = input.first().filter(|token| token.0 != TerminalId::END) else {
            return Ok(None);
        };
        let (ground, view) = (self.ground, self.semantics.view);
        // Each entry is the index of a token, and the states that can be on top before it.
        let mut pending = vec![(1, ground.after_token(&view, first, opening), text)];
        let (mut popped, mut stack) = (FxHashSet::default(), Vec::new());
        let (mut furthest, limit) = (0, self.spent + steps);
        while let Some((mut at, states, value)) = pending.pop() {
            let Some((&top, others)) = states.split_first() else {
                continue;
            };
            pending.push((at, others, value));
            stack.clear();
            stack.push((top, value));
            loop {
                self.spent += 1;
                if self.spent > limit {
                    return Err(furthest);
                } else if at == input.len() {
                    return Ok(None);
                }
                furthest = furthest.max(at);
                let tokens = input[at..].iter().map(|&(terminal, _)| Some(terminal));
                let entry = match decide(&view, stack[stack.len() - 1].0, tokens) {
                    (Action::Accept | Action::Peek(_), _) => return Ok(None),
                    (Action::Shift(state), _) => {
                        at += 1;
                        Some((state, input[at - 1].1))
                    }
                    (Action::Reduce(rule), _) => {
                        let lhs = view.rule_lhs(rule);
                        let Some(value) = self.reduce(&mut stack, rule) else {
                            break;
                        };
                        if stack.is_empty() && popped.insert((at, lhs, value)) {
                            pending.push((at, ground.after_phrase(lhs), value));
                        }
                        stack
                            .last()
                            .and_then(|&(below, _)| Some((view.goto(below, lhs)?, value)))
                    }
                    (Action::Error, ahead) => {
                        furthest = furthest.max(at + ahead);
                        None
                    }
                };
                let Some(entry) = entry else { break };
                stack.push(entry);
            }
        }
        Ok(Some(furthest))
    }

    /// Pops as many of the rule's symbols as there are, and gives its value unless a guard refuses it.
    fn reduce(&mut self, stack: &mut Vec<(StateId, ValueId)>, rule: RuleId) -> Option<ValueId> {
        let Some(height) = stack.len().checked_sub(self.semantics.view.rule_len(rule)) else {
            stack.clear();
            return Some(ValueId::UNKNOWN);
        };
        let children: SmallVec<[_; 8]> = stack.drain(height..).map(|(_, value)| value).collect();
        let (value, objection) = self.values.reduce(&self.semantics, rule, &children);
        (!matches!(objection, Some(Objection::Rejected { .. }))).then_some(value)
    }
}
