//! Seeded random strings, patterns and operations, each with its reference implementation.

use absparse_runtime::{CharSet, Regular, Transducer};
use fastrand::Rng;
use regex::{NoExpand, Regex};

pub fn pick<'a, T: ?Sized>(rng: &mut Rng, items: &[&'a T]) -> &'a T {
    items[rng.usize(..items.len())]
}

/// Up to `longest` characters of `alphabet`.
pub fn text(rng: &mut Rng, alphabet: &str, longest: usize) -> String {
    let chars: Vec<char> = alphabet.chars().collect();
    (0..rng.usize(..=longest))
        .map(|_| chars[rng.usize(..chars.len())])
        .collect()
}

/// Every string of up to `longest` characters of `alphabet`, shortest first.
pub fn all_strings(alphabet: &str, longest: usize) -> Vec<String> {
    let mut strings = vec![String::new()];
    let mut done = 0;
    for _ in 0..longest {
        let shorter = done..strings.len();
        done = strings.len();
        for index in shorter {
            for c in alphabet.chars() {
                strings.push(format!("{}{c}", strings[index]));
            }
        }
    }
    strings
}

const ASSERTIONS: &[&str] = &[
    "^",
    "$",
    "(?m:^)",
    "(?m:$)",
    "(?mR:^)",
    "(?mR:$)",
    r"\b",
    r"\B",
    r"(?-u:\b)",
    r"\<",
    r"\>",
    r"\b{start-half}",
    r"\b{end-half}",
];

/// A pattern about the characters of `alphabet`.
pub fn pattern(rng: &mut Rng, alphabet: &str, depth: u32, assertions: bool) -> String {
    let sub = |rng: &mut Rng| pattern(rng, alphabet, depth - 1, assertions);
    match if depth == 0 {
        rng.u32(..5)
    } else {
        rng.u32(3..13)
    } {
        0 if assertions => pick(rng, ASSERTIONS).into(),
        1 => CharSet::of(&text(rng, alphabet, 1))
            .complement()
            .to_string(),
        2 => CharSet::of(&text(rng, alphabet, 4)).to_string(),
        0..=4 => regex::escape(&text(rng, alphabet, 2)),
        5..=7 => sub(rng) + &sub(rng),
        8..=9 => format!("(?:{}|{})", sub(rng), sub(rng)),
        _ => {
            let repeat = pick(rng, &["*", "*", "+", "?", "{2}", "{0,2}", "{2,}", "{1,3}"]);
            format!("(?:{}){repeat}{}", sub(rng), pick(rng, &["", "", "?"]))
        }
    }
}

/// The `regex` crate's matcher for whole strings.
pub fn whole(pattern: &str) -> Regex {
    Regex::new(&format!(r"\A(?:{pattern})\z")).unwrap_or_else(|error| panic!("{pattern}: {error}"))
}

type Reference = Box<dyn Fn(&str) -> Option<String>>;

/// A transducer, and the same operation by `str` or `regex`.
pub struct Operation {
    pub transducer: Transducer,
    pub reference: Reference,
}

/// Leftmost, longest-key replacement.
fn translate(mut rest: &str, pairs: &[(String, String)]) -> String {
    let mut result = String::new();
    while let Some(c) = rest.chars().next() {
        let keys = pairs
            .iter()
            .filter(|(key, _)| !key.is_empty() && rest.starts_with(key));
        match keys.max_by_key(|(key, _)| key.len()) {
            Some((key, value)) => {
                result += value;
                rest = &rest[key.len()..];
            }
            None => {
                result.push(c);
                rest = &rest[c.len_utf8()..];
            }
        }
    }
    result
}

/// Any deterministic operation, with arguments about the characters of `alphabet`.
pub fn operation(rng: &mut Rng, alphabet: &str) -> Operation {
    fn total(transducer: Transducer, f: impl Fn(&str) -> String + 'static) -> Operation {
        Operation {
            transducer,
            reference: Box::new(move |s| Some(f(s))),
        }
    }
    let (from, to) = (text(rng, alphabet, 3), text(rng, alphabet, 2));
    let chars: Vec<char> = from.chars().collect();
    let n = rng.usize(..4);
    let rest = move |s: &str| s.chars().count().saturating_sub(n);
    let pattern = pattern(rng, alphabet, 2, true);
    match rng.u32(..19) {
        0..=2 => total(Transducer::replace(&from, &to).unwrap(), move |s| {
            s.replace(&from, &to)
        }),
        3 => total(Transducer::replace_first(&from, &to).unwrap(), move |s| {
            s.replacen(&from, &to, 1)
        }),
        4..=5 => {
            let regex = Regex::new(&pattern).unwrap();
            let transducer = Transducer::replace_regex(&pattern, &to).unwrap();
            total(transducer, move |s| {
                regex.replace_all(s, NoExpand(&to)).into()
            })
        }
        kind @ 6..=7 => {
            let (regex, language) = (whole(&pattern), Regular::new(&pattern).unwrap());
            let transducer = match kind {
                6 => Transducer::matching(&language),
                _ => Transducer::not_matching(&language).unwrap(),
            };
            let reference = move |s: &str| (regex.is_match(s) == (kind == 6)).then(|| s.into());
            Operation {
                transducer,
                reference: Box::new(reference),
            }
        }
        8 => total(Transducer::trim(&*from), move |s| {
            s.trim_matches(&*chars).into()
        }),
        9 => total(Transducer::trim_start(&*from), move |s| {
            s.trim_start_matches(&*chars).into()
        }),
        10 => total(Transducer::trim_end(&*from), move |s| {
            s.trim_end_matches(&*chars).into()
        }),
        11 => total(Transducer::drop_start(n).unwrap(), move |s| {
            s.chars().skip(n).collect()
        }),
        12 => total(Transducer::drop_end(n).unwrap(), move |s| {
            s.chars().take(rest(s)).collect()
        }),
        13 => total(Transducer::take_start(n).unwrap(), move |s| {
            s.chars().take(n).collect()
        }),
        14 => total(Transducer::take_end(n).unwrap(), move |s| {
            s.chars().skip(rest(s)).collect()
        }),
        15 => total(Transducer::upper(), str::to_ascii_uppercase),
        16 => total(Transducer::lower(), str::to_ascii_lowercase),
        _ => {
            let pair = |_| (text(rng, alphabet, n), text(rng, alphabet, 2));
            let pairs: Vec<_> = (0..4).map(pair).collect();
            total(Transducer::map(pairs.clone()).unwrap(), move |s| {
                translate(s, &pairs)
            })
        }
    }
}

/// How many times a property is tried: `usual`, times `ABSPARSE_TEST_SCALE` for a longer search.
pub fn seeds(usual: u64) -> impl Iterator<Item = (u64, Rng)> {
    let scale = std::env::var("ABSPARSE_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    (0..usual * scale).map(|seed| (seed, Rng::with_seed(seed)))
}
