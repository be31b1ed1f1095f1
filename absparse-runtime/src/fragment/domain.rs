//! The abstract domain: sets of configuration changes.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::atlas::Atlas;
use super::equivalence::Comparer;
use super::patterns::{Overflow, Patterns};
use super::verdict::Trial;
use super::{FragmentReport, atlas_of};
use crate::{Checker, Expr, Flow, Operand, Reason, ReasonKind, Regular, Report, Transducer};

/// The most changes in one value, and the most after a widening that added any.
const CHANGE_LIMIT: usize = 256;
const WIDENING_LIMIT: usize = 32;
/// The most bytes in a string that stands for a change.
const LENGTH_LIMIT: usize = 16 << 20;

/// A set of strings, known only by the changes that they make to the parser's stack and the
/// lexer's state. It means something only to the [`FragmentDomain`] that made it.
///
/// Each change is kept as a string that makes it. Values are equal if they keep the same strings,
/// and then each is below the other. To compare their changes, use [`FragmentDomain::is_below`].
#[derive(Clone, Debug, PartialEq)]
pub struct Fragment(Option<Arc<Known>>);

impl Eq for Fragment {}

#[derive(Debug)]
struct Known {
    /// A string for each change, in order.
    changes: Vec<Arc<str>>,
    /// The strings that have other operands than literals.
    patterns: Patterns,
    /// Whether no join has made it, so that it is one string or pattern and stands for no other.
    is_operand: bool,
}

impl PartialEq for Known {
    fn eq(&self, other: &Self) -> bool {
        self.changes == other.changes && self.patterns == other.patterns
    }
}

impl Fragment {
    fn new(mut changes: Vec<Arc<str>>, patterns: Patterns, is_operand: bool) -> Self {
        changes.sort_unstable();
        Self(Some(Arc::new(Known {
            changes,
            patterns,
            is_operand,
        })))
    }

    fn known(&self) -> Result<&Known, Overflow> {
        self.0.as_deref().ok_or(Overflow)
    }

    /// What `make` gives, or anything.
    fn within_limits(make: impl FnOnce() -> Result<Self, Overflow>) -> Self {
        make().unwrap_or(Self::anything())
    }

    /// No string: the least value.
    pub fn nothing() -> Self {
        Self::new(Vec::new(), Patterns::nothing(), false)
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
        (self.known()).is_ok_and(|known| known.changes.is_empty() && known.patterns.is_empty())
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
        Fragment::new(vec![text.into()], Patterns::nothing(), true)
    }

    /// The strings of any operand. Unlike those of [`literal`](Self::literal), they are compared as
    /// they are written, and not by their changes.
    pub fn operand(&self, operand: impl Into<Operand>) -> Fragment {
        Fragment::new(Vec::new(), Patterns::operand(operand.into()), true)
    }

    /// Every string of a regular language.
    pub fn regular(&self, language: &Regular) -> Fragment {
        self.operand(Operand::regular(language))
    }

    /// A string of `language` that an outsider chooses. It must stay inside one token.
    pub fn untrusted(&self, language: &Regular) -> Fragment {
        self.operand(Operand::untrusted(language))
    }

    /// Every phrase of the named nonterminal.
    pub fn phrase(&self, nonterminal: &str) -> Fragment {
        self.operand(Operand::phrase(nonterminal))
    }

    /// What `operation` makes of `value`.
    ///
    /// An operation can tell apart strings that make the same change. So if a join or widening went
    /// into `value`, the result is [anything](Fragment::anything). Where a loop's variable is an
    /// argument here, [`widen`](Self::widen) it at the loop's head before testing for a fixed point.
    pub fn apply(&self, operation: &Transducer, value: &Fragment) -> Fragment {
        let Some(known) = value.0.as_ref().filter(|known| known.is_operand) else {
            return if value.is_nothing() {
                Fragment::nothing()
            } else {
                Fragment::anything()
            };
        };
        let operand = match &known.changes[..] {
            [text] => Some(Operand::literal(text)),
            _ => known.patterns.as_operand(),
        };
        operand.map_or(Fragment::anything(), |operand| {
            self.operand(operand.through(operation))
        })
    }

    /// The order: whether every change of `a` is one of `b`.
    pub fn is_below(&self, a: &Fragment, b: &Fragment) -> bool {
        let (Some(a), Some(b)) = (&a.0, &b.0) else {
            return b.is_anything();
        };
        let (mut comparer, known) = (self.comparer(), &b.changes);
        let is_known = |a| known.contains(a) || known.iter().any(|b| comparer.are_alike(a, b));
        a.patterns.is_below(&b.patterns) && a.changes.iter().all(is_known)
    }

    /// The least value above both.
    pub fn join(&self, a: &Fragment, b: &Fragment) -> Fragment {
        Fragment::within_limits(|| {
            let (a, b) = (a.known()?, b.known()?);
            let changes = self.gather(a.changes.clone(), b.changes.iter().cloned())?;
            Ok(Fragment::new(changes, a.patterns.join(&b.patterns)?, false))
        })
    }

    /// A string of `a` followed by one of `b`.
    pub fn concat(&self, a: &Fragment, b: &Fragment) -> Fragment {
        if a.is_nothing() || b.is_nothing() {
            return Fragment::nothing();
        }
        Fragment::within_limits(|| {
            let (a, b) = (a.known()?, b.known()?);
            let longest = |known: &Known| known.changes.iter().map(|s| s.len()).max().unwrap_or(0);
            if longest(a) + longest(b) > LENGTH_LIMIT {
                return Err(Overflow);
            }
            let pairs =
                (a.changes.iter()).flat_map(|a| b.changes.iter().map(move |b| [&**a, &**b]));
            let texts = pairs.map(|pair| pair.concat().into());
            // Comparing changes is dear, and only needed where they multiply.
            let changes = match a.changes.len().min(b.changes.len()) {
                ..=1 => texts.collect(),
                _ => self.gather(Vec::new(), texts)?,
            };
            let mut patterns = Patterns::nothing();
            if !a.patterns.is_empty() {
                patterns = a
                    .patterns
                    .concat(&b.patterns.join(&Patterns::texts(&b.changes)?)?)?;
            }
            if !b.patterns.is_empty() {
                patterns = patterns.join(&Patterns::texts(&a.changes)?.concat(&b.patterns)?)?;
            }
            Ok(Fragment::new(
                changes,
                patterns,
                a.is_operand && b.is_operand,
            ))
        })
    }

    /// A value above both, such that repeated widening comes to rest: the join, or
    /// [anything](Fragment::anything) if that still grows at more than 32 changes. Strings with
    /// operands in them are taken to go on repeating what they have begun to.
    pub fn widen(&self, old: &Fragment, new: &Fragment) -> Fragment {
        Fragment::within_limits(|| {
            let (old, new) = (old.known()?, new.known()?);
            let changes = self.gather(old.changes.clone(), new.changes.iter().cloned())?;
            if changes.len() > old.changes.len().max(WIDENING_LIMIT) {
                return Err(Overflow);
            }
            Ok(Fragment::new(
                changes,
                old.patterns.widen(&new.patterns)?,
                false,
            ))
        })
    }

    /// Whether one context completes all the strings of `value`, and what they need and leave.
    /// Only syntax is checked. A witness is one of the strings that the value was built from.
    pub fn describe(&self, value: &Fragment) -> FragmentReport {
        if let Some(known) = &value.0 {
            let check = |real| {
                let mut flow = Flow::new();
                let mut strings: Vec<_> =
                    known.changes.iter().map(|text| flow.text(text)).collect();
                strings.extend(
                    (!known.patterns.is_empty()).then(|| known.patterns.write(&mut flow, real)),
                );
                let root = flow.choice(strings);
                Trial::hold(self.checker.semantic(false), &self.atlas, &flow, root)
            };
            let all = check(false);
            if all.report.is_valid() || !known.patterns.is_widened() {
                return all;
            }
            // Widening may have made up the strings that fail.
            let real = check(true);
            if !real.report.is_valid() {
                return real;
            }
        }
        let message = "the piece could be any text, or it changes the parser's stack in too \
                       many ways; see whether a loop opens or closes something on each turn";
        let reason = Reason::new(ReasonKind::Approximation, message, None);
        FragmentReport {
            report: Report::new(Vec::new(), Some(reason)),
            context: None,
        }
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
    ) -> Result<Vec<Arc<str>>, Overflow> {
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
                None if changes.len() == CHANGE_LIMIT => return Err(Overflow),
                None => changes.push(text),
            }
        }
        Ok(changes)
    }
}
