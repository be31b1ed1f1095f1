//! Short strings of a machine: the shortest of all, and the shortest through each of its edges.

use rustc_hash::FxHashSet;

use crate::automata::CharSet;
use crate::engine::machine::{EdgeId, EdgeKind, Machine};
use crate::engine::paths::{Inside, Outside, frame_of};
use crate::engine::piece::{Piece, Pool};
use crate::engine::trace::{Cost, STEP_LIMIT, TraceId, Traces};
use crate::support::{Budget, Exhausted, Index};

/// The longest string that is written out, in characters.
pub(super) const LENGTH_LIMIT: Cost = 1 << 22;
/// How many strings may turn out to be repeats, for each example that is wanted.
const TRIES_PER_EXAMPLE: usize = 8;
/// The cost of a character, which outweighs all that breaks ties: obscurity, and steps.
const CHAR: Cost = 1 << 32;

/// The best strings of a trimmed machine.
pub(super) struct Shortest<'a> {
    machine: &'a Machine<Piece>,
    pool: &'a Pool,
    traces: Traces,
    inside: Inside,
}

impl<'a> Shortest<'a> {
    pub(super) fn new(machine: &'a Machine<Piece>, pool: &'a Pool) -> Self {
        let mut traces = Traces::with_costs(machine, |piece| match piece {
            Piece::Text(span, _) => CHAR.saturating_mul(pool.text(span).chars().count() as Cost),
            Piece::Class(set, _) => {
                CHAR + Cost::from(pool.set(set).sample().map_or(0, CharSet::obscurity) >> 17)
            }
            Piece::Empty | Piece::Mark(_) => 0,
        });
        let inside = Inside::new(machine, &mut traces);
        Shortest {
            machine,
            pool,
            traces,
            inside,
        }
    }

    /// The text and the edges of a trace, unless it is too long.
    fn spell(&self, trace: TraceId) -> Option<(String, Vec<EdgeId>)> {
        let cost = self.traces.cost(trace);
        let edges =
            (cost / CHAR <= LENGTH_LIMIT).then(|| self.traces.steps(trace, STEP_LIMIT))??;
        let mut text = String::new();
        for &edge in &edges {
            if let EdgeKind::Step { label, .. } = self.machine.edge(edge).kind {
                self.pool.spell(label, &mut text);
            }
        }
        Some((text, edges))
    }

    /// A shortest string; none if there is none of up to [`LENGTH_LIMIT`] characters.
    pub(super) fn string(&self) -> Option<String> {
        Some(self.spell(self.inside.to(Machine::<Piece>::ROOT.exit)?)?.0)
    }

    /// Up to `count` strings, shortest first, each of which goes a way that the earlier ones did not.
    pub(super) fn examples(
        mut self,
        count: usize,
        budget: &mut Budget,
    ) -> Result<Vec<String>, Exhausted> {
        let (machine, traces) = (self.machine, &mut self.traces);
        let outside = Outside::new(
            machine,
            &self.inside,
            &self.inside.calls(machine),
            traces,
            budget,
        )?;
        let through = machine
            .moves()
            .filter(|way| way.exit.is_none())
            .filter_map(|way| {
                let middle = traces.join(self.inside.to(way.from)?, TraceId::of(way.edge));
                let whole =
                    outside.complete(frame_of(machine.proc(way.to)), middle, way.to, traces)?;
                Some((traces.cost(whole), way.edge, whole))
            });
        let mut candidates: Vec<_> = through.collect();
        candidates.sort_unstable();

        let mut covered = vec![false; machine.edge_count()];
        let (mut examples, mut seen) = (Vec::<String>::new(), FxHashSet::default());
        let mut tries = count.saturating_mul(TRIES_PER_EXAMPLE);
        let mut last_len = None;
        for (cost, edge, trace) in candidates {
            // Once repeats have used up the tries, only a longer string is sure to be new.
            if examples.len() == count
                || covered[edge.index()]
                || (tries == 0 && last_len == Some(cost / CHAR))
            {
                continue;
            }
            let Some((text, edges)) = self.spell(trace) else {
                break;
            };
            edges
                .into_iter()
                .for_each(|edge| covered[edge.index()] = true);
            last_len = Some(cost / CHAR);
            match seen.insert(text.clone()) {
                true => examples.push(text),
                false => tries = tries.saturating_sub(1),
            }
        }
        Ok(examples)
    }
}
