//! Format strings, as `format!` reads them.

use super::index::name_of;
use super::lowerer::{Lowerer, Typed};
use super::types::Ty;
use absparse_ir::lowering::{Letter, NOWHERE, after, closure, field, matching, param, spell, text};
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
        let (mut pieces, mut plain, mut rest, mut next) = (Vec::new(), Vec::new(), &letters[..], 0);
        while let [first, later @ ..] = rest {
            rest = later;
            if !matches!(first.value, '{' | '}') {
                plain.push(*first);
            } else if later.first()?.value == first.value {
                plain.push(*first);
                rest = &later[1..];
            } else {
                let close = later.iter().position(|letter| letter.value == '}')?;
                let inside: String = later[..close].iter().map(|letter| letter.value).collect();
                let at = if first.span.source == later[close].span.source {
                    Span {
                        end: later[close].span.end.max(first.span.end),
                        ..first.span
                    }
                } else {
                    first.span
                };
                let (name, options) = inside.split_once(':').unwrap_or((&inside, ""));
                next += usize::from(options.contains(".*"));
                let value = match (name.trim(), name.trim().parse::<usize>()) {
                    ("", _) => {
                        next += 1;
                        given.get(next - 1)?.1.clone()
                    }
                    (_, Ok(position)) => given.get(position)?.1.clone(),
                    (name, _) => match given.iter().find(|arg| arg.0.as_deref() == Some(name)) {
                        Some(named) => named.1.clone(),
                        None => self.captured(name, super::spans::first(format), at)?,
                    },
                };
                pieces.extend([
                    spell(&std::mem::take(&mut plain), NOWHERE),
                    self.printed(value, options.trim(), at),
                ]);
                rest = &later[close + 1..];
            }
        }
        pieces.push(spell(&plain, NOWHERE));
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

    fn printed(&self, (value, ty): Typed, options: &str, span: Span) -> Expr {
        let (mut fill, mut alignment, mut options) = (' ', None, options);
        let mut start = options.char_indices();
        match (start.next(), start.next()) {
            (Some((_, given)), Some((at, mark @ ('<' | '^' | '>')))) => {
                (fill, alignment, options) = (given, Some(mark), &options[at + 1..])
            }
            (Some((_, mark @ ('<' | '^' | '>'))), _) => {
                (alignment, options) = (Some(mark), &options[1..])
            }
            _ => {}
        }
        let layout =
            options.trim_end_matches(|letter: char| letter.is_ascii_alphabetic() || letter == '?');
        let (kind, (width, precision)) = (
            &options[layout.len()..],
            layout.split_once('.').unwrap_or((layout, "")),
        );
        let is_number = matches!(ty.target(), Ty::Int | Ty::Natural | Ty::Float);
        let sign = if *ty.target() == Ty::Natural {
            ""
        } else {
            "-?"
        };
        let is_zeroed = width.starts_with('0') && !width.starts_with("0$");
        let printed = match kind {
            _ if width.contains(['+', '#']) && (is_number || kind.contains('?')) => {
                self.unknown(Ty::Text, span).0
            }
            "x" | "X" if ty.is_integer() && width == "02" => {
                // It is most likely a byte, and a literal of bytes needs its digits in pairs.
                let digit = if kind == "X" { "[0-9A-F]" } else { "[0-9a-f]" };
                let digits =
                    ["{2}", "{2,}"].map(|count| matching(&format!("{digit}{count}"), span));
                return Expr::op(Op::Likely, digits, span);
            }
            "x" | "X" | "o" | "b" if is_number => matching(
                if kind == "X" {
                    "[0-9A-F]+"
                } else {
                    "[0-9a-f]+"
                },
                span,
            ),
            "" | "?" if ty.is_integer() && is_zeroed => {
                return matching(&format!("{sign}[0-9]+"), span);
            }
            "" if is_number || precision.is_empty() && !is_zeroed => value,
            "?" if precision.is_empty() => self.debugged(value, ty.target(), span),
            _ => Expr::op(Op::Derived, [text(""), value], span),
        };
        if width.is_empty() {
            return printed;
        }
        let padding = || {
            matching(
                &format!("{}*", regex_syntax::escape(&fill.to_string())),
                span,
            )
        };
        let (left, right) = match alignment {
            None if matches!(ty.target(), Ty::Unknown) => (true, true),
            None => (is_number, !is_number),
            Some(mark) => (mark != '<', mark != '>'),
        };
        let pieces = [left.then(padding), Some(printed), right.then(padding)];
        Expr::op(
            Op::Concat,
            pieces.into_iter().flatten().collect::<Vec<_>>(),
            span,
        )
    }

    /// `{:?}`.
    fn debugged(&self, value: Expr, ty: &Ty, span: Span) -> Expr {
        match ty {
            Ty::Int | Ty::Natural | Ty::Bool | Ty::Float => value,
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
