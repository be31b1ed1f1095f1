//! Lowers loops, labelled blocks and jumps.

use super::lowerer::{Lowerer, Target, Typed};
use super::types::Ty;
use absparse_ir::lowering::{NOWHERE, after, block, havoc, method, repeat};
use absparse_ir::{Each, Expr, ExprKind, Label, Op, Span};

impl Lowerer<'_> {
    /// Lowers the inside of a loop or labelled block.
    fn target(
        &mut self,
        name: Option<&syn::Label>,
        is_loop: bool,
        lower: impl FnOnce(&mut Self, Label) -> Expr,
    ) -> Expr {
        let label = self.frame.variables.label();
        self.frame.targets.push(Target {
            name: name.map(|it| it.name.to_string()),
            label,
            is_loop,
        });
        let lowered = self.scoped(|it| lower(it, label));
        self.frame.targets.pop();
        lowered
    }

    pub(super) fn labelled(&mut self, expr: &syn::ExprBlock, expected: &Ty, span: Span) -> Typed {
        let Some(name) = &expr.label else {
            return self.block(&expr.block, expected);
        };
        (
            self.target(Some(name), false, |it, label| {
                block(label, it.block(&expr.block, expected).0, span)
            }),
            expected.clone(),
        )
    }

    pub(super) fn looped(
        &mut self,
        name: Option<&syn::Label>,
        condition: Option<&syn::Expr>,
        body: &syn::Block,
        span: Span,
    ) -> Expr {
        self.target(name, true, |it, label| {
            let condition =
                condition.map_or(Expr::bool(true), |condition| it.value(condition, &Ty::Bool));
            repeat(
                label,
                condition,
                it.block(body, &Ty::unit()).0,
                Expr::default(),
                span,
            )
        })
    }

    /// `break` or, with no `value`, `continue`.
    pub(super) fn jump(
        &mut self,
        name: Option<&syn::Lifetime>,
        value: Option<Expr>,
        span: Span,
    ) -> Expr {
        let name = name.map(ToString::to_string);
        let is_meant = |target: &&Target| {
            if name.is_some() {
                target.name == name
            } else {
                target.is_loop
            }
        };
        match (self.frame.targets.iter().rfind(is_meant), value) {
            (Some(target), Some(value)) => {
                Expr::new(ExprKind::Break(target.label, Box::new(value)), span)
            }
            (Some(target), None) => Expr::new(ExprKind::Continue(target.label), span),
            (None, _) => havoc(span),
        }
    }

    pub(super) fn for_loop(&mut self, expr: &syn::ExprForLoop, span: Span) -> Expr {
        let mut source = super::expressions::unparenthesised(&expr.expr);
        if let syn::Expr::Range(
            range @ syn::ExprRange {
                start: Some(start), ..
            },
        ) = source
        {
            return self.counting_loop(expr, start, range, span);
        }
        let mut peel = |name| match source {
            syn::Expr::MethodCall(call) if call.method == name => {
                source = &call.receiver;
                true
            }
            _ => false,
        };
        let (is_numbered, is_borrowed) = (peel("enumerate"), peel("iter_mut"));
        let list = self.expression(source, &Ty::Unknown);
        let (mut list, ty) = if is_borrowed {
            self.receiver_of(list, "iter_mut", true)
        } else {
            list
        };
        let by_ref =
            (is_borrowed || matches!(ty, Ty::Mut(_))) && !matches!(ty.target(), Ty::Iter(_));
        let (value, key) = (
            self.frame.variables.temporary(),
            is_numbered.then(|| self.frame.variables.temporary()),
        );
        let mut element = self.typed(value.clone(), ty.element());
        let by_ref = match ty.target() {
            Ty::List(_) if by_ref => {
                element = (
                    ExprKind::Ref(Box::new(value.clone())).into(),
                    Ty::Mut(ty.element().into()),
                );
                true
            }
            _ if by_ref => {
                list = Expr::op(Op::Unmodelled, [ExprKind::Ref(Box::new(list)).into()], span);
                false
            }
            _ => {
                list = self.items((list, ty));
                false
            }
        };
        if let Some(key) = &key {
            element = (
                Expr::list([key.clone(), element.0], NOWHERE),
                Ty::Tuple([Ty::Natural, element.1].into()),
            );
        }
        self.target(expr.label.as_ref(), true, |it, label| {
            let body = Expr::seq(
                [
                    it.bind(&expr.pat, element),
                    it.block(&expr.body, &Ty::unit()).0,
                ],
                NOWHERE,
            );
            Expr::new(
                ExprKind::Each(Box::new(Each {
                    label,
                    list,
                    key,
                    value,
                    by_ref,
                    body,
                })),
                span,
            )
        })
    }

    /// The list of what iterating over a value gives.
    pub(super) fn items(&self, (value, ty): Typed) -> Expr {
        let span = value.span;
        match ty.target() {
            Ty::Option(_) => Expr::call_named("Option::#items", [value], span),
            _ => method(value, "#items", [], span),
        }
    }

    fn counting_loop(
        &mut self,
        expr: &syn::ExprForLoop,
        start: &syn::Expr,
        range: &syn::ExprRange,
        span: Span,
    ) -> Expr {
        let (first, mut steps) = (self.expression(start, &Ty::Unknown), Vec::new());
        let counter = self.frame.variables.temporary();
        let mut ty = first.1;
        steps.push(Expr::assign(counter.clone(), first.0, NOWHERE));
        let mut condition = Expr::bool(true);
        if let Some(end) = &range.end {
            let (end, end_ty) = self.expression(end, &ty);
            ty = if end_ty.is_integer() { end_ty } else { ty };
            let op = if matches!(range.limits, syn::RangeLimits::Closed(_)) {
                Op::LessEqual
            } else {
                Op::Less
            };
            let end = self.typed(end, Ty::Int).0;
            condition = Expr::op(
                op,
                [counter.clone(), self.keep(end, &mut steps)],
                self.span(&expr.expr),
            );
        }
        let mut element = (counter.clone(), ty);
        if element.1 == Ty::Char {
            (element, condition) = (self.unknown(Ty::Char, span), absparse_ir::lowering::maybe());
        }
        let step = Expr::assign(
            counter.clone(),
            Expr::op(Op::Add, [counter, Expr::int(1)], NOWHERE),
            NOWHERE,
        );
        let looped = self.target(expr.label.as_ref(), true, |it, label| {
            let body = Expr::seq(
                [
                    it.bind(&expr.pat, element),
                    it.block(&expr.body, &Ty::unit()).0,
                ],
                NOWHERE,
            );
            repeat(label, condition, body, step, span)
        });
        after(steps, looped)
    }
}
