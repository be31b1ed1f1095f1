//! Cheapest paths through a machine, whatever the parser thinks of them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHashSet, FxHasher};

use super::machine::{EdgeId, EdgeKind, Machine, Move, NodeId, ProcId};
use super::piece::{Pool, Spelled};
use super::support::{Budget, Exhausted, Index, indices};
use super::trace::{BYTE, Cost, TraceId, Traces};

indices! {
    /// A procedure in one setting, which has callers of its own. The root's is the first.
    FrameId;
}

/// For a frame and a call in it, the frames that the call enters, each with the text from the
/// start of the caller to the start of the callee.
pub(crate) type Calls = FxHashMap<(FrameId, EdgeId), Vec<(FrameId, TraceId)>>;

/// The cheapest path to each node from the entry of its procedure.
pub(crate) struct Inside(Vec<Option<TraceId>>);

impl Inside {
    /// Dijkstra's algorithm as Knuth extends it: a call is crossed once both its source and the
    /// callee's exit are settled.
    pub fn new<L>(machine: &Machine<L>, traces: &mut Traces) -> Self {
        let mut waiting: Vec<Vec<Move>> = vec![Vec::new(); machine.node_count()];
        for way in machine.moves() {
            for node in way.exit.into_iter().chain([way.from]) {
                waiting[node.index()].push(way);
            }
        }
        let mut inside = Self(vec![None; machine.node_count()]);
        let entries = machine
            .procs()
            .map(|proc| Reverse((0, machine.entry(proc), TraceId::EMPTY)));
        let mut heap: BinaryHeap<_> = entries.collect();
        while let Some(Reverse((_, node, trace))) = heap.pop() {
            if inside.to(node).is_some() {
                continue;
            }
            inside.0[node.index()] = Some(trace);
            for way in &waiting[node.index()] {
                if let (Some(before), Some(across), None) =
                    (inside.to(way.from), inside.across(way), inside.to(way.to))
                {
                    let trace = traces.join(before, across);
                    heap.push(Reverse((traces.cost(trace), way.to, trace)));
                }
            }
        }
        inside
    }

    pub fn to(&self, node: NodeId) -> Option<TraceId> {
        self.0[node.index()]
    }

    fn across(&self, way: &Move) -> Option<TraceId> {
        way.exit
            .map_or(Some(TraceId::of(way.edge)), |exit| self.to(exit))
    }

    /// The machine's calls, with one frame for each procedure.
    pub fn calls<L>(&self, machine: &Machine<L>) -> Calls {
        let call = |(id, edge): (EdgeId, &super::machine::Edge<L>)| {
            let EdgeKind::Call { callee, .. } = edge.kind else {
                return None;
            };
            Some((
                (frame_of(machine.proc(edge.from)), id),
                vec![(frame_of(callee), self.to(edge.from)?)],
            ))
        };
        machine.edges().filter_map(call).collect()
    }
}

/// The frame of a procedure in [`Inside::calls`].
pub(crate) fn frame_of(proc: ProcId) -> FrameId {
    FrameId(proc.0)
}

/// The text that a whole string has before a frame starts, and after a node in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Surroundings {
    pub before: TraceId,
    pub after: TraceId,
}

/// The cheapest surroundings of each node of each frame. A node that has none is on no string:
/// it leads only to exits that this frame's callers have no use for.
pub(crate) struct Outside(FxHashMap<(FrameId, NodeId), Surroundings>);

impl Outside {
    pub fn new<L>(
        machine: &Machine<L>,
        inside: &Inside,
        calls: &Calls,
        traces: &mut Traces,
        budget: &mut Budget,
    ) -> Result<Self, Exhausted> {
        let arrivals = machine.arrivals();
        let mut settled = FxHashMap::default();
        let nothing = Surroundings {
            before: TraceId::EMPTY,
            after: TraceId::EMPTY,
        };
        let mut heap =
            BinaryHeap::from([Reverse((0, FrameId(0), Machine::<L>::ROOT.exit, nothing))]);
        while let Some(Reverse((_, frame, node, around))) = heap.pop() {
            if settled.contains_key(&(frame, node)) {
                continue;
            }
            settled.insert((frame, node), around);
            let mut offer = |traces: &Traces, frame, node, around: Surroundings| {
                let cost = traces
                    .cost(around.before)
                    .saturating_add(traces.cost(around.after));
                heap.push(Reverse((cost, frame, node, around)));
                budget.spend(1)
            };
            for way in arrivals.at(node) {
                if let Some(across) = inside.across(way) {
                    let after = traces.join(across, around.after);
                    offer(traces, frame, way.from, Surroundings { after, ..around })?;
                }
                let Some(exit) = way.exit else { continue };
                for &(callee, prefix) in calls.get(&(frame, way.edge)).into_iter().flatten() {
                    let before = traces.join(around.before, prefix);
                    offer(traces, callee, exit, Surroundings { before, ..around })?;
                }
            }
        }
        Ok(Self(settled))
    }

    /// The cheapest whole string that takes a step, where each procedure is one frame.
    pub fn through<L>(
        &self,
        machine: &Machine<L>,
        inside: &Inside,
        step: Move,
        traces: &mut Traces,
    ) -> Option<TraceId> {
        let middle = traces.join(inside.to(step.from)?, TraceId::of(step.edge));
        self.complete(frame_of(machine.proc(step.from)), middle, step.to, traces)
    }

    /// A whole string in which `middle` leads from the start of `frame` to `node`.
    pub fn complete(
        &self,
        frame: FrameId,
        middle: TraceId,
        node: NodeId,
        traces: &mut Traces,
    ) -> Option<TraceId> {
        let around = self.0.get(&(frame, node))?;
        let start = traces.join(around.before, middle);
        Some(traces.join(start, around.after))
    }
}

/// Up to `count` different short strings of a machine, roughly shortest first, found in at most
/// `effort` steps. A set of characters stands for its most readable member.
pub(crate) fn short_strings<L: Spelled>(
    machine: &Machine<L>,
    traces: &mut Traces,
    pool: &Pool,
    (count, effort): (usize, usize),
    budget: &mut Budget,
) -> Result<Vec<TraceId>, Exhausted> {
    /// The cost of an open call, which keeps left recursion from going down for ever.
    const CALL: Cost = BYTE / 4;
    let inside = Inside::new(machine, traces);
    let outside = Outside::new(machine, &inside, &inside.calls(machine), traces, budget)?;
    // Open calls, each with those below it and their number; 0 stands for none.
    let mut stacks: Vec<(EdgeId, usize, Cost)> = vec![(EdgeId(0), 0, 0)];
    let mut numbers: FxHashMap<(EdgeId, usize), usize> = FxHashMap::default();
    let mut heap = BinaryHeap::from([Reverse((
        0,
        machine.entry(ProcId::ROOT),
        0,
        0,
        TraceId::EMPTY,
    ))]);
    let (mut seen, mut found, mut text) = (FxHashSet::default(), Vec::new(), String::new());
    while let Some(Reverse((_, node, stack, hash, trace))) = heap.pop() {
        if found.len() == count || seen.len() == effort {
            break;
        }
        if !seen.insert((node, stack, hash)) {
            continue;
        }
        let mut next = Vec::new();
        if node == Machine::<L>::ROOT.exit {
            found.push(trace);
        } else if let (true, (call, below, _)) = (machine.is_exit(node), stacks[stack])
            && let EdgeKind::Call { returns, .. } = &machine.edge(call).kind
        {
            next.extend(
                returns
                    .iter()
                    .filter(|way| way.exit == node)
                    .map(|way| (way.to, below, hash, trace)),
            );
        }
        for (edge, kind) in machine.edges_from(node) {
            next.push(match kind {
                EdgeKind::Step { label, to } => {
                    text.clear();
                    pool.spell(label.piece(), &mut text);
                    (
                        *to,
                        stack,
                        text.bytes().fold(hash, mix),
                        traces.join(trace, TraceId::of(edge)),
                    )
                }
                EdgeKind::Call { callee, .. } => {
                    let deeper = *numbers.entry((edge, stack)).or_insert_with(|| {
                        stacks.push((edge, stack, stacks[stack].2 + CALL));
                        stacks.len() - 1
                    });
                    (machine.entry(*callee), deeper, hash, trace)
                }
            });
        }
        budget.spend(1 + next.len())?;
        for (node, stack, hash, trace) in next {
            if let Some(around) = outside.0.get(&(frame_of(machine.proc(node)), node)) {
                let estimate = traces.cost(trace).saturating_add(traces.cost(around.after));
                heap.push(Reverse((
                    estimate.saturating_add(stacks[stack].2),
                    node,
                    stack,
                    hash,
                    trace,
                )));
            }
        }
    }
    // The search can run out of effort before its first string; the shortest is known anyway.
    found.extend(
        inside
            .to(Machine::<L>::ROOT.exit)
            .filter(|_| found.is_empty()),
    );
    Ok(found)
}

/// For each step of a machine, the shortest string that takes it: at most `count`, shortest first.
pub(crate) fn covering_strings<L>(
    machine: &Machine<L>,
    traces: &mut Traces,
    count: usize,
    budget: &mut Budget,
) -> Result<Vec<TraceId>, Exhausted> {
    let inside = Inside::new(machine, traces);
    let outside = Outside::new(machine, &inside, &inside.calls(machine), traces, budget)?;
    let steps = machine.moves().filter(|way| way.exit.is_none());
    let mut found: Vec<_> = steps
        .filter_map(|way| outside.through(machine, &inside, way, traces))
        .collect();
    found.sort_by_key(|&trace| traces.cost(trace));
    // The steps of one path mostly give the same string.
    found.dedup_by_key(|trace| traces.cost(*trace));
    found.truncate(count);
    Ok(found)
}

/// Extends the hash of a text. A collision only loses a candidate.
fn mix(hash: u64, byte: u8) -> u64 {
    let mut hasher = FxHasher::default();
    (hash, byte, 1u8).hash(&mut hasher);
    hasher.finish()
}
