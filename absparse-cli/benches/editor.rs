//! How soon `absparse lsp` answers an edit, beside the time of a whole run.
//!
//! `cargo bench -p absparse-cli --bench editor -- FOLDER FILE…` plants a slip after each of the
//! first few `WHERE`s of each file in turn. It works on a copy of the folder.
//! `ABSPARSE_BENCH_COMMAND` names another build of the command.

#[path = "../tests/it/client.rs"]
mod client;

use std::process::{Command, Stdio};
use std::time::Instant;
use std::{env, fs};

use client::{Client, in_editor, in_report};

const EDITS: usize = 3;

fn main() {
    let arguments = Vec::from_iter(env::args().skip(1).filter(|it| !it.starts_with("--")));
    let Some((folder, files)) = arguments.split_first() else {
        return println!("skipped: name a project's folder, and files in it");
    };
    let scratch = tempfile::tempdir().unwrap();
    let root = scratch.path().join("project");
    assert!(
        Command::new("cp")
            .arg("-r")
            .arg(folder)
            .arg(&root)
            .status()
            .unwrap()
            .success()
    );
    let program =
        env::var("ABSPARSE_BENCH_COMMAND").unwrap_or(env!("CARGO_BIN_EXE_absparse").into());
    let command = |words: &[&str]| {
        let mut command = Command::new(&program);
        command
            .current_dir(&root)
            .args(["--quiet", "--jobs", "1"])
            .args(words);
        command
    };
    let start = Instant::now();
    command(&["check", "."])
        .stdout(Stdio::null())
        .status()
        .unwrap();
    let whole = start.elapsed().as_secs_f64();
    println!("a whole run: {whole:.2} s");

    let mut client = Client::start(&mut command(&["lsp"]));
    for file in files {
        let path = root.join(file);
        let text = fs::read_to_string(&path).unwrap();
        let mut diagnostics = client.edit(&path, &text);
        let (mut times, mut edited) = (Vec::new(), text.clone());
        for (at, word) in text.match_indices("WHERE ").take(EDITS) {
            edited.clone_from(&text);
            edited.insert_str(at + word.len(), "AND ");
            let start = Instant::now();
            diagnostics = client.edit(&path, &edited);
            times.push(start.elapsed().as_secs_f64());
        }
        client.tell(
            "textDocument/didClose",
            serde_json::json!({"textDocument": {"uri": client::uri(&path)}}),
        );
        client.diagnostics(&path);

        fs::write(&path, edited).unwrap();
        let fresh = command(&["check", "--format", "json", file])
            .output()
            .unwrap()
            .stdout;
        assert_eq!(
            in_editor(&diagnostics),
            in_report(&serde_json::from_slice(&fresh).unwrap()),
            "{file}"
        );
        fs::write(&path, text).unwrap();
        times.sort_by(f64::total_cmp);
        let median = times[times.len() / 2];
        println!(
            "{file}: {median:.2} s, 1/{:.0} of that; the goal is 1/20",
            whole / median
        );
    }
    client.stop();
}
