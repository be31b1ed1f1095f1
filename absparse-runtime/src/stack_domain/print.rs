//! Writes a set of configurations as a regular expression over the grammar's symbols.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::words::automaton;
use crate::automata::graph::Explorer;
use crate::engine::lexing::{Readings, StateId};
use crate::engine::resume::Configurations;
use crate::engine::solver::Symbol;
use crate::items::only_reduction;
use crate::tables::View;
use crate::values::describe_words;

pub(super) fn stacks(view: &View<'_>, mut set: Configurations, readings: &Readings) -> String {
    let mut groups: BTreeMap<_, Vec<usize>> = BTreeMap::new();
    for (state, node) in reduced(view, &mut set) {
        let top = set.graph.nodes[node].0.state();
        let group = groups.entry((top, readings.is_inside_token(view, state)));
        group.or_default().push(node);
    }
    let mut names = Explorer::default();
    let mut alternatives = Vec::new();
    for ((_, is_inside_token), nodes) in groups {
        let mut letter = |name| char::from_u32(names.intern(name));
        let last = is_inside_token.then(|| letter("…".to_owned())).flatten();
        let tops = nodes.into_iter().map(|node| (Some(node), last));
        let words = automaton(&set.graph, tops, |symbol| letter(name(view, symbol)));
        let name = |c: char| names.get(c.into()).clone();
        let text = words.ok().and_then(|words| describe_words(&words, &name));
        alternatives.push(match text.as_deref().map(str::trim) {
            Some("") => "ε".to_owned(),
            Some(text) => text.to_owned(),
            None => "(too many to show)".to_owned(),
        });
    }
    alternatives.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
    alternatives.dedup();
    alternatives.extend((!set.failures.is_empty()).then(|| "error".to_owned()));
    match alternatives.is_empty() {
        true => "nothing".to_owned(),
        false => alternatives.join(" | "),
    }
}

/// Empty for the bottom of the stack.
fn name(view: &View<'_>, symbol: &Symbol) -> String {
    let Symbol::Waiting(tokens) = symbol else {
        let symbol = symbol
            .state()
            .and_then(|state| view.accessing_symbol(state));
        return symbol
            .map_or("", |symbol| view.symbol_name(symbol))
            .to_owned();
    };
    let names = tokens
        .iter()
        .map(|token| match (token.phrase, token.terminal) {
            (Some(phrase), _) => format!("<{}>", view.nonterminal_name(phrase.nonterminal)),
            (None, terminal) => terminal.map_or("?", |t| view.terminal_name(t)).to_owned(),
        });
    Vec::from_iter(names).join(" ")
}

/// The tops after the reductions that are the only move of their state. Adds nodes for them.
fn reduced(view: &View<'_>, set: &mut Configurations) -> Vec<(StateId, usize)> {
    let (mut tops, mut pending) = (Vec::new(), set.tops.clone());
    let (nodes, mut seen) = (&mut set.graph.nodes, FxHashSet::default());
    while let Some((lexer, node)) = pending.pop() {
        let rule = nodes[node]
            .0
            .state()
            .and_then(|state| only_reduction(view, state));
        let Some(rule) = rule.filter(|&rule| view.rule_len(rule) > 0) else {
            tops.push((lexer, node));
            continue;
        };
        let mut level = vec![node];
        for _ in 0..view.rule_len(rule) {
            level = level
                .iter()
                .flat_map(|&node| nodes[node].1.clone())
                .collect();
            level.sort_unstable();
            level.dedup();
        }
        for below in level {
            let next = nodes[below]
                .0
                .state()
                .and_then(|state| view.goto(state, view.rule_lhs(rule)));
            if let Some(next) = next.filter(|&next| seen.insert((lexer, below, next))) {
                nodes.push((Symbol::plain(next), [below].into_iter().collect()));
                pending.push((lexer, nodes.len() - 1));
            }
        }
    }
    tops
}
