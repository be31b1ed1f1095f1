//! The parts of models that read a constant.

use absparse_ir::lowering::{NOWHERE, text};
use absparse_ir::operation::quote;
use absparse_ir::patterns::{gaps, is_allow_list};
use absparse_ir::{Expr, ExprKind, Op};
use absparse_runtime::Transducer;
use regex_syntax::hir::Look;

const SPACE: &str =
    r"\t-\r\x20\xA0\x{1680}\x{2000}-\x{200A}\x{2028}\x{2029}\x{202F}\x{205F}\x{3000}\x{FEFF}";

/// The escape at the start of `rest`, which follows a backslash, and its length.
fn escape(rest: &str, in_class: bool) -> Option<(String, usize)> {
    let letter = rest.chars().next()?;
    let class = |members| {
        format!(
            "[{}{members}]",
            if letter.is_uppercase() { "^" } else { "" }
        )
    };
    let translated = match letter {
        'd' | 'D' => class("0-9"),
        'w' | 'W' => class("0-9A-Za-z_"),
        's' | 'S' => class(SPACE),
        'b' if in_class => r"\x08".to_owned(),
        'b' | 'B' => format!(r"(?-u:\{letter})"),
        '0' if !rest[1..].starts_with(|it: char| it.is_ascii_digit()) => r"\x00".to_owned(),
        'u' | 'p' | 'P' if rest[1..].starts_with('{') => {
            let length = rest.find('}')? + 1;
            return Some((format!(r"\{}", &rest[..length]), length));
        }
        'n' | 'r' | 't' | 'f' | 'v' | 'x' | 'u' => format!(r"\{letter}"),
        _ if letter.is_ascii_alphanumeric() => return None,
        _ => quote(&letter.to_string()),
    };
    Some((translated, letter.len_utf8()))
}

/// A regular expression in the syntax of the `regex` crate. None if it has look-around, a
/// back-reference or anything else that is not regular.
fn translate(source: &str, flags: &str) -> Option<String> {
    flags
        .chars()
        .all(|it| "gimsud".contains(it))
        .then_some(())?;
    let (mut out, mut rest, mut in_class) = (String::new(), source, false);
    while let Some(letter) = rest.chars().next() {
        let mut after = &rest[letter.len_utf8()..];
        match letter {
            '\\' => {
                let (translated, length) = escape(after, in_class)?;
                out += &translated;
                after = &after[length..];
            }
            '[' if !in_class && after.starts_with("^]") => {
                (out, after) = (out + "(?s:.)", &after[2..])
            }
            '[' if !in_class && after.starts_with(']') => return None,
            '[' | ']' if in_class == (letter == ']') => {
                in_class = !in_class;
                out.push(letter);
            }
            '-' if in_class
                && (out.ends_with(']') && !out.ends_with(r"\]")
                    || after.starts_with(['-', ']'])) =>
            {
                out += r"\-"
            }
            '[' | '&' | '~' if in_class => out += &format!(r"\{letter}"),
            _ if in_class => out.push(letter),
            '.' if !flags.contains('s') => out += r"[^\n\r\x{2028}\x{2029}]",
            '(' if after.starts_with("?<") && !after[2..].starts_with(['=', '!']) => {
                (out, after) = (out + "(", after.split_once('>')?.1);
            }
            '{' if let Some((count, tail)) = after.split_once('}')
                && count.starts_with(|it: char| it.is_ascii_digit())
                && count.chars().all(|it| it == ',' || it.is_ascii_digit()) =>
            {
                (out, after) = (format!("{out}{{{count}}}"), tail);
            }
            '{' | '}' | ']' => out += &format!(r"\{letter}"),
            _ => out.push(letter),
        }
        rest = after;
    }
    let kept = String::from_iter(flags.chars().filter(|it| "ims".contains(*it))).replace('m', "mR");
    let whole = format!("(?{kept}:{out})");
    regex_syntax::parse(&whole).is_ok().then_some(whole)
}

/// Where a part of a text starts, in the language's measure.
fn index(text: &str, found: Option<usize>) -> Expr {
    Expr::int(found.map_or(-1, |at| text[..at].encode_utf16().count() as i64))
}

pub(crate) fn expand(name: &str, arguments: &[&str]) -> Option<Expr> {
    let parsed = |regex| regex_syntax::parse(regex).ok();
    Some(match (name, arguments) {
        ("regex", [source, flags]) => text(&translate(source, flags)?),
        // Whether the variable `text` has a match.
        ("search", [regex]) => {
            let op = if is_allow_list(&parsed(regex)?) {
                Op::Validates
            } else {
                Op::Matches
            };
            let anywhere = text(&format!("(?s:.*){regex}(?s:.*)"));
            Expr::op(op, [Expr::var("text", NOWHERE), anywhere], NOWHERE)
        }
        ("gaps", [regex]) => gaps(regex),
        // The variable `text`, with a placeholder for each match.
        ("numbered", [regex]) => {
            let transducer = Transducer::replace_regex(regex, "$1").ok()?;
            ExprKind::Apply(transducer, Box::new(Expr::var("text", NOWHERE))).into()
        }
        ("groups", [regex]) => {
            Expr::int(parsed(regex)?.properties().explicit_captures_len() as i64)
        }
        // Whether the first match is the only one.
        ("is_anchored", [regex]) => {
            let looks = parsed(regex)?.properties().clone();
            Expr::bool(
                looks.look_set_prefix().contains(Look::Start)
                    || looks.look_set_suffix().contains(Look::End),
            )
        }
        ("index_of", [whole, part]) => index(whole, whole.find(part)),
        ("last_index_of", [whole, part]) => index(whole, whole.rfind(part)),
        ("characters", [whole]) => {
            Expr::list(whole.chars().map(|it| text(&it.to_string())), NOWHERE)
        }
        _ => return None,
    })
}
