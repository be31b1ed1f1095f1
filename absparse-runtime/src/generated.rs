//! What generated code and the generator name. It is no public interface.

use std::any::Any;
use std::fmt::Display;
use std::hash::Hash;
use std::marker::PhantomData;

use crate::attributes::MISMATCH;
pub use crate::attributes::{ActionError, Actions, Answer, Args, Counting, Failure, Linear, Value};
pub use crate::checker::{Checker, Grammar};
pub use crate::concrete::{Builder, Children, Fault, Run};
pub use crate::parser::Parser;
pub use crate::stack::on_new_stack;
pub use crate::tables::Tables;

/// Stops the build if another release generated the code, since its tables may be laid out
/// differently. Cargo allows that between `absparse-build` and `absparse`.
pub const fn require_release(generator: &str) {
    assert!(
        generator.eq_ignore_ascii_case(env!("CARGO_PKG_VERSION")),
        "another release of absparse generated this; give `absparse-build` the version of `absparse`"
    );
}

/// `Erase::<T>::if_comparable` is the function below if `T` has the traits, and else that of
/// [`Incomparable`].
pub struct Erase<T>(PhantomData<T>);

impl<T: Any + Clone + Eq + Hash> Erase<T> {
    pub fn if_comparable(value: T) -> Option<Value> {
        Some(Value::new(value))
    }
}

pub trait Incomparable<T> {
    fn if_comparable(_: T) -> Option<Value> {
        None
    }
}

impl<T> Incomparable<T> for Erase<T> {}

/// The value of a fallible action.
#[inline]
pub fn fallible<T, E: Display>(result: Result<T, E>) -> Result<T, ActionError> {
    Ok(result?)
}

/// Takes a child's value off its stack.
#[inline]
pub fn pop<T>(stack: &mut Vec<T>) -> T {
    stack.pop().expect(MISMATCH)
}

/// Hands over the result of [`Actions::build`].
pub fn put<T: Any>(result: &mut dyn Any, value: Option<T>) {
    *result.downcast_mut().expect(MISMATCH) = value;
}

/// The value of `X+ = X`.
#[inline]
pub fn list<T>(first: T) -> Vec<T> {
    push(Vec::new(), first)
}

/// The value of `X+ = X+ X`.
#[inline]
pub fn push<T>(mut list: Vec<T>, last: T) -> Vec<T> {
    list.push(last);
    list
}

/// The value of a rule under `sum T;`.
pub fn sum<T: Default + std::ops::Add<Output = T>, const N: usize>(parts: [T; N]) -> T {
    parts.into_iter().reduce(T::add).unwrap_or_default()
}
