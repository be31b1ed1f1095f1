//! Paths through a machine, kept as ropes so that joining two takes one step.

use super::equations::Equations;
use super::machine::{EdgeId, EdgeKind, Machine};
use super::piece::{Mark, Piece, Pool, Spelled};
use crate::CharSet;
use crate::support::{Index, indices};

indices! {
    /// A sequence of steps of a machine.
    TraceId;
}

impl TraceId {
    pub const EMPTY: Self = Self(0);

    /// The trace of one step.
    pub fn of(edge: EdgeId) -> Self {
        Self(edge.0 + 1)
    }
}

/// What makes one witness better than another. Sums saturate, since lengths can be exponential.
pub(crate) type Cost = u64;

/// Shorter text comes first; then more readable characters, and then fewer steps.
pub(crate) const BYTE: Cost = 1024;
const OBSCURITY: Cost = 24;
/// A witness that needs no opaque text is better than any that does.
const OPAQUE: Cost = 1 << 36;

/// The most steps that a witness may have.
pub(crate) const STEP_LIMIT: usize = 10_000_000;

pub(crate) struct Traces {
    costs: Vec<Cost>,
    /// The halves of the traces after the empty one and those of single steps.
    joins: Vec<(TraceId, TraceId)>,
    leaves: usize,
}

impl Traces {
    pub fn new<L: Spelled>(machine: &Machine<L>, equations: &Equations, pool: &Pool) -> Self {
        let cost = |piece| match piece {
            Piece::Text(span, _) => (span.end - span.start) as Cost * BYTE,
            Piece::Class(set, _) => {
                let rank = pool
                    .set(set)
                    .sample()
                    .map_or(0, |c| CharSet::obscurity(c) >> 21);
                BYTE + Cost::from(rank * rank) * OBSCURITY
            }
            Piece::Mark(Mark::Enter(hole)) if equations.hole(hole).is_opaque() => OPAQUE,
            Piece::Mark(Mark::Token(_)) => BYTE,
            Piece::Empty | Piece::Mark(_) => 0,
        };
        Self::with_costs(machine, cost)
    }

    /// Traces in which each step costs 1 more than `cost` gives for its piece.
    pub fn with_costs<L: Spelled>(machine: &Machine<L>, cost: impl Fn(Piece) -> Cost) -> Self {
        let steps = machine.edges().map(|(_, edge)| match &edge.kind {
            EdgeKind::Step { label, .. } => 1 + cost(label.piece()),
            EdgeKind::Call { .. } => 0,
        });
        let costs: Vec<_> = [0].into_iter().chain(steps).collect();
        Self {
            leaves: costs.len(),
            costs,
            joins: Vec::new(),
        }
    }

    #[inline]
    pub fn cost(&self, trace: TraceId) -> Cost {
        self.costs[trace.index()]
    }

    #[inline]
    pub fn join(&mut self, first: TraceId, second: TraceId) -> TraceId {
        if first == TraceId::EMPTY {
            return second;
        }
        if second == TraceId::EMPTY {
            return first;
        }
        self.joins.push((first, second));
        self.costs
            .push(self.cost(first).saturating_add(self.cost(second)));
        TraceId::new(self.costs.len() - 1)
    }

    /// The steps of `trace`, unless they are more than `limit`.
    pub fn steps(&self, trace: TraceId, limit: usize) -> Option<Vec<EdgeId>> {
        let (mut steps, mut pending) = (Vec::new(), vec![trace]);
        while let Some(trace) = pending.pop() {
            match trace.index().checked_sub(self.leaves) {
                Some(join) => pending.extend([self.joins[join].1, self.joins[join].0]),
                None if steps.len() == limit => return None,
                None => steps.extend(trace.0.checked_sub(1).map(EdgeId)),
            }
        }
        Some(steps)
    }
}
