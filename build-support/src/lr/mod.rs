//! From a [`Cfg`] to an LR automaton, with its conflicts as data.
//!
//! [`generate`] lists the passes.

mod analysis;
mod automaton;
mod bits;
mod contests;
mod emit;
mod explain;
mod grammar;
mod lalr;
mod lanes;
mod limits;
mod peek;
mod split;
#[cfg(test)]
mod tests;

use std::fmt;
use std::str::FromStr;

pub(crate) use absparse_runtime::tables::Counts;
use absparse_runtime::tables::{NonterminalId, ParserParts, RuleId, StateId};

use self::analysis::Analysis;
use self::automaton::Automaton;
use self::grammar::Grammar;
use self::limits::MAX_LOOKAHEAD;
use crate::cfg::Cfg;

/// How the parser's states and lookaheads are computed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// LALR(1), as in yacc.
    #[default]
    Lalr,
    /// LR(1): LALR(1), with states split only where that changes an action.
    Lr1,
    /// LR(k) for this k: LR(1), with further tokens read only where one does not decide.
    Lr(u8),
}

impl Algorithm {
    /// The most tokens that a decision may look at.
    fn lookahead(self) -> u8 {
        match self {
            Self::Lalr | Self::Lr1 => 1,
            Self::Lr(k) => k,
        }
    }
}

impl fmt::Display for Algorithm {
    /// Writes `lalr`, `lr1`, `lr2` and so on.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Lalr => f.write_str("lalr"),
            _ => write!(f, "lr{}", self.lookahead()),
        }
    }
}

impl FromStr for Algorithm {
    type Err = UnknownAlgorithm;

    /// Reads `lalr`, or `lr1` to `lr16`, also written as `lr(2)` and in any case.
    fn from_str(name: &str) -> Result<Self, UnknownAlgorithm> {
        let plain = name.to_ascii_lowercase().replace(['(', ')'], "");
        match (&*plain, plain.strip_prefix("lr").map(str::parse)) {
            ("lalr" | "lalr1", _) => Ok(Self::Lalr),
            ("ielr" | "ielr1", _) | (_, Some(Ok(1))) => Ok(Self::Lr1),
            (_, Some(Ok(k @ 2..=MAX_LOOKAHEAD))) => Ok(Self::Lr(k)),
            _ => Err(UnknownAlgorithm(name.to_owned())),
        }
    }
}

/// A name that is not that of an [`Algorithm`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnknownAlgorithm(String);

impl fmt::Display for UnknownAlgorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.0.escape_debug();
        write!(
            f,
            "`{name}` is not an algorithm: use `lalr`, or `lr1` to `lr{MAX_LOOKAHEAD}`"
        )
    }
}

impl std::error::Error for UnknownAlgorithm {}

/// What to build.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Options {
    pub algorithm: Algorithm,
    /// Keep the losing actions of conflicts, for generalised parsing.
    pub keep_conflicts: bool,
}

/// The automaton. Conflicts in it are resolved as yacc does: shift, or else the earlier rule.
pub(crate) struct Generated {
    pub parser: ParserParts,
    pub counts: Counts,
    pub warnings: Vec<Warning>,
    algorithm: Algorithm,
    grammar: Grammar,
    analysis: Analysis,
    /// By state of the analysis, whether precedence has left a way to it.
    live: Vec<bool>,
    /// By live state of the analysis, its number in `parser`.
    numbers: Vec<StateId>,
}

/// The conflicts that have one cause.
#[derive(Clone, Debug)]
pub(crate) struct Conflict {
    /// One line.
    pub headline: String,
    /// The rules involved, each with a short label. The first is the place to report it at.
    pub rules: Vec<(RuleId, String)>,
    /// An example input and its readings, in several lines.
    pub example: String,
    /// The likely remedy.
    pub remedy: String,
}

/// What a warning or error is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Subject {
    Grammar,
    Nonterminal(NonterminalId),
    Rule(RuleId),
}

/// A part of the grammar that no parse can use.
#[derive(Clone, Debug)]
pub(crate) struct Warning {
    pub subject: Subject,
    pub message: String,
}

/// Why there is no automaton.
#[derive(Clone, Debug)]
pub(crate) struct Error {
    pub subject: Subject,
    pub message: String,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// Builds the automaton.
pub(crate) fn generate(cfg: &Cfg, options: Options) -> Result<Generated, Error> {
    let algorithm = options.algorithm;
    let k = algorithm.lookahead();
    if !(1..=MAX_LOOKAHEAD).contains(&k) {
        return Err(Error {
            subject: Subject::Grammar,
            message: format!("the k of LR(k) must be between 1 and {MAX_LOOKAHEAD}, not {k}"),
        });
    }
    let mut warnings = Vec::new();
    // From here on, every rule takes part in some sentence.
    let grammar = Grammar::new(cfg, &mut warnings)?;
    // LALR(1), with precedence applied.
    let mut analysis = Analysis::new(cfg, &grammar, Automaton::lr0(&grammar)?)?;
    if algorithm != Algorithm::Lalr {
        // Each state acts on one token as canonical LR(1) would.
        let questions = split::one_token_questions(cfg, &analysis);
        if let Some(automaton) = split::split(cfg, &grammar, &analysis, &questions)? {
            analysis = Analysis::new(cfg, &grammar, automaton)?;
        }
    }
    if k > 1 {
        // Each state acts on k tokens as canonical LR(k) would.
        analysis = analysis.deepen(cfg, &grammar, k.into())?;
    }
    let live = analysis
        .automaton
        .reachable(|state, edge| analysis.is_open(state, edge));
    warnings.extend(analysis.rules_never_reduced(cfg, &grammar, &live, options));
    let (mut parser, numbers) = emit::emit(cfg, &grammar, &analysis, options.keep_conflicts);
    parser.counts = analysis.counts(&grammar, &live);
    Ok(Generated {
        counts: parser.counts,
        parser,
        warnings,
        algorithm,
        grammar,
        analysis,
        live,
        numbers,
    })
}

impl Generated {
    /// Groups and explains the conflicts. This costs more than counting them.
    pub fn conflicts(&self, cfg: &Cfg) -> Vec<Conflict> {
        explain::explain(cfg, self)
    }
}
