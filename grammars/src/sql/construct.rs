//! The parts of the SQL grammars that only some drivers or engines take.

/// A part of SQL that a [`Receiver`](super::Receiver) may refuse.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Construct {
    /// `?`
    Anonymous,
    /// `?1`
    Numbered,
    /// `$1`
    Dollar,
    /// `:name`
    Named,
    /// SQLite's `@name` and `$name`.
    Sigil,
    /// A placeholder where the server wants a literal.
    Interpolated,
    /// `{call …}` and its like.
    Escape,
    /// PostgreSQL's `?`, `?|` and their like, between two operands.
    QuestionOperator,
    /// A statement after the first.
    FurtherStatement,
    /// A text without a statement.
    Blank,
    /// The `DELIMITER` command of MySQL's client.
    Delimiter,
    /// A statement that neither MySQL nor MariaDB can prepare.
    Unprepared,
    UnpreparedByMySql,
    /// `ORDER BY` or `LIMIT` on SQLite's `UPDATE` and `DELETE`.
    ChangeLimit,
    MySqlOnly,
    MariaDbOnly,
    DroppedByMySql,
    ReservedByMySql,
    ReservedByRecentMySql,
    ReservedByMariaDb,
}

impl Construct {
    /// The construct that the grammars' rule of this name spells.
    pub(super) fn of_rule(name: &str) -> Option<Self> {
        Some(match name {
            "AnonymousParameter" | "LeadingParameter" => Self::Anonymous,
            "NumberedParameter" => Self::Numbered,
            "DollarParameter" => Self::Dollar,
            "NamedParameter" => Self::Named,
            "SigilParameter" => Self::Sigil,
            "Interpolated" => Self::Interpolated,
            "JdbcEscape" => Self::Escape,
            "QuestionOperator" | "PathOperator" => Self::QuestionOperator,
            "FurtherStatement" => Self::FurtherStatement,
            "Blank" => Self::Blank,
            "Delimiter" => Self::Delimiter,
            "Unprepared" => Self::Unprepared,
            "UnpreparedByMySql" => Self::UnpreparedByMySql,
            "ChangeLimit" => Self::ChangeLimit,
            "MySqlOnly" | "RowConstructor" => Self::MySqlOnly,
            "MariaDbOnly" => Self::MariaDbOnly,
            "DroppedByMySql" => Self::DroppedByMySql,
            "ReservedByMySql" => Self::ReservedByMySql,
            "ReservedByRecentMySql" => Self::ReservedByRecentMySql,
            "ReservedByMariaDb" => Self::ReservedByMariaDb,
            _ => return None,
        })
    }
}

/// The forms of placeholders, each with an example.
pub(super) const PLACEHOLDERS: [(Construct, &str); 5] = [
    (Construct::Anonymous, "`?`"),
    (Construct::Numbered, "`?1`"),
    (Construct::Dollar, "`$1`"),
    (Construct::Named, "`:name`"),
    (Construct::Sigil, "`@name`"),
];

/// The refusal of a construct.
#[derive(Clone, Debug)]
pub(super) struct Ban {
    pub construct: Construct,
    pub force: Force,
    /// What a finding says after the construct's text.
    pub message: String,
}

/// What it means that a string has a banned construct.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Force {
    /// The string fails.
    Certain,
    /// That depends on something that the code does not show, so the verdict is unknown.
    Doubtful,
    /// It fails unless it has a comment.
    UnlessComment,
    /// It fails unless the placeholder belongs to a `PREPARE` or a function in the text.
    UnlessInner,
}

impl Ban {
    pub(super) fn new(construct: Construct, force: Force, message: impl Into<String>) -> Self {
        Self {
            construct,
            force,
            message: message.into(),
        }
    }

    /// The rule of its findings.
    pub(super) fn rule(&self) -> Option<&'static str> {
        use Construct::{Blank, FurtherStatement, QuestionOperator};
        let is_placeholder = PLACEHOLDERS.iter().any(|form| form.0 == self.construct);
        match self.construct {
            FurtherStatement => Some("several-statements"),
            QuestionOperator => Some("wrong-placeholder"),
            Blank => Some("incomplete-text"),
            _ => is_placeholder.then_some("wrong-placeholder"),
        }
    }
}
