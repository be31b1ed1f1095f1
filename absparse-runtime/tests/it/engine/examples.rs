//! The worked examples of the abstract-parsing papers, and cases that were solved on paper.

use absparse_runtime::Grammar;

use super::support::{expect, finding, json, query, tables};

#[test]
fn cases_solved_on_paper() {
    expect(json(), include_str!("json.flow"));
    expect(json(), include_str!("operations.flow"));
}

#[test]
fn brackets() {
    let tables = tables(r#"grammar Brackets; pub S = "a" | "[" S "]";"#);
    let checker = Grammar::new(&tables).checker();
    expect(
        checker,
        r#"
        x0 = "a"; r = "]"; x1 = x0 | x2; x2 = "[" x1 r; x3 = x1;
        check x3; # expect: valid
        y0 = "["; y1 = y0 | y2; y2 = y1 "["; y3 = y1 "a" "]";
        check y3; # expect: syntax
        regular = "["* "a" "]"*;
        check regular; # expect: syntax syntax
        "#,
    );
    let unclosed = finding(checker, r#"open = "[" | open "["; x = open "a]";"#);
    assert_eq!((&*unclosed.witness, unclosed.offset), ("[[a]", 4));
}

#[test]
fn replacement_tests_and_nonterminals() {
    let tables = tables(r#"grammar Letters; pub S = "a" S | "a";"#);
    expect(
        Grammar::new(&tables).checker(),
        r#"
        y = "b";
        replaced = "a" replace(y, "b", "a");
        check replaced; # expect: valid
        kept = "a" y;
        check kept; # expect: syntax
        never_printed = matching("b", /[0-9]*/);
        check never_printed; # expect: valid
        other_branch = not_matching("b", /[0-9]*/);
        check other_branch; # expect: syntax
        global = "a" <S>;
        check global; # expect: valid
        read = replace(<S>, "aa", "a");
        check read; # expect: valid
        emptied = replace(<S>, "aa", "");
        check emptied; # expect: syntax
        "#,
    );
}

#[test]
fn recursion_through_right_recursive_rules() {
    expect(
        query("Expr"),
        r#"
        e = "a = 1" | "NOT " e | e " AND " e | e " OR " e | "(" e ")";
        check e; # expect: valid
        deep = "1" | "NOT " deep " AND b" | "- " deep "* 2";
        check deep; # expect: valid
        f = "a" | "NOT " f | f " AND " f | "(" f " NOT)";
        check f; # expect: syntax
        g = "1" | "(NOT " g " AND b" | "(" g ")";
        check g; # expect: syntax
        "#,
    );
}

#[test]
fn operations_on_cycles() {
    expect(
        json(),
        r#"
        cut = "1," | drop_end(cut "2,,", 1);
        trailing = "[" cut "3]";
        check trailing; # expect: valid
        tidy = "1" | trim(" " tidy ", 2 ");
        trimmed = "[" tidy "]";
        check trimmed; # expect: valid
        shouting = "1" | upper(shouting ",true");
        changed = "[" shouting "]";
        check changed; # expect: syntax
        more = "a" | replace(more, "a", "aa");
        doubled = "\"" more "\"";
        check doubled; # expect: valid
        quotes = "\\\"" | replace(quotes, "\\", "\\\\");
        escaped_again = "\"" quotes "\"";
        check escaped_again; # expect: syntax
        nest = "[1]" | replace(nest, "1", "[1,1]");
        check nest; # expect: unknown
        "#,
    );
}

#[test]
fn tokens_end_where_the_longest_match_says() {
    expect(
        query("Select"),
        r#"
        comment = "SELECT a /" ("* note */" | "2" | "*/*/") " FROM t";
        check comment; # expect: valid
        never_closed = "SELECT a /" "* 2 FROM t";
        check never_closed; # expect: syntax
        doubled = "SELECT 'it'" "'s'"* " FROM t";
        check doubled; # expect: valid
        swallowed = "SELECT 1 -" /-?1/ " FROM t";
        check swallowed; # expect: syntax
        "#,
    );
}

#[test]
fn replacement_in_a_loop() {
    expect(
        query("Select"),
        r#"
        spaces = "SELECT 1" | replace(spaces "  - 1", "  ", " ");
        spaced = spaces " FROM t";
        check spaced; # expect: valid
        template = "SELECT 1 - $ FROM t" | replace(template, "$", "1 - $");
        filled = replace(template, "$", "1");
        check filled; # expect: valid
        clause = "SELECT a FROM t WHERE /w/ 1" | replace(clause, "/w/", "a = 1 AND /w/");
        unmarked = replace(clause, "/w/", "");
        check unmarked; # expect: valid
        left_marked = replace(clause, "/w/", "AND");
        check left_marked; # expect: syntax
        few = "SELECT x, x, x FROM t" | replace_first(few, "x", "1");
        check few; # expect: valid
        late = "SELECT x, x, x, x, x, x, x(1) FROM t" | replace_first(late, "x", "1");
        whole = replace(late, "x(1)", "x");
        check whole; # expect: syntax
        "#,
    );
}
