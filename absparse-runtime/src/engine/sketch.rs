//! A quick way to prove a hot spot that has a `<Nonterminal>` in it.
//!
//! Spelling out all of SQL's expressions is slow, and one `goto` is unsound: precedence can pull
//! a phrase apart at either end, as `2 * <Expr>` does to `1 + 1`. A *sketch* unfolds only the left
//! and right edges of the phrase, as tokens. An operand in the middle stands between tokens of the
//! phrase itself, so it parses as it does anywhere, and is one `goto`. The edges of an operator
//! grammar are linear, so they become loops, and the solver is exact on them.
//!
//! A sketch only ever proves. If anything is in doubt, the nonterminal is spelled out after all.

use rustc_hash::{FxHashMap, FxHashSet};

use super::equations::{Equations, Term, TermId};
use super::piece::{Mark, Piece};
use super::support::deeper;
use crate::tables::{
    Action, ClassId, LexStateId, ModeId, NonterminalId, StateId, Symbol, TerminalId, View,
};

/// One step of a sketch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Stroke {
    Open(NonterminalId),
    Token(TerminalId),
    /// A whole phrase that is not empty.
    Operand(NonterminalId),
    Close(NonterminalId),
}

/// Which edges of the whole phrase a symbol can stand at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Edges {
    left: bool,
    right: bool,
}

/// What the grammar's nonterminals can start and end with, and the sketches made so far.
#[derive(Clone, Debug)]
pub(crate) struct Sketches {
    nullable: Vec<bool>,
    first: Vec<Vec<TerminalId>>,
    last: Vec<Vec<TerminalId>>,
    terms: FxHashMap<(NonterminalId, Edges), TermId>,
    unfolded: FxHashSet<NonterminalId>,
}

impl Sketches {
    pub fn new(view: &View<'_>) -> Self {
        let mut nullable = vec![false; view.nonterminal_count()];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for rule in view.rules() {
                if view
                    .rule_rhs(rule)
                    .all(|symbol| is_nullable(&nullable, symbol))
                {
                    changed |= !std::mem::replace(&mut nullable[view.rule_lhs(rule).index()], true);
                }
            }
        }
        let first = vec![Vec::new(); view.nonterminal_count()];
        Self {
            nullable,
            last: first.clone(),
            first,
            terms: FxHashMap::default(),
            unfolded: FxHashSet::default(),
        }
    }

    /// The terminals that can come first in `symbols`, or last if they are given in reverse.
    fn outermost(&self, view: &View<'_>, symbols: &[Symbol], reversed: bool) -> Vec<TerminalId> {
        let visible = |symbols: &[Symbol]| {
            let solid = symbols
                .iter()
                .position(|&symbol| !is_nullable(&self.nullable, symbol));
            symbols[..solid.map_or(symbols.len(), |at| at + 1)].to_vec()
        };
        let (mut seen, mut terminals, mut pending) =
            (FxHashSet::default(), Vec::new(), visible(symbols));
        while let Some(symbol) = pending.pop() {
            match symbol {
                _ if !seen.insert(symbol) => {}
                Symbol::Terminal(terminal) => terminals.push(terminal),
                Symbol::Nonterminal(nonterminal) => {
                    for rule in view.rules_of(nonterminal) {
                        let mut rhs: Vec<_> = view.rule_rhs(rule).collect();
                        if reversed {
                            rhs.reverse();
                        }
                        pending.extend(visible(&rhs));
                    }
                }
            }
        }
        terminals
    }

    /// The term for a phrase of `nonterminal`.
    pub fn phrase(
        &mut self,
        view: &View<'_>,
        nonterminal: NonterminalId,
        equations: &mut Equations,
    ) -> TermId {
        let symbol = [Symbol::Nonterminal(nonterminal)];
        self.first[nonterminal.index()] = self.outermost(view, &symbol, false);
        self.last[nonterminal.index()] = self.outermost(view, &symbol, true);
        let inner = self.sketch(
            view,
            nonterminal,
            Edges {
                left: true,
                right: true,
            },
            equations,
        );
        let [open, close] =
            [Stroke::Open(nonterminal), Stroke::Close(nonterminal)].map(|s| stroke(s, equations));
        let mut alternatives = vec![equations.add(Term::Concat(vec![open, inner, close]))];
        alternatives.extend(self.nullable[nonterminal.index()].then_some(TermId::EMPTY));
        equations.add(Term::Choice(alternatives))
    }

    fn sketch(
        &mut self,
        view: &View<'_>,
        nonterminal: NonterminalId,
        edges: Edges,
        equations: &mut Equations,
    ) -> TermId {
        if let Some(&term) = self.terms.get(&(nonterminal, edges)) {
            return term;
        }
        let term = equations.add(Term::Choice(Vec::new()));
        self.terms.insert((nonterminal, edges), term);
        let mut alternatives = Vec::new();
        if edges.left || edges.right {
            self.unfolded.insert(nonterminal);
            for rule in view.rules_of(nonterminal) {
                let rhs: Vec<_> = view.rule_rhs(rule).collect();
                let mut parts = Vec::new();
                for (at, &symbol) in rhs.iter().enumerate() {
                    let vanish = |symbols: &[Symbol]| {
                        symbols.iter().all(|&s| is_nullable(&self.nullable, s))
                    };
                    let edges = Edges {
                        left: edges.left && vanish(&rhs[..at]),
                        right: edges.right && vanish(&rhs[at + 1..]),
                    };
                    parts.push(match symbol {
                        Symbol::Terminal(terminal) => stroke(Stroke::Token(terminal), equations),
                        Symbol::Nonterminal(inner) => {
                            deeper(|| self.sketch(view, inner, edges, equations))
                        }
                    });
                }
                alternatives.push(if parts.is_empty() {
                    TermId::EMPTY
                } else {
                    equations.add(Term::Concat(parts))
                });
            }
        } else {
            self.first[nonterminal.index()] =
                self.outermost(view, &[Symbol::Nonterminal(nonterminal)], false);
            alternatives.push(stroke(Stroke::Operand(nonterminal), equations));
            alternatives.extend(self.nullable[nonterminal.index()].then_some(TermId::EMPTY));
        }
        *equations.term_mut(term) = Term::Choice(alternatives);
        term
    }

    /// The first tokens of `operand` that need to be tried in `state`: one, if all are shifted.
    pub fn first_tokens(
        &self,
        view: &View<'_>,
        operand: NonterminalId,
        state: Option<StateId>,
    ) -> &[TerminalId] {
        let first = &self.first[operand.index()];
        let is_shifted = |&terminal| {
            state.is_some_and(|state| matches!(view.action(state, terminal), Action::Shift(_)))
        };
        if first.iter().all(is_shifted) {
            &first[..first.len().min(1)]
        } else {
            first
        }
    }

    /// Whether the first character of some phrase could prolong a token that is in `state`.
    pub fn fuses_before(
        &self,
        view: &View<'_>,
        nonterminal: NonterminalId,
        state: LexStateId,
    ) -> bool {
        let start = view.lex_start(ModeId::INITIAL);
        let prolongs =
            classes(view).filter(|&class| view.lex_next(state, class) != LexStateId::DEAD);
        let mut pending: Vec<_> = prolongs.map(|class| view.lex_next(start, class)).collect();
        let mut seen = FxHashSet::from_iter([LexStateId::DEAD]);
        while let Some(state) = pending.pop() {
            if seen.insert(state) {
                if view.lex_accept(state).is_some_and(|(terminal, _)| {
                    self.first[nonterminal.index()].contains(&terminal)
                }) {
                    return true;
                }
                pending.extend(classes(view).map(|class| view.lex_next(state, class)));
            }
        }
        false
    }

    /// The states in which the last token of a phrase can end, each with the mode that follows.
    pub fn endings(
        &self,
        view: &View<'_>,
        nonterminal: NonterminalId,
    ) -> impl Iterator<Item = (LexStateId, ModeId)> {
        (1..view.lex_state_count())
            .map(LexStateId::new)
            .filter_map(move |state| {
                let (terminal, mode) = view.lex_accept(state)?;
                self.last[nonterminal.index()]
                    .contains(&terminal)
                    .then_some((state, mode))
            })
    }

    /// Whether, in the state after an operand, a rule from outside the phrase is reduced on a
    /// token with which the operand could have gone on. The operand would then be cut short.
    pub fn is_cut_short(&self, view: &View<'_>, operand: NonterminalId, after: StateId) -> bool {
        let is_foreign = |terminal| match view.action(after, terminal) {
            Action::Reduce(rule) => {
                view.rule_len(rule) > 1 && !self.unfolded.contains(&view.rule_lhs(rule))
            }
            _ => false,
        };
        view.terminals().any(is_foreign)
            && view.rules_of(operand).any(|rule| {
                let rhs: Vec<_> = view.rule_rhs(rule).collect();
                rhs.first() == Some(&Symbol::Nonterminal(operand))
                    && self
                        .outermost(view, &rhs[1..], false)
                        .into_iter()
                        .any(is_foreign)
            })
    }
}

fn is_nullable(nullable: &[bool], symbol: Symbol) -> bool {
    matches!(symbol, Symbol::Nonterminal(nonterminal) if nullable[nonterminal.index()])
}

fn classes(view: &View<'_>) -> impl Iterator<Item = ClassId> + use<> {
    (0..view.class_count()).map(ClassId::new)
}

fn stroke(stroke: Stroke, equations: &mut Equations) -> TermId {
    equations.add(Term::Piece(Piece::Mark(Mark::Stroke(stroke))))
}
