//! The plain context-free grammar that every front end lowers to.
//!
//! Identifiers are positions in these lists and stay the same in the tables, so a front end maps
//! a symbol or rule back to its source by keeping lists of its own beside them.

use absparse_runtime::tables::{NonterminalId, RuleId, RulePart, Symbol, TerminalId, TerminalPart};

/// A grammar whose identifiers are all in range, with at least one start symbol.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cfg {
    /// The terminals, as they go into the tables. The first is the end of the input.
    pub terminals: Vec<TerminalPart>,
    /// The names of the nonterminals.
    pub nonterminals: Vec<String>,
    /// The rules, as they go into the tables. Of two in conflict, the earlier wins.
    pub rules: Vec<RulePart>,
    /// The start symbols; the first is the default.
    pub starts: Vec<NonterminalId>,
    /// The precedence of each terminal.
    pub terminal_precedence: Vec<Option<Precedence>>,
    /// The precedence of each rule; see [`Cfg::default_precedence`].
    pub rule_precedence: Vec<Option<Precedence>>,
    /// Pairs of a rule and a token before which it is never reduced.
    pub not_before: Vec<(RuleId, TerminalId)>,
    /// The syntax in which remedies are spelt.
    pub notation: Notation,
}

/// The syntax that a grammar was written in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Notation {
    #[default]
    Absparse,
    Yacc,
}

/// How tightly an operator binds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Precedence {
    /// Higher levels bind tighter.
    pub level: u32,
    pub associativity: Associativity,
}

/// What happens when a rule meets a token of its own level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Associativity {
    /// Reduce.
    Left,
    /// Shift.
    Right,
    /// It is a syntax error.
    NonAssoc,
    /// It remains a conflict: Bison's `%precedence`.
    Unspecified,
}

impl Cfg {
    /// The precedence of a rule that states none: as in yacc, that of its last terminal.
    pub fn default_precedence(&self, rhs: &[Symbol]) -> Option<Precedence> {
        rhs.iter().rev().find_map(|symbol| match symbol {
            Symbol::Terminal(terminal) => Some(self.terminal_precedence[terminal.index()]),
            Symbol::Nonterminal(_) => None,
        })?
    }

    /// The same grammar with a last terminal and a last rule, by which `error` derives it.
    pub fn with_error_token(&self, error: NonterminalId) -> Self {
        let mut cfg = self.clone();
        cfg.rules.push(RulePart {
            lhs: error,
            rhs: vec![Symbol::Terminal(TerminalId::new(self.terminals.len()))],
            ..RulePart::default()
        });
        cfg.rule_precedence.push(None);
        cfg.terminals.push(TerminalPart {
            name: self.nonterminals[error.index()].clone(),
            ..TerminalPart::default()
        });
        cfg.terminal_precedence.push(None);
        cfg
    }

    pub fn terminal_name(&self, terminal: TerminalId) -> &str {
        &self.terminals[terminal.index()].name
    }

    pub fn symbol_name(&self, symbol: Symbol) -> &str {
        match symbol {
            Symbol::Terminal(terminal) => self.terminal_name(terminal),
            Symbol::Nonterminal(nonterminal) => &self.nonterminals[nonterminal.index()],
        }
    }

    /// The rule as `Sum = Sum "+" • Term`, with a dot before the given position if there is one.
    pub fn show_rule(&self, rule: RuleId, dot: Option<usize>) -> String {
        const SHOWN: usize = 24;
        let rule = &self.rules[rule.index()];
        let first = dot.map_or(0, |dot| dot.saturating_sub(SHOWN / 2));
        let shown = rule.rhs[first..].iter().take(SHOWN);
        let mut words: Vec<&str> = shown.map(|&symbol| self.symbol_name(symbol)).collect();
        match dot {
            Some(dot) => words.insert(dot - first, "•"),
            None if words.is_empty() => words.push("ε"),
            None => {}
        }
        words.splice(..0, (first > 0).then_some("…"));
        words.extend((first + SHOWN < rule.rhs.len()).then_some("…"));
        let lhs = &self.nonterminals[rule.lhs.index()];
        format!("{lhs} = {}", words.join(" "))
    }
}
