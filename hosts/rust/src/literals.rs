//! The characters of string literals, with their positions.

use super::files::Files;
use absparse_ir::lowering::{Letter, NOWHERE};

pub(super) fn letters(files: &Files, literal: &syn::LitStr) -> Vec<Letter> {
    let (written, span) = (literal.token().to_string(), files.span(literal.span()));
    if (span.end - span.start) as usize != written.len() {
        return Letter::placed(&literal.value(), NOWHERE);
    }
    let all = Letter::placed(&written, span);
    let is_quote = |letter: &Letter| letter.value == '"';
    let inside = all
        .iter()
        .position(is_quote)
        .zip(all.iter().rposition(is_quote));
    let mut rest = inside
        .and_then(|(open, close)| all.get(open + 1..close))
        .unwrap_or_default();
    // `syn` has the values; what is left to find is how much source each takes.
    let mut letters = Vec::new();
    for value in literal.value().chars() {
        while !written.starts_with('r')
            && let [slash, end, after @ ..] = rest
            && slash.value == '\\'
            && matches!(end.value, '\n' | '\r')
        {
            rest = &after[after
                .iter()
                .take_while(|it| matches!(it.value, ' ' | '\t' | '\n' | '\r'))
                .count()..];
        }
        let length = match rest {
            [first, second, ..] if first.value == '\r' && second.value == '\n' => {
                if value == '\r' {
                    rest = &rest[1..];
                    continue;
                }
                2
            }
            [slash, kind, ..] if slash.value == '\\' && !written.starts_with('r') => {
                match kind.value {
                    'x' => 4,
                    'u' => rest
                        .iter()
                        .position(|it| it.value == '}')
                        .map_or(2, |close| close + 1),
                    _ => 2,
                }
            }
            _ => 1,
        };
        let (taken, after) = rest.split_at(length.min(rest.len()));
        let span = taken
            .first()
            .zip(taken.last())
            .map(|(a, b)| absparse_ir::Span {
                end: b.span.end,
                ..a.span
            });
        letters.push(Letter {
            value,
            span: span.unwrap_or(NOWHERE),
        });
        rest = after;
    }
    letters
}

/// What `indoc!` leaves of a literal.
pub(super) fn unindented(letters: &[Letter]) -> Vec<Letter> {
    let lines: Vec<&[Letter]> = letters
        .split_inclusive(|letter| letter.value == '\n')
        .collect();
    let indent = |line: &[Letter]| {
        line.iter()
            .take_while(|it| matches!(it.value, ' ' | '\t'))
            .count()
    };
    let is_written = |line: &&&[Letter]| line.iter().any(|letter| !letter.value.is_whitespace());
    let margin = lines
        .iter()
        .skip(1)
        .filter(is_written)
        .map(|line| indent(line))
        .min()
        .unwrap_or(0);
    let first = lines
        .first()
        .filter(|line| line.len() > 1 || line[0].value != '\n');
    let rest = lines
        .iter()
        .skip(1)
        .map(|line| &line[indent(line).min(margin)..]);
    first
        .copied()
        .into_iter()
        .chain(rest)
        .flatten()
        .copied()
        .collect()
}
