//! The regular operations on automata without ε-moves.

use absparse_runtime::CharSet;
use absparse_runtime::automata::{Automaton, State};

use crate::limits::{LEXER_STATES, PATTERN_EDGES};
use crate::syntax::ast::Repeat;

/// The result would pass a limit, which the text names.
pub(super) type Bounded<T> = Result<T, String>;

/// An automaton under construction. Nothing leads to its start, state 0.
pub(super) struct Builder {
    edges: Vec<Vec<(CharSet, State)>>,
    finals: Vec<State>,
    edge_count: usize,
}

impl Builder {
    /// Matches the empty string, ready for [`append`](Self::append).
    pub fn sequence() -> Self {
        Self {
            finals: vec![0],
            ..Self::choice()
        }
    }

    /// Matches nothing, ready for [`allow`](Self::allow).
    pub fn choice() -> Self {
        Self {
            edges: vec![Vec::new()],
            finals: Vec::new(),
            edge_count: 0,
        }
    }

    pub fn append(&mut self, next: &Automaton) -> Bounded<()> {
        let sources = std::mem::take(&mut self.finals);
        self.attach(&sources, next)
    }

    pub fn allow(&mut self, other: &Automaton) -> Bounded<()> {
        self.attach(&[0], other)
    }

    /// Adds a copy of `part` that can be entered from each of `sources`.
    fn attach(&mut self, sources: &[State], part: &Automaton) -> Bounded<()> {
        let base = self.edges.len() as State;
        for state in 0..part.state_count() as State {
            let edges = part.edges(state).iter();
            self.edges
                .push(edges.map(|(set, to)| (set.clone(), base + to)).collect());
            self.edge_count += part.edges(state).len();
            if part.is_final(state) {
                self.finals.push(base + state);
            }
        }
        if part.is_final(0) {
            self.finals.extend(sources);
        }
        self.link(sources, base)
    }

    /// Gives each of `sources` the edges of `target`.
    fn link(&mut self, sources: &[State], target: State) -> Bounded<()> {
        let entry = self.edges[target as usize].clone();
        self.edge_count += sources.len() * entry.len();
        if self.edge_count > PATTERN_EDGES {
            return Err(format!(
                "the automaton needs more than {PATTERN_EDGES} transitions"
            ));
        }
        for &source in sources {
            self.edges[source as usize].extend_from_slice(&entry);
        }
        Ok(())
    }

    pub fn finish(self) -> Automaton {
        let mut finals = vec![false; self.edges.len()];
        for state in self.finals {
            finals[state as usize] = true;
        }
        Automaton::new(self.edges, finals)
    }
}

pub(super) fn repeat(part: &Automaton, repeat: Repeat) -> Bounded<Automaton> {
    let mut builder = Builder::choice();
    builder.allow(part)?;
    if repeat != Repeat::Optional {
        builder.link(&builder.finals.clone(), 0)?;
    }
    if repeat != Repeat::Plus {
        builder.finals.push(0);
    }
    Ok(builder.finish())
}

pub(super) fn complement(part: &Automaton) -> Bounded<Automaton> {
    part.complement(LEXER_STATES)
        .map_err(|error| error.to_string())
}

pub(super) fn difference(left: &Automaton, right: &Automaton) -> Bounded<Automaton> {
    let mut outside = Builder::choice();
    outside.allow(&complement(left)?)?;
    outside.allow(right)?;
    complement(&outside.finish())
}

/// The strings that end in a match of `end`, and have no shorter prefix that does.
pub(super) fn until(end: &Automaton) -> Bounded<Automaton> {
    let mut search = Builder::sequence();
    search.append(&Automaton::new(vec![vec![(CharSet::any(), 0)]], vec![true]))?;
    search.append(end)?;
    let search = search
        .finish()
        .minimal(LEXER_STATES)
        .map_err(|error| error.to_string())?;
    // It is deterministic, so it is enough to stop at the first final state.
    let states = 0..search.state_count() as State;
    let onward = |state| {
        if search.is_final(state) {
            &[]
        } else {
            search.edges(state)
        }
    };
    let edges = states.clone().map(|state| onward(state).to_vec()).collect();
    Ok(Automaton::new(
        edges,
        states.map(|state| search.is_final(state)).collect(),
    ))
}
