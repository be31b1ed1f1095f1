//! Extracts absparse flow equations from PHP, Java and Rust source.
