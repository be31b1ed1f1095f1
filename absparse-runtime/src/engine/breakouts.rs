//! Reports untrusted text that reaches beyond one token.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use super::equations::HoleKind;
use super::inquiry::{Inquiry, Place, Scene};
use super::layout::{Pin, pinned};
use super::lexing::Breakouts;
use super::machine::{EdgeId, EdgeKind, Move};
use super::paths::{Inside, Outside, frame_of, leading_to};
use super::piece::{HoleId, Piece};
use super::subject::pieces;
use super::trace::{STEP_LIMIT, TraceId};
use super::witness::{Filling, Witness};
use crate::concrete::quote;
use crate::support::{Exhausted, Index};
use crate::{Finding, FindingKind};

/// How many ways for one hole to break out are tried.
const TRIES: usize = 8;

/// Values that get out of a word, quotes, running text, raw text or a comment in most languages.
const PROBES: [&str; 8] = [
    "1 1",
    "'a",
    "\"a",
    "`a",
    "<b>",
    "</script>a",
    "</textarea>a",
    "--><b>",
];

/// The edge at which text breaks out, and a whole string that takes it.
type Path = (EdgeId, TraceId);

impl Inquiry<'_> {
    /// Reports and fixes each untrusted or opaque hole that one of a few values breaks out of. Most that
    /// break out do, and that is found far sooner than by lexing all that they can hold.
    pub(super) fn probe(&mut self) -> Result<(), Exhausted> {
        let holes = (0..self.subject.equations.holes.len()).map(HoleId::new);
        let loose: Vec<_> = holes.filter(|hole| !self.pins.contains_key(hole)).collect();
        let mut probes = vec![Vec::new(); loose.len()];
        for (&hole, probes) in loose.iter().zip(&mut probes) {
            for probe in PROBES {
                if self.subject.equations.hole(hole).kind != HoleKind::Wide
                    && self.subject.can_be_given(hole, probe, &mut self.budget)?
                {
                    probes.push(probe);
                }
            }
        }
        if probes.iter().all(Vec::is_empty) {
            return Ok(());
        }
        let mut pins = self.pins.clone();
        for (hole, probes) in loose.into_iter().zip(probes) {
            let values = self.subject.plain_values(hole, &mut self.budget)?;
            pins.extend(
                values
                    .first()
                    .cloned()
                    .map(|value| (hole, Pin { value, probes })),
            );
        }
        let lasting = std::mem::replace(&mut self.pins, pins);
        let scene = self.scene(Breakouts::Probe);
        self.pins = lasting;
        if self.report_breakouts(&mut scene?)?.is_break() {
            self.keep_to_real_strings()?;
        }
        Ok(())
    }

    /// Reports and fixes each hole that breaks out. Breaks if one does and the equations have
    /// strings that the program does not.
    pub(super) fn report_breakouts(
        &mut self,
        scene: &mut Scene,
    ) -> Result<ControlFlow<()>, Exhausted> {
        for (hole, paths) in self.cheapest_breakouts(scene)? {
            match (
                self.subject.equations.hole(hole).kind,
                self.subject.approximated,
            ) {
                (HoleKind::Wide, _) => self.try_wide(scene, hole, &paths)?,
                (_, Some(_)) => return Ok(ControlFlow::Break(())),
                (HoleKind::Opaque { .. }, None) => self.give_up_on_opaque(hole)?,
                (HoleKind::Untrusted, None) => {
                    self.troubled = true;
                    self.try_untrusted(scene, hole, &paths)?;
                    self.pin(hole, None)?;
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Trusted text may cross tokens. If that shows no error of its own, it is let through.
    fn try_wide(&mut self, scene: &Scene, hole: HoleId, paths: &[Path]) -> Result<(), Exhausted> {
        for &(edge, trace) in paths {
            if self.subject.approximated.is_some() || self.pins.contains_key(&hole) {
                break;
            }
            if let Some((witness, _)) = self.attack(scene, hole, edge, trace)? {
                let replay = self.replay(&witness.text)?;
                self.examine(&witness, &replay, &scene.pinned)?;
            }
        }
        self.subject.equations.holes[hole.index()].roams = true;
        self.repinned = true;
        Ok(())
    }

    /// Reports the first of `paths` that the parser refuses, or else the first.
    fn try_untrusted(
        &mut self,
        scene: &Scene,
        hole: HoleId,
        paths: &[Path],
    ) -> Result<(), Exhausted> {
        let mut chosen = None;
        for &(edge, trace) in paths {
            let Some((witness, filling)) = self.attack(scene, hole, edge, trace)? else {
                break;
            };
            self.budget.spend(witness.text.len() / 16)?;
            let is_refused = crate::concrete::parse(self.semantics, &witness.text).is_none();
            if is_refused || chosen.is_none() {
                chosen = Some((witness, filling));
            }
            if is_refused {
                break;
            }
        }
        chosen.map_or(Ok(()), |(witness, filling)| {
            self.report_attack(&witness, &filling)
        })
    }

    fn cheapest_breakouts(
        &mut self,
        scene: &mut Scene,
    ) -> Result<BTreeMap<HoleId, Vec<Path>>, Exhausted> {
        let (machine, traces) = (&scene.lexed.machine, &mut scene.traces);
        let mut cheapest: BTreeMap<_, Vec<_>> = BTreeMap::new();
        let breakouts: Vec<_> = (machine.edges())
            .filter_map(|(id, edge)| match &edge.kind {
                EdgeKind::Step { label, to } => Some((label.breakout?, id, edge.from, *to)),
                EdgeKind::Call { .. } => None,
            })
            .collect();
        if breakouts.is_empty() {
            return Ok(cheapest);
        }
        let inside = Inside::new(machine, traces);
        let mut calls = inside.calls(machine);
        let wanted = breakouts
            .iter()
            .map(|&(_, _, from, _)| frame_of(machine.proc(from)));
        let leads = leading_to(
            wanted,
            calls
                .iter()
                .map(|(&(caller, _), callees)| (caller, callees[0].0)),
        );
        calls.retain(|_, callees| leads.contains(&callees[0].0));
        let outside = Outside::new(machine, &inside, &calls, traces, &mut self.budget)?;
        for (hole, edge, from, to) in breakouts {
            let step = Move {
                from,
                edge,
                exit: None,
                to,
            };
            if let Some(whole) = outside.through(machine, &inside, step, traces) {
                cheapest.entry(hole).or_default().push((edge, whole));
            }
        }
        for paths in cheapest.values_mut() {
            paths.sort_by_key(|&(_, trace)| traces.cost(trace));
            paths.truncate(TRIES);
        }
        Ok(cheapest)
    }

    /// The witness of `trace`, and the filling that breaks out at `edge`. The shortest path leaves
    /// other holes empty, which is often an error too, so they get plain values instead.
    fn attack(
        &mut self,
        scene: &Scene,
        hole: HoleId,
        edge: EdgeId,
        trace: TraceId,
    ) -> Result<Option<(Witness, Filling)>, Exhausted> {
        let shortest = pieces(&scene.lexed.machine, &scene.traces, trace);
        let Some(witness) = self.witness_of(shortest.clone())? else {
            return Ok(None);
        };
        let steps = scene.traces.steps(trace, STEP_LIMIT).unwrap_or_default();
        let at = steps
            .iter()
            .position(|&step| step == edge)
            .unwrap_or(steps.len());
        let guilty = witness
            .fillings
            .iter()
            .rposition(|filling| filling.hole == hole && filling.marks.start <= at);
        let Some(guilty) = guilty else {
            return Ok(None);
        };
        let mut plainer = shortest.clone().unwrap_or_default();
        for filling in witness
            .fillings
            .iter()
            .filter(|filling| filling.span.is_empty())
        {
            let inner = filling.marks.start + 1..filling.marks.end;
            let is_simple = plainer[inner.clone()]
                .iter()
                .all(|piece| *piece == Piece::Empty);
            if inner.is_empty() || !is_simple || self.subject.equations.hole(filling.hole).mixed {
                continue;
            }
            if let Some(value) = self
                .subject
                .plain_values(filling.hole, &mut self.budget)?
                .first()
                .cloned()
            {
                plainer[inner.start] = pinned(
                    &self.subject.equations,
                    filling.hole,
                    &value,
                    &mut self.subject.pool,
                );
            }
        }
        let witness = match shortest.as_ref() == Some(&plainer) {
            true => Some(witness),
            false => self.witness_of(Some(plainer))?,
        };
        Ok(witness.map(|witness| {
            let filling = witness.fillings[guilty].clone();
            (witness, filling)
        }))
    }

    fn report_attack(&mut self, witness: &Witness, filling: &Filling) -> Result<(), Exhausted> {
        let replay = self.replay_up_to(&witness.text, filling.span.start)?;
        let value = quote(&witness.text[filling.span.clone()]);
        let mut problem = replay
            .problems
            .last()
            .filter(|problem| problem.span.end >= filling.span.start);
        // A later error may be one that the program has anyway.
        if problem.is_some_and(|problem| problem.span.start > filling.span.end) {
            let plain = self.subject.plain_values(filling.hole, &mut self.budget)?;
            let (plain, last) = (
                plain.first().cloned().unwrap_or_default(),
                replay.problems.len() - 1,
            );
            if !self.mends(witness, &replay, last, &filling.span, &plain)? {
                problem = None;
            }
        }
        let locate = |offset| witness.position(self.subject.flow, offset);
        let failure = problem.and_then(|problem| {
            replay
                .describe(self.semantics, &witness.text, problem, &locate)
                .ok()
        });
        let finding = match failure {
            Some(failure) => Finding {
                message: format!(
                    "untrusted text can reach beyond one token; with {value}: {}",
                    failure.message
                ),
                ..failure
            },
            None => {
                let message = format!("untrusted text can reach beyond one token, as {value} does");
                let span = filling.span.clone();
                Finding::new(FindingKind::Injection, &message, &witness.text, span)
            }
        };
        self.report_injection(finding, filling.hole, witness);
        Ok(())
    }

    /// Reports `finding` as the fault of an untrusted hole, at the place of that hole.
    pub(super) fn report_injection(&mut self, finding: Finding, hole: HoleId, witness: &Witness) {
        let source = self.subject.equations.hole(hole).source;
        let position = self.subject.flow.position(source);
        let finding = Finding {
            kind: FindingKind::Injection,
            position: position.or(finding.position),
            rule: None,
            repairs: Vec::new(),
            ..finding
        };
        self.report(
            finding,
            position.map_or(Place::Piece(source, 0), Place::Source),
            witness,
        );
    }
}
