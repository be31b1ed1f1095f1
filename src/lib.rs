//! Proves that every string a program can build belongs to a grammar.

#[cfg(feature = "absparse-grammars")]
pub use absparse_grammars as grammars;
#[cfg(feature = "macros")]
pub use absparse_macros::grammar;
pub use absparse_runtime::*;
