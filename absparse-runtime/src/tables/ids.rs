//! The indices and small values that tables are made of.

macro_rules! index_types {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        // `inline(always)` also holds in the unoptimised builds that macros get.
        impl $name {
            /// The identifier of the element at `index`.
            #[inline(always)]
            pub const fn new(index: usize) -> Self {
                Self(index as u32)
            }

            /// The position of the element among those of its kind.
            #[inline(always)]
            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

index_types! {
    /// A kind of token.
    TerminalId;
    /// A nonterminal.
    NonterminalId;
    /// One alternative of a nonterminal.
    RuleId;
    /// A state of the LR automaton.
    StateId;
    /// A node of an LR(k) lookahead trie.
    PeekId;
    /// A state of the lexer's DFA.
    LexStateId;
    /// A class of characters that the lexer does not tell apart.
    ClassId;
    /// A lexer mode.
    ModeId;
}

impl TerminalId {
    /// The end of the input. It is never shifted.
    pub const END: Self = Self(0);
}

impl LexStateId {
    /// The state from which no token can be completed.
    pub const DEAD: Self = Self(0);
}

impl ModeId {
    /// The mode in which lexing starts.
    pub const INITIAL: Self = Self(0);
}

/// A grammar symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Symbol {
    /// A token.
    Terminal(TerminalId),
    /// A phrase.
    Nonterminal(NonterminalId),
}

/// What the parser does in a state, on a token.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Action {
    /// Consume the token and push the state.
    Shift(StateId),
    /// Replace the rule's right-hand side by its left-hand side.
    Reduce(RuleId),
    /// The input is complete. The stack is the start state and one state above it.
    Accept,
    /// The token after this one decides; the final action applies to the first token.
    Peek(PeekId),
    /// The token cannot come here.
    Error,
}

/// Who needs a value or a token's text. A run at level `l` needs all whose demand is `<= l`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Demand {
    /// A `require` or `assume` guard: every run.
    Syntax,
    /// A `check` guard: runs that apply semantic rules.
    Semantic,
    /// Only the value of a start symbol.
    Result,
    /// Nobody.
    Never,
}

/// What it means when a guard is false.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum GuardKind {
    /// A syntax error.
    Require,
    /// The verdict is unknown.
    Assume,
    /// A semantic error, if semantic rules are applied.
    Check,
}

impl GuardKind {
    /// The demand that such a guard puts on what it reads.
    pub fn demand(self) -> Demand {
        match self {
            Self::Require | Self::Assume => Demand::Syntax,
            Self::Check => Demand::Semantic,
        }
    }
}

/// Where a rule's value comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum RuleValue {
    /// It has none.
    #[default]
    None,
    /// It is that of the child at this position.
    Copy(u32),
    /// Attribute code computes it, from the children that the rule lists.
    Computed,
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

impl Counts {
    pub(super) fn to_words(self) -> [u32; 4] {
        [
            self.states,
            self.rules,
            self.shift_reduce,
            self.reduce_reduce,
        ]
        .map(|count| count as u32)
    }

    pub(super) fn from_words(words: [u32; 4]) -> Self {
        let [states, rules, shift_reduce, reduce_reduce] = words.map(|count| count as usize);
        Self {
            states,
            rules,
            shift_reduce,
            reduce_reduce,
        }
    }
}
