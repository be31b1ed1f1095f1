//! Path conditions, as lists of the tests that were passed.
//!
//! One diagram for a whole path would grow with the program, and so would the cost of each test.
//! Here paths form a tree: a join looks only at the steps since the two parted, and a test only at
//! the steps that share an atom with it.

use smallvec::SmallVec;

use super::{Atom, Atoms, Cond, Logic};

/// A conjunction of conditions, in the order in which they were assumed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Path(u32);

impl Path {
    pub(crate) const ALWAYS: Self = Self(0);
    pub(crate) const NEVER: Self = Self(1);
}

struct Step {
    parent: Path,
    depth: u32,
    cond: Cond,
    /// The condition together with all that earlier steps say about its atoms; or, if that was
    /// too much work and the step `is_cut`, the condition alone.
    known: Cond,
    is_cut: bool,
    /// The atoms of `known`. Doubt is left out, as it would tie all steps together.
    atoms: Atoms,
    /// A bit for each of those atoms, to rule most steps out quickly.
    mask: u64,
    /// The latest atom of this step and those before it.
    latest: Atom,
    /// What the path says about doubt.
    doubt: Cond,
}

pub(super) struct Paths {
    steps: Vec<Step>,
    /// Recent answers of [`Logic::narrow`] and [`Logic::allows`].
    narrowed: Vec<(Path, Cond, Path)>,
    allowed: Vec<(Path, Cond, bool)>,
}

const ANSWERS: usize = 1 << 10;

fn answer_slot(path: Path, cond: Cond) -> usize {
    (path.0.wrapping_mul(0x9E37_79B9) >> 16 ^ cond.0) as usize % ANSWERS
}

fn mask(atoms: &[Atom]) -> u64 {
    atoms.iter().fold(0, |mask, atom| mask | 1 << (atom.0 % 64))
}

impl Paths {
    pub(super) fn new() -> Self {
        let end = |cond| Step {
            parent: Path::ALWAYS,
            depth: 0,
            cond,
            known: cond,
            is_cut: false,
            atoms: Atoms::NONE,
            mask: 0,
            latest: Atom(0),
            doubt: cond,
        };
        Self {
            steps: vec![end(Cond::TRUE), end(Cond::FALSE)],
            narrowed: vec![(Path::NEVER, Cond::FALSE, Path::NEVER); ANSWERS],
            allowed: vec![(Path::NEVER, Cond::FALSE, false); ANSWERS],
        }
    }

    fn step(&self, path: Path) -> &Step {
        &self.steps[path.0 as usize]
    }

    /// The last path that both have been part of.
    fn parting(&self, mut a: Path, mut b: Path) -> Path {
        while a != b {
            let a_is_longer = self.step(a).depth >= self.step(b).depth;
            let longer = if a_is_longer { &mut a } else { &mut b };
            *longer = self.step(*longer).parent;
        }
        a
    }

    /// What the steps know of some atoms, latest first; also from before a cut, if `is_thorough`.
    fn about(&self, mut path: Path, atoms: &[Atom], is_thorough: bool) -> SmallVec<[Cond; 4]> {
        let mut wanted: SmallVec<[Atom; 16]> = atoms.into();
        wanted.retain(|atom| *atom != Atom::DOUBT);
        let (mut found, mut bits) = (SmallVec::new(), mask(&wanted));
        while let step = self.step(path)
            && wanted.first().is_some_and(|&first| first <= step.latest)
        {
            if step.mask & bits != 0 && step.atoms.meets(&wanted) {
                found.push(step.known);
                if !(step.is_cut && is_thorough) {
                    wanted.retain(|atom| !step.atoms.has(*atom));
                    bits = mask(&wanted);
                }
            }
            path = step.parent;
        }
        found
    }
}

impl Logic {
    /// What a path says that bears on a condition, and whether that is all of it.
    fn context(&mut self, path: Path, cond: Cond) -> (Cond, bool) {
        let (mut context, mut is_whole) = (self.paths.step(path).doubt, true);
        if self.paths.step(path).latest == Atom(0) {
            return (context, true);
        }
        let found = match self.as_atom(cond) {
            Some(atom) => self.paths.about(path, &[atom], false),
            None => {
                let atoms = self.support(cond);
                self.paths.about(path, &atoms, false)
            }
        };
        for known in found {
            let both = self.try_and(context, known);
            is_whole &= both.is_some();
            context = both.unwrap_or(context);
        }
        (context, is_whole)
    }

    /// Whether the condition can hold on the path. If that is too hard to tell, it can.
    pub(crate) fn allows(&mut self, path: Path, cond: Cond) -> bool {
        if path == Path::NEVER || path == Path::ALWAYS || cond.is_constant() {
            return path != Path::NEVER && cond != Cond::FALSE;
        }
        let at = answer_slot(path, cond);
        let known = self.paths.allowed[at];
        if (known.0, known.1) == (path, cond) {
            return known.2;
        }
        let context = self.context(path, cond).0;
        let answer = self.meets(context, cond);
        self.paths.allowed[at] = (path, cond, answer);
        answer
    }

    /// The part of a path where `cond` holds: the path itself if it says so already.
    pub(crate) fn narrow(&mut self, path: Path, cond: Cond) -> Path {
        if path == Path::NEVER || cond.is_constant() {
            return if cond == Cond::TRUE {
                path
            } else {
                Path::NEVER
            };
        }
        let at = answer_slot(path, cond);
        let known = self.paths.narrowed[at];
        if (known.0, known.1) == (path, cond) {
            return known.2;
        }
        let (context, is_whole) = self.context(path, cond);
        let narrowed = match self.try_and(context, cond) {
            Some(Cond::FALSE) => Path::NEVER,
            Some(known) if known == context => path,
            Some(known) => self.extend(path, cond, known, !is_whole),
            None => self.extend(path, cond, cond, true),
        };
        self.paths.narrowed[at] = (path, cond, narrowed);
        narrowed
    }

    fn extend(&mut self, parent: Path, cond: Cond, known: Cond, is_cut: bool) -> Path {
        let (mut atoms, mut doubt) = (self.support(known), self.paths.step(parent).doubt);
        if atoms.first() == Some(&Atom::DOUBT) {
            atoms = atoms.filtered(|atom| atom != Atom::DOUBT);
            let literal = self.literal(Atom::DOUBT);
            for side in [literal, !literal] {
                if doubt == Cond::TRUE && !self.meets(known, side) {
                    doubt = !side;
                }
            }
        }
        let before = self.paths.step(parent);
        self.paths.steps.push(Step {
            parent,
            depth: before.depth + 1,
            cond,
            known,
            is_cut,
            mask: mask(&atoms),
            latest: before.latest.max(Atom(self.top(known))),
            atoms,
            doubt,
        });
        Path(self.paths.steps.len() as u32 - 1)
    }

    /// The parts of a path where `cond` holds and where it does not.
    pub(crate) fn split(&mut self, path: Path, cond: Cond) -> (Path, Path) {
        match self.narrow(path, cond) {
            Path::NEVER => (Path::NEVER, path),
            yes if yes == path => (path, Path::NEVER),
            yes => match self.narrow(path, !cond) {
                Path::NEVER => (path, Path::NEVER),
                no if no == path => (Path::NEVER, path),
                no => (yes, no),
            },
        }
    }

    /// What a path has assumed since it parted from `earlier`.
    pub(crate) fn since(&mut self, mut path: Path, earlier: Path) -> Cond {
        if path == Path::NEVER || earlier == Path::NEVER {
            return Cond::from(path != Path::NEVER);
        }
        let (start, mut conds) = (self.paths.parting(path, earlier), SmallVec::<[_; 8]>::new());
        while path != start {
            conds.push(self.paths.step(path).cond);
            path = self.paths.step(path).parent;
        }
        conds
            .into_iter()
            .rfold(Cond::TRUE, |all, cond| self.and(all, cond))
    }

    /// Whether a path has passed all the tests of an earlier one.
    pub(crate) fn extends(&self, path: Path, earlier: Path) -> bool {
        path != Path::NEVER && self.paths.parting(path, earlier) == earlier
    }

    /// Either of two paths, and a condition that tells the first from the second.
    pub(crate) fn join(&mut self, a: Path, b: Path) -> (Path, Cond) {
        if a == Path::NEVER || b == Path::NEVER {
            return if a == Path::NEVER {
                (b, Cond::FALSE)
            } else {
                (a, Cond::TRUE)
            };
        }
        let start = self.paths.parting(a, b);
        let (first, second) = (self.since(a, start), self.since(b, start));
        let either = self.or(first, second);
        (self.narrow(start, either), self.restrict(first, either))
    }

    /// What a path says about some atoms, with doubt or without.
    pub(crate) fn knowledge(&mut self, path: Path, atoms: &Atoms, has_doubt: bool) -> Cond {
        let mut all = self.with_doubt(self.paths.step(path).doubt, has_doubt);
        let found = self.paths.about(path, atoms, true);
        for known in found {
            let known = self.with_doubt(known, has_doubt);
            let known = self.try_project(known, |atom| atoms.has(atom));
            // What is too intricate is better ignored than taken to be impossible.
            all = known
                .and_then(|known| self.try_and(all, known))
                .unwrap_or(all);
        }
        all
    }

    /// Whether a path turns on any of the atoms.
    pub(crate) fn mentions(&mut self, path: Path, atoms: &Atoms) -> bool {
        !self.paths.about(path, atoms, true).is_empty()
    }

    /// The latest lost atom that a path turns on.
    pub(crate) fn latest_lost_on(&self, mut path: Path) -> Option<Atom> {
        let mut latest = None;
        while let step = self.paths.step(path)
            && step.latest > latest.unwrap_or(Atom(0))
        {
            latest = latest.max(self.latest_lost(&step.atoms));
            path = step.parent;
        }
        latest
    }

    /// Whether doubt has any bearing on what a path says about some atoms.
    pub(crate) fn turns_on_doubt(&mut self, path: Path, atoms: &Atoms) -> bool {
        let found = self.paths.about(path, atoms, true);
        !self.paths.step(path).doubt.is_constant()
            || found
                .into_iter()
                .any(|known| self.support(known).has(Atom::DOUBT))
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::{functions, table};
    use super::*;

    #[test]
    fn paths_agree_with_truth_tables() {
        let mut logic = Logic::new(u64::MAX, u64::MAX / 2);
        // Doubt is not among the atoms, since it is tracked more loosely.
        logic.fresh();
        let all = functions(&mut logic);
        let mut paths = vec![(Path::ALWAYS, u32::MAX)];
        for (index, &(cond, rows)) in all.iter().enumerate() {
            let (path, own) = paths[index * 7 % paths.len()];
            assert_eq!(logic.allows(path, cond), own & rows != 0);
            let (yes, no) = logic.split(path, cond);
            assert_eq!(yes == path, own & !rows == 0);
            assert_eq!(no == path, own & rows == 0);
            let (other, others) = paths[index * 3 % paths.len()];
            let (either, is_first) = logic.join(yes, other);
            let union = own & rows | others;
            assert_eq!(table(&logic, is_first) & union, own & rows);
            for (path, rows) in [(yes, own & rows), (no, own & !rows), (either, union)] {
                let whole = logic.since(path, Path::ALWAYS);
                assert_eq!(table(&logic, whole), rows);
                let atoms: Atoms = [Atom(2), Atom(4)].into_iter().collect();
                let expected = logic.project(whole, |atom| atoms.has(atom));
                assert_eq!(logic.knowledge(path, &atoms, true), expected);
                paths.extend((rows != 0).then_some((path, rows)));
            }
        }
    }
}
