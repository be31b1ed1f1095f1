//! The ready-made operations.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use regex_syntax::hir::Hir;

use super::machine::Machine;
use super::replace::{Matches, replace};
use super::{Output, STATE_LIMIT, Transducer};
use crate::automata::{Automaton, CharSet, RegexError, Regular, State, TooLarge, parse_pattern};

/// How a transducer was made: the constructor of the same name, with its arguments.
#[derive(Clone, Debug)]
pub(crate) enum Recipe {
    Identity,
    Replace {
        from: String,
        to: String,
    },
    ReplaceFirst {
        from: String,
        to: String,
    },
    ReplaceRegex {
        pattern: String,
        to: String,
    },
    ReplaceFirstRegex {
        pattern: String,
        to: String,
    },
    Map(Vec<(String, String)>),
    Matching(Regular),
    NotMatching(Regular),
    Trim(CharSet),
    TrimStart(CharSet),
    TrimEnd(CharSet),
    DropStart(usize),
    DropEnd(usize),
    TakeStart(usize),
    TakeEnd(usize),
    AnyPrefix,
    AnySuffix,
    Upper,
    Lower,
    /// `trusted_output` of the transducer.
    Trusted(Transducer),
    /// The transducers in turn; none of them is a sequence.
    Sequence(Vec<Transducer>),
    /// Only the transitions describe it.
    Custom,
}

impl Transducer {
    /// Leaves every string as it is.
    pub fn identity() -> Transducer {
        Transducer::new(filter(Regular::any().automaton()), Recipe::Identity)
    }

    /// Replaces every occurrence of `from`, left to right and without overlap, as [`str::replace`] does.
    ///
    /// # Errors
    /// If `from` is so long that the machine passes its size limit.
    pub fn replace(from: &str, to: &str) -> Result<Transducer, TooLarge> {
        let machine = replace(&[(Hir::literal(from.as_bytes()), to)], Matches::All)?;
        Ok(Transducer::new(
            machine,
            Recipe::Replace {
                from: from.into(),
                to: to.into(),
            },
        ))
    }

    /// Replaces the first occurrence of `from`.
    ///
    /// # Errors
    /// As for [`Transducer::replace`].
    pub fn replace_first(from: &str, to: &str) -> Result<Transducer, TooLarge> {
        let machine = replace(&[(Hir::literal(from.as_bytes()), to)], Matches::First)?;
        Ok(Transducer::new(
            machine,
            Recipe::ReplaceFirst {
                from: from.into(),
                to: to.into(),
            },
        ))
    }

    /// Replaces every match of `pattern` as the `regex` crate's `replace_all` does: leftmost
    /// first, with its empty matches, anchors and word boundaries. `$` means nothing in `to`.
    ///
    /// # Errors
    /// If the pattern is malformed, or the machine needs more than 100,000 states.
    pub fn replace_regex(pattern: &str, to: &str) -> Result<Transducer, RegexError> {
        let machine = replace(&[(parse_pattern(pattern, false)?, to)], Matches::All)?;
        Ok(Transducer::new(
            machine,
            Recipe::ReplaceRegex {
                pattern: pattern.into(),
                to: to.into(),
            },
        ))
    }

    /// Replaces the first match of `pattern`.
    ///
    /// # Errors
    /// As for [`Transducer::replace_regex`].
    pub fn replace_first_regex(pattern: &str, to: &str) -> Result<Transducer, RegexError> {
        let machine = replace(&[(parse_pattern(pattern, false)?, to)], Matches::First)?;
        Ok(Transducer::new(
            machine,
            Recipe::ReplaceFirstRegex {
                pattern: pattern.into(),
                to: to.into(),
            },
        ))
    }

    /// Replaces several strings in one pass, as escaping functions and PHP's `strtr` do.
    ///
    /// At each position the longest key wins, and replacements are not searched again. An empty
    /// key is ignored; of equal keys the last counts.
    ///
    /// # Errors
    /// If the keys are so many and so long that the machine passes its size limit.
    pub fn map(
        pairs: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>,
    ) -> Result<Transducer, TooLarge> {
        let mut table = BTreeMap::<String, String>::new();
        for (from, to) in pairs {
            table.insert(from.into(), to.into());
        }
        table.remove("");
        let machine = if table.keys().all(|key| key.chars().count() == 1) {
            let others = CharSet::from_iter(table.keys().flat_map(|key| key.chars())).complement();
            let mapped = table
                .iter()
                .map(|(from, to)| (CharSet::of(from), Output::text(to), 0));
            let mut machine = Machine::default();
            machine.push(true, mapped.chain([(others, Output::copy(), 0)]));
            machine
        } else {
            let mut rules: Vec<_> = table.iter().collect();
            rules.sort_by_key(|(from, _)| Reverse(from.len()));
            let rules = rules
                .into_iter()
                .map(|(from, to)| (Hir::literal(from.as_bytes()), &**to));
            replace(&rules.collect::<Vec<_>>(), Matches::All)?
        };
        Ok(Transducer::new(
            machine,
            Recipe::Map(table.into_iter().collect()),
        ))
    }

    /// Passes the strings of `language`, and no others.
    pub fn matching(language: &Regular) -> Transducer {
        Transducer::new(
            filter(language.automaton()),
            Recipe::Matching(language.clone()),
        )
    }

    /// Passes the strings that are not in `language`.
    ///
    /// # Errors
    /// If the language's deterministic automaton needs more than 100,000 states.
    pub fn not_matching(language: &Regular) -> Result<Transducer, TooLarge> {
        let machine = filter(&language.automaton().complement(STATE_LIMIT)?);
        Ok(Transducer::new(
            machine,
            Recipe::NotMatching(language.clone()),
        ))
    }

    /// Strips any of `chars` from both ends. [`CharSet::whitespace`] gives [`str::trim`].
    pub fn trim(chars: impl Into<CharSet>) -> Transducer {
        let chars = chars.into();
        Transducer::new(trim(&chars, &chars), Recipe::Trim(chars))
    }

    /// Strips any of `chars` from the start.
    pub fn trim_start(chars: impl Into<CharSet>) -> Transducer {
        let chars = chars.into();
        Transducer::new(trim(&chars, &CharSet::empty()), Recipe::TrimStart(chars))
    }

    /// Strips any of `chars` from the end.
    pub fn trim_end(chars: impl Into<CharSet>) -> Transducer {
        let chars = chars.into();
        Transducer::new(trim(&CharSet::empty(), &chars), Recipe::TrimEnd(chars))
    }

    /// Removes the first `count` characters; a shorter string becomes empty.
    ///
    /// # Errors
    /// If `count` is over 100,000.
    pub fn drop_start(count: usize) -> Result<Transducer, TooLarge> {
        let machine = cut_after(count, Output::nothing(), Output::copy())?;
        Ok(Transducer::new(machine, Recipe::DropStart(count)))
    }

    /// Removes the last `count` characters; a shorter string becomes empty.
    ///
    /// # Errors
    /// If `count` is over 100,000.
    pub fn drop_end(count: usize) -> Result<Transducer, TooLarge> {
        let machine = cut_before(count, Output::copy(), Output::nothing())?;
        Ok(Transducer::new(machine, Recipe::DropEnd(count)))
    }

    /// Keeps the first `count` characters; a shorter string stays whole.
    ///
    /// # Errors
    /// If `count` is over 100,000.
    pub fn take_start(count: usize) -> Result<Transducer, TooLarge> {
        let machine = cut_after(count, Output::copy(), Output::nothing())?;
        Ok(Transducer::new(machine, Recipe::TakeStart(count)))
    }

    /// Keeps the last `count` characters; a shorter string stays whole.
    ///
    /// # Errors
    /// If `count` is over 100,000.
    pub fn take_end(count: usize) -> Result<Transducer, TooLarge> {
        let machine = cut_before(count, Output::nothing(), Output::copy())?;
        Ok(Transducer::new(machine, Recipe::TakeEnd(count)))
    }

    /// Gives every prefix, from the empty one to the whole: a cut at an unknown length.
    pub fn any_prefix() -> Transducer {
        Transducer::new(
            cut_anywhere(Output::copy(), Output::nothing()),
            Recipe::AnyPrefix,
        )
    }

    /// Gives every suffix, from the whole to the empty one: a cut at an unknown offset.
    pub fn any_suffix() -> Transducer {
        Transducer::new(
            cut_anywhere(Output::nothing(), Output::copy()),
            Recipe::AnySuffix,
        )
    }

    /// Makes ASCII letters upper case.
    pub fn upper() -> Transducer {
        Transducer::new(shift(('a'..='z').into(), -32), Recipe::Upper)
    }

    /// Makes ASCII letters lower case.
    pub fn lower() -> Transducer {
        Transducer::new(shift(('A'..='Z').into(), 32), Recipe::Lower)
    }
}

fn filter(automaton: &Automaton) -> Machine {
    let mut machine = Machine::default();
    for state in 0..automaton.state_count() as State {
        let edges = automaton.edges(state).iter();
        let copies = edges.map(|(set, next)| (set.clone(), Output::copy(), *next));
        machine.push(automaton.is_final(state), copies);
    }
    machine
}

fn shift(chars: CharSet, offset: i32) -> Machine {
    let mut machine = Machine::default();
    machine.push(
        true,
        [
            (chars.complement(), Output::copy(), 0),
            (chars, Output::shifted(offset), 0),
        ],
    );
    machine
}

/// Strips `leading` and `trailing`, which are equal unless one is empty.
fn trim(leading: &CharSet, trailing: &CharSet) -> Machine {
    const START: State = 0;
    /// The result so far does not end in a character to strip.
    const KEPT: State = 1;
    /// It does, so something else must follow.
    const INSIDE: State = 2;
    const END: State = 3;
    let keep = || (trailing.complement(), Output::copy(), KEPT);
    let inside = |chars| (chars, Output::copy(), INSIDE);
    let strip = |chars, next| (chars, Output::nothing(), next);
    let first_trailing = trailing.difference(leading);
    let mut machine = Machine::default();
    machine.push(
        true,
        [
            strip(leading.clone(), START),
            (leading.union(trailing).complement(), Output::copy(), KEPT),
            inside(first_trailing.clone()),
            strip(first_trailing, END),
        ],
    );
    machine.push(
        true,
        [
            keep(),
            inside(trailing.clone()),
            strip(trailing.clone(), END),
        ],
    );
    machine.push(false, [keep(), inside(trailing.clone())]);
    machine.push(true, [strip(trailing.clone(), END)]);
    machine
}

fn checked_count(count: usize) -> Result<State, TooLarge> {
    TooLarge::check(count, STATE_LIMIT, "states")?;
    Ok(count as State)
}

/// Writes `head` for the first `count` characters and `tail` for the rest.
fn cut_after(count: usize, head: Output, tail: Output) -> Result<Machine, TooLarge> {
    let count = checked_count(count)?;
    let mut machine = Machine::default();
    for state in 0..count {
        machine.push(true, [(CharSet::any(), head.clone(), state + 1)]);
    }
    machine.push(true, [(CharSet::any(), tail, count)]);
    Ok(machine)
}

/// Writes `tail` for the last `count` characters and `head` for those before them.
fn cut_before(count: usize, head: Output, tail: Output) -> Result<Machine, TooLarge> {
    let count = checked_count(count)?;
    let read = |output: &Output, next| (CharSet::any(), output.clone(), next);
    let mut machine = Machine::default();
    if count == 0 {
        machine.push(true, [read(&head, 0)]);
        return Ok(machine);
    }
    // State 1 is in the head. Two chains then count the tail: all of it must follow a head,
    // while a string with no head may end early.
    let (full, short) = (2, 2 + count);
    machine.push(true, [read(&head, 1), read(&tail, short)]);
    machine.push(false, [read(&head, 1), read(&tail, full)]);
    for chain in [full, short] {
        for seen in 1..count {
            machine.push(chain == short, [read(&tail, chain + seen)]);
        }
        machine.push(true, []);
    }
    Ok(machine)
}

/// Writes `head` up to any point, and `tail` from there on.
fn cut_anywhere(head: Output, tail: Output) -> Machine {
    let mut machine = Machine::default();
    machine.push(
        true,
        [(CharSet::any(), head, 0), (CharSet::any(), tail.clone(), 1)],
    );
    machine.push(true, [(CharSet::any(), tail, 1)]);
    machine
}
