//! Expressions, but for calls, operators and literals of text.

use absparse_ir::lowering::{
    NOWHERE, after, field, float, havoc, method, narrow, text, this, uninterpreted,
};
use absparse_ir::{Callee, Expr, ExprKind, Item, Op, Span, Type};
use ruff_python_ast as ast;

use crate::bindings::Binding;
use crate::classes::is_property;
use crate::functions::{forwarder, forwarding};
use crate::index::Symbol;
use crate::library::{LIBRARY, SENDERS};
use crate::lowerer::{Lowerer, borrowed, cell, deep, model, opaque};

impl<'a> Lowerer<'_, 'a> {
    pub(crate) fn expr(&mut self, syntax: &'a ast::Expr) -> Expr {
        deep(|| self.expr_here(syntax, self.span(syntax)))
    }

    pub(crate) fn optional(&mut self, syntax: Option<&'a ast::Expr>) -> Expr {
        syntax.map_or_else(Expr::default, |it| self.expr(it))
    }

    fn expr_here(&mut self, syntax: &'a ast::Expr, span: Span) -> Expr {
        use ast::Expr as Py;
        match syntax {
            Py::NoneLiteral(_) => Expr::new(ExprKind::Null, span),
            Py::BooleanLiteral(it) => Expr::new(ExprKind::Bool(it.value), span),
            Py::NumberLiteral(it) => match &it.value {
                ast::Number::Int(int) => Expr::new(
                    int.as_i64()
                        .map_or(ExprKind::Unknown(Type::Natural), ExprKind::Int),
                    span,
                ),
                ast::Number::Float(value) => float(&value.to_string(), span),
                ast::Number::Complex { .. } => opaque(span),
            },
            Py::StringLiteral(_) | Py::BytesLiteral(_) | Py::FString(_) | Py::TString(_) => {
                self.string(syntax, span)
            }
            Py::Name(name) => match self.local(&name.id, span) {
                Some(variable) => variable,
                None => self
                    .symbol(syntax)
                    .map_or_else(|| opaque(span), |it| self.value_of(it, span)),
            },
            Py::Attribute(it) => match self.symbol(syntax) {
                Some(symbol) => self.value_of(symbol, span),
                None => self.attribute(it, span),
            },
            Py::Subscript(it) => self.subscript(it, span),
            Py::Call(call) => self.call(call, span),
            Py::Tuple(it) => self.tuple(&it.elts, span),
            Py::List(it) => cell("List", self.tuple(&it.elts, span), span),
            Py::Set(it) => model("set", [self.tuple(&it.elts, span)], span),
            Py::Dict(it) => {
                let entry = |it: &'a ast::DictItem| match &it.key {
                    Some(key) => Item {
                        key: Some(self.plain(key)),
                        ..self.expr(&it.value).into()
                    },
                    None => Item {
                        spread: true,
                        ..method(self.expr(&it.value), "#entries", [], span).into()
                    },
                };
                cell(
                    "Dict",
                    Expr::new(ExprKind::List(it.items.iter().map(entry).collect()), span),
                    span,
                )
            }
            Py::ListComp(it) => cell(
                "List",
                self.comprehension(&it.generators, None, &it.elt, span),
                span,
            ),
            Py::SetComp(it) => model(
                "set",
                [self.comprehension(&it.generators, None, &it.elt, span)],
                span,
            ),
            Py::DictComp(it) => cell(
                "Dict",
                self.comprehension(&it.generators, it.key.as_deref(), &it.value, span),
                span,
            ),
            Py::Generator(it) => cell(
                "Iterator",
                Expr::op(
                    Op::Deferred,
                    [self.comprehension(&it.generators, None, &it.elt, span)],
                    span,
                ),
                span,
            ),
            Py::BinOp(it) => self.binary(it, span),
            Py::UnaryOp(it) => self.unary(it, span),
            Py::BoolOp(it) => self.either(it, span),
            Py::Compare(it) => self.comparison(it, span),
            Py::If(it) => Expr::branch(
                self.test(&it.test),
                self.expr(&it.body),
                self.expr(&it.orelse),
                span,
            ),
            Py::Named(it) => {
                let value = self.expr(&it.value);
                self.assign(&it.target, value, span)
            }
            Py::Lambda(it) => self.lambda(it),
            Py::Await(it) => self.in_full(&it.value),
            Py::Yield(it) => {
                let items = Expr::list([self.optional(it.value.as_deref())], span);
                self.yielding(items, span)
            }
            Py::YieldFrom(it) => {
                let items = self.items(&it.value);
                self.yielding(items, span)
            }
            Py::EllipsisLiteral(_) | Py::Slice(_) => opaque(span),
            Py::Starred(_) | Py::IpyEscapeCommand(_) => havoc(span),
        }
    }

    /// An expression that, if it calls a generator or a coroutine, is run to its end at once.
    pub(crate) fn in_full(&mut self, syntax: &'a ast::Expr) -> Expr {
        if syntax.is_call_expr() {
            self.unit.awaited.push(self.span(syntax));
        }
        self.expr(syntax)
    }

    pub(crate) fn tuple(&mut self, elements: &'a [ast::Expr], span: Span) -> Expr {
        Expr::new(
            ExprKind::List(elements.iter().map(|it| self.element(it)).collect()),
            span,
        )
    }

    pub(crate) fn element(&mut self, syntax: &'a ast::Expr) -> Item {
        match syntax {
            ast::Expr::Starred(it) => Item {
                spread: true,
                ..self.items(&it.value).into()
            },
            _ => self.expr(syntax).into(),
        }
    }

    /// The tuple of what a loop over an expression goes through.
    pub(crate) fn items(&mut self, syntax: &'a ast::Expr) -> Expr {
        let span = self.span(syntax);
        // psycopg's parts of queries are repeated as wholes.
        let is_part = |it: &ast::ExprCall| {
            self.library(&it.func)
                .is_some_and(|it| it.contains(".sql."))
        };
        let is_letter = |it: &ast::Expr| {
            crate::survey::constant(it).is_some_and(|it| it.chars().count() == 1)
                || it.as_call_expr().is_some_and(is_part)
        };
        match syntax {
            ast::Expr::Tuple(ast::ExprTuple { elts, .. })
            | ast::Expr::List(ast::ExprList { elts, .. }) => self.tuple(elts, span),
            ast::Expr::Generator(ast::ExprGenerator {
                generators, elt, ..
            })
            | ast::Expr::ListComp(ast::ExprListComp {
                generators, elt, ..
            }) => self.comprehension(generators, None, elt, span),
            ast::Expr::BinOp(it)
                if it.op.is_mult() && (is_letter(&it.left) || is_letter(&it.right)) =>
            {
                let (letter, count) = if is_letter(&it.left) {
                    (&it.left, &it.right)
                } else {
                    (&it.right, &it.left)
                };
                Expr::op(Op::Fill, [self.expr(count), self.expr(letter)], span)
            }
            _ => method(self.expr(syntax), "#items", [], span),
        }
    }

    /// A value as it is compared: a member of an enumeration of texts counts as its text.
    pub(crate) fn plain(&mut self, syntax: &'a ast::Expr) -> Expr {
        let value = self.expr(syntax);
        self.unwrapped(value)
    }

    pub(crate) fn unwrapped(&self, value: Expr) -> Expr {
        self.for_enums("#plain", value)
    }

    /// Passes a value through a model that matters only if some enumeration's members are texts or integers.
    pub(crate) fn for_enums(&self, name: &str, value: Expr) -> Expr {
        let span = value.span;
        match value.kind {
            ExprKind::Null
            | ExprKind::Bool(_)
            | ExprKind::Int(_)
            | ExprKind::Text(_)
            | ExprKind::Op(..)
            | ExprKind::List(_) => value,
            _ if self.index.has_mixed_enums => model(name, [borrowed(value)], span),
            _ => value,
        }
    }

    pub(crate) fn value_of(&mut self, symbol: Symbol<'a>, span: Span) -> Expr {
        let callee = match symbol {
            Symbol::Variable(module, name) => return self.global(module, name, span),
            Symbol::Class(class) if self.index[class].is_enum() => {
                return cell("Members", self.members(class, span), span);
            }
            Symbol::Class(class) => Callee::New(self.class_ref(class)),
            Symbol::Function(module, name) => {
                Callee::Function(vec![self.function_name(module, name)])
            }
            Symbol::Library(name) if LIBRARY.constants.contains(&name) => {
                return Expr::new(ExprKind::Static(None, name.into()), span);
            }
            Symbol::Library(name) if LIBRARY.functions.contains(&name) => {
                Callee::Function(vec![name.into()])
            }
            Symbol::Library(ref name) if let Some(own) = name.strip_prefix("str.") => {
                let (mut params, call) =
                    forwarding(Callee::Method(Expr::var("#own", NOWHERE), own.into()), span);
                params.insert(0, absparse_ir::lowering::param("#own".into(), Type::Any));
                return absparse_ir::lowering::closure(params, call, Vec::new());
            }
            Symbol::Library(name) => return uninterpreted("any", &name, Vec::new(), span),
            Symbol::Module(_) => return opaque(span),
        };
        forwarder(callee, Vec::new(), span)
    }

    fn attribute(&mut self, it: &'a ast::ExprAttribute, span: Span) -> Expr {
        let name = it.attr.as_str();
        if let Some(Symbol::Class(class)) = self.symbol(&it.value) {
            return match self.index.member(class, name) {
                Some((_, Binding::Function(_))) => match self.class_callee(class, name, span) {
                    Some(callee) => forwarder(callee, Vec::new(), span),
                    None => opaque(span),
                },
                None if name == "__name__" => text(&self.index[class].syntax.name),
                None if name == "__members__" => {
                    model("#members by name", [self.members(class, span)], span)
                }
                _ => self.attribute_place(it),
            };
        }
        let member = self
            .class
            .filter(|_| self.is_this(&it.value))
            .map(|it| self.index.member(it.0, name));
        match (name, member) {
            (_, Some(Some((_, Binding::Function(own))))) if !is_property(own) => {
                forwarder(Callee::Method(this(), name.into()), Vec::new(), span)
            }
            ("request", Some(None)) if self.is_view() => {
                narrow(self.attribute_place(it), Type::Object("Request".into()))
            }
            ("__name__", _) if let Some(object) = self.classified(&it.value) => {
                model("#class name", [self.expr(object)], span)
            }
            ("__dict__", _) => model("vars", [self.expr(&it.value)], span),
            ("__class__", _) => after(vec![self.expr(&it.value)], opaque(span)),
            _ if name.starts_with("exec") && SENDERS.contains(&name) && member.is_none() => {
                let receiver = self.fresh.fresh("#");
                let kept =
                    Expr::assign(Expr::var(&receiver, NOWHERE), self.expr(&it.value), NOWHERE);
                after(
                    vec![kept],
                    forwarder(
                        Callee::Method(Expr::var(&receiver, NOWHERE), name.into()),
                        vec![(receiver, false)],
                        span,
                    ),
                )
            }
            _ => field(self.expr(&it.value), name, span),
        }
    }

    /// The object whose class an expression is: `type(a)`, `a.__class__`, or a class method's own.
    fn classified(&self, class: &'a ast::Expr) -> Option<&'a ast::Expr> {
        match class {
            ast::Expr::Call(it) if self.library(&it.func)? == "type" => it.arguments.args.first(),
            ast::Expr::Attribute(it) if it.attr.as_str() == "__class__" => Some(&it.value),
            _ => self.is_this(class).then_some(class),
        }
    }

    /// Whether the method's class is a view of Django's.
    fn is_view(&self) -> bool {
        let is_framework =
            |it: &String| it.starts_with("django.") || it.starts_with("rest_framework.");
        self.class
            .is_some_and(|it| self.index[it.0].foreign.iter().any(is_framework))
    }

    fn subscript(&mut self, it: &'a ast::ExprSubscript, span: Span) -> Expr {
        let whole = self.expr(&it.value);
        match &*it.slice {
            ast::Expr::Slice(it) => {
                let bounds =
                    [&it.lower, &it.upper, &it.step].map(|it| self.optional(it.as_deref()));
                method(whole, "#slice", bounds, span)
            }
            key => method(whole, "#item", [self.plain(key)], span),
        }
    }
}
