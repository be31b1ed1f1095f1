//! Transducers defined by their transitions.

use super::machine::{Machine, Transition};
use super::{Output, Recipe, Transducer};
use crate::automata::CharSet;
use crate::automata::graph::Explorer;

/// Defines a [`Transducer`] by its transitions.
///
/// States are numbers of your choosing, and 0 is the start. Transitions may overlap: every run
/// that reads the whole input and ends in an accepting state gives a result.
///
/// ```
/// # extern crate absparse_runtime as absparse;
/// use absparse::{CharSet, Output, Transducer};
///
/// // Puts a string in quotes, with a backslash before each quote or backslash in it.
/// let special = CharSet::of("\"\\");
/// let quote = Transducer::builder()
///     .transition(0, &special, Output::around("\"\\", ""), 1)
///     .transition(0, special.complement(), Output::around("\"", ""), 1)
///     .transition(1, &special, Output::around("\\", ""), 1)
///     .transition(1, special.complement(), Output::copy(), 1)
///     .accept(0, "\"\"")
///     .accept(1, "\"")
///     .build();
/// assert_eq!(quote.apply(r#"a"b"#).as_deref(), Some(r#""a\"b""#));
/// ```
#[derive(Clone, Debug, Default)]
pub struct TransducerBuilder {
    transitions: Vec<(u32, Transition)>,
    finals: Vec<(u32, super::Text)>,
}

impl TransducerBuilder {
    /// In state `from`, reads one of `chars`, writes `output` and moves to state `to`.
    pub fn transition(
        &mut self,
        from: u32,
        chars: impl Into<CharSet>,
        output: Output,
        to: u32,
    ) -> &mut Self {
        let shift = output.copy.unwrap_or(0);
        let input = chars.into().shifted(shift).shifted(-shift);
        self.transitions.push((
            from,
            Transition {
                input,
                output,
                target: to,
            },
        ));
        self
    }

    /// Lets the input end in `state`, where `text` is then written.
    pub fn accept(&mut self, state: u32, text: &str) -> &mut Self {
        self.accept_text(state, text.into())
    }

    pub(crate) fn accept_text(&mut self, state: u32, text: super::Text) -> &mut Self {
        self.finals.push((state, text));
        self
    }

    /// The transducer defined so far.
    pub fn build(&self) -> Transducer {
        let mut states = Explorer::starting_with([0]);
        let mut machine = Machine::default();
        machine.push(false, []);
        let mut number = |machine: &mut Machine, state| {
            let number = states.intern(state);
            if number as usize == machine.finals.len() {
                machine.push(false, []);
            }
            number
        };
        for (from, transition) in &self.transitions {
            let from = number(&mut machine, *from);
            let target = number(&mut machine, transition.target);
            machine.transitions[from as usize].push(Transition {
                target,
                ..transition.clone()
            });
        }
        for (state, text) in &self.finals {
            let state = number(&mut machine, *state);
            machine.finals[state as usize].push(text.clone());
        }
        Transducer::new(machine, Recipe::Custom)
    }
}
