//! `!` alternatives: partial values for `recover`, and nothing for the rest.

use absparse::{FlowFile, ParseError, Verdict};
use absparse_macros::grammar;

use crate::guards::check;

grammar! {
    grammar Statements;
    skip " ";
    token NAME = r"[a-z]+";
    token INT = r"[0-9]+";
    left "+";

    pub Program: Vec<String> = Statement*;
    Statement: String = {
        <name:NAME> "=" <value:Expr> ";" check name != "no" else "reserved" => format!("{name}={value}"),
        <l:@L> ! <r:@R> ";" => format!("<{l}..{r}>"),
    };
    pub Expr: String = {
        INT =>? <>.parse::<u8>().map(|n| n.to_string()),
        <a:Expr> "+" <b:Expr> => format!("{a}+{b}"),
        "(" <e:Inner> ")" => format!("({e})"),
    };
    Inner: String = { Expr, ! => "?".to_owned() };
}

fn recover(text: &str) -> (Option<String>, usize) {
    let recovered = Statements::program().recover(text);
    let value = recovered.value.map(|all| all.join(" "));
    (value, recovered.errors.len())
}

#[test]
fn a_partial_value_comes_with_every_error() {
    for (text, value, errors) in [
        ("a = 1; b = 2;", Some("a=1 b=2"), 0),
        ("a = 1; b 2 3; c = 4;", Some("a=1 <7..12> c=4"), 1),
        (
            "a = (1 +) + 2; ; b = (# 3);",
            Some("a=(?)+2 <15..15> b=(?)"),
            3,
        ),
        ("a = (256) + 1; no = 1; b = 2;", Some("a=(?)+1 <15..28>"), 2),
        ("a = 1; b =", None, 1),
    ] {
        assert_eq!(recover(text), (value.map(String::from), errors), "{text}");
    }
}

#[test]
fn the_error_symbol_adds_no_string_and_is_never_expected() {
    let errors = Statements::program().recover("a = ();").errors;
    let ParseError::UnrecognizedToken { expected, .. } = &errors[0] else {
        panic!("{errors:?}");
    };
    assert_eq!(expected, &["INT", "\"(\""]);
    let report = check(Statements::program(), r#"x = "a=(" "1"? ");";"#);
    assert_eq!(report.findings[0].witness, "a=();");
    assert!(check(Statements::program(), r#"x = "a = " <Expr> ";";"#).is_valid());
    let file = FlowFile::parse(r#"x = "; ;"; check x;"#, 0).unwrap();
    let fragment = Statements::program().check_fragment(&file.flow, file.checks[0].expr);
    assert_eq!(fragment.report.verdict, Verdict::Invalid);
}

#[test]
fn recovery_starts_with_the_error_of_parse_and_keeps_the_statements_around_it() {
    let mut rng = fastrand::Rng::with_seed(1);
    let words = ["a", "=", "1", "300", "+", ";", "#", "no"];
    for _ in 0..2000 {
        let noise = (0..rng.usize(..8)).map(|_| words[rng.usize(..words.len())]);
        let text = format!("x = 1; {} ; y = 2; z = 3;", Vec::from_iter(noise).join(" "));
        let recovered = Statements::program().recover(&text);
        let first = Statements::program().parse(&text).err();
        assert_eq!(recovered.errors.first(), first.as_ref(), "{text}");
        let all = recovered.value.expect(&text);
        assert_eq!([&all[0], &all[all.len() - 1]], ["x=1", "z=3"], "{text}");
    }
}

#[test]
fn many_errors_deep_inside_brackets_take_linear_time() {
    let text = format!("a = {}", "( ( # ) + ".repeat(5_000));
    let (value, errors) = recover(&text);
    assert!(value.is_none() && errors > 100, "{errors}");
}

grammar! {
    grammar Nests;
    inline Digit: u8 = <d:'0'..='9'> require d != "0" else "zero" => d.parse().unwrap();
    Item: u8 = { "(" <all:Item+> ")" => all.iter().sum(), "[" <all:Digit+> "]" => all.iter().sum(), "[" ! "]" => 100 };
    pub Items: Vec<u8> = Item+;
}

#[test]
fn a_list_that_is_given_up_leaves_those_around_it_whole() {
    let recovered = Nests::items().recover("[12]([3][405][6])[7(][8]");
    assert_eq!(recovered.value, Some(vec![3, 109, 100, 8]));
    assert_eq!(recovered.errors.len(), 2);
}
