//! Walking a forest.

use std::fmt;

use super::Forest;
use super::glr::{Kind, Packed, RawNode};
use super::tokens::{Leaf, Spelling};
use crate::automata::State;
use crate::automata::graph::Explorer;
use crate::{CharSet, Position, Regular};

/// The longest pattern that describes a token, in bytes.
const PATTERN_ROOM: usize = 400;

/// What a node stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ForestNodeKind {
    /// A nonterminal. Each alternative is a use of one of its rules.
    Phrase,
    /// The first children of a phrase, where there are several ways to derive them. It has no
    /// node in a tree: the children of one of its alternatives take its place.
    Sequence,
    /// A leaf.
    Token,
}

/// A node of a [`Forest`]. It may have several parents, and may be its own descendant.
#[derive(Clone, Copy)]
pub struct ForestNode<'f> {
    pub(super) forest: &'f Forest,
    pub(super) index: State,
}

impl<'f> ForestNode<'f> {
    fn raw(self) -> &'f RawNode {
        &self.forest.nodes[self.index as usize]
    }

    /// The node's place in [`Forest::nodes`].
    pub fn id(self) -> usize {
        self.index as usize
    }

    /// What the node stands for.
    pub fn kind(self) -> ForestNodeKind {
        match self.raw().kind {
            Kind::Phrase(_) => ForestNodeKind::Phrase,
            Kind::Sequence => ForestNodeKind::Sequence,
            Kind::Token(_) => ForestNodeKind::Token,
        }
    }

    /// The name of the nonterminal or terminal; empty for a sequence.
    pub fn name(self) -> &'f str {
        self.forest
            .symbol(self.raw().kind)
            .map_or("", |symbol| &self.forest.names[&symbol])
    }

    /// The token, if the node is one.
    pub fn token(self) -> Option<ForestToken<'f>> {
        let Kind::Token(leaf) = self.raw().kind else {
            return None;
        };
        Some(ForestToken {
            name: self.name(),
            leaf: &self.forest.leaves[leaf as usize],
        })
    }

    /// The ways to derive the node: none for a token, and at least one otherwise.
    pub fn alternatives(self) -> impl ExactSizeIterator<Item = ForestAlternative<'f>> {
        self.raw()
            .alternatives
            .iter()
            .map(move |packed| ForestAlternative {
                forest: self.forest,
                packed,
            })
    }

    /// This node and each node below it, once, the nearest first.
    pub fn descendants(self) -> impl Iterator<Item = ForestNode<'f>> {
        let mut seen = Explorer::starting_with([self.index]);
        std::iter::from_fn(move || {
            let node = self.forest.node(seen.visit()?);
            for child in node.alternatives().flat_map(ForestAlternative::children) {
                seen.intern(child.index);
            }
            Some(node)
        })
    }
}

/// Nodes are equal if they are the same node of the same forest.
impl PartialEq for ForestNode<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.forest, other.forest) && self.index == other.index
    }
}

impl Eq for ForestNode<'_> {}

impl std::hash::Hash for ForestNode<'_> {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.index.hash(state);
    }
}

impl fmt::Debug for ForestNode<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} {} #{}", self.kind(), self.name(), self.index)
    }
}

/// One way to derive a node: a packed node of the forest.
#[derive(Clone, Copy)]
pub struct ForestAlternative<'f> {
    forest: &'f Forest,
    packed: &'f Packed,
}

impl<'f> ForestAlternative<'f> {
    /// The children, in order. Only the first can be a sequence.
    pub fn children(self) -> impl ExactSizeIterator<Item = ForestNode<'f>> {
        self.packed
            .children
            .iter()
            .map(move |&child| self.forest.node(child))
    }
}

impl fmt::Debug for ForestAlternative<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.children()).finish()
    }
}

/// A leaf of a forest. It displays as its `"text"`, or as its `/pattern/`.
///
/// Each spelling of a token is a leaf of its own, unless there are over 100 at one place, as for
/// `/[0-9]+/`. Then one leaf stands for them all.
#[derive(Clone, Copy, Debug)]
pub struct ForestToken<'f> {
    name: &'f str,
    leaf: &'f Leaf,
}

impl<'f> ForestToken<'f> {
    /// The name of the terminal.
    pub fn name(self) -> &'f str {
        self.name
    }

    /// The text, if the leaf has only one.
    pub fn text(self) -> Option<&'f str> {
        match &self.leaf.spelling {
            Spelling::One(text) => Some(text),
            Spelling::Many(_) => None,
        }
    }

    /// Whether `text` is one of the leaf's spellings.
    pub fn matches(self, text: &str) -> bool {
        match &self.leaf.spelling {
            Spelling::One(own) => **own == *text,
            Spelling::Many(automaton) => automaton.accepts(text),
        }
    }

    /// A regular expression that matches every spelling. It matches more if an exact one would
    /// take over 400 bytes.
    pub fn pattern(self) -> String {
        match &self.leaf.spelling {
            Spelling::One(text) => Regular::literal(text).pattern().into(),
            Spelling::Many(automaton) => crate::values::describe(automaton, PATTERN_ROOM),
        }
    }

    /// A shortest spelling.
    pub fn example(self) -> String {
        let automaton = match &self.leaf.spelling {
            Spelling::One(text) => return text.to_string(),
            Spelling::Many(automaton) => automaton,
        };
        // Breadth first, with the state and character that first led to each state.
        let (mut states, mut came_by) = (Explorer::starting_with([0]), vec![(0, '\0')]);
        let mut at = 0;
        while let Some(state) = states.visit().filter(|&state| !automaton.is_final(state)) {
            let mut edges: Vec<_> = automaton
                .edges(state)
                .iter()
                .filter_map(|(set, next)| Some((set.sample()?, *next)))
                .collect();
            edges.sort_by_key(|&(c, _)| CharSet::obscurity(c));
            for (c, next) in edges {
                if states.intern(next) as usize == came_by.len() {
                    came_by.push((at, c));
                }
            }
            at += 1;
        }
        let path =
            std::iter::successors(Some(at), |&at| Some(came_by[at].0)).take_while(|&at| at != 0);
        Vec::from_iter(path)
            .into_iter()
            .rev()
            .map(|at| came_by[at].1)
            .collect()
    }

    /// Where in the source the token starts: several places, up to 8, if the program has several
    /// ways to write it here.
    pub fn positions(self) -> &'f [Position] {
        &self.leaf.positions
    }
}

impl fmt::Display for ForestToken<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.text() {
            Some(text) => write!(f, "{text:?}"),
            None => write!(f, "/{}/", self.pattern()),
        }
    }
}
