//! Errors and warnings as data, and as text in the manner of rustc.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::lr::Counts;
use crate::problem::Problem;
use crate::source::{Place, Sources};

/// How many characters of a source line are shown on either side of a place's start.
const CONTEXT: usize = 100;

/// Whether a [`Diagnostic`] stops generation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// The grammar cannot be used.
    Error,
    /// The grammar can be used, but may not mean what its author thinks.
    Warning,
}

/// A mistake in a grammar. It displays with its source lines, as rustc's errors do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    severity: Severity,
    message: String,
    labels: Vec<Label>,
    notes: Vec<String>,
}

/// A place in a grammar that a [`Diagnostic`] points at.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    path: PathBuf,
    line: usize,
    column: usize,
    caption: String,
    /// The line's text before, at and after the place.
    excerpt: [String; 3],
}

impl Diagnostic {
    /// Places in a macro's own input are left out: only rustc can show those.
    pub(crate) fn new(problem: &Problem, sources: &Sources) -> Self {
        let labels = problem.labels.iter();
        let labels = labels.filter_map(|(place, caption)| Label::new(*place, caption, sources));
        Self {
            severity: problem.severity,
            message: problem.message.clone(),
            labels: labels.collect(),
            notes: problem.notes.clone(),
        }
    }

    /// Whether it is an error or a warning.
    pub fn severity(&self) -> Severity {
        self.severity
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The offending place, then related ones. A file that cannot be read has none.
    pub fn labels(&self) -> &[Label] {
        &self.labels
    }

    /// Examples and advice.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The text after `error: `.
    pub(crate) fn body(&self) -> String {
        let mut text = printable(&self.message);
        let widest = self.labels.iter().map(|label| label.line.to_string().len());
        let width = widest.max().unwrap_or(1);
        let margin = " ".repeat(width);
        for (index, label) in self.labels.iter().enumerate() {
            if index == 0 || self.labels[index - 1].path != label.path {
                let arrow = if index == 0 { "-->" } else { ":::" };
                text += &format!("\n{margin}{arrow} {label}\n{margin} |");
            }
            let [before, at, after] = &label.excerpt;
            let indent = " ".repeat(before.chars().count());
            let mark = if index == 0 { "^" } else { "-" }.repeat(at.chars().count().max(1));
            let underline = format!("{indent}{mark} {}", printable(&label.caption));
            text += &format!("\n{:width$} | {before}{at}{after}", label.line);
            text += &format!("\n{margin} | {}", underline.trim_end());
        }
        for note in &self.notes {
            for (index, line) in note.lines().enumerate() {
                let bullet = if index == 0 { '=' } else { ' ' };
                text += &format!("\n{margin} {bullet} {}", printable(line));
            }
        }
        text
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.severity {
            Severity::Error => write!(f, "error: {}", self.body()),
            Severity::Warning => write!(f, "warning: {}", self.body()),
        }
    }
}

impl Label {
    fn new(place: Place, caption: &str, sources: &Sources) -> Option<Self> {
        let source = &sources[place.file?];
        let boundary = |offset: usize| (0..=offset).rfind(|&at| source.text.is_char_boundary(at));
        let start = boundary(place.start.min(source.text.len()))?;
        let (line, extent) = source.line(start);
        let before = &source.text[extent.start..start];
        let column = before.chars().count() + 1;
        let skipped = before.char_indices().nth_back(CONTEXT);
        let before = &before[skipped.map_or(0, |(at, _)| at)..];
        let rest = source.text[start..extent.end].char_indices().nth(CONTEXT);
        let last = rest.map_or(extent.end, |(at, _)| start + at);
        let end = boundary(place.end.clamp(start, last))?;
        Some(Self {
            path: source.path.clone(),
            line,
            column,
            caption: caption.to_owned(),
            excerpt: [before, &source.text[start..end], &source.text[end..last]].map(printable),
        })
    }

    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The line, from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The column in characters, from 1.
    pub fn column(&self) -> usize {
        self.column
    }

    /// What is said about the place; it may be empty.
    pub fn caption(&self) -> &str {
        &self.caption
    }
}

/// Displays as `path:line:column`.
impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let path = printable(&self.path.to_string_lossy());
        write!(f, "{path}:{}:{}", self.line, self.column)
    }
}

/// `text` on one line, without characters that could drive a terminal or reorder what it shows.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        let reorders = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        match c {
            '\t' => shown += "    ",
            _ if c.is_control() || reorders => shown.extend(c.escape_default()),
            _ => shown.push(c),
        }
    }
    shown
}

/// Why a grammar could not be compiled. It displays as all its diagnostics.
///
/// ```
/// let error = absparse_build::Generator::new().compile("pub List = Item;").unwrap_err();
/// let place = &error.diagnostics()[0].labels()[0];
/// assert_eq!((place.line(), place.column()), (1, 12));
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Error {
    pub(crate) diagnostics: Vec<Diagnostic>,
    pub(crate) counts: Option<Counts>,
    pub(crate) files: Vec<PathBuf>,
}

impl Error {
    /// The files that were read.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// The numbers of states, rules and conflicts, if the automaton was built.
    pub fn counts(&self) -> Option<Counts> {
        self.counts
    }

    /// The errors, of which there is at least one, and then the warnings.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let texts: Vec<_> = self.diagnostics.iter().map(ToString::to_string).collect();
        f.write_str(&texts.join("\n\n"))
    }
}

/// The same as `Display`, so that `unwrap` and `?` in `main` show the source lines.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{self}")
    }
}

impl std::error::Error for Error {}
