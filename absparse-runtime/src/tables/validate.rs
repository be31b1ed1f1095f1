//! Checks that parts from outside hold together, so that no use of them can panic.

use super::demand::lex_predecessors;
use super::ids::*;
use super::items::{self, Kernel};
use super::parts::{LexerParts, Parts, RulePart};

/// What is wrong with a file.
pub(super) type Fault = &'static str;

/// The most tokens that a decision may look at.
const MAX_LOOKAHEAD: usize = 16;

pub(super) fn ensure(holds: bool, fault: Fault) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err(fault) }
}

/// Checks `parts`, and returns the kernel of each state, which is found on the way.
pub(super) fn validate(parts: &Parts) -> Result<Vec<Kernel>, Fault> {
    terminals(parts)?;
    parts.rules.iter().try_for_each(|r| rule(parts, r))?;
    parser(parts)?;
    lexer(&parts.lexer, parts.terminals.len())?;
    items::kernels(parts)
}

fn terminals(parts: &Parts) -> Result<(), Fault> {
    let end = parts.terminals.first().ok_or("it has no terminals")?;
    let plain = !end.skip && end.fallback.is_none();
    ensure(plain, "the end of the input is taken for a token")?;
    for fallback in parts.terminals.iter().filter_map(|t| t.fallback) {
        let target = parts.terminals[..].get(fallback.index());
        let sound = fallback != TerminalId::END && target.is_some_and(|t| t.fallback.is_none());
        ensure(sound, "a fallback is not a plain token")?;
    }
    Ok(())
}

fn is_symbol(parts: &Parts, symbol: Symbol) -> bool {
    match symbol {
        Symbol::Terminal(terminal) => (1..parts.terminals.len()).contains(&terminal.index()),
        Symbol::Nonterminal(nonterminal) => nonterminal.index() < parts.nonterminals.len(),
    }
}

fn rule(parts: &Parts, rule: &RulePart) -> Result<(), Fault> {
    let lhs = Symbol::Nonterminal(rule.lhs);
    let known = rule.rhs.iter().chain([&lhs]).all(|&s| is_symbol(parts, s));
    ensure(known, "a rule has an unknown symbol")?;
    let copied = match &rule.value {
        RuleValue::Copy(child) => Some(child),
        _ => None,
    };
    let guarded = rule.guards.iter().flat_map(|guard| &guard.reads);
    let mut read = rule.reads.iter().chain(guarded).chain(copied);
    let present = read.all(|&child| (child as usize) < rule.rhs.len());
    ensure(present, "a rule reads a child that it does not have")
}

fn parser(parts: &Parts) -> Result<(), Fault> {
    let parser = &parts.parser;
    let in_range = |&(terminal, action): &(TerminalId, Action)| {
        terminal.index() < parts.terminals.len()
            && match action {
                Action::Shift(state) => state.index() < parser.states.len(),
                Action::Reduce(rule) => rule.index() < parts.rules.len(),
                Action::Peek(node) => node.index() < parser.peeks.len(),
                Action::Accept | Action::Error => true,
            }
    };
    ensure(!parser.starts.is_empty(), "it has no start symbol")?;
    for &(start, state) in &parser.starts {
        let known = start.index() < parts.nonterminals.len() && state.index() < parser.states.len();
        ensure(known, "a start symbol is out of range")?;
    }
    for state in &parser.states {
        let default = state
            .default
            .map(|(r, _)| (TerminalId::END, Action::Reduce(r)));
        let mut actions = state
            .actions
            .iter()
            .chain(&state.alternatives)
            .chain(&default);
        ensure(actions.all(in_range), "an action is out of range")?;
        let mut alternatives = state.alternatives.iter();
        let plain = alternatives.all(|(_, a)| matches!(a, Action::Shift(_) | Action::Reduce(_)));
        ensure(plain, "a kept action is neither a shift nor a reduction")?;
        let known = state.accessing.is_none_or(|s| is_symbol(parts, s));
        ensure(known, "a state has an unknown symbol")?;
        ensure(
            state.gotos.is_sorted_by(|a, b| a.0 < b.0),
            "gotos are out of order",
        )?;
    }
    let mut depths = vec![2; parser.peeks.len()];
    for (node, actions) in parser.peeks.iter().enumerate() {
        ensure(actions.iter().all(in_range), "an action is out of range")?;
        ensure(depths[node] <= MAX_LOOKAHEAD, "it looks too far ahead")?;
        for (_, action) in actions {
            if let Action::Peek(next) = action {
                ensure(next.index() > node, "its lookahead goes round in a circle")?;
                depths[next.index()] = depths[next.index()].max(depths[node] + 1);
            }
        }
    }
    Ok(())
}

fn lexer(lexer: &LexerParts, terminal_count: usize) -> Result<(), Fault> {
    let (states, classes) = (lexer.accept.len(), lexer.class_count);
    let mut used: Vec<usize> = lexer.classes.iter().map(|(_, c)| c.index()).collect();
    used.sort_unstable();
    used.dedup();
    ensure(
        lexer.classes.first().is_some_and(|first| first.0 == '\0')
            && lexer.classes.is_sorted_by(|a, b| a.0 < b.0)
            && used.into_iter().eq(0..classes),
        "its classes are not a partition of the characters",
    )?;
    ensure(
        states > 0
            && states.checked_mul(classes) == Some(lexer.next.len())
            && lexer.next.iter().all(|next| next.index() < states),
        "a transition of the lexer is out of range",
    )?;
    let is_token = |&(terminal, mode): &(TerminalId, ModeId)| {
        (1..terminal_count).contains(&terminal.index()) && mode.index() < lexer.modes.len()
    };
    let tokens = lexer.accept.iter().flatten().all(is_token);
    ensure(tokens, "the lexer accepts an unknown token")?;
    let stays_dead = lexer.next[..classes].iter().all(|&n| n == LexStateId::DEAD);
    ensure(
        stays_dead && lexer.accept[0].is_none(),
        "the lexer has no dead state",
    )?;
    ensure(!lexer.modes.is_empty(), "the lexer has no mode")?;

    let predecessors = lex_predecessors(lexer);
    let mut alive: Vec<bool> = lexer.accept.iter().map(Option::is_some).collect();
    let mut pending: Vec<usize> = (0..states).filter(|&state| alive[state]).collect();
    while let Some(state) = pending.pop() {
        let before = predecessors[state].iter();
        pending.extend(before.filter(|&&state| !std::mem::replace(&mut alive[state], true)));
    }
    for (_, start, _) in &lexer.modes {
        let sound = lexer.accept.get(start.index()) == Some(&None);
        ensure(sound, "a mode has no start, or accepts the empty string")?;
        // A mode without tokens has a start that leads nowhere, and nothing leads to it.
        alive[start.index()] |= predecessors[start.index()].is_empty();
    }
    ensure(
        !alive[1..].contains(&false),
        "a state of the lexer leads to no token",
    )
}
