//! Lowers expressions: the dispatch, literals, places and aggregates.

use syn::Expr as Syn;

use super::calls::Resolved;
use super::index::name_of;
use super::literals;
use super::lowerer::{Lowerer, Typed};
use super::types::Ty;
use absparse_ir::lowering::{NOWHERE, after, field, float, havoc, spell, unknown, when};
use absparse_ir::{Expr, ExprKind, Op, Span, Type};

impl Lowerer<'_> {
    /// Lowers an expression whose type is `expected`, as far as that is known.
    pub(super) fn expression(&mut self, expr: &Syn, expected: &Ty) -> Typed {
        let expr = unparenthesised(expr);
        let span = self.span(expr);
        if let Some((_, hoisted)) = self.hoisted.take_if(|hoisted| hoisted.0 == span) {
            return hoisted;
        }
        self.nested(span, |it| it.plain_expression(expr, expected, span))
    }

    pub(super) fn value(&mut self, expr: &Syn, expected: &Ty) -> Expr {
        let value = self.expression(expr, expected);
        self.coerced(self.unwrapped_as(value, expected), expected)
    }

    /// A value as it is passed or stored where `ty` is wanted.
    pub(super) fn coerced(&self, (value, from): Typed, ty: &Ty) -> Expr {
        match from {
            Ty::Mut(_) if !matches!(ty, Ty::Mut(_) | Ty::Unknown | Ty::Own(_)) => {
                dereferenced(value)
            }
            Ty::Unknown => self.typed(value, ty.clone()).0,
            _ => self.moved(value, &from),
        }
    }

    fn plain_expression(&mut self, expr: &Syn, expected: &Ty, span: Span) -> Typed {
        let diverging = |value| (value, Ty::Unknown);
        match expr {
            Syn::Lit(it) => self.literal(&it.lit, expected),
            Syn::Path(it) => self.path(&it.path, it.qself.as_ref(), expected, span),
            Syn::Field(it) => self.field(it, span),
            Syn::Index(it) => self.element(it, span),
            Syn::Reference(it) if it.mutability.is_some() => {
                let (place, ty) = self.place(&it.expr, expected.target());
                let is_reference = matches!(ty, Ty::Mut(_));
                (
                    if is_reference {
                        place
                    } else {
                        Expr::new(ExprKind::Ref(Box::new(place)), span)
                    },
                    Ty::Mut(ty.target().clone().into()),
                )
            }
            Syn::Reference(it) => match self.expression(&it.expr, expected) {
                (value, Ty::Mut(ty)) => (dereferenced(value), (*ty).clone()),
                shared => shared,
            },
            Syn::RawAddr(it) => (
                Expr::op(
                    Op::Unmodelled,
                    [ExprKind::Ref(Box::new(self.place(&it.expr, &Ty::Unknown).0)).into()],
                    span,
                ),
                Ty::Unknown,
            ),
            Syn::Array(it) => self.list(it.elems.iter(), expected, span),
            Syn::Repeat(it) => self.repeated(&it.expr, &it.len, expected, span),
            Syn::Tuple(it) => {
                let wanted = |at: usize| {
                    if let Ty::Tuple(parts) = expected {
                        parts.get(at).cloned()
                    } else {
                        None
                    }
                };
                let (values, types): (Vec<_>, Vec<_>) = it
                    .elems
                    .iter()
                    .enumerate()
                    .map(|(at, it)| {
                        let (value, ty) = self.expression(it, &wanted(at).unwrap_or_default());
                        (self.moved(value, &ty), ty)
                    })
                    .unzip();
                (Expr::list(values, span), Ty::Tuple(types.into()))
            }
            Syn::Struct(it) => self.structure(it, span),
            Syn::Range(it) => self.range(it, span),
            Syn::Unary(it) => self.unary(it, expected, span),
            Syn::Binary(it) => self.binary(it, expected),
            Syn::Assign(it) => (self.assignment(&it.left, &it.right, span), Ty::unit()),
            Syn::Cast(it) => self.cast(it, span),
            Syn::Call(it) => self.call(it, expected, span),
            Syn::MethodCall(it) => self.method_call(it, expected, span),
            Syn::Macro(it) => self.scoped(|lowerer| lowerer.invocation(&it.mac, expected, span)),
            Syn::Closure(it) => self.closure(it, expected.inputs(), &expected.result(), span),
            Syn::Await(it) => {
                self.awaited.push(self.span(&it.base));
                self.expression(&it.base, expected)
            }
            Syn::Try(it) => self.attempt(&it.expr, expected, span),
            Syn::Async(it) => self.asynchronous(&it.block, span),
            Syn::Block(it) => self.labelled(it, expected, span),
            Syn::Unsafe(syn::ExprUnsafe { block, .. })
            | Syn::Const(syn::ExprConst { block, .. }) => self.block(block, expected),
            Syn::If(it) => self.conditional(it, expected, span),
            Syn::Let(it) => (self.test(&it.pat, &it.expr, span), Ty::Bool),
            Syn::Match(it) => self.choice(it, expected, span),
            Syn::Loop(it) => (
                self.looped(it.label.as_ref(), None, &it.body, span),
                expected.clone(),
            ),
            Syn::While(it) => (
                self.looped(it.label.as_ref(), Some(&it.cond), &it.body, span),
                Ty::unit(),
            ),
            Syn::ForLoop(it) => {
                let steps = [self.for_loop(it, span)]
                    .into_iter()
                    .chain(self.checked_by(it));
                (Expr::seq(steps.collect::<Vec<_>>(), span), Ty::unit())
            }
            Syn::Continue(it) => diverging(self.jump(it.label.as_ref(), None, span)),
            Syn::Break(it) => {
                let value = it
                    .expr
                    .as_ref()
                    .map(|value| self.value(value, &Ty::Unknown))
                    .unwrap_or_default();
                diverging(self.jump(it.label.as_ref(), Some(value), span))
            }
            Syn::Return(it) => {
                let returns = self.frame.returns.clone();
                let value = it
                    .expr
                    .as_ref()
                    .map(|value| self.value(value, &returns))
                    .unwrap_or_default();
                diverging(Expr::new(ExprKind::Return(Box::new(value)), span))
            }
            _ => (havoc(span), Ty::Unknown),
        }
    }

    pub(super) fn literal(&self, literal: &syn::Lit, expected: &Ty) -> Typed {
        let span = self.token(literal.span());
        match literal {
            syn::Lit::Str(text) => (
                spell(&literals::letters(self.index.files, text), span),
                Ty::Text,
            ),
            syn::Lit::Char(letter) => {
                let inside = Span {
                    column: span.column + 1,
                    start: span.start + 1,
                    ..span
                };
                (
                    Expr::text(
                        &letter.value().to_string(),
                        if span.is_somewhere() { inside } else { span },
                    ),
                    Ty::Char,
                )
            }
            syn::Lit::Bool(truth) => (Expr::new(ExprKind::Bool(truth.value), span), Ty::Bool),
            syn::Lit::Byte(byte) => (
                Expr::new(ExprKind::Int(byte.value().into()), span),
                Ty::Natural,
            ),
            syn::Lit::Int(number) if !number.suffix().starts_with('f') => {
                let ty = if number.suffix().starts_with('u') || *expected == Ty::Natural {
                    Ty::Natural
                } else {
                    Ty::Int
                };
                match number.base10_parse() {
                    Ok(value) => (Expr::new(ExprKind::Int(value), span), ty),
                    Err(_) => self.unknown(Ty::Natural, span),
                }
            }
            syn::Lit::Int(number) => (float(number.base10_digits(), span), Ty::Float),
            syn::Lit::Float(number) => (float(number.base10_digits(), span), Ty::Float),
            _ => self.unknown(Ty::List(Ty::Natural.into()), span),
        }
    }

    pub(super) fn path(
        &mut self,
        path: &syn::Path,
        qself: Option<&syn::QSelf>,
        expected: &Ty,
        span: Span,
    ) -> Typed {
        match path
            .get_ident()
            .filter(|_| qself.is_none())
            .and_then(|ident| self.variable(ident))
        {
            Some((name, variable)) => (Expr::var(name, span), variable.ty.clone()),
            None => self.path_value(self.resolve(path, qself), expected, span),
        }
    }

    /// Lowers an expression that is assigned to or borrowed, so that it stays a place if it is one.
    pub(super) fn place(&mut self, expr: &Syn, expected: &Ty) -> Typed {
        let span = self.span(expr);
        match unparenthesised(expr) {
            Syn::Index(it) if !matches!(unparenthesised(&it.index), Syn::Range(_)) => {
                self.nested(span, |lowerer| {
                    let (list, ty) = lowerer.place(&it.expr, &Ty::Unknown);
                    (
                        Expr::index(list, lowerer.value(&it.index, &Ty::Unknown), span),
                        ty.element(),
                    )
                })
            }
            // A part of a text or list that may be changed: the whole is then unknown.
            Syn::Index(it) => self.nested(span, |lowerer| {
                let (whole, ty) = lowerer.place(&it.expr, &Ty::Unknown);
                if matches!(
                    &*it.index,
                    Syn::Range(syn::ExprRange {
                        start: None,
                        end: None,
                        ..
                    })
                ) {
                    return (whole, ty);
                }
                let args = [
                    ExprKind::Ref(Box::new(whole)).into(),
                    lowerer.value(&it.index, &Ty::Unknown),
                ];
                lowerer.typed(Expr::op(Op::Unmodelled, args, span), ty.target().clone())
            }),
            Syn::Field(it) => self.nested(span, |lowerer| {
                let base = lowerer.place(&it.base, &Ty::Unknown);
                lowerer.member(base, &it.member, true, span)
            }),
            _ => self.expression(expr, expected),
        }
    }

    fn field(&mut self, expr: &syn::ExprField, span: Span) -> Typed {
        let base = self.expression(&expr.base, &Ty::Unknown);
        self.member(base, &expr.member, false, span)
    }

    fn member(&mut self, base: Typed, member: &syn::Member, is_changed: bool, span: Span) -> Typed {
        let name = member_name(member);
        let (base, ty) = self.unwrapped(base, is_changed, |id| {
            self.index.types[id.0]
                .variants
                .iter()
                .flat_map(|it| &it.fields)
                .any(|field| field.0 == name)
        });
        match (member, &ty, ty.target()) {
            (syn::Member::Unnamed(_), Ty::Extractor(content, _), _) => (base, (**content).clone()),
            (syn::Member::Unnamed(at), _, Ty::Tuple(parts)) => (
                Expr::index(base, Expr::int(at.index.into()), span),
                parts.get(at.index as usize).cloned().unwrap_or_default(),
            ),
            (_, _, &Ty::Own(id)) => (
                field(base, name.as_str(), span),
                self.field_type(id, 0, &name),
            ),
            // It is a tuple or a struct.
            (syn::Member::Unnamed(at), ..) => {
                let place = Expr::call_named(
                    "part",
                    [
                        ExprKind::Ref(Box::new(base)).into(),
                        Expr::int(at.index.into()),
                    ],
                    span,
                );
                (dereferenced(place), Ty::Unknown)
            }
            _ => (field(base, name, span), Ty::Unknown),
        }
    }

    fn element(&mut self, expr: &syn::ExprIndex, span: Span) -> Typed {
        let (whole, ty) = self.expression(&expr.expr, &Ty::Unknown);
        let Syn::Range(range) = unparenthesised(&expr.index) else {
            let element = if let Ty::Map(_, value) = ty.target() {
                (**value).clone()
            } else {
                ty.element()
            };
            let value = Expr::call_named(
                "element",
                [whole, self.value(&expr.index, &Ty::Unknown)],
                span,
            );
            return self.typed(value, element);
        };
        if range.start.is_none() && range.end.is_none() {
            return (dereferenced(whole), ty.target().clone());
        }
        let [start, end] = self.bounds(range).0;
        self.typed(
            absparse_ir::lowering::method(whole, "#slice", [start, end], span),
            ty.target().clone(),
        )
    }

    /// The start of a range and the place after its end, or null if it has none.
    pub(super) fn bounds(&mut self, range: &syn::ExprRange) -> ([Expr; 2], Ty) {
        let start = range
            .start
            .as_ref()
            .map_or((Expr::int(0), Ty::Natural), |start| {
                self.expression(start, &Ty::Unknown)
            });
        let Some(end) = &range.end else {
            return ([start.0, Expr::default()], start.1);
        };
        let (mut end, ty) = self.expression(end, &start.1);
        end = self.typed(end, Ty::Int).0;
        if matches!(range.limits, syn::RangeLimits::Closed(_)) {
            end = Expr::op(Op::Add, [end, Expr::int(1)], NOWHERE);
        }
        ([start.0, end], ty.or(&start.1))
    }

    fn range(&mut self, range: &syn::ExprRange, span: Span) -> Typed {
        let (bounds, ty) = self.bounds(range);
        let value = if ty == Ty::Char {
            Expr::op(Op::Unmodelled, bounds, span)
        } else {
            Expr::call_named("range", bounds, span)
        };
        (value, Ty::Iter(ty.into()))
    }

    pub(super) fn list<'e>(
        &mut self,
        elements: impl Iterator<Item = &'e Syn>,
        expected: &Ty,
        span: Span,
    ) -> Typed {
        let (mut ty, mut values) = (expected.element(), Vec::new());
        for element in elements {
            let (value, own) = self.expression(element, &ty);
            values.push(self.coerced((value, own.clone()), &ty));
            ty = ty.or(&own);
        }
        (Expr::list(values, span), Ty::List(ty.into()))
    }

    /// `[value; count]`.
    pub(super) fn repeated(
        &mut self,
        value: &Syn,
        count: &Syn,
        expected: &Ty,
        span: Span,
    ) -> Typed {
        let (value, ty) = self.expression(value, &expected.element());
        let list = Expr::op(Op::Fill, [self.value(count, &Ty::Natural), value], span);
        let ty = Ty::List(ty.into());
        (self.cloned(list, &ty), ty)
    }

    fn structure(&mut self, expr: &syn::ExprStruct, span: Span) -> Typed {
        let Resolved::Constructor(id, variant) = self.resolve(&expr.path, None) else {
            let parts = expr
                .fields
                .iter()
                .map(|field| &field.expr)
                .chain(expr.rest.as_deref());
            let args = self.arguments(parts, &[]);
            return self.unmodelled(args, Ty::Foreign, span);
        };
        let lower = |field: &syn::FieldValue| {
            let name = member_name(&field.member);
            let ty = self.field_type(id, variant, &name);
            (
                name,
                self.part(&field.expr, |it| (it.value(&field.expr, &ty), Ty::Unknown))
                    .0,
            )
        };
        let fields = expr.fields.iter().map(lower).collect();
        let base = expr
            .rest
            .as_ref()
            .map(|rest| self.value(rest, &Ty::Own(id)));
        (self.construct(id, variant, fields, base, span), Ty::Own(id))
    }

    /// `operand?`.
    fn attempt(&mut self, operand: &Syn, expected: &Ty, span: Span) -> Typed {
        let (value, ty) = self.expression(operand, &Ty::Option(expected.clone().into()));
        let mut call = unparenthesised(operand);
        loop {
            call = match call {
                Syn::Await(it) => &it.base,
                Syn::MethodCall(it)
                    if ["map_err", "context", "with_context"]
                        .iter()
                        .any(|name| it.method == name) =>
                {
                    &it.receiver
                }
                _ => break,
            };
        }
        // Where such a function fails makes no difference, so it is taken to fail at its start.
        // That keeps a condition for each `?` out of every path after it.
        if self.frame.unseen == self.span(call) && self.frame.may_fail.is_some() {
            self.frame.may_fail = Some(true);
            // Values are bound to a prepared statement later.
            if ty == Ty::Statement {
                return (value, ty);
            }
            return self.typed(
                Expr::seq([value, unknown(Type::Any, span)], span),
                ty.payload(),
            );
        }
        let mut steps = Vec::new();
        let value = self.keep(value, &mut steps);
        steps.push(when(
            Expr::op(Op::IsNull, [value.clone()], NOWHERE),
            ExprKind::Return(Box::default()).into(),
        ));
        let (value, ty) = match ty {
            Ty::Statement => (value, ty),
            _ => self.unboxed((value, ty)),
        };
        (
            Expr {
                span,
                ..after(steps, value)
            },
            ty,
        )
    }

    /// `Some(value)`.
    pub(super) fn boxed(&self, (value, ty): Typed) -> Typed {
        let span = value.span;
        (
            if ty.may_be_null() {
                Expr::call_named("some", [value], span)
            } else {
                value
            },
            Ty::Option(ty.into()),
        )
    }

    /// What is in a `Some`.
    pub(super) fn unboxed(&self, (value, ty): Typed) -> Typed {
        let span = value.span;
        self.typed(Expr::call_named("payload", [value], span), ty.payload())
    }
}

pub(super) fn dereferenced(value: Expr) -> Expr {
    let span = value.span;
    match value.kind {
        ExprKind::Ref(place) => *place,
        _ => Expr::new(ExprKind::Deref(Box::new(value)), span),
    }
}

pub(super) fn unparenthesised(mut expr: &Syn) -> &Syn {
    while let Syn::Paren(syn::ExprParen { expr: inner, .. })
    | Syn::Group(syn::ExprGroup { expr: inner, .. }) = expr
    {
        expr = inner;
    }
    expr
}

pub(super) fn member_name(member: &syn::Member) -> String {
    match member {
        syn::Member::Named(name) => name_of(name),
        syn::Member::Unnamed(position) => position.index.to_string(),
    }
}
