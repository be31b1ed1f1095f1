//! What can lie beneath each state of the LR automaton, looked up only as far as it is asked for.
//!
//! The atlas says more, and takes far longer to make than most hot spots take to check.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::atlas::Cost;
use super::changes::Terrain;
use super::wildcards::Wildcards;
use crate::semantics::Semantics;
use crate::tables::{Action, RuleId, StateId, Symbol, TerminalId, View};

/// The edges on one symbol, sorted by target.
#[derive(Clone, Default)]
struct Edges {
    targets: Vec<StateId>,
    sources: Vec<StateId>,
}

pub(crate) struct Ground {
    pub(super) wildcards: Wildcards,
    /// The states that have each row of gotos.
    rows: FxHashMap<u32, Vec<StateId>>,
    /// For each nonterminal, the rows that have a goto on it, and its target.
    gotos: Vec<Vec<(u32, StateId)>>,
    /// By terminal, and then by nonterminal.
    edges: Vec<OnceLock<Edges>>,
    /// The states inside a wildcard, or at its door.
    wild: Vec<bool>,
}

impl Ground {
    pub fn new(view: &View<'_>) -> Self {
        let mut ground = Self {
            wildcards: Wildcards::new(view),
            rows: FxHashMap::default(),
            gotos: vec![Vec::new(); view.nonterminal_count()],
            edges: vec![OnceLock::new(); view.terminal_count() + view.nonterminal_count()],
            wild: Vec::new(),
        };
        for state in view.states() {
            let row = view.goto_row(state);
            ground.rows.entry(row).or_default().push(state);
        }
        for (row, nonterminal, target) in view.goto_cells() {
            ground.gotos[nonterminal.index()].push((row, target));
        }
        ground.wild = ground.find_wild(view);
        ground
    }

    fn find_wild(&self, view: &View<'_>) -> Vec<bool> {
        let mut wild = vec![false; view.state_count()];
        for rule in view.rules() {
            let touches = |dot| self.wildcards.touch(view, (rule, dot));
            if !self.wildcards.exist() || !(1..=view.rule_len(rule)).any(touches) {
                continue;
            }
            let lhs = Symbol::Nonterminal(view.rule_lhs(rule));
            let mut states = self.edges(view, lhs).sources.clone();
            for (dot, symbol) in (1..).zip(view.rule_rhs(rule)) {
                states = (states.iter().filter_map(|&s| successor(view, s, symbol))).collect();
                states.sort_unstable();
                states.dedup();
                if touches(dot) {
                    states.iter().for_each(|state| wild[state.index()] = true);
                }
            }
        }
        wild
    }

    fn edges(&self, view: &View<'_>, symbol: Symbol) -> &Edges {
        let index = match symbol {
            Symbol::Terminal(terminal) => terminal.index(),
            Symbol::Nonterminal(nonterminal) => view.terminal_count() + nonterminal.index(),
        };
        self.edges[index].get_or_init(|| {
            let mut edges: Vec<_> = match symbol {
                Symbol::Terminal(_) => (view.states())
                    .filter_map(|source| Some((successor(view, source, symbol)?, source)))
                    .collect(),
                Symbol::Nonterminal(nonterminal) => (self.gotos[nonterminal.index()].iter())
                    .flat_map(|(row, target)| {
                        let sources = self.rows.get(row).into_iter().flatten();
                        sources.map(move |&source| (*target, source))
                    })
                    .collect(),
            };
            edges.sort_unstable();
            let (targets, sources) = edges.into_iter().unzip();
            Edges { targets, sources }
        })
    }

    /// The states that `terminal` is shifted into, outside wildcards.
    pub(super) fn entered_by(&self, view: &View<'_>, terminal: TerminalId) -> Vec<StateId> {
        let Edges { targets, sources } = self.edges(view, Symbol::Terminal(terminal));
        let tame = (targets.iter().zip(sources)).filter(|(_, source)| !self.wild[source.index()]);
        let mut states: Vec<_> = tame.map(|(&target, _)| target).collect();
        states.dedup();
        states
    }
}

/// The state that `symbol` leads to from `state`, for some further tokens.
pub(super) fn successor(view: &View<'_>, state: StateId, symbol: Symbol) -> Option<StateId> {
    fn shift(view: &View<'_>, action: Action) -> Option<StateId> {
        match action {
            Action::Shift(state) => Some(state),
            Action::Peek(node) => view
                .terminals()
                .find_map(|t| shift(view, view.peek(node, t))),
            _ => None,
        }
    }
    match symbol {
        Symbol::Terminal(terminal) => shift(view, view.action(state, terminal)),
        Symbol::Nonterminal(nonterminal) => view.goto(state, nonterminal),
    }
}

/// Every context of every start symbol, none better than another.
pub(super) struct Anywhere<'t> {
    pub semantics: Semantics<'t>,
    pub ground: &'t Ground,
}

impl Terrain for Anywhere<'_> {
    fn semantics(&self) -> &Semantics<'_> {
        &self.semantics
    }

    fn beneath(&self, state: StateId) -> &[StateId] {
        let view = &self.semantics.view;
        let Some(symbol) = view.accessing_symbol(state) else {
            return &[];
        };
        let Edges { targets, sources } = self.ground.edges(view, symbol);
        let start = targets.partition_point(|&target| target < state);
        &sources[start..targets.partition_point(|&target| target <= state)]
    }

    fn approach(&self, _: StateId) -> Cost {
        0
    }

    fn entry_cost(&self, _: StateId) -> Cost {
        0
    }

    fn is_wild(&self, state: StateId) -> bool {
        self.ground.wild[state.index()]
    }

    fn only_reduction(&self, _: StateId) -> Option<RuleId> {
        None
    }
}
