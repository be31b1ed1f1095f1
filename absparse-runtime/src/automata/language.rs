//! Operations on the languages of automata. Each gives the minimal deterministic automaton, and
//! fails if that takes more than `limit` states.

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::graph::{self, Explorer};
use super::{Automaton, CharSet, Dfa, State, TooLarge, partition};

type Edges = Vec<Vec<(CharSet, State)>>;

impl Automaton {
    /// No string.
    pub(crate) fn nothing() -> Self {
        Self::new(vec![Vec::new()], vec![false])
    }

    pub(crate) fn states(&self) -> std::ops::Range<State> {
        0..self.state_count() as State
    }

    /// The edges, with `offset` added to each state's number, and the final states.
    fn parts(&self, offset: State) -> (Edges, Vec<bool>) {
        let moved = |(set, next): &(CharSet, State)| (set.clone(), next + offset);
        let parts = |state| {
            (
                self.edges(state).iter().map(moved).collect(),
                self.is_final(state),
            )
        };
        self.states().map(parts).unzip()
    }

    /// The characters that occur in some string.
    pub(crate) fn alphabet(&self) -> CharSet {
        let edges = self.states().flat_map(|state| self.edges(state));
        CharSet::from_ranges(edges.flat_map(|(set, _)| set.ranges()).copied())
    }

    pub(crate) fn union(&self, other: &Self, limit: usize) -> Result<Self, TooLarge> {
        Ok(Dfa::new(&[vec![(self, 0), (other, 0)]], limit)?.to_automaton())
    }

    /// Whether `other`, which is minimal, has every string of this one.
    pub(crate) fn is_within(&self, other: &Self, limit: usize) -> bool {
        self == other || self.union(other, limit).is_ok_and(|union| union == *other)
    }

    /// A string of this automaton, and then one of `other`.
    pub(crate) fn then(&self, other: &Self, limit: usize) -> Result<Self, TooLarge> {
        let (mut edges, mut finals) = self.parts(0);
        let (tail, tail_finals) = other.parts(edges.len() as State);
        for (edges, is_final) in edges.iter_mut().zip(&mut finals).filter(|state| *state.1) {
            edges.extend_from_slice(&tail[0]);
            *is_final = tail_finals[0];
        }
        edges.extend(tail);
        finals.extend(tail_finals);
        Self::new(edges, finals).minimal(limit)
    }

    /// The pairs of states that one string leads to, and the edges between them.
    fn product(
        &self,
        other: &Self,
        limit: usize,
    ) -> Result<(Vec<(State, State)>, Edges), TooLarge> {
        let (mut pairs, mut edges) = (Explorer::starting_with([(0, 0)]), Vec::new());
        while let Some((a, b)) = pairs.visit() {
            TooLarge::check(pairs.len(), limit, "states")?;
            let mut leaving = Vec::new();
            for (ours, a) in self.edges(a) {
                for (theirs, b) in other.edges(b).iter().filter(|edge| edge.0.intersects(ours)) {
                    leaving.push((ours.intersection(theirs), pairs.intern((*a, *b))));
                }
            }
            edges.push(leaving);
        }
        Ok((pairs.values().copied().collect(), edges))
    }

    pub(crate) fn intersection(&self, other: &Self, limit: usize) -> Result<Self, TooLarge> {
        let (pairs, edges) = self.product(other, limit)?;
        let is_final = |&(a, b): &_| self.is_final(a) && other.is_final(b);
        Self::new(edges, pairs.iter().map(is_final).collect()).minimal(limit)
    }

    /// The automaton with what `change` makes of the set on each edge.
    pub(crate) fn relabelled(
        &self,
        mut change: impl FnMut(&CharSet) -> CharSet,
        limit: usize,
    ) -> Result<Self, TooLarge> {
        let (mut edges, finals) = self.parts(0);
        for (set, _) in edges.iter_mut().flatten() {
            *set = change(set);
        }
        Self::new(edges, finals).minimal(limit)
    }

    /// Guesses where a sequence of languages is heading, from this one and the `next`, which holds
    /// it. Both are minimal. The guess holds `next`.
    ///
    /// A state of this automaton is taken for one of `next` if the same string leads to both, or if
    /// both accept the same strings. States of `next` that are thus taken for each other are merged.
    /// From `ab` and `ab|aab`, the states after `a` and `aa` become one, which gives `a+b`.
    pub(crate) fn widened(&self, next: &Self, limit: usize) -> Result<Self, TooLarge> {
        // The states of `next` come first, and then these.
        let count = next.state_count();
        let (mut edges, mut finals) = next.parts(0);
        let (old_edges, old_finals) = self.parts(count as State);
        edges.extend(old_edges);
        finals.extend(old_finals);

        let mut same = UnionFind::<State>::new(edges.len());
        for (new, old) in next.product(self, limit)?.0 {
            same.union(new, old + count as State);
        }
        let blocks = partition::refine(
            &graph::predecessors(&edges, |edge| edge.1),
            |state, blocks| {
                let edges = edges[state as usize].iter();
                let edges = edges.map(|(set, next)| (set.clone(), blocks[*next as usize]));
                (finals[state as usize], Vec::from_iter(edges))
            },
        );
        let mut members = FxHashMap::default();
        for (state, block) in (0..).zip(blocks) {
            same.union(state, *members.entry(block).or_insert(state));
        }

        let mut classes = Explorer::default();
        let class: Vec<_> = next
            .states()
            .map(|state| classes.intern(same.find_mut(state)))
            .collect();
        let (mut merged, mut accepts) =
            (vec![Vec::new(); classes.len()], vec![false; classes.len()]);
        for state in next.states() {
            let own = class[state as usize] as usize;
            let edges = next.edges(state).iter();
            merged[own].extend(edges.map(|(set, next)| (set.clone(), class[*next as usize])));
            accepts[own] |= next.is_final(state);
        }
        Self::new(merged, accepts).minimal(limit)
    }

    /// The strings that start, end and go from character to character as some of these do. There
    /// is a state for each character, so the alphabet must be small.
    pub(crate) fn folded(&self, limit: usize) -> Result<Self, TooLarge> {
        let mut letters = Explorer::starting_with([None]);
        let mut arrivals = vec![(None, 0)];
        for (set, next) in self.states().flat_map(|state| self.edges(state)) {
            arrivals.extend(set.chars().map(|c| (Some(c), *next)));
        }
        arrivals
            .iter()
            .for_each(|&(letter, _)| _ = letters.intern(letter));
        let (mut edges, mut finals) = (vec![Vec::new(); letters.len()], vec![false; letters.len()]);
        for (letter, state) in arrivals {
            let own = letters.intern(letter) as usize;
            finals[own] |= self.is_final(state);
            let leaving = self.edges(state).iter().flat_map(|(set, _)| set.chars());
            edges[own].extend(leaving.map(|c| (c.into(), letters.intern(Some(c)))));
        }
        Self::new(edges, finals).minimal(limit)
    }
}
