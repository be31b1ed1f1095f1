//! Expressions, but for calls, literals and operators.

use absparse_ir::lowering::{NOWHERE, field};
use absparse_ir::lowering::{after, block, leave, method, when};
use absparse_ir::{Expr, ExprKind, Op, Span};
use oxc_ast::ast::{ChainElement, ChainExpression, Expression};
use oxc_ast_visit::Visit;
use oxc_span::GetSpan;

use super::names::static_named;
use super::{Fate, Lowerer, deep, lent, model, unknown};
use crate::link::Entity;
use crate::term::{At, Term, bare, constant, last_name};

/// The functions and methods that call back only after the code around them has gone on.
const SCHEDULERS: [&str; 18] = [
    "then",
    "catch",
    "finally",
    "setTimeout",
    "setInterval",
    "setImmediate",
    "nextTick",
    "queueMicrotask",
    "on",
    "once",
    "query",
    "execute",
    "run",
    "get",
    "all",
    "each",
    "connect",
    "getConnection",
];

/// Lowers the expressions in markup.
struct Embedded<'e, 'l>(&'e mut Lowerer<'l>, Vec<Expr>);

impl<'a> Visit<'a> for Embedded<'_, '_> {
    fn visit_expression(&mut self, expr: &Expression<'a>) {
        self.1.push(lent(self.0.expr(expr)));
    }
}

fn has_call(mut expr: &Expression) -> bool {
    while let Some(member) = expr.get_inner_expression().as_member_expression() {
        expr = member.object();
    }
    expr.get_inner_expression().is_call_expression()
}

impl Lowerer<'_> {
    /// An expression whose value may go anywhere.
    pub(super) fn expr(&mut self, expr: &Expression) -> Expr {
        let inner = bare(expr);
        let is_named = inner.is_member_expression()
            || inner.is_anonymous_function_definition()
            || matches!(
                inner,
                Expression::Identifier(_)
                    | Expression::ThisExpression(_)
                    | Expression::FunctionExpression(_)
                    | Expression::ClassExpression(_)
                    | Expression::ObjectExpression(_)
                    | Expression::AwaitExpression(_)
            )
            || inner.is_require_call();
        if is_named {
            let entity = self.meaning(&Term::of(inner)).entity;
            self.escape(entity);
        }
        self.unescaped(inner)
    }

    pub(super) fn escape(&mut self, entity: Entity) {
        if entity.is_declared() || matches!(entity, Entity::Record(_)) {
            self.escaped.push(entity);
        }
    }

    /// The same, with what becomes of it.
    pub(super) fn fated(&mut self, expr: &Expression, fate: Fate) -> Expr {
        self.fate = (bare(expr).span(), fate);
        self.expr(expr)
    }

    pub(super) fn fate_of(&self, span: oxc_span::Span) -> Fate {
        match self.fate {
            (own, fate) if own == span => fate,
            _ => Fate::Passed,
        }
    }

    /// An expression that is only given a name, or has a member taken of it. The link follows those.
    pub(super) fn unescaped(&mut self, expr: &Expression) -> Expr {
        deep(|| self.any_expression(bare(expr)))
    }

    fn any_expression(&mut self, expr: &Expression) -> Expr {
        let (span, fate) = (self.span(expr), self.fate_of(expr.span()));
        match expr {
            Expression::BooleanLiteral(it) => Expr::new(ExprKind::Bool(it.value), span),
            Expression::NullLiteral(_) => lent(static_named("null".into(), span)),
            Expression::NumericLiteral(it) => Self::number(it.value, span),
            Expression::BigIntLiteral(it) => Self::number(it.value.parse().unwrap_or(0.5), span),
            Expression::RegExpLiteral(it) => self.regex(it),
            Expression::StringLiteral(it) => self.string(it),
            Expression::TemplateLiteral(it) => self.template(it),
            Expression::TaggedTemplateExpression(it) => self.tagged(it, fate),
            Expression::ArrayExpression(it) => self.array(it),
            Expression::ObjectExpression(it) => self.record(it),
            Expression::Identifier(it) if self.is_stale(it.span.start) => Expr::op(
                Op::Likely,
                [self.identifier(it.span.start, span), unknown(span)],
                span,
            ),
            Expression::Identifier(it) => self.identifier(it.span.start, span),
            Expression::ThisExpression(it) => self.this(it.span.start, span),
            Expression::FunctionExpression(it) => self.function(it.as_ref().into(), None),
            Expression::ArrowFunctionExpression(it) => self.function(it.as_ref().into(), None),
            Expression::ClassExpression(it) => self.class(it),
            Expression::CallExpression(it) => {
                let is_late = fate != Fate::Awaited
                    && last_name(&it.callee).is_some_and(|it| SCHEDULERS.contains(&&*it));
                self.late.extend(is_late.then_some(it.span));
                let result = self.call(it, fate);
                self.late.pop_if(|_| is_late);
                result
            }
            Expression::NewExpression(it) => self.construction(it),
            Expression::ImportExpression(it) => {
                let module = constant(&it.source).map_or(Term::Unknown, Term::import);
                self.escape(self.meaning(&module).entity);
                self.term(&module, span)
            }
            Expression::AwaitExpression(it) => match bare(&it.argument) {
                Expression::ImportExpression(_) => self.term(&Term::of(expr), span),
                argument => {
                    let value = self.fated(argument, Fate::Awaited);
                    self.awaited_query(argument, value, span)
                }
            },
            Expression::YieldExpression(it) => {
                let value = it.argument.as_ref().map(|it| self.expr(it));
                let name = if it.delegate { "#extend" } else { "push" };
                let all = self.frame().yielded.clone().unwrap_or_default();
                after(vec![method(all, name, value, span)], unknown(span))
            }
            Expression::ChainExpression(it) => self.optional_chain(it, fate),
            Expression::SequenceExpression(it) => {
                let parts = it.expressions.iter().map(|it| self.expr(it));
                Expr::seq(Vec::from_iter(parts), span)
            }
            Expression::ConditionalExpression(it) => {
                let test = self.condition(&it.test);
                let [then, otherwise] =
                    [&it.consequent, &it.alternate].map(|it| self.fated(it, fate));
                Expr::branch(test, then, otherwise, span)
            }
            Expression::LogicalExpression(it) => {
                let left = self.fated(&it.left, fate);
                let right = self.fated(&it.right, fate);
                self.logical(it.operator, left, right, span)
            }
            Expression::BinaryExpression(it) => self.binary(it),
            Expression::UnaryExpression(it) => self.unary(it),
            Expression::UpdateExpression(it) => self.step(it),
            Expression::AssignmentExpression(it) => self.assignment(it),
            Expression::JSXElement(_) | Expression::JSXFragment(_) => {
                let mut embedded = Embedded(self, Vec::new());
                oxc_ast_visit::walk::walk_expression(&mut embedded, expr);
                Expr::op(Op::Unmodelled, embedded.1, span)
            }
            _ => match expr.as_member_expression() {
                Some(member) => self.member(member),
                None => unknown(span),
            },
        }
    }

    /// Whether a name is in a callback that may run after the code below it has assigned the variable.
    fn is_stale(&self, at: At) -> bool {
        let (Some(frame), Some((_, binding))) = (self.frames.last(), self.survey.binding(at))
        else {
            return false;
        };
        self.late.iter().any(|call| {
            (call.start..call.end).contains(&frame.at) && binding.last_assigned >= call.end
        })
    }

    /// A member of nothing is taken to be undefined, so only a chain with a call needs its tests.
    fn optional_chain(&mut self, chain: &ChainExpression, fate: Fate) -> Expr {
        let (span, label) = (self.span(chain), self.label());
        let is_tested = match &chain.expression {
            ChainElement::CallExpression(_) => true,
            ChainElement::TSNonNullExpression(it) => has_call(&it.expression),
            other => (other.as_member_expression()).is_some_and(|it| has_call(it.object())),
        };
        let outer = std::mem::replace(&mut self.chain, is_tested.then_some(label));
        let value = match &chain.expression {
            ChainElement::CallExpression(it) => self.call(it, fate),
            ChainElement::TSNonNullExpression(it) => self.expr(&it.expression),
            other => (other.as_member_expression()).map_or(unknown(span), |it| self.member(it)),
        };
        self.chain = outer;
        if is_tested {
            block(label, value, span)
        } else {
            value
        }
    }

    /// What stands before `?.`.
    pub(super) fn chained(&mut self, value: Expr, is_optional: bool) -> Expr {
        let (Some(label), true, mut steps) = (self.chain, is_optional, Vec::new()) else {
            return value;
        };
        let value = self.keep(value, &mut steps);
        // There is no reason to believe that this is printed.
        let missing = field(Expr::default(), "", NOWHERE);
        steps.push(when(
            is_nullish(value.clone(), value.span),
            leave(label, missing),
        ));
        after(steps, value)
    }
}

pub(super) fn is_nullish(value: Expr, span: Span) -> Expr {
    model("is nullish", [value], span)
}
