//! The report in SARIF 2.1.0, for code-scanning services.

use absparse::Position;
use absparse::display::visible;
use absparse_project::{Notice, RULES, Rule, Severity};
use serde_json::{Value, json};

use super::fingerprint::Fingerprint;
use super::{Finding, Outcome, Shared, Site, json as plain};
use crate::commands::explain;
use crate::files::{self, Sources};

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
/// GitHub calls 7.0 to 8.9 high.
const INJECTION_SEVERITY: &str = "8.8";
/// Services refuse a result with very many locations.
const MAX_LOCATIONS: usize = 100;

pub fn render(outcome: &Outcome<'_>, problems: &[Notice], show_unknown: bool) -> String {
    let sources = outcome.sources;
    // GitHub ignores SARIF's `suppressions`, so what is set aside is left out.
    let mut results = Vec::from_iter(
        outcome
            .open_findings()
            .iter()
            .map(|it| finding(it, sources)),
    );
    for Shared { item, sites } in outcome.obstacles(|_| show_unknown) {
        let place = (item.position, "", item.fingerprint);
        results.push(result(
            Rule::unknown(),
            &item.message,
            place,
            &sites,
            sources,
        ));
    }
    let rules = Value::from_iter(RULES.iter().map(rule));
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

fn rule(rule: &Rule) -> Value {
    let properties = match rule.name {
        "injection" => json!({"tags": ["security"], "security-severity": INJECTION_SEVERITY}),
        _ => json!({"tags": ["correctness"]}),
    };
    let severity = match rule.severity {
        Severity::Note => "recommendation",
        other => other.name(),
    };
    let ranking = json!({"precision": "high", "problem.severity": severity});
    let help = explain::as_text(rule);
    json!({
        "id": rule.name,
        "shortDescription": {"text": rule.summary},
        "fullDescription": {"text": format!("{} {}", rule.summary, rule.advice)},
        "help": {"text": help, "markdown": help},
        "defaultConfiguration": {"level": rule.severity.name()},
        "properties": plain::merge(properties, ranking),
    })
}

fn finding(shared: &Shared<'_, Finding>, sources: &Sources) -> Value {
    let finding = shared.item;
    let place = (finding.position, finding.subject(), finding.fingerprint);
    let mut result = result(
        finding.rule,
        &finding.in_one_line(),
        place,
        &shared.sites,
        sources,
    );
    result["properties"] = json!({"kind": finding.kind.to_string(), "witness": finding.witness, "offset": finding.offset});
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

fn result(
    rule: &Rule,
    text: &str,
    (position, subject, fingerprint): (Position, &str, Fingerprint),
    sites: &[&Site],
    sources: &Sources,
) -> Value {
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
    // The region covers the offending text if the line has it there, and otherwise one character.
    let width = sources.width(position, subject).unwrap_or(1);
    json!({
        "ruleId": rule.name,
        "level": rule.severity.name(),
        "partialFingerprints": {"primaryLocationLineHash": format!("{fingerprint}:1")},
        "message": message(text),
        "locations": [location(file, Some((line, column, width)))],
        "relatedLocations": Value::from_iter(related),
    })
}

fn notification(problem: &Notice) -> Value {
    let region = problem
        .spot
        .as_ref()
        .map(|spot| (spot.line, spot.column, 1));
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
        location(file, Some((line, column, 1))),
        json!({"message": message(note)}),
    )
}

fn location(file: &str, region: Option<(u32, u32, usize)>) -> Value {
    let mut physical = json!({"artifactLocation": {"uri": files::uri(file)}});
    if let Some((line, column, width)) = region {
        let (line, column) = (line.max(1), column.max(1) as usize);
        physical["region"] = json!({"startLine": line, "startColumn": column, "endLine": line, "endColumn": column + width.max(1)});
    }
    json!({"physicalLocation": physical})
}
