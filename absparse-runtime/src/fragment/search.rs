//! Proposes a context for some strings. The concrete parser has accepted each of them in it.

use rustc_hash::FxHashSet;

use super::FragmentContext;
use super::atlas::Atlas;
use super::changes::{Changes, Purpose, input};
use super::ending::Endings;
use super::lexicon::{Cut, Entry};
use super::outline::{Outline, Refusal, name_in};
use crate::concrete;
use crate::interned::Values;
use crate::support::{Budget, Exhausted};
use crate::tables::ModeId;

/// How many beginnings are tried for one reading of the strings.
const BEGINNINGS: usize = 400;
/// How many of them may fail only on a guard. That seldom depends on the beginning.
const OBJECTIONS: usize = 16;
/// The lexer's mode depends on the last tokens of a beginning, which the parser soon forgets.
const LANDMARKS: usize = 2;
/// A name for the context to use where it must differ from the fragment's.
const OTHER_NAME: &str = "q";

/// A context that leaves the last token of each string as it is.
pub(super) fn between_tokens(
    atlas: &Atlas<'_>,
    texts: &[&str],
    budget: &mut Budget,
) -> Result<Option<FragmentContext>, Exhausted> {
    for entry in atlas.lexicon.entries(texts, budget)? {
        if let Some(context) = from_entry(atlas, texts, &entry, budget)? {
            return Ok(Some(context));
        }
    }
    Ok(None)
}

/// A context that first finishes, or lengthens, the token in which a string ends.
pub(super) fn within_token(
    atlas: &Atlas<'_>,
    texts: &[&str],
    budget: &mut Budget,
) -> Result<Option<FragmentContext>, Exhausted> {
    let lexicon = &atlas.lexicon;
    let mut leads: Vec<String> = Vec::new();
    for text in texts {
        let ways = lexicon.cut(text, ModeId::INITIAL, budget)?.ways;
        for way in ways.iter().filter(|way| way.start < text.len()) {
            budget.spend(atlas.view.lex_state_count())?;
            leads.extend(
                lexicon
                    .endings([way.state])
                    .into_iter()
                    .map(|word| word.text),
            );
            leads.extend(lexicon.continuation(way.state).map(String::from));
        }
    }
    let mut tried = FxHashSet::from_iter([""]);
    for lead in leads.iter().filter(|lead| tried.insert(lead.as_str())) {
        let longer: Vec<_> = texts.iter().map(|&text| text.to_owned() + lead).collect();
        let longer: Vec<_> = longer.iter().map(String::as_str).collect();
        if let Some(mut context) = between_tokens(atlas, &longer, budget)? {
            context.after.insert_str(0, lead);
            return Ok(Some(context));
        }
    }
    Ok(None)
}

fn from_entry(
    atlas: &Atlas<'_>,
    texts: &[&str],
    entry: &Entry,
    budget: &mut Budget,
) -> Result<Option<FragmentContext>, Exhausted> {
    if entry.cuts.iter().any(|cut| cut.broken.is_some()) {
        return Ok(None);
    }
    let values = &mut Values::new();
    let inputs: Vec<_> = (texts.iter().zip(&entry.cuts))
        .map(|(text, cut)| input(atlas, text, &cut.tokens, values))
        .collect();
    budget.spend(atlas.view.state_count() / 4)?;
    let mut changes = Changes::after_token(atlas, &inputs, values, Purpose::Find);
    if !entry.is_home {
        // Landmarks multiply the changes, which only matters if all of them have to be seen to fail.
        if changes.next(budget)?.is_none() {
            return Ok(None);
        }
        changes = Changes::after_token(atlas, &inputs, values, Purpose::Find);
        changes.landmarks = LANDMARKS;
    }
    let mut endings = Endings::new(atlas);
    let mut tried = FxHashSet::default();
    let mut objections = 0;
    while tried.len() < BEGINNINGS
        && objections < OBJECTIONS
        && let Some(change) = changes.next(budget)?
    {
        let taken = changes.taken(change);
        let tokens = atlas.text_to(&taken, budget.left()).ok_or(Exhausted)?;
        budget.spend(taken.len() + tokens.len())?;
        let Some((mut before, mode)) = atlas.lexicon.spell(&tokens, ModeId::INITIAL) else {
            continue;
        };
        if let (false, Some((gap, _))) = (before.is_empty(), atlas.lexicon.gap(mode)) {
            before.push(gap);
        }
        if !tried.insert(before.clone()) {
            continue;
        }
        let Some(contexts) = finish(atlas, texts, before, &mut endings, budget)? else {
            continue;
        };
        for mut context in contexts {
            let mut fits = true;
            for text in texts {
                fits = fits && satisfy_guards(atlas, text, &mut context, budget)?;
            }
            let parses =
                |text: &&str| concrete::parse(&atlas.semantics, &context.around(text)).is_some();
            if fits && texts.iter().all(parses) {
                return Ok(Some(context));
            }
        }
        objections += 1;
    }
    Ok(None)
}

/// Contexts that start with `before` and that the tables accept, guards aside.
fn finish(
    atlas: &Atlas<'_>,
    texts: &[&str],
    before: String,
    endings: &mut Endings<'_, '_>,
    budget: &mut Budget,
) -> Result<Option<Vec<FragmentContext>>, Exhausted> {
    let lexicon = &atlas.lexicon;
    let cuts =
        (texts.iter()).map(|text| lexicon.cut(&(before.clone() + text), ModeId::INITIAL, budget));
    let cuts = cuts.collect::<Result<Vec<_>, _>>()?;
    // No token of the context but running text may swallow the start of the fragment.
    let is_sound = |cut: &Cut| {
        let tokens = cut
            .tokens
            .iter()
            .filter(|token| !atlas.view.is_inert(token.terminal));
        let mut spans = tokens.map(|token| &token.span);
        cut.broken.is_none()
            && !spans.any(|span| span.start < before.len() && before.len() < span.end)
    };
    if !cuts.iter().all(is_sound) {
        return Ok(None);
    }
    let mode = cuts[0].mode;
    let tokens = endings.find(&cuts, mode, budget)?;
    let Some((mut after, last)) = tokens.and_then(|tokens| lexicon.spell(&tokens, mode)) else {
        return Ok(None);
    };
    if atlas.view.rejects_end(last) {
        let mut skips = lexicon.skips(last).iter();
        let closer = skips.find(|&&(_, next)| !atlas.view.rejects_end(next));
        after.extend(closer.map(|(text, _)| text.as_str()));
    }
    // A line break also ends a comment.
    let gap = lexicon.gap(mode).filter(|_| !after.is_empty());
    let gaps = gap.map(|(gap, _)| gap.to_string()).into_iter();
    let gaps = gaps.chain(["".to_owned(), "\n".to_owned()]);
    Ok(Some(
        gaps.map(|gap| FragmentContext::new(before.clone(), gap + &after))
            .collect(),
    ))
}

/// Spells tokens of the context anew until no guard objects: `<a>` for a fragment's `</a>`.
fn satisfy_guards(
    atlas: &Atlas<'_>,
    text: &str,
    context: &mut FragmentContext,
    budget: &mut Budget,
) -> Result<bool, Exhausted> {
    let outline_in = |context: &FragmentContext, budget: &mut Budget| {
        let outline = Outline::new(&atlas.semantics, &context.around(text));
        budget.spend(4 * outline.tokens.len()).map(|()| outline)
    };
    let mut outline = outline_in(context, budget)?;
    'refusals: while let (true, Some(refusal)) = (outline.is_whole, outline.refusals.first()) {
        budget.spend(atlas.view.lex_state_count())?;
        for respelled in respellings(atlas, text, context, &outline, refusal) {
            let next = outline_in(&respelled, budget)?;
            if next.is_whole && next.refusals.len() < outline.refusals.len() {
                (*context, outline) = (respelled, next);
                continue 'refusals;
            }
        }
        return Ok(false);
    }
    Ok(outline.is_whole)
}

/// The context, with one token that the guard reads given the name of another.
fn respellings(
    atlas: &Atlas<'_>,
    text: &str,
    context: &FragmentContext,
    outline: &Outline,
    refusal: &Refusal,
) -> Vec<FragmentContext> {
    let document = context.around(text);
    let (start, end) = (context.before.len(), context.before.len() + text.len());
    let read = || (refusal.read.iter()).map(|tokens| outline.tokens[tokens.start]);
    let names = read().map(|token| name_in(&document[token.start..token.end]));
    let mut contexts = Vec::new();
    for token in read().filter(|token| token.end <= start || token.start >= end) {
        let own = name_in(&document[token.start..token.end]);
        for name in names
            .clone()
            .chain([OTHER_NAME])
            .filter(|&name| name != own)
        {
            let mut words = atlas.lexicon.around(name, token.mode);
            words.retain(|word| !atlas.view.is_skip(word.terminal));
            words.sort_by_key(|word| Some(word.terminal) != token.terminal);
            contexts.extend(words.into_iter().map(|word| {
                let mut context = context.clone();
                let (side, from) = match token.end <= start {
                    true => (&mut context.before, 0),
                    false => (&mut context.after, end),
                };
                side.replace_range(token.start - from..token.end - from, &word.text);
                context
            }));
        }
    }
    contexts
}
