//! Rust.

use std::fmt::Write;
use std::process::Command;

use crate::harness::{check, extract, report};
use crate::{commands, runs};

#[test]
fn programs_get_their_answers() {
    runs::check_all("rust/runnable");
}

#[test]
fn drivers_and_projects_get_their_answers() {
    runs::check_all("rust/projects");
}

#[test]
fn equations_generate_what_the_programs_make() {
    let (programs, folder) = (runs::programs("rust/runnable"), commands::workspace("rust"));
    let mut code = include_str!("../programs/rust/driver.rs").to_owned();
    let mut main = String::from("fn main() { std::panic::set_hook(Box::new(|_| {}));\n");
    for path in &programs {
        let module = path.file_stem().unwrap().display();
        writeln!(code, "#[path = {path:?}] mod {module};").unwrap();
        // Each public function gets every combination of samples of its parameters.
        for line in std::fs::read_to_string(path).unwrap().lines() {
            let Some((name, parameters)) = line
                .strip_prefix("pub fn ")
                .and_then(|rest| rest.split_once("(db: "))
            else {
                continue;
            };
            let variables = (0..parameters.matches(": ").count()).map(|at| format!("x{at}"));
            let loops: String = variables
                .clone()
                .map(|x| format!("for {x} in Sample::all() {{"))
                .collect();
            let arguments: String = variables
                .clone()
                .map(|x| format!(", Clone::clone(&{x})"))
                .collect();
            let call = format!(
                "std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {module}::{name}(&mut Client{arguments})));"
            );
            writeln!(main, "{loops} {call} {}", "}".repeat(variables.count())).unwrap();
        }
    }
    let (source, program) = (folder.join("main.rs"), folder.join("run"));
    std::fs::write(&source, code + &main + "}").unwrap();
    if commands::output(
        Command::new("rustc")
            .args(["--edition", "2024", "-o"])
            .arg(&program)
            .arg(source),
    )
    .is_some()
    {
        runs::compare(
            &programs,
            &commands::output(&mut Command::new(program)).unwrap(),
        );
    }
}

#[test]
fn a_finding_stands_where_the_text_was_written() {
    let code = r#"fn f(db: &rusqlite::Connection, n: u8) { db.execute(&format!("SELECT 'é\t{{', \
            {n} FROM t WHERE ORDER BY 1"), []); }"#;
    let extraction = extract("a.rs", code);
    let position = report(&extraction, &extraction.hotspots[0], "mysql").findings[0]
        .position
        .unwrap();
    assert_eq!((position.line, position.column), (2, 30));
}

#[test]
fn a_file_that_cannot_be_parsed_leaves_the_others() {
    check(
        "a.rs",
        r#"fn f( { // problem
#### b.rs
fn g(db: &rusqlite::Connection) { db.execute("SELECT 1", []); } // expect: valid"#,
    );
}

#[test]
fn deep_code_is_refused_before_it_is_parsed() {
    for (before, after) in [("(", ")"), ("!", "")] {
        let code = format!(
            "fn f() {{ {}x{} }}",
            before.repeat(200_000),
            after.repeat(200_000)
        );
        assert!(
            extract("a.rs", &code).problems[0]
                .message
                .contains("10000 tokens deep"),
            "{before}x{after}"
        );
    }
}

#[test]
fn code_just_within_the_limit_is_read() {
    for (before, after) in [("{", "}"), ("return ", "")] {
        let code = format!(
            "fn f() {{ {}x{} }}",
            before.repeat(9_900),
            after.repeat(9_900)
        );
        assert!(
            extract("a.rs", &code).problems[0]
                .message
                .contains("levels deep"),
            "{before}x{after}"
        );
    }
}

#[test]
fn a_macro_that_never_stops_is_opaque() {
    check(
        "a.rs",
        r#"macro_rules! m { ($($t:tt)*) => { m!($($t)* $($t)* x) } }
        fn f(db: &rusqlite::Connection) { db.execute(m!(), []); } // expect: unknown"#,
    );
}
