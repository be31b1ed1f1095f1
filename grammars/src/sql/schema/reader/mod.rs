//! Follows the names of a statement, one token at a time.
//!
//! Its state holds no position, and only what its [walk](Walk) is about. So the strings of a graph
//! share few states, however many strings there are. It leaves syntax to the grammars: what it
//! does not understand is a gap in the walk, and never a fault.

mod clauses;
mod expressions;
mod tables;

use std::ops::Range;

use super::scope::{Clause, Fault, Field, Focus, Output, Reference, Relation, Scope, Source, Walk};
use crate::sql::dialect::Dialect::{Postgres, Sqlite};
use crate::sql::lexer::{Name, Token, UNSEEN};

/// The most queries inside each other, and brackets in one query.
const DEPTH_LIMIT: usize = 24;

/// What the reader expects next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
enum At {
    #[default]
    Start,
    Operand,
    /// In the dotted name of a column or function, or after one of its dots.
    Name(bool),
    Operator,
    Alias,
    Is,
    /// After SQLite's `IN`, which may take a table.
    In,
    /// After `AT`, up to `ZONE`.
    Zone,
    Over,
    Windows,
    /// In a type, before or after its first word.
    Type(bool),
    /// A word that is no column's name.
    Keyword,
    /// Up to the end of the present bracket, this deep in others.
    Ignored(u8),
    /// In a clause that names no column.
    Tail,
    /// After `ON`, which may start a join's condition or an upsert.
    On,
    Modifiers,
    Table,
    TableName(bool),
    AfterTable,
    TableAlias,
    /// In an index hint.
    Hint,
    Using,
    Assigned,
    List(List),
    CommonName,
    CommonColumns,
    CommonBody,
    AfterCommon,
    /// In a statement whose names are not followed: up to its end, or to that of the script.
    Lost,
    Stopped,
}

/// What a list of bare names in brackets is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum List {
    Inserted,
    Assigned,
    Using,
    Renamed,
    Common,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Bracket {
    Group,
    Call,
    /// A call whose arguments after the first are no expressions.
    Conversion,
    Window,
    /// PostgreSQL's `DISTINCT ON`.
    Distinct,
    /// A row of an `INSERT`, with its number of values if that is counted.
    Row(usize),
    /// In a `FROM` clause.
    Joins,
    /// Around one side of a `UNION`, or the body of a common table.
    Query,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
enum Verb {
    #[default]
    Select,
    Insert,
    Update,
    Delete,
}

/// What a query is to the one around it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
enum Role {
    #[default]
    Statement,
    Operand,
    Derived,
    Lateral,
    Common,
    Arm,
    Inserted,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Common {
    name: Name,
    output: Option<Output>,
    is_done: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Query {
    role: Role,
    verb: Verb,
    clause: Clause,
    /// Each with what is expected once it closes.
    brackets: Vec<(Bracket, At)>,
    scope: Scope,
    /// The references that wait for its sources.
    pending: Vec<Reference>,
    /// The result column or the term that is being read, once it has begun.
    item: Option<Field>,
    /// In a compound query, the result of its first part.
    first: Option<Output>,
    common: Vec<Common>,
    is_recursive: bool,
    /// The table that it changes.
    target: Option<Source>,
    /// How many values an `INSERT` needs, and how many result columns there are, where that matters.
    expected: Option<usize>,
    width: Option<usize>,
    has_columns: bool,
    is_natural: bool,
    is_lateral: bool,
    /// Unseen text among its result columns may go on to a `FROM` clause.
    may_hide_sources: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Reader {
    at: At,
    /// The innermost query, and those around it.
    query: Query,
    outer: Vec<Query>,
    /// The parts of the dotted name that is being read, and the spans of its first and last.
    path: Vec<Token>,
    spans: [(usize, usize); 2],
}

/// Whether a token has been used, or must be read again in the new state.
#[derive(PartialEq, Eq)]
enum Step {
    Next,
    Again,
}

impl Reader {
    pub(super) fn new() -> Self {
        Self {
            at: At::Start,
            query: Query::default(),
            outer: Vec::new(),
            path: Vec::new(),
            spans: Default::default(),
        }
    }

    pub(super) fn read(&mut self, walk: &mut Walk<'_>, token: &Token, span: &Range<usize>) {
        walk.has_gap |= *token == Token::Unseen;
        // No token goes through more states than there are queries to close.
        for _ in 0..4 * DEPTH_LIMIT {
            if self.outer.len().max(self.query.brackets.len()) > DEPTH_LIMIT {
                break;
            }
            if self.step(walk, token, span) == Step::Next {
                return;
            }
        }
        self.lose(walk);
    }

    pub(super) fn end(&mut self, walk: &mut Walk<'_>, offset: usize) {
        self.read(walk, &Token::Symbol(';'), &(offset..offset));
    }

    fn step(&mut self, walk: &mut Walk<'_>, token: &Token, span: &Range<usize>) -> Step {
        match (self.at, token) {
            (At::Stopped, _) => Step::Next,
            (At::Name(has_dot), _) => self.name(walk, token, span, has_dot),
            (At::TableName(has_dot), _) => self.table_name(walk, token, span, has_dot),
            (_, Token::Symbol(';')) => {
                let is_open = |it: &Query| !it.brackets.is_empty();
                if is_open(&self.query) || self.outer.iter().any(is_open) {
                    self.lose(walk);
                }
                while !self.outer.is_empty() {
                    self.close_query(walk, span);
                }
                if !matches!(self.at, At::Lost | At::Start) {
                    walk.result = Some(self.finish(walk));
                }
                *self = Self::new();
                Step::Next
            }
            (At::Lost, _) => Step::Next,
            (At::Ignored(depth), Token::Symbol('(')) => {
                self.go(At::Ignored(depth.saturating_add(1)))
            }
            (At::Ignored(depth @ 1..), Token::Symbol(')')) => self.go(At::Ignored(depth - 1)),
            (At::List(list), _) => self.list(walk, token, span, list),
            (At::Type(true), Token::Symbol(']')) => Step::Next,
            (_, Token::Symbol(')' | ']')) => self.close_bracket(walk, span),
            (At::Ignored(_), _) => {
                walk.has_gap |= token.is("select");
                Step::Next
            }
            (At::Start, _) => self.start(walk, token),
            (At::Operand, _) => self.operand(walk, token, span),
            (At::Operator, _) => self.operator(walk, token, span),
            (At::Alias | At::Is | At::In | At::Zone | At::Over | At::Type(_) | At::Keyword, _) => {
                self.inside_operator(walk, token)
            }
            (At::Tail | At::Windows | At::On | At::Modifiers | At::Assigned, _) => {
                self.inside_clause(walk, token, span)
            }
            (At::Table, _) => self.table(walk, token, span),
            (At::AfterTable, _) => self.after_table(walk, token, span),
            (At::TableAlias | At::Hint | At::Using, _) => self.inside_table(walk, token),
            (At::CommonName | At::CommonColumns | At::CommonBody | At::AfterCommon, _) => {
                self.common(walk, token)
            }
        }
    }

    fn go(&mut self, at: At) -> Step {
        self.at = at;
        Step::Next
    }

    fn again(&mut self, at: At) -> Step {
        self.at = at;
        Step::Again
    }

    /// Gives the statement up, with the references that wait in it.
    fn lose(&mut self, walk: &mut Walk<'_>) -> Step {
        walk.has_gap = true;
        *self = Self::new();
        self.go(At::Lost)
    }

    fn bracket(&self) -> Option<Bracket> {
        self.query.brackets.last().map(|it| it.0)
    }

    /// Whether the reader is in no bracket of an expression.
    fn is_at_top(&self) -> bool {
        matches!(self.bracket(), None | Some(Bracket::Joins | Bracket::Query))
    }

    fn open(&mut self, bracket: Bracket, inside: At, after: At) -> Step {
        self.query.brackets.push((bracket, after));
        self.go(inside)
    }

    fn close_bracket(&mut self, walk: &mut Walk<'_>, span: &Range<usize>) -> Step {
        let Some((bracket, after)) = self.query.brackets.pop() else {
            if self.outer.is_empty() {
                return self.lose(walk);
            }
            self.close_query(walk, span);
            return Step::Again;
        };
        match bracket {
            // MySQL fills an empty row with defaults.
            Bracket::Row(1) if self.at == At::Operand => {}
            Bracket::Row(values @ 1..) => self.compare_width(walk, values, span),
            Bracket::Distinct => self.query.item = None,
            _ if after == At::AfterTable && self.query.clause != Clause::Target => {
                self.query.clause = Clause::From;
            }
            _ => {}
        }
        self.go(after)
    }

    fn compare_width(&mut self, walk: &mut Walk<'_>, values: usize, span: &Range<usize>) {
        let (Some(columns), Some(target)) = (self.query.expected, &self.query.target) else {
            return;
        };
        // PostgreSQL gives the columns at the end their defaults.
        if values == columns || values < columns && walk.dialect == Postgres {
            walk.has_right_width = true;
        } else if let Relation::Table(table) = &target.relation {
            let table = table.to_string();
            let fault = Fault::Width {
                table,
                columns,
                values,
            };
            walk.faults.push((fault, span.clone()));
        }
    }

    fn open_query(&mut self, role: Role) -> Step {
        let inner = Query {
            role,
            expected: self.query.expected.filter(|_| role == Role::Inserted),
            ..Query::default()
        };
        self.outer.push(std::mem::replace(&mut self.query, inner));
        self.again(At::Start)
    }

    /// Ends one `SELECT` of the innermost query, and gives the query's result.
    fn finish(&mut self, walk: &mut Walk<'_>) -> Output {
        self.enter(walk, Clause::Limit);
        let Query { scope, first, .. } = &mut self.query;
        let mut output = scope.output.clone();
        for field in &mut output.fields {
            field.is_integer = walk.explains && scope.is_integer(walk, field);
            field.column = None;
        }
        let Some(mut first) = first.take() else {
            return output;
        };
        first.fields.iter_mut().for_each(|it| it.is_integer = false);
        first
    }

    fn close_query(&mut self, walk: &mut Walk<'_>, span: &Range<usize>) {
        let output = self.finish(walk);
        let Some(outer) = self.outer.pop() else {
            return;
        };
        let inner = std::mem::replace(&mut self.query, outer);
        let query = &mut self.query;
        self.at = At::Operator;
        match inner.role {
            Role::Derived | Role::Lateral => {
                self.add_source(Name::default(), Relation::Derived(output))
            }
            Role::Common => {
                if let Some(common) = query.common.last_mut() {
                    common.output.get_or_insert(output);
                    common.is_done = true;
                }
            }
            Role::Arm if query.brackets.iter().all(|it| it.0 == Bracket::Query) => {
                query.first.get_or_insert(output);
            }
            Role::Inserted => {
                // MySQL's upsert sees the tables of the query.
                let seen = inner
                    .scope
                    .sources
                    .into_iter()
                    .filter(|_| walk.dialect.is_mysql());
                let merged = |source| Source {
                    is_merged: true,
                    ..source
                };
                query.scope.sources.extend(seen.map(merged));
                query.scope.is_open |= inner.scope.is_open;
                match inner.width {
                    Some(values) => self.compare_width(walk, values, span),
                    None => walk.has_gap |= query.expected.is_some(),
                }
            }
            _ => {}
        }
    }

    /// Starts a clause, and settles what has waited for the sources if there can be no more.
    fn enter(&mut self, walk: &mut Walk<'_>, clause: Clause) {
        self.end_item(walk);
        self.query.clause = clause;
        if matches!(clause, Clause::From | Clause::On | Clause::Set) {
            self.query.may_hide_sources = false;
            return;
        }
        let is_inner = !self.outer.is_empty();
        let query = &mut self.query;
        let scope = &mut query.scope;
        scope.is_open |= std::mem::take(&mut query.may_hide_sources);
        for field in std::mem::take(&mut scope.output.fields) {
            let mut output = std::mem::take(&mut scope.output);
            match &field.column {
                Some((qualifier, column)) if &**column == "*" && field.name.is_empty() => {
                    scope.expand(walk, qualifier.as_ref(), &mut output);
                    let width = query.width.zip(star_width(walk, scope, qualifier.as_ref()));
                    query.width = width.map(|(width, star)| width + star - 1);
                }
                _ => output.fields.push(field),
            }
            scope.output = output;
        }
        scope.prune(walk, is_inner);
        for reference in std::mem::take(&mut query.pending) {
            self.resolve(walk, reference, self.outer.len());
        }
    }

    fn end_item(&mut self, walk: &mut Walk<'_>) {
        let query = &mut self.query;
        let Some(field) = query.item.take().filter(|_| query.clause == Clause::Select) else {
            return;
        };
        let output = &mut query.scope.output;
        output.is_open |= field.name.contains(UNSEEN);
        let is_star =
            field.name.is_empty() && field.column.as_ref().is_some_and(|it| &*it.1 == "*");
        if !is_star {
            output.add(walk, field);
        } else if output.fields.iter().filter(|it| **it == field).count() < 2 {
            output.fields.push(field);
        }
    }

    /// Notes that a column is named at the present point.
    fn mention(&mut self, walk: &mut Walk<'_>, mut reference: Reference) {
        if reference.column.contains(UNSEEN) {
            (walk.has_gap, walk.has_wild_column) = (true, true);
        } else if walk.is_about(reference.qualifier.as_ref(), &reference.column) {
            if self
                .query
                .brackets
                .iter()
                .any(|it| it.0 == Bracket::Distinct)
            {
                reference.clause = Clause::Order;
                reference.is_bare = self.bracket() == Some(Bracket::Distinct);
            }
            self.ask(walk, reference, self.outer.len());
        }
    }

    fn query_at(&mut self, level: usize) -> &mut Query {
        self.outer.get_mut(level).unwrap_or(&mut self.query)
    }

    /// Resolves a reference in the query at a level, or has it wait for that query's sources.
    fn ask(&mut self, walk: &mut Walk<'_>, reference: Reference, level: usize) {
        let query = self.query_at(level);
        let waits = match query.clause {
            Clause::Select | Clause::Set => true,
            Clause::On | Clause::Lateral => walk.dialect == Sqlite,
            _ => false,
        };
        if !waits {
            self.resolve(walk, reference, level);
        } else if let Err(at) = query.pending.binary_search(&reference) {
            query.pending.insert(at, reference);
        }
    }

    fn resolve(&mut self, walk: &mut Walk<'_>, mut reference: Reference, mut level: usize) {
        let query = self.query_at(level);
        if let (Clause::Order, Some(first)) = (reference.clause, &query.first) {
            let is_shown = first.fields.iter().any(|it| it.name == reference.column);
            if is_shown && reference.qualifier.is_none() {
                return;
            }
            if first.is_open || walk.dialect == Sqlite || reference.qualifier.is_some() {
                walk.has_gap = true;
                return;
            }
            reference
                .candidates
                .extend(first.fields.iter().map(|it| it.name.clone()));
            return reference.missing(walk);
        }
        if query.scope.settles(walk, &mut reference) {
            return;
        }
        // Some queries do not see the sources of the one that they stand in.
        loop {
            let role = self.query_at(level).role;
            let Some(outer) = level.checked_sub(1) else {
                return reference.missing(walk);
            };
            level = outer;
            if matches!(role, Role::Operand | Role::Lateral) {
                break;
            }
        }
        let query = self.query_at(level);
        reference.clause = query.clause;
        (reference.is_bare, reference.is_argument) = (false, true);
        self.ask(walk, reference, level);
    }
}

/// How many columns a `*` stands for, if they are all those of known tables.
fn star_width(walk: &Walk<'_>, scope: &Scope, qualifier: Option<&Name>) -> Option<usize> {
    let width = |source: &Source| match &source.relation {
        Relation::Table(name) if !source.is_merged && source.merged.is_empty() => {
            let table = walk.schema.tables.get(name).filter(|it| it.is_exact())?;
            Some(table.columns.iter().filter(|it| !it.is_hidden).count())
        }
        _ => None,
    };
    let sources = scope.sources.iter();
    let sources = sources.filter(|it| qualifier.is_none_or(|own| *own == it.name));
    let width: Option<usize> = sources.map(width).sum();
    width.filter(|&it| it > 0 && walk.focus == Focus::All && !scope.is_open)
}
