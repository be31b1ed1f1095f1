//! Calls of functions, methods and constructors.

use tree_sitter::Node;

use super::expressions::is_null;
use super::lowerer::{Lowerer, child_of_kind, children};
use super::project::{Filter, Setting, filters_of};
use absparse_ir::lowering::{NOWHERE, closure, maybe, not, text, unknown, when};
use absparse_ir::{Call, Callee, ClassRef, Expr, ExprKind, Item, Name, Op, Param, Type};

impl Lowerer<'_> {
    fn arguments(&mut self, list: Option<Node>) -> Vec<Item> {
        let argument = |node: Node| {
            let name = node
                .child_by_field_name("name")
                .map(|name| text(self.spelling(name)));
            match children(node).last() {
                Some(&value) if value.kind() == "variadic_unpacking" => Item {
                    key: None,
                    value: self.inner(value),
                    spread: true,
                },
                value => Item {
                    key: name,
                    value: self.optional(value.copied()),
                    spread: false,
                },
            }
        };
        list.map(children)
            .unwrap_or_default()
            .into_iter()
            .map(argument)
            .collect()
    }

    /// A call; or for `f(...)`, the closure that makes it.
    fn call(&mut self, node: Node, callee: Callee, list: Option<Node>) -> Expr {
        let span = self.span(node);
        if list
            .and_then(|list| child_of_kind(list, "variadic_placeholder"))
            .is_none()
        {
            return Expr::new(
                ExprKind::Call(Box::new(Call {
                    callee,
                    args: self.arguments(list),
                })),
                span,
            );
        }
        let rest = self.unique("");
        let args = vec![Item {
            key: None,
            value: Expr::var(&rest, NOWHERE),
            spread: true,
        }];
        let (body, mut captures) = (
            Expr::new(ExprKind::Call(Box::new(Call { callee, args })), span),
            Vec::new(),
        );
        body.walk(&mut |expr| match &expr.kind {
            ExprKind::Var(name) if *name != rest => captures.push((name.clone(), false)),
            _ => {}
        });
        let params = vec![Param {
            name: rest,
            variadic: true,
            ..Param::default()
        }];
        Expr {
            span,
            ..closure(params, body, captures)
        }
    }

    pub(super) fn function_call(&mut self, node: Node) -> Expr {
        let (span, list) = (self.span(node), node.child_by_field_name("arguments"));
        let Some(function) = node.child_by_field_name("function") else {
            return self.unreadable(node);
        };
        if !matches!(function.kind(), "name" | "qualified_name" | "relative_name") {
            let callee = Callee::Value(self.expr(function));
            return self.call(node, callee, list);
        }
        let name = self.spelling(function).to_ascii_lowercase();
        let mut values = || self.arguments(list).into_iter().map(|item| item.value);
        match &*name {
            "isset" => Expr::op(
                Op::And,
                values()
                    .map(|value| not(is_null(value)))
                    .collect::<Vec<_>>(),
                span,
            ),
            "empty" => Expr::op(Op::Not, [values().next().unwrap_or_default()], span),
            _ => {
                let names = self
                    .lookups("function", &name)
                    .iter()
                    .map(|name| Name::from(name.to_ascii_lowercase()))
                    .collect();
                let mut call = self.call(node, Callee::Function(names), list);
                if let ExprKind::Call(call) = &mut call.kind {
                    self.link_call(name.trim_start_matches('\\'), call);
                }
                match &*name {
                    // Its arguments are not evaluated where assertions are switched off.
                    "assert" => Expr::seq([when(maybe(), call), Expr::bool(true)], span),
                    _ => call,
                }
            }
        }
    }

    /// Notes what a call means for the rest of the project, and what that means for the call.
    fn link_call(&mut self, name: &str, call: &mut Call) {
        let argument = |at: usize| call.args.get(at).map(|item| &item.value);
        let spelling = |at| {
            argument(at).and_then(|value| {
                self.text
                    .get(value.span.start as usize..value.span.end as usize)
            })
        };
        match name {
            "setlocale" => {
                let is_other = |category: &str| {
                    category.starts_with("LC_") && !matches!(category, "LC_ALL" | "LC_NUMERIC")
                };
                if !spelling(0).is_some_and(is_other) && !matches!(spelling(1), Some("0" | "C")) {
                    self.facts.settings.push(Setting::Locale);
                }
            }
            "set_error_handler" => self.facts.settings.push(Setting::ErrorHandler),
            "add_filter" => {
                let class = self.class.as_ref().map(|class| &class.name);
                self.facts.filters.extend(Filter::new(&call.args, class));
            }
            "apply_filters" => {
                if let Some(ExprKind::Text(hook)) = argument(0).map(|hook| &hook.kind) {
                    let own = filters_of(hook);
                    if let Callee::Function(names) = &mut call.callee {
                        names.insert(0, own);
                    }
                }
            }
            _ => {}
        }
    }

    pub(super) fn method_call(&mut self, node: Node) -> Expr {
        let (span, list, name) = (
            self.span(node),
            node.child_by_field_name("arguments"),
            node.child_by_field_name("name"),
        );
        let known = name
            .filter(|name| name.kind() == "name")
            .map(|name| Name::from(self.spelling(name).to_ascii_lowercase()));
        let call_on = |this: &mut Self, object: Expr| {
            let callee = match known.clone() {
                Some(name) => Callee::Method(object, name),
                None => Callee::Value(Expr::list([object, this.optional(name)], NOWHERE)),
            };
            this.call(node, callee, list)
        };
        if let Some(scope) = node.child_by_field_name("scope") {
            return match (self.class_ref(scope), known.clone()) {
                (class, Some(name)) => self.call(node, Callee::Static(class, name), list),
                (ClassRef::Named(class), None) => call_on(self, text(&class)),
                _ => call_on(self, unknown(Type::Text, span)),
            };
        }
        let object = self.part(node, "object");
        if node.kind() == "member_call_expression" {
            return call_on(self, object);
        }
        self.with_value(object, span, |this, object| {
            Expr::branch(
                is_null(object.clone()),
                Expr::default(),
                call_on(this, object),
                span,
            )
        })
    }

    pub(super) fn creation(&mut self, node: Node) -> Expr {
        let Some(&class) = children(node).first() else {
            return self.unreadable(node);
        };
        if class.kind() != "anonymous_class" {
            let callee = Callee::New(self.class_ref(class));
            return self.call(node, callee, child_of_kind(node, "arguments"));
        }
        let name = self.unique("class").to_string();
        let callee = Callee::New(ClassRef::Named(self.class_declaration(class, name)));
        self.call(node, callee, child_of_kind(class, "arguments"))
    }
}
