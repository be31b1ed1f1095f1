//! Lowers operators, casts and assignments.

use syn::{BinOp, Expr as Syn};

use super::expressions::{dereferenced, unparenthesised};
use super::lowerer::{Lowerer, Typed};
use super::spans;
use super::types::Ty;
use absparse_ir::lowering::{
    NOWHERE, after, compare_floats, instance_of, maybe, method, not, notation, text, undecided,
    uninterpreted,
};
use absparse_ir::{Callee, ClassRef, Expr, ExprKind, Op, Span};

/// The method of the trait behind an arithmetic operator, and whether the operator assigns.
fn arithmetic(op: &BinOp) -> Option<(&'static str, bool)> {
    Some(match op {
        BinOp::Add(_) => ("add", false),
        BinOp::Sub(_) => ("sub", false),
        BinOp::Mul(_) => ("mul", false),
        BinOp::Div(_) => ("div", false),
        BinOp::Rem(_) => ("rem", false),
        BinOp::BitAnd(_) => ("bitand", false),
        BinOp::BitOr(_) => ("bitor", false),
        BinOp::BitXor(_) => ("bitxor", false),
        BinOp::Shl(_) => ("shl", false),
        BinOp::Shr(_) => ("shr", false),
        BinOp::AddAssign(_) => ("add", true),
        BinOp::SubAssign(_) => ("sub", true),
        BinOp::MulAssign(_) => ("mul", true),
        BinOp::DivAssign(_) => ("div", true),
        BinOp::RemAssign(_) => ("rem", true),
        BinOp::BitAndAssign(_) => ("bitand", true),
        BinOp::BitOrAssign(_) => ("bitor", true),
        BinOp::BitXorAssign(_) => ("bitxor", true),
        BinOp::ShlAssign(_) => ("shl", true),
        BinOp::ShrAssign(_) => ("shr", true),
        _ => return None,
    })
}

impl Lowerer<'_> {
    pub(super) fn unary(&mut self, expr: &syn::ExprUnary, expected: &Ty, span: Span) -> Typed {
        let (value, ty) = self.expression(&expr.expr, expected);
        match (&expr.op, ty) {
            (syn::UnOp::Deref(_), Ty::Mut(ty) | Ty::Extractor(ty, _)) => {
                (dereferenced(value), (*ty).clone())
            }
            (syn::UnOp::Deref(_), ty) => (dereferenced(value), ty),
            (syn::UnOp::Not(_), Ty::Bool | Ty::Unknown | Ty::Driver(_)) => (
                Expr {
                    span,
                    ..not(self.typed(value, Ty::Bool).0)
                },
                Ty::Bool,
            ),
            (syn::UnOp::Neg(_), Ty::Int | Ty::Natural) => {
                (Expr::op(Op::Subtract, [Expr::int(0), value], span), Ty::Int)
            }
            (_, ty) => self.unmodelled(vec![(value, ty.clone())], ty, span),
        }
    }

    pub(super) fn binary(&mut self, expr: &syn::ExprBinary, expected: &Ty) -> Typed {
        if let Some((name, true)) = arithmetic(&expr.op) {
            return (self.compound(name, expr), Ty::unit());
        }
        // A chain of operators leans to the left, and can be very long.
        let mut chain = vec![expr];
        while let Syn::Binary(left) = &*chain[chain.len() - 1].left {
            chain.push(left);
        }
        let leftmost = &chain[chain.len() - 1].left;
        let wanted = if chain.iter().all(|link| arithmetic(&link.op).is_some()) {
            expected
        } else {
            &Ty::Unknown
        };
        let (mut result, mut steps) = (self.expression(leftmost, wanted), Vec::new());
        for (done, link) in chain.into_iter().rev().enumerate() {
            if done % 64 == 63 && result.1 != Ty::Text {
                result.0 = self.keep(result.0, &mut steps);
            }
            let span = self
                .index
                .files
                .between(spans::first(leftmost), spans::last(&link.right));
            let right = self.expression(&link.right, result.1.target());
            result = self.apply(&link.op, result, right, span);
        }
        (after(steps, result.0), result.1)
    }

    fn apply(&mut self, op: &BinOp, left: Typed, right: Typed, span: Span) -> Typed {
        if let Some((name, _)) = arithmetic(op) {
            return self.calculate(name, left, right, span);
        }
        let truth = |it: &Self, operand: Typed| it.coerced(operand, &Ty::Bool);
        let value = match op {
            BinOp::And(_) => Expr::and(truth(self, left), truth(self, right), span),
            BinOp::Or(_) => Expr::or(truth(self, left), truth(self, right), span),
            BinOp::Eq(_) => self.equal(left, right, span),
            BinOp::Ne(_) => not(self.equal(left, right, span)),
            BinOp::Lt(_) => self.ordered(Op::Less, left, right, span),
            BinOp::Le(_) => self.ordered(Op::LessEqual, left, right, span),
            BinOp::Gt(_) => self.ordered(Op::Greater, left, right, span),
            _ => self.ordered(Op::GreaterEqual, left, right, span),
        };
        (value, Ty::Bool)
    }

    fn calculate(&mut self, name: &str, left: Typed, right: Typed, span: Span) -> Typed {
        let ty = match (left.1.target(), right.1.target()) {
            // A literal takes the type of the other operand.
            (Ty::Int, Ty::Natural) if !name.starts_with("sh") => Ty::Natural,
            (
                Ty::Unknown | Ty::Driver(_),
                other @ (Ty::Int | Ty::Natural | Ty::Float | Ty::Text | Ty::Bool),
            ) => other.clone(),
            (own, _) => own.clone(),
        };
        if matches!(ty, Ty::Own(_) | Ty::Unknown) {
            return (method(left.0, name, [right.0], span), Ty::Unknown);
        }
        let mut operands = vec![self.coerced(left, &ty), self.coerced(right, &ty)];
        let value = match (name, &ty) {
            ("add", Ty::Text) => {
                if let ExprKind::Op(Op::Concat, pieces) = &mut operands[0].kind {
                    let mut pieces = std::mem::take(pieces);
                    pieces.extend(operands.pop());
                    operands = pieces;
                }
                Expr::op(Op::Concat, operands, span)
            }
            ("bitand", Ty::Bool) => Expr::op(Op::And, operands, span),
            ("bitor", Ty::Bool) => Expr::op(Op::Or, operands, span),
            ("bitxor", Ty::Bool) => not(Expr::op(Op::Equal, operands, span)),
            ("add" | "sub" | "mul" | "div" | "rem", Ty::Int | Ty::Natural) => {
                let ops = [
                    ("add", Op::Add),
                    ("sub", Op::Subtract),
                    ("mul", Op::Multiply),
                    ("div", Op::Divide),
                ];
                let value = Expr::op(
                    ops.iter()
                        .find(|it| it.0 == name)
                        .map_or(Op::Remainder, |it| it.1),
                    operands,
                    span,
                );
                if ty == Ty::Natural && name == "sub" {
                    Expr::call_named("natural", [value], span)
                } else {
                    value
                }
            }
            _ => uninterpreted(&notation(&self.lowered(&ty)), name, operands, span),
        };
        (value, ty)
    }

    pub(super) fn equal(&self, left: Typed, right: Typed, span: Span) -> Expr {
        let ty = left.1.target().clone().or(right.1.target());
        if let (Ty::Own(id), true) = (&ty, left.1.target() == right.1.target())
            && let [own] = self.index.members(*id, "eq")[..]
        {
            return self.call_one(own, vec![left.0, right.0], span).0;
        }
        for (variant, other) in [(&left.0, &right.0), (&right.0, &left.0)] {
            if let ExprKind::Call(call) = &variant.kind
                && let (Callee::New(ClassRef::Named(class)), []) = (&call.callee, &call.args[..])
            {
                return instance_of(other.clone(), class, span);
            }
        }
        let is_none =
            matches!(left.0.kind, ExprKind::Null) || matches!(right.0.kind, ExprKind::Null);
        let operands = [self.coerced(left, &ty), self.coerced(right, &ty)];
        match &ty {
            _ if is_none || self.is_plain(&ty) => Expr::op(Op::Equal, operands, span),
            Ty::Float => {
                let [left, right] = operands;
                compare_floats(Op::Equal, left, right, span)
            }
            Ty::Foreign => undecided("==", operands.into(), span),
            _ => Expr::call_named("same", operands, span),
        }
    }

    /// Whether the analysis compares values of this type as the program does.
    fn is_plain(&self, ty: &Ty) -> bool {
        match ty {
            Ty::Bool | Ty::Int | Ty::Natural | Ty::Char | Ty::Text | Ty::Printed(_) => true,
            Ty::Own(id) => {
                self.index.types[id.0].is_enumeration()
                    && self.index.types[id.0].derives("PartialEq")
            }
            Ty::Option(inner) => !inner.may_be_null() && self.is_plain(inner),
            _ => false,
        }
    }

    fn ordered(&self, op: Op, left: Typed, right: Typed, span: Span) -> Expr {
        if left.1.is_integer() || right.1.is_integer() {
            Expr::op(
                op,
                [self.coerced(left, &Ty::Int), self.coerced(right, &Ty::Int)],
                span,
            )
        } else if *left.1.target() == Ty::Float || *right.1.target() == Ty::Float {
            compare_floats(op, left.0, right.0, span)
        } else {
            Expr::call_named("ordered", [text(&format!("{op:?}")), left.0, right.0], span)
        }
    }

    /// Whether a value, which has no effects, is within a range of a pattern.
    pub(super) fn within(&mut self, value: Typed, range: &syn::ExprRange) -> Expr {
        let is_closed = matches!(range.limits, syn::RangeLimits::Closed(_));
        let [start, end] = [&range.start, &range.end]
            .map(|bound| bound.as_ref().map(|it| self.expression(it, &value.1)));
        match (start, end) {
            (
                Some((
                    Expr {
                        kind: ExprKind::Text(start),
                        ..
                    },
                    _,
                )),
                Some((
                    Expr {
                        kind: ExprKind::Text(end),
                        ..
                    },
                    _,
                )),
            ) if is_closed => {
                let class = format!(
                    "[{}-{}]",
                    regex_syntax::escape(&start),
                    regex_syntax::escape(&end)
                );
                Expr::op(Op::Matches, [value.0, text(&class)], NOWHERE)
            }
            (start, end)
                if [&start, &end]
                    .into_iter()
                    .flatten()
                    .all(|bound| bound.1.is_integer()) =>
            {
                let from = start
                    .map(|start| self.ordered(Op::GreaterEqual, value.clone(), start, NOWHERE));
                let to = end.map(|end| {
                    self.ordered(
                        if is_closed { Op::LessEqual } else { Op::Less },
                        value,
                        end,
                        NOWHERE,
                    )
                });
                Expr::op(
                    Op::And,
                    from.into_iter().chain(to).collect::<Vec<_>>(),
                    NOWHERE,
                )
            }
            _ => maybe(),
        }
    }

    pub(super) fn cast(&mut self, expr: &syn::ExprCast, span: Span) -> Typed {
        let ((value, from), ty) = (self.expression(&expr.expr, &Ty::Unknown), self.ty(&expr.ty));
        let is = |names: &[&str]| matches!(&*expr.ty, syn::Type::Path(it) if names.iter().any(|name| it.path.is_ident(name)));
        let is_length = matches!(unparenthesised(&expr.expr), Syn::MethodCall(it) if it.method == "len" || it.method == "count");
        let value = match (&from, &ty) {
            (Ty::Int | Ty::Natural, _) if is(&["u8", "i8", "u16", "i16"]) => {
                uninterpreted(&notation(&self.lowered(&ty)), "as", vec![value], span)
            }
            (Ty::Int | Ty::Natural, Ty::Int) if is(&["i32"]) && !is_length => {
                Expr::call_named("signed", [value], span)
            }
            (Ty::Natural, Ty::Int) if !is(&["i128"]) && !is_length => {
                Expr::call_named("signed", [value], span)
            }
            (Ty::Int | Ty::Natural, Ty::Int) | (Ty::Natural, Ty::Natural) => value,
            (Ty::Int, Ty::Natural) => Expr::call_named("unsigned", [value], span),
            (Ty::Bool, Ty::Int | Ty::Natural) => {
                Expr::branch(value, Expr::int(1), Expr::int(0), span)
            }
            (_, Ty::Int | Ty::Natural | Ty::Float | Ty::Char) => {
                uninterpreted(&notation(&self.lowered(&ty)), "as", vec![value], span)
            }
            (Ty::Mut(_), Ty::Unknown) => Expr::op(Op::Unmodelled, [value], span),
            _ => return (value, from.or(&ty)),
        };
        (value, ty)
    }

    /// Lowers a place so that it can be read and then written.
    fn assignable(&mut self, expr: &Syn, steps: &mut Vec<Expr>) -> Typed {
        let (mut place, ty) = self.place(expr, &Ty::Unknown);
        if !place.is_place() {
            return (self.keep(place, steps), ty);
        }
        let mut part = &mut place;
        while !matches!(part.kind, ExprKind::Var(_) | ExprKind::Static(..)) {
            if !part.is_place() {
                *part = self.keep(std::mem::take(part), steps);
                break;
            }
            part = match &mut part.kind {
                ExprKind::Index(list, key) => {
                    **key = self.keep(std::mem::take(key), steps);
                    list
                }
                ExprKind::Field(inner, _) | ExprKind::Deref(inner) => inner,
                _ => break,
            };
        }
        (place, ty)
    }

    fn compound(&mut self, name: &str, expr: &syn::ExprBinary) -> Expr {
        let span = self
            .index
            .files
            .between(spans::first(&expr.left), spans::last(&expr.right));
        let mut steps = Vec::new();
        let (place, ty) = self.assignable(&expr.left, &mut steps);
        let right = self.expression(&expr.right, &ty);
        if matches!(ty, Ty::Own(_)) {
            return after(
                steps,
                method(
                    ExprKind::Ref(Box::new(place)).into(),
                    format!("{name}_assign"),
                    [right.0],
                    span,
                ),
            );
        }
        let (value, _) = self.calculate(name, (place.clone(), ty), right, span);
        after(steps, Expr::assign(place, value, span))
    }

    pub(super) fn assignment(&mut self, left: &Syn, right: &Syn, span: Span) -> Expr {
        let mut steps = Vec::new();
        if let Syn::Tuple(_) | Syn::Array(_) | Syn::Infer(_) | Syn::Struct(_) | Syn::Call(_) =
            unparenthesised(left)
        {
            let value = self.value(right, &Ty::Unknown);
            let value = self.keep(value, &mut steps);
            self.destructure(left, value, &mut steps);
            return Expr::seq(steps, span);
        }
        let (place, ty) = self.assignable(left, &mut steps);
        let value = self.expression(right, &ty);
        self.refine(left, &value.1);
        after(steps, Expr::assign(place, self.coerced(value, &ty), span))
    }

    fn destructure(&mut self, target: &Syn, value: Expr, steps: &mut Vec<Expr>) {
        let span = self.span(target);
        let (parts, is_plain): (Vec<&Syn>, bool) = match unparenthesised(target) {
            Syn::Infer(_) | Syn::Range(_) => return,
            Syn::Tuple(syn::ExprTuple { elems, .. }) | Syn::Array(syn::ExprArray { elems, .. }) => {
                (
                    elems.iter().collect(),
                    !elems.iter().any(|it| matches!(it, Syn::Range(_))),
                )
            }
            Syn::Call(call) => (call.args.iter().collect(), false),
            Syn::Struct(it) => (it.fields.iter().map(|field| &field.expr).collect(), false),
            _ => {
                let (place, ty) = self.assignable(target, steps);
                return steps.push(Expr::assign(place, self.typed(value, ty).0, NOWHERE));
            }
        };
        for (at, part) in (0..).zip(parts) {
            let value = if is_plain {
                Expr::index(value.clone(), Expr::int(at), span)
            } else {
                self.unknown(Ty::Unknown, span).0
            };
            self.destructure(part, value, steps);
        }
    }
}
