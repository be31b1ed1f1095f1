//! What each algorithm accepts.

use super::canonical::{Canonical, sentences};
use super::random::{self, Extras};
use super::*;

#[track_caller]
fn check(text: &str, algorithm: Algorithm, accepted: &[&str], rejected: &[&str]) -> Tables {
    let cfg = read(text);
    let generated = build(&cfg, algorithm);
    assert_eq!(conflict_count(&generated), 0);
    let tables = pack(&cfg, &generated).unwrap();
    for input in accepted.iter().chain(rejected) {
        let parsed = parse(&tables, &tokens(&cfg, input));
        assert_eq!(parsed.is_some(), accepted.contains(input), "{input}");
    }
    tables
}

#[test]
fn lr1_splits_only_the_state_that_needs_it() {
    let cfg = read(LR1_NOT_LALR);
    let (lalr, lr1) = (build(&cfg, Algorithm::Lalr), build(&cfg, Algorithm::Lr1));
    assert_eq!(lalr.counts.reduce_reduce, 2);
    assert_eq!(lr1.counts.states, lalr.counts.states + 1);
    check(
        LR1_NOT_LALR,
        Algorithm::Lr1,
        &["acx", "acy", "bcx", "bcy"],
        &["ac", "cx"],
    );
}

#[test]
fn lr2_reads_a_second_token_only_where_it_must() {
    let cfg = read(LR2_NOT_LR1);
    assert_eq!(build(&cfg, Algorithm::Lr1).counts.reduce_reduce, 1);
    assert_eq!(build(&cfg, Algorithm::Lr(5)).parser.peeks.len(), 1);
    let tables = check(
        LR2_NOT_LR1,
        Algorithm::Lr(5),
        &["cxy", "cxz"],
        &["cx", "cxx"],
    );
    assert_eq!(tables.view().lookahead(), 2);
}

#[test]
fn lr2_splits_states_that_lr1_cannot_tell_apart() {
    check(
        LR2_NOT_LALR2,
        Algorithm::Lr(2),
        &["acxy", "acxz", "bcxy", "bcxz"],
        &["acx"],
    );
}

#[test]
fn yacc_rules_without_semicolons_are_lr2() {
    let text = "%% rules: rule | rules rule; rule: 'n' ':' names; names: | names 'n';";
    assert_eq!(build(&read(text), Algorithm::Lr1).counts.shift_reduce, 1);
    check(
        text,
        Algorithm::Lr(2),
        &["n:", "n:nn:n", "n:n:"],
        &["n", "n::"],
    );
}

#[test]
fn a_non_associative_operator_does_not_chain() {
    let text = "%nonassoc '<' %left '+' %% e: e '<' e | e '+' e | 'n';";
    for algorithm in ALGORITHMS {
        check(text, algorithm, &["n+n<n+n"], &["n<n<n", "n<n+n<n"]);
    }
}

#[test]
fn a_rule_may_mention_the_end_of_the_input() {
    let text = "%token END 0 %% s: line | s line; line: 'a' ';' | 'a' END;";
    check(text, Algorithm::Lalr, &["a", "a;a", "a;a;"], &["", "aa"]);
}

#[test]
fn a_follow_restriction_removes_a_conflict() {
    let mut cfg = read("%% s: 'i' s | 'i' s 'e' s | 'x';");
    cfg.not_before.push((RuleId(0), terminal(&cfg, 'e')));
    for algorithm in ALGORITHMS {
        let generated = build(&cfg, algorithm);
        assert_eq!(conflict_count(&generated), 0);
        let parsed = parse(&pack(&cfg, &generated).unwrap(), &tokens(&cfg, "iixex"));
        assert_eq!(parsed.unwrap(), [2, 2, 1, 0].map(RuleId));
    }
}

#[test]
fn each_algorithm_accepts_exactly_the_sentences() {
    // How many grammars were free of conflicts first under each algorithm.
    let mut needed = [0; ALGORITHMS.len()];
    for seed in seeds(500) {
        let text = random::grammar(seed, Extras::None);
        let cfg = read(&text);
        let mut reference = None;
        for (at, algorithm) in ALGORITHMS.into_iter().enumerate() {
            let generated = build(&cfg, algorithm);
            if conflict_count(&generated) > 0 {
                assert!(reference.is_none(), "{algorithm} adds a conflict to {text}");
                continue;
            }
            needed[at] += usize::from(reference.is_none());
            let (sentences, others) =
                reference.get_or_insert_with(|| (sentences(&cfg, 7), all_strings(&cfg, 5)));
            let tables = pack(&cfg, &generated).unwrap();
            for input in sentences.iter().chain(others.iter()) {
                let accepted = parse(&tables, input).is_some();
                assert_eq!(
                    accepted,
                    sentences.contains(input),
                    "{algorithm}, {input:?}: {text}"
                );
            }
        }
    }
    assert!(needed.iter().all(|&count| count >= 5), "{needed:?}");
}

#[test]
fn there_is_a_conflict_exactly_when_canonical_lr_has_one() {
    for seed in seeds(200) {
        let text = random::grammar(seed, Extras::None);
        let cfg = read(&text);
        // The reference is slow, and slowest on the unstructured grammars of the even seeds.
        for k in 1..=if seed % 2 == 1 {
            3
        } else if seed % 8 == 0 {
            2
        } else {
            1
        } {
            let ours = conflict_count(&build(&cfg, Algorithm::Lr(k))) > 0;
            assert_eq!(
                ours,
                Canonical::new(&cfg, k.into()).has_conflict(),
                "k = {k}: {text}"
            );
        }
    }
}

#[test]
fn lr1_parses_as_canonical_lr1_under_precedence_conflicts_and_fallback() {
    let mut lalr_differs = 0;
    for seed in seeds(400) {
        let text = random::grammar(seed, Extras::Precedence);
        let mut cfg = read(&text);
        if let ([(_, keyword), (_, name), ..], 0) = (&characters(&cfg)[..], seed % 3) {
            cfg.terminals[keyword.index()].fallback = Some(*name);
        }
        let [lalr, lr1] = [Algorithm::Lalr, Algorithm::Lr1].map(|a| pack(&cfg, &build(&cfg, a)));
        let (Ok(lalr), Ok(lr1)) = (lalr, lr1) else {
            continue;
        };
        let (reference, mut differs) = (Canonical::new(&cfg, 1), false);
        for input in all_strings(&cfg, 5) {
            let parsed = parse(&lr1, &input);
            assert_eq!(
                parsed,
                reference.parse(&input),
                "seed {seed}, {input:?}: {text}"
            );
            differs |= parsed != parse(&lalr, &input);
        }
        lalr_differs += usize::from(differs);
    }
    assert!(lalr_differs >= 10, "{lalr_differs}");
}

/// Tries every kept action, with a bound on the stack that the short inputs here never need.
fn accepts_generally(tables: &Tables, input: &[TerminalId]) -> bool {
    let view = tables.view();
    let mut pending = vec![(vec![view.starts().next().unwrap().state], 0)];
    let mut seen = std::collections::HashSet::new();
    while let Some((stack, at)) = pending.pop() {
        if stack.len() > 8 || !seen.insert((stack.clone(), at)) {
            continue;
        }
        let (top, token) = (
            stack[stack.len() - 1],
            input.get(at).copied().unwrap_or_default(),
        );
        for action in view
            .alternatives(top, token)
            .chain([view.action(top, token)])
        {
            match action {
                Action::Accept => return true,
                Action::Shift(state) => pending.push(([&stack[..], &[state]].concat(), at + 1)),
                Action::Reduce(rule) => {
                    let rest = &stack[..stack.len() - view.rule_len(rule)];
                    let goto = view
                        .goto(rest[rest.len() - 1], view.rule_lhs(rule))
                        .unwrap();
                    pending.push(([rest, &[goto]].concat(), at));
                }
                _ => {}
            }
        }
    }
    false
}

#[test]
fn kept_conflicts_lose_no_sentence_even_in_cyclic_grammars() {
    for text in [
        "%% s: | s s | 'a';",
        "%% s: s s | s | 'a' | ;",
        "%start s %% t: u | 'a'; u: t; s: u 'b' | t 'b';",
        "%start s %% e: ; s: e s 'a' | 'b' | f 'b' 'b'; f: ;",
        "%% s: 'a' s 'a' | 'b' s 'b' | ;",
        LR1_NOT_LALR,
    ] {
        let cfg = read(text);
        let options = Options {
            keep_conflicts: true,
            ..Options::default()
        };
        let tables = pack(&cfg, &generate(&cfg, options).unwrap()).unwrap();
        let sentences = sentences(&cfg, 4);
        for input in all_strings(&cfg, 4) {
            let expected = sentences.contains(&input);
            assert_eq!(
                accepts_generally(&tables, &input),
                expected,
                "{input:?}: {text}"
            );
            assert!(parse(&tables, &input).is_none() || expected);
        }
    }
}

#[test]
fn tables_that_would_loop_are_refused() {
    let doubling: String = (0..40)
        .map(|n| format!("e{n}: e{0} e{0};", n + 1))
        .collect();
    for text in [
        "%start s %% t: u | 'a'; u: t; s: v 'b'; v: t;",
        "%start s %% e: ; s: e s 'a' | f 'b'; f: ;",
        "%token END 0 %% s: 'a' t; t: END t | 'b';",
        &format!("%% {doubling} e40: ;"),
    ] {
        let cfg = read(text);
        let packed = pack(&cfg, &build(&cfg, Algorithm::Lalr));
        assert!(matches!(packed, Err(TablesError::Loops { .. })), "{text}");
    }
}

#[test]
fn no_packed_parser_loops() {
    let mut refused = 0;
    for seed in seeds(400) {
        let cfg = read(&random::grammar(seed, Extras::All));
        let options = Options {
            algorithm: ALGORITHMS[seed as usize / 2 % 3],
            keep_conflicts: seed % 5 == 0,
        };
        match pack(&cfg, &generate(&cfg, options).unwrap()) {
            Ok(tables) => all_strings(&cfg, 4)
                .iter()
                .for_each(|input| _ = parse(&tables, input)),
            Err(_) => refused += 1,
        }
    }
    assert!(refused > 0);
}

#[test]
fn deep_and_long_grammars_need_no_deep_stack() {
    let size = 30_000;
    let chain: String = (0..size).map(|n| format!("n{n}: n{};\n", n + 1)).collect();
    check(
        &format!("%% {chain} n{size}: 'a';"),
        Algorithm::Lr1,
        &["a"],
        &["aa"],
    );
    let long = "'a' ".repeat(size);
    let cfg = read(&format!("%% s: e | f; e: {long}; f: {long};"));
    let conflicts = build(&cfg, Algorithm::Lr(2)).conflicts(&cfg);
    assert!(conflicts[0].headline.contains("ambiguous"));
    assert!(format!("{conflicts:?}").len() < 4_000);
}
