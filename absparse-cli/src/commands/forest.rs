//! `absparse forest`

use absparse::Forest;
use absparse_project::{Notice, isolate};
use serde_json::{Value, json};

use crate::args::{self, Format};
use crate::files::Sources;
use crate::grammars::Grammars;
use crate::report::{json, text};
use crate::run::{Result, Run, Status};
use crate::workload::{Job, Workload};

pub fn run(arguments: &args::Forest, run: &mut Run) -> Result<Status> {
    let format = run.format(&[Format::Json, Format::Dot])?;
    let inputs = &arguments.inputs;
    let workloads = Workload::load(inputs, run)?;
    let mut grammars = Grammars::new(inputs.generator).keeping_conflicts();
    let mut jobs = Vec::new();
    for workload in &workloads {
        let mut own = workload.code_jobs(&mut grammars, run);
        own.extend(workload.flow_jobs(inputs, arguments.start.as_deref(), &mut grammars, run)?);
        jobs.extend(own.into_iter().map(|job| (job, &workload.sources)));
    }
    let forests = run.workers.map("parsing", &jobs, |(job, _)| {
        let checker = job.checker.semantic(false);
        let checker = arguments
            .budget
            .map_or(checker, |steps| checker.budget(steps));
        let forest = isolate(|| {
            job.subject
                .with_flow(|flow, expr| checker.forest(flow, expr))
        })?;
        forest.map_err(|reason| reason.message)
    });
    for ((job, sources), forest) in jobs.iter().zip(&forests) {
        if let Err(reason) = forest {
            run.say(sources.notice(Notice::warning(reason), job.site.position));
        }
    }

    let all = jobs.iter().zip(&forests);
    let built = all
        .clone()
        .filter_map(|(job, forest)| Some((job, forest.as_ref().ok()?)));
    run.print(&match format {
        Format::Json => {
            let hotspots = all.map(|((job, sources), forest)| {
                json::site(&job.site, sources, as_json(forest, sources))
            });
            json::print(&json::document(hotspots.collect(), &run.problems))
        }
        Format::Dot => built.map(|(_, forest)| forest.to_dot()).collect(),
        _ => {
            let entries = built
                .map(|((job, sources), forest)| as_text(job, forest, arguments.examples, sources));
            Vec::from_iter(entries).join("\n")
        }
    })?;
    Ok(Status::Passed)
}

fn as_json(forest: &Result<Forest, String>, sources: &Sources) -> Value {
    match forest {
        Ok(forest) => {
            let text = forest.to_json(|source| sources.get(source).name.clone());
            serde_json::from_str(&text).expect("a forest is written as JSON")
        }
        Err(reason) => json!({"trees": null, "exact": false, "reason": reason}),
    }
}

fn as_text(job: &Job<'_>, forest: &Forest, examples: usize, sources: &Sources) -> String {
    let mut rows = vec![("trees", forest.count().to_string())];
    rows.extend(
        forest
            .reason()
            .map(|why| ("exact", format!("no: {}", text::placed(why, sources)))),
    );
    rows.extend(
        forest
            .trees()
            .take(examples)
            .map(|tree| ("tree", tree.to_string())),
    );
    text::entry(&job.site, &rows, sources)
}
