//! Minimal deterministic automata over character classes, for one language or a whole lexer.

use rustc_hash::FxHashMap;

use super::graph::{self, Explorer};
use super::{Alphabet, Automaton, CharSet, ClassId, State, TooLarge, partition};

/// What a pattern's matches are marked with. Where several match, the lowest label wins.
pub type Label = u32;

/// How many moves the subset construction may follow for each state that it is allowed.
const MOVES_PER_STATE: usize = 400;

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

/// The patterns side by side in one numbering, with each distinct set numbered too.
struct Union {
    sets: Explorer<CharSet>,
    edges: Vec<Vec<(u32, State)>>,
    labels: Vec<Option<Label>>,
}

impl Union {
    /// Adds a pattern and returns its start state.
    fn add(&mut self, pattern: &Automaton, label: Label) -> State {
        let base = self.edges.len() as State;
        for state in 0..pattern.state_count() as State {
            let edges = pattern.edges(state).iter();
            let edges = edges.map(|(set, next)| (self.sets.number(set.clone()), base + next));
            self.edges.push(edges.collect());
            self.labels.push(pattern.is_final(state).then_some(label));
        }
        base
    }
}

impl Dfa {
    /// Builds the automaton that has one start state for each list of labelled patterns.
    /// `limit` bounds the states before minimisation.
    pub fn new(modes: &[Vec<(&Automaton, Label)>], limit: usize) -> Result<Dfa, TooLarge> {
        let mut dfa = Dfa::determinise(modes, limit)?;
        dfa.minimise();
        dfa.join_classes();
        Ok(dfa)
    }

    fn determinise(modes: &[Vec<(&Automaton, Label)>], limit: usize) -> Result<Dfa, TooLarge> {
        let mut nfa = Union {
            sets: Explorer::new(),
            edges: Vec::new(),
            labels: Vec::new(),
        };
        let mut subsets = Explorer::starting_at(Vec::new());
        let mut starts = Vec::new();
        for patterns in modes {
            let live = patterns.iter().filter(|(pattern, _)| !pattern.is_empty());
            starts.push(subsets.number(live.map(|&(p, label)| nfa.add(p, label)).collect()));
        }
        let alphabet = Alphabet::new(nfa.sets.keys());
        let classes: Vec<_> = nfa
            .sets
            .keys()
            .iter()
            .map(|set| alphabet.classes_in(set))
            .collect();

        let mut targets = vec![Vec::new(); alphabet.class_count()];
        let mut dfa = Dfa {
            alphabet,
            starts,
            moves: Vec::new(),
            labels: Vec::new(),
            overlaps: Vec::new(),
        };
        let mut work = 0;
        while let Some(subset) = subsets.next_key() {
            let mut read = Vec::new();
            for &(set, next) in subset.iter().flat_map(|&state| &nfa.edges[state as usize]) {
                work += classes[set as usize].len();
                for &class in &classes[set as usize] {
                    if targets[class as usize].is_empty() {
                        read.push(class);
                    }
                    targets[class as usize].push(next);
                }
            }
            read.sort_unstable();
            let mut moves: Vec<(ClassId, State)> = Vec::with_capacity(read.len());
            for &class in &read {
                // Neighbouring classes mostly lead to the same place; comparing beats hashing.
                let next = match moves.last() {
                    Some(&(last, next)) if targets[last as usize] == targets[class as usize] => {
                        next
                    }
                    _ => {
                        let mut subset = targets[class as usize].clone();
                        subset.sort_unstable();
                        subset.dedup();
                        subsets.number(subset)
                    }
                };
                moves.push((class, next));
            }
            for class in read {
                targets[class as usize].clear();
            }
            dfa.moves.push(moves);
            dfa.accept(
                subset
                    .iter()
                    .filter_map(|&state| nfa.labels[state as usize]),
            );
            TooLarge::check(subsets.keys().len() - 1, limit, "states")?;
            TooLarge::check(
                work,
                limit.saturating_mul(MOVES_PER_STATE),
                "steps to build",
            )?;
        }
        dfa.overlaps.sort_unstable();
        dfa.overlaps.dedup();
        Ok(dfa)
    }

    /// Labels the newest state with the lowest of `labels`.
    fn accept(&mut self, labels: impl Iterator<Item = Label> + Clone) {
        let winner = labels.clone().min();
        self.labels.push(winner);
        if let Some(winner) = winner {
            self.overlaps
                .extend(labels.filter(|&l| l != winner).map(|loser| (loser, winner)));
        }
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
        let mut numbers = Explorer::new();
        let renamed: Vec<State> = blocks
            .into_iter()
            .map(|block| numbers.number(block))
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
        let mut distinct = Explorer::new();
        let groups: Vec<u32> = columns
            .iter()
            .map(|column| distinct.number(column))
            .collect();
        if distinct.keys().len() == groups.len() {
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
    pub(super) fn to_automaton(&self) -> Automaton {
        let members = self.alphabet.sets();
        let mut unions: FxHashMap<Vec<ClassId>, CharSet> = FxHashMap::default();
        let mut states = Explorer::starting_at(self.starts[0]);
        let (mut edges, mut finals) = (Vec::new(), Vec::new());
        while let Some(state) = states.next_key() {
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
                (set.clone(), states.number(moves[0].1))
            });
            edges.push(leaving.collect());
            finals.push(self.label(state).is_some());
        }
        Automaton::new(edges, finals)
    }
}
