//! The state of the abstract interpreter.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::Arc;

use absparse_ir::{Expr, Name, Problem, Span};
use absparse_runtime::Verdict;
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use typed_arena::Arena;

use crate::bindings::Bindings;
use crate::domain::{
    Lists, Loops, Merges, Numbers, Objects, Orders, Slots, Summaries, Texts, Unknowns, Values,
};
use crate::equations::{Equations, Sources};
use crate::facts::{Program, RoutineId};
use crate::logic::{Cond, Logic, Path};
use crate::run::Control;
use crate::slice::Extent;
use crate::store::Store;
use crate::summary::{self, Passing, Wrapper};
use crate::{Limit, Target};

/// What one run is asked to do. Its outcome follows from this, the facts and the wrappers alone.
#[derive(Clone, Debug)]
pub(crate) struct Task {
    /// The *root*, where the run starts, and then the callee of each in turn.
    pub chain: Vec<RoutineId>,
    pub goal: Goal,
    /// The root may really be reached with any arguments, so findings may rest on them.
    pub is_open: bool,
    /// There is no reason to believe that the root is reached in this way.
    pub is_doubtful: bool,
    pub extent: Extent,
    /// The locations that earlier runs found the hot spots to read.
    pub wanted: FixedBitSet,
    /// It is for the values that are bound to the texts, and gives no sightings.
    pub binds: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Goal {
    /// The hot spots of the chain's last function: all, or those at these sites.
    Sinks(Option<Vec<Span>>),
    /// The root's output, as a page.
    Output,
    /// What the root itself prints and gives, as a part of some page. No call is followed.
    Part,
}

impl Goal {
    pub(crate) fn is_output(&self) -> bool {
        matches!(self, Self::Output | Self::Part)
    }
}

impl Task {
    pub(crate) fn new(chain: Vec<RoutineId>, goal: Goal, is_open: bool) -> Self {
        Self {
            chain,
            goal,
            is_open,
            is_doubtful: false,
            extent: Extent::Lean,
            wanted: FixedBitSet::new(),
            binds: false,
        }
    }
}

/// What one run adds to a hot spot.
pub(crate) struct Sighting {
    /// Where it is reported, and the call in the chain's last function that leads to it.
    pub span: Span,
    pub site: Span,
    pub target: Target,
    pub apis: Vec<Name>,
    pub equations: Arc<Equations>,
    pub sources: Sources,
    /// It comes from a branch that no path takes.
    pub is_dead: bool,
    /// See [`Hotspot::is_guess`](crate::Hotspot::is_guess). It `is_unseen` if the callee has no source.
    pub is_guess: bool,
    pub is_unseen: bool,
    /// It is a wrapper's, and counts only if the wrapper's callers are not known.
    pub is_forwarded: bool,
    /// Its first verdict, if that has been asked for.
    pub verdict: Option<Verdict>,
    /// The task that it comes from.
    pub task: Option<Arc<Task>>,
    /// The wrapper that its site calls.
    pub wrapper: Option<RoutineId>,
    pub bindings: Bindings,
}

impl Sighting {
    pub(crate) fn new(span: Span, target: Target, equations: Equations) -> Self {
        let (apis, is_dead, is_guess, is_unseen, is_forwarded, verdict) = Default::default();
        Self {
            span,
            site: span,
            target,
            apis,
            sources: equations.sources(),
            equations: Arc::new(equations),
            is_dead,
            is_guess,
            is_unseen,
            is_forwarded,
            verdict,
            task: None,
            wrapper: None,
            bindings: Bindings::default(),
        }
    }
}

#[derive(Default)]
pub(crate) struct Outcome {
    pub sightings: Vec<Sighting>,
    /// By the site and the place of their sightings.
    pub bindings: BTreeMap<(Span, Span), Bindings>,
    /// It has asked about a query's result, which the settings know only once they have learnt.
    pub has_asked: bool,
    /// The root's summary, if it is a wrapper.
    pub wrapper: Option<Wrapper>,
    /// Which values the root binds, if the run is for those.
    pub passing: Option<Passing>,
    /// The root's sites that are sure to be hot spots, and that were not reached.
    pub unreached: Vec<Span>,
    /// The sites of wrappers that it accounts for a call of, and that it may have lost a call of.
    pub passed: Vec<Span>,
    pub unpassed: Vec<Span>,
    /// The root calls the next of the chain; it does so, but a limit stood in the way; it may, for
    /// all that is known of a receiver.
    pub is_entered: bool,
    pub is_partial: bool,
    pub is_guessed: bool,
    /// A call that steers was not followed, though no limit was reached.
    pub has_skipped: bool,
    /// A call that was not followed may change a location that the slices need.
    pub has_skipped_state: bool,
    /// Code that was kept has read a variable or cell that code which was left out may write.
    pub has_skipped_local: bool,
    /// Code that was left out gives what may be a query.
    pub is_undecided: bool,
    /// A call was not followed because of a limit.
    pub is_limited: bool,
    /// An operation on conditions was too much work.
    pub has_overflowed: bool,
    /// The locations whose values its slices needed.
    pub inputs: FixedBitSet,
    pub problems: Vec<Problem>,
    pub steps: u64,
}

/// How many times its fuel a run gets on a second try, and the most steps of one that gets that.
const RETRY: (u64, u64) = (32, 40_000);

/// Runs a task. If the conditions grow out of hand it tries again without them, and then gives up.
pub(crate) fn analyse(work: &summary::Summaries, task: &Task) -> Result<Outcome, Limit> {
    let (limits, bare) = (
        &work.program.limits,
        Task {
            extent: Extent::Bare,
            ..task.clone()
        },
    );
    let run = |task: &Task, steps, fuel| {
        let expansions = Arena::new();
        let ample = if task.extent == Extent::Bare || fuel > limits.get(Limit::Fuel) {
            4
        } else {
            1
        };
        let logic = Logic::new(ample * limits.get(Limit::LogicSteps), fuel);
        Analysis::new(work, task, &expansions, steps, logic).run()
    };
    let (steps, fuel) = (limits.get(Limit::RunSteps), limits.get(Limit::Fuel).max(1));
    // A whole run is worth having only if it is short.
    let steps = if task.extent == Extent::Whole && task.goal != Goal::Output {
        steps / 8
    } else {
        steps
    };
    let Ok(outcome) = run(task, steps, fuel) else {
        return match task.extent {
            Extent::Lean => run(&bare, 0, fuel),
            _ => Err(Limit::LogicSteps),
        };
    };
    // Most intricate conditions steer no hot spot, so they get ample fuel only once one has.
    let is_widened = outcome.sightings.iter().any(|it| it.equations.is_widened());
    if outcome.has_overflowed && is_widened && outcome.steps <= RETRY.1 && !task.goal.is_output() {
        return run(task, steps, fuel * RETRY.0).or(Ok(outcome));
    }
    Ok(outcome)
}

/// The state of the interpreter in one run. Its methods are in `domain`, `run` and `emit`.
pub(crate) struct Analysis<'p> {
    pub program: &'p Program<'p>,
    pub shared_work: &'p summary::Summaries<'p>,
    pub task: &'p Task,
    /// Holds the code that front ends expand natives to.
    pub expansions: &'p Arena<Expr>,
    pub logic: Logic,
    pub doubt: Cond,
    /// The condition under which the code being run is reached, and the contents of the slots.
    pub path: Path,
    pub store: Store,
    /// The user's code that is being run.
    pub at: Span,
    /// The test in the source that last had this condition.
    pub tests: FxHashMap<Cond, Span>,
    pub steps: u64,
    /// Orders the making of slots, objects and loops.
    pub clock: Cell<u32>,

    pub values: Values,
    pub merges: Merges,
    pub texts: Texts,
    pub numbers: Numbers,
    pub lists: Lists,
    pub orders: Orders,
    pub unknowns: Unknowns,
    pub objects: Objects<'p>,
    pub slots: Slots,
    pub summaries: Summaries,
    pub loops: Loops,
    pub control: Control<'p>,
    pub outcome: Outcome,
}

impl<'p> Analysis<'p> {
    pub(crate) fn new(
        work: &'p summary::Summaries<'p>,
        task: &'p Task,
        expansions: &'p Arena<Expr>,
        steps: u64,
        mut logic: Logic,
    ) -> Self {
        let mut slots = Slots::default();
        Self {
            program: work.program,
            shared_work: work,
            task,
            expansions,
            doubt: logic.fresh(),
            logic,
            path: Path::ALWAYS,
            store: Store::default(),
            at: Span::default(),
            tests: FxHashMap::default(),
            steps: 0,
            clock: Cell::new(0),
            values: Values::default(),
            merges: Merges::default(),
            texts: Texts::new(),
            numbers: Numbers::new(),
            lists: Lists::new(),
            orders: Orders::default(),
            unknowns: Unknowns::default(),
            objects: Objects::default(),
            control: Control::new(steps, &mut slots),
            slots,
            summaries: Summaries::default(),
            loops: Loops::default(),
            outcome: Outcome::default(),
        }
    }

    /// The work done so far, in steps of the budget.
    pub(crate) fn spent(&self) -> u64 {
        self.steps + self.logic.work / 8
    }

    /// The test in the source that a condition comes from, and the outcome that it stands for.
    pub(crate) fn test_of(&self, cond: Cond) -> Option<(Span, bool)> {
        let test = |cond, holds| Some((*self.tests.get(&cond)?, holds));
        test(cond, true).or_else(|| test(!cond, false))
    }

    pub(crate) fn name_test(&mut self, cond: Cond, span: Span) {
        if span.is_somewhere() && !cond.is_constant() {
            self.tests.remove(&!cond);
            self.tests.insert(cond, span);
        }
    }

    /// A time later than all before it.
    pub(crate) fn tick(&self) -> u32 {
        self.clock.set(self.clock.get() + 1);
        self.clock.get()
    }

    /// Whether the condition can hold on the present path.
    pub(crate) fn can(&mut self, cond: Cond) -> bool {
        self.logic.allows(self.path, cond)
    }

    /// The condition, or a constant if the present path decides it.
    pub(crate) fn decided(&mut self, cond: Cond) -> Cond {
        if cond.is_constant() {
            cond
        } else if !self.can(cond) {
            Cond::FALSE
        } else if !self.can(!cond) {
            Cond::TRUE
        } else {
            cond
        }
    }

    /// Works something out on the paths where `cond` holds. It must not change the store.
    pub(crate) fn assuming<T>(&mut self, cond: Cond, work: impl FnOnce(&mut Self) -> T) -> T {
        let path = self.path;
        self.path = self.logic.narrow(path, cond);
        let result = work(self);
        self.path = path;
        result
    }
}

/// Runs `work` with room on the stack, for recursion as deep as a program is long.
pub(crate) fn deep<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(1 << 20, 16 << 20, work)
}
