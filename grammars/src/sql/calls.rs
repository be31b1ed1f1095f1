//! What each call of a database driver accepts, on each engine.

use super::construct::Construct::{self, Anonymous, Dollar, Named, Numbered, Sigil};
use super::construct::{Ban, Force, PLACEHOLDERS};
use super::dialect::Dialect::{self, MariaDb, MySql, MySql8, Postgres, Sqlite};

/// What a call makes of a second statement.
#[derive(Clone, Copy, Debug)]
enum Statements {
    Several,
    /// It fails.
    One,
    /// It runs the first and says nothing.
    First,
    /// It takes several only in this case.
    SeveralIf(&'static str),
}

/// What a call needs in its text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Needs {
    /// Whatever the server needs: MySQL refuses an empty query, but not a comment.
    AsServer,
    Nothing,
    Text,
    Statement,
}

/// One call of a driver, on some engines.
#[derive(Clone, Copy, Debug)]
pub(super) struct Call {
    pub name: &'static str,
    dialects: &'static [Dialect],
    /// The forms of placeholders that it binds values to.
    binds: &'static [Construct],
    /// Whether one text may have both named and positional placeholders.
    pub mixes: bool,
    /// Whether it takes every `?` outside quotes for a placeholder, before the server sees it.
    scans: bool,
    /// Whether it writes the values into the text, on MySQL.
    interpolates: bool,
    /// Whether it translates the escapes of JDBC and ODBC.
    escapes: bool,
    statements: Statements,
    needs: Needs,
}

const MYSQL: &[Dialect] = &[MariaDb, MySql, MySql8];
const POSTGRES: &[Dialect] = &[Postgres];
const SQLITE: &[Dialect] = &[Sqlite];
const SERVERS: &[Dialect] = &[MariaDb, MySql, MySql8, Postgres];
const ALL: &[Dialect] = &[MariaDb, MySql, MySql8, Postgres, Sqlite];

/// SQLite's own forms, for drivers that leave binding to it.
const NATIVE: &[Construct] = &[Anonymous, Numbered, Dollar, Named, Sigil];

/// The text goes to the server as it is, with no values.
const fn plain(name: &'static str, dialects: &'static [Dialect]) -> Call {
    Call {
        name,
        dialects,
        binds: &[],
        mixes: true,
        scans: false,
        interpolates: false,
        escapes: false,
        statements: Statements::Several,
        needs: Needs::AsServer,
    }
}

/// The engine prepares the text as it is.
const fn prepared(
    name: &'static str,
    dialects: &'static [Dialect],
    binds: &'static [Construct],
) -> Call {
    Call {
        binds,
        statements: Statements::One,
        ..plain(name, dialects)
    }
}

/// The driver finds the placeholders itself, and does not let named and positional ones mix.
const fn scanned(
    name: &'static str,
    dialects: &'static [Dialect],
    binds: &'static [Construct],
) -> Call {
    Call {
        binds,
        mixes: false,
        scans: true,
        interpolates: true,
        ..plain(name, dialects)
    }
}

impl Call {
    const fn taking(self, statements: Statements) -> Self {
        Self { statements, ..self }
    }

    const fn needing(self, needs: Needs) -> Self {
        Self { needs, ..self }
    }

    const fn with_escapes(self) -> Self {
        Self {
            escapes: true,
            ..self
        }
    }
}

/// The calls whose driver is their own. The first row that fits a name and an engine counts.
#[rustfmt::skip]
const CALLS: &[Call] = {
    use Needs::{Nothing, Statement, Text};
    use Statements::{First, One, Several, SeveralIf};
    const NO_VALUES: Statements = SeveralIf("it is given no values, and its driver allows them");
    const MULTI_QUERY: Statements = SeveralIf("its `multiQuery` is set");
    const CLIENT_FLAG: Statements = SeveralIf("its connection has the flag `MULTI_STATEMENTS`");
    const MULTIPLE: Statements = SeveralIf("its connection sets `multipleStatements`");
    const ODBC: Statements = SeveralIf("its ODBC driver allows them");
    &[
        // PHP
        plain("mysql_query", MYSQL).taking(One),
        plain("mysqli::query", MYSQL).taking(One),
        plain("mysqli::multi_query", MYSQL),
        prepared("mysqli::prepare", MYSQL, &[Anonymous]),
        plain("wpdb::query", MYSQL).taking(One).needing(Nothing),
        plain("pg_query", POSTGRES).needing(Statement),
        prepared("pg_query_params", POSTGRES, &[Dollar]).needing(Statement),
        plain("SQLite3::exec", SQLITE),
        plain("SQLite3::query", SQLITE).taking(First).needing(Statement),
        prepared("SQLite3::prepare", SQLITE, NATIVE).taking(First).needing(Statement),
        plain("PDO::exec", POSTGRES).needing(Statement),
        plain("PDO::exec", ALL).needing(Text),
        plain("PDO::query", MYSQL),
        scanned("PDO::query", POSTGRES, &[]).taking(One).needing(Statement),
        plain("PDO::query", SQLITE).taking(First).needing(Statement),
        scanned("PDO::prepare", MYSQL, &[Anonymous, Named]),
        scanned("PDO::prepare", POSTGRES, &[Anonymous, Named]).taking(One).needing(Statement),
        prepared("PDO::prepare", SQLITE, NATIVE).taking(First).needing(Statement),
        // Laravel has the server prepare what it can.
        Call { interpolates: false, ..scanned("Laravel::statement", MYSQL, &[Anonymous, Named]).taking(One) },
        scanned("Laravel::statement", POSTGRES, &[Anonymous, Named]).taking(One).needing(Statement),
        prepared("Laravel::statement", SQLITE, NATIVE).taking(First).needing(Statement),
        prepared("Doctrine::executeQuery", SQLITE, NATIVE).taking(NO_VALUES).needing(Statement),
        scanned("Doctrine::executeQuery", POSTGRES, &[Anonymous, Named]).taking(NO_VALUES).needing(Statement),
        scanned("Doctrine::executeQuery", MYSQL, &[Anonymous, Named]).taking(NO_VALUES),
        // ADOdb's own drivers, with values and without. `Param` gives `$1` on PostgreSQL.
        scanned("ADOdb::Execute", MYSQL, &[Anonymous]).taking(MULTI_QUERY),
        scanned("ADOdb::Execute", POSTGRES, &[Anonymous, Dollar]).taking(NO_VALUES).needing(Statement),
        scanned("ADOdb::Execute", SQLITE, &[Anonymous]).taking(First).needing(Statement),
        plain("ADOdb::Query", MYSQL).taking(MULTI_QUERY),
        plain("ADOdb::Query", POSTGRES).needing(Statement),
        plain("ADOdb::Query", SQLITE).taking(First).needing(Statement),
        plain("odbc_exec", ALL).with_escapes().taking(ODBC),
        scanned("odbc_prepare", ALL, &[Anonymous]).with_escapes().taking(ODBC),
        // Java. The libraries on top of JDBC are in `OVER_JDBC`.
        plain("Statement.execute", MYSQL).with_escapes().taking(MULTI_QUERIES),
        plain("Statement.execute", POSTGRES).with_escapes(),
        plain("Statement.execute", SQLITE).taking(First).needing(Statement),
        plain("Statement.executeUpdate", MYSQL).with_escapes().taking(MULTI_QUERIES),
        plain("Statement.executeUpdate", ALL).with_escapes(),
        prepared("SQLiteDatabase.execSQL", SQLITE, NATIVE).taking(First),
        prepared("SQLiteDatabase.rawQuery", SQLITE, NATIVE).taking(First),
        prepared("Room.Query", SQLITE, &[Named]).needing(Statement),
        scanned("Jdbi.createScript", ALL, &[]).with_escapes().needing(Nothing),
        // Rust
        prepared("rusqlite::execute", SQLITE, NATIVE).needing(Statement),
        plain("rusqlite::execute_batch", SQLITE),
        prepared("postgres::execute", POSTGRES, &[Dollar]),
        plain("postgres::batch_execute", POSTGRES),
        plain("mysql::query", MYSQL),
        Call { mixes: false, ..prepared("mysql::exec", MYSQL, &[Anonymous, Named]) },
        prepared("sqlx::query", MYSQL, &[Anonymous]),
        prepared("sqlx::query", POSTGRES, &[Dollar]),
        prepared("sqlx::query", SQLITE, &[Anonymous, Numbered, Dollar]).taking(Several),
        plain("sqlx::raw_sql", ALL),
        prepared("sea_orm::Statement", MYSQL, &[Anonymous]),
        prepared("sea_orm::Statement", POSTGRES, &[Dollar]),
        prepared("sea_orm::Statement", SQLITE, &[Anonymous, Numbered, Dollar]).taking(Several),
        prepared("diesel::sql_query", MYSQL, &[Anonymous]),
        prepared("diesel::sql_query", POSTGRES, &[Dollar]),
        prepared("diesel::sql_query", SQLITE, NATIVE).taking(First),
        plain("diesel::batch_execute", ALL),
        // JavaScript. A tag's values are placeholders by now.
        Call { binds: &[Dollar], ..plain("pg.query", POSTGRES) },

        prepared("pg.query with values", POSTGRES, &[Dollar]),
        Call { binds: &[Dollar], ..plain("postgres.sql", POSTGRES) }.taking(SeveralIf("`simple()` is called")),
        scanned("mysql2.query", MYSQL, &[Anonymous, Named]).taking(MULTIPLE),
        Call { mixes: false, ..prepared("mysql2.execute", MYSQL, &[Anonymous, Named]) },
        prepared("better-sqlite3.prepare", SQLITE, NATIVE).needing(Statement),
        prepared("node:sqlite.prepare", SQLITE, NATIVE).taking(First),
        prepared("node-sqlite3.run", SQLITE, NATIVE).taking(First),
        plain("Database.exec", SQLITE),
        scanned("knex.raw", MYSQL, &[Anonymous, Named]).taking(MULTIPLE),
        scanned("knex.raw", POSTGRES, &[Anonymous, Named]).taking(NO_VALUES),
        prepared("knex.raw", SQLITE, NATIVE).taking(First),
        scanned("sequelize.query", MYSQL, &[Anonymous, Named]).taking(MULTIPLE),
        Call { binds: &[Anonymous, Named, Dollar], ..plain("sequelize.query", POSTGRES) },
        prepared("sequelize.query", SQLITE, NATIVE).taking(First),
        plain("sequelize.query without replacements", MYSQL).taking(MULTIPLE),
        Call { binds: &[Dollar], ..plain("sequelize.query without replacements", POSTGRES) },
        prepared("sequelize.query without replacements", SQLITE, &[Dollar, Sigil]).taking(First),
        scanned("typeorm.query", MYSQL, &[Anonymous]).taking(MULTIPLE),
        Call { binds: &[Dollar], ..plain("typeorm.query", POSTGRES) },
        prepared("typeorm.query", SQLITE, NATIVE).taking(First),
        prepared("prisma.$queryRawUnsafe", MYSQL, &[Anonymous]),
        prepared("prisma.$queryRawUnsafe", POSTGRES, &[Dollar]),
        prepared("prisma.$queryRawUnsafe", SQLITE, NATIVE).taking(First),
        prepared("sql``", ALL, &[Anonymous]).taking(NO_VALUES),
        // Python. The models write `?` and `:name` for `%s` and `%(name)s`, and `??` for `?`.
        prepared("sqlite3.execute", SQLITE, NATIVE),
        plain("sqlite3.executescript", SQLITE),
        scanned("psycopg2.execute", POSTGRES, &[Anonymous, Named]).needing(Statement),
        scanned("psycopg.execute", POSTGRES, &[Anonymous, Named]).taking(NO_VALUES),
        scanned("psycopg.execute(sql)", POSTGRES, &[Anonymous, Named]),
        prepared("asyncpg.fetch", POSTGRES, &[Dollar]),
        plain("asyncpg.execute", POSTGRES),
        scanned("pymysql.execute", MYSQL, &[Anonymous, Named]).taking(CLIENT_FLAG),
        scanned("MySQLdb.execute", MYSQL, &[Anonymous, Named]),
        scanned("mysql.connector.execute", MYSQL, &[Anonymous, Named]),
        scanned("django.execute", SQLITE, &[Anonymous, Named]).taking(One),
        scanned("django.execute", SERVERS, &[Anonymous, Named]),
        prepared("sqlalchemy.text", SQLITE, &[Named]),
        Call { scans: false, ..scanned("sqlalchemy.text", SERVERS, &[Named]) },
    ]
};

const MULTI_QUERIES: Statements = Statements::SeveralIf("its URL sets `allowMultiQueries`");

/// The calls that end in JDBC's `prepareStatement`, with the forms that they turn into `?`, and
/// whether they let those mix.
const OVER_JDBC: &[(&str, &[Construct], bool)] = &[
    ("Connection.prepareStatement", &[], true),
    ("JdbcTemplate.query", &[], true),
    ("MyBatis.Select", &[], true),
    ("NamedParameterJdbcTemplate.query", &[Named], true),
    ("JdbcClient.sql", &[Anonymous, Named], false),
    (
        "EntityManager.createNativeQuery",
        &[Anonymous, Numbered, Named],
        false,
    ),
    ("Jdbi.createQuery", &[Anonymous, Named], false),
    ("DSLContext.fetch", &[Anonymous, Named], true),
];

impl Call {
    /// The names of all calls.
    pub(super) fn names() -> impl Iterator<Item = &'static str> {
        let mut names = Vec::from_iter(CALLS.iter().map(|call| call.name));
        names.dedup();
        names.into_iter().chain(OVER_JDBC.iter().map(|row| row.0))
    }

    /// Whether it binds values to a form of placeholder.
    pub(super) fn takes(&self, form: Construct) -> bool {
        self.binds.contains(&form)
    }

    /// The refusal of a text that has not even a comment.
    pub(super) fn empty_text() -> Ban {
        Ban::new(Construct::Blank, Force::UnlessComment, "is empty")
    }

    /// The call of this name, if it can reach `dialect`.
    pub(super) fn named(name: &str, dialect: Dialect) -> Option<Self> {
        let fits = |call: &&Call| call.name == name && call.dialects.contains(&dialect);
        CALLS.iter().find(fits).copied().or_else(|| {
            let &(name, own, mixes) = OVER_JDBC.iter().find(|row| row.0 == name)?;
            let jdbc = match dialect {
                MariaDb | MySql | MySql8 => {
                    scanned(name, MYSQL, &[Anonymous]).taking(MULTI_QUERIES)
                }
                Postgres => scanned(name, POSTGRES, &[Anonymous]),
                Sqlite => prepared(name, SQLITE, NATIVE)
                    .taking(Statements::First)
                    .needing(Needs::Statement),
            };
            Some(Self {
                binds: if own.is_empty() { jdbc.binds } else { own },
                mixes,
                ..jdbc.with_escapes()
            })
        })
    }

    /// All that this call refuses on `dialect`.
    pub(super) fn bans(&self, dialect: Dialect) -> Vec<Ban> {
        let name = self.name;
        let certain = |construct, message| Ban::new(construct, Force::Certain, message);
        let mut bans = self.placeholder_bans(dialect);
        bans.push(certain(
            Construct::Delimiter,
            format!("is a command of the `mysql` client, which `{name}` does not know"),
        ));
        if self.scans {
            let message = format!("holds a placeholder for `{name}`; write `??` for each `?`");
            bans.push(certain(Construct::QuestionOperator, message));
        }
        if !self.interpolates {
            let message = format!("stands where MySQL wants a literal; `{name}` cannot bind it");
            bans.push(certain(Construct::Interpolated, message));
        }
        // A driver that scans the text falls back on writing the values in.
        if dialect.is_mysql() && !self.scans && !self.binds.is_empty() {
            let message = format!("cannot be a prepared statement, as `{name}` makes it");
            bans.push(certain(Construct::Unprepared, message));
            let message = format!("cannot be prepared by MySQL, as `{name}` needs it to be");
            bans.extend(dialect.ban_in(MySql8, Construct::UnpreparedByMySql, &message));
        }
        if !self.escapes {
            let message = format!("is an escape of JDBC, which `{name}` does not translate");
            bans.push(certain(Construct::Escape, message));
        }
        let further = |force, rule: &str| {
            let message = format!("is a second statement, and `{name}` {rule}");
            Ban::new(Construct::FurtherStatement, force, message)
        };
        bans.extend(match self.statements {
            Statements::Several => None,
            Statements::One => Some(further(Force::Certain, "takes only one")),
            Statements::First => Some(further(Force::Certain, "runs only the first")),
            Statements::SeveralIf(case) => {
                Some(further(Force::Doubtful, &format!("runs it only if {case}")))
            }
        });
        bans.extend(match (self.needs, dialect) {
            (Needs::Text, _) | (Needs::AsServer, MariaDb | MySql | MySql8) => {
                Some(Self::empty_text())
            }
            (Needs::Nothing | Needs::AsServer, _) => None,
            (Needs::Statement, _) => Some(certain(
                Construct::Blank,
                format!("holds no statement, and `{name}` needs one"),
            )),
        });
        bans
    }

    fn placeholder_bans(&self, dialect: Dialect) -> Vec<Ban> {
        let name = self.name;
        let (bound, others): (Vec<_>, Vec<_>) =
            (PLACEHOLDERS.into_iter()).partition(|(form, _)| self.binds.contains(form));
        let forms = Vec::from_iter(bound.iter().map(|form| form.1)).join(" or ");
        let (force, message) = match (bound.is_empty(), dialect) {
            (true, Sqlite) => (
                Force::Doubtful,
                format!("is always NULL, since `{name}` binds no values"),
            ),
            (true, _) => (
                Force::Certain,
                format!("is a placeholder, but `{name}` binds no values"),
            ),
            (false, _) => (
                Force::Certain,
                format!("is not a placeholder for `{name}`, which takes {forms}"),
            ),
        };
        let ban = |(form, _)| match (form, dialect) {
            (Dollar, Postgres) => Ban::new(form, Force::UnlessInner, &message),
            _ => Ban::new(form, force, &message),
        };
        others.into_iter().map(ban).collect()
    }
}
