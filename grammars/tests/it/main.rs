//! The tests of the bundled grammars.

#[cfg(all(feature = "html", feature = "json", feature = "xml"))]
mod markup;
#[cfg(feature = "all")]
mod phrases;
#[cfg(all(feature = "mysql", feature = "postgres", feature = "sqlite"))]
mod sql;
