//! A phrase's own parser, on stacks whose symbols may stand for whole operands.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::lockstep::{Lockstep, Pair, Sequel, falls_back, outcomes};
use super::{Phrases, is_usable};
use crate::automata::graph::Few;
use crate::support::{Budget, Exhausted, Interner, indices};
use crate::tables::{Action, NonterminalId, RuleId, StateId, Symbol, TerminalId, View};

indices! {
    /// A set of items.
    ItemsId;
    /// A set of tokens that may come next.
    LooksId;
}

/// A token as each parser sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Look {
    pub own: TerminalId,
    pub actual: TerminalId,
    /// Whether it comes after the phrase.
    pub is_sequel: bool,
}

/// The own parser's stack: each state, with those of its items that are being followed.
pub(crate) type Own = SmallVec<[(StateId, ItemsId); 6]>;

/// Items closed over what is not in lockstep, and the operands that come next in them.
type Closure = (ItemsId, Vec<NonterminalId>);

/// The parser for the phrases of one nonterminal, with what has been worked out for one next token.
pub(crate) struct OwnParser<'t> {
    pub view: View<'t>,
    pub phrases: &'t Phrases,
    pub goal: NonterminalId,
    /// The states in which the own parser can start.
    pub starts: Vec<StateId>,
    pub lockstep: Lockstep<'t>,
    items: Interner<ItemsId, Vec<(RuleId, usize)>>,
    /// The first set has every token.
    pub looks: Interner<LooksId, Vec<Look>>,
    closures: FxHashMap<(ItemsId, Pair, bool), Closure>,
    advanced: FxHashMap<(ItemsId, Symbol), ItemsId>,
}

impl ItemsId {
    pub const NONE: Self = Self(0);
}

impl LooksId {
    pub const ALL: Self = Self(0);
}

impl<'t> OwnParser<'t> {
    pub fn new(
        view: View<'t>,
        phrases: &'t Phrases,
        goal: NonterminalId,
        next: TerminalId,
    ) -> Self {
        // A rule that is not public has the phrases that it has in any place, before any token.
        let start = view.starts().find(|start| start.nonterminal == goal);
        let starts = match start {
            Some(start) => vec![start.state],
            None => Vec::from_iter(view.states().filter(|&s| view.goto(s, goal).is_some())),
        };
        let sequel = Sequel {
            own: start.map(|_| TerminalId::END),
            actual: next,
        };
        let look = |own, actual, is_sequel| Look {
            own,
            actual,
            is_sequel,
        };
        let inner = view.terminals().filter(|&token| token != TerminalId::END);
        let looks = (inner.map(|token| look(token, token, false)))
            .chain(sequel.own_tokens(&view).map(|own| look(own, next, true)));
        let (closures, advanced) = Default::default();
        Self {
            view,
            phrases,
            goal,
            starts,
            lockstep: Lockstep::new(view, phrases, sequel),
            items: Interner::starting_with([Vec::new()]),
            looks: Interner::starting_with([looks.collect()]),
            closures,
            advanced,
        }
    }

    /// `own` with `symbol` on top in `state`, if an item that is followed takes it.
    pub fn pushed(&mut self, mut own: Own, symbol: Symbol, state: StateId) -> Option<Own> {
        let (view, items, below) = (&self.view, &mut self.items, own.last()?.1);
        let items = *self.advanced.entry((below, symbol)).or_insert_with(|| {
            let takes = |&&(rule, dot): &&_| view.rule_rhs(rule).nth(dot) == Some(symbol);
            let taking = items.get(below).iter().filter(takes);
            let moved = taking.map(|&(rule, dot)| (rule, dot + 1)).collect();
            items.intern(moved)
        });
        let is_goal = own.len() == 1 && symbol == Symbol::Nonterminal(self.goal);
        own.push((state, items));
        (items != ItemsId::NONE || is_goal).then_some(own)
    }

    pub fn after_goto(&mut self, own: Own, nonterminal: NonterminalId) -> Option<Own> {
        let state = self.view.goto(own.last()?.0, nonterminal)?;
        self.pushed(own, Symbol::Nonterminal(nonterminal), state)
    }

    pub fn reduced(&mut self, own: &Own, rule: RuleId) -> Option<Own> {
        let length = self.view.rule_len(rule);
        let is_followed = self.items.get(own.last()?.1).contains(&(rule, length));
        (is_followed && is_usable(&self.view, rule)).then_some(())?;
        self.after_goto(own[..own.len() - length].into(), self.view.rule_lhs(rule))
    }

    /// Whether the own parser can take one of `looks` next: shift it, or for one that comes after
    /// the phrase, accept its stack.
    pub fn takes<'l>(&self, own: &Own, mut looks: impl Iterator<Item = &'l Look>) -> bool {
        let view = &self.view;
        let goal = view.goto(own[0].0, self.goal);
        looks.any(|look| {
            let mut pending = vec![Vec::from_iter(own.iter().map(|&(state, _)| state))];
            while let Some(stack) = pending.pop() {
                let top = stack[stack.len() - 1];
                let moves = outcomes(view, view.action(top, look.own), look.own);
                let is_taken = match look.is_sequel {
                    true => stack.len() == 2 && Some(top) == goal,
                    false => (moves.iter())
                        .any(|&m| matches!(m, Action::Shift(_)) && !falls_back(view, m, look.own)),
                };
                if is_taken {
                    return true;
                }
                let reduced = |action| {
                    let Action::Reduce(rule) = action else {
                        return None;
                    };
                    let below = &stack[..stack.len().checked_sub(view.rule_len(rule))?];
                    let state = view.goto(*below.last()?, view.rule_lhs(rule))?;
                    is_usable(view, rule).then(|| [below, &[state]].concat())
                };
                pending.extend(moves.into_iter().filter_map(reduced));
            }
            false
        })
    }

    /// Whether the phrase can end here, if `looks` are what may come.
    pub fn can_end(&self, own: &Own, looks: LooksId) -> bool {
        let looks = self.looks.get(looks).iter().rev();
        self.takes(own, looks.take_while(|look| look.is_sequel))
    }

    /// The moves that `action` stands for, each with those of the `looks` after next that lead to it.
    pub fn split(
        &mut self,
        action: Action,
        looks: LooksId,
        side: fn(&Look) -> TerminalId,
    ) -> Few<(Action, LooksId)> {
        let Action::Peek(node) = action else {
            return smallvec![(action, looks)];
        };
        let mut groups: Vec<(Action, Vec<Look>)> = Vec::new();
        for look in self.looks.get(looks) {
            let action = self.view.peek(node, side(look));
            match groups.iter_mut().find(|group| group.0 == action) {
                Some(group) => group.1.push(*look),
                None => groups.push((action, vec![*look])),
            }
        }
        (groups.into_iter())
            .map(|(action, looks)| (action, self.looks.intern(looks)))
            .collect()
    }

    /// Closes the items on top of `own`. Nothing is an operand unless both parsers see the same token.
    pub fn closure(
        &mut self,
        own: &Own,
        pair: Pair,
        is_same: bool,
        budget: &mut Budget,
    ) -> Result<Closure, Exhausted> {
        let kernel = own[own.len() - 1].1;
        if let Some(known) = self.closures.get(&(kernel, pair, is_same)) {
            return Ok(known.clone());
        }
        let view = self.view;
        let next = |&(rule, dot): &(RuleId, usize)| match view.rule_rhs(rule).nth(dot)? {
            Symbol::Nonterminal(nonterminal) => Some(nonterminal),
            Symbol::Terminal(_) => None,
        };
        let mut items = self.items.get(kernel).clone();
        let mut pending: Vec<_> = items.iter().filter_map(next).collect();
        pending.extend((own.len() == 1).then_some(self.goal));
        let (mut seen, mut operands) = (FxHashSet::default(), Vec::new());
        while let Some(nonterminal) = pending.pop() {
            if !seen.insert(nonterminal) {
            } else if is_same && self.lockstep.holds(pair, nonterminal, budget)? {
                operands.push(nonterminal);
            } else {
                for rule in view.rules_of(nonterminal) {
                    items.push((rule, 0));
                    pending.extend(next(&(rule, 0)));
                }
            }
        }
        budget.spend(items.len())?;
        items.sort_unstable();
        let closure = (self.items.intern(items), operands);
        self.closures
            .insert((kernel, pair, is_same), closure.clone());
        Ok(closure)
    }
}
