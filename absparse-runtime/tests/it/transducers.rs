//! Transducers against `str` and the `regex` crate.

use absparse_runtime::{CharSet, Output, Regular, Transducer};
use regex::{NoExpand, Regex};

use crate::random::{self, all_strings, seeds};

/// Whether `output` is the only result that `transducer` gives for `input`.
fn is_only_result(transducer: &Transducer, input: &str, output: &str) -> bool {
    let other = Transducer::not_matching(&Regular::literal(output)).unwrap();
    let run = Transducer::matching(&Regular::literal(input))
        .then(transducer)
        .unwrap();
    run.then(&other).unwrap().is_empty()
}

#[test]
fn regex_replacement_is_that_of_the_regex_crate() {
    for (seed, mut rng) in seeds(150) {
        let alphabet = if seed % 4 == 0 { "aé \n\r" } else { "ab " };
        let pattern = random::pattern(&mut rng, alphabet, 3, seed % 2 == 0);
        let regex = Regex::new(&pattern).unwrap();
        let all = Transducer::replace_regex(&pattern, "<$0>").unwrap();
        let first = Transducer::replace_first_regex(&pattern, "<$0>").unwrap();
        for round in 0..25 {
            let text = random::text(&mut rng, alphabet, 7);
            let expected = regex.replace_all(&text, NoExpand("<$0>"));
            assert_eq!(
                all.apply(&text).as_deref(),
                Some(&*expected),
                "{pattern:?} on {text:?}"
            );
            assert!(
                round > 0 || is_only_result(&all, &text, &expected),
                "{pattern:?} on {text:?}"
            );
            let expected = regex.replace(&text, NoExpand("<$0>"));
            assert_eq!(
                first.apply(&text).as_deref(),
                Some(&*expected),
                "{pattern:?} on {text:?}"
            );
        }
    }
}

#[test]
fn compositions_do_each_operation_in_turn() {
    const ALPHABET: &str = "abA ";
    for (_, mut rng) in seeds(300) {
        let count = rng.usize(1..=3);
        let steps: Vec<_> = (0..count)
            .map(|_| random::operation(&mut rng, ALPHABET))
            .collect();
        let composed = (steps.iter()).fold(Transducer::identity(), |all, step| {
            all.then(&step.transducer).unwrap()
        });
        let image = composed.image(&CharSet::of(ALPHABET));
        for round in 0..25 {
            let text = random::text(&mut rng, ALPHABET, 7);
            let expected = steps
                .iter()
                .try_fold(text.clone(), |s, step| (step.reference)(&s));
            assert_eq!(composed.apply(&text), expected, "{composed:?} on {text:?}");
            if let Some(expected) = expected {
                assert!(
                    CharSet::of(&expected).is_subset(&image),
                    "{composed:?} on {text:?}"
                );
                assert!(
                    round > 0 || is_only_result(&composed, &text, &expected),
                    "{composed:?}"
                );
            }
        }
    }
}

#[test]
fn literal_replacement_handles_overlapping_prefixes() {
    for from in all_strings("ab", 4) {
        let transducer = Transducer::replace(&from, "X").unwrap();
        for text in all_strings("ab", 6) {
            assert_eq!(
                transducer.apply(&text),
                Some(text.replace(&from, "X")),
                "{from} in {text}"
            );
        }
    }
}

#[test]
fn repeating_an_idempotent_operation_adds_nothing() {
    for once in [
        Transducer::trim(CharSet::whitespace()),
        Transducer::trim_end(", "),
        Transducer::upper(),
        Transducer::replace(";", ",").unwrap(),
        Transducer::replace("<br>", "\n").unwrap(),
        Transducer::replace_regex(r"\s+", " ").unwrap(),
        Transducer::replace_regex("[^0-9]", "").unwrap(),
        Transducer::take_start(5).unwrap(),
        Transducer::take_end(5).unwrap(),
        Transducer::any_prefix(),
        Transducer::not_matching(&Regular::new(".*--.*").unwrap()).unwrap(),
    ] {
        assert_eq!(once.then(&once).unwrap(), once);
    }
    let drop = |count| Transducer::drop_end(count).unwrap();
    assert_eq!(drop(2).then(&drop(3)).unwrap(), drop(5));
    assert_eq!(
        Transducer::upper().then(&Transducer::lower()).unwrap(),
        Transducer::lower()
    );
    assert!(drop(0).is_identity() && !drop(1).is_identity());
}

#[test]
fn trust_is_kept_for_each_inserted_character() {
    let escape = Transducer::replace("<", "&lt;").unwrap();
    let breaks = Transducer::replace("\n", "<br>").unwrap();
    let page = escape.then(&breaks.trusted_output()).unwrap();
    assert_eq!(page.apply("<\n").as_deref(), Some("&lt;<br>"));
    assert_ne!(page, escape.then(&breaks).unwrap());
    assert_ne!(page, escape.then(&breaks).unwrap().trusted_output());
    assert_eq!(Transducer::upper().trusted_output(), Transducer::upper());
}

#[test]
fn a_builder_defines_any_machine() {
    let rot13 = Transducer::builder()
        .transition(0, 'a'..='m', Output::shifted(13), 0)
        .transition(0, 'n'..='z', Output::shifted(-13), 0)
        .transition(0, '!', Output::nothing(), 4_000_000_000)
        .accept(0, "")
        .build();
    assert_eq!(rot13.apply("hello").as_deref(), Some("uryyb"));
    assert_eq!(rot13.apply("hello!"), None);
    let letters = Transducer::matching(&Regular::new("[a-z]*").unwrap());
    assert_eq!(rot13.then(&rot13).unwrap(), letters);
    assert!(Transducer::builder().build().is_empty());

    let mut beyond = Transducer::builder();
    beyond
        .transition(0, CharSet::any(), Output::shifted(i32::MIN), 1)
        .accept(1, "");
    assert!(beyond.build().is_empty());
}

#[test]
fn a_nondeterministic_machine_gives_every_result() {
    let substring = Transducer::any_suffix()
        .then(&Transducer::any_prefix())
        .unwrap();
    let either = Transducer::builder().accept(0, "x").accept(0, "y").build();
    let gives = |transducer: &Transducer, input, output: &str| {
        let only = Transducer::matching(&Regular::literal(output));
        transducer.then(&only).unwrap().apply(input).is_some()
    };
    for part in all_strings("abc", 3) {
        assert_eq!(
            gives(&substring, "abca", &part),
            "abca".contains(&part),
            "{part}"
        );
    }
    assert!(gives(&either, "", "x") && gives(&either, "", "y") && !gives(&either, "", ""));
}

#[test]
fn sections_split_a_run() {
    let replace = Transducer::replace("ab", "X").unwrap();
    let halves = (0..3).filter_map(|middle| {
        let head = replace.section(0, Some(middle)).apply("aba")?;
        Some(head + &replace.section(middle, None).apply("ba")?)
    });
    assert_eq!(halves.collect::<Vec<_>>(), ["XXa"]);
}

#[test]
fn machines_past_the_limit_are_errors() {
    assert_eq!(
        Transducer::drop_end(usize::MAX).unwrap_err().limit(),
        100_000
    );
    let double = Transducer::replace("a", "aa").unwrap();
    let doubled = (0..64).try_fold(double.clone(), |all, _| all.then_within(&double, 100));
    assert!(doubled.unwrap_err().to_string().contains("steps"));
}
