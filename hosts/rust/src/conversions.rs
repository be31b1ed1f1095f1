//! Lowers the conversions that turn on the type of their result: `into`, `collect` and `parse`.

use super::index::ValueId;
use super::library;
use super::lowerer::{Lowerer, Typed};
use super::types::Ty;
use absparse_ir::lowering::{NOWHERE, after, notation, text};
use absparse_ir::{Expr, Op, Span};

impl Lowerer<'_> {
    /// `From::from`.
    pub(super) fn converted(&mut self, value: Typed, ty: Ty, span: Span) -> Typed {
        let from = value.1.target().clone();
        let conversions = match &ty {
            _ if from == ty => Vec::new(),
            Ty::Own(id) => self.index.members(*id, "from"),
            _ if matches!(from, Ty::Own(_)) => {
                let is_meant = |id: &ValueId| {
                    let (inputs, output) = self.signature(*id);
                    inputs.first() == Some(&from)
                        && ty != Ty::Unknown
                        && library::may_be(&output, &ty)
                };
                self.index
                    .extensions
                    .get("from")
                    .into_iter()
                    .flatten()
                    .copied()
                    .filter(is_meant)
                    .collect()
            }
            _ => Vec::new(),
        };
        match (&from, &ty) {
            _ if !conversions.is_empty() => self.call_any(conversions, vec![value], span),
            (Ty::Own(_), _) if from == ty => value,
            (Ty::List(_), Ty::Set(_) | Ty::Map(..)) => self.collected(value, ty, span),
            (Ty::Bool, Ty::Int | Ty::Natural) => {
                (Expr::branch(value.0, Expr::int(1), Expr::int(0), span), ty)
            }
            (Ty::Char, Ty::Text) | (Ty::Int | Ty::Natural, Ty::Int | Ty::Natural) => (value.0, ty),
            (_, Ty::Option(_)) if !matches!(from, Ty::Option(_) | Ty::Unknown) => self.boxed(value),
            (Ty::Own(_), _) | (_, Ty::Own(_)) => self.unmodelled(vec![value], ty, span),
            _ if library::may_be(&from, &ty) => {
                self.typed(Expr::call_named("converted", [value.0], span), ty.or(&from))
            }
            _ => self.unmodelled(vec![value], ty, span),
        }
    }

    /// `FromIterator::from_iter`.
    pub(super) fn collected(&mut self, source: Typed, ty: Ty, span: Span) -> Typed {
        let element = source.1.element();
        let items = self.items(source);
        self.gathered(items, element, ty, span)
    }

    fn gathered(&mut self, items: Expr, element: Ty, ty: Ty, span: Span) -> Typed {
        match ty {
            Ty::Text => (Expr::op(Op::Join, [items, text("")], span), ty),
            Ty::List(_) => (items, ty.or(&Ty::List(element.into()))),
            Ty::Set(_) => (
                Expr::call_named("Set::of", [items], span),
                ty.or(&Ty::Set(element.into())),
            ),
            Ty::Map(..) => (Expr::call_named("Map::of", [items], span), ty),
            Ty::Option(inner) => {
                let mut steps = Vec::new();
                let all = self.keep(Expr::call_named("all_present", [items], span), &mut steps);
                let (value, ty) =
                    self.gathered(all.clone(), element.payload(), (*inner).clone(), span);
                (
                    after(
                        steps,
                        Expr::branch(
                            Expr::op(Op::IsNull, [all], NOWHERE),
                            Expr::default(),
                            value,
                            span,
                        ),
                    ),
                    Ty::Option(ty.into()),
                )
            }
            _ => self.unmodelled(vec![(items, Ty::List(element.into()))], ty, span),
        }
    }

    /// `str::parse`. A text that has been parsed as a number is known to look like one.
    pub(super) fn parsed(&mut self, source: Expr, ty: Ty, span: Span) -> Typed {
        let inner = ty.element();
        if let Ty::Own(id) = inner
            && let own @ [_] = &self.index.members(id, "from_str")[..]
        {
            return self.call_any(own.to_vec(), vec![(source, Ty::Text)], span);
        }
        let pattern = match inner {
            Ty::Int => "[-+]?[0-9]+",
            Ty::Natural => r"\+?[0-9]+",
            _ => return self.unmodelled(vec![(source, Ty::Text)], Ty::Option(inner.into()), span),
        };
        (
            Expr::call_named(
                "parsed",
                [
                    source,
                    text(pattern),
                    text(&notation(&self.lowered(&inner))),
                ],
                span,
            ),
            ty,
        )
    }
}
