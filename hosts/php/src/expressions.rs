//! Expressions.

use tree_sitter::Node;

use super::declarations::YIELDED;
use super::lowerer::{Lowerer, children};
use super::project::Setting;
use absparse_ir::absolute;
use absparse_ir::lowering::{NOWHERE, field, first_of, not, text, unknown};
use absparse_ir::{Callee, ClassRef, Expr, ExprKind, Item, Op, Span, Type};

/// The variables that are the same everywhere, and that the models define.
const SUPERGLOBALS: &[&str] = &[
    "_GET", "_POST", "_REQUEST", "_COOKIE", "_SERVER", "_SESSION", "_FILES", "_ENV", "wpdb",
];

const ENDS: [&str; 5] = ["array_key_first", "array_key_last", "end", "key", "reset"];

/// The primitive, or else the model, behind a binary operator.
fn operator(sign: &str) -> Result<Op, &str> {
    Ok(match sign {
        "." => Op::Concat,
        "+" => Op::Add,
        "-" => Op::Subtract,
        "*" => Op::Multiply,
        "%" => Op::Remainder,
        "==" => Op::LooseEqual,
        "===" => Op::Equal,
        "<" => Op::Less,
        "<=" => Op::LessEqual,
        ">" => Op::Greater,
        ">=" => Op::GreaterEqual,
        _ => return Err(sign),
    })
}

fn is_server(expr: &Expr) -> bool {
    matches!(&expr.kind, ExprKind::Static(None, name) if &**name == "$_SERVER")
}

pub(super) fn is_null(value: Expr) -> Expr {
    let span = value.span;
    Expr::op(Op::IsNull, [value], span)
}

impl<'s> Lowerer<'s> {
    pub(super) fn variable_name(&self, node: Node) -> &'s str {
        self.spelling(node).trim_start_matches('$')
    }

    pub(super) fn optional(&mut self, node: Option<Node>) -> Expr {
        node.map_or_else(Expr::default, |node| self.expr(node))
    }

    pub(super) fn part(&mut self, node: Node, field: &str) -> Expr {
        self.optional(node.child_by_field_name(field))
    }

    pub(super) fn inner(&mut self, node: Node) -> Expr {
        self.optional(children(node).first().copied())
    }

    pub(super) fn expr(&mut self, node: Node) -> Expr {
        self.nested(node, |this| match this.expr_here(node) {
            // The variable holds only what the program has assigned.
            Expr {
                kind: ExprKind::Index(list, key),
                span,
            } if is_server(&list) => Expr::call_named("server variable", [*key], span),
            expr if is_server(&expr) => Expr::call_named("server variables", [], expr.span),
            Expr {
                kind: ExprKind::Op(Op::Opaque, _),
                span,
            } if this.spelling(node) == "$GLOBALS" => unknown(Type::Any, span),
            expr => expr,
        })
    }

    /// An expression that is assigned to.
    pub(super) fn place(&mut self, node: Node) -> Expr {
        self.nested(node, |this| this.expr_here(node))
    }

    fn expr_here(&mut self, node: Node) -> Expr {
        let span = self.span(node);
        match node.kind() {
            "variable_name" => self.variable(self.variable_name(node), span),
            "dynamic_variable_name" => match children(node).first() {
                Some(&name) if name.kind() == "name" => self.variable(self.spelling(name), span),
                _ => Expr::op(Op::GetVariable, [self.inner(node)], span),
            },
            "string" | "encapsed_string" | "heredoc" | "nowdoc" => self.string(node),
            "integer" | "float" => self.number(node),
            "boolean" => Expr::new(
                ExprKind::Bool(self.spelling(node).eq_ignore_ascii_case("true")),
                span,
            ),
            "null" => Expr::new(ExprKind::Null, span),
            "name" | "qualified_name" | "relative_name" => self.constant(self.spelling(node), span),
            "parenthesized_expression" | "error_suppression_expression" => self.inner(node),
            "array_creation_expression" => {
                let items = children(node)
                    .into_iter()
                    .map(|element| self.element(element))
                    .collect();
                Expr::new(ExprKind::List(items), span)
            }
            "subscript_expression" => self.subscript(node),
            "member_access_expression" | "nullsafe_member_access_expression" => {
                let object = self.part(node, "object");
                match node.child_by_field_name("name") {
                    Some(name) if name.kind() == "name" => field(object, self.spelling(name), span),
                    name => Expr::op(Op::GetField, [object, self.optional(name)], span),
                }
            }
            "scoped_property_access_expression" => match (
                node.child_by_field_name("scope"),
                node.child_by_field_name("name"),
            ) {
                (Some(scope), Some(name)) if name.kind() == "variable_name" => Expr::new(
                    ExprKind::Static(Some(self.class_ref(scope)), self.spelling(name).into()),
                    span,
                ),
                _ => unknown(Type::Any, span),
            },
            "class_constant_access_expression" => self.class_constant(node),
            "assignment_expression"
            | "reference_assignment_expression"
            | "augmented_assignment_expression" => self.assignment(node),
            "update_expression" => {
                let (place, spelling) = (
                    node.child_by_field_name("argument")
                        .map(|place| self.place(place)),
                    self.spelling(node),
                );
                let step = if spelling.starts_with("++") || spelling.ends_with("++") {
                    1
                } else {
                    -1
                };
                let new = Expr::new(
                    ExprKind::Update(
                        Op::Step,
                        Box::new(place.unwrap_or_default()),
                        Box::new(Expr::int(step)),
                    ),
                    span,
                );
                if spelling.starts_with(['+', '-']) {
                    new
                } else {
                    Expr::op(Op::Step, [new, Expr::int(-step)], span)
                }
            }
            "binary_expression" => self.binary(node),
            "unary_op_expression" => self.unary(node),
            "cast_expression" => self.cast(node),
            "conditional_expression" => {
                let test = self.part(node, "condition");
                match node.child_by_field_name("body") {
                    Some(then) => {
                        Expr::branch(test, self.expr(then), self.part(node, "alternative"), span)
                    }
                    None => self.with_value(test, span, |this, test| {
                        Expr::branch(test.clone(), test, this.part(node, "alternative"), span)
                    }),
                }
            }
            "match_expression" => self.match_expression(node),
            "function_call_expression" => self.function_call(node),
            "member_call_expression"
            | "nullsafe_member_call_expression"
            | "scoped_call_expression" => self.method_call(node),
            "object_creation_expression" => self.creation(node),
            "anonymous_function" | "arrow_function" => self.closure(node),
            "clone_expression" => Expr::call_named("clone", [self.inner(node)], span),
            "print_intrinsic" => Expr::seq(
                [Expr::op(Op::Echo, [self.inner(node)], span), Expr::int(1)],
                span,
            ),
            "throw_expression" => Expr::new(ExprKind::Throw(Box::new(self.inner(node))), span),
            "include_expression"
            | "include_once_expression"
            | "require_expression"
            | "require_once_expression" => Expr::op(
                Op::Include,
                [self.inner(node), Expr::bool(node.kind().contains("once"))],
                span,
            ),
            "yield_expression" => self.yield_expression(node),
            "shell_command_expression" => unknown(Type::Any, span),
            "sequence_expression" => Expr::seq(self.comma_list(node), span),
            _ => self.unreadable(node),
        }
    }

    pub(super) fn variable(&self, name: &str, span: Span) -> Expr {
        let old_style = name
            .strip_prefix("HTTP")
            .and_then(|name| name.strip_suffix("_VARS"));
        match old_style
            .or(Some(name))
            .filter(|name| SUPERGLOBALS.contains(name))
        {
            Some(name) => Expr::new(ExprKind::Static(None, format!("${name}").into()), span),
            None if name == "GLOBALS" => Expr::op(Op::Opaque, [text("any")], span),
            None => Expr::var(name, span),
        }
    }

    fn number(&self, node: Node) -> Expr {
        let (span, digits) = (
            self.span(node),
            self.spelling(node).replace('_', "").to_ascii_lowercase(),
        );
        let radixes = [("0x", 16), ("0b", 2), ("0o", 8), ("0", 8), ("", 10)];
        let integer = radixes.into_iter().find_map(|(prefix, radix)| {
            i64::from_str_radix(digits.strip_prefix(prefix)?, radix).ok()
        });
        match (integer, digits.parse::<f64>()) {
            (Some(value), _) => Expr::new(ExprKind::Int(value), span),
            (_, Ok(value)) if value.fract() == 0.0 && value < 1e15 => {
                Expr::new(ExprKind::Int(value as i64), span)
            }
            // It prints as this text, and counts as some number.
            (_, Ok(value)) if (1e-4..1e15).contains(&value) && digits.len() < 15 => {
                Expr::text(&value.to_string(), span)
            }
            _ => unknown(Type::Float, span),
        }
    }

    fn constant(&mut self, name: &str, span: Span) -> Expr {
        let path = || absolute(&self.source.path);
        let class = || self.class.as_ref().map_or("", |class| &class.spelling);
        let magic = match &*name.trim_start_matches('\\').to_ascii_lowercase() {
            "__file__" => path().to_string_lossy().into_owned(),
            "__dir__" => path()
                .parent()
                .map(|folder| folder.to_string_lossy().into_owned())
                .unwrap_or_default(),
            "__class__" | "__trait__" => class().to_owned(),
            "__function__" => self.body.name.clone(),
            "__method__" => format!("{}::{}", class(), self.body.name)
                .trim_start_matches(':')
                .to_owned(),
            "__namespace__" => self.namespace.clone(),
            "__line__" => return Expr::new(ExprKind::Int(span.line.into()), span),
            "null" => return Expr::new(ExprKind::Null, span),
            truth @ ("true" | "false") => return Expr::new(ExprKind::Bool(truth == "true"), span),
            "exit" | "die" => return Expr::call_named("exit", [], span),
            _ => {
                return Expr::op(
                    Op::Constant,
                    self.lookups("const", name)
                        .iter()
                        .map(|name| text(name))
                        .collect::<Vec<_>>(),
                    span,
                );
            }
        };
        Expr::text(&magic, span)
    }

    fn class_constant(&mut self, node: Node) -> Expr {
        let (span, parts) = (self.span(node), children(node));
        let [scope, name] = parts[..] else {
            return unknown(Type::Any, span);
        };
        match (self.class_ref(scope), self.spelling(name)) {
            (ClassRef::Named(_), "class") if scope.kind() != "relative_scope" => {
                Expr::text(&self.resolve(self.spelling(scope)), span)
            }
            (ClassRef::Named(class), "class") => Expr::text(&class, span),
            (_, "class") => unknown(Type::Text, span),
            (class, name @ ("ERRMODE_SILENT" | "ERRMODE_WARNING")) => {
                self.facts.settings.push(Setting::SilentPdo);
                Expr::new(ExprKind::Static(Some(class), name.into()), span)
            }
            (class, name) => Expr::new(ExprKind::Static(Some(class), name.into()), span),
        }
    }

    fn element(&mut self, node: Node) -> Item {
        let parts = children(node);
        let key = parts.get(1).and(parts.first()).map(|&key| self.expr(key));
        match parts.last() {
            Some(&value) if value.kind() == "variadic_unpacking" => Item {
                key,
                value: self.inner(value),
                spread: true,
            },
            // `array(&$this, 'method')` is PHP 4's callback.
            Some(&value) if value.kind() == "by_ref" => Item {
                key,
                value: Expr::call_named(
                    "element by reference",
                    [Expr::op(Op::Leak, [self.inner(value)], NOWHERE)],
                    NOWHERE,
                ),
                spread: false,
            },
            value => Item {
                key,
                value: self.optional(value.copied()),
                spread: false,
            },
        }
    }

    fn subscript(&mut self, node: Node) -> Expr {
        let (span, parts) = (self.span(node), children(node));
        let Some(&list) = parts.first() else {
            return unknown(Type::Any, span);
        };
        let Some(&key) = parts.get(1) else {
            return Expr::new(ExprKind::Append(Box::new(self.place(list))), span);
        };
        let key = match self.expr(key) {
            // Until PHP 8, a constant that is not defined was its own name.
            Expr {
                kind: ExprKind::Op(Op::Constant, _),
                span,
            } if self.spelling(key).contains(char::is_lowercase) && key.kind() == "name" => {
                Expr::text(self.spelling(key), span)
            }
            key => key,
        };
        match &key.kind {
            ExprKind::Text(name) if self.spelling(list) == "$GLOBALS" => {
                match self.variable(name, span).kind {
                    ExprKind::Var(name) => Expr::new(ExprKind::Global(name), span),
                    kind => Expr::new(kind, span),
                }
            }
            _ if self.spelling(list) == "$GLOBALS" => Expr::op(Op::GetGlobal, [key], span),
            _ if matches!(self.spelling(list), "$_SERVER" | "$HTTP_SERVER_VARS") => {
                Expr::index(self.place(list), key, span)
            }
            _ => Expr::index(self.expr(list), key, span),
        }
    }

    fn assignment(&mut self, node: Node) -> Expr {
        let (span, value) = (self.span(node), self.part(node, "right"));
        let Some(target) = node.child_by_field_name("left") else {
            return self.unreadable(node);
        };
        let sign = node
            .child_by_field_name("operator")
            .map_or("", |sign| sign.kind().trim_end_matches('='));
        if sign.is_empty() {
            if self.is_end_of_list(&value) {
                self.body.ends.insert(self.variable_name(target).into());
            }
            let is_new = matches!(&value.kind, ExprKind::Call(call) if matches!(call.callee, Callee::New(_)));
            if node.kind() != "reference_assignment_expression" || is_new {
                return self.assign(target, value, span);
            }
            return Expr::new(
                ExprKind::Alias(Box::new(self.place(target)), Box::new(value)),
                span,
            );
        }
        let old = self.expr(target);
        match operator(sign) {
            Ok(op) if old.is_place() => {
                Expr::new(ExprKind::Update(op, Box::new(old), Box::new(value)), span)
            }
            Ok(op) => self.assign(target, Expr::op(op, [old, value], span), span),
            Err("??") => Expr::branch(
                is_null(old.clone()),
                self.assign(target, value, span),
                old,
                span,
            ),
            Err(sign) => self.assign(target, Expr::call_named(sign, [old, value], span), span),
        }
    }

    pub(super) fn assign(&mut self, target: Node, value: Expr, span: Span) -> Expr {
        if matches!(target.kind(), "list_literal" | "array_creation_expression") {
            let value = match self.spelling(target).contains('&') && value.is_place() {
                true => Expr::op(Op::Leak, [value], span),
                false => value,
            };
            return self.nested(target, |this| {
                this.with_value(value, span, |this, list| this.unpack(target, list))
            });
        }
        let place = self.place(target);
        match place.kind {
            ExprKind::Op(Op::GetVariable, args) => Expr::op(
                Op::SetVariable,
                args.into_iter().chain([value]).collect::<Vec<_>>(),
                span,
            ),
            ExprKind::Op(Op::GetField, args) => Expr::op(
                Op::SetField,
                args.into_iter().chain([value]).collect::<Vec<_>>(),
                span,
            ),
            ExprKind::Static(None, name) if &*name == "$wpdb" => value,
            kind => Expr::assign(Expr::new(kind, place.span), value, span),
        }
    }

    /// `list($a, , 'key' => $b) = list`.
    fn unpack(&mut self, pattern: Node, list: Expr) -> Expr {
        let (mut parts, mut position, mut key) = (Vec::new(), 0, None);
        let flat = |child: Node| child.kind() == "array_element_initializer";
        let mut tokens = Vec::new();
        for child in pattern
            .children(&mut pattern.walk())
            .filter(|child| child.kind() != "comment")
        {
            if flat(child) {
                tokens.extend(child.children(&mut child.walk()))
            } else {
                tokens.push(child)
            }
        }
        for (at, &token) in tokens.iter().enumerate() {
            if token.kind() == "," {
                position += 1;
            } else if tokens.get(at + 1).is_some_and(|next| next.kind() == "=>") {
                key = Some(self.expr(token));
            } else if token.is_named() {
                let span = self.span(token);
                let element = Expr::index(
                    list.clone(),
                    key.take().unwrap_or_else(|| Expr::int(position)),
                    span,
                );
                let target = if token.kind() == "by_ref" {
                    children(token).first().copied().unwrap_or(token)
                } else {
                    token
                };
                parts.push(self.assign(target, element, span));
            }
        }
        parts.push(list);
        Expr::seq(parts, NOWHERE)
    }

    fn binary(&mut self, node: Node) -> Expr {
        fn sign_of(node: Node<'_>) -> &str {
            node.child_by_field_name("operator")
                .map_or("", |sign| sign.kind())
        }
        let (span, sign) = (self.span(node), sign_of(node));
        if sign == "." {
            // A long chain nests to the left, and is laid out flat.
            let (mut operands, mut left) = (Vec::new(), Some(node));
            while let Some(chain) =
                left.filter(|&left| left.kind() == "binary_expression" && sign_of(left) == ".")
            {
                operands.push(chain.child_by_field_name("right"));
                left = chain.child_by_field_name("left");
            }
            let operands = operands
                .into_iter()
                .chain([left])
                .rev()
                .map(|operand| self.optional(operand));
            return Expr::op(Op::Concat, operands.collect::<Vec<_>>(), span);
        }
        let left = self.part(node, "left");
        if let ("instanceof", Some(class)) = (sign, node.child_by_field_name("right")) {
            return Expr::new(
                ExprKind::InstanceOf(Box::new(left), self.class_ref(class)),
                span,
            );
        }
        let right = self.part(node, "right");
        let is_unsure = self.is_end_of_list(&left) || self.is_end_of_list(&right);
        let compared = |op, left, right| {
            let same = Expr::op(op, [left, right], span);
            if is_unsure {
                Expr::op(Op::Unsure, [same], span)
            } else {
                same
            }
        };
        match operator(sign) {
            Ok(op @ (Op::Equal | Op::LooseEqual)) => compared(op, left, right),
            Ok(op) => Expr::op(op, [left, right], span),
            Err("&&" | "and") => Expr::and(left, right, span),
            Err("||" | "or") => Expr::or(left, right, span),
            Err("!=" | "<>") => not(compared(Op::LooseEqual, left, right)),
            Err("!==") => not(compared(Op::Equal, left, right)),
            Err("??") => self.with_value(left, span, |_, left| {
                let is_set = Expr {
                    span: left.span,
                    ..not(is_null(left.clone()))
                };
                Expr::branch(
                    Expr {
                        span: NOWHERE,
                        ..is_set
                    },
                    left,
                    right,
                    span,
                )
            }),
            Err(sign) => Expr::call_named(sign, [left, right], span),
        }
    }

    /// Whether a value is the first or last key or element of a list. Comparing with one asks for
    /// the first or last iteration of a loop, which the analysis does not see.
    fn is_end_of_list(&self, value: &Expr) -> bool {
        match &value.kind {
            ExprKind::Var(name) => self.body.ends.contains(name),
            ExprKind::Call(call) => {
                matches!(&call.callee, Callee::Function(names) if names.last().is_some_and(|name| ENDS.contains(&&**name)))
            }
            _ => false,
        }
    }

    fn unary(&mut self, node: Node) -> Expr {
        let span = self.span(node);
        let operand = self.optional(children(node).last().copied());
        match (self.spelling(node).as_bytes().first(), &operand.kind) {
            (Some(b'!'), _) => Expr::op(Op::Not, [operand], span),
            (Some(b'-'), ExprKind::Text(digits))
                if children(node).iter().all(|child| child.kind() == "float") =>
            {
                Expr::text(&format!("-{digits}"), span)
            }
            (Some(b'-'), _) => Expr::op(Op::Subtract, [Expr::int(0), operand], span),
            (Some(b'~'), _) => Expr::call_named("~", [operand], span),
            _ => Expr::op(Op::Add, [Expr::int(0), operand], span),
        }
    }

    fn cast(&mut self, node: Node) -> Expr {
        let (span, value) = (self.span(node), self.part(node, "value"));
        match &*node
            .child_by_field_name("type")
            .map_or("", |ty| self.spelling(ty))
            .to_ascii_lowercase()
        {
            "int" | "integer" => Expr::op(Op::ToInt, [value], span),
            "string" | "binary" => Expr::op(Op::Concat, [value], span),
            "bool" | "boolean" => Expr::op(Op::Truthy, [value], span),
            "float" | "double" | "real" => Expr::call_named("floatval", [value], span),
            ty => Expr::call_named(&format!("cast to {ty}"), [value], span),
        }
    }

    fn match_expression(&mut self, node: Node) -> Expr {
        let (span, subject) = (self.span(node), self.part(node, "condition"));
        self.with_value(subject, span, |this, subject| {
            let mut otherwise =
                Expr::new(ExprKind::Throw(Box::new(unknown(Type::Any, span))), span);
            let mut arms = Vec::new();
            for arm in node
                .child_by_field_name("body")
                .map(children)
                .unwrap_or_default()
            {
                let result = this.part(arm, "return_expression");
                let Some(list) = arm.child_by_field_name("conditional_expressions") else {
                    otherwise = result;
                    continue;
                };
                let tests = children(list)
                    .into_iter()
                    .map(|value| Expr::op(Op::Equal, [subject.clone(), this.expr(value)], NOWHERE));
                arms.push((
                    Expr::op(Op::Or, tests.collect::<Vec<_>>(), this.span(list)),
                    result,
                ));
            }
            first_of(this.label(), arms, otherwise, span)
        })
    }

    fn yield_expression(&mut self, node: Node) -> Expr {
        let (span, yielded) = (self.span(node), Expr::var(YIELDED, NOWHERE));
        let collect = match children(node).first() {
            Some(&element) if element.kind() == "array_element_initializer" => {
                let Item { key, value, .. } = self.element(element);
                let place = key.map_or_else(
                    || ExprKind::Append(Box::new(yielded.clone())).into(),
                    |key| Expr::index(yielded.clone(), key, NOWHERE),
                );
                Expr::assign(place, value, span)
            }
            Some(&list) => Expr::new(
                ExprKind::Update(Op::Merge, Box::new(yielded), Box::new(self.expr(list))),
                span,
            ),
            None => Expr::default(),
        };
        Expr::seq([collect, unknown(Type::Any, span)], span)
    }
}
