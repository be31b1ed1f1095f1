//! Replacing each match of a regex by what a function makes of it, in a text that is partly known.
//!
//! The text is cut wherever a literal has a character that no match can span. A *stretch* between
//! two cuts that has only literals and numbers is rewritten exactly. Any other stays as it is if it
//! has no match, and is otherwise left to a second function, which can only approximate.

use std::ops::Range;

use crate::domain::{Key, Leaf, Origin, Part, Pattern, Text, TextId, Value};
use crate::logic::Cond;
use crate::{Analysis, deep};
use absparse_ir::Name;
use absparse_ir::cut::{Cut, Measure};
use absparse_ir::operation::Operation;

/// The most pieces of a text that are looked into, and the most variants of one stretch.
const PIECE_LIMIT: u32 = 2000;
const VARIANT_LIMIT: usize = 32;
/// The most pieces of an escaped text.
const ESCAPED_LIMIT: u32 = 24;
/// What a number is matched as. A match must not start or end inside it.
const SAMPLE_NUMBER: &str = "123";

/// What the matches are replaced by.
#[derive(Clone, Copy)]
pub(in crate::run) enum Replacement {
    /// The functions for a match's groups, and for a stretch with unknown pieces and a match.
    Computed(Value, Value),
    Fixed(TextId),
}

struct Rewriting<'r> {
    regex: &'r Name,
    pattern: &'r Pattern,
    replacement: Replacement,
    fuel: u32,
    has_changed: bool,
}

/// The rewritten text up to the last cut, and the stretch after that.
#[derive(Clone, Copy)]
struct Progress {
    done: TextId,
    open: TextId,
}

/// The pieces of one variant of a stretch, each with the text that it is matched as.
type Row = Vec<(TextId, Name)>;

impl Analysis<'_> {
    pub(in crate::run) fn replace_with(
        &mut self,
        text: TextId,
        regex: &Name,
        replacement: Replacement,
    ) -> TextId {
        let known = self.texts.patterns.entry(regex.clone());
        let known = known.or_insert_with(|| Pattern::new(regex).map(Into::into));
        let Some(pattern) = known.clone() else {
            return self.opaque_text(Origin::Opaque);
        };
        let mut job = Rewriting {
            regex,
            pattern: &pattern,
            replacement,
            fuel: PIECE_LIMIT,
            has_changed: false,
        };
        let start = Progress {
            done: TextId::EMPTY,
            open: TextId::EMPTY,
        };
        let Progress { done, open } = self.advance(&mut job, start, Cond::TRUE, text);
        let last = self.rewrite_stretch(&mut job, Cond::TRUE, open, "");
        match job.has_changed {
            true => self.texts.concat(done, last),
            false => text,
        }
    }

    /// Goes on through `text`, which follows where `guard` holds.
    fn advance(
        &mut self,
        job: &mut Rewriting,
        so_far: Progress,
        guard: Cond,
        text: TextId,
    ) -> Progress {
        job.fuel = job.fuel.saturating_sub(1);
        let is_whole = job.fuel == 0 || self.is_validated(text);
        match self.texts.get(text).clone() {
            Text::Literal(literal, _) if let Some((first, last)) = job.pattern.cuts(&literal) => {
                let mut done = so_far.done;
                let first = if so_far.open == TextId::EMPTY {
                    0
                } else {
                    first
                };
                for (before, part) in [(so_far.open, 0..first), (TextId::EMPTY, first..last)] {
                    let next = literal[part.end..].chars().take(1).collect::<String>();
                    let own = self.part_of(text, part);
                    let stretch = self.texts.concat(before, own);
                    let next = if job.pattern.has_looks { &next } else { "" };
                    let new = self.rewrite_stretch(job, guard, stretch, next);
                    done = self.texts.concat(done, new);
                }
                let open = self.part_of(text, last..literal.len());
                return Progress { done, open };
            }
            _ if is_whole => {}
            Text::Concat(left, right) => {
                let so_far = deep(|| self.advance(job, so_far, guard, left));
                return self.advance(job, so_far, guard, right);
            }
            Text::Used(_, inner) if self.texts.has_literals(inner) => {
                return self.advance(job, so_far, guard, inner);
            }
            Text::Choice(cond, then, otherwise, _) => {
                let [a, b] = [(cond, then), (!cond, otherwise)].map(|(cond, inner)| {
                    let guard = self.logic.and(guard, cond);
                    (self.can(guard)).then(|| deep(|| self.advance(job, so_far, guard, inner)))
                });
                let (Some(a), Some(b)) = (a, b) else {
                    return a.or(b).unwrap_or(so_far);
                };
                return Progress {
                    done: self.select_text(cond, a.done, b.done),
                    open: self.select_text(cond, a.open, b.open),
                };
            }
            Text::Apply(..) if let Some(spelled) = self.spelled_out(text) => {
                return self.advance(job, so_far, guard, spelled);
            }
            _ => {}
        }
        Progress {
            open: self.texts.concat(so_far.open, text),
            ..so_far
        }
    }

    /// A text that is one of a few constants, as a choice of literals at the place of its start.
    fn spelled_out(&mut self, text: TextId) -> Option<TextId> {
        let constants = self.constants_where(text, self.path)?;
        let head = self.texts.heads(text).first().copied();
        let span = head
            .and_then(|head| self.span_within(head, 0))
            .unwrap_or(self.at);
        let cases: Vec<_> = (constants.iter())
            .map(|(guard, constant)| (*guard, Value::Text(self.literal_at(constant, span))))
            .collect();
        let spelled = self.gather(cases);
        Some(self.plain_text(spelled))
    }

    /// Some bytes of a literal, at the place where they were written.
    fn part_of(&mut self, text: TextId, bytes: Range<usize>) -> TextId {
        let literal = self.texts.literal(text).cloned().unwrap_or_default();
        let span = self.span_within(text, bytes.start).unwrap_or(self.at);
        self.literal_at(&literal[bytes].into(), span)
    }

    /// Rewrites a stretch. `next` is the character after it, if the pattern may look at that.
    fn rewrite_stretch(
        &mut self,
        job: &mut Rewriting,
        guard: Cond,
        stretch: TextId,
        next: &str,
    ) -> TextId {
        if stretch == TextId::EMPTY && !job.pattern.matches_empty {
            return stretch;
        }
        let mut variants = vec![(Cond::TRUE, Some(Row::new()))];
        self.extend_variants(job.pattern, &mut variants, stretch, &mut { PIECE_LIMIT });
        let (mut cases, mut has_others) = (Vec::new(), false);
        let had_changed = std::mem::take(&mut job.has_changed);
        for (cond, row) in variants {
            let both = self.logic.and(guard, cond);
            if !self.can(both) {
                continue;
            }
            match row.and_then(|row| self.rewrite_row(job, both, &row, next)) {
                Some(text) => cases.push((cond, Value::Text(text))),
                None => has_others = true,
            }
        }
        if has_others {
            let rest = self.rewrite_unknown(job, guard, stretch, next);
            cases.push((Cond::TRUE, Value::Text(rest)));
        }
        let has_changed = job.has_changed || has_others;
        job.has_changed = has_changed || had_changed;
        if !has_changed {
            return stretch;
        }
        let whole = self.gather(cases);
        self.plain_text(whole)
    }

    /// Appends a text to each variant. One with an unknown piece has no row.
    fn extend_variants(
        &mut self,
        pattern: &Pattern,
        variants: &mut Vec<(Cond, Option<Row>)>,
        text: TextId,
        fuel: &mut u32,
    ) {
        *fuel = fuel.saturating_sub(1);
        let (sample, is_known): (Name, _) = match self.texts.get(text).clone() {
            _ if *fuel == 0 || variants.len() > VARIANT_LIMIT => (Name::default(), Cond::FALSE),
            Text::Literal(literal, _) => (literal, Cond::TRUE),
            Text::Require(_) => (Name::default(), Cond::TRUE),
            Text::Used(_, inner) => return self.extend_variants(pattern, variants, inner, fuel),
            Text::Concat(left, right) => {
                deep(|| self.extend_variants(pattern, variants, left, fuel));
                return self.extend_variants(pattern, variants, right, fuel);
            }
            Text::Choice(cond, then, otherwise, _) => {
                let mut others = self.split_variants(variants, cond);
                deep(|| self.extend_variants(pattern, variants, then, fuel));
                deep(|| self.extend_variants(pattern, &mut others, otherwise, fuel));
                return variants.append(&mut others);
            }
            Text::Leaf(Leaf::Number(int, is_signed), span) if pattern.takes_any_number => {
                // A proof allows for a fraction, and for a minus sign that is not believed in.
                let range = self.numbers.range(int);
                let mut is_plain = if range.is_fractional {
                    !self.doubt
                } else {
                    Cond::TRUE
                };
                if is_signed && pattern.touches_numbers {
                    let is_presumed = self.logic.and(!self.doubt, range.is_vague.into());
                    let is_natural = self.at_least(int, 0);
                    let is_natural = self.logic.or(is_natural, is_presumed);
                    is_plain = self.logic.and(is_plain, is_natural);
                    let digits = self
                        .texts
                        .shared(Text::Leaf(Leaf::Number(int, false), span));
                    return self.push_piece(variants, (digits, SAMPLE_NUMBER.into()), is_plain);
                }
                (SAMPLE_NUMBER.into(), is_plain)
            }
            _ => (Name::default(), Cond::FALSE),
        };
        self.push_piece(variants, (text, sample), is_known);
    }

    fn push_piece(
        &mut self,
        variants: &mut Vec<(Cond, Option<Row>)>,
        piece: (TextId, Name),
        is_known: Cond,
    ) {
        let others = self.split_variants(variants, is_known);
        for row in variants.iter_mut().filter_map(|variant| variant.1.as_mut()) {
            row.push(piece.clone());
        }
        variants.extend(others.into_iter().map(|other| (other.0, None)));
    }

    /// Keeps the rows where `cond` holds, and gives those where it does not.
    fn split_variants(
        &mut self,
        variants: &mut Vec<(Cond, Option<Row>)>,
        cond: Cond,
    ) -> Vec<(Cond, Option<Row>)> {
        let mut others = Vec::new();
        variants.retain_mut(|(guard, row)| {
            if row.is_some() {
                others.push((self.logic.and(*guard, !cond), row.clone()));
                *guard = self.logic.and(*guard, cond);
            }
            *guard != Cond::FALSE
        });
        others.retain(|other| other.0 != Cond::FALSE);
        others
    }

    /// None if a match starts or ends inside a number.
    fn rewrite_row(
        &mut self,
        job: &mut Rewriting,
        guard: Cond,
        row: &Row,
        next: &str,
    ) -> Option<TextId> {
        let sample: String = row.iter().map(|piece| &*piece.1).chain([next]).collect();
        let (regex, end) = (&job.pattern.regex, sample.len() - next.len());
        let (mut found, mut copied, mut from) = (Vec::new(), 0, 0);
        while let Some(groups) = (from <= end)
            .then(|| regex.captures_at(&sample, from))
            .flatten()
        {
            let whole = groups.get_match().range();
            let mut parts = Vec::new();
            let count = groups
                .iter()
                .enumerate()
                .filter(|group| group.1.is_some())
                .last()?
                .0
                + 1;
            for (group, name) in groups.iter().zip(regex.capture_names()).take(count) {
                let text =
                    Value::Text(self.cut_row(row, group.map_or(0..0, |group| group.range()))?);
                let name = name.map(|name| Key::Is(Value::Text(self.literal(name))));
                let keys = name.into_iter().chain([Key::Position]);
                parts.extend(keys.map(|key| Part::One(Cond::TRUE, key, text)));
            }
            found.push((self.cut_row(row, copied..whole.start)?, parts));
            let skipped = sample[whole.end..].chars().next().map_or(1, char::len_utf8);
            (copied, from) = (
                whole.end,
                whole.end + if whole.is_empty() { skipped } else { 0 },
            );
        }
        let (mut text, last) = (TextId::EMPTY, self.cut_row(row, copied..end)?);
        for (gap, groups) in found {
            job.has_changed = true;
            let new = match job.replacement {
                Replacement::Fixed(new) => new,
                Replacement::Computed(function, _) => {
                    let groups = Value::List(self.new_list(groups));
                    self.text_from(function, &[groups], guard)
                }
            };
            text = [gap, new]
                .into_iter()
                .fold(text, |a, b| self.texts.concat(a, b));
        }
        let markers = row
            .iter()
            .filter(|piece| piece.1.is_empty())
            .map(|piece| piece.0);
        Some(
            [last]
                .into_iter()
                .chain(markers)
                .fold(text, |a, b| self.texts.concat(a, b)),
        )
    }

    /// The part of a row that is matched as these bytes.
    fn cut_row(&mut self, row: &Row, bytes: Range<usize>) -> Option<TextId> {
        let (mut text, mut at) = (TextId::EMPTY, 0);
        for (piece, sample) in row {
            let [start, end] =
                [bytes.start, bytes.end].map(|end| end.saturating_sub(at).min(sample.len()));
            at += sample.len();
            let own = match self.texts.literal(*piece) {
                _ if start == end => continue,
                _ if end - start == sample.len() => *piece,
                Some(_) => self.part_of(*piece, start..end),
                None => return None,
            };
            text = self.texts.concat(text, own);
        }
        Some(text)
    }

    /// The text that a function gives where `guard` holds.
    fn text_from(&mut self, function: Value, arguments: &[Value], guard: Cond) -> TextId {
        let result = self.when(guard, |this| {
            let result = this.call_value(function, &arguments.into());
            Value::Text(this.text(result))
        });
        self.assuming(guard, |this| this.plain_text(result))
    }

    /// Whether a text is short, and has unknown pieces only under an operation. It is then likely to
    /// be escaped text in quotes, the one kind for which an approximation is worth its cost.
    fn is_escaped(&self, text: TextId, is_inside: bool, fuel: &mut u32) -> bool {
        *fuel = fuel.saturating_sub(1);
        match *self.texts.get(text) {
            _ if *fuel == 0 => false,
            Text::Literal(..) | Text::Require(_) | Text::Leaf(Leaf::Number(..), _) => true,
            Text::Leaf(..) => is_inside,
            Text::Apply(_, inner) => self.is_escaped(inner, true, fuel),
            Text::Used(_, inner) => self.is_escaped(inner, is_inside, fuel),
            Text::Concat(a, b) | Text::Choice(_, a, b, _) => {
                self.is_escaped(a, is_inside, fuel) && self.is_escaped(b, is_inside, fuel)
            }
            _ => false,
        }
    }

    /// The origin of a piece of the text that a limit has lost, if it has one.
    fn lost_origin(&self, text: TextId, fuel: &mut u32) -> Option<Origin> {
        *fuel = fuel.checked_sub(1)?;
        match *self.texts.get(text) {
            Text::Leaf(Leaf::Unknown(origin @ Origin::Limit(_), _), _) => Some(origin),
            Text::Apply(_, inner) | Text::Used(_, inner) => self.lost_origin(inner, fuel),
            Text::Concat(a, b) | Text::Choice(_, a, b, _) => self
                .lost_origin(a, fuel)
                .or_else(|| self.lost_origin(b, fuel)),
            _ => None,
        }
    }

    /// The stretch as it is where it has no match, and an approximation where it has one.
    fn rewrite_unknown(
        &mut self,
        job: &Rewriting,
        guard: Cond,
        stretch: TextId,
        next: &str,
    ) -> TextId {
        let cut = |count, at_start, keeps| {
            Operation::Cut(Cut {
                count,
                measure: Measure::Characters,
                at_start,
                keeps,
            })
        };
        let (search, after): (Name, _) = (
            format!("(?s:.*)(?:{})(?s:.*)", job.regex).into(),
            self.literal(next),
        );
        let searched = self.texts.concat(stretch, after);
        let [matched, mut unmatched] = [true, false].map(|holds| {
            self.texts.fresh(
                Text::Apply(Operation::Filter(search.clone(), holds), searched),
                0,
            )
        });
        // Each further use of the stretch would multiply the choices in it that are kept apart.
        let (pool, path) = (
            self.summaries.new_pool(),
            self.logic.narrow(self.path, guard),
        );
        self.summaries.pool_mut(pool).push((path, matched));
        let any_matched = self.texts.fresh(Text::Member(pool), 0);
        if !next.is_empty() {
            unmatched = self.apply(cut(1, false, false), unmatched);
        }
        let mut new = match job.replacement {
            // Apart from its surroundings, a stretch does not show what an anchor would match.
            Replacement::Computed(_, function) if !job.pattern.has_looks => {
                let is_simple = self.is_escaped(stretch, false, &mut { ESCAPED_LIMIT });
                let any = if is_simple {
                    Value::Text(any_matched)
                } else {
                    Value::Null
                };
                self.text_from(function, &[Value::Text(matched), any], guard)
            }
            _ => self.opaque_text(Origin::Opaque),
        };
        if !job.pattern.matches_empty {
            // Putting a character of the stretch in front and dropping it again leaves no string
            // if the stretch can have no match.
            let first = self.apply(cut(1, true, true), any_matched);
            let both = self.texts.concat(first, new);
            new = self.apply(cut(1, true, false), both);
        }
        let has_match = self.logic.fresh();
        let either = self.select_text(has_match, new, unmatched);
        // No finding may rest on whether text that a limit has lost makes a match.
        match self.lost_origin(stretch, &mut { PIECE_LIMIT }) {
            Some(origin) => {
                let lost = self.opaque_text(origin);
                self.select_text(self.doubt, either, lost)
            }
            None => either,
        }
    }
}
