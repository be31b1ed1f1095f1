//! Handing source code to the analysis.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use absparse_project::{Config, Extraction, Extractor, Language, nearest_file};

use crate::files::walk::Input;
use crate::files::{Source, Sources};
use crate::problem::Problem;
use crate::run::Run;

/// Analyses `inputs`, and adds their texts to `sources`, which must be empty.
pub fn extract(
    mut inputs: Vec<Input>,
    config: &Config,
    sources: &mut Sources,
    run: &mut Run,
) -> Extraction {
    inputs.retain(|input| input.named || !config.excludes(&input.path));
    inputs.extend(
        missing_manifests(&inputs)
            .into_iter()
            .map(|path| Input { path, named: false }),
    );
    let read = run
        .workers
        .map("reading", &inputs, |input| run.reader.program(&input.path));
    let mut code = Vec::new();
    for (input, text) in inputs.iter().zip(read) {
        match (text, Language::of(&input.path)) {
            (Ok(text), Some(_)) => {
                code.push(absparse_project::Source::new(&input.path, text));
            }
            (Err(problem), _) => run.say(input.soften(problem)),
            (Ok(_), None) => {}
        }
    }

    run.workers.start();
    let loader = |path: &Path| {
        path.is_file()
            .then(|| run.reader.program(path).ok())
            .flatten()
    };
    let progress = run.workers.progress("analysing");
    let step = |_, total| progress.step(total);
    let extraction = Extractor::new(config)
        .loader(&loader)
        .progress(&step)
        .run(code);
    drop(progress);

    for file in &extraction.sources {
        sources.add(Source::new(&file.path, file.text.clone()));
    }
    for problem in &extraction.problems {
        let source = sources.get(problem.position.source);
        run.say(Problem::warning(&problem.message).at(source, problem.position));
    }
    extraction
}

/// The Cargo.toml above each Rust file, which may tell its dialect, where that is no input.
fn missing_manifests(inputs: &[Input]) -> Vec<PathBuf> {
    let paths: BTreeSet<_> = inputs.iter().map(|input| input.path.as_path()).collect();
    let rust = paths
        .iter()
        .filter(|path| Language::of(path) == Some(Language::Rust));
    let folders: BTreeSet<_> = rust.filter_map(|path| path.parent()).collect();
    let manifests = folders
        .iter()
        .filter_map(|folder| nearest_file(&Path::new(".").join(folder), "Cargo.toml"));
    let manifests: BTreeSet<_> = manifests
        .filter(|path| !paths.contains(path.as_path()))
        .collect();
    manifests.into_iter().collect()
}
