//! Works out who needs each value and each token's text, so that a run can leave out the rest.

use super::ids::*;
use super::parts::{LexerParts, Parts, RulePart};

pub(super) struct Demands {
    pub terminals: Vec<Demand>,
    pub nonterminals: Vec<Demand>,
    pub lex_states: Vec<Demand>,
}

const LEVELS: [Demand; 3] = [Demand::Syntax, Demand::Semantic, Demand::Result];

impl Demands {
    pub fn of(parts: &Parts, rules_of: &[Vec<u32>]) -> Self {
        let mut terminals = vec![Demand::Never; parts.terminals.len()];
        let mut nonterminals = vec![Demand::Never; parts.nonterminals.len()];
        for level in LEVELS {
            let mut needed = roots(parts, level);
            while let Some(symbol) = needed.pop() {
                match symbol {
                    Symbol::Terminal(t) => terminals[t.index()] = level.min(terminals[t.index()]),
                    Symbol::Nonterminal(n) if nonterminals[n.index()] > level => {
                        nonterminals[n.index()] = level;
                        for &rule in &rules_of[n.index()] {
                            let rule = &parts.rules[rule as usize];
                            needed.extend(children(rule, sources(rule)));
                        }
                    }
                    Symbol::Nonterminal(_) => {}
                }
            }
        }
        for (at, terminal) in parts.terminals.iter().enumerate() {
            if let Some(fallback) = terminal.fallback {
                terminals[at] = terminals[at].min(terminals[fallback.index()]);
            }
        }
        let lex_states = lex_demands(&parts.lexer, &terminals);
        Self {
            terminals,
            nonterminals,
            lex_states,
        }
    }

    /// The first level at which reducing `rule` is more than a pop and a goto.
    pub fn work(&self, rule: &RulePart) -> Demand {
        let own = match (&rule.unsupported, rule.value) {
            (Some(_), _) => Demand::Syntax,
            (None, RuleValue::None) => Demand::Never,
            (None, _) => self.nonterminals[rule.lhs.index()],
        };
        let guards = rule.guards.iter().map(|guard| guard.kind.demand());
        guards.fold(own, Demand::min)
    }
}

/// The symbols that `level` reads directly.
fn roots(parts: &Parts, level: Demand) -> Vec<Symbol> {
    let mut roots = Vec::new();
    for rule in &parts.rules {
        for guard in rule.guards.iter().filter(|g| g.kind.demand() == level) {
            roots.extend(children(rule, &guard.reads));
        }
    }
    if level == Demand::Result {
        let starts = parts.parser.starts.iter();
        roots.extend(starts.map(|&(start, _)| Symbol::Nonterminal(start)));
    }
    roots
}

fn sources(rule: &RulePart) -> &[u32] {
    match &rule.value {
        RuleValue::None => &[],
        RuleValue::Copy(child) => std::slice::from_ref(child),
        RuleValue::Computed => &rule.reads,
    }
}

fn children<'p>(rule: &'p RulePart, positions: &'p [u32]) -> impl Iterator<Item = Symbol> + 'p {
    positions.iter().map(|&child| rule.rhs[child as usize])
}

fn lex_demands(lexer: &LexerParts, terminals: &[Demand]) -> Vec<Demand> {
    let mut demands = vec![Demand::Never; lexer.accept.len()];
    if terminals.iter().all(|&demand| demand == Demand::Never) {
        return demands;
    }
    let predecessors = lex_predecessors(lexer);
    for level in LEVELS {
        let accepts = |state: &usize| {
            lexer.accept[*state].is_some_and(|(terminal, _)| terminals[terminal.index()] == level)
        };
        let mut reached: Vec<usize> = (0..demands.len()).filter(accepts).collect();
        while let Some(state) = reached.pop() {
            if demands[state] > level {
                demands[state] = level;
                reached.extend(&predecessors[state]);
            }
        }
    }
    demands
}

/// For each live lexer state, the states with a transition to it.
pub(super) fn lex_predecessors(lexer: &LexerParts) -> Vec<Vec<usize>> {
    let mut predecessors = vec![Vec::new(); lexer.accept.len()];
    let mut latest = vec![usize::MAX; lexer.accept.len()];
    for (state, row) in lexer.next.chunks(lexer.class_count).enumerate() {
        for next in row {
            if next.0 != LexStateId::DEAD.0 && latest[next.index()] != state {
                latest[next.index()] = state;
                predecessors[next.index()].push(state);
            }
        }
    }
    predecessors
}
