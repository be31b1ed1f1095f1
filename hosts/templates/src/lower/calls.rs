//! The functions, methods and filters that need more than a row of the library's table.

use absparse_ir::lowering::{NOWHERE, maybe, not, text};
use absparse_ir::{Expr, ExprKind, Op, Span};

use super::expressions::sent;
use super::library::{self, Sort};
use super::macros::Arguments;
use super::value::{Kind, Value, choice, data, fresh};
use super::{Lowerer, model};
use crate::Engine;
use crate::syntax::{Argument, Form};

/// The methods of a request, in Symfony and Laravel, that give what was sent.
const INPUTS: [&str; 9] = [
    "get", "input", "query", "post", "cookie", "header", "old", "string", "all",
];

/// Methods that give something else each time.
const UNSTEADY: [&str; 6] = ["next", "pop", "shift", "random", "fetch", "read"];

/// An argument by its position, or by its name.
fn argument<'t>(arguments: &'t [Argument], at: usize, name: &str) -> Option<&'t Argument> {
    let named = arguments.iter().find(|it| it.name() == Some(name));
    named.or_else(|| arguments.get(at).filter(|it| it.key.is_none()))
}

impl<'t> Lowerer<'t> {
    fn arguments(&mut self, arguments: &'t [Argument]) -> Arguments<'t> {
        let place = self.place.clone();
        let values = arguments.iter().map(|it| {
            let value = self.term(&it.value);
            (it.name(), self.kept(value))
        });
        let values = values.collect();
        self.place = place;
        values
    }

    pub(super) fn operands(&mut self, arguments: &'t [Argument]) -> Vec<Expr> {
        arguments.iter().map(|it| self.operand(&it.value)).collect()
    }

    /// `super()`, `parent()` and `block.super`.
    pub(super) fn parent_block(&mut self, span: Span) -> Value<'t> {
        let (name, skipped) = self.frame.block.unwrap_or_default();
        self.output(true, |this| {
            this.block(name, skipped + 1, this.engine() != Engine::Jinja, span)
        })
    }

    /// A call of something that a template has bound.
    fn call(&mut self, callee: Value<'t>, arguments: &'t [Argument], span: Span) -> Value<'t> {
        match callee.kind {
            Kind::Macro(template, node, sees_context) => {
                let values = self.arguments(arguments);
                self.output(true, |this| {
                    this.run_macro(template, node, sees_context, Some(values))
                })
            }
            Kind::Caller(caller, closure) => {
                let values = self.arguments(arguments);
                self.output(true, |this| this.run_caller(caller, &closure, values))
            }
            Kind::Loop(state) if state.node.is_recursive && arguments.len() == 1 => {
                let (node, list) = (state.node, self.term(&arguments[0].value));
                self.output(true, |this| {
                    this.scoped(|this| {
                        this.bind("loop list", list);
                        this.guarded(node, |this| {
                            this.for_loop(node, this.lookup("loop list", span))
                        });
                    })
                })
            }
            _ => self.unseen_call("call", vec![callee.expr], arguments, Kind::Foreign, span),
        }
    }

    /// A call of code that is not seen. The body of a `{% call %}` is taken to be printed once.
    fn unseen_call(
        &mut self,
        name: &str,
        mut operands: Vec<Expr>,
        arguments: &'t [Argument],
        kind: Kind<'t>,
        span: Span,
    ) -> Value<'t> {
        if let Some(Form::Caller(caller)) = arguments.last().map(|it| &it.value.form) {
            return self.output(true, |this| {
                this.unseen(span);
                this.scoped(|this| {
                    caller
                        .parameters
                        .iter()
                        .for_each(|it| this.bind(&it.0, Kind::Free.of(fresh(span))));
                    this.body(&caller.body);
                });
            });
        }
        operands.extend(self.operands(arguments));
        kind.of(if UNSTEADY.contains(&name) {
            fresh(span)
        } else {
            data(name, operands, span)
        })
    }

    pub(super) fn function_call(
        &mut self,
        name: &'t str,
        arguments: &'t [Argument],
        span: Span,
    ) -> Value<'t> {
        let (engine, first) = (self.engine(), arguments.first().map(|it| &it.value));
        if let Some(variable) = self
            .names
            .variables
            .get(name)
            .filter(|_| matches!(engine, Engine::Twig | Engine::Jinja))
        {
            let callee = variable.value.clone();
            if engine == Engine::Jinja || matches!(callee.kind, Kind::Macro(..) | Kind::Foreign) {
                return self.call(callee, arguments, span);
            }
        }
        match (name, first, engine) {
            ("super", None, Engine::Jinja) | ("parent", None, Engine::Twig) => {
                self.parent_block(span)
            }
            ("block", Some(block), Engine::Twig) => {
                match (self.operand(block).kind, arguments.len()) {
                    (ExprKind::Text(block), 1) => {
                        self.output(true, |this| this.block(&block, 0, true, span))
                    }
                    _ => Kind::Foreign.of(fresh(span)),
                }
            }
            ("include", Some(template), Engine::Twig) | ("view", Some(template), Engine::Blade) => {
                let with =
                    argument(arguments, 1, "variables").map_or(&[][..], std::slice::from_ref);
                let is = |at, name, value| {
                    argument(arguments, at, name)
                        .is_some_and(|it| matches!(it.value.form, Form::Bool(own) if own == value))
                };
                let is_isolated = engine == Engine::Blade || is(2, "with_context", false);
                self.output(true, |this| {
                    this.included(
                        template,
                        with,
                        is_isolated,
                        None,
                        is(3, "ignore_missing", true),
                        span,
                    )
                })
            }
            ("namespace" | "dict", _, Engine::Jinja) => {
                self.collection(arguments, Some("Dict"), span)
            }
            ("cycle", Some(_), Engine::Django) => {
                let counter = self.variable("cycle");
                self.hoisted
                    .push(Expr::assign(counter.clone(), Expr::int(0), NOWHERE));
                let turn = self.keep(counter.clone());
                let next = Expr::op(Op::Add, [turn.clone(), Expr::int(1)], NOWHERE);
                self.assign(
                    &counter,
                    Expr::op(
                        Op::Remainder,
                        [next, Expr::int(arguments.len() as i64)],
                        NOWHERE,
                    ),
                );
                self.in_turn(&turn, arguments, span)
            }
            ("cycle", Some(list), Engine::Twig)
                if let (Form::List(values), [_, position]) = (&list.form, arguments) =>
            {
                let position = self.operand(&position.value);
                self.cycle(position, values, span)
            }
            ("ifchanged", _, Engine::Django) => {
                Kind::Number.of(self.has_changed(self.lookup("forloop", span), span))
            }
            ("firstof", Some(_), Engine::Django) => {
                let values = Vec::from_iter(self.arguments(arguments).into_iter().take(64));
                values
                    .into_iter()
                    .rfold(Kind::Plain.of(text("")), |rest, (_, value)| {
                        choice(self.data(value.clone()).expr, value, rest)
                    })
            }
            // A translation is checked in the language that it is written in.
            ("trans" | "translate" | "_", Some(literal), Engine::Django) => self.term(literal),
            ("_" | "gettext", Some(literal), Engine::Jinja)
                if literal.as_text().is_some_and(|it| it.contains('<')) =>
            {
                self.unseen_call(name, Vec::new(), arguments, Kind::Foreign, span)
            }
            ("request", None, Engine::Blade) => self.global("request", span),
            ("request" | "old", Some(_), Engine::Blade) => {
                self.method(self.global("request", span), "input", arguments, span)
            }
            (_, _, Engine::Blade)
                if let Some(method) = name
                    .strip_prefix("Request::")
                    .or(name.strip_prefix("Input::")) =>
            {
                self.method(self.global("request", span), method, arguments, span)
            }
            ("e", Some(value), Engine::Blade) => {
                let value = self.term(value);
                Kind::Plain.of(self.markup(value, span))
            }
            ("sprintf", Some(format), Engine::Blade) => {
                let format = self.term(format);
                self.format(
                    format,
                    &Vec::from_iter(arguments[1..].iter().map(|it| &it.value)),
                    span,
                )
            }
            ("@again", ..) => Kind::Free.of(fresh(span)),
            ("@hasSection", Some(section), _) if let Some(section) = section.as_text() => {
                Kind::Number.of(self.has_section(section))
            }
            _ => match library::find(Sort::Function, engine, name) {
                Some(row) => {
                    let values = Vec::from_iter(self.arguments(arguments));
                    self.apply(row, name, values, span)
                }
                None => {
                    // Blade escapes the result of any function but a view's or an `Htmlable`.
                    let kind = if engine == Engine::Blade {
                        Kind::Free
                    } else {
                        Kind::Foreign
                    };
                    self.unseen_call(name, Vec::new(), arguments, kind, span)
                }
            },
        }
    }

    /// The value at a position that counts round and round.
    fn cycle(&mut self, position: Expr, values: &'t [Argument], span: Span) -> Value<'t> {
        let turn = self.keep(Expr::op(
            Op::Remainder,
            [position, Expr::int(values.len().max(1) as i64)],
            span,
        ));
        self.in_turn(&turn, values, span)
    }

    fn in_turn(&mut self, turn: &Expr, values: &'t [Argument], span: Span) -> Value<'t> {
        if values.len() > 64 {
            return Kind::Foreign.of(fresh(span));
        }
        let values = self
            .arguments(values)
            .into_iter()
            .map(|it| it.1)
            .enumerate()
            .rev();
        let first = |rest: (usize, Value<'t>), (at, value)| {
            (
                at,
                choice(
                    Expr::op(Op::Equal, [turn.clone(), Expr::int(at as i64)], span),
                    value,
                    rest.1,
                ),
            )
        };
        values.reduce(first).map_or(Kind::Plain.alone(), |it| it.1)
    }

    /// Whether something differs from what it was in the last iteration. In the first, it does.
    fn has_changed(&mut self, state: Value<'t>, span: Span) -> Expr {
        match state.kind {
            Kind::Loop(state) => {
                Expr::or(self.loop_member(&state, "first", span).expr, maybe(), span)
            }
            _ => maybe(),
        }
    }

    pub(super) fn method(
        &mut self,
        owner: Value<'t>,
        name: &'t str,
        arguments: &'t [Argument],
        span: Span,
    ) -> Value<'t> {
        let engine = self.engine();
        match (&owner.kind, name) {
            (Kind::Module(id, with_context), _) => {
                let callee = self.export(*id, name, *with_context, span);
                return self.call(callee, arguments, span);
            }
            (Kind::Loop(state), "cycle") => {
                return self.cycle(state.position.clone(), arguments, span);
            }
            (Kind::Loop(_), "changed") => return Kind::Number.of(self.has_changed(owner, span)),
            (Kind::Attributes(all), _) => {
                return self.attributes_method(all, name, arguments, span);
            }
            (Kind::Request, _) if engine.is_php() && INPUTS.contains(&name) => {
                let all = sent("query", span);
                return if arguments.is_empty() {
                    all
                } else {
                    self.method(all, "get", arguments, span)
                };
            }
            _ => {}
        }
        let owner = self.data(owner);
        if matches!(owner.kind, Kind::Foreign) && engine != Engine::Blade {
            return self.unseen_call(name, vec![owner.expr], arguments, Kind::Foreign, span);
        }
        if let ("get", [key, rest @ ..], Kind::Plain | Kind::Boxed) = (name, arguments, &owner.kind)
        {
            if rest.iter().any(|it| it.name() == Some("type")) {
                return self.unseen_call(name, vec![owner.expr], arguments, Kind::Free, span);
            }
            let key = self.operand(&key.value);
            let found = self.member(owner, key, span);
            return if rest.is_empty() {
                found
            } else {
                self.or_else(found, "is set", Some(&rest[0].value), span)
            };
        }
        match (library::find(Sort::Method, engine, name), &owner.kind) {
            (Some(row), _) => {
                let values = [vec![(None, owner)], self.arguments(arguments)].concat();
                self.apply(row, name, values, span)
            }
            (None, Kind::Free | Kind::Foreign) => {
                self.unseen_call(name, vec![owner.expr], arguments, Kind::Free, span)
            }
            (None, kind) => {
                let kind = if matches!(kind, Kind::Safe) {
                    Kind::Foreign
                } else {
                    Kind::Plain
                };
                let operands = [
                    owner.expr,
                    text(name),
                    Expr::list(self.operands(arguments), NOWHERE),
                ];
                let result = self.keep(model("method", operands, span));
                kind.of(result)
            }
        }
    }

    pub(super) fn filter(
        &mut self,
        name: &'t str,
        arguments: &'t [Argument],
        span: Span,
    ) -> Value<'t> {
        let (engine, subject) = (self.engine(), self.term(&arguments[0].value));
        let second = arguments.get(1).map(|it| &it.value);
        let trusted = if engine == Engine::Twig {
            Kind::Raw
        } else {
            Kind::Safe
        };
        match (name, engine) {
            ("raw", Engine::Twig) | ("safe", Engine::Jinja | Engine::Django) => {
                self.trusted(subject, trusted)
            }
            ("e" | "escape", Engine::Twig) | ("forceescape" | "force_escape", _) => {
                let strategy = second
                    .map_or(Some("html"), |it| it.as_text())
                    .and_then(library::escaper);
                let subject = self.data(subject).expr;
                strategy.map_or(Kind::Foreign.of(fresh(span)), |it| {
                    trusted.of(self.escaped(subject, Some(it), span))
                })
            }
            ("e" | "escape", _) => Kind::Safe.of(self.markup(subject, span)),
            ("default" | "d" | "default_if_none", _) => {
                let test = match (name, engine) {
                    ("default_if_none", _) => "is not null",
                    (_, Engine::Twig) => "is filled",
                    (_, Engine::Jinja) if arguments.len() < 3 => "is defined",
                    _ => "is true",
                };
                let value = self.or_else(subject, test, second, span);
                if engine == Engine::Twig {
                    self.unmarked(value)
                } else {
                    value
                }
            }
            ("format", _) => self.format(
                subject,
                &Vec::from_iter(arguments[1..].iter().map(|it| &it.value)),
                span,
            ),
            ("yesno" | "pluralize", Engine::Django)
                if second.is_none_or(|it| it.as_text().is_some()) =>
            {
                let words = second
                    .and_then(|it| it.as_text())
                    .unwrap_or(if name == "yesno" { "yes,no,maybe" } else { "s" });
                let (words, subject) = (Vec::from_iter(words.split(',')), self.kept(subject));
                let subject = self.data(subject).expr;
                let word =
                    |at: usize| Kind::Plain.of(text(words.get(at).or(words.get(1)).unwrap_or(&"")));
                match (name, words.len()) {
                    ("pluralize", 1) => {
                        choice(not(model("is one", [subject], span)), word(0), word(1))
                    }
                    ("pluralize", _) => choice(model("is one", [subject], span), word(0), word(1)),
                    _ => choice(
                        subject.clone(),
                        word(0),
                        choice(model("is null", [subject], span), word(2), word(1)),
                    ),
                }
            }
            _ => {
                let row = library::find(Sort::Filter, engine, name);
                let is_left = row.is_some_and(library::Row::escapes_first) && subject.is_raw();
                let subject = self.data(subject);
                let subject = if is_left {
                    Kind::Safe.of(subject.expr)
                } else {
                    subject
                };
                let values = [vec![(None, subject)], self.arguments(&arguments[1..])].concat();
                match row {
                    Some(row) => self.apply(row, name, values, span),
                    None => {
                        let operands =
                            Vec::from_iter(values.into_iter().map(|it| self.data(it.1).expr));
                        Kind::Foreign.of(data(name, operands, span))
                    }
                }
            }
        }
    }

    /// The value, marked as markup.
    fn trusted(&mut self, value: Value<'t>, kind: Kind<'t>) -> Value<'t> {
        match &value.kind {
            Kind::Free | Kind::Foreign => Kind::Foreign.of(value.expr),
            Kind::Choice(arms) => {
                let [then, otherwise] = (**arms)
                    .clone()
                    .map(|arm| self.nested(|this| this.trusted(arm, kind.clone())));
                choice(value.expr, then, otherwise)
            }
            Kind::Output { .. } | Kind::Rendered(_) => {
                Kind::Output { is_safe: true }.of(self.output_of(value).expr)
            }
            _ => kind.of(self.data(value).expr),
        }
    }

    /// A choice whose literals Twig no longer knows for such.
    fn unmarked(&mut self, value: Value<'t>) -> Value<'t> {
        match &value.kind {
            Kind::Choice(arms) => {
                let [then, otherwise] = (**arms).clone().map(|arm| self.unmarked(arm));
                choice(value.expr, then, otherwise)
            }
            Kind::Raw => Kind::Plain.of(value.expr),
            _ => value,
        }
    }
}
