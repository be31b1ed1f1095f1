//! Nonterminals as input.

use absparse_macros::grammar;
use absparse_runtime::{Checker, FindingKind, Grammar, Verdict};

use super::support::{finding, json, query, report, tables};
use crate::random::{all_strings, pick, seeds};

/// Precedence, a rule that shares a token with an operator, and a dangling `else`.
const OPERATORS: &str = r##"
    grammar Operators; skip " "; expect 1 shift_reduce;
    left "|"; left "&"; right "!"; nonassoc "<" "~"; left "+";
    pub S = { E, "i" S, "i" S "e" S, "#" T };
    pub E = { "a", "(" E ")", "!" E, E ("|" | "&" | "<" | "+") E, E "~" T "&" E prec "~" };
    pub T = { "a", T "+" "a" };
"##;

#[test]
fn a_proof_holds_for_every_short_phrase() {
    let tables = tables(OPERATORS);
    let grammar = Grammar::new(&tables);
    let words = |length: usize| {
        let longer = |texts: &Vec<String>| {
            texts
                .iter()
                .flat_map(|text| "a(!)|&<+~ie".chars().map(move |c| format!("{text}{c}")))
                .collect()
        };
        std::iter::successors(Some(vec![String::new()]), move |texts| Some(longer(texts)))
            .take(length + 1)
            .flatten()
    };
    let mut proved = 0;
    for name in ["E", "S", "T"] {
        let own = grammar.checker_for(name).unwrap();
        let short: Vec<_> = words(3).filter(|text| own.parse(text).is_ok()).collect();
        let longer = short.iter().flat_map(|a| {
            short
                .iter()
                .flat_map(move |b| ["|", "<", "+", "~a&", "e"].map(|op| format!("{a}{op}{b}")))
        });
        let phrases: Vec<_> = longer
            .chain(short.iter().cloned())
            .filter(|text| own.parse(text).is_ok())
            .collect();
        for before in ["", "a+", "a<", "a~", "a~a&", "!", "(", "i", "#"] {
            for after in ["", "+a", "<a", "&a", ")", "ea"] {
                let equations = format!("x = {before:?} <{name}> {after:?};");
                if report(grammar.checker().budget(5000), &equations).is_valid() {
                    proved += 1;
                    let wrong = phrases.iter().find(|text| {
                        grammar
                            .checker()
                            .parse(&format!("{before}{text}{after}"))
                            .is_err()
                    });
                    assert_eq!(wrong, None, "{equations}");
                }
            }
        }
    }
    assert!(proved >= 25, "{proved}");
}

#[test]
fn nonterminals() {
    let valid = |equations| {
        assert!(
            report(query("Select"), equations).is_valid(),
            "{:#?}",
            report(query("Select"), equations)
        )
    };
    valid(r#"x = "SELECT a FROM t WHERE " <Expr>;"#);
    valid(r#"x = "SELECT 2 * " <Expr> " FROM t WHERE (" <Expr> ") AND " <Expr> " " <Order>;"#);
    assert!(report(json(), r#"x = "{" <Member> ("," <Member>)* "}";"#).is_valid());
    assert!(report(json(), r#"x = replace(<Value>, "true", "0");"#).verdict == Verdict::Invalid);
    // Its edges can fuse with what stands beside them.
    for fused in [
        r#"x = "SELECT 1 -" <Expr> " FROM t";"#,
        r#"x = "SELECT " <Expr> "FROM t";"#,
    ] {
        assert!(
            !report(query("Select").budget(100_000), fused).is_valid(),
            "{fused}"
        );
    }
    finding(json(), r#"x = "[" <Value> "e1]";"#);
    finding(json(), r#"x = "[" <Member> "]";"#);
}

/// Operators with random precedence, a conflict settled for the shift, two tokens of lookahead, and
/// tokens that overlap.
fn random_grammar(rng: &mut fastrand::Rng) -> String {
    let mut levels = ["\"+\"", "\"<\"", "\"!\"", "\"?\""];
    rng.shuffle(&mut levels);
    let mut text = format!(
        "grammar G; algorithm {};",
        pick(rng, &["lalr", "lr1", "lr(2)"])
    );
    for level in levels {
        text += &format!(" {} {level};", pick(rng, &["left", "right", "nonassoc"]));
    }
    let some = |rng: &mut fastrand::Rng, rules: &[&str]| -> String {
        let chosen = rules.iter().filter(|_| rng.bool());
        chosen.map(|rule| format!(" | {rule}")).collect()
    };
    let e = [
        r#"E "+" E"#,
        r#"E "<" E"#,
        r#""!" E"#,
        r#"E "?""#,
        r#""(" L ")""#,
        r#""a!a""#,
        r#"A "!" "(" ")""#,
    ];
    let s = [
        r#"S "," E"#,
        r#""(" S"#,
        r#"E ")" L"#,
        r#""?" E "<" "a""#,
        r#"B "!" "!""#,
    ];
    let l = ["()", r#"L "," E"#, r#"E ")" L"#];
    let (e, s, l) = (some(rng, &e), some(rng, &s), some(rng, &l));
    text + &format!(r#" ambiguous; pub S = E{s}; pub E = "a"{e}; pub L = E{l}; A = "a"; B = "a";"#)
}

#[test]
fn proofs_in_random_grammars_hold_for_every_short_phrase() {
    const ALPHABET: &str = "a+<!?(),";
    let strings = all_strings(ALPHABET, 3);
    let (mut proved, mut refused) = (0, 0);
    for (seed, mut rng) in seeds(16) {
        let source = random_grammar(&mut rng);
        let Ok(compiled) = absparse_build::Generator::new().compile(&source) else {
            continue;
        };
        let grammar = Grammar::new(compiled.tables());
        let accepted = |checker: Checker<'_>| {
            let mut texts =
                Vec::from_iter(strings.iter().filter(|t| checker.parse(t).is_ok()).cloned());
            let pairs = texts.iter().flat_map(|a| texts.iter().map(move |b| (a, b)));
            let joined =
                pairs.flat_map(|(a, b)| ["+", "<", ",", ")"].map(|op| format!("{a}{op}{b}")));
            let longer = Vec::from_iter(
                joined
                    .step_by(3)
                    .take(150)
                    .filter(|t| checker.parse(t).is_ok()),
            );
            texts.extend(longer);
            texts
        };
        let documents = accepted(grammar.checker());
        for name in ["E", "L"] {
            let phrases = accepted(grammar.checker_for(name).unwrap());
            for _ in 0..6 {
                // A document, with a phrase in place of one of its operands.
                let document = rng.choice(&documents).unwrap();
                let places = Vec::from_iter(document.match_indices('a').map(|(at, _)| at));
                let Some(at) = rng.choice(places) else {
                    continue;
                };
                let (before, after) = (&document[..at], &document[at + 1..]);
                let equations = format!("x = {before:?} <{name}> {after:?};");
                let is_wrong = |text: &&String| {
                    grammar
                        .checker()
                        .parse(&format!("{before}{text}{after}"))
                        .is_err()
                };
                let wrong = phrases.iter().find(is_wrong);
                if report(grammar.checker().budget(3000), &equations).is_valid() {
                    assert_eq!(wrong, None, "seed {seed}: {equations} in {source}");
                    proved += 1;
                }
                refused += usize::from(wrong.is_some());
            }
        }
    }
    println!("{proved} proved, {refused} with a wrong phrase");
    assert!(proved > 20 && refused > 20, "{proved} {refused}");
}

#[test]
fn a_token_that_began_earlier_in_the_phrase_can_fuse() {
    let tables = tables(r#"grammar G; reserved "abc"; pub S = P "c"; pub P = "a" "b";"#);
    let found = finding(Grammar::new(&tables).checker(), r#"x = <P> "c";"#);
    assert_eq!(found.witness, "abc");
}

grammar! {
    grammar Typed;
    skip " ";
    token NAME = r"[a-z]+";
    left "+";
    pub Top = { <e:E> check e else "not a condition", "?" E };
    pub E: bool = {
        "true" => true,
        "1" => false,
        "(" <E> ")",
        <a:E> "+" <b:E> check a == b else "mixed types" => a,
        <f:NAME> "(" <e:E> ")" check f == "not" && e else "no such function" => true,
    };
}

grammar! {
    grammar Private;
    pub Top = <e:E> check e else "not a condition";
    E: bool = { "true" => true, "1" => false, "(" <E> ")" };
}

#[test]
fn a_phrase_keeps_its_own_guards() {
    assert!(report(Typed::e(), "x = <E>;").is_valid());
    assert!(report(Typed::top(), r#"x = "?(" <E> ")";"#).is_valid());
}

#[test]
fn a_guard_around_a_phrase_gets_a_witness() {
    for (found, witness) in [
        (finding(Typed::top(), "x = <E>;"), "1"),
        (finding(Private::top(), "x = <E>;"), "1"),
        (finding(Typed::e(), r#"x = "1+" <E>;"#), "1+true"),
    ] {
        assert_eq!(
            (found.kind, &*found.witness),
            (FindingKind::Semantic, witness)
        );
    }
}
