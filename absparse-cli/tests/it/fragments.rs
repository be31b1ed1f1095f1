//! `check --fragment` with the bundled grammars.

use std::fmt::Write;

use serde_json::Value;

use crate::{Folder, answer, hotspots};

fn check(options: &str, flow: &str) -> Value {
    Folder::with(&[("a.flow", flow)]).json(&format!("check --fragment {options} a.flow"))
}

/// Checks each expression. It is to be described so if it is valid, or else to get that answer.
#[track_caller]
fn assert_answers(options: &str, cases: &[(&str, &str)]) {
    let line = |(at, (expr, _)): (usize, &(&str, &str))| format!("f{at} = {expr}; check f{at};\n");
    let report = check(
        options,
        &String::from_iter(cases.iter().enumerate().map(line)),
    );
    assert_eq!(hotspots(&report).len(), cases.len());
    let mut wrong = String::new();
    for (hotspot, (expr, expected)) in hotspots(&report).iter().zip(cases) {
        if answer(hotspot) != *expected && hotspot["fragment"]["description"] != *expected {
            _ = writeln!(wrong, "{expr}: {hotspot:#}");
        }
    }
    assert!(wrong.is_empty(), "{wrong}");
}

/// Checks every `step`th substring of a document that has a `·` between tokens, and has `parse`
/// confirm each context.
#[track_caller]
fn assert_substrings_are_valid(grammar: &str, document: &str, step: usize) {
    let tokens: Vec<_> = document.split('·').collect();
    let ranges = (1..=tokens.len()).flat_map(|end| (0..end).map(move |start| start..end));
    let pieces = Vec::from_iter(ranges.step_by(step).map(|range| tokens[range].concat()));
    let line = |(at, piece): (usize, &String)| {
        format!("f{at} = {}; check f{at};\n", Value::from(&**piece))
    };
    let options = format!("--grammar {grammar}");
    let report = check(
        &options,
        &String::from_iter(pieces.iter().enumerate().map(line)),
    );
    assert_eq!(hotspots(&report).len(), pieces.len());
    let (folder, mut command) = (Folder::with(&[]), format!("parse {options}"));
    for (at, (hotspot, piece)) in hotspots(&report).iter().zip(&pieces).enumerate() {
        assert_eq!(answer(hotspot), "valid", "{piece:?}: {hotspot:#}");
        let side = |side: &str| hotspot["fragment"][side].as_str().unwrap();
        folder.write(
            &at.to_string(),
            [side("before"), piece, side("after")].concat(),
        );
        _ = write!(command, " {at}");
    }
    let output = folder.run(&command);
    assert_eq!(output.status, 0, "{}", output.stdout);
}

#[test]
fn substrings_of_json_are_valid() {
    let document = r#"{·"a"·:·[·1·,·{·}·,·[·true·]·]·,· ·"b"·:·{·"c"·:·-2.5·}·}"#;
    assert_substrings_are_valid("json", document, 1);
}

#[test]
fn substrings_of_sql_are_valid() {
    let document = "SELECT ·a·.·b·, ·abs·(·-·1·) ·AS ·n ·FROM ·(·SELECT ·1·) ·a ·LEFT ·JOIN ·c ·ON \
        ·x ·NOT ·IN ·(·1·, ·'y'·) ·WHERE ·CASE ·WHEN ·d ·IS ·NULL ·THEN ·1 ·END ·BETWEEN ·1 ·AND ·2 \
        ·ORDER ·BY ·n ·DESC·; ·UPDATE ·t ·SET ·a ·= ·1";
    assert_substrings_are_valid("sqlite", document, 23);
    assert_substrings_are_valid("postgres", document, 151);
    assert_substrings_are_valid("mysql", document, 157);
}

#[test]
fn substrings_of_markup_are_valid() {
    let page = "<!DOCTYPE html>·<title·>·a·</title>·<style·>·a<b</style>·<body· ·id·=·\"<\"·>·<ul·>·\
        <li·>·<abbr·>·b·&amp;·</abbr>·</ul>·<table·>·<tr·>·<td·>·<svg·>·<g·/>·</svg>·</table>·</html>";
    assert_substrings_are_valid("html", page, 79);
    let document = "<a· ·x·=·'1'· ·y·=·'2'·>·<b·>·c·</b>·<d·/>·</a>";
    assert_substrings_are_valid("xml", document, 3);
}

#[test]
fn pieces_of_json() {
    assert_answers(
        "--grammar json",
        &[
            (r#" "1,"* "#, "stands inside `[`"),
            (
                r#" "\"a\":" /[1-9][0-9]*/ "}" ",{}"* "]" "#,
                "closes one `{` and one `[`",
            ),
            (r#" "{\"a\":\"x" "#, "leaves `{` open"),
            (r#" "[]" | "1" "#, "is complete as it stands"),
            (r#" "1,]" "#, "syntax"),
            (r#" "abc\"" "#, "syntax"),
            (r#" "[" | "{" "#, "syntax"),
            (r#" "]"* "#, "syntax"),
            (r#" "true" | "true," "#, "syntax"),
            (r#" "\"a\":\"" untrusted(any) "\"," "#, "injection"),
            // Both fit before `0]`, which makes `10` of one.
            (r#" "1" | "1," "#, "unknown"),
        ],
    );
}

#[test]
fn pieces_of_sql() {
    assert_answers(
        "--grammar sqlite --semantic",
        &[
            (
                r#" "" | " WHERE a = 1" (" AND b = " /[0-9]+/)* | " ORDER BY c" "#,
                "valid",
            ),
            (r#" "SET a = 1" ", b = 2"* "#, "stands inside `update`"),
            (r#" "a IN (1 -- more" "#, "valid"),
            (r#" "USING fts5(a b c)" "#, "valid"),
            (r#" "INSERT INTO t (a, b) VALUES (1" "#, "valid"),
            (r#" "INSERT INTO t (a, b) VALUES (1)" "#, "semantic"),
            (r#" "WHERE AND a = 1" "#, "syntax"),
            (r#" "f(" "1,"+ ")" "#, "syntax"),
            (r#" "WHERE (a = 1" | "WHERE a = 1" "#, "syntax"),
            (r#" "WHERE a = '" untrusted(any) "'" "#, "injection"),
        ],
    );
}

#[test]
fn pieces_of_html() {
    assert_answers(
        "--grammar html",
        &[
            (
                r#" "</div><table><tr>" "#,
                "closes one `div`; leaves `table` and `tr` open",
            ),
            (
                r#" ("<tr><td>" /[0-9]+/ "</td></tr>")* "#,
                "stands inside `table`",
            ),
            (
                r#" "</abbr><my-card>" "#,
                "closes one `abbr`; leaves `my-card` open",
            ),
            (r#" "if (a<b) go();</script>" "#, "closes one `script`"),
            (r#" "</div><b><i></b></i>" "#, "syntax"),
            (r#" "</div><abbr></time>" "#, "syntax"),
            // Neither is excused as the end of a script, a title or an attribute's value.
            (
                r#" "Home > <b></i><script>x</script><title>a</title>" "#,
                "syntax",
            ),
            (r#" "<p class=a\">" "#, "syntax"),
            (r#" "<div>"? "#, "syntax"),
            (r#" "<a href=x>"? "#, "syntax"),
            (r#" "</div>" untrusted(any) "#, "injection"),
            (r#" "</div><b>" opaque "</i>" "#, "unknown"),
        ],
    );
}

#[test]
fn a_header_and_a_footer() {
    let header = "<!DOCTYPE html><title><?= htmlspecialchars($_GET['t']) ?></title>\n\
        <main><ul><?php foreach ($_GET as $_) { echo '<li>item</li>'; } ?>\n";
    let folder = Folder::with(&[
        ("header.php", header),
        ("footer.php", "</ul></main>\n<p><?= 1 ?></p></html>\n"),
        (
            "broken.php",
            "</ul></main><?= 1 ?>\n<b></i></b>\n<u></s></u>\n",
        ),
    ]);
    assert_eq!(folder.run("check header.php footer.php").status, 1);
    let output = folder.run("check --fragment header.php footer.php");
    assert_eq!(output.status, 0, "{}", output.stdout);
    for said in [
        "leaves `main` and `ul` open",
        "closes one `ul` and one `main`",
        "<main><ul>",
    ] {
        assert!(output.stdout.contains(said), "{}", output.stdout);
    }
    let report = folder.json("check --fragment broken.php");
    let findings = hotspots(&report)[0]["findings"].as_array().unwrap();
    let place = |finding: &Value| ["line", "column"].map(|key| finding[key].as_u64().unwrap());
    assert_eq!(Vec::from_iter(findings.iter().map(place)), [[2, 4], [3, 4]]);
}
