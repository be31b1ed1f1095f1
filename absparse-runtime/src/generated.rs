//! What generated code names. It is no public interface.

pub use crate::attributes::{Actions, Args, Value};
pub use crate::checker::{Checker, Grammar};
pub use crate::tables::Tables;

/// The value of `X+ = X+ X`.
pub fn push<T>(mut list: Vec<T>, last: T) -> Vec<T> {
    list.push(last);
    list
}

/// The value of a rule under `sum T;`.
pub fn sum<T: Default + std::ops::Add<Output = T>, const N: usize>(parts: [T; N]) -> T {
    parts.into_iter().reduce(T::add).unwrap_or_default()
}
