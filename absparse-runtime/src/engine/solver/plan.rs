//! The order in which the solver visits a machine, and how its procedures call each other.

use crate::engine::machine::{EdgeKind, Machine, NodeId, ProcId};
use crate::support::{Component, Digraph, Index};

#[derive(Debug, Default)]
pub(super) struct Procedure {
    /// Its loops and single nodes, each before those that it leads to.
    pub components: Vec<Component>,
    pub node_count: usize,
    pub call_sites: usize,
    /// Its edges if every call were drawn in place.
    pub inlined_size: usize,
    /// The same for procedures that call each other; `None` if it is not recursive.
    pub recursion: Option<usize>,
}

#[derive(Debug)]
pub(crate) struct Plan {
    procedures: Vec<Procedure>,
    /// Each node's rank in the order of its procedure.
    ranks: Vec<usize>,
    has_recursion: bool,
}

impl Plan {
    pub fn new<L>(machine: &Machine<L>) -> Self {
        let mut procedures: Vec<_> = machine.procs().map(|_| Procedure::default()).collect();
        let mut calls = Vec::new();
        let mut callees = vec![Vec::new(); procedures.len()];
        for (_, edge) in machine.edges() {
            procedures[machine.proc(edge.from).index()].inlined_size += 1;
            if let EdgeKind::Call { callee, .. } = edge.kind {
                procedures[callee.index()].call_sites += 1;
                calls.push((machine.proc(edge.from).index(), callee.index()));
                callees[machine.proc(edge.from).index()].push(callee.index());
            }
        }
        let recursions = Digraph::new(procedures.len(), calls).components();
        for (number, component) in recursions.iter().enumerate().filter(|(_, c)| c.cyclic) {
            component
                .nodes
                .iter()
                .for_each(|&proc| procedures[proc].recursion = Some(number));
        }

        for component in recursions.iter().rev() {
            for &proc in &component.nodes {
                let own = if component.cyclic {
                    usize::MAX
                } else {
                    procedures[proc].inlined_size
                };
                let sizes = callees[proc]
                    .iter()
                    .map(|&callee| procedures[callee].inlined_size);
                procedures[proc].inlined_size = sizes.fold(own, usize::saturating_add);
            }
        }

        let graph = Digraph::new(
            machine.node_count(),
            machine
                .moves()
                .map(|way| (way.from.index(), way.to.index())),
        );
        let post_order = graph.post_order(machine.procs().map(|proc| machine.entry(proc).index()));
        let mut ranks = vec![0; machine.node_count()];
        for mut component in graph.components() {
            component
                .nodes
                .sort_by_key(|&node| std::cmp::Reverse(post_order[node]));
            let procedure = &mut procedures[machine.proc(NodeId::new(component.nodes[0])).index()];
            for &node in &component.nodes {
                ranks[node] = procedure.node_count;
                procedure.node_count += 1;
            }
            procedure.components.push(component);
        }
        Self {
            procedures,
            ranks,
            has_recursion: recursions.iter().any(|component| component.cyclic),
        }
    }

    pub fn has_recursion(&self) -> bool {
        self.has_recursion
    }

    pub(super) fn procedure(&self, proc: ProcId) -> &Procedure {
        &self.procedures[proc.index()]
    }

    pub(super) fn rank(&self, node: NodeId) -> usize {
        self.ranks[node.index()]
    }
}
