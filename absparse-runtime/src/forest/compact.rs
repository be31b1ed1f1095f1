//! Turns the parser's binary forest into the smallest one that still reads as a forest.
//!
//! A sequence with one alternative is spliced into its parent, so an unambiguous stretch is an
//! ordinary tree. Nodes that differ only in the LR state or lookahead under which they were built
//! are merged.

use super::glr::{Kind, Packed, RawNode};
use crate::automata::graph::{self, Explorer, Few};
use crate::automata::{State, partition};

/// The nodes below `root`, which becomes node 0.
pub(super) fn compact(nodes: Vec<RawNode>, root: State) -> Vec<RawNode> {
    let nodes = merged(spliced(nodes, root));
    // Merging makes some sequences private to one parent, and so lets them be spliced too.
    spliced(nodes, 0)
}

pub(super) fn children(node: &RawNode) -> impl Iterator<Item = State> + '_ {
    node.alternatives
        .iter()
        .flat_map(|packed| &packed.children)
        .copied()
}

fn spliced(nodes: Vec<RawNode>, root: State) -> Vec<RawNode> {
    let mut uses = vec![0u32; nodes.len()];
    let mut pending = vec![root];
    uses[root as usize] = 1;
    while let Some(node) = pending.pop() {
        for child in children(&nodes[node as usize]) {
            uses[child as usize] += 1;
            pending.extend((uses[child as usize] == 1).then_some(child));
        }
    }

    let (mut numbers, mut order) = (vec![None; nodes.len()], vec![root]);
    numbers[root as usize] = Some(0);
    let mut result = Vec::new();
    while let Some(&node) = order.get(result.len()) {
        let kind = nodes[node as usize].kind;
        // Each comes with whether nothing else can reach its children through it.
        let mut pending: Few<_> = nodes[node as usize]
            .alternatives
            .iter()
            .rev()
            .map(|packed| (packed.clone(), true))
            .collect();
        let mut alternatives = smallvec::SmallVec::new();
        while let Some((Packed { rule, mut children }, private)) = pending.pop() {
            // Only a first child can be a sequence.
            let first = children
                .first()
                .map(|&first| first as usize)
                .filter(|&first| nodes[first].kind == Kind::Sequence);
            let private = private && first.is_some_and(|first| uses[first] == 1);
            let beginnings = first.map_or(&[][..], |first| &nodes[first].alternatives);
            // Splicing several beginnings would repeat the rest of the rule for each.
            if beginnings.len() == 1 || (private && children.len() == 1) {
                pending.extend(beginnings.iter().rev().map(|beginning| {
                    (
                        Packed {
                            rule,
                            children: beginning
                                .children
                                .iter()
                                .chain(&children[1..])
                                .copied()
                                .collect(),
                        },
                        private,
                    )
                }));
            } else {
                for child in &mut children {
                    *child = *numbers[*child as usize].get_or_insert_with(|| {
                        order.push(*child);
                        order.len() as State - 1
                    });
                }
                alternatives.push(Packed { rule, children });
            }
        }
        result.push(RawNode { kind, alternatives });
    }
    result
}

/// Merges the nodes that have the same trees. No node has a tree twice, so none is lost.
fn merged(nodes: Vec<RawNode>) -> Vec<RawNode> {
    let renamed = |node: State, names: &[u32]| {
        let mut node = nodes[node as usize].clone();
        for packed in &mut node.alternatives {
            packed
                .children
                .iter_mut()
                .for_each(|child| *child = names[*child as usize]);
        }
        node.alternatives.sort_unstable();
        node
    };
    let edges: Vec<Few<State>> = nodes.iter().map(|node| children(node).collect()).collect();
    let blocks = partition::refine(&graph::predecessors(&edges, |&child| child), renamed);
    let mut numbers = Explorer::default();
    let names: Vec<u32> = blocks
        .into_iter()
        .map(|block| numbers.intern(block))
        .collect();
    let members = partition::representatives(&names);
    members
        .into_iter()
        .map(|node| renamed(node, &names))
        .collect()
}
