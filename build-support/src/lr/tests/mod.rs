//! Grammars here are written for yacc, with one character for each token.

mod bison;
mod canonical;
mod explanations;
mod files;
mod languages;
mod random;

use absparse_runtime::tables::*;

use super::{Algorithm, Generated, Options, generate};
use crate::cfg::Cfg;
use crate::yacc;

const ALGORITHMS: [Algorithm; 4] = [
    Algorithm::Lalr,
    Algorithm::Lr1,
    Algorithm::Lr(2),
    Algorithm::Lr(3),
];

const LR1_NOT_LALR: &str = "%% s: 'a' e 'x' | 'a' f 'y' | 'b' e 'y' | 'b' f 'x'; e: 'c'; f: 'c';";
const LR2_NOT_LR1: &str = "%% s: e 'x' 'y' | f 'x' 'z'; e: 'c'; f: 'c';";
const LR2_NOT_LALR2: &str =
    "%% s: 'a' e 'x' 'y' | 'a' f 'x' 'z' | 'b' e 'x' 'z' | 'b' f 'x' 'y'; e: 'c'; f: 'c';";

fn read(text: &str) -> Cfg {
    yacc::read(text)
        .unwrap_or_else(|error| panic!("{error:?} in {text}"))
        .cfg
}

fn build(cfg: &Cfg, algorithm: Algorithm) -> Generated {
    let options = Options {
        algorithm,
        ..Options::default()
    };
    generate(cfg, options).unwrap()
}

fn conflict_count(generated: &Generated) -> usize {
    generated.counts.shift_reduce + generated.counts.reduce_reduce
}

/// Tables whose lexer reads the character of each terminal that is named by one.
fn pack(cfg: &Cfg, generated: &Generated) -> Result<Tables, TablesError> {
    let mut characters = characters(cfg);
    characters.sort_unstable();
    let class_count = characters.len() + 1;
    let mut lexer = LexerParts {
        class_count,
        classes: vec![('\0', ClassId(0))],
        modes: vec![("Main".into(), LexStateId(1), false)],
        next: vec![LexStateId::DEAD; (characters.len() + 2) * class_count],
        accept: vec![None, None],
    };
    for (at, &(c, terminal)) in characters.iter().enumerate() {
        lexer.classes.pop_if(|last| last.0 == c);
        lexer.classes.push((c, ClassId::new(at + 1)));
        lexer.classes.push((char::from(c as u8 + 1), ClassId(0)));
        lexer.next[class_count + at + 1] = LexStateId::new(at + 2);
        lexer.accept.push(Some((terminal, ModeId::INITIAL)));
    }
    Tables::pack(&Parts {
        name: "test".into(),
        terminals: cfg.terminals.clone(),
        nonterminals: cfg.nonterminals.clone(),
        rules: cfg.rules.clone(),
        parser: generated.parser.clone(),
        lexer,
    })
}

fn characters(cfg: &Cfg) -> Vec<(char, TerminalId)> {
    let character = |(at, terminal): (usize, &TerminalPart)| match terminal.name.as_bytes() {
        &[b'\'', c, b'\''] => Some((char::from(c), TerminalId::new(at))),
        _ => None,
    };
    cfg.terminals
        .iter()
        .enumerate()
        .filter_map(character)
        .collect()
}

fn terminal(cfg: &Cfg, c: char) -> TerminalId {
    characters(cfg).iter().find(|found| found.0 == c).unwrap().1
}

fn tokens(cfg: &Cfg, text: &str) -> Vec<TerminalId> {
    text.chars().map(|c| terminal(cfg, c)).collect()
}

/// Every string of the grammar's tokens, up to a length.
fn all_strings(cfg: &Cfg, longest: usize) -> Vec<Vec<TerminalId>> {
    let (alphabet, mut strings) = (characters(cfg), vec![Vec::new()]);
    let mut at = 0;
    while at < strings.len() && strings[at].len() < longest {
        for &(_, terminal) in &alphabet {
            strings.push([&strings[at][..], &[terminal]].concat());
        }
        at += 1;
    }
    strings
}

/// The reductions that the tables make, if they accept.
fn parse(tables: &Tables, input: &[TerminalId]) -> Option<Vec<RuleId>> {
    let view = tables.view();
    let token = |at: usize| input.get(at).copied().unwrap_or(TerminalId::END);
    let mut stack = vec![view.starts().next().unwrap().state];
    let (mut at, mut reductions) = (0, Vec::new());
    loop {
        let (mut action, mut further) = (view.action(stack[stack.len() - 1], token(at)), at + 1..);
        while let Action::Peek(node) = action {
            action = view.peek(node, token(further.next().unwrap()));
        }
        match action {
            Action::Shift(state) => {
                stack.push(state);
                at += 1;
            }
            Action::Reduce(rule) => {
                stack.truncate(stack.len() - view.rule_len(rule));
                stack.push(
                    view.goto(stack[stack.len() - 1], view.rule_lhs(rule))
                        .unwrap(),
                );
                reductions.push(rule);
                assert!(reductions.len() < 100_000, "the parser loops");
            }
            Action::Accept => return Some(reductions),
            _ => return None,
        }
    }
}

/// The seeds of a property test; `ABSPARSE_TEST_SCALE` multiplies their number.
fn seeds(count: u64) -> std::ops::Range<u64> {
    let scale = std::env::var("ABSPARSE_TEST_SCALE").ok();
    0..count * scale.and_then(|scale| scale.parse().ok()).unwrap_or(1)
}
