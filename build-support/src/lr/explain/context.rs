//! Finds short stacks on which the actions of a conflict are right.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use absparse_runtime::tables::{StateId, TerminalId};
use rustc_hash::FxHashMap;

use crate::lr::Generated;
use crate::lr::contests::Choice;
use crate::lr::grammar::Sym;
use crate::lr::lanes::{Condition, Lanes};
use crate::lr::limits::{Budget, MAX_SPLIT_STEPS};

/// Edges followed backwards in one search.
const MAX_STEPS: usize = 100_000;

pub(super) struct Contexts<'g> {
    generated: &'g Generated,
    lanes: Lanes<'g>,
    /// Over the edges that precedence has left.
    predecessors: Vec<Vec<StateId>>,
    /// By state, the cost of the cheapest way to it, and the state before on that way.
    ways: Vec<(u64, Option<StateId>)>,
}

/// What a search found.
pub(super) struct Found {
    /// Shortest first.
    pub stacks: Vec<Vec<StateId>>,
    /// The search ended of itself, so if it found none there is none.
    pub exhausted: bool,
}

impl<'g> Contexts<'g> {
    pub fn new(generated: &'g Generated) -> Self {
        let (grammar, analysis) = (&generated.grammar, &generated.analysis);
        let automaton = &analysis.automaton;
        let count = automaton.states.len();
        let mut predecessors = vec![Vec::new(); count];
        let mut ways = vec![(u64::MAX, None); count];
        ways[..automaton.start_count].fill((0, None));
        let starts = (0..automaton.start_count).map(|at| Reverse((0, StateId::new(at))));
        let mut queue: BinaryHeap<_> = starts.collect();
        // All edges into a state cost the same, so the first one found is on a cheapest way.
        while let Some(Reverse((cost, state))) = queue.pop() {
            let all_open = analysis.contests_in(state).is_empty();
            for &edge in &automaton[state].edges {
                if !all_open && !analysis.is_open(state, edge) {
                    continue;
                }
                predecessors[edge.target.index()].push(state);
                if ways[edge.target.index()].0 == u64::MAX {
                    let cost = cost + weight(generated, edge.symbol);
                    ways[edge.target.index()] = (cost, Some(state));
                    queue.push(Reverse((cost, edge.target)));
                }
            }
        }
        let budget = Budget::new(MAX_SPLIT_STEPS, "steps");
        Self {
            generated,
            lanes: Lanes::new(grammar, analysis, budget),
            predecessors,
            ways,
        }
    }

    /// The cost of the cheapest way to `state`.
    pub fn distance(&self, state: StateId) -> u64 {
        self.ways[state.index()].0
    }

    /// The cheapest stack that ends in `state`.
    fn way_to(&self, state: StateId) -> Vec<StateId> {
        let before = |state: &StateId| self.ways[state.index()].1;
        let mut stack: Vec<StateId> = std::iter::successors(Some(state), before).collect();
        stack.reverse();
        stack
    }

    /// Up to `wanted` stacks that end in `state`, on which both `choices` can go on to `tokens`.
    pub fn search(
        &mut self,
        state: StateId,
        choices: [Choice; 2],
        tokens: &[TerminalId],
        wanted: usize,
    ) -> Found {
        let mut stacks = Vec::new();
        let exhausted = self
            .try_search(state, choices, tokens, wanted, &mut stacks)
            .is_some();
        Found { stacks, exhausted }
    }

    /// An A* search backwards, until both conditions have come true. None if it was cut short.
    fn try_search(
        &mut self,
        state: StateId,
        choices: [Choice; 2],
        tokens: &[TerminalId],
        wanted: usize,
        stacks: &mut Vec<Vec<StateId>>,
    ) -> Option<()> {
        let [a, b] = choices.map(|choice| self.lanes.condition(state, choice, tokens).ok());
        let start = (state, [a?, b?]);
        // Each node, with the one above it on the stack.
        let mut above = FxHashMap::from_iter([(start, None)]);
        let mut queue = BinaryHeap::from([Reverse((self.distance(state), start))]);
        let mut steps = 0;
        while let Some(Reverse((total, node @ (state, conditions)))) = queue.pop() {
            if conditions == [Condition::ALWAYS; 2] {
                let mut stack = self.way_to(state);
                stack.extend(std::iter::successors(above[&node], |n| above[n]).map(|n| n.0));
                stacks.push(stack);
                if stacks.len() == wanted {
                    return None;
                }
                continue;
            }
            // What the stack costs from the state before this one upwards.
            let upper = self.ways[state.index()]
                .1
                .map_or(0, |best| total - self.distance(best));
            for &before in &self.predecessors[state.index()] {
                steps += 1;
                let [a, b] = conditions.map(|c| self.lanes.pull(c, before).ok());
                let next = (before, [a?, b?]);
                if !next.1.contains(&Condition::NEVER) && !above.contains_key(&next) {
                    above.insert(next, Some(node));
                    queue.push(Reverse((upper + self.ways[before.index()].0, next)));
                }
            }
            if steps > MAX_STEPS {
                return None;
            }
        }
        Some(())
    }

    /// The symbols that `stack` spells.
    pub fn symbols(&self, stack: &[StateId]) -> Vec<Sym> {
        let automaton = &self.generated.analysis.automaton;
        stack[1..].iter().map(|&s| automaton[s].symbol).collect()
    }
}

/// What a symbol adds to an example: its tokens, and a little for itself.
pub(super) fn weight(generated: &Generated, symbol: Sym) -> u64 {
    8 * u64::from(generated.grammar.shortest(symbol).len) + 1
}
