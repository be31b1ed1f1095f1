//! Tagged templates. Those of the libraries for SQL bind their values and take in fragments.

use absparse_ir::lowering::{Sink, text};
use absparse_ir::{Callee, Expr, Op, Span};
use oxc_ast::ast::{Expression, TaggedTemplateExpression, TemplateLiteral};

use super::functions::call;
use super::sinks::is_run;
use super::{Fate, Lowerer, cell, model};
use crate::drivers::{self, SINKS};
use crate::link::{Entity, TAG};
use crate::term::{Term, bare, last_name, member_name};

/// What a value must be, going by the text before it: a `"value"`, a list after `"in"` or
/// `"values"`, the columns of an `"insert"`, `"update"` or `"select"`, or else a `"clause"`.
fn place(before: &str) -> &'static str {
    let before = before.trim_end().to_ascii_lowercase();
    let mut words = before.rsplit(|c: char| !c.is_alphanumeric() && c != '_');
    let last = words.clone().next().unwrap_or_default();
    let is_keyword = |it: &&str| {
        [
            "values",
            "in",
            "select",
            "returning",
            "as",
            "update",
            "insert",
        ]
        .contains(it)
    };
    match (last, words.find(is_keyword)) {
        ("in", _) => "in",
        ("values", _) => "values",
        ("set", _) => "update",
        ("select" | "returning", _) => "select",
        (
            "limit" | "offset" | "like" | "ilike" | "between" | "then" | "else" | "interval"
            | "zone",
            _,
        ) => "value",
        ("", _) if before.ends_with(|c| "=<>+-*/%|(,[&~?".contains(c)) => "value",
        (_, Some("insert")) if !before.contains('(') && last != "into" => "insert",
        _ => "clause",
    }
}

/// The library whose models make a package's fragments.
fn family(package: &str) -> Option<&'static str> {
    let families = [
        ("drizzle", "execute"),
        ("slonik", "oneFirst"),
        ("prisma", "$queryRaw"),
        ("postgres", "unsafe"),
    ];
    let is_it = |it: &(&str, &str)| {
        drivers::sink(package, it.1)
            .is_some_and(|sink| sink.model == "tagged" || it.0 == "postgres")
    };
    families.into_iter().find(is_it).map(|it| it.0)
}

impl Lowerer<'_> {
    fn fragment(&mut self, template: &TemplateLiteral, family: &str) -> Expr {
        let (mut before, mut is_lost) = (String::new(), false);
        let whole = self.interleaved(template, |this, at| {
            let value = &template.expressions[at];
            before += &template.quasis[at].value.raw;
            let (span, place) = (this.span(value), place(&before));
            // The second bound of `BETWEEN` follows an `AND`.
            let is_bound = before.to_ascii_lowercase().split_whitespace().rev().take(3).eq(["and", "x", "between"]);
            before += "x";
// The engine sees no placeholder in quotes, though the value is sent.
let is_quoted = before.lines().flat_map(|it| it.split("--").next()).map(|it| it.matches('\'').count()).sum::<usize>() % 2 == 1;
is_lost |= is_quoted && !matches!(bare(value), Expression::CallExpression(_) | Expression::TaggedTemplateExpression(_)) && !matches!(this.meaning(&Term::of(value)).entity, Entity::Library(_));
            let is_table = matches!(this.meaning(&Term::of(value)).entity, Entity::Library(it)
                if it.maker.as_ref().is_some_and(|it| ["Table", "View", "table", "alias"].iter().any(|end| it.ends_with(end))));
            let value = this.fated(value, Fate::Spliced);
            match is_table && family == "drizzle" {
                true => model("some name", [], span),
                false => model(&format!("{family} hole"), [value, text(if is_bound || is_quoted { "value" } else { place }), Expr::int(at as i64 + 1)], span),
            }
        });
        let count = is_lost.then(|| Expr::int(template.expressions.len() as i64));
        model(
            "as fragment",
            [whole].into_iter().chain(count),
            self.span(template),
        )
    }

    /// The library of a tag, and its row if it may send the query itself.
    fn sql_tag(&self, tag: &Expression) -> Option<(&'static str, Option<&'static Sink>)> {
        let name = last_name(tag).unwrap_or_default();
        let is_tag = |it: &Sink| it.arguments == ["tag"];
        let row = match self.meaning(&Term::of(tag)).entity {
            Entity::Library(it) if drivers::is_package(&it.package) => {
                let fits = |row: &&Sink| {
                    is_tag(row)
                        && drivers::owns(row, &it.package)
                        && (row.has(&it.name) || row.has("sql") && it.name.is_empty())
                };
                match SINKS.iter().find(fits) {
                    Some(row) => row,
                    None => return Some((family(&it.package)?, None)),
                }
            }
            Entity::Library(_) if name.starts_with('$') => {
                SINKS.iter().find(|it| is_tag(it) && it.has(&name))?
            }
            Entity::Unknown | Entity::Global(_) if name.starts_with('$') => {
                SINKS.iter().find(|it| is_tag(it) && it.has(&name))?
            }
            Entity::Unknown | Entity::Global(_)
                if drivers::is_tag(&name) || drivers::is_connection(&name) =>
            {
                *self
                    .likely_sinks(|it| is_tag(it) && it.has("sql"))
                    .first()?
            }
            _ => return None,
        };
        Some((
            if row.dialect.is_empty() {
                "prisma"
            } else {
                "postgres"
            },
            Some(row),
        ))
    }

    pub(super) fn tagged(&mut self, tagged: &TaggedTemplateExpression, fate: Fate) -> Expr {
        let (span, template) = (self.span(tagged), &tagged.quasi);
        if let Some((family, row)) = self.sql_tag(&tagged.tag) {
            let fragment = self.fragment(template, family);
            return match row.filter(|it| is_run(it, fate, Some(&template.quasis[0].value.raw))) {
                Some(row) => self.sent(row, true, vec![fragment.into()], span),
                None => Expr { span, ..fragment },
            };
        }
        let entity = self.meaning(&Term::of(&tagged.tag)).entity;
        let raws = template
            .quasis
            .iter()
            .map(|it| Expr::text(&it.value.raw, self.span(it)));
        let strings = match &entity {
            Entity::Global(it) if &**it == "String.raw" => {
                let mut parts = Vec::from_iter(raws);
                for (at, value) in template.expressions.iter().enumerate() {
                    parts.insert(2 * at + 1, self.expr(value));
                }
                return Expr::op(Op::Concat, parts, span);
            }
            // These only change the white space at the starts of lines.
            Entity::Library(it)
                if ["dedent", "ts-dedent", "outdent"].contains(&&*it.package)
                    || it.name.starts_with("stripIndent") =>
            {
                return self.template(template);
            }
            _ => cell(
                "Array",
                Expr::list(template.quasis.iter().map(|it| self.quasi(it)), span),
            ),
        };
        let values = Vec::from_iter(template.expressions.iter().map(|it| self.expr(it)));
        let callee = match (entity, bare(&tagged.tag).as_member_expression()) {
            (Entity::Function(id), _) => Callee::Function(vec![self.link.name(id)]),
            (Entity::Library(_) | Entity::Global(_), _) => Callee::Function(vec![TAG.into()]),
            (_, Some(member)) if let Some(name) = member_name(member) => {
                Callee::Method(self.expr(member.object()), name)
            }
            _ => Callee::Value(self.expr(&tagged.tag)),
        };
        call(
            callee,
            [strings]
                .into_iter()
                .chain(values)
                .map(Into::into)
                .collect(),
            span,
        )
    }

    /// Awaiting a variable or a call runs the query that it may give.
    pub(super) fn awaited_query(&mut self, syntax: &Expression, value: Expr, span: Span) -> Expr {
        let is_unsent = match bare(syntax) {
            Expression::Identifier(it) => self
                .survey
                .binding(it.span.start)
                .is_some_and(|it| it.1.is_spliced),
            _ => false,
        };
        let row = match self.meaning(&Term::of(syntax)).entity {
            Entity::Library(it) if is_unsent && it.maker.as_deref() == Some(TAG) => SINKS
                .iter()
                .find(|row| row.result == "fragment" && drivers::owns(row, &it.package)),
            _ => None,
        };
        match row {
            Some(row) => self.sent(row, true, vec![value.into()], span),
            None => value,
        }
    }
}
