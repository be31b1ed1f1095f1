//! What checks work out from a grammar's tables alone, kept beside them from its first use on.

use std::any::Any;
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::OnceLock;

/// One value of each type, so that the tables need not know what their users keep. It follows from
/// the tables, so a copy starts empty and all are equal.
#[derive(Default)]
pub(crate) struct Derived(OnceLock<Box<Entry>>);

struct Entry {
    /// A `OnceLock` of the value's type.
    cell: Box<dyn Any + Send + Sync>,
    next: Derived,
}

// A cell is either empty or complete.
impl UnwindSafe for Derived {}
impl RefUnwindSafe for Derived {}

impl Derived {
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }

    /// The value of type `T`, which `make` gives the first time.
    pub fn get<T: Any + Send + Sync>(&self, make: impl FnOnce() -> T) -> &T {
        let entry = self.0.get_or_init(|| {
            Box::new(Entry {
                cell: Box::new(OnceLock::<T>::new()),
                next: Self::new(),
            })
        });
        match entry.cell.downcast_ref::<OnceLock<T>>() {
            Some(cell) => cell.get_or_init(make),
            None => entry.next.get(make),
        }
    }
}

impl Clone for Derived {
    fn clone(&self) -> Self {
        Self::new()
    }
}

impl PartialEq for Derived {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Derived {}

impl fmt::Debug for Derived {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Derived").finish_non_exhaustive()
    }
}
