//! The messages for conflicts and useless rules.

use super::random::{self, Extras};
use super::*;

fn explain(text: &str, algorithm: Algorithm) -> String {
    let cfg = read(text);
    let mut lines = Vec::new();
    for conflict in build(&cfg, algorithm).conflicts(&cfg) {
        lines.push(conflict.headline);
        lines.extend(conflict.rules.into_iter().map(|(_, label)| label));
        lines.extend([conflict.example, conflict.remedy]);
    }
    lines.join("\n")
}

#[track_caller]
fn check(text: &str, expected: &str) {
    let expected: Vec<&str> = expected.lines().map(str::trim).collect();
    assert_eq!(explain(text, Algorithm::Lalr), expected.join("\n"));
}

#[test]
fn dangling_else() {
    check(
        "%% s: 'i' c 't' s | 'i' c 't' s 'e' s | 'x'; c: 'n';",
        "shift/reduce conflict on 'e': the grammar is ambiguous
        `s = 'i' c 't' s` can end before 'e'
        `s = 'i' c 't' s • 'e' s` can go on
        input:  'i' 'n' 't' 'i' 'n' 't' 'x' • 'e' 'x'
        shift:  s['i' c 't' s['i' c 't' s • 'e' s]]
        reduce: s['i' c 't' s['i' c 't' s] • 'e' s]
        state:  7
        to give 'e' to the innermost phrase, declare `%right 't' 'e'`",
    );
    assert_eq!(
        explain(
            "%right 't' 'e' %% s: 'i' 't' s | 'i' 't' s 'e' s | 'x';",
            Algorithm::Lalr
        ),
        ""
    );
}

#[test]
fn operators_without_precedence_are_one_message() {
    check(
        "%% e: e '+' e | e '*' e | '-' e | e '?' e ':' e | '(' e ')' | 'n';",
        "12 shift/reduce conflicts on '+', '*' and '?': the grammar is ambiguous
        `e = '-' e` can end before '+'
        `e = e • '+' e` can go on
        input:  '-' 'n' • '+' 'n'
        shift:  e['-' e[e • '+' e]]
        reduce: e[e['-' e] • '+' e]
        also:   `e = e '+' e`, `e = e '*' e` and `e = e '?' e ':' e`
        state:  5
        give '-', '+', '*', '?' and ':' a precedence, as in `%left '-'`; later declarations bind tighter",
    );
}

#[test]
fn a_conflict_of_merged_states_asks_for_lr1() {
    check(
        LR1_NOT_LALR,
        "2 reduce/reduce conflicts on 'x' and 'y'
        `f = 'c'` can end before 'x'
        `e = 'c'` can end before 'x'
        input:  'a' 'c' • 'x'
        reduce: s['a' e['c'] • 'x']
        input:  'b' 'c' • 'x'
        reduce: s['b' f['c'] • 'x']
        state:  4
        LALR(1) takes two different places for one; use `%define lr.type ielr`",
    );
}

#[test]
fn each_cause_has_its_remedy() {
    for (text, expected) in [
        (LR2_NOT_LR1, "2 tokens of lookahead decide this"),
        (LR2_NOT_LALR2, "`--algorithm lr2`"),
        ("%% s: {} 'a' 'b' 'c' | 'a' 'b' 'd';", "`--algorithm lr3`"),
        (
            "%% s: e l 'y' | f l 'z'; l: 'x' | l 'x'; e: 'c'; f: 'c';",
            "put off the choice",
        ),
        (
            "%left '+' %% e: e '+' e | e '!' | 'n';",
            "give '!' a precedence",
        ),
        ("%precedence '+' %% e: e '+' e | 'n';", "no associativity"),
        (
            "%% s: name | type; name: 'a'; type: 'a';",
            "`name` and `type` match the same text",
        ),
        ("%% s: 'a' | 'a';", "two alternatives of `s`"),
        ("%% s: | s w; w: 'a' | w 'a';", "reduce: s[s[s w] • w['a']]"),
        ("%% s: s | 'a';", "shift:  s •\nreduce: s[s] •"),
    ] {
        let message = explain(text, Algorithm::Lalr);
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn separate_causes_get_separate_messages_up_to_a_limit() {
    let count = |causes: usize| {
        let rules = (0..causes).map(|n| format!("s: \"k{n}\" e{n}; e{n}: e{n} '+' e{n} | 'n';"));
        let cfg = read(&format!("%% {}", rules.collect::<String>()));
        build(&cfg, Algorithm::Lalr).conflicts(&cfg).len()
    };
    assert_eq!((count(3), count(80)), (3, 51));
}

/// Each example is a sentence, and each diagnosis holds.
#[test]
fn explanations_of_random_grammars_are_true() {
    let (mut ambiguous, mut merged) = (0, 0);
    for seed in seeds(200) {
        let text = random::grammar(seed, Extras::None);
        let cfg = read(&text);
        let generated = build(&cfg, ALGORITHMS[seed as usize / 2 % 3]);
        let conflicts = generated.conflicts(&cfg);
        assert_eq!(conflicts.is_empty(), conflict_count(&generated) == 0);
        for conflict in &conflicts {
            let is_ambiguous = conflict.headline.contains("ambiguous");
            let inputs = conflict
                .example
                .lines()
                .filter_map(|line| line.strip_prefix("input:"));
            for input in inputs {
                let input: String = input.chars().filter(char::is_ascii_lowercase).collect();
                let trees = count_trees(&cfg, &tokens(&cfg, &input));
                assert!(trees > u8::from(is_ambiguous), "{conflict:?}: {text}");
            }
            ambiguous += usize::from(is_ambiguous);
        }
        if !conflicts.is_empty() && conflicts.iter().all(|c| c.remedy.contains("ielr")) {
            merged += 1;
            assert_eq!(conflict_count(&build(&cfg, Algorithm::Lr1)), 0, "{text}");
        }
    }
    assert!(ambiguous > 50 && merged > 2, "{ambiguous} {merged}");
}

/// The number of parse trees, up to 2.
fn count_trees(cfg: &Cfg, input: &[TerminalId]) -> u8 {
    let size = input.len() + 1;
    // By start, end and nonterminal.
    let mut counts = vec![vec![vec![0u8; cfg.nonterminals.len()]; size]; size];
    for (length, start) in (0..size).flat_map(|l| (0..size - l).map(move |start| (l, start))) {
        let end = start + length;
        loop {
            let mut found = vec![0; cfg.nonterminals.len()];
            for rule in &cfg.rules {
                let mut ways = vec![0; size];
                ways[start] = 1;
                for symbol in &rule.rhs {
                    let trees = |from: usize, to: usize| match *symbol {
                        Symbol::Terminal(t) => u8::from(to == from + 1 && input[from] == t),
                        Symbol::Nonterminal(n) => counts[from][to][n.index()],
                    };
                    for to in (start..=end).rev() {
                        let each = (start..=to).map(|from| ways[from] * trees(from, to));
                        ways[to] = each.fold(0, |sum, more| (sum + more).min(2));
                    }
                }
                found[rule.lhs.index()] = (found[rule.lhs.index()] + ways[end]).min(2);
            }
            if std::mem::replace(&mut counts[start][end], found) == counts[start][end] {
                break;
            }
        }
    }
    counts[0][input.len()][cfg.starts[0].index()]
}

#[test]
fn useless_rules_draw_warnings() {
    let text = "%left 'a' %left 'b' %% s: 'a' | loop only | x 'b' | 'a' 'b'; x: 'a'; \
        loop: loop 'a'; only: 'c'; spare: 'd';";
    let warnings = build(&read(text), Algorithm::Lalr).warnings;
    assert_eq!(
        Vec::from_iter(warnings.iter().map(|warning| &warning.message)),
        [
            "`loop` matches no input: it has no alternative that ends its recursion",
            "`only` is unused: only rules that match no input lead to it",
            "`spare` is unused: no start symbol leads to it",
            "`x = 'a'` is never used: precedence or a conflict always decides against it",
        ]
    );
}

#[test]
fn a_start_symbol_without_sentences_is_an_error() {
    let error = generate(&read("%% s: s 'a';"), Options::default()).err();
    assert!(error.unwrap().message.starts_with("`s` matches no input"));
}
