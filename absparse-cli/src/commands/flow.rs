//! `absparse flow`

use absparse::{FlowCheck, FlowWriter};
use absparse_project::{Notice, isolate};
use serde_json::json;

use crate::args::{Format, Inputs};
use crate::report::json;
use crate::run::{Result, Run, Status};
use crate::workload::{Subject, Workload};

pub fn run(inputs: &Inputs, run: &mut Run) -> Result<Status> {
    let format = run.format(&[Format::Json])?;
    let workloads = Workload::load(inputs, run)?;
    let mut writer = FlowWriter::new();
    let mut hotspots = Vec::new();
    let subjects = workloads
        .iter()
        .flat_map(|it| it.subjects().into_iter().map(move |own| (it, own)));
    for (workload, subject) in subjects {
        let file_name = |source| Some(workload.sources.get(source).name.as_str());
        let (grammar, start) = match subject {
            Subject::Code(_, goal) => {
                let (grammar, start) = goal.unzip();
                (
                    grammar.map(str::to_owned),
                    start.flatten().map(str::to_owned),
                )
            }
            Subject::Check(_, check) => (
                inputs.grammar.clone().or(check.grammar.clone()),
                check.start.clone(),
            ),
        };
        let site = subject.site(grammar.as_deref().unwrap_or_default());
        let written = isolate(|| {
            subject.with_flow(|flow, expr| {
                let mut check = FlowCheck::new(&site.name, expr);
                (check.grammar, check.start, check.position) =
                    (grammar, start, Some(site.position));
                writer.write(flow, &[check], file_name);
            });
        });
        match written {
            Ok(()) => hotspots.push(json::site(&site, &workload.sources, json!({}))),
            Err(panic) => run.say(
                workload
                    .sources
                    .notice(Notice::warning(panic), site.position),
            ),
        }
    }
    let mut text = writer.finish();
    if format == Format::Json {
        text = json::print(&json::merge(
            json::document(hotspots, &run.problems),
            json!({"flow": text}),
        ));
    }
    run.print(&text)?;
    Ok(Status::Passed)
}
