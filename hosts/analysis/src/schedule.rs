//! Which roots are analysed, and how what they find is put together.
//!
//! Pages come first. Then, callers before callees, come the functions that may have a hot spot and
//! that nothing has run yet, or whose call was not followed somewhere.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use absparse_runtime::Position;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use crate::equations::Equations;
use crate::program::{Program, RoutineId};
use crate::{Hotspot, Target};
use crate::{Outcome, Root, Sighting, analyse};
use absparse_ir::Problem;
use absparse_ir::{Span, Unit};

pub type Progress<'a> = &'a (dyn Fn(usize, usize) + Sync);

/// What a project's configuration says about the analysis.
pub trait Settings: Sync {
    /// What the budgets are multiplied by.
    fn effort(&self) -> f64;
    /// Whether the file is said to be a page, or said not to be one.
    fn is_page(&self, path: &std::path::Path) -> Option<bool>;
}

/// The steps that the pages, and the other roots, share; and the least and most for one root.
const SHARED_STEPS: u64 = 12_000_000;
const ROOT_STEPS: (u64, u64) = (4_000, 1_000_000);
/// The number of functions past which no further callers are run for what they pass.
const ROOT_LIMIT: usize = 1_200;
/// The rounds in which callers go before callees. The next takes all that are left.
const ROUND_LIMIT: usize = 6;

pub struct Schedule<'a, 'p> {
    program: &'p Program<'p>,
    config: &'a dyn Settings,
    progress: Progress<'a>,
    planned: usize,
    /// The scripts with hot spots that have not been run on their own.
    scripts: Vec<u32>,
    script_roots: usize,
    seen: Outcome,
    problems: Vec<Problem>,
}

impl<'a, 'p> Schedule<'a, 'p> {
    pub fn new(program: &'p Program<'p>, config: &'a dyn Settings, progress: Progress<'a>) -> Self {
        Self {
            program,
            config,
            progress,
            planned: 0,
            scripts: Vec::new(),
            script_roots: 0,
            seen: Outcome::default(),
            problems: Vec::new(),
        }
    }

    /// The hot spots, the problems, and the clues to the dialect.
    pub fn run(mut self, units: &[Unit]) -> (Vec<Hotspot>, Vec<Problem>, Vec<String>) {
        let program = self.program;
        let is_wanted = |source: u32| !program.sources[source as usize].is_context;
        let scripts: Vec<u32> = units
            .iter()
            .filter(|unit| unit.script.is_some() && is_wanted(unit.source))
            .map(|unit| unit.source)
            .collect();
        self.run_pages(&scripts);
        let has_hotspot = |source: &u32| {
            let script = program.files.script(*source);
            script.is_some_and(|script| program.may_have_hotspot(&script.body))
        };
        self.scripts = scripts.into_iter().filter(has_hotspot).collect();
        while self.run_scripts() {}
        self.run_functions();
        self.doubt_unfollowed();
        let unreached = program
            .sinks
            .iter()
            .filter(|sink| is_wanted(sink.source) && !self.seen.reached.contains(sink));
        let sighted: FxHashSet<Span> = self
            .seen
            .sightings
            .iter()
            .map(|sighting| sighting.span)
            .collect();
        for &span in unreached
            .filter(|span| !sighted.contains(span))
            .collect::<Vec<_>>()
        {
            self.seen.sightings.push(self.unknown(
                span,
                Target::Query(None),
                "a call that no path seems to reach",
            ));
        }
        (
            hotspots(self.seen.sightings),
            self.problems,
            self.seen.dialects,
        )
    }

    /// Runs the scripts that nothing has included, or whose include was not followed somewhere.
    /// Says whether there were any.
    fn run_scripts(&mut self) -> bool {
        let seen = &self.seen;
        let is_due =
            |source: &mut u32| !seen.included.contains(source) || seen.unincluded.contains(source);
        let due: Vec<Root> = self
            .scripts
            .extract_if(.., is_due)
            .map(Root::Script)
            .collect();
        self.script_roots += due.len();
        for outcome in self.run_roots(&due, self.script_roots) {
            self.add(outcome);
        }
        !due.is_empty()
    }

    /// Runs the functions with hot spots and their callers. An entry covers all that its callers
    /// could pass, so they are run only if they may know what it does not.
    fn run_functions(&mut self) {
        let program = self.program;
        let is_candidate = |id: &RoutineId| {
            let routine = program.routine(*id);
            routine.effects.has_hotspot
                && routine
                    .source
                    .is_some_and(|source| !program.sources[source as usize].is_context)
                && !routine.function.is_abstract
        };
        let own = program.routines().filter(|pair| pair.1.has_own_hotspot);
        let mut needed: Vec<RoutineId> = own.map(|pair| pair.0).collect();
        let (mut waiting, mut known, mut sharers) = (Vec::new(), FxHashSet::default(), 0);
        while !needed.is_empty() {
            // One level of callers at a time, so that it is the farthest that are left out.
            while !needed.is_empty() {
                for id in std::mem::take(&mut needed) {
                    let routine = program.routine(id);
                    if !known.insert(id) {
                        continue;
                    }
                    if is_candidate(&id) {
                        waiting.push(id);
                        // What a front end has split off is small.
                        sharers += usize::from(routine.function.span.is_somewhere());
                    }
                    // The callers of a model have the hot spot that stands in it.
                    if routine.source.is_none() {
                        needed.extend(&routine.callers);
                    }
                }
                if needed.is_empty() {
                    let inner = waiting
                        .iter()
                        .filter(|&&id| !program.routine(id).function.is_entry);
                    needed = self.further_callers(inner.copied(), &known, sharers);
                }
            }
            waiting.sort_unstable();
            let mut open = self.run_rounds(&mut waiting, &known, sharers);
            while self.run_scripts() {
                open.extend(self.run_rounds(&mut waiting, &known, sharers));
            }
            needed = self.further_callers(open.into_iter(), &known, sharers);
        }
    }

    /// The callers of some functions that are not yet `known`; none if there would be too many roots.
    fn further_callers(
        &self,
        callees: impl Iterator<Item = RoutineId>,
        known: &FxHashSet<RoutineId>,
        roots: usize,
    ) -> Vec<RoutineId> {
        let callers = callees.flat_map(|id| &self.program.routine(id).callers);
        let mut callers: Vec<RoutineId> =
            callers.copied().filter(|id| !known.contains(id)).collect();
        callers.sort_unstable();
        callers.dedup();
        if roots + callers.len() > ROOT_LIMIT {
            Vec::new()
        } else {
            callers
        }
    }

    /// Runs those of `waiting` that are due, and gives any whose callers may know more of its texts.
    fn run_rounds(
        &mut self,
        waiting: &mut Vec<RoutineId>,
        known: &FxHashSet<RoutineId>,
        sharers: usize,
    ) -> Vec<RoutineId> {
        let (program, mut open) = (self.program, Vec::new());
        for round in 0.. {
            let has_unseen_calls = |id: &RoutineId| {
                let callers = &program.routine(*id).callers;
                self.seen.skipped.contains(id)
                    || callers.iter().any(|caller| !known.contains(caller))
            };
            let is_due = |id: &RoutineId| {
                program.routine(*id).function.is_entry
                    || !self.seen.entered.contains(id)
                    || has_unseen_calls(id)
            };
            let due: FxHashSet<RoutineId> = waiting.iter().copied().filter(is_due).collect();
            let is_called = |id: &RoutineId| {
                program
                    .routine(*id)
                    .callers
                    .iter()
                    .any(|caller| caller != id && due.contains(caller))
            };
            let is_first =
                |id: &RoutineId| program.routine(*id).function.is_entry || !is_called(id);
            let takes_all = round >= ROUND_LIMIT || !due.iter().any(is_first);
            let next = waiting.extract_if(.., |id| due.contains(id) && (takes_all || is_first(id)));
            let root = |id| Root::Function {
                id,
                is_cut_off: !program.routine(id).function.is_entry && has_unseen_calls(&id),
            };
            let next: Vec<Root> = next.map(root).collect();
            if next.is_empty() {
                break;
            }
            for (root, outcome) in next.iter().zip(self.run_roots(&next, sharers)) {
                if let Root::Function { id, .. } = *root
                    && outcome.needs_callers
                {
                    open.push(id);
                }
                self.add(outcome);
            }
        }
        open
    }

    /// A hot spot in code that was run in some ways but not in all may have other strings too.
    fn doubt_unfollowed(&mut self) {
        let mut spans: Vec<Span> = self.seen.unfollowed.iter().copied().collect();
        spans.sort_unstable();
        let is_inside = |seen: &&Sighting| {
            let first = spans.partition_point(|span| span.source < seen.span.source);
            let mut own = spans[first..]
                .iter()
                .take_while(|span| span.source == seen.span.source);
            own.any(|span| (span.start..span.end).contains(&seen.span.start))
        };
        let more = |seen: &Sighting| Sighting {
            name: seen.name.clone(),
            ..self.unknown(
                seen.span,
                seen.target.clone(),
                "what a call that was not followed passes",
            )
        };
        let more: Vec<Sighting> = self
            .seen
            .sightings
            .iter()
            .filter(is_inside)
            .map(more)
            .collect();
        self.seen.sightings.extend(more);
    }

    fn is_page(&self, source: u32) -> bool {
        let path = &self.program.sources[source as usize].path;
        let is_named_so = path.extension().is_none_or(|extension| extension != "inc");
        self.config
            .is_page(path)
            .unwrap_or(is_named_so && !self.program.files.is_included(source))
    }

    /// Where an include may mean any file, one that is no whole document may be part of another.
    fn may_be_partial(&self, source: u32) -> bool {
        let (files, own) = (&self.program.files, &self.program.sources[source as usize]);
        let is_whole = || {
            let text = own.text.to_ascii_lowercase();
            ["<html", "<!doctype", "<body"]
                .iter()
                .any(|tag| text.contains(tag))
        };
        files.has_blind_include_beside(source)
            && self.config.is_page(&own.path).is_none()
            && own.path.file_stem().is_none_or(|stem| stem != "index")
            && files.closure(source).len() == 1
            && !is_whole()
    }

    fn run_pages(&mut self, scripts: &[u32]) {
        let pages: Vec<u32> = scripts
            .iter()
            .copied()
            .filter(|&source| self.is_page(source))
            .collect();
        let roots: Vec<Root> = pages
            .iter()
            .map(|&source| Root::Page {
                source,
                may_be_partial: self.may_be_partial(source),
            })
            .collect();
        let outcomes = self.run_roots(&roots, roots.len());
        // Running the pages shows includes that could not be seen before.
        let others = |(page, outcome): (&u32, &Outcome)| {
            outcome
                .included
                .iter()
                .copied()
                .filter(|other| other != page)
                .collect::<Vec<_>>()
        };
        let included: FxHashSet<u32> = pages.iter().zip(&outcomes).flat_map(others).collect();
        for (page, outcome) in pages.iter().zip(outcomes) {
            if !included.contains(page)
                || self
                    .config
                    .is_page(&self.program.sources[*page as usize].path)
                    .is_some()
            {
                self.add(outcome);
            }
        }
    }

    fn run_roots(&mut self, roots: &[Root], sharers: usize) -> Vec<Outcome> {
        let budget = (SHARED_STEPS / sharers.max(1) as u64).clamp(ROOT_STEPS.0, ROOT_STEPS.1);
        let budget = (budget as f64 * self.config.effort()) as u64;
        let done = AtomicUsize::new(self.planned);
        self.planned += roots.len();
        let run = |&root: &Root| {
            let outcome = catch_unwind(AssertUnwindSafe(|| analyse(self.program, root, budget)));
            (self.progress)(done.fetch_add(1, Ordering::Relaxed) + 1, self.planned);
            match outcome {
                Ok(Some(outcome)) => Ok(outcome),
                Ok(None) => Err("its conditions are too intricate"),
                Err(_) => Err("the analysis failed; please report that"),
            }
        };
        let outcomes: Vec<_> = roots.par_iter().with_max_len(1).map(run).collect();
        roots
            .iter()
            .zip(outcomes)
            .map(|(&root, outcome)| outcome.unwrap_or_else(|why| self.give_up(root, why)))
            .collect()
    }

    /// Stands in for a root that could not be analysed: all that it may reach is unknown.
    fn give_up(&mut self, root: Root, why: &str) -> Outcome {
        let (program, mut outcome) = (self.program, Outcome::default());
        let (span, body) = match root {
            Root::Page { source, .. } | Root::Script(source) => (
                Span {
                    source,
                    line: 1,
                    column: 1,
                    start: 0,
                    end: u32::MAX,
                },
                program.files.script(source),
            ),
            Root::Function { id, .. } => (
                program.routine(id).function.span,
                Some(program.routine(id).function),
            ),
        };
        let what = format!("code that was not analysed, as {why}");
        self.problems.push(Problem::new(
            Position::new(span.source, span.line, span.column),
            format!("this is {what}"),
        ));
        outcome.skipped.extend(
            body.into_iter()
                .flat_map(|function| program.callees(&function.body)),
        );
        outcome.unfollowed.insert(span);
        let inside = program.sinks.iter().filter(|sink| {
            sink.source == span.source && (span.start..span.end).contains(&sink.start)
        });
        outcome
            .sightings
            .extend(inside.map(|&sink| self.unknown(sink, Target::Query(None), &what)));
        if let Root::Page { source, .. } = root {
            let name = program.sources[source as usize]
                .path
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned();
            outcome.sightings.push(Sighting {
                name,
                ..self.unknown(span, Target::Page, &what)
            });
            outcome.unincluded = program.files.closure(source);
            outcome.unincluded.remove(&source);
            outcome.included.insert(source);
        }
        outcome
    }

    fn unknown(&self, span: Span, target: Target, what: &str) -> Sighting {
        let equations = Equations::opaque(what, span.position());
        Sighting {
            span,
            name: self.program.callee_at(span),
            target,
            equations,
            is_dead: false,
            apis: Vec::new(),
        }
    }

    fn add(&mut self, outcome: Outcome) {
        let seen = &mut self.seen;
        seen.dialects.extend(outcome.dialects);
        seen.sightings.extend(outcome.sightings);
        seen.reached.extend(outcome.reached);
        seen.entered.extend(outcome.entered);
        seen.skipped.extend(outcome.skipped);
        seen.unfollowed.extend(outcome.unfollowed);
        seen.unincluded.extend(outcome.unincluded);
        seen.included.extend(outcome.included);
    }
}

/// One hot spot for each place and target.
fn hotspots(sightings: Vec<Sighting>) -> Vec<Hotspot> {
    let mut places: BTreeMap<Span, Vec<Sighting>> = BTreeMap::new();
    sightings
        .into_iter()
        .for_each(|sighting| places.entry(sighting.span).or_default().push(sighting));
    let mut hotspots: Vec<Hotspot> = Vec::new();
    for (span, mut sightings) in places {
        let is_dead = sightings.iter().all(|sighting| sighting.is_dead);
        sightings.retain(|sighting| sighting.is_dead == is_dead);
        // A sighting without a clue to the dialect goes with one that has one.
        let clue = sightings
            .iter()
            .map(|sighting| &sighting.target)
            .find(|target| matches!(target, Target::Query(Some(_))))
            .cloned();
        let (first, mut seen) = (hotspots.len(), FxHashSet::default());
        for Sighting {
            name,
            target,
            equations,
            apis,
            ..
        } in sightings
        {
            let target = clue
                .clone()
                .filter(|_| target == Target::Query(None))
                .unwrap_or(target);
            let at = (first..hotspots.len())
                .find(|&at| hotspots[at].target == target)
                .unwrap_or_else(|| {
                    let position = Position::new(span.source, span.line, span.column);
                    hotspots.push(Hotspot {
                        name,
                        position,
                        target,
                        contexts: Vec::new(),
                        apis: Vec::new(),
                        is_dead,
                    });
                    hotspots.len() - 1
                });
            hotspots[at].apis.extend(apis);
            hotspots[at].apis.sort();
            hotspots[at].apis.dedup();
            let equations = Arc::new(equations);
            if seen.insert((at, equations.clone())) {
                hotspots[at].contexts.push(equations);
            }
        }
    }
    hotspots
}
