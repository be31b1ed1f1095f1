//! Tables and columns: reading their definitions, and holding queries to them.

mod changes;
mod check;
mod ddl;
mod reader;
mod scope;

use std::collections::BTreeMap;
use std::fmt;
use std::sync::OnceLock;

use absparse_runtime::Position;

use super::dialect::Dialect;
use super::lexer::{Name, UNSEEN};
pub use check::{Names, ResultColumn, SchemaChecker, WrongName};
pub use ddl::{Change, Script};
pub use scope::Fault;

const INTEGERS: &str = "int integer tinyint smallint mediumint bigint int2 int4 int8 serial \
    smallserial bigserial serial2 serial4 serial8";
/// The schemas that a table is in if nothing says otherwise.
const DEFAULT_SCHEMAS: [&str; 4] = ["public", "main", "temp", "pg_temp"];

/// The tables and views of one database.
///
/// ```
/// # #[cfg(feature = "sqlite")] {
/// use absparse_grammars::{Sqlite, sql::Schema};
///
/// let schema = Schema::parse("sqlite", "CREATE TABLE users (id INTEGER, name TEXT)").unwrap();
/// let checker = schema.checker(Sqlite::grammar().checker());
/// assert!(checker.check_text("SELECT name FROM users").is_valid());
/// assert_eq!(
///     checker.check_text("SELECT nmae FROM users").findings[0].message,
///     "there is no column `nmae` in `users`; did you mean `name`?",
/// );
/// # }
/// ```
#[derive(Clone, Debug)]
pub struct Schema {
    dialect: Dialect,
    tables: BTreeMap<Name, Table>,
    /// What was dropped or renamed, under its old name.
    former: BTreeMap<Name, Table>,
    /// Some table has been made whose name is not known.
    has_unnamed: bool,
    prefix: OnceLock<String>,
}

/// A table or a view.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Table {
    /// Its name, as the engine compares it.
    pub name: Name,
    /// Its columns, in order.
    pub columns: Vec<Column>,
    /// It may have further columns, since some of its definition could not be followed.
    pub is_open: bool,
    /// Where it is defined.
    pub position: Position,
    view: Option<ddl::Definition>,
    has_rowid: bool,
    /// It is only seen to be altered.
    is_stub: bool,
    /// The columns that it has had.
    former: Vec<Name>,
}

/// A column of a [`Table`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Column {
    /// Its name, as its definition spells it.
    pub spelling: Name,
    /// The first word of its type, in lower case.
    pub ty: String,
    /// Only some definitions of the table have it.
    pub is_unsure: bool,
    name: Name,
    is_never_null: bool,
    /// The engine holds its values to its type, as SQLite mostly does not.
    is_enforced: bool,
    is_generated: bool,
    /// `*` leaves it out.
    is_hidden: bool,
}

/// Why a text gives no [`Schema`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SchemaError {
    /// There is no dialect of this name, or its feature is off.
    Dialect(String),
    /// The grammar refuses the definition at this place, with this message.
    Syntax(Position, String),
}

impl fmt::Display for SchemaError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Dialect(name) => write!(f, "there is no dialect `{name}`"),
            Self::Syntax(at, message) => write!(f, "{}:{}: {message}", at.line, at.column),
        }
    }
}

impl std::error::Error for SchemaError {}

/// What a table's name stands for.
enum Found<'s> {
    /// With whether unseen text is taken to be its prefix.
    Table(&'s Name, bool),
    /// Something that the schema does not describe.
    Unknown,
    Missing,
}

impl Column {
    fn named(name: Name) -> Self {
        Self {
            spelling: name.clone(),
            name,
            ty: String::new(),
            is_unsure: false,
            is_never_null: false,
            is_enforced: false,
            is_generated: false,
            is_hidden: false,
        }
    }

    fn is_integer(&self) -> bool {
        self.is_never_null && self.is_enforced && INTEGERS.split(' ').any(|it| it == self.ty)
    }
}

impl Table {
    /// Whether it is a view.
    pub fn is_view(&self) -> bool {
        self.view.is_some()
    }

    /// Whether it has had a column of this name, and has it no more.
    pub fn has_lost(&self, column: &str) -> bool {
        self.former.iter().any(|it| **it == *column) && self.column(column).is_none()
    }

    fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|it| *it.name == *name)
    }

    fn is_exact(&self) -> bool {
        !self.is_open && self.columns.iter().all(|it| !it.is_unsure)
    }

    /// How many values an `INSERT` with no list of columns gives it, if that is known.
    fn width(&self, dialect: Dialect) -> Option<usize> {
        let is_given =
            |it: &&Column| !(it.is_hidden || it.is_generated && dialect == Dialect::Sqlite);
        self.is_exact()
            .then(|| self.columns.iter().filter(is_given).count())
    }
}

/// The name under which a table is kept.
fn key(path: &[Name]) -> Name {
    match path {
        [.., schema, table]
            if !DEFAULT_SCHEMAS.contains(&&**schema) && !schema.contains(UNSEEN) =>
        {
            format!("{schema}.{table}").into()
        }
        _ => path.last().cloned().unwrap_or_default(),
    }
}

impl Schema {
    /// Applies the `CREATE`, `ALTER`, `DROP` and `RENAME` statements of `ddl` in order, and passes
    /// over all others. The dialects are those of a [`Receiver`](super::Receiver).
    ///
    /// # Errors
    ///
    /// If there is no such dialect, or its grammar refuses one of those statements.
    pub fn parse(dialect: &str, ddl: &str) -> Result<Self, SchemaError> {
        let read = Self::empty(dialect).zip(Script::read(dialect, dialect, ddl, 0));
        let read = read.filter(|it| it.0.dialect.grammar().is_some());
        let (mut schema, script) = read.ok_or_else(|| SchemaError::Dialect(dialect.to_owned()))?;
        if let Some((position, message)) = script.errors.into_iter().next() {
            return Err(SchemaError::Syntax(position, message));
        }
        schema.apply(&script.changes);
        Ok(schema)
    }

    #[doc(hidden)]
    pub fn empty(dialect: &str) -> Option<Self> {
        Some(Self {
            dialect: Dialect::named(dialect)?,
            tables: BTreeMap::new(),
            former: BTreeMap::new(),
            has_unnamed: false,
            prefix: OnceLock::new(),
        })
    }

    /// Its tables and views, in the order of their names.
    pub fn tables(&self) -> impl Iterator<Item = &Table> {
        self.tables.values()
    }

    /// The table or view that a name without quotes stands for.
    pub fn table(&self, name: &str) -> Option<&Table> {
        match self.find(&[self
            .dialect
            .table_name(&super::lexer::Token::Word(name.into()))])
        {
            Found::Table(key, _) => self.tables.get(key),
            _ => None,
        }
    }

    /// Whether a name without quotes is neither that of a table, nor a slip for one.
    #[doc(hidden)]
    pub fn is_stranger(&self, name: &str) -> bool {
        let name = self
            .dialect
            .table_name(&super::lexer::Token::Word(name.into()));
        matches!(self.find(std::slice::from_ref(&name)), Found::Missing)
            && !self.has_lost(&name)
            && nearest(&name, self.tables.keys().map(|it| &**it)).is_none()
    }

    /// Whether it has had a table of this name.
    #[doc(hidden)]
    pub fn has_lost(&self, table: &str) -> bool {
        self.former.contains_key(table)
    }

    /// Whether some table has been made whose name is not known.
    #[doc(hidden)]
    pub fn has_unnamed(&self) -> bool {
        self.has_unnamed
    }

    /// What most of its tables' names start with, up to an underscore.
    fn prefix(&self) -> &str {
        self.prefix.get_or_init(|| {
            let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
            let plain = || self.tables.keys().filter(|it| !it.contains(UNSEEN));
            for name in plain() {
                for (at, _) in name.match_indices('_') {
                    *counts.entry(&name[..=at]).or_default() += 1;
                }
            }
            let (all, most) = (plain().count(), counts.values().copied().max().unwrap_or(0));
            let mut common = counts
                .into_iter()
                .filter(|it| it.1 == most && 4 * most >= 3 * all);
            common.next().map_or(String::new(), |it| it.0.to_owned())
        })
    }

    fn find(&self, path: &[Name]) -> Found<'_> {
        let name = key(path);
        let known = |name: &str| self.tables.get_key_value(name).map(|it| it.0);
        if let Some(found) = known(&name) {
            return Found::Table(found, path.iter().any(|it| it.contains(UNSEEN)));
        }
        if let Some((schema, _)) = name.split_once('.') {
            let is_ours = |it: &Name| it.split_once('.').is_some_and(|it| it.0 == schema);
            let is_missing = self.tables.keys().any(is_ours) && !name.contains(UNSEEN);
            return if is_missing {
                Found::Missing
            } else {
                Found::Unknown
            };
        }
        if name.contains(UNSEEN) {
            let rest = name.strip_prefix(UNSEEN).filter(|it| !it.is_empty());
            let found = rest.and_then(|rest| {
                let (prefix, bare) = (self.prefix(), rest.trim_start_matches('_'));
                let spellings = [
                    format!("{UNSEEN}{bare}"),
                    format!("{UNSEEN}_{bare}"),
                    format!("{prefix}{bare}"),
                    rest.to_owned(),
                ];
                spellings.iter().find_map(|it| known(it))
            });
            return found.map_or(Found::Unknown, |it| Found::Table(it, true));
        }
        // The search path is not known, nor what stands for the unseen parts of a definition.
        let fits = |key: &&Name| match key.split_once(UNSEEN) {
            Some(("", end)) => (name.strip_suffix(end))
                .is_some_and(|it| it.is_empty() || it.ends_with('_') || end.starts_with('_')),
            Some((start, end)) => name.starts_with(start) && name.ends_with(end),
            None => path.len() == 1 && key.split_once('.').is_some_and(|it| *it.1 == *name),
        };
        let mut fitting = Vec::from_iter(self.tables.keys().filter(fits));
        fitting.sort_by_key(|it| it.len());
        let is_own = match self.dialect {
            Dialect::Sqlite => {
                name.starts_with("sqlite_") || name.starts_with("pragma_") || &*name == "dbstat"
            }
            Dialect::Postgres => name.starts_with("pg_") || name.ends_with("_seq"),
            _ => false,
        };
        match fitting[..] {
            [only] => Found::Table(only, only.contains(UNSEEN)),
            [.., longest] if longest.contains(UNSEEN) => Found::Table(longest, true),
            [] if !is_own => Found::Missing,
            _ => Found::Unknown,
        }
    }
}

/// The candidate that a name is most likely a slip for.
pub(super) fn nearest<'c>(
    name: &str,
    candidates: impl Iterator<Item = &'c str>,
) -> Option<&'c str> {
    let (name, most) = (name.to_lowercase(), if name.len() < 6 { 1 } else { 2 });
    let distance = |it: &'c str| (strsim::osa_distance(&name, &it.to_lowercase()), it);
    let candidates = candidates.filter(|it| it.len().abs_diff(name.len()) <= most);
    let near = candidates.map(distance).min();
    near.filter(|it| it.0 <= most && it.0 < name.len())
        .map(|it| it.1)
}
