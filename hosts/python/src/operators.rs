//! Operators. Where the syntax does not tell the kinds of the operands, a model asks for them.

use absparse_ir::lowering::{NOWHERE, after, instance_of, method, not, text, uninterpreted};
use absparse_ir::{Expr, ExprKind, Op, Span};
use ruff_python_ast::{self as ast, CmpOp, Operator};
use ruff_text_size::Ranged;

use crate::index::Symbol;
use crate::lowerer::{Lowerer, borrowed, deep, model, opaque};

/// Whether an expression plainly gives a text.
pub(crate) fn is_text(syntax: &ast::Expr) -> bool {
    let mut syntax = syntax;
    loop {
        syntax = match syntax {
            ast::Expr::StringLiteral(_) | ast::Expr::FString(_) | ast::Expr::BytesLiteral(_) => {
                return true;
            }
            ast::Expr::BinOp(it)
                if matches!(it.op, Operator::Add | Operator::Mod | Operator::Mult) =>
            {
                &it.left
            }
            ast::Expr::If(it) => &it.body,
            ast::Expr::Call(it) => match &*it.func {
                ast::Expr::Attribute(it) if matches!(it.attr.as_str(), "join" | "format") => {
                    &it.value
                }
                _ => return false,
            },
            _ => return false,
        };
    }
}

fn is_int(value: &Expr) -> bool {
    matches!(
        value.kind,
        ExprKind::Int(_) | ExprKind::Op(Op::Add | Op::Subtract, _)
    )
}

/// An operand of `+` beside a text, which fails for `None`.
fn present(value: Expr) -> Expr {
    let span = value.span;
    match value.kind {
        ExprKind::Text(_) | ExprKind::Op(Op::Concat, _) => value,
        _ => Expr::op(Op::Present, [value], span),
    }
}

fn operate(op: Operator, left: Expr, right: Expr, span: Span) -> Expr {
    let has_int = is_int(&left) || is_int(&right);
    match op {
        Operator::Add if has_int => Expr::op(Op::Add, [left, right], span),
        Operator::Sub if has_int => Expr::op(Op::Subtract, [left, right], span),
        Operator::Add
        | Operator::Sub
        | Operator::Mult
        | Operator::Mod
        | Operator::FloorDiv
        | Operator::Div
        | Operator::BitOr
        | Operator::BitAnd => model(op.as_str(), [left, right].map(borrowed), span),
        _ => uninterpreted("any", op.as_str(), vec![left, right], span),
    }
}

impl<'a> Lowerer<'_, 'a> {
    pub(crate) fn binary(&mut self, it: &'a ast::ExprBinOp, span: Span) -> Expr {
        if it.op.is_mod() && it.left.is_string_literal_expr() {
            return self.percent(&it.left, &it.right, span);
        }
        if !it.op.is_add() {
            return operate(it.op, self.expr(&it.left), self.expr(&it.right), span);
        }
        let (mut operands, mut first) = (vec![&*it.right], &*it.left);
        while let Some(inner) = first.as_bin_op_expr().filter(|it| it.op.is_add()) {
            operands.push(&inner.right);
            first = &inner.left;
        }
        if operands.iter().chain([&first]).any(|it| is_text(it)) {
            let pieces = operands
                .into_iter()
                .chain([first])
                .rev()
                .map(|it| present(self.expr(it)));
            return Expr::op(Op::Concat, Vec::from_iter(pieces), span);
        }
        let start = self.expr(first);
        operands.into_iter().rfold(start, |sum, next| {
            operate(
                it.op,
                sum,
                self.expr(next),
                self.span(first.range().cover(next.range())),
            )
        })
    }

    /// `target += value` and its like.
    pub(crate) fn update(&mut self, it: &'a ast::StmtAugAssign) -> Expr {
        let (span, mut steps) = (self.span(it), Vec::new());
        let (place, item) = match &*it.target {
            ast::Expr::Name(name) => (self.target(&name.id, self.span(name)), None),
            ast::Expr::Attribute(target) => (self.attribute_place(target), None),
            ast::Expr::Subscript(target) if !target.slice.is_slice_expr() => {
                let (collection, key);
                (steps, collection) = self.changed(&target.value);
                key = self.plain(&target.slice);
                let collection = if collection.is_place() {
                    collection
                } else {
                    self.keep(collection, &mut steps)
                };
                let key = self.keep(key, &mut steps);
                (
                    method(collection.clone(), "#item", [key.clone()], span),
                    Some((collection, key)),
                )
            }
            target => {
                return after(
                    vec![self.expr(&it.value)],
                    self.assign(target, opaque(span), span),
                );
            }
        };
        let value = self.expr(&it.value);
        let op = match it.op {
            Operator::Add if is_text(&it.value) => Some(Op::Concat),
            Operator::Add if is_int(&value) => Some(Op::Add),
            _ => None,
        };
        let new = match (op, it.op) {
            (Some(op), _) if item.is_none() => {
                return Expr::new(ExprKind::Update(op, Box::new(place), Box::new(value)), span);
            }
            (Some(op), _) => Expr::op(op, [place.clone(), value], span),
            // A collection is changed where it is.
            (
                _,
                Operator::Add | Operator::Sub | Operator::Mult | Operator::BitOr | Operator::BitAnd,
            ) if !is_int(&value) || it.op.is_mult() => model(
                &format!("{}=", it.op.as_str()),
                [place.clone(), value].map(borrowed),
                span,
            ),
            _ => operate(it.op, place.clone(), value, span),
        };
        after(
            steps,
            match item {
                Some((collection, key)) => method(collection, "#set item", [key, new], span),
                None => Expr::assign(place, new, span),
            },
        )
    }

    pub(crate) fn unary(&mut self, it: &'a ast::ExprUnaryOp, span: Span) -> Expr {
        if it.op.is_not() {
            return Expr::op(Op::Not, [self.test(&it.operand)], span);
        }
        match (it.op, self.expr(&it.operand)) {
            (
                ast::UnaryOp::USub,
                Expr {
                    kind: ExprKind::Int(value),
                    ..
                },
            ) => Expr::new(ExprKind::Int(-value), span),
            (ast::UnaryOp::USub, value) => Expr::op(Op::Subtract, [Expr::int(0), value], span),
            (ast::UnaryOp::UAdd, value) => value,
            (_, value) => uninterpreted("any", "~", vec![value], span),
        }
    }

    /// An expression of which only the truth is used.
    pub(crate) fn test(&mut self, syntax: &'a ast::Expr) -> Expr {
        let ast::Expr::BoolOp(it) = syntax else {
            return self.expr(syntax);
        };
        let (span, join) = (
            self.span(syntax),
            if it.op.is_and() { Expr::and } else { Expr::or },
        );
        let tests = Vec::from_iter(it.values.iter().map(|it| deep(|| self.test(it))));
        tests
            .into_iter()
            .rev()
            .reduce(|rest, test| join(test, rest, span))
            .unwrap_or_default()
    }

    /// `a or b` and `a and b`, which give one of their operands.
    pub(crate) fn either(&mut self, it: &'a ast::ExprBoolOp, span: Span) -> Expr {
        let mut values = Vec::from_iter(it.values.iter().map(|it| self.expr(it)));
        let last = values.pop().unwrap_or_default();
        let arm = |value: Expr| {
            let kept = Expr {
                span: value.span,
                ..self.fresh.temporary()
            };
            let test = Expr::assign(kept.clone(), value, kept.span);
            (if it.op.is_and() { not(test) } else { test }, kept)
        };
        let arms = values.into_iter().map(arm).collect();
        self.chain(arms, last, span)
    }

    pub(crate) fn comparison(&mut self, it: &'a ast::ExprCompare, span: Span) -> Expr {
        let (mut left, mut tests) = (self.plain(&it.left), Vec::new());
        for (at, (&op, syntax)) in it.ops.iter().zip(&it.comparators).enumerate() {
            let mut right = match op {
                CmpOp::In | CmpOp::NotIn => self.container(syntax),
                _ => self.plain(syntax),
            };
            let mut next = Expr::default();
            if at + 1 < it.ops.len() {
                next = self.fresh.temporary();
                right = Expr::assign(next.clone(), right, NOWHERE);
            }
            tests.push(compare(op, std::mem::replace(&mut left, next), right, span));
        }
        tests
            .into_iter()
            .rev()
            .reduce(|rest, test| Expr::and(test, rest, span))
            .unwrap_or_default()
    }

    fn container(&mut self, syntax: &'a ast::Expr) -> Expr {
        match syntax {
            ast::Expr::Tuple(ast::ExprTuple { elts, .. })
            | ast::Expr::List(ast::ExprList { elts, .. })
            | ast::Expr::Set(ast::ExprSet { elts, .. }) => self.tuple(elts, self.span(syntax)),
            _ => self.expr(syntax),
        }
    }

    /// `isinstance(value, classes)`, of a value that can be repeated.
    pub(crate) fn is_instance(&mut self, value: Expr, classes: &'a ast::Expr, span: Span) -> Expr {
        let mut any = |all: Vec<&'a ast::Expr>| {
            Expr::op(
                Op::Or,
                Vec::from_iter(
                    all.into_iter()
                        .map(|it| deep(|| self.is_instance(value.clone(), it, span))),
                ),
                span,
            )
        };
        match classes {
            ast::Expr::Tuple(it) => return any(it.elts.iter().collect()),
            ast::Expr::BinOp(it) => return any(vec![&it.left, &it.right]),
            _ => {}
        }
        match self.symbol(classes) {
            Some(Symbol::Class(class)) if !self.index[class].is_protocol() => {
                instance_of(value, &self.index[class].name, span)
            }
            Some(Symbol::Library(name)) => model("#is", [value, text(&name)], span),
            _ => uninterpreted("bool", "isinstance", vec![value, self.expr(classes)], span),
        }
    }
}

fn compare(op: CmpOp, left: Expr, right: Expr, span: Span) -> Expr {
    let is_negated = matches!(op, CmpOp::NotEq | CmpOp::IsNot | CmpOp::NotIn);
    let ordered = |op, name, left: Expr, right: Expr| match is_int(&left) || is_int(&right) {
        true => Expr::op(op, [left, right], span),
        false => model(name, [left, right].map(borrowed), span),
    };
    let test = match op {
        CmpOp::In | CmpOp::NotIn => method(right, "#has", [borrowed(left)], span),
        CmpOp::Lt => ordered(Op::Less, "<", left, right),
        CmpOp::LtE => ordered(Op::LessEqual, "<=", left, right),
        CmpOp::Gt => ordered(Op::Greater, ">", left, right),
        CmpOp::GtE => ordered(Op::GreaterEqual, ">=", left, right),
        _ if matches!(right.kind, ExprKind::Null) => Expr::op(Op::IsNull, [left], span),
        CmpOp::Eq | CmpOp::NotEq
            if !matches!(right.kind, ExprKind::Text(_))
                && !matches!(left.kind, ExprKind::Text(_)) =>
        {
            model("==", [left, right].map(borrowed), span)
        }
        _ => Expr::op(Op::Equal, [left, right], span),
    };
    if is_negated { not(test) } else { test }
}
