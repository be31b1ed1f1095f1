//! The files that a report points into, and writing files.

pub mod decode;

use std::fs;
use std::io::{self, Write};
use std::path::Path;
use std::sync::OnceLock;

use absparse::Position;
pub use absparse_project::files::{display, is_standard_stream};
use absparse_project::{Files, Notice};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::run::Result;

/// A file that positions point into.
pub struct Source {
    pub name: String,
    /// Its name in fingerprints and baselines.
    pub key: String,
    pub text: String,
    line_starts: OnceLock<Vec<usize>>,
}

impl Source {
    pub fn new(path: &Path, text: String) -> Source {
        Source {
            name: display(path),
            key: display(path),
            text,
            line_starts: OnceLock::new(),
        }
    }

    /// A file of the project that `files` lists.
    pub fn among(files: &Files, path: &Path, text: String) -> Source {
        Source {
            key: files.key(path),
            ..Source::new(path, text)
        }
    }

    /// The line with this number, without its line end.
    pub fn line(&self, number: u32) -> Option<&str> {
        let starts = self.line_starts.get_or_init(|| {
            let later = self.text.match_indices('\n').map(|(at, _)| at + 1);
            std::iter::once(0).chain(later).collect()
        });
        let start = *starts.get((number as usize).checked_sub(1)?)?;
        Some(self.text[start..].lines().next().unwrap_or_default())
    }
}

/// The files of a run. A position's `source` is an index into them.
#[derive(Default)]
pub struct Sources(Vec<Source>);

impl Sources {
    /// `notice`, placed in one of the files.
    pub fn notice(&self, notice: Notice, position: Position) -> Notice {
        let source = self.get(position.source);
        notice.at(source.name.as_ref(), &source.text, position)
    }

    pub fn add(&mut self, source: Source) -> u32 {
        let number = self.next_number();
        self.0.push(source);
        number
    }

    /// Adds the files of another part of the run.
    pub fn append(&mut self, others: Sources) {
        self.0.extend(others.0);
    }

    /// The number of characters of `text`, if it has any and stands at the position.
    pub fn width(&self, at: Position, text: &str) -> Option<usize> {
        let line = self.get(at.source).line(at.line)?;
        let (start, _) = line
            .char_indices()
            .nth(at.column.checked_sub(1)? as usize)?;
        (!text.is_empty() && line[start..].starts_with(text)).then(|| text.chars().count())
    }

    pub fn next_number(&self) -> u32 {
        u32::try_from(self.0.len()).expect("a run has fewer than 2^32 files")
    }

    pub fn get(&self, source: u32) -> &Source {
        &self.0[source as usize]
    }

    /// The file, line and column, which also orders positions for a reader.
    pub fn locate(&self, position: Position) -> (&str, u32, u32) {
        (
            &self.get(position.source).name,
            position.line,
            position.column,
        )
    }

    /// `file:line:column`
    pub fn place(&self, position: Position) -> String {
        let (file, line, column) = self.locate(position);
        format!("{file}:{line}:{column}")
    }
}

/// The URI of a file's name, which is relative if that is.
pub fn uri(name: &str) -> String {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
        .remove(b'/')
        .remove(b'.')
        .remove(b'-')
        .remove(b'_')
        .remove(b'~');
    let scheme = match name.starts_with('/') {
        true => "file://",
        false if Path::new(name).is_absolute() => "file:///",
        false => "",
    };
    format!("{scheme}{}", utf8_percent_encode(name, ESCAPED))
}

/// Writes to the file, or else to standard output, whose reader may leave early.
pub fn write(path: Option<&Path>, bytes: &[u8]) -> Result<()> {
    let (name, written) = match path.filter(|path| !is_standard_stream(path)) {
        Some(path) => (display(path), replace(path, bytes)),
        None => {
            let mut out = io::stdout().lock();
            (
                "the output".to_owned(),
                out.write_all(bytes).and_then(|()| out.flush()),
            )
        }
    };
    match written {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Notice::error(format!("cannot write {name}: {error}")))
        }
        _ => Ok(()),
    }
}

/// Replaces a file in one step, so that nobody sees half of it.
fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let old = fs::metadata(path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return fs::write(path, bytes);
    }
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let create = |path: &Path| fs::File::create_new(path);
    let folder = path.parent().unwrap_or(&path);
    let mut file = tempfile::Builder::new()
        .prefix(".absparse")
        .make_in(folder, create)?;
    file.write_all(bytes)?;
    if let Some(old) = old {
        file.as_file().set_permissions(old.permissions())?;
    }
    file.as_file().sync_all()?;
    file.persist(&path)?;
    Ok(())
}
