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

/// A child's value, as its stack gave it.
#[inline]
pub fn child<T>(popped: Option<T>) -> T {
    popped.expect(MISMATCH)
}

/// Hands over the result of [`Actions::build`].
pub fn put<T: Any>(result: &mut dyn Any, value: Option<T>) {
    *result.downcast_mut().expect(MISMATCH) = value;
}

/// A stack of the values of `X+`. Only the top one grows, so they share one buffer, and each is
/// allocated once, when its length is known.
pub struct Lists<T> {
    items: Vec<T>,
    starts: Vec<usize>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        let (items, starts) = Default::default();
        Self { items, starts }
    }
}

impl<T> Lists<T> {
    #[inline]
    pub fn start(&mut self, first: T) {
        self.starts.push(self.items.len());
        self.items.push(first);
    }

    #[inline]
    pub fn extend(&mut self, next: T) {
        self.items.push(next);
    }

    pub fn pop(&mut self) -> Option<Vec<T>> {
        Some(self.items.split_off(self.starts.pop()?))
    }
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
