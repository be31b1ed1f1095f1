//! Block-scoped variables, given names that are unique in their function.

use rustc_hash::{FxHashMap, FxHashSet};

use super::NOWHERE;
use crate::{Expr, ExprKind, Label, Name, THIS};

/// The variables of one function, each with what the language knows of it.
pub struct Scopes<T> {
    /// For each name in the source, its declarations that are in scope, innermost last.
    visible: FxHashMap<String, Vec<(Name, T)>>,
    /// The names in scope, in the order of their declarations.
    order: Vec<String>,
    /// How often each name has been declared.
    uses: FxHashMap<String, u32>,
    labels: u32,
}

impl<T> Default for Scopes<T> {
    fn default() -> Self {
        let uses = [(THIS.to_owned(), 1)].into_iter().collect();
        Self {
            visible: FxHashMap::default(),
            order: Vec::new(),
            uses,
            labels: 0,
        }
    }
}

impl<T> Scopes<T> {
    /// Starts a scope, which [`close`](Self::close) ends.
    pub fn open(&self) -> usize {
        self.order.len()
    }

    pub fn close(&mut self, scope: usize) {
        for name in self.order.drain(scope..) {
            self.visible.get_mut(&name).and_then(Vec::pop);
        }
    }

    pub fn declare(&mut self, name: &str, about: T) -> Name {
        let unique = self.fresh(name);
        self.restore(name, (unique.clone(), about));
        unique
    }

    /// Brings a variable that was declared earlier into scope again.
    pub fn restore(&mut self, name: &str, variable: (Name, T)) {
        self.visible
            .entry(name.to_owned())
            .or_default()
            .push(variable);
        self.order.push(name.to_owned());
    }

    pub fn find(&self, name: &str) -> Option<&(Name, T)> {
        self.visible.get(name)?.last()
    }

    pub fn find_mut(&mut self, name: &str) -> Option<&mut T> {
        Some(&mut self.visible.get_mut(name)?.last_mut()?.1)
    }

    /// The variables in scope that `body` uses, in the order of their first use.
    pub fn used_by(&self, body: &Expr) -> Vec<&(Name, T)> {
        let (mut used, mut seen) = (Vec::new(), FxHashSet::default());
        body.walk(&mut |expr| {
            if let ExprKind::Var(name) = &expr.kind
                && seen.insert(name)
                && let Some(declared) = self
                    .visible
                    .get(name.rsplit_once('#').map_or(&**name, |n| n.0))
            {
                used.extend(declared.iter().find(|variable| variable.0 == *name));
            }
        });
        used
    }

    /// A variable's name that nothing else in the function has.
    pub fn fresh(&mut self, name: &str) -> Name {
        let uses = self.uses.entry(name.to_owned()).or_default();
        *uses += 1;
        if *uses == 1 {
            name.into()
        } else {
            format!("{name}#{uses}").into()
        }
    }

    pub fn temporary(&mut self) -> Expr {
        Expr::var(self.fresh("#"), NOWHERE)
    }

    /// Adds the evaluation of `value` to `steps`, and gives an expression that repeats its result.
    pub fn keep(&mut self, value: Expr, steps: &mut Vec<Expr>) -> Expr {
        if matches!(
            value.kind,
            ExprKind::Null | ExprKind::Bool(_) | ExprKind::Int(_) | ExprKind::Text(_)
        ) {
            return value;
        }
        let mut kept = self.temporary();
        kept.span = value.span;
        steps.push(Expr::assign(kept.clone(), value, NOWHERE));
        kept
    }

    pub fn label(&mut self) -> Label {
        self.labels += 1;
        Label(self.labels)
    }
}
