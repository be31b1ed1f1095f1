//! What the analysis is told by its caller, who knows the project and the languages of its texts.

use std::path::Path;

use absparse_ir::operation::Operation;
use absparse_runtime::Verdict;

use crate::{Hotspot, Limits};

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

    /// Called from any thread with how many functions and pages are done, and of how many. The
    /// total may grow.
    fn progress(&self, done: usize, total: usize);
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
