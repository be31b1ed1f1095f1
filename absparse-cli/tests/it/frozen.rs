//! Files of earlier releases keep their meaning, and reports keep their fields.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::cases::check;
use super::run_in;

fn release(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/frozen/{name}"))
}

#[test]
fn flow_files_of_0_1() {
    check(&release("0.1"), "--grammar json", &["every.flow"]);
}

#[test]
fn grammar_and_table_files_of_0_1() {
    for options in ["--grammar every.grammar", "--grammar every.tables"] {
        check(&release("0.1"), options, &["sentences.flow"]);
    }
}

#[test]
fn configuration_and_comments_of_0_1() {
    check(&release("0.1"), "--quiet", &["every.php"]);
}

/// `fields.txt` lists commands, each followed by the fields of its report and their types.
#[test]
fn json_reports_of_0_1() {
    let folder = release("0.1");
    let fields = fs::read_to_string(folder.join("fields.txt")).unwrap();
    for section in fields.split("\n\n") {
        let (arguments, promised) = section.split_once('\n').unwrap();
        let report = run_in(&folder, &format!("{arguments} --format json")).json();
        let mut found = Vec::new();
        list_fields("", &report, &mut found);
        for field in promised.lines() {
            assert!(found.iter().any(|f| f == field), "{arguments}: {field}");
        }
    }
}

fn list_fields(path: &str, value: &Value, fields: &mut Vec<String>) {
    match value {
        Value::Object(object) => {
            for (name, value) in object {
                list_fields(&format!("{path}.{name}"), value, fields);
            }
        }
        Value::Array(items) => {
            for item in items {
                list_fields(&format!("{path}[]"), item, fields);
            }
        }
        Value::String(_) => fields.push(format!("{path} string")),
        Value::Number(_) => fields.push(format!("{path} number")),
        Value::Bool(_) => fields.push(format!("{path} bool")),
        Value::Null => {}
    }
}
