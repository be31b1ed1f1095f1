//! The patterns of `match`.

use absparse_ir::lowering::{NOWHERE, field, method};
use absparse_ir::{Expr, Op, Span};
use ruff_python_ast::{self as ast, Pattern, Singleton};

use crate::index::Symbol;
use crate::lowerer::{Lowerer, deep, model, opaque};
use crate::statements::part;

impl<'a> Lowerer<'_, 'a> {
    /// Whether a pattern matches what a variable holds. It binds the pattern's names.
    pub(crate) fn pattern(&mut self, pattern: &'a Pattern, subject: &Expr) -> Expr {
        let span = self.span(pattern);
        let equals = |a, b| Expr::op(Op::Equal, [a, b], span);
        let mut tests = Vec::new();
        match pattern {
            Pattern::MatchValue(it) => {
                return equals(self.unwrapped(subject.clone()), self.plain(&it.value));
            }
            Pattern::MatchSingleton(it) if it.value == Singleton::None => {
                return Expr::op(Op::IsNull, [subject.clone()], span);
            }
            Pattern::MatchSingleton(it) => {
                return equals(subject.clone(), Expr::bool(it.value == Singleton::True));
            }
            Pattern::MatchOr(it) => {
                let arms = Vec::from_iter(
                    it.patterns
                        .iter()
                        .map(|it| (deep(|| self.pattern(it, subject)), Expr::bool(true))),
                );
                return self.chain(arms, Expr::bool(false), span);
            }
            Pattern::MatchAs(it) => {
                tests.extend(
                    it.pattern
                        .as_ref()
                        .map(|it| deep(|| self.pattern(it, subject))),
                );
                tests.extend(self.capture(it.name.as_ref(), subject.clone(), span));
            }
            Pattern::MatchStar(it) => {
                tests.extend(self.capture(it.name.as_ref(), subject.clone(), span))
            }
            Pattern::MatchSequence(it) => {
                let (items, count) = (self.fresh.temporary(), it.patterns.len());
                let star = it.patterns.iter().position(Pattern::is_match_star);
                tests.push(model("#is sequence", [subject.clone()], span));
                let taken = Expr::assign(
                    items.clone(),
                    method(subject.clone(), "#items", [], span),
                    NOWHERE,
                );
                let (op, least) = if star.is_some() {
                    (Op::GreaterEqual, count - 1)
                } else {
                    (Op::Equal, count)
                };
                tests.push(Expr::op(
                    op,
                    [Expr::op(Op::Count, [taken], span), Expr::int(least as i64)],
                    span,
                ));
                for (at, inner) in it.patterns.iter().enumerate() {
                    tests.push(self.inner(inner, part(&items, at, count, star, span)));
                }
            }
            Pattern::MatchMapping(it) => {
                tests.push(model(
                    "#is",
                    [subject.clone(), Expr::text("dict", NOWHERE)],
                    span,
                ));
                for (key, inner) in it.keys.iter().zip(&it.patterns) {
                    let key = self.plain(key);
                    tests.push(method(subject.clone(), "#has", [key.clone()], span));
                    tests.push(self.inner(inner, method(subject.clone(), "#item", [key], span)));
                }
                tests.extend(self.capture(it.rest.as_ref(), opaque(span), span));
            }
            Pattern::MatchClass(it) => {
                tests.push(self.is_instance(subject.clone(), &it.cls, span));
                for (at, inner) in it.arguments.patterns.iter().enumerate() {
                    let value = match self.symbol(&it.cls) {
                        Some(Symbol::Class(class)) => self
                            .record_fields(class)
                            .get(at)
                            .map(|it| field(subject.clone(), it.0, span)),
                        Some(Symbol::Library(name)) if !name.contains('.') => Some(subject.clone()),
                        _ => None,
                    };
                    tests.push(self.inner(inner, value.unwrap_or_else(|| opaque(span))));
                }
                for keyword in &it.arguments.keywords {
                    tests.push(self.inner(
                        &keyword.pattern,
                        field(subject.clone(), keyword.attr.as_str(), span),
                    ));
                }
            }
        }
        tests
            .into_iter()
            .rfold(Expr::bool(true), |rest, test| Expr::and(test, rest, span))
    }

    fn inner(&mut self, pattern: &'a Pattern, value: Expr) -> Expr {
        let mut steps = Vec::new();
        let subject = self.fresh.keep(value, &mut steps);
        absparse_ir::lowering::after(steps, deep(|| self.pattern(pattern, &subject)))
    }

    fn capture(&mut self, name: Option<&ast::Identifier>, value: Expr, span: Span) -> Option<Expr> {
        Some(Expr::seq(
            [
                Expr::assign(self.target(name?, span), value, span),
                Expr::bool(true),
            ],
            span,
        ))
    }
}
