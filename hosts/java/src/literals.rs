//! The values of string, text block, character and integer literals.

use tree_sitter::Node;

use super::syntax::File;
use absparse_ir::Expr;
use absparse_ir::lowering::{Letter, NOWHERE, spell};

/// The characters of a string literal, a text block or a character literal.
pub(super) fn letters(file: &File, literal: Node) -> Vec<Letter> {
    let (text, start) = (file.text(literal), literal.start_byte());
    let written: Vec<Letter> = text
        .char_indices()
        .map(|(at, value)| Letter {
            value,
            span: file.lines.span(start + at..start + at + value.len_utf8()),
        })
        .collect();
    let inside = |quotes: usize| written.get(quotes..written.len().saturating_sub(quotes));
    if text.starts_with("\"\"\"") {
        unescape(&dedent(inside(3).unwrap_or_default()))
    } else {
        unescape(inside(1).unwrap_or_default())
    }
}

/// What `String.stripIndent` leaves.
pub(super) fn stripped(text: &[Letter]) -> Expr {
    spell(
        &dedent(&[&Letter::placed("\n", NOWHERE), text].concat()),
        NOWHERE,
    )
}

/// Strips a text block's first line, its common indentation and its trailing spaces (JLS 3.10.6).
fn dedent(content: &[Letter]) -> Vec<Letter> {
    let lines: Vec<&[Letter]> = content
        .split(|letter| letter.value == '\n')
        .skip(1)
        .collect();
    let indent = |line: &[Letter]| line.iter().position(|letter| !letter.value.is_whitespace());
    let closing = lines.last().map(|line| indent(line).unwrap_or(line.len()));
    let margin = lines
        .iter()
        .filter_map(|line| indent(line))
        .chain(closing)
        .min()
        .unwrap_or(0);
    let mut breaks = content.iter().filter(|letter| letter.value == '\n').skip(1);
    let mut kept = Vec::new();
    for line in lines {
        if let Some(last) = line
            .iter()
            .rposition(|letter| !letter.value.is_whitespace())
        {
            kept.extend(&line[margin..=last]);
        }
        kept.extend(breaks.next());
    }
    kept
}

fn unescape(mut rest: &[Letter]) -> Vec<Letter> {
    let mut letters = Vec::with_capacity(rest.len());
    while let [first, after @ ..] = rest {
        let (value, length) = match after.first().map(|letter| letter.value) {
            Some(escaped) if first.value == '\\' => escape(escaped, after),
            _ => (Some(first.value), 0),
        };
        let mut span = first.span;
        span.end = rest[length].span.end;
        letters.extend(value.map(|value| Letter { value, span }));
        rest = &after[length..];
    }
    letters
}

/// What the escape that `after` follows the backslash of stands for, and how much of it it takes.
fn escape(first: char, after: &[Letter]) -> (Option<char>, usize) {
    let number = |digits: &[Letter], radix: u32, most: usize| {
        let digits = digits
            .iter()
            .take(most)
            .map_while(|letter| letter.value.to_digit(radix));
        digits.fold((0, 0), |(value, length), digit| {
            (value * radix + digit, length + 1)
        })
    };
    let (code, length) = match first {
        '\n' => return (None, 1),
        'u' => {
            let marks = after
                .iter()
                .take_while(|letter| letter.value == 'u')
                .count();
            let (code, digits) = number(&after[marks..], 16, 4);
            let length = marks + digits;
            match after.get(length + 2..).map(|digits| number(digits, 16, 4)) {
                Some((low @ 0xDC00..0xE000, 4)) if (0xD800..0xDC00).contains(&code) => (
                    0x1_0000 + ((code - 0xD800) << 10) + (low - 0xDC00),
                    length + 6,
                ),
                _ => (code, length),
            }
        }
        '0'..='3' => number(after, 8, 3),
        '4'..='7' => number(after, 8, 2),
        'b' => (8, 1),
        't' => (9, 1),
        'n' => (10, 1),
        'f' => (12, 1),
        'r' => (13, 1),
        's' => (32, 1),
        other => (other.into(), 1),
    };
    (
        Some(char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER)),
        length,
    )
}

/// The value of an integer literal, which wraps around as Java's does.
pub(super) fn integer(literal: &str) -> Option<i64> {
    let digits = literal.replace('_', "").to_ascii_lowercase();
    let (digits, is_long) = digits
        .strip_suffix('l')
        .map_or((&*digits, false), |rest| (rest, true));
    let (radix, digits) = match digits.split_at_checked(2) {
        Some(("0x", digits)) => (16, digits),
        Some(("0b", digits)) => (2, digits),
        Some(_) if digits.starts_with('0') => (8, digits),
        _ => return digits.parse().ok(),
    };
    let bits = u64::from_str_radix(digits, radix).ok()?;
    Some(if is_long {
        bits as i64
    } else {
        i64::from(bits as i32)
    })
}
