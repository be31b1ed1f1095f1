//! `absparse explain`

use absparse_project::{Notice, RULES, Rule};
use serde_json::{Value, json};

use crate::args::Format;
use crate::report::json;
use crate::run::{Result, Run, Status};

pub fn run(name: Option<&str>, run: &mut Run) -> Result<Status> {
    let format = run.format(&[Format::Json])?;
    let named = |name| {
        let error = Notice::error(format!("there is no rule `{name}`"));
        Rule::named(name).ok_or_else(|| error.help("`absparse explain` lists them"))
    };
    let line = |rule: &Rule| {
        format!(
            "{:24}{:9}{}\n",
            rule.name,
            rule.severity.name(),
            rule.summary
        )
    };
    run.print(&match (name.map(named).transpose()?, format) {
        (Some(rule), Format::Json) => json::print(&as_json(rule)),
        (None, Format::Json) => json::print(&RULES.iter().map(as_json).collect()),
        (Some(rule), _) => format!(
            "{} ({})\n\n{}",
            rule.name,
            rule.severity.name(),
            as_text(rule)
        ),
        (None, _) => RULES.iter().map(line).collect(),
    })?;
    Ok(Status::Passed)
}

/// The explanation, in text that is also Markdown.
pub fn as_text(rule: &Rule) -> String {
    let [broken, repaired] = [rule.broken, rule.repaired].map(|code| code.replace('\n', "\n    "));
    let Rule {
        summary, advice, ..
    } = rule;
    format!("{summary} {advice}\n\nBroken:\n\n    {broken}\n\nRepaired:\n\n    {repaired}\n")
}

fn as_json(rule: &Rule) -> Value {
    json!({
        "rule": rule.name,
        "severity": rule.severity.name(),
        "summary": rule.summary,
        "advice": rule.advice,
        "broken": rule.broken,
        "repaired": rule.repaired,
    })
}
