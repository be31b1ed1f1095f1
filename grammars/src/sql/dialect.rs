//! The engines, and what each refuses of the grammar that it shares with others.

use super::construct::{Ban, Construct, Force};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Dialect {
    MariaDb,
    /// Either MySQL or MariaDB.
    MySql,
    MySql8,
    Postgres,
    Sqlite,
}

/// Each dialect, with its name and that of its grammar.
pub(super) const DIALECTS: [(Dialect, &str, &str); 5] = [
    (Dialect::MariaDb, "mariadb", "mysql"),
    (Dialect::MySql, "mysql", "mysql"),
    (Dialect::MySql8, "mysql8", "mysql"),
    (Dialect::Postgres, "postgres", "postgres"),
    (Dialect::Sqlite, "sqlite", "sqlite"),
];

impl Dialect {
    pub(super) fn is_mysql(self) -> bool {
        matches!(self, Self::MariaDb | Self::MySql | Self::MySql8)
    }

    /// The ban of a construct that `engine` refuses, if this dialect may be that engine.
    pub(super) fn ban_in(self, engine: Self, construct: Construct, message: &str) -> Option<Ban> {
        if self == Self::MySql {
            let message = format!("{message}; set the dialect to `mysql8` or `mariadb`");
            return Some(Ban::new(construct, Force::Doubtful, message));
        }
        (self == engine).then(|| Ban::new(construct, Force::Certain, message))
    }

    /// What the engine refuses, whichever driver sends it.
    #[rustfmt::skip]
    pub(super) fn bans(self) -> Vec<Ban> {
        use Construct::*;
        let (mysql, mariadb) = (Self::MySql8, Self::MariaDb);
        let doubts: &[_] = match self {
            Self::MariaDb | Self::Postgres => &[],
            Self::MySql | Self::MySql8 => &[
                (DroppedByMySql, "no longer works in recent versions of MySQL"),
                (ReservedByRecentMySql, "is a reserved word in recent versions of MySQL"),
            ],
            Self::Sqlite => &[
                (ChangeLimit, "needs a build of SQLite with SQLITE_ENABLE_UPDATE_DELETE_LIMIT"),
            ],
        };
        let differences = [
            (mysql, MariaDbOnly, "works in MariaDB, but not in MySQL"),
            (mysql, ReservedByMySql, "is a reserved word in MySQL, though not in MariaDB"),
            (mariadb, MySqlOnly, "works in MySQL, but not in MariaDB"),
            (mariadb, ReservedByMariaDb, "is a reserved word in MariaDB, though not in MySQL"),
        ];
        let doubt = |&(construct, message)| Ban::new(construct, Force::Doubtful, message);
        let ban = |(engine, construct, message)| self.ban_in(engine, construct, message);
        doubts.iter().map(doubt).chain(differences.into_iter().filter_map(ban)).collect()
    }
}
