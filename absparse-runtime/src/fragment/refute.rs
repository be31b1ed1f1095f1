//! Proofs that a string fits no context, and that some strings share none.

use std::ops::Range;

use super::atlas::Atlas;
use super::balance::Balance;
use super::changes::{Changes, Input, Purpose, Status, input};
use super::lexicon::{Cut, Way};
use crate::interned::Values;
use crate::support::{Budget, Exhausted};
use crate::tables::TerminalId;

/// How many tokens after the strings are tried.
const SEQUEL: usize = 2;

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
