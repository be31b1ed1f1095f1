//! Solves a cycle through operations by iterating over regular languages.
//!
//! Each operation on the cycle is given a language in place of its operand, which cuts the cycle,
//! and the operands are then worked out from those. If that comes to rest, the number of rounds is
//! all that a string needs. If not, the languages are widened until a round adds nothing, which
//! verifies that they are an invariant of the loop.

use super::equations::{Equations, Term, TermId};
use super::layout::{Pins, lay_out};
use super::machine::{EdgeId, EdgeKind, Machine, ProcId};
use super::piece::{Origin, Piece, Pool};
use crate::automata::graph::{self, Explorer};
use crate::automata::{Automaton, DfaBuilder, Regular, State, TooLarge};
use crate::support::{Budget, Exhausted, Index};
use crate::tables::View;

/// The most rounds without widening, and with it.
const EXACT_ROUNDS: usize = 48;
const WIDENINGS: usize = 12;
/// Widening starts after this round, when the first turns no longer hide the pattern.
const SEED_ROUND: usize = 3;
/// The most states of one language, and the steps for each of the two phases.
const STATE_LIMIT: usize = 4000;
const STEPS: u64 = 400_000;

/// A language for the operand of each operation.
type Guess = Vec<Automaton>;

pub(super) enum Solution {
    /// No string is new after passing through the operations so many times. The languages are exact.
    Rounds(usize, Guess),
    /// These hold every string of the operands, and perhaps more.
    Invariant(Guess),
    None,
}

/// An operation on the cycle, and its operand.
#[derive(Clone, Copy)]
pub(super) struct Operation {
    pub term: TermId,
    pub operand: TermId,
}

pub(super) struct Iteration<'a, 't> {
    pub equations: &'a mut Equations,
    pub operations: &'a [Operation],
    pub view: Option<View<'t>>,
    pub pool: &'a mut Pool,
    pub origin: Origin,
}

impl From<TooLarge> for Exhausted {
    fn from(_: TooLarge) -> Self {
        Self
    }
}

impl Iteration<'_, '_> {
    /// Leaves the equations as they were.
    pub fn solve(mut self, widens: bool, budget: &mut Budget) -> Result<Solution, Exhausted> {
        let (mut exact, mut wide) = (Budget::new(STEPS), Budget::new(STEPS));
        let mut seed = vec![Automaton::nothing(); self.operations.len()];
        let solution = match self.iterate(&mut seed, &mut exact) {
            Ok(rounds) => Solution::Rounds(rounds, seed),
            Err(Exhausted) if widens => self
                .guess(seed, &mut wide)
                .map_or(Solution::None, Solution::Invariant),
            Err(Exhausted) => Solution::None,
        };
        budget.spend((exact.spent() + wide.spent()) as usize)?;
        Ok(solution)
    }

    /// Leaves in `seed` the last languages if they come to rest, and otherwise early ones.
    fn iterate(&mut self, seed: &mut Guess, budget: &mut Budget) -> Result<usize, Exhausted> {
        let mut guess = seed.clone();
        for round in 0..EXACT_ROUNDS {
            let next = self.round(&guess, budget)?;
            if next == guess {
                *seed = next;
                return Ok(round);
            }
            if round < SEED_ROUND {
                seed.clone_from(&next);
            }
            guess = next;
        }
        Err(Exhausted)
    }

    fn guess(&mut self, mut guess: Guess, budget: &mut Budget) -> Result<Guess, Exhausted> {
        for _ in 0..WIDENINGS {
            let next = self.round(&guess, budget)?;
            if (next.iter().zip(&guess)).all(|(next, known)| next.is_within(known, STATE_LIMIT)) {
                // A round from an invariant gives another, which may be tighter.
                return Ok(next);
            }
            for (known, next) in guess.iter_mut().zip(next) {
                *known = known.widened(&known.union(&next, STATE_LIMIT)?, STATE_LIMIT)?;
                budget.spend(8 * known.state_count())?;
            }
        }
        Err(Exhausted)
    }

    /// The strings of the operands when the operations read `guess` instead.
    fn round(&mut self, guess: &Guess, budget: &mut Budget) -> Result<Guess, Exhausted> {
        let count = self.equations.terms.len();
        assume(self.equations, self.operations, guess, self.origin);
        let strings = |operation: &Operation| {
            let pins = &Pins::default();
            let machine = lay_out(
                self.equations,
                operation.operand,
                pins,
                self.view,
                self.pool,
                budget,
            )?;
            automaton(&machine, self.pool, budget)
        };
        let next = self.operations.iter().map(strings).collect();
        for operation in self.operations {
            self.equations.terms[operation.term.index()].children_mut()[0] = operation.operand;
        }
        self.equations.terms.truncate(count);
        next
    }
}

/// Makes each operation read its language in place of its operand.
pub(super) fn assume(
    equations: &mut Equations,
    operations: &[Operation],
    languages: &[Automaton],
    origin: Origin,
) {
    for (operation, language) in operations.iter().zip(languages) {
        let language = Regular::from_automaton("", language.clone());
        let term = equations.add(Term::Regular(language, origin));
        equations.terms[operation.term.index()].children_mut()[0] = term;
    }
}

/// The minimal automaton of a machine, with each call drawn in place. Recursion exhausts the budget.
fn automaton(
    machine: &Machine<Piece>,
    pool: &Pool,
    budget: &mut Budget,
) -> Result<Automaton, Exhausted> {
    // A stack of open calls is its top call and the number of the rest. 0 is the empty one.
    let mut stacks = Explorer::<Option<(EdgeId, State)>>::starting_with([None]);
    let mut places = Explorer::starting_with([(machine.entry(ProcId::ROOT), 0)]);
    let mut edges = Vec::new();
    while let Some((node, stack)) = places.visit() {
        let mut leaving = Vec::new();
        if let Some((call, rest)) = *stacks.get(stack)
            && let EdgeKind::Call { returns, .. } = &machine.edge(call).kind
        {
            let ways = returns.iter().filter(|way| way.exit == node);
            leaving.extend(ways.map(|way| (Piece::Empty, places.intern((way.to, rest)))));
        }
        for (edge, kind) in machine.edges_from(node) {
            let (piece, place) = match *kind {
                EdgeKind::Step { label, to } => (label, (to, stack)),
                EdgeKind::Call { callee, .. } => {
                    let deeper = stacks.intern(Some((edge, stack)));
                    (Piece::Empty, (machine.entry(callee), deeper))
                }
            };
            leaving.push((piece, places.intern(place)));
        }
        budget.spend(2 + 2 * leaving.len())?;
        edges.push(leaving);
    }
    let end = (Machine::<Piece>::ROOT.exit, 0);
    let is_end = |state: usize| *places.get(state as State) == end;
    graph::drop_dead_edges(&mut edges, |edge| edge.1, is_end);
    if edges[0].is_empty() {
        return Ok(Automaton::nothing());
    }
    let mut builder = DfaBuilder::new();
    builder.add_states(edges.len());
    for (from, leaving) in (0..).zip(edges) {
        for (piece, to) in leaving {
            match piece {
                Piece::Text(span, _) => {
                    budget.spend(span.end - span.start)?;
                    builder.add_text(from, pool.text(span), to);
                }
                Piece::Class(set, _) => builder.add_edge(from, Some(pool.set(set)), to),
                Piece::Empty | Piece::Mark(_) => builder.add_edge(from, None, to),
            }
        }
    }
    builder.accept(places.intern(end), 0);
    let mut steps = budget.left();
    let dfa = builder.build(&[Some(0)], STATE_LIMIT, &mut steps)?;
    budget.spend(budget.left() - steps + 4 * dfa.state_count())?;
    Ok(dfa.to_automaton())
}
