//! Names, members and operators.

use std::rc::Rc;

use absparse_ir::lowering::{NOWHERE, not, text, undecided};
use absparse_ir::{Expr, ExprKind, Item, Op, Span};

use super::value::{Kind, Value, choice, data};
use super::{Closure, Lowerer, model};
use crate::Engine;
use crate::syntax::{Argument, Form, Term};

/// The members of a request that its sender chooses, in Django, Flask, Starlette and Symfony.
const SENT: [&str; 22] = [
    "GET",
    "POST",
    "COOKIES",
    "META",
    "args",
    "body",
    "cookies",
    "data",
    "form",
    "full_path",
    "headers",
    "json",
    "path",
    "path_info",
    "path_params",
    "query",
    "query_params",
    "referrer",
    "request",
    "user_agent",
    "values",
    "view_args",
];

/// Text, or a mapping of texts, that the sender of the request chooses.
pub(super) fn sent<'t>(name: &str, span: Span) -> Value<'t> {
    Kind::Plain.of(Expr::op(Op::Untrusted, [text("any"), text(name)], span))
}

impl<'t> Lowerer<'t> {
    /// What a name means that the templates have not bound.
    pub(super) fn global(&self, name: &str, span: Span) -> Value<'t> {
        match (name, self.engine()) {
            ("request", _) => Kind::Request.of(Expr {
                span,
                ..Expr::default()
            }),
            ("_GET" | "_POST" | "_REQUEST" | "_COOKIE", Engine::Blade) => sent(name, span),
            ("_self", Engine::Twig) | ("self", Engine::Jinja) => {
                Kind::Module(self.frame.template, false).alone()
            }
            _ => Kind::Free.of(data(&format!("{name} {}", self.names.realm), [], span)),
        }
    }

    pub(super) fn term(&mut self, term: &'t Term) -> Value<'t> {
        let (span, engine) = (term.span, self.engine());
        let plain = |kind| Expr::new(kind, span);
        match &term.form {
            Form::Null => Kind::Plain.of(plain(ExprKind::Null)),
            Form::Bool(value) => Kind::Number.of(plain(ExprKind::Bool(*value))),
            Form::Int(value) => Kind::Number.of(plain(ExprKind::Int(*value))),
            Form::Float(spelling) => Kind::Number.of(absparse_ir::lowering::float(spelling, span)),
            Form::Text(literal, at) => {
                let kind = match engine {
                    Engine::Twig => Kind::Raw,
                    Engine::Django => Kind::Safe,
                    _ => Kind::Plain,
                };
                kind.of(Expr::text(literal, *at))
            }
            Form::Name(name) => self.lookup(name, span),
            Form::List(entries) => {
                self.collection(entries, (engine == Engine::Jinja).then_some("List"), span)
            }
            Form::Dict(entries) => self.collection(entries, Some("Dict"), span),
            Form::Member(owner, key) => match (&owner.form, key.as_text(), engine) {
                (Form::Name(name), Some("super"), Engine::Django) if name == "block" => {
                    self.parent_block(span)
                }
                (Form::Name(name), Some("request"), Engine::Twig) if name == "app" => {
                    self.global("request", span)
                }
                (_, Some(name @ ("items" | "keys" | "values")), Engine::Django) => {
                    let owner = self.term(owner);
                    self.method(owner, name, &[], span)
                }
                _ => {
                    let (owner, key) = (self.term(owner), self.operand(key));
                    self.member(owner, key, span)
                }
            },
            Form::Function(name, arguments) => self.function_call(name, arguments, span),
            Form::Method(name, arguments) => match &arguments[0].value.form {
                Form::Name(own) if own == "self" && engine == Engine::Jinja => {
                    self.output(true, |this| this.block(name, 0, false, span))
                }
                _ => {
                    let owner = self.term(&arguments[0].value);
                    self.method(owner, name, &arguments[1..], span)
                }
            },
            Form::Filter(name, arguments) => self.filter(name, arguments, span),
            Form::Test(name, arguments) => Kind::Number.of(self.named_test(name, arguments, span)),
            Form::Not(_) => Kind::Number.of(self.test(term)),
            Form::Binary(sign, left, right) => self.binary(sign, left, right, term),
            Form::Choice(parts) => {
                let test = self.test(&parts[0]);
                let [then, otherwise] =
                    [&parts[1], &parts[2]].map(|part| self.nested(|this| this.term(part)));
                choice(test, then, otherwise)
            }
            Form::Capture(body) => {
                let is_safe = engine != Engine::Jinja || self.frame.escaper.is_some();
                self.output(is_safe, |this| this.scoped(|this| this.body(body)))
            }
            Form::Caller(caller) => {
                let closure = Closure {
                    names: self.names.clone(),
                    frame: self.frame.clone(),
                    depth: self.active.len(),
                };
                Kind::Caller(caller, Rc::new(closure)).alone()
            }
            // The same code gives the same value, unless it reads what a loop or the template binds.
            Form::Unread => {
                let source = &self.templates.sources[span.source as usize].text;
                let code = source
                    .get(span.start as usize..span.end as usize)
                    .unwrap_or_default();
                let words = code.split(|c: char| !c.is_alphanumeric() && c != '_');
                let read = Vec::from_iter(words.filter_map(|it| self.names.variables.get(it)).map(
                    |it| match &it.value.kind {
                        Kind::Loop(state) => state.position.clone(),
                        _ => it.value.expr.clone(),
                    },
                ));
                let kind = if engine == Engine::Blade {
                    Kind::Free
                } else {
                    Kind::Foreign
                };
                kind.of(data(code, read, span))
            }
        }
    }

    /// A term as the primitives take it, whether or not it is markup.
    pub(super) fn operand(&mut self, term: &'t Term) -> Expr {
        let value = self.term(term);
        self.data(value).expr
    }

    /// A list or a mapping. In Jinja it has a class and an identity.
    pub(super) fn collection(
        &mut self,
        entries: &'t [Argument],
        class: Option<&str>,
        span: Span,
    ) -> Value<'t> {
        let (mut items, mut may_be_markup) = (Vec::new(), class.is_some());
        for entry in entries {
            let (key, value) = (
                entry.key.as_ref().map(|key| self.operand(key)),
                self.term(&entry.value),
            );
            let value = self.data(value);
            may_be_markup |= value.kind.may_be_markup();
            items.push(Item {
                key,
                value: self.boxed(value),
                spread: false,
            });
        }
        let list = Expr::new(ExprKind::List(items), span);
        let kind = if may_be_markup {
            Kind::Boxed
        } else {
            Kind::Plain
        };
        kind.of(match class {
            Some(class) => Expr::op(Op::Cell, [text(class), list], span),
            None => list,
        })
    }

    pub(super) fn member(&mut self, owner: Value<'t>, key: Expr, span: Span) -> Value<'t> {
        let name = if let ExprKind::Text(name) = &key.kind {
            &**name
        } else {
            ""
        };
        match &owner.kind {
            Kind::Loop(state) => self.loop_member(state, name, span),
            Kind::Module(id, with_context) => self.export(*id, name, *with_context, span),
            Kind::Attributes(all) if let Some(found) = all.iter().find(|it| it.0 == name) => {
                found.1.clone()
            }
            Kind::Request if SENT.contains(&name) => sent(name, span),
            // Laravel's request has a property for each input.
            Kind::Request if self.engine() == Engine::Blade => {
                self.member(sent("query", span), key, span)
            }
            _ => match self.data(owner) {
                Value {
                    expr,
                    kind: Kind::Free | Kind::Foreign,
                } => Kind::Free.of(data("part", [expr, key], span)),
                Value {
                    expr,
                    kind: Kind::Boxed,
                } => Kind::Boxed.of(model("member", [expr, key], span)),
                Value { expr, .. } => Kind::Plain.of(model("member", [expr, key], span)),
            },
        }
    }

    /// Whether a term holds.
    pub(super) fn test(&mut self, term: &'t Term) -> Expr {
        let span = term.span;
        match &term.form {
            Form::Bool(value) => Expr::bool(*value),
            Form::Not(inner) => Expr {
                span,
                ..not(self.test(inner))
            },
            Form::Binary("and", left, right) => {
                Expr::and(self.test(left), self.nested_test(right), span)
            }
            Form::Binary("or", left, right) => {
                Expr::or(self.test(left), self.nested_test(right), span)
            }
            _ => Expr::op(Op::Truthy, [self.operand(term)], span),
        }
    }

    /// The same, with all its steps inside it.
    pub(super) fn nested_test(&mut self, term: &'t Term) -> Expr {
        let place = self.place.clone();
        let test = self.nested(|this| Kind::Number.of(this.test(term))).expr;
        self.place = place;
        test
    }

    /// The first value if `test` holds of it, and else the second.
    pub(super) fn or_else(
        &mut self,
        first: Value<'t>,
        test: &str,
        second: Option<&'t Term>,
        span: Span,
    ) -> Value<'t> {
        let first = self.kept(first);
        let holds = model(test, [self.data(first.clone()).expr], span);
        let second =
            self.nested(|this| second.map_or(Kind::Plain.of(text("")), |it| this.term(it)));
        choice(holds, first, second)
    }

    fn binary(
        &mut self,
        sign: &str,
        left: &'t Term,
        right: &'t Term,
        whole: &'t Term,
    ) -> Value<'t> {
        let (span, engine) = (whole.span, self.engine());
        if matches!(sign, "and" | "or") && engine != Engine::Jinja {
            return Kind::Number.of(self.test(whole));
        }
        if sign == "~" && engine == Engine::Jinja {
            return self.concatenation(whole);
        }
        let first = self.term(left);
        match sign {
            "or" | "?:" => return self.or_else(first, "is true", Some(right), span),
            "and" => return self.or_else(first, "is false", Some(right), span),
            "??" => return self.or_else(first, "is set", Some(right), span),
            "%" if engine == Engine::Jinja && left.as_text().is_some() => {
                let values = match &right.form {
                    Form::List(values) => Vec::from_iter(values.iter().map(|it| &it.value)),
                    _ => vec![right],
                };
                return self.format(first, &values, span);
            }
            _ => {}
        }
        let second = self.term(right);
        let (first, second) = (self.data(first), self.data(second));
        if sign == "~" || sign == "+" && engine == Engine::Jinja {
            return self.join(first, second, sign == "+", span);
        }
        let is_free = matches!((&first.kind, &second.kind), (Kind::Free, Kind::Free));
        let operands = [first.expr, second.expr];
        let op = |op, operands| Expr::op(op, operands, span);
        let equal = if engine.is_php() {
            Op::LooseEqual
        } else {
            Op::Equal
        };
        Kind::Number.of(match sign {
            "==" => op(equal, operands),
            "!=" => not(op(equal, operands)),
            "===" => op(Op::Equal, operands),
            "!==" => not(op(Op::Equal, operands)),
            "<" => op(Op::Less, operands),
            "<=" => op(Op::LessEqual, operands),
            ">" => op(Op::Greater, operands),
            ">=" => op(Op::GreaterEqual, operands),
            "+" if engine == Engine::Blade && is_free => {
                return Kind::Free.of(data(sign, operands, span));
            }
            "+" if engine == Engine::Blade => return Kind::Boxed.of(op(Op::Add, operands)),
            "+" => op(Op::Add, operands),
            "-" => op(Op::Subtract, operands),
            "*" if engine == Engine::Jinja => {
                return Kind::Plain.of(model("times", operands, span));
            }
            "*" => op(Op::Multiply, operands),
            "%" if engine == Engine::Jinja => {
                return Kind::Plain.of(model("modulo", operands, span));
            }
            "%" => op(Op::Remainder, operands),
            "in" => model("is in", operands, span),
            "not in" => not(model("is in", operands, span)),
            ".." => return Kind::Plain.of(model("range to", operands, span)),
            "/" | "//" | "**" => model("number", [text(sign), Expr::list(operands, NOWHERE)], span),
            _ => undecided(sign, operands.into(), span),
        })
    }

    /// Jinja's `a ~ b ~ c`. Of constants alone it makes a plain text, whichever of them are markup.
    fn concatenation(&mut self, whole: &'t Term) -> Value<'t> {
        let (mut first, mut later) = (whole, Vec::new());
        // A part in brackets starts before its own first operand.
        while let Form::Binary("~", left, right) = &first.form
            && (later.is_empty() || left.span.start == first.span.start)
        {
            later.push(&**right);
            first = left;
        }
        let parts = later.into_iter().chain([first]).rev();
        if whole.is_constant() {
            return Kind::Plain.of(Expr::op(
                Op::Concat,
                Vec::from_iter(parts.map(|it| self.operand(it))),
                whole.span,
            ));
        }
        let mut joined: Option<Value> = None;
        for part in parts {
            let value = self.term(part);
            let value = self.data(value);
            let longer = match joined.map(|it| self.data(it)) {
                Some(start) => self.join(start, value, false, whole.span),
                None => value,
            };
            joined = Some(longer);
        }
        joined.unwrap_or(Kind::Plain.alone())
    }

    /// `a ~ b`, or Jinja's `a + b`. There, markup on one side has the other escaped.
    pub(super) fn join(
        &mut self,
        first: Value<'t>,
        second: Value<'t>,
        is_sum: bool,
        span: Span,
    ) -> Value<'t> {
        let escapes = self.engine() == Engine::Jinja && (is_sum || self.frame.escaper.is_some());
        let plain = |parts: [Expr; 2]| {
            if is_sum {
                model("sum", parts, span)
            } else {
                Expr::op(Op::Concat, parts, span)
            }
        };
        if !escapes || !first.kind.may_be_markup() && !second.kind.may_be_markup() {
            return Kind::Plain.of(plain([first.expr, second.expr]));
        }
        let parts = [first, second].map(|part| self.kept(part));
        let is_markup = parts
            .clone()
            .map(|part| model("is markup", [self.boxed(part)], span));
        let unescaped = plain(parts.clone().map(|part| part.expr));
        let escaped = self.nested(|this| {
            Kind::Safe.of(Expr::op(
                Op::Concat,
                parts.map(|part| this.markup(part, span)),
                span,
            ))
        });
        choice(
            Expr::op(Op::Or, is_markup, span),
            escaped,
            Kind::Boxed.of(unescaped),
        )
    }

    /// `printf` with a constant format that has only `%s` and `%d`.
    pub(super) fn format(
        &mut self,
        format: Value<'t>,
        values: &[&'t Term],
        span: Span,
    ) -> Value<'t> {
        let format = self.data(format);
        let values = Vec::from_iter(values.iter().map(|it| self.term(it)));
        let is_safe = matches!(format.kind, Kind::Safe) && !self.engine().is_php();
        let mut values = Vec::from_iter(values.into_iter().map(|it| {
            if is_safe {
                self.markup(it, span)
            } else {
                self.data(it).expr
            }
        }));
        let kind = if format.kind.may_be_markup() && !self.engine().is_php() {
            Kind::Safe
        } else {
            Kind::Plain
        };
        let pieces = match &format.expr.kind {
            ExprKind::Text(literal) => Vec::from_iter(literal.split('%')),
            _ => Vec::new(),
        };
        if pieces.len() != values.len() + 1
            || !pieces[1..].iter().all(|it| it.starts_with(['s', 'd']))
        {
            values.push(format.expr);
            return kind.of(model("derived", values, span));
        }
        let later = pieces[1..].iter().zip(values).flat_map(|(piece, value)| {
            [
                if piece.starts_with('d') {
                    Expr::op(Op::ToInt, [value], span)
                } else {
                    value
                },
                text(&piece[1..]),
            ]
        });
        kind.of(Expr::op(
            Op::Concat,
            Vec::from_iter([text(pieces[0])].into_iter().chain(later)),
            span,
        ))
    }

    fn named_test(&mut self, name: &str, arguments: &'t [Argument], span: Span) -> Expr {
        if let ("defined", Form::Function(function, names)) = (name, &arguments[0].value.form)
            && let ("block", [name]) = (&**function, &names[..])
            && let Some(name) = name.value.as_text()
        {
            return Expr::bool(self.frame.blocks.contains_key(name));
        }
        let mut operands = Vec::from_iter(arguments.iter().map(|it| self.operand(&it.value)));
        match (name, operands.len()) {
            ("defined" | "empty" | "odd", 1) => model(&format!("is {name}"), operands, span),
            ("undefined", 1) => not(model("is defined", operands, span)),
            ("even", 1) => not(model("is odd", operands, span)),
            ("none" | "null", 1) => model("is null", operands, span),
            ("divisibleby", 2) => model("is divisible", operands, span),
            ("in", 2) => model("is in", operands, span),
            ("sameas" | "eq" | "equalto", 2) => Expr::op(Op::Equal, operands, span),
            ("true" | "false", 1) => {
                operands.push(Expr::bool(name == "true"));
                Expr::op(Op::Equal, operands, span)
            }
            ("iterable" | "string" | "mapping", 1) => model(&format!("is {name}"), operands, span),
            _ => undecided(name, operands, span),
        }
    }
}
