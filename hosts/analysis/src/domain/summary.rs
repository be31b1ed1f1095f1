//! Summaries: sets of values, with the conditions that told them apart forgotten. They stand for
//! the elements of a list of unknown length, and for the arguments and results of a recursion.

use super::number::Range;
use super::{Int, Key, Many, Origin, Part, Text, TextId, Value};
use crate::logic::{Cond, Path};
use crate::{Analysis, deep};
use absparse_ir::{Name, Span, Type};

index!(SummaryId, PoolId);

/// The most values that a summary tells apart, fields of its records, and levels of its lists.
const EXACT_LIMIT: usize = 24;
const FIELD_LIMIT: usize = 48;
const LEVEL_LIMIT: u32 = 5;
/// The most integers that an instance is a choice of when conditions have no fuel.
const SPARE_CONSTANTS: usize = 3;
/// The most kinds of record that are told apart, and fields of such a record.
const VARIANT_LIMITS: (usize, usize) = (6, 8);
/// How deep in a summary the fields of objects are kept.
const OBJECT_LEVEL_LIMIT: u32 = 2;

#[derive(Clone, Default)]
struct Summary {
    born: u32,
    level: u32,
    /// The outermost summary that it is part of, which counts the times that any part grew.
    whole: Option<SummaryId>,
    growth: u32,
    /// An instance has been made since this was last cleared.
    is_read: bool,
    /// Its values stood in an order that may matter to a text.
    is_ordered: bool,
    /// Each of its values has passed a test since it was added.
    is_tested: bool,
    /// The program wrote some of the text in its pool.
    has_literals: bool,
    exact: Vec<Value>,
    /// Integers, and a lower bound on them.
    ints: Option<Option<i64>>,
    /// Texts, and whether one may be empty.
    texts: Option<(PoolId, bool)>,
    lists: Option<Shape>,
    /// Records, by the constants in them, which tend to say what the other fields hold.
    variants: Vec<(Vec<Value>, SummaryId)>,
    /// Objects by class, with those of their fields that only constructors set.
    objects: Vec<(Name, Vec<(Name, SummaryId)>)>,
    /// Cells by class, with what they hold.
    cells: Vec<(Name, SummaryId)>,
    unknowns: Vec<(Type, Origin, Span)>,
}

/// What the lists of a summary look like.
#[derive(Clone, Default)]
struct Shape {
    /// Elements with constant keys, each with whether a list may lack it.
    fields: Vec<(Key, Value, SummaryId, bool)>,
    /// The keys and values of the other elements, and whether there may be none.
    rest: Option<(Option<SummaryId>, SummaryId, bool)>,
}

#[derive(Default)]
pub(crate) struct Summaries {
    all: Vec<Summary>,
    /// Texts, each with the condition under which it was added. A pool may grow after its members
    /// have been used: that is how a recursion's equations come to refer to themselves.
    pools: Vec<Vec<(Path, TextId)>>,
    /// Counts the times that a summary grew after an instance of it had been made.
    pub surprises: u32,
    /// The cells that are instances, each with its summary.
    pub(super) instances: rustc_hash::FxHashMap<super::Slot, SummaryId>,
}

impl Summaries {
    pub(crate) fn pool(&self, id: PoolId) -> &[(Path, TextId)] {
        &self.pools[id.index()]
    }

    /// The values that a summary has as they are.
    pub(crate) fn exact(&self, id: SummaryId) -> &[Value] {
        &self.all[id.index()].exact
    }

    /// Whether it has texts that the program wrote, and that are not all the same.
    pub(crate) fn has_texts(&self, id: SummaryId) -> bool {
        let Summary {
            has_literals,
            exact,
            ..
        } = &self.all[id.index()];
        *has_literals || exact.len() > 1 && exact.iter().any(|it| matches!(it, Value::Text(_)))
    }

    pub(crate) fn is_ordered(&self, id: SummaryId) -> bool {
        self.all[id.index()].is_ordered
    }

    pub(crate) fn mark_ordered(&mut self, id: SummaryId) {
        self.all[id.index()].is_ordered = true;
    }

    pub(crate) fn unmark_ordered(&mut self, id: SummaryId) {
        self.all[id.index()].is_ordered = false;
    }

    pub(crate) fn is_tested(&self, id: SummaryId) -> bool {
        self.all[id.index()].is_tested
    }

    pub(crate) fn new_pool(&mut self) -> PoolId {
        self.pools.push(Vec::new());
        PoolId::new(self.pools.len() - 1)
    }

    pub(crate) fn pool_mut(&mut self, id: PoolId) -> &mut Vec<(Path, TextId)> {
        &mut self.pools[id.index()]
    }

    pub(crate) fn growth(&self, id: SummaryId) -> u32 {
        self.all[id.index()].growth
    }

    /// Makes the summary grow, and notes it if an instance has thereby become incomplete.
    fn grow(&mut self, id: SummaryId) -> &mut Summary {
        let whole = self.all[id.index()].whole.unwrap_or(id);
        self.all[whole.index()].growth += 1;
        let summary = &mut self.all[id.index()];
        self.surprises += u32::from(summary.is_read);
        summary
    }
}

impl Analysis<'_> {
    pub(crate) fn new_summary(&mut self) -> SummaryId {
        self.summaries.all.push(Summary {
            born: self.tick(),
            ..Summary::default()
        });
        SummaryId::new(self.summaries.all.len() - 1)
    }

    fn inner_summary(&mut self, outer: SummaryId) -> SummaryId {
        let Summary {
            born, level, whole, ..
        } = self.summaries.all[outer.index()];
        self.summaries.all.push(Summary {
            born,
            level: level + 1,
            whole: whole.or(Some(outer)),
            ..Summary::default()
        });
        SummaryId::new(self.summaries.all.len() - 1)
    }

    pub(crate) fn summary_of_type(&mut self, ty: &Type, origin: Origin) -> SummaryId {
        let id = self.new_summary();
        self.absorb_type(id, ty.clone(), origin);
        id
    }

    /// Whether the present path knows that a test has narrowed an instance's text.
    pub(crate) fn has_passed_test(&mut self, value: Value) -> bool {
        matches!(self.as_checked(value), Value::Text(text) if !self.tests_of(text).is_empty() && self.unchecked(text) == Cond::FALSE)
    }

    /// Makes the summary's texts opaque, as each of them has been tested.
    pub(crate) fn mark_tested(&mut self, id: SummaryId) {
        let summary = &mut self.summaries.all[id.index()];
        summary.is_tested = true;
        summary.unknowns.extend(
            summary
                .texts
                .take()
                .map(|_| (Type::Text, Origin::Tested, self.at)),
        );
        self.mark_untrusted_tested(id);
    }

    pub(super) fn mark_untrusted_tested(&mut self, id: SummaryId) {
        for unknown in self.summaries.all[id.index()]
            .unknowns
            .iter_mut()
            .filter(|unknown| unknown.1 == Origin::Untrusted)
        {
            unknown.1 = Origin::Tested;
        }
    }

    /// Whether its values are just what an outsider sent.
    pub(crate) fn is_unchecked(&self, id: SummaryId) -> bool {
        matches!(
            self.summaries.all[id.index()].unknowns[..],
            [(Type::Any, Origin::Untrusted, _)]
        )
    }

    pub(super) fn is_untyped(&self, id: SummaryId) -> bool {
        matches!(
            self.summaries.all[id.index()].unknowns[..],
            [(Type::Any, ..)]
        )
    }

    pub(super) fn has_unknowns(&self, id: SummaryId) -> bool {
        let summary = &self.summaries.all[id.index()];
        !summary.unknowns.is_empty() || summary.texts.is_some() || !summary.objects.is_empty()
    }

    pub(super) fn absorb_type(&mut self, id: SummaryId, ty: Type, origin: Origin) {
        if !self.summaries.all[id.index()]
            .unknowns
            .iter()
            .any(|known| known.0 == ty && known.1 == origin)
        {
            self.summaries.grow(id).unknowns.push((ty, origin, self.at));
        }
    }

    /// Adds a value, as it is on the present path.
    pub(crate) fn absorb(&mut self, id: SummaryId, value: Value) {
        let value = self.as_checked(value);
        for (guard, value) in self.cases(value) {
            self.steps += 1;
            self.assuming(guard, |this| deep(|| this.absorb_case(id, value)));
        }
    }

    fn absorb_case(&mut self, id: SummaryId, value: Value) {
        match value {
            Value::Bool(cond) => {
                for (cond, constant) in [(cond, Value::TRUE), (!cond, Value::FALSE)] {
                    if self.can(cond) {
                        self.absorb_exact(id, constant, usize::MAX);
                    }
                }
            }
            Value::Int(int) => self.absorb_int(id, int),
            Value::Text(text) => self.absorb_text(id, text),
            Value::List(list) if self.summaries.all[id.index()].level < LEVEL_LIMIT => {
                self.absorb_record(id, list)
            }
            Value::List(_) => self.absorb_type(id, Type::Any, Origin::Limit(crate::Limit::Cases)),
            _ => {
                let is_old = self
                    .born(value)
                    .is_some_and(|born| born < self.summaries.all[id.index()].born);
                // An unknown tree has no end of old nodes.
                let is_unknown = matches!(value, Value::Object(object) if self.object(object).origin.is_some() && self.exact_class(object).is_none());
                let limit = if is_unknown { 1 } else { EXACT_LIMIT };
                match self.outline(value) {
                    Some(_) if is_old && self.absorb_exact(id, value, limit) => {}
                    Some(_) if self.absorb_object(id, value) || self.absorb_cell(id, value) => {}
                    Some((ty, origin)) => self.absorb_type(id, ty, origin),
                    None => drop(self.absorb_exact(id, value, usize::MAX)),
                }
            }
        }
    }

    /// Adds an object by its fields, if its class is known.
    fn absorb_object(&mut self, id: SummaryId, value: Value) -> bool {
        let Value::Object(object) = value else {
            return false;
        };
        let has_room = self.summaries.all[id.index()].level < OBJECT_LEVEL_LIMIT;
        let Some(class) = self
            .exact_class(object)
            .filter(|class| has_room && self.program.is_users(class))
        else {
            return false;
        };
        let known = self.summaries.all[id.index()]
            .objects
            .iter()
            .find(|known| known.0 == class)
            .cloned();
        let fields = known.map(|known| known.1).unwrap_or_else(|| {
            let mut fields = Vec::new();
            for (name, _) in self.object(object).fields.clone() {
                if !self.program.is_rewritten(&class, &name) {
                    fields.push((name, self.inner_summary(id)));
                }
            }
            self.summaries
                .grow(id)
                .objects
                .push((class, fields.clone()));
            fields
        });
        for (name, summary) in fields {
            let value = self.read_field(value, &name);
            self.absorb(summary, value);
        }
        true
    }

    /// Adds a record or a tuple in a cell by what it holds, unless some code assigns a field of such
    /// a name. Any other change to an instance adds an unknown to the summary.
    fn absorb_cell(&mut self, id: SummaryId, value: Value) -> bool {
        let Value::Ref(slot) = value else {
            return false;
        };
        let has_room = self.summaries.all[id.index()].level < OBJECT_LEVEL_LIMIT;
        let Some(class) = self.slots[slot]
            .class
            .clone()
            .filter(|_| has_room && self.program.semantics.has_records)
        else {
            return false;
        };
        let content @ Value::List(list) = self.load(slot) else {
            return false;
        };
        let is_fixed = |this: &mut Self, part: &Part| match *part {
            Part::One(_, Key::Is(key), _) => this
                .constant(key)
                .is_some_and(|name| !this.program.is_rewritten(&Name::default(), &name)),
            Part::One(..) => true,
            Part::Many(..) => false,
        };
        let parts = self.parts(list);
        if parts.is_empty() || !parts.iter().all(|part| is_fixed(self, part)) {
            return false;
        }
        let known = self.summaries.all[id.index()]
            .cells
            .iter()
            .find(|it| it.0 == class)
            .map(|it| it.1);
        let inner = known.unwrap_or_else(|| {
            let inner = self.inner_summary(id);
            self.summaries.grow(id).cells.push((class, inner));
            inner
        });
        self.absorb(inner, content);
        true
    }

    fn object_instance(&mut self, class: Name, fields: Vec<(Name, SummaryId)>) -> Value {
        let object = self.new_object(class, None);
        for (name, summary) in fields {
            if let Some(value) = self.instance(summary) {
                self.add_field(object, &name, value);
            }
        }
        self.age(object, |_, _, _, _| true);
        Value::Object(object)
    }

    fn absorb_exact(&mut self, id: SummaryId, value: Value, limit: usize) -> bool {
        let exact = &self.summaries.all[id.index()].exact;
        let (is_known, has_room) = (exact.contains(&value), exact.len() < limit);
        if !is_known && has_room {
            self.summaries.grow(id).exact.push(value);
        }
        is_known || has_room
    }

    fn absorb_int(&mut self, id: SummaryId, int: Int) {
        let Summary { ints, is_read, .. } = self.summaries.all[id.index()];
        if !self.is_whole(int) {
            return self.absorb_type(id, Type::Float, Origin::Opaque);
        }
        // Once it has been read, new constants are likely to be the start of a count.
        if ints.is_none() && int.as_constant().is_some() {
            let limit = if is_read { 0 } else { EXACT_LIMIT };
            if self.absorb_exact(id, Value::Int(int), limit) {
                return;
            }
        }
        let least = self.lower_bound(int);
        if ints.is_none_or(|known| least < known) {
            self.summaries.grow(id).ints = Some(least);
        }
    }

    /// 1, 0 or nothing: a bound on an integer on the present path.
    pub(super) fn lower_bound(&mut self, int: Int) -> Option<i64> {
        let mut holds = |bound| {
            let reaches = self.at_least(int, bound);
            !self.can(!reaches)
        };
        holds(0).then(|| i64::from(holds(1)))
    }

    fn absorb_text(&mut self, id: SummaryId, text: TextId) {
        if let Some(literals) = self.literal_cases(text, EXACT_LIMIT)
            && literals
                .iter()
                .all(|case| self.absorb_exact(id, Value::Text(case.1), EXACT_LIMIT))
        {
            return;
        }
        let is_empty = self.is_empty_text(text);
        let may_be_empty = self.can(is_empty);
        let known = self.summaries.all[id.index()].texts;
        let pool = known.map_or_else(|| self.summaries.new_pool(), |known| known.0);
        if known.is_none_or(|known| may_be_empty && !known.1) {
            self.summaries.grow(id).texts = Some((pool, may_be_empty));
        }
        self.summaries.all[id.index()].has_literals |= self.texts.has_literals(text);
        self.summaries.pool_mut(pool).push((self.path, text));
    }

    fn absorb_record(&mut self, id: SummaryId, list: super::ListId) {
        for (guard, constants) in self.kinds_of(list) {
            let variants = &self.summaries.all[id.index()].variants;
            let variant = match variants.iter().find(|variant| variant.0 == constants) {
                Some(variant) => variant.1,
                None if constants.is_empty() || variants.len() == VARIANT_LIMITS.0 => id,
                None => {
                    let variant = self.inner_summary(id);
                    self.summaries.all[variant.index()].level -= 1;
                    self.summaries.grow(id).variants.push((constants, variant));
                    variant
                }
            };
            self.assuming(guard, |this| this.absorb_list(variant, list));
        }
    }

    /// The ways in which a record's flags and constant texts can go together.
    fn kinds_of(&mut self, list: super::ListId) -> Vec<(Cond, Vec<Value>)> {
        let (mut kinds, parts) = (vec![(Cond::TRUE, Vec::new())], self.parts(list));
        if !(2..=VARIANT_LIMITS.1).contains(&parts.len()) || !self.logic.has_fuel() {
            return kinds;
        }
        for &part in &*parts {
            let cases = match part {
                Part::One(Cond::TRUE, _, Value::Bool(cond)) => {
                    vec![(cond, Value::TRUE), (!cond, Value::FALSE)]
                }
                Part::One(Cond::TRUE, _, Value::Text(text)) => {
                    let cases = self
                        .literal_cases(text, VARIANT_LIMITS.0)
                        .into_iter()
                        .flatten();
                    cases
                        .map(|(guard, text)| (guard, Value::Text(text)))
                        .collect()
                }
                _ => continue,
            };
            let mut split = Vec::new();
            for ((guard, constants), &(also, constant)) in kinds
                .iter()
                .flat_map(|kind| cases.iter().map(move |case| (kind, case)))
            {
                let guard = self.logic.and(*guard, also);
                if self.can(guard) {
                    split.push((guard, [&constants[..], &[constant]].concat()));
                }
            }
            if (1..=VARIANT_LIMITS.0).contains(&split.len()) {
                kinds = split;
            }
        }
        kinds
    }

    fn absorb_list(&mut self, id: SummaryId, list: super::ListId) {
        let known = self.summaries.all[id.index()].lists.clone();
        let (is_first, mut has_grown) = (known.is_none(), known.is_none());
        let mut shape = known.unwrap_or_default();
        let mut present = vec![Cond::FALSE; shape.fields.len()];
        let mut others = Vec::new();
        for (position, part) in self.numbered(list) {
            let (guard, key, name, value) = match part {
                _ if !self.can(part.guard()) => continue,
                Part::One(guard @ Cond::TRUE, key @ Key::Position, value) => {
                    (guard, key, Value::Int(position), value)
                }
                Part::One(guard, key @ Key::Is(name), value) => (guard, key, name, value),
                _ => (Cond::TRUE, Key::Position, Value::Null, Value::Null),
            };
            let mut field = None;
            if others.is_empty() && self.is_constant_key(name) {
                let names: Vec<Value> = shape.fields.iter().map(|field| field.1).collect();
                field = names
                    .into_iter()
                    .position(|known| self.same_key(known, name) == Cond::TRUE);
                let may_add = is_first || key != Key::Position;
                if field.is_none() && may_add && shape.fields.len() < FIELD_LIMIT {
                    field = Some(shape.fields.len());
                    shape
                        .fields
                        .push((key, name, self.inner_summary(id), !is_first));
                    present.push(Cond::FALSE);
                    has_grown = true;
                }
            }
            match field {
                Some(field) => {
                    present[field] = self.logic.or(present[field], guard);
                    self.assuming(guard, |this| this.absorb(shape.fields[field].2, value));
                }
                None => others.push(part),
            }
        }
        for (field, present) in shape.fields.iter_mut().zip(present) {
            if !field.3 && self.can(!present) {
                (field.3, has_grown) = (true, true);
            }
        }
        let before = shape.rest;
        if !others.is_empty() {
            let (mut keys, values, may_lack) = shape
                .rest
                .unwrap_or_else(|| (None, self.inner_summary(id), !is_first));
            if keys.is_none() && others.iter().any(|part| !part.is_positional()) {
                let new = self.inner_summary(id);
                if before.is_some() {
                    self.absorb_type(new, Type::Natural, Origin::Opaque);
                }
                keys = Some(new);
            }
            self.absorb_parts(keys, values, &others);
            shape.rest = Some((keys, values, may_lack));
        }
        if let Some(rest) = &mut shape.rest {
            let others = self.new_list(others);
            let is_empty = self.is_empty_list(others);
            rest.2 |= self.can(is_empty);
        }
        if has_grown || shape.rest != before {
            self.summaries.grow(id).lists = Some(shape);
        }
    }

    pub(crate) fn absorb_parts(
        &mut self,
        keys: Option<SummaryId>,
        values: SummaryId,
        parts: &[Part],
    ) {
        let mut has_some = Cond::FALSE;
        for &part in parts {
            let occupied = self.occupied(part);
            if !self.can(occupied) {
                continue;
            }
            let is_new = !matches!(part, Part::Many(_, many) if many.values == values);
            if is_new && !self.summaries.is_ordered(values) && self.has_texts(&[part]) {
                let both = self.logic.and(has_some, occupied);
                self.summaries.all[values.index()].is_ordered = self.can(both);
                has_some = self.logic.or(has_some, occupied);
            }
            self.assuming(occupied, |this| {
                match part {
                    Part::One(_, _, value) => this.absorb(values, value),
                    Part::Many(_, many) => this.absorb_summary(values, many.values),
                }
                match (keys, part) {
                    (None, _) => {}
                    (Some(keys), Part::One(_, Key::Is(key), _)) => this.absorb(keys, key),
                    (
                        Some(keys),
                        Part::Many(
                            _,
                            Many {
                                keys: Some(own), ..
                            },
                        ),
                    ) => this.absorb_summary(keys, own),
                    (Some(keys), _) => this.absorb_type(keys, Type::Natural, Origin::Opaque),
                }
            });
        }
    }

    pub(crate) fn absorb_summary(&mut self, id: SummaryId, other: SummaryId) {
        if id != other {
            self.summaries.all[id.index()].is_ordered |= self.summaries.is_ordered(other);
            for value in self.alternatives(other) {
                self.absorb(id, value);
            }
        }
    }

    /// Any one value of the summary, independent of all other instances; none if it is empty.
    pub(crate) fn instance(&mut self, id: SummaryId) -> Option<Value> {
        let mut values = self.alternatives(id);
        let constant = |value: &Value| match value {
            Value::Int(int) => int.as_constant(),
            _ => None,
        };
        let constants = values.iter().filter_map(constant);
        if !self.logic.has_fuel() && constants.clone().count() > SPARE_CONSTANTS {
            let range = Range {
                most: constants.clone().max(),
                is_lost: true,
                ..Range::from(constants.min())
            };
            values.retain(|value| constant(value).is_none());
            values.push(Value::Int(self.numbers.fresh(range)));
        }
        (!values.is_empty()).then(|| self.any_of(&values))
    }

    /// Values of which each instance is one.
    fn alternatives(&mut self, id: SummaryId) -> Vec<Value> {
        self.steps += 1;
        self.summaries.all[id.index()].is_read = true;
        let summary = self.summaries.all[id.index()].clone();
        let mut values = summary.exact;
        values.extend(
            summary
                .ints
                .map(|least| Value::Int(self.numbers.fresh(Range::from(least)))),
        );
        if let Some((pool, may_be_empty)) = summary.texts {
            let text = self.member(pool, may_be_empty);
            self.texts.note_literals(text, summary.has_literals);
            values.push(Value::Text(text));
        }
        values.extend(summary.lists.map(|shape| self.list_instance(shape)));
        for (_, variant) in summary.variants {
            values.extend(self.alternatives(variant));
        }
        values.extend(
            summary
                .objects
                .into_iter()
                .map(|(class, fields)| self.object_instance(class, fields)),
        );
        for (class, inner) in summary.cells {
            if let Some(content) = self.instance(inner)
                && let cell @ Value::Ref(slot) = self.cell(class, content)
            {
                self.summaries.instances.insert(slot, id);
                values.push(cell);
            }
        }
        for (ty, origin, span) in summary.unknowns {
            let at = self.at;
            self.at = if at.is_somewhere() { at } else { span };
            values.push(self.unknown(&ty, origin));
            self.at = at;
        }
        values
    }

    pub(crate) fn member(&mut self, pool: PoolId, may_be_empty: bool) -> TextId {
        self.texts
            .fresh(Text::Member(pool), u32::from(!may_be_empty))
    }

    fn list_instance(&mut self, shape: Shape) -> Value {
        let mut parts = Vec::new();
        for (key, _, values, may_lack) in shape.fields {
            let guard = if may_lack {
                self.logic.fresh()
            } else {
                Cond::TRUE
            };
            parts.extend(
                self.instance(values)
                    .map(|value| Part::One(guard, key, value)),
            );
        }
        if let Some((keys, values, may_lack)) = shape.rest {
            let size = self.numbers.at_least((!may_lack).into());
            parts.push(Part::Many(Cond::TRUE, self.new_run(size, keys, values)));
        }
        Value::List(self.new_list(parts))
    }
}
