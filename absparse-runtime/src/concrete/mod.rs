//! Parsing one concrete string: quickly when it is right, and with recovery when it is not.

mod building;
mod diagnosis;
mod error;
pub(crate) mod lexer;
mod parser;
mod probe;
pub(crate) mod refuter;
mod repair;
mod replay;
mod resume;
mod stream;
mod tokens;

pub(crate) use building::build;
pub use building::{Builder, Children, Fault, Run};
pub(crate) use diagnosis::{check_text, quote};
pub use error::{ParseError, Rejection, RejectionKind, Token};
pub(crate) use parser::{is_plainly_correct, parse};
pub(crate) use probe::decide;
pub(crate) use repair::{Brackets, Repair};
pub(crate) use replay::{Cause, Problem, Recovery, Replay};
pub use resume::Recovered;
pub use tokens::{SpannedToken, Tokens};
