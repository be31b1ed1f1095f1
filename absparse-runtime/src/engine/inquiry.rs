//! Finds out what is wrong with a hot spot that the quick proof did not settle.
//!
//! The solver only says where to look. Each finding comes from the concrete parser, run on a
//! witness. Whatever is seen, a hot spot with a real event is never valid.

use std::ops::ControlFlow;

use rustc_hash::{FxHashMap, FxHashSet};

use super::blame::Omission;
use super::counting::{self, Counts};
use super::cycles::Bound;
use super::equations::Detail;
use super::layout::{Pin, Pins};
use super::lexing::{Breakouts, Readings, TokenMachine, lex};
use super::machine::{EdgeKind, Machine};
use super::paths::{Inside, Outside, covering_strings, short_strings};
use super::piece::{HoleId, Origin, Piece};
use super::solver::{Event, Handled, Outcome, Plan, Precision, Summaries, Task, What, solve};
use super::subject::{Subject, pieces};
use super::trace::{STEP_LIMIT, TraceId, Traces};
use super::witness::{LENGTH_LIMIT, Witness};
use crate::concrete::{self, Cause, Recovery, Replay};
use crate::interned::Values;
use crate::semantics::Semantics;
use crate::support::{Budget, Exhausted, Index};
use crate::{Expr, Finding, FindingKind, Flow, Position, Reason, ReasonKind, Report};

/// The most findings for one hot spot.
const FINDING_LIMIT: usize = 200;
/// The steps that the solver takes past its first event, beside some for each edge. A hole that
/// can hold anything leads to every state of the parser, and one event is enough to fix it.
const PATIENCE: u64 = 100_000;
const PATIENCE_PER_EDGE: u64 = 40;
/// How many short strings are tried when the solver's own witnesses show nothing, and the steps
/// spent on finding them.
const SEARCH: (usize, usize) = (3000, 200_000);
/// The same for a first look at a recursion, which may be slow to solve if it is wrong.
const GLANCE: (usize, usize) = (200, 10_000);
/// Once there is a finding, how many runs may approximate a recursion, and for how many steps.
/// Repairs tend to leave things open there, which makes each further run slower.
const LOOSE_RUNS: usize = 3;
const AFTERMATH: u64 = 100_000;

/// The most steps for that search when the budget is spent.
const LAST_RESORT: usize = 1_000_000;

/// Spelling nonterminals out gets one in so many of the remaining steps. It is soon done for a
/// small grammar, and never for a large one.
const SPELLING_SHARE: u64 = 4;

/// How many of a nonterminal's phrases are tried before that.
const PHRASE_SAMPLES: usize = 8;

/// What makes two findings the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Place {
    Source(Position),
    Piece(Expr, u32),
    Nowhere,
}

pub(super) struct Inquiry<'a> {
    pub semantics: &'a Semantics<'a>,
    pub subject: Subject<'a, 'a>,
    root: Expr,
    values: &'a mut Values,
    readings: Readings,
    pub budget: Budget,
    pub pins: Pins,
    /// Whether a hole has been fixed since the machine was laid out.
    pub repinned: bool,
    findings: Vec<Finding>,
    places: FxHashSet<(Place, FindingKind, bool)>,
    pub reason: Option<Reason>,
    /// Whether anything has been seen that rules out `valid`.
    pub troubled: bool,
    pub recovery: Recovery<'a>,
    /// The steps spent on whether tokens fit any context.
    pub refuted: u64,
    /// The places after each opaque hole that have been tested for errors that it cannot mend.
    pub tested: FxHashSet<(HoleId, Place)>,
    /// What the reported errors lack. One omission is one fault, whatever text comes next.
    pub omissions: FxHashSet<Omission>,
    /// Of the last run of the solver, with `met_check` of all.
    outcome: Outcome,
}

/// One laying out of the hot spot, with the current pins.
pub(super) struct Scene {
    characters: Machine<Piece>,
    pub lexed: TokenMachine,
    pub traces: Traces,
    handled: Handled,
    counts: Counts,
    pub pinned: FxHashSet<HoleId>,
}

impl<'a> Inquiry<'a> {
    /// May take `allowed` steps; `steps` is the budget that the user knows of.
    pub fn hold(
        semantics: &'a Semantics<'a>,
        flow: &'a Flow,
        root: Expr,
        values: &'a mut Values,
        (allowed, steps): (u64, u64),
    ) -> (Report, Outcome) {
        let out_of_steps = || {
            let message = format!(
                "the check took more than its budget of {steps} steps; split the hot spot, narrow \
                 its holes, or raise the budget"
            );
            Reason::new(ReasonKind::Limit, message, flow.position(root))
        };
        let mut budget = Budget::new(allowed);
        let Ok(subject) = Subject::new(
            flow,
            root,
            Some(semantics.view),
            (Detail::Located, Bound::Upper),
            &mut budget,
        ) else {
            return (
                Report::new(Vec::new(), Some(out_of_steps())),
                Outcome::default(),
            );
        };
        let mut inquiry = Inquiry {
            semantics,
            subject,
            root,
            values,
            readings: Readings::new(),
            budget,
            pins: Pins::default(),
            repinned: false,
            findings: Vec::new(),
            places: FxHashSet::default(),
            reason: None,
            troubled: false,
            recovery: Recovery::default(),
            refuted: 0,
            tested: FxHashSet::default(),
            omissions: FxHashSet::default(),
            outcome: Outcome::default(),
        };
        if inquiry.run().is_err() {
            inquiry.reason.get_or_insert_with(out_of_steps);
        }
        if inquiry.troubled && inquiry.findings.is_empty() {
            let message = "an error could be neither ruled out nor shown in a witness";
            inquiry.give_reason(ReasonKind::Approximation, message, flow.position(root));
        }
        inquiry
            .findings
            .sort_by_key(|finding| (finding.position, finding.offset));
        (
            Report::new(inquiry.findings, inquiry.reason),
            inquiry.outcome,
        )
    }

    fn run(&mut self) -> Result<(), Exhausted> {
        let holes = &self.subject.equations.holes;
        if let Some(bare) = holes.iter().position(|hole| hole.is_opaque() && hole.bare) {
            self.give_up_on_opaque(HoleId::new(bare))?;
        }
        match self.troubled && self.subject.approximated.is_some() {
            true => self.keep_to_real_strings()?,
            false => self.probe()?,
        }
        let phrases = self.subject.phrases();
        let Some(&first) = phrases.first() else {
            return self.settle();
        };
        // Spelling a nonterminal out is slow, and most errors show with one of a few phrases.
        for sample in 0..PHRASE_SAMPLES {
            let mut is_new = false;
            for &hole in &phrases {
                let samples = self.subject.plain_values(hole, &mut self.budget)?;
                is_new |= sample < samples.len();
                let text = samples.get(sample).or(samples.first()).cloned();
                self.pins.extend(text.map(|text| (hole, Pin::new(text))));
            }
            if is_new {
                self.settle()?;
            }
            if !self.findings.is_empty() {
                return Ok(());
            }
        }
        self.pins.retain(|hole, _| !phrases.contains(hole));
        self.budget.reduce(SPELLING_SHARE);
        self.settle().or_else(|Exhausted| {
            let message = "the phrases of this nonterminal could not be proved from their edges, and \
                           are too many to spell out; put spaces or parentheses around it, or give \
                           its strings as equations";
            let source = self.subject.equations.hole(first).source;
            self.give_reason(ReasonKind::Limit, message, self.subject.flow.position(source));
            Ok(())
        })
    }

    /// Lays the hot spot out with the current pins.
    pub fn scene(&mut self, breakouts: Breakouts) -> Result<Scene, Exhausted> {
        let characters = self.subject.machine(&self.pins, &mut self.budget)?;
        let Subject {
            equations, pool, ..
        } = &mut self.subject;
        let shared = (&mut *pool, &mut *self.values, &mut self.readings);
        let lexed = lex(
            &characters,
            equations,
            self.semantics,
            breakouts,
            shared,
            &mut self.budget,
        )?;
        Ok(Scene {
            traces: Traces::new(&lexed.machine, equations, pool),
            characters,
            lexed,
            handled: Handled::default(),
            counts: Counts::Undecided,
            pinned: self.pins.keys().copied().collect(),
        })
    }

    /// Lays the hot spot out and reports on it, again each time that a hole is fixed.
    fn settle(&mut self) -> Result<(), Exhausted> {
        let mut breakouts = Breakouts::MarkAndPrune;
        loop {
            self.repinned = false;
            let mut scene = self.scene(breakouts)?;
            let mut flow = self.report_breakouts(&mut scene)?;
            if flow.is_continue() && !self.repinned {
                if scene.lexed.partial {
                    breakouts = Breakouts::Mark;
                    continue;
                }
                flow = self.report_errors(&mut scene).or_else(|exhausted| {
                    self.last_resort(&mut scene)?;
                    Err(exhausted)
                })?;
            }
            if flow.is_break() {
                self.keep_to_real_strings()?;
            } else if !self.repinned {
                return Ok(());
            }
        }
    }

    /// The solver has run out of steps, but an error that is easy to hit should still be found.
    fn last_resort(&mut self, scene: &mut Scene) -> Result<(), Exhausted> {
        if !self.findings.is_empty() || self.subject.approximated.is_some() {
            return Ok(());
        }
        self.budget.grant(
            LAST_RESORT.min(self.budget.spent() as usize) + 8 * scene.lexed.machine.edge_count(),
        );
        self.search(scene, SEARCH)
    }

    /// The proof has failed on more strings than there are, so look among fewer for a witness.
    pub fn keep_to_real_strings(&mut self) -> Result<(), Exhausted> {
        let Subject {
            flow,
            view,
            approximated,
            ..
        } = self.subject;
        let message = "an operation in a loop or recursion keeps changing its own result, so it was \
                       approximated; apply it once, outside the loop";
        self.give_reason(
            ReasonKind::Approximation,
            message,
            approximated.and_then(|expr| flow.position(expr)),
        );
        self.subject = Subject::new(
            flow,
            self.root,
            view,
            (Detail::Located, Bound::Lower),
            &mut self.budget,
        )?;
        self.subject.approximated = None;
        self.readings = Readings::new();
        self.probe()
    }

    /// Runs the solver until it has no new event or a hole is fixed. Breaks if there is an event
    /// and the equations have strings that the program does not.
    fn report_errors(&mut self, scene: &mut Scene) -> Result<ControlFlow<()>, Exhausted> {
        let plan = &Plan::new(&scene.lexed.machine);
        scene.counts = counting::compare(
            self.semantics,
            &scene.lexed,
            &mut scene.traces,
            &mut self.budget,
        )?;
        let (mut inside, mut summaries) = (None, Summaries::default());
        let mut precision = Precision::COARSE;
        let mut patience = PATIENCE + PATIENCE_PER_EDGE * scene.lexed.machine.edge_count() as u64;
        let mut loose_runs = 0;
        if plan.has_recursion() && self.findings.is_empty() && self.subject.approximated.is_none() {
            self.search(scene, GLANCE)?;
        }
        // Going through the counts of a recursion one by one is too slow for a second finding.
        let has_miscount = matches!(scene.counts, Counts::Differ(_)) && !self.findings.is_empty();
        let semantics = &Semantics {
            skips_counts: scene.counts == Counts::Agree || (has_miscount && plan.has_recursion()),
            ..*self.semantics
        };
        while !self.repinned {
            if self.findings.len() >= FINDING_LIMIT {
                let message = format!("only the first {FINDING_LIMIT} findings are reported");
                self.give_reason(ReasonKind::Limit, message, None);
                break;
            }
            let tolerance = if self.findings.is_empty() {
                u64::MAX
            } else {
                AFTERMATH + PATIENCE_PER_EDGE * scene.lexed.machine.edge_count() as u64
            };
            let task = Task {
                semantics,
                lexed: &scene.lexed,
                plan,
                handled: &scene.handled,
                precision,
                patience,
                tolerance,
            };
            let mut outcome = solve(
                task,
                &mut summaries,
                &mut scene.traces,
                self.values,
                &mut self.budget,
            )?;
            outcome.met_check |= self.outcome.met_check;
            let events = self.real_events(scene, &outcome, &mut inside)?;
            let (finished, approximate) = (outcome.finished, outcome.approximate);
            self.outcome = outcome;
            let is_last = approximate && !self.findings.is_empty() && {
                loose_runs += 1;
                loose_runs >= LOOSE_RUNS
            };
            if events.is_empty() {
                if finished || tolerance != u64::MAX && approximate {
                    break;
                }
                patience = u64::MAX;
            } else if self.subject.approximated.is_some() {
                return Ok(ControlFlow::Break(()));
            } else if !self.examine_events(scene, &events, approximate)? {
                // Every witness was made up by folding.
                if !self.findings.is_empty() {
                    break;
                }
                if precision == Precision::COARSE {
                    precision = Precision::FINE;
                    continue;
                }
                self.troubled = true;
                self.search(scene, SEARCH)?;
                if self.findings.is_empty() {
                    let message = "the recursion leaves an unbounded number of things open, so its \
                                   stacks were approximated, and no witness was found";
                    self.give_reason(
                        ReasonKind::Approximation,
                        message,
                        self.subject.flow.position(self.root),
                    );
                }
                break;
            }
            if is_last {
                break;
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// The events that lie on a whole string, each with its cheapest, the cheapest first.
    fn real_events(
        &mut self,
        scene: &mut Scene,
        outcome: &Outcome,
        inside: &mut Option<Inside>,
    ) -> Result<Vec<(Event, TraceId)>, Exhausted> {
        if outcome.events.is_empty() {
            return Ok(Vec::new());
        }
        let (machine, traces) = (&scene.lexed.machine, &mut scene.traces);
        let inside = inside.get_or_insert_with(|| Inside::new(machine, traces));
        let outside = Outside::new(machine, inside, &outcome.calls, traces, &mut self.budget)?;
        let mut events = Vec::new();
        for &(event, frame, before) in &outcome.events {
            let EdgeKind::Step { to, .. } = machine.edge(event.edge).kind else {
                continue;
            };
            let middle = traces.join(before, TraceId::of(event.edge));
            events.extend(
                outside
                    .complete(frame, middle, to, traces)
                    .map(|trace| (event, trace)),
            );
        }
        events.sort_by_key(|&(event, trace)| (traces.cost(trace), event));
        let mut seen = FxHashSet::default();
        events.retain(|(event, _)| seen.insert(*event));
        Ok(events)
    }

    /// Says whether any witness was a real string.
    fn examine_events(
        &mut self,
        scene: &mut Scene,
        events: &[(Event, TraceId)],
        approximate: bool,
    ) -> Result<bool, Exhausted> {
        let mut any_real = false;

        for &(event, trace) in events {
            if scene.handled.contains_key(&event) || self.findings.len() >= FINDING_LIMIT {
                continue;
            }
            // A hole that has just been fixed accounts for the events in its own text.
            let hole = self.origin_of(scene, event).and_then(|origin| origin.hole);
            if hole
                .is_some_and(|hole| self.pins.contains_key(&hole) && !scene.pinned.contains(&hole))
            {
                continue;
            }
            let Some(witness) = self.witness(scene, trace)? else {
                // The remaining witnesses are no shorter.
                for &(event, _) in events {
                    scene.handled.entry(event).or_insert(None);
                }
                return Ok(true);
            };
            if approximate
                && !scene.characters.generates(
                    &self.subject.pool,
                    &witness.text,
                    &mut self.budget,
                )?
            {
                continue;
            }
            let replay = self.replay(&witness.text)?;
            let is_undecided = matches!(event.what, What::Undecided(_));
            if approximate && replay.problems.is_empty() && !is_undecided {
                continue;
            }
            (any_real, self.troubled) = (true, true);
            self.note_repairs(scene, trace, &replay);
            scene.handled.entry(event).or_insert(None);
            self.examine(&witness, &replay, &scene.pinned)?;
            if let (What::Undecided(rule), true) = (event.what, replay.problems.is_empty()) {
                let view = &self.semantics.view;
                let message = format!(
                    "a guard on `{}` reads a value that is not known exactly: a token has too many \
                     spellings, or the value keeps growing; narrow the text, or widen the type \
                     and let the guard give an `Option<bool>`",
                    view.nonterminal_name(view.rule_lhs(rule))
                        .split('<')
                        .next()
                        .unwrap_or_default()
                );
                let position = self
                    .origin_of(scene, event)
                    .and_then(|origin| origin.position(self.subject.flow));
                if self.reason.is_none() {
                    self.give_reason(
                        ReasonKind::Unsupported,
                        message,
                        position.or(self.subject.flow.position(self.root)),
                    );
                    self.search(scene, SEARCH)?;
                }
            }
        }
        Ok(any_real)
    }

    fn origin_of(&self, scene: &Scene, event: Event) -> Option<Origin> {
        match scene.lexed.machine.edge(event.edge).kind {
            EdgeKind::Step { ref label, .. } => match label.piece {
                Piece::Text(_, origin) | Piece::Class(_, origin) => Some(origin),
                Piece::Empty | Piece::Mark(_) => None,
            },
            EdgeKind::Call { .. } => None,
        }
    }

    /// Tries short strings one by one, and examines the first that the parser refuses.
    fn search(&mut self, scene: &mut Scene, extent: (usize, usize)) -> Result<(), Exhausted> {
        let machine = &scene.lexed.machine;
        let mut candidates = short_strings(
            machine,
            &mut scene.traces,
            &self.subject.pool,
            extent,
            &mut self.budget,
        )?;
        // An error may lie in a corner that only long strings reach.
        if extent == SEARCH {
            candidates.extend(covering_strings(
                machine,
                &mut scene.traces,
                extent.0,
                &mut self.budget,
            )?);
        }
        if let Counts::Differ(trace) = scene.counts {
            candidates.push(trace);
        }
        for trace in candidates {
            let Some(witness) = self.witness(scene, trace)? else {
                break;
            };
            self.budget.spend(witness.text.len() / 16)?;
            if concrete::parse(self.semantics, &witness.text).is_none() {
                let replay = self.replay(&witness.text)?;
                return self.examine(&witness, &replay, &scene.pinned);
            }
        }
        Ok(())
    }

    fn witness(&mut self, scene: &Scene, trace: TraceId) -> Result<Option<Witness>, Exhausted> {
        self.witness_of(pieces(&scene.lexed.machine, &scene.traces, trace))
    }

    /// `None`, and a reason, if it is too long.
    pub fn witness_of(&mut self, pieces: Option<Vec<Piece>>) -> Result<Option<Witness>, Exhausted> {
        self.budget
            .spend(pieces.as_ref().map_or(0, |pieces| pieces.len() / 8))?;
        let witness = pieces.and_then(|pieces| Witness::new(&pieces, &self.subject.pool));
        if witness.is_none() {
            let message = format!(
                "some string seems to be wrong, but the shortest is longer than the limit of {} MiB \
                 or {STEP_LIMIT} pieces",
                LENGTH_LIMIT >> 20
            );
            self.give_reason(
                ReasonKind::Limit,
                message,
                self.subject.flow.position(self.root),
            );
        }
        Ok(witness)
    }

    /// Lists the problems of `text`.
    pub fn replay(&mut self, text: &str) -> Result<Replay, Exhausted> {
        let replay = Replay::of(self.semantics, text, usize::MAX, &mut self.recovery);
        self.pay_for(replay)
    }

    /// Parses `text` as far as the first error at or after `offset`, or some way past there.
    pub fn replay_up_to(&mut self, text: &str, offset: usize) -> Result<Replay, Exhausted> {
        let replay = Replay::up_to(self.semantics, text, offset, &mut self.recovery);
        self.pay_for(replay)
    }

    fn pay_for(&mut self, replay: Replay) -> Result<Replay, Exhausted> {
        let repairs = 200 * std::mem::take(&mut self.recovery.choices) + 10 * replay.problems.len();
        self.budget.spend(10 + replay.tokens.len() / 2 + repairs)?;
        Ok(replay)
    }

    /// Lets the solver go on after each error of a witness in the way that the replay did.
    fn note_repairs(&self, scene: &mut Scene, trace: TraceId, replay: &Replay) {
        let mut wanted: FxHashMap<usize, Vec<_>> = FxHashMap::default();
        for problem in &replay.problems {
            wanted
                .entry(problem.token)
                .or_default()
                .extend(match &problem.cause {
                    Cause::Syntax { state, repair, .. } => Some((What::Refused(*state), repair)),
                    Cause::Guard { .. } | Cause::Unsupported(_) => None,
                });
        }
        let mut first = 0;
        for edge in scene.traces.steps(trace, STEP_LIMIT).unwrap_or_default() {
            let EdgeKind::Step { label, .. } = &scene.lexed.machine.edge(edge).kind else {
                continue;
            };
            for token in 0..label.tokens.len() {
                for &(what, repair) in wanted.get(&(first + token)).into_iter().flatten() {
                    scene
                        .handled
                        .entry(Event { edge, token, what })
                        .or_insert_with(|| repair.clone());
                }
            }
            first += label.tokens.len();
        }
    }

    pub fn place(&self, witness: &Witness, offset: usize) -> Place {
        match witness.origin(offset) {
            None => Place::Nowhere,
            Some(origin) => origin
                .position(self.subject.flow)
                .map_or(Place::Piece(origin.expr, origin.offset), Place::Source),
        }
    }

    /// Whether a finding of this kind at `offset` would repeat one.
    pub fn is_reported(&self, witness: &Witness, offset: usize, kind: FindingKind) -> bool {
        self.places.contains(&(
            self.place(witness, offset),
            kind,
            offset == witness.text.len(),
        ))
    }

    /// Adds `finding`, unless there is one of its kind for `place`.
    pub fn report(&mut self, mut finding: Finding, place: Place, witness: &Witness) {
        let at_end = finding.kind != FindingKind::Injection && finding.offset == witness.text.len();
        if self.places.insert((place, finding.kind, at_end)) {
            finding.steps = witness.steps(self.subject.flow, &self.subject.equations);
            finding.position = finding.position.or(self.subject.flow.position(self.root));
            self.findings.push(finding);
        }
    }

    /// The first reason is kept.
    pub fn give_reason(
        &mut self,
        kind: ReasonKind,
        message: impl Into<String>,
        position: Option<Position>,
    ) {
        self.reason
            .get_or_insert_with(|| Reason::new(kind, message, position));
    }

    /// From now on, `hole` holds `value`, or else a plain one.
    pub fn pin(&mut self, hole: HoleId, value: Option<String>) -> Result<(), Exhausted> {
        if self.pins.contains_key(&hole) {
            return Ok(());
        }
        let value = match value {
            Some(value) => Some(value),
            None => self
                .subject
                .plain_values(hole, &mut self.budget)?
                .first()
                .cloned(),
        };
        if let Some(value) = value {
            self.pins.insert(hole, Pin::new(value));
            self.repinned = true;
        }
        Ok(())
    }
}
