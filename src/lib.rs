//! Proves that every string a program can build belongs to a grammar, or shows one that does not.
//!
//! Describe the strings as a [`Flow`], and give it to the [`Checker`] of a grammar. The [`Report`]
//! says *valid* (proved), *invalid* (with a witness that the parser rejects) or *unknown* (with
//! what stood in the way).
//!
//! ```
//! # #[cfg(feature = "macros")] {
//! use absparse::{Flow, Verdict};
//!
//! absparse::grammar! {
//!     grammar Lists;
//!     pub List = "[" Items? "]";
//!     Items = Item | Items "," Item;
//!     Item = List | r"[0-9]+";
//! }
//!
//! // out = "["; for _ in items { out += "1," } out += "]";
//! let mut flow = Flow::new();
//! let item = flow.text("1,");
//! let items = flow.star(item);
//! let out = flow.surround("[", items, "]");
//!
//! let report = Lists::list().check(&flow, out);
//! assert_eq!(report.verdict, Verdict::Invalid);
//! assert_eq!(report.findings[0].witness, "[1,]");
//! # }
//! ```
//!
//! # Features
//!
//! | feature | gives |
//! | --- | --- |
//! | `macros` (default) | `grammar!` |
//! | `sqlite`, `postgres`, `mysql`, `html`, `xml`, `json`, or `all-grammars` | that grammar, in `absparse::grammars` |
//! | `rust`, `java`, `php` | `absparse::source`, which checks source code in that language |
//! | `table-files` | reading and writing [`Tables`](tables::Tables) as files |

#[cfg(any(feature = "java", feature = "php", feature = "rust"))]
pub mod source;

/// The bundled grammars whose features are on.
#[cfg(any(
    feature = "html",
    feature = "json",
    feature = "mysql",
    feature = "postgres",
    feature = "sqlite",
    feature = "xml"
))]
pub mod grammars {
    pub use absparse_grammars::*;
}

#[cfg(feature = "macros")]
pub use absparse_macros::grammar;
// The runtime's public API is this crate's, so that generated code can name either.
pub use absparse_runtime::*;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
