//! Makes sure that every step of a parse gets on: no shift of the end, no endless reductions.

use petgraph::algo::toposort;
use petgraph::graph::DiGraph;
use rustc_hash::FxHashMap;

use super::derive::derivation_sizes;
use super::ids::*;
use super::pack::pack;
use super::parts::{Parts, RulePart, StatePart};
use super::{TablesError, View};

/// The most reductions in a row that leave the stack no lower than they found it.
pub(super) const MAX_REDUCTIONS: usize = 1 << 20;

/// The most steps in looking for loops.
const MAX_STEPS: usize = 200_000_000;

/// Packs `parts`, unless the parser could loop.
pub(super) fn pack_checked(parts: &Parts) -> Result<Vec<u8>, TablesError> {
    let end = Symbol::Terminal(TerminalId::END);
    if parts.rules.iter().any(|rule| rule.rhs.contains(&end)) {
        return pack_checked(&without_end_shifts(parts.clone()));
    }
    if !may_loop(parts) {
        return pack(parts);
    }
    let (mut parts, mut steps) = (parts.clone(), 0);
    let mut tried = FxHashMap::default();
    loop {
        let blob = pack(&parts)?;
        let view = View::new(&blob);
        steps += blob.len();
        let Some(found) = find_loop(&parts, view, &mut steps)? else {
            return Ok(blob);
        };
        // Where a conflict is kept, it matters little which of its actions comes first.
        let mut cells = found.cells.iter();
        if !cells.any(|&(state, _)| demote(&mut parts, view, state, found.terminal, &mut tried)) {
            let rule = found.cells[found.cells.len() - 1].1;
            return Err(TablesError::Loops {
                nonterminal: view.nonterminal_name(view.rule_lhs(rule)).to_owned(),
                terminal: view.terminal_name(found.terminal).to_owned(),
            });
        }
    }
}

/// Yacc lets a rule mention the end of the input, which then repeats. Shifting it is the same as
/// reducing an empty phrase before it, and that spares every driver the special case.
fn without_end_shifts(mut parts: Parts) -> Parts {
    let (lhs, rule) = (
        NonterminalId::new(parts.nonterminals.len()),
        RuleId::new(parts.rules.len()),
    );
    parts.nonterminals.push(parts.terminals[0].name.clone());
    parts.rules.push(RulePart {
        lhs,
        ..RulePart::default()
    });
    let symbols = parts.rules.iter_mut().flat_map(|rule| &mut rule.rhs);
    let accessing = parts.parser.states.iter_mut();
    for symbol in symbols.chain(accessing.filter_map(|state| state.accessing.as_mut())) {
        if *symbol == Symbol::Terminal(TerminalId::END) {
            *symbol = Symbol::Nonterminal(lhs);
        }
    }
    for state in &mut parts.parser.states {
        for (terminal, action) in &mut state.actions {
            if let (TerminalId::END, Action::Shift(target)) = (*terminal, *action) {
                *action = Action::Reduce(rule);
                state.gotos.push((lhs, target));
            }
        }
    }
    parts
}

/// A quick test that nearly every grammar fails: a loop needs a nonterminal that derives itself,
/// a cycle of edges on empty phrases, or a huge empty phrase.
fn may_loop(parts: &Parts) -> bool {
    let empty = derivation_sizes(parts, false);
    let nonterminal = |symbol: &Symbol| match symbol {
        Symbol::Nonterminal(nonterminal) => Some(*nonterminal),
        Symbol::Terminal(_) => None,
    };
    let mut derives = Vec::new();
    for rule in &parts.rules {
        let is_solid =
            |symbol: &&Symbol| nonterminal(symbol).is_none_or(|n| empty[n.index()].is_none());
        let mut solid = rule.rhs.iter().filter(is_solid);
        let alone = match (solid.next(), solid.next()) {
            (None, _) => &rule.rhs[..],
            (Some(only), None) => std::slice::from_ref(only),
            _ => &[],
        };
        derives.extend(
            alone
                .iter()
                .filter_map(nonterminal)
                .map(|n| (rule.lhs.0, n.0)),
        );
    }
    let mut empty_edges = Vec::new();
    for (at, state) in (0..).zip(&parts.parser.states) {
        let gotos = state
            .gotos
            .iter()
            .filter(|(n, _)| empty[n.index()].is_some());
        empty_edges.extend(gotos.map(|(_, target)| (at, target.0)));
    }
    let is_cyclic =
        |edges: Vec<(u32, u32)>| toposort(&DiGraph::<(), ()>::from_edges(edges), None).is_err();
    empty.iter().any(|&size| size > Some(MAX_REDUCTIONS))
        || is_cyclic(derives)
        || is_cyclic(empty_edges)
}

struct Loop {
    terminal: TerminalId,
    /// The reductions that repeat.
    cells: Vec<(StateId, RuleId)>,
}

/// A run that never ends has a lowest state that it never pops, so it is enough to run from each
/// edge on a nonterminal, with each lookahead.
fn find_loop(
    parts: &Parts,
    view: View<'_>,
    steps: &mut usize,
) -> Result<Option<Loop>, TablesError> {
    for (below, state) in view.states().zip(&parts.parser.states) {
        for &(_, top) in &state.gotos {
            let mut inputs = vec![Vec::new()];
            while let Some(input) = inputs.pop() {
                if *steps > MAX_STEPS {
                    return Err(TablesError::TooComplex);
                }
                match run(view, vec![below, top], &input, steps) {
                    Run::Ends => {}
                    Run::NeedsMore => {
                        inputs.extend(view.terminals().map(|t| [&input[..], &[t]].concat()));
                    }
                    Run::Loops(cells) => {
                        let terminal = input[0];
                        return Ok(Some(Loop { terminal, cells }));
                    }
                }
            }
        }
    }
    Ok(None)
}

enum Run {
    Ends,
    NeedsMore,
    Loops(Vec<(StateId, RuleId)>),
}

fn run(view: View<'_>, mut stack: Vec<StateId>, input: &[TerminalId], steps: &mut usize) -> Run {
    // Brent's method: compare with the stack as it was at the last power of two.
    let (mut saved, mut cells) = (Vec::new(), Vec::new());
    for count in 1..=MAX_REDUCTIONS {
        *steps += 8;
        let (top, mut tokens) = (stack[stack.len() - 1], input.iter());
        let mut action = tokens.next().map(|&first| view.action(top, first));
        while let Some(Action::Peek(node)) = action {
            action = tokens.next().map(|&further| view.peek(node, further));
        }
        let rule = match action {
            None => return Run::NeedsMore,
            Some(Action::Reduce(rule)) if view.rule_len(rule) < stack.len() => rule,
            Some(_) => return Run::Ends,
        };
        if count.is_power_of_two() && count < MAX_REDUCTIONS {
            saved.clone_from(&stack);
            cells.clear();
        }
        cells.push((top, rule));
        stack.truncate(stack.len() - view.rule_len(rule));
        match view.goto(stack[stack.len() - 1], view.rule_lhs(rule)) {
            Some(target) => stack.push(target),
            None => return Run::Ends,
        }
        // A state that is twice on such a stack has pushed itself, and will do so again.
        if stack == saved
            || stack.len() > 4 * view.state_count() && cells.len() > view.state_count()
        {
            break;
        }
    }
    Run::Loops(cells)
}

/// Makes a kept conflict's action an alternative, and the next untried one, or an error, its action.
fn demote(
    parts: &mut Parts,
    view: View<'_>,
    state: StateId,
    terminal: TerminalId,
    tried: &mut FxHashMap<(StateId, TerminalId), usize>,
) -> bool {
    let mut others: Vec<Action> = view.alternatives(state, terminal).collect();
    if others.is_empty() {
        return false;
    }
    let (demoted, tried) = (
        view.action(state, terminal),
        tried.entry((state, terminal)).or_default(),
    );
    *tried += 1;
    let promoted = match *tried <= others.len() {
        true => others.remove(
            others
                .iter()
                .position(|&other| other > demoted)
                .unwrap_or(0),
        ),
        false => Action::Error,
    };
    others.push(demoted);
    let StatePart {
        actions,
        alternatives,
        ..
    } = &mut parts.parser.states[state.index()];
    actions.retain(|&(other, _)| other != terminal);
    actions.push((terminal, promoted));
    alternatives.retain(|&(other, _)| other != terminal);
    alternatives.extend(others.into_iter().map(|action| (terminal, action)));
    true
}
