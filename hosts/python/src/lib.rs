//! Python 3.8 to 3.14, through Ruff's parser.
//!
//! Each file is parsed and surveyed alone. The `index` then links the modules by their imports,
//! and each is lowered with its names resolved.
//!
//! | in Python | in the intermediate form |
//! | --- | --- |
//! | a tuple | a list |
//! | a list, dictionary, set or iterator | a cell of the class `List`, `Dict`, `Set` or `Iterator` |
//! | `x[k]`, `k in x`, `for … in x` | the methods `#item`, `#has` and `#items` |
//! | a module's or a class's variable | a static, which the statements that set it up initialise |
//! | a module's own code | a function that anything may call |
//! | a function or class as a value | a closure that calls it |

mod bindings;
mod calls;
mod classes;
mod comprehensions;
mod decorators;
mod expressions;
mod format;
mod functions;
mod hints;
mod imports;
mod index;
mod library;
mod literals;
mod lowerer;
mod modules;
mod natives;
mod operators;
mod patterns;
mod reading;
mod records;
mod requests;
mod statements;
mod survey;

use absparse_ir::{Frontend, Protocol, Semantics, Source, Unit};
use rayon::prelude::*;
use ruff_python_ast::PySourceType;

const MODELS: &[&str] = &[
    include_str!("models/language.models"),
    include_str!("models/strings.models"),
    include_str!("models/collections.models"),
    include_str!("models/standard.models"),
    include_str!("models/drivers.models"),
    include_str!("models/frameworks.models"),
];

/// The language, as the analysis needs it.
pub static FRONTEND: Frontend = Frontend {
    lower,
    embedded: imports::candidates,
    models: MODELS,
    native: natives::expand,
    semantics: Semantics {
        null: "None",
        yes: "True",
        no: "False",
        float: r"-?[0-9]+(\.[0-9]+)?(e[-+][0-9]+)?|-?inf|nan",
        overflow: None,
        measure: absparse_ir::cut::Measure::Characters,
        is_dynamically_typed: true,
        requires_assignment: true,
        lists_all_ancestors: true,
        ignores_arity: true,
        protocol: Protocol {
            constructor: "__init__",
            to_text: "__str__",
            to_bool: "__bool__",
            get_field: "__getattr__",
            getter: classes::GETTER,
            setter: classes::SETTER,
            invoke: "__call__",
            ..Protocol::NONE
        },
        ..Semantics::STATIC
    },
};

fn lower(sources: &[(u32, &Source)]) -> Vec<Unit> {
    let parse = |(_, source): &(u32, &Source)| {
        ruff_python_parser::parse_unchecked_source(&source.text, PySourceType::Python)
    };
    let trees: Vec<_> = sources.par_iter().map(parse).collect();
    let surveys = sources
        .par_iter()
        .zip(&trees)
        .map(|(&(index, source), tree)| survey::Module::new(index, source, tree));
    let index = index::Index::new(surveys.collect());
    let mut units: Vec<Unit> = index
        .module_ids()
        .into_par_iter()
        .map(|id| modules::lower(&index, id))
        .collect();
    if let Some(first) = units.first_mut() {
        first.classes.push(library::project(&index));
    }
    let too_deep: Vec<bool> = index
        .modules
        .iter()
        .map(|it| it.too_deep.is_some())
        .collect();
    drop(index);
    // Freeing a tree takes stack in proportion to its depth.
    trees
        .into_par_iter()
        .zip(too_deep)
        .filter(|it| it.1)
        .for_each(std::mem::forget);
    units
}
