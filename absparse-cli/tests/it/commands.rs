//! Each command's options and exit status.

use serde_json::json;

use super::{BROKEN_FLOW, Folder, answers, each, hotspots};

const SUMS: &str = "%token N\n%%\ne: e '+' e | N;\n";

#[test]
fn what_cannot_run_has_status_2_and_says_where() {
    let folder = Folder::with(&[
        ("a.flow", BROKEN_FLOW),
        ("typo.flow", "x = \"1\";\n  check y;"),
        ("start.flow", "x = \"1\";\ncheck x as Nonesuch;"),
        ("phrase.flow", "x = \"[\" <Nonesuch>;\ncheck x;"),
        ("bad.grammar", "pub A = \"a\"\n  Bee;"),
    ]);
    for (arguments, expected) in [
        ("check --grammar json typo.flow", "typo.flow:2:9"),
        ("check --grammar json start.flow", "start.flow:2:1"),
        ("check --grammar json phrase.flow", "phrase.flow:1:9"),
        ("check --grammar bad.grammar a.flow", "bad.grammar:2:3"),
        ("tables bad.grammar", "bad.grammar:2:3"),
        ("check a.flow", "--grammar"),
        (
            "check --grammar oracle a.flow",
            "no grammar or file `oracle`",
        ),
        ("check --sql oracle a.flow", "postgres"),
        ("check --grammar json --format dot a.flow", "no dot report"),
        ("parse --grammar json gone.json", "cannot read gone.json"),
        ("values gone.php", "cannot read gone.php"),
        ("check", "<PATH>"),
    ] {
        let output = folder.run(arguments);
        assert_eq!(
            (output.status, output.stdout.as_str()),
            (2, ""),
            "{arguments}"
        );
        assert!(
            output.stderr.contains(expected),
            "{arguments}: {}",
            output.stderr
        );
    }
}

#[test]
fn attribute_rules_are_off_for_flows_and_documents_and_on_for_code() {
    let insert = "INSERT INTO t (a, b) VALUES (1)";
    let folder = Folder::with(&[
        ("a.sql", insert),
        ("a.flow", &format!("x = \"{insert}\"; check x;")),
        (
            "a.php",
            &format!("<?php function f(SQLite3 $db) {{ $db->exec('{insert}'); }}"),
        ),
    ]);
    for (arguments, expected) in [
        ("parse --grammar sqlite a.sql", "valid"),
        ("parse --grammar sqlite --semantic a.sql", "semantic"),
        ("check --grammar sqlite a.flow", "valid"),
        ("check --grammar sqlite --semantic a.flow", "semantic"),
        ("check a.php", "semantic"),
        ("check --no-semantic a.php", "valid"),
    ] {
        assert_eq!(answers(&folder.json(arguments)), [expected], "{arguments}");
    }
}

#[test]
fn a_check_may_name_its_start_symbol_and_grammar() {
    let flow = "c = \"paid\" \" AND late\"?; check c as Expr in sqlite; check c in \"c.grammar\";";
    let folder = Folder::with(&[("in/a.flow", flow), ("in/c.grammar", "pub C = \"paid\";")]);
    let report = folder.json("check in/a.flow");
    assert_eq!(answers(&report), ["valid", "syntax"]);
    assert_eq!(each(&report, "grammar"), ["sqlite", "c.grammar"]);
}

#[test]
fn a_hot_spot_out_of_budget_is_unknown_and_the_others_finish() {
    let flow = r#"a = "1"; check a; c = "1" | "[" c "]";
        b = "[" drop_end(matching((c ",")+, /.*1.{0,9}/), 1) "]"; check b;"#;
    let report = Folder::with(&[("a.flow", flow)]).json("check -g json --budget 1000 a.flow");
    assert_eq!(answers(&report), ["valid", "unknown"]);
}

#[test]
fn tables_counts_conflicts_and_fails_on_unexpected_ones() {
    let folder = Folder::with(&[("sums.y", SUMS), ("known.y", &format!("%expect 1\n{SUMS}"))]);
    let output = folder.run("tables --format json sums.y");
    let counts = ["states", "rules", "conflicts"].map(|field| output.json()[field].clone());
    // As `bison -v` reports them.
    assert_eq!(
        json!(counts),
        json!([6, 3, {"shift_reduce": 1, "reduce_reduce": 0}])
    );
    assert_eq!((output.status, folder.run("tables known.y").status), (1, 0));
    assert!(folder.run("tables sums.y").stdout.contains("sums.y:3"));
    assert!(
        folder
            .run("tables --format dot sums.y")
            .stdout
            .starts_with("digraph")
    );
    assert_eq!(folder.run("tables json").status, 0);
}

#[test]
fn a_stronger_algorithm_settles_a_conflict() {
    let grammar = "%%\ns: 'a' e 'c' | 'a' f 'd' | 'b' f 'c' | 'b' e 'd';\ne: 'x';\nf: 'x';\n";
    let folder = Folder::with(&[("g.y", grammar), ("word", "b x c")]);
    assert_eq!(folder.run("tables --algorithm lalr g.y").status, 1);
    assert_eq!(
        folder.run("tables --algorithm lr1 -o g.tables g.y").status,
        0
    );
    for (grammar, expected) in [
        ("g.y", "syntax"),
        ("g.y --algorithm lr1", "valid"),
        ("g.tables", "valid"),
    ] {
        assert_eq!(
            answers(&folder.json(&format!("parse --grammar {grammar} word"))),
            [expected]
        );
    }

    let mut bytes = std::fs::read(folder.path("g.tables")).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    folder.write("g.tables", bytes);
    assert_eq!(folder.run("parse --grammar g.tables word").status, 2);
}

#[test]
fn a_table_file_says_that_it_leaves_out_code() {
    let output = Folder::with(&[]).run("tables -o s.tables sqlite");
    assert!(
        output.stderr.contains("code is left out"),
        "{}",
        output.stderr
    );
}

#[test]
fn a_fixed_string_is_not_proved_by_a_guard_without_its_code() {
    let folder = Folder::with(&[("a.flow", "q = \"VALUES (1), (1, 2)\"; check q;")]);
    assert_eq!(folder.run("tables -o s.tables sqlite").status, 0);
    let answer = |flags| answers(&folder.json(&format!("check --grammar s.tables a.flow{flags}")));
    assert_eq!(answer(""), ["valid"]);
    assert_eq!(answer(" --semantic"), ["unknown"]);
}

#[test]
fn values_gives_a_regex_and_examples() {
    let folder = Folder::with(&[(
        "a.flow",
        "a = \"x\" | a \"y\"; b = \"\" | \"(\" b \")\"; check a; check b;",
    )]);
    let report = folder.json("values --examples 2 a.flow");
    let [a, b] = hotspots(&report) else {
        panic!("{report}")
    };
    assert_eq!(
        json!([a["regex"], a["exact"], a["examples"]]),
        json!(["xy*", true, ["x", "xy"]])
    );
    assert_eq!(b["exact"], false);
    assert_eq!(folder.run("values --within [xy()]* a.flow").status, 0);
    assert_eq!(folder.run("values --within [x()]* a.flow").status, 1);
}

#[test]
fn forest_counts_the_trees_of_an_ambiguous_grammar() {
    let flow = "a = \"N+N+N+N\" | \"+\"; b = \"N\" \"+N\"*; check a; check b;";
    let folder = Folder::with(&[("sums.y", SUMS), ("a.flow", flow)]);
    assert_eq!(
        each(&folder.json("forest --grammar sums.y a.flow"), "trees"),
        ["5", "infinite"]
    );
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(
            Folder::with(&[])
                .run(&format!("completions {shell}"))
                .stdout
                .contains("deny-unknown")
        );
    }
}

#[test]
fn only_a_single_trusted_string_is_left_to_the_concrete_parser() {
    let flow = r#"one = "[" n "," n "]"; n = "1"; check one;
        swapped = "]" n "["; check swapped;
        two = "[" ("1" | ",") "]"; check two;
        reaching = "[" untrusted("1,2") "]"; check reaching;
        again = "1" | again "x"; check again;
        endless = endless; check endless;"#;
    let report = Folder::with(&[("a.flow", flow)]).json("check -g json a.flow");
    let expected = ["valid", "syntax", "syntax", "injection", "syntax", "valid"];
    assert_eq!(answers(&report), expected);
}
