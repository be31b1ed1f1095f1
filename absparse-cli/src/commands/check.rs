//! `absparse check`

use absparse::{Checker, Expr, Flow, Report};

use crate::args::{Check, Format};
use crate::grammars::Grammars;
use crate::problem::Result;
use crate::project::{Job, Project, Subject};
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
    let hotspots = run.workers.map("checking", &jobs, |job| {
        isolate(|| check(job, arguments, project.config.semantic()))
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

fn check(job: &Job<'_>, arguments: &Check, semantic_in_code: bool) -> HotSpot {
    let semantic = arguments
        .judging
        .semantic(job.site.in_source_code && semantic_in_code);
    let checker = job.checker.semantic(semantic);
    let checker = arguments
        .budget
        .map_or(checker, |steps| checker.budget(steps));
    let site = job.site.clone();
    let (fragments, mut context) = (checker.fragments(), None);
    let mut check = |flow: &Flow, expr| {
        if !arguments.fragment {
            return check_whole(checker, flow, expr);
        }
        let outcome = fragments.check(flow, expr);
        context = outcome.context;
        outcome.report
    };
    let hotspot = match job.subject {
        Subject::Code(code, hotspot) => {
            let report = hotspot.check(check);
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
