//! What goes into an analysis.

use std::path::{Component, Path, PathBuf};

use absparse_runtime::Position;

/// A file of source code. Its index among the sources is the `source` of the positions in it.
#[derive(Clone, Debug)]
pub struct Source {
    /// Where the file is. Includes and exclusions are resolved against it; it is never opened.
    pub path: PathBuf,
    /// Its text.
    pub text: String,
    /// The file is there for the others to include or call, and is not analysed for its own sake.
    pub is_context: bool,
}

impl Source {
    /// A file to analyse.
    pub fn new(path: impl Into<PathBuf>, text: impl Into<String>) -> Self {
        Self {
            path: path.into(),
            text: text.into(),
            is_context: false,
        }
    }

    /// The same file, as [context](Self::is_context) for the others.
    #[must_use]
    pub fn context(self) -> Self {
        Self {
            is_context: true,
            ..self
        }
    }
}

/// Something in a file that could not be read: a syntax error, or a malformed annotation.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Problem {
    /// Where it is.
    pub position: Position,
    /// What is wrong, and what became of the code.
    pub message: String,
}

impl Problem {
    /// A problem at a place.
    pub fn new(position: Position, message: impl Into<String>) -> Self {
        Self {
            position,
            message: message.into(),
        }
    }
}

/// The path from the root, without `.` and `..`. The file system is not consulted.
pub fn absolute(path: &Path) -> PathBuf {
    let mut clean = PathBuf::new();
    for component in std::path::absolute(path)
        .as_deref()
        .unwrap_or(path)
        .components()
    {
        match component {
            Component::CurDir => {}
            Component::ParentDir => drop(clean.pop()),
            _ => clean.push(component),
        }
    }
    clean
}
