//! Integration tests of the runtime, in one binary so that they link once.

mod automata;
mod forests;
mod operations;
mod fragments;
mod random;
mod systems;
mod transducers;
mod values;
