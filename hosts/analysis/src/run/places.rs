//! Variables, fields and elements: reading, writing and sharing them.

use smallvec::smallvec;

use crate::Analysis;
use crate::domain::{Cases, ListId, Origin, Slot, Value};
use crate::facts::Location;
use crate::logic::Cond;
use absparse_ir::{ClassRef, Expr, ExprKind, Name, Op, Type};

/// The most constants that a computed key is split into.
const KEY_LIMIT: usize = 8;

/// One of some slots, and the way from its value to an element.
#[derive(Default)]
pub(super) struct Place {
    pub slots: Cases<Slot>,
    /// None appends.
    pub keys: Vec<Option<Value>>,
}

impl From<Slot> for Place {
    fn from(slot: Slot) -> Self {
        Self {
            slots: smallvec![(Cond::TRUE, slot)],
            keys: Vec::new(),
        }
    }
}

impl<'p> Analysis<'p> {
    /// A variable of the running function.
    pub(super) fn variable(&mut self, name: &Name) -> Slot {
        self.variable_in(self.control.frames.len() - 1, name)
    }

    pub(super) fn variable_in(&mut self, frame: usize, name: &Name) -> Slot {
        if let Some(&slot) = self.control.frames[frame].variables.get(name) {
            return slot;
        }
        let slot = if frame == 0 {
            self.new_global(name)
        } else {
            self.slots.variable(self.control.frames[frame].born)
        };
        *self.control.frames[frame]
            .variables
            .entry(name.clone())
            .or_insert(slot)
    }

    pub(super) fn read_variable(&mut self, frame: usize, name: &Name) -> Value {
        let slot = self.variable_in(frame, name);
        self.load_or(slot, &mut |this, slot| {
            // A global that no running script assigns is set in some way that cannot be seen.
            let is_global = this.slots[slot].born == 0;
            let is_assigned = || {
                this.program
                    .is_assigned_in(&Location::Global(name.clone()), &this.control.included)
            };
            let is_open = this.control.frames[if is_global { 0 } else { frame }].is_open;
            if is_open || is_global && !is_assigned() {
                this.stand_in(slot)
            } else {
                Value::Null
            }
        })
    }

    /// Ends the paths on which a variable has not been assigned, if reading it is then an error.
    pub(super) fn require_assigned(&mut self, name: &Name) {
        let frame = self.frame();
        let is_local = |it: &absparse_ir::Function| it.params.iter().all(|it| it.name != *name);
        if self.program.semantics.requires_assignment
            && !frame.is_model
            && !frame.is_open
            && frame.function.is_some_and(is_local)
        {
            let slot = self.variable(name);
            let is_unset = self.is_unset(slot);
            if is_unset != Cond::FALSE {
                self.jump_if(is_unset, super::control::Goal::Throw, Value::Null);
            }
        }
    }

    /// When a slot has not been assigned.
    pub(super) fn is_unset(&mut self, slot: Slot) -> Cond {
        let held = self.raw(slot);
        self.test_cases(held, |_, value| Cond::from(value == Value::Unset))
    }

    /// When a slot of the analysis's own holds true.
    pub(super) fn is_raised(&mut self, flag: Slot) -> Cond {
        let held = self.load(flag);
        self.truthy(held)
    }

    /// What a slot holds if unseen code has assigned it.
    fn stand_in(&mut self, slot: Slot) -> Value {
        let born = self.slots[slot].born;
        let is_sent = self.control.frames[self.user_frame()].is_open_to_outsiders;
        let origin = if is_sent {
            Origin::Untrusted
        } else {
            Origin::Opaque
        };
        self.remembered(
            &"unset".into(),
            &[Value::Alias(slot), Value::int(born.into())],
            |this| this.born_at(born, |this| this.unknown(&absparse_ir::Type::Any, origin)),
        )
    }

    /// The classes that a reference to one can mean; none for one that is not known.
    pub(super) fn classes(&mut self, class: &'p ClassRef) -> Cases<Option<Name>> {
        let value = match class {
            ClassRef::Named(name) => return smallvec![(Cond::TRUE, Some(name.clone()))],
            ClassRef::Late => match self
                .frame()
                .variables
                .get(&absparse_ir::THIS.into())
                .copied()
            {
                Some(this) => self.load(this),
                None => return smallvec![(Cond::TRUE, self.frame().class.clone())],
            },
            ClassRef::Of(inner) => self.eval(inner),
        };
        let mut classes = Cases::new();
        for (guard, value) in self.cases(value) {
            let own: Vec<(Cond, Name)> = match value {
                Value::Object(id) => self.classes_of(id).to_vec(),
                Value::Ref(slot) => self.slots[slot]
                    .class
                    .iter()
                    .map(|class| (Cond::TRUE, class.clone()))
                    .collect(),
                Value::Text(_) | Value::Unknown(_) => {
                    let names = self
                        .assuming(guard, |this| this.constants(value))
                        .unwrap_or_default();
                    names
                        .into_iter()
                        .map(|(cond, name)| (cond, self.program.semantics.declared_name(&name)))
                        .collect()
                }
                _ => Vec::new(),
            };
            classes.extend(own.iter().map(|(also, class)| {
                (
                    self.logic.and(guard, *also),
                    Some(class.clone()).filter(|class| !class.is_empty()),
                )
            }));
            classes.extend(own.is_empty().then_some((guard, None)));
        }
        classes
    }

    pub(super) fn place(&mut self, expr: &'p Expr) -> Place {
        match &expr.kind {
            ExprKind::Var(name) => self.variable(name).into(),
            ExprKind::Global(name) => self.variable_in(0, name).into(),
            ExprKind::Static(None, name) => self.static_slot(None, name).into(),
            ExprKind::Static(Some(class), name) => {
                let classes = self.classes(class);
                let slot = |(guard, class): (Cond, Option<Name>)| {
                    (
                        guard,
                        self.static_slot(Some(&class.unwrap_or_default()), name),
                    )
                };
                Place {
                    slots: classes.into_iter().map(slot).collect(),
                    keys: Vec::new(),
                }
            }
            ExprKind::Field(object, name) => {
                let object = self.operand(object);
                self.field_place(object, name)
            }
            ExprKind::Index(inner, key) => {
                let mut place = self.place(inner);
                place.keys.push(Some(self.operand(key)));
                place
            }
            ExprKind::Append(inner) => {
                let mut place = self.place(inner);
                place.keys.push(None);
                place
            }
            ExprKind::Narrow(inner, _) if inner.is_place() => self.place(inner),
            ExprKind::Deref(inner) => {
                let place = self.place(inner);
                let value = self.read(&place);
                self.referents(value).map_or(place, |slots| Place {
                    slots,
                    keys: Vec::new(),
                })
            }
            ExprKind::Op(op @ (Op::GetVariable | Op::GetGlobal), args) => {
                let (name, frame) = (
                    self.operand(&args[0]),
                    if *op == Op::GetGlobal {
                        0
                    } else {
                        self.user_frame()
                    },
                );
                self.named_place(frame, name)
            }
            ExprKind::Op(Op::GetField, args) => {
                let (object, name) = (self.operand(&args[0]), self.operand(&args[1]));
                self.named_field(object, name)
            }
            _ => {
                let value = self.eval(expr);
                self.slots.add(value, self.birth()).into()
            }
        }
    }

    /// A variable whose name is computed, as a place to be changed. If the name is not known, it
    /// may be any.
    pub(super) fn named_place(&mut self, frame: usize, name: Value) -> Place {
        let Some(names) = self.constants(name) else {
            let origin = self.replaced_here();
            self.havoc_frame(frame, origin);
            return self.unknown_place();
        };
        let slot = |(guard, name): (Cond, Name)| (guard, self.variable_in(frame, &name));
        Place {
            slots: names.into_iter().map(slot).collect(),
            keys: Vec::new(),
        }
    }

    /// The same for a field.
    pub(super) fn named_field(&mut self, object: Value, name: Value) -> Place {
        let Some(names) = self.constants(name) else {
            for (_, object) in self.cases(object) {
                if let Value::Object(id) = object {
                    self.forget_fields(id, Origin::Opaque);
                }
            }
            return self.unknown_place();
        };
        let mut place = Place::default();
        for (guard, name) in names {
            for (also, slot) in self.field_place(object, &name).slots {
                place.slots.push((self.logic.and(guard, also), slot));
            }
        }
        place
    }

    fn unknown_place(&mut self) -> Place {
        let value = self.opaque();
        self.slots.add(value, self.birth()).into()
    }

    /// Notes that a place, or the list that it is in, has a name that is not followed.
    pub(super) fn leak(&mut self, place: &Place) {
        for &(_, slot) in &place.slots {
            self.leak_slot(slot);
        }
    }

    /// The slots that a value refers to, if it is a reference or null.
    pub(super) fn referents(&mut self, value: Value) -> Option<Cases<Slot>> {
        let mut slots = Cases::new();
        for (guard, value) in self.cases(value) {
            match value {
                Value::Ref(slot) => slots.push((guard, slot)),
                Value::Null | Value::Missing => {}
                _ => return None,
            }
        }
        Some(slots).filter(|slots| !slots.is_empty())
    }

    pub(super) fn field_place(&mut self, object: Value, name: &Name) -> Place {
        let mut place = Place::default();
        for (guard, object) in self.cases(object) {
            let id = match object {
                Value::Object(id) => id,
                Value::Unknown(id) => self.object_view(id),
                _ => continue,
            };
            place.slots.push((guard, self.field_slot(id, name)));
        }
        place
    }

    /// The method with this prefix for a field, if some case of the object has it.
    fn accessor(&self, object: Value, prefix: &str, name: &Name) -> Option<String> {
        let method = (!prefix.is_empty()).then(|| format!("{prefix}{name}"))?;
        let has_it = |case: &(Cond, Value)| self.has_method(case.1, &method);
        self.all_cases(object).iter().any(has_it).then_some(method)
    }

    pub(crate) fn read_field(&mut self, object: Value, name: &Name) -> Value {
        if let Some(getter) = self.accessor(object, self.program.semantics.protocol.getter, name) {
            return self.fork_cases(object, |this, object| {
                match this.has_method(object, &getter) {
                    true => this.call_method(object, &getter, &[]),
                    false => this.read_field(object, name),
                }
            });
        }
        self.map_cases(object, |this, object| {
            if let (Value::List(list), true) = (object, this.program.semantics.has_records) {
                let key = Value::Text(this.literal(name));
                let key = this.key(key);
                return this.lookup(list, key).1;
            }
            let place = this.field_place(object, name);
            if !place.slots.is_empty() {
                this.read(&place)
            } else if matches!(object, Value::Null | Value::Missing | Value::Bool(_)) {
                Value::Missing
            } else {
                this.opaque()
            }
        })
    }

    pub(super) fn read(&mut self, place: &Place) -> Value {
        let mut cases: Cases = Cases::new();
        for &(guard, slot) in &place.slots {
            let is_open = self.frame().is_open;
            let value = self.load_or(slot, &mut |this, slot| {
                if is_open {
                    this.stand_in(slot)
                } else {
                    Value::Null
                }
            });
            cases.push((guard, value));
        }
        let start = self.gather(cases);
        place.keys.iter().fold(start, |value, key| {
            let list = self.follow(value);
            key.map_or(Value::Null, |key| self.index(list, key))
        })
    }

    pub(super) fn index(&mut self, list: Value, key: Value) -> Value {
        let key = self.key(key);
        let element = |this: &mut Self, list| match list {
            Value::Null | Value::Missing | Value::Bool(_) | Value::Int(_) => Value::Missing,
            Value::Text(text) if this.program.semantics.has_records => this.character_at(text, key),
            Value::Text(text) => {
                let character = Value::Text(this.character(text, key));
                let Some((is_list, list)) = this.text_as_list(text) else {
                    return character;
                };
                let element = this.lookup(list, key).1;
                this.select(is_list, element, character)
            }
            Value::Object(_)
                if this.has_method(list, this.program.semantics.protocol.get_element) =>
            {
                this.call_method(list, this.program.semantics.protocol.get_element, &[key])
            }
            Value::Object(_) if this.program.semantics.has_records => this.field_at(list, key),
            _ => {
                let list = this.list(list);
                this.lookup(list, key).1
            }
        };
        match self
            .all_cases(list)
            .iter()
            .any(|case| matches!(case.1, Value::Object(_) | Value::Text(_)))
        {
            true => self.fork_cases(list, element),
            false => self.map_cases(list, element),
        }
    }

    /// The elements of a value, with references followed.
    pub(super) fn elements(&mut self, value: Value) -> ListId {
        let value = self.follow(value);
        let value = self.fork_cases(value, |this, value| match value {
            Value::Object(_) if this.has_method(value, this.program.semantics.protocol.iterate) => {
                this.call_method(value, this.program.semantics.protocol.iterate, &[])
            }
            _ => value,
        });
        self.list(value)
    }

    pub(super) fn assign(&mut self, place: &'p Expr, value: Value) {
        if self.is_dead() {
            return;
        }
        if let ExprKind::Field(object, name) = &place.kind {
            if self.program.semantics.has_records {
                let owner = self.eval(object);
                return self.assign_member(owner, name, value);
            }
            let object = self.operand(object);
            return self.assign_field(object, name, value);
        }
        let place = self.place(place);
        self.put_in(&place, value);
    }

    /// Assigns a field, or calls the handler for those that a class does not declare.
    pub(super) fn assign_field(&mut self, object: Value, name: &Name, value: Value) {
        self.lose_statements([value]);
        if let Some(setter) = self.accessor(object, self.program.semantics.protocol.setter, name) {
            self.fork_cases(object, |this, object| {
                match this.has_method(object, &setter) {
                    true => this.call_method(object, &setter, &[value]),
                    false => (this.assign_field(object, name, value), value).1,
                }
            });
            return;
        }
        let is_handled =
            |this: &Self, object| matches!(object, Value::Object(id) if this.intercepts(id, name));
        if self.program.semantics.protocol.set_field.is_empty()
            || !self
                .all_cases(object)
                .iter()
                .any(|case| is_handled(self, case.1))
        {
            let place = self.field_place(object, name);
            return self.put_in(&place, value);
        }
        self.fork_cases(object, |this, object| {
            if is_handled(this, object) {
                let name = Value::Text(this.literal(name));
                this.call_method(
                    object,
                    this.program.semantics.protocol.set_field,
                    &[name, value],
                );
            } else {
                this.assign_field(object, name, value);
            }
            Value::Null
        });
    }

    pub(super) fn put_in(&mut self, place: &Place, value: Value) {
        for &(guard, slot) in &place.slots {
            let value = match &place.keys[..] {
                [] => value,
                keys => self.when(guard, |this| {
                    let whole = this.read(&slot.into());
                    this.with_element(whole, keys, value)
                }),
            };
            self.havoc_aliases(slot);
            self.write(slot, guard, value);
        }
    }

    /// `whole` with `value` at the end of the way. What is behind a reference is changed in place.
    pub(super) fn with_element(
        &mut self,
        whole: Value,
        keys: &[Option<Value>],
        value: Value,
    ) -> Value {
        let Some((key, rest)) = keys.split_first() else {
            return value;
        };
        if key.is_some() {
            self.forget_statements(value);
        }
        self.fork_cases(whole, |this, whole| match whole {
            Value::Ref(slot) => {
                let inner = this.follow(whole);
                let changed = this.with_element(inner, keys, value);
                this.write(slot, Cond::TRUE, changed);
                whole
            }
            Value::Object(_)
                if let (Some(key), true) = (*key, this.program.semantics.has_records) =>
            {
                let old = this.field_at(whole, key);
                let new = this.with_element(old, rest, value);
                this.set_field(whole, key, new);
                whole
            }
            Value::Object(_) => {
                this.call_method(
                    whole,
                    this.program.semantics.protocol.set_element,
                    &[key.unwrap_or(Value::Null), value],
                );
                whole
            }
            Value::Text(text) if this.texts.shortest(text) > 0 => {
                this.unknown(&Type::Text, Origin::Opaque)
            }
            // Constant keys keep a list a record, which a loop can carry field by field.
            _ if let Some(key @ Value::Text(text)) = *key
                && this.texts.literal(text).is_none()
                && let Some(names) =
                    this.constants(key).filter(|names| names.len() <= KEY_LIMIT) =>
            {
                this.fork(names, |this, name| {
                    let key = Some(Value::Text(this.literal(&name)));
                    this.with_element(whole, &[&[key], rest].concat(), value)
                })
            }
            _ => {
                let (list, key) = (this.list(whole), key.map(|key| this.key(key)));
                let old = key
                    .filter(|_| !rest.is_empty())
                    .map_or(Value::Null, |key| this.lookup(list, key).1);
                let element = this.with_element(old, rest, value);
                Value::List(match key {
                    Some(key) => this.put(list, key, element),
                    None => this.push(list, element),
                })
            }
        })
    }

    pub(super) fn update(&mut self, op: Op, place: &'p Expr, value: &'p Expr) -> Value {
        let (span, value) = (value.span, self.eval(value));
        let place = match &place.kind {
            ExprKind::Field(object, name) => {
                let object = self.operand(object);
                if self
                    .accessor(object, self.program.semantics.protocol.setter, name)
                    .is_some()
                {
                    let old = self.read_field(object, name);
                    let new = self.operate(op, &[old, value]);
                    self.assign_field(object, name, new);
                    return new;
                }
                self.field_place(object, name)
            }
            _ => self.place(place),
        };
        let old = self.read(&place);
        let new = if op == Op::Concat {
            // Appending to an element that is not there yet is no cause for doubt.
            let old = self.map_cases(old, |_, old| {
                if old == Value::Missing {
                    Value::Null
                } else {
                    old
                }
            });
            let (old, more) = (self.text(old), self.text(value));
            let more = self.used(
                more,
                if span.is_somewhere() { span } else { self.at },
                false,
            );
            Value::Text(self.texts.concat(old, more))
        } else {
            self.operate(op, &[old, value])
        };
        self.put_in(&place, new);
        new
    }

    /// A reference or alias to a slot, which may now outlive its frame.
    pub(super) fn share(&mut self, slot: Slot, kind: fn(Slot) -> Value) -> Value {
        let targets = self.targets(slot);
        targets
            .iter()
            .for_each(|target| self.slots[target.1].escapes = true);
        self.gather(
            targets
                .into_iter()
                .map(|(guard, target)| (guard, kind(target))),
        )
    }

    /// The slots of a place. An element has none, so it is copied to a new one, and given up.
    fn shared_slots(&mut self, place: &'p Expr) -> Cases<Slot> {
        let (is_result, mut place) = (matches!(place.kind, ExprKind::Call(_)), self.place(place));
        if is_result || !place.keys.is_empty() {
            self.leak(&place);
        }
        if place.keys.is_empty() && !place.slots.is_empty() {
            return place.slots;
        }
        let value = self.read(&place);
        if self.referents(value).is_none() {
            let lost = self.opaque();
            place
                .keys
                .iter_mut()
                .for_each(|key| *key = key.or(Some(lost)));
            self.put_in(&place, lost);
        }
        let copy = Place::from(self.slots.add(value, self.birth()));
        self.leak(&copy);
        copy.slots
    }

    pub(super) fn reference(&mut self, place: &'p Expr) -> Value {
        let slots = self.shared_slots(place);
        let cases: Cases = slots
            .into_iter()
            .map(|(guard, slot)| (guard, self.share(slot, Value::Ref)))
            .collect();
        self.gather(cases)
    }

    pub(super) fn alias(&mut self, name: &'p Expr, place: &'p Expr) -> Value {
        let is_declaration = crate::facts::is_declaration(name, place);
        let (slots, name) = (self.shared_slots(place), self.place(name));
        if !name.keys.is_empty() {
            // An element cannot be an alias, so each may change behind the other's back.
            let other = Place {
                slots,
                keys: Vec::new(),
            };
            self.leak(&other);
            self.leak(&name);
            let value = self.read(&other);
            self.put_in(&name, value);
            return value;
        }
        let cases: Cases = slots
            .into_iter()
            .map(|(guard, slot)| (guard, self.share(slot, Value::Alias)))
            .collect();
        let alias = self.gather(cases);
        for &(guard, slot) in &name.slots {
            self.slots[slot].dangles = None;
            if self
                .all_cases(alias)
                .iter()
                .all(|case| !self.leads_to(case.1, slot))
            {
                self.merge_slot(slot, guard, alias);
            }
        }
        if is_declaration {
            Value::Null
        } else {
            self.read(&name)
        }
    }

    /// Whether following aliases from a value may come to the slot, on any path.
    fn leads_to(&mut self, value: Value, slot: Slot) -> bool {
        let Value::Alias(target) = value else {
            return false;
        };
        let held = self.raw(target);
        target == slot
            || self
                .all_cases(held)
                .iter()
                .any(|case| self.leads_to(case.1, slot))
    }
}
