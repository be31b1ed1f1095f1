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
//!
//! # Where to look
//!
//! | to | use |
//! | --- | --- |
//! | describe the strings that a program builds | [`Flow`], with [`Regular`] and [`Transducer`]; [`FlowFile`] and [`FlowWriter`] for the text form |
//! | prove them right, or get a witness | [`Checker::check`] |
//! | parse one string | [`Checker::parse`], or [`Checker::check_text`] for all its errors; [`Checker::recover`] for a partial value; [`Grammar::tokens`] |
//! | find the attribute values that they can have | [`Checker::evaluate`] |
//! | check a piece of a document | [`Checker::check_fragment`], [`FragmentDomain`] |
//! | write an abstract interpreter of your own | [`StackDomain`] or [`FragmentDomain`], with [`Operand`] |
//! | get their parse trees | [`Checker::forest`] |
//! | get a regular expression for them | [`ValueAnalysis`] |
//! | generate a parser in `build.rs`, or at run time | the crate `absparse-build` |

#[cfg(any(
    feature = "java",
    feature = "javascript",
    feature = "php",
    feature = "python",
    feature = "rust"
))]
pub mod source;

/// The bundled grammars, each behind the feature of its name.
///
/// ```
/// # #[cfg(feature = "json")] {
/// use absparse::grammars::{self, Json};
///
/// assert!(Json::array().parse("[1, 2]").is_ok());
/// let json = grammars::by_name("json").unwrap();
/// assert!(!json.checker().check_text("[1, 2,]").is_valid());
/// # }
/// ```
#[cfg(any(
    feature = "html",
    feature = "json",
    feature = "mysql",
    feature = "postgres",
    feature = "sqlite",
    feature = "xml"
))]
pub mod grammars {
    #[cfg(feature = "html")]
    pub use absparse_grammars::Html;
    #[cfg(feature = "json")]
    pub use absparse_grammars::Json;
    #[cfg(feature = "mysql")]
    pub use absparse_grammars::MySql;
    #[cfg(feature = "postgres")]
    pub use absparse_grammars::Postgres;
    #[cfg(feature = "sqlite")]
    pub use absparse_grammars::Sqlite;
    #[cfg(feature = "xml")]
    pub use absparse_grammars::Xml;
    pub use absparse_grammars::{by_name, names};

    /// What engines and drivers accept, and the values that the SQL grammars compute.
    ///
    /// A [`Receiver`](sql::Receiver) checks a query for one engine and driver, and a
    /// [`Schema`](sql::Schema) looks up its names. Every start symbol
    /// of an SQL grammar gives the bind [`Parameters`](sql::Parameters) of its text.
    ///
    /// ```
    /// # #[cfg(feature = "sqlite")] {
    /// use absparse::grammars::{Sqlite, sql::Count};
    ///
    /// let parameters = Sqlite::script().parse("SELECT ?, :a, :a").unwrap();
    /// assert_eq!(parameters.count(), Count::Exactly(2));
    /// # }
    /// ```
    #[cfg(any(feature = "mysql", feature = "postgres", feature = "sqlite"))]
    pub mod sql {
        pub use absparse_grammars::sql::{Column, Schema, SchemaChecker, SchemaError, Table};
        pub use absparse_grammars::sql::{Count, Parameters, Receiver};
    }
}

/// The tables of a grammar's lexer and parser, for grammars that are built or loaded at run time.
///
/// ```
/// # #[cfg(all(feature = "json", feature = "table-files"))] {
/// use absparse::{Grammar, grammars::Json, tables::Tables};
///
/// let file: Vec<u8> = Json::grammar().tables().to_file_bytes();
/// let tables = Tables::from_file_bytes(&file).unwrap();
/// assert!(Grammar::new(&tables).checker().parse("[true]").is_ok());
/// # }
/// ```
pub mod tables {
    pub use absparse_runtime::tables::{Counts, Tables, TablesError};
}

#[cfg(feature = "macros")]
pub use absparse_macros::grammar;

#[doc(hidden)]
pub use absparse_runtime::{__private, display};

// Describing strings.
pub use absparse_runtime::{CharSet, RegexError, RegexErrorKind, Regular, TooLarge};
pub use absparse_runtime::{Expr, Flow, FlowCheck, FlowFile, FlowFileError, FlowWriter, Position};
pub use absparse_runtime::{Output, Transducer, TransducerBuilder};

// Checking and parsing them.
pub use absparse_runtime::{Checker, Evaluation, Failure, Grammar, Phrase};
pub use absparse_runtime::{
    Finding, FindingKind, Reason, ReasonKind, Repair, Report, Step, Verdict,
};
pub use absparse_runtime::{ParseError, Parser, Recovered, Rejection, RejectionKind};
pub use absparse_runtime::{SpannedToken, Token, Tokens};

// Further questions about them.
pub use absparse_runtime::{Forest, ForestAlternative, ForestNode, ForestNodeKind, ForestToken};
pub use absparse_runtime::{Fragment, FragmentContext, FragmentDomain, FragmentReport};
pub use absparse_runtime::{Inclusion, ValueAnalysis, ValueDfa, ValueSet};
pub use absparse_runtime::{Operand, StackDomain, Stacks};
pub use absparse_runtime::{Tree, TreeCount, Trees};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../docs/parsing.md")]
struct Parsing;
