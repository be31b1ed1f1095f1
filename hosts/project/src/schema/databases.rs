//! Putting dumps, migrations and a program's own definitions together into databases.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use absparse_grammars::sql::{Change, Schema, Script};
use absparse_ir::absolute;
use absparse_runtime::Position;
use rustc_hash::FxHashSet;

use super::evidence::Place;
use super::sheets::{Sheet, order};
use super::{Definition, SHEETS, Schemas};
use crate::dialects::Engines;
use crate::{Notice, Source};

/// One database of a project.
#[derive(Debug)]
pub(super) struct Database {
    pub place: Place,
    pub schema: Schema,
    /// Its dumps and folders of migrations, and whether the program's own queries add to them.
    pub origins: Vec<PathBuf>,
    pub has_code: bool,
    /// The index of the list in which the user names its files.
    pub list: Option<usize>,
    /// What it is before any migration. Nothing is known of what these tables once were.
    pub base: Schema,
    /// Some of its definitions could not be read.
    pub has_errors: bool,
    /// The migrations in files, those in the program, and the program's other changes.
    steps: [Vec<Change>; 3],
}

/// The databases as one dialect sees them, and what could not be read.
#[derive(Debug, Default)]
pub(super) struct Databases {
    pub all: Vec<Database>,
    pub notices: Vec<Notice>,
    /// The words, in lower case, of the program's definitions that were read only in part.
    pub unread: FxHashSet<String>,
}

struct Builder {
    empty: Schema,
    all: Vec<Database>,
}

impl Database {
    fn has_table_of(&self, changes: &[Change]) -> bool {
        changes.iter().any(|it| self.schema.is_changed_by(it))
    }

    fn add_file(&mut self, origin: &Path, script: &Script) {
        if !self.origins.iter().any(|it| it == origin) {
            self.origins.push(origin.to_owned());
        }
        self.has_errors |= !script.errors.is_empty();
        self.schema
            .apply(script.changes.iter().filter(|it| !it.drops()));
    }

    /// Until now `schema` has only said which tables belong here.
    fn finish(&mut self) {
        let [in_files, upgrades, others] = std::mem::take(&mut self.steps);
        let mut schema = self.base.clone();
        schema.upgrade(&in_files);
        // The program may make a table only where it is missing, so that is no older version of it.
        let (made, altered): (Vec<_>, Vec<_>) = others.iter().partition(|it| it.creates());
        let before = schema.clone();
        let made = Vec::from_iter(
            made.into_iter()
                .filter(|it| self.list.is_none() || !before.is_changed_by(it)),
        );
        schema.apply(made.iter().copied());
        self.base.apply(made);
        schema.upgrade(&upgrades);
        // An upgrade that drops a table of the present schema goes on to make it anew.
        let later = schema.clone();
        schema.include(&self.base, |it| {
            !later.defines(it) && (before.defines(it) || !before.has_lost(&it.name))
        });
        schema.apply(altered);
        self.schema = schema;
    }
}

impl Builder {
    fn add(&mut self, place: Place, list: Option<usize>) -> usize {
        self.all.push(Database {
            place,
            schema: self.empty.clone(),
            origins: Vec::new(),
            has_code: false,
            list,
            base: self.empty.clone(),
            has_errors: false,
            steps: Default::default(),
        });
        self.all.len() - 1
    }

    /// The nearest to `place` of the databases that `fits` accepts.
    fn nearest(&self, place: &Place, fits: impl Fn(&Database) -> bool) -> Option<usize> {
        let fitting = (0..self.all.len())
            .rev()
            .filter(|&it| self.all[it].place.is_aside == place.is_aside && fits(&self.all[it]));
        fitting.max_by_key(|&it| self.all[it].place.shared_with(place))
    }

    /// The dumps in one folder are one database, unless they disagree on a table.
    fn add_dump(&mut self, sheet: &Sheet, script: &Script) {
        let mut own = self.empty.clone();
        own.apply(&script.changes);
        let (file, folder) = (
            Place::of_file(&sheet.inside),
            Place::of_folder(sheet.inside.parent().unwrap_or(&sheet.inside)),
        );
        let folder = Place {
            is_aside: file.is_aside,
            ..folder
        };
        let at = match self
            .all
            .iter()
            .position(|it| it.place == folder && it.list.is_none())
        {
            Some(at) if !self.all[at].base.differs_from(&own) => at,
            Some(_) => self.add(file, None),
            None => self.add(folder, None),
        };
        self.all[at].base.include(&own, |_| true);
        self.all[at].add_file(&sheet.inside, script);
    }

    fn add_migrations(&mut self, folder: &Path, scripts: Vec<&Script>) {
        let (place, changes) = (
            Place::of_folder(folder),
            Vec::from_iter(scripts.iter().flat_map(|it| it.changes.clone())),
        );
        let is_dump = |it: &Database| it.base.tables().next().is_some() && it.list.is_none();
        let dump = self.nearest(&place, |it| {
            is_dump(it) && it.place.holds(&place) && it.has_table_of(&changes)
        });
        let at = dump.unwrap_or_else(|| self.add(place, None));
        scripts
            .into_iter()
            .for_each(|it| self.all[at].add_file(folder, it));
        self.all[at].steps[0].extend(changes);
    }

    fn add_code(&mut self, code: &Definition, changes: Vec<Change>) {
        let (place, is_upgrade) = (&code.around.place, code.around.is_upgrade);
        let is_own = !is_upgrade && changes.iter().any(Change::creates);
        let mut folder = place.clone();
        folder
            .folders
            .truncate(place.folders.len() - usize::from(!place.is_aside));
        let fits = |it: &Database| match place.is_aside {
            true => it.place == *place,
            false => {
                it.list.is_none() && it.has_table_of(&changes) && (it.place.holds(place) || !is_own)
            }
        };
        let stated = self
            .all
            .iter()
            .position(|it| it.list.is_some() && it.list == code.list && !place.is_aside);
        let at = stated.or_else(|| self.nearest(place, fits));
        let at = at.or_else(|| {
            self.nearest(place, |it| {
                it.list.is_none()
                    && !place.is_aside
                    && it.place.holds(place)
                    && (is_upgrade || it.place == folder)
            })
        });
        let at = at.unwrap_or_else(|| self.add(folder, None));
        let database = &mut self.all[at];
        database.has_code = true;
        database
            .schema
            .apply(changes.iter().filter(|it| !it.drops()));
        for change in changes {
            match is_upgrade || change.renames() {
                // A schema that the user names is the newest.
                true if database.list.is_some() => {}
                true => database.steps[1].push(change),
                false if change.drops() => {}
                false => database.steps[2].push(change),
            }
        }
    }
}

impl Schemas {
    /// The sheets for a dialect, each with what it does. If none is named for its engine, those of
    /// another are taken to have the same tables.
    fn scripts(&self, dialect: &str) -> Vec<(&Sheet, Script)> {
        let (sheets, own) = (
            &self.sheets.all,
            Engines::named(dialect).unwrap_or_default(),
        );
        let engines = [own]
            .into_iter()
            .chain(Engines::WITH_GRAMMAR.members().map(|it| it.0));
        let read = |engines| {
            let fitting = (SHEETS..)
                .zip(sheets)
                .filter(|it| it.1.is_for(engines) != Some(false));
            let scripts = fitting.map(|(source, sheet)| (sheet, sheet.script(dialect, source)));
            Vec::from_iter(scripts.filter(|it| !it.1.changes.is_empty()))
        };
        let mut all = engines.map(read);
        let first = all.next().unwrap_or_default();
        let is_named = |scripts: &Vec<(&Sheet, _)>| !scripts.is_empty();
        if is_named(&first) {
            first
        } else {
            all.find(is_named).unwrap_or_default()
        }
    }

    pub(super) fn build(&self, dialect: &str, sources: &[Source]) -> Databases {
        let Some(empty) = Schema::empty(dialect) else {
            return Databases::default();
        };
        let (scripts, mut builder) = (
            self.scripts(dialect),
            Builder {
                empty,
                all: Vec::new(),
            },
        );
        for list in 0..self.lists {
            let at = builder.add(Place::default(), Some(list));
            for (sheet, script) in scripts.iter().filter(|it| it.0.list == Some(list)) {
                builder.all[at].base.apply(&script.changes);
                builder.all[at].add_file(&sheet.inside, script);
            }
        }
        // The program runs some of the files itself.
        let embeds = |code: &Definition, sheet: &Sheet| {
            code.files
                .iter()
                .any(|&it| absolute(&sources[it as usize].path) == absolute(&sheet.path))
        };
        let mut folders: BTreeMap<&Path, Vec<&(&Sheet, Script)>> = BTreeMap::new();
        for found @ (sheet, script) in scripts.iter().filter(|it| it.0.list.is_none()) {
            let mut runners = self.code.iter().filter(|it| embeds(it, sheet)).peekable();
            let is_oldest = runners.peek().is_some() && runners.all(|it| it.around.is_upgrade);
            match &sheet.folder {
                Some(folder) => folders.entry(folder).or_default().push(found),
                None if script.changes.iter().all(Change::drops) => {}
                None if is_oldest || !script.changes.iter().any(Change::creates) => {
                    folders
                        .entry(sheet.inside.parent().unwrap_or(&sheet.inside))
                        .or_default()
                        .push(found);
                }
                None => builder.add_dump(sheet, script),
            }
        }
        for (folder, mut own) in folders {
            own.sort_by_cached_key(|it| order(&it.0.inside));
            builder.add_migrations(folder, own.into_iter().map(|it| &it.1).collect());
        }
        let mut unread = FxHashSet::default();
        for code in self
            .code
            .iter()
            .filter(|code| !scripts.iter().any(|it| embeds(code, it.0)))
        {
            let (flow, root) = code.hotspot.likely_flow();
            let script = Script::of_flow(dialect, &flow, root, code.hotspot.position);
            if let Some(script) = script.filter(|it| !it.changes.is_empty()) {
                let texts = code.hotspot.texts().filter(|_| script.is_partial);
                let words =
                    texts.flat_map(|it| it.0.split(|c: char| !c.is_alphanumeric() && c != '_'));
                unread.extend(words.map(str::to_lowercase));
                builder.add_code(code, script.changes);
            }
        }
        builder.all.iter_mut().for_each(Database::finish);
        let notice = |(sheet, script): &(&Sheet, Script)| {
            let (at, message): &(Position, String) = script.errors.first()?;
            let notice = Notice::warning(format!("this definition cannot be read: {message}"));
            let notice =
                notice.help("its table is taken to have any columns; the others are checked");
            Some(notice.at(&sheet.path, &sheet.text, *at))
        };
        Databases {
            all: builder.all,
            unread,
            notices: scripts.iter().filter_map(notice).collect(),
        }
    }
}
