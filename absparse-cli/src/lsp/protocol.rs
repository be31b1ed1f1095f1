//! The protocol's spelling of files, places and diagnostics.

use std::path::{Path, PathBuf};

use absparse_project::files::display;
use absparse_project::{Notice, Severity};
use percent_encoding::percent_decode_str;
use serde_json::{Value, json};

use crate::files;

/// The path of a `file:` URI.
pub fn path(uri: &Value) -> Option<PathBuf> {
    let rest = uri.as_str()?.strip_prefix("file:")?;
    let rest = percent_decode_str(rest).decode_utf8().ok()?;
    let rest = rest.strip_prefix("//").unwrap_or(&rest);
    let path = match rest.strip_prefix('/') {
        Some(with_drive) if cfg!(windows) => with_drive.to_owned(),
        None if cfg!(windows) => format!("//{rest}"),
        _ => rest.strip_prefix("localhost").unwrap_or(rest).to_owned(),
    };
    std::path::absolute(path).ok()
}

pub fn uri(path: &Path) -> String {
    files::uri(&display(path))
}

/// The range of `width` characters from a line and a column, which count from 1. `text` is that line.
pub fn range(text: &str, (line, column): (u32, u32), width: usize) -> Value {
    let place = |count: usize| {
        let units: usize = text.chars().take(count).map(char::len_utf16).sum();
        json!({"line": line.saturating_sub(1), "character": units})
    };
    let start = column.saturating_sub(1) as usize;
    json!({"start": place(start), "end": place(start + width)})
}

/// The line of a position, counted from 1.
pub fn line(position: &Value) -> u32 {
    let line = position["line"].as_u64().and_then(|it| it.try_into().ok());
    line.map_or(0, |line: u32| line.saturating_add(1))
}

pub fn diagnostic(range: Value, severity: Severity, message: &str) -> Value {
    let severity = match severity {
        Severity::Error => 1,
        Severity::Warning => 2,
        Severity::Note => 3,
    };
    json!({"range": range, "severity": severity, "source": "absparse", "message": message})
}

pub fn related(path: &Path, range: Value, message: &str) -> Value {
    json!({"location": {"uri": uri(path), "range": range}, "message": message})
}

/// A notice as a diagnostic of the document at `path`: at its top, unless it has a place in it.
pub fn notice(notice: &Notice, path: &Path) -> Value {
    let (range, mut message) = match &notice.spot {
        Some(spot) if notice.file == Some(display(path)) => (
            range(&spot.text, (spot.line, spot.column), 1),
            notice.message.clone(),
        ),
        _ => (range("", (1, 1), 0), notice.to_string()),
    };
    message.extend(notice.help.iter().map(|help| format!("\n{help}")));
    diagnostic(range, notice.severity, &message)
}
