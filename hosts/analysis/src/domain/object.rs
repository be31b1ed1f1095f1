//! Slots, and the things with identity that own them: objects, cells and closures.

use std::rc::Rc;

use super::{Origin, Value};
use crate::Analysis;
use crate::logic::Cond;
use absparse_ir::{Function, Name, Type};

index!(
    /// A variable or field.
    Slot,
    ObjectId,
    ClosureId
);

/// The most subclasses that an unknown object is split into.
const SUBCLASS_LIMIT: usize = 64;

pub(crate) struct SlotInfo {
    /// What it holds until it is written.
    pub initial: Value,
    pub born: u32,
    /// Something other than its frame may reach it.
    pub escapes: bool,
    /// It may be changed at any time, by a name that the analysis does not follow.
    pub is_leaked: bool,
    /// The list whose last element it is still another name for, after a loop by reference.
    pub dangles: Option<Slot>,
    /// The class of the cell that it is.
    pub class: Option<Name>,
    /// Why and when it was last havocked, and what it has been seen to hold since.
    pub origin: Origin,
    havocked_at: u32,
    pub resolved: Option<Value>,
}

impl SlotInfo {
    fn new(initial: Value, born: u32, escapes: bool) -> Self {
        let (is_leaked, dangles, class, resolved) = Default::default();
        Self {
            initial,
            born,
            escapes,
            is_leaked,
            dangles,
            class,
            origin: Origin::State,
            havocked_at: 0,
            resolved,
        }
    }
}

#[derive(Default)]
pub(crate) struct Slots {
    all: Vec<SlotInfo>,
    free: Vec<Slot>,
    /// The havocked slots that have been read since.
    resolved: rustc_hash::FxHashSet<Slot>,
}

impl Slots {
    pub(crate) fn add(&mut self, initial: Value, born: u32) -> Slot {
        self.all.push(SlotInfo::new(initial, born, true));
        Slot::new(self.all.len() - 1)
    }

    pub(crate) fn variable(&mut self, born: u32) -> Slot {
        let slot = self
            .free
            .pop()
            .unwrap_or_else(|| self.add(Value::Unset, born));
        self[slot] = SlotInfo::new(Value::Unset, born, false);
        slot
    }

    pub(crate) fn havoc(&mut self, slot: Slot, origin: Origin, time: u32) {
        let info = &mut self[slot];
        (info.origin, info.havocked_at, info.resolved) = (origin, time, None);
    }

    /// The slot that will be added next.
    pub(crate) fn next(&self) -> Slot {
        Slot::new(self.all.len())
    }

    pub(crate) fn resolve(&mut self, slot: Slot, value: Value) {
        self[slot].resolved = Some(value);
        self.resolved.insert(slot);
    }

    /// Has the slots that were havocked after `time` hold new values, as they do in each iteration
    /// of a loop.
    pub(crate) fn renew(&mut self, time: u32) {
        self.resolved.retain(|slot| {
            let info = &mut self.all[slot.index()];
            info.resolved = info.resolved.filter(|_| info.havocked_at <= time);
            info.resolved.is_some()
        });
    }

    /// Takes back a variable that no store has a value for.
    pub(crate) fn release(&mut self, slot: Slot) {
        self.free.push(slot);
    }
}

impl std::ops::Index<Slot> for Slots {
    type Output = SlotInfo;

    fn index(&self, slot: Slot) -> &SlotInfo {
        &self.all[slot.index()]
    }
}

impl std::ops::IndexMut<Slot> for Slots {
    fn index_mut(&mut self, slot: Slot) -> &mut SlotInfo {
        &mut self.all[slot.index()]
    }
}

pub(crate) struct Object {
    /// Empty if nothing is known of it.
    pub class: Name,
    /// Set if the analysis did not see it made. It may then be of a subclass.
    pub origin: Option<Origin>,
    /// It had no origin before it was aged.
    was_seen: bool,
    pub born: u32,
    pub fields: Vec<(Name, Slot)>,
    classes: Option<Rc<[(Cond, Name)]>>,
}

pub(crate) struct Closure<'p> {
    pub function: &'p Function,
    /// Initial values of its variables; a shared one is an alias.
    pub captures: Vec<(Name, Value)>,
    pub class: Option<Name>,
    pub is_model: bool,
    pub born: u32,
}

#[derive(Default)]
pub(crate) struct Objects<'p> {
    all: Vec<Object>,
    closures: Vec<Rc<Closure<'p>>>,
    /// The time at which things that are made now are deemed to have been made.
    pub(super) backdated: Option<u32>,
}

impl Objects<'_> {
    pub(crate) fn set_origin(&mut self, id: ObjectId, origin: Origin) {
        self.all[id.index()].origin = Some(origin);
    }
}

impl<'p> Analysis<'p> {
    pub(crate) fn birth(&self) -> u32 {
        self.objects.backdated.unwrap_or_else(|| self.tick())
    }

    pub(crate) fn object(&self, id: ObjectId) -> &Object {
        &self.objects.all[id.index()]
    }

    pub(crate) fn new_object(&mut self, class: Name, origin: Option<Origin>) -> ObjectId {
        let born = self.birth();
        self.objects.all.push(Object {
            class,
            origin,
            born,
            fields: Vec::new(),
            classes: None,
            was_seen: false,
        });
        ObjectId::new(self.objects.all.len() - 1)
    }

    /// Runs `make`, and then deems the slots and objects that it made to have always been there,
    /// with the contents that it gave them. Its other effects on the store are undone.
    pub(crate) fn made_long_ago<T>(
        &mut self,
        make: impl FnOnce(&mut Self) -> T,
    ) -> (T, Vec<ObjectId>) {
        let (start, first_object) = (self.tick(), self.objects.all.len());
        let (first_slot, free) = (self.slots.all.len(), std::mem::take(&mut self.slots.free));
        let (store, backdated) = (
            std::mem::take(&mut self.store),
            self.objects.backdated.take(),
        );
        let made = self.assuming_nothing(make);
        for slot in (first_slot..self.slots.all.len()).map(Slot::new) {
            if self.slots[slot].born > start {
                (self.slots[slot].initial, self.slots[slot].born) = (self.raw(slot), 0);
            }
        }
        self.objects.all[first_object..]
            .iter_mut()
            .for_each(|object| object.born = 0);
        self.slots.free.extend(free);
        (self.store, self.objects.backdated) = (store, backdated);
        (
            made,
            (first_object..self.objects.all.len())
                .map(ObjectId::new)
                .collect(),
        )
    }

    /// Forgets what an object's fields hold, but for those that `stays` picks.
    pub(crate) fn age(
        &mut self,
        id: ObjectId,
        stays: impl Fn(&Self, ObjectId, &Name, Slot) -> bool,
    ) {
        let mut fields = std::mem::take(&mut self.objects.all[id.index()].fields);
        fields.retain(|(name, slot)| stays(self, id, name, *slot));
        let object = &mut self.objects.all[id.index()];
        if object.origin.is_none() {
            object.was_seen = true;
            object.classes = Some(Rc::new([(Cond::TRUE, object.class.clone())]));
        }
        (object.fields, object.origin) = (fields, object.origin.or(Some(Origin::Opaque)));
    }

    pub(crate) fn add_field(&mut self, id: ObjectId, name: &Name, initial: Value) -> Slot {
        let object = &mut self.objects.all[id.index()];
        let slot = self.slots.add(initial, object.born);
        object.fields.push((name.clone(), slot));
        slot
    }

    pub(super) fn unknown_instance(&mut self, class: &Name, origin: Origin) -> Value {
        let instances = self.program.instances(class);
        if instances.is_empty() {
            return Value::Object(self.new_object(class.clone(), Some(origin)));
        }
        let values: Vec<Value> = instances
            .iter()
            .map(|name| self.read_static(Some(class), name))
            .collect();
        self.any_of(&values)
    }

    /// The class of an object that the analysis saw made, now or long ago.
    pub(crate) fn exact_class(&self, id: ObjectId) -> Option<Name> {
        let object = self.object(id);
        (object.origin.is_none() || object.was_seen).then(|| object.class.clone())
    }

    /// The classes that an object can have.
    pub(crate) fn classes_of(&mut self, id: ObjectId) -> Rc<[(Cond, Name)]> {
        let object = self.object(id);
        if let Some(known) = &object.classes {
            return known.clone();
        }
        let concrete = self.program.concrete_subclasses(&object.class);
        let classes: Rc<[_]> =
            if object.origin.is_none() || !(1..=SUBCLASS_LIMIT).contains(&concrete.len()) {
                Rc::new([(Cond::TRUE, object.class.clone())])
            } else {
                self.one_of_classes(concrete)
                    .into_iter()
                    .zip(concrete.iter().cloned())
                    .collect()
            };
        self.objects.all[id.index()].classes.insert(classes).clone()
    }

    /// Whether an object may be of more classes than [`classes_of`](Self::classes_of) tells apart.
    pub(crate) fn has_many_classes(&self, id: ObjectId) -> bool {
        self.exact_class(id).is_none()
            && self
                .program
                .concrete_subclasses(&self.object(id).class)
                .len()
                > SUBCLASS_LIMIT
    }

    pub(crate) fn instance_of(&mut self, value: Value, class: &Name) -> Cond {
        self.test_cases(value, |this, value| {
            let undecided =
                |this: &mut Self| this.uninterpreted(&format!("is a {class}"), &[value]);
            match value {
                Value::Object(id) => {
                    this.classes_of(id)
                        .iter()
                        .fold(Cond::FALSE, |any, (guard, own)| {
                            let is_exact = this.object(id).origin.is_none()
                                || this.program.is_closed(own) && !this.has_many_classes(id);
                            let holds = match this.program.inherits(own, class) {
                                // A library class may have ancestors that its models do not name.
                                false
                                    if !is_exact
                                        || !this.program.is_users(class)
                                            && this.program.has_unseen_parent(own) =>
                                {
                                    undecided(this)
                                }
                                known => known.into(),
                            };
                            this.logic.ite(*guard, holds, any)
                        })
                }
                Value::Ref(slot) => match this.slots[slot].class.clone() {
                    Some(own) if this.program.inherits(&own, class) => Cond::TRUE,
                    Some(_) if !this.program.semantics.has_cells => undecided(this),
                    Some(_) => Cond::FALSE,
                    None => {
                        let inner = this.load(slot);
                        this.instance_of(inner, class)
                    }
                },
                Value::Unknown(id) => {
                    let (holds, truthy) = (undecided(this), this.truth_view(id));
                    this.logic.and(holds, truthy)
                }
                Value::Null | Value::Missing => Cond::FALSE,
                _ if this.program.is_users(class) => Cond::FALSE,
                _ if !this.program.semantics.is_dynamically_typed
                    || !matches!(value, Value::Closure(_)) =>
                {
                    Cond::FALSE
                }
                _ => undecided(this),
            }
        })
    }

    pub(crate) fn cell(&mut self, class: Name, content: Value) -> Value {
        let slot = self.slots.add(content, self.birth());
        self.slots[slot].class = Some(class);
        Value::Ref(slot)
    }

    pub(crate) fn new_closure(&mut self, closure: Closure<'p>) -> Value {
        self.objects.closures.push(Rc::new(closure));
        Value::Closure(ClosureId::new(self.objects.closures.len() - 1))
    }

    pub(crate) fn closure(&self, id: ClosureId) -> Rc<Closure<'p>> {
        self.objects.closures[id.index()].clone()
    }

    /// When a thing with identity was made.
    pub(crate) fn born(&self, value: Value) -> Option<u32> {
        match value {
            Value::Object(id) => Some(self.object(id).born),
            Value::Ref(slot) | Value::Alias(slot) => Some(self.slots[slot].born),
            Value::Closure(id) => Some(self.objects.closures[id.index()].born),
            _ => None,
        }
    }

    /// The type and origin of an unknown that can stand for this value, if it has identity or is
    /// an unknown itself.
    pub(super) fn outline(&self, value: Value) -> Option<(Type, Origin)> {
        Some(match value {
            Value::Unknown(id) => (
                if self.is_float(id) {
                    Type::Float
                } else {
                    Type::Any
                },
                self.origin_of(id),
            ),
            Value::Object(id) => {
                let object = self.object(id);
                (
                    Type::Object(object.class.clone()),
                    object.origin.unwrap_or(Origin::Opaque),
                )
            }
            Value::Ref(slot) => match &self.slots[slot].class {
                Some(class) => (Type::Cell(class.clone(), Type::Any.into()), Origin::Opaque),
                None => (Type::Any, Origin::Opaque),
            },
            Value::Alias(_) | Value::Closure(_) => (Type::Any, Origin::Opaque),
            _ => return None,
        })
    }

    /// What a slot holds, through aliases; `unset` gives the value if it has not been assigned.
    pub(crate) fn load_or(
        &mut self,
        slot: Slot,
        unset: &mut dyn FnMut(&mut Self, Slot) -> Value,
    ) -> Value {
        let mut raw = self.raw(slot);
        if self.slots[slot].is_leaked && !self.has_identity(raw) {
            let is_skipped = self.slots[slot].origin == Origin::Skipped;
            self.outcome.has_skipped_local |= is_skipped;
            let worst = self.opaque();
            raw = self.likely(raw, worst);
        }
        let is_plain = |value| !matches!(value, Value::Alias(_) | Value::Unset | Value::Havocked);
        if self.all_cases(raw).iter().all(|case| is_plain(case.1)) {
            return raw;
        }
        self.map_cases(raw, |this, value| match value {
            Value::Alias(target) => this.load_or(target, unset),
            Value::Unset => unset(this, slot),
            Value::Havocked => this.havocked_value(slot),
            _ => value,
        })
    }

    pub(crate) fn load(&mut self, slot: Slot) -> Value {
        self.load_or(slot, &mut |_, _| Value::Null)
    }

    /// The slots that are written when this one is: itself, or those that it is an alias of.
    pub(crate) fn targets(&mut self, slot: Slot) -> super::value::Cases<Slot> {
        let mut targets = super::value::Cases::new();
        let mut own = Cond::TRUE;
        if self.has_identity(self.stored(slot))
            && let raw = self.raw(slot)
            && self
                .all_cases(raw)
                .iter()
                .any(|case| matches!(case.1, Value::Alias(_)))
        {
            for (guard, value) in self.cases(raw) {
                if let Value::Alias(target) = value {
                    own = self.logic.and(own, !guard);
                    for (also, target) in self.assuming(guard, |this| this.targets(target)) {
                        targets.push((self.logic.and(guard, also), target));
                    }
                }
            }
        }
        if own != Cond::FALSE {
            targets.push((own, slot));
        }
        targets
    }

    /// Writes a slot, through aliases, where `guard` holds.
    pub(crate) fn write(&mut self, slot: Slot, guard: Cond, value: Value) {
        // Unsetting it only ends the reference.
        if let Some(list) = self.slots[slot].dangles.take()
            && !matches!(value, Value::Null | Value::Unset)
        {
            self.leak_slot(list);
        }
        for (also, target) in self.targets(slot) {
            if let Some(summary) = self.summaries.instances.remove(&target) {
                self.absorb_type(summary, Type::Any, Origin::Opaque);
            }
            let guard = self.logic.and(guard, also);
            self.merge_slot(target, guard, value);
        }
    }

    /// Notes that a slot has a name that is not followed.
    pub(crate) fn leak_slot(&mut self, slot: Slot) {
        for (_, target) in self.targets(slot) {
            self.slots[target].is_leaked |= self.program.semantics.has_hidden_references;
        }
    }

    /// The value, with references followed.
    pub(crate) fn follow(&mut self, mut value: Value) -> Value {
        // References may form a cycle.
        for _ in 0..8 {
            if !self
                .all_cases(value)
                .iter()
                .any(|case| matches!(case.1, Value::Ref(_)))
            {
                return value;
            }
            value = self.follow_once(value);
        }
        self.opaque()
    }

    pub(crate) fn follow_once(&mut self, value: Value) -> Value {
        self.map_cases(value, |this, value| match value {
            Value::Ref(slot) => this.load(slot),
            _ => value,
        })
    }
}
