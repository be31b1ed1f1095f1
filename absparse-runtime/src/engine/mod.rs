//! The abstract parser. docs/engine.md explains the method; the stages are these:
//!
//! 1. `equations` gathers what the hot spot depends on, and `cycles` takes operations off cycles.
//! 2. `layout` draws that as a recursive state machine over characters, and `rewrite` applies
//!    the operations to it. Its paths are exactly the strings.
//! 3. `lexing` turns it into a machine over tokens, and marks where untrusted text breaks out.
//! 4. `solver` runs the LR parser over all its paths. No event means that the hot spot is valid.
//! 5. `inquiry` makes a witness of each event, and believes only what the concrete parser
//!    then says. It repairs the error and goes back to 4, or fixes a hole and goes back to 2.

mod blame;
mod breakouts;
mod counting;
pub(crate) mod cycles;
pub(crate) mod equations;
mod inquiry;
mod invariants;
pub(crate) mod layout;
pub(crate) mod lexing;
pub(crate) mod machine;
mod opaque;
pub(crate) mod paths;
pub(crate) mod phrase;
pub(crate) mod piece;
pub(crate) mod product;
pub(crate) mod resume;
pub(crate) mod rewrite;
pub(crate) mod solver;
mod spelling;
mod stepping;
pub(crate) mod subject;
mod taint;
pub(crate) mod trace;
pub(crate) mod witness;

use self::counting::Counts;
use self::cycles::Bound;
use self::equations::Detail;
use self::inquiry::Inquiry;
use self::layout::Pins;
use self::lexing::{Breakouts, Readings, lex};
use self::machine::EdgeKind;
use self::solver::{Handled, Outcome, Plan, Precision, Summaries, Task, VALUE_LIMIT, solve};
use self::subject::Subject;
use self::trace::Traces;
use crate::attributes::Slot;
use crate::interned::Values;
use crate::semantics::Semantics;
use crate::support::DEFAULT_BUDGET;
use crate::support::{Budget, Exhausted};
use crate::tables::Demand;
use crate::{Expr, Flow, Position, Reason, ReasonKind, Report, Verdict};

/// The verdict on a hot spot.
pub(crate) fn check(semantics: &Semantics<'_>, flow: &Flow, root: Expr, steps: u64) -> Report {
    // Attribute values multiply stacks, so they are left out unless some `check` guard applies.
    let syntax = semantics.syntax_only();
    let (report, met_check) = decide(&syntax, flow, root, steps, |_| ());
    if !(met_check && semantics.checks) {
        return report;
    }
    if semantics.actions.is_none() {
        return without_code(report, flow.position(root));
    }
    let (full, _) = decide(semantics, flow, root, steps, |_| ());
    match (report.verdict, full.findings.len() < report.findings.len()) {
        (Verdict::Invalid, true) => Report::new(report.findings, full.reason),
        (Verdict::Valid, _) if full.verdict == Verdict::Unknown => {
            let explain = |reason: Reason| Reason {
                message: format!("the syntax is proved, but not the semantic rules: {reason}"),
                ..reason
            };
            Report::new(Vec::new(), full.reason.map(explain))
        }
        _ => full,
    }
}

/// Whether `check` guards are wanted, and the tables have some without their code.
pub(crate) fn lacks_checks(semantics: &Semantics<'_>) -> bool {
    let mut rules = semantics.view.rules();
    semantics.checks && semantics.actions.is_none() && rules.any(|rule| semantics.has_check(rule))
}

/// What is left of `report` when a `check` guard applies whose code the tables do not have.
fn without_code(report: Report, position: Option<Position>) -> Report {
    let message = "a `check` guard applies, and its Rust code was left out of the tables; use the \
                   grammar through `grammar!` or a build script, or turn semantic checks off";
    let reason = Reason::new(ReasonKind::Unsupported, message, position);
    Report::new(report.findings, report.reason.or(Some(reason)))
}

/// The verdict on a hot spot and, if it is valid, its values.
pub(crate) fn evaluate<T: 'static>(
    semantics: &Semantics<'_>,
    flow: &Flow,
    root: Expr,
    steps: u64,
) -> (Report, Option<Vec<T>>) {
    if lacks_checks(semantics) {
        let report = check(semantics, flow, root, steps);
        if !report.is_valid() {
            return (report, None);
        }
    }
    let mut values = None;
    let (report, _) = decide(semantics, flow, root, steps, |slots| {
        let known = |slot: Slot<'_>| (!matches!(slot, Slot::Unknown)).then(|| slot.into_result());
        values = slots.into_iter().map(known).collect();
    });
    if report.is_valid() && values.is_none() {
        let message = format!(
            "a value is not known: a token has too many spellings; or one rule has more than \
             {VALUE_LIMIT} values at one place, and its type needs a widening; or it depends on a \
             location, or on a type that borrows or is not `Clone + Eq + Hash`"
        );
        return (
            Report::new(
                Vec::new(),
                Some(Reason::new(ReasonKind::Limit, message, flow.position(root))),
            ),
            None,
        );
    }
    (report, values)
}

/// Also says whether a `check` guard would have applied. `accept` gets the values if it is valid.
fn decide(
    semantics: &Semantics<'_>,
    flow: &Flow,
    root: Expr,
    steps: u64,
    accept: impl FnOnce(Vec<Slot<'_>>),
) -> (Report, bool) {
    let mut values = Values::new();
    let (report, outcome) = match prove(semantics, flow, root, &mut values, &mut Budget::new(steps))
    {
        Ok(Some(outcome)) => (Report::new(Vec::new(), None), outcome),
        Ok(None) => Inquiry::hold(semantics, flow, root, &mut values, (steps, steps)),
        // The same work would run out again, but a short witness may still turn up.
        Err(Exhausted) => Inquiry::hold(semantics, flow, root, &mut values, (steps / 8, steps)),
    };
    if report.is_valid() {
        accept(values.distinct(&outcome.accepted));
    }
    (report, outcome.met_check)
}

/// The quick way to `valid`, which gives up at the first sign of trouble. It ignores positions,
/// so equal text is checked once however often it was written.
fn prove(
    semantics: &Semantics<'_>,
    flow: &Flow,
    root: Expr,
    values: &mut Values,
    budget: &mut Budget,
) -> Result<Option<Outcome>, Exhausted> {
    let mut subject = Subject::new(
        flow,
        root,
        Some(semantics.view),
        (Detail::Symbolic, Bound::Upper),
        budget,
    )?;
    if subject.has_hopeless_hole() {
        return Ok(None);
    }
    let characters = subject.machine(&Pins::default(), budget)?;
    let lexed = lex(
        &characters,
        &subject.equations,
        semantics,
        Breakouts::GiveUp,
        (&mut subject.pool, values, &mut Readings::new()),
        budget,
    )?;
    let breaks_out = |(_, edge): (_, &machine::Edge<lexing::Lexed>)| matches!(&edge.kind, EdgeKind::Step { label, .. } if label.breakout.is_some());
    if lexed.partial || lexed.machine.edges().any(breaks_out) {
        return Ok(None);
    }
    let traces = &mut Traces::new(&lexed.machine, &subject.equations, &subject.pool);
    let skips_counts = match counting::compare(semantics, &lexed, traces, budget)? {
        Counts::Differ(_) => return Ok(None),
        counts => counts == Counts::Agree,
    };
    let semantics = &Semantics {
        skips_counts,
        ..*semantics
    };
    let (plan, handled) = (&Plan::new(&lexed.machine), &Handled::default());
    let task = Task {
        semantics,
        lexed: &lexed,
        plan,
        handled,
        precision: Precision::COARSE,
        patience: 0,
        tolerance: 0,
    };
    let outcome = solve(task, &mut Summaries::default(), traces, values, budget)?;
    let is_unknown = |&value| lexed.has_phrases && matches!(values.slot(value), Slot::Unknown);
    let lacks_values = semantics.level == Demand::Result && outcome.accepted.iter().any(is_unknown);
    Ok((outcome.finished && outcome.events.is_empty() && !lacks_values).then_some(outcome))
}

impl Flow {
    /// Whether `text` is one of the strings of `expr`. Opaque text and nonterminals can be
    /// anything. `None` if that could not be decided within the usual limits.
    ///
    /// ```
    /// # extern crate absparse_runtime as absparse;
    /// let mut flow = absparse::Flow::new();
    /// let one = flow.text("1");
    /// let ones = flow.plus(one);
    /// assert_eq!(flow.generates(ones, "111"), Some(true));
    /// assert_eq!(flow.generates(ones, ""), Some(false));
    /// ```
    pub fn generates(&self, expr: Expr, text: &str) -> Option<bool> {
        let within = |bound| {
            let budget = &mut Budget::new(DEFAULT_BUDGET);
            let mut subject = Subject::new(self, expr, None, (Detail::Anonymous, bound), budget)?;
            let machine = subject.machine(&Pins::default(), budget)?;
            Ok::<_, Exhausted>((
                machine.generates(&subject.pool, text, budget)?,
                subject.approximated.is_none(),
            ))
        };
        match within(Bound::Upper).ok()? {
            (true, false) => within(Bound::Lower).ok()?.0.then_some(true),
            (answer, _) => Some(answer),
        }
    }
}
