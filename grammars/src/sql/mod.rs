//! What engines and drivers accept, and the values that the SQL grammars compute.
//!
//! A [`Receiver`] checks a query for one engine and driver, and a [`Schema`] its names. Every start symbol of a SQL grammar
//! gives the bind [`Parameters`] of its text.

mod binds;
mod calls;
mod construct;
mod count;
mod dialect;
mod lexer;
mod parameters;
mod receiver;
mod row;
mod schema;
mod search;
#[doc(hidden)]
pub mod tally;

pub use count::Count;
pub use parameters::Parameters;
pub use receiver::Receiver;
pub(crate) use row::Row;
pub use schema::{Column, Schema, SchemaChecker, SchemaError, Table};
#[doc(hidden)]
pub use {
    binds::{Bound, check_values},
    lexer::UNSEEN,
    schema::{Change, Fault, Names, ResultColumn, Script, WrongName},
};
