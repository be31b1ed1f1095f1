//! Writing a text that was tested: the answers filter it.

use absparse_runtime::Position;

use super::{Emitter, Outcomes};
use crate::domain::{Leaf, Question, Test, Text, TextId};
use crate::equations::{Kind, PieceId};
use crate::logic::{Atoms, Cond};
use absparse_ir::Name;
use absparse_ir::operation::{Operation, quote};

/// The most regexes that filter one text.
const FILTER_LIMIT: usize = 5;

/// What tests say about a text.
#[derive(Clone, Default)]
struct Facts {
    equals: Option<Name>,
    differs: Vec<Name>,
    patterns: Vec<(Name, bool)>,
    is_trusted: bool,
}

impl Emitter<'_, '_> {
    /// Splits a text on its own tests, and filters it by their answers.
    pub(super) fn tested(&mut self, text: TextId, constraint: Cond, keep: &Atoms) -> Outcomes {
        if self.analysis.tests_of(text).is_empty() {
            return self.untested(text, constraint, keep);
        }
        if let Text::Leaf(Leaf::Unknown(_, None), _) = self.analysis.texts.get(text) {
            // If it may be anything at all, nothing is gained by telling its values apart.
            let groups = self.groups(text, constraint, &Atoms::NONE);
            if groups
                .iter()
                .any(|group| group.1.equals.is_none() && group.1.patterns.is_empty())
            {
                return self.untested(text, constraint, keep);
            }
        }
        let mut outcomes = Outcomes::new();
        for (constraint, facts) in self.groups(text, constraint, keep) {
            for (cond, mut piece) in self.untested(text, constraint, keep) {
                if facts.is_trusted {
                    piece = self.moved(piece, None, 64);
                }
                outcomes.push((cond, self.filtered(text, piece, &facts)));
            }
        }
        outcomes
    }

    /// Splits a constraint by the answers to the tests that it, or the text before, turns on.
    fn groups(&mut self, text: TextId, mut rest: Cond, keep: &Atoms) -> Vec<(Cond, Facts)> {
        let analysis = &mut *self.analysis;
        let mentioned = analysis.logic.support(rest);
        let relevant = mentioned.union(keep);
        let matters = |test: &&Test| {
            relevant.has(test.atom) && !analysis.loops.states.contains_key(&test.atom)
        };
        let tests: Vec<Test> = analysis
            .tests_of(text)
            .iter()
            .filter(matters)
            .cloned()
            .collect();
        let (mut equal, mut other, mut unequal) = (Vec::new(), Facts::default(), rest);
        for test in &tests {
            if let Question::Equals(constant) = &test.question {
                let facts = Facts {
                    equals: Some(constant.clone()),
                    is_trusted: true,
                    ..Facts::default()
                };
                equal.push((analysis.logic.and(rest, test.holds), facts));
                rest = analysis.logic.and(rest, !test.holds);
                other.differs.push(constant.clone());
                let literal = analysis.logic.literal(test.atom);
                let simpler = analysis.logic.restrict(unequal, !literal);
                if !analysis.logic.meets(rest, !simpler) {
                    unequal = simpler;
                }
            }
        }
        let mut groups = vec![(rest, other)];
        // An equality mentions every regex that was tried before it, which need not matter here.
        let mentioned = analysis.logic.support(unequal);
        let relevant = mentioned.union(keep);
        for test in tests
            .iter()
            .filter(|test| !matches!(test.question, Question::Equals(_)))
        {
            if !relevant.has(test.atom) {
                continue;
            }
            let mut split = Vec::new();
            for (cond, facts) in groups {
                let sides = [true, false].map(|holds| {
                    (
                        holds,
                        analysis
                            .logic
                            .and(cond, if holds { test.holds } else { !test.holds }),
                    )
                });
                if facts.patterns.len() >= FILTER_LIMIT
                    && sides.iter().all(|side| side.1 != Cond::FALSE)
                {
                    split.push((cond, facts));
                    continue;
                }
                for (holds, cond) in sides.into_iter().filter(|side| side.1 != Cond::FALSE) {
                    let mut facts = facts.clone();
                    facts.patterns.push((test.question.pattern(), holds));
                    facts.is_trusted |=
                        holds && matches!(test.question, Question::Matches(_, true));
                    split.push((cond, facts));
                }
            }
            groups = split;
        }
        equal
            .into_iter()
            .chain(groups)
            .filter(|group| group.0 != Cond::FALSE)
            .collect()
    }

    fn filtered(&mut self, text: TextId, mut piece: PieceId, facts: &Facts) -> PieceId {
        if let Some(constant) = &facts.equals {
            // A constant is no longer untrusted or opaque, whatever it was made from.
            let is_seen = !self.has_unknown(piece, 64);
            return match is_seen {
                true => self.apply(&Operation::Filter(quote(constant).into(), true), piece),
                false => {
                    let position = self.origin(text);
                    self.piece(Kind::Text(constant.clone()), Vec::new(), position)
                }
            };
        }
        let differs: Vec<String> = facts
            .differs
            .iter()
            .map(|constant| quote(constant))
            .collect();
        let differs = (!differs.is_empty()).then(|| (differs.join("|").into(), false));
        for (pattern, holds) in facts.patterns.iter().cloned().chain(differs) {
            let filter = Operation::Filter(pattern, holds);
            if self.analysis.program.transducer(&filter).is_some() {
                piece = self.apply(&filter, piece);
            }
        }
        piece
    }

    fn origin(&self, text: TextId) -> Option<Position> {
        match self
            .analysis
            .texts
            .get(*self.analysis.texts.heads(text).first()?)
        {
            Text::Leaf(_, span) | Text::Literal(_, span) => span.position(),
            _ => None,
        }
    }

    /// Whether a piece is an opaque or untrusted one under operations, to a depth.
    fn has_unknown(&self, id: PieceId, depth: u32) -> bool {
        let piece = &self.pieces[id.0 as usize];
        match piece.kind {
            Kind::Opaque { .. } | Kind::Untrusted | Kind::Any => true,
            Kind::Apply(_) | Kind::Choice | Kind::Branch(_) | Kind::Concat if depth > 0 => {
                let depth = depth / piece.children.len().max(2) as u32;
                piece
                    .children
                    .iter()
                    .any(|&child| self.has_unknown(child, depth))
            }
            _ => false,
        }
    }
}
