//! Writing a row of pieces, from right to left.

use rustc_hash::FxHashMap;

use super::{ALTERNATIVE_LIMIT, Correlations, Emitter, NOTHING, Outcomes};
use crate::domain::{Text, TextId};
use crate::equations::PieceId;
use crate::logic::{Atom, Atoms, Cond};

/// The most choices of a row that are decided before its pieces are written.
const DECISION_LIMIT: usize = 3;

/// For each atom, the first piece of a row whose choices on it bind the pieces after it.
struct Liveness {
    first: FxHashMap<Atom, usize>,
    /// For each piece, the atoms that bind it only because it is in the same tag as they.
    local: Vec<Atoms>,
}

impl Liveness {
    fn is_live_before(&self, index: usize, atom: Atom) -> bool {
        self.first.get(&atom).is_some_and(|&first| first < index)
            || self.local.get(index).is_some_and(|local| local.has(atom))
    }
}

impl Emitter<'_, '_> {
    /// The pieces of a concatenation, in order.
    pub(super) fn row(&self, mut left: TextId, right: TextId) -> Vec<TextId> {
        let mut row = vec![right];
        while let Some((rest, piece)) = self.analysis.texts.split_last(left) {
            row.push(piece);
            left = rest;
        }
        row.push(left);
        row.reverse();
        row
    }

    fn liveness(&mut self, row: &[TextId]) -> Liveness {
        let (binding, local) = match self.correlations {
            Correlations::All => (
                row.iter().map(|&text| self.support(text).atoms).collect(),
                Vec::new(),
            ),
            Correlations::Markup => self.markup_correlations(row),
            Correlations::None => (Vec::new(), Vec::new()),
        };
        let mut first = FxHashMap::default();
        // The last piece has none after it.
        for (index, atoms) in binding.iter().enumerate().take(row.len() - 1) {
            for &atom in &**atoms {
                first.entry(atom).or_insert(index);
            }
        }
        self.analysis.logic.work += (row.len() + first.len()) as u64 / 8;
        Liveness { first, local }
    }

    pub(super) fn spine(
        &mut self,
        left: TextId,
        right: TextId,
        constraint: Cond,
        keep: &Atoms,
    ) -> Outcomes {
        let row = self.row(left, right);
        let choices = self.choices_before_loops(&row);
        self.decide(row, &choices, constraint, keep)
    }

    /// The choices that turn on what a later piece's loop did, as in `(n > 0 ? " WHERE " : "") + tests`.
    /// From the right, the loop's text would be split by each of their atoms, which are too many.
    fn choices_before_loops(&mut self, row: &[TextId]) -> Vec<(usize, TextId)> {
        let (mut choices, mut looped) = (Vec::new(), Atoms::NONE);
        if self.page_ends.is_some() {
            return choices;
        }
        for (index, &text) in row.iter().enumerate().rev() {
            let texts = &self.analysis.texts;
            let inner = if let Text::Used(_, inner) = *texts.get(text) {
                inner
            } else {
                text
            };
            let node = texts.get(inner).clone();
            let support = self.support(text);
            if support.has_loop {
                looped = looped.union(&support.atoms);
            } else if let Text::Choice(cond, ..) = node
                && !looped.is_empty()
                && [text, inner]
                    .iter()
                    .all(|&text| self.analysis.tests_of(text).is_empty())
            {
                let cond = self.settled(cond);
                let atoms = self.analysis.logic.support(cond);
                if atoms.common(&looped).len() > 2 && self.loss_in(cond, inner).is_none() {
                    choices.push((index, inner));
                }
            }
        }
        choices.truncate(DECISION_LIMIT);
        choices
    }

    /// Writes a row once for each way that the choices in it can go.
    fn decide(
        &mut self,
        mut row: Vec<TextId>,
        choices: &[(usize, TextId)],
        constraint: Cond,
        keep: &Atoms,
    ) -> Outcomes {
        let next = choices
            .first()
            .map(|&(index, text)| (index, self.analysis.texts.get(text)));
        let Some((index, &Text::Choice(cond, then, otherwise, note))) = next else {
            return self.write_row(&row, constraint, keep);
        };
        let (cond, mut outcomes) = (self.settled(cond), Outcomes::new());
        for (is_first, cond, inner) in [(true, cond, then), (false, !cond, otherwise)] {
            let both = self.analysis.logic.and(constraint, cond);
            if both == Cond::FALSE {
                continue;
            }
            row[index] = inner;
            for (cond, piece) in self.decide(row.clone(), &choices[1..], both, keep) {
                let noted = |(test, holds)| self.noted(piece, test, holds == is_first);
                outcomes.push((cond, note.map_or(piece, noted)));
            }
        }
        outcomes
    }

    fn write_row(&mut self, row: &[TextId], constraint: Cond, keep: &Atoms) -> Outcomes {
        let liveness = self.liveness(row);
        let is_live = |index, atom| keep.has(atom) || liveness.is_live_before(index, atom);
        // Where correlations are dropped, each piece still gets all that the constraint says about it.
        let (outer, start) = match self.correlations {
            Correlations::All => (Cond::TRUE, constraint),
            _ => (
                constraint,
                self.analysis
                    .logic
                    .project(constraint, |atom| is_live(row.len(), atom)),
            ),
        };
        let mut alternatives: Outcomes = smallvec::smallvec![(start, super::EMPTY)];
        let mut mentioned = self.analysis.logic.support(start);
        // The pieces, last first, that go before each alternative alike.
        let mut common = Vec::new();
        for (index, &text) in row.iter().enumerate().rev() {
            let support = self.support(text).atoms;
            let around = match support.is_empty() {
                true => Cond::TRUE,
                false => self.analysis.logic.project(outer, |atom| support.has(atom)),
            };
            let is_tied = |&atom: &Atom| mentioned.has(atom) || is_live(index, atom);
            if !support.iter().any(is_tied) {
                common.push(self.whole(text, around));
                if common.last() == Some(&NOTHING) {
                    return Outcomes::new();
                }
                continue;
            }
            let live = support
                .union(&mentioned)
                .filtered(|atom| is_live(index, atom));
            let between = self.concat_reversed(std::mem::take(&mut common));
            let mut next = Outcomes::new();
            for (cond, rest) in alternatives {
                let both = self.analysis.logic.and(cond, around);
                for (cond, piece) in self.within(text, both, &live) {
                    next.push((cond, self.concat_reversed(vec![rest, between, piece])));
                }
            }
            alternatives = self.merged(next);
            if alternatives.len() > self.limit(ALTERNATIVE_LIMIT) {
                alternatives = self.bounded(alternatives);
            }
            let supports = alternatives
                .iter()
                .map(|one| self.analysis.logic.support(one.0));
            mentioned = supports.fold(Atoms::NONE, |all, support| all.union(&support));
        }
        let start: PieceId = self.concat_reversed(common);
        for (cond, piece) in &mut alternatives {
            *cond = self.analysis.logic.project(*cond, |atom| keep.has(atom));
            *piece = self.concat_reversed(vec![*piece, start]);
        }
        alternatives
    }
}
