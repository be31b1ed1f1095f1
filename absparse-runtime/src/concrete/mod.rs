//! Parsing one concrete string: quickly when it is right, and with recovery when it is not.

mod diagnosis;
mod error;
pub(crate) mod lexer;
mod parser;
mod probe;
mod repair;
mod replay;

pub(crate) use diagnosis::{check_text, quote};
pub use error::{ParseError, Rejection, RejectionKind, Token};
pub(crate) use parser::{is_plainly_correct, parse};
pub(crate) use probe::decide;
pub(crate) use repair::{Brackets, Repair};
pub(crate) use replay::{Cause, Problem, Recovery, Replay};
