//! Operators.

use absparse_ir::lowering::{NOWHERE, after, not, text, undecided, uninterpreted};
use absparse_ir::{Expr, ExprKind, Op, Span};
use oxc_ast::ast::{
    BinaryExpression, BinaryOperator, Expression, LogicalOperator, UnaryExpression, UnaryOperator,
};

use super::expressions::is_nullish;
use super::{Fate, Lowerer, deep, lent, model};
use crate::term::{bare, constant, member_name};

pub(super) fn is_text(value: &Expr) -> bool {
    match &value.kind {
        ExprKind::Text(_) | ExprKind::Op(Op::Concat, _) => true,
        ExprKind::If(parts) => parts[1..].iter().all(is_text),
        _ => false,
    }
}

fn is_number(value: &Expr) -> bool {
    matches!(
        value.kind,
        ExprKind::Int(_) | ExprKind::Op(Op::Add | Op::Subtract | Op::Multiply, _)
    )
}

/// An operator that needs only the values of its operands.
pub(super) fn operate(operator: BinaryOperator, left: Expr, right: Expr, span: Span) -> Expr {
    use BinaryOperator::*;
    let is_plain =
        |it: &Expr| is_text(it) || matches!(it.kind, ExprKind::Int(_) | ExprKind::Bool(_));
    let op = match operator {
        Addition if is_text(&left) || is_text(&right) => {
            let mut parts = match left.kind {
                ExprKind::Op(Op::Concat, parts) => parts,
                _ => vec![left],
            };
            parts.push(right);
            return Expr::op(Op::Concat, parts, span);
        }
        Addition if is_number(&left) && is_number(&right) => Op::Add,
        Subtraction if is_number(&left) && is_number(&right) => Op::Subtract,
        Multiplication if is_number(&left) && is_number(&right) => Op::Multiply,
        LessThan => Op::Less,
        LessEqualThan => Op::LessEqual,
        GreaterThan => Op::Greater,
        GreaterEqualThan => Op::GreaterEqual,
        StrictEquality if is_plain(&left) || is_plain(&right) => Op::Equal,
        StrictInequality => return not(operate(StrictEquality, left, right, span)),
        Inequality => return not(operate(Equality, left, right, span)),
        Addition | Subtraction | Multiplication | StrictEquality | Equality | Remainder | In => {
            return model(operator.as_str(), [left, right], span);
        }
        Instanceof => return undecided("instanceof", vec![left, right], span),
        Division | Exponential => {
            return uninterpreted("float", operator.as_str(), vec![left, right], span);
        }
        _ => return uninterpreted("int", operator.as_str(), vec![left, right], span),
    };
    Expr::op(op, [left, right], span)
}

impl Lowerer<'_> {
    /// An expression of which it only matters whether it is true.
    pub(super) fn condition(&mut self, test: &Expression) -> Expr {
        let Expression::LogicalExpression(it) = bare(test) else {
            return self.unescaped(test);
        };
        let join = match it.operator {
            LogicalOperator::And => Expr::and,
            LogicalOperator::Or => Expr::or,
            LogicalOperator::Coalesce => return self.unescaped(test),
        };
        let [left, right] = [&it.left, &it.right].map(|it| deep(|| self.condition(it)));
        join(left, right, self.span(test))
    }

    pub(super) fn logical(
        &mut self,
        operator: LogicalOperator,
        left: Expr,
        right: Expr,
        span: Span,
    ) -> Expr {
        let mut steps = Vec::new();
        let left = self.keep(left, &mut steps);
        let [test, then, otherwise] = match operator {
            // What is not known, and is false, is one of a few values.
            LogicalOperator::And
                if is_text(&right) || matches!(right.kind, ExprKind::Op(Op::Cell, _)) =>
            {
                [left.clone(), right, model("as false", [left], span)]
            }
            LogicalOperator::And => [left.clone(), right, left],
            LogicalOperator::Or => [left.clone(), left, right],
            LogicalOperator::Coalesce => [is_nullish(left.clone(), left.span), right, left],
        };
        Expr {
            span,
            ..after(steps, Expr::branch(test, then, otherwise, span))
        }
    }

    /// `value === other` or `value == other`, if `other` is nothing or the name of a type.
    fn test_of_kind(
        &mut self,
        value: &Expression,
        other: &Expression,
        is_strict: bool,
        span: Span,
    ) -> Option<Expr> {
        if let (Expression::UnaryExpression(it), Some(kind)) = (bare(value), constant(other))
            && it.operator == UnaryOperator::Typeof
        {
            return Some(model(
                "has type",
                [self.unescaped(&it.argument), text(kind)],
                span,
            ));
        }
        let name = match is_strict {
            _ if !other.is_null() && !other.evaluate_to_undefined() => return None,
            true if other.is_null() => "is null",
            true => "is undefined",
            false => "is nullish",
        };
        Some(model(name, [self.unescaped(value)], span))
    }

    pub(super) fn binary(&mut self, binary: &BinaryExpression) -> Expr {
        use BinaryOperator::*;
        let (span, operator, left, right) = (
            self.span(binary),
            binary.operator,
            &binary.left,
            &binary.right,
        );
        if operator.is_equality() {
            let is_strict = matches!(operator, StrictEquality | StrictInequality);
            let mut sides = [(left, right), (right, left)].into_iter();
            if let Some(test) = sides.find_map(|it| self.test_of_kind(it.0, it.1, is_strict, span))
            {
                return if matches!(operator, Equality | StrictEquality) {
                    test
                } else {
                    not(test)
                };
            }
        }
        let value = self.unescaped(left);
        if operator == Instanceof {
            if let Some((_, class)) = self.class_ref(right) {
                return Expr::new(ExprKind::InstanceOf(Box::new(value), class), span);
            } else if right.is_specific_id("Array") {
                return model("Array.isArray", [value], span);
            }
        }
        operate(operator, value, self.unescaped(right), span)
    }

    pub(super) fn unary(&mut self, unary: &UnaryExpression) -> Expr {
        let (span, operand) = (self.span(unary), &unary.argument);
        match unary.operator {
            UnaryOperator::LogicalNot => Expr::op(Op::Not, [self.condition(operand)], span),
            UnaryOperator::UnaryNegation => match self.expr(operand) {
                Expr {
                    kind: ExprKind::Int(value),
                    ..
                } => Expr::new(ExprKind::Int(-value), span),
                value => model("-", [Expr::int(0), value], span),
            },
            UnaryOperator::UnaryPlus => model("Number", [self.expr(operand)], span),
            UnaryOperator::BitwiseNot => {
                let whole = Expr::op(Op::ToInt, [self.expr(operand)], span);
                Expr::op(Op::Subtract, [Expr::int(-1), whole], span)
            }
            UnaryOperator::Typeof => model("type of", [self.unescaped(operand)], span),
            UnaryOperator::Void => {
                Expr::seq([self.fated(operand, Fate::Run), Expr::default()], span)
            }
            UnaryOperator::Delete => {
                let member = match bare(operand) {
                    Expression::ChainExpression(it) => it.expression.member_expression(),
                    other => other.as_member_expression(),
                };
                let Some(member) = member else {
                    return Expr::bool(true);
                };
                let object = self.expr(member.object());
                let mut steps = Vec::from_iter(Self::marks(&object, true));
                let key = match (member_name(member), member) {
                    (Some(name), _) => text(&name),
                    (_, oxc_ast::ast::MemberExpression::ComputedMemberExpression(it)) => {
                        self.expr(&it.expression)
                    }
                    _ => super::unknown(NOWHERE),
                };
                steps.push(absparse_ir::lowering::method(
                    object,
                    "#delete",
                    [lent(key)],
                    span,
                ));
                Expr::seq(steps, span)
            }
        }
    }
}
