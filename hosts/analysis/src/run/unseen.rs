//! Code that is not followed: it gives an opaque result, and havocs what it could change.

use super::Mode;
use super::calls::{Activation, Argument, Arguments};
use crate::Analysis;
use crate::domain::{Origin, Part, Slot, TextId, Value};
use crate::logic::Cond;
use crate::program::{Effects, Location, RoutineId};
use absparse_ir::{Function, Name, Receiver, Type};

/// How many things that a call is given, or can reach through them, are havocked one by one.
const REACH_LIMIT: usize = 64;

/// The field of a library's object that has the arguments of its constructor.
pub(super) const HOLDS: &str = "#holds";

/// Whether a method is named as one that writes to the page.
fn sounds_like_output(name: &str) -> bool {
    [
        "display", "render", "show", "print", "output", "echo", "draw", "dump", "head", "foot",
        "open", "begin", "end", "html",
    ]
    .iter()
    .any(|word| name.contains(word))
}

/// Whether a function is named as one that returns only if its arguments are in order.
fn sounds_like_check(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    ["valid", "check", "assert", "verify", "require", "ensure"]
        .iter()
        .any(|word| name.contains(word))
}

/// What a closure can reach through its captured variables.
fn shared(captures: &[(Name, Value)]) -> impl Iterator<Item = Value> {
    captures.iter().map(|variable| match variable.1 {
        Value::Alias(slot) => Value::Ref(slot),
        value => value,
    })
}

impl<'p> Analysis<'p> {
    /// A call of something that has neither source nor model.
    pub(super) fn unmodelled(
        &mut self,
        name: &Name,
        receiver: Option<Argument<'p>>,
        arguments: &Arguments<'p>,
    ) -> Value {
        let all = || receiver.iter().chain(&arguments.items);
        self.control.user_calls += 1;
        let is_library = receiver.is_some_and(|receiver| match receiver.value {
            Value::Object(id) => self
                .program
                .declarations(&self.object(id).class)
                .iter()
                .any(|class| class.1.is_none()),
            _ => false,
        });
        if self.program.semantics.has_page && !is_library {
            if arguments.is_statement && (receiver.is_none() || sounds_like_output(name)) {
                self.unseen_output(Cond::TRUE);
            } else {
                self.unseen_output(self.doubt);
            }
            self.havoc_places(arguments);
        }
        self.hand_over(
            all()
                .map(|argument| argument.value)
                .chain(arguments.rest.map(Value::List)),
        );
        if let Some(place) = receiver.and_then(|receiver| {
            receiver.place.filter(|_| {
                matches!(receiver.value, Value::Text(_) | Value::List(_)) && arguments.is_statement
            })
        }) {
            let lost = receiver.map_or(Value::Null, |receiver| {
                self.widen(receiver.value, Origin::Opaque)
            });
            self.assign(place, lost);
        }
        self.may_throw_unseen();
        self.unseen_result(name, receiver, arguments, Origin::Opaque)
    }

    /// A call of a library function of which only the signature is known.
    pub(super) fn library_call(&mut self, function: &Function, arguments: &Arguments<'p>) -> Value {
        let places = function
            .params
            .iter()
            .zip(&arguments.items)
            .filter(|pair| pair.0.by_ref);
        for place in places.filter_map(|pair| pair.1.place) {
            let lost = self.opaque();
            self.assign(place, lost);
        }
        let values = arguments.items.iter().map(|argument| argument.value);
        self.hand_over(values.filter(|value| matches!(value, Value::Closure(_))));
        self.unseen_result(&function.name, None, arguments, Origin::Opaque)
    }

    /// The same call elsewhere probably gives the same result; the same call again need not.
    fn unseen_result(
        &mut self,
        name: &Name,
        receiver: Option<Argument<'p>>,
        arguments: &Arguments<'p>,
        origin: Origin,
    ) -> Value {
        let all = || receiver.iter().chain(&arguments.items);
        let key = (
            name.clone(),
            all()
                .map(|argument| self.identity(argument.value))
                .collect(),
        );
        let (fresh, at) = (self.unknown(&Type::Any, origin), self.at);
        let earlier = self
            .control
            .unmodelled
            .get(&key)
            .copied()
            .filter(|earlier| earlier.0 != at);
        self.control
            .unmodelled
            .insert(key, (at, earlier.map_or(fresh, |earlier| earlier.1)));
        let result = earlier.map_or(fresh, |earlier| self.likely(earlier.1, fresh));
        for argument in all() {
            if !self.untrusted_pieces(argument.value).is_empty() {
                let holds = if arguments.is_statement {
                    sounds_like_check(name).into()
                } else {
                    self.truthy(result)
                };
                self.suspect(argument.value, holds);
                self.suspect(
                    argument.value,
                    if holds.is_constant() { holds } else { !holds },
                );
            }
        }
        result
    }

    /// A call of a function whose name is not known.
    pub(super) fn unseen_function(&mut self, arguments: &Arguments<'p>) -> Value {
        self.unmodelled(&Name::default(), None, arguments)
    }

    /// An unseen function may take any variable by reference.
    fn havoc_places(&mut self, arguments: &Arguments<'p>) {
        for argument in &arguments.items {
            let is_plain = |value| !matches!(value, Value::Object(_) | Value::Closure(_));
            let Some(place) = argument.place.filter(|_| is_plain(argument.value)) else {
                continue;
            };
            let worst = self.opaque();
            if argument.value == Value::Null {
                self.assign(place, worst);
            } else if !self.frame().is_model {
                let value = self.likely(argument.value, worst);
                self.assign(place, value);
            }
        }
    }

    /// Appends opaque text to the page where `cond` holds.
    pub(super) fn unseen_output(&mut self, cond: Cond) {
        let text = self.opaque_text(Origin::Output);
        let text = self.select_text(cond, text, TextId::EMPTY);
        self.append_output(text);
    }

    /// Gives values to unseen code, which may change the references and objects among them, and
    /// run the closures.
    pub(super) fn hand_over(&mut self, values: impl IntoIterator<Item = Value>) {
        let mut work: Vec<(Cond, Value)> = values
            .into_iter()
            .map(|value| (Cond::TRUE, value))
            .collect();
        for next in 0..REACH_LIMIT {
            let Some(&(guard, value)) = work.get(next).filter(|_| !self.is_dead()) else {
                break;
            };
            let mut reach = |guard, value| {
                let is_plain = matches!(
                    value,
                    Value::Null
                        | Value::Bool(_)
                        | Value::Int(_)
                        | Value::Text(_)
                        | Value::Unknown(_)
                );
                if !is_plain && work.iter().all(|known| known.1 != value) {
                    work.push((guard, value));
                }
            };
            match value {
                Value::Cases(_) => self
                    .cases(value)
                    .into_iter()
                    .for_each(|(also, value)| reach(self.logic.and(guard, also), value)),
                Value::List(list) => {
                    for &part in &*self.parts(list) {
                        match part {
                            Part::One(also, _, value) => reach(self.logic.and(guard, also), value),
                            Part::Many(_, many) => self
                                .summaries
                                .exact(many.values)
                                .iter()
                                .for_each(|&value| reach(guard, value)),
                        }
                    }
                }
                Value::Ref(slot) => match self.load(slot) {
                    inner @ (Value::Object(_) | Value::Closure(_) | Value::Ref(_)) => {
                        reach(guard, inner)
                    }
                    old => {
                        reach(guard, old);
                        let lost = self.widen(old, Origin::Opaque);
                        self.write(slot, guard, lost);
                    }
                },
                Value::Object(id) if self.program.is_users(&self.object(id).class) => {
                    for (name, slot) in self.object(id).fields.clone() {
                        let old = self.load(slot);
                        if self.program.history.is_rewritten(&Location::Field(name)) {
                            self.havoc_doubtfully(slot, guard, old);
                            reach(guard, old);
                        }
                    }
                }
                // What a model made, or what a library's constructor was given, may be changed.
                Value::Object(id) if !self.program.semantics.is_dynamically_typed => {
                    for (name, slot) in self.object(id).fields.clone() {
                        let old = self.load(slot);
                        reach(guard, old);
                        if self.object(id).origin.is_none()
                            && &*name != HOLDS
                            && !matches!(old, Value::Object(_) | Value::Ref(_))
                        {
                            let lost = self.widen(old, Origin::Opaque);
                            self.write(slot, guard, lost);
                        }
                    }
                }
                Value::Object(id) if self.has_open_fields(&self.object(id).class) => {
                    for (_, slot) in self.object(id).fields.clone() {
                        let old = self.load(slot);
                        self.havoc_doubtfully(slot, guard, old);
                        reach(guard, old);
                    }
                }
                Value::Closure(_) => self.run_unseen(guard, value),
                _ => {}
            }
        }
    }

    /// Whether unseen code may assign any field of a class's objects.
    fn has_open_fields(&self, class: &Name) -> bool {
        &**class == self.program.semantics.protocol.record_class
            || self.program.declarations(class).is_empty()
    }

    fn havoc_doubtfully(&mut self, slot: Slot, guard: Cond, old: Value) {
        if !matches!(old, Value::Object(_) | Value::Ref(_)) {
            let (guard, lost) = (
                self.logic.and(guard, self.doubt),
                self.widen(old, Origin::Opaque),
            );
            self.write(slot, guard, lost);
        }
    }

    /// Runs a closure any number of times, with any arguments.
    fn run_unseen(&mut self, guard: Cond, closure: Value) {
        let Value::Closure(id) = closure else { return };
        if self.control.unseen.contains(&closure) {
            return;
        }
        self.control.unseen.push(closure);
        let (function, runs) = (self.closure(id).function, self.logic.fresh());
        let runs = self.logic.and(guard, runs);
        let pages = self.control.pages.len();
        // It may be run at any time or never, so what it writes is not taken to be written here.
        let output = self.stored(self.control.output);
        self.when(runs, |this| {
            this.repeatedly(|this| {
                let mut argument = |param: &absparse_ir::Param| {
                    let span = this.parameter_span(function, &param.name);
                    let at = std::mem::replace(&mut this.at, span);
                    let value = this.unknown(&param.ty, Origin::Parameter);
                    this.at = at;
                    value
                };
                let values: Vec<Value> = function.params.iter().map(&mut argument).collect();
                this.call_value(closure, &values[..].into());
                this.store.set(this.control.output, Some(output));
            });
            Value::Null
        });
        self.control.pages.truncate(pages);
        self.control.unseen.pop();
    }

    /// Runs the closures with hot spots that were made and not seen to be called.
    pub(super) fn run_uncalled(&mut self) {
        let has_echoed = self.control.has_echoed;
        while let Some(state) = self.control.closures.values_mut().find_map(Option::take) {
            if let Value::Closure(id) = state.value
                && self
                    .program
                    .may_have_hotspot(&self.closure(id).function.body)
            {
                (self.path, self.store) = (state.path, state.store);
                // What it shares may have changed by the time that it is called.
                self.hand_to_users(shared(&self.closure(id).captures).collect());
                self.run_unseen(Cond::TRUE, state.value);
            }
        }
        self.control.has_echoed = has_echoed;
    }

    /// Runs the closures that the root hands back, for their hot spots.
    pub(super) fn run_escaping(&mut self, result: Value) {
        self.hand_over([result]);
    }

    /// A call of the user's code that a limit keeps the analysis from following.
    pub(super) fn skip(
        &mut self,
        activation: &Activation<'p>,
        receiver: Option<Argument<'p>>,
        arguments: &Arguments<'p>,
    ) -> Value {
        let result = match activation.routine {
            Some(id) => self.skip_all(&[id], receiver, arguments),
            None => self.skip_closure(activation, arguments),
        };
        self.narrow(result, &activation.function.returns)
    }

    fn skip_closure(&mut self, activation: &Activation<'p>, arguments: &Arguments<'p>) -> Value {
        let function = activation.function;
        if self.control.mode == Mode::Live && self.outcome.unfollowed.insert(function.span) {
            self.outcome
                .skipped
                .extend(self.program.callees(&function.body));
        }
        self.havoc_by_reference(function, None, arguments);
        let captured = shared(&activation.variables);
        let given = arguments.items.iter().map(|argument| argument.value);
        self.hand_to_users(
            captured
                .chain(given)
                .chain(arguments.rest.map(Value::List))
                .collect(),
        );
        self.skipped_effects(Effects {
            echoes: true,
            writes: true,
            has_hotspot: true,
        });
        self.unknown(&Type::Any, Origin::Limit)
    }

    /// Gives values to code of the user's that is not followed. What that does to objects of the
    /// user's own classes is among its [`Effects`].
    fn hand_to_users(&mut self, mut values: Vec<Value>) {
        values.retain(|&value| !matches!(value, Value::Object(id) if self.program.is_users(&self.object(id).class)));
        self.hand_over(values);
    }

    /// Forgets what the places hold that a function takes by reference.
    fn havoc_by_reference(
        &mut self,
        function: &Function,
        receiver: Option<Argument<'p>>,
        arguments: &Arguments<'p>,
    ) {
        let places = function
            .params
            .iter()
            .zip(&arguments.items)
            .filter(|pair| pair.0.by_ref);
        let receiver = receiver
            .iter()
            .filter(|_| function.receiver == Receiver::Ref);
        for argument in places.map(|pair| pair.1).chain(receiver) {
            if let Some(place) = argument.place
                && self.born(argument.value).is_none()
            {
                let lost = self.widen(argument.value, Origin::Limit);
                self.assign(place, lost);
            }
        }
    }

    /// A call of any of the routines, which is not followed.
    pub(super) fn skip_all(
        &mut self,
        routines: &[RoutineId],
        receiver: Option<Argument<'p>>,
        arguments: &Arguments<'p>,
    ) -> Value {
        let mut effects = Effects::default();
        for &id in routines {
            let routine = self.program.routine(id);
            effects = effects.or(routine.effects);
            if self.control.mode == Mode::Live {
                self.outcome.skipped.insert(id);
            }
            self.havoc_by_reference(routine.function, receiver, arguments);
        }
        let given = receiver
            .iter()
            .chain(&arguments.items)
            .map(|argument| argument.value);
        self.hand_to_users(given.chain(arguments.rest.map(Value::List)).collect());
        self.skipped_effects(effects);
        let name = routines
            .first()
            .map(|&id| self.program.routine(id).function.name.clone());
        self.unseen_result(
            &name.unwrap_or_default(),
            receiver,
            arguments,
            Origin::Limit,
        )
    }

    /// Most of PHP's functions never throw, so one is believed to only if its own caller expects that.
    fn may_throw_unseen(&mut self) {
        let is_expected = self.control.handlers > self.control.frames[self.user_frame()].handlers;
        let is_believed = is_expected || !self.program.semantics.is_dynamically_typed;
        self.may_throw_if(if is_believed { Cond::TRUE } else { self.doubt });
    }

    fn skipped_effects(&mut self, effects: Effects) {
        if effects.echoes {
            self.unseen_output(Cond::TRUE);
        }
        if effects.writes && self.control.mode != Mode::Detached {
            self.control.is_havocked = true;
            self.steps += self.slots.volatile.len() as u64 / 32;
            for index in 0..self.slots.volatile.len() {
                let slot = self.slots.volatile[index];
                match self.stored(slot) {
                    // Which object a global or field holds seldom changes, and says what calls do.
                    Value::Havocked | Value::Object(_) => {}
                    Value::Ref(cell) if self.slots[cell].class.is_some() => {
                        self.store.set(cell, Some(Value::Havocked))
                    }
                    _ => self.store.set(slot, Some(Value::Havocked)),
                }
            }
        }
        self.may_throw_unseen();
    }

    /// Unseen code runs among the user's variables. It writes to the page where `writes` holds.
    pub(super) fn havoc_variables(&mut self, writes: Cond) {
        self.unseen_output(writes);
        self.havoc_frame(self.user_frame());
    }

    /// Any variable of a frame may have been assigned.
    pub(super) fn havoc_frame(&mut self, index: usize) {
        let frame = &mut self.control.frames[index];
        (frame.is_open, frame.is_open_to_outsiders) = (true, false);
        let mut slots: Vec<Slot> = frame.variables.values().copied().collect();
        slots.sort_unstable();
        for slot in slots {
            let stored = self.stored(slot);
            if !self.has_identity(stored) && stored != Value::Unset {
                let lost = self.opaque();
                self.merge_slot(slot, self.doubt, lost);
                continue;
            }
            let old = self.load_or(slot, &mut |_, _| Value::Unset);
            if old != Value::Unset {
                let old = self.load(slot);
                self.havoc_doubtfully(slot, Cond::TRUE, old);
            }
        }
    }
}
