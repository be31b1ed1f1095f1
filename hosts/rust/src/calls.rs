//! Lowers paths that name values, and calls of them.

use syn::Expr as Syn;

use super::drivers::Driver;
use super::expressions::unparenthesised;
use super::index::{Def, TypeId, TypeKind, ValueId, name_of};
use super::library;
use super::lowerer::{Lowerer, Typed};
use super::paths::segments;
use super::types::Ty;
use absparse_ir::lowering::{
    NOWHERE, after, first_of, instance_of, method, param, text, undecided, uninterpreted,
};
use absparse_ir::{Callee, Expr, ExprKind, Op, Span};

/// What a path in an expression or pattern means.
#[derive(Clone)]
pub(super) enum Resolved {
    /// A struct, or the variant with this index.
    Constructor(TypeId, usize),
    Values(Vec<ValueId>),
    /// An associated item of whichever type implements a trait, and the name of that type there.
    OfTrait(TypeId, String, String),
    /// A member of a type that the sources do not define, such as a derived or a library's one.
    Member(Ty, String),
    /// An item of the standard library, by its name in the models: `Some`, `mem::take`.
    Library(String),
    Foreign(Vec<String>),
}

impl Lowerer<'_> {
    pub(super) fn resolve(&self, path: &syn::Path, qself: Option<&syn::QSelf>) -> Resolved {
        let (names, scope) = (segments(path), &self.frame.scope);
        let name = names.last().cloned().unwrap_or_default();
        let owner = match qself {
            Some(qself) => self.ty(&qself.ty),
            None if names == ["Self"] => scope.own.clone().unwrap_or_default(),
            None => self
                .index
                .resolve_type_path(path, names.len().saturating_sub(1), scope),
        };
        let found = match owner {
            Ty::Own(id) if names == ["Self"] => return Resolved::Constructor(id, 0),
            Ty::Own(id) => return self.associated(id, name, &names[0]),
            _ if qself.is_some() || names[0] == "Self" => return Resolved::Member(owner, name),
            _ => self.index.resolve(&names, scope.module, true),
        };
        match found {
            Def::Values(values) => Resolved::Values(values),
            Def::Variant(id, variant) => Resolved::Constructor(id, variant),
            Def::Type(_) => match self.index.resolve_type_path(path, names.len(), scope) {
                Ty::Own(id) => Resolved::Constructor(id, 0),
                _ => Resolved::Foreign(names),
            },
            Def::Foreign(path) => match library::name_in_models(&path) {
                Some(name) => Resolved::Library(name),
                None if matches!(
                    owner,
                    Ty::Unknown | Ty::Foreign | Ty::Driver(_) | Ty::Statement
                ) =>
                {
                    Resolved::Foreign(path)
                }
                None => Resolved::Member(owner, name),
            },
            Def::Module(_) => Resolved::Foreign(names),
        }
    }

    fn associated(&self, id: TypeId, name: String, owner: &str) -> Resolved {
        let definition = &self.index.types[id.0];
        let variant = definition
            .variants
            .iter()
            .position(|variant| variant.simple == name);
        match (&definition.kind, variant, self.index.members(id, &name)) {
            (TypeKind::Enum, Some(variant), _) => Resolved::Constructor(id, variant),
            (_, _, members) if members.is_empty() => Resolved::Member(Ty::Own(id), name),
            (TypeKind::Trait(_), _, members)
                if self.index.values[members[0].0].receiver().is_none() =>
            {
                Resolved::OfTrait(id, name, owner.to_owned())
            }
            (_, _, members) => Resolved::Values(members),
        }
    }

    /// The value of a path that is not called.
    pub(super) fn path_value(&mut self, resolved: Resolved, expected: &Ty, span: Span) -> Typed {
        let is_constant = match &resolved {
            Resolved::Constructor(id, variant) => self.index.types[id.0]
                .variants
                .get(*variant)
                .is_none_or(|it| it.fields.is_empty()),
            Resolved::Values(values) => self.index.values[values[0].0].signature().is_none(),
            Resolved::Library(name) => name == "None",
            Resolved::OfTrait(_, name, _) | Resolved::Member(_, name) => {
                name.starts_with(char::is_uppercase)
            }
            Resolved::Foreign(path) => path
                .last()
                .is_some_and(|name| name.starts_with(char::is_uppercase)),
        };
        match resolved {
            // It is a variable that an unknown macro has declared.
            Resolved::Foreign(path)
                if !is_constant && path.len() == 1 && !matches!(expected, Ty::Closure(..)) =>
            {
                self.unknown(Ty::Unknown, span)
            }
            _ if !is_constant => {
                let inputs = Some(expected.inputs()).filter(|it| !it.is_empty());
                self.function_value(resolved, inputs, &expected.result(), span)
            }
            Resolved::Member(ty, name) => {
                let ty = if matches!(ty, Ty::Int | Ty::Natural | Ty::Float) {
                    ty
                } else {
                    Ty::Unknown
                };
                self.typed(uninterpreted("any", &name, Vec::new(), span), ty)
            }
            Resolved::Foreign(path) => (
                uninterpreted("any", &path.join("::"), Vec::new(), span),
                // sea-orm's `DbBackend::Postgres` tells the dialect of the statement that it is given to.
                Driver::of_path(&path)
                    .filter(|it| it.library == "sea_orm" && it.dialect.is_some())
                    .map(Ty::Driver)
                    .unwrap_or_default(),
            ),
            _ => self.call_resolved(resolved, Vec::new(), expected, span),
        }
    }

    /// A function as a closure, which is to be called with `inputs`.
    pub(super) fn function_value(
        &mut self,
        resolved: Resolved,
        inputs: Option<&[Ty]>,
        expected: &Ty,
        span: Span,
    ) -> Typed {
        let declared = self.inputs(&resolved, expected);
        let inputs = match (&resolved, inputs) {
            (Resolved::Values(_) | Resolved::Constructor(..) | Resolved::OfTrait(..), _) => {
                declared
            }
            (Resolved::Foreign(_), _) if declared.len() > inputs.map_or(0, <[Ty]>::len) => declared,
            (_, Some(inputs)) => inputs.to_vec(),
            (_, None) => vec![Ty::Unknown],
        };
        let (mut params, mut args) = (Vec::new(), Vec::new());
        for ty in inputs {
            let name = self.frame.variables.fresh("#");
            params.push(absparse_ir::Param {
                default: Some(self.unknown(ty.clone(), span).0),
                ..param(name.clone(), self.lowered(&ty))
            });
            args.push((Expr::var(name, span), ty));
        }
        let (body, ty) = self.call_resolved(resolved, args, expected, span);
        (self.enclose(params, body, false), Ty::returning(ty))
    }

    /// The types of the parameters, as far as they are known.
    fn inputs(&self, resolved: &Resolved, result: &Ty) -> Vec<Ty> {
        match resolved {
            Resolved::Constructor(id, variant) => {
                let fields = self.index.types[id.0]
                    .variants
                    .get(*variant)
                    .into_iter()
                    .flat_map(|it| &it.fields);
                fields
                    .map(|field| self.field_type(*id, *variant, &field.0))
                    .collect()
            }
            Resolved::Values(values)
                if values.len() > 1 && self.index.values[values[0].0].of_trait.is_some() =>
            {
                vec![Ty::Unknown; self.signature(values[0]).0.len()]
            }
            Resolved::Values(values) => self.signature(values[0]).0,
            Resolved::OfTrait(id, name, _) => self.signature(self.index.members(*id, name)[0]).0,
            Resolved::Library(name) if matches!(&**name, "Some" | "Ok") => vec![result.element()],
            Resolved::Library(name) if name == library::IDENTITY => vec![result.clone()],
            _ => super::sinks::inputs(resolved),
        }
    }

    pub(super) fn arguments<'e>(
        &mut self,
        args: impl Iterator<Item = &'e Syn>,
        expected: &[Ty],
    ) -> Vec<Typed> {
        let lower = |(position, arg): (usize, &Syn)| {
            let wanted = expected.get(position).unwrap_or(&Ty::Unknown);
            let value = self.part(arg, |it| it.expression(arg, wanted));
            let (value, ty) = self.unwrapped_as(value, wanted);
            let is_shared = matches!(arg, Syn::Reference(it) if it.mutability.is_none());
            let value = if is_shared && ty != Ty::Unknown {
                value
            } else {
                self.coerced((value, ty.clone()), wanted)
            };
            (value, ty)
        };
        args.enumerate().map(lower).collect()
    }

    pub(super) fn call(&mut self, call: &syn::ExprCall, expected: &Ty, span: Span) -> Typed {
        if let Syn::Path(path) = unparenthesised(&call.func)
            && path
                .path
                .get_ident()
                .is_none_or(|name| self.variable(name).is_none())
        {
            let resolved = self.resolve(&path.path, path.qself.as_ref());
            let is_constant = matches!(&resolved, Resolved::Values(it) if self.index.values[it[0].0].signature().is_none());
            if !is_constant {
                let turbofish = path
                    .path
                    .segments
                    .last()
                    .and_then(|last| match &last.arguments {
                        syn::PathArguments::AngleBracketed(given) => Some(given),
                        _ => None,
                    });
                let mut args = self.arguments(call.args.iter(), &self.inputs(&resolved, expected));
                if let Resolved::Values(values) = &resolved
                    && let [only] = values[..]
                {
                    args.extend(self.type_arguments(only, Some(&path.path), turbofish, &args));
                }
                let (around, given) = (self.frame.executor, self.turbofish(turbofish));
                self.frame.executor = given.dialect().or(around);
                let expected = match &resolved {
                    Resolved::Values(values) => {
                        self.instantiated(values[0], turbofish).or(expected)
                    }
                    _ => library::expected_result(&last_name(&path.path), given, expected),
                };
                let is_generic = turbofish.is_some() && matches!(resolved, Resolved::Values(_));
                let mut result = self.call_resolved(resolved, args, &expected, span);
                if is_generic {
                    result = self.typed(result.0, result.1.or(&expected));
                }
                self.frame.executor = around;
                return result;
            }
        }
        let (function, ty) = self.expression(&call.func, &Ty::Unknown);
        let args = self
            .arguments(call.args.iter(), &[])
            .into_iter()
            .map(|arg| arg.0);
        self.typed(Expr::call(Callee::Value(function), args, span), ty.result())
    }

    fn call_resolved(
        &mut self,
        resolved: Resolved,
        mut args: Vec<Typed>,
        expected: &Ty,
        span: Span,
    ) -> Typed {
        if let Some(query) = self.query_function(&resolved, &mut args, expected, span) {
            return query;
        }
        match resolved {
            Resolved::Constructor(id, variant) => {
                let fields = args
                    .into_iter()
                    .enumerate()
                    .map(|(position, arg)| (position.to_string(), arg.0))
                    .collect();
                (self.construct(id, variant, fields, None, span), Ty::Own(id))
            }
            Resolved::Values(values) => self.call_any(values, args, span),
            Resolved::OfTrait(id, name, owner) => {
                self.call_implementation(id, &name, &owner, args, span)
            }
            Resolved::Member(ty, name) => self.call_member(ty, &name, args, expected, span),
            Resolved::Library(name) => match (&*name, args.len()) {
                ("Some" | "Ok", 1) => self.boxed(args.remove(0)),
                ("None", _) => (
                    Expr::new(ExprKind::Null, span),
                    Ty::Option(expected.element().into()),
                ),
                ("Err", _) => {
                    let error = self.unmodelled(args, Ty::Unknown, span).0;
                    (
                        Expr::seq([error, Expr::default()], span),
                        Ty::Option(expected.element().into()),
                    )
                }
                (library::IDENTITY, 1) => args.remove(0),
                ("Default::default", 0) => (self.default_of(expected, span), expected.clone()),
                ("mem::take", 1) => {
                    let (reference, ty) = args.remove(0);
                    let default = self.default_of(ty.target(), span);
                    (
                        Expr::call_named("mem::replace", [reference, default], span),
                        ty.target().clone(),
                    )
                }
                _ if library::has_function(&name) => {
                    let ty = library::function_type(&name, &args).or(expected);
                    self.typed(
                        Expr::call_named(&name, args.into_iter().map(|arg| arg.0), span),
                        ty,
                    )
                }
                _ => self.call_member(
                    Ty::Unknown,
                    name.rsplit(':').next().unwrap_or(&name),
                    args,
                    expected,
                    span,
                ),
            },
            Resolved::Foreign(path) => {
                let driver = Driver::of_path(&path).map(Ty::Driver);
                let given = args.iter().find_map(|arg| {
                    matches!(arg.1.target(), Ty::Driver(_)).then(|| arg.1.target().clone())
                });
                let is_pool = path.iter().any(|name| name.contains("Pool"));
                let ty = driver
                    .or(given.filter(|_| is_pool))
                    .unwrap_or_else(|| expected.clone());
                self.unseen(&path.join("::"), args, ty, span)
            }
        }
    }

    /// Calls one of several functions, or reads one of several constants.
    pub(super) fn call_any(
        &mut self,
        mut values: Vec<ValueId>,
        args: Vec<Typed>,
        span: Span,
    ) -> Typed {
        // `From<A>` and `From<B>` are told apart by the argument.
        let suits = |value: &ValueId| {
            self.signature(*value)
                .0
                .iter()
                .zip(&args)
                .all(|(input, arg)| library::may_be(arg.1.target(), input.target()))
        };
        if values.len() > 1 && values.iter().any(suits) {
            values.retain(suits);
        }
        if let [only] = values[..] {
            if let Some(of) = args.first().and_then(|it| self.open_trait(only, &it.1)) {
                let name = self.index.values[only.0].simple.clone();
                return (
                    self.call_on_unknown(&name, Some(of), args, span),
                    self.signature(only).1,
                );
            }
            return self.call_one(only, args.into_iter().map(|arg| arg.0).collect(), span);
        }
        let mut steps = Vec::new();
        let args: Vec<Expr> = args
            .into_iter()
            .map(|arg| self.keep(arg.0, &mut steps))
            .collect();
        let arm = |(position, value): (usize, &ValueId)| {
            let chosen = undecided(&format!("cfg#{position}"), args.clone(), NOWHERE);
            (chosen, self.call_one(*value, args.clone(), span).0)
        };
        let mut arms: Vec<_> = values.iter().enumerate().map(arm).collect();
        let last = arms.pop().map(|arm| arm.1).unwrap_or_default();
        (
            after(
                steps,
                first_of(self.frame.variables.label(), arms, last, span),
            ),
            self.signature(values[0]).1,
        )
    }

    pub(super) fn call_one(&self, id: ValueId, mut args: Vec<Expr>, span: Span) -> Typed {
        let (value, ty) = (&self.index.values[id.0], self.signature(id).1);
        let call = match self.class_of_method(id) {
            Some(class) if !args.is_empty() => {
                method(args.remove(0), self.method_name(id, class), args, span)
            }
            _ => Expr::call_named(&value.name, args, span),
        };
        (call, ty)
    }

    /// `T::name`, for each type that `T` can be.
    fn call_implementation(
        &mut self,
        of: TypeId,
        name: &str,
        owner: &str,
        args: Vec<Typed>,
        span: Span,
    ) -> Typed {
        let ty = self.signature(self.index.members(of, name)[0]).1;
        let mut steps = Vec::new();
        let args: Vec<Expr> = args
            .into_iter()
            .map(|arg| self.keep(arg.0, &mut steps))
            .collect();
        let own = self
            .frame
            .variables
            .find("self")
            .filter(|_| owner == "Self")
            .map(|it| Expr::var(&it.0, NOWHERE));
        let mut arms = Vec::new();
        for (id, definition) in self
            .index
            .types
            .iter()
            .enumerate()
            .filter(|it| it.1.traits.contains(&of))
        {
            let test = match &own {
                Some(own) => instance_of(own.clone(), &definition.name, NOWHERE),
                None => {
                    let told = self.told_type(owner).unwrap_or_default();
                    Expr::call_named(
                        "is_type",
                        [told, text(owner), text(&definition.name)],
                        NOWHERE,
                    )
                }
            };
            let member = self
                .index
                .members(TypeId(id), name)
                .into_iter()
                .find(|it| self.index.values[it.0].is_defined());
            let value = member.map(|member| {
                let own = self
                    .takes_own_type(member)
                    .then(|| self.type_name(TypeId(id)));
                self.call_one(member, args.iter().cloned().chain(own).collect(), span)
                    .0
            });
            arms.push((
                test,
                value.unwrap_or_else(|| self.unknown(ty.clone(), span).0),
            ));
        }
        let is_closed = !self.index.extensions.contains_key(name);
        let last = arms.pop_if(|_| is_closed).map_or_else(
            || {
                self.typed(Expr::op(Op::Unmodelled, args, span), ty.clone())
                    .0
            },
            |arm| arm.1,
        );
        (
            after(
                steps,
                first_of(self.frame.variables.label(), arms, last, span),
            ),
            ty,
        )
    }

    /// `Type::name(args)`, where the sources do not define it.
    fn call_member(
        &mut self,
        owner: Ty,
        name: &str,
        mut args: Vec<Typed>,
        expected: &Ty,
        span: Span,
    ) -> Typed {
        let ty = owner.clone().or(expected);
        match (name, &owner, args.len()) {
            ("default", _, 0) => (self.default_of(&ty, span), ty),
            ("new" | "with_capacity", Ty::Text | Ty::List(_) | Ty::Set(_) | Ty::Map(..), _) => {
                let steps = args.into_iter().map(|arg| arg.0).collect();
                (after(steps, self.default_of(&ty, span)), ty)
            }
            ("from", _, 1) => self.converted(args.remove(0), ty, span),
            ("from_iter", _, 1) => self.collected(args.remove(0), ty, span),
            ("new", Ty::Guarded(_), 1) => {
                let ty = Ty::Guarded(args[0].1.clone().into());
                self.unmodelled(args, ty, span)
            }
            // Of the integers, only those that cannot be zero have a constructor.
            ("new", Ty::Natural, 1) => self.typed(
                Expr::call_named("non_zero", [args.remove(0).0], span),
                Ty::Option(owner.into()),
            ),
            (_, Ty::Printed(_), _) => self.unmodelled(args, owner, span),
            ("from_str" | "from_str_radix" | "try_from", Ty::Int | Ty::Natural | Ty::Float, _) => {
                self.unmodelled(args, Ty::Option(owner.into()), span)
            }
            (_, _, 1..)
                if library::has_method(name) && library::may_be(args[0].1.target(), &owner) =>
            {
                let (receiver, own) = args.remove(0);
                self.dispatch((receiver, own.or(&owner)), name, args, expected, span)
            }
            _ => self.unseen(name, args, expected.clone(), span),
        }
    }

    /// A call of something that has no model. It cannot change what it only borrows or takes.
    pub(super) fn unseen(&mut self, name: &str, args: Vec<Typed>, ty: Ty, span: Span) -> Typed {
        self.frame.unseen = span;
        let passed = |(value, ty): Typed| match ty.has_identity() && !ty.gives_access(&self.index) {
            true => uninterpreted("any", "borrowed", vec![value], NOWHERE),
            false => value,
        };
        self.typed(
            Expr::call_named(
                &format!("{name}#unseen"),
                args.into_iter().map(passed),
                span,
            ),
            ty,
        )
    }

    /// Likewise for what has no name, or gives something else each time.
    pub(super) fn unmodelled(&mut self, args: Vec<Typed>, ty: Ty, span: Span) -> Typed {
        self.unseen(&format!("{}.{}", span.source, span.start), args, ty, span)
    }

    /// The type in `name::<Type>`.
    pub(super) fn turbofish(&self, arguments: Option<&syn::AngleBracketedGenericArguments>) -> Ty {
        arguments
            .and_then(|it| {
                self.index
                    .resolve_arguments(it, &self.frame.scope)
                    .into_iter()
                    .next()
            })
            .unwrap_or_default()
    }
}

pub(super) fn last_name(path: &syn::Path) -> String {
    path.segments
        .last()
        .map(|segment| name_of(&segment.ident))
        .unwrap_or_default()
}
