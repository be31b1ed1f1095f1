//! Large and deep inputs. Budgets count steps, so they pin the growth without a clock.

use absparse_runtime::{Expr, Flow, ReasonKind, Verdict};

use super::support::{json, query};

fn chain(length: usize, step: fn(&mut Flow, Expr) -> Expr, close: &str) -> (Flow, Expr) {
    let mut flow = Flow::new();
    let first = flow.text("1");
    let last = (0..length).fold(first, |x, _| step(&mut flow, x));
    let root = flow.surround("[", last, close);
    (flow, root)
}

fn either(flow: &mut Flow, before: &str, x: Expr, after: &str) -> Expr {
    let longer = flow.surround(before, x, after);
    flow.choice([x, longer])
}

const SHAPES: [fn(&mut Flow, Expr) -> Expr; 4] = [
    |flow, x| either(flow, "", x, ",1"),
    |flow, x| either(flow, "1,", x, ""),
    |flow, x| either(flow, "[", x, "]"),
    |flow, x| {
        let comma = flow.text(",");
        flow.concat([x, comma, x])
    },
];

#[test]
fn long_chains_need_only_the_steps_that_their_size_grants() {
    for step in SHAPES {
        let (flow, root) = chain(4000, step, "]");
        assert_eq!(json().budget(1000).check(&flow, root).reason, None);
    }
}

#[test]
fn an_error_after_a_long_chain_has_a_short_witness() {
    for step in &SHAPES[..3] {
        let (flow, root) = chain(1000, *step, ",]");
        assert_eq!(json().check(&flow, root).findings[0].witness, "[1,]");
    }
}

#[test]
fn a_witness_of_exponential_length_is_a_stated_limit() {
    let (flow, root) = chain(200, SHAPES[3], ",]");
    let report = json().check(&flow, root);
    assert_eq!(
        (report.verdict, report.reason.unwrap().kind),
        (Verdict::Unknown, ReasonKind::Limit)
    );
}

#[test]
fn deep_nesting_does_not_overflow_the_stack() {
    let (flow, root) = chain(30_000, |flow, x| flow.surround("[", x, "]"), "]");
    assert!(json().check(&flow, root).is_valid());
    let text = "[".repeat(200_000);
    assert_eq!(json().check_text(&text).findings[0].offset, text.len());
}

#[test]
fn an_exploding_stack_runs_out_of_budget() {
    let mut flow = Flow::new();
    let (open, close) = (flow.text("["), flow.text("]"));
    let [open, close] = [open, close].map(|first| (0..60).fold(first, |x, _| flow.concat([x, x])));
    let root = flow.concat([open, close]);
    assert_eq!(
        json()
            .budget(100_000)
            .check(&flow, root)
            .reason
            .unwrap()
            .kind,
        ReasonKind::Limit
    );
}

#[test]
fn comments_that_never_end_are_lexed_in_linear_time() {
    let report = query("Expr").check_text("1 /* ".repeat(30_000));
    assert_eq!(report.findings[0].offset, 3);
}
