//! The state of lowering one file.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};
use tree_sitter::{Node, Parser};

use super::project::Facts;
use super::tags::{Masked, mask};
use absparse_ir::lowering::{Lines, NOWHERE, havoc, too_deep};
use absparse_ir::{
    ClassRef, Expr, ExprKind, Function, Label, MAX_DEPTH, Name, Op, Span, Type, Unit,
};
use absparse_ir::{Problem, Source};

/// The most syntax errors that are reported for one file.
const PROBLEM_LIMIT: usize = 3;

/// The class whose members are being lowered.
#[derive(Clone, Default)]
pub(super) struct Enclosing {
    pub name: Name,
    /// As the source spells it.
    pub spelling: String,
    pub parent: Option<Name>,
    pub is_trait: bool,
}

/// The function whose body is being lowered.
#[derive(Default)]
pub(super) struct Body {
    pub name: String,
    /// What `break` and `continue` leave, innermost last, and whether each is a `switch`.
    pub loops: Vec<(Label, bool)>,
    /// The labels that `goto` can reach by leaving a block.
    pub gotos: Vec<(String, Label)>,
    pub returns: Type,
    pub yields: bool,
    /// The variables that were assigned the first or last key or element of a list.
    pub ends: FxHashSet<Name>,
    /// It is declared with `&`, and so returns places.
    pub returns_places: bool,
}

pub(super) struct Lowerer<'s> {
    pub source: &'s Source,
    pub text: &'s str,
    pub masked: &'s Masked,
    lines: Lines,
    pub unit: Unit,
    pub facts: Facts,
    pub namespace: String,
    /// What `use` brings in, by kind (`""`, `"function"` or `"const"`) and name.
    pub imports: FxHashMap<(&'static str, String), String>,
    pub class: Option<Enclosing>,
    pub body: Body,
    counter: u32,
    depth: usize,
}

pub(super) fn parser() -> Parser {
    let mut parser = Parser::new();
    parser
        .set_language(&tree_sitter_php::LANGUAGE_PHP_ONLY.into())
        .expect("the grammar suits this tree-sitter");
    parser
}

pub(super) fn lower(parser: &mut Parser, index: u32, source: &Source) -> (Unit, Facts) {
    let masked = mask(&source.text);
    let (namespace, imports, class, body, facts) = Default::default();
    let (lines, unit) = (
        Lines::new(index, &source.text),
        Unit {
            source: index,
            ..Unit::default()
        },
    );
    let mut lowerer = Lowerer {
        source,
        text: &source.text,
        masked: &masked,
        lines,
        unit,
        facts,
        namespace,
        imports,
        class,
        body,
        counter: 0,
        depth: 0,
    };
    let span = lowerer.range(0..source.text.len());
    let mut parts = Vec::new();
    let mentions = |names: &[&str]| names.iter().any(|name| source.text.contains(name));
    let reads_arguments = mentions(&["$argv"]) && !mentions(&["$_GET", "$_POST", "$_REQUEST"]);
    if source.text.starts_with("#!") || reads_arguments {
        parts.push(Expr::op(Op::NotAPage, [Expr::bool(true)], span));
    }
    match parser.parse(&masked.code, None) {
        Some(tree) => {
            let root = tree.root_node();
            lowerer.survey(root);
            parts.extend(root.has_error().then(|| havoc(span)));
            parts.push(lowerer.statements(root));
        }
        None => parts.push(havoc(span)),
    }
    lowerer.unit.script = Some(Function {
        span,
        body: Expr::seq(parts, NOWHERE),
        ..Function::default()
    });
    (lowerer.unit, lowerer.facts)
}

/// The named children, without comments.
pub(super) fn children(node: Node<'_>) -> Vec<Node<'_>> {
    node.named_children(&mut node.walk())
        .filter(|child| child.kind() != "comment")
        .collect()
}

pub(super) fn child_of_kind<'t>(node: Node<'t>, kind: &str) -> Option<Node<'t>> {
    node.children(&mut node.walk())
        .find(|child| child.kind() == kind)
}

impl<'s> Lowerer<'s> {
    /// Collects the annotations and the syntax errors.
    fn survey(&mut self, root: Node) {
        for (at, _) in self.text.match_indices("absparse:") {
            let comment = root
                .descendant_for_byte_range(at, at + 1)
                .filter(|node| node.kind() == "comment");
            self.unit.comments.extend(
                comment.map(|comment| (self.span(comment), self.spelling(comment).to_owned())),
            );
        }
        self.unit.comments.dedup();
        let mut work = vec![root];
        while let Some(node) = work
            .pop()
            .filter(|_| self.unit.problems.len() < PROBLEM_LIMIT)
        {
            if node.is_error() || node.is_missing() {
                let what = if node.is_missing() {
                    format!("`{}` is missing", node.kind())
                } else {
                    "this is not PHP".to_owned()
                };
                self.problem(
                    self.span(node),
                    format!("syntax error: {what}; the code around it is taken to be unknown"),
                );
            } else {
                let broken: Vec<Node> = node
                    .children(&mut node.walk())
                    .filter(Node::has_error)
                    .collect();
                work.extend(broken.into_iter().rev());
            }
        }
    }

    pub(super) fn problem(&mut self, span: Span, message: String) {
        self.unit.problems.extend(
            span.position()
                .map(|position| Problem::new(position, message)),
        );
    }

    pub(super) fn range(&self, bytes: Range<usize>) -> Span {
        self.lines
            .span(bytes.start.min(self.text.len())..bytes.end.min(self.text.len()))
    }

    pub(super) fn span(&self, node: Node) -> Span {
        self.range(node.byte_range())
    }

    pub(super) fn spelling(&self, node: Node) -> &'s str {
        self.text.get(node.byte_range()).unwrap_or_default()
    }

    /// Lowers something one level further in, unless that is too deep. Each level of syntax may
    /// make a few levels of the intermediate form.
    pub(super) fn nested(&mut self, node: Node, lower: impl FnOnce(&mut Self) -> Expr) -> Expr {
        if self.depth >= MAX_DEPTH / 2 {
            let span = self.span(node);
            self.unit.problems.extend(too_deep(span).filter(|problem| {
                self.unit
                    .problems
                    .iter()
                    .all(|known| known.message != problem.message)
            }));
            return self.unreadable(node);
        }
        self.depth += 1;
        let expr = stacker::maybe_grow(1 << 18, 1 << 23, || lower(self));
        self.depth -= 1;
        expr
    }

    /// Code that is not understood. It may do anything, and may hold a query.
    pub(super) fn unreadable(&mut self, node: Node) -> Expr {
        let (span, text) = (self.span(node), self.spelling(node));
        let calls = ["query(", "prepare(", "exec("]
            .into_iter()
            .flat_map(|call| text.match_indices(call))
            .take(PROBLEM_LIMIT);
        let query = |(at, call): (usize, &str)| {
            let start = text[..at]
                .trim_end_matches(|c: char| c.is_alphanumeric() || "_$->".contains(c))
                .len();
            let span = self.range(node.start_byte() + start..node.start_byte() + at + call.len());
            Expr::op(
                Op::Query,
                [
                    Expr::new(ExprKind::Unknown(Type::Text), span),
                    Expr::default(),
                ],
                span,
            )
        };
        Expr::seq(
            calls.map(query).chain([havoc(span)]).collect::<Vec<_>>(),
            span,
        )
    }

    pub(super) fn label(&mut self) -> Label {
        self.counter += 1;
        Label(self.counter)
    }

    /// A name that nothing else has. Scripts share their variables, so it holds the file's index.
    pub(super) fn unique(&mut self, stem: &str) -> Name {
        self.counter += 1;
        format!("{stem}#{}.{}", self.unit.source, self.counter).into()
    }

    /// Evaluates `value` once, for code that needs it several times.
    pub(super) fn with_value(
        &mut self,
        value: Expr,
        span: Span,
        code: impl FnOnce(&mut Self, Expr) -> Expr,
    ) -> Expr {
        let temporary = Expr::var(self.unique(""), value.span);
        let (keep, code) = (
            Expr::assign(temporary.clone(), value, NOWHERE),
            code(self, temporary),
        );
        Expr::seq([keep, code], span)
    }

    /// A name in the present namespace.
    pub(super) fn qualified(&self, name: &str) -> String {
        if self.namespace.is_empty() {
            name.to_owned()
        } else {
            format!("{}\\{name}", self.namespace)
        }
    }

    /// The full name that a class's name stands for, in the case in which it is written.
    pub(super) fn resolve(&self, name: &str) -> String {
        if let Some(absolute) = name.strip_prefix('\\') {
            return absolute.to_owned();
        }
        let (first, rest) = name.split_at(name.find('\\').unwrap_or(name.len()));
        match self.imports.get(&("", first.to_ascii_lowercase())) {
            Some(imported) => format!("{imported}{rest}"),
            None if first.eq_ignore_ascii_case("namespace") => {
                self.qualified(rest.trim_start_matches('\\'))
            }
            None => self.qualified(name),
        }
    }

    /// The full names to try for a function or constant, in order.
    pub(super) fn lookups(&self, kind: &'static str, name: &str) -> Vec<String> {
        match self.imports.get(&(kind, name.to_ascii_lowercase())) {
            Some(imported) => vec![imported.clone()],
            None if name.contains('\\') => vec![self.resolve(name)],
            None if self.namespace.is_empty() => vec![name.to_owned()],
            None => vec![self.qualified(name), name.to_owned()],
        }
    }

    pub(super) fn class_name(&self, node: Node) -> Name {
        let (name, class) = (
            self.spelling(node).to_ascii_lowercase(),
            self.class.clone().unwrap_or_default(),
        );
        match &*name {
            "self" | "static" => class.name,
            "parent" => class.parent.unwrap_or_default(),
            _ => self.resolve(&name).to_ascii_lowercase().into(),
        }
    }

    pub(super) fn class_ref(&mut self, node: Node) -> ClassRef {
        if !matches!(
            node.kind(),
            "name" | "qualified_name" | "relative_name" | "relative_scope"
        ) {
            return ClassRef::Of(Box::new(self.expr(node)));
        }
        match &*self.spelling(node).to_ascii_lowercase() {
            "static" => ClassRef::Late,
            "self" if self.class.as_ref().is_none_or(|class| class.is_trait) => ClassRef::Late,
            _ => ClassRef::Named(self.class_name(node)),
        }
    }
}
