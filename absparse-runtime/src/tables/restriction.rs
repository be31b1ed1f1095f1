//! A part of a grammar's language: the same tables, with some rules refused.

use super::RuleId;

/// The rules of a grammar that can be refused, grouped by the construct that they spell.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Constructs(pub(crate) Vec<Option<u8>>);

/// The constructs that a [`Checker`](crate::Checker) refuses. Each use of one is a syntax finding,
/// after which the parse goes on.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Restriction<'t> {
    constructs: &'t Constructs,
    messages: Vec<Option<&'t str>>,
}

impl<'t> Restriction<'t> {
    /// Refuses the constructs of these numbers. A finding quotes the construct's text, and goes on
    /// with its message.
    pub fn new(constructs: &'t Constructs, bans: impl IntoIterator<Item = (u8, &'t str)>) -> Self {
        let mut messages = Vec::new();
        for (number, message) in bans {
            let number = usize::from(number);
            messages.resize(messages.len().max(number + 1), None);
            messages[number] = Some(message);
        }
        Self {
            constructs,
            messages,
        }
    }

    pub(crate) fn message(&self, rule: RuleId) -> Option<&'t str> {
        let number = self.constructs.0[rule.index()]?;
        *self.messages.get(usize::from(number))?
    }
}
