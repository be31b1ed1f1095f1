//! Compares the time for checking projects with their schemas and without.
//!
//! `cargo bench -p absparse-project --all-features --bench schema -- FOLDER…`. "Without" names a
//! schema that is empty, so bound values are compared both times.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use absparse_project::{Files, Method, Options, Project, bundled};

/// The least time of three runs, and how many queries have their names decided.
fn timed(folder: &str, options: &Options) -> (Duration, usize) {
    let run = |_| {
        let start = Instant::now();
        let files = Files::find(&[PathBuf::from(folder)], options).expect("a project");
        let project = Project::read(&files[0], options, &|_| {}).expect("its source files");
        let method = Method {
            semantic: true,
            ..Method::default()
        };
        let verdicts = project.check(method, |_, goal| bundled(goal), &|_| {});
        let decided = verdicts.iter().filter(|it| it.covered.names).count();
        (start.elapsed(), decided)
    };
    (0..3).map(run).min().expect("three runs")
}

fn main() {
    let empty = std::env::temp_dir().join(format!("absparse-{}.sql", std::process::id()));
    std::fs::write(&empty, "").expect("a temporary file");
    let none = Options {
        schema: vec![empty.clone()],
        ..Options::default()
    };
    for folder in std::env::args().skip(1).filter(|it| !it.starts_with("--")) {
        let (without, _) = timed(&folder, &none);
        let (with, decided) = timed(&folder, &Options::default());
        let ratio = with.as_secs_f64() / without.as_secs_f64();
        println!(
            "{folder}: {without:.2?} without, {with:.2?} with, {ratio:.2} times; names decided in {decided} queries"
        );
    }
    _ = std::fs::remove_file(empty);
}
