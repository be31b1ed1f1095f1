//! The syntax of tokens' patterns.

use proc_macro2::Delimiter;

use super::ast::{Pattern, PatternKind};
use super::cursor::Cursor;
use crate::problem::Fallible;
use crate::source::Place;

impl Cursor<'_> {
    pub(super) fn pattern(&mut self) -> Fallible<Pattern> {
        let start = self.place();
        let choices = self.separated("|", |cursor| {
            let first = cursor.pattern_sequence()?;
            cursor.pattern_operations(first)
        })?;
        Ok(self.join(start, choices, PatternKind::Choice))
    }

    /// Applies any `- Q` and `& Q` to `left`.
    fn pattern_operations(&mut self, left: Pattern) -> Fallible<Pattern> {
        let operation = if self.eat("&") {
            PatternKind::Both
        } else if !self.is("->") && self.eat("-") {
            PatternKind::Without
        } else {
            return Ok(left);
        };
        let start = left.place;
        let kind = operation(Box::new([left, self.pattern_sequence()?]));
        let place = self.since(start);
        self.nested(|cursor| cursor.pattern_operations(Pattern { kind, place }))
    }

    fn pattern_sequence(&mut self) -> Fallible<Pattern> {
        let start = self.place();
        let mut parts = vec![self.pattern_repeat()?];
        while self.is_literal() || self.word().is_some() || self.is_group(Delimiter::Parenthesis) {
            parts.push(self.pattern_repeat()?);
        }
        Ok(self.join(start, parts, PatternKind::Sequence))
    }

    fn pattern_repeat(&mut self) -> Fallible<Pattern> {
        let start = self.place();
        let kind = if self.eat("until") {
            PatternKind::Until(Box::new(self.nested(Self::pattern_repeat)?))
        } else if self.eat("any") {
            PatternKind::Any
        } else if self.is_literal() {
            PatternKind::Leaf(self.leaf()?)
        } else if let Some(mut inner) = self.group(Delimiter::Parenthesis) {
            let pattern = inner.nested(Cursor::pattern)?;
            inner.finish("`)`")?;
            pattern.kind
        } else {
            PatternKind::Name(self.name("a pattern")?.text)
        };
        let place = self.since(start);
        let pattern = Pattern { kind, place };
        Ok(match self.repeat() {
            Some(repeat) => Pattern {
                kind: PatternKind::Repeat(Box::new(pattern), repeat),
                place: self.since(start),
            },
            None => pattern,
        })
    }

    fn join(
        &self,
        start: Place,
        mut parts: Vec<Pattern>,
        kind: fn(Vec<Pattern>) -> PatternKind,
    ) -> Pattern {
        match parts.len() {
            1 => parts.remove(0),
            _ => Pattern {
                kind: kind(parts),
                place: self.since(start),
            },
        }
    }
}
