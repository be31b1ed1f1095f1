//! Finds the parts of a grammar that take any tokens at all, such as the arguments of SQLite's
//! `CREATE VIRTUAL TABLE`. Every fragment would fit there, so they count as a string does.

use rustc_hash::FxHashSet;

use crate::items::Item;
use crate::tables::{NonterminalId, RuleId, StateId, Symbol, TerminalId, View};

/// A list is a wildcard if it takes this percentage of a grammar's tokens, and at least so many.
const PERCENT: usize = 90;
const TOKENS: usize = 32;
/// The longest rule that only wraps a wildcard: `"(" Anything ")"`.
const WRAPPER: usize = 3;
/// How many symbols before a wildcard a fragment must start at the latest.
const MARGIN: usize = 3;

pub(crate) struct Wildcards {
    wild: Vec<bool>,
    exist: bool,
    /// The terminals that some supported rule has.
    used: Vec<bool>,
}

/// How near a parser is to a wildcard.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Nearness {
    /// It would first have to finish a phrase of the start symbol, such as a statement.
    Far,
    /// It is between two such phrases, and the next may be one that the grammar does not cover.
    Before,
    /// The phrase that it has begun may have a wildcard.
    Near,
}

impl Wildcards {
    pub fn new(view: &View<'_>) -> Self {
        let nonterminals = || (0..view.nonterminal_count()).map(NonterminalId::new);
        let mut used = vec![false; view.terminal_count()];
        for rule in view.rules() {
            if view.rule_unsupported(rule).is_none() {
                for symbol in view.rule_rhs(rule) {
                    if let Symbol::Terminal(terminal) = symbol {
                        used[terminal.index()] = true;
                    }
                }
            }
        }
        let is_counted = |&terminal: &_| view.fallback(terminal).is_none();
        let tokens = view.terminals().filter(|terminal| used[terminal.index()]);
        let least = TOKENS.max((tokens.filter(is_counted).count() * PERCENT).div_ceil(100));
        let wild: Vec<_> = (nonterminals().map(|lhs| is_list_of(view, lhs, least))).collect();
        let mut wildcards = Self {
            exist: wild.contains(&true),
            wild,
            used,
        };
        for _ in 0..WRAPPER * usize::from(wildcards.exist) {
            for lhs in nonterminals() {
                let mut rules = view.rules_of(lhs).filter(|&rule| view.rule_len(rule) > 0);
                let wraps =
                    |rule| view.rule_len(rule) <= WRAPPER && wildcards.has(view, rule, 0, WRAPPER);
                if rules.next().is_some_and(wraps) && rules.all(wraps) {
                    wildcards.wild[lhs.index()] = true;
                }
            }
        }
        wildcards
    }

    pub fn exist(&self) -> bool {
        self.exist
    }

    /// Whether a document that the grammar covers can have this token.
    pub fn is_usable(&self, view: &View<'_>, terminal: TerminalId) -> bool {
        self.used[terminal.index()] || view.is_skip(terminal) || view.fallback(terminal).is_some()
    }

    fn has(&self, view: &View<'_>, rule: RuleId, from: usize, count: usize) -> bool {
        let mut symbols = view.rule_rhs(rule).skip(from).take(count);
        symbols.any(|symbol| is_among(&self.wild, symbol))
    }

    /// Whether `item` is inside a wildcard, or at its door. An unsupported rule shares its first
    /// words with supported ones, so it gets no margin.
    pub fn touch(&self, view: &View<'_>, (rule, dot): Item) -> bool {
        match view.rule_unsupported(rule) {
            Some(_) => self.has(view, rule, dot, 1),
            None => self.wild[view.rule_lhs(rule).index()] || self.has(view, rule, dot, MARGIN),
        }
    }

    /// The nonterminals whose phrases can have a wildcard.
    fn leading(&self, view: &View<'_>) -> Vec<bool> {
        let mut leads = self.wild.clone();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for rule in view.rules() {
                if view.rule_rhs(rule).any(|symbol| is_among(&leads, symbol)) {
                    changed |= !std::mem::replace(&mut leads[view.rule_lhs(rule).index()], true);
                }
            }
        }
        leads
    }

    /// How near a parser with this `stack` is to a wildcard. The items of its states are worked out
    /// from the rules, each with whether a wildcard can follow in the phrases around it.
    pub fn nearness(&self, view: &View<'_>, stack: &[StateId]) -> Nearness {
        let start = view
            .starts()
            .find(|start| stack.first() == Some(&start.state));
        let (Some(start), true) = (start.map(|start| start.nonterminal), self.exist) else {
            return Nearness::Far;
        };
        // The start symbol, and the lists that it is made of.
        let mut outer = vec![start];
        let first = |rule| view.rule_rhs(rule).next();
        outer.extend(view.rules_of(start).filter_map(|rule| {
            match first(rule)? {
                symbol @ Symbol::Nonterminal(list) => view
                    .rules_of(list)
                    .any(|rule| first(rule) == Some(symbol))
                    .then_some(list),
                Symbol::Terminal(_) => None,
            }
        }));
        let leads = self.leading(view);
        let leads_on = |rule, dot| view.rule_rhs(rule).skip(dot).any(|s| is_among(&leads, s));
        let next = |rule, dot| view.rule_rhs(rule).nth(dot);
        let mut items: Vec<_> = view.rules_of(start).map(|rule| (rule, 0, false)).collect();
        for symbol in stack
            .iter()
            .filter_map(|&state| view.accessing_symbol(state))
        {
            let mut opened = FxHashSet::default();
            let mut pending = std::mem::take(&mut items);
            while let Some((rule, dot, follows)) = pending.pop() {
                items.extend((next(rule, dot) == Some(symbol)).then_some((rule, dot + 1, follows)));
                if let Some(Symbol::Nonterminal(inner)) = next(rule, dot) {
                    let follows = follows
                        || (!outer.contains(&view.rule_lhs(rule)) && leads_on(rule, dot + 1));
                    if opened.insert((inner, follows)) {
                        pending.extend(view.rules_of(inner).map(|rule| (rule, 0, follows)));
                    }
                }
            }
        }
        let is_uncovered = |rule| view.rule_unsupported(rule).is_some() && leads_on(rule, 0);
        let nearness = |&(rule, dot, follows): &(RuleId, usize, bool)| {
            let lhs = view.rule_lhs(rule);
            if !outer.contains(&lhs) && (follows || self.wild[lhs.index()] || leads_on(rule, dot)) {
                Nearness::Near
            } else if next(rule, dot).is_some_and(|symbol| is_among(&leads, symbol))
                && view.rules().any(is_uncovered)
            {
                Nearness::Before
            } else {
                Nearness::Far
            }
        };
        items.iter().map(nearness).max().unwrap_or(Nearness::Far)
    }
}

fn is_among(nonterminals: &[bool], symbol: Symbol) -> bool {
    matches!(symbol, Symbol::Nonterminal(nonterminal) if nonterminals[nonterminal.index()])
}

/// Whether `list = list token` can add at least `least` tokens, directly or through rules of one
/// symbol. Keywords that can also be names do not count.
fn is_list_of(view: &View<'_>, list: NonterminalId, least: usize) -> bool {
    let item = |rule| {
        let mut rhs = view.rule_rhs(rule);
        (rhs.len() == 2 && rhs.next() == Some(Symbol::Nonterminal(list))).then(|| rhs.next())?
    };
    let mut pending: Vec<_> = view.rules_of(list).filter_map(item).collect();
    let (mut seen, mut count) = (FxHashSet::default(), 0);
    while let Some(symbol) = pending.pop() {
        match symbol {
            _ if !seen.insert(symbol) => {}
            Symbol::Terminal(terminal) => count += usize::from(view.fallback(terminal).is_none()),
            Symbol::Nonterminal(item) => {
                let single = view.rules_of(item).filter(|&rule| view.rule_len(rule) == 1);
                pending.extend(single.flat_map(|rule| view.rule_rhs(rule)));
            }
        }
    }
    count >= least
}
