//! Traces a lookahead back through the automaton, to the left contexts that allow it.
//!
//! In a given state, whether some tokens can follow an action depends on the stack beneath. A
//! [`Condition`] says how, in terms of the state's kernel: "if `x y` can follow the rule of this
//! item, or `y` that of this one". Pulling it back over an edge restates it for the state before,
//! and sooner or later makes it plainly true or false.

use absparse_runtime::tables::{StateId, TerminalId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::contests::Choice;
use super::grammar::{Grammar, Item, Sym};
use super::limits::Budget;
use super::{Analysis, Error, bits};

/// An interned string of tokens, not empty.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Tokens(usize);

/// These tokens can follow the rule of this kernel item.
type Fact = (Item, Tokens);

/// An interned set of facts, one of which must hold.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Condition(u32);

impl Condition {
    pub const NEVER: Self = Self(0);
    pub const ALWAYS: Self = Self(1);
}

/// Bit `n` says that the first `n` tokens of a string can be a whole phrase; the bit at the
/// string's length says that a phrase can start with all of it.
type Lengths = u32;

struct StringInfo {
    tokens: Vec<TerminalId>,
    /// The string without its first `n` tokens, for each `n` below its length.
    tails: Vec<Tokens>,
    /// By symbol, other than bit 0. Filled when first needed.
    lengths: Option<FxHashMap<Sym, Lengths>>,
}

pub(super) struct Lanes<'a> {
    grammar: &'a Grammar,
    analysis: &'a Analysis,
    pub budget: Budget,
    strings: Vec<StringInfo>,
    string_ids: FxHashMap<Vec<TerminalId>, Tokens>,
    conditions: Vec<Vec<Fact>>,
    condition_ids: FxHashMap<Vec<Fact>, Condition>,
    follows: FxHashMap<(StateId, Sym, Tokens), Condition>,
    /// By symbol, the first items of the rules that can start with it. Filled when first needed.
    starters: Vec<Vec<Item>>,
}

impl<'a> Lanes<'a> {
    pub fn new(grammar: &'a Grammar, analysis: &'a Analysis, budget: Budget) -> Self {
        Self {
            grammar,
            analysis,
            budget,
            strings: Vec::new(),
            string_ids: FxHashMap::default(),
            conditions: vec![Vec::new(), Vec::new()],
            condition_ids: FxHashMap::from_iter([(Vec::new(), Condition::NEVER)]),
            follows: FxHashMap::default(),
            starters: Vec::new(),
        }
    }

    /// When `choice` is right in `state` for an input that continues with `tokens`.
    pub fn condition(
        &mut self,
        state: StateId,
        choice: Choice,
        tokens: &[TerminalId],
    ) -> Result<Condition, Error> {
        let automaton = &self.analysis.automaton;
        let items = match choice {
            Choice::Shift if tokens.len() == 1 => return Ok(Condition::ALWAYS),
            Choice::Shift => {
                let target = automaton[state].target(Sym(tokens[0].0));
                let kernel = target.iter().flat_map(|&target| &automaton[target].kernel);
                kernel.map(|item| item.previous()).collect()
            }
            Choice::Reduce(rule) => vec![self.grammar.completed(rule)],
        };
        let tokens = self.intern_string(tokens);
        let mut facts = Vec::new();
        for item in items {
            let Some(tails) = self.left_over(item, tokens)? else {
                return Ok(Condition::ALWAYS);
            };
            facts.extend(tails.into_iter().map(|tail| (item, tail)));
        }
        self.on_kernel(state, facts)
    }

    /// Restates a condition of some state for its predecessor `state`.
    pub fn pull(&mut self, condition: Condition, state: StateId) -> Result<Condition, Error> {
        if condition <= Condition::ALWAYS {
            return Ok(condition);
        }
        let facts = self.conditions[condition.0 as usize].iter();
        let facts = facts.map(|&(item, tokens)| (item.previous(), tokens));
        self.on_kernel(state, facts.collect())
    }

    /// Restates facts about any items of `state` as facts about its kernel.
    fn on_kernel(&mut self, state: StateId, facts: Vec<Fact>) -> Result<Condition, Error> {
        let mut kernel_facts = Vec::new();
        self.budget.spend(facts.len())?;
        for (item, tokens) in facts {
            if self.grammar.dot(item) > 0 {
                kernel_facts.push((item, tokens));
                continue;
            }
            match self.follow(state, self.grammar.rule(item).lhs, tokens)? {
                Condition::ALWAYS => return Ok(Condition::ALWAYS),
                Condition(other) => kernel_facts.extend(&self.conditions[other as usize]),
            }
        }
        self.intern_condition(kernel_facts)
    }

    /// When `tokens` can follow a `nonterminal` that starts in `state`.
    fn follow(
        &mut self,
        state: StateId,
        nonterminal: Sym,
        tokens: Tokens,
    ) -> Result<Condition, Error> {
        if self.is_read_after(state, nonterminal, tokens) {
            return Ok(Condition::ALWAYS);
        }
        if let Some(&known) = self.follows.get(&(state, nonterminal, tokens)) {
            return Ok(known);
        }
        let condition = self.search_follow(state, nonterminal, tokens)?;
        self.follows.insert((state, nonterminal, tokens), condition);
        Ok(condition)
    }

    /// Whether `tokens` is one token that the state's own items put after `nonterminal`.
    fn is_read_after(&self, state: StateId, nonterminal: Sym, tokens: Tokens) -> bool {
        let [token] = self.strings[tokens.0].tokens[..] else {
            return false;
        };
        let reads = &self.analysis.lookaheads.reads;
        let target = self.analysis.automaton[state].target(nonterminal);
        target.is_some_and(|target| bits::contains(reads.row(target.index()), token.index()))
    }

    fn search_follow(
        &mut self,
        state: StateId,
        nonterminal: Sym,
        tokens: Tokens,
    ) -> Result<Condition, Error> {
        let (grammar, analysis) = (self.grammar, self.analysis);
        let from = &analysis.automaton[state];
        let mut facts = Vec::new();
        let mut pending = vec![(nonterminal, tokens)];
        let mut seen = FxHashSet::from_iter(pending.iter().copied());
        while let Some((nonterminal, tokens)) = pending.pop() {
            // The left-hand side of the accepting rules has no edge, and nothing follows it.
            let Some(at) = from.find(nonterminal) else {
                continue;
            };
            let string = &self.strings[tokens.0].tokens;
            let (first, single) = (string[0], string.len() == 1);
            let follow = analysis.lookaheads.follow(state, at - from.shift_count);
            if !bits::contains(follow, first.index()) {
                continue;
            }
            if self.is_read_after(state, nonterminal, tokens) {
                return Ok(Condition::ALWAYS);
            }
            let kernel = &analysis.automaton[from.edges[at].target].kernel;
            self.budget.spend(kernel.len())?;
            for &item in kernel {
                let tails = match single {
                    true if grammar.rest_nullable[item.index()] => vec![tokens],
                    true => continue,
                    false => match self.left_over(item, tokens)? {
                        Some(tails) => tails,
                        None => return Ok(Condition::ALWAYS),
                    },
                };
                let (parent, lhs) = (item.previous(), grammar.rule(item).lhs);
                for tail in tails {
                    if grammar.dot(parent) > 0 {
                        facts.push((parent, tail));
                    } else if seen.insert((lhs, tail)) {
                        pending.push((lhs, tail));
                    }
                }
            }
        }
        self.intern_condition(facts)
    }

    /// What may be left of `tokens` after the rest of `item`; none if the rest can cover them all.
    fn left_over(&mut self, item: Item, tokens: Tokens) -> Result<Option<Vec<Tokens>>, Error> {
        if !self.grammar.rest(item).is_empty() {
            self.find_lengths(tokens)?;
        }
        let (lengths, tails) = (self.lengths(item, tokens), &self.strings[tokens.0].tails);
        let possible = (0..tails.len()).filter(|n| lengths >> n & 1 != 0);
        Ok((lengths >> tails.len() == 0).then(|| possible.map(|n| tails[n]).collect()))
    }

    /// How much of `tokens` the rest of `item` can match, by what is known of each symbol.
    fn lengths(&self, item: Item, tokens: Tokens) -> Lengths {
        let tails = &self.strings[tokens.0].tails;
        let all = 1 << tails.len();
        let mut before: Lengths = 1;
        for &symbol in self.grammar.rest(item) {
            let nullable = self.grammar.is_nullable(symbol);
            let mut after = if nullable { before } else { before & all };
            for (n, tail) in tails.iter().enumerate() {
                if let (1, Some(known)) = (before >> n & 1, &self.strings[tail.0].lengths) {
                    after |= known.get(&symbol).map_or(0, |lengths| lengths << n);
                }
            }
            before = after;
            if before & !all == 0 {
                break;
            }
        }
        before
    }

    /// Finds how much of `tokens`, and of each of its tails, each symbol can match.
    fn find_lengths(&mut self, tokens: Tokens) -> Result<(), Error> {
        if self.strings[tokens.0].lengths.is_some() {
            return Ok(());
        }
        if let Some(&tail) = self.strings[tokens.0].tails.get(1) {
            self.find_lengths(tail)?;
        }
        if self.starters.is_empty() {
            self.starters = starters(self.grammar);
        }
        let first = Sym(self.strings[tokens.0].tokens[0].0);
        self.strings[tokens.0].lengths = Some(FxHashMap::from_iter([(first, 0b10)]));
        let mut grown = vec![first];
        while let Some(symbol) = grown.pop() {
            self.budget.spend(self.starters[symbol.index()].len())?;
            for &item in &self.starters[symbol.index()] {
                let (found, lhs) = (self.lengths(item, tokens) & !1, self.grammar.rule(item).lhs);
                let known = self.strings[tokens.0].lengths.get_or_insert_default();
                let known = known.entry(lhs).or_default();
                if found & !*known != 0 {
                    *known |= found;
                    grown.push(lhs);
                }
            }
        }
        Ok(())
    }

    fn intern_string(&mut self, tokens: &[TerminalId]) -> Tokens {
        if let Some(&known) = self.string_ids.get(tokens) {
            return known;
        }
        let mut tails = Vec::new();
        if tokens.len() > 1 {
            let tail = self.intern_string(&tokens[1..]);
            tails.clone_from(&self.strings[tail.0].tails);
        }
        let id = Tokens(self.strings.len());
        tails.insert(0, id);
        self.string_ids.insert(tokens.to_vec(), id);
        self.strings.push(StringInfo {
            tokens: tokens.to_vec(),
            tails,
            lengths: None,
        });
        id
    }

    fn intern_condition(&mut self, mut facts: Vec<Fact>) -> Result<Condition, Error> {
        self.budget.spend(facts.len())?;
        facts.sort_unstable();
        facts.dedup();
        Ok(
            *self.condition_ids.entry(facts).or_insert_with_key(|facts| {
                self.conditions.push(facts.clone());
                Condition(self.conditions.len() as u32 - 1)
            }),
        )
    }
}

fn starters(grammar: &Grammar) -> Vec<Vec<Item>> {
    let mut starters = vec![Vec::new(); grammar.symbol_count()];
    for &first in grammar.alternatives.iter().flatten() {
        for &symbol in grammar.rest(first) {
            starters[symbol.index()].push(first);
            if !grammar.is_nullable(symbol) {
                break;
            }
        }
    }
    starters
}
