//! Reads a `<Nonterminal>` without spelling its phrases out.
//!
//! A phrase is a string that the rules derive, and that the parser accepts as the nonterminal *on
//! its own*. A keyword that only falls back to a name is in none. One `goto` would
//! be unsound: precedence can pull a phrase apart at either end, as `2 * <Expr>` does to `1 + 1`,
//! and its first and last tokens can fuse with their neighbours. So the *actual* parser, in its
//! context, is compared with the phrase's *own*:
//!
//! - `edges` shows that the two lexers cut the phrase alike.
//! - `lockstep` finds the nonterminals within which the two parsers make the same moves. Each of
//!   those is one `goto`, and its guards hold, since they held for the own parser.
//! - `own` is the own parser, and `solver::phrase` runs both parsers over what is left: the edges that the context pulls apart.
//!
//! This only ever proves. If anything is in doubt, the nonterminal is spelled out after all.

mod edges;
pub(super) mod lockstep;
pub(super) mod own;
pub(super) mod value;

use std::sync::OnceLock;

use rustc_hash::FxHashSet;

use self::edges::{Edges, LexerMap};
use crate::items::ItemSets;
use crate::semantics::Semantics;
use crate::tables::{ModeId, NonterminalId, RuleId, StateId, Symbol, TerminalId, View};

/// The most tokens of lookahead for which phrases are read in this way.
pub(super) const LOOKAHEAD: usize = 2;

/// Any phrase of a nonterminal that is not empty, met by the lexer in `mode`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Phrase {
    pub nonterminal: NonterminalId,
    pub mode: ModeId,
}

/// Whether some symbols can derive no token, and whether they can derive exactly one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Lengths {
    pub zero: bool,
    pub one: bool,
}

/// Which of a phrase's tokens are asked for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    First,
    Last,
    All,
}

/// What the phrases of a grammar's nonterminals look like. Each part is worked out on first use.
pub(crate) struct Phrases {
    lengths: Vec<Lengths>,
    first: Vec<OnceLock<Vec<TerminalId>>>,
    edges: Vec<OnceLock<Option<Edges>>>,
    lexer: LexerMap,
    items: OnceLock<ItemSets>,
}

/// Whether the parser accepts a phrase that uses `rule`, guards aside.
fn is_usable(view: &View<'_>, rule: RuleId) -> bool {
    view.rule_unsupported(rule).is_none() && view.rule_ban(rule).is_none()
}

impl Phrases {
    pub fn of<'t>(semantics: &Semantics<'t>) -> &'t Self {
        semantics.derived.get(|| Self::new(&semantics.view))
    }

    fn new(view: &View<'_>) -> Self {
        let count = view.nonterminal_count();
        let mut phrases = Self {
            lengths: vec![Lengths::default(); count],
            first: vec![OnceLock::new(); count],
            edges: (0..count).map(|_| OnceLock::new()).collect(),
            lexer: LexerMap::new(view),
            items: OnceLock::new(),
        };
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for rule in view.rules() {
                let Lengths { zero, one } = phrases.lengths(view.rule_rhs(rule));
                let known = &mut phrases.lengths[view.rule_lhs(rule).index()];
                changed |= (zero && !known.zero) || (one && !known.one);
                known.zero |= zero;
                known.one |= one;
            }
        }
        phrases
    }

    pub(super) fn lengths(&self, symbols: impl IntoIterator<Item = Symbol>) -> Lengths {
        let (mut zero, mut one) = (true, false);
        for symbol in symbols {
            let own = match symbol {
                Symbol::Terminal(_) => Lengths {
                    zero: false,
                    one: true,
                },
                Symbol::Nonterminal(nonterminal) => self.lengths[nonterminal.index()],
            };
            (zero, one) = (zero && own.zero, (zero && own.one) || (one && own.zero));
        }
        Lengths { zero, one }
    }

    pub(super) fn is_nullable(&self, nonterminal: NonterminalId) -> bool {
        self.lengths[nonterminal.index()].zero
    }

    /// The tokens that a phrase can start with, in order.
    pub(super) fn first(&self, view: &View<'_>, nonterminal: NonterminalId) -> &[TerminalId] {
        self.first[nonterminal.index()].get_or_init(|| self.tokens(view, nonterminal, Part::First))
    }

    /// Whether an item of `state` can go on with `token`, whatever precedence has made of that.
    fn expects(&self, view: &View<'_>, state: StateId, token: TerminalId) -> bool {
        let sets = (self.items).get_or_init(|| ItemSets::new(view, view.starts(), |_| true));
        let kernel = &sets.kernels[state.index()];
        let starts = |symbol| match symbol {
            Symbol::Terminal(terminal) => {
                terminal == token || view.fallback(token) == Some(terminal)
            }
            Symbol::Nonterminal(inner) => {
                let has = |token| self.first(view, inner).binary_search(&token).is_ok();
                has(token) || view.fallback(token).is_some_and(has)
            }
        };
        // A start state has no kernel.
        kernel.is_empty()
            || (kernel.iter()).any(|&(rule, dot)| view.rule_rhs(rule).nth(dot).is_some_and(starts))
    }

    /// The terminals in that part of the phrases, in order.
    fn tokens(&self, view: &View<'_>, nonterminal: NonterminalId, part: Part) -> Vec<TerminalId> {
        let symbols = self.symbols(view, nonterminal, part);
        let has = |&terminal: &_| symbols.contains(&Symbol::Terminal(terminal));
        view.terminals().filter(has).collect()
    }

    /// The tokens that can come just after `token` within a phrase of `root`.
    fn followers(
        &self,
        view: &View<'_>,
        root: NonterminalId,
        token: TerminalId,
    ) -> FxHashSet<TerminalId> {
        let within = self.symbols(view, root, Part::All);
        let is_within = |&rule: &_| within.contains(&Symbol::Nonterminal(view.rule_lhs(rule)));
        let rules: Vec<_> = view.rules().filter(is_within).collect();
        // The symbols that can end with the token, and those that can come next.
        let mut ending = FxHashSet::from_iter([Symbol::Terminal(token)]);
        let (mut next, mut count) = (FxHashSet::default(), 0);
        while std::mem::replace(&mut count, ending.len()) < ending.len() {
            for &rule in &rules {
                let mut has_ended = false;
                for symbol in view.rule_rhs(rule) {
                    next.extend(has_ended.then_some(symbol));
                    has_ended =
                        ending.contains(&symbol) || (has_ended && self.lengths([symbol]).zero);
                }
                ending.extend(has_ended.then_some(Symbol::Nonterminal(view.rule_lhs(rule))));
            }
        }
        let first = |symbol| match symbol {
            Symbol::Terminal(terminal) => vec![terminal],
            Symbol::Nonterminal(nonterminal) => self.first(view, nonterminal).to_vec(),
        };
        next.into_iter().flat_map(first).collect()
    }

    /// Whether `inner` can be, or be a part of, a phrase of `outer`.
    pub(super) fn contains(
        &self,
        view: &View<'_>,
        outer: NonterminalId,
        inner: NonterminalId,
    ) -> bool {
        (self.symbols(view, outer, Part::All)).contains(&Symbol::Nonterminal(inner))
    }

    fn symbols(&self, view: &View<'_>, root: NonterminalId, part: Part) -> FxHashSet<Symbol> {
        let (mut seen, mut pending) = (FxHashSet::default(), vec![Symbol::Nonterminal(root)]);
        while let Some(symbol) = pending.pop() {
            let (true, Symbol::Nonterminal(nonterminal)) = (seen.insert(symbol), symbol) else {
                continue;
            };
            for rule in view.rules_of(nonterminal) {
                let mut rhs: Vec<_> = view.rule_rhs(rule).collect();
                if part == Part::Last {
                    rhs.reverse();
                }
                let solid = rhs.iter().position(|&symbol| !self.lengths([symbol]).zero);
                if let (Some(solid), false) = (solid, part == Part::All) {
                    rhs.truncate(solid + 1);
                }
                pending.extend(rhs);
            }
        }
        seen
    }
}
