//! What one file says that the lowering of others must know.

use absparse_ir::Source;
use ruff_python_ast::visitor::{self, Visitor};
use ruff_python_ast::{self as ast, Expr, Stmt};
use ruff_python_parser::Parsed;
use ruff_text_size::{Ranged, TextRange};
use rustc_hash::FxHashSet;

use crate::bindings::{Bindings, changed};

/// How deep a file's syntax may nest.
const DEPTH_LIMIT: usize = 3000;

/// How a whole project, or one file, uses names.
#[derive(Default)]
pub(crate) struct Uses<'a> {
    /// The attributes that are assigned, and those that are read but not called.
    pub stored: FxHashSet<&'a str>,
    pub read: FxHashSet<&'a str>,
    /// The names like those of classes that are called or handed on.
    pub made: FxHashSet<&'a str>,
    /// The packages that are imported.
    pub packages: FxHashSet<&'a str>,
    /// Django's URL patterns: the name of a view, and the pattern.
    pub routes: Vec<(&'a str, &'a str)>,
}

impl Uses<'_> {
    pub(crate) fn absorb(&mut self, other: Self) {
        self.stored.extend(other.stored);
        self.read.extend(other.read);
        self.made.extend(other.made);
        self.packages.extend(other.packages);
        self.routes.extend(other.routes);
    }
}

pub(crate) struct Module<'a> {
    pub index: u32,
    pub source: &'a Source,
    pub tree: &'a Parsed<ast::ModModule>,
    /// Its dotted path, which no other module has.
    pub name: String,
    pub bindings: Bindings<'a>,
    /// All its classes, also those inside functions and classes.
    pub classes: Vec<&'a ast::StmtClassDef>,
    /// The names that its functions and classes mention, and those of them that they change.
    pub shared: FxHashSet<&'a str>,
    pub changed: FxHashSet<&'a str>,
    pub uses: Uses<'a>,
    /// Where it nests too deep to be read. It then counts as empty.
    pub too_deep: Option<TextRange>,
    depth: usize,
    is_inside: bool,
    /// The methods of the class that is being visited.
    methods: FxHashSet<&'a str>,
}

/// The last name of `a` or `a.b`.
pub(crate) fn last_name(expr: &Expr) -> Option<&str> {
    match expr {
        Expr::Name(it) => Some(&it.id),
        Expr::Attribute(it) => Some(&it.attr),
        _ => None,
    }
}

/// The text of a plain string literal.
pub(crate) fn constant(expr: &Expr) -> Option<&str> {
    Some(expr.as_string_literal_expr()?.value.to_str())
}

impl<'a> Module<'a> {
    pub(crate) fn new(index: u32, source: &'a Source, tree: &'a Parsed<ast::ModModule>) -> Self {
        let (name, bindings, classes, shared, changed, uses) = Default::default();
        let mut module = Self {
            index,
            source,
            tree,
            name,
            bindings,
            classes,
            shared,
            changed,
            uses,
            too_deep: None,
            depth: 0,
            is_inside: false,
            methods: FxHashSet::default(),
        };
        module.visit_body(tree.suite());
        match module.too_deep {
            None => module.bindings = Bindings::of(tree.suite()),
            Some(_) => module.classes.clear(),
        }
        module
    }

    fn deeper(&mut self, range: TextRange, is_scope: bool, walk: impl FnOnce(&mut Self)) {
        if self.depth == DEPTH_LIMIT {
            self.too_deep.get_or_insert(range);
            return;
        }
        let outer = (self.depth, self.is_inside);
        (self.depth, self.is_inside) = (outer.0 + 1, outer.1 || is_scope);
        walk(self);
        (self.depth, self.is_inside) = outer;
    }

    fn call(&mut self, call: &'a ast::ExprCall) {
        match (last_name(&call.func), &call.arguments.args[..]) {
            (Some("isinstance" | "issubclass" | "super"), [first, ..]) => {
                return self.receiver(first);
            }
            (Some("path" | "re_path" | "url"), [pattern, view, ..]) => {
                let class = view
                    .as_call_expr()
                    .and_then(|it| it.func.as_attribute_expr());
                self.uses
                    .routes
                    .extend(last_name(class.map_or(view, |it| &it.value)).zip(constant(pattern)));
            }
            (Some("getattr"), [_, name, ..]) => self.uses.read.extend(constant(name)),
            _ => {}
        }
        match &*call.func {
            Expr::Attribute(it) => {
                self.made(&it.attr);
                self.visit_expr(&it.value);
            }
            other => self.visit_expr(other),
        }
        self.visit_arguments(&call.arguments);
    }

    /// Visits an expression that is only looked into.
    fn receiver(&mut self, expr: &'a Expr) {
        match expr {
            Expr::Name(name) => self
                .shared
                .extend(self.is_inside.then_some(name.id.as_str())),
            _ => self.visit_expr(expr),
        }
    }

    fn made(&mut self, name: &'a str) {
        if !name.starts_with(char::is_lowercase) {
            self.uses.made.insert(name);
        }
    }
}

impl<'a> Visitor<'a> for Module<'a> {
    fn visit_stmt(&mut self, statement: &'a Stmt) {
        let package = |path: &'a ast::Identifier| path.as_str().split('.').next();
        match statement {
            Stmt::ClassDef(class) => {
                self.classes.push(class);
                return self.deeper(class.range, true, |this| {
                    class
                        .decorator_list
                        .iter()
                        .for_each(|it| this.visit_decorator(it));
                    class
                        .bases()
                        .iter()
                        .filter(|it| !it.is_name_expr())
                        .for_each(|it| this.visit_expr(it));
                    let methods = class
                        .body
                        .iter()
                        .filter_map(|it| Some(it.as_function_def_stmt()?.name.as_str()));
                    let outer = std::mem::replace(&mut this.methods, methods.collect());
                    this.visit_body(&class.body);
                    this.methods = outer;
                });
            }
            Stmt::Global(it) => self
                .changed
                .extend(it.names.iter().map(ast::Identifier::as_str)),
            Stmt::Import(it) => self
                .uses
                .packages
                .extend(it.names.iter().filter_map(|it| package(&it.name))),
            Stmt::ImportFrom(it) if it.level == 0 => self
                .uses
                .packages
                .extend(it.module.as_ref().and_then(package)),
            _ => {}
        }
        self.deeper(
            statement.range(),
            statement.is_function_def_stmt(),
            |this| visitor::walk_stmt(this, statement),
        );
    }

    fn visit_annotation(&mut self, expr: &'a Expr) {
        if !expr.is_name_expr() {
            self.visit_expr(expr);
        }
    }

    fn visit_pattern(&mut self, pattern: &'a ast::Pattern) {
        self.deeper(pattern.range(), false, |this| {
            visitor::walk_pattern(this, pattern)
        });
    }

    fn visit_expr(&mut self, expr: &'a Expr) {
        if self.is_inside {
            self.changed.extend(changed(expr));
        }
        self.deeper(expr.range(), expr.is_lambda_expr(), |this| match expr {
            Expr::Name(name) => {
                this.receiver(expr);
                this.made(&name.id);
            }
            Expr::Call(call) => this.call(call),
            Expr::Attribute(it) => {
                if !it.ctx.is_load() {
                    this.uses.stored.insert(&it.attr);
                } else if last_name(&it.value) != Some("self")
                    || !this.methods.contains(it.attr.as_str())
                {
                    this.uses.read.insert(&it.attr);
                }
                this.made(&it.attr);
                this.receiver(&it.value);
            }
            _ => visitor::walk_expr(this, expr),
        });
    }
}
