//! Remainders. Those of a small divisor are all told apart. For any other, a comparison with one
//! of the least or greatest becomes a question of divisibility, which is followed round a loop.

use std::rc::Rc;

use super::{Int, Meaning, Range, Symbol};
use crate::domain::carry::StateTest;
use crate::logic::Cond;
use crate::{Analysis, deep};

/// The largest divisor whose remainders are all told apart.
const MODULUS_LIMIT: i64 = 12;
/// How many of the least and of the greatest remainders of any other are.
const EDGE_LIMIT: i64 = 3;
/// The most choices in a number that are unfolded.
const UNFOLD_LIMIT: u32 = 6;

impl Analysis<'_> {
    pub(crate) fn remainder(&mut self, a: Int, b: Int) -> Int {
        let (dividend, modulus) = (a.as_constant(), b.as_constant());
        if let Some(exact) = dividend.zip(modulus).and_then(|(a, b)| a.checked_rem(b)) {
            return Int::constant(exact);
        }
        match modulus {
            Some(modulus @ 1..=MODULUS_LIMIT) if self.is_natural(a) => {
                let residues = self.residues(a, modulus);
                (1..modulus).fold(Int::ZERO, |rest, residue| {
                    self.select_int(residues[residue as usize], Int::constant(residue), rest)
                })
            }
            _ if self.numbers.range(a).least >= Some(0) && modulus != Some(0) => {
                let range = Range {
                    most: modulus.map(|modulus| modulus.saturating_abs() - 1),
                    is_lost: self.numbers.range(a).is_lost,
                    ..Range::from(Some(0))
                };
                let known = self.numbers.results.get(&('%', a, b)).copied();
                let result =
                    known.unwrap_or_else(|| self.numbers.symbol(Meaning::Remainder(a, b), range));
                self.numbers.results.insert(('%', a, b), result);
                result
            }
            _ => self.numbers.result(
                '%',
                a,
                b,
                modulus.map(|modulus| modulus.saturating_abs() - 1),
            ),
        }
    }

    fn is_natural(&mut self, int: Int) -> bool {
        let holds = self.at_least(int, 0);
        !self.can(!holds)
    }

    /// For each remainder by `modulus`, when it is that of `int`.
    pub(in crate::domain) fn residues(&mut self, int: Int, modulus: i64) -> Vec<Cond> {
        let mut sums: Vec<Cond> = (0..modulus)
            .map(|at| Cond::from(at == int.offset.rem_euclid(modulus)))
            .collect();
        for &(symbol, factor) in &*self.numbers.forms[int.form.index()].clone() {
            let residues = deep(|| self.symbol_residues(symbol, modulus));
            let mut next = vec![Cond::FALSE; sums.len()];
            for (sum, &before) in (0..).zip(&sums) {
                for (residue, &holds) in (0..).zip(&*residues) {
                    let at = ((sum + residue * factor.rem_euclid(modulus)) % modulus) as usize;
                    let both = self.logic.and(before, holds);
                    next[at] = self.logic.or(next[at], both);
                }
            }
            sums = next;
        }
        sums
    }

    /// Whether any remainder by a small divisor has been asked for.
    pub(crate) fn has_residues(&self) -> bool {
        !self.numbers.residues.is_empty()
    }

    /// What the remainders asked of a counter say about a number that it is equal to.
    pub(crate) fn same_residues(&mut self, counter: Int, other: Int) -> Cond {
        let mut all = Cond::TRUE;
        let Some(&(symbol, _)) = self.numbers.forms[counter.form.index()]
            .last()
            .filter(|_| self.is_whole(other))
        else {
            return all;
        };
        for modulus in 2..=MODULUS_LIMIT {
            if self.numbers.residues.contains_key(&(symbol, modulus)) {
                let [own, others] = [counter, other].map(|int| self.residues(int, modulus));
                for (own, other) in own.into_iter().zip(others) {
                    let same = self.logic.iff(own, other);
                    all = self.logic.and(all, same);
                }
            }
        }
        all
    }

    fn symbol_residues(&mut self, symbol: Symbol, modulus: i64) -> Rc<[Cond]> {
        if let Some(known) = self.numbers.residues.get(&(symbol, modulus)) {
            return known.clone();
        }
        let meaning = self.numbers.symbols[symbol.index()].0;
        let residues: Rc<[Cond]> = if let Meaning::Choice(cond, then, otherwise) = meaning {
            let (then, otherwise) = (
                self.residues(then, modulus),
                self.residues(otherwise, modulus),
            );
            then.iter()
                .zip(otherwise)
                .map(|(&a, b)| self.logic.ite(cond, a, b))
                .collect()
        } else {
            let first = self.logic.next_atom();
            if let Meaning::Carried(carried) = meaning {
                for residue in 0..modulus as u32 - 1 {
                    let atom = crate::logic::Atom(first.0 + residue);
                    self.track(atom, carried, StateTest::Residue(modulus, residue as usize));
                }
            }
            let mut residues = self.logic.one_of_lost(
                modulus as usize,
                self.numbers.symbols[symbol.index()].1.is_lost,
            );
            if !matches!(meaning, Meaning::Carried(_)) {
                // A loop up to it may end before its first iteration, or after that.
                let int = Int {
                    form: self.numbers.form(&[(symbol, 1)]),
                    offset: 0,
                };
                for value in 0..2 {
                    let is_it = self.equal_ints(int, Int::constant(value));
                    for (residue, holds) in (0..).zip(&mut residues) {
                        *holds = self
                            .logic
                            .ite(is_it, (residue == value % modulus).into(), *holds);
                    }
                }
            }
            residues.into()
        };
        self.numbers
            .residues
            .insert((symbol, modulus), residues.clone());
        residues
    }

    /// Whether `int`, which has `remainder` of `a` by `divisor` in it, is at least `bound`, if that is
    /// a question of divisibility.
    pub(super) fn remainder_reaches(
        &mut self,
        int: Int,
        remainder: Symbol,
        (a, divisor): (Int, Int),
        bound: i64,
    ) -> Option<Cond> {
        let rest = self.numbers.replace(int, (remainder, 1), Int::ZERO);
        let is_any = |this: &mut Self, remainders: std::ops::Range<i64>| {
            remainders.fold(Cond::FALSE, |any, remainder| {
                let is_it = this.divides(divisor, a.plus(-remainder), UNFOLD_LIMIT);
                this.logic.or(any, is_it)
            })
        };
        if rest == Int::ZERO {
            return match divisor.as_constant() {
                _ if bound == 1 => Some(!is_any(self, 0..1)),
                Some(size) if size > MODULUS_LIMIT && bound <= EDGE_LIMIT => {
                    Some(!is_any(self, 0..bound))
                }
                Some(size) if size > MODULUS_LIMIT && bound >= size - EDGE_LIMIT => {
                    Some(is_any(self, bound..size))
                }
                _ => None,
            };
        }
        if self.numbers.add(rest, divisor) != Int::ZERO || bound < -1 {
            return None;
        }
        let is_near = if bound == -1 {
            is_any(self, -1..0)
        } else {
            Cond::FALSE
        };
        let (is_positive, otherwise) = (self.at_least(divisor, 1), self.logic.fresh());
        Some(self.logic.ite(is_positive, is_near, otherwise))
    }

    pub(in crate::domain) fn divides(
        &mut self,
        divisor: Int,
        mut int: Int,
        unfoldings: u32,
    ) -> Cond {
        if let Some(size @ 1..) = divisor.as_constant() {
            int.offset = int.offset.rem_euclid(size);
            if let Some(remainder) = int.as_constant() {
                return (remainder == 0).into();
            }
        }
        if int == Int::ZERO {
            return Cond::TRUE;
        }
        if let Some(&known) = self.numbers.multiples.get(&(int, divisor)) {
            return known;
        }
        let terms = self.numbers.forms[int.form.index()].clone();
        let meaning = terms
            .last()
            .map(|&term| (term, self.numbers.symbols[term.0.index()].0));
        let holds = match meaning {
            Some((term, Meaning::Choice(cond, then, otherwise))) if unfoldings > 0 => {
                let [then, otherwise] = [then, otherwise].map(|value| {
                    let replaced = self.numbers.replace(int, term, value);
                    self.divides(divisor, replaced, unfoldings - 1)
                });
                self.logic.ite(cond, then, otherwise)
            }
            Some(((symbol, factor), Meaning::Carried(carried))) => {
                // The divisor and the rest of the sum must be the same in each iteration.
                let (rest, first) = (
                    self.numbers.replace(int, (symbol, factor), Int::ZERO),
                    self.first_symbol(carried),
                );
                let is_steady = |int: Int| {
                    self.numbers.forms[int.form.index()]
                        .iter()
                        .all(|term| term.0 < first)
                };
                if is_steady(divisor) && is_steady(rest) {
                    self.track(
                        self.logic.next_atom(),
                        carried,
                        StateTest::Multiple {
                            factor,
                            rest,
                            divisor,
                        },
                    );
                }
                self.logic.fresh()
            }
            _ => self.logic.fresh(),
        };
        self.numbers.multiples.insert((int, divisor), holds);
        holds
    }

    /// The earliest symbol of the pass that a value is carried round.
    fn first_symbol(&self, carried: crate::domain::carry::CarriedId) -> Symbol {
        let pass = &self.loops.passes[self.loops.carried[carried.index()].pass.index()];
        self.numbers.forms[pass.counter.form.index()][0].0
    }
}
