//! Takes the trees that a guard refuses out of a forest.
//!
//! Each node is split by the values that guards further up read of it. A tree has one value, so
//! the parts have no tree in common, and a guard is true or false of a whole alternative.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::compact::{children, compact};
use super::glr::{Kind, Packed, RawNode};
use super::tokens::{Leaf, Spelling};
use crate::automata::State;
use crate::automata::graph::{self, Few};
use crate::interned::{ValueId, Values};
use crate::semantics::{Objection, Semantics};
use crate::support::{Budget, Exhausted};
use crate::tables::RuleId;

/// The most parts of one node.
const PART_LIMIT: usize = 256;

/// The value of a phrase or token, or those of the symbols of a sequence.
type Key = SmallVec<[ValueId; 4]>;

struct Splitter<'a> {
    semantics: &'a Semantics<'a>,
    values: Values,
    /// For each old node, its parts: each a key, and a new node.
    parts: Vec<Few<(Key, State)>>,
    numbers: FxHashMap<(State, Key), State>,
    nodes: Vec<RawNode>,
    undecided: FxHashSet<RuleId>,
}

/// The forest of the trees that no guard refuses, and the rules that could not always be decided.
pub(super) fn apply(
    semantics: &Semantics<'_>,
    nodes: &[RawNode],
    leaves: &[Leaf],
    budget: &mut Budget,
) -> Result<(Vec<RawNode>, FxHashSet<RuleId>), Exhausted> {
    let mut splitter = Splitter {
        semantics,
        values: Values::new(),
        parts: vec![Few::new(); nodes.len()],
        numbers: FxHashMap::default(),
        nodes: Vec::new(),
        undecided: FxHashSet::default(),
    };
    let edges: Vec<Few<State>> = nodes.iter().map(|node| children(node).collect()).collect();
    let order = graph::reverse_postorder(&edges, |&child| child, &[0]);
    // A cycle brings a part to a node that has been passed, so this ends with a pass that adds none.
    let mut count = None;
    while count.replace(splitter.nodes.len()) != Some(splitter.nodes.len()) {
        (splitter.nodes.iter_mut()).for_each(|node| node.alternatives.clear());
        for &old in order.iter().rev() {
            splitter.split(old, &nodes[old as usize], leaves, budget)?;
        }
    }
    let Splitter {
        parts,
        nodes: mut split,
        undecided,
        ..
    } = splitter;
    let roots = parts[0].iter().map(|&(_, part)| &split[part as usize]);
    let root = RawNode {
        kind: nodes[0].kind,
        alternatives: roots.flat_map(|root| root.alternatives.clone()).collect(),
    };
    if root.alternatives.is_empty() {
        return Ok((Vec::new(), undecided));
    }
    split.push(root);
    let root = split.len() as State - 1;
    Ok((compact(split, root), undecided))
}

impl Splitter<'_> {
    fn split(
        &mut self,
        old: State,
        node: &RawNode,
        leaves: &[Leaf],
        budget: &mut Budget,
    ) -> Result<(), Exhausted> {
        if let Kind::Token(leaf) = node.kind {
            let leaf = &leaves[leaf as usize];
            let value = match (self.semantics.needs_text(leaf.terminal), &leaf.spelling) {
                (false, _) => ValueId::EMPTY,
                (true, Spelling::One(text)) => self.values.text(text.to_string()),
                (true, Spelling::Many(_)) => ValueId::UNKNOWN,
            };
            return self.part(old, smallvec![value], node.kind).map(drop);
        }
        for &Packed { rule, ref children } in &node.alternatives {
            let mut ways = vec![(Key::new(), SmallVec::new())];
            for &child in children {
                let parts = &self.parts[child as usize];
                budget.spend(2 * ways.len() * parts.len())?;
                let longer = |(key, children): &(Key, SmallVec<[State; 4]>)| {
                    let (key, children) = (key.clone(), children.clone());
                    parts.iter().map(move |(more, part)| {
                        let children = children.iter().copied().chain([*part]).collect();
                        (key.iter().chain(more).copied().collect(), children)
                    })
                };
                ways = ways.iter().flat_map(longer).collect();
            }
            for (key, children) in ways {
                let key = match rule {
                    Some(rule) => self.reduce(rule, &key).map(|value| smallvec![value]),
                    None => Some(key),
                };
                if let Some(key) = key {
                    let part = self.part(old, key, node.kind)?;
                    (self.nodes[part as usize].alternatives).push(Packed { rule, children });
                }
            }
        }
        Ok(())
    }

    /// The value of `rule` for these children, unless a guard refuses them.
    fn reduce(&mut self, rule: RuleId, children: &[ValueId]) -> Option<ValueId> {
        match self.values.reduce(self.semantics, rule, children) {
            (_, Some(Objection::Rejected { .. })) => None,
            (value, objection) => {
                self.undecided.extend(objection.map(|_| rule));
                Some(value)
            }
        }
    }

    fn part(&mut self, old: State, key: Key, kind: Kind) -> Result<State, Exhausted> {
        let parts = &mut self.parts[old as usize];
        let part = *self
            .numbers
            .entry((old, key))
            .or_insert_with_key(|(_, key)| {
                parts.push((key.clone(), self.nodes.len() as State));
                let alternatives = SmallVec::new();
                self.nodes.push(RawNode { kind, alternatives });
                self.nodes.len() as State - 1
            });
        (parts.len() <= PART_LIMIT).then_some(part).ok_or(Exhausted)
    }
}
