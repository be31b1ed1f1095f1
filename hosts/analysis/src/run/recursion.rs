//! Recursion. A function that calls itself is run on summaries of its arguments, and its inner
//! calls give summaries of its result and of what it appends; until none of them grows.

use super::calls::Activation;
use crate::Analysis;
use crate::domain::{Origin, PoolId, Slot, SummaryId, TextId, Value};
use crate::logic::{Cond, Path};
use absparse_ir::Function;

/// How deep a recursion is followed call by call while its tests are decided.
const UNFOLD_LIMIT: usize = 6;
const PASS_LIMIT: u32 = 8;

pub(super) struct Recursion<'p> {
    function: &'p Function,
    variables: Vec<SummaryId>,
    result: SummaryId,
    /// The older slots that it changes, each with what it appends, if that is all that it does.
    effects: Vec<(Slot, Option<PoolId>)>,
    /// Those of them that it may leave with something other than an integer.
    non_counters: Vec<Slot>,
}

impl<'p> Analysis<'p> {
    pub(super) fn is_recursive(&self, activation: &Activation<'p>) -> bool {
        let is_same = |function: &Function| std::ptr::eq(function, activation.function);
        let mut running = self
            .control
            .frames
            .iter()
            .filter(|frame| frame.function.is_some_and(is_same));
        !activation.is_model
            && (self
                .control
                .recursions
                .iter()
                .any(|recursion| is_same(recursion.function))
                || running.clone().count() >= UNFOLD_LIMIT
                || running
                    .next_back()
                    .is_some_and(|frame| frame.path != Some(self.path)))
    }

    /// The result of a recursive call; none if its summaries do not settle.
    pub(super) fn recurse(&mut self, activation: &Activation<'p>) -> Option<Value> {
        let running = self
            .control
            .recursions
            .iter()
            .position(|recursion| std::ptr::eq(recursion.function, activation.function));
        let index = running.unwrap_or(self.control.recursions.len());
        if running.is_none() {
            let variables = activation
                .variables
                .iter()
                .map(|_| self.new_summary())
                .collect();
            let recursion = Recursion {
                function: activation.function,
                variables,
                result: self.new_summary(),
                effects: Vec::new(),
                non_counters: Vec::new(),
            };
            self.control.recursions.push(recursion);
        }
        for (summary, variable) in self.control.recursions[index]
            .variables
            .clone()
            .into_iter()
            .zip(&activation.variables)
        {
            self.absorb(summary, variable.1);
        }
        let is_settled = running.is_some() || self.settle(index, activation);
        let result = is_settled.then(|| self.summarised_call(index));
        if running.is_none() {
            self.control.recursions.pop();
        }
        result
    }

    fn summarised_call(&mut self, index: usize) -> Value {
        let Some(result) = self.instance(self.control.recursions[index].result) else {
            self.path = Path::NEVER;
            return Value::Null;
        };
        for (slot, appended) in self.control.recursions[index].effects.clone() {
            let old = self.load(slot);
            let new = match appended {
                Some(pool) => {
                    let (old, more) = (self.plain_text(old), self.member(pool, true));
                    Value::Text(self.texts.concat(old, more))
                }
                None => self.changed_by(index, slot, old),
            };
            self.write(slot, Cond::TRUE, new);
        }
        result
    }

    /// What a slot holds once the recursion has done more than append to it.
    fn changed_by(&mut self, index: usize, slot: Slot, old: Value) -> Value {
        if self.is_counter(old) && !self.control.recursions[index].non_counters.contains(&slot) {
            self.widen_within_kinds(old, Origin::Limit(crate::Limit::CallDepth))
        } else {
            self.widen(old, Origin::Limit(crate::Limit::CallDepth))
        }
    }

    fn is_counter(&mut self, value: Value) -> bool {
        matches!(value, Value::Int(int) if self.is_whole(int))
    }

    fn settle(&mut self, index: usize, activation: &Activation<'p>) -> bool {
        let (path, store, marks, time) = (self.path, self.store.clone(), self.marks(), self.tick());
        for _ in 0..PASS_LIMIT {
            let before = (
                self.growth(index),
                self.control.recursions[index].effects.clone(),
            );
            self.slots.renew(time);
            let starts = self.blank_effects(index);
            let (mut general, start) = (activation.clone(), self.store.clone());
            for (summary, variable) in self.control.recursions[index]
                .variables
                .clone()
                .into_iter()
                .zip(&mut general.variables)
            {
                variable.1 = self.instance(summary).unwrap_or(Value::Null);
            }
            general.arguments = general.arguments.iter().map(|_| self.opaque()).collect();
            let result = self.activate(&general);
            if !self.is_dead() {
                self.absorb(self.control.recursions[index].result, result);
                self.note_effects(index, &starts, &start, time);
            }
            (self.path, self.store) = (path, store.clone());
            if before
                == (
                    self.growth(index),
                    self.control.recursions[index].effects.clone(),
                )
            {
                // Whatever left the recursion early did so on paths of its own.
                let left = self.control.jumps[marks.jumps..]
                    .iter()
                    .map(|jump| jump.state.path)
                    .collect::<Vec<_>>();
                if !left.is_empty() {
                    let leaves = self.logic.fresh();
                    for jump in &mut self.control.jumps[marks.jumps..] {
                        jump.state.path = self.logic.narrow(jump.state.path, leaves);
                    }
                    self.path = self.logic.narrow(path, !leaves);
                }
                return true;
            }
            self.rewind(marks);
        }
        false
    }

    /// A number that changes when the summaries of the arguments or of the result do, or a slot
    /// turns out to be no counter.
    fn growth(&self, index: usize) -> u32 {
        let recursion = &self.control.recursions[index];
        recursion
            .variables
            .iter()
            .chain([&recursion.result])
            .map(|&summary| self.summaries.growth(summary))
            .fold(recursion.non_counters.len() as u32, |sum, own| sum + own)
    }

    /// Gives the slots that the function changes unknown contents, and returns those of the texts.
    fn blank_effects(&mut self, index: usize) -> Vec<Option<TextId>> {
        let effects = self.control.recursions[index].effects.clone();
        let blank = |(slot, appended): (Slot, Option<PoolId>)| {
            let start = appended.map(|pool| {
                self.summaries.pool_mut(pool).clear();
                self.opaque_text(Origin::Limit(crate::Limit::CallDepth))
            });
            let old = self.load(slot);
            let value = start.map_or_else(|| self.changed_by(index, slot, old), Value::Text);
            self.write(slot, Cond::TRUE, value);
            start
        };
        effects.into_iter().map(blank).collect()
    }

    fn note_effects(
        &mut self,
        index: usize,
        starts: &[Option<TextId>],
        before: &crate::store::Store,
        time: u32,
    ) {
        let mut effects = self.control.recursions[index].effects.clone();
        for ((slot, appended), start) in effects.iter_mut().zip(starts) {
            let (Some(pool), Some(start)) = (*appended, *start) else {
                continue;
            };
            let more = match self.load(*slot) {
                Value::Text(text) => self.texts.after(start, text),
                _ => None,
            };
            *appended = more.map(|mut more| {
                if !self.tests_of(start).is_empty() {
                    // What it appends turns on what was there, which has been forgotten.
                    more = self.doubtful(more);
                }
                self.summaries.pool_mut(pool).push((self.path, more));
                pool
            });
        }
        for slot in self.changed_since(before, time) {
            if effects.iter().all(|effect| effect.0 != slot) {
                let held = self.raw(slot);
                let is_text = self
                    .cases(held)
                    .iter()
                    .any(|case| matches!(case.1, Value::Text(_)));
                effects.push((slot, is_text.then(|| self.summaries.new_pool())));
            }
        }
        for &(slot, _) in &effects {
            let held = self.load(slot);
            if !self.is_counter(held)
                && !self.control.recursions[index].non_counters.contains(&slot)
            {
                self.control.recursions[index].non_counters.push(slot);
            }
        }
        self.control.recursions[index].effects = effects;
    }
}
