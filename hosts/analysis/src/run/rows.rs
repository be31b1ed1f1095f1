//! What is known of the rows that a query gives.

use crate::domain::{Leaf, Origin, Part, Text, TextId, Value};
use crate::logic::Cond;
use crate::{Analysis, Column, deep};
use absparse_ir::Type;

/// The most strings of one query that are looked at.
const STRING_LIMIT: usize = 16;

impl Analysis<'_> {
    /// A text's strings if they are few, with a replacement character for what is not known.
    fn outlines(&mut self, text: TextId, fuel: &mut u32) -> Option<Vec<String>> {
        *fuel = fuel.checked_sub(1)?;
        let mut of = |this: &mut Self, text| deep(|| this.outlines(text, fuel));
        let all = match self.texts.get(text).clone() {
            Text::Literal(text, _) => vec![text.to_string()],
            Text::Leaf(Leaf::Number(..), _) => vec!["1".to_owned()],
            Text::Require(_) => vec![String::new()],
            Text::Used(_, inner) => of(self, inner)?,
            Text::Choice(_, a, b, _) => [of(self, a)?, of(self, b)?].concat(),
            Text::Concat(a, b) => {
                let (starts, ends) = (of(self, a)?, of(self, b)?);
                let joined = starts
                    .iter()
                    .flat_map(|start| ends.iter().map(move |end| format!("{start}{end}")));
                joined.collect()
            }
            _ if self.texts.has_literals(text) => return None,
            _ => vec![char::REPLACEMENT_CHARACTER.to_string()],
        };
        (all.len() <= STRING_LIMIT).then_some(all)
    }

    /// The columns of a query's result, if all its strings have the same.
    fn columns(&mut self, query: Value, dialect: Value) -> Option<Vec<Column>> {
        let Value::Text(text) = query else {
            return None;
        };
        let (dialect, at) = (
            self.constant(dialect).filter(|it| !it.is_empty()),
            self.at.position()?,
        );
        let (settings, queries) = (self.program.settings, self.outlines(text, &mut 400)?);
        self.outcome.has_asked = true;
        let mut all = queries
            .iter()
            .map(|it| settings.columns(it, dialect.as_deref(), at));
        let first = all.next()?;
        all.all(|it| it == first).then_some(first)?
    }

    /// Drivers differ in whether they give a number as one or as its text.
    fn number_in(&mut self, column: &Column) -> Value {
        let ty = if column.is_natural {
            Type::Natural
        } else {
            Type::Int
        };
        let number = self.unknown(&ty, Origin::Data);
        let text = Value::Text(self.plain_text(number));
        self.any_of(&[number, text])
    }

    /// See [`Op::HasRow`](absparse_ir::Op::HasRow).
    pub(super) fn has_row(&mut self, query: Value, dialect: Value) -> Value {
        let columns = self.columns(query, dialect).unwrap_or_default();
        Value::Bool(columns.iter().any(|it| it.is_always_there).into())
    }

    /// See [`Op::Row`](absparse_ir::Op::Row).
    pub(super) fn row(&mut self, row: Value, query: Value, dialect: Value, keys: Value) -> Value {
        let (columns, keys) = (
            self.columns(query, dialect).unwrap_or_default(),
            self.constant(keys).unwrap_or_default(),
        );
        for (at, column) in columns.iter().enumerate().filter(|it| it.1.is_integer) {
            if &*keys == "first" {
                return if at == 0 { self.number_in(column) } else { row };
            }
            let number = self.number_in(column);
            let is_named = &*keys != "numbers"
                && columns.iter().filter(|it| it.name == column.name).count() == 1;
            let name = is_named.then(|| Value::Text(self.literal(&column.name)));
            match row {
                Value::Object(id) if is_named => {
                    _ = self.add_field(id, &column.name.as_str().into(), number)
                }
                Value::List(list) if let [Part::Many(_, run)] = self.parts(list)[..] => {
                    for key in name
                        .into_iter()
                        .chain((&*keys != "names").then_some(Value::int(at as i64)))
                    {
                        self.set_element(run, key, (Cond::TRUE, number));
                    }
                }
                _ => {}
            }
        }
        row
    }
}
