//! The parts of the models that need Rust: they turn constant arguments into code.

use std::sync::LazyLock;

use absparse_runtime::{CharSet, Output, Transducer};

use super::{dates, format, pcre};
use absparse_ir::lowering::{NOWHERE, text};
use absparse_ir::{Expr, ExprKind, Item, Op};

/// The dialect that a driver's name, or a connection string that starts with one, points to.
fn driver_dialect(driver: &str) -> Option<&'static str> {
    let driver = driver.to_ascii_lowercase();
    let driver = driver
        .trim_start_matches("pdo")
        .trim_start_matches(['_', ':']);
    let drivers = [
        ("mysql", "mysql"),
        ("pgsql", "postgres"),
        ("postgres", "postgres"),
        ("sqlite", "sqlite"),
    ];
    let known = drivers
        .into_iter()
        .find(|known| driver.starts_with(known.0));
    known.map(|known| known.1)
}

/// Whether a function is a database driver's, which applications define where PHP no longer does.
pub(super) fn is_driver_function(name: &str) -> bool {
    matches!(
        name,
        "mysql_query" | "mysql_real_escape_string" | "mysql_escape_string" | "ctype_digit"
    )
}

fn subject() -> Expr {
    Expr::var("text", NOWHERE)
}

fn applied(transducer: &Transducer) -> Expr {
    ExprKind::Apply(transducer.clone(), Box::new(subject())).into()
}

static STRIP_SLASHES: LazyLock<Transducer> = LazyLock::new(|| {
    let but = |c: char| CharSet::single(c).complement();
    let mut builder = Transducer::builder();
    builder
        .transition(0, but('\\'), Output::copy(), 0)
        .transition(0, '\\', Output::nothing(), 1);
    builder
        .transition(1, but('0'), Output::copy(), 0)
        .transition(1, '0', Output::text("\0"), 0);
    builder.accept(0, "").accept(1, "").build()
});

fn first_letter(from: std::ops::RangeInclusive<char>, shift: i32) -> Transducer {
    let (from, mut builder) = (CharSet::from(from), Transducer::builder());
    builder
        .transition(0, from.complement(), Output::copy(), 1)
        .transition(0, from, Output::shifted(shift), 1);
    builder
        .transition(1, CharSet::any(), Output::copy(), 1)
        .accept(0, "")
        .accept(1, "")
        .build()
}

fn line_breaks(tag: &str) -> Option<Transducer> {
    let pairs = ["\r\n", "\n\r", "\n", "\r"].map(|end| (end, format!("{tag}{end}")));
    Some(Transducer::map(pairs).ok()?.trusted_output())
}

/// Characters as `trim` and `addcslashes` list them, with ranges such as `a..z`.
fn characters(list: &str) -> String {
    let (all, mut at, mut chars): (Vec<char>, _, _) = (list.chars().collect(), 0, String::new());
    while at < all.len() {
        match all[at..] {
            [first, '.', '.', last, ..] if first <= last && last <= '\u{FF}' => {
                (chars.extend(first..=last), at += 4)
            }
            _ => (chars.push(all[at]), at += 1),
        };
    }
    chars
}

/// Whether a search for the pattern succeeds in the model's `text`.
fn search(pattern: &str) -> Option<Expr> {
    let op = if absparse_ir::patterns::is_allow_list(&regex_syntax::parse(pattern).ok()?) {
        Op::Validates
    } else {
        Op::Matches
    };
    Some(Expr::op(
        op,
        [subject(), text(&format!("(?s:.*){pattern}(?s:.*)"))],
        NOWHERE,
    ))
}

/// The list of what the groups of a pattern capture.
fn captures(pattern: &str) -> Option<Expr> {
    let pattern = regex_syntax::parse(&pattern.replace(pcre::END, r"\z")).ok()?;
    let mut groups = vec![(&pattern, None, false)];
    pcre::groups(&pattern, false, &mut groups);
    let mut items = Vec::new();
    let last = groups.iter().rposition(|group| !group.2).unwrap_or(0);
    for (index, (group, name, is_optional)) in groups.into_iter().enumerate() {
        let regex = text(&format!(
            "(?:{group}){}",
            if is_optional { "?" } else { "" }
        ));
        let value = match absparse_ir::patterns::is_harmless(group) {
            true => Expr::op(Op::Regex, [regex], NOWHERE),
            false => Expr::op(Op::Encoded, [regex, subject()], NOWHERE),
        };
        items.extend(name.map(|name| Item {
            key: Some(text(name)),
            value: value.clone(),
            spread: false,
        }));
        // Groups at the end that took no part are left out.
        let is_there = Expr::op(if index > last { Op::Maybe } else { Op::And }, [], NOWHERE);
        let value = Expr::branch(
            is_there,
            Expr::list([value], NOWHERE),
            Expr::list([], NOWHERE),
            NOWHERE,
        );
        items.push(Item {
            key: None,
            value,
            spread: true,
        });
    }
    Some(ExprKind::List(items).into())
}

fn replace(pattern: &str, to: &str) -> Option<Expr> {
    let refers = |(at, _): (usize, &str)| {
        to[at + 1..].starts_with(|c: char| c.is_ascii_digit() || "{\\$".contains(c))
    };
    let parsed = regex_syntax::parse(pattern).ok()?;
    let properties = parsed.properties();
    let is_empty = properties.minimum_len() == Some(0);
    // PCRE finds an empty match right after another match, and the transducer does not.
    let differs = is_empty && properties.maximum_len() != Some(0) && !to.is_empty();
    if differs || to.match_indices(['$', '\\']).any(refers) {
        return None;
    }
    let step = |subject, end, to: &str| {
        Expr::op(
            Op::ReplaceRegex,
            [subject, text(&pattern.replace(pcre::END, end)), text(to)],
            NOWHERE,
        )
    };
    let at_end = step(subject(), r"\z", to);
    // `$` matches before a last line feed too, and leaves it there.
    let only_at_end = properties
        .look_set_suffix()
        .contains(regex_syntax::hir::Look::End);
    Some(if pattern.contains(pcre::END) && only_at_end && !is_empty {
        step(at_end, r"\n\z", &format!("{to}\n"))
    } else {
        at_end
    })
}

/// The regex for the longest of some texts, which stand between null characters.
fn longest_of(keys: &str) -> Option<String> {
    let mut keys: Vec<&str> = keys.split('\0').filter(|key| !key.is_empty()).collect();
    keys.sort_by_key(|key| std::cmp::Reverse(key.len()));
    let keys: Vec<String> = keys.into_iter().map(regex_syntax::escape).collect();
    (!keys.is_empty()).then(|| keys.join("|"))
}

fn posix(pattern: &str, flags: &str) -> Option<String> {
    Some(format!(
        "(?s{flags}:{})",
        pcre::translate_body(pattern, "D")?
    ))
}

fn arithmetic(sign: &str, a: i64, b: i64) -> Option<i64> {
    match sign {
        "&" => Some(a & b),
        "|" => Some(a | b),
        "^" => Some(a ^ b),
        "<<" => a.checked_shl(b.try_into().ok()?),
        ">>" => a.checked_shr(b.try_into().ok()?),
        "**" => a.checked_pow(b.try_into().ok()?),
        _ => a.checked_div(b).filter(|_| a % b == 0),
    }
}

/// Whether a header makes the response something other than an HTML page.
fn is_no_page(header: &str) -> bool {
    let header = header.to_ascii_lowercase();
    match header
        .split_once(':')
        .map(|(name, value)| (name.trim(), value.trim()))
    {
        Some(("content-type", value)) => {
            !value.starts_with("text/html") && !"text/html".starts_with(value)
        }
        Some((name, value)) => {
            name == "location" || name == "content-disposition" && value.starts_with("attachment")
        }
        None => false,
    }
}

pub(super) fn expand(name: &str, arguments: &[&str]) -> Option<Expr> {
    Some(match (name, arguments) {
        ("sprintf", [format]) => format::sprintf(format)?,
        ("date", [format, is_any_time]) => text(&dates::pattern(format, !is_any_time.is_empty())),
        ("regex", [pattern]) => text(&pcre::translate(pattern)?.replace(pcre::END, r"\z")),
        ("has_dollar", [pattern]) => Expr::bool(pcre::translate(pattern)?.contains(pcre::END)),
        ("is_unicode", [pattern]) => Expr::bool(
            pattern
                .rsplit(|c: char| !c.is_ascii_alphabetic())
                .next()?
                .contains('u'),
        ),
        ("gaps", [regex]) => absparse_ir::patterns::gaps(regex),
        ("longest_of", [keys]) => text(&longest_of(keys)?),
        ("intval", [digits, base]) => Expr::int(
            i64::from_str_radix(
                digits,
                base.parse().ok().filter(|base| (2..=36).contains(base))?,
            )
            .ok()?,
        ),
        ("is_small", [number]) => Expr::bool(number.parse::<f64>().ok()?.abs() < 995.0),
        ("preg_match", [pattern]) => search(&pcre::translate(pattern)?)?,
        ("preg_captures", [pattern]) => captures(&pcre::translate(pattern)?)?,
        ("preg_replace", [pattern, to]) => replace(&pcre::translate(pattern)?, to)?,
        ("ereg", [pattern, flags]) => search(&posix(pattern, flags)?)?,
        ("ereg_captures", [pattern, flags]) => captures(&posix(pattern, flags)?)?,
        ("ereg_replace", [pattern, flags, to]) => replace(&posix(pattern, flags)?, to)?,
        ("stripslashes", []) => applied(&STRIP_SLASHES),
        ("ucfirst", []) => applied(&first_letter('a'..='z', -32)),
        ("lcfirst", []) => applied(&first_letter('A'..='Z', 32)),
        ("nl2br", [tag]) => applied(&line_breaks(tag)?),
        ("characters", [list]) => text(&characters(list)),
        ("addcslashes", [list]) => {
            let chars = characters(list);
            chars
                .chars()
                .all(|c| (' '..='~').contains(&c))
                .then_some(())?;
            let pairs = chars
                .chars()
                .flat_map(|c| [text(&c.to_string()), text(&format!("\\{c}"))]);
            Expr::op(
                Op::Translate,
                [subject()].into_iter().chain(pairs).collect::<Vec<_>>(),
                NOWHERE,
            )
        }
        ("strtr", [from, to]) => {
            let pairs = from
                .chars()
                .zip(to.chars())
                .flat_map(|(from, to)| [from, to])
                .map(|c| text(&c.to_string()));
            Expr::op(
                Op::Translate,
                [subject()].into_iter().chain(pairs).collect::<Vec<_>>(),
                NOWHERE,
            )
        }
        ("strpos", [text, part]) => text
            .find(part)
            .map_or(Expr::bool(false), |at| Expr::int(at as i64)),
        ("strrpos", [text, part]) => text
            .rfind(part)
            .map_or(Expr::bool(false), |at| Expr::int(at as i64)),
        ("chr", [code]) => {
            text(&char::from(code.parse::<u8>().ok().filter(u8::is_ascii)?).to_string())
        }
        ("dirname", [path]) => text(match path.trim_end_matches('/').rsplit_once('/') {
            Some(("", _)) => "/",
            Some((folder, _)) => folder,
            None if path.is_empty() => "",
            None if path.starts_with('/') => "/",
            None => ".",
        }),
        ("basename", [path, suffix]) => {
            let name = path.trim_end_matches('/').rsplit('/').next()?;
            text(
                name.strip_suffix(suffix)
                    .filter(|stem| !stem.is_empty())
                    .unwrap_or(name),
            )
        }
        ("arithmetic", [sign, a, b]) => {
            Expr::int(arithmetic(sign, a.parse().ok()?, b.parse().ok()?)?)
        }
        ("dialect", [dsn]) => text(driver_dialect(dsn)?),
        ("is_no_page", [header]) => Expr::bool(is_no_page(header)),
        _ => return None,
    })
}
