//! Finding the files that define a project's tables, and what their names say of them.

use std::path::{Path, PathBuf};

use absparse_grammars::sql::{Script, UNSEEN};
use absparse_ir::absolute;

use crate::dialects::Engines;
use crate::files::{files_under, spelled_like};
use crate::{Files, Notice, Options, Severity, grammar_of};

/// The most bytes of a file that is found. A larger one is mostly data.
const SIZE_LIMIT: u64 = 32 << 20;
/// What the names of folders and files with changes to a schema have in them.
const MIGRATIONS: [&str; 8] = [
    "migrat",
    "upgrade",
    "update",
    "delta",
    "patch",
    "change",
    "evolution",
    "versions",
];
/// The lines that start the "down" part of a migration, and those that end it, in lower case.
const DOWN: [&str; 5] = [
    "+goose down",
    "migrate:down",
    "+migrate down",
    "!downs",
    "@undo",
];
const UP: [&str; 4] = ["+goose up", "migrate:up", "+migrate up", "!ups"];
/// Engines that only the name of a file stands for here.
const FOREIGN: [&str; 4] = ["sybase", "cockroachdb", "cockroach", "informix"];
/// The ways to write a placeholder for a table's prefix.
const MARKS: [(&str, &str); 8] = [
    ("{{", "}}"),
    ("${", "}"),
    ("{", "}"),
    ("[[", "]]"),
    ("%", "%"),
    ("<", ">"),
    ("@", "@"),
    ("__", "__"),
];

/// A file of DDL.
#[derive(Debug)]
pub(crate) struct Sheet {
    /// As the user would spell it, and inside its project.
    pub path: PathBuf,
    pub inside: PathBuf,
    pub text: String,
    /// The engines that its name is for.
    engines: Engines,
    /// If it is a migration, its folder inside the project.
    pub folder: Option<PathBuf>,
    /// If the user has named it, the index of that list of files.
    pub list: Option<usize>,
}

/// The files that define a project's tables: those that the user names, or else those that it has.
#[derive(Debug, Default)]
pub struct Sheets {
    pub(crate) all: Vec<Sheet>,
    /// `--schema` names them for all the code.
    pub(crate) is_forced: bool,
    pub(crate) dialect: Option<String>,
}

fn words(name: &str) -> impl DoubleEndedIterator<Item = &str> {
    name.split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|it| !it.is_empty())
}

pub(super) fn parts(path: &Path) -> Vec<String> {
    path.iter()
        .map(|it| it.to_string_lossy().to_ascii_lowercase())
        .collect()
}

pub(super) fn is_about_changes(name: &str) -> bool {
    MIGRATIONS.iter().any(|it| name.contains(it))
}

pub(super) fn engines_in(word: &str) -> Engines {
    match word {
        "pg" | "psql" => Engines::named("postgres").unwrap_or_default(),
        _ if FOREIGN.contains(&word) => !Engines::WITH_GRAMMAR,
        _ => Engines::ALL.filter(|engine| {
            engine.words.contains(&word)
                || engine
                    .words
                    .contains(&word.trim_end_matches(char::is_numeric))
        }),
    }
}

fn is_versioned(name: &str) -> bool {
    name.strip_prefix('v')
        .unwrap_or(name)
        .starts_with(|c: char| c.is_ascii_digit())
}

fn is_sheet(path: &Path) -> bool {
    let name = parts(path).pop().unwrap_or_default();
    let mut ends = name.split('.').skip(1).collect::<Vec<_>>();
    ends.pop_if(|last| !engines_in(last).is_empty() && name.contains(".sql."));
    ends.last()
        .is_some_and(|it| ["sql", "ddl", "psql", "pgsql", "mysql"].contains(it))
}

/// Whether a file undoes a migration or an installation.
fn is_down(path: &Path) -> bool {
    let mut all = parts(path);
    let name = all.pop().unwrap_or_default();
    let last = words(&name).rfind(|it| *it != "sql" && engines_in(it).is_empty());
    let is_undoing = |word: &str| {
        [
            "down",
            "rollback",
            "undo",
            "revert",
            "uninstall",
            "downgrade",
        ]
        .contains(&word)
    };
    last.is_some_and(is_undoing)
        || name.starts_with("uninstall")
        || name.strip_prefix('u').is_some_and(is_versioned) && name.contains("__")
        || all.last().is_some_and(|it| is_undoing(it))
}

/// The key by which migrations are in order: numbers by their value, and Flyway's repeatable ones last.
pub(super) fn order(path: &Path) -> Vec<(Vec<u128>, String)> {
    let key = |name: String| {
        let version = name.split("__").next().unwrap_or_default();
        let numbers = version
            .split(|c: char| !c.is_ascii_digit())
            .filter_map(|it| it.parse().ok());
        let numbers = if name.starts_with("r__") {
            vec![u128::MAX]
        } else {
            numbers.collect()
        };
        (numbers, name)
    };
    let is_place = |it: &String| engines_in(it).is_empty() && it != "common";
    parts(path).into_iter().filter(is_place).map(key).collect()
}

/// The text without "down" parts, data and the commands of `psql`, and with its placeholders marked.
fn plain(text: &str) -> String {
    let (mut plain, mut is_down, mut is_data) = (String::new(), false, false);
    for line in text.split('\n') {
        let is_comment = line.trim_start().starts_with(['-', '#']);
        let lower = if is_comment {
            line.to_ascii_lowercase()
        } else {
            String::new()
        };
        is_down = DOWN.iter().any(|it| lower.contains(it))
            || is_down && !UP.iter().any(|it| lower.contains(it));
        is_data |= line.starts_with("COPY ") && line.ends_with("stdin;");
        if !is_down && !is_data && !line.starts_with('\\') && !lower.starts_with("# ---") {
            unmark(line, &mut plain);
        }
        is_data &= line != "\\.";
        plain.push('\n');
    }
    plain
}

fn unmark(mut line: &str, plain: &mut String) {
    let is_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
    while let Some(at) = line.find(['{', '$', '[', '%', '<', '@', '_', '#', 'P']) {
        plain.push_str(&line[..at]);
        line = &line[at..];
        let marked = MARKS.iter().find_map(|(open, close)| {
            let rest = line.strip_prefix(open)?;
            let (name, rest) = rest.split_at(rest[..rest.floor_char_boundary(40)].find(close)?);
            let is_prefix = ["pre", "schema"]
                .iter()
                .any(|it| name.to_ascii_lowercase().contains(it));
            let is_name =
                !name.is_empty() && name.trim().chars().all(|c| is_word(c) || "$.".contains(c));
            let stand_in = match *open {
                "{" if !is_prefix && !name.starts_with('$') => name.to_owned(),
                _ if is_prefix || open.contains('{') => UNSEEN.to_string(),
                _ => return None,
            };
            is_name.then(|| (stand_in, &rest[close.len()..]))
        });
        let bare = ["#__", "PREFIX_"]
            .iter()
            .find_map(|it| line.strip_prefix(it))
            .filter(|_| !plain.ends_with(is_word));
        let (stand_in, rest) = marked
            .or(bare.map(|it| (UNSEEN.to_string(), it)))
            .unwrap_or((line[..1].to_owned(), &line[1..]));
        plain.push_str(&stand_in);
        line = rest;
    }
    plain.push_str(line);
}

impl Sheet {
    fn new(path: PathBuf, inside: PathBuf, text: &str, list: Option<usize>) -> Self {
        let mut folders = parts(&inside);
        let name = folders.pop().unwrap_or_default();
        let is_migration = is_versioned(&name)
            || is_about_changes(&name)
            || folders.iter().any(|it| is_about_changes(it));
        // A migration's name describes it, and so may have an engine's name for another reason.
        let own = words(&name)
            .rev()
            .filter(|it| *it != "sql")
            .take(if is_migration { 1 } else { 9 });
        let labels = folders
            .iter()
            .rev()
            .map(|it| words(it).map(engines_in).collect());
        let mut labels = [own.map(engines_in).collect::<Engines>()]
            .into_iter()
            .chain(labels);
        let engines = labels.find(|it| !it.is_empty()).unwrap_or_default();
        let depth = folders
            .iter()
            .rposition(|it| !is_versioned(it) && engines_in(it).is_empty() && it != "common");
        Self {
            folder: is_migration
                .then(|| inside.iter().take(depth.map_or(0, |it| it + 1)).collect()),
            text: plain(text),
            path,
            inside,
            engines,
            list,
        }
    }

    /// Whether its name says that it is for an engine; `None` if it names none.
    pub(super) fn is_for(&self, engines: Engines) -> Option<bool> {
        (!self.engines.is_empty()).then(|| self.engines.meets(engines))
    }

    /// What it does, as the engine that it is named for reads it, or else the one that reads it best.
    pub(super) fn script(&self, dialect: &str, source: u32) -> Script {
        let engines = if self.engines.is_empty() {
            Engines::ALL
        } else {
            self.engines
        };
        let mut names = Vec::from_iter(engines.parsers().map(|it| it.0));
        names.sort_by_key(|it| *it != grammar_of(dialect));
        let mut best: Option<Script> = None;
        for written in names {
            if best.as_ref().is_none_or(|it| !it.errors.is_empty()) {
                let script = Script::read(written, dialect, &self.text, source);
                best = best
                    .into_iter()
                    .chain(script)
                    .min_by_key(|it| it.errors.len());
            }
        }
        best.unwrap_or_default()
    }
}

impl Sheets {
    /// Reads the files that `options` or the configuration name, and those that the project has.
    /// What cannot be read is added to `notices`.
    pub fn find(files: &Files, options: &Options, notices: &mut Vec<Notice>) -> Self {
        let mut sheets = Self {
            all: Vec::new(),
            is_forced: !options.schema.is_empty(),
            dialect: options.sql.clone(),
        };
        let lists = match sheets.is_forced {
            true => vec![options.schema.clone()],
            false => files.config.schemas().collect(),
        };
        let under = |folder: &Path| {
            let mut found = files_under(folder, !options.no_ignore, is_sheet, &mut Vec::new());
            found.retain(|it| !is_down(it));
            found
        };
        let mut read = |path: PathBuf, list, severity| match options.workspace.read(&path) {
            Ok(text) => {
                let inside = files.layout.inside(&path);
                sheets.all.push(Sheet::new(path, inside, &text, list));
            }
            Err(notice) => notices.push(Notice { severity, ..notice }),
        };
        for (list, paths) in lists.iter().enumerate() {
            for path in paths {
                let mut own = if path.is_dir() {
                    under(path)
                } else {
                    vec![path.clone()]
                };
                own.sort_by_cached_key(|it| order(it));
                own.into_iter()
                    .for_each(|it| read(it, Some(list), Severity::Error));
            }
        }
        if !options.schema.is_empty() || files.config.has_one_schema() {
            return sheets;
        }
        let roots = files.layout.projects.iter().chain(&files.layout.folders);
        let mut found = Vec::from_iter(roots.flat_map(|it| under(it)).map(|it| absolute(&it)));
        found.sort();
        found.dedup();
        for path in found {
            let is_others = files
                .layout
                .inside(&path)
                .iter()
                .any(|it| it == "vendor" || it == "node_modules");
            let is_small = path.metadata().is_ok_and(|it| it.len() <= SIZE_LIMIT);
            if is_small && !is_others && !files.config.excludes(&path) {
                read(
                    spelled_like(&files.paths[0], &path),
                    None,
                    Severity::Warning,
                );
            }
        }
        sheets
    }
}
