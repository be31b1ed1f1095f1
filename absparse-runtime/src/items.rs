//! The items of the parser's states. The tables do not keep them, so they are recovered from the rules.

use std::collections::VecDeque;

use crate::tables::{Action, NonterminalId, RuleId, Start, StateId, Symbol, View};

/// A rule, and how many of its symbols have been read.
pub(crate) type Item = (RuleId, usize);

pub(crate) struct ItemSets {
    /// For each state, its items in which something has been read, in order.
    pub kernels: Vec<Vec<Item>>,
    /// For each state, those that have an edge to it. Some may be listed twice.
    pub beneath: Vec<Vec<StateId>>,
}

impl ItemSets {
    /// Follows the `usable` rules from `starts`.
    pub fn new<'t>(
        view: &View<'_>,
        starts: impl IntoIterator<Item = Start<'t>>,
        usable: impl Fn(RuleId) -> bool,
    ) -> Self {
        let rules_of = |lhs| {
            view.rules_of(NonterminalId::new(lhs))
                .filter(|&rule| usable(rule))
        };
        let openings: Vec<Vec<Item>> = (0..view.nonterminal_count())
            .map(|lhs| rules_of(lhs).map(|rule| (rule, 0)).collect())
            .collect();
        let rhs: Vec<Vec<_>> = (view.rules().map(|rule| view.rule_rhs(rule).collect())).collect();
        let mut sets = Self {
            kernels: vec![Vec::new(); view.state_count()],
            beneath: vec![Vec::new(); view.state_count()],
        };
        // A state is visited again when a later edge brings it an item that an earlier one had
        // only by way of a rule that is left out.
        let mut fresh = vec![Vec::new(); view.state_count()];
        let mut pending = VecDeque::new();
        for start in starts {
            if let Some(goal) = view.goto(start.state, start.nonterminal) {
                sets.beneath[goal.index()].push(start.state);
            }
            fresh[start.state.index()].clone_from(&openings[start.nonterminal.index()]);
            pending.push_back(start.state);
        }
        let mut opened = vec![0; view.nonterminal_count()];
        let mut visit = 0;
        while let Some(state) = pending.pop_front() {
            visit += 1;
            let mut items = std::mem::take(&mut fresh[state.index()]);
            while let Some((rule, dot)) = items.pop() {
                let target = match rhs[rule.index()].get(dot) {
                    None => None,
                    Some(&token @ Symbol::Terminal(_)) => successor(view, state, token),
                    Some(&Symbol::Nonterminal(lhs)) => {
                        if std::mem::replace(&mut opened[lhs.index()], visit) != visit {
                            items.extend(&openings[lhs.index()]);
                        }
                        view.goto(state, lhs)
                    }
                };
                let Some(target) = target else { continue };
                let (at, item) = (target.index(), (rule, dot + 1));
                if sets.beneath[at].last() != Some(&state) {
                    sets.beneath[at].push(state);
                }
                if let Err(place) = sets.kernels[at].binary_search(&item) {
                    sets.kernels[at].insert(place, item);
                    pending.extend(fresh[at].is_empty().then_some(target));
                    fresh[at].push(item);
                }
            }
        }
        sets
    }
}

/// The state that `symbol` leads to from `state`, for some further tokens.
pub(crate) fn successor(view: &View<'_>, state: StateId, symbol: Symbol) -> Option<StateId> {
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

/// The rule that `state` reduces on every token that it takes.
pub(crate) fn only_reduction(view: &View<'_>, state: StateId) -> Option<RuleId> {
    let actions = view
        .terminals()
        .map(|terminal| view.action(state, terminal));
    let mut actions = actions.filter(|&action| action != Action::Error);
    match actions.next()? {
        first @ Action::Reduce(rule) => actions.all(|action| action == first).then_some(rule),
        _ => None,
    }
}
