//! Turns patterns into automata.

use std::rc::Rc;

use absparse_runtime::CharSet;
use absparse_runtime::automata::{Automaton, parse_pattern};
use regex_syntax::hir::{Hir, HirKind};
use rustc_hash::FxHashMap;

use super::combine::{self, Bounded, Builder};
use crate::limits::{ALL_PATTERN_STATES, DEPTH, LEXER_STATES};
use crate::problem::{Fallible, Problem, Problems};
use crate::source::Place;
use crate::syntax::ast::{Grammar, Leaf, Pattern, PatternKind, TokenName};

pub(super) struct Patterns<'g> {
    grammar: &'g Grammar,
    /// What each name stands for: a `pattern`, or every declaration of a token.
    named: FxHashMap<&'g str, Vec<&'g Pattern>>,
    /// The names that were used; none while one is being compiled.
    compiled: FxHashMap<&'g str, Option<Rc<Automaton>>>,
    regexes: FxHashMap<String, Automaton>,
    depth: usize,
    /// The states of all the automata made so far.
    states: usize,
}

impl<'g> Patterns<'g> {
    pub fn new(grammar: &'g Grammar) -> Self {
        let mut named: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for (name, pattern) in &grammar.patterns {
            named.insert(&name.text[..], vec![pattern]);
        }
        for token in &grammar.tokens {
            if let TokenName::Named(name) = &token.name {
                named.entry(name).or_default().push(&token.pattern);
            }
        }
        Self {
            grammar,
            named,
            compiled: FxHashMap::default(),
            regexes: FxHashMap::default(),
            depth: 0,
            states: 0,
        }
    }

    pub fn compile(&mut self, pattern: &'g Pattern) -> Fallible<Automaton> {
        let place = pattern.place;
        self.check_total(place)?;
        let automaton = match &pattern.kind {
            PatternKind::Leaf(leaf) => return self.leaf(leaf, place),
            PatternKind::Name(name) => Automaton::clone(&*self.name(name, place)?),
            PatternKind::Any => Automaton::sequence([CharSet::any()]),
            PatternKind::Choice(parts) => self.choice(parts.iter(), place)?,
            PatternKind::Sequence(parts) => {
                let mut builder = Builder::sequence();
                for part in parts {
                    at(place, builder.append(&self.compile(part)?))?;
                }
                builder.finish()
            }
            PatternKind::Repeat(part, repeat) => {
                at(place, combine::repeat(&self.compile(part)?, *repeat))?
            }
            PatternKind::Until(end) => at(place, combine::until(&self.compile(end)?))?,
            PatternKind::Both(pair) | PatternKind::Without(pair) => {
                let (left, mut right) = (self.compile(&pair[0])?, self.compile(&pair[1])?);
                if let PatternKind::Both(_) = pattern.kind {
                    right = at(place, combine::complement(&right))?;
                }
                at(place, combine::difference(&left, &right))?
            }
        };
        self.count(automaton, place)
    }

    fn check_total(&self, place: Place) -> Fallible<()> {
        if self.states > ALL_PATTERN_STATES {
            return Err(Problem::limit(
                place,
                "the sum of all patterns",
                ALL_PATTERN_STATES,
                "states",
            ));
        }
        Ok(())
    }

    fn count(&mut self, automaton: Automaton, place: Place) -> Fallible<Automaton> {
        self.states += automaton.state_count();
        if automaton.state_count() > LEXER_STATES {
            return Err(Problem::limit(
                place,
                "this pattern",
                LEXER_STATES,
                "states",
            ));
        }
        Ok(automaton)
    }

    fn choice(
        &mut self,
        parts: impl Iterator<Item = &'g Pattern>,
        place: Place,
    ) -> Fallible<Automaton> {
        let mut builder = Builder::choice();
        for part in parts {
            at(place, builder.allow(&self.compile(part)?))?;
        }
        Ok(builder.finish())
    }

    fn name(&mut self, name: &'g str, place: Place) -> Fallible<Rc<Automaton>> {
        match self.compiled.get(name) {
            Some(Some(automaton)) => return Ok(automaton.clone()),
            Some(None) => {
                let problem =
                    Problem::error(place, format!("the pattern `{name}` refers to itself"));
                return Err(problem.help("repeat with `*` or `+`; nesting needs a rule"));
            }
            None if self.depth == DEPTH => {
                return Err(Problem::limit(place, "nesting", DEPTH, "patterns"));
            }
            None => {}
        }
        let Some(parts) = self.named.get(name).cloned() else {
            let problem = Problem::error(place, format!("there is no pattern or token `{name}`"));
            return Err(problem.suggest(name, self.named.keys().copied()));
        };
        self.compiled.insert(name, None);
        self.depth += 1;
        let automaton = self.choice(parts.into_iter(), place);
        self.depth -= 1;
        self.compiled.remove(name);
        let automaton = Rc::new(automaton?);
        self.compiled.insert(name, Some(automaton.clone()));
        Ok(automaton)
    }

    pub fn leaf(&mut self, leaf: &Leaf, place: Place) -> Fallible<Automaton> {
        self.check_total(place)?;
        let folds = self.grammar.case_insensitive;
        let automaton = match leaf {
            Leaf::Text(text) if text.len() > LEXER_STATES => {
                return Err(Problem::limit(place, "this literal", LEXER_STATES, "bytes"));
            }
            Leaf::Text(text) => Automaton::sequence(text.chars().map(|c| {
                if !(folds && c.is_ascii_alphabetic()) {
                    return CharSet::single(c);
                }
                let cases = [c.to_ascii_uppercase(), c.to_ascii_lowercase()];
                CharSet::from_ranges(cases.map(|c| (c, c)))
            })),
            Leaf::Char(c) => Automaton::sequence([CharSet::single(*c)]),
            Leaf::Range(first, last) => {
                Automaton::sequence([CharSet::from_ranges([(*first, *last)])])
            }
            Leaf::Regex(source) => match self.regexes.get(source) {
                Some(automaton) => automaton.clone(),
                None => {
                    let automaton = regex(source, place)?;
                    self.regexes.insert(source.clone(), automaton.clone());
                    automaton
                }
            },
        };
        self.count(automaton, place)
    }

    pub fn warn_of_unused(&self, problems: &mut Problems) {
        for (name, _) in &self.grammar.patterns {
            if self.grammar.is_own(name.place) && !self.compiled.contains_key(&name.text[..]) {
                let message = format!("the pattern `{}` is never used", name.text);
                problems.add(Problem::warning(name.place, message));
            }
        }
    }
}

fn at<T>(place: Place, result: Bounded<T>) -> Fallible<T> {
    result.map_err(|why| Problem::too_large(place, "this pattern", why))
}

fn regex(source: &str, place: Place) -> Fallible<Automaton> {
    let hir = parse_pattern(source, false).map_err(|error| {
        let mut place = place;
        if place.file.is_some() {
            // The rest of the token is `r`, two quotes and as many `#` on either side.
            place.start += (place.end - place.start - source.len()).div_ceil(2) + error.offset();
            place.end = place.start + 1;
        }
        Problem::error(place, format!("in this regular expression: {error}"))
    })?;
    if !hir.properties().look_set().is_empty() {
        let problem = Problem::error(place, "a token cannot have anchors or word boundaries");
        return Err(problem.help("the longest match wins; `\\^` and `\\$` are the characters"));
    }
    if is_lazy(&hir) {
        let problem = Problem::error(place, "lazy repetition means nothing under longest match");
        return Err(problem.help("to stop at the first `*/`, write `\"/*\" until \"*/\"`"));
    }
    at(
        place,
        Automaton::from_hir(&hir).map_err(|error| error.to_string()),
    )
}

/// The regex parser bounds the nesting.
fn is_lazy(hir: &Hir) -> bool {
    matches!(hir.kind(), HirKind::Repetition(r) if !r.greedy && r.max != Some(r.min))
        || hir.kind().subs().iter().any(is_lazy)
}
