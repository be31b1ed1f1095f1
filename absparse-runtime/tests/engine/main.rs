//! Tests of the concrete and the abstract parser.

// Generated code names the runtime through the crate that users depend on.
extern crate absparse_runtime as absparse;

mod attributes;
mod brute_force;
mod builders;
mod examples;
mod findings;
mod holes;
mod scale;
mod support;
mod system;
