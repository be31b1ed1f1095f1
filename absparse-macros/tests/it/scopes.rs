//! Where the macro can stand, and which names its code sees.

use absparse_macros::grammar;

#[test]
fn inside_a_function_with_an_include() {
    const LONGEST: usize = 2;
    grammar! {
        grammar Local;
        include "tests/it/grammars/list.grammar";
        pub List: usize = "[" <Names> "]";
    }
    assert_eq!(Local::list().parse("[a, b]"), Ok(2));
    assert_eq!(
        Local::list().check_text("[a, b, c]").findings[0].message,
        "more than 2"
    );
}

macro_rules! constant {
    ($name:ident, $word:literal, $ty:ty, $value:expr) => {
        grammar! {
            grammar $name;
            pub Value: $ty = { <word:$word> require !word.is_empty() else "{word}" => $value * 2 };
        }
    };
}

constant!(Six, "six", std::primitive::u8, 1 + 2);

#[test]
fn from_another_macro() {
    assert_eq!(Six::value().parse("six"), Ok(6));
}

#[allow(dead_code, non_upper_case_globals)]
#[deny(warnings)]
mod shadowed {
    struct Option;
    struct Some;
    struct String;
    struct Vec;
    struct Value;
    const value: u8 = 0;
    const parts: u8 = 0;

    #[derive(Clone, PartialEq, Eq, Hash)]
    struct Private;

    absparse_macros::grammar! {
        pub(super) grammar Careful;
        use std::collections::BTreeSet;
        sum u32;
        token DIGIT = r"[0-9]";
        Alias: ::core::primitive::u32 = { "x" => 1 };
        Inner: Private = { "!" => Private };
        Counted = { <n:Alias> => n };
        pub Grammar: usize = { <digits:DIGIT*> <_end:Inner?> => BTreeSet::from_iter(digits).len() };
        pub SQLValue: u64 = Wide;
        pub Total = Counted*;
        Wide: ::core::primitive::u64 = { "y" => 2 };
    }
}

#[test]
fn beside_names_that_shadow_the_prelude() {
    assert_eq!(shadowed::Careful::grammar_().parse("1212!"), Ok(2));
    assert_eq!(shadowed::Careful::sql_value().parse("y"), Ok(2));
    assert_eq!(shadowed::Careful::total().parse("xxx"), Ok(3));
}

#[test]
fn a_checker_is_a_constant() {
    static CHECKER: absparse::Checker<'static, u8> = Six::value();
    assert_eq!(CHECKER.start_symbol(), "Value");
    assert_eq!(CHECKER.grammar().name(), "Six");
}
