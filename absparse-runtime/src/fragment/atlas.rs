//! A map of the LR automaton: what can lie beneath each state, and the cheapest way to it.
//!
//! Rules that are `unsupported` are left out, since no document that uses one is ever proved.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::sync::OnceLock;

use super::balance::Balance;
use super::lexicon::Lexicon;
use crate::concrete::refuter::Ground;
use crate::items::{Item, ItemSets, only_reduction};
use crate::semantics::Semantics;
use crate::tables::{NonterminalId, RuleId, Start, StateId, Symbol, TerminalId, View};

/// What makes one context better than another: fewer and shorter tokens. Sums saturate.
pub(super) type Cost = u64;

pub(super) const NEVER: Cost = Cost::MAX;
const PER_TOKEN: Cost = 3;
const UNRESERVED: Cost = 6;
/// A token whose text a guard reads may have to be spelled again, so others come first.
const GUARDED: Cost = 1;

pub(super) struct Atlas<'t> {
    /// Without `check` guards.
    pub semantics: Semantics<'t>,
    pub view: View<'t>,
    pub start: Start<'t>,
    pub lexicon: Lexicon<'t>,
    balance: OnceLock<Balance<'t>>,
    token_costs: Vec<Cost>,
    /// The cheapest rule of each nonterminal.
    phrases: Vec<Option<(Cost, RuleId)>>,
    /// The nonterminals that have a phrase, each after those that its cheapest rule uses.
    pub bottom_up: Vec<NonterminalId>,
    kernels: Vec<Vec<Item>>,
    consistent: Vec<OnceLock<bool>>,
    beneath: Vec<Vec<StateId>>,
    /// The cost of the cheapest text that leads to each state, and the state beneath it then.
    approaches: Vec<(Cost, StateId)>,
}

impl<'t> Atlas<'t> {
    pub fn new(semantics: Semantics<'t>, start: Start<'t>) -> Self {
        let view = semantics.view;
        let lexicon = Lexicon::new(view);
        let mut token_costs = vec![NEVER; view.terminal_count()];
        for word in lexicon.endings(lexicon.modes().map(|mode| view.lex_start(mode))) {
            let guarded = GUARDED * Cost::from(semantics.needs_text(word.terminal));
            token_costs[word.terminal.index()] = PER_TOKEN + word.text.len() as Cost + guarded;
        }
        // Reserved words make the more familiar contexts. Where only a keyword can be written, it
        // stands for its fallback.
        for terminal in view.terminals() {
            if let Some(name) = view.fallback(terminal) {
                let cost = add(token_costs[terminal.index()], UNRESERVED);
                token_costs[terminal.index()] = cost;
                token_costs[name.index()] = token_costs[name.index()].min(cost);
            }
        }
        let mut atlas = Self {
            semantics,
            view,
            start,
            lexicon,
            balance: OnceLock::new(),
            token_costs,
            phrases: vec![None; view.nonterminal_count()],
            bottom_up: Vec::new(),
            kernels: Vec::new(),
            consistent: vec![OnceLock::new(); view.state_count()],
            beneath: Vec::new(),
            approaches: vec![(NEVER, start.state); view.state_count()],
        };
        atlas.find_phrases();
        let usable = |rule| atlas.rest((rule, 0)) != NEVER;
        let sets = ItemSets::new(&view, [start], usable);
        (atlas.kernels, atlas.beneath) = (sets.kernels, sets.beneath);
        atlas.find_approaches();
        atlas
    }

    /// Knuth's extension of Dijkstra's algorithm.
    fn find_phrases(&mut self) {
        let view = self.view;
        let mut users = vec![Vec::new(); view.nonterminal_count()];
        let mut missing = vec![0usize; view.rule_count()];
        let mut heap = BinaryHeap::new();
        for rule in view.rules() {
            for symbol in view.rule_rhs(rule) {
                if let Symbol::Nonterminal(used) = symbol {
                    users[used.index()].push(rule);
                    missing[rule.index()] += 1;
                }
            }
            if missing[rule.index()] == 0 {
                heap.push(Reverse((self.rest((rule, 0)), rule)));
            }
        }
        while let Some(Reverse((cost, rule))) = heap.pop() {
            let lhs = view.rule_lhs(rule);
            if cost == NEVER || self.phrases[lhs.index()].is_some() {
                continue;
            }
            self.phrases[lhs.index()] = Some((cost, rule));
            self.bottom_up.push(lhs);
            for &user in &users[lhs.index()] {
                missing[user.index()] -= 1;
                if missing[user.index()] == 0 {
                    heap.push(Reverse((self.rest((user, 0)), user)));
                }
            }
        }
    }

    fn find_approaches(&mut self) {
        let mut above = vec![Vec::new(); self.beneath.len()];
        for (state, beneath) in self.view.states().zip(&mut self.beneath) {
            beneath.sort_unstable();
            beneath.dedup();
            for lower in beneath {
                above[lower.index()].push(state);
            }
        }
        let mut heap = BinaryHeap::from([Reverse((0, self.start.state))]);
        self.approaches[self.start.state.index()].0 = 0;
        while let Some(Reverse((cost, state))) = heap.pop() {
            // Every edge into a state costs the same, so the first to arrive is the cheapest.
            for &next in &above[state.index()] {
                if !self.covers(next) {
                    let cost = add(cost, self.entry_cost(next));
                    self.approaches[next.index()] = (cost, state);
                    heap.extend((cost != NEVER).then_some(Reverse((cost, next))));
                }
            }
        }
    }

    /// The cost of the symbol that leads to `state`.
    pub fn entry_cost(&self, state: StateId) -> Cost {
        (self.view.accessing_symbol(state)).map_or(0, |symbol| self.cost(symbol))
    }

    pub fn cost(&self, symbol: Symbol) -> Cost {
        match symbol {
            Symbol::Terminal(terminal) => self.token_costs[terminal.index()],
            Symbol::Nonterminal(lhs) => self.phrases[lhs.index()].map_or(NEVER, |(cost, _)| cost),
        }
    }

    /// The cost of the symbols after the item's dot.
    pub fn rest(&self, (rule, dot): Item) -> Cost {
        match self.view.rule_unsupported(rule) {
            Some(_) => NEVER,
            None => (self.view.rule_rhs(rule).skip(dot)).fold(0, |sum, s| add(sum, self.cost(s))),
        }
    }

    /// The rules that a covered document can use, those nearer to the start symbol first.
    pub fn rules_in_use(&self) -> Vec<RuleId> {
        let view = self.view;
        let mut seen = vec![false; view.nonterminal_count()];
        let mut pending = VecDeque::from([Symbol::Nonterminal(self.start.nonterminal)]);
        let mut rules = Vec::new();
        while let Some(symbol) = pending.pop_front() {
            if let Symbol::Nonterminal(lhs) = symbol
                && !std::mem::replace(&mut seen[lhs.index()], true)
            {
                for rule in view
                    .rules_of(lhs)
                    .filter(|&rule| self.rest((rule, 0)) != NEVER)
                {
                    pending.extend(view.rule_rhs(rule));
                    rules.push(rule);
                }
            }
        }
        rules
    }

    pub fn balance(&self) -> &Balance<'t> {
        self.balance.get_or_init(|| Balance::new(self))
    }

    pub fn cheapest_rule(&self, lhs: NonterminalId) -> Option<RuleId> {
        self.phrases[lhs.index()].map(|(_, rule)| rule)
    }

    pub fn kernel(&self, state: StateId) -> &[Item] {
        &self.kernels[state.index()]
    }

    pub fn beneath(&self, state: StateId) -> &[StateId] {
        &self.beneath[state.index()]
    }

    pub fn approach(&self, state: StateId) -> Cost {
        self.approaches[state.index()].0
    }

    /// Whether the parser can be in `state` on its way through a document that is covered.
    pub fn covers(&self, state: StateId) -> bool {
        self.approach(state) != NEVER
    }

    /// Whether a context that has `state` on its stack would take any tokens at all.
    pub fn is_wild(&self, state: StateId) -> bool {
        let wildcards = &self
            .semantics
            .derived
            .get(|| Ground::new(&self.view))
            .wildcards;
        let mut items = self.kernel(state).iter();
        wildcards.exist() && items.any(|&item| wildcards.touch(&self.view, item))
    }

    /// The rule that `state` reduces on every token that it takes.
    pub fn only_reduction(&self, state: StateId) -> Option<RuleId> {
        let &[(rule, dot)] = self.kernel(state) else {
            return None;
        };
        let compute =
            || dot == self.view.rule_len(rule) && only_reduction(&self.view, state) == Some(rule);
        self.consistent[state.index()]
            .get_or_init(compute)
            .then_some(rule)
    }

    pub fn states(&self) -> impl Iterator<Item = StateId> {
        self.view.states().filter(|&state| self.covers(state))
    }

    /// The tokens of a cheap text that leaves `top` on the stack, which is given from the top
    /// down. `None` if they are more than `limit`.
    pub fn text_to(&self, top: &[StateId], limit: usize) -> Option<Vec<TerminalId>> {
        let further = std::iter::successors(top.last().copied(), |&state| {
            (state != self.start.state).then(|| self.approaches[state.index()].1)
        });
        let states = top.iter().copied().chain(further.skip(1));
        let mut pending: Vec<_> = (states.filter_map(|s| self.view.accessing_symbol(s))).collect();
        let mut terminals = Vec::new();
        while let Some(symbol) = pending.pop() {
            match symbol {
                Symbol::Terminal(_) if terminals.len() == limit => return None,
                Symbol::Terminal(terminal) => terminals.push(terminal),
                Symbol::Nonterminal(_) if self.cost(symbol) == 0 => {}
                Symbol::Nonterminal(lhs) => {
                    pending.extend(self.view.rule_rhs(self.cheapest_rule(lhs)?).rev());
                }
            }
        }
        Some(terminals)
    }
}

/// The sum of two costs. A text that is merely enormous never becomes an impossible one.
pub(super) fn add(a: Cost, b: Cost) -> Cost {
    match a == NEVER || b == NEVER {
        true => NEVER,
        false => a.saturating_add(b).min(NEVER - 1),
    }
}
