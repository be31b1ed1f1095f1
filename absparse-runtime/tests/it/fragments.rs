//! Fragments of small grammars, against the concrete parser and brute force.

use absparse_runtime::{
    Checker, FindingKind, Flow, Fragment, FragmentDomain, FragmentReport, Grammar, ReasonKind,
    Regular, Transducer, Verdict,
};
use fastrand::Rng;

use crate::systems::tables;

const BRACKETS: &str = r#"grammar Brackets; pub S = () | S "(" S ")";"#;
/// One `)` ends any number of `-` and `^`: the automaton is not ε-bounded.
const POWERS: &str = r#"grammar Powers; skip " ";
    pub E = A | A "^" E | "-" E;  A = "x" | "(" E ")";"#;
const LISTS: &str = r#"grammar Lists; skip " ";
    pub V = "x" | "[" L? "]" | "{" V "}";  L = V | L "," V;"#;
/// Only the token after an `x` tells what came before it.
const TWO_AHEAD: &str = r#"grammar TwoAhead; algorithm lr(2); skip " ";
    pub S = () | S A "x" "," | S B "x" "[" S "]";  A = "a";  B = "a";"#;
/// Tokens that grow, a string, and a longest match that has to back off.
const WORDS: &str = r#"grammar Words;
    pub S = () | S (r"a+" | r"'[^']*'" | "." "." | "..a" "(" S ")");"#;

/// Each grammar, with the pieces that its texts are made of.
const GRAMMARS: [(&str, &[&str]); 5] = [
    (BRACKETS, &["(", ")"]),
    (POWERS, &["x", "^", "-", "(", ")"]),
    (LISTS, &["x", ",", "[", "]", "{", "}"]),
    (TWO_AHEAD, &["ax", ",", "[", "]", "a", "x"]),
    (WORDS, &["a", "'", ".", "(", ")"]),
];

fn each_grammar(mut test: impl FnMut(Checker<'_>, &[&str], &mut Rng)) {
    for (grammar, pieces) in GRAMMARS {
        let tables = tables(grammar);
        test(
            Grammar::new(&tables).checker(),
            pieces,
            &mut Rng::with_seed(8),
        );
    }
}

fn text(pieces: &[&str], most: usize, rng: &mut Rng) -> String {
    (0..rng.usize(..=most))
        .map(|_| pieces[rng.usize(..pieces.len())])
        .collect()
}

fn texts(pieces: &[&str], most: usize, rng: &mut Rng) -> Vec<String> {
    (0..rng.usize(1..=3))
        .map(|_| text(pieces, most, rng))
        .collect()
}

/// Every text of at most `most` pieces.
fn all_texts(pieces: &[&str], most: usize) -> Vec<String> {
    (0..most).fold(vec![String::new()], |shorter, _| {
        let longer = shorter
            .iter()
            .flat_map(|text| pieces.iter().map(move |p| format!("{text}{p}")));
        [String::new()].into_iter().chain(longer).collect()
    })
}

/// The documents among a few thousand shortest texts.
fn documents(checker: Checker<'_>, pieces: &[&str]) -> Vec<String> {
    let mut documents = all_texts(pieces, 16_000usize.ilog(pieces.len()).min(10) as usize);
    documents.retain(|text| checker.parse(text).is_ok());
    documents
}

fn abstraction(domain: &FragmentDomain<'_>, texts: &[String]) -> Fragment {
    let add = |value, text: &String| domain.join(&value, &domain.literal(text));
    texts.iter().fold(Fragment::nothing(), add)
}

fn are_equal(domain: &FragmentDomain<'_>, a: &Fragment, b: &Fragment) -> bool {
    domain.is_below(a, b) && domain.is_below(b, a)
}

fn check(checker: Checker<'_>, texts: &[impl AsRef<str>]) -> FragmentReport {
    let mut flow = Flow::new();
    let texts: Vec<_> = texts.iter().map(|text| flow.text(text.as_ref())).collect();
    let root = flow.choice(texts);
    checker.check_fragment(&flow, root)
}

/// The least value above `start` that `body` does not leave.
fn fixpoint(
    domain: &FragmentDomain<'_>,
    start: Fragment,
    body: impl Fn(&Fragment) -> Fragment,
) -> Fragment {
    let mut value = start;
    loop {
        let next = body(&value);
        if domain.is_below(&next, &value) {
            return value;
        }
        value = domain.widen(&value, &next);
    }
}

/// Kim and Choe's figure 1: `x = "(("`, then `x += ")("` any number of times, then `x += ")))"`.
#[test]
fn the_unfinished_bracket_program_pops_one_symbol() {
    let tables = tables(BRACKETS);
    let checker = Grammar::new(&tables).checker();
    let domain = checker.fragments();
    let turn = |x: &Fragment| domain.concat(x, &domain.literal(")("));
    let x = fixpoint(&domain, domain.literal("(("), turn);
    let x = domain.concat(&x, &domain.literal(")))"));
    let context = domain.describe(&x).context.unwrap();
    assert_eq!(context.to_string(), "closes one `(`");
    assert_eq!((&*context.before, &*context.after), ("(", ""));

    let mut flow = Flow::new();
    let turn = flow.text(")(");
    let turns = flow.star(turn);
    let program = flow.surround("((", turns, ")))");
    assert_eq!(checker.check(&flow, program).verdict, Verdict::Invalid);
    assert_eq!(
        checker.check_fragment(&flow, program).context,
        Some(context)
    );
}

#[test]
fn widening_ends_a_loop_that_digs_ever_deeper() {
    let tables = tables(BRACKETS);
    let domain = Grammar::new(&tables).checker().fragments();
    let wrap = |before, after| {
        let (before, after) = (domain.literal(before), domain.literal(after));
        let body = |x: &Fragment| domain.concat(&domain.concat(&before, x), &after);
        fixpoint(&domain, domain.literal(""), body)
    };
    assert!(wrap(")", "(").is_anything());
    assert_eq!(
        domain.describe(&wrap(")", "(")).report.verdict,
        Verdict::Unknown
    );
    let nested = domain.describe(&wrap("(", ")")).context.unwrap();
    assert_eq!(nested.to_string(), "is complete as it stands");
}

#[test]
fn one_token_can_pop_any_number_of_symbols() {
    let tables = tables(POWERS);
    let domain = Grammar::new(&tables).checker().fragments();
    let alike = |a, b| are_equal(&domain, &domain.literal(a), &domain.literal(b));
    assert!(alike("x)", "x^-x^(x))"));
    assert!(!alike("x)", "x))"));
    assert!(!alike("x^", "x^x^"));
}

#[test]
fn the_lattice_laws_hold_and_concatenation_is_associative() {
    each_grammar(|checker, pieces, rng| {
        let domain = &checker.fragments();
        let (join, concat) = (
            |a: &_, b: &_| domain.join(a, b),
            |a: &_, b: &_| domain.concat(a, b),
        );
        for _ in 0..15 {
            let [a, b, c] = &[(); 3].map(|()| match rng.u8(..20) {
                0 => Fragment::nothing(),
                1 => Fragment::anything(),
                _ => abstraction(domain, &texts(pieces, 4, rng)),
            });
            let same =
                |x: Fragment, y: Fragment| assert!(are_equal(domain, &x, &y), "{a:?} {b:?} {c:?}");
            let ab = &join(a, b);
            assert!(domain.is_below(&Fragment::nothing(), a));
            assert!(domain.is_below(a, &Fragment::anything()));
            assert!(domain.is_below(a, ab) && domain.is_below(b, ab));
            assert!(domain.is_below(a, &join(ab, c)));
            assert!(domain.is_below(ab, &domain.widen(a, b)));
            assert_eq!(
                domain.is_below(a, c) && domain.is_below(b, c),
                domain.is_below(ab, c)
            );
            assert_eq!(domain.is_below(a, b), are_equal(domain, ab, b));
            same(join(a, a), a.clone());
            same(join(b, a), ab.clone());
            same(join(ab, c), join(a, &join(b, c)));
            same(concat(&concat(a, b), c), concat(a, &concat(b, c)));
            same(concat(ab, c), join(&concat(a, c), &concat(b, c)));
            same(concat(a, &domain.literal("")), a.clone());
        }
    });
}

/// Whatever the domain holds to be one change, the concrete parser cannot tell apart.
#[test]
fn joins_and_concatenations_are_sound() {
    each_grammar(|checker, pieces, rng| {
        let domain = &checker.fragments();
        let documents = documents(checker, pieces);
        let mut merged = 0;
        for _ in 0..1500 {
            if merged == 20 {
                break;
            }
            // The same stretch of two documents is often the same change.
            let [x, y] = [(); 2].map(|()| &documents[rng.usize(..documents.len())]);
            let shortest = x.len().min(y.len());
            let (start, end) = (rng.usize(..=shortest / 2), rng.usize(..=shortest / 2));
            let [a, b] = [x, y].map(|text| &text[start..text.len() - end]);
            if a == b || !domain.is_below(&domain.literal(a), &domain.literal(b)) {
                continue;
            }
            merged += 1;
            let own = [x, y].map(|text| (text[..start].into(), text[text.len() - end..].into()));
            let others = (0..25).map(|_| (text(pieces, 3, rng), text(pieces, 3, rng)));
            for (before, after) in own.into_iter().chain(others) {
                let parses = |text| checker.parse(&format!("{before}{text}{after}")).is_ok();
                assert_eq!(parses(a), parses(b), "{before:?} {a:?}|{b:?} {after:?}");
            }
            let (left, right) = ([a, b].map(String::from), texts(pieces, 3, rng));
            let both = domain.concat(&abstraction(domain, &left), &abstraction(domain, &right));
            for whole in left
                .iter()
                .flat_map(|l| right.iter().map(move |r| format!("{l}{r}")))
            {
                assert!(domain.is_below(&domain.literal(&whole), &both), "{whole:?}");
            }
        }
        assert!(merged >= 5, "{checker:?} merged {merged}");
    });
}

/// `WORDS` is left out here and below: its pieces are not tokens.
#[test]
fn every_substring_of_a_document_is_a_valid_fragment() {
    each_grammar(|checker, pieces, rng| {
        let documents = documents(checker, pieces);
        for _ in 0..if pieces.contains(&"'") { 0 } else { 6 } {
            let document = &documents[rng.usize(..documents.len())];
            for end in 0..=document.len() {
                for piece in (0..=end).map(|start| &document[start..end]) {
                    let context = check(checker, &[piece]).context;
                    let context = context.unwrap_or_else(|| panic!("{piece:?} of {document:?}"));
                    assert!(checker.parse(&context.around(piece)).is_ok());
                }
            }
        }
    });
}

#[test]
fn verdicts_agree_with_a_search_of_all_short_contexts() {
    each_grammar(|checker, pieces, rng| {
        if pieces.contains(&"'") {
            return;
        }
        let documents = documents(checker, pieces);
        let mut counts = [0; 3];
        for _ in 0..120 {
            let texts = texts(pieces, 3, rng);
            let completes = |before: &str, after: &str| {
                (texts.iter()).all(|text| checker.parse(&format!("{before}{text}{after}")).is_ok())
            };
            let has_context = |document: &String| {
                let mut starts =
                    (0..=document.len()).filter(|&at| document[at..].starts_with(&texts[0]));
                starts.any(|at| completes(&document[..at], &document[at + texts[0].len()..]))
            };
            let FragmentReport {
                report, context, ..
            } = check(checker.budget(40_000), &texts);
            counts[report.verdict as usize] += 1;
            match context {
                Some(context) => assert!(completes(&context.before, &context.after), "{texts:?}"),
                None => assert!(!documents.iter().any(has_context), "{texts:?} {report:?}"),
            }
            for finding in &report.findings {
                assert!(
                    texts.contains(&finding.witness) && checker.parse(&finding.witness).is_err()
                );
            }
        }
        let [valid, invalid, unknown] = counts;
        assert!(
            valid > 10 && invalid > 10 && unknown < 15,
            "{checker:?} {counts:?}"
        );
    });
}

#[test]
fn a_fragment_may_end_inside_a_token_but_not_start_in_one() {
    let tables = tables(WORDS);
    let checker = Grammar::new(&tables).checker();
    assert_eq!(check(checker, &["..a('x"]).context.unwrap().after, "')");
    assert_eq!(check(checker, &["x'"]).report.verdict, Verdict::Invalid);
}

#[test]
fn deep_fragments_need_no_deep_stack() {
    let tables = tables(LISTS);
    let checker = Grammar::new(&tables).checker();
    let context = check(checker, &["]".repeat(10_000) + "," + &"{".repeat(10_000)]).context;
    let description = "stands inside `[`; closes 10000 `[`; leaves 10000 `{` open";
    assert_eq!(context.unwrap().to_string(), description);
}

#[test]
fn a_search_that_runs_out_of_steps_is_unknown() {
    let tables = tables(r#"grammar Far; pub S = D<D<D<D<D<"x">>>>> "!"; D<X> = X X X X X X X X;"#);
    let checker = Grammar::new(&tables).checker();
    let reason = check(checker.budget(10_000), &["!"]).report.reason.unwrap();
    assert_eq!(reason.kind, ReasonKind::Limit);
    assert_eq!(check(checker, &["!"]).context.unwrap().before.len(), 32_768);
}

#[test]
fn brackets_are_closed_though_their_rule_may_go_on() {
    let tables = tables(r#"grammar Dyck; pub S = "(" S ")" S | ();"#);
    for (text, description) in [
        (")()", "closes one `(`"),
        ("(()()))", "closes one `(`"),
        ("()(", "leaves `(` open"),
        ("))(", "closes 2 `(`; leaves `(` open"),
    ] {
        let context = check(Grammar::new(&tables).checker(), &[text]).context;
        assert_eq!(context.unwrap().to_string(), description, "{text}");
    }
}

#[test]
fn operands_of_every_kind_go_round_a_loop() {
    let tables = tables(r#"grammar G; pub L = "[" (V ",")* "]"; V = L | r"[0-9]+" | r"'[^']*'";"#);
    let domain = Grammar::new(&tables).checker().fragments();
    let all =
        |parts: &[&Fragment]| (parts.iter()).fold(domain.literal(""), |a, b| domain.concat(&a, b));
    let (quote, comma) = (&domain.literal("'"), &domain.literal(","));
    let describe = |item: &Fragment| {
        let list = fixpoint(&domain, domain.literal("["), |x| all(&[x, item, comma]));
        domain.describe(&list)
    };
    let input = &domain.untrusted(&Regular::any());
    let stripped = &domain.apply(&Transducer::replace("'", "").unwrap(), input);
    let number = domain.regular(&Regular::new("[0-9]+").unwrap());
    for item in [number, all(&[quote, stripped, quote]), domain.phrase("L")] {
        assert_eq!(describe(&item).context.unwrap().leaves_open, ["["]);
    }
    let injected = describe(&all(&[quote, input, quote])).report;
    assert_eq!(injected.findings[0].kind, FindingKind::Injection);

    // Widening stops counting brackets, which must not give a finding.
    let (open, close) = (&domain.literal("["), &domain.literal(",]"));
    let nested = fixpoint(&domain, domain.phrase("L"), |x| all(&[open, x, close]));
    assert_ne!(domain.describe(&nested).report.verdict, Verdict::Invalid);
}

#[test]
fn an_operation_is_not_applied_to_a_string_that_stands_for_others() {
    let tables = tables(BRACKETS);
    let domain = Grammar::new(&tables).checker().fragments();
    let (short, long) = (domain.literal("()"), domain.literal("(())"));
    assert!(short == domain.literal("()") && short != long);
    let flatten = &Transducer::replace("((", "(").unwrap();
    let closes = |value| {
        domain
            .describe(&domain.apply(flatten, value))
            .context
            .unwrap()
            .closes
            .len()
    };
    assert_eq!([&short, &long].map(closes), [0, 1]);
    assert!(
        domain
            .apply(flatten, &domain.join(&short, &long))
            .is_anything()
    );
}
