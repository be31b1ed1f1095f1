//! The cost of whole runs of the command, as ratios. `benchmarks/run` starts this.
//!
//! The two sides of a ratio take turns, and each gives its median. An argument selects the rows
//! that contain it, and `ABSPARSE_BENCH_COMMAND` names another build of the command.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;
use std::{env, fs};

use wait4::Wait4;

const QUERY: &str = "SELECT a, b FROM t WHERE id = 1 AND name IS NULL";

const PHP_FUNCTION: &str = r#"
function rows#(mysqli $db, array $ids) {
    $sql = "SELECT id FROM t# WHERE shown";
    if ($ids) { $sql .= " AND id IN (" . implode(",", array_map('intval', $ids)) . ")"; }
    if (isset($_GET['q'])) { $sql .= " AND q = '" . $db->real_escape_string($_GET['q']) . "'"; }
    return $db->query($sql);
}
"#;
const PHP_PAGE: &str = r#"
echo "<!DOCTYPE html><title>Page #</title><table>";
foreach (rows#(new mysqli(), (array) $_GET['ids']) as $row) {
    echo "<tr><td><a href=\"show.php?id=", (int) $row['id'], "\">show</a></td></tr>";
}
echo "</table>";
"#;
const JAVA_CLASS: &str = r#"
class Rows# {
    void find(java.sql.Statement db, int[] ids, boolean late) throws Exception {
        StringBuilder sql = new StringBuilder("SELECT id FROM t# WHERE shown");
        for (int id : ids) sql.append(" OR id = ").append(id);
        if (late) sql.append(" AND due < 0");
        db.executeQuery(sql.toString());
    }
}
"#;
const RUST_FUNCTION: &str = r#"
pub fn rows#(db: &rusqlite::Connection, ids: &[u32], late: bool) {
    let mut sql = String::from("SELECT id FROM t# WHERE shown");
    for id in ids { sql += &format!(" OR id = {id}"); }
    if late { sql.push_str(" AND due < 0"); }
    db.prepare(&sql);
}
"#;

/// What a ratio is meant to be.
#[derive(Clone, Copy)]
enum Goal {
    TimeAtMost(f64),
    TimeAtLeast(f64),
    /// Ten times the input costs at most 12 times the time and memory.
    Linear,
    /// Of processor time. Either side may report faults.
    WorkAtMost(f64),
}

struct Cost {
    milliseconds: f64,
    work: f64,
    bytes: f64,
}

fn run(command: &mut Command, may_find_faults: bool) -> Cost {
    let start = Instant::now();
    let used = command.spawn().and_then(|mut child| child.wait4()).unwrap();
    let has_faults = may_find_faults && used.status.code() == Some(1);
    assert!(used.status.success() || has_faults, "{command:?}");
    Cost {
        milliseconds: start.elapsed().as_secs_f64() * 1e3,
        work: (used.rusage.utime + used.rusage.stime).as_secs_f64() * 1e3,
        bytes: used.rusage.maxrss as f64,
    }
}

fn compare(label: &str, goal: Goal, rounds: usize, commands: impl FnOnce() -> [Command; 2]) {
    let filter = env::args().skip(1).find(|word| !word.starts_with("--"));
    if filter.is_some_and(|filter| !label.contains(&filter)) {
        return;
    }
    let mut commands = commands();
    for command in &mut commands {
        // Cargo sets this, and the loader would search its folders for each library.
        command.env_remove("LD_LIBRARY_PATH").stdout(Stdio::null());
    }
    let costs = Vec::from_iter((0..rounds).map(|_| {
        commands
            .each_mut()
            .map(|it| run(it, matches!(goal, Goal::WorkAtMost(_))))
    }));
    let median = |side: usize, measure: fn(&Cost) -> f64| {
        let mut values = Vec::from_iter(costs.iter().map(|pair| measure(&pair[side])));
        values.sort_by(f64::total_cmp);
        values[rounds / 2]
    };
    let [a, b] = [0, 1].map(|side| match goal {
        Goal::WorkAtMost(_) => median(side, |cost| cost.work),
        _ => median(side, |cost| cost.milliseconds),
    });
    let memory = median(0, |cost| cost.bytes) / median(1, |cost| cost.bytes);
    let (goal, is_met) = match goal {
        Goal::TimeAtMost(limit) | Goal::WorkAtMost(limit) => {
            (format!("at most {limit}"), a / b <= limit)
        }
        Goal::TimeAtLeast(limit) => (format!("at least {limit}"), a / b >= limit),
        Goal::Linear => ("at most 12".to_owned(), memory.max(a / b) <= 12.0),
    };
    println!(
        "{label:<46} time {:5.2} ({a:7.2} / {b:7.2} ms), memory {memory:5.2}; {goal}: {}",
        a / b,
        if is_met { "met" } else { "MISSED" }
    );
}

fn absparse(arguments: &str, path: &Path) -> Command {
    let program = env::var_os("ABSPARSE_BENCH_COMMAND");
    let mut command = Command::new(program.unwrap_or(env!("CARGO_BIN_EXE_absparse").into()));
    command.args(arguments.split(' ')).arg("--quiet").arg(path);
    command
}

/// A folder of generated inputs.
struct Inputs(tempfile::TempDir);

impl Inputs {
    /// `head`, then `count` copies of `piece`, in which `#` counts from 1 and `%` from 0.
    fn file(&self, name: &str, head: &str, piece: &str, count: usize) -> PathBuf {
        let path = self.0.path().join(format!("{count}-{name}"));
        // Piece by piece, since the peak memory of this process would count as its children's.
        let mut out = BufWriter::new(fs::File::create(&path).unwrap());
        out.write_all(head.as_bytes()).unwrap();
        for n in 0..count {
            let piece = piece.replace('#', &(n + 1).to_string());
            write!(out, "{}", piece.replace('%', &n.to_string())).unwrap();
        }
        path
    }

    fn sql(&self, bytes: usize) -> PathBuf {
        let piece = format!("{QUERY};\n");
        self.file("script.sql", "", &piece, bytes / piece.len())
    }

    fn php_project(&self, pages: usize) -> PathBuf {
        let folder = self.0.path().join(pages.to_string());
        fs::create_dir_all(&folder).unwrap();
        for n in 0..pages {
            let page = format!("<?php{PHP_FUNCTION}{PHP_PAGE}").replace('#', &n.to_string());
            fs::write(folder.join(format!("{n}.php")), page).unwrap();
        }
        folder
    }
}

fn main() {
    let inputs = Inputs(tempfile::tempdir().unwrap());
    for (what, more) in [
        ("one PostgreSQL query", ""),
        ("one with a clause or not", r#"(" LIMIT " /[0-9]+/)?"#),
    ] {
        let label = format!("{what} / an empty process");
        compare(&label, Goal::TimeAtMost(3.0), 1001, || {
            let text = format!("q = \"{QUERY}\" {more}; check q;");
            let flow = inputs.file("one.flow", &text, "", 0);
            // By its full path, so that the search of `PATH` is not counted against it.
            let empty = Command::new("/usr/bin/true");
            [absparse("check -g postgres", &flow), empty]
        });
    }

    if let Some(data) = env::var_os("ABSPARSE_TEST_DATA") {
        let label = "big.flow / parsing as many bytes of SQL";
        compare(label, Goal::TimeAtMost(5.0), 21, || {
            let big = PathBuf::from(data).join("flows/big.flow");
            let plain = inputs.sql(fs::metadata(&big).unwrap().len() as usize);
            [("check", big), ("parse", plain)]
                .map(|(verb, path)| absparse(&format!("{verb} -g sqlite"), &path))
        });
    } else {
        println!("big.flow is skipped: ABSPARSE_TEST_DATA is not set");
    }

    if let Some(folder) = env::var_os("ABSPARSE_BENCH_TEMPLATES") {
        compare(
            "Django templates / djLint",
            Goal::WorkAtMost(0.25),
            5,
            || {
                let mut djlint = Command::new("djlint");
                djlint
                    .args(["--lint", "--profile", "django"])
                    .arg(&folder)
                    .stderr(Stdio::null());
                [absparse("check", Path::new(&folder)), djlint]
            },
        );
    } else {
        println!("djLint is skipped: ABSPARSE_BENCH_TEMPLATES names no folder of templates");
    }

    compare("20,000 / 2,000 hot spots", Goal::Linear, 9, || {
        let piece = format!("q# = \"{QUERY}\" \" AND c# > 0\"? \" LIMIT 9\"?; check q#;\n");
        let flows = [20_000, 2_000].map(|count| inputs.file("many.flow", "", &piece, count));
        flows.map(|path| absparse("check -g postgres", &path))
    });
    let shapes = [
        r#"x | x ",1""#,
        r#"x | "1," x"#,
        r#"x | "[" x "]""#,
        r#"x "," x"#,
    ];
    for shape in shapes {
        let chain = |length: usize| {
            let head = format!("all = \"[\" x{length} \"]\"; check all; x0 = \"1\";\n");
            let piece = format!("x# = {};\n", shape.replace('x', "x%"));
            let flow = inputs.file("chain.flow", &head, &piece, length);
            absparse("check -g json", &flow)
        };
        let label = format!("20,000 / 2,000 equations x' = {shape}");
        compare(&label, Goal::Linear, 9, || [20_000, 2_000].map(chain));
    }
    compare("a document of 20 / 2 MiB", Goal::Linear, 9, || {
        [20 << 20, 2 << 20].map(|bytes| absparse("parse -g postgres", &inputs.sql(bytes)))
    });

    for (language, name, head, piece) in [
        ("PHP", "one.php", "<?php", PHP_FUNCTION),
        ("Java", "One.java", "", JAVA_CLASS),
        ("Rust", "one.rs", "", RUST_FUNCTION),
    ] {
        let label = format!("2,000 / 200 functions in one {language} file");
        compare(&label, Goal::Linear, 5, || {
            let files = [2_000, 200].map(|count| inputs.file(name, head, piece, count));
            files.map(|path| absparse("check --sql mysql", &path))
        });
    }
    compare("2,000 / 200 PHP pages", Goal::Linear, 5, || {
        [2_000, 200].map(|pages| absparse("check", &inputs.php_project(pages)))
    });
    let label = "2,000 PHP pages on one thread / on two";
    compare(label, Goal::TimeAtLeast(1.6), 5, || {
        let project = inputs.php_project(2_000);
        ["check -j 1", "check -j 2"].map(|arguments| absparse(arguments, &project))
    });
}
