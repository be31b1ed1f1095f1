//! A project's source code, read and analysed.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use absparse_runtime::Position;
use rayon::prelude::*;

use crate::assumptions;
use crate::dialects::{Audience, Basis, Dialects, Reader};
use crate::files::Layout;
use crate::language::is_drupal;
use crate::{
    Config, Extraction, Extractor, Files, Hotspot, Notice, Options, Role, Schemas, Sheets, Source,
    Target, counted, isolate,
};

/// Told, from any thread, that one more piece of work is done, and of how many.
pub type Progress<'a> = &'a (dyn Fn(usize) + Sync);

/// The hot spots that are reported on, each with its grammar.
#[derive(Debug)]
pub struct Project {
    /// Its settings.
    pub config: Config,
    /// Its sources and equations, also those of the context.
    pub code: Extraction,
    /// What could not be read, and what was guessed.
    pub notices: Vec<Notice>,
    /// What is known of its tables.
    pub schemas: Schemas,
    pub(crate) dialects: Dialects,
    pub(crate) jobs: Vec<Job>,
    /// For each source, whether it is reported on.
    reported: Vec<bool>,
}

/// A hot spot to check.
#[derive(Debug)]
pub(crate) struct Job {
    /// Its index in the extraction.
    pub index: usize,
    /// Whom it is for, if it is a query.
    pub audience: Option<Audience>,
}

/// Whether the file has the extension of Drupal's PHP, but is something else: Debian's packaging
/// has `.install` files too.
fn is_namesake(source: &Source) -> bool {
    is_drupal(&source.path) && !source.text.contains("<?php")
}

/// A grammar's name, and a start symbol if not its first.
pub type Goal<'p> = (&'p str, Option<&'p str>);

impl Project {
    /// Reads and analyses the code of `files`, on as many threads as `rayon` would use.
    ///
    /// # Errors
    ///
    /// If the analysis fails as a whole. A file that cannot be read is among the notices.
    pub fn read(files: &Files, options: &Options, progress: Progress<'_>) -> Result<Self, Notice> {
        let workspace = &options.workspace;
        let texts: Vec<_> = files.code.par_iter().map(|it| it.read(workspace)).collect();
        let (mut sources, mut notices) = (Vec::new(), Vec::new());
        for (input, text) in files.code.iter().zip(texts) {
            match text.map(|text| workspace.source(&input.path, text)) {
                Ok(source) if input.role != Role::Named && is_namesake(&source) => {}
                Ok(source) if matches!(input.role, Role::Named | Role::Found) => {
                    sources.push(source)
                }
                Ok(source) => sources.push(source.context()),
                Err(notice) => notices.push(notice),
            }
        }
        let loader = |path: &Path| path.is_file().then(|| workspace.read(path).ok()).flatten();
        let (listed, step) = (sources.len(), |_, total| progress(total));
        let is_reported = |path: &Path| files.layout.reports(path) && !files.config.excludes(path);
        let sheets = Arc::new(Sheets::find(files, options, &mut notices));
        let extractor = Extractor::new(&files.config)
            .sheets(&sheets, &files.layout)
            .loader(&loader)
            .reporting(&is_reported)
            .progress(&step);
        let code = isolate(|| extractor.run(sources)).map_err(Notice::error)?;
        let mut project = Self::new(code, listed, &files.config, &files.layout, options, sheets);
        project.notices.splice(..0, notices);
        Ok(project)
    }

    /// Analyses sources that are in memory, with paths that start from the current folder.
    /// `loader` gives the text of any other file that they include.
    pub fn of(
        sources: Vec<Source>,
        config: &Config,
        options: &Options,
        loader: &(dyn Fn(&Path) -> Option<String> + Sync),
    ) -> Self {
        let here = absparse_ir::absolute(Path::new("."));
        let layout = Layout {
            projects: [here.clone()].into(),
            folders: vec![here],
            nested: Vec::new(),
        };
        let listed = sources.len();
        let code = Extractor::new(config).loader(loader).run(sources);
        Self::new(code, listed, config, &layout, options, Arc::default())
    }

    /// The sources of `code` after the `listed` ones were loaded for an include.
    fn new(
        mut code: Extraction,
        listed: usize,
        config: &Config,
        layout: &Layout,
        options: &Options,
        sheets: Arc<Sheets>,
    ) -> Self {
        for hotspot in &mut code.hotspots {
            if let Some(assumed) = assumptions::configured(hotspot, config, &code.sources) {
                *hotspot = assumed;
            }
        }
        let is_reported = |(index, source): (usize, &Source)| match index < listed {
            true => !source.is_context,
            false => layout.reports(&source.path) && !config.excludes(&source.path),
        };
        let mut project = Self {
            config: config.clone(),
            notices: Vec::new(),
            dialects: Dialects::new(&code.sources, listed, layout, options),
            schemas: Schemas::new(sheets, config, layout, &code.sources, &code.hotspots),
            jobs: Vec::new(),
            reported: code.sources.iter().enumerate().map(is_reported).collect(),
            code,
        };
        project.jobs = project.plan();
        let problems = project
            .code
            .problems
            .iter()
            .filter(|it| project.reports(it.position));
        let warnings = problems.map(|it| project.place(Notice::warning(&it.message), it.position));
        project.notices = warnings.chain(project.guesses()).collect();
        for dialect in Vec::from_iter(project.sql_dialects().into_iter().map(str::to_owned)) {
            for notice in project.schemas.notices(&dialect, &project.code.sources) {
                if !project.notices.contains(notice) {
                    project.notices.push(notice.clone());
                }
            }
        }
        project
    }

    /// The dialects of its queries.
    pub fn sql_dialects(&self) -> BTreeSet<&str> {
        let audiences = self.jobs.iter().filter_map(|job| job.audience.as_ref());
        audiences.map(|it| it.dialect.as_str()).collect()
    }

    pub(crate) fn reader(&self) -> Reader<'_> {
        Reader {
            dialects: &self.dialects,
            sources: &self.code.sources,
            config: &self.config,
        }
    }

    /// Whether a position is in a file that is reported on.
    pub fn reports(&self, position: Position) -> bool {
        self.reported[position.source as usize]
    }

    /// `notice`, placed in one of the sources.
    pub fn place(&self, notice: Notice, position: Position) -> Notice {
        let source = &self.code.sources[position.source as usize];
        notice.at(&source.path, &source.text, position)
    }

    fn plan(&self) -> Vec<Job> {
        let job = |(index, hotspot): (usize, &Hotspot)| {
            let audience = match &hotspot.target {
                _ if !self.reports(hotspot.position) => return None,
                Target::Query(api) => {
                    Some(self.reader().audience(hotspot.position, api.as_deref()))
                }
                _ => None,
            };
            Some(Job { index, audience })
        };
        self.code
            .hotspots
            .iter()
            .enumerate()
            .filter_map(job)
            .collect()
    }

    /// A note for each dialect that had to be guessed.
    fn guesses(&self) -> impl Iterator<Item = Notice> {
        let mut counts = BTreeMap::new();
        let audiences = self.jobs.iter().filter_map(|job| job.audience.as_ref());
        for audience in audiences.filter(|audience| audience.basis == Basis::Guessed) {
            *counts.entry(&audience.dialect).or_insert(0) += 1;
        }
        counts.into_iter().map(|(dialect, count)| {
            let count = counted(count, "hot spot");
            let note = format!(
                "nothing names the SQL dialect of {count}; taking {dialect}, which fits best"
            );
            Notice::note(note).help("choose one with `--sql`, or with `sql` in absparse.toml")
        })
    }

    pub(crate) fn goal<'p>(&'p self, job: &'p Job) -> Option<Goal<'p>> {
        match (&job.audience, &self.code.hotspots[job.index].target) {
            (Some(audience), _) => Some((&audience.dialect, None)),
            (_, Target::Page) => Some(("html", None)),
            (_, Target::Named { grammar, start }) => Some((grammar, start.as_deref())),
            _ => None,
        }
    }

    /// The hot spots in the order of their files and lines, each with its grammar if it has one.
    /// A call that reaches several drivers comes once for each.
    pub fn hotspots(&self) -> impl Iterator<Item = (&Hotspot, Option<Goal<'_>>)> {
        self.jobs
            .iter()
            .map(|job| (&self.code.hotspots[job.index], self.goal(job)))
    }
}
