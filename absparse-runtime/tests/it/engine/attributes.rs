//! Values and guards in the abstract parser.

use absparse_runtime::{Checker, FlowFile, ReasonKind};

use super::support::{expect, finding};

absparse_macros::grammar! {
    grammar Binary;

    pub Even: bool = { Digit <Even>, Digit };
    Digit: bool = { "0" => true, "1" => false };
    pub Length: usize = { "0" => 1, <n:Length> "0" => n + 1 };
}

fn at_most_nine(count: &u8) -> u8 {
    (*count).min(9)
}

absparse_macros::grammar! {
    grammar Tags;

    token NAME = r"[a-z]+";
    widen u8 = at_most_nine;

    pub Element = { "<" <open:NAME> ">" Element* "</" <close:NAME> ">" require open == close else "{close} closes {open}" };
    pub Row: u8 = { <a:Dots> "=" <b:Dots> check a == b else "{a} against {b}" => a };
    Dots: u8 = { "." => 1, <n:Dots> "." => n.saturating_add(1) };
}

fn values<T: Ord + 'static>(
    checker: Checker<'_, T>,
    equations: &str,
) -> Result<Vec<T>, ReasonKind> {
    let file = FlowFile::parse(&format!("{equations} check x;"), 0).unwrap();
    let evaluation = checker.evaluate(&file.flow, file.checks[0].expr);
    let mut values = evaluation
        .values
        .ok_or_else(|| evaluation.report.reason.unwrap().kind)?;
    values.sort();
    Ok(values)
}

#[test]
fn all_generated_numerals_are_even() {
    assert_eq!(Binary::even().parse("101"), Ok(false));
    assert_eq!(
        values(Binary::even(), r#"x = "0" | <Digit> x;"#),
        Ok(vec![true])
    );
    assert_eq!(
        values(Binary::even(), r#"x = "0" | x <Digit>;"#),
        Ok(vec![false, true])
    );
}

#[test]
fn endless_values_are_widened_or_unknown() {
    assert_eq!(
        values(Binary::length(), r#"x = "0" "00"? "0000"?;"#),
        Ok(vec![1, 3, 5, 7])
    );
    assert_eq!(
        values(Binary::length(), &format!("x = \"{}\";", "0".repeat(1000))),
        Ok(vec![1000])
    );
    assert_eq!(
        values(Binary::length(), r#"x = "0"+;"#),
        Err(ReasonKind::Limit)
    );
    expect(Binary::length(), "x = \"0\"+;\ncheck x; # expect: valid");
}

#[test]
fn guards() {
    expect(
        Tags::element(),
        r#"
        nested = "<a>" ("<b" "r></br>" | nested)* "</" "a>";
        check nested; # expect: valid
        crossed = "<r><a><b></a></b></r>";
        check crossed; # expect: syntax
        independent = "<" ("a" | "b") "></" ("a" | "b") ">";
        check independent; # expect: syntax
        endless = "<" /[a-z]+/ "></a>";
        check endless; # expect: syntax
        "#,
    );
    let together = "x = \".\" (\"=\" | \".=.\") \".\";\ncheck x; # expect: valid";
    expect(Tags::row(), together);
    let apart = r#"x = "." "."? "=.";"#;
    assert_eq!(finding(Tags::row(), apart).message, "2 against 1");
    expect(
        Tags::row().semantic(false),
        &format!("{apart}\ncheck x; # expect: valid"),
    );
}
