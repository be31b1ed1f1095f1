//! Nesting the pieces of a file into a tree.

use std::ops::Range;

use absparse_ir::lowering::Lines;
use absparse_ir::{Problem, Span};
use rustc_hash::FxHashMap;

use super::lexer::{Kind, Piece};
use super::terms::Reader;
use super::{Form, Node, Role, Term, blade_lexer, lexer};
use crate::{Engine, Settings};

/// How deep tags may nest.
const DEPTH_LIMIT: usize = 100;

/// A template's tree, and what else its text holds.
pub(crate) struct Parsed {
    pub nodes: Vec<Node>,
    /// Those that say `absparse: ignore`.
    pub comments: Vec<(Span, String)>,
    pub problems: Vec<Problem>,
}

/// A tag that has been met, with a reader of its arguments.
pub(super) struct Head<'s> {
    pub name: &'s str,
    pub code: Reader<'s>,
    pub span: Span,
}

pub(super) struct Parser<'s> {
    pub text: &'s str,
    pub engine: Engine,
    lines: &'s Lines,
    pieces: Vec<Piece<'s>>,
    next: usize,
    /// Where the tags of each name are among the pieces.
    places: FxHashMap<&'s str, Vec<usize>>,
    /// For each tag that is open, those that end its present body.
    open: Vec<Vec<String>>,
    /// Nodes that go before the one being read, and at the end of the file.
    pub before: Vec<Node>,
    pub last: Vec<Node>,
    problems: Vec<Problem>,
}

pub(crate) fn parse(source: u32, text: &str, settings: &Settings) -> Parsed {
    let (lines, engine) = (&Lines::new(source, text), settings.engine);
    let pieces = match engine {
        Engine::Blade => blade_lexer::pieces(text, settings),
        _ => lexer::pieces(text, settings),
    };
    let (mut places, mut comments) = (FxHashMap::<_, Vec<_>>::default(), Vec::new());
    for (at, piece) in pieces.iter().enumerate() {
        let inside = &text[piece.inside.clone()];
        match piece.kind {
            Kind::Tag(name) => places.entry(name).or_default().push(at),
            Kind::Comment if inside.contains("absparse: ignore") => {
                comments.push((lines.span(piece.whole.clone()), inside.to_owned()));
            }
            _ => {}
        }
    }
    let (next, open, before, last, problems) = Default::default();
    let mut parser = Parser {
        text,
        engine,
        lines,
        pieces,
        next,
        places,
        open,
        before,
        last,
        problems,
    };
    let mut nodes = parser.nodes();
    if engine == Engine::Blade {
        super::directives::trim_start(&mut nodes);
    }
    nodes.append(&mut parser.last);
    if settings.has_line_statements {
        nodes.insert(
            0,
            parser.lost(lines.span(0..0), "line statements are not read"),
        );
    }
    Parsed {
        nodes,
        comments,
        problems: parser.problems,
    }
}

impl<'s> Parser<'s> {
    pub(super) fn reader(&self, code: Range<usize>) -> Reader<'s> {
        Reader::new(self.text, self.lines, self.engine, code)
    }

    pub(super) fn span(&self, bytes: Range<usize>) -> Span {
        self.lines.span(bytes)
    }

    /// Reports what could not be parsed, and gives the node that stands for it.
    pub(super) fn lost(&mut self, span: Span, why: &str) -> Node {
        let message = format!("{why}; what the template prints here is not known");
        self.problems
            .extend(span.position().map(|at| Problem::new(at, message)));
        Node::tag(Role::Lost, Vec::new(), Vec::new(), span)
    }

    /// Whether the tag just read has an end tag, which comes before the next of its own name or
    /// after as many of each.
    pub(super) fn has_end(&self, name: &str, end: &str) -> bool {
        let later = |name| {
            let all = self.places.get(name).map_or(&[][..], Vec::as_slice);
            &all[all.partition_point(|&at| at < self.next)..]
        };
        let starts = later(name);
        let mut ends = later(end).iter().enumerate().take(1000);
        ends.any(|(count, at)| starts.get(count).is_none_or(|start| at < start))
    }

    /// The nodes up to a tag that ends an open body, or to the end.
    fn nodes(&mut self) -> Vec<Node> {
        let mut nodes = Vec::new();
        while let Some(piece) = self.pieces.get(self.next).cloned() {
            let (span, mut code) = (self.span(piece.whole), self.reader(piece.inside.clone()));
            if matches!(piece.kind, Kind::Tag(name) if self.open.iter().flatten().any(|end| end == name))
            {
                break;
            }
            self.next += 1;
            if self.engine == Engine::Blade
                && matches!(
                    piece.kind,
                    Kind::Print | Kind::Raw | Kind::Tag("if" | "elseif" | "while")
                )
            {
                nodes.extend(self.assignments_in(piece.inside.clone()));
            }
            let node = match piece.kind {
                Kind::Text => Some(Node::Text(self.text[piece.inside].to_owned(), span)),
                Kind::Comment => None,
                Kind::Print => Some(Node::Print(code.whole())),
                Kind::Raw => Some(Node::Raw(code.whole())),
                Kind::Unclosed => Some(self.lost(span, "this is never closed")),
                Kind::Tag(_) if self.open.len() >= DEPTH_LIMIT => {
                    self.next = self.pieces.len();
                    self.open.iter_mut().for_each(Vec::clear);
                    Some(self.lost(span, "tags nest too deeply"))
                }
                Kind::Tag(name) => {
                    let mut head = Head { name, code, span };
                    let node = match self.engine {
                        Engine::Blade => self.directive(&mut head),
                        _ => self.tag(&mut head),
                    };
                    Some(node.unwrap_or_else(|| {
                        self.lost(span, &format!("this `{name}` cannot be read"))
                    }))
                }
            };
            nodes.append(&mut self.before);
            nodes.extend(node);
        }
        nodes
    }

    /// The nodes up to one of these tags, and that tag. If it is missing, that is reported.
    pub(super) fn body(&mut self, opener: &Head<'s>, ends: &[&str]) -> (Vec<Node>, Head<'s>) {
        let before = std::mem::take(&mut self.before);
        self.open
            .push(ends.iter().map(|&end| end.to_owned()).collect());
        let mut nodes = self.nodes();
        let is_abandoned = self.open.pop().is_some_and(|ends| ends.is_empty());
        self.before = before;
        let (name, inside, span) = match self.pieces.get(self.next).cloned() {
            Some(Piece {
                kind: Kind::Tag(name),
                inside,
                whole,
            }) if ends.contains(&name) => {
                self.next += 1;
                (name, inside, self.span(whole))
            }
            _ => {
                if !is_abandoned {
                    nodes.push(self.lost(
                        opener.span,
                        &format!("this `{}` is never ended", opener.name),
                    ));
                }
                ("", 0..0, opener.span)
            }
        };
        (
            nodes,
            Head {
                name,
                code: self.reader(inside),
                span,
            },
        )
    }

    /// The nodes up to the tag's own end tag.
    pub(super) fn block(&mut self, head: &Head<'s>) -> Vec<Node> {
        self.body(head, &[&format!("end{}", head.name)]).0
    }

    /// The arms of a condition. `test` reads that of each further arm but the last `else`.
    pub(super) fn arms(
        &mut self,
        head: &Head<'s>,
        first: Term,
        ends: &[&str],
        test: impl Fn(&mut Head<'s>) -> Term,
    ) -> Node {
        let (mut arms, mut condition) = (Vec::new(), first);
        loop {
            let (body, mut end) = self.body(head, ends);
            arms.push((condition, body));
            condition = match end.name {
                "else" => Term::new(Form::Bool(true), end.span),
                name if name.starts_with("el") => test(&mut end),
                _ => return Node::If(arms),
            };
        }
    }

    /// A tag that the engine does not have. With an end tag it prints its body; with an `else` too,
    /// it is a condition.
    pub(super) fn custom(&mut self, head: &Head<'s>) -> Option<Node> {
        let name = head.name;
        let ends = [format!("end{name}"), format!("end_{name}")];
        let Some(end) = ends.iter().find(|end| self.has_end(name, end)) else {
            let is_stray = ["end", "else", "elif"]
                .iter()
                .any(|it| name.starts_with(it));
            return (!is_stray).then(|| Node::tag(Role::Custom, Vec::new(), Vec::new(), head.span));
        };
        let (unread, other) = (Term::new(Form::Unread, head.span), format!("else{name}"));
        let test = |head: &mut Head| Term::new(Form::Unread, head.span);
        let body = match self.arms(head, unread, &[end, "else", &other], test) {
            Node::If(mut arms) if arms.len() == 1 && !name.starts_with("if") => arms.pop()?.1,
            condition => vec![condition],
        };
        Some(Node::tag(Role::Custom, Vec::new(), body, head.span))
    }
}

/// A tag that prints its body and has no other effect on the text.
pub(super) fn transparent(body: Vec<Node>, span: Span) -> Node {
    Node::If(vec![(Term::new(Form::Bool(true), span), body)])
}

pub(super) fn nothing() -> Node {
    Node::If(Vec::new())
}
