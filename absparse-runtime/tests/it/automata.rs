//! Character sets, regular languages and DFAs against brute force and the `regex` crate.

use absparse_runtime::automata::{Automaton, Dfa, parse_pattern};
use absparse_runtime::{CharSet, RegexErrorKind, Regular};

use crate::random::{self, all_strings, seeds, whole};

#[test]
fn set_algebra_agrees_with_membership() {
    // The ends of the code space, both sides of the surrogates, and class syntax.
    let points: Vec<char> = "\0\u{1}&-[\\]^abc\u{d7fe}\u{d7ff}\u{e000}\u{e001}\u{10fffe}\u{10ffff}"
        .chars()
        .collect();
    for (_, mut rng) in seeds(150) {
        let mut set = || {
            let range = |_| {
                (
                    points[rng.usize(..points.len())],
                    points[rng.usize(..points.len())],
                )
            };
            let ranges: Vec<_> = (0..4).map(range).collect();
            let set = CharSet::from_ranges(ranges.clone());
            for &c in &points {
                assert_eq!(
                    set.contains(c),
                    ranges.iter().any(|&(lo, hi)| lo <= c && c <= hi)
                );
            }
            set
        };
        let (a, b) = (set(), set());
        let printed = Regular::new(&a.to_string()).unwrap();
        for &c in &points {
            assert_eq!(a.union(&b).contains(c), a.contains(c) || b.contains(c));
            assert_eq!(
                a.intersection(&b).contains(c),
                a.contains(c) && b.contains(c)
            );
            assert_eq!(
                a.difference(&b).contains(c),
                a.contains(c) && !b.contains(c)
            );
            assert_eq!(printed.matches(&c.to_string()), a.contains(c), "{a}");
        }
        assert_eq!(a.complement().complement(), a);
        assert!(a.union(&a.complement()).is_any());
        assert_eq!(a.intersects(&b), !a.intersection(&b).is_empty());
        assert_eq!(a.is_subset(&b), a.difference(&b).is_empty());
        assert_eq!(a.len() + a.complement().len(), 0x11_0000 - 0x800);
        assert_eq!(a.sample().is_some_and(|c| a.contains(c)), !a.is_empty());
    }
}

#[test]
fn samples_are_readable() {
    assert_eq!(CharSet::any().sample(), Some('a'));
    assert_eq!(CharSet::of("\0!7").sample(), Some('7'));
    assert_eq!(CharSet::of("\0\n'").sample(), Some('\''));
    assert_eq!(CharSet::whitespace().sample(), Some(' '));
    assert_eq!(CharSet::from('\0'..='\x1f').sample(), Some('\n'));
}

#[test]
fn whitespace_is_that_of_the_standard_library() {
    let expected: CharSet = ('\0'..='\u{ffff}').filter(|c| c.is_whitespace()).collect();
    assert_eq!(CharSet::whitespace(), expected);
}

#[test]
fn whole_matches_are_those_of_the_regex_crate() {
    let strings = all_strings("aé \n\r", 3);
    for (_, mut rng) in seeds(150) {
        let pattern = random::pattern(&mut rng, "aé \n\r", 3, true);
        let (regular, regex) = (Regular::new(&pattern).unwrap(), whole(&pattern));
        let complement = regular.automaton().complement(10_000).unwrap();
        for text in &strings {
            assert_eq!(
                regular.matches(text),
                regex.is_match(text),
                "{pattern:?} on {text:?}"
            );
            assert_ne!(
                complement.accepts(text),
                regex.is_match(text),
                "{pattern:?} on {text:?}"
            );
        }
        // Minimal automata are canonical.
        let again = complement.complement(10_000).unwrap();
        assert_eq!(
            again,
            regular.automaton().minimal(10_000).unwrap(),
            "{pattern:?}"
        );
    }
}

#[test]
fn equal_languages_are_equal() {
    let regular = |pattern| Regular::new(pattern).unwrap();
    assert_eq!(regular("a(ba)*"), regular("^(ab)*a$"));
    assert_eq!(regular("(?s).*"), Regular::any());
    assert_eq!(regular(r"a\.\(é"), Regular::literal("a.(é"));
    assert_ne!(regular(".*"), Regular::any());
    assert!(regular("a^b").is_empty());
}

#[test]
fn a_lexer_labels_each_string_with_its_first_pattern() {
    let strings = all_strings("abc", 4);
    for (_, mut rng) in seeds(40) {
        let patterns: Vec<_> = (0..5)
            .map(|_| random::pattern(&mut rng, "abc", 2, false))
            .collect();
        let compile = |p: &String| Automaton::from_hir(&parse_pattern(p, false).unwrap()).unwrap();
        let automata: Vec<_> = patterns.iter().map(compile).collect();
        let all: Vec<_> = automata.iter().zip(0..).collect();
        let modes = [all[..3].to_vec(), all[2..].to_vec(), Vec::new()];
        let dfa = Dfa::new(&modes, 10_000).unwrap();
        for (mode, &start) in modes.iter().zip(dfa.starts()) {
            for text in &strings {
                let end = text.chars().fold(start, |state, c| {
                    let class = dfa.alphabet().class_of(c);
                    dfa.moves(state)
                        .iter()
                        .find(|m| m.0 == class)
                        .map_or(0, |m| m.1)
                });
                let first = mode.iter().find(|(automaton, _)| automaton.accepts(text));
                assert_eq!(
                    dfa.label(end),
                    first.map(|&(_, label)| label),
                    "{patterns:?} {text}"
                );
            }
        }
    }
}

#[test]
fn bad_patterns_are_errors_with_a_place() {
    let error = Regular::new("ab(?=c)").unwrap_err();
    assert_eq!((error.kind(), error.offset()), (RegexErrorKind::Syntax, 2));
    assert!(error.to_string().contains("look-around"));
    assert_eq!(
        Regular::new(&"(".repeat(20_000)).unwrap_err().kind(),
        RegexErrorKind::Syntax
    );
    let huge = Regular::new("((a{1000}){1000}){1000}").unwrap_err();
    assert_eq!(huge.kind(), RegexErrorKind::TooLarge);
    assert!(huge.to_string().contains("500000 states"));
}

#[test]
fn a_pattern_with_a_huge_dfa_stays_nondeterministic() {
    let regular = Regular::new("[ab]*a[ab]{40}").unwrap();
    assert!(regular.automaton().state_count() < 50);
    assert!(regular.matches(&format!("ba{}", "b".repeat(40))));
    assert!(!regular.matches(&"b".repeat(42)));
}
