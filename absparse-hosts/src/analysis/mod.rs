//! The analysis: an abstract interpreter of the intermediate form.
//!
//! It runs one *root* (a page, or a function that nothing calls) in one state, following calls.
//! Where paths meet, values are not blurred but *guarded*: a variable holds "this text if `a`,
//! else that one", with the conditions as decision diagrams ([`logic`]). Only at the end does
//! [`emit`] go backwards from each hot spot and split its text on the conditions that more than
//! one of its pieces depends on. So a flag, a separator, an emptiness test or an allow-list is
//! tracked exactly where it steers the text, and 50 independent `if`s cost 50 steps.
//!
//! One atom, *doubt*, stands for "the analysis had to assume the worst". Each hot spot gets two
//! sets of equations: with doubt they cover every string, and are what a proof is about; without
//! it they have only strings that there is reason to believe in, and are what findings come from.

mod domain;
mod emit;
mod logic;
mod run;
mod store;

use std::cell::Cell;

use rustc_hash::{FxHashMap, FxHashSet};
use typed_arena::Arena;

use self::domain::{
    Lists, Loops, Merges, Numbers, Objects, Orders, Slots, Summaries, Texts, Unknowns, Values,
};
use self::logic::{Cond, Logic, Path};
use self::run::Control;
use self::store::Store;
use crate::Target;
use crate::equations::Equations;
use crate::ir::{Expr, Span};
use crate::program::{Program, RoutineId};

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
    steps: u64,
}

/// Steps on decision diagrams that a root may take for each step of its budget, and at least.
const LOGIC_STEPS: (u64, u64) = (24, 2_000_000);

/// The steps of its budget that give a root one step of credit with those, and its least credit.
const CREDIT: (u64, u64) = (32, 4_000);

/// How many times its credit a root gets on a second try.
const RETRY_CREDIT: u64 = 32;
/// The most steps of a function, and of a script, that gets one. A script's are spread over many
/// hot spots, of which few would gain.
const RETRY_STEPS: (u64, u64) = (40_000, 8_000);

/// Analyses a root in about `budget` steps. If the conditions grow out of hand it tries again
/// without following calls, and then gives up with `None`.
pub(crate) fn analyse(program: &Program, root: Root, budget: u64) -> Option<Outcome> {
    let limit = (budget * LOGIC_STEPS.0).max(LOGIC_STEPS.1);
    let run = |budget, credit| {
        let expansions = Arena::new();
        Analysis::new(
            program,
            &expansions,
            root,
            budget,
            Logic::new(limit, credit),
        )
        .run()
    };
    let credit = budget / CREDIT.0 + CREDIT.1.min(budget + 1);
    let outcome = run(budget, credit).or_else(|| run(0, credit))?;
    // Most intricate conditions steer no hot spot, so they get ample credit only once one has.
    let is_blurred = outcome
        .sightings
        .iter()
        .any(|seen| seen.equations.is_blurred());
    let most = if matches!(root, Root::Function { .. }) {
        RETRY_STEPS.0
    } else {
        RETRY_STEPS.1
    };
    let is_small = outcome.steps <= most.min(budget / 4);
    let again = (is_blurred && is_small).then(|| run(budget, credit * RETRY_CREDIT));
    again.flatten().or(Some(outcome))
}

/// The state of the analysis of one root. Its methods are in [`domain`], [`run`] and [`emit`].
struct Analysis<'p> {
    program: &'p Program<'p>,
    /// Holds the code that front ends expand natives to.
    expansions: &'p Arena<Expr>,
    logic: Logic,
    doubt: Cond,
    /// The condition under which the code being run is reached, and the contents of the slots.
    path: Path,
    store: Store,
    /// The user's code that is being run.
    at: Span,
    /// The test in the source that last had this condition.
    tests: FxHashMap<Cond, Span>,
    steps: u64,
    /// Orders the making of slots, objects and loops.
    clock: Cell<u32>,

    values: Values,
    merges: Merges,
    texts: Texts,
    numbers: Numbers,
    lists: Lists,
    orders: Orders,
    unknowns: Unknowns,
    objects: Objects<'p>,
    slots: Slots,
    summaries: Summaries,
    loops: Loops,
    control: Control<'p>,
    outcome: Outcome,
}

impl<'p> Analysis<'p> {
    fn new(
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
    fn spent(&self) -> u64 {
        self.steps + self.logic.work / 8
    }

    /// The test in the source that a condition comes from, and the outcome that it stands for.
    fn test_of(&self, cond: Cond) -> Option<(Span, bool)> {
        let test = |cond, holds| Some((*self.tests.get(&cond)?, holds));
        test(cond, true).or_else(|| test(!cond, false))
    }

    fn name_test(&mut self, cond: Cond, span: Span) {
        if span.is_somewhere() && !cond.is_constant() {
            self.tests.remove(&!cond);
            self.tests.insert(cond, span);
        }
    }

    /// A time later than all before it.
    fn tick(&self) -> u32 {
        self.clock.set(self.clock.get() + 1);
        self.clock.get()
    }

    /// Whether the condition can hold on the present path.
    fn can(&mut self, cond: Cond) -> bool {
        self.logic.allows(self.path, cond)
    }

    /// The condition, or a constant if the present path decides it.
    fn decided(&mut self, cond: Cond) -> Cond {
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
    fn assuming<T>(&mut self, cond: Cond, work: impl FnOnce(&mut Self) -> T) -> T {
        let path = self.path;
        self.path = self.logic.narrow(path, cond);
        let result = work(self);
        self.path = path;
        result
    }
}

/// Runs `work` with room on the stack, for recursion as deep as a program is long.
fn deep<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(1 << 20, 16 << 20, work)
}
