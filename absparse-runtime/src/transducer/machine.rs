//! The states and transitions of a transducer, and concrete runs.

use std::fmt::Write;

use super::{Output, Text};
use crate::automata::graph::Explorer;
use crate::automata::{CharSet, State};

/// Reads one character of `input`, writes `output` and moves to `target`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Transition {
    pub(crate) input: CharSet,
    pub(crate) output: Output,
    pub(crate) target: State,
}

/// A transducer that starts in state 0.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Machine {
    pub(super) transitions: Vec<Vec<Transition>>,
    pub(super) finals: Vec<Vec<Text>>,
}

impl Machine {
    /// Adds a state that writes no final text.
    pub(super) fn push(
        &mut self,
        is_final: bool,
        transitions: impl IntoIterator<Item = (CharSet, Output, State)>,
    ) {
        let make = |(input, output, target)| Transition {
            input,
            output,
            target,
        };
        self.transitions
            .push(transitions.into_iter().map(make).collect());
        self.finals.push(if is_final {
            vec![Text::default()]
        } else {
            Vec::new()
        });
    }

    pub(super) fn swap_states(&mut self, a: State, b: State) {
        self.transitions.swap(a as usize, b as usize);
        self.finals.swap(a as usize, b as usize);
        for Transition { target, .. } in self.transitions.iter_mut().flatten() {
            if *target == a || *target == b {
                *target = if *target == a { b } else { a };
            }
        }
    }

    /// The output of one accepting run on `input`.
    pub(super) fn run(&self, input: &str) -> Option<String> {
        // Every state reached at every position, with the entry and transition that led there.
        let mut trail: Vec<(usize, &Transition)> = Vec::new();
        let mut current: Vec<(State, usize)> = vec![(0, usize::MAX)];
        let mut reached_at = vec![usize::MAX; self.transitions.len()];
        for (position, c) in input.char_indices() {
            for (state, entry) in std::mem::take(&mut current) {
                for transition in &self.transitions[state as usize] {
                    let reached_at = &mut reached_at[transition.target as usize];
                    if *reached_at != position && transition.input.contains(c) {
                        *reached_at = position;
                        current.push((transition.target, trail.len()));
                        trail.push((entry, transition));
                    }
                }
            }
        }
        let (last, mut entry) = (current.into_iter())
            .find_map(|(state, entry)| Some((self.finals[state as usize].first()?, entry)))?;
        let mut outputs = Vec::new();
        while let Some(&(previous, transition)) = trail.get(entry) {
            outputs.push(&transition.output);
            entry = previous;
        }
        let mut result = String::new();
        for (c, output) in input.chars().zip(outputs.into_iter().rev()) {
            write!(result, "{}", output.before).ok()?;
            result.extend(output.copied(c));
            write!(result, "{}", output.after).ok()?;
        }
        write!(result, "{last}").ok()?;
        Some(result)
    }

    /// The characters written on the transitions that strings over `input` can take.
    pub(super) fn image(&self, input: &CharSet) -> CharSet {
        let mut ranges = Vec::new();
        let mut texts = Vec::new();
        let mut states = Explorer::starting_with([0]);
        while let Some(state) = states.visit() {
            texts.extend(&self.finals[state as usize]);
            for Transition {
                input: set,
                output,
                target,
            } in &self.transitions[state as usize]
            {
                if set.intersects(input) {
                    states.intern(*target);
                    texts.extend([&output.before, &output.after]);
                    if let Some(shift) = output.copy {
                        ranges.extend(set.intersection(input).shifted(shift).ranges());
                    }
                }
            }
        }
        ranges.extend(
            texts
                .into_iter()
                .flat_map(Text::chars)
                .map(|&(c, _)| (c, c)),
        );
        CharSet::from_ranges(ranges)
    }
}
