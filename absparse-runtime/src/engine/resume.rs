//! Runs the engine over one piece of a string, from the configurations that earlier pieces left.
//!
//! The lexer's guesses may still be open at the end of a piece. So an error does not end a path: the
//! path becomes a *failure*, a state of the lexer that only checks those guesses, and may yet die.

use rustc_hash::FxHashSet;

use super::cycles::Bound;
use super::equations::Detail;
use super::layout::Pins;
use super::lexing::{Breakouts, Ends, Lexed, Readings, StateId, TokenMachine, lex_between};
use super::machine::{EdgeId, EdgeKind};
use super::solver::{Handled, Plan, Precision, StackGraph, Symbol, Task, resume};
use super::subject::Subject;
use super::trace::Traces;
use crate::flow::{Expr, Flow};
use crate::interned::Values;
use crate::semantics::Semantics;
use crate::support::{Budget, Exhausted, Groups, Index};

/// The steps that the solver takes past its first error. Then it is not worth knowing the stacks.
const PATIENCE: u64 = 100_000;

/// A set of configurations: stacks, each with a state of the lexer, and failures.
#[derive(Clone, Debug, Default)]
pub(crate) struct Configurations {
    pub graph: StackGraph,
    /// A state of the lexer, and a node of the graph.
    pub tops: Vec<(StateId, usize)>,
    pub failures: Vec<StateId>,
}

/// What the numbers in configurations stand for.
pub(crate) struct Session {
    values: Values,
    pub readings: Readings,
}

/// Nothing is known: a limit was reached, or the piece could not be followed.
pub(crate) struct Lost;

impl From<Exhausted> for Lost {
    fn from(_: Exhausted) -> Self {
        Self
    }
}

impl Configurations {
    /// The configuration before any text.
    pub fn start(semantics: &Semantics<'_>) -> Self {
        let mut graph = StackGraph::default();
        let bottom = graph.add(Symbol::plain(semantics.start), []);
        Self {
            graph,
            tops: vec![(StateId::default(), bottom)],
            failures: Vec::new(),
        }
    }
}

impl Session {
    pub fn new() -> Self {
        Self {
            values: Values::new(),
            readings: Readings::new(),
        }
    }

    /// The configurations after a string of `piece`, and the end of the input if it `is_last`.
    pub fn feed(
        &mut self,
        semantics: &Semantics<'_>,
        before: &Configurations,
        (flow, piece): (&Flow, Expr),
        is_last: bool,
        budget: &mut Budget,
    ) -> Result<Configurations, Lost> {
        let lacks_checks = super::lacks_checks(semantics);
        let semantics = &if lacks_checks {
            semantics.syntax_only()
        } else {
            *semantics
        };
        let mode = (Detail::Symbolic, Bound::Upper);
        let mut subject = Subject::new(flow, piece, Some(semantics.view), mode, budget)?;
        if subject.has_hopeless_hole() {
            return Err(Lost);
        }
        // Only untrusted text is held to one token, since there is no second try.
        (subject.equations.holes.iter_mut()).for_each(|hole| hole.roams = true);
        let characters = subject.machine(&Pins::default(), budget)?;
        self.readings.forget_pieces();

        let states = before.tops.iter().map(|top| top.0);
        let mut states: Vec<_> = states.chain(before.failures.iter().copied()).collect();
        states.sort_unstable();
        states.dedup();
        let mut after = Configurations::default();
        for from in states {
            let lexed = lex_between(
                &characters,
                &subject.equations,
                semantics,
                (Breakouts::MarkAndPrune, Ends { from, is_last }),
                (&mut subject.pool, &mut self.values, &mut self.readings),
                budget,
            )?;
            if lexed.partial {
                return Err(Lost);
            }
            let labels = lexed
                .machine
                .edges()
                .filter_map(|(edge, _)| label(&lexed, edge));
            let ends = labels.filter_map(|label| label.last);
            after
                .failures
                .extend(ends.filter(|&end| self.readings.is_failure(end)));

            let tops = before.tops.iter().filter(|top| top.0 == from);
            let tops: Vec<_> = tops.map(|top| top.1).collect();
            if tops.is_empty() || lexed.machine.is_empty() {
                continue;
            }
            let task = Task {
                semantics,
                lexed: &lexed,
                plan: &Plan::new(&lexed.machine),
                handled: &Handled::default(),
                precision: Precision::COARSE,
                patience: PATIENCE,
                tolerance: u64::MAX,
            };
            let traces = &mut Traces::new(&lexed.machine, &subject.equations, &subject.pool);
            let graphs = (&before.graph, &tops[..], &mut after.graph);
            let (outcome, ends) = resume(task, graphs, traces, &mut self.values, budget)?;
            if !outcome.finished || (lacks_checks && outcome.met_check) {
                return Err(Lost);
            }
            (after.tops).extend(
                ends.into_iter()
                    .filter(|end| !self.readings.is_failure(end.0)),
            );
            let errors = outcome.events.iter().map(|(event, ..)| event.edge);
            let ends = ends_after(&lexed, errors).into_iter();
            after
                .failures
                .extend(ends.map(|end| self.readings.failure(end)));
        }
        Ok(after)
    }
}

fn label(lexed: &TokenMachine, edge: EdgeId) -> Option<&Lexed> {
    match &lexed.machine.edge(edge).kind {
        EdgeKind::Step { label, .. } => Some(label),
        EdgeKind::Call { .. } => None,
    }
}

/// The states of the lexer at the end of the paths through `edges`. A procedure may return to any
/// of its callers.
fn ends_after(lexed: &TokenMachine, edges: impl Iterator<Item = EdgeId>) -> Vec<StateId> {
    let machine = &lexed.machine;
    let edges: FxHashSet<_> = edges.collect();
    let sources = machine.moves().flat_map(|way| {
        let nodes = way.exit.into_iter().chain([way.from]);
        nodes.map(move |node| (node.index(), way))
    });
    let onward = Groups::new(machine.node_count(), sources);
    let mut pending = Vec::from_iter(machine.moves().filter(|way| edges.contains(&way.edge)));
    let (mut seen, mut ends) = (FxHashSet::default(), Vec::new());
    while let Some(way) = pending.pop() {
        ends.extend(label(lexed, way.edge).and_then(|label| label.last));
        if seen.insert(way.to) {
            pending.extend(onward.get(way.to.index()));
        }
    }
    ends
}
