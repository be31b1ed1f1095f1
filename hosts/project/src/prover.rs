//! Checking one system of equations against one grammar.

use std::sync::OnceLock;

use absparse_runtime::{Checker, Expr, Flow, FragmentContext, FragmentDomain, Report};

/// How strings are checked.
#[derive(Clone, Copy, Debug, Default)]
pub struct Method {
    /// Whether a grammar's semantic rules apply.
    pub semantic: bool,
    /// The steps that one check may take, if not the usual number.
    pub budget: Option<u64>,
    /// Accept strings that one context completes into documents.
    pub fragment: bool,
}

/// A checker and a method. Hot spots that share one share its work on the grammar.
pub struct Prover<'g> {
    checker: Checker<'g>,
    /// In fragment mode, the domain once it is needed.
    fragments: Option<OnceLock<FragmentDomain<'g>>>,
}

impl<'g> Prover<'g> {
    /// The prover that applies `method` with `checker`.
    pub fn new(checker: Checker<'g>, method: Method) -> Self {
        let checker = checker.semantic(method.semantic);
        let checker = method.budget.map_or(checker, |steps| checker.budget(steps));
        let fragments = method.fragment.then(OnceLock::new);
        Self { checker, fragments }
    }

    /// The report, and for a valid fragment the context in which it was proved.
    pub fn check(&self, flow: &Flow, expr: Expr) -> (Report, Option<FragmentContext>) {
        if let Some(fragments) = &self.fragments {
            let outcome = fragments
                .get_or_init(|| self.checker.fragments())
                .check(flow, expr);
            return (outcome.report, outcome.context);
        }
        // Most hot spots are one correct string, which the concrete parser proves much more cheaply.
        let report = match flow.fixed_text(expr) {
            Some(text) if self.checker.parse(&text).is_ok() => Report::new(Vec::new(), None),
            _ => self.checker.check(flow, expr),
        };
        (report, None)
    }
}

/// The checker of a bundled grammar, if this build has it and it has the start symbol.
pub fn bundled((name, start): crate::Goal<'_>) -> Option<Checker<'static>> {
    let grammar = absparse_grammars::by_name(name)?;
    start.map_or(Some(grammar.checker()), |start| grammar.checker_for(start))
}
