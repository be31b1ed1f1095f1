//! The state of lowering one module, and what its names mean.

use std::ops::Range;

use absparse_ir::lowering::{Lines, NOWHERE, Scopes, limit_depth, static_of, unknown};
use absparse_ir::{Expr, ExprKind, Label, Name, Op, Span, Type, Unit};
use ruff_python_ast as ast;
use ruff_text_size::Ranged;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::bindings::{Binding, Bindings};
use crate::index::{ClassId, Index, ModuleId, Symbol};

/// What a name means in a scope.
#[derive(Clone)]
pub(crate) enum Local<'a> {
    Variable(Name),
    Symbol(Symbol<'a>),
    /// A variable of the class whose body this is.
    Static(ClassId),
    /// It is declared `global`.
    Global,
}

#[derive(Default)]
pub(crate) struct Scope<'a> {
    pub names: FxHashMap<&'a str, Local<'a>>,
    /// For a closure, the variables of outer scopes that it uses.
    pub captures: Option<Vec<(Name, bool)>>,
}

pub(crate) struct Lowerer<'i, 'a> {
    pub index: &'i Index<'a>,
    pub module: ModuleId,
    pub unit: Unit,
    pub scopes: Vec<Scope<'a>>,
    /// Makes the names of variables, and labels.
    pub fresh: Scopes<()>,
    /// For each loop around the code, where `continue` and `break` go.
    pub loops: Vec<(Label, Label)>,
    /// The class whose method this is, and whether that is a class method.
    pub class: Option<(ClassId, bool)>,
    /// The module's variables whose definitions are their statics' initialisers.
    pub initialised: FxHashSet<&'a str>,
    lines: Lines,
}

/// Runs a step of a recursion, on more stack if need be.
pub(crate) fn deep<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, work)
}

pub(crate) fn model(name: &str, args: impl IntoIterator<Item = Expr>, span: Span) -> Expr {
    Expr::call_named(name, args, span)
}

pub(crate) fn cell(class: &str, content: Expr, span: Span) -> Expr {
    Expr::op(Op::Cell, [Expr::text(class, NOWHERE), content], span)
}

pub(crate) fn opaque(span: Span) -> Expr {
    unknown(Type::Any, span)
}

pub(crate) fn raise(span: Span) -> Expr {
    Expr::new(ExprKind::Throw(Box::new(opaque(span))), span)
}

/// An argument that is only read. A collection that is passed otherwise may be kept and changed.
pub(crate) fn borrowed(value: Expr) -> Expr {
    let span = value.span;
    match value.kind {
        ExprKind::Static(..) | ExprKind::Field(..) => Expr::seq([value], span),
        _ => value,
    }
}

impl<'i, 'a> Lowerer<'i, 'a> {
    pub(crate) fn new(index: &'i Index<'a>, module: ModuleId) -> Self {
        let (scopes, fresh, loops, class, initialised) = Default::default();
        let own = &index[module];
        let unit = Unit {
            source: own.index,
            ..Unit::default()
        };
        Self {
            index,
            module,
            unit,
            scopes,
            fresh,
            loops,
            class,
            initialised,
            lines: Lines::new(own.index, &own.source.text),
        }
    }

    pub(crate) fn text(&self) -> &'a str {
        &self.index[self.module].source.text
    }

    pub(crate) fn span(&self, node: impl Ranged) -> Span {
        self.bytes(node.range().into())
    }

    pub(crate) fn bytes(&self, range: Range<usize>) -> Span {
        self.lines.span(range)
    }

    /// Lowers code that shares no variables with the code around it.
    pub(crate) fn apart<T>(
        &mut self,
        scopes: Vec<Scope<'a>>,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = (
            std::mem::replace(&mut self.scopes, scopes),
            std::mem::take(&mut self.fresh),
            std::mem::take(&mut self.loops),
        );
        let result = work(self);
        (self.scopes, self.fresh, self.loops) = outer;
        result
    }

    pub(crate) fn bounded(&mut self, mut code: Expr) -> Expr {
        limit_depth(&mut code, &mut self.unit.problems);
        code
    }

    /// The scope of a function's body.
    pub(crate) fn scope(&mut self, bindings: &Bindings<'a>) -> Scope<'a> {
        let mut scope = Scope::default();
        for &name in bindings
            .order
            .iter()
            .filter(|it| !bindings.nonlocals.contains(*it))
        {
            let all = &bindings.all[name];
            let is_fixed = all.iter().all(|it| {
                matches!(
                    it,
                    Binding::Module(_) | Binding::Member(..) | Binding::Class(_)
                )
            });
            let symbol = is_fixed
                .then(|| self.index.bound(self.module, name, all))
                .flatten();
            scope.names.insert(
                name,
                symbol.map_or_else(|| Local::Variable(self.fresh.fresh(name)), Local::Symbol),
            );
        }
        scope
            .names
            .extend(bindings.globals.iter().map(|&name| (name, Local::Global)));
        scope
    }

    fn find(&self, name: &str) -> Option<(usize, &Local<'a>)> {
        let mut scopes = self.scopes.iter().enumerate().rev();
        scopes
            .find_map(|(at, scope)| Some((at, scope.names.get(name)?)))
            .filter(|it| !matches!(it.1, Local::Global))
    }

    /// What `a` or `a.b.c` means, unless it depends on a variable's value.
    pub(crate) fn symbol(&self, expr: &ast::Expr) -> Option<Symbol<'a>> {
        match expr {
            ast::Expr::Name(name) => match self.find(&name.id) {
                Some((_, Local::Symbol(symbol))) => Some(symbol.clone()),
                Some(_) => None,
                None => self.index.resolve(self.module, expr),
            },
            ast::Expr::Attribute(it) => self.index.attribute(&self.symbol(&it.value)?, &it.attr),
            _ => None,
        }
    }

    /// The dotted name of what an expression means, if that is outside the project.
    pub(crate) fn library(&self, expr: &ast::Expr) -> Option<String> {
        match self.symbol(expr)? {
            Symbol::Library(name) => Some(name),
            _ => None,
        }
    }

    /// The place that a name stands for in the scopes around the code, if it has one there.
    pub(crate) fn local(&mut self, name: &str, span: Span) -> Option<Expr> {
        match self.find(name)? {
            (at, Local::Variable(own)) => {
                let capture = (own.clone(), true);
                for captures in self.scopes[at + 1..]
                    .iter_mut()
                    .filter_map(|it| it.captures.as_mut())
                {
                    if &*capture.0 != absparse_ir::THIS && !captures.contains(&capture) {
                        captures.push(capture.clone());
                    }
                }
                Some(Expr::var(capture.0, span))
            }
            (_, &Local::Static(class)) => Some(static_of(&self.index[class].name, name, span)),
            _ => None,
        }
    }

    /// The place that an assignment to a name changes.
    pub(crate) fn target(&mut self, name: &str, span: Span) -> Expr {
        self.local(name, span)
            .unwrap_or_else(|| self.global(self.module, name, span))
    }

    pub(crate) fn global(&self, module: ModuleId, name: &str, span: Span) -> Expr {
        Expr::new(ExprKind::Static(None, self.static_name(module, name)), span)
    }

    pub(crate) fn static_name(&self, module: ModuleId, name: &str) -> Name {
        format!("{}::{name}", self.index[module].name).into()
    }

    pub(crate) fn function_name(&self, module: ModuleId, name: &str) -> Name {
        format!("{}.{name}", self.index[module].name).into()
    }

    /// Whether an expression is the method's own receiver.
    pub(crate) fn is_this(&self, expr: &ast::Expr) -> bool {
        let found = expr.as_name_expr().and_then(|it| self.find(&it.id));
        matches!(found, Some((_, Local::Variable(name))) if &**name == absparse_ir::THIS)
    }

    /// An expression that repeats a value, once `steps` have run.
    pub(crate) fn keep(&mut self, value: Expr, steps: &mut Vec<Expr>) -> Expr {
        match value.kind {
            ExprKind::Var(_) => value,
            _ => self.fresh.keep(value, steps),
        }
    }
}
