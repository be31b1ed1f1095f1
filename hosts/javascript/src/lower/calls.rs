//! Calls, and `new`.

use absparse_ir::lowering::{NOWHERE, after, closure, havoc};
use absparse_ir::{Callee, Catch, ClassRef, Expr, ExprKind, Item, Name, Op, Span, Try};
use oxc_ast::ast::{Argument, CallExpression, Expression, MemberExpression, NewExpression};
use oxc_span::GetSpan;

use super::functions::{call, variadic};
use super::literals::spread;
use super::patterns::is_only_read;
use super::{Fate, Lowerer, has_builtin_method, has_model, lent, model, unknown};
use crate::link::{Entity, Id, Library};
use crate::survey::MUTATORS;
use crate::term::{Term, bare, last_name, member_name};

/// The parts of a request whose `get` gives what an outsider has sent.
const LOOKUPS: [&str; 8] = [
    "searchParams",
    "params",
    "query",
    "headers",
    "cookies",
    "formData",
    "form",
    "data",
];

/// The name of the model of something from a package, whether or not there is one.
fn model_name(library: &Library) -> String {
    let package = library.package.trim_start_matches("node:");
    let family = match crate::drivers::sink(package, "$queryRaw") {
        Some(_) => "prisma",
        None if package.starts_with('@') => package,
        None => package.split('/').next().unwrap_or(package),
    };
    let family = if family == "mysql" { "mysql2" } else { family };
    match (&*library.name, &library.maker) {
        ("", Some(_)) => format!("{family}.()"),
        ("" | "default", None) => family.to_owned(),
        (name, _) => format!("{family}.{name}"),
    }
}

/// `body`, or `otherwise` with the exception in the variable `#error`.
fn catching(body: Expr, otherwise: Expr) -> Expr {
    let (span, variable) = (body.span, Some("#error".into()));
    let catches = vec![Catch {
        classes: Vec::new(),
        variable,
        body: otherwise,
    }];
    Expr::new(
        ExprKind::Try(Box::new(Try {
            body,
            catches,
            finally: None,
        })),
        span,
    )
}

fn all_lent(mut items: Vec<Item>) -> Vec<Item> {
    items
        .iter_mut()
        .for_each(|it| it.value = lent(std::mem::take(&mut it.value)));
    items
}

impl Lowerer<'_> {
    pub(super) fn arguments(&mut self, arguments: &[Argument]) -> Vec<Item> {
        let outer = self.chain.take();
        let lower = |argument: &Argument| match argument {
            Argument::SpreadElement(it) => spread(self.items(&it.argument)),
            _ => self.expr(argument.to_expression()).into(),
        };
        let items = arguments.iter().map(lower).collect();
        self.chain = outer;
        items
    }

    /// Arguments for code that is taken not to change them.
    pub(super) fn lent_arguments(&mut self, arguments: &[Argument]) -> Vec<Item> {
        all_lent(self.arguments(arguments))
    }

    /// The value of a library's constant that has a model, such as `Prisma.empty`.
    pub(super) fn library_constant(&self, entity: &Entity, span: Span) -> Option<Expr> {
        let Entity::Library(library) = entity else {
            return None;
        };
        let name = format!("get {}", model_name(library));
        has_model(&name).then(|| model(&name, [], span))
    }

    fn call_lifted(&mut self, id: Id, mut args: Vec<Item>, fate: Fate, span: Span) -> Expr {
        let (callable, survey) = (self.link.callable(id), self.link.survey(id.0));
        for (argument, parameter) in args.iter_mut().zip(&callable.parameters) {
            if parameter.is_none_or(|at| survey.binding(at).is_some_and(|it| is_only_read(it.1))) {
                argument.value = lent(std::mem::take(&mut argument.value));
            }
        }
        let result = call(Callee::Function(vec![self.link.name(id)]), args, span);
        // What a promise is rejected with does not stop the code that made it.
        match callable.is_async && fate == Fate::Run {
            true => catching(result, unknown(span)),
            false => result,
        }
    }

    pub(super) fn call(&mut self, syntax: &CallExpression, fate: Fate) -> Expr {
        let (span, callee, arguments) = (
            self.span(syntax),
            bare(&syntax.callee),
            &syntax.arguments[..],
        );
        if matches!(fate, Fate::Awaited | Fate::Returned) {
            self.unit.awaited.push(span);
        }
        let entity = self.meaning(&Term::of(callee)).entity;
        if let Some(sink) = self.sink(callee, &entity, arguments, fate, span) {
            return sink;
        }
        let name = match &entity {
            _ if callee.is_specific_id("require") => {
                let module = syntax.common_js_require().map(|it| Term::import(&it.value));
                return self.term(&module.unwrap_or_default(), span);
            }
            _ if callee.is_super() => {
                let args = self.arguments(arguments);
                return self.inherited(&"constructor".into(), args, span);
            }
            Entity::Function(id) => {
                let args = self.arguments(arguments);
                return self.call_lifted(*id, args, fate, span);
            }
            Entity::Global(name) if &**name == "eval" => {
                let args = self.arguments(arguments).into_iter().map(|it| it.value);
                return after(args.collect(), havoc(span));
            }
            Entity::Global(name) if &**name == "Object.assign" => {
                return self.merge(arguments, span);
            }
            Entity::Global(name) => Some(name.to_string()),
            Entity::Library(library) => Some(model_name(library)),
            _ => None,
        };
        let member = callee.as_member_expression();
        if let Some(name) = name.filter(|it| has_model(it) || member.is_none()) {
            // What it is called on may be a call itself.
            let is_path = !matches!(
                Term::of(callee).root(),
                Term::Call(_) | Term::New(_) | Term::Unknown
            );
            let steps = Vec::from_iter(
                (!is_path).then(|| self.unescaped(member.map_or(callee, |it| it.object()))),
            );
            if name.starts_with("Promise.") && fate == Fate::Awaited {
                self.await_all(arguments);
            }
            let args = self.lent_arguments(arguments);
            return after(steps, call(Callee::Function(vec![name.into()]), args, span));
        }
        match member.and_then(|it| Some((it, member_name(it)?))) {
            Some((member, name)) => self.method_call(member, name, syntax, fate),
            None => {
                let function = self.unescaped(callee);
                let function = self.chained(function, syntax.optional);
                call(Callee::Value(function), self.arguments(arguments), span)
            }
        }
    }

    /// Notes that the promises in `Promise.all(…)` are awaited.
    fn await_all(&mut self, arguments: &[Argument]) {
        let spans = match arguments.first() {
            Some(Argument::ArrayExpression(all)) => {
                Vec::from_iter(all.elements.iter().map(|it| self.span(it)))
            }
            other => Vec::from_iter(other.map(|it| self.span(it))),
        };
        self.unit.awaited.extend(spans);
    }

    /// `Object.assign(target, …)`.
    fn merge(&mut self, arguments: &[Argument], span: Span) -> Expr {
        let args = self.lent_arguments(arguments);
        let mut steps = Vec::new();
        if let Some(target) = arguments.first().and_then(Argument::as_expression) {
            match &args[0].value.kind {
                // The analysis must see that any field may be assigned.
                ExprKind::Var(_) if matches!(bare(target), Expression::ThisExpression(_)) => {
                    let set = Expr::op(
                        Op::SetField,
                        [args[0].value.clone(), unknown(span), unknown(span)],
                        span,
                    );
                    steps.push(absparse_ir::lowering::when(Expr::bool(false), set));
                }
                ExprKind::Seq(place) => {
                    steps.extend(place.last().and_then(|it| Self::marks(it, true)))
                }
                _ => {}
            }
        }
        after(
            steps,
            call(Callee::Function(vec!["Object.assign".into()]), args, span),
        )
    }

    fn method_call(
        &mut self,
        member: &MemberExpression,
        name: Name,
        syntax: &CallExpression,
        fate: Fate,
    ) -> Expr {
        let (span, object, arguments) = (self.span(syntax), member.object(), &syntax.arguments[..]);
        if let Some((id, class)) = self.class_ref(object) {
            let link = self.link;
            let is_method = link
                .ancestry(id)
                .any(|it| link.callable(it).static_methods.contains(&name));
            let callee = match is_method || !matches!(class, ClassRef::Named(_)) {
                true => Callee::Static(class, name),
                false => {
                    self.escape(Entity::Class(id));
                    Callee::Value(self.member(member))
                }
            };
            return call(callee, self.arguments(arguments), span);
        }
        if object.is_super() {
            let args = self.arguments(arguments);
            return self.inherited(&name, args, span);
        }
        if matches!(&*name, "call" | "apply" | "bind")
            && let Some(applied) = self.applied(object, &name, arguments, span)
        {
            return applied;
        }
        let meaning = self.meaning(&Term::of_member(member));
        if let Some(function) = self.known(&meaning, self.span(member)) {
            return call(Callee::Value(function), self.arguments(arguments), span);
        }
        let is_chained = matches!(&*name, "then" | "catch" | "finally");
        let is_kept = ["as", "wrap", "toString", "toSQL", "toQuery"].contains(&&*name);
        let own = match fate {
            _ if is_kept => Fate::Spliced,
            Fate::Awaited | Fate::Returned if is_chained => Fate::Awaited,
            _ if &*name == "catch" => Fate::Passed,
            _ => Fate::Run,
        };
        self.fate = (bare(object).span(), own);
        let mut receiver = self.unescaped(object);
        if is_chained {
            receiver = self.awaited_query(object, receiver, span);
        }
        let mut steps = Vec::new();
        if MUTATORS.contains(&&*name) {
            steps.extend(Self::marks(
                &receiver,
                member.optional() || matches!(receiver.kind, ExprKind::Index(..)),
            ));
        }
        let receiver = self.chained(receiver, member.optional());
        let mut args = self.arguments(arguments);
        if has_builtin_method(&name) && !MUTATORS.contains(&&*name) {
            args = all_lent(args);
        }
        // The models give a callback the whole array only if they are asked to.
        if let [only] = &args[..]
            && &*name == "map"
            && matches!(&only.value.kind, ExprKind::Closure(it) if it.function.params.len() > 2)
        {
            args.extend([Expr::default(), Expr::bool(true)].map(Item::from));
        }
        if &*name == "catch" && !args.is_empty() {
            let error = Expr::var("#error", NOWHERE);
            return catching(
                receiver,
                Expr::call(Callee::Value(args.remove(0).value), [error], span),
            );
        }
        let is_fresh = |it: &Item| matches!(it.value.kind, ExprKind::Op(Op::Cell, _));
        let is_folded = &*name == "reduce" && args.get(1).is_some_and(is_fresh);
        let is_lookup = matches!(&*name, "get" | "getAll")
            && last_name(object).is_some_and(|it| LOOKUPS.contains(&&*it));
        let name = if is_lookup || is_folded {
            format!("#{name}").into()
        } else {
            name
        };
        let result = call(Callee::Method(receiver, name), args, span);
        after(
            steps,
            if syntax.optional {
                self.if_present(result)
            } else {
                result
            },
        )
    }

    /// A call of a method that may not be there.
    fn if_present(&mut self, result: Expr) -> Expr {
        let span = result.span;
        let is_there = Expr::op(
            Op::Likely,
            [Expr::bool(true), absparse_ir::lowering::maybe()],
            NOWHERE,
        );
        Expr::branch(is_there, result, Expr::default(), span)
    }

    /// `function.call(…)`, `apply` and `bind`. The function keeps the `this` that it has.
    fn applied(
        &mut self,
        function: &Expression,
        how: &str,
        arguments: &[Argument],
        span: Span,
    ) -> Option<Expr> {
        let (first, rest) = arguments.split_first()?;
        let (this, entity) = (
            first.as_expression()?,
            self.meaning(&Term::of(function)).entity,
        );
        let member = bare(function).as_member_expression();
        let name = member
            .and_then(member_name)
            .filter(|_| !entity.is_declared());
        let is_builtin = name
            .as_ref()
            .is_some_and(|it| has_builtin_method(it) || &**it == "hasOwnProperty");
        if how == "call"
            && let Some(sink) = self.sink(function, &entity, rest, Fate::Run, span)
        {
            return Some(sink);
        }
        let mut steps = Vec::new();
        let callee = match name {
            Some(name) if is_builtin && how != "bind" => Callee::Method(self.expr(this), name),
            _ => {
                steps.push(self.unescaped(this));
                if matches!(entity, Entity::Class(_)) {
                    // It is a constructor, which may set any field.
                    let object = steps[0].clone();
                    steps.push(Expr::op(
                        Op::SetField,
                        [object, unknown(span), unknown(span)],
                        span,
                    ));
                }
                let function = self.expr(function);
                Callee::Value(self.copy(function, &mut steps))
            }
        };
        let mut args = match rest.first().and_then(Argument::as_expression) {
            Some(all) if how == "apply" => vec![spread(self.items(all))],
            _ => self.arguments(rest),
        };
        let result = match callee {
            Callee::Value(function) if how == "bind" && args.is_empty() => function,
            Callee::Value(function) if how == "bind" => {
                let bound = self.copy(Expr::new(ExprKind::List(args), span), &mut steps);
                let names = [&function, &bound].map(|it| match &it.kind {
                    ExprKind::Var(name) => Some((name.clone(), false)),
                    _ => None,
                });
                args = vec![spread(bound), spread(Expr::var("#rest", span))];
                let body = call(Callee::Value(function), args, span);
                closure(
                    vec![variadic("#rest".into())],
                    body,
                    names.into_iter().flatten().collect(),
                )
            }
            callee => call(callee, args, span),
        };
        Some(after(steps, result))
    }

    pub(super) fn construction(&mut self, syntax: &NewExpression) -> Expr {
        let (span, arguments) = (self.span(syntax), &syntax.arguments[..]);
        if let Some((_, class)) = self.class_ref(&syntax.callee) {
            return call(Callee::New(class), self.arguments(arguments), span);
        }
        let name = match self.meaning(&Term::of(&syntax.callee)).entity {
            Entity::Global(name) => format!("new {name}"),
            Entity::Library(it) if let Some(sink) = crate::drivers::sink(&it.package, "new") => {
                return self.send(sink, true, arguments, span);
            }
            Entity::Library(it) if it.package.ends_with("url") => format!("new {}", it.name),
            Entity::Library(it) => format!("new {}", model_name(&it)),
            _ => {
                let class = self.expr(&syntax.callee);
                let made = call(
                    Callee::Function(vec!["new".into()]),
                    self.arguments(arguments),
                    span,
                );
                return after(vec![class], made);
            }
        };
        call(
            Callee::Function(vec![name.into()]),
            self.lent_arguments(arguments),
            span,
        )
    }
}
