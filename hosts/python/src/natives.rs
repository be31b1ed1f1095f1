//! The parts of models that read a constant.

use absparse_ir::format::Argument;
use absparse_ir::lowering::{Letter, NOWHERE, after, spell, text};
use absparse_ir::patterns::is_allow_list;
use absparse_ir::{Expr, ExprKind, Item, Op};
use absparse_runtime::{CharSet, Output, Transducer};
use regex_syntax::hir::{Hir, HirKind};

use crate::format::{braces, lookup, percents, strftime};
use crate::lowerer::model;

/// `re.IGNORECASE` and the others, each with its letter.
const FLAGS: [(u32, char); 4] = [(2, 'i'), (8, 'm'), (16, 's'), (64, 'x')];

fn var(name: &str) -> Expr {
    Expr::var(name, NOWHERE)
}

fn texts<'t>(parts: impl Iterator<Item = &'t [Letter]>) -> Expr {
    Expr::list(parts.map(|it| spell(it, NOWHERE)), NOWHERE)
}

/// What `\d` and `\s` stand for.
#[derive(Clone, Copy, PartialEq)]
enum Classes {
    Ascii,
    Unicode,
}

pub(crate) fn expand(name: &str, arguments: &[&str]) -> Option<Expr> {
    let usual = expand_with(name, arguments, Classes::Ascii)?;
    match (name, arguments) {
        // Other scripts' digits and spaces take away a proof, but no finding rests on them.
        ("regex" | "search" | "groups", [pattern, flags, ..])
            if translate(pattern, flags, Classes::Ascii)
                != translate(pattern, flags, Classes::Unicode) =>
        {
            let exact = expand_with(name, arguments, Classes::Unicode)?;
            Some(Expr::op(Op::Likely, [usual, exact], NOWHERE))
        }
        _ => Some(usual),
    }
}

fn expand_with(name: &str, arguments: &[&str], classes: Classes) -> Option<Expr> {
    let first = *arguments.first()?;
    let letters = Letter::of_argument(first);
    let value = |argument: &Argument| {
        Some(model(
            "#shown",
            [lookup(&var("values"), &var("named"), argument, NOWHERE)],
            NOWHERE,
        ))
    };
    let lines = || letters.split_inclusive(|it| it.value == '\n');
    Some(match (name, &arguments[1..]) {
        ("percent", []) => {
            let (whole, count) = percents(&letters, |it| {
                Some(model(
                    "#shown",
                    [lookup(&var("values"), &var("values"), it, NOWHERE)],
                    NOWHERE,
                ))
            })?;
            let values = model(
                "#operands",
                [var("operand"), Expr::int(count as i64)],
                NOWHERE,
            );
            after(vec![Expr::assign(var("values"), values, NOWHERE)], whole)
        }
        ("format", []) => braces(&letters, value)?,
        ("union", [other]) => Expr::int(first.parse::<i64>().ok()? | other.parse::<i64>().ok()?),
        ("spec", []) => crate::format::formatted(var("value"), None, first, NOWHERE),
        ("strftime", []) => strftime(first)?,
        ("characters", []) if letters.len() <= 64 => texts(letters.chunks(1)),
        ("words", []) => texts(
            letters
                .split(|it| it.value.is_whitespace())
                .filter(|it| !it.is_empty()),
        ),
        ("lines", []) if !first.contains(['\r', '\x0b', '\x0c']) => {
            texts(lines().map(|it| &it[..it.len() - usize::from(it[it.len() - 1].value == '\n')]))
        }
        ("dedent", []) => {
            let indent = |line: &[Letter]| {
                line.iter()
                    .take_while(|it| matches!(it.value, ' ' | '\t'))
                    .count()
            };
            let is_blank =
                |line: &[Letter]| line.get(indent(line)).is_none_or(|it| it.value == '\n');
            let mut full = lines()
                .filter(|it| !is_blank(it))
                .map(|it| &it[..indent(it)]);
            let start = full.next().unwrap_or_default();
            let margin = full.fold(start.len(), |most, line| {
                line.iter()
                    .zip(&start[..most])
                    .take_while(|it| it.0.value == it.1.value)
                    .count()
            });
            let kept = lines()
                .flat_map(|line| &line[if is_blank(line) { indent(line) } else { margin }..]);
            spell(&Vec::from_iter(kept.copied()), NOWHERE)
        }
        ("unindent", []) => {
            // The state is 0 at the start of a line, and 1 after that.
            let (mut machine, blanks) =
                (Transducer::builder(), CharSet::from_iter(" \t\n".chars()));
            machine.transition(0, blanks, Output::nothing(), 0);
            for state in [0, 1] {
                machine.transition(state, CharSet::any(), Output::copy(), 1);
                machine.transition(state, CharSet::from_iter(['\n']), Output::copy(), 0);
                machine.accept(state, "");
            }
            ExprKind::Apply(machine.build(), Box::new(var("text"))).into()
        }
        ("regex", [flags]) => text(&translate(first, flags, classes)?),
        ("search", [flags, how]) => {
            let pattern = translate(first, flags, classes)?;
            let pattern = match *how {
                "fullmatch" => format!(r"\A{pattern}\z"),
                "match" => format!(r"\A{pattern}"),
                _ => pattern,
            };
            let op = if is_allow_list(&regex_syntax::parse(&pattern).ok()?) {
                Op::Validates
            } else {
                Op::Matches
            };
            Expr::op(
                op,
                [var("string"), text(&format!("(?s:.*){pattern}(?s:.*)"))],
                NOWHERE,
            )
        }
        ("groups", [flags]) => {
            let (pattern, mut items) = (
                regex_syntax::parse(&translate(first, flags, classes)?).ok()?,
                Vec::new(),
            );
            items.push(Item {
                key: Some(Expr::int(0)),
                ..group(&pattern).into()
            });
            groups(&pattern, &mut items);
            ExprKind::List(items).into()
        }
        _ => return None,
    })
}

/// What a group has matched of the model's `string`.
fn group(pattern: &Hir) -> Expr {
    match pattern.properties().look_set().is_empty() {
        true if absparse_ir::patterns::is_harmless(pattern) => {
            Expr::op(Op::Regex, [text(&pattern.to_string())], NOWHERE)
        }
        true => Expr::op(
            Op::Derived,
            [text(&pattern.to_string()), var("string")],
            NOWHERE,
        ),
        false => Expr::op(Op::Opaque, [text("text")], NOWHERE),
    }
}

fn groups(pattern: &Hir, items: &mut Vec<Item>) {
    match pattern.kind() {
        HirKind::Capture(capture) => {
            for key in capture
                .name
                .as_deref()
                .map(text)
                .into_iter()
                .chain([Expr::int(capture.index.into())])
            {
                items.push(Item {
                    key: Some(key),
                    ..group(&capture.sub).into()
                });
            }
        }
        HirKind::Concat(_) => {}
        // What is in these may have no part in a match, and is left unknown.
        _ => return,
    }
    pattern
        .kind()
        .subs()
        .iter()
        .for_each(|it| groups(it, items));
}

/// A pattern of `re` in the syntax of the `regex` crate; none if it is not regular.
fn translate(pattern: &str, flags: &str, classes: Classes) -> Option<String> {
    let bits: u32 = flags.parse().ok()?;
    let flags = String::from_iter(FLAGS.iter().filter(|it| bits & it.0 != 0).map(|it| it.1));
    let letters = if bits & 256 != 0 {
        "0-9A-Za-z_"
    } else {
        r"0-9A-Za-z_\x{C0}-\x{10FFFF}"
    };
    let (digits, spaces) = match classes {
        Classes::Unicode if bits & 256 == 0 => (r"\d", r"\s\x1C-\x1F"),
        _ => ("0-9", r"\t-\r\x20"),
    };
    let (mut out, mut chars, mut in_class) = (String::new(), pattern.chars().peekable(), false);
    while let Some(c) = chars.next() {
        match c {
            '\\' => {
                let escaped = chars.next()?;
                let class = |members| {
                    format!(
                        "[{}{members}]",
                        if escaped.is_uppercase() { "^" } else { "" }
                    )
                };
                out += &match escaped {
                    'd' | 'D' => class(digits),
                    'w' | 'W' => class(letters),
                    's' | 'S' => class(spaces),
                    'b' | 'B' if !in_class => format!(r"(?-u:\{escaped})"),
                    'Z' | 'z' => r"\z".to_owned(),
                    'A' | 'n' | 'r' | 't' | 'f' | 'v' | 'a' | 'x' | 'u' | 'U' => {
                        format!(r"\{escaped}")
                    }
                    _ if escaped.is_ascii_alphanumeric() => return None,
                    _ => format!(r"\x{{{:X}}}", u32::from(escaped)),
                };
            }
            '[' | '&' | '~' | ' ' | '#' if in_class => out += &format!(r"\x{:02X}", u32::from(c)),
            '[' => {
                in_class = true;
                out.extend(
                    [c].into_iter()
                        .chain(chars.next_if_eq(&'^'))
                        .chain(chars.next_if_eq(&']')),
                );
            }
            // It also stands before a last line feed.
            '$' if !in_class && !flags.contains('m') && !pattern.contains("(?m") => {
                out += r"(?:\n?\z)"
            }
            '*' | '+' | '?' if !in_class && chars.peek() == Some(&'+') => return None,
            _ => {
                in_class &= c != ']';
                out.push(c);
            }
        }
    }
    let end = if flags.contains('x') { "\n" } else { "" };
    Some(format!("(?{flags}:{out}{end})")).filter(|it| regex_syntax::parse(it).is_ok())
}
