//! What the analysis is told by its caller, who knows the project and the languages of its texts.

use std::path::Path;

use absparse_ir::operation::Operation;
use absparse_runtime::{Position, Verdict};

use crate::{Hotspot, Limits, Mark, Tally};

pub trait Settings: Sync {
    fn limits(&self) -> Limits;

    /// Whether the file is said to be a page, or said not to be one.
    fn is_page(&self, path: &Path) -> Option<bool>;

    /// Whether the file can be requested, going by its name.
    fn can_be_requested(&self, path: &Path) -> bool;

    /// Whether a script spells out a whole document, and so is no part of another.
    fn is_document(&self, script: &str) -> bool;

    /// Whether a text has a tag, and whether it has an end tag.
    fn has_tags(&self, text: &str) -> (bool, bool);

    /// Whether an element of a page has no end tag.
    fn is_void(&self, element: &str) -> bool;

    fn is_dialect(&self, name: &str) -> bool;

    /// The dialect of the engine that a class is named after.
    fn engine_of(&self, class: &str) -> Option<&'static str>;

    /// Whether a name is that of the table which a query is about. The call that passes it to a
    /// helper is then a hot spot too.
    fn is_subject(&self, query: &str, name: &str) -> bool;

    /// How much a text, or a piece of one, looks like a query.
    fn likeness(&self, text: &str) -> Likeness;

    /// What takes the marks out of a query such as this one, if it has marks that some wrapper or
    /// library presumably replaces.
    fn unmarking(&self, query: &str) -> Option<Operation>;

    /// A first verdict, from which the analysis learns whether more work could change it.
    fn verdict(&self, hotspot: &Hotspot) -> Verdict;

    /// Whether a literal may be a part of a query on which the verdicts of others depend.
    fn may_define(&self, text: &str) -> bool;

    /// Is told of the hot spots that have such literals, before the others are worked out.
    fn learn(&self, hotspots: &[Hotspot]);

    /// The columns of the result of a query that stands at a position, if they are known.
    fn columns(&self, query: &str, dialect: Option<&str>, at: Position) -> Option<Vec<Column>>;

    /// Whether a literal may have what a tally counts.
    fn has_marks(&self, tally: Tally, text: &str) -> bool;

    /// Counts in a piece of text, which is none if it is not known, and comes after the character
    /// `last`. The state starts as 0. It gives the next, or none if it cannot follow the text.
    fn tally(
        &self,
        tally: Tally,
        state: u32,
        last: Option<char>,
        text: Option<&str>,
    ) -> Option<(u32, Vec<Mark>)>;

    /// Called from any thread with how many functions and pages are done, and of how many. The
    /// total may grow.
    fn progress(&self, done: usize, total: usize);
}

/// A column of a query's result.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Column {
    pub name: String,
    pub is_integer: bool,
    pub is_natural: bool,
    /// The query has a row with it whatever the data.
    pub is_always_there: bool,
}

/// How much a text looks like a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    None,
    /// It has a clause of one.
    Clause,
    /// It starts with a statement's verb.
    Verb,
    /// It goes on as a statement does, and prose does not.
    Statement,
}
