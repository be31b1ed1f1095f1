//! The report for people, in the manner of rustc.

use std::collections::HashMap;

use absparse::display::{Evidence, Excerpt, Note, WIDTH, abridge, aligned, title, visible};
use absparse::{Position, Verdict};
use absparse_project::files::display;
use absparse_project::{Assumption, Notice, RULES, Rule, Severity, counted};
use anstyle::{AnsiColor, Style};

use super::{Coverage, Finding, Outcome, Ranked, Shared, Site, Standing};
use crate::files::Sources;

const MAX_SITES: usize = 3;
const MAX_ASSUMPTIONS: usize = 5;
/// From this many findings on, the report ends with their counts by rule.
const LONG_REPORT: usize = 10;

/// One message: a title, a place with its line, and named notes.
struct Diagnostic<'a> {
    label: String,
    color: AnsiColor,
    title: &'a str,
    place: Option<(&'a str, u32, u32)>,
    line: &'a str,
    /// The text that the carets cover, if the line has it at the place.
    subject: &'a str,
    notes: Vec<Note>,
}

impl<'a> Diagnostic<'a> {
    fn new(label: impl Into<String>, color: AnsiColor, title: &'a str) -> Self {
        Diagnostic {
            label: label.into(),
            color,
            title,
            place: None,
            line: "",
            subject: "",
            notes: Vec::new(),
        }
    }

    fn at(self, position: Position, sources: &'a Sources) -> Self {
        let line = sources
            .get(position.source)
            .line(position.line)
            .unwrap_or_default();
        Diagnostic {
            place: Some(sources.locate(position)),
            line,
            ..self
        }
    }

    fn render(self, color: bool) -> String {
        let bold = Style::new().bold();
        let styles = [
            bold,
            self.color.on_default().bold(),
            AnsiColor::Blue.on_default().bold(),
        ];
        let [bold, alert, frame] = if color { styles } else { [Style::new(); 3] };
        let title = title(self.title);
        let mut lines = vec![format!(
            "{alert}{}{alert:#}{bold}: {title}{bold:#}",
            self.label
        )];
        let number = self
            .place
            .map_or(String::new(), |(_, line, _)| line.to_string());
        let margin = " ".repeat(number.len().max(1));
        if let Some((file, line, column)) = self.place {
            let excerpt = self.excerpt(column);
            lines.extend([
                format!(
                    "{margin}{frame}-->{frame:#} {}:{line}:{column}",
                    visible(file)
                ),
                format!("{margin} {frame}|{frame:#}"),
                format!("{frame}{number} |{frame:#} {}", excerpt.text),
                format!(
                    "{margin} {frame}|{frame:#} {alert}{}{alert:#}",
                    excerpt.carets()
                ),
            ]);
        }
        for note in &self.notes {
            let (name, text) = (note.0, aligned(note, &margin));
            lines.push(format!(
                "{margin} {frame}={frame:#} {bold}{name}{bold:#}: {text}"
            ));
        }
        lines.join("\n") + "\n"
    }

    fn excerpt(&self, column: u32) -> Excerpt {
        let mut starts = self.line.char_indices().map(|(at, _)| at);
        let start = starts
            .nth(column.saturating_sub(1) as usize)
            .unwrap_or(self.line.len());
        let rest = &self.line[start..];
        let length = match rest.chars().next() {
            Some(_) if !self.subject.is_empty() && rest.starts_with(self.subject) => {
                self.subject.len()
            }
            first => first.map_or(0, char::len_utf8),
        };
        Excerpt::new(&self.line.replace('\t', " "), start..start + length, WIDTH)
    }
}

fn hue(severity: Severity) -> AnsiColor {
    match severity {
        Severity::Error => AnsiColor::Red,
        Severity::Warning => AnsiColor::Yellow,
        Severity::Note => AnsiColor::Green,
    }
}

pub fn problem(problem: &Notice, color: bool) -> String {
    if let Some(rendered) = &problem.rendered {
        return rendered
            .lines()
            .map(|line| visible(&line.replace('\t', " ")) + "\n")
            .collect();
    }
    let mut diagnostic = Diagnostic::new(
        problem.severity.name(),
        hue(problem.severity),
        &problem.message,
    );
    if let (Some(file), Some(spot)) = (&problem.file, &problem.spot) {
        diagnostic.place = Some((file, spot.line, spot.column));
        diagnostic.line = &spot.text;
    }
    diagnostic
        .notes
        .extend(problem.help.iter().map(|help| ("help", visible(help))));
    diagnostic.render(color)
}

pub fn render(outcome: &Outcome<'_>, show_unknown: bool, color: bool) -> String {
    let sources = outcome.sources;
    let mut text = String::new();
    let open = outcome.open_findings();
    for shared in &open {
        text += &(finding(shared, sources).render(color) + "\n");
    }
    let proofs = outcome
        .hotspots
        .iter()
        .filter(|spot| !spot.given.is_empty());
    let proofs: HashMap<_, _> = proofs
        .map(|spot| (spot.site.position, &spot.given))
        .collect();
    let is_listed = |site: &Site| show_unknown || !site.in_source_code;
    for Shared { item, sites } in outcome.obstacles(is_listed) {
        let mut diagnostic =
            Diagnostic::new("unknown", AnsiColor::Yellow, &item.message).at(item.position, sources);
        diagnostic.notes.push(("in", list_sites(&sites, sources)));
        if let Some(given) = proofs.get(&sites[0].position) {
            diagnostic
                .notes
                .push(("proved if", title(&Assumption::in_words(given))));
        }
        text += &(diagnostic.render(color) + "\n");
    }
    for spot in &outcome.hotspots {
        let Some(context) = &spot.context else {
            continue;
        };
        let mut rows = vec![("valid", context.to_string())];
        let sides = [("before", &context.before), ("after", &context.after)];
        for (side, text) in sides.into_iter().filter(|(_, text)| !text.is_empty()) {
            rows.push((side, Excerpt::new(text, 0..0, WIDTH).text));
        }
        text += &(entry(&spot.site, &rows, sources) + "\n");
    }

    for &position in outcome
        .coverage
        .stray
        .iter()
        .filter(|_| outcome.coverage.lists_stray)
    {
        let title = "this looks like a query, but reaches no hot spot";
        text += &(Diagnostic::new("note", hue(Severity::Note), title)
            .at(position, sources)
            .render(color)
            + "\n");
    }
    if open.len() >= LONG_REPORT {
        text += &by_rule(&open);
    }
    text += &(counts(outcome) + &ranking(outcome));
    if !outcome.obstacles(|site| !is_listed(site)).is_empty() {
        text += "\nnote: `--show-unknown` lists what stood in the way of the unknown ones";
    }
    text + &coverage(&outcome.coverage) + "\n"
}

/// A line for each of the assumptions that prove the most.
fn ranking(outcome: &Outcome<'_>) -> String {
    let ranked = outcome.ranking();
    let mut text = String::new();
    for Ranked {
        assumption,
        alone,
        in_all,
    } in ranked.iter().take(MAX_ASSUMPTIONS)
    {
        let hotspots = counted(*in_all, "hot spot") + if *in_all == 1 { " is" } else { " are" };
        let words = title(&Assumption::in_words(std::slice::from_ref(assumption)));
        let place = visible(&outcome.sources.place(assumption.position));
        text += &format!("\nnote: {hotspots} proved if {words} ({place})");
        if alone < in_all {
            text += &format!(", {} of them with further assumptions", in_all - alone);
        }
    }
    if !ranked.is_empty() {
        text +=
            "\nnote: `absparse init` writes such assumptions to absparse.toml, for you to review";
    }
    text
}

/// How many findings each rule has, the commonest first.
fn by_rule(findings: &[Shared<'_, Finding>]) -> String {
    let count = |rule: &Rule| {
        findings
            .iter()
            .filter(|it| it.item.rule.name == rule.name)
            .count()
    };
    let mut counts = Vec::from_iter(
        RULES
            .iter()
            .map(|rule| (count(rule), rule))
            .filter(|it| it.0 > 0),
    );
    counts.sort_by_key(|&(count, _)| std::cmp::Reverse(count));
    let rows = counts
        .iter()
        .map(|(count, rule)| format!("{count:6} {} ({})\n", rule.name, rule.severity.name()));
    format!(
        "findings by rule; `absparse explain RULE` has an example of each:\n{}\n",
        String::from_iter(rows)
    )
}

/// The verdicts and findings in numbers.
pub fn counts(outcome: &Outcome<'_>) -> String {
    let [valid, invalid, unknown] =
        [Verdict::Valid, Verdict::Invalid, Verdict::Unknown].map(|verdict| outcome.count(verdict));
    let mut text = counted(outcome.hotspots.len(), "hot spot");
    text += &format!(": {valid} valid, {invalid} invalid, {unknown} unknown");
    if let given @ 1.. = outcome.count_given() {
        text += &format!(" ({given} proved under assumptions)");
    }
    if invalid > 0 {
        text += &format!("; {}", counted(outcome.open_findings().len(), "finding"));
    }
    for (standing, words) in [
        (Standing::Suppressed, "suppressed"),
        (Standing::Baselined, "in the baseline"),
    ] {
        match outcome.findings(standing).len() {
            0 => {}
            count => text += &format!(", and {count} {words}"),
        }
    }
    if let (stale @ 1.., all) = outcome.baseline.stale() {
        text += &format!(
            "\nnote: {stale} of {all} entries of the baseline no longer match; `--write-baseline` drops them"
        );
    }
    text
}

/// A line for each thing that was left unchecked.
fn coverage(coverage: &Coverage) -> String {
    let mut text = String::new();
    if !coverage.stray.is_empty() {
        let count = counted(coverage.stray.len(), "SQL-like literal");
        text += &format!("\nnote: {count} reached no hot spot; `--show-stray` lists them");
    }
    for (language, files) in &coverage.unread {
        let count = counted(files.len(), &format!("{language} file"));
        let names = abridge(files.iter().map(|file| visible(&display(file))), 1);
        text += &format!("\nnote: {count} not read: {}", names.join(", "));
    }
    if coverage.vendored > 0 {
        let count = counted(coverage.vendored, "file");
        text += &format!(
            "\nnote: {count} of vendored code or fixtures not reported on; name a folder to check it"
        );
    }
    text
}

fn finding<'a>(shared: &Shared<'a, Finding>, sources: &'a Sources) -> Diagnostic<'a> {
    let finding = shared.item;
    let (witness, span) = finding.readable();
    let label = format!("{}[{}]", finding.rule.severity.name(), finding.kind);
    let mut diagnostic = Diagnostic::new(label, hue(finding.rule.severity), &finding.message)
        .at(finding.position, sources);
    diagnostic.subject = finding.subject();
    // A document is its own witness, and its line has been shown.
    let is_document = finding.witness == sources.get(finding.position.source).text;
    let evidence = Evidence {
        witness: (!is_document || finding.witness.is_empty()).then_some(&witness),
        span,
        expected: &finding.expected,
        steps: &finding.steps,
    };
    let notes = &mut diagnostic.notes;
    notes.extend(evidence.notes(&|position| sources.place(position)));
    if !finding.given.is_empty() {
        notes.push(("given", title(&Assumption::in_words(&finding.given))));
    }
    if !is_document {
        notes.push(("in", list_sites(&shared.sites, sources)));
    }
    if shared.sites[0].in_source_code && finding.rule.name != finding.kind.to_string() {
        notes.push(("rule", finding.rule.name.to_owned()));
    }
    diagnostic
}

fn list_sites(sites: &[&Site], sources: &Sources) -> String {
    let lines = sites.iter().map(|site| {
        let (file, line, _) = sources.locate(site.position);
        let name = Excerpt::new(&site.name, 0..0, WIDTH).text;
        visible(&format!(
            "{name} ({file}:{line}), checked as {}",
            site.grammar
        ))
    });
    abridge(lines, MAX_SITES).join("\n")
}

/// A hot spot's name and place, and rows about it.
pub fn entry(site: &Site, rows: &[(&str, String)], sources: &Sources) -> String {
    let (file, line, _) = sources.locate(site.position);
    let rows = rows
        .iter()
        .map(|(name, value)| format!("  {name:>7}: {value}"));
    let lines = [format!("{} ({file}:{line})", site.name)]
        .into_iter()
        .chain(rows);
    lines.map(|line| visible(&line) + "\n").collect()
}

/// A reason, after its place if it has one.
pub fn placed(reason: &absparse::Reason, sources: &Sources) -> String {
    let place = reason
        .position
        .map(|position| sources.place(position) + ": ");
    place.unwrap_or_default() + &reason.message
}
