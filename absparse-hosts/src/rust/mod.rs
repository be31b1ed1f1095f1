//! Rust: a lowering of `syn`'s trees, and models of the standard library.
//!
//! Strings, vectors and tuples are values; `&x` is `x`, and `&mut x` a reference. Structs are
//! objects. `None` and `Err(_)` are null, and `Some(x)` and `Ok(x)` are `x`, boxed only where that
//! would be ambiguous. A light, local inference of types finds the hot spots and settles what
//! depends on a type that is not written, such as `collect`; the analysis dispatches the rest.

mod calls;
mod characters;
mod control;
mod derefs;
mod drivers;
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
mod types;

use crate::Source;
use crate::ir::{Frontend, Semantics, Unit};

pub(crate) static FRONTEND: Frontend = Frontend {
    lower,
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
        yes: "true",
        no: "false",
        float: r"-?[0-9]+(\.[0-9]+)?",
        constructor: "<new>",
        to_text: "to_string",
        is_loose: false,
    },
};

/// Room for `syn` to parse, copy and drop the deepest tree that is read, even unoptimised. Only
/// what is used is ever touched.
const STACK: usize = nesting::LIMIT * (48 << 10);

fn lower(sources: &[(u32, &Source)]) -> Vec<Unit> {
    let run = || {
        let (files, trees) = files::Files::read(sources);
        lowerer::Lowerer::new(index::Index::new(&files, trees)).project()
    };
    // `proc_macro2` keeps a copy of all that a thread has read until the thread ends.
    std::thread::scope(|scope| {
        match std::thread::Builder::new()
            .stack_size(STACK)
            .spawn_scoped(scope, run)
        {
            Ok(thread) => thread
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => run(),
        }
    })
}
