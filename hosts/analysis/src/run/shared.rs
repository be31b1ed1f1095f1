//! Globals, statics and fields. Where the analysis has not followed how the program got here, such
//! a place holds whatever the sources ever store in it.

use absparse_ir::{Field, Name, Type};

use crate::Analysis;
use crate::domain::{ObjectId, Origin, Slot, Value};
use crate::facts::Location;
use crate::logic::Cond;

/// One global, static, constant or field.
#[derive(Clone)]
pub(super) struct Subject<'p> {
    pub location: Location,
    pub class: Option<Name>,
    pub object: Option<ObjectId>,
    pub declaration: Option<&'p Field>,
}

impl Subject<'_> {
    pub(super) fn new(location: Location) -> Self {
        Self {
            location,
            class: None,
            object: None,
            declaration: None,
        }
    }
}

impl<'p> Analysis<'p> {
    /// Makes a new slot one that code which is passed over may write, or may have written.
    pub(super) fn share_slot(&mut self, slot: Slot, subject: Subject<'p>) -> Slot {
        let location = subject.location.clone();
        self.expose_to_destructors(slot, &location);
        let is_fixed = match (&location, &subject.class) {
            (Location::Field(name), Some(class)) if self.program.is_users(class) => {
                let mut computed = self.program.stores(&Location::AnyField, Some(class));
                !self.program.is_rewritten(class, name)
                    && !computed.any(|it| it.is_own)
                    && !self.program.is_leaked(&location)
            }
            (Location::Static(_), class) => {
                self.program
                    .stores(&location, class.as_ref())
                    .next()
                    .is_none()
                    && !self.program.is_leaked(&location)
            }
            _ => false,
        };
        let is_fresh = matches!(
            self.slots[slot].initial,
            Value::Unset | Value::Null | Value::Missing | Value::FALSE
        ) || matches!(location, Location::Static(_));
        if !is_fixed && let Some(id) = self.program.location_id(&location) {
            if is_fresh && let Some(origin) = self.havocked_since(&location, self.slots[slot].born)
            {
                (self.slots[slot].initial, self.slots[slot].origin) = (Value::Havocked, origin);
            }
            let is_leaked = self.program.is_leaked(&location);
            self.control.shared.add(location, id, slot, is_leaked);
        }
        self.control.subjects.insert(slot, subject);
        slot
    }

    pub(super) fn share_field(&mut self, slot: Slot, id: ObjectId, name: &Name) -> Slot {
        let class = self.object(id).class.clone();
        let declaration = self
            .declared(&class, name, |class| &class.fields)
            .map(|found| found.1);
        let location = Location::Field(name.clone());
        self.share_slot(
            slot,
            Subject {
                location,
                class: Some(class),
                object: Some(id),
                declaration,
            },
        )
    }

    /// What a slot holds that code which was not followed may have written.
    pub(crate) fn havocked_value(&mut self, slot: Slot) -> Value {
        if let Some(known) = self.slots[slot].resolved {
            return known;
        }
        let (origin, born) = (self.slots[slot].origin, self.slots[slot].born);
        self.outcome.has_skipped |= origin == Origin::Skipped;
        let subject = self.control.subjects.get(&slot).cloned();
        self.outcome.has_skipped_local |= origin == Origin::Skipped
            && subject.as_ref().is_none_or(|it| {
                self.program
                    .location_id(&it.location)
                    .is_some_and(|id| self.outcome.inputs.contains(id.0))
                    && self.program.semantics.has_cells
            });
        // An object of the same class, with nothing known of its fields, is as good as a new one.
        let earlier = self.control.past_objects.get(&slot).copied();
        for (_, case) in earlier.map(|it| self.all_cases(it)).unwrap_or_default() {
            let Value::Object(id) = case else { continue };
            let class = self.object(id).class.clone();
            for (name, field) in self.object(id).fields.clone() {
                if self.program.is_rewritten(&class, &name) {
                    self.havoc(field, origin);
                }
            }
        }
        let is_shared = subject.is_some();
        let value = self.assuming_nothing(|this| match subject {
            _ if let Some(earlier) = earlier => earlier,
            Some(Subject {
                location: Location::Script(_),
                ..
            }) => Value::Bool(this.logic.fresh_or_lost(true)),
            Some(Subject {
                location: Location::Constant(name),
                ..
            }) => this.past_constant(&name),
            Some(Subject {
                location: Location::Global(name),
                ..
            }) => this.past_global(&name, origin, this.root_source()),
            Some(Subject {
                location: Location::Field(name),
                object: Some(id),
                ..
            }) if this.program.is_users(&this.object(id).class) => {
                this.past_field(id, &name, origin)
            }
            Some(
                subject @ Subject {
                    location: Location::Static(_),
                    ..
                },
            ) => this.past_static(&subject, origin),
            other => {
                let ty = other
                    .and_then(|it| it.declaration)
                    .map_or(&Type::Any, |it| &it.ty);
                this.born_at(born, |this| this.unknown(ty, origin))
            }
        });
        let is_object = |case: &(Cond, Value)| matches!(case.1, Value::Object(_) | Value::Missing);
        if is_shared && self.all_cases(value).iter().all(is_object) {
            self.control.past_objects.insert(slot, value);
        }
        self.slots.resolve(slot, value);
        value
    }

    pub(super) fn new_global(&mut self, name: &Name) -> Slot {
        let initial = if self.knows_history() {
            Value::Unset
        } else {
            Value::Havocked
        };
        let slot = self.slots.add(initial, 0);
        self.share_slot(slot, Subject::new(Location::Global(name.clone())))
    }

    /// Any of an object's fields may have been assigned.
    pub(super) fn forget_fields(&mut self, id: ObjectId, origin: Origin) {
        self.age(id, |_, _, _, _| true);
        self.objects.set_origin(id, origin);
        for (_, slot) in self.object(id).fields.clone() {
            // What the field refers to can still be changed through it.
            self.lend(vec![self.stored(slot)], origin, false);
            self.havoc(slot, origin);
        }
    }

    /// A field is about to be written. If its object comes from code that was not followed, that
    /// may be one that the analysis knows by another name.
    pub(super) fn havoc_aliases(&mut self, slot: Slot) {
        if self.slots[slot].escapes
            && let Some(Subject {
                location,
                object: Some(id),
                ..
            }) = self.control.subjects.get(&slot)
            && let Some(origin @ (Origin::Skipped | Origin::Stale | Origin::Limit(_))) =
                self.object(*id).origin
            && self.exact_class(*id).is_none()
        {
            self.havoc_location(&location.clone(), origin, Some(slot));
        }
    }

    pub(crate) fn read_static(&mut self, class: Option<&Name>, name: &Name) -> Value {
        let slot = self.static_slot(class, name);
        self.load(slot)
    }

    pub(super) fn static_slot(&mut self, class: Option<&Name>, name: &Name) -> Slot {
        let program = self.program;
        let (owner, declaration) = match class {
            Some(class) => match self.declared(class, name, |class| &class.statics) {
                Some((owner, field)) => (Some(owner), Some(field)),
                None => (Some(class.clone()), None),
            },
            None => (
                None,
                self.nearest(program.statics(name), |it| it.1)
                    .first()
                    .map(|it| it.0),
            ),
        };
        let key = (owner, name.clone());
        if let Some(&slot) = self.control.named.get(&key) {
            return slot;
        }
        let subject = Subject {
            class: key.0.clone(),
            declaration,
            ..Subject::new(Location::Static(name.clone()))
        };
        let initial = match declaration.filter(|_| self.knows_history()) {
            Some(field) => self.initial_value(&subject, field),
            None => self.past_static(&subject, Origin::State),
        };
        if let Some(&slot) = self.control.named.get(&key) {
            // Its initialiser needed it, and got an unknown.
            self.slots[slot].initial = initial;
            return slot;
        }
        let slot = self.slots.add(initial, 0);
        self.control.named.insert(key, slot);
        self.share_slot(slot, subject)
    }

    /// Whether a static is read by the initialiser of an earlier one of its class, and so before
    /// its own has run.
    pub(super) fn is_read_early(&self, slot: Slot) -> bool {
        let Some(Subject {
            class,
            declaration: Some(own),
            ..
        }) = self.control.subjects.get(&slot)
        else {
            return false;
        };
        let is_earlier = |it: &Subject| {
            it.class == *class
                && it
                    .declaration
                    .is_some_and(|it| std::ptr::from_ref(it) < *own)
        };
        own.is_ordered
            && self
                .control
                .pending
                .iter()
                .any(|it| it.object.is_none() && is_earlier(it))
    }

    fn initial_value(&mut self, subject: &Subject<'p>, field: &'p Field) -> Value {
        let init = field.init.as_ref();
        init.map_or(Value::Null, |init| {
            self.detached(subject, init, None, Origin::Opaque).0
        })
    }

    /// A library's static, such as a request's data, is believed to be as it starts out.
    fn past_static(&mut self, subject: &Subject<'p>, origin: Origin) -> Value {
        let is_library = match (&subject.class, &subject.location) {
            (Some(class), _) => !self.program.is_users(class),
            (None, Location::Static(name)) => self.program.is_library_static(name),
            _ => false,
        };
        let Some(field) = subject
            .declaration
            .filter(|_| is_library && self.program.semantics.is_dynamically_typed)
        else {
            return self.past_values(subject, self.unless_stale(subject, origin));
        };
        let (initial, is_known) = (self.initial_value(subject, field), origin == Origin::State);
        let unknown = if is_known {
            initial
        } else {
            self.unknown(&Type::Any, origin)
        };
        match origin {
            Origin::Limit(_) => unknown,
            _ => self.likely(initial, unknown),
        }
    }

    /// The nearest ancestor that declares a member, and the declaration.
    pub(super) fn declared(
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
        let find = |this: &Self| Some(this.object(id).fields.iter().find(|it| it.0 == *name)?.1);
        if let Some(slot) = find(self) {
            return slot;
        }
        let (program, object) = (self.program, self.object(id));
        let (class, origin, born) = (object.class.clone(), object.origin, object.born);
        let declaration = self.declared(&class, name, |class| &class.fields);
        let is_users = program.is_users(&class);
        let has_handler =
            || self.has_method(Value::Object(id), program.semantics.protocol.get_field);
        let initial = match (origin, &declaration) {
            (None, Some((owner, _))) if program.is_users(owner) => Value::Null,
            (None, None) if !is_users => Value::Missing,
            (None, None) if !program.has_unseen_parent(&class) && !has_handler() => Value::Null,
            (Some(origin @ (Origin::Skipped | Origin::Stale | Origin::Limit(_))), _)
                if is_users =>
            {
                self.outcome.has_skipped |= origin == Origin::Skipped;
                self.past_field(id, name, origin)
            }
            (Some(_), _) if is_users => self.past_field(id, name, Origin::State),
            _ => {
                let ty = declaration.map_or(&Type::Any, |found| &found.1.ty);
                self.born_at(born, |this| {
                    this.unknown(ty, origin.unwrap_or(Origin::Opaque))
                })
            }
        };
        let known = find(self);
        let slot = known.unwrap_or_else(|| self.add_field(id, name, initial));
        self.slots[slot].initial = initial;
        known.unwrap_or_else(|| self.share_field(slot, id, name))
    }

    /// What a field of an object may hold. Without static types, each subclass may declare it anew
    /// with another initial value.
    fn past_field(&mut self, id: ObjectId, name: &Name, origin: Origin) -> Value {
        let (program, class) = (self.program, self.object(id).class.clone());
        let declaration = |this: &Self, class: &Name| this.declared(class, name, |it| &it.fields);
        let owner = |this: &Self, class: &Name| declaration(this, class).map(|found| found.0);
        let is_exact = self.exact_class(id).is_some();
        let is_redeclared = program.semantics.is_dynamically_typed
            && !is_exact
            && (program.concrete_subclasses(&class).iter())
                .any(|sub| owner(self, sub) != owner(self, &class));
        if is_redeclared && self.has_many_classes(id) {
            return self.born_at(self.object(id).born, |this| {
                this.unknown(&Type::Any, origin)
            });
        }
        let classes = match is_redeclared {
            true => self.classes_of(id).to_vec(),
            false => vec![(Cond::TRUE, class)],
        };
        let mut cases = Vec::new();
        for (guard, class) in classes {
            let declaration = declaration(self, &class).map(|found| found.1);
            let subject = Subject {
                location: Location::Field(name.clone()),
                class: Some(class),
                object: Some(id),
                declaration,
            };
            cases.push((
                guard,
                self.past_values(&subject, self.unless_stale(&subject, origin)),
            ));
        }
        let value = self.gather(cases);
        // It was seen with a value, which has been forgotten.
        if is_exact && program.semantics.has_cells {
            self.believe_filled(value);
        }
        value
    }
}
