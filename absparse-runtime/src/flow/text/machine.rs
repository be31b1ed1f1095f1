//! The rules of `transduce`, which spell out a transducer of the user's own.

use super::Result;
use super::operations::{read_characters, write_characters};
use super::scanner::{Kind, Scanner, quote};
use crate::automata::State;
use crate::transducer::Text;
use crate::{Output, Transducer, TransducerBuilder};

/// Reads `(from, chars, output, to)` or `(state, end, output)`.
pub(super) fn read_rule(scanner: &mut Scanner<'_>, builder: &mut TransducerBuilder) -> Result<()> {
    scanner.expect(b'(')?;
    let from = scanner.number()?;
    scanner.expect(b',')?;
    if scanner.eat(Kind::Name("end"))? {
        scanner.expect(b',')?;
        builder.accept_text(from, read_text(scanner)?);
    } else {
        let input = read_characters(scanner)?;
        scanner.expect(b',')?;
        let before = read_text(scanner)?;
        let copy = read_copy(scanner)?;
        let after = read_text(scanner)?;
        scanner.expect(b',')?;
        builder.transition(
            from,
            input,
            Output {
                before,
                copy,
                after,
            },
            scanner.number()?,
        );
    }
    scanner.expect(b')')
}

fn read_copy(scanner: &mut Scanner<'_>) -> Result<Option<i32>> {
    let Kind::Name(word @ ("copy" | "up" | "down")) = scanner.peek.kind else {
        return Ok(None);
    };
    scanner.next()?;
    let offset: i32 = if word == "copy" { 0 } else { scanner.number()? };
    Ok(Output::shifted(if word == "down" { -offset } else { offset }).copy)
}

/// Any number of strings, each perhaps after `trusted`.
fn read_text(scanner: &mut Scanner<'_>) -> Result<Text> {
    let mut text = Text::default();
    while matches!(scanner.peek.kind, Kind::Text(_) | Kind::Name("trusted")) {
        let trusted = scanner.eat(Kind::Name("trusted"))?;
        scanner
            .string()?
            .chars()
            .for_each(|c| text.push(c, trusted));
    }
    Ok(text)
}

pub(super) fn write_rules(machine: &Transducer) -> Vec<String> {
    let join = |words: Vec<String>| {
        if words.is_empty() {
            quote("")
        } else {
            words.join(" ")
        }
    };
    let mut rules = Vec::new();
    for state in 0..machine.state_count() as State {
        for transition in machine.transitions(state) {
            let Output {
                before,
                copy,
                after,
            } = &transition.output;
            let copy = copy.map(|offset| match offset {
                0 => "copy".to_owned(),
                1.. => format!("up {offset}"),
                _ => format!("down {}", -offset),
            });
            let output = join(
                write_text(before)
                    .chain(copy)
                    .chain(write_text(after))
                    .collect(),
            );
            let (input, target) = (write_characters(&transition.input), transition.target);
            rules.push(format!("({state}, {input}, {output}, {target})"));
        }
        for text in machine.final_outputs(state) {
            rules.push(format!(
                "({state}, end, {})",
                join(write_text(text).collect())
            ));
        }
    }
    rules
}

fn write_text(text: &Text) -> impl Iterator<Item = String> {
    text.chars().chunk_by(|a, b| a.1 == b.1).map(|run| {
        let literal = quote(&run.iter().map(|&(c, _)| c).collect::<String>());
        if run[0].1 {
            format!("trusted {literal}")
        } else {
            literal
        }
    })
}
