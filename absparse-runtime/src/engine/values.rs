//! Attribute values, interned, so that stacks which carry equal values are equal.

use super::support::{Interner, indices};
use crate::attributes::{Slot, Value};
use crate::semantics::{Objection, Semantics};
use crate::tables::RuleId;

indices! {
    /// A value, or the text of a token.
    ValueId;
}

impl ValueId {
    pub const EMPTY: Self = Self(0);
    pub const UNKNOWN: Self = Self(1);
    /// The unknown text of a token of a sketch.
    pub const SKETCHED: Self = Self(2);
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Stored {
    Empty,
    Unknown,
    Sketched,
    Text(String),
    Value(Value),
}

#[derive(Debug)]
pub(crate) struct Values(Interner<ValueId, Stored>);

impl Values {
    pub fn new() -> Self {
        Self(Interner::starting_with([
            Stored::Empty,
            Stored::Unknown,
            Stored::Sketched,
        ]))
    }

    pub fn text(&mut self, text: String) -> ValueId {
        self.0.intern(Stored::Text(text))
    }

    pub fn value(&mut self, value: Value) -> ValueId {
        self.0.intern(Stored::Value(value))
    }

    /// The value of `rule` for these children, and the gravest objection to it.
    pub fn reduce(
        &mut self,
        semantics: &Semantics<'_>,
        rule: RuleId,
        children: &[ValueId],
    ) -> (ValueId, Option<Objection>) {
        if !semantics.view.rule_has_work(rule, semantics.level) {
            return (ValueId::EMPTY, None);
        }
        let mut slots: Vec<_> = children.iter().map(|&child| self.slot(child)).collect();
        let (slot, objection) = semantics.reduce(rule, &mut slots);
        let stored = match slot {
            Slot::Empty => Stored::Empty,
            Slot::Unknown => Stored::Unknown,
            Slot::Text(text) => Stored::Text(text.to_owned()),
            Slot::Value(value) => Stored::Value(value),
        };
        (self.0.intern(stored), objection)
    }

    pub fn slot(&self, value: ValueId) -> Slot<'_> {
        match self.0.get(value) {
            Stored::Empty => Slot::Empty,
            Stored::Unknown | Stored::Sketched => Slot::Unknown,
            Stored::Text(text) => Slot::Text(text),
            Stored::Value(value) => Slot::Value(value.clone()),
        }
    }
}
