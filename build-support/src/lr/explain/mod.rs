//! Explains conflicts: one message for each cause, with an input, its two readings and a remedy.

mod context;
mod groups;
mod reading;
mod remedy;
mod runs;

use absparse_runtime::tables::{RuleId, StateId, TerminalId};
use rustc_hash::FxHashSet;

use self::context::Contexts;
use self::groups::Clash;
use self::reading::Reading;
use self::runs::{Run, Runs};
use super::contests::Choice;
use super::grammar::Sym;
use super::limits::MAX_LOOKAHEAD;
use super::{Algorithm, Conflict, Generated, peek};
use crate::cfg::Cfg;

/// Further causes are only counted.
const MAX_EXPLAINED: usize = 50;
/// How many conflicts of a group, and stacks for each, are tried for an ambiguous example.
const CLASHES_TRIED: usize = 3;
const STACKS_TRIED: usize = 4;
/// Steps in the search for an ambiguity from one stack.
const UNIFY_STEPS: usize = 6_000;
/// How much more lookahead is tried as a remedy, and the steps for that.
const MORE_LOOKAHEAD: u8 = 5;
const PEEK_STEPS: usize = 200_000;
/// Steps after which the searches above are cut to a fraction, so that many causes stay quick.
const THOROUGH_STEPS: usize = 50_000;
const HASTY_FRACTION: usize = 10;

/// Why two actions are in conflict.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Cause {
    /// One input has two derivations.
    Ambiguous,
    /// No stack allows both: LR(1) has no such conflict.
    MergedStates,
    NeedsLookahead(u8),
    Unknown,
}

struct Finding<'g> {
    clash: Clash<'g>,
    cause: Cause,
    /// What each action leads to, unless the examples are too large to find.
    readings: Option<[Reading<'g>; 2]>,
}

pub(super) fn explain(cfg: &Cfg, generated: &Generated) -> Vec<Conflict> {
    let groups = groups::group(generated);
    if groups.is_empty() {
        return Vec::new();
    }
    let mut explainer = Explainer {
        cfg,
        generated,
        contexts: Contexts::new(generated),
        spent: 0,
    };
    let (shown, rest) = groups.split_at(groups.len().min(MAX_EXPLAINED));
    let mut conflicts: Vec<Conflict> = shown.iter().map(|group| explainer.group(group)).collect();
    if let Some(first) = rest.first() {
        let count: usize = rest.iter().map(Vec::len).sum();
        conflicts.push(Conflict {
            headline: format!(
                "{count} more conflicts, with {} causes, are not shown",
                rest.len()
            ),
            rules: vec![(first[0].second, "the first is here".to_owned())],
            example: String::new(),
            remedy: "remove the conflicts above first".to_owned(),
        });
    }
    conflicts
}

struct Explainer<'g> {
    cfg: &'g Cfg,
    generated: &'g Generated,
    contexts: Contexts<'g>,
    spent: usize,
}

impl<'g> Explainer<'g> {
    /// What a search may take, of the `full` amount.
    fn allowance(&self, full: usize) -> usize {
        match self.spent < THOROUGH_STEPS {
            true => full,
            false => full.div_ceil(HASTY_FRACTION),
        }
    }
    fn group(&mut self, group: &[Clash<'g>]) -> Conflict {
        let mut order = group.to_vec();
        order.sort_by_key(|clash| self.contexts.distance(clash.contest.state));
        // The worst cause that is found stands for the group: its remedy is needed in any case.
        let mut worst = self.investigate(order[0]);
        let step = order.len().div_ceil(self.allowance(CLASHES_TRIED));
        for &clash in order.iter().step_by(step).skip(1) {
            if worst.cause == Cause::Ambiguous {
                break;
            }
            let other = self.investigate(clash);
            if other.cause.severity() > worst.cause.severity() {
                worst = other;
            }
        }
        self.describe(group, &worst)
    }

    fn investigate(&mut self, clash: Clash<'g>) -> Finding<'g> {
        let (state, choices) = (clash.contest.state, clash.choices());
        let tokens = undecided_tokens(clash);
        let wanted = self.allowance(STACKS_TRIED);
        let found = self.contexts.search(state, choices, &tokens, wanted);
        let finding = |cause, readings| Finding {
            clash,
            cause,
            readings,
        };
        for stack in &found.stacks {
            if let Some(readings) = self.ambiguity(stack, choices, &tokens) {
                return finding(Cause::Ambiguous, Some(readings));
            }
        }
        let (cause, stacks) = match found.stacks.first() {
            Some(stack) => (
                self.lookahead_needed(&found.stacks, clash),
                [stack; 2].map(Vec::clone),
            ),
            None => {
                let merged = found.exhausted && self.generated.algorithm == Algorithm::Lalr;
                let stacks = choices.map(|choice| {
                    let mut alone = self.contexts.search(state, [choice; 2], &tokens, 1);
                    alone.stacks.pop().unwrap_or_default()
                });
                (
                    if merged {
                        Cause::MergedStates
                    } else {
                        Cause::Unknown
                    },
                    stacks,
                )
            }
        };
        let [first, second] = [0, 1].map(|side| {
            let mut runs = Runs::new(self.generated);
            let begun = runs.begin(&stacks[side], choices[side], &symbols(&tokens));
            let run = runs.finish(&begun)?;
            Some(self.reading(&stacks[side], &runs, run))
        });
        finding(cause, first.zip(second).map(Into::into))
    }

    fn reading(&self, stack: &[StateId], runs: &Runs<'_>, run: Run) -> Reading<'g> {
        let prefix = self.contexts.symbols(stack);
        Reading::new(self.cfg, &self.generated.grammar, &prefix, &runs.steps(run))
    }

    /// Two readings of one input, up to where they have become the same phrases.
    fn ambiguity(
        &mut self,
        stack: &[StateId],
        choices: [Choice; 2],
        tokens: &[TerminalId],
    ) -> Option<[Reading<'g>; 2]> {
        let mut runs = Runs::new(self.generated);
        let sides = choices.map(|choice| runs.begin(stack, choice, &symbols(tokens)));
        let met = runs.unify(sides, runs.effort() + self.allowance(UNIFY_STEPS));
        self.spent += runs.effort();
        let met = met?;
        let whole = runs.finish(&met[..1])?;
        let ending = runs.steps(whole).split_off(runs.steps(met[0]).len());
        let mut readings = met.map(|run| self.reading(stack, &runs, run));
        for step in ending {
            // Trees are shown up to the phrase that holds the whole difference.
            let shown = !readings.iter().all(Reading::is_one_phrase);
            readings.iter_mut().for_each(|r| r.extend(step, shown));
        }
        Some(readings)
    }

    /// The least lookahead that decides on all of `stacks`.
    fn lookahead_needed(&mut self, stacks: &[Vec<StateId>], clash: Clash<'_>) -> Cause {
        let (grammar, automaton) = (&self.generated.grammar, &self.generated.analysis.automaton);
        let (token, choices) = (clash.contest.terminal, clash.choices());
        let now = self.generated.algorithm.lookahead();
        let allowed = self.allowance(PEEK_STEPS);
        let mut steps = allowed;
        let found = (now + 1..=MAX_LOOKAHEAD.min(now + MORE_LOOKAHEAD)).find(|&k| {
            !clash.contest.abandoned
                && stacks.iter().all(|stack| {
                    let k = k.into();
                    peek::decides(grammar, automaton, stack, token, &choices, k, &mut steps)
                        .unwrap_or(false)
                })
        });
        // These steps are much lighter than those of the search for an ambiguity.
        self.spent += (allowed - steps) / 8;
        found.map_or(Cause::Unknown, Cause::NeedsLookahead)
    }

    fn describe(&self, group: &[Clash<'g>], finding: &Finding<'g>) -> Conflict {
        let (cfg, clash) = (self.cfg, finding.clash);
        let token = cfg.terminal_name(clash.contest.terminal);
        let reduce = |rule| {
            (
                rule,
                format!("`{}` can end before {token}", cfg.show_rule(rule, None)),
            )
        };
        let (kind, rules, shifted) = match clash.first {
            Choice::Shift => {
                let shift = self.shift_label(finding);
                let shifted = shift.as_ref().map(|(rule, _)| *rule);
                let rules = [reduce(clash.second)].into_iter().chain(shift).collect();
                ("shift/reduce", rules, shifted)
            }
            Choice::Reduce(first) => (
                "reduce/reduce",
                vec![reduce(clash.second), reduce(first)],
                None,
            ),
        };
        let tokens = [&clash].into_iter().chain(group);
        let tokens = list(tokens.map(|clash| cfg.terminal_name(clash.contest.terminal)));
        let mut headline = match group.len() {
            1 => format!("{kind} conflict on {tokens}"),
            count => format!("{count} {kind} conflicts on {tokens}"),
        };
        if finding.cause == Cause::Ambiguous {
            headline.push_str(": the grammar is ambiguous");
        }
        Conflict {
            headline,
            rules,
            example: self.example(group, finding),
            remedy: remedy::remedy(cfg, group, finding, shifted),
        }
    }

    /// The rule that reads the token, unless that is the end of the input being accepted.
    fn shift_label(&self, finding: &Finding<'_>) -> Option<(RuleId, String)> {
        let grammar = &self.generated.grammar;
        let shown = finding.readings.as_ref().and_then(|r| r[0].rule_of_token());
        let items = finding.clash.shifted_items(self.generated);
        let in_shown = items
            .iter()
            .find(|item| Some(grammar.rule_of[item.index()]) == shown);
        let item = *in_shown.unwrap_or(&items[0]);
        let rule = grammar.rule_of[item.index()];
        (!grammar.is_accept_rule(rule)).then(|| {
            let shown = self.cfg.show_rule(rule, Some(grammar.dot(item)));
            (rule, format!("`{shown}` can go on"))
        })
    }

    fn example(&self, group: &[Clash<'g>], finding: &Finding<'g>) -> String {
        let names = finding.clash.choices().map(|choice| match choice {
            Choice::Shift => "shift",
            Choice::Reduce(_) => "reduce",
        });
        let mut lines = Vec::new();
        match &finding.readings {
            Some(readings) if finding.cause == Cause::Ambiguous => {
                lines.push(("input", readings[0].input()));
                lines.extend([0, 1].map(|side| (names[side], readings[side].show_top())));
            }
            Some(readings) => {
                let after = match finding.cause {
                    Cause::NeedsLookahead(k) => k.into(),
                    _ => undecided_tokens(finding.clash).len(),
                };
                for (name, reading) in names.into_iter().zip(readings) {
                    lines.extend([
                        ("input", reading.input()),
                        (name, reading.show_around_dot(after)),
                    ]);
                }
            }
            None => {}
        }
        let shown = finding.clash;
        let others = group
            .iter()
            .flat_map(Clash::choices)
            .filter_map(|choice| match choice {
                Choice::Reduce(rule) if !shown.choices().contains(&choice) => Some(rule),
                _ => None,
            });
        let mut others: Vec<RuleId> = others.collect();
        others.sort_unstable();
        others.dedup();
        if !others.is_empty() {
            let others = others
                .iter()
                .map(|&rule| format!("`{}`", self.cfg.show_rule(rule, None)));
            lines.push(("also", list(others)));
        }
        let state = self.generated.numbers[shown.contest.state.index()];
        lines.push(("state", state.0.to_string()));
        let lines = lines
            .iter()
            .map(|(label, text)| format!("{:7} {text}", format!("{label}:")));
        lines.collect::<Vec<_>>().join("\n")
    }
}

impl Cause {
    fn severity(self) -> u8 {
        match self {
            Self::MergedStates => 0,
            Self::NeedsLookahead(k) => k,
            Self::Unknown => u8::MAX - 1,
            Self::Ambiguous => u8::MAX,
        }
    }
}

/// The conflict's token and, under LR(k), further ones that still leave both actions.
fn undecided_tokens(clash: Clash<'_>) -> Vec<TerminalId> {
    let (mut tokens, mut found) = (vec![clash.contest.terminal], None);
    if let Some(decision) = &clash.contest.decision {
        decision.for_each_conflict(&mut tokens, &mut |tokens, left| {
            if found.is_none() && clash.choices().iter().all(|choice| left.contains(choice)) {
                found = Some(tokens.to_vec());
            }
        });
    }
    found.unwrap_or(tokens)
}

fn symbols(tokens: &[TerminalId]) -> Vec<Sym> {
    tokens.iter().map(|token| Sym(token.0)).collect()
}

/// `a, b and c`, without repeats; a long list ends in a count.
fn list<T: AsRef<str>>(names: impl Iterator<Item = T>) -> String {
    const SHOWN: usize = 4;
    let names: Vec<T> = names.collect();
    let mut seen = FxHashSet::default();
    let names = names.iter().map(T::as_ref);
    let names: Vec<&str> = names.filter(|name| seen.insert(*name)).collect();
    match &names[..] {
        [] => String::new(),
        [only] => only.to_string(),
        [first @ .., last] if first.len() <= SHOWN => format!("{} and {last}", first.join(", ")),
        _ => format!(
            "{} and {} more",
            names[..SHOWN].join(", "),
            names.len() - SHOWN
        ),
    }
}
