//! The calls that send SQL.
//!
//! A call is a driver's if the link traces its receiver to a package. Most connections come in as
//! parameters, though. Such a call is taken for that of a driver which the file, or else the
//! project, imports.

use absparse_ir::lowering::{Sink, after, text};
use absparse_ir::{Callee, Expr, Item, Span};
use oxc_ast::ast::{Argument, Expression};

use super::functions::call;
use super::{Fate, Lowerer};
use crate::drivers::{self, SINKS};
use crate::link::{Entity, TAG};
use crate::term::{Term, bare, last_name, member_name, written_start};

/// Whether an argument may be a query, or an object that holds one.
fn may_be_query(argument: &Expression) -> bool {
    match bare(argument) {
        Expression::ObjectExpression(it) => it.properties.iter().any(|it| {
            let name = it.as_property().map(|it| it.key.static_name());
            name.is_none_or(|it| it.is_some_and(|it| ["text", "sql"].contains(&&*it)))
        }),
        Expression::ArrayExpression(_) | Expression::NumericLiteral(_) => false,
        other => !other.is_function(),
    }
}

/// Whether a call that can give a part of a query is a whole one here.
pub(super) fn is_run(sink: &Sink, fate: Fate, start: Option<&str>) -> bool {
    sink.result != "fragment"
        || match fate {
            Fate::Awaited | Fate::Run => true,
            Fate::Spliced => false,
            Fate::Returned | Fate::Passed => start.is_some_and(drivers::starts_with_verb),
        }
}

impl Lowerer<'_> {
    /// The rows that `fit`, of the packages that the file imports, or else of those that any does.
    pub(super) fn likely_sinks(&self, fits: impl Fn(&Sink) -> bool) -> Vec<&'static Sink> {
        let rows = Vec::from_iter(SINKS.iter().filter(|it| fits(it)));
        let of = |packages: &mut dyn Iterator<Item = &str>| {
            let packages = Vec::from_iter(packages);
            let is_imported =
                |it: &&&Sink| packages.iter().any(|package| drivers::owns(it, package));
            Vec::from_iter(rows.iter().filter(is_imported).copied())
        };
        match of(&mut self.survey.imports.iter().map(|it| &**it)) {
            own if own.is_empty() => of(&mut self.link.drivers.iter().copied()),
            own => own,
        }
    }

    /// The row for a method whose receiver is not traced to a package, and whether it surely sends a query.
    fn guess(
        &self,
        receiver: &Expression,
        name: &str,
        query: &Expression,
    ) -> Option<(&'static Sink, bool)> {
        let fits = |it: &Sink| it.has(name) && it.position().is_some();
        let any = SINKS.iter().find(|it| fits(it))?;
        // A fragment tells its library.
        if let Entity::Library(it) = self.meaning(&Term::of(query)).entity
            && (it.maker.as_deref()).is_some_and(|it| it == TAG || it == "raw")
            && let Some(sink) = drivers::sink(&it.package, name)
        {
            return Some((sink, true));
        }
        let receiver = last_name(receiver).unwrap_or_default();
        let is_connection = drivers::is_connection(&receiver);
        let mut rows = self.likely_sinks(fits);
        let is_named = |it: &&Sink| it.owners.iter().any(|it| receiver.eq_ignore_ascii_case(it));
        if rows.iter().any(is_named) {
            rows.retain(is_named);
        }
        let start = written_start(query);
        let is_statement = start.is_some_and(drivers::starts_with_verb);
        let is_query =
            is_statement || last_name(query).is_some_and(|it| drivers::is_query_name(&it));
        let is_telling = any.is_telling(name);
        match rows[..] {
            _ if name.starts_with('$') || name.ends_with("Raw") && !rows.is_empty() => {
                Some((any, true))
            }
            // Much else is called a client, and has a method `get`.
            [only]
                if is_connection
                    || is_query
                    || is_telling && (start.is_some() || !self.link.has_member(&name.into())) =>
            {
                let is_vague = !is_telling || receiver.to_ascii_lowercase().ends_with("client");
                let is_shouted = start.is_some_and(|it| {
                    it.trim_start()
                        .bytes()
                        .take(4)
                        .all(|it| it.is_ascii_uppercase())
                });
                Some((only, is_connection && (!is_vague || is_query || is_shouted)))
            }
            _ if is_telling && (is_connection || is_query) || is_connection && is_query => {
                Some((drivers::common(&rows), is_connection && is_statement))
            }
            _ => None,
        }
    }

    /// The call, if it may send a query.
    pub(super) fn sink(
        &mut self,
        callee: &Expression,
        entity: &Entity,
        arguments: &[Argument],
        fate: Fate,
        span: Span,
    ) -> Option<Expr> {
        let first = arguments.first()?;
        let query = first.as_expression();
        query.is_none_or(may_be_query).then_some(())?;
        let member = bare(callee).as_member_expression();
        let (sink, is_sure) = match (entity, member) {
            (Entity::Library(it), _) if let Some(sink) = drivers::sink(&it.package, &it.name) => {
                (sink, true)
            }
            (Entity::Library(it), _) if drivers::is_package(&it.package) => return None,
            (Entity::Unknown | Entity::Library(_) | Entity::Global(_), Some(member)) => {
                let (name, receiver) = (member_name(member)?, member.object());
                let guess = self.guess(receiver, &name, query.unwrap_or(receiver))?;
                let owner = self.meaning(&Term::of(receiver)).entity;
                self.is_foreign(&owner, receiver, &name).then_some(())?;
                if self.link.closures.contains(&name)
                    && owner == Entity::Unknown
                    && guess.0.result.is_empty()
                    && !self.is_passing_on(&name)
                {
                    return Some(self.closure_or_sink(receiver, name, guess, arguments, span));
                }
                guess
            }
            _ => return None,
        };
        let steps = Vec::from_iter(member.map(|it| self.unescaped(it.object())));
        if !is_run(sink, fate, query.and_then(written_start)) {
            let name = format!("{} fragment", sink.model).into();
            return Some(after(
                steps,
                call(
                    Callee::Function(vec![name]),
                    self.lent_arguments(arguments),
                    span,
                ),
            ));
        }
        Some(Expr {
            span,
            ..after(steps, self.send(sink, is_sure, arguments, span))
        })
    }

    /// A method that calls its namesake is passing the call on to what it wraps.
    fn is_passing_on(&self, name: &absparse_ir::Name) -> bool {
        self.frames
            .iter()
            .filter_map(|it| self.survey.callables.get(&it.at))
            .any(|it| it.name == *name)
    }

    /// A call of one of the project's closures if the receiver turns out to hold it. Otherwise it may
    /// still be, so the driver's own placeholders are not insisted on.
    fn closure_or_sink(
        &mut self,
        receiver: &Expression,
        name: absparse_ir::Name,
        (sink, is_sure): (&Sink, bool),
        arguments: &[Argument],
        span: Span,
    ) -> Expr {
        let (mut steps, receiver) = (Vec::new(), self.unescaped(receiver));
        let receiver = self.keep(receiver, &mut steps);
        let mut args = self.arguments(arguments);
        for argument in &mut args {
            argument.value = self.keep(std::mem::take(&mut argument.value), &mut steps);
        }
        let is_record = Expr::op(
            absparse_ir::Op::IsKnown,
            [receiver.clone(), text("list")],
            span,
        );
        let own = call(Callee::Method(receiver, name), args.clone(), span);
        let sink = if is_sure && sink.model == "tagged" {
            sink
        } else {
            drivers::common(&[sink])
        };
        after(
            steps,
            Expr::branch(is_record, own, self.sent(sink, is_sure, args, span), span),
        )
    }

    /// Whether a method is not to be sought in the project's own code.
    fn is_foreign(&self, owner: &Entity, receiver: &Expression, name: &absparse_ir::Name) -> bool {
        let is_local = matches!(Term::of(receiver), Term::Name(at)
            if matches!(self.survey.binding(at).and_then(|it| it.1.values.first()), Some(Term::Record(_))));
        match owner {
            Entity::Library(_) => true,
            Entity::Unknown | Entity::Global(_) if !is_local && !receiver.is_super() => {
                !self.link.senders.contains(name) || self.is_passing_on(name)
            }
            _ => false,
        }
    }

    pub(super) fn send(
        &mut self,
        sink: &Sink,
        is_sure: bool,
        arguments: &[Argument],
        span: Span,
    ) -> Expr {
        let mut args = self.lent_arguments(arguments);
        if args.first().is_none_or(|it| it.spread) {
            let mut steps = Vec::new();
            let all = self.keep(
                Expr::new(absparse_ir::ExprKind::List(args), span),
                &mut steps,
            );
            let rest = Expr::op(
                absparse_ir::Op::Slice,
                [all.clone(), Expr::int(1), Expr::default()],
                span,
            );
            args = vec![
                Expr::index(all, Expr::int(0), span).into(),
                super::literals::spread(rest),
            ];
            return after(steps, self.sent(sink, is_sure, args, span));
        }
        self.sent(sink, is_sure, args, span)
    }

    /// A call of a row's model, which takes the query, how to send it, and the other arguments.
    pub(super) fn sent(&self, sink: &Sink, is_sure: bool, mut args: Vec<Item>, span: Span) -> Expr {
        let is_prisma = drivers::owns(sink, "@prisma/client");
        let dialect = if is_prisma {
            self.link.prisma_dialect
        } else {
            sink.dialect
        };
        let how = Expr::list(
            [
                Expr::bool(is_sure),
                text(dialect),
                text(sink.api),
                Expr::bool(self.link.has_marks),
            ],
            span,
        );
        args.insert(1, how.into());
        call(
            Callee::Function(vec![format!("{} query", sink.model).into()]),
            args,
            span,
        )
    }
}
