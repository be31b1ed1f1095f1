//! The names that the statements of one scope bind.

use ruff_python_ast::visitor::{self, Visitor};
use ruff_python_ast::{self as ast, Expr, Pattern, Stmt};
use rustc_hash::{FxHashMap, FxHashSet};

/// The methods that change a list, a dictionary or a set.
pub(crate) const MUTATORS: [&str; 14] = [
    "add",
    "append",
    "appendleft",
    "clear",
    "discard",
    "extend",
    "insert",
    "pop",
    "popitem",
    "remove",
    "reverse",
    "setdefault",
    "sort",
    "update",
];

/// One way in which a name gets a value.
#[derive(Clone, Copy)]
pub(crate) enum Binding<'a> {
    /// `import a.b`, with the part of the path that the name stands for.
    Module(&'a str),
    /// `from a import b`.
    Member(&'a ast::StmtImportFrom, &'a str),
    Function(&'a ast::StmtFunctionDef),
    Class(&'a ast::StmtClassDef),
    /// `name = value`, directly in the scope.
    Value(&'a Expr),
    Other,
}

#[derive(Default)]
pub(crate) struct Bindings<'a> {
    pub body: &'a [Stmt],
    /// In the order of their first bindings.
    pub order: Vec<&'a str>,
    pub all: FxHashMap<&'a str, Vec<Binding<'a>>>,
    /// For each name, which statements of the body bind it or may change what it holds.
    pub touched: FxHashMap<&'a str, Vec<usize>>,
    pub stars: Vec<&'a ast::StmtImportFrom>,
    pub globals: FxHashSet<&'a str>,
    pub nonlocals: FxHashSet<&'a str>,
    pub has_yield: bool,
    statement: usize,
    /// The statement runs if an import has failed.
    is_fallback: bool,
}

/// The variable that an expression is, or is an element of.
pub(crate) fn root(mut expr: &Expr) -> Option<&str> {
    loop {
        expr = match expr {
            Expr::Name(name) => return Some(&name.id),
            Expr::Subscript(it) => &it.value,
            _ => return None,
        };
    }
}

/// The variable whose collection an expression plainly changes.
pub(crate) fn changed(expr: &Expr) -> Option<&str> {
    match expr {
        Expr::Subscript(it) if !it.ctx.is_load() => root(expr),
        Expr::Call(call) => root(
            &call
                .func
                .as_attribute_expr()
                .filter(|it| MUTATORS.contains(&it.attr.as_str()))?
                .value,
        ),
        _ => None,
    }
}

/// The target and the value of `name = value` or `name: type = value`.
pub(crate) fn definition(statement: &Stmt) -> Option<(&str, &Expr)> {
    match statement {
        Stmt::Assign(it) if let [Expr::Name(name)] = &it.targets[..] => Some((&name.id, &it.value)),
        Stmt::AnnAssign(it) => Some((&it.target.as_name_expr()?.id, it.value.as_deref()?)),
        _ => None,
    }
}

/// Calls `visit` with each expression in the statements, also those of the functions in them.
pub(crate) fn each_expr<'a>(body: &'a [Stmt], visit: impl FnMut(&'a Expr)) {
    struct Walk<F>(F);
    impl<'a, F: FnMut(&'a Expr)> Visitor<'a> for Walk<F> {
        fn visit_expr(&mut self, expr: &'a Expr) {
            self.0(expr);
            visitor::walk_expr(self, expr);
        }
    }
    Walk(visit).visit_body(body);
}

impl<'a> Bindings<'a> {
    pub(crate) fn of(body: &'a [Stmt]) -> Self {
        let mut bindings = Self {
            body,
            ..Self::default()
        };
        for (at, statement) in body.iter().enumerate() {
            bindings.statement = at;
            match definition(statement) {
                Some((name, value)) => {
                    bindings.bind(name, Binding::Value(value));
                    bindings.visit_expr(value);
                }
                None => bindings.visit_stmt(statement),
            }
        }
        bindings
    }

    pub(crate) fn of_lambda(body: &'a Expr) -> Self {
        let mut bindings = Self::default();
        bindings.visit_expr(body);
        bindings
    }

    /// What a name is given, if that is all that happens to it.
    pub(crate) fn only_value(&self, name: &str) -> Option<&'a Expr> {
        match (&self.all.get(name)?[..], self.touched[name].len()) {
            (&[Binding::Value(value)], 1) => Some(value),
            _ => None,
        }
    }

    fn bind(&mut self, name: &'a str, binding: Binding<'a>) {
        let known = self.all.entry(name).or_default();
        // What stands in for a failed import is left out.
        if self.is_fallback
            && matches!(known[..], [Binding::Member(..)])
            && matches!(binding, Binding::Class(_) | Binding::Function(_))
        {
            return;
        }
        self.order.extend(known.is_empty().then_some(name));
        known.push(binding);
        self.touch(name);
    }

    fn touch(&mut self, name: &'a str) {
        let known = self.touched.entry(name).or_default();
        if known.last() != Some(&self.statement) {
            known.push(self.statement);
        }
    }
}

impl<'a> Visitor<'a> for Bindings<'a> {
    fn visit_stmt(&mut self, statement: &'a Stmt) {
        match statement {
            Stmt::FunctionDef(it) => return self.bind(&it.name, Binding::Function(it)),
            Stmt::ClassDef(it) => return self.bind(&it.name, Binding::Class(it)),
            Stmt::AnnAssign(it) if it.value.is_none() => return,
            Stmt::Global(it) => self
                .globals
                .extend(it.names.iter().map(ast::Identifier::as_str)),
            Stmt::Nonlocal(it) => self
                .nonlocals
                .extend(it.names.iter().map(ast::Identifier::as_str)),
            Stmt::Import(it) => {
                for alias in &it.names {
                    let first = alias.name.split('.').next().unwrap_or_default();
                    match &alias.asname {
                        Some(name) => self.bind(name, Binding::Module(&alias.name)),
                        None => self.bind(first, Binding::Module(first)),
                    }
                }
            }
            Stmt::ImportFrom(it) => {
                for alias in &it.names {
                    match alias.name.as_str() {
                        "*" => self.stars.push(it),
                        name => self.bind(
                            alias.asname.as_ref().unwrap_or(&alias.name),
                            Binding::Member(it, name),
                        ),
                    }
                }
            }
            // A call that is made for its effect may fill a collection.
            Stmt::Expr(it)
                if let Expr::Call(call) = &*it.value
                    && call.func.as_name_expr().is_some_and(|it| it.id != "print") =>
            {
                call.arguments
                    .args
                    .iter()
                    .filter_map(root)
                    .for_each(|name| self.touch(name));
            }
            _ => {}
        }
        visitor::walk_stmt(self, statement);
    }

    fn visit_annotation(&mut self, _: &'a Expr) {}

    fn visit_expr(&mut self, expr: &'a Expr) {
        match expr {
            Expr::Name(name) if !name.ctx.is_load() => self.bind(&name.id, Binding::Other),
            Expr::Yield(_) | Expr::YieldFrom(_) => self.has_yield = true,
            Expr::Lambda(_) => return,
            _ => changed(expr).into_iter().for_each(|name| self.touch(name)),
        }
        visitor::walk_expr(self, expr);
    }

    /// Its targets are its own.
    fn visit_comprehension(&mut self, it: &'a ast::Comprehension) {
        it.ifs
            .iter()
            .chain([&it.iter])
            .for_each(|it| self.visit_expr(it));
    }

    fn visit_except_handler(&mut self, handler: &'a ast::ExceptHandler) {
        let ast::ExceptHandler::ExceptHandler(it) = handler;
        it.name
            .iter()
            .for_each(|name| self.bind(name, Binding::Other));
        let class = it.type_.as_deref().and_then(crate::survey::last_name);
        let outer = std::mem::replace(
            &mut self.is_fallback,
            matches!(class, Some("ImportError" | "ModuleNotFoundError")),
        );
        visitor::walk_except_handler(self, handler);
        self.is_fallback = outer;
    }

    fn visit_pattern(&mut self, pattern: &'a Pattern) {
        let name = match pattern {
            Pattern::MatchAs(it) => &it.name,
            Pattern::MatchStar(it) => &it.name,
            Pattern::MatchMapping(it) => &it.rest,
            _ => &None,
        };
        name.iter().for_each(|name| self.bind(name, Binding::Other));
        visitor::walk_pattern(self, pattern);
    }
}
