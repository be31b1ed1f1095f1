//! Java: a lowering of tree-sitter's trees, and models of the class library.
//!
//! The files are parsed and indexed together, and then lowered one by one. Static types
//! settle what the compiler settles: names, overloads, `+`, and which calls are hot spots. The
//! rest is left to the analysis, which dispatches on values.

mod calls;
mod characters;
mod classes;
mod clues;
mod constructors;
mod creation;
mod expressions;
mod fields;
mod format;
mod index;
mod lambdas;
mod library;
mod literals;
mod lowerer;
mod names;
mod natives;
mod operators;
mod overloads;
mod references;
mod respelling;
mod sinks;
mod statements;
mod survey;
mod switches;
mod syntax;
mod types;
mod uses;

use rayon::prelude::*;

use self::clues::Clues;
use self::index::Index;
use self::lowerer::Lowerer;
use self::survey::Survey;
use self::syntax::File;
use absparse_ir::Source;
use absparse_ir::{Frontend, Protocol, Semantics, Unit};

/// The language, as the analysis needs it.
pub static FRONTEND: Frontend = Frontend {
    lower,
    embedded: |_| Vec::new(),
    models: &[
        include_str!("models/lang.models"),
        include_str!("models/text.models"),
        include_str!("models/collections.models"),
        include_str!("models/streams.models"),
        include_str!("models/frameworks.models"),
        include_str!("models/drivers.models"),
    ],
    native: natives::expand,
    semantics: Semantics {
        float: r"-?([0-9]+\.[0-9]+(E-?[0-9]+)?|Infinity)|NaN",
        protocol: Protocol {
            constructor: index::CONSTRUCTOR,
            to_text: "toString",
            exception_class: "Throwable",
            ..Protocol::NONE
        },
        measure: absparse_ir::cut::Measure::Utf16,
        consumers: &["collect", "toList", "toArray"],
        // Those that run no function: the functions of two stages take turns.
        adapters: &["boxed", "distinct", "sequential"],
        ..Semantics::STATIC
    },
};

fn lower(sources: &[(u32, &Source)]) -> Vec<Unit> {
    let files: Vec<File> = sources
        .par_iter()
        .filter_map(|&(index, source)| File::parse(index, source))
        .collect();
    let surveys: Vec<Survey> = files.par_iter().map(Survey::of).collect();
    let declarations: Vec<_> = surveys.iter().map(|survey| &survey.classes[..]).collect();
    let mut index = Index::new(&files, &declarations);
    index.implemented = lambdas::only_implemented(&index, &surveys);
    index.passed = constructors::passed_constants(&index);
    let clues = surveys
        .iter()
        .map(|it| it.clues)
        .fold(Clues::default(), Clues::or);
    let lower_file = |file| Lowerer::new(&index, &surveys, clues, file).file();
    let mut units: Vec<Unit> = (0..files.len()).into_par_iter().map(lower_file).collect();
    if let Some(unit) = units.first_mut() {
        let has = |code: &str| files.iter().any(|file| file.text.contains(code));
        unit.functions.extend(clues::habits(has));
    }
    units
}
