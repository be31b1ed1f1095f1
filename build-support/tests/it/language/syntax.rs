//! Each feature of the reference, by the strings that it accepts.

use absparse_runtime::Grammar;

use super::{check, compile};

#[test]
fn the_reference_has_only_grammars_that_are_well_formed() {
    let reference = include_str!("../../../../docs/grammar.md");
    let examples = reference.split("```").skip(1).step_by(2);
    let examples: Vec<_> = examples.filter(|block| block.starts_with('\n')).collect();
    assert!(examples.len() > 10);
    for example in examples
        .into_iter()
        .filter(|block| !block.contains("include"))
    {
        // They are excerpts, so the first thing that they lack is a start symbol.
        let error = absparse_build::Generator::new()
            .compile(example)
            .unwrap_err();
        assert_eq!(
            error.diagnostics()[0].message(),
            "the grammar has no start symbol"
        );
    }
}

#[test]
fn literals_beat_patterns_and_the_longest_match_wins() {
    let grammar =
        r#"skip " "; token NAME = r"[a-z]+"; pub S = "if" NAME | NAME "<=" | NAME "<" "=" "=";"#;
    check(
        grammar,
        &["if iffy", "a<=", "a< =="],
        &["if if", "ifx", "a<=="],
    );
}

#[test]
fn case_is_folded_for_ascii_in_plain_strings_only() {
    let grammar = r#"case_insensitive; pub S = "Ok" | "OK" "é" | 'x' | r"y";"#;
    check(
        grammar,
        &["ok", "oKé", "x", "y"],
        &["o\u{212a}", "okÉ", "X", "Y"],
    );
}

#[test]
fn a_keyword_falls_back_only_where_it_has_no_use() {
    let grammar = r#"
        skip " "; token NAME = r"[a-z]+";
        fallback NAME: Soft "end"; reserved "goto";
        Soft = "key" | "row";
        pub S = "key" NAME | NAME "=" NAME;"#;
    check(grammar, &["key key", "row = end"], &["key = a", "a = goto"]);
}

#[test]
fn a_literal_names_its_token() {
    let grammar = r#"token SEMI = ";"; token "!=" = "!=" | "<>"; pub S = ";" SEMI "!=";"#;
    check(grammar, &[";;!=", ";;<>"], &[";;"]);
}

#[test]
fn rules_that_are_not_reached_make_no_keywords() {
    let compiled = compile(r#"token NAME = r"[a-z]+"; pub S = NAME; Unused = "word";"#);
    assert!(super::accepts(&compiled, "word"));
}

#[test]
fn ranges_overlap_each_other_and_literals() {
    let grammar = r#"pub S = 'a'..='z' "-" 'e'..='é' | "0" "x" '0'..='9' (any except 'a'..='c');"#;
    check(
        grammar,
        &["x-x", "a-é", "0x0d", "0x9-"],
        &["a-a", "é-e", "1x0d", "0x0b"],
    );
}

#[test]
fn any_leaves_out_skipped_and_rejected_tokens() {
    let grammar = r#"
        skip " "; token N = r"[0-9]+"; reject N r"[a-z]"; reserved "x";
        Bracket = "(" | ")";
        pub S = "(" (S | any except Bracket)* ")";"#;
    check(grammar, &["(1 x (2) ())"], &["(1x)", "(()", "(?)"]);
}

#[test]
fn patterns_have_set_operations() {
    let grammar = r#"
        pattern WORD = 'a'..='z'+;
        skip "/*" until "*/";
        token A = WORD - ("no" | "never") & any any any?;
        pub S = A;"#;
    check(
        grammar,
        &["/* * **/ab/**/", "not"],
        &["no", "a", "abcd", "/**/*/ab", "/*/ab"],
    );
}

#[test]
fn modes_take_arguments_and_inherit() {
    let grammar = r#"
        skip " ";
        token NAME = r"[a-z]+";
        token "." -> Field;
        token "<" -> Quoted<Main>;
        token "<<" -> Quoted<Raw>;
        mode Field: Main -> Main { token NAME = r"[a-z0-9]+"; skip " " -> Field; }
        mode Quoted<Next> { token TEXT = r"[^>]+"; token ">" -> Next; }
        mode Raw { token TEXT = any+; }
        pub S = NAME ("." NAME)? "end" | ("<" | "<<") TEXT ">" (TEXT | "end");"#;
    check(
        grammar,
        &["a. end end", "a.1 end", "< . >end", "<<a>>>"],
        &["end.a end", "a.b 1", "<a>>"],
    );
}

#[test]
fn modes_with_the_same_tokens_share_their_states() {
    let states = |text: &str| compile(text).tables().view().lex_state_count();
    let one = states(r#"token A = "ab" | r"cb"; token "!"; pub S = A "!";"#);
    assert_eq!(one, 5, "dead, start, after a or c, A, and \"!\"");
    let two = r#"
        token A = r"[ac]b"; token "!" -> Other;
        mode Other -> Main { token A = "ab" | "cb"; token "!" -> Other; }
        pub S = A "!";"#;
    assert_eq!(states(two), one);
}

#[test]
fn conditions_choose_alternatives_by_argument() {
    let grammar = r#"
        Yes = (); No = ();
        Text<Link, Bold> = {
            "t",
            "<a>" Text<Yes, Bold> "</a>" if Link == No,
            "<b>" Text<Link, Yes> "</b>" if Bold != Yes && Link == No || Bold == No,
            Never<Link>,
        };
        Never<X> = "!" if X == "?";
        pub S = Text<No, No>;"#;
    let compiled = compile(grammar);
    assert!(super::accepts(&compiled, "<a><b>t</b></a>"));
    assert!(!super::accepts(&compiled, "<a><b><a>t</a></b></a>"));
    assert!(!super::accepts(&compiled, "!"));
}

#[test]
fn conflicts_are_settled_as_declared() {
    let dangling = r#"pub S = "x" | "i" S SETTLE | "i" S "e" S;"#;
    for (declarations, clause) in [
        ("", r#"not_before "e""#),
        (
            r#"precedence LOW; Else = "e"; precedence Else;"#,
            "prec LOW",
        ),
        ("expect 1 shift_reduce;", ""),
        ("ambiguous;", ""),
    ] {
        let grammar = format!("{declarations} {}", dangling.replace("SETTLE", clause));
        check(&grammar, &["iixex", "iixexex"], &["ixexex"]);
    }
    check(
        r#"nonassoc "<"; pub E = E "<" E | "1";"#,
        &["1<1"],
        &["1<1<1"],
    );
}

#[test]
fn the_algorithm_can_be_chosen() {
    let grammar = r#"pub S = A "x" "a" | B "x" "b"; A = "c"; B = "c";"#;
    let error = absparse_build::Generator::new()
        .compile(grammar)
        .unwrap_err();
    assert_eq!(error.counts().unwrap().reduce_reduce, 1);
    check(
        &format!("algorithm lr(2); {grammar}"),
        &["cxa", "cxb"],
        &["cx"],
    );
}

#[test]
fn words_of_the_syntax_can_name_rules() {
    let grammar = r#"pub left = token r#check type; token = "a"; r#check = "b"; type: () = skip; skip = "c";"#;
    check(grammar, &["abc"], &["ab"]);
}

#[test]
fn the_first_public_rule_is_the_default() {
    let compiled = compile(r#"grammar Two; A = "a"; pub B = A; pub C = "c";"#);
    let grammar = Grammar::new(compiled.tables());
    assert_eq!(grammar.name(), "Two");
    assert_eq!(grammar.start_symbols().collect::<Vec<_>>(), ["B", "C"]);
}

#[test]
fn code_that_cannot_run_is_announced_and_decides_nothing() {
    use absparse_runtime::Verdict::{Invalid, Unknown, Valid};
    let compiled = compile(
        r#"pub S = { "a", "b" require false else "no", "c" check false else "no", "d" assume true else "no" };"#,
    );
    assert_eq!(
        compiled.warnings()[0].message(),
        "the grammar's Rust code is left out"
    );
    let verdict = |text| {
        Grammar::new(compiled.tables())
            .checker()
            .check_text(text)
            .verdict
    };
    assert_eq!(
        ["a", "b", "c", "d", "e"].map(verdict),
        [Valid, Unknown, Unknown, Unknown, Invalid]
    );
}

#[test]
fn rust_code_ends_where_rust_says() {
    let grammar = r#"
        pub S: HashMap<u8, fn(u8) -> u8> = {
            "a" => make::<u8, Vec<(u8, u8)>>(),
            "b" check if a < b { c } else { d > e } else "no" => <HashMap<_, _>>::new(),
            "c" check x as usize <= y else "no" => x as Pair<u8, u8>,
            "d" => a < b,
            "e" => a > b | c,
        };"#;
    assert_eq!(compile(grammar).counts().rules, 6);
}

#[test]
fn a_yacc_token_matches_its_alias_or_name() {
    let text = "%token NUM\n%token LE \"<=\"\n%%\nline: NUM LE NUM '\\n';";
    let compiled = absparse_build::Generator::new().compile_yacc(text).unwrap();
    assert!(super::accepts(&compiled, " NUM <=\tNUM \n"));
    assert!(!super::accepts(&compiled, "NUM LE NUM\n"));
}
