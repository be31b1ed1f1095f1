//! Conditions, as binary decision diagrams with complemented edges.
//!
//! Later atoms lie nearer the root, so that adding a new test to a long condition is one step, and
//! conditions share whatever they have in common from earlier in the program. No operation takes
//! more than a fixed number of steps: past that, a correlation is forgotten.

mod atoms;
mod nodes;
mod paths;

use std::ops::Not;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub(crate) use self::atoms::{Atom, Atoms};
use self::nodes::{Node, Nodes};
pub(crate) use self::paths::Path;
use self::paths::Paths;

/// A boolean function of atoms. Equal functions are equal values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Cond(u32);

impl Cond {
    pub(crate) const TRUE: Self = Self(0);
    pub(crate) const FALSE: Self = Self(1);

    pub(crate) fn is_constant(self) -> bool {
        self.0 < 2
    }

    /// That of its node.
    fn index(self) -> usize {
        self.0 as usize >> 1
    }

    fn is_complement(self) -> bool {
        self.0 & 1 == 1
    }

    fn flipped(self, flip: bool) -> Self {
        Self(self.0 ^ u32::from(flip))
    }
}

impl From<bool> for Cond {
    fn from(value: bool) -> Self {
        Self::FALSE.flipped(value)
    }
}

impl Not for Cond {
    type Output = Self;

    fn not(self) -> Self {
        self.flipped(true)
    }
}

/// The operations whose results are cached. A third operand takes the place of these codes.
const RESTRICT: Cond = Cond(u32::MAX);
const FORGET: Cond = Cond(u32::MAX - 1);
const MEET: Cond = Cond(u32::MAX - 2);
const WITH_DOUBT: Cond = Cond(u32::MAX - 3);

/// The most steps of one operation: with fuel, without, and while equations are written.
const AMPLE_STEPS: u64 = 400;
const SPARE_STEPS: u64 = 16;
const WRITING_STEPS: u64 = 3200;
/// The fuel that one step of the interpreter earns, and the most debt that is remembered.
const FUEL_RATE: u64 = 1;
const DEBT_LIMIT: u64 = 500;

/// The most entries of the cache.
const CACHE_LIMIT: usize = 1 << 14;

pub(crate) struct Logic {
    nodes: Nodes,
    /// Recent results, by the hash of their operands.
    cache: Vec<([Cond; 3], Cond)>,
    /// For each node, its support if that has been asked for.
    supports: Vec<Atoms>,
    /// For each node, the last walk that passed it.
    visits: Vec<u32>,
    walks: u32,
    paths: Paths,
    atoms: u32,
    /// In order, the atoms whose links to others a limit has cut.
    lost: Vec<Atom>,
    /// The atoms that stand for operations that were too much work, by their operands.
    stand_ins: FxHashMap<[Cond; 3], Cond>,
    /// The step after which the running operation is abandoned, and how often one has been.
    deadline: u64,
    pub overflows: u32,
    /// What an abandoned operation gives, where only a bound on the result is needed.
    pub fallback: Option<Cond>,
    /// The steps taken so far, and the most that the analysis of a root may take.
    pub work: u64,
    pub limit: u64,
    /// The step up to which operations may be ample, and how far ahead of the work that can be.
    /// Intricate code uses the fuel up and is then treated roughly; plain code earns it back.
    fuel: u64,
    pub reserve: u64,
}

impl Logic {
    pub(crate) fn new(limit: u64, reserve: u64) -> Self {
        let (supports, visits, stand_ins) = Default::default();
        Self {
            nodes: Nodes::new(),
            cache: vec![([Cond::TRUE; 3], Cond::TRUE); 256],
            supports,
            visits,
            walks: 0,
            paths: Paths::new(),
            atoms: 0,
            lost: Vec::new(),
            stand_ins,
            deadline: u64::MAX,
            overflows: 0,
            fallback: None,
            work: 0,
            limit,
            fuel: reserve,
            reserve,
        }
    }

    /// Notes a step of the interpreter.
    pub(crate) fn earn(&mut self) {
        let least = self.work.saturating_sub(DEBT_LIMIT);
        self.fuel = (self.fuel + FUEL_RATE).clamp(least, self.work + self.reserve);
    }

    pub(crate) fn has_fuel(&self) -> bool {
        self.work < self.fuel
    }

    pub(crate) fn is_exhausted(&self) -> bool {
        self.work >= self.limit
    }

    /// The atom that will be made next.
    pub(crate) fn next_atom(&self) -> Atom {
        Atom(self.atoms + 1)
    }

    pub(crate) fn fresh(&mut self) -> Cond {
        self.atoms += 1;
        self.literal(Atom(self.atoms))
    }

    /// A new atom, which `is_lost` if it stands for something that a limit keeps from being worked
    /// out. Its value may then follow from others in ways that nothing says.
    pub(crate) fn fresh_or_lost(&mut self, is_lost: bool) -> Cond {
        self.lost.extend(is_lost.then_some(Atom(self.atoms + 1)));
        self.fresh()
    }

    /// The latest of the atoms that is lost.
    pub(crate) fn latest_lost(&self, atoms: &[Atom]) -> Option<Atom> {
        atoms
            .iter()
            .rev()
            .copied()
            .find(|atom| self.lost.binary_search(atom).is_ok())
    }

    pub(crate) fn literal(&mut self, atom: Atom) -> Cond {
        self.node(atom.0, Cond::FALSE, Cond::TRUE)
    }

    /// `count` conditions of which exactly one holds.
    pub(crate) fn one_of(&mut self, count: usize) -> Vec<Cond> {
        self.one_of_lost(count, false)
    }

    /// The same, with atoms that may be [lost](Self::fresh_or_lost).
    pub(crate) fn one_of_lost(&mut self, count: usize, is_lost: bool) -> Vec<Cond> {
        let mut rest = Cond::TRUE;
        let pick = |index| {
            let this = if index + 1 == count {
                Cond::TRUE
            } else {
                self.fresh_or_lost(is_lost)
            };
            let picked = self.and(rest, this);
            rest = self.and(rest, !this);
            picked
        };
        (0..count).map(pick).collect()
    }

    fn node(&mut self, atom: u32, low: Cond, high: Cond) -> Cond {
        if low == high {
            return low;
        }
        let flip = high.is_complement();
        let node = Node {
            atom,
            low: low.flipped(flip),
            high: high.flipped(flip),
        };
        Cond(self.nodes.intern(node) << 1).flipped(flip)
    }

    fn top(&self, f: Cond) -> u32 {
        self.nodes[f.index()].atom
    }

    /// `f` where `atom`, which no atom of `f` is later than, is false and true.
    fn cofactors(&self, f: Cond, atom: u32) -> (Cond, Cond) {
        let node = self.nodes[f.index()];
        match node.atom == atom {
            true => (
                node.low.flipped(f.is_complement()),
                node.high.flipped(f.is_complement()),
            ),
            false => (f, f),
        }
    }

    fn cached(&mut self, key: [Cond; 3], compute: impl FnOnce(&mut Self) -> Cond) -> Cond {
        let hash = key.iter().fold(0_u64, |hash, part| {
            (hash ^ u64::from(part.0)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
        });
        let hash = (hash >> 40) as usize;
        let known = self.cache[hash & (self.cache.len() - 1)];
        if known.0 == key {
            return known.1;
        }
        self.work += 1;
        if self.work > self.deadline {
            return Cond::TRUE;
        }
        let result = compute(self);
        if self.work > self.deadline {
            return result;
        }
        if self.nodes.len() > self.cache.len() && self.cache.len() < CACHE_LIMIT {
            self.cache.extend_from_within(..);
        }
        let at = hash & (self.cache.len() - 1);
        self.cache[at] = (key, result);
        result
    }

    fn exact_ite(&mut self, f: Cond, g: Cond, h: Cond) -> Cond {
        if f.is_complement() {
            return self.exact_ite(!f, h, g);
        }
        let g = if g == f || g == !f {
            Cond::from(g == f)
        } else {
            g
        };
        let h = if h == f || h == !f {
            Cond::from(h != f)
        } else {
            h
        };
        if f == Cond::TRUE || g == h {
            return g;
        }
        if g.is_constant() && h.is_constant() {
            return f.flipped(g == Cond::FALSE);
        }
        self.cached([f, g, h], |logic| {
            let atom = logic.top(f).max(logic.top(g)).max(logic.top(h));
            let [f, g, h] = [f, g, h].map(|part| logic.cofactors(part, atom));
            let (low, high) = (
                logic.exact_ite(f.0, g.0, h.0),
                logic.exact_ite(f.1, g.1, h.1),
            );
            logic.node(atom, low, high)
        })
    }

    /// Runs an operation, unless it takes too many steps.
    fn attempt(&mut self, operation: impl FnOnce(&mut Self) -> Cond) -> Option<Cond> {
        let steps = match self.fallback {
            Some(_) => WRITING_STEPS,
            None if self.has_fuel() => AMPLE_STEPS,
            None => SPARE_STEPS,
        };
        self.deadline = self.work + steps;
        let result = operation(self);
        let is_done = self.work <= std::mem::replace(&mut self.deadline, u64::MAX);
        self.overflows += u32::from(!is_done);
        is_done.then_some(result)
    }

    /// What is given for an operation that was too much work: the [`fallback`](Self::fallback), or
    /// else a new atom that stands for the result, though nothing says so.
    fn give_up(&mut self) -> Cond {
        self.fallback.unwrap_or_else(|| self.fresh_or_lost(true))
    }

    pub(crate) fn ite(&mut self, f: Cond, g: Cond, h: Cond) -> Cond {
        if f.is_constant() || g == h {
            return if f == Cond::FALSE { h } else { g };
        }
        let result = self.attempt(|logic| logic.exact_ite(f, g, h));
        result.or(self.fallback).unwrap_or_else(|| {
            let known = self.stand_ins.get(&[f, g, h]).copied();
            let stand_in = known.unwrap_or_else(|| self.fresh_or_lost(true));
            *self.stand_ins.entry([f, g, h]).or_insert(stand_in)
        })
    }

    fn try_and(&mut self, f: Cond, g: Cond) -> Option<Cond> {
        self.attempt(|logic| logic.exact_and(f, g))
    }

    /// The atom that a condition is, or is the negation of.
    pub(crate) fn as_atom(&self, f: Cond) -> Option<Atom> {
        let (low, high) = self.cofactors(f, self.top(f));
        (!f.is_constant() && low.is_constant() && high.is_constant()).then(|| Atom(self.top(f)))
    }

    fn exact_and(&mut self, f: Cond, g: Cond) -> Cond {
        self.exact_ite(f.min(g), f.max(g), Cond::FALSE)
    }

    fn exact_or(&mut self, f: Cond, g: Cond) -> Cond {
        !self.exact_and(!f, !g)
    }

    pub(crate) fn and(&mut self, f: Cond, g: Cond) -> Cond {
        self.ite(f.min(g), f.max(g), Cond::FALSE)
    }

    pub(crate) fn or(&mut self, f: Cond, g: Cond) -> Cond {
        self.ite(f.min(g), Cond::TRUE, f.max(g))
    }

    pub(crate) fn iff(&mut self, f: Cond, g: Cond) -> Cond {
        self.ite(f, g, !g)
    }

    /// Whether both can hold at once.
    pub(crate) fn meets(&mut self, f: Cond, g: Cond) -> bool {
        self.attempt(|logic| logic.exact_meets(f, g).into()) != Some(Cond::FALSE)
    }

    fn exact_meets(&mut self, f: Cond, g: Cond) -> bool {
        if f == Cond::FALSE || g == Cond::FALSE || f == !g {
            return false;
        }
        if f == Cond::TRUE || g == Cond::TRUE || f == g {
            return true;
        }
        let met = self.cached([f.min(g), f.max(g), MEET], |logic| {
            let atom = logic.top(f).max(logic.top(g));
            let (f, g) = (logic.cofactors(f, atom), logic.cofactors(g, atom));
            Cond::from(logic.exact_meets(f.1, g.1) || logic.exact_meets(f.0, g.0))
        });
        met == Cond::TRUE
    }

    /// A function, usually simpler, that agrees with `f` wherever `care` holds (Coudert and Madre).
    pub(crate) fn restrict(&mut self, f: Cond, care: Cond) -> Cond {
        self.attempt(|logic| logic.exact_restrict(f, care))
            .unwrap_or(f)
    }

    fn exact_restrict(&mut self, f: Cond, care: Cond) -> Cond {
        if f.is_constant() || care.is_constant() {
            return f;
        }
        if f == care || f == !care {
            return Cond::from(f == care);
        }
        self.cached([f, care, RESTRICT], |logic| {
            let atom = logic.top(f).max(logic.top(care));
            let (parts, cares) = (logic.cofactors(f, atom), logic.cofactors(care, atom));
            if logic.top(f) < atom {
                let either = logic.exact_or(cares.0, cares.1);
                logic.exact_restrict(f, either)
            } else if cares.0 == Cond::FALSE {
                logic.exact_restrict(parts.1, cares.1)
            } else if cares.1 == Cond::FALSE {
                logic.exact_restrict(parts.0, cares.0)
            } else {
                let low = logic.exact_restrict(parts.0, cares.0);
                let high = logic.exact_restrict(parts.1, cares.1);
                logic.node(atom, low, high)
            }
        })
    }

    /// `f` where there is doubt, or where there is none.
    pub(crate) fn with_doubt(&mut self, f: Cond, has_doubt: bool) -> Cond {
        let atom = self.top(f);
        let (low, high) = self.cofactors(f, atom);
        if atom <= Atom::DOUBT.0 {
            return if has_doubt { high } else { low };
        }
        self.cached([f, has_doubt.into(), WITH_DOUBT], |logic| {
            let [low, high] = [low, high].map(|part| logic.with_doubt(part, has_doubt));
            logic.node(atom, low, high)
        })
    }

    /// What `f` says about the atoms that `keeps` picks.
    pub(crate) fn project(&mut self, f: Cond, keeps: impl Fn(Atom) -> bool) -> Cond {
        self.try_project(f, keeps).unwrap_or_else(|| self.give_up())
    }

    fn try_project(&mut self, f: Cond, keeps: impl Fn(Atom) -> bool) -> Option<Cond> {
        let support = self.support(f);
        let others: SmallVec<[Atom; 32]> = support
            .iter()
            .copied()
            .filter(|&atom| !keeps(atom))
            .collect();
        if others.is_empty() || others.len() == support.len() {
            return Some(if others.is_empty() { f } else { Cond::TRUE });
        }
        let cube = |cube, atom: &Atom| self.node(atom.0, Cond::FALSE, cube);
        let cube = others.iter().fold(Cond::TRUE, cube);
        self.attempt(|logic| logic.forget(f, cube))
    }

    /// Quantifies the atoms of which `cube` is the conjunction.
    fn forget(&mut self, f: Cond, mut cube: Cond) -> Cond {
        if f.is_constant() {
            return f;
        }
        let atom = self.top(f);
        while self.top(cube) > atom {
            cube = self.cofactors(cube, self.top(cube)).1;
        }
        if cube == Cond::TRUE {
            return f;
        }
        self.cached([f, cube, FORGET], |logic| {
            let stays = logic.top(cube) != atom;
            let (low, high) = logic.cofactors(f, atom);
            let low = logic.forget(low, cube);
            if low == Cond::TRUE && !stays {
                return low;
            }
            let high = logic.forget(high, cube);
            if stays {
                logic.node(atom, low, high)
            } else {
                logic.exact_or(low, high)
            }
        })
    }

    /// The atoms that `f` depends on.
    pub(crate) fn support(&mut self, f: Cond) -> Atoms {
        let index = f.index();
        if index == 0 {
            return Atoms::NONE;
        }
        if let Some(known) = self.supports.get(index).filter(|known| !known.is_empty()) {
            return known.clone();
        }
        self.walks += 1;
        self.visits.resize(self.nodes.len(), 0);
        let mut work: SmallVec<[usize; 32]> = smallvec::smallvec![index];
        let mut visited = 0;
        let atoms = std::iter::from_fn(|| {
            let node = self.nodes[work.pop()?];
            for child in [node.low, node.high].map(Cond::index) {
                if child != 0
                    && std::mem::replace(&mut self.visits[child], self.walks) != self.walks
                {
                    work.push(child);
                }
            }
            visited += 1;
            Some(Atom(node.atom))
        });
        let support: Atoms = atoms.collect();
        self.work += visited / 8;
        self.supports.resize(self.nodes.len(), Atoms::NONE);
        self.supports[index] = support.clone();
        support
    }

    /// `f` with each atom from `first` on replaced by its definition, if it has one.
    pub(crate) fn substitute(
        &mut self,
        f: Cond,
        first: Atom,
        definition: &impl Fn(Atom) -> Option<Cond>,
    ) -> Cond {
        self.attempt(|logic| logic.compose(f, first, definition, &mut FxHashMap::default()))
            .unwrap_or_else(|| self.give_up())
    }

    fn compose(
        &mut self,
        f: Cond,
        first: Atom,
        definition: &impl Fn(Atom) -> Option<Cond>,
        done: &mut FxHashMap<Cond, Cond>,
    ) -> Cond {
        let atom = self.top(f);
        if atom < first.0 {
            return f;
        }
        if let Some(&known) = done.get(&f) {
            return known;
        }
        let (low, high) = self.cofactors(f, atom);
        let [low, high] = [low, high].map(|part| self.compose(part, first, definition, done));
        let test = definition(Atom(atom)).unwrap_or_else(|| self.literal(Atom(atom)));
        let result = self.exact_ite(test, high, low);
        done.insert(f, result);
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Random functions of five atoms, each with its truth table.
    pub(super) fn functions(logic: &mut Logic) -> Vec<(Cond, u32)> {
        let column = |atom: u32| {
            (0..32)
                .filter(|row| row >> atom & 1 == 1)
                .map(|row| 1 << row)
                .sum()
        };
        let mut all: Vec<(Cond, u32)> = (0..5).map(|atom| (logic.fresh(), column(atom))).collect();
        let mut seed = 7_usize;
        for _ in 0..200 {
            let [f, g, h] = [(); 3].map(|()| {
                seed = seed.wrapping_mul(1_103_515_245).wrapping_add(12_345) % (1 << 31);
                all[(seed >> 8) % all.len()]
            });
            all.push((logic.ite(f.0, !g.0, h.0), f.1 & !g.1 | !f.1 & h.1));
        }
        all
    }

    pub(super) fn table(logic: &Logic, f: Cond) -> u32 {
        let holds = |row: &u32| {
            let mut f = f;
            while !f.is_constant() {
                let (low, high) = logic.cofactors(f, logic.top(f));
                f = if row >> (logic.top(f) + 4 - logic.atoms) & 1 == 1 {
                    high
                } else {
                    low
                };
            }
            f == Cond::TRUE
        };
        (0..32).filter(holds).map(|row| 1 << row).sum()
    }

    #[test]
    fn operations_agree_with_truth_tables() {
        let mut logic = Logic::new(u64::MAX, u64::MAX / 2);
        let all = functions(&mut logic);

        for &(f, a) in &all {
            assert_eq!(table(&logic, f), a);
            let either = (a | a >> 1) & 0x5555_5555;
            let forgotten = logic.project(f, |atom| atom != Atom(1));
            assert_eq!(table(&logic, forgotten), either | either << 1);
            assert_eq!(logic.support(f).has(Atom(1)), forgotten != f);
            let doubted = logic.with_doubt(f, true);
            let odd = a & 0xAAAA_AAAA;
            assert_eq!(table(&logic, doubted), odd | odd >> 1);
            for &(g, b) in all.iter().step_by(7) {
                assert_eq!(f == g, a == b);
                assert_eq!(logic.meets(f, g), a & b != 0);
                let simpler = logic.restrict(f, g);
                assert_eq!(table(&logic, simpler) & b, a & b);
            }
        }
    }
}
