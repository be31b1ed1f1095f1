//! The labels of a character-level machine, and where their text came from.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::machine::{EdgeId, Machine, NodeId, Routine};
use super::product::{Paths, Reader, product};
use crate::flow::Node;
use crate::support::{Budget, Exhausted, Interner, indices};
use crate::tables::{NonterminalId, TerminalId};
use crate::{CharSet, Expr, Flow, Position};

indices! {
    /// A set of characters in a pool.
    SetId;
    /// A stretch whose text the program does not choose; see `holes`.
    HoleId;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Piece {
    Empty,
    /// Text that is not empty.
    Text(Span, Origin),
    /// One character of a set.
    Class(SetId, Origin),
    Mark(Mark),
}

/// Something to note on the way, with no text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Mark {
    Branch(Expr),
    Enter(HoleId),
    Leave(HoleId),
    /// A token of an unfolded nonterminal. It is spelled out before any other stage sees it.
    Token(TerminalId),
    /// Any phrase of a nonterminal. Only the lexer may read it.
    Phrase(NonterminalId),
}

/// A stretch of a pool's text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Span {
    pub start: usize,
    pub end: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Origin {
    pub expr: Expr,
    /// The offset in the expression's text, if it is a literal.
    pub offset: u32,
    /// Whether the piece's text goes along with the literal's, rather than standing at one place.
    pub verbatim: bool,
    pub untrusted: bool,
    /// Whether it is from an infinite language, whose texts are not worth telling apart.
    pub endless: bool,
    pub hole: Option<HoleId>,
}

impl Origin {
    /// The origin of the text `bytes` further on.
    pub fn advanced(mut self, bytes: usize) -> Self {
        if self.verbatim {
            self.offset = self
                .offset
                .saturating_add(u32::try_from(bytes).unwrap_or(u32::MAX));
        }
        self
    }

    pub fn position(self, flow: &Flow) -> Option<Position> {
        let position = flow.position(self.expr)?;
        Some(match flow.node(self.expr) {
            Node::Text(text) => position.after(text.get(..self.offset as usize).unwrap_or(text)),
            _ => position,
        })
    }
}

/// The texts and character sets that pieces refer to.
#[derive(Debug, Default)]
pub(crate) struct Pool {
    text: String,
    /// Where a text with each hash was last put, so that equal texts mostly have equal spans.
    spans: FxHashMap<u64, Span>,
    sets: Interner<SetId, CharSet>,
    singles: FxHashMap<char, SetId>,
}

impl Pool {
    pub fn text_piece(&mut self, text: &str, origin: Origin) -> Piece {
        if text.is_empty() {
            return Piece::Empty;
        }
        let span = self.spans.entry(FxBuildHasher.hash_one(text)).or_default();
        if self.text[span.start..span.end] != *text {
            span.start = self.text.len();
            self.text.push_str(text);
            span.end = self.text.len();
        }
        Piece::Text(*span, origin)
    }

    /// The set of one character.
    pub fn single(&mut self, c: char) -> SetId {
        *(self.singles.entry(c)).or_insert_with(|| self.sets.intern(CharSet::single(c)))
    }

    pub fn class_piece(&mut self, set: CharSet, origin: Origin) -> Piece {
        Piece::Class(self.sets.intern(set), origin)
    }

    pub fn text(&self, span: Span) -> &str {
        &self.text[span.start..span.end]
    }

    pub fn set(&self, set: SetId) -> &CharSet {
        self.sets.get(set)
    }

    /// Appends the piece's most readable string.
    pub fn spell(&self, piece: Piece, text: &mut String) {
        match piece {
            Piece::Text(span, _) => text.push_str(self.text(span)),
            Piece::Class(set, _) => text.extend(self.set(set).sample()),
            Piece::Empty | Piece::Mark(_) => {}
        }
    }
}

/// A label that stands for a piece.
pub(crate) trait Spelled {
    fn piece(&self) -> Piece;
}

impl Spelled for Piece {
    fn piece(&self) -> Piece {
        *self
    }
}

impl Machine<Piece> {
    /// Whether `text` is one of the machine's strings.
    pub fn generates(
        &self,
        pool: &Pool,
        text: &str,
        budget: &mut Budget,
    ) -> Result<bool, Exhausted> {
        self.generates_from(pool, text, &|_| true, budget)
    }

    /// Whether `text` is a string of the pieces whose origin `admits` accepts.
    pub fn generates_from(
        &self,
        pool: &Pool,
        text: &str,
        admits: &dyn Fn(Origin) -> bool,
        budget: &mut Budget,
    ) -> Result<bool, Exhausted> {
        let root: Routine = Self::ROOT;
        let mut matcher = Matcher {
            admits,
            pool,
            text,
            matched: false,
        };
        product(self, root, &mut matcher, 0, budget)?;
        Ok(matcher.matched)
    }
}

/// Reads one string; its state is an offset.
struct Matcher<'a> {
    admits: &'a dyn Fn(Origin) -> bool,
    pool: &'a Pool,
    text: &'a str,
    matched: bool,
}

impl Reader<Piece> for Matcher<'_> {
    type State = usize;
    type Label = ();

    fn read(
        &mut self,
        at: usize,
        _: EdgeId,
        piece: &Piece,
        out: &mut Paths<'_, usize, ()>,
    ) -> Result<(), Exhausted> {
        let rest = &self.text[at..];
        let length = match *piece {
            Piece::Empty | Piece::Mark(_) => Some(0),
            Piece::Text(_, origin) | Piece::Class(_, origin) if !(self.admits)(origin) => None,
            Piece::Text(span, _) => rest
                .starts_with(self.pool.text(span))
                .then_some(span.end - span.start),
            Piece::Class(set, _) => rest
                .chars()
                .next()
                .filter(|&c| self.pool.set(set).contains(c))
                .map(char::len_utf8),
        };
        if let Some(length) = length {
            out.arrive(at + length);
        }
        Ok(())
    }

    fn finish(&mut self, at: usize, _: &mut Paths<'_, usize, ()>, _: NodeId) {
        self.matched |= at == self.text.len();
    }
}
