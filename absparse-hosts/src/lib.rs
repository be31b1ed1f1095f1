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
//! use absparse_hosts::{Config, Extractor, Language, Source};
//!
//! let code = r#"<?php mysql_query("SELECT * FROM t" . ($_GET['all'] ? "" : " LIMIT 9"));"#;
//! let found = Extractor::new(&Config::default()).run(vec![Source::new("a.php", code, Language::Php)]);
//! let (flow, query) = found.hotspots[0].flow();
//! assert_eq!(flow.generates(query, "SELECT * FROM t LIMIT 9"), Some(true));
//! # }
//! ```
#![cfg_attr(
    not(all(feature = "php", feature = "java", feature = "rust")),
    allow(dead_code, unused_imports)
)]

mod analysis;
mod annotations;
mod config;
mod counted;
mod cut;
mod dialects;
mod equations;
mod extract;
mod hooks;
mod hotspot;
mod ir;
#[cfg(feature = "java")]
mod java;
mod locate;
mod lowering;
mod models;
mod operation;
#[cfg(feature = "php")]
mod php;
mod program;
#[cfg(feature = "rust")]
mod rust;
mod schedule;
mod source;

pub use config::{Config, ConfigError};
pub use extract::{Extraction, Extractor};
pub use hotspot::{Hotspot, Target};
pub use locate::nearest_file;
pub use source::{Language, Problem, Source};
