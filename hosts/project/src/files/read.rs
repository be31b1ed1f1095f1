//! From a path to its text.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{UTF_8, WINDOWS_1252};

use crate::{Language, Notice};

/// The most mebibytes that are read of source code, whose syntax tree takes a hundred times as
/// much memory, and of any other file.
const CODE_LIMIT: u64 = 8;
const FILE_LIMIT: u64 = 256;

/// Whether the path stands for standard input or output.
pub fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// A path as reports give it.
pub fn display(path: &Path) -> String {
    if is_standard_stream(path) {
        return "<stdin>".to_owned();
    }
    path.to_string_lossy()
        .replace(std::path::MAIN_SEPARATOR, "/")
}

/// The bytes of a file, or of standard input for `-`.
///
/// # Errors
///
/// If it cannot be read, or is too large.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>, Notice> {
    if is_standard_stream(path) {
        return read_within_limit(path, io::stdin());
    }
    let file = File::open(path).map_err(|error| Notice::unreadable(path, error))?;
    read_within_limit(path, file)
}

fn read_within_limit(path: &Path, from: impl Read) -> Result<Vec<u8>, Notice> {
    let limit = Language::of(path).map_or(FILE_LIMIT, |_| CODE_LIMIT);
    let mut bytes = Vec::new();
    let length = from.take((limit << 20) + 1).read_to_end(&mut bytes);
    if length.map_err(|error| Notice::unreadable(path, error))? as u64 > limit << 20 {
        let cause = format!("it is larger than the limit of {limit} MiB");
        return Err(Notice::unreadable(path, cause));
    }
    Ok(bytes)
}

/// The text in the encoding that a byte-order mark names, or else in UTF-8. Other bytes are
/// Windows-1252, which gives each byte a character of its own and so loses nothing.
pub fn decode(bytes: &[u8]) -> String {
    let unmarked = str::from_utf8(bytes).map_or(WINDOWS_1252, |_| UTF_8);
    unmarked.decode(bytes).0.into_owned()
}

/// The text of a source, flow or configuration file, with `\n` ending each line.
///
/// # Errors
///
/// If it cannot be read, is too large, or starts as no program does.
pub fn read_program(path: &Path) -> Result<String, Notice> {
    program(path, &read_bytes(path)?)
}

/// What [`read_program`] would give if the file held these bytes.
pub(super) fn as_program(path: &Path, bytes: &[u8]) -> Result<String, Notice> {
    program(path, &read_within_limit(path, bytes)?)
}

fn program(path: &Path, bytes: &[u8]) -> Result<String, Notice> {
    let text = decode(bytes);
    if text.chars().take(2).any(|c| c == '\0') {
        let cause = "it starts with a NUL, as UTF-32 and unmarked UTF-16 do; save it as UTF-8";
        return Err(Notice::unreadable(path, cause));
    }
    if !text.contains('\r') {
        return Ok(text);
    }
    // A lone carriage return ends a line only in a file that has no other line ends.
    let line_end = if text.contains('\n') { "\r\n" } else { "\r" };
    Ok(text.replace(line_end, "\n"))
}
