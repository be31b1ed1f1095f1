//! Counting the trees of a forest.

use std::fmt;

use smallvec::{SmallVec, smallvec};

use super::glr::RawNode;
use crate::automata::State;
use crate::automata::graph::{self, Few};

/// Digits are kept nine at a time, so that printing is linear.
const BASE: u64 = 1_000_000_000;

/// A natural number of any size, least significant part first, without leading zeros.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Natural(SmallVec<[u32; 4]>);

impl Natural {
    /// Adds the product of `a` and `b`.
    fn add_product(&mut self, a: &Natural, b: &Natural) {
        let (short, long) = if a.0.len() <= b.0.len() {
            (a, b)
        } else {
            (b, a)
        };
        self.0
            .resize(self.0.len().max(a.0.len() + b.0.len()) + 1, 0);
        for (shift, &factor) in short.0.iter().enumerate() {
            let mut carry = 0;
            for (index, part) in self.0[shift..].iter_mut().enumerate() {
                if index >= long.0.len() && carry == 0 {
                    break;
                }
                let other = long.0.get(index).copied().unwrap_or(0);
                let sum = u64::from(*part) + u64::from(factor) * u64::from(other) + carry;
                (*part, carry) = ((sum % BASE) as u32, sum / BASE);
            }
        }
        while self.0.last() == Some(&0) {
            self.0.pop();
        }
    }
}

/// The number of trees in a forest. It displays in decimal, or as `infinite`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct TreeCount(Option<Natural>);

impl TreeCount {
    /// Counts the trees of node 0. Every node is below it and has a tree.
    pub(super) fn of(nodes: &[RawNode]) -> TreeCount {
        if nodes.is_empty() {
            return TreeCount(Some(Natural::default()));
        }
        let children = |node: &RawNode| {
            node.alternatives
                .iter()
                .flat_map(|packed| packed.children.clone())
                .collect()
        };
        let edges: Vec<Few<State>> = nodes.iter().map(children).collect();
        let mut uses = vec![0u32; nodes.len()];
        edges
            .iter()
            .flatten()
            .for_each(|&child| uses[child as usize] += 1);

        let one = Natural(smallvec![1]);
        let mut counts: Vec<Option<Natural>> = vec![None; nodes.len()];
        for node in graph::reverse_postorder(&edges, |&child| child, &[0])
            .into_iter()
            .rev()
        {
            let alternatives = &nodes[node as usize].alternatives;
            let mut total = if alternatives.is_empty() {
                one.clone()
            } else {
                Natural::default()
            };
            for packed in alternatives {
                let factors = packed
                    .children
                    .iter()
                    .map(|&child| counts[child as usize].as_ref());
                // A child that has no count yet is also an ancestor.
                let Some(mut factors) = factors.collect::<Option<SmallVec<[_; 4]>>>() else {
                    return TreeCount(None);
                };
                factors.sort_by_key(|factor| factor.0.len());
                let largest = factors.pop().unwrap_or(&one);
                let others = factors.into_iter().filter(|&factor| *factor != one).fold(
                    one.clone(),
                    |so_far, factor| {
                        let mut product = Natural::default();
                        product.add_product(&so_far, factor);
                        product
                    },
                );
                total.add_product(&others, largest);
            }
            counts[node as usize] = Some(total);
            for &child in &edges[node as usize] {
                uses[child as usize] -= 1;
                counts[child as usize].take_if(|_| uses[child as usize] == 0);
            }
        }
        TreeCount(counts.swap_remove(0))
    }

    /// Whether there is no end to the trees.
    pub fn is_infinite(&self) -> bool {
        self.0.is_none()
    }

    /// The count, unless it is infinite or too large for the type.
    pub fn to_u128(&self) -> Option<u128> {
        let mut parts = self.0.as_ref()?.0.iter();
        parts.try_rfold(0u128, |high, &part| {
            high.checked_mul(BASE.into())?.checked_add(part.into())
        })
    }
}

impl fmt::Display for TreeCount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(Natural(parts)) = &self.0 else {
            return f.write_str("infinite");
        };
        let mut parts = parts.iter().rev();
        write!(f, "{}", parts.next().unwrap_or(&0))?;
        parts.try_for_each(|part| write!(f, "{part:09}"))
    }
}
