//! Random sentences of a grammar, and near misses of them, made from its tables alone.

use std::collections::{HashMap, VecDeque};

use absparse_runtime::Grammar;
use absparse_runtime::tables::{
    ClassId, LexStateId, ModeId, NonterminalId, RuleId, Symbol, TerminalId, View,
};
use fastrand::Rng;

const NEVER: usize = usize::MAX / 4;

/// A name that the engines' test databases define, so that their parsers read on past it.
pub const KNOWN_NAME: &str = "main";

pub struct Sentences<'t> {
    view: View<'t>,
    rng: Rng,
    /// The fewest tokens that each rule derives.
    sizes: Vec<usize>,
    speller: Speller<'t>,
    /// The terminal of plain names, and the keywords that fall back to each terminal.
    name: TerminalId,
    stand_ins: HashMap<TerminalId, Vec<TerminalId>>,
    usable: Vec<TerminalId>,
}

impl<'t> Sentences<'t> {
    /// `left_out` names rules, and gives examples of tokens, that the engine never sees.
    pub fn new(grammar: Grammar<'t>, left_out: &[&str], seed: u64) -> Self {
        let view = grammar.tables().view();
        let speller = Speller::new(view);
        let symbols = |text: &&str| {
            let has_name = |&it: &_| view.nonterminal_name(it).split('<').next() == Some(text);
            let all = (0..view.nonterminal_count()).map(NonterminalId::new);
            match Vec::from_iter(all.filter(has_name).map(Symbol::Nonterminal)) {
                none if none.is_empty() => vec![Symbol::Terminal(speller.terminal(text))],
                instances => instances,
            }
        };
        let left_out: Vec<_> = left_out.iter().flat_map(symbols).collect();
        let usable: Vec<_> = (view.terminals())
            .filter(|&t| !view.is_skip(t) && speller.can_spell(t))
            .filter(|&t| !left_out.contains(&Symbol::Terminal(t)))
            .collect();
        let mut stand_ins: HashMap<_, Vec<_>> = HashMap::new();
        for &terminal in &usable {
            if let Some(fallback) = view.fallback(terminal) {
                stand_ins.entry(fallback).or_default().push(terminal);
            }
        }
        Sentences {
            view,
            rng: Rng::with_seed(seed),
            sizes: rule_sizes(view, &usable, &left_out),
            name: speller.terminal(KNOWN_NAME),
            speller,
            stand_ins,
            usable,
        }
    }

    /// The tokens of a random derivation of a statement. Precedence and guards may still refuse it.
    pub fn next(&mut self) -> Vec<String> {
        // As in applications, queries and changes of data come up more often than other kinds.
        let kinds = [
            "Command", "Command", "Command", "Select", "Select", "Insert", "Update",
        ];
        let kind = kinds[self.rng.usize(..kinds.len())];
        let start = self.view.nonterminal_named(kind).unwrap();
        let spare = self.rng.usize(4..70);
        let mut tokens = Vec::new();
        self.derive(start, spare, &mut tokens);
        tokens
    }

    /// The tokens with one dropped, added, replaced, moved, or joined to the next.
    pub fn damage(&mut self, mut tokens: Vec<String>) -> Vec<String> {
        let at = self.rng.usize(..tokens.len());
        let other = match self.rng.u8(..3) {
            0 => tokens[self.rng.usize(..tokens.len())].clone(),
            1 => ["(", ")", ",", "and", "where", KNOWN_NAME, "1"][self.rng.usize(..7)].to_owned(),
            _ => {
                let terminal = self.usable[self.rng.usize(..self.usable.len())];
                self.spell(terminal)
            }
        };
        match self.rng.u8(..7) {
            0 | 1 => tokens.insert(at, other),
            2 => tokens[at] = other,
            3 if at > 0 => tokens.swap(at - 1, at),
            4 if at > 0 => {
                let second = tokens.remove(at);
                tokens[at - 1] += &second;
            }
            _ => drop(tokens.remove(at)),
        }
        tokens
    }

    /// Derives at most `spare` tokens more than the fewest possible.
    fn derive(&mut self, nonterminal: NonterminalId, spare: usize, tokens: &mut Vec<String>) {
        let size = |rule: &RuleId| self.sizes[rule.index()];
        let rules = self.view.rules_of(nonterminal);
        let least = rules.clone().map(|rule| size(&rule)).min().unwrap();
        let mut fitting: Vec<_> = rules.filter(|rule| size(rule) <= least + spare).collect();
        // Half of the time a rule of one symbol is preferred, or operators would crowd out their
        // operands, and keywords plain names.
        let is_unit = |&rule: &RuleId| {
            let rhs: Vec<_> = self.view.rule_rhs(rule).collect();
            matches!(rhs[..], [Symbol::Nonterminal(_)]) || rhs == [Symbol::Terminal(self.name)]
        };
        if self.rng.bool() && fitting.iter().any(is_unit) {
            fitting.retain(is_unit);
        }
        let rule = fitting[self.rng.usize(..fitting.len())];

        let rhs: Vec<_> = self.view.rule_rhs(rule).collect();
        let phrases: Vec<_> = (0..rhs.len())
            .filter(|&at| matches!(rhs[at], Symbol::Nonterminal(_)))
            .collect();
        let mut shares = vec![0; rhs.len()];
        let mut left = least + spare - size(&rule);
        while left > 0 && !phrases.is_empty() {
            let share = self.rng.usize(1..=left);
            shares[phrases[self.rng.usize(..phrases.len())]] += share;
            left -= share;
        }
        for (symbol, share) in rhs.into_iter().zip(shares) {
            match symbol {
                Symbol::Terminal(terminal) => tokens.push(self.spell(terminal)),
                Symbol::Nonterminal(child) => self.derive(child, share, tokens),
            }
        }
    }

    fn spell(&mut self, mut terminal: TerminalId) -> String {
        match self.stand_ins.get(&terminal) {
            _ if terminal == self.name && self.rng.u8(..3) > 0 => return KNOWN_NAME.to_owned(),
            Some(words) if self.rng.bool() => terminal = words[self.rng.usize(..words.len())],
            _ => {}
        }
        self.speller.spell(terminal, &mut self.rng)
    }
}

/// Rules that are not covered, or that need a symbol that is not to be used, have size `NEVER`.
fn rule_sizes(view: View<'_>, usable: &[TerminalId], left_out: &[Symbol]) -> Vec<usize> {
    let mut sizes = vec![NEVER; view.rule_count()];
    let mut least = vec![NEVER; view.nonterminal_count()];
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for rule in view.rules().filter(|&r| view.rule_unsupported(r).is_none()) {
            let size = view.rule_rhs(rule).fold(0, |size, symbol| {
                NEVER.min(match symbol {
                    Symbol::Terminal(t) if usable.binary_search(&t).is_ok() => size + 1,
                    Symbol::Terminal(_) => NEVER,
                    Symbol::Nonterminal(_) if left_out.contains(&symbol) => NEVER,
                    Symbol::Nonterminal(child) => size + least[child.index()],
                })
            });
            changed |= size < sizes[rule.index()];
            sizes[rule.index()] = size;
            let least = &mut least[view.rule_lhs(rule).index()];
            *least = size.min(*least);
        }
    }
    sizes
}

/// Spells tokens by random walks on the lexer's automaton.
struct Speller<'t> {
    view: View<'t>,
    /// The characters to use, with their classes.
    alphabet: Vec<(char, ClassId)>,
    predecessors: Vec<Vec<LexStateId>>,
    accepting: HashMap<TerminalId, Vec<LexStateId>>,
    /// By terminal, how far each state is from accepting it.
    distances: HashMap<TerminalId, HashMap<LexStateId, usize>>,
}

impl<'t> Speller<'t> {
    fn new(view: View<'t>) -> Self {
        let alphabet: Vec<_> = ((' '..='~').chain(['\n', 'é']))
            .map(|c| (c, view.class(c)))
            .collect();
        let mut predecessors = vec![Vec::new(); view.lex_state_count()];
        let mut accepting: HashMap<_, Vec<_>> = HashMap::new();
        let mut pending = vec![view.lex_start(ModeId::INITIAL)];
        while let Some(state) = pending.pop() {
            if let Some((terminal, _)) = view.lex_accept(state) {
                accepting.entry(terminal).or_default().push(state);
            }
            for &(_, class) in &alphabet {
                let next = view.lex_next(state, class);
                let sources: &mut Vec<_> = &mut predecessors[next.index()];
                if next != LexStateId::DEAD && sources.last() != Some(&state) {
                    pending.extend(sources.is_empty().then_some(next));
                    sources.push(state);
                }
            }
        }
        Speller {
            view,
            alphabet,
            predecessors,
            accepting,
            distances: HashMap::new(),
        }
    }

    fn terminal(&self, text: &str) -> TerminalId {
        let start = self.view.lex_start(ModeId::INITIAL);
        let step = |state, c| self.view.lex_next(state, self.view.class(c));
        self.view
            .lex_accept(text.chars().fold(start, step))
            .unwrap()
            .0
    }

    fn can_spell(&self, terminal: TerminalId) -> bool {
        self.accepting.contains_key(&terminal)
    }

    fn spell(&mut self, terminal: TerminalId, rng: &mut Rng) -> String {
        let distances = self.distances.entry(terminal).or_insert_with(|| {
            let mut queue = VecDeque::from(self.accepting[&terminal].clone());
            let mut distances: HashMap<_, _> = queue.iter().map(|&state| (state, 0)).collect();
            while let Some(state) = queue.pop_front() {
                let distance = distances[&state] + 1;
                for &source in &self.predecessors[state.index()] {
                    distances.entry(source).or_insert_with(|| {
                        queue.push_back(source);
                        distance
                    });
                }
            }
            distances
        });
        let mut state = self.view.lex_start(ModeId::INITIAL);
        let mut text = String::new();
        loop {
            let hurry = text.len() > 3;
            let bound = if hurry { distances[&state] } else { usize::MAX };
            let steps: Vec<_> = (self.alphabet.iter())
                .map(|&(c, class)| (c, self.view.lex_next(state, class)))
                .filter(|(_, next)| distances.get(next).is_some_and(|&d| d < bound))
                .collect();
            if distances[&state] == 0 && (steps.is_empty() || rng.bool()) {
                return text;
            }
            let (c, next) = steps[rng.usize(..steps.len())];
            text.push(c);
            state = next;
        }
    }
}
