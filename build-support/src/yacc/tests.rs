use absparse_runtime::tables::RuleId;

use super::read;
use crate::lr::Algorithm;

#[track_caller]
fn check(text: &str, expected: &[&str]) {
    let cfg = read(text).unwrap().cfg;
    let rules = (0..cfg.rules.len()).map(|at| cfg.show_rule(RuleId::new(at), None));
    assert_eq!(rules.collect::<Vec<_>>(), expected);
}

/// `«…»` marks the place of the error.
#[track_caller]
fn check_error(marked: &str, expected: &str) {
    let text = marked.replace(['«', '»'], "");
    let error = read(&text).unwrap_err();
    let (start, end) = (error.range.start, error.range.end);
    let found = format!("{}«{}»{}", &text[..start], &text[start..end], &text[end..]);
    assert_eq!(found, marked);
    assert!(error.message.contains(expected), "{}", error.message);
}

const CALCULATOR: &str = r#"
    %{
    static const char *s = "%}"; /* %} */
    #error don't
    %}
    %require "3.2"
    %define api.value.type {struct { int n; }}
    %define parse.error verbose
    %define api.pure
    %name-prefix="calc_"
    %pure_parser
    %code requires { char c = '}'; // }
    }
    %union value { int n; }
    %destructor { free($$); } <*> NUM
    %token <std::vector<a->b>> NUM 0x102 _("number"), NAME
    %left "+"
    %token PLUS "+";
    %type <n> sum
    %%
    sum[result]: sum[left] PLUS sum[right] { $result = "\"}"[0] + 1'000; }
        | "number" ; | NAME '\n' '\x41' '\101' '\''
    list: %empty {} | list error
    %token LATE;
    last: LATE
    %%
    unbalanced { ' "
"#;

#[test]
fn declarations_and_code_are_read_past() {
    check(
        CALCULATOR,
        &[
            r#"sum = sum "+" sum"#,
            r#"sum = "number""#,
            r"sum = NAME '\n' 'A' 'A' '\''",
            "list = ε",
            "list = list error",
            "last = LATE",
        ],
    );
    let yacc = read(CALCULATOR).unwrap();
    assert!(yacc.cfg.rule_precedence[0].is_some());
    let mut texts: Vec<&str> = yacc.literals.iter().map(|(_, text)| &text[..]).collect();
    texts.sort_unstable();
    assert_eq!(texts, ["\n", "'", "+", "A", "LATE", "NAME", "number"]);
}

#[test]
fn mid_rule_actions_become_empty_rules_before_their_rule() {
    check(
        "%left 'b' %% s: {} 'a' <n>{}[x] {} 'b' {} %prec 'b' | 'a' %?{ ok } {};",
        &[
            "$@1 = ε",
            "$@2 = ε",
            "$@3 = ε",
            "s = $@1 'a' $@2 $@3 'b'",
            "$@4 = ε",
            "s = 'a' $@4",
        ],
    );
    let cfg = read("%% s: {} 'a';").unwrap().cfg;
    assert_eq!(cfg.nonterminals[cfg.starts[0].index()], "s");
}

#[test]
fn options_are_read() {
    let yacc = read("%glr-parser %expect 2 %expect-rr 1 %define lr.type ielr %% s: ;").unwrap();
    assert_eq!(
        (yacc.expected_shift_reduce, yacc.expected_reduce_reduce),
        (2, 1)
    );
    assert!(yacc.options.keep_conflicts && yacc.options.algorithm == Algorithm::Lr1);
    let cfg = read("%no-default-prec %left 'a' %% s: 'a' | 'b' %prec 'a';")
        .unwrap()
        .cfg;
    assert!(matches!(cfg.rule_precedence[..], [None, Some(_)]));
}

#[test]
fn mistakes_are_shown_at_their_place() {
    check_error(
        "%% s: «nam»; name: ;",
        "not declared as a token and has no rules",
    );
    check_error("%token A %% s: A; «A»: ;", "cannot have rules");
    check_error("%token A %start «A» %% s: A;", "cannot be the start symbol");
    check_error("%% s: 'a' %prec «s»;", "a token is needed");
    check_error("%left 'a' %right «'a'» %% s: ;", "already has a precedence");
    check_error("«%tokn» A %% s: A;", "not a declaration");
    check_error("%token A «s»: A;", "`%%` before the first rule");
    check_error("%% s: «%empty» 'a';", "not empty");
    check_error("%% s: «'ab'»;", "one character");
    check_error("%% s: '«\\q»';", "escape");
    check_error("%% s: «{» {} ;", "never closed");
    check_error("«%{» int x;", "never closed");
    check_error("%% s: 'a'«*»;", "no meaning");
    check_error(
        "%expect «99999999999999999999» %% s: ;",
        "not a valid number",
    );
    check_error("%%«»", "expected a rule");
}

#[test]
fn mangled_text_is_read_or_refused_at_a_real_place() {
    let pieces: Vec<&str> = "é \\ ' \" { } %{ %} %% < > [ /* : | ; %prec 0 _("
        .split(' ')
        .collect();
    let mut refused = 0;
    for seed in 0..2_000 {
        let (mut rng, mut text) = (fastrand::Rng::with_seed(seed), CALCULATOR.to_owned());
        let at = rng.usize(..text.len());
        let end = if seed % 4 == 0 {
            text.len()
        } else {
            text.len().min(at + rng.usize(..8))
        };
        text.replace_range(
            at..end,
            &[0; 2].map(|_| pieces[rng.usize(..pieces.len())]).concat(),
        );
        if let Err(error) = read(&text) {
            assert!(text.get(error.range).is_some(), "{text}");
            refused += 1;
        }
    }
    assert!((500..1_900).contains(&refused), "{refused}");
}
