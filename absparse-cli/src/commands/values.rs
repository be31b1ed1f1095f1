//! `absparse values`

use absparse::{Grammar, Inclusion, ValueAnalysis, ValueSet};
use absparse_project::{Notice, grammar_of, isolate};
use serde_json::{Value, json};

use crate::args::{Format, Values};
use crate::files::Sources;
use crate::grammars::Grammars;
use crate::report::{Site, json, quoted, text};
use crate::run::{Result, Run, Status};
use crate::workload::{Subject, Workload};

/// How many neighbouring hot spots share one analysis, and so its work on their common parts.
const BATCH: usize = 32;

struct Answer {
    site: Site,
    values: ValueSet,
    inclusion: Option<Inclusion>,
}

pub fn run(arguments: &Values, run: &mut Run) -> Result<Status> {
    let format = run.format(&[Format::Json])?;
    let inputs = &arguments.inputs;
    let workloads = Workload::load(inputs, run)?;
    let name = inputs
        .grammar
        .as_deref()
        .or(inputs.sql.as_deref().map(grammar_of));
    let grammar = name
        .map(|name| Grammars::new(inputs.generator).load(name, run))
        .transpose()?;
    let mut answers = Vec::new();
    for workload in &workloads {
        let own = answer_all(workload, arguments, grammar, run);
        answers.extend(own.into_iter().map(|answer| (answer, &workload.sources)));
    }
    run.print(&if format == Format::Json {
        let hotspots = answers
            .iter()
            .map(|(answer, sources)| as_json(answer, sources));
        json::print(&json::document(hotspots.collect(), &run.problems))
    } else {
        Vec::from_iter(
            answers
                .iter()
                .map(|(answer, sources)| as_text(answer, sources)),
        )
        .join("\n")
    })?;
    let is_outside =
        |it: &(Answer, _)| matches!(it.0.inclusion, Some(Inclusion::Counterexample(_)));
    Ok(Status::failed_if(answers.iter().any(is_outside)))
}

fn answer_all(
    workload: &Workload,
    arguments: &Values,
    grammar: Option<Grammar<'_>>,
    run: &mut Run,
) -> Vec<Answer> {
    let subjects = workload.subjects();
    let batches: Vec<_> = subjects.chunks(BATCH).collect();
    let results = run.workers.map("approximating", &batches, |batch| {
        let mut analysis = new_analysis(arguments, grammar);
        let answer = |&subject: &Subject<'_>| {
            let result = isolate(|| answer(subject, arguments, &mut analysis));
            result.inspect_err(|_| analysis = new_analysis(arguments, grammar))
        };
        Vec::from_iter(batch.iter().map(answer))
    });
    let mut answers = Vec::new();
    for (result, subject) in results.into_iter().flatten().zip(&subjects) {
        match result {
            Ok(answer) => answers.push(answer),
            Err(panic) => run.say(
                workload
                    .sources
                    .notice(Notice::warning(panic), subject.position()),
            ),
        }
    }
    answers
}

fn new_analysis<'t>(arguments: &Values, grammar: Option<Grammar<'t>>) -> ValueAnalysis<'t> {
    let analysis = ValueAnalysis::new().examples(arguments.examples);
    grammar.into_iter().fold(analysis, ValueAnalysis::grammar)
}

fn answer(subject: Subject<'_>, arguments: &Values, analysis: &mut ValueAnalysis<'_>) -> Answer {
    let grammar = match subject {
        Subject::Code(_, goal) => goal.map(|(grammar, _)| grammar.to_owned()),
        Subject::Check(_, check) => arguments.inputs.grammar.clone().or(check.grammar.clone()),
    };
    subject.with_flow(|flow, expr| Answer {
        site: subject.site(&grammar.unwrap_or_default()),
        values: analysis.values(flow, expr),
        inclusion: arguments
            .within
            .as_ref()
            .map(|regex| analysis.inclusion(flow, expr, regex)),
    })
}

fn as_json(answer: &Answer, sources: &Sources) -> Value {
    let Answer {
        site,
        values,
        inclusion,
    } = answer;
    let mut fields =
        json!({"regex": values.regex, "exact": values.is_exact(), "examples": values.examples});
    if let Some(reason) = &values.reason {
        fields["reason"] = json!(text::placed(reason, sources));
    }
    if let Some(inclusion) = inclusion {
        fields["within"] = match inclusion {
            Inclusion::Holds => json!({"verdict": "valid"}),
            Inclusion::Counterexample(text) => json!({"verdict": "invalid", "witness": text}),
            Inclusion::Unknown(why) => {
                json!({"verdict": "unknown", "reason": text::placed(why, sources)})
            }
        };
    }
    json::site(site, sources, fields)
}

fn as_text(answer: &Answer, sources: &Sources) -> String {
    let Answer {
        site,
        values,
        inclusion,
    } = answer;
    let exact = values
        .reason
        .as_ref()
        .map(|reason| format!("no: {}", text::placed(reason, sources)));
    let mut rows = vec![
        ("regex", values.regex.clone()),
        ("exact", exact.unwrap_or("yes".into())),
    ];
    rows.extend(
        values
            .examples
            .iter()
            .map(|example| ("example", quoted(example))),
    );
    rows.extend(inclusion.iter().map(|inclusion| match inclusion {
        Inclusion::Holds => ("within", "yes".to_owned()),
        Inclusion::Counterexample(text) => ("within", format!("no: {}", quoted(text))),
        Inclusion::Unknown(why) => ("within", format!("unknown: {}", text::placed(why, sources))),
    }));
    text::entry(site, &rows, sources)
}
