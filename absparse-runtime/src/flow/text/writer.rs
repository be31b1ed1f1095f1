//! From a [`Flow`] to text.

use std::collections::VecDeque;
use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

use super::reader::{RESERVED, is_callable};
use super::scanner::{is_hidden, is_name_char, quote};
use super::{FlowCheck, operations};
use crate::flow::Node;
use crate::{Expr, Flow, Position};

/// An expression nested deeper than this gets an equation of its own, which bounds recursion.
const MAX_DEPTH: usize = 6;
/// A shared text of up to this many bytes is repeated instead of named.
const SHORT_TEXT: usize = 40;
const LINE_WIDTH: usize = 100;

/// Writes flow equations as a flow file, which [`FlowFile::parse`](crate::FlowFile::parse) reads
/// back with the same strings. Positions and the notes of branches become comments.
///
/// ```
/// # extern crate absparse_runtime as absparse;
/// use absparse::{Flow, FlowCheck, FlowWriter};
///
/// let mut flow = Flow::new();
/// let one = flow.text("1");
/// let ones = flow.star(one);
/// let array = flow.surround("[", ones, "]");
///
/// let mut writer = FlowWriter::new();
/// writer.write(&flow, &[FlowCheck::new("array", array)], |_| None);
/// assert_eq!(writer.finish(), "array = \"[\" \"1\"* \"]\";\ncheck array;\n");
/// ```
#[derive(Debug, Default)]
pub struct FlowWriter {
    text: String,
    taken: FxHashSet<String>,
    /// The last number that was put after each name.
    suffixes: FxHashMap<String, usize>,
}

impl FlowWriter {
    /// A writer of an empty file.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds `checks`, and the equations of `flow` that they need. Names are changed where they
    /// are taken or cannot be written. `file_name` names the source of a position.
    pub fn write<'n>(
        &mut self,
        flow: &Flow,
        checks: &[FlowCheck],
        file_name: impl Fn(u32) -> Option<&'n str>,
    ) {
        let place = |position: Option<Position>| {
            let position = position?;
            Some(format!("{}:{}", file_name(position.source)?, position.line))
        };
        let mut printer = Printer {
            writer: self,
            flow,
            place: &place,
            shared: shared_expressions(flow, checks),
            names: FxHashMap::default(),
            waiting: VecDeque::new(),
            stem: String::new(),
            notes: Vec::new(),
        };
        for check in checks {
            printer.check(check);
        }
    }

    /// The text of the file.
    pub fn finish(self) -> String {
        self.text
    }

    /// `stem`, or else `stem` with the next free number.
    fn fresh_name(&mut self, stem: &str) -> String {
        let mut name = stem.to_owned();
        while has_meaning(&name) || !self.taken.insert(name.clone()) {
            let suffix = self.suffixes.entry(stem.to_owned()).or_default();
            *suffix += 1;
            name = format!("{stem}_{suffix}");
        }
        name
    }

    /// Writes `head` and `items`, wrapped, then `end` and a comment.
    fn line(&mut self, head: &str, items: &[String], end: &str, comments: &[String]) {
        self.text.push_str(head);
        let mut width = head.len();
        for (index, item) in items.iter().enumerate() {
            if index > 0 && width + item.len() >= LINE_WIDTH {
                self.text.push_str("\n       ");
                width = 7;
            }
            _ = write!(self.text, " {item}");
            width += 1 + item.len();
        }
        self.text.push_str(end);
        if !comments.is_empty() {
            let comment = comments.join("; ").replace(is_hidden, " ");
            _ = write!(self.text, "  # {comment}");
        }
        self.text.push('\n');
    }
}

fn has_meaning(name: &str) -> bool {
    RESERVED.contains(&name)
        || is_callable(name)
        || ["check", "nothing", "opaque_data"].contains(&name)
}

/// The nearest thing to `text` that scans as a name.
fn identifier(text: &str) -> String {
    let words: Vec<_> = text
        .split(|c| !is_name_char(c))
        .filter(|word| !word.is_empty())
        .collect();
    let name = words.join("_");
    if name.starts_with(|c: char| !c.is_ascii_digit()) {
        name
    } else {
        format!("_{name}")
    }
}

/// The expressions with several users. Every cycle is entered through one of them.
fn shared_expressions(flow: &Flow, checks: &[FlowCheck]) -> FxHashSet<Expr> {
    let (mut seen, mut shared) = (FxHashSet::default(), FxHashSet::default());
    let mut stack: Vec<_> = checks.iter().map(|check| check.expr).collect();
    while let Some(expr) = stack.pop() {
        if seen.insert(expr) {
            stack.extend(flow.children(expr));
            continue;
        }
        match flow.node(expr) {
            Node::Text(text) if text.len() <= SHORT_TEXT => {}
            Node::Regular(language) if language.pattern().len() <= SHORT_TEXT => {}
            Node::Any | Node::Phrase(_) | Node::Choice([]) => {}
            _ => _ = shared.insert(expr),
        }
    }
    shared
}

struct Printer<'a> {
    writer: &'a mut FlowWriter,
    flow: &'a Flow,
    place: &'a dyn Fn(Option<Position>) -> Option<String>,
    shared: FxHashSet<Expr>,
    names: FxHashMap<Expr, String>,
    /// Named expressions whose equations are still to be written.
    waiting: VecDeque<Expr>,
    /// The name of the current check, after which its equations are named.
    stem: String,
    /// The notes of the branches on the current line.
    notes: Vec<String>,
}

impl Printer<'_> {
    fn check(&mut self, check: &FlowCheck) {
        if !self.writer.text.is_empty() {
            self.writer.text.push('\n');
        }
        self.stem = identifier(&check.name);
        let name = self.writer.fresh_name(&self.stem);
        self.stem.clone_from(&name);
        if let Some(earlier) = self.names.get(&check.expr) {
            self.writer
                .line(&name, &["=".to_owned(), earlier.clone()], ";", &[]);
        } else {
            self.names.insert(check.expr, name.clone());
            self.waiting.push_back(check.expr);
        }
        while let Some(expr) = self.waiting.pop_front() {
            self.equation(expr);
        }
        let mut words = vec![name];
        for (keyword, value) in [("as", &check.start), ("in", &check.grammar)] {
            if let Some(value) = value {
                let value = if identifier(value) == *value {
                    value.clone()
                } else {
                    quote(value)
                };
                words.push(format!("{keyword} {value}"));
            }
        }
        let place = (self.place)(check.position);
        self.writer.line("check", &words, ";", place.as_slice());
    }

    fn equation(&mut self, expr: Expr) {
        let head = format!("{} =", self.names[&expr]);
        let body = self.unwrap(expr);
        match self.flow.node(body) {
            Node::Choice(alternatives @ [_, _, ..]) if self.suffix(alternatives).is_none() => {
                self.write_line(&head, &[], "", expr);
                for (index, &alternative) in alternatives.iter().enumerate() {
                    let items = self.items(alternative, None, 0);
                    let head = if index == 0 { "     " } else { "    |" };
                    let end = if index + 1 == alternatives.len() {
                        ";"
                    } else {
                        ""
                    };
                    self.write_line(head, &items, end, alternative);
                }
            }
            _ => {
                let items = self.items(body, Some(body), 0);
                self.write_line(&head, &items, ";", expr);
            }
        }
    }

    fn write_line(&mut self, head: &str, items: &[String], end: &str, expr: Expr) {
        let mut comments = std::mem::take(&mut self.notes);
        comments.extend((self.place)(self.flow.position(expr)));
        self.writer.line(head, items, end, &comments);
    }

    /// Looks through variables and branches, as far as what they hold has no name of its own.
    fn unwrap(&mut self, mut expr: Expr) -> Expr {
        loop {
            match self.flow.node(expr) {
                Node::Variable(Some(inner)) if !self.shared.contains(&inner) => expr = inner,
                Node::Branch(inner, note) if !self.shared.contains(&inner) => {
                    self.notes.push(note.to_owned());
                    expr = inner;
                }
                _ => return expr,
            }
        }
    }

    /// The pieces whose concatenation is `expr`, with adjacent texts joined. `spelt_out` is the
    /// expression whose equation is being written, if `expr` is that.
    fn items(&mut self, expr: Expr, mut spelt_out: Option<Expr>, depth: usize) -> Vec<String> {
        let mut items = Vec::new();
        let mut text = String::new();
        let mut stack = vec![expr];
        while let Some(expr) = stack.pop() {
            let named = spelt_out.take() != Some(expr) && self.shared.contains(&expr);
            let item = match self.flow.node(expr) {
                _ if named => self.name(expr),
                Node::Text(piece) => {
                    text.push_str(piece);
                    continue;
                }
                Node::Concat(_) | Node::Variable(Some(_)) | Node::Choice([_]) => {
                    stack.extend(self.flow.children(expr).iter().rev());
                    continue;
                }
                Node::Branch(inner, note) => {
                    self.notes.push(note.to_owned());
                    stack.push(inner);
                    continue;
                }
                _ if depth >= MAX_DEPTH => self.name(expr),
                Node::Regular(language) => operations::regex_literal(language.pattern()),
                Node::Any => "any".to_owned(),
                Node::Phrase(name) => format!("<{name}>"),
                Node::Variable(None) => "opaque[\"an equation that was never defined\"]".to_owned(),
                Node::Opaque {
                    reason,
                    data: false,
                } => format!("opaque[{}]", quote(reason)),
                Node::Opaque { reason, data: true } => format!("opaque_data[{}]", quote(reason)),
                Node::Plus(inner) => self.operand(inner, depth) + "+",
                Node::Untrusted(inner) => format!("untrusted({})", self.sequence(inner, depth)),
                Node::Apply(operation, inner) => {
                    operations::write(operation, self.sequence(inner, depth))
                }
                Node::Choice([]) => "nothing".to_owned(),
                Node::Choice(alternatives) => self.choice(expr, alternatives, depth),
            };
            if !text.is_empty() {
                items.push(quote(&std::mem::take(&mut text)));
            }
            items.push(item);
        }
        if !text.is_empty() || items.is_empty() {
            items.push(quote(&text));
        }
        items
    }

    fn choice(&mut self, expr: Expr, alternatives: &[Expr], depth: usize) -> String {
        if let Some((inner, suffix)) = self.suffix(alternatives) {
            return self.operand(inner, depth) + suffix;
        }
        let is_branch = |&expr: &Expr| matches!(self.flow.node(expr), Node::Branch(..));
        if alternatives.len() > 4 || alternatives.iter().any(is_branch) {
            return self.name(expr);
        }
        let alternatives: Vec<_> = alternatives
            .iter()
            .map(|&e| self.sequence(e, depth))
            .collect();
        format!("({})", alternatives.join(" | "))
    }

    /// The operand and operator, if a choice is `e?` or `e*`.
    fn suffix(&self, alternatives: &[Expr]) -> Option<(Expr, &'static str)> {
        let &[empty, other] = alternatives else {
            return None;
        };
        match (self.flow.node(empty), self.flow.node(other)) {
            (Node::Text(""), Node::Plus(inner)) if !self.shared.contains(&other) => {
                Some((inner, "*"))
            }
            (Node::Text(""), _) => Some((other, "?")),
            _ => None,
        }
    }

    fn sequence(&mut self, expr: Expr, depth: usize) -> String {
        self.items(expr, None, depth + 1).join(" ")
    }

    fn operand(&mut self, expr: Expr, depth: usize) -> String {
        match &self.items(expr, None, depth + 1)[..] {
            [only] => only.clone(),
            items => format!("({})", items.join(" ")),
        }
    }

    fn name(&mut self, expr: Expr) -> String {
        let name = self.names.entry(expr).or_insert_with(|| {
            self.waiting.push_back(expr);
            self.writer.fresh_name(&self.stem)
        });
        name.clone()
    }
}
