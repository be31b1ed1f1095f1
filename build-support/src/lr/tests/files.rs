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
