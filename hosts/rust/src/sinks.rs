//! The calls that are hot spots, and their dialects.

use syn::Token;
use syn::parse::ParseStream;
use syn::punctuated::Punctuated;

use super::calls::{Resolved, last_name};
use super::drivers::{Driver, Library, only};
use super::lowerer::{Lowerer, Typed};
use super::types::Ty;
use absparse_ir::lowering::{after, is_kind, spell, text, when};
use absparse_ir::{Expr, Op, Span};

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
            "query_first_opt",
            "query_map_opt",
            "query_fold_opt",
            "query_stream",
            "exec_first_opt",
            "exec_map_opt",
            "exec_fold_opt",
            "exec_stream",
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
            "prepare_with",
            "describe",
            "copy_in_raw",
            "copy_out_raw",
        ],
        Library::Diesel => &["batch_execute"],
    }
}

/// Names that much else has too.
const COMMON: [&str; 6] = ["execute", "query", "exec", "prepare", "fetch", "describe"];

/// The methods that mysql gives to a text, to run it.
const OF_TEXTS: [&str; 6] = ["run", "first", "fetch", "with", "batch", "ignore"];

const CRATES: [&str; 4] = ["rusqlite", "postgres", "mysql", "sqlx"];

/// Whether a function's first argument is SQL.
pub(super) fn starts_with_sql(resolved: &Resolved) -> bool {
    let Resolved::Foreign(path) = resolved else {
        return matches!(resolved, Resolved::Member(Ty::Builder(_), _));
    };
    let name = path.last().map_or("", String::as_str);
    match Driver::of_path(path).map(|driver| driver.library) {
        Some(Library::Sqlx) => {
            name.starts_with("query") && !name.contains("statement") || name == "raw_sql"
        }
        Some(Library::Diesel) => name == "sql_query",
        _ => false,
    }
}

impl Lowerer<'_> {
    pub(super) fn file(&self) -> usize {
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
            Op::Query,
            [sql, text(self.dialect(driver).unwrap_or_default())],
            span,
        )
    }

    /// A builder that holds `start`.
    pub(super) fn builder(&self, start: Expr, dialect: Option<&'static str>, span: Span) -> Typed {
        let dialect = self.dialect(Driver {
            library: Library::Sqlx,
            dialect,
        });
        let args = [start, text(dialect.unwrap_or_default())];
        (
            Expr::call_named("QueryBuilder::new", args, span),
            Ty::Builder(dialect),
        )
    }

    /// Lowers a call of a driver's function that takes SQL, or of its method by the full path.
    pub(super) fn query_function(
        &mut self,
        resolved: &Resolved,
        args: &mut Vec<Typed>,
        expected: &Ty,
        span: Span,
    ) -> Option<Typed> {
        let (driver, name) = match resolved {
            Resolved::Member(Ty::Builder(given), name)
                if matches!(&**name, "new" | "default" | "with_arguments") =>
            {
                let start = args.drain(..).next().map_or(text(""), |start| start.0);
                return Some(self.builder(start, given.or(expected.dialect()), span));
            }
            Resolved::Foreign(path) => (Driver::of_path(path)?, path.last()?),
            _ => return None,
        };
        if !starts_with_sql(resolved) {
            let is_batch = matches!(resolved, Resolved::Foreign(path) if path.ends_with(&["Batch".into(), "new".into()]));
            let name = if is_batch { "execute_batch" } else { name };
            self.driver_of(&Ty::Driver(driver), name, args.get(1)?.1.target())?;
            let (receiver, ty) = args.remove(0);
            let receiver = (receiver, Ty::Driver(driver).or(ty.target()));
            let other = |it: &mut Self, _, args| it.unmodelled(args, Ty::Unknown, span);
            return Some(self.query_or(
                receiver,
                name,
                std::mem::take(args),
                expected,
                span,
                other,
            ));
        }
        let sql = args.drain(..args.len().min(1)).next()?.0;
        // Diesel's queries can be added to, and are then checked where they are run.
        let function = self.index.files.files[self.file()]
            .text
            .get(self.frame.span.start as usize..self.frame.span.end as usize);
        if driver.library == Library::Diesel
            && function.is_some_and(|it| it.contains(".sql(") || it.contains(".into_boxed"))
        {
            return Some(self.builder(sql, self.dialect(driver), span));
        }
        Some(self.statement(sql, std::mem::take(args), driver, span))
    }

    fn statement(&mut self, sql: Expr, rest: Vec<Typed>, driver: Driver, span: Span) -> Typed {
        let (result, ty) = self.unmodelled(rest, Ty::Statement, span);
        (Expr::seq([self.query(sql, driver, span), result], span), ty)
    }

    /// Lowers sqlx's `query!` and its like.
    pub(super) fn query_macro(&mut self, invocation: &syn::Macro, span: Span) -> Option<Typed> {
        let path = super::paths::segments(&invocation.path);
        let super::index::Def::Foreign(full) =
            self.index.resolve(&path, self.frame.scope.module, false)
        else {
            return None;
        };
        let (driver, name) = (Driver::of_path(&full)?, last_name(&invocation.path));
        if driver.library != Library::Sqlx || !name.starts_with("query") {
            return None;
        }
        let parser = |input: ParseStream| {
            if name.contains("_as") {
                input.parse::<syn::Type>()?;
                input.parse::<Token![,]>()?;
            }
            Punctuated::<syn::Expr, Token![,]>::parse_terminated(input)
        };
        let args = invocation.parse_body_with(parser).ok()?;
        let sql = match name
            .contains("_file")
            .then(|| self.embedded_text(args.first()?, false))
        {
            Some(Some(letters)) => spell(&letters, span),
            Some(None) => self.unknown(Ty::Text, span).0,
            None => self.value(args.first()?, &Ty::Text),
        };
        let rest = self.arguments(args.iter().skip(1), &[]);
        Some(self.statement(sql, rest, driver, span))
    }

    /// The type that `row.get::<…>(column)` asks for, if that is a number.
    pub(super) fn column_type(&self, call: &syn::ExprMethodCall) -> Option<Ty> {
        let types = self
            .index
            .resolve_arguments(call.turbofish.as_ref()?, &self.frame.scope);
        let library = only(
            self.index.files.files[self.file()]
                .drivers
                .iter()
                .map(|it| it.library),
        )?;
        let ty = types.get(usize::from(matches!(
            library,
            Library::Rusqlite | Library::Postgres
        )))?;
        let can_fail = match (call.method.to_string().as_str(), library) {
            ("get", Library::Sqlx | Library::Postgres) => false,
            ("get" | "try_get", _) => true,
            _ => return None,
        };
        matches!(ty, Ty::Int | Ty::Natural | Ty::Float).then(|| {
            if can_fail {
                Ty::Option(ty.clone().into())
            } else {
                ty.clone()
            }
        })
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
        let mut named = self.index.files.files[self.file()].drivers.iter().copied();
        if *receiver.1.target() == Ty::Text
            && OF_TEXTS.contains(&name)
            && !args.is_empty()
            && !self.index.extensions.contains_key(name)
            && let Some(driver) = named.find(|it| it.library == Library::Mysql)
        {
            return self.statement(receiver.0, args, driver, span);
        }
        if matches!(receiver.1.target(), Ty::Driver(_))
            && let Some(sql) = args.first_mut()
        {
            *sql = self.unwrapped_as(std::mem::take(sql), &Ty::Text);
        }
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
            Expr::op(Op::MaybeQuery, [sql.clone()], span)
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
            // It takes nothing but a text, so this is some other crate's string.
            (Ty::Driver(driver), Ty::Foreign | Ty::Own(_))
                if driver.library == Library::Rusqlite && name != "query" =>
            {
                Some((*driver, true)).filter(|_| has_it(driver))
            }
            (Ty::Own(id), _) if !self.index.members(*id, name).is_empty() => None,
            // Any of these may stand for a connection.
            (Ty::Unknown | Ty::Foreign | Ty::Own(_) | Ty::Guarded(_), Ty::Text) => {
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
                    (Some(driver), _) => Some((
                        driver,
                        !is_own && (*receiver == Ty::Unknown || !COMMON.contains(&name)),
                    )),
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
