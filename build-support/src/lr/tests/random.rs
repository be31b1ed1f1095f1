//! Random grammars, as yacc text. Each has a productive start symbol.

use std::fmt::Write;

use fastrand::Rng;

use crate::lr::{Options, generate};

const TOKENS: [&str; 3] = ["'a'", "'b'", "'c'"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extras {
    None,
    Precedence,
    /// Precedence, mid-rule actions and the end of the input as a token.
    All,
}

pub(super) fn grammar(seed: u64, extras: Extras) -> String {
    let mut rng = Rng::with_seed(seed);
    loop {
        let mut text = String::from("%token END 0\n");
        if extras != Extras::None {
            let mut tokens = TOKENS;
            rng.shuffle(&mut tokens);
            for (at, token) in tokens[..rng.usize(..=3)].iter().enumerate() {
                if at == 0 || rng.u8(..3) > 0 {
                    text += ["\n%left", "\n%right", "\n%nonassoc", "\n%precedence"][rng.usize(..4)];
                }
                write!(text, " {token}").unwrap();
            }
        }
        text += "\n%%\n";
        let rules = if seed.is_multiple_of(2) {
            any_rules(&mut rng)
        } else {
            twin_rules(&mut rng)
        };
        for (lhs, alternatives) in rules.into_iter().enumerate() {
            let alternatives = alternatives.into_iter();
            let decorated: Vec<_> = alternatives
                .map(|a| decorate(&mut rng, a, extras))
                .collect();
            writeln!(text, "n{lhs}: {};", decorated.join(" | ")).unwrap();
        }
        if generate(&super::read(&text), Options::default()).is_ok() {
            return text;
        }
    }
}

type Alternative = Vec<String>;

fn decorate(rng: &mut Rng, mut symbols: Alternative, extras: Extras) -> String {
    if extras == Extras::All && rng.u8(..8) == 0 {
        let extra = ["{}", "{}", "error", "END"][rng.usize(..4)];
        symbols.insert(rng.usize(..=symbols.len()), extra.into());
    }
    if extras != Extras::None && rng.u8(..6) == 0 {
        symbols.push(format!("%prec {}", TOKENS[rng.usize(..3)]));
    }
    symbols.join(" ")
}

fn symbols(rng: &mut Rng, count: usize, nonterminals: std::ops::Range<usize>) -> Alternative {
    let symbol = |_| match rng.u8(..5) {
        0 | 1 if !nonterminals.is_empty() => format!("n{}", rng.usize(nonterminals.clone())),
        _ => TOKENS[rng.usize(..3)].to_owned(),
    };
    (0..count).map(symbol).collect()
}

fn alternatives(rng: &mut Rng, nonterminals: std::ops::Range<usize>) -> Vec<Alternative> {
    let alternative = |rng: &mut Rng| {
        let count = [0, 1, 1, 2, 2, 3, 3, 4][rng.usize(..8)];
        symbols(rng, count, nonterminals.clone())
    };
    (0..rng.usize(1..=3)).map(|_| alternative(rng)).collect()
}

fn any_rules(rng: &mut Rng) -> Vec<Vec<Alternative>> {
    let count = rng.usize(1..=5);
    (0..count).map(|_| alternatives(rng, 0..count)).collect()
}

/// Two nonterminals with much the same phrases, in several contexts: what LALR(1) gets wrong.
fn twin_rules(rng: &mut Rng) -> Vec<Vec<Alternative>> {
    let pick = |rng: &mut Rng, lengths: std::ops::RangeInclusive<usize>| {
        let count = rng.usize(lengths);
        symbols(rng, count, 3..4)
    };
    let mut start = Vec::new();
    let shared = pick(rng, 0..=2);
    let mut tails = [pick(rng, 0..=1), pick(rng, 1..=1)];
    for context in &TOKENS[..rng.usize(1..=2)] {
        for (twin, tail) in ["n1", "n2"].into_iter().zip(&tails) {
            start.push([&[context.to_string(), twin.to_owned()][..], &shared, tail].concat());
        }
        tails.reverse();
    }
    let body = pick(rng, 1..=2);
    let mut twin = |name: &str| {
        let mut rules = vec![
            [
                body.clone(),
                shared[..rng.usize(..=shared.len()) / 2].to_vec(),
            ]
            .concat(),
        ];
        match rng.u8(..6) {
            0 => rules.push(vec![TOKENS[2].into(), name.into()]),
            1 => rules.push(vec![TOKENS[0].into(), "n0".into(), TOKENS[1].into()]),
            _ => {}
        }
        rules
    };
    vec![start, twin("n1"), twin("n2"), alternatives(rng, 0..0)]
}
