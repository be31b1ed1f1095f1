//! What goes into an analysis.

use std::path::{Path, PathBuf};

use absparse_runtime::Position;

/// A host language.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Language {
    /// PHP 4 to 8.
    Php,
    /// Java source.
    Java,
    /// Rust source, and the `Cargo.toml` that goes with it.
    Rust,
}

impl Language {
    /// The language that a file's name points to. A file named `.inc` may well be something else;
    /// it is ignored if it holds no PHP and nothing includes it.
    pub fn of(path: &Path) -> Option<Self> {
        if path.file_name()? == "Cargo.toml" {
            return Some(Self::Rust);
        }
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "php" | "php3" | "php4" | "php5" | "php7" | "php8" | "phtml" | "inc" => Some(Self::Php),
            "java" => Some(Self::Java),
            "rs" => Some(Self::Rust),
            _ => None,
        }
    }
}

/// A file of source code. Its index in the slice given to the [`Extractor`](crate::Extractor) is the
/// `source` of the positions in it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Source {
    /// Where the file is. Includes and exclusions are resolved against it; it is never opened.
    pub path: PathBuf,
    /// Its text.
    pub text: String,
    /// Its language.
    pub language: Language,
    /// The file is there for the others to include or call, and is not analysed for its own sake.
    pub is_context: bool,
}

impl Source {
    /// A file to analyse.
    pub fn new(path: impl Into<PathBuf>, text: impl Into<String>, language: Language) -> Self {
        Self {
            path: path.into(),
            text: text.into(),
            language,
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
#[non_exhaustive]
pub struct Problem {
    /// Where it is.
    pub position: Position,
    /// What is wrong, and what became of the code.
    pub message: String,
}

impl Problem {
    pub(crate) fn new(position: Position, message: impl Into<String>) -> Self {
        Self {
            position,
            message: message.into(),
        }
    }
}
