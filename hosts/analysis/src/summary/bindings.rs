//! Running a task once more for the values that are bound to its hot spots' texts.
//!
//! Those need more of a function than its texts do. Leaving them to a run of their own keeps them
//! from costing the texts any of their limits.

use std::collections::BTreeMap;

use absparse_ir::{ExprKind, Span};
use rustc_hash::FxHashSet;

use super::{Passing, Summaries};
use crate::bindings::{Bindings, Widths};
use crate::facts::{Acts, RoutineId};
use crate::interpreter::{Goal, Sighting, Task};
use crate::slice::Extent;
use crate::{Limit, Tally, Target};

/// The most functions in a chain of callers that is run for bound values.
const CHAIN_LIMIT: usize = 3;

type Found = BTreeMap<(Span, Span), Bindings>;

impl Summaries<'_> {
    /// Works out which values each wrapper binds, those that it calls first.
    pub(super) fn find_passings(&mut self) {
        let program = self.program;
        let (mut due, silent): (Vec<_>, Vec<_>) =
            (self.wrappers.ids()).partition(|&id| program.own_acts(id).contains(Acts::BINDS));
        (self.wrappers.passings).extend(silent.into_iter().map(|id| (id, Passing::Unseen)));
        while !due.is_empty() {
            let callers =
                |&id: &RoutineId| program.callers(id).into_iter().filter(move |&it| it != id);
            let waiting = FxHashSet::from_iter(due.iter().flat_map(callers));
            let (mut later, mut ready): (Vec<_>, Vec<_>) =
                due.into_iter().partition(|id| waiting.contains(id));
            if ready.is_empty() {
                ready = std::mem::take(&mut later);
            }
            let passing = |&id: &RoutineId| {
                let sites = self.wrappers.get(id).map(|it| it.sites.clone());
                let task = Task {
                    binds: true,
                    ..Task::new(vec![id], Goal::Sinks(sites), true)
                };
                (id, self.run(&task).passing.unwrap_or(Passing::Unseen))
            };
            let found = self.map(&ready, passing);
            self.wrappers.passings.extend(found);
            due = later;
        }
    }

    /// Gives the sightings of one function their bindings.
    pub(super) fn bind(&self, id: RoutineId, sightings: &mut [Sighting]) {
        let settings = self.program.settings;
        let mut due: Vec<(Task, Vec<&mut Sighting>)> = Vec::new();
        for sighting in sightings.iter_mut().filter(|it| !it.is_dead) {
            let has =
                |tally| (sighting.equations.texts()).any(|it| settings.has_marks(tally, it.0));
            let is_query = matches!(sighting.target, Target::Query(_));
            let has_lists = (!is_query || has(Tally::Widths)) && sighting.equations.repeats_items();
            let has_values = self.program.own_acts(id).contains(Acts::BINDS)
                && !sighting.is_forwarded
                && !sighting.is_guess
                && (sighting.wrapper).is_none_or(|it| self.wrappers.passing(it) != Passing::Unseen)
                && (has(Tally::Placeholders) || !self.passes_only_text(id, sighting.site));
            sighting.bindings.widths = if has_lists {
                Widths::Unknown
            } else {
                Widths::Agree
            };
            let Some(task) = sighting
                .task
                .clone()
                .filter(|_| is_query && (has_lists || has_values))
            else {
                continue;
            };
            let is_same = |own: &Task| {
                (&own.chain, own.extent, own.is_open) == (&task.chain, task.extent, task.is_open)
            };
            match due.iter_mut().find(|it| is_same(&it.0)) {
                Some(known) => known.1.push(sighting),
                None => due.push(((*task).clone(), vec![sighting])),
            }
        }
        let mut steps = self.program.limits.get(Limit::CallerSteps);
        for (task, sightings) in due {
            let task = Task {
                binds: true,
                goal: Goal::Sinks(Some(sightings.iter().map(|it| it.site).collect())),
                ..task
            };
            let found = self.bindings(task, &mut steps);
            for sighting in sightings {
                if let Some(own) = found.get(&(sighting.site, sighting.span)) {
                    let has_lists = sighting.bindings.widths != Widths::Agree;
                    sighting.bindings = Bindings {
                        widths: if has_lists { own.widths } else { Widths::Agree },
                        ..own.clone()
                    };
                }
            }
        }
    }

    /// Whether a site is a call of the user's code with one argument.
    fn passes_only_text(&self, id: RoutineId, site: Span) -> bool {
        let (program, mut is_it) = (self.program, false);
        program.routine(id).function.body.walk(&mut |expr| {
            if let (ExprKind::Call(call), true) = (&expr.kind, expr.span == site) {
                let mut callees = program.candidates(&call.callee).iter();
                is_it |=
                    call.args.len() == 1 && callees.all(|&it| program.routine(it).source.is_some());
            }
        });
        is_it
    }

    fn bindings(&self, mut task: Task, steps: &mut u64) -> Found {
        let mut outcome = self.run(&task);
        // Two tests that were left out may be the same test.
        let is_steered = outcome.bindings.iter().filter(|it| it.1.is_steered);
        let steered = Vec::from_iter(is_steered.map(|it| it.0.0));
        if !steered.is_empty()
            && outcome.has_skipped
            && !outcome.is_limited
            && task.extent == Extent::Lean
        {
            (task.extent, task.goal) = (Extent::Thorough, Goal::Sinks(Some(steered)));
            let fuller = self.run(&task);
            outcome.bindings.extend(fuller.bindings);
            outcome.steps += fuller.steps;
            outcome.is_partial |= fuller.is_partial;
        }
        *steps = steps.saturating_sub(outcome.steps);
        let mut found = outcome.bindings;
        found
            .values_mut()
            .for_each(|it| it.is_whole &= !outcome.is_partial);
        let is_hidden = |it: &Bindings| it.claims.iter().any(|it| it.1.is_widened());
        let hidden = Vec::from_iter(found.iter().filter(|it| is_hidden(it.1)).map(|it| *it.0));
        if hidden.is_empty() || task.is_open || task.chain.len() >= CHAIN_LIMIT {
            return found;
        }
        // The callers settle the choices that findings must not rest on.
        let (mut risen, mut are_all) = (Found::new(), true);
        for caller in self.program.callers(task.chain[0]) {
            if *steps == 0 || task.chain.contains(&caller) {
                are_all = false;
                continue;
            }
            let outer = Task {
                chain: [&[caller], &task.chain[..]].concat(),
                goal: Goal::Sinks(Some(hidden.iter().map(|it| it.0).collect())),
                is_open: self.is_open(caller),
                ..task.clone()
            };
            let own = self.bindings(outer, steps);
            are_all &= hidden.iter().all(|it| own.contains_key(it));
            for (place, own) in own {
                risen.entry(place).or_insert_with(|| own.clone()).add(own);
            }
        }
        for (place, own) in risen {
            match found.get_mut(&place) {
                Some(known) if are_all && own.is_whole => *known = own,
                Some(known) => known.claims.extend(own.claims),
                None => {}
            }
        }
        found
    }
}
