//! The parser that absparse generates. The driver writes it.

include!("../../target/generated/sql.rs");
