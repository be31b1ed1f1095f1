//! Untrusted, opaque and wide text, and nonterminals.

use absparse_runtime::{Flow, ReasonKind};

use super::support::{expect, finding, json, query};

#[test]
fn untrusted_text() {
    expect(
        query("Select"),
        r#"
        start = "SELECT a FROM t WHERE a = ";
        input = untrusted(any);
        raw = start "'" input "'";
        check raw; # expect: injection
        doubled = start "'" replace(input, "'", "''") "'";
        check doubled; # expect: valid
        stripped = start "'" replace(input, "'", "") "' OR b = '" replace(input, "'", "") "'";
        check stripped; # expect: valid
        unquoted = start replace(input, "'", "''");
        check unquoted; # expect: injection
        digits = start matching(input, /[0-9]+/);
        check digits; # expect: valid
        maybe_empty = start matching(input, /[0-9]*/) " AND b = 1";
        check maybe_empty; # expect: injection
        both_empty = start untrusted(/[0-9]*/) " AND b = " untrusted(/[0-9]*/);
        check both_empty; # expect: injection injection
        keyword = "SELECT a FROM " matching(input, /[a-z]+/) " WHERE b";
        check keyword; # expect: injection
        still_parses = start untrusted("1" | "1 OR 1");
        check still_parses; # expect: injection
        comment = start "1 " untrusted("" | "--") " AND owner = 7";
        check comment; # expect: injection
        padded = start untrusted(/ *1 */);
        check padded; # expect: valid
        whatever_it_holds = start "AND " matching(input, /[0-9]+/);
        check whatever_it_holds; # expect: syntax
        cut_after_escaping = start "'" drop_end(replace(input, "'", "''"), 1) "'";
        check cut_after_escaping; # expect: injection
        and_more = start "'" untrusted(any) "' AND AND b = " untrusted(any);
        check and_more; # expect: injection syntax injection
        "#,
    );
}

#[test]
fn an_attack_leaves_other_holes_plain() {
    let found = finding(
        query("Select"),
        r#"x = "SELECT '" matching(untrusted(any), /[a-z]*/) "', '" untrusted(any) "' FROM t";"#,
    );
    assert!(query("Select").parse(&found.witness).is_err());
    assert!(found.witness.starts_with("SELECT 'x', '"), "{found:?}");
}

#[test]
fn wide_text_is_reported_once() {
    expect(
        query("Select"),
        r#"
        anything = "SELECT a FROM t WHERE " any " ORDER BY a";
        check anything; # expect: syntax
        and_more = "SELECT '" any "' FROM t WHERE a = = 1";
        check and_more; # expect: syntax syntax
        name = "SELECT a FROM " /[a-z]+/;
        check name; # expect: syntax
        prefixed = "SELECT a FROM t_" /[a-z]+/;
        check prefixed; # expect: valid
        "#,
    );
}

#[test]
fn opaque_text() {
    expect(
        query("Select"),
        r#"
        clause = "SELECT a FROM t " opaque " AND b = 1";
        check clause; # expect: unknown
        closes = "SELECT a FROM t WHERE " opaque ") ORDER BY a";
        check closes; # expect: unknown
        glued = "SELECT a FROM t WHERE AND" opaque;
        check glued; # expect: unknown
        opens_a_string = "SELECT " opaque "it is so' FROM t";
        check opens_a_string; # expect: unknown
        quotes = "SELECT " opaque "it is so" opaque " FROM t";
        check quotes; # expect: unknown
        both_sides = "SELECT a,,b, " opaque ",,c FROM t";
        check both_sides; # expect: syntax syntax
        before = "SELECT a FROM t WHERE AND " opaque;
        check before; # expect: syntax
        after = opaque " WHERE AND b = 'x'";
        check after; # expect: syntax
        at_the_end = opaque " WHERE a =";
        check at_the_end; # expect: syntax
        quoted = "SELECT a FROM t WHERE a = '" opaque "'";
        check quoted; # expect: unknown
        around_quotes = "SELECT a FROM t WHERE a = '" opaque "' b = 1";
        check around_quotes; # expect: syntax
        escaped = "SELECT '" replace(opaque, "'", "''") "' FROM t";
        check escaped; # expect: valid
        filtered = "SELECT " matching(opaque, /-?1(,1)*/) " FROM t";
        check filtered; # expect: valid
        filtered_badly = "SELECT " matching(opaque, /1(,1?)*/) " FROM t";
        check filtered_badly; # expect: unknown
        trimmed = trim("SELECT a FROM t WHERE AND b = " opaque);
        check trimmed; # expect: syntax
        other_path = (opaque | "SELECT a FROM t WHERE") " AND b";
        check other_path; # expect: syntax
        untrusted_too = "SELECT " untrusted(opaque) " FROM t";
        check untrusted_too; # expect: unknown
        "#,
    );
}

#[test]
fn the_reason_names_the_opaque_value() {
    let mut flow = Flow::new();
    let (unseen, undefined, missing) = (
        flow.opaque("the result of `load()`"),
        flow.variable(),
        flow.phrase("Nope"),
    );
    for (expr, words) in [
        (unseen, "`load()`"),
        (undefined, "never defined"),
        (missing, "<Nope>"),
    ] {
        let reason = json().check(&flow, expr).reason.unwrap();
        assert_eq!(reason.kind, ReasonKind::Opaque);
        assert!(reason.message.contains(words), "{reason}");
    }
}
