//! The strings of a hot spot as the engine's character-level machine, with operations applied.

use crate::engine::cycles::Bound;
use crate::engine::equations::Detail;
use crate::engine::layout::Pins;
use crate::engine::machine::{EdgeId, EdgeKind, Machine, NodeId};
use crate::engine::piece::{HoleId, Mark, Origin, Piece};
use crate::engine::product::{Paths, Reader, product};
use crate::engine::rewrite::rewrite;
use crate::engine::subject::Subject;
use crate::flow::Node;
use crate::support::{Budget, Exhausted};
use crate::tables::View;
use crate::{Expr, Flow, Reason, ReasonKind, Transducer};

/// A hot spot, and the grammar whose nonterminals it may name.
#[derive(Clone, Copy)]
pub(crate) struct HotSpot<'a> {
    pub(crate) flow: &'a Flow,
    pub(crate) expr: Expr,
    pub(crate) view: Option<View<'a>>,
}

impl<'a> HotSpot<'a> {
    pub(crate) fn subject(
        self,
        detail: Detail,
        bound: Bound,
        budget: &mut Budget,
    ) -> Result<Subject<'a, 'a>, Exhausted> {
        Subject::new(self.flow, self.expr, self.view, (detail, bound), budget)
    }

    pub(crate) fn reason(&self, kind: ReasonKind, message: impl Into<String>) -> Reason {
        Reason::new(kind, message, self.flow.position(self.expr))
    }

    pub(crate) fn out_of_steps(&self, steps: u64) -> Reason {
        let message = format!(
            "this takes more than the limit of {steps} steps; raise the budget, or split the string"
        );
        self.reason(ReasonKind::Limit, message)
    }

    pub(crate) fn recursion(&self) -> Reason {
        let message = "recursion with text on both sides was approximated: what opens and what closes need not match";
        self.reason(ReasonKind::Approximation, message)
    }
}

/// A trimmed machine, with what it takes to read its labels.
pub(crate) struct Strings<'a> {
    pub(crate) hot_spot: HotSpot<'a>,
    pub(crate) machine: Machine<Piece>,
    pub(crate) subject: Subject<'a, 'a>,
}

impl<'a> Strings<'a> {
    pub(crate) fn new(
        hot_spot: HotSpot<'a>,
        detail: Detail,
        bound: Bound,
        budget: &mut Budget,
    ) -> Result<Self, Exhausted> {
        let subject = hot_spot.subject(detail, bound, budget)?;
        Self::pinned(hot_spot, subject, &Pins::default(), budget)
    }

    pub(crate) fn pinned(
        hot_spot: HotSpot<'a>,
        mut subject: Subject<'a, 'a>,
        pins: &Pins,
        budget: &mut Budget,
    ) -> Result<Self, Exhausted> {
        let machine = kept(&subject.machine(pins, budget)?, |_| true, budget)?;
        Ok(Strings {
            hot_spot,
            machine,
            subject,
        })
    }

    pub(crate) fn is_opaque(&self, hole: HoleId) -> bool {
        self.subject.equations.hole(hole).is_opaque()
    }

    /// Some text that can be seen but is not a literal, if there is any.
    pub(crate) fn wide_hole(&self) -> Option<Expr> {
        self.subject
            .equations
            .holes
            .iter()
            .find(|hole| !hole.is_opaque())
            .map(|hole| hole.source)
    }

    fn opaque_hole(&self, piece: &Piece) -> Option<HoleId> {
        match *piece {
            Piece::Mark(Mark::Enter(hole)) if self.is_opaque(hole) => Some(hole),
            _ => None,
        }
    }

    /// Why the machine, built as an upper bound, may have strings that the program does not.
    pub(crate) fn doubt(&self) -> Option<Reason> {
        let flow = self.hot_spot.flow;
        if self.machine.is_empty() {
            return None;
        }
        if let Some(operation) = self.subject.approximated {
            let message = "an operation in a loop has a new effect on each turn, so its results were approximated";
            return Some(Reason::new(
                ReasonKind::Approximation,
                message,
                flow.position(operation),
            ));
        }
        self.opaque_doubt().or_else(|| {
            let message = "text is cut at a place that is not known, so every place was allowed";
            let position = flow.position(self.subject.unknown_cut?);
            Some(Reason::new(ReasonKind::Approximation, message, position))
        })
    }

    fn opaque_doubt(&self) -> Option<Reason> {
        let flow = self.hot_spot.flow;
        let hole = self
            .machine
            .edges()
            .find_map(|(_, edge)| match &edge.kind {
                EdgeKind::Step { label, .. } => self.opaque_hole(label),
                EdgeKind::Call { .. } => None,
            })?;
        let source = self.subject.equations.hole(hole).source;
        let message = match flow.node(source) {
            Node::Opaque { reason, .. } if !reason.is_empty() => {
                format!("the analysis cannot see {reason}")
            }
            Node::Phrase(name) => format!("`<{name}>` needs a grammar that has this nonterminal"),
            Node::Variable(_) => "a variable is never defined".into(),
            _ => "the analysis cannot see an opaque value".into(),
        };
        Some(Reason::new(
            ReasonKind::Opaque,
            message,
            flow.position(source),
        ))
    }

    /// Keeps only the strings in which no opaque text has a part.
    pub(crate) fn drop_opaque(&mut self, budget: &mut Budget) -> Result<(), Exhausted> {
        self.machine = kept(
            &self.machine,
            |piece| self.opaque_hole(piece).is_none(),
            budget,
        )?;
        Ok(())
    }

    /// Replaces the strings by what `operation` makes of them.
    pub(crate) fn apply(
        &mut self,
        operation: &Transducer,
        budget: &mut Budget,
    ) -> Result<(), Exhausted> {
        let expr = self.hot_spot.expr;
        let origin = Origin {
            endless: false,
            expr,
            offset: 0,
            verbatim: false,
            untrusted: false,
            hole: None,
        };
        let root = Machine::<Piece>::ROOT;
        self.machine = rewrite(
            &self.machine,
            root,
            operation,
            origin,
            &mut self.subject.pool,
            budget,
        )?
        .trimmed();
        Ok(())
    }
}

/// The trimmed machine of the paths whose pieces all pass `keep`.
fn kept(
    machine: &Machine<Piece>,
    keep: impl Fn(&Piece) -> bool,
    budget: &mut Budget,
) -> Result<Machine<Piece>, Exhausted> {
    struct Filter<F>(F);

    impl<F: Fn(&Piece) -> bool> Reader<Piece> for Filter<F> {
        type State = ();
        type Label = Piece;

        fn read(
            &mut self,
            (): (),
            _: EdgeId,
            piece: &Piece,
            out: &mut Paths<'_, (), Piece>,
        ) -> Result<(), Exhausted> {
            if self.0(piece) {
                out.emit(*piece, ());
            }
            Ok(())
        }

        fn finish(&mut self, (): (), out: &mut Paths<'_, (), Piece>, end: NodeId) {
            out.step(out.from, Piece::Empty, end);
        }
    }

    Ok(product(
        machine,
        Machine::<Piece>::ROOT,
        &mut Filter(keep),
        (),
        budget,
    )?
    .trimmed())
}
