//! What unseen text must be, going by its place in a query.

use absparse_analysis::{Lapse, Place};

/// A value of `[[assume]]` that inference may propose.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Class {
    /// Its spelling in the configuration.
    pub name: &'static str,
    /// What it is called in a sentence.
    pub phrase: &'static str,
    /// A plausible string of it, in which `@` stands for the subject's own name.
    sample: &'static str,
    /// Its place leaves it no other reading, so any fault behind it is worth reporting.
    pub(super) is_firm: bool,
    /// The wider classes that it is part of.
    within: &'static [&'static str],
}

pub(super) const fn class(
    name: &'static str,
    phrase: &'static str,
    sample: &'static str,
    is_firm: bool,
    within: &'static [&'static str],
) -> Class {
    Class {
        name,
        phrase,
        sample,
        is_firm,
        within,
    }
}

static PREFIX: Class = class(
    "name-prefix",
    "the start of a name",
    "@_",
    true,
    &["sql-string", "html-text"],
);
static LOOSE_PREFIX: Class = Class {
    is_firm: false,
    ..PREFIX
};
pub(super) static NAME: Class = class(
    "identifier",
    "a name",
    "@_",
    false,
    &[
        "name-prefix",
        "sql-string",
        "html-text",
        "<Expr>",
        "<OrderList>",
        "<SelectList>",
    ],
);
static QUOTED: Class = class(
    "sql-string",
    "free of quotes and backslashes",
    "@",
    true,
    &[],
);
static NATURAL: Class = class(
    "natural",
    "a natural number",
    "1",
    false,
    &[
        "integer",
        "sql-string",
        "html-text",
        "sql-value",
        "<Literal>",
        "<Expr>",
    ],
);
static INTEGER: Class = class(
    "integer",
    "an integer",
    "1",
    false,
    &[
        "sql-string",
        "html-text",
        "sql-value",
        "<Literal>",
        "<Expr>",
    ],
);
static LITERAL: Class = class(
    "<Literal>",
    "a number or a quoted string",
    "1",
    false,
    &["<Expr>"],
);
static PLAIN: Class = Class {
    name: "sql-value",
    within: &["<Literal>", "<Expr>"],
    ..LITERAL
};
static EXPRESSION: Class = class("<Expr>", "an expression", "@_", false, &[]);
static COLUMNS: Class = class("<SelectList>", "a list of columns", "@_", false, &[]);
static ORDER: Class = class("<OrderList>", "a list to order by", "@_", false, &[]);
static ASSIGNMENTS: Class = class(
    "<Assignments>",
    "a list of assignments",
    "@_ = 1",
    false,
    &[],
);
static DIRECTION: Class = class("/ASC|DESC/", "ASC or DESC", "ASC", false, &[]);
static WHERE: Class = class(
    "where-clause",
    "a WHERE clause",
    " WHERE @_ = 1",
    false,
    &[],
);
pub(super) static HTML: Class = class("html-text", "free of markup", "@", false, &[]);
pub(super) static MARKUP: Class = class("html-markup", "well-formed markup", "", false, &[]);
pub(super) static ATTRIBUTES: Class =
    class("html-attributes", "a list of attributes", "", false, &[]);
pub(super) static NOTHING: Class = class(
    "nothing",
    "empty",
    "",
    false,
    &["html-attributes", "html-markup", "html-text", "sql-string"],
);
pub(super) static PRESENT: Class = class("present", "free of nulls and not empty", "", false, &[]);
pub(super) static HARMLESS: Class = class("harmless", "code that changes no value", "", true, &[]);

impl Class {
    /// Whether each of its strings is one of `other`.
    pub(super) fn implies(&self, other: &Self) -> bool {
        let is_filled =
            [&NAME, &INTEGER, &NATURAL, &PLAIN].contains(&self) || self.name.starts_with('<');
        self.name == other.name
            || *other == HARMLESS
            || *other == PRESENT && is_filled
            || self.within.contains(&other.name)
    }

    /// The class to try for text that passes through an operation. That works on characters, and
    /// spelling out a nonterminal would use up the budget of steps.
    pub(super) fn as_operand(&'static self) -> Option<&'static Self> {
        match self.name.starts_with('<') {
            true => (*self == LITERAL).then_some(&PLAIN),
            false => Some(self),
        }
    }

    /// A string of the class that reminds a reader of `subject`.
    pub(super) fn sample(&self, subject: &str) -> String {
        let words = subject
            .split('(')
            .next()
            .unwrap_or(subject)
            .split(|c| !is_word(c));
        let last = words
            .rev()
            .find(|word| word.starts_with(|c: char| c.is_ascii_alphabetic()) && word.is_ascii());
        self.sample.replace('@', last.unwrap_or("text"))
    }
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The quote that is open at the end of the text.
fn open_quote(text: &str) -> Option<char> {
    let (mut open, mut chars) = (None, text.chars());
    while let Some(c) = chars.next() {
        match (open, c) {
            (Some('\'' | '"'), '\\') => _ = chars.next(),
            (Some(quote), _) if quote == c => open = None,
            (None, '\'' | '"' | '`') => open = Some(c),
            _ => {}
        }
    }
    open
}

/// The classes that text between `before` and `after` may have, the widest first. There are none
/// where it could be a whole statement, or most of one.
pub(super) fn in_query(before: &str, after: &str) -> Vec<&'static Class> {
    let starts_name = after.starts_with(is_word);
    match open_quote(before) {
        Some('`') if starts_name => return vec![&PREFIX],
        Some('`') => return vec![&NAME],
        Some(_) => return vec![&QUOTED],
        None => {}
    }
    // In `FROM {$prefix}{$table}` each is a part of the name.
    if let Some(earlier) = before.strip_suffix(Place::OTHER) {
        let mut classes = in_query(earlier.trim_end_matches(Place::OTHER), after);
        classes.retain(|&class| class == &NAME || class == &PREFIX);
        return classes;
    }
    let upper = before.to_ascii_uppercase();
    let words = || upper.rsplit(|c| !is_word(c));
    let trimmed = upper.trim_end();
    let previous = match trimmed.chars().next_back() {
        None => return Vec::new(),
        Some(c) if is_word(c) => &trimmed[trimmed.trim_end_matches(is_word).len()..],
        Some(c) => &trimmed[trimmed.len() - c.len_utf8()..],
    };
    let next = after
        .trim_start()
        .split(|c| !is_word(c))
        .next()
        .unwrap_or_default()
        .to_ascii_uppercase();
    let clauses = [
        "SELECT", "FROM", "WHERE", "SET", "BY", "LIMIT", "VALUES", "ON", "HAVING", "INTO", "TABLE",
    ];
    let clause = words()
        .find(|word| clauses.contains(word))
        .unwrap_or_default();
    let is_keyword = [
        "AND", "OR", "WHERE", "FROM", "ORDER", "GROUP", "LIMIT", "LEFT", "INNER", "JOIN", "SET",
    ]
    .contains(&&*next);
    let setting = trimmed.trim_end_matches(['=', ' ']);
    let names_setting = [
        "CHARACTER SET",
        "CHARSET",
        "COLLATE",
        "ENGINE",
        "NAMES",
        "ROW_FORMAT",
    ]
    .iter()
    .any(|it| setting.ends_with(&format!(" {it}")));
    match (previous, clause) {
        (";", _) => vec![],
        ("FROM" | "JOIN" | "INTO" | "UPDATE" | "TABLE" | "EXISTS", _)
            if starts_name && !after.starts_with("WHERE ") || after.starts_with(Place::OTHER) =>
        {
            vec![&PREFIX]
        }
        // It may as well end in a space, as in `SELECT {$distinct}a`.
        _ if starts_name && !is_keyword => vec![&LOOSE_PREFIX],
        _ if before.ends_with(['$', '?']) => vec![&NATURAL],
        _ if before.ends_with(['_', ':']) || names_setting => vec![&NAME],
        (
            "FROM" | "JOIN" | "INTO" | "UPDATE" | "TABLE" | "TRUNCATE" | "EXISTS" | "INDEX"
            | "VIEW",
            _,
        )
        | (
            "COLUMN" | "ADD" | "DROP" | "AS" | "TO" | "DATABASE" | "SCHEMA" | "SAVEPOINT" | ".",
            _,
        )
        | ("," | "(", "INTO" | "TABLE")
        | (",", "FROM") => vec![&NAME],
        ("LIMIT" | "OFFSET" | "INTERVAL", _) | (",", "LIMIT") => vec![&NATURAL],
        _ if after.trim_start().starts_with(['=', '.', '(']) => vec![&NAME],
        ("BY", _) | (",", "BY") => vec![&ORDER, &NAME],
        ("SELECT" | "DISTINCT", _) | (",", "SELECT") => vec![&COLUMNS, &NAME],
        ("SET", _) | (",", "SET") => vec![&ASSIGNMENTS],
        ("WHERE" | "AND" | "OR" | "NOT" | "ON" | "HAVING" | "WHEN", _) => vec![&EXPRESSION],
        ("(", _)
            if !trimmed.trim_end_matches(['(', ' ']).ends_with(" IN") && clause != "VALUES" =>
        {
            vec![&EXPRESSION]
        }
        (
            "=" | "<" | ">" | "+" | "-" | "*" | "/" | "&" | "|" | "(" | "," | "LIKE" | "BETWEEN"
            | "THEN" | "ELSE" | "DEFAULT",
            _,
        ) => {
            vec![&LITERAL, &INTEGER]
        }
        (_, "BY") if words().find(|word| ["ORDER", "GROUP"].contains(word)) == Some("ORDER") => {
            vec![&DIRECTION]
        }
        (_, "FROM" | "ON" | "SET") if ["AND", "OR"].contains(&&*next) => vec![&WHERE],
        _ => vec![],
    }
}

/// The class that rules out a lapse after `before`, if that may break the query there.
pub(super) fn against(lapse: Lapse, before: &str, after: &str) -> Option<&'static Class> {
    match lapse {
        _ if open_quote(before).is_some() => None,
        Lapse::Absent => Some(&PRESENT),
        Lapse::Unnatural => {
            // The number's own sample comes first.
            let after = after.strip_prefix('1').unwrap_or(after);
            let needs_it = before.ends_with('-')
                || after.starts_with('.')
                || in_query(before, after) == [&NATURAL];
            needs_it.then_some(&NATURAL)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_place_gives_the_widest_class_and_never_a_statement() {
        for (query, expected) in [
            ("SELECT a FROM @users", Some("name-prefix")),
            ("SELECT a FROM `@users`", Some("name-prefix")),
            ("DROP TABLE @", Some("identifier")),
            ("SELECT 'it\\'s @'", Some("sql-string")),
            ("SELECT a FROM t WHERE b = @", Some("<Literal>")),
            ("SELECT a FROM t WHERE @ ORDER BY a", Some("<Expr>")),
            ("SELECT a FROM t @ AND b", Some("where-clause")),
            ("select a from t order by a @", Some("/ASC|DESC/")),
            ("SELECT a FROM t LIMIT 1, @", Some("natural")),
            ("@", None),
            ("@ WHERE a = 1", None),
            ("BEGIN; @", None),
            ("EXPLAIN @", None),
        ] {
            let (before, after) = query.split_once('@').unwrap();
            assert_eq!(
                in_query(before, after).first().map(|it| it.name),
                expected,
                "{query}"
            );
        }
    }
}
