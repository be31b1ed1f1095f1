//! A project's schemas: where they are defined, and which of them each query meets.
//!
//! | module | job |
//! | --- | --- |
//! | `sheets` | the files of DDL |
//! | `databases` | those and the program's own DDL, put together |
//! | `evidence` | what paths and unfollowed code say |
//! | `check` | the findings about names and bound values |
//! | `show` | for `absparse schema` and `absparse init` |

mod check;
mod databases;
mod evidence;
mod sheets;
mod show;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use absparse_grammars::sql::{Receiver, Schema};
use absparse_runtime::Position;
use rustc_hash::{FxHashMap, FxHashSet};

use self::databases::{Database, Databases};
use self::evidence::{Place, Surroundings};
use crate::files::Layout;
use crate::{Config, Hotspot, Notice, Source, Target};
pub use check::Covered;
pub use sheets::Sheets;
pub use show::Described;

/// The number of the first sheet, among the sources of positions.
const SHEETS: u32 = 1 << 30;

/// A hot spot that may define tables.
#[derive(Debug)]
struct Definition {
    hotspot: Hotspot,
    around: Surroundings,
    /// The sources that its literals are in.
    files: Vec<u32>,
    /// The list of files that the user names for its code.
    list: Option<usize>,
}

/// The tables that the queries in one place can name.
#[derive(Debug)]
struct View {
    schema: Schema,
    /// The tables whose every version is known, with all the columns that they have had.
    history: Schema,
    /// See [`Databases::unread`].
    unread: FxHashSet<String>,
    /// The user names it.
    is_stated: bool,
    /// The nearest database, if it comes from files that could all be read.
    home: Option<Place>,
    /// How many of the tables that the code there names it has, and how many it lacks.
    share: OnceLock<(usize, usize)>,
}

/// How near a database is to some code.
type Rank = Option<(bool, usize, bool)>;

/// A dialect, and how near each of its databases is.
type Viewpoint = (String, Vec<Rank>);

/// What is known of a project's tables. Each part is worked out when a query first needs it.
#[derive(Debug, Default)]
pub struct Schemas {
    sheets: Arc<Sheets>,
    config: Config,
    /// How many lists of files the user names.
    lists: usize,
    /// Each source's path inside the project.
    paths: Vec<PathBuf>,
    code: Vec<Definition>,
    databases: BTreeMap<&'static str, OnceLock<Databases>>,
    views: Mutex<FxHashMap<Viewpoint, Arc<View>>>,
    definable: OnceLock<FxHashSet<String>>,
}

/// Whether a literal may be a part of a statement that defines a table.
pub(crate) fn may_define(text: &str) -> bool {
    let mut words = text
        .split(|c: char| c.is_whitespace() || c == ';')
        .peekable();
    while let Some(word) = words.next() {
        let is_verb = ["create", "alter", "drop", "rename"]
            .iter()
            .any(|it| word.eq_ignore_ascii_case(it));
        let is_object = |next: &&str| {
            let objects = [
                "",
                "table",
                "view",
                "temp",
                "temporary",
                "virtual",
                "or",
                "unlogged",
                "materialized",
                "ignore",
            ];
            objects.iter().any(|it| next.eq_ignore_ascii_case(it))
        };
        if is_verb && words.peek().is_some_and(is_object) {
            return true;
        }
    }
    false
}

impl Schemas {
    /// The schemas that some files define by themselves.
    pub fn of_sheets(sheets: Arc<Sheets>, config: &Config) -> Self {
        Self {
            lists: if sheets.is_forced {
                1
            } else {
                config.schemas().count()
            },
            sheets,
            config: config.clone(),
            databases: Receiver::dialects()
                .map(|it| (it, OnceLock::new()))
                .collect(),
            ..Self::default()
        }
    }

    pub(crate) fn new(
        sheets: Arc<Sheets>,
        config: &Config,
        layout: &Layout,
        sources: &[Source],
        hotspots: &[Hotspot],
    ) -> Self {
        let mut schemas = Self::of_sheets(sheets, config);
        schemas.paths = sources.iter().map(|it| layout.inside(&it.path)).collect();
        let defines = |it: &&Hotspot| {
            matches!(it.target, Target::Query(_)) && it.texts().any(|it| may_define(it.0))
        };
        let definition = |hotspot: &Hotspot| {
            let mut files = Vec::from_iter(hotspot.texts().filter_map(|it| Some(it.1?.source)));
            files.dedup();
            Definition {
                around: schemas.around(hotspot.position, sources),
                list: schemas.list_of(hotspot.position, sources),
                hotspot: hotspot.clone(),
                files,
            }
        };
        let mut code = Vec::from_iter(hotspots.iter().filter(defines).map(definition));
        code.sort_by_cached_key(|it| {
            let at = it.hotspot.position;
            (
                it.around.is_upgrade,
                sheets::order(&schemas.paths[at.source as usize]),
                at,
            )
        });
        schemas.code = code;
        schemas
    }

    fn around(&self, at: Position, sources: &[Source]) -> Surroundings {
        let source = at.source as usize;
        Surroundings::of(&self.paths[source], &sources[source], at)
    }

    fn list_of(&self, at: Position, sources: &[Source]) -> Option<usize> {
        match self.sheets.is_forced {
            true => Some(0),
            false => self.config.schema_of(&sources[at.source as usize].path),
        }
    }

    fn databases(&self, dialect: &str, sources: &[Source]) -> Option<&Databases> {
        let has_any = !self.sheets.all.is_empty() || !self.code.is_empty();
        let known = self.databases.get(dialect).filter(|_| has_any)?;
        Some(known.get_or_init(|| self.build(dialect, sources)))
    }

    /// The files that have been read.
    pub fn paths(&self) -> impl Iterator<Item = &std::path::Path> {
        self.sheets.all.iter().map(|it| it.path.as_path())
    }

    /// What could not be read for the queries of a dialect.
    pub fn notices(&self, dialect: &str, sources: &[Source]) -> &[Notice] {
        self.databases(dialect, sources)
            .map_or(&[], |it| &it.notices)
    }

    /// The schema that the user names for everything, as a dialect reads it.
    pub fn stated(&self, dialect: &str, sources: &[Source]) -> Option<&Schema> {
        let all = &self.databases(dialect, sources)?.all;
        all.first()
            .filter(|it| it.list.is_some() && self.sheets.is_forced)
            .map(|it| &it.schema)
    }

    /// For each table, the nearest databases that have it. The user's `list` stands alone.
    fn view(
        &self,
        dialect: &str,
        place: &Place,
        list: Option<usize>,
        sources: &[Source],
    ) -> Option<Arc<View>> {
        let Databases { all, unread, .. } = self.databases(dialect, sources)?;
        // An empty list turns the check off.
        if all
            .iter()
            .any(|it| list.is_some() && it.list == list && it.origins.is_empty())
        {
            return None;
        }
        let is_home =
            |it: &Database| !it.origins.is_empty() && !it.place.is_aside && it.place.holds(place);
        let home = all
            .iter()
            .filter(|it| is_home(it))
            .map(|it| it.place.folders.len())
            .max();
        let rank = |it: &Database| {
            let (shared, holds) = (it.place.shared_with(place), it.place.holds(place));
            // A part of the project that has its own files does not see another part's.
            let is_anothers = !it.origins.is_empty() && !holds && home > Some(shared);
            let is_seen = it.list == list || it.place.is_aside && holds && it.origins.is_empty();
            (is_seen && !is_anothers).then_some((
                !it.place.is_aside || place.is_aside,
                shared,
                holds,
            ))
        };
        // Dumps that only their names tell apart are as near as each other to code of any other name.
        let ranks = Vec::from_iter(all.iter().map(rank));
        let key = (dialect.to_owned(), ranks.clone());
        let known = self
            .views
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .get(&key)
            .cloned();
        let view = known.or_else(|| {
            let mut order = Vec::from_iter(ranks.iter().zip(all).filter(|it| it.0.is_some()));
            order.sort_by_key(|it| {
                std::cmp::Reverse((it.0.map(|it| (it.0, it.1)), it.0.is_some_and(|it| it.2)))
            });
            let (mut schema, mut history) = (Schema::empty(dialect)?, Schema::empty(dialect)?);
            let are_peers = |a: &(&Rank, &Database), b: &(&Rank, &Database)| {
                let folder = |it: &Database| {
                    it.origins
                        .first()
                        .and_then(|it| it.parent())
                        .map(std::path::Path::to_owned)
                };
                a.0 == b.0
                    || a.0.map(|it| it.1) == b.0.map(|it| it.1)
                        && folder(a.1).is_some()
                        && folder(a.1) == folder(b.1)
            };
            for peers in order.chunk_by(are_peers) {
                let nearer = schema.clone();
                for (_, database) in peers {
                    schema.include(&database.schema, |it| !nearer.defines(it));
                    history.include(&database.schema.with_history(), |it| {
                        !nearer.defines(it) && !database.base.defines(it)
                    });
                }
            }
            let filed = order
                .iter()
                .map(|it| it.1)
                .find(|it| !it.origins.is_empty() && !it.place.is_aside);
            let view = View {
                schema,
                history,
                unread: unread.clone(),
                is_stated: list.is_some(),
                home: filed.filter(|it| !it.has_errors).map(|it| it.place.clone()),
                share: OnceLock::new(),
            };
            let mut views = self.views.lock().unwrap_or_else(PoisonError::into_inner);
            Some(views.entry(key).or_insert(Arc::new(view)).clone())
        })?;
        let has_tables = view.schema.tables().next().is_some();
        has_tables.then_some(view)
    }

    /// Whether the program may define a table or column of this name in a way that is not followed.
    fn may_be_defined(&self, name: &str, sources: &[Source]) -> bool {
        let names = self.definable.get_or_init(|| {
            let literals = self.code.iter().flat_map(|it| it.hotspot.texts());
            let lines = |(text, at): (&str, Option<Position>)| {
                let last = at?.after(text).line;
                at.map(|at| (at.line..=last).map(move |line| (at.source, line)))
            };
            let (followed, mut names) = (
                FxHashSet::from_iter(literals.filter_map(lines).flatten()),
                FxHashSet::default(),
            );
            for (index, (path, source)) in (0..).zip(self.paths.iter().zip(sources)) {
                evidence::definable(
                    path,
                    source,
                    |line| followed.contains(&(index, line)),
                    &mut names,
                );
            }
            names
        });
        names.contains(&name.to_ascii_lowercase())
    }
}
