//! The lexer's and parser's tables: one blob of bytes that is read in place.
//!
//! The generator fills in plain data and packs it. Generated code holds the blob as a byte-string
//! literal, so that nothing is built at start-up.

mod compress;
mod demand;
mod ids;
mod layout;
mod pack;
mod parts;
mod view;

use std::borrow::Cow;
use std::fmt;

pub use ids::*;
#[doc(hidden)]
pub use parts::*;
pub use view::{Guard, Start, View};

/// The tables of one grammar.
#[derive(Clone, PartialEq, Eq)]
pub struct Tables {
    blob: Cow<'static, [u8]>,
}

impl Tables {
    /// Tables over what [`as_bytes`](Self::as_bytes) gave in this release. Nothing is checked.
    #[doc(hidden)]
    pub const fn from_static(blob: &'static [u8]) -> Self {
        Self {
            blob: Cow::Borrowed(blob),
        }
    }

    /// Packs the generator's output. Equal parts give equal bytes.
    #[doc(hidden)]
    pub fn pack(parts: &Parts) -> Result<Self, TablesError> {
        let blob = Cow::Owned(pack::pack(parts)?);
        Ok(Self { blob })
    }

    /// The blob, for generated code. It is not a table file.
    #[doc(hidden)]
    pub fn as_bytes(&self) -> &[u8] {
        &self.blob
    }

    /// The accessors. This allocates nothing.
    #[doc(hidden)]
    #[inline]
    pub fn view(&self) -> View<'_> {
        View::new(&self.blob)
    }

    /// The grammar's name.
    pub fn name(&self) -> &str {
        self.view().name()
    }
}

impl fmt::Debug for Tables {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.view().fmt(f)
    }
}

/// Why tables could not be made or loaded.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TablesError {
    /// The lexer has more than 65,536 states.
    TooManyLexerStates,
    /// The tables would take more than 256 MiB.
    TooLarge,
}

impl fmt::Display for TablesError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooManyLexerStates => {
                let limit = layout::MAX_LEX_STATES;
                write!(f, "the lexer passes the limit of {limit} states")
            }
            Self::TooLarge => {
                let limit = layout::MAX_BYTES >> 20;
                write!(f, "the tables pass the limit of {limit} MiB")
            }
        }
    }
}

impl std::error::Error for TablesError {}
