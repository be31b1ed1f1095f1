//! The report as workflow commands, which GitHub Actions shows as annotations on a pull request.

use absparse::Position;
use absparse::display::{title, visible};
use absparse_project::{Rule, Severity};

use super::{Outcome, text};
use crate::files::Sources;

pub fn render(outcome: &Outcome<'_>, show_unknown: bool) -> String {
    let sources = outcome.sources;
    let mut lines = String::new();
    for shared in outcome.open_findings() {
        let finding = shared.item;
        lines += &annotation(
            finding.rule,
            &finding.in_one_line(),
            finding.position,
            sources,
        );
    }
    for shared in outcome.obstacles(|_| show_unknown) {
        let reason = shared.item;
        lines += &annotation(
            Rule::unknown(),
            &title(&reason.message),
            reason.position,
            sources,
        );
    }
    lines + &text::counts(outcome) + "\n"
}

fn annotation(rule: &Rule, message: &str, position: Position, sources: &Sources) -> String {
    // `visible` leaves no line ends.
    let data = |text: &str| visible(text).replace('%', "%25");
    let (file, line, column) = sources.locate(position);
    let file = data(file).replace(':', "%3A").replace(',', "%2C");
    let command = match rule.severity {
        Severity::Note => "notice",
        other => other.name(),
    };
    format!(
        "::{command} file={file},line={line},col={column},title={}::{}\n",
        rule.name,
        data(message)
    )
}
