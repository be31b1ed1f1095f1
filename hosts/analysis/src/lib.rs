//! The analysis: an abstract interpreter of the intermediate form.
//!
//! It runs one *root* (a page, or a function that nothing calls) in one state, following calls.
//! Where paths meet, values are not widened but *guarded*: a variable holds "this text if `a`,
//! else that one", with the conditions as decision diagrams ([`logic`]). Only at the end does
//! [`emit`] go backwards from each hot spot and split its text on the conditions that more than
//! one of its pieces depends on. So a flag, a separator, an emptiness test or an allow-list is
//! tracked exactly where it steers the text, and 50 independent `if`s cost 50 steps.
//!
//! One atom, *doubt*, stands for "the analysis had to assume the worst". Each hot spot gets two
//! sets of equations: with doubt they cover every string, and are what a proof is about; without
//! it they have only strings that there is reason to believe in, and are what findings come from.

#![allow(
    missing_docs,
    reason = "it is shared between the crates of absparse, and is no API"
)]

mod counted;
mod domain;
mod emit;
mod equations;
mod hooks;
mod hotspot;
mod interpreter;
mod logic;
mod program;
mod run;
mod schedule;
mod store;

pub use hooks::{Action, Hooks, assumption};
pub use hotspot::{Hotspot, Target};
use interpreter::{Analysis, Outcome, Root, Sighting, analyse, deep};
pub use program::{Files, Program};
pub use schedule::{Progress, Schedule, Settings};
