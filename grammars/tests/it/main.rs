//! The tests of the bundled grammars.

#[cfg(feature = "all")]
mod equations;
#[cfg(all(feature = "html", feature = "json", feature = "xml"))]
mod markup;
#[cfg(all(feature = "mysql", feature = "postgres", feature = "sqlite"))]
mod sql;
