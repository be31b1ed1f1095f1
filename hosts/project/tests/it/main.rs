//! The hosts' integration tests.
#![cfg(any(feature = "php", feature = "java", feature = "rust"))]

mod calls;
mod commands;
mod harness;
#[cfg(feature = "java")]
mod java;
#[cfg(feature = "javascript")]
mod javascript;
mod limits;
#[cfg(any(feature = "java", feature = "javascript", feature = "rust"))]
mod models;
#[cfg(feature = "php")]
mod php;
#[cfg(feature = "python")]
mod python;
#[cfg(any(
    feature = "java",
    feature = "javascript",
    feature = "python",
    feature = "rust"
))]
mod runs;
#[cfg(feature = "rust")]
mod rust;
#[cfg(all(feature = "templates", feature = "php"))]
mod templates;
