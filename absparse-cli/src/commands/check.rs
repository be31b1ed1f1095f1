//! `absparse check`

use std::collections::HashMap;

use absparse_project::{Method, Project, Prover, isolate};

use crate::args::{Check, Format};
use crate::grammars::Grammars;
use crate::report::{HotSpot, Outcome};
use crate::run::{Result, Run, Status};
use crate::workload::{Job, Subject, Workload};

pub fn run(arguments: &Check, run: &mut Run) -> Result<Status> {
    run.format(&[Format::Json, Format::Sarif])?;
    let Check {
        inputs, judging, ..
    } = arguments;
    let workload = Workload::load(inputs, run)?;
    let mut grammars = Grammars::new(inputs.generator);
    let jobs = workload.flow_jobs(inputs, judging.start.as_deref(), &mut grammars, run)?;
    let method = |semantic_by_default| Method {
        semantic: judging.semantic(semantic_by_default),
        budget: arguments.budget,
        fragment: arguments.fragment,
    };
    let mut hotspots = Vec::new();
    if let Some(project) = &workload.project {
        let method = method(project.config.semantic());
        hotspots = check_code(&workload, project, method, &mut grammars, run);
    }
    hotspots.extend(check_flows(&jobs, method(false), run));
    let outcome = Outcome {
        sources: &workload.sources,
        hotspots,
        coverage: workload.coverage(),
    };
    run.report(&outcome, judging)
}

fn check_code(
    workload: &Workload,
    project: &Project,
    method: Method,
    grammars: &mut Grammars,
    run: &mut Run,
) -> Vec<HotSpot> {
    let progress = run.workers.progress("checking");
    let verdicts = project.check(
        method,
        |hotspot, goal| workload.checker(hotspot, goal, grammars, run),
        &|total| progress.step(total),
    );
    let hotspots = verdicts.into_iter().map(|checked| {
        let site = Subject::Code(checked.hotspot, None).site(checked.grammar);
        let is_suppressed = |finding: &_| project.code.suppresses(checked.hotspot, finding);
        HotSpot {
            context: checked.context,
            ..HotSpot::new(site, checked.report, is_suppressed)
        }
    });
    hotspots.collect()
}

fn check_flows(jobs: &[Job<'_>], method: Method, run: &Run) -> Vec<HotSpot> {
    let kind = |job: &Job<'_>| (job.site.grammar.clone(), job.checker.start_symbol());
    let provers = jobs
        .iter()
        .map(|job| (kind(job), Prover::new(job.checker, method)));
    let provers: HashMap<_, _> = provers.collect();
    run.workers.map("checking", jobs, |job| {
        let (site, prover) = (job.site.clone(), &provers[&kind(job)]);
        match isolate(|| job.subject.with_flow(|flow, expr| prover.check(flow, expr))) {
            Ok((report, context)) => HotSpot {
                context,
                ..HotSpot::new(site, report, |_| false)
            },
            Err(panic) => HotSpot::unknown(site, panic),
        }
    })
}
