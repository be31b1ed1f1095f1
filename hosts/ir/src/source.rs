//! What goes into an analysis.

use std::any::Any;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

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
    /// Where a process that analyses the file again and again keeps its lowering.
    pub memo: Option<Memo>,
}

/// What was last made of the file at one path, with the index and the text that it then had.
#[derive(Clone, Debug, Default)]
pub struct Memo(Arc<Mutex<Option<Kept>>>);

/// There is at most one result of each type.
type Kept = (u32, String, Vec<Box<dyn Any + Send>>);

impl Source {
    /// A file to analyse.
    pub fn new(path: impl Into<PathBuf>, text: impl Into<String>) -> Self {
        Self {
            path: path.into(),
            text: text.into(),
            is_context: false,
            memo: None,
        }
    }

    /// The result of `lower`, which must follow from this file's path, text and `index` alone, and
    /// have a type that no other caller uses.
    pub fn memoised<T: Clone + Send + 'static>(&self, index: u32, lower: impl FnOnce() -> T) -> T {
        let Some(Memo(memo)) = &self.memo else {
            return lower();
        };
        let mut memo = memo.lock().unwrap_or_else(PoisonError::into_inner);
        memo.take_if(|it| it.0 != index || it.1 != self.text);
        let (.., kept) = memo.get_or_insert_with(|| (index, self.text.clone(), Vec::new()));
        if let Some(known) = kept.iter().find_map(|it| it.downcast_ref::<T>()) {
            return known.clone();
        }
        let new = lower();
        kept.push(Box::new(new.clone()));
        new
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
