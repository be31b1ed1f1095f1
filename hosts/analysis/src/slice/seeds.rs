//! Where a slice for hot spots starts.

use absparse_ir::{Callee, Expr, ExprKind, Name, Op, Span};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Likeness;
use crate::facts::{Acts, Location, Node, Program, RoutineId, base};
use crate::summary::Wrappers;

#[derive(Clone, Copy)]
pub(crate) enum Seeds<'a> {
    /// The function's hot spots and its calls of wrappers: all of them, or those at these places.
    Sinks(&'a Wrappers, Option<&'a [Span]>),
    /// Its calls of another function.
    Calls(RoutineId),
}

/// How many definitions are looked through for the start of a text.
const DEPTH: u32 = 4;

/// The literals of a routine that look like the start of a query, each with how much.
pub(crate) fn query_literals<'e>(program: &Program, code: &'e Expr) -> Vec<(&'e Expr, Likeness)> {
    let mut found = Vec::new();
    code.walk(&mut |expr| {
        let likeness = match &expr.kind {
            ExprKind::Text(text) => program.settings.likeness(text),
            ExprKind::Static(_, name) if program.holds_query(name) => Likeness::Verb,
            _ => Likeness::None,
        };
        found.extend((likeness >= Likeness::Verb).then_some((expr, likeness)));
    });
    found
}

/// A bit for each parameter that some call is seen to pass a query to, starting from the functions
/// that have one written in them.
pub(crate) fn query_parameters(
    program: &Program,
    mut due: Vec<RoutineId>,
) -> FxHashMap<RoutineId, u64> {
    let mut all = FxHashMap::<RoutineId, u64>::default();
    while !due.is_empty() {
        let passed = |&id: &RoutineId| {
            let (queries, mut found) = (
                Queries::new(program, id, all.get(&id).copied().unwrap_or(0)),
                Vec::new(),
            );
            program.routine(id).function.body.walk(&mut |expr| {
                let ExprKind::Call(call) = &expr.kind else {
                    return;
                };
                for (at, _) in call
                    .args
                    .iter()
                    .enumerate()
                    .filter(|it| queries.has(&it.1.value))
                {
                    let callees = program
                        .candidates(&call.callee)
                        .iter()
                        .filter(|&&it| program.routine(it).source.is_some());
                    found.extend(callees.map(|&callee| (callee, 1 << at.min(63))));
                }
            });
            found
        };
        let found: Vec<(RoutineId, u64)> = std::mem::take(&mut due)
            .par_iter()
            .flat_map_iter(passed)
            .collect();
        for (callee, bit) in found {
            let known = all.entry(callee).or_default();
            due.extend((*known & bit == 0).then_some(callee));
            *known |= bit;
        }
    }
    all
}

/// Which expressions of a routine give a text that starts like a query.
pub(super) struct Queries<'a, 'p> {
    program: &'a Program<'p>,
    routine: RoutineId,
    variables: FxHashSet<&'p Name>,
}

impl<'a, 'p> Queries<'a, 'p> {
    /// The `parameters` with a bit are taken to be queries.
    pub(super) fn new(program: &'a Program<'p>, routine: RoutineId, parameters: u64) -> Self {
        let function = program.routine(routine).function;
        let given = function
            .params
            .iter()
            .enumerate()
            .filter(|it| parameters >> it.0.min(63) & 1 == 1);
        let mut queries = Self {
            program,
            routine,
            variables: given.map(|it| &it.1.name).collect(),
        };
        function.body.walk(&mut |expr| {
            let (place, value) = match &expr.kind {
                ExprKind::Assign(place, value) | ExprKind::Update(_, place, value) => {
                    (&**place, &**value)
                }
                ExprKind::Each(each) => (&each.value, &each.list),
                ExprKind::Call(call) => match (&call.callee, call.args.first()) {
                    (Callee::Method(receiver, name), Some(first)) if program.is_mutator(name) => {
                        (receiver, &first.value)
                    }
                    _ => return,
                },
                _ => return,
            };
            if let ExprKind::Var(name) = &base(place).kind
                && function.params.iter().all(|param| param.name != *name)
                && queries.starts(value, DEPTH)
            {
                queries.variables.insert(name);
            }
        });
        queries
    }

    pub(super) fn has(&self, expr: &Expr) -> bool {
        self.starts(expr, DEPTH)
    }

    fn starts(&self, expr: &Expr, depth: u32) -> bool {
        let (program, starts) = (self.program, |inner| self.starts(inner, depth));
        match &expr.kind {
            ExprKind::Text(text) => program.settings.likeness(text) >= Likeness::Verb,
            ExprKind::Var(name) => self.variables.contains(name),
            ExprKind::Static(_, name) => program.holds_query(name),
            ExprKind::Op(Op::Concat, parts) => {
                let is_blank =
                    |part: &&Expr| matches!(&part.kind, ExprKind::Text(it) if it.trim().is_empty());
                parts
                    .iter()
                    .find(|part| !is_blank(part))
                    .is_some_and(starts)
            }
            ExprKind::Narrow(inner, _)
            | ExprKind::Deref(inner)
            | ExprKind::Ref(inner)
            | ExprKind::Apply(_, inner)
            | ExprKind::Index(inner, _)
            | ExprKind::Assign(_, inner) => starts(inner),
            ExprKind::Seq(parts) => parts.last().is_some_and(starts),
            ExprKind::If(parts) => parts[1..].iter().any(starts),
            ExprKind::List(items) => {
                let fields = program.semantics.protocol.query_fields;
                let is_text = |item: &&absparse_ir::Item| matches!(&item.key, Some(Expr { kind: ExprKind::Text(key), .. }) if fields.contains(&&**key));
                (items.iter().find(is_text).or(items.first()))
                    .is_some_and(|item| starts(&item.value))
            }
            ExprKind::Op(Op::Cell, parts) if program.semantics.has_records => starts(&parts[1]),
            ExprKind::Call(call) if depth > 0 => {
                let is_model = |&id: &RoutineId| {
                    program.routine(id).source.is_none()
                        && !program.own_acts(id).contains(Acts::SINKS)
                };
                let subject = match &call.callee {
                    Callee::Method(receiver, _) => Some(receiver),
                    _ => None,
                };
                let mut operands = subject
                    .into_iter()
                    .chain(call.args.first().map(|it| &it.value));
                program
                    .candidates(&call.callee)
                    .last()
                    .is_some_and(is_model)
                    && operands.any(|operand| self.starts(operand, depth - 1))
            }
            ExprKind::Field(..) | ExprKind::Op(Op::Constant, _) if depth == DEPTH => {
                let location = program
                    .location(self.routine, expr)
                    .unwrap_or(Location::AnyField);
                let mut values = program
                    .stores(&location, None)
                    .take(8)
                    .filter_map(|it| it.value);
                values.any(|value| !matches!(value.kind, ExprKind::Var(_)) && self.starts(value, 1))
            }
            _ => false,
        }
    }
}

impl Seeds<'_> {
    /// Whether the nodes of a call or an include may run what the seeds ask for. The function's
    /// calls of itself count, since they reach the same hot spots with other arguments.
    pub(crate) fn leads_on(self, program: &Program, own: RoutineId, nodes: &[Node]) -> bool {
        let calls = |id| program.entrances(id).any(|node| nodes.contains(&node));
        match self {
            Self::Sinks(_, sites) => sites.is_some() && calls(own),
            Self::Calls(callee) => calls(callee) || calls(own),
        }
    }
}
