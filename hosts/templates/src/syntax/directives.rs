//! Blade's directives and components, and the statements of PHP among them.

use std::ops::Range;

use absparse_ir::Span;

use super::blade_lexer::{COMPONENT, END_COMPONENT, STATEMENT};
use super::lexer::{find_outside, word};
use super::parser::{Head, Parser, nothing, transparent};
use super::tags::is_among;
use super::terms::Reader;
use super::{Argument, Ending, For, Form, Include, Node, Role, Term};

/// Conditions, which are functions of the library with `@` before their names.
const CONDITIONS: &str = "auth can canany cannot empty env error guest hasSection if isset production \
    sectionMissing session unless";
/// Directives that print such a function's result.
const VALUES: &str =
    "checked choice class csrf disabled js json lang method readonly required selected style";
const OTHERS: &str = "append aware break case component continue default each else extends for foreach \
    forelse fragment include includeFirst includeIf includeUnless includeWhen inject once overwrite parent \
    php prepend prependOnce props push pushIf pushOnce section show slot stack stop switch use while yield";

pub(super) fn is_built_in(name: &str) -> bool {
    let own = ["end", "else"]
        .iter()
        .find_map(|it| name.strip_prefix(it))
        .filter(|it| !it.is_empty());
    [CONDITIONS, VALUES, OTHERS]
        .iter()
        .any(|names| is_among(names, own.unwrap_or(name)))
}

fn condition(head: &mut Head) -> Term {
    let name = head.name.strip_prefix("else").unwrap_or(head.name);
    let (name, is_negated) = match name {
        "if" => return head.code.whole(),
        "unless" => return head.code.whole().negated(),
        "guest" => ("auth", true),
        "cannot" => ("can", true),
        "sectionMissing" => ("hasSection", true),
        _ => (name, false),
    };
    let sign = if matches!(name, "isset" | "empty") {
        ""
    } else {
        "@"
    };
    let form = head.code.arguments("").map_or(Form::Unread, |all| {
        Form::Function(format!("{sign}{name}"), all)
    });
    let test = Term::new(form, head.span);
    if is_negated { test.negated() } else { test }
}

fn when(test: Term, node: Node) -> Node {
    Node::If(vec![(test, vec![node])])
}

fn include(
    name: Term,
    with: Vec<Argument>,
    is_isolated: bool,
    is_optional: bool,
    span: Span,
) -> Node {
    Node::Include(Box::new(Include {
        name,
        with,
        is_isolated,
        is_optional,
        overrides: None,
        span,
    }))
}

fn for_loop(
    key: Option<Term>,
    target: Term,
    list: Term,
    body: Vec<Node>,
    otherwise: Vec<Node>,
) -> Node {
    Node::For(Box::new(For {
        key,
        target,
        list,
        filter: None,
        is_recursive: false,
        body,
        otherwise,
    }))
}

/// Trims the literal text that a view starts with, as Laravel trims what it prints. Says whether
/// the nodes then print nothing.
pub(super) fn trim_start(nodes: &mut [Node]) -> bool {
    nodes.iter_mut().all(|node| match node {
        Node::Text(text, span) => {
            let space = String::from_iter(text.drain(..text.len() - text.trim_start().len()));
            if let Some(start) = span.position().map(|it| it.after(&space)) {
                (span.line, span.column) = (start.line, start.column);
            }
            text.is_empty()
        }
        Node::If(arms) => {
            arms.iter_mut()
                .map(|arm| trim_start(&mut arm.1))
                .filter(|is_empty| !is_empty)
                .count()
                == 0
        }
        Node::Tag(tag) => matches!(tag.role, Role::Section(_) | Role::Push { .. } | Role::Props),
        _ => matches!(node, Node::Set(..)),
    })
}

/// The nodes of a slot, which is empty if it has only white space.
fn trimmed(mut nodes: Vec<Node>) -> Vec<Node> {
    nodes.retain(|node| !matches!(node, Node::If(arms) if arms.is_empty()));
    let is_blank = |node: &Node| matches!(node, Node::Text(text, _) if text.trim().is_empty());
    if nodes
        .iter()
        .all(|node| is_blank(node) || matches!(node, Node::Tag(tag) if tag.role == Role::Slot))
    {
        nodes.retain(|node| !is_blank(node));
    }
    nodes
}

impl<'s> Parser<'s> {
    /// The node of a directive, with its body if it has one. None if it is malformed.
    pub(super) fn directive(&mut self, head: &mut Head<'s>) -> Option<Node> {
        let (name, span) = (head.name, head.span);
        let length = head.code.rest().len();
        let code = head.code.at..head.code.at + length;
        match name {
            COMPONENT => return self.component(head, code),
            STATEMENT => return Some(self.statement(code)),
            "foreach" | "forelse" => return self.foreach(head, code),
            "for" | "while" => return self.counted(head, code),
            "switch" => return Some(self.switch(head)),
            _ if is_among(CONDITIONS, name) => {
                let (test, end) = (condition(head), format!("end{name}"));
                let ends = [
                    "else",
                    "elseif",
                    "elseauth",
                    "elseguest",
                    "elsecan",
                    "elsecannot",
                    "elsecanany",
                    "endif",
                    &end,
                ];
                return Some(self.arms(head, test, &ends, condition));
            }
            _ => {}
        }
        let mut arguments = head.code.arguments("")?;
        let first = |arguments: &mut Vec<Argument>| {
            (!arguments.is_empty()).then(|| arguments.remove(0).value)
        };
        let leaf = |role, arguments| Node::tag(role, arguments, Vec::new(), span);
        Some(match name {
            "break" | "continue" => {
                let jump = if name == "break" {
                    Node::Break
                } else {
                    Node::Continue
                };
                match first(&mut arguments) {
                    None
                    | Some(Term {
                        form: Form::Int(1), ..
                    }) => jump,
                    Some(Term {
                        form: Form::Int(_), ..
                    }) => return None,
                    Some(test) => when(test, jump),
                }
            }
            "extends" => {
                self.last.push(leaf(Role::Layout, arguments));
                nothing()
            }
            "include" | "includeIf" | "includeFirst" => include(
                first(&mut arguments)?,
                arguments,
                false,
                name == "includeIf",
                span,
            ),
            "includeWhen" | "includeUnless" => {
                let test = first(&mut arguments)?;
                let test = if name == "includeWhen" {
                    test
                } else {
                    test.negated()
                };
                when(
                    test,
                    include(first(&mut arguments)?, arguments, false, false, span),
                )
            }
            "each" => {
                let [view, list, variable] = [(); 3].map(|()| first(&mut arguments));
                let [key, item] = ["each key", "each item"]
                    .map(|name| Term::new(Form::Name(name.to_owned()), span));
                let with = vec![
                    Argument::named("key", key.clone()),
                    Argument::named(variable?.as_text()?, item.clone()),
                ];
                let otherwise = first(&mut arguments).map(|view| {
                    match view.as_text().and_then(|it| it.strip_prefix("raw|")) {
                        Some(text) => Node::Raw(Term::text(text, view.span)),
                        None => include(view, Vec::new(), true, false, span),
                    }
                });
                for_loop(
                    Some(key),
                    item,
                    list?,
                    vec![include(view?, with, true, false, span)],
                    otherwise.into_iter().collect(),
                )
            }
            "section" | "push" | "prepend" | "slot"
                if arguments.len() == 2
                    && (name != "slot" || !matches!(arguments[1].value.form, Form::Null)) =>
            {
                let value = arguments.pop()?.value;
                let (role, print) = match name {
                    "section" => (Role::Section(Ending::Extend), Node::Print(value)),
                    "slot" => (Role::Slot, Node::Print(value)),
                    _ => (
                        Role::Push {
                            at_start: name == "prepend",
                        },
                        Node::Raw(value),
                    ),
                };
                Node::tag(role, arguments, vec![print], span)
            }
            "section" => {
                let (body, end) =
                    self.body(head, &["endsection", "stop", "show", "append", "overwrite"]);
                let ending = match end.name {
                    "append" => Ending::Append,
                    "overwrite" => Ending::Overwrite,
                    _ => Ending::Extend,
                };
                let section = Node::tag(Role::Section(ending), arguments.clone(), body, span);
                if end.name != "show" {
                    return Some(section);
                }
                self.before.push(section);
                leaf(Role::Yield, arguments)
            }
            "push" | "prepend" | "pushOnce" | "prependOnce" | "pushIf" => {
                let test = if name == "pushIf" {
                    first(&mut arguments)
                } else {
                    None
                };
                let end = format!("end{}{}", name[..1].to_uppercase(), &name[1..]);
                let body = self.body(head, &[&end, &format!("end{name}")]).0;
                let push = Node::tag(
                    Role::Push {
                        at_start: name.starts_with("prepend"),
                    },
                    arguments,
                    body,
                    span,
                );
                match test {
                    Some(test) => when(test, push),
                    None if name.ends_with("Once") => {
                        Node::tag(Role::Once, Vec::new(), vec![push], span)
                    }
                    None => push,
                }
            }
            "parent" => leaf(Role::Parent, arguments),
            "yield" => leaf(Role::Yield, arguments),
            "stack" => leaf(Role::Stack, arguments),
            "props" => leaf(Role::Props, arguments),
            "once" => Node::tag(Role::Once, arguments, self.block(head), span),
            "slot" => Node::tag(Role::Slot, arguments, trimmed(self.block(head)), span),
            "component" => Node::tag(
                Role::Component {
                    has_attributes: false,
                },
                arguments,
                trimmed(self.block(head)),
                span,
            ),
            "fragment" => transparent(self.block(head), span),
            "aware" | "inject" | "use" => nothing(),
            "lang" if arguments.is_empty() => transparent(self.block(head), span),
            _ if is_among(VALUES, name) => Node::Raw(Term::new(
                Form::Function(format!("@{name}"), arguments),
                span,
            )),
            _ if is_built_in(name) || name == END_COMPONENT => return None,
            _ => self.custom(head)?,
        })
    }

    fn foreach(&mut self, head: &mut Head<'s>, code: Range<usize>) -> Option<Node> {
        let is_as = |rest: &str| {
            rest.starts_with(char::is_whitespace)
                && word(rest.trim_start()).eq_ignore_ascii_case("as")
        };
        let split = code.start + find_outside(&self.text[code.clone()], is_as)?;
        let (list, mut names) = (
            self.reader(code.start..split).whole(),
            self.reader(split..code.end),
        );
        names.word();
        let Argument { key, value: target } = names.arguments("")?.pop()?;
        let (mut body, mut otherwise) = (Vec::new(), Vec::new());
        if head.name == "foreach" {
            return Some(for_loop(key, target, list, self.block(head), otherwise));
        }
        // `@empty` with an argument is a condition of its own.
        loop {
            let (nodes, mut end) = self.body(head, &["empty", "endforelse"]);
            body.extend(nodes);
            if end.name == "empty" && !end.code.is_done() {
                body.extend(self.directive(&mut end));
                continue;
            }
            if end.name == "empty" {
                otherwise = self.block(head);
            }
            break;
        }
        Some(for_loop(key, target, list, body, otherwise))
    }

    /// `@for` and `@while`.
    fn counted(&mut self, head: &mut Head<'s>, mut code: Range<usize>) -> Option<Node> {
        let mut step = Vec::new();
        if head.name == "for" {
            let end_of = |code: Range<usize>| {
                Some(code.start + find_outside(&self.text[code], |it| it.starts_with(';'))?)
            };
            let first = end_of(code.clone())?;
            let second = end_of(first + 1..code.end)?;
            let start = self.statement(code.start..first);
            self.before.push(start);
            step.push(self.statement(second + 1..code.end));
            code = first + 1..second;
        }
        let mut test = self.reader(code).whole();
        if !matches!(test.form, Form::Binary("<" | "<=" | ">" | ">=", ..)) {
            test = Term::function("@again", [], test.span);
        }
        Some(Node::While {
            test,
            body: self.block(head),
            step,
        })
    }

    fn switch(&mut self, head: &mut Head<'s>) -> Node {
        let (subject, mut arms) = (head.code.whole(), Vec::new());
        let ends = ["case", "default", "endswitch"];
        let mut label = self.body(head, &ends).1;
        while matches!(label.name, "case" | "default") {
            let test = (label.name == "case")
                .then(|| Term::binary("==", subject.clone(), label.code.whole()));
            let body;
            (body, label) = self.body(head, &ends);
            arms.push((test, body));
        }
        Node::Switch(arms)
    }

    /// Makes the variables unknown that some code assigns in a way that is not followed.
    pub(super) fn assignments_in(&self, code: Range<usize>) -> Vec<Node> {
        let (span, text) = (self.span(code.clone()), &self.text[code]);
        let assigned = text.match_indices('$').filter_map(|(at, _)| {
            let name = word(&text[at + 1..]);
            let mut rest = text[at + 1 + name.len()..].trim_start();
            while let Some(index) = rest.strip_prefix('[') {
                rest = index.split_once(']')?.1.trim_start();
            }
            let is_stepped = ["++", "--"]
                .iter()
                .any(|it| rest.starts_with(it) || text[..at].ends_with(it));
            let rest = rest.trim_start_matches(['.', '+', '-', '*', '/', '?', '|', '&']);
            let is_assigned =
                rest.starts_with('=') && !rest.starts_with("==") && !rest.starts_with("=>");
            let is_lent = [
                "array_push(",
                "array_unshift(",
                "array_pop(",
                "array_shift(",
                "sort(",
                "unset(",
                "&",
                "as ",
            ];
            (is_stepped || is_assigned || is_lent.iter().any(|it| text[..at].ends_with(it)))
                .then_some(name)
        });
        let forget = |name: &str| {
            Node::Set(
                Term::new(Form::Name(name.to_owned()), span),
                Term::function("@again", [], span),
            )
        };
        assigned.map(forget).collect()
    }

    /// A statement of PHP that has no body.
    fn statement(&mut self, code: Range<usize>) -> Node {
        let (span, mut reader) = (self.span(code.clone()), self.reader(code.clone()));
        let assignment = |reader: &mut Reader| {
            let step = |reader: &mut Reader| {
                [("++", "+"), ("--", "-")]
                    .into_iter()
                    .find(|it| reader.eat(it.0))
            };
            let (before, target) = (step(reader), reader.operand()?);
            let signs = [(".=", "~"), ("+=", "+"), ("-=", "-"), ("??=", "??")];
            let value = match before.or_else(|| step(reader)) {
                Some((_, sign)) => {
                    Term::binary(sign, target.clone(), Term::new(Form::Int(1), span))
                }
                None if reader.eat("=") => reader.term()?,
                None => Term::binary(
                    signs.iter().find(|it| reader.eat(it.0))?.1,
                    target.clone(),
                    reader.term()?,
                ),
            };
            reader.is_done().then_some(Node::Set(target, value))
        };
        reader.attempt(assignment).unwrap_or_else(|| {
            let (text, mut nodes) = (&self.text[code.clone()], self.assignments_in(code));
            let prints = [
                "echo", "print", "include", "require", "exit", "die", "return", "extract",
            ];
            if text
                .split(|c: char| !c.is_alphabetic() && c != '$')
                .any(|it| prints.iter().any(|own| it.starts_with(own)))
            {
                nodes.push(Node::tag(Role::Custom, Vec::new(), Vec::new(), span));
            }
            transparent(nodes, span)
        })
    }

    /// `<x-name …>` and `<x-slot …>`, with the name as the first argument.
    fn component(&mut self, head: &mut Head<'s>, code: Range<usize>) -> Option<Node> {
        let whole = self.text[code.clone()].trim_end();
        let (is_empty, whole) = whole
            .strip_suffix('/')
            .map_or((false, whole), |it| (true, it));
        let (span, end) = (head.span, code.start + whole.len());
        let (name, mut rest) =
            whole.split_at(whole.find(char::is_whitespace).unwrap_or(whole.len()));
        let mut arguments = vec![Argument::from(Term::text(name, span))];
        while let Some(next) = Some(rest.trim_start()).filter(|it| !it.is_empty()) {
            let length =
                find_outside(next, |it| it.starts_with(char::is_whitespace)).unwrap_or(next.len());
            arguments.push(self.attribute(end - next.len()..end - next.len() + length));
            rest = &next[length..];
        }
        head.name = "x-";
        let body = if is_empty {
            Vec::new()
        } else {
            trimmed(self.body(head, &[END_COMPONENT]).0)
        };
        let own = match name.split_once(':') {
            Some(("slot", own)) => Term::text(own, span),
            _ if name == "slot" => arguments
                .iter()
                .find(|it| it.name() == Some("name"))?
                .value
                .clone(),
            _ => {
                return Some(Node::tag(
                    Role::Component {
                        has_attributes: true,
                    },
                    arguments,
                    body,
                    span,
                ));
            }
        };
        Some(Node::tag(Role::Slot, vec![own.into()], body, span))
    }

    /// An attribute of a component. One that is bound to an expression has `:` before its name.
    fn attribute(&self, bytes: Range<usize>) -> Argument {
        let (text, span) = (&self.text[bytes.clone()], self.span(bytes.clone()));
        if let Some(code) = text.strip_prefix("{{").and_then(|it| it.strip_suffix("}}")) {
            return self
                .reader(bytes.start + 2..bytes.start + 2 + code.len())
                .whole()
                .into();
        }
        if let Some(name) = text.strip_prefix(":$") {
            return Argument::named(
                &format!(":{name}"),
                Term::new(Form::Name(name.to_owned()), span),
            );
        }
        if let Some(name @ ("class" | "style")) = text.strip_prefix('@').map(word) {
            return Argument::named(&format!(":{name}"), Term::function("@again", [], span));
        }
        let Some((name, value)) = text.split_once('=') else {
            return Argument::named(text, Term::new(Form::Bool(true), span));
        };
        let quotes = usize::from(
            value.len() > 1 && value.starts_with(['"', '\'']) && value.ends_with(['"', '\'']),
        );
        let (mut at, end) = (bytes.end - value.len() + quotes, bytes.end - quotes);
        if name.starts_with(':') && !name.starts_with("::") {
            return Argument::named(name, self.reader(at..end).whole());
        }
        let literal = |bytes: Range<usize>| {
            Term::new(
                Form::Text(self.text[bytes.clone()].to_owned(), self.span(bytes)),
                span,
            )
        };
        let mut parts = Vec::new();
        while let Some((open, close)) = self.text[at..end].find("{{").and_then(|open| {
            Some((
                at + open,
                at + open + 2 + self.text[at + open + 2..end].find("}}")?,
            ))
        }) && parts.len() < 64
        {
            let code = self.reader(open + 2..close).whole();
            let span = code.span;
            parts.extend([literal(at..open), Term::function("e", [code], span)]);
            at = close + 2;
        }
        let value = parts.into_iter().rfold(literal(at..end), |right, left| {
            Term::binary("~", left, right)
        });
        Argument::named(name, value)
    }
}
