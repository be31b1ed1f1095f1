//! Which functions are analysed, in which contexts, and how what they find is put together.
//!
//! 1. A function that may pass its caller's text to a hot spot is run alone. If it does, it is a
//!    [wrapper](wrappers), and its callers have hot spots in turn; until no summary changes.
//! 2. Each function with hot spots is run alone, for any arguments. Most are settled there.
//! 3. A hot spot that is not proved, and that depends on how its function was reached, is run again
//!    from each [caller](callers), and from theirs.
//! 4. Each hot spot that may be given values is run once more for [those](bindings).
//! 5. Each page is run for its output.
//!
//! Every run has limits of its own and reads only facts and summaries. So a verdict does not depend
//! on the rest of the project, on the order of the work or on which files were asked about.

mod bindings;
mod callers;
mod hotspots;
mod parts;
mod results;
mod wrappers;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use absparse_ir::{ExprKind, Problem, Span};
use absparse_runtime::Position;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::results::is_syntax;
pub(crate) use self::wrappers::{Forward, Needs, Passing, Wrapper, Wrappers};
use crate::equations::Equations;
use crate::facts::{Acts, Cache, Footprint, Program, RoutineId};
use crate::interpreter::{Goal, Outcome, Sighting, Task, analyse};
use crate::slice::{Demand, Seeds, Slice, query_literals, query_parameters};
use crate::{Hotspot, Target};

/// What the analysis of a program found in the files that are not only context.
#[derive(Debug, Default)]
pub struct Findings {
    pub hotspots: Vec<Hotspot>,
    /// For each file with markup, the parts of pages that it makes. They give findings, but no verdict.
    pub parts: Vec<Hotspot>,
    /// The literals that look like queries and that reach no hot spot.
    pub stray_literals: Vec<Position>,
    /// Code that could not be analysed.
    pub problems: Vec<Problem>,
}

/// What all the runs on one program share.
pub(crate) struct Summaries<'p> {
    pub program: &'p Program<'p>,
    pub wrappers: Wrappers,

    /// The slices that have no hot spots.
    pub slices: Cache<(RoutineId, Demand), Arc<Slice>>,
    /// Those of the expressions that slices leave out, by address.
    pub footprints: Cache<usize, Arc<Footprint>>,
    /// What the tags of each function add up to, with those of its calls to some depth.
    balances: Cache<(RoutineId, u32), std::num::Wrapping<u64>>,
    /// Whether each function builds text, going by its calls to some depth.
    results: Cache<(RoutineId, u32), bool>,
    /// Whether a source has a literal that may define something.
    defining_files: Cache<u32, Arc<bool>>,
    /// The runs that are done, and those that are planned.
    progress: [AtomicUsize; 2],
}

impl<'p> Program<'p> {
    fn summaries(&'p self) -> Summaries<'p> {
        let (wrappers, slices, footprints, balances, progress) = Default::default();
        Summaries {
            program: self,
            wrappers,
            slices,
            footprints,
            balances,
            results: Default::default(),
            defining_files: Default::default(),
            progress,
        }
    }

    /// Runs just the scripts of these sources, each as a page.
    pub fn analyse_pages(&'p self, sources: &[u32]) -> Findings {
        let summaries = self.summaries();
        let scripts = Vec::from_iter(sources.iter().filter_map(|&it| self.script(it)));
        // Nearly all of such a script matters, and code that is left out spoils the cells that it names.
        let extent = crate::slice::Extent::Whole;
        let run = |&id: &RoutineId| {
            summaries.run(&Task {
                extent,
                ..Task::new(vec![id], Goal::Output, true)
            })
        };
        summaries.gather(summaries.map(&scripts, run))
    }

    /// Finds the hot spots, on all the threads of the present pool.
    pub fn analyse(&'p self) -> Findings {
        let mut summaries = self.summaries();
        let users = Vec::from_iter(self.users());
        let has_sites = |&id: &RoutineId| {
            self.own_acts(id).contains(Acts::SINKS)
                || !query_literals(self, &self.routine(id).function.body).is_empty()
        };
        let mut senders: Vec<_> = users.into_par_iter().filter(has_sites).collect();
        let has_sink = |id: &&RoutineId| self.own_acts(**id).contains(Acts::SINKS);
        let classes = senders
            .iter()
            .filter(has_sink)
            .filter_map(|&id| self.routine(id).class);
        summaries.wrappers.senders = classes.cloned().collect();
        summaries.wrappers.query_parameters = query_parameters(self, senders.clone());
        // A function that is passed a query may hand it to another that it is passed.
        let passed = summaries.wrappers.query_parameters.keys();
        senders.extend(passed.filter(|&&id| self.own_acts(id).contains(Acts::CALLS_VALUE)));
        senders.sort_unstable();
        senders.dedup();
        let alone = summaries.find_wrappers(senders);
        summaries.find_passings();
        let mut outcomes = summaries.run_senders(alone);
        let pages = summaries.run_pages();
        let parts = summaries.parts(&pages);
        outcomes.extend(pages);
        Findings {
            parts,
            ..summaries.gather(outcomes)
        }
    }

    pub(crate) fn is_reported(&self, source: u32) -> bool {
        !self.sources[source as usize].is_context
    }
}

impl<'p> Summaries<'p> {
    fn map<T: Sync, U: Send>(&self, items: &[T], work: impl Fn(&T) -> U + Sync) -> Vec<U> {
        let [done, planned] = &self.progress;
        let total = planned.fetch_add(items.len(), Ordering::Relaxed) + items.len();
        let work = |item| {
            let result = work(item);
            (self.program.settings).progress(done.fetch_add(1, Ordering::Relaxed) + 1, total);
            result
        };
        items.par_iter().with_max_len(1).map(work).collect()
    }

    /// The slice of a function for all its hot spots.
    fn sites(&self, id: RoutineId) -> Slice {
        let seeds = Seeds::Sinks(&self.wrappers, None);
        Slice::new(
            self.program,
            id,
            &Demand::default(),
            Some((seeds, &Default::default())),
        )
    }

    fn alone(&self, id: RoutineId) -> Task {
        Task::new(vec![id], Goal::Sinks(None), self.is_open(id))
    }

    /// Gives every function that has sites, with its run if that is up to date.
    fn find_wrappers(&mut self, mut due: Vec<RoutineId>) -> FxHashMap<RoutineId, Option<Outcome>> {
        let (program, mut runs) = (self.program, FxHashMap::default());
        while !due.is_empty() {
            let run = |&id: &RoutineId| {
                let may_forward = !program.routine(id).is_script && self.sites(id).may_forward;
                may_forward.then(|| self.run(&self.alone(id)))
            };
            let (outcomes, mut next) = (self.map(&due, run), Vec::new());
            for (id, mut outcome) in due.into_iter().zip(outcomes) {
                let wrapper = outcome.as_mut().and_then(|it| it.wrapper.take());
                if wrapper.is_some_and(|wrapper| self.wrappers.learn(program, id, wrapper)) {
                    next.extend(program.callers(id));
                }
                runs.insert(id, outcome);
            }
            next.sort_unstable();
            next.dedup();
            (due, self.results) = (next, Cache::default());
        }
        runs
    }

    /// The functions whose runs may add to a hot spot in a reported file: its own functions, and
    /// the callers of its wrappers, since a query that a wrapper is not handed stays inside it.
    fn contributors(&self, all: impl Iterator<Item = RoutineId>) -> FxHashSet<RoutineId> {
        let program = self.program;
        let is_reported = |id: &RoutineId| {
            program
                .routine(*id)
                .source
                .is_some_and(|it| program.is_reported(it))
        };
        // A helper's query is also reported at the calls that name its table.
        let is_near =
            |id: &RoutineId| is_reported(id) || program.callers(*id).iter().any(is_reported);
        let mut work: Vec<RoutineId> = all.filter(is_near).collect();
        let mut found = FxHashSet::from_iter(work.iter().copied());
        while let Some(id) = work.pop() {
            if self.wrappers.get(id).is_some() {
                work.extend(
                    program
                        .callers(id)
                        .into_iter()
                        .filter(|&it| found.insert(it)),
                );
            }
        }
        found
    }

    /// Whether a function may send a query on which the verdicts of others depend.
    fn may_define(&self, id: RoutineId) -> bool {
        let (program, routine) = (self.program, self.program.routine(id));
        let literals = query_literals(program, &routine.function.body);
        literals.iter().any(|(literal, _)| match &literal.kind {
            ExprKind::Text(text) => program.settings.may_define(text),
            _ => *self.defining_files.get(&literal.span.source, || {
                Arc::new(
                    program
                        .settings
                        .may_define(&program.sources[literal.span.source as usize].text),
                )
            }),
        })
    }

    fn run_senders(&self, mut runs: FxHashMap<RoutineId, Option<Outcome>>) -> Vec<Outcome> {
        let wanted = self.contributors(runs.keys().copied());
        let mut ids = Vec::from_iter(runs.keys().chain(&wanted).copied());
        ids.sort_unstable();
        ids.dedup();
        let take = |id| {
            (
                id,
                Mutex::new(runs.remove(&id).flatten().filter(|it| !it.has_asked)),
            )
        };
        let due: Vec<_> = ids.into_iter().map(take).collect();
        let settle = |(id, known): &(RoutineId, Mutex<Option<Outcome>>)| {
            let known = known.lock().ok().and_then(|mut known| known.take());
            self.in_contexts(self.alone(*id), known)
        };
        // The definitions come first, from the whole project.
        let first = self.map(&due, |it| self.may_define(it.0).then(|| settle(it)));
        let sightings = first.iter().flatten().flat_map(|it| &it.sightings);
        let definitions = sightings
            .filter(|it| self.defines(it))
            .map(|it| self.hotspot(it));
        self.program.settings.learn(&Vec::from_iter(definitions));
        let due = Vec::from_iter(due.iter().zip(first.into_iter().map(Mutex::new)));
        let outcomes = self.map(&due, |(due, first)| {
            let first = first.lock().ok().and_then(|mut first| first.take());
            if !wanted.contains(&due.0) {
                return first;
            }
            let is_final = |it: &Outcome| {
                !it.has_asked && it.sightings.iter().all(|it| !it.equations.is_widened())
            };
            let mut outcome = first.filter(is_final).unwrap_or_else(|| settle(due));
            self.bind(due.0, &mut outcome.sightings);
            Some(outcome)
        });
        outcomes.into_iter().flatten().collect()
    }

    /// Whether a script is one that a request starts.
    pub(crate) fn is_page(&self, id: RoutineId) -> bool {
        let (program, routine) = (self.program, self.program.routine(id));
        let Some(source) = routine.source.filter(|_| routine.is_script) else {
            return false;
        };
        let path = &program.sources[source as usize].path;
        let is_likely =
            || program.settings.can_be_requested(path) && !program.files.is_included(source);
        program.settings.is_page(path).unwrap_or_else(is_likely)
    }

    /// Whether something may reach a routine that the call graph does not show.
    fn is_open(&self, id: RoutineId) -> bool {
        self.is_page(id) || self.program.is_open(id)
    }

    fn run_pages(&self) -> Vec<Outcome> {
        let program = self.program;
        let is_due = |&id: &RoutineId| {
            program
                .routine(id)
                .source
                .is_some_and(|it| program.is_reported(it))
                && self.is_page(id)
                && !program.sources[program.start_of(id).source as usize]
                    .text
                    .starts_with("#!")
                && program.own_acts(id).contains(Acts::PRINTS)
        };
        let pages: Vec<RoutineId> = program.users().filter(is_due).collect();
        self.map(&pages, |&id| {
            self.run(&Task::new(vec![id], Goal::Output, true))
        })
    }

    fn run(&self, task: &Task) -> Outcome {
        match catch_unwind(AssertUnwindSafe(|| analyse(self, task))) {
            Ok(Ok(outcome)) => outcome,
            Ok(Err(limit)) => self.give_up(task, &format!("it is past {limit}")),
            Err(_) => self.give_up(task, "the analysis failed; please report that"),
        }
    }

    /// Stands in for a run that could not be finished: all that it was for is unknown.
    fn give_up(&self, task: &Task, why: &str) -> Outcome {
        let mut outcome = Outcome {
            is_partial: true,
            ..Outcome::default()
        };
        let ([id], false) = (&task.chain[..], task.goal == Goal::Part) else {
            return outcome;
        };
        let id = *id;
        let what = format!("code that was not analysed, as {why}");
        let start = self.program.start_of(id);
        let problem = |position| Problem::new(position, format!("this is {what}"));
        outcome.problems.extend(start.position().map(problem));
        outcome.sightings = match task.goal {
            Goal::Output | Goal::Part => vec![self.unknown(start, Target::Page, &what)],
            Goal::Sinks(ref sites) => (self.sites(id).sites.iter())
                .filter(|it| sites.as_ref().is_none_or(|all| all.contains(&it.span)))
                .map(|site| self.unknown(site.span, Target::Query(None), &what))
                .collect(),
        };
        outcome
    }

    fn unknown(&self, span: Span, target: Target, what: &str) -> Sighting {
        Sighting::new(span, target, Equations::opaque(what, span.position()))
    }
}
