//! A shorter expression for a larger language, when the exact one is past the limits.

use super::pattern::{Patterns, Shape, Term};
use crate::automata::CharSet;

/// The `regex` crate and PCRE both stop at 250 levels; callers may add a few of their own.
const DEPTH_LIMIT: usize = 200;
/// The most weight of an expression, which keeps it within the `regex` crate's default size limit.
const WEIGHT_LIMIT: usize = 200_000;
/// The work that may go into each byte of a coarser expression.
const STEPS_PER_BYTE: usize = 4;
/// The least room in which a part is kept apart from its neighbours.
pub(super) const PART_ROOM: usize = 60;

impl Patterns {
    /// The room that `term` takes, in bytes of text or their worth in an engine.
    fn size(&self, term: Term) -> usize {
        let facts = self.facts(term);
        facts.len.max(facts.weight.div_ceil(self.weight_per_byte))
    }

    /// Whether `term` can be written in `room` bytes, and regex engines will take it.
    pub(super) fn fits(&self, term: Term, room: usize) -> bool {
        let facts = self.facts(term);
        facts.len <= room && facts.weight <= WEIGHT_LIMIT && facts.depth <= DEPTH_LIMIT
    }

    /// A term that [fits](Self::fits) `room`, at least [`PART_ROOM`], and matches all that `term` does.
    pub(super) fn coarsened(&mut self, term: Term, room: usize) -> Term {
        let room = room.clamp(PART_ROOM, WEIGHT_LIMIT);
        self.weight_per_byte = WEIGHT_LIMIT / room;
        self.steps_left = STEPS_PER_BYTE * room;
        self.shrink(term, room, DEPTH_LIMIT)
    }

    /// Keeps the outer structure and the small parts, and blurs the rest.
    fn shrink(&mut self, term: Term, room: usize, depth: usize) -> Term {
        if self.size(term) <= room && self.facts(term).depth <= depth {
            return term;
        }
        let smaller = match self.shape(term).clone() {
            _ if depth < 12 || room < 2 * PART_ROOM || !self.spend(PART_ROOM) => None,
            Shape::Chars(_) => None,
            Shape::Sequence(items) => Some(self.shrink_sequence(items, room, depth - 3)),
            Shape::Choice(parts) if parts.len() * PART_ROOM < room => {
                let parts = self.share_out(&parts, room - parts.len() - 4, depth - 3);
                Some(self.choice(parts.into_iter().map(|part| vec![part]).collect()))
            }
            Shape::Choice(_) => None,
            Shape::Repeat { body, min, max } => {
                let body = self.shrink(body, room - 8, depth - 3);
                Some(self.repeat(body, min.min(1), max.filter(|&max| max == 1)))
            }
        };
        let fitting = smaller.filter(|&t| self.size(t) <= room && self.facts(t).depth <= depth);
        fitting.unwrap_or_else(|| self.blur(&[term], room))
    }

    fn shrink_sequence(&mut self, mut items: Vec<Term>, room: usize, depth: usize) -> Term {
        // Keep as much of both ends as there is room for, and blur the middle.
        let least = |item: &Term| self.size(*item).min(PART_ROOM);
        if items.iter().map(least).sum::<usize>() > room {
            let kept = |end: &mut dyn Iterator<Item = &Term>| {
                let totals = end.scan(0, |total, item| {
                    *total += least(item);
                    Some(*total)
                });
                totals
                    .take_while(|&total| total <= (room - PART_ROOM) / 2)
                    .count()
            };
            let middle = kept(&mut items.iter())..items.len() - kept(&mut items.iter().rev());
            let blurred = self.blur(&items[middle.clone()], PART_ROOM);
            items.splice(middle, [blurred]);
        }
        // A blurred run takes in what follows it if that adds no character: `[,1]+,[,1]+` says
        // hardly more than `[,1]+`, and costs a backtracking matcher dearly.
        let mut merged: Vec<Term> = Vec::new();
        let mut run: Option<(usize, CharSet)> = None;
        for (old, new) in items.iter().zip(self.share_out(&items, room, depth)) {
            let chars = self.facts(new).chars.clone();
            let is_run = matches!(*self.shape(new), Shape::Repeat { body, min: ..=1, max: None } if matches!(self.shape(body), Shape::Chars(_)));
            run.take_if(|(_, own)| !chars.is_subset(own));
            match &run {
                Some((at, _)) if is_run && new != *old => merged.truncate(at + 1),
                _ => {
                    if is_run && new != *old {
                        run = Some((merged.len(), chars));
                    }
                    merged.push(new);
                }
            }
        }
        self.sequence(merged)
    }

    /// Shrinks the parts to `room` in all. Small parts go first, and leave their surplus to the rest.
    fn share_out(&mut self, parts: &[Term], mut room: usize, depth: usize) -> Vec<Term> {
        let mut order: Vec<usize> = (0..parts.len()).collect();
        order.sort_by_key(|&index| self.size(parts[index]));
        let mut shrunk = parts.to_vec();
        for (done, index) in order.into_iter().enumerate() {
            let share = (room / (parts.len() - done)).max(PART_ROOM);
            shrunk[index] = self.shrink(parts[index], share, depth);
            room = room.saturating_sub(self.size(shrunk[index]));
        }
        shrunk
    }

    fn class_of(&mut self, terms: &[Term]) -> Term {
        let chars = terms.iter().fold(CharSet::empty(), |all, &term| {
            all.union(&self.facts(term).chars)
        });
        self.chars(&chars)
    }

    /// Any string of the characters that occur in `terms`.
    pub(super) fn any_of_the_chars(&mut self, terms: &[Term]) -> Term {
        let class = self.class_of(terms);
        self.repeat(class, 0, None)
    }

    /// What covers a row of `terms`: a run of their characters, or of any if those take too much room.
    fn blur(&mut self, terms: &[Term], room: usize) -> Term {
        let mut class = self.class_of(terms);
        if self.size(class) + 2 > room {
            class = self.chars(&CharSet::any());
        }
        let nullable = terms.iter().all(|&term| self.facts(term).nullable);
        self.repeat(class, u32::from(!nullable), None)
    }
}
