//! Small graph routines shared by automata and transducers.

use std::ops::Deref;

use petgraph::graph::{DiGraph, NodeIndex};

use super::State;
pub(crate) use crate::support::Few;
use crate::support::Interner;

/// Numbers the states of an automaton that is being built, and hands each out once.
pub(crate) type Explorer<K> = Interner<State, K>;

/// For each state, the sources of the edges that enter it.
pub(crate) fn predecessors<E>(
    edges: &[impl Deref<Target = [E]>],
    target: impl Fn(&E) -> State,
) -> Vec<Few<State>> {
    let mut sources = vec![Few::new(); edges.len()];
    for (source, edges) in (0..).zip(edges) {
        for edge in edges.iter() {
            let sources = &mut sources[target(edge) as usize];
            if sources.last() != Some(&source) {
                sources.push(source);
            }
        }
    }
    sources
}

/// For each state, whether a final state can be reached from it.
pub(crate) fn live_states<E>(
    edges: &[impl Deref<Target = [E]>],
    target: impl Fn(&E) -> State,
    is_final: impl Fn(usize) -> bool,
) -> Vec<bool> {
    let sources = predecessors(edges, target);
    let mut live: Vec<bool> = (0..edges.len()).map(is_final).collect();
    let mut pending: Vec<usize> = (0..edges.len()).filter(|&state| live[state]).collect();
    while let Some(state) = pending.pop() {
        for &source in &sources[state] {
            if !std::mem::replace(&mut live[source as usize], true) {
                pending.push(source as usize);
            }
        }
    }
    live
}

/// Removes the edges into states from which no final state can be reached.
pub(crate) fn drop_dead_edges<E>(
    edges: &mut [Vec<E>],
    target: impl Fn(&E) -> State,
    is_final: impl Fn(usize) -> bool,
) {
    let live = live_states(edges, &target, is_final);
    for edges in edges {
        edges.retain(|edge| live[target(edge) as usize]);
    }
}

/// The states that `roots` reach, each before its successors except along a cycle.
pub(crate) fn reverse_postorder<E>(
    edges: &[impl Deref<Target = [E]>],
    target: impl Fn(&E) -> State,
    roots: &[State],
) -> Vec<State> {
    let mut seen = vec![false; edges.len()];
    let mut order = Vec::new();
    for &root in roots.iter().rev() {
        if std::mem::replace(&mut seen[root as usize], true) {
            continue;
        }
        let mut path = vec![(root, edges[root as usize].iter())];
        while let Some((state, unvisited)) = path.last_mut() {
            // Visiting the last edge first leaves siblings in their own order.
            match unvisited.next_back().map(&target) {
                Some(next) if std::mem::replace(&mut seen[next as usize], true) => {}
                Some(next) => path.push((next, edges[next as usize].iter())),
                None => {
                    order.push(*state);
                    path.pop();
                }
            }
        }
    }
    order.reverse();
    order
}

/// The strongly connected components of a graph of `count` states, each after those it reaches.
pub(crate) fn components<I: Iterator<Item = State>>(
    count: usize,
    successors: impl Fn(State) -> I,
) -> Vec<Few<State>> {
    let mut graph = DiGraph::<(), ()>::with_capacity(count, count);
    for _ in 0..count {
        graph.add_node(());
    }
    for state in 0..count as State {
        graph.extend_with_edges(successors(state).map(|next| (state, next)));
    }
    let states = |nodes: Vec<NodeIndex>| nodes.into_iter().map(|n| n.index() as State).collect();
    petgraph::algo::kosaraju_scc(&graph)
        .into_iter()
        .map(states)
        .collect()
}
