//! Ends the life of a loop's own variables with each iteration.
//!
//! The intermediate form has no scopes, so the analysis would carry each of them round the loop,
//! at the price of further passes and conditions.

use rustc_hash::FxHashMap;

use super::NOWHERE;
use crate::{Expr, ExprKind, Label, Name};

type Counts = FxHashMap<Name, usize>;

/// Loops nested deeper than this are left as they are, which keeps the pass linear.
const MAX_NESTING: usize = 8;

/// Resets, after each iteration, the variables that occur only inside a loop of `body`. All its
/// variables must be assigned before they are read, but for `given`.
pub fn end_iterations<'n>(body: &mut Expr, given: impl Iterator<Item = &'n Name>) {
    let mut everywhere = occurrences(body);
    for name in given.cloned().chain([crate::THIS.into()]) {
        *everywhere.entry(name).or_default() += 1;
    }
    visit(body, &everywhere, 0);
}

fn occurrences(expr: &Expr) -> Counts {
    let mut counts = Counts::default();
    expr.walk(&mut |expr| match &expr.kind {
        ExprKind::Var(name) => *counts.entry(name.clone()).or_default() += 1,
        // A closure's parameters are assigned outside any loop in it.
        ExprKind::Closure(closure) => {
            for param in &closure.function.params {
                *counts.entry(param.name.clone()).or_default() += 1;
            }
        }
        _ => {}
    });
    counts
}

/// The variables that `expr` assigns in its own frame, in order.
fn assigned(expr: &Expr, names: &mut Vec<Name>) {
    match &expr.kind {
        ExprKind::Closure(_) => return,
        ExprKind::Assign(place, _) => names.extend(variable(place)),
        ExprKind::Each(each) => {
            names.extend(each.key.iter().chain([&each.value]).filter_map(variable))
        }
        _ => {}
    }
    expr.children(|child| assigned(child, names));
}

fn variable(place: &Expr) -> Option<Name> {
    if let ExprKind::Var(name) = &place.kind {
        Some(name.clone())
    } else {
        None
    }
}

fn visit(expr: &mut Expr, everywhere: &Counts, nesting: usize) {
    let is_loop = matches!(expr.kind, ExprKind::Loop(_) | ExprKind::Each(_));
    let mut own = Vec::new();
    if is_loop && nesting < MAX_NESTING {
        let inside = occurrences(expr);
        assigned(expr, &mut own);
        own.sort();
        own.dedup();
        own.retain(|name| inside.get(name) == everywhere.get(name));
    }
    expr.children_mut(|child| visit(child, everywhere, nesting + usize::from(is_loop)));
    let reset = |name: Name| Expr::assign(Expr::var(name, NOWHERE), Expr::default(), NOWHERE);
    match &mut expr.kind {
        _ if own.is_empty() => {}
        ExprKind::Loop(looped) => {
            let step =
                std::iter::once(std::mem::take(&mut looped.step)).chain(own.into_iter().map(reset));
            looped.step = Expr::seq(step.collect::<Vec<_>>(), NOWHERE);
        }
        ExprKind::Each(each) => {
            own.retain(|name| !each.by_ref || variable(&each.value).as_ref() != Some(name));
            let mut body = std::mem::take(&mut each.body);
            let end = Label(each.label.0 | 1 << 29);
            redirect(&mut body, each.label, end);
            let steps =
                std::iter::once(super::block(end, body, NOWHERE)).chain(own.into_iter().map(reset));
            each.body = Expr::seq(steps.collect::<Vec<_>>(), NOWHERE);
        }
        _ => {}
    }
}

/// Turns each `continue` of a loop into leaving a block.
fn redirect(expr: &mut Expr, looped: Label, block: Label) {
    if matches!(expr.kind, ExprKind::Continue(label) if label == looped) {
        expr.kind = ExprKind::Break(block, Box::default());
    }
    expr.children_mut(|child| redirect(child, looped, block));
}
