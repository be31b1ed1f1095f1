//! Format strings, as `java.util.Formatter` reads them.

use tree_sitter::Node;

use super::calls::Receiver;
use super::literals;
use super::lowerer::{Lowerer, Typed};
use super::syntax::{parts_of, unparenthesised};
use super::types::Ty;
use absparse_ir::lowering::after;
use absparse_ir::lowering::{Letter, NOWHERE, matching, spell, text, unknown};
use absparse_ir::{Expr, ExprKind, Op, Span, Type};

/// The text that a format gives, or `None` if it is malformed. `argument` gives the values by
/// position, and `taken` counts those that have been used in order.
pub(super) fn expand(
    mut format: &[Letter],
    taken: &mut usize,
    argument: &dyn Fn(usize) -> Option<Expr>,
) -> Option<Vec<Expr>> {
    let (mut pieces, mut previous) = (Vec::new(), None);
    while let Some(percent) = format.iter().position(|letter| letter.value == '%') {
        pieces.push(spell(&format[..percent], NOWHERE));
        let (span, rest) = (format[percent].span, &format[percent + 1..]);
        let length = rest
            .iter()
            .position(|it| it.value.is_ascii_alphabetic() || it.value == '%')?;
        let (options, conversion) = (
            rest[..length].iter().map(|it| it.value).collect::<String>(),
            rest[length].value,
        );
        format = rest.get(length + 1 + usize::from(conversion.eq_ignore_ascii_case(&'t'))..)?;
        if let '%' | 'n' = conversion {
            pieces.push(Expr::text(if conversion == 'n' { "\n" } else { "%" }, span));
            continue;
        }
        let (position, options) = match options.split_once('$') {
            Some((number, options)) => (
                number.parse::<usize>().ok()?.checked_sub(1)?,
                options.to_owned(),
            ),
            None if options.contains('<') => (previous?, options.replace('<', "")),
            None => (std::mem::replace(taken, *taken + 1), options),
        };
        previous = Some(position);
        pieces.push(converted(argument(position)?, &options, conversion, span)?);
    }
    pieces.push(spell(format, NOWHERE));
    Some(pieces)
}

fn converted(value: Expr, options: &str, conversion: char, span: Span) -> Option<Expr> {
    let (layout, precision) = options
        .split_once('.')
        .map_or((options, None), |it| (it.0, Some(it.1)));
    let width = layout.trim_start_matches(['-', '#', '+', ' ', '0', ',', '(']);
    let flags = &layout[..layout.len() - width.len()];
    if !width
        .chars()
        .chain(precision.unwrap_or("").chars())
        .all(|it| it.is_ascii_digit())
    {
        return None;
    }
    let is_plain = flags.chars().all(|flag| matches!(flag, '-' | '0'));
    let printed = match conversion.to_ascii_lowercase() {
        's' | 'c' if precision.is_none() => Expr::op(Op::Concat, [value], span),
        's' => Expr::op(Op::Derived, [text(""), value], span),
        'b' => matching("true|false", span),
        'd' if flags.is_empty() || flags == "-" => value,
        'd' if is_plain => matching("-?[0-9]+", span),
        'x' | 'o' | 'h' if is_plain => matching("[0-9a-f]+", span),
        'f' if is_plain && precision == Some("0") => matching("-?[0-9]+", span),
        'f' if is_plain => matching(r"-?[0-9]+\.[0-9]+", span),
        'e' if is_plain => matching(r"-?[0-9]\.?[0-9]*e[-+][0-9]+", span),
        'd' | 'x' | 'o' | 'f' | 'e' | 'g' | 'a' | 't' => {
            Expr::op(Op::Derived, [text("[-+(),.:/ 0-9A-Za-z]+")], span)
        }
        _ => return None,
    };
    let printed = if conversion.is_ascii_uppercase() {
        Expr::op(Op::Upper, [printed], span)
    } else {
        printed
    };
    Some(match width {
        _ if width.is_empty() || flags.contains('0') => printed,
        _ if flags.contains('-') => Expr::op(Op::Concat, [printed, matching(" *", span)], span),
        _ => Expr::op(Op::Concat, [matching(" *", span), printed], span),
    })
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
                    self.file.text(*nodes.first()?).contains("Locale") && !args[0].1.is_string(),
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
                Ok(letters) => {
                    pieces.extend(expand(&letters, &mut taken, &|at| values.get(at).cloned())?)
                }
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
