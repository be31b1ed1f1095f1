//! Values, with what is known of them before the analysis runs.

use std::rc::Rc;

use absparse_ir::lowering::{NOWHERE, after, text};
use absparse_ir::{Expr, ExprKind, Op, Span};

use super::{Lowerer, model};
use crate::TemplateId;
use crate::renders::RenderId;
use crate::syntax::{For, Macro, Node};

#[derive(Clone)]
pub(super) struct Value<'t> {
    pub expr: Expr,
    pub kind: Kind<'t>,
}

#[derive(Clone)]
pub(super) enum Kind<'t> {
    /// Data of the host's: any text, list or object. It is no markup, and not from the request.
    Free,
    /// Any value that holds no markup.
    Plain,
    /// A number or a truth value, which needs no escaping.
    Number,
    /// A text that is marked as markup.
    Safe,
    /// A text that Twig does not escape if it is printed at once.
    Raw,
    /// Any value, in which markup is a cell of the class `Markup`.
    Boxed,
    /// What unseen code gives, which may be markup.
    Foreign,
    /// The expression prints the text, which is markup or not.
    Output {
        is_safe: bool,
    },
    /// The expression chooses between the two.
    Choice(Rc<[Value<'t>; 2]>),
    Request,
    Loop(Rc<Loop<'t>>),
    /// A macro, and whether it sees the variables of the template that calls it.
    Macro(TemplateId, &'t Node, bool),
    Module(TemplateId, bool),
    Caller(&'t Macro, Rc<super::Closure<'t>>),
    /// The attributes of a Blade component. They are escaped already.
    Attributes(Rc<Vec<(String, Value<'t>)>>),
    /// What a call in host code returns.
    Rendered(RenderId),
}

pub(super) struct Loop<'t> {
    pub node: &'t For,
    /// The variables with the position from 0, and with the number of elements.
    pub position: Expr,
    pub length: Expr,
    pub parent: Option<Value<'t>>,
}

impl<'t> Kind<'t> {
    pub(super) fn of(self, expr: Expr) -> Value<'t> {
        Value { expr, kind: self }
    }

    /// A value that exists only while the template is lowered.
    pub(super) fn alone(self) -> Value<'t> {
        self.of(Expr::default())
    }

    /// Whether its expression is the value itself.
    pub(super) fn is_data(&self) -> bool {
        matches!(
            self,
            Self::Free
                | Self::Plain
                | Self::Number
                | Self::Safe
                | Self::Raw
                | Self::Boxed
                | Self::Foreign
        )
    }

    pub(super) fn may_be_markup(&self) -> bool {
        matches!(self, Self::Safe | Self::Boxed | Self::Foreign)
    }
}

impl Value<'_> {
    /// Whether Twig sees that it needs no escaping.
    pub(super) fn is_raw(&self) -> bool {
        match &self.kind {
            Kind::Choice(arms) => arms.iter().all(Self::is_raw),
            kind => matches!(kind, Kind::Raw),
        }
    }
}

/// Unknown data that is the same whenever the name and the operands are.
pub(super) fn data(name: &str, operands: impl IntoIterator<Item = Expr>, span: Span) -> Expr {
    Expr::op(
        Op::Data,
        Vec::from_iter([text("any"), text(name)].into_iter().chain(operands)),
        span,
    )
}

/// Unknown data that is tied to nothing else.
pub(super) fn fresh(span: Span) -> Expr {
    Expr::op(Op::Data, [text("any")], span)
}

impl<'t> Lowerer<'t> {
    /// The value as one whose kind [is data](Kind::is_data), and as a variable would hold it.
    pub(super) fn data(&mut self, value: Value<'t>) -> Value<'t> {
        let span = value.expr.span;
        match value.kind {
            Kind::Raw => Kind::Plain.of(value.expr),
            Kind::Output { is_safe } => {
                let captured = self.capture(value.expr);
                if is_safe {
                    Kind::Safe.of(captured)
                } else {
                    Kind::Plain.of(captured)
                }
            }
            Kind::Choice(arms) => {
                let [a, b] = (*arms)
                    .clone()
                    .map(|arm| self.nested(|this| this.data(arm)));
                let kind = match (&a.kind, &b.kind) {
                    (x, y) if std::mem::discriminant(x) == std::mem::discriminant(y) => {
                        a.kind.clone()
                    }
                    (x, y) if x.may_be_markup() || y.may_be_markup() => Kind::Boxed,
                    _ => Kind::Plain,
                };
                let [a, b] = [a, b].map(|arm| {
                    if matches!(kind, Kind::Boxed) {
                        self.boxed(arm)
                    } else {
                        arm.expr
                    }
                });
                kind.of(Expr::branch(value.expr, a, b, span))
            }
            Kind::Rendered(_) | Kind::Attributes(_) => {
                let output = self.output_of(value);
                self.data(output)
            }
            Kind::Request => Kind::Free.of(data("request", [], span)),
            Kind::Macro(..) | Kind::Caller(..) => {
                Kind::Foreign.of(Expr::op(Op::Data, [text("record")], span))
            }
            Kind::Loop(_) | Kind::Module(..) => {
                Kind::Free.of(Expr::op(Op::Data, [text("record")], span))
            }
            _ => value,
        }
    }

    /// The value as a list or a model takes it.
    pub(super) fn boxed(&mut self, value: Value<'t>) -> Expr {
        let Value { expr, kind } = self.data(value);
        match kind {
            Kind::Safe | Kind::Foreign => model("markup", [expr], NOWHERE),
            _ => expr,
        }
    }

    /// The value, with an expression that can be repeated at no cost and with no effect.
    pub(super) fn kept(&mut self, value: Value<'t>) -> Value<'t> {
        let is_now =
            value.kind.is_data() || matches!(value.kind, Kind::Output { .. } | Kind::Choice(_));
        if !is_now {
            return value;
        }
        let Value { expr, kind } = self.data(value);
        kind.of(self.keep(expr))
    }

    pub(super) fn keep(&mut self, expr: Expr) -> Expr {
        if matches!(
            expr.kind,
            ExprKind::Null | ExprKind::Bool(_) | ExprKind::Int(_) | ExprKind::Text(_)
        ) {
            return expr;
        }
        let kept = Expr {
            span: expr.span,
            ..self.variable("kept")
        };
        self.assign(&kept, expr);
        kept
    }

    /// The value, with the steps that it takes inside its expression, to be run only if that is.
    pub(super) fn nested(&mut self, make: impl FnOnce(&mut Self) -> Value<'t>) -> Value<'t> {
        let outer = std::mem::take(&mut self.steps);
        let Value { expr, kind } = make(self);
        kind.of(after(std::mem::replace(&mut self.steps, outer), expr))
    }

    /// What some code prints, as a text.
    pub(super) fn capture(&mut self, code: Expr) -> Expr {
        let output = || Expr::op(Op::Output, [], NOWHERE);
        let before = self.keep(output());
        self.steps
            .extend([Expr::op(Op::SetOutput, [text("")], NOWHERE), code]);
        let captured = self.keep(output());
        self.steps.push(Expr::op(Op::SetOutput, [before], NOWHERE));
        captured
    }
}

pub(super) fn choice<'t>(test: Expr, then: Value<'t>, otherwise: Value<'t>) -> Value<'t> {
    Kind::Choice(Rc::new([then, otherwise])).of(test)
}
