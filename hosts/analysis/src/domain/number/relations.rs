//! What the thresholds of other forms say about a new one: from `a < b` and `a >= 0`, `b >= 1`.

use super::{Form, Int, Meaning};
use crate::Analysis;
use crate::logic::Cond;

/// The most forms for each symbol, and thresholds of each form, that are consulted.
const LIMITS: (usize, usize) = (4, 4);

impl Analysis<'_> {
    /// When a form is sure to be at least `bound`, and when it is sure not to be, as the sum of two
    /// others that have been compared.
    pub(super) fn implied(&mut self, form: Form, bound: i64) -> (Cond, Cond) {
        let (mut reaches, mut fails) = (Cond::FALSE, Cond::FALSE);
        if !self.is_relatable(form) {
            return (reaches, fails);
        }
        let mut others = Vec::new();
        for (symbol, _) in &*self.numbers.forms[form.index()] {
            let compared = self.numbers.compared.entry(*symbol).or_default();
            others.extend(
                compared
                    .iter()
                    .rev()
                    .filter(|&&other| other != form)
                    .take(LIMITS.0),
            );
            if !compared.contains(&form) {
                compared.push(form);
            }
        }
        if !self.logic.has_fuel() {
            return (reaches, fails);
        }
        let whole = Int { form, offset: 0 };
        for other in others {
            let known = self.numbers.thresholds.get(&other).into_iter().flatten();
            let known: Vec<(i64, Cond)> = known
                .map(|(&at, &holds)| (at, holds))
                .take(LIMITS.1)
                .collect();
            for sign in [1, -1] {
                let rest = self.numbers.combine(
                    whole,
                    -sign,
                    Int {
                        form: other,
                        offset: 0,
                    },
                );
                let negated = self.numbers.subtract(Int::ZERO, rest);
                for &(at, holds) in &known {
                    let (at, holds) = if sign > 0 {
                        (at, holds)
                    } else {
                        (1_i64.saturating_sub(at), !holds)
                    };
                    let Some(gap) = bound.checked_sub(at).filter(|&gap| gap > i64::MIN) else {
                        continue;
                    };
                    let (is_ample, is_short) = (self.surely(rest, gap), self.surely(negated, -gap));
                    let (is_ample, is_short) = (
                        self.logic.and(holds, is_ample),
                        self.logic.and(!holds, is_short),
                    );
                    (reaches, fails) = (
                        self.logic.or(reaches, is_ample),
                        self.logic.or(fails, is_short),
                    );
                }
            }
        }
        (reaches, fails)
    }

    /// Fractions do not add up as thresholds do. Every loop compares its counter with a bound, and
    /// relating those would cost more than it gains.
    fn is_relatable(&self, form: Form) -> bool {
        let terms = &self.numbers.forms[form.index()];
        let is_carried = |term: &(super::Symbol, i64)| {
            matches!(self.numbers.symbols[term.0.index()].0, Meaning::Carried(_))
        };
        self.is_whole(Int { form, offset: 0 })
            && (terms.iter().all(|term| term.1 > 0) || !terms.iter().any(is_carried))
    }

    /// A condition that implies `int >= bound`, from what has been asked already.
    fn surely(&mut self, int: Int, bound: i64) -> Cond {
        if self.numbers.range(int).least >= Some(bound) {
            return Cond::TRUE;
        }
        let (negated, bound) = (
            self.numbers.subtract(Int::ZERO, int),
            bound.saturating_sub(int.offset),
        );
        let known = |form| self.numbers.thresholds.get(&form);
        let above = known(int.form).and_then(|known| known.range(bound..).next());
        let below = known(negated.form)
            .and_then(|known| known.range(..=1_i64.saturating_sub(bound)).next_back());
        above
            .map(|entry| *entry.1)
            .or(below.map(|entry| !*entry.1))
            .unwrap_or(Cond::FALSE)
    }
}
