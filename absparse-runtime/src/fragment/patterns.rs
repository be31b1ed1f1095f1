//! The strings of a fragment that have operands in them, as a regular language over characters and
//! operands. An operand can make endlessly many changes, so these strings are compared as written.

use std::sync::Arc;

use crate::automata::{Automaton, CharSet, State, TooLarge};
use crate::flow::{Expr, Flow};
use crate::operand::Operand;

/// Operands are numbered from this character on, in a plane for private use.
const FIRST_OPERAND: u32 = 0x10_0000;
/// The most states of one language.
const STATE_LIMIT: usize = 200_000;
/// How many widenings in a row are joins, and how many there may be.
const JOINS: usize = 2;
const WIDENINGS: usize = 16;

/// The language is too large, or does not come to rest.
pub(super) struct Overflow;

impl From<TooLarge> for Overflow {
    fn from(_: TooLarge) -> Self {
        Self
    }
}

#[derive(Clone, Debug)]
pub(super) struct Patterns {
    operands: Vec<Operand>,
    /// It holds all the strings.
    upper: Arc<Automaton>,
    /// Those that were really built: the same, until a widening adds more.
    lower: Arc<Automaton>,
    widenings: usize,
}

fn letter(index: usize) -> Result<char, Overflow> {
    let code = u32::try_from(index).map_err(|_| Overflow)?;
    char::from_u32(FIRST_OPERAND.saturating_add(code)).ok_or(Overflow)
}

fn index(c: char) -> Option<usize> {
    Some(u32::from(c).checked_sub(FIRST_OPERAND)? as usize)
}

impl PartialEq for Patterns {
    fn eq(&self, other: &Self) -> bool {
        self.align(other)
            .is_ok_and(|other| other.upper == self.upper)
    }
}

impl Patterns {
    fn exactly(operands: Vec<Operand>, strings: Automaton) -> Self {
        let strings = Arc::new(strings);
        Self {
            operands,
            upper: Arc::clone(&strings),
            lower: strings,
            widenings: 0,
        }
    }

    pub fn nothing() -> Self {
        Self::exactly(Vec::new(), Automaton::nothing())
    }

    pub fn operand(operand: Operand) -> Self {
        let first = CharSet::from_iter(letter(0).ok());
        Self::exactly(vec![operand], Automaton::sequence([first]))
    }

    pub fn texts(texts: &[Arc<str>]) -> Result<Self, Overflow> {
        texts.iter().try_fold(Self::nothing(), |all, text| {
            all.join(
                &match text.len() < STATE_LIMIT && text.chars().all(|c| index(c).is_none()) {
                    true => Self::exactly(
                        Vec::new(),
                        Automaton::sequence(text.chars().map(CharSet::from)),
                    ),
                    false => Self::operand(Operand::literal(text)),
                },
            )
        })
    }

    pub fn is_empty(&self) -> bool {
        self.upper.is_empty()
    }

    pub fn is_widened(&self) -> bool {
        self.upper != self.lower
    }

    /// `other`, with its operands numbered after these.
    fn align(&self, other: &Self) -> Result<Self, Overflow> {
        let (mut operands, mut letters) = (self.operands.clone(), Vec::new());
        for operand in &other.operands {
            let known = operands.iter().position(|known| known == operand);
            letters.push(letter(known.unwrap_or(operands.len()))?);
            operands.extend(known.is_none().then(|| operand.clone()));
        }
        let renumber = |set: &CharSet| {
            set.chars()
                .map(|c| index(c).map_or(c, |at| letters[at]))
                .collect()
        };
        Ok(Self {
            operands,
            upper: other.upper.relabelled(renumber, STATE_LIMIT)?.into(),
            lower: other.lower.relabelled(renumber, STATE_LIMIT)?.into(),
            widenings: other.widenings,
        })
    }

    fn combine(
        &self,
        other: &Self,
        operation: fn(&Automaton, &Automaton, usize) -> Result<Automaton, TooLarge>,
    ) -> Result<Self, Overflow> {
        let other = self.align(other)?;
        let mut both = Self::exactly(
            Vec::new(),
            operation(&self.upper, &other.upper, STATE_LIMIT)?,
        );
        if self.is_widened() || other.is_widened() {
            both.lower = operation(&self.lower, &other.lower, STATE_LIMIT)?.into();
        }
        both.operands = other.operands;
        Ok(both)
    }

    pub fn join(&self, other: &Self) -> Result<Self, Overflow> {
        self.combine(other, Automaton::union)
    }

    pub fn concat(&self, other: &Self) -> Result<Self, Overflow> {
        self.combine(other, Automaton::then)
    }

    pub fn is_below(&self, other: &Self) -> bool {
        (other.align(self)).is_ok_and(|own| own.upper.is_within(&other.upper, STATE_LIMIT))
    }

    pub fn widen(&self, new: &Self) -> Result<Self, Overflow> {
        let mut joined = self.join(new)?;
        let has_grown = joined.upper != self.upper;
        joined.widenings = self.widenings + usize::from(has_grown);
        if joined.widenings > WIDENINGS {
            return Err(Overflow);
        }
        if has_grown && joined.widenings > JOINS {
            joined.upper = self.upper.widened(&joined.upper, STATE_LIMIT)?.into();
        }
        Ok(joined)
    }

    /// The characters and operands from `state` up to where the automaton branches or joins, and
    /// the state there.
    fn stretch(
        &self,
        strings: &Automaton,
        first: char,
        mut state: State,
        arrivals: &[usize],
    ) -> (Operand, State) {
        let mut letters = vec![first];
        while let [(set, next)] = strings.edges(state)
            && let (Some(c), 1, false) = (
                set.as_single(),
                arrivals[state as usize],
                strings.is_final(state),
            )
        {
            letters.push(c);
            state = *next;
        }
        let runs = letters.chunk_by(|&a, &b| index(a).is_none() && index(b).is_none());
        let part = |run: &[char]| match index(run[0]) {
            Some(at) => self.operands[at].clone(),
            None => Operand::literal(&String::from_iter(run)),
        };
        (Operand::concat(runs.map(part)), state)
    }

    /// The one pattern, if there is only one.
    pub fn as_operand(&self) -> Option<Operand> {
        let strings = &*self.upper;
        let [(set, next)] = strings.edges(0) else {
            return None;
        };
        let (operand, end) = self.stretch(strings, set.as_single()?, *next, &arrivals(strings));
        (!strings.is_final(0) && strings.edges(end).is_empty()).then_some(operand)
    }

    /// Adds the strings to `flow`: all of them, or only the `real` ones.
    pub fn write(&self, flow: &mut Flow, real: bool) -> Expr {
        let strings = if real { &*self.lower } else { &*self.upper };
        let arrivals = arrivals(strings);
        let mut rests = vec![None; strings.state_count()];
        let root = flow.variable();
        rests[0] = Some(root);
        let mut pending = vec![(0, root)];
        while let Some((state, variable)) = pending.pop() {
            let mut alternatives = Vec::from_iter(strings.is_final(state).then(|| flow.text("")));
            for (set, next) in strings.edges(state) {
                for c in set.chars() {
                    let (operand, end) = self.stretch(strings, c, *next, &arrivals);
                    let rest = *rests[end as usize].get_or_insert_with(|| {
                        let rest = flow.variable();
                        pending.push((end, rest));
                        rest
                    });
                    let first = operand.write(flow, None);
                    alternatives.push(flow.concat([first, rest]));
                }
            }
            let any = flow.choice(alternatives);
            flow.define(variable, any);
        }
        root
    }
}

/// How many ways lead into each state.
fn arrivals(strings: &Automaton) -> Vec<usize> {
    let mut arrivals = vec![0; strings.state_count()];
    arrivals[0] = 1;
    for (set, next) in strings.states().flat_map(|state| strings.edges(state)) {
        arrivals[*next as usize] += set.len();
    }
    arrivals
}
