//! Declarations, assignments and the patterns in them.

use absparse_ir::lowering::{NOWHERE, after, field, text, when};
use absparse_ir::{Expr, ExprKind, Field, Name, Op, Span, THIS};
use oxc_ast::ast::{
    AssignmentExpression, AssignmentTarget, AssignmentTargetMaybeDefault, AssignmentTargetProperty,
    BinaryOperator, BindingPattern, Expression, PropertyKey, SimpleAssignmentTarget,
    UpdateExpression, UpdateOperator, VariableDeclarator,
};

use super::classes::has_call;
use super::names::static_named;
use super::operators::{is_text, operate};
use super::{Fate, Lowerer, cell, lent, model, unknown};
use crate::link::Entity;
use crate::survey::Binding;
use crate::term::{At, Term, bare, key_name, member_name};

/// What takes a part of a value. Declarations and assignments spell the same patterns.
#[derive(Clone, Copy)]
enum Part<'p, 'a> {
    Declared(&'p BindingPattern<'a>),
    Assigned(&'p AssignmentTarget<'a>),
    Named(At, oxc_span::Span),
}

/// A part, with its default.
type Taker<'p, 'a> = (Part<'p, 'a>, Option<&'p Expression<'a>>);

fn taker<'p, 'a>(target: &'p AssignmentTargetMaybeDefault<'a>) -> Taker<'p, 'a> {
    match target {
        AssignmentTargetMaybeDefault::AssignmentTargetWithDefault(it) => {
            (Part::Assigned(&it.binding), Some(&it.init))
        }
        _ => (Part::Assigned(target.to_assignment_target()), None),
    }
}

/// Whether a value that is only ever read through a variable may be lent to it.
pub(super) fn is_only_read(binding: &Binding) -> bool {
    !binding.is_mutated && !binding.is_handed_on
}

impl Lowerer<'_> {
    /// Code that tells the analysis that the static or the field of `this` which a value is a part
    /// of is changed. It sees for itself that a place is changed directly, unless that `is_hidden`.
    pub(super) fn marks(mut value: &Expr, mut is_hidden: bool) -> Option<Expr> {
        loop {
            value = match &value.kind {
                ExprKind::Field(object, _) if matches!(&object.kind, ExprKind::Var(it) if &**it == THIS) =>
                {
                    break;
                }
                ExprKind::Static(..) => break,
                ExprKind::Field(object, _) => {
                    is_hidden = true;
                    object
                }
                ExprKind::Index(object, _) => object,
                _ => return None,
            };
        }
        is_hidden.then(|| ExprKind::Ref(Box::new(value.clone())).into())
    }

    /// Gives a declared name its first value.
    pub(super) fn initialise(&mut self, at: At, value: Expr, span: Span, steps: &mut Vec<Expr>) {
        let Some((id, binding)) = self.survey.binding(at) else {
            return steps.push(value);
        };
        steps.extend(
            binding
                .is_mutated
                .then(|| Self::marks(&value, true))
                .flatten(),
        );
        self.declared.insert(id);
        let place = match &mut self.initialised {
            Some(all) if binding.is_static && binding.is_outermost => {
                all.push(id);
                Expr::var(self.variable_name(id), span)
            }
            _ => self.variable(id, span),
        };
        let value = if is_only_read(binding) {
            lent(value)
        } else {
            value
        };
        steps.push(Expr::assign(place, value, span));
    }

    pub(super) fn bind(&mut self, pattern: &BindingPattern, value: Expr, steps: &mut Vec<Expr>) {
        self.take((Part::Declared(pattern), None), value, steps);
    }

    pub(super) fn store(&mut self, target: &AssignmentTarget, value: Expr, steps: &mut Vec<Expr>) {
        self.take((Part::Assigned(target), None), value, steps);
    }

    /// Replaces an undefined value in a variable.
    pub(super) fn default(&mut self, variable: &Expr, default: &Expression) -> Expr {
        let place = Expr {
            span: NOWHERE,
            ..variable.clone()
        };
        let test = model("is undefined", [variable.clone()], variable.span);
        when(test, Expr::assign(place, lent(self.expr(default)), NOWHERE))
    }

    fn take(&mut self, (part, default): Taker, mut value: Expr, steps: &mut Vec<Expr>) {
        if let Some(default) = default {
            value = self.copy(value, steps);
            steps.push(self.default(&value, default));
        }
        match part {
            Part::Named(at, span) => {
                let span = self.span(&span);
                steps.push(Expr::assign(self.identifier(at, span), value, span));
            }
            Part::Declared(BindingPattern::BindingIdentifier(it)) => {
                self.initialise(it.span.start, value, self.span(&**it), steps);
            }
            Part::Declared(BindingPattern::AssignmentPattern(it)) => {
                self.take((Part::Declared(&it.left), Some(&it.right)), value, steps);
            }
            Part::Declared(BindingPattern::ObjectPattern(it)) => {
                let parts = it.properties.iter();
                let parts = parts.map(|it| (Err(&it.key), (Part::Declared(&it.value), None)));
                let rest = it.rest.as_ref().map(|it| Part::Declared(&it.argument));
                self.take_properties(parts.collect(), rest, value, steps);
            }
            Part::Declared(BindingPattern::ArrayPattern(it)) => {
                let parts = it.elements.iter();
                let parts = parts.map(|it| Some((Part::Declared(it.as_ref()?), None)));
                let rest = it.rest.as_ref().map(|it| Part::Declared(&it.argument));
                self.take_elements(parts.collect(), rest, value, steps);
            }
            Part::Assigned(AssignmentTarget::ObjectAssignmentTarget(it)) => {
                let parts = it.properties.iter().map(|property| match property {
                    AssignmentTargetProperty::AssignmentTargetPropertyIdentifier(it) => {
                        let part = Part::Named(it.binding.span.start, it.binding.span);
                        (
                            Ok(it.binding.name.as_str().into()),
                            (part, it.init.as_ref()),
                        )
                    }
                    AssignmentTargetProperty::AssignmentTargetPropertyProperty(it) => {
                        (Err(&it.name), taker(&it.binding))
                    }
                });
                let rest = it.rest.as_ref().map(|it| Part::Assigned(&it.target));
                self.take_properties(parts.collect(), rest, value, steps);
            }
            Part::Assigned(AssignmentTarget::ArrayAssignmentTarget(it)) => {
                let parts = it.elements.iter().map(|it| it.as_ref().map(taker));
                let rest = it.rest.as_ref().map(|it| Part::Assigned(&it.target));
                self.take_elements(parts.collect(), rest, value, steps);
            }
            Part::Assigned(target) => {
                let place = self.place(target.to_simple_assignment_target(), false, steps);
                let span = place.span;
                steps.push(assigned(place, value, span));
            }
        }
    }

    fn span_of(&self, part: Part) -> Span {
        match part {
            Part::Declared(BindingPattern::AssignmentPattern(it)) => self.span(&it.left),
            Part::Declared(it) => self.span(it),
            Part::Assigned(it) => self.span(it),
            Part::Named(_, span) => self.span(&span),
        }
    }

    /// Each part comes with its name, or else with its key.
    fn take_properties(
        &mut self,
        parts: Vec<(Result<Name, &PropertyKey>, Taker)>,
        rest: Option<Part>,
        value: Expr,
        steps: &mut Vec<Expr>,
    ) {
        let whole = match value.kind {
            ExprKind::Static(..) => value,
            _ => self.keep(value, steps),
        };
        let mut others = model("properties of", [whole.clone()], whole.span);
        for (key, taker) in parts {
            let span = self.span_of(taker.0);
            let (key, part) = match key.or_else(|key| key_name(key).ok_or(key)) {
                Ok(name) if &*name == "length" => {
                    (text(&name), model("length of", [whole.clone()], span))
                }
                Ok(name) => (text(&name), field(whole.clone(), name, span)),
                Err(key) => {
                    let key = key
                        .as_expression()
                        .map_or(unknown(span), |it| self.expr(it));
                    let key = self.keep(key, steps);
                    (key.clone(), Expr::index(whole.clone(), key, span))
                }
            };
            others = Expr::op(Op::Without, [others, key], NOWHERE);
            self.take(taker, part, steps);
        }
        if let Some(rest) = rest {
            self.take((rest, None), cell("Object", others), steps);
        }
    }

    fn take_elements(
        &mut self,
        parts: Vec<Option<Taker>>,
        rest: Option<Part>,
        value: Expr,
        steps: &mut Vec<Expr>,
    ) {
        let span = value.span;
        let whole = self.keep(model("items of", [value], span), steps);
        let count = Expr::int(parts.len() as i64);
        for (at, taker) in (0..).zip(parts) {
            if let Some(taker) = taker {
                let part = Expr::index(whole.clone(), Expr::int(at), self.span_of(taker.0));
                self.take(taker, part, steps);
            }
        }
        if let Some(rest) = rest {
            let others = Expr::op(Op::Slice, [whole, count, Expr::default()], span);
            self.take((rest, None), cell("Array", others), steps);
        }
    }

    /// A place, after `steps`. Its parts are worked out there if it `is_repeated`.
    fn place(
        &mut self,
        target: &SimpleAssignmentTarget,
        is_repeated: bool,
        steps: &mut Vec<Expr>,
    ) -> Expr {
        let (span, inner) = (self.span(target), target.get_expression().map(bare));
        let member = target.as_member_expression();
        let Some(member) = member.or(inner.and_then(Expression::as_member_expression)) else {
            let at = inner.map_or(span.start, |it| self.span(it).start);
            return self.identifier(at, span);
        };
        let mut place = self.member(member);
        if member_name(member).is_some_and(|it| matches!(&*it, "length" | "size")) {
            let name = member_name(member).unwrap_or_default();
            place = field(self.unescaped(member.object()), name, span);
        }
        match &place.kind {
            ExprKind::Field(object, _) => steps.extend(Self::marks(object, true)),
            ExprKind::Index(object, _) => steps.extend(Self::marks(object, false)),
            _ => {}
        }
        if is_repeated {
            place.children_mut(|part| {
                let mut has_effects = false;
                part.walk(&mut |it| {
                    has_effects |= matches!(it.kind, ExprKind::Call(_) | ExprKind::Assign(..));
                });
                if has_effects {
                    *part = self.keep(std::mem::take(part), steps);
                }
            });
        }
        place
    }

    pub(super) fn step(&mut self, update: &UpdateExpression) -> Expr {
        let (span, mut steps) = (self.span(update), Vec::new());
        let place = self.place(&update.argument, true, &mut steps);
        let amount = Expr::int(if update.operator == UpdateOperator::Increment {
            1
        } else {
            -1
        });
        let sum = Expr::op(Op::Add, [place.clone(), amount.clone()], span);
        let new = assigned(place, sum, span);
        after(
            steps,
            if update.prefix {
                new
            } else {
                Expr::op(Op::Subtract, [new, amount], span)
            },
        )
    }

    pub(super) fn assignment(&mut self, assignment: &AssignmentExpression) -> Expr {
        let (span, operator, mut steps) = (self.span(assignment), assignment.operator, Vec::new());
        let Some(target) = assignment.left.as_simple_assignment_target() else {
            let value = self.expr(&assignment.right);
            let value = self.copy(value, &mut steps);
            self.store(&assignment.left, value.clone(), &mut steps);
            return after(steps, value);
        };
        if let Some(member) = target
            .as_member_expression()
            .filter(|_| operator.is_assign())
            && let Some(defined) = self.member_definition(member, &assignment.right, span)
        {
            return defined;
        }
        let place = self.place(target, !operator.is_assign(), &mut steps);
        let is_spliced = self
            .survey
            .binding(span.start)
            .is_some_and(|it| it.1.is_spliced);
        let value = self.fated(
            &assignment.right,
            if is_spliced {
                Fate::Spliced
            } else {
                Fate::Passed
            },
        );
        let result = match (
            operator.to_binary_operator(),
            operator.to_logical_operator(),
        ) {
            (Some(BinaryOperator::Addition), _)
                if is_text(&value)
                    && matches!(place.kind, ExprKind::Var(_))
                    && !assigns(&value) =>
            {
                Expr::new(
                    ExprKind::Update(Op::Concat, Box::new(place), Box::new(value)),
                    span,
                )
            }
            (Some(operator), _) => {
                assigned(place.clone(), operate(operator, place, value, span), span)
            }
            (_, Some(operator)) => {
                self.logical(operator, place.clone(), assigned(place, value, span), span)
            }
            // Nothing else has what the variable holds, so a loop can carry the one cell.
            _ if self.is_rebuilt(&place, &value) => assigned(
                place.clone(),
                model("in place of", [place, value], span),
                span,
            ),
            _ if self.is_published(target, &assignment.right) => {
                let value = self.keep(value, &mut steps);
                steps.push(assigned(place, value.clone(), span));
                after(vec![Expr::op(Op::Unmodelled, [value.clone()], span)], value)
            }
            _ => assigned(place, value, span),
        };
        Expr {
            span,
            ..after(steps, result)
        }
    }

    /// Whether the only assignment to a variable is one such as `all = [...all, more]`.
    fn is_rebuilt(&self, place: &Expr, value: &Expr) -> bool {
        let is_new = match &value.kind {
            ExprKind::Call(it) => {
                matches!(&it.callee, absparse_ir::Callee::Method(_, name) if &**name == "concat")
            }
            other => matches!(other, ExprKind::Op(Op::Cell, _)),
        };
        let binding = self
            .survey
            .binding(place.span.start)
            .filter(|_| is_new && matches!(place.kind, ExprKind::Var(_)));
        binding.is_some_and(|(_, it)| it.is_fresh && !it.is_handed_on && it.values.len() == 2)
    }

    /// Whether a closure is made a member of an object that came from elsewhere, where any code may call it.
    fn is_published(&self, target: &SimpleAssignmentTarget, value: &Expression) -> bool {
        let first = |term: &Term| match term {
            Term::Name(at) => self.survey.binding(*at)?.1.values.first(),
            _ => None,
        };
        let (value, member) = (Term::of(value), target.as_member_expression());
        let is_closure = matches!(first(&value).unwrap_or(&value), Term::Function(at) if !self.survey.callables[at].is_lifted);
        is_closure
            && member.is_some_and(|it| match Term::of(it.object()) {
                Term::This(_) => false,
                owner => !matches!(first(&owner), Some(Term::Record(_))),
            })
    }

    pub(super) fn declarator(&mut self, declarator: &VariableDeclarator, steps: &mut Vec<Expr>) {
        let (span, names) = (
            self.span(declarator),
            declarator.id.get_binding_identifiers(),
        );
        let all = Vec::from_iter(
            names
                .iter()
                .filter_map(|it| self.survey.binding(it.span.start)),
        );
        let is_alias = |it: &(_, &Binding)| self.link.alias(self.file, it.1).is_some();
        let is_plain = declarator.id.is_binding_identifier();
        let value = match &declarator.init {
            // It keeps the value that it has.
            None if all
                .iter()
                .any(|it| it.1.is_var || it.1.is_static && it.1.is_outermost) =>
            {
                return;
            }
            None => Expr::default(),
            Some(init) if !all.is_empty() && all.iter().all(is_alias) => {
                let value = self.unescaped(init);
                let is_used =
                    init.is_assignment() || matches!(bare(init), Expression::ClassExpression(_));
                return steps.extend(is_used.then_some(value));
            }
            Some(init)
                if is_plain
                    && all.iter().all(|it| !it.1.is_reassigned)
                    && matches!(self.meaning(&Term::of(init)).entity, Entity::Record(_)) =>
            {
                self.unescaped(init)
            }
            Some(init) => {
                let is_spliced = all.iter().any(|it| it.1.is_spliced);
                self.fated(
                    init,
                    if is_spliced {
                        Fate::Spliced
                    } else {
                        Fate::Passed
                    },
                )
            }
        };
        let mut own = Vec::new();
        let outer = self.initialised.replace(Vec::new());
        self.bind(&declarator.id, value, &mut own);
        let statics = std::mem::replace(&mut self.initialised, outer).unwrap_or_default();
        if let [.., last] = &mut own[..] {
            last.span = span;
        }
        let mut stores = Vec::new();
        for id in statics {
            let (name, value) = (
                self.link.static_name(self.file, id),
                Expr::var(self.variable_name(id), NOWHERE),
            );
            let init = match &own[..] {
                [
                    Expr {
                        kind: ExprKind::Assign(_, value),
                        ..
                    },
                ] => (**value).clone(),
                _ => after(own.clone(), value.clone()),
            };
            if self.survey.bindings[id.0 as usize].is_reassigned {
                // A store is worked out apart from the variables around it.
                let stored = if has_call(&init) { value } else { init.clone() };
                stores.push(Expr::assign(
                    static_named(name.clone(), span),
                    stored,
                    NOWHERE,
                ));
            }
            self.add_static(name, init);
        }
        steps.extend(own.into_iter().chain(stores));
    }

    pub(super) fn add_static(&mut self, name: Name, mut init: Expr) {
        absparse_ir::lowering::limit_depth(&mut init, &mut self.unit.problems);
        self.unit.statics.push(Field {
            name,
            init: Some(init),
            ..Field::default()
        });
    }
}

/// Whether working out a value may assign a variable.
fn assigns(value: &Expr) -> bool {
    let mut found = false;
    value.walk(&mut |it| found |= matches!(&it.kind, ExprKind::Update(..)));
    found
}

pub(super) fn assigned(place: Expr, value: Expr, span: Span) -> Expr {
    match place.kind {
        ExprKind::Field(object, name) if &*name == "length" => {
            absparse_ir::lowering::method(*object, "#resize", [value], span)
        }
        ExprKind::Op(Op::GetField, mut parts) => {
            parts.push(value);
            Expr::op(Op::SetField, parts, span)
        }
        _ if place.is_place() => Expr::assign(place, value, span),
        _ => Expr::op(Op::Unmodelled, [place, value], span),
    }
}
