//! The abstract parser.

use crate::attributes::Value;
use crate::semantics::Semantics;
use crate::{Expr, Flow, Reason, ReasonKind, Report};

pub(crate) fn check(_: &Semantics<'_>, _: &Flow, _: Expr, _: u64) -> (Report, ()) {
    let reason = Reason::new(ReasonKind::Unsupported, "flows cannot be checked yet", None);
    (Report::new(Vec::new(), Some(reason)), ())
}

pub(crate) fn evaluate(
    s: &Semantics<'_>,
    f: &Flow,
    e: Expr,
    b: u64,
) -> (Report, Option<Vec<Value>>) {
    (check(s, f, e, b).0, None)
}
