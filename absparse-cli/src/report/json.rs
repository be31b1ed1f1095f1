//! The JSON report.

use std::fmt::Write;

use absparse::display::is_hidden;
use absparse::{Position, Verdict};
use absparse_project::files::display;
use absparse_project::{Assumption, Notice, grammar_of};
use serde_json::{Value, json};

use super::{Finding, HotSpot, Outcome, Site, Standing};
use crate::files::Sources;

pub fn render(outcome: &Outcome<'_>, problems: &[Notice]) -> String {
    let hotspots = outcome
        .hotspots
        .iter()
        .map(|spot| hotspot(spot, outcome.sources));
    let unread = outcome.coverage.unread.iter().map(|(language, files)| {
        json!({"language": language, "files": Vec::from_iter(files.iter().map(|file| display(file)))})
    });
    let ranking = outcome.ranking().into_iter().map(|it| {
        merge(
            assumption(it.assumption, outcome.sources),
            json!({"proves": it.alone, "needed_by": it.in_all}),
        )
    });
    let mut summary = json!({"summary": {
        "valid": outcome.count(Verdict::Valid),
        "invalid": outcome.count(Verdict::Invalid),
        "unknown": outcome.count(Verdict::Unknown),
        "given": outcome.count_given(),
        "findings": outcome.open_findings().len(),
        "suppressed": outcome.findings(Standing::Suppressed).len(),
        "baselined": outcome.findings(Standing::Baselined).len(),
        "stale": outcome.baseline.stale().0,
        "assumptions": Value::from_iter(ranking),
        "unread": Value::from_iter(unread),
        "stray_literals": outcome.coverage.stray.len(),
        "vendored": outcome.coverage.vendored,
    }});
    if outcome.coverage.lists_stray {
        let places = outcome
            .coverage
            .stray
            .iter()
            .map(|&at| place(at, outcome.sources));
        summary["stray_literals"] = places.collect();
    }
    print(&merge(document(hotspots.collect(), problems), summary))
}

/// The object that each command with hot spots prints.
pub fn document(hotspots: Vec<Value>, problems: &[Notice]) -> Value {
    let problems = problems.iter().map(problem);
    Value::from_iter([("hotspots", hotspots), ("problems", problems.collect())])
}

pub fn problem(problem: &Notice) -> Value {
    let mut value = json!({
        "severity": problem.severity.name(),
        "message": problem.message,
        "file": problem.file,
        "line": problem.spot.as_ref().map(|spot| spot.line),
        "column": problem.spot.as_ref().map(|spot| spot.column),
    });
    if let Some(details) = problem.rendered.as_ref().or(problem.help.as_ref()) {
        value["details"] = json!(details);
    }
    value
}

/// `fields`, after those that every hot spot has.
pub fn site(site: &Site, sources: &Sources, fields: Value) -> Value {
    let mut value = merge(json!({"name": site.name}), place(site.position, sources));
    if !site.grammar.is_empty() {
        value["grammar"] = json!(grammar_of(&site.grammar));
    }
    if grammar_of(&site.grammar) != site.grammar {
        value["engine"] = json!(site.grammar);
    }
    merge(value, fields)
}

fn hotspot(spot: &HotSpot, sources: &Sources) -> Value {
    let checked = [
        ("syntax", true),
        ("injection", true),
        ("names", spot.covered.names),
        ("binds", spot.covered.binds),
    ];
    let checked = Vec::from_iter(checked.into_iter().filter(|it| it.1).map(|it| it.0));
    let mut fields = json!({"verdict": spot.verdict().to_string(), "checked": checked});
    fields["findings"] = spot
        .findings
        .iter()
        .map(|item| finding(item, sources))
        .collect();
    if let Some(reason) = &spot.reason {
        fields["reason"] = json!(format!(
            "{}: {}",
            sources.place(reason.position),
            reason.message
        ));
        let message = json!({"message": reason.message, "baselined": reason.is_baselined});
        fields["obstacle"] = merge(message, place(reason.position, sources));
    }
    fields = merge(fields, given(&spot.given, sources));
    if let Some(context) = &spot.context {
        fields["fragment"] = json!({
            "description": context.to_string(),
            "before": context.before,
            "after": context.after,
            "inside": context.inside,
            "closes": context.closes,
            "leaves_open": context.leaves_open,
        });
    }
    site(&spot.site, sources, fields)
}

fn finding(finding: &Finding, sources: &Sources) -> Value {
    let steps = finding.steps.iter().map(|step| {
        let place = step.position.map(|position| place(position, sources));
        merge(
            json!({"note": step.note, "offset": step.offset}),
            place.unwrap_or_default(),
        )
    });
    let what = json!({
        "kind": finding.kind.to_string(),
        "rule": finding.rule.name,
        "severity": finding.rule.severity.name(),
        "message": finding.message,
    });
    let evidence = json!({
        "witness": finding.witness,
        "offset": finding.offset,
        "length": finding.length,
        "expected": finding.expected,
        "steps": Value::from_iter(steps),
        "suppressed": finding.standing == Standing::Suppressed,
        "baselined": finding.standing == Standing::Baselined,
        "fingerprint": finding.fingerprint.to_string(),
    });
    let evidence = merge(evidence, given(&finding.given, sources));
    merge(merge(what, place(finding.position, sources)), evidence)
}

/// The field `given`, if there is anything to put in it.
fn given(assumptions: &[Assumption], sources: &Sources) -> Value {
    match assumptions {
        [] => Value::Null,
        all => json!({"given": Vec::from_iter(all.iter().map(|it| assumption(it, sources)))}),
    }
}

fn assumption(it: &Assumption, sources: &Sources) -> Value {
    merge(
        json!({"subject": it.subject, "is": it.is.name}),
        place(it.position, sources),
    )
}

pub fn place(position: Position, sources: &Sources) -> Value {
    let (file, line, column) = sources.locate(position);
    json!({"file": file, "line": line, "column": column})
}

pub fn merge(mut object: Value, more: Value) -> Value {
    if let (Value::Object(object), Value::Object(more)) = (&mut object, more) {
        object.extend(more);
    }
    object
}

/// Indented JSON. JSON itself lets some characters through that a terminal would act on.
pub fn print(value: &Value) -> String {
    let plain = format!("{value:#}\n");
    let mut text = String::with_capacity(plain.len());
    for c in plain.chars() {
        if c != '\n' && is_hidden(c) {
            _ = write!(text, "\\u{:04x}", u32::from(c));
        } else {
            text.push(c);
        }
    }
    text
}
