//! Reference grammars for absparse: SQL dialects, HTML, XML and JSON.
//!
//! Each grammar is behind the Cargo feature of its name, and `all` turns on every one.
//!
//! This crate is a part of `absparse`, and changes with it. Depend on `absparse`, which
//! has the grammars as `absparse::grammars`.

// The name by which generated code knows the runtime.
extern crate absparse_runtime as absparse;

use absparse_runtime::Grammar;

#[cfg(any(feature = "html", feature = "outline", feature = "xml"))]
#[cfg_attr(
    not(any(feature = "html", feature = "xml")),
    allow(unused, reason = "no grammar words its errors")
)]
mod markup;
#[cfg(feature = "outline")]
pub use markup::outline;
#[cfg(feature = "sql")]
#[cfg_attr(
    not(any(feature = "mysql", feature = "postgres", feature = "sqlite")),
    allow(unused, reason = "no grammar computes its values")
)]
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

generated!(html::Html if "html");
generated!(json::Json if "json");
generated!(mysql::MySql if "mysql");
generated!(postgres::Postgres if "postgres");
generated!(sqlite::Sqlite if "sqlite");
generated!(xml::Xml if "xml");

type Entry = (&'static str, fn() -> Grammar<'static>);

const GRAMMARS: &[Entry] = &[
    #[cfg(feature = "html")]
    ("html", Html::grammar),
    #[cfg(feature = "json")]
    ("json", Json::grammar),
    #[cfg(feature = "mysql")]
    ("mysql", MySql::grammar),
    #[cfg(feature = "postgres")]
    ("postgres", Postgres::grammar),
    #[cfg(feature = "sqlite")]
    ("sqlite", Sqlite::grammar),
    #[cfg(feature = "xml")]
    ("xml", Xml::grammar),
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
