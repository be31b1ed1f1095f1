//! Recovers each state's LR(0) items from the rules and the edges, and checks the actions by them.
//!
//! If each edge leads to the items that follow from its source, then every stack spells a viable
//! prefix. A reduction of a completed item then finds its right-hand side on the stack and a goto
//! beneath it, and whatever is accepted is a sentence of the stored grammar.

use rustc_hash::FxHashSet;

use super::derive::derivation_sizes;
use super::ids::*;
use super::layout::encode_symbol;
use super::parts::{Parts, StatePart};
use super::validate::{Fault, ensure};

const MAX_STEPS: usize = 200_000_000;

/// A rule and the position of a dot in it. After the grammar's rules come those that accept:
/// for each start symbol, one with just that symbol on its right.
pub(super) type Item = (RuleId, u32);

/// The items with which a state is entered, ascending.
pub(super) type Kernel = Vec<Item>;

/// The kernel of each state. The indices of `parts` must be in range.
pub(super) fn kernels(parts: &Parts) -> Result<Vec<Kernel>, Fault> {
    let productive = derivation_sizes(parts, true);
    let is_productive = |symbol: &Symbol| match symbol {
        Symbol::Terminal(_) => true,
        Symbol::Nonterminal(nonterminal) => productive[nonterminal.index()].is_some(),
    };
    let mut rules_of = vec![Vec::new(); parts.nonterminals.len()];
    for (at, rule) in parts.rules.iter().enumerate() {
        if rule.rhs.iter().all(is_productive) {
            rules_of[rule.lhs.index()].push((RuleId::new(at), 0));
        }
    }
    let symbol_codes = 2 * parts.terminals.len().max(parts.nonterminals.len());
    let mut walk = Walk {
        parts,
        rules_of,
        kernels: vec![Vec::new(); parts.parser.states.len()],
        pending: Vec::new(),
        successors: vec![Vec::new(); symbol_codes],
        completed: Vec::new(),
        steps: 0,
    };
    for (at, &(start, state)) in parts.parser.starts.iter().enumerate() {
        let fresh = walk.kernels[state.index()].is_empty();
        let initial = parts.parser.states[state.index()].accessing.is_none();
        let sound = fresh && initial && productive[start.index()].is_some();
        ensure(sound, "a start symbol has no state of its own")?;
        walk.kernels[state.index()].push((RuleId::new(parts.rules.len() + at), 0));
        walk.pending.push(state);
    }
    while let Some(state) = walk.pending.pop() {
        walk.visit(state)?;
    }
    let reached = walk.kernels.iter().all(|kernel| !kernel.is_empty());
    ensure(reached, "a state cannot be reached")?;
    Ok(walk.kernels)
}

/// The symbol after the dot.
pub(super) fn next_symbol(parts: &Parts, (rule, dot): Item) -> Option<Symbol> {
    match rule.index().checked_sub(parts.rules.len()) {
        None => parts.rules[rule.index()].rhs.get(dot as usize).copied(),
        Some(start) => (dot == 0).then(|| Symbol::Nonterminal(parts.parser.starts[start].0)),
    }
}

/// The actions at the leaves of a lookahead trie, and the work of finding them.
pub(super) fn leaves(parts: &Parts, root: PeekId) -> (Vec<Action>, usize) {
    let mut found = FxHashSet::default();
    let (mut pending, mut steps) = (vec![root], 0);
    while let Some(node) = pending.pop() {
        for &(_, action) in &parts.parser.peeks[node.index()] {
            steps += 1;
            if let (true, Action::Peek(next)) = (found.insert(action), action) {
                pending.push(next);
            }
        }
    }
    let mut leaves: Vec<Action> = found.into_iter().collect();
    leaves.retain(|action| !matches!(action, Action::Peek(_)));
    leaves.sort_unstable();
    (leaves, steps)
}

struct Walk<'p> {
    parts: &'p Parts,
    /// By nonterminal, the first items of its productive rules.
    rules_of: Vec<Vec<Item>>,
    kernels: Vec<Kernel>,
    pending: Vec<StateId>,
    /// Of the state being visited: by symbol the kernel that it leads to, and the completed rules.
    successors: Vec<Kernel>,
    completed: Vec<RuleId>,
    steps: usize,
}

impl Walk<'_> {
    fn visit(&mut self, id: StateId) -> Result<(), Fault> {
        let state = &self.parts.parser.states[id.index()];
        let symbols = self.close(id);
        for &symbol in &symbols {
            if let Symbol::Nonterminal(nonterminal) = symbol {
                // An empty rule is reduced in this very state, and is checked then.
                let is_empty = |&item: &Item| next_symbol(self.parts, item).is_none();
                let needless = self.rules_of[nonterminal.index()].iter().all(is_empty);
                ensure(
                    needless || has_goto(state, nonterminal),
                    "a goto is missing",
                )?;
            }
        }
        for &(_, target) in &state.gotos {
            self.enter(target)?;
        }
        let default = state
            .default
            .map(|(r, _)| (TerminalId::END, Action::Reduce(r)));
        for &(terminal, action) in state
            .actions
            .iter()
            .chain(&state.alternatives)
            .chain(&default)
        {
            self.action(state, terminal, action)?;
        }
        for symbol in symbols {
            self.successors[encode_symbol(symbol) as usize].clear();
        }
        Ok(())
    }

    /// Fills `successors` and `completed`, and returns the symbols after a dot.
    fn close(&mut self, state: StateId) -> Vec<Symbol> {
        let (mut items, mut symbols) = (self.kernels[state.index()].clone(), Vec::new());
        self.completed.clear();
        while let Some(item @ (rule, dot)) = items.pop() {
            self.steps += 1;
            let Some(symbol) = next_symbol(self.parts, item) else {
                self.completed.push(rule);
                continue;
            };
            let successor = &mut self.successors[encode_symbol(symbol) as usize];
            if successor.is_empty() {
                symbols.push(symbol);
                if let Symbol::Nonterminal(nonterminal) = symbol {
                    items.extend(&self.rules_of[nonterminal.index()]);
                }
            }
            successor.push((rule, dot + 1));
        }
        self.completed.sort_unstable();
        for &symbol in &symbols {
            self.successors[encode_symbol(symbol) as usize].sort_unstable();
        }
        symbols
    }

    /// Follows an edge on the target's accessing symbol.
    fn enter(&mut self, target: StateId) -> Result<(), Fault> {
        let symbol = self.parts.parser.states[target.index()].accessing;
        let symbol = symbol.ok_or("an edge leads to an initial state")?;
        let kernel = &self.successors[encode_symbol(symbol) as usize];
        let known = &mut self.kernels[target.index()];
        if known.is_empty() {
            known.clone_from(kernel);
            self.pending.push(target);
        }
        self.steps += kernel.len();
        ensure(self.steps <= MAX_STEPS, "its automaton is too large")?;
        ensure(
            !kernel.is_empty() && known == kernel,
            "an edge does not fit the rules",
        )
    }

    fn action(
        &mut self,
        state: &StatePart,
        terminal: TerminalId,
        action: Action,
    ) -> Result<(), Fault> {
        let parts = self.parts;
        ensure(self.steps <= MAX_STEPS, "its automaton is too large")?;
        match action {
            Action::Error => Ok(()),
            Action::Shift(target) => {
                let fallback = parts.terminals[terminal.index()].fallback;
                let fits = matches!(parts.parser.states[target.index()].accessing,
                    Some(Symbol::Terminal(t)) if t == terminal || Some(t) == fallback);
                ensure(fits, "a shift leads to the state of another symbol")?;
                self.enter(target)
            }
            Action::Reduce(id) => {
                let rule = &parts.rules[id.index()];
                let complete = self.completed.binary_search(&id).is_ok();
                let fits = complete && (!rule.rhs.is_empty() || has_goto(state, rule.lhs));
                ensure(fits, "a reduction does not fit the rules")
            }
            Action::Accept => {
                let last = self.completed.last();
                let complete = last.is_some_and(|rule| rule.index() >= parts.rules.len());
                ensure(
                    complete && terminal == TerminalId::END,
                    "it accepts too early",
                )
            }
            Action::Peek(node) => {
                let (leaves, steps) = leaves(parts, node);
                self.steps += steps;
                (leaves.into_iter()).try_for_each(|leaf| self.action(state, terminal, leaf))
            }
        }
    }
}

fn has_goto(state: &StatePart, nonterminal: NonterminalId) -> bool {
    (state
        .gotos
        .binary_search_by_key(&nonterminal, |goto| goto.0))
    .is_ok()
}
