//! From the paths that a user names to the files to read.

mod locate;
mod read;
mod walk;
mod workspace;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use absparse_ir::absolute;

use crate::language::unread_language;
use crate::{Config, Language, Notice, Severity};

pub use locate::CONFIG_FILE;
pub(crate) use locate::spelled_like;
use locate::{nearest_file, project_around, templates_around};
pub use read::{decode, display, is_standard_stream, read_bytes, read_program};
pub(crate) use walk::files_under;
pub use workspace::Workspace;

/// Folders of other people's code. Under `src` such a name is a package of the project's own.
const VENDORED: [&str; 10] = [
    "bower_components",
    "bundled-libs",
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
    pub fn read(&self, workspace: &Workspace) -> Result<String, Notice> {
        let severity = match self.role {
            Role::Named => Severity::Error,
            Role::Found => Severity::Warning,
            Role::Vendored | Role::Context => Severity::Note,
        };
        workspace
            .read(&self.path)
            .map_err(|notice| Notice { severity, ..notice })
    }
}

/// What the user asks for, beyond the paths.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The configuration, in place of the nearest `absparse.toml`.
    pub config: Option<PathBuf>,
    /// Also read hidden files, and what `.gitignore` lists.
    pub no_ignore: bool,
    /// Treat a named file as if it were found in its project, which may exclude it.
    pub force_exclude: bool,
    /// Where the texts of files come from.
    pub workspace: Workspace,
    /// Take each named folder as a whole project that has no configuration yet.
    pub is_new_project: bool,
    /// The files and folders that define the whole schema, in place of any that are found.
    pub schema: Vec<PathBuf>,
    /// The dialect of all SQL.
    pub sql: Option<String>,
    /// The dialect of the SQL for which neither the call nor the configuration names one.
    pub default_sql: Option<String>,
}

/// The files that some paths stand for, and the project around them.
#[derive(Debug, Default)]
pub struct Files {
    /// The paths, of those that were named, that are this project's. Or the folder in which it
    /// was found.
    pub paths: Vec<PathBuf>,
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
    /// The folders in those that have a configuration of their own.
    pub nested: Vec<PathBuf>,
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
        inside.any(|inside| !is_vendored(inside)) && !self.is_nested(&path)
    }

    fn is_nested(&self, path: &Path) -> bool {
        self.nested.iter().any(|at| absolute(path).starts_with(at))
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
    /// Lists the files of each configuration that the paths are under or that a named folder
    /// holds. Of the rest of a project, only the languages of the named code are taken.
    ///
    /// # Errors
    ///
    /// If a configuration cannot be read, or has a mistake.
    pub fn find(paths: &[PathBuf], options: &Options) -> Result<Vec<Self>, Notice> {
        let folder = |path: &Path| {
            let has_own = options.config.is_none() && !options.is_new_project;
            let file = has_own.then(|| nearest_file(path, CONFIG_FILE))??;
            Some(absolute(&file).parent()?.to_owned())
        };
        let (mut all, mut groups) = (Vec::new(), BTreeMap::<_, Vec<PathBuf>>::new());
        for path in paths {
            groups.entry(folder(path)).or_default().push(path.clone());
        }
        // A folder comes before those inside it.
        while let Some((own, paths)) = groups.pop_first() {
            let files = Self::of_project(&paths, own.as_deref(), options)?;
            for nested in &files.layout.nested {
                let path = spelled_like(&paths[0], nested);
                groups.entry(Some(nested.clone())).or_default().push(path);
            }
            all.push(files);
        }
        Ok(all)
    }

    /// `own` is the folder of the nearest configuration.
    fn of_project(
        paths: &[PathBuf],
        own: Option<&Path>,
        options: &Options,
    ) -> Result<Self, Notice> {
        let mut files = Self {
            paths: paths.to_vec(),
            ..Self::default()
        };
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
        files.set_aside_nested(&mut inputs, own, options);
        let listed = inputs.len();
        if needs_project {
            let languages = inputs.iter().filter_map(|input| Language::of(&input.path));
            let languages = languages.flat_map(Language::with_hosts);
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

    /// Makes context of the projects that the named folders hold.
    fn set_aside_nested(&mut self, inputs: &mut Vec<Input>, own: Option<&Path>, options: &Options) {
        let is_config = |it: &mut Input| it.role != Role::Named && it.path.ends_with(CONFIG_FILE);
        let configs = inputs.extract_if(.., is_config);
        let configs = configs.filter(|it| it.role == Role::Found && options.config.is_none());
        let folders = configs.filter_map(|it| Some(absolute(&it.path).parent()?.to_owned()));
        let mut folders = Vec::from_iter(folders.filter(|it| Some(it.as_path()) != own));
        // Each finds those inside it.
        folders.sort();
        folders.dedup_by(|inner, outer| inner.starts_with(outer));
        self.layout.nested = folders;
        for input in inputs
            .iter_mut()
            .filter(|it| self.layout.is_nested(&it.path))
        {
            input.role = Role::Context;
        }
        if inputs.iter().all(|input| input.role == Role::Context) {
            inputs.clear();
        }
    }

    /// The configuration's file, or where it would be for the project of `path`.
    pub fn config_file_for(&self, path: &Path) -> PathBuf {
        let in_project = || Some(project_around(path)?.join(CONFIG_FILE));
        let known = self.config_file.clone().or_else(in_project);
        known.unwrap_or_else(|| path.with_file_name(CONFIG_FILE))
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
            let is_theirs = |root| absolute(path).strip_prefix(root).is_ok_and(is_vendored);
            let role = match options.force_exclude {
                false => Role::Named,
                true if Language::of(path).is_none() => return Vec::new(),
                true if project_around(path).is_some_and(is_theirs) => Role::Vendored,
                true => Role::Found,
            };
            let path = path.to_owned();
            return vec![Input { path, role }];
        }
        if let Err(error) = fs::read_dir(path) {
            self.notices.push(Notice::unreadable(path, error));
            return Vec::new();
        }
        self.layout.folders.push(absolute(path));
        let is_wanted = |path: &Path| {
            Language::of(path).is_some()
                || is_flow_file(path)
                || unread_language(path).is_some()
                || path.ends_with(CONFIG_FILE)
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
        let nearest = || nearest_file(&paths[0], CONFIG_FILE);
        let Some(path) = options.config.clone().or_else(nearest) else {
            return Ok(());
        };
        self.config = Config::read(&path, &options.workspace.read(&path)?)?;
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
            let Some(root) = project_around(path).or_else(|| {
                templates_around(path).filter(|_| languages.contains(&Language::Template))
            }) else {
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
            let unsaved = options.workspace.unsaved().map(|(path, _)| path);
            let new = unsaved.filter(|it| it.starts_with(&root) && is_wanted(it) && !it.exists());
            own.extend(new.map(Path::to_owned));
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
