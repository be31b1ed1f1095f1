//! PCRE patterns, in the syntax of the `regex` crate.

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, Hir, HirKind};

/// What `$` means at the end of a text, where it may stand before a last line feed.
pub(super) const END: &str = r"(?:\n?\z)";

/// Translates a pattern with its delimiters and flags. None if it has look-around, a back-reference
/// or anything else that is not regular.
pub(super) fn translate(pattern: &str) -> Option<String> {
    let mut chars = pattern.trim_start().chars();
    let close = match chars.next()? {
        '(' => ')',
        '{' => '}',
        '[' => ']',
        '<' => '>',
        same => same,
    };
    let (body, flags) = chars.as_str().rsplit_once(close)?;
    flags
        .chars()
        .all(|flag| "imsxuUDS".contains(flag))
        .then_some(())?;
    let kept: String = "imsU"
        .chars()
        .filter(|&flag| flags.contains(flag))
        .collect();
    let translated = format!("(?{kept}:{})", translate_body(body, flags)?);
    regex_syntax::parse(&translated)
        .is_ok()
        .then_some(translated)
}

pub(super) fn translate_body(body: &str, flags: &str) -> Option<String> {
    let (mut out, mut rest, mut in_class) = (String::new(), body, false);
    let folds_ascii = flags.contains('i') && !flags.contains('u') && !body.contains("(?-");
    let mut class_start = 0;
    while let Some(c) = rest.chars().next() {
        let mut length = c.len_utf8();
        let after = &rest[length..];
        match c {
            '\\' => {
                let escaped = after.chars().next()?;
                length += escaped.len_utf8();
                if matches!(escaped, 'x' | 'p' | 'P') && after[1..].starts_with('{') {
                    length = rest.find('}')? + 1;
                    out += &rest[..length];
                } else {
                    out += &escape(escaped, in_class, flags.contains('u'))?;
                }
                if escaped == '0' && after[1..].starts_with(|c: char| c.is_digit(8)) {
                    return None;
                }
            }
            '[' if in_class && after.starts_with(':') && after.contains(":]") => {
                length = rest.find(":]")? + 2;
                out += &rest[..length];
            }
            '[' if !in_class => {
                (in_class, class_start) = (true, out.len());
                length += usize::from(after.starts_with('^'));
                out += &rest[..length];
                if rest[length..].starts_with(']') {
                    out += r"\]";
                    length += 1;
                }
            }
            ']' if in_class => {
                in_class = false;
                out.push(c);
                if folds_ascii {
                    let class = out.split_off(class_start);
                    out += &either_case(&class)?;
                }
            }
            // After a class such as `\w`, a hyphen stands for itself.
            '-' if in_class
                && (out.ends_with(']') && !out.ends_with(r"\]")
                    || after.starts_with(['-', ']'])) =>
            {
                out += r"\-"
            }
            '[' | '&' | '~' if in_class => out += &format!(r"\{c}"),
            _ if in_class => out.push(c),
            '(' if after.starts_with('?') => {
                length = rest.find([':', ')', '>'])? + 1;
                out += &rest[..length];
            }
            's' | 'S' | 'k' | 'K' if folds_ascii => out += &either_case(&rest[..1])?,
            '#' if flags.contains('x') => length = rest.find('\n').unwrap_or(rest.len()),
            _ if flags.contains('x') && c.is_whitespace() => {}
            '$' if flags.contains('m') => out.push(c),
            '$' => out += if flags.contains('D') { r"\z" } else { END },
            '*' | '+' | '?' if after.starts_with('+') => return None,
            '{' => match after.split_once('}').filter(|(count, _)| {
                count.starts_with(|c: char| c.is_ascii_digit())
                    && count.chars().all(|c| c == ',' || c.is_ascii_digit())
            }) {
                Some((_, tail)) if tail.starts_with('+') => return None,
                Some((count, _)) => {
                    length += count.len() + 1;
                    out += &rest[..length];
                }
                None => out += r"\{",
            },
            '}' | ']' => out += &format!(r"\{c}"),
            _ => out.push(c),
        }
        rest = &rest[length..];
    }
    Some(out)
}

/// A class or letter in either case, without the long s and the Kelvin sign that Unicode adds.
fn either_case(class: &str) -> Option<String> {
    let HirKind::Class(Class::Unicode(mut folded)) = regex_syntax::parse(&format!("(?i){class}"))
        .ok()?
        .into_kind()
    else {
        return Some(class.to_owned());
    };
    if !class.starts_with("[^") {
        folded.difference(&ClassUnicode::new(
            ['\u{17F}', '\u{212A}'].map(|c| ClassUnicodeRange::new(c, c)),
        ));
    }
    Some(format!("(?-i:{})", Hir::class(Class::Unicode(folded))))
}

fn escape(letter: char, in_class: bool, is_unicode: bool) -> Option<String> {
    let class = |members: &str| {
        Some(format!(
            "[{}{members}]",
            if letter.is_uppercase() { "^" } else { "" }
        ))
    };
    match letter {
        'd' | 'D' | 'w' | 'W' | 's' | 'S' if is_unicode => Some(format!(r"[\{letter}]")),
        'd' | 'D' => class("0-9"),
        'w' | 'W' => class("0-9A-Za-z_"),
        's' | 'S' => class(r"\t-\r\x20"),
        'h' | 'H' => class(r"\t\x20\xA0"),
        'v' | 'V' => class(r"\n-\r\x85"),
        'R' => Some(r"(?:\r\n|[\n-\r\x85])".to_owned()),
        'b' if in_class => Some(r"\x08".to_owned()),
        'b' | 'B' => Some(format!(r"(?-u:\{letter})")),
        'Z' => Some(END.to_owned()),
        'e' => Some(r"\x1B".to_owned()),
        '0' => Some(r"\x00".to_owned()),
        'A' | 'z' | 'n' | 'r' | 't' | 'f' | 'a' | 'x' | 'p' | 'P' => Some(format!(r"\{letter}")),
        _ if letter.is_ascii_alphanumeric() => None,
        _ => Some(regex_syntax::escape(&letter.to_string())),
    }
}

/// The groups of a pattern in order, each with its name and whether a match may leave it out.
pub(super) fn groups<'h>(
    pattern: &'h Hir,
    is_optional: bool,
    found: &mut Vec<(&'h Hir, Option<&'h str>, bool)>,
) {
    let is_optional = match pattern.kind() {
        HirKind::Capture(capture) => {
            found.push((&capture.sub, capture.name.as_deref(), is_optional));
            is_optional
        }
        HirKind::Repetition(repetition) => is_optional || repetition.min == 0,
        kind => is_optional || matches!(kind, HirKind::Alternation(_)),
    };
    pattern
        .kind()
        .subs()
        .iter()
        .for_each(|part| groups(part, is_optional, found));
}
