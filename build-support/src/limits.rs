//! What a grammar may not exceed. docs/grammar.md lists these.

/// The size of one file.
pub(crate) const FILE_BYTES: usize = 16 << 20;
/// Nested brackets, operators, includes, inline rules, patterns, token sets or inherited modes.
pub(crate) const DEPTH: usize = 128;
/// The longest Rust code whose syntax we check; rustc checks the rest. `syn` recurses on each
/// prefix operator, and unoptimised takes about 30 KiB of stack for it.
pub(crate) const CHECKED_CODE_TOKENS: usize = 256;
/// The length of the name of an instance, such as `Comma<Parens<Expr>>`.
pub(crate) const INSTANCE_NAME: usize = 4_096;
/// The length of a type, once the types of arguments are put in.
pub(crate) const TYPE_BYTES: usize = 16_384;
/// Distinct symbols, with groups, repetitions and the instances of parameterised rules.
pub(crate) const NONTERMINALS: usize = 100_000;
/// The productions that one alternative expands to.
pub(crate) const EXPANSIONS: usize = 4_096;
/// The symbols that are written while alternatives are expanded.
pub(crate) const SYMBOLS: usize = 2_000_000;
/// The parameters of one rule or mode.
pub(crate) const PARAMETERS: usize = 64;
/// The lexer's states times its classes of characters.
pub(crate) const LEXER_CELLS: usize = 32_000_000;
/// Distinct ranges of characters in rules.
pub(crate) const RANGES: usize = 4_096;
/// The states of the tokens' automata, counted once for each mode that has the token.
pub(crate) const MODE_STATES: usize = 4_000_000;
/// Lexer modes, with the instances of parameterised ones.
pub(crate) const MODES: usize = 1_024;
/// The states of the automaton of one pattern, and of the lexer before it is minimised.
pub(crate) const LEXER_STATES: usize = 100_000;
/// The states of the automata of all patterns and their parts together.
pub(crate) const ALL_PATTERN_STATES: usize = 1_000_000;
/// The transitions of one pattern's automaton.
pub(crate) const PATTERN_EDGES: usize = 1_000_000;
/// The errors, and the warnings, that are shown.
pub(crate) const DIAGNOSTICS: usize = 100;
/// The stack on which the generator runs; only what is touched takes memory.
pub(crate) const STACK_BYTES: usize = 32 << 20;
