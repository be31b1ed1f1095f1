//! Which values can a hot spot have? A regular language that holds them all.
//!
//! 1. `strings` has the engine lay out the equations as a recursive machine, with every operation
//!    already applied. That is exact, except for an operation in a loop that never settles.
//! 2. `levels` makes a multi-level automaton of it. That is exact, except for self-embedding
//!    recursion, which gets the Mohri–Nederhof approximation.
//! 3. `extract` gives a level's minimal DFA or regular expression. The DFA is exact or refused; the
//!    expression is made coarser if it would be too long.
//!
//! Examples and inclusion checks use the machine of step 1, so recursion costs them nothing.

mod coarsen;
mod eliminate;
mod extract;
pub(crate) mod levels;
mod pattern;
mod shortest;
pub(crate) mod strings;

use std::fmt;
use std::sync::Arc;

use extract::Extractor;
use levels::LevelId;
use shortest::{LENGTH_LIMIT, Shortest};
use strings::{HotSpot, Strings};

use crate::automata::{Automaton, State};
use crate::engine::cycles::Bound;
use crate::engine::equations::Detail;
use crate::support::DEFAULT_BUDGET;
use crate::support::{Budget, Exhausted};
use crate::{CharSet, Expr, Flow, Grammar, Reason, ReasonKind, Regular, Transducer};

/// A description of the strings of a hot spot.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ValueSet {
    /// A regular expression that matches every one of the strings as a whole, in the syntax that
    /// the `regex` crate and PCRE share.
    pub regex: String,
    /// Some of the strings, shortest first, each going a way that the earlier ones did not.
    /// Opaque text in them is made up.
    pub examples: Vec<String>,
    /// Why the expression may match other strings too; `None` if it is exact.
    pub reason: Option<Reason>,
}

impl ValueSet {
    /// Whether the expression matches the hot spot's strings and no others.
    pub fn is_exact(&self) -> bool {
        self.reason.is_none()
    }
}

/// The minimal deterministic automaton of a hot spot's strings.
///
/// States are numbered from 0, the start, and each can reach acceptance unless there is no string.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ValueDfa {
    automaton: Arc<Automaton>,
    reason: Option<Reason>,
}

impl ValueDfa {
    /// The number of states.
    pub fn state_count(&self) -> usize {
        self.automaton.state_count()
    }

    /// The transitions from `state`, on sets that do not overlap.
    ///
    /// # Panics
    /// If there is no such state.
    pub fn transitions(&self, state: usize) -> impl Iterator<Item = (&CharSet, usize)> {
        self.automaton
            .edges(state as State)
            .iter()
            .map(|(chars, next)| (chars, *next as usize))
    }

    /// Whether a string may end in `state`.
    ///
    /// # Panics
    /// If there is no such state.
    pub fn is_accepting(&self, state: usize) -> bool {
        self.automaton.is_final(state as State)
    }

    /// Whether the automaton accepts `text`.
    pub fn accepts(&self, text: &str) -> bool {
        self.automaton.accepts(text)
    }

    /// Whether it accepts the hot spot's strings and no others.
    pub fn is_exact(&self) -> bool {
        self.reason.is_none()
    }

    /// Why it may accept strings that the hot spot does not have; `None` if it is exact.
    pub fn reason(&self) -> Option<&Reason> {
        self.reason.as_ref()
    }
}

/// Whether all the strings of a hot spot are in a regular language.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub enum Inclusion {
    /// They are.
    Holds,
    /// This one is not. It is a shortest such string, among those with no opaque part.
    Counterexample(String),
    /// It turns on opaque text or an approximation, or a limit was reached.
    Unknown(Reason),
}

/// Answers questions about the values of hot spots, and shares the work among them.
///
/// ```
/// # extern crate absparse_runtime as absparse;
/// use absparse::{FlowFile, Inclusion, Regular, ValueAnalysis};
///
/// let file = FlowFile::parse(r#"list = "1" | list ",1";  ids = "(" list ")";  check ids;"#, 0)?;
/// let ids = file.checks[0].expr;
///
/// let mut analysis = ValueAnalysis::new();
/// let values = analysis.values(&file.flow, ids);
/// assert_eq!(values.regex, r"\(1(?:,1)*\)");
/// assert_eq!(values.examples, ["(1)", "(1,1)"]);
/// assert!(values.is_exact());
///
/// let short = Regular::new(".{0,6}")?;
/// let counterexample = Inclusion::Counterexample("(1,1,1)".into());
/// assert_eq!(analysis.inclusion(&file.flow, ids, &short), counterexample);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct ValueAnalysis<'t> {
    grammar: Option<Grammar<'t>>,
    examples: usize,
    regex_limit: usize,
    state_limit: usize,
    budget: u64,
    extractor: Extractor,
}

impl Default for ValueAnalysis<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for ValueAnalysis<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ValueAnalysis")
            .field("grammar", &self.grammar.map(Grammar::name))
            .finish_non_exhaustive()
    }
}

impl<'t> ValueAnalysis<'t> {
    /// An analysis with the default limits, and no grammar.
    pub fn new() -> Self {
        ValueAnalysis {
            grammar: None,
            examples: 5,
            regex_limit: 20_000,
            state_limit: 100_000,
            budget: DEFAULT_BUDGET,
            extractor: Extractor::new(),
        }
    }

    /// Sets the grammar whose nonterminals [`Flow::phrase`] names. Without one they are opaque.
    #[must_use]
    pub fn grammar(self, grammar: Grammar<'t>) -> Self {
        Self {
            grammar: Some(grammar),
            ..self
        }
    }

    /// Sets how many examples are given at most: 5 by default.
    #[must_use]
    pub fn examples(self, count: usize) -> Self {
        Self {
            examples: count,
            ..self
        }
    }

    /// Sets the length past which an expression is made coarser: 20,000 bytes by default, and
    /// at least 60.
    #[must_use]
    pub fn regex_limit(self, bytes: usize) -> Self {
        Self {
            regex_limit: bytes.max(coarsen::PART_ROOM),
            ..self
        }
    }

    /// Sets how many states a DFA may have before it is minimised: 100,000 by default.
    #[must_use]
    pub fn state_limit(self, states: usize) -> Self {
        Self {
            state_limit: states,
            ..self
        }
    }

    /// Sets the steps that laying out one hot spot may take, as [`Checker::budget`](crate::Checker::budget) does.
    #[must_use]
    pub fn budget(self, steps: u64) -> Self {
        Self {
            budget: steps,
            ..self
        }
    }

    /// A regular expression for the strings of `hot_spot`, and examples. Past a limit the
    /// expression is coarser, but it always covers them all.
    pub fn values(&mut self, flow: &Flow, hot_spot: Expr) -> ValueSet {
        let hot_spot = self.hot_spot(flow, hot_spot);
        let (strings, level, reason) = match self.approximate(hot_spot) {
            Ok(approximation) => approximation,
            Err(reason) => {
                return ValueSet {
                    regex: Regular::any().pattern().into(),
                    examples: Vec::new(),
                    reason: Some(reason),
                };
            }
        };
        let real = match strings.subject.approximated {
            Some(_) => Strings::new(
                hot_spot,
                Detail::Anonymous,
                Bound::Lower,
                &mut Budget::new(self.budget),
            )
            .ok(),
            None => Some(strings),
        };
        let examples = real.and_then(|real| {
            Shortest::new(&real.machine, &real.subject.pool)
                .examples(self.examples, &mut Budget::new(self.budget))
                .ok()
        });
        let extracted = self
            .extractor
            .regex(level, self.regex_limit, self.state_limit);
        let too_long = (!extracted.exact).then(|| {
            let limit = self.regex_limit;
            let message = format!("no exact expression was found within the limit of {limit} bytes, so this one is coarser");
            hot_spot.reason(ReasonKind::Limit, message)
        });
        let regex = self.extractor.patterns.write(extracted.term);
        ValueSet {
            regex,
            examples: examples.unwrap_or_default(),
            reason: reason.or(too_long),
        }
    }

    /// The minimal DFA of the strings of `hot_spot`, or of a regular language that holds them.
    ///
    /// ```
    /// # extern crate absparse_runtime as absparse;
    /// use absparse::{FlowFile, ValueAnalysis};
    ///
    /// let file = FlowFile::parse(r#"x = "ab"+ | "abab"; check x;"#, 0)?;
    /// let dfa = ValueAnalysis::new().dfa(&file.flow, file.checks[0].expr)?;
    /// assert_eq!(dfa.state_count(), 3);
    /// assert!(dfa.is_exact() && dfa.accepts("ababab"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If the [state limit](Self::state_limit) or the [budget](Self::budget) is reached.
    pub fn dfa(&mut self, flow: &Flow, hot_spot: Expr) -> Result<ValueDfa, Reason> {
        let hot_spot = self.hot_spot(flow, hot_spot);
        let (_, level, reason) = self.approximate(hot_spot)?;
        match self.extractor.dfa(level, self.state_limit) {
            Ok(automaton) => Ok(ValueDfa { automaton, reason }),
            Err(_) => {
                let limit = self.state_limit;
                let message = format!("the DFA cannot be built within the limit of {limit} states");
                Err(hot_spot.reason(ReasonKind::Limit, message))
            }
        }
    }

    /// Whether `language` has every string of `hot_spot`. Recursion of any kind is exact here.
    pub fn inclusion(&self, flow: &Flow, hot_spot: Expr, language: &Regular) -> Inclusion {
        let hot_spot = self.hot_spot(flow, hot_spot);
        match Transducer::not_matching(language) {
            Ok(outside) => (self.find_any(hot_spot, &outside))
                .unwrap_or_else(|_| Inclusion::Unknown(hot_spot.out_of_steps(self.budget))),
            Err(error) => Inclusion::Unknown(hot_spot.reason(
                ReasonKind::Limit,
                format!("the pattern cannot be complemented: {error}"),
            )),
        }
    }

    /// Looks for a string that passes the filter `outside`.
    fn find_any(
        &self,
        hot_spot: HotSpot<'_>,
        outside: &Transducer,
    ) -> Result<Inclusion, Exhausted> {
        let mut budget = Budget::new(self.budget);
        let mut strings = Strings::new(hot_spot, Detail::Anonymous, Bound::Upper, &mut budget)?;
        strings.apply(outside, &mut budget)?;
        if strings.machine.is_empty() {
            return Ok(Inclusion::Holds);
        }
        let doubt = strings.doubt();
        if strings.subject.approximated.is_some() {
            strings = Strings::new(hot_spot, Detail::Anonymous, Bound::Lower, &mut budget)?;
            strings.apply(outside, &mut budget)?;
        }
        strings.drop_opaque(&mut budget)?;
        Ok(
            match Shortest::new(&strings.machine, &strings.subject.pool).string() {
                Some(counterexample) => Inclusion::Counterexample(counterexample),
                None => Inclusion::Unknown(doubt.unwrap_or_else(|| {
                    let message = format!(
                        "some strings do not match, but none has {LENGTH_LIMIT} characters or fewer"
                    );
                    hot_spot.reason(ReasonKind::Limit, message)
                })),
            },
        )
    }

    fn hot_spot<'a>(&self, flow: &'a Flow, expr: Expr) -> HotSpot<'a>
    where
        't: 'a,
    {
        HotSpot {
            flow,
            expr,
            view: self.grammar.map(|grammar| grammar.tables().view()),
        }
    }

    /// The hot spot's machine and level, and why the level may have more strings.
    fn approximate<'a>(
        &mut self,
        hot_spot: HotSpot<'a>,
    ) -> Result<(Strings<'a>, LevelId, Option<Reason>), Reason> {
        let (mut budget, steps) = (Budget::new(self.budget), self.budget);
        let refusal = |_| hot_spot.out_of_steps(steps);
        let strings = Strings::new(hot_spot, Detail::Anonymous, Bound::Upper, &mut budget)
            .map_err(refusal)?;
        let regular = self
            .extractor
            .levels
            .add(&strings.machine, &strings.subject.pool, |_| (), &mut budget)
            .map_err(refusal)?;
        let reason = strings
            .doubt()
            .or_else(|| regular.widened.then(|| hot_spot.recursion()));
        Ok((strings, regular.level, reason))
    }
}

/// A regular expression of at most `room` bytes that covers the strings of `automaton`.
pub(crate) fn describe(automaton: &Automaton, room: usize) -> String {
    let mut patterns = pattern::Patterns::default();
    let minimal = automaton.minimal(2 * automaton.state_count());
    let automaton = minimal.as_ref().unwrap_or(automaton);
    let term = patterns.of_automaton(automaton).unwrap_or_else(|| {
        let classes = [patterns.chars(&automaton.alphabet())];
        patterns.any_of_the_chars(&classes)
    });
    let term = patterns.coarsened(term, room);
    patterns.write(term)
}

/// A regular expression for `automaton`, whose characters stand for words. `None` if it is too long.
pub(crate) fn describe_words(
    automaton: &Automaton,
    name: &dyn Fn(char) -> String,
) -> Option<String> {
    const ROOM: usize = 100_000;
    let mut patterns = pattern::Patterns::default();
    let term = patterns.of_automaton(automaton)?;
    (patterns.facts(term).len <= ROOM).then(|| patterns.write_words(term, name))
}
