//! What a finding says, and recovery.

use absparse_runtime::{Flow, Grammar, ParseError, Position, Verdict};

use super::support::{expect, finding, json, query, report, tables};

#[test]
fn a_missing_space_is_placed_and_named() {
    let found = finding(
        query("Select"),
        "base = \"SELECT * FROM address\";\nx = base | base \"WHERE id=\" /[0-9]+/;",
    );
    assert_eq!(
        (&*found.witness, found.offset, found.length),
        ("SELECT * FROM addressWHERE id=0", 29, 1)
    );
    assert_eq!(found.position.map(|at| (at.line, at.column)), Some((2, 26)));
    assert!(
        found
            .message
            .ends_with("a space is missing between `address` and `WHERE`"),
        "{}",
        found.message
    );
    assert!(
        found.expected.iter().any(|name| name.contains("where")),
        "{:?}",
        found.expected
    );
    assert_eq!(found.steps.len(), 1);
}

#[test]
fn the_witness_is_the_shortest() {
    let found = finding(json(), r#"x = "[" ("100000," | "1," | "22,")+ "]";"#);
    assert_eq!(found.witness, "[1,]");
}

#[test]
fn independent_errors_are_each_reported_once() {
    expect(
        json(),
        r#"
        in_a_row = "{\"a\" 1, \"b\": [1,,2], \"c\": tru, \"d\": 4}";
        check in_a_row; # expect: syntax syntax syntax
        on_branches = "[" ("1" | "1 1") ", " ("2" | ",2") ", " ("3" | "{3}") "]";
        check on_branches; # expect: syntax syntax syntax
        after_a_certain_one = "[1 1, 2, 3, " ("4" | "4,,4") ", 5, 6, " ("{}" | "{\"a\"}") "]";
        check after_a_certain_one; # expect: syntax syntax syntax
        bad = "1,,1";
        shared = "[" bad ", [" bad "], {\"a\": [" bad "]}]";
        check shared; # expect: syntax
        unclosed = "{\"a\": [1, 2, \"b\": 3, \"c\": 4}";
        check unclosed; # expect: syntax
        stray_quote = "[\"a\"b\", \"c\", \"d\"]";
        check stray_quote; # expect: syntax
        "#,
    );
    expect(
        query("Select"),
        r#"
        three = "SELECT a, FROM t WHERE AND b IN (" ("1" (",1")*)? ") ORDER BY a";
        check three; # expect: syntax syntax syntax
        left_open = "SELECT a FROM t WHERE (a" " AND b"* " ORDER BY a"?;
        check left_open; # expect: syntax
        alike = "SELECT a FROM t WHERE " ("AND a" | "OR b" | "* c");
        check alike; # expect: syntax syntax syntax
        out_of_order = "SELECT a FROM t ORDER BY a WHERE b = 1 AND c = 2";
        check out_of_order; # expect: syntax
        "#,
    );
}

#[test]
fn a_document_gets_the_same_recovery() {
    let report = json().check_text("[1 2,\n 3,,\n {\"é\" 4}]");
    let places: Vec<_> = report
        .findings
        .iter()
        .filter_map(|f| f.position)
        .map(|at| (at.line, at.column))
        .collect();
    assert_eq!(places, [(1, 4), (2, 4), (3, 7)]);
    assert_eq!(json().check_text(b"[\"\xff\"]").findings[0].offset, 2);
}

#[test]
fn an_empty_phrase_does_not_excuse_the_first_error() {
    let tables = tables(r#"grammar Dyck; pub S = () | S "(" S ")";"#);
    let checker = Grammar::new(&tables).checker();
    assert_eq!(finding(checker, r#"x = "(";"#).offset, 1);
}

#[test]
fn concrete_errors_have_lalrpops_form() {
    let parse = |text| json().parse(text).unwrap_err();
    assert_eq!(parse("[1, @]"), ParseError::InvalidToken { location: 4 });
    assert!(
        matches!(parse("[1 "), ParseError::UnrecognizedEof { location: 2, expected } if expected.len() == 2)
    );
    assert!(
        matches!(parse("[1 23]"), ParseError::UnrecognizedToken { token: (3, token, 5), .. } if token.text == "23")
    );
}

#[test]
fn lookahead_spans_pieces() {
    let tables = tables(
        r#"grammar Two; algorithm lr(2); pub S = A "x" "a" | B "x" "b" "b"; A = "c"; B = "c";"#,
    );
    let checker = Grammar::new(&tables).checker();
    assert!(report(checker, r#"t = "a" | "b" "b"; x = "c" "x" t | "cx" t;"#).is_valid());
    assert_eq!(
        finding(checker, r#"x = "c" "x" ("a" | "b");"#).witness,
        "cxb"
    );
    assert_eq!(finding(checker, r#"x = "c" "x" ("a" | "c");"#).offset, 2);
}

#[test]
fn tables_without_their_guards_prove_nothing() {
    let tables = tables(
        r#"grammar G; token N = r"[a-z]"; pub S = { <a:N> <b:N> require a == b else "differ", "0" };"#,
    );
    expect(
        Grammar::new(&tables).checker(),
        r#"
        guarded = "ab";
        check guarded; # expect: unknown
        free = "0";
        check free; # expect: valid
        "#,
    );
}

#[test]
fn a_check_guard_without_its_code_leaves_the_verdict_unknown() {
    let tables = tables(r#"grammar G; pub S = { "a" check false else "no", "b" };"#);
    let checker = Grammar::new(&tables).checker();
    let reason = report(checker, r#"x = "a" | "b";"#).reason.unwrap();
    assert!(reason.message.contains("left out"), "{reason}");
    assert_eq!(checker.check_text("a").verdict, Verdict::Unknown);
    assert!(checker.check_text("b").is_valid() && report(checker, r#"x = "b";"#).is_valid());
    assert!(report(checker.semantic(false), r#"x = "a" | "b";"#).is_valid());
}

#[test]
fn an_expression_of_another_flow_is_never_proved() {
    let (mut one, mut other) = (Flow::new(), Flow::new());
    let broken = one.text("[");
    let right = other.text("[]");
    let mut clone = other.clone();
    let (only_in_clone, _) = (clone.text("["), other.text("[]"));
    let nested = other.concat([broken]);
    for foreign in [broken, nested, only_in_clone] {
        let report = json().check(&other, foreign);
        assert_eq!(report.verdict, Verdict::Unknown);
        assert!(report.reason.unwrap().message.contains("another `Flow`"));
    }
    assert_eq!(json().check(&Flow::new(), nested).verdict, Verdict::Unknown);
    assert!(json().check(&clone, right).is_valid());
}

#[test]
fn the_closing_text_of_surround_follows_its_inner_text() {
    let at = |column| Position::new(0, 1, column);
    let place = |inner_at| {
        let mut flow = Flow::new();
        let inner = flow.at(inner_at).text("12");
        let whole = flow.at(at(5)).surround("[ ", inner, "]]");
        json().check(&flow, whole).findings[0].position
    };
    assert_eq!(place(at(7)), Some(at(10)));
    // Text from elsewhere says nothing about where the closing text stands.
    assert_eq!(place(Position::new(0, 9, 1)), Some(at(5)));
}
