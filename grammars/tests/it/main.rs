//! The tests of the bundled grammars.

mod markup;
#[cfg(all(feature = "mysql", feature = "postgres", feature = "sqlite"))]
mod sql;
