//! From tokens to a [`Flow`]. Open brackets wait on a stack of our own, so any depth is fine.

use std::collections::hash_map::Entry;
use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

use super::operations::{self, Operations};
use super::scanner::{Kind, Scanner, Token, unescape};
use super::{FlowCheck, FlowFile, FlowFileError, Result};
use crate::{Expr, Flow, Position};

/// Names that no equation can have.
pub(super) const RESERVED: [&str; 2] = ["any", "opaque"];

const UNNAMED_OPAQUE: &str = "`opaque`";

pub(super) fn read(text: &str, source: u32) -> Result<FlowFile> {
    let scanner = Scanner::new(text, source)?;
    let mut reader = Reader {
        start: scanner.clone(),
        scanner,
        file: FlowFile {
            flow: Flow::new(),
            checks: Vec::new(),
            phrases: Vec::new(),
        },
        names: FxHashMap::default(),
        all_equations: None,
        phrases: FxHashSet::default(),
        operations: Operations::default(),
        parts: Vec::new(),
        alternatives: Vec::new(),
        equation: "",
        note: String::new(),
    };
    while reader.scanner.peek.kind != Kind::End {
        reader.statement()?;
    }
    reader.finish()
}

struct Name {
    variable: Expr,
    first_use: Position,
    definition: Option<Position>,
}

/// A right-hand side, a bracket or an operation's first argument that is being read.
#[derive(Clone, Copy)]
struct Group<'s> {
    /// The `=`, the `(` or the operation's name.
    opener: Token<'s>,
    /// Where its own entries of `Reader::parts` and `Reader::alternatives` begin.
    parts: usize,
    alternatives: usize,
    /// Where the current alternative starts.
    start: Position,
}

struct Reader<'s> {
    scanner: Scanner<'s>,
    start: Scanner<'s>,
    file: FlowFile,
    names: FxHashMap<&'s str, Name>,
    /// The name of every equation of the file, gathered only if a doubt calls for it.
    all_equations: Option<FxHashSet<&'s str>>,
    phrases: FxHashSet<&'s str>,
    operations: Operations<'s>,
    parts: Vec<Expr>,
    alternatives: Vec<(Expr, Position)>,
    /// The name of the equation that is being read.
    equation: &'s str,
    note: String,
}

impl<'s> Reader<'s> {
    fn statement(&mut self) -> Result<()> {
        let first = self.scanner.next()?;
        match (first.kind, self.scanner.peek.kind) {
            (Kind::Name(name), Kind::Mark(b'=')) => self.equation(name, first),
            (Kind::Name("check"), _) => self.check(first),
            (Kind::Name(name), _) => {
                Err(self.scanner.peek.unexpected(&format!("`=` after `{name}`")))
            }
            _ => Err(first.unexpected("`name = …;` or `check name;`")),
        }
    }

    fn equation(&mut self, name: &'s str, token: Token<'s>) -> Result<()> {
        if RESERVED.contains(&name) {
            return Err(token.error(format!("`{name}` is built in and cannot be defined")));
        }
        let entry = self.name(name, token.position);
        let variable = entry.variable;
        if let Some(Position { line, .. }) = entry.definition.replace(token.position) {
            return Err(token.error(format!(
                "`{name}` is already defined on line {line}; join alternatives with `|`"
            )));
        }
        // A note for each alternative repeats the name, and a name may be of any length.
        self.equation = name
            .char_indices()
            .nth(60)
            .map_or(name, |(end, _)| &name[..end]);
        let value = self.right_hand_side()?;
        self.file.flow.define(variable, value);
        Ok(())
    }

    fn check(&mut self, keyword: Token<'s>) -> Result<()> {
        let token = self.scanner.next()?;
        let Kind::Name(name) = token.kind else {
            return Err(token.unexpected("the name of an equation after `check`"));
        };
        let mut check = FlowCheck::new(name, self.reference(name, token.position));
        check.position = Some(keyword.position);
        check.start = self.clause("as", "a start symbol")?;
        check.grammar = self.clause("in", "a grammar")?;
        self.file.checks.push(check);
        if self.scanner.eat(Kind::Mark(b';'))? {
            return Ok(());
        }
        let message = format!("expected `;`, found {}", self.scanner.peek.kind);
        Err(FlowFileError::new(self.scanner.previous_end, message))
    }

    /// The name or string after `keyword`, if that comes next.
    fn clause(&mut self, keyword: &str, what: &str) -> Result<Option<String>> {
        if !self.scanner.eat(Kind::Name(keyword))? {
            return Ok(None);
        }
        match self.scanner.peek.kind {
            Kind::Name(name) => self.scanner.next().map(|_| Some(name.to_owned())),
            Kind::Text(_) => self.scanner.string().map(Some),
            _ => Err(self
                .scanner
                .peek
                .unexpected(&format!("{what} after `{keyword}`"))),
        }
    }

    /// Reads from `=` to `;`.
    fn right_hand_side(&mut self) -> Result<Expr> {
        let equals = self.scanner.next()?;
        let mut group = self.open(equals);
        let mut outer = Vec::new();
        loop {
            let before = self.scanner.previous_end;
            let token = self.scanner.peek;
            if !matches!(token.kind, Kind::Mark(b')' | b',')) {
                self.scanner.next()?;
            }
            let (value, start) = match token.kind {
                Kind::Text(written) => (self.literal(written, token)?, token.position),
                Kind::Regex(pattern) => {
                    let language = self.operations.regular(pattern, token)?;
                    (
                        self.file.flow.at(token.position).regular(&language),
                        token.position,
                    )
                }
                Kind::Phrase(name) => {
                    if self.phrases.insert(name) {
                        self.file.phrases.push((name.to_owned(), token.position));
                    }
                    (
                        self.file.flow.at(token.position).phrase(name),
                        token.position,
                    )
                }
                Kind::Name(name) if self.starts_statement(name) => {
                    return Err(self.unclosed(group, token, before));
                }
                Kind::Name(name) if !self.is_call(name) => {
                    (self.named(name, token)?, token.position)
                }
                Kind::Name(_) | Kind::Mark(b'(') => {
                    if token.kind != Kind::Mark(b'(') {
                        self.scanner.next()?;
                    }
                    outer.push(group);
                    group = self.open(token);
                    continue;
                }
                Kind::Mark(b'|') => {
                    self.end_alternative(group, token)?;
                    group.start = self.scanner.peek.position;
                    continue;
                }
                Kind::Mark(b';') if outer.is_empty() => return self.close(group, token),
                Kind::Mark(b')' | b',') => {
                    let Some(parent) = outer.pop() else {
                        return Err(token.unexpected("an expression, `|` or `;`"));
                    };
                    if token.kind == Kind::Mark(b',') && group.opener.kind == Kind::Mark(b'(') {
                        let known = Vec::from_iter(operations::names()).join(", ");
                        let message = format!("only an operation has arguments: {known}");
                        return Err(token.error(message));
                    }
                    let closed = std::mem::replace(&mut group, parent);
                    let inner = self.close(closed, token)?;
                    (self.call(closed.opener, inner)?, closed.opener.position)
                }
                Kind::Mark(b';') | Kind::End => return Err(self.unclosed(group, token, before)),
                _ => return Err(token.unexpected("an expression")),
            };
            let value = self.repeat(value, start)?;
            self.parts.push(value);
        }
    }

    fn open(&self, opener: Token<'s>) -> Group<'s> {
        Group {
            opener,
            parts: self.parts.len(),
            alternatives: self.alternatives.len(),
            start: self.scanner.peek.position,
        }
    }

    fn end_alternative(&mut self, group: Group<'s>, end: Token<'s>) -> Result<()> {
        let value = match self.parts[group.parts..] {
            [] => return Err(end.unexpected("an expression (the empty string is `\"\"`)")),
            [only] => only,
            ref parts => self.file.flow.at(group.start).concat(parts.iter().copied()),
        };
        self.parts.truncate(group.parts);
        self.alternatives.push((value, group.start));
        Ok(())
    }

    fn close(&mut self, group: Group<'s>, end: Token<'s>) -> Result<Expr> {
        self.end_alternative(group, end)?;
        let flow = &mut self.file.flow;
        let alternatives = &mut self.alternatives[group.alternatives..];
        let count = alternatives.len();
        let (mut value, start) = alternatives[0];
        if count > 1 {
            for (index, (value, start)) in alternatives.iter_mut().enumerate() {
                self.note.clear();
                _ = write!(
                    self.note,
                    "alternative {} of {count} in `{}`",
                    index + 1,
                    self.equation
                );
                *value = flow.at(*start).branch(*value, &self.note);
            }
            value = flow
                .at(start)
                .choice(alternatives.iter().map(|&(value, _)| value));
        }
        self.alternatives.truncate(group.alternatives);
        Ok(value)
    }

    /// The error for a group that is still open at `token`.
    fn unclosed(&self, group: Group<'s>, token: Token<'s>, before: Position) -> FlowFileError {
        let message = match group.opener.kind {
            Kind::Mark(b'=') => {
                return FlowFileError::new(before, format!("expected `;`, found {}", token.kind));
            }
            Kind::Name(name) => format!("this `{name}(` is not closed"),
            _ => "this `(` is not closed".to_owned(),
        };
        group.opener.error(message)
    }

    /// Reads the rest of a bracket or an operation, whose expression is `inner`.
    fn call(&mut self, opener: Token<'s>, inner: Expr) -> Result<Expr> {
        match opener.kind {
            Kind::Mark(_) => self.scanner.expect(b')').map(|()| inner),
            Kind::Name("untrusted") => {
                self.scanner.expect(b')')?;
                Ok(self.file.flow.at(opener.position).untrusted(inner))
            }
            _ => {
                let operation = self.operations.read(opener, &mut self.scanner)?;
                Ok(self.file.flow.at(opener.position).apply(&operation, inner))
            }
        }
    }

    /// Applies any `*`, `+` and `?` that follow `value`.
    fn repeat(&mut self, mut value: Expr, start: Position) -> Result<Expr> {
        while let Kind::Mark(mark @ (b'*' | b'+' | b'?')) = self.scanner.peek.kind {
            let operator = self.scanner.next()?;
            let flow = self.file.flow.at(start);
            let (taken, skipped) = match mark {
                b'?' => (
                    "the optional part is there",
                    "the optional part is left out",
                ),
                _ => ("one round of the repetition", "no round of the repetition"),
            };
            value = flow.branch(value, taken);
            if mark != b'?' {
                value = flow.plus(value);
            }
            if mark != b'+' {
                let empty = flow.at(operator.position).text("");
                let empty = flow.at(start).branch(empty, skipped);
                value = flow.choice([empty, value]);
            }
        }
        Ok(value)
    }

    fn literal(&mut self, written: &str, token: Token<'s>) -> Result<Expr> {
        let (flow, parts) = (&mut self.file.flow, &mut self.parts);
        let first = parts.len();
        unescape(written, token.inside(""), |piece, at| {
            parts.push(flow.at(at).text(piece))
        })?;
        let value = match parts[first..] {
            [only] => only,
            ref pieces => flow.at(token.position).concat(pieces.iter().copied()),
        };
        parts.truncate(first);
        Ok(value)
    }

    /// The value of a name that is not a call.
    fn named(&mut self, name: &'s str, token: Token<'s>) -> Result<Expr> {
        if !matches!(name, "opaque" | "opaque_data") || !self.scanner.eat(Kind::Mark(b'['))? {
            return Ok(self.reference(name, token.position));
        }
        let what = self.scanner.string()?;
        self.scanner.expect(b']')?;
        let flow = self.file.flow.at(token.position);
        Ok(if name == "opaque" {
            flow.opaque(&what)
        } else {
            flow.opaque_data(&what)
        })
    }

    fn reference(&mut self, name: &'s str, position: Position) -> Expr {
        match name {
            "any" => self.file.flow.at(position).any(),
            "opaque" => self.file.flow.at(position).opaque(UNNAMED_OPAQUE),
            _ => self.name(name, position).variable,
        }
    }

    fn name(&mut self, name: &'s str, first_use: Position) -> &mut Name {
        match self.names.entry(name) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let variable = self.file.flow.at(first_use).variable();
                entry.insert(Name {
                    variable,
                    first_use,
                    definition: None,
                })
            }
        }
    }

    /// Whether `name`, which was just read, starts the next statement: a `;` is missing.
    fn starts_statement(&mut self, name: &str) -> bool {
        self.scanner.peek.kind == Kind::Mark(b'=') || (name == "check" && !self.is_equation(name))
    }

    /// An equation may have the name of an operation. It is then called only by `name(`.
    fn is_call(&mut self, name: &str) -> bool {
        let next = self.scanner.peek;
        next.kind == Kind::Mark(b'(')
            && is_callable(name)
            && !(next.spaced && self.is_equation(name))
    }

    fn is_equation(&mut self, name: &str) -> bool {
        let gather = || {
            let mut scanner = self.start.clone();
            let mut names = FxHashSet::default();
            while let Ok(token) = scanner.next() {
                match (token.kind, scanner.peek.kind) {
                    (Kind::Name(name), Kind::Mark(b'=')) => _ = names.insert(name),
                    (Kind::End, _) => break,
                    _ => {}
                }
            }
            names
        };
        self.all_equations.get_or_insert_with(gather).contains(name)
    }

    fn finish(mut self) -> Result<FlowFile> {
        let undefined = self
            .names
            .iter()
            .filter(|(_, name)| name.definition.is_none());
        let mut undefined: Vec<_> = undefined.collect();
        undefined.sort_by_key(|(_, name)| name.first_use);
        for (&text, name) in undefined {
            let flow = self.file.flow.at(name.first_use);
            let value = match text {
                "nothing" => flow.nothing(),
                "opaque_data" => flow.opaque_data(UNNAMED_OPAQUE),
                _ => return Err(FlowFileError::new(name.first_use, self.undefined(text))),
            };
            flow.define(name.variable, value);
        }
        self.file.flow.at(None);
        Ok(self.file)
    }

    fn undefined(&self, name: &str) -> String {
        if is_callable(name) {
            return format!("`{name}` needs an argument: `{name}(…)`");
        }
        let defined = self
            .names
            .iter()
            .filter(|(_, name)| name.definition.is_some());
        let known = defined.map(|(&text, _)| text).chain(RESERVED);
        let nearest = known
            .chain(operations::names())
            .map(|known| (strsim::osa_distance(name, known), known))
            .min();
        match nearest {
            Some((distance, known)) if distance * 3 <= name.chars().count() => {
                format!("`{name}` is not defined; did you mean `{known}`?")
            }
            _ => format!("`{name}` is not defined"),
        }
    }
}

pub(super) fn is_callable(name: &str) -> bool {
    operations::names().any(|known| known == name)
}
