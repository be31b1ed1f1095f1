//! End-to-end tests of the `absparse` command.

mod adoption;
mod assumptions;
mod cases;
mod client;
mod commands;
mod dialects;
mod editor;
mod files;
mod fragments;
mod frozen;
mod limits;
mod pages;
mod projects;
mod reports;
mod schemas;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

/// A scratch folder in which the command runs.
struct Folder(tempfile::TempDir);

struct Output {
    status: i32,
    stdout: String,
    stderr: String,
}

impl Folder {
    fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        files
            .iter()
            .for_each(|(name, text)| folder.write(name, text));
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    fn run(&self, arguments: &str) -> Output {
        run_in(self.0.path(), arguments)
    }

    fn json(&self, arguments: &str) -> Value {
        self.run(&format!("{arguments} --format json")).json()
    }
}

fn command(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_absparse"));
    command
        .current_dir(folder)
        .args(arguments.split(' '))
        .env_remove("CLICOLOR_FORCE");
    command
}

fn run_in(folder: &Path, arguments: &str) -> Output {
    finish(&mut command(folder, arguments))
}

fn finish(command: &mut Command) -> Output {
    let output = command.output().unwrap();
    Output {
        status: output
            .status
            .code()
            .unwrap_or_else(|| panic!("killed: {command:?}")),
        stdout: String::from_utf8(output.stdout).unwrap(),
        stderr: String::from_utf8(output.stderr).unwrap(),
    }
}

impl Output {
    fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|e| panic!("{e}: {}", self.stderr))
    }
}

fn hotspots(report: &Value) -> &[Value] {
    report["hotspots"].as_array().unwrap()
}

/// `valid`, `unknown`, or the kinds of a hot spot's findings.
fn answer(hotspot: &Value) -> String {
    let findings = hotspot["findings"].as_array().unwrap();
    let mut kinds: Vec<_> = findings
        .iter()
        .map(|f| f["kind"].as_str().unwrap())
        .collect();
    kinds.dedup();
    match hotspot["verdict"].as_str().unwrap() {
        "invalid" => kinds.join(" "),
        verdict => verdict.to_owned(),
    }
}

fn answers(report: &Value) -> Vec<String> {
    hotspots(report).iter().map(answer).collect()
}

/// One field of each hot spot.
fn each<'a>(report: &'a Value, field: &str) -> Vec<&'a str> {
    hotspots(report)
        .iter()
        .map(|hotspot| hotspot[field].as_str().unwrap())
        .collect()
}

/// A query that lacks a space, and PHP that sends it.
const BROKEN_FLOW: &str = r#"base  = "SELECT * FROM address";
query = base | base "WHERE id=" /-?[0-9]+/;
check query;
"#;
const BROKEN_PHP: &str = r#"<?php // café
function find(mysqli $db, int $id) {
    $db->query("SELECT 'é' FROM address" . "WHERE id=" . $id);
}
"#;
