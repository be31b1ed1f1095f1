//! What an editor's session keeps from one run to the next.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use absparse_ir::{Memo, absolute};

use super::read::{as_program, read_program};
use crate::{Notice, Source};

/// The files as a run sees them. By default those are the ones on disk, and nothing is kept.
#[derive(Clone, Debug, Default)]
pub struct Workspace {
    unsaved: BTreeMap<PathBuf, Arc<str>>,
    memos: Option<Arc<Mutex<HashMap<PathBuf, Memo>>>>,
}

impl Workspace {
    /// One whose runs, and those of its clones, lower again only the files that have changed.
    pub fn lasting() -> Self {
        Self {
            memos: Some(Arc::default()),
            ..Self::default()
        }
    }

    /// Puts a text in place of a file's own, or with `None` takes it away again.
    pub fn edit(&mut self, path: &Path, text: Option<&str>) {
        match text {
            Some(text) => self.unsaved.insert(absolute(path), text.into()),
            None => self.unsaved.remove(&absolute(path)),
        };
    }

    /// The texts that stand in place of files.
    pub fn unsaved(&self) -> impl Iterator<Item = (&Path, &str)> {
        let all = self.unsaved.iter();
        all.map(|(path, text)| (path.as_path(), &**text))
    }

    /// The text of a source, flow or configuration file.
    ///
    /// # Errors
    ///
    /// As [`read_program`].
    pub fn read(&self, path: &Path) -> Result<String, Notice> {
        match self.unsaved.get(&absolute(path)) {
            Some(text) => as_program(path, text.as_bytes()),
            None => read_program(path),
        }
    }

    pub(crate) fn source(&self, path: &Path, text: String) -> Source {
        let memo = self.memos.as_ref().map(|memos| {
            let mut memos = memos.lock().unwrap_or_else(PoisonError::into_inner);
            memos.entry(path.to_owned()).or_default().clone()
        });
        Source {
            memo,
            ..Source::new(path, text)
        }
    }
}
