//! `absparse check`

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use absparse_project::files::display;
use absparse_project::{
    Covered, Method, Notice, Project, Prover, Severity, counted, grammar_of, isolate,
};

use crate::args::{Check, Format};
use crate::files::Sources;
use crate::grammars::Grammars;
use crate::report::baseline::{Baseline, Usage};
use crate::report::{Coverage, HotSpot, Outcome};
use crate::run::{Result, Run, Status};
use crate::workload::{Job, Subject, Workload};

pub fn run(arguments: &Check, run: &mut Run) -> Result<Status> {
    run.format(&[Format::Json, Format::Sarif, Format::Github])?;
    let mut grammars = Grammars::new(arguments.inputs.generator);
    let (mut sources, mut hotspots) = (Sources::default(), Vec::new());
    let (mut coverage, mut usage) = (Coverage::default(), Usage::default());
    for workload in Workload::load(&arguments.inputs, run)? {
        let own = examine(arguments, &workload, &mut grammars, run)?;
        let first = sources.next_number();
        hotspots.extend(own.hotspots.into_iter().map(|it| it.renumbered(first)));
        coverage.add(own.coverage, first);
        usage.add(own.baseline);
        sources.append(workload.sources);
    }
    // A run that went wrong must not replace a good baseline with part of one.
    let path = arguments.write_baseline.as_deref();
    if let Some(path) = path.filter(|_| !run.has(Severity::Error)) {
        run.write(Some(path), usage.today.render().as_bytes())?;
        run.inputs.push(path.to_owned());
        let count = counted(usage.today.len(), "item");
        run.say(Notice::note(format!(
            "{} now records {count}",
            display(path)
        )));
    }
    let outcome = Outcome {
        sources: &sources,
        hotspots,
        coverage,
        baseline: usage,
    };
    run.report(&outcome, &arguments.judging)
}

/// The verdicts of one project, held against its baseline.
pub fn examine<'w>(
    arguments: &Check,
    workload: &'w Workload,
    grammars: &mut Grammars,
    run: &mut Run,
) -> Result<Outcome<'w>> {
    let Check {
        inputs, judging, ..
    } = arguments;
    let files = &workload.files;
    let recorded = arguments.baseline.clone().or(files.config.baseline());
    let recorded = recorded.filter(|_| arguments.write_baseline.is_none());
    let baseline = recorded.as_deref().map(Baseline::read).transpose()?;
    run.inputs.extend(recorded);
    let jobs = workload.flow_jobs(inputs, judging.start.as_deref(), grammars, run)?;
    let method = |semantic_by_default| Method {
        semantic: judging.semantic(semantic_by_default || !inputs.schema.is_empty()),
        budget: arguments.budget,
        fragment: arguments.fragment,
    };
    let mut hotspots = Vec::new();
    if let Some(project) = &workload.project {
        let method = method(project.config.semantic());
        hotspots = check_code(workload, project, method, grammars, run);
    }
    hotspots.extend(check_flows(workload, &jobs, method(false), run));
    let coverage = workload.coverage(arguments.show_stray);
    let mut outcome = Outcome::new(&workload.sources, hotspots, coverage);

    let today = Baseline::of(&outcome, &workload.problems, files);
    let written = arguments.write_baseline.as_ref().map(|_| today.clone());
    let named = Vec::from_iter(files.paths.iter().map(|path| files.key(path)));
    let covers = |file: &str| named.iter().any(|named| Path::new(file).starts_with(named));
    baseline
        .or(written)
        .unwrap_or_default()
        .apply(&mut outcome, today, covers);
    Ok(outcome)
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
        hotspot.covered = checked.covered;
        for (finding, grounds) in hotspot.findings.iter_mut().zip(checked.grounds) {
            finding.given = grounds;
        }
        hotspot
    });
    hotspots.collect()
}

fn check_flows(
    workload: &Workload,
    jobs: &[Job<'_>],
    method: Method,
    run: &mut Run,
) -> Vec<HotSpot> {
    let schemas = workload
        .schemas()
        .filter(|_| method.semantic && !method.fragment);
    let sources = workload
        .project
        .as_ref()
        .map_or(&[][..], |it| &it.code.sources);
    for dialect in BTreeSet::from_iter(jobs.iter().map(|job| &job.site.grammar)) {
        let notices = schemas
            .into_iter()
            .flat_map(|it| it.notices(dialect, sources));
        run.say_all(Vec::from_iter(
            notices.filter(|it| !run.problems.contains(it)).cloned(),
        ));
    }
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
            job.subject.with_flow(|flow, expr| {
                let (mut report, context) = prover.check(flow, expr, &[]);
                let schema = schemas.and_then(|it| it.stated(&site.grammar, sources));
                let covered = schema.map(|it| Covered::of_flow(it, flow, expr, &mut report));
                (report, context, covered.unwrap_or_default())
            })
        }) {
            Ok((report, context, covered)) => HotSpot {
                context,
                covered,
                ..HotSpot::new(site, report, |_| false)
            },
            Err(panic) => HotSpot::unknown(site, panic),
        }
    })
}
