//! Settling one function's hot spots: alone if that will do, and else from its callers.

use std::collections::BTreeSet;

use absparse_ir::Span;
use absparse_runtime::Verdict;
use rustc_hash::FxHashSet;

use super::Summaries;
use crate::facts::RoutineId;
use crate::interpreter::{Goal, Outcome, Sighting, Task};
use crate::slice::Extent;
use crate::{Limit, Target};

/// The steps that a run is charged for being set up.
const SETUP_STEPS: u64 = 400;
/// The most steps of a thorough run after which a whole one is tried.
const SHORT: u64 = 4_000;

/// The most groups in which the sites of one function are run again, and their least size.
const GROUPS: (usize, usize) = (8, 3);

impl Summaries<'_> {
    /// The hot spots of a function, in enough contexts to cover all the ways to reach them.
    pub(super) fn in_contexts(&self, task: Task, known: Option<Outcome>) -> Outcome {
        let id = task.chain[0];
        let mut outcome = self.settle(task.clone(), known);
        self.relieve(&task, &mut outcome);
        let sightings = std::mem::take(&mut outcome.sightings);
        let wrapper = self.wrappers.get(id);
        let forwards = |it: &Sighting| wrapper.is_some_and(|own| own.sites.contains(&it.site));
        let (mut forwarded, own): (Vec<_>, Vec<_>) = sightings.into_iter().partition(forwards);
        // What an open wrapper takes from a field may have been put there by anyone.
        let stays = task.is_open && wrapper.is_some_and(|it| it.indirection > 0 && it.texts == 0);
        forwarded.iter_mut().for_each(|it| it.is_forwarded = !stays);

        let mut steps = self.program.limits.get(Limit::CallerSteps);
        let task = Task {
            wanted: outcome.inputs.clone(),
            ..task
        };
        let requested = self.requested(&task, &own);
        outcome.sightings = self.rise(&task, own, &mut steps);
        outcome
            .sightings
            .extend(forwarded.into_iter().chain(requested));

        outcome
    }

    /// Runs again, a few at a time, the sites for which the rest of a long function has left no steps.
    fn relieve(&self, task: &Task, outcome: &mut Outcome) {
        let sites = |holds: fn(&Sighting) -> bool| {
            BTreeSet::from_iter(
                outcome
                    .sightings
                    .iter()
                    .filter(|it| holds(it))
                    .map(|it| it.site),
            )
        };
        let starved = Vec::from_iter(sites(|it| it.sources.is_starved && !it.is_dead));
        let count = sites(|_| true).len();
        if starved.is_empty() || count < 2 {
            return;
        }
        let size = starved
            .len()
            .div_ceil(GROUPS.0)
            .max(GROUPS.1)
            .min(count.div_ceil(2));
        for group in starved.chunks(size) {
            let task = Task {
                goal: Goal::Sinks(Some(group.to_vec())),
                ..task.clone()
            };
            let mut own = self.run(&task);
            let failed = Vec::from_iter(
                own.sightings
                    .iter()
                    .filter(|it| it.sources.is_starved)
                    .map(|it| it.site),
            );
            own.sightings.retain(|it| !failed.contains(&it.site));
            self.judge(&mut own);
            outcome
                .sightings
                .retain(|old| own.sightings.iter().all(|it| it.site != old.site));
            outcome.sightings.append(&mut own.sightings);
            outcome.inputs.union_with(&own.inputs);
            outcome.passed.append(&mut own.passed);
            outcome.unpassed.append(&mut own.unpassed);
        }
        outcome.sightings.sort_by_key(|it| it.site);
        if outcome.sightings.iter().all(|it| !it.sources.is_starved) {
            outcome.problems.clear();
        }
    }

    /// Runs a task, and again with fuller slices while those may be what stands in a proof's way.
    fn settle(&self, mut task: Task, known: Option<Outcome>) -> Outcome {
        let mut outcome = known.unwrap_or_else(|| self.run(&task));
        let mut may_gain = self.judge(&mut outcome);
        for extent in [Extent::Thorough, Extent::Whole] {
            // A run that is long and past a limit would only get there sooner.
            let is_long =
                outcome.is_limited && outcome.steps > self.program.limits.get(Limit::RunSteps);
            if !may_gain
                || is_long && !outcome.is_undecided
                || extent == Extent::Whole
                    && (outcome.steps > SHORT || outcome.sightings.is_empty())
            {
                break;
            }
            task.extent = extent;
            task.wanted.union_with(&outcome.inputs);
            let mut fuller = self.run(&task);
            let steps = outcome.steps + fuller.steps;
            // A fuller slice that runs into a limit may say less than the one before.
            let is_cut = fuller.is_partial && !outcome.is_partial
                || extent == Extent::Whole && fuller.is_limited;
            if fuller.problems.is_empty() && !is_cut {
                if extent == Extent::Whole {
                    fuller.inputs = std::mem::take(&mut outcome.inputs);
                }
                may_gain = self.judge(&mut fuller);
                Self::keep_better(&mut outcome, &mut fuller);
                outcome = fuller;
            }
            outcome.steps = steps;
        }
        outcome
    }

    /// Moves over the sightings of the sites for which a leaner run has done better: it has proved
    /// them, or it has found a fault where the fuller run's limits only obscure the way there.
    fn keep_better(leaner: &mut Outcome, fuller: &mut Outcome) {
        let at = |outcome: &Outcome, site, holds: &dyn Fn(&Sighting) -> bool| {
            outcome
                .sightings
                .iter()
                .filter(|it| it.site == site)
                .all(holds)
        };
        let is_settled =
            |it: &Sighting| it.verdict == Some(Verdict::Valid) || it.equations.is_fixed();
        let is_better = |&site: &Span| {
            at(leaner, site, &is_settled)
                || fuller.is_limited
                    && !leaner.is_limited
                    && at(leaner, site, &|it| {
                        !it.sources.has_request && !it.sources.has_skipped && !it.sources.has_loss
                    })
                    && !at(fuller, site, &is_settled)
        };
        let sites: FxHashSet<Span> = leaner.sightings.iter().map(|it| it.site).collect();
        let sites: FxHashSet<Span> = sites.into_iter().filter(is_better).collect();
        fuller.sightings.retain(|it| !sites.contains(&it.site));
        fuller.sightings.extend(
            leaner
                .sightings
                .extract_if(.., |it| sites.contains(&it.site)),
        );
        fuller.sightings.sort_by_key(|it| it.site);
    }

    /// Gives a first verdict to the sightings for which it decides what to do next. Says whether
    /// one of them could gain from code that was left out.
    fn judge(&self, outcome: &mut Outcome) -> bool {
        let (mut may_gain, mut failed) = (outcome.is_undecided, None);
        let is_open = |it: &&mut Sighting| !it.is_dead && !it.equations.is_fixed();
        for sighting in outcome.sightings.iter_mut().filter(is_open) {
            let sources = sighting.sources;
            let is_asked = !sources.has_obstacle
                && (outcome.has_skipped || sources.has_context() || sources.has_doubt);
            if is_asked && sighting.target != Target::Values {
                // One call's texts for several drivers mostly fail together.
                let known = failed
                    .filter(|it: &(Span, Verdict)| it.0 == sighting.site)
                    .map(|it| it.1);
                let verdict =
                    known.unwrap_or_else(|| self.program.settings.verdict(&self.hotspot(sighting)));
                failed = (verdict != Verdict::Valid).then_some((sighting.site, verdict));
                sighting.verdict = Some(verdict);
            }
            may_gain |= sighting.verdict != Some(Verdict::Valid)
                && (sources.has_skipped
                    || outcome.has_skipped_local
                    || outcome.has_skipped_state && (sources.has_state || sources.has_parameter)
                    || outcome.has_skipped && (is_asked || sources.has_request));
        }
        may_gain
    }

    /// Whether the callers of a task's root could change a sighting's verdict.
    fn is_pending(task: &Task, sighting: &Sighting) -> bool {
        let sources = sighting.sources;
        let turns_on_callers = match task.is_open {
            true => {
                sources.has_parameter
                    || sighting.verdict == Some(Verdict::Unknown) && sources.has_number
            }
            false => sources.has_context() || sighting.verdict.is_some() && sources.has_doubt,
        };
        turns_on_callers && sighting.verdict != Some(Verdict::Valid) && !sighting.is_dead
    }

    /// Replaces the sightings of a task that turn on its root's callers with those from each
    /// caller. They stay if some caller is not accounted for, since they cover all.
    fn rise(&self, task: &Task, sightings: Vec<Sighting>, steps: &mut u64) -> Vec<Sighting> {
        let (mut pending, mut found): (Vec<_>, Vec<_>) = sightings
            .into_iter()
            .partition(|it| Self::is_pending(task, it));
        if pending.is_empty() {
            return found;
        }
        let mut sites = Vec::from_iter(pending.iter().map(|it| it.site));
        sites.dedup();
        let (root, goal) = (task.chain[0], Goal::Sinks(Some(sites)));
        let (mut is_partial, mut is_guessed, mut is_called) = (false, false, false);
        let mut risen = Vec::new();
        for caller in self
            .program
            .callers(root)
            .into_iter()
            .filter(|&it| it != root)
        {
            if *steps == 0 || task.chain.contains(&caller) {
                is_partial = true;
                continue;
            }
            let chain = [&[caller], &task.chain[..]].concat();
            let mut outer = Task {
                wanted: task.wanted.clone(),
                ..Task::new(chain, goal.clone(), self.is_open(caller))
            };
            let outcome = self.settle(outer.clone(), None);
            *steps = steps.saturating_sub(outcome.steps + SETUP_STEPS);
            is_partial |= outcome.is_partial;
            is_guessed |= outcome.is_guessed;
            is_called |= outcome.is_entered;
            outer.wanted.union_with(&outcome.inputs);
            risen.extend(self.rise(&outer, outcome.sightings, steps));
        }
        // It has callers of which little is known. A call that a library's method may be tells nothing.
        let namesakes = self
            .program
            .namesakes(&self.program.routine(root).function.name);
        let is_own_name = namesakes
            .iter()
            .all(|&it| self.program.routine(it).source.is_some());
        if (is_called || is_own_name)
            && is_guessed
            && self.program.semantics.values_have_methods
            && self.program.semantics.is_dynamically_typed
        {
            (is_partial, is_guessed) = (true, false);
        }
        if !task.is_open && (is_guessed || !is_called && !is_partial) {
            // Its callers are not really known, so it may be passed anything.
            pending = self
                .settle(
                    Task {
                        is_open: true,
                        goal,
                        ..task.clone()
                    },
                    None,
                )
                .sightings;
        } else if !task.is_open && !is_partial {
            pending.retain(|own| risen.iter().all(|it| it.site != own.site || it.is_dead));
        }
        found.extend(pending.into_iter().chain(risen));
        found
    }

    /// An included script may also be requested, with none of its includer's checks. There is no
    /// reason to believe that it then gets far, so that can only cost a proof.
    fn requested(&self, task: &Task, sightings: &[Sighting]) -> Vec<Sighting> {
        let (program, id): (_, RoutineId) = (self.program, task.chain[0]);
        let path = &program.sources[program.start_of(id).source as usize].path;
        let is_exposed = |it: &&Sighting| it.sources.has_request && Self::is_pending(task, it);
        let sites = Vec::from_iter(sightings.iter().filter(is_exposed).map(|it| it.site));
        if sites.is_empty()
            || !program.routine(id).is_script
            || !program.settings.can_be_requested(path)
            || program.settings.is_page(path).is_some()
        {
            return Vec::new();
        }
        let task = Task {
            is_doubtful: true,
            ..Task::new(vec![id], Goal::Sinks(Some(sites)), true)
        };
        let mut found = self.run(&task).sightings;
        found.retain(|it| !it.is_dead);
        found
    }
}
