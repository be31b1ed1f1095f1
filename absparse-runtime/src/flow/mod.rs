//! Flow equations: a description of every string that a program can build.

mod text;

use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering};

use crate::{Regular, Transducer};

pub use text::{FlowCheck, FlowFile, FlowFileError, FlowWriter};

/// A place in source text. The runtime only carries it from a piece to a finding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Position {
    /// The caller's own number for the file.
    pub source: u32,
    /// The line, from 1.
    pub line: u32,
    /// The column in characters, from 1.
    pub column: u32,
}

impl Position {
    /// The given line and column of the file that the caller numbers `source`.
    pub const fn new(source: u32, line: u32, column: u32) -> Self {
        Self {
            source,
            line,
            column,
        }
    }

    /// The position just after `text`, if `text` starts here.
    #[must_use]
    pub fn after(mut self, text: &str) -> Self {
        for c in text.chars() {
            if c == '\n' {
                self.line = self.line.saturating_add(1);
                self.column = 1;
            } else {
                self.column = self.column.saturating_add(1);
            }
        }
        self
    }
}

/// A set of strings. It means something only to the [`Flow`] that made it, and to later clones.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Expr {
    index: u32,
    maker: Stamp,
}

impl Expr {
    fn index(self) -> usize {
        self.index as usize
    }
}

// Stamps differ from run to run, so they must not show, nor decide the order of a hash table.
impl Hash for Expr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.index.hash(state);
    }
}

impl fmt::Debug for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Expr({})", self.index)
    }
}

/// Tells the expressions of one flow from those of all others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Stamp(u32);

impl Default for Stamp {
    fn default() -> Self {
        static NEXT: AtomicU32 = AtomicU32::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

#[derive(Clone, Debug)]
struct Entry {
    stored: Stored,
    position: Option<Position>,
    maker: Stamp,
}

/// An expression as it is stored: strings and children are ranges of the flow's pools.
#[derive(Clone, Debug)]
enum Stored {
    Text(Range<usize>),
    /// Text whose own place is not known. All of it stands at its position.
    Unplaced(Range<usize>),
    Regular(Regular),
    Any,
    Concat(Range<usize>),
    Choice(Range<usize>),
    Plus(Expr),
    Variable(Option<Expr>),
    Untrusted(Expr),
    Opaque {
        reason: Range<usize>,
        data: bool,
    },
    Phrase(Range<usize>),
    Apply(Transducer, Expr),
    Branch(Expr, Range<usize>),
}

/// One expression of a flow, as the method of the same name made it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Node<'f> {
    Text(&'f str),
    Regular(&'f Regular),
    Any,
    Concat(&'f [Expr]),
    Choice(&'f [Expr]),
    Plus(Expr),
    Variable(Option<Expr>),
    Untrusted(Expr),
    Opaque { reason: &'f str, data: bool },
    Phrase(&'f str),
    Apply(&'f Transducer, Expr),
    Branch(Expr, &'f str),
}

/// A system of flow equations, built piece by piece.
///
/// An [`Expr`] may be used any number of times; sharing costs nothing. Each use chooses its
/// string independently of the others.
///
/// ```
/// # extern crate absparse_runtime as absparse;
/// use absparse::Flow;
///
/// // list = "1" | list ",1";  array = "[" list "]";
/// let mut flow = Flow::new();
/// let list = flow.variable();
/// let longer = flow.surround("", list, ",1");
/// let one = flow.text("1");
/// let either = flow.choice([one, longer]);
/// flow.define(list, either);
/// let array = flow.surround("[", list, "]");
/// # let _ = array;
/// ```
///
/// An [`Expr`] of another flow counts as [opaque](Self::opaque) text, and the reason says so.
#[derive(Debug, Default)]
pub struct Flow {
    nodes: Vec<Entry>,
    children: Vec<Expr>,
    strings: String,
    position: Option<Position>,
    stamp: Stamp,
}

/// The clone shares the expressions made so far, and none that either flow makes later.
impl Clone for Flow {
    fn clone(&self) -> Self {
        Self {
            nodes: self.nodes.clone(),
            children: self.children.clone(),
            strings: self.strings.clone(),
            position: self.position,
            stamp: Stamp::default(),
        }
    }
}

impl Flow {
    /// A flow with no equations.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the source position of the pieces that are made from now on.
    pub fn at(&mut self, position: impl Into<Option<Position>>) -> &mut Self {
        self.position = position.into();
        self
    }

    /// Exactly this text. Its position is that of its first character; a finding inside it is
    /// placed by counting characters and lines from there.
    pub fn text(&mut self, text: &str) -> Expr {
        let text = self.store(text);
        self.add(Stored::Text(text))
    }

    /// Every string of a regular language.
    pub fn regular(&mut self, language: &Regular) -> Expr {
        self.add(Stored::Regular(language.clone()))
    }

    /// Every string.
    pub fn any(&mut self) -> Expr {
        self.add(Stored::Any)
    }

    /// No string at all: the value of a path that cannot happen.
    pub fn nothing(&mut self) -> Expr {
        self.choice([])
    }

    /// A string of each part, in order.
    pub fn concat(&mut self, parts: impl IntoIterator<Item = Expr>) -> Expr {
        let parts = self.store_children(parts);
        self.add(Stored::Concat(parts))
    }

    /// A string of `inner` between two fixed texts.
    ///
    /// `before` starts at the current position. If `inner` is a text that starts where `before`
    /// ends, `after` follows on from there. Otherwise its place is not known, and a finding in it
    /// gets the current position.
    pub fn surround(&mut self, before: &str, inner: Expr, after: &str) -> Expr {
        let start = self.position;
        let middle = start.map(|start| start.after(before));
        let before = self.text(before);
        let after = match self.node(inner) {
            Node::Text(text) if self.position(inner) == middle => {
                let end = middle.map(|middle| middle.after(text));
                self.at(end).text(after)
            }
            _ if start.is_none() => self.text(after),
            _ => {
                let after = self.store(after);
                self.add(Stored::Unplaced(after))
            }
        };
        self.at(start).concat([before, inner, after])
    }

    /// A string of any one alternative.
    pub fn choice(&mut self, alternatives: impl IntoIterator<Item = Expr>) -> Expr {
        let alternatives = self.store_children(alternatives);
        self.add(Stored::Choice(alternatives))
    }

    /// A string of `inner`, or the empty string.
    pub fn optional(&mut self, inner: Expr) -> Expr {
        let empty = self.text("");
        self.choice([empty, inner])
    }

    /// One or more strings of `inner`, in a row.
    pub fn plus(&mut self, inner: Expr) -> Expr {
        self.add(Stored::Plus(inner))
    }

    /// Zero or more strings of `inner`, in a row.
    pub fn star(&mut self, inner: Expr) -> Expr {
        let some = self.plus(inner);
        self.optional(some)
    }

    /// A name that can be used before [`define`](Self::define) gives it strings, which is how
    /// loops and recursion are written. One that is never defined makes a verdict unknown.
    pub fn variable(&mut self) -> Expr {
        self.add(Stored::Variable(None))
    }

    /// Makes `value` the right-hand side of `variable`, in place of any earlier one.
    ///
    /// # Panics
    ///
    /// If `variable` did not come from this flow's [`variable`](Self::variable).
    pub fn define(&mut self, variable: Expr, value: Expr) {
        assert!(
            matches!(self.node(variable), Node::Variable(_)),
            "only an expression made by this flow's `variable` can be defined"
        );
        self.nodes[variable.index()].stored = Stored::Variable(Some(value));
    }

    /// The strings of `inner`, chosen by an outsider. They must stay inside one token.
    pub fn untrusted(&mut self, inner: Expr) -> Expr {
        self.add(Stored::Untrusted(inner))
    }

    /// Text that the analysis cannot see, which may be a whole clause. It can make a verdict
    /// unknown, never invalid. `what` names it in the reason: "the result of `load()`".
    pub fn opaque(&mut self, what: &str) -> Expr {
        let reason = self.store(what);
        self.add(Stored::Opaque {
            reason,
            data: false,
        })
    }

    /// Like [`opaque`](Self::opaque), for a value that is meant as data, such as a database
    /// field: where it stands in running text, it does not excuse the errors after it.
    pub fn opaque_data(&mut self, what: &str) -> Expr {
        let reason = self.store(what);
        self.add(Stored::Opaque { reason, data: true })
    }

    /// Every phrase of the named nonterminal of the grammar that the flow is checked against.
    pub fn phrase(&mut self, nonterminal: &str) -> Expr {
        let name = self.store(nonterminal);
        self.add(Stored::Phrase(name))
    }

    /// What `operation` makes of the strings of `inner`.
    pub fn apply(&mut self, operation: &Transducer, inner: Expr) -> Expr {
        self.add(Stored::Apply(operation.clone(), inner))
    }

    /// The strings of `inner`, with a note ("`paid` is true") that a finding lists among its
    /// [steps](crate::Finding::steps) when its witness comes this way.
    pub fn branch(&mut self, inner: Expr, note: &str) -> Expr {
        let note = self.store(note);
        self.add(Stored::Branch(inner, note))
    }

    /// The position that was set when `expr` was made.
    pub fn position(&self, expr: Expr) -> Option<Position> {
        self.entry(expr)?.position
    }

    /// Whether `expr` is an expression of this flow.
    pub(crate) fn owns(&self, expr: Expr) -> bool {
        self.entry(expr).is_some()
    }

    /// Whether a place in the text of `expr` is found by counting from its position.
    pub(crate) fn is_verbatim(&self, expr: Expr) -> bool {
        matches!(self.stored(expr), Some(Stored::Text(_)))
    }

    /// The one string of `expr`, if it is only a few fixed texts in a row.
    #[doc(hidden)]
    pub fn fixed_text(&self, expr: Expr) -> Option<String> {
        // The bounds also stop at recursion, and at sharing that multiplies the text.
        const MAX_PIECES: usize = 256;
        const MAX_BYTES: usize = 1 << 20;
        let (mut text, mut waiting, mut pieces) = (String::new(), vec![expr], 1);
        while let Some(expr) = waiting.pop() {
            let children = self.children(expr);
            pieces += children.len();
            match self.node(expr) {
                _ if pieces > MAX_PIECES => return None,
                Node::Text(piece) if text.len() + piece.len() <= MAX_BYTES => text += piece,
                Node::Concat(_)
                | Node::Variable(Some(_))
                | Node::Branch(..)
                | Node::Choice([_]) => {
                    waiting.extend(children.iter().rev());
                }
                _ => return None,
            }
        }
        Some(text)
    }

    pub(crate) fn node(&self, expr: Expr) -> Node<'_> {
        let string = |range: &Range<usize>| &self.strings[range.clone()];
        let Some(stored) = self.stored(expr) else {
            return Node::Opaque {
                reason: "an `Expr` of another `Flow`",
                data: false,
            };
        };
        match stored {
            Stored::Text(text) | Stored::Unplaced(text) => Node::Text(string(text)),
            Stored::Regular(language) => Node::Regular(language),
            Stored::Any => Node::Any,
            Stored::Concat(parts) => Node::Concat(&self.children[parts.clone()]),
            Stored::Choice(parts) => Node::Choice(&self.children[parts.clone()]),
            Stored::Plus(inner) => Node::Plus(*inner),
            Stored::Variable(value) => Node::Variable(*value),
            Stored::Untrusted(inner) => Node::Untrusted(*inner),
            Stored::Opaque { reason, data } => Node::Opaque {
                reason: string(reason),
                data: *data,
            },
            Stored::Phrase(name) => Node::Phrase(string(name)),
            Stored::Apply(operation, inner) => Node::Apply(operation, *inner),
            Stored::Branch(inner, note) => Node::Branch(*inner, string(note)),
        }
    }

    /// The expressions that `expr` is made of.
    pub(crate) fn children(&self, expr: Expr) -> &[Expr] {
        match self.stored(expr) {
            Some(Stored::Concat(parts) | Stored::Choice(parts)) => &self.children[parts.clone()],
            Some(
                Stored::Plus(inner)
                | Stored::Variable(Some(inner))
                | Stored::Untrusted(inner)
                | Stored::Apply(_, inner)
                | Stored::Branch(inner, _),
            ) => std::slice::from_ref(inner),
            _ => &[],
        }
    }

    /// `None` for an expression of another flow.
    fn entry(&self, expr: Expr) -> Option<&Entry> {
        (self.nodes.get(expr.index())).filter(|entry| entry.maker == expr.maker)
    }

    fn stored(&self, expr: Expr) -> Option<&Stored> {
        self.entry(expr).map(|entry| &entry.stored)
    }

    fn add(&mut self, stored: Stored) -> Expr {
        let index = u32::try_from(self.nodes.len()).expect("a flow has fewer than 2^32 pieces");
        let (position, maker) = (self.position, self.stamp);
        self.nodes.push(Entry {
            stored,
            position,
            maker,
        });
        Expr { index, maker }
    }

    fn store(&mut self, text: &str) -> Range<usize> {
        let start = self.strings.len();
        self.strings.push_str(text);
        start..self.strings.len()
    }

    fn store_children(&mut self, children: impl IntoIterator<Item = Expr>) -> Range<usize> {
        let start = self.children.len();
        self.children.extend(children);
        start..self.children.len()
    }
}
