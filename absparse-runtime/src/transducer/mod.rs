//! Finite-state transducers: the string operations and tests of flow equations.
//!
//! A machine reads exactly one character on each transition and never stores input in its
//! states. Where an operation must look ahead, it guesses, and wrong guesses die later. So a
//! copied character is written by the transition that reads it, and keeps its source position
//! and its taint.

mod builder;
mod compose;
mod machine;
mod normalise;
mod operations;
mod output;
mod replace;

use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxBuildHasher;

pub use builder::TransducerBuilder;
use machine::Machine;
pub(crate) use machine::Transition;
pub(crate) use operations::Recipe;
pub use output::Output;
pub(crate) use output::Text;

use crate::automata::{CharSet, State, TooLarge};

/// The most states of one transducer.
const STATE_LIMIT: usize = 100_000;
/// The longest [`Recipe::Sequence`]; a longer composition is described by its transitions.
const SEQUENCE_LIMIT: usize = 64;

/// A string operation or test, as a finite-state transducer. Cloning is cheap.
///
/// An operation gives each string a result; a test passes some strings unchanged and gives the
/// others none; a nondeterministic machine may give several. Equal values do the same thing,
/// and machines that write the same output at the same input characters are equal unless they
/// are too large to normalise fully.
///
/// ```
/// # extern crate absparse_runtime as absparse;
/// use absparse::Transducer;
///
/// let quote = Transducer::trim(' ').then(&Transducer::replace("'", "''")?)?;
/// assert_eq!(quote.apply(" it's ").as_deref(), Some("it''s"));
/// # Ok::<(), absparse::TooLarge>(())
/// ```
#[derive(Clone)]
pub struct Transducer(Arc<Inner>);

struct Inner {
    machine: Machine,
    hash: u64,
    recipe: Recipe,
}

impl Transducer {
    fn new(machine: Machine, recipe: Recipe) -> Transducer {
        let machine = machine.normalised();
        let hash = FxBuildHasher.hash_one(&machine);
        Transducer(Arc::new(Inner {
            machine,
            hash,
            recipe,
        }))
    }

    /// Starts a transducer of your own.
    pub fn builder() -> TransducerBuilder {
        TransducerBuilder::default()
    }

    /// This operation, and then `next` on its result.
    ///
    /// # Errors
    /// If the composition needs more than 100,000 states, or 40 steps for each of those.
    pub fn then(&self, next: &Transducer) -> Result<Transducer, TooLarge> {
        self.then_within(next, STATE_LIMIT)
    }

    /// [`Transducer::then`], giving up past `limit` pairs of states.
    #[doc(hidden)]
    pub fn then_within(&self, next: &Transducer, limit: usize) -> Result<Transducer, TooLarge> {
        let machine = compose::compose(&self.0.machine, &next.0.machine, limit)?;
        let steps = [self.steps(), next.steps()].concat();
        let short = steps.len() <= SEQUENCE_LIMIT;
        Ok(Transducer::new(
            machine,
            if short {
                Recipe::Sequence(steps)
            } else {
                Recipe::Custom
            },
        ))
    }

    fn steps(&self) -> &[Transducer] {
        match self.recipe() {
            Recipe::Sequence(steps) => steps,
            _ => std::slice::from_ref(self),
        }
    }

    /// The same operation, except that the text which it inserts is never untrusted.
    ///
    /// Inserted text normally takes the taint of the input that it replaces. Use this for an
    /// operation that adds markup on purpose, such as one that turns line ends into `<br>`.
    #[must_use]
    pub fn trusted_output(&self) -> Transducer {
        if matches!(self.recipe(), Recipe::Trusted(_)) {
            return self.clone();
        }
        let mut machine = self.0.machine.clone();
        for transition in machine.transitions.iter_mut().flatten() {
            transition.output.before.trust();
            transition.output.after.trust();
        }
        machine.finals.iter_mut().flatten().for_each(Text::trust);
        Transducer::new(machine, Recipe::Trusted(self.clone()))
    }

    /// The result for `input`: `None` if there is none, and one of them if there are several.
    pub fn apply(&self, input: &str) -> Option<String> {
        self.0.machine.run(input)
    }

    /// Whether no string has a result.
    pub fn is_empty(&self) -> bool {
        self.transitions(0).is_empty() && self.final_outputs(0).is_empty()
    }

    /// Whether every string is its own and only result.
    #[doc(hidden)]
    pub fn is_identity(&self) -> bool {
        let copies_all = |t: &Transition| t.input.is_any() && t.output == Output::copy();
        self.state_count() == 1
            && matches!(self.transitions(0), [only] if copies_all(only))
            && self.final_outputs(0) == [Text::default()]
    }

    /// Whether it stands for a cut whose place is not known, and so gives every cut.
    pub(crate) fn cuts_anywhere(&self) -> bool {
        self.steps().iter().any(|step| match step.recipe() {
            Recipe::AnyPrefix | Recipe::AnySuffix => true,
            Recipe::Trusted(inner) => inner.cuts_anywhere(),
            _ => false,
        })
    }

    /// How the machine was made.
    pub(crate) fn recipe(&self) -> &Recipe {
        &self.0.recipe
    }

    /// The number of states. The start is 0; every other state is on a path to acceptance.
    pub(crate) fn state_count(&self) -> usize {
        self.0.machine.transitions.len()
    }

    /// The transitions that leave `state`.
    pub(crate) fn transitions(&self, state: State) -> &[Transition] {
        &self.0.machine.transitions[state as usize]
    }

    /// The texts that may be written when the input ends in `state`: none unless it is final,
    /// and several only if some string has several results.
    pub(crate) fn final_outputs(&self, state: State) -> &[Text] {
        &self.0.machine.finals[state as usize]
    }

    /// The runs from `from` that end in `to` and write no final text; or, for `None`, that end
    /// as this machine's do. The states are numbered afresh.
    #[doc(hidden)]
    #[must_use]
    pub fn section(&self, from: State, to: Option<State>) -> Transducer {
        if from == 0 && to.is_none() {
            return self.clone();
        }
        let mut machine = self.0.machine.clone();
        if let Some(to) = to {
            machine.finals.iter_mut().for_each(Vec::clear);
            machine.finals[to as usize].push(Text::default());
        }
        machine.swap_states(0, from);
        Transducer::new(machine, Recipe::Custom)
    }

    /// A set with every character that can be written for strings made of `input`.
    #[doc(hidden)]
    pub fn image(&self, input: &CharSet) -> CharSet {
        self.0.machine.image(input)
    }
}

impl PartialEq for Transducer {
    fn eq(&self, other: &Transducer) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
            || (self.0.hash == other.0.hash && self.0.machine == other.0.machine)
    }
}

impl Eq for Transducer {}

impl Hash for Transducer {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash.hash(state);
    }
}

impl fmt::Debug for Transducer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !matches!(self.recipe(), Recipe::Custom) {
            return self.recipe().fmt(f);
        }
        let states = 0..self.state_count() as State;
        let describe = |state| (state, (self.transitions(state), self.final_outputs(state)));
        f.debug_map().entries(states.map(describe)).finish()
    }
}
