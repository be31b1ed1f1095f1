//! Tables as plain data: what the generator fills in and [`Tables::pack`](super::Tables::pack) reads.

use super::ids::*;

/// Everything that goes into tables. Each identifier is a position in one of these lists.
#[derive(Clone, Debug, Default)]
pub struct Parts {
    /// The grammar's name.
    pub name: String,
    /// The terminals; the first is the end of the input.
    pub terminals: Vec<TerminalPart>,
    /// The names of the nonterminals.
    pub nonterminals: Vec<String>,
    /// The rules.
    pub rules: Vec<RulePart>,
    /// The LR automaton.
    pub parser: ParserParts,
    /// The lexer's DFA.
    pub lexer: LexerParts,
}

/// A terminal.
#[derive(Clone, Debug, Default)]
pub struct TerminalPart {
    /// Its name in messages.
    pub name: String,
    /// The parser never sees it.
    pub skip: bool,
    /// Untrusted text may make any number of these.
    pub inert: bool,
    /// The terminal whose action it takes where it has none. That one has no fallback itself.
    pub fallback: Option<TerminalId>,
}

/// A rule.
#[derive(Clone, Debug, Default)]
pub struct RulePart {
    /// The left-hand side.
    pub lhs: NonterminalId,
    /// The right-hand side.
    pub rhs: Vec<Symbol>,
    /// Where its value comes from.
    pub value: RuleValue,
    /// The positions of the children that a computed value reads.
    pub reads: Vec<u32>,
    /// Its guards, in the order in which they apply.
    pub guards: Vec<GuardPart>,
    /// Why reducing it makes the verdict unknown.
    pub unsupported: Option<String>,
}

/// A guard of a rule.
#[derive(Clone, Debug)]
pub struct GuardPart {
    /// What its failure means.
    pub kind: GuardKind,
    /// The positions of the children that it reads.
    pub reads: Vec<u32>,
}

/// The LR automaton.
#[derive(Clone, Debug, Default)]
pub struct ParserParts {
    /// What the generator counted.
    pub counts: Counts,
    /// The start symbols, each with its initial state. The first is the default.
    pub starts: Vec<(NonterminalId, StateId)>,
    /// The states.
    pub states: Vec<StatePart>,
    /// The sets of terminals that default reductions share.
    pub lookaheads: Vec<Vec<TerminalId>>,
    /// The nodes of the LR(k) tries. A node comes after those that lead to it.
    pub peeks: Vec<Vec<(TerminalId, Action)>>,
}

/// A state of the LR automaton.
#[derive(Clone, Debug, Default)]
pub struct StatePart {
    /// The symbol on every edge into it; none for an initial state.
    pub accessing: Option<Symbol>,
    /// Its actions. An explicit [`Action::Error`] keeps the default and the fallback away.
    pub actions: Vec<(TerminalId, Action)>,
    /// A rule to reduce on those terminals of `lookaheads[n]` that `actions` does not list.
    pub default: Option<(RuleId, usize)>,
    /// Its edges on nonterminals.
    pub gotos: Vec<(NonterminalId, StateId)>,
    /// The losing actions of conflicts that were kept.
    pub alternatives: Vec<(TerminalId, Action)>,
}

/// The lexer's DFA. State 0 is dead; every other state but a mode's start can reach acceptance.
#[derive(Clone, Debug, Default)]
pub struct LexerParts {
    /// The number of character classes.
    pub class_count: usize,
    /// Ascending from `'\0'`: the class of the characters from this one up to the next entry's.
    pub classes: Vec<(char, ClassId)>,
    /// The name and start state of each mode, and whether it rejects the end of the input. A start
    /// state does not accept.
    pub modes: Vec<(String, LexStateId, bool)>,
    /// The transitions, at `state * class_count + class`.
    pub next: Vec<LexStateId>,
    /// For each state, the token that ends there and the mode that follows it.
    pub accept: Vec<Option<(TerminalId, ModeId)>>,
}
