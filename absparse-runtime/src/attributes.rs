//! The interface between the runtime and a grammar's generated attribute code.
//!
//! It is type-erased, so that the engine is compiled once for all grammars.

use std::any::{Any, TypeId};
use std::fmt;
use std::hash::{Hash, Hasher};

use crate::concrete::Run;
use crate::tables::RuleId;

/// A grammar's attribute code, with its parameters. Rules and nonterminals are given by their index
/// in the tables.
#[doc(hidden)]
pub trait Actions: Sync {
    /// The value of a computed rule, unless it is one that only `parse` can give. It reads only the
    /// children that the tables list.
    fn reduce(&self, rule: usize, args: &mut Args<'_>) -> Result<Option<Value>, ActionError>;
    /// The answer of the rule's `index`th guard.
    fn guard(&self, rule: usize, index: usize, args: &Args<'_>) -> Answer;
    /// A coarser value, if the nonterminal's type has a widening.
    fn widen(&self, nonterminal: usize, value: &Value) -> Option<Value>;
    /// What stands for a value of the nonterminal that cannot be computed, if its type has that.
    fn unknown(&self, nonterminal: usize) -> Option<Value>;
    /// The grammar's own wording of a syntax error.
    fn explain(&self, failure: &Failure<'_>) -> Option<String>;
    /// The guards that compare counts.
    fn counting(&self) -> &'static Counting;
    /// Parses one string. `result` is an `Option` of the start symbol's type.
    fn build(&self, run: &mut Run<'_, '_>, result: &mut dyn Any);
}

impl fmt::Debug for dyn Actions + '_ {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Actions")
    }
}

/// The message of a fallible action's error.
#[doc(hidden)]
#[derive(Debug)]
pub struct ActionError(pub(crate) String);

impl<E: fmt::Display> From<E> for ActionError {
    fn from(error: E) -> Self {
        Self(error.to_string())
    }
}

/// What a guard says.
#[doc(hidden)]
#[derive(Debug)]
pub struct Answer {
    /// `None` if it cannot tell.
    pub(crate) holds: Option<bool>,
    /// Whether the answer is good for all that an approximate value stands for.
    pub(crate) is_three_valued: bool,
    /// Empty if it holds.
    pub(crate) message: String,
}

impl Answer {
    pub fn new<C: Condition>(condition: C, message: impl FnOnce() -> String) -> Self {
        let holds = condition.holds();
        Self {
            holds,
            is_three_valued: C::IS_THREE_VALUED,
            message: match holds {
                Some(true) => String::new(),
                _ => message(),
            },
        }
    }
}

/// The type of a guard's condition.
#[doc(hidden)]
#[diagnostic::on_unimplemented(
    message = "a guard's condition is a `bool` or an `Option<bool>`, not `{Self}`"
)]
pub trait Condition {
    const IS_THREE_VALUED: bool;
    fn holds(self) -> Option<bool>;
}

impl Condition for bool {
    const IS_THREE_VALUED: bool = false;

    fn holds(self) -> Option<bool> {
        Some(self)
    }
}

impl Condition for Option<bool> {
    const IS_THREE_VALUED: bool = true;

    fn holds(self) -> Option<bool> {
        self
    }
}

/// A constant, plus the counts of some of a rule's children, each times a factor.
#[doc(hidden)]
#[derive(Debug)]
pub struct Linear {
    pub constant: i128,
    pub terms: &'static [(usize, i128)],
}

/// The attribute code that only counts, as the generator has read it. Both lists are sorted.
#[doc(hidden)]
#[derive(Debug)]
pub struct Counting {
    /// For each rule of a nonterminal that has a count, that count, and whether some other
    /// guard depends on the rule's value.
    pub rules: &'static [(usize, Linear, bool)],
    /// A rule, the position of one of its guards, and what is zero just if that guard holds.
    pub guards: &'static [(usize, usize, Linear)],
}

impl Counting {
    pub(crate) const NONE: Self = Self {
        rules: &[],
        guards: &[],
    };

    pub(crate) fn count_of(&self, rule: RuleId) -> Option<&Linear> {
        let at = self.rules.binary_search_by_key(&rule.index(), |r| r.0);
        Some(&self.rules[at.ok()?].1)
    }

    /// Whether the rule has a count, and no guard but those on counts needs its value.
    pub(crate) fn only_counts(&self, rule: RuleId) -> bool {
        let at = self.rules.binary_search_by_key(&rule.index(), |r| r.0);
        at.is_ok_and(|at| !self.rules[at].2)
    }

    pub(crate) fn guards_of(&self, rule: RuleId) -> impl Iterator<Item = (usize, &Linear)> {
        let from = self.guards.partition_point(|guard| guard.0 < rule.index());
        let own = (self.guards[from..].iter()).take_while(move |guard| guard.0 == rule.index());
        own.map(|(_, index, difference)| (*index, difference))
    }
}

/// How far a value can be taken at its word, from the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Exactness {
    Exact,
    /// It is approximate, but its [count](Counting) is exact.
    ExactCount,
    /// It comes from a widened or an unknown value, and stands for others too.
    Approximate,
}

trait Attribute: Any {
    fn duplicate(&self) -> Box<dyn Attribute>;
    fn equals(&self, other: &dyn Any) -> bool;
    fn feed(&self, hasher: &mut dyn Hasher);
}

impl<T: Any + Clone + Eq + Hash> Attribute for T {
    fn duplicate(&self) -> Box<dyn Attribute> {
        Box::new(self.clone())
    }

    fn equals(&self, other: &dyn Any) -> bool {
        other.downcast_ref() == Some(self)
    }

    fn feed(&self, mut hasher: &mut dyn Hasher) {
        self.hash(&mut hasher);
    }
}

pub(crate) const MISMATCH: &str =
    "generated code agrees with its tables on the type of each attribute";

/// An attribute value of any type.
#[doc(hidden)]
pub struct Value(Box<dyn Attribute>, Exactness);

impl Value {
    pub fn new<T: Any + Clone + Eq + Hash>(value: T) -> Self {
        Self(Box::new(value), Exactness::Exact)
    }

    /// A guard needs the values that it depends on to be `Clone + Eq + Hash`.
    pub fn read_by_guard<T: Any + Clone + Eq + Hash>(value: T) -> Option<Self> {
        Some(Self::new(value))
    }

    pub fn of_text(text: &str) -> Option<Self> {
        Some(Self::new(text.to_owned()))
    }

    pub(crate) fn with(self, exactness: Exactness) -> Self {
        Self(self.0, exactness)
    }

    pub fn get<T: Any>(&self) -> &T {
        (&*self.0 as &dyn Any).downcast_ref().expect(MISMATCH)
    }

    pub(crate) fn into_inner<T: Any>(self) -> T {
        *(self.0 as Box<dyn Any>).downcast().expect(MISMATCH)
    }
}

impl Clone for Value {
    fn clone(&self) -> Self {
        Self((*self.0).duplicate(), self.1)
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.1 == other.1 && (*self.0).equals(&*other.0)
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (*self.0).feed(hasher);
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Value")
    }
}

/// What one symbol on the parser's stack carries.
#[derive(Clone, Debug, Default)]
pub(crate) enum Slot<'i> {
    /// Nothing: the symbol has no value, or nobody needs it.
    #[default]
    Empty,
    Text(&'i str),
    Value(Value),
    /// A value that cannot be known, such as that of a token which recovery made up.
    Unknown,
}

impl Slot<'_> {
    pub(crate) fn exactness(&self) -> Exactness {
        match self {
            Slot::Empty | Slot::Text(_) => Exactness::Exact,
            Slot::Value(value) => value.1,
            Slot::Unknown => Exactness::Approximate,
        }
    }

    /// The start symbol's value. A symbol without one has the type `()`.
    pub(crate) fn into_result<T: Any>(self) -> T {
        // A caller that wants no value gets none, whatever a guard needed.
        if TypeId::of::<T>() == TypeId::of::<()>() {
            return Value::new(()).into_inner();
        }
        match self {
            Slot::Value(value) => value.into_inner(),
            Slot::Text(text) => Value::new(text.to_owned()).into_inner(),
            Slot::Empty | Slot::Unknown => Value::new(()).into_inner(),
        }
    }
}

/// The children of the rule that is being reduced, by their index in its right-hand side.
#[doc(hidden)]
#[derive(Debug)]
pub struct Args<'a>(pub(crate) &'a mut dyn Slots);

/// Hides the lifetime of the text in a slice of slots, which `&mut` would make invariant.
pub(crate) trait Slots: fmt::Debug {
    fn slot(&self, index: usize) -> &Slot<'_>;
    fn take(&mut self, index: usize) -> Slot<'_>;
}

impl Slots for &mut [Slot<'_>] {
    fn slot(&self, index: usize) -> &Slot<'_> {
        &self[index]
    }

    fn take(&mut self, index: usize) -> Slot<'_> {
        std::mem::take(&mut self[index])
    }
}

impl Args<'_> {
    /// Moves a nonterminal's value out. Take values first, then borrow texts.
    pub fn take<T: Any>(&mut self, index: usize) -> T {
        self.0.take(index).into_result()
    }

    /// Borrows a nonterminal's value.
    pub fn get<T: Any>(&self, index: usize) -> &T {
        match self.0.slot(index) {
            Slot::Value(value) => value.get(),
            _ => (&() as &dyn Any).downcast_ref().expect(MISMATCH),
        }
    }

    /// The text of a token, or of a nonterminal that copies one.
    pub fn text(&self, index: usize) -> &str {
        match self.0.slot(index) {
            Slot::Text(text) => text,
            _ => self.get::<String>(index),
        }
    }
}

/// A syntax error, as a grammar's `explain` function sees it.
///
/// ```
/// # extern crate absparse_runtime as absparse;
/// # use absparse_macros::grammar;
/// grammar! {
///     grammar Pairs;
///     explain unclosed;
///     pub Pair = "(" Pair? ")";
/// }
///
/// fn unclosed(failure: &absparse::Failure<'_>) -> Option<String> {
///     let open = failure.stack.iter().filter(|phrase| phrase.text == "(");
///     failure.found.is_none().then(|| format!("{} left open", open.count()))
/// }
///
/// # fn main() {
/// assert_eq!(Pairs::pair().check_text("((").findings[0].message, "2 left open");
/// # }
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Failure<'a> {
    /// The symbols on the parser's stack, outermost first, before the token was looked at.
    pub stack: Vec<Phrase<'a>>,
    /// The token that cannot come here; `None` at the end of the input. Its symbol is empty if
    /// the text is no token at all.
    pub found: Option<Phrase<'a>>,
    /// The input from the start of that token on.
    pub rest: &'a str,
    /// The names of the tokens that could have come.
    pub expected: &'a [String],
}

/// A stretch of input that was read as one grammar symbol.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Phrase<'a> {
    /// The name of the terminal or nonterminal.
    pub symbol: &'a str,
    /// Whether it is a terminal.
    pub is_token: bool,
    /// Its text.
    pub text: &'a str,
    /// The source line on which it starts, if that is known.
    pub line: Option<u32>,
}
