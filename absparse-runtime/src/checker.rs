//! The entry points: a grammar, and the checker for one of its start symbols.

use std::fmt;
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};

use crate::attributes::{Actions, Slot};
use crate::concrete::{self, ParseError, Recovered, Replay, Tokens};
use crate::semantics::Semantics;
use crate::support::DEFAULT_BUDGET;
use crate::tables::{Constructs, Demand, Start, Tables};
use crate::{Expr, Flow, Position, Report, Restriction, engine};

/// A grammar: its tables and, if it was compiled into the program, its attribute code.
#[derive(Clone, Copy, Debug)]
pub struct Grammar<'t> {
    tables: &'t Tables,
    actions: Option<&'t dyn Actions>,
}

// Attribute code is pure, and only reads the grammar's parameters.
impl UnwindSafe for Grammar<'_> {}
impl RefUnwindSafe for Grammar<'_> {}

impl<'t> Grammar<'t> {
    /// The grammar of tables that were built or loaded at run time, without attribute code.
    pub const fn new(tables: &'t Tables) -> Self {
        Self {
            tables,
            actions: None,
        }
    }

    #[doc(hidden)]
    pub const fn with_actions(tables: &'t Tables, actions: &'t dyn Actions) -> Self {
        Self {
            tables,
            actions: Some(actions),
        }
    }

    /// The checker of start symbol number `start`, whose value has type `T`. Unless it `builds`
    /// values when it parses, that is `()`.
    #[doc(hidden)]
    pub const fn typed_checker<T>(self, start: usize, builds: bool) -> Checker<'t, T> {
        Checker {
            grammar: self,
            start,
            builds,
            semantic: true,
            budget: DEFAULT_BUDGET,
            restriction: None,
            value: PhantomData,
        }
    }

    /// The grammar's name.
    pub fn name(self) -> &'t str {
        self.tables.name()
    }

    /// The grammar's tables.
    pub fn tables(self) -> &'t Tables {
        self.tables
    }

    /// The names of the start symbols, the default first.
    pub fn start_symbols(self) -> impl Iterator<Item = &'t str> {
        self.tables.view().starts().map(|start| start.name)
    }

    /// Whether [`Flow::phrase`] can name this nonterminal.
    pub fn has_nonterminal(self, name: &str) -> bool {
        self.tables.view().nonterminal_named(name).is_some()
    }

    /// The tokens of `input`, without a parse.
    ///
    /// ```
    /// # extern crate absparse_runtime as absparse;
    /// # use absparse_macros::grammar;
    /// grammar! {
    ///     grammar Sums;
    ///     skip " ";
    ///     token NUMBER = r"[0-9]+";
    ///     pub Sum = NUMBER ("+" NUMBER)*;
    /// }
    ///
    /// # fn main() {
    /// let last = Sums::grammar().tokens("+ 12").last().unwrap().unwrap();
    /// assert_eq!((last.name, last.text, last.span), ("NUMBER", "12", 2..4));
    /// # }
    /// ```
    pub fn tokens<'i>(self, input: &'i str) -> Tokens<'t, 'i> {
        Tokens::new(self.tables.view(), input)
    }

    /// The checker of the default start symbol. Its value is `()`, whatever the rule's type.
    pub const fn checker(self) -> Checker<'t> {
        self.typed_checker(0, false)
    }

    /// The checker of the start symbol with this name.
    pub fn checker_for(self, start_symbol: &str) -> Option<Checker<'t>> {
        let start = self.start_symbols().position(|name| name == start_symbol)?;
        Some(self.typed_checker(start, false))
    }
}

/// Parses strings, and sets of strings, from one start symbol whose value has type `T`.
///
/// Making one costs nothing, and it can be shared between threads.
///
/// ```
/// # extern crate absparse_runtime as absparse;
/// # use absparse_macros::grammar;
/// use absparse::Flow;
///
/// grammar! {
///     grammar Tally;
///     pub Marks: u32 = { "|" => 1, <n:Marks> "|" => n + 1 };
/// }
///
/// # fn main() {
/// let checker = Tally::marks();
/// assert_eq!(checker.parse("|||"), Ok(3));
/// assert_eq!(checker.check_text("||x|").findings[0].offset, 2);
///
/// let mut flow = Flow::new();
/// let alternatives = [flow.text("|"), flow.text("||")];
/// let either = flow.choice(alternatives);
/// assert!(checker.check(&flow, either).is_valid());
///
/// let mut values = checker.evaluate(&flow, either).values.unwrap();
/// values.sort();
/// assert_eq!(values, [1, 2]);
/// # }
/// ```
pub struct Checker<'t, T = ()> {
    grammar: Grammar<'t>,
    start: usize,
    builds: bool,
    semantic: bool,
    budget: u64,
    restriction: Option<&'t Restriction<'t>>,
    value: PhantomData<fn() -> T>,
}

impl<T> Clone for Checker<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Checker<'_, T> {}

impl<T> fmt::Debug for Checker<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Checker({}::{})",
            self.grammar.name(),
            self.start_symbol()
        )
    }
}

/// A report, and the values that the hot spot's correct strings have.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Evaluation<T> {
    /// The verdict and findings.
    pub report: Report,
    /// Each value once, widened where the grammar's widening had to step in. `None` if they could
    /// not all be found; the report then has a reason or a finding.
    pub values: Option<Vec<T>>,
}

impl<'t, T: 'static> Checker<'t, T> {
    /// Sets whether the grammar's `check` guards apply. They do by default.
    #[must_use]
    pub const fn semantic(mut self, apply: bool) -> Self {
        self.semantic = apply;
        self
    }

    /// Sets how many steps one hot spot may take before it is given up as unknown: 20 million by
    /// default, which is a few seconds. Steps are counted, not timed, so every run agrees.
    #[must_use]
    pub const fn budget(mut self, steps: u64) -> Self {
        self.budget = steps;
        self
    }

    /// Refuses some constructs of this checker's grammar. Fragments and forests do not support it.
    #[doc(hidden)]
    #[must_use]
    pub const fn restricted(mut self, restriction: &'t Restriction<'t>) -> Self {
        self.restriction = Some(restriction);
        self
    }

    /// Parses one string, and returns its value.
    ///
    /// # Errors
    ///
    /// The first error, as LALRPOP's parsers report it.
    pub fn parse<'i>(&self, input: &'i str) -> Result<T, ParseError<'i>> {
        self.run(input, false).into_result()
    }

    /// Like [`parse`](Self::parse), but goes on after an error where one of the grammar's `!`
    /// alternatives can stand for it, and so gives a partial value with all the errors.
    pub fn recover<'i>(&self, input: &'i str) -> Recovered<'i, T> {
        self.run(input, true)
    }

    fn run<'i>(&self, input: &'i str, recovers: bool) -> Recovered<'i, T> {
        let semantics = self.semantics(false);
        if let (Some(actions), true) = (semantics.actions, self.builds) {
            return concrete::build((&semantics, self.start), input, recovers, |run| {
                let mut value: Option<T> = None;
                actions.build(run, &mut value);
                value
            });
        }
        let value = concrete::parse(&semantics, input).map(|()| Slot::Empty.into_result());
        let error = value
            .is_none()
            .then(|| Replay::first_error(&semantics, input));
        let errors = Vec::from_iter(error);
        Recovered { value, errors }
    }

    /// Checks one document, and reports every independent error in it. Positions are the
    /// document's own lines and columns. Bytes that are not UTF-8 are an error.
    pub fn check_text(&self, document: impl AsRef<[u8]>) -> Report {
        let semantics = self.semantics(false);
        let report = concrete::check_text(&semantics, document.as_ref());
        match std::str::from_utf8(document.as_ref()) {
            // Only the engine notes whether a guard that cannot run would have applied.
            Ok(text) if report.is_valid() && engine::lacks_checks(&semantics) => {
                let mut flow = Flow::new();
                let whole = flow.at(Position::new(0, 1, 1)).text(text);
                self.check(&flow, whole)
            }
            _ => report,
        }
    }

    /// Proves that every string of `hot_spot` parses, or finds those that do not.
    pub fn check(&self, flow: &Flow, hot_spot: Expr) -> Report {
        engine::check(&self.semantics(false), flow, hot_spot, self.budget)
    }

    /// Like [`check`](Self::check), and also finds the values that the hot spot can have.
    pub fn evaluate(&self, flow: &Flow, hot_spot: Expr) -> Evaluation<T> {
        let semantics = self.semantics(Self::has_value());
        let (report, mut values) = engine::evaluate(&semantics, flow, hot_spot, self.budget);
        if let (Some(values), false) = (&mut values, Self::has_value()) {
            values.truncate(1);
        }
        Evaluation { report, values }
    }

    fn has_value() -> bool {
        std::any::TypeId::of::<T>() != std::any::TypeId::of::<()>()
    }
}

impl<'t, T> Checker<'t, T> {
    /// The grammar.
    pub fn grammar(&self) -> Grammar<'t> {
        self.grammar
    }

    /// The name of the start symbol.
    pub fn start_symbol(&self) -> &'t str {
        self.start().name
    }

    pub(crate) fn start(&self) -> Start<'t> {
        let mut starts = self.grammar.tables.view().starts();
        starts
            .nth(self.start)
            .expect("a checker is made for a start symbol of its tables")
    }

    pub(crate) fn without_value(&self) -> Checker<'t> {
        Checker {
            grammar: self.grammar,
            start: self.start,
            builds: false,
            semantic: self.semantic,
            budget: self.budget,
            restriction: self.restriction,
            value: PhantomData,
        }
    }

    pub(crate) fn start_index(&self) -> usize {
        self.start
    }

    pub(crate) fn step_budget(&self) -> u64 {
        self.budget
    }

    pub(crate) fn semantics(&self, with_result: bool) -> Semantics<'t> {
        Semantics {
            view: self.grammar.tables.view().restricted(self.restriction),
            derived: &self.grammar.tables.derived,
            actions: self.grammar.actions,
            start: self.start().state,
            level: match (with_result, self.semantic) {
                (true, _) => Demand::Result,
                (false, true) => Demand::Semantic,
                (false, false) => Demand::Syntax,
            },
            checks: self.semantic,
            skips_counts: false,
        }
    }
}

impl Constructs {
    /// `number` gives the construct of a nonterminal's name, without its arguments.
    pub fn new(grammar: Grammar<'_>, number: impl Fn(&str) -> Option<u8>) -> Self {
        let view = grammar.tables().view();
        let construct = |rule| {
            let name = view.nonterminal_name(view.rule_lhs(rule));
            number(name.split_once('<').map_or(name, |(base, _)| base))
        };
        Self(view.rules().map(construct).collect())
    }
}
