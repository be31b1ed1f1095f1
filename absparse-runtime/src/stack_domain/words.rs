//! Sets of configurations as minimal automata, which makes equal sets equal.
//!
//! A word is a stack from the bottom up, and then the lexer's state. A failure is its state alone.
//! Each symbol or state gets a character of its own, so that the automata for text can be used.

use rustc_hash::FxHashMap;

use crate::automata::graph::Explorer;
use crate::automata::{Automaton, CharSet, State, TooLarge};
use crate::engine::lexing::{Readings, StateId};
use crate::engine::resume::{Configurations, Lost};
use crate::engine::solver::{StackGraph, Symbol};

/// The most states of one set.
const STATE_LIMIT: usize = 100_000;

/// How many widenings in a row are joins; how many guess the pattern of growth; and how many fold
/// equal symbols into one, as Doh, Kim and Schmidt do. After those nothing is known.
const JOINS: usize = 3;
const GUESSES: usize = 9;
const FOLDS: usize = 28;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Letter {
    Parser(Symbol),
    Lexer(StateId),
}

#[derive(Default)]
pub(super) struct Letters(Explorer<Letter>);

impl From<TooLarge> for Lost {
    fn from(_: TooLarge) -> Self {
        Self
    }
}

pub(super) fn union(a: &Automaton, b: &Automaton) -> Result<Automaton, Lost> {
    Ok(a.union(b, STATE_LIMIT)?)
}

/// The automaton of the stacks of a graph. Each of `tops` is a node, or none for the empty stack,
/// with a last letter, if any.
pub(super) fn automaton(
    graph: &StackGraph,
    tops: impl IntoIterator<Item = (Option<usize>, Option<char>)>,
    mut letter: impl FnMut(&Symbol) -> Option<char>,
) -> Result<Automaton, Lost> {
    // The start, the state after a last letter, and then one for each node.
    let state = |node: Option<usize>| node.map_or(0, |node| node + 2);
    let mut edges = vec![Vec::new(); graph.nodes.len() + 2];
    let mut finals = vec![false; edges.len()];
    finals[1] = true;
    for (node, (symbol, links)) in graph.nodes.iter().enumerate() {
        let edge = (
            CharSet::from(letter(symbol).ok_or(Lost)?),
            state(Some(node)) as State,
        );
        let below = links
            .iter()
            .copied()
            .map(Some)
            .chain(links.is_empty().then_some(None));
        below.for_each(|below| edges[state(below)].push(edge.clone()));
    }
    for (node, last) in tops {
        match last {
            Some(last) => edges[state(node)].push((last.into(), 1)),
            None => finals[state(node)] = true,
        }
    }
    Ok(Automaton::new(edges, finals).minimal(STATE_LIMIT)?)
}

impl Letters {
    /// `None` if there are too many.
    fn of(&mut self, letter: Letter) -> Option<char> {
        char::from_u32(self.0.intern(letter))
    }

    pub fn words(&mut self, set: &Configurations) -> Result<Automaton, Lost> {
        let stacks = set.tops.iter().map(|&(state, node)| (Some(node), state));
        let tops = stacks.chain(set.failures.iter().map(|&state| (None, state)));
        let tops = tops.map(|(node, state)| Some((node, Some(self.of(Letter::Lexer(state))?))));
        let tops: Vec<_> = tops.collect::<Option<_>>().ok_or(Lost)?;
        automaton(&set.graph, tops, |symbol| {
            self.of(Letter::Parser(symbol.clone()))
        })
    }

    /// The graph has a node for each letter and the state that it leads to, in breadth-first order.
    pub fn configurations(&self, words: &Automaton) -> Configurations {
        let mut set = Configurations::default();
        let mut nodes = FxHashMap::default();
        let mut arrivals = vec![Vec::new(); words.state_count()];
        let moves = words.states().flat_map(|from| {
            let edges = words.edges(from).iter();
            edges.flat_map(move |(set, to)| set.chars().map(move |c| (from, c, *to)))
        });
        let moves = Vec::from_iter(moves);
        for &(_, c, to) in &moves {
            if let Letter::Parser(symbol) = self.0.get(c.into()) {
                nodes.entry((c, to)).or_insert_with(|| {
                    let node = set.graph.add(symbol.clone(), []);
                    arrivals[to as usize].push(node);
                    node
                });
            }
        }
        for (from, c, to) in moves {
            let below = arrivals[from as usize].iter().copied();
            match *self.0.get(c.into()) {
                Letter::Parser(_) => set.graph.nodes[nodes[&(c, to)]].1.extend(below),
                Letter::Lexer(state) if from == 0 => set.failures.push(state),
                Letter::Lexer(state) => set.tops.extend(below.map(|node| (state, node))),
            }
        }
        set
    }

    /// The letter that says no more than `c` about an attribute value or the text of a token.
    fn coarser(&mut self, c: char, readings: &mut Readings) -> char {
        let letter = match self.0.get(c.into()) {
            Letter::Parser(symbol) => Letter::Parser(symbol.without_value()),
            &Letter::Lexer(state) => Letter::Lexer(readings.without_text(state)),
        };
        self.of(letter).unwrap_or(c)
    }

    /// An unknown value in `b` covers any value in `a`.
    pub fn is_below(&mut self, a: &Automaton, b: &Automaton, readings: &mut Readings) -> bool {
        let mut covered: Vec<_> = (a.alphabet().chars())
            .map(|c| (c, self.coarser(c, readings)))
            .collect();
        covered.retain(|(c, coarser)| c != coarser);
        let with_covered = |set: &CharSet| {
            let covered = covered
                .iter()
                .filter(|&&(_, coarser)| set.contains(coarser));
            set.union(&covered.map(|&(c, _)| c).collect())
        };
        (b.relabelled(with_covered, STATE_LIMIT)).is_ok_and(|b| a.is_within(&b, STATE_LIMIT))
    }

    /// A set above `old` and `new`, after so many `earlier` widenings.
    pub fn widened(
        &mut self,
        (old, new): (&Automaton, &Automaton),
        earlier: usize,
        readings: &mut Readings,
    ) -> Result<Automaton, Lost> {
        if earlier < JOINS {
            return union(old, new);
        }
        // Values that are still changing are given up.
        let known = old.alphabet();
        let settled = |set: &CharSet| {
            let settled = |c| {
                if known.contains(c) {
                    c
                } else {
                    self.coarser(c, readings)
                }
            };
            set.chars().map(settled).collect()
        };
        let joined = union(old, &new.relabelled(settled, STATE_LIMIT)?)?;
        let folded = joined.folded(STATE_LIMIT)?;
        match earlier - JOINS {
            // The folded set is a bound, which keeps the guess to sequences that are stacks.
            ..GUESSES => Ok(old
                .widened(&joined, STATE_LIMIT)?
                .intersection(&folded, STATE_LIMIT)?),
            later if later < GUESSES + FOLDS => Ok(folded),
            _ => Err(Lost),
        }
    }
}
