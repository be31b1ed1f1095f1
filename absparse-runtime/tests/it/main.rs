//! Integration tests of the runtime, in one binary so that they link once.

mod automata;
mod forests;
mod fragments;
mod operations;
mod random;
mod systems;
mod transducers;
mod values;
