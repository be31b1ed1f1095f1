//! The places where actions compete for a token, and how precedence settles them.

use std::cmp::Ordering;

use absparse_runtime::tables::{RuleId, StateId, TerminalId};

use super::automaton::Automaton;
use super::lalr::Lookaheads;
use super::limits::{Budget, MAX_CONTESTED_ACTIONS};
use super::{Error, bits};
use crate::cfg::{Associativity, Cfg};

/// A possible action. The least wins a conflict: the shift, or else the earliest rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Choice {
    Shift,
    Reduce(RuleId),
}

/// What precedence leaves of some choices.
pub(super) struct Settled {
    /// Ascending. More than one is a conflict.
    pub choices: Vec<Choice>,
    /// A non-associative operator makes the token an error, whatever is left.
    pub refused: bool,
}

impl Settled {
    /// Applies precedence to ascending choices. As in Bison, each rule in turn meets the shift
    /// for as long as that is still there, and reductions are never compared with each other.
    pub fn new(cfg: &Cfg, terminal: TerminalId, all: &[Choice]) -> Self {
        let mut shift = all.first() == Some(&Choice::Shift);
        let (mut choices, mut refused) = (Vec::new(), false);
        for &choice in all {
            let Choice::Reduce(rule) = choice else {
                continue;
            };
            let token = cfg.terminal_precedence[terminal.index()].filter(|_| shift);
            let mut reduce = true;
            if let (Some(rule), Some(token)) = (cfg.rule_precedence[rule.index()], token) {
                match (rule.level.cmp(&token.level), token.associativity) {
                    (Ordering::Greater, _) | (Ordering::Equal, Associativity::Left) => {
                        shift = false;
                    }
                    (Ordering::Less, _) | (Ordering::Equal, Associativity::Right) => reduce = false,
                    (Ordering::Equal, Associativity::NonAssoc) => {
                        (shift, reduce, refused) = (false, false, true);
                    }
                    (Ordering::Equal, Associativity::Unspecified) => {}
                }
            }
            if reduce {
                choices.push(choice);
            }
        }
        if shift {
            choices.insert(0, Choice::Shift);
        }
        Self { choices, refused }
    }

    /// The action taken; none for an error.
    pub fn winner(&self) -> Option<Choice> {
        self.choices.first().copied().filter(|_| !self.refused)
    }
}

/// A state and a token with more than one possible action.
pub(super) struct Contest {
    pub state: StateId,
    pub terminal: TerminalId,
    pub settled: Settled,
    /// What further tokens decide, under LR(k).
    pub decision: Option<Decision>,
    /// Looking at further tokens was given up at the limit of work.
    pub abandoned: bool,
}

/// A decision by further tokens.
pub(super) enum Decision {
    /// The choices that these tokens leave. More than one is a conflict.
    Leaf(Vec<Choice>),
    Peek(Vec<(TerminalId, Decision)>),
}

impl Decision {
    /// Calls `visit` with each string of tokens that leaves several choices, appended to `prefix`.
    pub fn for_each_conflict<'d>(
        &'d self,
        prefix: &mut Vec<TerminalId>,
        visit: &mut impl FnMut(&[TerminalId], &'d [Choice]),
    ) {
        match self {
            Self::Leaf(choices) if choices.len() > 1 => visit(prefix, choices),
            Self::Leaf(_) => {}
            Self::Peek(children) => {
                for (terminal, child) in children {
                    prefix.push(*terminal);
                    child.for_each_conflict(prefix, visit);
                    prefix.pop();
                }
            }
        }
    }

    /// The choice that wins whatever the tokens are, if there is one.
    pub fn constant(&self) -> Option<Choice> {
        match self {
            Self::Leaf(choices) => choices.first().copied(),
            Self::Peek(children) => {
                let mut winners = children.iter().map(|(_, child)| child.constant());
                let first = winners.next()??;
                winners.all(|other| other == Some(first)).then_some(first)
            }
        }
    }
}

impl Contest {
    /// The choices that remain in conflict, ascending; none if the contest is decided.
    pub fn conflict(&self) -> Vec<Choice> {
        let Some(decision) = &self.decision else {
            let open = self.settled.choices.len() > 1;
            return if open {
                self.settled.choices.clone()
            } else {
                Vec::new()
            };
        };
        let mut open = Vec::new();
        decision.for_each_conflict(&mut Vec::new(), &mut |_, choices| open.extend(choices));
        open.sort_unstable();
        open.dedup();
        open
    }
}

/// All that `state` could do on `terminal`, ascending.
pub(super) fn choices(
    automaton: &Automaton,
    lookaheads: &Lookaheads,
    state: StateId,
    terminal: TerminalId,
) -> Vec<Choice> {
    let mut choices = Vec::new();
    if bits::contains(lookaheads.shifts.row(state.index()), terminal.index()) {
        choices.push(Choice::Shift);
    }
    for (at, &rule) in automaton[state].reductions.iter().enumerate() {
        if bits::contains(lookaheads.reduction(state, at), terminal.index()) {
            choices.push(Choice::Reduce(rule));
        }
    }
    choices
}

/// The contests, ascending by state and token.
pub(super) fn find(
    cfg: &Cfg,
    automaton: &Automaton,
    lookaheads: &Lookaheads,
) -> Result<Vec<Contest>, Error> {
    let mut budget = Budget::new(MAX_CONTESTED_ACTIONS, "competing actions");
    let mut contests = Vec::new();
    for (at, items) in automaton.states.iter().enumerate() {
        if items.reductions.len() + usize::from(items.shift_count > 0) < 2 {
            continue;
        }
        let state = StateId::new(at);
        let mut once = lookaheads.shifts.row(at).to_vec();
        let mut twice = vec![0; once.len()];
        for reduction in 0..items.reductions.len() {
            for (at, word) in lookaheads.reduction(state, reduction).iter().enumerate() {
                twice[at] |= once[at] & word;
                once[at] |= word;
            }
        }
        for terminal in bits::terminals(&twice) {
            let all = choices(automaton, lookaheads, state, terminal);
            budget.spend(all.len())?;
            contests.push(Contest {
                state,
                terminal,
                settled: Settled::new(cfg, terminal, &all),
                decision: None,
                abandoned: false,
            });
        }
    }
    Ok(contests)
}
