//! Table files and pictures.

use super::random::{self, Extras};
use super::*;

#[test]
fn a_table_file_gives_back_the_same_tables() {
    for seed in seeds(300) {
        let text = random::grammar(seed, Extras::All);
        let mut cfg = read(&text);
        if let ([(_, keyword), (_, name), ..], 0) = (&characters(&cfg)[..], seed % 3) {
            cfg.terminals[keyword.index()].fallback = Some(*name);
        }
        let options = Options {
            algorithm: ALGORITHMS[seed as usize / 2 % 4],
            keep_conflicts: seed % 5 == 0,
        };
        let Ok(tables) = pack(&cfg, &generate(&cfg, options).unwrap()) else {
            continue;
        };
        let file = tables.to_file_bytes();
        let loaded =
            Tables::from_file_bytes(&file).unwrap_or_else(|e| panic!("{seed} {e}: {text}"));
        assert!(loaded == tables, "{seed}: {text}");
        assert_eq!(loaded.to_file_bytes(), file);
    }
}

/// A file with two start symbols, further lookahead, a kept conflict, a fallback and a guard.
fn rich_file() -> (Cfg, Vec<u8>) {
    let mut cfg = read(
        "%start s t %nonassoc '<' %% s: e 'x' 'y' | f 'x' 'z' | t; e: 'c'; f: 'c'; \
         t: t '<' t | t 'k' t | 'n' o; o: | 'n';",
    );
    let (keyword, name) = (terminal(&cfg, 'k'), terminal(&cfg, 'n'));
    cfg.terminals[keyword.index()].fallback = Some(name);
    let (kind, reads) = (GuardKind::Check, vec![1]);
    cfg.rules[0].guards.push(GuardPart { kind, reads });
    cfg.rules[2].value = RuleValue::Copy(0);
    let options = Options {
        algorithm: Algorithm::Lr(2),
        keep_conflicts: true,
    };
    let file = pack(&cfg, &generate(&cfg, options).unwrap())
        .unwrap()
        .to_file_bytes();
    (cfg, file)
}

#[test]
fn any_damage_to_a_file_is_an_error() {
    let (_, file) = rich_file();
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
    let (cfg, file) = rich_file();
    let inputs = ["cxy", "cxz", "n<nn", "nknkn", "k", "n<n<n", ""].map(|text| tokens(&cfg, text));
    let (mut refused, mut loaded) = (0, 0);
    for seed in seeds(6_000) {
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
        let known = |input: &&Vec<TerminalId>| {
            input
                .iter()
                .all(|t| t.index() < tables.view().terminal_count())
        };
        inputs
            .iter()
            .filter(known)
            .for_each(|input| _ = parse(&tables, input));
    }
    assert!(refused > 1_000 && loaded > 100, "{refused} {loaded}");
}

#[test]
fn a_picture_shows_items_actions_and_escaped_names() {
    let cfg = read(r#"%% s: s "\"&\\" s | ;"#);
    let options = Options {
        keep_conflicts: true,
        ..Options::default()
    };
    let tables = pack(&cfg, &generate(&cfg, options).unwrap()).unwrap();
    let picture = tables.to_dot().unwrap();
    let lines: Vec<&str> = picture.lines().collect();
    assert_eq!(lines.len(), 13);
    assert_eq!(lines[5], r#"  0 -> 1 [label="s", style=dashed];"#);
    assert_eq!(lines[7], r#"  1 -> 2 [label="\"\\\"&amp;\\\\\""];"#);
    assert!(lines[6].contains(r"$accept = s •\l  on end of input: accept\l"));
    assert!(lines[10].contains("(in conflict): reduce") && lines[10].ends_with("color=red];"));
}
