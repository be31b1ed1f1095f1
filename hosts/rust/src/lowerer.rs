//! The state of the lowering, and what all its parts need.

use super::index::{Index, ModuleId, name_of};
use super::paths::Scope;
use super::spans;
use super::types::Ty;
use absparse_ir::Problem;
use absparse_ir::lowering::{NOWHERE, Scopes, havoc, narrow, too_deep, unknown};
use absparse_ir::{Expr, Label, MAX_DEPTH, Name, Span, Type};

/// An expression with its static type.
pub(super) type Typed = (Expr, Ty);

pub(super) struct Lowerer<'f> {
    pub index: Index<'f>,
    pub frame: Frame,
    pub problems: Vec<Problem>,
    pub awaited: Vec<Span>,
    /// The files and lines that `check` comments are about.
    pub checked: Vec<(u32, u32)>,
    /// An expression that has been lowered ahead of its statement, and what stands for it.
    pub hoisted: Option<(Span, Typed)>,
    pub makings: super::fixed::Makings,
    depth: usize,
}

/// The function or constant that is being lowered.
pub(super) struct Frame {
    pub scope: Scope,
    pub span: Span,
    pub variables: Scopes<Variable>,
    pub returns: Ty,
    /// The loops and labelled blocks around, innermost last.
    pub targets: Vec<Target>,
    /// Where the rules of the macros that are being expanded stand.
    pub expansions: Vec<Span>,
    /// The dialect of the connection that the query being lowered is run on.
    pub executor: Option<&'static str>,
    /// The span of the latest call that has no model.
    pub unseen: Span,
    /// `None` if the function can change its caller's state. Otherwise, whether it has a `?` on a
    /// call without a model, whose failure is then modelled once, at the function's start.
    pub may_fail: Option<bool>,
    is_too_deep: bool,
}

#[derive(Clone)]
pub(super) struct Variable {
    pub ty: Ty,
    pub is_mutable: bool,
}

pub(super) struct Target {
    pub name: Option<String>,
    pub label: Label,
    pub is_loop: bool,
}

impl Frame {
    pub(super) fn new(scope: Scope, span: Span) -> Self {
        let (variables, returns, targets, expansions) = Default::default();
        Self {
            scope,
            span,
            variables,
            returns,
            targets,
            expansions,
            executor: None,
            unseen: NOWHERE,
            may_fail: None,
            is_too_deep: false,
        }
    }
}

impl<'f> Lowerer<'f> {
    pub(super) fn new(index: Index<'f>) -> Self {
        Self {
            index,
            frame: Frame::new(Scope::of(ModuleId(0)), NOWHERE),
            problems: Vec::new(),
            awaited: Vec::new(),
            checked: Vec::new(),
            hoisted: None,
            makings: Default::default(),
            depth: 0,
        }
    }

    pub(super) fn span(&self, expr: &syn::Expr) -> Span {
        self.index
            .files
            .between(spans::first(expr), spans::last(expr))
    }

    pub(super) fn token(&self, token: proc_macro2::Span) -> Span {
        self.index.files.span(token)
    }

    pub(super) fn ty(&self, written: &syn::Type) -> Ty {
        self.index.resolve_type(written, &self.frame.scope)
    }

    pub(super) fn lowered(&self, ty: &Ty) -> Type {
        ty.lowered(&self.index)
    }

    /// `value`, taken to be of type `ty` if it is unknown.
    pub(super) fn typed(&self, value: Expr, ty: Ty) -> Typed {
        (narrow(value, self.lowered(&ty)), ty)
    }

    pub(super) fn unknown(&self, ty: Ty, span: Span) -> Typed {
        (unknown(self.lowered(&ty), span), ty)
    }

    /// Runs `lower` one level further down, if there is room.
    pub(super) fn nested(&mut self, span: Span, lower: impl FnOnce(&mut Self) -> Typed) -> Typed {
        if self.depth >= MAX_DEPTH {
            if !std::mem::replace(&mut self.frame.is_too_deep, true) {
                self.problems.extend(too_deep(span));
            }
            return (havoc(span), Ty::Unknown);
        }
        self.depth += 1;
        let (value, ty) = lower(self);
        self.depth -= 1;
        (value, ty.bounded())
    }

    /// Runs `lower` in a scope of its own.
    pub(super) fn scoped<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let (variables, module) = (self.frame.variables.open(), self.frame.scope.module);
        let lowered = lower(self);
        self.frame.variables.close(variables);
        self.frame.scope.module = module;
        lowered
    }

    pub(super) fn keep(&mut self, value: Expr, steps: &mut Vec<Expr>) -> Expr {
        self.frame.variables.keep(value, steps)
    }

    /// The name of a variable written at `at`. Macros are hygienic: theirs are not the caller's.
    pub(super) fn hygienic(&self, name: String, at: proc_macro2::Span) -> String {
        if self.frame.expansions.is_empty() {
            return name;
        }
        let at = self.token(at);
        let holds = |rules: &&Span| {
            rules.source == at.source && (rules.start..rules.end).contains(&at.start)
        };
        match self.frame.expansions.iter().find(holds) {
            Some(rules) => format!("{name}'{}", rules.start),
            None => name,
        }
    }

    /// The key in the scopes of the variable that `name`, written at `at`, means.
    pub(super) fn variable_key(&self, name: String, at: proc_macro2::Span) -> Option<String> {
        [self.hygienic(name.clone(), at), name]
            .into_iter()
            .find(|key| self.frame.variables.find(key).is_some())
    }

    pub(super) fn variable(&self, ident: &syn::Ident) -> Option<&(Name, Variable)> {
        self.frame
            .variables
            .find(&self.variable_key(name_of(ident), ident.span())?)
    }

    /// Notes more of a variable's type: `let mut all = Vec::new()` says little until a `push`.
    pub(super) fn refine(&mut self, variable: &syn::Expr, ty: &Ty) {
        if let syn::Expr::Path(path) = variable
            && let Some(ident) = path.path.get_ident()
            && let Some(key) = self.variable_key(name_of(ident), ident.span())
            && let Some(variable) = self.frame.variables.find_mut(&key)
        {
            variable.ty = variable.ty.clone().or(ty).bounded();
        }
    }
}
