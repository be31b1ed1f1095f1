//! Counting the trees of a forest.

use std::fmt;
use std::rc::Rc;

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
    fn is_one(&self) -> bool {
        self.0[..] == [1]
    }

    fn plus(&self, other: &Natural) -> Natural {
        let part = |number: &Natural, at: usize| number.0.get(at).copied().unwrap_or(0);
        let mut carry = 0;
        let sums = (0..self.0.len().max(other.0.len())).map(|at| {
            let sum = part(self, at) + part(other, at) + carry;
            carry = u32::from(sum >= BASE as u32);
            sum - carry * BASE as u32
        });
        let mut parts: SmallVec<_> = sums.collect();
        parts.extend((carry > 0).then_some(carry));
        Natural(parts)
    }

    fn times(&self, other: &Natural) -> Natural {
        let (short, long) = if self.0.len() <= other.0.len() {
            (self, other)
        } else {
            (other, self)
        };
        let mut parts: SmallVec<[u32; 4]> = smallvec![0; short.0.len() + long.0.len()];
        for (shift, &factor) in short.0.iter().enumerate() {
            let mut carry = 0;
            for (index, part) in parts[shift..].iter_mut().enumerate() {
                if index >= long.0.len() && carry == 0 {
                    break;
                }
                let other = long.0.get(index).copied().unwrap_or(0);
                let sum = u64::from(*part) + u64::from(factor) * u64::from(other) + carry;
                (*part, carry) = ((sum % BASE) as u32, sum / BASE);
            }
        }
        while parts.last() == Some(&0) {
            parts.pop();
        }
        Natural(parts)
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

        // Most nodes have as many trees as one of their children, and share its number.
        let one = Rc::new(Natural(smallvec![1]));
        let mut counts: Vec<Option<Rc<Natural>>> = vec![None; nodes.len()];
        let order = graph::reverse_postorder(&edges, |&child| child, &[0]);
        for node in order.into_iter().rev() {
            let mut total: Option<Rc<Natural>> = None;
            for packed in &nodes[node as usize].alternatives {
                let mut product = Rc::clone(&one);
                for &child in &packed.children {
                    match &counts[child as usize] {
                        // A child that has no count yet is also an ancestor.
                        None => return TreeCount(None),
                        Some(factor) if factor.is_one() => {}
                        Some(factor) if product.is_one() => product = Rc::clone(factor),
                        Some(factor) => product = Rc::new(product.times(factor)),
                    }
                }
                total = Some(total.map_or(Rc::clone(&product), |sum| Rc::new(sum.plus(&product))));
            }
            counts[node as usize] = total.or_else(|| Some(Rc::clone(&one)));
            for &child in &edges[node as usize] {
                uses[child as usize] -= 1;
                counts[child as usize].take_if(|_| uses[child as usize] == 0);
            }
        }
        TreeCount(counts.swap_remove(0).map(Rc::unwrap_or_clone))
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
