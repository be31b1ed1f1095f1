//! The atoms that a text depends on.

use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};

use super::Emitter;
use crate::deep;
use crate::domain::{Leaf, LoopId, Origin, Text, TextId, Value};
use crate::logic::{Atom, Atoms, Cond};

#[derive(Clone, Default)]
pub(super) struct Support {
    /// Doubt is not among them.
    pub atoms: Atoms,
    /// It has other strings with doubt than without.
    pub has_doubt: bool,
    /// An unknown text in it that nothing tests or changes, and that so stands in a proof's way.
    pub obstacle: Option<TextId>,

    /// A loop has built some of it.
    pub has_loop: bool,
    /// It has untrusted text that no test before this atom can have made safe.
    pub unchecked_before: Option<Atom>,
}

impl Support {
    pub(super) fn with(&self, other: &Self) -> Self {
        Self {
            atoms: self.atoms.union(&other.atoms),
            has_doubt: self.has_doubt || other.has_doubt,
            obstacle: self.obstacle.or(other.obstacle),

            has_loop: self.has_loop || other.has_loop,
            unchecked_before: self.unchecked_before.max(other.unchecked_before),
        }
    }
}

/// What a text is directly made from.
#[derive(Default)]
struct Inputs {
    conds: SmallVec<[Cond; 2]>,
    texts: SmallVec<[TextId; 4]>,
    /// What it has apart from those.
    own: Support,
}

impl Emitter<'_, '_> {
    pub(super) fn support(&mut self, text: TextId) -> Support {
        let mode = usize::from(self.is_certain);
        if self.analysis.texts.literal(text).is_some() {
            return Support::default();
        }
        if let Some(known) = self.supports[mode].get(&text) {
            return known.clone();
        }
        let mut atoms: Vec<Atom> = self
            .analysis
            .tests_of(text)
            .iter()
            .map(|test| test.atom)
            .collect();
        let inputs = match *self.analysis.texts.get(text) {
            Text::Carried(id) => {
                self.loop_inputs(text, self.analysis.loops.carried[id.index()].pass)
            }
            _ => self.inputs(text),
        };
        let mut support = inputs.own;
        let node = self.analysis.texts.get(text);
        support.obstacle = matches!(node, Text::Leaf(Leaf::Unknown(_, None), _)).then_some(text);
        let is_changed =
            matches!(node, Text::Apply(..)) || self.analysis.first_check(text).is_some();
        for cond in inputs.conds {
            let settled = self.settled(cond);
            support.has_doubt |= settled != cond;
            atoms.extend(&*self.analysis.logic.support(settled));
        }
        for inner in inputs.texts {
            let mut inner = deep(|| self.support(inner));
            // The largest set is shared, if the others add nothing to it.
            if inner.atoms.len() > support.atoms.len() {
                std::mem::swap(&mut inner.atoms, &mut support.atoms);
            }
            atoms.extend(&*std::mem::take(&mut inner.atoms));
            support = support.with(&inner);
        }
        support.obstacle = support.obstacle.filter(|_| !is_changed);
        support.atoms = support.atoms.union(&atoms.into_iter().collect());
        self.analysis.logic.work += support.atoms.len() as u64 / 32;
        self.supports[mode].insert(text, support.clone());
        support
    }

    fn inputs(&mut self, text: TextId) -> Inputs {
        let mut inputs = Inputs::default();
        match *self.analysis.texts.get(text) {
            Text::Leaf(Leaf::Number(int, is_signed), _) => {
                inputs.own.has_doubt =
                    self.patterns(int, is_signed, true) != self.patterns(int, is_signed, false);
            }

            Text::Literal(..) | Text::Leaf(..) => {
                if let Text::Leaf(Leaf::Unknown(Origin::Untrusted, _), _) =
                    self.analysis.texts.get(text)
                {
                    inputs.own.has_doubt = !self.analysis.task.is_open;
                    inputs.own.unchecked_before =
                        self.analysis.first_check(text).or(Some(Atom(u32::MAX)));
                }
                if let Some(suspicions) = self.analysis.texts.suspicions.get(&text) {
                    inputs.own.has_doubt = true;
                    inputs
                        .conds
                        .extend(suspicions.iter().copied().filter(|_| self.is_certain));
                }
            }
            Text::Member(_) => inputs.own.has_doubt = true,
            Text::Unordered(inner) => {
                inputs.own.has_doubt = true;
                inputs.texts.push(inner);
            }
            Text::Require(_) if self.analysis.texts.lacks.contains_key(&text) => {
                inputs.own.has_doubt = true;
            }
            Text::Require(cond) => inputs.conds.push(cond),
            Text::Concat(left, right) => inputs.texts = self.row(left, right).into(),
            Text::Choice(cond, then, otherwise, _) => {
                inputs.conds.push(cond);
                inputs.texts = match self.settled(cond) {
                    Cond::TRUE => smallvec![then],
                    Cond::FALSE => smallvec![otherwise],
                    _ => smallvec![then, otherwise],
                };
            }
            Text::Apply(_, inner) | Text::Plus(inner) | Text::Used(_, inner) => {
                inputs.texts.push(inner)
            }
            Text::Carried(id) => {
                inputs.own.has_loop = true;
                let carried = &self.analysis.loops.carried[id.index()];
                for value in [carried.first].into_iter().chain(carried.next) {
                    if let Value::Text(text) = value {
                        inputs.texts.push(text);
                    }
                }
            }
        }
        inputs
    }

    /// A loop's state atoms, and the atoms and texts from before it that its text depends on.
    fn loop_inputs(&mut self, text: TextId, pass: LoopId) -> Inputs {
        let own = &self.analysis.loops.passes[pass.index()];
        let (first_text, first_atom) = (own.first_text, own.first_atom);
        let (mut seen, mut passes) = (FxHashSet::default(), FxHashSet::default());
        let (mut all, mut texts, mut conds) = (Inputs::default(), vec![text], Vec::new());
        while let Some(text) = texts.pop() {
            if self.analysis.texts.is_older(text, first_text) {
                all.texts.push(text);
            } else if seen.insert(text) {
                let inputs = self.inputs(text);
                conds.extend(inputs.conds);
                texts.extend(inputs.texts);
                all.own = all.own.with(&inputs.own);
                let loops = &self.analysis.loops;
                if let Text::Carried(id) = *self.analysis.texts.get(text)
                    && let inner = loops.carried[id.index()].pass
                    && passes.insert(inner)
                {
                    conds.push(loops.passes[inner.index()].again);
                    for atom in self.states.get(&inner).into_iter().flatten() {
                        conds.extend([loops.states[atom].first, loops.states[atom].next]);
                    }
                }
            }
        }
        self.analysis.logic.work += seen.len() as u64 / 4;
        conds.sort_unstable();
        conds.dedup();
        let mut atoms: Vec<Atom> = self.states.get(&pass).cloned().unwrap_or_default();
        for cond in conds {
            let settled = self.settled(cond);
            all.own.has_doubt |= settled != cond;
            let states = &self.analysis.loops.states;
            let is_outer = |atom: &&Atom| {
                **atom < first_atom || states.get(atom).is_some_and(|state| state.pass < pass)
            };
            atoms.extend(self.analysis.logic.support(settled).iter().filter(is_outer));
        }
        let atoms: Atoms = atoms.into_iter().collect();
        all.conds = atoms
            .iter()
            .map(|&atom| self.analysis.logic.literal(atom))
            .collect();
        all
    }
}
