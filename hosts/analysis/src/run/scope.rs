//! Which calls are followed, with which slice, and for how many steps.

use std::sync::Arc;

use absparse_ir::{Expr, Span, Type};

use super::Mode;
use super::calls::{Argument, Arguments};
use crate::domain::{Origin, TextId, Value};
use crate::facts::{Acts, LocationId, RoutineId};
use crate::interpreter::Goal;
use crate::slice::{Demand, Extent, Need, Seeds, Slice};
use crate::{Analysis, Limit};

/// The most weight of a function that is followed only because it steers the code.
const CHEAP: u32 = 200;

/// The most weight of a function that is followed to see where it takes a callback.
const HEAVY: u32 = 2_000;

/// What a function is being run for. Its closures share it.
#[derive(Clone, Default)]
pub(crate) struct Scope {
    /// None where all the code is run: in a model or an initialiser.
    pub slice: Option<(RoutineId, Arc<Slice>)>,
    pub role: Role,
}

/// How a running function bears on the task's hot spots.
#[derive(Clone, Copy, Default)]
pub(crate) enum Role {
    /// It is run for its value or its effects. Its hot spots are another task's.
    #[default]
    Idle,
    /// It is at this index of the task's chain, and calls the next.
    Caller(usize),
    Sender(Sender),
}

/// The last function of a task's chain, or a wrapper that it has called.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sender {
    /// In a wrapper, the call of the chain's last function that led to it.
    pub site: Option<Span>,
    /// The outermost call that was handed the query, and the text that it was handed.
    pub handed: Option<(Span, TextId)>,
    /// The outermost wrapper, and its [indirection](crate::summary::Wrapper::indirection).
    pub wrapper: Option<RoutineId>,
    pub indirection: u32,
    /// That wrapper is of another class than its caller.
    pub is_foreign: bool,
}

impl Demand {
    /// For a call that no slice has looked at.
    pub(super) fn all() -> Self {
        Self {
            result: Need::Value,
            mutation: true,
            guards: true,
            ..Self::default()
        }
    }
}

impl<'p> Analysis<'p> {
    /// That of the innermost code of the user's.
    pub(super) fn scope(&self) -> &Scope {
        &self.control.frames[self.user_frame()].scope
    }

    /// The role of the function at an index of the task's chain.
    pub(super) fn role_at(&self, index: usize) -> Role {
        match self.task.goal {
            Goal::Output | Goal::Part => Role::Idle,
            Goal::Sinks(_) if index + 1 < self.task.chain.len() => Role::Caller(index),
            Goal::Sinks(_) => Role::Sender(Sender::default()),
        }
    }

    /// The role that a routine would have if it were called from here, wrappers apart.
    pub(super) fn role_in_chain(&self, id: RoutineId) -> Option<Role> {
        let (scope, chain) = (self.scope(), &self.task.chain);
        let is_own = scope.slice.as_ref().is_some_and(|slice| slice.0 == id);
        match scope.role {
            _ if self.control.mode == Mode::Detached => None,
            Role::Caller(index) if chain[index + 1] == id => Some(self.role_at(index + 1)),
            Role::Caller(_) if is_own => Some(scope.role),
            Role::Sender(Sender { site: None, .. }) if is_own && chain.len() > 1 => {
                Some(scope.role)
            }
            _ => None,
        }
    }

    /// Whether a call of a routine from here may lead to the task's hot spots.
    pub(super) fn leads_on(&self, id: RoutineId) -> bool {
        self.role_in_chain(id).is_some()
            || self.shared_work.wrappers.get(id).is_some() && self.sender().is_some()
    }

    pub(super) fn new_scope(&mut self, id: RoutineId, role: Role, demand: &Demand) -> Scope {
        let (program, work, task) = (self.program, self.shared_work, self.task);
        let effects = program.effects(id);
        let is_cell = |id: usize| {
            task.extent > Extent::Lean
                && program.semantics.has_cells
                && effects.touches.contains(id)
        };
        let is_idle = matches!(role, Role::Idle);
        let asked = demand
            .wanted
            .iter()
            .map(|id| id.0)
            .chain(task.wanted.ones().filter(|_| is_idle));
        let mut wanted: Vec<LocationId> = asked
            .filter(|&id| effects.writes.contains(id) || is_cell(id))
            .map(LocationId)
            .collect();
        let prints = program.own_acts(id).intersects(Acts::PRINTS | Acts::EXITS);
        wanted.sort_unstable();
        wanted.dedup();
        let demand = Demand {
            wanted: wanted.into(),
            output: prints && (demand.output || task.goal.is_output()),
            extent: task.extent,
            binds: task.binds,
            ..*demand
        };
        let seeds = match (role, &task.goal) {
            (Role::Caller(index), _) => Some(Seeds::Calls(task.chain[index + 1])),
            (Role::Sender(Sender { site: Some(_), .. }), _) => {
                let sites = work.wrappers.get(id).map(|wrapper| &wrapper.sites[..]);
                Some(Seeds::Sinks(
                    &work.wrappers,
                    Some(sites.unwrap_or_default()),
                ))
            }
            (Role::Sender(_), Goal::Sinks(sites)) => {
                Some(Seeds::Sinks(&work.wrappers, sites.as_deref()))
            }
            _ => None,
        };
        let make = || {
            Arc::new(Slice::new(
                program,
                id,
                &demand,
                seeds.map(|it| (it, &task.wanted)),
            ))
        };
        let slice = match role {
            Role::Idle => work.slices.get(&(id, demand.clone()), make),
            _ => {
                let is_wrapper = matches!(role, Role::Sender(Sender { site: Some(_), .. }));
                self.control
                    .slices
                    .entry((id, demand.clone(), is_wrapper))
                    .or_insert_with(make)
                    .clone()
            }
        };
        self.outcome.inputs.union_with(&slice.inputs);
        Scope {
            slice: Some((id, slice)),
            role,
        }
    }

    /// Whether what is wanted of the present call depends on a routine's code.
    pub(super) fn is_needed(
        &mut self,
        id: RoutineId,
        this: Option<Argument<'p>>,
        arguments: &Arguments<'p>,
    ) -> bool {
        let (program, demand) = (self.program, self.control.demand.clone());
        let (routine, effects, acts) = (
            program.routine(id),
            program.effects(id),
            program.acts(id.into()),
        );
        let values: Vec<Value> = this
            .iter()
            .map(|it| it.value)
            .chain(arguments.values())
            .collect();
        // What comes before an exit is seen only on the page.
        if program.never_returns(id)
            && !(acts.contains(Acts::FAILS) && self.control.handlers > 0)
            && !self.has_output()
        {
            return false;
        }
        if acts.contains(Acts::BINDS) && values.iter().any(|&value| self.is_statement(value)) {
            return true;
        }
        // A callback that goes a long way is as well run with any arguments, as it is if the call is passed over.
        let sends = |it: &Value| matches!((it, self.control.closure_scopes.get(it)), (&Value::Closure(id), Some(Scope { slice: Some((_, slice)), .. })) if slice.sites_in(self.closure(id).function.span).next().is_some());
        let is_for_text = demand.result == Need::Value
            && (demand.extent == Extent::Whole || !values.iter().any(sends));
        let has_callback = values.iter().any(|it| matches!(it, Value::Closure(_)));
        if has_callback
            && program.semantics.is_dynamically_typed
            && program.semantics.has_cells
            && !is_for_text
            && effects.weight > HEAVY
            && !program.calls_parameter(id, 1)
        {
            return false;
        }
        let is_written = |id: &LocationId| {
            effects.writes.contains(id.0)
                || demand.extent > Extent::Lean
                    && acts.contains(Acts::MUTATES)
                    && effects.touches.contains(id.0)
        };
        let may_stop = acts.intersects(Acts::EXITS | Acts::FAILS);
        let changes_argument = || {
            routine.function.params.iter().any(|param| param.by_ref)
                || routine.function.receiver == absparse_ir::Receiver::Ref
                || values.iter().any(|&value| self.can_be_changed(value, acts))
        };
        demand.result == Need::Value
            || (demand.output || self.task.goal.is_output())
                && acts.intersects(Acts::PRINTS | Acts::EXITS)
            || demand.wanted.iter().any(is_written)
            || demand.mutation && changes_argument()
            || (demand.result == Need::Steering || demand.guards && may_stop)
                && effects.weight <= CHEAP
            || demand.guards
                && (may_stop || demand.result == Need::Steering)
                && (demand.extent > Extent::Lean
                    || values.iter().any(|&value| self.is_unsettled(value)))
    }

    /// Whether a callee can change or call what the analysis knows of a value.
    fn can_be_changed(&self, value: Value, acts: Acts) -> bool {
        self.all_cases(value).iter().any(|case| match case.1 {
            Value::Closure(_) => true,
            Value::Ref(_) | Value::List(_) => acts.contains(Acts::MUTATES),
            Value::Object(id) => acts.contains(Acts::MUTATES) && self.exact_class(id).is_some(),
            _ => false,
        })
    }

    /// Whether a check could tell something new about a value.
    fn is_unsettled(&self, value: Value) -> bool {
        self.all_cases(value).iter().any(|case| match case.1 {
            Value::Unknown(id) => {
                matches!(self.origin_of(id), Origin::Untrusted | Origin::Parameter)
            }
            Value::Text(text) => !self.texts.has_literals(text),
            Value::List(_) | Value::Ref(_) => true,
            _ => false,
        })
    }

    /// The limit that keeps a call from being followed, if one does. A call that leads to the
    /// task's hot spots goes on long after the others have stopped.
    pub(super) fn limit_on(&self, routine: Option<RoutineId>, role: Role) -> Option<Limit> {
        let (limits, control) = (&self.program.limits, &self.control);
        if limits.is_past(Limit::CallDepth, control.frames.len()) {
            return Some(Limit::CallDepth);
        }
        let is_wrapper = matches!(role, Role::Sender(Sender { site: Some(_), .. }));
        let is_heavy = |id| {
            is_wrapper
                && self
                    .shared_work
                    .wrappers
                    .get(id)
                    .is_some_and(|it| it.is_costly)
        };
        let is_costly = routine.is_some_and(|id| {
            control
                .costs
                .get(&id)
                .is_some_and(|&cost| cost > limits.get(Limit::CallSteps))
                || is_heavy(id)
        });
        let leads_on = routine.is_none() || !matches!(role, Role::Idle) && !is_costly;
        if leads_on {
            let is_spent = self.spent() > limits.get(Limit::ScriptSteps) + control.carried_steps;
            return is_spent.then_some(Limit::ScriptSteps);
        }
        match control.deadline {
            _ if is_costly => Some(Limit::CallSteps),
            // What is small, such as a getter, is followed for longer.
            _ if routine.is_some_and(|id| self.program.effects(id).weight <= CHEAP / 4) => {
                (self.spent() > limits.get(Limit::ScriptSteps) + control.carried_steps)
                    .then_some(Limit::ScriptSteps)
            }
            Some(deadline)
                if routine.is_some_and(|id| self.program.effects(id).weight <= CHEAP) =>
            {
                (self.spent() > deadline + limits.get(Limit::RunSteps)).then_some(Limit::CallSteps)
            }
            Some(deadline) => (self.spent() > deadline).then_some(Limit::CallSteps),
            None if routine.is_some_and(|id| self.program.effects(id).weight <= CHEAP) => {
                (self.spent() > self.deadline() + 2 * limits.get(Limit::RunSteps))
                    .then_some(Limit::RunSteps)
            }
            None => (control.steps_for_calls == 0).then_some(Limit::RunSteps),
        }
    }

    /// Notes that a limit has kept a call from being followed. That mostly rules out a proof, and
    /// faults are mostly near, so the run goes on with fewer steps.
    pub(super) fn note_limit(&mut self) {
        if self.control.mode != Mode::Detached
            && !std::mem::replace(&mut self.outcome.is_limited, true)
        {
            let (limits, spent) = (&self.program.limits, self.spent());
            let control = &mut self.control;
            control.script_deadline = control
                .script_deadline
                .min(spent + limits.get(Limit::ScriptSteps) / 20);
            control.steps_for_calls = control.steps_for_calls.min(limits.get(Limit::RunSteps) / 4);
        }
    }

    /// Runs a call within its share of the steps; none if it overruns that by far, and is undone.
    /// The calls in the root's own code, in the scripts that it includes and along the task's chain
    /// each get a share. What they call has to share it.
    pub(super) fn with_steps(
        &mut self,
        id: RoutineId,
        (role, short): (Role, Option<u64>),
        work: impl FnOnce(&mut Self) -> Value,
    ) -> Option<Value> {
        let is_wrapper = matches!(role, Role::Sender(Sender { site: Some(_), .. }));
        if short.is_none()
            && self.control.deadline.is_some()
            && (is_wrapper || matches!(role, Role::Idle))
        {
            return Some(work(self));
        }
        let (start, outer) = (self.spent(), (self.control.deadline, self.control.cutoff));
        let (usual, left) = (
            self.program.limits.get(Limit::CallSteps),
            self.control.steps_for_calls,
        );
        let demand = &self.control.demand;
        let is_for_text = !self.task.goal.is_output()
            && self.control.scripts.len() < 2
            && (demand.result == Need::Value || demand.mutation);
        let is_sure = is_wrapper
            && self
                .shared_work
                .wrappers
                .get(id)
                .is_some_and(|it| it.target.is_some());
        let share = match role {
            _ if short.is_some() => short,
            _ if is_wrapper => Some(if is_sure { 2 * usual } else { usual }),
            Role::Idle if is_for_text => Some(left),
            Role::Idle if demand.output && self.control.scripts.len() < 2 => {
                Some(usual.min(left).max(left / 2))
            }
            Role::Idle => Some(usual.min(left)),
            _ => None,
        };
        self.control.deadline = share.map(|share| start + share);

        let cutoff = share.map(|share| start + short.unwrap_or(2 * share.max(usual)));
        self.control.cutoff = cutoff.unwrap_or(u64::MAX).min(outer.1);
        let (before, marks) = ((self.path, self.store.clone()), self.marks());
        let result = work(self);
        let (cost, is_cut) = (self.spent() - start, self.control.is_cut_off);
        (self.control.deadline, self.control.cutoff) = outer;
        if is_wrapper {
            self.control.carried_steps += cost;
        } else if share.is_some() && outer.0.is_none() {
            self.control.idle_steps += cost;
            self.control.steps_for_calls =
                left.saturating_sub(cost).min(self.control.steps_for_calls);
        }
        // Calls that plainly add to a text have their own share each; the others have one between them.
        let is_direct = is_sure
            || is_for_text && !is_wrapper
            || self.control.demand.output
            || matches!(
                role,
                Role::Sender(Sender {
                    handed: Some(_),
                    ..
                })
            );
        if short.is_some() {
            self.control.shortfalls.extend(is_cut.then_some(id));
        } else if share.is_some()
            && (is_cut
                || !is_direct
                || cost > 2 * usual && !self.control.demand.output && self.outcome.is_limited)
        {
            *self.control.costs.entry(id).or_default() +=
                cost.max(if is_cut { 2 * usual } else { 0 });
        }
        if is_cut && self.spent() <= outer.1 {
            (self.path, self.store, self.control.is_cut_off) = (before.0, before.1, false);
            self.rewind(marks);
            return None;
        }
        Some(result)
    }

    /// Runs a loop, unless it has no bearing on the way to the hot spots and takes too many steps.
    /// It is then undone and passed over, so that it does not cost the whole run.
    pub(super) fn bounded(
        &mut self,
        code: &'p Expr,
        work: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let Scope {
            slice: Some((routine, slice)),
            role,
        } = self.frame().scope.clone()
        else {
            return work(self);
        };
        let (program, address) = (self.program, std::ptr::from_ref(code).addr());
        let steps = match role {
            _ if self.control.deadline.is_some() || !code.span.is_somewhere() => return work(self),
            Role::Idle if self.control.scripts.len() > 1 => {
                2 * program.limits.get(Limit::CallSteps)
            }
            _ => 2 * program.limits.get(Limit::RunSteps),
        };
        let footprint = self.footprint(routine, code);
        let leads_on = match role {
            Role::Caller(at) => {
                Seeds::Calls(self.task.chain[at + 1]).leads_on(program, routine, &footprint.callees)
            }
            Role::Sender(_) => slice.sites_in(code.span).next().is_some(),
            Role::Idle => footprint.acts.contains(Acts::PRINTS) && self.task.goal.is_output(),
        };
        // Passing over a jump would lose the paths that take it.
        if leads_on || footprint.acts.contains(Acts::JUMPS) {
            return work(self);
        }
        if !self.control.long_loops.contains(&address) {
            let (before, marks, outer) = (
                (self.path, self.store.clone()),
                self.marks(),
                self.control.cutoff,
            );
            self.control.cutoff = outer.min(self.spent() + steps);
            let value = work(self);
            self.control.cutoff = outer;
            if !self.control.is_cut_off || self.spent() > outer {
                return value;
            }
            (self.path, self.store, self.control.is_cut_off) = (before.0, before.1, false);
            self.rewind(marks);
            self.control.long_loops.insert(address);
        }
        self.pass_over(routine, code, Origin::Limit(Limit::CallSteps))
    }

    /// Runs code that is no part of the running function.
    pub(super) fn unsliced(&mut self, work: impl FnOnce(&mut Self) -> Value) -> Value {
        self.in_scope(Scope::default(), work)
    }

    /// Runs code in the present frame but another scope, as an included script is.
    pub(super) fn in_scope(
        &mut self,
        scope: Scope,
        work: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let index = self.control.frames.len() - 1;
        let frame = &mut self.control.frames[index];
        let outer = (
            std::mem::replace(&mut frame.scope, scope),
            std::mem::take(&mut frame.has_lost_jump),
        );
        let demand = std::mem::replace(&mut self.control.demand, Demand::all());
        let value = work(self);
        let frame = &mut self.control.frames[index];
        let is_lost = frame.has_lost_jump;
        ((frame.scope, frame.has_lost_jump), self.control.demand) = (outer, demand);
        // The slice has passed over a `return`.
        if is_lost {
            self.unknown(&Type::Any, Origin::Skipped)
        } else {
            value
        }
    }
}
