//! Value sets against brute force and the `regex` crate.

use absparse_runtime::{
    Expr, Flow, Grammar, Inclusion, ReasonKind, Regular, ValueAnalysis, ValueSet,
};

use crate::random::{self, all_strings, seeds, whole};
use crate::systems::{Shape, read, tables};

fn values(equations: &str) -> ValueSet {
    let (flow, hot_spot) = read(&format!("{equations} check x;"));
    ValueAnalysis::new().values(&flow, hot_spot)
}

fn inclusion(equations: &str, pattern: &str) -> Inclusion {
    let (flow, hot_spot) = read(&format!("{equations} check x;"));
    ValueAnalysis::new().inclusion(&flow, hot_spot, &Regular::new(pattern).unwrap())
}

fn language(pattern: &str) -> Regular {
    Regular::new(pattern).unwrap()
}

#[test]
fn the_regex_and_the_dfa_cover_every_string_and_no_other_when_exact() {
    let shape = Shape {
        alphabet: "ab,",
        cycles: true,
        regular: 5,
        operations: false,
    };
    let candidates = all_strings(shape.alphabet, 5);
    let (mut analysis, mut cramped) = (
        ValueAnalysis::new(),
        ValueAnalysis::new().regex_limit(60).state_limit(8),
    );
    let mut exact = [0, 0];
    for (_, mut rng) in seeds(100) {
        let system = shape.system(&mut rng);
        let (strings, _) = system.strings(5);
        let dfa = analysis.dfa(&system.flow, system.hot_spot).unwrap();
        let short = cramped.values(&system.flow, system.hot_spot);
        assert!(short.regex.len() <= 60, "{system}\n{short:?}");
        for values in [analysis.values(&system.flow, system.hot_spot), short] {
            let regex = whole(&values.regex);
            for text in &candidates {
                let (real, matches) = (strings.contains(text), regex.is_match(text));
                assert!(
                    real == matches || (matches && !values.is_exact()),
                    "{system}\n{values:?} on {text:?}"
                );
                assert!(
                    real == dfa.accepts(text) || (!real && dfa.reason().is_some()),
                    "{system}\n{text:?}"
                );
            }
            let shortest = strings.iter().map(String::len).min();
            assert_eq!(
                values
                    .examples
                    .first()
                    .map(String::len)
                    .filter(|&len| len <= 5),
                shortest,
                "{system}"
            );
            assert!(
                values
                    .examples
                    .iter()
                    .all(|text| text.len() > 5 || strings.contains(text)),
                "{system}"
            );
            exact[usize::from(values.is_exact())] += 1;
        }
    }
    assert!(exact.iter().all(|&count| count >= 20), "{exact:?}");
}

#[test]
fn operations_off_a_cycle_are_exact() {
    let shape = Shape {
        alphabet: "abA ",
        cycles: false,
        regular: 0,
        operations: true,
    };
    for (_, mut rng) in seeds(100) {
        let system = shape.system(&mut rng);
        let (strings, true) = system.strings(14) else {
            continue;
        };
        let values = ValueAnalysis::new().values(&system.flow, system.hot_spot);
        let listed: Vec<_> = strings
            .iter()
            .map(|text| regex::escape(text))
            .chain([r"[^\s\S]".into()])
            .collect();
        assert!(values.is_exact(), "{system}\n{values:?}");
        assert_eq!(
            language(&values.regex),
            language(&listed.join("|")),
            "{system}"
        );
    }
}

#[test]
fn operations_in_a_loop_are_covered() {
    let shape = Shape {
        alphabet: "abA ",
        cycles: true,
        regular: 0,
        operations: true,
    };
    for (_, mut rng) in seeds(6) {
        let system = shape.operation_in_a_loop(&mut rng);
        let (strings, complete) = system.strings(8);
        let values = ValueAnalysis::new().values(&system.flow, system.hot_spot);
        let regex = whole(&values.regex);
        assert!(
            strings.iter().all(|text| regex.is_match(text)),
            "{system}\n{values:?}"
        );
        assert!(
            !complete || values.examples.iter().all(|text| strings.contains(text)),
            "{system}\n{values:?}"
        );
        if complete && values.is_exact() {
            assert!(
                all_strings(shape.alphabet, 4)
                    .iter()
                    .all(|text| strings.contains(text) == regex.is_match(text))
            );
        }
    }
}

#[test]
fn a_counterexample_is_a_shortest_string_outside_the_language() {
    let shape = Shape {
        alphabet: "ab,",
        cycles: true,
        regular: 0,
        operations: false,
    };
    let mut answers = [0, 0];
    for (_, mut rng) in seeds(100) {
        let system = shape.system(&mut rng);
        let pattern = format!(
            ".{{0,2}}(?:{})*",
            random::pattern(&mut rng, shape.alphabet, 2, false)
        );
        let (regex, (strings, _)) = (whole(&pattern), system.strings(5));
        let shortest = strings
            .iter()
            .filter(|text| !regex.is_match(text))
            .map(String::len)
            .min();
        match ValueAnalysis::new().inclusion(&system.flow, system.hot_spot, &language(&pattern)) {
            Inclusion::Holds => assert_eq!(shortest, None, "{system}\n{pattern}"),
            Inclusion::Counterexample(text) => {
                assert!(
                    !regex.is_match(&text) && (text.len() > 5 || strings.contains(&text)),
                    "{system}\n{text}"
                );
                assert_eq!(
                    shortest,
                    Some(text.len()).filter(|&len| len <= 5),
                    "{system}\n{pattern}"
                );
            }
            Inclusion::Unknown(reason) => panic!("{system}\n{reason}"),
        }
        answers[usize::from(shortest.is_some())] += 1;
    }
    assert!(answers.iter().all(|&count| count >= 15), "{answers:?}");
}

#[test]
fn expressions_read_like_their_equations() {
    for (equations, regex) in [
        (
            r#"x = "SELECT * FROM t" (" WHERE id=" /[0-9]+/)?;"#,
            r"SELECT \* FROM t(?: WHERE id=[0-9]+)?",
        ),
        (
            r#"x = "DROP users" | "DROP usage";"#,
            "DROP (?:usage|users)",
        ),
        (r#"x = "col1" | "col2" | "col3";"#, "col[1-3]"),
        (r#"x = "a" | x "," "a";"#, "a(?:,a)*"),
        (r#"x = "a" | "a," x;"#, "(?:a,)*a"),
        (
            r#"a = "x"; b = a | a " ASC"; x = b | b " LIMIT 1";"#,
            "x(?: ASC)?(?: LIMIT 1)?",
        ),
        (r#"x = "(" drop_end("?, "+, 2) ")";"#, r"\(\?(?:, \?)*\)"),
        (r#"x = "'" replace(any, "'", "''") "'";"#, "'(?:[^']|'')*'"),
        (r#"x = /\w+-\d{4}\s?/;"#, r"\w+-\d{4}\s?"),
        (r#"x = /.{0,300}/;"#, r"[^\n]{0,300}"),
        (r#"x = "\u001b\u202eé/";"#, r"\x1B\x{202E}é/"),
        (r#"x = "";"#, ""),
        (r#"x = "a" x;"#, r"[^\s\S]"),
    ] {
        let values = values(equations);
        assert_eq!(
            (&*values.regex, values.is_exact()),
            (regex, true),
            "{equations}"
        );
    }
}

#[test]
fn examples_go_different_ways() {
    let examples = values(r#"x = "id=" /[0-9]+/ (" AND paid")? (" AND late")?;"#).examples;
    assert_eq!(
        examples,
        ["id=0", "id=00", "id=0 AND paid", "id=0 AND late"]
    );
}

#[test]
fn only_the_hot_spot_may_end_a_recursion() {
    let values = values(r#"x = t x | "a"; t = x "+";"#);
    assert_eq!(language(&values.regex), language(r"a(\+a)*"));
}

#[test]
fn tricky_is_as_tight_as_in_the_paper() {
    let tricky = r#"
        int = /0|-?[1-9][0-9]*/;
        bar = "" | ("*" | "+") int "]" bar " ";
        buffer = "" | "(" | buffer "(";
        x = buffer int replace(trim(bar) trim(bar), "]", ")");"#;
    let int = "(?:0|-?[1-9][0-9]*)";
    let published = format!(r"\(*{int}(?:[+*]{int}\))*");
    let values = values(tricky);
    assert_eq!(language(&values.regex), language(&published));
    assert!(
        values.regex.len() <= published.len() + 10,
        "{}",
        values.regex
    );
    assert_eq!(inclusion(tricky, &published), Inclusion::Holds);
}

#[test]
fn inclusion_is_exact_where_the_regex_is_not() {
    let nested = r#"x = "1" | "[" x "]";"#;
    let values = values(nested);
    assert_eq!(values.regex, r"\[*1\]*");
    assert_eq!(values.reason.unwrap().kind, ReasonKind::Approximation);
    assert_eq!(values.examples, ["1", "[1]"]);
    assert_eq!(inclusion(nested, r"1|\[.*\]"), Inclusion::Holds);
    assert_eq!(
        inclusion(nested, r"\[{0,2}1\]*"),
        Inclusion::Counterexample("[[[1]]]".into())
    );
}

#[test]
fn opaque_text_is_never_exact_and_never_a_counterexample() {
    let values = values(r#"x = "a" opaque;"#);
    assert_eq!(
        (&*values.regex, values.reason.unwrap().kind),
        (r"a[\s\S]*", ReasonKind::Opaque)
    );
    assert!(matches!(
        inclusion(r#"x = "a" opaque;"#, "a.*"),
        Inclusion::Unknown(_)
    ));
    assert_eq!(
        inclusion(r#"x = replace(opaque, "'", "");"#, "[^']*"),
        Inclusion::Holds
    );
    assert_eq!(
        inclusion(r#"x = opaque | "long";"#, "a"),
        Inclusion::Counterexample("long".into())
    );
}

#[test]
fn a_nonterminal_is_unfolded_when_there_is_a_grammar() {
    let tables = tables(r#"grammar G; pub Sum = Digit | Sum "+" Digit; Digit = '0'..='9';"#);
    let (flow, hot_spot) = read("x = <Sum>; check x;");
    let mut analysis = ValueAnalysis::new().grammar(Grammar::new(&tables));
    assert_eq!(analysis.values(&flow, hot_spot).regex, r"[0-9](?:\+[0-9])*");
    assert_eq!(
        analysis.inclusion(&flow, hot_spot, &language("[0-9+]*")),
        Inclusion::Holds
    );
    let counterexample = Inclusion::Counterexample("0+0".into());
    assert_eq!(
        analysis.inclusion(&flow, hot_spot, &language("[0-9]*")),
        counterexample
    );
    assert_eq!(
        ValueAnalysis::new()
            .values(&flow, hot_spot)
            .reason
            .unwrap()
            .kind,
        ReasonKind::Opaque
    );
}

#[test]
fn the_dfa_is_minimal() {
    let (flow, hot_spot) = read(r#"x = ("ab" | "a" "b")* | "abab"; check x;"#);
    let dfa = ValueAnalysis::new().dfa(&flow, hot_spot).unwrap();
    assert_eq!(
        (dfa.state_count(), dfa.is_accepting(0), dfa.is_accepting(1)),
        (2, true, false)
    );
    assert_eq!(Vec::from_iter(dfa.transitions(1)), [(&'b'.into(), 0)]);
}

/// `x' = step(x)`, `length` times over from `"1"`.
fn chain(length: usize, step: impl Fn(&mut Flow, Expr) -> Expr) -> (Flow, Expr) {
    let mut flow = Flow::new();
    let first = flow.text("1");
    let last = (0..length).fold(first, |x, _| step(&mut flow, x));
    (flow, last)
}

fn optionally(before: &'static str, after: &'static str) -> impl Fn(&mut Flow, Expr) -> Expr {
    move |flow, x| {
        let longer = flow.surround(before, x, after);
        flow.choice([x, longer])
    }
}

#[test]
fn long_chains_stay_short() {
    let (flow, hot_spot) = chain(3000, optionally("", ",1"));
    let values = ValueAnalysis::new().values(&flow, hot_spot);
    assert_eq!(
        (&*values.regex, values.is_exact()),
        ("1(?:,1){0,3000}", true)
    );
}

#[test]
fn past_a_limit_the_answer_is_coarser_or_a_clear_refusal() {
    let doubling = chain(100, |flow, x| {
        let tail = flow.surround(",", x, "");
        flow.concat([x, tail])
    });
    for ((flow, hot_spot), member) in [
        (doubling, None),
        (chain(400, optionally("[", "]")), Some("[[1]]")),
    ] {
        let mut analysis = ValueAnalysis::new().state_limit(500).regex_limit(2000);
        let values = analysis.values(&flow, hot_spot);
        assert!(values.regex.len() <= 2000);
        assert_eq!(values.reason.unwrap().kind, ReasonKind::Limit);
        assert!(
            member.is_none_or(|text| whole(&values.regex).is_match(text))
                && !whole(&values.regex).is_match("2")
        );
        assert!(
            analysis
                .dfa(&flow, hot_spot)
                .unwrap_err()
                .message
                .contains("limit of 500 states")
        );
    }

    // The DFA is exponential, while the expression is short.
    let (flow, hot_spot) = read("x = /[ab]*a[ab]{30}/; check x;");
    let mut analysis = ValueAnalysis::new().state_limit(1000);
    assert_eq!(analysis.values(&flow, hot_spot).regex, "[ab]*a[ab]{30}");
    assert_eq!(
        analysis.dfa(&flow, hot_spot).unwrap_err().kind,
        ReasonKind::Limit
    );
}

#[test]
fn a_coarse_expression_keeps_both_ends() {
    let rows: String = (0..500)
        .map(|row| format!("(\"<li>{row}</li>\")? "))
        .collect();
    let (flow, hot_spot) = read(&format!(r#"x = "<ul>" {rows} "</ul>"; check x;"#));
    let values = ValueAnalysis::new()
        .regex_limit(300)
        .values(&flow, hot_spot);
    assert!(
        values.regex.starts_with("<ul>(?:<li>0</li>)?") && values.regex.ends_with("</ul>"),
        "{values:?}"
    );
    assert!(!values.is_exact() && whole(&values.regex).is_match("<ul><li>7</li><li>250</li></ul>"));
}

#[test]
fn pcre_reads_the_expressions_as_the_regex_crate_does() {
    const SCRIPT: &str = r#"foreach (json_decode($argv[1]) as [$regex, $texts]) foreach ($texts as $text)
        echo (int) preg_match("\1\\A(?:$regex)\\z\1u", $text) ?: (preg_last_error() ? "E" : "0");"#;
    let alphabets = ["a-]\\", "^[:&", "é\n\0$", "~.#\u{202e}", "{1,}"];
    let (mut cases, mut expected) = (Vec::new(), String::new());
    for (seed, mut rng) in seeds(60).take(300) {
        let alphabet = alphabets[seed as usize % alphabets.len()];
        let mut flow = Flow::new();
        let hot_spot = flow.regular(&language(&random::pattern(&mut rng, alphabet, 3, false)));
        let values = ValueAnalysis::new().values(&flow, hot_spot);
        let mut texts = values.examples;
        texts.extend((0..8).map(|_| random::text(&mut rng, alphabet, 3)));
        let regex = whole(&values.regex);
        expected.extend(
            texts
                .iter()
                .map(|text| if regex.is_match(text) { '1' } else { '0' }),
        );
        cases.push((values.regex, texts));
    }
    let cases = serde_json::to_string(&cases).unwrap();
    match std::process::Command::new("php")
        .args(["-r", SCRIPT, &cases])
        .output()
    {
        Ok(output) => assert_eq!(String::from_utf8_lossy(&output.stdout), expected),
        Err(_) => eprintln!("skipped: PHP, whose PCRE is the reference, is not installed"),
    }
}

/// This is how `insert(i, " ")` is written when `i` is not known.
#[test]
fn a_cut_at_an_unknown_place_is_not_exact() {
    let padded = values(r#"b = "[1,2]"; x = any_prefix(b) " " any_suffix(b);"#);
    assert_eq!(padded.reason.unwrap().kind, ReasonKind::Approximation);
}
