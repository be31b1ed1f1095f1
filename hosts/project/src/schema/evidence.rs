//! What a project's text says of its schema, beyond the definitions that could be followed.

use std::path::Path;

use absparse_runtime::Position;
use rustc_hash::FxHashSet;

use super::sheets::{engines_in, is_about_changes, parts};
use crate::Source;

/// The names of folders that say nothing of which database their files belong to.
const GENERAL: [&str; 24] = [
    "src",
    "lib",
    "libs",
    "main",
    "java",
    "resources",
    "sql",
    "db",
    "database",
    "databases",
    "data",
    "ddl",
    "install",
    "installer",
    "setup",
    "include",
    "includes",
    "inc",
    "scripts",
    "config",
    "conf",
    "assets",
    "common",
    "raw",
];
const ASIDE: [&str; 12] = [
    "test",
    "testing",
    "tests",
    "__tests__",
    "spec",
    "fixtures",
    "testdata",
    "docs",
    "doc",
    "examples",
    "example",
    "benches",
];
/// How many lines after an `ALTER TABLE` a query is taken to be part of the same upgrade.
const NEARBY_LINES: u32 = 4;
/// Where a part of a file is set aside.
const TEST: &str = "#test";

/// Where some code or a file is, as far as that says which database it is about.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Place {
    pub folders: Vec<String>,
    /// It is a test or an example, whose tables are its own.
    pub is_aside: bool,
}

impl Place {
    pub(super) fn of_folder(folder: &Path) -> Self {
        let is_general = |it: &String| {
            GENERAL.contains(&it.as_str())
                || it.contains("schema")
                || is_about_changes(it)
                || !engines_in(it).is_empty()
                || it.starts_with(|c: char| c.is_ascii_digit())
        };
        let folders = Vec::from_iter(parts(folder).into_iter().filter(|it| !is_general(it)));
        // Java's packages may well be called `example`.
        let mut outer = parts(folder).into_iter().take_while(|it| it != "java");
        Self {
            is_aside: outer.any(|it| ASIDE.contains(&it.as_str())),
            folders,
        }
    }

    /// The place of a file, with its own name.
    pub(super) fn of_file(path: &Path) -> Self {
        let mut place = Self::of_folder(path.parent().unwrap_or(path));
        let name = parts(path).pop().unwrap_or_default();
        place.is_aside |= name
            .split(['.', '_'])
            .any(|it| ["test", "tests", "spec"].contains(&it));
        place
            .folders
            .extend(name.split('.').next().map(str::to_owned));
        place
    }

    pub(super) fn shared_with(&self, other: &Self) -> usize {
        self.folders
            .iter()
            .zip(&other.folders)
            .take_while(|it| it.0 == it.1)
            .count()
    }

    pub(super) fn holds(&self, other: &Self) -> bool {
        other.folders.starts_with(&self.folders)
    }
}

/// What the code around a query says of it.
#[derive(Debug)]
pub(super) struct Surroundings {
    pub place: Place,
    /// It leads from an older schema to a newer one.
    pub is_upgrade: bool,
    /// The line of the function that it is in, or 0.
    pub function: u32,
}

fn is_comment(line: &str) -> bool {
    ["//", "#", "*", "/*"]
        .iter()
        .any(|it| line.trim_start().starts_with(it))
}

/// Whether a file's path says that it upgrades a database.
pub(super) fn is_upgrade_file(path: &Path) -> bool {
    let all = parts(path);
    let is_own = |it: &String| {
        ["migrat", "upgrade"].iter().any(|word| it.contains(word))
            || ["patch", "patches", "updates", "delta", "deltas"].contains(&it.as_str())
            || it.contains("update")
                && ["db", "database", "schema"]
                    .iter()
                    .any(|word| it.contains(word))
    };
    let is_numbered = all.last().is_some_and(|it| {
        it.trim_start_matches(['_', 'v'])
            .starts_with(|c: char| c.is_ascii_digit())
    });
    all.iter().any(is_own)
        || is_numbered
            && all
                .iter()
                .any(|it| ["install", "db", "versions", "update"].contains(&it.as_str()))
}

impl Surroundings {
    /// It goes by the lines that open the blocks around `at`, each less indented than the one before.
    pub(super) fn of(path: &Path, source: &Source, at: Position) -> Self {
        let mut found = Self {
            place: Place::of_file(path),
            is_upgrade: is_upgrade_file(path),
            function: 0,
        };
        let (lines, mut depth) = (
            Vec::from_iter(source.text.lines().take(at.line as usize)),
            usize::MAX,
        );
        for (number, line) in lines.iter().enumerate().rev() {
            let code = line.trim_start();
            if line.len() - code.len() >= depth
                || is_comment(code)
                || !code.starts_with(|c: char| c.is_alphabetic()) && depth != usize::MAX
            {
                continue;
            }
            let words = Vec::from_iter(
                code.split(['(', '{'])
                    .next()
                    .unwrap_or(code)
                    .split_whitespace(),
            );
            let has = |any: &[&str]| words.iter().any(|it| any.contains(it));
            let is_function = has(&[
                "fn",
                "function",
                "def",
                "void",
                "public",
                "private",
                "protected",
                "static",
            ]) && code.contains('(');
            let is_item = is_function || has(&["class", "mod", "impl"]);
            let is_version_test = has(&["if", "elif", "switch", "match"])
                && code.to_ascii_lowercase().contains("version")
                && code.contains('<');
            // Unindented text inside a literal opens no block.
            if !is_item && line.len() == code.len() && !is_version_test {
                continue;
            }
            depth = line.len() - code.len();
            let name = words
                .last()
                .filter(|_| is_item)
                .map(|it| it.to_ascii_lowercase())
                .unwrap_or_default();
            found.is_upgrade |=
                is_version_test || is_upgrade_file(Path::new(&name)) || name.contains("_update_");
            if name.starts_with("test") && has(&["mod"]) && !found.place.is_aside {
                found.place.is_aside = true;
                found.place.folders.push(TEST.to_owned());
            }
            if is_function {
                found.function = number as u32 + 1;
            }
        }
        found
    }
}

/// The words of a line, each with the characters next to it.
fn words(line: &str) -> Vec<(&str, &str, &str)> {
    let is_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let with_sides = |word: &'_ str| {
        let at = word.as_ptr().addr() - line.as_ptr().addr();
        (
            &line[..at],
            &line[at..at + word.len()],
            &line[at + word.len()..],
        )
    };
    line.split(|c| !is_word(c))
        .filter(|it| !it.is_empty())
        .map(with_sides)
        .collect()
}

/// Adds the names, in lower case, that a source may give to tables or columns in a way that has not
/// been followed. `is_followed` says that of a line.
pub(super) fn definable(
    path: &Path,
    source: &Source,
    is_followed: impl Fn(u32) -> bool,
    names: &mut FxHashSet<String>,
) {
    let text = source.text.to_ascii_lowercase();
    let is_open_ended = |rest: &str| {
        rest.trim_start_matches([' ', '`'])
            .starts_with(['$', '{', '"', '\'', '%'])
    };
    let adds_any = text.contains("alter table")
        && text
            .split(" add ")
            .skip(1)
            .any(|it| is_open_ended(it.strip_prefix("column").unwrap_or(it)));
    let is_all_schema = adds_any || is_upgrade_file(path);
    for (number, line) in (1..).zip(text.lines()) {
        let has = |any: &[&str]| any.iter().any(|it| line.contains(it));
        if is_comment(line) || !is_all_schema && !has(&["column", "field", "table", "view", "add "])
        {
            continue;
        }
        let is_helper =
            has(&["column", "field", "table"]) && has(&["add", "exist", "has", "create", "'name'"]);
        let mut is_defining = false;
        for (before, word, after) in words(line) {
            let quotes = ['\'', '"'];
            if before.ends_with(quotes)
                && (after.starts_with(quotes) || adds_any)
                && (is_all_schema || is_helper)
            {
                names.insert(word.to_owned());
            }
            if ["if", "not", "exists", "column"].contains(&word) {
                continue;
            }
            if is_defining && !is_followed(number) {
                names.insert(word.to_owned());
            }
            let is_made = ["table", "view"].contains(&word) && before.contains("create ");
            is_defining = after.starts_with(' ')
                && (is_made || word == "add" || word == "to" && before.contains("rename "));
        }
    }
}

/// Whether a source seems to add, rename or drop a column of this name.
pub(super) fn changes_column(source: &Source, name: &str) -> bool {
    source.text.lines().any(|line| {
        let words = words(line);
        let has = |word: &str| words.iter().any(|it| it.1.eq_ignore_ascii_case(word));
        has(name) && ["add", "change", "rename", "drop"].into_iter().any(has)
    })
}

/// Whether a source alters one of the tables, and names the column just after that or in several places.
pub(super) fn moves_column(source: &Source, line: u32, name: &str, tables: &[String]) -> bool {
    let text = source.text.to_ascii_lowercase();
    let places = text
        .lines()
        .filter(|line| words(line).iter().any(|it| it.1 == name));
    let alters = |code: &str| {
        tables
            .iter()
            .any(|it| code.contains(&format!("alter table {it} ")))
    };
    let mut before = text
        .lines()
        .take(line as usize)
        .skip(line.saturating_sub(NEARBY_LINES) as usize);
    before.any(alters) || alters(&text) && places.count() > 1
}

/// The tables that a source's queries seem to name.
pub(super) fn named_tables(source: &Source) -> Vec<&str> {
    let mut names = Vec::new();
    for line in source.text.lines().filter(|it| !is_comment(it)) {
        if ![
            "FROM ", "JOIN ", "INTO ", "UPDATE ", "select ", "insert ", "delete ",
        ]
        .iter()
        .any(|it| line.contains(it))
        {
            continue;
        }
        for pair in words(line).windows(2) {
            let [(_, keyword, gap), (before, name, after)] = pair else {
                continue;
            };
            let is_next =
                gap.trim_start_matches([' ', '`']).starts_with(name) && !before.ends_with('$');
            let is_table = !after.starts_with('.')
                && (!after.starts_with('(') || keyword.eq_ignore_ascii_case("into"));
            let leads = ["from", "join", "into"]
                .iter()
                .any(|it| keyword.eq_ignore_ascii_case(it))
                || *keyword == "UPDATE" && line.contains(" SET");
            if leads && is_next && is_table && name.contains(char::is_lowercase) {
                names.push(*name);
            }
        }
    }
    names.sort_unstable();
    names.dedup();
    // These are the tables of `WITH` clauses.
    let is_common = |name: &str| {
        [" AS (", " as (", "("].iter().any(|it| {
            source.text.contains(&format!(" {name}{it}"))
                && (*it != "(" || source.text.contains("WITH "))
        })
    };
    names.retain(|it| !is_common(it));
    names
}
