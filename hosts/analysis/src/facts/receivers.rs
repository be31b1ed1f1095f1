//! The classes of receivers, as far as declarations tell them. They keep a call of a method from
//! being linked to all its namesakes.

use std::sync::Arc;

use absparse_ir::{Callee, ClassRef, Expr, ExprKind, Name, Op, THIS, Type};
use rustc_hash::FxHashMap;

use super::{Program, RoutineId};

fn class_of(ty: &Type) -> Option<Name> {
    match ty {
        Type::Optional(inner) | Type::Nullable(inner) => class_of(inner),
        Type::Object(class) | Type::Cell(class, _) if !class.is_empty() => Some(class.clone()),
        _ => None,
    }
}

/// The class that all of them give.
fn common(mut classes: impl Iterator<Item = Option<Name>>) -> Option<Name> {
    let first = classes.next()??;
    classes
        .all(|it| it.as_ref() == Some(&first))
        .then_some(first)
}

impl Program<'_> {
    /// For each variable of a routine, the class of all that it is given, if that is one.
    pub(super) fn variable_classes(&self, id: RoutineId) -> FxHashMap<Name, Name> {
        let routine = self.routine(id);
        let (mut known, mut mixed) = (FxHashMap::default(), Vec::new());
        for param in routine.function.params.iter().filter(|it| !it.variadic) {
            match class_of(&param.ty) {
                Some(class) => drop(known.insert(param.name.clone(), class)),
                None => mixed.push(&param.name),
            }
        }
        routine.function.body.walk(&mut |expr| {
            if let ExprKind::Closure(closure) = &expr.kind {
                mixed.extend(closure.function.params.iter().map(|param| &param.name));
            }
            let is_call = matches!(expr.kind, ExprKind::Call(_) | ExprKind::Ref(_));
            if is_call && !self.semantics.is_dynamically_typed {
                return;
            }
            for (place, value) in self.changed_places(expr) {
                let ExprKind::Var(name) = &place.kind else {
                    continue;
                };
                match value.map(|value| (value, self.class_in(id, value, &known))) {
                    Some((
                        Expr {
                            kind: ExprKind::Null,
                            ..
                        },
                        _,
                    )) => {}
                    Some((_, Some(class))) if known.get(name).is_none_or(|it| *it == class) => {
                        known.insert(name.clone(), class);
                    }
                    _ => mixed.push(name),
                }
            }
        });
        known.retain(|name, _| !routine.is_script && !routine.aliases.contains_key(name));
        mixed.into_iter().for_each(|name| drop(known.remove(name)));
        known
    }

    /// A class that an expression's value has or is derived from.
    pub(super) fn declared_class(&self, routine: RoutineId, expr: &Expr) -> Option<Name> {
        self.class_in(routine, expr, &self.routine(routine).classes)
    }

    fn class_in(
        &self,
        routine: RoutineId,
        expr: &Expr,
        variables: &FxHashMap<Name, Name>,
    ) -> Option<Name> {
        let inner = |expr| self.class_in(routine, expr, variables);
        match &expr.kind {
            ExprKind::Var(name) if &**name == THIS => self.routine(routine).class.cloned(),
            ExprKind::Var(name) => variables.get(name).cloned(),
            ExprKind::Narrow(value, ty) => class_of(ty).or_else(|| inner(value)),
            ExprKind::Deref(value) | ExprKind::Ref(value) => inner(value),
            ExprKind::Op(Op::Present, args) => inner(&args[0]),
            ExprKind::Field(object, name) => {
                let class = inner(object)?;
                let all = self
                    .ancestry(&class)
                    .iter()
                    .flat_map(|it| self.declarations(it));
                class_of(
                    &all.flat_map(|it| &it.0.fields)
                        .find(|it| it.name == *name)?
                        .ty,
                )
            }
            ExprKind::Call(call) => match &call.callee {
                Callee::New(ClassRef::Named(class)) => Some(class.clone()),
                callee @ (Callee::Function(_) | Callee::Static(ClassRef::Named(_), _)) => common(
                    self.candidates(callee)
                        .iter()
                        .map(|&id| class_of(&self.routine(id).function.returns)),
                ),
                _ => None,
            },
            _ => None,
        }
    }

    /// The methods of a name that an object of a class, or of a subclass, may have. A library's
    /// classes may have ancestors that are not known, so those are all kept.
    pub(super) fn methods_for(&self, class: &Name, name: &Name) -> Arc<[RoutineId]> {
        let may_have = |id: &RoutineId| {
            let own = self.routine(*id).class.unwrap_or(class);
            self.are_related(own, class)
                || match self.is_users(class) {
                    true => {
                        !self.is_users(own) && (self.has_unseen_parent(class) || &**own == "any")
                    }
                    false => self.has_unseen_parent(own),
                }
        };
        let make = || {
            self.namesakes(name)
                .iter()
                .copied()
                .filter(may_have)
                .collect()
        };
        self.dispatches.get(&(class.clone(), name.clone()), make)
    }
}
