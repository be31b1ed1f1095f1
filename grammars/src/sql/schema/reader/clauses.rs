//! The statements, and the keywords that lead from one clause to the next.

use std::ops::Range;

use super::{At, Bracket, Common, List, Query, Reader, Role, Step, Verb};
use crate::sql::dialect::Dialect::{Postgres, Sqlite};
use crate::sql::lexer::{Name, Token, UNSEEN};
use crate::sql::schema::scope::{Clause, Focus, Reference, Scope, Source, Walk};

/// The statements that name no table.
const NAMELESS: &str = "begin start commit end rollback savepoint release";
/// Those after which the rest of a script meets another schema.
const DEFINITIONS: &str = "create alter drop rename attach use do delimiter";

impl Reader {
    pub(super) fn start(&mut self, walk: &mut Walk<'_>, token: &Token) -> Step {
        let is_statement = self.outer.is_empty() && self.query == Query::default();
        let is_query = token.is_any("select with values");
        if is_query && self.bracket().is_some() {
            return self.open_query(Role::Arm);
        }
        let query = &mut self.query;
        if *token == Token::Symbol('(') {
            self.open(Bracket::Query, At::Start, At::Operator)
        } else if token.is("select") {
            query.clause = Clause::Select;
            let counts = query.first.is_none() && !matches!(walk.focus, Focus::Column(..));
            if counts && query.expected.is_some() {
                query.width = Some(1);
            }
            self.go(At::Operand)
        } else if token.is("values") {
            (query.clause, query.scope.output.is_open) = (Clause::Values, true);
            query.expected = None;
            self.go(At::Operand)
        } else if token.is("with") {
            query.clause = Clause::With;
            self.go(At::CommonName)
        } else if token.is_any("insert replace update delete truncate") {
            (query.verb, query.clause) = match token {
                _ if token.is_any("insert replace") => (Verb::Insert, Clause::Target),
                _ if token.is("update") => (Verb::Update, Clause::From),
                _ => (Verb::Delete, Clause::From),
            };
            self.go(if token.is("delete") {
                At::Tail
            } else {
                At::Modifiers
            })
        } else if token.is_any("all distinct explain query plan") {
            Step::Next
        } else if is_statement && token.is_any(NAMELESS) {
            self.go(At::Lost)
        } else {
            self.lose(walk);
            self.go(if token.is_any(DEFINITIONS) {
                At::Stopped
            } else {
                At::Lost
            })
        }
    }

    /// Reads a keyword that starts a clause, if the token is one.
    pub(super) fn clause(
        &mut self,
        walk: &mut Walk<'_>,
        token: &Token,
        span: &Range<usize>,
    ) -> Option<Step> {
        let Token::Word(word) = token else {
            return None;
        };
        let (dialect, verb, now) = (walk.dialect, self.query.verb, self.query.clause);
        let word = word.to_ascii_lowercase();
        let is_nested = self.bracket() == Some(Bracket::Joins);
        let (clause, at) = match word.as_str() {
            "union" | "intersect" | "except" if is_nested => {
                self.open_query(Role::Arm);
                return Some(Step::Next);
            }
            "order" | "limit" if is_nested => {
                walk.has_gap = true;
                return Some(self.go(At::Ignored(0)));
            }
            "union" | "intersect" | "except" => {
                let first = self.finish(walk);
                let query = &mut self.query;
                (query.first, query.scope, query.clause) =
                    (Some(first), Scope::default(), Clause::Start);
                return Some(self.go(At::Start));
            }
            "returning" if self.query.role == Role::Inserted => {
                self.close_query(walk, span);
                return Some(Step::Again);
            }
            "returning" if verb != Verb::Select => return Some(self.returning(walk)),
            "on" => return Some(self.go(At::On)),
            "from" if matches!(now, Clause::Select | Clause::Set) => (Clause::From, At::Table),
            "set" if verb != Verb::Select => {
                if verb == Verb::Insert {
                    self.see_target(walk, now == Clause::Conflict);
                }
                (Clause::Set, At::Assigned)
            }
            "where" => (Clause::Where, At::Operand),
            "group" => (Clause::Group, At::Operand),
            "having" => (Clause::Having, At::Operand),
            "order" => (Clause::Order, At::Operand),
            "limit" => (Clause::Limit, At::Tail),
            "offset" | "fetch" if dialect != Sqlite && now != Clause::Select => {
                (Clause::Limit, At::Tail)
            }
            "for" | "lock" | "procedure" if dialect != Sqlite => (Clause::Limit, At::Tail),
            "window" if now != Clause::Select => (Clause::Where, At::Windows),
            "into" => return Some(self.go(At::Tail)),
            // MySQL's name for the new row.
            "as" if now == Clause::Values => {
                self.query.scope.is_open = true;
                return Some(self.go(At::Tail));
            }
            _ if now == Clause::On && super::tables::is_join(dialect, token) => {
                self.enter(walk, Clause::From);
                return Some(self.again(At::AfterTable));
            }
            "from" | "select" | "join" => return Some(self.lose(walk)),
            _ => return None,
        };
        // Unseen text has led on to another query.
        if clause <= now && now <= Clause::Limit && clause < Clause::Limit && at != At::Windows {
            return Some(self.lose(walk));
        }
        if now == Clause::Conflict && clause == Clause::Where {
            return Some(self.go(at));
        }
        self.enter(walk, clause);
        Some(self.go(at))
    }

    /// Lets the rest of an `INSERT` see its table, and the refused row if it `is_upsert`.
    pub(super) fn see_target(&mut self, walk: &Walk<'_>, is_upsert: bool) {
        let query = &mut self.query;
        let Some(target) = &query.target else { return };
        if !walk.dialect.is_mysql() {
            query.scope.sources.clear();
        }
        if !query.scope.sources.contains(target) {
            query.scope.sources.insert(0, target.clone());
        }
        if is_upsert && !walk.dialect.is_mysql() {
            query.scope.sources.push(Source {
                name: "excluded".into(),
                is_merged: walk.dialect == Sqlite,
                ..target.clone()
            });
        }
    }

    fn returning(&mut self, walk: &mut Walk<'_>) -> Step {
        self.enter(walk, Clause::Limit);
        let query = &mut self.query;
        if let Some(mut target) = query.target.clone() {
            // SQLite sees only the table, and only under its own name.
            if let (Sqlite, super::Relation::Table(name)) = (walk.dialect, &target.relation) {
                walk.has_gap |= *name != target.name;
                query.scope.sources = vec![target.clone()];
            } else if query.verb == Verb::Insert {
                query.scope.sources = vec![target.clone()];
            }
            target.is_merged = true;
            for name in ["old", "new"]
                .into_iter()
                .filter(|_| walk.dialect == Postgres)
            {
                target.name = name.into();
                query.scope.sources.push(target.clone());
            }
        }
        query.clause = Clause::Select;
        self.go(At::Operand)
    }

    pub(super) fn inside_clause(
        &mut self,
        walk: &mut Walk<'_>,
        token: &Token,
        span: &Range<usize>,
    ) -> Step {
        let Query { verb, clause, .. } = self.query;
        let is_deleting = verb == Verb::Delete && clause == Clause::From;
        match (self.at, token) {
            (At::Tail, _) if is_deleting && token.is("from") => self.go(At::Table),
            // MySQL lists the tables that lose rows.
            (At::Tail, _) if is_deleting => {
                walk.has_gap |= !token.is_any("low_priority quick ignore");
                Step::Next
            }
            (At::Tail, Token::Symbol('(')) => self.open(Bracket::Call, At::Ignored(0), At::Tail),
            (At::Tail, _) if token.is_any("from union intersect except on returning") => {
                self.again(At::Operator)
            }
            (At::Windows, Token::Symbol('(')) => {
                self.open(Bracket::Window, At::Operator, At::Windows)
            }
            (At::Windows, _) if token.is_any("order limit union intersect except for") => {
                self.again(At::Operator)
            }
            (At::Tail | At::Windows, _) => Step::Next,
            (At::On, Token::Symbol('(')) if clause == Clause::Select => {
                self.query.item = Some(Default::default());
                self.open(Bracket::Distinct, At::Operand, At::Operand)
            }
            (At::On, _)
                if token.is_any("conflict duplicate") && self.query.role == Role::Inserted =>
            {
                self.close_query(walk, span);
                self.again(At::On)
            }
            (At::On, _) if token.is_any("conflict duplicate") && verb == Verb::Insert => {
                self.enter(walk, Clause::Conflict);
                self.see_target(walk, false);
                self.go(if token.is("conflict") {
                    At::Operator
                } else {
                    At::Modifiers
                })
            }
            (At::On, _) if token.is("constraint") => self.go(At::Keyword),
            (At::On, _) if matches!(clause, Clause::From | Clause::On) => {
                self.enter(walk, Clause::On);
                self.again(At::Operand)
            }
            (At::On, _) => self.lose(walk),
            (At::Modifiers, _) if clause == Clause::Conflict && token.is("update") => {
                self.enter(walk, Clause::Set);
                self.go(At::Assigned)
            }
            (At::Modifiers, _) if clause == Clause::Conflict => Step::Next,
            (At::Modifiers, _) => {
                let words = "or rollback abort fail ignore replace low_priority delayed high_priority into table";
                match token.is_any(words) {
                    true => Step::Next,
                    false => self.again(At::Table),
                }
            }
            (At::Assigned, Token::Symbol('(')) => self.go(At::List(List::Assigned)),
            (At::Assigned, Token::Word(_) | Token::Quoted(..)) if !walk.dialect.is_mysql() => {
                self.assigned(walk, token, span);
                self.go(At::Operator)
            }
            _ => self.again(At::Operand),
        }
    }

    /// Notes a column of the table that the statement changes.
    pub(super) fn assigned(&mut self, walk: &mut Walk<'_>, token: &Token, span: &Range<usize>) {
        let mut scope = Scope::default();
        scope.sources.extend(self.query.target.clone());
        scope.is_open = scope.sources.is_empty();
        Self::require(walk, &mut scope, walk.dialect.column_name(token), span);
    }

    /// Looks for a column in one scope alone.
    pub(super) fn require(
        walk: &mut Walk<'_>,
        scope: &mut Scope,
        column: Name,
        span: &Range<usize>,
    ) {
        if column.contains(UNSEEN) {
            (walk.has_gap, walk.has_wild_column) = (true, true);
        } else if walk.is_about(None, &column) {
            let mut reference =
                Reference::new(None, column, Clause::Target, (span.start, span.end));
            if !scope.settles(walk, &mut reference) {
                reference.missing(walk);
            }
        }
    }

    /// Reads a `WITH` clause.
    pub(super) fn common(&mut self, walk: &mut Walk<'_>, token: &Token) -> Step {
        match (self.at, token) {
            (At::CommonName, _) if token.is("recursive") => {
                self.query.is_recursive = true;
                Step::Next
            }
            (At::CommonName, Token::Word(_) | Token::Quoted(..))
                if self.query.common.len() < 64 =>
            {
                self.query.common.push(Common {
                    name: walk.dialect.column_name(token),
                    output: None,
                    is_done: false,
                });
                self.go(At::CommonColumns)
            }
            (At::CommonColumns, Token::Symbol('(')) => self.go(At::List(List::Common)),
            (At::CommonColumns, _) if token.is("as") => self.go(At::CommonBody),
            (At::CommonBody, _) if token.is_any("not materialized") => Step::Next,
            (At::CommonBody, Token::Symbol('(')) => {
                self.open(Bracket::Query, At::Start, At::AfterCommon);
                self.open_query(Role::Common);
                Step::Next
            }
            (At::AfterCommon, Token::Symbol(',')) => self.go(At::CommonName),
            (At::AfterCommon, _) => self.again(At::Start),
            _ => self.lose(walk),
        }
    }
}
