//! What a name means: the sources of each query, and each engine's rules for looking in them.

use std::collections::BTreeSet;
use std::ops::Range;

use super::{Column, Found, Schema, Table, nearest};
use crate::sql::dialect::Dialect::{self, Postgres, Sqlite};
use crate::sql::lexer::{Name, UNSEEN};

/// The most sources that are kept of those which only matter to one name.
const SOURCE_LIMIT: usize = 3;

/// The names that a walk is about. A string is wrong exactly when one of its names is, so a walk
/// may forget all the others, which keeps optional clauses from multiplying its states.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Focus {
    All,
    /// Tables and the widths of rows, but no column.
    Tables,
    /// A column with this qualifier, or with none.
    Column(Option<Name>, Name),
}

/// What is wrong with a name.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// The schema has no such table.
    Table {
        /// The name in the query.
        name: String,
        /// The table that was presumably meant.
        near: Option<String>,
    },
    /// None of the tables in scope has the column.
    Column {
        /// The name in the query.
        name: String,
        /// The column that was presumably meant.
        near: Option<String>,
        /// The schema's tables in which it was sought.
        tables: Vec<String>,
    },
    /// A qualifier names no table of the query.
    Qualifier(String),
    /// Several tables have the column.
    Ambiguous(String, Vec<String>),
    /// An `INSERT` with no list of columns has another number of values than its table has columns.
    Width {
        /// The table.
        table: String,
        /// Its number of columns.
        columns: usize,
        /// The number of values. One more than `columns` may stand for any more.
        values: usize,
    },
}

/// What a walk shares between its states: what it asks, and what it has found.
pub(super) struct Walk<'s> {
    pub schema: &'s Schema,
    pub dialect: Dialect,
    pub focus: Focus,
    /// It is on one string, and says what may have been meant.
    pub explains: bool,
    pub faults: Vec<(Fault, Range<usize>)>,
    /// Some name was neither found nor shown to be missing.
    pub has_gap: bool,
    /// A column's name is not spelled out.
    pub has_wild_column: bool,
    /// Some `INSERT` has the right number of values.
    pub has_right_width: bool,
    pub references: BTreeSet<Focus>,
    /// The columns of the last query that ended at the top of a statement.
    pub result: Option<Output>,
}

impl<'s> Walk<'s> {
    pub(super) fn new(schema: &'s Schema, focus: Focus, explains: bool) -> Self {
        Self {
            schema,
            dialect: schema.dialect,
            focus,
            explains,
            faults: Vec::new(),
            has_gap: false,
            has_wild_column: false,
            has_right_width: false,
            references: BTreeSet::new(),
            result: None,
        }
    }

    pub(super) fn keeps(&self, column: &str) -> bool {
        match &self.focus {
            Focus::Column(_, own) => **own == *column,
            other => *other == Focus::All,
        }
    }

    /// Notes a reference, and says whether the walk is about it.
    pub(super) fn is_about(&mut self, qualifier: Option<&Name>, column: &Name) -> bool {
        if self.explains || self.focus == Focus::Tables {
            let own = Focus::Column(qualifier.cloned(), column.clone());
            self.references.insert(own);
        }
        match &self.focus {
            Focus::Column(own, name) => own.as_ref() == qualifier && name == column,
            other => *other == Focus::All,
        }
    }

    pub(super) fn table(&self, relation: &Relation) -> Option<&'s Table> {
        match relation {
            Relation::Table(name) => self.schema.tables.get(name),
            _ => None,
        }
    }

    /// What a table's name stands for.
    pub(super) fn relation(&mut self, path: &[Name], span: Range<usize>) -> Relation {
        match self.schema.find(path) {
            Found::Table(name, is_guessed) => {
                self.has_gap |= is_guessed;
                Relation::Table(name.clone())
            }
            Found::Unknown => {
                self.has_gap = true;
                Relation::Unknown
            }
            Found::Missing => {
                let name = path.last().map(ToString::to_string).unwrap_or_default();
                let tables = self.schema.tables.keys().filter(|_| self.explains);
                let near = nearest(&name, tables.map(|it| &**it)).map(str::to_owned);
                self.faults.push((Fault::Table { name, near }, span));
                Relation::Unknown
            }
        }
    }
}

/// A column of a query's result.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Field {
    pub name: Name,
    /// The column that it is, with its qualifier.
    pub column: Option<(Option<Name>, Name)>,
    /// Its name is written out, or comes from a `*`.
    pub is_alias: bool,
    pub is_unsure: bool,
    /// It is an integer, and never null.
    pub is_integer: bool,
    pub is_count: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Output {
    pub fields: Vec<Field>,
    /// It may have further columns.
    pub is_open: bool,
}

impl Output {
    pub(super) fn add(&mut self, walk: &Walk<'_>, field: Field) {
        let copies = || {
            self.fields
                .iter()
                .filter(|it| it.name == field.name)
                .count()
        };
        if walk.explains || walk.keeps(&field.name) && !field.name.is_empty() && copies() < 2 {
            self.fields.push(field);
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Relation {
    Table(Name),
    Derived(Output),
    Unknown,
}

/// A table in a `FROM` clause.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Source {
    /// What qualifies its columns. It is empty if nothing does.
    pub name: Name,
    pub relation: Relation,
    /// The columns that `USING` has made one with an earlier source's.
    pub merged: Vec<Name>,
    /// All its columns are, as by `NATURAL`.
    pub is_merged: bool,
    /// It comes before the last comma, so only SQLite lets an `ON` see it.
    pub is_before_comma: bool,
}

/// How often some sources have a column.
#[derive(Clone, Copy, Default)]
pub(super) struct Count {
    pub sure: usize,
    pub may_have_more: bool,
}

impl Source {
    pub(super) fn new(name: Name, relation: Relation) -> Self {
        Self {
            name,
            relation,
            merged: Vec::new(),
            is_merged: false,
            is_before_comma: false,
        }
    }

    pub(super) fn count(&self, walk: &Walk<'_>, column: &str) -> Count {
        let (sure, may_have_more) = match (&self.relation, walk.table(&self.relation)) {
            (_, Some(table)) => match table.column(column) {
                Some(found) => (usize::from(!found.is_unsure), found.is_unsure),
                None => (0, table.is_open),
            },
            (Relation::Derived(output), _) => {
                let named = || output.fields.iter().filter(|it| *it.name == *column);
                let most = if walk.dialect == Sqlite { 1 } else { 2 };
                // MySQL and SQLite name an expression after its text.
                let is_text = !column.chars().all(|c| c.is_alphanumeric() || c == '_');
                (
                    named().filter(|it| !it.is_unsure).count().min(most),
                    output.is_open || is_text || named().any(|it| it.is_unsure),
                )
            }
            _ => (0, true),
        };
        Count {
            sure,
            may_have_more,
        }
    }

    /// Whether the engine gives it a column that is not declared.
    fn has_implicit(&self, walk: &Walk<'_>, column: &str) -> bool {
        let table = walk.table(&self.relation);
        let names: &[&str] = match walk.dialect {
            Sqlite if table.is_some_and(|it| it.has_rowid) => &["rowid", "oid", "_rowid_"],
            Sqlite => &[],
            Postgres if table.is_none_or(|it| it.view.is_some()) => &[],
            Postgres => &["ctid", "xmin", "xmax", "cmin", "cmax", "tableoid"],
            _ => &["_rowid"],
        };
        names.contains(&column)
    }

    /// The columns that a `*` gives, but those that are `merged`.
    fn expand(&self, walk: &Walk<'_>, merged: &dyn Fn(&str) -> bool, output: &mut Output) {
        let mut add = |name: &Name, is_unsure, is_integer| {
            if !merged(name) {
                let field = Field {
                    name: name.clone(),
                    column: Some((Some(self.name.clone()), name.clone())),
                    is_alias: true,
                    is_unsure,
                    is_integer,
                    is_count: false,
                };
                output.add(walk, field);
            }
        };
        output.is_open |= match (&self.relation, walk.table(&self.relation)) {
            (_, Some(table)) => {
                let shown = table.columns.iter().filter(|it| !it.is_hidden);
                shown.for_each(|it| add(&it.name, it.is_unsure, it.is_integer()));
                table.is_open
            }
            (Relation::Derived(own), _) => {
                (own.fields.iter()).for_each(|it| add(&it.name, it.is_unsure, it.is_integer));
                own.is_open
            }
            _ => true,
        };
    }
}

/// The part of a query that a name stands in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Clause {
    #[default]
    Start,
    With,
    Select,
    From,
    On,
    /// The arguments of a function in `FROM`, or a `LATERAL` query.
    Lateral,
    Where,
    Group,
    Having,
    Order,
    Limit,
    Values,
    /// The table that an `INSERT` changes, and what follows up to its rows.
    Target,
    Set,
    Conflict,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Reference {
    pub qualifier: Option<Name>,
    /// `*` asks only for the qualifier.
    pub column: Name,
    pub clause: Clause,
    /// It is a whole term of its clause.
    pub is_bare: bool,
    pub is_argument: bool,
    /// SQLite reads it as a string if it is no column.
    pub may_be_string: bool,
    /// An inner query has its qualifier, but not the column.
    pub has_source: bool,
    pub span: (usize, usize),
    /// The sources in which it has been sought, if the walk explains.
    pub tables: Vec<Name>,
    pub candidates: Vec<Name>,
}

impl Reference {
    pub(super) fn new(
        qualifier: Option<Name>,
        column: Name,
        clause: Clause,
        span: (usize, usize),
    ) -> Self {
        Self {
            qualifier,
            column,
            clause,
            span,
            ..Self::default()
        }
    }

    pub(super) fn missing(self, walk: &mut Walk<'_>) {
        let fault = match &self.qualifier {
            _ if self.may_be_string => return,
            Some(qualifier) if !self.has_source => Fault::Qualifier(qualifier.to_string()),
            _ => Fault::Column {
                name: self.column.to_string(),
                near: nearest(&self.column, self.candidates.iter().map(|it| &**it))
                    .map(str::to_owned),
                tables: self.tables.iter().map(ToString::to_string).collect(),
            },
        };
        walk.faults.push((fault, self.span.0..self.span.1));
    }

    fn note(&mut self, walk: &Walk<'_>, source: &Source) {
        if let (true, Some(table)) = (walk.explains, walk.table(&source.relation)) {
            self.tables.push(table.name.clone());
            let spelling = |it: &Column| it.spelling.clone();
            self.candidates.extend(table.columns.iter().map(spelling));
        } else if let (true, Relation::Derived(output)) = (walk.explains, &source.relation) {
            self.candidates
                .extend(output.fields.iter().map(|it| it.name.clone()));
        }
    }
}

/// The names that one `SELECT`, or one statement that changes data, provides.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Scope {
    pub sources: Vec<Source>,
    /// Unseen text may add sources under any name.
    pub is_open: bool,
    /// Sources that a `*` would need have been forgotten.
    pub is_pruned: bool,
    pub has_outer_join: bool,
    pub output: Output,
    /// The columns in `GROUP BY`, which MySQL lets `HAVING` see.
    pub grouped: Vec<(Option<Name>, Name)>,
}

impl Scope {
    /// Forgets the sources that cannot matter to the walk. Those of an `is_inner` query may matter
    /// to the query around it.
    pub(super) fn prune(&mut self, walk: &Walk<'_>, is_inner: bool) {
        let mut kept: Vec<Source> = Vec::new();
        for source in std::mem::take(&mut self.sources) {
            let is_needed = match &walk.focus {
                Focus::All => true,
                Focus::Tables => false,
                Focus::Column(Some(own), _) if *own == source.name => true,
                Focus::Column(Some(_), _) if !is_inner => false,
                Focus::Column(_, column) => {
                    let count = source.count(walk, column);
                    let is_needed = count.sure > 0
                        || count.may_have_more
                        || source.has_implicit(walk, column)
                        || source.name == *column;
                    let is_surplus = is_needed && kept.len() >= SOURCE_LIMIT;
                    self.is_pruned |= is_surplus;
                    is_needed && !is_surplus
                }
            };
            if is_needed && (walk.explains || kept.iter().filter(|it| **it == source).count() < 2) {
                kept.push(source);
            }
        }
        self.sources = kept;
    }

    /// Adds the columns of a `*` to `output`.
    pub(super) fn expand(&self, walk: &Walk<'_>, qualifier: Option<&Name>, output: &mut Output) {
        output.is_open |= self.is_open || self.is_pruned;
        for (at, source) in self.sources.iter().enumerate() {
            let is_merged = |name: &str| {
                let mut earlier = self.sources[..at].iter();
                qualifier.is_none()
                    && (source.merged.iter().any(|it| **it == *name)
                        || source.is_merged && earlier.any(|it| it.count(walk, name).sure > 0))
            };
            if qualifier.is_none_or(|it| *it == source.name) {
                source.expand(walk, &is_merged, output);
            }
        }
    }

    /// Whether a column of the result is an integer and never null.
    pub(super) fn is_integer(&self, walk: &Walk<'_>, field: &Field) -> bool {
        let Some((qualifier, name)) = &field.column else {
            return field.is_integer;
        };
        let mut all = Output::default();
        self.expand(walk, qualifier.as_ref(), &mut all);
        let mut named = all.fields.iter().filter(|it| it.name == *name).peekable();
        !self.has_outer_join && named.peek().is_some() && named.all(|it| it.is_integer)
    }

    /// Whether the result's columns settle a reference.
    fn in_output(&self, walk: &mut Walk<'_>, reference: &Reference, only_aliases: bool) -> bool {
        let named = self.output.fields.iter();
        let mut named =
            named.filter(|it| it.name == reference.column && (it.is_alias || !only_aliases));
        let Some(first) = named.next().filter(|_| reference.qualifier.is_none()) else {
            return false;
        };
        walk.has_gap |= first.is_unsure;
        let other = named.find(|it| it.column != first.column || it.column.is_none());
        match (other.map(|it| &it.column), &first.column) {
            _ if walk.dialect == Sqlite => {}
            (None, _) => {}
            (Some(Some((Some(a), _))), Some((Some(b), _))) if a != b && !first.is_unsure => {
                let tables = vec![b.to_string(), a.to_string()];
                let fault = Fault::Ambiguous(reference.column.to_string(), tables);
                walk.faults
                    .push((fault, reference.span.0..reference.span.1));
            }
            _ => walk.has_gap = true,
        }
        true
    }

    /// The qualifier of each column of a name that is in `GROUP BY` or in the result.
    fn shown<'s>(&'s self, column: &'s Name) -> impl Iterator<Item = &'s Option<Name>> {
        let results = self
            .output
            .fields
            .iter()
            .filter_map(|it| it.column.as_ref());
        (self.grouped.iter().chain(results))
            .filter(move |it| it.1 == *column)
            .map(|it| &it.0)
    }

    /// Looks for a reference. Says whether that settles it, so that no outer query is asked.
    pub(super) fn settles(&mut self, walk: &mut Walk<'_>, reference: &mut Reference) -> bool {
        use Clause::{Group, Having, On, Order, Where};
        let (dialect, clause, is_bare) = (walk.dialect, reference.clause, reference.is_bare);
        let is_mysql = dialect.is_mysql();
        let own = (reference.qualifier.clone(), reference.column.clone());
        if is_mysql && clause == Group && !self.grouped.contains(&own) {
            self.grouped.push(own);
        }
        let sees_output = match dialect {
            Sqlite => matches!(clause, On | Where | Group | Having | Order),
            Postgres => is_bare && matches!(clause, Group | Order),
            _ => matches!(clause, Group | Having | Order),
        };
        let output_comes_first = match clause {
            Order => is_bare,
            Group => is_mysql && is_bare,
            Having => is_mysql && !reference.is_argument,
            _ => false,
        };
        if is_mysql && clause == Having && !reference.is_argument {
            // Which of several tables' columns of one name it sees is not looked into.
            let mut shown = self.shown(&reference.column);
            let first = shown.next();
            let is_other =
                |it: &Option<Name>| reference.qualifier.is_some() && *it != reference.qualifier;
            walk.has_gap |= self.sources.len() > 1
                && (first.is_some_and(is_other)
                    || shown.any(|it| Some(it) != first)
                    || self.output.is_open);
        }
        if output_comes_first && self.in_output(walk, reference, dialect == Sqlite) {
            return true;
        }
        if is_mysql && clause == Having && !reference.is_argument {
            let is_shown = self.shown(&reference.column).next().is_some();
            if !is_shown && !self.output.is_open && walk.focus == Focus::All {
                reference.has_source = true;
                return false;
            }
            // Which of several tables is meant follows from the list that shows it.
            if reference.qualifier.is_none() && is_shown {
                return true;
            }
            walk.has_gap |= !is_shown;
        }
        // A name that may be in the result is not known to be ambiguous.
        let may_be_shown = sees_output && self.output.is_open && reference.qualifier.is_none();
        if self.in_sources(walk, reference, may_be_shown)
            || sees_output && self.in_output(walk, reference, !is_mysql && dialect == Sqlite)
        {
            return true;
        }
        if sees_output && walk.explains {
            let names = self.output.fields.iter().map(|it| it.name.clone());
            reference.candidates.extend(names);
        }
        walk.has_gap |= may_be_shown;
        may_be_shown
    }

    fn in_sources(&self, walk: &mut Walk<'_>, reference: &mut Reference, is_lenient: bool) -> bool {
        let (column, qualifier) = (reference.column.clone(), reference.qualifier.clone());
        let is_on = reference.clause == Clause::On && walk.dialect != Sqlite;
        let visible = (self.sources.iter()).filter(|it| !(is_on && it.is_before_comma));
        let visible = visible.filter(|it| qualifier.as_ref().is_none_or(|own| *own == it.name));
        let (mut owners, mut may_have, mut is_named) = (Vec::new(), false, false);
        let mut implicit = 0;
        for source in visible {
            let count = source.count(walk, &column);
            let is_merged = source.is_merged || source.merged.contains(&column);
            if !is_merged || owners.is_empty() {
                owners.extend(std::iter::repeat_n(source, count.sure));
            }
            may_have |= count.may_have_more;
            let is_row = walk.dialect == Postgres && qualifier.is_none() && source.name == column;
            implicit += usize::from(is_row || source.has_implicit(walk, &column));
            is_named = true;
            reference.note(walk, source);
        }
        let (is_named, has_implicit) = (is_named && qualifier.is_some(), implicit > 0);
        // Two names with unseen parts, or one with and one without, may be the same.
        let may_be = |it: &Source| {
            let end = it.name.rsplit_once(UNSEEN).map(|it| it.1);
            (qualifier.as_ref()).is_some_and(|own| {
                own.contains(UNSEEN) || end.is_some_and(|end| own.ends_with(end))
            })
        };
        may_have |= !is_named && (self.is_open || self.sources.iter().any(may_be));
        reference.has_source |= is_named;
        if is_named && &*column == "*" {
            return true;
        }
        // Two aliases that a program has numbered may only seem to be the same.
        let is_numbered = (qualifier.as_ref())
            .is_some_and(|it| it.ends_with(|c: char| c == UNSEEN || c.is_ascii_digit()));
        if owners.len() > 1 && !is_lenient && !is_numbered {
            let name = |it: &&Source| match walk.table(&it.relation) {
                Some(table) if it.name.contains(UNSEEN) => table.name.to_string(),
                _ => it.name.to_string(),
            };
            let fault = Fault::Ambiguous(column.to_string(), owners.iter().map(name).collect());
            walk.faults
                .push((fault, reference.span.0..reference.span.1));
            return true;
        }
        let is_single = qualifier.is_some() || self.sources.len() == 1;
        walk.has_gap |= owners.len() > 1
            || self.is_pruned && qualifier.is_none()
            || may_have && (owners.is_empty() || !is_single)
            || owners.is_empty()
                && (implicit > 1 || has_implicit && !is_single && walk.dialect != Sqlite);
        if is_named && walk.dialect == Postgres && owners.is_empty() && !may_have && !has_implicit {
            reference.clone().missing(walk);
            return true;
        }
        !owners.is_empty() || may_have || has_implicit
    }
}
