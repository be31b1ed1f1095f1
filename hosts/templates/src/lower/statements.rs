//! Conditions, loops, assignments and the simple tags.

use std::rc::Rc;

use absparse_ir::lowering::{NOWHERE, first_of, leave, list_of, narrow, not, repeat, when};
use absparse_ir::{Each, Expr, ExprKind, Label, Op, Span, Type};

use super::value::{Kind, Loop, Value};
use super::{Lowerer, model};
use crate::Engine;
use crate::syntax::{For, Form, Node, Role, Tag, Term, walk};

/// The most arms of a condition that are nested in each other.
const NESTED_ARMS: usize = 12;

impl<'t> Lowerer<'t> {
    pub(super) fn node(&mut self, node: &'t Node) {
        match node {
            Node::Text(..) | Node::Print(_) | Node::Raw(_) | Node::Block(_)
                if self.frame.is_muted => {}
            Node::Text(literal, span) => self.literal(literal, *span),
            Node::Print(term) => self.print_term(term, false),
            Node::Raw(term) => self.print_term(term, true),
            Node::If(arms) => self.condition(arms, |this, body| this.nodes(body)),
            Node::Switch(arms) => self.switch(arms),
            Node::For(looped) => {
                let list = self.term(&looped.list);
                self.for_loop(looped, list);
            }
            Node::While { test, body, step } => {
                let label = Label(self.next());
                let test = self.nested_test(test);
                let body = self.leaving([Some(label); 2], |this| this.nodes(body));
                let step = self.code(|this| this.nodes(step));
                self.steps.push(repeat(label, test, body, step, NOWHERE));
            }
            Node::Break => self
                .steps
                .extend(self.frame.exits[0].map(|label| leave(label, Expr::default()))),
            Node::Continue => self
                .steps
                .extend(self.frame.exits[1].map(|label| ExprKind::Continue(label).into())),
            Node::Set(target, term) => {
                let place = self.place.clone();
                let value = self.term(term);
                self.place = place;
                self.assign_to(target, value, Self::set);
            }
            Node::Do(term) => {
                let value = self.term(term);
                self.kept(value);
            }
            Node::Block(block) => self.block(&block.name, 0, block.is_scoped, block.span),
            // Only one at the top of a template, or in a condition there, is followed.
            Node::Extends(term) => self.lost(term.span),
            Node::Include(include) if !self.frame.is_muted => self.include(include),
            Node::Include(_) => {}
            Node::Macro(own) => self.bind(
                &own.name,
                Kind::Macro(self.frame.template, node, self.engine() == Engine::Jinja).alone(),
            ),
            Node::Import {
                from,
                names,
                with_context,
            } => self.import(from, names, *with_context),
            Node::Tag(tag) => self.tag(tag),
        }
    }

    fn tag(&mut self, tag: &'t Tag) {
        match tag.role {
            Role::Custom => {
                if !self.frame.is_muted {
                    self.unseen(tag.span);
                }
                self.nodes(&tag.body);
            }
            Role::Lost => self.lost(tag.span),
            Role::With { is_isolated } => self.scoped(|this| {
                this.pass(&tag.arguments, is_isolated);
                this.body(&tag.body);
            }),
            Role::Autoescape => {
                let escaper = match &tag.arguments[0].value.form {
                    Form::Bool(true) => Some("escape"),
                    Form::Text(strategy, _) => super::library::escaper(strategy),
                    _ => None,
                };
                let outer = std::mem::replace(&mut self.frame.escaper, escaper);
                self.nodes(&tag.body);
                self.frame.escaper = outer;
            }
            Role::Spaceless => {
                let outer = std::mem::replace(&mut self.frame.is_spaceless, true);
                self.nodes(&tag.body);
                self.frame.is_spaceless = outer;
            }
            Role::Use => {}
            _ => self.directive(tag),
        }
    }

    /// Runs `write` for the first arm that holds.
    pub(super) fn condition(
        &mut self,
        arms: &'t [(Term, Vec<Node>)],
        mut write: impl FnMut(&mut Self, &'t [Node]),
    ) {
        let (before, mut after) = (self.place.clone(), None);
        let mut lowered = Vec::new();
        for (test, body) in arms {
            self.place.resume(&before);
            lowered.push((self.nested_test(test), self.code(|this| write(this, body))));
            after.get_or_insert_with(|| self.place.clone());
        }
        self.place.resume(&after.unwrap_or(before));
        let code = match lowered.len() > NESTED_ARMS {
            true => first_of(Label(self.next()), lowered, Expr::default(), NOWHERE),
            false => lowered
                .into_iter()
                .rfold(Expr::default(), |rest, (test, body)| match test.kind {
                    ExprKind::Bool(true) => body,
                    _ => Expr::branch(test, body, rest, NOWHERE),
                }),
        };
        self.steps.push(code);
    }

    fn switch(&mut self, arms: &'t [(Option<Term>, Vec<Node>)]) {
        let (label, before) = (Label(self.next()), self.place.clone());
        let mut lowered = Vec::new();
        for (test, body) in arms {
            self.place.resume(&before);
            let test = test.as_ref().map(|test| self.nested_test(test));
            lowered.push((
                test,
                self.leaving([Some(label), self.frame.exits[1]], |this| this.nodes(body)),
            ));
        }
        let flag = format!("entered#t{}", label.0);
        self.steps
            .push(Expr::switch(label, flag.into(), lowered, NOWHERE));
    }

    fn leaving(&mut self, exits: [Option<Label>; 2], write: impl FnOnce(&mut Self)) -> Expr {
        let outer = std::mem::replace(&mut self.frame.exits, exits);
        let code = self.code(write);
        self.frame.exits = outer;
        code
    }

    /// Assigns a name, an element, or the parts of a list to their names.
    fn assign_to(
        &mut self,
        target: &'t Term,
        value: Value<'t>,
        set: fn(&mut Self, &str, Value<'t>),
    ) {
        match &target.form {
            Form::Name(name) => set(self, name, value),
            Form::List(parts) => {
                let whole = self.kept(value);
                for (at, part) in (0..).zip(parts) {
                    let key = part
                        .key
                        .as_ref()
                        .map_or(Expr::int(at), |key| self.operand(key));
                    let value = self.member(whole.clone(), key, part.value.span);
                    self.assign_to(&part.value, value, set);
                }
            }
            _ => {
                let value = self.boxed(value);
                if let Some(place) = self.element(target) {
                    self.assign(&place, value);
                }
            }
        }
    }

    /// The place of an element of a variable that the template has made.
    fn element(&mut self, target: &'t Term) -> Option<Expr> {
        match &target.form {
            Form::Name(name) => Some(self.lookup(name, NOWHERE).expr).filter(Expr::is_place),
            Form::Member(list, key) if key.span.start == key.span.end => {
                Some(ExprKind::Append(self.element(list)?.into()).into())
            }
            Form::Member(list, key) => {
                Some(Expr::index(self.element(list)?, self.operand(key), NOWHERE))
            }
            _ => None,
        }
    }

    pub(super) fn for_loop(&mut self, node: &'t For, list: Value<'t>) {
        let (engine, span) = (self.engine(), node.list.span);
        let list = self.kept(list);
        let Value { expr: whole, kind } = self.data(list);
        let (mut elements, kind) = match kind {
            Kind::Free | Kind::Foreign => (narrow(whole.clone(), list_of(Type::Any)), Kind::Free),
            Kind::Boxed => (model("elements", [whole.clone()], span), Kind::Boxed),
            _ => (model("elements", [whole.clone()], span), Kind::Plain),
        };
        if let Some(filter) = &node.filter {
            let (kept, element) = (self.variable("kept"), self.variable("element"));
            self.assign(&kept, Expr::list([], NOWHERE));
            let body = self.scoped(|this| {
                this.code(|this| {
                    this.assign_to(&node.target, kind.clone().of(element.clone()), Self::bind);
                    let (test, last) = (
                        this.test(filter),
                        ExprKind::Append(kept.clone().into()).into(),
                    );
                    this.steps
                        .push(when(test, Expr::assign(last, element.clone(), NOWHERE)));
                })
            });
            let label = Label(self.next());
            self.steps.push(absparse_ir::lowering::each(
                label, elements, element, body, span,
            ));
            elements = kept;
        }
        let elements = self.keep(Expr { span, ..elements });
        let (position, element, label) = (
            self.variable("position"),
            self.variable("element"),
            Label(self.next()),
        );
        let length = Expr::op(Op::Count, [elements.clone()], span);
        let name = if engine == Engine::Django {
            "forloop"
        } else {
            "loop"
        };
        let parent = self.names.variables.get(name).map(|it| it.value.clone());
        let state = Kind::Loop(Rc::new(Loop {
            node,
            position: position.clone(),
            length: length.clone(),
            parent,
        }))
        .alone();
        let iteration = |this: &mut Self| {
            this.bind(name, state);
            if let Some(key) = &node.key {
                let value = match kind {
                    Kind::Free => Kind::Free.of(super::value::data(
                        "key",
                        [whole, position.clone()],
                        key.span,
                    )),
                    _ => Kind::Plain.of(model("key", [whole, position.clone()], key.span)),
                };
                this.assign_to(key, value, Self::bind_assignable);
            }
            this.assign_to(
                &node.target,
                kind.of(Expr {
                    span: node.target.span,
                    ..element.clone()
                }),
                Self::bind_assignable,
            );
            if engine == Engine::Jinja {
                this.body(&node.body)
            } else {
                this.nodes(&node.body)
            }
        };
        // Jinja has a scope for each iteration, Django one for the loop, and PHP none.
        let before = self.place.clone();
        let local = if engine == Engine::Twig {
            self.first_set_in(&node.body)
        } else {
            Vec::new()
        };
        let body = if engine.is_php() {
            let outer = self.names.clone();
            let body = self.leaving([Some(label); 2], iteration);
            self.names = outer;
            body
        } else {
            self.scoped(|this| {
                if engine == Engine::Django {
                    this.declare_assigned(&node.body, false);
                }
                this.leaving([Some(label); 2], iteration)
            })
        };
        let each = Each {
            label,
            list: elements,
            key: Some(position),
            value: element,
            by_ref: false,
            body,
        };
        self.steps
            .push(Expr::new(ExprKind::Each(each.into()), span));
        for (variable, before) in local {
            self.assign(
                &variable,
                model("after loop", [before, variable.clone()], span),
            );
        }
        if !node.otherwise.is_empty() {
            self.place.resume(&before);
            let otherwise = self.code(|this| {
                if engine.is_php() {
                    this.nodes(&node.otherwise)
                } else {
                    this.scoped(|this| this.body(&node.otherwise))
                }
            });
            self.steps.push(when(not(length), otherwise));
        }
    }

    /// The variables that the template first assigns in a loop's body, each with its value before.
    fn first_set_in(&mut self, body: &'t [Node]) -> Vec<(Expr, Expr)> {
        let mut names = Vec::new();
        walk(body, &mut |node| {
            if let Node::Set(target, _) = node {
                target.roots(&mut names)
            }
        });
        let variables = names
            .into_iter()
            .filter_map(|name| self.names.variables.get(name));
        let variables = Vec::from_iter(
            variables
                .filter(|it| !it.is_set)
                .map(|it| it.value.expr.clone()),
        );
        variables
            .into_iter()
            .map(|it| (it.clone(), self.keep(it)))
            .collect()
    }

    /// Binds a loop's variable, which stays one that the scope can assign if it was.
    fn bind_assignable(&mut self, name: &str, value: Value<'t>) {
        let is_assigned = self
            .names
            .variables
            .get(name)
            .is_some_and(|it| it.owner == Some(self.names.scope));
        self.bind(name, value);
        if is_assigned {
            self.declare(name, NOWHERE);
        }
    }

    /// `loop.first` and the like, under each engine's names.
    pub(super) fn loop_member(&mut self, state: &Loop<'t>, name: &str, span: Span) -> Value<'t> {
        let op = |op, a: Expr, b: Expr| Expr::op(op, [a, b], span);
        let (position, length, int) = (state.position.clone(), state.length.clone(), Expr::int);
        let is_blade = self.engine() == Engine::Blade;
        let left = |taken| {
            op(
                Op::Subtract,
                op(Op::Subtract, length.clone(), position.clone()),
                int(taken),
            )
        };
        Kind::Number.of(match name {
            "index0" | "counter0" => position,
            "index" if is_blade => position,
            "index" | "counter" | "iteration" => op(Op::Add, position, int(1)),
            "revindex" | "revcounter" => left(0),
            "revindex0" | "revcounter0" | "remaining" => left(1),
            "length" | "count" => length,
            "first" => op(Op::Equal, position, int(0)),
            "last" => op(Op::Equal, position, op(Op::Subtract, length, int(1))),
            "odd" | "even" => op(
                Op::Equal,
                op(Op::Remainder, position, int(2)),
                int((name == "even").into()),
            ),
            "parent" if self.engine() == Engine::Twig => {
                return Kind::Attributes(Rc::new(Vec::from_iter(
                    state.parent.clone().map(|it| ("loop".to_owned(), it)),
                )))
                .alone();
            }
            "parent" | "parentloop" if let Some(parent) = &state.parent => return parent.clone(),
            "previtem" | "nextitem" => {
                let edge = self
                    .loop_member(
                        state,
                        if name == "previtem" { "first" } else { "last" },
                        span,
                    )
                    .expr;
                let other = super::value::data(name, [position], span);
                return Kind::Plain.of(Expr::branch(
                    edge,
                    model("undefined", [], span),
                    other,
                    span,
                ));
            }
            _ => return Kind::Free.of(super::value::data(name, [length], span)),
        })
    }
}
