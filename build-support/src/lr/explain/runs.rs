//! Runs the automaton on from a conflict, to show where each of its actions leads.
//!
//! If both actions can read the same symbols and arrive at the same stack, the grammar is
//! ambiguous, and the two runs are the proof. The search for that is bounded; a run that it gives
//! is made of real shifts and reductions, so what is shown is always true.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use absparse_runtime::tables::{RuleId, StateId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::context::weight;
use crate::lr::Generated;
use crate::lr::automaton::State;
use crate::lr::contests::Choice;
use crate::lr::grammar::Sym;

/// The most stacks that one side of the search follows after the same symbols.
const MAX_STACKS: usize = 128;
/// The most stacks tried in reaching the conflict's token, or the end of the input.
const MAX_TRIED: usize = 4_000;

#[derive(Clone, Copy)]
pub(super) enum Step {
    /// Read a token, or a whole phrase of a nonterminal.
    Shift(Sym),
    Reduce(RuleId),
}

/// An interned stack: equal stacks have equal numbers.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Stack(usize);

#[derive(Clone, Copy)]
struct Entry {
    state: StateId,
    below: Option<Stack>,
    depth: usize,
}

/// A stack, and the last of the steps that led to it from the conflict.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Run {
    stack: Stack,
    step: Option<usize>,
}

pub(super) struct Runs<'g> {
    generated: &'g Generated,
    entries: Vec<Entry>,
    interned: FxHashMap<(StateId, Option<Stack>), Stack>,
    steps: Vec<(Step, Option<usize>)>,
}

impl<'g> Runs<'g> {
    pub fn new(generated: &'g Generated) -> Self {
        Self {
            generated,
            entries: Vec::new(),
            interned: FxHashMap::default(),
            steps: Vec::new(),
        }
    }

    /// The work done so far.
    pub fn effort(&self) -> usize {
        self.steps.len()
    }

    fn top(&self, run: Run) -> &'g State {
        &self.generated.analysis.automaton[self.entries[run.stack.0].state]
    }

    fn push(&mut self, below: Option<Stack>, state: StateId) -> Stack {
        *self.interned.entry((state, below)).or_insert_with(|| {
            let depth = below.map_or(0, |below| self.entries[below.0].depth + 1);
            self.entries.push(Entry {
                state,
                below,
                depth,
            });
            Stack(self.entries.len() - 1)
        })
    }

    fn step(&mut self, run: Run, step: Step) -> Option<Run> {
        let mut below = run.stack;
        let symbol = match step {
            Step::Shift(symbol) => symbol,
            Step::Reduce(rule) => {
                let rule = self.generated.grammar.rules[rule.index()];
                for _ in 0..rule.len {
                    below = self.entries[below.0].below?;
                }
                rule.lhs
            }
        };
        let from = &self.generated.analysis.automaton[self.entries[below.0].state];
        let stack = self.push(Some(below), from.target(symbol)?);
        self.steps.push((step, run.step));
        let step = Some(self.steps.len() - 1);
        Some(Run { stack, step })
    }

    /// The steps of `run`, in order.
    pub fn steps(&self, run: Run) -> Vec<Step> {
        let chain = std::iter::successors(run.step, |&at| self.steps[at].1);
        let mut steps: Vec<Step> = chain.map(|at| self.steps[at].0).collect();
        steps.reverse();
        steps
    }

    /// The runs that take `choice` on `stack` and then read `tokens`.
    pub fn begin(&mut self, stack: &[StateId], choice: Choice, tokens: &[Sym]) -> Vec<Run> {
        let stack = (stack.iter()).fold(None, |below, &state| Some(self.push(below, state)));
        let mut runs = Vec::from_iter(stack.map(|stack| Run { stack, step: None }));
        for (at, &token) in tokens.iter().enumerate() {
            if let (0, Choice::Reduce(rule)) = (at, choice) {
                runs = self.step_all(&runs, Step::Reduce(rule));
            }
            if at > 0 || choice != Choice::Shift {
                runs = self.with_reductions(runs, MAX_TRIED);
            }
            runs = self.step_all(&runs, Step::Shift(token));
        }
        runs
    }

    fn step_all(&mut self, runs: &[Run], step: Step) -> Vec<Run> {
        runs.iter()
            .filter_map(|&run| self.step(run, step))
            .collect()
    }

    /// `runs` and what reductions make of them, fewest reductions first, up to `limit` stacks.
    fn with_reductions(&mut self, mut runs: Vec<Run>, limit: usize) -> Vec<Run> {
        let mut seen: FxHashSet<Stack> = FxHashSet::default();
        runs.retain(|run| seen.insert(run.stack));
        let mut at = 0;
        while at < runs.len() && runs.len() < limit {
            for &rule in &self.top(runs[at]).reductions {
                let next = self.step(runs[at], Step::Reduce(rule));
                runs.extend(next.filter(|next| seen.insert(next.stack)));
            }
            at += 1;
        }
        runs
    }

    /// Two runs, one from each side, that read the same symbols and end on the same stack. The
    /// search stops once [`effort`](Self::effort) passes `limit`.
    pub fn unify(&mut self, sides: [Vec<Run>; 2], limit: usize) -> Option<[Run; 2]> {
        // Pairs of sides that have been reached, and the symbols to try on them, by promise.
        let mut reached: Vec<[Vec<Run>; 2]> = Vec::new();
        let mut queue = BinaryHeap::new();
        let mut seen = FxHashSet::default();
        let (mut sides, mut cost) = (sides, 0);
        loop {
            let stacks = |side: &Vec<Run>| side.iter().map(|run| run.stack).collect::<Vec<_>>();
            if seen.insert(sides.each_ref().map(stacks)) {
                let [left, right] = sides.map(|side| self.with_reductions(side, MAX_STACKS));
                for &a in &left {
                    if let Some(&b) = right.iter().find(|b| b.stack == a.stack) {
                        return Some([a, b]);
                    }
                }
                // What is still open on a stack has to be closed, so low stacks promise more.
                let depths =
                    |side: &[Run]| side.iter().map(|r| self.entries[r.stack.0].depth).min();
                let open = depths(&left).unwrap_or(0) + depths(&right).unwrap_or(0);
                for (symbol, price) in self.common_symbols(&left, &right) {
                    queue.push(Reverse((
                        cost + price + open,
                        reached.len(),
                        symbol,
                        cost + price,
                    )));
                }
                reached.push([left, right]);
            }
            if self.effort() > limit {
                return None;
            }
            let Reverse((_, from, symbol, total)) = queue.pop()?;
            sides = (reached[from].each_ref()).map(|side| self.step_all(side, Step::Shift(symbol)));
            cost = total;
        }
    }

    /// Symbols that both sides can read, each with a price. Those that continue a rule of both are
    /// the cheapest; a few tokens that only start phrases of both come last.
    fn common_symbols(&self, left: &[Run], right: &[Run]) -> Vec<(Sym, usize)> {
        const OPENING_TOKENS: usize = 8;
        let next = &self.generated.grammar.next;
        let [left, right] = [left, right].map(|side| {
            let tops: Vec<&State> = side.iter().map(|&run| self.top(run)).collect();
            let kernels = tops.iter().flat_map(|top| &top.kernel);
            let mut wanted: Vec<Sym> = kernels.map(|item| next[item.index()]).collect();
            wanted.sort_unstable();
            wanted.dedup();
            (tops, wanted)
        });
        let reads = |tops: &[&State], symbol| tops.iter().any(|top| top.find(symbol).is_some());
        let mut symbols = Vec::new();
        for (own, other) in [(&left, &right), (&right, &left)] {
            for &symbol in own.1.iter().filter(|&&symbol| reads(&other.0, symbol)) {
                let of_both = other.1.binary_search(&symbol).is_ok();
                symbols.push((symbol, if of_both { 1 } else { 2 }));
            }
        }
        let tokens = left
            .0
            .iter()
            .flat_map(|top| top.shifts())
            .map(|edge| edge.symbol);
        let tokens = tokens
            .take(16 * OPENING_TOKENS)
            .filter(|&token| reads(&right.0, token));
        symbols.extend(tokens.take(OPENING_TOKENS).map(|token| (token, 4)));
        symbols.sort_unstable();
        symbols.dedup_by_key(|&mut (symbol, _)| symbol);
        symbols
    }

    /// The cheapest way from one of `runs` to the end of the input.
    pub fn finish(&mut self, runs: &[Run]) -> Option<Run> {
        let grammar = &self.generated.grammar;
        let mut queue: BinaryHeap<_> = runs.iter().map(|&run| Reverse((0, run))).collect();
        let mut seen = FxHashSet::default();
        while let Some(Reverse((cost, run))) = queue.pop() {
            if !seen.insert(run.stack) {
                continue;
            }
            if seen.len() > MAX_TRIED {
                break;
            }
            for &item in &self.top(run).kernel {
                let (rule, rest) = (grammar.rule_of[item.index()], grammar.rest(item));
                let mut steps = rest.iter().map(|&symbol| Step::Shift(symbol));
                let run = steps.try_fold(run, |run, step| self.step(run, step))?;
                if grammar.is_accept_rule(rule) {
                    return Some(run);
                }
                let price: u64 = rest.iter().map(|&s| weight(self.generated, s)).sum();
                queue.push(Reverse((cost + price, self.step(run, Step::Reduce(rule))?)));
            }
        }
        None
    }
}
