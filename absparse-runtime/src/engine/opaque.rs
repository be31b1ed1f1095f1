//! Finds the errors that no opaque text could mend.
//!
//! Opaque text inside a quoted string or the like is taken to stay there, and hides nothing.
//! Anywhere else it is *free*: it may leave the parser in any state. The text from there to the
//! next free value is then wrong only if it is wrong in every context.

use rustc_hash::FxHashSet;

use super::equations::HoleKind;
use super::inquiry::Inquiry;
use super::piece::HoleId;
use super::support::{Exhausted, Index};
use super::witness::{Filling, Witness, describe_opaque};
use crate::concrete::lexer::{Lexeme, Lexer, can_continue, is_quote};
use crate::concrete::substring::Substrings;
use crate::concrete::{Cause, Problem, Replay};
use crate::tables::{LexStateId, ModeId, TerminalId, View};
use crate::{FindingKind, ReasonKind};

/// What a filling stands in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Enclosure {
    None,
    /// A token that the program opens and closes: a quoted string, a comment, a script.
    Delimited,
    /// An inert token, which may have no other visible text.
    RunningText {
        alone: bool,
    },
}

pub(super) fn enclosure(
    view: &View<'_>,
    witness: &Witness,
    replay: &Replay,
    filling: &Filling,
) -> Enclosure {
    let span = &filling.span;
    let token = replay.tokens[replay.tokens.partition_point(|token| token.end < span.end)];
    if token.start >= span.end && !span.is_empty() {
        return Enclosure::Delimited;
    }
    let (Some(terminal), true) = (token.terminal, token.start <= span.start) else {
        return Enclosure::None;
    };
    let (before, after) = (
        &witness.text[token.start..span.start],
        &witness.text[span.end..token.end],
    );
    let is_prose = |text: &str| text.contains(|c: char| is_quote(c) || c.is_whitespace());
    if view.is_inert(terminal) {
        Enclosure::RunningText {
            alone: before.trim().is_empty() && after.trim().is_empty(),
        }
    } else if !after.is_empty()
        && (is_prose(before)
            || is_prose(after)
            || can_hold_prose(view, witness, &token, span.start))
    {
        Enclosure::Delimited
    } else {
        Enclosure::None
    }
}

/// Whether the token would go on if a few words stood at `offset`.
fn can_hold_prose(view: &View<'_>, witness: &Witness, token: &Lexeme, offset: usize) -> bool {
    let text = || {
        witness.text[token.start..offset]
            .chars()
            .chain("x x;".chars())
    };
    let step = |state, c| view.lex_next(state, view.class(c));
    text().fold(view.lex_start(token.mode), step) != LexStateId::DEAD
}

/// The offset before which the text decides what `token` is.
pub(super) fn horizon(view: &View<'_>, token: &Lexeme) -> usize {
    match token.terminal {
        Some(TerminalId::END) => usize::MAX,
        Some(_) if token.reach == token.end && !can_continue(view, token.state) => token.end,
        _ => (token.reach + 1).max(token.end),
    }
}

impl Inquiry<'_> {
    /// Notes that `hole` stands in the way of a proof, and fixes every opaque hole.
    pub(super) fn give_up_on_opaque(&mut self, hole: HoleId) -> Result<(), Exhausted> {
        let (flow, source) = (self.subject.flow, self.subject.equations.hole(hole).source);
        let message = format!(
            "{} could be any text; escape it, or state what it can hold",
            describe_opaque(flow, source)
        );
        self.troubled = true;
        self.give_reason(ReasonKind::Opaque, message, flow.position(source));
        for hole in (0..self.subject.equations.holes.len()).map(HoleId::new) {
            if self.subject.equations.hole(hole).is_opaque() {
                self.pin(hole, None)?;
            }
        }
        Ok(())
    }

    /// The opaque fillings of a witness that may leave their token, in order.
    pub(super) fn free_fillings<'w>(
        &self,
        witness: &'w Witness,
        replay: &Replay,
    ) -> Vec<&'w Filling> {
        let is_free = |filling: &&Filling| {
            let HoleKind::Opaque { data } = self.subject.equations.hole(filling.hole).kind else {
                return false;
            };
            match enclosure(&self.semantics.view, witness, replay, filling) {
                Enclosure::Delimited => false,
                Enclosure::RunningText { .. } => !data,
                Enclosure::None => true,
            }
        };
        witness.fillings.iter().filter(is_free).collect()
    }

    /// Reports what is wrong in every context, in each stretch after a free filling.
    pub(super) fn examine_after_opaque(
        &mut self,
        witness: &Witness,
        replay: &Replay,
        free: &[&Filling],
    ) -> Result<(), Exhausted> {
        for (index, filling) in free.iter().enumerate() {
            let end = free
                .get(index + 1)
                .map_or(usize::MAX, |next| next.span.start);
            let mut is_new = self
                .tested
                .insert((filling.hole, self.place(witness, filling.span.end)));
            for problem in replay
                .problems
                .iter()
                .filter(|p| (filling.span.start..end).contains(&p.span.start))
            {
                is_new |= self
                    .tested
                    .insert((filling.hole, self.place(witness, problem.span.start)));
            }
            if !is_new {
                continue;
            }
            let Some((tokens, mut at)) = self.unmendable(witness, replay, filling, end)? else {
                continue;
            };
            let alone = Replay {
                tokens,
                problems: Vec::new(),
            };
            let terminals: Vec<_> = alone.tokens.iter().map(|token| token.terminal).collect();
            loop {
                self.report_unmendable(witness, replay, &alone, at)?;
                // After a broken token, quotes may be off; after any other, start afresh.
                let rest = terminals[at].map_or(&[][..], |_| &terminals[at + 1..]);
                match self.first_error(rest)? {
                    Some(further)
                        if at + 1 + further + 1 < terminals.len()
                            || terminals.last() != Some(&Some(TerminalId::END)) =>
                    {
                        at += 1 + further
                    }
                    _ => break,
                }
            }
        }
        Ok(())
    }

    pub(super) fn first_error(
        &mut self,
        terminals: &[Option<TerminalId>],
    ) -> Result<Option<usize>, Exhausted> {
        let substrings = self
            .substrings
            .get_or_insert_with(|| Substrings::new(self.semantics.view));
        let error = substrings.first_error(terminals);
        self.budget
            .spend(self.semantics.view.state_count() / 4 + 4 * error.unwrap_or(terminals.len()))?;
        Ok(error)
    }

    /// If the text from `filling` to `end` is wrong however the filling ends: the likeliest way
    /// to cut it into tokens, and the first of them that cannot be.
    fn unmendable(
        &mut self,
        witness: &Witness,
        replay: &Replay,
        filling: &Filling,
        end: usize,
    ) -> Result<Option<(Vec<Lexeme>, usize)>, Exhausted> {
        let view = self.semantics.view;
        let mut best: Option<(Vec<Lexeme>, usize)> = None;
        let mut is_natural = false;
        let resumptions = self.resumptions(witness, replay, filling)?;
        let natural_mode = resumptions[0].1;
        for (number, (offset, mode)) in resumptions.into_iter().enumerate() {
            let mut lexer = Lexer::resume(view, &witness.text, offset, mode);
            let mut tokens: Vec<Lexeme> = Vec::new();
            while tokens
                .last()
                .is_none_or(|token| token.terminal != Some(TerminalId::END))
            {
                let token = lexer.next_token();
                if token.reach >= end && horizon(&view, &token) > end {
                    break;
                }
                tokens.push(token);
            }
            self.budget.spend(tokens.len() / 4)?;
            let terminals: Vec<_> = tokens.iter().map(|token| token.terminal).collect();
            // Another mode must show on the same line that it fits, or raw text would swallow all.
            let rest = &witness.text[offset
                ..tokens
                    .first()
                    .map_or(end.min(witness.text.len()).max(offset), |token| token.end)];
            if mode != natural_mode && rest.contains('\n') {
                continue;
            }
            let Some(at) = self.first_error(&terminals)? else {
                return Ok(None);
            };
            if !is_natural
                && best
                    .as_ref()
                    .is_none_or(|(known, error)| known[*error].start < tokens[at].start)
            {
                is_natural = number == 0 && at > 0 && tokens[at].terminal.is_some();
                best = Some((tokens, at));
            }
        }
        Ok(best)
    }

    /// Where, and in which mode, the first whole token after `filling` can start. The filling may
    /// leave a token open that ends on the same line, but not a comment that the lexer skips.
    fn resumptions(
        &mut self,
        witness: &Witness,
        replay: &Replay,
        filling: &Filling,
    ) -> Result<Vec<(usize, ModeId)>, Exhausted> {
        let (view, start) = (self.semantics.view, filling.span.end);
        let natural = replay.tokens[replay
            .tokens
            .partition_point(|token| token.end <= start)
            .min(replay.tokens.len() - 1)];
        let line = &witness.text[..witness.text[start..]
            .find('\n')
            .map_or(witness.text.len(), |length| start + length + 1)];
        let mut resumptions = vec![(start, natural.mode)];
        let mut seen: FxHashSet<_> = resumptions.iter().copied().collect();
        // A token that has not begun is one of the stretch's own, and is not to be passed over.
        let starts: Vec<_> = (0..view.mode_count())
            .map(|mode| view.lex_start(ModeId::new(mode)))
            .collect();
        for state in (1..view.lex_state_count())
            .map(LexStateId::new)
            .filter(|state| !starts.contains(state))
        {
            let mut lexer = Lexer::resume(view, line, start, natural.mode);
            let token = lexer.scan_back(state);
            self.budget.spend(1 + (token.reach - start) / 16)?;
            let Some((terminal, mode)) = view
                .lex_accept(token.state)
                .filter(|_| token.terminal.is_some())
            else {
                continue;
            };
            let is_comment = view.is_skip(terminal) && !line[start..token.end].trim().is_empty();
            if !is_comment && seen.insert((token.end, mode)) {
                resumptions.push((token.end, mode));
            }
        }
        Ok(resumptions)
    }

    fn report_unmendable(
        &mut self,
        witness: &Witness,
        replay: &Replay,
        alone: &Replay,
        at: usize,
    ) -> Result<(), Exhausted> {
        let token = alone.tokens[at];
        if self.is_reported(witness, token.start, FindingKind::Syntax) {
            return Ok(());
        }
        let is_same = |problem: &&Problem| {
            problem.span == (token.start..token.end)
                && matches!(problem.cause, Cause::Syntax { .. })
        };
        // A hole that the program does not fill may be what is wrong here.
        let touches = |filling: &Filling| {
            filling.span.start <= token.end
                && alone.tokens[at.saturating_sub(1)].start <= filling.span.end
        };
        let is_untrusted = |filling: &Filling| {
            self.subject.equations.hole(filling.hole).kind == HoleKind::Untrusted
        };
        let suspect = witness
            .fillings
            .iter()
            .rfind(|filling| touches(filling) && is_untrusted(filling));
        let locate = |offset| witness.position(self.subject.flow, offset);
        let finding = match replay.problems.iter().find(is_same) {
            Some(problem) => replay.describe(self.semantics, &witness.text, problem, &locate),
            None => {
                let cause = Cause::Guard {
                    kind: FindingKind::Syntax,
                    message: alone.unexpected(&witness.text, at),
                    rule: Default::default(),
                };
                let problem = Problem {
                    token: at,
                    span: token.start..token.end,
                    cause,
                    cascade: false,
                };
                alone.describe(self.semantics, &witness.text, &problem, &locate)
            }
        };
        match (finding, suspect) {
            (Ok(finding), Some(filling))
                if filling.span.is_empty() || token.start < filling.span.end =>
            {
                if !self.pins.contains_key(&filling.hole) {
                    self.report_injection(finding, filling.hole, witness);
                }
                self.pin(filling.hole, None)?;
            }
            (Ok(finding), _) => self.report(finding, self.place(witness, token.start), witness),
            (Err(_), _) => {}
        }
        Ok(())
    }
}
