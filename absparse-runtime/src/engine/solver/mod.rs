//! Runs the LR parser over every path of a token-level machine at once.
//!
//! At each node the solver holds the set of stacks that the parser can have there (`stacks`).
//! `feed` moves such a set across one step, `calls` across a call, and this file across a whole
//! procedure, going round each loop until nothing is new.

mod calls;
mod feed;
mod phrase;
mod plan;
mod resume;
mod stacks;

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use self::calls::{Context, Merged};
use self::feed::Place;
pub(crate) use self::feed::{Symbol, VALUE_LIMIT};
pub(crate) use self::plan::Plan;
pub(crate) use self::resume::{StackGraph, resume};
use self::stacks::{Graph, Link, Links, StackId, Stacks, SymbolId, SymbolsId};
use super::lexing::{self, TokenMachine};
use super::machine::{EdgeId, EdgeKind, NodeId, ProcId, returns_from};
use super::paths::{Calls, FrameId, leading_to};
use super::trace::{TraceId, Traces};
use crate::concrete::Repair;
use crate::interned::{ValueId, Values};
use crate::semantics::Semantics;
use crate::support::{Budget, Component, Exhausted, Index, Interner, indices};
use crate::tables::{NonterminalId, RuleId, StateId};

indices! {
    /// A procedure entered with one window of the stack.
    ContextId;
}

/// How often a loop is gone round before its nodes are named. Most loops leave the stack as they
/// found it and are done by then, with nodes that later stages can still tell to be equal.
const PLAIN_ROUNDS: usize = 4;

/// A place at which some stack does not simply take a token.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Event {
    pub edge: EdgeId,
    /// The token's index among those of the edge.
    pub token: usize,
    pub what: What,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum What {
    /// This state has no action.
    Refused(StateId),
    /// A guard of this rule is false, or the rule is unsupported.
    Objection(RuleId),
    /// A guard of this rule reads an unknown value.
    Undecided(RuleId),
}

/// The events that have been dealt with, and how to go on after each, if at all.
pub(crate) type Handled = FxHashMap<Event, Option<Repair>>;

/// How hard to try before approximating a recursion.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Precision {
    /// How often in a row a recursive call's window may be its caller's with more on top, once
    /// it is clear that some calls must be merged.
    pumps: usize,
    /// How often a recursive result may grow taller before it is folded.
    growths: usize,
    /// How many nodes at each end of a folded stack keep their distance.
    margin: u32,
}

impl Precision {
    pub const COARSE: Self = Self {
        pumps: 0,
        growths: 4,
        margin: 2,
    };
    pub const FINE: Self = Self {
        pumps: 1,
        growths: 12,
        margin: 6,
    };
}

#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub semantics: &'a Semantics<'a>,
    pub lexed: &'a TokenMachine,
    pub plan: &'a Plan,
    pub handled: &'a Handled,
    pub precision: Precision,
    /// How many more steps to take after the first new event.
    pub patience: u64,
    /// How many more steps to take once something has had to be approximated.
    pub tolerance: u64,
}

#[derive(Debug, Default)]
pub(crate) struct Outcome {
    /// The new events, each with a frame and the input from its start to the event's edge.
    pub events: Vec<(Event, FrameId, TraceId)>,
    /// The calls that lead to the frames of the events.
    pub calls: Calls,
    /// The values of the accepted strings.
    pub accepted: Vec<ValueId>,
    /// Whether every path was followed.
    pub finished: bool,
    /// Whether stacks may have been included that no string leads to.
    pub approximate: bool,
    /// Whether a rule with a `check` guard was reduced.
    pub met_check: bool,
}

/// Why a procedure was left unfinished.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stop {
    /// It pops this many symbols more than its window has.
    Underflow(usize),
    /// The windows of a recursion seem to grow for ever, and calls may not be merged.
    Unbounded,
    Impatient,
    Exhausted,
}

impl From<Exhausted> for Stop {
    fn from(_: Exhausted) -> Self {
        Self::Exhausted
    }
}

/// The stacks with which a procedure leaves through each exit.
type Exits = SmallVec<[(NodeId, Links); 1]>;

/// Symbols from the top of a stack down.
type Symbols = SmallVec<[SymbolId; 12]>;

/// Where the solver is.
#[derive(Clone, Copy, Debug)]
struct Site {
    frame: FrameId,
    /// Whether it is on a cycle that may keep pushing, so that new nodes need names.
    naming: bool,
}

#[derive(Clone, Copy, Debug)]
struct Frame {
    proc: ProcId,
    context: ContextId,
}

struct Solver<'a> {
    task: Task<'a>,
    may_merge: bool,
    stacks: Stacks<'a>,
    values: &'a mut Values,
    symbols: Interner<SymbolId, Symbol>,
    sequences: Interner<SymbolsId, Vec<SymbolId>>,
    places: FxHashMap<(EdgeId, usize, NonterminalId, usize), Place>,
    feeds: u64,
    phrases: phrase::Memo<'a>,
    frames: Vec<Frame>,
    /// The frames that a call enters, each with the caller's cheapest stack beneath it.
    calls: FxHashMap<(FrameId, EdgeId, FrameId), Option<Link>>,
    inlined: FxHashMap<(FrameId, EdgeId), FrameId>,
    merged: FxHashMap<(ContextId, ProcId), Merged>,
    /// The calls for which windows have failed once, and are not tried again.
    jumps: FxHashSet<EdgeId>,
    contexts: Vec<Context>,
    windows: FxHashMap<(ProcId, Symbols), ContextId>,
    /// How often an event, or a context that has one, has been met.
    troubles: u64,
    /// For each recursion, the contexts that have read a result which has since grown.
    stale: FxHashMap<usize, VecDeque<ContextId>>,
    events: FxHashMap<(Event, FrameId), Link>,
    /// The step at which to give up looking for further events.
    deadline: u64,
    accepted: FxHashSet<ValueId>,
    /// The stacks at the end of the machine that were not accepted, each with the lexer's state.
    ends: FxHashSet<(lexing::StateId, StackId)>,
    outcome: Outcome,
}

/// The summaries that one run leaves for the next on the same machine. Those that met no event are
/// the same whatever has been handled since.
#[derive(Default)]
pub(crate) struct Summaries {
    graph: Graph,
    symbols: Interner<SymbolId, Symbol>,
    frames: Vec<Frame>,
    contexts: Vec<Context>,
    windows: FxHashMap<(ProcId, Symbols), ContextId>,
}

pub(crate) fn solve(
    task: Task<'_>,
    kept: &mut Summaries,
    traces: &mut Traces,
    values: &mut Values,
    budget: &mut Budget,
) -> Result<Outcome, Exhausted> {
    merging_if_needed(|may_merge| {
        let mut solver = Solver::new(
            task,
            may_merge,
            std::mem::take(kept),
            traces,
            values,
            budget,
        );
        solver.run_root(None)?;
        let outcome = solver.outcome();
        // The results of a recursion depend on the order in which it is entered.
        if !task.plan.has_recursion() && !outcome.events.is_empty() {
            let Solver {
                stacks,
                symbols,
                frames,
                contexts,
                mut windows,
                ..
            } = solver;
            windows.retain(|_, context| contexts[context.index()].is_untroubled);
            *kept = Summaries {
                graph: stacks.into_graph(),
                symbols,
                frames,
                contexts,
                windows,
            };
        }
        Ok(outcome)
    })
}

/// Merging is cheap only if it starts early, and exact only if it never does.
fn merging_if_needed<R>(mut attempt: impl FnMut(bool) -> Result<R, Stop>) -> Result<R, Exhausted> {
    match attempt(false) {
        Err(Stop::Unbounded) => attempt(true),
        outcome => outcome,
    }
    .map_err(|_| Exhausted)
}

impl<'a> Solver<'a> {
    fn new(
        task: Task<'a>,
        may_merge: bool,
        kept: Summaries,
        traces: &'a mut Traces,
        values: &'a mut Values,
        budget: &'a mut Budget,
    ) -> Self {
        let Summaries {
            graph,
            symbols,
            frames,
            contexts,
            windows,
        } = kept;
        Self {
            task,
            may_merge,
            stacks: Stacks::new(graph, traces, budget),
            values,
            symbols,
            sequences: Interner::default(),
            places: FxHashMap::default(),
            feeds: 0,
            phrases: phrase::Memo::default(),
            frames,
            calls: FxHashMap::default(),
            inlined: FxHashMap::default(),
            merged: FxHashMap::default(),
            jumps: FxHashSet::default(),
            contexts,
            windows,
            troubles: 0,
            stale: FxHashMap::default(),
            events: FxHashMap::default(),
            deadline: u64::MAX,
            accepted: FxHashSet::default(),
            ends: FxHashSet::default(),
            outcome: Outcome::default(),
        }
    }

    /// Runs the whole machine from `tops`, or else from the start state.
    fn run_root(&mut self, tops: Option<Links>) -> Result<(), Stop> {
        let start = self.symbol(Symbol::plain(self.task.semantics.start));
        let root = self.new_root(start)?;
        if let Some(tops) = tops {
            self.contexts[root.index()].tops = tops;
        }
        match self.evaluate(root) {
            Ok(()) => self.outcome.finished = true,
            Err(Stop::Impatient) => {}
            Err(stop) => return Err(stop),
        }
        Ok(())
    }

    fn outcome(&mut self) -> Outcome {
        let mut outcome = std::mem::take(&mut self.outcome);
        outcome.accepted = self.accepted.drain().collect();
        outcome.accepted.sort_unstable();
        if self.events.is_empty() {
            return outcome;
        }
        let mut events: Vec<_> = self.events.drain().collect();
        events.sort_by_key(|&(key, _)| key);
        for ((event, frame), link) in events {
            outcome.events.push((event, frame, self.stacks.path(link)));
        }
        let edges = self
            .calls
            .keys()
            .map(|&(caller, _, callee)| (caller, callee));
        let leads = leading_to(outcome.events.iter().map(|&(_, frame, _)| frame), edges);
        let mut calls: Vec<_> = (self.calls.drain())
            .filter(|((_, _, callee), _)| leads.contains(callee))
            .collect();
        calls.sort_by_key(|&(key, _)| key);
        for ((caller, edge, callee), beneath) in calls {
            let prefix = beneath.map_or(TraceId::EMPTY, |link| self.stacks.path(link));
            outcome
                .calls
                .entry((caller, edge))
                .or_default()
                .push((callee, prefix));
        }
        outcome
    }

    /// Takes the stacks `tops` from the entry of the frame's procedure to its exits.
    fn run(&mut self, site: Site, tops: Links) -> Result<Exits, Stop> {
        let (machine, plan) = (&self.task.lexed.machine, self.task.plan);
        let proc = self.frames[site.frame.index()].proc;
        let procedure = plan.procedure(proc);
        self.stacks.budget.spend(1 + procedure.node_count / 4)?;
        let mut at: Vec<Links> = vec![Links::new(); procedure.node_count];
        at[plan.rank(machine.entry(proc))] = tops;
        let mut exits = Exits::new();
        for component in &procedure.components {
            if component.cyclic {
                self.go_round(site, component, &mut at)?;
            }
            for node in component.nodes.iter().map(|&node| NodeId::new(node)) {
                let mut tops = std::mem::take(&mut at[plan.rank(node)]);
                if tops.is_empty() {
                    continue;
                }
                self.stacks.tidy(&mut tops);
                if !component.cyclic {
                    self.leave(site, node, &tops, &mut |_, to, links| {
                        at[plan.rank(to)].extend_from_slice(links)
                    })?;
                }
                if machine.is_exit(node) {
                    exits.push((node, tops));
                }
            }
        }
        Ok(exits)
    }

    /// Follows the edges of a loop's nodes until no node has a new stack.
    fn go_round(
        &mut self,
        mut site: Site,
        component: &Component,
        at: &mut [Links],
    ) -> Result<(), Stop> {
        let plan = self.task.plan;
        let first = plan.rank(NodeId::new(component.nodes[0]));
        let ranks = first..first + component.nodes.len();
        let mut changed = vec![true; ranks.len()];
        ranks
            .clone()
            .for_each(|rank| self.stacks.tidy(&mut at[rank]));
        let entering = at[ranks.clone()].to_vec();
        let mut leaving: FxHashMap<usize, Links> = FxHashMap::default();
        for round in 0.. {
            if round == PLAIN_ROUNDS && !site.naming {
                // Named nodes will cover the stacks of the plain rounds, with far fewer nodes.
                site.naming = true;
                at[ranks.clone()].clone_from_slice(&entering);
                leaving.clear();
                changed.fill(true);
            }
            let growth = self.stacks.growth;
            self.stacks.budget.spend(1 + ranks.len() / 8)?;
            for (rank, &node) in ranks.clone().zip(&component.nodes) {
                if !std::mem::take(&mut changed[rank - first]) || at[rank].is_empty() {
                    continue;
                }
                let tops = at[rank].clone();
                self.leave(site, NodeId::new(node), &tops, &mut |stacks, to, links| {
                    let to = plan.rank(to);
                    if !ranks.contains(&to) {
                        stacks.merge(leaving.entry(to).or_default(), links);
                    } else if stacks.merge(&mut at[to], links) {
                        changed[to - first] = true;
                    }
                })?;
            }
            // A new link beneath a stack can matter wherever that stack is popped.
            if self.stacks.growth != growth {
                changed.fill(true);
            }
            if !changed.contains(&true) {
                break;
            }
        }
        for (to, links) in leaving {
            at[to].extend(links);
        }
        Ok(())
    }

    /// Takes `tops` across each edge that leaves `node`.
    fn leave(
        &mut self,
        site: Site,
        node: NodeId,
        tops: &[Link],
        arrive: &mut dyn FnMut(&Stacks<'_>, NodeId, &[Link]),
    ) -> Result<(), Stop> {
        for (edge, kind) in self.task.lexed.machine.edges_from(node) {
            self.stacks.budget.spend(tops.len())?;
            if self.stacks.budget.spent() > self.deadline {
                return Err(Stop::Impatient);
            }
            let context = self.frames[site.frame.index()].context;
            let site = Site {
                naming: site.naming || self.contexts[context.index()].has_merged,
                ..site
            };
            match kind {
                EdgeKind::Step { label, to } => {
                    let links = self.feed(
                        site,
                        edge,
                        &self.task.lexed.tokens[label.tokens.clone()],
                        tops,
                    )?;
                    if let Some(last) = label.last {
                        self.ends.extend(links.iter().map(|link| (last, link.node)));
                    }
                    arrive(&self.stacks, *to, &links);
                }
                EdgeKind::Call { callee, returns } => {
                    for (exit, links) in self.call(site, edge, *callee, tops)? {
                        returns_from(returns, exit).for_each(|to| arrive(&self.stacks, to, &links));
                    }
                }
            }
        }
        Ok(())
    }

    fn note_approximation(&mut self) {
        self.outcome.approximate = true;
        self.deadline = self.deadline.min(
            self.stacks
                .budget
                .spent()
                .saturating_add(self.task.tolerance),
        );
    }

    /// Notes that the stacks of `link` lead to `event`, and says how to go on if it is an error.
    fn record(&mut self, event: Event, frame: FrameId, link: Link) -> Option<Repair> {
        if let Some(repair) = self.task.handled.get(&event) {
            return repair.clone();
        }
        self.deadline = self.deadline.min(
            self.stacks
                .budget
                .spent()
                .saturating_add(self.task.patience),
        );
        self.troubles += 1;
        let known = self.events.entry((event, frame)).or_insert(link);
        if self.stacks.cost(link) < self.stacks.cost(*known) {
            *known = link;
        }
        None
    }
}
