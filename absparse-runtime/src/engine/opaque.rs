//! Finds the errors that no opaque text could mend.
//!
//! Opaque text inside a quoted string or the like is taken to stay there, and hides nothing.
//! Anywhere else it is *free*: it may leave the parser in any state. The text from there to the
//! next free value is then wrong only if it is wrong in every context, which
//! `concrete::refuter` decides.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::blame::Omission;
use super::equations::HoleKind;
use super::inquiry::Inquiry;
use super::piece::HoleId;
use super::witness::{Filling, Witness, describe_opaque};
use crate::concrete::lexer::{Lexeme, Lexer, can_continue, is_quote};
use crate::concrete::refuter::{Nearness, Opening};
use crate::concrete::{Cause, Problem, Replay};
use crate::support::{Exhausted, Index};
use crate::tables::{LexStateId, ModeId, TerminalId, View};
use crate::{FindingKind, ReasonKind};

/// How many free fillings of a string are looked at to see where they could lead, and how many
/// tokens before an error to see whether a name would mend it.
const NEAR_FILLINGS: usize = 8;
const NEIGHBOURS: usize = 8;

/// The steps for refuting one stretch, and those after which a hot spot starts no further one. A
/// large page has many stretches, and each fits or fails in hundreds of contexts.
const QUESTION_STEPS: u64 = 50_000;
const REFUTING_STEPS: u64 = 200_000;

/// A way to cut text into tokens, and the indices of those that are wrong in every context.
type Cut = (Vec<Lexeme>, Vec<usize>);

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
            || (!before.is_empty() && is_prose(after))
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

/// Whether a document is in `mode` at its start, or after a space there.
fn is_home(view: &View<'_>, mode: ModeId) -> bool {
    let space = view.lex_next(view.lex_start(ModeId::INITIAL), view.class(' '));
    mode == ModeId::INITIAL || view.lex_accept(space).is_some_and(|(_, next)| next == mode)
}

/// The offset before which the text decides what `token` is.
pub(super) fn horizon(view: &View<'_>, token: &Lexeme) -> usize {
    match token.terminal {
        Some(TerminalId::END) => usize::MAX,
        Some(_) if token.reach == token.end && !can_continue(view, token.state) => token.end,
        _ => (token.reach + 1).max(token.end),
    }
}

/// Whether the parser read all of `stretch` with no trouble, so that it fits a context.
fn is_read_through(replay: &Replay, stretch: &Range<usize>) -> bool {
    let mut before_end =
        (replay.problems.iter()).filter(|problem| replay.tokens[problem.token].start < stretch.end);
    let is_over = |problem: &Problem| {
        let resumed = match &problem.cause {
            Cause::Syntax { repair, .. } => repair.as_ref().map(|repair| repair.skip),
            Cause::Guard { .. } => Some(0),
            Cause::Unsupported(_) => None,
        };
        let token = resumed.and_then(|skip| replay.tokens.get(problem.token + skip));
        token.is_some_and(|token| token.start <= stretch.start)
    };
    before_end.all(is_over)
}

impl Inquiry<'_> {
    /// Notes that `hole` stands in the way of a proof, and fixes every opaque hole.
    pub(super) fn give_up_on_opaque(&mut self, hole: HoleId) -> Result<(), Exhausted> {
        let (flow, source) = (self.subject.flow, self.subject.equations.hole(hole).source);
        // A setting or a piece of a query is meant to be read as code, so only data can be escaped.
        let advice = match self.subject.equations.hole(hole).kind {
            HoleKind::Opaque { data: true } => "escape it, or state",
            _ => "state",
        };
        let message = format!(
            "{} could be any text; {advice} what it can hold",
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
            let stretch = filling.span.start..end;
            if self.refuted > REFUTING_STEPS || is_read_through(replay, &stretch) {
                continue;
            }
            let natural = replay
                .tokens
                .partition_point(|token| token.end <= filling.span.end);
            let mode = replay.tokens[natural.min(replay.tokens.len() - 1)].mode;
            let tokens = self.tokens_between(witness, (filling.span.end, mode), end)?;
            let errors = self.errors(witness, &tokens)?;
            let mut is_new = false;
            for &at in &errors {
                let place = self.place(witness, tokens[at].start);
                is_new |= self.tested.insert((filling.hole, place));
            }
            if !is_new {
                continue;
            }
            let nearness = self.nearness(replay, &free[..=index]);
            let likeliest = match nearness {
                Nearness::Near => None,
                _ => self.unmendable(witness, filling, (mode, end), (tokens, errors))?,
            };
            let Some((tokens, errors)) = likeliest else {
                continue;
            };
            let alone = Replay {
                tokens,
                problems: Vec::new(),
            };
            for at in errors {
                if nearness == Nearness::Before
                    && self.may_be_foreign(witness, &alone.tokens, at)?
                {
                    break;
                }
                self.report_unmendable(witness, replay, &alone, at)?;
            }
        }
        Ok(())
    }

    /// How near one of `fillings` is to a place that takes any tokens.
    fn nearness(&mut self, replay: &Replay, fillings: &[&Filling]) -> Nearness {
        let refuter = self.recovery.refuter(self.semantics);
        let nearness = |filling: &&Filling| {
            let before =
                |token: &Lexeme| token.end <= filling.span.start && token.start < token.end;
            let stack =
                replay.stack_after(self.semantics, replay.tokens.partition_point(before))?;
            Some(refuter.nearness(&stack))
        };
        let known = fillings.iter().take(NEAR_FILLINGS).map_while(nearness);
        known.max().unwrap_or(Nearness::Before)
    }

    /// Whether the token at `at` could belong to a statement that the grammar does not cover,
    /// like `TO` in `ON t TO u`. It could not if a name is missing before it, as in `a = AND`.
    fn may_be_foreign(
        &mut self,
        witness: &Witness,
        tokens: &[Lexeme],
        at: usize,
    ) -> Result<bool, Exhausted> {
        let (view, token) = (&self.semantics.view, tokens[at]);
        let refuter = self.recovery.refuter(self.semantics);
        let is_token = token
            .terminal
            .is_some_and(|terminal| refuter.is_usable(terminal));
        let name = view.terminals().find_map(|keyword| view.fallback(keyword));
        let (Some(name), true) = (name, is_token) else {
            return Ok(false);
        };
        let from = at.saturating_sub(NEIGHBOURS);
        let mut mended = tokens[from..tokens.len().min(at + 3)].to_vec();
        let terminal = Some(name);
        mended.insert(at - from, Lexeme { terminal, ..token });
        Ok(self.first_error(witness, &mended)?.is_some())
    }

    /// The index of the first of `tokens` that can follow those before it in no context.
    pub(super) fn first_error(
        &mut self,
        witness: &Witness,
        tokens: &[Lexeme],
    ) -> Result<Option<usize>, Exhausted> {
        let refuter = self.recovery.refuter(self.semantics);
        let spent = refuter.spent;
        let with_text = |t: &Lexeme| (t.terminal, Some(&witness.text[t.start..t.end]));
        let is_apart = |first: &Lexeme| witness.text[..first.start].ends_with(char::is_whitespace);
        let opening = match tokens.first().is_some_and(is_apart) {
            true => Opening::Unqualified,
            false => Opening::Any,
        };
        let error = refuter.first_error(tokens.iter().map(with_text), opening, QUESTION_STEPS);
        self.refuted += refuter.spent - spent;
        self.budget.spend((refuter.spent - spent) as usize / 2)?;
        Ok(error)
    }

    /// The tokens that are wrong in every context, starting afresh after each.
    fn errors(&mut self, witness: &Witness, tokens: &[Lexeme]) -> Result<Vec<usize>, Exhausted> {
        let (mut errors, mut from) = (Vec::new(), 0);
        while let Some(further) = self.first_error(witness, &tokens[from..])? {
            let terminal = tokens[from + further].terminal;
            // An early end may be the last error's doing, and after a broken token quotes may be off.
            if errors.is_empty() || terminal != Some(TerminalId::END) {
                errors.push(from + further);
            }
            from += further + 1;
            if terminal.is_none() || self.refuted > REFUTING_STEPS {
                break;
            }
        }
        Ok(errors)
    }

    /// The tokens from an offset and mode on that no text from `end` on could change.
    fn tokens_between(
        &mut self,
        witness: &Witness,
        (offset, mode): (usize, ModeId),
        end: usize,
    ) -> Result<Vec<Lexeme>, Exhausted> {
        let view = self.semantics.view;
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
        Ok(tokens)
    }

    /// If the text from `filling` to `end` is wrong however the filling ends: the likeliest way
    /// to cut it into tokens, and its errors. `natural` is the way if the filling ends a token.
    fn unmendable(
        &mut self,
        witness: &Witness,
        filling: &Filling,
        (natural_mode, end): (ModeId, usize),
        natural: Cut,
    ) -> Result<Option<Cut>, Exhausted> {
        let (view, (tokens, errors)) = (self.semantics.view, &natural);
        let is_plain = errors[0] > 0 && tokens[errors[0]].terminal.is_some();
        let (mut furthest, mut other) = (tokens[errors[0]].start, None);
        for (offset, mode) in self.resumptions(witness, filling, natural_mode)? {
            let mut lexer = Lexer::resume(view, &witness.text, offset, mode);
            let reach = lexer.next_token().end.min(end.max(offset));
            // Another mode must show on the same line that it fits, or raw text would swallow all.
            if mode != natural_mode && witness.text[offset..reach].contains('\n') {
                continue;
            }
            if self.refuted > 2 * REFUTING_STEPS {
                return Ok(None);
            }
            let tokens = self.tokens_between(witness, (offset, mode), end)?;
            // Nor would it show anything that a quoted stretch, which holds any text, goes on.
            let is_telling = |token: &Lexeme| {
                token
                    .terminal
                    .is_none_or(|t| t != TerminalId::END && !view.is_inert(t))
            };
            if mode != natural_mode && !is_home(&view, mode) && !tokens.iter().any(is_telling) {
                continue;
            }
            let Some(at) = self.first_error(witness, &tokens)? else {
                return Ok(None);
            };
            if !is_plain && furthest < tokens[at].start {
                (furthest, other) = (tokens[at].start, Some(tokens));
            }
        }
        let Some(tokens) = other else {
            return Ok(Some(natural));
        };
        let errors = self.errors(witness, &tokens)?;
        Ok(Some((tokens, errors)))
    }

    /// Where else, and in which mode, the first whole token after `filling` can start. The filling may
    /// leave a token open that ends on the same line, but not a comment.
    fn resumptions(
        &mut self,
        witness: &Witness,
        filling: &Filling,
        natural_mode: ModeId,
    ) -> Result<Vec<(usize, ModeId)>, Exhausted> {
        let (view, start) = (self.semantics.view, filling.span.end);
        let line = witness.text[start..]
            .split_inclusive('\n')
            .next()
            .unwrap_or_default();
        let refuter = self.recovery.refuter(self.semantics);
        let mut resumptions = Vec::new();
        let mut seen = FxHashSet::from_iter([(0, natural_mode)]);
        // A token that has not begun is one of the stretch's own, and is not to be passed over.
        let starts: Vec<_> = (0..view.mode_count())
            .map(|mode| view.lex_start(ModeId::new(mode)))
            .collect();
        for state in (1..view.lex_state_count())
            .map(LexStateId::new)
            .filter(|state| !starts.contains(state))
        {
            let mut lexer = Lexer::resume(view, line, 0, natural_mode);
            let token = lexer.scan_back(state);
            self.budget.spend(1 + token.reach / 16)?;
            let Some((terminal, mode)) = view
                .lex_accept(token.state)
                .filter(|&(terminal, _)| token.terminal.is_some() && refuter.is_usable(terminal))
            else {
                continue;
            };
            // Some tokens take a comment with them, and would end wherever the line does.
            let spaced = view.lex_accept(view.lex_next(token.state, view.class(' ')));
            let runs_on = spaced.is_some() && !view.is_inert(terminal);
            let is_comment =
                (view.is_skip(terminal) || runs_on) && !line[..token.end].trim().is_empty();
            if !is_comment && seen.insert((token.end, mode)) {
                resumptions.push((start + token.end, mode));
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
        let is_end = token.terminal == Some(TerminalId::END);
        if self.is_reported(witness, token.start, FindingKind::Syntax)
            || (is_end && !self.omissions.insert(Omission::Ending(None)))
        {
            return Ok(());
        }
        let is_same = |problem: &&Problem| {
            let looked_at = replay.tokens[problem.token];
            let is_syntax = match problem.cause {
                Cause::Syntax { .. } => true,
                Cause::Guard { kind, .. } => kind == FindingKind::Syntax,
                Cause::Unsupported(_) => false,
            };
            is_syntax && (looked_at.start, looked_at.end) == (token.start, token.end)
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
            (Ok(finding), _) => {
                let place = self.place(witness, finding.offset);
                self.report(finding, place, witness);
            }
            (Err(_), _) => {}
        }
        Ok(())
    }
}
