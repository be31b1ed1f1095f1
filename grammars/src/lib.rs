//! Reference grammars for absparse: SQL dialects, HTML, XML and JSON.
//!
//! Each grammar is behind the Cargo feature of its name, and `all` turns on every one.

// The name by which generated code knows the runtime.
extern crate absparse_runtime as absparse;

use absparse_runtime::Grammar;

#[cfg(any(feature = "mysql", feature = "postgres", feature = "sqlite"))]
pub mod sql;

/// Brings in the code that `build.rs` generated for a feature.
macro_rules! generated {
    ($module:ident::$grammar:ident if $feature:literal) => {
        #[cfg(feature = $feature)]
        mod $module {
            include!(concat!(env!("OUT_DIR"), "/", $feature, ".rs"));
        }
        #[cfg(feature = $feature)]
        pub use $module::$grammar;
    };
}

generated!(sqlite::Sqlite if "sqlite");

type Entry = (&'static str, fn() -> Grammar<'static>);

const GRAMMARS: &[Entry] = &[
    #[cfg(feature = "sqlite")]
    ("sqlite", Sqlite::grammar),
];

/// The grammar of this name, if its feature is on.
pub fn by_name(name: &str) -> Option<Grammar<'static>> {
    let (_, grammar) = GRAMMARS.iter().find(|(known, _)| *known == name)?;
    Some(grammar())
}

/// The names of the grammars whose features are on, in alphabetical order.
pub fn names() -> impl Iterator<Item = &'static str> {
    GRAMMARS.iter().map(|(name, _)| *name)
}
