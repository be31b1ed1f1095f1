//! Parts of pages: the markup that one function or script makes, whichever page it ends up in.
//! Each is checked on its own, so that nothing elsewhere on a page hides a fault in it.

use std::collections::BTreeMap;
use std::num::Wrapping;
use std::sync::Arc;

use absparse_ir::{Expr, ExprKind, Op};
use absparse_runtime::Position;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::Summaries;
use crate::emit::balance;
use crate::equations::Equations;
use crate::facts::RoutineId;
use crate::interpreter::{Goal, Outcome, Sighting, Task};
use crate::{Hotspot, Target};

/// How many calls deep a function's tags are counted.
const BALANCE_DEPTH: u32 = 2;

/// The operands of a concatenation, with those of the concatenations among them.
fn operands<'e>(expr: &'e Expr, all: &mut Vec<&'e Expr>) {
    match &expr.kind {
        ExprKind::Op(Op::Concat, parts) => parts.iter().for_each(|part| operands(part, all)),
        _ => all.push(expr),
    }
}

impl Summaries<'_> {
    /// Whether a function seems to close the tags that it opens, and no others.
    pub(crate) fn is_balanced(&self, id: RoutineId) -> bool {
        self.balance(id, BALANCE_DEPTH).0 == 0
    }

    fn balance(&self, id: RoutineId, depth: u32) -> Wrapping<u64> {
        let (program, routine) = (self.program, self.program.routine(id));
        if routine.source.is_none() || program.never_returns(id) {
            return Wrapping(0);
        }
        self.balances.get(&(id, depth), || {
            let mut sum = Wrapping(0);
            routine.function.body.walk(&mut |expr| match &expr.kind {
                ExprKind::Text(text) => sum += balance(text, program.settings),
                _ if depth > 0 => {
                    let nodes = program.callees(id, expr).0.into_iter();
                    for callee in nodes.filter_map(|node| program.routine_at(node)) {
                        sum += self.balance(callee, depth - 1);
                    }
                }
                _ => {}
            });
            sum
        })
    }

    /// One hot spot for each file that has parts.
    pub(super) fn parts(&self, pages: &[Outcome]) -> Vec<Hotspot> {
        let program = self.program;
        if !program.semantics.has_page {
            return Vec::new();
        }
        // A page's own script needs no second run if the first has seen all its markup.
        let mut printed = FxHashSet::default();
        for page in pages.iter().flat_map(|it| &it.sightings) {
            let all = page
                .equations
                .believed()
                .into_iter()
                .filter_map(|it| it.position);
            printed.extend(all.filter(|it| it.source == page.span.source));
        }
        let has_markup = |&id: &RoutineId| {
            let (routine, mut found) = (program.routine(id), false);
            let is_left = |expr: &Expr| {
                !routine.is_script || expr.span.position().is_none_or(|it| !printed.contains(&it))
            };
            // The markup of a test is often wrong on purpose.
            let is_test = routine.class.is_some_and(|it| it.ends_with("test"));
            if routine.source.is_some_and(|it| program.is_reported(it)) && !is_test {
                routine.function.body.walk(&mut |expr| {
                    found = found
                        || matches!(&expr.kind, ExprKind::Text(it) if program.settings.has_tags(it).0 && is_left(expr));
                });
            }
            found
        };
        let due: Vec<_> = Vec::from_iter(program.users())
            .into_par_iter()
            .filter(has_markup)
            .collect();
        let mut files: BTreeMap<u32, Hotspot> = BTreeMap::new();
        for (id, parts) in due.iter().zip(self.map(&due, |&id| self.parts_of(id))) {
            let start = absparse_ir::Span {
                line: 1,
                column: 1,
                ..program.start_of(*id)
            };
            for equations in parts {
                let new = || Hotspot {
                    contexts: Vec::new(),
                    ..self.hotspot(&Sighting::new(
                        start,
                        Target::Page,
                        Equations::opaque("", None),
                    ))
                };
                files
                    .entry(start.source)
                    .or_insert_with(new)
                    .contexts
                    .push(equations);
            }
        }
        files.into_values().collect()
    }

    /// What a routine prints and gives, and each of its texts with an end tag that is in neither.
    fn parts_of(&self, id: RoutineId) -> Vec<Arc<Equations>> {
        // A page's own run knows what has been done to its request.
        let is_open = self.program.is_open(id) && !self.is_page(id);
        let sightings = self
            .run(&Task::new(vec![id], Goal::Part, is_open))
            .sightings;
        let mut parts = Vec::from_iter(sightings.into_iter().map(|it| it.equations));
        let seen = FxHashSet::from_iter(parts.iter().flat_map(|it| it.literals()));
        self.add_texts(&self.program.routine(id).function.body, &seen, &mut parts);
        parts
    }

    fn add_texts(&self, code: &Expr, seen: &FxHashSet<Position>, parts: &mut Vec<Arc<Equations>>) {
        let mut row = Vec::new();
        operands(code, &mut row);
        let is_left = |it: &&Expr| {
            matches!(&it.kind, ExprKind::Text(text) if self.program.settings.has_tags(text).1)
                && it.span.position().is_some_and(|at| !seen.contains(&at))
        };
        if row.iter().any(is_left) {
            parts.push(Arc::new(Equations::written(&row)));
        }
        for operand in row {
            operand.children(|child| self.add_texts(child, seen, parts));
        }
    }
}
