use std::fmt;

use super::{Count, Parameters};

/// One or more rows of `VALUES`. It displays as its width.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Row {
    /// How many values a row has.
    pub(crate) width: Count,
    pub(crate) parameters: Parameters,
}

impl Row {
    /// This row with one more value.
    pub(crate) fn with(self, value: Parameters) -> Row {
        Row {
            width: self.width + Count::Exactly(1),
            parameters: self.parameters + value,
        }
    }

    /// These rows with another beneath them.
    pub(crate) fn then(self, next: Row) -> Row {
        Row {
            width: self.width,
            parameters: self.parameters + next.parameters,
        }
    }

    pub(crate) fn widened(&self) -> Row {
        Row {
            width: self.width.widened(),
            parameters: self.parameters.widened(),
        }
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.width.fmt(f)
    }
}
