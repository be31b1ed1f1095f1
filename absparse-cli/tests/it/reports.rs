//! The text, JSON and SARIF reports.

use serde_json::json;

use super::{BROKEN_FLOW, Folder, answers, hotspots};

#[test]
fn the_text_report_shows_the_line_the_witness_and_the_choices() {
    let flow = "list = \"[1\" (\"\" | \",\\t\") \"]\";\ncheck list;\n";
    let output = Folder::with(&[("a.flow", flow)]).run("check --grammar json a.flow");
    let (title, rest) = output.stdout.split_once('\n').unwrap();
    assert!(
        title.starts_with("error[syntax]: unexpected `]`"),
        "{title}"
    );
    let expected = r#" --> a.flow:1:27
  |
1 | list = "[1" ("" | ",\t") "]";
  |                           ^
  = witness: [1,\t]
                  ^
  = expected: a string, a number, "true", "false", "null", "{", "["
  = when: alternative 2 of 2 in `list` (a.flow:1:19)
  = in: list (a.flow:2), checked as json

1 hot spot: 0 valid, 1 invalid, 0 unknown; 1 finding
"#;
    assert_eq!(
        (rest, output.status, output.stderr.as_str()),
        (expected, 1, "")
    );
}

#[test]
fn the_json_report_has_the_documented_fields() {
    let flow = format!("# A missing space.\n{BROKEN_FLOW}");
    let report = Folder::with(&[("a.flow", &flow)]).json("check --grammar sqlite a.flow");
    let [hotspot] = hotspots(&report) else {
        panic!("{report}")
    };
    let fields = ["name", "file", "line", "grammar", "verdict"].map(|field| &hotspot[field]);
    assert_eq!(
        json!(fields),
        json!(["query", "a.flow", 4, "sqlite", "invalid"])
    );
    let finding = &hotspot["findings"][0];
    let fields =
        ["kind", "file", "line", "column", "witness", "offset"].map(|field| &finding[field]);
    let witness = "SELECT * FROM addressWHERE id=0";
    assert_eq!(
        json!(fields),
        json!(["syntax", "a.flow", 3, 30, witness, 29])
    );
}

#[test]
fn an_unknown_says_where_and_fails_only_when_denied() {
    let folder = Folder::with(&[("a.flow", "x = \"[1\" opaque[\"the tail\"];\ncheck x;")]);
    let report = folder.json("check --grammar json a.flow");
    let reason = hotspots(&report)[0]["reason"].as_str().unwrap();
    assert!(
        reason.starts_with("a.flow:1:10: ") && reason.contains("the tail"),
        "{reason}"
    );
    assert_eq!(folder.run("check --grammar json a.flow").status, 0);
    assert_eq!(
        folder
            .run("check --grammar json --deny-unknown a.flow")
            .status,
        1
    );
}

#[test]
fn no_input_can_drive_the_terminal() {
    let hostile = "\u{1b}[2J\u{9b}1m\u{7}\u{202e}\u{7f}";
    let flow =
        format!("x = \"[{hostile}\"; y = opaque[\"{hostile}\"]; check x; check y; # {hostile}");
    let name = if cfg!(unix) {
        "\u{1b}[0m.flow"
    } else {
        "a.flow"
    };
    let folder = Folder::with(&[(name, &flow), ("bad.flow", &format!("x = {hostile}"))]);
    for command in [
        "check",
        "check --format json",
        "check --format sarif",
        "parse",
        "flow",
        "values",
        "forest",
        "forest --format dot",
    ] {
        let output = folder.run(&format!("{command} --grammar json {name} bad.flow"));
        let printed = output.stdout + &output.stderr;
        let is_hostile = |c: char| (c.is_control() && c != '\n') || c == '\u{202e}';
        assert!(
            !printed.is_empty() && !printed.contains(is_hostile),
            "{command}: {printed:?}"
        );
    }
}

#[test]
fn a_long_line_and_witness_are_shown_around_the_fault() {
    let ones = "1,".repeat(5000);
    let folder = Folder::with(&[("a.flow", &format!("x = \"[{ones},{ones}1]\"; check x;"))]);
    let text = folder.run("check --grammar json a.flow").stdout;
    assert!(
        text.contains("a.flow:1:10007") && text.len() < 800,
        "{text}"
    );
    let lines: Vec<Vec<char>> = text.lines().map(|line| line.chars().collect()).collect();
    for shown in [3, 5] {
        let caret = lines[shown + 1].len() - 1;
        assert_eq!(lines[shown][caret - 1..=caret], [',', ','], "{text}");
    }
}

#[test]
fn a_fault_that_hot_spots_share_is_reported_once() {
    let flow = "bad = \"[,\" \"1]\"; a = bad; b = \"[\" bad \"]\"; check a; check b;";
    let folder = Folder::with(&[("a b.flow", flow)]);
    assert_eq!(
        answers(&folder.json("check --grammar json .")),
        ["syntax", "syntax"]
    );
    let text = folder.run("check --grammar json .").stdout;
    assert_eq!(text.matches("error[syntax]").count(), 1, "{text}");

    let sarif = folder.run("check --grammar json --format sarif .").json();
    assert_eq!(sarif["version"], "2.1.0");
    let [result] = &sarif["runs"][0]["results"].as_array().unwrap()[..] else {
        panic!("{sarif}")
    };
    let place = json!({
        "artifactLocation": {"uri": "a%20b.flow"},
        "region": {"startLine": 1, "startColumn": 9, "endLine": 1, "endColumn": 10},
    });
    assert_eq!(
        (
            &result["ruleId"],
            &result["locations"][0]["physicalLocation"]
        ),
        (&json!("stray-comma"), &place)
    );
    assert_eq!(result["relatedLocations"].as_array().unwrap().len(), 2);
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let cases = super::cases::cases();
    let run = |jobs| cases.run(&format!("check -g json --format json -j {jobs} flows html"));
    assert_eq!(run(1).stdout, run(4).stdout);
}

#[test]
fn a_witness_is_no_placeholder_or_link_in_sarif() {
    let folder = Folder::with(&[("a.flow", r#"x = "{0}[a](b)"; check x;"#)]);
    let sarif = folder.run("check --grammar json --format sarif .").json();
    let text = &sarif["runs"][0]["results"][0]["message"]["text"];
    assert!(text.as_str().unwrap().ends_with(r"{{0}}\[a\](b)"), "{text}");
}
