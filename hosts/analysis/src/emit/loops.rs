//! Writing what a loop builds: one variable for each constraint on the loop's state.

use std::collections::BTreeSet;

use super::{Correlations, Definition, Emitter, NOTHING, Outcomes};
use crate::domain::{Text, TextId, Value};
use crate::equations::PieceId;
use crate::logic::{Atom, Atoms, Cond, Path};

/// The most ways in which a loop is split for the text before it.
const SPLIT_LIMIT: usize = 16;

impl Emitter<'_, '_> {
    /// A loop's text cannot tell its alternatives apart afterwards, so it is split beforehand.
    pub(super) fn carried(&mut self, text: TextId, constraint: Cond, keep: &Atoms) -> Outcomes {
        let is_uncorrelated = match self.correlations {
            Correlations::All => false,
            Correlations::Markup => self.shape(text).is_neutral(),
            Correlations::None => true,
        };
        let constraints = self.split_on(constraint, keep);
        let variable = |constraint| {
            let analysis = &mut *self.analysis;
            let tests: Atoms = analysis
                .tests_of(text)
                .iter()
                .map(|test| test.atom)
                .collect();
            let states = &analysis.loops.states;
            let state = analysis.logic.project(constraint, |atom| {
                if states.contains_key(&atom) {
                    !is_uncorrelated
                } else {
                    !tests.has(atom)
                }
            });
            let known = self.memory().loops.get(&(text, state)).copied();
            let variable = known.unwrap_or_else(|| self.variable(Definition::Loop(text, state)));
            self.memory().loops.insert((text, state), variable);
            (
                self.analysis
                    .logic
                    .project(constraint, |atom| keep.has(atom)),
                variable,
            )
        };
        constraints.into_iter().map(variable).collect()
    }

    /// Correlations what a text asks of some of a loop's variables to what its path knows of others. A text
    /// that the loop builds does that by itself, and has all its state atoms.
    pub(super) fn in_reachable_states(&mut self, path: Path, mut text: TextId) -> TextId {
        self.is_certain = false;
        let own = self.support(text).atoms;
        let states = &self.analysis.loops.states;
        let passes: BTreeSet<_> = own
            .iter()
            .filter_map(|atom| Some(states.get(atom)?.pass))
            .collect();
        for pass in passes {
            let others: Atoms = self.states[&pass]
                .iter()
                .copied()
                .filter(|&atom| !own.has(atom))
                .collect();
            if !others.is_empty() && self.analysis.logic.mentions(path, &others) {
                let marker = self.analysis.reachable(pass);
                text = self.analysis.texts.concat(marker, text);
            }
        }
        text
    }

    /// Splits a constraint by the values of as many atoms as the limit allows, state atoms first.
    fn split_on(&mut self, constraint: Cond, atoms: &Atoms) -> Vec<Cond> {
        let mut atoms: Vec<Atom> = atoms.iter().rev().copied().collect();
        atoms.sort_by_key(|atom| !self.analysis.loops.states.contains_key(atom));
        let (mut constraints, limit) = (vec![constraint], self.limit(SPLIT_LIMIT));
        for (index, atom) in atoms.into_iter().enumerate() {
            let logic = &mut self.analysis.logic;
            let literal = logic.literal(atom);
            let sides = |&cond| [logic.and(cond, literal), logic.and(cond, !literal)];
            let sides: Vec<[Cond; 2]> = constraints.iter().map(sides).collect();
            let mut split = sides.concat();
            split.retain(|&cond| cond != Cond::FALSE);
            if split.len() <= limit {
                constraints = split;
                continue;
            }
            self.has_overflowed = true;
            if !self.is_certain {
                break;
            }
            let pick = |(at, sides): (usize, &[Cond; 2])| {
                let side = (at + index) % 2;
                sides[if sides[side] == Cond::FALSE {
                    1 - side
                } else {
                    side
                }]
            };
            constraints = sides.iter().enumerate().map(pick).collect();
        }
        constraints
    }

    /// What a loop's text can be when its state meets a constraint: what it was at first, if the
    /// state was such; or what the body makes, on the paths where that leaves the state such.
    pub(super) fn iterations(&mut self, text: TextId, constraint: Cond) -> PieceId {
        let Text::Carried(id) = *self.analysis.texts.get(text) else {
            return NOTHING;
        };
        let carried = &self.analysis.loops.carried[id.index()];
        let (id, values) = (
            carried.pass,
            [(Some(carried.first), true), (carried.next, false)],
        );
        let mut pieces = Vec::new();
        for (value, is_first) in values {
            let Some(Value::Text(value)) = value else {
                continue;
            };
            let (loops, logic) = (&self.analysis.loops, &mut self.analysis.logic);
            let pass = &loops.passes[id.index()];
            let definition = |atom| {
                let state = loops.states.get(&atom).filter(|state| state.pass == id)?;
                Some(if is_first { state.first } else { state.next })
            };
            let before = logic.substitute(constraint, pass.first_atom, &definition);
            let again = if is_first { Cond::TRUE } else { pass.again };
            let (before, again) = (self.settled(before), self.settled(again));
            let both = self.analysis.logic.and(before, again);
            let (piece, loss) = (self.whole(value, both), self.loss_in(before, text));
            pieces.push(self.widened(value, piece, loss, None));
        }
        self.choice(pieces)
    }
}
