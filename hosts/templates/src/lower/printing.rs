//! Printing, and escaping as each engine does it.

use absparse_ir::lowering::{NOWHERE, matching, text};
use absparse_ir::operation::quote;
use absparse_ir::{Expr, Op, Span};

use super::place::Spot;
use super::value::{Kind, Value, fresh};
use super::{Lowerer, echo, model};
use crate::Engine;
use crate::syntax::{Form, Term};

/// The last words of names that stand for numbers, which need no quotes around them.
const NUMBERS: [&str; 14] = [
    "id", "pk", "count", "size", "width", "height", "span", "colspan", "rowspan", "index",
    "length", "number", "num", "total",
];

impl<'t> Lowerer<'t> {
    pub(super) fn literal(&mut self, literal: &str, span: Span) {
        let spot = self.place.spot;
        self.place.read(literal);
        if !self.frame.is_spaceless {
            return self.steps.push(echo(Expr::text(literal, span)));
        }
        // White space at an end goes only if a tag turns out to stand on its other side.
        let is_content = |spot| matches!(spot, Spot::Start | Spot::Text | Spot::NoText);
        let optional = |space: &str| {
            (!space.is_empty()).then(|| echo(matching(&format!("({})?", quote(space)), span)))
        };
        let start = if is_content(spot) {
            literal.trim_start()
        } else {
            literal
        };
        let core = if is_content(self.place.spot) {
            start.trim_end()
        } else {
            start
        };
        let before = &literal[..literal.len() - start.len()];
        let at = span.position().map(|it| it.after(before));
        let inner = at.map_or(span, |at| Span {
            line: at.line,
            column: at.column,
            ..span
        });
        let squeezed = Expr::op(
            Op::ReplaceRegex,
            [Expr::text(core, inner), text(r">\s+<"), text("><")],
            inner,
        );
        self.steps.extend(
            optional(before)
                .into_iter()
                .chain([echo(squeezed)])
                .chain(optional(&start[core.len()..])),
        );
    }

    /// Prints text that no assumption may be about.
    pub(super) fn lost(&mut self, span: Span) {
        self.steps
            .push(echo(Expr::op(Op::Unseen, [Expr::bool(true)], span)));
    }

    /// Prints what unseen code does, which a proof can assume to be well-formed.
    pub(super) fn unseen(&mut self, span: Span) {
        self.steps.push(echo(Expr::op(Op::Unseen, [], span)));
    }

    pub(super) fn print_term(&mut self, term: &'t Term, is_raw: bool) {
        let value = self.term(term);
        let escaper = self.frame.escaper.filter(|_| !is_raw);
        // A variable is any text, and nothing keeps that inside a value without quotes.
        let name = match &term.form {
            Form::Name(name) => Some(name.as_str()),
            Form::Member(_, key) => key.as_text(),
            _ => None,
        };
        let is_text =
            name.is_some_and(|name| !name.rsplit('_').take(1).any(|last| NUMBERS.contains(&last)));
        let is_loose = is_text
            && self.place.spot == Spot::Value
            && matches!(value.kind, Kind::Free)
            && escaper.is_some();
        let value = if is_loose {
            Kind::Plain.of(matching("(?s:.*)", term.span))
        } else {
            value
        };
        self.print(value, escaper, term.span);
    }

    pub(super) fn print(&mut self, value: Value<'t>, escaper: Option<&str>, span: Span) {
        let takes_text = !matches!(self.place.spot, Spot::NoText | Spot::Tag);
        let printed = match &value.kind {
            Kind::Output { is_safe } if *is_safe || escaper.is_none() => {
                return self.steps.push(value.expr);
            }
            Kind::Choice(arms) => {
                let before = self.place.clone();
                let [then, otherwise] = (**arms).clone().map(|arm| {
                    self.place.resume(&before);
                    self.code(|this| this.print(arm, escaper, span))
                });
                return self
                    .steps
                    .push(Expr::branch(value.expr, then, otherwise, span));
            }
            Kind::Rendered(_) | Kind::Attributes(_) => {
                let output = self.output_of(value);
                return self.print(output, escaper, span);
            }
            Kind::Foreign if takes_text && self.place.spot != Spot::Start => fresh(span),
            Kind::Foreign => return self.unseen(span),
            Kind::Free if !takes_text => return self.unseen(span),
            // What a template's tests say of such a text never helps a proof, and costs time.
            Kind::Free => self.escaped(fresh(span), escaper, span),
            Kind::Number | Kind::Safe | Kind::Raw => value.expr,
            Kind::Plain => self.escaped(value.expr, escaper, span),
            Kind::Boxed => {
                let value = self.keep(value.expr);
                let escaped = self.escaped(value.clone(), escaper, span);
                let otherwise = Expr::branch(
                    model("is markup", [value.clone()], span),
                    value.clone(),
                    escaped,
                    NOWHERE,
                );
                let unknown = if takes_text {
                    self.escaped(fresh(span), escaper, span)
                } else {
                    Expr::op(Op::Unseen, [], span)
                };
                Expr::branch(model("is data", [value], span), unknown, otherwise, NOWHERE)
            }
            _ => {
                let value = self.data(value);
                return self.print(value, escaper, span);
            }
        };
        if let absparse_ir::ExprKind::Text(literal) = &printed.kind {
            self.place.read(literal);
            return self.steps.push(Expr::op(Op::Echo, [printed], span));
        }
        self.steps.push(echo(Expr { span, ..printed }));
    }

    /// The text through an escaper, if there is one.
    pub(super) fn escaped(&self, value: Expr, escaper: Option<&str>, span: Span) -> Expr {
        let [quote, apostrophe] = match self.engine() {
            Engine::Twig | Engine::Blade => ["&quot;", "&#039;"],
            Engine::Jinja => ["&#34;", "&#39;"],
            Engine::Django => ["&quot;", "&#x27;"],
        };
        match escaper {
            None => value,
            Some("escape") => {
                let pairs = [
                    "&", "&amp;", "<", "&lt;", ">", "&gt;", "\"", quote, "'", apostrophe,
                ];
                Expr::op(
                    Op::Translate,
                    Vec::from_iter([value].into_iter().chain(pairs.map(text))),
                    span,
                )
            }
            Some(other) => model(other, [value], span),
        }
    }

    /// The text of a value, escaped unless it is markup.
    pub(super) fn markup(&mut self, value: Value<'t>, span: Span) -> Expr {
        let Value { expr, kind } = self.data(value);
        match kind {
            Kind::Safe | Kind::Foreign | Kind::Number => Expr::op(Op::Concat, [expr], span),
            Kind::Boxed => {
                let value = self.keep(expr);
                let (kept, escaped) = (
                    Expr::op(Op::Concat, [value.clone()], span),
                    self.escaped(value.clone(), Some("escape"), span),
                );
                Expr::branch(model("is markup", [value], span), kept, escaped, span)
            }
            _ => self.escaped(expr, Some("escape"), span),
        }
    }

    /// The code that prints a rendered template, or a component's attributes.
    pub(super) fn output_of(&mut self, value: Value<'t>) -> Value<'t> {
        match value.kind {
            Kind::Rendered(id) => {
                let render = &self.renders[id.0];
                let code = self.code(|this| this.rendered(render.template, Some(id)));
                Kind::Output {
                    is_safe: render.gives_markup(self.templates),
                }
                .of(code)
            }
            Kind::Attributes(all) => Kind::Output { is_safe: true }
                .of(self.code(|this| this.print_attributes(&all, value.expr.span))),
            _ => value,
        }
    }

    /// What `write` prints, as a value.
    pub(super) fn output(&mut self, is_safe: bool, write: impl FnOnce(&mut Self)) -> Value<'t> {
        let was_muted = std::mem::replace(&mut self.frame.is_muted, false);
        let code = self.code(write);
        self.frame.is_muted = was_muted;
        Kind::Output { is_safe }.of(code)
    }
}
