//! What a variable holds at the head of a loop.
//!
//! A [`Carrier`] guesses, from one iteration, a symbolic value that covers all later ones. The body
//! is run on that value; if what comes back does not fit, the guess is widened and the body is run
//! again. Every test of a carried value is a *state atom*, defined by the same test of the value
//! before the loop and of the value that the body hands back. Writing equations follows those
//! definitions backwards, so a flag or counter stays correlated with the text that it steers.

mod lists;

use rustc_hash::FxHashMap;

use self::lists::ListGuess;

use super::number::{Meaning, Range};
use super::{Int, Many, Origin, Question, Slot, Text, TextId, Value};
use crate::logic::{Atom, Cond};
use crate::{Analysis, deep};
use absparse_ir::Type;

index!(LoopId, CarriedId);

/// The most constants or objects that are told apart in one variable.
const EXACT_LIMIT: usize = 10;
/// The most tests of one carried value that are tracked, and the largest bound in one that the
/// program itself does not make.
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
    pub counter: Int,
    /// What that is in the last iteration, if that is known, and when the loop ended.
    pub end: Option<(Int, u32)>,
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
    /// `factor` times the value, plus `rest`, is a multiple of `divisor`.
    Multiple {
        factor: i64,
        rest: Int,
        divisor: Int,
    },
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
    /// How many more iterations the latest test of a counted loop allows.
    pub left: Option<Int>,
    /// State atoms that have yet to be defined.
    pending: Vec<(Atom, CarriedId, StateTest)>,
    /// Tests are now asked only to define others.
    is_settling: bool,
    /// The counters that go up and down, whose tracking was broken off at the largest bound.
    ceilings: Vec<CarriedId>,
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
    /// It is a spelling.
    has_gaps: bool,
}

impl Carrier {
    pub(crate) fn has_text(&self) -> bool {
        self.text.is_some()
    }

    /// The run that stands, in the present pass, for what earlier iterations added to a list.
    pub(crate) fn head_run(&self) -> Option<Many> {
        self.list.as_ref()?.head_run()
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
        self.list.iter_mut().for_each(|guess| guess.forget_pass());
    }
}

impl Analysis<'_> {
    pub(crate) fn begin_pass(&mut self) -> LoopId {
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
            end: None,
        });
        pass
    }

    pub(super) fn new_carried(&mut self, pass: LoopId, first: Value) -> CarriedId {
        self.loops.carried.push(Carried {
            pass,
            first,
            next: None,
            tracked: 0,
        });
        CarriedId::new(self.loops.carried.len() - 1)
    }

    /// The empty string, in the states that a loop can reach.
    pub(crate) fn reachable(&mut self, pass: LoopId) -> TextId {
        let carried = self.new_carried(pass, Value::Text(TextId::EMPTY));
        let text = self.texts.fresh(Text::Carried(carried), 0);
        self.loops.carried[carried.index()].next = Some(Value::Text(text));
        text
    }

    pub(super) fn track(&mut self, atom: Atom, carried: CarriedId, test: StateTest) {
        let tracked = &mut self.loops.carried[carried.index()].tracked;
        let is_far = match test {
            StateTest::AtLeast(bound) => bound.saturating_abs() > TRACK_LIMITS.1,
            StateTest::Multiple { .. } => true,
            _ => false,
        };
        if *tracked < TRACK_LIMITS.0 && !(is_far && self.loops.is_settling) {
            *tracked += 1;
            self.loops.pending.push((atom, carried, test));
        } else if matches!(test, StateTest::AtLeast(bound) if bound == TRACK_LIMITS.1 + 1) {
            self.loops.ceilings.push(carried);
        }
    }

    /// Defines all state atoms. That may ask further tests of carried values.
    pub(crate) fn settle_loops(&mut self) {
        self.finish_fillings();
        self.loops.is_settling = true;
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
                (
                    Value::Int(int),
                    &StateTest::Multiple {
                        factor,
                        rest,
                        divisor,
                    },
                ) => {
                    let sum = self.numbers.combine(rest, factor, int);
                    self.divides(divisor, sum, 4)
                }
                _ => Cond::FALSE,
            });
            self.loops.states.insert(atom, State { pass, first, next });
        }
        // Findings come from the runs in which such a counter stays below that.
        for carried in std::mem::take(&mut self.loops.ceilings) {
            let Carried { pass, next, .. } = self.loops.carried[carried.index()];
            if let Some(Value::Int(next)) = next {
                let is_high = self.at_least(next, TRACK_LIMITS.1);
                let is_believed = self.logic.or(self.doubt, !is_high);
                let again = &mut self.loops.passes[pass.index()].again;
                *again = self.logic.and(*again, is_believed);
            }
        }
    }

    /// A guess from what one iteration made of a value. `time` is when the loop began to be
    /// generalised; things made since then are made anew in each iteration.
    pub(crate) fn guess(&mut self, before: Value, after: Value, level: u32, time: u32) -> Carrier {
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
                        carrier.text = Some(TextGuess {
                            prefix: a,
                            has_gaps: false,
                        });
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
                    Value::List(_) => Some((Type::Any, Origin::Limit(crate::Limit::Cases))),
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
            // What a regex said of the whole would be lost if only the appended part were carried.
            let is_matched = carrier.head_text.is_some()
                && (self.tests_of(start).iter())
                    .any(|test| matches!(test.question, Question::Matches(..)));
            let fits = guess.prefix == TextId::EMPTY
                || !is_matched && self.texts.after(start, text).is_some();
            guess.prefix = if fits { guess.prefix } else { TextId::EMPTY };
            let had_gaps = guess.has_gaps;
            guess.has_gaps |= self.texts.has_gaps(text);
            return fits && guess.has_gaps == had_gaps;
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
            has_gaps: self.texts.has_gaps(text),
        });
        false
    }

    /// [`cover`](Self::cover) for what a slot holds, which need not be looked at if it is given up.
    pub(crate) fn cover_slot(&mut self, carrier: &mut Carrier, slot: Slot, time: u32) -> bool {
        carrier.is_lost || {
            let value = self.raw(slot);
            self.cover(carrier, value, time)
        }
    }

    /// The value of a slot at the head of the loop that is now entered.
    pub(crate) fn open(
        &mut self,
        carrier: &mut Carrier,
        slot: Slot,
        pass: LoopId,
        time: u32,
    ) -> Value {
        if carrier.is_lost {
            return self.unknown(&Type::Any, Origin::Limit(crate::Limit::Cases));
        }
        let first = self.raw(slot);
        carrier.forget_pass();
        self.cover(carrier, first, time);
        self.open_covered(carrier, first, pass)
    }

    fn open_covered(&mut self, carrier: &mut Carrier, first: Value, pass: LoopId) -> Value {
        let (guards, [int, text, list]) = self.sort_cases(carrier, first);
        let mut values: Vec<Option<Value>> = carrier.exact.iter().copied().map(Some).collect();
        values.extend(carrier.outlines.iter().map(|(ty, origin)| {
            let value = self.unknown(ty, *origin);
            self.note_earlier_value(value);
            Some(value)
        }));
        values.push(self.open_int(carrier, int, pass));
        values.push(carrier.text.map(|guess| {
            let first = if let Some(Value::Text(text)) = text {
                self.texts.after(guess.prefix, text)
            } else {
                None
            };
            let first = first.unwrap_or_else(|| self.texts.requiring(TextId::EMPTY, Cond::FALSE));
            let carried = self.new_carried(pass, Value::Text(first));
            let own = match guess.has_gaps {
                true => self.texts.with_gaps(Text::Carried(carried)),
                false => self.texts.fresh(Text::Carried(carried), 0),
            };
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
                let outline = self
                    .outline(value)
                    .unwrap_or((Type::Any, Origin::Limit(crate::Limit::Cases)));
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

    /// Correlations the head to what the body has left in the slot, which the guess covers.
    pub(crate) fn close_slot(&mut self, carrier: &Carrier, slot: Slot) {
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
        if let (Some(guess), Some(Value::List(list))) = (&carrier.list, list) {
            self.close_list(guess, list);
        }
    }
}
