//! Splits states until each acts as all the canonical LR(k) states that it stands for.
//!
//! The idea is that of IELR(1) (Denny and Malloy, 2010), extended from one token to strings. Take
//!
//! ```text
//! S = "a" A "x" | "a" B "y" | "b" A "y" | "b" B "x";   A = "c";   B = "c";
//! ```
//!
//! After `"c"`, the question "what to do on `"x"`?" has the choices `A` and `B`. Each is right under
//! a [`Condition`] on the stack. Pulled back to the state after `"a"`, the first is always true and
//! the second never, so the answer is `A`; after `"b"` it is `B`. The automaton is then rebuilt
//! from its start, each copy of a state carrying answers to its open questions, and two paths
//! share a copy unless their answers differ. A question is dropped as soon as no stack can change
//! its answer, which for an operator with a precedence is within its own rule.

use std::collections::VecDeque;

use absparse_runtime::tables::{StateId, TerminalId};
use rustc_hash::FxHashMap;

use super::automaton::{Automaton, renumber};
use super::contests::{self, Choice, Settled};
use super::grammar::Grammar;
use super::lanes::{Condition, Lanes};
use super::limits::{self, Budget, MAX_SPLIT_STEPS, MAX_STATES};
use super::{Analysis, Error, bits};
use crate::cfg::Cfg;

/// What to do in a state on some input, where that may depend on the stack.
pub(super) struct Question {
    state: StateId,
    /// The first of these with a possible choice answers it: the input, then that with the
    /// keyword read as its fallback.
    inputs: Vec<(Vec<TerminalId>, Vec<Choice>)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Answer {
    /// The input is wrong here. Any action will do, as the error is found before the next shift.
    Any,
    Refuse,
    Take(Choice),
}

/// Where a state gets an answer from, on an edge into it.
#[derive(Clone, Copy)]
enum Source {
    Fixed(Answer),
    /// From this open question of the state before.
    Open(u32),
}

/// The questions that one token raises: every contest, and keywords that may fall back.
pub(super) fn one_token_questions(cfg: &Cfg, analysis: &Analysis) -> Vec<Question> {
    let (automaton, lookaheads) = (&analysis.automaton, &analysis.lookaheads);
    let mut cells: Vec<_> = (analysis.contests.iter())
        .map(|contest| (contest.state, contest.terminal))
        .collect();
    let fallback = |terminal: TerminalId| cfg.terminals[terminal.index()].fallback;
    if cfg.terminals.iter().any(|t| t.fallback.is_some()) {
        for (at, items) in automaton.states.iter().enumerate() {
            let state = StateId::new(at);
            // With only one thing to do, the keyword and its fallback cannot differ.
            if items.reductions.len() + usize::from(items.shift_count > 0) < 2 {
                continue;
            }
            for reduction in 0..items.reductions.len() {
                let keywords = bits::terminals(lookaheads.reduction(state, reduction)).into_iter();
                let keywords = keywords.filter(|&terminal| fallback(terminal).is_some());
                cells.extend(keywords.map(|keyword| (state, keyword)));
            }
        }
        cells.sort_unstable();
        cells.dedup();
    }
    let question = |(state, terminal)| {
        let input = |t| (vec![t], contests::choices(automaton, lookaheads, state, t));
        let inputs = [terminal].into_iter().chain(fallback(terminal));
        let inputs = inputs.map(input).collect();
        Question { state, inputs }
    };
    cells.into_iter().map(question).collect()
}

/// The questions that remain after looking at further tokens.
pub(super) fn deep_questions(analysis: &Analysis) -> Vec<Question> {
    let mut questions = Vec::new();
    for contest in &analysis.contests {
        let (state, Some(decision)) = (contest.state, &contest.decision) else {
            continue;
        };
        decision.for_each_conflict(&mut vec![contest.terminal], &mut |tokens, choices| {
            let inputs = vec![(tokens.to_vec(), choices.to_vec())];
            questions.push(Question { state, inputs });
        });
    }
    questions
}

impl Question {
    /// The answer when just the choices that `holds` picks, by their position, are right.
    fn answer(&self, cfg: &Cfg, holds: impl Fn(usize) -> bool) -> Answer {
        let mut position = 0..;
        for (tokens, choices) in &self.inputs {
            let right = choices.iter().zip(&mut position);
            let right: Vec<Choice> = right
                .filter(|(_, at)| holds(*at))
                .map(|(c, _)| *c)
                .collect();
            if !right.is_empty() {
                let winner = Settled::new(cfg, tokens[0], &right).winner();
                return winner.map_or(Answer::Refuse, Answer::Take);
            }
        }
        Answer::Any
    }

    /// The answer, if no stack can change it. Sets of choices with one winner have the same
    /// winner together, so it is enough to try the undecided ones singly.
    fn fixed_answer(&self, cfg: &Cfg, conditions: &[Condition]) -> Option<Answer> {
        let always = |at: usize| conditions[at] == Condition::ALWAYS;
        let mut answer = self.answer(cfg, always);
        for open in (0..conditions.len()).filter(|&at| conditions[at] > Condition::ALWAYS) {
            let other = self.answer(cfg, |at| at == open || always(at));
            if answer != Answer::Any && answer != other {
                return None;
            }
            answer = other;
        }
        Some(answer)
    }
}

/// The automaton with states split so that each has one answer to each question; none if it
/// already does.
pub(super) fn split(
    cfg: &Cfg,
    grammar: &Grammar,
    analysis: &Analysis,
    questions: &[Question],
) -> Result<Option<Automaton>, Error> {
    let automaton = &analysis.automaton;
    let budget = Budget::new(MAX_SPLIT_STEPS, "steps in splitting states");
    let mut tracer = Tracer {
        cfg,
        questions,
        lanes: Lanes::new(grammar, analysis, budget),
        sources: vec![Vec::new(); automaton.states.len()],
        known: FxHashMap::default(),
        pending: Vec::new(),
    };
    let predecessors = automaton.predecessors();
    tracer.trace(&predecessors)?;
    let copies = Copies {
        original: automaton,
        predecessors: &predecessors,
        sources: &tracer.sources,
        budget: tracer.lanes.budget,
        copies: Vec::new(),
        by_original: Vec::new(),
    };
    copies.rebuild()
}

/// A question as a state sees it: the question's number, and the condition of each choice.
type OpenQuestion = (StateId, usize, Vec<Condition>);

/// Carries questions backwards for as long as they are open.
struct Tracer<'a> {
    cfg: &'a Cfg,
    questions: &'a [Question],
    lanes: Lanes<'a>,
    /// By state, open question and predecessor.
    sources: Vec<Vec<Vec<Source>>>,
    known: FxHashMap<OpenQuestion, u32>,
    pending: Vec<(OpenQuestion, u32)>,
}

impl Tracer<'_> {
    fn trace(&mut self, predecessors: &[Vec<StateId>]) -> Result<(), Error> {
        for (number, question) in self.questions.iter().enumerate() {
            let mut conditions = Vec::new();
            for (tokens, choices) in &question.inputs {
                for &choice in choices {
                    conditions.push(self.lanes.condition(question.state, choice, tokens)?);
                }
            }
            self.source((question.state, number, conditions))?;
            while let Some(((state, _, conditions), at)) = self.pending.pop() {
                let mut sources = Vec::with_capacity(predecessors[state.index()].len());
                for &before in &predecessors[state.index()] {
                    let pulled = conditions.iter().map(|&c| self.lanes.pull(c, before));
                    let pulled = pulled.collect::<Result<_, _>>()?;
                    sources.push(self.source((before, number, pulled))?);
                }
                self.sources[state.index()][at as usize] = sources;
            }
            self.known.clear();
        }
        Ok(())
    }

    fn source(&mut self, open: OpenQuestion) -> Result<Source, Error> {
        let (state, number, conditions) = &open;
        self.lanes.budget.spend(conditions.len().pow(2))?;
        if let Some(answer) = self.questions[*number].fixed_answer(self.cfg, conditions) {
            return Ok(Source::Fixed(answer));
        }
        // An open question is kept, so it counts for more than a step.
        self.lanes.budget.spend(8)?;
        let sources = &mut self.sources[state.index()];
        let at = self.known.entry(open).or_insert_with_key(|open| {
            self.pending.push((open.clone(), sources.len() as u32));
            sources.push(Vec::new());
            sources.len() as u32 - 1
        });
        Ok(Source::Open(*at))
    }
}

struct StateCopy {
    original: StateId,
    /// By open question.
    answers: Vec<Answer>,
    /// By edge of the original. Empty until the copy is first visited.
    targets: Vec<StateId>,
}

/// Rebuilds the automaton forwards. The first copy of each state has that state's number.
struct Copies<'a> {
    original: &'a Automaton,
    predecessors: &'a [Vec<StateId>],
    sources: &'a [Vec<Vec<Source>>],
    budget: Budget,
    copies: Vec<StateCopy>,
    by_original: Vec<Vec<StateId>>,
}

impl Copies<'_> {
    fn rebuild(mut self) -> Result<Option<Automaton>, Error> {
        let count = self.original.states.len();
        self.by_original = vec![Vec::new(); count];
        let mut pending: VecDeque<_> = (0..count).map(|at| self.add(StateId::new(at))).collect();
        let mut queued = vec![true; count];
        while let Some(copy) = pending.pop_front() {
            queued[copy.index()] = false;
            let edges = &self.original[self.copies[copy.index()].original].edges;
            if self.copies[copy.index()].targets.is_empty() {
                self.copies[copy.index()].targets = edges.iter().map(|e| e.target).collect();
            }
            self.budget.spend(edges.len())?;
            for (at, edge) in edges.iter().enumerate() {
                if self.sources[edge.target.index()].is_empty() {
                    continue;
                }
                if let Some(changed) = self.follow(copy, at, edge.target)? {
                    queued.resize(self.copies.len(), false);
                    if !std::mem::replace(&mut queued[changed.index()], true) {
                        pending.push_back(changed);
                    }
                }
            }
            if self.copies.len() > MAX_STATES {
                return Err(limits::exceeded(MAX_STATES, "states"));
            }
        }
        Ok((self.copies.len() > count).then(|| self.finish()))
    }

    fn add(&mut self, original: StateId) -> StateId {
        let copy = StateId::new(self.copies.len());
        self.by_original[original.index()].push(copy);
        self.copies.push(StateCopy {
            original,
            answers: vec![Answer::Any; self.sources[original.index()].len()],
            targets: Vec::new(),
        });
        copy
    }

    /// Points an edge of `copy` at a copy of `original` that agrees with the answers that it
    /// brings. Returns that copy if it learnt something.
    fn follow(
        &mut self,
        copy: StateId,
        edge: usize,
        original: StateId,
    ) -> Result<Option<StateId>, Error> {
        let from = &self.copies[copy.index()];
        let position = self.predecessors[original.index()].partition_point(|&p| p < from.original);
        let brought: Vec<Answer> = (self.sources[original.index()].iter())
            .map(|sources| match sources[position] {
                Source::Fixed(answer) => answer,
                Source::Open(at) => from.answers[at as usize],
            })
            .collect();
        let mut steps = brought.len();
        let agrees = |candidate: &&StateId| {
            let mut pairs = self.copies[candidate.index()].answers.iter().zip(&brought);
            pairs.all(|(&a, &b)| {
                steps += 1;
                a == b || a == Answer::Any || b == Answer::Any
            })
        };
        let others = &self.by_original[original.index()];
        let found = [&from.targets[edge]].into_iter().chain(others).find(agrees);
        let target = found.copied().unwrap_or_else(|| self.add(original));
        self.budget.spend(steps)?;
        self.copies[copy.index()].targets[edge] = target;
        let mut changed = false;
        for (known, new) in self.copies[target.index()].answers.iter_mut().zip(brought) {
            if *known == Answer::Any && new != Answer::Any {
                (*known, changed) = (new, true);
            }
        }
        Ok(changed.then_some(target))
    }

    /// The automaton of the copies that edges still lead to.
    fn finish(&self) -> Automaton {
        let mut states = Vec::with_capacity(self.copies.len());
        for copy in &self.copies {
            let mut state = self.original[copy.original].clone();
            for (edge, &target) in state.edges.iter_mut().zip(&copy.targets) {
                edge.target = target;
            }
            states.push(state);
        }
        let start_count = self.original.start_count;
        let mut automaton = Automaton {
            states,
            start_count,
        };
        let kept = automaton.reachable(|_, _| true);
        let (numbers, mut kept) = (renumber(&kept), kept.into_iter());
        automaton.states.retain(|_| kept.next() == Some(true));
        for edge in automaton.states.iter_mut().flat_map(|s| &mut s.edges) {
            edge.target = numbers[edge.target.index()];
        }
        automaton
    }
}
