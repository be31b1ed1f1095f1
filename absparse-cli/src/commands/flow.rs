//! `absparse flow`

use absparse::{FlowCheck, FlowWriter};
use serde_json::json;

use crate::args::{Format, Inputs};
use crate::problem::{Problem, Result};
use crate::project::{Project, Subject};
use crate::report::json;
use crate::run::{Run, Status};
use crate::work::isolate;

pub fn run(inputs: &Inputs, run: &mut Run) -> Result<Status> {
    let format = run.format(&[Format::Json])?;
    let project = Project::load(inputs, run)?;
    let file_name = |source| Some(project.sources.get(source).name.as_str());
    let mut writer = FlowWriter::new();
    let mut hotspots = Vec::new();
    let mut guessed = None;
    for subject in project.subjects() {
        let (grammar, start) = match subject {
            Subject::Code(code, hotspot) => {
                let guess = || {
                    guessed
                        .get_or_insert_with(|| crate::project::guess(code, run))
                        .clone()
                };
                let (grammar, start) = project.target(hotspot, inputs, guess).unzip();
                (grammar, start.flatten().map(str::to_owned))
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
            Ok(()) => hotspots.push(json::site(&site, &project.sources, json!({}))),
            Err(panic) => run.say(project.place(Problem::warning(panic), site.position)),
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
