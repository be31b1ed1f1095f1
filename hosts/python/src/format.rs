//! The formats of `%`, of `str.format` and of `strftime`.

use absparse_ir::format::{self, Argument, Field, Piece};
use absparse_ir::lowering::{Letter, NOWHERE, field, matching, method, spell, text};
use absparse_ir::{Expr, Op, Span};

use crate::lowerer::model;

/// An argument among a tuple of values and a map of named ones.
pub(crate) fn lookup(values: &Expr, named: &Expr, argument: &Argument, span: Span) -> Expr {
    match argument {
        &Argument::Position(at) => model("#nth", [values.clone(), Expr::int(at as i64)], span),
        Argument::Name(name) => method(named.clone(), "#item", [text(name)], span),
    }
}

fn letters_to_string(letters: &[Letter]) -> String {
    letters.iter().map(|it| it.value).collect()
}

/// The only field of a format.
fn only_field(pieces: Option<Vec<Piece>>, span: Span) -> Option<Field> {
    let mut field = pieces?.into_iter().find_map(|it| {
        if let Piece::Field(field) = it {
            Some(field)
        } else {
            None
        }
    })?;
    field.span = span;
    Some(field)
}

fn printed(field: &Field, value: Expr, usual: char) -> Expr {
    let span = field.span;
    let (printed, is_number) = match field.conversion {
        's' if !field.flags.contains('0') && field.precision.is_none() => (value, false),
        's' if field.precision.is_some() && usual == '>' => (field.text(value, true), false),
        'r' | 'a' if field.precision.is_none() => (model("repr", [value], span), false),
        'd' | 'i' | 'u' | 'o' | 'b' | 'x' | 'X' if field.precision.is_none() => {
            (field.integer(model("#number", [value], span), true), true)
        }
        style @ ('f' | 'F' | 'e' | 'E' | 'g' | 'G') => {
            (field.float(style, text("."), "[-+ ]?(?i:inf|nan)"), true)
        }
        _ => return model("#altered", [value], span),
    };
    field.padded(printed, is_number, if is_number { '>' } else { usual })
}

/// A value as `{!conversion:spec}` prints it.
pub(crate) fn formatted(mut value: Expr, conversion: Option<char>, spec: &str, span: Span) -> Expr {
    if let Some(conversion) = conversion {
        value = model(
            if conversion == 's' { "str" } else { "repr" },
            [value],
            span,
        );
    }
    if spec.is_empty() {
        return value;
    }
    if let Some(date) = strftime(spec).filter(|_| spec.len() > 1 && spec.starts_with('%')) {
        return Expr::seq([value, date], span);
    }
    // Zeros in front make it a number.
    let is_padded = spec.starts_with('0') && spec.bytes().all(|it| it.is_ascii_digit());
    let spec = format!("{{:{spec}{}}}", if is_padded { "d" } else { "" });
    match only_field(format::braces(&Letter::placed(&spec, NOWHERE)), span) {
        // A text is filled on its right, and a number on its left.
        Some(field) => printed(&field, value, '^'),
        None => model("#altered", [value], span),
    }
}

/// Reads a format in which `marks` start fields unless they are doubled. `read` takes a field from
/// the start of some letters, and says how long it is.
fn read(
    mut rest: &[Letter],
    marks: &str,
    mut read: impl FnMut(&[Letter]) -> Option<(usize, Expr)>,
) -> Option<Expr> {
    let (mut pieces, mut plain) = (Vec::new(), Vec::new());
    while let Some(&first) = rest.first() {
        let is_mark = marks.contains(first.value);
        if is_mark && rest.get(1).is_none_or(|it| it.value != first.value) {
            let (length, value) = read(rest)?;
            pieces.extend((!plain.is_empty()).then(|| spell(&std::mem::take(&mut plain), NOWHERE)));
            pieces.push(value);
            rest = &rest[length..];
        } else {
            plain.push(first);
            rest = &rest[1 + usize::from(is_mark)..];
        }
    }
    pieces.push(spell(&plain, NOWHERE));
    Some(Expr::op(Op::Concat, pieces, NOWHERE))
}

/// What `%` makes of a format, and how many values it takes by position.
pub(crate) fn percents(
    format: &[Letter],
    mut value: impl FnMut(&Argument) -> Option<Expr>,
) -> Option<(Expr, usize)> {
    let mut taken = 0;
    let whole = read(format, "%", |rest| {
        let (mut start, mut argument) = (1, Argument::Position(taken));
        if rest.get(1)?.value == '(' {
            start = rest.iter().position(|it| it.value == ')')? + 1;
            argument = Argument::Name(letters_to_string(&rest[2..start - 1]));
        } else {
            taken += 1;
        }
        let end = start
            + rest[start..]
                .iter()
                .position(|it| !"-+ #.0123456789l".contains(it.value))?
            + 1;
        let spec = Letter::placed(
            &format!("%{}", letters_to_string(&rest[start..end])),
            NOWHERE,
        );
        let value = value(&argument)?;
        let field = only_field(format::percents(&spec, &mut 0), value.span)?;
        Some((end, printed(&field, value, '>')))
    })?;
    Some((whole, taken))
}

/// What `str.format` makes of a format.
pub(crate) fn braces(
    format: &[Letter],
    mut value: impl FnMut(&Argument) -> Option<Expr>,
) -> Option<Expr> {
    let mut taken = 0..;
    read(format, "{}", |rest| {
        let end = rest
            .iter()
            .position(|it| it.value == '}')
            .filter(|&end| end > 0)?;
        let whole = Some(letters_to_string(&rest[1..end])).filter(|it| !it.contains('{'))?;
        let (path, spec) = whole.split_once(':').unwrap_or((&whole, ""));
        let (path, conversion) = path.split_once('!').unwrap_or((path, ""));
        let mut steps = path.split(['.', '[']);
        let mut value = value(&match steps.next()? {
            "" => Argument::Position(taken.next()?),
            first => first
                .parse()
                .map_or_else(|_| Argument::Name(first.to_owned()), Argument::Position),
        })?;
        let span = value.span;
        for step in steps {
            value = match step.strip_suffix(']') {
                Some(key) => method(
                    value,
                    "#item",
                    [key.parse().map_or_else(|_| text(key), Expr::int)],
                    span,
                ),
                None => field(value, step, span),
            };
        }
        Some((
            end + 1,
            formatted(value, conversion.chars().next(), spec, span),
        ))
    })
}

/// What a date's format prints, if all its fields are numbers.
pub(crate) fn strftime(format: &str) -> Option<Expr> {
    read(&Letter::placed(format, NOWHERE), "%", |rest| {
        let digits = match rest.get(1)?.value {
            'Y' => 4,
            'j' => 3,
            'f' => 6,
            'y' | 'm' | 'd' | 'H' | 'I' | 'M' | 'S' | 'U' | 'W' => 2,
            _ => return None,
        };
        Some((2, matching(&format!("[0-9]{{{digits}}}"), NOWHERE)))
    })
}
