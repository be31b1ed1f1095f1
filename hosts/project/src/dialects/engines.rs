//! The database engines, and what shows that code uses one.

use std::ops::{BitAnd, BitOr, Not};

use absparse_runtime::Checker;

use crate::grammar_of;

/// A database engine. The first few have a bundled grammar of the same name.
#[derive(Debug)]
pub(crate) struct Engine {
    pub name: &'static str,
    /// Its names in identifiers and paths, in lower case.
    pub words: &'static [&'static str],
    /// Text that points an API for any engine at this one: a URL, a DSN or a driver's class.
    pub connections: &'static [&'static str],
    /// Text that uses an API for this engine alone.
    pub apis: &'static [&'static str],
}

const fn engine(
    name: &'static str,
    words: &'static [&'static str],
    connections: &'static [&'static str],
    apis: &'static [&'static str],
) -> Engine {
    Engine {
        name,
        words,
        connections,
        apis,
    }
}

/// In the order that settles a tie.
#[rustfmt::skip]
static ENGINES: [Engine; 12] = [
    engine("mysql", &["mysql", "mysqli", "mariadb"],
        &["'mysql:", "\"mysql:", "jdbc:mysql:", "jdbc:mariadb:", "com.mysql.", "org.mariadb.", "org.gjt.mm.mysql", "PDO::MYSQL_", "MySqlPool", "MySqlConnection", "MysqlConnection",
          "\"mysql+", "'mysql+", "django.db.backends.mysql",
          "client: 'mysql'", "client: \"mysql\"", "client: 'mysql2'", "client: \"mysql2\"", "dialect: 'mysql'", "dialect: \"mysql\"", "type: 'mysql'", "type: \"mysql\"",
          "drizzle-orm/mysql", "adapter-mariadb"],
        &["mysql_connect", "mysql_query", "mysqli", "$wpdb", "mysql_async::", "pymysql", "MySQLdb", "mysql.connector"]),
    engine("postgres", &["postgres", "postgresql", "postgre", "pgsql"],
        &["'pgsql:", "\"pgsql:", "\"postgres://", "\"postgresql://", "jdbc:postgresql:", "org.postgresql.", "PgPool", "PgConnection",
          "'postgresql://", "\"postgresql+", "'postgresql+", "django.db.backends.postgresql",
          "client: 'pg'", "client: \"pg\"", "client: 'postgresql'", "client: \"postgresql\"", "dialect: 'postgres'", "dialect: \"postgres\"", "type: 'postgres'", "type: \"postgres\"",
          "'postgres://", "drizzle-orm/pg-core", "drizzle-orm/node-postgres", "drizzle-orm/postgres-js", "adapter-pg"],
        &["pg_connect", "pg_pconnect", "pg_query", "tokio_postgres", "use postgres::", "psycopg", "asyncpg"]),
    engine("sqlite", &["sqlite", "sqlite3"],
        &["'sqlite:", "\"sqlite:", "jdbc:sqlite:", "org.sqlite.", "SqlitePool", "SqliteConnection",
          "\"sqlite+", "'sqlite+", "django.db.backends.sqlite3",
          "client: 'sqlite3'", "client: \"sqlite3\"", "client: 'better-sqlite3'", "client: \"better-sqlite3\"", "dialect: 'sqlite'", "dialect: \"sqlite\"", "type: 'sqlite'", "type: \"sqlite\"", "type: 'better-sqlite3'", "type: \"better-sqlite3\"",
          "drizzle-orm/sqlite-core", "drizzle-orm/better-sqlite3", "drizzle-orm/libsql", "adapter-better-sqlite3"],
        &["SQLite3", "sqlite_open", "rusqlite", "android.database.sqlite", "androidx.room", "import sqlite3"]),
    engine("clickhouse", &["clickhouse"], &["jdbc:clickhouse:", "jdbc:ch:", "com.clickhouse."], &[]),
    engine("db2", &["db2"], &["jdbc:db2:", "com.ibm.db2.", "'ibm:", "\"ibm:"], &["db2_connect"]),
    engine("derby", &["derby"], &["jdbc:derby:", "org.apache.derby."], &[]),
    engine("duckdb", &["duckdb"], &["jdbc:duckdb:", "org.duckdb."], &["duckdb::"]),
    engine("firebird", &["firebird"], &["jdbc:firebird", "'firebird:", "\"firebird:"], &["ibase_connect"]),
    engine("h2", &["h2"], &["jdbc:h2:", "org.h2."], &[]),
    engine("hsqldb", &["hsqldb", "hsql"], &["jdbc:hsqldb:", "org.hsqldb."], &[]),
    engine("oracle", &["oracle"], &["jdbc:oracle:", "oracle.jdbc.", "'oci:", "\"oci:"], &["oci_connect", "oci_new_connect"]),
    engine("sqlserver", &["sqlserver", "mssql", "sqlsrv"],
        &["jdbc:sqlserver:", "jdbc:jtds:", "'sqlsrv:", "\"sqlsrv:", "'dblib:", "\"dblib:"],
        &["sqlsrv_connect", "mssql_connect"]),
];

/// A set of engines. A complement also holds the engines that are not listed here.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Engines(u16);

impl Engines {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(!0);
    /// MySQL, PostgreSQL and SQLite.
    pub const WITH_GRAMMAR: Self = Self(0b111);
    /// MySQL and PostgreSQL.
    pub const SERVERS: Self = Self(0b11);

    /// The engine that a dialect belongs to.
    pub fn named(dialect: &str) -> Option<Self> {
        Some(Self::ALL.filter(|engine| engine.name == grammar_of(dialect)))
            .filter(|found| !found.is_empty())
    }

    pub fn is_empty(self) -> bool {
        self == Self::NONE
    }

    pub fn meets(self, other: Self) -> bool {
        !(self & other).is_empty()
    }

    /// Whether it says which engines are in, and not just which are out.
    pub fn is_definite(self) -> bool {
        !self.is_empty() && self.0 >> ENGINES.len() == 0
    }

    /// The members, each also as a set of its own.
    pub fn members(self) -> impl Iterator<Item = (Self, &'static Engine)> {
        let all = (0..)
            .map(|bit| Self(1 << bit))
            .take(ENGINES.len())
            .zip(&ENGINES);
        all.filter(move |(one, _)| self.meets(*one))
    }

    pub fn iter(self) -> impl Iterator<Item = &'static Engine> {
        self.members().map(|(_, engine)| engine)
    }

    pub fn filter(self, keep: impl Fn(&Engine) -> bool) -> Self {
        let kept = self.members().filter(|(_, engine)| keep(engine));
        kept.map(|(one, _)| one).collect()
    }

    /// The members whose grammar is in this build, each with its checker of syntax.
    pub fn parsers(self) -> impl Iterator<Item = (&'static str, Checker<'static>)> {
        (self & Self::WITH_GRAMMAR).iter().filter_map(|engine| {
            let grammar = absparse_grammars::by_name(engine.name)?;
            Some((engine.name, grammar.checker().semantic(false)))
        })
    }
}

impl BitOr for Engines {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for Engines {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Not for Engines {
    type Output = Self;
    fn not(self) -> Self {
        Self(!self.0)
    }
}

impl FromIterator<Self> for Engines {
    fn from_iter<I: IntoIterator<Item = Self>>(sets: I) -> Self {
        sets.into_iter().fold(Self::NONE, BitOr::bitor)
    }
}
