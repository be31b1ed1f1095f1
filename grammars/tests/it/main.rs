//! The tests of the bundled grammars.

mod markup;
