//! Tests of the concrete and the abstract parser.

mod attributes;
mod brute_force;
mod builders;
mod examples;
mod findings;
mod holes;
mod phrases;
mod scale;
mod stacks;
mod support;
mod system;
