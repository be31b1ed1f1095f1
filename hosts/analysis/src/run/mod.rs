//! Running the intermediate form on guarded values.

mod calls;
mod control;
mod deferred;
mod destructors;
mod dispatch;
mod eval;
mod history;
mod hotspots;
mod loops;
mod mapping;
mod places;
mod primitives;
mod recursion;
mod scripts;
mod strings;
mod unseen;

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use self::control::{Jump, State};
use self::destructors::Destructors;
use self::hotspots::Record;
use self::recursion::Recursion;
use super::domain::{Origin, Slot, Slots, TextId, Value};
use super::logic::{Atom, Path};
use super::{Analysis, Outcome, Root};
use crate::program::{Location, RoutineId};
use absparse_ir::{Expr, Function, Name, Span, Type};

/// The most steps of grace after a deadline.
const GRACE_STEPS: u64 = 10_000;

/// The variables of one call, or of the top-level scripts.
#[derive(Default)]
struct Frame<'p> {
    variables: FxHashMap<Name, Slot>,
    born: u32,
    function: Option<&'p Function>,
    /// The class that the method was called on.
    class: Option<Name>,
    arguments: Vec<Value>,
    /// The call, and the path on which it was made.
    call: Span,
    path: Option<Path>,
    /// The number of `try` blocks around the call.
    handlers: u32,
    is_model: bool,
    /// Unseen code may have assigned any variable.
    is_open: bool,
    /// A request has had the last such chance.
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
    root: Root,
    /// The files that the root is seen to include, whose declarations are preferred.
    visible: FxHashSet<u32>,
    mode: Mode,
    /// The step after which calls of the user's functions are no longer followed.
    deadline: u64,
    /// How far past that code is still run with full precision.
    grace: u64,
    /// The deadline has been put off for one call.
    is_on_allowance: bool,
    /// The first has the globals.
    frames: Vec<Frame<'p>>,
    /// The paths that are on their way out of a block, loop or call.
    jumps: Vec<Jump>,
    /// The number of `try` blocks around the running code.
    handlers: u32,
    /// The number of loops around it.
    loops: u32,
    /// The statement that is being run, whose value is not used.
    statement: *const Expr,
    /// How often code of the user's has been called.
    user_calls: u64,
    /// The adapters of iterators that are run in full, and an iterator that a loop may leave.
    drained: FxHashSet<Span>,
    may_stop: Span,
    recursions: Vec<Recursion<'p>>,
    /// The closures that were made, each with how things then stood; none once it has been called.
    closures: BTreeMap<Span, Option<State>>,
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
    records: Vec<Record>,
    dead_branches: FxHashSet<Span>,
    /// The atoms that say whether a library call failed.
    failures: FxHashSet<Atom>,
    /// Functions that neither write nor query, and that took long to follow.
    costly: FxHashSet<RoutineId>,

    /// The slots of statics, constants and the flags of files that are included once.
    named: FxHashMap<(Option<Name>, Name), Slot>,
    /// The places whose history is being worked out.
    pending: Vec<Location>,
    /// A function that was not followed may have written any volatile slot.
    is_havocked: bool,
    /// For each call without a model, by its name and arguments: where it was, and its result.
    unmodelled: FxHashMap<(Name, Vec<Value>), (Span, Value)>,
    natives: FxHashMap<(Name, Vec<Name>), Option<&'p Expr>>,
    /// The first argument of the native that is running.
    template: Option<TextId>,
    types: FxHashMap<Name, Type>,
}

impl Control<'_> {
    pub(super) fn new(root: Root, budget: u64, slots: &mut Slots) -> Self {
        Self {
            root,
            visible: FxHashSet::default(),
            mode: Mode::Live,
            destructors: Destructors::default(),
            deadline: budget,
            grace: GRACE_STEPS.min(budget),
            is_on_allowance: false,
            frames: vec![Frame::default()],
            jumps: Vec::new(),
            handlers: 0,
            loops: 0,
            statement: std::ptr::null(),
            user_calls: 0,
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
            records: Vec::new(),
            dead_branches: FxHashSet::default(),
            failures: FxHashSet::default(),
            costly: FxHashSet::default(),
            named: FxHashMap::default(),
            pending: Vec::new(),
            is_havocked: false,
            unmodelled: FxHashMap::default(),
            natives: FxHashMap::default(),
            template: None,
            types: FxHashMap::default(),
        }
    }
}

impl<'p> Analysis<'p> {
    pub(super) fn run(mut self) -> Option<Outcome> {
        let source = self.root_source();
        self.control.visible = self.program.files.closure(source);
        match self.control.root {
            Root::Script(_) => drop(self.run_script(source)),
            Root::Page { may_be_partial, .. } => {
                self.at = self
                    .program
                    .files
                    .script(source)
                    .map_or(self.at, |script| script.span);
                self.unseen_output(may_be_partial.into());
                self.run_script(source);
                self.unseen_output(may_be_partial.into());
                self.exit();
            }
            Root::Function { id, is_cut_off } => self.call_from_outside(
                id,
                if is_cut_off {
                    Origin::Limit
                } else {
                    Origin::Parameter
                },
            ),
        }
        self.run_uncalled();
        self.outcome.steps = self.steps;
        self.sightings();
        (!self.logic.is_exhausted()).then_some(self.outcome)
    }

    fn root_source(&self) -> u32 {
        match self.control.root {
            Root::Page { source, .. } | Root::Script(source) => source,
            Root::Function { id, .. } => self.program.routine(id).source.unwrap_or_default(),
        }
    }

    /// Whether the analysis started where the program does, and so knows all that has happened.
    fn knows_history(&self) -> bool {
        matches!(self.control.root, Root::Page { .. })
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
        self.spent() > self.control.deadline + self.control.grace
    }

    pub(super) fn is_in_loop(&self) -> bool {
        self.control.loops > 0
    }

    fn is_dead(&self) -> bool {
        self.path == Path::NEVER || self.logic.is_exhausted()
    }

    /// Of declarations that share a name, those that the root can be expected to mean.
    fn nearest<T: Copy>(
        &self,
        all: &[T],
        source: impl Fn(T) -> Option<u32>,
    ) -> smallvec::SmallVec<[T; 2]> {
        let rank = |item| match source(item) {
            Some(source) if self.outcome.included.contains(&source) => 0,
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
