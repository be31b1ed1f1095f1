//! The calls that are hot spots, and their dialects.

use super::calls::{Resolved, last_name};
use super::drivers::{Driver, Library, only};
use super::lowerer::{Lowerer, Typed};
use super::types::Ty;
use crate::ir::{Expr, Op, Span};
use crate::lowering::{after, is_kind, text, when};

/// The methods whose first argument is SQL.
fn methods(library: Library) -> &'static [&'static str] {
    match library {
        Library::Rusqlite => &[
            "execute",
            "execute_batch",
            "prepare",
            "prepare_cached",
            "prepare_with_flags",
            "query",
            "query_row",
            "query_one",
            "query_row_and_then",
            "execute_named",
            "query_row_named",
        ],
        Library::Postgres => &[
            "execute",
            "execute_raw",
            "execute_typed",
            "query",
            "query_one",
            "query_opt",
            "query_raw",
            "query_typed",
            "prepare",
            "prepare_typed",
            "prepare_cached",
            "simple_query",
            "batch_execute",
            "copy_in",
            "copy_out",
        ],
        Library::Mysql => &[
            "query",
            "query_iter",
            "query_first",
            "query_map",
            "query_fold",
            "query_drop",
            "query_opt",
            "exec",
            "exec_iter",
            "exec_first",
            "exec_map",
            "exec_fold",
            "exec_drop",
            "exec_batch",
            "exec_opt",
            "prep",
            "prep_exec",
            "prepare",
        ],
        Library::Sqlx => &[
            "execute",
            "execute_many",
            "fetch",
            "fetch_all",
            "fetch_one",
            "fetch_optional",
            "fetch_many",
            "prepare",
        ],
        Library::Diesel => &["batch_execute"],
    }
}

/// Names that much else has too.
const COMMON: [&str; 5] = ["execute", "query", "exec", "prepare", "fetch"];

const CRATES: [&str; 4] = ["rusqlite", "postgres", "mysql", "sqlx"];

impl Lowerer<'_> {
    fn file(&self) -> usize {
        self.index.modules[self.frame.scope.module.0].file
    }

    /// The dialect of a query through sqlx or diesel: that of the connection that it is run on, or
    /// else the only one that the function, the file or the manifest names.
    pub(super) fn dialect(&self, driver: Driver) -> Option<&'static str> {
        let (files, span) = (self.index.files, self.frame.span);
        let clues = &files.files[self.file()].clues;
        let in_function = clues
            .iter()
            .filter(|clue| (span.start as usize..span.end as usize).contains(&clue.0));
        let declared = || {
            let drivers = files
                .manifests_of(self.file())
                .into_iter()
                .flat_map(|manifest| &manifest.drivers);
            only(
                drivers
                    .filter(|it| it.library == driver.library)
                    .filter_map(|it| it.dialect),
            )
        };
        (driver.dialect.or(self.frame.executor))
            .or_else(declared)
            .or_else(|| only(in_function.map(|clue| clue.1)))
            .or_else(|| only(clues.iter().map(|clue| clue.1)))
    }

    /// Whether a value of unknown type may be sqlx's `QueryBuilder`, and not the project's own.
    pub(super) fn may_have_builders(&self) -> bool {
        self.index.files.files[self.file()]
            .text
            .contains("QueryBuilder")
            && !self.index.methods.contains("build")
    }

    pub(super) fn query(&self, sql: Expr, driver: Driver, span: Span) -> Expr {
        Expr::op(
            Op::Sql,
            [sql, text(self.dialect(driver).unwrap_or_default())],
            span,
        )
    }

    /// Lowers a call of a function of sqlx or diesel that takes SQL.
    pub(super) fn query_function(
        &mut self,
        resolved: &Resolved,
        path: &syn::Path,
        call: &syn::ExprCall,
        expected: &Ty,
        span: Span,
    ) -> Option<Typed> {
        if let Resolved::Member(Ty::Builder(given), name) = resolved {
            let dialect = self.dialect(Driver {
                library: Library::Sqlx,
                dialect: given.or(expected.dialect()),
            });
            let start = call
                .args
                .first()
                .filter(|_| name != "default")
                .map_or(text(""), |start| self.value(start, &Ty::Text));
            return Some((
                Expr::call_named(
                    "QueryBuilder::new",
                    [start, text(dialect.unwrap_or_default())],
                    span,
                ),
                Ty::Builder(dialect),
            ));
        }
        let Resolved::Foreign(full) = resolved else {
            return None;
        };
        let (mut driver, name) = (Driver::of_path(full)?, full.last()?);
        let takes_sql = match driver.library {
            Library::Sqlx => {
                name.starts_with("query") && !name.contains("statement") || name == "raw_sql"
            }
            Library::Diesel => name == "sql_query",
            _ => false,
        };
        if let syn::PathArguments::AngleBracketed(given) = &path.segments.last()?.arguments {
            driver.dialect = self.turbofish(Some(given)).dialect();
        }
        let first = call.args.first().filter(|_| takes_sql)?;
        let sql = self.value(first, &Ty::Text);
        let rest = self.arguments(call.args.iter().skip(1), &[]);
        let (result, ty) = self.unmodelled(rest, Ty::Statement, span);
        Some((Expr::seq([self.query(sql, driver, span), result], span), ty))
    }

    /// Lowers sqlx's `query!` and its like.
    pub(super) fn query_macro(
        &mut self,
        path: &syn::Path,
        args: &[syn::Expr],
        span: Span,
    ) -> Option<Typed> {
        let super::index::Def::Foreign(full) = self.index.resolve(
            &super::paths::segments(path),
            self.frame.scope.module,
            false,
        ) else {
            return None;
        };
        let (driver, name) = (Driver::of_path(&full)?, last_name(path));
        if driver.library != Library::Sqlx || !name.starts_with("query") || name.contains("file") {
            return None;
        }
        let (sql, rest) = args
            .get(usize::from(name.starts_with("query_as"))..)?
            .split_first()?;
        let (sql, rest) = (self.value(sql, &Ty::Text), self.arguments(rest.iter(), &[]));
        let (result, ty) = self.unmodelled(rest, Ty::Statement, span);
        Some((Expr::seq([self.query(sql, driver, span), result], span), ty))
    }

    /// Lowers a method call as a hot spot if it is one, and otherwise by `other`.
    pub(super) fn query_or(
        &mut self,
        receiver: Typed,
        name: &str,
        mut args: Vec<Typed>,
        expected: &Ty,
        span: Span,
        other: impl FnOnce(&mut Self, Typed, Vec<Typed>) -> Typed,
    ) -> Typed {
        let Some((driver, is_certain)) = args
            .first()
            .and_then(|sql| self.driver_of(receiver.1.target(), name, sql.1.target()))
        else {
            return other(self, receiver, args);
        };
        let mut steps = Vec::new();
        let receiver = (self.keep(receiver.0, &mut steps), receiver.1);
        args[0].0 = self.keep(std::mem::take(&mut args[0].0), &mut steps);
        let (sql, is_text) = (args[0].0.clone(), args[0].1.is_textual());
        let checked = if is_certain {
            self.query(sql.clone(), driver, span)
        } else {
            Expr::op(Op::MaybeSql, [sql.clone()], span)
        };
        steps.push(if is_text {
            checked
        } else {
            when(is_kind(sql, "text"), checked)
        });
        let (result, ty) = match name {
            _ if !is_certain => other(self, receiver, args),
            _ if name.starts_with("prep") && name != "prep_exec" => {
                self.unmodelled(args, Ty::Statement, span)
            }
            _ => self.unmodelled(
                args,
                expected.clone().or(&Ty::Option(Ty::Foreign.into())),
                span,
            ),
        };
        (
            Expr {
                span,
                ..after(steps, result)
            },
            ty,
        )
    }

    /// The driver that a call may be of, and whether it surely is.
    fn driver_of(&self, receiver: &Ty, name: &str, sql: &Ty) -> Option<(Driver, bool)> {
        let has_it = |driver: &Driver| methods(driver.library).contains(&name);
        match (receiver, sql) {
            (Ty::Driver(driver), Ty::Text | Ty::Unknown | Ty::Driver(_)) => {
                Some((*driver, true)).filter(|_| has_it(driver))
            }
            (Ty::Unknown, Ty::Text) => {
                let files = self.index.files;
                let named = files.files[self.file()]
                    .drivers
                    .iter()
                    .copied()
                    .filter(has_it);
                let declared = files
                    .manifests_of(self.file())
                    .into_iter()
                    .flat_map(|it| it.drivers.iter().copied())
                    .filter(has_it);
                let is_own = self.index.methods.contains(name);
                let plain = |driver: Driver| {
                    if matches!(driver.library, Library::Sqlx | Library::Diesel) {
                        Driver {
                            dialect: None,
                            ..driver
                        }
                    } else {
                        driver
                    }
                };
                match (only(named), only(declared.map(plain))) {
                    (Some(driver), _) => Some((driver, !is_own)),
                    (None, Some(driver)) => Some((driver, !is_own && !COMMON.contains(&name))),
                    (None, None) => Some((
                        CRATES
                            .into_iter()
                            .filter_map(Driver::of_crate)
                            .find(has_it)?,
                        false,
                    )),
                }
            }
            _ => None,
        }
    }
}
