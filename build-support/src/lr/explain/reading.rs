//! Writes an example input, and how a run reads it.

use std::ops::Range;

use absparse_runtime::tables::RuleId;

use super::runs::Step;
use crate::cfg::Cfg;
use crate::lr::grammar::{Grammar, Sym};

/// A nonterminal whose shortest phrase is longer stands for itself in an example.
const MAX_PHRASE: u32 = 24;
/// The most words shown on each side of the dot.
const MAX_WORDS: usize = 40;
/// Phrases nested deeper are shown by name.
const MAX_DEPTH: usize = 40;

struct Tree {
    symbol: Sym,
    /// None for a symbol that was read whole.
    rule: Option<RuleId>,
    children: Vec<usize>,
    /// The positions of its symbols in the example.
    extent: Range<usize>,
    /// Whether it is or holds the tree that the conflict's action made.
    holds_action: bool,
}

/// The trees that a run leaves on its stack.
pub(super) struct Reading<'g> {
    cfg: &'g Cfg,
    grammar: &'g Grammar,
    /// Children come before their parents.
    trees: Vec<Tree>,
    stack: Vec<usize>,
    symbols: Vec<Sym>,
    /// The position of the conflict's token.
    dot: usize,
}

impl<'g> Reading<'g> {
    /// `steps` start with the conflict's action, on a stack that spells `prefix`.
    pub fn new(cfg: &'g Cfg, grammar: &'g Grammar, prefix: &[Sym], steps: &[Step]) -> Self {
        let mut reading = Self {
            cfg,
            grammar,
            trees: Vec::new(),
            stack: Vec::new(),
            symbols: Vec::new(),
            dot: prefix.len(),
        };
        let shifts = prefix.iter().map(|&symbol| Step::Shift(symbol));
        for step in shifts.chain(steps.iter().copied()) {
            reading.extend(step, true);
        }
        reading
    }

    /// Takes one more step. One that is not `shown` only lengthens the input, as must all after it.
    pub fn extend(&mut self, step: Step, shown: bool) {
        let mut start = self.symbols.len();
        if let Step::Shift(symbol) = step {
            self.symbols.push(symbol);
        }
        let (symbol, rule, children) = match step {
            _ if !shown => return,
            Step::Shift(symbol) => (symbol, None, Vec::new()),
            Step::Reduce(id) => {
                let rule = self.grammar.rules[id.index()];
                let children = self.stack.split_off(self.stack.len() - rule.len);
                start = children
                    .first()
                    .map_or(start, |&c| self.trees[c].extent.start);
                (rule.lhs, Some(id), children)
            }
        };
        let at = self.trees.len();
        self.stack.push(at);
        self.trees.push(Tree {
            symbol,
            rule,
            holds_action: at == self.dot || children.iter().any(|&c| self.trees[c].holds_action),
            children,
            extent: start..self.symbols.len(),
        });
    }

    fn name(&self, symbol: Sym) -> &'g str {
        self.cfg.symbol_name(self.grammar.symbol(symbol))
    }

    /// How many symbols the conflict's action reduces.
    pub fn reduced_length(&self) -> usize {
        self.trees[self.dot].extent.len()
    }

    /// The rule in which the conflict's token is read, if the run gets to its end.
    pub fn rule_of_token(&self) -> Option<RuleId> {
        let is_token =
            |&c: &usize| self.trees[c].rule.is_none() && self.trees[c].extent.start == self.dot;
        (self
            .trees
            .iter()
            .find(|tree| tree.children.iter().any(is_token)))?
        .rule
    }

    /// The input in tokens, with a dot where the parser has to choose.
    pub fn input(&self) -> String {
        let [before, after] =
            [&self.symbols[..self.dot], &self.symbols[self.dot..]].map(|symbols| {
                let mut pending: Vec<Sym> = symbols.iter().rev().copied().collect();
                let mut words = Vec::new();
                while let Some(symbol) = pending.pop() {
                    let shortest = self.grammar.shortest(symbol);
                    if self.grammar.is_terminal(symbol) || shortest.len > MAX_PHRASE {
                        words.extend((symbol != Sym::END).then(|| self.name(symbol).to_owned()));
                    } else if shortest.len > 0 {
                        let first = self.grammar.rules[shortest.rule.index()].first;
                        pending.extend(self.grammar.rest(first).iter().rev());
                    }
                }
                words
            });
        join([before, vec![DOT.to_owned()], after].concat())
    }

    /// The trees on the stack that the run has made.
    fn made(&self) -> &[usize] {
        let first = self.stack.iter().rposition(|&t| self.trees[t].holds_action);
        &self.stack[first.unwrap_or(0)..]
    }

    /// Whether the run has made one phrase, with at most the conflict's token after it.
    pub fn is_one_phrase(&self) -> bool {
        match self.made() {
            [phrase] => self.trees[*phrase].rule.is_some(),
            [_, next] => {
                self.trees[*next].rule.is_none() && self.trees[*next].extent.start == self.dot
            }
            _ => false,
        }
    }

    /// What the run has made, as `Sum[Sum "+" Sum]`.
    pub fn show_top(&self) -> String {
        match self.made() {
            // Accepting the end of the input makes no phrase.
            [only] if self.trees[*only].rule.is_none() => self.show(&self.stack),
            made => self.show(made),
        }
    }

    /// The smallest tree that holds the action, the symbol before the dot and `after` beyond it.
    pub fn show_around_dot(&self, after: usize) -> String {
        let last = self.symbols.len().min(self.dot + after);
        let covers = |&at: &usize| {
            let extent = &self.trees[at].extent;
            self.trees[at].holds_action && extent.start < self.dot.max(1) && extent.end >= last
        };
        match (0..self.trees.len()).find(|at| covers(at) && self.trees[*at].rule.is_some()) {
            Some(tree) => self.show(&[tree]),
            None => self.show(&self.stack),
        }
    }

    fn show(&self, trees: &[usize]) -> String {
        let mut words = Vec::new();
        for &tree in trees {
            self.write(tree, 0, &mut words);
        }
        join(words)
    }

    fn write(&self, at: usize, depth: usize, words: &mut Vec<String>) {
        let tree = &self.trees[at];
        let is_action = at == self.dot;
        if tree.rule.is_none() {
            words.extend((tree.extent.start == self.dot).then(|| DOT.to_owned()));
            words.extend((tree.symbol != Sym::END).then(|| self.name(tree.symbol).to_owned()));
        } else if depth > MAX_DEPTH {
            words.push(format!("{}[…]", self.name(tree.symbol)));
        } else if !tree.extent.is_empty() || self.trees[at].holds_action || depth == 0 {
            let start = words.len();
            for &child in &tree.children {
                // A chain of rules with one symbol each says little: only its ends are shown.
                let mut child = child;
                while let (&[only], false) = (
                    &self.trees[child].children[..],
                    child == self.dot || is_action,
                ) {
                    if self.trees[only].rule.is_none() {
                        break;
                    }
                    child = only;
                }
                self.write(child, depth + 1, words);
            }
            if words.len() == start {
                words.push(String::new());
            }
            // The dot stays outside the phrases that start at it.
            let first = start + usize::from(words[start] == DOT && words.len() > start + 1);
            words[first].insert_str(0, &format!("{}[", self.name(tree.symbol)));
            let last = words.len() - 1;
            words[last].push(']');
        }
    }
}

const DOT: &str = "•";

/// Joins words, leaving out those that are far from the dot.
fn join(mut words: Vec<String>) -> String {
    let dot = words.iter().position(|word| word == DOT).unwrap_or(0);
    if words.len() > dot + MAX_WORDS + 2 {
        words.splice(dot + MAX_WORDS + 1.., ["…".to_owned()]);
    }
    if dot > MAX_WORDS + 1 {
        words.splice(..dot - MAX_WORDS, ["…".to_owned()]);
    }
    words.join(" ")
}
