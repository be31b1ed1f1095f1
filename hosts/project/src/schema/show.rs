//! Saying what has been found, for `absparse schema` and `absparse init`.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use absparse_grammars::sql::Table;

use super::databases::Database;
use super::{SHEETS, Schemas};
use crate::Source;
use crate::assumptions::one_or_list;
use crate::files::display;

/// A database of a project.
#[derive(Debug)]
#[non_exhaustive]
pub struct Described<'s> {
    /// The dialect of the queries that meet it.
    pub dialect: &'s str,
    /// Its dumps and folders of migrations, inside the project.
    pub origins: &'s [PathBuf],
    /// Whether the program's own queries add to it.
    pub has_code: bool,
    /// Its tables and views, each with the file that defines it.
    pub tables: Vec<(&'s Table, &'s Path)>,
}

impl Schemas {
    /// The databases that the queries of some dialects meet. One that is the same in all comes once.
    pub fn describe<'s>(
        &'s self,
        dialects: &BTreeSet<&'s str>,
        sources: &'s [Source],
    ) -> Vec<Described<'s>> {
        let file = |table: &'s Table| match table.position.source.checked_sub(SHEETS) {
            Some(sheet) => (table, self.sheets.all[sheet as usize].path.as_path()),
            None => (
                table,
                sources[table.position.source as usize].path.as_path(),
            ),
        };
        let mut all: Vec<Described<'s>> = Vec::new();
        for &dialect in dialects {
            for database in self
                .databases(dialect, sources)
                .into_iter()
                .flat_map(|it| &it.all)
            {
                let tables = Vec::from_iter(database.schema.tables().map(file));
                let places = |tables: &[(&Table, &Path)]| {
                    BTreeSet::from_iter(tables.iter().map(|it| it.0.position))
                };
                if !tables.is_empty() && all.iter().all(|it| places(&it.tables) != places(&tables))
                {
                    all.push(Described {
                        dialect,
                        origins: &database.origins,
                        has_code: database.has_code,
                        tables,
                    });
                }
            }
        }
        all
    }

    /// Writes the setting for the schema. It is a comment unless the schema seems to be whole, since
    /// to name one is to say that it is.
    pub(crate) fn propose(&self, dialects: &BTreeSet<&str>, sources: &[Source], text: &mut String) {
        let mut found: Vec<(&str, &Database)> = Vec::new();
        for &dialect in dialects {
            let all = self
                .databases(dialect, sources)
                .into_iter()
                .flat_map(|it| &it.all);
            found.extend(
                all.filter(|it| !it.place.is_aside && !it.origins.is_empty())
                    .map(|it| (dialect, it)),
            );
        }
        let origins = BTreeSet::from_iter(found.iter().flat_map(|it| &it.1.origins));
        let spelled = |it: &&PathBuf| {
            Some(display(it))
                .filter(|it| !it.is_empty())
                .unwrap_or(".".to_owned())
        };
        let origins = Vec::from_iter(origins.iter().map(spelled));
        let is_whole = |&(dialect, database): &(&str, &Database)| {
            let view = self.view(dialect, &database.place, None, sources);
            database.origins.len() == 1
                && !database.has_errors
                && view.is_some_and(|it| self.share(&it, sources).1 == 0)
        };
        let (why, mark) = match &found[..] {
            [] if self.code.is_empty() => return,
            [] => {
                return *text += "\n# The program's own queries define its schema; `absparse schema` shows it.\n";
            }
            _ if origins.len() == 1 && found.iter().all(is_whole) => {
                ("This has every table that the code names.", "")
            }
            _ => (
                "These are found without a setting, and may be only a part; see `absparse schema`.",
                "# ",
            ),
        };
        _ = write!(
            text,
            "\n# {why}\n{mark}schema = {}\n",
            one_or_list(&origins)
        );
    }
}
