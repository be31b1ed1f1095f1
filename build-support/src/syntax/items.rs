//! The syntax of declarations.

use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};

use super::ast::*;
use super::code::mentions_input;
use super::cursor::Cursor;
use super::tokens::Kind;
use crate::Algorithm;
use crate::cfg::Associativity;
use crate::limits::PARAMETERS;
use crate::problem::{Fallible, Problem};
use crate::source::Place;

/// The words that start a declaration other than a rule.
const KEYWORDS: [&str; 25] = [
    "algorithm",
    "ambiguous",
    "case_insensitive",
    "expect",
    "explain",
    "extend",
    "fallback",
    "grammar",
    "include",
    "inert",
    "inline",
    "left",
    "mode",
    "nonassoc",
    "override",
    "pattern",
    "precedence",
    "reject",
    "reserved",
    "right",
    "skip",
    "sum",
    "token",
    "unknown",
    "widen",
];

pub(super) enum Item {
    Header(Header),
    Use(Code),
    Include(String, Place),
    CaseInsensitive,
    Algorithm(Algorithm),
    Expect(Expect),
    Ambiguous,
    Sum(Code),
    Widen(TypeHook),
    Unknown(TypeHook),
    Explain(Code),
    Level(Associativity, Vec<Symbol>),
    Fallback(Symbol, Vec<Symbol>),
    Reserved(Vec<Symbol>),
    Pattern(Name, Pattern),
    Token(Token),
    Mode(ModeBlock, Vec<Token>),
    Rule(Rule),
    Extend(Rule),
    /// Holds a pattern, a token or a rule.
    Override(Box<Item>),
}

impl Cursor<'_> {
    pub(super) fn item(&mut self) -> Fallible<Item> {
        let attributes = self.attributes()?;
        let start = self.place();
        let visibility = self.is("pub").then(|| {
            let count = 1 + usize::from(self.ahead(1).is_group(Delimiter::Parenthesis));
            self.take(count).iter().map(|t| t.tree.clone()).collect()
        });
        match self.keyword() {
            Some("grammar") => self.header(attributes, visibility),
            None | Some("inline") => Ok(Item::Rule(self.rule(attributes, visibility.is_some())?)),
            Some(_) if visibility.is_some() => {
                let problem = Problem::error(start, "only a rule or `grammar` can be `pub`");
                Err(problem)
            }
            Some(keyword @ ("override" | "extend")) => {
                self.take(1);
                match (keyword, self.nested(Self::item)?) {
                    (_, Item::Rule(mut rule)) => {
                        rule.attributes.extend(attributes);
                        Ok(match keyword {
                            "extend" => Item::Extend(rule),
                            _ => Item::Override(Box::new(Item::Rule(rule))),
                        })
                    }
                    ("override", item @ (Item::Pattern(..) | Item::Token(_))) => {
                        Ok(Item::Override(Box::new(item)))
                    }
                    _ => Err(Problem::error(
                        start,
                        format!("`{keyword}` does not apply to this"),
                    )),
                }
            }
            Some("token" | "inert" | "skip" | "reject") => Ok(Item::Token(self.token()?)),
            Some("mode") => self.mode(),
            Some(keyword) => {
                let item = self.setting(keyword)?;
                self.semicolon()?;
                Ok(item)
            }
        }
    }

    /// The next word, if it starts a declaration and is not the name of a rule.
    fn keyword(&self) -> Option<&'static str> {
        let word = self.word()?;
        let next = self.ahead(1);
        if next.is("=") || next.is("<") || (next.is(":") && !next.is("::")) {
            return None;
        }
        KEYWORDS
            .into_iter()
            .chain(["use"])
            .find(|&keyword| keyword == word)
    }

    /// Doc comments and other outer attributes. Inner doc comments are dropped.
    fn attributes(&mut self) -> Fallible<TokenStream> {
        let mut attributes = TokenStream::new();
        while self.is("#") {
            let is_inner = self.ahead(1).is("!");
            let count = 2 + usize::from(is_inner);
            let Some(inner) = self.ahead(count - 1).group(Delimiter::Bracket) else {
                return Err(self
                    .expected("a declaration")
                    .help("a comment starts with `//`"));
            };
            let known = ["doc", "allow"];
            if !known.iter().any(|word| inner.is(word)) {
                let problem = Problem::error(inner.place(), "this attribute has no meaning here");
                return Err(match inner.word() {
                    Some("inline") => problem.help("write `inline` before the rule's name"),
                    Some("precedence" | "assoc") => {
                        problem.help("declare operators with `left`, `right` and `nonassoc`")
                    }
                    _ => problem,
                });
            }
            let tokens = self.take(count);
            if !is_inner {
                attributes.extend(tokens.iter().map(|token| token.tree.clone()));
            }
        }
        Ok(attributes)
    }

    fn header(
        &mut self,
        attributes: TokenStream,
        visibility: Option<TokenStream>,
    ) -> Fallible<Item> {
        self.take(1);
        let place = self.place();
        let name = self.identifier("a name for the generated type")?;
        if self.is("<") {
            let help = "`'input` needs no declaration, and parameters elide their lifetimes";
            return Err(Problem::error(self.place(), "a grammar is not generic").help(help));
        }
        let mut parameters: Vec<(Ident, Code)> = Vec::new();
        if let Some(mut inner) = self.group(Delimiter::Parenthesis) {
            while !inner.is_done() {
                let place = inner.place();
                let parameter = inner.grammar_parameter()?;
                if parameters.len() == PARAMETERS {
                    return Err(Problem::limit(place, "this list", PARAMETERS, "parameters"));
                }
                if parameters.iter().any(|(name, _)| *name == parameter.0) {
                    let message = format!("there are two parameters called `{}`", parameter.0);
                    return Err(Problem::error(place, message));
                }
                parameters.push(parameter);
                if !inner.eat(",") {
                    inner.finish("`,` or `)`")?;
                }
            }
        }
        self.semicolon()?;
        Ok(Item::Header(Header {
            attributes,
            visibility,
            name,
            parameters,
            place,
        }))
    }

    fn identifier(&mut self, what: &str) -> Fallible<Ident> {
        let tree = self.rest().first().map(|token| token.tree.clone());
        let name = tree.and_then(|tree: TokenTree| syn::parse2(tree.into()).ok());
        let name = name.ok_or_else(|| self.expected(what))?;
        self.take(1);
        Ok(name)
    }

    fn grammar_parameter(&mut self) -> Fallible<(Ident, Code)> {
        let name = self.identifier("the parameter's name")?;
        self.expect(":")?;
        let lifetime = 2 * usize::from(self.ahead(1).is("'"));
        let is_mutable = self.is("&") && self.ahead(1 + lifetime).is("mut");
        let ty = self.parameter_type()?;
        if is_mutable {
            let problem = Problem::error(ty.place, "actions are pure, so no parameter is `&mut`");
            return Err(problem.help("`recover` returns the errors for which `!` stands"));
        }
        if mentions_input(&ty.tokens) {
            let problem = Problem::error(ty.place, "a parameter cannot borrow from the input");
            return Err(problem.help("leave its lifetime out"));
        }
        Ok((name, ty))
    }

    fn setting(&mut self, keyword: &str) -> Fallible<Item> {
        if keyword == "use" {
            return Ok(Item::Use(self.rust_use()?));
        }
        let start = self.take(1)[0].place;
        Ok(match keyword {
            "include" => {
                let place = self.place();
                Item::Include(self.string("a path in quotes")?, place)
            }
            "case_insensitive" => Item::CaseInsensitive,
            "ambiguous" => Item::Ambiguous,
            "algorithm" => Item::Algorithm(self.algorithm()?),
            "expect" => Item::Expect(self.expected_conflicts(start)?),
            "sum" => Item::Sum(self.rust_type()?),
            "explain" => Item::Explain(self.rust_expression()?),
            "widen" => Item::Widen(self.type_hook()?),
            "unknown" => Item::Unknown(self.type_hook()?),
            "left" => Item::Level(Associativity::Left, self.token_list()?),
            "right" => Item::Level(Associativity::Right, self.token_list()?),
            "nonassoc" => Item::Level(Associativity::NonAssoc, self.token_list()?),
            "precedence" => Item::Level(Associativity::Unspecified, self.token_list()?),
            "reserved" => Item::Reserved(self.token_list()?),
            "fallback" => {
                let target = self.atom()?;
                self.expect(":")?;
                Item::Fallback(target, self.token_list()?)
            }
            _ => {
                let name = self.name("the pattern's name")?;
                self.expect("=")?;
                Item::Pattern(name, self.pattern()?)
            }
        })
    }

    fn token_list(&mut self) -> Fallible<Vec<Symbol>> {
        let mut tokens = vec![self.atom()?];
        while !self.is(";") && !self.is_done() && !self.is("=") && !self.is(":") {
            tokens.push(self.atom()?);
        }
        Ok(tokens)
    }

    fn type_hook(&mut self) -> Fallible<TypeHook> {
        let ty = self.rust_type()?;
        self.expect("=")?;
        let function = self.rust_expression()?;
        Ok(TypeHook { ty, function })
    }

    fn algorithm(&mut self) -> Fallible<Algorithm> {
        let start = self.place();
        let name = self.name("an algorithm")?.text;
        let name = match self.group(Delimiter::Parenthesis) {
            Some(mut inner) => {
                let k = inner.number()?;
                inner.finish("`)`")?;
                format!("{name}{k}")
            }
            None => name,
        };
        let algorithm = name.parse::<Algorithm>();
        algorithm.map_err(|error| Problem::error(self.since(start), error.to_string()))
    }

    fn expected_conflicts(&mut self, start: Place) -> Fallible<Expect> {
        let (mut shift_reduce, mut reduce_reduce) = (0, 0);
        self.separated(",", |cursor| {
            let count = cursor.number()?;
            if cursor.eat("shift_reduce") {
                shift_reduce = count;
            } else if cursor.eat("reduce_reduce") {
                reduce_reduce = count;
            } else {
                return Err(cursor.expected("`shift_reduce` or `reduce_reduce`"));
            }
            Ok(())
        })?;
        Ok(Expect {
            shift_reduce,
            reduce_reduce,
            place: self.since(start),
        })
    }

    fn token(&mut self) -> Fallible<Token> {
        let role = if self.eat("skip") {
            Role::Skip
        } else if self.eat("reject") {
            Role::Reject
        } else {
            let role = if self.eat("inert") {
                Role::Inert
            } else {
                Role::Plain
            };
            self.expect("token")?;
            role
        };
        let place = self.place();
        let is_named = self.ahead(1).is("=") || self.ahead(1).is("as");
        let name = if matches!(role, Role::Skip | Role::Reject) && !is_named {
            TokenName::Anonymous
        } else if self.is_literal() {
            match self.leaf()? {
                leaf @ (Leaf::Text(_) | Leaf::Char(_)) => TokenName::Literal(leaf),
                _ => {
                    let problem = Problem::error(place, "this token needs a name");
                    return Err(problem.help("write `token NAME = pattern;`"));
                }
            }
        } else {
            TokenName::Named(self.name("the token's name")?.text)
        };
        let description = self
            .eat("as")
            .then(|| self.string("a description in quotes"));
        let description = description.transpose()?;
        let pattern = match &name {
            TokenName::Anonymous => self.pattern()?,
            TokenName::Literal(leaf) if !self.is("=") => Pattern {
                kind: PatternKind::Leaf(leaf.clone()),
                place,
            },
            _ => {
                self.expect("=")?;
                self.pattern()?
            }
        };
        let next = self.switch()?;
        self.semicolon()?;
        Ok(Token {
            name,
            place,
            role,
            description,
            pattern,
            next,
            block: None,
        })
    }

    /// `-> Mode`, if it is there.
    fn switch(&mut self) -> Fallible<Option<ModeName>> {
        self.eat("->").then(|| self.mode_name()).transpose()
    }

    fn mode_name(&mut self) -> Fallible<ModeName> {
        Ok(ModeName {
            name: self.name("a mode")?,
            arguments: self.angled(Self::mode_name)?,
        })
    }

    fn parameters(&mut self) -> Fallible<Vec<Name>> {
        let names = self.angled(|cursor| cursor.name("a parameter"))?;
        if let Some(name) = names.get(PARAMETERS) {
            return Err(Problem::limit(
                name.place,
                "this list",
                PARAMETERS,
                "parameters",
            ));
        }
        let mut seen = rustc_hash::FxHashSet::default();
        if let Some(name) = names.iter().find(|name| !seen.insert(&name.text)) {
            let message = format!("there are two parameters called `{}`", name.text);
            return Err(Problem::error(name.place, message));
        }
        Ok(names)
    }

    fn mode(&mut self) -> Fallible<Item> {
        self.take(1);
        let modes = self.separated(",", |c| Ok((c.name("the mode's name")?, c.parameters()?)))?;
        let parents = self.eat(":").then(|| self.separated(",", Self::mode_name));
        let mut block = ModeBlock {
            modes,
            rejects_end: false,
            parents: parents.transpose()?.unwrap_or_default(),
            next: self.switch()?,
        };
        let mut inner = self
            .group(Delimiter::Brace)
            .ok_or_else(|| self.expected("`{`"))?;
        let mut tokens = Vec::new();
        while !inner.is_done() {
            inner.attributes()?;
            if !matches!(inner.word(), Some("token" | "inert" | "skip" | "reject")) {
                return Err(inner.expected("`token`, `inert token`, `skip` or `reject`"));
            }
            let mut ahead = inner.clone();
            if ["reject", "end", ";"].iter().all(|word| ahead.eat(word)) {
                inner = ahead;
                block.rejects_end = true;
            } else {
                tokens.push(inner.token()?);
            }
        }
        self.eat(";");
        Ok(Item::Mode(block, tokens))
    }

    fn rule(&mut self, attributes: TokenStream, public: bool) -> Fallible<Rule> {
        let inline = self.keyword().is_some() && self.eat("inline");
        if self.is("%") {
            let help = "declarations have no `%`; a yacc grammar is read from a `.y` file";
            return Err(self.expected("a declaration").help(help));
        }
        let name = self.name("a declaration")?;
        let parameters = self.parameters()?;
        let colon = self.clone();
        if self.is("::") || self.is(":=") {
            return Err(self.expected("`=`"));
        }
        let ty = self.eat(":").then(|| self.rust_type()).transpose();
        if !self.is("=") {
            return Err(if colon.is(":") {
                colon
                    .expected("`=`")
                    .help("`:` gives a rule's type; its alternatives follow `=`")
            } else if matches!(&name.text[..], "match" | "extern") {
                let problem =
                    Problem::error(name.place, format!("there is no `{}` block", name.text));
                problem.help("declare tokens with `token` and `skip`")
            } else {
                self.expected("`=`").suggest(&name.text, KEYWORDS)
            });
        }
        let ty = ty?;
        self.take(1);
        if public && (inline || !parameters.is_empty()) {
            let message = "a `pub` rule cannot be inline or have parameters";
            return Err(Problem::error(name.place, message));
        }
        Ok(Rule {
            attributes,
            public: public.then_some(name.place),
            inline,
            name,
            parameters,
            ty,
            alternatives: self.alternatives()?,
        })
    }

    /// Passes the declaration that starts here, without reading it.
    pub(super) fn skip_item(&mut self) {
        while !self.is_done() {
            match self.take(1)[0].kind {
                Kind::Punct(';', _) => return,
                Kind::Group(Delimiter::Brace, ..) if self.word().is_some() => return,
                _ => {}
            }
        }
    }
}
