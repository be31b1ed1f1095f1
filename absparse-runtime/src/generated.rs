//! What generated code names. It is no public interface.

pub use crate::attributes::{Actions, Answer, Args, Counting, Linear, Value};
pub use crate::checker::{Checker, Grammar};
pub use crate::tables::Tables;

/// Stops the build if another release generated the code, since its tables may be laid out
/// differently. Cargo allows that between `absparse-build` and `absparse`.
pub const fn require_release(generator: &str) {
    assert!(
        generator.eq_ignore_ascii_case(env!("CARGO_PKG_VERSION")),
        "another release of absparse generated this; give `absparse-build` the version of `absparse`"
    );
}

/// The value of `X+ = X+ X`.
pub fn push<T>(mut list: Vec<T>, last: T) -> Vec<T> {
    list.push(last);
    list
}

/// The value of a rule under `sum T;`.
pub fn sum<T: Default + std::ops::Add<Output = T>, const N: usize>(parts: [T; N]) -> T {
    parts.into_iter().reduce(T::add).unwrap_or_default()
}
