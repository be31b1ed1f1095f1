//! What the lowerings of statically scoped languages have in common.

mod locals;
mod scopes;
mod sinks;
mod spelling;

use std::sync::Arc;

pub use locals::end_iterations;
pub use scopes::Scopes;
pub use sinks::Sink;
pub use spelling::{Letter, Lines, spell};

use crate::Problem;
use crate::{Callee, Closure, Each, Expr, ExprKind, Function, Label, Loop, MAX_DEPTH};
use crate::{ClassRef, Name, Op, Param, Span, THIS, Type};

/// The span of code that the lowering adds.
pub const NOWHERE: Span = Span {
    source: 0,
    line: 0,
    column: 0,
    start: 0,
    end: 0,
};

pub fn this() -> Expr {
    Expr::var(THIS, NOWHERE)
}

pub fn text(text: &str) -> Expr {
    Expr::text(text, NOWHERE)
}

pub fn not(test: Expr) -> Expr {
    let span = test.span;
    Expr::op(Op::Not, [test], span)
}

pub fn maybe() -> Expr {
    Expr::op(Op::Maybe, [], NOWHERE)
}

pub fn abort() -> Expr {
    Expr::op(Op::Abort, [], NOWHERE)
}

pub fn field(object: Expr, name: impl Into<Name>, span: Span) -> Expr {
    Expr::new(ExprKind::Field(Box::new(object), name.into()), span)
}

pub fn static_of(class: &Name, name: impl Into<Name>, span: Span) -> Expr {
    Expr::new(
        ExprKind::Static(Some(ClassRef::Named(class.clone())), name.into()),
        span,
    )
}

pub fn instance_of(value: Expr, class: &Name, span: Span) -> Expr {
    Expr::new(
        ExprKind::InstanceOf(Box::new(value), ClassRef::Named(class.clone())),
        span,
    )
}

/// Whether `value` is of a kind, such as `"text"`.
pub fn is_kind(value: Expr, kind: &str) -> Expr {
    Expr::op(Op::Is, [value, text(kind)], NOWHERE)
}

pub fn method(
    receiver: Expr,
    name: impl Into<Name>,
    args: impl IntoIterator<Item = Expr>,
    span: Span,
) -> Expr {
    Expr::call(Callee::Method(receiver, name.into()), args, span)
}

pub fn unknown(ty: Type, span: Span) -> Expr {
    Expr::new(ExprKind::Unknown(ty), span)
}

pub fn narrow(value: Expr, ty: Type) -> Expr {
    let span = value.span;
    if ty == Type::Any {
        value
    } else {
        Expr::new(ExprKind::Narrow(Box::new(value), ty), span)
    }
}

/// An operation that is not followed, such as `a & b`: equal operands give equal results.
pub fn uninterpreted(ty: &str, name: &str, operands: Vec<Expr>, span: Span) -> Expr {
    let args: Vec<Expr> = [text(ty), text(name)].into_iter().chain(operands).collect();
    Expr::op(Op::Opaque, args, span)
}

/// A test that is not followed, likewise.
pub fn undecided(name: &str, operands: Vec<Expr>, span: Span) -> Expr {
    Expr::op(
        Op::Test,
        std::iter::once(text(name))
            .chain(operands)
            .collect::<Vec<_>>(),
        span,
    )
}

/// A floating-point literal: the same spelling gives the same number.
pub fn float(spelling: &str, span: Span) -> Expr {
    uninterpreted("float", spelling, Vec::new(), span)
}

/// Compares floating-point numbers through the model `order`, so that `x > 0` and `x <= 0` agree.
pub fn compare_floats(op: Op, left: Expr, right: Expr, span: Span) -> Expr {
    // Its last argument is its result for NaN, which must make the test fail.
    let failing = if matches!(op, Op::Greater | Op::GreaterEqual) {
        -1
    } else {
        1
    };
    let order = |a, b, failing| Expr::call_named("order", [a, b, Expr::int(failing)], span);
    let operands = match &left.kind {
        ExprKind::Int(_) | ExprKind::Op(Op::Opaque, _) => {
            [Expr::int(0), order(right, left, -failing)]
        }
        _ => [order(left, right, failing), Expr::int(0)],
    };
    Expr::op(op, operands, span)
}

/// Any text that matches `regex`.
pub fn matching(regex: &str, span: Span) -> Expr {
    Expr::op(Op::Regex, [text(regex)], span)
}

/// Code that could not be read: it may do anything.
pub fn havoc(span: Span) -> Expr {
    Expr::seq(
        [Expr::op(Op::Havoc, [], span), unknown(Type::Any, span)],
        span,
    )
}

pub fn when(condition: Expr, then: Expr) -> Expr {
    Expr::branch(condition, then, Expr::default(), NOWHERE)
}

/// An assertion that is switched off in production. Findings take it to hold, and proofs do not.
pub fn debug_assertion(check: Expr) -> Expr {
    when(
        Expr::op(Op::Likely, [Expr::bool(true), maybe()], NOWHERE),
        check,
    )
}

pub fn block(label: Label, body: Expr, span: Span) -> Expr {
    Expr::new(ExprKind::Block(label, Box::new(body)), span)
}

pub fn leave(label: Label, value: Expr) -> Expr {
    let span = value.span;
    Expr::new(ExprKind::Break(label, Box::new(value)), span)
}

pub fn repeat(label: Label, condition: Expr, body: Expr, step: Expr, span: Span) -> Expr {
    let looped = Loop {
        label,
        condition,
        body,
        step,
        body_first: false,
    };
    Expr::new(ExprKind::Loop(Box::new(looped)), span)
}

pub fn each(label: Label, list: Expr, value: Expr, body: Expr, span: Span) -> Expr {
    let each = Each {
        label,
        list,
        key: None,
        value,
        by_ref: false,
        body,
    };
    Expr::new(ExprKind::Each(Box::new(each)), span)
}

/// The value of the first arm whose test holds, however many there are, without nesting.
pub fn first_of(label: Label, arms: Vec<(Expr, Expr)>, otherwise: Expr, span: Span) -> Expr {
    if arms.is_empty() {
        return otherwise;
    }
    let tried = arms
        .into_iter()
        .map(|(test, value)| when(test, leave(label, value)));
    block(
        label,
        Expr::seq(tried.chain([otherwise]).collect::<Vec<_>>(), NOWHERE),
        span,
    )
}

pub fn param(name: Name, ty: Type) -> Param {
    Param {
        name,
        ty,
        ..Param::default()
    }
}

pub fn closure(params: Vec<Param>, body: Expr, captures: Vec<(Name, bool)>) -> Expr {
    let span = body.span;
    let function = Function {
        params,
        body,
        span,
        ..Function::default()
    };
    Expr::new(
        ExprKind::Closure(Box::new(Closure { function, captures })),
        span,
    )
}

pub fn list_of(element: Type) -> Type {
    Type::List(Arc::new(element))
}

pub fn cell_of(class: &str, content: Type) -> Type {
    Type::Cell(class.into(), Arc::new(content))
}

/// The problem with code that nests deeper than the intermediate form may.
pub fn too_deep(span: Span) -> Option<Problem> {
    let message = format!("code nested more than {MAX_DEPTH} levels deep is not analysed");
    Some(Problem::new(span.position()?, message))
}

/// Replaces whatever lies deeper than [`MAX_DEPTH`] in `expr`, and reports the first such place.
pub fn limit_depth(expr: &mut Expr, problems: &mut Vec<Problem>) {
    fn cut(expr: &mut Expr, room: usize, mut near: Span, first: &mut Option<Span>) {
        if expr.span.is_somewhere() {
            near = expr.span;
        }
        if room == 0 {
            *expr = havoc(near);
            first.get_or_insert(near);
        } else {
            expr.children_mut(|child| cut(child, room - 1, near, first));
        }
    }
    let mut first = None;
    cut(expr, MAX_DEPTH - 2, NOWHERE, &mut first);
    problems.extend(first.and_then(too_deep));
}

/// How many leading components two paths share. Of two things with one name, the nearer is meant.
pub fn nearness(a: &std::path::Path, b: &std::path::Path) -> usize {
    a.components()
        .zip(b.components())
        .take_while(|(a, b)| a == b)
        .count()
}

/// `value`, once `steps` have run.
pub fn after(mut steps: Vec<Expr>, value: Expr) -> Expr {
    if steps.is_empty() {
        return value;
    }
    let span = value.span;
    steps.push(value);
    Expr::seq(steps, span)
}

/// A type as the models write it.
pub fn notation(ty: &Type) -> String {
    match ty {
        Type::Any => "any".to_owned(),
        Type::Bool => "bool".to_owned(),
        Type::Int => "int".to_owned(),
        Type::Natural => "natural".to_owned(),
        Type::Float => "float".to_owned(),
        Type::Text => "text".to_owned(),
        Type::Record => "record".to_owned(),
        Type::Matching(regex) => format!("matching`{regex}`"),
        Type::List(element) => format!("list<{}>", notation(element)),
        Type::Map(key, value) => format!("map<{}, {}>", notation(key), notation(value)),
        Type::Tuple(parts) => format!(
            "({})",
            parts.iter().map(notation).collect::<Vec<_>>().join(", ")
        ),
        Type::Optional(inner) => format!("?{}", notation(inner)),
        Type::Nullable(inner) => format!("nullable<{}>", notation(inner)),
        Type::Object(class) => format!("`{class}`"),
        Type::Cell(class, content) => format!("cell<`{class}`, {}>", notation(content)),
    }
}
