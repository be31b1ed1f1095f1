//! Counting marks in a text, as an integer that can be compared with the size of a list.

use absparse_ir::cut::Cut;
use absparse_ir::operation::Operation;

use super::carry::CarriedId;
use super::number::{Meaning, Range};
use super::{Int, Leaf, LoopId, Text, TextId, Value};
use crate::logic::{Cond, Path};
use crate::{Analysis, Mark, Tally, deep};

/// The most pieces that are visited, and the most characters that are looked at where an end is cut off.
const FUEL: u32 = 20_000;
const END_LIMIT: usize = 8;
/// Stands for a character that is not known.
const OTHER: char = char::REPLACEMENT_CHARACTER;

/// How things stand at a point of the text.
#[derive(Clone)]
struct Cursor {
    /// What the settings keep between two pieces, and the character before the next.
    state: u32,
    last: Option<char>,
    count: Int,
    saved: Int,
    numbers: Vec<Int>,
}

/// An integer that must be 0 on a path, in any iteration of some loops.
#[derive(Clone)]
pub(crate) struct Duty {
    pub path: Path,
    pub difference: Int,
    pub open: Vec<LoopId>,
}

pub(crate) struct Tallied {
    tally: Tally,
    pub count: Int,
    pub duties: Vec<Duty>,
    /// The loops that build the text, and how often its parts are repeated.
    pub passes: Vec<LoopId>,
    pub repeats: Vec<Int>,
    /// The count, or a number in the text, has no bound.
    pub is_open_ended: bool,
    pub has_unseen: bool,
    /// An operation is taken to change each literal as it would alone, and may not.
    pub is_rough: bool,
    operations: Vec<Operation>,
    /// The loops' texts that are being visited, each with its count and the cursor after it.
    open: Vec<(CarriedId, Int, Cursor)>,
    fuel: u32,
}

impl Analysis<'_> {
    /// None if the text's marks cannot be followed.
    pub(crate) fn tally(&mut self, tally: Tally, text: TextId) -> Option<Tallied> {
        let (duties, passes, repeats, operations, open) = Default::default();
        let mut tallied = Tallied {
            tally,
            count: Int::ZERO,
            duties,
            passes,
            repeats,
            is_open_ended: false,
            has_unseen: false,
            is_rough: false,
            operations,
            open,
            fuel: FUEL,
        };
        let start = Cursor {
            state: 0,
            last: None,
            count: Int::ZERO,
            saved: Int::ZERO,
            numbers: Vec::new(),
        };
        tallied.count = self.tally_text(&mut tallied, text, start)?.count;
        Some(tallied)
    }

    fn tally_text(&mut self, all: &mut Tallied, text: TextId, at: Cursor) -> Option<Cursor> {
        all.fuel = all.fuel.checked_sub(1)?;
        deep(|| match self.texts.get(text).clone() {
            Text::Literal(text, _) => {
                let mut operations = all.operations.iter().rev();
                let text = operations
                    .try_fold(text.to_string(), |text, it| self.program.operate(it, &text))?;
                self.feed(all, Some(&text), None, at)
            }
            Text::Leaf(Leaf::Number(int, _), _) => self.feed(all, Some("1"), Some(int), at),
            Text::Require(_) => Some(at),
            Text::Used(_, inner) | Text::Unordered(inner) => self.tally_text(all, inner, at),
            Text::Concat(left, right) => {
                let middle = self.tally_text(all, left, at)?;
                self.tally_text(all, right, middle)
            }
            Text::Choice(cond, then, otherwise, _) => match self.decided(cond) {
                Cond::TRUE => self.tally_text(all, then, at),
                Cond::FALSE => self.tally_text(all, otherwise, at),
                _ => {
                    let then =
                        self.assuming(cond, |this| this.tally_text(all, then, at.clone()))?;
                    let otherwise =
                        self.assuming(!cond, |this| this.tally_text(all, otherwise, at.clone()))?;
                    (then.state == otherwise.state).then(|| Cursor {
                        state: then.state,
                        last: then.last.filter(|_| then.last == otherwise.last),
                        count: self.select_int(cond, then.count, otherwise.count),
                        saved: self.select_int(cond, then.saved, otherwise.saved),
                        numbers: at.numbers,
                    })
                }
            },
            Text::Member(pool) => {
                let (duties, mut end) = (all.duties.len(), None::<Cursor>);
                for (_, text) in self.summaries.pool(pool).to_vec() {
                    let own =
                        self.assuming_nothing(|this| this.tally_text(all, text, at.clone()))?;
                    let first = end.get_or_insert(own.clone());
                    ((first.state, first.count) == (own.state, own.count)).then_some(())?;
                }
                end.filter(|_| all.duties.len() == duties)
            }
            Text::Plus(inner) => {
                let duties = all.duties.len();
                let end = self.tally_text(all, inner, at.clone())?;
                let each = end
                    .count
                    .distance(at.count)
                    .filter(|_| end.state == at.state)?;
                if each == 0 {
                    return Some(end);
                }
                let times = self
                    .texts
                    .repeats
                    .get(&text)
                    .copied()
                    .filter(|_| all.duties.len() == duties)?;
                all.repeats.push(times);
                all.is_open_ended = true;
                let count = self.numbers.combine(at.count, each, times);
                Some(Cursor { count, ..end })
            }
            Text::Carried(id) => self.tally_in_loop(all, id, at),
            Text::Apply(operation, inner) if self.has_marks(inner) => {
                self.tally_through(all, operation, inner, at)
            }
            Text::Leaf(Leaf::Language(pattern) | Leaf::Unknown(_, Some(pattern)), _)
                if "?$:@,()'\"`"
                    .chars()
                    .all(|c| self.program.lacks(&pattern, c))
                    && !matches!(at.last, Some('$' | '?')) =>
            {
                self.feed(all, Some("x"), None, at)
            }
            Text::Leaf(..) | Text::Apply(..) => self.feed(all, None, None, at),
        })
    }

    /// Whether the program may have written some of a text.
    fn has_marks(&self, text: TextId) -> bool {
        self.texts.has_literals(text) || matches!(self.texts.get(text), Text::Member(_))
    }

    /// `number` stands in place of the one that `text` spells.
    fn feed(
        &mut self,
        all: &mut Tallied,
        text: Option<&str>,
        number: Option<Int>,
        mut at: Cursor,
    ) -> Option<Cursor> {
        let marks;
        (at.state, marks) = self
            .program
            .settings
            .tally(all.tally, at.state, at.last, text)?;
        at.last = text.and_then(|it| it.chars().next_back().or(at.last));
        for mark in marks {
            let difference = match mark {
                Mark::Add(amount) => {
                    at.count = at.count.plus(amount);
                    continue;
                }
                Mark::Save => {
                    at.saved = at.count;
                    continue;
                }
                Mark::Unseen => {
                    all.has_unseen = true;
                    continue;
                }
                Mark::Compare => std::mem::replace(&mut at.count, at.saved),
                Mark::Number(own) => {
                    all.is_open_ended |= number.is_some();
                    let own = number.unwrap_or(Int::constant(own));
                    if at.numbers.contains(&own) {
                        at.count = at.count.plus(-1);
                        continue;
                    }
                    at.numbers.push(own);
                    self.numbers.subtract(own, at.count)
                }
            };
            let open = all
                .open
                .iter()
                .map(|it| self.loops.carried[it.0.index()].pass);
            all.duties.push(Duty {
                path: self.path,
                difference,
                open: open.collect(),
            });
        }
        Some(at)
    }

    /// What a loop's text adds is carried round that loop as an integer.
    fn tally_in_loop(&mut self, all: &mut Tallied, id: CarriedId, at: Cursor) -> Option<Cursor> {
        if let Some((_, own, end)) = all.open.iter().find(|it| it.0 == id) {
            let count = self.numbers.add(at.count, *own);
            return Some(Cursor {
                count,
                ..end.clone()
            });
        }
        let carried = &self.loops.carried[id.index()];
        let (pass, Value::Text(first), next) = (carried.pass, carried.first, carried.next) else {
            return None;
        };
        let end = self.tally_text(all, first, at.clone())?;
        let Some(Value::Text(next)) = next else {
            return Some(end);
        };
        let first = self.numbers.subtract(end.count, at.count);
        let carried = self.new_carried(pass, Value::Int(first));
        let own = self
            .numbers
            .symbol(Meaning::Carried(carried), Range::default());
        let (again, end) = (
            self.loops.passes[pass.index()].again,
            Cursor { last: None, ..end },
        );
        all.open.push((id, own, end.clone()));
        all.passes.push(pass);
        let later = self.assuming_nothing(|this| {
            this.assuming(again, |this| this.tally_text(all, next, at.clone()))
        });
        all.open.pop();
        let later = later.filter(|it| it.state == end.state)?;
        let next = self.numbers.subtract(later.count, at.count);
        self.loops.carried[carried.index()].next = Some(Value::Int(next));
        if next == own || next == first {
            return Some(end);
        }
        all.is_open_ended = true;
        let count = self.numbers.add(at.count, own);
        Some(Cursor { count, ..end })
    }

    fn tally_through(
        &mut self,
        all: &mut Tallied,
        operation: Operation,
        inner: TextId,
        at: Cursor,
    ) -> Option<Cursor> {
        let (chars, sides) = match &operation {
            Operation::Upper | Operation::Lower | Operation::Filter(..) => {
                return self.tally_text(all, inner, at);
            }
            Operation::Cut(Cut {
                count,
                at_start,
                keeps: false,
                ..
            }) if *count < END_LIMIT => (Err(*count), [*at_start, !at_start]),
            Operation::Trim { chars, start, end } => (Ok(chars), [*start, *end]),
            Operation::Replace(..) | Operation::Map(_) | Operation::ReplaceRegex(..) => {
                let is_local = |from: &str| from.chars().count() < 2 || from.trim().is_empty();
                all.is_rough |= match &operation {
                    Operation::Replace(from, _) => !is_local(from),
                    Operation::Map(pairs) => !pairs.iter().all(|it| is_local(&it.0)),
                    _ => true,
                };
                all.operations.push(operation);
                let end = self.tally_text(all, inner, at);
                all.operations.pop();
                return end;
            }
            _ => return None,
        };
        let mut end = self.tally_text(all, inner, at.clone())?;
        for (is_start, state) in [(true, at.state), (false, end.state)] {
            let (settings, tally) = (self.program.settings, all.tally);
            // What is cut off must do no more than add to the count.
            let weight = |cut: &str| {
                let (after, marks) = settings.tally(tally, state, None, Some(cut))?;
                let amount = |mark| {
                    if let Mark::Add(amount) = mark {
                        Some(amount)
                    } else {
                        None
                    }
                };
                marks
                    .into_iter()
                    .map(amount)
                    .sum::<Option<i64>>()
                    .filter(|_| after == state && !cut.contains(OTHER))
            };
            if !sides[usize::from(!is_start)]
                || chars.is_ok_and(|it| it.chars().all(|c| weight(&c.to_string()) == Some(0)))
            {
                continue;
            }
            let length = chars.map_or_else(|count| count, |_| END_LIMIT);
            let is_enough = |end: &str| match chars {
                Ok(chars) => end.chars().any(|c| !chars.contains(c)),
                Err(count) => end.chars().count() >= count,
            };
            let mut amounts: Vec<(Cond, i64)> = Vec::new();
            for (cond, own) in
                self.ends(inner, is_start, &is_enough, &mut Vec::new(), &mut all.fuel)?
            {
                let own = own.chars().take(length);
                let mut cut =
                    Vec::from_iter(own.take_while(|&c| chars.ok().is_none_or(|it| it.contains(c))));
                if !is_start {
                    cut.reverse();
                }
                let (amount, cond) = (weight(&String::from_iter(cut))?, self.decided(cond));
                for &(other, known) in &amounts {
                    let both = self.logic.and(cond, other);
                    (known == amount || !self.can(both)).then_some(())?;
                }
                amounts.push((cond, amount));
            }
            let whole = end.count;
            for (cond, amount) in amounts.into_iter().filter(|it| it.1 != 0) {
                end.count = self.select_int(cond, whole.plus(-amount), end.count);
            }
        }
        Some(Cursor { last: None, ..end })
    }

    /// The characters at one end of a text, from the outside in, until they are enough.
    fn ends(
        &mut self,
        text: TextId,
        is_start: bool,
        is_enough: &dyn Fn(&str) -> bool,
        open: &mut Vec<CarriedId>,
        fuel: &mut u32,
    ) -> Option<Vec<(Cond, String)>> {
        *fuel = fuel.checked_sub(1)?;
        let mut ends = |this: &mut Self, text, open: &mut Vec<_>| {
            deep(|| this.ends(text, is_start, is_enough, open, fuel))
        };
        let any = |all: Vec<(Cond, String)>| all.into_iter().map(|it| (Cond::TRUE, it.1));
        let found: Vec<(Cond, String)> = match self.texts.get(text).clone() {
            Text::Literal(text, _) if is_start => {
                vec![(Cond::TRUE, text.chars().take(END_LIMIT).collect())]
            }
            Text::Literal(text, _) => {
                vec![(Cond::TRUE, text.chars().rev().take(END_LIMIT).collect())]
            }
            Text::Require(_) => vec![(Cond::TRUE, String::new())],
            Text::Used(_, inner) | Text::Unordered(inner) | Text::Plus(inner) => {
                ends(self, inner, open)?
            }
            Text::Concat(left, right) => {
                let [near, far] = if is_start {
                    [left, right]
                } else {
                    [right, left]
                };
                let (mut all, short): (Vec<_>, Vec<_>) = ends(self, near, open)?
                    .into_iter()
                    .partition(|it| is_enough(&it.1));
                let more = if short.is_empty() {
                    Vec::new()
                } else {
                    ends(self, far, open)?
                };
                for (cond, own) in short {
                    all.extend(
                        more.iter()
                            .map(|it| (self.logic.and(cond, it.0), own.clone() + &it.1)),
                    );
                }
                all
            }
            Text::Choice(cond, then, otherwise, _) => {
                let mut all = Vec::new();
                for (cond, side) in [(cond, then), (!cond, otherwise)] {
                    all.extend(
                        ends(self, side, open)?
                            .into_iter()
                            .map(|it| (self.logic.and(cond, it.0), it.1)),
                    );
                }
                all
            }
            Text::Carried(id) => {
                let carried = &self.loops.carried[id.index()];
                let next = carried.next.filter(|_| !open.contains(&id));
                let (values, mut all) = ([Some(carried.first), next], Vec::new());
                open.push(id);
                for value in values {
                    if let Some(Value::Text(own)) = value {
                        all.extend(any(ends(self, own, open)?));
                    }
                }
                open.pop();
                let is_empty = self.is_empty_text(text);
                all.into_iter()
                    .map(|it| (if it.1.is_empty() { is_empty } else { !is_empty }, it.1))
                    .collect()
            }
            _ => vec![(Cond::TRUE, OTHER.to_string().repeat(END_LIMIT))],
        };
        let mut distinct: Vec<(Cond, String)> = Vec::new();
        for (cond, end) in found.into_iter().filter(|it| it.0 != Cond::FALSE) {
            match distinct.iter_mut().find(|it| it.1 == end) {
                Some(known) => known.0 = self.logic.or(known.0, cond),
                None => distinct.push((cond, end)),
            }
        }
        (distinct.len() <= 8 * END_LIMIT).then_some(distinct)
    }
}
