//! Lowers statements.

use tree_sitter::Node;

use super::lowerer::{Lowerer, Target, TargetKind};
use super::syntax::{child_of_kind, descend, fields, parts, parts_of, unparenthesised};
use super::types::Ty;
use absparse_ir::lowering::{
    NOWHERE, block, debug_assertion, each, first_of, havoc, method, repeat,
};
use absparse_ir::{Catch, Expr, ExprKind, Label, Loop, Op, Span, Try};

/// Unchecked exceptions that the models do not throw wherever Java can.
const FAULTS: [&str; 7] = [
    "RuntimeException",
    "NullPointer",
    "ClassCast",
    "OutOfBounds",
    "UnsupportedOperation",
    "ArrayStore",
    "ConcurrentModification",
];

impl<'t> Lowerer<'t> {
    pub(super) fn statement(&mut self, node: Node<'t>) -> Expr {
        self.labelled(node, None)
    }

    /// A statement as a sequence, in which a comment can mark it.
    fn body(&mut self, node: Node<'t>, name: &str) -> Expr {
        node.child_by_field_name(name)
            .map(|body| self.statements(&[body], body))
            .unwrap_or_default()
    }

    pub(super) fn statements(&mut self, nodes: &[Node<'t>], whole: Node) -> Expr {
        let mut steps = Vec::new();
        self.scoped(|it| {
            for node in nodes {
                let is_seen =
                    it.frame.expects_faults || it.frame.catches_all && it.may_fault(*node);
                steps.extend(is_seen.then(|| Expr::call_named("mayFault", [], NOWHERE)));
                steps.push(it.statement(*node));
            }
        });
        Expr::seq(steps, self.span(whole))
    }

    /// Whether a simple statement has a cast, an element of an array, or a change to a collection.
    /// The models leave out some of the exceptions that these throw.
    fn may_fault(&self, statement: Node<'t>) -> bool {
        let mut found = false;
        if matches!(
            statement.kind(),
            "expression_statement" | "local_variable_declaration" | "return_statement"
        ) {
            descend(statement, |node, _| {
                found |= match node.kind() {
                    "method_invocation" => {
                        super::library::may_change_collection(self.file.field_text(node, "name"))
                    }
                    kind => matches!(kind, "cast_expression" | "array_access"),
                }
            });
        }
        found
    }

    fn labelled(&mut self, node: Node<'t>, name: Option<&'t str>) -> Expr {
        self.nested(node, |it| (it.plain_statement(node, name), Ty::Unknown))
            .0
    }

    fn plain_statement(&mut self, node: Node<'t>, name: Option<&'t str>) -> Expr {
        let (span, children) = (self.span(node), parts(node));
        if node.has_error() && node.kind() != "block" && self.is_damaged(node) {
            return self.damaged(node);
        }
        match (node.kind(), &children[..]) {
            ("block", _) => self.statements(&children, node),
            ("expression_statement", [inner]) if self.checked.contains(&span.line) => {
                self.marked(*inner, span)
            }
            ("expression_statement", [inner]) => self.value(*inner),
            ("local_variable_declaration", _) => self.declaration(node),
            ("if_statement", _) => self.if_statement(node),
            ("while_statement" | "do_statement", _) => self.loop_statement(node, name),
            (kind @ ("for_statement" | "enhanced_for_statement"), _) => {
                let looped = match kind {
                    "for_statement" => self.loop_statement(node, name),
                    _ => self.scoped(|it| it.for_each(node, name)),
                };
                match self.checked_by(node) {
                    Some(known) => Expr::seq([looped, known], span),
                    None => looped,
                }
            }
            ("switch_expression", _) => self.switch(node, TargetKind::Switch).0,
            ("try_statement" | "try_with_resources_statement", _) => self.try_statement(node),
            ("synchronized_statement", _) => {
                let lock = self.value(children[0]);
                Expr::seq([lock, self.body(node, "body")], span)
            }
            ("labeled_statement", [name, inner]) => {
                let name = Some(self.file.text(*name));
                let (label, body) = self.target(TargetKind::Labelled, name, |it, _| {
                    it.labelled(*inner, name)
                });
                block(label, body, span)
            }
            ("break_statement" | "continue_statement" | "yield_statement", _) => self.jump(node),
            ("return_statement", _) => {
                let ty = self.frame.returns.clone();
                let value = children.first().map(|value| self.converted(*value, &ty));
                Expr::new(ExprKind::Return(Box::new(value.unwrap_or_default())), span)
            }
            ("throw_statement", [thrown]) => {
                Expr::new(ExprKind::Throw(Box::new(self.value(*thrown))), span)
            }
            ("assert_statement", [test, ..]) => {
                debug_assertion(Expr::op(Op::Assume, [self.value(*test)], span))
            }
            (";" | "labeled_statement", _) => Expr::default(),
            _ => match self.index.declared_by(self.file_index, node) {
                Some(class) => {
                    self.class(class);
                    Expr::default()
                }
                None => self.damaged(node),
            },
        }
    }

    /// A statement that a comment marks. If it is a call, its first argument is assigned first,
    /// which makes that the statement's subject.
    fn marked(&mut self, statement: Node<'t>, span: Span) -> Expr {
        let mut calls =
            std::iter::successors(Some(statement), |call| call.child_by_field_name("object"));
        let Some(subject) = calls.find_map(|call| parts_of(call, "arguments").first().copied())
        else {
            return self.value(statement);
        };
        let ((value, ty), kept) = (self.expression(subject), self.frame.scopes.temporary());
        self.hoisted = Some((subject, (kept.clone(), ty)));
        Expr::seq(
            [Expr::assign(kept, value, span), self.value(statement)],
            span,
        )
    }

    /// Whether `node` has a syntax error that is not inside a block of its own.
    fn is_damaged(&self, node: Node) -> bool {
        let mut open = vec![node];
        while let Some(node) = open.pop() {
            if node.is_error() || node.is_missing() {
                return true;
            }
            let is_suspect =
                |child: &Node| child.has_error() && !matches!(child.kind(), "block" | "class_body");
            open.extend(node.children(&mut node.walk()).filter(is_suspect));
        }
        false
    }

    /// Code that could not be parsed. The variables that it may declare are unknown.
    fn damaged(&mut self, node: Node<'t>) -> Expr {
        let span = self.span(node);
        let mut steps = vec![havoc(span)];
        for declarator in fields(node, "declarator") {
            let variable = self.declare(
                self.file.field_text(declarator, "name"),
                Ty::Unknown,
                NOWHERE,
            );
            steps.push(Expr::assign(variable, havoc(span), NOWHERE));
        }
        Expr::seq(steps, span)
    }

    fn declaration(&mut self, node: Node<'t>) -> Expr {
        let mut steps: Vec<Expr> = fields(node, "declarator")
            .into_iter()
            .map(|it| self.declarator(node, it))
            .collect();
        if steps.len() == 1 {
            steps.remove(0)
        } else {
            Expr::seq(steps, self.span(node))
        }
    }

    fn declarator(&mut self, declaration: Node<'t>, declarator: Node<'t>) -> Expr {
        let declared = self
            .index
            .declared_type(declaration, declarator, self.place());
        let (value, ty) = match declarator.child_by_field_name("value") {
            Some(value) if self.file.field_text(declaration, "type") == "var" => {
                self.expression(value)
            }
            Some(value) => (self.converted(value, &declared), declared),
            None => (Expr::default(), declared),
        };
        let name = declarator.child_by_field_name("name").unwrap_or(declarator);
        let variable = self.declare(self.file.text(name), ty, self.span(name));
        Expr::assign(variable, value, self.span(declaration))
    }

    fn condition(&mut self, node: Node<'t>) -> Expr {
        node.child_by_field_name("condition")
            .map_or(Expr::bool(true), |test| self.value(unparenthesised(test)))
    }

    fn if_statement(&mut self, node: Node<'t>) -> Expr {
        // After `if (!(x instanceof T t)) return;` the pattern's variable stays in scope.
        let leaks = self.file.field_text(node, "condition").contains("!(");
        let scope = self.frame.scopes.open();
        let mut arms = Vec::new();
        let mut current = node;
        let otherwise = loop {
            arms.push((self.condition(current), self.body(current, "consequence")));
            match current.child_by_field_name("alternative") {
                Some(next) if next.kind() == "if_statement" && !next.has_error() => current = next,
                _ => break self.body(current, "alternative"),
            }
        };
        if !leaks {
            self.frame.scopes.close(scope);
        }
        match <[_; 1]>::try_from(arms) {
            Ok([(test, then)]) => Expr::branch(test, then, otherwise, self.span(node)),
            Err(arms) => first_of(self.frame.scopes.label(), arms, otherwise, self.span(node)),
        }
    }

    /// Lowers the inside of something that a jump can name.
    pub(super) fn target<T>(
        &mut self,
        kind: TargetKind,
        name: Option<&'t str>,
        lower: impl FnOnce(&mut Self, Label) -> T,
    ) -> (Label, T) {
        let label = self.frame.scopes.label();
        self.frame.targets.push(Target { kind, name, label });
        let lowered = self.scoped(|it| lower(it, label));
        self.frame.targets.pop();
        (label, lowered)
    }

    fn jump(&mut self, node: Node<'t>) -> Expr {
        let (span, operand) = (self.span(node), parts(node).first().copied());
        let name = operand.map(|operand| self.file.text(operand));
        let target = self
            .frame
            .targets
            .iter()
            .rfind(|target| match (node.kind(), name) {
                ("yield_statement", _) => target.kind == TargetKind::SwitchExpression,
                (_, Some(_)) => target.name == name,
                ("break_statement", None) => {
                    matches!(target.kind, TargetKind::Loop | TargetKind::Switch)
                }
                _ => target.kind == TargetKind::Loop,
            });
        let Some(&Target { label, .. }) = target else {
            return havoc(span);
        };
        let kind = match (node.kind(), operand) {
            ("continue_statement", _) => ExprKind::Continue(label),
            ("yield_statement", Some(value)) => ExprKind::Break(label, Box::new(self.value(value))),
            _ => ExprKind::Break(label, Box::default()),
        };
        Expr::new(kind, span)
    }

    /// The test and the step of `while (left-- > 0)`, apart: the analysis ties a counter to the
    /// end of its loop only if the test leaves it as it is.
    fn counting_test(&mut self, looped: Node<'t>) -> Option<(Expr, Expr)> {
        let test = unparenthesised(looped.child_by_field_name("condition")?);
        let step = test
            .child_by_field_name("left")
            .filter(|it| it.kind() == "update_expression")?;
        let name = self
            .file
            .text(step)
            .strip_suffix("--")
            .or(self.file.text(step).strip_suffix("++"))?;
        let bound = self.file.field_text(test, "right");
        let is_plain = bound != name
            && bound.chars().all(char::is_alphanumeric)
            && looped.kind() != "do_statement";
        self.frame.scopes.find(name).filter(|_| is_plain)?;
        self.hoisted = Some((step, self.variable(name, self.span(step))?));
        Some((self.value(test), self.value(step)))
    }

    fn loop_statement(&mut self, node: Node<'t>, name: Option<&'t str>) -> Expr {
        let span = self.span(node);
        let lower = |it: &mut Self, label| {
            let part = |it: &mut Self, name| -> Vec<Expr> {
                let lower = |node: Node<'t>| match node.kind() {
                    "local_variable_declaration" => it.declaration(node),
                    _ => it.value(node),
                };
                fields(node, name).into_iter().map(lower).collect()
            };
            let mut steps = part(it, "init");
            let (condition, body) = match it.counting_test(node) {
                Some((test, count)) => {
                    let last = Expr::seq([count.clone(), Expr::bool(false)], NOWHERE);
                    (
                        Expr::branch(test, Expr::bool(true), last, NOWHERE),
                        Expr::seq([count, it.body(node, "body")], NOWHERE),
                    )
                }
                None => (it.condition(node), it.body(node, "body")),
            };
            let step = Expr::seq(part(it, "update"), NOWHERE);
            let looped = Loop {
                label,
                condition,
                body,
                step,
                body_first: node.kind() == "do_statement",
            };
            steps.push(Expr::new(ExprKind::Loop(Box::new(looped)), span));
            Expr::seq(steps, span)
        };
        self.target(TargetKind::Loop, name, lower).1
    }

    fn for_each(&mut self, node: Node<'t>, name: Option<&'t str>) -> Expr {
        let span = self.span(node);
        let (source, source_ty) = self.operand(node, "value");
        let source_span = source.span;
        let ty = match self.index.declared_type(node, node, self.place()) {
            Ty::Unknown => source_ty.element(),
            declared => declared,
        };
        let variable = self.declare(self.file.field_text(node, "name"), ty.clone(), NOWHERE);
        let converted = self.convert((variable.clone(), Ty::Unknown), &ty);
        let (label, body) = self.target(TargetKind::Loop, name, |it, _| it.body(node, "body"));
        let body = Expr::seq(
            [Expr::assign(variable.clone(), converted, NOWHERE), body],
            NOWHERE,
        );
        if matches!(source_ty, Ty::Class(class) if !self.index.overloads(class, "iterator").is_empty())
        {
            let mut steps = Vec::new();
            let iterator = self
                .frame
                .scopes
                .keep(method(source, "iterator", [], source_span), &mut steps);
            let next = Expr::assign(
                variable,
                method(iterator.clone(), "next", [], source_span),
                NOWHERE,
            );
            let more = method(iterator, "hasNext", [], source_span);
            steps.push(repeat(
                label,
                more,
                Expr::seq([next, body], NOWHERE),
                Expr::default(),
                span,
            ));
            return Expr::seq(steps, span);
        }
        each(
            label,
            method(source, "#items", [], source_span),
            variable,
            body,
            span,
        )
    }

    fn try_statement(&mut self, node: Node<'t>) -> Expr {
        let span = self.span(node);
        let clauses = parts(node)
            .into_iter()
            .filter(|part| part.kind() == "catch_clause");
        let around = (self.frame.expects_faults, self.frame.catches_all);
        for clause in clauses.clone() {
            let caught =
                child_of_kind(clause, "catch_formal_parameter").map_or("", |it| self.file.text(it));
            self.frame.expects_faults |= FAULTS.iter().any(|fault| caught.contains(fault));
            self.frame.catches_all |= caught
                .split([' ', '.'])
                .any(|it| matches!(it, "Exception" | "Throwable"));
        }
        let body = self.scoped(|it| {
            let (mut steps, mut closing) = (Vec::new(), Vec::new());
            for resource in parts_of(node, "resources") {
                let is_new = resource.child_by_field_name("value").is_some();
                steps.extend(is_new.then(|| it.declarator(resource, resource)));
                let name = if is_new {
                    it.file.field_text(resource, "name")
                } else {
                    it.file.text(resource)
                };
                // Only the project's own `close` can change a text.
                let is_own = |ty: &Ty| {
                    matches!(ty, Ty::Class(_))
                        || matches!(ty.library_name(), Some("AutoCloseable" | "Closeable"))
                };
                let own = it
                    .variable(name, NOWHERE)
                    .filter(|resource| is_own(&resource.1));
                closing.extend(own.map(|own| method(own.0, "close", [], NOWHERE)));
            }
            let (body, may_throw) = (it.body(node, "body"), !steps.is_empty());
            closing.reverse();
            steps.push(attempted(
                body,
                Vec::new(),
                (!closing.is_empty()).then(|| Expr::seq(closing, NOWHERE)),
                span,
            ));
            steps.extend(may_throw.then(|| Expr::op(Op::MayThrow, [], NOWHERE)));
            Expr::seq(steps, NOWHERE)
        });
        (self.frame.expects_faults, self.frame.catches_all) = around;
        let catches: Vec<Catch> = clauses
            .map(|clause| self.scoped(|it| it.catch(clause)))
            .collect();
        let finally =
            child_of_kind(node, "finally_clause").map(|it| self.statements(&parts(it), it));
        attempted(body, catches, finally, span)
    }

    fn catch(&mut self, clause: Node<'t>) -> Catch {
        let parameter = child_of_kind(clause, "catch_formal_parameter").unwrap_or(clause);
        let named = child_of_kind(parameter, "catch_type")
            .map(parts)
            .unwrap_or_default();
        let types: Vec<Ty> = named
            .into_iter()
            .map(|ty| self.index.ty(ty, self.place()))
            .collect();
        let classes = types.iter().map(|ty| match ty {
            Ty::Class(class) => Some(self.index[*class].name.clone()),
            Ty::Library(name, _) if !matches!(&**name, "Throwable" | "Exception") => {
                Some(name.clone())
            }
            _ => None,
        });
        let classes = classes.collect::<Option<_>>().unwrap_or_default();
        let ty = <[Ty; 1]>::try_from(types)
            .map(|[only]| only)
            .unwrap_or_default();
        let variable = Some(
            self.frame
                .scopes
                .declare(self.file.field_text(parameter, "name"), ty),
        );
        Catch {
            classes,
            variable,
            body: self.body(clause, "body"),
        }
    }
}

fn attempted(body: Expr, catches: Vec<Catch>, finally: Option<Expr>, span: Span) -> Expr {
    if catches.is_empty() && finally.is_none() {
        return body;
    }
    Expr::new(
        ExprKind::Try(Box::new(Try {
            body,
            catches,
            finally,
        })),
        span,
    )
}
