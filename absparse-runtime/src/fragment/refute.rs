//! Proofs that a string fits no context, and that some strings share none.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::atlas::Atlas;
use super::balance::Balance;
use super::changes::{Changes, Input, Purpose, Status, input};
use super::ground::Ground;
pub(crate) use super::ground::Opening;
use super::lexicon::{Cut, Way};
use super::wildcards::Nearness;
use crate::concrete::decide;
use crate::engine::support::{Budget, Exhausted};
use crate::engine::values::{ValueId, Values};
use crate::semantics::{Objection, Semantics};
use crate::tables::{Action, RuleId, StateId, TerminalId};

/// How many tokens after the strings are tried.
const SEQUEL: usize = 2;

/// The steps of a first try at some tokens, and more for each.
const FIRST_TRY: (u64, u64) = (2000, 16);
/// The lengths of the stretches before a suspect token that are tried alone.
const WINDOWS: [usize; 4] = [2, 4, 12, 48];

/// Says where runs of tokens go wrong in every context, and remembers its short answers.
///
/// Only whether a change exists matters here, not what it takes. So a reduction that pops into the
/// unknown stack need not visit the states there: the parser goes on in each state that the
/// rule's nonterminal leads to. That needs no atlas.
pub(crate) struct Refuter<'t> {
    /// Without `check` guards.
    semantics: Semantics<'t>,
    ground: &'t Ground,
    values: Values,
    known: FxHashMap<(Input, Opening), Option<usize>>,
    /// The steps taken so far.
    pub spent: u64,
}

impl<'t> Refuter<'t> {
    pub fn new(semantics: &Semantics<'t>) -> Self {
        Self {
            // What only a restriction refuses is right in some context.
            semantics: Semantics {
                view: semantics.view.restricted(None),
                ..semantics.syntax_only()
            },
            ground: semantics.derived.ground(&semantics.view),
            values: Values::new(),
            known: FxHashMap::default(),
            spent: 0,
        }
    }

    /// Whether a document that the grammar covers can have this token.
    pub fn is_usable(&self, terminal: TerminalId) -> bool {
        self.ground
            .wildcards
            .is_usable(&self.semantics.view, terminal)
    }

    /// How near a parser with this stack is to a place that takes any tokens.
    pub fn nearness(&self, stack: &[StateId]) -> Nearness {
        self.ground.wildcards.nearness(&self.semantics.view, stack)
    }

    /// The index of the first token that can follow those before it in no context. A token may
    /// come with its text, for guards to read. Past about `steps`, nothing is held
    /// against them.
    pub fn first_error<'i>(
        &mut self,
        tokens: impl ExactSizeIterator<Item = (Option<TerminalId>, Option<&'i str>)>,
        opening: Opening,
        steps: u64,
    ) -> Option<usize> {
        let (count, limit) = (tokens.len(), self.spent + steps);
        self.spent += count as u64;
        let (semantics, values) = (&self.semantics, &mut self.values);
        let input: Input = tokens
            .map_while(|(terminal, text)| {
                let value = match (semantics.needs_text(terminal?), text) {
                    (true, Some(text)) => values.text(text.to_owned()),
                    (true, None) => ValueId::UNKNOWN,
                    (false, _) => ValueId::EMPTY,
                };
                Some((terminal?, value))
            })
            .collect();
        let broken = (input.len() < count).then_some(input.len());
        let first_try = FIRST_TRY.0 + FIRST_TRY.1 * input.len() as u64;
        let error = self
            .walk(&input, opening, first_try)
            .unwrap_or_else(|suspect| {
                // A long stretch fails slowly, in one context after another. Its last tokens may do.
                let before = &input[..input.len().min(suspect + 1)];
                let windows = WINDOWS.iter().filter(|&&length| length < before.len());
                let mut windows = windows.map(|length| &before[before.len() - length..]);
                match windows.any(|window| self.thoroughly(window, Opening::Any, limit).is_some()) {
                    true => Some(suspect),
                    false => self.thoroughly(&input, opening, limit),
                }
            });
        error.or(broken)
    }

    fn thoroughly(
        &mut self,
        input: &[(TerminalId, ValueId)],
        opening: Opening,
        limit: u64,
    ) -> Option<usize> {
        let key = (input.to_vec(), opening);
        if let Some(&error) = self.known.get(&key) {
            return error;
        }
        let error = self
            .walk(input, opening, limit.saturating_sub(self.spent))
            .unwrap_or(None);
        self.known.insert(key, error);
        error
    }

    /// Fails with the furthest token that was refused, if `steps` are too few.
    fn walk(
        &mut self,
        input: &[(TerminalId, ValueId)],
        opening: Opening,
        steps: u64,
    ) -> Result<Option<usize>, usize> {
        let Some(&(first, text)) = input.first().filter(|token| token.0 != TerminalId::END) else {
            return Ok(None);
        };
        let (ground, view) = (self.ground, self.semantics.view);
        // Each entry is the index of a token, and the states that can be on top before it.
        let mut pending = vec![(1, ground.after_token(&view, first, opening), text)];
        let (mut popped, mut stack) = (FxHashSet::default(), Vec::new());
        let (mut furthest, limit) = (0, self.spent + steps);
        while let Some((mut at, states, value)) = pending.pop() {
            let Some((&top, others)) = states.split_first() else {
                continue;
            };
            pending.push((at, others, value));
            stack.clear();
            stack.push((top, value));
            loop {
                self.spent += 1;
                if self.spent > limit {
                    return Err(furthest);
                } else if at == input.len() {
                    return Ok(None);
                }
                furthest = furthest.max(at);
                let tokens = input[at..].iter().map(|&(terminal, _)| Some(terminal));
                let entry = match decide(&view, stack[stack.len() - 1].0, tokens) {
                    (Action::Accept | Action::Peek(_), _) => return Ok(None),
                    (Action::Shift(state), _) => {
                        at += 1;
                        Some((state, input[at - 1].1))
                    }
                    (Action::Reduce(rule), _) => {
                        let lhs = view.rule_lhs(rule);
                        let Some(value) = self.reduce(&mut stack, rule) else {
                            break;
                        };
                        if stack.is_empty() && popped.insert((at, lhs, value)) {
                            pending.push((at, ground.after_phrase(lhs), value));
                        }
                        stack
                            .last()
                            .and_then(|&(below, _)| Some((view.goto(below, lhs)?, value)))
                    }
                    (Action::Error, ahead) => {
                        furthest = furthest.max(at + ahead);
                        None
                    }
                };
                let Some(entry) = entry else { break };
                stack.push(entry);
            }
        }
        Ok(Some(furthest))
    }

    /// Pops as many of the rule's symbols as there are, and gives its value unless a guard refuses it.
    fn reduce(&mut self, stack: &mut Vec<(StateId, ValueId)>, rule: RuleId) -> Option<ValueId> {
        let Some(height) = stack.len().checked_sub(self.semantics.view.rule_len(rule)) else {
            stack.clear();
            return Some(ValueId::UNKNOWN);
        };
        let children: SmallVec<[_; 8]> = stack.drain(height..).map(|(_, value)| value).collect();
        let (value, objection) = self.values.reduce(&self.semantics, rule, &children);
        (!matches!(objection, Some(Objection::Rejected { .. }))).then_some(value)
    }
}

/// Where `text` goes wrong at the latest, if it does in every context.
pub(super) fn first_error(
    atlas: &Atlas<'_>,
    text: &str,
    budget: &mut Budget,
) -> Result<Option<Range<usize>>, Exhausted> {
    let mut error = None;
    for entry in atlas.lexicon.entries(&[text], budget)? {
        let Some(span) = error_in(atlas, text, &entry.cuts[0], budget)? else {
            return Ok(None);
        };
        error.get_or_insert(span);
    }
    Ok(error)
}

fn error_in(
    atlas: &Atlas<'_>,
    text: &str,
    cut: &Cut,
    budget: &mut Budget,
) -> Result<Option<Range<usize>>, Exhausted> {
    let values = &mut Values::new();
    let mut furthest = 0;
    for way in &cut.ways {
        let inputs = [input(atlas, text, &cut.tokens[..way.count], values)];
        let mut changes = Changes::before_shift(atlas, &inputs, values, Purpose::Refute);
        if goes_on(atlas, &mut changes, &next_tokens(atlas, text, way), budget)? {
            return Ok(None);
        }
        furthest = furthest.max(changes.furthest);
    }
    let inputs = [input(atlas, text, &cut.tokens, values)];
    let mut changes = Changes::before_shift(atlas, &inputs, values, Purpose::Refute);
    let at = match changes.next(budget)? {
        Some(_) => cut.tokens.len(),
        None => furthest.max(changes.furthest),
    };
    let token = |at: usize| cut.tokens.get(at).map(|token| token.span.clone());
    let last = || token(cut.tokens.len().checked_sub(1)?);
    Ok(token(at)
        .or(cut.broken.clone())
        .or_else(last)
        .or(Some(0..0)))
}

/// The tokens that the parser can see next.
fn next_tokens(atlas: &Atlas<'_>, text: &str, way: &Way) -> Vec<TerminalId> {
    if way.start < text.len() {
        let endings = atlas.lexicon.endings([way.state]).into_iter();
        let terminals: Vec<_> = endings.map(|word| word.terminal).collect();
        if !terminals
            .iter()
            .any(|&terminal| atlas.view.is_skip(terminal))
        {
            return terminals;
        }
    }
    atlas.view.terminals().collect()
}

/// Whether on some stack all the strings are read, and then the same few tokens, the first of them
/// one of `next`.
fn goes_on(
    atlas: &Atlas<'_>,
    changes: &mut Changes<'_, '_>,
    next: &[TerminalId],
    budget: &mut Budget,
) -> Result<bool, Exhausted> {
    budget.spend(atlas.view.state_count() / 4)?;
    while let Some(node) = changes.next(budget)? {
        let change = changes.get(node);
        if change.sequel.len() == SEQUEL || change.runs[0].status == Status::Accepted {
            return Ok(true);
        }
        budget.spend(atlas.view.terminal_count() / 4)?;
        match change.sequel.is_empty() {
            true => changes.follow(node, next.iter().copied()),
            false => changes.follow(node, atlas.view.terminals()),
        }
    }
    Ok(false)
}

/// Whether no context completes all of `texts`, unless by lengthening the last token of some and
/// not of others.
pub(super) fn share_no_context(
    atlas: &Atlas<'_>,
    balance: &Balance<'_>,
    texts: &[&str],
    budget: &mut Budget,
) -> Result<bool, Exhausted> {
    let values = &mut Values::new();
    for entry in atlas.lexicon.entries(texts, budget)? {
        let counts = counts_in_step(atlas, texts, &entry.cuts);
        // Out of step, only what comes before any token that may go on is certain.
        let certain = |cut: &Cut| cut.ways.first().map_or(cut.tokens.len(), |way| way.count);
        let inputs: Vec<Input> = (entry.cuts.iter().enumerate())
            .map(|(at, cut)| {
                let count = counts.as_ref().map_or(certain(cut), |counts| counts[at]);
                input(atlas, texts[at], &cut.tokens[..count], values)
            })
            .collect();
        let terminals = |at: usize| Vec::from_iter(inputs[at].iter().map(|token| token.0));
        let is_unbalanced =
            |at| entry.is_home && balance.tells_apart(&terminals(0), &terminals(at));
        if entry.cuts.iter().any(|cut| cut.ways.is_empty())
            || (counts.is_some() && (1..inputs.len()).any(is_unbalanced))
        {
            continue;
        }
        let mut changes = Changes::after_token(atlas, &inputs, values, Purpose::Refute);
        if !entry.is_home {
            changes.keep_after(&atlas.lexicon.last_tokens(&entry.modes));
        }
        let all: Vec<_> = atlas.view.terminals().collect();
        let may_share = match counts {
            Some(_) => goes_on(atlas, &mut changes, &all, budget)?,
            None => changes.next(budget)?.is_some(),
        };
        if may_share {
            return Ok(false);
        }
    }
    Ok(true)
}

/// For each cut, after how many of its tokens all of them have the same tokens to follow.
fn counts_in_step(atlas: &Atlas<'_>, texts: &[&str], cuts: &[Cut]) -> Option<Vec<usize>> {
    let lexicon = &atlas.lexicon;
    let is_closed = |(cut, text): (&Cut, &&str)| {
        let in_comment = |way: &Way| {
            let token = atlas.view.lex_accept(way.state);
            token.is_none_or(|(terminal, _)| atlas.view.is_skip(terminal))
                && !text[way.start..].trim().is_empty()
        };
        let mode = cuts[0].mode;
        cut.broken.is_none()
            && !cut.ways.iter().any(in_comment)
            && (cut.mode == mode || (lexicon.is_home(cut.mode) && lexicon.is_home(mode)))
    };
    if cuts.iter().zip(texts).all(is_closed) {
        return Some(cuts.iter().map(|cut| cut.tokens.len()).collect());
    }
    // Otherwise they must all end inside the same kind of token.
    let count = |cut: &Cut| match (&cut.ways[..], &cuts[0].ways[..]) {
        ([way], [first]) if way.state == first.state => Some(way.count),
        _ => None,
    };
    cuts.iter().map(count).collect()
}
