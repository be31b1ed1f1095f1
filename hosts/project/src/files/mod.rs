//! From the paths that a user names to the files to read.

mod locate;
mod read;
mod walk;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use absparse_ir::absolute;
use absparse_runtime::Position;

use crate::language::unread_language;
use crate::{Config, Language, Notice, Severity};

pub use locate::CONFIG_FILE;
use locate::{nearest_file, project_around, spelled_like};
pub use read::{decode, display, is_standard_stream, read_bytes, read_program};

/// Folders of other people's code. Under `src` such a name is a package of the project's own.
const VENDORED: [&str; 8] = [
    "vendor",
    "vendors",
    "vendored",
    "node_modules",
    "third_party",
    "third-party",
    "thirdparty",
    "3rdparty",
];
const FIXTURES: [&str; 5] = [
    "fixtures",
    "__fixtures__",
    "testdata",
    "test-data",
    "test_data",
];

/// Why a file is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The user named it.
    Named,
    /// It is in a folder that the user named.
    Found,
    /// It is in such a folder, but is vendored code or a fixture, and so is only context.
    Vendored,
    /// It is elsewhere in the project, and is read for what it defines and calls.
    Context,
}

/// A file to read.
#[derive(Clone, Debug)]
pub struct Input {
    /// Where it is, spelled starting from a path that the user named.
    pub path: PathBuf,
    /// Why it is read.
    pub role: Role,
}

impl Input {
    /// Its text.
    ///
    /// # Errors
    ///
    /// If it cannot be read. That is only a warning unless the user named the file.
    pub fn read(&self) -> Result<String, Notice> {
        let severity = match self.role {
            Role::Named => Severity::Error,
            Role::Found => Severity::Warning,
            Role::Vendored | Role::Context => Severity::Note,
        };
        read_program(&self.path).map_err(|notice| Notice { severity, ..notice })
    }
}

/// What the user asks for, beyond the paths.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The configuration, in place of the nearest `absparse.toml`.
    pub config: Option<PathBuf>,
    /// Also read hidden files, and what `.gitignore` lists.
    pub no_ignore: bool,
    /// Take each named folder as a whole project that has no configuration yet.
    pub is_new_project: bool,
    /// The dialect of all SQL.
    pub sql: Option<String>,
    /// The dialect of the SQL for which neither the call nor the configuration names one.
    pub default_sql: Option<String>,
}

/// The files that some paths stand for, and the project around them.
#[derive(Debug, Default)]
pub struct Files {
    /// The project's settings.
    pub config: Config,
    /// The file that they come from.
    pub config_file: Option<PathBuf>,
    /// The source code, in the order of its absolute paths.
    pub code: Vec<Input>,
    /// The flow files in the named folders, and the named files that are not source code.
    pub flows: Vec<Input>,
    /// The source files in languages that are not read, by the name of the language.
    pub unread: BTreeMap<&'static str, Vec<PathBuf>>,
    /// What could not be listed.
    pub notices: Vec<Notice>,
    pub(crate) layout: Layout,
}

/// Where a project and its named folders are, as absolute paths.
#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    pub projects: BTreeSet<PathBuf>,
    pub folders: Vec<PathBuf>,
}

impl Layout {
    /// The part of a path that is inside its project, or else its last part.
    pub(crate) fn inside(&self, path: &Path) -> PathBuf {
        let path = absolute(path);
        let inside = (self.projects.iter().rev().chain(&self.folders))
            .find_map(|root| path.strip_prefix(root).ok());
        inside.map_or_else(
            || path.iter().next_back().into_iter().collect(),
            Path::to_owned,
        )
    }

    /// Whether a named folder has the file as code of its own.
    pub(crate) fn reports(&self, path: &Path) -> bool {
        let path = absolute(path);
        let mut inside = self
            .folders
            .iter()
            .filter_map(|at| path.strip_prefix(at).ok());
        inside.any(|inside| !is_vendored(inside))
    }
}

/// Whether a relative path leads through a folder of vendored code or of fixtures.
pub(crate) fn is_vendored(path: &Path) -> bool {
    let folders = || {
        path.parent()
            .into_iter()
            .flatten()
            .filter_map(|name| name.to_str())
    };
    let mut outside_src = folders().take_while(|&name| name != "src");
    outside_src.any(|name| VENDORED.contains(&name))
        || folders().any(|name| FIXTURES.contains(&name))
}

/// Whether the file's name is that of a flow file.
pub fn is_flow_file(path: &Path) -> bool {
    path.extension().is_some_and(|end| end == "flow")
}

impl Files {
    /// Lists the files. Of the rest of the project, only the languages of the named code are taken.
    ///
    /// # Errors
    ///
    /// If the configuration cannot be read, or has a mistake.
    pub fn find(paths: &[PathBuf], options: &Options) -> Result<Self, Notice> {
        let mut files = Self::default();
        let mut inputs = Vec::new();
        for path in paths {
            inputs.extend(files.list(path, options));
        }
        if options.is_new_project {
            files
                .layout
                .projects
                .extend(files.layout.folders.iter().cloned());
        }
        let needs_project =
            !options.is_new_project && inputs.iter().any(|it| Language::of(&it.path).is_some());
        if needs_project || options.config.is_some() {
            files.configure(paths, options)?;
        }
        inputs.retain(|input| input.role == Role::Named || !files.config.excludes(&input.path));
        let listed = inputs.len();
        if needs_project {
            let languages = inputs.iter().filter_map(|input| Language::of(&input.path));
            let context = files.context(paths, &languages.collect(), options);
            inputs.extend(context);
        }
        if paths.len() > 1 || inputs.len() > listed {
            // Of the ways to one file, that which reports on it is kept.
            inputs.sort_by_key(|input| matches!(input.role, Role::Vendored | Role::Context));
            let mut seen = HashSet::new();
            let identity = |path: &Path| fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
            inputs.retain(|input| seen.insert(identity(&input.path)));
        }
        inputs.into_iter().for_each(|input| files.add(input));
        files.code.sort_by_cached_key(|input| absolute(&input.path));
        Ok(files)
    }

    /// A name for the file that is the same wherever the project is checked out, and from
    /// whichever folder it is checked: its path inside the project, if there is one.
    pub fn key(&self, path: &Path) -> String {
        let whole = absolute(path);
        display(&match self
            .layout
            .projects
            .iter()
            .any(|root| whole.starts_with(root))
        {
            false if path.is_relative() => spelled_like(path, &whole),
            _ => self.layout.inside(path),
        })
    }

    fn list(&mut self, path: &Path, options: &Options) -> Vec<Input> {
        if is_standard_stream(path) || !path.is_dir() {
            let (path, role) = (path.to_owned(), Role::Named);
            return vec![Input { path, role }];
        }
        if let Err(error) = fs::read_dir(path) {
            self.notices.push(Notice::unreadable(path, error));
            return Vec::new();
        }
        self.layout.folders.push(absolute(path));
        let is_wanted = |path: &Path| {
            Language::of(path).is_some() || is_flow_file(path) || unread_language(path).is_some()
        };
        let found = walk::files_under(path, !options.no_ignore, is_wanted, &mut self.notices);
        let folder = path.strip_prefix(".").unwrap_or(path);
        let input = |path: PathBuf| {
            let is_vendored = path.strip_prefix(folder).is_ok_and(is_vendored);
            let role = if is_vendored {
                Role::Vendored
            } else {
                Role::Found
            };
            Input { path, role }
        };
        found.into_iter().map(input).collect()
    }

    fn configure(&mut self, paths: &[PathBuf], options: &Options) -> Result<(), Notice> {
        let mut nearest = paths.iter().filter_map(|at| nearest_file(at, CONFIG_FILE));
        let Some(path) = options.config.clone().or_else(|| nearest.next()) else {
            return Ok(());
        };
        let is_another = |other: &PathBuf| absolute(other) != absolute(&path);
        if let Some(other) = nearest
            .find(is_another)
            .filter(|_| options.config.is_none())
        {
            let (path, other) = (display(&path), display(&other));
            let warning =
                Notice::warning(format!("{path} applies to this run, and {other} does not"));
            self.notices
                .push(warning.help("check each project in a run of its own"));
        }
        let text = read_program(&path)?;
        let config = Config::parse(&text).map_err(|error| {
            let before = text.get(..error.offset().unwrap_or(0)).unwrap_or_default();
            Notice::error(error.to_string()).at(&path, &text, Position::new(0, 1, 1).after(before))
        })?;
        self.config = config.relative_to(path.parent().unwrap_or(Path::new("")));
        self.config_file = Some(path);
        Ok(())
    }

    /// The code of the projects around `paths`.
    fn context(
        &mut self,
        paths: &[PathBuf],
        languages: &BTreeSet<Language>,
        options: &Options,
    ) -> Vec<Input> {
        let is_wanted = |path: &Path| Language::of(path).is_some_and(|it| languages.contains(&it));
        let mut found = Vec::new();
        for path in paths {
            let Some(root) = project_around(path) else {
                continue;
            };
            if !self.layout.projects.insert(root.clone()) {
                continue;
            }
            let mut own =
                Vec::from_iter(nearest_file(&root, "Cargo.toml").filter(|it| is_wanted(it)));
            if !self.layout.folders.contains(&root) {
                own.extend(walk::files_under(
                    &root,
                    !options.no_ignore,
                    is_wanted,
                    &mut Vec::new(),
                ));
            }
            found.extend(own.iter().map(|file| spelled_like(path, file)));
        }
        found.retain(|path| !self.config.excludes(path));
        let role = Role::Context;
        found.into_iter().map(|path| Input { path, role }).collect()
    }

    fn add(&mut self, input: Input) {
        match (unread_language(&input.path), input.role) {
            (None, _) if Language::of(&input.path).is_some() => self.code.push(input),
            (_, Role::Vendored | Role::Context) => {}
            (None, _) => self.flows.push(input),
            (Some(language), role) => {
                if role == Role::Named {
                    let cause = format!("{language} is not supported");
                    self.notices.push(Notice::unreadable(&input.path, cause));
                }
                self.unread.entry(language).or_default().push(input.path);
            }
        }
    }
}
