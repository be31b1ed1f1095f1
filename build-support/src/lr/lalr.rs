//! LALR(1) lookaheads, after DeRemer and Pennello, "Efficient Computation of LALR(1) Look-Ahead
//! Sets" (1982). On an automaton with split states the same computation gives LR(1) lookaheads.

use absparse_runtime::tables::{RuleId, StateId};

use super::Error;
use super::automaton::Automaton;
use super::bits::{self, BitRows};
use super::grammar::{Grammar, Sym};
use super::limits::{Budget, MAX_ITEM_STEPS};
use crate::cfg::Cfg;

pub(super) struct Lookaheads {
    /// By state, the tokens that it shifts.
    pub shifts: BitRows,
    /// By state, the tokens that it can shift after reducing only empty phrases.
    pub reads: BitRows,
    /// By edge on a nonterminal, the tokens that can follow it.
    follows: BitRows,
    /// By reduction, the tokens on which it applies.
    reductions: BitRows,
    /// By state, the number of its first edge on a nonterminal and of its first reduction.
    first_goto: Vec<usize>,
    first_reduction: Vec<usize>,
}

/// The relations between edges on nonterminals, and from reductions to them.
struct Relations {
    /// What follows the edges in `includes[e]` also follows `e`.
    includes: Vec<Vec<u32>>,
    /// A reduction, and an edge that it can lead to.
    lookback: Vec<(u32, u32)>,
}

impl Lookaheads {
    pub fn new(cfg: &Cfg, grammar: &Grammar, automaton: &Automaton) -> Result<Self, Error> {
        let (states, terminals) = (&automaton.states, grammar.terminal_count);
        let first_goto = offsets(states.iter().map(|state| state.gotos().len()));
        let first_reduction = offsets(states.iter().map(|state| state.reductions.len()));
        let mut shifts = BitRows::new(states.len(), terminals)?;
        let mut over_empty = vec![Vec::new(); states.len()];
        for (at, state) in states.iter().enumerate() {
            let row = shifts.row_mut(at);
            for edge in state.shifts() {
                bits::insert(row, edge.symbol.index());
            }
            let empty = state.gotos().iter();
            let empty = empty.filter(|edge| grammar.is_nullable(edge.symbol));
            over_empty[at].extend(empty.map(|edge| edge.target.0));
        }
        let mut reads = shifts.clone();
        reads.close(&over_empty);

        let mut sets = Self {
            shifts,
            reads,
            follows: BitRows::new(first_goto[states.len()], terminals)?,
            reductions: BitRows::new(first_reduction[states.len()], terminals)?,
            first_goto,
            first_reduction,
        };
        let relations = sets.relations(grammar, automaton)?;
        for (at, edge) in states.iter().flat_map(|state| state.gotos()).enumerate() {
            sets.follows.add_from(at, &sets.reads, edge.target.index());
        }
        sets.follows.close(&relations.includes);
        for &(reduction, goto) in &relations.lookback {
            sets.reductions
                .add_from(reduction as usize, &sets.follows, goto as usize);
        }
        sets.apply_restrictions(cfg, automaton);
        Ok(sets)
    }

    fn apply_restrictions(&mut self, cfg: &Cfg, automaton: &Automaton) {
        let mut forbidden = vec![Vec::new(); cfg.rules.len()];
        for &(rule, terminal) in &cfg.not_before {
            forbidden[rule.index()].push(terminal);
        }
        let reductions = automaton.states.iter().flat_map(|state| &state.reductions);
        for (at, rule) in reductions.enumerate() {
            for terminal in &forbidden[rule.index()] {
                bits::remove(self.reductions.row_mut(at), terminal.index());
            }
        }
    }

    /// Walks each rule of each edge's nonterminal, from the state that the edge leaves.
    fn relations(&self, grammar: &Grammar, automaton: &Automaton) -> Result<Relations, Error> {
        let (next, first_reduction) = (grammar.next.as_slice(), self.first_reduction.as_slice());
        let mut includes = vec![Vec::new(); self.first_goto[automaton.states.len()]];
        let mut lookback = Vec::new();
        let mut budget = Budget::new(2 * MAX_ITEM_STEPS, "steps in finding lookaheads");
        // Most rules are one symbol long, so the first step is worth a direct index.
        let mut first_steps = vec![0; grammar.symbol_count()];
        let first_steps = first_steps.as_mut_slice();
        for (origin, state) in automaton.states.iter().enumerate() {
            for (at, edge) in state.edges.iter().enumerate() {
                first_steps[edge.symbol.index()] = at;
            }
            for (goto, edge) in (self.first_goto[origin] as u32..).zip(state.gotos()) {
                let mut steps = 0;
                for first in &grammar.alternatives[edge.symbol.index()] {
                    let (mut here, mut item) = (StateId::new(origin), first.index());
                    while next[item].0 != Sym::NONE.0 {
                        let (symbol, from) = (next[item], &automaton[here]);
                        let at = match item == first.index() {
                            true => first_steps[symbol.index()],
                            false => from.find(symbol).expect("each item has its edge"),
                        };
                        item += 1;
                        if at >= from.shift_count && grammar.rest_nullable[item] {
                            let inner = self.first_goto[here.index()] + at - from.shift_count;
                            includes[inner].push(goto);
                        }
                        here = from.edges.as_slice()[at].target;
                    }
                    let at = match automaton[here].reductions.as_slice() {
                        [_] => 0,
                        rules => position(rules, grammar.rule_of[item]),
                    };
                    lookback.push(((first_reduction[here.index()] + at) as u32, goto));
                    steps += item - first.index() + 1;
                }
                budget.spend(steps)?;
            }
        }
        Ok(Relations { includes, lookback })
    }

    /// The tokens on which `state` applies its reduction number `at`.
    pub fn reduction(&self, state: StateId, at: usize) -> &[u64] {
        self.reductions
            .row(self.first_reduction[state.index()] + at)
    }

    /// The tokens that can follow the edge number `at` among the gotos of `state`.
    pub fn follow(&self, state: StateId, at: usize) -> &[u64] {
        self.follows.row(self.first_goto[state.index()] + at)
    }
}

fn position(rules: &[RuleId], rule: RuleId) -> usize {
    let found = rules.binary_search(&rule);
    found.expect("a rule's path ends in a state that reduces it")
}

/// The running sums of `sizes`, from 0 to the total.
fn offsets(sizes: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut offsets = vec![0];
    for size in sizes {
        offsets.push(offsets[offsets.len() - 1] + size);
    }
    offsets
}
