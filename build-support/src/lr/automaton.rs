//! The LR(0) automaton. Splitting states for LR(1) and LR(k) gives another of the same type.

use absparse_runtime::tables::{RuleId, StateId};
use rustc_hash::FxHashMap;

use super::grammar::{Grammar, Item, Sym};
use super::limits::{self, Budget, MAX_ITEM_STEPS, MAX_STATES};
use super::{Error, bits};

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub symbol: Sym,
    pub target: StateId,
}

#[derive(Clone)]
pub(super) struct State {
    /// The symbol on the edges into it; [`Sym::NONE`] for an initial state.
    pub symbol: Sym,
    /// Ascending.
    pub kernel: Vec<Item>,
    /// Ascending by symbol, so the shifts come first.
    pub edges: Vec<Edge>,
    pub shift_count: usize,
    /// Ascending, and without accepting rules.
    pub reductions: Vec<RuleId>,
}

impl State {
    fn new(symbol: Sym, kernel: &[Item]) -> Self {
        Self {
            symbol,
            kernel: kernel.to_vec(),
            edges: Vec::new(),
            shift_count: 0,
            reductions: Vec::new(),
        }
    }

    pub fn shifts(&self) -> &[Edge] {
        &self.edges[..self.shift_count]
    }

    pub fn gotos(&self) -> &[Edge] {
        &self.edges[self.shift_count..]
    }

    /// The position in `edges` of the edge on `symbol`.
    pub fn find(&self, symbol: Sym) -> Option<usize> {
        let edges = self.edges.as_slice();
        let (mut low, mut high) = (0, edges.len());
        while low < high {
            let middle = (low + high) / 2;
            if edges[middle].symbol.0 == symbol.0 {
                return Some(middle);
            } else if edges[middle].symbol.0 < symbol.0 {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        None
    }

    pub fn target(&self, symbol: Sym) -> Option<StateId> {
        self.find(symbol).map(|at| self.edges[at].target)
    }

    /// Whether the input has been accepted on reaching it. Such a state is not put in the tables.
    pub fn is_final(&self, grammar: &Grammar) -> bool {
        let accepts = |item: &Item| grammar.is_accept_rule(grammar.rule_of[item.index()]);
        self.symbol == Sym::END && self.kernel.last().is_some_and(accepts)
    }
}

pub(super) struct Automaton {
    /// The initial states come first, in the order of the start symbols.
    pub states: Vec<State>,
    pub start_count: usize,
}

impl std::ops::Index<StateId> for Automaton {
    type Output = State;

    #[inline(always)]
    fn index(&self, state: StateId) -> &State {
        &self.states.as_slice()[state.index()]
    }
}

impl Automaton {
    pub fn lr0(grammar: &Grammar) -> Result<Self, Error> {
        let accept_rules = &grammar.rules[grammar.first_accept_rule..];
        let initial = accept_rules
            .iter()
            .map(|r| State::new(Sym::NONE, &[r.first]));
        let mut builder = Builder {
            grammar,
            states: initial.collect(),
            by_item: vec![None; grammar.next.len()],
            by_kernel: FxHashMap::default(),
            successors: vec![Vec::new(); grammar.symbol_count()],
            items: Vec::new(),
            symbols: vec![0; grammar.symbol_count().div_ceil(64)],
            words: Vec::new(),
        };
        let mut budget = Budget::new(MAX_ITEM_STEPS, "items");
        let mut state = 0;
        while state < builder.states.len() {
            builder.expand(state);
            budget.spend(builder.items.len())?;
            if builder.states.len() > MAX_STATES {
                return Err(limits::exceeded(MAX_STATES, "states"));
            }
            state += 1;
        }
        Ok(Self {
            states: builder.states,
            start_count: accept_rules.len(),
        })
    }

    /// For each state, those with an edge to it, ascending.
    pub fn predecessors(&self) -> Vec<Vec<StateId>> {
        let mut predecessors = vec![Vec::new(); self.states.len()];
        for (at, state) in self.states.iter().enumerate() {
            for edge in &state.edges {
                predecessors[edge.target.index()].push(StateId::new(at));
            }
        }
        predecessors
    }

    /// Which states the initial ones lead to, over the edges that `open` allows.
    pub fn reachable(&self, open: impl Fn(StateId, Edge) -> bool) -> Vec<bool> {
        let mut reached = vec![false; self.states.len()];
        let marks = reached.as_mut_slice();
        marks[..self.start_count].fill(true);
        let mut pending: Vec<StateId> = (0..self.start_count).map(StateId::new).collect();
        while let Some(state) = pending.pop() {
            for &edge in &self[state].edges {
                if !marks[edge.target.index()] && open(state, edge) {
                    marks[edge.target.index()] = true;
                    pending.push(edge.target);
                }
            }
        }
        reached
    }
}

/// The number that each state has when only the `kept` ones remain.
pub(super) fn renumber(kept: &[bool]) -> Vec<StateId> {
    let mut count = 0;
    let number = |&kept: &bool| {
        count += usize::from(kept);
        StateId::new(count - usize::from(kept))
    };
    kept.iter().map(number).collect()
}

struct Builder<'g> {
    grammar: &'g Grammar,
    states: Vec<State>,
    /// Most edges lead to a kernel of one item (a keyword as a name), which needs no hashing.
    by_item: Vec<Option<StateId>>,
    by_kernel: FxHashMap<Vec<Item>, StateId>,
    /// Scratch: by symbol, the kernel that it leads to.
    successors: Vec<Vec<Item>>,
    /// Scratch: the closure.
    items: Vec<Item>,
    /// Scratch: the set of symbols after a dot.
    symbols: Vec<u64>,
    /// Scratch: the words of `symbols` that are not empty, which in a huge grammar are few.
    words: Vec<usize>,
}

impl Builder<'_> {
    fn expand(&mut self, state: usize) {
        let reductions = self.close(state);
        let (mut edges, mut shift_count) = (Vec::new(), 0);
        self.words.sort_unstable_by(|a, b| b.cmp(a));
        while let Some(word) = self.words.pop() {
            bits::for_each(&[std::mem::take(&mut self.symbols[word])], |bit| {
                let symbol = Sym((word * 64 + bit) as u32);
                let target = self.successor(symbol);
                shift_count += self.grammar.is_terminal(symbol) as usize;
                edges.push(Edge { symbol, target });
            });
        }
        edges.shrink_to_fit();
        let state = &mut self.states[state];
        (state.edges, state.shift_count, state.reductions) = (edges, shift_count, reductions);
    }

    /// Fills the scratch space from the state's closure, and returns its reductions.
    fn close(&mut self, state: usize) -> Vec<RuleId> {
        let grammar = self.grammar;
        let (next, symbols) = (grammar.next.as_slice(), self.symbols.as_mut_slice());
        let successors = self.successors.as_mut_slice();
        let mut reductions = Vec::new();
        self.items.clone_from(&self.states[state].kernel);
        let mut at = 0;
        while at < self.items.len() {
            let item = self.items.as_slice()[at];
            let symbol = next[item.index()];
            at += 1;
            if symbol.0 == Sym::NONE.0 {
                reductions.push(grammar.rule_of[item.index()]);
                continue;
            }
            if !grammar.is_terminal(symbol) && !bits::contains(symbols, symbol.index()) {
                self.items
                    .extend_from_slice(&grammar.alternatives[symbol.index()]);
            }
            if symbols[symbol.index() / 64] == 0 {
                self.words.push(symbol.index() / 64);
            }
            bits::insert(symbols, symbol.index());
            successors[symbol.index()].push(Item(item.0 + 1));
        }
        reductions.retain(|&rule| !grammar.is_accept_rule(rule));
        reductions.sort_unstable();
        reductions
    }

    fn successor(&mut self, symbol: Sym) -> StateId {
        let kernel = &mut self.successors.as_mut_slice()[symbol.index()];
        let fresh = StateId::new(self.states.len());
        let target = if let [item] = kernel.as_slice() {
            *self.by_item.as_mut_slice()[item.index()].get_or_insert(fresh)
        } else {
            kernel.sort_unstable();
            match self.by_kernel.get(kernel) {
                Some(&known) => known,
                None => *self.by_kernel.entry(kernel.clone()).or_insert(fresh),
            }
        };
        if target.0 == fresh.0 {
            self.states.push(State::new(symbol, kernel));
        }
        kernel.clear();
        target
    }
}
