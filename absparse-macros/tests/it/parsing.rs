//! What `parse` can build and the checker cannot: any type, locations, and actions that fail.

use std::collections::HashMap;

use absparse::{FlowFile, ParseError, RejectionKind, Verdict};
use absparse_macros::grammar;

use crate::guards::check;

/// It is not even `Clone`.
#[derive(Debug, PartialEq)]
enum Json<'a> {
    Number(f64),
    Text(&'a str),
    List(Vec<Json<'a>>),
    Map(HashMap<&'a str, Json<'a>>),
}

grammar! {
    grammar Data;
    skip " ";
    token NUMBER = r"[0-9]+(\.[0-9]+)?";
    token WORD = r"[a-z]+";

    Comma<T>: Vec<T> = {
        () => Vec::<T>::new(),
        <mut all:(<T> ",")*> <last:T> => { all.push(last); all },
    };
    pub Word: &'input str = <WORD>;
    Key: &'input str = <key:Word> require key != "null" else "`{key}` is no key";
    pub Value: Json<'input> = {
        Number => Json::Number(<>),
        Word => Json::Text(<>),
        "[" <Comma<Value>> "]" => Json::List(<>),
        "{" <Comma<(<Key> ":" <Value>)>> "}" => Json::Map(HashMap::from_iter(<>)),
    };
    Number: f64 = NUMBER => <>.parse().unwrap();
    pub Sum: f64 = { Number, <a:Sum> "+" <b:Number> => a + b };
    pub Length: usize = Word => <>.len();
    pub Optional: (Option<&'input str>, &'input str) = <a:WORD?> ":" <b:any> => (a, b);
}

#[test]
fn actions_build_floats_maps_and_borrowed_text() {
    assert_eq!(Data::sum().parse("1.5 + 2"), Ok(3.5));
    assert_eq!(Data::optional().parse("a:1"), Ok((Some("a"), "1")));
    assert_eq!(Data::optional().parse("::"), Ok((None, ":")));
    let parser = Data::value();
    for word in ["x", "yz"] {
        let input = format!("{{a: [1, {word}], b: {{}}}}");
        let list = Json::List(vec![Json::Number(1.0), Json::Text(word)]);
        let map = HashMap::from([("a", list), ("b", Json::Map(HashMap::new()))]);
        assert_eq!(parser.parse(&input), Ok(Json::Map(map)));
    }
    let input = " word";
    assert!(std::ptr::eq(
        Data::word().parse(input).unwrap(),
        &input[1..]
    ));
}

#[test]
fn the_same_grammar_proves_with_its_guards() {
    let checker = *Data::value();
    assert!(
        check(
            checker,
            r#"x = /[0-9]+/ | "[" x ("," x)* "]" | "{a:" x "}";"#
        )
        .is_valid()
    );
    let report = check(checker, r#"x = "{" ("a" | "null") ":1}";"#);
    assert_eq!(report.findings[0].message, "`null` is no key");
    let Err(ParseError::User { error }) = Data::value().parse("{null: 1}") else {
        panic!("the guard applies to `parse` too");
    };
    assert_eq!((error.kind, error.span), (RejectionKind::Syntax, 1..5));
}

#[test]
fn evaluate_says_which_values_it_cannot_hold() {
    let file = FlowFile::parse(r#"n = "1"; w = "ab" | "c"; check n; check w;"#, 0).unwrap();
    let floats = Data::sum().evaluate(&file.flow, file.expr("n").unwrap());
    assert_eq!(floats.values, None);
    assert!(floats.report.reason.unwrap().message.contains("Hash"));
    let lengths = Data::length().evaluate(&file.flow, file.expr("w").unwrap());
    let mut lengths = lengths.values.unwrap();
    lengths.sort_unstable();
    assert_eq!(lengths, [1, 2]);
}

grammar! {
    grammar Spans;
    skip " ";
    token ID = r"[a-zé]+";

    inline Spanned<T>: (usize, usize) = <l:@L> T <r:@R> => (l, r);
    Nothing = ();
    Phrase = Nothing Inner Nothing;
    Inner = ID | "(" Phrase ")";
    pub Phrases: Vec<(usize, usize)> = Spanned<Phrase>+;
    pub Gap: (usize, usize, usize) = ID <@R> <@L> ID <@L>;
}

#[test]
fn locations_are_those_of_the_tokens_on_each_side() {
    assert_eq!(Spans::gap().parse(" é   b "), Ok((3, 6, 8)));
    // Long enough for the parser to take shortcuts.
    let input = "  ( (ab) ) c".repeat(500);
    let spans = Spans::phrases().parse(&input).unwrap();
    let texts = Vec::from_iter(spans.into_iter().map(|(start, end)| &input[start..end]));
    assert_eq!(texts, ["( (ab) )", "c"].repeat(500));
}

grammar! {
    grammar Numbers;
    token INT = r"[0-9]+";

    pub Byte: u8 = INT =>? <>.parse();
    pub Pair = "(" Byte "," Even ")";
    Even: () = <n:INT> =>? {
        if n.parse::<u64>()? % 2 == 1 {
            return Err("odd".into());
        }
        Ok(())
    };
    pub Small = <n:Byte> "!" check n < 10 else "large";
}

#[test]
fn a_fallible_action_fails_the_parse_but_not_the_proof() {
    let rejection = |text| match Numbers::pair().parse(text) {
        Err(ParseError::User { error }) => (error.kind, error.message, error.span),
        other => panic!("{other:?}"),
    };
    let too_large = "256".parse::<u8>().unwrap_err().to_string();
    assert_eq!(Numbers::byte().parse("255"), Ok(255));
    assert_eq!(Numbers::pair().parse("(1,2)"), Ok(()));
    assert_eq!(
        rejection("(256,2)"),
        (RejectionKind::Action, too_large, 1..4)
    );
    assert_eq!(
        rejection("(1,3)"),
        (RejectionKind::Action, "odd".into(), 3..4)
    );
    let any_numbers = r#"x = "(" /[0-9]{3}/ "," /[0-9]+/ ")";"#;
    assert!(check(Numbers::pair().semantic(false), any_numbers).is_valid());
    // A guard cannot be decided on a value that does not exist.
    assert_eq!(
        Numbers::small().check_text("256!").verdict,
        Verdict::Unknown
    );
}

mod schema {
    pub struct Schema(pub Vec<String>);
}

grammar! {
    grammar Queries(schema: &Schema, prefix: &str, scale: u32);
    use self::schema::Schema;
    skip " ";
    token NAME = r"[a-z]+";

    pub Table: String = "from" <name:NAME>
        check schema.0.iter().any(|table| table == name) else "{prefix}{name} does not exist"
        => format!("{prefix}{name}");
    pub New: u32 = { "one" => scale, <scale:New> "!" => scale + 1 };
    pub Name: &'input str = <name:NAME> => name.trim_start_matches(prefix);
}

#[test]
fn parameters_reach_actions_and_guards() {
    let tables = schema::Schema(vec!["users".into()]);
    let queries = Queries::new(&tables, "my", 7);
    assert_eq!(queries.table().parse("from users").unwrap(), "myusers");
    assert_eq!(queries.new_().parse("one!"), Ok(8));
    assert_eq!(queries.name().parse("myself"), Ok("self"));
    let either = r#"x = "from " ("users" | "posts");"#;
    let report = check(queries.table(), either);
    assert_eq!(report.findings[0].message, "myposts does not exist");
    assert!(queries.table().semantic(false).parse("from posts").is_ok());

    let more = schema::Schema(vec!["users".into(), "posts".into()]);
    assert!(check(Queries::new(&more, "", 0).table(), either).is_valid());
}

grammar! {
    grammar Lexical;
    skip r"[ \n]+" | "/*" until "*/";
    token WORD = r"[a-zé]+";
    token NUMBER = r"[0-9]+(\.[0-9]+)?";
    token "<" -> Tag;
    reserved "if" "." "/" "*";
    mode Tag {
        skip "," -> Main;
        token INSIDE = r"[^>,]+";
        token ">" -> Main;
    }

    Span: (usize, usize) = <@L> any <@R>;
    pub Spans: Vec<(usize, usize)> = Span*;
}

/// `parse` reads a long input by other means than `tokens` does.
#[test]
fn a_long_input_has_the_tokens_that_the_plain_lexer_finds() {
    let mut rng = fastrand::Rng::with_seed(1);
    let pieces = [
        "a", "if", "é", "1", ".", " ", "\n", "/", "*", "/* a */", "<é 1>", "<a,",
    ];
    for round in 0..20 {
        let mut text = String::from_iter((0..3000).map(|_| pieces[rng.usize(..pieces.len())]));
        text += ["", " ", "1.", "#a", &"/* ".repeat(100)][round % 5];
        let tokens = Lexical::grammar().tokens(&text);
        let spans = tokens.map(|token| token.map(|token| (token.span.start, token.span.end)));
        assert_eq!(Lexical::spans().parse(&text), spans.collect());
    }
}

#[test]
fn tokens_are_listed_without_a_parse() {
    let list = |tokens: absparse::Tokens<'static, 'static>| {
        Vec::from_iter(tokens.map(|token| token.map(|token| (token.name, token.span))))
    };
    let invalid = Err(ParseError::InvalidToken { location: 4 });
    let expected = [
        Ok(("\"]\"", 0..1)),
        Ok(("WORD", 2..4)),
        invalid,
        Ok(("NUMBER", 5..6)),
    ];
    assert_eq!(list(Data::grammar().tokens("] ab#1")), expected);
    let all = Data::grammar().tokens(" a  1 ").with_skipped();
    assert_eq!(
        String::from_iter(all.map(|token| token.unwrap().text)),
        " a  1 "
    );
}
