//! Equations that are hard for the engine, in the bundled grammars.

use absparse_runtime::{FlowFile, Verdict};

#[track_caller]
fn expect(grammar: &str, start: &str, cases: &[(&str, Verdict)]) {
    let checker = absparse_grammars::by_name(grammar)
        .unwrap()
        .checker_for(start)
        .unwrap();
    for &(equation, verdict) in cases {
        let file = FlowFile::parse(&format!("x = {equation}; check x;"), 0).unwrap();
        let report = checker.check(&file.flow, file.checks[0].expr);
        assert_eq!(report.verdict, verdict, "{grammar}: {equation}\n{report}");
    }
}

#[test]
fn the_parts_of_a_query_are_proved_in_every_dialect() {
    let cases = [
        (r#""SELECT " <SelectList> " FROM t""#, Verdict::Valid),
        (
            r#""SELECT a FROM t WHERE " <Expr> " AND b = 'x'""#,
            Verdict::Valid,
        ),
        (
            r#""SELECT a FROM t WHERE a = " <Literal> " ORDER BY " <OrderList> " LIMIT 1""#,
            Verdict::Valid,
        ),
        (
            r#""SELECT a FROM t WHERE " <Literal> " " <Literal> " x""#,
            Verdict::Invalid,
        ),
    ];
    for dialect in ["sqlite", "postgres", "mysql"] {
        expect(dialect, "Script", &cases);
    }
}

#[test]
fn a_fragment_of_markup_is_proved_alone_and_in_an_element() {
    let page = r#""<!DOCTYPE html><div>\n" <Fragment> "\n</div>""#;
    for (grammar, document) in [("html", page), ("xml", r#""<a>\n" <Fragment> "\n</a>""#)] {
        expect(grammar, "Fragment", &[("<Fragment>", Verdict::Valid)]);
        let unclosed = (r#""<!DOCTYPE html><div>" <Fragment>"#, Verdict::Invalid);
        expect(grammar, "Document", &[(document, Verdict::Valid), unclosed]);
    }
}

#[test]
fn replacement_in_a_loop_is_proved() {
    let cases = [
        r#""SELECT 1" | replace(x "  + 1", "  ", " ")"#,
        r#""SELECT 1" | replace(x "  + 1", / +/, " ")"#,
        r#"replace(t, "$", "1"); t = "SELECT 1 + $" | replace(t, "$", "1 + $")"#,
        r#""SELECT * FROM t WHERE /*w*/ 1" | replace(x, "/*w*/", "a = 1 AND /*w*/")"#,
        r#""SELECT ?, ?, ?" | replace_first(x, "?", "1")"#,
        r#""SELECT '" s "'"; s = "x" | replace(s "'", "'", "''")"#,
    ];
    expect(
        "sqlite",
        "Script",
        &cases.map(|case| (case, Verdict::Valid)),
    );
}
