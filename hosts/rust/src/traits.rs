//! Finds the project's methods that a call may run, also those that its traits give to the types of
//! other crates. The analysis cannot dispatch on such a type, so these *extensions* are lowered as
//! functions, and the lowering chooses among them.

use super::index::{TypeId, ValueId};
use super::library;
use super::lowerer::{Lowerer, Typed};
use super::types::Ty;
use absparse_ir::lowering::{NOWHERE, after, first_of, instance_of, is_kind, maybe, method};
use absparse_ir::{Expr, Span, Type};

impl Lowerer<'_> {
    fn extensions(&self, name: &str) -> impl Iterator<Item = ValueId> {
        let all = self.index.extensions.get(name).into_iter().flatten();
        all.copied()
            .filter(|id| self.index.values[id.0].receiver().is_some())
    }

    fn may_extend(&self, id: ValueId, ty: &Ty) -> bool {
        let mut extended = self.index.values[id.0].extends.iter();
        extended.any(|it| library::may_be(ty, it.target()))
    }

    /// The project's methods that a call on a `ty` runs, if the type settles that.
    pub(super) fn own_methods(&self, ty: &Ty, name: &str) -> Vec<ValueId> {
        let mut own = match ty.target() {
            Ty::Unknown => return Vec::new(),
            Ty::Own(id) => self.index.members(*id, name),
            // A type's own methods go before those of a trait.
            known if library::has_method(name) && !matches!(known, Ty::Driver(_) | Ty::Foreign) => {
                return Vec::new();
            }
            _ => Vec::new(),
        };
        own.retain(|id| self.index.values[id.0].receiver().is_some());
        if own.is_empty() {
            own.extend(
                self.extensions(name)
                    .filter(|id| self.may_extend(*id, ty.target())),
            );
        }
        own
    }

    /// The trait that declares a method, if foreign types implement it too and the type of the
    /// receiver leaves open which implementation runs.
    pub(super) fn open_trait(&self, id: ValueId, receiver: &Ty) -> Option<TypeId> {
        let value = &self.index.values[id.0];
        let Some(owner @ Ty::Own(of)) = &value.scope.own else {
            return None;
        };
        let is_settled = match receiver.target() {
            Ty::Own(ty) => {
                !self.index.types[ty.0].is_trait() && self.index.members(*ty, &value.simple) == [id]
            }
            ty => *ty != Ty::Unknown && self.may_extend(id, ty),
        };
        (value.receiver().is_some() && !is_settled && self.lowered(owner) == Type::Any)
            .then_some(*of)
    }

    /// A call that dispatches on the value of the first argument, which implements `of` if that is
    /// given.
    pub(super) fn call_on_unknown(
        &mut self,
        name: &str,
        of: Option<TypeId>,
        args: Vec<Typed>,
        span: Span,
    ) -> Expr {
        let mut values = args.into_iter().map(|arg| arg.0);
        let is_meant = |id: &ValueId| match of {
            Some(of) => self.index.values[id.0].declared_by == Some(of),
            None => !library::has_method(name),
        };
        let extensions: Vec<ValueId> = self.extensions(name).filter(is_meant).collect();
        if extensions.is_empty() {
            return method(values.next().unwrap_or_default(), name, values, span);
        }
        let (mut steps, mut arms) = (Vec::new(), Vec::new());
        let values: Vec<Expr> = values.map(|it| self.keep(it, &mut steps)).collect();
        let call = |receiver| method(receiver, name, values[1..].to_vec(), span);
        for (id, definition) in self.index.types.iter().enumerate() {
            if of.is_some_and(|of| definition.traits.contains(&of))
                && definition.members.contains_key(name)
            {
                let receiver = self.typed(values[0].clone(), Ty::Own(TypeId(id))).0;
                arms.push((
                    instance_of(values[0].clone(), &definition.name, NOWHERE),
                    call(receiver),
                ));
            }
        }
        for (position, &extension) in extensions.iter().enumerate() {
            let own = self.index.values[extension.0]
                .scope
                .own
                .clone()
                .unwrap_or_default();
            let kind = |kind| is_kind(values[0].clone(), kind);
            let mut test = match own.target() {
                Ty::Text => kind("text"),
                Ty::Int | Ty::Natural => kind("int"),
                Ty::Bool => kind("bool"),
                Ty::Float => kind("float"),
                Ty::List(_) => kind("list"),
                _ => maybe(),
            };
            // Several types are one kind of value, so that a later implementation may be the one.
            if extensions[position + 1..]
                .iter()
                .any(|it| self.may_extend(*it, own.target()))
            {
                test = Expr::and(test, maybe(), NOWHERE);
            }
            arms.push((test, self.call_one(extension, values.clone(), span).0));
        }
        // A default method that is an extension serves all the types that are left.
        let default = of.and_then(|of| self.index.members(of, name).pop());
        let otherwise = match default.filter(|it| self.index.values[it.0].is_defined()) {
            Some(default) if extensions.contains(&default) => {
                let at = extensions.iter().position(|it| *it == default).unwrap_or(0);
                arms.remove(arms.len() - extensions.len() + at).1
            }
            _ => call(values[0].clone()),
        };
        after(
            steps,
            first_of(self.frame.variables.label(), arms, otherwise, span),
        )
    }
}
