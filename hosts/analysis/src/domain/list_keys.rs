//! Reading, setting and removing the elements of a list by key.

use super::unknown::Nesting;
use super::{Int, Key, ListId, Many, Origin, Part, Value};
use crate::Analysis;
use crate::logic::Cond;
use absparse_ir::Type;

/// The most elements with keys that are not constant, each of which may be any of the others.
const COMPUTED_LIMIT: usize = 3;

impl Analysis<'_> {
    /// The value as a key.
    pub(crate) fn key(&mut self, value: Value) -> Value {
        if !self.program.semantics.coerces_keys {
            return value;
        }
        self.map_cases(value, |this, value| match value {
            Value::Text(text) => {
                let digits = this
                    .texts
                    .literal(text)
                    .filter(|text| text.starts_with(|c: char| c.is_ascii_digit()));
                let number = digits
                    .and_then(|text| text.parse::<i64>().ok().filter(|n| n.to_string() == **text));
                number.map_or(value, Value::int)
            }
            Value::Bool(_) => Value::Int(this.number(value)),
            Value::Null | Value::Missing => Value::Text(super::TextId::EMPTY),
            _ => value,
        })
    }

    pub(crate) fn is_constant_key(&self, key: Value) -> bool {
        match key {
            Value::Int(int) => int.as_constant().is_some(),
            Value::Text(text) => self.texts.literal(text).is_some(),
            _ => false,
        }
    }

    pub(crate) fn same_key(&mut self, a: Value, b: Value) -> Cond {
        match (a, b) {
            (Value::Text(x), Value::Text(y))
                if self.is_constant_key(a) && self.is_constant_key(b) =>
            {
                (self.texts.literal(x) == self.texts.literal(y)).into()
            }
            _ if self.is_constant_key(a) && self.is_constant_key(b) => (a == b).into(),
            _ if self.program.semantics.coerces_keys => self.equal_as_keys(a, b),
            _ => self.equal(a, b),
        }
    }

    /// When an element has the key.
    fn has_as_key(&mut self, position: Int, guard: Cond, own: Key, key: Value) -> Cond {
        let own = match own {
            Key::Position => Value::Int(position),
            Key::Is(own) => own,
        };
        let same = self.same_key(key, own);
        self.logic.and(guard, same)
    }

    /// Whether a run that starts at `position` has the key, and the value there.
    pub(crate) fn run_element(
        &mut self,
        many: Many,
        position: Int,
        mut key: Value,
    ) -> (Cond, Value) {
        let mut in_range = None;
        if many.keys.is_none() {
            if matches!(key, Value::Text(_)) && self.is_constant_key(key) {
                return (Cond::FALSE, Value::Null);
            }
            let number = self.number(key);
            let index = self.numbers.subtract(number, position);
            let (reaches, within) = (self.at_least(index, 0), self.less(index, many.size));
            (key, in_range) = (Value::Int(index), Some(self.logic.and(reaches, within)));
        }
        let entry = (many.id, self.identity(key));
        let (mut present, value) = self.lists.elements.get(&entry).copied().unwrap_or_else(|| {
            let born = if self.is_constant_key(key) {
                self.lists.runs[many.id.index()]
            } else {
                self.tick()
            };
            let element = self.born_at(born, |this| match this.instance(many.values) {
                // An unknown may be null, which stands for its absence.
                Some(value @ Value::Unknown(id)) if !this.is_float(id) => (Cond::TRUE, value),
                // Which of the values goes with this key has been forgotten.
                Some(value)
                    if many.origin.is_none()
                        && many.keys.is_some()
                        && this.is_constant_key(key) =>
                {
                    let unknown = this.opaque();
                    (this.logic.fresh(), this.likely(unknown, value))
                }
                Some(value) => (this.logic.fresh(), value),
                None => (Cond::FALSE, Value::Null),
            });
            if self.lists.records.contains(&many.id) && self.is_constant_key(key) {
                self.nest(element.1, Nesting::Field);
            }
            self.lists.elements.insert(entry, element);
            element
        });
        if in_range.is_none()
            && (many.origin.is_none()
                || key == Value::int(0)
                || many.origin == Some(Origin::Parameter))
        {
            let mut some = self.at_least(many.size, 1);
            if self.lists.records.contains(&many.id) {
                some = self.logic.or(some, !self.doubt);
            }
            present = self.logic.and(present, some);
        }
        (in_range.unwrap_or(present), value)
    }

    /// The key and value of a run's element number `index`.
    pub(crate) fn run_entry(&mut self, many: Many, position: Int, index: Int) -> (Value, Value) {
        let key = match (many.keys, many.origin) {
            (None, _) => Value::Int(self.numbers.add(position, index)),
            (Some(keys), Some(origin)) if self.is_untyped(keys) => {
                let key = self.unknown_key(origin, index);
                self.note_place(key, many, index);
                key
            }
            (Some(keys), _) => self.instance(keys).unwrap_or(Value::Null),
        };
        if many.keys.is_none() {
            return (key, self.run_element(many, position, key).1);
        }
        let value = self.instance(many.values).unwrap_or(Value::Null);
        self.nest(value, Nesting::Record);
        if !self.is_constant_key(key) {
            let entry = (many.id, self.identity(key));
            self.lists.elements.insert(entry, (Cond::TRUE, value));
        }
        (key, value)
    }

    /// Says what an unknown map has under a key.
    pub(crate) fn set_element(&mut self, many: Many, key: Value, element: (Cond, Value)) {
        let entry = (many.id, self.identity(key));
        self.lists.elements.insert(entry, element);
    }

    /// Whether the list has the key, and the value there or null.
    pub(crate) fn lookup(&mut self, list: ListId, key: Value) -> (Cond, Value) {
        let (mut found, mut cases) = (Cond::FALSE, Vec::new());
        // An outsider can pick a key that is not there; other unknown keys presumably are.
        let mut is_vague = !self.is_constant_key(key) && !self.is_chosen(key);
        let mut parts = Vec::new();
        match self.lookup_in_table(list, key) {
            Some(entry) => (found, cases) = (entry.0, vec![entry]),
            None => parts = self.numbered(list),
        }
        for (position, part) in parts.into_iter().rev() {
            let (here, value) = match part {
                Part::One(guard, own, value) => (self.has_as_key(position, guard, own, key), value),
                Part::Many(guard, many) => {
                    let (present, value) = self.run_element(many, position, key);
                    is_vague = true;
                    (self.logic.and(guard, present), value)
                }
            };
            if here != Cond::FALSE {
                cases.push((here, value));
                found = self.logic.or(found, here);
            }
            if found == Cond::TRUE {
                break;
            }
        }
        if self.can(!found) {
            cases.push((
                Cond::TRUE,
                if is_vague {
                    Value::Missing
                } else {
                    Value::Null
                },
            ));
        }
        (found, self.gather(cases))
    }

    fn is_chosen(&mut self, key: Value) -> bool {
        self.cases(key).iter().any(|case| match case.1 {
            Value::Unknown(id) => self.origin_of(id) == Origin::Untrusted,
            Value::Text(text) => self.taint(text, true) == Cond::TRUE,
            _ => false,
        })
    }

    pub(crate) fn has_key(&mut self, list: ListId, key: Value) -> Cond {
        let (found, value) = self.lookup(list, key);
        let present = self.test_cases(value, |this, value| match value {
            Value::Unknown(id) => {
                let (is_null, anyway) =
                    (this.null_view(id), this.uninterpreted("is there", &[value]));
                this.logic.or(!is_null, anyway)
            }
            _ => Cond::TRUE,
        });
        let is_seen = self
            .parts(list)
            .iter()
            .all(|part| matches!(part, Part::One(..)));
        if is_seen {
            found
        } else {
            self.logic.and(found, present)
        }
    }

    pub(crate) fn push(&mut self, list: ListId, value: Value) -> ListId {
        let mut parts = self.parts(list).to_vec();
        self.push_part(&mut parts, Cond::TRUE, value);
        self.bounded_list(parts)
    }

    pub(crate) fn push_part(&mut self, parts: &mut Vec<Part>, guard: Cond, value: Value) {
        let may_be_number = |part: &Part| match *part {
            Part::One(_, Key::Is(key), _) => !matches!(key, Value::Text(_)),
            _ => !part.is_positional(),
        };
        let key = match parts
            .iter()
            .rfind(|part| part.is_positional() || may_be_number(part))
        {
            None => Key::Position,
            Some(last) if last.is_positional() => Key::Position,
            Some(_) => {
                let next = |(after, count): (i64, i64), part: &Part| match *part {
                    Part::One(Cond::TRUE, Key::Position, _) => {
                        Some((after.max(count + 1), count + 1))
                    }
                    Part::One(Cond::TRUE, Key::Is(Value::Int(key)), _) => {
                        Some((after.max(key.as_constant()?.checked_add(1)?), count))
                    }
                    Part::One(_, Key::Is(Value::Text(_)), _) => Some((after, count)),
                    _ => None,
                };
                let known = parts.iter().try_fold((0, 0), next);
                Key::Is(known.map_or_else(
                    || Value::Int(self.numbers.at_least(0)),
                    |next| Value::int(next.0),
                ))
            }
        };
        parts.push(Part::One(guard, key, value));
    }

    pub(crate) fn put(&mut self, mut list: ListId, key: Value, value: Value) -> ListId {
        let parts = self.parts(list);
        let is_computed = |part: &&Part| matches!(**part, Part::One(_, Key::Is(key), _) if !self.is_constant_key(key));
        let is_crowded = parts.iter().filter(is_computed).count() >= COMPUTED_LIMIT
            || parts.len() > 2 * COMPUTED_LIMIT
                && matches!(key, Value::Int(_) | Value::Unknown(_))
                && self.constants(key).is_none();
        if is_crowded {
            // Named elements at the start, and the unknown list that they were added to, stay apart.
            let is_named = |part: &&Part| match **part {
                Part::One(_, Key::Is(key @ Value::Text(_)), _) => self.is_constant_key(key),
                Part::One(..) => false,
                Part::Many(_, many) => many.origin.is_some(),
            };
            let (named, rest) = parts.split_at(parts.iter().take_while(is_named).count());
            if !rest.is_empty() {
                let rest = self.collapse(rest);
                list = self.new_list([named, &[rest]].concat());
            }
        }
        let (mut parts, mut found) = (Vec::new(), Cond::FALSE);
        let mut end = Some(Int::ZERO);
        for (position, part) in self.numbered(list) {
            end = end
                .filter(|_| part.is_positional())
                .map(|_| self.count_on(position, part));
            parts.push(match part {
                Part::One(guard, own, old) => {
                    let here = self.has_as_key(position, guard, own, key);
                    found = self.logic.or(found, here);
                    let replaces = self.logic.restrict(here, guard);
                    Part::One(guard, own, self.select(replaces, value, old))
                }
                _ if part.is_unknown_map() && self.is_constant_key(key) => part,
                Part::Many(guard, many) => {
                    let present = match self.run_element(many, position, key).0 {
                        Cond::TRUE if many.keys.is_some() => self.has_key(list, key),
                        present => present,
                    };
                    let here = self.logic.and(guard, present);
                    if self.can(here) {
                        found = self.logic.or(found, here);
                        Part::Many(guard, self.run_with(many, key, value))
                    } else {
                        part
                    }
                }
            });
        }
        let is_next = matches!((key, end), (Value::Int(key), Some(end)) if key == end);
        let is_new = self.decided(!found);
        parts.push(Part::One(
            is_new,
            if is_next { Key::Position } else { Key::Is(key) },
            value,
        ));
        self.bounded_list(parts)
    }

    /// The list, for uses that turn on its order or length. [`put`](Self::put) sets a constant key
    /// after an unknown map, as if it were new; but it may have replaced an element anywhere.
    pub(crate) fn in_order(&mut self, list: ListId) -> ListId {
        let parts = self.parts(list);
        let unknown = parts.iter().position(|part| part.is_unknown_map());
        let is_set = |part: &Part| matches!(*part, Part::One(_, Key::Is(key), _) if self.is_constant_key(key));
        let Some(at) = unknown.filter(|&at| parts[at..].iter().any(is_set)) else {
            return list;
        };
        if let Some(&known) = self.lists.ordered.get(&list) {
            return known;
        }
        let (before, rest) = parts.split_at(at);
        let Part::Many(_, mut mixed) = self.collapse(rest) else {
            return list;
        };
        mixed.size = self.widen_size(mixed.size);
        let worst = self.new_list([before, &[Part::Many(Cond::TRUE, mixed)]].concat());
        let ordered = self.select_list(self.doubt, worst, list);
        self.lists.ordered.insert(list, ordered);
        ordered
    }

    /// The run, with one of its elements perhaps replaced.
    fn run_with(&mut self, many: Many, key: Value, value: Value) -> Many {
        let values = self.new_summary();
        self.absorb_summary(values, many.values);
        // A loop that stores harmless values under its keys presumably replaces them all.
        if self.is_in_loop() && !self.is_constant_key(key) && !self.is_chosen(value) {
            self.mark_untrusted_tested(values);
        }
        if many.keys.is_none() && self.is_constant_key(key) {
            self.summaries.mark_ordered(values);
        }
        self.absorb(values, value);
        let run = self.new_run(many.size, many.keys, values);
        if many.keys.is_some() {
            let entry = (run.id, self.identity(key));
            self.lists.elements.insert(entry, (Cond::TRUE, value));
        }
        run
    }

    pub(crate) fn without(&mut self, list: ListId, key: Value) -> ListId {
        let (mut parts, mut has_gap, mut may_lose_last) = (Vec::new(), false, false);
        for (position, part) in self.numbered(list) {
            parts.push(match part {
                Part::One(guard, own, value) => {
                    let here = self.has_as_key(position, guard, own, key);
                    let is_numbered = !matches!(own, Key::Is(Value::Text(_)));
                    may_lose_last = here != Cond::FALSE && is_numbered
                        || may_lose_last && !(own == Key::Position && guard == Cond::TRUE);
                    has_gap |= here != Cond::FALSE && own == Key::Position;
                    let own = if has_gap && own == Key::Position {
                        Key::Is(Value::Int(position))
                    } else {
                        own
                    };
                    Part::One(self.logic.and(guard, !here), own, value)
                }
                Part::Many(_, many)
                    if !has_gap && self.run_element(many, position, key).0 == Cond::FALSE =>
                {
                    part
                }
                Part::Many(guard, many) => {
                    has_gap = true;
                    let keys = many
                        .keys
                        .unwrap_or_else(|| self.summary_of_type(&Type::Natural, Origin::Opaque));
                    let removed = self.logic.fresh();
                    let fewer = self.numbers.at_least(0);
                    let size = self.select_int(removed, fewer, many.size);
                    let run = Many {
                        origin: many.origin,
                        ..self.new_run(size, Some(keys), many.values)
                    };
                    Part::Many(
                        guard,
                        if many.keys.is_some() && many.origin.is_some() {
                            Many { size, ..many }
                        } else {
                            run
                        },
                    )
                }
            });
        }
        // PHP does not use a number again once it has been a key, so the next one is not known.
        if may_lose_last && self.program.semantics.coerces_keys {
            let [keys, values] = [(); 2].map(|()| self.new_summary());
            parts.push(Part::Many(
                Cond::TRUE,
                self.new_run(Int::ZERO, Some(keys), values),
            ));
        }
        self.new_list(parts)
    }
}
