//! Merging the contents of a slot where paths meet. Most variables are never read again, so the
//! work is put off until one is.

use super::{Slot, Value};
use crate::logic::{Cond, Path};
use crate::store::Store;
use crate::{Analysis, deep};
use absparse_ir::Span;

index!(MergeId);

#[derive(Clone, Copy)]
struct Merge {
    cond: Cond,
    then: Value,
    otherwise: Value,
    /// The path on which it was made, and the test that the condition then came from.
    path: Path,
    test: Option<(Span, bool)>,
    /// It may be an alias, a reference, an object or a closure.
    has_identity: bool,
    result: Option<Value>,
}

#[derive(Default)]
pub(crate) struct Merges(Vec<Merge>);

impl Analysis<'_> {
    /// What a slot holds, perhaps as a merge that is still to be done.
    pub(crate) fn stored_in(&self, store: &Store, slot: Slot) -> Value {
        match store.get(slot).unwrap_or(self.slots[slot].initial) {
            Value::Merge(id) => self.merges.0[id.index()].result.unwrap_or(Value::Merge(id)),
            value => value,
        }
    }

    pub(crate) fn stored(&self, slot: Slot) -> Value {
        self.stored_in(&self.store, slot)
    }

    /// What a slot holds, without following aliases.
    pub(crate) fn raw_in(&mut self, store: &Store, slot: Slot) -> Value {
        self.merged(self.stored_in(store, slot))
    }

    pub(crate) fn raw(&mut self, slot: Slot) -> Value {
        self.merged(self.stored(slot))
    }

    /// Whether a stored value may be an alias, a reference, an object or a closure.
    pub(crate) fn has_identity(&self, value: Value) -> bool {
        match value {
            Value::Merge(id) => self.merges.0[id.index()].has_identity,
            Value::Cases(id) => self
                .values
                .get(id)
                .iter()
                .any(|case| self.born(case.1).is_some()),
            _ => self.born(value).is_some(),
        }
    }

    /// Makes a slot hold `then` where `cond` holds.
    pub(crate) fn merge_slot(&mut self, slot: Slot, cond: Cond, then: Value) {
        let otherwise = self.stored(slot);
        if then == otherwise || cond.is_constant() {
            return self.store.set(
                slot,
                Some(if cond == Cond::FALSE { otherwise } else { then }),
            );
        }
        self.merges.0.push(Merge {
            cond,
            then,
            otherwise,
            path: self.path,
            test: self.test_of(cond),
            has_identity: self.has_identity(then) || self.has_identity(otherwise),
            result: None,
        });
        let id = MergeId::new(self.merges.0.len() - 1);
        self.steps += u64::from(id.index().is_multiple_of(8));
        self.store.set(slot, Some(Value::Merge(id)));
    }

    fn merged(&mut self, value: Value) -> Value {
        let Value::Merge(id) = value else {
            return value;
        };
        let merge = self.merges.0[id.index()];
        merge.result.unwrap_or_else(|| {
            let result = deep(|| self.carry_out(merge));
            *self.merges.0[id.index()].result.insert(result)
        })
    }

    fn carry_out(&mut self, merge: Merge) -> Value {
        let (then, otherwise) = (self.merged(merge.then), self.merged(merge.otherwise));
        if let Some((test, holds)) = merge.test {
            self.name_test(if holds { merge.cond } else { !merge.cond }, test);
        }
        let path = std::mem::replace(&mut self.path, merge.path);
        let result = self.select(merge.cond, then, otherwise);
        self.path = path;
        result
    }
}
