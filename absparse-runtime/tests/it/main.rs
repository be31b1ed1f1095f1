//! Integration tests of the runtime, in one binary so that they link once.

mod automata;
mod random;
mod transducers;
