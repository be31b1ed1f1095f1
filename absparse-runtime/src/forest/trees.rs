//! The trees of a forest, shortest first.
//!
//! The smallest tree of each node is known. So a partial tree can be completed in the best way at
//! once, and each choice made on the way leaves its alternatives in a queue, with the exact size
//! of their best completions.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fmt;

use super::glr::{Kind, RawNode};
use super::{Forest, ForestNode, ForestToken};
use crate::automata::State;

/// The tokens of a tree in the high half and its nodes in the low, so that sums compare by both.
type Size = u128;

const TOKEN: Size = 1 << 64;

/// For each node, the size of the smallest tree through each alternative, and its index.
fn rank_alternatives(nodes: &[RawNode]) -> Vec<Vec<(Size, usize)>> {
    let mut parents = vec![Vec::new(); nodes.len()];
    // For each alternative, the size so far and how many children have yet to add theirs.
    let mut partial: Vec<Vec<(Size, usize)>> = Vec::new();
    let mut queue = BinaryHeap::new();
    for (node, RawNode { kind, alternatives }) in nodes.iter().enumerate() {
        partial.push(
            alternatives
                .iter()
                .map(|packed| (1, packed.children.len()))
                .collect(),
        );
        if matches!(kind, Kind::Token(_)) {
            queue.push(Reverse((TOKEN, node)));
        }
        for (index, packed) in alternatives.iter().enumerate() {
            packed
                .children
                .iter()
                .for_each(|&child| parents[child as usize].push((node, index)));
            queue.extend(packed.children.is_empty().then_some(Reverse((1, node))));
        }
    }
    while let Some(Reverse((size, node))) = queue.pop() {
        for (parent, index) in std::mem::take(&mut parents[node]) {
            let (sum, missing) = &mut partial[parent][index];
            (*sum, *missing) = (sum.saturating_add(size), *missing - 1);
            queue.extend((*missing == 0).then_some(Reverse((*sum, parent))));
        }
    }
    for alternatives in &mut partial {
        alternatives
            .iter_mut()
            .enumerate()
            .for_each(|(index, entry)| entry.1 = index);
        alternatives.sort_unstable();
    }
    partial
}

/// A tree, given by the last place where it departs from an earlier one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Departure {
    size: Size,
    /// The earlier tree, by its index among those already given.
    from: Option<usize>,
    /// Which of the choices, counted in preorder, is different, and the rank that it takes.
    choice: usize,
    rank: usize,
}

/// The trees of a [`Forest`], those with the fewest tokens first. It may never end.
pub struct Trees<'f> {
    forest: &'f Forest,
    ranked: Vec<Vec<(Size, usize)>>,
    given: Vec<Departure>,
    queue: BinaryHeap<Reverse<Departure>>,
}

impl<'f> Trees<'f> {
    pub(super) fn new(forest: &'f Forest) -> Self {
        let first = Departure {
            size: 0,
            from: None,
            choice: 0,
            rank: 0,
        };
        let queue = forest.root().map(|_| Reverse(first)).into_iter().collect();
        Trees {
            forest,
            ranked: rank_alternatives(&forest.nodes),
            given: Vec::new(),
            queue,
        }
    }
}

impl<'f> Iterator for Trees<'f> {
    type Item = Tree<'f>;

    fn next(&mut self) -> Option<Tree<'f>> {
        let Reverse(last) = self.queue.pop()?;
        // The departures that make this tree, the earliest choice last.
        let mut departures: Vec<_> =
            std::iter::successors(Some(last), |d| Some(self.given[d.from?])).collect();
        departures.dedup_by_key(|departure| departure.choice);
        let from = Some(self.given.len());
        self.given.push(last);

        let mut nodes = Vec::new();
        let mut pending: Vec<(usize, State)> = vec![(0, 0)];
        let mut choice = 0;
        while let Some((depth, node)) = pending.pop() {
            let raw = &self.forest.nodes[node as usize];
            let is_shown = raw.kind != Kind::Sequence;
            nodes.extend(is_shown.then_some((depth, node)));
            let ranked = &self.ranked[node as usize];
            let mut rank = 0;
            if ranked.len() > 1 {
                rank = departures
                    .pop_if(|d| d.choice == choice)
                    .map_or(0, |d| d.rank);
                if let Some(next) = ranked.get(rank + 1).filter(|_| choice >= last.choice) {
                    let size = last.size.saturating_add(next.0 - ranked[rank].0);
                    self.queue.push(Reverse(Departure {
                        size,
                        from,
                        choice,
                        rank: rank + 1,
                    }));
                }
                choice += 1;
            }
            if let Some(&(_, index)) = ranked.get(rank) {
                let children = raw.alternatives[index].children.iter().rev();
                pending.extend(children.map(|&child| (depth + usize::from(is_shown), child)));
            }
        }
        Some(Tree {
            forest: self.forest,
            nodes,
        })
    }
}

impl fmt::Debug for Trees<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Trees")
            .field("given", &self.given.len())
            .finish_non_exhaustive()
    }
}

/// One parse tree. It displays as `Sum(Sum("1") "+" "2")`.
#[derive(Clone)]
pub struct Tree<'f> {
    forest: &'f Forest,
    nodes: Vec<(usize, State)>,
}

impl<'f> Tree<'f> {
    /// The phrases and tokens in preorder, each with its depth; the root's is 0.
    pub fn walk(&self) -> impl Iterator<Item = (usize, ForestNode<'f>)> + '_ {
        self.nodes
            .iter()
            .map(|&(depth, node)| (depth, self.forest.node(node)))
    }

    /// The tokens, in order.
    pub fn tokens(&self) -> impl Iterator<Item = ForestToken<'f>> + '_ {
        self.walk().filter_map(|(_, node)| node.token())
    }
}

impl fmt::Display for Tree<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut open, mut first) = (0, true);
        for (depth, node) in self.walk() {
            if depth < open || !first {
                write!(f, "{} ", ")".repeat(open - depth))?;
            }
            first = node.token().is_none();
            open = depth + usize::from(first);
            match node.token() {
                Some(token) => write!(f, "{token}")?,
                None => write!(f, "{}(", node.name())?,
            }
        }
        f.write_str(&")".repeat(open))
    }
}

impl fmt::Debug for Tree<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
