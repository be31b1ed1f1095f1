//! The parser generator of absparse.
//!
//! In a build script, [`generate`] turns a grammar file into Rust code:
//!
//! ```no_run
//! absparse_build::generate("src/query.grammar");
//! ```
//!
//! A tool that reads grammars at run time gets their tables from [`Generator::compile`]. The syntax
//! is described in `docs/grammar.md`.

mod build_script;
mod cfg;
mod codegen;
mod diagnostic;
mod generator;
mod lexer;
mod limits;
mod lower;
mod lr;
mod macro_support;
mod pipeline;
mod problem;
mod source;
mod syntax;
mod yacc;
mod yacc_tables;

pub use absparse_runtime::tables::{Counts, Tables};
pub use build_script::generate;
pub use diagnostic::{Diagnostic, Error, Label, Severity};
pub use generator::{Compiled, Generator};
pub use lr::{Algorithm, UnknownAlgorithm};
#[doc(hidden)]
pub use macro_support::expand_macro;
