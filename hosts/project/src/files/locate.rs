//! Finding the project around a path.

use std::env;
use std::path::{Component, Path, PathBuf};

use absparse_ir::absolute;

/// The name of a project's configuration.
pub const CONFIG_FILE: &str = "absparse.toml";

/// Files that stand at the top of a project, or of one of its parts.
const MANIFESTS: [&str; 9] = [
    "package.json",
    "Cargo.toml",
    "composer.json",
    "pom.xml",
    "build.gradle",
    "build.gradle.kts",
    "settings.gradle",
    "settings.gradle.kts",
    ".gitignore",
];

/// The folder of `path` and those above it, as far up as the root of its repository.
fn folders_above(path: &Path) -> Vec<PathBuf> {
    let mut folders = Vec::new();
    let folder_or_file = absolute(path);
    for folder in folder_or_file.ancestors().skip(usize::from(!path.is_dir())) {
        folders.push(folder.to_owned());
        if folder.join(".git").exists() {
            break;
        }
    }
    folders
}

/// The file called `name` in the folder of `path` or the nearest one above it.
pub(super) fn nearest_file(path: &Path, name: &str) -> Option<PathBuf> {
    let mut files = folders_above(path).into_iter().map(|at| at.join(name));
    Some(spelled_like(path, &files.find(|file| file.is_file())?))
}

/// The folder of the project that `path` is in: that of the nearest configuration, or else the
/// root of the repository, or else the outermost one with a manifest.
pub(super) fn project_around(path: &Path) -> Option<PathBuf> {
    // These hold unrelated projects, whatever lies about in them.
    let shared = [env::home_dir(), Some(env::temp_dir())];
    let mut folders = folders_above(path);
    folders.retain(|at| at.parent().is_some() && !shared.iter().flatten().any(|it| it == at));
    let has = |folder: &Path, names: &[&str]| names.iter().any(|name| folder.join(name).exists());
    let nearest = folders.iter().find(|at| has(at, &[CONFIG_FILE, ".git"]));
    let root = nearest.or_else(|| folders.iter().rfind(|at| has(at, &MANIFESTS)))?;
    Some(root.clone())
}

/// The folder of templates that a path is in, where the layouts and partials are too.
pub(super) fn templates_around(path: &Path) -> Option<PathBuf> {
    let is_root = |at: &PathBuf| at.ends_with("templates") || at.ends_with("views");
    folders_above(path).into_iter().find(is_root)
}

/// The absolute `path`, made relative to the current folder if `model` is.
pub(crate) fn spelled_like(model: &Path, path: &Path) -> PathBuf {
    if model.is_absolute() {
        return path.to_owned();
    }
    let here = absolute(Path::new("."));
    let climb = |(up, folder)| {
        let parents = std::iter::repeat_n(Component::ParentDir, up);
        Some(PathBuf::from_iter(parents).join(path.strip_prefix(folder).ok()?))
    };
    let relative = here.ancestors().enumerate().find_map(climb);
    relative.unwrap_or_else(|| path.to_owned())
}
