//! Random nests of operations through the real checker, against `str` and `regex`.

use absparse_runtime::{Grammar, Report, Verdict};

use crate::random::{self, seeds};
use crate::systems::{Shape, Strings, System, tables};

const SHAPE: Shape = Shape {
    alphabet: "abA ",
    cycles: false,
    regular: 0,
    operations: true,
};

/// Checks `system` against the grammar whose language is exactly `strings`.
fn check_against(system: &System, strings: &Strings) -> Report {
    let sentence =
        |text: &String| text.chars().map(|c| format!("{c:?} ")).collect::<String>() + "()";
    let sentences: Vec<_> = strings.iter().map(sentence).chain(["'!'".into()]).collect();
    let tables = tables(&format!("grammar G; pub S = {};", sentences.join(" | ")));
    Grammar::new(&tables)
        .checker()
        .check(&system.flow, system.hot_spot)
}

/// Checks that the engine sees every one of `strings` and no other. Returns whether it decided.
fn has_exactly(system: &System, strings: &Strings, rng: &mut fastrand::Rng) -> bool {
    let all = check_against(system, strings);
    assert_ne!(all.verdict, Verdict::Invalid, "{system}\n{all:?}");
    let Some(missing) = rng.choice(strings) else {
        return all.is_valid();
    };
    let others = check_against(system, &(strings - &Strings::from([missing.clone()])));
    assert_ne!(
        others.verdict,
        Verdict::Valid,
        "{system}\nalso gives {missing:?}"
    );
    assert!(
        others
            .findings
            .iter()
            .all(|finding| finding.witness == *missing),
        "{system}\n{others:?}"
    );
    all.is_valid() && others.verdict == Verdict::Invalid
}

#[test]
fn nests_over_finite_sets_give_exactly_the_right_strings() {
    let mut checked = 0;
    for (seed, mut rng) in seeds(120) {
        let system = SHAPE.system(&mut rng);
        let (strings, complete) = system.strings(14);
        if complete && strings.len() <= 40 {
            assert!(
                has_exactly(&system, &strings, &mut rng),
                "seed {seed} is undecided:\n{system}"
            );
            checked += 1;
        }
    }
    assert!(checked >= 90, "{checked}");
}

#[test]
fn nests_over_finite_sets_get_the_verdict_of_their_strings() {
    let tables = tables(
        r#"grammar G; skip " "; token WORD = r"a[ab]*"; pub S = () | S WORD | S "A" S "b";"#,
    );
    let checker = Grammar::new(&tables).checker();
    let mut verdicts = [0, 0];
    for (_, mut rng) in seeds(120) {
        let system = SHAPE.system(&mut rng);
        let (strings, true) = system.strings(14) else {
            continue;
        };
        let wrong: Vec<_> = strings
            .iter()
            .filter(|text| checker.parse(text).is_err())
            .collect();
        let report = checker.check(&system.flow, system.hot_spot);
        let expected = if wrong.is_empty() {
            Verdict::Valid
        } else {
            Verdict::Invalid
        };
        assert_eq!(report.verdict, expected, "{system}\n{report:?}");
        assert!(
            report
                .findings
                .iter()
                .all(|finding| wrong.contains(&&finding.witness)),
            "{system}\n{report:?}"
        );
        verdicts[usize::from(wrong.is_empty())] += 1;
    }
    assert!(verdicts.iter().all(|&count| count >= 15), "{verdicts:?}");
}

#[test]
fn operations_in_loops_never_give_a_wrong_verdict() {
    let (mut finite, mut decided) = (0, 0);
    for (_, mut rng) in seeds(16) {
        let system = SHAPE.operation_in_a_loop(&mut rng);
        let (strings, complete) = system.strings(9);
        if complete && strings.len() <= 40 {
            finite += 1;
            decided += usize::from(has_exactly(&system, &strings, &mut rng));
            continue;
        }
        // The strings are endless, so a regular language stands in for the set.
        let pattern = format!(
            "[abA ]{{0,2}}(?:{})*",
            random::pattern(&mut rng, SHAPE.alphabet, 2, false)
        );
        // A lexer has no lazy repetition.
        let pattern = pattern
            .replace("*?", "*")
            .replace("+?", "+")
            .replace("??", "?")
            .replace("}?", "}");
        let tables = tables(&format!(
            "grammar G; token T = r\"{pattern}\" & r\"(?s).+\"; pub S = T?;"
        ));
        let checker = Grammar::new(&tables).checker();
        let report = checker.check(&system.flow, system.hot_spot);
        let wrong = strings.iter().find(|text| checker.parse(text).is_err());
        assert!(
            !report.is_valid() || wrong.is_none(),
            "{system}\n{pattern} lacks {wrong:?}"
        );
        for finding in report
            .findings
            .iter()
            .filter(|finding| !strings.contains(&finding.witness))
        {
            let (more, _) = system.strings(finding.witness.len().max(9) + 5);
            assert!(more.contains(&finding.witness), "{system}\n{finding:?}");
        }
    }
    assert!(
        finite >= 3 && 2 * decided >= finite,
        "{decided} of {finite}"
    );
}
