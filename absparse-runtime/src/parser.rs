//! The entry point of a start symbol whose value borrows from the input.

use std::fmt;
use std::ops::Deref;

use crate::concrete::{self, Run};
use crate::{Checker, ParseError, Recovered};

/// What a `pub` rule gives in place of a [`Checker`] if its type mentions `'input`. It parses
/// strings into such values, and dereferences to the rule's checker for all else.
///
/// `G` is the type that the grammar names, and `F` is the generated function that builds a value.
///
/// ```
/// # extern crate absparse_runtime as absparse;
/// # use absparse_macros::grammar;
/// grammar! {
///     grammar Paths;
///     Name: &'input str = r"[a-z]+";
///     pub Path: Vec<&'input str> = ("/" <Name>)+;
/// }
///
/// # fn main() {
/// let parser = Paths::path();
/// assert_eq!(parser.parse("/usr/bin"), Ok(vec!["usr", "bin"]));
/// assert!(!parser.check_text("/usr//bin").is_valid());
/// # }
/// ```
pub struct Parser<'t, G, F> {
    checker: Checker<'t>,
    grammar: &'t G,
    build: F,
}

impl<'t, G, F: Copy> Parser<'t, G, F> {
    #[doc(hidden)]
    pub const fn new(checker: Checker<'t>, grammar: &'t G, build: F) -> Self {
        Self {
            checker,
            grammar,
            build,
        }
    }

    /// Sets whether the grammar's `check` guards apply. They do by default.
    #[must_use]
    pub const fn semantic(mut self, apply: bool) -> Self {
        self.checker = self.checker.semantic(apply);
        self
    }

    /// As [`Checker::parse`].
    ///
    /// # Errors
    ///
    /// The first error, as LALRPOP's parsers report it.
    pub fn parse<'i, T>(&self, input: &'i str) -> Result<T, ParseError<'i>>
    where
        F: Fn(&G, &mut Run<'_, 'i>) -> Option<T>,
    {
        self.run(input, false).into_result()
    }

    /// As [`Checker::recover`].
    pub fn recover<'i, T>(&self, input: &'i str) -> Recovered<'i, T>
    where
        F: Fn(&G, &mut Run<'_, 'i>) -> Option<T>,
    {
        self.run(input, true)
    }

    fn run<'i, T>(&self, input: &'i str, recovers: bool) -> Recovered<'i, T>
    where
        F: Fn(&G, &mut Run<'_, 'i>) -> Option<T>,
    {
        let start = (&self.checker.semantics(false), self.checker.start_index());
        concrete::build(start, input, recovers, |run| {
            (self.build)(self.grammar, run)
        })
    }
}

impl<'t, G, F> Deref for Parser<'t, G, F> {
    type Target = Checker<'t>;

    fn deref(&self) -> &Checker<'t> {
        &self.checker
    }
}

impl<G, F: Copy> Clone for Parser<'_, G, F> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<G, F: Copy> Copy for Parser<'_, G, F> {}

impl<G, F> fmt::Debug for Parser<'_, G, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Parser").field(&self.checker).finish()
    }
}
