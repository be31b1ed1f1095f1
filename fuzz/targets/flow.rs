//! Flow files: what can be read can be written, and read again.
#![no_main]

use absparse_runtime::{FlowFile, FlowWriter};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let file = match FlowFile::parse(text, 0) {
        Ok(file) => file,
        Err(error) => return assert!(error.position().line as usize <= text.len() + 1),
    };
    let mut writer = FlowWriter::new();
    writer.write(&file.flow, &file.checks, |_| Some("a.flow"));
    let written = writer.finish();
    match FlowFile::parse(&written, 0) {
        Ok(again) => assert_eq!(again.checks.len(), file.checks.len()),
        Err(error) => panic!("{error}, in:\n{written}"),
    }
});
