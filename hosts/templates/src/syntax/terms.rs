//! Expressions, in the dialect of each engine. Blade's are PHP's.

use std::ops::Range;

use absparse_ir::Span;
use absparse_ir::lowering::Lines;

use super::lexer::{find_outside, is_word, word};
use super::{Argument, Form, Term};
use crate::Engine;

/// How many operators, brackets and filters may stand around one term.
const DEPTH_LIMIT: u32 = 120;

/// Each operator as it is spelled, what it is, and how tightly it binds in Twig, in Jinja and
/// Django, and in Blade; 0 where there is none. A spelling comes before those that it starts with.
const OPERATORS: &[(&str, &str, [u8; 3])] = &[
    ("or", "or", [10, 10, 2]),
    ("and", "and", [15, 15, 3]),
    ("||", "or", [0, 0, 10]),
    ("&&", "and", [0, 0, 15]),
    ("??", "??", [120, 0, 8]),
    ("===", "===", [20, 0, 20]),
    ("!==", "!==", [20, 0, 20]),
    ("==", "==", [20; 3]),
    ("!=", "!=", [20; 3]),
    ("<=", "<=", [20, 20, 22]),
    (">=", ">=", [20, 20, 22]),
    ("<", "<", [20, 20, 22]),
    (">", ">", [20, 20, 22]),
    ("not in", "not in", [20, 20, 0]),
    ("in", "in", [20, 20, 0]),
    ("matches", "matches", [20, 0, 0]),
    ("starts with", "starts with", [20, 0, 0]),
    ("ends with", "ends with", [20, 0, 0]),
    ("instanceof", "instanceof", [0, 0, 90]),
    ("..", "..", [25, 0, 0]),
    ("+", "+", [30; 3]),
    ("-", "-", [30; 3]),
    ("~", "~", [40, 40, 0]),
    (".", "~", [0, 0, 25]),
    ("**", "**", [110; 3]),
    ("*", "*", [60; 3]),
    ("//", "//", [60, 60, 0]),
    ("/", "/", [60; 3]),
    ("%", "%", [60; 3]),
    ("is", "is", [100, 100, 0]),
];

/// Reads code from left to right. A method that gives `None` has met what it cannot read.
pub(super) struct Reader<'s> {
    text: &'s str,
    lines: &'s Lines,
    engine: Engine,
    pub at: usize,
    end: usize,
    depth: u32,
}

impl<'s> Reader<'s> {
    pub(super) fn new(text: &'s str, lines: &'s Lines, engine: Engine, code: Range<usize>) -> Self {
        Self {
            text,
            lines,
            engine,
            at: code.start,
            end: code.end,
            depth: 0,
        }
    }

    /// What is left, from its first character that is no white space.
    pub(super) fn rest(&mut self) -> &'s str {
        let rest = self.text[self.at..self.end].trim_start();
        self.at = self.end - rest.len();
        rest
    }

    pub(super) fn is_done(&mut self) -> bool {
        self.rest().is_empty()
    }

    pub(super) fn sees(&mut self, token: &str) -> bool {
        let after = self.rest().strip_prefix(token);
        after.is_some_and(|after| !token.ends_with(is_word) || !after.starts_with(is_word))
    }

    pub(super) fn eat(&mut self, token: &str) -> bool {
        let is_there = self.sees(token);
        self.at += if is_there { token.len() } else { 0 };
        is_there
    }

    pub(super) fn expect(&mut self, token: &str) -> Option<()> {
        self.eat(token).then_some(())
    }

    pub(super) fn word(&mut self) -> Option<&'s str> {
        let found = Some(word(self.rest())).filter(|it| !it.is_empty())?;
        self.at += found.len();
        Some(found)
    }

    /// Reads something, or else leaves the code as it was.
    pub(super) fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let before = (self.at, self.depth);
        let found = read(self);
        self.depth = before.1;
        if found.is_none() {
            self.at = before.0;
        }
        found
    }

    fn start(&mut self) -> usize {
        self.rest();
        self.at
    }

    fn span(&self, start: usize) -> Span {
        self.lines
            .span(start..start + self.text[start..self.at].trim_end().len())
    }

    fn made(&self, form: Form, start: usize) -> Term {
        Term::new(form, self.span(start))
    }

    fn deeper(&mut self) -> Option<()> {
        self.depth += 1;
        (self.depth < DEPTH_LIMIT).then_some(())
    }

    /// A variable's name, as a term.
    pub(super) fn name(&mut self) -> Option<Term> {
        let start = self.start();
        let name = self.word()?;
        Some(self.made(Form::Name(name.to_owned()), start))
    }

    /// All the rest as one term.
    pub(super) fn whole(&mut self) -> Term {
        self.term_before(&[])
    }

    /// The term that ends at one of these characters or at the end, read or not.
    fn term_before(&mut self, ends: &[char]) -> Term {
        let start = self.start();
        let read = |this: &mut Self| {
            this.term()
                .filter(|_| this.is_done() || this.rest().starts_with(ends))
        };
        self.attempt(read).unwrap_or_else(|| {
            let rest = self.rest();
            self.at += find_outside(rest, |it| it.starts_with(ends)).unwrap_or(rest.len());
            self.made(Form::Unread, start)
        })
    }

    pub(super) fn term(&mut self) -> Option<Term> {
        self.attempt(|this| {
            let start = this.start();
            let first = this.binary(0)?;
            let parts = if this.engine == Engine::Jinja && this.eat("if") {
                let test = this.binary(0)?;
                [test, first, this.otherwise("else")?]
            } else if this.eat("?:") || this.eat("? :") {
                return Some(Term::binary(
                    "?:",
                    first,
                    this.deeper().and_then(|()| this.term())?,
                ));
            } else if this.eat("?") {
                this.deeper()?;
                [first, this.term()?, this.otherwise(":")?]
            } else {
                return Some(first);
            };
            Some(this.made(Form::Choice(parts.into()), start))
        })
    }

    fn otherwise(&mut self, token: &str) -> Option<Term> {
        self.deeper()?;
        match self.eat(token) {
            true => self.term(),
            false => Some(Term::text("", Span::default())),
        }
    }

    /// A term whose operators bind more tightly than `floor`.
    pub(super) fn binary(&mut self, floor: u8) -> Option<Term> {
        let (start, depth) = (self.start(), self.depth);
        self.deeper()?;
        let column = match self.engine {
            Engine::Twig => 0,
            Engine::Jinja | Engine::Django => 1,
            Engine::Blade => 2,
        };
        let mut left = if self.eat(["not", "not", "!"][column]) {
            let inner = self.binary([50, 17, 80][column])?;
            self.made(Form::Not(inner.into()), start)
        } else {
            self.operand()?
        };
        while let Some(&(spelling, sign, binding)) = OPERATORS
            .iter()
            .find(|it| it.2[column] > 0 && self.sees(it.0))
            && binding[column] > floor
        {
            self.at += spelling.len();
            self.deeper()?;
            left = match sign {
                "is" => self.test(left, start)?,
                _ => Term::binary(
                    sign,
                    left,
                    self.binary(binding[column] - u8::from(sign == "??"))?,
                ),
            };
        }
        self.depth = depth;
        Some(left)
    }

    fn test(&mut self, subject: Term, start: usize) -> Option<Term> {
        let is_negated = self.eat("not");
        let mut name = self.word()?.to_lowercase();
        for second in ["by", "as"] {
            if matches!(&*name, "divisible" | "same") && self.eat(second) {
                name += second;
            }
        }
        let mut arguments = vec![subject.into()];
        let is_over = ["and", "or", "if", "else", "is", "in", "not", "recursive"]
            .iter()
            .any(|it| self.sees(it));
        if self.eat("(") {
            arguments.extend(self.arguments(")")?);
        } else if !is_over
            && self
                .rest()
                .starts_with(|c| is_word(c) || "'\"[".contains(c))
        {
            arguments.push(self.primary()?.into());
        }
        let test = self.made(Form::Test(name, arguments), start);
        Some(if is_negated { test.negated() } else { test })
    }

    /// A term without operators: a primary, and its members, calls and filters.
    pub(super) fn operand(&mut self) -> Option<Term> {
        let (start, depth) = (self.start(), self.depth);
        let primary = self.primary()?;
        let term = self.suffixes(primary, start);
        self.depth = depth;
        term
    }

    /// The filters of a block, the first of which has no bar before it.
    pub(super) fn filters(&mut self, subject: Term) -> Option<Term> {
        let start = self.start();
        let first = self.filter(subject, start)?;
        self.suffixes(first, start)
    }

    fn filter(&mut self, subject: Term, start: usize) -> Option<Term> {
        let (name, mut arguments) = (self.word()?, vec![subject.into()]);
        let is_adjacent = self.text[self.at..self.end].starts_with(':');
        if self.engine == Engine::Django && is_adjacent && self.eat(":") {
            arguments.push(self.primary().and_then(|it| self.members(it))?.into());
        } else if self.eat("(") {
            arguments.extend(self.arguments(")")?);
        }
        Some(self.made(Form::Filter(name.to_owned(), arguments), start))
    }

    fn suffixes(&mut self, mut term: Term, start: usize) -> Option<Term> {
        term = self.members(term)?;
        while self.engine != Engine::Blade && self.eat("|") {
            self.deeper()?;
            term = self.filter(term, start).and_then(|it| self.members(it))?;
        }
        Some(term)
    }

    fn members(&mut self, mut term: Term) -> Option<Term> {
        let start = term.span.start as usize;
        let dots = match self.engine {
            Engine::Blade => ["->", "?->"],
            _ => [".", "?."],
        };
        loop {
            let form = if !self.sees("..") && dots.iter().any(|dot| self.eat(dot)) {
                let (key_start, name) = (self.start(), self.word()?);
                let key = name
                    .parse()
                    .map_or_else(|_| Form::Text(name.to_owned(), Span::default()), Form::Int);
                let key = self.made(key, key_start);
                match self.eat("(") {
                    true => Form::Method(
                        name.to_owned(),
                        [vec![term.into()], self.arguments(")")?].concat(),
                    ),
                    false => Form::Member(term.into(), key.into()),
                }
            } else if self.engine != Engine::Django && self.eat("[") {
                let key = self.term_before(&[']', ':']);
                let end = self.eat(":").then(|| self.term_before(&[']']));
                self.expect("]")?;
                match end {
                    Some(_) => Form::Filter("[:]".to_owned(), vec![term.into()]),
                    None => Form::Member(term.into(), key.into()),
                }
            } else {
                return Some(term);
            };
            self.deeper()?;
            term = self.made(form, start);
        }
    }

    /// The arguments or elements up to a closing bracket; with none, up to the end.
    pub(super) fn arguments(&mut self, close: &str) -> Option<Vec<Argument>> {
        let mut arguments = Vec::new();
        let ends = [',', close.chars().next().unwrap_or(',')];
        self.deeper()?;
        while !(if close.is_empty() {
            self.is_done()
        } else {
            self.eat(close)
        }) {
            if self.is_done() {
                return None;
            }
            let key = self.attempt(|this| this.key(close == "}"));
            let mut argument = Argument {
                key,
                value: self.element(&ends),
            };
            if self.eat("=>") || close == "}" && self.eat(":") {
                argument.key = Some(std::mem::replace(
                    &mut argument.value,
                    self.term_before(&ends),
                ));
            } else if let (None, Form::Name(name), "}") =
                (&argument.key, &argument.value.form, close)
            {
                argument.key = Some(Term::text(name, argument.value.span));
            }
            arguments.push(argument);
            self.eat(",");
        }
        self.depth -= 1;
        Some(arguments)
    }

    /// An element, or the key of one.
    fn element(&mut self, &[comma, close]: &[char; 2]) -> Term {
        let is_arrow = self.sees("fn");
        let term = self.term_before(&[comma, close, if close == '}' { ':' } else { '=' }]);
        let has_key = self.engine == Engine::Blade && !is_arrow && self.sees("=>");
        if has_key || !self.sees("=") {
            return term;
        }
        // It is an arrow function or an assignment.
        self.term_before(&[comma, close]);
        self.made(Form::Unread, term.span.start as usize)
    }

    /// The name of an argument, or the bare key of an entry in Twig.
    pub(super) fn key(&mut self, is_entry: bool) -> Option<Term> {
        let (start, name) = (self.start(), self.word()?);
        let key = Term::text(name, self.span(start));
        let is_named = self.engine.is_php() && !self.sees("::") && self.eat(":")
            || !is_entry && !self.sees("==") && !self.sees("=>") && self.eat("=");
        is_named.then_some(key)
    }

    fn primary(&mut self) -> Option<Term> {
        let (start, first) = (self.start(), self.rest().chars().next()?);
        let is_blade = self.engine == Engine::Blade;
        self.deeper()?;
        if !is_word(first) && first != '\\' {
            self.at += first.len_utf8();
        }
        let form = match first {
            '"' | '\'' => return self.string(first, start),
            '0'..='9' => self.number(),
            '-' => match self.operand()? {
                Term {
                    form: Form::Int(value),
                    ..
                } => Form::Int(-value),
                term => Form::Binary("-", self.made(Form::Int(0), start).into(), term.into()),
            },
            '$' if is_blade => Form::Name(self.word()?.to_owned()),
            '[' => Form::List(self.arguments("]")?),
            '{' if self.engine == Engine::Twig => Form::List(self.arguments("}")?),
            '{' => Form::Dict(self.arguments("}")?),
            '(' => return self.bracketed(start),
            _ if is_word(first) || first == '\\' && is_blade => self.named()?,
            _ => return None,
        };
        Some(self.made(form, start))
    }

    fn bracketed(&mut self, start: usize) -> Option<Term> {
        let casts = ["int", "float", "bool", "string", "array"];
        let cast = |this: &mut Self| this.word().filter(|it| casts.contains(it) && this.eat(")"));
        if self.engine == Engine::Blade
            && let Some(cast) = self.attempt(cast)
        {
            return Some(Term::function(
                &format!("{cast}val"),
                [self.operand()?],
                self.span(start),
            ));
        }
        let mut parts = self.arguments(")")?;
        let is_tuple = parts.len() != 1 || self.text[start..self.at - 1].trim_end().ends_with(',');
        let form = if is_tuple {
            Form::List(parts)
        } else {
            parts.pop()?.value.form
        };
        Some(self.made(form, start))
    }

    fn number(&mut self) -> Form {
        let rest = self.rest();
        let digits =
            |text: &str| text.len() - text.trim_start_matches(|c: char| c.is_ascii_digit()).len();
        let whole = digits(rest);
        let fraction = rest[whole..].strip_prefix('.').map_or(0, digits);
        let spelling = &rest[..if fraction > 0 {
            whole + 1 + fraction
        } else {
            whole
        }];
        self.at += spelling.len();
        spelling
            .parse()
            .map_or_else(|_| Form::Float(spelling.to_owned()), Form::Int)
    }

    /// A constant, a variable or a call. Of a name of PHP's only `Class::member` is kept.
    fn named(&mut self) -> Option<Form> {
        let is_blade = self.engine == Engine::Blade;
        let is_new = is_blade && self.eat("new");
        self.eat("\\");
        let mut name = self.word()?.to_owned();
        while is_blade && self.eat("\\") {
            self.word()?.clone_into(&mut name);
        }
        if is_blade && self.eat("::") {
            self.eat("$");
            name = format!("{name}::{}", self.word()?);
        }
        if self.eat("(") {
            return Some(match &*name {
                "array" if is_blade => Form::List(self.arguments(")")?),
                _ if is_new => Form::Function(format!("new_{name}"), self.arguments(")")?),
                _ => Form::Function(name, self.arguments(")")?),
            });
        }
        let constant = match self.engine {
            Engine::Django if name.starts_with(char::is_lowercase) => String::new(),
            _ => name.to_lowercase(),
        };
        Some(match &*constant {
            "true" | "false" => Form::Bool(constant == "true"),
            "none" => Form::Null,
            "null" if self.engine.is_php() => Form::Null,
            _ if is_blade => Form::Function(name, Vec::new()),
            _ => Form::Name(name),
        })
    }

    /// A literal whose quote has been read, with what it interpolates.
    fn string(&mut self, quote: char, start: usize) -> Option<Term> {
        let (mut parts, mut text, mut from) = (Vec::new(), String::new(), self.at);
        let is_plain =
            self.engine == Engine::Django || self.engine == Engine::Blade && quote == '\'';
        loop {
            let rest = &self.text[self.at..self.end];
            let (mut chars, here) = (rest.chars(), self.at);
            let (c, next) = (chars.next()?, chars.next());
            self.at += c.len_utf8();
            let inner = match (self.engine, c, next) {
                _ if c == quote => None,
                (_, '\\', Some(next)) => {
                    self.at += next.len_utf8();
                    match next {
                        _ if next == quote || next == '\\' => text.push(next),
                        _ if is_plain => text.extend([c, next]),
                        'n' => text.push('\n'),
                        't' => text.push('\t'),
                        'r' => text.push('\r'),
                        '"' | '\'' | '$' | '#' => text.push(next),
                        _ => return None,
                    }
                    continue;
                }
                (Engine::Twig, '#', Some('{')) | (Engine::Blade, '{', Some('$'))
                    if quote == '"' =>
                {
                    self.at += usize::from(c == '#');
                    Some(self.term().filter(|_| self.eat("}"))?)
                }
                (Engine::Blade, '$', Some(next)) if quote == '"' && is_word(next) => {
                    let name = self.name()?;
                    let is_simple = !["->", "["]
                        .iter()
                        .any(|it| self.text[self.at..self.end].starts_with(it));
                    Some(is_simple.then_some(name)?)
                }
                _ => {
                    text.push(c);
                    continue;
                }
            };
            let spelled = if text.len() == here - from {
                self.lines.span(from..here)
            } else {
                Span::default()
            };
            parts.push(self.made(Form::Text(std::mem::take(&mut text), spelled), start));
            let Some(inner) = inner else {
                let whole = parts
                    .into_iter()
                    .reduce(|left, right| Term::binary("~", left, right))?;
                return Some(self.made(whole.form, start));
            };
            self.deeper()?;
            parts.push(inner);
            from = self.at;
        }
    }
}
