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

use crate::Source;
use crate::ir::{Frontend, Name, Semantics, Unit};

const WORDPRESS: &str = include_str!("models/wordpress.models");
const MODELS: &[&str] = &[
    include_str!("models/language.models"),
    include_str!("models/strings.models"),
    include_str!("models/arrays.models"),
    include_str!("models/databases.models"),
    include_str!("models/signatures.models"),
    WORDPRESS,
];

pub(crate) static FRONTEND: Frontend = Frontend {
    lower,
    embedded: |_| Vec::new(),
    models: MODELS,
    native: natives::expand,
    semantics: Semantics {
        null: "",
        yes: "1",
        no: "",
        float: r"-?[0-9]+(\.[0-9]+(E[+-][0-9]+)?)?|-?INF|NAN",
        constructor: "__construct",
        to_text: "__tostring",
        is_loose: true,
        measure: crate::cut::Measure::Utf8,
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
    let is_wpdb = |class: &crate::ir::Class| &*class.name == "wpdb";
    if units.iter().flat_map(|unit| &unit.classes).any(is_wpdb) {
        let mut models = Unit::default();
        crate::models::parse(WORDPRESS, &mut models).ok();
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
