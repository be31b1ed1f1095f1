//! The parser that LALRPOP generates. The driver writes it.
#![allow(warnings)]

include!("../../target/generated/lalrpop.rs");
