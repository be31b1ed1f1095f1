//! Conditions on paths, as binary decision diagrams with complemented edges.
//!
//! Later atoms lie nearer the root, so that adding a new test to a long path condition is one
//! step, and conditions share whatever they have in common from earlier in the program.
//! No operation takes more than a fixed number of steps: past that, a correlation is forgotten.

use std::ops::Not;

use rustc_hash::{FxHashMap, FxHashSet};

/// A boolean function of atoms. Equal functions are equal values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Cond(u32);

impl Cond {
    pub(crate) const TRUE: Self = Self(0);
    pub(crate) const FALSE: Self = Self(1);

    pub(crate) fn is_constant(self) -> bool {
        self.0 < 2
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

/// A boolean variable. Atoms are numbered from 1 in the order of their making.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Atom(pub u32);

/// A set of atoms, kept as their conjunction so that sets share their older members.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Atoms(Cond);

impl Atoms {
    pub(crate) const NONE: Self = Self(Cond::TRUE);
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Node {
    atom: u32,
    low: Cond,
    high: Cond,
}

/// The operations whose results are cached. A third operand takes the place of these codes.
const RESTRICT: Cond = Cond(u32::MAX);
const PROJECT: Cond = Cond(u32::MAX - 1);
const FORGET: Cond = Cond(u32::MAX - 2);
const MEET: Cond = Cond(u32::MAX - 3);

/// The most steps of one operation on the conditions inside values, and of one on a path.
const VALUE_STEPS: u64 = 120;
const PATH_STEPS: u64 = 400;

/// The most entries of the cache.
const CACHE_LIMIT: usize = 1 << 17;

pub(crate) struct Logic {
    nodes: Vec<Node>,
    unique: FxHashMap<Node, Cond>,
    /// Recent results, by the hash of their operands.
    cache: Vec<([Cond; 3], Cond)>,
    supports: FxHashMap<usize, Atoms>,
    atoms: u32,
    /// The step after which the running operation is abandoned, and how often one has been.
    deadline: u64,
    pub overflows: u32,
    /// What an abandoned operation gives, where only a bound on the result is needed.
    pub fallback: Option<Cond>,
    /// The steps taken so far, and the most that the analysis of a root may take.
    pub work: u64,
    pub limit: u64,
}

impl Logic {
    pub(crate) fn new(limit: u64) -> Self {
        let terminal = Node {
            atom: 0,
            low: Cond::TRUE,
            high: Cond::TRUE,
        };
        let (unique, supports) = Default::default();
        Self {
            nodes: vec![terminal],
            unique,
            cache: vec![([Cond::TRUE; 3], Cond::TRUE); 256],
            supports,
            atoms: 0,
            deadline: u64::MAX,
            overflows: 0,
            fallback: None,
            work: 0,
            limit,
        }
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

    pub(crate) fn literal(&mut self, atom: Atom) -> Cond {
        self.node(atom.0, Cond::FALSE, Cond::TRUE)
    }

    /// `count` conditions of which exactly one holds.
    pub(crate) fn one_of(&mut self, count: usize) -> Vec<Cond> {
        let mut rest = Cond::TRUE;
        let pick = |index| {
            let this = if index + 1 == count {
                Cond::TRUE
            } else {
                self.fresh()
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
        let made = *self.unique.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            Cond((self.nodes.len() as u32 - 1) << 1)
        });
        made.flipped(flip)
    }

    fn top(&self, f: Cond) -> u32 {
        self.nodes[f.0 as usize >> 1].atom
    }

    /// `f` where `atom`, which no atom of `f` is later than, is false and true.
    fn cofactors(&self, f: Cond, atom: u32) -> (Cond, Cond) {
        let node = self.nodes[f.0 as usize >> 1];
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

    /// Runs an operation for at most `steps` steps.
    fn within(&mut self, steps: u64, operation: impl FnOnce(&mut Self) -> Cond) -> Option<Cond> {
        self.deadline = self.work + steps;
        let result = operation(self);
        let is_done = self.work <= std::mem::replace(&mut self.deadline, u64::MAX);
        self.overflows += u32::from(!is_done);
        is_done.then_some(result)
    }

    /// The result of an operation. If that is too much work, it is the [`fallback`](Self::fallback),
    /// or else a new atom: one that stands for the result, though nothing says so.
    fn bounded(&mut self, operation: impl FnOnce(&mut Self) -> Cond) -> Cond {
        let steps = if self.fallback.is_some() {
            8 * PATH_STEPS
        } else {
            VALUE_STEPS
        };
        self.within(steps, operation)
            .or(self.fallback)
            .unwrap_or_else(|| self.fresh())
    }

    pub(crate) fn ite(&mut self, f: Cond, g: Cond, h: Cond) -> Cond {
        self.bounded(|logic| logic.exact_ite(f, g, h))
    }

    /// The parts of `path` where `cond` holds and where it does not, and the condition, which is
    /// replaced by a new atom if that is too much work.
    pub(crate) fn split(&mut self, path: Cond, cond: Cond) -> (Cond, Cond, Cond) {
        let yes = self.within(PATH_STEPS, |logic| logic.exact_and(path, cond));
        let no = yes.and_then(|yes| match yes {
            Cond::FALSE => Some(path),
            _ if yes == path => Some(Cond::FALSE),
            _ => self.within(PATH_STEPS, |logic| logic.exact_and(path, !cond)),
        });
        yes.zip(no)
            .map(|(yes, no)| (yes, no, cond))
            .unwrap_or_else(|| {
                let cond = self.fresh();
                (
                    self.exact_and(path, cond),
                    self.exact_and(path, !cond),
                    cond,
                )
            })
    }

    /// The part of `path` where `cond` holds.
    pub(crate) fn narrow(&mut self, path: Cond, cond: Cond) -> Cond {
        self.within(PATH_STEPS, |logic| logic.exact_and(path, cond))
            .unwrap_or_else(|| {
                let cond = self.fresh();
                self.exact_and(path, cond)
            })
    }

    /// A condition that is implied by both `path` and `cond`, and implies the second.
    pub(crate) fn roughly(&mut self, path: Cond, cond: Cond) -> Cond {
        self.within(VALUE_STEPS / 2, |logic| logic.exact_and(path, cond))
            .unwrap_or(cond)
    }

    /// The atom that a condition is, or is the negation of.
    pub(crate) fn as_atom(&self, f: Cond) -> Option<Atom> {
        let (low, high) = self.cofactors(f, self.top(f));
        (!f.is_constant() && low.is_constant() && high.is_constant()).then(|| Atom(self.top(f)))
    }

    /// Both paths, which are parts of `whole`.
    pub(crate) fn join(&mut self, a: Cond, b: Cond, whole: Cond) -> Cond {
        self.within(4 * PATH_STEPS, |logic| logic.exact_or(a, b))
            .unwrap_or_else(|| {
                let cond = self.fresh();
                self.exact_and(whole, cond)
            })
    }

    fn exact_and(&mut self, f: Cond, g: Cond) -> Cond {
        self.exact_ite(f.min(g), f.max(g), Cond::FALSE)
    }

    fn exact_or(&mut self, f: Cond, g: Cond) -> Cond {
        !self.exact_and(!f, !g)
    }

    pub(crate) fn and(&mut self, f: Cond, g: Cond) -> Cond {
        self.bounded(|logic| logic.exact_and(f, g))
    }

    pub(crate) fn or(&mut self, f: Cond, g: Cond) -> Cond {
        self.bounded(|logic| logic.exact_or(f, g))
    }

    pub(crate) fn iff(&mut self, f: Cond, g: Cond) -> Cond {
        self.ite(f, g, !g)
    }

    /// Whether both can hold at once.
    pub(crate) fn meets(&mut self, f: Cond, g: Cond) -> bool {
        self.within(PATH_STEPS, |logic| logic.exact_meets(f, g).into()) != Some(Cond::FALSE)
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
        self.within(PATH_STEPS, |logic| logic.exact_restrict(f, care))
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

    /// `atoms` without those later than `atom`.
    fn down_to(&self, mut atoms: Atoms, atom: u32) -> Atoms {
        while self.top(atoms.0) > atom {
            atoms = Atoms(self.nodes[atoms.0.0 as usize >> 1].high);
        }
        atoms
    }

    /// What `f` says about `atoms` alone.
    pub(crate) fn project(&mut self, f: Cond, atoms: Atoms) -> Cond {
        self.bounded(|logic| logic.quantify(f, atoms, PROJECT))
    }

    /// What `f` says about all but `atoms`.
    pub(crate) fn forget(&mut self, f: Cond, atoms: Atoms) -> Cond {
        self.bounded(|logic| logic.quantify(f, atoms, FORGET))
    }

    fn quantify(&mut self, f: Cond, atoms: Atoms, operation: Cond) -> Cond {
        if f.is_constant() {
            return f;
        }
        let atom = self.top(f);
        let atoms = self.down_to(atoms, atom);
        if atoms == Atoms::NONE {
            return if operation == PROJECT { Cond::TRUE } else { f };
        }
        self.cached([f, atoms.0, operation], |logic| {
            let stays = (logic.top(atoms.0) == atom) == (operation == PROJECT);
            let (low, high) = logic.cofactors(f, atom);
            let low = logic.quantify(low, atoms, operation);
            if low == Cond::TRUE && !stays {
                return low;
            }
            let high = logic.quantify(high, atoms, operation);
            if stays {
                logic.node(atom, low, high)
            } else {
                logic.exact_or(low, high)
            }
        })
    }

    /// The atoms that `f` depends on.
    pub(crate) fn support(&mut self, f: Cond) -> Atoms {
        let index = f.0 as usize >> 1;
        if let Some(&known) = self.supports.get(&index) {
            return known;
        }
        let (mut atoms, mut seen, mut work) = (Vec::new(), FxHashSet::default(), vec![index]);
        while let Some(index) = work.pop() {
            if index != 0 && seen.insert(index) {
                let node = self.nodes[index];
                atoms.push(Atom(node.atom));
                work.extend([node.low, node.high].map(|child| child.0 as usize >> 1));
            }
        }
        let support = self.set_of(atoms);
        self.supports.insert(index, support);
        support
    }

    /// Goes through two sets until one ends or their rests are the same. Gives the members passed,
    /// each with whether it is in the first and in the second, and the rests.
    fn interleave(
        &self,
        mut a: Atoms,
        mut b: Atoms,
        mut visit: impl FnMut(u32, bool, bool),
    ) -> (Atoms, Atoms) {
        while a != b && a != Atoms::NONE && b != Atoms::NONE {
            let [first, second] = [a, b].map(|set| self.nodes[set.0.0 as usize >> 1]);
            let atom = first.atom.max(second.atom);
            visit(atom, first.atom == atom, second.atom == atom);
            a = if first.atom == atom {
                Atoms(first.high)
            } else {
                a
            };
            b = if second.atom == atom {
                Atoms(second.high)
            } else {
                b
            };
        }
        (a, b)
    }

    /// A set with more members, which are later than its own and come latest first.
    fn extended(&mut self, set: Atoms, later: &[u32]) -> Atoms {
        Atoms(
            later
                .iter()
                .rfold(set.0, |set, &atom| self.node(atom, Cond::FALSE, set)),
        )
    }

    pub(crate) fn union(&mut self, a: Atoms, b: Atoms) -> Atoms {
        let (mut passed, mut all_in_a, mut all_in_b) = (Vec::new(), true, true);
        let rests = self.interleave(a, b, |atom, in_a, in_b| {
            passed.push(atom);
            (all_in_a, all_in_b) = (all_in_a && in_a, all_in_b && in_b);
        });
        let rest = if rests.0 == Atoms::NONE {
            rests.1
        } else {
            rests.0
        };
        if all_in_a && rest == rests.0 {
            a
        } else if all_in_b && rest == rests.1 {
            b
        } else {
            self.extended(rest, &passed)
        }
    }

    pub(crate) fn common(&mut self, a: Atoms, b: Atoms) -> Atoms {
        let mut shared = Vec::new();
        let rests = self.interleave(a, b, |atom, in_a, in_b| {
            shared.extend((in_a && in_b).then_some(atom))
        });
        self.extended(
            if rests.0 == rests.1 {
                rests.0
            } else {
                Atoms::NONE
            },
            &shared,
        )
    }

    pub(crate) fn set_of(&mut self, atoms: impl IntoIterator<Item = Atom>) -> Atoms {
        let mut atoms: Vec<Atom> = atoms.into_iter().collect();
        atoms.sort_unstable();
        atoms.dedup();
        Atoms(
            atoms
                .iter()
                .fold(Cond::TRUE, |set, atom| self.node(atom.0, Cond::FALSE, set)),
        )
    }

    pub(crate) fn contains(&self, atoms: Atoms, atom: Atom) -> bool {
        self.top(self.down_to(atoms, atom.0).0) == atom.0
    }

    /// The members, latest first.
    pub(crate) fn members(&self, mut atoms: Atoms) -> Vec<Atom> {
        let mut members = Vec::new();
        while !atoms.0.is_constant() {
            members.push(Atom(self.top(atoms.0)));
            atoms = self.down_to(atoms, self.top(atoms.0) - 1);
        }
        members
    }

    /// `f` with each atom from `first` on replaced by its definition, if it has one.
    pub(crate) fn substitute(
        &mut self,
        f: Cond,
        first: Atom,
        definition: &impl Fn(Atom) -> Option<Cond>,
    ) -> Cond {
        self.bounded(|logic| logic.compose(f, first, definition, &mut FxHashMap::default()))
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
    fn functions(logic: &mut Logic) -> Vec<(Cond, u32)> {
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

    fn table(logic: &Logic, f: Cond) -> u32 {
        let holds = |row: &u32| {
            let mut f = f;
            while !f.is_constant() {
                let (low, high) = logic.cofactors(f, logic.top(f));
                f = if row >> (logic.top(f) - 1) & 1 == 1 {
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
        let mut logic = Logic::new(u64::MAX);
        let all = functions(&mut logic);
        let (first, rest) = (logic.set_of([Atom(1)]), logic.set_of((2..=5).map(Atom)));
        for &(f, a) in &all {
            assert_eq!(table(&logic, f), a);
            let either = (a | a >> 1) & 0x5555_5555;
            let forgotten = logic.forget(f, first);
            assert_eq!(table(&logic, forgotten), either | either << 1);
            assert_eq!(logic.project(f, rest), forgotten);
            let support = logic.support(f);
            assert_eq!(logic.common(support, first) == first, forgotten != f);
            for &(g, b) in all.iter().step_by(7) {
                assert_eq!(f == g, a == b);
                assert_eq!(logic.meets(f, g), a & b != 0);
                let simpler = logic.restrict(f, g);
                assert_eq!(table(&logic, simpler) & b, a & b);
            }
        }
    }
}
