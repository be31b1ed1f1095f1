//! Grammars that are too deep or that explode get a refusal that names the limit.

use absparse_build::Generator;

use super::{accepts, compile};

const DEEP: usize = 200_000;

#[track_caller]
fn refused(text: &str, words: &str) {
    let error = Generator::new().compile(text).unwrap_err();
    let message = error.diagnostics()[0].message();
    assert!(
        message.contains("limit") && message.contains(words),
        "{message}"
    );
    assert!(error.to_string().len() < 100_000);
}

/// `line(i)` for each `i` below `count`.
fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

#[test]
fn deep_nesting() {
    refused(
        &format!("pub S = {}\"a\"{};", "(".repeat(DEEP), ")".repeat(DEEP)),
        "128 levels",
    );
    for open in ["L<", "<", "any except "] {
        refused(&format!("pub S = {} A;", open.repeat(1000)), "128 levels");
    }
    for open in ["until ", "\"a\" - "] {
        refused(
            &format!("token A = {} \"a\";", open.repeat(1000)),
            "128 levels",
        );
    }
}

#[test]
fn rust_code_of_any_depth_is_read() {
    for count in [127, 255, 20_000] {
        for (ty, action) in [("&", ""), ("", "-"), ("", "return "), ("", "a = ")] {
            let (ty, action) = (ty.repeat(count.min(4000)), action.repeat(count));
            compile(&format!("pub S: {ty}u8 = {{ \"a\" => {action}1 }};"));
        }
    }
}

#[test]
fn long_chains_of_names() {
    let chain = |kind: &str| {
        lines(1000, |i| format!("{kind} A{i} = A{};", i + 1)) + kind + " A1000 = \"a\";"
    };
    refused(&format!("{} pub S = A0;", chain("inline")), "inline rules");
    refused(
        &format!("{} token T = A0; pub S = T;", chain("pattern")),
        "128 patterns",
    );
    refused(
        &format!("{} pub S = any except A0;", chain("")),
        "128 token sets",
    );
    assert!(accepts(
        &compile(&format!("{} pub S = A0;", chain(""))),
        "a"
    ));
}

#[test]
fn exploding_rules() {
    refused(
        r#"pub S = L<"a">; L<T> = T | L<(T T)>;"#,
        "name of an instance",
    );
    refused(
        r#"pub S = L<"a">; L<T> = T | "x" L<A<T>> | "y" L<B<T>>; A<T> = T; B<T> = T;"#,
        "distinct symbols",
    );
    refused(
        &format!("pub S = {};", lines(20, |i| format!("\"{i}\"?"))),
        "4096 expansions",
    );
    let wildcards = lines(1000, |i| format!("| \"{i}\" (any except \"{i}\")"));
    refused(&format!("pub S = () {wildcards};"), "expanded grammar");
    let doubling = lines(60, |i| format!("inline A{i} = A{0} A{0};", i + 1));
    refused(
        &format!("{doubling} A60 = \"a\"; pub S = A0;"),
        "expanded grammar",
    );
    let nested = format!("{}\"a\"{}", "P<".repeat(60), ">".repeat(60));
    refused(
        &format!("P<T>: (T, T) = <T> <T>; pub S = {nested};"),
        "type of this symbol",
    );
}

#[test]
fn exploding_lexers() {
    refused(r#"pub S = r"((a{1000}){1000}){1000}";"#, "states");
    refused(r#"pub S = r"[ab]*a[ab]{40}";"#, "states");
    let doubling = lines(60, |i| format!("pattern A{i} = A{0} A{0};", i + 1));
    refused(
        &format!("{doubling} pattern A60 = \"a\"; token T = A0; pub S = T;"),
        "states",
    );
    refused(
        r#"token A = "a" -> M<Main>; mode M<X> { token A = "a" -> M<M<X>>; } pub S = A;"#,
        "mode",
    );
}
