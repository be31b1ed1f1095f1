//! The parser generator of absparse, for build scripts.
