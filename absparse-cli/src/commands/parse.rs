//! `absparse parse`: each document is one hot spot.

use std::path::Path;

use absparse::{Checker, Finding, FindingKind, Position, Report};
use absparse_project::files::read_bytes;
use absparse_project::isolate;

use crate::args::{Format, Parse};
use crate::files::decode::{self, Document};
use crate::files::{self, Source, Sources};
use crate::grammars::{self, Grammars};
use crate::report::{Coverage, HotSpot, Outcome, Site};
use crate::run::{Result, Run, Status};

pub fn run(arguments: &Parse, run: &mut Run) -> Result<Status> {
    run.format(&[Format::Json, Format::Sarif, Format::Github])?;
    let Parse {
        grammar, judging, ..
    } = arguments;
    let loaded = Grammars::new(arguments.generator).load(grammar, run)?;
    let checker = grammars::checker(loaded, grammar, judging.start.as_deref())?;
    let checker = checker.semantic(judging.semantic(false));
    let parsed = run.workers.map("parsing", &arguments.files, |path| {
        parse(path, grammar, checker)
    });
    run.inputs.extend_from_slice(&arguments.files);

    let (mut sources, mut hotspots) = (Sources::default(), Vec::new());
    for result in parsed {
        match result {
            Ok((source, hotspot)) => hotspots.push(hotspot.renumbered(sources.add(source))),
            Err(problem) => run.say(problem),
        }
    }
    run.report(
        &Outcome::new(&sources, hotspots, Coverage::default()),
        judging,
    )
}

fn parse(path: &Path, grammar: &str, checker: Checker<'_>) -> Result<(Source, HotSpot)> {
    let document = match grammar {
        "json" => decode::json(read_bytes(path)?),
        "xml" => decode::xml(read_bytes(path)?),
        _ => Document::Bytes(absparse_project::files::decode(&read_bytes(path)?).into_bytes()),
    };
    let position = Position::new(0, 1, 1);
    let name = files::display(path);
    let site = Site {
        name,
        position,
        grammar: grammar.to_owned(),
        in_source_code: false,
        is_page: false,
    };
    let mut text = String::new();
    let hotspot = match document {
        Document::Bytes(bytes) => {
            let recoded = (grammar == "xml")
                .then(|| decode::declared_as_utf8(&bytes))
                .flatten();
            let mut hotspot =
                match isolate(|| checker.check_text(recoded.as_ref().unwrap_or(&bytes))) {
                    Ok(report) => HotSpot::new(site, report, |_| false),
                    Err(panic) => HotSpot::unknown(site, panic),
                };
            // Only a report quotes the text, and a run may have very many documents.
            if hotspot.reason.is_some() || !hotspot.findings.is_empty() {
                text = String::from_utf8_lossy(&bytes).into_owned();
            }
            for finding in &mut hotspot.findings {
                if recoded.is_some() && finding.witness.len() == text.len() {
                    finding.witness.clone_from(&text);
                }
            }
            hotspot
        }
        Document::Unknown(message) => HotSpot::unknown(site, message),
        Document::Invalid(message, witness) => {
            text.clone_from(&witness);
            let finding = Finding::new(FindingKind::Syntax, &message, &witness, 0..0);
            HotSpot::new(site, Report::new(vec![finding], None), |_| false)
        }
    };
    Ok((Source::new(path, text), hotspot))
}
