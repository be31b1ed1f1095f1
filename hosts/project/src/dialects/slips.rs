//! Telling a slip, which no engine accepts, from syntax that some engine may have.

use std::ops::Range;

use absparse_runtime::{Checker, Finding, FindingKind, ParseError, Position, Repair};

use crate::{Hotspot, Prover, Source};

/// Tokens that something must follow, and tokens that something must come before.
const NEED_MORE: [&str; 16] = [
    ",", "(", "=", "<", ">", "SELECT", "FROM", "WHERE", "AND", "OR", "SET", "BY", "HAVING", "ON",
    "JOIN", "INTO",
];
const NEED_BEFORE: [&str; 15] = [
    "", ";", ",", ")", "=", "AND", "OR", "FROM", "WHERE", "GROUP", "ORDER", "HAVING", "LIMIT",
    "SET", "VALUES",
];
/// Keywords of every engine, whose near misses are keywords of none.
const KEYWORDS: [&str; 17] = [
    "SELECT", "INSERT", "UPDATE", "DELETE", "FROM", "WHERE", "INTO", "VALUES", "SET", "AND",
    "ORDER", "GROUP", "HAVING", "LIMIT", "JOIN", "DISTINCT", "TABLE",
];
/// How many words before a fault may be the misspelt one, since it may have passed for a name.
const SUSPECTS: usize = 3;

/// Whether the parser reads `text` beyond `offset`.
fn gets_past(parser: Checker<'_>, text: &str, offset: usize) -> bool {
    match parser.parse(text) {
        Ok(()) => true,
        Err(
            ParseError::UnrecognizedToken {
                token: (at, ..), ..
            }
            | ParseError::InvalidToken { location: at },
        ) => at > offset && !text[offset..at].trim().is_empty(),
        Err(ParseError::UnrecognizedEof { .. }) => offset < text.trim_end().len(),
        Err(ParseError::User { error }) => error.span.start > offset,
        Err(ParseError::ExtraToken { .. }) => false,
    }
}

/// Whether the syntax error that `parser` found is one in any engine.
pub(crate) fn is_plain_slip(finding: &Finding, parser: Checker<'_>) -> bool {
    is_glaring(finding)
        || has_stray_condition(finding)
        || finding.rule.as_deref() == Some("missing-space")
        || misspelt_keyword(finding, parser).is_some()
}

/// Whether the fault can be seen without knowing what the words around it are.
pub(crate) fn is_glaring(finding: &Finding) -> bool {
    is_unbalanced(&finding.witness) || has_loose_joint(finding)
}

/// Whether a quote or a bracket lacks its partner, with and without backslashes as escapes.
fn is_unbalanced(text: &str) -> bool {
    [true, false].into_iter().all(|has_escapes| {
        let (mut depth, mut quote, mut chars) = (0, None, text.chars());
        while let Some(c) = chars.next().filter(|_| depth >= 0) {
            match (quote, c) {
                (Some(_), '\\') if has_escapes => _ = chars.next(),
                (Some(open), _) if open == c => quote = None,
                (None, '\'' | '"' | '`') => quote = Some(c),
                (None, '(') => depth += 1,
                (None, ')') => depth -= 1,
                _ => {}
            }
        }
        depth != 0 || quote.is_some()
    })
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The last word or sign of a text, and what comes before it.
fn last_token(text: &str) -> (&str, &str) {
    let text = text.trim_end();
    let last = text.char_indices().next_back().map_or(0, |(at, _)| at);
    text.split_at(text.trim_end_matches(is_word).len().min(last))
}

fn is_in(token: &str, set: &[&str]) -> bool {
    set.iter().any(|it| it.eq_ignore_ascii_case(token))
}

/// The text before the fault, and the offending token.
fn split(finding: &Finding) -> (&str, &str) {
    let (before, rest) = finding
        .witness
        .split_at_checked(finding.offset)
        .unwrap_or_default();
    (before, rest.get(..finding.length).unwrap_or_default())
}

/// Whether the fault is where two pieces do not join: `WHERE AND`, `SELECT ,`, `IN ()`.
fn has_loose_joint(finding: &Finding) -> bool {
    let (before, token) = split(finding);
    let (earlier, previous) = last_token(before);
    match (previous, token) {
        // Other engines have `tuple()`, `FILTER (WHERE …)`, `OVER (ORDER BY …)` and `a == b`.
        ("(", ")") => is_in(last_token(earlier).1, &["IN", "WHERE", "AND", "OR"]),
        ("(", _) => is_in(token, &["", ",", "=", "AND", "OR"]),
        ("=" | "<" | ">", "=") => false,
        // A placeholder has run into the keyword after it.
        _ if token
            .strip_prefix('?')
            .is_some_and(|word| is_in(word, &NEED_BEFORE[1..])) =>
        {
            true
        }
        _ => is_in(previous, &NEED_MORE) && is_in(token, &NEED_BEFORE),
    }
}

/// Whether the fault is a second `WHERE`, or an `AND` with none before it.
fn has_stray_condition(finding: &Finding) -> bool {
    let (before, token) = split(finding);
    let (earlier, previous) = last_token(before);
    let verb = earlier.split_whitespace().next().unwrap_or_default();
    is_in(verb, &["SELECT", "UPDATE", "DELETE"])
        && previous != "("
        && is_in(token, &["WHERE", "AND", "OR"])
}

/// Says so in the finding, if a misspelt keyword is its cause.
pub(crate) fn note_misspelling(finding: &mut Finding, parser: Checker<'_>) {
    let Some((span, keyword)) = misspelt_keyword(finding, parser) else {
        return;
    };
    let word = &finding.witness[span.clone()];
    finding.message += &format!("; `{word}` may be a misspelt `{keyword}`");
    if finding.repairs.is_empty() {
        finding.rule = Some("misspelt-keyword".to_owned());
    }
    // The word is presumably in the same literal as the fault, and on its line.
    let between = finding.witness.get(span.start..finding.offset);
    let place = finding.position.zip(between).and_then(|(at, between)| {
        let column = at.column.checked_sub(between.chars().count() as u32)?;
        Some(Position::new(at.source, at.line, column))
    });
    let repair = place.map(|place| Repair::new(place, word, keyword));
    finding.repairs.extend(repair);
}

/// A word at or just before the fault, and a keyword one keystroke away that would mend it.
fn misspelt_keyword(
    finding: &Finding,
    parser: Checker<'_>,
) -> Option<(Range<usize>, &'static str)> {
    let text = &finding.witness;
    if gets_past(parser, text, finding.offset) {
        return None;
    }
    let mut rest = text.get(..finding.offset + finding.length)?;
    for _ in 0..=SUSPECTS {
        let (before, word) = last_token(rest);
        let upper = word.to_ascii_uppercase();
        let is_near = |keyword: &&str| word.len() > 2 && strsim::osa_distance(keyword, &upper) == 1;
        let mends = |keyword: &&str| {
            let mended = [before, keyword, &text[before.len() + word.len()..]].concat();
            gets_past(
                parser,
                &mended,
                finding.offset + finding.length + keyword.len() - word.len(),
            )
        };
        if let Some(keyword) = KEYWORDS.into_iter().filter(is_near).find(mends) {
            return Some((before.len()..before.len() + word.len(), keyword));
        }
        rest = before;
    }
    None
}

/// The words and signs of a text, the last first.
fn tokens(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let token;
        (text, token) = last_token(text);
        (!token.is_empty()).then_some(token)
    })
}

/// Whether two words of one literal cannot follow each other, as in `WHERE AND`.
fn has_loose_words(literal: &str) -> bool {
    let words = Vec::from_iter(tokens(literal));
    words.windows(2).any(|pair| is_loose_pair(pair[1], pair[0]))
}

fn is_loose_pair(first: &str, second: &str) -> bool {
    [first, second].iter().any(|it| it.starts_with(is_word))
        && first != "("
        && is_in(first, &NEED_MORE)
        && is_in(second, &NEED_BEFORE)
}

/// The slips that stand in a query's literals, so that they rest on no path and on no unknown text:
/// two words of one literal that do not join, or a bracket that no literal can close.
pub(crate) fn written_slips(
    hotspot: &Hotspot,
    sources: &[Source],
    prover: &Prover<'_>,
) -> Vec<Finding> {
    let depth = |text: &str| text.matches('(').count() as i64 - text.matches(')').count() as i64;
    let is_in_one_literal = |finding: &Finding| {
        let (before, token) = split(finding);
        let at = finding.position?;
        let line = sources[at.source as usize]
            .text
            .lines()
            .nth(at.line as usize - 1)?;
        let written = String::from_iter(line.chars().take(at.column as usize - 1));
        let previous = last_token(&written).1;
        Some(is_loose_pair(previous, token) && before.trim_end().ends_with(previous))
    };
    for written in hotspot.written() {
        let is_open = written.has_surplus(depth);
        if !is_open && !written.has_literal(has_loose_words) {
            continue;
        }
        let (flow, expr) = written.flow("x");
        let mut findings = prover.check(&flow, expr, &[]).0.findings;
        findings.retain(|it| it.kind == FindingKind::Syntax);
        let lacks_bracket =
            |it: &&Finding| is_open && is_unbalanced(&it.witness) && depth(split(it).0) > 0;
        let unclosed = findings.iter().rfind(lacks_bracket).cloned();
        findings.retain(|it| is_in_one_literal(it) == Some(true));
        findings.extend(unclosed.map(|mut finding| {
            finding.message = "a `(` is never closed".to_owned();
            (finding.rule, finding.repairs) = (Some("incomplete-text".to_owned()), Vec::new());
            finding
        }));
        if !findings.is_empty() {
            return findings;
        }
    }
    Vec::new()
}
