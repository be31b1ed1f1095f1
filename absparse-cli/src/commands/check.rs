//! `absparse check`

use crate::args::{Check, Format};
use crate::grammars::Grammars;
use crate::problem::Result;
use crate::project::{Job, Project, Subject};
use crate::report::{HotSpot, Outcome};
use crate::run::{Run, Status};
use crate::work::isolate;

pub fn run(arguments: &Check, run: &mut Run) -> Result<Status> {
    run.format(&[Format::Json, Format::Sarif])?;
    if arguments.fragment {
        return Err(crate::problem::Problem::error(
            "`--fragment` is not available yet",
        ));
    }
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
    match job.subject {
        Subject::Code(code, hotspot) => {
            let report = hotspot.check(|flow, expr| checker.check(flow, expr));
            HotSpot::new(site, report, |finding| code.suppresses(hotspot, finding))
        }
        Subject::Check(file, check) => {
            HotSpot::new(site, checker.check(&file.flow, check.expr), |_| false)
        }
    }
}
