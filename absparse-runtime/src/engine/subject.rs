//! A hot spot, prepared for questions about its strings.

use rustc_hash::FxHashMap;

use super::cycles::{Bound, untangle};
use super::equations::{Detail, Equations, HoleKind, Term, TermId};
use super::layout::{Pins, lay_out};
use super::machine::{EdgeKind, Machine};
use super::paths::{Inside, short_strings};
use super::piece::{HoleId, Mark, Origin, Piece, Pool, Spelled};
use super::spelling::sample;
use super::trace::{STEP_LIMIT, TraceId, Traces};
use crate::flow::Node;
use crate::support::{Budget, Exhausted, Index};
use crate::tables::{NonterminalId, View};
use crate::{Expr, Flow, Regular, concrete};

/// Values that do no harm in most places of most languages.
const PLAIN_VALUES: [&str; 7] = ["1", "x", "", "'x'", "\"x\"", "0", "true"];
const PHRASES: [&str; 7] = ["x", "1", "'x'", "-1", "(1)", "x = 1", "x x"];
/// How many of a hole's own short strings are tried besides, and the steps spent on finding them.
const SAMPLES: (usize, usize) = (12, 2000);

/// A hole that can hold this is all but sure to break out, so no quick proof is tried.
const ANYTHING: &str = "1 '\"<";

pub(crate) struct Subject<'f, 't> {
    pub flow: &'f Flow,
    pub view: Option<View<'t>>,
    pub equations: Equations,
    /// An operation on a cycle, if it had to be approximated.
    pub approximated: Option<Expr>,
    /// An operation that cuts at an unknown place, if there is one.
    pub unknown_cut: Option<Expr>,
    pub pool: Pool,
    holes: FxHashMap<HoleId, Language>,
}

/// The strings of one hole.
struct Language {
    strings: Strings,
    /// Some that are likely to be harmless, the likeliest first.
    plain: Vec<String>,
}

enum Strings {
    Regular(Regular, Origin),
    Machine(Machine<Piece>),
}

impl Strings {
    fn have(
        &self,
        pool: &Pool,
        text: &str,
        admits: &dyn Fn(Origin) -> bool,
        budget: &mut Budget,
    ) -> Result<bool, Exhausted> {
        match self {
            Self::Regular(language, origin) => Ok(admits(*origin) && language.matches(text)),
            Self::Machine(machine) => machine.generates_from(pool, text, admits, budget),
        }
    }

    fn plain(&self, pool: &Pool, budget: &mut Budget) -> Result<Vec<String>, Exhausted> {
        let mut plain = Vec::new();
        for text in PLAIN_VALUES {
            if self.have(pool, text, &|_| true, budget)? {
                plain.push(text.to_owned());
            }
        }
        Ok(plain)
    }
}

impl<'f, 't> Subject<'f, 't> {
    pub fn new(
        flow: &'f Flow,
        root: Expr,
        view: Option<View<'t>>,
        (detail, bound): (Detail, Bound),
        budget: &mut Budget,
    ) -> Result<Self, Exhausted> {
        let mut pool = Pool::default();
        let mut equations = Equations::new(flow, root, view, detail, &mut pool, budget)?;
        if equations.classify_holes() {
            return Self::new(flow, root, view, (Detail::Anonymous, bound), budget);
        }
        let unknown_cut = equations.terms.iter().find_map(|term| match term {
            Term::Apply(operation, _, origin) if operation.cuts_anywhere() => Some(origin.expr),
            _ => None,
        });
        let approximated = untangle(&mut equations, bound, view, &mut pool, budget)?;
        Ok(Self {
            flow,
            view,
            equations,
            approximated,
            unknown_cut,
            pool,
            holes: FxHashMap::default(),
        })
    }

    /// The character-level machine, with all operations applied. It is not trimmed.
    pub fn machine(
        &mut self,
        pins: &Pins,
        budget: &mut Budget,
    ) -> Result<Machine<Piece>, Exhausted> {
        self.machine_of(self.equations.root, pins, budget)
    }

    fn machine_of(
        &mut self,
        term: TermId,
        pins: &Pins,
        budget: &mut Budget,
    ) -> Result<Machine<Piece>, Exhausted> {
        lay_out(
            &self.equations,
            term,
            pins,
            self.view,
            &mut self.pool,
            budget,
        )
    }

    /// Whether untrusted or opaque text that can be anything reaches the hot spot as it is.
    pub fn has_hopeless_hole(&self) -> bool {
        self.equations.holes.iter().any(|hole| {
            let inner = self.equations.term(hole.inner);
            let is_anything =
                matches!(inner, Term::Regular(language, _) if language.matches(ANYTHING));
            hole.bare && hole.kind != HoleKind::Wide && is_anything
        })
    }

    /// The holes that stand for the phrases of a nonterminal.
    pub fn phrases(&self) -> Vec<HoleId> {
        let holes = (0..self.equations.holes.len()).map(HoleId::new);
        holes.filter(|&hole| self.is_phrase(hole)).collect()
    }

    pub fn is_phrase(&self, hole: HoleId) -> bool {
        let hole = self.equations.hole(hole);
        hole.kind == HoleKind::Wide && matches!(self.flow.node(hole.source), Node::Phrase(_))
    }

    /// The nonterminal whose phrases `hole` holds.
    pub fn nonterminal(&self, hole: HoleId) -> Option<NonterminalId> {
        match self.flow.node(self.equations.hole(hole).source) {
            Node::Phrase(name) => self.view?.nonterminal_named(name),
            _ => None,
        }
    }

    /// Strings of `hole` that are likely to be harmless. There are some unless it has none.
    pub fn plain_values(
        &mut self,
        hole: HoleId,
        budget: &mut Budget,
    ) -> Result<&[String], Exhausted> {
        if !self.holes.contains_key(&hole) {
            let language = self.language(hole, budget)?;
            self.holes.insert(hole, language);
        }
        Ok(&self.holes[&hole].plain)
    }

    /// Whether `hole` is known to be able to hold `text`.
    pub fn can_hold(
        &mut self,
        hole: HoleId,
        text: &str,
        budget: &mut Budget,
    ) -> Result<bool, Exhausted> {
        self.plain_values(hole, budget)?;
        self.holes[&hole]
            .strings
            .have(&self.pool, text, &|_| true, budget)
    }

    /// Whether whoever fills `hole` can choose every character of `text`.
    pub fn can_be_given(
        &mut self,
        hole: HoleId,
        text: &str,
        budget: &mut Budget,
    ) -> Result<bool, Exhausted> {
        self.plain_values(hole, budget)?;
        let is_opaque = self.equations.hole(hole).is_opaque();
        let is_chosen =
            |origin: Origin| (origin.untrusted || is_opaque) && origin.hole == Some(hole);
        self.holes[&hole]
            .strings
            .have(&self.pool, text, &is_chosen, budget)
    }

    /// The shortest phrase of an unfolded nonterminal, without spelling out all the others.
    fn shortest_phrase(
        &mut self,
        tokens: TermId,
        budget: &mut Budget,
    ) -> Result<Option<String>, Exhausted> {
        let machine = self.machine_of(tokens, &Pins::default(), budget)?;
        let mut traces = Traces::new(&machine, &self.equations, &self.pool);
        let shortest = Inside::new(&machine, &mut traces).to(Machine::<Piece>::ROOT.exit);
        let pieces = shortest.and_then(|trace| pieces(&machine, &traces, trace));
        let terminal = |piece| {
            if let Piece::Mark(Mark::Token(terminal)) = piece {
                Some(terminal)
            } else {
                None
            }
        };
        Ok(pieces.zip(self.view).and_then(|(pieces, view)| {
            sample(
                &view,
                &pieces.into_iter().filter_map(terminal).collect::<Vec<_>>(),
            )
        }))
    }

    /// Those of a few phrases, with all kinds of edges, that the tables take for the nonterminal of
    /// `hole`. They can be asked only about a start symbol.
    fn sample_phrases(&self, hole: HoleId) -> Vec<String> {
        let Some((own, view)) = self.nonterminal(hole).zip(self.view) else {
            return Vec::new();
        };
        let Some(start) = view.starts().find(|start| start.nonterminal == own) else {
            return Vec::new();
        };
        let is_phrase = |text: &&str| concrete::is_plainly_correct(&view, start.state, text);
        PHRASES
            .into_iter()
            .filter(is_phrase)
            .map(String::from)
            .collect()
    }

    fn language(&mut self, hole: HoleId, budget: &mut Budget) -> Result<Language, Exhausted> {
        if let Term::Spell(tokens, _) = *self.equations.term(self.equations.hole(hole).inner)
            && let Some(text) = self.shortest_phrase(tokens, budget)?
        {
            let mut plain = vec![text];
            for text in self.sample_phrases(hole) {
                plain.extend((!plain.contains(&text)).then_some(text));
            }
            let strings = Strings::Machine(Machine::new());
            return Ok(Language { strings, plain });
        }
        let inner = self.equations.hole(hole).inner;
        let mut strings = match self.equations.term(inner) {
            Term::Regular(language, origin) => Strings::Regular(language.clone(), *origin),
            _ => Strings::Machine(self.machine_of(inner, &Pins::default(), budget)?),
        };
        let mut plain = strings.plain(&self.pool, budget)?;
        if plain.len() < 3 {
            let machine = match strings {
                Strings::Machine(machine) => machine,
                Strings::Regular(..) => self.machine_of(inner, &Pins::default(), budget)?,
            };
            let mut traces = Traces::new(&machine, &self.equations, &self.pool);
            for trace in short_strings(&machine, &mut traces, &self.pool, SAMPLES, budget)? {
                let mut text = String::new();
                let pieces = pieces(&machine, &traces, trace).unwrap_or_default();
                pieces
                    .iter()
                    .for_each(|&piece| self.pool.spell(piece, &mut text));
                budget.spend(pieces.len())?;
                plain.extend((!pieces.is_empty() && !plain.contains(&text)).then_some(text));
            }
            strings = Strings::Machine(machine);
        }
        // A name stands in better than a number for text that cannot be seen.
        let is_opaque = self.equations.hole(hole).is_opaque();
        plain.sort_by_key(|text| (text.is_empty(), is_opaque && text != "x"));
        Ok(Language { strings, plain })
    }
}

/// The pieces along `trace`, unless they are too many.
pub(crate) fn pieces<L: Spelled>(
    machine: &Machine<L>,
    traces: &Traces,
    trace: TraceId,
) -> Option<Vec<Piece>> {
    let piece = |edge| match &machine.edge(edge).kind {
        EdgeKind::Step { label, .. } => label.piece(),
        EdgeKind::Call { .. } => Piece::Empty,
    };
    Some(
        traces
            .steps(trace, STEP_LIMIT)?
            .into_iter()
            .map(piece)
            .collect(),
    )
}
