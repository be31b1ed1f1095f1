//! What the models define, and what they are told of the project.

use std::sync::LazyLock;

use absparse_ir::lowering::text;
use absparse_ir::{Class, Field, Unit, models};
use rustc_hash::FxHashSet;

use crate::index::Index;

/// The methods that send a query, whatever they are called on.
pub(crate) const SENDERS: [&str; 8] = [
    "execute",
    "executemany",
    "executescript",
    "exec_driver_sql",
    "fetch",
    "fetchrow",
    "fetchval",
    "raw",
];

/// The packages that show which driver a connection has, and that driver's name in the models.
const DRIVERS: [(&str, &str); 13] = [
    ("sqlite3", "sqlite3"),
    ("aiosqlite", "sqlite3"),
    ("psycopg2", "psycopg2"),
    ("aiopg", "psycopg2"),
    ("psycopg", "psycopg"),
    ("asyncpg", "asyncpg"),
    ("pymysql", "pymysql"),
    ("aiomysql", "pymysql"),
    ("MySQLdb", "MySQLdb"),
    ("flask_mysqldb", "MySQLdb"),
    ("mysql", "mysql.connector"),
    ("sqlalchemy", "sqlalchemy"),
    ("django", "django"),
];

/// Drivers that have no models.
const OTHER_DRIVERS: [&str; 12] = [
    "apsw",
    "cassandra",
    "clickhouse_driver",
    "cx_Oracle",
    "duckdb",
    "mariadb",
    "oracledb",
    "peewee",
    "pg8000",
    "pymssql",
    "pyodbc",
    "snowflake",
];

#[derive(Default)]
pub(crate) struct Library {
    pub functions: FxHashSet<String>,
    pub constants: FxHashSet<String>,
    pub classes: FxHashSet<String>,
    pub methods: FxHashSet<String>,
    /// The packages that have models. Those are used even if the project holds their source.
    pub packages: FxHashSet<String>,
}

pub(crate) static LIBRARY: LazyLock<Library> = LazyLock::new(|| {
    let (mut unit, mut library) = (Unit::default(), Library::default());
    for source in crate::MODELS {
        // The driver reports a malformed one.
        _ = models::parse(source, &mut unit);
    }
    library
        .functions
        .extend(unit.functions.iter().map(|it| it.name.to_string()));
    library
        .constants
        .extend(unit.statics.iter().map(|it| it.name.to_string()));
    library
        .classes
        .extend(unit.classes.iter().map(|it| it.name.to_string()));
    library.methods.extend(
        unit.classes
            .iter()
            .flat_map(|it| &it.methods)
            .map(|it| it.name.to_string()),
    );
    let names = library.functions.iter().chain(&library.constants);
    library.packages = names
        .filter_map(|it| Some(it.split_once('.')?.0.to_owned()))
        .collect();
    library
});

impl Library {
    pub(crate) fn defines(&self, name: &str) -> bool {
        self.functions.contains(name)
            || self.constants.contains(name)
            || self.classes.contains(name)
    }
}

/// The class whose static `driver` names the project's only driver; or is `several`, or empty.
pub(crate) fn project(index: &Index) -> Class {
    let has = |package: &str| index.uses.packages.contains(package);
    let mut drivers = Vec::from_iter(DRIVERS.iter().filter(|it| has(it.0)).map(|it| it.1));
    drivers.dedup();
    let driver = match drivers[..] {
        [only] if !OTHER_DRIVERS.into_iter().any(has) => only,
        [] => "",
        _ => "several",
    };
    let driver = Field {
        name: "driver".into(),
        init: Some(text(driver)),
        ..Field::default()
    };
    Class {
        name: "#project".into(),
        statics: vec![driver],
        ..Class::default()
    }
}
