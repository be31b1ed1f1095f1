//! Checking one system of equations against one grammar.

use std::sync::OnceLock;

use absparse_grammars::sql::Receiver;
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
    method: Method,
    /// The SQL dialect whose engine gets the strings as they are.
    dialect: Option<String>,
    fragments: OnceLock<FragmentDomain<'g>>,
}

impl<'g> Prover<'g> {
    /// The prover that applies `method` with `checker`.
    pub fn new(checker: Checker<'g>, method: Method) -> Self {
        let checker = checker.semantic(method.semantic);
        let checker = method.budget.map_or(checker, |steps| checker.budget(steps));
        Self {
            checker,
            method,
            dialect: None,
            fragments: OnceLock::new(),
        }
    }

    /// If the checker is that of whole queries in `dialect`, holds them to what its engine and
    /// their calls accept. That is less than the grammar does.
    #[must_use]
    pub fn for_engine(mut self, dialect: &str) -> Self {
        let is_own = |own: Checker<'_>| {
            std::ptr::eq(own.grammar().tables(), self.checker.grammar().tables())
                && own.start_symbol() == self.checker.start_symbol()
        };
        self.dialect = bundled((dialect, None))
            .is_some_and(is_own)
            .then(|| dialect.to_owned());
        self
    }

    /// The same with a smaller budget, unless the method names one.
    pub(crate) fn within(&self, steps: u64) -> Self {
        let method = Method {
            budget: self.method.budget.or(Some(steps)),
            ..self.method
        };
        Self {
            dialect: self.dialect.clone(),
            ..Self::new(self.checker, method)
        }
    }

    /// The report, and for a valid fragment the context in which it was proved. `calls` are those
    /// of the drivers that get the strings.
    pub fn check(
        &self,
        flow: &Flow,
        expr: Expr,
        calls: &[String],
    ) -> (Report, Option<FragmentContext>) {
        if self.method.fragment {
            let outcome = self
                .fragments
                .get_or_init(|| self.checker.fragments())
                .check(flow, expr);
            return (outcome.report, outcome.context);
        }
        if let Some(receiver) = self
            .dialect
            .as_ref()
            .and_then(|it| Receiver::new(it, calls))
        {
            let receiver = receiver.semantic(self.method.semantic);
            let receiver = self
                .method
                .budget
                .into_iter()
                .fold(receiver, Receiver::budget);
            return (receiver.check(flow, expr), None);
        }
        // Most hot spots are one correct string, which the concrete parser proves much more cheaply.
        let report = match flow.fixed_text(expr) {
            Some(text) if self.checker.check_text(&text).is_valid() => {
                Report::new(Vec::new(), None)
            }
            _ => self.checker.check(flow, expr),
        };
        (report, None)
    }
}

/// The name of a dialect's grammar. Any other name is its own.
pub fn grammar_of(name: &str) -> &str {
    match name {
        "mariadb" | "mysql8" => "mysql",
        _ => name,
    }
}

/// The checker of a bundled grammar or dialect, if this build has it and it has the start symbol.
pub fn bundled((name, start): crate::Goal<'_>) -> Option<Checker<'static>> {
    let grammar = absparse_grammars::by_name(grammar_of(name))?;
    start.map_or(Some(grammar.checker()), |start| grammar.checker_for(start))
}
