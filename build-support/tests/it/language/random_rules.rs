//! Random rules with groups, repetition, parameters and inlining, against a direct reading.

use std::collections::BTreeSet;

use absparse_build::Generator;
use fastrand::Rng;

use super::{accepts, strings};

const LENGTH: usize = 5;
const RULES: usize = 3;

enum Symbol {
    Char(char),
    Range(char, char),
    AnyExcept(char),
    Rule(usize),
    Group(Vec<Vec<Symbol>>),
    Repeat(Box<Symbol>, char),
    /// `List<X>`, which is `X` with "c" between.
    List(Box<Symbol>),
}

type Language = BTreeSet<String>;

fn random_alternatives(rng: &mut Rng, depth: usize) -> Vec<Vec<Symbol>> {
    let sequence = |rng: &mut Rng| {
        (0..rng.usize(0..4))
            .map(|_| random_symbol(rng, depth))
            .collect()
    };
    (0..rng.usize(1..3)).map(|_| sequence(rng)).collect()
}

fn random_symbol(rng: &mut Rng, depth: usize) -> Symbol {
    let letter = rng.char('a'..='c');
    match rng.u8(..if depth == 0 { 8 } else { 13 }) {
        0..5 => Symbol::Char(letter),
        5 if rng.bool() => Symbol::Range(letter, rng.char(letter..='c')),
        5 => Symbol::AnyExcept(letter),
        6..8 => Symbol::Rule(rng.usize(..RULES)),
        8..10 => Symbol::Group(random_alternatives(rng, depth - 1)),
        10..12 => Symbol::Repeat(
            Box::new(random_symbol(rng, depth - 1)),
            ['?', '*', '+'][rng.usize(..3)],
        ),
        _ => Symbol::List(Box::new(random_symbol(rng, depth - 1))),
    }
}

fn show_alternatives(alternatives: &[Vec<Symbol>]) -> String {
    let sequence =
        |symbols: &Vec<Symbol>| symbols.iter().map(show).collect::<Vec<_>>().join(" ") + " ()";
    alternatives
        .iter()
        .map(sequence)
        .collect::<Vec<_>>()
        .join(" | ")
}

fn show(symbol: &Symbol) -> String {
    match symbol {
        Symbol::Char(c) => format!("\"{c}\""),
        Symbol::Range(first, last) => format!("'{first}'..='{last}'"),
        Symbol::AnyExcept(c) => format!("any except '{c}'"),
        Symbol::Rule(rule) => format!("R{rule}"),
        Symbol::Group(alternatives) => format!("({})", show_alternatives(alternatives)),
        Symbol::Repeat(inner, operator) => format!("{}{operator}", show(inner)),
        Symbol::List(inner) => format!("List<{}>", show(inner)),
    }
}

fn concat(left: &Language, right: &Language) -> Language {
    let pairs = left.iter().flat_map(|a| right.iter().map(move |b| (a, b)));
    pairs
        .filter(|(a, b)| a.len() + b.len() <= LENGTH)
        .map(|(a, b)| format!("{a}{b}"))
        .collect()
}

/// `first` followed by any number of `more`.
fn close(mut first: Language, more: &Language) -> Language {
    for _ in 0..LENGTH {
        first.extend(concat(&first, more));
    }
    first
}

fn of_alternatives(alternatives: &[Vec<Symbol>], rules: &[Language]) -> Language {
    let empty = Language::from([String::new()]);
    let sequence = |all: &Vec<Symbol>| {
        all.iter()
            .fold(empty.clone(), |l, s| concat(&l, &language(s, rules)))
    };
    alternatives.iter().flat_map(sequence).collect()
}

fn language(symbol: &Symbol, rules: &[Language]) -> Language {
    match symbol {
        Symbol::Char(c) => [c.to_string()].into(),
        Symbol::Range(first, last) => (*first..=*last).map(String::from).collect(),
        Symbol::AnyExcept(c) => ('a'..='c')
            .filter(|other| other != c)
            .map(String::from)
            .collect(),
        Symbol::Rule(rule) => rules[*rule].clone(),
        Symbol::Group(alternatives) => of_alternatives(alternatives, rules),
        Symbol::Repeat(inner, operator) => {
            let once = language(inner, rules);
            let mut all = if *operator == '?' {
                once
            } else {
                close(once.clone(), &once)
            };
            all.extend((*operator != '+').then(String::new));
            all
        }
        Symbol::List(inner) => {
            let item = language(inner, rules);
            close(item.clone(), &concat(&["c".to_owned()].into(), &item))
        }
    }
}

#[test]
fn tables_accept_what_the_rules_say() {
    let inputs = strings("abc", LENGTH);
    let mut rng = Rng::with_seed(1);
    let mut compared = 0;
    for _ in 0..250 {
        let rules: Vec<_> = (0..RULES)
            .map(|_| random_alternatives(&mut rng, 2))
            .collect();
        let mut text = r#"ambiguous; reserved "a" "b" "c"; List<T> = T ("c" T)*;"#.to_owned();
        for (index, rule) in rules.iter().enumerate() {
            let kind = if index == 0 {
                "pub"
            } else {
                ["", "inline"][rng.usize(..2)]
            };
            text += &format!("\n{kind} R{index} = {};", show_alternatives(rule));
        }
        let Ok(compiled) = Generator::new().compile(&text) else {
            continue;
        };
        let mut languages = vec![Language::new(); RULES];
        loop {
            let next: Vec<_> = rules
                .iter()
                .map(|rule| of_alternatives(rule, &languages))
                .collect();
            if std::mem::replace(&mut languages, next) == languages {
                break;
            }
        }
        // Settling a conflict may lose strings, but never adds one.
        let counts = compiled.counts();
        let is_exact = counts.shift_reduce + counts.reduce_reduce == 0;
        compared += usize::from(is_exact);
        for input in &inputs {
            let (found, expected) = (accepts(&compiled, input), languages[0].contains(input));
            assert!(
                found == expected || (expected && !is_exact),
                "{input:?} in\n{text}"
            );
        }
    }
    assert!(compared > 50, "only {compared} grammars had no conflict");
}
