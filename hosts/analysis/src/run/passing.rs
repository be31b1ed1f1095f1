//! Passing over code: what a slice leaves out, and calls that are not needed or are past a limit.
//! Whatever such code may write is havocked, and its value is unknown.

use std::sync::Arc;

use absparse_ir::{Expr, Function, Receiver, Type};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::Mode;
use super::calls::{Activation, Argument, Arguments};
use crate::domain::{Origin, Slot, Value};
use crate::facts::{Acts, Footprint, Location, LocationId, Node, RoutineId};
use crate::interpreter::Goal;
use crate::logic::{Cond, Path};
use crate::{Analysis, Limit};

/// The slots that code which is passed over may write, and when such code last ran.
#[derive(Default)]
pub(super) struct Shared {
    slots: FxHashMap<LocationId, (Location, Vec<Slot>)>,
    /// The locations that have slots, and those of them that are globals and fields.
    present: FixedBitSet,
    globals: FixedBitSet,
    fields: FixedBitSet,
    /// Those whose values the program hands around.
    leaked: FixedBitSet,
    /// By the cycle of the call graph that ran, or by the location that it wrote.
    calls: FxHashMap<usize, (Node, u32, Origin)>,
    writes: FxHashMap<LocationId, (u32, Origin)>,
    /// Every global may have been written.
    any_global: Option<Origin>,
}

impl Shared {
    pub(super) fn add(&mut self, location: Location, id: LocationId, slot: Slot, is_leaked: bool) {
        if is_leaked {
            self.leaked.grow_and_insert(id.0);
        }
        self.present.grow_and_insert(id.0);
        match location {
            Location::Global(_) => self.globals.grow_and_insert(id.0),
            Location::Field(_) => self.fields.grow_and_insert(id.0),
            _ => {}
        }
        self.slots
            .entry(id)
            .or_insert((location, Vec::new()))
            .1
            .push(slot);
    }

    /// The slots of those of these locations that are globals.
    pub(super) fn globals_among(&self, locations: &FixedBitSet) -> Vec<Slot> {
        let globals = self.globals.intersection(locations);
        globals
            .flat_map(|id| self.slots[&LocationId(id)].1.clone())
            .collect()
    }

    fn among(&self, locations: &FixedBitSet) -> Vec<usize> {
        self.present.intersection(locations).collect()
    }
}

impl<'p> Analysis<'p> {
    /// Stands in for an expression that the running function's slice leaves out.
    pub(super) fn pass_over(
        &mut self,
        routine: RoutineId,
        expr: &'p Expr,
        origin: Origin,
    ) -> Value {
        let (program, code) = (self.program, self.footprint(routine, expr));
        let frame = self.control.frames.len() - 1;
        let acts = (code.callees.iter()).fold(code.acts, |all, &node| all | program.acts(node));
        self.control.frames[frame].has_lost_jump |= code.acts.contains(Acts::JUMPS);
        self.outcome.has_skipped |=
            acts.intersects(Acts::EXITS | Acts::FAILS) && !code.callees.is_empty();

        // Its value may be one of the things that it names, and be changed later.
        let named = code
            .variables
            .iter()
            .filter_map(|name| self.frame().variables.get(name));
        let mut lent = Vec::new();
        for slot in named.copied().collect::<Vec<_>>() {
            if self.has_identity(self.stored(slot)) || self.lists.have_identity {
                lent.extend(
                    self.targets(slot)
                        .into_iter()
                        .map(|target| self.raw(target.1)),
                );
            }
        }
        if acts.contains(Acts::BINDS) {
            self.lose_statements(lent.clone());
        }
        self.lend(lent, origin, acts.contains(Acts::CALLS_UNSEEN));
        for name in &code.assigned {
            let slot = self.variable(name);
            self.havoc(slot, origin);
        }
        for location in &code.writes {
            self.havoc_location(location, origin, None);
        }
        if acts.contains(Acts::WRITES_FRAME) {
            self.havoc_passed_frame(frame, acts);
        }
        self.havoc_effects(&code.callees, acts, origin);
        if program.semantics.has_cells && acts.contains(Acts::MUTATES) {
            let touched = code.touches.iter().filter_map(|it| program.location_id(it));
            self.havoc_cells(touched.map(|id| id.0).collect(), origin);
        }
        if acts.contains(Acts::PRINTS) && self.has_output() {
            self.unknown_output(Cond::TRUE, Origin::Unread(false));
        }
        if acts.intersects(Acts::CALLS | Acts::FAILS) {
            self.may_throw_if(self.doubt, origin);
        }
        match std::ptr::eq(expr, self.control.statement) {
            true => Value::Null,
            false => self.unknown(&Type::Any, origin),
        }
    }

    pub(super) fn footprint(&self, routine: RoutineId, expr: &Expr) -> Arc<Footprint> {
        let make = || Arc::new(self.program.footprint(routine, expr));
        (self.shared_work.footprints).get(&std::ptr::from_ref(expr).addr(), make)
    }

    /// Code that is passed over may assign any variable of a frame, and may run unseen code.
    pub(super) fn havoc_passed_frame(&mut self, frame: usize, acts: Acts) {
        if acts.contains(Acts::of(absparse_ir::Op::Havoc)) {
            self.note_unseen_code();
        }
        let origin = self.replaced_here();
        self.havoc_frame(frame, origin);
    }

    /// Makes a slot hold whatever the program may store in it.
    pub(super) fn havoc(&mut self, slot: Slot, origin: Origin) {
        if let Some(list) = self.slots[slot].dangles.take() {
            self.leak_slot(list);
        }
        let time = self.tick();
        if self.stored(slot) == Value::Havocked {
            return self.slots.havoc(slot, origin, time);
        }
        for (guard, target) in self.targets(slot) {
            self.slots.havoc(target, origin, time);
            self.merge_slot(target, guard, Value::Havocked);
        }
    }

    /// Havocs the slots of a location, but for one.
    pub(super) fn havoc_location(
        &mut self,
        location: &Location,
        origin: Origin,
        but: Option<Slot>,
    ) {
        let Some(id) = self.program.location_id(location) else {
            return;
        };
        if self.control.mode != Mode::Detached {
            self.control.shared.writes.insert(id, (self.tick(), origin));
            match location {
                Location::AnyField => {
                    self.havoc_shared(self.control.shared.fields.ones().collect(), origin, but)
                }
                _ => self.havoc_shared(vec![id.0], origin, but),
            }
        }
    }

    fn havoc_shared(&mut self, locations: Vec<usize>, origin: Origin, but: Option<Slot>) {
        for id in locations.into_iter().map(LocationId) {
            for index in 0.. {
                let Some((location, slots)) = self.control.shared.slots.get(&id) else {
                    break;
                };
                let Some(&slot) = slots.get(index) else { break };
                self.steps += u64::from(index % 4 == 3 || id.0 % 8 == 0);
                let is_set_once = matches!(location, Location::Constant(_) | Location::Script(_));
                match self.stored(slot) {
                    _ if Some(slot) == but => {}
                    Value::Unset | Value::FALSE if is_set_once => self.havoc(slot, origin),
                    _ if is_set_once => {}
                    Value::Ref(cell) if self.slots[cell].class.is_some() => {
                        self.havoc(cell, origin);
                        self.havoc(slot, origin);
                    }
                    // A captured variable is changed through the place that refers to it.
                    reference @ Value::Ref(_) => {
                        self.lend(vec![reference], origin, false);
                        self.havoc(slot, origin);
                    }
                    _ => self.havoc(slot, origin),
                }
            }
        }
    }

    /// Havocs the cells that some locations hold, if the program hands those around.
    fn havoc_cells(&mut self, locations: Vec<usize>, origin: Origin) {
        let known = locations
            .into_iter()
            .filter(|&id| self.control.shared.leaked.contains(id))
            .filter_map(|id| self.control.shared.slots.get(&LocationId(id)));
        let leaked = known.flat_map(|it| &it.1);
        let held = leaked
            .copied()
            .filter(|&slot| self.has_identity(self.stored(slot)));
        for slot in held.collect::<Vec<_>>() {
            let value = self.raw(slot);
            for (_, value) in self.all_cases(value) {
                if let Value::Ref(cell) = value {
                    self.havoc(cell, origin);
                }
            }
        }
    }

    /// Whether something is known of a wanted location that a routine may write.
    pub(super) fn has_much_to_lose(&self, id: RoutineId) -> bool {
        let writes = &self.program.effects(id).writes;
        let mut wanted = self
            .control
            .demand
            .wanted
            .iter()
            .filter(|it| writes.contains(it.0));
        wanted.any(|id| match self.control.shared.slots.get(id) {
            Some((_, slots)) => slots.iter().any(|&it| self.stored(it) != Value::Havocked),
            None => self.knows_history(),
        })
    }

    /// Whether a call that was passed over may have changed what the run's slices need.
    pub(super) fn has_skipped_state(&self) -> bool {
        let has_cells = self.program.semantics.has_cells;
        self.control
            .shared
            .calls
            .values()
            .any(|&(node, _, origin)| {
                let effects = self.program.effects(node);
                let mutates = has_cells && self.program.acts(node).contains(Acts::MUTATES);
                let changed = if mutates {
                    &effects.touches
                } else {
                    &effects.writes
                };
                origin == Origin::Skipped && !changed.is_disjoint(&self.outcome.inputs)
            })
    }

    /// Havocs what calls of some nodes may write.
    pub(super) fn havoc_effects(&mut self, nodes: &[Node], acts: Acts, origin: Origin) {
        if self.control.mode == Mode::Detached {
            return;
        }
        if acts.contains(Acts::CALLS_UNSEEN) {
            self.havoc_globals();
        }
        if acts.contains(Acts::AWAITS_DESTRUCTOR) {
            self.allow_destructors(Vec::new());
        }
        let (program, time) = (self.program, self.tick());
        let any_field = program.location_id(&Location::AnyField);
        // Few globals are really assigned by a computed name, and nothing is proved of a part.
        let any_global = acts.contains(Acts::WRITES_ANY_GLOBAL) && self.task.goal != Goal::Part;
        self.control.shared.any_global = self
            .control
            .shared
            .any_global
            .or(any_global.then_some(origin));
        for &node in nodes {
            let (effects, cycle) = (program.effects(node), program.cycle(node));
            let known = self.control.shared.calls.get(&cycle);
            if effects.touches.is_empty() && effects.writes.is_empty()
                || known.is_some_and(|it| it.1 == time)
            {
                continue;
            }
            self.control
                .shared
                .calls
                .insert(cycle, (node, time, origin));
            self.havoc_shared(self.control.shared.among(&effects.writes), origin, None);
            if any_field.is_some_and(|id| effects.writes.contains(id.0)) {
                self.havoc_shared(self.control.shared.fields.ones().collect(), origin, None);
            }
            if program.semantics.has_cells && program.acts(node).contains(Acts::MUTATES) {
                self.havoc_cells(self.control.shared.among(&effects.touches), origin);
            }
            if program
                .routine_at(node)
                .is_some_and(|id| program.routine(id).is_script)
            {
                self.havoc_included(node, origin);
            }
        }
        if any_global {
            // A page often tests one variable twice, to open an element and to close it.
            let origin = match self.task.goal {
                Goal::Output => Origin::Limit(crate::Limit::Stores),
                _ => origin,
            };
            self.havoc_shared(self.control.shared.globals.ones().collect(), origin, None);
        }
    }

    /// A script that a function includes has the function's variables for its globals.
    fn havoc_included(&mut self, script: Node, origin: Origin) {
        let (program, frame) = (self.program, self.user_frame());
        if frame == 0 {
            return;
        }
        self.control.frames[frame].is_open = true;
        let is_written = |name: &absparse_ir::Name| {
            let id = program.location_id(&Location::Global(name.clone()));
            id.is_some_and(|id| program.effects(script).writes.contains(id.0))
        };
        let variables = self.control.frames[frame].variables.iter();
        let mut slots: Vec<Slot> = variables
            .filter(|it| is_written(it.0))
            .map(|it| *it.1)
            .collect();
        slots.sort_unstable();
        slots.into_iter().for_each(|slot| self.havoc(slot, origin));
    }

    /// Why a location may have been written by code that was passed over after `time`, if it may.
    pub(super) fn havocked_since(&self, location: &Location, time: u32) -> Option<Origin> {
        let (program, shared) = (self.program, &self.control.shared);
        let wildcard = matches!(location, Location::Field(_)).then_some(&Location::AnyField);
        let ids = [Some(location), wildcard].map(|it| it.and_then(|it| program.location_id(it)));
        let by = |id: LocationId| {
            let calls = shared
                .calls
                .values()
                .filter(|it| program.effects(it.0).writes.contains(id.0));
            let all = calls
                .map(|it| (it.1, it.2))
                .chain(shared.writes.get(&id).copied());
            all.filter(|it| it.0 > time)
                .max_by_key(|it| (matches!(it.1, Origin::Limit(_)), it.0))
        };
        let found = ids.into_iter().flatten().find_map(by).map(|it| it.1);
        found.or(shared
            .any_global
            .filter(|_| matches!(location, Location::Global(_))))
    }

    /// A call of the user's code that is not followed.
    pub(super) fn skip(
        &mut self,
        activation: &Activation<'p>,
        receiver: Option<Argument<'p>>,
        arguments: &Arguments<'p>,
        origin: Origin,
    ) -> Value {
        let result = match activation.routine {
            Some(id) => self.skip_all(&[id], receiver, arguments, origin),
            None => self.skip_closure(activation, arguments, origin),
        };
        self.narrow(result, &activation.function.returns)
    }

    fn skip_closure(
        &mut self,
        activation: &Activation<'p>,
        arguments: &Arguments<'p>,
        origin: Origin,
    ) -> Value {
        let function = activation.function;
        self.miss_sites_in(&activation.scope, function.span, origin);
        self.havoc_by_reference(function, None, arguments, origin);
        let captured = super::unseen::captured(&activation.variables);
        self.lend(captured.chain(arguments.values()).collect(), origin, true);
        let any = self.program.any_value();
        self.skipped_effects(&[any], origin);
        self.unknown(&Type::Any, origin)
    }

    /// Forgets what the places hold that a function takes by reference.
    fn havoc_by_reference(
        &mut self,
        function: &Function,
        receiver: Option<Argument<'p>>,
        arguments: &Arguments<'p>,
        origin: Origin,
    ) {
        let places = (function.params.iter().zip(&arguments.items)).filter(|pair| pair.0.by_ref);
        let receiver = receiver
            .iter()
            .filter(|_| function.receiver == Receiver::Ref);
        for argument in places.map(|pair| pair.1).chain(receiver) {
            if let Some(place) = argument.place
                && self.born(argument.value).is_none()
            {
                let lost = self.widen(argument.value, origin);
                self.assign(place, lost);
            }
        }
    }

    /// A call of any of the routines, which is not followed.
    pub(super) fn skip_all(
        &mut self,
        routines: &[RoutineId],
        receiver: Option<Argument<'p>>,
        arguments: &Arguments<'p>,
        origin: Origin,
    ) -> Value {
        // Only the result is data.
        let (program, result) = (self.program, origin);
        let origin = match origin {
            Origin::Stale => Origin::Limit(Limit::Reach),
            _ => origin,
        };
        if matches!(origin, Origin::Limit(limit) if limit != Limit::Reach) {
            self.note_limit();
        }
        let nodes = program.nodes_for(routines);
        let acts = (nodes.iter()).fold(Acts::empty(), |all, &node| all | program.acts(node));
        for &id in routines {
            let function = program.routine(id).function;
            self.havoc_by_reference(function, receiver, arguments, origin);
            if let Some(Argument {
                value: Value::Object(object),
                ..
            }) = receiver
                && program.semantics.is_constructor(function)
            {
                self.forget_fields(object, origin);
            }
        }
        let mut given = Vec::from_iter(
            receiver
                .map(|it| it.value)
                .into_iter()
                .chain(arguments.values()),
        );
        if acts.contains(Acts::BINDS) {
            self.lose_statements(given.clone());
        }
        if !acts.contains(Acts::MUTATES) {
            given.retain(|value| matches!(value, Value::Closure(_)));
        }
        self.lend(given, origin, acts.contains(Acts::CALLS_UNSEEN));
        self.skipped_effects(&nodes, origin);
        if !routines.is_empty() && routines.iter().all(|&id| program.never_returns(id)) {
            if acts.contains(Acts::EXITS) {
                self.exit();
            }
            self.path = Path::NEVER;
            return Value::Null;
        }
        self.outcome.has_skipped |= origin == Origin::Skipped
            && (self.control.demand.result > crate::slice::Need::None
                || acts.intersects(Acts::EXITS | Acts::FAILS));
        let name = routines
            .first()
            .map(|&id| program.routine(id).function.name.clone());
        let is_check = acts.intersects(Acts::EXITS | Acts::FAILS) && origin != Origin::Skipped;
        // What a wrapper gives is what the database does, however far it is followed.
        let is_wrapper = |&id: &RoutineId| self.shared_work.wrappers.takes_text(id);
        let is_data = matches!(origin, Origin::Limit(_))
            && !routines.is_empty()
            && routines.iter().all(is_wrapper);
        let origin = if is_data { Origin::Data } else { result };
        self.unseen_result(
            &name.unwrap_or_default(),
            receiver,
            arguments,
            origin,
            is_check,
        )
    }

    /// What calls that are not followed do to the page, to shared places and to the flow of control.
    pub(super) fn skipped_effects(&mut self, nodes: &[Node], origin: Origin) {
        let acts = (nodes.iter()).fold(Acts::empty(), |all, &node| all | self.program.acts(node));
        if self.has_output() && acts.intersects(Acts::PRINTS | Acts::EXITS) {
            let prints = acts.contains(Acts::PRINTS);
            let origin = match origin {
                Origin::Opaque => Origin::Output,
                _ => self.unread(nodes),
            };
            self.unknown_output(if prints { Cond::TRUE } else { self.doubt }, origin);
        }
        self.havoc_effects(nodes, acts, origin);
        self.may_throw_unseen(origin);
    }
}
