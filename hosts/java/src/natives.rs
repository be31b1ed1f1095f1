//! The parts of models that read a constant: a format or a regular expression.

use absparse_runtime::Transducer;
use regex_syntax::hir::{Hir, HirKind};

use super::format;
use absparse_ir::lowering::{Letter, NOWHERE, text, this};
use absparse_ir::{Expr, ExprKind, Op};

pub(super) fn expand(name: &str, arguments: &[&str]) -> Option<Expr> {
    match (name, arguments) {
        ("format", [format]) => {
            let value = |at: usize| {
                Some(Expr::index(
                    Expr::var("values", NOWHERE),
                    Expr::int(at as i64),
                    NOWHERE,
                ))
            };
            Some(Expr::op(
                Op::Concat,
                format::expand(
                    &Letter::of_argument(format),
                    &mut 0,
                    &Expr::var("locale", NOWHERE),
                    &value,
                )?,
                NOWHERE,
            ))
        }
        ("character", [code]) => Some(text(&char::from_u32(code.parse().ok()?)?.to_string())),
        ("message", [format]) => message(format),
        ("regex", [pattern]) => Some(text(&regex(pattern)?)),
        ("group", [pattern, number]) => Some(text(
            &group(&regex_syntax::parse(pattern).ok()?, number.parse().ok()?)?.to_string(),
        )),
        ("lines", [whole]) => Some(Expr::list(
            whole
                .replace("\r\n", "\n")
                .replace('\r', "\n")
                .lines()
                .map(text),
            NOWHERE,
        )),
        ("binary_name", [class]) => binary_name(class).map(|name| text(&name)),
        ("count", [whole, part]) if !part.is_empty() => {
            Some(Expr::int(whole.matches(part).count() as i64))
        }
        ("index_of", [whole, part]) => Some(position(whole, whole.find(part))),
        ("last_index_of", [whole, part]) => Some(position(whole, whole.rfind(part))),
        ("indent", [whole, count]) => {
            let margin = " ".repeat(count.parse::<u8>().ok()?.into());
            Some(text(
                &whole
                    .lines()
                    .map(|line| format!("{margin}{line}\n"))
                    .collect::<String>(),
            ))
        }
        ("strip_indent", [whole]) => {
            Some(super::literals::stripped(&Letter::placed(whole, NOWHERE)))
        }
        ("replacement", [written]) => Some(text(&replacement(written)?)),
        ("ignoring_case", [other]) => {
            let flags = if other.is_ascii() { "(?i-u)" } else { "(?i)" };
            let regex = text(&format!("{flags}{}", regex_syntax::escape(other)));
            Some(Expr::op(Op::Validates, [this(), regex], NOWHERE))
        }
        ("replace_first", [pattern, to]) => {
            let transducer =
                Transducer::replace_first_regex(&regex(pattern)?, &replacement(to)?).ok()?;
            Some(ExprKind::Apply(transducer, Box::new(this())).into())
        }
        ("split", [whole, separator, limit]) => {
            let limit: i64 = limit.parse().ok()?;
            let most = usize::try_from(limit)
                .ok()
                .filter(|most| *most > 0)
                .unwrap_or(usize::MAX);
            let mut pieces: Vec<&str> = whole.splitn(most, separator).collect();
            while limit == 0 && !whole.is_empty() && pieces.pop_if(|last| last.is_empty()).is_some()
            {
            }
            Some(Expr::list(pieces.into_iter().map(text), NOWHERE))
        }
        ("separator", [pattern]) => {
            let hir = regex_syntax::parse(&regex(pattern)?).ok()?;
            let HirKind::Literal(literal) = hir.kind() else {
                return None;
            };
            Some(text(str::from_utf8(&literal.0).ok()?))
        }
        _ => None,
    }
}

/// The name that Java gives a class of the project, if it is named by the conventions.
fn binary_name(lowered: &str) -> Option<String> {
    let start = lowered
        .find(char::is_uppercase)
        .filter(|at| lowered[..*at].ends_with('.') && !lowered.contains('#'))?;
    Some(format!(
        "{}{}",
        lowered[..start].trim_start_matches('.'),
        lowered[start..].replace('.', "$")
    ))
}

/// The number of UTF-16 units before an offset, or -1.
fn position(text: &str, offset: Option<usize>) -> Expr {
    Expr::int(offset.map_or(-1, |at| text[..at].encode_utf16().count() as i64))
}

/// The part of a regex that a group captures.
fn group(regex: &Hir, number: u32) -> Option<&Hir> {
    match regex.kind() {
        HirKind::Capture(capture) if capture.index == number => Some(&capture.sub),
        kind => kind.subs().iter().find_map(|part| group(part, number)),
    }
}

/// The text of a `MessageFormat` whose placeholders are all plain.
fn message(format: &str) -> Option<Expr> {
    let (mut pieces, mut plain, mut is_quoted) = (Vec::new(), String::new(), false);
    let mut rest = format.chars().peekable();
    while let Some(next) = rest.next() {
        match next {
            '\'' if rest.next_if_eq(&'\'').is_none() => is_quoted = !is_quoted,
            '{' if !is_quoted => {
                let position: String = rest.by_ref().take_while(|it| *it != '}').collect();
                let args = [
                    Expr::var("values", NOWHERE),
                    Expr::int(position.parse().ok()?),
                ];
                pieces.extend([
                    text(&std::mem::take(&mut plain)),
                    Expr::call_named("inMessage", args, NOWHERE),
                ]);
            }
            _ => plain.push(next),
        }
    }
    pieces.push(text(&plain));
    Some(Expr::op(Op::Concat, pieces, NOWHERE))
}

/// A `java.util.regex` pattern in the syntax of the `regex` crate, if it has an equal there.
fn regex(pattern: &str) -> Option<String> {
    let (mut out, mut rest) = (String::new(), pattern.chars());
    let (mut classes, mut after_repeat) = (0, false);
    while let Some(next) = rest.next() {
        let was_after_repeat = std::mem::take(&mut after_repeat);
        match next {
            '\\' => escape(&mut rest, &mut out)?,
            // A possessive repetition matches less than a greedy one.
            '+' if was_after_repeat => return None,
            '.' if classes == 0 && !pattern.contains("(?s") => {
                out.push_str(r"[^\n\r\x{85}\x{2028}\x{2029}]")
            }
            '~' => out.push_str(r"\~"),
            _ => {
                classes = match next {
                    '[' => classes + 1,
                    ']' => (classes - 1).max(0),
                    _ => classes,
                };
                after_repeat = classes == 0 && matches!(next, '*' | '+' | '?' | '}');
                out.push(next);
            }
        }
    }
    regex_syntax::parse(&out).is_ok().then_some(out)
}

fn escape(rest: &mut std::str::Chars, out: &mut String) -> Option<()> {
    let letter = rest.next()?;
    let mut until = |end: &str| {
        let (inside, after) = rest.as_str().split_once(end).unwrap_or((rest.as_str(), ""));
        *rest = after.chars();
        inside
    };
    let negation = if letter.is_ascii_uppercase() { "^" } else { "" };
    // Java's predefined classes are ASCII.
    out.push_str(&match letter {
        'd' | 'D' => format!("[{negation}0-9]"),
        'w' | 'W' => format!("[{negation}0-9A-Za-z_]"),
        's' | 'S' => format!(r"[{negation}\t-\r ]"),
        'b' => r"(?-u:\b)".to_owned(),
        'Q' => regex_syntax::escape(until(r"\E")),
        'p' | 'P' => match until("}").strip_prefix('{')? {
            name @ ("Alpha" | "Alnum" | "Digit" | "Lower" | "Upper" | "Punct" | "Space"
            | "XDigit" | "ASCII" | "Cntrl" | "Print" | "Graph" | "Blank") => {
                format!("[{negation}[:{}:]]", name.to_ascii_lowercase())
            }
            name => format!(r"\{letter}{{{name}}}"),
        },
        'v' | 'V' => return None,
        _ if letter.is_ascii_alphanumeric() => format!(r"\{letter}"),
        _ => regex_syntax::escape(&letter.to_string()),
    });
    Some(())
}

/// The text of a replacement that refers to no group.
fn replacement(written: &str) -> Option<String> {
    let (mut out, mut rest) = (String::new(), written.chars());
    while let Some(next) = rest.next() {
        out.push(match next {
            '$' => return None,
            '\\' => rest.next()?,
            _ => next,
        });
    }
    Some(out)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn predefined_classes_are_ascii() {
        assert_eq!(
            regex(r"[\w.]+\Q.*\E\P{Alpha}\<").unwrap(),
            r"[[0-9A-Za-z_].]+\.\*[^[:alpha:]]<"
        );
    }

    #[test]
    fn what_has_no_equal_is_refused() {
        for pattern in [r"(a)\1", "(?=a)", "a*+a"] {
            assert_eq!(regex(pattern), None, "{pattern}");
        }
    }
}
