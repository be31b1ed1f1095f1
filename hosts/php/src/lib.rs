//! PHP 4 to 8, through tree-sitter.

mod calls;
mod dates;
mod declarations;
mod expressions;
mod format;
mod lowerer;
mod natives;
mod pcre;
mod project;
mod properties;
mod statements;
mod strings;
mod switches;
mod tags;

use rayon::prelude::*;

use absparse_ir::Source;
use absparse_ir::{Frontend, Protocol, Semantics, Unit};

const WORDPRESS: &str = include_str!("models/wordpress.models");
const LAYERS: &str = include_str!("models/layers.models");
const MODELS: &[&str] = &[
    include_str!("models/language.models"),
    include_str!("models/output.models"),
    include_str!("models/strings.models"),
    include_str!("models/patterns.models"),
    include_str!("models/escaping.models"),
    include_str!("models/arrays.models"),
    include_str!("models/databases.models"),
    include_str!("models/signatures.models"),
    LAYERS,
    WORDPRESS,
];

/// The models of libraries that a project may hold the source of, with the classes that show it.
const LIBRARIES: &[(&str, &[&str])] = &[
    (WORDPRESS, &["wpdb"]),
    (
        LAYERS,
        &[
            "adoconnection",
            r"doctrine\dbal\connection",
            r"doctrine\dbal\drivermanager",
            r"illuminate\database\connection",
            r"illuminate\support\facades\db",
        ],
    ),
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
        list: Some("Array"),
        overflow: Some((r"-?[1-9]\.[0-9]+E\+[1-9][0-9]+", 1 << 53)),
        measure: absparse_ir::cut::Measure::Utf8,
        is_dynamically_typed: true,
        has_cells: false,
        values_have_methods: false,
        has_records: false,
        lists_are_true: false,
        has_typed_requests: false,
        requires_assignment: false,
        lists_all_ancestors: false,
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
            to_bool: "",
            false_classes: &[],
            append: "",
            query_fields: &[],
            get_field: "__get",
            set_field: "__set",
            call_method: "__call",
            call_static: "__callstatic",
            getter: properties::GETTER,
            setter: properties::SETTER,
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
        },
        consumers: &[],
        adapters: &[],
    },
};

fn lower(sources: &[(u32, &Source)]) -> Vec<Unit> {
    let lower = |parser: &mut _, &(index, source): &(u32, &Source)| {
        source.memoised(index, || lowerer::lower(parser, index, source))
    };
    let (mut units, facts): (Vec<Unit>, _) =
        sources.par_iter().map_init(lowerer::parser, lower).unzip();
    project::link(&mut units, facts);
    units
}
