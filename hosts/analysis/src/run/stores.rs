//! What a global, static or field holds, going by all that the sources store in it.

use absparse_ir::{Callee, ClassRef, Expr, ExprKind, Name, THIS, Type};

use super::shared::Subject;
use super::{Frame, Mode};
use crate::domain::{Many, ObjectId, Origin, Part, Slot, Value};
use crate::facts::{Location, RoutineId, Store, base};
use crate::slice::Demand;
use crate::{Analysis, Limit};

/// The most places whose stores wait for each other.
const PENDING_LIMIT: usize = 12;

impl<'p> Analysis<'p> {
    /// The stores that may be to the subject; none if one of them may be to something else too.
    fn stores_to(&self, subject: &Subject) -> Option<Vec<Store<'p>>> {
        let (program, class) = (self.program, subject.class.as_ref());
        let most = 4 * program.limits.get(Limit::Stores) as usize;
        let all: Vec<Store> = program
            .stores(&subject.location, class)
            .take(most + 1)
            .collect();
        if all.len() > most {
            return None;
        }
        let routine = |store: &Store| program.routine(store.routine);
        let Some(class) = class else {
            // Of what scripts declare, the root has that of the files which it includes.
            let is_declared = matches!(subject.location, Location::Constant(_))
                || all.iter().all(|it| routine(it).is_script);
            return Some(
                self.nearest(&all, |it| routine(&it).source.filter(|_| is_declared))
                    .to_vec(),
            );
        };
        let is_related = |it: &Store| {
            it.owner
                .or(routine(it).class)
                .is_some_and(|own| program.are_related(own, class))
        };
        let is_computed = subject.object.is_some()
            && program
                .stores(&Location::AnyField, Some(class))
                .any(|it| it.is_own);
        (!is_computed && all.iter().all(is_related)).then_some(all)
    }

    /// What a constant may have been defined as.
    pub(super) fn past_constant(&mut self, name: &Name) -> Value {
        let subject = Subject::new(Location::Constant(name.clone()));
        self.remembered(&format!("constant {name}").into(), &[], |this| {
            this.past_values(&subject, Origin::Opaque)
        })
    }

    /// The origin of what a shared place holds. Following a call that is past a limit would not
    /// have told more of one in which the program builds no text, such as a setting or a row.
    pub(super) fn unless_stale(&self, subject: &Subject, origin: Origin) -> Origin {
        match origin {
            Origin::Limit(_)
                if !self
                    .program
                    .is_built(&subject.location, subject.class.as_ref()) =>
            {
                Origin::Stale
            }
            _ => origin,
        }
    }

    /// What a global may hold, as code in `source` sees it. The stores are all that can be said of
    /// it only if nothing more can be learnt from the callers, and no unseen file shares it.
    pub(super) fn past_global(&mut self, name: &Name, origin: Origin, source: u32) -> Value {
        let subject = Subject::new(Location::Global(name.clone()));
        let origin = self.unless_stale(&subject, origin);
        let value = self.past_values(&subject, origin);
        let is_final = origin == Origin::Opaque || origin == Origin::State && self.task.is_open;
        let is_plain = |case: &(_, Value)| {
            matches!(
                case.1,
                Value::Text(_) | Value::Int(_) | Value::Bool(_) | Value::List(_)
            )
        };
        if is_final && !self.program.files.is_exposed(source)
            || !self.all_cases(value).iter().any(is_plain)
        {
            return value;
        }
        let worst = self.born_at(0, |this| this.unknown(&Type::Any, origin));
        match origin {
            Origin::Limit(_) | Origin::Stale => worst,
            _ => self.likely(value, worst),
        }
    }

    /// Any of the values that the subject is given. What cannot be told has this origin.
    pub(super) fn past_values(&mut self, subject: &Subject<'p>, origin: Origin) -> Value {
        let (program, object) = (self.program, subject.object.map(|id| self.object(id)));
        let ty = subject.declaration.map_or(&Type::Any, |field| &field.ty);
        let born = object.map_or(0, |object| object.born);
        let own = object
            .and_then(|it| it.origin)
            .filter(|&it| origin == Origin::State && it != Origin::Opaque);
        let anything = |this: &mut Self, ty: &Type| {
            this.born_at(born, |this| this.unknown(ty, own.unwrap_or(origin)))
        };
        let key = (subject.location.clone(), subject.class.clone());
        let is_open = subject.declaration.is_some_and(|field| field.is_open);
        if is_open || self.control.unknowable.contains(&key) {
            return anything(self, ty);
        }
        let give_up = |this: &mut Self| {
            this.control.unknowable.insert(key.clone());
            anything(this, ty)
        };
        let stores = self
            .stores_to(subject)
            .filter(|all| !program.limits.is_past(Limit::Stores, all.len()));
        let init = subject.declaration.and_then(|field| field.init.as_ref());
        let Some(stores) = stores.filter(|all| !all.is_empty() || init.is_some()) else {
            return give_up(self);
        };
        let is_changed = stores.iter().any(|store| store.value.is_none());
        let assigned = stores.iter().filter_map(|it| Some((it.value?, Some(it))));
        let all: Vec<_> = init
            .map(|init| (init, None))
            .into_iter()
            .chain(assigned)
            .collect();
        // Several stores say something only if each is plain, which few are that call the user's code.
        let is_costly = |&(value, store): &(&Expr, Option<&Store>)| {
            let is_users = |&node: &crate::facts::Node| program.effects(node).weight > 0;
            !matches!(&value.kind, ExprKind::Call(call) if matches!(call.callee, Callee::New(_)))
                && store.is_some_and(|it| {
                    program
                        .footprint(it.routine, value)
                        .callees
                        .iter()
                        .any(is_users)
                })
        };
        if all.len() > 2 && (is_changed || all.iter().any(is_costly)) {
            return give_up(self);
        }
        let (mut values, mut is_set_up) = (Vec::new(), false);
        for &(value, store) in &all {
            let (value, objects) = self.detached(subject, value, store, origin);
            objects
                .into_iter()
                .for_each(|id| self.age(id, Self::keeps_value));
            let value = self.born_at(born, |this| this.narrow(value, ty));
            if all.len() > 1 && matches!(value, Value::Unknown(_)) {
                return give_up(self);
            }
            is_set_up |= value != Value::Null && store.is_some_and(|it| !it.is_rewrite);
            values.push(value);
        }

        let is_number = matches!(ty, Type::Bool | Type::Int | Type::Natural | Type::Float);
        let is_constant = matches!(subject.location, Location::Constant(_));
        let starts_null = init.is_none() && !is_number && !is_constant;
        let may_be_null = !is_set_up && (starts_null || values.contains(&Value::Null));
        values.retain(|&value| value != Value::Null);
        values.dedup();
        let is_shared_cell = values.iter().any(|value| matches!(value, Value::Ref(_)))
            && program.is_leaked(&subject.location);
        let is_changed = is_changed || is_shared_cell;
        let is_believed =
            matches!(origin, Origin::Opaque) || origin == Origin::State && self.task.is_open;
        let is_object = |value: &Value| matches!(value, Value::Object(_));
        let value = match values[..] {
            [only @ Value::Object(_)] => only,
            [only] if !is_changed => only,
            [.., last]
                if !is_changed
                    && values.iter().all(|&it| {
                        is_constant && matches!(it, Value::Text(_))
                            || self.assuming_nothing(|this| this.is_plain(it))
                    }) =>
            {
                // Which one it is turns on the history, and may be correlated with other places.
                let any = self.one_of(&values, !is_believed);
                if is_believed && matches!(last, Value::Text(_)) {
                    self.likely(last, any)
                } else {
                    any
                }
            }
            [Value::Object(_), ..] if *ty == Type::Any && values.iter().all(is_object) => {
                let class = |value| {
                    if let Value::Object(id) = value {
                        Some(self.object(id).class.clone())
                    } else {
                        None
                    }
                };
                let mut classes: Vec<Name> = values.iter().copied().filter_map(class).collect();
                classes.sort_unstable();
                classes.dedup();
                let objects: Vec<Value> = classes
                    .into_iter()
                    .map(|it| anything(self, &Type::Object(it)))
                    .collect();
                self.any_of(&objects)
            }
            [Value::Ref(cell)]
                if !is_shared_cell && self.extend_by_stores(cell, subject, &stores, origin) =>
            {
                Value::Ref(cell)
            }
            // A collection that is filled somewhere is not believed to be empty when it is used.
            [Value::Ref(cell)] if matches!(self.slots[cell].initial, Value::List(_)) => {
                let value = anything(self, ty);
                self.believe_filled(value);
                return value;
            }
            _ => return give_up(self),
        };
        if may_be_null {
            self.any_of(&[value, Value::Missing])
        } else {
            value
        }
    }

    /// Adds to the list in a cell any number of the constants that the stores append, if that is all
    /// that they do to it.
    fn extend_by_stores(
        &mut self,
        cell: Slot,
        subject: &Subject<'p>,
        stores: &[Store<'p>],
        origin: Origin,
    ) -> bool {
        let Value::List(list) = self.slots[cell].initial else {
            return false;
        };
        let values = self.new_summary();
        for store in stores.iter().filter(|it| it.value.is_none()) {
            let added = store
                .appended
                .map(|it| self.detached(subject, it, Some(store), origin).0);
            match added {
                Some(added) if self.assuming_nothing(|this| this.is_plain(added)) => {
                    self.assuming_nothing(|this| this.absorb(values, added))
                }
                _ => return false,
            }
        }
        // Which methods are called, and in which order, is not known.
        let (any, some) = (self.numbers.size(0, true), self.numbers.size(1, true));
        let size = self.select_int(self.doubt, any, some);
        let mut parts = self.parts(list).to_vec();
        parts.push(Part::Many(
            crate::logic::Cond::TRUE,
            self.new_run(size, None, values),
        ));
        self.slots[cell].initial = Value::List(self.new_list(parts));
        true
    }

    pub(super) fn believe_filled(&mut self, collection: Value) {
        for (_, case) in self.all_cases(collection) {
            if let Value::Ref(cell) = case
                && let Value::List(list) = self.slots[cell].initial
                && let [Part::Many(guard, many)] = self.parts(list)[..]
            {
                let some = self.numbers.at_least(1);
                let size = self.select_int(self.doubt, many.size, some);
                self.slots[cell].initial =
                    Value::List(self.new_list(vec![Part::Many(guard, Many { size, ..many })]));
            }
        }
    }

    fn is_plain(&mut self, value: Value) -> bool {
        matches!(value, Value::Bool(_) | Value::Int(_))
            || matches!(value, Value::Text(_))
                && (!self.program.semantics.is_dynamically_typed || self.constants(value).is_some())
    }

    /// Whether a field of an object that was made long ago still holds what it was given then.
    fn keeps_value(&self, id: ObjectId, name: &Name, slot: Slot) -> bool {
        let is_cell = matches!(self.slots[slot].initial, Value::Ref(_));
        !(self.program.is_rewritten(&self.object(id).class, name)
            || is_cell && self.program.is_leaked(&Location::Field(name.clone())))
    }

    /// Evaluates an initialiser, or the value of a store, apart from the code around it. Also
    /// gives the objects that this makes.
    pub(super) fn detached(
        &mut self,
        subject: &Subject<'p>,
        value: &'p Expr,
        store: Option<&Store<'p>>,
        origin: Origin,
    ) -> (Value, Vec<ObjectId>) {
        let waiting = self
            .control
            .pending
            .iter()
            .filter(|it| it.location == subject.location);
        if waiting.count() > 1 {
            return (self.born_at(0, Self::opaque), Vec::new());
        }
        let is_nested = !self.control.pending.is_empty();
        if self.control.pending.len() > PENDING_LIMIT
            || is_nested && store.is_some() && self.spent() > self.deadline()
        {
            let origin = Origin::Limit(Limit::Stores);
            return (
                self.born_at(0, |this| this.unknown(&Type::Any, origin)),
                Vec::new(),
            );
        }
        if let Some(class) = self.constructed_from_variables(value) {
            let object = self.born_at(0, |this| this.new_object(class.clone(), None));
            self.age(object, |_, _, _, _| false);
            return (Value::Object(object), Vec::new());
        }
        self.control.pending.push(subject.clone());
        let is_library = store.is_none()
            && matches!(&subject.location, Location::Static(it) if self.program.is_library_static(it));
        let (marks, steps) = (
            self.marks(),
            if is_nested {
                self.deadline()
            } else {
                self.spent() + self.program.limits.get(Limit::CallSteps)
            },
        );
        let control = &mut self.control;
        let outer = (
            std::mem::replace(
                &mut control.mode,
                if is_library {
                    Mode::Muted
                } else {
                    Mode::Detached
                },
            ),
            std::mem::replace(&mut control.demand, Demand::all()),
            control.deadline.replace(steps),
            std::mem::replace(&mut control.is_in_store, store.is_some()),
            std::mem::take(&mut control.handlers),
            std::mem::take(&mut control.recursions),
        );
        // An initialiser may be a long table. Whatever is made here is kept, so it has a cutoff of its own.
        let most = self.program.limits.get(if store.is_some() {
            Limit::CallSteps
        } else {
            Limit::ScriptSteps
        });
        let cutoff = self.control.cutoff;
        self.control.cutoff = if is_nested && store.is_some() {
            cutoff
        } else {
            self.spent() + 2 * most
        };
        let was_cut_off = std::mem::take(&mut self.control.is_cut_off);
        let own_class = store.and_then(|store| self.program.routine(store.routine).class);
        let class = own_class.cloned().or(subject.class.clone());
        let made = self.made_long_ago(|this| {
            let frame = Frame {
                class,
                is_open: true,
                ..Frame::default()
            };
            let value = this.in_frame(frame, |this| {
                store
                    .into_iter()
                    .for_each(|store| this.stand_in_variables(value, store, origin));
                if let Some(id) = subject.object.filter(|_| store.is_none_or(|it| it.is_own)) {
                    let own = this.variable(&THIS.into());
                    this.store.set(own, Some(Value::Object(id)));
                }
                this.eval(value)
            });
            let origin = if this.control.is_cut_off {
                Origin::Limit(Limit::CallSteps)
            } else {
                Origin::Opaque
            };
            if this.is_dead() {
                this.assuming_nothing(|this| this.unknown(&Type::Any, origin))
            } else {
                value
            }
        });
        self.rewind(marks);
        let control = &mut self.control;
        (
            control.mode,
            control.demand,
            control.deadline,
            control.is_in_store,
            control.handlers,
            control.recursions,
        ) = outer;
        control.pending.pop();
        (control.cutoff, control.is_cut_off) = (cutoff, was_cut_off);
        made
    }

    /// The user's class of which an expression makes an object, if it passes variables. Running its
    /// constructor on unknowns would say no more than the stores to its fields do.
    fn constructed_from_variables(&self, value: &'p Expr) -> Option<&'p Name> {
        let ExprKind::Call(call) = &value.kind else {
            return None;
        };
        let Callee::New(ClassRef::Named(class)) = &call.callee else {
            return None;
        };
        let is_variable =
            |arg: &absparse_ir::Item| matches!(base(&arg.value).kind, ExprKind::Var(_));
        (self.program.is_users(class) && !call.args.is_empty() && call.args.iter().all(is_variable))
            .then_some(class)
    }

    /// What a constructor is passed, if its calls are all known and pass it no variable.
    fn passed_value(&mut self, id: RoutineId, parameter: &Name) -> Option<Value> {
        let (program, function) = (self.program, self.program.routine(id).function);
        let at = function
            .params
            .iter()
            .position(|it| it.name == *parameter)?;
        let is_closed = program.semantics.is_constructor(function) && !program.is_open(id);
        let callers = Some(program.callers(id))
            .filter(|all| is_closed && !program.limits.is_past(Limit::Targets, all.len()))?;
        let mut arguments = Vec::new();
        for caller in callers {
            program.routine(caller).function.body.walk(&mut |expr| {
                if let ExprKind::Call(call) = &expr.kind
                    && program
                        .entrances(id)
                        .any(|node| program.callees(caller, expr).0.contains(&node))
                {
                    let is_plain = |it: &Expr| {
                        matches!(
                            it.kind,
                            ExprKind::Text(_)
                                | ExprKind::Int(_)
                                | ExprKind::Bool(_)
                                | ExprKind::Static(Some(ClassRef::Named(_)), _)
                        )
                    };
                    let is_positional = call.args.len() == function.params.len()
                        && call.args.iter().all(|it| it.key.is_none() && !it.spread);
                    arguments.push(call.args.get(at).map(|it| &it.value).filter(|it| {
                        is_positional
                            && is_plain(base(it))
                            && !matches!(it.kind, ExprKind::Index(..))
                    }));
                }
            });
        }
        let arguments: Vec<&Expr> = arguments.into_iter().collect::<Option<_>>()?;
        let mut values: Vec<Value> = arguments.into_iter().map(|it| self.eval(it)).collect();
        values.dedup();
        (!values.is_empty()).then(|| self.one_of(&values, !self.task.is_open))
    }

    /// Binds the variables of an expression that is evaluated without its function or script.
    fn stand_in_variables(&mut self, value: &'p Expr, store: &Store<'p>, origin: Origin) {
        let (program, routine) = (self.program, self.program.routine(store.routine));
        let names = program.footprint(store.routine, value).variables;

        for name in names {
            let is_assigned = || {
                let mut found = false;
                routine.function.body.walk(&mut |expr| {
                    found |= matches!(&expr.kind, ExprKind::Assign(place, _) if matches!(&place.kind, ExprKind::Var(own) if *own == name) && place.span.is_somewhere());
                });
                found
            };
            let value = match routine.function.params.iter().find(|it| it.name == name) {
                Some(param) if !is_assigned() => {
                    let at = self.parameter_span(routine.function, &name);
                    let outer = std::mem::replace(&mut self.at, at);
                    let value = self
                        .passed_value(store.routine, &name)
                        .unwrap_or_else(|| self.unknown(&param.ty, origin));
                    self.at = outer;
                    value
                }
                None if routine.is_script => {
                    let (source, outer) = (routine.source.unwrap_or_default(), self.at);
                    value.walk(&mut |it| {
                        if matches!(&it.kind, ExprKind::Var(own) if *own == name)
                            && it.span.is_somewhere()
                        {
                            self.at = it.span
                        }
                    });
                    let key = format!("global {name} {origin:?}").into();
                    let value =
                        self.remembered(&key, &[], |this| this.past_global(&name, origin, source));
                    self.at = outer;
                    value
                }
                _ => continue,
            };
            let slot = self.variable(&name);
            self.store.set(slot, Some(value));
        }
    }
}
