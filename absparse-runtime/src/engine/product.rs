//! The product of a machine with an automaton that reads its labels and writes others.
//!
//! Transducers, the lexer and membership tests are all such readers. Only pairs that can be
//! reached are made, and a procedure is read once for each state in which it is entered.

use std::collections::VecDeque;
use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::machine::{EdgeId, EdgeKind, Machine, NodeId, ProcId, Return, Routine};
use crate::support::{Budget, Exhausted, Index};

/// The steps charged for a node or edge, which stay in memory.
const WEIGHT: usize = 3;

pub(crate) trait Reader<A> {
    type State: Copy + Eq + Hash;
    type Label: Clone;

    /// Writes every way to read `label`, which is on `edge`, from `state`.
    fn read(
        &mut self,
        state: Self::State,
        edge: EdgeId,
        label: &A,
        out: &mut Paths<'_, Self::State, Self::Label>,
    ) -> Result<(), Exhausted>;

    /// Writes every way to end the input in `state`. They lead to `end`.
    fn finish(
        &mut self,
        state: Self::State,
        out: &mut Paths<'_, Self::State, Self::Label>,
        end: NodeId,
    );
}

/// Where a reader writes: paths from `from`, through new nodes, to those that `arrive` gives.
pub(crate) struct Paths<'p, S, L> {
    pub from: NodeId,
    pub budget: &'p mut Budget,
    /// The node of the source machine at which the paths end.
    to: NodeId,
    pairs: &'p mut Pairs<S, L>,
}

impl<S: Copy + Eq + Hash, L> Paths<'_, S, L> {
    pub fn node(&mut self) -> NodeId {
        self.pairs.machine.add_node_beside(self.from)
    }

    pub fn step(&mut self, from: NodeId, label: L, to: NodeId) {
        self.pairs.machine.add_step(from, label, to);
    }

    /// The node for having read the label and being in `state`.
    pub fn arrive(&mut self, state: S) -> NodeId {
        self.pairs
            .node(self.pairs.machine.proc(self.from), self.to, state)
    }

    /// A path of one edge.
    pub fn emit(&mut self, label: L, state: S) {
        let to = self.arrive(state);
        self.step(self.from, label, to);
    }
}

struct Pairs<S, L> {
    machine: Machine<L>,
    nodes: FxHashMap<(ProcId, NodeId, S), NodeId>,
    pending: VecDeque<(NodeId, NodeId, S)>,
}

impl<S: Copy + Eq + Hash, L> Pairs<S, L> {
    fn node(&mut self, instance: ProcId, source: NodeId, state: S) -> NodeId {
        *self
            .nodes
            .entry((instance, source, state))
            .or_insert_with(|| {
                let node = self.machine.add_node(instance);
                self.pending.push_back((node, source, state));
                node
            })
    }

    /// Lets `call`, a copy of a call with these `returns`, go on after `exit`.
    fn connect(&mut self, call: EdgeId, returns: &[Return], exit: &Exit<S>) {
        let caller = self.machine.proc(self.machine.edge(call).from);
        for way in returns.iter().filter(|way| way.exit == exit.source) {
            let to = self.node(caller, way.to, exit.state);
            self.machine.add_return(
                call,
                Return {
                    exit: exit.node,
                    to,
                },
            );
        }
    }
}

struct Exit<S> {
    node: NodeId,
    source: NodeId,
    state: S,
}

/// A procedure of the source, entered in one state.
struct Instance<'m, S> {
    exits: Vec<Exit<S>>,
    calls: Vec<(EdgeId, &'m [Return])>,
}

/// Reads the strings of `root`, which nothing calls, from `start`. The result is not trimmed.
pub(crate) fn product<A, R: Reader<A>>(
    source: &Machine<A>,
    root: Routine,
    reader: &mut R,
    start: R::State,
    budget: &mut Budget,
) -> Result<Machine<R::Label>, Exhausted> {
    let mut pairs = Pairs {
        machine: Machine::new(),
        nodes: FxHashMap::default(),
        pending: VecDeque::new(),
    };
    let new_instance = || Instance {
        exits: Vec::new(),
        calls: Vec::new(),
    };
    let mut instances = vec![new_instance()];
    let mut entered: FxHashMap<(ProcId, R::State), ProcId> = FxHashMap::default();
    pairs.pending.push_back((
        pairs.machine.entry(ProcId::ROOT),
        source.entry(root.proc),
        start,
    ));
    while let Some((node, at, state)) = pairs.pending.pop_front() {
        let size = pairs.machine.node_count() + pairs.machine.edge_count();
        if at == root.exit {
            let mut out = Paths {
                from: node,
                to: at,
                pairs: &mut pairs,
                budget,
            };
            reader.finish(state, &mut out, Machine::<A>::ROOT.exit);
        } else if source.is_exit(at) {
            pairs.machine.mark_exit(node);
            let instance = &mut instances[pairs.machine.proc(node).index()];
            let exit = Exit {
                node,
                source: at,
                state,
            };
            budget.spend(WEIGHT * instance.calls.len())?;
            for &(call, returns) in &instance.calls {
                pairs.connect(call, returns, &exit);
            }
            instance.exits.push(exit);
        }
        for (edge, kind) in source.edges_from(at) {
            match kind {
                EdgeKind::Step { label, to } => {
                    let mut out = Paths {
                        from: node,
                        to: *to,
                        pairs: &mut pairs,
                        budget,
                    };
                    reader.read(state, edge, label, &mut out)?;
                }
                EdgeKind::Call { callee, returns } => {
                    let callee = *entered.entry((*callee, state)).or_insert_with(|| {
                        let instance = pairs.machine.add_proc();
                        instances.push(new_instance());
                        pairs.pending.push_back((
                            pairs.machine.entry(instance),
                            source.entry(*callee),
                            state,
                        ));
                        instance
                    });
                    let call = pairs.machine.add_edge(
                        node,
                        EdgeKind::Call {
                            callee,
                            returns: Vec::new(),
                        },
                    );
                    let instance = &mut instances[callee.index()];
                    budget.spend(WEIGHT * instance.exits.len())?;
                    for exit in &instance.exits {
                        pairs.connect(call, returns, exit);
                    }
                    instance.calls.push((call, returns));
                }
            }
            budget.spend(1)?;
        }
        budget.spend(WEIGHT * (pairs.machine.node_count() + pairs.machine.edge_count() - size))?;
    }
    Ok(pairs.machine)
}
