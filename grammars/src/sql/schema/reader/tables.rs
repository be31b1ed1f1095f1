//! `FROM` clauses, the tables that statements change, and lists of columns.

use std::ops::Range;

use super::{At, Bracket, List, Reader, Role, Step, Verb};
use crate::sql::dialect::Dialect::{self, Postgres, Sqlite};
use crate::sql::lexer::{Name, Token, UNSEEN};
use crate::sql::schema::scope::{Clause, Field, Focus, Output, Relation, Scope, Source, Walk};

pub(super) fn is_join(dialect: Dialect, token: &Token) -> bool {
    token.is_any("join natural left right inner cross outer")
        || token.is(if dialect.is_mysql() {
            "straight_join"
        } else {
            "full"
        })
}

fn open_output() -> Output {
    Output {
        is_open: true,
        ..Output::default()
    }
}

impl Reader {
    pub(super) fn add_source(&mut self, name: Name, relation: Relation) {
        let query = &mut self.query;
        let source = Source {
            is_merged: std::mem::take(&mut query.is_natural),
            ..Source::new(name, relation)
        };
        if query.verb != Verb::Select && query.target.is_none() {
            query.target = Some(source.clone());
        }
        if query.clause != Clause::Target {
            query.scope.sources.push(source);
        }
        self.at = At::AfterTable;
    }

    pub(super) fn table(
        &mut self,
        walk: &mut Walk<'_>,
        token: &Token,
        span: &Range<usize>,
    ) -> Step {
        let is_inner = !self.outer.is_empty() || self.query.verb != Verb::Select;
        self.query.scope.prune(walk, is_inner);
        match token {
            Token::Symbol('(') => self.open(Bracket::Joins, At::Table, At::AfterTable),
            Token::Unseen => {
                self.query.scope.is_open = true;
                self.add_source(Name::default(), Relation::Unknown);
                Step::Next
            }
            _ if token.is_any("select with values") && self.bracket() == Some(Bracket::Joins) => {
                let is_lateral = std::mem::take(&mut self.query.is_lateral);
                self.open_query(if is_lateral {
                    Role::Lateral
                } else {
                    Role::Derived
                })
            }
            _ if token.is("lateral") && walk.dialect != Sqlite => {
                self.query.is_lateral = true;
                Step::Next
            }
            _ if token.is("only") && walk.dialect == Postgres => Step::Next,
            _ if token.is("dual") && walk.dialect.is_mysql() => self.go(At::Operator),
            _ if token.name().is_some() => self.begin_path(token, span, At::TableName(false)),
            _ => self.lose(walk),
        }
    }

    pub(super) fn table_name(
        &mut self,
        walk: &mut Walk<'_>,
        token: &Token,
        span: &Range<usize>,
        has_dot: bool,
    ) -> Step {
        if let Some(has_dot) = self.extend_path(token, span, has_dot) {
            return self.go(At::TableName(has_dot));
        }
        let dialect = walk.dialect;
        let (tokens, spans) = (
            std::mem::take(&mut self.path),
            std::mem::take(&mut self.spans),
        );
        let path = Vec::from_iter(tokens.iter().map(|it| dialect.table_name(it)));
        let (Some(name), Some(last), false) = (path.last().cloned(), tokens.last(), has_dot) else {
            return self.lose(walk);
        };
        self.query.is_lateral = false;
        if *token == Token::Symbol('(') && self.query.clause != Clause::Target {
            walk.has_gap = true;
            self.query.clause = Clause::Lateral;
            self.add_source(name, Relation::Unknown);
            self.call(walk, last);
            self.query.item = None;
            (self.query.brackets.last_mut())
                .into_iter()
                .for_each(|it| it.1 = At::AfterTable);
            return Step::Next;
        }
        // MySQL's `DELETE FROM a USING …` names an alias first.
        if dialect.is_mysql()
            && token.is("using")
            && self.query.verb == Verb::Delete
            && self.query.target.is_none()
        {
            walk.has_gap = true;
            return self.go(At::Table);
        }
        let common = (path.len() == 1).then(|| self.common_table(walk, &dialect.column_name(last)));
        let relation = common
            .flatten()
            .unwrap_or_else(|| walk.relation(&path, spans[1].0..spans[1].1));
        self.add_source(name, relation);
        Step::Again
    }

    /// The table of a `WITH` clause that a name stands for here.
    fn common_table(&self, walk: &mut Walk<'_>, name: &Name) -> Option<Relation> {
        let mut inner = &self.query;
        for query in [&self.query].into_iter().chain(self.outer.iter().rev()) {
            let sees_ahead = query.is_recursive || walk.dialect == Sqlite;
            let mut all = query.common.iter();
            if let Some(common) = all.rfind(|it| it.name == *name && (it.is_done || sees_ahead)) {
                let output = common.output.as_ref().or(inner.first.as_ref());
                return Some(Relation::Derived(
                    output.cloned().unwrap_or_else(open_output),
                ));
            }
            // It may be one that comes later in the clause.
            if sees_ahead && query.clause == Clause::With && !walk.schema.tables.contains_key(name)
            {
                walk.has_gap = true;
                return Some(Relation::Unknown);
            }
            inner = query;
        }
        None
    }

    /// Starts the rows of an `INSERT`, whose width matters if it lists no columns.
    fn begin_rows(&mut self, walk: &mut Walk<'_>) {
        let query = &mut self.query;
        query.clause = Clause::Values;
        if !query.has_columns && !matches!(walk.focus, Focus::Column(..)) {
            let table = query
                .target
                .as_ref()
                .and_then(|it| walk.table(&it.relation));
            query.expected = table.and_then(|it| it.width(walk.dialect));
            walk.has_gap |= query.expected.is_none();
        }
    }

    pub(super) fn after_table(
        &mut self,
        walk: &mut Walk<'_>,
        token: &Token,
        span: &Range<usize>,
    ) -> Step {
        let (dialect, is_nested) = (walk.dialect, self.bracket().is_some());
        if self.query.clause == Clause::Target {
            return self.after_target(walk, token, span);
        }
        let query = &mut self.query;
        match token {
            Token::Symbol(',') => {
                (query.clause, query.item) = (Clause::From, None);
                let earlier = query.scope.sources.iter_mut().filter(|_| !is_nested);
                earlier.for_each(|it| it.is_before_comma = dialect != Sqlite);
                self.go(At::Table)
            }
            Token::Symbol('(') => {
                if let Some(source) = query.scope.sources.last_mut() {
                    // PostgreSQL lets the later columns keep their names.
                    let is_whole =
                        matches!(source.relation, Relation::Derived(_)) && dialect != Postgres;
                    source.relation = Relation::Derived(if is_whole {
                        Output::default()
                    } else {
                        open_output()
                    });
                }
                self.go(At::List(List::Renamed))
            }
            Token::Unseen => {
                query.scope.is_open = true;
                Step::Next
            }
            Token::Symbol('*') => Step::Next,
            _ if token.is_any("join straight_join") => self.go(At::Table),
            _ if is_join(dialect, token) => {
                query.is_natural |= token.is("natural");
                // A common column must not be twice on the left, which is not looked into. SQLite
                // takes the first, but for a right join.
                let is_strict = dialect != Sqlite || token.is_any("right full");
                walk.has_gap |= is_strict
                    && query.is_natural
                    && query.scope.sources.iter().skip(1).any(|it| !it.is_merged);
                query.scope.has_outer_join |= walk.explains && token.is_any("left right full");
                Step::Next
            }
            _ if token.is("as") => self.go(At::TableAlias),
            _ if token.is("using") => self.go(At::Using),
            _ if token.is_any("use force ignore partition") && dialect.is_mysql() => {
                self.go(At::Hint)
            }
            _ if token.is("tablesample") && dialect == Postgres => self.go(At::Hint),
            _ if token.is_any("indexed not with") => self.go(At::Hint),
            _ => self
                .clause(walk, token, span)
                .unwrap_or_else(|| self.again(At::TableAlias)),
        }
    }

    /// What follows the table of an `INSERT`.
    fn after_target(&mut self, walk: &mut Walk<'_>, token: &Token, span: &Range<usize>) -> Step {
        match token {
            Token::Symbol('(') => self.go(At::List(List::Inserted)),
            _ if token.is("as") => self.go(At::TableAlias),
            _ if token.is_any("partition overriding") => self.go(At::Hint),
            _ if token.is("default") => {
                self.query.clause = Clause::Values;
                self.go(At::Keyword)
            }
            _ if token.is_any("values value") => {
                self.begin_rows(walk);
                if walk.dialect.is_mysql() {
                    self.see_target(walk, false);
                }
                self.go(At::Operand)
            }
            _ if token.is_any("select with") => {
                self.begin_rows(walk);
                self.open_query(Role::Inserted)
            }
            _ => self
                .clause(walk, token, span)
                .unwrap_or_else(|| self.lose(walk)),
        }
    }

    pub(super) fn inside_table(&mut self, walk: &mut Walk<'_>, token: &Token) -> Step {
        let query = &mut self.query;
        match (self.at, token) {
            (At::TableAlias, _) if token.name().is_some() || *token == Token::Unseen => {
                let name = walk.dialect.table_name(token);
                query.scope.is_open |= name.contains(UNSEEN);
                let last = query.scope.sources.last_mut();
                let is_target =
                    query.clause == Clause::Target || last.as_deref() == query.target.as_ref();
                let target = query.target.as_mut().filter(|_| is_target);
                last.into_iter()
                    .chain(target)
                    .for_each(|it| it.name = name.clone());
                self.go(At::AfterTable)
            }
            (At::TableAlias, _) => self.lose(walk),
            (At::Using, Token::Symbol('('))
                if query.verb != Verb::Delete || query.scope.sources.len() > 1 =>
            {
                self.go(At::List(List::Using))
            }
            (At::Using, _) => self.again(At::Table),
            (_, Token::Symbol('(')) => self.open(Bracket::Call, At::Ignored(0), At::AfterTable),
            // These end `NOT INDEXED`, `WITH ORDINALITY` and `OVERRIDING … VALUE`.
            _ if token.is_any("indexed ordinality value") => self.go(At::AfterTable),
            _ if walk.dialect == Sqlite && !token.is("by") => self.go(At::AfterTable),
            _ => Step::Next,
        }
    }

    pub(super) fn list(
        &mut self,
        walk: &mut Walk<'_>,
        token: &Token,
        span: &Range<usize>,
        list: List,
    ) -> Step {
        if list == List::Inserted && token.is_any("select with") {
            self.begin_rows(walk);
            self.open(Bracket::Query, At::Start, At::Operator);
            return self.open_query(Role::Inserted);
        }
        self.query.has_columns |= list == List::Inserted;
        let name = match token {
            Token::Symbol(',') => return Step::Next,
            Token::Symbol(')') => {
                return self.go(match list {
                    List::Assigned => At::Operator,
                    List::Common => At::CommonColumns,
                    _ => At::AfterTable,
                });
            }
            Token::Word(_) | Token::Quoted(..) | Token::String(_) | Token::Unseen => {
                walk.dialect.column_name(token)
            }
            _ => return self.lose(walk),
        };
        let query = &mut self.query;
        let output = match list {
            List::Inserted | List::Assigned => {
                self.assigned(walk, token, span);
                None
            }
            List::Using => {
                self.using(walk, name.clone(), span);
                None
            }
            List::Common => query
                .common
                .last_mut()
                .map(|it| it.output.get_or_insert_default()),
            List::Renamed => match query.scope.sources.last_mut().map(|it| &mut it.relation) {
                Some(Relation::Derived(output)) => Some(output),
                _ => None,
            },
        };
        if let Some(output) = output {
            output.is_open |= name.contains(UNSEEN);
            let field = Field {
                name,
                ..Field::default()
            };
            output.add(walk, field);
        }
        Step::Next
    }

    /// A column of `USING` must be on both sides, and is then one column.
    fn using(&mut self, walk: &mut Walk<'_>, column: Name, span: &Range<usize>) {
        let scope = &mut self.query.scope;
        let Some((last, earlier)) = scope.sources.split_last_mut() else {
            return;
        };
        let mut earlier = Vec::from_iter(earlier.iter().filter(|it| !it.is_before_comma).cloned());
        // SQLite takes the first table that has it.
        earlier
            .iter_mut()
            .for_each(|it| it.is_merged |= walk.dialect == Sqlite);
        for sources in [vec![last.clone()], earlier] {
            let mut side = Scope::default();
            (side.sources, side.is_open) = (sources, scope.is_open);
            Self::require(walk, &mut side, column.clone(), span);
        }
        if walk.keeps(&column) && !last.merged.contains(&column) {
            last.merged.push(column);
        }
    }
}
