//! Old, damaged and forged table files.

use absparse_build::Generator;
use absparse_runtime::tables::{Tables, TablesError};
use absparse_runtime::{Flow, Grammar, Verdict};

/// A small file with every part of the format.
fn small_file() -> Vec<u8> {
    let grammar = include_str!("version-1.grammar").replace(r"\p{L}", "[a-z]");
    Generator::new()
        .compile(&grammar)
        .unwrap()
        .tables()
        .to_file_bytes()
}

#[test]
fn a_version_1_file_still_opens() {
    let tables = Tables::from_file_bytes(include_bytes!("version-1.tables")).unwrap();
    assert_eq!(tables.name(), "Stored");
    assert!(tables.needs_attribute_code() && tables.counts().shift_reduce > 0);
    let grammar = Grammar::new(&tables);
    for (text, verdict) in [
        ("größe := a + to + c", Verdict::Valid),
        ("let: let", Verdict::Valid),
        ("< any + text >", Verdict::Valid),
        ("! (..)...", Verdict::Valid),
        ("? .", Verdict::Unknown),
        ("#", Verdict::Unknown),
        ("x := a = b = c", Verdict::Invalid),
        ("x: y", Verdict::Invalid),
    ] {
        assert_eq!(
            grammar.checker().semantic(false).check_text(text).verdict,
            verdict,
            "{text}"
        );
    }
    assert!(grammar.checker_for("Sum").unwrap().parse("a + b").is_ok());
}

#[test]
fn equal_grammars_give_equal_files() {
    assert_eq!(small_file(), small_file());
}

#[test]
fn any_damage_to_a_file_is_an_error() {
    let file = small_file();
    for at in 0..file.len() {
        assert!(Tables::from_file_bytes(&file[..at]).is_err());
        for bit in 0..8 {
            let mut damaged = file.clone();
            damaged[at] ^= 1 << bit;
            assert!(Tables::from_file_bytes(&damaged).is_err());
        }
    }
    assert!(Tables::from_file_bytes(&[&file[..], &[0]].concat()).is_err());
    let mut later = file;
    later[8] = 2;
    assert_eq!(
        Tables::from_file_bytes(&later),
        Err(TablesError::UnknownVersion(2))
    );
    assert_eq!(
        Tables::from_file_bytes(b"%% s: ;"),
        Err(TablesError::NotTableFile)
    );
}

#[test]
fn a_wrong_file_with_a_right_checksum_is_refused_or_harmless() {
    let texts = [
        "x := a + to + c",
        "let: let",
        "<a>",
        "! (..).",
        "? .",
        "#",
        "x := a = b = c",
        "(",
    ];
    let mut flow = Flow::new();
    let pieces = texts.map(|text| flow.text(text));
    let hot_spot = flow.choice(pieces);
    let (file, mut refused, mut loaded) = (small_file(), 0, 0);
    let scale = std::env::var("ABSPARSE_TEST_SCALE").map_or(1, |s| s.parse().unwrap());
    for seed in 0..2_000 * scale {
        let (mut rng, mut wrong) = (fastrand::Rng::with_seed(seed), file.clone());
        for _ in 0..rng.usize(1..=2) {
            let at = rng.usize(16..wrong.len());
            match rng.u8(..8) {
                0 => _ = wrong.splice(at..=at, [252, 255, 255, 255, rng.u8(..)]),
                1 => wrong[at] = rng.u8(..),
                2..5 => wrong[at] ^= 1 << rng.u8(..5),
                _ => wrong[at] = rng.u8(..24),
            }
        }
        let checksum = crc32fast::hash(&wrong[16..]);
        wrong[12..16].copy_from_slice(&checksum.to_le_bytes());
        let Ok(tables) = Tables::from_file_bytes(&wrong) else {
            refused += 1;
            continue;
        };
        loaded += 1;
        let checker = Grammar::new(&tables).checker();
        let verdicts = texts.map(|text| checker.check_text(text).verdict);
        let proved = checker.check(&flow, hot_spot).is_valid();
        assert!(
            !proved || verdicts.iter().all(|&v| v == Verdict::Valid),
            "seed {seed}"
        );
    }
    assert!(refused > 500 && loaded > 100, "{refused} {loaded}");
}
