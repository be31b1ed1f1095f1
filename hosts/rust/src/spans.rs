//! The first and last tokens of expressions and patterns. `syn`'s own `span` prints the whole
//! tree to find them, which would be quadratic.

use proc_macro2::Span;
use syn::spanned::Spanned;
use syn::{Expr, Stmt};

pub(super) fn first(mut expr: &Expr) -> Span {
    loop {
        expr = match expr {
            Expr::Assign(it) => &it.left,
            Expr::Await(it) => &it.base,
            Expr::Binary(it) => &it.left,
            Expr::Call(it) => &it.func,
            Expr::Cast(it) => &it.expr,
            Expr::Field(it) => &it.base,
            Expr::Index(it) => &it.expr,
            Expr::MethodCall(it) => &it.receiver,
            Expr::Try(it) => &it.expr,
            Expr::Range(syn::ExprRange {
                start: Some(start), ..
            }) => start,
            Expr::Range(it) => return it.limits.span(),
            Expr::Async(it) => return it.async_token.span,
            Expr::Break(it) => return it.break_token.span,
            Expr::Closure(it) => return it.inputs_begin.span,
            Expr::ForLoop(it) => return it.for_token.span,
            Expr::If(it) => return it.if_token.span,
            Expr::Let(it) => return it.let_token.span,
            Expr::Loop(it) => return it.loop_token.span,
            Expr::Macro(it) => return start_of(&it.mac.path),
            Expr::Match(it) => return it.match_token.span,
            Expr::Path(it) => return start_of(&it.path),
            Expr::Reference(it) => return it.and_token.span,
            Expr::Return(it) => return it.return_token.span,
            Expr::Struct(it) => return start_of(&it.path),
            Expr::Unary(it) => return it.op.span(),
            Expr::While(it) => return it.while_token.span,
            _ => return last(expr),
        };
    }
}

pub(super) fn last(mut expr: &Expr) -> Span {
    loop {
        expr = match expr {
            Expr::Assign(it) => &it.right,
            Expr::Binary(it) => &it.right,
            Expr::Closure(it) => &it.body,
            Expr::Group(it) => &it.expr,
            Expr::Let(it) => &it.expr,
            Expr::Reference(it) => &it.expr,
            Expr::RawAddr(it) => &it.expr,
            Expr::Unary(it) => &it.expr,
            Expr::Range(syn::ExprRange {
                end: Some(inner), ..
            })
            | Expr::Return(syn::ExprReturn {
                expr: Some(inner), ..
            })
            | Expr::Break(syn::ExprBreak {
                expr: Some(inner), ..
            })
            | Expr::If(syn::ExprIf {
                else_branch: Some((_, inner)),
                ..
            }) => inner,
            Expr::Array(it) => return it.bracket_token.span.join(),
            Expr::Await(it) => return it.await_token.span,
            Expr::Call(it) => return it.paren_token.span.join(),
            Expr::Cast(it) => return it.ty.span(),
            Expr::Field(it) => return it.member.span(),
            Expr::Index(it) => return it.bracket_token.span.join(),
            Expr::Lit(it) => return it.lit.span(),
            Expr::Macro(it) => return it.mac.delimiter.span().join(),
            Expr::Match(it) => return it.brace_token.span.join(),
            Expr::MethodCall(it) => return it.paren_token.span.join(),
            Expr::Paren(it) => return it.paren_token.span.join(),
            Expr::Path(it) => {
                return it
                    .path
                    .segments
                    .last()
                    .map_or_else(Span::call_site, |it| it.ident.span());
            }
            Expr::Range(it) => return it.limits.span(),
            Expr::Repeat(it) => return it.bracket_token.span.join(),
            Expr::Struct(it) => return it.brace_token.span.join(),
            Expr::Try(it) => return it.question_token.span,
            Expr::Tuple(it) => return it.paren_token.span.join(),
            Expr::Async(syn::ExprAsync { block, .. })
            | Expr::Block(syn::ExprBlock { block, .. })
            | Expr::Const(syn::ExprConst { block, .. })
            | Expr::Unsafe(syn::ExprUnsafe { block, .. })
            | Expr::ForLoop(syn::ExprForLoop { body: block, .. })
            | Expr::If(syn::ExprIf {
                then_branch: block, ..
            })
            | Expr::Loop(syn::ExprLoop { body: block, .. })
            | Expr::While(syn::ExprWhile { body: block, .. }) => {
                return block.brace_token.span.join();
            }
            other => return other.span(),
        };
    }
}

pub(super) fn of_statement(statement: &Stmt) -> (Span, Span) {
    match statement {
        Stmt::Local(it) => (it.let_token.span, it.semi_token.span),
        Stmt::Expr(it, _) => (first(it), last(it)),
        Stmt::Macro(it) => (start_of(&it.mac.path), it.mac.delimiter.span().join()),
        Stmt::Item(_) => (Span::call_site(), Span::call_site()),
    }
}

pub(super) fn start_of(path: &syn::Path) -> Span {
    path.segments
        .first()
        .map_or_else(Span::call_site, |segment| segment.ident.span())
}
