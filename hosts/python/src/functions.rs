//! Functions, methods and closures, with their parameters.

use absparse_ir::lowering::{NOWHERE, after, closure, param, text};
use absparse_ir::{
    Call, Callee, Closure, Expr, ExprKind, Function, Item, KEYWORDS, Name, Op, Param, Receiver,
    Span, THIS, Type,
};
use ruff_python_ast as ast;

use crate::bindings::Bindings;
use crate::decorators::has_decorator;
use crate::index::ClassId;
use crate::lowerer::{Local, Lowerer, cell, opaque};

/// The variable that collects what a generator yields.
pub(crate) const YIELDED: &str = "#yielded";

/// Parameters that take any arguments, and the call that passes those on.
pub(crate) fn forwarding(callee: Callee, span: Span) -> (Vec<Param>, Expr) {
    let rest = Param {
        variadic: true,
        ..param("#rest".into(), Type::Any)
    };
    let args = vec![
        Item {
            spread: true,
            ..Expr::var("#rest", NOWHERE).into()
        },
        Item {
            key: Some(text(KEYWORDS)),
            ..Expr::var(KEYWORDS, NOWHERE).into()
        },
    ];
    (
        vec![rest, param(KEYWORDS.into(), Type::Any)],
        Expr::new(ExprKind::Call(Box::new(Call { callee, args })), span),
    )
}

/// A closure that passes its arguments on.
pub(crate) fn forwarder(callee: Callee, captures: Vec<(Name, bool)>, span: Span) -> Expr {
    let (params, call) = forwarding(callee, span);
    closure(params, call, captures)
}

/// A method that the lowering adds.
pub(crate) fn made_method(name: impl Into<Name>, params: Vec<Param>, body: Expr) -> Function {
    Function {
        name: name.into(),
        params,
        body,
        receiver: Receiver::Value,
        ..Function::default()
    }
}

/// What the lowering of a function is made from.
enum Body<'a> {
    Definition(&'a ast::StmtFunctionDef),
    Lambda(&'a ast::Expr),
}

impl<'a> Lowerer<'_, 'a> {
    /// A function of a module or a method, without regard to what its decorators make of it.
    pub(crate) fn function(
        &mut self,
        syntax: &'a ast::StmtFunctionDef,
        name: Name,
        class: Option<ClassId>,
        has_receiver: bool,
    ) -> Function {
        let is_of_class = has_decorator(syntax, &["classmethod"]);
        self.class = class.map(|it| (it, is_of_class));
        let mut function = self.apart(Vec::new(), |this| {
            // Defaults see the variables of the class.
            this.scopes.extend(class.map(|it| this.class_scope(it)));
            let defaults = this.defaults(&syntax.parameters);
            this.scopes.clear();
            this.routine(
                Some(&syntax.parameters),
                defaults,
                Body::Definition(syntax),
                has_receiver,
            )
            .function
        });
        self.class = None;
        (function.name, function.body) = (name, self.bounded(std::mem::take(&mut function.body)));
        function
    }

    pub(crate) fn inner_function(&mut self, syntax: &'a ast::StmtFunctionDef) -> Expr {
        self.closure(
            Some(&syntax.parameters),
            Body::Definition(syntax),
            self.span(syntax),
        )
    }

    pub(crate) fn lambda(&mut self, lambda: &'a ast::ExprLambda) -> Expr {
        self.closure(
            lambda.parameters.as_deref(),
            Body::Lambda(&lambda.body),
            self.span(lambda),
        )
    }

    fn closure(
        &mut self,
        parameters: Option<&'a ast::Parameters>,
        body: Body<'a>,
        span: Span,
    ) -> Expr {
        // Defaults are worked out where the closure is made.
        let (mut steps, mut defaults) = (
            Vec::new(),
            parameters.map(|it| self.defaults(it)).unwrap_or_default(),
        );
        let mut copies = Vec::new();
        for default in defaults.iter_mut().flatten() {
            *default = self.fresh.keep(std::mem::take(default), &mut steps);
            if let ExprKind::Var(name) = &default.kind {
                copies.push((name.clone(), false));
            }
        }
        let loops = std::mem::take(&mut self.loops);
        let mut closure = self.routine(parameters, defaults, body, false);
        self.loops = loops;
        closure.captures.extend(copies);
        if !closure.function.span.is_somewhere() {
            closure.function.span = span;
        }
        after(steps, Expr::new(ExprKind::Closure(Box::new(closure)), span))
    }

    fn defaults(&mut self, parameters: &'a ast::Parameters) -> Vec<Option<Expr>> {
        let default = |it: ast::AnyParameterRef<'a>| {
            let value = self.expr(it.default()?);
            let span = value.span;
            // A collection is shared between the calls.
            Some(match value.kind {
                ExprKind::Op(Op::Cell, _) => Expr::op(Op::Likely, [value, opaque(span)], span),
                _ => value,
            })
        };
        parameters.iter().map(default).collect()
    }

    fn routine(
        &mut self,
        parameters: Option<&'a ast::Parameters>,
        defaults: Vec<Option<Expr>>,
        body: Body<'a>,
        has_receiver: bool,
    ) -> Closure {
        let mut bindings = match body {
            Body::Definition(it) => Bindings::of(&it.body),
            Body::Lambda(it) => Bindings::of_lambda(it),
        };
        let declared = || parameters.into_iter().flat_map(ast::Parameters::iter);
        bindings
            .order
            .retain(|name| declared().all(|it| it.name().as_str() != *name));
        let (mut function, mut steps) = (Function::default(), Vec::new());
        let mut names = Vec::new();
        for (at, (own, default)) in declared().zip(defaults).enumerate() {
            let (name, span) = (own.name().as_str(), self.span(own.name()));
            if at == 0 && has_receiver && !own.is_variadic() {
                names.push((name, Local::Variable(THIS.into())));
                continue;
            }
            // A call names a parameter as it is written.
            let unique = self.fresh.fresh(name);
            let variable = if name == THIS { unique } else { name.into() };
            names.push((name, Local::Variable(variable.clone())));
            let is_keywords = parameters
                .and_then(|it| it.kwarg.as_deref())
                .is_some_and(|it| it.name.as_str() == name);
            if is_keywords {
                let all = cell("Dict", Expr::var(KEYWORDS, NOWHERE), NOWHERE);
                steps.push(Expr::assign(Expr::var(variable, NOWHERE), all, NOWHERE));
                function.params.push(param(
                    KEYWORDS.into(),
                    Type::Map(Type::Text.into(), Type::Any.into()),
                ));
                continue;
            }
            let mut param = Param {
                default,
                variadic: own.is_variadic(),
                ..param(variable, Type::Any)
            };
            if !param.variadic {
                steps.extend(self.declare(&mut param, own, span));
            }
            function.params.push(param);
        }
        let mut scope = self.scope(&bindings);
        scope.names.extend(names);
        scope.captures = Some(Vec::new());
        self.scopes.push(scope);
        let value = match body {
            Body::Lambda(value) => self.expr(value),
            Body::Definition(syntax) => {
                function.span =
                    self.bytes(syntax.name.range.start().into()..syntax.range.end().into());
                function.is_deferred = syntax.is_async || bindings.has_yield;
                if let Some(hint) = syntax.returns.as_deref().filter(|_| !bindings.has_yield) {
                    function.returns = self.class_type(hint);
                }
                steps.extend(self.request_data(syntax));
                Expr::seq([self.block(&syntax.body), Expr::default()], function.span)
            }
        };
        let value = if bindings.has_yield {
            generator(value)
        } else {
            value
        };
        function.body = after(steps, value);
        function.receiver = if has_receiver {
            Receiver::Value
        } else {
            Receiver::None
        };
        let captures = self
            .scopes
            .pop()
            .and_then(|it| it.captures)
            .unwrap_or_default();
        Closure { function, captures }
    }
}

/// The body of a generator, as that of a function which gives all that it yields.
fn generator(mut body: Expr) -> Expr {
    fn redirect(expr: &mut Expr, result: &Expr) {
        match &mut expr.kind {
            ExprKind::Closure(_) => {}
            ExprKind::Return(value) => {
                **value = Expr::seq([std::mem::take(&mut **value), result.clone()], NOWHERE)
            }
            _ => expr.children_mut(|child| redirect(child, result)),
        }
    }
    let yielded = Expr::var(YIELDED, NOWHERE);
    let result = cell("Iterator", yielded.clone(), NOWHERE);
    redirect(&mut body, &result);
    let span = body.span;
    Expr::seq(
        [
            Expr::assign(yielded, Expr::list([], NOWHERE), NOWHERE),
            body,
            result,
        ],
        span,
    )
}
