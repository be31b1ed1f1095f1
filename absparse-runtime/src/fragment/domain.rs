//! The abstract domain: sets of configuration changes.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::atlas::Atlas;
use super::equivalence::Comparer;
use super::verdict::Trial;
use super::{FragmentReport, atlas_of};
use crate::{Checker, Expr, Flow, Reason, ReasonKind, Report};

/// The most changes in one value, and the most after a widening that added any.
const CHANGE_LIMIT: usize = 256;
const WIDENING_LIMIT: usize = 32;
/// The most bytes in a string that stands for a change.
const LENGTH_LIMIT: usize = 16 << 20;

/// A set of strings, known only by the changes that they make to the parser's stack and the
/// lexer's state. It means something only to the [`FragmentDomain`] that made it.
///
/// Each change is kept as a string that makes it. Compare values with [`FragmentDomain::is_below`].
#[derive(Clone, Debug)]
pub struct Fragment(Option<Arc<[Arc<str>]>>);

impl Fragment {
    /// No string: the least value.
    pub fn nothing() -> Self {
        Self(Some(Arc::new([])))
    }

    /// Any string: the greatest value, about which nothing is known.
    pub fn anything() -> Self {
        Self(None)
    }

    /// Whether this is the greatest value.
    pub fn is_anything(&self) -> bool {
        self.0.is_none()
    }

    /// Whether this is the least value.
    pub fn is_nothing(&self) -> bool {
        self.0.as_ref().is_some_and(|changes| changes.is_empty())
    }
}

/// The operations on [`Fragment`]s for one start symbol, to plug into an abstract interpreter.
///
/// The first operation that needs it makes a map of the automaton, so keep the domain. It can be
/// shared between threads.
///
/// ```
/// # extern crate absparse_runtime as absparse;
/// # use absparse_macros::grammar;
/// grammar! {
///     grammar Lists;
///     pub List = "[" (Item ",")* "]";
///     Item = List | r"[0-9]+";
/// }
///
/// # fn main() {
/// let domain = Lists::list().fragments();
/// // out = "["; while … { out += "1," }
/// let mut out = domain.literal("[");
/// loop {
///     let next = domain.concat(&out, &domain.literal("1,"));
///     if domain.is_below(&next, &out) {
///         break;
///     }
///     out = domain.widen(&out, &next);
/// }
/// assert_eq!(domain.describe(&out).context.unwrap().leaves_open, ["["]);
/// # }
/// ```
pub struct FragmentDomain<'t> {
    checker: Checker<'t>,
    atlas: OnceLock<Atlas<'t>>,
    inner_states: OnceLock<Vec<bool>>,
}

impl fmt::Debug for FragmentDomain<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("FragmentDomain")
            .field(&self.checker)
            .finish()
    }
}

impl<'t> FragmentDomain<'t> {
    pub(super) fn new(checker: Checker<'t>) -> Self {
        Self {
            checker,
            atlas: OnceLock::new(),
            inner_states: OnceLock::new(),
        }
    }

    /// The abstraction of one string. It may start or end inside a token.
    pub fn literal(&self, text: &str) -> Fragment {
        Fragment(Some(Arc::new([text.into()])))
    }

    /// The order: whether every change of `a` is one of `b`.
    pub fn is_below(&self, a: &Fragment, b: &Fragment) -> bool {
        let (Some(a), Some(b)) = (&a.0, &b.0) else {
            return b.is_anything();
        };
        let mut comparer = self.comparer();
        (a.iter()).all(|a| b.contains(a) || b.iter().any(|b| comparer.are_alike(a, b)))
    }

    /// The least value above both.
    pub fn join(&self, a: &Fragment, b: &Fragment) -> Fragment {
        match (&a.0, &b.0) {
            (Some(a), Some(b)) => self.gather(a.to_vec(), b.iter().cloned()),
            _ => Fragment::anything(),
        }
    }

    /// A string of `a` followed by one of `b`.
    pub fn concat(&self, a: &Fragment, b: &Fragment) -> Fragment {
        let longest = |changes: &[Arc<str>]| changes.iter().map(|s| s.len()).max().unwrap_or(0);
        match (&a.0, &b.0) {
            _ if a.is_nothing() || b.is_nothing() => Fragment::nothing(),
            (Some(a), Some(b)) if longest(a) + longest(b) <= LENGTH_LIMIT => {
                let pairs = a.iter().flat_map(|a| b.iter().map(move |b| [&**a, &**b]));
                let texts = pairs.map(|pair| pair.concat().into());
                // Comparing changes is dear, and only needed where they multiply.
                match a.len().min(b.len()) {
                    1 => Fragment(Some(texts.collect())),
                    _ => self.gather(Vec::new(), texts),
                }
            }
            _ => Fragment::anything(),
        }
    }

    /// A value above both, such that repeated widening comes to rest: the join, or
    /// [anything](Fragment::anything) if that still grows at more than 32 changes.
    pub fn widen(&self, old: &Fragment, new: &Fragment) -> Fragment {
        let joined = self.join(old, new);
        match (&old.0, &joined.0) {
            (Some(old), Some(all)) if all.len() <= old.len().max(WIDENING_LIMIT) => joined,
            _ => Fragment::anything(),
        }
    }

    /// Whether one context completes all the strings of `value`, and what they need and leave.
    /// Only syntax is checked. A witness is one of the strings that the value was built from.
    pub fn describe(&self, value: &Fragment) -> FragmentReport {
        let Some(changes) = &value.0 else {
            let message = "the piece could be any text, or it changes the parser's stack in too \
                           many ways; see whether a loop opens or closes something on each turn";
            let reason = Reason::new(ReasonKind::Approximation, message, None);
            return FragmentReport {
                report: Report::new(Vec::new(), Some(reason)),
                context: None,
            };
        };
        let mut flow = Flow::new();
        let texts: Vec<_> = changes.iter().map(|text| flow.text(text)).collect();
        let root = flow.choice(texts);
        Trial::hold(self.checker.semantic(false), &self.atlas, &flow, root)
    }

    /// Like [`Checker::check_fragment`], and faster from the second hot spot on.
    pub fn check(&self, flow: &Flow, hot_spot: Expr) -> FragmentReport {
        Trial::hold(self.checker, &self.atlas, flow, hot_spot)
    }

    fn comparer(&self) -> Comparer<'_, 't> {
        let atlas = atlas_of(&self.checker, &self.atlas);
        let inner = self
            .inner_states
            .get_or_init(|| atlas.lexicon.inner_states());
        Comparer::new(atlas, inner, self.checker.step_budget())
    }

    /// Adds the changes of `texts` to `changes`, keeping the shorter string for each.
    fn gather(
        &self,
        mut changes: Vec<Arc<str>>,
        texts: impl Iterator<Item = Arc<str>>,
    ) -> Fragment {
        let mut comparer = self.comparer();
        for text in texts {
            if changes.contains(&text) {
                continue;
            }
            match changes
                .iter()
                .position(|known| comparer.are_alike(known, &text))
            {
                Some(at) if text.len() < changes[at].len() => changes[at] = text,
                Some(_) => {}
                None if changes.len() == CHANGE_LIMIT => return Fragment::anything(),
                None => changes.push(text),
            }
        }
        Fragment(Some(changes.into()))
    }
}
