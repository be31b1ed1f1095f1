//! What a variable holds at the head of a loop.
//!
//! A [`Carrier`] guesses, from one iteration, a symbolic value that covers all later ones. The body
//! is run on that value; if what comes back does not fit, the guess is widened and the body is run
//! again. Every test of a carried value is a *state atom*, defined by the same test of the value
//! before the loop and of the value that the body hands back. Writing equations follows those
//! definitions backwards, so a flag or counter stays tied to the text that it steers.

use rustc_hash::FxHashMap;

use super::number::{Meaning, Range};
use super::{Int, Key, ListId, Origin, Part, Question, Slot, SummaryId, Text, TextId, Value};
use crate::analysis::logic::{Atom, Cond};
use crate::analysis::{Analysis, deep};
use crate::ir::Type;

index!(LoopId, CarriedId);

/// The most constants or objects that are told apart in one variable.
const EXACT_LIMIT: usize = 10;
/// The most tests of one carried value that are tracked, and the largest bound in one.
const TRACK_LIMITS: (u32, i64) = (24, 8);
/// How deep in lists values are carried one by one.
const LEVEL_LIMIT: u32 = 3;

/// One run of a loop's body on symbolic values.
pub(crate) struct Pass {
    /// Atoms and texts from these on belong to a single iteration.
    pub first_atom: Atom,
    pub first_text: TextId,
    /// When another iteration follows; false if the pass was abandoned.
    pub again: Cond,
    /// The number of iterations before this one.
    counter: Int,
}

/// A text or integer at the head of a loop.
pub(crate) struct Carried {
    pub pass: LoopId,
    pub first: Value,
    pub next: Option<Value>,
    tracked: u32,
}

#[derive(Clone)]
pub(crate) enum StateTest {
    Text(Question),
    AtLeast(i64),
    Residue(i64, usize),
}

/// An atom's truth in the first iteration, and in the one after this.
#[derive(Clone, Copy)]
pub(crate) struct State {
    pub pass: LoopId,
    pub first: Cond,
    pub next: Cond,
}

#[derive(Default)]
pub(crate) struct Loops {
    pub passes: Vec<Pass>,
    pub carried: Vec<Carried>,
    pub states: FxHashMap<Atom, State>,
    /// State atoms that have yet to be defined.
    pending: Vec<(Atom, CarriedId, StateTest)>,
}

/// A guess at what one variable holds in every iteration.
#[derive(Default)]
pub(crate) struct Carrier {
    level: u32,
    exact: Vec<Value>,
    /// Unknowns that stand for things made anew in each iteration.
    outlines: Vec<(Type, Origin)>,
    int: Option<IntGuess>,
    text: Option<TextGuess>,
    list: Option<Box<ListGuess>>,
    /// It is given up, and any value at all.
    is_lost: bool,

    /// For the present pass: the atom that picks each alternative, and the carried values.
    picks: Vec<Atom>,
    head_int: Option<(Int, Option<CarriedId>)>,
    head_text: Option<(TextId, TextId, CarriedId)>,
}

#[derive(Clone, Copy)]
enum IntGuess {
    /// It changes by this much in each iteration.
    Step(i64),
    AtLeast(Option<i64>, bool),
}

#[derive(Clone, Copy)]
struct TextGuess {
    /// It is only appended to, and starts with this.
    prefix: TextId,
}

struct ListGuess {
    /// The parts that it starts with, which do not change.
    stable: Vec<Part>,
    rest: Rest,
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

impl Carrier {
    pub(crate) fn has_text(&self) -> bool {
        self.text.is_some()
    }

    pub(crate) fn give_up(&mut self) {
        *self = Self {
            is_lost: true,
            ..Self::default()
        };
    }

    /// The number of alternatives, which are the exact values, the outlines, and then the integer,
    /// the text and the list.
    fn width(&self) -> usize {
        self.exact.len() + self.outlines.len() + 3
    }

    fn forget_pass(&mut self) {
        (self.head_int, self.head_text) = (None, None);
        match self.list.as_mut().map(|guess| &mut guess.rest) {
            Some(Rest::Record(fields)) => fields.iter_mut().for_each(|field| field.2.forget_pass()),
            Some(Rest::Run { size, .. }) => size.forget_pass(),
            None => {}
        }
    }
}

impl Analysis<'_> {
    pub(in crate::analysis) fn begin_pass(&mut self) -> LoopId {
        let pass = LoopId::new(self.loops.passes.len());
        let (first_atom, first_text) = (self.logic.next_atom(), self.texts.next_id());
        let carried = self.new_carried(pass, Value::int(0));
        let counter = self
            .numbers
            .symbol(Meaning::Carried(carried), Range::from(Some(0)));
        self.loops.carried[carried.index()].next = Some(Value::Int(counter.plus(1)));
        self.loops.passes.push(Pass {
            first_atom,
            first_text,
            again: Cond::FALSE,
            counter,
        });
        pass
    }

    fn new_carried(&mut self, pass: LoopId, first: Value) -> CarriedId {
        self.loops.carried.push(Carried {
            pass,
            first,
            next: None,
            tracked: 0,
        });
        CarriedId::new(self.loops.carried.len() - 1)
    }

    pub(super) fn track(&mut self, atom: Atom, carried: CarriedId, test: StateTest) {
        let tracked = &mut self.loops.carried[carried.index()].tracked;
        let is_far =
            matches!(test, StateTest::AtLeast(bound) if bound.saturating_abs() > TRACK_LIMITS.1);
        if *tracked < TRACK_LIMITS.0 && !is_far {
            *tracked += 1;
            self.loops.pending.push((atom, carried, test));
        }
    }

    /// Defines all state atoms. That may ask further tests of carried values.
    pub(in crate::analysis) fn settle_loops(&mut self) {
        while let Some((atom, carried, test)) = self.loops.pending.pop() {
            let Carried {
                pass, first, next, ..
            } = self.loops.carried[carried.index()];
            let [first, next] = [first, next.unwrap_or(first)].map(|value| match (value, &test) {
                (Value::Text(text), StateTest::Text(question)) => self.answer(text, question),
                (Value::Int(int), StateTest::AtLeast(bound)) => self.at_least(int, *bound),
                (Value::Int(int), StateTest::Residue(modulus, residue)) => {
                    self.residues(int, *modulus)[*residue]
                }
                _ => Cond::FALSE,
            });
            self.loops.states.insert(atom, State { pass, first, next });
        }
    }

    /// A guess from what one iteration made of a value. `time` is when the loop began to be
    /// generalised; things made since then are made anew in each iteration.
    pub(in crate::analysis) fn guess(
        &mut self,
        before: Value,
        after: Value,
        level: u32,
        time: u32,
    ) -> Carrier {
        let mut carrier = Carrier {
            level,
            ..Carrier::default()
        };
        let befores = self.all_cases(before);
        for (_, after) in self.cases(after) {
            for &(_, before) in &befores {
                match (before, after) {
                    (Value::Int(a), Value::Int(b)) => {
                        carrier.int = b.distance(a).map(IntGuess::Step)
                    }
                    (Value::Text(a), Value::Text(b))
                        if self.literal_cases(b, EXACT_LIMIT).is_none()
                            && self.texts.after(a, b).is_some() =>
                    {
                        carrier.text = Some(TextGuess { prefix: a });
                    }
                    (Value::List(a), Value::List(b)) if level < LEVEL_LIMIT => {
                        carrier.list = Some(Box::new(self.guess_list(a, b, level, time)));
                    }
                    // A variable that gets a new object once presumably gets one each time.
                    (Value::Unset | Value::Object(_), Value::Object(_))
                        if carrier.outlines.is_empty() =>
                    {
                        carrier.outlines.extend(self.outline(after));
                    }
                    _ => {}
                }
            }
        }
        self.cover(&mut carrier, after, time);
        carrier
    }

    fn guess_list(&mut self, before: ListId, after: ListId, level: u32, time: u32) -> ListGuess {
        let (old, new) = (self.parts(before), self.parts(after));
        let shared = old.iter().zip(&*new).take_while(|(a, b)| a == b).count();
        let stable = new[..shared].to_vec();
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

    /// Widens the guess until it covers a value on the present path. Says whether it did already.
    fn cover(&mut self, carrier: &mut Carrier, value: Value, time: u32) -> bool {
        let (mut fits, value) = (true, self.as_checked(value));
        for (guard, value) in self.cases(value) {
            fits &= self.assuming(guard, |this| deep(|| this.cover_case(carrier, value, time)));
        }
        fits
    }

    fn cover_case(&mut self, carrier: &mut Carrier, value: Value, time: u32) -> bool {
        let mut add =
            |value| carrier.exact.contains(&value) || (carrier.exact.push(value), false).1;
        match value {
            Value::Bool(cond) => {
                let (yes, no) = (
                    !self.can(cond) || add(Value::TRUE),
                    !self.can(!cond) || add(Value::FALSE),
                );
                yes && no
            }
            Value::Int(int) => self.cover_int(carrier, int),
            Value::Text(text) => self.cover_text(carrier, text),
            Value::List(list) if carrier.level < LEVEL_LIMIT => {
                self.cover_list(carrier, list, time)
            }
            _ if carrier.exact.contains(&value) => true,
            _ => {
                let outline = match value {
                    Value::List(_) => Some((Type::Any, Origin::Limit)),
                    _ => self.outline(value),
                };
                let is_old = self.born(value).is_some_and(|born| born < time)
                    && carrier.exact.len() < EXACT_LIMIT;
                match outline.filter(|_| !is_old) {
                    Some(outline) if carrier.outlines.contains(&outline) => return true,
                    Some(outline) => carrier.outlines.push(outline),
                    None => carrier.exact.push(value),
                }
                false
            }
        }
    }

    fn cover_int(&mut self, carrier: &mut Carrier, int: Int) -> bool {
        let head = carrier.head_int.map(|head| head.0);
        let is_fractional = !self.is_whole(int);
        let (least, was_fractional) = match carrier.int {
            Some(IntGuess::Step(step))
                if head.is_none_or(|head| int.distance(head) == Some(step)) =>
            {
                return true;
            }
            Some(IntGuess::AtLeast(least, was_fractional)) => (least, was_fractional),
            _ => (Some(1), false),
        };
        let bound = self.lower_bound(int).min(least);
        let fits = matches!(carrier.int, Some(IntGuess::AtLeast(..)))
            && bound == least
            && was_fractional >= is_fractional;
        carrier.int = Some(IntGuess::AtLeast(bound, was_fractional || is_fractional));
        fits
    }

    fn cover_text(&mut self, carrier: &mut Carrier, text: TextId) -> bool {
        if let Some(guess) = &mut carrier.text {
            let start = carrier.head_text.map_or(guess.prefix, |head| head.1);
            let fits = guess.prefix == TextId::EMPTY || self.texts.after(start, text).is_some();
            guess.prefix = if fits { guess.prefix } else { TextId::EMPTY };
            return fits;
        }
        let known = carrier.exact.len();
        if let Some(literals) = self.literal_cases(text, EXACT_LIMIT) {
            for (_, literal) in literals {
                if !carrier.exact.contains(&Value::Text(literal)) {
                    carrier.exact.push(Value::Text(literal));
                }
            }
            if carrier.exact.len() <= EXACT_LIMIT {
                return carrier.exact.len() == known;
            }
        }
        carrier
            .exact
            .retain(|value| !matches!(value, Value::Text(_)));
        carrier.text = Some(TextGuess {
            prefix: TextId::EMPTY,
        });
        false
    }

    fn cover_list(&mut self, carrier: &mut Carrier, list: ListId, time: u32) -> bool {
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
            let (count, surprises) = (self.count_parts(rest), self.summaries.surprises);
            self.absorb_parts(*keys, *values, rest);
            fits &=
                self.cover(size, Value::Int(count), time) && surprises == self.summaries.surprises;
        }
        fits
    }

    /// [`cover`](Self::cover) for what a slot holds, which need not be looked at if it is given up.
    pub(in crate::analysis) fn cover_slot(
        &mut self,
        carrier: &mut Carrier,
        slot: Slot,
        time: u32,
    ) -> bool {
        carrier.is_lost || {
            let value = self.raw(slot);
            self.cover(carrier, value, time)
        }
    }

    /// The value of a slot at the head of the loop that is now entered.
    pub(in crate::analysis) fn open(
        &mut self,
        carrier: &mut Carrier,
        slot: Slot,
        pass: LoopId,
        time: u32,
    ) -> Value {
        if carrier.is_lost {
            return self.unknown(&Type::Any, Origin::Limit);
        }
        let first = self.raw(slot);
        carrier.forget_pass();
        self.cover(carrier, first, time);
        self.open_covered(carrier, first, pass)
    }

    fn open_covered(&mut self, carrier: &mut Carrier, first: Value, pass: LoopId) -> Value {
        let (guards, [int, text, list]) = self.sort_cases(carrier, first);
        let mut values: Vec<Option<Value>> = carrier.exact.iter().copied().map(Some).collect();
        values.extend(
            carrier
                .outlines
                .iter()
                .map(|(ty, origin)| Some(self.unknown(ty, *origin))),
        );
        values.push(self.open_int(carrier, int, pass));
        values.push(carrier.text.map(|guess| {
            let first = if let Some(Value::Text(text)) = text {
                self.texts.after(guess.prefix, text)
            } else {
                None
            };
            let first = first.unwrap_or_else(|| self.texts.requiring(TextId::EMPTY, Cond::FALSE));
            let carried = self.new_carried(pass, Value::Text(first));
            let own = self.texts.fresh(Text::Carried(carried), 0);
            let head = self.texts.concat(guess.prefix, own);
            carrier.head_text = Some((own, head, carried));
            Value::Text(head)
        }));
        let first_list = if let Some(Value::List(list)) = list {
            Some(list)
        } else {
            None
        };
        values.push(
            carrier
                .list
                .as_mut()
                .map(|guess| Value::List(self.open_list(guess, first_list, pass))),
        );
        let mut cases = Vec::new();
        let count = values.iter().flatten().count();
        carrier.picks = vec![Atom(0); values.len()];
        for (index, value) in values
            .into_iter()
            .enumerate()
            .filter_map(|(index, value)| Some((index, value?)))
        {
            let mut pick = Cond::TRUE;
            if cases.len() + 1 < count {
                carrier.picks[index] = self.logic.next_atom();
                pick = self.logic.fresh();
                self.loops.states.insert(
                    carrier.picks[index],
                    State {
                        pass,
                        first: guards[index],
                        next: pick,
                    },
                );
            }
            cases.push((pick, value));
        }
        self.gather(cases)
    }

    fn open_int(
        &mut self,
        carrier: &mut Carrier,
        first: Option<Value>,
        pass: LoopId,
    ) -> Option<Value> {
        let head = match (carrier.int?, first) {
            (IntGuess::Step(step), Some(Value::Int(first))) => (
                self.numbers
                    .combine(first, step, self.loops.passes[pass.index()].counter),
                None,
            ),
            (guess, _) => {
                let (least, is_fractional) = match guess {
                    IntGuess::AtLeast(least, is_fractional) => (least, is_fractional),
                    IntGuess::Step(_) => (Some(0), false),
                };
                carrier.int = Some(IntGuess::AtLeast(least, is_fractional));
                let carried = self.new_carried(pass, first.unwrap_or(Value::Null));
                let range = Range {
                    is_fractional,
                    ..Range::from(least)
                };
                (
                    self.numbers.symbol(Meaning::Carried(carried), range),
                    Some(carried),
                )
            }
        };
        Some(Value::Int(carrier.head_int.insert(head).0))
    }

    fn open_list(&mut self, guess: &mut ListGuess, first: Option<ListId>, pass: LoopId) -> ListId {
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
                let count =
                    first.map_or(Int::ZERO, |first| self.count_parts(&first[parts.len()..]));
                let size = self.open_covered(size, Value::Int(count), pass);
                let size = self.number(size);
                parts.push(Part::Many(Cond::TRUE, self.new_run(size, *keys, *values)));
            }
        }
        self.new_list(parts)
    }

    /// For a value that the guess covers: when it is each alternative, and its integer, text and list.
    fn sort_cases(&mut self, carrier: &Carrier, value: Value) -> (Vec<Cond>, [Option<Value>; 3]) {
        let mut guards = vec![Cond::FALSE; carrier.width()];
        let mut kinds = [None; 3];
        let value = self.as_checked(value);
        let mut cases = self.cases(value).into_vec();
        while let Some((guard, value)) = cases.pop() {
            let kind = match value {
                Value::Bool(cond) if !cond.is_constant() => {
                    cases.push((self.logic.and(guard, cond), Value::TRUE));
                    cases.push((self.logic.and(guard, !cond), Value::FALSE));
                    continue;
                }
                Value::Text(text)
                    if carrier.text.is_none() && self.texts.literal(text).is_none() =>
                {
                    let literals =
                        self.assuming(guard, |this| this.literal_cases(text, EXACT_LIMIT));
                    for (also, literal) in literals.unwrap_or_default() {
                        cases.push((self.logic.and(guard, also), Value::Text(literal)));
                    }
                    continue;
                }
                Value::Int(_) => Some(0),
                Value::Text(_) if carrier.text.is_some() => Some(1),
                Value::List(_) if carrier.list.is_some() => Some(2),
                _ => None,
            };
            let index = kind.map(|kind| guards.len() - 3 + kind).or_else(|| {
                let outline = self.outline(value).unwrap_or((Type::Any, Origin::Limit));
                let outlined = carrier.outlines.iter().position(|known| *known == outline);
                carrier
                    .exact
                    .iter()
                    .position(|known| *known == value)
                    .or(outlined.map(|at| carrier.exact.len() + at))
            });
            kind.into_iter().for_each(|kind| kinds[kind] = Some(value));
            index
                .into_iter()
                .for_each(|index| guards[index] = self.logic.or(guards[index], guard));
        }
        (guards, kinds)
    }

    /// Ties the head to what the body has left in the slot, which the guess covers.
    pub(in crate::analysis) fn close_slot(&mut self, carrier: &Carrier, slot: Slot) {
        if !carrier.is_lost {
            let next = self.raw(slot);
            self.close(carrier, next);
        }
    }

    fn close(&mut self, carrier: &Carrier, next: Value) {
        let (guards, [int, text, list]) = self.sort_cases(carrier, next);
        for (pick, guard) in carrier.picks.iter().zip(guards) {
            self.loops
                .states
                .entry(*pick)
                .and_modify(|state| state.next = guard);
        }
        if let Some((_, Some(carried))) = carrier.head_int {
            self.loops.carried[carried.index()].next = int;
        }
        if let (Some((own, head, carried)), Some(Value::Text(text))) = (carrier.head_text, text) {
            let appended = self.texts.after(head, text).filter(|_| own != head);
            let next = appended.map_or(text, |appended| self.texts.concat(own, appended));
            self.loops.carried[carried.index()].next = Some(Value::Text(next));
        }
        let (Some(guess), Some(Value::List(list))) = (&carrier.list, list) else {
            return;
        };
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
            }
        }
    }
}
