//! Flow equations, transducers and the abstract LR parser of absparse.

pub mod tables;
#[doc(hidden)]
pub mod automata;
mod transducer;

pub use automata::{CharSet, RegexError, RegexErrorKind, Regular, TooLarge};
pub use transducer::{Output, Transducer, TransducerBuilder};
