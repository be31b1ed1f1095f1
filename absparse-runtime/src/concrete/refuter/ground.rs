//! The states that each symbol leads to, outside wildcards, looked up only as they are asked for.
//!
//! The atlas says more, and takes far longer to make than most hot spots take to check.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::wildcards::Wildcards;
use crate::items::successor;
use crate::tables::{Action, NonterminalId, StateId, Symbol, TerminalId, View};

/// A qualifier, such as `.`, makes names of this percentage of the reserved words, and of at least
/// so many.
const PERCENT: usize = 75;
const WORDS: usize = 32;

/// What the first of some tokens can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Opening {
    Any,
    /// If it is a reserved word, the token before it does not make it a name, as in `t.order`.
    Unqualified,
}

pub(crate) struct Ground {
    pub wildcards: Wildcards,
    /// The states that have each row of gotos.
    rows: FxHashMap<u32, Vec<StateId>>,
    /// For each nonterminal, the rows that have a goto on it, and its target.
    gotos: Vec<Vec<(u32, StateId)>>,
    /// The states inside a wildcard, or at its door.
    wild: Vec<bool>,
    after_phrase: Vec<OnceLock<Vec<StateId>>>,
    /// For each [`Opening`].
    after_token: Vec<[OnceLock<Vec<StateId>>; 2]>,
}

impl Ground {
    pub fn new(view: &View<'_>) -> Self {
        let mut ground = Self {
            wildcards: Wildcards::new(view),
            rows: FxHashMap::default(),
            gotos: vec![Vec::new(); view.nonterminal_count()],
            wild: vec![false; view.state_count()],
            after_phrase: vec![OnceLock::new(); view.nonterminal_count()],
            after_token: vec![Default::default(); view.terminal_count()],
        };
        for (row, nonterminal, target) in view.goto_cells() {
            ground.gotos[nonterminal.index()].push((row, target));
        }
        if ground.wildcards.exist() {
            for state in view.states() {
                ground
                    .rows
                    .entry(view.goto_row(state))
                    .or_default()
                    .push(state);
            }
            ground.find_wild(view);
        }
        ground
    }

    fn sources(&self, row: u32) -> &[StateId] {
        self.rows.get(&row).map_or(&[], Vec::as_slice)
    }

    fn find_wild(&mut self, view: &View<'_>) {
        for rule in view.rules() {
            let touches = |dot| self.wildcards.touch(view, (rule, dot));
            if !(1..=view.rule_len(rule)).any(touches) {
                continue;
            }
            let rows = self.gotos[view.rule_lhs(rule).index()].iter();
            let mut states: Vec<_> = rows
                .flat_map(|&(row, _)| self.sources(row))
                .copied()
                .collect();
            for (dot, symbol) in (1..).zip(view.rule_rhs(rule)) {
                states = distinct(states.iter().filter_map(|&s| successor(view, s, symbol)));
                if touches(dot) {
                    states
                        .iter()
                        .for_each(|state| self.wild[state.index()] = true);
                }
            }
        }
    }

    fn is_tame(&self, state: StateId) -> bool {
        !self.wild[state.index()]
    }

    pub(super) fn after_phrase(&self, nonterminal: NonterminalId) -> &[StateId] {
        self.after_phrase[nonterminal.index()].get_or_init(|| {
            let is_tame = |&&(row, target): &&(u32, StateId)| {
                let mut sources = self.sources(row).iter();
                !self.wildcards.exist()
                    || (self.is_tame(target) && sources.any(|&s| self.is_tame(s)))
            };
            let gotos = self.gotos[nonterminal.index()].iter();
            distinct(gotos.filter(is_tame).map(|&(_, target)| target))
        })
    }

    pub(super) fn after_token(
        &self,
        view: &View<'_>,
        terminal: TerminalId,
        opening: Opening,
    ) -> &[StateId] {
        let is_plain = opening == Opening::Any || !is_reserved(view, terminal);
        let states = self.after_token[terminal.index()][usize::from(is_plain)].get_or_init(|| {
            let mut reserved = Vec::new();
            if !is_plain && view.terminals().any(|word| view.fallback(word).is_some()) {
                reserved.extend(view.terminals().filter(|&word| is_reserved(view, word)));
            }
            let is_qualifier = |state| {
                let shifts = |&&word: &&_| {
                    matches!(view.action(state, word), Action::Shift(_) | Action::Peek(_))
                };
                matches!(view.accessing_symbol(state), Some(Symbol::Terminal(_)))
                    && reserved.iter().filter(shifts).count()
                        >= WORDS.max(reserved.len() * PERCENT / 100)
            };
            distinct(view.states().filter_map(|source| {
                let target = successor(view, source, Symbol::Terminal(terminal))?;
                (self.is_tame(source) && !is_qualifier(source)).then_some(target)
            }))
        });
        match states.is_empty() && !is_plain {
            true => self.after_token(view, terminal, Opening::Any),
            false => states,
        }
    }
}

fn distinct(states: impl Iterator<Item = StateId>) -> Vec<StateId> {
    let mut states: Vec<_> = states.collect();
    states.sort_unstable();
    states.dedup();
    states
}

/// Whether `terminal` is a keyword that does not fall back to a name.
fn is_reserved(view: &View<'_>, terminal: TerminalId) -> bool {
    let literal = view.terminal_name(terminal).strip_prefix('"');
    view.fallback(terminal).is_none()
        && literal.is_some_and(|text| text.starts_with(char::is_alphabetic))
}
