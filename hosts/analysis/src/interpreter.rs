//! The state of the abstract interpreter.

use std::cell::Cell;

use rustc_hash::{FxHashMap, FxHashSet};
use typed_arena::Arena;

use crate::Target;
use crate::domain::{
    Lists, Loops, Merges, Numbers, Objects, Orders, Slots, Summaries, Texts, Unknowns, Values,
};
use crate::equations::Equations;
use crate::logic::{Cond, Logic, Path};
use crate::program::{Program, RoutineId};
use crate::run::Control;
use crate::store::Store;
use absparse_ir::{Expr, Span};

/// Where an analysis starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Root {
    /// A script that a request starts, whose output is a hot spot.
    Page {
        source: u32,
        /// Something unseen may include it, and write before and after it.
        may_be_partial: bool,
    },
    /// A script that something unseen includes.
    Script(u32),
    Function {
        id: RoutineId,
        /// A limit has kept the analysis from seeing what its callers pass.
        is_cut_off: bool,
    },
}

/// What one root adds to a hot spot.
pub(crate) struct Sighting {
    pub span: Span,
    pub name: String,
    pub target: Target,
    pub apis: Vec<String>,
    pub equations: Equations,
    /// It comes from a branch that no path takes.
    pub is_dead: bool,
}

/// What the analysis of a root found, and what it left for other roots.
#[derive(Default)]
pub(crate) struct Outcome {
    pub sightings: Vec<Sighting>,
    /// The text of some hot spot may come from the root's arguments.
    pub needs_callers: bool,
    pub dialects: Vec<String>,
    /// The calls of library sinks that were run.
    pub reached: FxHashSet<Span>,
    pub entered: FxHashSet<RoutineId>,
    /// Functions with a call that was not followed.
    pub skipped: FxHashSet<RoutineId>,
    /// Code that is no function of its own, and that was not run somewhere where it is called.
    pub unfollowed: FxHashSet<Span>,
    pub included: FxHashSet<u32>,
    /// Scripts with an include that was not followed.
    pub unincluded: FxHashSet<u32>,
    pub steps: u64,
}

/// Steps on decision diagrams that a root may take for each step of its budget, and at least.
const LOGIC_STEPS: (u64, u64) = (24, 2_000_000);

/// The steps of its budget that give a root one step of fuel with those, and its least fuel.
const FUEL: (u64, u64) = (32, 4_000);

/// How many times its fuel a root gets on a second try.
const RETRY_FUEL: u64 = 32;
/// The most steps of a function, and of a script, that gets one. A script's are spread over many
/// hot spots, of which few would gain.
const RETRY_STEPS: (u64, u64) = (40_000, 8_000);

/// Analyses a root in about `budget` steps. If the conditions grow out of hand it tries again
/// without following calls, and then gives up with `None`.
pub(crate) fn analyse(program: &Program, root: Root, budget: u64) -> Option<Outcome> {
    let limit = (budget * LOGIC_STEPS.0).max(LOGIC_STEPS.1);
    let run = |budget, fuel| {
        let expansions = Arena::new();
        Analysis::new(program, &expansions, root, budget, Logic::new(limit, fuel)).run()
    };
    let fuel = budget / FUEL.0 + FUEL.1.min(budget + 1);
    let outcome = run(budget, fuel).or_else(|| run(0, fuel))?;
    // Most intricate conditions steer no hot spot, so they get ample fuel only once one has.
    let is_widened = outcome
        .sightings
        .iter()
        .any(|seen| seen.equations.is_widened());
    let most = if matches!(root, Root::Function { .. }) {
        RETRY_STEPS.0
    } else {
        RETRY_STEPS.1
    };
    let is_small = outcome.steps <= most.min(budget / 4);
    let again = (is_widened && is_small).then(|| run(budget, fuel * RETRY_FUEL));
    again.flatten().or(Some(outcome))
}

/// The state of the analysis of one root. Its methods are in [`domain`], [`run`] and [`emit`].
pub(crate) struct Analysis<'p> {
    pub program: &'p Program<'p>,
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
        program: &'p Program<'p>,
        expansions: &'p Arena<Expr>,
        root: Root,
        budget: u64,
        mut logic: Logic,
    ) -> Self {
        let mut slots = Slots::default();
        Self {
            program,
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
            control: Control::new(root, budget, &mut slots),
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
