//! Lowers blocks, branches and closures.

use syn::spanned::Spanned;
use syn::{Pat, Stmt};

use super::lowerer::{Lowerer, Typed, Variable};
use super::macros::declares_statics;
use super::spans;
use super::types::Ty;
use absparse_ir::lowering::{
    NOWHERE, abort, after, block, closure, first_of, leave, not, undecided, unknown, when,
};
use absparse_ir::{Callee, Expr, Name, Op, Param, Span, Type};

impl Lowerer<'_> {
    pub(super) fn block(&mut self, body: &syn::Block, expected: &Ty) -> Typed {
        let span = self.token(body.brace_token.span.join());
        self.scoped(|it| it.statements(&body.stmts, expected, span))
    }

    /// Lowers statements, whose declarations stay in scope.
    pub(super) fn statements(&mut self, statements: &[Stmt], expected: &Ty, span: Span) -> Typed {
        let items: Vec<syn::Item> = statements
            .iter()
            .filter_map(|it| match it {
                Stmt::Item(item) => Some(item.clone()),
                Stmt::Macro(it) if declares_statics(&it.mac) => {
                    Some(syn::Item::Macro(syn::ItemMacro {
                        attrs: Vec::new(),
                        ident: None,
                        mac: it.mac.clone(),
                        semi_token: None,
                    }))
                }
                _ => None,
            })
            .collect();
        if !items.is_empty() {
            self.frame.scope.module = self.index.block(self.frame.scope.module, items);
        }
        let (mut steps, mut ty, mut exit) = (Vec::new(), Ty::unit(), None);
        let is_configured =
            |it: &Stmt| matches!(it, Stmt::Expr(it, None) if configured(attributes(it)).is_some());
        for (position, statement) in statements.iter().enumerate() {
            let is_result = position + 1 == statements.len()
                && !matches!(
                    statement,
                    Stmt::Expr(_, Some(_))
                        | Stmt::Local(_)
                        | Stmt::Macro(syn::StmtMacro {
                            semi_token: Some(_),
                            ..
                        })
                );
            let (first, last) = spans::of_statement(statement);
            let span = self.index.files.between(first, last);
            let wanted = if is_result { expected } else { &Ty::Unknown };
            if self.take_mark(span) {
                steps.extend(self.hoist(statement, wanted, span));
            }
            let (value, attributes) = match statement {
                Stmt::Item(_) => continue,
                Stmt::Macro(it) if declares_statics(&it.mac) => continue,
                Stmt::Local(local) => ((self.local(local, span), Ty::unit()), &local.attrs[..]),
                Stmt::Expr(expr, _) => (self.expression(expr, wanted), attributes(expr)),
                Stmt::Macro(it) => (
                    self.nested(span, |lowerer| lowerer.invocation(&it.mac, wanted, span)),
                    &it.attrs[..],
                ),
            };
            ty = if is_result { value.1 } else { Ty::unit() };
            let is_block = matches!(statement, Stmt::Expr(syn::Expr::Block(_), None));
            steps.push(match configured(attributes) {
                // Of `#[cfg(a)] { x } #[cfg(not(a))] { y }`, either is the result.
                Some(test)
                    if is_block
                        && statements[position + 1..].iter().all(is_configured)
                        && !is_result =>
                {
                    when(
                        test,
                        leave(
                            *exit.get_or_insert_with(|| self.frame.variables.label()),
                            value.0,
                        ),
                    )
                }
                Some(test) if !matches!(statement, Stmt::Local(_)) && exit.is_none() => {
                    when(test, value.0)
                }
                _ => value.0,
            });
            if position + 1 == statements.len() && !is_result {
                // What ends in `return x;` has no type of its own.
                ty = Ty::Unknown;
                steps.push(Expr::default());
            }
        }
        let value = Expr::seq(steps, span);
        (
            if let Some(exit) = exit {
                block(exit, value, span)
            } else {
                value
            },
            ty,
        )
    }

    /// Assigns the subject of a statement that a comment marks ahead of it: the first argument of a
    /// call, or a result that is a text.
    fn hoist(&mut self, statement: &Stmt, expected: &Ty, span: Span) -> Option<Expr> {
        let mut subject = match statement {
            Stmt::Macro(it) => return self.hoist_printed(&it.mac, span),
            Stmt::Expr(expr, _) => expr,
            Stmt::Local(local) if matches!(local.pat, Pat::Wild(_)) => &local.init.as_ref()?.expr,
            _ => return None,
        };
        let mut is_found = *expected == Ty::Text;
        while !is_found {
            let (args, inner) = match subject {
                syn::Expr::Call(call) => (call.args.first(), None),
                syn::Expr::MethodCall(call) if call.method == "expect" => {
                    (None, Some(&call.receiver))
                }
                syn::Expr::MethodCall(call) => (call.args.first(), Some(&call.receiver)),
                syn::Expr::Await(syn::ExprAwait { base: inner, .. })
                | syn::Expr::Try(syn::ExprTry { expr: inner, .. }) => (None, Some(inner)),
                syn::Expr::Macro(it) => return self.hoist_printed(&it.mac, span),
                _ => return None,
            };
            subject = args.or(inner.map(|inner| &**inner))?;
            is_found = args.is_some();
        }
        let ((value, ty), kept) = (
            self.expression(subject, &Ty::Text),
            self.frame.variables.temporary(),
        );
        self.hoisted = Some((
            self.span(super::expressions::unparenthesised(subject)),
            (kept.clone(), ty),
        ));
        Some(Expr::assign(kept, value, span))
    }

    /// Likewise for what a macro prints or writes.
    fn hoist_printed(&mut self, invocation: &syn::Macro, span: Span) -> Option<Expr> {
        let name = super::calls::last_name(&invocation.path);
        let args = super::macros::expressions(invocation)?;
        let format = match name.trim_end_matches("ln") {
            "write" => args.get(1..)?,
            "print" | "eprint" => &args,
            _ => return None,
        };
        let (value, kept) = (
            self.formatted(format, false, span)?,
            self.frame.variables.temporary(),
        );
        self.hoisted = Some((self.span(format.first()?), (kept.clone(), Ty::Text)));
        Some(Expr::assign(kept, value, span))
    }

    /// Whether a `check` comment is about this line, and nothing on the line has taken it yet.
    fn take_mark(&mut self, span: Span) -> bool {
        let mark = self
            .checked
            .iter()
            .position(|it| *it == (span.source, span.line));
        mark.map(|at| self.checked.swap_remove(at)).is_some()
    }

    /// Lowers an argument or a field. One that starts a marked line is made a statement.
    pub(super) fn part(
        &mut self,
        expr: &syn::Expr,
        lower: impl FnOnce(&mut Self) -> Typed,
    ) -> Typed {
        let span = self.span(expr);
        let is_marked = self.take_mark(span);
        let (value, ty) = lower(self);
        if !is_marked {
            return (value, ty);
        }
        (
            Expr::seq(
                [Expr::assign(self.frame.variables.temporary(), value, span)],
                span,
            ),
            ty,
        )
    }

    fn local(&mut self, local: &syn::Local, span: Span) -> Expr {
        let (pattern, declared) = match &local.pat {
            Pat::Type(typed) => (&*typed.pat, self.ty(&typed.ty)),
            pattern => (pattern, Ty::Unknown),
        };
        let Some(init) = &local.init else {
            return self.bind(pattern, (Expr::default(), declared));
        };
        let (mut value, ty) = self.expression(&init.expr, &declared);
        if declared != Ty::Unknown && declared != ty {
            // `let text: &str = reference` only reads.
            value = self
                .typed(
                    self.coerced((value, ty.clone()), &declared),
                    declared.clone(),
                )
                .0;
        }
        let mut value = (value, declared.or(&ty));
        // Under `cfg`, the variable of the same name before it may be the one that counts.
        if let (Some(test), Pat::Ident(name)) = (configured(&local.attrs), pattern)
            && let Some((earlier, _)) = self.variable(&name.ident)
        {
            value.0 = Expr::branch(test, value.0, Expr::var(earlier, NOWHERE), NOWHERE);
        }
        let Some((_, otherwise)) = &init.diverge else {
            return Expr {
                span,
                ..self.bind(pattern, value)
            };
        };
        let otherwise = Expr::seq([self.value(otherwise, &Ty::Unknown), abort()], NOWHERE);
        let mut steps = Vec::new();
        let subject = self.scrutinee(value, &mut steps);
        let test_span = self
            .index
            .files
            .between(local.let_token.span, spans::last(&init.expr));
        steps.push(Expr::branch(
            self.matches(pattern, subject, test_span),
            Expr::default(),
            otherwise,
            NOWHERE,
        ));
        Expr::seq(steps, span)
    }

    pub(super) fn conditional(&mut self, expr: &syn::ExprIf, expected: &Ty, span: Span) -> Typed {
        let (mut arms, mut ty, mut current) = (Vec::new(), Ty::Unknown, expr);
        let otherwise = loop {
            let (test, then) = self.scoped(|it| {
                (
                    it.value(&current.cond, &Ty::Bool),
                    it.block(&current.then_branch, expected),
                )
            });
            ty = ty.or(&then.1);
            arms.push((test, then.0));
            match current.else_branch.as_ref().map(|it| &*it.1) {
                Some(syn::Expr::If(next)) => current = next,
                Some(last) => break self.expression(last, &expected.clone().or(&ty)),
                None => break (Expr::default(), Ty::unit()),
            }
        };
        let value = match <[_; 1]>::try_from(arms) {
            Ok([(test, then)]) => Expr::branch(test, then, otherwise.0, span),
            Err(arms) => first_of(self.frame.variables.label(), arms, otherwise.0, span),
        };
        (value, ty.or(&otherwise.1))
    }

    /// `let pattern = value` as a condition.
    pub(super) fn test(&mut self, pattern: &Pat, value: &syn::Expr, span: Span) -> Expr {
        let (value, mut steps) = (self.expression(value, &Ty::Unknown), Vec::new());
        let subject = self.scrutinee(value, &mut steps);
        let test = self.matches(pattern, subject, span);
        after(steps, test)
    }

    pub(super) fn choice(&mut self, expr: &syn::ExprMatch, expected: &Ty, span: Span) -> Typed {
        let (value, mut steps) = (self.expression(&expr.expr, &Ty::Unknown), Vec::new());
        let subject = self.scrutinee(value, &mut steps);
        let (mut arms, mut ty) = (Vec::new(), Ty::Unknown);
        for arm in &expr.arms {
            let (mut test, body) = self.scoped(|it| {
                let test = it.matches(&arm.pat, subject.clone(), it.token(arm.pat.span()));
                (test, it.expression(&arm.body, &expected.clone().or(&ty)))
            });
            if let Some(enabled) = configured(&arm.attrs) {
                test = Expr::and(enabled, test, NOWHERE);
            }
            ty = ty.or(&body.1);
            let body_span = body.0.span;
            arms.push((test, Expr::seq([body.0], body_span)));
        }
        (
            after(
                steps,
                first_of(self.frame.variables.label(), arms, abort(), span),
            ),
            ty,
        )
    }

    /// A closure whose parameters have the types `inputs`, unless it says otherwise.
    pub(super) fn closure(
        &mut self,
        expr: &syn::ExprClosure,
        inputs: &[Ty],
        expected: &Ty,
        span: Span,
    ) -> Typed {
        let returns = if let syn::ReturnType::Type(_, ty) = &expr.output {
            self.ty(ty)
        } else {
            expected.clone()
        };
        let (params, (body, ty)) = self.inner_function(
            returns.clone(),
            expr.capture.is_some() && expr.inputs.is_empty(),
            |it| {
                let mut steps = Vec::new();
                let declare = |(position, pattern): (usize, &Pat)| {
                    let given = inputs.get(position).cloned().unwrap_or_default();
                    let parameter = match pattern {
                        Pat::Type(typed) => {
                            it.parameter(&typed.pat, it.ty(&typed.ty).or(&given), &mut steps)
                        }
                        _ => it.parameter(pattern, given, &mut steps),
                    };
                    // The models pass no error to `unwrap_or_else` and its like, so the parameter is unknown.
                    Param {
                        default: Some(unknown(Type::Any, span)),
                        ..parameter
                    }
                };
                let params: Vec<Param> = expr.inputs.iter().enumerate().map(declare).collect();
                let (body, ty) = it.expression(&expr.body, &returns);
                steps.push(body);
                (params, (Expr::seq(steps, span), ty))
            },
        );
        (
            self.enclose(params, body, expr.capture.is_some()),
            Ty::returning(returns.or(&ty)),
        )
    }

    pub(super) fn asynchronous(&mut self, body: &syn::Block, span: Span) -> Typed {
        let ((), (body, ty)) =
            self.inner_function(Ty::Unknown, false, |it| ((), it.block(body, &Ty::Unknown)));
        (
            Expr::op(
                Op::Deferred,
                [Expr::call(
                    Callee::Value(self.enclose(Vec::new(), body, false)),
                    [],
                    span,
                )],
                span,
            ),
            ty,
        )
    }

    fn inner_function<T>(
        &mut self,
        returns: Ty,
        is_harmless: bool,
        lower: impl FnOnce(&mut Self) -> (T, Typed),
    ) -> (T, Typed) {
        let around = (
            std::mem::take(&mut self.frame.targets),
            std::mem::replace(&mut self.frame.returns, returns),
        );
        // A closure may change the variables around it before it fails.
        let may_fail = std::mem::replace(&mut self.frame.may_fail, is_harmless.then_some(false));
        let (about, (body, ty)) = self.scoped(lower);
        let lowered = (about, (self.or_failure(body), ty));
        self.frame.may_fail = may_fail;
        (self.frame.targets, self.frame.returns) = around;
        lowered
    }

    pub(super) fn enclose(&self, params: Vec<Param>, body: Expr, is_moving: bool) -> Expr {
        let used = self.frame.variables.used_by(&body).into_iter();
        let captures: Vec<(Name, bool)> = used
            .clone()
            .map(|(name, variable)| (name.clone(), variable.is_mutable))
            .collect();
        let (span, has_state) = (body.span, captures.iter().any(|capture| capture.1));
        let inner = closure(params, body, captures.clone());
        if !(is_moving && has_state) {
            return inner;
        }
        // A `move` closure keeps its copies from one call to the next: an outer closure holds them.
        let copies = captures
            .into_iter()
            .map(|capture| (capture.0, false))
            .collect();
        let copy = |(name, variable): &(Name, Variable)| {
            let own = Expr::var(name, NOWHERE);
            Expr::assign(own.clone(), self.cloned(own, &variable.ty), NOWHERE)
        };
        let steps = used
            .filter(|it| self.holds_copies(&it.1.ty))
            .map(copy)
            .collect();
        Expr::call(
            Callee::Value(closure(Vec::new(), after(steps, inner), copies)),
            [],
            span,
        )
    }
}

fn attributes(expr: &syn::Expr) -> &[syn::Attribute] {
    match expr {
        syn::Expr::Assign(syn::ExprAssign {
            attrs, left: inner, ..
        })
        | syn::Expr::Binary(syn::ExprBinary {
            attrs, left: inner, ..
        }) => {
            if attrs.is_empty() {
                attributes(inner)
            } else {
                attrs
            }
        }
        syn::Expr::Await(syn::ExprAwait { attrs, .. })
        | syn::Expr::Block(syn::ExprBlock { attrs, .. })
        | syn::Expr::Call(syn::ExprCall { attrs, .. })
        | syn::Expr::Field(syn::ExprField { attrs, .. })
        | syn::Expr::ForLoop(syn::ExprForLoop { attrs, .. })
        | syn::Expr::If(syn::ExprIf { attrs, .. })
        | syn::Expr::Macro(syn::ExprMacro { attrs, .. })
        | syn::Expr::Match(syn::ExprMatch { attrs, .. })
        | syn::Expr::MethodCall(syn::ExprMethodCall { attrs, .. })
        | syn::Expr::Path(syn::ExprPath { attrs, .. })
        | syn::Expr::Return(syn::ExprReturn { attrs, .. })
        | syn::Expr::Try(syn::ExprTry { attrs, .. })
        | syn::Expr::Unary(syn::ExprUnary { attrs, .. }) => attrs,
        _ => &[],
    }
}

/// The condition of a `#[cfg]` among `attributes`.
fn configured(attributes: &[syn::Attribute]) -> Option<Expr> {
    let attribute = attributes
        .iter()
        .find(|attribute| attribute.path().is_ident("cfg"))?;
    Some(configuration(&attribute.meta.require_list().ok()?.tokens))
}

/// A configuration predicate: it may hold or not, but the same everywhere.
pub(super) fn configuration(predicate: &proc_macro2::TokenStream) -> Expr {
    let written = predicate.to_string().replace(' ', "");
    match written
        .strip_prefix("not(")
        .and_then(|inner| inner.strip_suffix(')'))
    {
        Some(inner) => not(undecided(&format!("cfg({inner})"), Vec::new(), NOWHERE)),
        None => undecided(&format!("cfg({written})"), Vec::new(), NOWHERE),
    }
}
