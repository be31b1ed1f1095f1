//! What lets a team keep the check in CI: rules, severities, a baseline and GitHub's formats.

use std::fs;

use serde_json::Value;

use super::{BROKEN_PHP, Folder, answer, each, hotspots};

fn findings(report: &Value) -> Vec<&Value> {
    let all = hotspots(report).iter();
    all.flat_map(|spot| spot["findings"].as_array().unwrap())
        .collect()
}

#[test]
fn each_rules_examples_are_broken_and_repaired() {
    let folder = Folder::with(&[]);
    let rules = folder.json("explain");
    let rules = rules.as_array().unwrap();
    for (rule, state) in rules
        .iter()
        .flat_map(|rule| [(rule, "broken"), (rule, "repaired")])
    {
        let name = format!("{state}/{}.php", rule["rule"].as_str().unwrap());
        folder.write(&name, format!("<?php\n{}\n", rule[state].as_str().unwrap()));
    }
    let [broken, repaired] = ["check broken", "check repaired"].map(|line| folder.json(line));
    // An example may define its tables first.
    let [broken, repaired] = [&broken, &repaired].map(|report| {
        let files = hotspots(report).chunk_by(|a, b| a["file"] == b["file"]);
        Vec::from_iter(files.filter_map(|it| it.last()))
    });
    assert_eq!([broken.len(), repaired.len()], [rules.len(); 2]);
    for (broken, repaired) in broken.into_iter().zip(repaired) {
        let rule = broken["findings"][0]["rule"]
            .as_str()
            .unwrap_or(broken["verdict"].as_str().unwrap());
        assert_eq!(broken["file"], format!("broken/{rule}.php"), "{broken}");
        assert_eq!(answer(repaired), "valid", "{repaired}");
    }
    assert!(
        folder
            .run("check broken")
            .stdout
            .contains("     1 empty-list (error)\n")
    );
    assert!(
        folder
            .run("explain missing-space")
            .stdout
            .contains("Repaired:")
    );
    assert_eq!(folder.run("explain nonesuch").status, 2);
}

#[test]
fn a_warning_fails_unless_only_errors_do() {
    let folder = Folder::with(&[("a.php", "<p>text</p></span>"), ("b.php", BROKEN_PHP)]);
    let status = |arguments| folder.run(arguments).status;
    assert_eq!(
        findings(&folder.json("check a.php"))[0]["severity"],
        "warning"
    );
    assert_eq!(status("check a.php"), 1);
    assert_eq!(status("check --fail-on error a.php"), 0);
    assert_eq!(status("check --fail-on error ."), 1);
}

#[test]
fn a_rule_can_be_set_aside() {
    let code = "<?php pg_query('SELECT a' . 'FROM t u');\npg_query('SELECT a, FROM t');";
    let folder = Folder::with(&[
        ("a.php", code),
        ("absparse.toml", "[[ignore]]\nrule = 'stray-comma'"),
    ]);
    let suppressed = || {
        Vec::from_iter(
            findings(&folder.json("check ."))
                .iter()
                .map(|it| it["suppressed"] == true),
        )
    };
    assert_eq!(suppressed(), [false, true]);
    folder.write("absparse.toml", "");
    folder.write(
        "a.php",
        format!("{code} // absparse: ignore-file missing-space"),
    );
    assert_eq!(suppressed(), [true, false]);
}

#[test]
fn a_baseline_outlasts_moved_lines_and_hides_nothing_new() {
    let (fault, open) = (
        "pg_query('SELECT a, FROM t');\n",
        "pg_query('SELECT ' . what());\n",
    );
    let folder = Folder::with(&[
        ("absparse.toml", "baseline = 'known'"),
        ("b.rs", "fn broken( {"),
    ]);
    let check = |code: &[&str], flags: &str| {
        folder.write("src/a.php", format!("<?php\n{}", code.concat()));
        folder.run(&format!("check --format json {flags}"))
    };
    let first = check(&[fault, open], "--write-baseline known .");
    assert_eq!(first.status, 0);
    let moved = check(&["\n$a = 1;\n", open, "    ", fault], "--deny-unknown .");
    assert_eq!(moved.status, 0, "{}", moved.stdout);
    let fingerprint = |report: Value| findings(&report)[0]["fingerprint"].clone();
    assert_eq!(fingerprint(first.json()), fingerprint(moved.json()));
    assert_eq!(
        super::run_in(&folder.path("src"), "check --deny-unknown a.php").status,
        0
    );

    assert_eq!(check(&[fault, fault, open], ".").status, 1);
    assert_eq!(check(&[fault, open, open], ".").status, 0);
    assert_eq!(check(&[fault, open, open], "--deny-unknown .").status, 1);
    assert_eq!(check(&[open], ".").json()["summary"]["stale"], 1);
    assert_eq!(check(&[open], "b.rs").json()["summary"]["stale"], 0);

    let text = fs::read_to_string(folder.path("known")).unwrap();
    assert!(
        text.lines().is_sorted() && text.lines().count() == 4,
        "{text}"
    );
    for (damaged, place) in [
        (text.clone() + "<<<<<<< HEAD\n", "known:5:1"),
        (text.replace("version 1", "version 9"), "known:1:1"),
    ] {
        folder.write("known", damaged);
        let output = folder.run("check .");
        assert!(
            output.status == 2 && output.stderr.contains(place),
            "{}",
            output.stderr
        );
    }
}

#[test]
fn a_rule_does_not_turn_on_the_users_words() {
    let code = "<?php pg_query(\"SELECT 1 'a space is missing' 'the text ends'\");";
    let report = Folder::with(&[("a.php", code)]).json("check .");
    assert_eq!(findings(&report)[0]["rule"], "syntax");
}

#[test]
fn a_new_query_with_an_old_fault_is_new() {
    let query = "pg_query(\"SELECT a FROM t WHERE id = $id\");\n";
    let code = format!("<?php $id = $_GET['id'];\n{query}");
    let folder = Folder::with(&[("a.php", &code)]);
    folder.run("check --write-baseline known .");
    assert_eq!(folder.run("check --baseline known .").status, 0);
    folder.write("a.php", code + &query.replace("SELECT a", "DELETE"));
    assert_eq!(folder.run("check --baseline known .").status, 1);
}

#[test]
fn each_project_of_a_run_has_its_own_configuration_and_baseline() {
    let code = "<?php function f(PDO $db) { $db->query('SELECT a FROM t LIMIT 1, 2'); }";
    let folder = Folder::with(&[
        ("my/absparse.toml", "sql = 'mysql'"),
        ("my/a.php", code),
        (
            "my/pg/absparse.toml",
            "sql = 'postgres'\nbaseline = 'known'",
        ),
        ("my/pg/b.php", code),
        ("lite/absparse.toml", "sql = 'sqlite'"),
        ("lite/c.php", code),
    ]);
    folder.run("check --write-baseline my/pg/known my/pg");
    for paths in [
        ".",
        "my lite",
        "my/pg/b.php lite/c.php my/a.php",
        "my/pg my lite",
    ] {
        let output = folder.run(&format!("check --format json {paths}"));
        let report = output.json();
        assert_eq!(
            each(&report, "grammar"),
            ["sqlite", "mysql", "postgres"],
            "{paths}"
        );
        assert_eq!(findings(&report)[0]["file"], "my/pg/b.php");
        assert_eq!((output.status, &*output.stderr), (0, ""), "{paths}");
        let values = folder.json(&format!("values {paths}"));
        assert_eq!(each(&values, "file"), each(&report, "file"));
    }
}

#[test]
fn a_hook_may_name_files_that_are_not_to_be_checked() {
    let folder = Folder::with(&[
        ("absparse.toml", "exclude = ['old']"),
        ("old/a.php", BROKEN_PHP),
        ("vendor/b.php", BROKEN_PHP),
        ("c.php", BROKEN_PHP),
        ("notes.txt", "?"),
    ]);
    let others = "check --force-exclude --deny-unknown old/a.php vendor/b.php notes.txt";
    assert_eq!(folder.run(others).status, 0);
    assert_eq!(
        each(&folder.json(&format!("{others} c.php")), "file"),
        ["c.php"]
    );
}

#[test]
fn no_output_replaces_a_file_that_a_grammar_includes() {
    for part in ["Item = \"a\";", "Item = Missing;"] {
        let folder = Folder::with(&[
            (
                "g.grammar",
                "grammar G; include \"part.grammar\"; pub List = Item*;",
            ),
            ("part.grammar", part),
            ("a.flow", "q = \"a\"; check q in \"g.grammar\";"),
            ("a.txt", "a"),
        ]);
        for line in [
            "tables g.grammar",
            "parse -g g.grammar a.txt",
            "check --format json a.flow",
        ] {
            assert_eq!(
                folder.run(&format!("{line} -o part.grammar")).status,
                2,
                "{line}"
            );
            assert_eq!(
                fs::read_to_string(folder.path("part.grammar")).unwrap(),
                part
            );
        }
    }
}

#[test]
fn github_gets_what_it_requires() {
    let folder = Folder::with(&[(
        "a,b.php",
        "<?php pg_query(\"SELECT '%0A\n::x' FROM t WHERE a = $_GET[a]\");",
    )]);
    let text = folder.run("check --format github .").stdout;
    let (annotation, rest) = text.split_once('\n').unwrap();
    assert!(
        annotation.starts_with("::error file=a%2Cb.php,line=2,col="),
        "{text}"
    );
    assert!(
        annotation.contains(r"'%250A\n::x'") && !rest.contains("::"),
        "{text}"
    );

    let run = &folder.run("check --format sarif .").json()["runs"][0];
    let result = &run["results"][0];
    let mut rules = run["tool"]["driver"]["rules"].as_array().unwrap().iter();
    let rule = rules.find(|rule| rule["id"] == result["ruleId"]).unwrap();
    for field in [
        "/shortDescription/text",
        "/fullDescription/text",
        "/help/text",
        "/properties/security-severity",
    ] {
        assert!(rule.pointer(field).is_some_and(Value::is_string), "{field}");
    }
    assert!(result["partialFingerprints"]["primaryLocationLineHash"].is_string());
    let region = &result["locations"][0]["physicalLocation"]["region"];
    assert!(
        region["endColumn"].as_u64() > region["startColumn"].as_u64() && region["endLine"] == 2
    );
}
