//! Recursive state machines: graphs whose edges may call other graphs.
//!
//! Every stage of the engine works on this form. Loops are cycles, so they are exact; only shared
//! pieces and self-embedding recursion are calls. A procedure has several exits, so that reading
//! it with an automaton gives one exit for each state in which the automaton can leave.

use crate::support::{Groups, Index, indices};

indices! {
    /// A point between two pieces of text.
    NodeId;
    /// An edge.
    EdgeId;
    /// A procedure: a graph with one entry.
    ProcId;
}

impl ProcId {
    /// The procedure whose strings are the machine's. Nothing calls it.
    pub const ROOT: Self = Self(0);
}

#[derive(Clone, Debug)]
struct Node {
    proc: ProcId,
    is_exit: bool,
    /// The first and last of the edges that leave it.
    edges: Option<(EdgeId, EdgeId)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Edge<L> {
    pub from: NodeId,
    pub kind: EdgeKind<L>,
    next: Option<EdgeId>,
}

#[derive(Clone, Debug)]
pub(crate) enum EdgeKind<L> {
    Step {
        label: L,
        to: NodeId,
    },
    /// Goes on at `to` when the callee leaves through `exit`.
    Call {
        callee: ProcId,
        returns: Vec<Return>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Return {
    pub exit: NodeId,
    pub to: NodeId,
}

/// A procedure with the one exit through which its strings leave.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Routine {
    pub proc: ProcId,
    pub exit: NodeId,
}

#[derive(Clone, Debug)]
pub(crate) struct Machine<L> {
    nodes: Vec<Node>,
    edges: Vec<Edge<L>>,
    entries: Vec<NodeId>,
}

impl<L> Machine<L> {
    /// The root procedure and its exit.
    pub const ROOT: Routine = Routine {
        proc: ProcId::ROOT,
        exit: NodeId(1),
    };

    /// A machine with a root procedure, and no string yet.
    pub fn new() -> Self {
        let mut machine = Self {
            nodes: Vec::new(),
            edges: Vec::new(),
            entries: Vec::new(),
        };
        machine.add_routine();
        machine
    }

    pub fn add_proc(&mut self) -> ProcId {
        let proc = ProcId::new(self.entries.len());
        let entry = self.add_node(proc);
        self.entries.push(entry);
        proc
    }

    pub fn add_routine(&mut self) -> Routine {
        let proc = self.add_proc();
        let exit = self.add_node(proc);
        self.mark_exit(exit);
        Routine { proc, exit }
    }

    pub fn add_node(&mut self, proc: ProcId) -> NodeId {
        self.nodes.push(Node {
            proc,
            is_exit: false,
            edges: None,
        });
        NodeId::new(self.nodes.len() - 1)
    }

    /// A new node in the procedure of `neighbour`.
    pub fn add_node_beside(&mut self, neighbour: NodeId) -> NodeId {
        self.add_node(self.proc(neighbour))
    }

    pub fn mark_exit(&mut self, node: NodeId) {
        self.nodes[node.index()].is_exit = true;
    }

    pub fn add_step(&mut self, from: NodeId, label: L, to: NodeId) {
        self.add_edge(from, EdgeKind::Step { label, to });
    }

    pub fn add_call(&mut self, from: NodeId, callee: Routine, to: NodeId) {
        let returns = vec![Return {
            exit: callee.exit,
            to,
        }];
        self.add_edge(
            from,
            EdgeKind::Call {
                callee: callee.proc,
                returns,
            },
        );
    }

    pub fn add_edge(&mut self, from: NodeId, kind: EdgeKind<L>) -> EdgeId {
        let id = EdgeId::new(self.edges.len());
        self.edges.push(Edge {
            from,
            kind,
            next: None,
        });
        let ends = &mut self.nodes[from.index()].edges;
        if let Some((_, last)) = *ends {
            self.edges[last.index()].next = Some(id);
        }
        *ends = Some((ends.map_or(id, |(first, _)| first), id));
        id
    }

    pub fn add_return(&mut self, call: EdgeId, way_back: Return) {
        if let EdgeKind::Call { returns, .. } = &mut self.edges[call.index()].kind {
            returns.push(way_back);
        }
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    pub fn edge_count(&self) -> usize {
        self.edges.len()
    }

    pub fn procs(&self) -> impl ExactSizeIterator<Item = ProcId> + use<L> {
        (0..self.entries.len()).map(ProcId::new)
    }

    pub fn entry(&self, proc: ProcId) -> NodeId {
        self.entries[proc.index()]
    }

    pub fn proc(&self, node: NodeId) -> ProcId {
        self.nodes[node.index()].proc
    }

    pub fn is_exit(&self, node: NodeId) -> bool {
        self.nodes[node.index()].is_exit
    }

    pub fn edge(&self, edge: EdgeId) -> &Edge<L> {
        &self.edges[edge.index()]
    }

    pub fn edges(&self) -> impl Iterator<Item = (EdgeId, &Edge<L>)> {
        self.edges
            .iter()
            .enumerate()
            .map(|(index, edge)| (EdgeId::new(index), edge))
    }

    pub fn edges_from(&self, node: NodeId) -> impl Iterator<Item = (EdgeId, &EdgeKind<L>)> {
        let first = self.nodes[node.index()].edges.map(|(first, _)| first);
        std::iter::successors(first, |&edge| self.edge(edge).next)
            .map(|edge| (edge, &self.edge(edge).kind))
    }

    /// The ways along edges within procedures: an edge, the callee's exit if it is a call, and
    /// the node at which it arrives.
    pub fn moves(&self) -> impl Iterator<Item = Move> {
        self.edges().flat_map(|(edge, data)| {
            let (step, returns) = match &data.kind {
                EdgeKind::Step { to, .. } => (Some((None, *to)), &[][..]),
                EdgeKind::Call { returns, .. } => (None, &returns[..]),
            };
            let ways = step
                .into_iter()
                .chain(returns.iter().map(|r| (Some(r.exit), r.to)));
            ways.map(move |(exit, to)| Move {
                from: data.from,
                edge,
                exit,
                to,
            })
        })
    }

    /// The moves that arrive at each node.
    pub fn arrivals(&self) -> Groups<Move> {
        Groups::new(
            self.nodes.len(),
            self.moves().map(|way| (way.to.index(), way)),
        )
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Move {
    pub from: NodeId,
    pub edge: EdgeId,
    pub exit: Option<NodeId>,
    pub to: NodeId,
}

impl<L: Clone> Machine<L> {
    /// This machine without the nodes that lead to no string. All its nodes must be reachable,
    /// as those of a product are.
    pub fn trimmed(mut self) -> Self {
        let live = self.live();
        if live.contains(&false) {
            let mut trimmed = Self::new();
            trimmed.nodes.reserve(self.nodes.len());
            trimmed.edges.reserve(self.edges.len());
            trimmed.copy(&self, &live, Self::ROOT);
            return trimmed;
        }
        for edge in &mut self.edges {
            if let EdgeKind::Call { returns, .. } = &mut edge.kind {
                returns.sort_unstable();
            }
        }
        self
    }

    /// Fills the empty routine `into` with the part of `other` that leads to its root's exit.
    pub fn copy_live(&mut self, other: &Self, into: Routine) {
        self.copy(other, &other.live(), into);
    }

    /// Which nodes lead to the root's exit.
    fn live(&self) -> Vec<bool> {
        let arrivals = self.arrivals();
        let mut live = vec![false; self.node_count()];
        let mut pending = vec![Self::ROOT.exit];
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut live[node.index()], true) {
                pending.extend(
                    arrivals
                        .get(node.index())
                        .iter()
                        .flat_map(|way| way.exit.into_iter().chain([way.from])),
                );
            }
        }
        live
    }

    fn copy(&mut self, other: &Self, live: &[bool], into: Routine) {
        let mut procs: Vec<Option<ProcId>> = vec![None; other.entries.len()];
        procs[ProcId::ROOT.index()] = Some(into.proc);
        let mut copies: Vec<Option<NodeId>> = vec![None; other.node_count()];
        for node in (0..other.node_count())
            .map(NodeId::new)
            .filter(|node| live[node.index()])
        {
            let old = other.proc(node);
            let proc = *procs[old.index()].get_or_insert_with(|| self.add_proc());
            let copy = match node {
                _ if node == other.entry(old) => self.entry(proc),
                _ if node == Self::ROOT.exit => into.exit,
                _ => self.add_node(proc),
            };
            self.nodes[copy.index()].is_exit = other.is_exit(node);
            copies[node.index()] = Some(copy);
        }
        for edge in &other.edges {
            let Some(from) = copies[edge.from.index()] else {
                continue;
            };
            match &edge.kind {
                EdgeKind::Step { label, to } => {
                    if let Some(to) = copies[to.index()] {
                        self.add_step(from, label.clone(), to);
                    }
                }
                EdgeKind::Call { callee, returns } => {
                    let copy = |way: &Return| {
                        Some(Return {
                            exit: copies[way.exit.index()]?,
                            to: copies[way.to.index()]?,
                        })
                    };
                    let mut returns: Vec<_> = returns.iter().filter_map(copy).collect();
                    returns.sort_unstable();
                    if let (Some(callee), false) = (procs[callee.index()], returns.is_empty()) {
                        self.add_edge(from, EdgeKind::Call { callee, returns });
                    }
                }
            }
        }
    }

    /// Whether a trimmed machine has no string.
    pub fn is_empty(&self) -> bool {
        self.edges.is_empty()
    }
}

/// Where a call of a trimmed machine goes on after `exit`.
pub(crate) fn returns_from(returns: &[Return], exit: NodeId) -> impl Iterator<Item = NodeId> {
    let first = returns.partition_point(|way| way.exit < exit);
    returns[first..]
        .iter()
        .take_while(move |way| way.exit == exit)
        .map(|way| way.to)
}
