//! What PHP's destructors may change outside their own objects.

use rustc_hash::FxHashSet;

use super::{Holder, Program, RoutineId, Store};
use crate::ir::Name;

const DESTRUCTOR: &str = "__destruct";

impl Program<'_> {
    pub(crate) fn destructors(&self, class: &Name) -> &[RoutineId] {
        match self.semantics.is_loose {
            true => self.methods(class, &DESTRUCTOR.into(), |_| true),
            false => &[],
        }
    }

    /// The places that a destructor, or what it calls, may change.
    pub(super) fn survey_destructors(&self) -> FxHashSet<Holder> {
        let mut changed = FxHashSet::default();
        let destructors = self.namesakes(&DESTRUCTOR.into());
        for &destructor in destructors.iter().filter(|_| self.semantics.is_loose) {
            let (mut reached, mut work) = (FxHashSet::from_iter([destructor]), vec![destructor]);
            while let Some(id) = work.pop() {
                // By name, a model's call of a method may be of any of the user's.
                let callees = self.callees(&self.routine(id).function.body).into_iter();
                work.extend(
                    callees.filter(|&id| self.routine(id).source.is_some() && reached.insert(id)),
                );
            }
            // Nothing reads the fields of the object that is being freed.
            let is_freed = |id| match (self.routine(id).class, self.routine(destructor).class) {
                (Some(a), Some(b)) => self.inherits(a, b) || self.inherits(b, a),
                _ => false,
            };
            let is_seen = |store: &Store| {
                store
                    .routine
                    .is_some_and(|id| reached.contains(&id) && !(store.is_own && is_freed(id)))
            };
            let stores = self
                .history
                .all()
                .filter(|place| place.1.iter().any(is_seen));
            changed.extend(stores.map(|place| place.0.clone()));
        }
        changed
    }
}
