//! Integers, as linear forms over symbols. Comparing a form with a constant gives a *threshold*,
//! and the thresholds of one form are built to imply each other as they should.

mod balance;
mod relations;
mod remainders;

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::FxHashMap;

pub(crate) use self::balance::Balance;
use super::carry::{CarriedId, StateTest};
use super::{Text, TextId, Value};
use crate::logic::Cond;
use crate::{Analysis, deep};
use absparse_ir::cut::Measure;

index!(Symbol, Form);

/// A sum of multiples of symbols, plus a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Int {
    form: Form,
    offset: i64,
}

impl Int {
    pub(crate) const ZERO: Self = Self::constant(0);

    pub(crate) const fn constant(offset: i64) -> Self {
        Self {
            form: Form(0),
            offset,
        }
    }

    pub(crate) fn as_constant(self) -> Option<i64> {
        (self.form == Form(0)).then_some(self.offset)
    }

    pub(crate) fn plus(self, amount: i64) -> Self {
        Self {
            offset: self.offset.saturating_add(amount),
            ..self
        }
    }

    /// `self - other`, if that is a constant.
    pub(crate) fn distance(self, other: Self) -> Option<i64> {
        self.offset
            .checked_sub(other.offset)
            .filter(|_| self.form == other.form)
    }
}

/// What is known of a symbol, or of a form.
#[derive(Clone, Copy, Default)]
pub(crate) struct Range {
    pub least: Option<i64>,
    pub most: Option<i64>,
    /// There is no reason to believe that it can be negative.
    pub is_vague: bool,
    /// It stands for a number that may have a fraction.
    pub is_fractional: bool,
    /// A limit has kept it from being worked out.
    pub is_lost: bool,
    /// An outsider chooses it, and may choose the largest there is.
    pub is_chosen: bool,
    /// It comes from arithmetic on such a number.
    pub is_scaled: bool,
}

impl Range {
    pub(crate) fn from(least: Option<i64>) -> Self {
        Self {
            least,
            is_vague: true,
            ..Self::default()
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Meaning {
    Free,
    Choice(Cond, Int, Int),
    Length(TextId, Measure),
    Carried(CarriedId),
    /// That of a natural number by a large or unknown divisor.
    Remainder(Int, Int),
}

type Terms = Rc<[(Symbol, i64)]>;

/// The most symbols in a form.
const TERM_LIMIT: usize = 8;
/// The most choices that are unfolded for one comparison, with fuel and without.
const UNFOLD_LIMITS: (u32, u32) = (4000, 12);

pub(crate) struct Numbers {
    symbols: Vec<(Meaning, Range)>,
    forms: Vec<Terms>,
    form_ids: FxHashMap<Terms, Form>,
    answers: FxHashMap<(Form, i64), Cond>,
    thresholds: FxHashMap<Form, BTreeMap<i64, Cond>>,
    residues: FxHashMap<(Symbol, i64), Rc<[Cond]>>,
    lengths: FxHashMap<(TextId, Measure), Int>,
    /// For each symbol, the forms with it that have thresholds.
    compared: FxHashMap<Symbol, Vec<Form>>,
    /// Whether the first is a multiple of the second.
    multiples: FxHashMap<(Int, Int), Cond>,
    /// Products and quotients, which have no linear form.
    results: FxHashMap<(char, Int, Int), Int>,
}

impl Numbers {
    pub(crate) fn new() -> Self {
        let none: Terms = Rc::new([]);
        let (symbols, answers, thresholds, residues, lengths, results) = Default::default();
        let form_ids = FxHashMap::from_iter([(none.clone(), Form(0))]);
        Self {
            symbols,
            forms: vec![none],
            form_ids,
            answers,
            thresholds,
            residues,
            lengths,
            compared: FxHashMap::default(),
            multiples: FxHashMap::default(),
            results,
        }
    }

    fn form(&mut self, terms: &[(Symbol, i64)]) -> Form {
        self.form_ids.get(terms).copied().unwrap_or_else(|| {
            let form = Form::new(self.forms.len());
            self.forms.push(terms.into());
            self.form_ids.insert(self.forms[form.index()].clone(), form);
            form
        })
    }

    pub(super) fn symbol(&mut self, meaning: Meaning, range: Range) -> Int {
        self.symbols.push((meaning, range));
        Int {
            form: self.form(&[(Symbol::new(self.symbols.len() - 1), 1)]),
            offset: 0,
        }
    }

    pub(crate) fn fresh(&mut self, range: Range) -> Int {
        self.symbol(Meaning::Free, range)
    }

    /// Any integer from `least` on.
    pub(crate) fn at_least(&mut self, least: i64) -> Int {
        self.fresh(Range::from(Some(least)))
    }

    /// Any integer from `least` on, as the size of something that may be [lost](Analysis::is_lost).
    pub(crate) fn size(&mut self, least: i64, is_lost: bool) -> Int {
        self.fresh(Range {
            is_lost,
            ..Range::from(Some(least))
        })
    }

    pub(crate) fn range(&self, int: Int) -> Range {
        let mut sum = Range {
            least: Some(int.offset),
            most: Some(int.offset),
            ..Range::default()
        };
        let terms = &*self.forms[int.form.index()];
        let may_grow = int.offset > 0 || !matches!(terms, [(_, 1)]);
        for &(symbol, factor) in terms {
            let range = self.symbols[symbol.index()].1;
            let (low, high) = if factor > 0 {
                (range.least, range.most)
            } else {
                (range.most, range.least)
            };
            let add = |sum: Option<i64>, bound: Option<i64>| {
                sum?.checked_add(bound?.checked_mul(factor)?)
            };
            sum = Range {
                least: add(sum.least, low),
                most: add(sum.most, high),
                is_vague: sum.is_vague || range.is_vague,
                is_fractional: sum.is_fractional || range.is_fractional,
                is_lost: sum.is_lost || range.is_lost,
                is_chosen: sum.is_chosen || range.is_chosen,
                is_scaled: sum.is_scaled || range.is_scaled || range.is_chosen && may_grow,
            };
        }
        sum
    }

    /// `a + factor * b`.
    pub(crate) fn combine(&mut self, a: Int, factor: i64, b: Int) -> Int {
        self.try_combine(a, factor, b).unwrap_or_else(|| {
            let has_overflowed = a.as_constant().and(b.as_constant()).is_some();
            let (a, b) = (self.range(a), self.range(b));
            let natural = factor > 0 && a.least >= Some(0) && b.least >= Some(0);
            let is_fractional = a.is_fractional || b.is_fractional;
            self.fresh(Range {
                is_fractional,
                is_scaled: a.is_chosen || b.is_chosen || has_overflowed,
                ..Range::from(natural.then_some(0))
            })
        })
    }

    fn try_combine(&mut self, a: Int, factor: i64, b: Int) -> Option<Int> {
        let offset = a.offset.checked_add(b.offset.checked_mul(factor)?)?;
        if b.form == Form(0) {
            return Some(Int { offset, ..a });
        }
        let mut terms = self.forms[a.form.index()].to_vec();
        for &(symbol, multiple) in &*self.forms[b.form.index()] {
            let multiple = multiple.checked_mul(factor)?;
            match terms.binary_search_by_key(&symbol, |term| term.0) {
                Ok(at) => terms[at].1 = terms[at].1.checked_add(multiple)?,
                Err(at) => terms.insert(at, (symbol, multiple)),
            }
        }
        terms.retain(|term| term.1 != 0);
        let fits = terms.len() <= TERM_LIMIT && terms.iter().all(|term| term.1 != i64::MIN);
        fits.then(|| Int {
            form: self.form(&terms),
            offset,
        })
    }

    pub(crate) fn add(&mut self, a: Int, b: Int) -> Int {
        self.combine(a, 1, b)
    }

    pub(crate) fn subtract(&mut self, a: Int, b: Int) -> Int {
        self.combine(a, -1, b)
    }

    /// `int` with `symbol`, which it has `factor` times, replaced by `value`.
    fn replace(&mut self, int: Int, (symbol, factor): (Symbol, i64), value: Int) -> Int {
        let alone = Int {
            form: self.form(&[(symbol, 1)]),
            offset: 0,
        };
        let rest = self.combine(int, -factor, alone);
        self.combine(rest, factor, value)
    }

    /// The result of an operation that is not linear.
    fn result(&mut self, operator: char, a: Int, b: Int, most: Option<i64>) -> Int {
        if let Some(&known) = self.results.get(&(operator, a, b)) {
            return known;
        }
        let (first, second) = (self.range(a), self.range(b));
        let natural = first.least >= Some(0) && (operator == '%' || second.least >= Some(0));
        let is_fractional = operator == '*' && (first.is_fractional || second.is_fractional);
        let result = self.fresh(Range {
            most,
            is_fractional,
            is_lost: first.is_lost || second.is_lost,
            is_scaled: operator == '*' && (first.is_chosen || second.is_chosen),
            ..Range::from(natural.then_some(0))
        });
        self.results.insert((operator, a, b), result);
        result
    }

    pub(crate) fn multiply(&mut self, a: Int, b: Int) -> Int {
        match (a.as_constant(), b.as_constant()) {
            (Some(factor), _) => self.combine(Int::ZERO, factor, b),
            (_, Some(factor)) => self.combine(Int::ZERO, factor, a),
            _ => self.result('*', a, b, None),
        }
    }

    pub(crate) fn divide(&mut self, a: Int, b: Int) -> Int {
        let exact = a
            .as_constant()
            .zip(b.as_constant())
            .and_then(|(a, b)| a.checked_div(b));
        exact.map_or_else(|| self.result('/', a, b, None), Int::constant)
    }
}

impl Analysis<'_> {
    pub(crate) fn is_whole(&self, int: Int) -> bool {
        !self.numbers.range(int).is_fractional
    }

    /// Whether an outsider can make a result too large for an integer, on the present path.
    pub(super) fn may_overflow(&mut self, int: Int, large: i64) -> bool {
        self.numbers.range(int).is_scaled && {
            let (is_above, is_within) = (self.at_least(int, large), self.at_least(int, -large));
            self.can(is_above) || self.can(!is_within)
        }
    }

    /// `a < b`, where a number that may have a fraction counts as its floor.
    pub(super) fn less_in_value(&mut self, a: Int, b: Int) -> Cond {
        let is_less = self.less(a, b);
        if self.is_whole(b) {
            return is_less;
        }
        let has_fraction =
            self.uninterpreted("has a fraction", &[Value::Int(Int { offset: 0, ..b })]);
        let (has_fraction, is_greater) =
            (self.logic.and(self.doubt, has_fraction), self.less(b, a));
        self.logic.ite(has_fraction, !is_greater, is_less)
    }

    pub(crate) fn select_int(&mut self, cond: Cond, then: Int, otherwise: Int) -> Int {
        if cond.is_constant() || then == otherwise {
            return if cond == Cond::FALSE { otherwise } else { then };
        }
        let (a, b) = (self.numbers.range(then), self.numbers.range(otherwise));
        let range = Range {
            least: a.least.min(b.least),
            most: a.most.zip(b.most).map(|(a, b)| a.max(b)),
            is_vague: a.is_vague || b.is_vague,
            is_fractional: a.is_fractional || b.is_fractional,
            is_lost: false,
            is_chosen: a.is_chosen || b.is_chosen,
            is_scaled: a.is_scaled || b.is_scaled,
        };
        self.numbers
            .symbol(Meaning::Choice(cond, then, otherwise), range)
    }

    pub(crate) fn length(&mut self, mut text: TextId, measure: Measure) -> Int {
        while let Text::Used(_, inner) = self.texts.get(text) {
            text = *inner;
        }
        let shortest = self.texts.shortest(text).into();
        match self.texts.get(text) {
            Text::Literal(text, _) => return Int::constant(measure.of(text) as i64),
            Text::Require(_) => return Int::ZERO,
            _ => {}
        }
        self.numbers
            .lengths
            .get(&(text, measure))
            .copied()
            .unwrap_or_else(|| {
                let length = self
                    .numbers
                    .symbol(Meaning::Length(text, measure), Range::from(Some(shortest)));
                self.numbers.lengths.insert((text, measure), length);
                length
            })
    }

    pub(crate) fn less(&mut self, a: Int, b: Int) -> Cond {
        let difference = self.numbers.subtract(b, a);
        self.at_least(difference, 1)
    }

    pub(crate) fn equal_ints(&mut self, a: Int, b: Int) -> Cond {
        let difference = self.numbers.subtract(a, b);
        let (reaches, passes) = (self.at_least(difference, 0), self.at_least(difference, 1));
        self.logic.and(reaches, !passes)
    }

    pub(crate) fn at_least(&mut self, int: Int, bound: i64) -> Cond {
        self.reaches(int, bound, &mut 0).unwrap_or_else(|| {
            let key = (int.form, bound.saturating_sub(int.offset));
            let answer = self.threshold(key.0, key.1, true);
            self.numbers.answers.insert(key, answer);
            answer
        })
    }

    /// Whether an integer is at least `bound`; none if that takes too many `unfoldings`.
    fn reaches(&mut self, int: Int, bound: i64, unfoldings: &mut u32) -> Option<Cond> {
        let range = self.numbers.range(int);
        if range.least >= Some(bound) || range.most.is_some_and(|most| most < bound) {
            return Some(Cond::from(range.least >= Some(bound)));
        }
        let key = (int.form, bound.saturating_sub(int.offset));
        if let Some(&known) = self.numbers.answers.get(&key) {
            return Some(known);
        }
        self.steps += 1;
        let answer = deep(|| self.unfold(key.0, key.1, unfoldings))?;
        self.numbers.answers.insert(key, answer);
        Some(answer)
    }

    /// Whether a form is at least `bound`, by way of what its symbols mean.
    fn unfold(&mut self, form: Form, bound: i64, unfoldings: &mut u32) -> Option<Cond> {
        let terms = self.numbers.forms[form.index()].clone();
        let int = Int { form, offset: 0 };
        let Some(&(_, last)) = terms.last() else {
            return Some(Cond::from(bound <= 0));
        };
        if last < 0 {
            let negated = self.numbers.subtract(Int::ZERO, int);
            return Some(!self.reaches(negated, 1_i64.saturating_sub(bound), unfoldings)?);
        }
        if let [(symbol, factor @ 2..)] = terms[..] {
            let alone = Int {
                form: self.numbers.form(&[(symbol, 1)]),
                offset: 0,
            };
            return self.reaches(
                alone,
                bound.saturating_add(factor - 1).div_euclid(factor),
                unfoldings,
            );
        }
        if let Some(&(symbol, 1)) = terms.last()
            && let Meaning::Remainder(a, divisor) = self.numbers.symbols[symbol.index()].0
            && let Some(answer) = self.remainder_reaches(int, symbol, (a, divisor), bound)
        {
            return Some(answer);
        }
        for &term in terms.iter().rev() {
            let (cond, then, otherwise) = match self.numbers.symbols[term.0.index()].0 {
                Meaning::Length(text, _) if terms.len() == 1 && bound == 1 => {
                    return Some(!self.is_empty_text(text));
                }

                Meaning::Choice(cond, then, otherwise) => (cond, then, otherwise),
                Meaning::Length(text, measure) => match *self.texts.get(text) {
                    Text::Choice(cond, a, b, _) => {
                        (cond, self.length(a, measure), self.length(b, measure))
                    }
                    Text::Concat(a, b) => {
                        let (a, b) = (self.length(a, measure), self.length(b, measure));
                        (Cond::TRUE, self.numbers.add(a, b), Int::ZERO)
                    }
                    _ => continue,
                },
                _ => continue,
            };
            *unfoldings += 1;
            if *unfoldings
                > if self.logic.has_fuel() {
                    UNFOLD_LIMITS.0
                } else {
                    UNFOLD_LIMITS.1
                }
            {
                return None;
            }
            let mut side = |guard, value| match guard {
                Cond::FALSE => Some(guard),
                _ => {
                    let replaced = self.numbers.replace(int, term, value);
                    self.reaches(replaced, bound, unfoldings)
                }
            };
            let (then, otherwise) = (side(cond, then)?, side(!cond, otherwise)?);
            return Some(self.logic.ite(cond, then, otherwise));
        }
        Some(self.threshold(form, bound, self.numbers.range(int).is_lost))
    }

    fn threshold(&mut self, form: Form, bound: i64, is_lost: bool) -> Cond {
        let meaning = match self.numbers.forms[form.index()][..] {
            [(symbol, 1)] => self.numbers.symbols[symbol.index()].0,
            _ => Meaning::Free,
        };
        let floor = match meaning {
            Meaning::Length(text, _) => !self.is_empty_text(text),
            _ => Cond::TRUE,
        };
        let (reaches, fails) = self.implied(form, bound);
        let known = self.numbers.thresholds.entry(form).or_default();
        let lower = known
            .range(..bound)
            .next_back()
            .map_or(floor, |entry| *entry.1);
        let higher = known
            .range(bound..)
            .next()
            .map_or(Cond::FALSE, |entry| *entry.1);
        let atom = self.logic.next_atom();
        let between = self.logic.fresh_or_lost(is_lost);
        let between = self.logic.and(between, !fails);
        let between = self.logic.or(between, reaches);
        let holds = self.logic.ite(between, lower, higher);
        known.insert(bound, holds);
        if let Meaning::Carried(carried) = meaning {
            self.track(atom, carried, StateTest::AtLeast(bound));
        }
        holds
    }

    /// The values that an integer can have on the present path, if there are at most `limit`.
    pub(crate) fn int_constants(&mut self, int: Int, limit: usize) -> Option<Vec<(Cond, i64)>> {
        self.constant_cases(int, limit, true)
    }

    /// The cases in which an integer is constant; none if `wants_all` and there are others.
    pub(crate) fn constant_cases(
        &mut self,
        int: Int,
        limit: usize,
        wants_all: bool,
    ) -> Option<Vec<(Cond, i64)>> {
        let (mut found, mut work) = (Vec::<(Cond, i64)>::new(), vec![(Cond::TRUE, int)]);
        for _ in 0..8 * limit {
            let Some((guard, int)) = work.pop() else {
                return Some(found);
            };
            let Some(&term) = self.numbers.forms[int.form.index()].last() else {
                match found.iter_mut().find(|case| case.1 == int.offset) {
                    Some(case) => case.0 = self.logic.or(case.0, guard),
                    None => found.push((guard, int.offset)),
                }
                if found.len() > limit {
                    break;
                }
                continue;
            };
            let cases = match self.numbers.symbols[term.0.index()].0 {
                Meaning::Choice(cond, then, otherwise) => vec![(!cond, otherwise), (cond, then)],
                Meaning::Length(text, measure) => {
                    let constants = self
                        .constants_where(text, self.path)
                        .or_else(|| (!wants_all).then(Default::default))?;
                    let length = |(cond, text): (Cond, absparse_ir::Name)| {
                        (cond, Int::constant(measure.of(&text) as i64))
                    };
                    constants.into_iter().map(length).collect()
                }
                _ if wants_all => return None,
                _ => continue,
            };
            for (cond, value) in cases {
                let guard = self.logic.and(guard, cond);
                if self.can(guard) {
                    work.push((guard, self.numbers.replace(int, term, value)));
                }
            }
        }
        None
    }
}
