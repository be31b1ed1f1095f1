//! Random grammars and random equations, against enumeration and a plain recogniser.

use absparse_runtime::{Grammar, Verdict, tables::Tables};
use fastrand::Rng;

use super::system::{Item, Sequence, System};
use crate::random::seeds;

/// Each overlaps another, so that the longest match must look ahead and sometimes go back.
const TOKENS: [&str; 7] = ["a", "b", "(", ")", "aa", "ab(", "b)a"];
const ALPHABET: &str = "ab() ";

/// A grammar whose characters `0`, `1`… stand for `tokens`.
struct Language {
    tokens: Vec<&'static str>,
    rules: System,
}

fn random_system(rng: &mut Rng, size: usize, alphabet: &[char], linear: bool) -> System {
    let left = rng.bool();
    let mut sequence = |index: usize| -> Sequence {
        let item = |rng: &mut Rng| match rng.u8(..3) {
            0 if !linear => Item::Use(rng.usize(..size)),
            0 if index + 1 < size => Item::Use(rng.usize(index + 1..size)),
            _ => Item::Char(alphabet[rng.usize(..alphabet.len())]),
        };
        let mut items: Sequence = (0..rng.usize(..4)).map(|_| item(rng)).collect();
        if linear && rng.u8(..3) == 0 {
            items.insert(
                if left ^ index.is_multiple_of(2) {
                    0
                } else {
                    items.len()
                },
                Item::Use(index),
            );
        }
        items
    };
    System(
        (0..size)
            .map(|index| (0..2 + index % 2).map(|_| sequence(index)).collect())
            .collect(),
    )
}

impl Language {
    /// A random grammar without conflicts, and its tables.
    fn random(rng: &mut Rng) -> (Self, Tables) {
        loop {
            let mut tokens = TOKENS[..4].to_vec();
            tokens.extend(TOKENS[4..].iter().filter(|_| rng.u8(..3) == 0));
            let names: Vec<char> = ('0'..).take(tokens.len()).collect();
            let size = rng.usize(1..4);
            let language = Self {
                tokens,
                rules: random_system(rng, size, &names, false),
            };
            let algorithm = ["lalr", "lr1", "lr(2)"][rng.usize(..3)];
            if language.rules.strings(6, 4).len() > 2
                && let Ok(compiled) =
                    absparse_build::Generator::new().compile(&language.text(algorithm))
            {
                return (language, compiled.into_tables());
            }
        }
    }

    fn spelling(&self, name: char) -> &'static str {
        self.tokens[name as usize - '0' as usize]
    }

    fn text(&self, algorithm: &str) -> String {
        let mut text = format!("grammar G; algorithm {algorithm}; skip \" \"; reserved");
        self.tokens
            .iter()
            .for_each(|token| text += &format!(" {token:?}"));
        text += "; pub ";
        for (index, alternatives) in self.rules.0.iter().enumerate() {
            let symbol = |item: &Item| match item {
                Item::Char(name) => format!("{:?} ", self.spelling(*name)),
                Item::Use(other) => format!("N{other} "),
            };
            let rule = |sequence: &Sequence| sequence.iter().map(symbol).collect::<String>() + "()";
            text += &format!(
                "N{index} = {};\n",
                alternatives
                    .iter()
                    .map(rule)
                    .collect::<Vec<_>>()
                    .join(" | ")
            );
        }
        text
    }

    fn accepts(&self, mut text: &str) -> bool {
        let mut names = String::new();
        while let rest = text.trim_start()
            && !rest.is_empty()
        {
            let matches = ('0'..)
                .zip(&self.tokens)
                .filter(|(_, token)| rest.starts_with(**token));
            let Some((name, token)) = matches.max_by_key(|(_, token)| token.len()) else {
                return false;
            };
            names.push(name);
            text = &rest[token.len()..];
        }
        self.rules.derives(&names)
    }

    /// Equations that are right, unless tokens run together.
    fn builder(&self, rng: &mut Rng) -> System {
        let mut spell = |item: &Item| match *item {
            Item::Char(name) => super::system::chars(
                &[self.spelling(name), [" ", " ", ""][rng.usize(..3)]].concat(),
            ),
            other => vec![other],
        };
        let mut rule = |sequence: &Sequence| sequence.iter().flat_map(&mut spell).collect();
        System(
            self.rules
                .0
                .iter()
                .map(|alternatives| alternatives.iter().map(&mut rule).collect())
                .collect(),
        )
    }
}

#[test]
fn verdicts_agree_with_enumeration() {
    let alphabet: Vec<char> = ALPHABET.chars().collect();
    let (mut valid, mut invalid, mut unknown) = (0, 0, 0);
    for (seed, mut rng) in seeds(60) {
        let (language, tables) = Language::random(&mut rng);
        let checker = Grammar::new(&tables).checker().budget(500_000);
        for round in 0..8 {
            let mut system = match round {
                0 | 1 => random_system(&mut rng, 3, &alphabet, round == 0),
                _ => language.builder(&mut rng),
            };
            system.cut(&mut rng, round);
            if round >= 5 {
                system.damage(&mut rng, ALPHABET);
            }
            let (flow, root) = system.flow();
            let report = checker.check(&flow, root);
            let case = || format!("seed {seed}\n{}{system}{report:#?}", language.text("?"));
            let mut strings = system.strings(9, 40);
            strings.extend(
                (0..5)
                    .filter_map(|_| system.sample(&mut rng))
                    .filter(|text| text.len() < 40),
            );
            for text in &strings {
                assert_eq!(
                    checker.parse(text).is_ok(),
                    language.accepts(text),
                    "{text:?} {}",
                    case()
                );
            }
            let shortest = strings
                .iter()
                .filter(|text| checker.parse(text).is_err())
                .map(String::len)
                .min();
            for finding in &report.findings {
                assert!(
                    system.derives(&finding.witness) && !language.accepts(&finding.witness),
                    "{}",
                    case()
                );
            }
            match report.verdict {
                Verdict::Valid => assert_eq!(shortest, None, "{}", case()),
                Verdict::Unknown => assert!(
                    system.is_self_embedding() && shortest.is_none(),
                    "{}",
                    case()
                ),
                Verdict::Invalid => {
                    let found = report
                        .findings
                        .iter()
                        .map(|finding| finding.witness.len())
                        .min();
                    assert!(
                        shortest.is_none_or(|shortest| found <= Some(2 * shortest + 4)),
                        "{}",
                        case()
                    );
                }
            }
            *match report.verdict {
                Verdict::Valid => &mut valid,
                Verdict::Invalid => &mut invalid,
                Verdict::Unknown => &mut unknown,
            } += 1;
        }
    }
    println!("{valid} valid, {invalid} invalid, {unknown} unknown");
    assert!(valid > invalid / 4 && invalid > valid / 4 && unknown * 20 < valid);
}
