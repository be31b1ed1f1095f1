//! Whether a function's result may have text that the program writes or that a request brings.
//!
//! One that has neither gives a setting, a row or a number. Following it far would only end at
//! unseen data, so it gets few steps, and an assumption may be about its result.

use absparse_ir::{Callee, Expr, ExprKind, Name, Op};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Summaries;
use crate::facts::{Acts, RoutineId, base};

/// How many calls deep results are traced, and the most callees of one call.
const DEPTH: u32 = 4;
const CALLEE_LIMIT: usize = 8;

/// Whether a literal is more than a key, a name or a number.
pub(crate) fn is_syntax(text: &str) -> bool {
    text.contains(|c: char| !c.is_alphanumeric() && !"_-.".contains(c))
}

impl Summaries<'_> {
    pub(crate) fn builds_text(&self, id: RoutineId) -> bool {
        self.builds(id, DEPTH)
    }

    fn builds(&self, id: RoutineId, depth: u32) -> bool {
        self.results.get(&(id, depth), || self.trace(id, depth))
    }

    /// Goes from the results back through the assignments, in any order.
    fn trace(&self, id: RoutineId, depth: u32) -> bool {
        let (program, body) = (self.program, &self.program.routine(id).function.body);
        let (mut given, mut work) = (FxHashMap::<&Name, Vec<&Expr>>::default(), vec![body]);
        body.walk(&mut |expr| {
            if let ExprKind::Return(value) = &expr.kind {
                work.push(value);
            }
            for (place, value) in program.changed_places(expr) {
                if let ExprKind::Var(name) = &base(place).kind {
                    given.entry(name).or_default().push(value.unwrap_or(expr));
                }
            }
        });
        let mut seen = FxHashSet::default();
        while let Some(expr) = work.pop() {
            let location = program.location(id, expr);
            if location.is_some_and(|it| program.is_built(&it, None)) {
                return true;
            }
            match &expr.kind {
                ExprKind::Text(text) if is_syntax(text) => return true,
                ExprKind::Static(None, name) if program.is_library_static(name) => return true,
                ExprKind::Op(Op::Concat, _) | ExprKind::Update(Op::Concat, ..) => return true,
                ExprKind::Closure(_) | ExprKind::Native { .. } => return true,
                ExprKind::Break(_, value) => work.push(value),
                ExprKind::Block(_, inner) => {
                    work.push(inner);
                    inner.walk(&mut |it| {
                        work.extend(matches!(it.kind, ExprKind::Break(..)).then_some(it))
                    });
                }
                ExprKind::Var(name) if seen.insert(name) => {
                    work.extend(given.get(name).into_iter().flatten())
                }
                ExprKind::Index(list, _) => work.push(list),
                ExprKind::Each(each) => work.push(&each.list),
                ExprKind::If(parts) => work.extend(&parts[1..]),
                ExprKind::Seq(parts) => work.extend(parts.last()),
                ExprKind::List(items) => work.extend(items.iter().map(|it| &it.value)),
                ExprKind::Loop(_) | ExprKind::Throw(_) | ExprKind::Op(Op::Echo, _) => {}
                ExprKind::Call(call) => {
                    let callees = program.candidates(&call.callee);
                    let sends = |&id: &RoutineId| match program.routine(id).source {
                        Some(_) => self.wrappers.takes_text(id),
                        None => program.own_acts(id).contains(Acts::SINKS),
                    };
                    if callees.iter().any(sends) {
                        continue;
                    }
                    let builds = |&it: &RoutineId| {
                        program.routine(it).source.is_some()
                            && it != id
                            && (depth == 0 || self.builds(it, depth - 1))
                    };
                    if matches!(call.callee, Callee::Value(_))
                        || callees.len() > CALLEE_LIMIT
                        || callees.iter().any(builds)
                    {
                        return true;
                    }
                    expr.children(|part| work.push(part));
                }
                _ => expr.children(|part| work.push(part)),
            }
        }
        false
    }
}
