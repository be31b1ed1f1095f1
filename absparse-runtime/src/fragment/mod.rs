//! Whether a piece of a document is right on its own. docs/fragments.md explains the method.
//!
//! `changes` runs the parser on a stack that is not known, with `atlas` to say what can lie in it
//! and `lexicon` to cut text with loose ends. Three things are built on that:
//!
//! - `equivalence` compares the changes of two strings, which gives `domain` its order.
//! - `search` and `ending` propose a context; `outline` checks its guards and describes it.
//! - `refute`, `balance` and `names` show that there is none.
//!
//! `verdict` has the engine prove the fragment in each proposed context, so `valid` rests on the
//! engine alone.

mod atlas;
mod balance;
mod changes;
mod domain;
mod ending;
mod equivalence;
mod lexicon;
mod names;
mod outline;
mod patterns;
mod refute;
mod samples;
mod search;
mod verdict;

use std::fmt;
use std::sync::OnceLock;

use self::atlas::Atlas;
pub use self::domain::{Fragment, FragmentDomain};
use crate::concrete::quote;
use crate::{Checker, Expr, Flow, Report};

/// The most names in one list of a description.
const NAME_LIMIT: usize = 12;

/// The outcome of checking a hot spot as a fragment.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub struct FragmentReport {
    /// The verdict and findings. Witnesses are strings of the fragment, without any context.
    pub report: Report,
    /// If it is valid, the context in which it was proved.
    pub context: Option<FragmentContext>,
}

/// Text that completes each string of a fragment into a document. It displays as what the
/// fragment needs and leaves: "closes one `div`; leaves `table` and `tr` open".
///
/// A phrase is named by its first token, without the punctuation around a name.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FragmentContext {
    /// The text before the fragment.
    pub before: String,
    /// The text after it.
    pub after: String,
    /// The phrases that start before the fragment and that it does not close, outermost first.
    pub inside: Vec<String>,
    /// The phrases that start before the fragment and that it closes, in that order.
    pub closes: Vec<String>,
    /// The phrases that the fragment starts and leaves open, outermost first.
    pub leaves_open: Vec<String>,
}

impl FragmentContext {
    fn new(before: String, after: String) -> Self {
        Self {
            before,
            after,
            ..Self::default()
        }
    }

    /// The document that this context makes of `text`.
    pub fn around(&self, text: &str) -> String {
        [&self.before, text, &self.after].concat()
    }
}

impl fmt::Display for FragmentContext {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (before, after) = (self.before.trim(), self.after.trim());
        let mut parts = Vec::new();
        if !self.inside.is_empty() {
            parts.push(format!("stands inside {}", counted(&self.inside, "")));
        }
        if !self.closes.is_empty() {
            parts.push(format!("closes {}", counted(&self.closes, "one ")));
        }
        if parts.is_empty() && !before.is_empty() {
            parts.push(format!("can follow {}", quote(before)));
        }
        if !self.leaves_open.is_empty() {
            parts.push(format!("leaves {} open", counted(&self.leaves_open, "")));
        } else if self.inside.is_empty() && !after.is_empty() {
            parts.push(format!("needs {} or the like to follow", quote(after)));
        }
        match parts.is_empty() {
            true => f.write_str("is complete as it stands"),
            false => f.write_str(&parts.join("; ")),
        }
    }
}

/// Names with their repeats counted; `one` goes before each that has none.
fn counted(names: &[String], one: &str) -> String {
    let show = |run: &[String]| match run.len() {
        1 => format!("{one}{}", quote(&run[0])),
        count => format!("{count} {}", quote(&run[0])),
    };
    let mut runs = names.chunk_by(|a, b| a == b);
    let mut items: Vec<_> = runs.by_ref().take(NAME_LIMIT).map(show).collect();
    let others: usize = runs.map(<[String]>::len).sum();
    items.extend((others > 0).then(|| format!("{others} more")));
    list(items)
}

/// "a, b and c"
fn list(mut items: Vec<String>) -> String {
    match items.pop() {
        Some(last) if !items.is_empty() => format!("{} and {last}", items.join(", ")),
        last => last.unwrap_or_default(),
    }
}

fn atlas_of<'a, 't>(checker: &Checker<'t>, cell: &'a OnceLock<Atlas<'t>>) -> &'a Atlas<'t> {
    cell.get_or_init(|| Atlas::new(checker.semantic(false).semantics(false), checker.start()))
}

impl<'t, T: 'static> Checker<'t, T> {
    /// Proves that one context, the same for all strings of `hot_spot`, completes each into a
    /// document; or finds a string that fits none, or strings that share none.
    ///
    /// The fragment is taken to start between two tokens. A `check` guard applies only where all
    /// that it reads lies in the fragment.
    ///
    /// ```
    /// # extern crate absparse_runtime as absparse;
    /// # use absparse_macros::grammar;
    /// grammar! {
    ///     grammar Lists;
    ///     pub List = "[" (Item ",")* "]";
    ///     Item = List | r"[0-9]+";
    /// }
    ///
    /// # fn main() {
    /// let mut flow = absparse::Flow::new();
    /// let item = flow.text("1,");
    /// let items = flow.star(item);
    /// let end = flow.surround("", items, "]");
    ///
    /// let context = Lists::list().check_fragment(&flow, end).context.unwrap();
    /// assert_eq!(context.closes, ["["]);
    /// assert!(Lists::list().parse(&context.around("1,1,]")).is_ok());
    /// # }
    /// ```
    pub fn check_fragment(&self, flow: &Flow, hot_spot: Expr) -> FragmentReport {
        self.fragments().check(flow, hot_spot)
    }

    /// The abstract domain of fragments of this start symbol.
    pub fn fragments(&self) -> FragmentDomain<'t> {
        FragmentDomain::new(self.without_value())
    }
}
