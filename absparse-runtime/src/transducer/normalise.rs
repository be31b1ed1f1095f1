//! The normal form of a transducer.
//!
//! A machine is an automaton over pairs of a character and an output. Determinising and
//! minimising that automaton gives the same result for any two machines that write the same
//! output at the same input characters, which is how repeating an idempotent operation is seen
//! to add nothing. If determinising would blow up, the machine is only reduced by bisimulation.

use super::machine::{Machine, Transition};
use crate::automata::graph::{self, Explorer};
use crate::automata::{CharSet, State, partition};

impl Machine {
    pub(super) fn normalised(mut self) -> Machine {
        for transitions in &mut self.transitions {
            transitions.retain(|transition| !transition.input.is_empty());
        }
        let is_final = |state: usize| !self.finals[state].is_empty();
        graph::drop_dead_edges(&mut self.transitions, |t| t.target, is_final);
        for texts in &mut self.finals {
            texts.sort();
            texts.dedup();
        }
        self.determinised().unwrap_or(self).reduced()
    }

    /// The subset construction over (character, output) pairs, unless it grows too much.
    fn determinised(&self) -> Option<Machine> {
        let limit = 2 * self.transitions.len() + 32;
        let mut budget = 16 * self.transitions.iter().map(Vec::len).sum::<usize>() + 10_000;
        let mut machine = Machine::default();
        let mut subsets = Explorer::starting_with([vec![0]]);
        while let Some(subset) = subsets.visit() {
            let members = || subset.iter().map(|&state: &State| state as usize);
            let mut leaving: Vec<_> = members().flat_map(|s| &self.transitions[s]).collect();
            budget = budget.checked_sub(leaving.len())?;
            leaving.sort_by(|a, b| a.output.cmp(&b.output));
            let mut transitions = Vec::new();
            for alike in leaving.chunk_by(|a, b| a.output == b.output) {
                for (input, mut targets) in
                    CharSet::split(alike.iter().map(|t| (&t.input, t.target)))
                {
                    targets.sort_unstable();
                    targets.dedup();
                    let (output, target) = (alike[0].output.clone(), subsets.intern(targets));
                    transitions.push(Transition {
                        input,
                        output,
                        target,
                    });
                }
            }
            let mut finals: Vec<_> = members().flat_map(|s| self.finals[s].clone()).collect();
            finals.sort();
            finals.dedup();
            machine.transitions.push(transitions);
            machine.finals.push(finals);
            if subsets.len() > limit {
                return None;
            }
        }
        Some(machine)
    }

    /// The quotient by bisimulation, with states numbered breadth first.
    fn reduced(self) -> Machine {
        let sources = graph::predecessors(&self.transitions, |t| t.target);
        let blocks = partition::refine(&sources, |state, blocks| {
            (
                &self.finals[state as usize],
                self.transitions_between(state, blocks),
            )
        });
        let member = partition::representatives(&blocks);
        let mut machine = Machine::default();
        let mut numbers = Explorer::starting_with([blocks[0]]);
        while let Some(block) = numbers.visit() {
            let state = member[block as usize];
            let mut transitions = self.transitions_between(state, &blocks);
            transitions.sort_by(|a, b| (&a.input, &a.output).cmp(&(&b.input, &b.output)));
            for transition in &mut transitions {
                transition.target = numbers.intern(transition.target);
            }
            machine.transitions.push(transitions);
            machine.finals.push(self.finals[state as usize].clone());
        }
        machine
    }

    /// The transitions of `state` with blocks for targets, one for each block and output.
    fn transitions_between(&self, state: State, blocks: &[u32]) -> Vec<Transition> {
        let mut transitions = self.transitions[state as usize].clone();
        for transition in &mut transitions {
            transition.target = blocks[transition.target as usize];
        }
        transitions.sort_by(|a, b| (a.target, &a.output).cmp(&(b.target, &b.output)));
        transitions.dedup_by(|next, kept| {
            let parallel = next.target == kept.target && next.output == kept.output;
            if parallel {
                kept.input = kept.input.union(&next.input);
            }
            parallel
        });
        transitions
    }
}
