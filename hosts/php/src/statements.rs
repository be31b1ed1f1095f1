//! Statements.

use tree_sitter::Node;

use super::lowerer::{Lowerer, children};
use absparse_ir::lowering::{NOWHERE, abort, block, first_of, havoc, leave};
use absparse_ir::{Catch, Each, Expr, ExprKind, Field, Label, Loop, Op, Span, Try};

/// The most branches of an `if` that are nested; a longer chain is laid out flat.
const CHAIN_LIMIT: usize = 64;

/// Whether a statement holds other statements, so that an error in it may be confined to one.
fn is_compound(kind: &str) -> bool {
    !matches!(
        kind,
        "expression_statement" | "echo_statement" | "return_statement" | "ERROR"
    )
}

impl Lowerer<'_> {
    /// The statements among a node's children.
    pub(super) fn statements(&mut self, node: Node) -> Expr {
        let span = self.span(node);
        self.sequence(&children(node), span)
    }

    pub(super) fn sequence(&mut self, nodes: &[Node], span: Span) -> Expr {
        let known = self.body.gotos.len();
        for node in nodes
            .iter()
            .rev()
            .filter(|node| node.kind() == "named_label_statement")
            .take(CHAIN_LIMIT)
        {
            let goto = (
                self.spelling(*node).trim_end_matches(':').trim().to_owned(),
                self.label(),
            );
            self.body.gotos.push(goto);
        }
        let mut parts = Vec::with_capacity(nodes.len() + 1);
        for &node in nodes {
            if node.kind() == "named_label_statement" && self.body.gotos.len() > known {
                let (name, label) = self.body.gotos.pop().unwrap_or((String::new(), Label(0)));
                parts.push(Expr::default());
                parts = vec![block(label, Expr::seq(parts, NOWHERE), NOWHERE)];
                // A jump back is not followed, and may arrive with anything.
                let later = self
                    .text
                    .get(node.end_byte()..span.end as usize)
                    .unwrap_or_default();
                parts.extend(
                    later
                        .contains(&format!("goto {name};"))
                        .then(|| havoc(self.span(node))),
                );
            } else {
                parts.push(self.statement(node));
            }
        }
        parts.push(Expr::default());
        Expr::seq(parts, span)
    }

    /// A branch or a loop's body.
    fn arm(&mut self, node: Option<Node>) -> Expr {
        match node {
            Some(node) if matches!(node.kind(), "compound_statement" | "colon_block") => {
                self.statement(node)
            }
            Some(node) => self.sequence(&[node], self.span(node)),
            None => Expr::default(),
        }
    }

    fn statement(&mut self, node: Node) -> Expr {
        self.nested(node, |this| {
            let has_own_error = || {
                node.children(&mut node.walk())
                    .any(|child| child.has_error() && child.kind() == "parenthesized_expression")
            };
            if node.has_error() && (!is_compound(node.kind()) || has_own_error()) {
                this.salvage(node);
                return this.unreadable(node);
            }
            this.sound_statement(node)
        })
    }

    /// Keeps the declarations in code that could not be parsed.
    fn salvage(&mut self, node: Node) {
        for child in children(node)
            .into_iter()
            .filter(|child| matches!(child.kind(), "function_definition" | "class_declaration"))
        {
            self.sound_statement(child);
        }
    }

    fn sound_statement(&mut self, node: Node) -> Expr {
        let mut span = self.span(node);
        let first = || children(node).first().copied();
        if let Some(html) = self.masked.html.get(&node.start_byte()) {
            let span = self.range(html.clone());
            return Expr::op(Op::Echo, [Expr::text(&self.text[html.clone()], span)], span);
        }
        let is_short_echo = self.masked.echoes.contains(&node.start_byte());
        match node.kind() {
            "compound_statement" | "colon_block" => self.statements(node),
            "expression_statement" if !is_short_echo => {
                let mut expr = self.optional(first());
                if expr.span.line != span.line {
                    expr.span = span;
                }
                expr
            }
            "echo_statement" | "expression_statement" => {
                let values = first().map_or_else(Vec::new, |list| self.comma_list(list));
                if is_short_echo {
                    span = values.first().map_or(span, |first| Span {
                        end: span.end,
                        ..first.span
                    });
                }
                Expr::op(Op::Echo, values, span)
            }
            "return_statement" => {
                let value = self.optional(first());
                Expr::new(ExprKind::Return(Box::new(self.returned(value))), span)
            }
            "if_statement" => self.if_statement(node),
            "switch_statement" => self.switch(node),
            "while_statement" | "do_statement" | "for_statement" => self.loop_statement(node),
            "foreach_statement" => self.foreach(node),
            "break_statement" | "continue_statement" => {
                let count = first()
                    .and_then(|count| self.spelling(count).trim_matches(['(', ')']).parse().ok())
                    .unwrap_or(1_usize);
                match self.body.loops.iter().nth_back(count.max(1) - 1) {
                    Some(&(label, false)) if node.kind() == "continue_statement" => {
                        Expr::new(ExprKind::Continue(label), span)
                    }
                    Some(&(label, _)) => Expr {
                        span,
                        ..leave(label, Expr::default())
                    },
                    None => abort(),
                }
            }
            "goto_statement" => {
                let name = first().map_or("", |name| self.spelling(name));
                let label = self.body.gotos.iter().rfind(|goto| goto.0 == name);
                label.map_or_else(|| havoc(span), |goto| leave(goto.1, Expr::default()))
            }
            "try_statement" => self.try_statement(node),
            "global_declaration"
            | "function_static_declaration"
            | "unset_statement"
            | "const_declaration" => {
                let parts: Vec<Expr> = children(node)
                    .into_iter()
                    .map(|child| self.declare(node.kind(), child))
                    .collect();
                Expr::seq(parts, span)
            }
            "declare_statement" => self.sequence(
                &children(node)
                    .into_iter()
                    .filter(|child| child.kind() != "declare_directive")
                    .collect::<Vec<_>>(),
                span,
            ),
            "namespace_definition" => {
                self.namespace = node
                    .child_by_field_name("name")
                    .map_or("", |name| self.spelling(name))
                    .to_owned();
                self.imports.clear();
                self.arm(node.child_by_field_name("body"))
            }
            "empty_statement" | "named_label_statement" | "php_tag" | "php_end_tag" => {
                Expr::default()
            }
            _ => self
                .declaration(node)
                .map_or_else(|| self.unreadable(node), |()| Expr::default()),
        }
    }

    pub(super) fn comma_list(&mut self, node: Node) -> Vec<Expr> {
        let (mut values, mut work) = (Vec::new(), vec![node]);
        while let Some(node) = work.pop() {
            match node.kind() {
                "sequence_expression" => work.extend(children(node).into_iter().rev()),
                _ => values.push(self.expr(node)),
            }
        }
        values
    }

    /// One item of `global`, `static`, `unset` or `const`.
    fn declare(&mut self, kind: &str, node: Node) -> Expr {
        let span = self.span(node);
        let alias = |name: &str, place| {
            Expr::new(
                ExprKind::Alias(
                    Box::new(Expr::var(name, span)),
                    Box::new(Expr::new(place, span)),
                ),
                span,
            )
        };
        match (kind, node.kind()) {
            ("global_declaration", "variable_name") => {
                let name = self.variable_name(node);
                alias(name, ExprKind::Global(name.into()))
            }
            ("function_static_declaration", _) => {
                let own = node
                    .child_by_field_name("name")
                    .map_or("", |name| self.variable_name(name));
                let (name, init) = (
                    self.unique(own),
                    node.child_by_field_name("value")
                        .map(|value| self.expr(value)),
                );
                self.unit.statics.push(Field {
                    name: name.clone(),
                    init,
                    ..Field::default()
                });
                alias(own, ExprKind::Static(None, name))
            }
            ("const_declaration", "const_element") => {
                let parts = children(node);
                let name = Expr::text(
                    &self.qualified(parts.first().map_or("", |&name| self.spelling(name))),
                    NOWHERE,
                );
                Expr::call_named("define", [name, self.optional(parts.get(1).copied())], span)
            }
            ("unset_statement", _) => match self.place(node) {
                Expr {
                    kind: ExprKind::Index(list, key),
                    ..
                } => Expr::new(ExprKind::Update(Op::Without, list, key), span),
                place @ Expr {
                    kind: ExprKind::Var(_),
                    ..
                } => Expr::new(ExprKind::Alias(Box::new(place), Box::default()), span),
                place => Expr::assign(place, Expr::default(), span),
            },
            ("const_declaration", _) => Expr::default(),
            _ => Expr::call_named("unknown variables", [], span),
        }
    }

    /// A condition, placed inside its brackets.
    fn condition(&mut self, node: Node) -> Expr {
        self.optional(node.child_by_field_name("condition"))
    }

    fn if_statement(&mut self, mut node: Node) -> Expr {
        let span = self.span(node);
        let (mut arms, mut otherwise) = (Vec::new(), Expr::default());
        'chain: loop {
            arms.push((
                self.condition(node),
                self.arm(node.child_by_field_name("body")),
            ));
            for clause in node
                .children_by_field_name("alternative", &mut node.walk())
                .collect::<Vec<_>>()
            {
                match (clause.kind(), clause.child_by_field_name("body")) {
                    ("else_if_clause", body) => arms.push((self.condition(clause), self.arm(body))),
                    (_, Some(body)) if body.kind() == "if_statement" && !body.has_error() => {
                        node = body;
                        continue 'chain;
                    }
                    (_, body) => otherwise = self.arm(body),
                }
            }
            break;
        }
        if arms.len() > CHAIN_LIMIT {
            return first_of(self.label(), arms, otherwise, span);
        }
        let nest = |otherwise, (test, then): (Expr, Expr)| {
            let span = Span {
                end: span.end,
                ..test.span
            };
            Expr::branch(test, then, otherwise, span)
        };
        Expr {
            span,
            ..arms.into_iter().rfold(otherwise, nest)
        }
    }

    fn loop_body(&mut self, node: Node, label: Label) -> Expr {
        self.body.loops.push((label, false));
        let body = match &node
            .children_by_field_name("body", &mut node.walk())
            .collect::<Vec<_>>()[..]
        {
            [only] => self.arm(Some(*only)),
            several => self.sequence(several, self.span(node)),
        };
        self.body.loops.pop();
        body
    }

    fn loop_statement(&mut self, node: Node) -> Expr {
        let (span, label) = (self.span(node), self.label());
        let [mut start, mut tests, steps] = ["initialize", "condition", "update"].map(|field| {
            node.child_by_field_name(field)
                .map_or_else(Vec::new, |list| self.comma_list(list))
        });
        let condition = match tests.len() {
            0 => Expr::bool(true),
            1 => tests.remove(0),
            _ => Expr::seq(tests, NOWHERE),
        };
        let (body, step) = (self.loop_body(node, label), Expr::seq(steps, NOWHERE));
        let looped = Loop {
            label,
            condition,
            body,
            step,
            body_first: node.kind() == "do_statement",
        };
        let looped = Expr::new(ExprKind::Loop(Box::new(looped)), span);
        if start.is_empty() {
            return looped;
        }
        start.push(looped);
        block(self.label(), Expr::seq(start, NOWHERE), span)
    }

    fn foreach(&mut self, node: Node) -> Expr {
        let (span, label, parts) = (self.span(node), self.label(), children(node));
        let [list, target, ..] = parts[..] else {
            return self.unreadable(node);
        };
        let pair = if target.kind() == "pair" {
            children(target)
        } else {
            vec![target]
        };
        let (key, Some(&value)) = (pair.get(1).and(pair.first()), pair.last()) else {
            return self.unreadable(node);
        };
        let (list, key) = (self.expr(list), key.map(|&key| self.place(key)));
        let mut each = Each {
            label,
            list,
            key,
            value: Expr::default(),
            by_ref: value.kind() == "by_ref",
            body: self.loop_body(node, label),
        };
        let value = if each.by_ref {
            children(value).first().copied().unwrap_or(value)
        } else {
            value
        };
        each.value = match value.kind() {
            "variable_name" => self.place(value),
            _ => {
                let element = Expr::var(self.unique(""), NOWHERE);
                let unpack = self.assign(value, element.clone(), span);
                each.body = Expr::seq([unpack, std::mem::take(&mut each.body)], NOWHERE);
                element
            }
        };
        self.rewrite_in_place(&mut each);
        Expr::new(ExprKind::Each(Box::new(each)), span)
    }

    /// Makes `foreach ($a as $k => $v) $a[$k] = …` a loop by reference, in which each element is
    /// known to be replaced.
    fn rewrite_in_place(&mut self, each: &mut Each) {
        fn is_same(a: &Expr, b: &Expr) -> bool {
            match (&a.kind, &b.kind) {
                (ExprKind::Var(a), ExprKind::Var(b))
                | (ExprKind::Static(None, a), ExprKind::Static(None, b)) => a == b,
                (ExprKind::Field(a, name), ExprKind::Field(b, other)) => {
                    name == other && is_same(a, b)
                }
                _ => false,
            }
        }
        fn replace(expr: &mut Expr, is_element: &dyn Fn(&Expr) -> bool, by: &Expr) {
            if is_element(expr) {
                expr.kind = by.kind.clone()
            } else {
                expr.children_mut(|child| replace(child, is_element, by))
            }
        }
        let (Some(key), list) = (each.key.as_ref().filter(|_| !each.by_ref), &each.list) else {
            return;
        };
        let is_element = |expr: &Expr| matches!(&expr.kind, ExprKind::Index(a, k) if is_same(a, list) && is_same(k, key));
        let (mut mentions, mut elements, mut assigns, mut is_simple) = (0, 0, false, true);
        each.body.walk(&mut |expr| {
            mentions += usize::from(is_same(expr, list));
            elements += usize::from(is_element(expr));
            if let ExprKind::Assign(place, _) | ExprKind::Update(_, place, _) = &expr.kind {
                assigns |= is_element(place);
                is_simple &= !is_same(place, key);
            }
            is_simple &= !matches!(expr.kind, ExprKind::Closure(_));
        });
        if assigns && is_simple && mentions == elements {
            let element = Expr::var(self.unique(""), NOWHERE);
            replace(&mut each.body, &is_element, &element);
            let copy = Expr::assign(
                std::mem::replace(&mut each.value, element.clone()),
                element,
                NOWHERE,
            );
            (each.body, each.by_ref) = (
                Expr::seq([copy, std::mem::take(&mut each.body)], NOWHERE),
                true,
            );
        }
    }

    fn try_statement(&mut self, node: Node) -> Expr {
        let mut tried = Try {
            body: self.arm(node.child_by_field_name("body")),
            catches: Vec::new(),
            finally: None,
        };
        for clause in children(node) {
            let body = clause.child_by_field_name("body");
            match clause.kind() {
                "finally_clause" => tried.finally = Some(self.arm(body)),
                "catch_clause" => {
                    let types = clause
                        .child_by_field_name("type")
                        .map(children)
                        .unwrap_or_default();
                    let classes = types.into_iter().map(|ty| self.class_name(ty)).collect();
                    let variable = clause
                        .child_by_field_name("name")
                        .map(|name| self.variable_name(name).into());
                    tried.catches.push(Catch {
                        classes,
                        variable,
                        body: self.arm(body),
                    });
                }
                _ => {}
            }
        }
        Expr::new(ExprKind::Try(Box::new(tried)), self.span(node))
    }
}
