//! Code that has no source: it gives an opaque result, and havocs what it could change.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::calls::{Argument, Arguments};
use super::scope::Role;
use crate::Analysis;
use crate::domain::{ObjectId, Origin, Part, Slot, Value};
use crate::logic::Cond;
use crate::slice::Slice;
use absparse_ir::{Function, Name, Type};

/// The field of a library's object that has the arguments of its constructor.
pub(super) const HOLDS: &str = "#holds";

/// An include or other code that could not be seen, and that may have declared functions.
pub(super) struct UnseenCode {
    origin: Origin,
    /// When those functions change globals.
    replaces: Cond,
    /// What each global held after the last of their calls.
    left: FxHashMap<Slot, Value>,
}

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
pub(super) fn captured(captures: &[(Name, Value)]) -> impl Iterator<Item = Value> {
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
        self.guess_query(arguments);
        let may_bind = |_: &Argument| {
            self.task.binds
                && ["bind", "param", "clear"]
                    .iter()
                    .any(|it| name.to_lowercase().contains(it))
        };
        self.lose_statements(
            arguments
                .values()
                .chain(receiver.filter(may_bind).map(|it| it.value)),
        );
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
            self.havoc_globals();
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
        self.may_throw_unseen(Origin::Opaque);
        self.unseen_result(
            name,
            receiver,
            arguments,
            Origin::Opaque,
            sounds_like_check(name),
        )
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
        self.unseen_result(&function.name, None, arguments, Origin::Opaque, false)
    }

    /// The same call elsewhere probably gives the same result; the same call again need not.
    pub(super) fn unseen_result(
        &mut self,
        name: &Name,
        receiver: Option<Argument<'p>>,
        arguments: &Arguments<'p>,
        origin: Origin,
        is_check: bool,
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
            .filter(|earlier| {
                earlier.0 != at && !matches!(origin, Origin::Limit(_) | Origin::Stale)
            });
        self.control
            .unmodelled
            .insert(key, (at, earlier.map_or(fresh, |earlier| earlier.1)));
        let result = earlier.map_or(fresh, |earlier| self.likely(earlier.1, fresh));
        for argument in all() {
            if !self.untrusted_pieces(argument.value).is_empty() {
                let holds = if arguments.is_statement {
                    is_check.into()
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
        self.pass_on_query(arguments);
        let any = self.program.any_value();
        self.havoc_effects(&[any], self.program.acts(any), Origin::Opaque);
        self.unmodelled(&Name::default(), None, arguments)
    }

    /// An unseen function may take any variable by reference.
    pub(super) fn havoc_places(&mut self, arguments: &Arguments<'p>) {
        for argument in &arguments.items {
            let is_plain = |value| !matches!(value, Value::Object(_) | Value::Closure(_));
            let Some(place) = argument.place.filter(|_| is_plain(argument.value)) else {
                continue;
            };
            if argument.value == Value::Null {
                let worst = self.opaque();
                self.assign(place, worst);
            } else if !self.frame().is_model {
                let is_taken = self.logic.fresh();
                let value = self.replaceable(argument.value, is_taken);
                self.assign(place, value);
            }
        }
    }

    /// Gives values to unseen code, which may change the references and objects among them, and
    /// run the closures.
    pub(super) fn hand_over(&mut self, values: impl IntoIterator<Item = Value>) {
        self.lend(values.into_iter().collect(), Origin::Opaque, true);
    }

    /// The same for any code that is not followed. What the user's own code does to the fields of
    /// the user's objects is among its effects, so those matter only if it `calls_unseen` code.
    pub(super) fn lend(&mut self, values: Vec<Value>, origin: Origin, calls_unseen: bool) {
        let mut work: Vec<(Cond, Value)> = values
            .into_iter()
            .rev()
            .map(|it| (Cond::TRUE, it))
            .collect();
        let mut seen = FxHashSet::default();
        while let Some((guard, value)) = work.pop().filter(|_| !self.is_dead()) {
            let may_hold =
                self.has_identity(value) || matches!(value, Value::List(_) | Value::Cases(_));
            // What is reached a second time is taken to be reached on every path.
            let guard = if seen.contains(&(false, value)) {
                Cond::TRUE
            } else {
                guard
            };
            if !may_hold || !seen.insert((guard == Cond::TRUE, value)) {
                continue;
            }
            self.steps += 1;
            match value {
                Value::Cases(_) => {
                    let cases = self.cases(value).into_iter();
                    work.extend(cases.map(|(also, value)| (self.logic.and(guard, also), value)));
                }
                Value::List(list) => {
                    for &part in &*self.parts(list) {
                        match part {
                            Part::One(_, _, value) => work.push((guard, value)),
                            Part::Many(_, many) => work.extend(
                                self.summaries
                                    .exact(many.values)
                                    .iter()
                                    .map(|&it| (guard, it)),
                            ),
                        }
                    }
                }
                Value::Ref(slot) => {
                    let old = self.load(slot);
                    work.push((guard, old));
                    if !matches!(old, Value::Object(_) | Value::Closure(_) | Value::Ref(_)) {
                        let lost = self.widen(old, origin);
                        self.write(slot, guard, lost);
                        self.outcome.has_skipped |= origin == Origin::Skipped;
                        // Code that a slice leaves out may keep it, and change it at any time.
                        if origin == Origin::Skipped && self.slots[slot].class.is_some() {
                            (self.slots[slot].is_leaked, self.slots[slot].origin) = (true, origin);
                        }
                    }
                }
                Value::Object(id) => self.lend_fields(id, guard, (origin, calls_unseen), &mut work),
                Value::Closure(_) => self.run_unseen(guard, value),
                _ => {}
            }
        }
    }

    fn lend_fields(
        &mut self,
        id: ObjectId,
        guard: Cond,
        (origin, calls_unseen): (Origin, bool),
        reached: &mut Vec<(Cond, Value)>,
    ) {
        let (program, object) = (self.program, self.object(id));
        let (class, is_seen) = (object.class.clone(), object.origin.is_none());
        let is_users = program.is_users(&class);
        // What a model made, or what a library's constructor was given, may be changed.
        let is_library = !is_users && program.semantics.has_cells;
        for (name, slot) in object.fields.clone() {
            let is_exposed = match is_users {
                true => calls_unseen && program.is_rewritten(&class, &name),
                false => is_library || calls_unseen && self.has_open_fields(&class),
            };
            if !is_exposed || self.stored(slot) == Value::Havocked {
                continue;
            }
            let old = self.load(slot);
            reached.push((guard, old));
            if !is_library {
                self.havoc_doubtfully(slot, guard, old, origin);
            } else if is_seen && &*name != HOLDS && !matches!(old, Value::Object(_) | Value::Ref(_))
            {
                let lost = self.widen(old, origin);
                self.write(slot, guard, lost);
            }
        }
    }

    /// Runs the closures that lead to hot spots, and that were made and not seen to be called.
    pub(super) fn run_uncalled(&mut self) {
        while let Some(state) = self.control.closures.values_mut().find_map(Option::take) {
            let (Value::Closure(id), Some(scope)) =
                (state.value, self.control.closure_scopes.get(&state.value))
            else {
                continue;
            };
            let has_site = |slice: &(_, Arc<Slice>)| {
                slice
                    .1
                    .sites_in(self.closure(id).function.span)
                    .next()
                    .is_some()
            };
            if matches!(scope.role, Role::Caller(_)) || scope.slice.as_ref().is_some_and(has_site) {
                (self.path, self.store) = (state.path, state.store);
                // What it shares may have changed by the time that it is called.
                self.lend(
                    captured(&self.closure(id).captures).collect(),
                    Origin::Opaque,
                    false,
                );
                self.run_unseen(Cond::TRUE, state.value);
            }
        }
    }

    /// Whether unseen code may assign any field of a class's objects.
    fn has_open_fields(&self, class: &Name) -> bool {
        &**class == self.program.semantics.protocol.record_class
            || self.program.declarations(class).is_empty()
    }

    fn havoc_doubtfully(&mut self, slot: Slot, guard: Cond, old: Value, origin: Origin) {
        let is_object = |case: &(Cond, Value)| matches!(case.1, Value::Object(_) | Value::Ref(_));
        if !self.all_cases(old).iter().any(is_object) {
            let (guard, lost) = (self.logic.and(guard, self.doubt), self.widen(old, origin));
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
                let mut arguments = this.any_arguments(function);
                // With static types it stands for a method of several arities, which gets one value.
                if !this.program.semantics.is_dynamically_typed && arguments.rest.take().is_some() {
                    let at = std::mem::replace(&mut this.at, function.span);
                    arguments.items.push(
                        this.unknown(&absparse_ir::Type::Any, Origin::Parameter)
                            .into(),
                    );
                    this.at = at;
                }
                this.call_value(closure, &arguments);
                this.store.set(this.control.output, Some(output));
            });
            Value::Null
        });
        self.control.pages.truncate(pages);
        self.control.unseen.pop();
    }

    /// Without static types most functions never throw, so one is believed to only if its own caller expects that.
    pub(super) fn may_throw_unseen(&mut self, origin: Origin) {
        let is_expected = self.control.handlers > self.control.frames[self.user_frame()].handlers;
        let is_believed = is_expected || !self.program.semantics.is_dynamically_typed;
        self.may_throw_if(if is_believed { Cond::TRUE } else { self.doubt }, origin);
    }

    /// Unseen code runs among the user's variables. It writes to the page where `writes` holds.
    pub(super) fn havoc_variables(&mut self, writes: Cond) {
        self.unseen_output(writes);
        self.note_unseen_code();
        let origin = self.replaced_here();
        self.havoc_frame(self.user_frame(), origin);
    }

    pub(super) fn note_unseen_code(&mut self) {
        if self.control.unseen_code.is_none() {
            self.control.unseen_code = Some(UnseenCode {
                origin: self.replaced_here(),
                replaces: self.logic.fresh(),
                left: FxHashMap::default(),
            });
        }
    }

    /// A function with no source is called. If unseen code has run, that may have declared it, and
    /// it may change any global. Otherwise it is one of the language's, which change none.
    pub(super) fn havoc_globals(&mut self) {
        let Some(mut code) = self.control.unseen_code.take() else {
            return;
        };
        for slot in self.control.shared.globals_among(&self.outcome.inputs) {
            if code.left.get(&slot) != Some(&self.stored(slot)) {
                self.havoc_variable(slot, code.replaces, code.origin);
                code.left.insert(slot, self.stored(slot));
            }
        }
        self.control.unseen_code = Some(code);
    }

    /// Any variable of a frame may have been assigned.
    pub(super) fn havoc_frame(&mut self, index: usize, origin: Origin) {
        let frame = &mut self.control.frames[index];
        (frame.is_open, frame.is_open_to_outsiders) = (true, false);
        let mut slots: Vec<Slot> = frame.variables.values().copied().collect();
        slots.sort_unstable();
        let assigns = self.logic.fresh();
        for slot in slots {
            self.havoc_variable(slot, assigns, origin);
        }
    }

    /// With doubt, a variable that has a value has been assigned another where `cond` holds.
    fn havoc_variable(&mut self, slot: Slot, cond: Cond, origin: Origin) {
        let mut stored = self.stored(slot);
        if stored == Value::Havocked {
            // What it is taken to hold when it is read allows for an unseen file.
            let is_exposed = self.program.files.is_exposed(self.root_source());
            if self.slots[slot].resolved.is_none()
                && (is_exposed || self.slots[slot].origin != Origin::State)
            {
                return;
            }
            stored = self.load(slot);
        }
        if !self.has_identity(stored) && stored != Value::Unset {
            let (cond, lost) = (
                self.logic.and(self.doubt, cond),
                self.unknown(&Type::Any, origin),
            );
            return self.merge_slot(slot, cond, lost);
        }
        if self.load_or(slot, &mut |_, _| Value::Unset) != Value::Unset {
            let old = self.load(slot);
            self.havoc_doubtfully(slot, cond, old, origin);
        }
    }
}
