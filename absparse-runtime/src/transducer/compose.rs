//! Composition of two transducers over the reachable pairs of their states.

use super::machine::{Machine, Transition};
use super::{Output, Text};
use crate::automata::graph::Explorer;
use crate::automata::{State, TooLarge};

/// The transitions tried and characters written for each pair of states that is allowed.
const STEPS_PER_STATE: usize = 40;

/// The second machine, reading what the first one writes.
struct Reader<'a> {
    machine: &'a Machine,
    steps: usize,
    step_limit: usize,
}

impl Reader<'_> {
    fn spend(&mut self, steps: usize) -> Result<(), TooLarge> {
        self.steps += steps;
        TooLarge::check(self.steps, self.step_limit, "steps to build")
    }

    /// Each way to read `text` from `state`: where it ends, and `written` with what it writes.
    fn read(
        &mut self,
        state: State,
        written: Text,
        text: &Text,
    ) -> Result<Vec<(State, Text)>, TooLarge> {
        let machine = self.machine;
        let mut runs = vec![(state, written)];
        for &(c, trusted) in text.chars() {
            for (state, mut written) in std::mem::take(&mut runs) {
                let leaving = machine.transitions[state as usize].iter();
                let mut leaving = leaving.filter(|t| t.input.contains(c)).peekable();
                while let Some(Transition { output, target, .. }) = leaving.next() {
                    let mut written = if leaving.peek().is_some() {
                        self.spend(written.chars().len() / 16)?;
                        written.clone()
                    } else {
                        std::mem::take(&mut written)
                    };
                    written.append(&output.before, trusted);
                    if let Some(copy) = output.copied(c) {
                        written.push(copy, trusted);
                    }
                    written.append(&output.after, trusted);
                    self.spend(1 + output.before.chars().len() + output.after.chars().len())?;
                    runs.push((*target, written));
                }
            }
            runs.sort();
            runs.dedup();
        }
        Ok(runs)
    }

    /// Each way to follow `first` from `state`. The targets are still the second machine's.
    fn follow(&mut self, state: State, first: &Transition) -> Result<Vec<Transition>, TooLarge> {
        let machine = self.machine;
        let mut transitions = Vec::new();
        for (state, before) in self.read(state, Text::default(), &first.output.before)? {
            let Some(shift) = first.output.copy else {
                let output = Output {
                    before,
                    ..Output::nothing()
                };
                transitions.push(Transition {
                    input: first.input.clone(),
                    output,
                    target: state,
                });
                continue;
            };
            for second in &machine.transitions[state as usize] {
                let input = first.input.intersection(&second.input.shifted(-shift));
                if input.is_empty() {
                    continue;
                }
                let written = second.output.after.clone();
                for (target, after) in self.read(second.target, written, &first.output.after)? {
                    let mut output = Output {
                        before: before.clone(),
                        ..Output::nothing()
                    };
                    output.before.append(&second.output.before, false);
                    output.copy = second.output.copy.map(|further| shift + further);
                    match output.copy {
                        Some(_) => output.after = after,
                        None => output.before.append(&after, false),
                    }
                    self.spend(output.before.chars().len() + output.after.chars().len())?;
                    transitions.push(Transition {
                        input: input.clone(),
                        output,
                        target,
                    });
                }
            }
        }
        self.spend(1 + transitions.len())?;
        Ok(transitions)
    }
}

/// `first`, and then `second` on its output, in at most `limit` states.
pub(super) fn compose(
    first: &Machine,
    second: &Machine,
    limit: usize,
) -> Result<Machine, TooLarge> {
    let step_limit = limit.saturating_mul(STEPS_PER_STATE);
    let mut reader = Reader {
        machine: second,
        steps: 0,
        step_limit,
    };
    let mut machine = Machine::default();
    let mut pairs = Explorer::<(State, State)>::starting_with([(0, 0)]);
    while let Some((outer, inner)) = pairs.visit() {
        let mut transitions = Vec::new();
        for step in &first.transitions[outer as usize] {
            for transition in reader.follow(inner, step)? {
                let target = pairs.intern((step.target, transition.target));
                transitions.push(Transition {
                    target,
                    ..transition
                });
            }
        }
        let mut finals = Vec::new();
        for text in &first.finals[outer as usize] {
            for (state, written) in reader.read(inner, Text::default(), text)? {
                for last in &second.finals[state as usize] {
                    let mut written = written.clone();
                    written.append(last, false);
                    reader.spend(1 + written.chars().len())?;
                    finals.push(written);
                }
            }
        }
        machine.transitions.push(transitions);
        machine.finals.push(finals);
        TooLarge::check(pairs.len(), limit, "states")?;
    }
    Ok(machine)
}
