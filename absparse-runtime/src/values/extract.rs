//! Regular expressions and minimal DFAs for the levels of a multi-level automaton, each made on
//! demand and once.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::eliminate::Graph;
use super::levels::{Label, LevelId, Levels, SINK, SOURCE};
use super::pattern::{Patterns, Term};
use crate::automata::{Automaton, CharSet, DfaBuilder, State, TooLarge};

/// The most states of a DFA that is only built in the hope of a neater expression.
const TRIAL_STATES: usize = 300;
/// The longest expression for which that is tried.
const TRIAL_LEN: usize = 1000;
/// How many states of lower levels may be copied in for each state that a DFA is allowed.
const COPIES_PER_STATE: usize = 10;

/// An expression for a level.
#[derive(Clone, Copy)]
pub(super) struct Extracted {
    pub(super) term: Term,
    /// Whether it has no string that the level lacks.
    pub(super) exact: bool,
}

/// A multi-level automaton with what has been extracted from it.
pub(super) struct Extractor {
    pub(super) levels: Levels<()>,
    pub(super) patterns: Patterns,
    terms: FxHashMap<LevelId, Extracted>,
    dfas: FxHashMap<LevelId, Arc<Automaton>>,
    /// The highest limit under which each level's DFA could not be built.
    failures: FxHashMap<LevelId, (usize, TooLarge)>,
}

impl Extractor {
    pub(super) fn new() -> Self {
        let (patterns, terms, dfas, failures) = Default::default();
        Extractor {
            levels: Levels::new(),
            patterns,
            terms,
            dfas,
            failures,
        }
    }

    /// An expression of at most `room` bytes. It follows the equations unless that of the minimal
    /// DFA is much shorter, and is coarser if neither fits.
    pub(super) fn regex(&mut self, level: LevelId, room: usize, state_limit: usize) -> Extracted {
        let direct = self.term(level);
        let len = self.patterns.facts(direct.term).len;
        let usable = direct.exact && self.patterns.fits(direct.term, room);
        if usable && len > TRIAL_LEN {
            return direct;
        }
        // An expression has a character or more for each state of its DFA, unless it counts them.
        let limit = if usable {
            TRIAL_STATES
        } else {
            room.saturating_mul(2)
        };
        let minimal = self
            .dfa(level, limit.min(state_limit))
            .ok()
            .and_then(|dfa| self.patterns.of_automaton(&dfa));
        let patterns = &mut self.patterns;
        match minimal.filter(|&term| patterns.fits(term, room)) {
            Some(term) if !usable || 4 * patterns.facts(term).len < 3 * len => {
                Extracted { term, exact: true }
            }
            _ if usable => direct,
            _ => Extracted {
                term: patterns.coarsened(direct.term, room),
                exact: false,
            },
        }
    }

    fn term(&mut self, top: LevelId) -> Extracted {
        for level in self.levels.below(top) {
            if !self.terms.contains_key(&level) {
                let extracted = self.eliminate(level);
                self.terms.insert(level, extracted);
            }
        }
        self.terms[&top]
    }

    /// The expression for a level whose lower levels have theirs.
    fn eliminate(&mut self, level: LevelId) -> Extracted {
        let mut graph = Graph::new(&mut self.patterns);
        let (mut exact, mut used) = (true, Vec::new());
        for (from, edges) in (0..).zip(self.levels.get(level)) {
            for (label, to) in edges {
                let patterns = graph.patterns();
                let term = match label {
                    Label::Empty => None,
                    Label::Text(text, ()) => Some(patterns.text(text)),
                    Label::Chars(chars, ()) => Some(patterns.chars(chars)),
                    Label::Level(lower) => {
                        exact &= self.terms[lower].exact;
                        Some(self.terms[lower].term)
                    }
                };
                used.extend(term);
                graph.add_edge(from, term, *to);
            }
        }
        match graph.into_term() {
            Some(term) => Extracted { term, exact },
            None => Extracted {
                term: self.patterns.any_of_the_chars(&used),
                exact: false,
            },
        }
    }

    /// The minimal DFA, unless that of some level takes more than `limit` states to build.
    pub(super) fn dfa(&mut self, top: LevelId, limit: usize) -> Result<Arc<Automaton>, TooLarge> {
        // The levels together get a limit too: there may be thousands, each a little larger.
        let mut total = 0;
        for level in self.levels.below(top) {
            match self.failures.get(&level) {
                Some(&(tried, error)) if tried >= limit => return Err(error),
                _ if self.dfas.contains_key(&level) => {}
                _ => {
                    let dfa = self.determinise(level, limit).inspect_err(|&error| {
                        self.failures.insert(level, (limit, error));
                    })?;
                    self.dfas.insert(level, Arc::new(dfa));
                }
            }
            let size = self.dfas[&level].state_count();
            total += size;
            TooLarge::check(size, limit, "states")?;
            TooLarge::check(
                total,
                limit.saturating_mul(COPIES_PER_STATE),
                "states on all its levels",
            )?;
        }
        Ok(self.dfas[&top].clone())
    }

    /// The minimal DFA of a level whose lower levels have theirs.
    fn determinise(&self, level: LevelId, limit: usize) -> Result<Automaton, TooLarge> {
        let level = self.levels.get(level);
        let mut builder = DfaBuilder::new();
        builder.add_states(level.len());
        builder.accept(SINK, 0);
        let mut copied = 0;
        for (from, edges) in (0..).zip(level) {
            for &(ref label, to) in edges {
                match label {
                    Label::Empty => builder.add_edge(from, None, to),
                    Label::Chars(chars, ()) => builder.add_edge(from, Some(chars), to),
                    Label::Text(text, ()) => {
                        let end = text.chars().fold(from, |from: State, c| {
                            let next = builder.add_states(1);
                            builder.add_edge(from, Some(&CharSet::single(c)), next);
                            next
                        });
                        builder.add_edge(end, None, to);
                    }
                    Label::Level(lower) => {
                        copied += self.dfas[lower].state_count();
                        TooLarge::check(
                            copied,
                            limit.saturating_mul(COPIES_PER_STATE),
                            "states on all its levels",
                        )?;
                        builder.add_automaton(from, &self.dfas[lower], to);
                    }
                }
            }
        }
        let start = (!level[SOURCE as usize].is_empty()).then_some(SOURCE);
        Ok(builder.build(&[start], limit)?.to_automaton())
    }
}
