//! What the sources tell of the settings that a program runs under, and of what its driver must rewrite.

use absparse_ir::{Expr, Function};

/// Whether a name is in the package of a JDBC driver.
pub(super) fn is_drivers(name: &str) -> bool {
    let packages = ["org.postgresql", "com.mysql", "org.mariadb", "org.sqlite"];
    packages.iter().any(|package| name.starts_with(package))
}

/// Models that give false, each with the code that makes it true wherever in the project it is.
const HABITS: [(&str, &[&str]); 2] = [
    // On Android the user chooses it.
    ("sets the locale", &["Locale.setDefault", "import android."]),
    (
        "makes ContentValues",
        &["new ContentValues", "new android.content.ContentValues"],
    ),
];

/// The functions that hide those models. `has` says whether some file has a text.
pub(super) fn habits(has: impl Fn(&str) -> bool) -> impl Iterator<Item = Function> {
    let shown = HABITS
        .into_iter()
        .filter(move |it| it.1.iter().any(|code| has(code)));
    shown.map(|(model, _)| Function {
        name: model.into(),
        body: Expr::bool(true),
        ..Function::default()
    })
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
