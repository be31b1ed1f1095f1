//! The parser generator of absparse, for build scripts.

#[allow(dead_code)]
mod cfg;
mod lr;
#[allow(dead_code)]
mod yacc;
