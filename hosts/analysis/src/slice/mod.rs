//! Slices: the parts of one function that a [`Demand`] depends on.
//!
//! The function is read backwards. What is demanded makes its operands relevant, an assignment to
//! a relevant place makes its value relevant, and so on. The interpreter passes over the rest, and
//! havocs what that may write. So a slice that is too small costs precision, never soundness.

mod calls;
mod seeds;
mod slicer;

use std::sync::Arc;

use absparse_ir::{Expr, Span};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

pub(crate) use self::seeds::{Seeds, query_literals, query_parameters};
use crate::facts::{LocationId, Program, RoutineId};

/// How much a value matters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Need {
    #[default]
    None,
    /// It only decides which way the code goes. A costly call is not followed for that.
    Steering,
    /// It may become part of a text.
    Value,
}

/// How much of a function a slice keeps. A run is repeated with more if less was not enough.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Extent {
    /// Nothing that only steers is kept. It is the last resort where a limit has been reached.
    Bare,
    #[default]
    Lean,
    /// Whatever steers is needed in full.
    Thorough,
    Whole,
}

/// What a caller wants of a call.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Demand {
    pub result: Need,
    /// What it does to its receiver, and to arguments that it can change.
    pub mutation: bool,
    /// What its arguments must be like, given that it returns.
    pub guards: bool,
    /// What it prints, and where it exits.
    pub output: bool,
    /// What it leaves in these locations.
    pub wanted: Arc<[LocationId]>,
    pub extent: Extent,
    /// What is bound to the statements that it prepares or is given.
    pub binds: bool,
}

/// A call that may be a hot spot, or lead to one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Site {
    pub span: Span,
    /// It is one whatever its receiver and arguments turn out to be.
    pub is_sure: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Slice {
    /// The expressions to evaluate, by address; each call with what is wanted of it.
    kept: FxHashMap<usize, Option<Demand>>,
    /// In the order of their starts.
    pub sites: Vec<Site>,
    /// Some site is not seen to be handed a query that the function itself starts.
    pub may_forward: bool,
    /// Some site got only what steers it.
    has_doubtful_site: bool,
    /// A bit for each parameter whose value is needed.
    pub parameters: u64,
    /// The locations whose values are needed.
    pub inputs: FixedBitSet,
}

fn address(expr: &Expr) -> usize {
    std::ptr::from_ref(expr).addr()
}

impl Slice {
    /// The seeds come with the locations that are known to be read past them.
    pub(crate) fn new(
        program: &Program,
        routine: RoutineId,
        demand: &Demand,
        seeds: Option<(Seeds, &FixedBitSet)>,
    ) -> Self {
        slicer::Slicer::new(program, routine, demand, seeds).run()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.kept.is_empty()
    }

    pub(crate) fn keeps(&self, expr: &Expr) -> bool {
        self.kept.contains_key(&address(expr))
    }

    pub(crate) fn demand(&self, call: &Expr) -> Option<&Demand> {
        self.kept.get(&address(call))?.as_ref()
    }

    pub(crate) fn sites_in(&self, code: Span) -> impl Iterator<Item = Span> {
        let first = self.sites.partition_point(|it| it.span.start < code.start);
        let later = self.sites[first..].iter().map(|site| site.span);
        later.take_while(move |site| site.start < code.end)
    }

    pub(crate) fn has_site(&self, span: Span) -> bool {
        self.sites_in(Span {
            end: span.start + 1,
            ..span
        })
        .any(|site| site == span)
    }
}
