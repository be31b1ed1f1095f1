//! The pieces of text that the abstract domains take.

use std::sync::Arc;

use crate::automata::Regular;
use crate::flow::{Expr, Flow, Position};
use crate::support::deeper;
use crate::transducer::Transducer;

/// A set of strings that a program can append. Cloning is cheap, and a `&str` is a literal.
///
/// The constructors mean what the [`Flow`] methods do.
///
/// ```
/// # extern crate absparse_runtime as absparse;
/// use absparse::{Operand, Regular, Transducer};
///
/// let escaped = Operand::untrusted(&Regular::any()).through(&Transducer::replace("'", "''")?);
/// let quoted = Operand::concat(["'".into(), escaped, "'".into()]);
/// # let _ = quoted;
/// # Ok::<(), absparse::TooLarge>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Operand {
    source: Arc<Source>,
    position: Option<Position>,
}

#[derive(Debug, PartialEq, Eq, Hash)]
enum Source {
    Literal(String),
    Regular(Regular),
    Untrusted(Regular),
    Opaque(String),
    Phrase(String),
    Concat(Vec<Operand>),
    Applied(Transducer, Operand),
}

impl Operand {
    fn new(source: Source) -> Self {
        Self {
            source: Arc::new(source),
            position: None,
        }
    }

    /// Exactly this text.
    pub fn literal(text: &str) -> Self {
        Self::new(Source::Literal(text.to_owned()))
    }

    /// Every string of a regular language.
    pub fn regular(language: &Regular) -> Self {
        Self::new(Source::Regular(language.clone()))
    }

    /// A string of `language` that an outsider chooses. It must stay inside one token.
    pub fn untrusted(language: &Regular) -> Self {
        Self::new(Source::Untrusted(language.clone()))
    }

    /// Text that the analysis cannot see. `what` names it in the reason.
    pub fn opaque(what: &str) -> Self {
        Self::new(Source::Opaque(what.to_owned()))
    }

    /// Every phrase of the named nonterminal.
    pub fn phrase(nonterminal: &str) -> Self {
        Self::new(Source::Phrase(nonterminal.to_owned()))
    }

    /// A string of each part, in order.
    pub fn concat(parts: impl IntoIterator<Item = Operand>) -> Self {
        Self::new(Source::Concat(parts.into_iter().collect()))
    }

    /// What `operation` makes of these strings.
    #[must_use]
    pub fn through(self, operation: &Transducer) -> Self {
        Self {
            position: self.position,
            ..Self::new(Source::Applied(operation.clone(), self))
        }
    }

    /// The same strings, written at `position`. Parts that have no position get this one.
    #[must_use]
    pub fn at(self, position: Position) -> Self {
        Self {
            position: Some(position),
            ..self
        }
    }

    /// Adds these strings to `flow`.
    pub(crate) fn write(&self, flow: &mut Flow, around: Option<Position>) -> Expr {
        let position = self.position.or(around);
        let mut part = |part: &Operand| deeper(|| part.write(flow, position));
        match &*self.source {
            Source::Literal(text) => flow.at(position).text(text),
            Source::Regular(language) => flow.at(position).regular(language),
            Source::Untrusted(language) => {
                let inner = flow.at(position).regular(language);
                flow.untrusted(inner)
            }
            Source::Opaque(what) => flow.at(position).opaque(what),
            Source::Phrase(name) => flow.at(position).phrase(name),
            Source::Concat(parts) => {
                let parts: Vec<_> = parts.iter().map(part).collect();
                flow.at(position).concat(parts)
            }
            Source::Applied(operation, inner) => {
                let inner = part(inner);
                flow.at(position).apply(operation, inner)
            }
        }
    }
}

impl From<&str> for Operand {
    fn from(text: &str) -> Self {
        Self::literal(text)
    }
}

impl From<&Operand> for Operand {
    fn from(operand: &Operand) -> Self {
        operand.clone()
    }
}
