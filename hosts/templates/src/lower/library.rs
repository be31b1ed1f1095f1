//! The engines' filters, functions and methods: which model each has, and what kind its result is.

use std::sync::LazyLock;

use absparse_ir::lowering::text;
use absparse_ir::{Call, Callee, Expr, ExprKind, Item, Op, Span};
use absparse_runtime::Transducer;
use rustc_hash::FxHashMap;

use super::macros::Arguments;
use super::value::{Kind, Value, choice, data};
use super::{Lowerer, model};
use crate::Engine;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Sort {
    Filter,
    Function,
    Method,
}

/// A row of `library.table`, which explains it.
#[derive(Clone, Copy)]
pub(super) struct Row {
    gives: &'static str,
    model: &'static str,
}

impl Row {
    pub(super) fn escapes_first(self) -> bool {
        self.gives == "escaped"
    }
}

type Table = FxHashMap<(Sort, Engine, &'static str), Row>;

static TABLE: LazyLock<Table> = LazyLock::new(|| {
    let mut table = Table::default();
    for line in include_str!("../library.table")
        .lines()
        .filter(|it| !it.starts_with('#'))
    {
        let [engines, gives, model, names] = Vec::from_iter(line.split('|').map(str::trim))[..]
        else {
            continue;
        };
        let all = [
            ('t', Engine::Twig),
            ('j', Engine::Jinja),
            ('d', Engine::Django),
            ('b', Engine::Blade),
        ];
        for name in names.split_whitespace() {
            let (sort, name) = match (name.strip_suffix("()"), name.strip_prefix('.')) {
                (Some(name), _) => (Sort::Function, name),
                (_, Some(name)) => (Sort::Method, name),
                _ => (Sort::Filter, name),
            };
            let own = all.iter().filter(|it| engines.contains(it.0));
            table.extend(own.map(|it| ((sort, it.1, name), Row { gives, model })));
        }
    }
    table
});

pub(super) fn find(sort: Sort, engine: Engine, name: &str) -> Option<Row> {
    TABLE.get(&(sort, engine, name)).copied()
}

/// What puts tags at line ends. They are the template's own, wherever untrusted text puts them.
fn line_breaks(model: &str) -> Option<&'static Transducer> {
    static ALL: LazyLock<[(&str, Option<Transducer>); 3]> = LazyLock::new(|| {
        let all: [(_, &[_]); 3] = [
            ("line breaks", &[("\n", "<br />\n")]),
            ("br", &[("\n", "<br>")]),
            ("paragraphs", &[("\n\n", "</p>\n\n<p>"), ("\n", "<br>")]),
        ];
        all.map(|(name, pairs)| {
            (
                name,
                Transducer::map(pairs.iter().copied())
                    .ok()
                    .map(|it| it.trusted_output()),
            )
        })
    });
    ALL.iter().find(|it| it.0 == model)?.1.as_ref()
}

/// The model for one of Twig's strategies.
pub(super) fn escaper(strategy: &str) -> Option<&'static str> {
    let all = [
        ("html", "escape"),
        ("js", "escape js"),
        ("css", "escape css"),
        ("url", "escape url"),
        ("html_attr", "escape attribute"),
    ];
    all.iter().find(|it| it.0 == strategy).map(|it| it.1)
}

fn constant(expr: &Expr) -> Option<&str> {
    match &expr.kind {
        ExprKind::Text(literal) => Some(literal),
        _ => None,
    }
}

impl<'t> Lowerer<'t> {
    /// A call of the library, whose first argument is its subject.
    pub(super) fn apply(
        &mut self,
        row: Row,
        name: &str,
        arguments: Arguments<'t>,
        span: Span,
    ) -> Value<'t> {
        let (names, mut values): (Vec<_>, Vec<_>) = arguments
            .into_iter()
            .map(|(name, value)| (name, self.data(value)))
            .unzip();
        let is_harmless = |value: &Value| match (&value.kind, &value.expr.kind) {
            (_, ExprKind::Text(literal)) => !literal.contains('<'),
            (kind, expr) => {
                matches!(kind, Kind::Free | Kind::Number) || matches!(expr, ExprKind::Null)
            }
        };
        let subject = values.first().map_or(Kind::Free, |it| it.kind.clone());
        let is_unknown =
            matches!(subject, Kind::Free | Kind::Foreign) && values.iter().skip(1).all(is_harmless);
        let operands = |values: Vec<Value>| Vec::from_iter(values.into_iter().map(|it| it.expr));
        match row.gives {
            // A route or a file of the project's own, for which a sample stands.
            "address"
                if let Some(parts) = values
                    .iter()
                    .map(|it| constant(&it.expr))
                    .collect::<Option<Vec<_>>>()
                    .filter(|it| !it.is_empty()) =>
            {
                let is_plain = |c: &char| c.is_ascii_alphanumeric() || "./_-".contains(*c);
                let path = String::from_iter(parts.concat().chars().filter(is_plain));
                return Kind::Safe.of(text(&format!("/{name}/{path}")));
            }
            "data" | "address" => return Kind::Free.of(data(name, operands(values), span)),
            "order" if is_unknown => return values.swap_remove(0),
            "text" | "part" | "joined" if is_unknown && matches!(subject, Kind::Free) => {
                return Kind::Free.of(data(name, operands(values), span));
            }
            "same" | "part" if is_unknown => return subject.of(data(name, operands(values), span)),
            "joined"
                if !self.engine().is_php()
                    && self.frame.escaper.is_some()
                    && !values.is_empty() =>
            {
                return self.joined(values, span);
            }
            "escaped" if self.frame.escaper.is_some() && !values.is_empty() => {
                values[0] = Kind::Safe.of(self.markup(values[0].clone(), span))
            }
            "same" if matches!(subject, Kind::Boxed) => values[0] = self.kept(values[0].clone()),
            _ => {}
        }
        let has_markup = values.iter().any(|it| it.kind.may_be_markup());
        let first = values.first().map(|it| it.expr.clone()).unwrap_or_default();
        let is_boxing = matches!(row.gives, "part" | "order");
        let item = |(name, value): (Option<&str>, Value<'t>)| Item {
            // A model that covers any arguments takes them by position.
            key: name
                .filter(|_| !matches!(row.model, "derived" | "some" | "number"))
                .map(text),
            value: if is_boxing {
                self.boxed(value)
            } else {
                value.expr
            },
            spread: false,
        };
        let mut args = Vec::from_iter(names.into_iter().zip(values).map(item));
        if matches!(row.model, "some" | "number" | "test") {
            args = vec![
                text(name).into(),
                Expr::list(args.into_iter().map(|it| it.value), span).into(),
            ];
        }
        let callee = Callee::Function(vec![format!("template {}", row.model).into()]);
        let result = match line_breaks(row.model) {
            Some(breaks) => Expr::new(ExprKind::Apply(breaks.clone(), first.clone().into()), span),
            None => Expr::new(ExprKind::Call(Call { callee, args }.into()), span),
        };
        let result = if row.model == "paragraphs" {
            Expr::op(Op::Concat, [text("<p>"), result, text("</p>")], span)
        } else {
            result
        };
        match (row.gives, subject) {
            ("number", _) => Kind::Number.of(result),
            ("effect", _) => Kind::Boxed.of(self.keep(result)),
            ("markup" | "escaped", _) if self.engine() == Engine::Twig => Kind::Raw.of(result),
            ("markup" | "escaped", _) | ("same", Kind::Safe | Kind::Foreign) => {
                Kind::Safe.of(result)
            }
            ("same", Kind::Boxed) => {
                let result = self.keep(result);
                choice(
                    model("is markup", [first], span),
                    Kind::Safe.of(result.clone()),
                    Kind::Plain.of(result),
                )
            }
            ("part" | "order", _) if has_markup => Kind::Boxed.of(result),
            _ => Kind::Plain.of(result),
        }
    }

    /// Django's `join`, and Jinja's if some part is markup: it escapes each part that is not.
    fn joined(&mut self, values: Vec<Value<'t>>, span: Span) -> Value<'t> {
        let mut values = values.into_iter();
        let (list, separator) = (values.next().unwrap_or(Kind::Plain.alone()), values.next());
        let [list, separator] =
            [list, separator.unwrap_or(Kind::Plain.of(text("")))].map(|it| self.kept(it));
        let plain = Kind::Plain.of(model(
            "join",
            [list.expr.clone(), separator.expr.clone()],
            span,
        ));
        let has_markup = model(
            "has markup",
            [list.expr.clone(), self.boxed(separator.clone())],
            span,
        );
        let separator = self.markup(separator, span);
        let element = Expr::var("element", span);
        let escape = self
            .nested(|this| Kind::Safe.of(this.markup(Kind::Boxed.of(element), span)))
            .expr;
        let escape = absparse_ir::lowering::closure(
            vec![absparse_ir::lowering::param(
                "element".into(),
                Default::default(),
            )],
            escape,
            Vec::new(),
        );
        let parts = Expr::op(
            Op::Map,
            [model("elements", [list.expr], span), escape],
            span,
        );
        let escaped = Kind::Safe.of(Expr::op(Op::Join, [parts, separator], span));
        if self.engine() == Engine::Django {
            escaped
        } else {
            choice(has_markup, escaped, plain)
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_row_has_its_model() {
        for row in super::TABLE
            .values()
            .filter(|row| !row.model.is_empty() && super::line_breaks(row.model).is_none())
        {
            assert!(
                crate::MODELS.contains(&format!("\"template {}\"", row.model)),
                "{}",
                row.model
            );
        }
    }
}
