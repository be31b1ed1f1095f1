//! Calls that get few steps, since they lead into a cycle of calls and add no text to a query.

use super::calls::{Activation, Argument, Arguments};
use super::scope::{Role, Sender};
use crate::domain::{Origin, Value};
use crate::facts::{Acts, RoutineId};
use crate::slice::{Extent, Need};
use crate::summary::is_syntax;
use crate::{Analysis, Limit};

impl<'p> Analysis<'p> {
    /// The steps for the present call, if it gets fewer than usual.
    pub(super) fn short_share(
        &mut self,
        id: RoutineId,
        this: Option<Argument<'p>>,
        arguments: &Arguments<'p>,
    ) -> Option<u64> {
        let usual = self.program.limits.get(Limit::CallSteps);
        if self.is_far(id, this, arguments) {
            return Some(if self.has_much_to_lose(id) {
                usual / 8
            } else {
                0
            });
        }
        let is_aside = self.is_aside(id, this, arguments);
        is_aside.then(|| usual / if self.is_in_wrapper() { 8 } else { 2 })
    }

    /// Passes over such a call. Its result is that of a setting or a row, if it is wanted at all.
    pub(super) fn fall_short(
        &mut self,
        id: RoutineId,
        activation: &Activation<'p>,
        this: Option<Argument<'p>>,
        arguments: &Arguments<'p>,
    ) -> Value {
        self.control.data_reads += 1;
        let is_data = self.control.demand.result < Need::Value || !self.shared_work.builds_text(id);
        let origin = if is_data {
            Origin::Stale
        } else {
            Origin::Limit(Limit::Reach)
        };
        self.skip(activation, this, arguments, origin)
    }

    /// Whether all that is wanted of the present call is what it may do far down, in a cycle of calls.
    fn is_far(
        &mut self,
        id: RoutineId,
        this: Option<Argument<'p>>,
        arguments: &Arguments<'p>,
    ) -> bool {
        let demand = self.control.demand.clone();
        let near = (demand.result < Need::Value && !demand.wanted.is_empty())
            .then(|| self.program.near_effects(id.into()));
        let Some(near) = near.flatten() else {
            return false;
        };
        let wanted = demand.wanted.iter().filter(|it| {
            near.writes.contains(it.0)
                || demand.extent > Extent::Lean
                    && self.program.semantics.has_cells
                    && near.touches.contains(it.0)
        });
        self.control.demand.wanted = wanted.copied().collect();
        let is_needed = self.is_needed(id, this, arguments);
        self.control.demand = demand;
        !is_needed
    }

    /// Whether a call leads into a cycle of calls, and is not seen to add to a text. Few of those
    /// can be followed to their end, so each gets few steps, and falling short costs the rest nothing.
    fn is_aside(
        &mut self,
        id: RoutineId,
        this: Option<Argument<'p>>,
        arguments: &Arguments<'p>,
    ) -> bool {
        let (demand, program) = (self.control.demand.clone(), self.program);
        let prints = (demand.output || self.task.goal.is_output())
            && program.acts(id.into()).intersects(Acts::PRINTS);
        if !program.effects(id).is_cyclic() || prints {
            return false;
        }
        let is_plain = |own: &mut Self, value: Value| {
            own.cases(value).into_iter().all(|case| match case.1 {
                Value::Closure(_) | Value::Ref(_) => false,
                Value::Object(id) => !demand.mutation || own.exact_class(id).is_none(),
                _ if demand.result < Need::Value => own.untrusted_pieces(case.1).is_empty(),
                Value::Text(text) if let Some(text) = own.texts.literal(text) => !is_syntax(text),
                Value::Text(text) if own.texts.has_literals(text) => false,
                Value::List(list) => own.parts(list).is_empty(),
                _ => own.untrusted_pieces(case.1).is_empty(),
            })
        };
        let mut values = this
            .map(|it| it.value)
            .into_iter()
            .chain(arguments.values());
        // In a wrapper, a call that is given no text gets its connection or does its bookkeeping.
        (demand.result < Need::Value || self.is_in_wrapper() || !self.shared_work.builds_text(id))
            && values.all(|it| is_plain(self, it))
    }

    fn is_in_wrapper(&self) -> bool {
        let is_passing = |it: &Sender| it.site.is_some() && it.handed.is_some();
        matches!(&self.scope().role, Role::Sender(it) if is_passing(it))
    }
}
