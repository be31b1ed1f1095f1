//! Java.

use std::process::Command;

use absparse_project::Target;

use crate::harness::{check, extract, report};
use crate::{commands, runs};

#[test]
fn programs_get_their_answers() {
    runs::check_all("java/runnable");
}

#[test]
fn frameworks_and_projects_get_their_answers() {
    runs::check_all("java/projects");
}

#[test]
fn equations_generate_what_the_programs_make() {
    let (programs, folder) = (runs::programs("java/runnable"), commands::workspace("java"));
    let driver = programs[0].parent().unwrap().with_file_name("Driver.java");
    let quick = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"];
    let mut javac = Command::new("javac");
    javac
        .args(quick.map(|option| format!("-J{option}")))
        .args(["-encoding", "UTF-8", "-d"])
        .arg(&folder);
    if commands::output(javac.arg(driver).args(&programs)).is_none() {
        return;
    }
    let classes = programs.iter().map(|path| path.file_stem().unwrap());
    let printed = commands::output(
        Command::new("java")
            .args(quick)
            .arg("-cp")
            .arg(&folder)
            .arg("Driver")
            .args(classes),
    );
    runs::compare(&programs, &printed.unwrap());
}

#[test]
fn a_finding_stands_where_the_text_was_written() {
    let code = r#"class A { void f(java.sql.Statement s, int n) { s.execute(String.format("""
        SELECT 'é\t',
            %d FROM t WHERE ORDER BY 1""", n)); } }"#;
    let extraction = extract("A.java", code);
    let position = report(&extraction, &extraction.hotspots[0], "sqlite").findings[0]
        .position
        .unwrap();
    assert_eq!((position.line, position.column), (3, 29));
}

#[test]
fn class_names_have_values() {
    let code =
        r#"class A { Object f(boolean a) { return Class.forName("x." + (a ? "A" : "B")); } }"#;
    let extraction = extract("A.java", code);
    let (flow, name) = extraction.hotspots[0].flow();
    assert_eq!(extraction.hotspots[0].target, Target::Values);
    assert_eq!(
        ["x.A", "x.B", "x.C"].map(|text| flow.generates(name, text)),
        [true, true, false].map(Some)
    );
}

#[test]
fn class_names_are_made_of_other_classes() {
    let code = r#"package p.q; class A { static class B {} Object f() {
        return Class.forName(A.class.getPackage().getName() + ":" + new B().getClass().getName()); } }"#;
    let (flow, name) = extract("A.java", code).hotspots[0].flow();
    assert_eq!(
        ["p.q:p.q.A$B", "p.q:p.q.A"].map(|text| flow.generates(name, text)),
        [true, false].map(Some)
    );
}

#[test]
fn a_url_gives_the_dialect() {
    let code = r#"class A { String url = "jdbc:mariadb://localhost/shop";
        void f(java.sql.Statement s) { s.execute("SELECT 1 WHERE 1 IN ()"); } } // expect: syntax"#;
    check("A.java", code);
}

#[test]
fn a_syntax_error_spoils_only_what_it_could_change() {
    check(
        "A.java",
        r#"class A {
            void f(java.sql.Statement s) {
                String q = "SELECT 1";
                q = q +* 2 ; // problem
                s.execute(q); // expect: unknown
            }
            void g(java.sql.Statement s) { s.execute("SELECT 1"); } // expect: valid
        }"#,
    );
}

#[test]
fn deep_code_is_refused_and_long_code_is_read() {
    let method = |value: &str| {
        format!("class A {{ void f(java.sql.Statement s) {{ s.execute({value}); }} }}")
    };
    let deep = method(&format!(
        "{}\"SELECT 1\"{}",
        "g(".repeat(20_000),
        ")".repeat(20_000)
    ));
    assert!(
        extract("A.java", &deep).problems[0]
            .message
            .contains("levels deep")
    );
    let classes = format!(
        "{}{}{}",
        "class B {".repeat(600),
        method("\"SELECT 1\""),
        "}".repeat(600)
    );
    assert!(
        extract("A.java", &classes).problems[0]
            .message
            .contains("levels deep")
    );
    check(
        "A.java",
        &(method(&format!("\"SELECT 1\"{}", " + \" \"".repeat(3_000))) + " // expect: valid"),
    );
}
