//! Random patterns and modes, against a lexer that tries every pattern on every prefix.

use absparse_build::Generator;
use absparse_runtime::tables::{LexStateId, ModeId, View};
use fastrand::Rng;

use super::strings;

const MODES: [&str; 2] = ["Main", "Other"];

enum Pattern {
    Literal(String),
    Class,
    Any,
    Unary(&'static str, Box<Pattern>),
    Binary(&'static str, Box<[Pattern; 2]>),
}

impl Pattern {
    fn random(rng: &mut Rng, depth: usize) -> Self {
        let part = |rng: &mut Rng| Self::random(rng, depth - 1);
        match rng.u8(..if depth == 0 { 4 } else { 11 }) {
            0..2 => Self::Literal(
                (0..rng.usize(1..3))
                    .map(|_| ['a', 'b', 'é'][rng.usize(..3)])
                    .collect(),
            ),
            2 => Self::Class,
            3 => Self::Any,
            4..7 => Self::Unary(
                ["?", "*", "+", "until"][rng.usize(..4)],
                Box::new(part(rng)),
            ),
            _ => Self::Binary(
                ["", "", "|", "-", "&"][rng.usize(..5)],
                Box::new([part(rng), part(rng)]),
            ),
        }
    }

    fn show(&self) -> String {
        match self {
            Self::Literal(text) => format!("\"{text}\""),
            Self::Class => "r\"[^b]\"".to_owned(),
            Self::Any => "any".to_owned(),
            Self::Unary("until", inner) => format!("(until {})", inner.show()),
            Self::Unary(operator, inner) => format!("({}{operator})", inner.show()),
            Self::Binary(operator, pair) => {
                format!("({} {operator} {})", pair[0].show(), pair[1].show())
            }
        }
    }

    fn matches(&self, text: &[char]) -> bool {
        let cuts = || (0..=text.len()).map(|at| text.split_at(at));
        match self {
            Self::Literal(literal) => literal.chars().eq(text.iter().copied()),
            Self::Class => text.len() == 1 && text[0] != 'b',
            Self::Any => text.len() == 1,
            Self::Unary("until", end) => {
                let ends =
                    |length: usize| (0..=length).any(|start| end.matches(&text[start..length]));
                (0..=text.len()).find(|&length| ends(length)) == Some(text.len())
            }
            Self::Unary(operator, inner) => {
                let repeats = || {
                    cuts()
                        .skip(1)
                        .any(|(a, b)| inner.matches(a) && self.matches(b))
                };
                (*operator != "+" && text.is_empty())
                    || inner.matches(text)
                    || (*operator != "?" && repeats())
            }
            Self::Binary("", pair) => cuts().any(|(a, b)| pair[0].matches(a) && pair[1].matches(b)),
            Self::Binary("|", pair) => pair[0].matches(text) || pair[1].matches(text),
            Self::Binary(operator, pair) => {
                pair[0].matches(text) && pair[1].matches(text) == (*operator == "&")
            }
        }
    }

    /// Whether it matches as a literal, which is what an alternative at the top may be.
    fn is_literal_of(&self, text: &[char]) -> bool {
        match self {
            Self::Literal(_) => self.matches(text),
            Self::Binary("|", pair) => pair.iter().any(|part| part.is_literal_of(text)),
            _ => false,
        }
    }
}

struct Token {
    pattern: Pattern,
    mode: usize,
    next: Option<usize>,
}

/// The token that matches all of `text` in `mode`, and the mode after it.
fn expected(
    tokens: &[Token],
    inherits: bool,
    mode: usize,
    text: &[char],
) -> Option<(String, &'static str)> {
    let present = tokens
        .iter()
        .enumerate()
        .filter(|(_, t)| t.mode == mode || (inherits && mode == 1));
    let matching = present.filter(|(_, token)| token.pattern.matches(text));
    let (index, token) =
        matching.min_by_key(|(_, t)| (t.mode != mode, !t.pattern.is_literal_of(text)))?;
    Some((format!("T{index}"), MODES[token.next.unwrap_or(mode)]))
}

fn found<'t>(view: View<'t>, mode: ModeId, text: &[char]) -> Option<(String, &'t str)> {
    let step = |state: LexStateId, &c: &char| view.lex_next(state, view.class(c));
    let (terminal, next) = view.lex_accept(text.iter().fold(view.lex_start(mode), step))?;
    Some((
        view.terminal_name(terminal).to_owned(),
        view.mode_name(next),
    ))
}

#[test]
fn the_dfa_gives_each_string_the_token_that_wins() {
    let inputs: Vec<Vec<char>> = strings("abé", 4)
        .iter()
        .map(|s| s.chars().collect())
        .collect();
    let mut rng = Rng::with_seed(2);
    for _ in 0..150 {
        let mut tokens = Vec::new();
        while tokens.len() < 5 {
            let (pattern, mode) = (Pattern::random(&mut rng, 3), rng.usize(..2));
            let next = rng.bool().then(|| rng.usize(..2));
            tokens.extend((!pattern.matches(&[])).then_some(Token {
                pattern,
                mode,
                next,
            }));
        }
        let inherits = rng.bool();
        let mut text = format!(
            "pub S = any*; mode Other{} {{}}",
            if inherits { ": Main" } else { "" }
        );
        for (
            index,
            Token {
                pattern,
                mode,
                next,
            },
        ) in tokens.iter().enumerate()
        {
            let next = next.map_or(String::new(), |next| format!("-> {}", MODES[next]));
            text += &format!(
                "\nmode {} {{ token T{index} = {} {next}; }}",
                MODES[*mode],
                pattern.show()
            );
        }
        let tables = Generator::new().compile(&text).unwrap().into_tables();
        let view = tables.view();
        for mode in 0..view.mode_count() {
            for input in &inputs {
                let expected = expected(&tokens, inherits, mode, input);
                assert_eq!(
                    found(view, ModeId::new(mode), input),
                    expected,
                    "{input:?} in mode {mode} of\n{text}"
                );
            }
        }
    }
}
