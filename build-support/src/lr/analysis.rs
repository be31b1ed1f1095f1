//! An automaton together with its lookaheads and contests, and what can be read off them.

use absparse_runtime::tables::{RuleId, StateId, TerminalId};

use super::automaton::{Automaton, Edge};
use super::contests::{self, Choice, Contest};
use super::grammar::Grammar;
use super::lalr::Lookaheads;
use super::{Counts, Error, Options, Subject, Warning, bits, peek, split};
use crate::cfg::Cfg;

pub(super) struct Analysis {
    pub automaton: Automaton,
    pub lookaheads: Lookaheads,
    /// Ascending by state and token.
    pub contests: Vec<Contest>,
}

impl Analysis {
    pub fn new(cfg: &Cfg, grammar: &Grammar, automaton: Automaton) -> Result<Self, Error> {
        let lookaheads = Lookaheads::new(cfg, grammar, &automaton)?;
        let contests = contests::find(cfg, &automaton, &lookaheads)?;
        Ok(Self {
            automaton,
            lookaheads,
            contests,
        })
    }

    /// Decides the open contests by up to `k` tokens, splitting states where that helps.
    pub fn deepen(mut self, cfg: &Cfg, grammar: &Grammar, k: usize) -> Result<Self, Error> {
        peek::decide_all(grammar, &self.automaton, &mut self.contests, k);
        let questions = split::deep_questions(&self);
        if questions.is_empty() {
            return Ok(self);
        }
        match split::split(cfg, grammar, &self, &questions) {
            Ok(None) => {}
            Ok(Some(automaton)) => {
                self = Self::new(cfg, grammar, automaton)?;
                peek::decide_all(grammar, &self.automaton, &mut self.contests, k);
            }
            // It is nearly always an ambiguity that costs so much. Showing it helps the most.
            Err(_) => self.contests.iter_mut().for_each(|c| c.abandoned = true),
        }
        Ok(self)
    }

    pub fn contests_in(&self, state: StateId) -> &[Contest] {
        let rest = &self.contests[self.contests.partition_point(|c| c.state < state)..];
        &rest[..rest.partition_point(|contest| contest.state == state)]
    }

    /// Whether precedence has left the edge in place.
    pub fn is_open(&self, state: StateId, edge: Edge) -> bool {
        let contests = self.contests_in(state);
        match contests.binary_search_by_key(&TerminalId(edge.symbol.0), |c| c.terminal) {
            Ok(at) => contests[at].settled.choices.contains(&Choice::Shift),
            Err(_) => true,
        }
    }

    /// The contests of live states that remain conflicts, each with the choices in conflict.
    pub fn conflicts(&self, live: &[bool]) -> impl Iterator<Item = (&Contest, Vec<Choice>)> {
        (self.contests.iter())
            .filter(|contest| live[contest.state.index()])
            .map(|contest| (contest, contest.conflict()))
            .filter(|(_, choices)| !choices.is_empty())
    }

    pub fn counts(&self, grammar: &Grammar, live: &[bool]) -> Counts {
        let mut counts = Counts::default();
        counts.states = live.iter().filter(|&&live| live).count();
        counts.rules = grammar.useful_rules().count();
        for (_, choices) in self.conflicts(live) {
            let shifts = usize::from(choices[0] == Choice::Shift);
            counts.shift_reduce += shifts;
            counts.reduce_reduce += choices.len() - shifts - 1;
        }
        counts
    }

    /// Warnings for the useful rules that lose on every token, or whose states are cut off.
    pub fn rules_never_reduced(
        &self,
        cfg: &Cfg,
        grammar: &Grammar,
        live: &[bool],
        options: Options,
    ) -> Vec<Warning> {
        let mut reduced = vec![false; grammar.rules.len()];
        reduced[grammar.first_accept_rule..].fill(true);
        for state in (0..live.len()).filter(|&at| live[at]).map(StateId::new) {
            let contests = self.contests_in(state);
            for (at, &rule) in self.automaton[state].reductions.iter().enumerate() {
                let set = self.lookaheads.reduction(state, at);
                let may_win = |contest: &Contest| {
                    let (settled, choice) = (&contest.settled, Choice::Reduce(rule));
                    let tried = options.keep_conflicts || contest.decision.is_some();
                    settled.winner() == Some(choice) || tried && settled.choices.contains(&choice)
                };
                let contests = contests.iter();
                let contests = contests.filter(|c| bits::contains(set, c.terminal.index()));
                let lost = contests.filter(|contest| !may_win(contest)).count();
                reduced[rule.index()] |= lost < bits::count(set) as usize;
            }
        }
        let mut rules: Vec<RuleId> = grammar.useful_rules().collect();
        rules.retain(|rule| !reduced[rule.index()]);
        rules.sort_unstable();
        let warning = |rule| Warning {
            subject: Subject::Rule(rule),
            message: format!(
                "`{}` is never used: precedence or a conflict always decides against it",
                cfg.show_rule(rule, None)
            ),
        };
        rules.into_iter().map(warning).collect()
    }
}
