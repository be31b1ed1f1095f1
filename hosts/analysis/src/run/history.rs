//! What globals, statics and fields hold at first. Where the analysis does not know how the
//! program got here, that is whatever the sources ever store in them.

use super::{Frame, Mode};
use crate::Analysis;
use crate::domain::{Many, ObjectId, Origin, Part, Slot, Value};
use crate::logic::Cond;
use crate::program::{Location, Store};
use absparse_ir::{Expr, ExprKind, Field, Name, THIS, Type};

/// The most assignments to one place that are evaluated, and places that wait for each other.
const STORE_LIMIT: usize = 6;
const PENDING_LIMIT: usize = 12;

/// A place whose history is wanted.
struct Subject<'a, 'p> {
    location: Location,
    class: Option<&'a Name>,
    object: Option<ObjectId>,
    declaration: Option<&'p Field>,
}

impl<'p> Analysis<'p> {
    pub(super) fn new_global(&mut self, name: &Name) -> Slot {
        let location = Location::Global(name.clone());
        let subject = Subject {
            location: location.clone(),
            class: None,
            object: None,
            declaration: None,
        };
        let is_own = matches!(self.control.root, crate::Root::Script(source)
            if self.program.history.stores(&location).iter().any(|store| store.source == source && store.routine.is_none()));
        let initial = if self.knows_history() {
            Value::Unset
        } else if is_own {
            self.born_at(0, Self::opaque)
        } else {
            self.past_values(&subject)
        };
        let slot = self.slots.add(initial, 0);
        self.note_volatile(slot, &location)
    }

    /// Any of an object's fields may have been assigned.
    pub(super) fn forget_fields(&mut self, id: ObjectId) {
        self.age(id, |_, _, _| true);
        for (_, slot) in self.object(id).fields.clone() {
            if !matches!(self.raw(slot), Value::Object(_)) {
                self.write(slot, Cond::TRUE, Value::Havocked);
            }
        }
    }

    pub(super) fn note_volatile(&mut self, slot: Slot, location: &Location) -> Slot {
        self.expose_to_destructors(slot, location);
        if self.program.history.is_rewritten(location) {
            self.slots.volatile.push(slot);
            if self.control.is_havocked && self.slots[slot].initial == Value::Unset {
                self.slots[slot].initial = Value::Havocked;
            }
        }
        slot
    }

    pub(crate) fn read_static(&mut self, class: Option<&Name>, name: &Name) -> Value {
        let slot = self.static_slot(class, name);
        self.load(slot)
    }

    pub(super) fn static_slot(&mut self, class: Option<&Name>, name: &Name) -> Slot {
        let program = self.program;
        let (owner, declaration) = match class {
            Some(class) => self
                .declared(class, name, |class| &class.statics)
                .map_or((Some(class.clone()), None), |found| {
                    (Some(found.0), Some(found.1))
                }),
            None => (
                None,
                self.nearest(program.statics(name), |found| found.1)
                    .first()
                    .map(|found| found.0),
            ),
        };
        let key = (owner, name.clone());
        if let Some(&slot) = self.control.named.get(&key) {
            return slot;
        }
        let location = Location::Static(name.clone());
        let subject = Subject {
            location: location.clone(),
            class: key.0.as_ref(),
            object: None,
            declaration,
        };
        let is_new = self.knows_history()
            && !(self.control.is_havocked && program.history.is_rewritten(&location));
        let is_library = class.map_or_else(
            || self.is_library_static(name),
            |class| !program.is_users(class),
        );
        let initial = match declaration
            .filter(|_| is_new || is_library && program.semantics.is_dynamically_typed)
        {
            Some(field) => field
                .init
                .as_ref()
                .map_or(Value::Null, |init| self.detached(&subject, init, None).0),
            None => self.past_values(&subject),
        };
        if let Some(&slot) = self.control.named.get(&key) {
            // Its initialiser needed it, and got an unknown.
            self.slots[slot].initial = initial;
            return slot;
        }
        let slot = self.slots.add(initial, 0);
        self.control.named.insert(key, slot);
        self.note_volatile(slot, &location)
    }

    pub(super) fn is_library_static(&self, name: &Name) -> bool {
        matches!(self.program.statics(name), [(_, None)])
    }

    /// The nearest ancestor that declares a member, and the declaration.
    fn declared(
        &self,
        class: &Name,
        name: &Name,
        members: fn(&absparse_ir::Class) -> &Vec<Field>,
    ) -> Option<(Name, &'p Field)> {
        self.program.ancestry(class).iter().find_map(|ancestor| {
            let all = self.program.declarations(ancestor);
            let find = |declaration: &(&'p absparse_ir::Class, _)| {
                members(declaration.0)
                    .iter()
                    .find(|field| field.name == *name)
            };
            let field = self
                .nearest(all, |declaration| declaration.1)
                .iter()
                .chain(all)
                .find_map(find)?;
            Some((ancestor.clone(), field))
        })
    }

    /// Whether assigning a field of an object calls a handler instead.
    pub(super) fn intercepts(&self, id: ObjectId, name: &Name) -> bool {
        self.has_method(Value::Object(id), self.program.semantics.protocol.set_field)
            && self
                .frame()
                .function
                .is_none_or(|running| &*running.name != self.program.semantics.protocol.set_field)
            && self
                .declared(&self.object(id).class, name, |class| &class.fields)
                .is_none()
    }

    pub(super) fn field_slot(&mut self, id: ObjectId, name: &Name) -> Slot {
        let find = |this: &Self| {
            this.object(id)
                .fields
                .iter()
                .find(|field| field.0 == *name)
                .map(|field| field.1)
        };
        if let Some(slot) = find(self) {
            return slot;
        }
        let (object, location) = (self.object(id), Location::Field(name.clone()));
        let (class, origin, born) = (object.class.clone(), object.origin, object.born);
        let declaration = self.declared(&class, name, |class| &class.fields);
        let is_users = self.program.is_users(&class);
        let initial = match (origin, &declaration) {
            (None, Some((owner, _))) if self.program.is_users(owner) => Value::Null,
            (None, None)
                if !is_users
                    || !self.program.has_unseen_parent(&class)
                        && !self.has_method(
                            Value::Object(id),
                            self.program.semantics.protocol.get_field,
                        ) =>
            {
                if is_users {
                    Value::Null
                } else {
                    Value::Missing
                }
            }
            (Some(_), _) if is_users => {
                let value = self.past_field(id, &class, name);
                // It was seen with a value, which has been forgotten.
                if self.exact_class(id).is_some() && !self.program.semantics.is_dynamically_typed {
                    self.believe_filled(value);
                }
                value
            }
            _ => {
                let ty = declaration.map_or(&Type::Any, |found| &found.1.ty);
                self.born_at(born, |this| {
                    this.unknown(ty, origin.unwrap_or(Origin::Opaque))
                })
            }
        };
        let slot = find(self).unwrap_or_else(|| self.add_field(id, name, initial));
        self.slots[slot].initial = initial;
        if is_users || class.is_empty() {
            self.note_volatile(slot, &location)
        } else {
            slot
        }
    }

    /// What a field of an object that was made unseen may hold. Without static types, each subclass may declare
    /// it anew with another initial value.
    fn past_field(&mut self, id: ObjectId, class: &Name, name: &Name) -> Value {
        let declaration =
            |this: &Self, class: &Name| this.declared(class, name, |class| &class.fields);
        let owner = |this: &Self, class: &Name| declaration(this, class).map(|found| found.0);
        let subclasses = self.program.concrete_subclasses(class);
        let is_redeclared = self.program.semantics.is_dynamically_typed
            && self.exact_class(id).is_none()
            && subclasses
                .iter()
                .any(|sub| owner(self, sub) != owner(self, class));
        let classes = match is_redeclared {
            true => self.classes_of(id).to_vec(),
            false => vec![(Cond::TRUE, class.clone())],
        };
        if is_redeclared && classes.len() < subclasses.len() {
            return self.born_at(self.object(id).born, Self::opaque);
        }
        let mut cases = Vec::new();
        for (guard, class) in &classes {
            let subject = Subject {
                location: Location::Field(name.clone()),
                class: Some(class),
                object: Some(id),
                declaration: declaration(self, class).map(|found| found.1),
            };
            cases.push((*guard, self.past_values(&subject)));
        }
        self.gather(cases)
    }

    /// The stores that may be to the subject; none if one of them may be to something else too.
    fn stores_to(&self, subject: &Subject) -> Option<Vec<Store<'p>>> {
        let program = self.program;
        let all = program.history.stores(&subject.location);
        let Some(class) = subject.class else {
            return Some(
                self.nearest(all, |store| {
                    Some(store.source).filter(|_| self.is_declaring(subject, all))
                })
                .to_vec(),
            );
        };
        let is_related = |store: &Store| {
            let own = store.routine.and_then(|id| program.routine(id).class);
            own.is_some_and(|own| program.inherits(own, class) || program.inherits(class, own))
        };
        let is_dynamic = subject.object.is_some()
            && program
                .history
                .stores(&Location::AnyField)
                .iter()
                .any(|store| store.is_own && is_related(store));
        let stores: Vec<Store> = all
            .iter()
            .copied()
            .filter(|store| !store.is_own || is_related(store))
            .collect();
        (!is_dynamic && stores.iter().all(is_related)).then_some(stores)
    }

    /// Whether all the stores are in scripts, so that those which the root includes are the ones.
    fn is_declaring(&self, subject: &Subject, stores: &[Store]) -> bool {
        matches!(subject.location, Location::Constant(_))
            || stores.iter().all(|store| store.routine.is_none())
    }

    /// What a constant may have been defined as.
    pub(super) fn past_constant(&mut self, name: &Name) -> Value {
        self.past_values(&Subject {
            location: Location::Constant(name.clone()),
            class: None,
            object: None,
            declaration: None,
        })
    }

    fn past_values(&mut self, subject: &Subject<'_, 'p>) -> Value {
        let ty = subject.declaration.map_or(&Type::Any, |field| &field.ty);
        let born = subject.object.map_or(0, |id| self.object(id).born);
        let origin = subject
            .object
            .and_then(|id| self.object(id).origin)
            .filter(|&origin| origin != Origin::Limit);
        let anything = |this: &mut Self, ty: &Type| {
            this.born_at(born, |this| {
                this.unknown(ty, origin.unwrap_or(Origin::Opaque))
            })
        };
        let is_open = subject.declaration.is_some_and(|field| field.is_open);
        let stores = self
            .stores_to(subject)
            .filter(|stores| !is_open && stores.len() <= STORE_LIMIT);
        let Some(stores) = stores else {
            return anything(self, ty);
        };
        let init = subject.declaration.and_then(|field| field.init.as_ref());
        let assigned = stores
            .iter()
            .filter_map(|store| Some((store.value?, Some(store))));
        let mut values = Vec::new();
        for (value, store) in init.map(|init| (init, None)).into_iter().chain(assigned) {
            let (value, objects) = self.detached(subject, value, store);
            objects
                .into_iter()
                .for_each(|id| self.age(id, Self::keeps_value));
            values.push(self.born_at(born, |this| this.narrow(value, ty)));
        }
        let is_constructed = stores.iter().any(|store| {
            store.routine.is_some_and(|id| {
                self.program
                    .semantics
                    .is_constructor(self.program.routine(id).function)
            })
        });
        let may_be_null = !is_constructed
            && !matches!(subject.location, Location::Constant(_))
            && !stores.is_empty()
            && init.is_none();
        let may_be_null = may_be_null
            && matches!(ty, Type::Any | Type::Optional(_) | Type::Nullable(_))
            && stores.iter().all(|store| store.routine.is_some());
        let may_be_null = may_be_null || !is_constructed && values.contains(&Value::Null);
        values.retain(|&value| value != Value::Null);
        let is_shared_cell = values.iter().any(|&value| matches!(value, Value::Ref(_)))
            && self.program.history.is_leaked(&subject.location);
        let is_changed = is_shared_cell || stores.iter().any(|store| store.value.is_none());
        let value = match values[..] {
            [only @ Value::Object(_)] => only,
            [only] if !is_changed => only,
            [.., last] if !is_changed && values.iter().all(|&value| self.assuming_nothing(|this| this.is_plain(value))) => {
                // Which one it is turns on the history, and may be correlated with other places.
                let any = self.any_of(&values);
                if matches!(last, Value::Text(_)) { self.likely(last, any) } else { any }
            }
            [Value::Object(first), ..] if *ty == Type::Any && values.iter().all(|&value| matches!(value, Value::Object(id) if self.object(id).class == self.object(first).class)) => {
                anything(self, &Type::Object(self.object(first).class.clone()))
            }
            // A collection that is filled somewhere is not believed to be empty when it is used.
            [Value::Ref(cell)] if matches!(self.slots[cell].initial, Value::List(_)) => {
                let value = anything(self, ty);
                self.believe_filled(value);
                return value;
            }
            _ => return anything(self, ty),
        };
        if may_be_null {
            self.any_of(&[value, Value::Missing])
        } else {
            value
        }
    }

    fn believe_filled(&mut self, collection: Value) {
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
    fn keeps_value(&self, name: &Name, slot: Slot) -> bool {
        let (history, location) = (&self.program.history, Location::Field(name.clone()));
        !(history.is_rewritten(&location)
            || matches!(self.slots[slot].initial, Value::Ref(_)) && history.is_leaked(&location))
    }

    /// Evaluates an initialiser, or the value of a store, apart from the code around it. Also
    /// gives the objects that this makes.
    fn detached(
        &mut self,
        subject: &Subject<'_, 'p>,
        value: &'p Expr,
        store: Option<&Store<'p>>,
    ) -> (Value, Vec<ObjectId>) {
        if self.control.pending.len() > PENDING_LIMIT
            || self
                .control
                .pending
                .iter()
                .filter(|&location| *location == subject.location)
                .count()
                > 1
        {
            return (self.born_at(0, Self::opaque), Vec::new());
        }
        self.control.pending.push(subject.location.clone());
        let (mode, marks) = (
            std::mem::replace(&mut self.control.mode, Mode::Detached),
            self.marks(),
        );
        if store.is_none()
            && matches!(&subject.location, Location::Static(name) if self.is_library_static(name))
        {
            self.control.mode = Mode::Muted;
        }
        let (handlers, recursions) = (
            std::mem::take(&mut self.control.handlers),
            std::mem::take(&mut self.control.recursions),
        );
        let routine = store
            .and_then(|store| store.routine)
            .map(|id| self.program.routine(id));
        let class = routine
            .and_then(|routine| routine.class)
            .or(subject.class)
            .cloned();
        let made = self.made_long_ago(|this| {
            let frame = Frame {
                class,
                is_open: true,
                call: this.at,
                ..Frame::default()
            };
            let value = this.in_frame(frame, |this| {
                let object = subject
                    .object
                    .filter(|_| store.is_none_or(|store| store.is_own));
                this.stand_in_variables(value, store, object);
                this.eval(value)
            });
            if this.is_dead() {
                this.assuming_nothing(Self::opaque)
            } else {
                value
            }
        });
        self.rewind(marks);
        (
            self.control.mode,
            self.control.handlers,
            self.control.recursions,
        ) = (mode, handlers, recursions);
        self.control.pending.pop();
        made
    }

    /// Binds the variables of an expression that is evaluated without its function or script.
    fn stand_in_variables(
        &mut self,
        value: &'p Expr,
        store: Option<&Store<'p>>,
        object: Option<ObjectId>,
    ) {
        let mut names = Vec::new();
        value.walk(&mut |expr| {
            names.extend(if let ExprKind::Var(name) = &expr.kind {
                Some(name)
            } else {
                None
            })
        });
        let function = store
            .and_then(|store| store.routine)
            .map(|id| self.program.routine(id).function);
        for name in names {
            let is_assigned = |body: &Expr| {
                let mut found = false;
                body.walk(&mut |expr| {
                    found |= matches!(&expr.kind, ExprKind::Assign(place, _) if matches!(&place.kind, ExprKind::Var(own) if own == name) && place.span.is_somewhere());
                });
                found
            };
            let value = match (object, function) {
                (Some(id), _) if &**name == THIS => Value::Object(id),
                (_, Some(function)) => {
                    match function.params.iter().find(|param| param.name == *name) {
                        Some(param) if !is_assigned(&function.body) => {
                            self.unknown(&param.ty, Origin::Opaque)
                        }
                        _ => continue,
                    }
                }
                _ if store.is_some() && !self.knows_history() => self.read_variable(0, name),
                _ => continue,
            };
            let slot = self.variable(name);
            self.write(slot, Cond::TRUE, value);
        }
    }
}
