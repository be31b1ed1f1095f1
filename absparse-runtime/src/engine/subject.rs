//! A hot spot, prepared for questions about its strings.

use rustc_hash::FxHashMap;

use super::cycles::{Bound, untangle};
use super::equations::{Detail, Equations, Term, TermId};
use super::layout::{Pins, lay_out};
use super::machine::{EdgeKind, Machine};
use super::paths::{Inside, short_strings};
use super::piece::{HoleId, Mark, Piece, Pool, Spelled};
use super::spelling::sample;
use super::support::{Budget, Exhausted};
use super::trace::{STEP_LIMIT, TraceId, Traces};
use crate::tables::View;
use crate::{Expr, Flow};

/// Values that do no harm in most places of most languages.
const PLAIN_VALUES: [&str; 7] = ["1", "x", "", "'x'", "\"x\"", "0", "true"];
/// How many of a hole's own short strings are tried besides, and the steps spent on finding them.
const SAMPLES: (usize, usize) = (12, 2000);

pub(crate) struct Subject<'f, 't> {
    pub flow: &'f Flow,
    pub view: Option<View<'t>>,
    pub equations: Equations,
    /// An operation on a cycle, if it had to be approximated.
    pub approximated: Option<Expr>,
    pub pool: Pool,
    holes: FxHashMap<HoleId, Language>,
}

/// The strings of one hole.
struct Language {
    machine: Machine<Piece>,
    /// Some that are likely to be harmless, the likeliest first.
    plain: Vec<String>,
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
        let approximated = untangle(&mut equations, bound, view, &mut pool, budget)?;
        Ok(Self {
            flow,
            view,
            equations,
            approximated,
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
            .machine
            .generates(&self.pool, text, budget)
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

    fn language(&mut self, hole: HoleId, budget: &mut Budget) -> Result<Language, Exhausted> {
        if let Term::Spell(tokens, _) = *self.equations.term(self.equations.hole(hole).inner)
            && let Some(text) = self.shortest_phrase(tokens, budget)?
        {
            return Ok(Language {
                machine: Machine::new(),
                plain: vec![text],
            });
        }
        let machine = self.machine_of(self.equations.hole(hole).inner, &Pins::default(), budget)?;
        let mut plain = Vec::new();
        for text in PLAIN_VALUES {
            if machine.generates(&self.pool, text, budget)? {
                plain.push(text.to_owned());
            }
        }
        if plain.len() < 3 {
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
        }
        // A name stands in better than a number for text that cannot be seen.
        let is_opaque = self.equations.hole(hole).is_opaque();
        plain.sort_by_key(|text| (text.is_empty(), is_opaque && text != "x"));
        Ok(Language { machine, plain })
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
