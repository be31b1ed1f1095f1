//! Takes operations off cycles, as in `list = "1" | replace(list ";2", ";", ",")`.
//!
//! An operation is pushed down through the recursion: over a choice it distributes, over a
//! sequence it splits at each of its states, and with the next operation it composes. If only
//! finitely many transducers come up, the result is an exact system with no operation on a cycle.
//! Otherwise `invariants` iterates the cycle, and if that does not come to rest either, the cycle is
//! approximated from one side.

use rustc_hash::{FxHashMap, FxHashSet};

use super::equations::{Equations, Term, TermId};
use super::invariants::{Iteration, Operation, Solution, assume};
use super::layout::{Pins, lay_out};
use super::machine::Machine;
use super::piece::{Mark, Origin, Piece, Pool};
use super::rewrite::rewrite;
use crate::automata::Automaton;
use crate::support::{Budget, Exhausted, Index, deeper};
use crate::tables::View;
use crate::{CharSet, Expr, Regular, Transducer};

/// The most transducers that one cycle may give rise to, and the most states of each.
const TRANSDUCER_LIMIT: usize = 200;
const STATE_LIMIT: usize = 64;
/// The steps that the attempt to be exact may take for one cycle.
const ATTEMPT_STEPS: u64 = 1_000_000;
/// How many times a string may pass through a cycle's operations in an under-approximation.
const ROUNDS: usize = 3;

/// Which way to err where a cycle cannot be made exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Bound {
    /// Every real string, and more: good for a proof.
    Upper,
    /// Only real strings: good for a witness.
    Lower,
}

/// Rewrites `equations` so that no operation is on a cycle. Returns an operation that had to be
/// approximated, if there is one.
pub(crate) fn untangle(
    equations: &mut Equations,
    bound: Bound,
    view: Option<View<'_>>,
    pool: &mut Pool,
    budget: &mut Budget,
) -> Result<Option<Expr>, Exhausted> {
    let mut approximated = None;
    if !equations
        .terms
        .iter()
        .any(|term| matches!(term, Term::Apply(..)))
    {
        return Ok(None);
    }
    for component in equations
        .components(equations.root)
        .iter()
        .rev()
        .filter(|c| c.cyclic)
    {
        let members: Vec<_> = component
            .nodes
            .iter()
            .map(|&node| TermId::new(node))
            .collect();
        let operations: Vec<_> = (members.iter())
            .filter_map(|&id| match equations.term(id) {
                Term::Apply(transducer, inner, origin) => {
                    Some((id, transducer.clone(), *inner, *origin))
                }
                _ => None,
            })
            .collect();
        let Some(&(.., origin)) = operations.first() else {
            continue;
        };
        let mut pusher = Pusher {
            equations,
            view,
            pool,
            budget: Budget::new(ATTEMPT_STEPS),
            origin,
            members: members.iter().copied().collect(),
            transducers: FxHashSet::default(),
            pushed: FxHashMap::default(),
            machines: FxHashMap::default(),
        };
        let exact: Result<Vec<_>, _> = operations
            .iter()
            .map(|(_, transducer, inner, _)| pusher.push(transducer, &[*inner]))
            .collect();
        budget.spend(pusher.budget.spent() as usize)?;
        if let Ok(terms) = exact {
            for ((id, ..), term) in operations.iter().zip(terms) {
                equations.terms[id.index()] = Term::Choice(vec![term]);
            }
            continue;
        }
        let operations: Vec<_> = (operations.iter())
            .map(|&(term, _, operand, _)| Operation { term, operand })
            .collect();
        // A language does not say which of its characters are untrusted, so all are if any is.
        let untrusted = untrusted_origin(equations, members[0]);
        let wide_origin = Origin {
            verbatim: false,
            ..untrusted.unwrap_or(origin)
        };
        let iteration = Iteration {
            equations,
            operations: &operations,
            view,
            pool,
            origin: wide_origin,
        };
        match (iteration.solve(bound == Bound::Upper, budget)?, bound) {
            (Solution::Rounds(rounds, _), _) if untrusted.is_none() => {
                unroll(equations, &members, rounds);
                continue;
            }
            (_, Bound::Lower) => unroll(equations, &members, ROUNDS),
            (Solution::Rounds(_, languages) | Solution::Invariant(languages), _) => {
                assume(equations, &operations, &languages, wide_origin);
            }
            (Solution::None, _) => {
                let languages = repetitions(equations, &members, &operations, pool, budget)?;
                assume(equations, &operations, &languages, wide_origin);
            }
        }
        approximated = Some(origin.expr);
    }
    Ok(approximated)
}

struct Pusher<'a, 't> {
    equations: &'a mut Equations,
    view: Option<View<'t>>,
    pool: &'a mut Pool,
    budget: Budget,
    origin: Origin,
    members: FxHashSet<TermId>,
    transducers: FxHashSet<Transducer>,
    pushed: FxHashMap<(Transducer, Vec<TermId>), TermId>,
    machines: FxHashMap<Vec<TermId>, (TermId, Machine<Piece>)>,
}

impl Pusher<'_, '_> {
    /// A term for what `transducer` makes of the concatenation of `parts`.
    fn push(&mut self, transducer: &Transducer, parts: &[TermId]) -> Result<TermId, Exhausted> {
        if transducer.is_empty() {
            return Ok(TermId::NOTHING);
        }
        let key = (transducer.clone(), parts.to_vec());
        if let Some(&term) = self.pushed.get(&key) {
            return Ok(term);
        }
        self.budget
            .spend(20 * (parts.len() + transducer.state_count()))?;
        self.transducers.insert(transducer.clone());
        if self.transducers.len() > TRANSDUCER_LIMIT {
            return Err(Exhausted);
        }
        if !self.is_recursive(parts) {
            let term = self.apply(transducer, parts)?;
            self.pushed.insert(key, term);
            return Ok(term);
        }
        let term = self.equations.add(Term::Choice(Vec::new()));
        self.pushed.insert(key, term);
        let alternatives = deeper(|| self.alternatives(transducer, parts))?;
        self.equations.terms[term.index()] = Term::Choice(alternatives);
        Ok(term)
    }

    fn is_recursive(&self, parts: &[TermId]) -> bool {
        parts.iter().any(|part| self.members.contains(part))
    }

    fn alternatives(
        &mut self,
        transducer: &Transducer,
        parts: &[TermId],
    ) -> Result<Vec<TermId>, Exhausted> {
        let &[only] = parts else {
            return self.splits(transducer, parts);
        };
        match self.equations.term(only).clone() {
            Term::Choice(terms) => terms
                .iter()
                .map(|&term| self.push(transducer, &[term]))
                .collect(),
            Term::Concat(mut parts) => {
                parts.retain(|&part| {
                    !matches!(
                        self.equations.term(part),
                        Term::Piece(Piece::Mark(Mark::Branch(_)))
                    )
                });
                Ok(vec![self.push(transducer, &parts)?])
            }
            Term::Plus(inner) => Ok(vec![
                self.push(transducer, &[inner])?,
                self.push(transducer, &[only, inner])?,
            ]),
            Term::Apply(first, inner, _) => {
                let both = first
                    .then_within(transducer, STATE_LIMIT)
                    .map_err(|_| Exhausted)?;
                Ok(vec![self.push(&both, &[inner])?])
            }
            Term::Piece(_) | Term::Regular(..) | Term::Spell(..) | Term::Hole(..) => Err(Exhausted),
        }
    }

    /// The ways to read a sequence: its head up to some state, and its tail from there.
    fn splits(
        &mut self,
        transducer: &Transducer,
        parts: &[TermId],
    ) -> Result<Vec<TermId>, Exhausted> {
        let first = parts.iter().position(|part| self.members.contains(part));
        let (head, tail) = parts.split_at(first.unwrap_or(0).max(1));
        let mut alternatives = Vec::new();
        for state in 0..transducer.state_count() as u32 {
            self.budget.spend(20 * transducer.state_count())?;
            let mut halves = [
                (head, transducer.section(0, Some(state))),
                (tail, transducer.section(state, None)),
            ];
            // The half off the cycle goes first. It rules out most states, and asking the cycle
            // for those would never end.
            let swap = self.is_recursive(head);
            halves.rotate_left(usize::from(swap));
            let mut terms = Vec::new();
            for (half, section) in &halves {
                if !terms.contains(&TermId::NOTHING) {
                    terms.push(self.push(section, half)?);
                }
            }
            if !terms.contains(&TermId::NOTHING) {
                terms.rotate_left(usize::from(swap));
                alternatives.push(self.equations.add(Term::Concat(terms)));
            }
        }
        Ok(alternatives)
    }

    /// An ordinary application to terms off the cycle, or nothing if it has no string.
    fn apply(&mut self, transducer: &Transducer, parts: &[TermId]) -> Result<TermId, Exhausted> {
        if !self.machines.contains_key(parts) {
            let term = self.equations.add(Term::Concat(parts.to_vec()));
            let machine = lay_out(
                self.equations,
                term,
                &Pins::default(),
                self.view,
                self.pool,
                &mut self.budget,
            )?;
            self.machines.insert(parts.to_vec(), (term, machine));
        }
        let (term, machine) = &self.machines[parts];
        let result = rewrite(
            machine,
            Machine::<Piece>::ROOT,
            transducer,
            self.origin,
            self.pool,
            &mut self.budget,
        )?;
        Ok(match result.trimmed().is_empty() {
            true => TermId::NOTHING,
            false => self
                .equations
                .add(Term::Apply(transducer.clone(), *term, self.origin)),
        })
    }
}

/// The origin of some untrusted text that `term` depends on.
fn untrusted_origin(equations: &Equations, term: TermId) -> Option<Origin> {
    let components = equations.components(term);
    let terms = components.iter().flat_map(|component| &component.nodes);
    let mut origins = terms.filter_map(|&node| match equations.term(TermId::new(node)) {
        Term::Piece(Piece::Text(_, origin))
        | Term::Regular(_, origin)
        | Term::Spell(_, origin)
        | Term::Apply(_, _, origin) => Some(*origin),
        _ => None,
    });
    origins.find(|origin| origin.untrusted)
}

/// For the operand of each operation, all strings of its characters.
fn repetitions(
    equations: &Equations,
    members: &[TermId],
    operations: &[Operation],
    pool: &Pool,
    budget: &mut Budget,
) -> Result<Vec<Automaton>, Exhausted> {
    let mut chars: FxHashMap<TermId, CharSet> = FxHashMap::default();
    for component in equations.components(members[0]).iter().rev() {
        for round in 0.. {
            let mut grown = false;
            for id in component.nodes.iter().map(|&node| TermId::new(node)) {
                let term = equations.term(id);
                budget.spend(4 + term.children().len())?;
                let known = term.children().iter().filter_map(|child| chars.get(child));
                let below = known.fold(CharSet::empty(), |all, more| all.union(more));
                let own = match term {
                    // A shift of case in a loop could add one character a round.
                    _ if round > 100 + members.len() => CharSet::any(),
                    Term::Piece(Piece::Text(span, _)) => CharSet::of(pool.text(*span)),
                    Term::Regular(language, _) => language.automaton().alphabet(),
                    Term::Spell(..) => CharSet::any(),
                    Term::Apply(transducer, ..) => transducer.image(&below),
                    _ => below,
                };
                grown |= chars.insert(id, own.clone()) != Some(own);
            }
            if !(grown && component.cyclic) {
                break;
            }
        }
    }
    let repeated = |operation: &Operation| Regular::repeating(&chars[&operation.operand]);
    Ok((operations
        .iter()
        .map(repeated)
        .map(|language| language.automaton().clone()))
    .collect())
}

/// Makes the operations among `members` read from a copy of the cycle, whose own read from
/// another, down to one whose operations give nothing.
fn unroll(equations: &mut Equations, members: &[TermId], rounds: usize) {
    let offsets: FxHashMap<_, _> = members.iter().copied().zip(0..).collect();
    let originals: Vec<_> = members
        .iter()
        .map(|&member| equations.term(member).clone())
        .collect();
    let first = equations.terms.len();
    equations
        .terms
        .resize(first + rounds * members.len(), Term::Choice(Vec::new()));
    let copy = |level: usize, offset: usize| match level {
        0 => members[offset],
        _ => TermId::new(first + (level - 1) * members.len() + offset),
    };
    for level in 0..=rounds {
        for (offset, original) in originals.iter().enumerate() {
            let mut term = original.clone();
            let below = level + usize::from(matches!(term, Term::Apply(..)));
            for child in term.children_mut() {
                match offsets.get(child) {
                    Some(_) if below > rounds => *child = TermId::NOTHING,
                    Some(&offset) => *child = copy(below, offset),
                    None => {}
                }
            }
            equations.terms[copy(level, offset).index()] = term;
        }
    }
}
