//! Checks projects, and compares the time with that of parsing their source files alone.
//!
//! `cargo bench -p absparse-project --all-features --bench projects -- FOLDER…`. Both use every
//! core, or as many as `RAYON_NUM_THREADS` says.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use absparse_project::{Files, Language, Method, Options, Project, Source, Target, bundled};
use absparse_runtime::Verdict;
use rayon::prelude::*;

/// The command's allocator.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Builds a file's syntax tree with the library that its front end uses, and does no more.
fn parse(parser: &mut tree_sitter::Parser, source: &Source) -> bool {
    let grammar = match Language::of(&source.path) {
        Some(Language::Rust) => return syn::parse_file(&source.text).is_ok(),
        Some(Language::Python) => {
            let kind = ruff_python_parser::Mode::Module.into();
            return ruff_python_parser::parse_unchecked(&source.text, kind).has_valid_syntax();
        }
        Some(Language::JavaScript) => return absparse_javascript::parse(source, |_| ()).is_ok(),
        Some(Language::Java) => tree_sitter_java::LANGUAGE,
        _ => tree_sitter_php::LANGUAGE_PHP,
    };
    (parser.set_language(&grammar.into())).expect("a grammar that suits");
    parser.parse(&source.text, None).is_some()
}

/// The most memory that the process has had, where the system tells.
fn peak_memory() -> Option<String> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let size = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    let kilobytes: u64 = size.split_whitespace().next()?.parse().ok()?;
    Some(format!("{} MB", kilobytes / 1000))
}

/// The result, and the least time of a few runs.
fn timed<T>(mut work: impl FnMut() -> T) -> (T, Duration) {
    let (first, mut least) = (Instant::now(), Duration::MAX);
    for run in 1.. {
        let (start, result) = (Instant::now(), work());
        least = least.min(start.elapsed());
        if run == 5 || first.elapsed() > Duration::from_secs(2) {
            return (result, least);
        }
    }
    unreachable!()
}

fn main() {
    let options = Options::default();
    for folder in std::env::args().skip(1).filter(|it| !it.starts_with("--")) {
        let files = Files::find(&[PathBuf::from(&folder)], &options)
            .expect("a project")
            .remove(0);
        let (project, analysing) =
            timed(|| Project::read(&files, &options, &|_| {}).expect("its source files"));
        let method = Method {
            semantic: project.config.semantic(),
            ..Method::default()
        };
        let (verdicts, checking) =
            timed(|| project.check(method, |_, goal| bundled(goal), &|_| {}));
        let sources = &project.code.sources;
        let (_, parsing) = timed(|| {
            let trees = sources.par_iter().map_init(tree_sitter::Parser::new, parse);
            trees.count()
        });

        let lines: usize = sources.iter().map(|it| it.text.lines().count()).sum();
        println!("{folder}: {} files, {lines} lines", sources.len());
        for (name, is_page) in [("queries", false), ("pages", true)] {
            let count = |verdict, is_given| {
                let own = verdicts.iter().filter(|it| {
                    it.hotspot.target != Target::Values
                        && (it.hotspot.target == Target::Page) == is_page
                });
                own.filter(|it| it.report.verdict == verdict && it.given.is_empty() != is_given)
                    .count()
            };
            println!(
                "  {name}: {} valid, {} given, {} invalid, {} unknown",
                count(Verdict::Valid, false),
                count(Verdict::Unknown, true),
                count(Verdict::Invalid, false),
                count(Verdict::Unknown, false),
            );
        }
        let ratio = (analysing + checking).as_secs_f64() / parsing.as_secs_f64();
        println!(
            "  parsing {parsing:.2?}; with analysis {analysing:.2?}; checking {checking:.2?}; in all {ratio:.1} times parsing"
        );
        if let Some(peak) = peak_memory() {
            println!("  most memory so far: {peak}");
        }
    }
}
