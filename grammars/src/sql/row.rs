use std::fmt;

use super::Parameters;

/// One or more rows of `VALUES`. It displays as its width.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Row {
    /// How many values a row has.
    pub(crate) width: usize,
    pub(crate) parameters: Parameters,
}

impl Row {
    pub(crate) fn widened(&self) -> Row {
        Row {
            width: self.width.min(1),
            parameters: self.parameters.widened(),
        }
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.width.fmt(f)
    }
}
