//! Values and guards, through the concrete parser.

use absparse::{Failure, FindingKind, Verdict};
use absparse_macros::grammar;

grammar! {
    grammar Calculator;

    skip r"\s+";
    token NUMBER = r"[0-9]{1,9}";

    left "+" "-";
    left "*";
    precedence NEGATION;

    pub Expr: i64 = {
        <a:Expr> <op:("+" | "-")> <b:Expr> => if op == "+" { a + b } else { a - b },
        <a:Expr> "*" <b:Expr> => a * b,
        "-" <Expr> prec NEGATION => -<>,
        "(" <Expr> ")",
        <n:NUMBER> => n.parse::<i64>().unwrap(),
    };
}

#[test]
fn precedence_reaches_into_groups() {
    for (text, value) in [
        ("2 * (3 + 4)", 14),
        ("1 - 2 - 3", -4),
        ("-2 * 3 + 1", -5),
        ("1+2*3", 7),
    ] {
        assert_eq!(Calculator::expr().parse(text), Ok(value), "{text}");
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Pair(String, u8);

grammar! {
    grammar Shapes;
    case_insensitive;
    skip " ";
    token NAME = r"[a-z]+";
    fallback NAME: "as";

    Digit: u8 = { <d:'0'..='9'> => d.parse().unwrap() };
    Word: String = NAME;
    Comma<T>: Vec<T> = <mut all:(<T> ",")*> <last:T> => { all.push(last); all };
    Count<T>: usize = <all:T+> => Vec::<T>::len(&all);
    inline Negated: bool = { () => false, "not" => true };
    Same<T>: T = T;

    pub Names: Vec<String> = Comma<NAME>;
    pub Matrix: Vec<Vec<u8>> = Comma<("[" Comma<Digit> "]")>;
    pub Alias: Option<String> = NAME <alias:("as" <NAME>)?> => alias.map(str::to_uppercase);
    pub Tuple: (u8, u8) = <Digit> "." <Digit>;
    pub Adjacent: u8 = Digit <Digit>;
    pub Swapped: (u8, u8) = <(a, b):Tuple> => (b, a);
    pub Named: Pair = <Word> "=" <Digit> => Pair(<>);
    pub Keyword: String = <word:("Select" | "insert")> => word.to_owned();
    pub Counted: usize = Count<Digit>;
    pub Test: (bool, u8) = <Negated> <Digit>;
    pub Anything: Vec<String> = <(any except ";")*> ";";
    pub Passed: String = <name:Same<NAME>> require name.len() < 4 else "too long";
    pub Type = "type";
}

#[test]
fn repetitions_options_and_parameters_have_values() {
    assert_eq!(Shapes::names().parse("a, as, c").unwrap(), ["a", "as", "c"]);
    assert_eq!(
        Shapes::matrix().parse("[1,2],[3]").unwrap(),
        [vec![1, 2], vec![3]]
    );
    assert_eq!(Shapes::alias().parse("a as b"), Ok(Some("B".into())));
    assert_eq!(Shapes::alias().parse("a"), Ok(None));
    assert_eq!(Shapes::counted().parse("1 2 3"), Ok(3));
    assert_eq!(
        Shapes::anything().parse("a 1 = ;").unwrap(),
        ["a", "1", "="]
    );
    assert_eq!(Shapes::passed().parse("abc").unwrap(), "abc");
    assert!(Shapes::passed().parse("abcd").is_err());
}

#[test]
fn selections_give_the_value_without_an_action() {
    assert_eq!(Shapes::tuple().parse("1.2"), Ok((1, 2)));
    assert_eq!(Shapes::adjacent().parse("1 2"), Ok(2));
    assert_eq!(Shapes::swapped().parse("1.2"), Ok((2, 1)));
    assert_eq!(Shapes::named().parse("x=7"), Ok(Pair("x".into(), 7)));
    assert_eq!(Shapes::test().parse("not 1"), Ok((true, 1)));
    assert_eq!(Shapes::test().parse("1"), Ok((false, 1)));
    assert_eq!(Shapes::r#type().parse("type"), Ok(()));
}

#[test]
fn a_literal_gives_its_spelling_in_the_grammar() {
    assert_eq!(Shapes::keyword().parse("SELECT").unwrap(), "Select");
}

fn explain(failure: &Failure<'_>) -> Option<String> {
    failure.found.is_none().then(|| "more is needed".to_owned())
}

grammar! {
    grammar Guards;
    explain explain;
    skip " ";
    token NAME = r"[a-z]+";

    Names: usize = { NAME => 1, <n:Names> "," NAME => n + 1 };
    inline Short = <name:NAME> assume name.len() < 9 else "{name} is too long to tell";
    pub Statement = {
        "(" <c:Names> ")" "=" "(" <v:Names> ")" check c == v else "{c} columns but {v} values",
        "<" <open:NAME> ">" Short? "</" <close:NAME> ">" require open == close else "{close} closes {open}",
        "!" any* unsupported "commands are not covered",
    };
}

fn finding(text: &str) -> (FindingKind, String) {
    let report = Guards::statement().check_text(text);
    assert_eq!(report.findings.len(), 1, "{text}");
    (report.findings[0].kind, report.findings[0].message.clone())
}

#[test]
fn each_kind_of_guard_has_its_outcome() {
    let verdict = |text| Guards::statement().check_text(text).verdict;
    assert_eq!(verdict("(a, b) = (c, d)"), Verdict::Valid);
    assert_eq!(verdict("<a>short</a>"), Verdict::Valid);
    assert_eq!(
        finding("(a, b) = (c)"),
        (FindingKind::Semantic, "2 columns but 1 values".into())
    );
    assert_eq!(
        finding("<a>x</b>"),
        (FindingKind::Syntax, "b closes a".into())
    );
    assert_eq!(
        finding("<a>"),
        (FindingKind::Syntax, "more is needed".into())
    );
    assert_eq!(verdict("<a>muchtoolong</a>"), Verdict::Unknown);
    assert_eq!(verdict("! a , <"), Verdict::Unknown);
    let relaxed = Guards::statement().semantic(false);
    assert_eq!(relaxed.check_text("(a, b) = (c)").verdict, Verdict::Valid);
}

/// Not commutative, so that the order of a sum shows.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Trail(String);

impl std::ops::Add for Trail {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + &other.0)
    }
}

grammar! {
    grammar Sums;
    sum Trail;
    skip " ";

    Mark = { <c:'a'..='z'> => Trail(c.into()), Blank };
    Blank = "_" | "[" Blank* "]";
    Number: u8 = { "1" => 1, "2" => 2 };
    inline Twice = "*" <mark:Mark> => sum + mark;
    Item = Mark | Twice | "(" Mark (":" Item)? ("," Item)* ")";

    pub All = Item*;
    pub Empty = Blank;
    pub Both: (Vec<u8>, Trail) = <numbers:(Number Mark)*> Mark => (numbers, sum);
}

#[test]
fn sums_pass_through_groups_lists_and_inline_rules_in_order() {
    let trail = |text: &str| Trail(text.into());
    assert_eq!(
        Sums::all().parse("a (b : c, _, (d), *e) [_] f"),
        Ok(trail("abcdeef"))
    );
    assert_eq!(Sums::all().parse(""), Ok(trail("")));
    assert_eq!(Sums::empty().parse("[_ _]"), Ok(trail("")));
    assert_eq!(
        Sums::both().parse("1 a 2 _ 1 b c"),
        Ok((vec![1, 2, 1], trail("abc")))
    );
    assert_eq!(Sums::both().parse("c"), Ok((vec![], trail("c"))));
}
