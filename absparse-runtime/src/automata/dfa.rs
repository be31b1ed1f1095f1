//! Minimal deterministic automata over character classes, for one language or a whole lexer.

use rustc_hash::FxHashMap;

use super::graph::{self, Explorer};
use super::subsets::{Nfa, Subsets};
use super::{Alphabet, Automaton, CharSet, ClassId, State, TooLarge, partition};

/// What a pattern's matches are marked with. Where several match, the lowest label wins.
pub type Label = u32;

/// The steps of the subset construction for each state that is allowed, and for each edge read.
pub(crate) const STEPS_PER_STATE: usize = 200;
const STEPS_PER_EDGE: usize = 8;

/// A minimal deterministic automaton with labelled final states and several start states.
///
/// State 0 is dead; every other state can reach a final state. Classes that no state tells
/// apart are joined.
#[derive(Clone, Debug)]
pub struct Dfa {
    alphabet: Alphabet,
    starts: Vec<State>,
    /// For each state, its moves to live states, by ascending class.
    moves: Vec<Vec<(ClassId, State)>>,
    labels: Vec<Option<Label>>,
    overlaps: Vec<(Label, Label)>,
}

/// An automaton with ε-moves over character sets, on its way to becoming a [`Dfa`].
pub(crate) struct DfaBuilder {
    sets: Explorer<CharSet>,
    nfa: Nfa,
    /// The label of each accepting state. Those have no edges, and one serves each label.
    labels: FxHashMap<State, Label>,
    accepting: FxHashMap<Label, State>,
}

impl DfaBuilder {
    pub(crate) fn new() -> DfaBuilder {
        let (labels, accepting) = Default::default();
        DfaBuilder {
            sets: Explorer::default(),
            nfa: Nfa::default(),
            labels,
            accepting,
        }
    }

    /// Adds `count` states and returns the first. Each must get a path to acceptance.
    pub(crate) fn add_states(&mut self, count: usize) -> State {
        let first = self.nfa.edges.len();
        self.nfa.edges.resize_with(first + count, Default::default);
        first as State
    }

    /// Adds an edge that reads one of `chars`, or nothing.
    pub(crate) fn add_edge(&mut self, from: State, chars: Option<&CharSet>, to: State) {
        let letters = chars.map(|chars| self.sets.intern(chars.clone()));
        self.nfa.edges[from as usize].push((letters, to));
    }

    /// Adds a path that reads `text`.
    pub(crate) fn add_text(&mut self, mut from: State, text: &str, to: State) {
        for c in text.chars() {
            let next = self.add_states(1);
            self.add_edge(from, Some(&c.into()), next);
            from = next;
        }
        self.add_edge(from, None, to);
    }

    /// Adds paths from `from` to `to` for the strings of `automaton`, which has some.
    pub(crate) fn add_automaton(&mut self, from: State, automaton: &Automaton, to: State) {
        let base = self.add_states(automaton.state_count());
        self.add_edge(from, None, base);
        for state in 0..automaton.state_count() as State {
            for (chars, next) in automaton.edges(state) {
                self.add_edge(base + state, Some(chars), base + next);
            }
            if automaton.is_final(state) {
                self.add_edge(base + state, None, to);
            }
        }
    }

    /// Makes `state` final.
    pub(crate) fn accept(&mut self, state: State, label: Label) {
        let end = self
            .accepting
            .get(&label)
            .copied()
            .unwrap_or_else(|| self.add_states(1));
        self.accepting.insert(label, end);
        self.labels.insert(end, label);
        self.add_edge(state, None, end);
    }

    /// The minimal automaton for each of `starts`; none stands for the empty language.
    /// The work beyond reading the edges comes out of `steps`.
    pub(crate) fn build(
        mut self,
        starts: &[Option<State>],
        limit: usize,
        steps: &mut usize,
    ) -> Result<Dfa, TooLarge> {
        let alphabet = Alphabet::new(&Vec::from_iter(self.sets.values().cloned()));
        self.nfa.letters = self
            .sets
            .values()
            .map(|set| alphabet.classes_in(set))
            .collect();
        let live: Vec<State> = starts.iter().flatten().copied().collect();
        let edges: usize = self.nfa.edges.iter().map(|edges| edges.len()).sum();
        let allowed = steps.saturating_add(STEPS_PER_EDGE * edges);
        let subsets = Subsets::new(&self.nfa, &live, limit, allowed)?;
        *steps = allowed.saturating_sub(subsets.steps).min(*steps);
        let (mut labels, mut overlaps) = (Vec::new(), Vec::new());
        for state in 0..subsets.moves.len() as State {
            let ends = subsets
                .members(state)
                .filter(|&s| self.nfa.edges[s as usize].is_empty());
            let mut matched: Vec<Label> =
                ends.filter_map(|s| self.labels.get(&s).copied()).collect();
            matched.sort_unstable();
            labels.push(matched.first().copied());
            overlaps.extend(matched.iter().skip(1).map(|&loser| (loser, matched[0])));
        }
        overlaps.sort_unstable();
        overlaps.dedup();
        let mut live = subsets.starts.into_iter();
        let starts = starts
            .iter()
            .map(|start| start.and_then(|_| live.next()).unwrap_or(0))
            .collect();
        let mut dfa = Dfa {
            alphabet,
            starts,
            moves: subsets.moves,
            labels,
            overlaps,
        };
        dfa.minimise();
        dfa.join_classes();
        Ok(dfa)
    }
}

impl Dfa {
    /// Builds the automaton that has one start state for each list of labelled patterns.
    /// `limit` bounds the states before minimisation.
    pub fn new(modes: &[Vec<(&Automaton, Label)>], limit: usize) -> Result<Dfa, TooLarge> {
        let mut builder = DfaBuilder::new();
        let mut starts = Vec::new();
        for patterns in modes {
            let mut start = None;
            for &(pattern, label) in patterns.iter().filter(|(pattern, _)| !pattern.is_empty()) {
                let start = *start.get_or_insert_with(|| builder.add_states(1));
                let end = builder.add_states(1);
                builder.add_automaton(start, pattern, end);
                builder.accept(end, label);
            }
            starts.push(start);
        }
        builder.build(&starts, limit, &mut limit.saturating_mul(STEPS_PER_STATE))
    }

    /// Replaces each final state's label, and minimises again. [`Dfa::overlaps`] keeps the old ones.
    pub fn merge_labels(&mut self, relabel: impl Fn(Label) -> Label) {
        for label in self.labels.iter_mut().flatten() {
            *label = relabel(*label);
        }
        self.minimise();
        self.join_classes();
    }

    fn minimise(&mut self) {
        let sources = graph::predecessors(&self.moves, |&(_, next)| next);
        let blocks = partition::refine(&sources, |state, blocks| {
            let moves = &self.moves[state as usize];
            let mut signature = Vec::with_capacity(moves.len() + 1);
            signature.push(self.labels[state as usize].map_or(u64::MAX, u64::from));
            for &(class, next) in moves {
                signature.push((class as u64) << 32 | blocks[next as usize] as u64);
            }
            signature
        });
        let mut numbers = Explorer::default();
        let renamed: Vec<State> = blocks
            .into_iter()
            .map(|block| numbers.intern(block))
            .collect();
        let old = std::mem::take(&mut self.moves)
            .into_iter()
            .zip(std::mem::take(&mut self.labels));
        for ((mut moves, label), &state) in old.zip(&renamed) {
            if state as usize == self.moves.len() {
                for (_, next) in &mut moves {
                    *next = renamed[*next as usize];
                }
                self.moves.push(moves);
                self.labels.push(label);
            }
        }
        for start in &mut self.starts {
            *start = renamed[*start as usize];
        }
    }

    fn join_classes(&mut self) {
        let mut columns = vec![Vec::new(); self.alphabet.class_count()];
        for (state, moves) in self.moves.iter().enumerate() {
            for &(class, next) in moves {
                columns[class as usize].push((state as u64) << 32 | next as u64);
            }
        }
        let mut distinct = Explorer::default();
        let groups: Vec<u32> = columns
            .iter()
            .map(|column| distinct.intern(column))
            .collect();
        if distinct.len() == groups.len() {
            return;
        }
        let renamed;
        (self.alphabet, renamed) = self.alphabet.coarsened(&groups);
        for moves in &mut self.moves {
            for (class, _) in moves.iter_mut() {
                *class = renamed[*class as usize];
            }
            moves.sort_unstable();
            moves.dedup();
        }
    }

    /// The character classes.
    pub fn alphabet(&self) -> &Alphabet {
        &self.alphabet
    }

    /// The number of states, the dead one included.
    pub fn state_count(&self) -> usize {
        self.moves.len()
    }

    /// The start state of each list of patterns; 0 where none matches anything.
    pub fn starts(&self) -> &[State] {
        &self.starts
    }

    /// The moves from `state` by ascending class; every other class leads to the dead state.
    pub fn moves(&self, state: State) -> &[(ClassId, State)] {
        &self.moves[state as usize]
    }

    /// The winning label of the patterns that accept in `state`.
    pub fn label(&self, state: State) -> Option<Label> {
        self.labels[state as usize]
    }

    /// Sorted `(loser, winner)` pairs: some string matches both, and gets the second label.
    pub fn overlaps(&self) -> &[(Label, Label)] {
        &self.overlaps
    }

    /// The strings that get any label from the first start state.
    pub(crate) fn to_automaton(&self) -> Automaton {
        let members = self.alphabet.sets();
        let mut unions: FxHashMap<Vec<ClassId>, CharSet> = FxHashMap::default();
        let mut states = Explorer::starting_with([self.starts[0]]);
        let (mut edges, mut finals) = (Vec::new(), Vec::new());
        while let Some(state) = states.visit() {
            let mut moves = self.moves(state).to_vec();
            moves.sort_unstable_by_key(|&(class, next)| (next, class));
            let leaving = moves.chunk_by(|a, b| a.1 == b.1).map(|moves| {
                let classes = moves.iter().map(|&(class, _)| class).collect();
                let set = unions.entry(classes).or_insert_with_key(|classes| {
                    let ranges = classes
                        .iter()
                        .flat_map(|&class| members[class as usize].ranges());
                    CharSet::from_ranges(ranges.copied())
                });
                (set.clone(), states.intern(moves[0].1))
            });
            edges.push(leaving.collect());
            finals.push(self.label(state).is_some());
        }
        Automaton::new(edges, finals)
    }
}
