//! The hosts' integration tests.
#![cfg(any(feature = "php", feature = "java", feature = "rust"))]

mod harness;
#[cfg(feature = "php")]
mod php;
