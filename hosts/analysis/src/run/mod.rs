//! Running the intermediate form on guarded values.

mod binding;
mod calls;
mod control;
mod deferred;
mod destructors;
mod dispatch;
mod engines;
mod eval;
mod loops;
mod mapping;
mod memo;
mod pages;
mod parameters;
mod passing;
mod places;
mod primitives;
mod records;
mod recursion;
mod rows;
mod scope;
mod scripts;
mod shared;
mod short;
mod sightings;
mod sinks;
mod stores;
mod strings;
mod unseen;

use std::collections::BTreeMap;
use std::sync::Arc;

use absparse_ir::{Expr, Function, Name, Span, Type};
use rustc_hash::{FxHashMap, FxHashSet};

use self::control::{Jump, State};
use self::destructors::Destructors;
use self::recursion::Recursion;
use self::scope::Scope;
use self::sinks::Record;
use crate::domain::{Slot, Slots, TextId, Value};
use crate::facts::RoutineId;
use crate::interpreter::{Goal, Outcome};
use crate::logic::{Atom, Path};
use crate::slice::{Demand, Need, Slice};
use crate::{Analysis, Limit};

/// The variables of one call, or of the top-level scripts.
#[derive(Default)]
struct Frame<'p> {
    variables: FxHashMap<Name, Slot>,
    born: u32,
    function: Option<&'p Function>,
    scope: Scope,
    /// The slice has passed over a `return`.
    has_lost_jump: bool,
    /// The class that the method was called on.
    class: Option<Name>,
    arguments: Vec<Value>,
    /// The path on which it was called.
    path: Option<Path>,
    /// The number of `try` blocks around the call.
    handlers: u32,
    is_model: bool,
    /// Unseen code may have assigned any variable.
    is_open: bool,
    /// The last to do so was a request, as through `extract($_POST)`.
    is_open_to_outsiders: bool,
}

/// Why code is being run.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Live,
    /// No path reaches it, but it has a hot spot.
    Dead,
    /// To learn what a global or field holds.
    Detached,
    /// Its caller is a configured sink, which stands for the hot spots inside.
    Muted,
}

pub(super) struct Control<'p> {
    /// The files that the root is seen to include, whose declarations are preferred.
    visible: FxHashSet<u32>,
    mode: Mode,
    knows_history: bool,
    /// The engines that the run has come to choose between, each with its condition.
    engines: Vec<(&'static str, crate::logic::Cond)>,
    /// The call along the task's chain that has passed a constant first, and that constant.
    subject: Option<(Span, Name)>,
    /// The scripts that have been run.
    included: FxHashSet<u32>,
    /// What is wanted of the call that is being made.
    demand: Demand,
    /// The step after which calls are no longer followed; none in the root's own code.
    deadline: Option<u64>,
    /// The step after which includes are no longer followed.
    script_deadline: u64,
    /// The step after which the running call is abandoned, and whether it has been.
    cutoff: u64,
    is_cut_off: bool,
    /// What is left of [`Limit::RunSteps`], and the steps spent in wrappers, which count for nothing.
    steps_for_calls: u64,
    carried_steps: u64,
    /// The steps spent in calls that lead to no hot spot.
    idle_steps: u64,
    /// The loops that have taken too many steps, by address.
    long_loops: FxHashSet<usize>,
    /// The slices that have hot spots, by whether they are a wrapper's.
    slices: FxHashMap<(RoutineId, Demand, bool), Arc<Slice>>,
    memo: memo::Memo,
    /// The root's arguments.
    parameters: Vec<Value>,
    /// Why the run is being abandoned, if it is not for its conditions.
    abandoned: Option<Limit>,
    /// The first has the globals.
    frames: Vec<Frame<'p>>,
    /// The paths that are on their way out of a block, loop or call.
    jumps: Vec<Jump>,
    /// The number of `try` blocks around the running code.
    handlers: u32,
    /// The number of loops around it.
    loops: u32,
    /// A limit has made the running loop give up one of its variables.
    has_lost_loop: bool,
    /// The statement that is being run, whose value is not used.
    statement: *const Expr,
    /// How often code of the user's has been called.
    user_calls: u64,
    /// How often stored data has been read.
    data_reads: u64,
    /// The adapters of iterators that are run in full, and an iterator that a loop may leave.
    drained: FxHashSet<Span>,
    may_stop: Span,
    recursions: Vec<Recursion<'p>>,
    /// The closures that were made, each with how things then stood; none once it has been called.
    closures: BTreeMap<Span, Option<State>>,
    closure_scopes: FxHashMap<Value, Scope>,
    /// The closures that unseen code is running.
    unseen: Vec<Value>,
    /// The scripts that are running.
    scripts: Vec<u32>,

    output: Slot,
    is_no_page: Slot,
    /// An object has been made whose destructor writes to the page.
    writes_at_exit: Slot,
    destructors: Destructors,
    /// The whole output on each path that has ended.
    pages: Vec<(Path, TextId)>,
    has_echoed: bool,
    /// The root is meant to be included by a file that cannot be seen.
    is_partial: bool,
    /// The first code that could not be seen, and when it and its functions change variables.
    unseen_code: Option<unseen::UnseenCode>,
    /// The output is being collected in a buffer, which code may read.
    is_buffering: bool,
    records: Vec<Record>,
    /// Some of them come from the summary of a wrapper.
    has_forwarded: bool,
    statements: binding::Statements,
    /// The sites that have been run.
    reached: FxHashSet<Span>,
    dead_branches: FxHashSet<Span>,
    /// The atoms that say whether a library call failed.
    failures: FxHashSet<Atom>,
    /// The steps that count against each function. Past those of one call, it is followed no more.
    costs: FxHashMap<RoutineId, u64>,
    /// The functions that have used up the few steps of a call that adds no text.
    shortfalls: FxHashSet<RoutineId>,

    /// The slots of statics, constants and the flags of files that are included once.
    named: FxHashMap<(Option<Name>, Name), Slot>,
    /// The places whose history is being worked out.
    pending: Vec<shared::Subject<'p>>,
    shared: passing::Shared,
    /// The value of a store is being worked out.
    is_in_store: bool,
    /// The locations, by class, whose stores have turned out to say nothing.
    unknowable: FxHashSet<(crate::facts::Location, Option<Name>)>,
    /// The objects that havocked slots have been taken to hold.
    past_objects: FxHashMap<Slot, Value>,
    /// The field, static or global that each such slot is.
    subjects: FxHashMap<Slot, shared::Subject<'p>>,
    /// For each call without a model, by its name and arguments: where it was, and its result.
    unmodelled: FxHashMap<(Name, Vec<Value>), (Span, Value)>,
    natives: FxHashMap<(Name, Vec<Name>), Option<&'p Expr>>,
    /// The first argument of the native that is running.
    template: Option<TextId>,
    types: FxHashMap<Name, Type>,
}

impl Control<'_> {
    pub(super) fn new(steps: u64, slots: &mut Slots) -> Self {
        Self {
            engines: Vec::new(),
            subject: None,
            visible: FxHashSet::default(),
            mode: Mode::Live,
            knows_history: false,
            destructors: Destructors::default(),
            included: FxHashSet::default(),
            demand: Demand::default(),
            deadline: None,
            cutoff: u64::MAX,
            is_cut_off: false,
            steps_for_calls: steps,
            carried_steps: 0,
            idle_steps: 0,
            long_loops: FxHashSet::default(),
            slices: FxHashMap::default(),
            memo: memo::Memo::default(),
            parameters: Vec::new(),
            abandoned: None,
            closure_scopes: FxHashMap::default(),
            is_buffering: false,
            reached: FxHashSet::default(),
            frames: vec![Frame::default()],
            jumps: Vec::new(),
            handlers: 0,
            loops: 0,
            has_lost_loop: false,
            statement: std::ptr::null(),
            user_calls: 0,
            data_reads: 0,
            drained: FxHashSet::default(),
            may_stop: Span::default(),
            recursions: Vec::new(),
            closures: BTreeMap::new(),
            unseen: Vec::new(),
            scripts: Vec::new(),
            output: slots.add(Value::Text(TextId::EMPTY), 0),
            writes_at_exit: slots.add(Value::FALSE, 0),
            is_no_page: slots.add(Value::FALSE, 0),
            pages: Vec::new(),
            has_echoed: false,
            is_partial: false,
            unseen_code: None,
            records: Vec::new(),
            has_forwarded: false,
            statements: Default::default(),
            dead_branches: FxHashSet::default(),
            failures: FxHashSet::default(),
            costs: FxHashMap::default(),
            shortfalls: FxHashSet::default(),
            named: FxHashMap::default(),
            pending: Vec::new(),
            shared: passing::Shared::default(),
            subjects: FxHashMap::default(),
            past_objects: FxHashMap::default(),
            is_in_store: false,
            unknowable: FxHashSet::default(),
            script_deadline: u64::MAX,
            unmodelled: FxHashMap::default(),
            natives: FxHashMap::default(),
            template: None,
            types: FxHashMap::default(),
        }
    }
}

impl<'p> Analysis<'p> {
    pub(super) fn run(mut self) -> Result<Outcome, Limit> {
        let (root, source) = (self.task.chain[0], self.root_source());
        self.control.knows_history =
            self.task.is_doubtful || self.task.goal != Goal::Part && self.shared_work.is_page(root);
        self.control.visible = self.program.files.closure(source);
        self.at = self.program.routine(root).function.span;
        if self.task.is_doubtful {
            self.path = self.logic.narrow(self.path, self.doubt);
        }
        let limits = &self.program.limits;
        self.control.script_deadline = limits.get(Limit::ScriptSteps);
        self.control.cutoff = match self.task.chain.len() {
            1 => 2 * limits.get(Limit::ScriptSteps) + limits.get(Limit::LogicSteps) / 4,
            _ => limits.get(Limit::CallerSteps),
        };
        let result = match self.task.goal {
            Goal::Part => Need::Value,
            _ => Need::None,
        };
        let scope = self.new_scope(
            root,
            self.role_at(0),
            &Demand {
                result,
                ..Demand::default()
            },
        );
        let slice = scope.slice.clone().map(|slice| slice.1).unwrap_or_default();
        match self.task.goal {
            Goal::Output => self.run_page(root, scope),
            Goal::Part => self.run_part(root, scope),
            Goal::Sinks(_) if slice.is_empty() => {}
            Goal::Sinks(_) if self.program.routine(root).is_script => {
                _ = self.run_script(root, scope);
            }
            Goal::Sinks(_) => {
                // The closures that it hands back may have hot spots.
                let result = self.call_from_outside(root, scope);
                self.hand_over([result]);
                self.lose_statements([result]);
            }
        }
        self.run_uncalled();
        match (self.control.is_cut_off, self.task.chain.len()) {
            (true, 1) => return Err(Limit::ScriptSteps),
            (true, _) => {
                return Ok(Outcome {
                    is_partial: true,
                    steps: self.spent(),
                    ..Outcome::default()
                });
            }
            _ => {}
        }
        self.outcome.has_skipped_state = self.has_skipped_state();
        self.outcome.has_overflowed = self.logic.overflows > 0;
        match self.task.binds {
            true => self.bindings(),
            false => self.sightings(&slice),
        }
        self.outcome.steps = self.spent();
        match self.logic.is_exhausted() {
            true => Err(self.control.abandoned.unwrap_or(Limit::LogicSteps)),
            false => Ok(self.outcome),
        }
    }

    fn root_source(&self) -> u32 {
        self.program
            .routine(self.task.chain[0])
            .source
            .unwrap_or_default()
    }

    /// Whether the run started where the program does, and so knows all that has happened.
    fn knows_history(&self) -> bool {
        self.control.knows_history
    }

    fn frame(&self) -> &Frame<'p> {
        &self.control.frames[self.control.frames.len() - 1]
    }

    /// The index of the innermost frame that is not a model's.
    fn user_frame(&self) -> usize {
        self.control
            .frames
            .iter()
            .rposition(|frame| !frame.is_model)
            .unwrap_or(0)
    }

    /// Whether the running code has taken so much longer than it should that what is costly to
    /// keep track of is given up.
    pub(super) fn is_overdue(&self) -> bool {
        let limits = &self.program.limits;
        self.spent()
            > self
                .control
                .deadline
                .unwrap_or(limits.get(Limit::ScriptSteps))
                + limits.get(Limit::RunSteps)
    }

    /// The step by which the running code should be done.
    fn deadline(&self) -> u64 {
        let whole = || self.control.script_deadline + self.control.carried_steps;
        self.control.deadline.unwrap_or_else(whole)
    }

    /// Whether a value is one of the root's arguments.
    pub(super) fn is_parameter(&self, value: Value) -> bool {
        self.control.parameters.contains(&value)
    }

    pub(super) fn is_in_loop(&self) -> bool {
        self.control.loops > 0
    }

    fn is_dead(&self) -> bool {
        self.path == Path::NEVER || self.control.is_cut_off || self.logic.is_exhausted()
    }

    /// Of declarations that share a name, those that the root can be expected to mean.
    fn nearest<T: Copy>(
        &self,
        all: &[T],
        source: impl Fn(T) -> Option<u32>,
    ) -> smallvec::SmallVec<[T; 2]> {
        let rank = |item| match source(item) {
            Some(source) if self.control.included.contains(&source) => 0,
            Some(source) if source == self.at.source => 1,
            Some(source) if self.control.visible.contains(&source) => 2,
            _ => 3,
        };
        let best = all.iter().map(|&item| rank(item)).min();
        all.iter()
            .copied()
            .filter(|&item| Some(rank(item)) == best)
            .collect()
    }
}
