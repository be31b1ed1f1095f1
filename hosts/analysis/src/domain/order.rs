//! What is kept of the order of a run's elements, which its summary forgets.
//!
//! A run that a loop builds has a *spelling*: the text of its elements with a *gap* before each,
//! carried round the loop as any text is. Joining it puts the separator in the gaps and cuts the first
//! off, so that no gap turns on a condition. A run whose elements follow from their positions has a
//! [`Recipe`], by which a loop works out each one.

use rustc_hash::FxHashMap;

use super::carry::CarriedId;
use super::list::RunId;
use super::{Int, Leaf, ListId, Many, Part, Text, TextId, Value};
use crate::logic::Cond;
use crate::{Analysis, deep};
use absparse_ir::cut::{Cut, Measure};
use absparse_ir::operation::Operation;

/// The most separators that one list is joined with exactly.
const SEPARATOR_LIMIT: usize = 4;

/// How to get a run's element from its index.
#[derive(Clone, Copy)]
pub(crate) enum Recipe {
    /// It is the index plus this.
    Count(Int),
    /// It is a model's function of the same element of a run that starts at this position.
    Mapped(Value, Many, Int),
    /// It is another run's element, counted from an index by a step.
    Moved(Many, Int, i64),
}

#[derive(Default)]
pub(crate) struct Orders {
    /// A spelling holds while the run has this size. It is empty where that is 0.
    spellings: FxHashMap<RunId, (Int, TextId)>,
    pub recipes: FxHashMap<RunId, Recipe>,
    /// Unknown keys, each with its run and index; and integers that were asked for as keys.
    places: FxHashMap<Value, Option<(RunId, Int)>>,
    /// The result of the latest comparison that those have settled.
    pub last_comparison: Option<Cond>,
    gap: Option<TextId>,
    /// Texts with gaps, by the separator that fills them.
    filled: FxHashMap<(TextId, TextId), TextId>,
    /// Filled copies of carried texts, each with its original and separator. What a loop hands back
    /// may not be known yet, so they are completed last.
    unfinished: Vec<(CarriedId, CarriedId, TextId)>,
}

impl Analysis<'_> {
    pub(crate) fn gap(&mut self) -> TextId {
        let anything = Text::Leaf(Leaf::Language("(?s).*".into()), Default::default());
        *(self.orders.gap).get_or_insert_with(|| self.texts.with_gaps(anything))
    }

    /// The elements as a text with gaps. None of the user's code is run to print them.
    pub(crate) fn spell(&mut self, parts: &[Part]) -> TextId {
        self.spell_with(parts, Self::plain_text)
    }

    fn spell_with(&mut self, parts: &[Part], print: fn(&mut Self, Value) -> TextId) -> TextId {
        let (gap, mut all) = (self.gap(), TextId::EMPTY);
        for &part in parts {
            let own = if let Part::Many(guard, run) = part
                && let Some(spelling) = self.spelling(run)
            {
                let guard = self.decided(guard);
                self.select_text(guard, spelling, TextId::EMPTY)
            } else {
                let Some((occupied, own)) = self.print_part(part, gap, print) else {
                    continue;
                };
                let own = self.texts.concat(gap, own);
                self.select_text(occupied, own, TextId::EMPTY)
            };
            all = self.texts.concat(all, own);
        }
        all
    }

    pub(crate) fn set_spelling(&mut self, run: Many, text: TextId) {
        self.orders.spellings.insert(run.id, (run.size, text));
    }

    pub(crate) fn spelling(&self, run: Many) -> Option<TextId> {
        let &(size, text) = self.orders.spellings.get(&run.id)?;
        (size == run.size && !self.summaries.is_tested(run.values)).then_some(text)
    }

    /// Notes that a run has the elements of `source` from `start` on, by this `step`.
    pub(super) fn reindex(&mut self, run: Many, source: Many, start: Int, step: i64) {
        if self.orders.recipes.contains_key(&source.id) {
            (self.orders.recipes).insert(run.id, Recipe::Moved(source, start, step));
        }
    }

    /// Joins parts of which some have a spelling.
    pub(super) fn join_in_order(
        &mut self,
        parts: &[Part],
        separator: TextId,
        print: fn(&mut Self, Value) -> TextId,
    ) -> Option<TextId> {
        let is_spelled =
            |part: &Part| matches!(*part, Part::Many(_, run) if self.spelling(run).is_some());
        let (before, rest) = parts.split_at(parts.iter().position(is_spelled)?);
        let separators = self.literal_cases(separator, SEPARATOR_LIMIT)?;
        let [has_none, has_no_more] = [before, rest].map(|parts| self.are_empty(parts));
        let leads = self.logic.and(has_none, !has_no_more);
        let leads = self.can(leads);
        let (before, rest) = if leads {
            (&[][..], parts)
        } else {
            (before, rest)
        };
        let start = self.join_parts(before, separator, print);
        let (spelling, mut joined) = (self.spell_with(rest, print), None);
        for (guard, separator) in separators {
            let mut own = self.fill_gaps(spelling, separator);
            let count = self
                .texts
                .literal(separator)
                .map_or(0, |text| text.chars().count());
            if leads && count > 0 {
                let cut = Cut {
                    count,
                    measure: Measure::Characters,
                    at_start: true,
                    keeps: false,
                };
                own = self.apply(Operation::Cut(cut), own);
            }
            joined = Some(joined.map_or(own, |others| self.select_text(guard, own, others)));
        }
        let joined = self.texts.concat(start, joined?);
        if !parts.iter().all(|&part| self.has_no_empty_text(part)) {
            return Some(joined);
        }
        let (text, is_empty) = (
            self.texts.fresh(Text::Used(self.at, joined), 0),
            self.logic.and(has_none, has_no_more),
        );
        self.note_emptiness(text, is_empty);
        Some(text)
    }

    fn has_no_empty_text(&mut self, part: Part) -> bool {
        let value = match part {
            Part::One(_, _, value) => Some(value),
            Part::Many(_, run) => self.instance(run.values),
        };
        value.is_none_or(|value| {
            self.all_cases(value)
                .iter()
                .all(|case| matches!(case.1, Value::Text(text) if self.texts.shortest(text) > 0))
        })
    }

    fn fill_gaps(&mut self, text: TextId, separator: TextId) -> TextId {
        if !self.texts.has_gaps(text) {
            return text;
        }
        if let Some(&known) = self.orders.filled.get(&(text, separator)) {
            return known;
        }
        let filled = match *self.texts.get(text) {
            Text::Concat(left, right) => {
                let [left, right] = [left, right].map(|inner| self.fill_deep(inner, separator));
                self.texts.concat(left, right)
            }
            Text::Choice(cond, then, otherwise, note) => {
                match [then, otherwise].map(|inner| self.fill_deep(inner, separator)) {
                    [then, otherwise] if then == otherwise => then,
                    [then, otherwise] => {
                        self.texts.shared(Text::Choice(cond, then, otherwise, note))
                    }
                }
            }
            Text::Plus(inner) => {
                let inner = self.fill_deep(inner, separator);
                let copy = self.texts.fresh(Text::Plus(inner), 0);
                let count = self.texts.repeats.get(&text).copied();
                self.texts.repeats.extend(count.map(|it| (copy, it)));
                copy
            }
            Text::Unordered(inner) => {
                let inner = self.fill_deep(inner, separator);
                self.texts.fresh(Text::Unordered(inner), 0)
            }
            Text::Carried(id) => {
                let carried = &self.loops.carried[id.index()];
                let (pass, mut first) = (carried.pass, carried.first);
                if let Value::Text(text) = &mut first {
                    *text = self.fill_deep(*text, separator);
                }
                let copy = self.new_carried(pass, first);
                self.orders.unfinished.push((copy, id, separator));
                self.texts.fresh(Text::Carried(copy), 0)
            }
            _ => separator,
        };
        self.texts.date_back(filled, text);
        self.orders.filled.insert((text, separator), filled);
        filled
    }

    fn fill_deep(&mut self, text: TextId, separator: TextId) -> TextId {
        deep(|| self.fill_gaps(text, separator))
    }

    pub(super) fn finish_fillings(&mut self) {
        while let Some((copy, original, separator)) = self.orders.unfinished.pop() {
            if let Some(Value::Text(next)) = self.loops.carried[original.index()].next {
                let next = self.fill_gaps(next, separator);
                self.loops.carried[copy.index()].next = Some(Value::Text(next));
            }
        }
    }

    pub(super) fn note_place(&mut self, key: Value, run: Many, index: Int) {
        self.orders.places.insert(key, Some((run.id, index)));
    }

    pub(crate) fn key_at(&mut self, list: ListId, position: Int) -> Value {
        match self.parts(list)[..] {
            ref parts if parts.iter().all(|part| part.is_positional()) => {
                self.orders.places.insert(Value::Int(position), None);
                Value::Int(position)
            }
            [Part::Many(_, run)] => self.run_entry(run, Int::ZERO, position).0,
            _ => {
                let keys = self.keys(list);
                self.nth(keys, position)
            }
        }
    }

    /// Whether two keys are the same, if they are of one list.
    pub(crate) fn same_place(&mut self, a: Value, b: Value) -> Option<Cond> {
        if self.orders.places.is_empty() {
            return None;
        }
        let [a, b] = [a, b].map(|value| self.map_cases(value, |_, value| value));
        let indices = match (
            [a, b],
            [a, b].map(|key| self.orders.places.get(&key).copied()),
        ) {
            (_, [Some(Some(a)), Some(Some(b))]) if a.0 == b.0 => (a.1, b.1),
            ([Value::Int(a), Value::Int(b)], [Some(None), _] | [_, Some(None)]) => (a, b),
            _ => return None,
        };
        self.orders.last_comparison = Some(self.equal_ints(indices.0, indices.1));
        self.orders.last_comparison
    }

    /// Whether a run's summary has texts that belong in an order.
    pub(crate) fn is_disordered(&self, run: Many) -> bool {
        self.summaries.is_ordered(run.values)
            && self.summaries.has_texts(run.values)
            && !self.orders.recipes.contains_key(&run.id)
    }

    pub(crate) fn unordered(&mut self, text: TextId) -> TextId {
        self.texts
            .fresh(Text::Unordered(text), self.texts.shortest(text))
    }

    /// Whether the program wrote some of these elements' text. Otherwise their order is of no account.
    pub(crate) fn has_texts(&mut self, parts: &[Part]) -> bool {
        parts.iter().any(|part| match *part {
            Part::One(_, _, value) => (self.all_cases(value).iter())
                .any(|case| matches!(case.1, Value::Text(text) if self.texts.has_literals(text))),
            Part::Many(_, many) => self.summaries.has_texts(many.values),
        })
    }

    /// Lets a spelling stand for no string where `cond` fails.
    pub(crate) fn require_of_spelling(&mut self, run: Many, cond: Cond) {
        if let Some(text) = self.spelling(run) {
            let text = self.texts.requiring(text, cond);
            self.set_spelling(run, text);
        }
    }
}
