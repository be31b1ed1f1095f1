//! Calling a function whose body is known.

use super::control::Goal;
use super::parameters::{has_stray_name, takes_keywords};
use super::scope::{Role, Scope};
use super::{Frame, Mode};
use crate::domain::{ListId, Origin, Slot, Value};
use crate::facts::RoutineId;
use crate::logic::Cond;
use crate::slice::Need;
use crate::summary::Wrapper;
use crate::{Analysis, Limit};
use absparse_ir::{Expr, ExprKind, Function, Item, KEYWORDS, Name, Receiver, THIS, Type};

/// The most weight of a function that is followed to learn what a store assigns.
const STORE_WEIGHT: u32 = 1_000;

#[derive(Clone, Copy)]
pub(super) struct Argument<'p> {
    pub value: Value,
    /// Its expression, if that is a place in the calling frame.
    pub place: Option<&'p Expr>,
    pub name: Option<&'p Name>,
}

impl From<Value> for Argument<'_> {
    fn from(value: Value) -> Self {
        Self {
            value,
            place: None,
            name: None,
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct Arguments<'p> {
    pub items: Vec<Argument<'p>>,
    /// Those after the items, if it is not known how many there are.
    pub rest: Option<ListId>,
    /// The call's result is not used.
    pub is_statement: bool,
}

impl Arguments<'_> {
    pub(super) fn values(&self) -> impl Iterator<Item = Value> {
        let items = self.items.iter().map(|item| item.value);
        items.chain(self.rest.map(Value::List))
    }
}

impl From<&[Value]> for Arguments<'_> {
    fn from(values: &[Value]) -> Self {
        Self {
            items: values.iter().map(|&value| value.into()).collect(),
            ..Self::default()
        }
    }
}

/// A function, ready to be run.
#[derive(Clone)]
pub(super) struct Activation<'p> {
    pub function: &'p Function,
    pub routine: Option<RoutineId>,
    pub is_model: bool,
    pub scope: Scope,
    pub class: Option<Name>,
    /// The initial contents of its variables.
    pub variables: Vec<(Name, Value)>,
    pub arguments: Vec<Value>,
}

fn has_unread(model: &Function, arguments: &Arguments) -> bool {
    !Analysis::accepts(model, arguments.items.len(), true) || has_stray_name(model, arguments)
}

pub(super) fn place_of(expr: &Expr) -> Option<&Expr> {
    match &expr.kind {
        ExprKind::Narrow(inner, _) => place_of(inner),
        _ => expr.is_place().then_some(expr),
    }
}

impl<'p> Analysis<'p> {
    pub(super) fn arguments(&mut self, items: &'p [Item], is_statement: bool) -> Arguments<'p> {
        let mut arguments = Arguments {
            is_statement,
            ..Arguments::default()
        };
        for item in items {
            let value = self.eval(&item.value);
            if item.spread || arguments.rest.is_some() && item.key.is_none() {
                let list = if item.spread {
                    self.elements(value)
                } else {
                    self.list_of([value])
                };
                self.spread(&mut arguments, list);
                continue;
            }
            let name = item.key.as_ref().and_then(|key| {
                if let ExprKind::Text(name) = &key.kind {
                    Some(name)
                } else {
                    None
                }
            });
            if name.is_some_and(|it| &**it == KEYWORDS)
                && matches!(value, Value::List(list) if self.parts(list).is_empty())
            {
                continue;
            }
            arguments.items.push(Argument {
                value,
                place: place_of(&item.value),
                name,
            });
        }
        arguments
    }

    pub(super) fn spread(&mut self, arguments: &mut Arguments<'p>, list: ListId) {
        use crate::domain::Part;
        let mut rest = arguments
            .rest
            .map_or_else(Vec::new, |rest| self.parts(rest).to_vec());
        let values = self.values_of(list);
        for &part in &*self.parts(values) {
            match (self.decided(part.guard()), part) {
                (Cond::FALSE, _) => {}
                (Cond::TRUE, Part::One(_, _, value)) if rest.is_empty() => {
                    arguments.items.push(value.into())
                }
                _ => rest.push(part),
            }
        }
        arguments.rest = (!rest.is_empty()).then(|| self.new_list(rest));
    }

    /// Whether a function can be called with so many arguments, if those that are missing may be
    /// taken as null.
    pub(super) fn accepts(function: &Function, count: usize, may_lack: bool) -> bool {
        let required = function
            .params
            .iter()
            .filter(|param| param.default.is_none() && !param.variadic && &*param.name != KEYWORDS)
            .count();
        (count <= function.params.len()
            || takes_keywords(function)
            || function.params.iter().any(|param| param.variadic))
            && (may_lack || count >= required)
    }

    /// Calls any one of the routines that suit the arguments; none if none does.
    pub(super) fn call_routines(
        &mut self,
        routines: &[RoutineId],
        this: Option<Argument<'p>>,
        class: Option<&Name>,
        arguments: &Arguments<'p>,
    ) -> Option<Value> {
        let program = self.program;
        let mut suited = self.nearest(routines, |id| program.routine(id).source);
        if suited.len() > 1 || !program.semantics.ignores_arity {
            let fits = |id: RoutineId, may_lack| {
                Self::accepts(
                    program.routine(id).function,
                    arguments.items.len(),
                    may_lack,
                )
            };
            match [false, true]
                .into_iter()
                .find(|&may_lack| routines.iter().any(|&id| fits(id, may_lack)))
            {
                Some(may_lack) => {
                    let fitting: Vec<RoutineId> = routines
                        .iter()
                        .copied()
                        .filter(|&id| fits(id, may_lack))
                        .collect();
                    suited = self.nearest(&fitting, |id| program.routine(id).source);
                }
                None if program.semantics.ignores_arity => suited.reverse(),
                None => return None,
            }
        }
        if program.routine(*suited.first()?).source.is_none() {
            suited.truncate(1);
        }
        // Files that declare the same functions, as drivers do, are each loaded whole or not at all.
        let sources = Vec::from_iter(suited.iter().map(|&id| program.routine(id).source));
        let is_by_file =
            program.semantics.has_page && sources.len() > 1 && sources.is_sorted_by(|a, b| a < b);
        let picks = match is_by_file {
            true => (sources[..sources.len() - 1].iter())
                .map(|it| self.uninterpreted(&format!("loads {it:?}"), &[]))
                .chain([Cond::TRUE])
                .collect(),
            false => self.logic.one_of(suited.len()),
        };
        Some(self.fork(picks.into_iter().zip(suited), |analysis, id| {
            analysis.call_routine(id, this, class, arguments)
        }))
    }

    pub(super) fn call_routine(
        &mut self,
        id: RoutineId,
        this: Option<Argument<'p>>,
        class: Option<&Name>,
        arguments: &Arguments<'p>,
    ) -> Value {
        let routine = self.program.routine(id);
        let (function, is_model) = (routine.function, routine.source.is_none());
        if function.is_abstract {
            let result = match is_model {
                true => self.library_call(function, arguments),
                false => self.unmodelled(&function.name, this, arguments),
            };
            return self.narrow(result, &function.returns);
        }
        let class = class.or(routine.class).cloned();
        let (variables, values) = Default::default();
        let activation = Activation {
            function,
            routine: Some(id),
            is_model,
            class,
            variables,
            arguments: values,
            scope: Scope::default(),
        };
        if is_model {
            let result = self.invoke(activation, this, arguments);
            return match has_unread(function, arguments) {
                true => self.withhold_proof(result, arguments),
                false => result,
            };
        }
        // A model uses what the code that it calls back gives.
        let outer = self.control.demand.clone();
        if self.frame().is_model {
            self.control.demand.result = Need::Value;
        }
        let result = self.call_users(id, activation, this, arguments);
        self.control.demand = outer;
        result
    }

    /// A model says nothing of an argument that it has no parameter for. That may change the result,
    /// be assigned, or be called.
    fn withhold_proof(&mut self, result: Value, arguments: &Arguments<'p>) -> Value {
        self.havoc_places(arguments);
        let values = arguments.items.iter().map(|argument| argument.value);
        self.hand_over(values.filter(|value| matches!(value, Value::Closure(_))));
        let worst = self.opaque();
        self.likely(result, worst)
    }

    /// Follows a call of the user's routine if it is needed, and if no limit stands in the way.
    fn call_users(
        &mut self,
        id: RoutineId,
        mut activation: Activation<'p>,
        this: Option<Argument<'p>>,
        arguments: &Arguments<'p>,
    ) -> Value {
        if self.task.goal == crate::interpreter::Goal::Part {
            return self.skip(&activation, this, arguments, self.unread(&[id.into()]));
        }
        let role = self
            .role_of_wrapper(id, this.map(|it| it.value), arguments)
            .or_else(|| self.role_in_chain(id));
        if self.shared_work.wrappers.keeps_query(self.program, id) {
            self.guess_query(arguments);
        }
        let is_constructor = self.program.semantics.is_constructor(activation.function);
        self.control.demand.mutation |= is_constructor && self.control.demand.result > Need::None;
        // What a store calls is seldom known apart from the code around it.
        if self.control.is_in_store && self.program.effects(id).weight > STORE_WEIGHT {
            return self.skip(&activation, this, arguments, Origin::Opaque);
        }
        if role.is_none() && !self.is_needed(id, this, arguments) {
            return self.skip(&activation, this, arguments, Origin::Skipped);
        }
        // Following a long wrapper for its result would end at what the database gives.
        let wrapper = self.shared_work.wrappers.get(id).filter(|_| role.is_none());
        let is_long = |it: &Wrapper| {
            let has_callback = arguments.values().any(|it| matches!(it, Value::Closure(_)));
            it.is_costly && !self.control.demand.mutation
                || it.forwards.is_some()
                    && self.program.semantics.is_dynamically_typed
                    && !has_callback
                    && self.program.effects(id).is_cyclic()
        };
        if wrapper.is_some_and(|it| it.texts != 0 && is_long(it)) {
            self.control.data_reads += 1;
            return self.skip(&activation, this, arguments, Origin::Limit(Limit::Reach));
        }
        let short = role
            .is_none()
            .then(|| self.short_share(id, this, arguments))
            .flatten();
        if short.is_some_and(|steps| steps == 0 || self.control.shortfalls.contains(&id)) {
            return self.fall_short(id, &activation, this, arguments);
        }
        let role = role.unwrap_or_default();
        if let Some(limit) = self.limit_on(Some(id), role) {
            if short.is_some() {
                return self.fall_short(id, &activation, this, arguments);
            }
            if !matches!(role, Role::Idle) {
                self.miss(
                    &[id],
                    this.map(|it| it.value),
                    arguments,
                    Origin::Limit(limit),
                    false,
                );
            }
            return self.skip(&activation, this, arguments, Origin::Limit(limit));
        }
        self.outcome.is_entered |=
            self.task.chain.get(1) == Some(&id) && !matches!(role, Role::Idle);
        activation.scope = self.new_scope(id, role, &self.control.demand.clone());
        let (path, records, reads) = (
            self.path,
            self.control.records.len(),
            self.control.data_reads,
        );
        let is_pure_call = matches!(role, Role::Idle)
            && this.is_none()
            && self.control.demand.result == Need::Value;
        let (subject, first_unknown) = (self.control.subject.clone(), self.unknowns.next());
        if subject.is_none()
            && self.role_in_chain(id).is_some()
            && let Some(Value::Text(first)) =
                (arguments.values().take(2)).find(|it| matches!(it, Value::Text(_)))
        {
            self.control.subject = self.texts.literal(first).map(|it| (self.at, it.clone()));
        }
        let result = self.with_steps(id, (role, short), |own| {
            match is_pure_call && arguments.items.iter().all(|it| it.name.is_none()) {
                true => own.memoised(id, &Vec::from_iter(arguments.values()), |own| {
                    own.invoke(activation.clone(), this, arguments)
                }),
                false => own.invoke(activation.clone(), this, arguments),
            }
        });
        self.control.subject = subject;
        let Some(result) = result else {
            if short.is_some() {
                return self.fall_short(id, &activation, this, arguments);
            }
            if !matches!(role, Role::Idle) {
                let origin = Origin::Limit(Limit::CallSteps);
                self.miss(&[id], this.map(|it| it.value), arguments, origin, false);
            }
            return self.skip(
                &activation,
                this,
                arguments,
                Origin::Limit(Limit::CallSteps),
            );
        };
        // A setting goes by the call that names it, and not by the table that all are kept in.
        if arguments
            .values()
            .any(|it| matches!(it, Value::Text(it) if self.texts.literal(it).is_some()))
            && !self.frame().is_model
        {
            self.place_here(result, first_unknown);
        }
        // Whether a query finds rows turns on what is stored, of which its function's callers may know.
        if let Value::List(list) = result
            && self.control.data_reads > reads
        {
            self.presume_filled(list);
        }
        if let Role::Sender(sender) = role
            && self.control.records.len() == records
        {
            let after = std::mem::replace(&mut self.path, path);
            self.note_unsent(sender);
            self.path = after;
        }
        result
    }

    pub(super) fn invoke(
        &mut self,
        mut activation: Activation<'p>,
        this: Option<Argument<'p>>,
        arguments: &Arguments<'p>,
    ) -> Value {
        let function = activation.function;
        self.control.user_calls += u64::from(!activation.is_model);
        let is_closure = activation.routine.is_none() && !activation.is_model;
        // A model that is a hot spot is run at any depth, or the query would be lost.
        let sends = |id| {
            self.program
                .own_acts(id)
                .contains(crate::facts::Acts::SINKS)
        };
        let is_sink = activation.is_model && activation.routine.is_some_and(sends);
        let limit = self.limit_on(None, Role::Idle).filter(|_| !is_sink);
        if let Some(limit) = limit.filter(|&limit| is_closure || limit == Limit::CallDepth) {
            return self.skip(&activation, this, arguments, Origin::Limit(limit));
        }
        if activation.routine.is_none() && self.control.mode == Mode::Live {
            self.control.closures.insert(function.span, None);
        }
        let mut copies = Vec::new();
        if let Some(this) = this.filter(|_| function.receiver != Receiver::None) {
            let value = if function.receiver == Receiver::Ref {
                self.bind(this, &mut copies)
            } else {
                this.value
            };
            activation.variables.push((THIS.into(), value));
        }
        self.bind_parameters(&mut activation, arguments, &mut copies);
        let result = match self.is_recursive(&activation) {
            true => self.recurse(&activation),
            false if function.is_deferred => Some(self.deferred(|this| this.activate(&activation))),
            false => Some(self.activate(&activation)),
        };
        let Some(result) = result else {
            let origin = Origin::Limit(Limit::CallDepth);
            self.miss(
                activation.routine.as_slice(),
                None,
                arguments,
                origin,
                false,
            );
            return self.skip(&activation, this, arguments, origin);
        };
        for (place, slot) in copies
            .into_iter()
            .filter(|_| !self.is_dead())
            .collect::<Vec<_>>()
        {
            if self.raw(slot) != self.slots[slot].initial {
                let value = self.load(slot);
                self.put_in(&place, value);
            }
        }
        result
    }

    /// Runs a function in a new frame.
    pub(super) fn activate(&mut self, activation: &Activation<'p>) -> Value {
        let Activation {
            function, is_model, ..
        } = *activation;
        let frame = Frame {
            function: Some(function),
            class: activation.class.clone(),
            arguments: activation.arguments.clone(),
            path: Some(self.path),
            is_model,
            ..Frame::default()
        };
        let body = |this: &mut Self| {
            for (name, value) in &activation.variables {
                let slot = this.variable(name);
                this.store.set(slot, Some(*value));
            }
            function
                .params
                .iter()
                .for_each(|param| this.default_argument(param));
            this.eval(&function.body)
        };
        let result = match is_model {
            true => self.in_frame(frame, body),
            false => self.in_frame(frame, |this| this.in_scope(activation.scope.clone(), body)),
        };
        self.narrow(result, &function.returns)
    }

    /// Runs `work` in a new frame, up to its return.
    pub(super) fn in_frame(
        &mut self,
        frame: Frame<'p>,
        work: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let mark = self.control.jumps.len();
        self.control.frames.push(Frame {
            born: self.tick(),
            handlers: self.control.handlers,
            ..frame
        });
        let value = work(self);
        let frame = self.control.frames.pop().unwrap_or_default();
        let mut locals: Vec<Slot> = frame
            .variables
            .into_values()
            .filter(|&slot| !self.slots[slot].escapes)
            .collect();
        locals.sort_unstable_by(|a, b| b.cmp(a));
        for slot in locals {
            self.store.set(slot, None);
            self.control.jumps[mark..]
                .iter_mut()
                .for_each(|jump| jump.state.store.set(slot, None));
            self.slots.release(slot);
        }
        self.land(mark, Goal::Return, value)
    }

    /// Calls the root with any arguments of its parameters' types.
    pub(super) fn call_from_outside(&mut self, id: RoutineId, scope: Scope) -> Value {
        let (routine, origin) = (self.program.routine(id), Origin::Parameter);
        let function = routine.function;
        self.at = function.span;
        let class = routine
            .class
            .filter(|_| function.receiver != Receiver::None);
        let this = class.map(|class| self.unknown(&Type::Object(class.clone()), origin).into());
        let arguments = self.any_arguments(function);
        self.at = absparse_ir::Span::default();
        self.control.parameters = arguments.items.iter().map(|item| item.value).collect();
        (self.control.parameters)
            .extend(arguments.rest.filter(|_| self.task.binds).map(Value::List));
        let (class, variables) = (routine.class.cloned(), Vec::new());
        let activation = Activation {
            function,
            routine: Some(id),
            is_model: false,
            scope,
            class,
            variables,
            arguments: Vec::new(),
        };
        self.invoke(activation, this, &arguments)
    }
}
