//! The mistakes and conflicts of a grammar file.

use std::fs;
use std::path::{Path, PathBuf};

use absparse_build::{Diagnostic, Generator, Label};
use absparse_project::files::{Workspace, display};
use serde_json::Value;

use super::protocol;
use crate::grammars;

/// How many files are followed from an included one to the whole grammar. They may form a cycle.
const INCLUDE_LIMIT: usize = 8;

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    let own = path.extension();
    own.is_some_and(|own| extensions.iter().any(|it| own == *it))
}

/// None if the file is no grammar.
pub fn diagnostics(path: &Path, workspace: &Workspace) -> Vec<Value> {
    if !has_extension(path, &["grammar", "y", "yy"]) {
        return Vec::new();
    }
    let unsaved = workspace.unsaved();
    let generator = unsaved.fold(Generator::new(), |it, (path, text)| it.unsaved(path, text));
    // A part of a grammar may use the rules of the rest.
    let outwards = std::iter::successors(Some(path.to_owned()), |it| includer(it, workspace));
    let whole = outwards.take(INCLUDE_LIMIT).last().unwrap_or_default();
    let all = match generator.compile_file(&whole) {
        Ok(compiled) => compiled.warnings().to_vec(),
        Err(error) => error.diagnostics().to_vec(),
    };
    let range = |label: &Label| {
        let text = workspace.read(label.path()).unwrap_or_default();
        let line = text.lines().nth(label.line() - 1).unwrap_or_default();
        let rest = line.chars().skip(label.column() - 1);
        let word = rest.take_while(|&c| c.is_alphanumeric() || c == '_');
        let place = (label.line() as u32, label.column() as u32);
        protocol::range(line, place, word.count().max(1))
    };
    let convert = |diagnostic: &Diagnostic| {
        let notice = grammars::problem(diagnostic);
        let labels = diagnostic.labels();
        let Some(own) = labels.iter().find(|label| label.path() == path) else {
            let is_error = diagnostic.severity() == absparse_build::Severity::Error;
            return is_error.then(|| protocol::notice(&notice, path));
        };
        let message = [&[notice.message], diagnostic.notes()].concat().join("\n");
        let mut value = protocol::diagnostic(range(own), notice.severity, &message);
        let captioned = labels.iter().filter(|it| !it.caption().is_empty());
        let related = captioned.map(|it| protocol::related(it.path(), range(it), it.caption()));
        value["relatedInformation"] = related.collect();
        Some(value)
    };
    all.iter().filter_map(convert).collect()
}

/// A grammar in the file's folder, or in the one above, that includes it.
fn includer(path: &Path, workspace: &Workspace) -> Option<PathBuf> {
    path.ancestors().skip(1).take(2).find_map(|folder| {
        let include = format!("include \"{}\"", display(path.strip_prefix(folder).ok()?));
        let includes = |text: String| text.lines().any(|line| line.starts_with(&include));
        let files = fs::read_dir(folder).ok()?.flatten().map(|it| it.path());
        let grammars = files.filter(|it| has_extension(it, &["grammar"]));
        grammars
            .filter(|it| workspace.read(it).is_ok_and(includes))
            .min()
    })
}
