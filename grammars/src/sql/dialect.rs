//! The engines, and what each refuses of the grammar that it shares with others.

use super::construct::{Ban, Construct, Force};
use super::lexer::{Name, Token, UNSEEN};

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
    pub(super) fn named(name: &str) -> Option<Self> {
        DIALECTS.iter().find(|it| it.1 == name).map(|it| it.0)
    }

    pub(super) fn grammar(self) -> Option<absparse_runtime::Grammar<'static>> {
        crate::by_name(DIALECTS.iter().find(|it| it.0 == self)?.2)
    }

    /// A column's name, in the form in which the engine compares it.
    pub(super) fn column_name(self, token: &Token) -> Name {
        match token {
            Token::Quoted(name, '"') if self == Self::Postgres => name.clone(),
            _ => match token.name() {
                Some(name) if name.bytes().any(|c| c.is_ascii_uppercase()) => {
                    name.to_ascii_lowercase().into()
                }
                Some(name) => name.clone(),
                None => UNSEEN.to_string().into(),
            },
        }
    }

    /// The same for a table or its alias, whose case matters to MySQL on Linux.
    pub(super) fn table_name(self, token: &Token) -> Name {
        match token.name() {
            Some(name) if self.is_mysql() => name.clone(),
            _ => self.column_name(token),
        }
    }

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
