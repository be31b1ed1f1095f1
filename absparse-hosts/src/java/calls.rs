//! Lowers calls, `new` and method references, and chooses among overloads.

use tree_sitter::Node;

use super::expressions::array_of;
use super::index::{CONSTRUCTOR, ClassId, Kind, Method};
use super::library;
use super::lowerer::{Lowerer, Typed};
use super::syntax::{descend, parts, parts_of, unparenthesised};
use super::types::{Primitive, Ty, family};
use crate::ir::{Callee, ClassRef, Expr, ExprKind, Op, Param, Span, Type};
use crate::lowering::after;
use crate::lowering::{
    NOWHERE, first_of, havoc, instance_of, is_kind, maybe, method, narrow, param, this,
};

/// What a method is called on.
#[derive(Clone)]
pub(super) enum Receiver {
    Type(Ty),
    Value(Typed),
    /// `super`, of this type.
    Super(Ty),
}

/// Calls with this distance and more gather their last arguments into an array.
const VARIADIC: u32 = 1_000_000;

impl<'t> Lowerer<'t> {
    /// Lowers arguments. A lambda among them takes an `element`.
    pub(super) fn arguments(&mut self, nodes: &[Node<'t>], element: &Ty) -> Vec<Typed> {
        let lower = |node: &Node<'t>| match unparenthesised(*node).kind() {
            "lambda_expression" | "method_reference" => self.nested(*node, |it| {
                (
                    it.function(unparenthesised(*node), element),
                    Ty::library(library::FUNCTION),
                )
            }),
            _ => self.expression(*node),
        };
        nodes.iter().map(lower).collect()
    }

    pub(super) fn invocation(&mut self, node: Node<'t>) -> Typed {
        let (span, name) = (self.span(node), self.file.field_text(node, "name"));
        let nodes = parts_of(node, "arguments");
        let receiver = match node.child_by_field_name("object") {
            Some(object) if parts(node).iter().any(|part| part.kind() == "super") => {
                Receiver::Super(
                    self.as_type(object)
                        .unwrap_or_else(|| self.expression(object).1),
                )
            }
            Some(object) => self.receiver(object),
            None => self.implicit_receiver(name),
        };
        let element = match &receiver {
            Receiver::Value((_, ty)) => ty.element(),
            _ => Ty::Unknown,
        };
        let args = self.arguments(&nodes, &element);
        match self.formatting(&receiver, name, node, &args) {
            Some(formatted) => (formatted, Ty::string()),
            None => self.call(receiver, name, args, span),
        }
    }

    fn receiver(&mut self, object: Node<'t>) -> Receiver {
        match self.as_type(object) {
            Some(ty) => Receiver::Type(ty),
            None if object.kind() == "super" => Receiver::Super(self.expression(object).1),
            None => Receiver::Value(self.expression(object)),
        }
    }

    /// What a call without a receiver is made on.
    fn implicit_receiver(&self, name: &str) -> Receiver {
        let declares = |class: ClassId| {
            !self.index.overloads(class, name).is_empty()
                || self.index[class].kind == Kind::Enum
                    && matches!(name, "values" | "valueOf" | "name" | "ordinal")
        };
        let on = |class| Receiver::Value((self.instance(class), Ty::Class(class)));
        if let Some(class) = self
            .index
            .enclosing(self.frame.class)
            .find(|class| declares(*class))
        {
            return on(class);
        }
        let imported = self
            .index
            .static_imports(self.file_index, name)
            .into_iter()
            .find(|owner| match owner {
                Ty::Class(class) => declares(*class),
                _ => owner
                    .library_name()
                    .is_some_and(|class| library::has_static(class, name)),
            });
        let inherits = |class: &ClassId| self.index.library_parents(*class).next().is_some();
        let heir = self
            .index
            .enclosing(self.frame.class)
            .find(inherits)
            .filter(|_| !self.frame.is_static);
        match imported {
            Some(owner) => Receiver::Type(owner),
            None if name == "toString" => self.frame.class.map_or(Receiver::Type(Ty::Unknown), on),
            None => heir.map_or(Receiver::Type(Ty::Unknown), on),
        }
    }

    fn call(&mut self, receiver: Receiver, name: &str, args: Vec<Typed>, span: Span) -> Typed {
        if let Some(checked) = self.sink(&receiver, name, &args, span) {
            return checked;
        }
        let (Receiver::Type(ty) | Receiver::Super(ty) | Receiver::Value((_, ty))) = &receiver;
        if let Ty::Class(class) = *ty {
            let candidates = self.applicable(self.index.overloads(class, name), &args);
            if !candidates.is_empty() {
                return self.call_any(receiver, &candidates, args, span);
            }
            if self.index[class].kind == Kind::Enum && matches!(name, "values" | "valueOf") {
                let args = std::iter::once(self.enum_values(class))
                    .chain(args.into_iter().map(|arg| arg.0));
                let ty = if name == "values" {
                    Ty::Array(Box::new(ty.clone()))
                } else {
                    ty.clone()
                };
                return (Expr::call_named(&format!("Enum.{name}"), args, span), ty);
            }
            if let Receiver::Value((object, _)) = &receiver
                && let Some(getter) = self
                    .generated_getter(class, name, object, span)
                    .filter(|_| args.is_empty())
            {
                return getter;
            }
        }
        if let Receiver::Value((object, Ty::Unknown)) = &receiver
            && library::is_of_strings(name, args.len())
            && self.index.declaring(name).is_empty()
        {
            let object = narrow(object.clone(), Type::Nullable(Type::Text.into()));
            return self.call(Receiver::Value((object, Ty::string())), name, args, span);
        }
        let result = library::result_type(ty, name, &args, matches!(receiver, Receiver::Type(_)));
        let is_reader = library::reads_arguments(name) || name == "addAll" && args.len() == 1;
        let values = args.iter().map(|arg| {
            if is_reader {
                snapshot(arg.clone())
            } else {
                arg.0.clone()
            }
        });
        let value = match receiver {
            // Going through a variable tells the analysis that a field's content may be changed.
            Receiver::Value((object, ty))
                if ty.is_mutable()
                    && (!library::reads_receiver(name)
                        || ty.argument(0).is_mutable()
                        || ty.argument(1).is_mutable())
                    && matches!(object.kind, ExprKind::Field(..) | ExprKind::Static(..)) =>
            {
                let mut steps = Vec::new();
                let object = self.frame.scopes.keep(object, &mut steps);
                after(steps, method(object, name, values, span))
            }
            Receiver::Value((stream, ty))
                if name == "map" && ty.library_name() == Some("Stream") =>
            {
                mapped(stream, values.collect(), span)
            }
            Receiver::Type(Ty::Library(class, _)) => Expr::call(
                Callee::Static(ClassRef::Named(class), name.into()),
                values,
                span,
            ),
            Receiver::Type(_) => Expr::call_named(&format!("{name}#imported"), values, span),
            Receiver::Super(_) => {
                Expr::call_named(&format!("super.{name}"), values.chain([this()]), span)
            }
            Receiver::Value((object, Ty::Unknown)) => {
                self.call_on_unknown(object, name, args, span)
            }
            Receiver::Value((object, _)) => method(object, name, values, span),
        };
        (narrow(value, self.lowered(&result)), result)
    }

    /// A getter that is not in the source, as Lombok generates them.
    fn generated_getter(
        &self,
        class: ClassId,
        name: &str,
        object: &Expr,
        span: Span,
    ) -> Option<Typed> {
        let property = name
            .strip_prefix("get")
            .or_else(|| name.strip_prefix("is"))?;
        self.index[class].ancestry.iter().find_map(|&owner| {
            let member = self.index[owner]
                .fields
                .iter()
                .find(|it| it.simple.eq_ignore_ascii_case(property))?;
            let is_generated = [&member.modifiers, &self.index[owner].modifiers]
                .iter()
                .any(|it| it.has_any(&["Getter", "Data", "Value"]));
            is_generated.then(|| self.member(object.clone(), owner, member, span))
        })
    }

    /// A call whose receiver has no static type. Dispatch by name finds what is not overloaded.
    fn call_on_unknown(&mut self, object: Expr, name: &str, args: Vec<Typed>, span: Span) -> Expr {
        let index = self.index;
        let is_special = |class: &&ClassId| {
            index.functional_method(**class) == Some(name)
                || index[**class].methods.iter().any(|it| {
                    it.simple == name
                        && !it.modifiers.is_static
                        && (it.is_variadic || *it.names[0] != *name)
                })
        };
        let mut classes: Vec<ClassId> = index
            .declaring(name)
            .iter()
            .filter(is_special)
            .copied()
            .collect();
        if classes.is_empty() {
            return method(object, name, args.into_iter().map(|arg| arg.0), span);
        }
        classes.sort_by_key(|class| std::cmp::Reverse(index[*class].ancestry.len()));
        let mut steps = Vec::new();
        let object = self.frame.scopes.keep(object, &mut steps);
        let args = self.keep_all(args, &mut steps);
        let mut arms = Vec::new();
        for class in classes {
            let candidates = self.applicable(index.overloads(class, name), &args);
            if !candidates.is_empty() {
                let test = match index.functional_method(class) {
                    Some(_) => is_kind(object.clone(), "closure"),
                    None => instance_of(object.clone(), &index[class].name, NOWHERE),
                };
                let receiver = Receiver::Value((object.clone(), Ty::Class(class)));
                arms.push((
                    test,
                    self.call_any(receiver, &candidates, args.clone(), span).0,
                ));
            }
        }
        let otherwise = method(object, name, args.into_iter().map(|arg| arg.0), span);
        after(
            steps,
            first_of(self.frame.scopes.label(), arms, otherwise, span),
        )
    }

    fn keep_all(&mut self, args: Vec<Typed>, steps: &mut Vec<Expr>) -> Vec<Typed> {
        args.into_iter()
            .map(|(value, ty)| (self.frame.scopes.keep(value, steps), ty))
            .collect()
    }

    /// How well `args` suit a method: lower is better.
    fn distance(&self, method: &Method, args: &[Typed]) -> Option<u32> {
        let sum = |types: &mut dyn Iterator<Item = Ty>| -> Option<u32> {
            let each = args
                .iter()
                .zip(types)
                .map(|((_, from), to)| match from.library_name() {
                    Some(library::FUNCTION) => self.suits_lambda(&to).then_some(0),
                    _ => from.distance(&to, self.index),
                });
            each.sum()
        };
        let declared = || method.params.iter().map(|parameter| parameter.ty.clone());
        let fixed = (args.len() == method.params.len())
            .then(|| sum(&mut declared()))
            .flatten();
        let last = method
            .params
            .last()
            .filter(|_| method.is_variadic && args.len() + 1 >= method.params.len());
        fixed.or_else(|| {
            let rest = std::iter::repeat(last?.ty.element());
            Some(VARIADIC + sum(&mut declared().take(method.params.len() - 1).chain(rest))?)
        })
    }

    fn suits_lambda(&self, ty: &Ty) -> bool {
        match ty {
            Ty::Class(class) => self.index[*class].kind == Kind::Interface,
            Ty::Library(name, _) => {
                ty.unboxed().is_none()
                    && !ty.is_mutable()
                    && !matches!(&**name, "String" | "Object")
            }
            _ => *ty == Ty::Unknown,
        }
    }

    /// The overloads that the compiler may choose, as far as the types of `args` are known.
    fn applicable(&self, overloads: Vec<&'t Method<'t>>, args: &[Typed]) -> Vec<&'t Method<'t>> {
        let mut ranked: Vec<(u32, &Method)> = overloads
            .iter()
            .filter_map(|it| Some((self.distance(it, args)?, *it)))
            .collect();
        ranked.sort_by_key(|candidate| candidate.0);
        if args.iter().all(|arg| arg.1 != Ty::Unknown) {
            let best = ranked.first().map(|candidate| candidate.0);
            ranked.retain(|candidate| Some(candidate.0) == best);
        }
        ranked.into_iter().map(|candidate| candidate.1).collect()
    }

    /// Calls one of `candidates`; the values of the arguments rule out those that they can.
    fn call_any(
        &mut self,
        mut receiver: Receiver,
        candidates: &[&Method],
        args: Vec<Typed>,
        span: Span,
    ) -> Typed {
        let returns = &candidates[0].returns;
        let ty = if candidates.iter().all(|it| it.returns == *returns) {
            returns.clone()
        } else {
            Ty::Unknown
        };
        if let [only] = candidates {
            return (self.call_one(receiver, only, args, span), ty);
        }
        let mut steps = Vec::new();
        if let Receiver::Value((object, _)) = &mut receiver {
            *object = self.frame.scopes.keep(std::mem::take(object), &mut steps);
        }
        let args = self.keep_all(args, &mut steps);
        let mut arms = Vec::new();
        for candidate in candidates {
            let untyped = args
                .iter()
                .zip(&candidate.params)
                .filter(|(arg, _)| arg.1 == Ty::Unknown);
            let tests = untyped.filter_map(|(arg, parameter)| self.may_be(&arg.0, &parameter.ty));
            let test = Expr::op(Op::And, tests.chain([maybe()]).collect::<Vec<_>>(), NOWHERE);
            arms.push((
                test,
                self.call_one(receiver.clone(), candidate, args.clone(), span),
            ));
        }
        (
            after(
                steps,
                first_of(
                    self.frame.scopes.label(),
                    arms,
                    crate::lowering::abort(),
                    span,
                ),
            ),
            ty,
        )
    }

    /// A test that holds of every value that can be passed as a `ty`.
    fn may_be(&self, value: &Expr, ty: &Ty) -> Option<Expr> {
        let kind = |kind| is_kind(value.clone(), kind);
        let tests = match (ty, ty.unboxed()) {
            (Ty::Class(class), _) if self.index[*class].kind != Kind::Interface => {
                vec![instance_of(
                    value.clone(),
                    &self.index[*class].name,
                    NOWHERE,
                )]
            }
            (_, Some(Primitive::Boolean)) => vec![kind("bool")],
            (_, Some(Primitive::Char)) => vec![kind("text")],
            (_, Some(number)) if number.is_floating() => vec![kind("float"), kind("int")],
            (_, Some(_)) => vec![kind("int")],
            _ if ty.is_string() => vec![kind("text")],
            _ => return None,
        };
        let null = (!matches!(ty, Ty::Primitive(_)))
            .then(|| Expr::op(Op::IsNull, [value.clone()], NOWHERE));
        Some(Expr::op(
            Op::Or,
            tests.into_iter().chain(null).collect::<Vec<_>>(),
            NOWHERE,
        ))
    }

    fn call_one(
        &mut self,
        receiver: Receiver,
        target: &Method,
        args: Vec<Typed>,
        span: Span,
    ) -> Expr {
        let values = self.passed(target, args);
        let (name, class) = (
            target.names[0].clone(),
            ClassRef::Named(self.index[target.class].name.clone()),
        );
        match receiver {
            Receiver::Value((object, _)) if !target.modifiers.is_static => {
                if self.index.functional_method(target.class) != Some(target.simple) {
                    return method(object, name, values, span);
                }
                let mut steps = Vec::new();
                let object = self.frame.scopes.keep(object, &mut steps);
                let values: Vec<Expr> = values
                    .into_iter()
                    .map(|it| self.frame.scopes.keep(it, &mut steps))
                    .collect();
                let lambda = Expr::call(Callee::Value(object.clone()), values.clone(), span);
                let call = Expr::branch(
                    is_kind(object.clone(), "closure"),
                    lambda,
                    method(object, name, values, span),
                    span,
                );
                after(steps, narrow(call, self.lowered(&target.returns)))
            }
            _ => Expr::call(Callee::Static(class, name), values, span),
        }
    }

    /// The arguments as the method takes them: converted, and the last ones in an array.
    fn passed(&self, target: &Method, mut args: Vec<Typed>) -> Vec<Expr> {
        if let Some(last) = target.params.last().filter(|_| target.is_variadic) {
            let is_gathered = self.distance(target, &args) >= Some(VARIADIC);
            let mut rest = args.split_off((target.params.len() - 1).min(args.len()));
            let array = match rest.pop_if(|_| !is_gathered) {
                Some((value, Ty::Unknown)) => Expr::call_named("gathered", [value], NOWHERE),
                Some((array, _)) => array,
                None => array_of(Expr::list(
                    rest.into_iter()
                        .map(|it| self.convert(it, &last.ty.element())),
                    NOWHERE,
                )),
            };
            args.push((array, last.ty.clone()));
        }
        args.into_iter()
            .zip(&target.params)
            .map(|(arg, parameter)| {
                let is_constant = matches!(arg.0.kind, ExprKind::Static(..) | ExprKind::Field(..))
                    && arg.1.is_mutable()
                    && arg.1.library_name().and_then(family) != Some("StringBuilder");
                if is_constant && self.index.only_reads(target, parameter) {
                    snapshot(arg)
                } else {
                    self.convert(arg, &parameter.ty)
                }
            })
            .collect()
    }

    pub(super) fn creation(&mut self, node: Node<'t>) -> Typed {
        let span = self.span(node);
        let named = node.child_by_field_name("type");
        let outer = parts(node)
            .first()
            .filter(|first| first.start_byte() == node.start_byte())
            .map(|it| self.expression(*it));
        let ty = match (&outer, named) {
            (Some((_, Ty::Class(outer))), Some(name)) => self
                .index
                .member_class(*outer, self.file.text(name))
                .map(Ty::Class)
                .unwrap_or_default(),
            _ => named
                .map(|ty| self.index.ty(ty, self.place()))
                .unwrap_or_default(),
        };
        let args = self.arguments(&parts_of(node, "arguments"), &Ty::Unknown);
        match self.index.declared_by(self.file_index, node) {
            Some(anonymous) if self.is_lambda(anonymous) => {
                self.captured.insert(anonymous, Vec::new());
                let method = self.index[anonymous].members[0];
                (
                    self.function(method, &Ty::Unknown),
                    Ty::library(library::FUNCTION),
                )
            }
            Some(anonymous) => {
                self.class(anonymous);
                (
                    self.create(Ty::Class(anonymous), None, args, span),
                    Ty::Class(anonymous),
                )
            }
            None => (
                self.create(ty.clone(), outer.map(|it| it.0), args, span),
                ty,
            ),
        }
    }

    /// Whether an anonymous class says no more than a lambda would.
    fn is_lambda(&self, class: ClassId) -> bool {
        let class = &self.index[class];
        let ([member], [parent]) = (&class.members[..], &class.parents[..]) else {
            return false;
        };
        let (name, body) = (
            self.file.field_text(*member, "name"),
            self.file.field_text(*member, "body"),
        );
        let is_callback = match parent {
            Ty::Class(parent) => self.index.functional_method(*parent) == Some(name),
            _ => name != "toString" && !parent.is_mutable(),
        };
        let mut names_itself = false;
        descend(*member, |node, above| {
            let Some(around) = above.last() else { return };
            names_itself |= match node.kind() {
                "this" => around.child_by_field_name("field") != Some(node),
                "method_invocation" => {
                    node.child_by_field_name("object").is_none()
                        && self.file.field_text(node, "name") == name
                }
                kind => kind == "super",
            };
        });
        member.kind() == "method_declaration"
            && !body.is_empty()
            && is_callback
            && !names_itself
            && class.nested.is_empty()
            && parts_of(class.node, "arguments").is_empty()
    }

    fn create(&mut self, ty: Ty, outer: Option<Expr>, args: Vec<Typed>, span: Span) -> Expr {
        let Ty::Class(class) = ty else {
            let name = ty.library_name().unwrap_or("#unknown");
            let mut values: Vec<Expr> = Vec::new();
            for (value, ty) in args {
                // A capacity or a load factor says nothing of the contents.
                let is_capacity =
                    family(name).is_some_and(|it| it != "Atomic") && matches!(ty, Ty::Primitive(_));
                values.extend((!is_capacity).then(|| {
                    if family(name).is_some_and(|it| it != "Atomic") {
                        snapshot((value, ty))
                    } else {
                        value
                    }
                }));
            }
            let made = Expr::call(Callee::New(ClassRef::Named(name.into())), values, span);
            return narrow(made, ty.lowered_present(self.index));
        };
        let mut steps = Vec::new();
        let object = self.allocate(class, outer, &mut steps);
        steps.extend([self.construct(class, object.clone(), args, span), object]);
        Expr::seq(steps, span)
    }

    /// Runs a constructor of `class` on `object`.
    pub(super) fn construct(
        &mut self,
        class: ClassId,
        object: Expr,
        mut args: Vec<Typed>,
        span: Span,
    ) -> Expr {
        let mut steps = Vec::new();
        if self.index[class].kind == Kind::Anonymous {
            let args = std::mem::take(&mut args);
            match self.index.superclass(class) {
                Some(Ty::Class(parent)) if self.index[*parent].kind == Kind::Interface => {}
                Some(Ty::Class(parent)) => {
                    steps.push(self.construct(*parent, object.clone(), args, span))
                }
                _ => steps.push(Expr::op(
                    Op::Unmodelled,
                    args.into_iter().map(|it| it.0).collect::<Vec<_>>(),
                    span,
                )),
            }
        }
        let candidates = self.applicable(self.index.overloads(class, CONSTRUCTOR), &args);
        if candidates.is_empty() {
            // It is generated, so nothing is known of the fields.
            let values: Vec<Expr> = std::iter::once(object)
                .chain(args.into_iter().map(|it| it.0))
                .collect();
            return Expr::op(Op::Unmodelled, values, span);
        }
        after(
            steps,
            self.call_any(
                Receiver::Value((object, Ty::Class(class))),
                &candidates,
                args,
                span,
            )
            .0,
        )
    }

    /// `Type::method`, `value::method` or `Type::new`, as a closure that takes any number of arguments.
    pub(super) fn method_reference(&mut self, node: Node<'t>, element: &Ty) -> Expr {
        let (span, children, mut steps) = (self.span(node), parts(node), Vec::new());
        let Some(&owner) = children.first() else {
            return havoc(span);
        };
        let name = children[1..]
            .last()
            .filter(|last| last.kind() == "identifier")
            .map(|it| self.file.text(*it));
        let mut receiver = self.receiver(owner);
        let mut kept = Vec::new();
        if let Receiver::Value((object, _)) = &mut receiver {
            *object = self.frame.scopes.keep(std::mem::take(object), &mut steps);
            kept.push(object.clone());
        }
        let given = self.frame.scopes.fresh("#");
        let count = || Expr::op(Op::Count, [Expr::var(&given, NOWHERE)], NOWHERE);
        let mut arms = Vec::new();
        for arity in [1, 0, 2, 3] {
            let ty = if arity == 1 { element } else { &Ty::Unknown };
            let argument = |at| {
                (
                    Expr::index(Expr::var(&given, NOWHERE), Expr::int(at), NOWHERE),
                    ty.clone(),
                )
            };
            let call = self.referenced_call(
                receiver.clone(),
                name,
                (0..arity).map(argument).collect(),
                span,
            );
            arms.push((
                Expr::op(Op::Equal, [count(), Expr::int(arity)], NOWHERE),
                call,
            ));
        }
        let otherwise = Expr::op(
            Op::Unmodelled,
            kept.iter()
                .cloned()
                .chain([Expr::var(&given, NOWHERE)])
                .collect::<Vec<_>>(),
            span,
        );
        let body = first_of(self.frame.scopes.label(), arms, otherwise, span);
        after(
            steps,
            self.closure(
                vec![Param {
                    variadic: true,
                    ..param(given, Type::Any)
                }],
                body,
                &kept,
            ),
        )
    }

    fn referenced_call(
        &mut self,
        receiver: Receiver,
        name: Option<&str>,
        mut args: Vec<Typed>,
        span: Span,
    ) -> Expr {
        let Receiver::Type(ty) = &receiver else {
            return self.call(receiver, name.unwrap_or_default(), args, span).0;
        };
        let Some(name) = name else {
            return self.create(ty.clone(), None, args, span);
        };
        let is_static = match ty {
            Ty::Class(class) => {
                name == "valueOf"
                    || self
                        .index
                        .overloads(*class, name)
                        .iter()
                        .any(|it| it.modifiers.is_static && self.distance(it, &args).is_some())
            }
            _ => ty
                .library_name()
                .is_some_and(|class| library::has_static(class, name)),
        };
        if is_static || args.is_empty() {
            return self.call(receiver, name, args, span).0;
        }
        let object = narrow(args.remove(0).0, self.lowered(ty));
        self.call(Receiver::Value((object, ty.clone())), name, args, span)
            .0
    }
}

/// An argument that is only read. A copy tells the analysis that the original stays as it is.
fn snapshot((value, ty): Typed) -> Expr {
    let span = value.span;
    if ty.is_mutable() {
        Expr::op(Op::Copy, [value], span)
    } else {
        value
    }
}

/// `stream.map(change)`, fused with a `filter` before it.
fn mapped(mut stream: Expr, change: Vec<Expr>, span: Span) -> Expr {
    if let ExprKind::Narrow(inner, _) = &mut stream.kind
        && let ExprKind::Call(call) = &mut inner.kind
        && let Callee::Method(_, name) = &mut call.callee
        && &**name == "filter"
    {
        *name = "filter#map".into();
        call.args.extend(change.into_iter().map(Into::into));
        return stream;
    }
    method(stream, "map", change, span)
}
