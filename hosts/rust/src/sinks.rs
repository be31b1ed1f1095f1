//! Finds the calls that `sinks.table` lists, and their dialects.

use std::mem::take;
use std::sync::LazyLock;

use syn::Token;
use syn::parse::ParseStream;
use syn::punctuated::Punctuated;

use super::calls::{Resolved, last_name};
use super::drivers::{Driver, only};
use super::expressions::dereferenced;
use super::index::Def;
use super::lowerer::{Lowerer, Typed};
use super::types::Ty;
use absparse_ir::lowering::{Sink, after, is_kind, method, spell, text, when};
use absparse_ir::{Expr, Op, Span};

static SINKS: LazyLock<Vec<Sink>> = LazyLock::new(|| Sink::table(include_str!("sinks.table")));

/// The methods that run a query of diesel's.
const DIESEL_RUNS: &str = "execute load load_iter load_stream get_result get_results";

/// Those that run a prepared statement of rusqlite's with some values, or one of sqlx's.
const STATEMENT_RUNS: &str = "execute insert exists query query_map query_and_then query_row query_one \
    fetch fetch_all fetch_one fetch_optional fetch_many execute_many";

/// The rows that have a call.
pub(super) fn rows(name: &str) -> impl Iterator<Item = &'static Sink> {
    SINKS.iter().filter(move |sink| sink.has(name))
}

/// The row of a driver's function, or of its method that is named by the full path.
fn function_row(resolved: &Resolved) -> Option<(Driver, &'static Sink)> {
    let (driver, path) = match resolved {
        Resolved::Foreign(path) => (Driver::of_path(path)?, &path[..]),
        Resolved::Member(Ty::Driver(driver), name) => (*driver, std::slice::from_ref(name)),
        _ => return None,
    };
    let qualified = path[path.len().saturating_sub(2)..].join("::");
    let mut named = rows(&qualified).chain(rows(path.last()?));
    let sink = named.find(|it| it.owners == [driver.library] && it.arguments[0] != "sql_self")?;
    Some((driver, sink))
}

/// The types of a function's parameters up to the query, if it takes one.
pub(super) fn inputs(resolved: &Resolved) -> Vec<Ty> {
    let position = match resolved {
        Resolved::Member(Ty::Builder(_), _) => Some(0),
        _ => function_row(resolved).and_then(|(_, sink)| sink.position()),
    };
    position.map_or_else(Vec::new, |at| {
        [vec![Ty::Unknown; at], vec![Ty::Text]].concat()
    })
}

/// Whether an argument may be the query. Most drivers take a prepared statement in its place too.
fn may_be_query(sink: &Sink, ty: &Ty) -> bool {
    match ty.target() {
        _ if sink.arguments[0] != "connection" => true,
        Ty::Text | Ty::Unknown | Ty::Driver(_) => true,
        // It can only be another crate's string.
        Ty::Foreign | Ty::Own(_) => sink.owners == ["rusqlite"] && !sink.has("query"),
        _ => false,
    }
}

impl Lowerer<'_> {
    pub(super) fn file(&self) -> usize {
        self.index.modules[self.frame.scope.module.0].file
    }

    /// The drivers that the manifests around the file depend on.
    fn declared_drivers(&self) -> impl Iterator<Item = Driver> {
        let manifests = self.index.files.manifests_of(self.file()).into_iter();
        manifests.flat_map(|manifest| &manifest.drivers).copied()
    }

    /// The dialect of a query through a crate that has several: that of the connection that it is
    /// run on, or else the only one that the manifest, the function or the file names.
    fn dialect(&self, driver: Driver) -> Option<&'static str> {
        let (clues, span) = (&self.index.files.files[self.file()].clues, self.frame.span);
        let in_function = clues
            .iter()
            .filter(|clue| (span.start as usize..span.end as usize).contains(&clue.0));
        let declared = (self.declared_drivers()).filter(|it| it.library == driver.library);
        (driver.dialect.or(self.frame.executor))
            .or_else(|| only(declared.filter_map(|it| it.dialect)))
            .or_else(|| only(in_function.map(|clue| clue.1)))
            .or_else(|| only(clues.iter().map(|clue| clue.1)))
    }

    /// A builder that holds `start`.
    pub(super) fn builder(&self, start: Expr, driver: Driver, span: Span) -> Typed {
        let dialect = self.dialect(driver);
        let args = [start, text(dialect.unwrap_or_default())];
        let made = Expr::call_named("QueryBuilder::new", args, span);
        (made, Ty::Builder(dialect))
    }

    /// The steps that evaluate the arguments up to the query, and check it. Without a driver, the
    /// call may not be one of a driver at all.
    fn check(
        &mut self,
        sink: &Sink,
        driver: Option<Driver>,
        args: &mut [Typed],
        span: Span,
    ) -> Vec<Expr> {
        let (at, mut steps) = (sink.position().unwrap_or(0), Vec::new());
        for arg in &mut args[..=at] {
            arg.0 = self.keep(take(&mut arg.0), &mut steps);
        }
        let (sql, ty) = args[at].clone();
        let checked = match driver {
            Some(driver) => {
                let dialect = text(self.dialect(driver).unwrap_or_default());
                let sent = match sink.model {
                    "" => sql.clone(),
                    model => Expr::call_named(model, [sql.clone()], span),
                };
                Expr::op(Op::Query, [sent, dialect, text(sink.api)], span)
            }
            None => Expr::op(Op::MaybeQuery, [sql.clone()], span),
        };
        steps.push(if ty.is_textual() || sink.arguments[0] != "connection" {
            checked
        } else {
            when(is_kind(sql, "text"), checked)
        });
        steps
    }

    /// Lowers a call that is certainly that of a row.
    fn send(
        &mut self,
        (driver, sink): (Driver, &Sink),
        mut args: Vec<Typed>,
        expected: &Ty,
        span: Span,
    ) -> Typed {
        let at = sink.position().unwrap_or(0);
        let mut steps = self.check(sink, Some(driver), &mut args, span);
        let mut rest = args.split_off(at + 1);
        // A macro's further arguments are its values.
        let is_macro = sink.arguments[0] == "sql" && sink.has("query") && !rest.is_empty();
        if let Some(values) = sink
            .values()
            .and_then(|it| rest.get_mut(it.0.checked_sub(at + 1)?))
        {
            // The values may send queries of their own, which must not come between.
            let sent = steps.pop();
            values.0 = self.keep(take(&mut values.0), &mut steps);
            let (sql, values) = (args[at].0.clone(), values.0.clone());
            steps.extend(sent);
            steps.push(Expr::op(Op::Bind, [values.clone()], span));
            steps.extend(
                (!args[at].1.is_textual()).then(|| Expr::op(Op::Execute, [sql, values], span)),
            );
        } else if is_macro {
            let values = Expr::list(rest.iter().map(|_| Expr::default()), span);
            steps.push(Expr::op(Op::Bind, [values], span));
        }
        let ty = match (sink.result, rest.last().map(|it| it.1.result())) {
            ("Statement" | "Builder", _) => Ty::Statement,
            ("Count", _) => Ty::Option(Ty::Natural.into()),
            ("Mapped", Some(ty @ Ty::Option(_))) => expected.clone().or(&ty),
            _ => expected.clone().or(&Ty::Option(Ty::Foreign.into())),
        };
        let (result, ty) = self.unmodelled(rest, ty, span);
        let result = if is_macro {
            result
        } else {
            sink.prepared(result, span)
        };
        (after(steps, result), ty)
    }

    /// Lowers a call that binds values to a prepared statement, or that runs one.
    pub(super) fn statement_method(
        &mut self,
        receiver: &Typed,
        name: &str,
        args: &mut Vec<Typed>,
        ty: &Ty,
        span: Span,
    ) -> Option<Typed> {
        let is_among = |names: &str| names.split(' ').any(|it| it == name);
        let is_statement = |it: &Typed| *it.1.target() == Ty::Statement;
        let (own, mut steps) = (|| receiver.0.clone(), Vec::new());
        let statement = match &args[..] {
            [first, _, ..] if is_statement(first) && rows(name).any(|it| it.values().is_some()) => {
                steps.push(own());
                args.remove(0).0
            }
            _ if !is_statement(receiver) => return None,
            [_] if name == "bind" => {
                let value = self.unmodelled(take(args), Ty::Unknown, span).0;
                return Some((
                    Expr::op(Op::BindOne, [own(), Expr::default(), value], span),
                    Ty::Statement,
                ));
            }
            [_, ..] if is_among(STATEMENT_RUNS) || is_among(DIESEL_RUNS) => own(),
            _ => return None,
        };
        let statement = self.keep(statement, &mut steps);
        args[0].0 = self.keep(take(&mut args[0].0), &mut steps);
        steps.push(Expr::op(Op::Execute, [statement, args[0].0.clone()], span));
        let (result, ty) = self.unseen(name, take(args), ty.clone(), span);
        Some((after(steps, result), ty))
    }

    /// Lowers a call of a function by its path, if that takes SQL.
    pub(super) fn query_function(
        &mut self,
        resolved: &Resolved,
        args: &mut Vec<Typed>,
        expected: &Ty,
        span: Span,
    ) -> Option<Typed> {
        if let Resolved::Member(Ty::Builder(given), name) = resolved
            && matches!(&**name, "new" | "default" | "with_arguments")
        {
            let start = args.drain(..).next().map_or(text(""), |start| start.0);
            let driver = Driver::new("sqlx", given.or(expected.dialect()));
            return Some(self.builder(start, driver, span));
        }
        if matches!(resolved, Resolved::Foreign(path) if path.last().is_some_and(|it| it == "params_from_iter"))
        {
            let source = args.pop()?;
            return Some((self.items(source), Ty::Foreign));
        }
        let (mut driver, sink) = function_row(resolved)?;
        args.get(sink.position()?)
            .filter(|sql| may_be_query(sink, &sql.1))?;
        driver.dialect = driver.dialect.or(args[0].1.dialect());
        let function = self.frame.span.start as usize..self.frame.span.end as usize;
        let function = self.index.files.files[self.file()].text.get(function);
        let is_added_to = |code: &str| code.contains(".sql(") || code.contains(".into_boxed");
        Some(
            if sink.result == "Builder" && function.is_some_and(is_added_to) {
                self.builder(args.remove(0).0, driver, span)
            } else {
                self.send((driver, sink), take(args), expected, span)
            },
        )
    }

    /// Lowers sqlx's `query!` and its like.
    pub(super) fn query_macro(&mut self, invocation: &syn::Macro, span: Span) -> Option<Typed> {
        let path = super::paths::segments(&invocation.path);
        let Def::Foreign(full) = self.index.resolve(&path, self.frame.scope.module, false) else {
            return None;
        };
        let (mut driver, name) = (Driver::of_path(&full)?, last_name(&invocation.path));
        let function = name.replace("_file", "").replace("_unchecked", "");
        let sink = rows(&function).find(|it| it.owners == [driver.library])?;
        let parser = |input: ParseStream| {
            if name.contains("_as") {
                input.parse::<syn::Type>()?;
                input.parse::<Token![,]>()?;
            }
            if sink.arguments[0] == "backend" {
                let backend = input.parse::<syn::Ident>()?.to_string();
                driver.dialect = super::drivers::dialect_of_name(&backend);
                input.parse::<Token![,]>()?;
            }
            Punctuated::<syn::Expr, Token![,]>::parse_terminated(input)
        };
        let written = invocation.parse_body_with(parser).ok()?;
        let first = written
            .first()
            .filter(|_| sink.arguments[0] != "connection")?;
        let sql = match name
            .contains("_file")
            .then(|| self.embedded_text(first, false))
        {
            Some(Some(letters)) => spell(&letters, span),
            Some(None) => self.unknown(Ty::Text, span).0,
            None => self.value(first, &Ty::Text),
        };
        let mut args = self.arguments(written.iter().skip(1), &[]);
        args.insert(0, (sql, Ty::Text));
        args.splice(..0, vec![Typed::default(); sink.position()?]);
        Some(self.send((driver, sink), args, &Ty::Unknown, span))
    }

    /// The type that `row.get::<…>(column)` asks for.
    pub(super) fn column_type(&self, call: &syn::ExprMethodCall) -> Option<Ty> {
        let types = (self.index).resolve_arguments(call.turbofish.as_ref()?, &self.frame.scope);
        let named = self.index.files.files[self.file()].drivers.iter();
        let library = only(named.map(|it| it.library))
            .or_else(|| only(self.declared_drivers().map(|it| it.library)))?;
        let is_second = matches!(library, "rusqlite" | "postgres");
        let ty = types.get(usize::from(is_second))?.clone();
        match (call.method.to_string().as_str(), library) {
            ("get", "sqlx" | "postgres") | ("get_unwrap", _) => Some(ty),
            ("get" | "try_get", _) => Some(Ty::Option(ty.into())),
            _ => None,
        }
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
        if matches!(receiver.1.target(), Ty::Driver(_))
            && let Some(sql) = args.first_mut()
        {
            *sql = self.unwrapped_as(take(sql), &Ty::Text);
        }
        args.insert(0, receiver);
        let steps = match self.method_row(name, &args) {
            Some((Some(driver), sink)) => return self.send((driver, sink), args, expected, span),
            Some((None, sink)) => self.check(sink, None, &mut args, span),
            None => Vec::new(),
        };
        let receiver = args.remove(0);
        let (result, ty) = other(self, receiver, args);
        (after(steps, result), ty)
    }

    /// The row that a method call may be of, with the driver if it certainly is.
    fn method_row(&self, name: &str, args: &[Typed]) -> Option<(Option<Driver>, &'static Sink)> {
        let receiver = args[0].1.target();
        let fitting = || {
            rows(name).filter(|sink| {
                let first = if *receiver == Ty::Text {
                    "sql_self"
                } else {
                    "connection"
                };
                sink.arguments[0] == first
                    && sink.takes(args, |word, arg| {
                        word != "sql" || may_be_query(sink, &arg.1)
                    })
            })
        };
        let any = fitting().next()?;
        let row = |driver: &Driver| fitting().find(|sink| sink.owners == [driver.library]);
        let named = self.index.files.files[self.file()].drivers.iter().copied();
        let named = only(named.filter(|it| row(it).is_some()));
        match receiver {
            Ty::Driver(driver) => Some((Some(*driver), row(driver)?)),
            Ty::Text if !self.index.extensions.contains_key(name) => Some((named, row(&named?)?)),
            Ty::Own(id) if !self.index.members(*id, name).is_empty() => None,
            // Any of these may stand for a connection.
            Ty::Unknown | Ty::Foreign | Ty::Own(_) | Ty::Guarded(_) => {
                let declared = self.declared_drivers().filter(|it| row(it).is_some());
                let driver =
                    named.or_else(|| Driver::of_crate(only(declared.map(|it| it.library))?));
                let sink = driver.as_ref().and_then(row).unwrap_or(any);
                let is_certain = args[1].1.is_textual()
                    && !self.index.methods.contains(name)
                    && (sink.is_telling(name) || named.is_some() && *receiver == Ty::Unknown);
                Some((driver.filter(|_| is_certain), sink))
            }
            _ => None,
        }
    }

    /// Lowers a method of a query of diesel's that is put together piece by piece: one that `sql`
    /// adds to, or one of the project's own types that has a `walk_ast`.
    pub(super) fn diesel_method(
        &mut self,
        receiver: &Typed,
        name: &str,
        args: &mut Vec<Typed>,
        span: Span,
    ) -> Option<Typed> {
        let (value, ty) = (|| receiver.0.clone(), receiver.1.target());
        let is_run = || args.len() == 1 && DIESEL_RUNS.split(' ').any(|it| it == name);
        let mut steps = Vec::new();
        let builder = match (ty, name) {
            (Ty::Builder(_), "sql") if args.len() == 1 => {
                return Some((
                    method(value(), "push", [args.remove(0).0], span),
                    ty.clone(),
                ));
            }
            (Ty::Builder(_), "bind" | "into_boxed") => {
                let bound = self.unmodelled(take(args), Ty::Unknown, span).0;
                return Some((Expr::seq([bound, dereferenced(value())], span), ty.clone()));
            }
            (Ty::Builder(_), _) if is_run() => value(),
            (Ty::Own(id), _) if !self.index.members(*id, "walk_ast").is_empty() && is_run() => {
                let driver = Driver::new("diesel", args[0].1.dialect());
                let (builder, ty) = self.builder(text(""), driver, span);
                let builder = self.keep(builder, &mut steps);
                let args = vec![receiver.clone(), (builder.clone(), ty)];
                steps.push(
                    self.call_any(self.index.members(*id, "walk_ast"), args, span)
                        .0,
                );
                builder
            }
            _ => return None,
        };
        steps.push(method(builder, "#run", [text("diesel::sql_query")], span));
        let (result, ty) = self.unmodelled(take(args), Ty::Option(Ty::Foreign.into()), span);
        Some((after(steps, result), ty))
    }
}
