//! Wrappers: functions that send a query which their callers start.

use std::ops::BitOr;

use absparse_ir::operation::Operation;
use absparse_ir::{Expr, ExprKind, Name, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Target;
use crate::facts::{Node, Program, RoutineId, base};

/// The summary of a wrapper.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Wrapper {
    /// Its calls that pass a caller's text on, in order.
    pub sites: Vec<Span>,
    /// A bit for each parameter that such a text starts with, and for each that they depend on.
    pub texts: u64,
    pub parameters: u64,
    /// How many wrappers in a row, down to the driver, take the text from something other than a
    /// parameter, or rewrite it in a way that is not modelled.
    pub indirection: u32,
    /// None if it sends only what looks like a query.
    pub target: Option<Target>,
    /// Following a call of it would take too many steps.
    pub is_costly: bool,
    /// All that the sites send, if that is simple enough to state. A call then need not be followed.
    pub forwards: Option<Vec<Forward>>,
}

/// A hot spot that gets a parameter, if that is not empty, after some string operations.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Forward {
    pub parameter: usize,
    pub operations: Vec<Operation>,
    /// None if it is a hot spot only for a text that looks like a query.
    pub target: Option<Target>,
    pub api: Option<Name>,
    /// The engine for which it is sent, if the wrapper chooses between some.
    pub engine: Option<String>,
}

/// Which values a wrapper binds to what it sends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Passing {
    /// None that are seen.
    Unseen,
    /// Those of a parameter, or none. It `is_whole` if it is seen to do nothing else.
    Plain {
        parameter: Option<usize>,
        is_whole: bool,
    },
    /// That takes following each call.
    Intricate,
}

/// What the wrappers that a call may reach need of its arguments.
#[derive(Clone, Copy)]
pub(crate) struct Needs {
    pub parameters: u64,
    /// Those that may be the query; all if that is not known.
    pub texts: u64,
    /// They need the text alone.
    pub is_exact: bool,
    /// They send only what looks like a query.
    pub is_tentative: bool,
}

impl BitOr for Needs {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self {
            parameters: self.parameters | other.parameters,
            texts: self.texts | other.texts,
            is_exact: self.is_exact && other.is_exact,
            is_tentative: self.is_tentative && other.is_tentative,
        }
    }
}

#[derive(Default)]
pub(crate) struct Wrappers {
    all: FxHashMap<RoutineId, Wrapper>,
    needs: FxHashMap<Node, Needs>,
    /// The classes that have a method with a hot spot.
    pub(super) senders: FxHashSet<Name>,
    pub(super) passings: FxHashMap<RoutineId, Passing>,
    pub(super) query_parameters: FxHashMap<RoutineId, u64>,
}

impl Wrappers {
    pub(crate) fn get(&self, id: RoutineId) -> Option<&Wrapper> {
        self.all.get(&id)
    }

    /// Whether a routine is a wrapper that is handed the text that it sends.
    pub(crate) fn takes_text(&self, id: RoutineId) -> bool {
        self.get(id).is_some_and(|it| it.texts != 0)
    }

    /// Whether a routine is a constructor whose object may later send a query that it is given.
    pub(crate) fn keeps_query(&self, program: &Program, id: RoutineId) -> bool {
        let routine = program.routine(id);
        let ancestry = routine.class.map(|it| program.ancestry(it));
        program.semantics.is_constructor(routine.function)
            && self.get(id).is_none()
            && ancestry
                .into_iter()
                .flatten()
                .any(|it| self.senders.contains(it))
    }

    pub(super) fn ids(&self) -> impl Iterator<Item = RoutineId> {
        self.all.keys().copied()
    }

    pub(crate) fn passing(&self, id: RoutineId) -> Passing {
        self.passings
            .get(&id)
            .copied()
            .unwrap_or(Passing::Intricate)
    }

    /// A bit for each parameter of a function that is seen to be passed a query.
    pub(crate) fn query_parameters(&self, id: RoutineId) -> u64 {
        self.query_parameters.get(&id).copied().unwrap_or(0)
    }

    /// Whether an expression of a function is one of those parameters.
    pub(crate) fn is_query_parameter(&self, program: &Program, id: RoutineId, expr: &Expr) -> bool {
        let params = program.routine(id).function.params.iter().take(64);
        params.enumerate().any(|(at, param)| {
            self.query_parameters(id) >> at & 1 == 1
                && matches!(&base(expr).kind, ExprKind::Var(it) if *it == param.name)
        })
    }

    pub(crate) fn needs(&self, node: Node) -> Option<Needs> {
        self.needs.get(&node).copied()
    }

    /// Adds what a run has found to what is known of a wrapper. Says whether that has changed.
    /// Summaries only grow, so wrappers that call each other settle.
    pub(super) fn learn(&mut self, program: &Program, id: RoutineId, mut new: Wrapper) -> bool {
        if let Some(old) = self.all.get(&id) {
            let has_grown = new.sites.iter().any(|site| !old.sites.contains(site));
            new.sites.extend(&old.sites);
            new.sites.sort_unstable();
            new.sites.dedup();
            new.texts |= old.texts;
            new.is_costly |= old.is_costly;
            new.parameters |= old.parameters;
            new.indirection = new.indirection.min(old.indirection);
            new.target = old.target.clone().or(new.target);
            // With the same sites, a summary that differs comes from a callee's, or from recursion.
            let is_stated =
                |it: &Forward| old.forwards.as_ref().is_some_and(|all| all.contains(it));
            if !has_grown
                && new
                    .forwards
                    .as_ref()
                    .is_none_or(|all| !all.iter().all(is_stated))
            {
                new.forwards = None;
            } else if !has_grown {
                new.forwards.clone_from(&old.forwards);
            }
            if new == *old {
                return false;
            }
        }
        let needs = Needs {
            parameters: new.parameters,
            texts: if new.texts == 0 { !0 } else { new.texts },
            is_exact: new.forwards.is_some(),
            is_tentative: new.target.is_none(),
        };
        for node in program.entrances(id) {
            let known = self.needs.entry(node).or_insert(needs);
            *known = *known | needs;
        }
        self.all.insert(id, new);
        true
    }
}
