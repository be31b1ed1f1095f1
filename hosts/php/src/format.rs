//! The format strings of `sprintf`.

use absparse_ir::format::{Argument, Field, Piece, percents};
use absparse_ir::lowering::{Letter, NOWHERE, text};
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
