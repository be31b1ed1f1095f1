//! Decides whose fault each problem of a witness is: the program's, or that of a hole's text.
//!
//! A hole is to blame if another of its strings gets the parser past the problem.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::equations::{HoleKind, Term};
use super::inquiry::{Inquiry, Place};
use super::opaque::{Enclosure, enclosure, horizon};
use super::piece::HoleId;
use super::witness::{Filling, Witness};
use crate::concrete::Brackets;
use crate::concrete::{self, Cause, Problem, Replay, quote};
use crate::engine::phrase::Phrases;
use crate::semantics::Semantics;
use crate::support::Exhausted;
use crate::tables::Symbol;
use crate::{Finding, FindingKind, ReasonKind, Repair};

/// How many holes before a problem are tried, and how many tokens for a missing space.
const SUSPECTS: usize = 6;

/// For how many tokens a plain value stays a suspect, as running text and as a token.
const TEXT_REACH: usize = 8;
const WORD_REACH: usize = 32;

/// Something that is missing from a string.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Omission {
    /// The token that closes what was opened at this place.
    Closer(Symbol, Place),
    /// This symbol at the end, or more than a repair can supply.
    Ending(Option<Symbol>),
}

impl Inquiry<'_> {
    /// Reports the problems of `witness`, in which the holes in `pinned` hold their pins.
    pub(super) fn examine(
        &mut self,
        witness: &Witness,
        replay: &Replay,
        pinned: &FxHashSet<HoleId>,
    ) -> Result<(), Exhausted> {
        let free = self.free_fillings(witness, replay);
        let mut seen_up_to = (0, 0);
        for (index, problem) in replay.problems.iter().enumerate() {
            // The lexer may have looked further for an earlier token than for this one.
            let tokens = &replay.tokens[seen_up_to.0..=problem.token.max(seen_up_to.0)];
            let reach = tokens
                .iter()
                .map(|token| token.reach)
                .fold(seen_up_to.1, usize::max);
            seen_up_to = (problem.token, reach);
            let seen = reach.max(horizon(&self.semantics.view, &replay.tokens[problem.token]));
            let before = || {
                witness
                    .fillings
                    .iter()
                    .filter(move |filling| filling.span.start < seen)
            };
            let is_loose = |filling: &&Filling| {
                self.subject.equations.hole(filling.hole).is_opaque()
                    && !pinned.contains(&filling.hole)
            };
            if let Some(filling) = before().find(is_loose) {
                return self.give_up_on_opaque(filling.hole);
            }
            if free
                .first()
                .is_some_and(|filling| filling.span.start < seen)
            {
                return self.examine_after_opaque(witness, replay, &free);
            }
            let locate = |offset| witness.position(self.subject.flow, offset);
            if problem.cascade || self.is_known(witness, problem) {
                continue;
            }
            if let Some(filling) = self.false_phrase(witness, replay, problem)? {
                let message = "the rules of this nonterminal derive text that its guards or precedence refuse, and \
                               its real phrases could not be told from that text";
                let source = self.subject.equations.hole(filling.hole).source;
                self.give_reason(
                    ReasonKind::Approximation,
                    message,
                    self.subject.flow.position(source),
                );
                return Ok(());
            }
            let finding = match replay.describe(self.semantics, &witness.text, problem, &locate) {
                Ok(finding) => finding,
                Err(reason) => {
                    self.reason.get_or_insert(reason);
                    continue;
                }
            };
            let mut suspects: Vec<_> = (before().rev())
                .filter(|filling| {
                    !(pinned.contains(&filling.hole) && self.subject.is_phrase(filling.hole))
                })
                .filter(|filling| self.is_suspect(witness, replay, problem, filling))
                .take(SUSPECTS)
                .collect();
            suspects.reverse();
            let Some((filling, value)) = self.culprit(witness, replay, index, &suspects)? else {
                if self
                    .omission(witness, problem)
                    .is_some_and(|omission| !self.omissions.insert(omission))
                {
                    continue;
                }
                let place = self.place(witness, finding.offset);
                let finding = self.with_hint(finding, witness, replay, index)?;
                self.report(finding, place, witness);
                continue;
            };
            match self.subject.equations.hole(filling.hole).kind {
                _ if self.pins.contains_key(&filling.hole) => {}
                HoleKind::Opaque { .. } => {}
                HoleKind::Wide => self.report(
                    finding.clone(),
                    self.place(witness, finding.offset),
                    witness,
                ),
                HoleKind::Untrusted => {
                    let value = match &witness.text[filling.span.clone()] {
                        "" => "when it is empty".to_owned(),
                        text => format!("with {}", quote(text)),
                    };
                    let message = format!(
                        "untrusted text can break the syntax; {value}: {}",
                        finding.message
                    );
                    self.report_injection(Finding { message, ..finding }, filling.hole, witness);
                }
            }
            // What follows in this witness is the same fault's doing.
            return self.pin(filling.hole, Some(value));
        }
        // A repair may have passed over the opaque text, and over errors after it.
        self.examine_after_opaque(witness, replay, &free)
    }

    /// The filling of a nonterminal that has `problem` all by itself, and so is no real phrase.
    fn false_phrase<'w>(
        &mut self,
        witness: &'w Witness,
        replay: &Replay,
        problem: &Problem,
    ) -> Result<Option<&'w Filling>, Exhausted> {
        let holds = |filling: &&Filling| {
            filling.span.start <= problem.span.start && problem.span.end <= filling.span.end
        };
        let is_plain_phrase = |filling: &&Filling| {
            let hole = self.subject.equations.hole(filling.hole);
            !hole.mixed && matches!(self.subject.equations.term(hole.inner), Term::Spell(..))
        };
        let mut phrases = witness.fillings.iter().filter(is_plain_phrase);
        let is_real = |filling: &Filling| self.is_real_phrase(witness, filling);
        let is_before = |filling: &Filling| filling.span.start <= problem.span.start;
        if let Some(filling) = (phrases.clone()).find(|f| is_before(f) && is_real(f) == Some(false))
        {
            return Ok(Some(filling));
        }
        let Some(filling) = phrases.find(|f| holds(f) && is_real(f).is_none()) else {
            return Ok(None);
        };
        let tokens = &replay.tokens[..=problem.token];
        let own = &tokens[tokens.partition_point(|token| token.start < filling.span.start)..];
        let starts_a_token = replay
            .tokens
            .iter()
            .any(|token| token.start == filling.span.start);
        let is_own = match problem.cause {
            Cause::Syntax { .. } => {
                !problem.span.is_empty()
                    && starts_a_token
                    && self.first_error(witness, own)?.is_some()
            }
            Cause::Guard { rule, .. } => {
                let view = &self.semantics.view;
                let phrases = Phrases::of(self.semantics);
                let has_rule = |own| phrases.contains(view, own, view.rule_lhs(rule));
                self.subject.nonterminal(filling.hole).is_none_or(has_rule)
            }
            Cause::Unsupported(_) => true,
        };
        Ok(is_own.then_some(filling))
    }

    /// Whether the text of `filling` is a phrase of its nonterminal, if that is a start symbol.
    fn is_real_phrase(&self, witness: &Witness, filling: &Filling) -> Option<bool> {
        let nonterminal = self.subject.nonterminal(filling.hole)?;
        let mut starts = self.semantics.view.starts();
        let alone = Semantics {
            start: starts.find(|start| start.nonterminal == nonterminal)?.state,
            ..*self.semantics
        };
        // Without its code a guard refuses everything.
        let is_accepted = concrete::parse(&alone, &witness.text[filling.span.clone()]).is_some();
        (is_accepted || alone.actions.is_some() || !alone.view.needs_attribute_code())
            .then_some(is_accepted)
    }

    fn omission(&self, witness: &Witness, problem: &Problem) -> Option<Omission> {
        let Cause::Syntax { repair, .. } = &problem.cause else {
            return None;
        };
        let view = &self.semantics.view;
        let stack = problem.stack(view);
        let inserted = repair
            .as_ref()
            .filter(|repair| repair.skip == 0)
            .and_then(|repair| repair.push.last().copied());
        let brackets = self.semantics.derived.get(|| Brackets::new(view));
        match (
            inserted,
            stack.iter().rfind(|&&(opener, _)| {
                inserted.is_some_and(|last| brackets.is_opened_by(last, opener))
            }),
        ) {
            (Some(closer @ Symbol::Terminal(_)), Some((_, span))) => {
                Some(Omission::Closer(closer, self.place(witness, span.start)))
            }
            _ => (problem.span.start == witness.text.len()).then_some(Omission::Ending(inserted)),
        }
    }

    fn is_known(&self, witness: &Witness, problem: &Problem) -> bool {
        match problem.cause {
            Cause::Syntax { .. } => {
                self.is_reported(witness, problem.span.start, FindingKind::Syntax)
            }
            Cause::Guard { kind, .. } => self.is_reported(witness, problem.span.start, kind),
            Cause::Unsupported(_) => false,
        }
    }

    /// Plain text in the middle of a string or of running text cannot change the tokens, and
    /// elsewhere its harm soon shows.
    fn is_suspect(
        &self,
        witness: &Witness,
        replay: &Replay,
        problem: &Problem,
        filling: &Filling,
    ) -> bool {
        let is_plain = witness.text[filling.span.clone()]
            .chars()
            .all(char::is_alphanumeric);
        let is_read = problem.span.start <= filling.span.end;
        let is_within = |count| {
            let earlier = replay.tokens[problem.token.saturating_sub(count)];
            is_read || problem.token < count || earlier.start <= filling.span.end
        };
        match enclosure(&self.semantics.view, witness, replay, filling) {
            Enclosure::Delimited | Enclosure::RunningText { alone: false } => !is_plain || is_read,
            Enclosure::RunningText { alone: true } => !is_plain || is_within(TEXT_REACH),
            Enclosure::None => !is_plain || is_within(WORD_REACH),
        }
    }

    /// A filling, and another value for it, with which problem number `index` goes away.
    fn culprit<'w>(
        &mut self,
        witness: &Witness,
        replay: &Replay,
        index: usize,
        suspects: &[&'w Filling],
    ) -> Result<Option<(&'w Filling, String)>, Exhausted> {
        let problem = &replay.problems[index];
        for &filling in suspects.iter().rev() {
            let mut values = self
                .subject
                .plain_values(filling.hole, &mut self.budget)?
                .to_vec();
            if problem.span.start <= filling.span.end {
                for terminal in replay.expected(&self.semantics.view, problem) {
                    let text = self
                        .semantics
                        .view
                        .terminal_name(terminal)
                        .trim_matches(['"', '`']);
                    if self
                        .subject
                        .can_hold(filling.hole, text, &mut self.budget)?
                    {
                        values.push(text.to_owned());
                        break;
                    }
                }
            }
            for value in values {
                if value != witness.text[filling.span.clone()]
                    && self.mends(witness, replay, index, &filling.span, &value)?
                {
                    return Ok(Some((filling, value)));
                }
            }
        }
        // Two holes may both have to change, as in `LIMIT ,`.
        let [.., first, last] = suspects else {
            return Ok(None);
        };
        let mut both = Vec::new();
        for filling in [first, last] {
            both.extend(
                self.subject
                    .plain_values(filling.hole, &mut self.budget)?
                    .first()
                    .cloned(),
            );
        }
        let ([one, other], true) = (&both[..], first.span.end <= last.span.start) else {
            return Ok(None);
        };
        let text = [one, &witness.text[first.span.end..last.span.start], other].concat();
        let mended = self.mends(
            witness,
            replay,
            index,
            &(first.span.start..last.span.end),
            &text,
        )?;
        let (filling, value) = if witness.text[first.span.clone()] == **one {
            (last, other)
        } else {
            (first, one)
        };
        Ok(mended.then(|| (*filling, value.clone())))
    }

    /// Whether the parser gets past problem number `index` when `span` holds `text`.
    pub(super) fn mends(
        &mut self,
        witness: &Witness,
        replay: &Replay,
        index: usize,
        span: &Range<usize>,
        text: &str,
    ) -> Result<bool, Exhausted> {
        let offset = replay.problems[index].span.start.max(span.end) - span.len() + text.len();
        let changed = self.replay_up_to(&witness.spliced(span, text), offset)?;
        let earlier: Vec<_> = changed
            .problems
            .iter()
            .filter(|problem| problem.span.start <= offset)
            .collect();
        let gave_up = |problem: &&Problem| {
            matches!(
                problem.cause,
                Cause::Syntax { repair: None, .. } | Cause::Unsupported(_)
            )
        };
        Ok(earlier.len() <= index && !earlier.iter().any(gave_up))
    }

    /// Says so if a space between two pieces, just before the error, would mend it.
    fn with_hint(
        &mut self,
        mut finding: Finding,
        witness: &Witness,
        replay: &Replay,
        index: usize,
    ) -> Result<Finding, Exhausted> {
        let last = replay.problems[index].token;
        let is_word = |c: char| c.is_alphanumeric() || c == '_';
        for token in replay.tokens[last.saturating_sub(SUSPECTS)..=last]
            .iter()
            .rev()
        {
            let first = witness
                .stretches
                .partition_point(|&(start, _)| start <= token.start);
            let inner = witness
                .stretches
                .iter()
                .enumerate()
                .skip(first)
                .take_while(|(_, (start, _))| *start < token.end);
            for (at, &(seam, origin)) in inner.take(SUSPECTS) {
                let (left, right) = (
                    &witness.text[token.start..seam],
                    &witness.text[seam..token.end],
                );
                let is_seam = witness.stretches[at - 1].1.expr != origin.expr;
                if is_seam
                    && left.ends_with(is_word)
                    && right.starts_with(is_word)
                    && self.mends(witness, replay, index, &(seam..seam), " ")?
                {
                    finding.message += &format!(
                        "; a space is missing between {} and {}",
                        quote(left),
                        quote(right)
                    );
                    finding.rule = Some("missing-space".to_owned());
                    let repair = |offset, old: &str, new: String| {
                        let position = witness.position(self.subject.flow, offset)?;
                        Some(Repair::new(position, old, new))
                    };
                    let first = &right[..right.ceil_char_boundary(1)];
                    let last = &left[left.floor_char_boundary(left.len() - 1)..];
                    let repairs = [
                        repair(seam, first, format!(" {first}")),
                        repair(seam - last.len(), last, format!("{last} ")),
                    ];
                    finding.repairs.extend(repairs.into_iter().flatten());
                    return Ok(finding);
                }
            }
        }
        Ok(finding)
    }
}
