//! Texts, numbers, arrays and objects, as they are written out.

use absparse_ir::lowering::{Letter, NOWHERE, after, float, spell, text, unknown};
use absparse_ir::{Expr, ExprKind, Item, Name, Op, Span, Type};
use oxc_ast::ast::{
    ArrayExpression, ArrayExpressionElement, Expression, ObjectExpression, ObjectProperty,
    ObjectPropertyKind, PropertyKind, RegExpLiteral, StringLiteral, TemplateElement,
    TemplateLiteral,
};

use super::{Lowerer, This, cell, lent, model};
use crate::link::{Entity, Id};
use crate::term::{bare, key_name};

/// How many bytes at the start of a literal's source spell its next character.
fn spelling_length(raw: &str) -> usize {
    let mut chars = raw.chars();
    let length = match (chars.next(), chars.next()) {
        (Some('\r'), Some('\n')) => 2,
        (Some('\\'), Some('x')) => 4,
        (Some('\\'), Some('u')) if raw[2..].starts_with('{') => raw.find('}').unwrap_or(0) + 1,
        (Some('\\'), Some('u')) => {
            let unit = raw
                .get(2..6)
                .and_then(|it| u16::from_str_radix(it, 16).ok());
            match unit {
                Some(0xD800..0xDC00) => 12,
                _ => 6,
            }
        }
        (Some('\\'), Some(first @ '0'..='7')) => {
            let digits = raw[1..].chars().take(if first < '4' { 3 } else { 2 });
            1 + digits.take_while(|it| it.is_digit(8)).count()
        }
        (Some('\\'), Some(next)) => 1 + next.len_utf8(),
        (first, _) => first.map_or(0, char::len_utf8),
    };
    raw.floor_char_boundary(length)
}

pub(super) fn spread(list: Expr) -> Item {
    Item {
        spread: true,
        ..list.into()
    }
}

pub(super) fn entry(key: Expr, value: Expr) -> Item {
    Item {
        key: Some(key),
        ..value.into()
    }
}

impl Lowerer<'_> {
    pub(super) fn number(value: f64, span: Span) -> Expr {
        match value.fract() == 0.0 && value.abs() < 2_f64.powi(53) {
            true => Expr::new(ExprKind::Int(value as i64), span),
            false => float(&value.to_string(), span),
        }
    }

    /// The text `value`, which the source spells from `start` on.
    fn spelled(&self, value: &str, start: u32, whole: Span) -> Expr {
        let mut at = start as usize;
        if self.source.text[at..].starts_with(value) && !value.contains('\\') {
            return Expr::text(value, self.lines.span(at..at + value.len()));
        }
        let mut letter = |value| {
            let breaks = ["\\\n", "\\\r\n", "\\\r", "\\\u{2028}", "\\\u{2029}"];
            while let Some(skipped) = breaks
                .iter()
                .find(|it| self.source.text[at..].starts_with(*it))
            {
                at += skipped.len();
            }
            let start = at;
            at += spelling_length(&self.source.text[at..]);
            let span = self.lines.span(start..at);
            Letter { value, span }
        };
        spell(&Vec::from_iter(value.chars().map(&mut letter)), whole)
    }

    pub(super) fn string(&self, literal: &StringLiteral) -> Expr {
        match literal.lone_surrogates {
            true => unknown(Type::Text, self.span(literal)),
            false => self.spelled(&literal.value, literal.span.start + 1, self.span(literal)),
        }
    }

    /// The text between a template's expressions.
    pub(super) fn quasi(&self, element: &TemplateElement) -> Expr {
        match element.value.cooked.filter(|_| !element.lone_surrogates) {
            Some(value) => self.spelled(&value, element.span.start, self.span(element)),
            None => unknown(Type::Text, self.span(element)),
        }
    }

    /// A template, with `hole` to lower the expression at an index.
    pub(super) fn interleaved(
        &mut self,
        template: &TemplateLiteral,
        mut hole: impl FnMut(&mut Self, usize) -> Expr,
    ) -> Expr {
        let mut parts = Vec::new();
        for (index, element) in template.quasis.iter().enumerate() {
            parts.extend((!element.value.raw.is_empty()).then(|| self.quasi(element)));
            parts.extend((index < template.expressions.len()).then(|| hole(self, index)));
        }
        match template.expressions.is_empty() {
            true => parts.pop().unwrap_or(Expr::text("", self.span(template))),
            false => Expr::op(Op::Concat, parts, self.span(template)),
        }
    }

    pub(super) fn template(&mut self, template: &TemplateLiteral) -> Expr {
        self.interleaved(template, |this, at| this.expr(&template.expressions[at]))
    }

    pub(super) fn regex(&self, literal: &RegExpLiteral) -> Expr {
        let parts = [
            &*literal.regex.pattern.text,
            &literal.regex.flags.to_string(),
        ];
        let items = ["#source", "#flags"].into_iter().zip(parts);
        let items = items.map(|(key, value)| entry(text(key), text(value)));
        Expr::new(ExprKind::List(items.collect()), self.span(literal))
    }

    /// The list of what a loop over a value takes.
    pub(super) fn items(&mut self, iterable: &Expression) -> Expr {
        let (span, value) = (self.span(iterable), self.expr(iterable));
        model("items of", [value], span)
    }

    pub(super) fn array(&mut self, array: &ArrayExpression) -> Expr {
        let item = |element: &ArrayExpressionElement| match element {
            ArrayExpressionElement::SpreadElement(it) => spread(self.items(&it.argument)),
            _ => (element.as_expression())
                .map_or_else(Expr::default, |it| self.expr(it))
                .into(),
        };
        let items = array.elements.iter().map(item).collect();
        cell("Array", Expr::new(ExprKind::List(items), self.span(array)))
    }

    /// The value of a property. `own` is the variable that will hold the object, once it is needed.
    fn property(
        &mut self,
        property: &ObjectProperty,
        owner: &Entity,
        own: &mut Option<Name>,
    ) -> Expr {
        let span = self.span(property);
        let is_fixed = key_name(&property.key).is_some_and(|it| self.link.is_fixed(owner, &it));
        let value = match bare(&property.value) {
            Expression::FunctionExpression(it)
                if let callable = &self.survey.callables[&it.span.start]
                    && callable.uses_this
                    && !callable.is_lifted =>
            {
                let name = own.get_or_insert_with(|| format!("#this{}", span.start).into());
                let this = This::Literal(name.clone(), self.frames.len() - 1);
                self.function(it.as_ref().into(), Some(this))
            }
            value if is_fixed && property.kind == PropertyKind::Init => self.unescaped(value),
            value => self.expr(value),
        };
        match property.kind {
            PropertyKind::Init => value,
            _ => Expr::op(Op::Unmodelled, [value], span),
        }
    }

    pub(super) fn record(&mut self, record: &ObjectExpression) -> Expr {
        let span = self.span(record);
        let owner = Entity::Record(Id(self.file, record.span.start));
        let (mut items, mut own) = (Vec::new(), None);
        for property in &record.properties {
            match property {
                ObjectPropertyKind::ObjectProperty(it) => {
                    let key = match (key_name(&it.key), it.key.as_expression()) {
                        (Some(name), _) => Expr::text(&name, self.span(&it.key)),
                        (_, Some(key)) => self.expr(key),
                        _ => super::unknown(span),
                    };
                    items.push(entry(key, self.property(it, &owner, &mut own)));
                }
                ObjectPropertyKind::SpreadProperty(it) => {
                    let before = Expr::new(ExprKind::List(std::mem::take(&mut items)), span);
                    let more = lent(self.expr(&it.argument));
                    let merged = model("with properties", [before, more], self.span(&**it));
                    items.push(spread(merged));
                }
            }
        }
        let made = cell("Object", Expr::new(ExprKind::List(items), span));
        let Some(own) = own else { return made };
        self.hoisted.push(own.clone());
        let own = Expr::var(own, span);
        after(vec![Expr::assign(own.clone(), made, NOWHERE)], own)
    }
}
