//! Decides guards that compare counts, however large the counts grow.
//!
//! The strings of `m = ")=(" | ",a" m "?,"` have as many names as values, but no finite set of
//! values shows that. So this pass runs the parser over the machine with whole stacks, and holds at
//! each place not the counts on the stack but the affine maps that give them from the counts at the
//! procedure's entry. A guard is a linear equation, so it holds for all such maps if it holds for a
//! basis of them, and a basis is soon complete. This is Müller-Olm and Seidl's analysis of affine
//! relations. Each map of a basis belongs to a real path, which is a witness if a guard fails on it.

mod affine;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use self::affine::{Affine, Basis, Overflow};
use super::lexing::TokenMachine;
use super::machine::{EdgeId, EdgeKind, NodeId, ProcId, returns_from};
use super::trace::{Cost, TraceId, Traces};
use crate::attributes::{Counting, Linear};
use crate::concrete::decide;
use crate::semantics::Semantics;
use crate::support::{Budget, Exhausted, Index, Interner, indices};
use crate::tables::{Action, RuleId, StateId, TerminalId};

/// The steps that the pass may take, beside some for each edge. It never ends by itself where a
/// loop or recursion keeps pushing.
const STEPS: usize = 200_000;
const STEPS_PER_EDGE: usize = 100;

indices! {
    StackId;
    /// A procedure entered with one stack.
    ContextId;
}

/// What is known of the counting guards on all paths of a machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Counts {
    Agree,
    /// A guard fails on this whole path.
    Differ(TraceId),
    Undecided,
}

/// Takes its steps from `budget`, and gives up long before that is spent.
pub(crate) fn compare(
    semantics: &Semantics<'_>,
    lexed: &TokenMachine,
    traces: &mut Traces,
    budget: &mut Budget,
) -> Result<Counts, Exhausted> {
    let counting = semantics.counting();
    let applies = |&(rule, index, _): &_| semantics.applies(RuleId::new(rule), index);
    if lexed.has_phrases || !counting.guards.iter().any(applies) {
        return Ok(Counts::Undecided);
    }
    let steps = (STEPS + STEPS_PER_EDGE * lexed.machine.edge_count()).min(budget.left() / 2);
    let mut pass = Pass {
        semantics,
        counting,
        lexed,
        traces,
        budget: Budget::new(steps as u64),
        stacks: Interner::default(),
        entries: FxHashMap::default(),
        contexts: Vec::new(),
        bases: FxHashMap::default(),
        paths: Vec::new(),
        pending: BinaryHeap::new(),
        met_error: false,
    };
    let counts = match pass.run() {
        Ok(()) if !pass.met_error => Counts::Agree,
        Err(Stop::Witness(trace)) => Counts::Differ(trace),
        Ok(()) | Err(Stop::Limit) => Counts::Undecided,
    };
    budget.spend(steps - pass.budget.left())?;
    Ok(counts)
}

enum Stop {
    Witness(TraceId),
    Limit,
}

impl From<Exhausted> for Stop {
    fn from(_: Exhausted) -> Self {
        Self::Limit
    }
}

impl From<Overflow> for Stop {
    fn from(_: Overflow) -> Self {
        Self::Limit
    }
}

/// A parser's stack, without its counts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Stack {
    /// Each state, and whether its symbol has a count.
    states: Vec<(StateId, bool)>,
    /// Tokens that have been read but not shifted.
    waiting: Vec<Option<TerminalId>>,
    /// Whether the path has chosen a guard to test. The difference of its sides is then kept as a
    /// first count until the input ends, so that a failure comes with a whole string.
    is_testing: bool,
}

/// A way from the entry of a context to a node.
#[derive(Clone)]
struct Path {
    context: ContextId,
    node: NodeId,
    stack: StackId,
    /// The counts on the stack, from those at the entry.
    counts: Affine,
    trace: TraceId,
}

#[derive(Default)]
struct Context {
    /// The paths that call it, each with its call.
    callers: Vec<(Path, EdgeId)>,
    /// Its paths that have reached an exit.
    results: Vec<Path>,
}

struct Pass<'a> {
    semantics: &'a Semantics<'a>,
    counting: &'static Counting,
    lexed: &'a TokenMachine,
    traces: &'a mut Traces,
    budget: Budget,
    stacks: Interner<StackId, Stack>,
    entries: FxHashMap<(ProcId, StackId), ContextId>,
    contexts: Vec<Context>,
    bases: FxHashMap<(ContextId, NodeId, StackId), Basis>,
    paths: Vec<Option<Path>>,
    /// Positions in `paths`, the cheapest first, so that witnesses are short.
    pending: BinaryHeap<Reverse<(Cost, usize)>>,
    /// Whether a path has been cut short by a syntax error.
    met_error: bool,
}

impl Pass<'_> {
    fn run(&mut self) -> Result<(), Stop> {
        let start = self.stacks.intern(Stack {
            states: vec![(self.semantics.start, false)],
            waiting: Vec::new(),
            is_testing: false,
        });
        self.enter(ProcId::ROOT, start, 0);
        while let Some(Reverse((_, index))) = self.pending.pop() {
            let path = self.paths[index].take().expect("a path is pending once");
            self.budget.spend(1 + path.counts.size())?;
            let basis = self.bases.entry((path.context, path.node, path.stack));
            if basis.or_default().add(&path.counts)? {
                self.extend(&path)?;
            }
        }
        Ok(())
    }

    fn add(&mut self, path: Path) {
        let cost = self.traces.cost(path.trace);
        self.pending.push(Reverse((cost, self.paths.len())));
        self.paths.push(Some(path));
    }

    /// The context of `proc` for a stack that has so many counts.
    fn enter(&mut self, proc: ProcId, stack: StackId, counts: usize) -> ContextId {
        let fresh = ContextId::new(self.contexts.len());
        let context = *self.entries.entry((proc, stack)).or_insert(fresh);
        if context == fresh {
            self.contexts.push(Context::default());
            self.add(Path {
                context,
                node: self.lexed.machine.entry(proc),
                stack,
                counts: Affine::identity(counts),
                trace: TraceId::EMPTY,
            });
        }
        context
    }

    fn extend(&mut self, path: &Path) -> Result<(), Stop> {
        let machine = &self.lexed.machine;
        if machine.is_exit(path.node) {
            let context = &mut self.contexts[path.context.index()];
            context.results.push(path.clone());
            for (caller, call) in context.callers.clone() {
                self.come_back(&caller, call, path)?;
            }
        }
        for (edge, kind) in machine.edges_from(path.node) {
            match kind {
                EdgeKind::Step { label, to } => {
                    let mut stack = self.stacks.get(path.stack).clone();
                    let tokens = &self.lexed.tokens[label.tokens.clone()];
                    (stack.waiting).extend(tokens.iter().map(|token| token.terminal));
                    let path = Path {
                        node: *to,
                        trace: self.traces.join(path.trace, TraceId::of(edge)),
                        ..path.clone()
                    };
                    let mut parsers = vec![(stack, path)];
                    while let Some((stack, path)) = parsers.pop() {
                        self.parse(stack, path, &mut parsers)?;
                    }
                }
                EdgeKind::Call { callee, .. } => {
                    let context = self.enter(*callee, path.stack, path.counts.len());
                    let context = &mut self.contexts[context.index()];
                    context.callers.push((path.clone(), edge));
                    for result in context.results.clone() {
                        self.come_back(path, edge, &result)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn come_back(&mut self, caller: &Path, call: EdgeId, result: &Path) -> Result<(), Stop> {
        self.budget.spend(1 + result.counts.size())?;
        if let EdgeKind::Call { returns, .. } = &self.lexed.machine.edge(call).kind {
            for node in returns_from(returns, result.node) {
                let trace = self.traces.join(caller.trace, result.trace);
                self.add(Path {
                    context: caller.context,
                    node,
                    stack: result.stack,
                    counts: result.counts.after(&caller.counts)?,
                    trace,
                });
            }
        }
        Ok(())
    }

    /// Shifts what it can of the waiting tokens. At each guard, a fork that tests it is left in
    /// `forks`.
    fn parse(
        &mut self,
        mut stack: Stack,
        mut path: Path,
        forks: &mut Vec<(Stack, Path)>,
    ) -> Result<(), Stop> {
        let view = &self.semantics.view;
        let mut at = 0;
        self.budget.spend(stack.states.len() / 4)?;
        while at < stack.waiting.len() {
            self.budget.spend(1)?;
            let (top, _) = stack.states[stack.states.len() - 1];
            match decide(view, top, stack.waiting[at..].iter().copied()).0 {
                Action::Shift(state) => {
                    stack.states.push((state, false));
                    at += 1;
                }
                Action::Reduce(rule) => {
                    for difference in self.reduce(rule, &mut stack, &mut path.counts)? {
                        self.budget
                            .spend((stack.states.len() + stack.waiting.len()) / 4)?;
                        let (mut stack, mut path) = (stack.clone(), path.clone());
                        stack.waiting.drain(..at);
                        stack.is_testing = true;
                        path.counts.insert_first(difference);
                        forks.push((stack, path));
                    }
                }
                Action::Peek(_) => break,
                Action::Accept if stack.is_testing && !path.counts.is_zero(0) => {
                    return Err(Stop::Witness(path.trace));
                }
                Action::Accept => return Ok(()),
                Action::Error => {
                    self.met_error = true;
                    return Ok(());
                }
            }
        }
        stack.waiting.drain(..at);
        path.stack = self.stacks.intern(stack);
        self.add(path);
        Ok(())
    }

    /// Reduces `rule`, and gives the differences of its guards that are worth testing.
    fn reduce(
        &self,
        rule: RuleId,
        stack: &mut Stack,
        counts: &mut Affine,
    ) -> Result<Vec<affine::Row>, Stop> {
        let view = &self.semantics.view;
        let height = stack.states.len() - view.rule_len(rule);
        let children = &stack.states[height..];
        let counted_from = |child: usize| children[child..].iter().filter(|c| c.1).count();
        let combine = |linear: &Linear| {
            let terms = linear.terms.iter();
            let terms = terms.map(|&(child, factor)| (counts.len() - counted_from(child), factor));
            counts.combine(linear.constant, terms)
        };
        let mut differences = Vec::new();
        for (index, guard) in self.counting.guards_of(rule) {
            if !stack.is_testing && self.semantics.applies(rule, index) {
                differences.push(combine(guard)?);
            }
        }
        differences.retain(|row| row.iter().any(|&entry| entry != 0));
        let count = self.counting.count_of(rule).map(combine).transpose()?;
        let has_count = count.is_some();
        counts.replace_last(counted_from(0), count);
        stack.states.truncate(height);
        let next = view.goto(stack.states[height - 1].0, view.rule_lhs(rule));
        stack.states.push((next.ok_or(Stop::Limit)?, has_count));
        Ok(differences)
    }
}
