//! PHP 4 to 8, through tree-sitter.

mod calls;
mod declarations;
mod expressions;
mod format;
mod lowerer;
mod natives;
mod pcre;
mod statements;
mod strings;
mod tags;

use rayon::prelude::*;

use absparse_ir::Source;
use absparse_ir::{Frontend, Name, Protocol, Semantics, Unit};

const WORDPRESS: &str = include_str!("models/wordpress.models");
const MODELS: &[&str] = &[
    include_str!("models/language.models"),
    include_str!("models/strings.models"),
    include_str!("models/arrays.models"),
    include_str!("models/databases.models"),
    include_str!("models/signatures.models"),
    WORDPRESS,
];

/// The language, as the analysis needs it.
pub static FRONTEND: Frontend = Frontend {
    lower,
    embedded: |_| Vec::new(),
    models: MODELS,
    native: natives::expand,
    semantics: Semantics {
        null: "",
        yes: "1",
        no: "",
        float: r"-?[0-9]+(\.[0-9]+(E[+-][0-9]+)?)?|-?INF|NAN",
        false_text: Some("0"),
        measure: absparse_ir::cut::Measure::Utf8,
        is_dynamically_typed: true,
        ignores_arity: true,
        coerces_keys: true,
        has_hidden_references: true,
        has_page: true,
        ignores_empty_pattern: true,
        reflect: Some(|name| name.trim_start_matches('\\').to_ascii_lowercase()),
        protocol: Protocol {
            constructor: "__construct",
            destructor: "__destruct",
            to_text: "__tostring",
            get_field: "__get",
            set_field: "__set",
            call_method: "__call",
            call_static: "__callstatic",
            invoke: "__invoke",
            get_element: "offsetget",
            set_element: "offsetset",
            iterate: "getiterator",
            record_class: "stdclass",
            exception_class: "throwable",
            define: "define",
            parent_path: "dirname",
            real_path: "realpath",
            path_separator: "DIRECTORY_SEPARATOR",
            class_loader: "autoload.php",
        },
        consumers: &[],
        adapters: &[],
    },
};

fn lower(sources: &[(u32, &Source)]) -> Vec<Unit> {
    let lower =
        |parser: &mut _, &(index, source): &(u32, &Source)| lowerer::lower(parser, index, source);
    let mut units: Vec<Unit> = sources
        .par_iter()
        .map_init(lowerer::parser, lower)
        .collect();
    // WordPress's own definitions pass through filters that any plug-in may set, so the models
    // say more. They are kept under other names, for the hot spots in them.
    let is_wpdb = |class: &absparse_ir::Class| &*class.name == "wpdb";
    if units.iter().flat_map(|unit| &unit.classes).any(is_wpdb) {
        let mut models = Unit::default();
        absparse_ir::models::parse(WORDPRESS, &mut models).ok();
        let rename = |name: &mut Name| *name = format!("{name}#source").into();
        for unit in &mut units {
            unit.classes
                .iter_mut()
                .filter(|class| is_wpdb(class))
                .for_each(|class| rename(&mut class.name));
            let is_modelled =
                |name: &Name| models.functions.iter().any(|model| model.name == *name);
            unit.functions
                .iter_mut()
                .filter(|function| is_modelled(&function.name))
                .for_each(|function| rename(&mut function.name));
        }
    }
    units
}
