//! Traversal of expressions.

use super::{Callee, ClassRef, Expr, ExprKind};

/// One body for the shared and the mutable traversal.
macro_rules! children {
    ($self:ident, $visit:ident, $iter:ident $(, $mut:tt)?) => {{
        match & $($mut)? $self.kind {
            ExprKind::Null
            | ExprKind::Bool(_)
            | ExprKind::Int(_)
            | ExprKind::Text(_)
            | ExprKind::Unknown(_)
            | ExprKind::Var(_)
            | ExprKind::Global(_)
            | ExprKind::Continue(_) => {}
            ExprKind::List(items) => {
                for item in items {
                    item.key.$iter().for_each(&mut $visit);
                    $visit(& $($mut)? item.value);
                }
            }
            ExprKind::Static(class, _) => {
                if let Some(ClassRef::Of(inner)) = class {
                    $visit(inner);
                }
            }
            ExprKind::Field(inner, _)
            | ExprKind::Append(inner)
            | ExprKind::Deref(inner)
            | ExprKind::Ref(inner)
            | ExprKind::Apply(_, inner)
            | ExprKind::Narrow(inner, _)
            | ExprKind::Block(_, inner)
            | ExprKind::Break(_, inner)
            | ExprKind::Return(inner)
            | ExprKind::Throw(inner) => $visit(inner),
            ExprKind::Index(left, right)
            | ExprKind::Assign(left, right)
            | ExprKind::Update(_, left, right)
            | ExprKind::Alias(left, right) => {
                $visit(left);
                $visit(right);
            }
            ExprKind::InstanceOf(inner, class) => {
                $visit(inner);
                if let ClassRef::Of(inner) = class {
                    $visit(inner);
                }
            }
            ExprKind::Op(_, parts) | ExprKind::Seq(parts) => parts.$iter().for_each($visit),
            ExprKind::If(parts) => parts.$iter().for_each($visit),
            ExprKind::Call(call) => {
                match & $($mut)? call.callee {
                    Callee::Method(inner, _) | Callee::Value(inner) => $visit(inner),
                    Callee::Static(ClassRef::Of(inner), _) | Callee::New(ClassRef::Of(inner)) => {
                        $visit(inner);
                    }
                    _ => {}
                }
                call.args.$iter().for_each(|item| $visit(& $($mut)? item.value));
            }
            ExprKind::Closure(closure) => $visit(& $($mut)? closure.function.body),
            ExprKind::Native { args, fallback, .. } => {
                args.$iter().for_each(&mut $visit);
                $visit(fallback);
            }
            ExprKind::Loop(looped) => {
                $visit(& $($mut)? looped.condition);
                $visit(& $($mut)? looped.body);
                $visit(& $($mut)? looped.step);
            }
            ExprKind::Each(each) => {
                $visit(& $($mut)? each.list);
                each.key.$iter().for_each(&mut $visit);
                $visit(& $($mut)? each.value);
                $visit(& $($mut)? each.body);
            }
            ExprKind::Try(tried) => {
                $visit(& $($mut)? tried.body);
                tried.catches.$iter().for_each(|catch| $visit(& $($mut)? catch.body));
                tried.finally.$iter().for_each($visit);
            }
        }
    }};
}

impl Expr {
    /// Visits the expressions directly inside this one, closures' bodies among them.
    pub fn children<'e>(&'e self, mut visit: impl FnMut(&'e Expr)) {
        children!(self, visit, iter);
    }

    pub fn children_mut(&mut self, mut visit: impl FnMut(&mut Expr)) {
        children!(self, visit, iter_mut, mut);
    }

    /// Visits this expression and all those inside it, parents first.
    pub fn walk<'e>(&'e self, visit: &mut impl FnMut(&'e Expr)) {
        visit(self);
        self.children(|child| child.walk(visit));
    }
}
