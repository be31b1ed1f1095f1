//! JavaScript and TypeScript.

use std::process::Command;

use crate::harness::{check, extract, report};
use crate::{commands, runs};

#[test]
fn programs_get_their_answers() {
    runs::check_all("javascript/runnable");
}

#[test]
fn drivers_and_frameworks_get_their_answers() {
    runs::check_all("javascript/projects");
}

#[test]
fn equations_generate_what_the_programs_make() {
    let programs = runs::programs("javascript/runnable");
    let driver = programs[0].parent().unwrap().with_file_name("driver.js");
    if let Some(printed) = commands::output(Command::new("node").arg(driver).args(&programs)) {
        runs::compare(&programs, &printed);
    }
}

#[test]
fn a_finding_stands_where_the_text_was_written() {
    let code = "require('pg').query(`SELECT '\\té', ${1}\n  FROM t\\tWHERE ORDER BY 1`);";
    let extraction = extract("a.js", code);
    let report = report(&extraction, &extraction.hotspots[0], "");
    let position = report.findings[0].position.unwrap();
    assert_eq!((position.line, position.column), (2, 17));
}

#[test]
fn the_scripts_of_pages_raise_no_noise() {
    let page = "<?php pg_query('SELECT 1'); // expect: valid\n#### menu.js\n";
    check("a.php", &format!("{page}var a = {{% if %}}; $.query('a');"));
    let server = "require('pg').query('SELECT 1,'); // expect: syntax";
    check("a.php", &format!("{page}{server}"));
    let bundle = "db.query('SELECT 1,');{a=1;b=2;}".repeat(100);
    check("a.php", &format!("{page}{bundle}"));
}

#[test]
fn deep_code_is_refused_and_long_code_is_read() {
    let call = |value: &str| format!("require('pg').query({value});");
    for (open, close) in [("g(", ")"), ("!", ""), ("a => ", ""), ("", ".a")] {
        let deep = call(&format!("{}x{}", open.repeat(30_000), close.repeat(30_000)));
        let problems = &extract("a.js", &deep).problems;
        assert!(problems[0].message.contains("levels deep"), "{open}");
    }
    let long = call(&format!("'SELECT 1'{}", " + ' '".repeat(3_000)));
    check("a.js", &(long + " // expect: valid"));
}
