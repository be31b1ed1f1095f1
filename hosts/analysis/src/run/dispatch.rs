//! Finding what a call runs.

use super::calls::{Activation, Argument, Arguments, place_of};
use super::control::Goal;
use super::{Frame, Mode};
use crate::domain::{ObjectId, Origin, Value};
use crate::facts::Acts;
use crate::facts::RoutineId;
use crate::logic::Cond;
use crate::{Analysis, Likeness, Limit};
use absparse_ir::{Call, Callee, Name, Receiver, THIS, Type};

/// The most classes that are tried for a receiver of which nothing is known.
const GUESS_LIMIT: usize = 3;

impl<'p> Analysis<'p> {
    pub(super) fn call(&mut self, call: &'p Call, is_statement: bool) -> Value {
        self.note_drained(call);
        let subject = match &call.callee {
            Callee::Method(subject, _) | Callee::Value(subject) => Argument {
                value: self.eval(subject),
                place: place_of(subject),
                name: None,
            },
            _ => Value::Null.into(),
        };
        let arguments = self.arguments(&call.args, is_statement);
        if self.is_dead() {
            return Value::Null;
        }
        if self.control.mode == Mode::Live && !self.frame().is_model && self.sender().is_some() {
            self.control.reached.insert(self.at);
        }
        self.hooked(
            &call.callee,
            subject.value,
            &arguments,
            |this| match &call.callee {
                Callee::Function(names) => this.call_function(names, &arguments),
                Callee::Method(_, name) => this.dispatch(subject, name, &arguments),
                Callee::Value(_) => this.call_value(subject.value, &arguments),
                Callee::Static(class, name) => {
                    let classes = this.classes(class);
                    this.fork(classes, |this, class| {
                        this.call_static(class.as_ref(), name, &arguments)
                    })
                }
                Callee::New(class) => {
                    let classes = this.classes(class);
                    this.fork(classes, |this, class| {
                        this.construct(&class.unwrap_or_default(), &arguments)
                    })
                }
            },
        )
    }

    fn call_function(&mut self, names: &[Name], arguments: &Arguments<'p>) -> Value {
        let program = self.program;
        let called = self.call_routines(program.called(names), None, None, arguments);
        called.unwrap_or_else(|| {
            self.unmodelled(&names.last().cloned().unwrap_or_default(), None, arguments)
        })
    }

    fn lookup_method(&self, class: &Name, name: &Name, arguments: &Arguments) -> &'p [RoutineId] {
        let ignores_arity = self.program.semantics.ignores_arity;
        self.program.methods(class, name, |function| {
            ignores_arity || Self::accepts(function, arguments.items.len(), true)
        })
    }

    fn call_static(
        &mut self,
        class: Option<&Name>,
        name: &Name,
        arguments: &Arguments<'p>,
    ) -> Value {
        let program = self.program;
        let Some(class) = class else {
            return self.unknown_receiver(Value::Null.into(), name, arguments);
        };
        let own = self
            .frame()
            .variables
            .get(&THIS.into())
            .copied()
            .map(|slot| self.load(slot));
        let caller = self
            .frame()
            .class
            .clone()
            .filter(|caller| program.inherits(caller, class));
        let mut routines = self.lookup_method(class, name, arguments);
        if routines.is_empty() {
            routines = program.methods(class, name, |_| true);
        }
        let Some(function) = routines.first().map(|&id| program.routine(id).function) else {
            if let Some(result) = self.magic(
                class,
                None,
                program.semantics.protocol.call_static,
                name,
                arguments,
            ) {
                return result;
            }
            let own = own.filter(|_| caller.is_some() && !program.semantics.is_dynamically_typed);
            return self.unmodelled(
                &format!("{class}::{name}").into(),
                own.map(Into::into),
                arguments,
            );
        };
        // `parent::f()` and `self::f()` keep the class that the caller was called on.
        let class = caller.as_ref().unwrap_or(class);
        let takes_own = program.semantics.ignores_arity
            || Self::accepts(function, arguments.items.len(), false);
        let called = match (
            function.receiver,
            own.filter(|_| caller.is_some() && takes_own),
            arguments.items.first(),
        ) {
            (Receiver::None, ..) => self.call_routines(routines, None, Some(class), arguments),
            (_, Some(own), _) => {
                self.call_routines(routines, Some(own.into()), Some(class), arguments)
            }
            (_, None, Some(&first)) if !program.semantics.is_dynamically_typed => {
                let rest = Arguments {
                    items: arguments.items[1..].to_vec(),
                    ..arguments.clone()
                };
                self.call_routines(routines, Some(first), Some(class), &rest)
            }
            _ => {
                let this = self.unknown(&Type::Object(class.clone()), Origin::Opaque);
                self.call_routines(routines, Some(this.into()), Some(class), arguments)
            }
        };
        called.unwrap_or_else(|| self.unmodelled(name, None, arguments))
    }

    /// Calls the handler for methods that a class does not declare, if it has one.
    fn magic(
        &mut self,
        class: &Name,
        this: Option<Argument<'p>>,
        handler: &str,
        name: &Name,
        arguments: &Arguments<'p>,
    ) -> Option<Value> {
        let routines = self.program.methods(class, &handler.into(), |_| true);
        let name = Value::Text(self.literal(name));
        let list = Value::List(self.list_of(arguments.items.iter().map(|item| item.value)));
        self.call_routines(routines, this, Some(class), &[name, list][..].into())
    }

    pub(super) fn construct(&mut self, class: &Name, arguments: &Arguments<'p>) -> Value {
        let program = self.program;
        if !program.is_users(class) {
            let made = self.call_routines(
                program.methods(class, &"new".into(), |_| true),
                None,
                Some(class),
                arguments,
            );
            return made.unwrap_or_else(|| {
                self.guess_query(arguments);
                self.hand_over(arguments.items.iter().map(|item| item.value));
                self.may_throw();
                let id = self.new_object(class.clone(), Some(Origin::Opaque));
                let given = arguments.items.iter().map(|item| item.value);
                let holds = Value::List(self.list_of(given));
                self.add_field(id, &super::unseen::HOLDS.into(), holds);
                Value::Object(id)
            });
        }
        let id = self.new_object(class.clone(), None);
        self.initialise(id, class);
        let (this, name) = (
            Value::Object(id),
            Name::new(program.semantics.protocol.constructor),
        );
        let constructors = self.lookup_method(class, &name, arguments);
        self.call_routines(constructors, Some(this.into()), Some(class), arguments);
        self.await_destructor(id);
        this
    }

    fn initialise(&mut self, id: ObjectId, class: &Name) {
        let program = self.program;
        let frame = Frame {
            class: Some(class.clone()),
            ..Frame::default()
        };
        if program
            .limits
            .is_past(Limit::CallDepth, self.control.frames.len())
        {
            return self.age(id, |_, _, _, _| false);
        }
        let demand = std::mem::replace(&mut self.control.demand, crate::slice::Demand::all());
        self.in_frame(frame, |this| {
            let own = this.variable(&THIS.into());
            this.store.set(own, Some(Value::Object(id)));
            for ancestor in program.ancestry(class).iter().rev() {
                let declarations =
                    this.nearest(program.declarations(ancestor), |declaration| declaration.1);
                for field in declarations
                    .iter()
                    .take(1)
                    .flat_map(|declaration| &declaration.0.fields)
                {
                    if let Some(init) = &field.init {
                        let (value, slot) = (this.eval(init), this.field_slot(id, &field.name));
                        this.write(slot, Cond::TRUE, value);
                    }
                }
            }
            Value::Null
        });
        self.control.demand = demand;
    }

    pub(super) fn call_value(&mut self, callee: Value, arguments: &Arguments<'p>) -> Value {
        let callee = self.follow(callee);
        self.fork_cases(callee, |this, callee| match callee {
            Value::Closure(id) => {
                let closure = this.closure(id);
                let scope = this
                    .control
                    .closure_scopes
                    .get(&callee)
                    .cloned()
                    .unwrap_or_default();
                let activation = Activation {
                    scope: this.scope_of_closure(scope, arguments),
                    function: closure.function,
                    routine: None,
                    is_model: closure.is_model,
                    class: closure.class.clone(),
                    variables: closure.captures.clone(),
                    arguments: Vec::new(),
                };
                this.invoke(activation, None, arguments)
            }
            Value::Object(_) => this.dispatch(
                callee.into(),
                &this.program.semantics.protocol.invoke.into(),
                arguments,
            ),
            Value::List(list) => {
                let [subject, name] = [0, 1].map(|key| this.lookup(list, Value::int(key)).1);
                this.call_named_method(subject, name, arguments)
            }
            Value::Null | Value::Missing => this.jump(Goal::Throw, callee),
            _ => match this.constants(callee) {
                Some(names) => this.fork(names, |this, name| {
                    match this.program.semantics.declared_name(&name).split_once("::") {
                        Some((class, method)) if this.program.functions(&name).is_empty() => {
                            this.call_static(Some(&class.into()), &method.into(), arguments)
                        }
                        _ => this.call_function(
                            &[this.program.semantics.declared_name(&name)],
                            arguments,
                        ),
                    }
                }),
                None => this.unseen_function(arguments),
            },
        })
    }

    /// Calls a method, of an object or of a class that a text names, whose name is computed.
    pub(super) fn call_named_method(
        &mut self,
        subject: Value,
        name: Value,
        arguments: &Arguments<'p>,
    ) -> Value {
        let Some(names) = self.constants(name) else {
            return self.unseen_function(arguments);
        };
        self.fork(names, |this, name| {
            let name = this.program.semantics.declared_name(&name);
            if !matches!(subject, Value::Text(_)) || this.program.semantics.reflect.is_none() {
                return this.dispatch(subject.into(), &name, arguments);
            }
            let class = this
                .constant(subject)
                .map(|class| this.program.semantics.declared_name(&class));
            this.call_static(class.as_ref(), &name, arguments)
        })
    }

    /// Whether an object, a cell or a list is of a class that has the method.
    pub(super) fn has_method(&self, value: Value, name: &str) -> bool {
        let class = match value {
            Value::Object(id) => Some(&self.object(id).class),
            Value::Ref(slot) => self.slots[slot].class.as_ref(),
            Value::List(_) if self.program.semantics.values_have_methods => Some(&"list".into()),
            _ => None,
        };
        class.is_some_and(|class| {
            !self
                .program
                .methods(class, &name.into(), |_| true)
                .is_empty()
        })
    }

    /// Makes a call that the language makes of its own accord, as to print an object.
    pub(super) fn call_method(&mut self, receiver: Value, name: &str, values: &[Value]) -> Value {
        let outer = std::mem::replace(&mut self.control.demand, crate::slice::Demand::all());
        let result = self.dispatch(receiver.into(), &name.into(), &values.into());
        self.control.demand = outer;
        result
    }

    fn dispatch(
        &mut self,
        receiver: Argument<'p>,
        name: &Name,
        arguments: &Arguments<'p>,
    ) -> Value {
        let is_only = self.cases(receiver.value).len() == 1;
        self.fork_cases(receiver.value, |this, value| {
            let mut receiver = Argument { value, ..receiver };
            let Value::Ref(mut slot) = value else {
                return this.dispatch_on(receiver, value, name, arguments, is_only);
            };
            for _ in 0..4 {
                match this.load(slot) {
                    Value::Ref(inner) if this.slots[slot].class.is_none() => slot = inner,
                    _ => break,
                }
            }
            receiver.value = Value::Ref(slot);
            if let Some(class) = this.slots[slot].class.clone()
                && let routines = this.lookup_method(&class, name, arguments)
                && let Some(result) =
                    this.call_routines(routines, Some(receiver), Some(&class), arguments)
            {
                return result;
            }
            let content = this.follow(value);
            this.fork_cases(content, |this, content| {
                this.dispatch_on(receiver, content, name, arguments, is_only)
            })
        })
    }

    /// Dispatches on `content`, which is the receiver or what that refers to.
    fn dispatch_on(
        &mut self,
        receiver: Argument<'p>,
        content: Value,
        name: &Name,
        arguments: &Arguments<'p>,
        is_only: bool,
    ) -> Value {
        let kind = match content {
            Value::Object(id) if !self.object(id).class.is_empty() => {
                return self.dispatch_object(receiver, id, name, arguments);
            }
            Value::Null | Value::Missing => "null",
            Value::Bool(_) => "bool",
            Value::Int(_) => "int",
            Value::Text(_) => "text",
            Value::List(_) => "list",
            Value::Closure(_) => "closure",
            Value::Unknown(id) if self.is_float(id) => "float",
            _ => return self.unknown_receiver(receiver, name, arguments),
        };
        let semantics = self.program.semantics;
        let has_methods = match kind {
            "null" if semantics.is_dynamically_typed => {
                !self.lookup_method(&kind.into(), name, arguments).is_empty()
            }
            _ => semantics.values_have_methods || kind == "closure",
        };
        if !has_methods {
            // If it can be nothing else, the analysis has missed what made it.
            return if is_only {
                self.unknown_receiver(receiver, name, arguments)
            } else {
                self.jump(Goal::Throw, content)
            };
        }
        let called = (self.call_member(content, name, arguments))
            .or_else(|| self.call_in(kind, receiver, content, name, arguments));
        match called.or_else(|| self.call_in("any", receiver, content, name, arguments)) {
            Some(result) => result,
            None if kind == "null" => {
                let exception = self.opaque();
                self.jump(Goal::Throw, exception)
            }
            None => self.unmodelled(name, Some(receiver), arguments),
        }
    }

    fn call_in(
        &mut self,
        class: &str,
        receiver: Argument<'p>,
        content: Value,
        name: &Name,
        arguments: &Arguments<'p>,
    ) -> Option<Value> {
        let routines = self.lookup_method(&class.into(), name, arguments);
        self.call_on(routines, None, receiver, content, arguments)
    }

    /// A method that takes its receiver by value gets what a plain reference refers to.
    fn call_on(
        &mut self,
        routines: &[RoutineId],
        class: Option<&Name>,
        mut receiver: Argument<'p>,
        content: Value,
        arguments: &Arguments<'p>,
    ) -> Option<Value> {
        let is_cell =
            matches!(receiver.value, Value::Ref(slot) if self.slots[slot].class.is_some());
        if self.program.routine(*routines.first()?).function.receiver != Receiver::Ref && !is_cell {
            receiver.value = content;
        }
        self.call_routines(routines, Some(receiver), class, arguments)
    }

    fn dispatch_object(
        &mut self,
        receiver: Argument<'p>,
        id: ObjectId,
        name: &Name,
        arguments: &Arguments<'p>,
    ) -> Value {
        let mut targets: Vec<(Cond, (Name, &[RoutineId]))> = Vec::new();
        for (guard, class) in self.classes_of(id).iter().cloned() {
            let routines = self.lookup_method(&class, name, arguments);
            match targets.iter_mut().find(|target| target.1.1 == routines) {
                Some(target) => target.0 = self.logic.or(target.0, guard),
                None => targets.push((guard, (class, routines))),
            }
        }
        let content = Value::Object(id);
        let (program, class) = (self.program, self.object(id).class.clone());
        if self.has_many_classes(id) {
            let overrides = program.namesakes(name).iter().filter_map(|id| {
                let own = program
                    .routine(*id)
                    .class
                    .filter(|own| **own != class && program.inherits(own, &class))?;
                Some((own.clone(), std::slice::from_ref(id)))
            });
            let all: Vec<_> = overrides
                .chain(targets.into_iter().map(|target| target.1))
                .collect();
            targets = self.logic.one_of(all.len()).into_iter().zip(all).collect();
        }
        // Past the limit, only those are followed that lead to the task's hot spots.
        let is_crowded = program.limits.is_past(Limit::Targets, targets.len());
        let is_left = |it: &mut (Cond, (Name, &[RoutineId]))| {
            is_crowded && it.1.1.iter().all(|&id| !self.leads_on(id))
        };
        let left: Vec<RoutineId> = targets
            .extract_if(.., is_left)
            .flat_map(|it| it.1.1)
            .copied()
            .collect();
        let targets = targets
            .into_iter()
            .map(|it| (it.0, Some(it.1)))
            .chain(is_crowded.then_some((Cond::TRUE, None)));
        self.fork(targets, |this, target| {
            let Some((class, routines)) = target else {
                return this.skip_all(
                    &left,
                    Some(receiver),
                    arguments,
                    Origin::Limit(Limit::Targets),
                );
            };
            let called = this.call_on(routines, Some(&class), receiver, content, arguments);
            let called = called.or_else(|| {
                this.magic(
                    &class,
                    Some(receiver),
                    this.program.semantics.protocol.call_method,
                    name,
                    arguments,
                )
            });
            let called = called.or_else(|| this.call_member(content, name, arguments));
            let called = called.or_else(|| this.call_in("any", receiver, content, name, arguments));
            called.unwrap_or_else(|| this.unmodelled(name, Some(receiver), arguments))
        })
    }

    fn unknown_receiver(
        &mut self,
        receiver: Argument<'p>,
        name: &Name,
        arguments: &Arguments<'p>,
    ) -> Value {
        let program = self.program;
        let is_users = |id: &RoutineId| {
            program.routine(*id).source.is_some() && !program.routine(*id).function.is_abstract
        };
        let fits = |id: &RoutineId| {
            Self::accepts(program.routine(*id).function, arguments.items.len(), false)
        };
        // Surplus arguments are allowed, but callers seldom pass any.
        let mut users: Vec<RoutineId> = program
            .namesakes(name)
            .iter()
            .copied()
            .filter(is_users)
            .collect();
        if users.iter().any(fits) && program.semantics.ignores_arity {
            users.retain(|id| fits(id) || !program.routine(*id).function.params.is_empty());
        }
        let mut nearest = self.nearest(&users, |id| program.routine(id).source);
        let content = self.follow(receiver.value);
        let models = self.lookup_method(&"any".into(), name, arguments);
        let is_model_sink = (models.iter()).any(|&id| program.own_acts(id).contains(Acts::SINKS));
        // A model comes first, but for a hot spot's name that a wrapper has too. A method that is
        // running is passing its own call on to what it wraps.
        let is_running = |id: &RoutineId| {
            let own = |frame: &Frame| {
                frame
                    .function
                    .is_some_and(|it| std::ptr::eq(it, program.routine(*id).function))
            };
            self.control.frames.iter().any(own)
        };
        let is_wrapper = |&id: &RoutineId| self.shared_work.wrappers.get(id).is_some();
        let is_library = program.semantics.values_have_methods
            && (users.iter().any(is_running)
                || !(models.is_empty() || is_model_sink && users.iter().any(is_wrapper)));
        // Without declared types, a method that few classes have tells the class.
        let is_told =
            |all: &[RoutineId]| (1..=GUESS_LIMIT).contains(&all.len()) && all.iter().all(fits);
        let mut is_guessed =
            program.semantics.is_dynamically_typed && !is_library && is_told(&nearest);
        // It does not if a library's class has it too.
        let is_library = |&id: &RoutineId| {
            let routine = program.routine(id);
            routine.source.is_none() && routine.class.is_some_and(|it| &**it != "any") && fits(&id)
        };
        is_guessed &= is_model_sink || !program.namesakes(name).iter().any(is_library);
        // Nor does a static method, which is seldom called on an object.
        let is_static = |id: &RoutineId| program.routine(*id).function.receiver == Receiver::None;
        is_guessed &= program.semantics.values_have_methods
            || receiver.value == Value::Null
            || !nearest.iter().all(is_static);
        // A query tells it too, if few of the methods send one.
        let wrappers = &self.shared_work.wrappers;
        let senders: Vec<_> = users
            .iter()
            .copied()
            .filter(|&id| wrappers.get(id).is_some())
            .collect();
        // A receiver that a slice has left out may be a sender, whatever it is handed.
        let is_skipped =
            matches!(content, Value::Unknown(id) if self.origin_of(id) == Origin::Skipped);
        let is_sure = |id: &RoutineId| wrappers.get(*id).is_some_and(|it| it.target.is_some());
        self.outcome.is_undecided |= is_skipped
            && !is_guessed
            && self.sender().is_some()
            && (senders.iter().any(is_sure)
                || !program.semantics.is_dynamically_typed
                    && !is_model_sink
                    && program.namesakes(name).iter().any(|&id| {
                        program.routine(id).source.is_none()
                            && program.own_acts(id).contains(Acts::SINKS)
                    }));
        // A wrapper that takes its query further on is not the one that is handed one first.
        if is_guessed
            && is_model_sink
            && self
                .first_like(arguments.values().take(1), Likeness::Verb)
                .is_some()
        {
            let is_other = |id: &RoutineId| {
                wrappers
                    .get(*id)
                    .is_some_and(|it| it.texts != 0 && it.texts & 1 == 0)
            };
            if !nearest.iter().all(is_other) {
                nearest.retain(|it| !is_other(it));
            }
        }
        if !is_guessed
            && !is_model_sink
            && is_told(&senders)
            && self
                .first_like(arguments.values(), Likeness::Verb)
                .is_some()
        {
            (nearest, is_guessed) = (senders[..].into(), true);
        }
        self.outcome.is_guessed |= users.iter().any(|&id| self.role_in_chain(id).is_some());
        if is_guessed {
            // The guess may be wrong, and the receiver a connection after all.
            if let Some(text) = arguments.items.first()
                && is_model_sink
                && nearest.iter().all(|id| !senders.contains(id))
            {
                self.maybe_query(text.value, Value::Null, Value::Null);
            }
            if program.semantics.has_records && nearest.iter().all(|id| !senders.contains(id)) {
                self.guess_query(arguments);
            }
            let picks = self.remembered_picks(content, &nearest);
            return self.fork(picks.into_iter().zip(nearest), |this, id| {
                let ty = Type::Object(program.routine(id).class.cloned().unwrap_or_default());
                let object = match content {
                    Value::Unknown(_) => this.narrow(content, &ty),
                    _ => this.unknown(&ty, Origin::Opaque),
                };
                this.call_routine(id, Some(object.into()), None, arguments)
            });
        }
        if is_model_sink && self.sender().is_some() {
            // The text is checked here, whichever of them gets it.
            self.outcome.passed.extend(
                senders
                    .iter()
                    .filter_map(|&id| wrappers.get(id))
                    .flat_map(|it| &it.sites),
            );
        }
        match self.call_in("any", receiver, content, name, arguments) {
            Some(result) => {
                let nodes = program.nodes_for(&users);
                self.havoc_effects(&nodes, Acts::empty(), Origin::Skipped);
                result
            }
            None if users.is_empty() => self.unmodelled(name, Some(receiver), arguments),
            None => {
                self.guess_query(arguments);
                self.miss(&senders, None, arguments, Origin::Opaque, true);
                self.skip_all(&users, Some(receiver), arguments, Origin::Opaque)
            }
        }
    }

    /// For each method, when it is the receiver's; the same for other methods of the same classes.
    fn remembered_picks(&mut self, receiver: Value, routines: &[RoutineId]) -> Vec<Cond> {
        let class = |id: RoutineId| self.program.routine(id).class.cloned().unwrap_or_default();
        let classes: Vec<Name> = routines.iter().map(|&id| class(id)).collect();
        let mut picks: Vec<Cond> = classes[1..]
            .iter()
            .map(|class| self.uninterpreted(&format!("is not a {class}"), &[receiver]))
            .collect();
        picks.push(Cond::TRUE);
        picks
    }
}
