//! The format strings of `sprintf` and `date`.

use absparse_ir::lowering::NOWHERE;
use absparse_ir::models::parse_expr;
use absparse_ir::operation::quote;
use absparse_ir::{Expr, Op, Span};

/// One `%…` of a format.
struct Conversion {
    position: Option<usize>,
    is_left: bool,
    has_sign: bool,
    padding: char,
    width: usize,
    precision: Option<usize>,
    letter: char,
}

/// The conversion after a `%`, and the rest of the format.
fn conversion(mut rest: &str) -> Option<(Conversion, &str)> {
    fn number(rest: &mut &str) -> Option<usize> {
        let (digits, after) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit())?);
        *rest = after;
        digits.parse().ok()
    }
    let mut after = rest;
    let position = number(&mut after).filter(|_| after.starts_with('$'));
    rest = if position.is_some() {
        &after[1..]
    } else {
        rest
    };
    let mut found = Conversion {
        position,
        is_left: false,
        has_sign: false,
        padding: ' ',
        width: 0,
        precision: None,
        letter: 's',
    };
    loop {
        let mut chars = rest.chars();
        match chars.next()? {
            '-' => found.is_left = true,
            '+' => found.has_sign = true,
            padding @ ('0' | ' ') => found.padding = padding,
            '\'' => found.padding = chars.next()?,
            _ => break,
        }
        rest = chars.as_str();
    }
    found.width = number(&mut rest).unwrap_or(0);
    if let Some(after) = rest.strip_prefix('.') {
        rest = after;
        found.precision = Some(number(&mut rest).unwrap_or(0));
    }
    let mut chars = rest.trim_start_matches('l').chars();
    found.letter = chars.next()?;
    Some((found, chars.as_str()))
}

/// The model code that prints `value` as a conversion says.
fn converted(conversion: &Conversion, value: &str) -> Option<String> {
    let Conversion {
        is_left,
        has_sign,
        padding,
        width,
        precision,
        letter,
        ..
    } = *conversion;
    let sign = if has_sign { "[+-]" } else { "-?" };
    let number = |digits: &str| {
        format!(
            "@likely(@regex(`{}{digits}`), @regex(`{sign}{digits}`))",
            if has_sign { r"\+" } else { "" }
        )
    };
    let text = match (letter, precision) {
        ('s', None) => value.to_owned(),
        ('s', Some(length)) => format!("@substring({value}, 0, {length})"),
        ('d' | 'i', _) if has_sign || width > 0 && padding == '0' => return Some(number("[0-9]+")),
        ('d' | 'i', _) => format!("@to_int({value})"),
        ('u' | 'o' | 'b', _) => "@regex(`[0-9]+`)".to_owned(),
        ('x', _) => "@regex(`[0-9a-f]+`)".to_owned(),
        ('X', _) => "@regex(`[0-9A-F]+`)".to_owned(),
        ('f' | 'F', Some(0)) => number("[0-9]+"),
        ('f' | 'F', _) => number(r"[0-9]+\.[0-9]+"),
        ('e' | 'E' | 'g' | 'G', _) => number(r"[0-9]+(\.[0-9]+)?([eE][+-][0-9]+)?"),
        ('c', _) => format!("chr({value})"),
        _ => return None,
    };
    let fill = format!("@regex(`{}*`)", quote(&padding.to_string()));
    Some(match (width, is_left) {
        (0, _) => text,
        _ if padding == '`' => return None,
        (_, true) => format!("{text} ~ {fill}"),
        (_, false) => format!("{fill} ~ {text}"),
    })
}

/// `sprintf` of the model's variable `values`.
pub(super) fn sprintf(format: &str) -> Option<Expr> {
    let (mut pieces, mut rest, mut next) = (Vec::new(), format, 0);
    while !rest.is_empty() {
        let length = if rest.starts_with("%%") {
            1
        } else {
            rest.find('%').unwrap_or(rest.len())
        };
        if length > 0 {
            let start = (format.len() - rest.len()) as u32;
            pieces.push(Expr::text(
                &rest[..length],
                Span {
                    start,
                    end: start + length as u32,
                    ..NOWHERE
                },
            ));
            rest = &rest[length + usize::from(rest.starts_with("%%"))..];
            continue;
        }
        let (conversion, after) = conversion(&rest[1..])?;
        next += usize::from(conversion.position.is_none());
        let index = conversion.position.unwrap_or(next).checked_sub(1)?;
        pieces.push(parse_expr(&converted(&conversion, &format!("@nth(values, {index})"))?).ok()?);
        rest = after;
    }
    Some(Expr::op(Op::Concat, pieces, NOWHERE))
}

/// A regex for what `date` makes of a format.
pub(super) fn date(format: &str) -> String {
    let (mut pattern, mut chars) = (String::new(), format.chars());
    while let Some(letter) = chars.next() {
        pattern += &match letter {
            'd' | 'm' | 'y' | 'h' | 'H' | 'i' | 's' | 'W' | 't' => "[0-9]{2}".to_owned(),
            'Y' | 'o' => "[0-9]{4}".to_owned(),
            'j' | 'n' | 'g' | 'G' | 'N' | 'w' | 'z' | 'L' | 'B' | 'u' | 'v' | 'I' | 'U' => "[0-9]+".to_owned(),
            'D' => "(Mon|Tue|Wed|Thu|Fri|Sat|Sun)".to_owned(),
            'l' => "(Mon|Tues|Wednes|Thurs|Fri|Satur|Sun)day".to_owned(),
            'M' => "(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)".to_owned(),
            'F' => "(January|February|March|April|May|June|July|August|September|October|November|December)".to_owned(),
            'S' => "(st|nd|rd|th)".to_owned(),
            'a' => "[ap]m".to_owned(),
            'A' => "[AP]M".to_owned(),
            'O' | 'P' | 'p' | 'Z' => "([+-]?[0-9:]+|Z)".to_owned(),
            'e' | 'T' => "[A-Za-z0-9/_:+-]+".to_owned(),
            'c' => date(r"Y-m-d\TH:i:sP"),
            'r' => date("D, d M Y H:i:s O"),
            '\\' => quote(&chars.next().map(String::from).unwrap_or_default()),
            _ => quote(&letter.to_string()),
        };
    }
    pattern
}
