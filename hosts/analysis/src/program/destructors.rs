//! What destructors may change outside their own objects.

use rustc_hash::FxHashSet;

use super::{Location, Program, RoutineId, Store};
use absparse_ir::Name;

impl Program<'_> {
    pub(crate) fn destructors(&self, class: &Name) -> &[RoutineId] {
        self.methods(class, &self.semantics.protocol.destructor.into(), |_| true)
    }

    /// The places that a destructor, or what it calls, may change.
    pub(super) fn survey_destructors(&self) -> FxHashSet<Location> {
        let mut changed = FxHashSet::default();
        let destructors = self.namesakes(&self.semantics.protocol.destructor.into());
        for &destructor in destructors {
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
