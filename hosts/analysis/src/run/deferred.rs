//! Code that runs only when its results are asked for: a generator, an `async` function, the
//! function of an iterator's adapter. It is run at once, and what it changes gives no proof.

use crate::Analysis;
use crate::domain::{Origin, Value};
use absparse_ir::{Call, Callee, Each, Expr, ExprKind};

/// The call of a method that an expression is, with its receiver and name.
fn method_call(mut expr: &Expr) -> Option<(&Expr, &Expr, &str)> {
    loop {
        match &expr.kind {
            ExprKind::Narrow(inner, _) | ExprKind::Deref(inner) | ExprKind::Ref(inner) => {
                expr = inner
            }
            ExprKind::Call(call) => match &call.callee {
                Callee::Method(receiver, name) => return Some((expr, receiver, name)),
                _ => return None,
            },
            _ => return None,
        }
    }
}

impl Analysis<'_> {
    /// Runs `work`, which the program may run later, in part or never.
    pub(super) fn deferred(&mut self, work: impl FnOnce(&mut Self) -> Value) -> Value {
        if self.control.drained.contains(&self.at) || self.program.awaited.contains(&self.at) {
            return work(self);
        }
        let (before, time) = (self.store.clone(), self.tick());
        let value = work(self);
        if self.is_dead() {
            return value;
        }
        for slot in self.changed_since(&before, time) {
            let now = self.raw(slot);
            if !matches!(now, Value::Unset | Value::Havocked | Value::Alias(_)) {
                let lost = self.widen(now, Origin::Opaque);
                self.merge_slot(slot, self.doubt, lost);
            }
        }
        value
    }

    /// If a call takes all that an iterator gives, notes the adapters that are thereby run in full.
    pub(super) fn note_drained(&mut self, call: &Call) {
        let semantics = self.program.semantics;
        let Callee::Method(receiver, name) = &call.callee else {
            return;
        };
        if !semantics.consumers.contains(&&**name) || self.control.may_stop == self.at {
            return;
        }
        let mut source = receiver;
        while let Some((adapter, receiver, name)) = method_call(source) {
            self.control.drained.insert(adapter.span);
            if !semantics.adapters.contains(&name) {
                break;
            }
            source = receiver;
        }
    }

    /// Notes a loop that may leave some of what its iterator gives.
    pub(super) fn note_early_exit(&mut self, each: &Each) {
        if let Some((list, receiver, _)) = method_call(&each.list)
            && method_call(receiver).is_some()
        {
            each.body.walk(&mut |expr| {
                if matches!(expr.kind, ExprKind::Break(..) | ExprKind::Return(_)) {
                    self.control.may_stop = list.span;
                }
            });
        }
    }
}
