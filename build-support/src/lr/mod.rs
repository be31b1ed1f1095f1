//! From a [`Cfg`] to an LR automaton, with its conflicts as data.
#![allow(dead_code)]

use std::fmt;

use absparse_runtime::tables::{NonterminalId, ParserParts, RuleId};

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
}

/// The size of an automaton and its conflicts, counted as Bison counts them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// The states, with one after the end of the input for each start symbol.
    pub states: usize,
    /// The useful rules, with one more for each start symbol.
    pub rules: usize,
    /// The pairs of a state and a token with both a shift and a reduction.
    pub shift_reduce: usize,
    /// For each pair of a state and a token, the reductions beyond the first.
    pub reduce_reduce: usize,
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
pub(crate) fn generate(_cfg: &Cfg, _options: Options) -> Result<Generated, Error> {
    Err(Error {
        subject: Subject::Grammar,
        message: "the LR construction is not written yet".into(),
    })
}

impl Generated {
    /// Groups and explains the conflicts. This costs more than counting them.
    pub fn conflicts(&self, _cfg: &Cfg) -> Vec<Conflict> {
        Vec::new()
    }
}
