//! What a list holds at the head of a loop: a start that stays, and then a record or a run.

use super::{CarriedId, Carrier, EXACT_LIMIT, LoopId};
use crate::Analysis;
use crate::domain::{Int, Key, ListId, Many, Part, SummaryId, Text, TextId, Value};
use crate::logic::Cond;

pub(super) struct ListGuess {
    /// The parts that it starts with, which do not change.
    stable: Vec<Part>,
    rest: Rest,
    /// The run's spelling is kept; and for the present pass, the run and what carries that.
    is_spelled: bool,
    head: Option<(Many, CarriedId)>,
}

enum Rest {
    /// Elements with constant keys. `Unset` stands for an absent one.
    Record(Vec<(Key, Value, Carrier)>),
    Run {
        size: Carrier,
        keys: Option<SummaryId>,
        values: SummaryId,
    },
}

impl ListGuess {
    pub(super) fn head_run(&self) -> Option<Many> {
        self.head.map(|head| head.0)
    }

    pub(super) fn forget_pass(&mut self) {
        self.head = None;
        match &mut self.rest {
            Rest::Record(fields) => fields.iter_mut().for_each(|field| field.2.forget_pass()),
            Rest::Run { size, .. } => size.forget_pass(),
        }
    }
}

impl Analysis<'_> {
    pub(super) fn guess_list(
        &mut self,
        before: ListId,
        after: ListId,
        level: u32,
        time: u32,
    ) -> ListGuess {
        let (old, new) = (self.parts(before), self.parts(after));
        let shared = old.iter().zip(&*new).take_while(|(a, b)| a == b).count();
        let stable = new[..shared].to_vec();
        let is_spelled = self.has_texts(&new[shared..]);
        let is_growing =
            new.len() > old.len() && new.last().is_some_and(|part| part.is_positional());
        if let Some(news) = self.as_record(&new, shared).filter(|_| !is_growing) {
            let olds = self.as_record(&old, shared).unwrap_or_default();
            let mut fields = Vec::new();
            for (key, name, value) in news {
                let old = self.field_of(&olds, name);
                fields.push((key, name, self.guess(old, value, level + 1, time)));
            }
            return ListGuess {
                stable,
                rest: Rest::Record(fields),
                is_spelled,
                head: None,
            };
        }
        let sizes = [&old, &new].map(|parts| Value::Int(self.count_parts(&parts[shared..])));
        let size = self.guess(sizes[0], sizes[1], level + 1, time);
        ListGuess {
            stable,
            rest: Rest::Run {
                size,
                keys: None,
                values: self.new_summary(),
            },
            is_spelled,
            head: None,
        }
    }

    /// The parts from `start` on as fields with distinct constant keys, if they are such.
    fn as_record(&mut self, parts: &[Part], start: usize) -> Option<Vec<(Key, Value, Value)>> {
        let list = self.new_list(parts.to_vec());
        let mut fields: Vec<(Key, Value, Value)> = Vec::new();
        for (position, part) in self.numbered(list).into_iter().skip(start) {
            let Part::One(guard, key, value) = part else {
                return None;
            };
            let name = if let Key::Is(name) = key {
                name
            } else {
                Value::Int(position)
            };
            if !self.is_constant_key(name) || fields.len() > 4 * EXACT_LIMIT {
                return None;
            }
            let known =
                (0..fields.len()).find(|&at| self.same_key(fields[at].1, name) == Cond::TRUE);
            match known {
                Some(at) => fields[at].2 = self.select(guard, value, fields[at].2),
                None => fields.push((key, name, self.select(guard, value, Value::Unset))),
            }
        }
        Some(fields)
    }

    fn field_of(&mut self, fields: &[(Key, Value, Value)], name: Value) -> Value {
        fields
            .iter()
            .find(|field| self.same_key(field.1, name) == Cond::TRUE)
            .map_or(Value::Unset, |field| field.2)
    }

    pub(super) fn cover_list(&mut self, carrier: &mut Carrier, list: ListId, time: u32) -> bool {
        let level = carrier.level;
        let mut fits = carrier.list.is_some();
        let guess = carrier
            .list
            .get_or_insert_with(|| Box::new(self.guess_list(ListId::EMPTY, list, level, time)));
        let parts = self.parts(list);
        let shared = guess
            .stable
            .iter()
            .zip(&*parts)
            .take_while(|(a, b)| a == b)
            .count();
        if shared < guess.stable.len() {
            let stable = self.new_list(std::mem::take(&mut guess.stable));
            **guess = self.guess_list(stable, list, level, time);
            fits = false;
        }
        if let Rest::Record(fields) = &mut guess.rest {
            let is_known = |this: &mut Self, name| {
                fields
                    .iter()
                    .any(|field| this.same_key(field.1, name) == Cond::TRUE)
            };
            let found = self.as_record(&parts, shared).filter(|found| {
                found
                    .iter()
                    .all(|field| matches!(field.1, Value::Text(_)) || is_known(self, field.1))
            });
            if let Some(found) = found {
                for &(key, name, value) in &found {
                    if !fields
                        .iter()
                        .any(|field| self.same_key(field.1, name) == Cond::TRUE)
                    {
                        fields.push((key, name, self.guess(Value::Unset, value, level + 1, time)));
                        fits = false;
                    }
                }
                for (_, name, field) in fields {
                    let value = self.field_of(&found, *name);
                    fits &= self.cover(field, value, time);
                }
                return fits;
            }
            let size = Carrier {
                level,
                ..Carrier::default()
            };
            (guess.rest, fits) = (
                Rest::Run {
                    size,
                    keys: None,
                    values: self.new_summary(),
                },
                false,
            );
        }
        if let Rest::Run { size, keys, values } = &mut guess.rest {
            let rest = &parts[shared..];
            if keys.is_none() && rest.iter().any(|part| !part.is_positional()) {
                (*keys, fits) = (Some(self.new_summary()), false);
            }
            if !guess.is_spelled && self.has_texts(rest) {
                (guess.is_spelled, fits) = (true, false);
            }
            let (count, surprises) = (self.count_parts(rest), self.summaries.surprises);
            self.absorb_parts(*keys, *values, rest);
            fits &=
                self.cover(size, Value::Int(count), time) && surprises == self.summaries.surprises;
        }
        fits
    }

    pub(super) fn open_list(
        &mut self,
        guess: &mut ListGuess,
        first: Option<ListId>,
        pass: LoopId,
    ) -> ListId {
        let mut parts = guess.stable.clone();
        let first = first
            .map(|first| self.parts(first))
            .filter(|first| first.len() >= parts.len());
        match &mut guess.rest {
            Rest::Record(fields) => {
                let firsts = first
                    .and_then(|first| self.as_record(&first, parts.len()))
                    .unwrap_or_default();
                for (key, name, carrier) in fields {
                    let first = self.field_of(&firsts, *name);
                    let head = self.open_covered(carrier, first, pass);
                    let mut cases = self.all_cases(head);
                    let absent = cases
                        .iter()
                        .find(|case| case.1 == Value::Unset)
                        .map_or(Cond::FALSE, |case| case.0);
                    cases.retain(|case| case.1 != Value::Unset);
                    parts.push(Part::One(!absent, *key, self.gather(cases)));
                }
            }
            Rest::Run { size, keys, values } => {
                let first = first.as_ref().map(|first| &first[parts.len()..]);
                let count = first.map_or(Int::ZERO, |first| self.count_parts(first));
                let size = self.open_covered(size, Value::Int(count), pass);
                let size = self.number(size);
                let run = self.new_run(size, *keys, *values);
                if guess.is_spelled {
                    let first = first.map_or(TextId::EMPTY, |first| self.spell(first));
                    let carried = self.new_carried(pass, Value::Text(first));
                    let text = self.texts.with_gaps(Text::Carried(carried));
                    self.set_spelling(run, text);
                    guess.head = Some((run, carried));
                }
                parts.push(Part::Many(Cond::TRUE, run));
            }
        }
        self.new_list(parts)
    }

    pub(super) fn close_list(&mut self, guess: &ListGuess, list: ListId) {
        let (parts, start) = (self.parts(list), guess.stable.len());
        match &guess.rest {
            Rest::Record(fields) => {
                let nexts = self.as_record(&parts, start).unwrap_or_default();
                for (_, name, field) in fields {
                    let next = self.field_of(&nexts, *name);
                    self.close(field, next);
                }
            }
            Rest::Run { size, .. } => {
                let count = self.count_parts(&parts[start..]);
                self.close(size, Value::Int(count));
                if let Some((_, carried)) = guess.head {
                    let next = self.spell(&parts[start..]);
                    self.loops.carried[carried.index()].next = Some(Value::Text(next));
                }
            }
        }
    }
}
