//! The hot spots of templates, which run alone or among the host code that renders them.

use std::path::Path;

use absparse_analysis::Program;
use absparse_ir::{Frontend, Unit, models};
use absparse_templates::{
    Engine, LIKE_PHP, LIKE_PYTHON, MODELS, Page, Stated, Templates, may_render,
};

use super::{Extraction, Extractor, frontend, library};
use crate::annotations::Annotator;
use crate::config::TemplateEngine;
use crate::embedded::Embedded;
use crate::{Config, Language, Source};

/// What the configuration says of a template. A later entry overrides an earlier one.
fn stated(config: &Config, path: &Path) -> Stated {
    config
        .templates_of(path)
        .fold(Stated::default(), |earlier, entry| {
            let engine = entry.engine.map(|engine| match engine {
                TemplateEngine::Twig => Engine::Twig,
                TemplateEngine::Jinja => Engine::Jinja,
                TemplateEngine::Django => Engine::Django,
                TemplateEngine::Blade => Engine::Blade,
            });
            Stated {
                engine: engine.or(earlier.engine),
                autoescape: entry.autoescape.or(earlier.autoescape),
                trim_blocks: entry.trim_blocks.or(earlier.trim_blocks),
                lstrip_blocks: entry.lstrip_blocks.or(earlier.lstrip_blocks),
            }
        })
}

/// A host language's front end, and those of its files that may render templates.
fn host(language: Language, sources: &[Source]) -> Option<(&'static Frontend, Vec<Unit>)> {
    let is_host = |it: &(u32, &Source)| {
        Language::of(&it.1.path) == Some(language)
            && !crate::files::is_vendored(&it.1.path)
            && may_render(it.1)
    };
    let (frontend, own) = (
        frontend(language)?,
        Vec::from_iter((0..).zip(sources).filter(is_host)),
    );
    Some((frontend, (frontend.lower)(&own)))
}

impl Extractor<'_> {
    pub(super) fn run_templates(self, extraction: &mut Extraction) {
        let sources = &extraction.sources;
        let is_template = |path: &Path| Language::of(path) == Some(Language::Template);
        if sources
            .iter()
            .all(|it| it.is_context || !is_template(&it.path))
        {
            return;
        }
        let read = |path: &Path| self.loader.and_then(|loader| loader(path));
        let mut templates = Templates::new(
            sources,
            &is_template,
            &|path| stated(self.config, path),
            &read,
        );
        let mut annotator = Annotator {
            config: self.config,
            hooks: self.config.hooks.clone(),
            suppressions: Vec::new(),
        };
        for mut unit in std::mem::take(&mut templates.remarks) {
            let source = &sources[unit.source as usize];
            annotator.annotate(&mut unit, &source.text);
            extraction
                .problems
                .extend(unit.problems.into_iter().filter(|_| !source.is_context));
        }
        extraction.suppressions.append(&mut annotator.suppressions);

        let host = |language, is_php| {
            templates
                .has(is_php)
                .then(|| host(language, sources))
                .flatten()
        };
        let hosts = [host(Language::Php, true), host(Language::Python, false)];
        let mut pages =
            templates.pages(&Vec::from_iter(hosts.iter().flatten().flat_map(|it| &it.1)));
        let settings = Embedded {
            language: Language::Template,
            config: self.config,
            progress: self.progress,
            sources,
            sheets: None,
            schemas: Default::default(),
        };
        for ((is_php, alone), host) in [(true, &LIKE_PHP), (false, &LIKE_PYTHON)]
            .into_iter()
            .zip(hosts)
        {
            let programs = [(false, (alone, Vec::new()))]
                .into_iter()
                .chain(host.map(|it| (true, it)));
            for (is_hosted, (frontend, mut units)) in programs {
                let is_here =
                    |page: &mut Page| page.engine.is_php() == is_php && page.is_hosted == is_hosted;
                let own = Vec::from_iter(pages.extract_if(.., is_here).map(|page| page.unit));
                if own.is_empty() {
                    continue;
                }
                let scripts = Vec::from_iter(own.iter().map(|unit| unit.source));
                extraction
                    .problems
                    .extend(own.iter().flat_map(|unit| unit.problems.clone()));
                units.extend(own);
                let mut library = library(frontend);
                if let Err(message) = models::parse(MODELS, &mut library) {
                    unreachable!("a built-in model is malformed: {message}");
                }
                let program = Program::link(
                    frontend,
                    sources,
                    &units,
                    &library,
                    &annotator.hooks,
                    &settings,
                );
                let found = program.analyse_pages(&scripts);
                extraction.hotspots.extend(found.hotspots);
                extraction.problems.extend(found.problems);
            }
        }
    }
}
