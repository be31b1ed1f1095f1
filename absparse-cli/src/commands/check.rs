//! `absparse check`

use std::collections::HashMap;
use std::path::Path;

use absparse_project::files::display;
use absparse_project::{Method, Notice, Project, Prover, Severity, counted, grammar_of, isolate};

use crate::args::{Check, Format};
use crate::grammars::Grammars;
use crate::report::baseline::Baseline;
use crate::report::{HotSpot, Outcome};
use crate::run::{Result, Run, Status};
use crate::workload::{Job, Subject, Workload};

pub fn run(arguments: &Check, run: &mut Run) -> Result<Status> {
    run.format(&[Format::Json, Format::Sarif, Format::Github])?;
    let Check {
        inputs, judging, ..
    } = arguments;
    let workload = Workload::load(inputs, run)?;
    let recorded = arguments
        .baseline
        .clone()
        .or(workload.files.config.baseline());
    let recorded = recorded.filter(|_| arguments.write_baseline.is_none());
    let mut baseline = recorded.as_deref().map(Baseline::read).transpose()?;
    run.inputs.extend(recorded);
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
    let mut outcome = Outcome::new(
        &workload.sources,
        hotspots,
        workload.coverage(arguments.show_stray),
    );

    let warnings = Baseline::warnings(&run.problems, &workload.files);
    // A run that went wrong must not replace a good baseline with part of one.
    if let Some(path) = arguments
        .write_baseline
        .as_deref()
        .filter(|_| !run.has(Severity::Error))
    {
        let today = baseline.insert(Baseline::of(&outcome, &warnings));
        run.write(Some(path), today.render().as_bytes())?;
        run.inputs.push(path.to_owned());
        run.say(Notice::note(format!(
            "{} now records {}",
            display(path),
            counted(today.len(), "item")
        )));
    }
    if let Some(baseline) = baseline {
        let named = Vec::from_iter(inputs.paths.iter().map(|path| workload.files.key(path)));
        let covers = |file: &str| named.iter().any(|named| Path::new(file).starts_with(named));
        baseline.apply(&mut outcome, &warnings, covers);
    }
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
        let mut hotspot = HotSpot::new(site, checked.report, is_suppressed);
        (hotspot.context, hotspot.given) = (checked.context, checked.given);
        for (finding, grounds) in hotspot.findings.iter_mut().zip(checked.grounds) {
            finding.given = grounds;
        }
        hotspot
    });
    hotspots.collect()
}

fn check_flows(jobs: &[Job<'_>], method: Method, run: &Run) -> Vec<HotSpot> {
    let kind = |job: &Job<'_>| (job.site.grammar.clone(), job.checker.start_symbol());
    let prover = |job: &Job<'_>| match (Prover::new(job.checker, method), &job.site.grammar) {
        // A grammar's own name asks for its whole language.
        (prover, name) if grammar_of(name) == name => prover,
        (prover, engine) => prover.for_engine(engine),
    };
    let provers = jobs.iter().map(|job| (kind(job), prover(job)));
    let provers: HashMap<_, _> = provers.collect();
    run.workers.map("checking", jobs, |job| {
        let (site, prover) = (job.site.clone(), &provers[&kind(job)]);
        match isolate(|| {
            job.subject
                .with_flow(|flow, expr| prover.check(flow, expr, &[]))
        }) {
            Ok((report, context)) => HotSpot {
                context,
                ..HotSpot::new(site, report, |_| false)
            },
            Err(panic) => HotSpot::unknown(site, panic),
        }
    })
}
