//! The primitives that work on whole lists.

use super::{Int, Key, ListId, Many, Origin, Part, Recipe, SummaryId, Text, TextId, Value};
use crate::Analysis;
use crate::logic::Cond;
use absparse_ir::operation::quote;
use absparse_ir::{Name, Type};

/// The most copies that `fill` and `repeat` spell out.
const SPELLED_LIMIT: i64 = 64;

/// The keys that a slice keeps. Its other elements are renumbered.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kept {
    None,
    Texts,
    All,
}

impl Analysis<'_> {
    /// Joins the elements, which `print` turns into text.
    pub(crate) fn join(
        &mut self,
        list: ListId,
        separator: TextId,
        print: fn(&mut Self, Value) -> TextId,
    ) -> TextId {
        let parts = self.parts(list);
        let mut joined = self
            .join_in_order(&parts, separator, print)
            .unwrap_or_else(|| self.join_parts(&parts, separator, print));
        if parts.iter().any(|it| matches!(it, Part::Many(..))) {
            let (is_empty, none) = (self.are_empty(&parts), self.lacking(joined));
            let is_empty = self.decided(is_empty);
            joined = self.select_text(is_empty, none, joined);
        }
        let believed = self.believed_size(list);
        self.texts.requiring(joined, believed)
    }

    pub(super) fn join_parts(
        &mut self,
        parts: &[Part],
        separator: TextId,
        print: fn(&mut Self, Value) -> TextId,
    ) -> TextId {
        let (mut joined, mut any) = (TextId::EMPTY, Cond::FALSE);
        // Before an element that is surely there, a separator follows each. None then turns on the others.
        let is_sure = |part: &Part| matches!(part, Part::One(Cond::TRUE, ..));
        let anchor = parts
            .iter()
            .position(is_sure)
            .filter(|&at| at > 2)
            .unwrap_or(0);
        for (at, &part) in parts.iter().enumerate() {
            let Some((occupied, own)) = self.print_part(part, separator, print) else {
                continue;
            };
            let own = if at < anchor {
                self.texts.concat(own, separator)
            } else {
                let before = self.select_text(any, separator, TextId::EMPTY);
                any = self.logic.or(any, occupied);
                self.texts.concat(before, own)
            };
            let own = self.select_text(occupied, own, TextId::EMPTY);
            joined = self.texts.concat(joined, own);
        }
        joined
    }

    /// When a part has elements, and their joined text then. None if it never has.
    pub(super) fn print_part(
        &mut self,
        part: Part,
        separator: TextId,
        print: fn(&mut Self, Value) -> TextId,
    ) -> Option<(Cond, TextId)> {
        let occupied = self.occupied(part);
        let occupied = self.decided(occupied);
        if occupied == Cond::FALSE {
            return None;
        }
        let text = self.assuming(occupied, |this| match part {
            Part::One(_, _, value) => print(this, value),
            Part::Many(_, many) => this.join_run(many, separator, print),
        });
        Some((occupied, text))
    }

    /// Joins a run that is not empty.
    fn join_run(
        &mut self,
        run: Many,
        separator: TextId,
        print: fn(&mut Self, Value) -> TextId,
    ) -> TextId {
        let element = |this: &mut Self| {
            let value = this.instance(run.values).unwrap_or(Value::Missing);
            print(this, value)
        };
        let first = element(self);
        let later = |this: &mut Self| {
            let later = element(this);
            this.texts.concat(separator, later)
        };
        let (second, count) = (later(self), run.size.plus(-1));
        let constants = self.constants_where(second, self.path);
        let is_choice = constants.is_some_and(|all| all.len() > 1);
        // Copies of one choice would all make the same one, and the elements need not.
        let rest = match count.as_constant() {
            Some(count @ 2..=SPELLED_LIMIT) if is_choice => (1..count).fold(second, |so_far, _| {
                let next = later(self);
                self.texts.concat(so_far, next)
            }),
            _ => self.repeat(second, count),
        };
        let joined = self.texts.concat(first, rest);
        if self.is_disordered(run) {
            self.unordered(joined)
        } else {
            joined
        }
    }

    pub(crate) fn repeat(&mut self, text: TextId, count: Int) -> TextId {
        if let Some(count @ ..=SPELLED_LIMIT) = count.as_constant()
            && (count <= 1 || self.constants_where(text, self.path).is_some())
        {
            return (0..count).fold(TextId::EMPTY, |so_far, _| self.texts.concat(so_far, text));
        }
        if count.as_constant().is_none()
            && self.texts.literal(text).is_some()
            && let Some(most) = self.small_bound(count)
        {
            return (1..=most).fold(TextId::EMPTY, |so_far, nth| {
                let is_there = self.at_least(count, nth);
                let copy = self.select_text(is_there, text, TextId::EMPTY);
                self.texts.concat(so_far, copy)
            });
        }
        let some = self.at_least(count, 1);
        let plus = self
            .texts
            .fresh(Text::Plus(text), self.texts.shortest(text));
        self.texts.repeats.insert(plus, count);
        self.select_text(some, plus, TextId::EMPTY)
    }

    pub(crate) fn fill(&mut self, count: Int, value: Value) -> ListId {
        match count.as_constant() {
            Some(count @ ..=SPELLED_LIMIT) => self.list_of((0..count).map(|_| value)),
            None if let Some(most) = self.small_bound(count) => {
                let part = |nth| Part::One(self.at_least(count, nth), Key::Position, value);
                let parts = (1..=most).map(part).collect();
                self.new_list(parts)
            }
            _ => {
                let is_natural = self.at_least(count, 0);
                let size = self.select_int(is_natural, count, Int::ZERO);
                self.run_of(size, value)
            }
        }
    }

    /// The most that a count can be, if it is one of a few small constants. Its copies are then
    /// spelled out, so that as many placelocations as columns can be told from one more.
    fn small_bound(&mut self, count: Int) -> Option<i64> {
        let most = self
            .int_constants(count, 8)?
            .into_iter()
            .map(|case| case.1)
            .max();
        most.filter(|most| *most <= 16)
    }

    pub(crate) fn keys(&mut self, list: ListId) -> ListId {
        let mut parts = Vec::new();
        for (position, part) in self.numbered(list) {
            parts.push(match part {
                Part::One(guard, Key::Is(key), _) => Part::One(guard, Key::Position, key),
                Part::One(guard, Key::Position, _) => {
                    Part::One(guard, Key::Position, Value::Int(position))
                }
                Part::Many(guard, many) => {
                    let keys = many
                        .keys
                        .unwrap_or_else(|| self.summary_of_type(&Type::Natural, Origin::Opaque));
                    let run = self.rerun(many, many.size, keys);
                    if many.keys.is_none() {
                        self.orders.recipes.insert(run.id, Recipe::Count(position));
                    }
                    Part::Many(guard, run)
                }
            });
        }
        self.new_list(parts)
    }

    /// A run by position that is made from another.
    fn rerun(&mut self, source: Many, size: Int, values: SummaryId) -> Many {
        Many {
            origin: source.origin,
            ..self.new_run(size, None, values)
        }
    }

    fn renumbered(&mut self, part: Part) -> Part {
        match part {
            Part::One(guard, _, value) => Part::One(guard, Key::Position, value),
            Part::Many(_, Many { keys: None, .. }) => part,
            Part::Many(guard, many) => {
                let run = self.rerun(many, many.size, many.values);
                if let Some(text) = self.spelling(many) {
                    self.set_spelling(run, text);
                }
                Part::Many(guard, run)
            }
        }
    }

    pub(crate) fn values_of(&mut self, list: ListId) -> ListId {
        let parts = self
            .parts(list)
            .iter()
            .map(|&part| self.renumbered(part))
            .collect();
        self.new_list(parts)
    }

    /// Appends the elements of `list` to `parts`, as [`Op::Merge`](absparse_ir::Op::Merge) does.
    pub(crate) fn merge_into(&mut self, parts: &mut Vec<Part>, mut list: ListId) {
        let coerces_keys = self.program.semantics.coerces_keys;
        let is_numbered = |part: &Part| matches!(part, Part::One(_, Key::Is(Value::Int(_)), _));
        // Renumbering fixes an element's place.
        if coerces_keys && self.parts(list).iter().any(is_numbered) {
            list = self.in_order(list);
        }
        let is_first = parts.is_empty();
        for &part in &*self.parts(list) {
            match part {
                Part::One(_, Key::Is(Value::Int(_)), _) if coerces_keys => {
                    parts.push(self.renumbered(part))
                }
                Part::One(guard, Key::Is(key), value) if !is_first => {
                    self.put_part(parts, guard, key, value)
                }
                _ => parts.push(part),
            }
        }
    }

    /// The first list, and then the elements of the second whose keys are new.
    pub(crate) fn union(&mut self, first: ListId, second: ListId) -> ListId {
        let mut parts = self.parts(first).to_vec();
        for (position, part) in self.numbered(second) {
            match part {
                Part::One(guard, key, value) => {
                    let key = if let Key::Is(key) = key {
                        key
                    } else {
                        Value::Int(position)
                    };
                    let is_known = self.has_key(first, key);
                    parts.push(Part::One(
                        self.logic.and(guard, !is_known),
                        Key::Is(key),
                        value,
                    ));
                }
                // Later parts win a lookup, so where the order cannot be kept the keys are.
                Part::Many(..) => parts.insert(0, part),
            }
        }
        self.new_list(parts)
    }

    /// Sets a key where `guard` holds.
    pub(crate) fn put_part(
        &mut self,
        parts: &mut Vec<Part>,
        guard: Cond,
        key: Value,
        value: Value,
    ) {
        let is_apart = |this: &mut Self, part: &Part| match *part {
            Part::One(_, Key::Is(own), _) => {
                this.is_constant_key(own) && this.same_key(own, key) == Cond::FALSE
            }
            _ => part.is_positional() && matches!(key, Value::Text(_)),
        };
        if key != Value::int(0)
            && self.is_constant_key(key)
            && parts.iter().all(|part| is_apart(self, part))
        {
            return parts.push(Part::One(guard, Key::Is(key), value));
        }
        let before = self.new_list(std::mem::take(parts));
        let after = self.put(before, key, value);
        let list = if guard == Cond::TRUE {
            after
        } else {
            self.select_list(guard, after, before)
        };
        *parts = self.parts(list).to_vec();
    }

    pub(crate) fn contains(&mut self, list: ListId, wanted: Value, is_strict: bool) -> Cond {
        if let Some(found) = self.contains_in_table(list, wanted) {
            return found;
        }
        let mut any = Cond::FALSE;
        for &part in &*self.parts(list) {
            let same = |this: &mut Self, value| {
                if is_strict {
                    this.equal(wanted, value)
                } else {
                    this.loosely_equal(wanted, value)
                }
            };
            let here = match part {
                Part::One(_, _, value) => same(self, value),
                Part::Many(_, many) => {
                    let found = self.uninterpreted("contains", &[Value::List(list), wanted]);
                    let element =
                        self.remembered(&"element".into(), &[Value::List(list), wanted], |this| {
                            this.instance(many.values).unwrap_or(Value::Missing)
                        });
                    let same = same(self, element);
                    self.logic.and(found, same)
                }
            };
            let occupied = self.occupied(part);
            let here = self.logic.and(occupied, here);
            any = self.logic.or(any, here);
        }
        any
    }

    /// Whether a list has elements that the analysis has not seen.
    pub(crate) fn has_unknown_elements(&self, list: ListId) -> bool {
        self.parts(list).iter().any(|part| match *part {
            Part::One(_, _, value) => matches!(value, Value::Unknown(_)),
            Part::Many(_, many) => self.has_unknowns(many.values),
        })
    }

    pub(crate) fn slice(&mut self, list: ListId, start: Int, end: Option<Int>) -> ListId {
        self.slice_keeping(list, start, end, Kept::None)
    }

    pub(crate) fn slice_keeping(
        &mut self,
        list: ListId,
        start: Int,
        end: Option<Int>,
        kept: Kept,
    ) -> ListId {
        let values = self.values_of(list);
        let mut parts = Vec::new();
        for (position, part) in self.numbered(values) {
            let after = self.count_on(position, part);
            let starts_early = self.less(position, start);
            let ends_late = end.map_or(Cond::FALSE, |end| self.less(end, after));
            parts.push(match part {
                Part::One(guard, ..) => {
                    let is_outside = self.logic.or(starts_early, ends_late);
                    part.with_guard(self.logic.and(guard, !is_outside))
                }
                Part::Many(guard, many) => {
                    let is_cut = self.logic.or(starts_early, ends_late);
                    let is_cut = self.logic.and(guard, is_cut);
                    if self.spelling(many).is_some() && !self.can(is_cut) {
                        parts.push(part);
                        continue;
                    }
                    let from = self.select_int(starts_early, start, position);
                    let to = self.select_int(ends_late, end.unwrap_or(after), after);
                    let size = self.numbers.subtract(to, from);
                    let is_natural = self.at_least(size, 0);
                    let size = self.select_int(is_natural, size, Int::ZERO);
                    let (run, skipped) = (
                        self.rerun(many, size, many.values),
                        self.numbers.subtract(from, position),
                    );
                    self.reindex(run, many, skipped, 1);
                    Part::Many(guard, run)
                }
            });
        }
        let keeps_numbers = kept == Kept::All;
        let shifts = keeps_numbers && start != Int::ZERO;
        for (part, (position, old)) in parts
            .iter_mut()
            .zip(self.numbered(list))
            .filter(|_| kept != Kept::None)
        {
            match (part, old) {
                (Part::One(_, key, _), Part::One(_, Key::Position, _)) if shifts => {
                    *key = Key::Is(Value::Int(position))
                }
                (Part::One(_, key, _), Part::One(_, Key::Is(own), _))
                    if keeps_numbers || !matches!(own, Value::Int(_)) =>
                {
                    *key = Key::Is(own)
                }
                (Part::Many(_, run), Part::Many(_, old)) if shifts || old.keys.is_some() => {
                    *run = match old.keys {
                        Some(_) if keeps_numbers || old.origin.is_some() => Many {
                            keys: old.keys,
                            ..*run
                        },
                        _ => self.with_any_keys(*run),
                    }
                }
                _ => {}
            }
        }
        self.new_list(parts)
    }

    /// The run with keys that are probably its positions, but may be any.
    fn with_any_keys(&mut self, run: Many) -> Many {
        Many {
            keys: Some(self.summary_of_type(&Type::Any, Origin::Opaque)),
            origin: Some(Origin::Opaque),
            ..run
        }
    }

    pub(crate) fn nth(&mut self, list: ListId, position: Int) -> Value {
        let values = self.values_of(list);
        self.lookup(values, Value::Int(position)).1
    }

    pub(crate) fn reverse(&mut self, list: ListId) -> ListId {
        let mut parts = self.parts(list).to_vec();
        parts.reverse();
        for part in &mut parts {
            if let Part::Many(_, many @ Many { keys: None, .. }) = part {
                let run = self.rerun(*many, many.size, many.values);
                self.reindex(run, *many, many.size.plus(-1), -1);
                *many = run;
            }
        }
        self.new_list(parts)
    }

    pub(crate) fn sort(&mut self, list: ListId, by_key: bool) -> ListId {
        let mut ranked = Vec::new();
        for (position, part) in self.numbered(list) {
            let Part::One(guard, key, value) = part else {
                return self.shuffle(list, false);
            };
            let key = if let Key::Is(key) = key {
                key
            } else {
                Value::Int(position)
            };
            let rank = self.rank(if by_key { key } else { value });
            ranked.push((rank, Part::One(guard, Key::Is(key), value)));
        }
        ranked.sort_by(|a, b| a.0.cmp(&b.0));
        let is_apart = |pair: &[(Option<Result<i64, Name>>, Part)]| match (&pair[0].0, &pair[1].0) {
            (Some(a), Some(b)) => a.is_ok() == b.is_ok() && a != b,
            _ => false,
        };
        if !ranked.windows(2).all(is_apart) {
            return self.shuffle(list, false);
        }
        self.new_list(ranked.into_iter().map(|ranked| ranked.1).collect())
    }

    /// The integer or text by which a value is ordered, where the languages agree on that.
    fn rank(&self, value: Value) -> Option<Result<i64, Name>> {
        match value {
            Value::Int(int) => int.as_constant().map(Ok),
            Value::Text(text) => {
                // PHP compares texts as numbers if it can.
                let is_plain = |text: &&Name| {
                    text.is_ascii() && text.contains(|c: char| !"0123456789+-.eE \t\n".contains(c))
                };
                self.texts.literal(text).filter(is_plain).cloned().map(Err)
            }
            Value::List(tuple) if !self.program.semantics.is_dynamically_typed => match self
                .parts(tuple)
                .first()?
            {
                &Part::One(Cond::TRUE, Key::Position, first @ (Value::Int(_) | Value::Text(_))) => {
                    self.rank(first)
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// What a loop has picked out of a run, as a run again. A loop leaves its first and last
    /// iterations as parts of their own, which a chain of filters would multiply.
    pub(crate) fn picked(&mut self, list: ListId, source: ListId) -> ListId {
        let parts = self.parts(list);
        let is_plain = matches!(self.parts(source)[..], [Part::Many(_, run)] if !self.orders.recipes.contains_key(&run.id));
        if !is_plain || parts.len() < 2 || self.has_texts(&parts) {
            return list;
        }
        let run = self.collapse(&parts);
        self.new_list(vec![run])
    }

    /// The same elements in any order; or if `may_shrink`, some of them.
    pub(crate) fn shuffle(&mut self, list: ListId, may_shrink: bool) -> ListId {
        let parts = self.parts(list);
        if parts.iter().all(|part| matches!(part, Part::One(..))) && parts.len() <= 1 {
            return list;
        }
        let Part::Many(guard, mut many) = self.collapse(&parts) else {
            return list;
        };
        // Any order is as believable as another.
        self.summaries.unmark_ordered(many.values);
        if may_shrink {
            many.size = self.widen_size(many.size);
        }
        // Each element keeps its key, which is then no longer its position.
        if self.program.semantics.coerces_keys && many.keys.is_none() {
            many = self.with_any_keys(many);
        }
        self.new_list(vec![Part::Many(guard, many)])
    }

    pub(crate) fn split(&mut self, text: TextId, separator: Option<&Name>) -> Value {
        let separator = separator.filter(|separator| !separator.is_empty());
        if let Some(separator) = separator
            && let Some(constants) = self.constants_where(text, self.path)
        {
            let mut cases = Vec::new();
            for (guard, whole) in constants {
                let pieces: Vec<Value> = whole
                    .split(&**separator)
                    .map(|piece| Value::Text(self.literal(piece)))
                    .collect();
                cases.push((guard, Value::List(self.list_of(pieces))));
            }
            return self.gather(cases);
        }
        let pattern = match separator {
            Some(separator) if separator.chars().count() == 1 => {
                Some(format!("[^{}]*", quote(separator)).into())
            }
            _ => None,
        };
        let (piece, size) = (
            self.derived(pattern, &[text], true),
            self.numbers.at_least(1),
        );
        Value::List(self.run_of(size, Value::Text(piece)))
    }

    /// Some text that comes from `inputs`, untrusted if one of them is and otherwise opaque.
    pub(crate) fn derived(
        &mut self,
        pattern: Option<Name>,
        inputs: &[TextId],
        raw: bool,
    ) -> TextId {
        let taint = inputs.iter().fold(Cond::FALSE, |any, &input| {
            let taint = self.taint(input, raw);
            self.logic.or(any, taint)
        });
        let is_data = |this: &Self, head| {
            matches!(
                this.texts.get(head),
                Text::Leaf(super::Leaf::Unknown(Origin::Data, _), _)
            )
        };
        let from_data = inputs
            .iter()
            .flat_map(|&input| self.texts.heads(input))
            .any(|head| is_data(self, head));
        let [untrusted, opaque] = [
            Origin::Untrusted,
            if from_data {
                Origin::Data
            } else {
                Origin::Opaque
            },
        ]
        .map(|origin| self.leaf(super::Leaf::Unknown(origin, pattern.clone())));
        let taint = self.decided(taint);
        self.select_text(taint, untrusted, opaque)
    }
}
