//! Leftmost-first replacement as a transducer that never stores input.
//!
//! A backtracking matcher tries its threads in order of preference and takes the first that
//! reaches a match. The transducer guesses that thread, and adds the ones it passed over to a
//! set of *rivals*: they run alongside, and the guess dies if one of them ever matches. Copying
//! a character is the guess that no thread starting there matches. So exactly one run survives.
//!
//! Replacing `ab` by `X` in `aab`:
//!
//! | reads | guess | writes | rivals afterwards |
//! | --- | --- | --- | --- |
//! | `a` | no match starts here | `a` | the thread that waits for `b` |
//! | `a` | a match starts here | `X` | none: that thread has failed |
//! | `b` | the match goes on, and ends | | none |

use regex_syntax::hir::Hir;

use super::machine::{Machine, Transition};
use super::{Output, STATE_LIMIT, Text};
use crate::automata::graph::Explorer;
use crate::automata::look::Side;
use crate::automata::thompson::{Thompson, Thread};
use crate::automata::{CharSet, State, TooLarge};

/// The most rivals that the transitions of one machine may carry in all.
const STEP_LIMIT: usize = 10_000_000;

/// Which matches are replaced.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Matches {
    All,
    First,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Mode {
    Searching,
    /// Inside a match, whose thread is in this state.
    Matching(State),
    /// Past the only match that is replaced.
    Copying,
}

/// One guess about a position between two characters.
struct Guess<'a> {
    /// The threads before this index in [`Position::threads`] must fail.
    rivals: usize,
    /// The replacement that is written here.
    text: &'a str,
    /// The mode after the next character, which is copied unless that mode is inside a match.
    mode: Mode,
}

/// The threads that can read at one position, the preferred one first, and the guesses there.
#[derive(Default)]
struct Position<'a> {
    threads: Vec<(CharSet, State)>,
    guesses: Vec<Guess<'a>>,
}

impl<'a> Position<'a> {
    /// Guesses each of `threads` up to the first match, whose pattern is returned.
    fn guess_threads(
        &mut self,
        threads: Vec<Thread>,
        text: impl Fn(State) -> &'a str,
    ) -> Option<usize> {
        for thread in threads {
            match thread {
                Thread::Match(pattern) => return Some(pattern),
                Thread::Read(set, next) => {
                    self.guesses.push(Guess {
                        rivals: self.threads.len(),
                        text: text(next),
                        mode: Mode::Matching(next),
                    });
                    self.threads.push((set, next));
                }
            }
        }
        None
    }

    /// Guesses that every thread so far fails.
    fn guess_copy(&mut self, text: &'a str, mode: Mode) {
        self.guesses.push(Guess {
            rivals: self.threads.len(),
            text,
            mode,
        });
    }
}

struct Replacer<'a> {
    nfa: Thompson,
    replacements: Vec<&'a str>,
    matches: Matches,
}

impl<'a> Replacer<'a> {
    /// Every guess in `mode` between `before` and `after`; none if a rival matches there.
    fn position(
        &mut self,
        mode: Mode,
        rivals: &[State],
        before: Side,
        after: Side,
    ) -> Result<Position<'a>, TooLarge> {
        let mut position = Position::default();
        let rivals = self.nfa.closure(rivals, before, after)?;
        if position.guess_threads(rivals, |_| "").is_some() {
            return Ok(Position::default());
        }
        position.guesses.clear();

        if let Mode::Matching(state) = mode {
            let threads = self.nfa.closure(&[state], before, after)?;
            if position.guess_threads(threads, |_| "").is_none() {
                return Ok(position);
            }
        }
        let after_match = match self.matches {
            Matches::All => Mode::Searching,
            Matches::First => Mode::Copying,
        };
        if mode != Mode::Searching && after_match == Mode::Copying {
            position.guess_copy("", Mode::Copying);
            return Ok(position);
        }
        let threads = self.nfa.closure(&[self.nfa.start()], before, after)?;
        match position.guess_threads(threads, |next| self.replacements[self.nfa.pattern_of(next)]) {
            // An empty match counts unless it touches the end of the previous match.
            Some(pattern) if mode == Mode::Searching => {
                position.guess_copy(self.replacements[pattern], after_match);
            }
            _ => position.guess_copy("", Mode::Searching),
        }
        Ok(position)
    }
}

/// Replaces matches of the patterns by their texts. At one position, earlier patterns win.
pub(super) fn replace(rules: &[(Hir, &str)], matches: Matches) -> Result<Machine, TooLarge> {
    let nfa = Thompson::new(rules.iter().map(|rule| &rule.0))?;
    let sides = nfa.sides();
    let mut states = Explorer::starting_with([(Mode::Searching, Vec::new(), nfa.first_side())]);
    let mut replacer = Replacer {
        nfa,
        replacements: rules.iter().map(|rule| rule.1).collect(),
        matches,
    };
    let mut machine = Machine::default();
    let mut steps = 0;
    while let Some((mode, rivals, before)) = states.visit() {
        let mut transitions = Vec::new();
        for (side, chars) in &sides {
            let Position { threads, guesses } = replacer.position(mode, &rivals, before, *side)?;
            // Each part of the side's characters, with the threads that can read it.
            let readers = threads
                .iter()
                .enumerate()
                .map(|(index, (set, _))| (set, index));
            for (input, mut readers) in CharSet::split(readers.chain([(chars, usize::MAX)])) {
                if readers.pop() != Some(usize::MAX) {
                    continue;
                }
                for guess in &guesses {
                    let preferred = readers.partition_point(|&index| index < guess.rivals);
                    let output = match guess.mode {
                        // The guessed thread comes right after its rivals.
                        Mode::Matching(_) if readers.get(preferred) != Some(&guess.rivals) => {
                            continue;
                        }
                        Mode::Matching(_) => Output::text(guess.text),
                        Mode::Searching | Mode::Copying => Output::around(guess.text, ""),
                    };
                    let mut rivals: Vec<State> =
                        readers[..preferred].iter().map(|&i| threads[i].1).collect();
                    steps += 1 + rivals.len() + guess.text.len();
                    TooLarge::check(steps, STEP_LIMIT, "steps to build")?;
                    rivals.sort_unstable();
                    rivals.dedup();
                    let doomed =
                        matches!(guess.mode, Mode::Matching(state) if rivals.contains(&state));
                    if !doomed && !rivals.iter().any(|&rival| replacer.nfa.is_match(rival)) {
                        let target = states.intern((guess.mode, rivals, *side));
                        transitions.push(Transition {
                            input: input.clone(),
                            output,
                            target,
                        });
                    }
                }
            }
        }
        let at_end = replacer
            .position(mode, &rivals, before, Side::Edge)?
            .guesses;
        let finished = at_end
            .iter()
            .filter(|guess| !matches!(guess.mode, Mode::Matching(_)));
        machine
            .finals
            .push(finished.map(|guess| Text::from(guess.text)).collect());
        machine.transitions.push(transitions);
        TooLarge::check(states.len(), STATE_LIMIT, "states")?;
    }
    Ok(machine)
}
