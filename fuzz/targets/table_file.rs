//! Table files, with the checksum put right so that the contents are reached.
#![no_main]

use absparse_runtime::tables::Tables;

/// Mostly sentences of the grammars that the seeds were made from.
const TEXTS: [&str; 9] = [
    "",
    "x := a + to + c",
    "let: let",
    "<a>",
    "! (..).",
    "? .",
    "x := a = b = c",
    "(é",
    r#"[1, {"a": null}]"#,
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut file = bytes.to_vec();
    if let Some((header, payload)) = file.split_at_mut_checked(16) {
        header[12..].copy_from_slice(&crc32fast::hash(payload).to_le_bytes());
    }
    if let Ok(tables) = Tables::from_file_bytes(&file) {
        absparse_fuzz::assert_parsers_agree(&tables, TEXTS);
        _ = tables.to_dot();
        assert!(Tables::from_file_bytes(&tables.to_file_bytes()).is_ok());
    }
});
