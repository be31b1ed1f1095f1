//! Proves that every string a program can build belongs to a grammar.
