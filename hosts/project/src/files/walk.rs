//! Listing the files in a folder.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;

use ignore::WalkBuilder;

use crate::{Notice, Severity};

/// The folders that hold other people's packages, as Python's virtual environments do too.
const PACKAGES: [&str; 2] = ["node_modules", "site-packages"];

/// The `wanted` files at any depth, in a fixed order.
pub(crate) fn files_under(
    folder: &Path,
    obey_ignores: bool,
    wanted: impl Fn(&Path) -> bool,
    notices: &mut Vec<Notice>,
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
        let is_environment = || {
            entry.depth() > 0
                && entry.file_type().is_some_and(|it| it.is_dir())
                && (PACKAGES.iter().any(|it| entry.file_name() == *it)
                    || entry.path().join("pyvenv.cfg").exists())
        };
        entry.file_name() != ".git"
            && !is_environment()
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
            Err(error) => notices.extend(notice(&error, &wanted)),
        }
    }
    if obey_ignores && in_repository {
        let paths = tracked_despite_rules(folder)
            .into_iter()
            .map(|it| folder.join(it));
        let paths = paths.filter(|it| it.is_file() && wanted(it));
        files.extend(paths.map(|it| it.strip_prefix(".").unwrap_or(&it).to_owned()));
        files.sort();
        files.dedup();
    }
    files
}

/// The files under a folder that Git tracks although a `.gitignore` lists them, but for hidden ones
/// and other people's packages.
fn tracked_despite_rules(folder: &Path) -> Vec<PathBuf> {
    // A repository's own settings could name a monitor program to run.
    let arguments =
        "-c core.fsmonitor= ls-files -z --cached --ignored --exclude-per-directory=.gitignore";
    let output = Command::new("git")
        .args(arguments.split(' '))
        .current_dir(folder)
        .output();
    let listed = output.map(|it| it.stdout).unwrap_or_default();
    let is_own = |path: &&str| {
        path.split('/')
            .all(|it| !it.is_empty() && !it.starts_with('.') && !PACKAGES.contains(&it))
    };
    String::from_utf8_lossy(&listed)
        .split('\0')
        .filter(is_own)
        .map(PathBuf::from)
        .collect()
}

/// A warning, unless `error` is about a loop or a broken link that hides nothing to check.
fn notice(error: &ignore::Error, wanted: &impl Fn(&Path) -> bool) -> Option<Notice> {
    match error {
        ignore::Error::Loop { .. } => None,
        ignore::Error::WithDepth { err, .. } => notice(err, wanted),
        ignore::Error::WithPath { path, .. } if path.is_symlink() && !wanted(path) => None,
        ignore::Error::WithPath { path, err } => {
            let cause = err
                .io_error()
                .map_or_else(|| err.to_string(), |io| io.kind().to_string());
            Some(Notice {
                severity: Severity::Warning,
                ..Notice::unreadable(path, cause)
            })
        }
        _ => Some(Notice::warning(error.to_string())),
    }
}
