//! The cost of whole runs of the command, as ratios: `cargo bench -p absparse-cli`.
//!
//! The two sides of a ratio take turns, and each gives its median.

use std::fs;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

const QUERY: &str = "SELECT a, b FROM t WHERE id = 1 AND name IS NULL";

struct Cost {
    seconds: f64,
    bytes: f64,
}

fn run(command: &mut Command) -> Cost {
    let start = Instant::now();
    let used = command
        .stdout(Stdio::null())
        .spawn()
        .and_then(|mut child| child.wait4())
        .unwrap();
    assert!(used.status.success(), "{command:?}");
    Cost {
        seconds: start.elapsed().as_secs_f64(),
        bytes: used.rusage.maxrss as f64,
    }
}

fn compare(label: &str, rounds: usize, mut commands: [Command; 2]) {
    let costs = Vec::from_iter((0..rounds).map(|_| commands.each_mut().map(run)));
    let median = |side: usize, measure: fn(&Cost) -> f64| {
        let mut values = Vec::from_iter(costs.iter().map(|pair| measure(&pair[side])));
        values.sort_by(f64::total_cmp);
        values[rounds / 2]
    };
    let [a, b] = [0, 1].map(|side| median(side, |cost| cost.seconds * 1e3));
    let memory = median(0, |cost| cost.bytes) / median(1, |cost| cost.bytes);
    println!(
        "{label:<44} time {:5.2} ({a:.2} ms / {b:.2} ms), memory {memory:.2}",
        a / b
    );
}

fn absparse(arguments: &str, path: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_absparse"));
    command.args(arguments.split(' ')).arg(path);
    command
}

fn hot_spot(n: usize) -> String {
    format!("q{n} = \"{QUERY}\" \" AND c{n} > 0\"? \" LIMIT 9\"?; check q{n};\n")
}

fn page(number: usize) -> String {
    format!(
        r#"<?php
function rows{number}(mysqli $db, array $ids) {{
    $sql = "SELECT id FROM t{number} WHERE shown";
    if ($ids) {{ $sql .= " AND id IN (" . implode(",", array_map('intval', $ids)) . ")"; }}
    if (isset($_GET['q'])) {{ $sql .= " AND q = '" . $db->real_escape_string($_GET['q']) . "'"; }}
    return $db->query($sql);
}}
echo "<!DOCTYPE html><title>Page {number}</title><table>";
foreach (rows{number}(new mysqli(), (array) $_GET['ids']) as $row) {{
    echo "<tr><td><a href=\"show.php?id=", (int) $row['id'], "\">show</a></td></tr>";
}}
echo "</table>";
"#
    )
}

fn main() {
    let scratch = tempfile::tempdir().unwrap();
    // Piece by piece, since the peak memory of this process would count as its children's.
    let file = |name: &str, count: usize, piece: &dyn Fn(usize) -> String| {
        let path = scratch.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        let mut out = BufWriter::new(fs::File::create(&path).unwrap());
        (0..count).for_each(|n| out.write_all(piece(n).as_bytes()).unwrap());
        path
    };
    let sql = |bytes: usize| {
        file(&format!("{bytes}.sql"), bytes / (QUERY.len() + 2), &|_| {
            format!("{QUERY};\n")
        })
    };
    let project = |pages: usize| {
        (0..pages).for_each(|n| _ = file(&format!("{pages}/{n}.php"), 1, &|_| page(n)));
        scratch.path().join(pages.to_string())
    };

    let short = file("short.flow", 1, &|_| format!("q = \"{QUERY}\"; check q;"));
    // By its full path, so that the search of `PATH` is not counted against it.
    let empty = Command::new("/usr/bin/true");
    compare(
        "one query / an empty process",
        501,
        [absparse("check -g postgres", &short), empty],
    );

    match std::env::var_os("ABSPARSE_TEST_DATA") {
        Some(data) => {
            let big = PathBuf::from(data).join("flows/big.flow");
            let plain = sql(fs::metadata(&big).unwrap().len() as usize);
            let commands = [
                absparse("check -g sqlite", &big),
                absparse("parse -g sqlite", &plain),
            ];
            compare("big.flow / parsing as many bytes of SQL", 21, commands);
        }
        None => println!("big.flow is skipped: ABSPARSE_TEST_DATA is not set"),
    }

    let flows = [20_000, 2_000].map(|count| file(&format!("{count}.flow"), count, &hot_spot));
    compare(
        "20,000 / 2,000 hot spots",
        5,
        flows.map(|path| absparse("check -g postgres", &path)),
    );
    for shape in [
        r#"x | x ",1""#,
        r#"x | "1," x"#,
        r#"x | "[" x "]""#,
        r#"x "," x"#,
    ] {
        let chain = |length: usize| {
            let equation = |n: usize| match n {
                0 => format!("all = \"[\" x{length} \"]\"; check all; x0 = \"1\";\n"),
                _ => format!("x{n} = {};\n", shape.replace('x', &format!("x{}", n - 1))),
            };
            absparse(
                "check -g json",
                &file(&format!("chain{length}.flow"), length + 1, &equation),
            )
        };
        compare(
            &format!("20,000 / 2,000 of x' = {shape}"),
            9,
            [20_000, 2_000].map(chain),
        );
    }
    let documents = [20 << 20, 2 << 20].map(sql);
    compare(
        "20 / 2 MiB document",
        5,
        documents.map(|path| absparse("parse -g postgres", &path)),
    );
    let projects = [2_000, 200].map(project);
    compare(
        "2,000 / 200 PHP pages",
        5,
        projects.each_ref().map(|path| absparse("check", path)),
    );
    let threads = ["check -j 1", "check -j 2"].map(|arguments| absparse(arguments, &projects[0]));
    compare("2,000 PHP pages on one thread / on two", 5, threads);
}
