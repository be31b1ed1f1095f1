//! Lowers operators and assignments.

use tree_sitter::Node;

use super::lowerer::{Lowerer, Typed};
use super::syntax::{parts, unparenthesised};
use super::types::{BOOLEAN, CHAR, INT, Primitive, Ty};
use absparse_ir::lowering::{
    NOWHERE, after, compare_floats, havoc, narrow, not, text, uninterpreted,
};
use absparse_ir::{Callee, Expr, ExprKind, Op, Span};

impl<'t> Lowerer<'t> {
    pub(super) fn binary(&mut self, node: Node<'t>) -> Typed {
        // A chain of operators leans to the left, and can be very long.
        let mut chain = vec![node];
        while let Some(left) = chain[chain.len() - 1]
            .child_by_field_name("left")
            .filter(|it| it.kind() == "binary_expression")
        {
            chain.push(left);
        }
        let mut result = self.operand(chain[chain.len() - 1], "left");
        let mut steps = Vec::new();
        for (done, link) in chain.into_iter().rev().enumerate() {
            if done % 64 == 63 && !result.1.is_string() {
                result.0 = self.frame.scopes.keep(result.0, &mut steps);
            }
            let right = self.operand(link, "right");
            result = self.apply(
                self.file.field_text(link, "operator"),
                result,
                right,
                self.span(link),
            );
        }
        if !steps.is_empty() {
            steps.push(result.0);
            result.0 = Expr::seq(steps, self.span(node));
        }
        result
    }

    fn apply(&mut self, operator: &str, left: Typed, right: Typed, span: Span) -> Typed {
        let is_logical = [&left, &right]
            .iter()
            .any(|it| it.1.unboxed() == Some(Primitive::Boolean));
        match operator {
            "&&" => (Expr::and(left.0, right.0, span), BOOLEAN),
            "||" => (Expr::or(left.0, right.0, span), BOOLEAN),
            "&" if is_logical => (Expr::op(Op::And, [left.0, right.0], span), BOOLEAN),
            "|" if is_logical => (Expr::op(Op::Or, [left.0, right.0], span), BOOLEAN),
            "^" if is_logical => (self.compare("!=", left, right, span), BOOLEAN),
            "==" | "!=" if let Some(model) = identity(&left.1, &right.1) => {
                let same = Expr::call_named(model, [left.0, right.0], span);
                (if operator == "==" { same } else { not(same) }, BOOLEAN)
            }
            "==" | "!=" | "<" | "<=" | ">" | ">=" => {
                (self.compare(operator, left, right, span), BOOLEAN)
            }
            "+" if left.1.is_string() || right.1.is_string() => {
                let mut pieces = match left.0.kind {
                    ExprKind::Op(Op::Concat, pieces) => pieces,
                    _ => vec![left.0],
                };
                pieces.push(right.0);
                (Expr::op(Op::Concat, pieces, span), Ty::string())
            }
            "+" if left.1.unboxed().is_none() || right.1.unboxed().is_none() => (
                Expr::call_named("plus", [left.0, right.0], span),
                Ty::Unknown,
            ),
            _ => self.arithmetic(operator, left, right, span),
        }
    }

    fn arithmetic(&self, operator: &str, left: Typed, right: Typed, span: Span) -> Typed {
        let (Some(a), Some(b)) = (left.1.unboxed(), right.1.unboxed()) else {
            let operands = [left.0, right.0];
            return match operator {
                "-" => (Expr::op(Op::Subtract, operands, span), Ty::Unknown),
                "*" => (Expr::op(Op::Multiply, operands, span), Ty::Unknown),
                _ => (
                    uninterpreted("int", operator, operands.into(), span),
                    Ty::Unknown,
                ),
            };
        };
        let widest = a.max(b).max(Primitive::Int);
        let operands = vec![self.convert(left, &INT), self.convert(right, &INT)];
        let value = match operator {
            _ if widest.is_floating() => uninterpreted("float", operator, operands, span),
            "+" => Expr::op(Op::Add, operands, span),
            "-" => Expr::op(Op::Subtract, operands, span),
            "*" => Expr::op(Op::Multiply, operands, span),
            "/" => Expr::call_named("divide", operands, span),
            "%" => Expr::call_named("remainder", operands, span),
            _ => uninterpreted("int", operator, operands, span),
        };
        (value, Ty::Primitive(widest))
    }

    pub(super) fn compare(&self, operator: &str, left: Typed, right: Typed, span: Span) -> Expr {
        if operator == "!=" {
            return not(self.compare("==", left, right, span));
        }
        let (a, b) = (left.1.unboxed(), right.1.unboxed());
        if left.1 == Ty::Null || right.1 == Ty::Null {
            return Expr::op(
                Op::IsNull,
                [if left.1 == Ty::Null { right.0 } else { left.0 }],
                span,
            );
        }

        let op = match operator {
            "<" => Op::Less,
            "<=" => Op::LessEqual,
            ">" => Op::Greater,
            ">=" => Op::GreaterEqual,
            _ => Op::Equal,
        };
        if [a, b].into_iter().flatten().any(Primitive::is_floating) {
            return compare_floats(op, left.0, right.0, span);
        }
        if op == Op::Equal && (left.1.is_mutable() || right.1.is_mutable()) {
            return Expr::call_named("sameCell", [left.0, right.0], span);
        }
        if a != Some(Primitive::Char) && b != Some(Primitive::Char) {
            return Expr::op(op, [left.0, right.0], span);
        }
        // Characters are texts, so an order among them is a set of characters.
        let is_char = |ty: &Ty| ty.unboxed().is_none_or(|it| it == Primitive::Char);
        let as_char = |it: &Typed| match self.convert(it.clone(), &CHAR).kind {
            ExprKind::Text(letter) if matches!(it.0.kind, ExprKind::Text(_) | ExprKind::Int(_)) => {
                letter.chars().next()
            }
            _ => None,
        };
        match (as_char(&left), as_char(&right)) {
            (None, Some(letter))
                if op == Op::Equal
                    && let Some((subject, at)) = char_at(&left.0) =>
            {
                Expr::call_named(
                    "hasAt",
                    [subject.clone(), at.clone(), text(&letter.to_string())],
                    span,
                )
            }
            _ if op == Op::Equal && is_char(&left.1) && is_char(&right.1) => {
                Expr::op(op, [left.0, right.0], span)
            }
            (None, Some(bound)) if is_char(&left.1) => in_range(left.0, operator, bound, span),
            (Some(bound), None) if is_char(&right.1) => {
                let mirrored: String = operator
                    .chars()
                    .map(|it| match it {
                        '<' => '>',
                        '>' => '<',
                        it => it,
                    })
                    .collect();
                in_range(right.0, &mirrored, bound, span)
            }
            _ => Expr::op(
                op,
                [self.convert(left, &INT), self.convert(right, &INT)],
                span,
            ),
        }
    }

    pub(super) fn unary(&mut self, node: Node<'t>) -> Typed {
        let (span, operand) = (self.span(node), self.operand(node, "operand"));
        let zero = (Expr::int(0), INT);
        match (self.file.field_text(node, "operator"), &operand.0.kind) {
            ("!", _) => (
                Expr {
                    span,
                    ..not(operand.0)
                },
                BOOLEAN,
            ),
            ("-", ExprKind::Int(value)) => (
                Expr::new(ExprKind::Int(value.wrapping_neg()), span),
                operand.1,
            ),
            (operator, _) => self.arithmetic(operator, zero, operand, span),
        }
    }

    /// Lowers the left side of an assignment to a place that can be read and written repeatedly.
    fn assignable(&mut self, node: Node<'t>, steps: &mut Vec<Expr>) -> Typed {
        let node = unparenthesised(node);
        if node.kind() == "array_access" {
            let ((array, ty), position) =
                (self.operand(node, "array"), self.operand(node, "index"));
            let array = self.frame.scopes.keep(array, steps);
            let position = self.frame.scopes.keep(self.convert(position, &INT), steps);
            return (Expr::index(array, position, self.span(node)), ty.element());
        }
        let (mut place, ty) = match node.kind() {
            "identifier" | "field_access" => self.named(node),
            _ => self.expression(node),
        };
        if let ExprKind::Field(object, _) = &mut place.kind
            && !matches!(object.kind, ExprKind::Var(_))
        {
            **object = self.frame.scopes.keep(std::mem::take(object), steps);
        }
        if !place.is_place() {
            place = self.frame.scopes.keep(place, steps);
        }
        (place, ty)
    }

    pub(super) fn assignment(&mut self, node: Node<'t>) -> Typed {
        let (span, mut steps) = (self.span(node), Vec::new());
        let Some(left) = node.child_by_field_name("left") else {
            return (havoc(span), Ty::Unknown);
        };
        let (place, ty) = self.assignable(left, &mut steps);
        let mut value = self.operand(node, "right");
        let operator = self.file.field_text(node, "operator").trim_end_matches('=');
        if !operator.is_empty() {
            value = self.apply(operator, (place.clone(), ty.clone()), value, span);
        }
        let assigned = Expr::assign(place, self.convert(value, &ty), span);
        (after(steps, assigned), ty)
    }

    pub(super) fn update(&mut self, node: Node<'t>) -> Typed {
        let (span, source, mut steps) = (self.span(node), self.file.text(node), Vec::new());
        let Some(operand) = parts(node).pop() else {
            return (havoc(span), Ty::Unknown);
        };
        let (place, ty) = self.assignable(operand, &mut steps);
        let is_prefix = operand.start_byte() > node.start_byte();
        let sign = if is_prefix {
            &source[..1]
        } else {
            &source[source.len() - 1..]
        };
        let old = match ty {
            Ty::Unknown => (narrow(place.clone(), absparse_ir::Type::Int), INT),
            _ => (place.clone(), ty.clone()),
        };
        let before = (!is_prefix).then(|| self.frame.scopes.keep(place.clone(), &mut steps));
        let new = self.arithmetic(sign, old, (Expr::int(1), INT), span);
        steps.push(Expr::assign(place, self.convert(new, &ty), NOWHERE));
        steps.extend(before);
        (Expr::seq(steps, span), ty)
    }
}

/// The model of `==` on two references whose values may be equal though they are not the same.
fn identity(left: &Ty, right: &Ty) -> Option<&'static str> {
    match (left.library_name()?, right.library_name()?) {
        ("String", "String") => Some("sameString"),
        ("Integer" | "Long" | "Short", "Integer" | "Long" | "Short") => Some("sameBox"),
        _ => None,
    }
}

/// The text and the position of `text.charAt(position)`.
fn char_at(letter: &Expr) -> Option<(&Expr, &Expr)> {
    let ExprKind::Narrow(inner, _) = &letter.kind else {
        return None;
    };
    let ExprKind::Call(call) = &inner.kind else {
        return None;
    };
    match (&call.callee, &call.args[..]) {
        (Callee::Method(subject, name), [at]) if &**name == "charAt" => Some((subject, &at.value)),
        _ => None,
    }
}

fn in_range(letter: Expr, operator: &str, bound: char, span: Span) -> Expr {
    Expr::op(
        Op::Matches,
        [letter, text(&super::characters::range(operator, bound))],
        span,
    )
}
