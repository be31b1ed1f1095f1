//! The moment when an object is freed is not followed, so once one with a destructor has been
//! made, what a destructor may change gives no proof.

use crate::Analysis;
use crate::domain::{ObjectId, Slot, Value};
use crate::facts::Location;
use crate::logic::Cond;

#[derive(Default)]
pub(super) struct Destructors {
    /// An object with a destructor has been made.
    may_run: bool,
    /// The slots that one may change, until then.
    exposed: Vec<Slot>,
}

impl Analysis<'_> {
    pub(super) fn expose_to_destructors(&mut self, slot: Slot, location: &Location) {
        if !self.program.destructors_change.contains(location) {
            return;
        }
        if self.control.destructors.may_run {
            self.slots[slot].is_leaked = true;
        } else {
            self.control.destructors.exposed.push(slot);
        }
    }

    /// Allows for the destructor of an object that has just been constructed.
    pub(super) fn await_destructor(&mut self, id: ObjectId) {
        let program = self.program;
        let destructors = program.destructors(&self.object(id).class);
        if destructors.is_empty() {
            return;
        }
        if destructors
            .iter()
            .any(|&id| program.own_acts(id).contains(crate::facts::Acts::PRINTS))
        {
            // It most likely runs at the end.
            self.unseen_output(self.doubt);
            self.store
                .set(self.control.writes_at_exit, Some(Value::TRUE));
        }
        let shared = self.shared_by_fields(id);
        self.allow_destructors(shared);
    }

    /// From now on a destructor may run at any time, and change these slots among others.
    pub(super) fn allow_destructors(&mut self, mut exposed: Vec<Slot>) {
        self.control.destructors.may_run = true;
        exposed.append(&mut self.control.destructors.exposed);
        for slot in exposed {
            self.leak_slot(slot);
            // The change makes a loop around this look again at what it read before.
            if !matches!(self.raw(slot), Value::Unset | Value::Havocked) {
                let value = self.load(slot);
                self.write(slot, Cond::TRUE, value);
            }
        }
    }

    /// The variables that an object's fields are references to, or that closures in them share.
    fn shared_by_fields(&mut self, id: ObjectId) -> Vec<Slot> {
        let mut values = Vec::new();
        for (_, field) in self.object(id).fields.clone() {
            let raw = self.raw(field);
            for (_, value) in self.cases(raw) {
                match value {
                    Value::Closure(id) => {
                        values.extend(self.closure(id).captures.iter().map(|variable| variable.1))
                    }
                    value => values.push(value),
                }
            }
        }
        let target = |value| match value {
            Value::Alias(slot) => Some(slot),
            _ => None,
        };
        values.into_iter().filter_map(target).collect()
    }
}
