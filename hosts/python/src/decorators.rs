//! Decorators. One of the project's that steps into the calls is run; any other is taken to leave
//! the function's results as they are.

use absparse_ir::lowering::{NOWHERE, this};
use absparse_ir::{Callee, Expr, ExprKind, Function, Item, Name, Receiver, Type};
use ruff_python_ast::statement_visitor::{self, StatementVisitor};
use ruff_python_ast::{self as ast, Stmt};
use ruff_text_size::Ranged;

use crate::bindings::{changed, each_expr};
use crate::functions::{forwarder, forwarding};
use crate::index::{ClassId, Symbol};
use crate::lowerer::Lowerer;
use crate::survey::last_name;

/// The libraries' decorators that neither call a function of their own accord nor change its arguments.
const PASSIVE: [&str; 14] = [
    "abstractmethod",
    "asynccontextmanager",
    "atomic",
    "cache",
    "cached_property",
    "classmethod",
    "contextmanager",
    "final",
    "lru_cache",
    "override",
    "property",
    "setter",
    "staticmethod",
    "wraps",
];

/// What is called to decorate: `a` of `@a` and `@a(b)`.
pub(crate) fn callee(decorator: &ast::Decorator) -> &ast::Expr {
    decorator
        .expression
        .as_call_expr()
        .map_or(&decorator.expression, |it| &it.func)
}

pub(crate) fn is_among(decorators: &[ast::Decorator], names: &[&str]) -> bool {
    decorators
        .iter()
        .filter_map(|it| last_name(callee(it)))
        .any(|it| names.contains(&it))
}

pub(crate) fn has_decorator(function: &ast::StmtFunctionDef, names: &[&str]) -> bool {
    is_among(&function.decorator_list, names)
}

#[derive(Clone, Copy, PartialEq)]
enum Effect {
    /// Calls reach the function as they are made, and its result comes back as it is.
    None,
    /// The function may be called from elsewhere, with anything.
    Exposes,
    /// It is called with other arguments, or its result is used.
    Wraps,
}

/// What the functions inside a decorator do with the one that it is given.
#[derive(Default)]
struct Inner<'a> {
    functions: Vec<&'a ast::StmtFunctionDef>,
    returned: Vec<&'a ast::Expr>,
}

impl<'a> StatementVisitor<'a> for Inner<'a> {
    fn visit_stmt(&mut self, statement: &'a Stmt) {
        match statement {
            Stmt::FunctionDef(it) => self.functions.push(it),
            Stmt::Return(ast::StmtReturn {
                value: Some(value), ..
            }) => self
                .returned
                .push(value.as_await_expr().map_or(value, |it| &it.value)),
            _ => {}
        }
        statement_visitor::walk_stmt(self, statement);
    }
}

fn effect_of(decorator: &ast::StmtFunctionDef) -> Effect {
    let mut inner = Inner::default();
    inner.visit_body(&decorator.body);
    let is_given = |name: &str| {
        inner.functions.iter().chain([&decorator]).any(|it| {
            it.parameters
                .iter()
                .next()
                .is_some_and(|it| it.name().as_str() == name)
        })
    };
    let (mut effect, mut changes_arguments) = (Effect::Exposes, false);
    each_expr(&decorator.body, |expr| {
        let name = changed(expr).or(expr
            .as_name_expr()
            .filter(|it| it.ctx.is_store())
            .map(|it| it.id.as_str()));
        changes_arguments |= name.is_some_and(|name| {
            inner
                .functions
                .iter()
                .any(|it| it.parameters.includes(name))
        });
        let Some(call) = expr
            .as_call_expr()
            .filter(|it| it.func.as_name_expr().is_some_and(|it| is_given(&it.id)))
        else {
            return;
        };
        let is_passed = |it: &ast::Expr| it.is_starred_expr() || last_name(it) == Some("self");
        let is_plain = call.arguments.args.iter().all(is_passed)
            && call.arguments.keywords.iter().all(|it| it.arg.is_none());
        let is_returned = inner.returned.iter().any(|it| it.range() == expr.range());
        effect = if is_plain && is_returned && effect != Effect::Wraps {
            Effect::None
        } else {
            Effect::Wraps
        };
    });
    if effect == Effect::None && changes_arguments {
        Effect::Wraps
    } else {
        effect
    }
}

impl<'a> Lowerer<'_, 'a> {
    fn effect(&self, decorator: &ast::Decorator) -> Effect {
        match self.symbol(callee(decorator)) {
            Some(Symbol::Function(module, name)) => self
                .index
                .function(module, name)
                .map_or(Effect::Exposes, effect_of),
            _ if is_among(std::slice::from_ref(decorator), &PASSIVE) => Effect::None,
            _ => Effect::Exposes,
        }
    }

    /// A function as its decorators leave it.
    pub(crate) fn decorated(
        &mut self,
        syntax: &'a ast::StmtFunctionDef,
        mut function: Expr,
    ) -> Expr {
        for decorator in syntax.decorator_list.iter().rev() {
            if self.effect(decorator) == Effect::Wraps {
                function = self.call_of(
                    &decorator.expression,
                    vec![function.into()],
                    self.span(decorator),
                );
            }
        }
        function
    }

    /// What a `def` of a module or a class defines: the function, and before it what wraps it.
    pub(crate) fn definitions(
        &mut self,
        syntax: &'a ast::StmtFunctionDef,
        name: Name,
        class: Option<ClassId>,
    ) -> Vec<Function> {
        if has_decorator(syntax, &["overload"]) {
            return Vec::new();
        }
        let effects = Vec::from_iter(syntax.decorator_list.iter().map(|it| self.effect(it)));
        let has_receiver = class.is_some() && !has_decorator(syntax, &["staticmethod"]);
        let mut function = self.function(syntax, name.clone(), class, has_receiver);
        function.is_entry = effects.contains(&Effect::Exposes);
        if !effects.contains(&Effect::Wraps) {
            return vec![function];
        }
        function.name = format!("{name}#{}", function.span.line).into();
        let own = Expr::var("#own", NOWHERE);
        let mut inner = match class {
            None => forwarder(
                Callee::Function(vec![function.name.clone()]),
                Vec::new(),
                NOWHERE,
            ),
            Some(_) if has_receiver => forwarder(
                Callee::Method(own, function.name.clone()),
                Vec::new(),
                NOWHERE,
            ),
            Some(class) => forwarder(
                Callee::Static(self.class_ref(class), function.name.clone()),
                Vec::new(),
                NOWHERE,
            ),
        };
        if let (true, ExprKind::Closure(closure)) = (has_receiver, &mut inner.kind) {
            let ty = class.map_or(Type::Any, |it| Type::Object(self.index[it].name.clone()));
            closure
                .function
                .params
                .insert(0, absparse_ir::lowering::param("#own".into(), ty));
        }
        let wrapped = self.apart(Vec::new(), |this| this.decorated(syntax, inner));
        let (params, mut body) = forwarding(Callee::Value(wrapped), function.span);
        if let (true, ExprKind::Call(call)) = (has_receiver, &mut body.kind) {
            call.args.insert(0, Item::from(this()));
        }
        let receiver = if has_receiver {
            Receiver::Value
        } else {
            Receiver::None
        };
        // What is called as a value is not seen among a function's callers.
        function.is_entry = true;
        vec![
            Function {
                name,
                params,
                body,
                receiver,
                ..Function::default()
            },
            function,
        ]
    }
}
