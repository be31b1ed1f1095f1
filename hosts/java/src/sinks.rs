//! The calls and annotations that are hot spots, and the clues to their dialect.

use tree_sitter::Node;

use super::calls::Receiver;
use super::index::ClassId;
use super::lowerer::{Lowerer, Typed};
use super::syntax::{Modifiers, descend, last_name, parts_of};
use super::types::{BOOLEAN, INT, Ty};
use absparse_ir::lowering::{NOWHERE, is_kind, narrow, text, when};
use absparse_ir::{Expr, Function, Op, Span};

/// A library that takes SQL as the first argument of some methods.
struct Api {
    classes: &'static [&'static str],
    /// Methods whose names say by themselves that they take SQL.
    telling: &'static [&'static str],
    others: &'static [&'static str],
    /// The model that turns the text into what the server gets, if it differs.
    rewriting: Option<&'static str>,
    dialect: &'static str,
}

const JDBC: Api = Api {
    classes: &[],
    telling: &[],
    others: &[],
    rewriting: None,
    dialect: "",
};

const APIS: &[Api] = &[
    Api {
        classes: &["Statement", "PreparedStatement", "CallableStatement"],
        telling: &["executeQuery", "executeUpdate", "executeLargeUpdate"],
        others: &["execute", "addBatch"],
        ..JDBC
    },
    Api {
        classes: &["Connection"],
        telling: &["prepareStatement", "prepareCall"],
        ..JDBC
    },
    Api {
        classes: &[
            "JdbcTemplate",
            "JdbcOperations",
            "NamedParameterJdbcTemplate",
            "NamedParameterJdbcOperations",
        ],
        telling: &[
            "queryForObject",
            "queryForList",
            "queryForMap",
            "queryForRowSet",
            "queryForStream",
            "queryForInt",
            "queryForLong",
            "batchUpdate",
        ],
        others: &["query", "update", "execute"],
        ..JDBC
    },
    Api {
        classes: &["JdbcClient"],
        others: &["sql"],
        ..JDBC
    },
    Api {
        classes: &["QueryRunner"],
        others: &["query", "update", "insert", "batch", "execute"],
        ..JDBC
    },
    Api {
        classes: &["EntityManager", "Session", "StatelessSession"],
        telling: &[
            "createNativeQuery",
            "createSQLQuery",
            "createNativeMutationQuery",
        ],
        rewriting: Some("nativeQuery"),
        ..JDBC
    },
    Api {
        classes: &["SQLiteDatabase"],
        telling: &["execSQL", "rawQuery"],
        others: &["compileStatement"],
        dialect: "sqlite",
        ..JDBC
    },
];

const DRIVERS: [(&str, &str, &str); 4] = [
    ("jdbc:postgresql:", "org.postgresql", "postgres"),
    ("jdbc:mysql:", "com.mysql", "mysql"),
    ("jdbc:mariadb:", "org.mariadb", "mysql"),
    ("jdbc:sqlite:", "org.sqlite", "sqlite"),
];

/// The dialect of a literal that is a JDBC URL or the name of a driver.
pub(super) fn dialect_of_url(literal: &str) -> Option<&'static str> {
    let literal = literal.trim_start_matches('"');
    DRIVERS
        .iter()
        .find(|it| literal.starts_with(it.0))
        .map(|it| it.2)
        .or_else(|| dialect_of_package(literal))
}

pub(super) fn dialect_of_package(name: &str) -> Option<&'static str> {
    DRIVERS
        .iter()
        .find(|it| name.starts_with(it.1))
        .map(|it| it.2)
}

/// Whether a model is one of those that turn a query into what the server gets.
pub(super) fn is_rewriting(model: &str) -> bool {
    matches!(
        model,
        "nativeQuery" | "withoutEscapes" | "withoutBackslashes"
    )
}

/// Whether a literal seems to open one of JDBC's escapes that the grammars lack, in whole or in part.
pub(super) fn has_escape(literal: &str) -> bool {
    literal.split('{').skip(1).any(|rest| {
        let word = rest.trim_start().split([' ', '(']).next();
        let escapes = ["fn", "oj", "escape", "limit"];
        word.is_some_and(|word| escapes.iter().any(|it| it.eq_ignore_ascii_case(word)))
    })
}

/// Whether a literal seems to change what a backslash in a string means to the server.
pub(super) fn sets_backslashes(literal: &str) -> bool {
    let literal = literal.to_ascii_lowercase();
    literal.contains("set standard_conforming_strings") || literal.contains("no_backslash_escapes")
}

/// Whether a library's class is one that runs queries.
pub(super) fn runs_queries(class: &str) -> bool {
    APIS.iter().any(|api| api.classes.contains(&class))
}

impl<'t> Lowerer<'t> {
    /// Lowers a call that is, or may be, a hot spot.
    pub(super) fn sink(
        &mut self,
        receiver: &Receiver,
        name: &str,
        args: &[Typed],
        span: Span,
    ) -> Option<Typed> {
        let (object, ty) = match receiver {
            Receiver::Value((object, ty)) => (object, ty),
            Receiver::Type(ty) if ty.library_name() == Some("Class") && name == "forName" => {
                // The name comes after a module.
                let name = &args.get(usize::from(args.len() == 2))?.0;
                let checked = Expr::op(Op::Check, [name.clone(), text("")], span);
                return Some((
                    Expr::seq([checked, Expr::op(Op::Unmodelled, [], span)], span),
                    Ty::library("Class"),
                ));
            }
            _ => return None,
        };
        let mut offering = APIS
            .iter()
            .filter(|api| api.telling.contains(&name) || api.others.contains(&name))
            .peekable();
        let first = *offering.peek()?;
        let classes: Vec<&str> = match ty {
            Ty::Class(class) => self
                .index
                .library_parents(*class)
                .filter_map(Ty::library_name)
                .collect(),
            _ => ty.library_name().into_iter().collect(),
        };
        let known = offering.find(|api| classes.iter().any(|class| api.classes.contains(class)));
        let is_own = |class: ClassId| !self.index.overloads(class, name).is_empty();
        let is_certain = match ty {
            _ if known.is_some() => true,
            Ty::Class(class) if is_own(*class) => return None,
            Ty::Unknown if !self.index.declaring(name).is_empty() && !self.uses_a_database() => {
                return None;
            }
            Ty::Unknown => first.telling.contains(&name) && self.index.declaring(name).is_empty(),
            _ if first.telling.contains(&name) => false,
            _ => return None,
        };
        // Apache's `QueryRunner` may take a connection first.
        let position = usize::from(args.first()?.1.library_name() == Some("Connection"));
        let given = &args.get(position)?.1;
        if !given.is_string()
            && *given != Ty::Unknown
            && *given != Ty::Array(Box::new(Ty::string()))
        {
            return None;
        }
        let mut steps = vec![object.clone()];
        let values: Vec<Expr> = args
            .iter()
            .map(|arg| self.frame.scopes.keep(arg.0.clone(), &mut steps))
            .collect();
        let api = known.unwrap_or(first);
        let check = |sql: Expr| self.check(api, sql, is_certain, span);
        let sql = values[position].clone();
        steps.push(match given {
            Ty::Array(_) => {
                let (checked, label) = (
                    check(Expr::var("#statement", NOWHERE)),
                    self.frame.scopes.label(),
                );
                absparse_ir::lowering::each(
                    label,
                    sql,
                    Expr::var("#statement", NOWHERE),
                    checked,
                    span,
                )
            }
            Ty::Unknown if !api.telling.contains(&name) => {
                when(is_kind(sql.clone(), "text"), check(sql))
            }
            _ if name == "batchUpdate" && args.iter().all(|arg| arg.1.is_string()) => {
                check(Expr::op(
                    Op::Join,
                    [Expr::list(values.clone(), span), text(";")],
                    span,
                ))
            }
            _ => check(sql),
        });
        let result = match name {
            "prepareStatement" | "prepareCall" => Ty::library("PreparedStatement"),
            "executeQuery" | "queryForRowSet" => Ty::library("ResultSet"),
            "queryForInt" | "queryForLong" => INT,
            "executeUpdate" | "executeLargeUpdate" | "update" if is_certain => INT,
            "execute" if args.len() == 1 && is_certain => BOOLEAN,
            _ => Ty::Unknown,
        };
        if known.is_none() && !self.index.declaring(name).is_empty() {
            let object = self.frame.scopes.temporary();
            steps[0] = Expr::assign(object.clone(), std::mem::take(&mut steps[0]), NOWHERE);
            steps.push(absparse_ir::lowering::method(object, name, values, span));
        } else {
            // The driver calls back, but changes nothing that it is given.
            let callbacks = values
                .into_iter()
                .zip(args)
                .filter(|(_, arg)| !arg.1.is_mutable())
                .map(|it| it.0);
            steps.push(Expr::op(
                Op::Unmodelled,
                callbacks.collect::<Vec<_>>(),
                span,
            ));
        }
        Some((
            narrow(Expr::seq(steps, span), result.lowered_present(self.index)),
            result,
        ))
    }

    fn uses_a_database(&self) -> bool {
        let mut mentioned = self.index.imports[self.file_index].mentioned();
        mentioned.any(|name| {
            name.contains(".sql") || name.contains(".jdbc") || name.contains(".persistence")
        })
    }

    fn check(&self, api: &Api, mut sql: Expr, is_certain: bool, span: Span) -> Expr {
        if let Some(model) = api.rewriting {
            sql = Expr::call_named(model, [sql], span);
        }
        if self.surveys[self.file_index].has_escapes {
            sql = Expr::call_named("withoutEscapes", [sql], span);
        }
        if self.surveys[self.file_index].sets_backslashes {
            sql = Expr::call_named("withoutBackslashes", [sql], span);
        }
        if is_certain {
            Expr::op(Op::Query, [sql, text(api.dialect)], span)
        } else {
            Expr::op(Op::MaybeQuery, [sql], span)
        }
    }

    /// Adds the native queries of JPA and Spring Data among the annotations of a declaration.
    pub(super) fn annotated_queries(&mut self, class: ClassId, modifiers: &Modifiers<'t, 't>) {
        let mut annotations = Vec::new();
        for (_, outermost) in modifiers
            .annotations
            .iter()
            .filter(|it| it.0.contains("Quer"))
        {
            descend(*outermost, |node, _| {
                annotations.extend((node.kind() == "annotation").then_some(node))
            });
        }
        for annotation in annotations {
            let elements = parts_of(annotation, "arguments");
            let element = |key: &str| {
                let pair = elements
                    .iter()
                    .find(|it| self.file.field_text(**it, "key") == key);
                let bare = elements
                    .first()
                    .filter(|it| key == "value" && it.kind() != "element_value_pair");
                pair.and_then(|pair| pair.child_by_field_name("value"))
                    .or(bare.copied())
            };
            let is_native = element("nativeQuery").is_some_and(|it| self.file.text(it) == "true");
            let keys: &[&str] = match last_name(self.file.field_text(annotation, "name")) {
                "Query" if is_native => &["value", "countQuery"],
                "NativeQuery" => &["value", "countQuery"],
                "NamedNativeQuery" => &["query"],
                _ => &[],
            };
            let queries: Vec<Node> = keys.iter().filter_map(|key| element(key)).collect();
            for (position, query) in queries.into_iter().enumerate() {
                self.enter(class, true);
                let span = self.span(if position == 0 { annotation } else { query });
                let sql = Expr::call_named("nativeQuery", [self.value(query)], span);
                let body = Expr::seq([Expr::op(Op::Query, [sql, text("")], span)], span);
                let name = format!("@Query#{}.{}", span.source, span.start).into();
                self.unit.functions.push(Function {
                    name,
                    span,
                    body,
                    is_entry: true,
                    ..Function::default()
                });
            }
        }
    }
}
