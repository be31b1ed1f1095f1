//! Calls: what they run, and their arguments.

use absparse_ir::lowering::{
    NOWHERE, after, field, havoc, instance_of, method, narrow, static_of, text, this,
};
use absparse_ir::{Call, Callee, ClassRef, Expr, ExprKind, Item, KEYWORDS, Op, Span};
use ruff_python_ast as ast;

use crate::bindings::{Binding, MUTATORS};
use crate::classes::{CLASS_OBJECT, is_property};
use crate::decorators::has_decorator;
use crate::index::{ClassId, Symbol};
use crate::library::{LIBRARY, SENDERS};
use crate::lowerer::{Lowerer, borrowed, model, opaque};
use crate::operators::is_text;
use crate::reading::only_reads;
use crate::survey::{constant, last_name};

/// The built-ins that go through their first argument, and no more.
const CONSUMERS: [&str; 13] = [
    "all",
    "any",
    "enumerate",
    "frozenset",
    "list",
    "max",
    "min",
    "reversed",
    "set",
    "sorted",
    "sum",
    "tuple",
    "zip",
];

/// The names that say of a value that it is a driver's.
const CONNECTIONS: [&str; 6] = ["con", "conn", "connection", "cur", "cursor", "db"];

/// The most subclasses for which `super()` is told apart.
const SUBCLASS_LIMIT: usize = 6;

/// The methods of SQLAlchemy's statements that take a part of a query, with what stands before it.
const CLAUSES: [(&str, &str); 5] = [
    ("filter", "SELECT 1 WHERE "),
    ("where", "SELECT 1 WHERE "),
    ("having", "SELECT 1 WHERE "),
    ("order_by", "SELECT 1 ORDER BY "),
    ("group_by", "SELECT 1 GROUP BY "),
];

fn call(callee: Callee, args: Vec<Item>, span: Span) -> Expr {
    Expr::new(ExprKind::Call(Box::new(Call { callee, args })), span)
}

fn all_borrowed(args: Vec<Item>) -> Vec<Item> {
    args.into_iter()
        .map(|it| Item {
            value: borrowed(it.value),
            ..it
        })
        .collect()
}

impl<'a> Lowerer<'_, 'a> {
    pub(crate) fn arguments(&mut self, arguments: &'a ast::Arguments) -> Vec<Item> {
        let mut items = Vec::from_iter(arguments.args.iter().map(|it| self.element(it)));
        let mut maps = Vec::new();
        for keyword in &arguments.keywords {
            let (value, span) = (self.expr(&keyword.value), self.span(keyword));
            match &keyword.arg {
                Some(name) => items.push(Item {
                    key: Some(text(name)),
                    ..value.into()
                }),
                None => maps.push(method(value, "#entries", [], span)),
            }
        }
        let all = maps
            .into_iter()
            .reduce(|a, b| Expr::op(Op::Merge, [a, b], NOWHERE));
        items.extend(all.map(|it| Item {
            key: Some(text(KEYWORDS)),
            ..it.into()
        }));
        items
    }

    pub(crate) fn call(&mut self, syntax: &'a ast::ExprCall, span: Span) -> Expr {
        let special = match self.library(&syntax.func) {
            Some(name) => self.built_in(&name, syntax, span),
            None => syntax
                .func
                .as_attribute_expr()
                .and_then(|it| self.idiom(it, &syntax.arguments, span)),
        };
        special.unwrap_or_else(|| {
            let mut args = self.arguments(&syntax.arguments);
            self.lend(&syntax.func, &mut args);
            self.call_of(&syntax.func, args, span)
        })
    }

    /// Marks the statics and fields among the arguments that the project's functions only read.
    fn lend(&self, callee: &ast::Expr, args: &mut [Item]) {
        let is_shared =
            |it: &Item| matches!(it.value.kind, ExprKind::Static(..) | ExprKind::Field(..));
        if !args.iter().any(is_shared) || args.iter().any(|it| it.spread) {
            return;
        }
        let (functions, is_method) = match (self.symbol(callee), callee) {
            (Some(Symbol::Function(module, name)), _) => {
                (Vec::from_iter(self.index.function(module, name)), false)
            }
            (None, ast::Expr::Attribute(it)) => (
                self.index
                    .methods
                    .get(it.attr.as_str())
                    .cloned()
                    .unwrap_or_default(),
                true,
            ),
            _ => return,
        };
        for (at, item) in args
            .iter_mut()
            .enumerate()
            .filter(|it| is_shared(it.1) && (1..=3).contains(&functions.len()))
        {
            let name = item.key.as_ref().and_then(|it| {
                if let ExprKind::Text(name) = &it.kind {
                    Some(&**name)
                } else {
                    None
                }
            });
            let reads = |it: &&ast::StmtFunctionDef| {
                only_reads(
                    it,
                    name,
                    at + usize::from(is_method && !has_decorator(it, &["staticmethod"])),
                )
            };
            if functions.iter().all(reads) {
                item.value = borrowed(std::mem::take(&mut item.value));
            }
        }
    }

    /// A call of a library's function that needs more than its arguments' values.
    fn built_in(&mut self, name: &str, syntax: &'a ast::ExprCall, span: Span) -> Option<Expr> {
        Some(match (name, &syntax.arguments.args[..]) {
            ("isinstance", [value, classes]) => {
                let (mut steps, value) = (Vec::new(), self.expr(value));
                let value = self.keep(borrowed(value), &mut steps);
                after(steps, self.is_instance(value, classes, span))
            }
            ("dataclasses.fields", [class])
                if let Some(Symbol::Class(class)) = self.symbol(class) =>
            {
                let names = self.record_fields(class).into_iter().map(|it| text(it.0));
                model("#named fields", [Expr::list(names, span)], span)
            }
            ("typing.cast", [hint, value]) => narrow(self.expr(value), self.class_type(hint)),
            ("setattr", [object, name, value]) => match constant(name) {
                Some(name) => {
                    Expr::assign(field(self.expr(object), name, span), self.expr(value), span)
                }
                None => Expr::op(
                    Op::SetField,
                    [object, name, value].map(|it| self.expr(it)),
                    span,
                ),
            },
            ("locals" | "vars", []) => self.variables_by_name(span),
            ("exec" | "eval", _) => after(
                self.arguments(&syntax.arguments)
                    .into_iter()
                    .map(|it| it.value)
                    .collect(),
                havoc(span),
            ),
            (_, [only])
                if CONSUMERS.contains(&name)
                    && syntax.arguments.keywords.is_empty()
                    && !only.is_starred_expr() =>
            {
                model(name, [self.consumed(only)], span)
            }
            _ => return None,
        })
    }

    /// An argument that is gone through to its end.
    fn consumed(&mut self, syntax: &'a ast::Expr) -> Expr {
        self.unit
            .awaited
            .extend(syntax.is_call_expr().then(|| self.span(syntax)));
        self.items(syntax)
    }

    /// `locals()`. A variable that has no value yet is left out.
    fn variables_by_name(&mut self, span: Span) -> Expr {
        let mut names = Vec::from_iter(
            self.scopes
                .last()
                .into_iter()
                .flat_map(|it| it.names.keys().copied()),
        );
        names.sort_unstable();
        let entry = |name| {
            let ExprKind::Var(own) = self.local(name, span)?.kind else {
                return None;
            };
            Some(Item {
                key: Some(text(name)),
                ..Expr::op(Op::GetVariable, [text(&own)], span).into()
            })
        };
        crate::lowerer::cell(
            "Dict",
            ExprKind::List(names.into_iter().filter_map(entry).collect()).into(),
            span,
        )
    }

    /// A call of a method that is known better from its syntax than from its model.
    fn idiom(
        &mut self,
        callee: &'a ast::ExprAttribute,
        arguments: &'a ast::Arguments,
        span: Span,
    ) -> Option<Expr> {
        let maker = |this: &Self, it: &ast::Expr| {
            it.as_call_expr()
                .and_then(|it| this.library(&it.func))
                .unwrap_or_default()
        };
        let is_composed = || maker(self, &callee.value).ends_with(".sql.SQL");
        Some(match (callee.attr.as_str(), &arguments.args[..]) {
            ("format", _) if callee.value.is_string_literal_expr() => {
                self.format(&callee.value, arguments, span)?
            }
            ("format", _) if is_composed() => {
                let mut args = self.arguments(arguments);
                let written = arguments.args.iter().chain(
                    arguments
                        .keywords
                        .iter()
                        .filter(|it| it.arg.is_some())
                        .map(|it| &it.value),
                );
                for (item, syntax) in args.iter_mut().zip(written).filter(|it| !it.0.spread) {
                    let value = std::mem::take(&mut item.value);
                    item.value = model(
                        if is_text(syntax) {
                            "psycopg.sql.Literal"
                        } else {
                            "#composable"
                        },
                        [value],
                        self.span(syntax),
                    );
                }
                call(
                    Callee::Method(self.expr(&callee.value), "format".into()),
                    args,
                    span,
                )
            }
            ("join", [only])
                if (is_text(&callee.value) || is_composed()) && !only.is_starred_expr() =>
            {
                let words = only
                    .as_call_expr()
                    .filter(|it| it.arguments.is_empty())
                    .and_then(|it| it.func.as_attribute_expr());
                match words.filter(|it| it.attr.as_str() == "split") {
                    Some(words) => model(
                        "#join words",
                        [self.expr(&words.value), self.expr(&callee.value)],
                        span,
                    ),
                    None => Expr::op(
                        Op::Join,
                        [self.consumed(only), self.expr(&callee.value)],
                        span,
                    ),
                }
            }
            (name, parts)
                if let Some(clause) = CLAUSES.iter().find(|it| it.0 == name)
                    && parts.iter().any(|it| {
                        maker(self, it).starts_with("sqlalchemy.")
                            && maker(self, it).ends_with(".text")
                    }) =>
            {
                let mut steps = vec![self.expr(&callee.value)];
                for part in parts {
                    let (is_text, value) = (
                        maker(self, part).ends_with(".text"),
                        self.element(part).value,
                    );
                    steps.push(if is_text {
                        model("#clause", [text(clause.1), value], self.span(part))
                    } else {
                        value
                    });
                }
                after(steps, opaque(span))
            }
            _ => return None,
        })
    }

    pub(crate) fn call_of(&mut self, callee: &'a ast::Expr, args: Vec<Item>, span: Span) -> Expr {
        let (callee, args) = match (self.symbol(callee), callee) {
            (Some(Symbol::Function(module, name)), _) => (
                Callee::Function(vec![self.function_name(module, name)]),
                args,
            ),
            (Some(Symbol::Class(class)), _) if self.index[class].is_enum() => (
                Callee::Method(self.members(class, span), "#member".into()),
                args,
            ),
            (Some(Symbol::Class(class)), _) if self.index[class].extends(&["TypedDict"]) => {
                (Callee::Function(vec!["dict".into()]), args)
            }
            (Some(Symbol::Class(class)), _) if self.index.member(class, "__new__").is_some() => {
                // It may give an object that was made before.
                let made = call(Callee::New(self.class_ref(class)), args, span);
                return after(
                    vec![made],
                    absparse_ir::lowering::unknown(
                        absparse_ir::Type::Object(self.index[class].name.clone()),
                        span,
                    ),
                );
            }
            (Some(Symbol::Class(class)), _) => (Callee::New(self.class_ref(class)), args),
            (Some(Symbol::Library(name)), _) if LIBRARY.functions.contains(&name) => {
                (Callee::Function(vec![name.into()]), all_borrowed(args))
            }
            (Some(Symbol::Library(_)), ast::Expr::Attribute(it))
                if SENDERS.contains(&it.attr.as_str())
                    || last_name(&it.value).is_some_and(|it| !it.contains(char::is_lowercase)) =>
            {
                return self.method_call(it, args, span);
            }
            (Some(Symbol::Library(name)), _) => (Callee::Function(vec![name.into()]), args),
            (None, ast::Expr::Attribute(it)) => return self.method_call(it, args, span),
            _ if self.class.is_some_and(|it| it.1) && self.is_this(callee) => {
                (Callee::New(ClassRef::Of(Box::new(this()))), args)
            }
            (None, ast::Expr::Call(inner))
                if self.library(&inner.func).as_deref() == Some("type")
                    && let [object] = &inner.arguments.args[..] =>
            {
                (Callee::New(ClassRef::Of(Box::new(self.expr(object)))), args)
            }
            _ => (Callee::Value(self.expr(callee)), args),
        };
        call(callee, args, span)
    }

    /// What `Class.name(…)` calls, if that is a static method or a class method.
    pub(crate) fn class_callee(&self, class: ClassId, name: &str, span: Span) -> Option<Callee> {
        match self.index.member(class, name)? {
            (_, Binding::Function(it)) if has_decorator(it, &["staticmethod"]) => {
                Some(Callee::Static(self.class_ref(class), name.into()))
            }
            (_, Binding::Function(it)) if has_decorator(it, &["classmethod"]) => {
                Some(Callee::Method(
                    static_of(&self.index[class].name, CLASS_OBJECT, span),
                    name.into(),
                ))
            }
            _ => None,
        }
    }

    fn method_call(
        &mut self,
        callee: &'a ast::ExprAttribute,
        mut args: Vec<Item>,
        span: Span,
    ) -> Expr {
        let (name, index) = (callee.attr.as_str(), self.index);
        if let Some(Symbol::Class(class)) = self.symbol(&callee.value) {
            let target = match (
                self.class_callee(class, name, span),
                index.member(class, name),
            ) {
                (Some(target), _) => target,
                (_, Some((_, Binding::Function(_))))
                    if args
                        .first()
                        .is_some_and(|it| !it.spread && it.key.is_none()) =>
                {
                    match args.remove(0).value {
                        Expr {
                            kind: ExprKind::Var(own),
                            ..
                        } if &*own == absparse_ir::THIS => {
                            Callee::Static(self.class_ref(class), name.into())
                        }
                        receiver => Callee::Method(receiver, name.into()),
                    }
                }
                (_, Some(_)) => Callee::Value(self.attribute_place(callee)),
                (_, None) => Callee::Method(opaque(span), name.into()),
            };
            return call(target, args, span);
        }
        let inner = callee
            .value
            .as_call_expr()
            .and_then(|it| self.library(&it.func));
        if let (Some("super"), Some((class, _))) = (inner.as_deref(), self.class) {
            return self.super_call(class, name, args, span);
        }
        if name == "__class__" {
            return call(
                Callee::New(ClassRef::Of(Box::new(self.expr(&callee.value)))),
                args,
                span,
            );
        }
        let is_modelled = LIBRARY.methods.contains(name);
        let is_field = match self
            .class
            .filter(|_| self.is_this(&callee.value))
            .map(|it| index.member(it.0, name))
        {
            Some(Some((_, Binding::Function(it)))) => is_property(it),
            Some(Some(_)) => true,
            Some(None) if index.uses.stored.contains(name) => true,
            _ => {
                !is_modelled
                    && !index.methods.contains_key(name)
                    && index.uses.stored.contains(name)
            }
        };
        if is_field {
            return call(
                Callee::Value(field(self.expr(&callee.value), name, self.span(callee))),
                args,
                span,
            );
        }
        let is_cursor = name == "cursor"
            && !index.methods.contains_key(name)
            && args.iter().all(|it| it.key.is_some());
        let name = if is_cursor { "#cursor" } else { name };
        let is_mutator = MUTATORS.contains(&name);
        let (steps, receiver) = if is_mutator {
            self.changed(&callee.value)
        } else {
            (Vec::new(), self.expr(&callee.value))
        };
        let is_connection = name.starts_with("execute")
            && !index.methods.contains_key(name)
            && last_name(&callee.value)
                .is_some_and(|it| CONNECTIONS.contains(&it.trim_start_matches('_')));
        let receiver = if is_connection {
            model(
                "#connection",
                [borrowed(receiver)],
                self.span(&*callee.value),
            )
        } else {
            receiver
        };
        let only_reads = is_modelled
            && (!is_mutator || matches!(name, "extend" | "update"))
            && (SENDERS.contains(&name) || is_mutator || !index.methods.contains_key(name));
        after(
            steps,
            call(
                Callee::Method(receiver, name.into()),
                if only_reads { all_borrowed(args) } else { args },
                span,
            ),
        )
    }

    /// `super().name(…)`, which goes on in the ancestors of the object's own class.
    fn super_call(&mut self, class: ClassId, name: &str, args: Vec<Item>, span: Span) -> Expr {
        let index = self.index;
        let next = |own: ClassId| {
            let order = &index[own].order;
            Some(
                index
                    .find(
                        &order[order.iter().position(|&it| it == class)? + 1..],
                        name,
                    )?
                    .0,
            )
        };
        let usual = next(class);
        let call_in = |owner: Option<ClassId>| match owner {
            Some(owner) => call(
                Callee::Static(ClassRef::Named(index[owner].name.clone()), name.into()),
                args.clone(),
                span,
            ),
            // A driver's own method.
            None if name == "execute" => call(
                Callee::Function(vec!["#execute".into()]),
                [this().into()].into_iter().chain(args.clone()).collect(),
                span,
            ),
            None => call(
                Callee::Function(vec![format!("super().{name}").into()]),
                args.clone(),
                span,
            ),
        };
        let mut others = Vec::from_iter(index[class].descendants.iter().copied());
        if others.len() > SUBCLASS_LIMIT || others.iter().all(|&it| next(it) == usual) {
            others.clear();
        }
        // A class comes before its ancestors.
        others.sort_by_key(|&it| std::cmp::Reverse(index[it].order.len()));
        let arms = others
            .into_iter()
            .map(|it| {
                (
                    instance_of(this(), &index[it].name, NOWHERE),
                    call_in(next(it)),
                )
            })
            .collect();
        self.chain(arms, call_in(usual), span)
    }
}
