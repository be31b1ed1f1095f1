//! Shows that two strings share no context because a guard wants a different name for each, as
//! for `<a>` and `<b>` in XML.
//!
//! A guard is code, so this is evidence rather than proof. Each string fits the other's context but
//! for a guard that compares it with that context. No rule has the symbol that the guard reads
//! without such a guard. And a name that is made of both does not satisfy it either.

use super::FragmentContext;
use super::atlas::Atlas;
use super::outline::{Outline, Refusal, name_in};
use crate::concrete;
use crate::tables::{GuardKind, RuleId, Symbol, View};

/// Whether the two strings, each with a context that completes it, need different names.
pub(super) fn clash(atlas: &Atlas<'_>, [a, b]: [(&str, &FragmentContext); 2]) -> bool {
    let is_refused = |text: &str, context: &FragmentContext, other: &str| {
        let document = context.around(text);
        let outline = Outline::new(&atlas.semantics, &document);
        let (start, end) = (context.before.len(), context.before.len() + text.len());
        let own = outline.tokens_in(start..end);
        let is_binding = |refusal: &Refusal| {
            let is_own = |at: usize| own.contains(&refusal.read[at].start);
            let (Some(inside), Some(outside)) = (
                (0..refusal.read.len()).find(|&at| is_own(at)),
                (0..refusal.read.len()).find(|&at| !is_own(at)),
            ) else {
                return false;
            };
            let [mine, theirs] = [inside, outside].map(|at| {
                let token = outline.tokens[refusal.read[at].start];
                name_in(&document[token.start..token.end])
            });
            let fits_both = |name: String| {
                let [before, after] =
                    [&context.before, &context.after].map(|side| side.replace(theirs, &name));
                let renamed = FragmentContext::new(before, after);
                let parses =
                    |text| concrete::parse(&atlas.semantics, &renamed.around(text)).is_some();
                parses(text) && parses(other)
            };
            is_always_guarded(&atlas.view, refusal.symbols[inside])
                && ![[mine, theirs].concat(), [theirs, mine].concat()]
                    .into_iter()
                    .any(fits_both)
        };
        outline.is_whole && outline.refusals.iter().any(is_binding)
    };
    is_refused(a.0, b.1, b.0) && is_refused(b.0, a.1, a.0)
}

/// Whether each supported rule that has `symbol` has a `require` guard that compares it with
/// another of its symbols.
fn is_always_guarded(view: &View<'_>, symbol: Symbol) -> bool {
    let compares = |rule: RuleId, at: usize| {
        let mut guards = view
            .rule_guards(rule)
            .filter(|g| g.kind == GuardKind::Require);
        guards.any(|guard| guard.reads().len() > 1 && guard.reads().any(|child| child == at))
    };
    let is_guarded = |rule: RuleId| {
        let mut uses = view
            .rule_rhs(rule)
            .enumerate()
            .filter(|&(_, used)| used == symbol);
        view.rule_unsupported(rule).is_some() || uses.all(|(at, _)| compares(rule, at))
    };
    view.rules().all(is_guarded)
}
