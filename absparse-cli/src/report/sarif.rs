//! The report in SARIF 2.1.0, for code-scanning services.

use absparse::Position;
use absparse::display::{Excerpt, visible};
use absparse_project::{Notice, Severity};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::{Finding, Outcome, Shared, Site, json as plain};
use crate::files::Sources;

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
const RULES: [(&str, &str, &str); 4] = [
    (
        "syntax",
        "error",
        "The program can build a string that its grammar rejects.",
    ),
    (
        "semantic",
        "error",
        "The program can build a string that breaks a rule beyond syntax.",
    ),
    (
        "injection",
        "error",
        "Untrusted text can break the syntax or reach beyond one token.",
    ),
    (
        "unknown",
        "note",
        "The strings could be neither proved right nor shown wrong.",
    ),
];
/// Services refuse a result with very many locations.
const MAX_LOCATIONS: usize = 100;
const ESCAPED_IN_URI: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'.')
    .remove(b'-')
    .remove(b'_')
    .remove(b'~');

pub fn render(outcome: &Outcome<'_>, problems: &[Notice], show_unknown: bool) -> String {
    let sources = outcome.sources;
    let mut results: Vec<_> = outcome
        .findings()
        .iter()
        .map(|f| finding(f, sources))
        .collect();
    for Shared { item, sites } in outcome.obstacles(|_| show_unknown) {
        results.push(result(
            "unknown",
            &item.message,
            item.position,
            &sites,
            sources,
        ));
    }
    let rules = RULES.map(|(id, level, text)| {
        json!({"id": id, "shortDescription": {"text": text}, "defaultConfiguration": {"level": level}})
    });
    plain::print(&json!({
        "$schema": SCHEMA,
        "version": "2.1.0",
        "runs": [{
            "tool": {"driver": {"name": "absparse", "version": env!("CARGO_PKG_VERSION"), "rules": rules}},
            "invocations": [{
                "executionSuccessful": problems.iter().all(|p| p.severity != Severity::Error),
                "toolExecutionNotifications": Value::from_iter(problems.iter().map(notification)),
            }],
            "columnKind": "unicodeCodePoints",
            "results": results,
        }],
    }))
}

fn finding(shared: &Shared<'_, Finding>, sources: &Sources) -> Value {
    let finding = shared.item;
    let witness = Excerpt::new(&finding.witness, finding.offset..finding.offset, 200);
    let text = format!("{}, in: {}", finding.message, witness.text);
    let rule = finding.kind.to_string();
    let mut result = result(&rule, &text, finding.position, &shared.sites, sources);
    result["properties"] = json!({"witness": finding.witness, "offset": finding.offset});
    if finding.suppressed {
        result["suppressions"] = json!([{"kind": "inSource"}]);
    }
    let steps = finding
        .steps
        .iter()
        .filter_map(|step| Some((step.position?, &step.note)));
    let mut steps: Vec<_> = steps.take(MAX_LOCATIONS).collect();
    if !steps.is_empty() {
        steps.push((finding.position, &finding.message));
        let steps = steps
            .iter()
            .map(|(at, note)| json!({"location": noted(*at, note, sources)}));
        result["codeFlows"] = json!([{"threadFlows": [{"locations": Value::from_iter(steps)}]}]);
    }
    result
}

fn result(rule: &str, text: &str, position: Position, sites: &[&Site], sources: &Sources) -> Value {
    let level = RULES
        .iter()
        .find(|(id, ..)| *id == rule)
        .map_or("error", |(_, level, _)| level);
    let related = sites
        .iter()
        .take(MAX_LOCATIONS)
        .enumerate()
        .map(|(index, site)| {
            let note = format!("{}, checked as {}", site.name, site.grammar);
            plain::merge(
                json!({"id": index + 1}),
                noted(site.position, &note, sources),
            )
        });
    let (file, line, column) = sources.locate(position);
    json!({
        "ruleId": rule,
        "level": level,
        "message": message(text),
        "locations": [location(file, Some((line, column)))],
        "relatedLocations": Value::from_iter(related),
    })
}

fn notification(problem: &Notice) -> Value {
    let region = problem.spot.as_ref().map(|spot| (spot.line, spot.column));
    json!({
        "level": problem.severity.name(),
        "message": message(&problem.message),
        "locations": Value::from_iter(problem.file.iter().map(|file| location(file, region))),
    })
}

/// SARIF reads `{0}` as a placeholder, and `[text](target)` as a link.
fn message(text: &str) -> Value {
    let text = visible(text).replace('{', "{{").replace('}', "}}");
    if text.contains("](") {
        return json!({"text": text.replace('\\', r"\\").replace('[', r"\[").replace(']', r"\]")});
    }
    json!({"text": text})
}

fn noted(position: Position, note: &str, sources: &Sources) -> Value {
    let (file, line, column) = sources.locate(position);
    plain::merge(
        location(file, Some((line, column))),
        json!({"message": message(note)}),
    )
}

fn location(file: &str, region: Option<(u32, u32)>) -> Value {
    let scheme = if file.starts_with('/') { "file://" } else { "" };
    let uri = format!("{scheme}{}", utf8_percent_encode(file, ESCAPED_IN_URI));
    let mut physical = json!({"artifactLocation": {"uri": uri}});
    if let Some((line, column)) = region {
        physical["region"] = json!({"startLine": line.max(1), "startColumn": column.max(1)});
    }
    json!({"physicalLocation": physical})
}
