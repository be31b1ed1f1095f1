//! Lowers method references to closures.

use tree_sitter::Node;

use super::calls::Receiver;
use super::index::CONSTRUCTOR;
use super::library;
use super::lowerer::{Lowerer, Typed};
use super::syntax::parts;
use super::types::Ty;
use absparse_ir::lowering::{NOWHERE, after, first_of, havoc, narrow, param};
use absparse_ir::{Expr, Op, Param, Span, Type};

impl<'t> Lowerer<'t> {
    /// `Type::method`, `value::method` or `Type::new`, as a closure.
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
        if let Some(types) = self.only_signature(&receiver, name) {
            let (mut params, mut args) = (Vec::new(), Vec::new());
            for ty in types {
                let name = self.frame.scopes.fresh("#");
                args.push((Expr::var(&name, NOWHERE), ty.clone()));
                params.push(param(name, self.lowered(&ty)));
            }
            let body = self.referenced_call(receiver, name, args, span);
            return after(steps, self.closure(params, body, &kept));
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

    /// What a reference is called with, if it can mean only one method of the project.
    fn only_signature(&self, receiver: &Receiver, name: Option<&str>) -> Option<Vec<Ty>> {
        let &Ty::Class(class) = receiver.ty() else {
            return None;
        };
        let [only] = self.index.overloads(class, name.unwrap_or(CONSTRUCTOR))[..] else {
            return None;
        };
        let is_unbound =
            matches!(receiver, Receiver::Type(_)) && name.is_some() && !only.modifiers.is_static;
        // A library's class may add overloads.
        let is_sure = !only.is_variadic
            && (name.is_none()
                || only.modifiers.is_private
                || self.index.library_parents(class).next().is_none());
        let own = is_unbound.then_some(Ty::Class(class));
        is_sure.then(|| {
            own.into_iter()
                .chain(only.params.iter().map(|it| it.ty.clone()))
                .collect()
        })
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
