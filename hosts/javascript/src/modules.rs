//! Which file a specifier means.

use std::path::{Path, PathBuf};

use absparse_ir::lowering::nearness;
use absparse_ir::{Source, absolute};
use rustc_hash::FxHashMap;

/// A file's index among those that are lowered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct FileId(pub usize);

const EXTENSIONS: [&str; 8] = ["js", "ts", "mjs", "mts", "cjs", "cts", "jsx", "tsx"];

pub(crate) struct Modules {
    paths: Vec<PathBuf>,
    /// By the last part of the path that names a file without its extension or `/index`.
    by_name: FxHashMap<PathBuf, Vec<(PathBuf, FileId)>>,
}

/// TypeScript's sources are imported by the names of the files that they compile to.
fn without_extension(path: &Path) -> PathBuf {
    match (path.extension()).is_some_and(|end| EXTENSIONS.iter().any(|it| end == *it)) {
        true => path.with_extension(""),
        false => path.to_owned(),
    }
}

/// Where the files may be that the scripts import by relative paths, and that are not among them.
pub(crate) fn missing(sources: &[Source]) -> Vec<PathBuf> {
    let scripts = Vec::from_iter(
        sources
            .iter()
            .filter(|it| without_extension(&it.path) != it.path),
    );
    let (modules, here) = (
        Modules::new(scripts.iter().map(|it| it.path.as_path())),
        absolute(Path::new(".")),
    );
    let mut paths = Vec::new();
    for (file, script) in (0..).map(FileId).zip(&scripts) {
        for (at, _) in script.text.match_indices("./") {
            let (before, start) = match script.text[..at].strip_suffix('.') {
                Some(before) => (before, at - 1),
                None => (&script.text[..at], at),
            };
            let keyword = before
                .strip_suffix(['\'', '"'])
                .unwrap_or_default()
                .trim_end();
            let specifier = script.text[start..]
                .split(['\'', '"', '\n'])
                .next()
                .unwrap_or_default();
            if !["from", "require(", "import("]
                .iter()
                .any(|it| keyword.ends_with(it))
                || modules.resolve(file, specifier).is_some()
            {
                continue;
            }
            let whole = without_extension(&modules.beside(file, specifier));
            // A loaded file is named as the given ones are, from here or from the root.
            let stem = whole
                .strip_prefix(&here)
                .ok()
                .filter(|_| script.path.is_relative())
                .unwrap_or(&whole);
            for stem in [stem.to_owned(), stem.join("index")] {
                paths.extend(EXTENSIONS.map(|it| stem.with_added_extension(it)));
            }
        }
    }
    paths
}

impl Modules {
    pub(crate) fn new<'p>(paths: impl Iterator<Item = &'p Path>) -> Self {
        let paths = Vec::from_iter(paths.map(absolute));
        let mut by_name: FxHashMap<_, Vec<_>> = FxHashMap::default();
        let stems = Vec::from_iter(paths.iter().map(|it| without_extension(it)));
        // A file comes before the folder of the same name.
        for last in ["", "index", "src/index"] {
            for (file, stem) in stems.iter().enumerate().filter(|it| it.1.ends_with(last)) {
                let name = stem.ancestors().nth(Path::new(last).iter().count());
                if let Some((name, key)) = name.zip(name.and_then(Path::file_name)) {
                    (by_name.entry(key.into()).or_default()).push((name.to_owned(), FileId(file)));
                }
            }
        }
        Self { paths, by_name }
    }

    fn beside(&self, from: FileId, specifier: &str) -> PathBuf {
        absolute(&self.paths[from.0].with_file_name(specifier))
    }

    /// A specifier such as `@/lib/db` is an alias that some tool's settings define. It is taken for
    /// the nearest file whose path ends so.
    pub(crate) fn resolve(&self, from: FileId, specifier: &str) -> Option<FileId> {
        let named = |path: &Path| self.by_name.get(Path::new(path.file_name()?));
        if specifier.starts_with('.') {
            let whole = self.beside(from, specifier);
            let path = without_extension(&whole);
            let all = named(&path)?.iter().filter(|it| it.0 == path);
            return (all.map(|it| it.1)).min_by_key(|it| self.paths[it.0] != whole);
        }
        let is_alias = specifier.starts_with(['@', '~', '#', '$']);
        let rest = match specifier.split_once('/') {
            _ if crate::drivers::is_package(specifier) => return None,
            Some((_, rest)) if is_alias => rest,
            None if !is_alias => return None,
            _ => specifier.trim_start_matches(['@', '~', '#', '$']),
        };
        let rest = without_extension(Path::new(rest));
        // `@scope/name` is more often a package than a file, unless a folder has its sources.
        let is_scoped = specifier.starts_with('@') && !specifier.starts_with("@/");
        let fits = |it: &&(PathBuf, FileId)| {
            let is_package = || self.paths[it.1.0].starts_with(&it.0);
            it.0.ends_with(&rest) && (!is_scoped || rest.iter().count() > 1 || is_package())
        };
        let all = named(&rest)?.iter().filter(fits).filter(|it| it.1 != from);
        let best = all.min_by_key(|it| {
            let distance = std::cmp::Reverse(nearness(&it.0, &self.paths[from.0]));
            (distance, it.0.iter().count())
        });
        best.map(|it| it.1)
    }

    /// The files that a specifier which starts so may mean.
    pub(crate) fn starting(&self, from: FileId, start: &str) -> Vec<FileId> {
        if !start.starts_with('.') {
            return Vec::new();
        }
        let sample = self.beside(from, &format!("{start}_"));
        let start = sample.to_string_lossy();
        let fits = |file: &usize| {
            let path = self.paths[*file].to_string_lossy();
            path.strip_prefix(&start[..start.len() - 1])
                .is_some_and(|rest| !rest.replace("/index.", ".").contains('/'))
        };
        (0..self.paths.len()).filter(fits).map(FileId).collect()
    }
}
