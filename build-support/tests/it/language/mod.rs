//! Tests of the grammar syntax, from text to tables.

mod diagnostics;
mod files;
mod limits;
mod random_lexers;
mod random_rules;
mod syntax;

use absparse_build::{Compiled, Generator};
use absparse_runtime::Grammar;

fn compile(text: &str) -> Compiled {
    Generator::new().compile(text).unwrap()
}

fn accepts(compiled: &Compiled, input: &str) -> bool {
    Grammar::new(compiled.tables())
        .checker()
        .parse(input)
        .is_ok()
}

/// Asserts that the grammar draws no warning, accepts each of `good` and rejects each of `bad`.
#[track_caller]
fn check(text: &str, good: &[&str], bad: &[&str]) {
    let compiled = compile(text);
    assert!(compiled.warnings().is_empty(), "{}", compiled.warnings()[0]);
    for input in good {
        assert!(accepts(&compiled, input), "rejects {input:?}");
    }
    for input in bad {
        assert!(!accepts(&compiled, input), "accepts {input:?}");
    }
}

/// All strings over `alphabet` of at most `length` characters.
fn strings(alphabet: &str, length: usize) -> Vec<String> {
    let mut all = vec![String::new()];
    let mut done = 0;
    while all[done].chars().count() < length {
        let longer: Vec<_> = alphabet
            .chars()
            .map(|c| format!("{}{c}", all[done]))
            .collect();
        all.extend(longer);
        done += 1;
    }
    all
}
