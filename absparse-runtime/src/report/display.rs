//! Reports as text. The command adds source lines and colour to the same notes.

use std::fmt;
use std::ops::Range;

pub use super::excerpt::{Excerpt, is_hidden, visible};
use super::{Finding, Report, Step};
use crate::flow::Position;

/// The columns given to a source line or a witness.
pub const WIDTH: usize = 100;
const MAX_MESSAGE: usize = 600;
const MAX_EXPECTED: usize = 10;
const MAX_STEPS: usize = 8;

/// A name, and text of one or more lines.
pub type Note = (&'static str, String);

/// What shows a finding to be true.
pub struct Evidence<'a> {
    /// `None` if the reader has it before them already.
    pub witness: Option<&'a str>,
    /// The offending bytes of the witness.
    pub span: Range<usize>,
    /// The tokens that could have come.
    pub expected: &'a [String],
    /// The branches that the witness takes.
    pub steps: &'a [Step],
}

impl Evidence<'_> {
    /// The notes under a finding's message. `place` words a position.
    pub fn notes(&self, place: &dyn Fn(Position) -> String) -> Vec<Note> {
        let mut notes = Vec::new();
        match self.witness {
            Some("") => notes.push(("witness", "(the empty string)".to_owned())),
            Some(text) => {
                let witness = Excerpt::new(text, self.span.clone(), WIDTH);
                notes.push(("witness", format!("{}\n{}", witness.text, witness.carets())));
            }
            None => {}
        }
        if !self.expected.is_empty() {
            let names = self.expected.iter().map(|name| visible(name));
            notes.push(("expected", abridge(names, MAX_EXPECTED).join(", ")));
        }
        if !self.steps.is_empty() {
            notes.push(("when", self.list_steps(place)));
        }
        notes
    }

    /// The choices that lead to the fault, with repeats counted. Of many, the nearest are kept.
    fn list_steps(&self, place: &dyn Fn(Position) -> String) -> String {
        let same = |a: &Step, b: &Step| (&a.note, a.position) == (&b.note, b.position);
        let runs: Vec<_> = self.steps.chunk_by(same).collect();
        let leading = runs.partition_point(|run| run[0].offset <= self.span.start);
        let first = (leading + 2).min(runs.len()).saturating_sub(MAX_STEPS);
        let lines = runs[first..].iter().map(|run| {
            let mut line = Excerpt::new(&run[0].note, 0..0, WIDTH).text;
            if run.len() > 1 {
                line += &format!(", {} times", run.len());
            }
            if let Some(position) = run[0].position {
                line += &format!(" ({})", visible(&place(position)));
            }
            line
        });
        let plural = if first == 1 { "" } else { "s" };
        let earlier = (first > 0).then(|| format!("… {first} earlier choice{plural}"));
        Vec::from_iter(earlier.into_iter().chain(abridge(lines, MAX_STEPS))).join("\n")
    }
}

/// A message as one visible line of bounded length.
pub fn title(message: &str) -> String {
    Excerpt::new(message, 0..0, MAX_MESSAGE).text
}

/// The text of a note that is written after `margin`, ` = `, its name and `: `, with its later
/// lines under the first.
pub fn aligned((name, text): &Note, margin: &str) -> String {
    text.replace('\n', &format!("\n{margin}{}", " ".repeat(name.len() + 5)))
}

/// The first `limit` items, and a count of the others.
pub fn abridge(items: impl ExactSizeIterator<Item = String>, limit: usize) -> Vec<String> {
    let others = items.len().saturating_sub(limit);
    if others <= 1 {
        return items.collect();
    }
    items
        .take(limit)
        .chain([format!("and {others} more")])
        .collect()
}

fn line_and_column(position: Position) -> String {
    format!("{}:{}", position.line, position.column)
}

fn heading(label: &str, message: &str, position: Option<Position>) -> String {
    let place = position.map(|position| format!("\n --> {}", line_and_column(position)));
    format!("{label}: {}{}", title(message), place.unwrap_or_default())
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let label = format!("error[{}]", self.kind);
        f.write_str(&heading(&label, &self.message, self.position))?;
        let evidence = Evidence {
            witness: Some(&self.witness),
            span: self.offset..self.offset.saturating_add(self.length),
            expected: &self.expected,
            steps: &self.steps,
        };
        for note in evidence.notes(&line_and_column) {
            write!(f, "\n  = {}: {}", note.0, aligned(&note, " "))?;
        }
        Ok(())
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts: Vec<_> = self.findings.iter().map(Finding::to_string).collect();
        if let Some(reason) = &self.reason {
            let label = if parts.is_empty() { "unknown" } else { "note" };
            parts.push(heading(label, &reason.message, reason.position));
        }
        match parts.is_empty() {
            true => self.verdict.fmt(f),
            false => f.write_str(&parts.join("\n\n")),
        }
    }
}
