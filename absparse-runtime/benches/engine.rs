//! How the engine's time and memory grow with its input.
//!
//! `cargo bench -p absparse-runtime --bench engine` uses the bundled JSON and SQLite grammars.

use std::alloc::{GlobalAlloc, Layout, System};
use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use absparse_runtime::tables::Tables;
use absparse_runtime::{Checker, FlowFile, Grammar};

static IN_USE: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: every call goes to the system allocator unchanged.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(
            IN_USE.fetch_add(layout.size(), Relaxed) + layout.size(),
            Relaxed,
        );
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        IN_USE.fetch_sub(layout.size(), Relaxed);
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn tables(file: &str) -> Tables {
    let path = format!("{}/../grammars/src/{file}", env!("CARGO_MANIFEST_DIR"));
    absparse_build::Generator::new()
        .compile_file(path)
        .expect("a bundled grammar")
        .into_tables()
}

/// Prints the best time and the peak heap of proving each of two flow files, and their ratios.
/// Turns alternate, so that other load hits both alike.
fn compare(name: &str, checker: Checker<'_>, texts: [String; 2]) {
    let files = texts.map(|text| FlowFile::parse(&text, 0).expect("a correct flow file"));
    let (mut times, mut peaks) = ([Duration::MAX; 2], [0; 2]);
    for _ in 0..9 {
        for (size, file) in files.iter().enumerate() {
            let before = IN_USE.load(Relaxed);
            PEAK.store(before, Relaxed);
            let start = Instant::now();
            for check in &file.checks {
                assert!(
                    black_box(checker.check(&file.flow, check.expr)).is_valid(),
                    "{name}"
                );
            }
            times[size] = times[size].min(start.elapsed());
            peaks[size] = PEAK.load(Relaxed) - before;
        }
    }
    let ([short, long], [small, large]) = (times, peaks.map(|bytes| bytes as f64 / 1e6));
    let ratios = (long.as_secs_f64() / short.as_secs_f64(), large / small);
    println!(
        "{name:<34}{short:>10.2?}{long:>10.2?}{:>7.1}{small:>9.2}{large:>9.2}{:>7.1}",
        ratios.0, ratios.1
    );
}

fn chain(shape: &str, length: usize) -> String {
    let equation = |n: usize| format!("x{} = {};\n", n + 1, shape.replace('x', &format!("x{n}")));
    let equations: String = (0..length).map(equation).collect();
    format!("x0 = \"1\";\n{equations}all = \"[\" x{length} \"]\"; check all;")
}

fn escaped_values(count: usize) -> String {
    let condition = |n| format!(r#" " AND c{n} = '" replace(untrusted(any), "'", "''") "'""#);
    format!(
        r#"q = "SELECT * FROM t WHERE 1"{}; check q;"#,
        (0..count).map(condition).collect::<String>()
    )
}

fn hot_spots(count: usize) -> String {
    let query =
        |n| format!("q{n} = \"SELECT a FROM t{n}\" (\" WHERE b = \" /[0-9]+/)?; check q{n};\n");
    (0..count).map(query).collect()
}

fn main() {
    let (json, sqlite) = (tables("json.grammar"), tables("sql/sqlite.grammar"));
    let (json, sqlite) = (
        Grammar::new(&json).checker(),
        Grammar::new(&sqlite).checker(),
    );
    println!(
        "{:<34}{:>10}{:>10}{:>7}{:>9}{:>9}{:>7}",
        "", "1x", "10x", "ratio", "1x MB", "10x MB", "ratio"
    );
    for shape in [
        r#"x | x ",1""#,
        r#"x | "1," x"#,
        r#"x | "[" x "]""#,
        r#"x "," x"#,
    ] {
        compare(
            &format!("2,000 of x' = {shape}"),
            json,
            [2000, 20_000].map(|length| chain(shape, length)),
        );
    }
    compare(
        "5 escaped untrusted values",
        sqlite,
        [5, 50].map(escaped_values),
    );
    compare("1,000 hot spots", sqlite, [1000, 10_000].map(hot_spots));
}
