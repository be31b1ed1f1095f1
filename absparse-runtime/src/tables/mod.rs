//! The lexer's and parser's tables: one blob of bytes that is read in place.
//!
//! The generator fills in plain data and packs it. Generated code holds the blob as a byte-string
//! literal, so that nothing is built at start-up.

mod compress;
mod demand;
mod derive;
mod dot;
#[cfg(feature = "table-files")]
mod file;
mod ids;
mod items;
mod layout;
mod pack;
mod parts;
mod progress;
mod restriction;
mod shortcuts;
mod stored;
mod validate;
mod view;

use std::borrow::Cow;
use std::fmt;

use crate::derived::Derived;

pub use ids::Counts;
#[doc(hidden)]
pub use ids::{
    Action, ClassId, Demand, GuardKind, LexStateId, ModeId, NonterminalId, PeekId, RuleId,
    RuleValue, StateId, Symbol, TerminalId,
};
#[doc(hidden)]
pub use parts::{GuardPart, LexerParts, ParserParts, Parts, RulePart, StatePart, TerminalPart};
#[doc(hidden)]
pub use restriction::{Constructs, Restriction};
pub(crate) use shortcuts::Shortcuts;
#[doc(hidden)]
pub use view::{Guard, Start, View};

/// The tables of one grammar.
#[derive(Clone, PartialEq, Eq)]
pub struct Tables {
    blob: Cow<'static, [u8]>,
    pub(crate) derived: Derived,
}

impl Tables {
    /// Tables over what [`as_bytes`](Self::as_bytes) gave in this release. Nothing is checked.
    #[doc(hidden)]
    pub const fn from_static(blob: &'static [u8]) -> Self {
        Self {
            blob: Cow::Borrowed(blob),
            derived: Derived::new(),
        }
    }

    /// Packs the generator's output. Equal parts give equal bytes.
    #[doc(hidden)]
    pub fn pack(parts: &Parts) -> Result<Self, TablesError> {
        let blob = Cow::Owned(progress::pack_checked(parts)?);
        Ok(Self {
            blob,
            derived: Derived::new(),
        })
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

    /// The numbers of states, rules and conflicts when the tables were made.
    pub fn counts(&self) -> Counts {
        self.view().counts()
    }

    /// Whether the grammar has guards or actions. Their Rust code is not part of the tables, so a
    /// table file of such a grammar leaves it out.
    pub fn needs_attribute_code(&self) -> bool {
        self.view().needs_attribute_code()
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
    /// The parser could go on reducing without ever reading a token.
    Loops {
        /// A nonterminal that it would reduce to again and again.
        nonterminal: String,
        /// The token before which it would.
        terminal: String,
    },
    /// The grammar could make the parser loop, and is too large to find out whether it does.
    TooComplex,
    /// The bytes do not start as a table file does.
    NotTableFile,
    /// The table file has this format version, which this release does not know.
    UnknownVersion(u32),
    /// The table file is damaged, in this way.
    Damaged(&'static str),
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
            Self::Loops {
                nonterminal,
                terminal,
            } => write!(
                f,
                "before {terminal}, the parser would reduce to `{nonterminal}` without end (or \
                 more than {} times); remove the rules by which a nonterminal derives itself, or \
                 repeats an empty phrase",
                progress::MAX_REDUCTIONS
            ),
            Self::TooComplex => f.write_str(
                "a nonterminal derives itself or repeats an empty phrase, and the search for \
                 loops in the parser passes its limit of steps",
            ),
            Self::NotTableFile => f.write_str("this is not an absparse table file"),
            Self::UnknownVersion(version) => write!(
                f,
                "the table file has format version {version}, which this release of absparse \
                 cannot read: it is from a later release, or damaged"
            ),
            Self::Damaged(fault) => write!(f, "the table file is damaged: {fault}"),
        }
    }
}

impl std::error::Error for TablesError {}
