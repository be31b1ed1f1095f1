//! A position in a list of tokens, and the smallest pieces of syntax.

use proc_macro2::{Delimiter, Spacing, TokenTree};
use syn::Lit;

use super::ast::{Leaf, Name, Repeat};
use super::tokens::{Kind, Token, brackets};
use crate::limits::DEPTH;
use crate::problem::{Fallible, Problem};
use crate::source::Place;

#[derive(Clone)]
pub(super) struct Cursor<'t> {
    tokens: &'t [Token],
    at: usize,
    /// Where an error about the end of the tokens is shown, and what that end is called.
    end: (Place, &'static str),
    depth: usize,
}

impl<'t> Cursor<'t> {
    pub fn new(tokens: &'t [Token], end: Place) -> Self {
        Self {
            tokens,
            at: 0,
            end: (end, ""),
            depth: 0,
        }
    }

    pub fn rest(&self) -> &'t [Token] {
        &self.tokens[self.at..]
    }

    pub fn is_done(&self) -> bool {
        self.at == self.tokens.len()
    }

    pub fn take(&mut self, count: usize) -> &'t [Token] {
        let taken = &self.rest()[..count];
        self.at += count;
        taken
    }

    /// The cursor `count` tokens on, for looking ahead.
    pub fn ahead(&self, count: usize) -> Self {
        let at = self.tokens.len().min(self.at + count);
        Self { at, ..*self }
    }

    /// The place of the next token.
    pub fn place(&self) -> Place {
        self.tokens.get(self.at).map_or(self.end.0, |t| t.place)
    }

    /// From `start` to the last token read.
    pub fn since(&self, start: Place) -> Place {
        let read = &self.tokens[..self.at];
        read.last().map_or(start, |last| start.to(last.place))
    }

    pub fn word(&self) -> Option<&'t str> {
        match &self.tokens.get(self.at)?.kind {
            Kind::Word(word) => Some(word),
            _ => None,
        }
    }

    /// Whether the next token is this word, or the next ones are this operator.
    pub fn is(&self, text: &str) -> bool {
        if let Some(word) = self.word() {
            return word == text;
        }
        let bytes = text.as_bytes();
        for (index, &byte) in bytes.iter().enumerate() {
            match self.tokens.get(self.at + index).map(|token| &token.kind) {
                Some(&Kind::Punct(c, spacing))
                    if c == byte as char
                        && (spacing == Spacing::Joint || index + 1 == bytes.len()) => {}
                _ => return false,
            }
        }
        true
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.is(text);
        if found {
            self.at += if self.word().is_some() { 1 } else { text.len() };
        }
        found
    }

    pub fn expect(&mut self, text: &str) -> Fallible<()> {
        if self.eat(text) {
            return Ok(());
        }
        Err(self.expected(&format!("`{text}`")))
    }

    pub fn expected(&self, what: &str) -> Box<Problem> {
        let found = match self.rest().first() {
            None if self.end.1.is_empty() => "the end of the grammar".to_owned(),
            None => format!("`{}`", self.end.1),
            Some(token) => match token.kind {
                Kind::Group(delimiter, ..) => format!("`{}`", brackets(delimiter).0),
                _ if self.is("=>") => "`=>`".to_owned(),
                _ => format!("`{:.40}`", token.tree.to_string()),
            },
        };
        Problem::error(self.place(), format!("expected {what}, found {found}"))
    }

    pub fn name(&mut self, what: &str) -> Fallible<Name> {
        let word = self.word().ok_or_else(|| self.expected(what))?;
        Ok(Name {
            text: word.strip_prefix("r#").unwrap_or(word).to_owned(),
            place: self.take(1)[0].place,
        })
    }

    pub fn is_group(&self, delimiter: Delimiter) -> bool {
        self.clone().group(delimiter).is_some()
    }

    /// Passes a bracketed group and returns a cursor over its contents.
    pub fn group(&mut self, delimiter: Delimiter) -> Option<Self> {
        match &self.tokens.get(self.at)?.kind {
            Kind::Group(found, tokens, close) if *found == delimiter => {
                self.at += 1;
                Some(Self {
                    tokens,
                    at: 0,
                    end: (*close, brackets(delimiter).1),
                    depth: self.depth,
                })
            }
            _ => None,
        }
    }

    pub fn is_literal(&self) -> bool {
        matches!(
            self.rest().first(),
            Some(Token {
                kind: Kind::Literal,
                ..
            })
        )
    }

    fn literal(&self) -> Option<Lit> {
        match &self.rest().first()?.tree {
            TokenTree::Literal(literal) => Some(Lit::new(literal.clone())),
            _ => None,
        }
    }

    pub fn is_string(&self) -> bool {
        matches!(self.literal(), Some(Lit::Str(_)))
    }

    pub fn string(&mut self, what: &str) -> Fallible<String> {
        let Some(Lit::Str(string)) = self.literal() else {
            return Err(self.expected(what));
        };
        self.at += 1;
        Ok(string.value())
    }

    pub fn number(&mut self) -> Fallible<usize> {
        let number = match self.literal() {
            Some(Lit::Int(number)) => number.base10_parse().ok(),
            _ => None,
        };
        let number = number.ok_or_else(|| self.expected("a number"))?;
        self.at += 1;
        Ok(number)
    }

    pub fn leaf(&mut self) -> Fallible<Leaf> {
        let place = self.place();
        let literal = self.literal();
        if let Some(suffix) = literal.as_ref().map(Lit::suffix).filter(|s| !s.is_empty()) {
            let message = format!("`{suffix}` touches the literal before it");
            return Err(Problem::error(place, message).help("put a space between them"));
        }
        let leaf = match literal {
            Some(Lit::Str(string)) if string.token().to_string().starts_with('r') => {
                Leaf::Regex(string.value())
            }
            Some(Lit::Str(string)) => Leaf::Text(string.value()),
            Some(Lit::Char(first)) if self.ahead(1).is("..") => {
                self.at += 1;
                self.expect("..=")?;
                let Some(Lit::Char(last)) = self.literal() else {
                    return Err(self.expected("a character"));
                };
                if first.value() > last.value() {
                    return Err(Problem::error(
                        place.to(self.place()),
                        "this range is empty",
                    ));
                }
                Leaf::Range(first.value(), last.value())
            }
            Some(Lit::Char(c)) => Leaf::Char(c.value()),
            _ => return Err(self.expected("a string or a character")),
        };
        self.at += 1;
        Ok(leaf)
    }

    /// Reads any postfix operators. `X+?` is `X*`, and so on.
    pub fn repeat(&mut self) -> Option<Repeat> {
        let mut all = None;
        while let Some(Token {
            kind: Kind::Punct(c @ ('?' | '*' | '+'), _),
            ..
        }) = self.rest().first()
        {
            let repeat = match c {
                '?' => Repeat::Optional,
                '*' => Repeat::Star,
                _ => Repeat::Plus,
            };
            all = Some(if all.is_none_or(|all| all == repeat) {
                repeat
            } else {
                Repeat::Star
            });
            self.at += 1;
        }
        all
    }

    /// One or more items with `separator` between them.
    pub fn separated<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Fallible<T>,
    ) -> Fallible<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// `<A, B>`, or nothing.
    pub fn angled<T>(&mut self, item: impl FnMut(&mut Self) -> Fallible<T>) -> Fallible<Vec<T>> {
        if !self.eat("<") {
            return Ok(Vec::new());
        }
        let items = self.nested(|cursor| cursor.separated(",", item))?;
        self.expect(">")?;
        Ok(items)
    }

    /// Runs `read` one level deeper, so that no tree can be too deep to walk or drop.
    pub fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<T> {
        if self.depth == DEPTH {
            return Err(Problem::limit(self.place(), "nesting", DEPTH, "levels"));
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    pub fn finish(&self, what: &str) -> Fallible<()> {
        if self.is_done() {
            return Ok(());
        }
        Err(self.expected(what))
    }

    /// Reads the `;` after a declaration.
    pub fn semicolon(&mut self) -> Fallible<()> {
        if self.eat(";") {
            return Ok(());
        }
        let problem = self.expected("`;`");
        Err(match self.tokens[..self.at].last() {
            // What looked like one more symbol starts the next declaration.
            Some(Token {
                kind: Kind::Word(word),
                place,
                ..
            }) if self.is(":") || (self.is("=") && !self.is("=>")) => {
                let message = format!("a `;` is missing before the declaration of `{word}`");
                Problem::error(*place, message)
            }
            _ if self.is("=>") || self.is(",") => {
                problem.help("put the alternatives in braces, with commas between them")
            }
            _ => problem,
        })
    }
}
