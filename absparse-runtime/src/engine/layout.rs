//! Lays equations out as a character-level machine.
//!
//! Terms are placed top down, each once. A term whose uses all start at one node, or all end at
//! one, is drawn in place, so that `out2 = out1 | out1 "a"` stays a flat graph. Any other shared
//! term becomes a procedure. Left- and right-linear recursion becomes a cycle.

use rustc_hash::{FxHashMap, FxHashSet};

use super::equations::{Equations, Term, TermId};
use super::machine::{Machine, NodeId, ProcId, Routine};
use super::piece::{HoleId, Mark, Origin, Piece, Pool};
use super::rewrite::rewrite;
use super::spelling::spell;
use crate::Regular;
use crate::automata::graph::Few;
use crate::support::{Budget, Component, Digraph, Exhausted, Index};
use crate::tables::View;

/// Text up to this many bytes is repeated at each use, rather than shared.
const SHORT: usize = 64;

/// The holes that stand for one value instead of all.
pub(crate) type Pins = FxHashMap<HoleId, Pin>;

#[derive(Clone, Debug)]
pub(crate) struct Pin {
    pub value: String,
    /// Strings that the hole can hold instead, as untrusted text.
    pub probes: Vec<&'static str>,
}

impl Pin {
    pub fn new(value: String) -> Self {
        Self {
            value,
            probes: Vec::new(),
        }
    }
}

/// The machine of the strings of `root`. It may have nodes that lead nowhere.
pub(crate) fn lay_out(
    equations: &Equations,
    root: TermId,
    pins: &Pins,
    view: Option<View<'_>>,
    pool: &mut Pool,
    budget: &mut Budget,
) -> Result<Machine<Piece>, Exhausted> {
    let components = equations.components_but(root, |hole| pins.contains_key(&hole));
    let mut layout = Layout {
        equations,
        pins,
        pool,
        machine: Machine::new(),
        uses: FxHashMap::default(),
        silent: silent_terms(equations, &components),
        operations: Vec::new(),
    };
    layout.fill(root, Machine::<Piece>::ROOT);
    for component in &components {
        let size = layout.machine.edge_count();
        let members: Few<_> = component
            .nodes
            .iter()
            .map(|&node| TermId::new(node))
            .collect();
        match component.cyclic {
            false => layout.single(members[0]),
            true => layout.recursion(&members, budget)?,
        }
        budget.spend(1 + 3 * (layout.machine.edge_count() - size))?;
    }
    // Operands were placed after their operations, so inner operations come last.
    let Layout {
        mut machine,
        operations,
        ..
    } = layout;
    for (term, operand, result) in operations.into_iter().rev() {
        let made = match (equations.term(term), view) {
            (Term::Apply(transducer, _, origin), _) => {
                rewrite(&machine, operand, transducer, *origin, pool, budget)?
            }
            (Term::Spell(_, origin), Some(view)) => {
                spell(&machine, operand, view, *origin, pool, budget)?
            }
            _ => unreachable!("only operations are listed, and only a grammar has nonterminals"),
        };
        machine.copy_live(&made, result);
    }
    Ok(machine)
}

/// The terms that have no text, only notes of branches. They can stand anywhere in a sequence.
fn silent_terms(equations: &Equations, components: &[Component]) -> FxHashSet<TermId> {
    let mut silent = FxHashSet::default();
    for component in components
        .iter()
        .rev()
        .filter(|component| !component.cyclic)
    {
        let id = TermId::new(component.nodes[0]);
        let is_silent = match equations.term(id) {
            Term::Piece(piece) => matches!(piece, Piece::Empty | Piece::Mark(Mark::Branch(_))),
            term @ (Term::Concat(_) | Term::Choice(_) | Term::Plus(_)) => {
                term.children().iter().all(|child| silent.contains(child))
            }
            _ => false,
        };
        if is_silent {
            silent.insert(id);
        }
    }
    silent
}

/// A place where a term's strings are wanted. Placing a term never adds an edge into `from` or
/// out of `to`, so those can be shared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Use {
    from: NodeId,
    to: NodeId,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Left,
    Right,
}

struct Layout<'a> {
    equations: &'a Equations,
    pins: &'a Pins,
    pool: &'a mut Pool,
    machine: Machine<Piece>,
    uses: FxHashMap<TermId, Few<Use>>,
    silent: FxHashSet<TermId>,
    /// Each operation, with the routines of its operand and of its result.
    operations: Vec<(TermId, Routine, Routine)>,
}

impl Layout<'_> {
    fn place(&mut self, term: TermId, from: NodeId, to: NodeId) {
        match *self.equations.term(term) {
            Term::Piece(Piece::Text(span, _)) if span.end - span.start > SHORT => {}
            Term::Piece(piece) => return self.machine.add_step(from, piece, to),
            _ => {}
        }
        self.uses.entry(term).or_default().push(Use { from, to });
    }

    fn fill(&mut self, term: TermId, routine: Routine) {
        self.place(term, self.machine.entry(routine.proc), routine.exit);
    }

    fn join(&mut self, from: NodeId, to: NodeId) {
        self.machine.add_step(from, Piece::Empty, to);
    }

    fn call_from(&mut self, uses: &[Use], routine: Routine) {
        for place in uses {
            self.machine.add_call(place.from, routine, place.to);
        }
    }

    /// Places a term that is on no cycle.
    fn single(&mut self, term: TermId) {
        let Some(uses) = self.uses.remove(&term) else {
            return;
        };
        if let Term::Apply(_, inner, _) | Term::Spell(inner, _) = *self.equations.term(term) {
            let (operand, result) = (self.machine.add_routine(), self.machine.add_routine());
            self.fill(inner, operand);
            self.operations.push((term, operand, result));
            return self.call_from(&uses, result);
        }
        let Use { mut from, mut to } = uses[0];
        if uses.len() == 1 {
        } else if uses.iter().all(|place| place.from == from) {
            to = self.machine.add_node_beside(from);
            uses.iter().for_each(|place| self.join(to, place.to));
        } else if uses.iter().all(|place| place.to == to) {
            from = self.machine.add_node_beside(to);
            uses.iter().for_each(|place| self.join(place.from, from));
        } else {
            let routine = self.machine.add_routine();
            self.call_from(&uses, routine);
            (from, to) = (self.machine.entry(routine.proc), routine.exit);
        }
        self.draw(term, from, to);
    }

    /// Draws the top level of `term`, and leaves uses for its children.
    fn draw(&mut self, term: TermId, from: NodeId, to: NodeId) {
        match self.equations.term(term) {
            Term::Piece(piece) => self.machine.add_step(from, *piece, to),
            Term::Regular(language, origin) => self.regular(language, *origin, from, to),
            Term::Concat(parts) => self.sequence(&self.ordered(parts, Side::Left), from, to),
            Term::Choice(alternatives) => alternatives
                .iter()
                .for_each(|&term| self.place(term, from, to)),
            &Term::Plus(inner) => {
                let (start, end) = (
                    self.machine.add_node_beside(from),
                    self.machine.add_node_beside(from),
                );
                self.join(from, start);
                self.place(inner, start, end);
                self.join(end, to);
                self.join(end, start);
            }
            &Term::Hole(hole, inner) => {
                let (start, end) = (
                    self.machine.add_node_beside(from),
                    self.machine.add_node_beside(from),
                );
                self.machine
                    .add_step(from, Piece::Mark(Mark::Enter(hole)), start);
                match self.pins.get(&hole) {
                    Some(pin) => {
                        let piece = pinned(self.equations, hole, &pin.value, self.pool);
                        self.machine.add_step(start, piece, end);
                        for probe in &pin.probes {
                            let origin = Origin {
                                untrusted: true,
                                ..origin_of(self.equations, hole)
                            };
                            let piece = self.pool.text_piece(probe, origin);
                            self.machine.add_step(start, piece, end);
                        }
                    }
                    None => self.place(inner, start, end),
                }
                self.machine
                    .add_step(end, Piece::Mark(Mark::Leave(hole)), to);
            }
            Term::Apply(..) | Term::Spell(..) => unreachable!("no operation is left on a cycle"),
        }
    }

    fn regular(&mut self, language: &Regular, origin: Origin, from: NodeId, to: NodeId) {
        let automaton = language.automaton();
        let nodes: Vec<_> = (0..automaton.state_count())
            .map(|_| self.machine.add_node_beside(from))
            .collect();
        self.join(from, nodes[0]);
        let edges = (0..nodes.len()).flat_map(|state| {
            automaton
                .edges(state as u32)
                .iter()
                .map(move |edge| (state, edge.1 as usize))
        });
        let endless = Digraph::new(nodes.len(), edges)
            .components()
            .iter()
            .any(|component| component.cyclic);
        let origin = Origin { endless, ..origin };
        for (state, &node) in (0..).zip(&nodes) {
            if automaton.is_final(state) {
                self.join(node, to);
            }
            for (set, target) in automaton.edges(state) {
                let piece = self.pool.class_piece(set.clone(), origin);
                self.machine.add_step(node, piece, nodes[*target as usize]);
            }
        }
    }

    fn sequence(&mut self, parts: &[TermId], mut from: NodeId, to: NodeId) {
        let Some((&last, others)) = parts.split_last() else {
            return self.join(from, to);
        };
        for &part in others {
            let next = self.machine.add_node_beside(from);
            self.place(part, from, next);
            from = next;
        }
        self.place(last, from, to);
    }

    /// `parts`, with the silent ones moved away from one end.
    fn ordered(&self, parts: &[TermId], side: Side) -> Vec<TermId> {
        let mut parts = parts.to_vec();
        let speaks = |part: &TermId| !self.silent.contains(part);
        match (
            side,
            parts.iter().position(speaks),
            parts.iter().rposition(speaks),
        ) {
            (Side::Left, Some(first), _) => parts[..=first].rotate_right(1),
            (Side::Right, _, Some(last)) => parts[last..].rotate_left(1),
            _ => {}
        }
        parts
    }

    fn recursion(&mut self, members: &[TermId], budget: &mut Budget) -> Result<(), Exhausted> {
        let inside: FxHashSet<_> = members.iter().copied().collect();
        let mut uses = Vec::new();
        for &member in members {
            uses.extend(
                self.uses
                    .remove(&member)
                    .into_iter()
                    .flatten()
                    .map(|place| (member, place)),
            );
        }
        let Some(&(_, first)) = uses.first() else {
            return Ok(());
        };
        if self.is_linear(members, &inside, Side::Left) {
            let shared = uses.iter().all(|(_, place)| place.from == first.from);
            let proc = (!shared).then(|| self.machine.add_proc());
            let from = proc.map_or(first.from, |proc| self.machine.entry(proc));
            let ends = self.linear(members, Side::Left, from);
            for (member, place) in uses {
                self.leave_loop(proc, ends[&member], place);
            }
        } else if !self.is_linear(members, &inside, Side::Right) {
            self.self_embedding(members, uses);
        } else if uses.iter().all(|(_, place)| place.to == first.to) {
            let starts = self.linear(members, Side::Right, first.to);
            uses.iter()
                .for_each(|(member, place)| self.join(place.from, starts[member]));
        } else {
            for group in uses.chunk_by(|a, b| a.0 == b.0) {
                budget.spend(8 * members.len())?;
                let routine = self.machine.add_routine();
                let starts = self.linear(members, Side::Right, routine.exit);
                self.join(self.machine.entry(routine.proc), starts[&group[0].0]);
                self.call_from(
                    &group.iter().map(|&(_, place)| place).collect::<Vec<_>>(),
                    routine,
                );
            }
        }
        Ok(())
    }

    fn leave_loop(&mut self, proc: Option<ProcId>, end: NodeId, place: Use) {
        match proc {
            None => self.join(end, place.to),
            Some(proc) => {
                self.machine.mark_exit(end);
                self.machine
                    .add_call(place.from, Routine { proc, exit: end }, place.to);
            }
        }
    }

    /// Whether the members refer to each other only at this end of their text.
    fn is_linear(&self, members: &[TermId], inside: &FxHashSet<TermId>, side: Side) -> bool {
        members
            .iter()
            .all(|&member| match self.equations.term(member) {
                Term::Choice(_) => true,
                Term::Concat(parts) => {
                    let parts = self.ordered(parts, side);
                    let others = if side == Side::Left {
                        &parts[1..]
                    } else {
                        &parts[..parts.len() - 1]
                    };
                    !others.iter().any(|part| inside.contains(part))
                }
                _ => false,
            })
    }

    /// Draws linear recursion. On the left, all members start at `anchor` and the result gives
    /// the end of each; on the right, they end there and it gives their starts.
    fn linear(
        &mut self,
        members: &[TermId],
        side: Side,
        anchor: NodeId,
    ) -> FxHashMap<TermId, NodeId> {
        let nodes: FxHashMap<_, _> = members
            .iter()
            .map(|&member| (member, self.machine.add_node_beside(anchor)))
            .collect();
        for &member in members {
            let sequences = match self.equations.term(member) {
                Term::Concat(parts) => vec![self.ordered(parts, side)],
                choice => choice
                    .children()
                    .iter()
                    .map(|&alternative| vec![alternative])
                    .collect(),
            };
            for parts in sequences {
                let (own, last) = (nodes[&member], parts.len() - 1);
                match (side, nodes.get(&parts[0]), nodes.get(&parts[last])) {
                    (Side::Left, Some(&before), _) => self.sequence(&parts[1..], before, own),
                    (Side::Left, None, _) => self.sequence(&parts, anchor, own),
                    (Side::Right, _, Some(&after)) => self.sequence(&parts[..last], own, after),
                    (Side::Right, _, None) => self.sequence(&parts, own, anchor),
                }
            }
        }
        nodes
    }

    /// Makes a procedure of each member that is used from outside or more than once, which cuts
    /// every cycle, and draws the others in place.
    fn self_embedding(&mut self, members: &[TermId], outer_uses: Vec<(TermId, Use)>) {
        let mut counts: FxHashMap<TermId, usize> =
            members.iter().map(|&member| (member, 0)).collect();
        for child in members
            .iter()
            .flat_map(|&member| self.equations.term(member).children())
        {
            counts.entry(*child).and_modify(|count| *count += 1);
        }
        for (member, place) in outer_uses {
            counts.insert(member, 2);
            self.uses.entry(member).or_default().push(place);
        }
        let mut routines = Vec::new();
        let mut pending = Vec::new();
        for &member in members.iter().filter(|member| counts[member] > 1) {
            let routine = self.machine.add_routine();
            routines.push((member, routine));
            pending.push((
                member,
                Use {
                    from: self.machine.entry(routine.proc),
                    to: routine.exit,
                },
            ));
        }
        while let Some((member, place)) = pending.pop() {
            self.draw(member, place.from, place.to);
            for &child in self.equations.term(member).children() {
                if counts.get(&child) == Some(&1) {
                    pending.extend(
                        self.uses
                            .remove(&child)
                            .into_iter()
                            .flatten()
                            .map(|place| (child, place)),
                    );
                }
            }
        }
        for (member, routine) in routines {
            let uses = self.uses.remove(&member).unwrap_or_default();
            self.call_from(&uses, routine);
        }
    }
}

/// The piece for a hole that holds `pin`. It is not untrusted: the hole has been dealt with.
pub(crate) fn pinned(equations: &Equations, hole: HoleId, pin: &str, pool: &mut Pool) -> Piece {
    pool.text_piece(pin, origin_of(equations, hole))
}

fn origin_of(equations: &Equations, hole: HoleId) -> Origin {
    Origin {
        expr: equations.hole(hole).source,
        offset: 0,
        verbatim: false,
        untrusted: false,
        endless: false,
        hole: Some(hole),
    }
}
