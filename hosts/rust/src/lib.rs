//! Rust: a lowering of `syn`'s trees, and models of the standard library.
//!
//! Strings, vectors and tuples are values; `&x` is `x`, and `&mut x` a reference. Structs are
//! objects. `None` and `Err(_)` are null, and `Some(x)` and `Ok(x)` are `x`, boxed only where that
//! would be ambiguous. A light, local inference of types finds the hot spots and settles what
//! depends on a type that is not written, such as `collect`; the analysis dispatches the rest.

mod calls;
mod characters;
mod control;
mod conversions;
mod definitions;
mod derefs;
mod drivers;
mod embedded;
mod expand;
mod expressions;
mod files;
mod fixed;
mod format;
mod generics;
mod index;
mod items;
mod library;
mod literals;
mod loops;
mod lowerer;
mod macros;
mod methods;
mod nesting;
mod operators;
mod paths;
mod patterns;
mod sinks;
mod spans;
mod strum;
mod traits;
mod types;

use absparse_ir::Source;
use absparse_ir::{Frontend, MAX_DEPTH, Protocol, Semantics, Unit};

/// The language, as the analysis needs it.
pub static FRONTEND: Frontend = Frontend {
    lower,
    embedded: embedded::paths,
    models: &[
        include_str!("models/values.models"),
        include_str!("models/text.models"),
        include_str!("models/collections.models"),
        include_str!("models/iterators.models"),
        include_str!("models/sqlx.models"),
    ],
    native: library::native,
    semantics: Semantics {
        null: "None",
        float: r"-?([0-9]+(\.[0-9]+)?|inf)|NaN",
        protocol: Protocol {
            constructor: "<new>",
            to_text: "to_string",
            ..Protocol::NONE
        },
        consumers: &[
            "#items",
            "collect_vec",
            "count",
            "fold",
            "for_each",
            "join",
            "partition",
            "reduce",
            "unzip",
        ],
        adapters: &[
            "chain",
            "cloned",
            "copied",
            "enumerate",
            "filter",
            "filter_map",
            "flat_map",
            "flatten",
            "inspect",
            "intersperse",
            "map",
            "skip",
        ],
        ..Semantics::STATIC
    },
};

/// The stack that `syn` needs for each level of a tree that it parses, copies or drops, even
/// unoptimised; the lowering needs no more. Only what is used is ever touched.
const STACK_PER_LEVEL: usize = 48 << 10;

fn lower(sources: &[(u32, &Source)]) -> Vec<Unit> {
    let run = |limit| {
        let (files, trees) = files::Files::read(sources, limit);
        let units = lowerer::Lowerer::new(index::Index::new(&files, trees)).project();
        (units, files.is_too_deep)
    };
    // `proc_macro2` keeps a copy of all that a thread has read until the thread ends.
    let apart = |limit: usize| {
        std::thread::scope(|scope| {
            let builder =
                std::thread::Builder::new().stack_size((limit + MAX_DEPTH) * STACK_PER_LEVEL);
            let thread = builder.spawn_scoped(scope, move || run(limit)).ok()?;
            Some(
                thread
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            )
        })
    };
    // The large stack is reserved only for code that needs it.
    match apart(MAX_DEPTH).unwrap_or_else(|| run(MAX_DEPTH)) {
        (units, true) => apart(nesting::LIMIT).map_or(units, |deeper| deeper.0),
        (units, false) => units,
    }
}
