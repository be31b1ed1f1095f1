//! Atoms, and sets of them.

use std::rc::Rc;

/// A boolean variable. Atoms are numbered from 1 in the order of their making.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Atom(pub u32);

impl Atom {
    /// The first atom: the analysis had to assume the worst.
    pub(crate) const DOUBT: Self = Self(1);
}

/// A set of atoms, in order. It is cheap to copy.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Atoms(Option<Rc<[Atom]>>);

impl Atoms {
    pub(crate) const NONE: Self = Self(None);

    pub(crate) fn has(&self, atom: Atom) -> bool {
        self.binary_search(&atom).is_ok()
    }

    pub(crate) fn meets(&self, other: &[Atom]) -> bool {
        other.iter().any(|&atom| self.has(atom))
    }

    pub(crate) fn filtered(&self, mut keeps: impl FnMut(Atom) -> bool) -> Self {
        self.iter().copied().filter(|&atom| keeps(atom)).collect()
    }

    pub(crate) fn common(&self, other: &Self) -> Self {
        match self.len() <= other.len() {
            true => self.filtered(|atom| other.has(atom)),
            false => other.common(self),
        }
    }

    pub(crate) fn union(&self, other: &Self) -> Self {
        if self.len() < other.len() {
            other.union(self)
        } else if other.iter().all(|&atom| self.has(atom)) {
            self.clone()
        } else {
            self.iter().chain(&**other).copied().collect()
        }
    }
}

impl std::ops::Deref for Atoms {
    type Target = [Atom];

    fn deref(&self) -> &[Atom] {
        self.0.as_deref().unwrap_or_default()
    }
}

impl FromIterator<Atom> for Atoms {
    fn from_iter<I: IntoIterator<Item = Atom>>(atoms: I) -> Self {
        let mut atoms: smallvec::SmallVec<[Atom; 32]> = atoms.into_iter().collect();
        // A stable sort, because it merges the sorted runs that unions are made of.
        atoms.sort();
        atoms.dedup();
        Self((!atoms.is_empty()).then(|| atoms[..].into()))
    }
}
