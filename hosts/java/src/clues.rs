//! What literals and imports tell of the database, and of what its driver must rewrite.

/// The start of each driver's URLs, its package and its dialect.
const DRIVERS: [(&str, &str, &str); 4] = [
    ("jdbc:postgresql:", "org.postgresql", "postgres"),
    ("jdbc:mysql:", "com.mysql", "mysql"),
    ("jdbc:mariadb:", "org.mariadb", "mysql"),
    ("jdbc:sqlite:", "org.sqlite", "sqlite"),
];

/// The dialect of a JDBC URL, or of a name in a driver's package.
pub(super) fn dialect(text: &str) -> Option<&'static str> {
    let is_meant =
        |(url, package, _): &&(&str, &str, _)| text.starts_with(url) || text.starts_with(package);
    DRIVERS.iter().find(is_meant).map(|driver| driver.2)
}

/// What some literal seems to hold.
#[derive(Clone, Copy, Default)]
pub(super) struct Clues {
    /// One of JDBC's escapes that the grammars lack, such as `{limit …}`, in whole or in part.
    pub has_escapes: bool,
    /// A parameter whose name is more than a word, such as `:user.id`.
    pub has_wide_names: bool,
    /// A setting that changes what a backslash in a string means to the server.
    pub sets_backslashes: bool,
}

impl Clues {
    pub(super) fn of(literal: &str) -> Self {
        let literal = literal.to_ascii_lowercase();
        let is_escape = |rest: &str| {
            let word = rest.trim_start().split([' ', '(']).next();
            matches!(word, Some("fn" | "oj" | "escape" | "limit"))
        };
        let is_wide = |(at, _): (usize, &str)| {
            let rest = literal[at + 1..]
                .trim_start_matches(|it: char| it.is_ascii_alphanumeric() || it == '_');
            !literal[..at].ends_with(|it: char| it.is_alphanumeric() || it == ':')
                && rest.starts_with(|it: char| ".[{".contains(it) || !it.is_ascii())
        };
        Self {
            has_escapes: literal.split('{').skip(1).any(is_escape),
            has_wide_names: literal.match_indices(':').any(is_wide),
            sets_backslashes: literal.contains("set standard_conforming_strings")
                || literal.contains("no_backslash_escapes"),
        }
    }

    pub(super) fn or(self, other: Self) -> Self {
        Self {
            has_escapes: self.has_escapes || other.has_escapes,
            has_wide_names: self.has_wide_names || other.has_wide_names,
            sets_backslashes: self.sets_backslashes || other.sets_backslashes,
        }
    }
}
