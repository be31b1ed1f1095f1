//! Extracts absparse flow equations from PHP, Java and Rust source.
//!
//! An [`Extractor`] takes [`Source`]s and a [`Config`], and gives [`Hotspot`]s: the calls and pages
//! whose strings must belong to a grammar, each with equations that generate those strings. Each
//! language is behind the Cargo feature of its name.
//!
//! This crate is a part of `absparse`, and changes with it. Depend on `absparse`, whose
//! `source` module is the stable way to check source code.
//!
//! ```
//! # #[cfg(feature = "php")] {
//! use absparse_project::{Config, Extractor, Source};
//!
//! let code = r#"<?php mysql_query("SELECT * FROM t" . ($_GET['all'] ? "" : " LIMIT 9"));"#;
//! let found = Extractor::new(&Config::default()).run(vec![Source::new("a.php", code)]);
//! let (flow, query) = found.hotspots[0].flow();
//! assert_eq!(flow.generates(query, "SELECT * FROM t LIMIT 9"), Some(true));
//! # }
//! ```

mod annotations;
mod config;
mod dialects;
mod extract;
mod language;
mod locate;

pub use absparse_analysis::{Hotspot, Target};
pub use absparse_ir::{Problem, Source};
pub use config::{Config, ConfigError};
pub use extract::{Extraction, Extractor};
pub use language::Language;
pub use locate::nearest_file;
