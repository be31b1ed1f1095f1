//! Small tools that every stage uses: indices, interning, the step budget and graph orders.

use std::hash::Hash;
use std::marker::PhantomData;

use indexmap::IndexSet;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxBuildHasher;

pub(crate) use crate::stack::deeper;

/// The steps that one hot spot may take unless the caller says otherwise.
pub(crate) const DEFAULT_BUDGET: u64 = 20_000_000;

/// A list that is nearly always short. Graphs here have one or more for each state, and keeping
/// them in place spares an allocation and a cache miss each.
pub(crate) type Few<T> = smallvec::SmallVec<[T; 2]>;

/// Declares index newtypes.
macro_rules! indices {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) struct $name(pub u32);

        impl $crate::support::Index for $name {
            #[inline]
            fn new(index: usize) -> Self {
                Self(index as u32)
            }

            #[inline]
            fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}
pub(crate) use indices;

/// A position in a vector of one kind of thing. The budget keeps it below 2^32.
pub(crate) trait Index: Copy {
    fn new(index: usize) -> Self;
    fn index(self) -> usize;
}

impl Index for u32 {
    #[inline]
    fn new(index: usize) -> Self {
        index as u32
    }

    #[inline]
    fn index(self) -> usize {
        self as usize
    }
}

/// Numbers values in the order in which they are first seen.
///
/// It also hands each out once, and so is the worklist of every product and subset construction.
#[derive(Clone, Debug)]
pub(crate) struct Interner<I, T> {
    values: IndexSet<T, FxBuildHasher>,
    visited: usize,
    index: PhantomData<I>,
}

impl<I, T> Default for Interner<I, T> {
    fn default() -> Self {
        Self {
            values: IndexSet::default(),
            visited: 0,
            index: PhantomData,
        }
    }
}

impl<I: Index, T: Clone + Eq + Hash> Interner<I, T> {
    /// An interner in which `first` have the lowest indices.
    pub fn starting_with(first: impl IntoIterator<Item = T>) -> Self {
        let mut interner = Self::default();
        interner.values.extend(first);
        interner
    }

    #[inline]
    pub fn intern(&mut self, value: T) -> I {
        I::new(self.values.insert_full(value).0)
    }

    #[inline]
    pub fn get(&self, index: I) -> &T {
        &self.values[index.index()]
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Every value so far, by index.
    pub fn values(&self) -> indexmap::set::Iter<'_, T> {
        self.values.iter()
    }

    /// The first value that has not been handed out yet.
    pub fn visit(&mut self) -> Option<T> {
        let value = self.values.get_index(self.visited)?.clone();
        self.visited += 1;
        Some(value)
    }
}

/// The steps that a check may still take. They stand for memory as well as time.
#[derive(Debug)]
pub(crate) struct Budget {
    left: u64,
    spent: u64,
}

/// The budget ran out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Exhausted;

impl Budget {
    pub fn new(steps: u64) -> Self {
        Self {
            left: steps,
            spent: 0,
        }
    }

    #[inline]
    pub fn spend(&mut self, steps: usize) -> Result<(), Exhausted> {
        self.spent += steps as u64;
        match self.left.checked_sub(steps as u64) {
            Some(left) => self.left = left,
            None => {
                self.left = 0;
                return Err(Exhausted);
            }
        }
        Ok(())
    }

    /// Adds steps, so that work which is only linear in a large input is never refused.
    pub fn grant(&mut self, steps: usize) {
        self.left = self.left.saturating_add(steps as u64);
    }

    pub fn left(&self) -> usize {
        usize::try_from(self.left).unwrap_or(usize::MAX)
    }

    pub fn reduce(&mut self, divisor: u64) {
        self.left /= divisor;
    }

    pub fn spent(&self) -> u64 {
        self.spent
    }
}

/// Items in groups, which are numbered from 0.
pub(crate) struct Groups<T> {
    items: Vec<T>,
    starts: Vec<u32>,
}

impl<T: Copy> Groups<T> {
    /// Puts each item into the group that comes with it, of `count` groups, and keeps their order.
    pub fn new(count: usize, items: impl IntoIterator<Item = (usize, T)>) -> Self {
        let keyed: Vec<_> = items
            .into_iter()
            .map(|(group, item)| (group as u32, item))
            .collect();
        let mut starts = vec![0; count + 2];
        for &(group, _) in &keyed {
            starts[group as usize + 2] += 1;
        }
        for group in 2..starts.len() {
            starts[group] += starts[group - 1];
        }
        let mut items: Vec<_> = keyed.iter().map(|&(_, item)| item).collect();
        for (group, item) in keyed {
            let next = &mut starts[group as usize + 1];
            items[*next as usize] = item;
            *next += 1;
        }
        starts.pop();
        Self { items, starts }
    }

    #[inline]
    pub fn get(&self, group: usize) -> &[T] {
        &self.items[self.starts[group] as usize..self.starts[group + 1] as usize]
    }
}

/// A directed graph on the numbers below its node count.
pub(crate) struct Digraph(DiGraph<(), ()>);

/// Nodes that can all reach each other.
#[derive(Clone, Debug)]
pub(crate) struct Component {
    pub nodes: Few<usize>,
    /// Whether there is a cycle, which a single node may have too.
    pub cyclic: bool,
}

impl Digraph {
    pub fn new(nodes: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let mut graph = DiGraph::with_capacity(nodes, nodes);
        for _ in 0..nodes {
            graph.add_node(());
        }
        for (from, to) in edges {
            graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), ());
        }
        Self(graph)
    }

    /// The strongly connected components, each before those that it leads to.
    pub fn components(&self) -> Vec<Component> {
        let components = petgraph::algo::kosaraju_scc(&self.0).into_iter().rev();
        components
            .map(|nodes| Component {
                cyclic: nodes.len() > 1 || self.0.contains_edge(nodes[0], nodes[0]),
                nodes: nodes.into_iter().map(NodeIndex::index).collect(),
            })
            .collect()
    }

    /// Each node's rank in a depth-first post-order from `roots`.
    pub fn post_order(&self, roots: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let mut ranks = vec![0; self.0.node_count()];
        let mut search = petgraph::visit::DfsPostOrder::empty(&self.0);
        let mut rank = 0;
        for root in roots {
            search.move_to(NodeIndex::new(root));
            while let Some(node) = search.next(&self.0) {
                ranks[node.index()] = rank;
                rank += 1;
            }
        }
        ranks
    }
}
