//! What comes out of an analysis.

use std::sync::Arc;

use absparse_runtime::{Expr, Finding, FindingKind, Flow, Position, Reason, ReasonKind, Report};

use crate::bindings::{Bindings, Widths};
use crate::equations::{Equations, PieceId};

/// What a hot spot's strings must be.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Target {
    /// A query, in the dialect that the API or the connection string names, if it does.
    Query(Option<String>),
    /// The whole output of a page.
    Page,
    /// A phrase of a grammar that an annotation or the configuration names.
    Named {
        /// The grammar.
        grammar: String,
        /// The start symbol, if not the grammar's first.
        start: Option<String>,
    },
    /// Anything: the hot spot is there to be asked for its values.
    Values,
}

impl Target {
    pub fn named(grammar: &str, start: Option<&str>) -> Self {
        match (grammar, start) {
            ("", _) => Self::Values,
            ("sql", None) => Self::Query(None),
            _ => Self::Named {
                grammar: grammar.to_owned(),
                start: start.map(str::to_owned),
            },
        }
    }
}

/// A place whose strings must belong to a grammar: a call, or a page.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Hotspot {
    /// What is called, as the source spells it; for a page, its file name.
    pub name: String,
    /// Where the call, or the page, starts.
    pub position: Position,
    /// What its strings must be.
    pub target: Target,
    /// The calls of drivers that it reaches, as [`Op::Query`](absparse_ir::Op::Query) names them.
    pub apis: Vec<String>,
    /// What is sent is not known to be this text: it goes into code that has no source, or through
    /// rewriting that is not modelled. It may then hold marks that are not the language's.
    pub is_guess: bool,
    /// One for each distinct way in which it is reached.
    pub(crate) contexts: Vec<Arc<Equations>>,
    /// No path reaches it, so its strings are those that it would have if one did.
    pub(crate) is_dead: bool,
    pub(crate) bindings: Bindings,
}

/// How much of a witness a reason quotes, on each side of the fault, in characters.
const EXCERPT: usize = 30;

impl Hotspot {
    /// Equations that generate every string that the hot spot can have.
    pub fn flow(&self) -> (Flow, Expr) {
        self.write(|equations| equations.all)
    }

    /// Where the literals of its text are written.
    pub fn literals(&self) -> impl Iterator<Item = Position> {
        self.contexts.iter().flat_map(|context| context.literals())
    }

    /// Equations for each of its contexts, with only the strings that there is reason to believe in.
    pub fn believed(&self) -> impl Iterator<Item = (Flow, Expr)> {
        self.contexts.iter().map(|context| {
            let (uncounted, mut flow) = (context.without_closers(), Flow::new());
            let expr = uncounted
                .as_ref()
                .unwrap_or(context)
                .write(context.certain, &mut flow);
            (flow, expr)
        })
    }

    fn write(&self, root: fn(&Equations) -> PieceId) -> (Flow, Expr) {
        let mut flow = Flow::new();
        let contexts: Vec<Expr> = self
            .contexts
            .iter()
            .map(|context| context.write(root(context), &mut flow))
            .collect();
        let expr = if let [only] = contexts[..] {
            only
        } else {
            flow.choice(contexts)
        };
        (flow, expr)
    }

    fn without_closers(&self) -> Option<Self> {
        let mut changed: Option<Self> = None;
        for (at, context) in self.contexts.iter().enumerate() {
            if let Some(context) = context.without_closers() {
                changed.get_or_insert_with(|| self.clone()).contexts[at] = Arc::new(context);
            }
        }
        changed
    }

    /// The hot spot's verdict, given a function that checks equations against its grammar, such as
    /// `|flow, expr| checker.check(flow, expr)`.
    ///
    /// A proof is about all of [`flow`](Self::flow). A finding must also hold without the strings
    /// that are there only because the analysis had to assume the worst; if it does not, the
    /// verdict is unknown.
    pub fn check(&self, mut check: impl FnMut(&Flow, Expr) -> Report) -> Report {
        self.decide(|flow, expr| {
            let mut report = check(flow, expr);
            let is_count = |it: &Finding| it.kind == FindingKind::Semantic;
            if self.bindings.widths != Widths::Differ
                && report.findings.iter().any(is_count)
                && self.contexts.iter().any(|context| context.repeats_items())
            {
                let first = report.findings.extract_if(.., |it| is_count(it)).last();
                let doubt = first.filter(|_| self.bindings.widths == Widths::Unknown).map(|it| {
                    let message = format!("it may fail, as the lists that its loops build are not seen to be equally long: {}", it.message);
                    Reason::new(ReasonKind::Approximation, message, it.position)
                });
                report.reason = report.reason.or(doubt);
            }
            Report::new(report.findings, report.reason)
        })
    }

    /// Equations that generate the strings which there is reason to believe in.
    pub fn likely_flow(&self) -> (Flow, Expr) {
        self.write(|equations| equations.certain)
    }

    /// Whether it may have other strings than those.
    pub fn has_doubt(&self) -> bool {
        self.contexts.iter().any(|it| it.trial != it.certain)
    }

    /// As [`check`](Self::check), for a rule that does not compare the lengths of lists.
    pub fn decide(&self, mut check: impl FnMut(&Flow, Expr) -> Report) -> Report {
        let mut run = |hotspot: &Self, root| {
            let (flow, expr) = hotspot.write(root);
            check(&flow, expr)
        };
        if !self.is_dead {
            let uncounted = self.without_closers();
            let believed = uncounted.as_ref().unwrap_or(self);
            let certain = run(believed, |equations| equations.certain);
            let has_doubt = uncounted.is_some() || self.has_doubt();
            let is_widened = certain.findings.is_empty()
                && believed.contexts.iter().any(|context| context.is_widened());
            if !has_doubt || !certain.is_valid() && !is_widened {
                return certain;
            }
        }
        if let Some(obstacle) = self.obstacle() {
            return Report::new(Vec::new(), Some(obstacle));
        }
        let mut all = run(self, |equations| equations.trial);
        if all.is_valid()
            && self
                .contexts
                .iter()
                .any(|context| context.trial != context.all)
        {
            all = run(self, |equations| equations.all);
        }
        let Some(finding) = all.findings.first() else {
            return all;
        };
        let (before, after) = finding
            .witness
            .split_at_checked(finding.offset)
            .unwrap_or((&finding.witness, ""));
        let start = before
            .char_indices()
            .nth_back(EXCERPT)
            .map_or(0, |found| found.0);
        let excerpt: String = before[start..]
            .chars()
            .chain(after.chars().take(EXCERPT))
            .collect();
        let why = match self.is_dead {
            true => "no path seems to reach this call; if one did, it could fail",
            false => "it may fail on a path that the analysis can neither confirm nor rule out",
        };
        let message = format!("{why}: {}, at {excerpt:?}", finding.message);
        let reason = Reason::new(
            ReasonKind::Approximation,
            message,
            finding.position.or(Some(self.position)),
        );
        Report::new(Vec::new(), Some(reason))
    }
}
