//! Keeps what only `parse` can give away from guards, which also run on sets of strings.

use super::{Lowered, Value};
use crate::problem::{Problem, Problems, Reported};

const REMEDY: &str = "to test it only in `parse`, use a fallible action, `=>?`";

pub(super) fn check(lowered: &Lowered, problems: &mut Problems) -> Result<(), Reported> {
    let is_read = lowered.read_by_guards(|_, _| true);
    for (nonterminal, _) in lowered
        .nonterminals
        .iter()
        .zip(&is_read)
        .filter(|(_, r)| **r)
    {
        if !nonterminal.ty.can_be_erased() {
            let message = "a guard depends on this value, whose type borrows from the input";
            let help = format!("give it `&'input str` or a type without `'input`; {REMEDY}");
            problems.add(Problem::error(nonterminal.place, message).help(help));
        }
    }
    for (production, rule) in lowered.productions.iter().zip(&lowered.cfg.rules) {
        let value = production
            .value
            .iter()
            .filter(|_| is_read[rule.lhs.index()]);
        let calls = production.guards.iter().map(|guard| &guard.call);
        if value.chain(calls).any(Value::has_location) {
            let message =
                "a guard depends on `@L` or `@R` here, but a set of strings has no one offset";
            problems.add(Problem::error(production.place, message).help(REMEDY));
        }
    }
    problems.check()
}
