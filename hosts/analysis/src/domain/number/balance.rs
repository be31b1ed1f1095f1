//! Working out the difference of two counts that grow under the same choices and in the same loops.

use super::{Int, Meaning, Range, Symbol};
use crate::Analysis;
use crate::domain::{LoopId, Value};
use crate::logic::Cond;

/// The most values of a difference, and the most steps to find them.
const CASE_LIMIT: usize = 64;
const STEP_LIMIT: u32 = 2_000;
/// The largest size that a loop's first iterations are taken to settle.
const PEELED: i64 = 3;

pub(crate) struct Balance<'a> {
    /// The loops that have ended are those that ended before this time, but for `open`.
    time: u32,
    open: &'a [LoopId],
    /// What some loops add up, where their iterations do not all add the same.
    drifts: Vec<Symbol>,
    steps: u32,
}

impl<'a> Balance<'a> {
    pub(crate) fn new(time: u32, open: &'a [LoopId]) -> Self {
        Self {
            time,
            open,
            drifts: Vec::new(),
            steps: STEP_LIMIT,
        }
    }
}

impl Analysis<'_> {
    fn terms(&self, int: Int) -> super::Terms {
        self.numbers.forms[int.form.index()].clone()
    }

    fn alone(&mut self, symbol: Symbol) -> Int {
        Int {
            form: self.numbers.form(&[(symbol, 1)]),
            offset: 0,
        }
    }

    fn pass_of(&self, symbol: Symbol) -> Option<LoopId> {
        match self.numbers.symbols[symbol.index()].0 {
            Meaning::Carried(id) => Some(self.loops.carried[id.index()].pass),
            _ => None,
        }
    }

    fn counts_turns(&self, symbol: Symbol) -> bool {
        let counter = |pass: LoopId| self.terms(self.loops.passes[pass.index()].counter)[0].0;
        self.pass_of(symbol).is_some_and(|it| counter(it) == symbol)
    }

    /// Notes that a loop ends where `left` is 0, which each iteration lowers by one.
    pub(crate) fn note_end(&mut self, pass: LoopId, left: Int) {
        let counter = self.loops.passes[pass.index()].counter;
        let (own, last) = (self.terms(counter)[0].0, self.numbers.add(left, counter));
        if self.terms(last).iter().all(|term| term.0 < own) {
            self.loops.passes[pass.index()].end = Some((last, self.tick()));
        }
    }

    /// Whether an integer turns only on how often one of these loops runs, or on a part of one of
    /// these `sizes`.
    pub(crate) fn follows_from(&mut self, int: Int, passes: &[LoopId], sizes: &[Int]) -> bool {
        let [(symbol, _)] = self.terms(int)[..] else {
            return int.as_constant().is_some();
        };
        self.pass_of(symbol).is_some_and(|it| passes.contains(&it))
            || sizes.iter().any(|&size| {
                let cases = self.cases_of_count(size, None, &mut Balance::new(0, &[]));
                let mut terms = cases.iter().flatten().map(|it| self.terms(it.1));
                terms.any(|terms| terms.iter().any(|it| it.0 == symbol))
            })
    }

    /// The values of an integer on the present path, as constants wherever that can be shown.
    pub(crate) fn balance(
        &mut self,
        int: Int,
        balance: &mut Balance<'_>,
    ) -> Option<Vec<(Cond, Int)>> {
        self.balance_within(int, None, balance)
    }

    /// Only the loops inside `outer` are worked out.
    fn balance_within(
        &mut self,
        int: Int,
        outer: Option<LoopId>,
        balance: &mut Balance<'_>,
    ) -> Option<Vec<(Cond, Int)>> {
        let mut all = Vec::new();
        for (cond, value) in self.cases_of_count(int, outer, balance)? {
            let settled = self.assuming(cond, |this| this.settled(value, outer, balance));
            for (also, value) in settled.unwrap_or(vec![(Cond::TRUE, value)]) {
                let both = self.logic.and(cond, also);
                self.add_case(&mut all, both, value);
            }
        }
        Some(all)
    }

    /// The constants that a value is, given where its loops end and what the path says of sizes.
    fn settled(
        &mut self,
        mut value: Int,
        outer: Option<LoopId>,
        balance: &mut Balance<'_>,
    ) -> Option<Vec<(Cond, Int)>> {
        let mut cases = vec![(Cond::TRUE, value)];
        let end = |&term: &(Symbol, i64)| {
            let pass = self.pass_of(term.0).filter(|_| self.counts_turns(term.0))?;
            let (last, time) = self.loops.passes[pass.index()].end?;
            let has_ended =
                time < balance.time && !balance.open.contains(&pass) && Some(pass) != outer;
            has_ended.then_some((term, last))
        };
        if let Some((term, last)) = self.terms(value).iter().rev().find_map(end) {
            value = self.numbers.replace(value, term, last);
            cases = self.balance_within(value, outer, balance)?;
        } else {
            for &term in &*self.terms(value) {
                let size = self.alone(term.0);
                let is_it = |&n: &i64| {
                    let is_equal = self.equal_ints(size, Int::constant(n));
                    !self.can(!is_equal)
                };
                let n = (0..=PEELED).find(is_it)?;
                cases[0].1 = self.numbers.replace(cases[0].1, term, Int::constant(n));
            }
        }
        cases
            .iter()
            .all(|it| it.1.as_constant().is_some())
            .then_some(cases)
    }

    fn add_case(&mut self, cases: &mut Vec<(Cond, Int)>, cond: Cond, value: Int) {
        match cases.iter_mut().find(|it| it.1 == value) {
            _ if !self.can(cond) => {}
            Some(case) => case.0 = self.logic.or(case.0, cond),
            None => cases.push((cond, value)),
        }
    }

    /// The values of an integer, without choices and without what loops inside `outer` carry.
    fn cases_of_count(
        &mut self,
        int: Int,
        outer: Option<LoopId>,
        balance: &mut Balance<'_>,
    ) -> Option<Vec<(Cond, Int)>> {
        let mut cases = vec![(Cond::TRUE, int)];
        loop {
            // Taking the choice with the latest condition first lets the two sides cancel at once.
            let symbols = Vec::from_iter(
                cases
                    .iter()
                    .flat_map(|it| self.terms(it.1).to_vec())
                    .map(|it| it.0),
            );
            let rank = |symbol: Symbol| match self.numbers.symbols[symbol.index()].0 {
                Meaning::Choice(cond, ..) => {
                    Some((self.logic.support(cond).last().copied(), None, symbol))
                }
                _ if self.counts_turns(symbol) || balance.drifts.contains(&symbol) => None,
                _ => Some((
                    None,
                    Some(self.pass_of(symbol).filter(|&it| Some(it) > outer)?),
                    symbol,
                )),
            };
            let Some((_, pass, symbol)) = symbols.into_iter().filter_map(rank).max() else {
                return Some(cases);
            };
            balance.steps = balance
                .steps
                .checked_sub(1)
                .filter(|_| cases.len() <= CASE_LIMIT)?;
            for (cond, value) in std::mem::take(&mut cases) {
                let term = self.terms(value).iter().copied().find(|it| it.0 == symbol);
                match (term, self.numbers.symbols[symbol.index()].0, pass) {
                    (Some(term), Meaning::Choice(test, then, otherwise), _) => {
                        for (test, side) in [(test, then), (!test, otherwise)] {
                            let (both, value) = (
                                self.logic.and(cond, test),
                                self.numbers.replace(value, term, side),
                            );
                            self.add_case(&mut cases, both, value);
                        }
                    }
                    (Some(_), _, Some(pass)) => {
                        let value = self.induce(value, pass, balance)?;
                        self.add_case(&mut cases, cond, value);
                    }
                    _ => self.add_case(&mut cases, cond, value),
                }
            }
        }
    }

    /// Puts what a loop carries in terms of its value before the loop, and of what an iteration adds.
    fn induce(&mut self, mut value: Int, pass: LoopId, balance: &mut Balance<'_>) -> Option<Int> {
        let mut growth = Int::ZERO;
        for &term in &*self.terms(value) {
            let Meaning::Carried(id) = self.numbers.symbols[term.0.index()].0 else {
                continue;
            };
            let carried = &self.loops.carried[id.index()];
            if carried.pass != pass || self.counts_turns(term.0) || balance.drifts.contains(&term.0)
            {
                continue;
            }
            let (Value::Int(first), Some(Value::Int(next))) = (carried.first, carried.next) else {
                return None;
            };
            value = self.numbers.replace(value, term, first);
            if next != first {
                let now = self.alone(term.0);
                let step = self.numbers.subtract(next, now);
                growth = self.numbers.combine(growth, term.1, step);
            }
        }
        let (again, counter) = (
            self.loops.passes[pass.index()].again,
            self.loops.passes[pass.index()].counter,
        );
        // What the path knows is about the last iteration, and this is about any.
        let steps = self.assuming_nothing(|this| {
            this.assuming(again, |this| {
                this.balance_within(growth, Some(pass), balance)
            })
        })?;
        let amounts: Vec<i64> = steps
            .iter()
            .map(|it| it.1.as_constant())
            .collect::<Option<_>>()?;
        if amounts.len() < 2 {
            return Some(self.numbers.combine(
                value,
                amounts.first().copied().unwrap_or(0),
                counter,
            ));
        }
        let range = Range {
            least: amounts.iter().all(|&it| it >= 0).then_some(0),
            most: amounts.iter().all(|&it| it <= 0).then_some(0),
            ..Range::default()
        };
        let carried = self.new_carried(pass, Value::int(0));
        let drift = self.numbers.symbol(Meaning::Carried(carried), range);
        let step = |rest, (&(cond, _), &amount)| self.select_int(cond, drift.plus(amount), rest);
        let next = steps.iter().zip(&amounts).fold(drift, step);
        self.loops.carried[carried.index()].next = Some(Value::Int(next));
        balance.drifts.push(self.terms(drift)[0].0);
        Some(self.numbers.add(value, drift))
    }
}
