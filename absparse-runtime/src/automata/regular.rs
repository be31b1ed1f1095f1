//! Regular languages given by patterns.

use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use regex_syntax::hir::Hir;
use rustc_hash::FxBuildHasher;

use super::{Automaton, CharSet, TooLarge};

/// The longest pattern, in bytes.
const PATTERN_LIMIT: usize = 1 << 20;

/// A regular language: the strings that a pattern matches as a whole. Cloning is cheap.
///
/// The syntax is that of the `regex` crate. Anchors and word boundaries are exact, and see
/// nothing beyond the string. Equal values have equal languages; the converse holds unless the
/// deterministic automaton is much larger than the pattern.
///
/// ```
/// # extern crate absparse_runtime as absparse;
/// use absparse::Regular;
///
/// let integer = Regular::new("-?[0-9]+")?;
/// assert!(integer.matches("-12"));
/// assert!(!integer.matches("12 "));
/// # Ok::<(), absparse::RegexError>(())
/// ```
#[derive(Clone)]
pub struct Regular(Arc<Inner>);

struct Inner {
    pattern: Box<str>,
    automaton: Automaton,
    hash: u64,
}

impl Regular {
    /// Compiles `pattern`.
    ///
    /// # Errors
    /// If the pattern is malformed, longer than 1 MiB, or compiles to over 500,000 states.
    pub fn new(pattern: &str) -> Result<Regular, RegexError> {
        let automaton = Automaton::from_hir(&parse_pattern(pattern, false)?)?;
        // The minimal automaton is canonical and makes products cheap, unless it explodes.
        let size = automaton.state_count();
        let minimal = automaton.minimal(2 * size + 500).ok();
        let minimal = minimal.filter(|minimal| minimal.state_count() <= 2 * size + 32);
        Ok(Regular::from_automaton(
            pattern,
            minimal.unwrap_or(automaton),
        ))
    }

    /// The language of one string.
    pub fn literal(text: &str) -> Regular {
        let sets = || text.chars().map(CharSet::single);
        let pattern: String = sets().map(|set| set.to_string()).collect();
        Regular::from_automaton(&pattern, Automaton::sequence(sets()))
    }

    /// Every string.
    pub fn any() -> Regular {
        Regular::repeating(&CharSet::any())
    }

    /// Every string, the empty one included, made of members of `chars`.
    pub fn repeating(chars: &CharSet) -> Regular {
        let automaton = Automaton::new(vec![vec![(chars.clone(), 0)]], vec![true]);
        Regular::from_automaton(&format!("{chars}*"), automaton)
    }

    /// The language of `automaton`, which `pattern` must describe.
    pub(crate) fn from_automaton(pattern: &str, automaton: Automaton) -> Regular {
        let hash = FxBuildHasher.hash_one(&automaton);
        Regular(Arc::new(Inner {
            pattern: pattern.into(),
            automaton,
            hash,
        }))
    }

    /// The pattern as it was written.
    pub fn pattern(&self) -> &str {
        &self.0.pattern
    }

    /// Whether the whole of `text` matches.
    pub fn matches(&self, text: &str) -> bool {
        self.0.automaton.accepts(text)
    }

    /// Whether no string matches.
    pub fn is_empty(&self) -> bool {
        self.0.automaton.is_empty()
    }

    /// The automaton: minimal and deterministic where that is small.
    #[doc(hidden)]
    pub fn automaton(&self) -> &Automaton {
        &self.0.automaton
    }
}

impl PartialEq for Regular {
    fn eq(&self, other: &Regular) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
            || (self.0.hash == other.0.hash && self.0.automaton == other.0.automaton)
    }
}

impl Eq for Regular {}

impl Hash for Regular {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash.hash(state);
    }
}

impl std::str::FromStr for Regular {
    type Err = RegexError;

    fn from_str(pattern: &str) -> Result<Regular, RegexError> {
        Regular::new(pattern)
    }
}

impl fmt::Display for Regular {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.pattern())
    }
}

impl fmt::Debug for Regular {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Regular").field(&self.pattern()).finish()
    }
}

/// Parses a pattern in the `regex` crate's syntax.
pub fn parse_pattern(pattern: &str, case_insensitive: bool) -> Result<Hir, RegexError> {
    if pattern.len() > PATTERN_LIMIT {
        let message = format!("the pattern is longer than {PATTERN_LIMIT} bytes");
        return Err(RegexError {
            kind: RegexErrorKind::TooLarge,
            message,
            offset: 0,
        });
    }
    let mut parser = regex_syntax::ParserBuilder::new()
        .case_insensitive(case_insensitive)
        .build();
    parser.parse(pattern).map_err(|error| {
        let (message, offset) = match &error {
            regex_syntax::Error::Parse(e) => (e.kind().to_string(), e.span().start.offset),
            regex_syntax::Error::Translate(e) => (e.kind().to_string(), e.span().start.offset),
            other => (other.to_string(), 0),
        };
        RegexError {
            kind: RegexErrorKind::Syntax,
            message,
            offset,
        }
    })
}

/// Why a pattern was refused.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RegexError {
    kind: RegexErrorKind,
    message: String,
    offset: usize,
}

/// The kinds of [`RegexError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RegexErrorKind {
    /// The pattern is malformed, or uses look-around or back-references.
    Syntax,
    /// The pattern or its automaton is past a size limit.
    TooLarge,
}

impl RegexError {
    /// What kind of error this is.
    pub fn kind(&self) -> RegexErrorKind {
        self.kind
    }

    /// Where the error is, in bytes from the start of the pattern.
    pub fn offset(&self) -> usize {
        self.offset
    }
}

impl From<TooLarge> for RegexError {
    fn from(error: TooLarge) -> RegexError {
        let message = format!("the pattern is too large: {error}");
        RegexError {
            kind: RegexErrorKind::TooLarge,
            message,
            offset: 0,
        }
    }
}

impl fmt::Display for RegexError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for RegexError {}
