//! Grammar text, to tables and through `grammar!` to Rust code.
#![no_main]

use absparse_build::Generator;

libfuzzer_sys::fuzz_target!(|text: &str| {
    // An include would read whichever file the fuzzer happens to name.
    if text.contains("include") {
        return;
    }
    match Generator::new().compile(text) {
        Ok(compiled) => {
            absparse_fuzz::assert_usable(compiled.tables(), text);
            if let Ok(tokens) = text.parse() {
                absparse_build::expand_macro(tokens);
            }
        }
        Err(error) => assert!(error.to_string().starts_with("error: ")),
    }
    proc_macro2::extra::invalidate_current_thread_spans();
});
