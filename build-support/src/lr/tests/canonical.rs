//! Two plain references: a grammar's short sentences, and Knuth's LR(k) as the textbooks give it.

use std::collections::{BTreeMap, BTreeSet};

use absparse_runtime::tables::{RuleId, Symbol, TerminalId};

use crate::cfg::Cfg;
use crate::lr::contests::{Choice, Settled};

type Strings = BTreeSet<Vec<TerminalId>>;

/// By nonterminal, its phrases: those longer than `k` are cut to that length, or left out.
fn phrases(cfg: &Cfg, k: usize, cut: bool) -> Vec<Strings> {
    let mut sets = vec![Strings::new(); cfg.nonterminals.len()];
    loop {
        let mut grown = false;
        for rule in &cfg.rules {
            for string in concatenate(&sets, &rule.rhs, k, cut) {
                grown |= sets[rule.lhs.index()].insert(string);
            }
        }
        if !grown {
            return sets;
        }
    }
}

fn concatenate(sets: &[Strings], symbols: &[Symbol], k: usize, cut: bool) -> Strings {
    let mut strings = Strings::from([Vec::new()]);
    for symbol in symbols {
        let next = match *symbol {
            Symbol::Terminal(terminal) => &Strings::from([vec![terminal]]),
            Symbol::Nonterminal(nonterminal) => &sets[nonterminal.index()],
        };
        let pairs = strings
            .iter()
            .flat_map(|a| next.iter().map(move |b| (a, b)));
        let pairs = pairs.filter(|(a, b)| cut || a.len() + b.len() <= k);
        strings = pairs
            .map(|(a, b)| a.iter().chain(b).take(k).copied().collect())
            .collect();
    }
    strings
}

pub(super) fn sentences(cfg: &Cfg, longest: usize) -> Strings {
    phrases(cfg, longest, false).swap_remove(cfg.starts[0].index())
}

/// A rule (the one after the last accepts), a dot and a lookahead.
type Item = (usize, usize, Vec<TerminalId>);

#[derive(Default)]
struct State {
    edges: BTreeMap<Symbol, usize>,
    choices: BTreeMap<Vec<TerminalId>, BTreeSet<Choice>>,
}

pub(super) struct Canonical<'g> {
    cfg: &'g Cfg,
    k: usize,
    states: Vec<State>,
}

impl<'g> Canonical<'g> {
    pub fn new(cfg: &'g Cfg, k: usize) -> Self {
        let first = phrases(cfg, k, true);
        let accept = [
            Symbol::Nonterminal(cfg.starts[0]),
            Symbol::Terminal(TerminalId::END),
        ];
        let rhs = |rule: usize| cfg.rules.get(rule).map_or(&accept[..], |rule| &rule.rhs);
        let first_of = |symbols: &[Symbol], then: &[TerminalId]| {
            let then = then.iter().map(|&terminal| Symbol::Terminal(terminal));
            let symbols: Vec<Symbol> = symbols.iter().copied().chain(then).collect();
            concatenate(&first, &symbols, k, true)
        };
        let productive = |rule: &usize| !first_of(rhs(*rule), &[]).is_empty();
        let useful: Vec<usize> = (0..cfg.rules.len()).filter(productive).collect();
        let start: Item = (cfg.rules.len(), 0, vec![TerminalId::END; k]);
        let (mut kernels, mut states) = (vec![BTreeSet::from([start])], Vec::new());
        while states.len() < kernels.len() {
            let (mut state, mut items) = (State::default(), kernels[states.len()].clone());
            let mut successors: BTreeMap<Symbol, BTreeSet<Item>> = BTreeMap::new();
            let mut pending: Vec<Item> = items.iter().cloned().collect();
            while let Some((rule, dot, ahead)) = pending.pop() {
                let mut allow =
                    |ahead, choice| state.choices.entry(ahead).or_default().insert(choice);
                let Some(&symbol) = rhs(rule).get(dot) else {
                    allow(ahead, Choice::Reduce(RuleId::new(rule)));
                    continue;
                };
                if let Symbol::Nonterminal(nonterminal) = symbol {
                    for ahead in first_of(&rhs(rule)[dot + 1..], &ahead) {
                        for &rule in useful.iter().filter(|&&r| cfg.rules[r].lhs == nonterminal) {
                            if items.insert((rule, 0, ahead.clone())) {
                                pending.push((rule, 0, ahead.clone()));
                            }
                        }
                    }
                } else {
                    for ahead in first_of(&rhs(rule)[dot..], &ahead) {
                        allow(ahead, Choice::Shift);
                    }
                }
                successors
                    .entry(symbol)
                    .or_default()
                    .insert((rule, dot + 1, ahead));
            }
            for (symbol, kernel) in successors {
                let known = kernels.iter().position(|other| *other == kernel);
                state.edges.insert(symbol, known.unwrap_or(kernels.len()));
                kernels.extend(known.is_none().then_some(kernel));
            }
            states.push(state);
        }
        Self { cfg, k, states }
    }

    /// Whether there is a conflict before precedence is applied.
    pub fn has_conflict(&self) -> bool {
        let mut choices = self.states.iter().flat_map(|state| state.choices.values());
        choices.any(|choices| choices.len() > 1)
    }

    /// The reductions that it makes, if it accepts. Conflicts are settled as yacc does.
    pub fn parse(&self, input: &[TerminalId]) -> Option<Vec<RuleId>> {
        let input = [input, &vec![TerminalId::END; self.k]].concat();
        let (mut stack, mut at, mut reductions) = (vec![0], 0, Vec::new());
        while reductions.len() < 10_000 {
            let state = &self.states[stack[stack.len() - 1]];
            let mut ahead = input[at..at + self.k].to_vec();
            if !state.choices.contains_key(&ahead) {
                ahead[0] = self.cfg.terminals[ahead[0].index()].fallback?;
            }
            let choices = Vec::from_iter(state.choices.get(&ahead)?.iter().copied());
            let symbol = match Settled::new(self.cfg, ahead[0], &choices).winner()? {
                Choice::Shift if ahead[0] == TerminalId::END => return Some(reductions),
                Choice::Shift => {
                    at += 1;
                    Symbol::Terminal(ahead[0])
                }
                Choice::Reduce(id) => {
                    let rule = &self.cfg.rules[id.index()];
                    stack.truncate(stack.len() - rule.rhs.len());
                    reductions.push(id);
                    Symbol::Nonterminal(rule.lhs)
                }
            };
            stack.push(self.states[stack[stack.len() - 1]].edges[&symbol]);
        }
        None
    }
}
