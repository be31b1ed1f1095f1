//! `absparse.toml`.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

use absparse_runtime::{FindingKind, Position};
use globset::{GlobBuilder, GlobSet, GlobSetBuilder};
use serde::Deserialize;
use toml::Spanned;

use crate::dialects::Engines;
use crate::language::is_drupal;
use crate::{Notice, Rule, Target};
use absparse_analysis::{Action, Hooks, Limits, assumption, check_unseen};
use absparse_ir::absolute;
use absparse_ir::{Expr, Span};

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct File {
    sql: Option<Spanned<Names>>,
    dialect: Vec<DialectEntry>,
    templates: Vec<TemplatesEntry>,
    schema: Option<Names>,
    database: Vec<DatabaseEntry>,
    baseline: Option<PathBuf>,
    semantic: Option<bool>,
    effort: Option<Spanned<f64>>,
    exclude: Vec<Spanned<String>>,
    pages: Vec<Spanned<String>>,
    partials: Vec<Spanned<String>>,
    grammars: BTreeMap<String, PathBuf>,
    sink: Vec<SinkEntry>,
    #[serde(alias = "sanitiser")]
    sanitizer: Vec<SanitizerEntry>,
    assume: Vec<Spanned<AssumeEntry>>,
    ignore: Vec<IgnoreEntry>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a string, or a list of them")]
enum Names {
    One(String),
    Several(Vec<String>),
}

impl Names {
    fn all(&self) -> &[String] {
        match self {
            Self::One(name) => std::slice::from_ref(name),
            Self::Several(names) => names,
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct DialectEntry {
    path: Spanned<String>,
    sql: Spanned<Names>,
}

/// What is said of the templates in some files.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[cfg_attr(not(feature = "templates"), expect(dead_code))]
pub(crate) struct TemplatesEntry {
    path: Option<Spanned<String>>,
    pub engine: Option<TemplateEngine>,
    pub autoescape: Option<bool>,
    pub trim_blocks: Option<bool>,
    pub lstrip_blocks: Option<bool>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum TemplateEngine {
    Twig,
    Jinja,
    Django,
    Blade,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct DatabaseEntry {
    path: Spanned<String>,
    schema: Names,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SinkEntry {
    function: String,
    argument: Option<Spanned<usize>>,
    grammar: Option<String>,
    start: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SanitizerEntry {
    function: String,
    returns: Spanned<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct AssumeEntry {
    function: Option<String>,
    variable: Option<String>,
    constant: Option<String>,
    field: Option<String>,
    unseen: Option<String>,
    path: Option<Spanned<Names>>,
    is: Spanned<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct IgnoreEntry {
    path: Option<Spanned<String>>,
    kind: Option<Spanned<String>>,
    rule: Option<Spanned<String>>,
    message: Option<String>,
    #[serde(rename = "reason")]
    _reason: Option<String>,
}

/// What an assumption in the configuration is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Subject {
    Variable,
    Constant,
    Field,
}

#[derive(Clone, Debug)]
struct Ignore {
    paths: Option<GlobSet>,
    kind: Option<FindingKind>,
    rule: Option<&'static Rule>,
    message: Option<String>,
}

/// A project's settings: sinks, sanitisers, assumptions, exclusions and suppressions.
///
/// ```
/// let config = absparse_project::Config::parse(r#"
///     sql = "postgres"
///     exclude = ["vendor"]
///
///     [[sink]]
///     function = "db_run"
/// "#)?;
/// assert_eq!(config.sql(), Some("postgres"));
/// assert!(config.excludes("vendor/lib/a.php".as_ref()));
/// # Ok::<(), absparse_project::ConfigError>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Config {
    folder: PathBuf,
    sql: Vec<String>,
    baseline: Option<PathBuf>,
    dialects: Vec<(GlobSet, Vec<String>)>,
    templates: Vec<(Option<GlobSet>, TemplatesEntry)>,
    /// The files of each schema that is named, with the code that it is for if that is not all.
    schemas: Vec<(Option<GlobSet>, Vec<String>)>,
    semantic: Option<bool>,
    /// The analysis's limits, with the effort applied.
    pub limits: Limits,
    exclude: GlobSet,
    pages: GlobSet,
    partials: GlobSet,
    grammars: BTreeMap<String, PathBuf>,
    ignores: Vec<Ignore>,
    /// By subject: the files that an assumption is limited to, and its value.
    unseen: BTreeMap<String, Vec<(Option<GlobSet>, String)>>,
    pub(crate) hooks: Hooks,
    pub(crate) assumptions: Vec<(Subject, String, Expr)>,
}

/// Why a configuration was refused.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ConfigError {
    message: String,
    offset: Option<usize>,
}

impl ConfigError {
    fn at<T>(place: &Spanned<T>, message: impl fmt::Display) -> Self {
        Self {
            message: message.to_string(),
            offset: Some(place.span().start),
        }
    }

    /// Where the fault is, in bytes.
    pub fn offset(&self) -> Option<usize> {
        self.offset
    }
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for ConfigError {}

fn finding_kind(name: &str) -> Option<FindingKind> {
    [
        FindingKind::Syntax,
        FindingKind::Semantic,
        FindingKind::Injection,
    ]
    .into_iter()
    .find(|kind| kind.to_string() == name)
}

/// Patterns as in `.gitignore`: one without a slash matches at any depth, and a folder takes what
/// is in it.
fn globs(patterns: &[Spanned<String>]) -> Result<GlobSet, ConfigError> {
    let mut set = GlobSetBuilder::new();
    for pattern in patterns {
        let text = pattern.get_ref().trim_end_matches('/');
        let anywhere = if text.contains('/') { "" } else { "**/" };
        let text = text.trim_start_matches("./").trim_start_matches('/');
        for inside in ["", "/**"] {
            let glob = GlobBuilder::new(&format!("{anywhere}{text}{inside}"))
                .literal_separator(true)
                .build();
            set.add(glob.map_err(|error| ConfigError::at(pattern, error.kind()))?);
        }
    }
    set.build().map_err(|error| ConfigError {
        message: error.to_string(),
        offset: None,
    })
}

/// The names, each that of an engine or of one of the project's own `grammars`.
fn engines(
    names: &Spanned<Names>,
    grammars: &BTreeMap<String, PathBuf>,
) -> Result<Vec<String>, ConfigError> {
    let all = match names.get_ref() {
        Names::One(own) if grammars.contains_key(own) => return Ok(vec![own.clone()]),
        other => other.all(),
    };
    if let Some(name) = all.iter().find(|name| Engines::named(name).is_none()) {
        let known = Vec::from_iter(Engines::ALL.iter().map(|engine| engine.name)).join(", ");
        let message =
            format!("`{name}` is not an SQL dialect; the engines are mariadb, mysql8, {known}");
        return Err(ConfigError::at(names, message));
    }
    Ok(all.to_vec())
}

fn effort(factor: &Spanned<f64>) -> Result<f64, ConfigError> {
    Some(*factor.get_ref())
        .filter(|&factor| factor > 0.0 && factor <= 100.0)
        .ok_or_else(|| ConfigError::at(factor, "the effort must be above 0 and at most 100"))
}

fn value(spelling: &Spanned<String>) -> Result<Expr, ConfigError> {
    assumption(spelling.get_ref(), Span::default())
        .map_err(|message| ConfigError::at(spelling, message))
}

impl Config {
    /// Reads the text of an `absparse.toml`.
    ///
    /// # Errors
    ///
    /// If it is not TOML, has a key that means nothing, or has a malformed pattern.
    pub fn parse(text: &str) -> Result<Self, ConfigError> {
        let file: File = toml::from_str(text).map_err(|error| ConfigError {
            message: error.message().to_owned(),
            offset: error.span().map(|span| span.start),
        })?;
        let engines = |names: &Spanned<Names>| engines(names, &file.grammars);
        let dialect = |entry: &DialectEntry| {
            Ok((
                globs(std::slice::from_ref(&entry.path))?,
                engines(&entry.sql)?,
            ))
        };
        let mut config = Self {
            sql: file.sql.as_ref().map_or(Ok(Vec::new()), engines)?,
            dialects: file.dialect.iter().map(dialect).collect::<Result<_, _>>()?,
            baseline: file.baseline,
            semantic: file.semantic,
            limits: Limits::default().scaled(file.effort.as_ref().map_or(Ok(1.0), effort)?),
            exclude: globs(&file.exclude)?,
            pages: globs(&file.pages)?,
            partials: globs(&file.partials)?,
            grammars: file.grammars,
            ..Self::default()
        };
        for entry in file.templates {
            let paths = entry.path.clone().map(|path| globs(&[path])).transpose()?;
            config.templates.push((paths, entry));
        }
        (config.schemas).extend(file.schema.map(|files| (None, files.all().to_vec())));
        for entry in file.database {
            let code = Some(globs(&[entry.path])?);
            config.schemas.push((code, entry.schema.all().to_vec()));
        }
        for sink in file.sink {
            let from_one = |at: &Spanned<usize>| {
                at.get_ref()
                    .checked_sub(1)
                    .ok_or_else(|| ConfigError::at(at, "arguments are counted from 1"))
            };
            let argument = sink.argument.as_ref().map_or(Ok(0), from_one)?;
            let target = Target::named(
                sink.grammar.as_deref().unwrap_or("sql"),
                sink.start.as_deref(),
            );
            config
                .hooks
                .add(&sink.function, Action::Sink { argument, target });
        }
        for sanitizer in file.sanitizer {
            config.hooks.add(
                &sanitizer.function,
                Action::Returns(value(&sanitizer.returns)?),
            );
        }
        file.assume
            .iter()
            .try_for_each(|entry| config.assume(entry))?;
        for ignore in file.ignore {
            let kind = |name: Spanned<String>| {
                finding_kind(name.get_ref()).ok_or_else(|| {
                    ConfigError::at(&name, "the kinds are syntax, semantic and injection")
                })
            };
            let rule = |name: Spanned<String>| {
                let message = "there is no such rule; `absparse explain` lists them";
                Rule::named(name.get_ref()).ok_or_else(|| ConfigError::at(&name, message))
            };
            config.ignores.push(Ignore {
                paths: ignore.path.map(|path| globs(&[path])).transpose()?,
                kind: ignore.kind.map(kind).transpose()?,
                rule: ignore.rule.map(rule).transpose()?,
                message: ignore.message,
            });
        }
        Ok(config)
    }

    /// The configuration in the file at `path`, which holds `text`.
    ///
    /// # Errors
    ///
    /// Those of [`parse`](Self::parse), with their place.
    pub fn read(path: &Path, text: &str) -> Result<Self, Notice> {
        let config = Self::parse(text).map_err(|error| {
            let before = text.get(..error.offset.unwrap_or(0)).unwrap_or_default();
            Notice::error(error.message).at(path, text, Position::new(0, 1, 1).after(before))
        })?;
        Ok(config.relative_to(path.parent().unwrap_or(Path::new(""))))
    }

    fn assume(&mut self, entry: &Spanned<AssumeEntry>) -> Result<(), ConfigError> {
        let AssumeEntry {
            function,
            variable,
            constant,
            field,
            unseen,
            path,
            is,
        } = entry.get_ref();
        if let (Some(path), None) = (path, unseen) {
            return Err(ConfigError::at(path, "`path` goes only with `unseen`"));
        }
        let (subject, name) = match (function, variable, constant, field, unseen) {
            (None, None, None, None, Some(code)) => {
                check_unseen(is.get_ref()).map_err(|message| ConfigError::at(is, message))?;
                let patterns = |paths: &Spanned<Names>| {
                    let all = paths.get_ref().all().iter();
                    globs(&Vec::from_iter(
                        all.map(|it| Spanned::new(paths.span(), it.clone())),
                    ))
                };
                let entry = (
                    path.as_ref().map(patterns).transpose()?,
                    is.get_ref().clone(),
                );
                self.unseen.entry(code.clone()).or_default().push(entry);
                return Ok(());
            }
            (Some(function), None, None, None, None) => {
                self.hooks.add(function, Action::Returns(value(is)?));
                return Ok(());
            }
            (None, Some(name), None, None, None) => (Subject::Variable, name),
            (None, None, Some(name), None, None) => (Subject::Constant, name),
            (None, None, None, Some(name), None) => (Subject::Field, name),
            _ => {
                return Err(ConfigError::at(
                    entry,
                    "name one `function`, `variable`, `constant`, `field` or `unseen`",
                ));
            }
        };
        self.assumptions
            .push((subject, name.trim_start_matches('$').to_owned(), value(is)?));
        Ok(())
    }

    /// Makes the paths in the configuration relative to `folder`, and not to the current one.
    #[must_use]
    pub fn relative_to(self, folder: impl Into<PathBuf>) -> Self {
        Self {
            folder: folder.into(),
            ..self
        }
    }

    fn matches(&self, globs: &GlobSet, path: &Path) -> bool {
        let folder = || absolute(&self.folder.join("."));
        !globs.is_empty()
            && absolute(path)
                .strip_prefix(folder())
                .is_ok_and(|path| globs.is_match(path))
    }

    /// Whether the file or folder is excluded.
    pub fn excludes(&self, path: &Path) -> bool {
        self.matches(&self.exclude, path)
    }

    /// Whether the file is said to be a page, or said not to be one.
    pub(crate) fn is_page(&self, path: &Path) -> Option<bool> {
        if self.matches(&self.partials, path) || is_drupal(path) {
            return Some(false);
        }
        (!self.pages.is_empty()).then(|| self.matches(&self.pages, path))
    }

    /// The project's main SQL dialect, if it is given.
    pub fn sql(&self) -> Option<&str> {
        self.sql.first().map(String::as_str)
    }

    /// The engines that the project is said to use, the main one first.
    pub(crate) fn engines(&self) -> &[String] {
        &self.sql
    }

    /// The engines that the last `[[dialect]]` for the file names.
    pub(crate) fn engines_of(&self, path: &Path) -> Option<&[String]> {
        let entry = self
            .dialects
            .iter()
            .rfind(|entry| self.matches(&entry.0, path));
        entry.map(|entry| &entry.1[..])
    }

    /// The `[[templates]]` entries for the file, in order.
    #[cfg(feature = "templates")]
    pub(crate) fn templates_of(&self, path: &Path) -> impl Iterator<Item = &TemplatesEntry> {
        let entries = self.templates.iter();
        let entries =
            entries.filter(move |it| it.0.as_ref().is_none_or(|own| self.matches(own, path)));
        entries.map(|it| &it.1)
    }

    /// The files and folders of each schema that is named.
    pub(crate) fn schemas(&self) -> impl Iterator<Item = Vec<PathBuf>> {
        let paths = |files: &Vec<String>| files.iter().map(|it| self.folder.join(it)).collect();
        self.schemas.iter().map(move |it| paths(&it.1))
    }

    /// Whether a schema is named for all the code.
    pub(crate) fn has_one_schema(&self) -> bool {
        self.schemas.iter().any(|it| it.0.is_none())
    }

    /// Which of the [`schemas`](Self::schemas) is named last for a file.
    pub(crate) fn schema_of(&self, path: &Path) -> Option<usize> {
        let mut all = self.schemas.iter();
        all.rposition(|it| it.0.as_ref().is_none_or(|code| self.matches(code, path)))
    }

    /// Whether a grammar's semantic rules apply. They do unless they are turned off.
    pub fn semantic(&self) -> bool {
        self.semantic.unwrap_or(true)
    }

    pub(crate) fn has_unseen(&self) -> bool {
        !self.unseen.is_empty()
    }

    /// The value that the last `[[assume]]` for unseen text from this code in this file gives it.
    pub(crate) fn unseen(&self, subject: &str, path: &Path) -> Option<&str> {
        let mut entries = self.unseen.get(subject)?.iter();
        let entry = entries.rfind(|entry| entry.0.as_ref().is_none_or(|it| self.matches(it, path)));
        entry.map(|entry| entry.1.as_str())
    }

    /// The file of the project's baseline, if it has one.
    pub fn baseline(&self) -> Option<PathBuf> {
        self.baseline.as_ref().map(|path| self.folder.join(path))
    }

    /// The file of one of the project's own grammars.
    pub fn grammar(&self, name: &str) -> Option<PathBuf> {
        self.grammars.get(name).map(|path| self.folder.join(path))
    }

    pub(crate) fn ignores(&self, paths: &[&Path], finding: &absparse_runtime::Finding) -> bool {
        self.ignores.iter().any(|ignore| {
            ignore
                .paths
                .as_ref()
                .is_none_or(|globs| paths.iter().any(|path| self.matches(globs, path)))
                && ignore.kind.is_none_or(|kind| kind == finding.kind)
                && ignore.rule.is_none_or(|rule| rule.selects(finding))
                && ignore
                    .message
                    .as_ref()
                    .is_none_or(|part| finding.message.contains(part))
        })
    }
}
