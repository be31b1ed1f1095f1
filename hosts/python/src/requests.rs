//! The parameters through which a web framework hands a function what an outsider has sent.

use absparse_ir::lowering::{NOWHERE, matching, maybe, narrow, text, unknown};
use absparse_ir::{Expr, Op, Span, Type};
use ruff_python_ast as ast;

use crate::bindings::each_expr;
use crate::classes::object;
use crate::decorators::callee;
use crate::hints::Hint;
use crate::index::{ModuleId, Symbol};
use crate::lowerer::{Lowerer, cell, model};
use crate::records::VALIDATED;
use crate::survey::{constant, last_name};

const ROUTES: [&str; 8] = [
    "route",
    "api_route",
    "get",
    "post",
    "put",
    "patch",
    "delete",
    "websocket",
];
const UUID: &str = "[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}";

fn untrusted(ty: &str, span: Span) -> Expr {
    Expr::op(Op::Untrusted, [text(ty)], span)
}

fn validated(pattern: &str, how: &str, span: Span) -> Expr {
    model(
        "#validated",
        [untrusted("text", span), text(pattern), text(how)],
        span,
    )
}

/// What a URL pattern such as `/a/<int:b>` or `^a/(?P<b>\d+)$` gives for a name.
fn in_route(route: &str, name: &str, span: Span) -> Option<Expr> {
    if let Some((_, rest)) = route.split_once(&format!("(?P<{name}>")) {
        let mut depth = 1;
        let end = rest.find(|c| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            depth == 0
        })?;
        return Some(validated(&rest[..end], "fullmatch", span));
    }
    let fields = route
        .split('<')
        .skip(1)
        .filter_map(|it| Some(it.split_once('>')?.0));
    let (converter, _) = fields
        .map(|it| it.rsplit_once(':').unwrap_or(("", it)))
        .find(|it| it.1 == name)?;
    Some(match converter.split_once('(').unwrap_or((converter, "")) {
        ("int", _) => unknown(Type::Natural, span),
        ("float", _) => matching(r"[0-9]+\.[0-9]+", span),
        ("uuid", _) => matching(UUID, span),
        ("slug", _) => validated("[-a-zA-Z0-9_]+", "fullmatch", span),
        ("any", words) => model(
            "#any of",
            [Expr::list(
                words
                    .split(',')
                    .map(|it| text(it.trim_matches([' ', ')', '\'', '"']))),
                span,
            )],
            span,
        ),
        ("path", _) => validated("(?s).+", "fullmatch", span),
        ("" | "str" | "string", _) => validated("[^/]+", "fullmatch", span),
        _ => unknown(Type::Any, span),
    })
}

impl<'a> Lowerer<'_, 'a> {
    fn imports(&self, packages: &[&str]) -> bool {
        packages
            .iter()
            .any(|it| self.index.uses.packages.contains(it))
    }

    /// The assignments that start a view.
    pub(crate) fn request_data(&mut self, view: &'a ast::StmtFunctionDef) -> Vec<Expr> {
        let is_route = |it: &&ast::Decorator| {
            callee(it).is_attribute_expr()
                && last_name(callee(it)).is_some_and(|it| ROUTES.contains(&it))
        };
        let calls = view
            .decorator_list
            .iter()
            .filter(is_route)
            .filter_map(|it| it.expression.as_call_expr());
        let path = |call: &'a ast::ExprCall| {
            call.arguments
                .find_argument_value("path", 0)
                .map(|it| constant(it).unwrap_or("/"))
        };
        let mut routes = Vec::from_iter(
            calls
                .filter_map(path)
                .filter(|it| it.is_empty() || it.starts_with('/')),
        );
        let is_typed = self.imports(&["fastapi", "ninja"])
            && routes.iter().all(|it| !it.contains('<'))
            && (!routes.is_empty() || self.is_dependency(view));
        if view.parameters.includes("request") {
            let class = self.class.map(|it| self.index[it.0].syntax.name.as_str());
            let own = self
                .index
                .uses
                .routes
                .iter()
                .filter(|it| it.0 == view.name.as_str() || Some(it.0) == class);
            routes.extend(own.map(|it| it.1));
        }
        let mut steps = Vec::new();
        for param in view.parameters.iter_non_variadic_params() {
            let (name, span) = (param.name().as_str(), self.span(param.name()));
            let value = if name == "request"
                && param.annotation().is_none()
                && self.imports(&[
                    "django",
                    "rest_framework",
                    "aiohttp",
                    "starlette",
                    "fastapi",
                ]) {
                self.local(name, NOWHERE)
                    .map(|it| narrow(it, Type::Object("Request".into())))
            } else if is_typed && name != "self" {
                self.sent(self.module, param.annotation(), param.default(), span, 3)
            } else {
                let values = routes
                    .iter()
                    .filter_map(|route| in_route(route, name, span));
                values.reduce(|a, b| Expr::branch(maybe(), a, b, NOWHERE))
            };
            steps.extend(
                value.map(|value| Expr::assign(self.target(name, NOWHERE), value, NOWHERE)),
            );
        }
        steps
    }

    /// Whether a function has a parameter that FastAPI is told to take from the request.
    fn is_dependency(&self, function: &ast::StmtFunctionDef) -> bool {
        let mut calls = function
            .parameters
            .iter()
            .filter_map(|it| it.default()?.as_call_expr());
        calls.any(|it| {
            matches!(
                last_name(&it.func),
                Some("Query" | "Header" | "Cookie" | "Form")
            )
        })
    }

    /// The calls that say more of a parameter or a field, such as `Query(pattern=…)`.
    fn markers(
        &self,
        module: ModuleId,
        hint: Option<&'a ast::Expr>,
        default: Option<&'a ast::Expr>,
    ) -> Vec<&'a ast::ExprCall> {
        let mut found = Vec::from_iter(default.and_then(ast::Expr::as_call_expr));
        match hint.map(|it| (it, self.index.resolve(module, it))) {
            Some((_, Some(Symbol::Variable(module, name)))) => {
                let bindings = &self.index[module].bindings;
                for &at in bindings.touched.get(name).into_iter().flatten() {
                    each_expr(&bindings.body[at..=at], |it| {
                        found.extend(it.as_call_expr())
                    });
                }
            }
            Some((ast::Expr::Subscript(it), _)) => found.extend(
                it.slice
                    .as_tuple_expr()
                    .into_iter()
                    .flat_map(|it| &it.elts)
                    .filter_map(ast::Expr::as_call_expr),
            ),
            Some((ast::Expr::Call(call), _)) => found.push(call),
            _ => {}
        }
        found
    }

    /// What FastAPI passes, having checked it against its annotation; none if it is not the request's.
    fn sent(
        &mut self,
        module: ModuleId,
        hint: Option<&'a ast::Expr>,
        default: Option<&'a ast::Expr>,
        span: Span,
        depth: u32,
    ) -> Option<Expr> {
        let markers = self.markers(module, hint, default);
        if markers.iter().any(|it| {
            matches!(last_name(&it.func), Some("Depends" | "Security")) && !it.arguments.is_empty()
        }) {
            return None;
        }
        let option = |name| {
            markers
                .iter()
                .find_map(|it| it.arguments.find_keyword(name))
                .map(|it| &it.value)
        };
        let mut hint = hint.map_or(Hint::Library("str".into()), |it| self.hint(module, it));
        let may_lack = matches!(hint, Hint::Optional(_))
            || default.is_some_and(ast::Expr::is_none_literal_expr);
        hint = hint.required().clone();
        let value = match (&hint, option("pattern").or(option("regex"))) {
            (_, Some(pattern)) => constant(pattern).map_or(unknown(Type::Text, span), |it| {
                validated(&it.replace('$', r"\Z"), "search", span)
            }),
            (Hint::Library(name), _)
                if name == "int"
                    && option("ge")
                        .or(option("gt"))
                        .is_some_and(ast::Expr::is_number_literal_expr) =>
            {
                unknown(Type::Natural, span)
            }
            _ => self.checked(&hint, span, depth)?,
        };
        Some(if may_lack {
            Expr::branch(maybe(), value, Expr::default(), NOWHERE)
        } else {
            value
        })
    }

    fn checked(&mut self, hint: &Hint, span: Span, depth: u32) -> Option<Expr> {
        Some(match hint {
            Hint::Library(name) => match name.rsplit('.').next()? {
                "str" | "bytes" | "EmailStr" => untrusted("text", span),
                kind @ ("int" | "bool" | "float") => untrusted(kind, span),
                "PositiveInt" | "NonNegativeInt" => unknown(Type::Natural, span),
                "dict" | "Dict" | "list" | "List" | "Any" => untrusted("any", span),
                "UUID" | "UUID4" => matching(UUID, span),
                "date" => matching("[0-9]{4}-[0-9]{2}-[0-9]{2}", span),
                _ => return None,
            },
            Hint::Texts(texts) => model(
                "#any of",
                [Expr::list(
                    texts.iter().map(|it| Expr::text(it, span)),
                    span,
                )],
                span,
            ),
            Hint::List(inner) => match &**inner {
                Hint::Library(name) if name == "str" => {
                    cell("List", untrusted("list<text>", span), span)
                }
                _ => cell(
                    "List",
                    Expr::op(
                        Op::Fill,
                        [
                            untrusted("natural", span),
                            self.checked(inner, span, depth)?,
                        ],
                        span,
                    ),
                    span,
                ),
            },
            &Hint::Class(class) if self.index[class].is_enum() => {
                model("#any of", [self.members(class, span)], span)
            }
            &Hint::Class(class) if self.index[class].extends(&VALIDATED) => {
                let (mut fields, depth) = (Vec::new(), depth.checked_sub(1)?);
                for (name, owner, hint, default) in self.record_fields(class) {
                    // A validator of the project's may let only some texts through.
                    let members = &self.index[owner].syntax.body;
                    let mut decorators = members
                        .iter()
                        .filter_map(ast::Stmt::as_function_def_stmt)
                        .flat_map(|it| &it.decorator_list);
                    let is_checked = decorators.any(|it| {
                        it.expression.as_call_expr().is_some_and(|it| {
                            it.arguments
                                .args
                                .iter()
                                .any(|it| constant(it) == Some(name))
                        })
                    });
                    let value = self
                        .sent(self.index[owner].module, hint, default, span, depth)
                        .filter(|_| !is_checked);
                    fields.push((name, value.unwrap_or_else(|| unknown(Type::Any, span))));
                }
                object(&self.index[class].name, self.fresh.temporary(), fields)
            }
            _ => return None,
        })
    }
}
