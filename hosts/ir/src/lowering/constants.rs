//! Takes the hot spots whose text is a constant out of the functions that they stand in.
//!
//! Most queries are literals. Each becomes a function of its own, and the code around it, with all
//! that calls that code, need not be analysed for its sake.

use rustc_hash::FxHashMap;

use super::NOWHERE;
use crate::{Callee, Expr, ExprKind, Function, Name, Op};

/// The most variables and pieces that one constant may be made of.
const MAX_PARTS: usize = 2_000;

struct Constants<'a> {
    /// The value of each variable that is assigned once and not changed in any other way.
    values: FxHashMap<&'a Name, Option<&'a Expr>>,
    is_fixed: &'a dyn Fn(&ExprKind) -> bool,
}

/// Moves the constant hot spots of `function` to new functions. `is_fixed` picks the statics that
/// never change, and the calls whose result depends on the arguments alone.
pub fn split_constant_queries(
    function: &mut Function,
    is_fixed: &dyn Fn(&ExprKind) -> bool,
) -> Vec<Function> {
    let mut queries = Vec::new();
    function
        .body
        .walk(&mut |expr| queries.extend(is_query(expr).then_some(expr)));
    // Code that could not be read may assign any variable.
    let mut is_read = true;
    function
        .body
        .walk(&mut |expr| is_read &= !matches!(expr.kind, ExprKind::Op(Op::Havoc, _)));
    if queries.is_empty() || !is_read {
        return Vec::new();
    }
    let constants = Constants::of(function, is_fixed);
    let closed: Vec<Option<Expr>> = queries
        .into_iter()
        .map(|query| constants.closed(query, &mut { MAX_PARTS }))
        .collect();
    remove(&mut function.body, &mut closed.iter().map(Option::is_some));
    let own = |body: Expr| {
        let name = format!("query#{}.{}", body.span.source, body.span.start).into();
        Function {
            name,
            body,
            is_entry: true,
            ..Function::default()
        }
    };
    closed.into_iter().flatten().map(own).collect()
}

fn is_query(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Op(Op::Query | Op::MaybeQuery, _))
}

/// Replaces the queries that `is_moved` picks, in the order of [`Expr::walk`].
fn remove(expr: &mut Expr, is_moved: &mut dyn Iterator<Item = bool>) {
    if is_query(expr) && is_moved.next() == Some(true) {
        expr.kind = ExprKind::Op(Op::MayThrow, Vec::new());
    }
    expr.children_mut(|child| remove(child, is_moved));
}

impl<'a> Constants<'a> {
    fn of(function: &'a Function, is_fixed: &'a dyn Fn(&ExprKind) -> bool) -> Self {
        let mut values: FxHashMap<_, _> = function
            .params
            .iter()
            .map(|param| (&param.name, None))
            .collect();
        let mut note = |mut place: &'a Expr, value: Option<&'a Expr>| {
            let is_whole = matches!(place.kind, ExprKind::Var(_));
            while let ExprKind::Deref(inner)
            | ExprKind::Index(inner, _)
            | ExprKind::Narrow(inner, _) = &place.kind
            {
                place = inner;
            }
            if let ExprKind::Var(name) = &place.kind {
                values
                    .entry(name)
                    .and_modify(|known| *known = None)
                    .or_insert(value.filter(|_| is_whole));
            }
        };
        let mut parameters = Vec::new();
        function.body.walk(&mut |expr| match &expr.kind {
            ExprKind::Assign(place, value) => note(place, Some(value)),
            ExprKind::Update(_, place, _) | ExprKind::Ref(place) => note(place, None),
            ExprKind::Each(each) => each
                .key
                .iter()
                .chain([&each.value])
                .for_each(|place| note(place, None)),
            ExprKind::Closure(closure) => parameters.extend(&closure.function.params),
            _ => {}
        });
        values.extend(parameters.into_iter().map(|param| (&param.name, None)));
        Self { values, is_fixed }
    }

    /// `expr` without variables, if it is a constant.
    fn closed(&self, expr: &Expr, room: &mut usize) -> Option<Expr> {
        *room = room.checked_sub(1)?;
        let mut all = |parts: &mut dyn Iterator<Item = &Expr>| {
            parts
                .map(|part| self.closed(part, room))
                .collect::<Option<Vec<_>>>()
        };
        let kind = match &expr.kind {
            ExprKind::Text(_) | ExprKind::Int(_) => expr.kind.clone(),
            ExprKind::Static(..) if (self.is_fixed)(&expr.kind) => expr.kind.clone(),
            ExprKind::Var(name) => return self.closed((*self.values.get(name)?)?, room),
            ExprKind::Narrow(inner, _) => return self.closed(inner, room),
            ExprKind::Op(op @ (Op::Concat | Op::Query | Op::MaybeQuery), parts) => {
                ExprKind::Op(*op, all(&mut parts.iter())?)
            }
            ExprKind::Call(call)
                if matches!(call.callee, Callee::Function(_)) && (self.is_fixed)(&expr.kind) =>
            {
                Expr::call(
                    call.callee.clone(),
                    all(&mut call.args.iter().map(|arg| &arg.value))?,
                    NOWHERE,
                )
                .kind
            }
            _ => return None,
        };
        Some(Expr::new(kind, expr.span))
    }
}
