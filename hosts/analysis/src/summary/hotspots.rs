//! From what the runs saw to hot spots.

use std::collections::BTreeMap;

use absparse_ir::{ExprKind, Span};
use absparse_runtime::Position;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::{Findings, Summaries};
use crate::interpreter::{Outcome, Sighting};
use crate::slice::query_literals;
use crate::{Hotspot, Likeness, Target};

impl Summaries<'_> {
    pub(super) fn hotspot(&self, sighting: &Sighting) -> Hotspot {
        let Span {
            source,
            line,
            column,
            ..
        } = sighting.span;
        let path = &self.program.sources[source as usize].path;
        Hotspot {
            name: match sighting.target {
                Target::Page => path
                    .file_name()
                    .unwrap_or_default()
                    .to_string_lossy()
                    .into_owned(),
                _ => self.program.callee_at(sighting.span),
            },
            position: Position::new(source, line, column),
            target: sighting.target.clone(),
            apis: sighting.apis.iter().map(ToString::to_string).collect(),
            contexts: vec![sighting.equations.clone()],
            is_dead: sighting.is_dead,
            is_guess: sighting.is_guess,
            bindings: sighting.bindings.clone(),
        }
    }

    /// Whether the verdicts of other hot spots may depend on a sighting.
    pub(super) fn defines(&self, sighting: &Sighting) -> bool {
        let mut texts = sighting.equations.texts();
        texts.any(|it| self.program.settings.may_define(it.0))
    }

    pub(super) fn gather(&self, outcomes: Vec<Outcome>) -> Findings {
        let (program, mut findings) = (self.program, Findings::default());
        let set = |part: fn(&Outcome) -> &Vec<Span>| {
            FxHashSet::from_iter(outcomes.iter().flat_map(part).copied())
        };
        let (passed, unpassed) = (set(|it| &it.passed), set(|it| &it.unpassed));
        let mut places: BTreeMap<Span, Vec<Sighting>> = BTreeMap::new();
        for outcome in outcomes {
            findings.problems.extend(outcome.problems);
            let unreached = (outcome.unreached.iter()).map(|&span| {
                self.unknown(
                    span,
                    Target::Query(None),
                    "a call that no path seems to reach",
                )
            });
            for sighting in outcome.sightings.into_iter().chain(unreached) {
                let is_covered =
                    passed.contains(&sighting.site) && !unpassed.contains(&sighting.site);
                if !(sighting.is_forwarded && is_covered) {
                    places.entry(sighting.span).or_default().push(sighting);
                }
            }
        }
        findings
            .problems
            .retain(|it| program.is_reported(it.position.source));

        let starts = |is_guess: bool| {
            let all = places
                .values()
                .flatten()
                .filter(|it| it.is_guess == is_guess);
            FxHashSet::from_iter(all.flat_map(|it| it.equations.literals()))
        };
        let (sent, guessed) = (starts(false), starts(true));
        for (span, mut sightings) in places {
            // A query that is seen to be sent is presumably only logged where it goes elsewhere.
            let is_aside = |it: &Sighting| {
                it.is_guess
                    && it.site == it.span
                    && it.is_unseen
                    && it.equations.literals().all(|at| sent.contains(&at))
            };
            sightings.retain(|it| !is_aside(it));
            if program.is_reported(span.source) || sightings.iter().any(|it| self.defines(it)) {
                findings.hotspots.extend(self.at_one_place(sightings));
            }
        }
        let lines =
            FxHashSet::from_iter(sent.iter().chain(&guessed).map(|at| (at.source, at.line)));
        findings.stray_literals = self.stray_literals(&lines);
        findings
    }

    /// One hot spot for each target.
    fn at_one_place(&self, mut sightings: Vec<Sighting>) -> Vec<Hotspot> {
        if sightings.iter().any(|it| !it.is_dead) {
            sightings.retain(|it| !it.is_dead);
        }
        if sightings.iter().any(|it| !it.is_unseen) {
            sightings.retain(|it| !it.is_unseen);
        }
        // A sighting without a clue to the dialect goes with one that has one.
        let mut targets = sightings.iter().map(|it| &it.target);
        let clue = targets
            .find(|it| matches!(it, Target::Query(Some(_))))
            .cloned();
        let (mut hotspots, mut seen) = (Vec::<Hotspot>::new(), FxHashSet::default());
        for mut sighting in sightings {
            if let (Target::Query(None), Some(clue)) = (&sighting.target, &clue) {
                sighting.target = clue.clone();
            }
            let (own, is_new) = (
                self.hotspot(&sighting),
                seen.insert((sighting.target, sighting.equations)),
            );
            match hotspots.iter_mut().find(|it| it.target == own.target) {
                Some(known) => {
                    known
                        .contexts
                        .extend(own.contexts.into_iter().filter(|_| is_new));
                    known.apis.extend(own.apis);
                    known.is_guess |= own.is_guess;
                    known.bindings.add(own.bindings);
                }
                None => hotspots.push(own),
            }
        }
        for hotspot in &mut hotspots {
            hotspot.apis.sort();
            hotspot.apis.dedup();
        }
        hotspots
    }

    /// The literals that look like statements, and that stand on none of these lines.
    fn stray_literals(&self, sent: &FxHashSet<(u32, u32)>) -> Vec<Position> {
        let program = self.program;
        let code: Vec<_> = program
            .code()
            .filter(|it| program.is_reported(it.0))
            .collect();
        let literals = code
            .into_par_iter()
            .flat_map_iter(|it| query_literals(program, it.1));
        let mut stray: Vec<Position> = literals
            .filter(|it| it.1 == Likeness::Statement && matches!(it.0.kind, ExprKind::Text(_)))
            .filter_map(|it| it.0.span.position())
            .filter(|at| !sent.contains(&(at.source, at.line)))
            .collect();
        stray.sort_unstable();
        stray.dedup();
        stray
    }
}
