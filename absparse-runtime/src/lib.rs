//! Flow equations, transducers and the abstract LR parser of absparse.

#[doc(hidden)]
pub mod automata;
pub mod tables;
mod transducer;

pub use automata::{CharSet, RegexError, RegexErrorKind, Regular, TooLarge};
pub use transducer::{Output, Transducer, TransducerBuilder};
