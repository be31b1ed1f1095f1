//! Functions, classes, imports and types.

use std::sync::Arc;

use tree_sitter::Node;

use super::lowerer::{Body, Enclosing, Lowerer, child_of_kind, children};
use absparse_ir::lowering::{NOWHERE, field, havoc, static_of, text, this};
use absparse_ir::models::parse_expr;
use absparse_ir::{
    Class, Closure, Expr, ExprKind, Field, Function, Name, Op, Param, Receiver, THIS, Type,
};

/// The variable in which a generator collects what it yields.
pub(super) const YIELDED: &str = "#yielded";

/// The methods that every enum has, given the list `cases`.
const ENUM_METHODS: [(&str, &str); 3] = [
    ("cases", "cases"),
    (
        "tryfrom",
        "for case in cases { if @loose_equal(value, case.value) { return case } } null",
    ),
    (
        "from",
        "for case in cases { if @loose_equal(value, case.value) { return case } } throw @opaque(\"any\")",
    ),
];

/// The value, converted as a declared type converts it.
fn coerced(value: Expr, ty: &Type) -> Expr {
    let span = value.span;
    match ty {
        Type::Int => Expr::op(Op::ToInt, [value], span),
        Type::Float => Expr::call_named("floatval", [value], span),
        Type::Optional(inner) if **inner == Type::Int => {
            Expr::call_named("optional int", [value], span)
        }
        _ => value,
    }
}

impl Lowerer<'_> {
    /// Adds a declaration to the unit; none if the node is not one.
    pub(super) fn declaration(&mut self, node: Node) -> Option<()> {
        let name = || {
            node.child_by_field_name("name")
                .map_or("", |name| self.spelling(name))
        };
        match node.kind() {
            "namespace_use_declaration" => self.import(node),
            "function_definition" => {
                let (full, class) = (self.qualified(name()), self.class.take());
                let function = self.function(node, full);
                self.class = class;
                // One that stands in for a function that PHP may lack does what that one does.
                if !super::natives::is_driver_function(&function.name) {
                    self.unit.functions.push(function);
                }
            }
            "class_declaration"
            | "interface_declaration"
            | "trait_declaration"
            | "enum_declaration" => {
                self.class_declaration(node, self.qualified(name()));
            }
            _ => return None,
        }
        Some(())
    }

    fn import(&mut self, node: Node) {
        let prefix = child_of_kind(node, "namespace_name")
            .map_or_else(String::new, |name| format!("{}\\", self.spelling(name)));
        for clause in children(node.child_by_field_name("body").unwrap_or(node)) {
            let Some(&name) = children(clause)
                .first()
                .filter(|_| clause.kind() == "namespace_use_clause")
            else {
                continue;
            };
            let first = children(node)
                .first()
                .and_then(|first| first.child_by_field_name("type"));
            let kind = clause
                .child_by_field_name("type")
                .or(node.child_by_field_name("type"))
                .or(first);
            let kind = kind.map_or("", |kind| {
                if kind.kind() == "const" {
                    "const"
                } else {
                    "function"
                }
            });
            let full = format!("{prefix}{}", self.spelling(name))
                .trim_start_matches('\\')
                .to_owned();
            let alias = clause.child_by_field_name("alias").map_or_else(
                || full.rsplit('\\').next().unwrap_or_default(),
                |alias| self.spelling(alias),
            );
            self.imports
                .insert((kind, alias.to_ascii_lowercase()), full);
        }
    }

    fn ty(&self, node: Option<Node>) -> Type {
        let Some(node) = node else { return Type::Any };
        let optional = |ty| {
            if ty == Type::Any {
                ty
            } else {
                Type::Optional(Arc::new(ty))
            }
        };
        match (node.kind(), &*self.spelling(node).to_ascii_lowercase()) {
            ("optional_type", _) => optional(self.ty(children(node).first().copied())),
            ("union_type", _) => {
                let mut parts = children(node);
                parts.retain(|&part| !self.spelling(part).eq_ignore_ascii_case("null"));
                if let [only] = parts[..] {
                    optional(self.ty(Some(only)))
                } else {
                    Type::Any
                }
            }
            (_, "int") => Type::Int,
            (_, "bool") => Type::Bool,
            (_, "float") => Type::Float,
            (_, "string") => Type::Text,
            (_, "array") => Type::Map(Type::Any.into(), Type::Any.into()),
            (
                _,
                "closure" | "\\closure" | "object" | "mixed" | "callable" | "iterable" | "never"
                | "void",
            ) => Type::Any,
            ("named_type", _) => Type::Object(self.class_name(node)),
            _ => Type::Any,
        }
    }

    fn parameter(&mut self, node: Node) -> Param {
        let mut name = node.child_by_field_name("name");
        let by_ref = node.child_by_field_name("reference_modifier").is_some()
            || name.is_some_and(|name| name.kind() == "by_ref");
        name = name.map(|name| child_of_kind(name, "variable_name").unwrap_or(name));
        let default = node
            .child_by_field_name("default_value")
            .map(|value| self.expr(value));
        let mut ty = self.ty(node.child_by_field_name("type"));
        if default
            .as_ref()
            .is_some_and(|default| matches!(default.kind, ExprKind::Null))
            && !matches!(ty, Type::Any | Type::Optional(_))
        {
            ty = Type::Optional(Arc::new(ty));
        }
        let name = name.map_or("", |name| self.variable_name(name)).into();
        Param {
            name,
            ty,
            default,
            by_ref,
            variadic: node.kind() == "variadic_parameter",
        }
    }

    /// What `return` hands back for a value.
    pub(super) fn returned(&self, value: Expr) -> Expr {
        if self.body.yields {
            Expr::var(YIELDED, NOWHERE)
        } else if self.body.returns_places && value.is_place() {
            Expr::op(Op::Leak, [value], NOWHERE)
        } else {
            coerced(value, &self.body.returns)
        }
    }

    pub(super) fn function(&mut self, node: Node, spelling: String) -> Function {
        let (span, block) = (self.span(node), node.child_by_field_name("body"));
        let yields =
            block.is_some_and(|block| self.spelling(block).contains("yield") && has_yield(block));
        let returns = if yields {
            Type::Any
        } else {
            self.ty(node.child_by_field_name("return_type"))
        };
        let name = spelling.to_ascii_lowercase().into();
        let outer = std::mem::replace(
            &mut self.body,
            Body {
                name: spelling,
                returns: returns.clone(),
                yields,
                returns_places: child_of_kind(node, "reference_modifier").is_some(),
                ..Body::default()
            },
        );
        let (mut params, mut parts) = (Vec::new(), Vec::new());
        parts.extend(node.has_error().then(|| havoc(span)));
        parts.extend(yields.then(|| {
            Expr::assign(
                Expr::var(YIELDED, NOWHERE),
                Expr::list([], NOWHERE),
                NOWHERE,
            )
        }));
        for parameter in node
            .child_by_field_name("parameters")
            .map(children)
            .unwrap_or_default()
        {
            let param = self.parameter(parameter);
            let variable = Expr::var(&param.name, NOWHERE);
            if let converted @ Expr {
                kind: ExprKind::Op(..) | ExprKind::Call(_),
                ..
            } = coerced(variable.clone(), &param.ty)
                && !param.variadic
            {
                parts.push(Expr::assign(variable.clone(), converted, NOWHERE));
            }
            if parameter.kind() == "property_promotion_parameter" {
                parts.push(Expr::assign(
                    field(this(), &param.name, NOWHERE),
                    variable,
                    NOWHERE,
                ));
            }
            params.push(param);
        }
        let result = match block {
            Some(value) if value.kind() != "compound_statement" => {
                let value = self.expr(value);
                coerced(value, &returns)
            }
            Some(block) => self.statements(block),
            None => Expr::default(),
        };
        parts.push(result);
        parts.extend(yields.then(|| Expr::var(YIELDED, NOWHERE)));
        self.body = outer;
        Function {
            name,
            span,
            params,
            body: Expr::seq(parts, NOWHERE),
            returns,
            is_abstract: block.is_none(),
            is_deferred: yields,
            ..Function::default()
        }
    }

    pub(super) fn closure(&mut self, node: Node) -> Expr {
        let function = self.function(node, String::new());
        let mut captures: Vec<(Name, bool)> = Vec::new();
        if node.kind() == "arrow_function" {
            function.body.walk(&mut |expr| {
                if let ExprKind::Var(name) = &expr.kind
                    && &**name != THIS
                    && !name.contains('#')
                    && function
                        .params
                        .iter()
                        .map(|param| &param.name)
                        .chain(captures.iter().map(|capture| &capture.0))
                        .all(|own| own != name)
                {
                    captures.push((name.clone(), false));
                }
            });
        }
        for used in child_of_kind(node, "anonymous_function_use_clause")
            .map(children)
            .unwrap_or_default()
        {
            let name = self.variable_name(child_of_kind(used, "variable_name").unwrap_or(used));
            captures.push((name.into(), used.kind() == "by_ref"));
        }
        Expr::new(
            ExprKind::Closure(Box::new(Closure { function, captures })),
            self.span(node),
        )
    }

    pub(super) fn class_declaration(&mut self, node: Node, spelling: String) -> Name {
        let name: Name = spelling.to_ascii_lowercase().into();
        let named = |clause| -> Vec<Name> {
            let names = child_of_kind(node, clause)
                .map(children)
                .unwrap_or_default();
            names
                .into_iter()
                .map(|name| self.class_name(name))
                .collect()
        };
        let (bases, interfaces) = (named("base_clause"), named("class_interface_clause"));
        let is_trait = node.kind() == "trait_declaration";
        let outer = self.class.replace(Enclosing {
            name: name.clone(),
            spelling,
            parent: bases.first().cloned(),
            is_trait,
        });
        let is_abstract = is_trait
            || node.kind() == "interface_declaration"
            || child_of_kind(node, "abstract_modifier").is_some();
        let mut class = Class {
            name: name.clone(),
            is_abstract,
            ..Class::default()
        };
        for member in node
            .child_by_field_name("body")
            .map(children)
            .unwrap_or_default()
        {
            self.member(member, &mut class);
        }
        class.parents.extend(bases.into_iter().chain(interfaces));
        let method = |name: &str| class.methods.iter().find(|method| &*method.name == name);
        if let (None, Some(old_style)) = (method("__construct"), method(&name)) {
            let arguments = old_style
                .params
                .iter()
                .map(|param| Expr::var(&param.name, NOWHERE));
            let callee = absparse_ir::Callee::Static(
                absparse_ir::ClassRef::Named(name.clone()),
                name.clone(),
            );
            let (body, params) = (
                Expr::call(callee, arguments, NOWHERE),
                old_style.params.clone(),
            );
            class.methods.push(Function {
                name: "__construct".into(),
                body,
                params,
                receiver: Receiver::Value,
                ..Function::default()
            });
        }
        for (method, body) in ENUM_METHODS
            .into_iter()
            .filter(|_| node.kind() == "enum_declaration")
        {
            let cases = Expr::list(
                class
                    .instances
                    .iter()
                    .map(|case| static_of(&name, case, NOWHERE)),
                NOWHERE,
            );
            let body = Expr::seq(
                [
                    Expr::assign(Expr::var("cases", NOWHERE), cases, NOWHERE),
                    parse_expr(body).unwrap_or_default(),
                ],
                NOWHERE,
            );
            let params = vec![Param {
                name: "value".into(),
                ..Param::default()
            }];
            class.methods.push(Function {
                name: method.into(),
                params,
                body,
                ..Function::default()
            });
        }
        self.class = outer;
        self.unit.classes.push(class);
        name
    }

    fn member(&mut self, node: Node, class: &mut Class) {
        let name = node
            .child_by_field_name("name")
            .map_or("", |name| self.spelling(name));
        let is_static = child_of_kind(node, "static_modifier").is_some();
        match node.kind() {
            "method_declaration" => {
                for parameter in node
                    .child_by_field_name("parameters")
                    .map(children)
                    .unwrap_or_default()
                {
                    if parameter.kind() == "property_promotion_parameter" {
                        let Param { name, ty, .. } = self.parameter(parameter);
                        let name = self.hooked_field(parameter, &name, class);
                        class.fields.push(Field {
                            name,
                            ty,
                            ..Field::default()
                        });
                    }
                }
                let receiver = if is_static {
                    Receiver::None
                } else {
                    Receiver::Value
                };
                class.methods.push(Function {
                    receiver,
                    ..self.function(node, name.to_owned())
                });
            }
            "property_declaration" => {
                let ty = self.ty(node.child_by_field_name("type"));
                for element in children(node)
                    .into_iter()
                    .filter(|child| child.kind() == "property_element")
                {
                    let own = element
                        .child_by_field_name("name")
                        .map_or("", |name| self.variable_name(name));
                    let init = element
                        .child_by_field_name("default_value")
                        .map(|value| self.expr(value));
                    let name = match is_static {
                        true => format!("${own}").into(),
                        false => self.hooked_field(node, own, class),
                    };
                    let members = if is_static {
                        &mut class.statics
                    } else {
                        &mut class.fields
                    };
                    members.push(Field {
                        name,
                        ty: ty.clone(),
                        init,
                        ..Field::default()
                    });
                }
            }
            "const_declaration" => {
                for element in children(node)
                    .into_iter()
                    .filter(|child| child.kind() == "const_element")
                {
                    let parts = children(element);
                    let name = parts.first().map_or("", |&name| self.spelling(name)).into();
                    class.statics.push(Field {
                        name,
                        init: parts.get(1).map(|&value| self.expr(value)),
                        ..Field::default()
                    });
                }
            }
            "use_declaration" => {
                let traits = children(node)
                    .into_iter()
                    .filter(|child| child.kind() != "use_list");
                class
                    .parents
                    .extend(traits.map(|name| self.class_name(name)));
            }
            "enum_case" => {
                let (case, value) = (
                    Expr::var("case", NOWHERE),
                    self.optional(node.child_by_field_name("value")),
                );
                let init = [
                    Expr::assign(
                        case.clone(),
                        Expr::op(Op::Object, [text(&class.name)], NOWHERE),
                        NOWHERE,
                    ),
                    Expr::assign(field(case.clone(), "name", NOWHERE), text(name), NOWHERE),
                    Expr::assign(field(case.clone(), "value", NOWHERE), value, NOWHERE),
                    case,
                ];
                class.instances.push(name.into());
                class.statics.push(Field {
                    name: name.into(),
                    init: Some(Expr::seq(init, self.span(node))),
                    ..Field::default()
                });
            }
            _ => {}
        }
    }
}

/// Whether a body yields, leaving aside the functions inside it.
fn has_yield(body: Node) -> bool {
    let mut work = vec![body];
    while let Some(node) = work.pop() {
        match node.kind() {
            "yield_expression" => return true,
            "anonymous_function" | "arrow_function" | "function_definition" | "anonymous_class" => {
            }
            _ => work.extend(children(node)),
        }
    }
    false
}
