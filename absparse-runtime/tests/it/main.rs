//! Integration tests of the runtime, in one binary so that they link once.

// Generated code names the runtime through the crate that users depend on.
extern crate absparse_runtime as absparse;

mod automata;
mod engine;
mod forests;
mod fragments;
mod layers;
mod operations;
mod random;
mod systems;
mod transducers;
mod values;
