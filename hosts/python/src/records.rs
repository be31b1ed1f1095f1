//! Classes whose constructor is made from their annotations: dataclasses, named tuples, and those
//! of attrs and Pydantic.

use absparse_ir::lowering::{NOWHERE, field, method, param, this};
use absparse_ir::{Callee, Class, Expr, ExprKind, Function, Param, Type};
use ruff_python_ast::{self as ast, Stmt};

use crate::decorators::is_among;
use crate::functions::made_method;
use crate::index::{ClassId, unsubscripted};
use crate::lowerer::{Lowerer, opaque};
use crate::survey::last_name;

/// The ancestors that check the types of an object's fields.
pub(crate) const VALIDATED: [&str; 4] = ["BaseModel", "BaseSettings", "SQLModel", "Schema"];

/// The call that describes a field, as `field(default=1)` does.
fn description(value: &ast::Expr) -> Option<&ast::ExprCall> {
    value.as_call_expr().filter(|it| {
        matches!(
            last_name(&it.func),
            Some("field" | "Field" | "ib" | "attrib" | "Factory")
        )
    })
}

impl<'a> Lowerer<'_, 'a> {
    fn is_record(&self, id: ClassId) -> bool {
        let class = &self.index[id];
        class.extends(&VALIDATED)
            || class.extends(&["NamedTuple"])
            || is_among(
                &class.syntax.decorator_list,
                &["dataclass", "s", "attrs", "define", "frozen", "mutable"],
            )
    }

    /// A record's fields in order, each with the class that declares it last.
    pub(crate) fn record_fields(
        &self,
        id: ClassId,
    ) -> Vec<(
        &'a str,
        ClassId,
        Option<&'a ast::Expr>,
        Option<&'a ast::Expr>,
    )> {
        let mut fields: Vec<(&str, _, _, Option<&ast::Expr>)> = Vec::new();
        for &class in self.index[id]
            .order
            .iter()
            .rev()
            .filter(|&&it| self.is_record(it))
        {
            for statement in &self.index[class].syntax.body {
                let (target, hint, value) = match statement {
                    Stmt::AnnAssign(it)
                        if !matches!(
                            last_name(unsubscripted(&it.annotation)),
                            Some("ClassVar" | "KW_ONLY")
                        ) =>
                    {
                        (&*it.target, Some(&*it.annotation), it.value.as_deref())
                    }
                    Stmt::Assign(it) if description(&it.value).is_some() => {
                        (&it.targets[0], None, Some(&*it.value))
                    }
                    _ => continue,
                };
                let Some(name) = last_name(target) else {
                    continue;
                };
                match fields.iter_mut().find(|it| it.0 == name) {
                    Some(known) => {
                        *known = (
                            name,
                            class,
                            hint,
                            value.or(known.3.filter(|_| known.1 == class)),
                        )
                    }
                    None => fields.push((name, class, hint, value)),
                }
            }
        }
        fields
    }

    fn field_default(&mut self, value: &'a ast::Expr) -> Expr {
        let (Some(call), span) = (description(value), self.span(value)) else {
            return self.expr(value);
        };
        let named = |name| call.arguments.find_keyword(name).map(|it| &it.value);
        let first = call
            .arguments
            .args
            .first()
            .filter(|it| !it.is_ellipsis_literal_expr());
        let factory = named("default_factory")
            .or(named("factory"))
            .or(first.filter(|_| last_name(&call.func) == Some("Factory")));
        match (factory, named("default").or(first)) {
            (Some(factory), _) => self.call_of(factory, Vec::new(), span),
            (_, Some(default)) => self.field_default(default),
            _ => opaque(span),
        }
    }

    /// Adds the methods that a record gets.
    pub(crate) fn record(&mut self, id: ClassId, class: &mut Class) {
        if !self.is_record(id) {
            return;
        }
        let (own, fields) = (&self.index[id], self.record_fields(id));
        let (mut params, mut steps) = (Vec::new(), Vec::new());
        for &(name, owner, hint, value) in &fields {
            let maker = format!("#default {name}");
            if let Some(value) = value.filter(|_| owner == id) {
                let body = self.apart(vec![self.class_scope(id)], |this| this.field_default(value));
                class.methods.push(Function {
                    name: maker.as_str().into(),
                    body: self.bounded(body),
                    ..Function::default()
                });
                // The constructor assigns it.
                class
                    .fields
                    .iter_mut()
                    .filter(|it| &*it.name == name)
                    .for_each(|it| it.init = None);
            }
            let default = value.map(|_| {
                Expr::call(
                    Callee::Static(self.class_ref(owner), maker.into()),
                    [],
                    NOWHERE,
                )
            });
            let has = |option| {
                value
                    .and_then(description)
                    .and_then(|it| it.arguments.find_keyword(option))
            };
            let given = match default {
                Some(default)
                    if has("init").is_some_and(|it| {
                        it.value
                            .as_boolean_literal_expr()
                            .is_some_and(|it| !it.value)
                    }) =>
                {
                    default
                }
                _ => {
                    let ty = hint
                        .filter(|_| owner == id)
                        .map_or(Type::Any, |it| self.class_type(it));
                    let own = if name == absparse_ir::THIS {
                        name
                    } else {
                        name.trim_start_matches('_')
                    };
                    params.push(Param {
                        default,
                        ..param(own.into(), ty)
                    });
                    if has("converter").or(has("alias")).is_some() {
                        opaque(NOWHERE)
                    } else {
                        Expr::var(own, NOWHERE)
                    }
                }
            };
            steps.push(Expr::assign(field(this(), name, NOWHERE), given, NOWHERE));
        }
        for hook in ["__post_init__", "__attrs_post_init__"] {
            steps.extend(
                self.index
                    .member(id, hook)
                    .map(|_| method(this(), hook, [], NOWHERE)),
            );
        }
        if !own.members.all.contains_key("__init__") {
            let constructor = made_method("__init__", params, Expr::seq(steps, NOWHERE));
            class.methods.push(Function {
                span: self.span(own.syntax),
                is_entry: own.extends(&VALIDATED),
                ..constructor
            });
        }
        let entries = fields.iter().map(|it| absparse_ir::Item {
            key: Some(Expr::text(it.0, NOWHERE)),
            ..field(this(), it.0, NOWHERE).into()
        });
        class.methods.push(made_method(
            "#fields",
            Vec::new(),
            ExprKind::List(entries.collect()).into(),
        ));
        class.parents.push(
            if own.extends(&["NamedTuple"]) {
                "NamedTuple"
            } else {
                "Record"
            }
            .into(),
        );
    }
}
