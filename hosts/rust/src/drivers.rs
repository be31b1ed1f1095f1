//! The database crates, and what a `Cargo.toml` or a name says about the dialect.

use std::path::Path;

/// A database crate, with the dialect if that is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Driver {
    /// The crate, as `sinks.table` names it.
    pub library: &'static str,
    pub dialect: Option<&'static str>,
}

/// The drivers' types whose names do not tell their dialect.
const TYPES: &str = "Connection Client Conn PooledConn Pool Transaction QueryBuilder AssertSqlSafe \
    AstPass Statement DatabaseConnection DatabaseBackend DbBackend";

impl Driver {
    pub(super) fn new(library: &'static str, dialect: Option<&'static str>) -> Self {
        Self { library, dialect }
    }

    /// The driver that a crate is, or makes pools of.
    pub(super) fn of_crate(name: &str) -> Option<Self> {
        Some(match name {
            "rusqlite" | "r2d2_sqlite" | "tokio_rusqlite" | "deadpool_sqlite" | "libsql" => {
                Self::new("rusqlite", Some("sqlite"))
            }
            "postgres" | "tokio_postgres" | "deadpool_postgres" | "r2d2_postgres"
            | "bb8_postgres" => Self::new("postgres", Some("postgres")),
            "mysql" | "mysql_async" | "r2d2_mysql" => Self::new("mysql", Some("mysql")),
            "sqlx" | "sqlx_core" => Self::new("sqlx", None),
            "diesel" | "diesel_async" => Self::new("diesel", None),
            "sea_orm" | "sea_orm_migration" => Self::new("sea_orm", None),
            _ => return None,
        })
    }

    /// Whether a glob import from this crate may be where a name comes from.
    pub(super) fn exports(self, name: &str) -> bool {
        super::sinks::rows(name).any(|it| it.owners == [self.library] && it.arguments[0] == "sql")
            || TYPES.split(' ').any(|it| it == name)
            || name.starts_with(char::is_uppercase) && dialect_of_name(name).is_some()
    }

    /// The driver that a path such as `sqlx::PgPool` leads into.
    pub(super) fn of_path(path: &[String]) -> Option<Self> {
        let driver = Self::of_crate(path.first()?)?;
        let named = || path.iter().find_map(|name| dialect_of_name(name));
        Some(Self {
            dialect: driver.dialect.or_else(named),
            ..driver
        })
    }
}

/// The dialect that the name of a type, module or feature of a driver points to.
pub(super) fn dialect_of_name(name: &str) -> Option<&'static str> {
    let name = name.trim_start_matches("Async").trim_start_matches("sqlx-");
    let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| name.starts_with(prefix));
    match name {
        "pg" | "postgres" | "Postgres" | "Pg" => Some("postgres"),
        "mysql" | "MySql" | "Mysql" => Some("mysql"),
        "sqlite" | "sqlite-unbundled" | "Sqlite" => Some("sqlite"),
        _ if ![
            "Pool",
            "PoolOptions",
            "Connection",
            "Transaction",
            "Row",
            "Executor",
            "Arguments",
        ]
        .iter()
        .any(|it| name.ends_with(it)) =>
        {
            None
        }
        _ if starts(&["Pg"]) => Some("postgres"),
        _ if starts(&["MySql", "Mysql"]) => Some("mysql"),
        _ if starts(&["Sqlite"]) => Some("sqlite"),
        _ => None,
    }
}

/// The one item that `items` repeats, if there is just one.
pub(super) fn only<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Option<T> {
    let mut items = items.into_iter();
    let first = items.next()?;
    items.all(|item| item == first).then_some(first)
}

/// What a `Cargo.toml` says.
pub(super) struct Manifest<'s> {
    pub folder: &'s Path,
    /// The name of its library, as code spells it.
    pub library: Option<String>,
    /// The dependencies that go by another name, each with its package's, as code spells them.
    pub renamed: Vec<(String, String)>,
    /// Its database crates; sqlx and diesel once for each dialect among their features.
    pub drivers: Vec<Driver>,
}

impl<'s> Manifest<'s> {
    pub(super) fn read(path: &'s Path, text: &str) -> Result<Self, toml::de::Error> {
        let root = toml::Value::Table(text.parse()?);
        let name = ["lib", "package"]
            .iter()
            .find_map(|table| root.get(table)?.get("name")?.as_str());
        let targets = root
            .get("target")
            .and_then(toml::Value::as_table)
            .into_iter()
            .flat_map(|it| it.values());
        let tables = [Some(&root), root.get("workspace")]
            .into_iter()
            .flatten()
            .chain(targets)
            .flat_map(|table| {
                ["dependencies", "dev-dependencies"]
                    .into_iter()
                    .filter_map(|kind| table.get(kind)?.as_table())
            });
        let own_features = root
            .get("features")
            .and_then(toml::Value::as_table)
            .into_iter()
            .flat_map(|it| it.values());
        let own_features: Vec<&str> = own_features.flat_map(|list| texts(Some(list))).collect();
        let (mut drivers, mut renamed) = (Vec::new(), Vec::new());
        for (name, dependency) in tables.flatten() {
            let package = dependency.get("package").and_then(toml::Value::as_str);
            renamed
                .extend(package.map(|package| (name.replace('-', "_"), package.replace('-', "_"))));
            let Some(driver) = Driver::of_crate(&name.replace('-', "_")) else {
                continue;
            };
            let forwarded = own_features
                .iter()
                .filter_map(|it| it.strip_prefix(name.as_str())?.split_once('/'))
                .map(|it| it.1);
            let dialects = texts(dependency.get("features"))
                .chain(forwarded)
                .filter_map(dialect_of_name);
            drivers.push(driver);
            drivers.extend(dialects.map(|dialect| Driver {
                dialect: Some(dialect),
                ..driver
            }));
        }
        let folder = path.parent().unwrap_or(path);
        Ok(Self {
            folder,
            library: name.map(|name| name.replace('-', "_")),
            renamed,
            drivers,
        })
    }
}

fn texts(list: Option<&toml::Value>) -> impl Iterator<Item = &str> {
    list.and_then(toml::Value::as_array)
        .into_iter()
        .flatten()
        .filter_map(toml::Value::as_str)
}
