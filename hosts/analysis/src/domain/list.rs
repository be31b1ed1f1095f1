//! Lists: ordered maps whose elements are each there under a condition.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::tables::Table;
use super::{Int, Origin, SummaryId, Value};
use crate::Analysis;
use crate::logic::Cond;
use absparse_ir::Type;

index!(ListId, RunId);

impl ListId {
    pub(crate) const EMPTY: Self = Self(0);
}

/// The most parts of a list that grows one element at a time.
const PART_LIMIT: usize = 512;
/// The most parts that unlike lists are merged into when conditions have no fuel.
const SPARE_PART_LIMIT: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Key {
    /// The number of such elements before it.
    Position,
    Is(Value),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    One(Cond, Key, Value),
    Many(Cond, Many),
}

/// A run of elements that are known only as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Many {
    /// Runs with the same identity have the same element for a key.
    pub id: RunId,
    pub size: Int,
    /// None if they are positions.
    pub keys: Option<SummaryId>,
    pub values: SummaryId,
    /// Set if it is an unknown list, and not a summary of elements that the analysis has seen.
    pub origin: Option<Origin>,
}

impl Part {
    pub(crate) fn guard(self) -> Cond {
        match self {
            Self::One(guard, ..) | Self::Many(guard, _) => guard,
        }
    }

    pub(crate) fn with_guard(self, guard: Cond) -> Self {
        match self {
            Self::One(_, key, value) => Self::One(guard, key, value),
            Self::Many(_, many) => Self::Many(guard, many),
        }
    }

    pub(super) fn is_unknown_map(self) -> bool {
        matches!(self, Self::Many(_, many) if many.origin.is_some() && many.keys.is_some())
    }

    pub(crate) fn is_positional(self) -> bool {
        matches!(
            self,
            Self::One(_, Key::Position, _) | Self::Many(_, Many { keys: None, .. })
        )
    }
}

pub(crate) struct Lists {
    all: Vec<Rc<[Part]>>,
    /// Some list has held a reference or a closure.
    pub have_identity: bool,
    /// When each of the lists is empty that there is no reason to believe ever is.
    pub(super) presumed: Vec<Cond>,
    /// The runs that are the fields of an element of an unknown list.
    pub(super) records: rustc_hash::FxHashSet<RunId>,
    /// When each run was made.
    pub(super) runs: Vec<u32>,
    /// For a run and a key, whether there is such an element, and its value.
    pub(super) elements: FxHashMap<(RunId, Value), (Cond, Value)>,
    /// The number of elements of a stretch, given the number before it.
    sums: FxHashMap<(Int, Cond, Int), Int>,
    /// What [`Analysis::in_order`] has made of lists.
    pub(super) ordered: FxHashMap<ListId, ListId>,
    pub(super) tables: FxHashMap<ListId, Option<Rc<Table>>>,
}

impl Lists {
    pub(crate) fn new() -> Self {
        let (runs, elements, sums, ordered, tables) = Default::default();
        Self {
            all: vec![Rc::new([])],
            have_identity: false,
            presumed: Vec::new(),
            records: Default::default(),
            runs,
            elements,
            sums,
            ordered,
            tables,
        }
    }
}

impl Analysis<'_> {
    pub(crate) fn parts(&self, list: ListId) -> Rc<[Part]> {
        self.lists.all[list.index()].clone()
    }

    pub(crate) fn new_list(&mut self, mut parts: Vec<Part>) -> ListId {
        parts.retain(|part| part.guard() != Cond::FALSE);
        if parts.is_empty() {
            return ListId::EMPTY;
        }
        self.steps += parts.len() as u64 / 8;
        let has_identity = |part: &Part| matches!(*part, Part::One(_, _, value) if !matches!(value, Value::Object(_)) && self.has_identity(value));
        self.lists.have_identity = self.lists.have_identity || parts.iter().any(has_identity);
        self.lists.all.push(parts.into());
        ListId::new(self.lists.all.len() - 1)
    }

    pub(crate) fn list_of(&mut self, values: impl IntoIterator<Item = Value>) -> ListId {
        self.new_list(
            values
                .into_iter()
                .map(|value| Part::One(Cond::TRUE, Key::Position, value))
                .collect(),
        )
    }

    pub(crate) fn new_run(
        &mut self,
        size: Int,
        keys: Option<SummaryId>,
        values: SummaryId,
    ) -> Many {
        self.lists.runs.push(self.birth());
        Many {
            id: RunId::new(self.lists.runs.len() - 1),
            size,
            keys,
            values,
            origin: None,
        }
    }

    /// `size` elements, each one of those that `value` stands for.
    pub(crate) fn run_of(&mut self, size: Int, value: Value) -> ListId {
        let values = self.new_summary();
        self.absorb(values, value);
        let run = self.new_run(size, None, values);
        self.new_list(vec![Part::Many(Cond::TRUE, run)])
    }

    pub(super) fn unknown_list(&mut self, ty: &Type, origin: Origin, size: Int) -> ListId {
        let (keys, values) = match ty {
            Type::Map(keys, values) => (Some(self.summary_of_type(keys, origin)), &**values),
            Type::List(values) => (None, &**values),
            _ => (None, &Type::Any),
        };
        let values = self.summary_of_type(values, origin);
        let run = Many {
            origin: Some(origin),
            ..self.new_run(size, keys, values)
        };
        self.new_list(vec![Part::Many(Cond::TRUE, run)])
    }

    /// `before` plus the number of elements in the part.
    pub(crate) fn count_on(&mut self, before: Int, part: Part) -> Int {
        let (guard, size) = match part {
            Part::One(Cond::TRUE, ..) => return before.plus(1),
            Part::One(guard, ..) => (guard, Int::constant(1)),
            Part::Many(guard, many) => (guard, many.size),
        };
        self.lists
            .sums
            .get(&(before, guard, size))
            .copied()
            .unwrap_or_else(|| {
                let sum = self.numbers.add(before, size);
                let sum = self.select_int(guard, sum, before);
                self.lists.sums.insert((before, guard, size), sum);
                sum
            })
    }

    pub(crate) fn count_parts(&mut self, parts: &[Part]) -> Int {
        parts
            .iter()
            .fold(Int::ZERO, |sum, &part| self.count_on(sum, part))
    }

    pub(crate) fn count(&mut self, list: ListId) -> Int {
        self.count_parts(&self.parts(list))
    }

    /// Any size that is 0 just where this one is.
    pub(super) fn widen_size(&mut self, size: Int) -> Int {
        let (some, any) = (self.at_least(size, 1), self.numbers.at_least(1));
        self.select_int(some, any, Int::ZERO)
    }

    /// When the part has an element.
    pub(crate) fn occupied(&mut self, part: Part) -> Cond {
        match part {
            Part::One(guard, ..) => guard,
            Part::Many(guard, many) => {
                let some = self.at_least(many.size, 1);
                self.logic.and(guard, some)
            }
        }
    }

    /// Notes that the analysis has only made it up that a list may be empty. The code that tests
    /// for that is still run.
    pub(crate) fn presume_filled(&mut self, list: ListId) {
        let is_empty = self.is_empty_list(list);
        self.presume_false(is_empty);
    }

    pub(super) fn presume_false(&mut self, is_empty: Cond) {
        if !is_empty.is_constant() && !self.lists.presumed.contains(&is_empty) {
            self.lists.presumed.push(is_empty);
        }
    }

    /// The condition under which findings may rest on how many elements a list has.
    pub(crate) fn believed_size(&mut self, list: ListId) -> Cond {
        let (is_empty, mut believed) = (self.is_empty_list(list), Cond::TRUE);
        if is_empty.is_constant() {
            return believed;
        }
        let own = self.logic.support(is_empty);
        for presumed in self.lists.presumed.clone() {
            let is_related = !self.logic.support(presumed).common(&own).is_empty();
            if is_related && self.can(!presumed) {
                let cause = self.logic.and(presumed, is_empty);
                believed = self.logic.and(believed, !cause);
            }
        }
        self.logic.or(self.doubt, believed)
    }

    pub(crate) fn is_empty_list(&mut self, list: ListId) -> Cond {
        self.are_empty(&self.parts(list))
    }

    pub(super) fn are_empty(&mut self, parts: &[Part]) -> Cond {
        parts.iter().fold(Cond::TRUE, |none, &part| {
            let occupied = if none == Cond::FALSE {
                Cond::TRUE
            } else {
                self.occupied(part)
            };
            self.logic.and(none, !occupied)
        })
    }

    /// Each part, with the number of positional elements before it.
    pub(crate) fn numbered(&mut self, list: ListId) -> Vec<(Int, Part)> {
        let (parts, mut next) = (self.parts(list), Int::ZERO);
        let number = |&part: &Part| {
            let own = next;
            next = if part.is_positional() {
                self.count_on(next, part)
            } else {
                next
            };
            (own, part)
        };
        parts.iter().map(number).collect()
    }

    pub(super) fn bounded_list(&mut self, parts: Vec<Part>) -> ListId {
        let parts = if parts.len() > PART_LIMIT {
            vec![self.collapse(&parts)]
        } else {
            parts
        };
        self.new_list(parts)
    }

    /// One run that stands for all the parts.
    pub(crate) fn collapse(&mut self, parts: &[Part]) -> Part {
        let keys = parts
            .iter()
            .any(|part| !part.is_positional())
            .then(|| self.new_summary());
        let (values, size) = (self.new_summary(), self.count_parts(parts));
        self.absorb_parts(keys, values, parts);
        Part::Many(Cond::TRUE, self.new_run(size, keys, values))
    }

    pub(super) fn select_list(&mut self, cond: Cond, then: ListId, otherwise: ListId) -> ListId {
        let (first, second) = (self.parts(then), self.parts(otherwise));
        let mut parts = Vec::with_capacity(first.len().max(second.len()));
        for (&a, &b) in first.iter().zip(&*second) {
            let guard = self.logic.ite(cond, a.guard(), b.guard());
            parts.push(match (a, b) {
                _ if a == b => a,
                (Part::One(_, key, x), Part::One(_, other, y)) if self.is_one_key(key, other) => {
                    Part::One(guard, key, self.select(cond, x, y))
                }
                (Part::Many(_, x), Part::Many(_, y)) if x.id == y.id => Part::Many(
                    guard,
                    Many {
                        size: self.select_int(cond, x.size, y.size),
                        ..x
                    },
                ),
                _ => break,
            });
        }
        let shared = parts.len();
        for (cond, rest) in [(cond, &first[shared..]), (!cond, &second[shared..])] {
            parts.extend(
                rest.iter()
                    .map(|part| part.with_guard(self.logic.and(cond, part.guard()))),
            );
        }
        let limit = if self.logic.has_fuel() {
            PART_LIMIT
        } else {
            SPARE_PART_LIMIT
        };
        if parts.len() > first.len().max(second.len()).max(limit) {
            parts = vec![self.collapse(&parts)];
        }
        self.new_list(parts)
    }

    fn is_one_key(&mut self, a: Key, b: Key) -> bool {
        match (a, b) {
            (Key::Is(a), Key::Is(b)) => self.identity(a) == self.identity(b),
            _ => a == b,
        }
    }
}
