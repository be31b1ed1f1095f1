//! The format strings of `sprintf` and `date`.

use absparse_ir::format::{Argument, Field, Piece, percents};
use absparse_ir::lowering::{Letter, NOWHERE, text};
use absparse_ir::operation::quote;
use absparse_ir::{Expr, Op};

/// `sprintf` of the model's variable `values`.
pub(super) fn sprintf(format: &str) -> Option<Expr> {
    let pieces = percents(&Letter::of_argument(format), &mut 0)?.into_iter();
    let pieces = pieces.map(|piece| match piece {
        Piece::Text(text) => Some(text),
        Piece::Field(field) => printed(&field),
    });
    Some(Expr::op(
        Op::Concat,
        pieces.collect::<Option<Vec<_>>>()?,
        NOWHERE,
    ))
}

fn printed(field: &Field) -> Option<Expr> {
    let Argument::Position(at) = field.argument else {
        return None;
    };
    let at = Expr::int(at.try_into().ok()?);
    let value = Expr::op(Op::Nth, [Expr::var("values", NOWHERE), at], NOWHERE);
    let others = "[-+]?(NaN|NAN|Inf|INF|nan|inf)";
    let printed = match field.conversion {
        's' => field.text(value, false),
        'c' => return Some(Expr::call_named("chr", [value], NOWHERE)),
        'u' => absparse_ir::lowering::matching("[0-9]+", NOWHERE),
        'd' | 'i' | 'o' | 'b' | 'x' | 'X' => {
            field.integer(Expr::op(Op::ToInt, [value], NOWHERE), true)
        }
        style @ ('f' | 'g' | 'G') => field.float(
            style,
            Expr::call_named("decimal point", [], NOWHERE),
            others,
        ),
        style @ ('F' | 'e' | 'E' | 'h' | 'H') => field.float(style, text("."), others),
        _ => return None,
    };
    Some(field.padded(printed, field.conversion != 's', '>'))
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
