//! Expressions.

use super::Mode;
use super::control::{Goal, State};
use crate::domain::{Closure, Key, Origin, Part, Value};
use crate::logic::Cond;
use crate::slice::Extent;
use crate::{Analysis, Limit, deep};
use absparse_ir::operation::Operation;
use absparse_ir::{self as ir, Expr, ExprKind, Item, Name, Op, THIS};

/// The most combinations of constant arguments that are tried one by one.
const COMBINATION_LIMIT: usize = 32;
/// The most elements of a literal whose keys are compared with each other.
const SHORT_LITERAL: usize = 100;

impl<'p> Analysis<'p> {
    pub(super) fn eval(&mut self, expr: &'p Expr) -> Value {
        if self.is_dead() {
            return Value::Null;
        }
        self.steps += 1;
        self.control.is_cut_off = self.spent() > self.control.cutoff;
        self.logic.earn();
        let outer = self.at;
        if expr.span.is_somewhere() {
            self.at = expr.span;
        }
        let is_literal = matches!(
            expr.kind,
            ExprKind::Null | ExprKind::Bool(_) | ExprKind::Int(_) | ExprKind::Text(_)
        );
        let value = match &self.frame().scope.slice {
            Some((routine, slice)) if !is_literal && !slice.keeps(expr) => {
                let origin = match self.task.extent {
                    Extent::Bare => Origin::Limit(Limit::LogicSteps),
                    _ => Origin::Skipped,
                };
                self.pass_over(*routine, expr, origin)
            }
            _ => self.eval_here(expr),
        };
        self.at = outer;
        value
    }

    /// The value of an expression, with references followed.
    pub(super) fn operand(&mut self, expr: &'p Expr) -> Value {
        let value = self.eval(expr);
        self.follow(value)
    }

    fn eval_here(&mut self, expr: &'p Expr) -> Value {
        match &expr.kind {
            ExprKind::Null | ExprKind::Append(_) => Value::Null,
            ExprKind::Bool(value) => Value::Bool((*value).into()),
            ExprKind::Int(value) => Value::int(*value),
            ExprKind::Text(text) => {
                let is_quoted = !expr.span.is_somewhere() && expr.span.end > 0;
                let span = self
                    .control
                    .template
                    .filter(|_| is_quoted)
                    .and_then(|whole| self.span_within(whole, expr.span.start as usize));
                Value::Text(self.literal_at(text, span.unwrap_or(self.at)))
            }
            ExprKind::Unknown(ty) => self.unknown(ty, Origin::Opaque),
            ExprKind::List(items) => self.list_literal(items),
            ExprKind::Var(name) => {
                self.require_assigned(name);
                self.read_variable(self.control.frames.len() - 1, name)
            }
            ExprKind::Global(name) => self.read_variable(0, name),
            ExprKind::Static(_, name) => {
                let place = self.place(expr);
                match self.read(&place) {
                    _ if place.slots.iter().any(|it| self.is_read_early(it.1)) => Value::Missing,
                    // Apart from the code around it, nothing is known of how a request was checked.
                    Value::List(_)
                        if self.control.mode == Mode::Detached
                            && self.program.is_library_static(name) =>
                    {
                        self.opaque()
                    }
                    value => value,
                }
            }
            ExprKind::Field(object, name) => {
                let object = self.operand(object);
                self.read_field(object, name)
            }
            ExprKind::Index(list, key) => {
                let (list, key) = (self.operand(list), self.operand(key));
                self.index(list, key)
            }
            ExprKind::Deref(inner) => {
                let value = self.eval(inner);
                self.follow_once(value)
            }
            ExprKind::Assign(place, value) => {
                let value = self.eval(value);
                self.assign(place, value);
                value
            }
            ExprKind::Update(op, place, value) => self.update(*op, place, value),
            ExprKind::Alias(name, place) => self.alias(name, place),
            ExprKind::Ref(place) => self.reference(place),
            ExprKind::Op(Op::Include, args) => {
                self.demanding(expr, |this| this.primitive(Op::Include, args))
            }
            ExprKind::Op(op, args) => self.primitive(*op, args),
            ExprKind::Apply(transducer, inner) => {
                let value = self.eval(inner);
                let text = self.text(value);
                Value::Text(self.apply(Operation::Custom(transducer.clone()), text))
            }
            ExprKind::Narrow(inner, ty) => {
                let value = self.eval(inner);
                self.narrow(value, ty)
            }
            ExprKind::InstanceOf(inner, class) => {
                let (value, classes) = (self.eval(inner), self.classes(class));
                Value::Bool(
                    classes
                        .into_iter()
                        .fold(Cond::FALSE, |rest, (guard, class)| {
                            let holds = match class {
                                Some(class) => self.instance_of(value, &class),
                                None => self.logic.fresh(),
                            };
                            self.logic.ite(guard, holds, rest)
                        }),
                )
            }
            ExprKind::Call(call) => {
                let is_statement = std::ptr::eq(expr, self.control.statement);
                deep(|| self.demanding(expr, |this| this.call(call, is_statement)))
            }
            ExprKind::Closure(closure) => self.capture(closure),
            ExprKind::Native {
                name,
                args,
                fallback,
            } => self.native(name, args, fallback),
            ExprKind::Seq(parts) => {
                let Some((last, statements)) = parts.split_last() else {
                    return Value::Null;
                };
                for statement in statements {
                    self.control.statement = statement;
                    self.eval(statement);
                }
                self.eval(last)
            }
            ExprKind::If(parts) => deep(|| self.branch(parts)),
            ExprKind::Block(label, body) => {
                let mark = self.control.jumps.len();
                let value = self.eval(body);
                self.land(mark, Goal::Break(*label), value)
            }
            ExprKind::Loop(looped) => deep(|| self.bounded(expr, |this| this.run_loop(looped))),
            ExprKind::Each(each) => deep(|| self.bounded(expr, |this| this.run_each(each))),
            ExprKind::Break(label, value) => self.leave(Goal::Break(*label), value),
            ExprKind::Continue(label) => self.jump(Goal::Continue(*label), Value::Null),
            ExprKind::Return(value) => self.leave(Goal::Return, value),
            ExprKind::Throw(value) => self.leave(Goal::Throw, value),
            ExprKind::Try(tried) => deep(|| self.attempt(tried)),
        }
    }

    /// Makes a call or an include, with what the slice wants of it.
    fn demanding(&mut self, expr: &Expr, work: impl FnOnce(&mut Self) -> Value) -> Value {
        let Some((_, slice)) = &self.frame().scope.slice else {
            return work(self);
        };
        let demand = slice.demand(expr).cloned().unwrap_or_default();
        let outer = std::mem::replace(&mut self.control.demand, demand);
        let value = work(self);
        self.control.demand = outer;
        value
    }

    fn leave(&mut self, goal: Goal, value: &'p Expr) -> Value {
        let value = self.eval(value);
        self.jump(goal, value)
    }

    fn list_literal(&mut self, items: &'p [Item]) -> Value {
        let mut parts: Vec<Part> = Vec::with_capacity(items.len());
        // While a long literal has only constant keys, this tells where each stands.
        let mut places = rustc_hash::FxHashMap::default();
        for item in items {
            let key = item.key.as_ref().map(|key| self.operand(key));
            let value = self.eval(&item.value);
            if item.spread {
                let list = self.elements(value);
                self.merge_into(&mut parts, list);
            } else if let Some(key) = key {
                let key = self.key(key);
                if items.len() > SHORT_LITERAL
                    && places.len() == parts.len()
                    && self.is_constant_key(key)
                {
                    let part = Part::One(Cond::TRUE, Key::Is(key), value);
                    match *places.entry(self.identity(key)).or_insert(parts.len()) {
                        at if at < parts.len() => parts[at] = part,
                        _ => parts.push(part),
                    }
                } else {
                    self.put_part(&mut parts, Cond::TRUE, key, value);
                }
            } else {
                self.push_part(&mut parts, Cond::TRUE, value);
            }
        }
        Value::List(self.new_list(parts))
    }

    fn capture(&mut self, closure: &'p ir::Closure) -> Value {
        let mut captures = Vec::new();
        let this = Name::new(THIS);
        let has_this = self.frame().variables.contains_key(&this);
        for (name, is_shared) in closure
            .captures
            .iter()
            .cloned()
            .chain(has_this.then_some((this, true)))
        {
            let slot = self.variable(&name);
            let value = match is_shared {
                true => self.share(slot, Value::Alias),
                false => self.read_variable(self.control.frames.len() - 1, &name),
            };
            captures.push((name, value));
        }
        let (class, is_model) = (self.frame().class.clone(), self.frame().is_model);
        let value = self.new_closure(Closure {
            function: &closure.function,
            captures,
            class,
            is_model,
            born: self.birth(),
        });
        let (span, scope) = (closure.function.span, self.frame().scope.clone());
        self.control.closure_scopes.insert(value, scope);
        if !is_model
            && self.control.mode == Mode::Live
            && span.is_somewhere()
            && !matches!(self.control.closures.get(&span), Some(None))
        {
            let (path, store) = (self.path, self.store.clone());
            self.control
                .closures
                .insert(span, Some(State { path, store, value }));
        }
        value
    }

    /// Each combination of constants that the values can be, if there are few.
    pub(super) fn combinations(&mut self, values: &[Value]) -> Option<Vec<(Cond, Vec<Name>)>> {
        let mut combinations = vec![(Cond::TRUE, Vec::new())];
        for &value in values {
            let constants = self.constants(value)?;
            let mut longer = Vec::new();
            for (guard, start) in &combinations {
                for (also, constant) in &constants {
                    let guard = self.logic.and(*guard, *also);
                    if self.can(guard) {
                        longer.push((guard, start.iter().chain([constant]).cloned().collect()));
                    }
                }
            }
            combinations = Some(longer).filter(|longer| longer.len() <= COMBINATION_LIMIT)?;
        }
        Some(combinations)
    }

    fn native(&mut self, name: &Name, args: &'p [Expr], fallback: &'p Expr) -> Value {
        let values: Vec<Value> = args.iter().map(|arg| self.operand(arg)).collect();
        let Some(combinations) = self.combinations(&values) else {
            return self.eval(fallback);
        };
        self.fork(combinations, |this, constants| {
            let (expand, arena) = (this.program.frontend.native, this.expansions);
            let expansion = *this
                .control
                .natives
                .entry((name.clone(), constants))
                .or_insert_with_key(|(name, constants)| {
                    let constants: Vec<&str> =
                        constants.iter().map(|constant| &**constant).collect();
                    expand(name, &constants).map(|expr| &*arena.alloc(expr))
                });
            let template = values.first().map(|&first| this.plain_text(first));
            let outer = std::mem::replace(&mut this.control.template, template);
            let value = this.eval(expansion.unwrap_or(fallback));
            this.control.template = outer;
            value
        })
    }
}
