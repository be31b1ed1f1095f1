//! Lowers expressions other than operators and calls.

use tree_sitter::Node;

use super::classes::default_value;
use super::literals;
use super::lowerer::{Lowerer, TargetKind, Typed};
use super::names::with_dimensions;
use super::syntax::{fields, parts, unparenthesised};
use super::types::{ARRAY, BOOLEAN, CHAR, DOUBLE, INT, Primitive, Ty};
use absparse_ir::lowering::{
    NOWHERE, closure, field, float, havoc, narrow, spell, static_of, text, this, uninterpreted,
    unknown,
};
use absparse_ir::{Callee, Expr, ExprKind, Op, Param, Span, Type};

impl<'t> Lowerer<'t> {
    pub(super) fn value(&mut self, node: Node<'t>) -> Expr {
        self.expression(node).0
    }

    pub(super) fn expression(&mut self, node: Node<'t>) -> Typed {
        if let Some((_, hoisted)) = self.hoisted.take_if(|hoisted| hoisted.0 == node) {
            return hoisted;
        }
        self.nested(node, |it| it.plain_expression(unparenthesised(node)))
    }

    /// The expression in a field of `node`.
    pub(super) fn operand(&mut self, node: Node<'t>, name: &str) -> Typed {
        match node.child_by_field_name(name) {
            Some(operand) => self.expression(operand),
            None => (havoc(self.span(node)), Ty::Unknown),
        }
    }

    /// The value of `node` when it is assigned to something of type `ty`.
    pub(super) fn converted(&mut self, node: Node<'t>, ty: &Ty) -> Expr {
        let value = match node.kind() {
            "array_initializer" => {
                self.nested(node, |it| (it.array(node, &ty.element()), ty.clone()))
            }
            _ => self.expression(node),
        };
        self.convert(value, ty)
    }

    pub(super) fn convert(&self, (value, from): Typed, to: &Ty) -> Expr {
        let span = value.span;
        let is_unboxed =
            matches!((&from, to), (Ty::Library(..), Ty::Primitive(_))) && from.unboxed().is_some();
        let value = if is_unboxed {
            Expr::call_named("unboxed", [value], span)
        } else {
            value
        };
        match (from.unboxed(), to.unboxed()) {
            (Some(from), Some(to)) if from.is_floating() && to.is_floating() || from == to => value,
            (Some(_), Some(to)) if to.is_floating() => {
                uninterpreted("float", "(double)", vec![value], span)
            }
            (Some(_), Some(Primitive::Char)) => match value.kind {
                ExprKind::Int(code) => {
                    let letter = u32::try_from(code).ok().and_then(char::from_u32);
                    Expr::text(
                        &letter.unwrap_or(char::REPLACEMENT_CHARACTER).to_string(),
                        span,
                    )
                }
                _ => uninterpreted("text", "(char)", vec![value], span),
            },
            (Some(Primitive::Char), Some(_)) => match &value.kind {
                ExprKind::Text(letter) => {
                    Expr::int(letter.chars().next().map_or(0, |it| it as i64))
                }
                _ => uninterpreted("natural", "(int)", vec![value], span),
            },
            (Some(from), Some(_)) if from.is_floating() => {
                uninterpreted("int", "(int)", vec![value], span)
            }
            (Some(_), Some(_)) => value,
            _ if from == *to || from == Ty::Null => value,
            _ => narrow(value, self.lowered(to)),
        }
    }

    fn plain_expression(&mut self, node: Node<'t>) -> Typed {
        let (span, source) = (self.span(node), self.file.text(node));
        let literal = |kind, ty| (Expr::new(kind, span), ty);
        match node.kind() {
            "null_literal" => literal(ExprKind::Null, Ty::Null),
            "true" | "false" => literal(ExprKind::Bool(source == "true"), BOOLEAN),
            "string_literal" => (
                spell(&literals::letters(self.file, node), span),
                Ty::string(),
            ),
            "character_literal" => (spell(&literals::letters(self.file, node), span), CHAR),
            kind if kind.ends_with("integer_literal") => literal(
                literals::integer(source).map_or(ExprKind::Unknown(Type::Int), ExprKind::Int),
                if source.ends_with(['l', 'L']) {
                    Ty::Primitive(Primitive::Long)
                } else {
                    INT
                },
            ),
            kind if kind.ends_with("point_literal") => (float(source, span), DOUBLE),
            "class_literal" => (self.class_literal(node), Ty::library("Class")),
            "this" => (
                Expr { span, ..this() },
                self.frame.class.map(Ty::Class).unwrap_or_default(),
            ),
            "super" => (
                this(),
                self.frame
                    .class
                    .and_then(|it| self.index.superclass(it))
                    .cloned()
                    .unwrap_or_default(),
            ),
            "identifier" | "field_access" => {
                let place = self.named(node);
                self.read(place)
            }
            "array_access" => {
                let ((mut array, ty), position) =
                    (self.operand(node, "array"), self.operand(node, "index"));
                if !ty.element().is_mutable() {
                    only_read(&mut array);
                }
                let element =
                    Expr::call_named("element", [array, self.convert(position, &INT)], span);
                (narrow(element, self.lowered(&ty.element())), ty.element())
            }
            "array_creation_expression" => self.array_creation(node),
            "assignment_expression" => self.assignment(node),
            "binary_expression" => self.binary(node),
            "unary_expression" => self.unary(node),
            "update_expression" => self.update(node),
            "ternary_expression" => self.ternary(node),
            "cast_expression" => {
                let ty = self.index.declared_type(node, node, self.place());
                let value = self.operand(node, "value");
                match ty {
                    Ty::Primitive(Primitive::Byte | Primitive::Short) => {
                        (uninterpreted("int", source, vec![value.0], span), ty)
                    }
                    _ => (self.convert(value, &ty), ty),
                }
            }
            "instanceof_expression" => (self.instanceof(node), BOOLEAN),
            "switch_expression" => self.switch(node, TargetKind::SwitchExpression),
            "lambda_expression" | "method_reference" => {
                (self.function(node, &Ty::Unknown), Ty::Unknown)
            }
            "method_invocation" => self.invocation(node),
            "object_creation_expression" => self.creation(node),
            _ => (havoc(span), Ty::Unknown),
        }
    }

    /// What a simple name or a field access means, as a place if it is one.
    pub(super) fn named(&mut self, node: Node<'t>) -> Typed {
        let (span, name) = (self.span(node), self.file.text(node));
        match node.kind() {
            "identifier" => self
                .variable(name, span)
                .unwrap_or_else(|| self.unresolved(name, span)),
            _ => self.field_access(node),
        }
    }

    /// The value of a place. A field keeps its type when code that is not followed may have set it.
    fn read(&self, (place, ty): Typed) -> Typed {
        let (ExprKind::Field(_, name), false) = (&place.kind, ty.is_mutable()) else {
            return (place, ty);
        };
        let declared = self
            .frame
            .class
            .and_then(|class| self.index.field(class, name));
        let is_configured = ty == INT && declared.is_some_and(|it| self.is_injected(it.1));
        let (span, value) = (place.span, narrow(place, self.lowered(&ty)));
        (
            if is_configured {
                Expr::call_named("configured", [value], span)
            } else {
                value
            },
            ty,
        )
    }

    /// A name that the sources do not declare: an inherited field, or an imported one.
    fn unresolved(&self, name: &str, span: Span) -> Typed {
        (uninterpreted("any", name, Vec::new(), span), Ty::Unknown)
    }

    /// `T` of `T.class`.
    pub(super) fn named_class(&self, literal: Node<'t>) -> Ty {
        parts(literal)
            .first()
            .map(|ty| self.index.ty(*ty, self.place()))
            .unwrap_or_default()
    }

    fn class_literal(&self, node: Node<'t>) -> Expr {
        let name = match self.named_class(node) {
            Ty::Class(class) => {
                let mut names: Vec<&str> = self
                    .index
                    .enclosing(Some(class))
                    .map(|it| self.index[it].simple)
                    .collect();
                names.reverse();
                let package = self.index.imports[self.index[class].file].package;
                text(format!("{package}.{}", names.join("$")).trim_start_matches('.'))
            }
            _ => unknown(Type::Text, self.span(node)),
        };
        Expr::op(Op::Cell, [text("Class"), name], self.span(node))
    }

    /// The type that `node` names, if it does not name a value.
    pub(super) fn as_type(&self, node: Node<'t>) -> Option<Ty> {
        let mut path = Vec::new();
        let mut current = node;
        while current.kind() == "field_access" {
            path.push(self.file.field_text(current, "field"));
            current = current
                .child_by_field_name("object")
                .filter(|_| path.len() < 32)?;
        }
        let first = self.file.text(current);
        match current.kind() {
            "identifier" if self.variable(first, NOWHERE).is_none() => path.push(first),
            kind if kind.contains("type") => return Some(self.index.ty(current, self.place())),
            _ => return None,
        }
        path.reverse();
        let last = path[path.len() - 1];
        let is_named_like_one = last.starts_with(char::is_uppercase)
            && (last.contains(char::is_lowercase)
                || matches!(last, "DSL" | "UUID" | "URI" | "URL"));
        match self
            .index
            .named_type(&path, node.start_byte(), self.place())
        {
            ty @ Ty::Class(_) => Some(ty),
            ty @ Ty::Library(..) if is_named_like_one => Some(ty),
            _ => None,
        }
    }

    fn field_access(&mut self, node: Node<'t>) -> Typed {
        let (span, name) = (self.span(node), self.file.field_text(node, "field"));
        let owner = node
            .child_by_field_name("object")
            .and_then(|object| self.as_type(object));
        let (object, ty) = match owner {
            Some(Ty::Class(class)) if name == "this" => {
                return (self.instance(class), Ty::Class(class));
            }
            Some(Ty::Library(class, _)) => {
                return match super::library::constant_type(&class, name) {
                    None if &*class == "Locale"
                        && matches!(name, "ROOT" | "US" | "UK" | "ENGLISH") =>
                    {
                        (
                            Expr::op(Op::Object, [text("PointLocale")], span),
                            Ty::library("Locale"),
                        )
                    }
                    None if &*class == "Types" => {
                        (uninterpreted("int", name, Vec::new(), span), INT)
                    }
                    Some(ty) => (static_of(&class, name, span), ty),
                    None => self.unresolved(self.file.text(node), span),
                };
            }
            Some(ty) => (unknown(Type::Any, span), ty),
            None => self.operand(node, "object"),
        };
        if let Ty::Class(class) = ty
            && let Some((owner, member)) = self.index.field(class, name)
        {
            return self.member(object, owner, member, span);
        }
        match ty {
            Ty::Array(_) | Ty::Unknown if name == "length" => {
                (Expr::op(Op::Count, [object], span), INT)
            }
            Ty::Unknown => (field(object, name, span), Ty::Unknown),
            _ => (unknown(Type::Any, span), Ty::Unknown),
        }
    }

    fn array(&mut self, initialiser: Node<'t>, element: &Ty) -> Expr {
        let values: Vec<Expr> = parts(initialiser)
            .into_iter()
            .map(|it| self.converted(it, element))
            .collect();
        array_of(Expr::list(values, self.span(initialiser)))
    }

    fn array_creation(&mut self, node: Node<'t>) -> Typed {
        let element = node
            .child_by_field_name("type")
            .map(|ty| self.index.ty(ty, self.place()));
        let dimensions = fields(node, "dimensions");
        let brackets = dimensions.iter().map(|it| {
            if it.kind() == "dimensions" {
                self.file.text(*it)
            } else {
                "["
            }
        });
        let ty = with_dimensions(element.unwrap_or_default(), &brackets.collect::<String>());
        if let Some(initialiser) = node.child_by_field_name("value") {
            return (self.converted(initialiser, &ty), ty);
        }
        let sizes = dimensions
            .iter()
            .filter(|it| it.kind() == "dimensions_expr")
            .filter_map(|it| parts(*it).pop());
        let sizes: Vec<Expr> = sizes.map(|size| self.value(size)).collect();
        let span = self.span(node);
        match <[Expr; 1]>::try_from(sizes) {
            Ok([size]) => (
                array_of(Expr::op(
                    Op::Fill,
                    [size, default_value(&ty.element())],
                    span,
                )),
                ty,
            ),
            Err(mut sizes) => {
                sizes.push(unknown(ty.lowered_present(self.index), span));
                (Expr::seq(sizes, span), ty)
            }
        }
    }

    fn ternary(&mut self, node: Node<'t>) -> Typed {
        let test = self.operand(node, "condition").0;
        let (yes, no) = (
            self.operand(node, "consequence"),
            self.operand(node, "alternative"),
        );
        let ty = match (&yes.1, &no.1) {
            (a, b) if a == b => a.clone(),
            (Ty::Null, other) | (other, Ty::Null) if !matches!(other, Ty::Primitive(_)) => {
                other.clone()
            }
            // An `int` constant beside a `char` is a `char`.
            (&CHAR, _) if matches!(no.0.kind, ExprKind::Int(_)) => CHAR,
            (_, &CHAR) if matches!(yes.0.kind, ExprKind::Int(_)) => CHAR,
            (a, b) => a
                .unboxed()
                .zip(b.unboxed())
                .map(|(a, b)| Ty::Primitive(a.max(b)))
                .unwrap_or_default(),
        };
        (
            Expr::branch(
                test,
                self.convert(yes, &ty),
                self.convert(no, &ty),
                self.span(node),
            ),
            ty,
        )
    }

    fn instanceof(&mut self, node: Node<'t>) -> Expr {
        let (span, mut steps) = (self.span(node), Vec::new());
        let (subject, from) = self.operand(node, "left");
        let subject = self.frame.scopes.keep(subject, &mut steps);
        steps.push(match node.child_by_field_name("pattern") {
            Some(pattern) => self.pattern(pattern, &subject, span),
            None => {
                let ty = node
                    .child_by_field_name("right")
                    .map(|ty| self.index.ty(ty, self.place()));
                self.type_test(
                    &subject,
                    ty.unwrap_or_default(),
                    self.file.field_text(node, "name"),
                    span,
                )
            }
        });
        // Code that tests for a driver's own class is written for that driver: no finding rests on
        // the test failing.
        if from.library_name().is_some_and(super::sinks::runs_queries) {
            let test = steps.pop().unwrap_or_default();
            steps.push(Expr::call_named("expected", [test], span));
        }
        Expr::seq(steps, span)
    }

    /// A lambda or a method reference. If it has one parameter, that is of type `element`.
    pub(super) fn function(&mut self, node: Node<'t>, element: &Ty) -> Expr {
        let span = self.span(node);
        if node.kind() == "method_reference" {
            return self.method_reference(node, element);
        }
        let declared = match node.child_by_field_name("parameters") {
            Some(only) if only.kind() == "identifier" => vec![only],
            list => list.map(parts).unwrap_or_default(),
        };
        let around = (
            std::mem::take(&mut self.frame.targets),
            std::mem::take(&mut self.frame.returns),
        );
        let (params, body) = self.scoped(|it| {
            let lower = |node: &Node<'t>| {
                let mut parameter = it.index.parameter(*node, it.place());
                if declared.len() == 1 && parameter.ty == Ty::Unknown {
                    parameter.ty = element.clone();
                }
                it.parameter(&parameter)
            };
            let params: Vec<Param> = declared.iter().map(lower).collect();
            let body = match node.child_by_field_name("body") {
                Some(body) if body.kind() == "block" => vec![it.statement(body), Expr::default()],
                _ => vec![it.operand(node, "body").0],
            };
            (params, Expr::seq(body, span))
        });
        (self.frame.targets, self.frame.returns) = around;
        self.closure(params, body, &[])
    }

    /// A closure over the variables in scope, and over the temporaries in `kept`.
    pub(super) fn closure(&self, params: Vec<Param>, body: Expr, kept: &[Expr]) -> Expr {
        let variables = self
            .frame
            .scopes
            .used_by(&body)
            .into_iter()
            .map(|variable| variable.0.clone());
        let kept = kept.iter().filter_map(|it| {
            if let ExprKind::Var(name) = &it.kind {
                Some(name.clone())
            } else {
                None
            }
        });
        let captures = variables.chain(kept).map(|name| (name, false)).collect();
        closure(params, body, captures)
    }
}

/// Tells the analysis that the field which an array is, or is a row of, stays as it is.
fn only_read(array: &mut Expr) {
    match &mut array.kind {
        ExprKind::Narrow(inner, _) => only_read(inner),
        ExprKind::Call(call) if matches!(&call.callee, Callee::Function(names) if &*names[0] == "element") => {
            only_read(&mut call.args[0].value)
        }
        ExprKind::Static(..) | ExprKind::Field(..) => {
            *array = Expr::op(Op::Copy, [std::mem::take(array)], NOWHERE)
        }
        _ => {}
    }
}

pub(super) fn array_of(elements: Expr) -> Expr {
    let span = elements.span;
    Expr::op(Op::Cell, [text(ARRAY), elements], span)
}
