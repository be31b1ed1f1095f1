//! Finds the calls and annotations that `sinks.table` lists.

use std::sync::LazyLock;

use tree_sitter::Node;

use super::calls::Receiver;
use super::index::{ClassId, Kind};
use super::lowerer::{Lowerer, Typed};
use super::syntax::{Modifiers, descend, last_name, parts, parts_of};
use super::types::{Primitive, Ty};
use absparse_ir::lowering::{NOWHERE, Sink, each, is_kind, method, narrow, text, unknown, when};
use absparse_ir::{Expr, Function, Op, Span, Type};

static SINKS: LazyLock<Vec<Sink>> = LazyLock::new(|| Sink::table(include_str!("sinks.table")));

/// The library's classes whose objects are single values.
const VALUES: &str = "String Integer Long Short Double Float Boolean BigDecimal Date Timestamp Instant LocalDate LocalDateTime UUID";

fn rows(name: &str) -> impl Iterator<Item = &'static Sink> {
    SINKS.iter().filter(move |sink| sink.has(name))
}

/// Whether a library's class is one that runs queries.
pub(super) fn runs_queries(class: &str) -> bool {
    SINKS.iter().any(|sink| sink.owners.contains(&class))
}

fn fits(sink: &Sink, args: &[Typed]) -> bool {
    let is_texts = |ty: &Ty| ty.is_string() || matches!(ty, Ty::Array(it) if it.is_string());
    sink.takes(args, |word, (_, ty)| match word {
        "sql" => ty.is_string() || *ty == Ty::Unknown,
        "sql!" | "part" => ty.is_string(),
        "sql*" => args.iter().all(|arg| is_texts(&arg.1)),
        _ => word.starts_with(char::is_lowercase) || ty.library_name() == Some(word),
    })
}

impl<'t> Lowerer<'t> {
    /// Whether a row names no package, or one that the file imports or that `class` is in.
    fn is_in_reach(&self, sink: &Sink, class: &str) -> bool {
        let mut packages = sink.owners.iter().filter(|it| it.contains('.')).peekable();
        packages.peek().is_none()
            || packages.any(|package| {
                let mut names = self.index.imports[self.file_index]
                    .mentioned()
                    .chain([class]);
                names.any(|it| it.starts_with(package) || it == package.trim_end_matches('.'))
            })
    }

    /// The row that a call may be of, whether it certainly is, and its API if that is known.
    fn row(
        &self,
        ty: &Ty,
        name: &str,
        args: &[Typed],
    ) -> Option<(&'static Sink, bool, &'static str)> {
        let fitting = || rows(name).filter(|sink| fits(sink, args));
        fitting().next()?;
        let classes: Vec<&str> = match ty {
            Ty::Class(class) => self
                .index
                .library_parents(*class)
                .filter_map(Ty::library_name)
                .collect(),
            _ => ty.library_name().into_iter().collect(),
        };
        let is_of = |sink: &Sink, class| {
            sink.owners.contains(&last_name(class)) && self.is_in_reach(sink, class)
        };
        if let Some(sink) = fitting().find(|sink| classes.iter().any(|class| is_of(sink, class))) {
            return Some((sink, true, sink.api));
        }
        // The receiver's class is not known to be a library's, so that only the name can tell.
        let mut possible = fitting().filter(|it| {
            self.is_in_reach(it, "") && (it.position().is_some() || it.is_telling(name))
        });
        let (sink, is_declared) = (possible.next()?, !self.index.declaring(name).is_empty());
        let is_certain = match ty {
            Ty::Class(class) if !self.index.overloads(*class, name).is_empty() => return None,
            Ty::Unknown if is_declared && !self.uses_a_database() => return None,
            Ty::Unknown => sink.is_telling(name) && !is_declared,
            // A driver or a pool names its classes after the interfaces, as in `PgStatement`.
            Ty::Library(class, _) if sink.owners.iter().any(|it| class.ends_with(it)) => {
                sink.is_telling(name) || super::clues::is_drivers(class)
            }
            _ if sink.is_telling(name) && !sink.owners[0].contains('.') => false,
            _ => return None,
        };
        let is_only = possible.all(|other| other.owners == sink.owners || other.api == "-");
        Some((sink, is_certain, if is_only { sink.api } else { "" }))
    }

    fn uses_a_database(&self) -> bool {
        let mut mentioned = self.index.imports[self.file_index].mentioned();
        let words = [".sql", ".jdbc", ".persistence", ".jdbi", ".jooq"];
        mentioned.any(|name| words.iter().any(|word| name.contains(word)))
    }

    /// Lowers a call that is, or may be, a hot spot.
    pub(super) fn sink(
        &mut self,
        receiver: &Receiver,
        name: &str,
        args: &[Typed],
        span: Span,
    ) -> Option<Typed> {
        let object = match receiver {
            Receiver::Value((object, _)) => object.clone(),
            Receiver::Type(ty) if ty.library_name() == Some("Class") && name == "forName" => {
                // The name comes after a module.
                let name = &args.get(usize::from(args.len() == 2))?.0;
                let checked = Expr::op(Op::Check, [name.clone(), text("")], span);
                return Some((
                    Expr::seq([checked, Expr::op(Op::Unmodelled, [], span)], span),
                    Ty::library("Class"),
                ));
            }
            Receiver::Type(Ty::Library(..)) | Receiver::Super(Ty::Library(..)) => Expr::default(),
            _ => return None,
        };
        let (sink, is_certain, api) = self.row(receiver.ty(), name, args)?;
        let mut steps = Vec::new();
        let object = self.frame.scopes.keep(object, &mut steps);
        let args = self.keep_all(args.to_vec(), &mut steps);
        let api = is_certain.then_some(api);
        match sink.position().map(|at| (sink.arguments[at], &args[at])) {
            _ if sink.api == "-" => {}
            Some(("sql*", _)) => {
                for (texts, ty) in &args {
                    let (sql, label) = (self.frame.scopes.temporary(), self.frame.scopes.label());
                    steps.push(match ty {
                        Ty::Array(_) => each(
                            label,
                            texts.clone(),
                            sql.clone(),
                            self.check(sink, api, vec![sql], span),
                            span,
                        ),
                        _ => self.check(sink, api, vec![texts.clone()], span),
                    });
                }
            }
            Some((_, (sql, ty))) => {
                let checked = self.check(sink, api, vec![sql.clone()], span);
                let is_text = *ty != Ty::Unknown || sink.is_telling(name) && sink.model != "jooq";
                steps.push(if is_text {
                    checked
                } else {
                    when(is_kind(sql.clone(), "text"), checked)
                });
            }
            None => {
                let named = sink
                    .arguments
                    .iter()
                    .zip(&args)
                    .filter(|it| it.0.starts_with(char::is_lowercase));
                steps.push(self.check(sink, api, named.map(|it| it.1.0.clone()).collect(), span));
            }
        }
        // The model has replaced the names that values are bound by.
        let is_renamed = sink.model == "plainNames" && self.clues.has_wide_names;
        let values = self
            .values(sink, &args, span)
            .filter(|_| is_certain && !is_renamed);
        steps.extend(values.map(|it| Expr::op(Op::Bind, [it], span)));
        steps.push(if is_certain || self.index.declaring(name).is_empty() {
            // The driver calls back, but changes nothing that it is given.
            let callbacks = args
                .into_iter()
                .filter(|(_, ty)| !ty.is_mutable() && !ty.is_string());
            Expr::op(
                Op::Unmodelled,
                callbacks.map(|it| it.0).collect::<Vec<_>>(),
                span,
            )
        } else {
            method(object, name, args.into_iter().map(|it| it.0), span)
        });
        let result = match Primitive::named(sink.result) {
            Some(primitive) if is_certain => Ty::Primitive(primitive),
            None if !sink.result.is_empty() => Ty::library(sink.result),
            _ => Ty::Unknown,
        };
        let value = narrow(Expr::seq(steps, span), result.lowered_present(self.index));
        Some((sink.prepared(value, span), result))
    }

    /// The values that a call binds, if its arguments are plainly those.
    fn values(&self, sink: &Sink, args: &[Typed], span: Span) -> Option<Expr> {
        let (at, is_variadic) = sink.values()?;
        let is_array = |ty: &Ty| matches!(ty, Ty::Array(it) if !matches!(**it, Ty::Primitive(_)));
        // One argument of another type may be an array, or something that binds values itself.
        let is_value = |ty: &Ty| match ty {
            Ty::Class(class) => self.index[*class].kind == Kind::Enum,
            Ty::Library(class, _) => VALUES.split(' ').any(|it| it == last_name(class)),
            other => matches!(other, Ty::Primitive(_) | Ty::Array(_)),
        };
        match (args.get(at..)?, args.get(1)) {
            ([(list, ty), ..], _) if !is_variadic => {
                let is_list = matches!(ty, Ty::Null | Ty::Array(_) | Ty::Library(..));
                is_list.then(|| list.clone())
            }
            _ if !is_variadic => None,
            (_, Some((list, ty))) | ([(list, ty)], _) if is_array(ty) => Some(list.clone()),
            ([(_, ty)], _) if !is_value(ty) => None,
            // An array of unknown type comes before the row mapper.
            (_, Some((_, Ty::Unknown))) if at > 1 => None,
            (all, _) => Some(Expr::list(all.iter().map(|_| Expr::default()), span)),
        }
    }

    /// The hot spot of a row, given the arguments of its model. Without an API it may not be one.
    fn check(&self, sink: &Sink, api: Option<&str>, mut args: Vec<Expr>, span: Span) -> Expr {
        // Rewriting makes a text harder to analyse, so the commonest calls are spared what no
        // literal asks for.
        let is_needed = sink.model != "plainNames" || self.clues.has_wide_names;
        let models = [
            (sink.model, !sink.model.is_empty() && is_needed),
            (
                "withoutEscapes",
                self.surveys[self.file_index].clues.has_escapes,
            ),
            ("withoutBackslashes", self.clues.sets_backslashes),
        ];
        for (model, _) in models.into_iter().filter(|it| it.1) {
            args = vec![Expr::call_named(model, args, span)];
        }
        args.extend(
            api.into_iter()
                .flat_map(|api| [text(sink.dialect), text(api)]),
        );
        Expr::op(
            if api.is_some() {
                Op::Query
            } else {
                Op::MaybeQuery
            },
            args,
            span,
        )
    }

    /// Adds a hot spot that stands in no method.
    fn add_query(&mut self, query: Expr) {
        let span = query.span;
        self.unit.functions.push(Function {
            name: format!("query#{}.{}", span.source, span.start).into(),
            span,
            body: Expr::seq([query], span),
            is_entry: true,
            ..Function::default()
        });
    }

    /// Adds the queries in the annotations of a declaration.
    pub(super) fn annotated_queries(&mut self, class: ClassId, modifiers: &Modifiers<'t, 't>) {
        let mut annotations = Vec::new();
        for (_, outermost) in &modifiers.annotations {
            descend(*outermost, |node, _| {
                annotations.extend((node.kind() == "annotation").then_some(node))
            });
        }
        for annotation in annotations {
            let (file, elements) = (self.file, parts_of(annotation, "arguments"));
            let element = |key: &str| match elements
                .iter()
                .find(|it| file.field_text(**it, "key") == key)
            {
                Some(pair) => pair.child_by_field_name("value"),
                None => elements
                    .first()
                    .copied()
                    .filter(|it| key == "value" && it.kind() != "element_value_pair"),
            };
            let holds = |(key, value)| element(key).is_some_and(|it| file.text(it) == value);
            let name = file.field_text(annotation, "name");
            let Some(sink) = rows(&format!("@{}", last_name(name))).find(|sink| {
                self.is_in_reach(sink, name)
                    && sink
                        .arguments
                        .iter()
                        .filter_map(|it| it.split_once('='))
                        .all(holds)
            }) else {
                continue;
            };
            // The text is then the name of a file that has the query.
            if sink.model == "jdbi" && file.text.contains("SqlLocator") {
                continue;
            }
            for (position, query) in sink
                .arguments
                .iter()
                .filter_map(|key| element(key))
                .enumerate()
            {
                self.enter(class, true);
                let span = self.span(if position == 0 { annotation } else { query });
                // MyBatis joins an array of texts with spaces.
                let is_array = query.kind() == "element_value_array_initializer";
                let lines = if is_array { parts(query) } else { vec![query] };
                let pieces = lines
                    .into_iter()
                    .flat_map(|it| [text(" "), self.value(it)])
                    .skip(1);
                let sql = Expr::op(Op::Concat, pieces.collect::<Vec<_>>(), span);
                self.add_query(self.check(sink, Some(sink.api), vec![sql], span));
            }
        }
    }

    /// Adds a hot spot with unknown text for each call that may be one and could not be parsed.
    pub(super) fn unread_queries(&mut self) {
        let (file, mut tokens) = (self.file, Vec::<Node>::new());
        descend(file.tree.root_node(), |node, above| {
            let is_declared = above
                .last()
                .is_some_and(|it| matches!(it.kind(), "method_declaration" | "annotation"));
            let is_token =
                node.child_count() == 0 && !node.is_missing() || node.kind() == "string_literal";
            tokens.extend((is_token && !is_declared).then_some(node));
        });
        for tokens in tokens.windows(3) {
            let (name, span) = (file.text(tokens[0]), self.span(tokens[0]));
            let is_call = tokens[0].kind().ends_with("identifier")
                && tokens[1].kind() == "("
                && tokens[2].kind() != ")";
            if !is_call || self.calls.contains(&tokens[0].start_byte()) {
                continue;
            }
            let rest = unknown(Type::Text, span);
            if rows(name).any(|sink| sink.api != "-" && self.is_in_reach(sink, "")) {
                self.add_query(Expr::op(Op::Query, [rest, text("")], span));
            } else if tokens[2].kind() == "string_literal" {
                let sql = Expr::op(Op::Concat, [self.value(tokens[2]), rest], NOWHERE);
                self.add_query(Expr::op(Op::MaybeQuery, [sql], span));
            }
        }
    }
}
