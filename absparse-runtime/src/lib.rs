//! Flow equations, transducers and the abstract LR parser of absparse.

pub mod tables;
