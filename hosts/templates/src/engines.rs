//! Which files are templates, of which engine, and with which settings.
//!
//! A file's name often tells the engine. For a plain `.html` it is told from the syntax of all the
//! templates in its folder, and else from the host code. Settings come from the nearest host file
//! that sets the engine up.

use std::path::Path;

use absparse_ir::Source;
use rustc_hash::FxHashMap;

use crate::names::{is_root, nearness, parts};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Engine {
    Twig,
    Jinja,
    Django,
    Blade,
}

impl Engine {
    /// Whether its values are PHP's, and not Python's.
    pub fn is_php(self) -> bool {
        matches!(self, Self::Twig | Self::Blade)
    }
}

/// What the configuration says of some templates.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stated {
    pub engine: Option<Engine>,
    pub autoescape: Option<bool>,
    pub trim_blocks: Option<bool>,
    pub lstrip_blocks: Option<bool>,
}

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub engine: Engine,
    pub autoescape: bool,
    pub trim_blocks: bool,
    pub lstrip_blocks: bool,
    pub keep_trailing_newline: bool,
    pub has_line_statements: bool,
    /// What opens and closes a tag, a print and a comment.
    pub delimiters: [[String; 2]; 3],
    /// The directives that the project gives Blade.
    pub directives: Vec<String>,
}

const HTML: [&str; 4] = ["html", "htm", "xhtml", "djhtml"];
const JINJA: [&str; 3] = ["j2", "jinja", "jinja2"];

/// What only one engine's templates have, with `{% ` written as `{%`.
const IDIOMS: [(Engine, &str); 3] = [
    (
        Engine::Django,
        "{%load {%url {%static {%empty {%csrf_token {%comment {%blocktrans {%cycle {%ifchanged {%firstof {%regroup {%now forloop. block.super |default: |date: |yesno |pluralize |linebreaks |truncatechars: |add: |join: request.GET request.POST",
    ),
    (
        Engine::Jinja,
        "{%set {%macro {%import {%from {%call {%raw {%- {{- {{loop. {%ifloop. {{super() url_for( |default( |join( |tojson |e}} .items() request.args request.form",
    ),
    (
        Engine::Twig,
        "{%elseif {%embed {%apply {{parent() |raw app.request",
    ),
];

/// What shows that a host file sets an engine up, and whether a framework does that.
const SETUPS: [(&str, Engine, bool); 10] = [
    ("DjangoTemplates", Engine::Django, true),
    ("backends.jinja2", Engine::Jinja, true),
    ("Flask(", Engine::Jinja, true),
    ("Quart(", Engine::Jinja, true),
    ("Jinja2Templates(", Engine::Jinja, true),
    ("jinja_env.", Engine::Jinja, true),
    ("jinja2", Engine::Jinja, false),
    ("Twig\\Environment", Engine::Twig, false),
    ("Twig_Environment", Engine::Twig, false),
    ("Twig::create(", Engine::Twig, false),
];

/// The extensions of a file's name, the last first.
fn extensions(path: &Path) -> Vec<String> {
    let name = path
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .to_ascii_lowercase();
    let mut all = Vec::from_iter(name.split('.').skip(1).map(str::to_owned));
    all.reverse();
    all
}

fn engine_by_name(extensions: &[String]) -> Option<Engine> {
    match extensions {
        [php, blade, ..] if php == "php" && blade == "blade" => Some(Engine::Blade),
        [last, ..] if last == "twig" => Some(Engine::Twig),
        [last, ..] if JINJA.contains(&&**last) => Some(Engine::Jinja),
        _ => None,
    }
}

/// The rest of the line after `name =`, `'name' =>` or `name:`, outside comments.
fn option<'t>(text: &'t str, name: &str) -> Option<&'t str> {
    text.match_indices(name).find_map(|(at, _)| {
        let line = text[..at].rsplit('\n').next()?.trim_start();
        let rest = text[at + name.len()..].trim_start_matches(['\'', '"', ']', ' ', '\t']);
        let value = ["=>", "=", ":"]
            .iter()
            .find_map(|sign| rest.strip_prefix(sign))?;
        let is_comment = line.starts_with(['#', '*']) || line.starts_with("//");
        value.trim_start().lines().next().filter(|_| !is_comment)
    })
}

fn is_true(value: &str) -> bool {
    ["True", "true", "TRUE", "1"]
        .iter()
        .any(|it| value.starts_with(it))
}

/// The first quoted text.
fn quoted(code: &str) -> Option<&str> {
    code.split(['\'', '"']).nth(1).filter(|it| !it.is_empty())
}

/// A host file that sets an engine up.
struct Setup {
    path: Vec<String>,
    text: String,
    engine: Engine,
    is_framework: bool,
}

impl Setup {
    fn of(path: &Path, text: &str) -> Vec<Self> {
        let path = parts(path);
        let is_aside =
            |part: &String| ["vendor", "site-packages", "tests", "test", "docs"].contains(&&**part);
        let is_test =
            path.iter().rev().take(4).any(is_aside) || path.iter().any(|it| it == "vendor");
        let found = SETUPS.iter().filter(|&&(mark, _, is_framework)| {
            text.contains(mark)
                && (is_framework
                    || ["Environment(", "Twig::create("]
                        .iter()
                        .any(|it| text.contains(it)))
        });
        let setup = |&(_, engine, is_framework)| Self {
            path: path.clone(),
            text: text.to_owned(),
            engine,
            is_framework,
        };
        found.filter(|_| !is_test).map(setup).collect()
    }

    /// Whether it has a file of this extension escaped; none if it does not say.
    fn escapes(&self, extension: &str) -> Option<bool> {
        let is_markup = ["html", "htm", "xhtml", "xml"].contains(&extension);
        let has = |mark| self.text.contains(mark);
        match (self.engine, option(&self.text, "autoescape")) {
            (Engine::Twig, Some(value)) => Some(
                is_true(value)
                    || ["html", "name"]
                        .iter()
                        .any(|it| value.trim_start_matches(['\'', '"']).starts_with(it)),
            ),
            (_, Some(value)) if value.contains("select_autoescape") => {
                let arguments = self
                    .text
                    .rsplit("select_autoescape(")
                    .next()?
                    .split(')')
                    .next()?;
                let is_listed = arguments.split(['\'', '"', '.']).any(|it| it == extension);
                let is_usual = is_markup
                    && (quoted(arguments).is_none()
                        || arguments.trim_start().starts_with("disabled"));
                Some(
                    is_usual
                        || is_listed && !arguments.trim_start().starts_with("disabled")
                        || arguments.contains("default=True"),
                )
            }
            (_, Some(value)) => Some(is_true(value)),
            (Engine::Jinja, None)
                if has("Jinja2Templates(") || has("backends.jinja2") || has("(**options") =>
            {
                Some(true)
            }
            (Engine::Jinja, None) if has("Flask(") || has("Quart(") => Some(is_markup),
            (Engine::Jinja, None) => (!self.is_framework).then_some(false),
            _ => Some(true),
        }
    }
}

/// What is known of a whole project.
pub(crate) struct Survey {
    setups: Vec<Setup>,
    /// For each folder of templates, how many of each engine's [`IDIOMS`] its `.html` files have,
    /// if any of them has a tag.
    votes: FxHashMap<Vec<String>, [usize; 3]>,
    directives: Vec<String>,
}

/// The folder that a template's name starts from, or else its own.
fn folder(path: &[String]) -> &[String] {
    &path[..path
        .iter()
        .rposition(|part| is_root(part))
        .map_or(path.len().saturating_sub(1), |at| at + 1)]
}

impl Survey {
    pub(crate) fn new(
        sources: &[Source],
        is_template: &dyn Fn(&Path) -> bool,
        read: &dyn Fn(&Path) -> Option<String>,
    ) -> Self {
        let (mut setups, mut votes, mut directives) =
            (Vec::new(), FxHashMap::default(), Vec::new());
        let mut above = std::collections::BTreeSet::new();
        let has = |engine| {
            sources
                .iter()
                .any(|it| engine_by_name(&extensions(&it.path)) == Some(engine))
        };
        let has_blade = has(Engine::Blade);
        for Source { path, text, .. } in sources {
            match engine_by_name(&extensions(path)) {
                Some(Engine::Twig) => above.extend(path.ancestors().skip(1)),
                Some(_) => {}
                None if is_template(path) && text.contains("{%") => {
                    let text = text.replace(' ', "");
                    let counts = IDIOMS
                        .map(|it| it.1.split(' ').filter(|idiom| text.contains(idiom)).count());
                    let sums: &mut [usize; 3] =
                        votes.entry(folder(&parts(path)).to_vec()).or_default();
                    *sums = std::array::from_fn(|at| sums[at] + counts[at]);
                }
                None if path.extension().is_some_and(|it| it == "py" || it == "php") => {
                    setups.extend(Setup::of(path, text));
                    for mark in ["->directive(", "::directive(", "Blade::if("]
                        .iter()
                        .filter(|_| has_blade)
                    {
                        directives.extend(
                            text.split(mark)
                                .skip(1)
                                .filter_map(quoted)
                                .map(str::to_owned),
                        );
                    }
                }
                None => {}
            }
        }
        for path in above
            .into_iter()
            .map(|it| it.join("config/packages/twig.yaml"))
        {
            let setup = |text| Setup {
                path: parts(&path),
                text,
                engine: Engine::Twig,
                is_framework: true,
            };
            setups.extend(read(&path).map(setup));
        }
        Self {
            setups,
            votes,
            directives,
        }
    }

    /// The setups, the nearest first.
    fn near(&self, path: &[String]) -> Vec<&Setup> {
        let mut setups = Vec::from_iter(&self.setups);
        // A file that spells the template's name or folder is likely to be the one that loads it.
        let names = [path.last(), folder(path).last()];
        setups.sort_by_cached_key(|it| {
            let is_named = !it.is_framework
                && names
                    .iter()
                    .flatten()
                    .any(|name| *name != "templates" && it.text.contains(*name));
            std::cmp::Reverse((nearness(path, &it.path).0, is_named, it.is_framework))
        });
        setups
    }

    /// The engine of an `.html` file, unless it is a static page or some other tool's template.
    fn engine_of_html(&self, path: &[String], text: &str) -> Option<Engine> {
        let (votes, setups) = (self.votes.get(folder(path)), self.near(path));
        let is_under = |names: &[&str]| {
            path.iter()
                .rev()
                .take(6)
                .any(|part| names.contains(&&**part))
        };
        let is_in_root =
            folder(path).last().is_some_and(|it| is_root(it)) && !is_under(&["static", "assets"]);
        let is_foreign = text.starts_with("---\n")
            || is_under(&["_layouts", "_includes"]) && setups.is_empty()
            || !text.contains("{%")
                && [
                    "{{#",
                    "{{end}}",
                    "{{ end }}",
                    "{{ .",
                    "{{.",
                    "<%",
                    " th:",
                    " ng-",
                ]
                .iter()
                .any(|it| text.contains(it));
        let is_template = text.contains("{%")
            || is_in_root && (votes.is_some() || !setups.is_empty() || text.contains("{{"));
        if is_foreign || !is_template {
            return None;
        }
        let rank = |at: &usize| {
            let setup = setups.iter().position(|it| it.engine == IDIOMS[*at].0);
            let votes = votes.map_or(0, |votes| votes[*at]);
            // Twig has nearly all of Jinja's idioms.
            let shared =
                if *at == 2 && setup.is_some() && setups.iter().all(|it| it.engine == Engine::Twig)
                {
                    usize::MAX / 2
                } else {
                    0
                };
            (
                votes + shared,
                std::cmp::Reverse((setup.unwrap_or(usize::MAX), *at)),
            )
        };
        (0..IDIOMS.len()).max_by_key(rank).map(|at| IDIOMS[at].0)
    }

    /// The settings of a file that is a template, and whether it prints HTML.
    pub(crate) fn settings(&self, source: &Source, stated: Stated) -> Option<(Settings, bool)> {
        let (extensions, path) = (extensions(&source.path), parts(&source.path));
        let named = engine_by_name(&extensions);
        let engine = stated
            .engine
            .or(named)
            .or_else(|| self.engine_of_html(&path, &source.text))?;
        let setups = Vec::from_iter(
            self.near(&path)
                .into_iter()
                .filter(|it| it.engine == engine),
        );
        // Flask's settings are often made in another file than the application.
        let related = setups
            .iter()
            .filter(|it| it.is_framework && setups[0].is_framework || it.path == setups[0].path);
        let value = |name: &str| {
            related
                .clone()
                .find_map(|it| option(&it.text, name))
                .filter(|_| engine == Engine::Jinja)
        };
        let flag = |name| value(name).is_some_and(is_true);
        let explicit = related
            .clone()
            .filter(|it| option(&it.text, "autoescape").is_some());
        let escapes = explicit
            .chain(&setups)
            .find_map(|it| it.escapes(&extensions[0]));
        let delimiters = [
            ("block", "{%", "%}"),
            ("variable", "{{", "}}"),
            ("comment", "{#", "#}"),
        ]
        .map(|(kind, open, close)| {
            [("start", open), ("end", close)].map(|(side, usual)| {
                value(&format!("{kind}_{side}_string"))
                    .and_then(quoted)
                    .unwrap_or(usual)
                    .to_owned()
            })
        });
        let settings = Settings {
            engine,
            autoescape: stated
                .autoescape
                .or(escapes)
                .unwrap_or(named != Some(Engine::Jinja)),
            trim_blocks: stated
                .trim_blocks
                .unwrap_or(engine == Engine::Twig || flag("trim_blocks")),
            lstrip_blocks: stated.lstrip_blocks.unwrap_or(flag("lstrip_blocks")),
            keep_trailing_newline: flag("keep_trailing_newline"),
            has_line_statements: value("line_statement_prefix").and_then(quoted).is_some(),
            delimiters,
            directives: if engine == Engine::Blade {
                self.directives.clone()
            } else {
                Vec::new()
            },
        };
        let text = &source.text;
        let others = [
            "txt", "text", "xml", "js", "css", "json", "md", "php", "yml", "yaml", "conf", "svg",
            "rss", "atom", "csv", "py", "sh",
        ];
        let inner = extensions.get(if named == Some(Engine::Blade) {
            2
        } else {
            usize::from(named.is_some())
        });
        let is_html = match inner {
            Some(inner) if HTML.contains(&&**inner) => true,
            Some(inner) if others.contains(&&**inner) => false,
            _ if named != Some(Engine::Jinja) => true,
            _ => [
                "<html", "<div", "<p>", "<li", "<td", "<span", "<a ", "<form", "<h1", "<b>",
                "extends",
            ]
            .iter()
            .any(|it| text.contains(it)),
        };
        let is_xml = ["<?xml", "<rss", "<urlset", "<feed"]
            .iter()
            .any(|it| text.contains(it))
            && !text.contains("<html");
        Some((settings, is_html && !is_xml))
    }
}
