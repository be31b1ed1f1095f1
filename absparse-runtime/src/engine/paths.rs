//! Cheapest paths through a machine, whatever the parser thinks of them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::hash_map::Entry;
use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHashSet, FxHasher};

use super::machine::{EdgeId, EdgeKind, Machine, Move, NodeId, ProcId};
use super::piece::{Pool, Spelled};
use super::trace::{BYTE, Cost, TraceId, Traces};
use crate::support::{Budget, Exhausted, Groups, Index, indices};

indices! {
    /// A procedure in one setting, which has callers of its own. The root's is the first.
    FrameId;
}

/// For a frame and a call in it, the frames that the call enters, each with the text from the
/// start of the caller to the start of the callee.
pub(crate) type Calls = FxHashMap<(FrameId, EdgeId), Vec<(FrameId, TraceId)>>;

/// The `wanted` frames, and those that lead to them by `calls`, each a caller and a callee.
pub(crate) fn leading_to(
    wanted: impl Iterator<Item = FrameId>,
    calls: impl Iterator<Item = (FrameId, FrameId)> + Clone,
) -> FxHashSet<FrameId> {
    let count = calls
        .clone()
        .map(|(_, callee)| callee.index() + 1)
        .max()
        .unwrap_or(0);
    let callers = Groups::new(
        count,
        calls.map(|(caller, callee)| (callee.index(), caller)),
    );
    let (mut frames, mut pending) = (FxHashSet::default(), Vec::from_iter(wanted));
    while let Some(frame) = pending.pop() {
        if frames.insert(frame) && frame.index() < count {
            pending.extend(callers.get(frame.index()));
        }
    }
    frames
}

/// The cheapest path to each node from the entry of its procedure.
pub(crate) struct Inside(Vec<Option<TraceId>>);

impl Inside {
    /// Dijkstra's algorithm as Knuth extends it: a call is crossed once both its source and the
    /// callee's exit are settled.
    pub fn new<L>(machine: &Machine<L>, traces: &mut Traces) -> Self {
        let ends = |way: Move| {
            way.exit
                .into_iter()
                .chain([way.from])
                .map(move |n| (n.index(), way))
        };
        let waiting = Groups::new(machine.node_count(), machine.moves().flat_map(ends));
        let mut arrivals = vec![0u32; machine.node_count()];
        machine
            .moves()
            .for_each(|way| arrivals[way.to.index()] += 1);
        let mut inside = Self(vec![None; machine.node_count()]);
        // A node with one way to it need not wait for its turn.
        let mut certain: Vec<_> = (machine
            .procs()
            .map(|proc| (machine.entry(proc), TraceId::EMPTY)))
        .collect();
        certain
            .iter()
            .for_each(|(entry, _)| arrivals[entry.index()] += 1);
        let mut heap = BinaryHeap::new();
        while let Some((node, trace)) = certain
            .pop()
            .or_else(|| heap.pop().map(|Reverse((_, node, trace))| (node, trace)))
        {
            if inside.to(node).is_some() {
                continue;
            }
            inside.0[node.index()] = Some(trace);
            for way in waiting.get(node.index()) {
                if let (Some(before), Some(across), None) =
                    (inside.to(way.from), inside.across(way), inside.to(way.to))
                {
                    let trace = traces.join(before, across);
                    match arrivals[way.to.index()] {
                        1 => certain.push((way.to, trace)),
                        _ => heap.push(Reverse((traces.cost(trace), way.to, trace))),
                    }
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
        let mut departures = vec![0u32; machine.node_count()];
        machine
            .moves()
            .for_each(|way| departures[way.from.index()] += 1);
        let mut settled = FxHashMap::default();
        let nothing = Surroundings {
            before: TraceId::EMPTY,
            after: TraceId::EMPTY,
        };
        // A node with one way on need not wait for its turn.
        let mut certain = vec![(FrameId(0), Machine::<L>::ROOT.exit, nothing)];
        let mut heap = BinaryHeap::new();
        let next_of = |Reverse((_, frame, node, around))| (frame, node, around);
        while let Some((frame, node, around)) = certain.pop().or_else(|| heap.pop().map(next_of)) {
            let Entry::Vacant(entry) = settled.entry((frame, node)) else {
                continue;
            };
            entry.insert(around);
            let mut offer = |traces: &Traces, frame, node: NodeId, around: Surroundings| {
                let cost = (traces.cost(around.before)).saturating_add(traces.cost(around.after));
                match departures[node.index()] == 1 && !machine.is_exit(node) {
                    true => certain.push((frame, node, around)),
                    false => heap.push(Reverse((cost, frame, node, around))),
                }
                budget.spend(1)
            };
            for way in arrivals.get(node.index()) {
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
