//! The files that `include_str!` and sqlx's `query_file!` have the compiler read.

use std::path::{Component, Path, PathBuf};

use super::lowerer::Lowerer;
use absparse_ir::Source;
use absparse_ir::lowering::Letter;

/// The longest file that is taken in, in bytes.
const MAX_LENGTH: usize = 1 << 20;

/// The files that the sources embed and that may reach a hot spot.
pub(super) fn paths(sources: &[Source]) -> Vec<PathBuf> {
    let manifests: Vec<&Path> = sources
        .iter()
        .filter(|it| it.path.ends_with("Cargo.toml"))
        .filter_map(|it| it.path.parent())
        .collect();
    let mut found = Vec::new();
    for source in sources
        .iter()
        .filter(|it| it.path.extension().is_some_and(|it| it == "rs"))
    {
        let package = manifests
            .iter()
            .copied()
            .filter(|it| source.path.starts_with(it))
            .max();
        let is_marked = source.text.contains("absparse:");
        for (name, folder) in [
            ("include_str!", source.path.parent()),
            ("query_file", package),
        ] {
            let written = source
                .text
                .split(name)
                .skip(1)
                .filter_map(|rest| rest.split('"').nth(1));
            let is_wanted = |path: &&str| {
                path.ends_with("sql")
                    || is_marked
                        && [".json", ".html", ".xml", ".txt"]
                            .iter()
                            .any(|it| path.ends_with(it))
            };
            found.extend(
                written
                    .filter(is_wanted)
                    .filter_map(|path| Some(within(folder?, path))),
            );
        }
    }
    found.sort();
    found.dedup();
    found
}

/// A path from a folder, without the steps back that can be left out.
fn within(folder: &Path, path: &str) -> PathBuf {
    let mut whole = folder.to_owned();
    for step in Path::new(path).components() {
        match step {
            Component::CurDir => {}
            Component::ParentDir if whole.file_name().is_some() => drop(whole.pop()),
            _ => whole.push(step),
        }
    }
    whole
}

impl Lowerer<'_> {
    /// The text of the file that a literal names: beside its own file, or else in its package.
    pub(super) fn embedded_text(&self, path: &syn::Expr, is_beside: bool) -> Option<Vec<Letter>> {
        let syn::Expr::Lit(syn::ExprLit {
            lit: syn::Lit::Str(path),
            ..
        }) = path
        else {
            return None;
        };
        let files = self.index.files;
        let own = files.of(path.span())?;
        let folder = if is_beside {
            files.files[own].path.parent()?
        } else {
            files.manifests_of(own).first()?.folder
        };
        let wanted = within(folder, &path.value());
        let file = files
            .files
            .iter()
            .find(|it| it.path == wanted && it.text.len() <= MAX_LENGTH)?;
        let letter = |(at, value): (usize, char)| Letter {
            value,
            span: file.lines.span(at..at + value.len_utf8()),
        };
        Some(file.text.char_indices().map(letter).collect())
    }
}
