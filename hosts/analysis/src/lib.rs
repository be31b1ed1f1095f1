//! The string analysis: from the intermediate form to flow equations.
//!
//! | module | job |
//! | --- | --- |
//! | `facts` | what is known of the whole program: calls, effects, stores |
//! | `slice` | the parts of one function that a hot spot or a caller depends on |
//! | `summary` | which functions are run, in which contexts; the summaries of wrappers |
//! | `run` | the abstract interpreter |
//! | `domain`, `logic` | its values, and the conditions that guard them |
//! | `emit`, `equations` | from guarded texts to flow equations |
//!
//! Where paths meet, values are not merged but *guarded*: a variable holds "this text if `a`, else
//! that one", with the conditions as decision diagrams. Only at the end is each hot spot's text
//! split, on the conditions that more than one of its pieces depends on. So a flag, a separator or
//! an allow-list is tracked exactly where it steers the text, and 50 independent `if`s cost 50 steps.
//!
//! One atom, *doubt*, stands for "the analysis had to assume the worst". Each hot spot gets two
//! sets of equations: with doubt they cover every string, and are what a proof is about; without
//! it they have only strings that there is reason to believe in, and are what findings come from.

#![allow(
    missing_docs,
    reason = "it is shared between the crates of absparse, and is no API"
)]

mod bindings;
mod counted;
mod domain;
mod emit;
mod equations;
mod facts;
mod hooks;
mod hotspot;
mod interpreter;
mod limits;
mod logic;
mod run;
mod settings;
mod slice;
mod store;
mod summary;
mod unseen;
mod written;

pub use bindings::{Mark, Tally, Values};
pub use equations::Lapse;
pub use facts::{Files, Program};
pub use hooks::{Action, Hooks, assumption, check_unseen};
pub use hotspot::{Hotspot, Target};
use interpreter::{Analysis, deep};
pub use limits::{Limit, Limits};
pub use settings::{Column, Likeness, Settings};
pub use summary::Findings;
pub use unseen::{Place, StandIn};
pub use written::Written;
