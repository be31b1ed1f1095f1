//! Follows the project's own implementations of `Deref` and `DerefMut`.

use super::index::{TypeId, ValueId};
use super::lowerer::{Lowerer, Typed};
use super::types::Ty;
use absparse_ir::{Expr, ExprKind};

/// How many wrappers deep a member is looked for.
const MAX_WRAPPERS: usize = 4;

/// Methods that a wrapper has itself, though the sources do not show them.
const DERIVED: [&str; 7] = ["clone", "into", "try_into", "eq", "ne", "fmt", "to_owned"];

impl Lowerer<'_> {
    fn implementation_of(&self, id: TypeId, name: &str) -> Option<ValueId> {
        let is_of_trait = |it: &ValueId| {
            self.index.values[it.0]
                .of_trait
                .as_ref()
                .is_some_and(|of| of.starts_with("Deref"))
        };
        self.index.members(id, name).into_iter().find(is_of_trait)
    }

    /// Unwraps a value until `is_there` holds of its type, as a mutable reference if it `is_changed`.
    pub(super) fn unwrapped(
        &self,
        (mut value, mut ty): Typed,
        is_changed: bool,
        is_there: impl Fn(TypeId) -> bool,
    ) -> Typed {
        for _ in 0..MAX_WRAPPERS {
            let &Ty::Own(id) = ty.target() else { break };
            let Some(shared) = self
                .implementation_of(id, "deref")
                .filter(|_| !is_there(id))
            else {
                break;
            };
            let (span, target) = (value.span, self.signature(shared).1);
            (value, ty) = match self
                .implementation_of(id, "deref_mut")
                .filter(|_| is_changed)
            {
                Some(unique) => {
                    if value.is_place() && !matches!(ty, Ty::Mut(_)) {
                        value = Expr::new(ExprKind::Ref(Box::new(value)), span);
                    }
                    (
                        self.call_one(unique, vec![value], span).0,
                        Ty::Mut(target.into()),
                    )
                }
                None => (self.call_one(shared, vec![value], span).0, target),
            };
        }
        (value, ty)
    }

    /// What a method of this name is really called on.
    pub(super) fn receiver_of(&self, receiver: Typed, name: &str, is_changed: bool) -> Typed {
        let own = if name == "to_string" { "fmt" } else { name };
        self.unwrapped(receiver, is_changed, |id| {
            DERIVED.contains(&name) || !self.index.members(id, own).is_empty()
        })
    }

    /// A value where a `wanted` is expected.
    pub(super) fn unwrapped_as(&self, value: Typed, wanted: &Ty) -> Typed {
        match wanted.target() {
            Ty::Text | Ty::List(_) | Ty::Set(_) | Ty::Map(..) | Ty::Builder(_) | Ty::Own(_) => {
                let is_there = |id| matches!(wanted.target(), Ty::Own(own) if *own == id || self.index.types[own.0].is_trait());
                self.unwrapped(value, matches!(wanted, Ty::Mut(_)), is_there)
            }
            _ => value,
        }
    }
}
