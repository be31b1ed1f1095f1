//! Statements, and the targets of assignments.

use absparse_ir::lowering::{
    NOWHERE, after, block, debug_assertion, each, field, first_of, havoc, leave, method, not,
    repeat, static_of, when,
};
use absparse_ir::{Catch, Expr, ExprKind, Label, Name, Op, Span, Try};
use ruff_python_ast::{self as ast, Stmt};
use ruff_text_size::Ranged;

use crate::bindings::{Binding, Bindings, definition, each_expr};
use crate::index::Symbol;
use crate::lowerer::{Lowerer, cell, deep, model, opaque, raise};

impl<'a> Lowerer<'_, 'a> {
    pub(crate) fn block(&mut self, body: &'a [Stmt]) -> Expr {
        let (Some(first), Some(last)) = (body.first(), body.last()) else {
            return Expr::default();
        };
        let errors = self.index[self.module].tree.errors();
        let mut steps = Vec::with_capacity(body.len());
        for statement in body {
            steps.push(deep(|| self.statement(statement)));
            let next =
                errors.get(errors.partition_point(|it| it.location.start() < statement.start()));
            if next.is_some_and(|it| it.location.start() <= statement.end()) {
                steps.push(havoc(self.span(statement)));
            }
        }
        steps.retain(|it| !matches!(it.kind, ExprKind::Null));
        Expr::seq(steps, self.span(first.range().cover(last.range())))
    }

    pub(crate) fn statement(&mut self, statement: &'a Stmt) -> Expr {
        let span = self.span(statement);
        if let Some((name, value)) = definition(statement) {
            return self.definition(statement, name, value);
        }
        match statement {
            Stmt::Expr(it) if it.value.is_literal_expr() => Expr::default(),
            Stmt::Expr(it) => self.expr(&it.value),
            Stmt::Assign(it) => self.assignment(&it.targets, &it.value, span),
            Stmt::AnnAssign(it) => it.value.as_ref().map_or_else(Expr::default, |value| {
                self.assignment(std::slice::from_ref(&it.target), value, span)
            }),
            Stmt::AugAssign(it) => self.update(it),
            Stmt::Delete(it) => Expr::seq(
                Vec::from_iter(it.targets.iter().map(|it| self.delete(it))),
                span,
            ),
            Stmt::Return(it) => Expr::new(
                ExprKind::Return(Box::new(self.optional(it.value.as_deref()))),
                span,
            ),
            Stmt::Raise(ast::StmtRaise {
                exc: Some(exception),
                ..
            }) => Expr::new(ExprKind::Throw(Box::new(self.exception(exception))), span),
            Stmt::Raise(_) => raise(span),
            Stmt::Assert(it) => debug_assertion(when(not(self.test(&it.test)), raise(span))),
            Stmt::If(it) => self.branches(it),
            Stmt::While(it) => {
                let test = self.test(&it.test);
                self.looped(&it.body, &it.orelse, span, |_, label, body| {
                    repeat(label, test, body, Expr::default(), span)
                })
            }
            Stmt::For(it) => {
                let items = self.items(&it.iter);
                self.looped(&it.body, &it.orelse, span, |this, label, body| {
                    this.each(label, &it.target, items, body, span)
                })
            }
            Stmt::Break(_) => self.loops.last().map_or_else(
                || havoc(span),
                |it| Expr::new(ExprKind::Break(it.1, Box::default()), span),
            ),
            Stmt::Continue(_) => self.loops.last().map_or_else(
                || havoc(span),
                |it| Expr::new(ExprKind::Continue(it.0), span),
            ),
            Stmt::With(it) => self.with(&it.items, &it.body, it.is_async, span),
            Stmt::Try(it) => self.attempt(it),
            Stmt::Match(it) => self.matching(it),
            Stmt::FunctionDef(_) | Stmt::ClassDef(_) | Stmt::Import(_) | Stmt::ImportFrom(_) => {
                self.declaration(statement)
            }
            Stmt::TypeAlias(it) => self.assign(&it.name, opaque(span), span),
            Stmt::Global(_) | Stmt::Nonlocal(_) | Stmt::Pass(_) => Expr::default(),
            Stmt::IpyEscapeCommand(_) => havoc(span),
        }
    }

    /// `name = value`. The initialiser of a static is run again for the hot spots and calls in it.
    fn definition(&mut self, statement: &'a Stmt, name: &'a str, value: &'a ast::Expr) -> Expr {
        let span = self.span(statement);
        if self.initialised.contains(name) && self.local(name, span).is_none() {
            let mut has_call = false;
            each_expr(std::slice::from_ref(statement), |it| {
                has_call |= it.is_call_expr() || it.is_lambda_expr()
            });
            return if has_call {
                self.expr(value)
            } else {
                Expr::default()
            };
        }
        let mut value = self.expr(value);
        if let Stmt::AnnAssign(it) = statement {
            value = absparse_ir::lowering::narrow(value, self.class_type(&it.annotation));
        }
        let place = self.target(
            name,
            self.bytes(span.start as usize..span.start as usize + name.len()),
        );
        Expr::assign(place, value, span)
    }

    /// A statement that binds names to functions, classes or modules. It does something only to
    /// those that are variables.
    fn declaration(&mut self, statement: &'a Stmt) -> Expr {
        let (bindings, span) = (
            Bindings::of(std::slice::from_ref(statement)),
            self.span(statement),
        );
        let mut steps = Vec::new();
        for &name in &bindings.order {
            let module = &self.index[self.module];
            let is_variable = || {
                module.bindings.all.get(name).is_some_and(|all| {
                    all.len() > 1 && self.index.bound(self.module, name, all).is_none()
                })
            };
            let is_global = is_variable();
            let Some(place) = self
                .local(name, span)
                .or_else(|| is_global.then(|| self.global(self.module, name, span)))
            else {
                continue;
            };
            let is_outermost = self.scopes.iter().all(|it| it.captures.is_none());
            let value = match bindings.all[name][0] {
                Binding::Function(function) if !is_outermost => {
                    let closure = self.inner_function(function);
                    self.decorated(function, closure)
                }
                binding => self
                    .index
                    .bound(self.module, name, &[binding])
                    .map_or_else(|| opaque(span), |it| self.value_of(it, span)),
            };
            steps.push(Expr::assign(place, value, span));
        }
        if steps.len() > 1 {
            Expr::seq(steps, span)
        } else {
            steps.pop().unwrap_or_default()
        }
    }

    fn assignment(&mut self, targets: &'a [ast::Expr], value: &'a ast::Expr, span: Span) -> Expr {
        let value = self.expr(value);
        if let [target] = targets {
            return self.assign(target, value, span);
        }
        let mut steps = Vec::new();
        let value = self.fresh.keep(value, &mut steps);
        steps.extend(
            targets
                .iter()
                .map(|target| self.assign(target, value.clone(), span)),
        );
        Expr::seq(steps, span)
    }

    pub(crate) fn assign(&mut self, target: &'a ast::Expr, value: Expr, span: Span) -> Expr {
        match target {
            ast::Expr::Name(name) => {
                Expr::assign(self.target(&name.id, self.span(name)), value, span)
            }
            ast::Expr::Attribute(it) => {
                let place = self.attribute_place(it);
                match self.class {
                    Some((class, true)) if self.is_this(&it.value) => {
                        let shared = static_of(&self.index[class].name, it.attr.as_str(), span);
                        Expr::assign(shared, Expr::assign(place, value, span), span)
                    }
                    _ => Expr::assign(place, value, span),
                }
            }
            ast::Expr::Subscript(it) => self.change_item(it, "#set item", Some(value), span),
            ast::Expr::Tuple(ast::ExprTuple { elts, .. })
            | ast::Expr::List(ast::ExprList { elts, .. }) => {
                let mut steps = Vec::new();
                let items = if matches!(value.kind, ExprKind::List(_)) {
                    value
                } else {
                    method(value, "#items", [], span)
                };
                let items = self.fresh.keep(items, &mut steps);
                let star = elts.iter().position(ast::Expr::is_starred_expr);
                for (at, target) in elts.iter().enumerate() {
                    let part = part(&items, at, elts.len(), star, self.span(target));
                    steps.push(deep(|| {
                        self.assign(
                            target.as_starred_expr().map_or(target, |it| &it.value),
                            part,
                            span,
                        )
                    }));
                }
                Expr::seq(steps, span)
            }
            _ => Expr::seq([value, havoc(span)], span),
        }
    }

    fn change_item(
        &mut self,
        target: &'a ast::ExprSubscript,
        how: &str,
        value: Option<Expr>,
        span: Span,
    ) -> Expr {
        let (mut steps, collection) = self.changed(&target.value);
        let change = match &*target.slice {
            ast::Expr::Slice(it) => {
                let bounds =
                    [&it.lower, &it.upper, &it.step].map(|it| self.optional(it.as_deref()));
                method(
                    collection,
                    "#set slice",
                    bounds
                        .into_iter()
                        .chain([value.unwrap_or_else(|| Expr::list([], span))]),
                    span,
                )
            }
            key => {
                let value = value.map(|it| self.keep(it, &mut steps));
                method(
                    collection,
                    how,
                    [self.plain(key)].into_iter().chain(value),
                    span,
                )
            }
        };
        after(steps, change)
    }

    /// A collection that is about to be changed, and what marks the one around it as changed too.
    pub(crate) fn changed(&mut self, collection: &'a ast::Expr) -> (Vec<Expr>, Expr) {
        let mut outer = collection;
        while let Some(next) = match outer {
            ast::Expr::Subscript(it) => Some(&*it.value),
            ast::Expr::Call(it) => it
                .func
                .as_attribute_expr()
                .filter(|it| it.attr.as_str() == "get")
                .map(|it| &*it.value),
            _ => None,
        } {
            outer = next;
        }
        let is_named = |it: &ast::Expr| {
            it.is_name_expr()
                || it
                    .as_attribute_expr()
                    .is_some_and(|it| it.value.is_name_expr())
        };
        let outer = (!std::ptr::eq(outer, collection) && is_named(outer)).then(|| self.expr(outer));
        let shared =
            outer.filter(|it| matches!(it.kind, ExprKind::Static(..) | ExprKind::Field(..)));
        (
            Vec::from_iter(shared.map(|it| Expr::op(Op::Leak, [it], NOWHERE))),
            self.expr(collection),
        )
    }

    fn delete(&mut self, target: &'a ast::Expr) -> Expr {
        let span = self.span(target);
        match target {
            ast::Expr::Subscript(it) => self.change_item(it, "#delete item", None, span),
            ast::Expr::Tuple(it) => Expr::seq(
                Vec::from_iter(it.elts.iter().map(|it| self.delete(it))),
                span,
            ),
            ast::Expr::Name(_) => Expr::default(),
            _ => self.assign(target, opaque(span), span),
        }
    }

    fn branches(&mut self, syntax: &'a ast::StmtIf) -> Expr {
        let (mut arms, mut otherwise) = (
            vec![(self.test(&syntax.test), self.block(&syntax.body))],
            Expr::default(),
        );
        for clause in &syntax.elif_else_clauses {
            match &clause.test {
                Some(test) => arms.push((self.test(test), self.block(&clause.body))),
                None => otherwise = self.block(&clause.body),
            }
        }
        self.chain(arms, otherwise, self.span(syntax))
    }

    /// The value of the first arm whose test holds.
    pub(crate) fn chain(&mut self, arms: Vec<(Expr, Expr)>, otherwise: Expr, span: Span) -> Expr {
        if arms.len() > 40 {
            return first_of(self.fresh.label(), arms, otherwise, span);
        }
        let nest = |rest, (at, (test, then)): (usize, (Expr, Expr))| {
            let own = if at == 0 {
                span
            } else {
                Span {
                    end: span.end,
                    ..test.span
                }
            };
            Expr::branch(test, then, rest, own)
        };
        arms.into_iter().enumerate().rfold(otherwise, nest)
    }

    fn looped(
        &mut self,
        body: &'a [Stmt],
        otherwise: &'a [Stmt],
        span: Span,
        make: impl FnOnce(&mut Self, Label, Expr) -> Expr,
    ) -> Expr {
        let label = self.fresh.label();
        let outer = if otherwise.is_empty() {
            label
        } else {
            self.fresh.label()
        };
        self.loops.push((label, outer));
        let body = self.block(body);
        self.loops.pop();
        let looped = make(self, label, body);
        if otherwise.is_empty() {
            looped
        } else {
            block(
                outer,
                Expr::seq([looped, self.block(otherwise)], span),
                span,
            )
        }
    }

    pub(crate) fn each(
        &mut self,
        label: Label,
        target: &'a ast::Expr,
        items: Expr,
        body: Expr,
        span: Span,
    ) -> Expr {
        if let ast::Expr::Name(name) = target {
            return each(
                label,
                items,
                self.target(&name.id, self.span(name)),
                body,
                span,
            );
        }
        let item = self.fresh.temporary();
        let unpack = self.assign(target, item.clone(), self.span(target));
        each(label, items, item, after(vec![unpack], body), span)
    }

    fn with(
        &mut self,
        items: &'a [ast::WithItem],
        body: &'a [Stmt],
        is_async: bool,
        span: Span,
    ) -> Expr {
        let Some((item, rest)) = items.split_first() else {
            return self.block(body);
        };
        let (mut steps, at) = (Vec::new(), self.span(&item.context_expr));
        let callee = item
            .context_expr
            .as_call_expr()
            .and_then(|it| self.library(&it.func));
        if callee.as_deref() == Some("contextlib.suppress") {
            let caught = Catch {
                classes: Vec::new(),
                variable: None,
                body: Expr::default(),
            };
            let body = deep(|| self.with(rest, body, is_async, span));
            return Expr::new(
                ExprKind::Try(Box::new(Try {
                    body,
                    catches: vec![caught],
                    finally: None,
                })),
                span,
            );
        }
        let manager = self.expr(&item.context_expr);
        let manager = self.fresh.keep(manager, &mut steps);
        let entered = method(manager.clone(), "#enter", [Expr::bool(is_async)], at);
        steps.push(match &item.optional_vars {
            Some(target) => self.assign(target, entered, at),
            None => entered,
        });
        steps.push(deep(|| self.with(rest, body, is_async, span)));
        steps.push(method(manager, "#exit", [Expr::bool(is_async)], at));
        Expr::seq(steps, span)
    }

    /// What is raised. The arguments of a library's exception are only evaluated.
    fn exception(&mut self, syntax: &'a ast::Expr) -> Expr {
        let span = self.span(syntax);
        match (syntax, self.symbol(syntax)) {
            (_, Some(Symbol::Class(_))) => self.call_of(syntax, Vec::new(), span),
            (ast::Expr::Call(call), _) if self.library(&call.func).is_some() => {
                let arguments = self
                    .arguments(&call.arguments)
                    .into_iter()
                    .map(|it| it.value);
                after(arguments.collect(), opaque(span))
            }
            _ => self.expr(syntax),
        }
    }

    fn caught(&self, classes: &ast::Expr) -> Option<Vec<Name>> {
        let all = classes
            .as_tuple_expr()
            .map_or(std::slice::from_ref(classes), |it| &it.elts);
        let name = |class| match self.symbol(class) {
            Some(Symbol::Class(class)) => Some(self.index[class].name.clone()),
            Some(Symbol::Library(name)) if name == "Exception" || name == "BaseException" => None,
            Some(Symbol::Library(name)) => Some(name.into()),
            _ => Some("#unknown".into()),
        };
        all.iter().map(name).collect()
    }

    fn attempt(&mut self, syntax: &'a ast::StmtTry) -> Expr {
        let (span, end) = (self.span(syntax), self.fresh.label());
        let attempt = |body, catches, finally| {
            Expr::new(
                ExprKind::Try(Box::new(Try {
                    body,
                    catches,
                    finally,
                })),
                span,
            )
        };
        let (mut code, mut catches) = (self.block(&syntax.body), Vec::new());
        for ast::ExceptHandler::ExceptHandler(handler) in &syntax.handlers {
            let classes = handler
                .type_
                .as_ref()
                .and_then(|it| self.caught(it))
                .unwrap_or_default();
            let (mut body, variable) = (
                self.block(&handler.body),
                handler.name.as_ref().map(|it| self.target(it, NOWHERE)),
            );
            if !syntax.orelse.is_empty() {
                body = after(
                    vec![body],
                    Expr {
                        span: self.span(handler),
                        ..leave(end, Expr::default())
                    },
                );
            }
            let variable = variable.and_then(|it| {
                if let ExprKind::Var(name) = it.kind {
                    Some(name)
                } else {
                    None
                }
            });
            catches.push(Catch {
                classes,
                variable,
                body,
            });
        }
        if !catches.is_empty() {
            code = attempt(code, catches, None);
        }
        if !syntax.orelse.is_empty() {
            code = block(
                end,
                Expr::seq([code, self.block(&syntax.orelse)], span),
                span,
            );
        }
        if syntax.finalbody.is_empty() {
            code
        } else {
            attempt(code, Vec::new(), Some(self.block(&syntax.finalbody)))
        }
    }

    fn matching(&mut self, syntax: &'a ast::StmtMatch) -> Expr {
        let (mut steps, subject) = (Vec::new(), self.expr(&syntax.subject));
        let subject = self.fresh.keep(subject, &mut steps);
        let mut arms = Vec::new();
        for case in &syntax.cases {
            let mut test = self.pattern(&case.pattern, &subject);
            if let Some(guard) = &case.guard {
                test = Expr::and(
                    test,
                    self.test(guard),
                    self.span(case.pattern.range().cover(guard.range())),
                );
            }
            arms.push((test, self.block(&case.body)));
        }
        after(steps, self.chain(arms, Expr::default(), self.span(syntax)))
    }

    /// The place of `a.b`.
    pub(crate) fn attribute_place(&mut self, it: &'a ast::ExprAttribute) -> Expr {
        let span = self.span(it);
        match self.symbol(&it.value) {
            Some(Symbol::Class(class)) => {
                let owner = self.index.member(class, &it.attr).map_or(class, |it| it.0);
                static_of(&self.index[owner].name, it.attr.as_str(), span)
            }
            Some(outer @ Symbol::Module(_))
                if let Some(Symbol::Variable(module, name)) =
                    self.index.attribute(&outer, &it.attr) =>
            {
                self.global(module, name, span)
            }
            _ => field(self.expr(&it.value), it.attr.as_str(), span),
        }
    }

    /// `yield value`, or `yield from value`.
    pub(crate) fn yielding(&mut self, items: Expr, span: Span) -> Expr {
        let all = Expr::var(crate::functions::YIELDED, NOWHERE);
        let more = Expr::assign(all.clone(), Expr::op(Op::Merge, [all, items], span), span);
        Expr::seq([more, opaque(span)], span)
    }
}

/// What one of `count` targets takes of a tuple. The one at `star` takes what the others leave.
pub(crate) fn part(items: &Expr, at: usize, count: usize, star: Option<usize>, span: Span) -> Expr {
    let from_end = |back: usize| {
        Expr::op(
            Op::Subtract,
            [
                Expr::op(Op::Count, [items.clone()], span),
                Expr::int(back as i64),
            ],
            span,
        )
    };
    match star {
        Some(star) if at == star => cell(
            "List",
            Expr::op(
                Op::Slice,
                [
                    items.clone(),
                    Expr::int(at as i64),
                    from_end(count - at - 1),
                ],
                span,
            ),
            span,
        ),
        Some(star) if at > star => model("#nth", [items.clone(), from_end(count - at)], span),
        _ => model("#nth", [items.clone(), Expr::int(at as i64)], span),
    }
}
