//! Regular expressions and minimal DFAs for the levels of a multi-level automaton, each made on
//! demand and once.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::eliminate::{FREE_STEPS, Graph};
use super::levels::{Label, LevelId, Levels, SINK, SOURCE};
use super::pattern::{Patterns, Term};
use crate::automata::{Automaton, DfaBuilder, STEPS_PER_STATE, TooLarge};

/// The most states of a DFA that is only built in the hope of a neater expression.
const TRIAL_STATES: usize = 300;
/// The longest expression for which that is tried.
const TRIAL_LEN: usize = 1000;
/// How many states of lower levels may be copied in for each state that a DFA is allowed.
const COPIES_PER_STATE: usize = 4;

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
        self.patterns.steps_left = 0;
        let direct = self.term(level);
        let len = self.patterns.facts(direct.term).len;
        let usable = direct.exact && self.patterns.fits(direct.term, room);
        if usable && len > TRIAL_LEN {
            return direct;
        }
        // A larger DFA seldom has an expression that fits.
        let limit = if usable { TRIAL_STATES } else { room / 2 };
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
        self.patterns.allow(FREE_STEPS);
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
        if let Some(&(_, error)) = self.failures.get(&top).filter(|failure| failure.0 >= limit) {
            return Err(error);
        }
        let levels = self.levels.below(top);
        let mut uses: FxHashMap<LevelId, usize> = FxHashMap::from_iter([(top, 2)]);
        for (label, _) in levels
            .iter()
            .flat_map(|&level| self.levels.get(level))
            .flatten()
        {
            if let Label::Level(lower) = label {
                *uses.entry(*lower).or_default() += 1;
            }
        }
        // The levels share one allowance: there may be thousands, each a little larger.
        let mut allowance = Allowance {
            limit,
            copied: 0,
            steps: limit.saturating_mul(STEPS_PER_STATE),
        };
        for level in levels {
            if uses[&level] > 1 && !self.dfas.contains_key(&level) {
                let dfa = self.determinise(level, &mut allowance);
                let dfa =
                    dfa.inspect_err(|&error| _ = self.failures.insert(top, (limit, error)))?;
                self.dfas.insert(level, Arc::new(dfa));
            }
        }
        TooLarge::check(self.dfas[&top].state_count(), limit, "states")?;
        Ok(self.dfas[&top].clone())
    }

    /// The minimal DFA of a level. Lower levels that have none are drawn in place.
    fn determinise(&self, top: LevelId, allowance: &mut Allowance) -> Result<Automaton, TooLarge> {
        let mut builder = DfaBuilder::new();
        builder.add_states(2);
        builder.accept(SINK, 0);
        let mut pending = vec![(top, SOURCE, SINK)];
        while let Some((level, source, sink)) = pending.pop() {
            if let Some(dfa) = self.dfas.get(&level) {
                allowance.copied += dfa.state_count();
                let limit = allowance.limit.saturating_mul(COPIES_PER_STATE);
                TooLarge::check(allowance.copied, limit, "states on all its levels")?;
                builder.add_automaton(source, dfa, sink);
                continue;
            }
            let level = self.levels.get(level);
            let base = builder.add_states(level.len());
            builder.add_edge(source, None, base + SOURCE);
            builder.add_edge(base + SINK, None, sink);
            for (from, edges) in (base..).zip(level) {
                for (label, to) in edges {
                    match label {
                        Label::Empty => builder.add_edge(from, None, base + to),
                        Label::Chars(chars, ()) => builder.add_edge(from, Some(chars), base + to),
                        Label::Text(text, ()) => builder.add_text(from, text, base + to),
                        Label::Level(lower) => pending.push((*lower, from, base + to)),
                    }
                }
            }
        }
        let start = (!self.levels.get(top)[SOURCE as usize].is_empty()).then_some(SOURCE);
        Ok(builder
            .build(&[start], allowance.limit, &mut allowance.steps)?
            .to_automaton())
    }
}

/// What the DFAs for one hot spot may take.
struct Allowance {
    /// The most states of each.
    limit: usize,
    /// The states of lower levels' DFAs that have been copied so far.
    copied: usize,
    steps: usize,
}
