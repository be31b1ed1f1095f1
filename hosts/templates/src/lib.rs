//! Twig, Jinja, Django and Blade templates.
//!
//! | module | job |
//! | --- | --- |
//! | `engines` | which files are templates, of which engine, with which settings |
//! | `syntax` | one parser and one tree for all four |
//! | `names` | from a template's name to its file |
//! | `renders` | the calls in PHP or Python that render templates, and what they pass |
//! | `pages` | which templates are hot spots |
//! | `lower` | a page, with its layouts, includes and macros written out in place, as one script |

#![allow(
    missing_docs,
    reason = "it is shared between the crates of absparse, and is no API"
)]

mod engines;
mod lower;
mod names;
mod pages;
mod renders;
mod syntax;

use absparse_ir::{Frontend, Semantics, Source, Unit};
use rayon::prelude::*;

pub use engines::{Engine, Stated};
use engines::{Settings, Survey};
pub use pages::Page;
pub use renders::may_render;

/// The models that lowered templates call. They hold under any language's semantics.
pub const MODELS: &str = include_str!("library.models");

const SEMANTICS: Semantics = Semantics {
    float: r"-?[0-9]+(\.[0-9]+([Ee][+-][0-9]+)?)?",
    overflow: None,
    measure: absparse_ir::cut::Measure::Characters,
    is_dynamically_typed: true,
    ignores_arity: true,
    ..Semantics::STATIC
};

const fn frontend(semantics: Semantics) -> Frontend {
    Frontend {
        lower: |_| Vec::new(),
        embedded: |_| Vec::new(),
        models: &[],
        native: |_, _| None,
        semantics,
    }
}

/// What runs the pages that need no host code: those of Twig and Blade, and those of Jinja and Django.
pub static LIKE_PHP: Frontend = frontend(Semantics {
    null: "",
    yes: "1",
    no: "",
    false_text: Some("0"),
    list: Some("Array"),
    coerces_keys: true,
    ignores_empty_pattern: true,
    ..SEMANTICS
});
pub static LIKE_PYTHON: Frontend = frontend(Semantics {
    null: "None",
    yes: "True",
    no: "False",
    ..SEMANTICS
});

/// The index of a template in [`Templates`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TemplateId(usize);

pub struct Template {
    /// The index of its file among the sources.
    source: u32,
    /// The parts of its absolute path.
    path: Vec<String>,
    settings: Settings,
    /// It prints HTML, and so may be a page.
    is_html: bool,
    nodes: Vec<syntax::Node>,
}

/// The templates of a project, parsed.
pub struct Templates<'s> {
    sources: &'s [Source],
    all: Vec<Template>,
    names: names::Names,
    /// For each template: its comments and problems, and no code.
    pub remarks: Vec<Unit>,
}

impl<'s> Templates<'s> {
    /// Parses the templates among the sources. The other sources, and the files that `read` gives,
    /// tell the engines' settings, unless those are `stated` for a path.
    pub fn new(
        sources: &'s [Source],
        is_template: &(dyn Fn(&std::path::Path) -> bool + Sync),
        stated: &(dyn Fn(&std::path::Path) -> Stated + Sync),
        read: &(dyn Fn(&std::path::Path) -> Option<String> + Sync),
    ) -> Self {
        let survey = Survey::new(sources, is_template, read);
        let parse = |(index, source): (usize, &Source)| {
            let (settings, is_html) = survey.settings(source, stated(&source.path))?;
            let (index, path) = (index as u32, names::parts(&source.path));
            let parsed = syntax::parse(index, &source.text, &settings);
            let template = Template {
                source: index,
                path,
                settings,
                is_html,
                nodes: parsed.nodes,
            };
            let unit = Unit {
                source: index,
                comments: parsed.comments,
                problems: parsed.problems,
                ..Unit::default()
            };
            Some((template, unit))
        };
        let (all, remarks): (Vec<_>, _) = sources
            .par_iter()
            .enumerate()
            .filter(|it| is_template(&it.1.path))
            .filter_map(parse)
            .unzip();
        Self {
            sources,
            names: names::Names::new(&all, sources),
            all,
            remarks,
        }
    }

    /// Whether there are templates that PHP renders, or else ones that Python does.
    pub fn has(&self, is_php: bool) -> bool {
        self.all
            .iter()
            .any(|it| it.settings.engine.is_php() == is_php)
    }
}

impl std::ops::Index<TemplateId> for Templates<'_> {
    type Output = Template;

    fn index(&self, id: TemplateId) -> &Template {
        &self.all[id.0]
    }
}
