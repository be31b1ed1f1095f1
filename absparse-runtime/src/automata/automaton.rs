//! ε-free finite automata over character sets.

use regex_syntax::hir::Hir;

use super::graph::{self, Explorer};
use super::look::Side;
use super::thompson::{Thompson, Thread};
use super::{CharSet, Dfa, TooLarge};

/// The number of a state of an automaton or transducer.
pub type State = u32;

/// The most edges that a pattern may have once its ε-moves are gone.
const EDGE_LIMIT: usize = 2_000_000;

/// A finite automaton without ε-moves, which may be nondeterministic.
///
/// It starts in state 0. Every other state can be reached and can reach a final state. No edge
/// has an empty set, and no two edges join the same states.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Automaton {
    edges: Vec<Vec<(CharSet, State)>>,
    finals: Vec<bool>,
}

impl Automaton {
    /// Trims the automaton that starts in state 0, and numbers its states breadth first.
    pub fn new(mut edges: Vec<Vec<(CharSet, State)>>, finals: Vec<bool>) -> Automaton {
        for edges in &mut edges {
            edges.retain(|(set, _)| !set.is_empty());
        }
        graph::drop_dead_edges(&mut edges, |edge| edge.1, |state| finals[state]);
        let mut trimmed = Automaton {
            edges: Vec::new(),
            finals: Vec::new(),
        };
        let mut states = Explorer::starting_with([0]);
        while let Some(state) = states.visit() {
            let mut edges = std::mem::take(&mut edges[state as usize]);
            edges.sort_by_key(|edge| edge.1);
            edges.dedup_by(|next, kept| {
                let parallel = next.1 == kept.1;
                if parallel {
                    kept.0 = kept.0.union(&next.0);
                }
                parallel
            });
            edges.sort_by(|a, b| a.0.cmp(&b.0));
            for edge in &mut edges {
                edge.1 = states.intern(edge.1);
            }
            trimmed.edges.push(edges);
            trimmed.finals.push(finals[state as usize]);
        }
        trimmed
    }

    /// The strings that have one character from each set in turn.
    pub fn sequence(sets: impl IntoIterator<Item = CharSet>) -> Automaton {
        let mut edges: Vec<_> = sets.into_iter().zip(1..).map(|edge| vec![edge]).collect();
        let mut finals = vec![false; edges.len()];
        edges.push(Vec::new());
        finals.push(true);
        Automaton::new(edges, finals)
    }

    /// The strings that `hir` matches as a whole. Assertions see nothing beyond the string.
    pub fn from_hir(hir: &Hir) -> Result<Automaton, TooLarge> {
        let mut nfa = Thompson::new([hir])?;
        let sides = nfa.sides();
        let mut states = Explorer::starting_with([(nfa.start(), nfa.first_side())]);
        let (mut edges, mut finals, mut edge_count) = (Vec::new(), Vec::new(), 0);
        while let Some((state, before)) = states.visit() {
            let mut leaving = Vec::new();
            for (after, chars) in &sides {
                for thread in nfa.closure(&[state], before, *after)? {
                    if let Thread::Read(set, next) = thread {
                        let set = set.intersection(chars);
                        if !set.is_empty() {
                            leaving.push((set, states.intern((next, *after))));
                        }
                    }
                }
            }
            edge_count += leaving.len();
            TooLarge::check(edge_count, EDGE_LIMIT, "transitions")?;
            edges.push(leaving);
            let at_end = nfa.closure(&[state], before, Side::Edge)?;
            finals.push(
                at_end
                    .iter()
                    .any(|thread| matches!(thread, Thread::Match(_))),
            );
        }
        Ok(Automaton::new(edges, finals))
    }

    /// The number of states, at least one.
    pub fn state_count(&self) -> usize {
        self.edges.len()
    }

    /// The edges that leave `state`.
    pub fn edges(&self, state: State) -> &[(CharSet, State)] {
        &self.edges[state as usize]
    }

    /// Whether a string may end in `state`.
    pub fn is_final(&self, state: State) -> bool {
        self.finals[state as usize]
    }

    /// Whether no string is accepted.
    pub fn is_empty(&self) -> bool {
        !self.finals[0] && self.edges[0].is_empty()
    }

    /// Whether `text` is accepted.
    pub fn accepts(&self, text: &str) -> bool {
        let mut current = vec![0];
        for c in text.chars() {
            let edges = current.iter().flat_map(|&state| self.edges(state));
            current = edges
                .filter(|edge| edge.0.contains(c))
                .map(|edge| edge.1)
                .collect();
            current.sort_unstable();
            current.dedup();
        }
        current.into_iter().any(|state| self.is_final(state))
    }

    /// The minimal deterministic automaton, which is the same for equal languages.
    /// `limit` bounds the states of the subset construction.
    pub fn minimal(&self, limit: usize) -> Result<Automaton, TooLarge> {
        Ok(Dfa::new(&[vec![(self, 0)]], limit)?.to_automaton())
    }

    /// The minimal deterministic automaton of the strings that this one rejects.
    pub fn complement(&self, limit: usize) -> Result<Automaton, TooLarge> {
        let Automaton {
            mut edges,
            mut finals,
        } = self.minimal(limit)?;
        let sink = edges.len() as State;
        edges.push(Vec::new());
        finals.push(false);
        for edges in &mut edges {
            let read = edges.iter().flat_map(|edge| edge.0.ranges()).copied();
            edges.push((CharSet::from_ranges(read).complement(), sink));
        }
        Ok(Automaton::new(
            edges,
            finals.into_iter().map(|accepts| !accepts).collect(),
        ))
    }
}
