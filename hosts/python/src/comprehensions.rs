//! Comprehensions and generator expressions.

use absparse_ir::lowering::{NOWHERE, after, closure, param, when};
use absparse_ir::{Expr, ExprKind, Op, Span, Type};
use ruff_python_ast as ast;

use crate::bindings::Bindings;
use crate::lowerer::{Local, Lowerer, Scope};

impl<'a> Lowerer<'_, 'a> {
    /// The tuple of a comprehension's values, or with a key their map.
    pub(crate) fn comprehension(
        &mut self,
        clauses: &'a [ast::Comprehension],
        key: Option<&'a ast::Expr>,
        value: &'a ast::Expr,
        span: Span,
    ) -> Expr {
        let Some(first) = clauses.first() else {
            return absparse_ir::lowering::havoc(span);
        };
        let source = self.items(&first.iter);
        // A map of each element keeps their number.
        let is_map =
            clauses.len() == 1 && first.ifs.is_empty() && key.is_none() && !value.is_starred_expr();
        if is_map && value.is_literal_expr() {
            return Expr::op(
                Op::Fill,
                [Expr::op(Op::Count, [source], span), self.expr(value)],
                span,
            );
        }
        let mut scope = Scope {
            captures: is_map.then(Vec::new),
            ..Scope::default()
        };
        for name in clauses
            .iter()
            .flat_map(|it| Bindings::of_lambda(&it.target).order)
        {
            scope
                .names
                .insert(name, Local::Variable(self.fresh.fresh(name)));
        }
        self.scopes.push(scope);
        if is_map {
            let item = self.fresh.fresh("#");
            let unpack = self.assign(&first.target, Expr::var(&item, NOWHERE), NOWHERE);
            let body = Expr::seq([unpack, self.expr(value)], span);
            let captures = self
                .scopes
                .pop()
                .and_then(|it| it.captures)
                .unwrap_or_default();
            return Expr::op(
                Op::Map,
                [
                    source,
                    closure(vec![param(item, Type::Any)], body, captures),
                ],
                span,
            );
        }
        let (kept, mut steps) = (self.fresh.temporary(), Vec::new());
        let source = self.fresh.keep(source, &mut steps);
        let place = match key {
            Some(key) => Expr::index(kept.clone(), self.plain(key), NOWHERE),
            None => ExprKind::Append(Box::new(kept.clone())).into(),
        };
        let mut body = Expr::assign(place, self.expr(value), span);
        for (at, clause) in clauses.iter().enumerate().rev() {
            body = clause
                .ifs
                .iter()
                .rfold(body, |body, test| when(self.test(test), body));
            let (label, items) = (
                self.fresh.label(),
                if at == 0 {
                    source.clone()
                } else {
                    self.items(&clause.iter)
                },
            );
            body = self.each(label, &clause.target, items, body, span);
        }
        self.scopes.pop();
        steps.extend([
            Expr::assign(kept.clone(), Expr::list([], NOWHERE), NOWHERE),
            body,
        ]);
        let is_filter = clauses.len() == 1
            && key.is_none()
            && matches!((value, &first.target), (ast::Expr::Name(a), ast::Expr::Name(b)) if a.id == b.id);
        Expr {
            span,
            ..after(
                steps,
                if is_filter {
                    Expr::op(Op::Picked, [kept, source], span)
                } else {
                    kept
                },
            )
        }
    }
}
