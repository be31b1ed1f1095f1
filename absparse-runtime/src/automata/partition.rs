//! Partition refinement: minimises DFAs and reduces transducers by bisimulation.

use std::hash::Hash;

use super::State;
use super::graph::{Explorer, Few};

/// A block is `members[start..end]`; those before `clean` may have changed their signature.
#[derive(Clone, Copy)]
struct Block {
    start: usize,
    clean: usize,
    end: usize,
}

/// The coarsest partition in which the states of a block have equal signatures, as each
/// state's block number.
///
/// `signature(state, blocks)` describes a state in terms of its successors' blocks. When a
/// block splits, its largest part keeps the number, so a state moves O(log n) times, and only
/// the predecessors of a state that moved are looked at again.
pub(crate) fn refine<S: Clone + Eq + Hash>(
    predecessors: &[Few<State>],
    mut signature: impl FnMut(State, &[u32]) -> S,
) -> Vec<u32> {
    let count = predecessors.len();
    let mut members: Vec<State> = (0..count as State).collect();
    let mut positions: Vec<usize> = (0..count).collect();
    let mut block_of = vec![0u32; count];
    let mut blocks = vec![Block {
        start: 0,
        clean: count,
        end: count,
    }];
    let mut pending = std::collections::VecDeque::from([0]);

    while let Some(index) = pending.pop_front() {
        let Block { start, clean, end } = blocks[index];
        blocks[index].clean = start;
        if end - start <= 1 {
            continue;
        }
        // The clean members are alike, so one stands for all; they form group 0, which goes last.
        let mut groups = Explorer::default();
        if clean < end {
            groups.intern(signature(members[clean], &block_of));
        }
        let mut dirty: Vec<(u32, State)> = (members[start..clean].iter())
            .map(|&state| (groups.intern(signature(state, &block_of)), state))
            .collect();
        dirty.sort_unstable_by(|a, b| b.cmp(a));
        let mut sizes = vec![0; groups.len()];
        sizes[0] = end - clean;
        for (position, &(group, state)) in (start..).zip(&dirty) {
            members[position] = state;
            positions[state as usize] = position;
            sizes[group as usize] += 1;
        }

        let largest = (0..sizes.len()).max_by_key(|&group| sizes[group]);
        let mut moved = Vec::new();
        let mut end = end;
        for (group, size) in sizes.into_iter().enumerate() {
            let part = Block {
                start: end - size,
                clean: end - size,
                end,
            };
            end = part.start;
            if Some(group) == largest {
                blocks[index] = part;
                continue;
            }
            for &state in &members[part.start..part.end] {
                block_of[state as usize] = blocks.len() as u32;
                moved.push(state);
            }
            blocks.push(part);
        }

        for &source in moved
            .iter()
            .flat_map(|&state| &predecessors[state as usize])
        {
            let index = block_of[source as usize] as usize;
            let block = &mut blocks[index];
            let position = positions[source as usize];
            if position >= block.clean {
                if block.clean == block.start {
                    pending.push_back(index);
                }
                members.swap(position, block.clean);
                positions[members[position] as usize] = position;
                positions[source as usize] = block.clean;
                block.clean += 1;
            }
        }
    }
    block_of
}

/// A member of each block, given each state's block.
pub(crate) fn representatives(blocks: &[u32]) -> Vec<State> {
    let mut members = vec![0; blocks.iter().max().map_or(0, |&last| last as usize + 1)];
    for (state, &block) in blocks.iter().enumerate().rev() {
        members[block as usize] = state as State;
    }
    members
}
