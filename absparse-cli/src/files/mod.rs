//! Reading and writing files.

pub mod decode;
pub mod walk;

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::{Mutex, OnceLock};

use absparse::Position;

use crate::problem::{Problem, Result};
use crate::report::counted;

/// A file that positions point into.
pub struct Source {
    pub name: String,
    pub text: String,
    line_starts: OnceLock<Vec<usize>>,
}

impl Source {
    pub fn new(path: &Path, text: String) -> Source {
        Source {
            name: display(path),
            text,
            line_starts: OnceLock::new(),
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
    pub fn add(&mut self, source: Source) -> u32 {
        let number = self.next_number();
        self.0.push(source);
        number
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

/// A path as reports give it.
pub fn display(path: &Path) -> String {
    if is_standard_stream(path) {
        return "<stdin>".to_owned();
    }
    path.to_string_lossy()
        .replace(std::path::MAIN_SEPARATOR, "/")
}

pub fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The bytes of a file, or of standard input for `-`.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    let bytes = if is_standard_stream(path) {
        let mut bytes = Vec::new();
        io::stdin().read_to_end(&mut bytes).map(|_| bytes)
    } else {
        fs::read(path)
    };
    bytes.map_err(|error| unreadable(path, error))
}

/// Reads text, and remembers where it had to guess at the encoding.
#[derive(Default)]
pub struct Reader {
    guesses: Mutex<BTreeSet<String>>,
}

impl Reader {
    /// The text of a document.
    pub fn text(&self, path: &Path) -> Result<String> {
        let guessed = |line| {
            _ = self
                .guesses
                .lock()
                .map(|mut all| all.insert(format!("{}:{line}", display(path))))
        };
        decode::text(read(path)?, guessed).map_err(|cause| unreadable(path, cause))
    }

    /// The text of a source, flow or configuration file.
    pub fn program(&self, path: &Path) -> Result<String> {
        self.text(path).map(decode::with_plain_line_ends)
    }

    /// One note about all the guesses so far.
    pub fn guesses(&self) -> Option<Problem> {
        let guesses = self.guesses.lock().ok()?;
        let first = guesses.first()?;
        let others = match guesses.len() - 1 {
            0 => String::new(),
            count => format!(" and in {}", counted(count, "other file")),
        };
        let note = format!("text that is not UTF-8 was read as Windows-1252, at {first}{others}");
        Some(Problem::note(note).help("if it is in another encoding, save it as UTF-8"))
    }
}

pub fn unreadable(path: &Path, cause: impl std::fmt::Display) -> Problem {
    Problem::error(format!("cannot read {}: {cause}", display(path))).about(path)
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
            Err(Problem::error(format!("cannot write {name}: {error}")))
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
