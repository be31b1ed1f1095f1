//! The token automaton that the parser walks: its edges are the leaves of the forest.
//!
//! After one of n optional clauses, the next token can be that of any later clause. An edge for
//! each would make n² of them, so the DFA's own sharing is kept: between two tokens lies a DAG of
//! *forks*, which read nothing, and a token hangs at the fork where its text is settled. Each
//! token sequence still has exactly one path.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::lexing::{DfaState, TokenDfa};
use crate::Position;
use crate::automata::graph::{self, Explorer, Few};
use crate::automata::{Automaton, State};
use crate::support::{Budget, Exhausted};
use crate::tables::TerminalId;

/// A token with more spellings than this at one place is a single leaf.
const SPELLING_LIMIT: usize = 100;

/// The text of a leaf.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Spelling {
    One(Box<str>),
    Many(Automaton),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Leaf {
    pub(super) terminal: TerminalId,
    pub(super) spelling: Spelling,
    pub(super) positions: Vec<Position>,
}

#[derive(Default)]
pub(super) struct Vertex {
    pub(super) forks: Few<State>,
    /// Leaves by number, each with the vertex after it.
    pub(super) tokens: Few<(u32, State)>,
    /// The terminals that can come next, the end of the input included, ascending.
    pub(super) next: Few<TerminalId>,
}

/// The automaton starts at vertex 0.
pub(super) struct TokenGraph {
    pub(super) vertices: Vec<Vertex>,
    pub(super) leaves: Vec<Leaf>,
}

/// The beginning of a token's text: a node of a trie whose root is 0.
type Prefix = u32;

struct Prefixes(Explorer<(Prefix, char)>);

impl Prefixes {
    fn extended(&mut self, prefix: Prefix, c: char) -> Prefix {
        self.0.intern((prefix, c)) + 1
    }

    fn spelling(&self, mut prefix: Prefix) -> Spelling {
        let mut reversed = Vec::new();
        while prefix != 0 {
            let (before, c) = *self.0.get(prefix - 1);
            reversed.push(c);
            prefix = before;
        }
        Spelling::One(reversed.into_iter().rev().collect())
    }
}

struct Builder<'a> {
    dfa: &'a TokenDfa,
    prefixes: Prefixes,
    vertices: Explorer<(State, Prefix)>,
    leaves: Explorer<Leaf>,
    budget: &'a mut Budget,
}

impl TokenGraph {
    pub(super) fn new(dfa: &TokenDfa, budget: &mut Budget) -> Result<TokenGraph, Exhausted> {
        let prefixes = Prefixes(Explorer::default());
        let mut builder = Builder {
            dfa,
            prefixes,
            vertices: Explorer::starting_with([(0, 0)]),
            leaves: Explorer::default(),
            budget,
        };
        let open = builder.open_states()?;
        let mut vertices = Vec::new();
        while let Some((state, prefix)) = builder.vertices.visit() {
            vertices.push(match open[state as usize] {
                true => builder.open_vertex(state)?,
                false => builder.forking_vertex(state, prefix)?,
            });
        }
        let forks: Vec<_> = vertices.iter().map(|vertex| vertex.forks.clone()).collect();
        let all: Vec<State> = (0..forks.len() as State).collect();
        for vertex in graph::reverse_postorder(&forks, |&fork| fork, &all)
            .into_iter()
            .rev()
        {
            let mut next = std::mem::take(&mut vertices[vertex as usize].next);
            next.extend(
                forks[vertex as usize]
                    .iter()
                    .flat_map(|&fork| vertices[fork as usize].next.iter().copied()),
            );
            next.sort_unstable();
            next.dedup();
            vertices[vertex as usize].next = next;
        }
        Ok(TokenGraph {
            vertices,
            leaves: builder.leaves.values().cloned().collect(),
        })
    }
}

impl Builder<'_> {
    /// Which states lead, within the token, to one that too many beginnings reach.
    fn open_states(&mut self) -> Result<Vec<bool>, Exhausted> {
        let TokenDfa { states, letters } = self.dfa;
        let sizes: Vec<usize> = letters.iter().map(|chars| chars.len()).collect();
        let mut waiting = vec![0usize; states.len()];
        for &(_, next) in states.iter().flat_map(|state| &state.moves) {
            waiting[next as usize] += 1;
        }
        let mut beginnings: Vec<Few<Prefix>> = states
            .iter()
            .map(|state| Few::from_iter(state.between.then_some(0)))
            .collect();
        let mut ready: Vec<usize> = (0..states.len())
            .filter(|&state| waiting[state] == 0)
            .collect();
        while let Some(state) = ready.pop() {
            let own = std::mem::take(&mut beginnings[state]);
            for &(letter, next) in &states[state].moves {
                let known = &mut beginnings[next as usize];
                if own.len() * sizes[letter as usize] > SPELLING_LIMIT
                    || known.len() > SPELLING_LIMIT
                {
                    continue;
                }
                for c in letters[letter as usize].chars() {
                    known.extend(own.iter().map(|&prefix| self.prefixes.extended(prefix, c)));
                }
                self.budget.spend(known.len())?;
                known.sort_unstable();
                known.dedup();
                if known.len() <= SPELLING_LIMIT {
                    waiting[next as usize] -= 1;
                    ready.extend((waiting[next as usize] == 0).then_some(next as usize));
                }
            }
        }
        // A state that is still waiting has too many beginnings, or lies behind a cycle.
        let moves: Vec<_> = states.iter().map(|state| &state.moves[..]).collect();
        Ok(graph::live_states(
            &moves,
            |m| m.1,
            |state| waiting[state] > 0,
        ))
    }

    fn add_token(
        &mut self,
        vertex: &mut Vertex,
        end: &DfaState,
        (terminal, next): (TerminalId, State),
        spelling: Spelling,
    ) {
        let leaf = self.leaves.intern(Leaf {
            terminal,
            spelling,
            positions: end.positions.clone(),
        });
        vertex.tokens.push((leaf, self.vertices.intern((next, 0))));
        vertex.next.push(terminal);
    }

    /// A vertex with no tokens yet, where the input may end if it may in `state`.
    fn vertex(state: &DfaState) -> Vertex {
        let end = state
            .endings
            .iter()
            .map(|ending| ending.0)
            .filter(|&t| t == TerminalId::END);
        Vertex {
            next: end.collect(),
            ..Vertex::default()
        }
    }

    /// The vertex for having read `prefix`, where every token has few spellings.
    fn forking_vertex(&mut self, state: State, prefix: Prefix) -> Result<Vertex, Exhausted> {
        let TokenDfa { states, letters } = self.dfa;
        let state = &states[state as usize];
        let mut vertex = Self::vertex(state);
        for &ending in state.endings.iter().filter(|_| !state.between) {
            self.add_token(&mut vertex, state, ending, self.prefixes.spelling(prefix));
        }
        for &(letter, next) in &state.moves {
            for c in letters[letter as usize].chars() {
                let (mut next, mut prefix) = (next, self.prefixes.extended(prefix, c));
                while let DfaState { moves, endings, .. } = &states[next as usize]
                    && let (&[(letter, after)], []) = (&moves[..], &endings[..])
                    && let Some(c) = letters[letter as usize].as_single()
                {
                    self.budget.spend(1)?;
                    (next, prefix) = (after, self.prefixes.extended(prefix, c));
                }
                self.budget.spend(4)?;
                vertex.forks.push(self.vertices.intern((next, prefix)));
            }
        }
        Ok(vertex)
    }

    /// The vertex of a state between two tokens, where some token has many spellings.
    fn open_vertex(&mut self, start: State) -> Result<Vertex, Exhausted> {
        let states = &self.dfa.states;
        let mut sources: FxHashMap<State, Vec<(u32, State)>> = FxHashMap::default();
        let mut ends: BTreeMap<_, Vec<State>> = BTreeMap::new();
        let mut reached = Explorer::starting_with([start]);
        while let Some(state) = reached.visit() {
            let DfaState {
                between,
                moves,
                endings,
                positions,
            } = &states[state as usize];
            self.budget.spend(1 + moves.len())?;
            for &(letter, next) in moves {
                reached.intern(next);
                sources.entry(next).or_default().push((letter, state));
            }
            for &ending in endings.iter().filter(|_| !between) {
                ends.entry((ending, positions)).or_default().push(state);
            }
        }

        let mut vertex = Self::vertex(&states[start as usize]);
        let mut tokens = Vec::new();
        for ((ending, _), ends) in ends {
            // The part of the DFA that leads to these ends, found backwards.
            let mut part = Explorer::starting_with([start]);
            ends.iter().for_each(|&end| _ = part.intern(end));
            let mut edges = vec![Vec::new(); part.len()];
            while let Some(state) = part.visit() {
                let sources = sources.get(&state).map_or(&[][..], Vec::as_slice);
                self.budget.spend(1 + 2 * sources.len())?;
                let to = part.intern(state);
                for &(letter, source) in sources {
                    let from = part.intern(source) as usize;
                    edges.resize(part.len(), Vec::new());
                    edges[from].push((self.dfa.letters[letter as usize].clone(), to));
                }
            }
            let finals = (0..edges.len())
                .map(|state| (1..=ends.len()).contains(&state))
                .collect();
            let automaton = Automaton::new(edges, finals);
            tokens.push((
                &states[ends[0] as usize],
                ending,
                self.spellings(&automaton)?,
                automaton,
            ));
        }
        // What a pattern can also spell, such as a keyword in any case, is not split up either.
        let patterns: FxHashSet<_> = tokens
            .iter()
            .filter(|token| token.2.is_none())
            .map(|token| &token.0.positions)
            .collect();
        for (end, ending, spellings, automaton) in tokens {
            let few = spellings.filter(|few| {
                few.len() == 1 || end.positions.is_empty() || !patterns.contains(&end.positions)
            });
            for spelling in few.unwrap_or_else(|| vec![Spelling::Many(automaton)]) {
                self.add_token(&mut vertex, end, ending, spelling);
            }
        }
        Ok(vertex)
    }

    /// Each string of a deterministic automaton, unless they are too many.
    fn spellings(&mut self, automaton: &Automaton) -> Result<Option<Vec<Spelling>>, Exhausted> {
        let mut complete = Vec::new();
        let mut frontier: Vec<(State, Prefix)> = vec![(0, 0)];
        while !frontier.is_empty() {
            self.budget.spend(frontier.len())?;
            for (state, prefix) in std::mem::take(&mut frontier) {
                complete.extend(automaton.is_final(state).then_some(prefix));
                for (chars, next) in automaton.edges(state) {
                    // Everything on the frontier leads to a string of its own.
                    if complete.len() + frontier.len() + chars.len() > SPELLING_LIMIT {
                        return Ok(None);
                    }
                    frontier.extend(
                        chars
                            .chars()
                            .map(|c| (*next, self.prefixes.extended(prefix, c))),
                    );
                }
            }
        }
        Ok(Some(
            complete
                .into_iter()
                .map(|prefix| self.prefixes.spelling(prefix))
                .collect(),
        ))
    }
}
