use std::fs;

use absparse_grammars::Json;
use fastrand::Rng;

use super::{Tally, files, folder, pick, scaled};

#[test]
fn passes_the_json_test_suite() {
    let Some(data) = folder("ABSPARSE_TEST_DATA") else {
        return;
    };
    let mut tally = Tally::default();
    for path in files(&data.join("json"), "json") {
        let name = path.file_name().unwrap().to_string_lossy();
        let verdict = Json::value().check_text(fs::read(&path).unwrap()).verdict;
        tally.add(&name, verdict, name.starts_with("y_"));
    }
    tally.assert_never_wrong();
    assert!(tally.unknown.is_empty());
}

#[test]
fn agrees_with_serde_json() {
    const PIECES: &[&str] = &[
        "[", "]", "[]", "{", "}", "{\"k\":", ",", ":", "\"", "\"a\"", "\\", "\\n", "\\u00e9",
        "\\u1", "é", "0", "12", "-", "+", ".", ".5", "e", "E1", "true", "null", "nul", " ", "\n",
        "\x0C",
    ];
    let mut rng = Rng::with_seed(1);
    let mut tally = Tally::default();
    for _ in 0..scaled(3000) {
        let middle: String = (0..rng.usize(..4))
            .map(|_| pick(&mut rng, PIECES))
            .collect();
        let text =
            pick(&mut rng, &["@", "[@]", "\"@\"", "{\"a\":@}", "[1@]"]).replace('@', &middle);
        let is_valid = serde_json::from_str::<serde_json::Value>(&text).is_ok();
        tally.add(&text, Json::value().check_text(&text).verdict, is_valid);
    }
    tally.assert_never_wrong();
}
