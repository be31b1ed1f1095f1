//! Files whose comments give the right answers.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use super::{Folder, answer, answers, hotspots, run_in};

/// The cases on which the engine and the lowerings are tested by themselves.
pub fn cases() -> Folder {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let read = |path: &str| fs::read_to_string(workspace.join(path)).unwrap();
    let program = |path: &str| read(&format!("hosts/project/tests/programs/{path}"));
    let folder = Folder::with(&[
        ("sql/queries.php", &program("php/queries.php")),
        ("sql/Queries.java", &program("java/runnable/Queries.java")),
        ("sql/queries.rs", &program("rust/runnable/queries.rs")),
    ]);
    for name in ["json.flow", "operations.flow"] {
        let text = read(&format!("absparse-runtime/tests/it/engine/{name}"));
        folder.write(&format!("flows/{name}"), text);
    }
    for file in program("php/pages.php").split("#### ").skip(1) {
        let (name, text) = file.split_once('\n').unwrap();
        folder.write(&format!("html/{name}"), text);
    }
    folder
}

fn public_data() -> Option<PathBuf> {
    let folder = std::env::var_os("ABSPARSE_TEST_DATA").map(PathBuf::from);
    if folder.is_none() {
        eprintln!("skipped: ABSPARSE_TEST_DATA is not set");
    }
    folder
}

/// Each `expect:` comment in `folder`'s `files` must be the answer of the hot spot on its line,
/// and no other hot spot may be invalid.
pub fn check(folder: &Path, options: &str, files: &[&str]) {
    let mut expected = BTreeMap::new();
    for file in files {
        for (index, line) in fs::read_to_string(folder.join(file))
            .unwrap()
            .lines()
            .enumerate()
        {
            if let Some((_, rest)) = line.split_once(" expect: ") {
                let answer = rest.split_whitespace().next().unwrap();
                expected.insert(format!("{file}:{}", index + 1), answer.to_owned());
            }
        }
    }
    assert!(!expected.is_empty());
    let output = run_in(
        folder,
        &format!("check --format json {options} {}", files.join(" ")),
    );
    let mut found = BTreeMap::new();
    for hotspot in hotspots(&output.json()) {
        let place = format!("{}:{}", hotspot["file"].as_str().unwrap(), hotspot["line"]);
        if expected.contains_key(&place) || hotspot["verdict"] == "invalid" {
            let is_suppressed = hotspot["findings"][0]["suppressed"] == true;
            let suppressed = is_suppressed.then(|| "suppressed".to_owned());
            found.insert(place, suppressed.unwrap_or_else(|| answer(hotspot)));
        }
    }
    let wrong = expected
        .iter()
        .filter(|(place, answer)| found.get(*place) != Some(answer));
    let wrong = Vec::from_iter(wrong.map(|(place, answer)| (place, answer, found.get(place))));
    assert!(wrong.is_empty(), "(place, expected, found): {wrong:?}");
    assert_eq!(found, expected);
    let is_invalid = |answer: &String| !["valid", "unknown", "suppressed"].contains(&&**answer);
    assert_eq!(output.status, i32::from(expected.values().any(is_invalid)));
}

#[test]
fn flow_files() {
    check(
        &cases().path(""),
        "--grammar json",
        &["flows/json.flow", "flows/operations.flow"],
    );
}

#[test]
fn sql_in_php() {
    check(&cases().path(""), "--sql postgres", &["sql/queries.php"]);
}

#[test]
fn sql_in_java() {
    check(&cases().path(""), "--sql postgres", &["sql/Queries.java"]);
}

#[test]
fn sql_in_rust() {
    check(&cases().path(""), "--quiet", &["sql/queries.rs"]);
}

#[test]
fn html_in_php() {
    let cases = cases();
    let names = fs::read_dir(cases.path("html")).unwrap();
    let names = names.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let pages: Vec<_> = names.filter(|name| name.ends_with(".php")).collect();
    check(
        &cases.path("html"),
        "--quiet",
        &Vec::from_iter(pages.iter().map(String::as_str)),
    );
}

#[test]
fn printed_flows_get_the_verdicts_of_their_sources() {
    let folder = cases();
    for arguments in [
        "--grammar json flows",
        "--sql postgres sql/queries.php",
        "html",
    ] {
        folder.write("out.flow", folder.run(&format!("flow {arguments}")).stdout);
        let direct = folder.json(&format!("check --semantic {arguments}"));
        let printed = folder.json("check --semantic out.flow");
        assert_eq!(answers(&printed), answers(&direct), "{arguments}");
    }
}

#[test]
fn queries_recorded_from_java_applications() {
    let Some(data) = public_data() else { return };
    let files = ["big.flow", "compiere_ok.flow", "earved_all.flow"];
    check(&data.join("flows"), "--grammar sqlite", &files);
}

#[test]
fn the_json_test_suite() {
    let Some(data) = public_data() else { return };
    let names = fs::read_dir(data.join("json")).unwrap();
    let names = names.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let names: Vec<_> = names.filter(|name| name.ends_with(".json")).collect();
    let arguments = format!("parse --grammar json --format json {}", names.join(" "));
    let output = run_in(&data.join("json"), &arguments);
    assert_eq!(output.status, 1);
    let expected = names.iter().map(|name| {
        if name.starts_with("y_") {
            "valid"
        } else {
            "syntax"
        }
    });
    let found = answers(&output.json());
    assert_eq!(found.len(), names.len());
    for ((name, expected), found) in names.iter().zip(expected).zip(found) {
        assert_eq!(found, expected, "{name}");
    }
}
