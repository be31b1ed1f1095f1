//! The compiler's messages for common mistakes. `TRYBUILD=overwrite` records them anew.

#[test]
fn each_mistake_is_reported_at_its_token() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
