//! The syntax of a rule's alternatives.

use absparse_runtime::tables::GuardKind;
use proc_macro2::Delimiter;

use super::ast::{Alternative, Condition, Guard, Side, Symbol, SymbolKind};
use super::cursor::Cursor;
use crate::problem::{Fallible, Problem};

/// The words that end the symbols of an alternative.
const CLAUSES: [&str; 7] = [
    "if",
    "prec",
    "not_before",
    "unsupported",
    "require",
    "check",
    "assume",
];

impl Cursor<'_> {
    /// What follows a rule's `=`, with the `;`.
    pub(super) fn alternatives(&mut self) -> Fallible<Vec<Alternative>> {
        let Some(mut inner) = self.group(Delimiter::Brace) else {
            let alternatives = self.separated("|", Self::alternative)?;
            self.semicolon()?;
            return Ok(alternatives);
        };
        let mut alternatives = Vec::new();
        while !inner.is_done() {
            alternatives.push(inner.alternative()?);
            if inner.is("=>") {
                return Err(inner
                    .expected("`,`")
                    .help("is a `,` missing after the last action?"));
            }
            if !inner.eat(",") && !inner.eat("|") {
                inner.finish("`,` or `}`")?;
            }
        }
        self.eat(";");
        Ok(alternatives)
    }

    fn alternative(&mut self) -> Fallible<Alternative> {
        let start = self.place();
        let symbols = self.symbols()?;
        if symbols.is_empty() && !self.is("=>") && !CLAUSES.iter().any(|word| self.is(word)) {
            return Err(self
                .expected("a symbol")
                .help("write `()` for an empty alternative"));
        }
        let mut alternative = Alternative {
            symbols,
            place: self.since(start),
            conditions: Vec::new(),
            not_before: None,
            precedence: None,
            unsupported: None,
            guards: Vec::new(),
            action: None,
            is_fallible: false,
        };
        while self.clause(&mut alternative)? {}
        if self.is("%") {
            let help = "write `prec X` for `%prec X`, and `()` for `%empty`";
            return Err(self.expected("a symbol").help(help));
        }
        if self.is_group(Delimiter::Brace) {
            return Err(self.expected("`=>` before an action"));
        }
        if self.is_group(Delimiter::Bracket) {
            return Err(self.expected("a symbol").help(
                "write `(…)?` for an optional part, and `r\"[…]\"` for a class of characters",
            ));
        }
        if self.eat("=>") {
            if self.is("@") {
                let help = "bind the location, as in `<at:@L> => at`";
                return Err(self.expected("an expression").help(help));
            }
            alternative.is_fallible = self.eat("?");
            alternative.action = Some(self.rust_expression()?);
        }
        Ok(alternative)
    }

    /// Reads one of the things between the symbols and the action, if there is one.
    fn clause(&mut self, alternative: &mut Alternative) -> Fallible<bool> {
        let Some(word) = self.word().filter(|word| CLAUSES.contains(word)) else {
            return Ok(false);
        };
        let place = self.take(1)[0].place;
        let is_repeated = match word {
            "if" => {
                let conditions = self.separated("||", |c| c.separated("&&", Self::condition))?;
                !std::mem::replace(&mut alternative.conditions, conditions).is_empty()
            }
            "not_before" => alternative.not_before.replace(self.atom()?).is_some(),
            "prec" => alternative.precedence.replace(self.atom()?).is_some(),
            "unsupported" => {
                let message = self.string("a message")?;
                alternative.unsupported.replace(message).is_some()
            }
            _ => {
                alternative.guards.push(self.guard(word)?);
                false
            }
        };
        if is_repeated {
            return Err(Problem::error(
                place,
                format!("this alternative has `{word}` twice"),
            ));
        }
        Ok(true)
    }

    fn condition(&mut self) -> Fallible<Condition> {
        let parameter = self.name("a parameter")?;
        let equal = self.eat("==");
        if !equal && !self.eat("!=") {
            let help = "`if` compares a parameter; a condition on values is a guard, `require`";
            return Err(self.expected("`==` or `!=`").help(help));
        }
        Ok(Condition {
            parameter,
            equal,
            other: self.symbol()?,
        })
    }

    fn guard(&mut self, word: &str) -> Fallible<Guard> {
        let kind = match word {
            "require" => GuardKind::Require,
            "assume" => GuardKind::Assume,
            _ => GuardKind::Check,
        };
        let condition = self.rust_expression()?;
        if !self.eat("else") {
            return Err(self.expected("`else` and the guard's message"));
        }
        let message = self.code(usize::from(self.is_string()), "a message", |_| Ok(()))?;
        Ok(Guard {
            kind,
            condition,
            message,
        })
    }

    pub(super) fn symbols(&mut self) -> Fallible<Vec<Symbol>> {
        let mut symbols = Vec::new();
        while match self.word() {
            Some(word) => !CLAUSES.contains(&word),
            None => {
                self.is_literal()
                    || ["<", "@", "!"].iter().any(|mark| self.is(mark))
                    || self.is_group(Delimiter::Parenthesis)
            }
        } {
            symbols.push(self.symbol()?);
        }
        Ok(symbols)
    }

    fn symbol(&mut self) -> Fallible<Symbol> {
        let start = self.place();
        let kind = if self.is("<") {
            let length = self.binding_length();
            self.take(1);
            let pattern = length.map(|length| self.rust_pattern(length)).transpose()?;
            self.take(usize::from(pattern.is_some()));
            let symbol = self.nested(Self::symbol)?;
            self.expect(">")?;
            if self.clone().repeat().is_some() {
                let problem = Problem::error(self.place(), "a binding cannot be repeated");
                return Err(problem.help("put the operator inside it, as in `<x:X*>`"));
            }
            SymbolKind::Selected(pattern, Box::new(symbol))
        } else {
            let atom = self.atom()?;
            match self.repeat() {
                Some(repeat) => SymbolKind::Repeat(Box::new(atom), repeat),
                None => return Ok(atom),
            }
        };
        let place = self.since(start);
        Ok(Symbol { kind, place })
    }

    /// At the `<` of a binding, the number of tokens in its pattern.
    fn binding_length(&self) -> Option<usize> {
        let length = if self.ahead(1).is("mut") { 2 } else { 1 };
        self.ahead(1 + length).is(":").then_some(length)
    }

    pub(super) fn atom(&mut self) -> Fallible<Symbol> {
        let start = self.place();
        let kind = if self.is_literal() {
            SymbolKind::Leaf(self.leaf()?)
        } else if self.eat("!") {
            SymbolKind::Error
        } else if self.eat("@") {
            let side = match self.word() {
                Some("L") => Side::Left,
                Some("R") => Side::Right,
                _ => {
                    let help = "write `<start:@L>` before a symbol, and `<end:@R>` after it";
                    return Err(self.expected("`L` or `R`").help(help));
                }
            };
            self.take(1);
            SymbolKind::Location(side)
        } else if self.eat("any") {
            let except = self.eat("except").then(|| self.nested(Self::atom));
            SymbolKind::Any(except.transpose()?.map(Box::new))
        } else if let Some(mut inner) = self.group(Delimiter::Parenthesis) {
            let alternatives = inner.nested(|inner| inner.separated("|", Cursor::symbols))?;
            if inner.is("=>") || inner.word().is_some() {
                let help = "a group holds only symbols; make it an `inline` rule";
                return Err(inner.expected("`|` or `)`").help(help));
            }
            inner.finish("`|` or `)`")?;
            SymbolKind::Group(alternatives)
        } else {
            let name = self.name("a symbol")?;
            let arguments = match self.binding_length() {
                Some(_) => Vec::new(),
                None => self.angled(Self::argument)?,
            };
            SymbolKind::Name(name.text, arguments)
        };
        let place = self.since(start);
        Ok(Symbol { kind, place })
    }

    fn argument(&mut self) -> Fallible<Symbol> {
        let start = self.place();
        let mut symbols = self.symbols()?;
        match symbols.len() {
            0 => Err(self.expected("a symbol")),
            1 => Ok(symbols.remove(0)),
            _ => Ok(Symbol {
                kind: SymbolKind::Group(vec![symbols]),
                place: self.since(start),
            }),
        }
    }
}
