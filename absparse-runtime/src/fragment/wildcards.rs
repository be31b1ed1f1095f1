//! Finds the parts of a grammar that take any tokens at all, such as the arguments of SQLite's
//! `CREATE VIRTUAL TABLE`. Every fragment would fit there, so they count as a string does.

use rustc_hash::FxHashSet;

use super::atlas::Item;
use crate::tables::{NonterminalId, RuleId, Symbol, TerminalId, View};

/// A list is a wildcard if it takes this percentage of a grammar's tokens, and at least so many.
const PERCENT: usize = 90;
const TOKENS: usize = 32;
/// The longest rule that only wraps a wildcard: `"(" Anything ")"`.
const WRAPPER: usize = 3;
/// How many symbols before a wildcard a fragment must start at the latest.
const MARGIN: usize = 3;

pub(super) struct Wildcards<'t> {
    view: View<'t>,
    wild: Vec<bool>,
}

impl<'t> Wildcards<'t> {
    pub fn new(view: View<'t>) -> Self {
        let nonterminals = || (0..view.nonterminal_count()).map(NonterminalId::new);
        let symbols = view.rules().flat_map(|rule| view.rule_rhs(rule));
        let used: FxHashSet<_> = symbols.filter_map(|symbol| token(&view, symbol)).collect();
        let is_list = |lhs| {
            let count = list_tokens(&view, lhs).len();
            count >= TOKENS && count * 100 >= used.len() * PERCENT
        };
        let mut wildcards = Self {
            view,
            wild: nonterminals().map(is_list).collect(),
        };
        for _ in 0..WRAPPER {
            for lhs in nonterminals() {
                let mut rules = view.rules_of(lhs).filter(|&rule| view.rule_len(rule) > 0);
                let wraps =
                    |rule| view.rule_len(rule) <= WRAPPER && wildcards.has(rule, 0, WRAPPER);
                if rules.next().is_some_and(wraps) && rules.all(wraps) {
                    wildcards.wild[lhs.index()] = true;
                }
            }
        }
        wildcards
    }

    fn has(&self, rule: RuleId, from: usize, count: usize) -> bool {
        let mut symbols = self.view.rule_rhs(rule).skip(from).take(count);
        symbols.any(|symbol| matches!(symbol, Symbol::Nonterminal(lhs) if self.wild[lhs.index()]))
    }

    /// Whether `item` is inside a wildcard, or at its door.
    pub fn touch(&self, (rule, dot): Item) -> bool {
        self.wild[self.view.rule_lhs(rule).index()] || self.has(rule, dot, MARGIN)
    }
}

/// A terminal, unless it is a keyword that can also be a name.
fn token(view: &View<'_>, symbol: Symbol) -> Option<TerminalId> {
    match symbol {
        Symbol::Terminal(terminal) => view.fallback(terminal).is_none().then_some(terminal),
        Symbol::Nonterminal(_) => None,
    }
}

/// The tokens that `list = list token` can add, directly or through one nonterminal.
fn list_tokens(view: &View<'_>, list: NonterminalId) -> FxHashSet<TerminalId> {
    let mut tokens = FxHashSet::default();
    for rule in view.rules_of(list).filter(|&rule| view.rule_len(rule) == 2) {
        let mut rhs = view.rule_rhs(rule);
        match (rhs.next() == Some(Symbol::Nonterminal(list)), rhs.next()) {
            (true, Some(Symbol::Nonterminal(item))) => {
                let single = view.rules_of(item).filter(|&rule| view.rule_len(rule) == 1);
                let symbols = single.flat_map(|rule| view.rule_rhs(rule));
                tokens.extend(symbols.filter_map(|symbol| token(view, symbol)));
            }
            (true, Some(symbol)) => tokens.extend(token(view, symbol)),
            _ => {}
        }
    }
    tokens
}
