//! A part of a grammar's language: the same tables, with some rules refused.

use crate::Grammar;
use crate::tables::RuleId;

/// The rules of a grammar that can be refused, grouped by the construct that they spell.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Constructs(Vec<Option<u8>>);

impl Constructs {
    /// `number` gives the construct of a nonterminal's name, without its arguments.
    pub fn new(grammar: Grammar<'_>, number: impl Fn(&str) -> Option<u8>) -> Self {
        let view = grammar.tables().view();
        let construct = |rule| {
            let name = view.nonterminal_name(view.rule_lhs(rule));
            number(name.split_once('<').map_or(name, |(base, _)| base))
        };
        Self(view.rules().map(construct).collect())
    }
}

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
