//! Reading what a script does to a schema.

use absparse_runtime::graph::Graph;
use absparse_runtime::{Expr, Flow, Position};

use super::Column;
use crate::sql::dialect::Dialect::{self, Postgres, Sqlite};
use crate::sql::lexer::{Name, Token, UNSEEN, tokens};
use crate::sql::search::Strings;

/// The most strings of one hot spot that are read.
const STRING_LIMIT: usize = 200;
const CONSTRAINTS: &str = "constraint primary unique foreign check fulltext spatial";
/// The words after which unseen text is one value or name.
const BEFORE_VALUE: &str = "default comment collate references set";

/// One change to one table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change {
    pub(super) table: Vec<Name>,
    pub(super) action: Action,
    /// Where its statement starts.
    pub position: Position,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Action {
    Create(Definition),
    Drop,
    Rename(Vec<Name>),
    /// With the column that it goes after, which is empty for the first place.
    Add(Column, Option<Name>),
    DropColumn(Name),
    RenameColumn(Name, Name, Name),
    /// Gives a column another definition, or else a type that is not known.
    Redefine(Name, Option<Column>),
    /// It may give the table any columns.
    Unfollowed,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Definition {
    pub columns: Vec<Column>,
    /// The table whose columns it starts with.
    pub like: Option<Vec<Name>>,
    /// The query whose columns it has, under the names of `columns` if there are any.
    pub query: Option<Vec<Token>>,
    pub is_view: bool,
    pub is_open: bool,
    pub lacks_rowid: bool,
}

impl Change {
    /// Whether it makes a table or a view.
    pub fn creates(&self) -> bool {
        matches!(self.action, Action::Create(_))
    }

    /// Whether it drops a table or a view.
    pub fn drops(&self) -> bool {
        self.action == Action::Drop
    }

    /// Whether it takes a name away from a table that stays.
    pub fn renames(&self) -> bool {
        matches!(
            self.action,
            Action::Rename(_) | Action::DropColumn(_) | Action::RenameColumn(..)
        )
    }
}

/// What a text does to a schema.
#[derive(Clone, Debug, Default)]
pub struct Script {
    /// In the order of the text.
    pub changes: Vec<Change>,
    /// The definitions that the grammar refuses. Their tables may have any columns.
    pub errors: Vec<(Position, String)>,
    /// It is from a hot spot that has more strings than were read.
    pub is_partial: bool,
}

impl Script {
    /// Reads a text in the dialect `written`, for queries in `dialect`. Its positions are in
    /// `source`. `None` if one of the two is no dialect.
    pub fn read(written: &str, dialect: &str, text: &str, source: u32) -> Option<Self> {
        let (written, dialect) = (Dialect::named(written)?, Dialect::named(dialect)?);
        let mut script = Self::default();
        script.add(
            (written, dialect),
            text,
            Position::new(source, 1, 1),
            written.grammar().is_some(),
        );
        Some(script)
    }

    /// What the strings of a hot spot at `position` do.
    pub fn of_flow(dialect: &str, flow: &Flow, root: Expr, position: Position) -> Option<Self> {
        let (dialect, graph) = (Dialect::named(dialect)?, Graph::new(flow, root)?);
        let (texts, are_all) = Strings::new(&graph, dialect).texts(STRING_LIMIT);
        let mut script = Self {
            is_partial: !are_all,
            ..Self::default()
        };
        for text in texts {
            let mut own = Self::default();
            own.add((dialect, dialect), &text, position, false);
            own.changes.iter_mut().for_each(|it| it.position = position);
            own.changes.retain(|it| !script.changes.contains(it));
            script.changes.extend(own.changes);
        }
        // Some strings have not been read, so the new tables may have more.
        let tables = Vec::from_iter(
            script
                .changes
                .iter()
                .filter(|it| !are_all && it.creates())
                .cloned(),
        );
        script
            .changes
            .extend(tables.into_iter().map(|change| Change {
                action: Action::Unfollowed,
                ..change
            }));
        Some(script)
    }

    fn add(
        &mut self,
        (written, dialect): (Dialect, Dialect),
        text: &str,
        mut at: Position,
        validates: bool,
    ) {
        let (all, mut start, mut counted) = (tokens(written, text), 0, 0);
        for statement in all.split_inclusive(|it| it.0 == Token::Symbol(';')) {
            let (first, last) = (&statement[0], &statement[statement.len() - 1]);
            let end = if last.0 == Token::Symbol(';') {
                last.1.end
            } else {
                text.len()
            };
            let from = std::mem::replace(&mut start, end);
            if first.0.is_any("insert replace copy") {
                continue;
            }
            let own = statement.iter().map(|it| it.0.clone());
            let own = Vec::from_iter(own.filter(|it| *it != Token::Symbol(';')));
            let mut actions = Cursor {
                dialect,
                rest: &own,
            }
            .statement();
            let before = at.after(&text[counted..from]);
            (at, counted) = (before.after(&text[from..first.1.start]), first.1.start);
            let code = &text[from..end];
            let checker = written
                .grammar()
                .filter(|_| validates && !actions.is_empty());
            let checker = checker.map(|it| it.checker().semantic(false));
            let report = checker
                .filter(|it| it.parse(code).is_err())
                .map(|it| it.check_text(code));
            if let Some(finding) = report.iter().flat_map(|it| &it.findings).next() {
                let place = before.after(code.get(..finding.offset).unwrap_or_default());
                self.errors.push((place, finding.message.clone()));
                let tables = actions.iter().filter(|it| it.1 != Action::Drop);
                let unfollowed =
                    Vec::from_iter(tables.map(|it| (it.0.clone(), Action::Unfollowed)));
                actions.extend(unfollowed);
            }
            actions.extend(nested(written, dialect, &text[first.1.end.min(end)..end]));
            let change = |(table, action)| Change {
                table,
                action,
                position: at,
            };
            self.changes.extend(actions.into_iter().map(change));
        }
    }
}

/// The tables that are defined inside a statement, as in PostgreSQL's `DO`.
fn nested(written: Dialect, dialect: Dialect, code: &str) -> Vec<(Vec<Name>, Action)> {
    let lower = code.to_ascii_lowercase();
    let starts = ["create table ", "alter table "].map(|words| lower.match_indices(words));
    let is_comment = |at: usize| {
        code[..at]
            .rsplit('\n')
            .next()
            .is_some_and(|it| it.contains("--"))
    };
    let table = |(at, _): (usize, &str)| {
        let line = code[at..]
            .split([';', '\n'])
            .next()
            .filter(|_| !is_comment(at))?;
        let all = Vec::from_iter(tokens(written, line).into_iter().map(|it| it.0));
        let mut cursor = Cursor {
            dialect,
            rest: all.get(2..)?,
        };
        Some((cursor.table()?, Action::Unfollowed))
    };
    starts.into_iter().flatten().filter_map(table).collect()
}

#[derive(Clone, Copy)]
struct Cursor<'t> {
    dialect: Dialect,
    rest: &'t [Token],
}

impl<'t> Cursor<'t> {
    fn next(&mut self) -> Option<&'t Token> {
        self.rest.split_off_first()
    }

    fn sees(&self, words: &str) -> bool {
        self.rest.first().is_some_and(|it| it.is_any(words))
    }

    /// Passes one of some words.
    fn takes(&mut self, words: &str) -> bool {
        self.sees(words) && self.next().is_some()
    }

    fn takes_symbol(&mut self, symbol: char) -> bool {
        self.rest.first() == Some(&Token::Symbol(symbol)) && self.next().is_some()
    }

    fn skip_condition(&mut self) {
        if self.sees("if") && self.rest.get(1).is_some_and(|it| it.is_any("not exists")) {
            self.next();
            self.takes("not");
            self.takes("exists");
        }
    }

    fn table(&mut self) -> Option<Vec<Name>> {
        self.skip_condition();
        self.takes("only");
        let mut path = Vec::new();
        while path.is_empty() || self.takes_symbol('.') {
            let token = self
                .next()
                .filter(|it| it.name().is_some() || **it == Token::Unseen)?;
            path.push(self.dialect.table_name(token));
        }
        Some(path)
    }

    fn column_name(&mut self) -> Option<Name> {
        self.takes("column");
        self.skip_condition();
        Some(self.dialect.column_name(self.next()?))
    }

    /// The tokens that are in no bracket, with the opening brackets, each with its index.
    fn outermost(self) -> impl Iterator<Item = (usize, &'t Token)> {
        let mut depth = 0;
        self.rest.iter().enumerate().filter(move |(_, token)| {
            let is_outside = depth == 0;
            depth +=
                i32::from(**token == Token::Symbol('(')) - i32::from(**token == Token::Symbol(')'));
            is_outside
        })
    }

    /// The parts between the outermost commas.
    fn items(self) -> Vec<Self> {
        let commas = self.outermost().filter(|it| *it.1 == Token::Symbol(','));
        let mut start = 0;
        let item = |end| Self {
            rest: &self.rest[std::mem::replace(&mut start, end + 1)..end],
            ..self
        };
        commas
            .map(|it| it.0)
            .chain([self.rest.len()])
            .map(item)
            .collect()
    }

    /// Passes a bracket, and gives what is in it.
    fn bracket(&mut self) -> Option<Self> {
        self.takes_symbol('(').then_some(())?;
        let close = self.outermost().find(|it| *it.1 == Token::Symbol(')'));
        let (inside, after) = self.rest.split_at(close.map_or(self.rest.len(), |it| it.0));
        self.rest = after.get(1..).unwrap_or_default();
        Some(Self {
            rest: inside,
            ..*self
        })
    }

    fn has(self, words: [&str; 2]) -> bool {
        let pair = |at: usize| self.rest.get(at + 1).is_some_and(|it| it.is(words[1]));
        self.outermost()
            .any(|(at, token)| token.is(words[0]) && pair(at))
    }

    fn statement(mut self) -> Vec<(Vec<Name>, Action)> {
        let mut actions = Vec::new();
        if self.takes("create") {
            actions.extend(self.create());
        } else if self.takes("drop") {
            self.takes("temporary materialized foreign");
            if self.takes("table tables view") {
                let tables = self.items().into_iter().filter_map(|mut it| it.table());
                actions.extend(tables.map(|table| (table, Action::Drop)));
            }
        } else if self.takes("rename") && self.takes("table tables") {
            for mut item in self.items() {
                let (old, _, new) = (item.table(), item.takes("to"), item.table());
                actions.extend(old.zip(new.map(Action::Rename)));
            }
        } else if self.takes("alter") {
            while self.takes("ignore online materialized foreign") {}
            let is_view = self.sees("view");
            if let Some(table) = self.takes("table view").then(|| self.table()).flatten() {
                let own = self
                    .items()
                    .into_iter()
                    .flat_map(|it| it.alteration(is_view));
                actions.extend(own.map(|action| (table.clone(), action)));
            }
        }
        actions
    }

    fn create(mut self) -> Option<(Vec<Name>, Action)> {
        let others = "index trigger function procedure event type schema database rule policy domain publication as";
        let kind = self
            .rest
            .iter()
            .take(20)
            .position(|it| it.is_any("table view") || it.is_any(others))?;
        self.rest = &self.rest[kind..];
        let mut definition = Definition {
            is_view: self.sees("view"),
            ..Definition::default()
        };
        let table = self.takes("table view").then(|| self.table())??;
        if self.takes("using") {
            self.module(&table, &mut definition);
            return Some((table, Action::Create(definition)));
        }
        let is_query = self.rest.get(1).is_some_and(|it| it.is_any("select with"));
        let list = if is_query { None } else { self.bracket() };
        for mut item in list.iter().flat_map(|it| it.items()) {
            if item.takes("like") {
                definition.like = item.table();
            } else if item.has(["primary", "key"]) && item.is_constraint() {
                let keys = definition
                    .columns
                    .iter_mut()
                    .filter(|_| self.dialect != Sqlite);
                let is_named = |it: &&mut Column| {
                    item.rest
                        .iter()
                        .any(|token| self.dialect.column_name(token) == it.name)
                };
                keys.filter(is_named).for_each(|it| it.is_never_null = true);
            } else if !item.is_constraint() {
                definition.is_open |= item.is_unfollowed();
                definition.columns.extend(item.column());
            }
        }
        definition.lacks_rowid = self.has(["without", "rowid"]);
        if self.outermost().any(|it| it.1.is("strict")) {
            definition
                .columns
                .iter_mut()
                .for_each(|it| it.is_enforced = true);
        }
        let query = self.outermost().find(|it| it.1.is_any("as select"));
        if self.takes("like") {
            definition.like = self.table();
        } else if self.takes("partition") && self.takes("of") {
            (definition.like, definition.is_open) = (self.table(), true);
        } else if self.takes("inherits") {
            (definition.like, definition.is_open) = (self.bracket()?.table(), true);
        } else if let Some((at, word)) = query {
            // MySQL adds the query's columns to those that are defined.
            definition.is_open |= definition.columns.iter().any(|it| !it.ty.is_empty());
            let query = &self.rest[at + usize::from(word.is("as"))..];
            let options = query.iter().rposition(|it| it.is("with")).filter(|&at| {
                query
                    .get(at + 1)
                    .is_some_and(|it| it.is_any("no data check local cascaded"))
            });
            definition.query =
                Some(query[..options.filter(|&at| at > 0).unwrap_or(query.len())].into());
        } else {
            definition.is_open |= list.is_none();
        }
        Some((table, Action::Create(definition)))
    }

    /// The columns of one of SQLite's virtual tables.
    fn module(mut self, table: &[Name], definition: &mut Definition) {
        definition.is_open = !self.sees("fts3 fts4 fts5");
        self.next();
        let items = self
            .bracket()
            .filter(|_| !definition.is_open)
            .map(Self::items);
        definition.is_open |= items.is_none();
        let named = items
            .into_iter()
            .flatten()
            .filter(|it| !it.rest.contains(&Token::Symbol('=')));
        definition.columns.extend(named.filter_map(Self::column));
        for name in table
            .last()
            .into_iter()
            .cloned()
            .chain(["rank".into(), "docid".into()])
        {
            definition.columns.push(Column {
                is_hidden: true,
                ..Column::named(name)
            });
        }
    }

    fn is_constraint(self) -> bool {
        let is_open = |at: usize| self.rest.get(at) == Some(&Token::Symbol('('));
        // Elsewhere than in MySQL these may be the names of columns, as in `key varchar(9)`.
        let is_index = self.dialect.is_mysql() && !self.sees("exclude period")
            || is_open(1)
            || is_open(2) && self.rest.get(3) != Some(&Token::Value)
            || self.rest.iter().take(3).any(|it| it.is_any("using for"));
        self.sees(CONSTRAINTS) || self.sees("key index exclude period") && is_index
    }

    /// Whether unseen text in a column's definition may go on to further columns.
    fn is_unfollowed(self) -> bool {
        let is_loose = |(at, token): (usize, &Token)| {
            *token == Token::Unseen
                && at != 1
                && (at == 0 || !self.rest[at - 1].is_any(BEFORE_VALUE))
        };
        let name = self.rest.first().and_then(Token::name);
        name.is_some_and(|it| it.contains(UNSEEN)) || self.outermost().any(is_loose)
    }

    fn column(mut self) -> Option<Column> {
        let token = self.next()?;
        let spelling = token.name().filter(|it| !it.contains(UNSEEN))?;
        let is_type = |it: &&Token| {
            matches!(it, Token::Word(_)) && !it.is_any("not null default primary unique check references as generated constraint collate")
        };
        let ty = self.rest.first().filter(is_type).and_then(Token::name);
        let mut ty = ty.map(|it| it.to_ascii_lowercase()).unwrap_or_default();
        if self.rest.contains(&Token::Symbol('[')) || self.outermost().any(|it| it.1.is("array")) {
            ty += "[]";
        }
        let is_key = self.has(["primary", "key"]) && (self.dialect != Sqlite || ty == "integer");
        let has_word = |word| self.outermost().any(|it| it.1.is(word));
        Some(Column {
            spelling: match token {
                Token::Word(_) if self.dialect == Postgres => spelling.to_lowercase().into(),
                _ => spelling.clone(),
            },
            is_never_null: is_key || self.has(["not", "null"]) || ty.contains("serial"),
            is_enforced: is_key || self.dialect != Sqlite,
            is_generated: has_word("as") && !has_word("identity"),
            is_hidden: self.dialect.is_mysql() && has_word("invisible"),
            ty,
            ..Column::named(self.dialect.column_name(token))
        })
    }

    fn alteration(mut self, is_view: bool) -> Vec<Action> {
        let (mut actions, is_loose) = (Vec::new(), self.rest.first() == Some(&Token::Unseen));
        if self.takes("add") {
            let is_column = self.takes("column");
            self.skip_condition();
            let is_other = self.sees("partition system");
            let items = self.bracket().map_or(vec![self], Self::items);
            for item in items
                .into_iter()
                .filter(|it| is_column || !is_other && !it.is_constraint())
            {
                let after = match item.rest {
                    [_, _, .., word, name] if word.is("after") => {
                        Some(self.dialect.column_name(name))
                    }
                    [_, _, .., word] if word.is("first") => Some(Name::default()),
                    _ => None,
                };
                actions.extend(item.column().map(|it| Action::Add(it, after)));
                actions.extend(item.is_unfollowed().then_some(Action::Unfollowed));
            }
        } else if self.takes("drop") {
            let is_other = self.sees(CONSTRAINTS)
                || self.rest.len() > 1 && self.sees("key index partition system period");
            actions.extend(
                self.column_name()
                    .filter(|_| !is_other)
                    .map(Action::DropColumn),
            );
        } else if self.takes("rename") {
            if self.takes("to as") || !self.rest.iter().any(|it| it.is("to")) {
                actions.extend(self.table().map(Action::Rename));
            } else if let (false, Some(old), true) = (
                self.sees("index key constraint") && self.rest.len() > 3,
                self.column_name(),
                self.takes("to"),
            ) {
                actions.push(self.column().map_or(Action::Unfollowed, |new| {
                    Action::RenameColumn(old, new.name, new.spelling)
                }));
            }
        } else if self.takes("change") {
            match (self.column_name(), self.column()) {
                (Some(old), Some(new)) => {
                    actions.extend((old != new.name).then(|| {
                        Action::RenameColumn(old, new.name.clone(), new.spelling.clone())
                    }));
                    actions.push(Action::Redefine(new.name.clone(), Some(new)));
                }
                _ => actions.push(Action::Unfollowed),
            }
        } else if self.takes("modify") {
            self.takes("column");
            self.skip_condition();
            actions.extend(
                self.column()
                    .map(|new| Action::Redefine(new.name.clone(), Some(new))),
            );
        } else if self.takes("alter") {
            let is_retyped =
                self.has(["drop", "not"]) || self.rest.iter().skip(1).any(|it| it.is("type"));
            actions.extend(
                self.column_name()
                    .filter(|_| is_retyped)
                    .map(|it| Action::Redefine(it, None)),
            );
        } else if is_loose || is_view && self.rest.iter().any(|it| it.is("select")) {
            actions.push(Action::Unfollowed);
        }
        actions
    }
}
