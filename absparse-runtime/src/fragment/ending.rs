//! Finds tokens that finish each of several unfinished documents.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::atlas::{Atlas, Cost, NEVER, add};
use super::lexicon::Cut;
use crate::concrete::decide;
use crate::support::{Budget, Exhausted, Interner, deeper, indices};
use crate::tables::{Action, ModeId, NonterminalId, StateId, Symbol, TerminalId};

/// The wrong turns that a search may take.
const DETOURS: u64 = 24;

indices! {
    /// A whole stack of states.
    StackId;
}

/// A stack, and the tokens that wait for more lookahead.
type Parser = (StackId, Vec<TerminalId>);

enum Fed {
    Taken(Parser),
    Accepted,
    Refused,
}

pub(super) struct Endings<'a, 't> {
    atlas: &'a Atlas<'t>,
    stacks: Interner<StackId, (StateId, Option<StackId>)>,
    distances: FxHashMap<StackId, Cost>,
}

impl<'a, 't> Endings<'a, 't> {
    pub fn new(atlas: &'a Atlas<'t>) -> Self {
        Self {
            atlas,
            stacks: Interner::default(),
            distances: FxHashMap::default(),
        }
    }

    /// Tokens that can be written from `mode` on and that finish every one of `beginnings`, as
    /// far as the tables can tell. The search always goes on from where the least remains.
    pub fn find(
        &mut self,
        beginnings: &[Cut],
        mode: ModeId,
        budget: &mut Budget,
    ) -> Result<Option<Vec<TerminalId>>, Exhausted> {
        let atlas = self.atlas;
        let bottom = self.stacks.intern((atlas.start.state, None));
        let mut parsers = Vec::new();
        for cut in beginnings {
            match self.feed(&(bottom, Vec::new()), cut.terminals(), budget)? {
                Fed::Taken(parser) => parsers.push(parser),
                Fed::Accepted | Fed::Refused => return Ok(None),
            }
        }
        let distance = self.total_distance(&parsers);
        let mut nodes = vec![(parsers, mode, 0, TerminalId::END)];
        let mut heap = BinaryHeap::from([Reverse((distance, 0, 0))]);
        let mut seen = FxHashSet::default();
        let (mut nearest, mut detours) = (NEVER, 0);
        while let Some(Reverse((distance, cost, mut node))) = heap.pop() {
            detours += u64::from(distance >= nearest);
            nearest = nearest.min(distance);
            if distance == NEVER || detours > DETOURS {
                break;
            }
            let (parsers, mode, ..) = nodes[node].clone();
            let mut is_finished = true;
            for parser in &parsers {
                is_finished &=
                    matches!(self.feed(parser, [TerminalId::END], budget)?, Fed::Accepted);
            }
            if is_finished {
                let mut terminals = Vec::new();
                while node != 0 {
                    terminals.push(nodes[node].3);
                    node = nodes[node].2;
                }
                terminals.reverse();
                return Ok(Some(terminals));
            }
            'words: for word in atlas.lexicon.words(mode) {
                let mut next = Vec::new();
                for parser in &parsers {
                    match self.feed(parser, [word.terminal], budget)? {
                        Fed::Taken(parser) => next.push(parser),
                        Fed::Accepted | Fed::Refused => continue 'words,
                    }
                }
                next.sort_unstable();
                next.dedup();
                if seen.insert((next.clone(), word.next)) {
                    let cost = add(cost, atlas.cost(Symbol::Terminal(word.terminal)));
                    heap.push(Reverse((self.total_distance(&next), cost, nodes.len())));
                    nodes.push((next, word.next, node, word.terminal));
                }
            }
        }
        Ok(None)
    }

    fn feed(
        &mut self,
        (stack, waiting): &Parser,
        tokens: impl IntoIterator<Item = TerminalId>,
        budget: &mut Budget,
    ) -> Result<Fed, Exhausted> {
        let view = self.atlas.view;
        let tokens: Vec<_> = waiting.iter().copied().chain(tokens).collect();
        let (mut stack, mut rest) = (*stack, &tokens[..]);
        while !rest.is_empty() {
            budget.spend(1)?;
            let top = self.stacks.get(stack).0;
            let next = match decide(&view, top, rest.iter().map(|&token| Some(token))).0 {
                Action::Shift(state) => {
                    rest = &rest[1..];
                    Some(self.stacks.intern((state, Some(stack))))
                }
                Action::Reduce(rule) if view.rule_unsupported(rule).is_none() => {
                    self.reduce(stack, view.rule_len(rule), view.rule_lhs(rule))
                }
                Action::Peek(_) => break,
                Action::Accept => return Ok(Fed::Accepted),
                Action::Reduce(_) | Action::Error => None,
            };
            let Some(next) = next else {
                return Ok(Fed::Refused);
            };
            stack = next;
        }
        Ok(Fed::Taken((stack, rest.to_vec())))
    }

    fn reduce(&mut self, stack: StackId, length: usize, lhs: NonterminalId) -> Option<StackId> {
        let below = (0..length).try_fold(stack, |stack, _| self.stacks.get(stack).1)?;
        let state = self.atlas.view.goto(self.stacks.get(below).0, lhs)?;
        Some(self.stacks.intern((state, Some(below))))
    }

    fn total_distance(&mut self, parsers: &[Parser]) -> Cost {
        (parsers.iter()).fold(0, |sum, &(stack, _)| add(sum, self.distance(stack)))
    }

    /// The cost of the cheapest tokens that finish `stack` by the rules, precedence aside.
    fn distance(&mut self, stack: StackId) -> Cost {
        if let Some(&known) = self.distances.get(&stack) {
            return known;
        }
        let (atlas, start) = (self.atlas, self.atlas.start);
        let goal = atlas.view.goto(start.state, start.nonterminal);
        let mut best = NEVER;
        // An item with one symbol read leads to a stack of the same height, and so may go round.
        let mut heap = BinaryHeap::from([Reverse((0, stack))]);
        let mut seen = FxHashSet::default();
        while let Some(Reverse((cost, level))) = heap.pop() {
            if cost >= best || !seen.insert(level) {
                continue;
            }
            let (state, below) = *self.stacks.get(level);
            let is_lowest = below.is_some_and(|below| self.stacks.get(below).1.is_none());
            if below.is_none() {
                best = atlas.cost(Symbol::Nonterminal(start.nonterminal));
            } else if is_lowest && Some(state) == goal {
                best = cost;
            }
            for &(rule, dot) in atlas.kernel(state) {
                let cost = add(cost, atlas.rest((rule, dot)));
                match self.reduce(level, dot, atlas.view.rule_lhs(rule)) {
                    Some(next) if dot == 1 => heap.push(Reverse((cost, next))),
                    Some(next) => best = best.min(add(cost, deeper(|| self.distance(next)))),
                    None => {}
                }
            }
        }
        self.distances.insert(stack, best);
        best
    }
}
