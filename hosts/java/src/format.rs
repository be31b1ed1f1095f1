//! Format strings, as `java.util.Formatter` reads them.

use tree_sitter::Node;

use super::calls::Receiver;
use super::literals;
use super::lowerer::{Lowerer, Typed};
use super::syntax::{parts_of, unparenthesised};
use super::types::Ty;
use absparse_ir::format::{Argument, Field, Piece, percents};
use absparse_ir::lowering::{Letter, NOWHERE, after, matching, text, unknown};
use absparse_ir::{Expr, ExprKind, Op, Type};

/// The text that a format gives, or `None` if it is malformed. `argument` gives the values by
/// position, and `taken` counts those that have been used in order.
pub(super) fn expand(
    format: &[Letter],
    taken: &mut usize,
    locale: &Expr,
    argument: &dyn Fn(usize) -> Option<Expr>,
) -> Option<Vec<Expr>> {
    let pieces = percents(format, taken)?
        .into_iter()
        .map(|piece| match piece {
            Piece::Text(text) => Some(text),
            Piece::Field(field) => match field.argument {
                _ if field.conversion == 'n' => Some(text("\n")),
                Argument::Position(at) => printed(&field, argument(at)?, locale),
                Argument::Name(_) => None,
            },
        });
    pieces.collect()
}

fn printed(field: &Field, value: Expr, locale: &Expr) -> Option<Expr> {
    let (span, conversion) = (field.span, field.conversion.to_ascii_lowercase());
    let localised = |model, text| Expr::call_named(model, [text, locale.clone()], span);
    let mut printed = match conversion {
        's' => field.text(value, false),
        'c' => Expr::call_named("character", [value], span),
        'b' => field.text(matching("true|false", span), false),
        'd' => localised("localDigits", field.integer(value, true)),
        'x' | 'o' => field.integer(value, true),
        'f' | 'e' | 'g' => {
            let point = Expr::call_named("decimalPoint", [locale.clone()], span);
            localised(
                "localDigits",
                field.float(conversion, point, " *(NaN|[-+ ]?Infinity)"),
            )
        }
        'h' | 'a' | 't' => Expr::op(Op::Derived, [text(r#"[^'"\\\x00]+"#)], span),
        _ => return None,
    };
    if field.conversion.is_ascii_uppercase() {
        printed = localised("localUpper", printed);
    }
    Some(field.padded(printed, true, '>'))
}

impl<'t> Lowerer<'t> {
    /// Lowers `String.format` or `formatted` where the format is written out, so that its pieces
    /// keep their positions. The model of `String.format` sees to the other cases.
    pub(super) fn formatting(
        &mut self,
        receiver: &Receiver,
        name: &str,
        call: Node<'t>,
        args: &[Typed],
    ) -> Option<Expr> {
        let nodes = parts_of(call, "arguments");
        let (format, values) = match receiver {
            Receiver::Type(ty) if ty.is_string() && name == "format" => {
                let skipped = usize::from(
                    self.file.text(*nodes.first()?).contains("ocale") && !args[0].1.is_string(),
                );
                (*nodes.get(skipped)?, &args[skipped + 1..])
            }
            Receiver::Value((_, ty)) if ty.is_string() && name == "formatted" => {
                (call.child_by_field_name("object")?, args)
            }
            _ => return None,
        };
        if let [(_, Ty::Array(_))] = values {
            return None;
        }
        let lowered = if let Receiver::Value(object) = receiver {
            &object.0
        } else {
            &args[args.len() - values.len() - 1].0
        };
        let (span, mut steps, mut parts) = (self.span(call), Vec::new(), Vec::new());
        let locale = args[..args.len() - values.len()]
            .split_last()
            .and_then(|it| it.1.first());
        let locale = locale
            .map(|it| self.frame.scopes.keep(it.0.clone(), &mut steps))
            .unwrap_or_default();
        let written = self.spelling(self.file_index, self.frame.class, format, 0);
        match (written, &lowered.kind) {
            (Some(letters), _) => parts.push(Ok(letters)),
            (None, ExprKind::Op(Op::Concat, pieces)) => {
                for piece in pieces {
                    parts.push(letters_of(piece).ok_or_else(|| {
                        self.frame.scopes.keep(
                            Expr::op(Op::Concat, [piece.clone()], piece.span),
                            &mut steps,
                        )
                    }));
                }
            }
            _ => return None,
        }
        let values: Vec<Expr> = values
            .iter()
            .map(|it| self.frame.scopes.keep(it.0.clone(), &mut steps))
            .collect();
        let (mut pieces, mut tests, mut taken) = (Vec::new(), Vec::new(), 0);
        for part in parts {
            match part {
                Ok(letters) => pieces.extend(expand(&letters, &mut taken, &locale, &|at| {
                    values.get(at).cloned()
                })?),
                Err(computed) => {
                    tests.push(Expr::op(
                        Op::Matches,
                        [computed.clone(), text("[^%]*")],
                        NOWHERE,
                    ));
                    pieces.push(computed);
                }
            }
        }
        let mut result = Expr::op(Op::Concat, pieces, span);
        if !tests.is_empty() {
            result = Expr::branch(
                Expr::op(Op::And, tests, NOWHERE),
                result,
                unknown(Type::Text, span),
                span,
            );
        }
        Some(after(steps, result))
    }

    /// The letters of a literal, a constant or a sum of those.
    fn spelling(
        &self,
        file: usize,
        class: Option<super::index::ClassId>,
        node: Node<'t>,
        depth: usize,
    ) -> Option<Vec<Letter>> {
        const MAX_CONSTANTS: usize = 4;
        let source = &self.index.files[file];
        let (mut open, mut letters) = (vec![node], Vec::new());
        while let Some(node) = open.pop().map(unparenthesised) {
            match node.kind() {
                "string_literal" => letters.extend(literals::letters(source, node)),
                "binary_expression" => open.extend([
                    node.child_by_field_name("right")?,
                    node.child_by_field_name("left")?,
                ]),
                "identifier" | "field_access" if depth < MAX_CONSTANTS => {
                    let name = super::syntax::last_name(source.text(node));
                    let (owner, constant) = match node
                        .child_by_field_name("object")
                        .map(|it| self.as_type(it))
                    {
                        Some(Some(Ty::Class(owner))) if depth == 0 => {
                            self.index.field(owner, name)?
                        }
                        None if depth > 0 || self.frame.scopes.find(name).is_none() => {
                            self.index.field(class?, name)?
                        }
                        _ => return None,
                    };
                    let value = constant
                        .node
                        .child_by_field_name("value")
                        .filter(|_| constant.modifiers.is_final)?;
                    letters.extend(self.spelling(
                        self.index[owner].file,
                        Some(owner),
                        value,
                        depth + 1,
                    )?);
                }
                _ => return None,
            }
        }
        Some(letters)
    }
}

/// The letters of a piece of a lowered literal.
fn letters_of(piece: &Expr) -> Option<Vec<Letter>> {
    match &piece.kind {
        ExprKind::Text(text) => Some(Letter::placed(text, piece.span)),
        ExprKind::Op(Op::Concat, pieces) => Some(
            pieces
                .iter()
                .map(letters_of)
                .collect::<Option<Vec<_>>>()?
                .concat(),
        ),
        _ => None,
    }
}
