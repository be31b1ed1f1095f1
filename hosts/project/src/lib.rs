//! absparse's driver for source code: from paths to verdicts.
//!
//! [`Files::find`] lists what the paths stand for and the project around them, [`Project::read`]
//! finds the [`Hotspot`]s and their equations, and [`Project::check`] gives the verdicts. The
//! command, `absparse::source` and the tests all take these steps. Each language is behind the
//! Cargo feature of its name.
//!
//! This crate is a part of `absparse`, and changes with it. Depend on `absparse`, whose
//! `source` module is the stable way to check source code.
//!
//! ```
//! # #[cfg(feature = "php")] {
//! use absparse_project::{Config, Method, Options, Project, Source};
//!
//! let code = r#"<?php mysql_query("SELECT * FROM t" . ($_GET['all'] ? "" : "LIMIT 9"));"#;
//! let sources = vec![Source::new("a.php", code)];
//! let project = Project::of(sources, &Config::default(), &Options::default(), &|_| None);
//! let verdicts = project.check(Method::default(), |_, goal| absparse_project::bundled(goal), &|_| {});
//! assert_eq!(verdicts[0].report.findings[0].witness, "SELECT * FROM tLIMIT 9");
//! # }
//! ```

mod annotations;
mod assumptions;
mod config;
mod dialects;
mod embedded;
mod extract;
pub mod files;
mod isolate;
mod language;
mod notice;
mod pages;
mod project;
mod prover;
mod rules;
mod schema;
#[cfg(feature = "javascript")]
mod scripts;
mod verdicts;

pub use absparse_analysis::{Hotspot, Limit, Limits, Target};
pub use absparse_ir::{Problem, Source};
pub use assumptions::{Assumption, Class};
pub use config::{Config, ConfigError};
pub use extract::{Extraction, Extractor};
pub use files::{Files, Input, Options, Role};
pub use isolate::{isolate, quieten_panics};
pub use language::Language;
pub use notice::{Notice, Severity, Spot, counted};
pub use project::{Goal, Progress, Project};
pub use prover::{Method, Prover, bundled, grammar_of};
pub use rules::{RULES, Rule};
pub use schema::{Covered, Described, Schemas, Sheets};
pub use verdicts::Checked;
