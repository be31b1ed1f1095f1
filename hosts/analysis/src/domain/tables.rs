//! Long lists of constants. Looking for an unknown value in one takes one test, not one for each.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::compare::{ODD_NUMBER, numeric};
use super::{Key, ListId, Part, Question, SummaryId, Value};
use crate::Analysis;
use crate::logic::Cond;
use absparse_ir::Name;
use absparse_ir::operation::{any_of, quote};

/// The most elements of a list that are tested one by one.
const SHORT_LIMIT: usize = 100;
/// The most constants that are spelled out in a regex, and how many stand for them past that.
const SPELLED_LIMITS: (usize, usize) = (2048, 64);

/// Regexes for a set of constants.
struct Constants {
    /// Some of them, or all if there is no `cover`.
    spelled: Name,
    /// All that count as one of them, and more.
    cover: Option<Name>,
}

pub(super) struct Table {
    keys: Option<Constants>,
    values: Option<Constants>,
    elements: SummaryId,
}

impl Constants {
    fn new(all: &[Name]) -> Self {
        let is_short = all.len() <= SPELLED_LIMITS.0;
        let count = if is_short {
            all.len()
        } else {
            SPELLED_LIMITS.1
        };
        let spelled = Vec::from_iter(all[..count].iter().map(|text| quote(text))).join("|");
        let class = |chars: BTreeSet<char>| any_of(&String::from_iter(chars));
        let has_empty = all.iter().any(|text| text.is_empty());
        let mut cover = match is_short {
            true => spelled.clone(),
            false => format!(
                "{}{}*{}",
                class(all.iter().filter_map(|text| text.chars().next()).collect()),
                class(all.iter().flat_map(|text| text.chars().skip(1)).collect()),
                if has_empty { "|" } else { "" },
            ),
        };
        // Whether these are found turns on the kinds of the values, and on how they are compared.
        let has_numbers = all.iter().any(|text| numeric(text).is_some());
        if has_numbers {
            cover += &format!("|{ODD_NUMBER}");
        }
        Self {
            spelled: spelled.into(),
            cover: (!is_short || has_numbers || has_empty).then(|| cover.into()),
        }
    }
}

impl Analysis<'_> {
    /// The table for a long list whose elements are all surely there, if `wanted` is not known.
    fn table(&mut self, list: ListId, wanted: Value) -> Option<Rc<Table>> {
        let parts = self.parts(list);
        let is_scalar = |case: &(Cond, Value)| {
            !matches!(case.1, Value::Bool(_) | Value::List(_) | Value::Object(_))
        };
        if parts.len() <= SHORT_LIMIT
            || !self.cases(wanted).iter().all(is_scalar)
            || self.constants(wanted).is_some()
        {
            return None;
        }
        if let Some(known) = self.lists.tables.get(&list) {
            return known.clone();
        }
        let is_sure = |part: &Part| matches!(part, Part::One(Cond::TRUE, ..));
        let table = parts
            .iter()
            .all(is_sure)
            .then(|| self.assuming_nothing(|this| this.new_table(list)));
        self.lists
            .tables
            .entry(list)
            .or_insert(table.map(Rc::new))
            .clone()
    }

    fn new_table(&mut self, list: ListId) -> Table {
        let (elements, mut keys, mut values) = (self.new_summary(), Vec::new(), Vec::new());
        for (position, part) in self.numbered(list) {
            if let Part::One(_, key, value) = part {
                keys.push(if let Key::Is(key) = key {
                    key
                } else {
                    Value::Int(position)
                });
                values.push(value);
                self.absorb(elements, value);
            }
        }
        let [keys, values] = [keys, values].map(|all| {
            let constant = |value| self.is_constant_key(value).then(|| self.constant(value))?;
            Some(Constants::new(
                &all.into_iter().map(constant).collect::<Option<Vec<_>>>()?,
            ))
        });
        Table {
            keys,
            values,
            elements,
        }
    }

    fn is_among(&mut self, wanted: Value, constants: &Constants, list: ListId) -> Cond {
        let text = self.plain_text(wanted);
        let is_spelled = self.answer(text, &Question::Matches(constants.spelled.clone(), true));
        let Some(cover) = &constants.cover else {
            return is_spelled;
        };
        let is_covered = self.answer(text, &Question::Matches(cover.clone(), true));
        let is_found = self.uninterpreted(cover, &[Value::List(list), wanted]);
        let is_found = self.logic.and(is_covered, is_found);
        self.logic.ite(self.doubt, is_found, is_spelled)
    }

    pub(super) fn contains_in_table(&mut self, list: ListId, wanted: Value) -> Option<Cond> {
        let table = self.table(list, wanted)?;
        Some(self.is_among(wanted, table.values.as_ref()?, list))
    }

    /// Whether the key is there, and any one of the values.
    pub(super) fn lookup_in_table(&mut self, list: ListId, key: Value) -> Option<(Cond, Value)> {
        let table = self.table(list, key)?;
        let found = self.is_among(key, table.keys.as_ref()?, list);
        let value = self.remembered(&"element".into(), &[Value::List(list), key], |this| {
            this.instance(table.elements).unwrap_or(Value::Missing)
        });
        Some((found, value))
    }
}
