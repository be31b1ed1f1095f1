//! Reusing the result of a costly pure call, so that functions which each call the next twice
//! cost steps in proportion to their number.

use rustc_hash::FxHashMap;

use crate::Analysis;
use crate::domain::{SummaryId, Value};
use crate::facts::{Acts, RoutineId};
use crate::logic::Path;

/// The steps from which a result is kept, though a copy of it knows less of its conditions.
const COSTLY: u64 = 400;

#[derive(Clone, Copy)]
enum Kept {
    /// It has no condition or unknown of its own.
    Exact(Value),
    Summary(SummaryId),
}

#[derive(Default)]
pub(super) struct Memo(FxHashMap<(RoutineId, Vec<Value>), (Path, Kept)>);

impl Analysis<'_> {
    /// The result of a call, which `work` runs unless it has done so for the same arguments.
    pub(super) fn memoised(
        &mut self,
        id: RoutineId,
        arguments: &[Value],
        work: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let (program, effects) = (self.program, self.program.effects(id));
        let is_plain = |value: &Value| {
            matches!(
                value,
                Value::Text(_) | Value::Int(_) | Value::Bool(_) | Value::Unknown(_)
            )
        };
        if !effects.touches.is_clear()
            || !(program.acts(id.into()) - Acts::CALLS).is_empty()
            || !arguments.iter().all(is_plain)
            || !self.control.recursions.is_empty()
        {
            return work(self);
        }
        let key = (id, arguments.iter().map(|&it| self.identity(it)).collect());
        match self.control.memo.0.get(&key).copied() {
            Some((path, Kept::Exact(value))) if self.logic.extends(self.path, path) => {
                return value;
            }
            Some((path, Kept::Summary(summary))) if self.logic.extends(self.path, path) => {
                return self.instance(summary).unwrap_or(Value::Null);
            }
            _ => {}
        }
        let made = |this: &Self| {
            (
                this.path,
                this.logic.next_atom(),
                this.texts.leaves,
                this.control.jumps.len(),
            )
        };
        let (before, start) = (made(self), self.spent());
        let result = work(self);
        if matches!(result, Value::Text(_)) && !self.is_dead() && self.spent() - start > COSTLY / 8
        {
            if made(self) == before {
                self.control
                    .memo
                    .0
                    .insert(key, (self.path, Kept::Exact(result)));
            } else if self.spent() - start > COSTLY && self.path == before.0 {
                let summary = self.new_summary();
                self.absorb(summary, result);
                self.control
                    .memo
                    .0
                    .insert(key, (self.path, Kept::Summary(summary)));
            }
        }
        result
    }
}
