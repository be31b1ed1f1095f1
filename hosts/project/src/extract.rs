//! The driver: sources in, hot spots out.

#[cfg(feature = "templates")]
mod templates;

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use absparse_runtime::{Finding, Position};
use rustc_hash::FxHashSet;

use crate::annotations::{Annotator, Suppression};
use crate::embedded::Embedded;
use crate::files::Layout;
use crate::{Config, Hotspot, Language, Problem, Sheets, Source};
use absparse_analysis::{Files, Program};
use absparse_ir::{Frontend, Unit};
use absparse_ir::{absolute, models};

/// The stack of each thread. Only what is used is ever committed.
const STACK_SIZE: usize = 32 << 20;
/// The most files that the loader is asked to add.
const LOAD_LIMIT: usize = 10_000;

fn frontend(language: Language) -> Option<&'static Frontend> {
    match language {
        #[cfg(feature = "php")]
        Language::Php => Some(&absparse_php::FRONTEND),
        #[cfg(feature = "java")]
        Language::Java => Some(&absparse_java::FRONTEND),
        #[cfg(feature = "rust")]
        Language::Rust => Some(&absparse_rust::FRONTEND),
        #[cfg(feature = "python")]
        Language::Python => Some(&absparse_python::FRONTEND),
        #[cfg(feature = "javascript")]
        Language::JavaScript => Some(&absparse_javascript::FRONTEND),
        #[allow(unreachable_patterns)]
        _ => None,
    }
}

type Progress<'a> = &'a (dyn Fn(usize, usize) + Sync);
type Loader<'a> = &'a (dyn Fn(&Path) -> Option<String> + Sync);

/// Finds the hot spots of a project, and their flow equations.
///
/// It uses as many threads as `rayon` would. Its result does not depend on their number.
#[derive(Clone, Copy)]
pub struct Extractor<'a> {
    config: &'a Config,
    loader: Option<Loader<'a>>,
    progress: Progress<'a>,
    is_reported: &'a (dyn Fn(&Path) -> bool + Sync),
    sheets: Option<(&'a Arc<Sheets>, &'a Layout)>,
}

/// What an [`Extractor`] found.
#[derive(Debug)]
#[non_exhaustive]
pub struct Extraction {
    /// The files that were given, then those that were loaded. Positions index it.
    pub sources: Vec<Source>,
    /// In the order of their positions.
    pub hotspots: Vec<Hotspot>,
    /// For each file with markup, the parts of pages that it makes. They give findings, but no verdict.
    pub parts: Vec<Hotspot>,
    /// Code and annotations that could not be read, in the order of their positions.
    pub problems: Vec<Problem>,
    /// The literals that look like queries and that reach no hot spot, in order.
    pub stray_literals: Vec<Position>,
    config: Config,
    suppressions: Vec<Suppression>,
    pub(crate) claims: crate::assumptions::Claims,
}

impl Extraction {
    /// Whether a comment or the configuration says that the finding is not wanted. A comment may
    /// stand at the finding or at its hot spot.
    pub fn suppresses(&self, hotspot: &Hotspot, finding: &Finding) -> bool {
        let places: Vec<Position> = finding
            .position
            .into_iter()
            .chain([hotspot.position])
            .collect();
        let covers = |suppression: &Suppression| {
            // A page's position is its first line, which is no more the page than any other.
            let is_whole = *suppression.lines.start() == 0;
            let places = &places
                [..places.len() - usize::from(hotspot.target == crate::Target::Page && !is_whole)];
            (suppression.rules.is_empty()
                || suppression.rules.iter().any(|rule| rule.selects(finding)))
                && places.iter().any(|place| {
                    place.source == suppression.source && suppression.lines.contains(&place.line)
                })
        };
        let paths = places
            .iter()
            .filter_map(|place| self.sources.get(place.source as usize));
        let paths: Vec<&Path> = paths.map(|source| source.path.as_path()).collect();
        self.suppressions.iter().any(covers) || self.config.ignores(&paths, finding)
    }
}

impl<'a> Extractor<'a> {
    /// An extractor that sees only the sources that it is given.
    pub fn new(config: &'a Config) -> Self {
        Self {
            config,
            loader: None,
            progress: &|_, _| {},
            is_reported: &|_| true,
            sheets: None,
        }
    }

    /// Gives it the files that define the project's tables.
    pub(crate) fn sheets(self, sheets: &'a Arc<Sheets>, layout: &'a Layout) -> Self {
        let sheets = Some((sheets, layout));
        Self { sheets, ..self }
    }

    /// Lets it ask for the text of an included file that is not among the sources.
    #[must_use]
    pub fn loader(self, loader: &'a (dyn Fn(&Path) -> Option<String> + Sync)) -> Self {
        Self {
            loader: Some(loader),
            ..self
        }
    }

    /// Says which of the files that it asks for are more than context.
    #[must_use]
    pub fn reporting(self, is_reported: &'a (dyn Fn(&Path) -> bool + Sync)) -> Self {
        Self {
            is_reported,
            ..self
        }
    }

    /// Has it report, from any thread, how many pages and functions are done, and of how many. The
    /// total may grow.
    #[must_use]
    pub fn progress(self, progress: &'a (dyn Fn(usize, usize) + Sync)) -> Self {
        Self { progress, ..self }
    }

    /// Analyses the sources. The files of one language are one project.
    pub fn run(self, sources: Vec<Source>) -> Extraction {
        let (hotspots, problems, stray_literals, suppressions) = Default::default();
        let mut extraction = Extraction {
            sources,
            hotspots,
            parts: Vec::new(),
            problems,
            stray_literals,
            config: self.config.clone(),
            claims: Default::default(),
            suppressions,
        };
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(rayon::current_num_threads())
            .stack_size(STACK_SIZE);
        let mut work = || {
            for language in [
                Language::Php,
                Language::Java,
                Language::Rust,
                Language::Python,
                Language::JavaScript,
            ] {
                self.run_language(language, &mut extraction);
            }
            #[cfg(feature = "templates")]
            self.run_templates(&mut extraction);
        };
        match pool.build() {
            Ok(pool) => pool.install(work),
            Err(_) => work(),
        }
        extraction
            .hotspots
            .sort_by(|a, b| (a.position, &a.target).cmp(&(b.position, &b.target)));
        extraction.problems.sort();
        extraction.problems.dedup();
        extraction.stray_literals.sort_unstable();
        extraction
    }

    fn run_language(self, language: Language, extraction: &mut Extraction) {
        let Some(first) = extraction
            .sources
            .iter()
            .position(|source| !source.is_context && Language::of(&source.path) == Some(language))
        else {
            return;
        };
        let Some(frontend) = frontend(language) else {
            let message = format!("this build has no support for {language:?}");
            return extraction
                .problems
                .push(Problem::new(Position::new(first as u32, 1, 1), message));
        };
        #[cfg(feature = "javascript")]
        let Some(frontend) =
            crate::scripts::frontend(language, frontend, &extraction.sources, self.config)
        else {
            return;
        };
        let mut annotator = Annotator {
            config: self.config,
            hooks: self.config.hooks.clone(),
            suppressions: Vec::new(),
        };
        let (mut units, library) = rayon::join(
            || self.lower(language, frontend, &mut extraction.sources),
            || library(frontend),
        );
        for unit in &mut units {
            extraction.claims.extend(std::mem::take(&mut unit.claims));
            annotator.annotate(unit, &extraction.sources[unit.source as usize].text);
            if !extraction.sources[unit.source as usize].is_context {
                extraction.problems.append(&mut unit.problems);
            }
        }
        let settings = Embedded {
            language,
            config: self.config,
            progress: self.progress,
            sources: &extraction.sources,
            sheets: self.sheets,
            schemas: OnceLock::new(),
        };
        let program = Program::link(
            frontend,
            &extraction.sources,
            &units,
            &library,
            &annotator.hooks,
            &settings,
        );
        let found = program.analyse();
        extraction.hotspots.extend(found.hotspots);
        extraction.parts.extend(found.parts);
        extraction.problems.extend(found.problems);
        extraction.stray_literals.extend(found.stray_literals);
        drop(program);
        extraction.suppressions.extend(annotator.suppressions);
        // Nobody need wait for this, which is much of an editor's delay.
        rayon::spawn(move || drop(units));
    }

    /// Lowers a language's files, and those that they include.
    fn lower(
        self,
        language: Language,
        frontend: &Frontend,
        sources: &mut Vec<Source>,
    ) -> Vec<Unit> {
        let given = sources.len();
        let mut tried: FxHashSet<PathBuf> = FxHashSet::default();
        // What is loaded may name further files.
        while let Some(loader) = self.loader {
            let (known, paths) = (sources.len(), (frontend.embedded)(sources));
            for path in paths.into_iter().filter(|it| tried.insert(it.clone())) {
                sources.extend(loader(&path).map(|text| Source::new(path, text).context()));
            }
            if sources[known..]
                .iter()
                .all(|it| Language::of(&it.path) != Some(language))
            {
                break;
            }
        }
        let (mut units, mut done) = (Vec::new(), 0);
        while done < sources.len() {
            let new: Vec<(u32, &Source)> = (0..)
                .zip(&*sources)
                .skip(done)
                .filter(|new| {
                    new.0 as usize >= given || Language::of(&new.1.path) == Some(language)
                })
                .collect();
            units.extend((frontend.lower)(&new));
            done = sources.len();
            let Some(loader) = self.loader.filter(|_| done - given < LOAD_LIMIT) else {
                break;
            };
            // A loaded file is named as the given ones are, from here or from the root.
            let here = sources[0]
                .path
                .is_relative()
                .then(|| absolute(Path::new(".")));
            for places in Files::new(sources, &units, &frontend.semantics.protocol).missing {
                let mut places = places
                    .into_iter()
                    .take_while(|place| tried.insert(place.clone()));
                sources.extend(places.find_map(|place| {
                    let path = here
                        .as_ref()
                        .and_then(|here| place.strip_prefix(here).ok())
                        .unwrap_or(&place);
                    let is_context = !(self.is_reported)(path);
                    Some(Source {
                        is_context,
                        ..Source::new(path, loader(path)?)
                    })
                }));
            }
        }
        units
    }
}

fn library(frontend: &Frontend) -> Unit {
    let mut unit = Unit::default();
    for source in frontend.models {
        if let Err(message) = models::parse(source, &mut unit) {
            unreachable!("a built-in model is malformed: {message}");
        }
    }
    unit
}
