//! Reads the declarations and rules of a Bison file, leaving their names unresolved.

use std::ops::Range;

use super::Error;
use super::scanner::{Kind, Name, Token};
use crate::cfg::{Associativity, Precedence};
use crate::lr::{Algorithm, Options};

/// A name where it is written.
#[derive(Clone)]
pub(super) struct Mention<'s> {
    pub name: Name<'s>,
    pub range: Range<usize>,
}

pub(super) struct TokenDeclaration<'s> {
    pub token: Mention<'s>,
    pub number: Option<usize>,
    pub alias: Option<String>,
    pub precedence: Option<Precedence>,
}

pub(super) enum Element<'s> {
    Symbol(Mention<'s>),
    /// An action with more of the rule after it.
    MidRuleAction(Range<usize>),
}

pub(super) struct Rule<'s> {
    pub lhs: Mention<'s>,
    pub rhs: Vec<Element<'s>>,
    pub precedence: Option<Mention<'s>>,
    pub range: Range<usize>,
}

#[derive(Default)]
pub(super) struct File<'s> {
    pub tokens: Vec<TokenDeclaration<'s>>,
    /// Those declared with `%nterm`.
    pub nonterminals: Vec<Mention<'s>>,
    pub starts: Vec<Mention<'s>>,
    pub rules: Vec<Rule<'s>>,
    pub no_default_precedence: bool,
    pub options: Options,
    /// By `%expect` and `%expect-rr`, for the whole grammar and summed over rules.
    pub expected: [Option<usize>; 2],
    pub expected_by_rules: [usize; 2],
}

/// The directives that are read, for suggestions.
const HEEDED: &str =
    "define expect expect-rr glr-parser left nonassoc nterm precedence right start token";

/// Directives of Bison and its relatives that have no bearing on the language.
const IGNORED: &str = "code debug defines destructor error-verbose file-prefix fixed-output-files \
    header ident initial-action language lex-param locations name-prefix no-lines \
    nondeterministic-parser output param parse-param printer pure-parser raw require \
    semantic-parser skeleton token-table type union verbose yacc";

pub(super) fn parse<'s>(tokens: &[Token<'s>]) -> Result<File<'s>, Error> {
    let mut parser = Parser {
        tokens,
        level: 0,
        file: File::default(),
    };
    parser.declarations()?;
    parser.rules()?;
    Ok(parser.file)
}

struct Parser<'t, 's> {
    /// What is left; the last is always [`Kind::End`].
    tokens: &'t [Token<'s>],
    level: u32,
    file: File<'s>,
}

impl<'t, 's> Parser<'t, 's> {
    fn kind(&self) -> &'t Kind<'s> {
        &self.tokens[0].kind
    }

    /// Passes the next token, and returns its place.
    fn advance(&mut self) -> Range<usize> {
        let range = self.tokens[0].range.clone();
        if self.tokens.len() > 1 {
            self.tokens = &self.tokens[1..];
        }
        range
    }

    fn skip(&mut self, kind: &Kind<'_>) {
        while self.kind() == kind {
            self.advance();
        }
    }

    fn expected(&self, what: &str) -> Error {
        Error::new(self.tokens[0].range.clone(), format!("expected {what}"))
    }

    /// Whether `name:` or `name[reference]:` comes next. The `;` before it is optional.
    fn at_rule(&self) -> bool {
        let kind = |at: usize| self.tokens.get(at).map(|token| &token.kind);
        matches!(
            (self.kind(), kind(1), kind(2)),
            (Kind::Name(Name::Identifier(_)), Some(Kind::Colon), _)
                | (
                    Kind::Name(Name::Identifier(_)),
                    Some(Kind::Reference),
                    Some(Kind::Colon)
                )
        )
    }

    fn name(&mut self) -> Option<Mention<'s>> {
        let Kind::Name(name) = self.kind() else {
            return None;
        };
        let (name, range) = (name.clone(), self.advance());
        Some(Mention { name, range })
    }

    /// The next name in a declaration's list.
    fn listed_name(&mut self) -> Option<Mention<'s>> {
        self.skip(&Kind::Tag);
        if self.at_rule() { None } else { self.name() }
    }

    fn number(&mut self) -> Option<usize> {
        let &Kind::Number(number) = self.kind() else {
            return None;
        };
        self.advance();
        Some(number)
    }

    fn required_number(&mut self) -> Result<usize, Error> {
        self.number().ok_or_else(|| self.expected("a number"))
    }

    fn declarations(&mut self) -> Result<(), Error> {
        loop {
            match self.kind() {
                Kind::Separator => break,
                Kind::Prologue | Kind::Semicolon => _ = self.advance(),
                Kind::Directive(name) => self.declaration(name)?,
                _ if self.at_rule() => return Err(self.expected("`%%` before the first rule")),
                _ => return Err(self.expected("a declaration or `%%`")),
            }
        }
        self.advance();
        Ok(())
    }

    fn declaration(&mut self, directive: &str) -> Result<(), Error> {
        let range = self.advance();
        match &*directive.to_ascii_lowercase().replace('_', "-") {
            "token" | "term" => self.token_list(None),
            "left" => self.token_list(Some(Associativity::Left)),
            "right" => self.token_list(Some(Associativity::Right)),
            "nonassoc" | "binary" => self.token_list(Some(Associativity::NonAssoc)),
            "precedence" => self.token_list(Some(Associativity::Unspecified)),
            "nterm" => {
                while let Some(name) = self.listed_name() {
                    self.file.nonterminals.push(name);
                }
            }
            "start" => {
                let first = self.name().ok_or_else(|| self.expected("a start symbol"))?;
                self.file.starts.push(first);
                while let Some(name) = self.listed_name() {
                    self.file.starts.push(name);
                }
            }
            "expect" => self.file.expected[0] = Some(self.required_number()?),
            "expect-rr" => self.file.expected[1] = Some(self.required_number()?),
            "default-prec" => self.file.no_default_precedence = false,
            "no-default-prec" => self.file.no_default_precedence = true,
            "glr-parser" => self.file.options.keep_conflicts = true,
            "define" => self.define()?,
            other if IGNORED.split(' ').any(|known| known == other) => self.skip_arguments(),
            _ => {
                let message = format!("`%{directive}` is not a declaration of Bison");
                let known = HEEDED.split(' ').chain(IGNORED.split(' '));
                return Err(Error::new(range, message).among(directive, known));
            }
        }
        Ok(())
    }

    fn skip_arguments(&mut self) {
        use Kind::{Code, Equals, Number, Tag};
        while matches!(
            self.kind(),
            Kind::Name(_) | Code(_) | Tag | Number(_) | Equals
        ) && !self.at_rule()
        {
            self.advance();
        }
    }

    fn define(&mut self) -> Result<(), Error> {
        fn text<'a>(kind: &'a Kind<'_>) -> &'a str {
            match kind {
                Kind::Name(Name::Identifier(text)) | Kind::Code(text) => text.trim(),
                Kind::Name(Name::String(text)) => text,
                _ => "",
            }
        }
        if text(self.kind()) == "lr.type" {
            self.advance();
            self.file.options.algorithm = match &*text(self.kind()).to_ascii_lowercase() {
                "lalr" => Algorithm::Lalr,
                "ielr" | "canonical-lr" => Algorithm::Lr1,
                _ => return Err(self.expected("`lalr`, `ielr` or `canonical-lr`")),
            };
        }
        self.skip_arguments();
        Ok(())
    }

    fn token_list(&mut self, associativity: Option<Associativity>) {
        self.level += 1;
        let level = self.level;
        let precedence = associativity.map(|associativity| Precedence {
            level,
            associativity,
        });
        while let Some(token) = self.listed_name() {
            let number = self.number();
            // In a precedence declaration, a string is a token of its own.
            let alias = match (self.kind(), &token.name, precedence) {
                (
                    Kind::Name(Name::String(alias)),
                    Name::Identifier(_) | Name::Character(_),
                    None,
                ) => {
                    self.advance();
                    Some(alias.clone())
                }
                _ => None,
            };
            self.file.tokens.push(TokenDeclaration {
                token,
                number,
                alias,
                precedence,
            });
        }
    }

    fn rules(&mut self) -> Result<(), Error> {
        loop {
            match self.kind() {
                Kind::End if !self.file.rules.is_empty() => return Ok(()),
                Kind::Prologue | Kind::Semicolon => _ = self.advance(),
                Kind::Directive(name) => self.declaration(name)?,
                _ if self.at_rule() => self.alternatives()?,
                _ => return Err(self.expected("a rule: a name, then `:`")),
            }
        }
    }

    fn alternatives(&mut self) -> Result<(), Error> {
        let lhs = self.name().ok_or_else(|| self.expected("a name"))?;
        self.skip(&Kind::Reference);
        loop {
            let opening = self.advance();
            let rule = self.alternative(lhs.clone(), opening)?;
            self.file.rules.push(rule);
            self.skip(&Kind::Semicolon);
            if *self.kind() != Kind::Bar {
                return Ok(());
            }
        }
    }

    /// An alternative without symbols is placed at its `%empty`, or else at its `:` or `|`.
    fn alternative(&mut self, lhs: Mention<'s>, opening: Range<usize>) -> Result<Rule<'s>, Error> {
        let (mut rhs, mut precedence) = (Vec::new(), None);
        let (mut action, mut empty) = (None, None);
        let mut symbols: Option<Range<usize>> = None;
        while !self.at_rule() {
            if let Some(symbol) = self.name() {
                symbols.get_or_insert(symbol.range.clone()).end = symbol.range.end;
                rhs.extend(action.take().map(Element::MidRuleAction));
                rhs.push(Element::Symbol(symbol));
                continue;
            }
            match self.kind() {
                Kind::Code(_) => {
                    let earlier = action.replace(self.advance());
                    rhs.extend(earlier.map(Element::MidRuleAction));
                }
                // The oldest grammars write `=` before an action.
                Kind::Tag | Kind::Reference | Kind::Equals | Kind::Directive("merge") => {
                    self.advance();
                }
                Kind::Directive("empty") => empty = Some(self.advance()),
                Kind::Directive("prec") => {
                    self.advance();
                    precedence = Some(self.name().ok_or_else(|| self.expected("a token"))?);
                }
                Kind::Directive(name @ ("dprec" | "expect" | "expect-rr")) => {
                    self.advance();
                    let number = self.required_number()?;
                    if *name != "dprec" {
                        let sum = &mut self.file.expected_by_rules[usize::from(*name != "expect")];
                        *sum = sum.saturating_add(number);
                    }
                }
                _ => break,
            }
        }
        if let (Some(empty), false) = (empty.clone(), rhs.is_empty()) {
            return Err(Error::new(empty, "`%empty` marks a rule that is not empty"));
        }
        Ok(Rule {
            lhs,
            rhs,
            precedence,
            range: symbols.or(empty).unwrap_or(opening),
        })
    }
}
