//! The host languages.

use std::path::Path;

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
