//! What a check says about a hot spot.

pub mod display;
mod excerpt;

use std::fmt;
use std::ops::Range;

use crate::Position;

/// The answer for one hot spot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Verdict {
    /// Proved: every string belongs to the language.
    Valid,
    /// Some string does not; see [`Report::findings`].
    Invalid,
    /// Neither; see [`Report::reason`].
    Unknown,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Valid => "valid",
            Self::Invalid => "invalid",
            Self::Unknown => "unknown",
        })
    }
}

/// What sort of fault a finding is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum FindingKind {
    /// The string is not in the language, whatever any untrusted text in it holds.
    Syntax,
    /// A `check` guard of the grammar refused it.
    Semantic,
    /// Untrusted text can break the syntax or reach beyond one token.
    Injection,
}

impl fmt::Display for FindingKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Syntax => "syntax",
            Self::Semantic => "semantic",
            Self::Injection => "injection",
        })
    }
}

/// One fault, with a string that shows it. It displays with carets under the offending text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// What sort of fault it is.
    pub kind: FindingKind,
    /// What is wrong, in one line.
    pub message: String,
    /// The source text where the parse fails, if its piece has a position.
    pub position: Option<Position>,
    /// A complete string of the hot spot that has the fault.
    pub witness: String,
    /// Where in the witness the fault is, in bytes.
    pub offset: usize,
    /// The length in bytes of the offending text; 0 at the end of the witness.
    pub length: usize,
    /// The names of the tokens that the parser could have taken there.
    pub expected: Vec<String>,
    /// The [branches](crate::Flow::branch) that the witness takes, in the order of its text.
    pub steps: Vec<Step>,
    /// A stable name for this sort of fault, such as `missing-space`, if it has one. A grammar
    /// gives one by starting a message with `[rule: NAME] `.
    pub rule: Option<String>,
    /// Edits to the source, any one of which would mend the witness here.
    pub repairs: Vec<Repair>,
}

impl Finding {
    /// A finding with no place or steps. Its rule is the one that `message` starts with.
    #[doc(hidden)]
    pub fn new(kind: FindingKind, message: &str, witness: &str, span: Range<usize>) -> Self {
        let (rule, message) = split_rule(message);
        Self {
            kind,
            message: message.to_owned(),
            position: None,
            witness: witness.to_owned(),
            offset: span.start,
            length: span.len(),
            expected: Vec::new(),
            steps: Vec::new(),
            rule: rule.map(str::to_owned),
            repairs: Vec::new(),
        }
    }
}

/// The rule that a message starts with, and the rest of it.
pub(crate) fn split_rule(message: &str) -> (Option<&str>, &str) {
    let named = message.strip_prefix("[rule: ");
    let named = named.and_then(|rest| rest.split_once("] "));
    named.map_or((None, message), |(rule, rest)| (Some(rule), rest))
}

/// A replacement in the source. It applies only if the source has `old` there, which it may not
/// where the text is computed or escaped.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repair {
    /// Where `old` starts.
    pub position: Position,
    /// The text to replace.
    pub old: String,
    /// What takes its place.
    pub new: String,
}

impl Repair {
    #[doc(hidden)]
    pub fn new(position: Position, old: impl Into<String>, new: impl Into<String>) -> Self {
        let (old, new) = (old.into(), new.into());
        Self { position, old, new }
    }
}

/// A branch that a witness takes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The branch's note.
    pub note: String,
    /// The branch's position.
    pub position: Option<Position>,
    /// A byte offset in the witness, at the start or the end of the branch's text.
    pub offset: usize,
}

/// The sort of thing that stood in the way of a proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum ReasonKind {
    /// Text that the analysis cannot see.
    Opaque,
    /// Something that the grammar does not cover, or a guard that could not be decided.
    Unsupported,
    /// Recursion or an operation in a loop had to be approximated, and the proof failed.
    Approximation,
    /// A stated resource limit.
    Limit,
}

/// Why a hot spot, or the rest of an invalid one, could not be decided.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reason {
    /// The sort of obstacle.
    pub kind: ReasonKind,
    /// What stood in the way, and what the user can do.
    pub message: String,
    /// Where it stands.
    pub position: Option<Position>,
}

impl Reason {
    #[doc(hidden)]
    pub fn new(kind: ReasonKind, message: impl Into<String>, position: Option<Position>) -> Self {
        Self {
            kind,
            message: message.into(),
            position,
        }
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Reason {}

/// The outcome of checking one hot spot. It displays as its findings and its reason, or as `valid`.
///
/// ```
/// # extern crate absparse_runtime as absparse;
/// # use absparse_macros::grammar;
/// grammar! {
///     grammar Lists;
///     pub List = "[" "1" ("," "1")* "]";
/// }
///
/// # fn main() {
/// let expected = "\
/// error[syntax]: unexpected `]` after `,`
///  --> 1:4
///   = witness: [1,]
///                 ^
///   = expected: \"1\"";
/// assert_eq!(Lists::list().check_text("[1,]").to_string(), expected);
/// # }
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub struct Report {
    /// Invalid if there is a finding; otherwise unknown if there is a reason; otherwise valid.
    pub verdict: Verdict,
    /// Each independent fault, once for each place.
    pub findings: Vec<Finding>,
    /// What stood in the way. An invalid hot spot has one if further faults may be hidden.
    pub reason: Option<Reason>,
}

impl Report {
    #[doc(hidden)]
    pub fn new(findings: Vec<Finding>, reason: Option<Reason>) -> Self {
        let verdict = match (findings.is_empty(), &reason) {
            (false, _) => Verdict::Invalid,
            (true, Some(_)) => Verdict::Unknown,
            (true, None) => Verdict::Valid,
        };
        Self {
            verdict,
            findings,
            reason,
        }
    }

    /// All its positions, so that their sources can be numbered anew.
    #[doc(hidden)]
    pub fn positions_mut(&mut self) -> impl Iterator<Item = &mut Position> {
        let findings = self.findings.iter_mut().flat_map(|finding| {
            let steps = finding.steps.iter_mut().flat_map(|it| &mut it.position);
            let repairs = finding.repairs.iter_mut().map(|it| &mut it.position);
            steps.chain(repairs).chain(&mut finding.position)
        });
        findings.chain(self.reason.iter_mut().flat_map(|it| &mut it.position))
    }

    /// Whether the hot spot was proved.
    pub fn is_valid(&self) -> bool {
        self.verdict == Verdict::Valid
    }
}
