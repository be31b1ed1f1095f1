//! The absparse command.
