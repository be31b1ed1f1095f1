//! Walking all the strings of a hot spot with a machine that reads tokens.

use std::collections::VecDeque;
use std::hash::{BuildHasher, Hash};
use std::ops::Range;

use absparse_runtime::graph::{Edge, Graph, Label};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::dialect::Dialect;
use super::lexer::{Lexer, Token, Tokens, UNSEEN};

/// A machine with states that can be compared, and one place where it notes what it finds.
pub(super) trait Machine {
    type State: Clone + Eq + Hash;

    fn read(&mut self, state: &mut Self::State, token: &Token, span: &Range<usize>);

    fn end(&mut self, state: &mut Self::State, offset: usize);

    /// Forgets the faults that it has noted, and gives something that tells them apart.
    fn take_faults(&mut self) -> Option<String>;
}

/// What a walk has found.
pub(super) struct Walked<'g> {
    /// Short strings on which the machine has noted faults.
    pub suspects: Vec<Vec<&'g Edge>>,
    /// It has been in every state that a string leads to.
    pub is_finished: bool,
    /// It has been given the tokens of every string.
    pub is_exact: bool,
}

/// The most strings that one walk gives.
const SUSPECT_LIMIT: usize = 200;

/// A graph, with a shortest way from each node to its end.
pub(super) struct Strings<'g, 'f> {
    pub graph: &'g Graph<'f>,
    dialect: Dialect,
    onward: Vec<Option<&'g Edge>>,
    /// For each node, whether paths meet there. Only there are states compared.
    is_join: Vec<bool>,
}

impl<'g, 'f> Strings<'g, 'f> {
    pub(super) fn new(graph: &'g Graph<'f>, dialect: Dialect) -> Self {
        let mut arrivals = vec![Vec::new(); graph.edges.len()];
        for (from, edges) in graph.edges.iter().enumerate() {
            edges.iter().for_each(|it| arrivals[it.to].push((from, it)));
        }
        let (mut onward, mut due) = (vec![None; arrivals.len()], VecDeque::from([Graph::END]));
        while let Some(node) = due.pop_front() {
            for &(from, edge) in &arrivals[node] {
                if onward[from].is_none() && from != Graph::END {
                    onward[from] = Some(edge);
                    due.push_back(from);
                }
            }
        }
        Self {
            graph,
            dialect,
            onward,
            is_join: (arrivals.iter().enumerate())
                .map(|(node, all)| all.len() > 1 || node == Graph::START)
                .collect(),
        }
    }

    /// The edges from a node that lead on to the end.
    fn edges(&self, node: usize) -> impl Iterator<Item = &'g Edge> {
        let edges = self.graph.edges[node].iter();
        edges.filter(|it| it.to == Graph::END || self.onward[it.to].is_some())
    }

    /// Adds a shortest way to the end.
    fn completed(&self, mut path: Vec<&'g Edge>) -> Vec<&'g Edge> {
        while let Some(edge) = self.onward[path.last().map_or(Graph::START, |it| it.to)] {
            path.push(edge);
        }
        path
    }

    /// The strings that go through no loop twice, at most `limit`, with [`UNSEEN`] for unseen text.
    /// Also says whether those are all.
    pub(super) fn texts(&self, limit: usize) -> (Vec<String>, bool) {
        let (mut texts, mut are_all) = (Vec::new(), self.graph.is_whole);
        let (mut due, mut steps): (Vec<Vec<&Edge>>, usize) = (vec![Vec::new()], 100 * limit);
        while let Some(path) = due.pop() {
            let node = path.last().map_or(Graph::START, |it| it.to);
            if node == Graph::END {
                let spelled = path.iter().map(|edge| match &edge.label {
                    Label::Text(text) => text.clone(),
                    Label::Unseen { .. } => UNSEEN.to_string(),
                });
                let text = String::from_iter(spelled);
                texts.extend((!texts.contains(&text)).then_some(text));
            }
            // Past the limit, each way that has been begun is only ended.
            let is_spent = texts.len() >= limit || steps == 0;
            steps = steps.saturating_sub(1);
            if is_spent && node != Graph::END {
                are_all = false;
                due.push(self.completed(path));
                continue;
            }
            let is_new = |edge: &&Edge| !path.iter().any(|it| std::ptr::eq(*it, *edge));
            let ways = Vec::from_iter(self.edges(node).filter(is_new));
            due.extend(
                ways.into_iter()
                    .rev()
                    .map(|edge| [&path[..], &[edge]].concat()),
            );
        }
        (texts, are_all)
    }

    /// Takes a machine along every path, breadth first, through at most `limit` states.
    pub(super) fn walk<M: Machine>(
        &self,
        machine: &mut M,
        start: M::State,
        limit: usize,
    ) -> Walked<'g> {
        let mut walked = Walked {
            suspects: Vec::new(),
            is_finished: true,
            is_exact: self.graph.is_whole,
        };
        // For each state that has been reached, the state before it and the edge between them.
        let mut trail: Vec<Option<(usize, &'g Edge)>> = vec![None];
        let mut due = VecDeque::from([(0, Graph::START, Lexer::default(), start)]);
        // By their hashes, which are too costly to work out again whenever the table grows.
        let mut seen = FxHashMap::<u64, Vec<_>>::default();
        let (mut noted, mut tokens) = (Vec::new(), Tokens::new());
        while let Some((number, node, lexer, state)) = due.pop_front() {
            let copies = std::iter::repeat_n((lexer, state), self.edges(node).count());
            for (edge, (mut lexer, mut state)) in self.edges(node).zip(copies) {
                walked.is_exact &=
                    self.follow(machine, (&mut lexer, &mut state), edge, &mut tokens);
                if let Some(faults) = machine
                    .take_faults()
                    .map(|it| (std::ptr::from_ref(edge), it))
                    && walked.suspects.len() < SUSPECT_LIMIT
                    && !noted.contains(&faults)
                {
                    noted.push(faults);
                    let back = std::iter::successors(Some((number, edge)), |it| trail[it.0]);
                    let mut path = Vec::from_iter(back.map(|it| it.1));
                    path.reverse();
                    walked.suspects.push(self.completed(path));
                }
                let next = (edge.to, lexer, state);
                if self.is_join[edge.to] {
                    let alike = seen.entry(FxBuildHasher.hash_one(&next)).or_default();
                    if alike.contains(&next) {
                        continue;
                    }
                    alike.push(next.clone());
                }
                due.push_back((trail.len(), next.0, next.1, next.2));
                trail.push(Some((number, edge)));
            }
            if trail.len() > limit {
                walked.is_finished = false;
                break;
            }
        }
        walked
    }

    fn follow<M: Machine>(
        &self,
        machine: &mut M,
        (lexer, state): (&mut Lexer, &mut M::State),
        edge: &Edge,
        tokens: &mut Tokens,
    ) -> bool {
        let is_exact = lexer.label(self.dialect, &edge.label, tokens);
        if edge.to == Graph::END {
            lexer.end(self.dialect, tokens);
        }
        for (token, span) in tokens.drain(..) {
            machine.read(state, &token, &span);
        }
        if edge.to == Graph::END {
            machine.end(state, lexer.offset());
        }
        is_exact
    }

    /// Takes a machine along one path, with the tokens' places in its witness.
    pub(super) fn replay<M: Machine>(&self, machine: &mut M, mut state: M::State, path: &[&Edge]) {
        let (mut lexer, mut tokens) = (Lexer::placing(), Tokens::new());
        for edge in path {
            self.follow(machine, (&mut lexer, &mut state), edge, &mut tokens);
        }
    }
}

/// Takes a machine through one text.
pub(super) fn read_text<M: Machine>(
    machine: &mut M,
    mut state: M::State,
    dialect: Dialect,
    text: &str,
) {
    for (token, span) in super::lexer::tokens(dialect, text) {
        machine.read(&mut state, &token, &span);
    }
    machine.end(&mut state, text.len());
}

/// Whether the grammar takes a witness, as far as that has no unseen text. If not, the tokens may
/// not mean what a machine has taken them for.
pub(super) fn is_well_formed(path: &[&Edge]) -> bool {
    let text = String::from_iter(path.iter().map(|it| it.label.sample()));
    let is_seen =
        |it: &&&Edge| !matches!(&it.label, Label::Unseen { alphabet, .. } if alphabet.len() > 16);
    let seen: usize = path
        .iter()
        .take_while(is_seen)
        .map(|it| it.label.sample().len())
        .sum();
    let mut grammars = ["sqlite", "mysql", "postgres"]
        .into_iter()
        .filter_map(crate::by_name);
    grammars.any(|grammar| {
        let checker = grammar.checker().semantic(false);
        checker.parse(&text).is_ok()
            || seen < text.len()
                && checker
                    .check_text(&text)
                    .findings
                    .iter()
                    .all(|it| it.offset + it.length >= seen)
    })
}
