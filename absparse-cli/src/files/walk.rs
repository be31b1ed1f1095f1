//! From the paths on the command line to the files to read.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use ignore::WalkBuilder;

use super::{display, is_standard_stream, unreadable};
use crate::problem::{Problem, Severity};

pub struct Input {
    pub path: PathBuf,
    /// Whether it was on the command line, rather than found in a folder.
    pub named: bool,
}

impl Input {
    /// Only a named file that cannot be read stops the run from passing.
    pub fn soften(&self, problem: Problem) -> Problem {
        let severity = if self.named {
            problem.severity
        } else {
            Severity::Warning
        };
        Problem {
            severity,
            ..problem
        }
    }
}

/// The named files, and the `wanted` ones in the named folders, each once and in a fixed order.
pub fn inputs(
    paths: &[PathBuf],
    obey_ignores: bool,
    wanted: impl Fn(&Path) -> bool,
    problems: &mut Vec<Problem>,
) -> Vec<Input> {
    let mut inputs = Vec::new();
    for path in paths {
        if is_standard_stream(path) || !path.is_dir() {
            inputs.push(Input {
                path: path.clone(),
                named: true,
            });
        } else if let Err(error) = fs::read_dir(path) {
            problems.push(unreadable(path, error));
        } else {
            let found = files_under(path, obey_ignores, &wanted, problems);
            inputs.extend(found.into_iter().map(|path| Input { path, named: false }));
        }
    }
    if paths.len() > 1 {
        let mut seen = HashSet::new();
        inputs.retain(|Input { path, .. }| {
            seen.insert(fs::canonicalize(path).unwrap_or_else(|_| path.clone()))
        });
    }
    inputs
}

fn files_under(
    folder: &Path,
    obey_ignores: bool,
    wanted: impl Fn(&Path) -> bool,
    problems: &mut Vec<Problem>,
) -> Vec<PathBuf> {
    let root = fs::canonicalize(folder).unwrap_or_else(|_| folder.to_owned());
    let in_repository = root.ancestors().any(|folder| folder.join(".git").exists());
    let followed = Mutex::new(HashSet::new());
    let keep = move |entry: &ignore::DirEntry| {
        // A link is followed once, and only to what this walk does not reach by itself.
        let is_new = |target: PathBuf| {
            !target.starts_with(&root)
                && !root.starts_with(&target)
                && followed
                    .lock()
                    .is_ok_and(|mut followed| followed.insert(target))
        };
        entry.file_name() != ".git"
            && (!entry.path_is_symlink() || fs::canonicalize(entry.path()).is_ok_and(is_new))
    };
    let walk = WalkBuilder::new(folder)
        .standard_filters(obey_ignores)
        .follow_links(true)
        // Only the project's own rules apply, so that each machine checks the same files.
        .git_global(false)
        .require_git(in_repository)
        .parents(obey_ignores && in_repository)
        .sort_by_file_name(Ord::cmp)
        .filter_entry(keep)
        .build();
    let mut files = Vec::new();
    for entry in walk {
        match entry {
            Ok(entry) if entry.file_type().is_some_and(|kind| kind.is_file()) => {
                let path = entry.path();
                if wanted(path) {
                    files.push(path.strip_prefix(".").unwrap_or(path).to_owned());
                }
            }
            Ok(_) => {}
            Err(error) => problems.extend(problem(&error, &wanted)),
        }
    }
    files
}

/// A warning, unless `error` is about a loop or a broken link that hides nothing to check.
fn problem(error: &ignore::Error, wanted: &impl Fn(&Path) -> bool) -> Option<Problem> {
    match error {
        ignore::Error::Loop { .. } => None,
        ignore::Error::WithDepth { err, .. } => problem(err, wanted),
        ignore::Error::WithPath { path, .. } if path.is_symlink() && !wanted(path) => None,
        ignore::Error::WithPath { path, err } => {
            let cause = err
                .io_error()
                .map_or_else(|| err.to_string(), |io| io.kind().to_string());
            Some(Problem::warning(format!("cannot read {}: {cause}", display(path))).about(path))
        }
        _ => Some(Problem::warning(error.to_string())),
    }
}
