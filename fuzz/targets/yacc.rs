//! Yacc grammars, to tables.
#![no_main]

use absparse_build::Generator;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let generator = Generator::new().keep_conflicts(text.len() % 2 == 1);
    match generator.compile_yacc(text) {
        Ok(compiled) => absparse_fuzz::assert_usable(compiled.tables(), text),
        Err(error) => assert!(error.to_string().starts_with("error: ")),
    }
});
