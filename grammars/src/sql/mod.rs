//! The values that the SQL grammars compute.
//!
//! Every start symbol of a SQL grammar gives the bind [`Parameters`] of its text.

mod count;
mod parameters;
mod row;

pub use count::Count;
pub use parameters::Parameters;
pub(crate) use row::Row;
