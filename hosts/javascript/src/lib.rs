//! JavaScript and TypeScript, through oxc.
//!
//! Each file is surveyed for what it declares. The surveys are linked, so that a name leads to its
//! function or package through any imports, and the files that bear on a query are lowered.

mod drivers;
mod link;
mod lower;
mod modules;
mod natives;
mod survey;
mod term;
mod types;

use absparse_ir::lowering::{Lines, too_deep};
use absparse_ir::{Frontend, Name, Problem, Protocol, Semantics, Source, Unit};
use oxc_allocator::Allocator;
use oxc_ast::ast::Program;
use oxc_parser::{ParseOptions, Parser};
use oxc_span::SourceType;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

pub use crate::drivers::may_send_queries;
use crate::link::Link;
use crate::modules::{FileId, Modules};
use crate::survey::Survey;

const MODELS: &[&str] = &[
    include_str!("models/language.models"),
    include_str!("models/strings.models"),
    include_str!("models/collections.models"),
    include_str!("models/requests.models"),
    include_str!("models/drivers.models"),
    include_str!("models/tags.models"),
];

/// How many brackets may be open at once. The parser recurses for each.
const BRACKET_LIMIT: usize = 2_000;

const fn frontend(lower: fn(&[(u32, &Source)]) -> Vec<Unit>) -> Frontend {
    Frontend {
        lower,
        embedded: |sources| [modules::missing(sources), drivers::prisma_schemas(sources)].concat(),
        models: MODELS,
        native: natives::expand,
        semantics: Semantics {
            null: "undefined",
            float: r"-?[0-9]+(\.[0-9]+)?(e[+-][0-9]+)?|-?Infinity|NaN",
            overflow: Some((r"-?[0-9]+(\.[0-9]+)?(e\+[0-9]+)?", 1 << 53)),
            measure: absparse_ir::cut::Measure::Utf16,
            is_dynamically_typed: true,
            values_have_methods: true,
            has_records: true,
            has_typed_requests: true,
            lists_are_true: true,
            ignores_arity: true,
            coerces_keys: true,
            protocol: Protocol {
                constructor: "constructor",
                to_text: "toString",
                getter: "get ",
                setter: "set ",
                append: "push",
                false_classes: &["Null", "NaN"],
                query_fields: &["#sql", "text", "sql"],
                ..Protocol::NONE
            },
            ..Semantics::STATIC
        },
    }
}

/// The language, as the analysis needs it. It leaves out the files that imports do not connect
/// with one that has SQL or an annotation.
pub static FRONTEND: Frontend = frontend(|sources| lower(sources, false));

/// The same with all files, for a configuration that makes hot spots of other calls.
pub static WHOLE_FRONTEND: Frontend = frontend(|sources| lower(sources, true));

/// Whether a file is a bundle that a tool has squeezed into a few lines.
fn is_minified(text: &str) -> bool {
    let long = text.lines().filter(|line| line.len() > 2_000);
    let is_code = |line: &&str| {
        line.matches([';', '{']).count() > (line.matches(' ').count() / 2).max(line.len() / 500)
    };
    text.len() > 2_000 && long.filter(is_code).map(str::len).sum::<usize>() > text.len() / 2
}

/// Where more brackets are open than [`BRACKET_LIMIT`].
fn too_many_brackets(text: &str) -> Option<usize> {
    let mut open = 0_usize;
    text.bytes().position(|byte| {
        match byte {
            b'(' | b'[' | b'{' => open += 1,
            b')' | b']' | b'}' => open = open.saturating_sub(1),
            _ => {}
        }
        open > BRACKET_LIMIT
    })
}

/// Gives a file's syntax tree to `work`, or else the place and message of its first error.
pub fn parse<T>(source: &Source, work: impl FnOnce(&Program) -> T) -> Result<T, (usize, String)> {
    let named = SourceType::from_path(&source.path).unwrap_or_default();
    let kind = named.with_jsx(named.is_jsx() || named.is_javascript());
    let options = ParseOptions {
        allow_return_outside_function: true,
        preserve_parens: false,
        ..ParseOptions::default()
    };
    // Each character may open a level of the parser's recursion.
    let stack = (source.text.len() << 10).clamp(1 << 20, 1 << 30);
    stacker::maybe_grow(stack, stack, || {
        let allocator = Allocator::default();
        let parser = Parser::new(&allocator, &source.text, kind.with_unambiguous(true));
        let parsed = parser.with_options(options).parse();
        match parsed.diagnostics.errors().next() {
            // The parser goes on past an error only where the tree is whole all the same.
            Some(error) if parsed.panicked => {
                let at = error.labels.iter().map(|it| it.offset() as usize).max();
                Err((at.unwrap_or(0), error.message.to_string()))
            }
            _ => Ok(work(&parsed.program)),
        }
    })
}

fn survey(index: u32, source: &Source) -> Result<Survey, Option<Problem>> {
    let text = &source.text;
    let place = |at: usize| {
        let at = text.floor_char_boundary(at);
        Lines::new(index, text).span(at..at)
    };
    if is_minified(text) || drivers::is_prisma_schema(source) {
        return Err(None);
    }
    if let Some(at) = too_many_brackets(text) {
        return Err(too_deep(place(at)));
    }
    let mut survey = parse(source, Survey::of).map_err(|(at, message)| {
        let message = format!("syntax error: {message}; the file is not analysed");
        Some(Problem::new(place(at).position()?, message))
    })?;
    survey.has_sql |= text.contains("absparse:");
    survey.has_sql |= survey.imports.iter().any(|it| drivers::is_package(it));
    match survey.too_deep {
        Some(at) => Err(too_deep(place(at as usize))),
        None => Ok(survey),
    }
}

/// The files with SQL, those that import them, and all that any of these import.
fn relevant(surveys: &[Survey], imports: &[Vec<FileId>], takes_all: bool) -> Vec<FileId> {
    let mut importers = vec![Vec::new(); imports.len()];
    for (file, imported) in imports.iter().enumerate() {
        (imported.iter()).for_each(|it| importers[it.0].push(FileId(file)));
    }
    let mut is_relevant = Vec::from_iter(surveys.iter().map(|it| takes_all || it.has_sql));
    let all = |is_in: &[bool]| Vec::from_iter((0..is_in.len()).filter(|&it| is_in[it]).map(FileId));
    for edges in [&importers[..], imports] {
        let mut work = all(&is_relevant);
        while let Some(file) = work.pop() {
            let is_new = |it: &&FileId| !std::mem::replace(&mut is_relevant[it.0], true);
            work.extend(edges[file.0].iter().filter(is_new));
        }
    }
    all(&is_relevant)
}

fn lower(sources: &[(u32, &Source)], takes_all: bool) -> Vec<Unit> {
    let surveyed = |&(source, file): &(u32, &Source)| {
        let mut unit = Unit {
            source,
            ..Unit::default()
        };
        let survey = survey(source, file).map_err(|problem| unit.problems.extend(problem));
        (survey.is_ok(), (unit, survey.unwrap_or_default()))
    };
    let (is_read, (mut units, surveys)): (Vec<bool>, (Vec<Unit>, Vec<Survey>)) =
        sources.par_iter().map(surveyed).unzip();
    let modules = Modules::new(sources.iter().map(|it| it.1.path.as_path()));
    let (mut imports, mut loaded, mut computed) = (Vec::new(), Vec::new(), Vec::new());
    for (file, survey) in (0..).map(FileId).zip(&surveys) {
        let resolve = |it: &Name| Some((it.clone(), modules.resolve(file, it)?));
        let mut own: FxHashMap<_, _> = survey.imports.iter().filter_map(resolve).collect();
        own.retain(|_, it| is_read[it.0]);
        let starts = survey.computed_imports.iter();
        let guessed = Vec::from_iter(starts.flat_map(|it| modules.starting(file, it)));
        loaded.push(Vec::from_iter(own.values().chain(&guessed).copied()));
        computed.extend(guessed);
        imports.push(own);
    }
    let mut files = relevant(&surveys, &loaded, takes_all);
    files.retain(|it| is_read[it.0]);
    let mut link = Link::new(&surveys, &imports, &files);
    link.prisma_dialect = sources
        .iter()
        .find_map(|it| drivers::prisma_dialect(it.1))
        .unwrap_or_default();
    let lowered = |&file: &FileId| {
        let (index, source) = sources[file.0];
        let lowered = parse(source, |tree| lower::file(&link, file, index, source, tree));
        lowered.ok().map(|it| (file, it))
    };
    let mut escaped = Vec::from_iter(computed.into_iter().map(|it| link.module_of(it)));
    for (file, (unit, own)) in files.par_iter().filter_map(lowered).collect::<Vec<_>>() {
        units[file.0] = unit;
        escaped.extend(own);
    }
    lower::open_up(&link, &mut units, escaped);
    units
}
