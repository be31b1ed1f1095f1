//! What engines and drivers accept, and the values that the SQL grammars compute.
//!
//! A [`Receiver`] checks a query for one engine and driver. Every start symbol of a SQL grammar
//! gives the bind [`Parameters`] of its text.

mod calls;
mod construct;
mod count;
mod dialect;
mod parameters;
mod receiver;
mod row;

pub use count::Count;
pub use parameters::Parameters;
pub use receiver::Receiver;
pub(crate) use row::Row;
