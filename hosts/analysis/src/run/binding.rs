//! Following the values that are bound to a text, in a run that is made for that alone.

use std::collections::BTreeMap;
use std::sync::Arc;

use absparse_ir::{ExprKind, Name, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use super::calls::Arguments;
use super::sinks::Record;
use crate::bindings::{Bindings, Widths};
use crate::domain::{Balance, Duty, Int, Key, ListId, Origin, Part, Slot, Tallied, Value};
use crate::emit::Emitter;
use crate::facts::{RoutineId, base};
use crate::logic::{Cond, Path};
use crate::summary::Passing;
use crate::{Analysis, Tally, Values};

/// The most numbers that one key is told apart for.
const KEY_LIMIT: usize = 12;

/// A text that has been prepared, and can be run later.
#[derive(Clone)]
struct Statement {
    record: Record,
    /// The values that have been bound by constant keys, and how many more have been, one by one.
    bound: Slot,
    more: Slot,
    /// The values come only one by one, so what is passed when it is run is something else.
    is_chained: bool,
}

#[derive(Default)]
pub(super) struct Statements {
    all: FxHashMap<Value, Statement>,
    /// By their times, the records whose statements unseen code may run.
    lost: FxHashSet<u32>,
}

/// What a record adds to the one that sent its text.
#[derive(Clone)]
pub(super) enum Event {
    /// The text runs at a time, with a list and a number of further values. The list's integer keys
    /// count from 1 if it `is_numbered`, and are of no account otherwise.
    Run {
        values: Value,
        more: Value,
        is_numbered: bool,
        time: u32,
    },
    /// A value is bound by a number that is this much past the next one.
    Skip(Int),
}

/// What is bound on some paths.
type Claims = Vec<(Path, Values)>;

impl Analysis<'_> {
    /// The record that the running call has just made.
    fn just_sent(&self) -> Option<Record> {
        let last = self.control.records.last().filter(|_| self.task.binds)?;
        (last.at == self.at && last.event.is_none()).then(|| last.clone())
    }

    fn note_event(&mut self, record: &Record, event: Event) {
        self.control.records.push(Record {
            path: self.path,
            event: Some(event),
            ..record.clone()
        });
    }

    fn note_run(&mut self, record: &Record, values: Value, more: Value, is_numbered: bool) {
        let event = Event::Run {
            values: self.settle_values(values),
            more,
            is_numbered,
            time: self.tick(),
        };
        self.note_event(record, event);
    }

    /// Values as a list that no later change can reach, with pairs of a name and a value as entries.
    fn settle_values(&mut self, values: Value) -> Value {
        let values = self.follow(values);
        self.map_cases(values, |this, values| {
            let parts = match values {
                Value::Null => Vec::new(),
                Value::List(list) => this.parts(list).to_vec(),
                Value::Unknown(_) => return Value::List(this.list(values)),
                Value::Object(id)
                    if this.object(id).origin.is_none()
                        && *this.object(id).class
                            == *this.program.semantics.protocol.record_class =>
                {
                    let fields = this.object(id).fields.clone();
                    let entry = |(name, slot): (Name, Slot)| {
                        let (key, is_unset) =
                            (Value::Text(this.literal(&name)), this.is_unset(slot));
                        Part::One(!is_unset, Key::Is(key), Value::Null)
                    };
                    fields.into_iter().map(entry).collect()
                }
                _ => return Value::Missing,
            };
            let named = |part| match part {
                Part::One(guard, Key::Position, pair) => match this.name_in(pair) {
                    Some(name) => Part::One(guard, Key::Is(name), Value::Null),
                    None => part,
                },
                _ => part,
            };
            let parts = parts.into_iter().map(named).collect();
            Value::List(this.new_list(parts))
        })
    }

    fn name_in(&mut self, pair: Value) -> Option<Value> {
        let Value::List(pair) = self.follow(pair) else {
            return None;
        };
        let [Part::One(_, _, name), _] = self.parts(pair)[..] else {
            return None;
        };
        let name = self.follow(name);
        let is_name = |it: Name| it.starts_with(|c: char| c.is_ascii_punctuation());
        (matches!(name, Value::Text(_)) && self.constant(name).is_none_or(is_name)).then_some(name)
    }

    pub(super) fn bind_all(&mut self, values: Value) {
        if let Some(record) = self.just_sent() {
            self.note_run(&record, values, Value::int(0), false);
        }
    }

    /// Binds what a call passes to a wrapper whose summary has just sent a text.
    pub(super) fn bind_passed(&mut self, id: RoutineId, passing: Passing, arguments: &Arguments) {
        let (
            Passing::Plain {
                parameter,
                is_whole,
            },
            Some(record),
        ) = (passing, self.just_sent())
        else {
            return;
        };
        let (params, given) = (
            &self.program.routine(id).function.params,
            Vec::from_iter(arguments.values()),
        );
        let values = match parameter {
            None => Value::Null,
            Some(at) if params[at].variadic => self.remaining(&given, at, None),
            Some(at) if at < given.len() => given[at],
            Some(at) => match params[at].default.as_ref().map(|it| &base(it).kind) {
                None | Some(ExprKind::Null) => Value::Null,
                Some(ExprKind::List(items)) if items.is_empty() => Value::Null,
                _ => return,
            },
        };
        // A wrapper may make a list of a single value.
        let values = self.follow(values);
        let values = self.map_cases(values, |_, it| match it {
            Value::List(_) | Value::Null | Value::Object(_) | Value::Unknown(_) => it,
            _ => Value::Missing,
        });
        self.note_run(&record, values, Value::int(0), false);
        self.control
            .statements
            .lost
            .extend((!is_whole).then_some(record.time));
    }

    /// Whether the values are seen on every path on which a text is sent. If it `may_wait`, a
    /// statement need be run on only one.
    fn is_always_run(&mut self, sent: &Record, records: &[Record], may_wait: bool) -> bool {
        let is_statement = may_wait
            && (self.control.statements.all.values()).any(|it| it.record.time == sent.time);
        let mut is_run = Cond::FALSE;
        for run in records
            .iter()
            .filter(|it| it.time == sent.time && matches!(it.event, Some(Event::Run { .. })))
        {
            let own = if is_statement {
                Cond::TRUE
            } else {
                self.logic.since(run.path, sent.path)
            };
            is_run = self.logic.or(is_run, own);
        }
        !self.logic.allows(sent.path, !is_run)
    }

    /// What the records of a wrapper's run say that it binds.
    fn passing(&mut self, records: &[Record]) -> Passing {
        let runs = Vec::from_iter(records.iter().filter_map(|it| match it.event {
            Some(Event::Run { values, more, .. }) => Some((it.path, values, more)),
            _ => None,
        }));
        if runs.is_empty() {
            return match self.control.statements.all.is_empty() {
                true => Passing::Unseen,
                false => Passing::Intricate,
            };
        }
        let is_empty = |it: &(Path, Value, Value)| {
            matches!(it.1, Value::List(list) if self.parts(list).is_empty())
                && it.2 == Value::int(0)
        };
        let (has_none, mut sends) = (
            runs.iter().all(is_empty),
            records.iter().filter(|it| it.event.is_none()),
        );
        // A text whose values are not seen here may have them for some arguments.
        if !sends.all(|sent| self.is_always_run(sent, records, !has_none)) {
            return Passing::Intricate;
        }
        let is_seen = self.control.statements.lost.is_empty();
        if has_none {
            return Passing::Plain {
                parameter: None,
                is_whole: is_seen,
            };
        }
        for (index, given) in self.control.parameters.clone().into_iter().enumerate() {
            let (mut is_passed, mut is_plain, mut is_whole) = (false, true, is_seen);
            for &(path, values, more) in &runs {
                self.path = path;
                if let Value::Unknown(id) = given {
                    let is_list = self.kind_view(id, "list");
                    self.path = self.logic.narrow(path, is_list);
                }
                let own = self.settle_values(given);
                for (cond, values) in self.cases(values) {
                    let own = self.assuming(cond, |this| this.map_cases(own, |_, it| it));
                    match (values, own) {
                        _ if more != Value::int(0) => is_plain = false,
                        (Value::List(values), Value::List(own))
                            if self.parts(values).is_empty() =>
                        {
                            let size = self.count(own);
                            let has_some = self.at_least(size, 1);
                            is_whole &= !self.assuming(cond, |this| this.can(has_some));
                        }
                        (Value::List(values), Value::List(own))
                            if self.parts(values) == self.parts(own) =>
                        {
                            is_passed = true
                        }
                        _ => is_plain = false,
                    }
                }
            }
            if is_passed && is_plain {
                return Passing::Plain {
                    parameter: Some(index),
                    is_whole,
                };
            }
        }
        Passing::Intricate
    }

    pub(super) fn prepared(&mut self, statement: Value, class: Value, is_chained: bool) -> Value {
        let Some(record) = self.just_sent() else {
            return statement;
        };
        let class = self.constant(class).filter(|_| class != Value::Null);
        self.map_cases(statement, |this, value| {
            let value = match value {
                Value::Object(_) => value,
                Value::Unknown(_) => Value::Object(
                    this.new_object(class.clone().unwrap_or_default(), Some(Origin::Opaque)),
                ),
                _ => return value,
            };
            let statement = Statement {
                record: record.clone(),
                bound: this.slots.add(Value::List(ListId::EMPTY), this.birth()),
                more: this.slots.add(Value::int(0), this.birth()),
                is_chained,
            };
            // An object that is prepared anew on some paths may have either text.
            if let Some(earlier) = this.control.statements.all.insert(value, statement) {
                this.control
                    .statements
                    .lost
                    .extend([earlier.record.time, record.time]);
            }
            value
        })
    }

    /// Does something for each statement that a value may be, on the paths where it is that.
    fn for_statements(&mut self, value: Value, mut work: impl FnMut(&mut Self, Cond, &Statement)) {
        if self.control.statements.all.is_empty() {
            return;
        }
        let value = self.follow(value);
        for (guard, value) in self.cases(value) {
            if let Some(statement) = self.control.statements.all.get(&value).cloned() {
                self.assuming(guard, |this| work(this, guard, &statement));
            }
        }
    }

    pub(super) fn is_statement(&mut self, value: Value) -> bool {
        let mut is_one = false;
        self.for_statements(value, |_, _, _| is_one = true);
        is_one
    }

    /// Notes that code which is not followed may bind values to some statements, and run them.
    pub(super) fn lose_statements(&mut self, values: impl IntoIterator<Item = Value>) {
        for value in values {
            self.for_statements(value, |this, guard, statement| {
                this.control.statements.lost.insert(statement.record.time);
                this.write(statement.bound, guard, Value::Missing);
            });
        }
    }

    /// Stops following statements that go into a cache, where another text's key might seem to find them.
    pub(super) fn forget_statements(&mut self, value: Value) {
        if self.is_statement(value) {
            self.lose_statements([value]);
            let value = self.follow(value);
            for (_, value) in self.cases(value) {
                self.control.statements.all.remove(&value);
            }
        }
    }

    pub(super) fn bind_one(&mut self, statement: Value, key: Value) {
        self.for_statements(statement, |this, guard, statement| {
            let (bound, more) = (this.raw(statement.bound), this.raw(statement.more));
            let (Value::List(list), Value::Int(more)) = (this.map_cases(bound, |_, it| it), more)
            else {
                return this.write(statement.bound, guard, Value::Missing);
            };
            let keys: Option<Vec<(Cond, Value)>> = match key {
                Value::List(all) => {
                    let all = Value::List(this.values_of(all));
                    return this.write(statement.bound, guard, all);
                }
                Value::Null => None,
                Value::Int(number) => (this.int_constants(number, KEY_LIMIT))
                    .map(|all| all.into_iter().map(|it| (it.0, Value::int(it.1))).collect()),
                _ => match this.constants(key) {
                    Some(names) => Some(
                        names
                            .iter()
                            .map(|it| (it.0, Value::Text(this.literal(&it.1))))
                            .collect(),
                    ),
                    None => return this.write(statement.bound, guard, Value::Missing),
                },
            };
            let Some(keys) = keys else {
                if let Value::Int(number) = key {
                    let before = this.count(list);
                    let before = this.numbers.add(before, more);
                    let skip = Event::Skip(this.numbers.subtract(number, before.plus(1)));
                    this.note_event(&statement.record, skip);
                }
                return this.write(statement.more, guard, Value::Int(more.plus(1)));
            };
            let mut parts = this.parts(list).to_vec();
            for (cond, key) in keys {
                let key = Key::Is(this.identity(key));
                match parts
                    .iter_mut()
                    .find(|it| matches!(it, Part::One(_, own, _) if *own == key))
                {
                    Some(part) => *part = part.with_guard(this.logic.or(part.guard(), cond)),
                    None => parts.push(Part::One(cond, key, Value::TRUE)),
                }
            }
            let list = Value::List(this.new_list(parts));
            this.write(statement.bound, guard, list);
        });
    }

    pub(super) fn execute(&mut self, statement: Value, values: Value) {
        self.for_statements(statement, |this, _, statement| {
            let are_bound = match statement.is_chained {
                true => Cond::TRUE,
                false => this.test_cases(values, |_, it| (it == Value::Null).into()),
            };
            if this.can(are_bound) {
                let (bound, more) = (this.raw(statement.bound), this.raw(statement.more));
                this.assuming(are_bound, |this| {
                    this.note_run(&statement.record, bound, more, true)
                });
            }
            if this.can(!are_bound) {
                this.assuming(!are_bound, |this| {
                    this.note_run(&statement.record, values, Value::int(0), false)
                });
            }
        });
    }

    /// The constants that some duties' differences can be; none if one is not constant.
    fn offsets(&mut self, duties: &[Duty], time: u32) -> Option<Vec<i64>> {
        let (path, mut offsets) = (self.path, Some(Vec::new()));
        for duty in duties {
            self.path = duty.path;
            let cases = self.balance(duty.difference, &mut Balance::new(time, &duty.open));
            let own: Option<Vec<i64>> =
                cases.and_then(|all| all.iter().map(|it| it.1.as_constant()).collect());
            offsets = offsets.zip(own).map(|(all, own)| [all, own].concat());
        }
        self.path = path;
        offsets
    }

    /// Where a difference is above 0 and where it is below, if it follows from the text's own loops.
    fn signs(
        &mut self,
        difference: Int,
        tallied: &Tallied,
        sizes: &[Int],
        mut balance: Balance<'_>,
    ) -> Option<[Cond; 2]> {
        let mut signs = [Cond::FALSE; 2];
        for (cond, value) in self.balance(difference, &mut balance)? {
            self.follows_from(value, &tallied.passes, sizes)
                .then_some(())?;
            let own = [self.at_least(value, 1), !self.at_least(value, 0)];
            for (sign, own) in signs.iter_mut().zip(own) {
                let both = self.logic.and(cond, own);
                *sign = self.logic.or(*sign, both);
            }
        }
        Some(signs.map(|it| self.decided(it)))
    }

    /// Each constant key of a list that has no others, with when it is there.
    fn constant_keys(&mut self, list: ListId, is_numbered: bool) -> Option<Vec<(Cond, String)>> {
        let mut keys: Vec<(Cond, String)> = Vec::new();
        for &part in &*self.parts(list) {
            let guard = self.decided(part.guard());
            let own = match part {
                _ if guard == Cond::FALSE => continue,
                Part::One(_, Key::Is(key @ Value::Text(_)), _) => self.constants(key)?,
                Part::One(_, Key::Is(key @ Value::Int(_)), _) if is_numbered => {
                    self.constants(key)?
                }
                _ => return None,
            };
            for (cond, key) in own {
                let both = self.logic.and(guard, cond);
                match keys.iter_mut().find(|it| *it.1 == *key) {
                    Some(known) => known.0 = self.logic.or(known.0, both),
                    None => keys.push((both, key.to_string())),
                }
            }
        }
        Some(keys)
    }

    /// Claims that tell each key's presence from its absence.
    fn by_keys(&mut self, keys: &[(Cond, String)]) -> Claims {
        let mut conds = vec![Cond::TRUE];
        for &(cond, _) in keys {
            let cond = self.decided(cond);
            conds.extend(
                (!conds.contains(&cond) && !cond.is_constant())
                    .then_some([cond, !cond])
                    .into_iter()
                    .flatten(),
            );
        }
        let claim = |cond| {
            self.assuming(cond, |this| {
                let decided =
                    Vec::from_iter(keys.iter().map(|it| (this.decided(it.0), it.1.clone())));
                let those = |holds: fn(Cond) -> bool| {
                    decided
                        .iter()
                        .filter(|it| holds(it.0))
                        .map(|it| it.1.clone())
                        .collect()
                };
                let (sure, possible) =
                    (those(|it| it == Cond::TRUE), those(|it| it != Cond::FALSE));
                (this.path, Values::Keys { sure, possible })
            })
        };
        conds.into_iter().map(claim).collect()
    }

    /// What is bound in one run on the present path, and whether that is all there is to say.
    fn claims(&mut self, record: &Record, skips: &[Duty]) -> Option<(Claims, bool)> {
        let Some(Event::Run {
            values,
            more: Value::Int(more),
            is_numbered,
            time,
        }) = record.event
        else {
            return None;
        };
        let Value::List(list) = self.map_cases(values, |_, it| it) else {
            return None;
        };
        let keys = self
            .constant_keys(list, is_numbered)
            .filter(|it| !it.is_empty() && more == Int::ZERO);
        let is_named = |part: &Part| matches!(part, Part::One(_, Key::Is(key), _) if !matches!(key, Value::Int(_)));
        if self.parts(list).iter().any(is_named) {
            return Some((self.by_keys(&keys?), true));
        }
        let tallied = self.tally(Tally::Placeholders, record.text);
        let is_open_ended = tallied.as_ref().is_some_and(|it| it.is_open_ended);
        if let Some(keys) = keys.filter(|_| !is_open_ended) {
            return Some((self.by_keys(&keys), true));
        }
        self.offsets(skips, time)
            .filter(|all| all.iter().all(|&it| it == 0))?;
        let size = self.count(list);
        let size = self.numbers.add(size, more);
        let by_count = tallied.and_then(|it| Some((self.by_count(&it, size, time)?, it)));
        if let Some((claims, tallied)) = by_count {
            let is_whole = !tallied.has_unseen && !tallied.is_rough;
            if is_open_ended || claims.is_empty() && is_whole {
                return Some((claims, is_whole));
            }
        }
        let sizes = self
            .balance(size, &mut Balance::new(time, &[]))
            .filter(|_| !is_open_ended)?;
        let claim = |(cond, size): (Cond, Int)| {
            let sure =
                Vec::from_iter((1..=size.as_constant()?.min(1 << 16)).map(|it| it.to_string()));
            let possible = sure.clone();
            Some((
                self.logic.narrow(self.path, cond),
                Values::Keys { sure, possible },
            ))
        };
        Some((sizes.into_iter().map(claim).collect::<Option<_>>()?, true))
    }

    /// Compares a text's placeholders with a number of values, neither of which need have a bound.
    fn by_count(&mut self, tallied: &Tallied, size: Int, time: u32) -> Option<Claims> {
        let difference = self.numbers.subtract(tallied.count, size);
        let [fewer, more] = self.signs(
            difference,
            tallied,
            &tallied.repeats,
            Balance::new(time, &[]),
        )?;
        let offsets = self.offsets(&tallied.duties, time)?;
        let (is_high, is_low) = (
            offsets.iter().any(|&it| it > 0),
            offsets.iter().any(|&it| it < 0),
        );
        if is_high || is_low {
            let is_plain =
                is_high != is_low && [fewer, more] == [Cond::FALSE; 2] && !tallied.has_unseen;
            return is_plain.then(|| vec![(self.path, Values::Misnumbered)]);
        }
        let more = if tallied.has_unseen {
            Cond::FALSE
        } else {
            more
        };
        let claims = [(fewer, Values::Fewer), (more, Values::More)].into_iter();
        let claims = claims.filter(|it| it.0 != Cond::FALSE);
        Some(
            claims
                .map(|it| (self.logic.narrow(self.path, it.0), it.1))
                .collect(),
        )
    }

    /// The paths on which a text's lists are not as long as they must be.
    fn uneven(&mut self, record: &Record) -> Option<Vec<Path>> {
        let (tallied, mut paths) = (self.tally(Tally::Widths, record.text)?, Vec::new());
        for duty in &tallied.duties {
            self.path = duty.path;
            let mut balance = Balance::new(record.time, &duty.open);
            // A loop that builds only one of the lists presumably runs as often as it must.
            let cases = self.balance(duty.difference, &mut balance)?;
            let is_shared = |pass| tallied.passes.iter().filter(|&&it| it == pass).count() > 1;
            let shared = Vec::from_iter(tallied.passes.iter().copied().filter(|&it| is_shared(it)));
            cases
                .iter()
                .all(|it| self.follows_from(it.1, &shared, &[]))
                .then_some(())?;
            for cond in self.signs(duty.difference, &tallied, &[], balance)? {
                let path = if duty.open.is_empty() {
                    duty.path
                } else {
                    record.path
                };
                paths.extend((cond != Cond::FALSE).then(|| self.logic.narrow(path, cond)));
            }
        }
        (paths.is_empty() || !tallied.has_unseen).then_some(paths)
    }

    /// Works out what is bound at each hot spot that the run has reached.
    pub(super) fn bindings(&mut self) {
        let mut records = std::mem::take(&mut self.control.records);
        records.retain(|it| !it.is_dead);
        if self.shared_work.wrappers.get(self.task.chain[0]).is_some() {
            self.outcome.passing = Some(self.passing(&records));
        }
        let mut found = Vec::new();
        for sent in records.iter().filter(|it| it.event.is_none()) {
            let events = || records.iter().filter(|it| it.time == sent.time);
            let skip = |it: &Record| match it.event {
                Some(Event::Skip(difference)) => Some(Duty {
                    path: it.path,
                    difference,
                    open: Vec::new(),
                }),
                _ => None,
            };
            let skips = Vec::from_iter(events().filter_map(skip));
            let runs =
                Vec::from_iter(events().filter(|it| matches!(it.event, Some(Event::Run { .. }))));
            let mut is_whole = self.is_always_run(sent, &records, true)
                && !self.control.statements.lost.contains(&sent.time);
            let (mut claims, mut is_steered) = (Vec::new(), false);
            for run in runs {
                self.path = run.path;
                let own = self.claims(run, &skips).or_else(|| {
                    self.path = self.logic.narrow(run.path, !self.doubt);
                    Some((self.claims(run, &skips)?.0, false))
                });
                is_steered |= own.is_none();
                is_whole &= own.as_ref().is_some_and(|it| it.1);
                claims.extend(own.into_iter().flat_map(|it| it.0));
            }
            self.path = sent.path;
            found.push((sent, claims, (is_whole, is_steered), self.uneven(sent)));
        }
        let (mut emitter, mut all) = (
            Emitter::new(self),
            BTreeMap::<(Span, Span), Bindings>::new(),
        );
        for (sent, claims, (is_whole, is_steered), uneven) in found {
            let mut strings = |path| {
                Some(emitter.equations(&[(path, sent.text)], None))
                    .filter(|it| !it.is_empty(it.all))
            };
            let claims = claims
                .into_iter()
                .filter_map(|(path, values)| Some((values, Arc::new(strings(path)?))));
            let claims = claims.collect();
            let width = |path| match strings(path) {
                None => Widths::Agree,
                Some(it) if it.is_empty(it.certain) => Widths::Unknown,
                Some(_) => Widths::Differ,
            };
            let widths = uneven.map_or(Widths::Unknown, |all| {
                all.into_iter().map(width).max().unwrap_or_default()
            });
            let own = Bindings {
                claims,
                is_whole,
                is_steered,
                widths,
            };
            let known = all
                .entry((sent.site, sent.span))
                .or_insert_with(|| own.clone());
            known.add(own);
        }
        self.outcome.bindings = all;
    }
}
