//! Sets of terminals as rows of bits, and their closure over a relation.
//!
//! Macros and build scripts are compiled without optimisation, where an iterator adaptor costs
//! several calls per element. The innermost loops of the generator therefore index slices.

use absparse_runtime::tables::TerminalId;

use super::Error;
use super::limits::{self, MAX_SET_BYTES};

/// Equally wide sets of terminals.
#[derive(Clone)]
pub(super) struct BitRows {
    width: usize,
    words: Vec<u64>,
}

impl BitRows {
    pub fn new(rows: usize, terminals: usize) -> Result<Self, Error> {
        let width = terminals.div_ceil(64);
        if rows.saturating_mul(width * 8) > MAX_SET_BYTES {
            let limit = MAX_SET_BYTES >> 20;
            return Err(limits::exceeded(limit, "MiB for lookahead sets"));
        }
        let words = vec![0; rows * width];
        Ok(Self { width, words })
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[u64] {
        &self.words[row * self.width..(row + 1) * self.width]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [u64] {
        &mut self.words[row * self.width..(row + 1) * self.width]
    }

    /// Adds row `from` of `other` to row `into`.
    #[inline(always)]
    pub fn add_from(&mut self, into: usize, other: &Self, from: usize) {
        let (target, source) = (self.words.as_mut_slice(), other.words.as_slice());
        let (into, from) = (into * self.width, from * self.width);
        let mut at = 0;
        while at < self.width {
            target[into + at] |= source[from + at];
            at += 1;
        }
    }

    fn add(&mut self, into: usize, from: usize) {
        let words = self.words.as_mut_slice();
        let (into, from) = (into * self.width, from * self.width);
        let mut at = 0;
        while at < self.width {
            words[into + at] |= words[from + at];
            at += 1;
        }
    }

    /// Adds to each row those of all the rows that it reaches through `edges`.
    ///
    /// This is DeRemer and Pennello's `digraph`: one depth-first search, in which the members of
    /// a strongly connected component receive their root's set.
    pub fn close(&mut self, edges: &[Vec<u32>]) {
        const DONE: usize = usize::MAX;
        let mut low = vec![0; edges.len()];
        let mut open = Vec::new();
        // A node, its height in `open`, and the next edge to follow.
        let mut path: Vec<(usize, usize, usize)> = Vec::new();
        for root in 0..edges.len() {
            if low[root] == 0 && !edges[root].is_empty() {
                open.push(root);
                low[root] = open.len();
                path.push((root, open.len(), 0));
            }
            while let Some(&mut (node, height, ref mut edge)) = path.last_mut() {
                if let Some(&next) = edges[node].get(*edge) {
                    let next = next as usize;
                    if low[next] == 0 {
                        open.push(next);
                        low[next] = open.len();
                        path.push((next, open.len(), 0));
                    } else {
                        *edge += 1;
                        low[node] = low[node].min(low[next]);
                        self.add(node, next);
                    }
                    continue;
                }
                path.pop();
                if low[node] == height {
                    for member in open.drain(height - 1..) {
                        low[member] = DONE;
                        self.add(member, node);
                    }
                }
            }
        }
    }
}

#[inline(always)]
pub(super) fn insert(set: &mut [u64], bit: usize) {
    set[bit / 64] |= 1 << (bit % 64);
}

pub(super) fn remove(set: &mut [u64], bit: usize) {
    set[bit / 64] &= !(1 << (bit % 64));
}

#[inline(always)]
pub(super) fn contains(set: &[u64], bit: usize) -> bool {
    set[bit / 64] >> (bit % 64) & 1 != 0
}

pub(super) fn count(set: &[u64]) -> u32 {
    set.iter().map(|word| word.count_ones()).sum()
}

/// Calls `visit` with each member, in ascending order.
#[inline(always)]
pub(super) fn for_each(set: &[u64], mut visit: impl FnMut(usize)) {
    let mut at = 0;
    while at < set.len() {
        let mut word = set[at];
        while word != 0 {
            visit(at * 64 + word.trailing_zeros() as usize);
            word &= word - 1;
        }
        at += 1;
    }
}

pub(super) fn terminals(set: &[u64]) -> Vec<TerminalId> {
    let mut members = Vec::new();
    for_each(set, |bit| members.push(TerminalId::new(bit)));
    members
}
