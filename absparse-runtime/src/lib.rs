//! Flow equations, transducers and the abstract LR parser of absparse.
//!
//! This crate is a part of `absparse`, and changes with it. Depend on `absparse`, which
//! re-exports all that is stable.

#[doc(hidden)]
#[path = "generated.rs"]
pub mod __private;
mod attributes;
#[doc(hidden)]
pub mod automata;
mod checker;
mod concrete;
mod derived;
mod engine;
mod flow;
mod forest;
mod fragment;
#[doc(hidden)]
pub mod graph;
mod interned;
mod items;
mod operand;
mod parser;
mod report;
mod scanner;
mod semantics;
mod stack;
mod stack_domain;
mod support;
pub mod tables;
mod transducer;
mod values;

pub use attributes::{Failure, Phrase};
pub use automata::{CharSet, RegexError, RegexErrorKind, Regular, TooLarge};
pub use checker::{Checker, Evaluation, Grammar};
pub use concrete::{ParseError, Recovered, Rejection, RejectionKind, SpannedToken, Token, Tokens};
pub use flow::{Expr, Flow, FlowCheck, FlowFile, FlowFileError, FlowWriter, Position};
pub use forest::{
    Forest, ForestAlternative, ForestNode, ForestNodeKind, ForestToken, Tree, TreeCount, Trees,
};
pub use fragment::{Fragment, FragmentContext, FragmentDomain, FragmentReport};
pub use operand::Operand;
pub use parser::Parser;
#[doc(hidden)]
pub use report::display;
pub use report::{Finding, FindingKind, Reason, ReasonKind, Repair, Report, Step, Verdict};
pub use stack_domain::{StackDomain, Stacks};
#[doc(hidden)]
pub use tables::{Constructs, Restriction};
pub use transducer::{Output, Transducer, TransducerBuilder};
pub use values::{Inclusion, ValueAnalysis, ValueDfa, ValueSet};
