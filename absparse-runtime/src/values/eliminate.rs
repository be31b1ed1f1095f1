//! From an automaton to a regular expression, by eliminating its states one at a time.
//!
//! The state whose removal adds the least text goes first (Delgado and Morais's weight). States
//! in series add none, so a graph made of sequences, choices and loops comes back as it was written.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, VecDeque};

use super::levels::{SINK, SOURCE};
use super::pattern::{Patterns, SPLICE_LIMIT, Term};
use crate::automata::{Automaton, State};

/// How many items may be handled for each state and each item of the graph, beyond a fixed allowance.
const STEPS_PER_STATE: usize = 50;
const STEPS_PER_ITEM: usize = 10;
pub(super) const FREE_STEPS: usize = 1_000_000;

/// Parallel edges between two states, each a sequence of terms.
#[derive(Default)]
struct Bundle {
    sequences: Vec<VecDeque<Term>>,
    len: u128,
}

#[derive(Default)]
struct Vertex {
    leaving: BTreeMap<State, Bundle>,
    entering: BTreeSet<State>,
    own_loop: Bundle,
    /// The written length of all edges out, and of all edges in.
    leaving_len: u128,
    entering_len: u128,
}

impl Vertex {
    /// How much text and how many edges the vertex's elimination adds.
    fn weight(&self) -> (u128, u128) {
        let (ins, outs) = (self.entering.len() as u128, self.leaving.len() as u128);
        let copies = |len: u128, uses: u128| len.saturating_mul(uses.saturating_sub(1));
        let text = copies(self.entering_len, outs)
            .saturating_add(copies(self.leaving_len, ins))
            .saturating_add(copies(self.own_loop.len, ins * outs));
        (text, ins * outs)
    }
}

/// A sequence of terms with its written length.
type Path = (VecDeque<Term>, u128);

/// An automaton whose edges are regular expressions, with a level's source and sink.
pub(super) struct Graph<'p> {
    patterns: &'p mut Patterns,
    vertices: Vec<Vertex>,
}

impl<'p> Graph<'p> {
    pub(super) fn new(patterns: &'p mut Patterns) -> Self {
        Graph {
            patterns,
            vertices: vec![Vertex::default(), Vertex::default()],
        }
    }

    /// Adds an edge that reads `term`, or nothing.
    pub(super) fn add_edge(&mut self, from: State, term: Option<Term>, to: State) {
        let needed = from.max(to) as usize + 1;
        if needed > self.vertices.len() {
            self.patterns
                .allow(STEPS_PER_STATE * (needed - self.vertices.len()));
            self.vertices.resize_with(needed, Vertex::default);
        }

        let path = term.map_or_else(Path::default, |term| self.path(term));
        self.patterns.allow(STEPS_PER_ITEM * (1 + path.0.len()));
        self.link(from, path, to);
    }

    pub(super) fn patterns(&mut self) -> &mut Patterns {
        self.patterns
    }

    fn path(&self, term: Term) -> Path {
        (
            self.patterns.items(term).into(),
            self.patterns.facts(term).len as u128,
        )
    }

    fn link(&mut self, from: State, (items, len): Path, to: State) {
        let len = len.min(u64::MAX.into());
        let bundle = if from == to {
            &mut self.vertices[from as usize].own_loop
        } else {
            self.vertices[to as usize].entering.insert(from);
            self.vertices[to as usize].entering_len += len;
            self.vertices[from as usize].leaving_len += len;
            self.vertices[from as usize].leaving.entry(to).or_default()
        };
        bundle.sequences.push(items);
        bundle.len += len;
    }

    fn unlink(&mut self, from: State, to: State) -> Bundle {
        let bundle = self.vertices[from as usize]
            .leaving
            .remove(&to)
            .unwrap_or_default();
        self.vertices[from as usize].leaving_len -= bundle.len;
        self.vertices[to as usize].entering_len -= bundle.len;
        self.vertices[to as usize].entering.remove(&from);
        bundle
    }

    fn term(&mut self, bundle: Bundle) -> Term {
        self.patterns
            .choice(bundle.sequences.into_iter().map(Vec::from).collect())
    }

    /// The bundle as one path, short enough to be copied if it has several `uses`.
    fn merged(&mut self, mut bundle: Bundle, uses: usize) -> Path {
        if let [only] = &mut bundle.sequences[..]
            && (uses == 1 || only.len() <= SPLICE_LIMIT)
        {
            return (std::mem::take(only), bundle.len);
        }
        let term = self.term(bundle);
        self.path(term)
    }

    /// Removes `state` and returns its neighbours; none if that takes too many steps.
    fn eliminate(&mut self, state: State) -> Option<Vec<State>> {
        let vertex = &mut self.vertices[state as usize];
        let sources: Vec<State> = vertex.entering.iter().copied().collect();
        let targets: Vec<State> = vertex.leaving.keys().copied().collect();
        let own_loop = std::mem::take(&mut vertex.own_loop);
        let star = (!own_loop.sequences.is_empty()).then(|| {
            let body = self.term(own_loop);
            let star = self.patterns.repeat(body, 0, None);
            self.path(star)
        });
        let mut tails = Vec::new();
        for &target in &targets {
            let bundle = self.unlink(state, target);
            tails.push(self.merged(bundle, sources.len()));
        }
        for (i, &source) in sources.iter().enumerate() {
            let bundle = self.unlink(source, state);
            let mut head = self.merged(bundle, targets.len());
            if let Some(star) = &star {
                head = joined(head, star.clone());
            }
            for (j, &target) in targets.iter().enumerate() {
                let head = self.take_or_copy(&mut head, j + 1 == targets.len())?;
                let tail = self.take_or_copy(&mut tails[j], i + 1 == sources.len())?;
                self.link(source, joined(head, tail), target);
            }
        }
        Some([sources, targets].concat())
    }

    fn take_or_copy(&mut self, path: &mut Path, last_use: bool) -> Option<Path> {
        // Only copying can get out of hand.
        if !last_use && !self.patterns.spend(10 + path.0.len()) {
            return None;
        }
        Some(if last_use {
            std::mem::take(path)
        } else {
            path.clone()
        })
    }

    /// The strings from the source to the sink; none if the graph is too tangled.
    pub(super) fn into_term(mut self) -> Option<Term> {
        let entry =
            |vertices: &[Vertex], state: State| Reverse((vertices[state as usize].weight(), state));
        let inner = SINK + 1..self.vertices.len() as State;
        let mut queue: BinaryHeap<_> = inner
            .clone()
            .map(|state| entry(&self.vertices, state))
            .collect();
        while let Some(popped @ Reverse((_, state))) = queue.pop() {
            if popped == entry(&self.vertices, state) {
                let neighbours = self
                    .eliminate(state)?
                    .into_iter()
                    .filter(|s| inner.contains(s));
                queue.extend(neighbours.map(|state| entry(&self.vertices, state)));
            }
        }
        let whole = self.unlink(SOURCE, SINK);
        Some(self.term(whole))
    }
}

/// Moves the shorter path's items, so that building a long one from either end stays cheap.
fn joined(mut head: Path, mut tail: Path) -> Path {
    if head.0.len() >= tail.0.len() {
        head.0.append(&mut tail.0);
    } else {
        head.0
            .drain(..)
            .rev()
            .for_each(|item| tail.0.push_front(item));
        head.0 = tail.0;
    }
    (head.0, head.1 + tail.1)
}

impl Patterns {
    /// The language of `automaton`; none if it is too tangled.
    pub(super) fn of_automaton(&mut self, automaton: &Automaton) -> Option<Term> {
        const FIRST: State = SINK + 1;
        self.allow(FREE_STEPS);
        let mut graph = Graph::new(self);
        graph.add_edge(SOURCE, None, FIRST);
        for state in 0..automaton.state_count() as State {
            for (chars, next) in automaton.edges(state) {
                let term = graph.patterns().chars(chars);
                graph.add_edge(FIRST + state, Some(term), FIRST + next);
            }
            if automaton.is_final(state) {
                graph.add_edge(FIRST + state, None, SINK);
            }
        }
        graph.into_term()
    }
}
