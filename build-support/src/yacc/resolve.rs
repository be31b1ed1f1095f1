//! Turns the names of a Bison file into terminals and nonterminals.

use std::ops::Range;

use absparse_runtime::tables::{NonterminalId, RulePart, Symbol, TerminalId, TerminalPart};
use rustc_hash::FxHashMap;

use super::parser::{Element, File, Mention, Rule};
use super::scanner::Name;
use super::{Error, Yacc};
use crate::cfg::{Cfg, Notation, Precedence};

pub(super) fn resolve(file: &File<'_>) -> Result<Yacc, Error> {
    let [shift_reduce, reduce_reduce] = file.expected;
    let mut resolver = Resolver {
        symbols: FxHashMap::default(),
        texts: Vec::new(),
        actions: 0,
        out: Yacc {
            cfg: Cfg {
                notation: Notation::Yacc,
                ..Cfg::default()
            },
            options: file.options,
            literals: Vec::new(),
            expected_shift_reduce: shift_reduce.unwrap_or(file.expected_by_rules[0]),
            // Each of two rules in conflict declares it.
            expected_reduce_reduce: reduce_reduce.unwrap_or(file.expected_by_rules[1] / 2),
            nonterminal_ranges: Vec::new(),
            rule_ranges: Vec::new(),
        },
    };
    resolver.tokens(file)?;
    let left_sides = file.rules.iter().map(|rule| &rule.lhs);
    for mention in left_sides.chain(&file.nonterminals) {
        resolver.define(mention)?;
    }
    for rule in &file.rules {
        resolver.rule(rule, !file.no_default_precedence)?;
    }
    let first = file.starts.is_empty().then(|| &file.rules[0].lhs);
    for mention in file.starts.iter().chain(first) {
        resolver.start(mention)?;
    }
    resolver.literals();
    Ok(resolver.out)
}

struct Resolver<'s> {
    symbols: FxHashMap<Name<'s>, Symbol>,
    /// By terminal, the text that it matches; empty if none.
    texts: Vec<String>,
    actions: usize,
    out: Yacc,
}

impl Name<'_> {
    fn text(&self) -> String {
        match self {
            Name::Identifier(name) => name.to_string(),
            Name::Character(c) => c.to_string(),
            Name::String(text) => text.clone(),
        }
    }

    fn shown(&self) -> String {
        match self {
            Name::Identifier(name) => name.to_string(),
            Name::Character(c) => format!("{c:?}"),
            Name::String(text) => format!("{text:?}"),
        }
    }
}

impl Mention<'_> {
    fn error(&self, predicate: &str) -> Error {
        let message = format!("`{}` {predicate}", self.name.shown());
        Error::new(self.range.clone(), message)
    }
}

impl<'s> Resolver<'s> {
    fn add_terminal(&mut self, name: String, text: String) -> TerminalId {
        let cfg = &mut self.out.cfg;
        cfg.terminals.push(TerminalPart {
            name,
            ..TerminalPart::default()
        });
        cfg.terminal_precedence.push(None);
        self.texts.push(text);
        TerminalId::new(self.texts.len() - 1)
    }

    fn add_nonterminal(&mut self, name: String, range: Range<usize>) -> NonterminalId {
        self.out.cfg.nonterminals.push(name);
        self.out.nonterminal_ranges.push(range);
        NonterminalId::new(self.out.nonterminal_ranges.len() - 1)
    }

    /// The terminal of this name, which is made if the name is new.
    fn terminal(&mut self, mention: &Mention<'s>) -> Result<TerminalId, Error> {
        let name = &mention.name;
        match self.symbols.get(name) {
            Some(&Symbol::Terminal(terminal)) => Ok(terminal),
            Some(Symbol::Nonterminal(_)) => Err(mention.error("has rules, but a token is needed")),
            None => {
                let terminal = self.add_terminal(name.shown(), name.text());
                self.symbols
                    .insert(name.clone(), Symbol::Terminal(terminal));
                Ok(terminal)
            }
        }
    }

    fn tokens(&mut self, file: &File<'s>) -> Result<(), Error> {
        // None of these matches any text.
        for (shown, names) in [
            ("end of input", &["YYEOF"][..]),
            ("error", &["error", "YYerror"]),
            ("invalid token", &["YYUNDEF"]),
        ] {
            let symbol = Symbol::Terminal(self.add_terminal(shown.into(), String::new()));
            let names = names.iter().map(|name| (Name::Identifier(name), symbol));
            self.symbols.extend(names);
        }
        // A name or alias may be used before the declaration that says what it stands for.
        for declaration in file.tokens.iter().filter(|d| d.number == Some(0)) {
            let name = declaration.token.name.clone();
            self.symbols.insert(name, Symbol::Terminal(TerminalId::END));
        }
        for declaration in &file.tokens {
            if let Some(alias) = &declaration.alias {
                let terminal = self.terminal(&declaration.token)?;
                self.alias(terminal, Name::String(alias.clone()));
            }
        }
        for declaration in &file.tokens {
            let terminal = self.terminal(&declaration.token)?;
            let known = &mut self.out.cfg.terminal_precedence[terminal.index()];
            if known.is_some() && declaration.precedence.is_some() {
                return Err(declaration.token.error("already has a precedence"));
            }
            *known = known.or(declaration.precedence);
        }
        Ok(())
    }

    /// As in Bison, an alias stays with the first token that takes it.
    fn alias(&mut self, terminal: TerminalId, alias: Name<'s>) {
        if self.symbols.contains_key(&alias) {
            return;
        }
        if !self.texts[terminal.index()].is_empty() {
            self.texts[terminal.index()] = alias.text();
            self.out.cfg.terminals[terminal.index()].name = alias.shown();
        }
        self.symbols.insert(alias, Symbol::Terminal(terminal));
    }

    fn define(&mut self, mention: &Mention<'s>) -> Result<NonterminalId, Error> {
        match (self.symbols.get(&mention.name), &mention.name) {
            (Some(&Symbol::Nonterminal(known)), _) => Ok(known),
            (None, Name::Identifier(name)) => {
                let id = self.add_nonterminal(name.to_string(), mention.range.clone());
                self.symbols
                    .insert(mention.name.clone(), Symbol::Nonterminal(id));
                Ok(id)
            }
            _ => Err(mention.error("is a token, so it cannot have rules")),
        }
    }

    fn symbol(&mut self, mention: &Mention<'s>) -> Result<Symbol, Error> {
        match (self.symbols.get(&mention.name), &mention.name) {
            (Some(&symbol), _) => Ok(symbol),
            (None, Name::Identifier(name)) => {
                let known = self.symbols.keys().filter_map(|known| match known {
                    Name::Identifier(known) => Some(*known),
                    _ => None,
                });
                let error = mention.error("is not declared as a token and has no rules");
                Err(error.among(name, known))
            }
            (None, _) => self.terminal(mention).map(Symbol::Terminal),
        }
    }

    fn add_rule(
        &mut self,
        (lhs, rhs): (NonterminalId, Vec<Symbol>),
        precedence: Option<Precedence>,
        range: Range<usize>,
    ) {
        self.out.cfg.rules.push(RulePart {
            lhs,
            rhs,
            ..RulePart::default()
        });
        self.out.cfg.rule_precedence.push(precedence);
        self.out.rule_ranges.push(range);
    }

    fn rule(&mut self, rule: &Rule<'s>, default_precedence: bool) -> Result<(), Error> {
        // `%prec` declares its token.
        let named = rule.precedence.as_ref().map(|name| self.terminal(name));
        let mut rhs = Vec::with_capacity(rule.rhs.len());
        for element in &rule.rhs {
            rhs.push(match element {
                Element::Symbol(mention) => self.symbol(mention)?,
                // The parser must stop to run the action, which can cause conflicts. Bison's way
                // of saying so is an empty rule, numbered before the one that holds it.
                Element::MidRuleAction(range) => {
                    self.actions += 1;
                    let marker = self.add_nonterminal(format!("$@{}", self.actions), range.clone());
                    self.add_rule((marker, Vec::new()), None, range.clone());
                    Symbol::Nonterminal(marker)
                }
            });
        }
        let precedence = match named.transpose()? {
            Some(terminal) => self.out.cfg.terminal_precedence[terminal.index()],
            None if default_precedence => self.out.cfg.default_precedence(&rhs),
            None => None,
        };
        let lhs = self.define(&rule.lhs)?;
        self.add_rule((lhs, rhs), precedence, rule.range.clone());
        Ok(())
    }

    fn start(&mut self, mention: &Mention<'s>) -> Result<(), Error> {
        let Symbol::Nonterminal(start) = self.symbol(mention)? else {
            return Err(mention.error("is a token, so it cannot be the start symbol"));
        };
        if !self.out.cfg.starts.contains(&start) {
            self.out.cfg.starts.push(start);
        }
        Ok(())
    }

    /// Gives each text to one terminal. `'+'` and `"+"` are different tokens with the same text:
    /// one that rules use gets it, and falls back on the other.
    fn literals(&mut self) {
        let cfg = &mut self.out.cfg;
        let mut used = vec![false; self.texts.len()];
        for symbol in cfg.rules.iter().flat_map(|rule| &rule.rhs) {
            if let Symbol::Terminal(terminal) = symbol {
                used[terminal.index()] = true;
            }
        }
        let mut order: Vec<usize> = (0..used.len()).collect();
        order.retain(|&at| !self.texts[at].is_empty());
        order.sort_by_key(|&at| !used[at]);
        let mut owners = FxHashMap::default();
        for at in order {
            let (terminal, text) = (TerminalId::new(at), &self.texts[at]);
            let owner = *owners.entry(text).or_insert(at);
            if owner == at {
                self.out.literals.push((terminal, text.clone()));
            } else if used[at] {
                cfg.terminals[owner].fallback.get_or_insert(terminal);
            }
        }
    }
}
