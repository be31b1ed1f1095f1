//! Finding the files that describe a project.

use std::fs;
use std::path::{Path, PathBuf};

/// The file called `name` in the folder of `path` or the nearest one above it, as far up as the
/// root of its repository. It is spelled starting from `path`.
pub fn nearest_file(path: &Path, name: &str) -> Option<PathBuf> {
    let mut folder = if path.is_dir() { path } else { path.parent()? }.to_owned();
    let levels = fs::canonicalize(Path::new(".").join(&folder))
        .ok()?
        .ancestors()
        .count();
    for _ in 0..levels {
        let file = folder.join(name);
        if file.is_file() {
            return Some(file.strip_prefix(".").unwrap_or(&file).to_owned());
        }
        if folder.join(".git").exists() {
            break;
        }
        if folder.file_name().is_none() || !folder.pop() {
            folder.push("..");
        }
    }
    None
}
