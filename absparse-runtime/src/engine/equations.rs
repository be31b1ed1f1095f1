//! The equations that one hot spot depends on, in a form that is convenient to lay out.
//!
//! Names are resolved, each leaf knows whether it is untrusted, holes are marked, nonterminals
//! are unfolded, and equal terms are one term.

use rustc_hash::FxHashMap;

use super::phrase::LOOKAHEAD;
use super::piece::{HoleId, Mark, Origin, Piece, Pool};
use crate::flow::Node;
use crate::support::{Budget, Component, Digraph, Exhausted, Index, Interner, deeper, indices};
use crate::tables::{NonterminalId, Symbol, TerminalId, View};
use crate::{Expr, Flow, Regular, Transducer};

indices! {
    /// A term of the equations.
    TermId;
}

impl TermId {
    pub const EMPTY: Self = Self(0);
    pub const NOTHING: Self = Self(1);
}

/// The steps that each piece of a flow, and each byte of its text, adds to the budget.
const GRANT_PER_PIECE: usize = 400;
const GRANT_PER_BYTE: usize = 16;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    Piece(Piece),
    Regular(Regular, Origin),
    Concat(Vec<TermId>),
    Choice(Vec<TermId>),
    Plus(TermId),
    Apply(Transducer, TermId, Origin),
    /// The ways to write the token sequences of a term.
    Spell(TermId, Origin),
    Hole(HoleId, TermId),
}

impl Term {
    pub fn children(&self) -> &[TermId] {
        match self {
            Term::Piece(_) | Term::Regular(..) => &[],
            Term::Concat(parts) | Term::Choice(parts) => parts,
            Term::Plus(inner)
            | Term::Apply(_, inner, _)
            | Term::Spell(inner, _)
            | Term::Hole(_, inner) => std::slice::from_ref(inner),
        }
    }

    pub fn children_mut(&mut self) -> &mut [TermId] {
        match self {
            Term::Piece(_) | Term::Regular(..) => &mut [],
            Term::Concat(parts) | Term::Choice(parts) => parts,
            Term::Plus(inner)
            | Term::Apply(_, inner, _)
            | Term::Spell(inner, _)
            | Term::Hole(_, inner) => std::slice::from_mut(inner),
        }
    }
}

/// Who fills a hole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum HoleKind {
    /// The program, from a language so wide that one fault could show in many ways.
    Wide,
    Untrusted,
    Opaque {
        data: bool,
    },
}

/// A source of text that is not a literal, with the operations that apply to it alone.
#[derive(Clone, Debug)]
pub(crate) struct Hole {
    pub kind: HoleKind,
    /// The `untrusted`, `opaque` or wide expression at its core.
    pub source: Expr,
    pub inner: TermId,
    /// Whether somewhere it reaches the hot spot with no operation at all.
    pub bare: bool,
    /// Whether somewhere an operation applies to it together with other text.
    pub mixed: bool,
    /// Whether its trusted text has been found to cross tokens without harm, so far.
    pub roams: bool,
}

impl Hole {
    pub fn is_opaque(&self) -> bool {
        matches!(self.kind, HoleKind::Opaque { .. })
    }
}

/// How much the equations say about where text comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Detail {
    /// Enough to prove them: equal literals are one, wherever they stand.
    Anonymous,
    /// The same, with each nonterminal as one piece.
    Symbolic,
    /// Enough to report: positions and branches.
    Located,
}

#[derive(Clone, Debug)]
pub(crate) struct Equations {
    pub terms: Vec<Term>,
    pub root: TermId,
    pub holes: Vec<Hole>,
}

impl Equations {
    /// Without `view`, a nonterminal is opaque.
    pub fn new(
        flow: &Flow,
        root: Expr,
        view: Option<View<'_>>,
        detail: Detail,
        pool: &mut Pool,
        budget: &mut Budget,
    ) -> Result<Self, Exhausted> {
        let terms = vec![Term::Piece(Piece::Empty), Term::Choice(Vec::new())];
        let mut reader = FlowReader {
            flow,
            view,
            detail,
            pool,
            budget,
            numbers: terms
                .iter()
                .cloned()
                .zip([TermId::EMPTY, TermId::NOTHING])
                .collect(),
            equations: Equations {
                terms,
                root: TermId::NOTHING,
                holes: Vec::new(),
            },
            read: FxHashMap::default(),
            texts: FxHashMap::default(),
            holes: FxHashMap::default(),
            cores: FxHashMap::default(),
            nonterminals: FxHashMap::default(),
            any: None,
        };
        reader.equations.root = reader.term(root, Setting::default())?;
        Ok(reader.equations)
    }

    pub fn term(&self, term: TermId) -> &Term {
        &self.terms[term.index()]
    }

    pub fn hole(&self, hole: HoleId) -> &Hole {
        &self.holes[hole.index()]
    }

    pub fn add(&mut self, term: Term) -> TermId {
        self.terms.push(term);
        TermId::new(self.terms.len() - 1)
    }

    /// The components of the terms that `root` depends on, users first. Their nodes are indices
    /// of terms.
    pub fn components(&self, root: TermId) -> Vec<Component> {
        self.components_but(root, |_| false)
    }

    /// The same, without what lies only inside the holes that are `closed`.
    pub fn components_but(&self, root: TermId, closed: impl Fn(HoleId) -> bool) -> Vec<Component> {
        let mut reached: Interner<TermId, TermId> = Interner::starting_with([root]);
        let mut edges = Vec::new();
        let mut next = 0;
        while next < reached.len() {
            let term = self.term(*reached.get(TermId::new(next)));
            if !matches!(*term, Term::Hole(hole, _) if closed(hole)) {
                let children = term.children().iter();
                edges.extend(children.map(|&child| (next, reached.intern(child).index())));
            }
            next += 1;
        }
        let mut components = Digraph::new(reached.len(), edges).components();
        for node in components
            .iter_mut()
            .flat_map(|component| &mut component.nodes)
        {
            *node = reached.get(TermId::new(*node)).index();
        }
        components
    }
}

/// What surrounds an expression.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct Setting {
    untrusted: bool,
    hole: Option<HoleId>,
}

#[derive(Clone, Copy)]
enum Progress {
    /// A variable that is being read, with the term that its own uses have been given.
    Reading(Option<TermId>),
    Done(TermId),
}

struct FlowReader<'a, 'f, 't> {
    flow: &'f Flow,
    view: Option<View<'t>>,
    detail: Detail,
    pool: &'a mut Pool,
    budget: &'a mut Budget,
    equations: Equations,
    numbers: FxHashMap<Term, TermId>,
    read: FxHashMap<(Expr, Setting), Progress>,
    texts: FxHashMap<(&'f str, Setting), TermId>,
    holes: FxHashMap<(Expr, bool), TermId>,
    cores: FxHashMap<Expr, Option<(HoleKind, Expr)>>,
    nonterminals: FxHashMap<NonterminalId, TermId>,
    any: Option<Regular>,
}

impl<'f> FlowReader<'_, 'f, '_> {
    fn intern(&mut self, term: Term) -> TermId {
        *self
            .numbers
            .entry(term)
            .or_insert_with_key(|term| self.equations.add(term.clone()))
    }

    fn term(&mut self, mut expr: Expr, setting: Setting) -> Result<TermId, Exhausted> {
        self.budget.spend(1)?;
        if self.detail != Detail::Located {
            while let Node::Branch(inner, _) = self.flow.node(expr) {
                expr = inner;
            }
            if let Node::Text(text) = self.flow.node(expr) {
                self.budget.grant(1);
                let known = self.texts.get(&(text, setting)).copied();
                let term = known.unwrap_or_else(|| self.text(text, expr, setting));
                if known.is_none() {
                    self.texts.insert((text, setting), term);
                }
                return Ok(term);
            }
        }
        match self.read.get(&(expr, setting)) {
            Some(&(Progress::Done(term) | Progress::Reading(Some(term)))) => return Ok(term),
            Some(Progress::Reading(None)) => {
                let term = self.equations.add(Term::Choice(Vec::new()));
                self.read
                    .insert((expr, setting), Progress::Reading(Some(term)));
                return Ok(term);
            }
            None => {}
        }
        // Operations can multiply the pieces, so they earn nothing.
        if setting == Setting::default() && !matches!(self.flow.node(expr), Node::Apply(..)) {
            self.budget.grant(GRANT_PER_PIECE);
        }
        let mut term = deeper(|| match self.core(expr) {
            Some(core) if self.opens_hole(core.0, setting) => self.hole(expr, core, setting),
            _ => self.plain(expr, setting),
        })?;
        let earlier = self.read.insert((expr, setting), Progress::Done(term));
        if let Some(Progress::Reading(Some(knot))) = earlier {
            self.equations.terms[knot.index()] = Term::Choice(vec![term]);
            self.read.insert((expr, setting), Progress::Done(knot));
            term = knot;
        }
        Ok(term)
    }

    /// The source that `expr` is made of, through names and operations, if it makes a hole.
    fn core(&mut self, expr: Expr) -> Option<(HoleKind, Expr)> {
        let own = |kind| Some((kind, expr));
        let inner = match self.flow.node(expr) {
            Node::Text(_) | Node::Concat(_) | Node::Choice(_) | Node::Plus(_) => return None,
            Node::Regular(language) => return is_wide(language).then_some((HoleKind::Wide, expr)),
            Node::Phrase(name) if self.nonterminal(name).is_some() => return own(HoleKind::Wide),
            Node::Any => return own(HoleKind::Wide),
            Node::Phrase(_) | Node::Variable(None) => return own(HoleKind::Opaque { data: false }),
            Node::Opaque { data, .. } => return own(HoleKind::Opaque { data }),
            Node::Untrusted(inner)
            | Node::Variable(Some(inner))
            | Node::Apply(_, inner)
            | Node::Branch(inner, _) => inner,
        };
        // A cycle of names finds the placeholder.
        if let Some(&known) = self.cores.get(&expr) {
            return known;
        }
        self.cores.insert(expr, None);
        let core = match (self.flow.node(expr), deeper(|| self.core(inner))) {
            (Node::Untrusted(_), None | Some((HoleKind::Wide, _))) => own(HoleKind::Untrusted),
            (_, core) => core,
        };
        self.cores.insert(expr, core);
        core
    }

    /// A hole's text belongs to it, except that opaque text is always a hole of its own.
    fn opens_hole(&self, kind: HoleKind, setting: Setting) -> bool {
        setting.hole.is_none_or(|outer| {
            matches!(kind, HoleKind::Opaque { .. }) && !self.equations.hole(outer).is_opaque()
        })
    }

    fn hole(
        &mut self,
        expr: Expr,
        (kind, source): (HoleKind, Expr),
        setting: Setting,
    ) -> Result<TermId, Exhausted> {
        // A name or a note around a hole does not make another hole.
        if let Node::Variable(Some(_)) | Node::Branch(..) = self.flow.node(expr) {
            return self.plain(expr, setting);
        }
        if let Some(&term) = self.holes.get(&(expr, setting.untrusted)) {
            return Ok(term);
        }
        let hole = HoleId::new(self.equations.holes.len());
        let (inner, bare, mixed) = (TermId::NOTHING, false, false);
        self.equations.holes.push(Hole {
            kind,
            source,
            inner,
            bare,
            mixed,
            roams: false,
        });
        let term = self.equations.add(Term::Hole(hole, inner));
        self.holes.insert((expr, setting.untrusted), term);
        let inner = self.plain(
            expr,
            Setting {
                hole: Some(hole),
                ..setting
            },
        )?;
        self.equations.holes[hole.index()].inner = inner;
        self.equations.terms[term.index()] = Term::Hole(hole, inner);
        Ok(term)
    }

    fn origin(expr: Expr, setting: Setting) -> Origin {
        Origin {
            expr,
            offset: 0,
            verbatim: false,
            untrusted: setting.untrusted,
            endless: false,
            hole: setting.hole,
        }
    }

    fn text(&mut self, text: &str, expr: Expr, setting: Setting) -> TermId {
        self.budget.grant(GRANT_PER_BYTE * text.len());
        match self.pool.text_piece(
            text,
            Origin {
                verbatim: self.flow.is_verbatim(expr),
                ..Self::origin(expr, setting)
            },
        ) {
            Piece::Empty => TermId::EMPTY,
            piece => self.equations.add(Term::Piece(piece)),
        }
    }

    fn plain(&mut self, expr: Expr, setting: Setting) -> Result<TermId, Exhausted> {
        let origin = Self::origin(expr, setting);
        let term = match self.flow.node(expr) {
            Node::Text(text) => return Ok(self.text(text, expr, setting)),
            Node::Regular(language) => Term::Regular(language.clone(), origin),
            Node::Phrase(name) => match self.nonterminal(name).zip(self.view) {
                Some((nonterminal, view))
                    if self.detail == Detail::Symbolic
                        && !setting.untrusted
                        && view.lookahead() <= LOOKAHEAD =>
                {
                    Term::Piece(Piece::Mark(Mark::Phrase(nonterminal)))
                }
                Some((nonterminal, view)) => Term::Spell(self.unfold(&view, nonterminal), origin),
                None => self.anything(origin),
            },
            Node::Any | Node::Opaque { .. } | Node::Variable(None) => self.anything(origin),
            Node::Concat(parts) => {
                let parts = self.terms(parts, setting)?;
                return Ok(self.concat(parts));
            }
            Node::Choice(alternatives) => {
                let alternatives = self.terms(alternatives, setting)?;
                return Ok(self.choice(alternatives));
            }
            Node::Plus(inner) => Term::Plus(self.term(inner, setting)?),
            Node::Variable(Some(value)) => {
                self.read.insert((expr, setting), Progress::Reading(None));
                return self.term(value, setting);
            }
            Node::Untrusted(inner) => {
                return self.term(
                    inner,
                    Setting {
                        untrusted: true,
                        ..setting
                    },
                );
            }
            Node::Apply(operation, inner) => {
                Term::Apply(operation.clone(), self.term(inner, setting)?, origin)
            }
            // The mark comes last, so that alternatives which start alike still share their start.
            Node::Branch(inner, _) => {
                let inner = self.term(inner, setting)?;
                let mark = self
                    .equations
                    .add(Term::Piece(Piece::Mark(Mark::Branch(expr))));
                return Ok(self.concat(vec![inner, mark]));
            }
        };
        Ok(self.intern(term))
    }

    fn anything(&mut self, origin: Origin) -> Term {
        Term::Regular(self.any.get_or_insert_with(Regular::any).clone(), origin)
    }

    fn terms(&mut self, exprs: &[Expr], setting: Setting) -> Result<Vec<TermId>, Exhausted> {
        self.budget.grant(exprs.len());
        exprs.iter().map(|&expr| self.term(expr, setting)).collect()
    }

    fn concat(&mut self, mut parts: Vec<TermId>) -> TermId {
        parts.retain(|&part| part != TermId::EMPTY);
        match parts[..] {
            [] => TermId::EMPTY,
            [only] => only,
            _ if parts.contains(&TermId::NOTHING) => TermId::NOTHING,
            _ => self.intern(Term::Concat(parts)),
        }
    }

    fn choice(&mut self, mut alternatives: Vec<TermId>) -> TermId {
        alternatives.retain(|&alternative| alternative != TermId::NOTHING);
        alternatives.dedup();
        match alternatives[..] {
            [only] => only,
            _ => self.intern(Term::Choice(alternatives)),
        }
    }

    fn nonterminal(&self, name: &str) -> Option<NonterminalId> {
        self.view?.nonterminal_named(name)
    }

    /// The token sequences that `nonterminal` derives, with room for skipped tokens.
    fn unfold(&mut self, view: &View<'_>, nonterminal: NonterminalId) -> TermId {
        if let Some(&term) = self.nonterminals.get(&nonterminal) {
            return term;
        }
        let term = self.equations.add(Term::Choice(Vec::new()));
        self.nonterminals.insert(nonterminal, term);
        let mut alternatives = Vec::new();
        for rule in view.allowed_rules_of(nonterminal) {
            let parts = view.rule_rhs(rule).map(|symbol| match symbol {
                Symbol::Terminal(terminal) => self.token(view, terminal),
                Symbol::Nonterminal(inner) => deeper(|| self.unfold(view, inner)),
            });
            let parts = parts.collect();
            alternatives.push(self.concat(parts));
        }
        self.equations.terms[term.index()] = Term::Choice(alternatives);
        term
    }

    fn token(&mut self, view: &View<'_>, terminal: TerminalId) -> TermId {
        let mut mark = |terminal| self.intern(Term::Piece(Piece::Mark(Mark::Token(terminal))));
        let token = mark(terminal);
        let skipped = view
            .terminals()
            .filter(|&other| view.is_skip(other))
            .map(mark)
            .collect();
        let skipped = self.choice(skipped);
        let some = self.intern(Term::Plus(skipped));
        let gap = self.choice(vec![TermId::EMPTY, some]);
        self.concat(vec![gap, token])
    }
}

/// Whether some place in a string of `language` can hold more characters than a number's can.
fn is_wide(language: &Regular) -> bool {
    let automaton = language.automaton();
    let mut states = 0..automaton.state_count() as u32;
    states.any(|state| automaton.edges(state).iter().any(|(set, _)| set.len() > 16))
}

impl Equations {
    /// Works out [`Hole::bare`] and [`Hole::mixed`]. Says whether an operation applies to a
    /// nonterminal that is one piece, and so has no characters to apply it to.
    pub fn classify_holes(&mut self) -> bool {
        if self.holes.is_empty() {
            return false;
        }
        let mut seen = vec![[false; 2]; self.terms.len()];
        let mut pending = vec![(self.root, false)];
        while let Some((term, operated)) = pending.pop() {
            if std::mem::replace(&mut seen[term.index()][usize::from(operated)], true) {
                continue;
            }
            let term = &self.terms[term.index()];
            if let Term::Hole(hole, inner) = *term {
                let is_leaf = matches!(self.terms[inner.index()], Term::Regular(..));
                self.holes[hole.index()].bare |= is_leaf && !operated;
                self.holes[hole.index()].mixed |= operated;
            }
            let operated = operated || matches!(term, Term::Apply(..));
            pending.extend(term.children().iter().map(|&child| (child, operated)));
        }
        let is_phrase = |term: &Term| matches!(term, Term::Piece(Piece::Mark(Mark::Phrase(_))));
        self.terms
            .iter()
            .zip(seen)
            .any(|(term, [_, operated])| operated && is_phrase(term))
    }
}
