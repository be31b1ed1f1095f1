//! Chooses among the project's overloads, and passes arguments to them.

use super::calls::{Receiver, snapshot};
use super::expressions::array_of;
use super::index::{Body, Kind, Method};
use super::library;
use super::lowerer::{Lowerer, Typed};
use super::types::{Primitive, Ty, family};
use absparse_ir::lowering::{
    NOWHERE, after, first_of, instance_of, is_kind, maybe, method, narrow,
};
use absparse_ir::{Callee, ClassRef, Expr, ExprKind, Op, Span};

/// Calls with this distance and more gather their last arguments into an array.
const VARIADIC: u32 = 1_000_000;

impl<'t> Lowerer<'t> {
    /// How well `args` suit a method: lower is better.
    pub(super) fn distance(&self, method: &Method, args: &[Typed]) -> Option<u32> {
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
    pub(super) fn applicable(
        &self,
        overloads: Vec<&'t Method<'t>>,
        args: &[Typed],
    ) -> Vec<&'t Method<'t>> {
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
    pub(super) fn call_any(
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
                    absparse_ir::lowering::abort(),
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
                let functional = self.index.functional_method(target.class);
                let is_default = matches!(target.body, Body::Written(_))
                    && self.index[target.class].kind == Kind::Interface;
                if functional != Some(target.simple) && !is_default {
                    return method(object, name, values, span);
                }
                let mut steps = Vec::new();
                let object = self.frame.scopes.keep(object, &mut steps);
                let values: Vec<Expr> = values
                    .into_iter()
                    .map(|it| self.frame.scopes.keep(it, &mut steps))
                    .collect();
                // A lambda has its interface's default methods.
                let lambda = if is_default {
                    let all = std::iter::once(object.clone()).chain(values.clone());
                    Expr::call(Callee::Static(class, name.clone()), all, span)
                } else {
                    Expr::call(Callee::Value(object.clone()), values.clone(), span)
                };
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
}
