//! What is kept of the order of a run's elements, which its summary forgets.
//!
//! A run that a loop builds has a *spelling*: the text of its elements with a *gap* between each two,
//! carried round the loop as any text is. Joining it puts the separator in the gaps. A run whose
//! elements follow from their positions has a [`Recipe`], by which a loop works out each one.

use rustc_hash::FxHashMap;

use super::carry::CarriedId;
use super::list::RunId;
use super::{Int, Leaf, ListId, Many, Part, Text, TextId, Value};
use crate::analysis::logic::Cond;
use crate::analysis::{Analysis, deep};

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
    pub(in crate::analysis) fn gap(&mut self) -> TextId {
        let anything = Text::Leaf(Leaf::Language("(?s).*".into()), Default::default());
        *(self.orders.gap).get_or_insert_with(|| self.texts.with_gaps(anything))
    }

    /// The elements as a text with gaps. None of the user's code is run to print them.
    pub(in crate::analysis) fn spell(&mut self, parts: &[Part]) -> TextId {
        let gap = self.gap();
        self.join_parts(parts, gap, Self::plain_text)
    }

    pub(in crate::analysis) fn set_spelling(&mut self, run: Many, text: TextId) {
        self.orders.spellings.insert(run.id, (run.size, text));
    }

    pub(in crate::analysis) fn spelling(&self, run: Many) -> Option<TextId> {
        let &(size, text) = self.orders.spellings.get(&run.id)?;
        (size == run.size && !self.summaries.is_tested(run.values)).then_some(text)
    }

    /// Notes that a run has the elements of `source` from `start` on, by this `step`.
    pub(super) fn reindex(&mut self, run: Many, source: Many, start: Int, step: i64) {
        if self.orders.recipes.contains_key(&source.id) {
            (self.orders.recipes).insert(run.id, Recipe::Moved(source, start, step));
        }
    }

    /// The elements of a run that is not empty, joined in their order, if that is known.
    pub(super) fn joined_in_order(
        &mut self,
        run: Many,
        separator: TextId,
        shortest: u32,
    ) -> Option<TextId> {
        let spelling = self.spelling(run)?;
        if self.texts.has_gaps(separator) {
            return Some(spelling);
        }
        let mut joined = None;
        for (guard, separator) in self.literal_cases(separator, SEPARATOR_LIMIT)? {
            let own = self.fill_gaps(spelling, separator);
            joined = Some(joined.map_or(own, |rest| self.select_text(guard, own, rest)));
        }
        Some(self.texts.fresh(Text::Used(self.at, joined?), shortest))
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
                self.texts.fresh(Text::Plus(inner), 0)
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

    pub(in crate::analysis) fn key_at(&mut self, list: ListId, position: Int) -> Value {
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
    pub(in crate::analysis) fn same_place(&mut self, a: Value, b: Value) -> Option<Cond> {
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
    pub(in crate::analysis) fn is_disordered(&self, run: Many) -> bool {
        self.summaries.is_ordered(run.values)
            && self.summaries.has_texts(run.values)
            && !self.orders.recipes.contains_key(&run.id)
    }

    pub(in crate::analysis) fn unordered(&mut self, text: TextId) -> TextId {
        self.texts
            .fresh(Text::Unordered(text), self.texts.shortest(text))
    }

    /// Whether the program wrote some of these elements' text. Otherwise their order is of no account.
    pub(in crate::analysis) fn has_texts(&mut self, parts: &[Part]) -> bool {
        parts.iter().any(|part| match *part {
            Part::One(_, _, value) => (self.all_cases(value).iter())
                .any(|case| matches!(case.1, Value::Text(text) if self.texts.has_literals(text))),
            Part::Many(_, many) => self.summaries.has_texts(many.values),
        })
    }

    /// Lets a spelling stand for no string where `cond` fails.
    pub(in crate::analysis) fn require_of_spelling(&mut self, run: Many, cond: Cond) {
        if let Some(text) = self.spelling(run) {
            let text = self.texts.requiring(text, cond);
            self.set_spelling(run, text);
        }
    }
}
