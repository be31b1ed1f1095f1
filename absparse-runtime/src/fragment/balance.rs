//! What every document keeps in balance, such as its opening and closing brackets.
//!
//! Count the tokens of a text. Using one rule in place of its nonterminal's cheapest changes the
//! counts by a fixed vector, so any two documents differ by a combination of those vectors. Two
//! strings that share a context therefore do too. Arithmetic is modulo a prime, which can only
//! make more differences look possible.
//!
//! `<a>` needs an end tag and `<a/>` does not. So where the rules fix the next *stop* after a
//! token, that is, the next one that takes the lexer home, the token is counted together with it.

use std::collections::BTreeMap;

use super::atlas::Atlas;
use crate::tables::{LexStateId, RuleId, Symbol, TerminalId, View};

const PRIME: u64 = (1 << 31) - 1;
/// The most passes over the rules to find the stops. A grammar that needs more goes without.
const PASSES: usize = 64;

/// A token, and the next stop if that is counted with it.
type Letter = (TerminalId, Option<TerminalId>);

/// How often each letter occurs, without zeros.
type Counts = BTreeMap<Letter, u64>;

pub(super) struct Balance<'t> {
    view: View<'t>,
    stops: Stops<'t>,
    /// A basis of the possible differences, by first letter. That letter's count is 1.
    basis: BTreeMap<Letter, Counts>,
}

impl<'t> Balance<'t> {
    pub fn new(atlas: &Atlas<'t>) -> Self {
        let (view, rules) = (atlas.view, atlas.rules_in_use());
        let stops = Stops::new(atlas, &rules);
        let count = |rule: RuleId, phrases: &[Counts]| {
            let mut counts = Counts::new();
            for (at, symbol) in view.rule_rhs(rule).enumerate() {
                match symbol {
                    Symbol::Terminal(token) => add(&mut counts, stops.letter(token, rule, at), 1),
                    Symbol::Nonterminal(used) => add_all(&mut counts, &phrases[used.index()], 1),
                }
            }
            counts
        };
        let mut phrases = vec![Counts::new(); view.nonterminal_count()];
        for &lhs in &atlas.bottom_up {
            if let Some(rule) = atlas.cheapest_rule(lhs) {
                phrases[lhs.index()] = count(rule, &phrases);
            }
        }
        let of_rule = |&rule: &RuleId| {
            let mut counts = count(rule, &phrases);
            add_all(
                &mut counts,
                &phrases[view.rule_lhs(rule).index()],
                PRIME - 1,
            );
            counts
        };
        let of_keyword = |keyword| {
            let name = view.fallback(keyword)?;
            Some(Counts::from([
                ((keyword, None), 1),
                ((name, None), PRIME - 1),
            ]))
        };
        let differences = rules.iter().map(of_rule);
        let differences =
            Vec::from_iter(differences.chain(view.terminals().filter_map(of_keyword)));
        let mut balance = Self {
            view,
            stops,
            basis: BTreeMap::new(),
        };
        for difference in differences {
            let rest = balance.remainder(difference);
            if let Some((&first, &count)) = rest.first_key_value() {
                add_all(
                    balance.basis.entry(first).or_default(),
                    &rest,
                    inverse(count),
                );
            }
        }
        balance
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

    /// Whether no document stays one when the tokens `a` in it are replaced by `b`. Both must
    /// start at home, so that no token before them waits for a stop.
    pub fn tells_apart(&self, a: &[TerminalId], b: &[TerminalId]) -> bool {
        let mut counts = Counts::new();
        for (tokens, count) in [(a, 1), (b, PRIME - 1)] {
            let mut stop = None;
            for &token in tokens.iter().rev().filter(|&&t| !self.view.is_skip(t)) {
                match (self.stops.is_paired[token.index()], stop) {
                    (true, None) => return false,
                    (is_paired, _) => add(&mut counts, (token, stop.filter(|_| is_paired)), count),
                }
                stop = self.stops.is_stop[token.index()].then_some(token).or(stop);
            }
        }
        !self.remainder(counts).is_empty()
    }
}

/// What the first stop of some phrases can be.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct First {
    stop: Option<TerminalId>,
    is_several: bool,
    may_lack: bool,
}

impl First {
    fn or(self, other: Self) -> Self {
        let differ = self.stop.zip(other.stop).is_some_and(|(a, b)| a != b);
        Self {
            stop: self.stop.or(other.stop),
            is_several: self.is_several || other.is_several || differ,
            may_lack: self.may_lack || other.may_lack,
        }
    }
}

struct Stops<'t> {
    view: View<'t>,
    is_stop: Vec<bool>,
    /// The tokens that leave home, and whose next stop every rule fixes.
    is_paired: Vec<bool>,
    firsts: Vec<First>,
}

impl<'t> Stops<'t> {
    fn new(atlas: &Atlas<'t>, rules: &[RuleId]) -> Self {
        let view = atlas.view;
        let mut is_stop = vec![false; view.terminal_count()];
        for state in (1..view.lex_state_count()).map(LexStateId::new) {
            if let Some((terminal, mode)) = view.lex_accept(state) {
                is_stop[terminal.index()] |= atlas.lexicon.is_home(mode);
            }
        }
        let mut stops = Self {
            view,
            is_paired: is_stop.iter().map(|is_stop| !is_stop).collect(),
            is_stop,
            firsts: vec![First::default(); view.nonterminal_count()],
        };
        let has_fallbacks = view.terminals().any(|token| view.fallback(token).is_some());
        if has_fallbacks || !(0..PASSES).any(|_| stops.is_settled_by(rules)) {
            stops.is_paired.fill(false);
        }
        for &rule in rules {
            for (at, symbol) in view.rule_rhs(rule).enumerate() {
                if let Symbol::Terminal(token) = symbol {
                    let first = stops.first(rule, at + 1);
                    stops.is_paired[token.index()] &= !first.is_several && !first.may_lack;
                }
            }
        }
        stops
    }

    /// Makes one pass, and says whether it changed nothing.
    fn is_settled_by(&mut self, rules: &[RuleId]) -> bool {
        let mut is_settled = true;
        for &rule in rules.iter().rev() {
            let lhs = self.view.rule_lhs(rule).index();
            let first = self.firsts[lhs].or(self.first(rule, 0));
            is_settled &= std::mem::replace(&mut self.firsts[lhs], first) == first;
        }
        is_settled
    }

    fn first(&self, rule: RuleId, from: usize) -> First {
        let mut first = First::default();
        for symbol in self.view.rule_rhs(rule).skip(from) {
            let next = match symbol {
                Symbol::Nonterminal(lhs) => self.firsts[lhs.index()],
                Symbol::Terminal(token) => First {
                    stop: self.is_stop[token.index()].then_some(token),
                    is_several: false,
                    may_lack: !self.is_stop[token.index()],
                },
            };
            first = first.or(First {
                may_lack: false,
                ..next
            });
            if !next.may_lack {
                return first;
            }
        }
        First {
            may_lack: true,
            ..first
        }
    }

    fn letter(&self, token: TerminalId, rule: RuleId, at: usize) -> Letter {
        let stop = self.is_paired[token.index()].then(|| self.first(rule, at + 1).stop);
        (token, stop.flatten())
    }
}

fn add(counts: &mut Counts, letter: Letter, count: u64) {
    let sum = (counts.remove(&letter).unwrap_or(0) + count) % PRIME;
    counts.extend((sum != 0).then_some((letter, sum)));
}

fn add_all(counts: &mut Counts, more: &Counts, factor: u64) {
    for (&letter, &count) in more {
        add(counts, letter, count * factor % PRIME);
    }
}

/// By Fermat's little theorem.
fn inverse(value: u64) -> u64 {
    (0..31).rev().fold(1, |power, bit| {
        let square = power * power % PRIME;
        match ((PRIME - 2) >> bit) & 1 {
            0 => square,
            _ => square * value % PRIME,
        }
    })
}
