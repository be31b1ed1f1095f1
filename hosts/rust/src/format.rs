//! Format strings, as `format!` reads them.

use super::index::name_of;
use super::lowerer::{Lowerer, Typed};
use super::types::Ty;
use absparse_ir::format::{Argument, Field, Piece, braces};
use absparse_ir::lowering::{Letter, NOWHERE, after, closure, field, matching, param, text};
use absparse_ir::{Expr, Op, Span};

impl Lowerer<'_> {
    /// The text of a format with its arguments, or `None` if it is malformed.
    pub(super) fn formatted(
        &mut self,
        args: &[syn::Expr],
        is_unindented: bool,
        span: Span,
    ) -> Option<Expr> {
        let Some((format, args)) = args.split_first() else {
            return Some(text(""));
        };
        let written = self.span(format);
        if let Some((_, hoisted)) = self.hoisted.take_if(|hoisted| hoisted.0 == written) {
            return Some(hoisted.0);
        }
        let mut letters = self.constant_text(format)?;
        if is_unindented {
            letters = super::literals::unindented(&letters);
        }
        let (mut steps, mut given) = (Vec::new(), Vec::new());
        for arg in args {
            let (name, value) = match arg {
                syn::Expr::Assign(named) => match &*named.left {
                    syn::Expr::Path(name) => (name.path.get_ident().map(name_of), &*named.right),
                    _ => return None,
                },
                _ => (None, arg),
            };
            let (value, ty) = self.expression(value, &Ty::Unknown);
            given.push((name, (self.keep(value, &mut steps), ty)));
        }
        let mut pieces = Vec::new();
        for piece in braces(&letters)? {
            let field = match piece {
                Piece::Text(text) => {
                    pieces.push(text);
                    continue;
                }
                Piece::Field(field) => field,
            };
            let value = match &field.argument {
                Argument::Position(at) => given.get(*at)?.1.clone(),
                Argument::Name(name) => match given.iter().find(|arg| arg.0.as_ref() == Some(name))
                {
                    Some(named) => named.1.clone(),
                    None => self.captured(name, super::spans::first(format), field.span)?,
                },
            };
            pieces.push(self.printed(value, &field));
        }
        Some(after(steps, Expr::op(Op::Concat, pieces, span)))
    }

    /// The variable or constant that `{name}` means.
    fn captured(&mut self, name: &str, format: proc_macro2::Span, span: Span) -> Option<Typed> {
        let mut ident = if name == "self" {
            syn::Ident::new(name, format)
        } else {
            syn::parse_str::<syn::Ident>(&format!("r#{name}")).ok()?
        };
        ident.set_span(format);
        Some(self.path(&ident.into(), None, &Ty::Unknown, span))
    }

    fn printed(&self, (value, ty): Typed, field: &Field) -> Expr {
        let (ty, span) = (ty.target(), field.span);
        let is_plain = field.flags.is_empty() && field.precision.is_none();
        let float = |style| field.float(style, text("."), " *(NaN|[-+]?inf)");
        let printed = match (field.conversion, ty) {
            ('s' | '?' | 'x' | 'X' | 'o' | 'b', Ty::Int | Ty::Natural) => {
                field.integer(value, *ty == Ty::Int)
            }
            ('s' | '?', Ty::Float) if field.precision.is_some() => float('f'),
            ('s', _) if is_plain => value,
            (_, Ty::Float) => float('g'),
            ('s', Ty::Text) => field.text(value, true),
            ('?', _) if is_plain => self.debugged(value, ty, span),
            _ => Expr::op(Op::Derived, [text(""), value], span),
        };
        match ty {
            Ty::Int | Ty::Natural | Ty::Float => field.padded(printed, true, '>'),
            Ty::Text | Ty::Char | Ty::Bool => field.padded(printed, false, '<'),
            _ => field.padded(printed, false, '^'),
        }
    }

    /// `{:?}`.
    fn debugged(&self, value: Expr, ty: &Ty, span: Span) -> Expr {
        match ty {
            Ty::Int | Ty::Natural | Ty::Bool => value,
            Ty::Float => Expr::op(
                Op::Likely,
                [
                    value,
                    matching(r"-?([0-9]+(\.[0-9]+)?(e-?[0-9]+)?|inf)|NaN", span),
                ],
                span,
            ),
            Ty::Text => Expr::call_named("debugged", [value], span),
            Ty::Own(id)
                if self.index.types[id.0].is_enumeration()
                    && self.index.types[id.0].derives("Debug") =>
            {
                field(value, "#name", span)
            }
            Ty::Tuple(parts) if parts.len() > 1 => {
                let part = |(at, ty)| {
                    self.debugged(Expr::index(value.clone(), Expr::int(at), span), ty, span)
                };
                let parts = Expr::list((0..).zip(parts.iter()).map(part), span);
                let inside = Expr::op(Op::Join, [parts, text(", ")], span);
                Expr::op(
                    Op::Concat,
                    [Expr::text("(", span), inside, Expr::text(")", span)],
                    span,
                )
            }
            Ty::List(element) => {
                let each = self.debugged(Expr::var("element", NOWHERE), element, span);
                let each = closure(
                    vec![param("element".into(), absparse_ir::Type::Any)],
                    each,
                    Vec::new(),
                );
                Expr::call_named("listed", [value, each], span)
            }
            _ => Expr::op(Op::Derived, [text(""), value], span),
        }
    }

    /// The letters of what the compiler evaluates: a literal, or `concat!` and macros that give one.
    pub(super) fn constant_text(&mut self, expr: &syn::Expr) -> Option<Vec<Letter>> {
        let invocation = match super::expressions::unparenthesised(expr) {
            syn::Expr::Macro(it) => &it.mac,
            syn::Expr::Lit(literal) => {
                let written = match &literal.lit {
                    syn::Lit::Str(text) => {
                        return Some(super::literals::letters(self.index.files, text));
                    }
                    syn::Lit::Char(letter) => letter.value().to_string(),
                    syn::Lit::Int(number) => number.base10_digits().to_owned(),
                    syn::Lit::Float(number) => number.base10_digits().to_owned(),
                    syn::Lit::Bool(truth) => truth.value.to_string(),
                    _ => return None,
                };
                return Some(Letter::placed(&written, self.token(literal.lit.span())));
            }
            _ => return None,
        };
        if let Some(letters) = self.expanded(invocation, |it, tokens| {
            it.constant_text(&syn::parse2(tokens).ok()?)
        }) {
            return Some(letters);
        }
        let args = super::macros::expressions(invocation)?;
        match (
            super::calls::last_name(&invocation.path).as_str(),
            &args[..],
        ) {
            ("concat", _) => Some(
                args.iter()
                    .map(|arg| self.constant_text(arg))
                    .collect::<Option<Vec<_>>>()?
                    .concat(),
            ),
            ("include_str", [path]) => self.embedded_text(path, true),
            ("indoc", [only]) => Some(super::literals::unindented(&self.constant_text(only)?)),
            ("stringify", [syn::Expr::Path(path)]) => {
                let name = path.path.get_ident()?;
                Some(Letter::placed(&name.to_string(), self.token(name.span())))
            }
            _ => None,
        }
    }
}
