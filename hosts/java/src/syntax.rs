//! Parsed files, and convenient ways to read tree-sitter's nodes.

use std::path::Path;

use tree_sitter::{Node, Parser, Tree};

use absparse_ir::Source;
use absparse_ir::Span;
use absparse_ir::lowering::Lines;

pub(super) struct File<'s> {
    pub source: u32,
    pub path: &'s Path,
    pub text: &'s str,
    pub tree: Tree,
    pub lines: Lines,
}

impl<'s> File<'s> {
    pub(super) fn parse(index: u32, source: &'s Source) -> Option<Self> {
        let mut parser = Parser::new();
        parser
            .set_language(&tree_sitter_java::LANGUAGE.into())
            .ok()?;
        let mut tree = parser.parse(&source.text, None)?;
        if tree.root_node().has_error() {
            let respelled = super::respelling::respelled(&source.text, tree.root_node());
            if respelled != source.text.as_bytes() {
                tree = parser.parse(respelled, None)?;
            }
        }
        Some(Self {
            source: index,
            path: &source.path,
            text: &source.text,
            tree,
            lines: Lines::new(index, &source.text),
        })
    }

    pub(super) fn text(&self, node: Node) -> &'s str {
        self.text.get(node.byte_range()).unwrap_or_default()
    }

    /// The text of a field of `node`, or `""`.
    pub(super) fn field_text(&self, node: Node, field: &str) -> &'s str {
        node.child_by_field_name(field)
            .map_or("", |child| self.text(child))
    }

    pub(super) fn starts_line(&self, node: Node) -> bool {
        self.text[..node.start_byte()]
            .trim_end_matches([' ', '\t'])
            .ends_with('\n')
    }

    pub(super) fn span(&self, node: Node) -> Span {
        self.lines.span(node.byte_range())
    }

    /// The modifiers of a declaration.
    pub(super) fn modifiers<'t>(&self, declaration: Node<'t>) -> Modifiers<'s, 't> {
        let mut modifiers = Modifiers::default();
        let Some(list) = child_of_kind(declaration, "modifiers") else {
            return modifiers;
        };
        for child in list.children(&mut list.walk()) {
            match child.kind() {
                "public" | "protected" => modifiers.is_exported = true,
                "private" => modifiers.is_private = true,
                "static" => modifiers.is_static = true,
                "final" => modifiers.is_final = true,
                "abstract" => modifiers.is_abstract = true,
                "annotation" | "marker_annotation" => {
                    modifiers
                        .annotations
                        .push((last_name(self.field_text(child, "name")), child));
                }
                _ => {}
            }
        }
        modifiers
    }
}

#[derive(Clone, Default)]
pub(super) struct Modifiers<'s, 't> {
    /// `public` or `protected`.
    pub is_exported: bool,
    pub is_private: bool,
    pub is_static: bool,
    pub is_final: bool,
    pub is_abstract: bool,
    /// Each with its simple name.
    pub annotations: Vec<(&'s str, Node<'t>)>,
}

impl Modifiers<'_, '_> {
    pub(super) fn has_any(&self, names: &[&str]) -> bool {
        self.annotations
            .iter()
            .any(|(name, _)| names.contains(name))
    }
}

/// `c` of `a.b.c`.
pub(super) fn last_name(name: &str) -> &str {
    name.rsplit('.').next().unwrap_or(name)
}

/// The named children of `node`, without comments.
pub(super) fn parts(node: Node<'_>) -> Vec<Node<'_>> {
    node.named_children(&mut node.walk())
        .filter(|child| !child.kind().ends_with("_comment"))
        .collect()
}

/// The named children of a field of `node`.
pub(super) fn parts_of<'t>(node: Node<'t>, field: &str) -> Vec<Node<'t>> {
    node.child_by_field_name(field)
        .map(parts)
        .unwrap_or_default()
}

pub(super) fn fields<'t>(node: Node<'t>, field: &str) -> Vec<Node<'t>> {
    node.children_by_field_name(field, &mut node.walk())
        .filter(Node::is_named)
        .collect()
}

pub(super) fn child_of_kind<'t>(node: Node<'t>, kind: &str) -> Option<Node<'t>> {
    node.children(&mut node.walk())
        .find(|child| child.kind() == kind)
}

/// What is inside any parentheses around `node`.
pub(super) fn unparenthesised(mut node: Node<'_>) -> Node<'_> {
    while node.kind() == "parenthesized_expression"
        && let [inner] = parts(node)[..]
    {
        node = inner;
    }
    node
}

/// Visits `root` and everything in it, each with its ancestors up to `root`, without recursion.
pub(super) fn descend<'t>(root: Node<'t>, mut visit: impl FnMut(Node<'t>, &[Node<'t>])) {
    let (mut cursor, mut above) = (root.walk(), Vec::new());
    loop {
        let node = cursor.node();
        visit(node, &above);
        if cursor.goto_first_child() {
            above.push(node);
            continue;
        }
        while !cursor.goto_next_sibling() {
            if above.pop().is_none() || !cursor.goto_parent() {
                return;
            }
        }
    }
}
