//! The grammar! macro of absparse.
