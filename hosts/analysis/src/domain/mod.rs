//! Guarded values, and what can be asked of them.

/// Declares an index into one of the analysis's arenas.
macro_rules! index {
    ($($(#[$doc:meta])* $name:ident),*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) struct $name(u32);

        impl $name {
            pub(crate) fn new(index: usize) -> Self {
                Self(index as u32)
            }

            pub(crate) fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

mod carry;
mod compare;
mod convert;
mod copies;
mod list;
mod list_keys;
mod list_ops;
mod merge;
mod number;
mod object;
mod order;
mod pattern;
mod summary;
mod tables;
mod tally;
mod text;
mod text_test;
mod unknown;
mod value;

pub(super) use carry::{Carrier, LoopId, Loops};
pub(super) use copies::ListForm;
pub(super) use list::{Key, ListId, Lists, Many, Part};
pub(super) use list_ops::Kept;
pub(super) use merge::Merges;
pub(super) use number::{Balance, Int, Numbers};
pub(super) use object::{Closure, ObjectId, Objects, Slot, Slots};
pub(super) use order::{Orders, Recipe};
pub(super) use pattern::Pattern;
pub(super) use summary::{PoolId, Summaries, SummaryId};
pub(super) use tally::{Duty, Tallied};
pub(super) use text::{Leaf, Text, TextId, Texts};
pub(super) use text_test::{Question, Test};
pub(super) use unknown::{Origin, Unknowns};
pub(super) use value::{Cases, Value, Values};
