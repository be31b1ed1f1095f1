//! Attribute values, interned, so that stacks which carry equal values are equal.

use crate::attributes::{Exactness, Slot, Value};
use crate::semantics::{Objection, Semantics};
use crate::support::{Interner, indices};
use crate::tables::{NonterminalId, RuleId};

indices! {
    /// A value, or the text of a token.
    ValueId;
}

impl ValueId {
    pub const EMPTY: Self = Self(0);
    pub const UNKNOWN: Self = Self(1);
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Stored {
    Empty,
    Unknown,
    Text(String),
    Value(Value),
}

impl From<Slot<'_>> for Stored {
    fn from(slot: Slot<'_>) -> Self {
        match slot {
            Slot::Empty => Self::Empty,
            Slot::Unknown => Self::Unknown,
            Slot::Text(text) => Self::Text(text.to_owned()),
            Slot::Value(value) => Self::Value(value),
        }
    }
}

#[derive(Debug)]
pub(crate) struct Values(Interner<ValueId, Stored>);

impl Values {
    pub fn new() -> Self {
        Self(Interner::starting_with([Stored::Empty, Stored::Unknown]))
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
        let stored = Stored::from(slot);
        (self.0.intern(stored), objection)
    }

    /// What to go on with when the values of `nonterminal` keep growing.
    pub fn widen(
        &mut self,
        semantics: &Semantics<'_>,
        nonterminal: NonterminalId,
        value: ValueId,
    ) -> ValueId {
        let Stored::Value(old) = self.0.get(value) else {
            return value;
        };
        let wider = semantics.widen(nonterminal, old);
        wider.map_or(value, |wider| self.0.intern(wider.into()))
    }

    /// The slots of `values`, with one for a value that is there both as exact and as approximate.
    pub fn distinct(&mut self, values: &[ValueId]) -> Vec<Slot<'_>> {
        let exact = values.iter().map(|&id| match self.0.get(id).clone() {
            Stored::Value(value) => self.value(value.with(Exactness::Exact)),
            _ => id,
        });
        let mut exact: Vec<_> = exact.collect();
        exact.sort_unstable();
        exact.dedup();
        exact.into_iter().map(|id| self.slot(id)).collect()
    }

    pub fn slot(&self, value: ValueId) -> Slot<'_> {
        match self.0.get(value) {
            Stored::Empty => Slot::Empty,
            Stored::Unknown => Slot::Unknown,
            Stored::Text(text) => Slot::Text(text),
            Stored::Value(value) => Slot::Value(value.clone()),
        }
    }
}
