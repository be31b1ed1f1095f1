//! Lowers `switch` and patterns.

use std::ops::Range;

use tree_sitter::Node;

use super::lowerer::{Lowerer, TargetKind, Typed};
use super::syntax::{child_of_kind, last_name, parts, parts_of};
use super::types::Ty;
use absparse_ir::lowering::{
    NOWHERE, abort, field, havoc, instance_of, is_kind, leave, maybe, method, narrow, not, text,
    undecided,
};
use absparse_ir::{Callee, ClassRef, Expr, ExprKind, Label, Op, Span};

impl<'t> Lowerer<'t> {
    pub(super) fn switch(&mut self, node: Node<'t>, kind: TargetKind) -> Typed {
        let span = self.span(node);
        let mut steps = Vec::new();
        let (subject, subject_ty) = self.operand(node, "condition");
        let subject = (self.frame.scopes.keep(subject, &mut steps), subject_ty);
        if !matches!(subject.1, Ty::Primitive(_)) && !self.file.text(node).contains("case null") {
            steps.push(Expr::call(
                Callee::Static(ClassRef::Named("Objects".into()), "requireNonNull".into()),
                [subject.0.clone()],
                NOWHERE,
            ));
        }
        let mut types = Vec::new();
        let (label, mut arms) = self.target(kind, None, |it, label| {
            let arms = parts_of(node, "body").into_iter();
            arms.map(|arm| it.arm(arm, &subject, label, &mut types))
                .collect::<Vec<_>>()
        });
        // The compiler has made sure that an expression, or a switch on patterns, covers every value.
        let has_patterns = || {
            parts_of(node, "body")
                .iter()
                .flat_map(|arm| parts(*arm))
                .any(|it| child_of_kind(it, "pattern").is_some())
        };
        if arms.iter().all(|arm| arm.0.is_some())
            && (kind == TargetKind::SwitchExpression || has_patterns())
        {
            arms.extend([
                (Some(Expr::bool(false)), leave(label, Expr::default())),
                (None, abort()),
            ]);
        }
        steps.push(Expr::switch(
            label,
            self.frame.scopes.fresh("#"),
            arms,
            span,
        ));
        let ty = types
            .iter()
            .find(|ty| **ty != Ty::Null)
            .filter(|first| types.iter().all(|ty| ty == *first || *ty == Ty::Null));
        (Expr::seq(steps, span), ty.cloned().unwrap_or_default())
    }

    /// One arm of a switch: its condition, or none for the default, and its body.
    fn arm(
        &mut self,
        arm: Node<'t>,
        subject: &Typed,
        label: Label,
        types: &mut Vec<Ty>,
    ) -> (Option<Expr>, Expr) {
        let (labels, body): (Vec<Node>, Vec<Node>) = parts(arm)
            .into_iter()
            .partition(|part| part.kind() == "switch_label");
        let mut tests = Some(Vec::new());
        for &case in &labels {
            let mut values = parts(case);
            let guard = values.pop_if(|last| last.kind() == "guard");
            if values.is_empty() || self.file.text(case).ends_with("default") {
                tests = None;
            }
            for value in values {
                let mut test = self.case(value, subject, self.span(case));
                if value.kind() == "pattern" {
                    let end = guard.or(case.next_sibling()).unwrap_or(value).start_byte();
                    test = self.or_later_patterns(test, value.end_byte()..end, &subject.0);
                }
                if let Some(guard) = guard.and_then(|guard| parts(guard).pop()) {
                    test = Expr::and(test, self.value(guard), self.span(case));
                }
                tests.iter_mut().for_each(|tests| tests.push(test.clone()));
            }
        }
        let condition = tests.map(|tests| {
            Expr::op(
                Op::Or,
                tests,
                labels.first().map_or(NOWHERE, |it| self.span(*it)),
            )
        });
        let body = match (arm.kind(), &body[..]) {
            ("switch_rule", [only])
                if only.kind() == "expression_statement" && !only.has_error() =>
            {
                let (value, ty) = parts(*only)
                    .pop()
                    .map(|it| self.expression(it))
                    .unwrap_or_default();
                types.push(ty);
                leave(label, Expr::seq([value], self.span(*only)))
            }
            ("switch_rule", _) => Expr::seq(
                [self.statements(&body, arm), leave(label, Expr::default())],
                NOWHERE,
            ),
            // The groups of statements share one scope.
            _ => Expr::seq(
                body.iter()
                    .map(|it| self.statement(*it))
                    .collect::<Vec<_>>(),
                NOWHERE,
            ),
        };
        (condition, body)
    }

    /// `first`, or a match of one of the patterns in `bytes`, which the parser has not been shown.
    fn or_later_patterns(&mut self, mut first: Expr, bytes: Range<usize>, subject: &Expr) -> Expr {
        let (written, span) = (
            self.file.text.get(bytes.clone()).unwrap_or_default(),
            first.span,
        );
        let mut depth = 0;
        let is_between = |letter| {
            depth += i32::from("(<".contains(letter)) - i32::from(")>".contains(letter));
            letter == ',' && depth == 0
        };
        for pattern in written.split(is_between).skip(1) {
            let mut words = pattern.split([' ', '\t', '\r', '\n', '(', '<']);
            let name = words
                .find(|it| !matches!(*it, "" | "final"))
                .unwrap_or_default();
            let ty = self.index.named_type(
                &name.split('.').collect::<Vec<_>>(),
                bytes.start,
                self.place(),
            );
            let mut test = self.type_test(subject, ty, "_", span);
            if pattern
                .split_once('(')
                .is_some_and(|it| it.1.contains(char::is_uppercase))
            {
                // The types of its components may narrow it.
                test = Expr::and(test, maybe(), span);
            }
            first = Expr::or(first, test, span);
        }
        first
    }

    fn case(&mut self, value: Node<'t>, (subject, ty): &Typed, span: Span) -> Expr {
        if value.kind() == "pattern" {
            return parts(value).pop().map_or_else(
                || havoc(span),
                |pattern| self.pattern(pattern, subject, span),
            );
        }
        let name = last_name(self.file.text(value));
        let is_constant = ty.is_string()
            || ty.unboxed().is_some()
            || !matches!(value.kind(), "identifier" | "field_access");
        let constant = match ty {
            Ty::Class(class) if !is_constant => self
                .index
                .field(*class, name)
                .map(|(owner, it)| self.member(Expr::default(), owner, it, span)),
            _ if is_constant
                || self
                    .variable(name, span)
                    .is_some_and(|it| !matches!(it.1, Ty::Class(_))) =>
            {
                Some(self.expression(value))
            }
            _ => None,
        };
        match constant {
            Some(constant) => self.compare("==", (subject.clone(), ty.clone()), constant, span),
            None => Expr::op(
                Op::Equal,
                [method(subject.clone(), "name", [], span), text(name)],
                span,
            ),
        }
    }

    /// Tests `subject`, which has no effects, against a type or record pattern, and binds its variables.
    pub(super) fn pattern(&mut self, pattern: Node<'t>, subject: &Expr, span: Span) -> Expr {
        let children = parts(pattern);
        let ty = children
            .first()
            .map(|ty| self.index.ty(*ty, self.place()))
            .unwrap_or_default();
        let Some(body) = child_of_kind(pattern, "record_pattern_body") else {
            let name = children.get(1).map_or("_", |name| self.file.text(*name));
            return self.type_test(subject, ty, name, span);
        };
        let mut test = self.type_test(subject, ty.clone(), "_", span);
        for (position, component) in parts(body).into_iter().enumerate() {
            let declared = if let Ty::Class(class) = ty {
                self.index[class].fields.get(position)
            } else {
                None
            };
            let value = field(
                subject.clone(),
                declared.map_or("#component", |it| &it.name),
                span,
            );
            let inner = self.nested(component, |it| {
                (it.pattern(component, &value, span), Ty::Unknown)
            });
            test = Expr::and(test, inner.0, span);
        }
        test
    }

    /// `subject instanceof ty name`.
    pub(super) fn type_test(&mut self, subject: &Expr, ty: Ty, name: &str, span: Span) -> Expr {
        let present = not(Expr::op(Op::IsNull, [subject.clone()], span));
        let test = match &ty {
            Ty::Class(class) if !self.index.may_be_lambda(*class) => {
                instance_of(subject.clone(), &self.index[*class].name, span)
            }
            // A record's component is most often matched by its own type.
            Ty::Primitive(_) if !matches!(subject.kind, ExprKind::Field(..)) => {
                Expr::and(present, maybe(), span)
            }
            Ty::Unknown | Ty::Primitive(_) => Expr::bool(true),
            _ if ty.is_string() => is_kind(subject.clone(), "text"),
            _ if ty.library_name() == Some("Object") => present,
            _ => {
                let mut possible = present;
                if ty
                    .unboxed()
                    .is_some_and(|it| it != super::types::Primitive::Char)
                    || ty.library_name() == Some("Number")
                    || ty.is_mutable()
                {
                    possible = Expr::and(possible, not(is_kind(subject.clone(), "text")), span);
                }
                let test = Expr::and(
                    possible,
                    undecided(&format!("instanceof {ty:?}"), vec![subject.clone()], span),
                    span,
                );
                match ty.printed() {
                    Some(regex) => {
                        Expr::call_named("printsAs", [test, subject.clone(), text(regex)], span)
                    }
                    None => test,
                }
            }
        };
        let value = narrow(subject.clone(), ty.lowered_present(self.index));
        let bound = Expr::assign(self.declare(name, ty, NOWHERE), value, NOWHERE);
        Expr::branch(
            Expr { span, ..test },
            Expr::seq([bound, Expr::bool(true)], NOWHERE),
            Expr::bool(false),
            span,
        )
    }
}
