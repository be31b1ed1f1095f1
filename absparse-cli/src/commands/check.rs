//! `absparse check`

use std::collections::HashMap;

use absparse::{Checker, Expr, Flow, FragmentDomain, Report};

use crate::args::{Check, Format};
use crate::grammars::Grammars;
use crate::problem::Result;
use crate::project::{Job, Project, Subject, dialect};
use crate::report::{HotSpot, Outcome};
use crate::run::{Run, Status};
use crate::work::isolate;

pub fn run(arguments: &Check, run: &mut Run) -> Result<Status> {
    run.format(&[Format::Json, Format::Sarif])?;
    let Check {
        inputs, judging, ..
    } = arguments;
    let project = Project::load(inputs, run)?;
    let mut grammars = Grammars::new(inputs.generator);
    let jobs = project.jobs(inputs, judging.start.as_deref(), &mut grammars, run)?;
    let checker_of = |job: &Job<'_>| {
        let semantic = judging.semantic(job.site.in_source_code && project.config.semantic());
        let checker = job.checker.semantic(semantic);
        (arguments.budget).map_or(checker, |steps| checker.budget(steps))
    };
    // A domain maps its automaton once, for all the hot spots that share it.
    let mut domains = HashMap::new();
    for job in jobs.iter().filter(|_| arguments.fragment) {
        (domains.entry(kind(job))).or_insert_with(|| checker_of(job).fragments());
    }
    let hotspots = run.workers.map("checking", &jobs, |job| {
        isolate(|| check(job, checker_of(job), domains.get(&kind(job))))
            .unwrap_or_else(|panic| HotSpot::unknown(job.site.clone(), panic))
    });
    run.report(
        &Outcome {
            sources: &project.sources,
            hotspots,
        },
        judging,
    )
}

/// Equal for the jobs that get the same checker.
fn kind<'j>(job: &'j Job<'_>) -> (&'j str, &'static str, bool) {
    (
        &job.site.grammar,
        job.checker.start_symbol(),
        job.site.in_source_code,
    )
}

fn check(job: &Job<'_>, checker: Checker<'_>, fragments: Option<&FragmentDomain<'_>>) -> HotSpot {
    let site = job.site.clone();
    let mut context = None;
    let mut check = |flow: &Flow, expr| {
        let Some(fragments) = fragments else {
            return check_whole(checker, flow, expr);
        };
        let outcome = fragments.check(flow, expr);
        context = outcome.context;
        outcome.report
    };
    let hotspot = match job.subject {
        Subject::Code(code, hotspot) => {
            let mut report = hotspot.check(check);
            if job.is_inferred {
                report = code.reconsider(hotspot, &site.grammar, report, dialect::accepts);
            }
            HotSpot::new(site, report, |finding| code.suppresses(hotspot, finding))
        }
        Subject::Check(file, spot) => HotSpot::new(site, check(&file.flow, spot.expr), |_| false),
    };
    HotSpot { context, ..hotspot }
}

/// Most hot spots are one correct string, which the concrete parser proves much more cheaply.
fn check_whole(checker: Checker<'_>, flow: &Flow, expr: Expr) -> Report {
    match flow.fixed_text(expr) {
        Some(text) if checker.parse(&text).is_ok() => Report::new(Vec::new(), None),
        _ => checker.check(flow, expr),
    }
}
