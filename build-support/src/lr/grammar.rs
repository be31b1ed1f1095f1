//! The grammar as the LR constructions want it: augmented, without useless rules, in flat arrays.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use absparse_runtime::tables::{NonterminalId, RuleId, Symbol, TerminalId};

use super::{Error, Subject, Warning};
use crate::cfg::Cfg;

/// A terminal or, numbered after them, a nonterminal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Sym(pub u32);

impl Sym {
    /// What follows the dot of a completed item.
    pub const NONE: Self = Self(u32::MAX);
    pub const END: Self = Self(TerminalId::END.0);

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A rule with a dot in it. The items of a rule are numbered in a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Item(pub u32);

impl Item {
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The item with its dot one symbol earlier.
    pub fn previous(self) -> Self {
        Self(self.0 - 1)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Rule {
    pub lhs: Sym,
    pub first: Item,
    pub len: usize,
}

/// The shortest phrase of a symbol.
#[derive(Clone, Copy)]
pub(super) struct Shortest {
    /// Its length in tokens, saturated.
    pub len: u32,
    /// The rule at its root, for a nonterminal.
    pub rule: RuleId,
}

pub(super) struct Grammar {
    pub terminal_count: usize,
    /// The rules of the [`Cfg`], then `accept = Start END` for each start symbol.
    pub rules: Vec<Rule>,
    pub first_accept_rule: usize,
    /// By item, the symbol after the dot.
    pub next: Vec<Sym>,
    /// By item.
    pub rule_of: Vec<RuleId>,
    /// By item, whether all that follows the dot can be empty.
    pub rest_nullable: Vec<bool>,
    /// By symbol, the first items of its useful rules.
    pub alternatives: Vec<Vec<Item>>,
    /// By symbol; none if it is unproductive.
    shortest: Vec<Option<Shortest>>,
}

impl Grammar {
    pub fn new(cfg: &Cfg, warnings: &mut Vec<Warning>) -> Result<Self, Error> {
        let symbol_count = cfg.terminals.len() + cfg.nonterminals.len() + 1;
        let mut grammar = Self {
            terminal_count: cfg.terminals.len(),
            rules: Vec::new(),
            first_accept_rule: cfg.rules.len(),
            next: Vec::new(),
            rule_of: Vec::new(),
            rest_nullable: Vec::new(),
            alternatives: vec![Vec::new(); symbol_count],
            shortest: vec![None; symbol_count],
        };
        for rule in &cfg.rules {
            grammar.add_rule(grammar.nonterminal(rule.lhs), &rule.rhs);
        }
        for &start in &cfg.starts {
            let rhs = [
                Symbol::Nonterminal(start),
                Symbol::Terminal(TerminalId::END),
            ];
            grammar.add_rule(Sym(symbol_count as u32 - 1), &rhs);
        }
        grammar.find_shortest();
        for &start in &cfg.starts {
            if !grammar.is_productive(grammar.nonterminal(start)) {
                return Err(Error {
                    subject: Subject::Nonterminal(start),
                    message: unproductive(cfg, start),
                });
            }
        }
        grammar.keep_useful_rules(cfg, warnings);
        grammar.rest_nullable = vec![true; grammar.next.len()];
        for item in (0..grammar.next.len()).rev() {
            let next = grammar.next[item];
            grammar.rest_nullable[item] =
                next == Sym::NONE || grammar.is_nullable(next) && grammar.rest_nullable[item + 1];
        }
        Ok(grammar)
    }

    fn add_rule(&mut self, lhs: Sym, rhs: &[Symbol]) {
        let (id, first) = (RuleId::new(self.rules.len()), Item(self.next.len() as u32));
        let len = rhs.len();
        self.rules.push(Rule { lhs, first, len });
        for &symbol in rhs {
            self.next.push(match symbol {
                Symbol::Terminal(terminal) => Sym(terminal.0),
                Symbol::Nonterminal(nonterminal) => self.nonterminal(nonterminal),
            });
        }
        self.next.push(Sym::NONE);
        self.rule_of.resize(self.next.len(), id);
    }

    /// Knuth's generalisation of Dijkstra's algorithm to grammars.
    fn find_shortest(&mut self) {
        let mut users = vec![Vec::new(); self.symbol_count()];
        let mut missing = vec![0; self.rules.len()];
        let mut lengths = vec![0u32; self.rules.len()];
        let mut ready = BinaryHeap::new();
        for (at, rule) in self.rules.iter().enumerate() {
            for &symbol in self.rest(rule.first) {
                if self.is_terminal(symbol) {
                    lengths[at] += 1;
                } else {
                    missing[at] += 1;
                    users[symbol.index()].push(at);
                }
            }
            if missing[at] == 0 {
                ready.push(Reverse((lengths[at], at)));
            }
        }
        let (len, rule) = (1, RuleId::default());
        self.shortest[..self.terminal_count].fill(Some(Shortest { len, rule }));
        while let Some(Reverse((len, at))) = ready.pop() {
            let (lhs, rule) = (self.rules[at].lhs, RuleId::new(at));
            if self.is_productive(lhs) {
                continue;
            }
            self.shortest[lhs.index()] = Some(Shortest { len, rule });
            for &user in &users[lhs.index()] {
                lengths[user] = lengths[user].saturating_add(len);
                missing[user] -= 1;
                if missing[user] == 0 {
                    ready.push(Reverse((lengths[user], user)));
                }
            }
        }
    }

    /// Fills `alternatives`, and warns of the causes of what it leaves out rather than of each loss.
    fn keep_useful_rules(&mut self, cfg: &Cfg, warnings: &mut Vec<Warning>) {
        for rule in &self.rules {
            self.alternatives[rule.lhs.index()].push(rule.first);
        }
        let mentioned = self.reachable();
        let mut alternatives = std::mem::take(&mut self.alternatives);
        for items in &mut alternatives {
            items.retain(|&item| self.rest(item).iter().all(|&s| self.is_productive(s)));
        }
        self.alternatives = alternatives;
        let useful = self.reachable();
        for (at, name) in cfg.nonterminals.iter().enumerate() {
            let id = NonterminalId::new(at);
            let symbol = self.nonterminal(id);
            if useful[symbol.index()] {
                continue;
            }
            self.alternatives[symbol.index()].clear();
            let message = if !mentioned[symbol.index()] {
                format!("`{name}` is unused: no start symbol leads to it")
            } else if !self.is_productive(symbol) {
                unproductive(cfg, id)
            } else {
                format!("`{name}` is unused: only rules that match no input lead to it")
            };
            let subject = Subject::Nonterminal(id);
            warnings.push(Warning { subject, message });
        }
    }

    fn reachable(&self) -> Vec<bool> {
        let mut reached = vec![false; self.symbol_count()];
        let mut pending = vec![self.symbol_count() - 1];
        while let Some(symbol) = pending.pop() {
            for &item in &self.alternatives[symbol] {
                for next in self.rest(item) {
                    if !std::mem::replace(&mut reached[next.index()], true) {
                        pending.push(next.index());
                    }
                }
            }
        }
        reached
    }

    pub fn symbol_count(&self) -> usize {
        self.shortest.len()
    }

    pub fn nonterminal(&self, nonterminal: NonterminalId) -> Sym {
        Sym(self.terminal_count as u32 + nonterminal.0)
    }

    /// The symbol as the [`Cfg`] numbers it.
    pub fn symbol(&self, symbol: Sym) -> Symbol {
        match symbol.0.checked_sub(self.terminal_count as u32) {
            None => Symbol::Terminal(TerminalId(symbol.0)),
            Some(nonterminal) => Symbol::Nonterminal(NonterminalId(nonterminal)),
        }
    }

    #[inline(always)]
    pub fn is_terminal(&self, symbol: Sym) -> bool {
        symbol.index() < self.terminal_count
    }

    fn is_productive(&self, symbol: Sym) -> bool {
        self.shortest[symbol.index()].is_some()
    }

    pub fn is_nullable(&self, symbol: Sym) -> bool {
        matches!(self.shortest[symbol.index()], Some(Shortest { len: 0, .. }))
    }

    /// The shortest phrase of a symbol of a useful rule.
    pub fn shortest(&self, symbol: Sym) -> Shortest {
        self.shortest[symbol.index()].expect("useful rules hold only productive symbols")
    }

    pub fn is_accept_rule(&self, rule: RuleId) -> bool {
        rule.index() >= self.first_accept_rule
    }

    pub fn rule(&self, item: Item) -> Rule {
        self.rules[self.rule_of[item.index()].index()]
    }

    /// The number of symbols before the dot.
    pub fn dot(&self, item: Item) -> usize {
        item.index() - self.rule(item).first.index()
    }

    /// The symbols after the dot.
    pub fn rest(&self, item: Item) -> &[Sym] {
        let rule = self.rule(item);
        &self.next[item.index()..rule.first.index() + rule.len]
    }

    /// The rule's item with the dot at the end.
    pub fn completed(&self, rule: RuleId) -> Item {
        let rule = self.rules[rule.index()];
        Item(rule.first.0 + rule.len as u32)
    }

    /// The rules that take part in the automaton, the accepting ones included.
    pub fn useful_rules(&self) -> impl Iterator<Item = RuleId> {
        let items = self.alternatives.iter().flatten();
        items.map(|item| self.rule_of[item.index()])
    }
}

fn unproductive(cfg: &Cfg, nonterminal: NonterminalId) -> String {
    let name = &cfg.nonterminals[nonterminal.index()];
    format!("`{name}` matches no input: it has no alternative that ends its recursion")
}
