//! Checks folders of PHP, and compares the time with that of parsing them alone.
//!
//! `cargo bench -p absparse-project --features php --bench php -- FOLDER…`. Both use every core, or
//! as many as `RAYON_NUM_THREADS` says.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::{Duration, Instant};

use absparse_project::{Config, Language, Method, Options, Project, Source, Target, bundled};
use absparse_runtime::Verdict;
use rayon::prelude::*;

fn read(path: &Path, sources: &mut Vec<Source>) {
    if let Ok(entries) = std::fs::read_dir(path) {
        let paths: BTreeSet<_> = entries.flatten().map(|entry| entry.path()).collect();
        paths
            .iter()
            .filter(|path| !path.is_symlink())
            .for_each(|path| read(path, sources));
    } else if let (Some(Language::Php), Ok(bytes)) = (Language::of(path), std::fs::read(path)) {
        sources.push(Source::new(
            path,
            String::from_utf8_lossy(&bytes).replace("\r\n", "\n"),
        ));
    }
}

/// Builds each file's syntax tree, and does no more.
fn parse(sources: &[Source]) -> usize {
    let parser = || {
        let mut parser = tree_sitter::Parser::new();
        parser
            .set_language(&tree_sitter_php::LANGUAGE_PHP.into())
            .expect("a grammar that suits");
        parser
    };
    let trees = sources
        .par_iter()
        .map_init(parser, |parser, source| parser.parse(&source.text, None));
    trees.flatten().count()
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
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    for folder in arguments
        .iter()
        .filter(|argument| !argument.starts_with("--"))
    {
        let mut sources = Vec::new();
        read(folder.as_ref(), &mut sources);
        let lines: usize = sources
            .iter()
            .map(|source| source.text.lines().count())
            .sum();
        let (_, parsing) = timed(|| parse(&sources));
        let (config, options) = (Config::default(), Options::default());
        let (project, extracting) =
            timed(|| Project::of(sources.clone(), &config, &options, &|_| None));
        let method = Method {
            semantic: true,
            ..Method::default()
        };
        let (verdicts, checking) =
            timed(|| project.check(method, |_, goal| bundled(goal), &|_| {}));
        println!(
            "{folder}: {} files, {lines} lines, {} problems",
            sources.len(),
            project.code.problems.len()
        );
        for is_page in [false, true] {
            let own = || {
                let own = verdicts
                    .iter()
                    .filter(|it| (it.hotspot.target == Target::Page) == is_page);
                own.map(|it| &it.report)
            };
            let count = |verdict| own().filter(|report| report.verdict == verdict).count();
            let findings: BTreeSet<_> = own()
                .flat_map(|report| &report.findings)
                .map(|finding| (finding.kind, finding.position))
                .collect();
            let kinds: Vec<_> = findings.iter().map(|finding| finding.0).collect();
            let kinds: Vec<_> = kinds
                .chunk_by(PartialEq::eq)
                .map(|same| format!("{} {}", same.len(), same[0]))
                .collect();
            println!(
                "  {} {}: {} valid, {} invalid, {} unknown; findings: {}",
                own().count(),
                if is_page { "pages" } else { "queries" },
                count(Verdict::Valid),
                count(Verdict::Invalid),
                count(Verdict::Unknown),
                kinds.join(", "),
            );
        }
        let ratio = (extracting + checking).as_secs_f64() / parsing.as_secs_f64();
        println!(
            "  parsing {parsing:.0?}; with analysis {extracting:.0?}; checking {checking:.0?}; in all {ratio:.1} times parsing"
        );
        if let Some(peak) = peak_memory() {
            println!("  most memory so far: {peak}");
        }
    }
}
