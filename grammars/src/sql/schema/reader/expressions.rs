//! Telling the columns in an expression from its other words.

use std::ops::Range;

use super::{At, Bracket, Reader, Role, Step};
use crate::sql::dialect::Dialect::{self, Postgres, Sqlite};
use crate::sql::lexer::{Name, Token, UNSEEN};
use crate::sql::schema::scope::{Clause, Field, Reference, Walk};

/// The words that an operand follows.
const INFIX: &str = "and or like between in escape when then else";
/// The same, inside the brackets of a call or a window.
const INFIX_IN_CALL: &str = "from for placing by separator where";
/// The words that end an operand or a term, and that nothing follows.
const POSTFIX: &str = "end not isnull notnull asc desc";
const POSTFIX_IN_TERM: &str = "nulls first last order partition filter against with rollup do nothing \
    update key row rows only microsecond second minute hour day week month quarter year to";
/// The reserved words that start a clause.
const CLAUSES: &str = "from where group having order limit union intersect except into";
/// The functions whose first argument is a keyword, and those whose arguments are not followed.
const KEYWORD_FIRST: &str = "extract timestampadd timestampdiff get_format";
const UNFOLLOWED: &str = "json_table json_value json_query json_exists json_serialize normalize \
    raise weight_string nextval lastval setval xmlelement xmlforest xmlparse xmlpi xmlroot \
    xmlserialize xmltable xmlexists column_get";

fn is_infix(dialect: Dialect, token: &Token) -> bool {
    token.is_any(INFIX)
        || token.is_any(match dialect {
            Sqlite => "glob regexp match",
            Postgres => "ilike overlaps",
            _ => "xor div mod regexp rlike",
        })
}

fn is_prefix(dialect: Dialect, token: &Token) -> bool {
    token.is_any("not case when distinct all exists")
        || token.is_any(match dialect {
            Sqlite => "",
            Postgres => "leading trailing both symmetric asymmetric variadic",
            _ => {
                "leading trailing both binary interval distinctrow high_priority straight_join \
                 sql_calc_found_rows sql_no_cache sql_cache sql_small_result sql_big_result \
                 sql_buffer_result"
            }
        })
}

fn is_constant(dialect: Dialect, token: &Token) -> bool {
    token.is_any("null true false default current_date current_time current_timestamp")
        || token.is_any(match dialect {
            Sqlite => "",
            Postgres => {
                "localtime localtimestamp user current_user session_user system_user current_role \
                 current_catalog current_schema array"
            }
            _ => {
                "localtime localtimestamp current_user current_role utc_date utc_time utc_timestamp"
            }
        })
}

/// Whether a word before a string says what sort of literal that is.
fn is_type_of_literal(dialect: Dialect, word: &Token) -> bool {
    dialect == Postgres
        || word.is_any("x b n")
        || dialect.is_mysql()
            && (word.is_any("date time timestamp")
                || word.name().is_some_and(|it| it.starts_with('_')))
}

impl Reader {
    /// Notes that the present result column is more than a name.
    fn complicate(&mut self) {
        if self.is_at_top() {
            self.query.item = Some(Field::default());
        }
    }

    /// The same, where PostgreSQL would name it after a part that is not followed.
    fn obscure(&mut self, walk: &Walk<'_>) {
        let is_first = self.query.item.is_none() && walk.dialect == Postgres;
        self.complicate();
        if let Some(item) = self.query.item.as_mut().filter(|_| is_first) {
            item.name = UNSEEN.to_string().into();
        }
    }

    fn unseen(&mut self) -> Step {
        let is_at_top = self.is_at_top();
        let query = &mut self.query;
        match query.clause {
            Clause::Select if is_at_top => {
                (query.scope.output.is_open, query.may_hide_sources) = (true, true);
                query.width = None;
            }
            Clause::On if is_at_top => query.scope.is_open = true,
            _ => {}
        }
        if let Some((Bracket::Row(values), _)) = query.brackets.last_mut() {
            *values = 0;
        }
        self.complicate();
        self.go(At::Operator)
    }

    pub(super) fn operand(
        &mut self,
        walk: &mut Walk<'_>,
        token: &Token,
        span: &Range<usize>,
    ) -> Step {
        let (dialect, is_at_top) = (walk.dialect, self.is_at_top());
        match token {
            Token::Unseen => self.unseen(),
            Token::Symbol('(') if is_at_top && self.query.clause == Clause::Values => {
                let values = usize::from(self.query.expected.is_some());
                self.open(Bracket::Row(values), At::Operand, At::Operator)
            }
            Token::Symbol('(' | '[') => {
                self.obscure(walk);
                self.open(Bracket::Group, At::Operand, At::Operator)
            }
            Token::Symbol('*') => {
                self.star(None);
                self.go(At::Operator)
            }
            // The placeholder of a format.
            Token::Symbol('%') => {
                walk.has_gap = true;
                self.go(At::Keyword)
            }
            Token::Symbol(',') => self.again(At::Operator),
            Token::Symbol(_) | Token::Cast | Token::Arrow => {
                self.complicate();
                Step::Next
            }
            Token::String(_) | Token::Value | Token::Parameter(_) => {
                self.complicate();
                self.go(At::Operator)
            }
            _ if token.is_any("select with") || token.is("values") && !dialect.is_mysql() => {
                if is_at_top {
                    return self.lose(walk);
                }
                self.open_query(Role::Operand)
            }
            _ if token.is_any(CLAUSES)
                || self.bracket() == Some(Bracket::Group) && token.is("table") =>
            {
                self.again(At::Operator)
            }
            _ if token.is("on") && self.query.clause == Clause::Select => self.go(At::On),
            _ if token.is("by") && self.query.item.is_none() => Step::Next,
            _ if is_prefix(dialect, token) => {
                if token.is_any("not case exists binary interval") {
                    self.complicate();
                }
                Step::Next
            }
            _ => self.begin_path(token, span, At::Name(false)),
        }
    }

    pub(super) fn begin_path(&mut self, token: &Token, span: &Range<usize>, at: At) -> Step {
        self.path = vec![token.clone()];
        self.spans = [(span.start, span.end); 2];
        self.go(at)
    }

    /// Adds a token to the dotted name, if it belongs there. Gives whether a dot now ends that.
    pub(super) fn extend_path(
        &mut self,
        token: &Token,
        span: &Range<usize>,
        has_dot: bool,
    ) -> Option<bool> {
        match token {
            Token::Symbol('.') if !has_dot => return Some(true),
            Token::Word(_) | Token::Quoted(..) if has_dot => self.path.push(token.clone()),
            Token::Unseen if has_dot => self.path.push(Token::Word(UNSEEN.to_string().into())),
            _ => return None,
        }
        if self.path.len() > 3 {
            self.path.remove(0);
        }
        self.spans[1] = (span.start, span.end);
        Some(false)
    }

    fn star(&mut self, qualifier: Option<Name>) {
        if self.is_at_top() {
            self.query.item = Some(Field {
                column: Some((qualifier, "*".into())),
                ..Field::default()
            });
        }
    }

    pub(super) fn name(
        &mut self,
        walk: &mut Walk<'_>,
        token: &Token,
        span: &Range<usize>,
        has_dot: bool,
    ) -> Step {
        if let Some(has_dot) = self.extend_path(token, span, has_dot) {
            return self.go(At::Name(has_dot));
        }
        let dialect = walk.dialect;
        let (mut path, spans) = (
            std::mem::take(&mut self.path),
            std::mem::take(&mut self.spans),
        );
        let is_star = has_dot && *token == Token::Symbol('*');
        let last = if is_star {
            Some(Token::Word("*".into()))
        } else {
            path.pop()
        };
        let Some(last) = last.filter(|_| is_star || !has_dot) else {
            return self.lose(walk);
        };
        let qualifier = path.last().map(|it| dialect.table_name(it));
        let is_alone = qualifier.is_none();
        match token {
            Token::Symbol('(') => return self.call(walk, &last),
            Token::Arrow => return self.go(At::Operand),
            Token::String(_) if is_alone && is_type_of_literal(dialect, &last) => {
                return self.again(At::Operand);
            }
            _ if is_alone && is_constant(dialect, &last) => {
                self.complicate();
                return self.again(At::Operator);
            }
            // A literal of a type with several words.
            Token::Word(_)
                if token.is_any("with without precision")
                    && dialect == Postgres
                    && last.is_any("time timestamp double") =>
            {
                self.complicate();
                return self.go(At::Type(true));
            }
            _ => {}
        }
        let column = dialect.column_name(&last);
        let is_first = self.is_at_top() && self.query.item.is_none();
        let is_operand = match token {
            Token::Symbol(c) => !",);".contains(*c),
            _ => *token == Token::Cast || is_infix(dialect, token) || token.is_any("is not"),
        };
        let reference = Reference {
            is_bare: is_first && !is_operand,
            is_argument: (self.query.brackets.iter()).any(|it| it.0 == Bracket::Call),
            may_be_string: is_alone && dialect == Sqlite && matches!(last, Token::Quoted(_, '"')),
            ..Reference::new(
                qualifier.clone(),
                column.clone(),
                self.query.clause,
                (spans[0].0, spans[1].1),
            )
        };
        self.mention(walk, reference);
        if is_star {
            self.star(qualifier);
            return self.go(At::Operator);
        }
        self.complicate();
        if is_first && self.query.clause == Clause::Select {
            self.query.item = Some(Field {
                name: column.clone(),
                column: Some((qualifier, column)),
                ..Field::default()
            });
        }
        self.again(At::Operator)
    }

    /// Enters the brackets of a call.
    pub(super) fn call(&mut self, walk: &mut Walk<'_>, function: &Token) -> Step {
        let is_first = self.is_at_top() && self.query.item.is_none();
        match (walk.dialect, function.is("cast")) {
            (Postgres, true) => self.obscure(walk),
            _ => self.complicate(),
        }
        if let Some(item) = self.query.item.as_mut().filter(|_| is_first) {
            (item.is_integer, item.is_count) = (function.is("count"), function.is("count"));
            if walk.dialect == Postgres && item.name.is_empty() {
                item.name = walk.dialect.column_name(function);
            }
        }
        // In PostgreSQL these take expressions like any other function.
        let is_plain = walk.dialect == Postgres && function.is_any("nextval lastval setval");
        let is_special = walk.dialect == Postgres && function.is_any("json_object json_array");
        let (bracket, inside) = if function.is_any(UNFOLLOWED) && !is_plain || is_special {
            walk.has_gap = true;
            (Bracket::Call, At::Ignored(0))
        } else if function.is_any(KEYWORD_FIRST) {
            (Bracket::Call, At::Keyword)
        } else if function.is("convert") && walk.dialect.is_mysql() {
            (Bracket::Conversion, At::Operand)
        } else {
            (Bracket::Call, At::Operand)
        };
        self.open(bracket, inside, At::Operator)
    }

    pub(super) fn operator(
        &mut self,
        walk: &mut Walk<'_>,
        token: &Token,
        span: &Range<usize>,
    ) -> Step {
        let dialect = walk.dialect;
        match token {
            Token::Unseen => return self.unseen(),
            Token::Symbol(',') => return self.comma(walk),
            Token::Cast => {
                (self.query.item.iter_mut())
                    .for_each(|it| (it.column, it.is_integer) = (None, false));
                return self.go(At::Type(false));
            }
            Token::Symbol('.') => return self.go(At::Keyword),
            // What follows `AGAINST` is a literal and its modes.
            Token::Symbol('(') if dialect.is_mysql() && self.query.clause != Clause::Values => {
                return self.open(Bracket::Call, At::Ignored(0), At::Operator);
            }
            Token::Symbol('(' | '[') => return self.open(Bracket::Call, At::Operand, At::Operator),
            Token::Value | Token::Parameter(_) => return Step::Next,
            _ if token.is("in") && dialect == Sqlite => {
                self.complicate();
                return self.go(At::In);
            }
            Token::Symbol(_) | Token::Arrow => {}
            _ if is_infix(dialect, token) => {}
            _ if token.is("is") => {
                self.complicate();
                return self.go(At::Is);
            }
            _ if token.is_any("at similar") && dialect == Postgres => return self.go(At::Zone),
            _ if token.is_any("member sounds") && dialect.is_mysql() => return self.go(At::Zone),
            _ if token.is("over") => return self.go(At::Over),
            _ if token.is("collate") || token.is("within") && dialect == Postgres => {
                return self.go(At::Keyword);
            }
            _ if token.is_any(POSTFIX) => return Step::Next,
            _ if !self.is_at_top() => return self.word_in_brackets(walk, token),
            _ => {
                return self
                    .clause(walk, token, span)
                    .unwrap_or_else(|| self.word_at_top(walk, token));
            }
        }
        self.complicate();
        self.go(At::Operand)
    }

    fn word_at_top(&mut self, walk: &mut Walk<'_>, token: &Token) -> Step {
        match self.query.clause {
            Clause::Select if token.is("as") => self.go(At::Alias),
            Clause::Select if !token.is_any("filter against") => self.again(At::Alias),
            _ => {
                walk.has_gap |=
                    !token.is_any(POSTFIX_IN_TERM) && !matches!(token, Token::String(_));
                Step::Next
            }
        }
    }

    fn word_in_brackets(&mut self, walk: &mut Walk<'_>, token: &Token) -> Step {
        match self.bracket() {
            Some(Bracket::Window) if token.is_any("rows range groups") => self.go(At::Ignored(0)),
            Some(Bracket::Window) if !token.is("by") => Step::Next,
            _ if token.is_any("union intersect except") => {
                self.open_query(Role::Operand);
                self.query.first = Some(super::Output {
                    is_open: true,
                    ..Default::default()
                });
                Step::Next
            }
            // Unseen text has started a query here.
            Some(Bracket::Group) if token.is_any(CLAUSES) || token.is_any("join on table") => {
                walk.has_gap = true;
                self.go(At::Ignored(0))
            }
            _ if token.is_any("as using returning limit") => self.go(At::Ignored(0)),
            _ if token.is_any(INFIX_IN_CALL) => self.go(At::Operand),
            _ => {
                walk.has_gap |=
                    !token.is_any(POSTFIX_IN_TERM) && !matches!(token, Token::String(_));
                Step::Next
            }
        }
    }

    fn comma(&mut self, walk: &mut Walk<'_>) -> Step {
        let most = self.query.expected.map_or(0, |it| it + 1);
        match self.query.brackets.last_mut() {
            Some((Bracket::Conversion, _)) => return self.go(At::Ignored(0)),
            Some((Bracket::Row(values @ 1..), _)) => *values = most.min(*values + 1),
            None | Some((Bracket::Joins | Bracket::Query, _)) => {
                self.end_item(walk);
                let query = &mut self.query;
                match query.clause {
                    Clause::Select => query.width = query.width.map(|it| most.min(it + 1)),
                    Clause::Set => return self.go(At::Assigned),
                    Clause::On | Clause::From => return self.again(At::AfterTable),
                    _ => {}
                }
            }
            _ => {}
        }
        self.go(At::Operand)
    }

    /// The words that belong to an operator, a type or an alias.
    pub(super) fn inside_operator(&mut self, walk: &mut Walk<'_>, token: &Token) -> Step {
        match (self.at, token) {
            (At::Alias, _) => {
                let item = self.query.item.get_or_insert_default();
                (item.name, item.is_alias) = (walk.dialect.column_name(token), true);
                self.go(At::Operator)
            }
            (At::Is, _) if token.is_any("not distinct") => Step::Next,
            (At::Is, _) if token.is("from") => self.go(At::Operand),
            (At::Is, Token::Word(_)) if walk.dialect != Sqlite => self.go(At::Operator),
            (At::In, Token::Word(_) | Token::Quoted(..)) => {
                walk.has_gap = true;
                self.go(At::Operator)
            }
            (At::Is | At::In, _) => self.again(At::Operand),
            (At::Zone, _) if token.is("time") => Step::Next,
            (At::Zone, _) if token.is_any("zone to of like") => {
                self.complicate();
                self.go(At::Operand)
            }
            // The word before was an alias.
            (At::Zone, _) => {
                self.query.scope.output.is_open = true;
                self.again(At::Operator)
            }
            (At::Over, Token::Symbol('(')) => {
                self.open(Bracket::Window, At::Operator, At::Operator)
            }
            (At::Type(false), _) => self.go(At::Type(true)),
            (At::Type(_), Token::Symbol('.')) => self.go(At::Type(false)),
            (At::Type(_), Token::Symbol('(')) => {
                self.open(Bracket::Call, At::Ignored(0), At::Type(true))
            }
            (At::Type(_), Token::Symbol('[') | Token::Value) => Step::Next,
            (At::Type(_), _) if token.is_any("precision varying with without time zone") => {
                Step::Next
            }
            (At::Type(_), _) => self.again(At::Operator),
            _ => self.go(At::Operator),
        }
    }
}
