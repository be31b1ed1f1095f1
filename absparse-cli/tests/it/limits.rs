//! Input that is very deep or that explodes gets an answer, or a refusal that names the limit.
#![cfg(target_os = "linux")]

use std::process::Command;

use super::{Folder, finish};

const DEPTH: usize = 200_000;
/// The cap on the command's address space.
const KILOBYTES: usize = 2_000_000;

fn nested(open: &str, middle: &str, close: &str) -> String {
    open.repeat(DEPTH) + middle + &close.repeat(DEPTH)
}

/// Runs the command on a file under the cap. It must end with `status`, and say `words`.
#[track_caller]
fn expect(arguments: &str, (name, text): (&str, &str), status: i32, words: &str) {
    let folder = Folder::with(&[(name, text)]);
    let script = format!("ulimit -v {KILOBYTES} && exec \"$0\" --jobs 2 {arguments} {name}");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_absparse")]);
    let output = finish(shell.current_dir(folder.path("")));
    let said = output.stderr + &output.stdout;
    assert!(said.len() < 2_000, "{} bytes", said.len());
    assert!(output.status == status && said.contains(words), "{said}");
}

#[test]
fn deep_documents() {
    let (html, xml) = (nested("<div>", "", "</div>"), nested("<a>", "", "</a>"));
    let sql = format!("SELECT {}", nested("(", "1", ")"));
    expect("parse -g html", ("a", &html), 0, "1 valid");
    expect("parse -g xml", ("a", &xml), 0, "1 valid");
    expect("parse -g postgres", ("a", &sql), 0, "1 valid");
    expect("parse -g json", ("a", &"[".repeat(DEPTH)), 1, "too early");
}

#[test]
fn deep_flows_and_huge_regexes() {
    for (strings, status, words) in [
        (&*nested("(", "\"1\"", ")"), 0, "1 valid"),
        (&format!("/{}/", nested("(", "1", ")")), 2, "(250)"),
        ("/((1{1000}){1000}){1000}/", 2, "500000 states"),
    ] {
        let flow = format!("x = {strings}; check x;");
        expect("check -g json", ("a.flow", &flow), status, words);
    }
}

#[test]
fn deep_grammars_and_configuration() {
    let grammar = format!("pub S = {};", nested("(", "'a'", ")"));
    expect("tables", ("a.grammar", &grammar), 2, "limit of 128 levels");
    let yacc = format!("%%\ns: 'a' {};", nested("{", "", "}"));
    expect("tables", ("a.y", &yacc), 0, "4 states");
    let config = format!("exclude = {}", nested("[", "", "]"));
    expect("check . --config", ("a.toml", &config), 2, "depth");
}

#[test]
fn deep_source_code() {
    let query = nested("(", "\"SELECT 1\"", ")");
    let php = format!("<?php mysql_query({query});");
    expect("check", ("a.php", &php), 0, "levels deep");
    let java = format!("class A {{ void f(java.sql.Statement s) {{ s.execute({query}); }} }}");
    expect("check --sql sqlite", ("A.java", &java), 0, "1 valid");
    let rust = format!("fn f(db: &rusqlite::Connection) {{ db.prepare({query}); }}");
    expect("check", ("a.rs", &rust), 0, "tokens deep");
}
