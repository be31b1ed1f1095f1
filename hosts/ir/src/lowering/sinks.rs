//! Tables of the calls that send SQL, for a front end that finds them by static types.
//!
//! A row has columns between `|`, of which the last may be left out, and a line that starts with `#` is a comment.
//!
//! ```text
//! # owners | calls                | arguments | API               | model | result  | dialect | values
//! Statement | execute? addBatch?  | sql ..    | Statement.execute |       | boolean
//! ```
//!
//! A call with `?` has a name that much else has too, so that the name alone does not make it a hot
//! spot. Among the arguments, `sql` is the query, `_` is anything, and `..` any number of others. Each
//! table says what its other words mean.
//!
//! `values` is the number, from 1, of the argument that holds the bound values. With `..` after it,
//! that and all later arguments are the values. It is `later` if the result is a prepared statement,
//! and `chained` if that gets its values only one by one.

use crate::{Expr, Op, Span};

/// One row of a table.
pub struct Sink {
    /// The classes or crates that have the calls.
    pub owners: Vec<&'static str>,
    calls: Vec<&'static str>,
    pub arguments: Vec<&'static str>,
    /// The third argument of [`Op::Query`](crate::Op::Query).
    pub api: &'static str,
    /// The model that makes the text which the driver sends, or nothing.
    pub model: &'static str,
    /// The type of the call's result, or nothing.
    pub result: &'static str,
    /// The dialect, if the call has only one.
    pub dialect: &'static str,
    values: &'static str,
}

impl Sink {
    pub fn table(text: &'static str) -> Vec<Self> {
        let row = |line: &'static str| {
            let mut columns = line.split('|').map(str::trim);
            let [
                owners,
                calls,
                arguments,
                api,
                model,
                result,
                dialect,
                values,
            ] = std::array::from_fn(|_| columns.next().unwrap_or_default());
            let words = |column: &'static str| column.split_whitespace().collect();
            Self {
                owners: words(owners),
                calls: words(calls),
                arguments: words(arguments),
                api,
                model,
                result,
                dialect,
                values,
            }
        };
        let is_row = |line: &&str| !line.is_empty() && !line.starts_with('#');
        text.lines().filter(is_row).map(row).collect()
    }

    pub fn has(&self, call: &str) -> bool {
        self.calls.iter().any(|it| it.trim_end_matches('?') == call)
    }

    /// Whether the name of a call says by itself that it takes SQL.
    pub fn is_telling(&self, call: &str) -> bool {
        self.calls.contains(&call)
    }

    /// Which argument is the query.
    pub fn position(&self) -> Option<usize> {
        self.arguments.iter().position(|it| it.starts_with("sql"))
    }

    /// Which argument holds the bound values, and whether those after it are values too.
    pub fn values(&self) -> Option<(usize, bool)> {
        let number: usize = self.values.trim_end_matches('.').parse().ok()?;
        Some((number.checked_sub(1)?, self.values.ends_with("..")))
    }

    /// The call's result, as a prepared statement if it is one.
    pub fn prepared(&self, result: Expr, span: Span) -> Expr {
        match self.values {
            "later" | "chained" => {
                let is_chained = Expr::bool(self.values == "chained");
                Expr::op(Op::Prepared, [result, Expr::default(), is_chained], span)
            }
            _ => result,
        }
    }

    /// Whether the row is for a call with these arguments. `suits` compares one with a word.
    pub fn takes<T>(&self, given: &[T], suits: impl Fn(&str, &T) -> bool) -> bool {
        let (words, is_open) = match self.arguments.split_last() {
            Some((&"..", words)) => (words, true),
            _ => (&self.arguments[..], false),
        };
        (given.len() == words.len() || is_open && given.len() > words.len())
            && (words.iter().zip(given)).all(|(word, it)| *word == "_" || suits(word, it))
    }
}
