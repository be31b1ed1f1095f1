//! The nodes of all diagrams, each of which is made once.

use super::Cond;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Node {
    pub atom: u32,
    pub low: Cond,
    pub high: Cond,
}

/// A chained hash table whose hash keeps neighbours together. A new node nearly always has a recent
/// atom or child, so looking for it touches only memory that is in the cache. A general-purpose
/// table missed the cache on each look-up, which was a third of the time of the whole analysis.
pub(super) struct Nodes {
    /// Each with the next in its chain. The terminal comes first, and ends every chain.
    all: Vec<(Node, u32)>,
    chains: Vec<u32>,
}

impl Nodes {
    pub(super) fn new() -> Self {
        let terminal = Node {
            atom: 0,
            low: Cond::TRUE,
            high: Cond::TRUE,
        };
        Self {
            all: vec![(terminal, 0)],
            chains: vec![0; 256],
        }
    }

    pub(super) fn len(&self) -> usize {
        self.all.len()
    }

    fn chain(&self, node: Node) -> usize {
        let (older, newer) = (node.low.min(node.high), node.low.max(node.high));
        let scatter = (older.0 ^ node.low.0 << 16).wrapping_mul(0x9E37_79B9) >> 27;
        (newer.index() + 3 * node.atom as usize + scatter as usize) & (self.chains.len() - 1)
    }

    /// The index of a node, which is added if it is new.
    pub(super) fn intern(&mut self, node: Node) -> u32 {
        let chain = self.chain(node);
        let mut at = self.chains[chain];
        while at != 0 {
            let (known, next) = self.all[at as usize];
            if known == node {
                return at;
            }
            at = next;
        }
        let index = self.all.len() as u32;
        self.all
            .push((node, std::mem::replace(&mut self.chains[chain], index)));
        if self.all.len() > self.chains.len() {
            self.grow();
        }
        index
    }

    fn grow(&mut self) {
        self.chains = vec![0; 4 * self.chains.len()];
        for index in 1..self.all.len() {
            let chain = self.chain(self.all[index].0);
            self.all[index].1 = std::mem::replace(&mut self.chains[chain], index as u32);
        }
    }
}

impl std::ops::Index<usize> for Nodes {
    type Output = Node;

    fn index(&self, index: usize) -> &Node {
        &self.all[index].0
    }
}
