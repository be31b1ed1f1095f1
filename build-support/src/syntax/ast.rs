//! A grammar as it is written. Names are not resolved yet.

use proc_macro2::{Ident, TokenStream};

use absparse_runtime::tables::GuardKind;

use crate::Algorithm;
use crate::cfg::Associativity;
use crate::source::{FileId, Place};

/// The declarations of a grammar and its includes, after `override` and `extend` are applied.
#[derive(Default)]
pub(crate) struct Grammar {
    /// The file that is no include; none for a macro's input.
    pub root: Option<FileId>,
    pub header: Option<Header>,
    pub uses: Vec<TokenStream>,
    pub case_insensitive: bool,
    pub algorithm: Option<Algorithm>,
    pub expect: Option<Expect>,
    pub ambiguous: bool,
    pub sum: Option<Code>,
    pub widenings: Vec<TypeHook>,
    pub unknowns: Vec<TypeHook>,
    pub explain: Option<Code>,
    /// From the loosest to the tightest.
    pub levels: Vec<(Associativity, Vec<Symbol>)>,
    pub fallbacks: Vec<(Symbol, Vec<Symbol>)>,
    pub reserved: Vec<Symbol>,
    pub patterns: Vec<(Name, Pattern)>,
    pub tokens: Vec<Token>,
    pub modes: Vec<ModeBlock>,
    pub rules: Vec<Rule>,
}

impl Grammar {
    /// Whether the place is outside the includes, which draw no warnings for what is unused.
    pub fn is_own(&self, place: Place) -> bool {
        place.file == self.root
    }
}

/// `grammar Name;` or `grammar Name(parameter: Type);`
pub(crate) struct Header {
    pub attributes: TokenStream,
    pub visibility: Option<TokenStream>,
    pub name: Ident,
    pub parameters: Vec<(Ident, Code)>,
    pub place: Place,
}

#[derive(Clone, Copy)]
pub(crate) struct Expect {
    pub shift_reduce: usize,
    pub reduce_reduce: usize,
    pub place: Place,
}

/// A `widen` or `unknown` declaration.
pub(crate) struct TypeHook {
    pub ty: Code,
    pub function: Code,
}

#[derive(Clone)]
pub(crate) struct Name {
    /// Without `r#`.
    pub text: String,
    pub place: Place,
}

/// A Rust type or expression.
#[derive(Clone)]
pub(crate) struct Code {
    pub tokens: TokenStream,
    pub place: Place,
}

/// Text that stands for itself in a rule or pattern.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Leaf {
    /// `"text"`, which `case_insensitive` affects.
    Text(String),
    /// `'c'`.
    Char(char),
    /// `'a'..='z'`.
    Range(char, char),
    /// `r"regex"`.
    Regex(String),
}

impl std::fmt::Display for Leaf {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Text(text) => write!(f, "{}", quoted(text)),
            Self::Char(c) => write!(f, "{}", quoted(&c.to_string())),
            Self::Range(first, last) => write!(f, "{first:?}..={last:?}"),
            Self::Regex(regex) if regex.contains('"') => write!(f, "r#\"{regex}\"#"),
            Self::Regex(regex) => write!(f, "r\"{regex}\""),
        }
    }
}

/// The name of a literal token.
pub(crate) fn quoted(text: &str) -> String {
    format!("{text:?}")
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Repeat {
    Optional,
    Star,
    Plus,
}

pub(crate) struct Pattern {
    pub kind: PatternKind,
    pub place: Place,
}

pub(crate) enum PatternKind {
    Leaf(Leaf),
    Name(String),
    Any,
    Sequence(Vec<Pattern>),
    Choice(Vec<Pattern>),
    Repeat(Box<Pattern>, Repeat),
    Until(Box<Pattern>),
    Both(Box<[Pattern; 2]>),
    Without(Box<[Pattern; 2]>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Plain,
    Inert,
    Skip,
    Reject,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum TokenName {
    Named(String),
    Literal(Leaf),
    /// `skip P;`
    Anonymous,
}

/// One `token`, `skip` or `reject` declaration.
pub(crate) struct Token {
    pub name: TokenName,
    pub place: Place,
    pub role: Role,
    /// What follows `as`.
    pub description: Option<String>,
    pub pattern: Pattern,
    pub next: Option<ModeName>,
    /// The position of its block in [`Grammar::modes`].
    pub block: Option<usize>,
}

/// `Mode` or `Mode<A, B>`.
pub(crate) struct ModeName {
    pub name: Name,
    pub arguments: Vec<ModeName>,
}

/// The head of `mode A, B<M>: Parent -> Next { … }`.
pub(crate) struct ModeBlock {
    pub modes: Vec<(Name, Vec<Name>)>,
    pub parents: Vec<ModeName>,
    /// Whether the block has `reject end;`.
    pub rejects_end: bool,
    pub next: Option<ModeName>,
}

pub(crate) struct Rule {
    pub attributes: TokenStream,
    /// The declaration that says `pub`, if one does.
    pub public: Option<Place>,
    pub inline: bool,
    pub name: Name,
    pub parameters: Vec<Name>,
    pub ty: Option<Code>,
    pub alternatives: Vec<Alternative>,
}

pub(crate) struct Alternative {
    pub symbols: Vec<Symbol>,
    /// The extent of the symbols.
    pub place: Place,
    /// It is kept if all the conditions of one of these lists hold, or if there is no list.
    pub conditions: Vec<Vec<Condition>>,
    pub not_before: Option<Symbol>,
    pub precedence: Option<Symbol>,
    pub unsupported: Option<String>,
    pub guards: Vec<Guard>,
    pub action: Option<Code>,
    /// Whether the action follows `=>?`.
    pub is_fallible: bool,
}

/// `Parameter == Symbol` or `Parameter != Symbol`.
pub(crate) struct Condition {
    pub parameter: Name,
    pub equal: bool,
    pub other: Symbol,
}

pub(crate) struct Guard {
    pub kind: GuardKind,
    pub condition: Code,
    /// A string literal.
    pub message: Code,
}

pub(crate) struct Symbol {
    pub kind: SymbolKind,
    pub place: Place,
}

pub(crate) enum SymbolKind {
    Leaf(Leaf),
    /// A name with its arguments. `A <B>` is read as `A<B>` until `A` is known.
    Name(String, Vec<Symbol>),
    /// `any`, and what follows `except`.
    Any(Option<Box<Symbol>>),
    Group(Vec<Vec<Symbol>>),
    Repeat(Box<Symbol>, Repeat),
    /// `<pattern:X>` or `<X>`.
    Selected(Option<Code>, Box<Symbol>),
    /// `@L` or `@R`.
    Location(Side),
    /// `!`.
    Error,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Side {
    Left,
    Right,
}
