//! What every document keeps in balance, such as its opening and closing brackets.
//!
//! Count the tokens of a text. Using one rule in place of its nonterminal's cheapest changes the
//! counts by a fixed vector, so any two documents differ by a combination of those vectors. Two
//! strings that share a context therefore do too. Arithmetic is modulo a prime, which can only
//! make more differences look possible.

use std::collections::BTreeMap;

use super::atlas::{Atlas, NEVER};
use crate::tables::{RuleId, Symbol, TerminalId, View};

const PRIME: u64 = (1 << 31) - 1;

/// How often each token occurs, without zeros.
type Counts = BTreeMap<TerminalId, u64>;

pub(super) struct Balance<'t> {
    view: View<'t>,
    /// A basis of the possible differences, by first token. That token's count is 1.
    basis: BTreeMap<TerminalId, Counts>,
}

impl<'t> Balance<'t> {
    pub fn new(atlas: &Atlas<'t>) -> Self {
        let view = atlas.view;
        let mut balance = Self {
            view,
            basis: BTreeMap::new(),
        };
        let mut phrases = vec![Counts::new(); view.nonterminal_count()];
        let count = |rule: RuleId, phrases: &[Counts]| {
            let mut counts = Counts::new();
            for symbol in view.rule_rhs(rule) {
                match symbol {
                    Symbol::Terminal(terminal) => add(&mut counts, terminal, 1),
                    Symbol::Nonterminal(used) => add_all(&mut counts, &phrases[used.index()], 1),
                }
            }
            counts
        };
        for &lhs in &atlas.bottom_up {
            if let Some(rule) = atlas.cheapest_rule(lhs) {
                phrases[lhs.index()] = count(rule, &phrases);
            }
        }
        for rule in view.rules().filter(|&rule| atlas.rest((rule, 0)) != NEVER) {
            let mut counts = count(rule, &phrases);
            add_all(&mut counts, &phrases[view.rule_lhs(rule).index()], PRIME - 1);
            balance.allow(counts);
        }
        for keyword in view.terminals() {
            if let Some(name) = view.fallback(keyword) {
                balance.allow(Counts::from([(keyword, 1), (name, PRIME - 1)]));
            }
        }
        balance
    }

    fn allow(&mut self, counts: Counts) {
        let rest = self.remainder(counts);
        if let Some((&first, &count)) = rest.first_key_value() {
            let mut row = Counts::new();
            add_all(&mut row, &rest, inverse(count));
            self.basis.insert(first, row);
        }
    }

    /// Empty if and only if `counts` is a possible difference.
    fn remainder(&self, mut counts: Counts) -> Counts {
        while let Some((first, &count)) = counts.first_key_value()
            && let Some(row) = self.basis.get(first)
        {
            add_all(&mut counts, row, PRIME - count);
        }
        counts
    }

    /// Whether no document stays one when the tokens `a` in it are replaced by `b`.
    pub fn tells_apart(
        &self,
        a: impl IntoIterator<Item = TerminalId>,
        b: impl IntoIterator<Item = TerminalId>,
    ) -> bool {
        let mut counts = Counts::new();
        let both = (a.into_iter().map(|a| (a, 1))).chain(b.into_iter().map(|b| (b, PRIME - 1)));
        both.filter(|&(terminal, _)| !self.view.is_skip(terminal))
            .for_each(|(terminal, count)| add(&mut counts, terminal, count));
        !self.remainder(counts).is_empty()
    }
}

fn add(counts: &mut Counts, terminal: TerminalId, count: u64) {
    let sum = (counts.remove(&terminal).unwrap_or(0) + count) % PRIME;
    counts.extend((sum != 0).then_some((terminal, sum)));
}

fn add_all(counts: &mut Counts, more: &Counts, factor: u64) {
    for (&terminal, &count) in more {
        add(counts, terminal, count * factor % PRIME);
    }
}

/// By Fermat's little theorem.
fn inverse(value: u64) -> u64 {
    (0..31).rev().fold(1, |power, bit| {
        let square = power * power % PRIME;
        match (PRIME - 2) >> bit & 1 {
            0 => square,
            _ => square * value % PRIME,
        }
    })
}
