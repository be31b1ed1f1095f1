//! Tests of the code that `grammar!` generates.

extern crate absparse_runtime as absparse;

mod attributes;
mod guards;
mod hot_spots;
mod mistakes;
mod parsing;
mod recovery;
mod scopes;
