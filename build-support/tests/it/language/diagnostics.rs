//! Each mistake is reported at its token. In these grammars, `§` marks that token.

use absparse_build::{Diagnostic, Generator, Severity};

fn diagnostics(text: &str) -> Vec<Diagnostic> {
    match Generator::new().compile(text) {
        Ok(compiled) => compiled.warnings().to_vec(),
        Err(error) => error.diagnostics().to_vec(),
    }
}

/// Asserts that each grammar has one diagnostic, at the mark, whose text holds the given words.
fn check(severity: Severity, cases: &[(&str, &str)]) {
    let wrong = cases.iter().filter_map(|(marked, words)| {
        let found = diagnostics(&marked.replace('§', ""));
        let column = marked.chars().position(|c| c == '§').unwrap() + 1;
        let is_right = matches!(&found[..], [only] if only.severity() == severity
            && only.labels()[0].column() == column
            && only.to_string().contains(words));
        let found: Vec<_> = found.iter().map(ToString::to_string).collect();
        (!is_right).then(|| format!("{marked}\nexpected {words:?}, found\n{}", found.join("\n")))
    });
    let wrong: Vec<_> = wrong.collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n\n"));
}

#[test]
fn mistakes_of_syntax() {
    check(
        Severity::Error,
        &[
            (
                r#"pub S = "a" §B = "b";"#,
                "a `;` is missing before the declaration of `B`",
            ),
            (r#"pub S = "a" pub §B = "b";"#, "a `;` is missing"),
            (r#"pub S = "a" token §B = "b";"#, "a `;` is missing"),
            (r#"token A = "a" token §B = "b";"#, "a `;` is missing"),
            (
                r#"pub S = §"a""#,
                "expected `;`, found the end of the grammar",
            ),
            (r#"pub S = "a" | §;"#, "write `()`"),
            (r#"pub S = §("a";"#, "never closed"),
            (r#"pub S = "a"§);"#, "closes nothing"),
            (r#"pub S = §"\d";"#, "raw string"),
            (r#"pub S = §'ab';"#, "one character"),
            (r#"pub S = §"a"B;"#, "put a space"),
            (r#"pub S = §'z'..='a';"#, "range is empty"),
            (r#"pub S = "a" §["b"];"#, "`(…)?`"),
            (r#"S §: "a" | "b";"#, "its alternatives follow `=`"),
            (r#"S §::= "a";"#, "expected `=`"),
            (r#"§%token A;"#, "`.y` file"),
            (r#"pub S = "-" S §%prec X;"#, "write `prec X`"),
            (r#"pub S = "a" §{ act() };"#, "`=>` before an action"),
            (r#"#[§inline] S = "a";"#, "write `inline`"),
            (r#"§match { "a" }"#, "no `match` block"),
            (r#"tokn §A = "a";"#, "did you mean `token`?"),
            (r#"pub S: u8 = "a" => 1 | "b" §=> 2;"#, "in braces"),
            (r#"pub S: u8 = { "a" => 1 §"b" => 2 };"#, "missing"),
            (
                r#"pub S = A; inline A: u8 = { "a" =>? §Ok(1) };"#,
                "cannot fail",
            ),
            (
                r#"grammar G(errors: §&mut Vec<u8>); pub S = "a";"#,
                "`recover`",
            ),
            (r#"grammar G§<'a>(x: &'a u8); pub S = "a";"#, "not generic"),
            (
                r#"grammar G(x: u8, §x: u8); pub S = "a";"#,
                "two parameters",
            ),
            (r#"pub S = "a" @§1;"#, "`<start:@L>`"),
            (r#"pub S: usize = { "a" =>§@L };"#, "`<at:@L> => at`"),
            (
                r#"pub S = §<l:@L> "a" check l > 0 else "";"#,
                "no one offset",
            ),
            (
                r#"pub S = <a:A> check a.is_some() else ""; §A: Option<&'input str> = "a"?;"#,
                "borrows from the input",
            ),
            (
                r#"pub S: u8 = { "a" => f(1 + §; 2) };"#,
                "in this Rust code",
            ),
            (r#"pub S: u8 = { ("a" §=> 1) };"#, "`inline` rule"),
            (
                r#"pub S = { "a" check true§, };"#,
                "`else` and the guard's message",
            ),
            (r#"pub S = { <x:"a">§* };"#, "inside it"),
            (r#"pub §S<T> = T;"#, "cannot be inline or have parameters"),
            (r#"algorithm §slr;"#, "not an algorithm"),
            (
                r#"/* é /* */ */ /** é */ pub S = "é" §);"#,
                "closes nothing",
            ),
            (
                r#"/* é /* */ */ /** é */ pub S = "é" §Missing;"#,
                "no rule or token",
            ),
        ],
    );
}

#[test]
fn mistakes_of_naming() {
    check(
        Severity::Error,
        &[
            (r#"pub S = §Exrp; Expr = "a";"#, "did you mean `Expr`?"),
            (
                r#"token NAME = "a"; pub S = §Name;"#,
                "did you mean `NAME`?",
            ),
            (r#"pattern P = "a"; pub S = §P;"#, "declare it with `token`"),
            (
                r#"pub S = "a"; Unused = §Missing;"#,
                "no rule or token `Missing`",
            ),
            (r#"pub S = "a"; §S = "b";"#, "declared twice"),
            (r#"token S = "a"; pub §S = "b";"#, "also a token"),
            (r#"§S = "a";"#, "put `pub`"),
            (r#"pub S = §L; L<T> = T;"#, "takes 1 argument, but has 0"),
            (
                r#"pub S = L<"a"> L<"b">; L<T> = T §Missing;"#,
                "no rule or token",
            ),
            (r#"pub S = "a"; extend §T = "b";"#, "no rule `T` to extend"),
            (r#"pub S = "a" prec §LOW;"#, "has no precedence"),
            (
                r#"left "a"; right §"a"; pub S = "a";"#,
                "precedence already",
            ),
            (
                r#"token A = §DIGTS; pattern DIGITS = "1"; pub S = A;"#,
                "did you mean `DIGITS`?",
            ),
            (
                r#"token A = "a" -> §Tga; mode Tag {} pub S = A;"#,
                "did you mean `Tag`?",
            ),
            (
                r#"token A = "a"; mode M { token B = "a"; } pub S = §"a";"#,
                "several tokens",
            ),
        ],
    );
}

#[test]
fn mistakes_of_meaning() {
    check(
        Severity::Error,
        &[
            (r#"skip §r"\s*"; pub S = "a";"#, "empty string"),
            (r#"pub S = §"";"#, "empty string"),
            (r#"pub S = r"ab§(";"#, "unclosed group"),
            (r##"pub S = r#"é"§["#;"##, "unclosed character class"),
            (r#"pub S = §r"a\b";"#, "word boundaries"),
            (r#"pub S = §r"<.*?>";"#, "until"),
            (r#"token A = "a" §A?; pub S = A;"#, "refers to itself"),
            (r#"skip W = " "; pub S = §W;"#, "no rule can have it"),
            (r#"inline A = "a" §A?; pub S = A;"#, "`A` is recursive"),
            (r#"pub S = §("a"? "b"?)+;"#, "can be empty"),
            (r#"pub S = §any except P; P = "a" "b";"#, "set of tokens"),
            (
                r#"fallback "a": §"b"; fallback "b": "c"; pub S = "a";"#,
                "cannot have one",
            ),
            (
                r#"inline A = "a" not_before §"b"; pub S = A "c";"#,
                "must end",
            ),
            (r#"case_insensitive; pub S = "a" §'a'..='z';"#, "one case"),
            (r#"pub S = { "a" => §1 };"#, "has an action but no type"),
            (r#"pub S: u8 = §"a" "b";"#, "no value"),
            (r#"pub S: u8 = { (<§x:"a"> "b") => 1 };"#, "inside a group"),
            (r#"pub S: u8 = { <x:"a"> <x:§"b"> => 1 };"#, "twice"),
            (
                r#"pub S: u8 = { <x:§("a" | S "b")> => x };"#,
                "differ in type",
            ),
            (r#"pub §S = "a" S;"#, "`S`"),
        ],
    );
}

#[test]
fn warnings() {
    check(
        Severity::Warning,
        &[
            (
                r#"pub S = "a"; §T = T "b" | "c";"#,
                "the rule `T` is never used",
            ),
            (
                r#"pub S = "a"; token §B = "b";"#,
                "the token `B` is never used",
            ),
            (
                r#"pub S = "a"; pattern §B = "b";"#,
                "the pattern `B` is never used",
            ),
            (r#"pub S = "a"; mode §M { skip "b"; }"#, "no token switches"),
            (
                r#"token W = r"\w+"; token N = §r"[0-9]+"; pub S = W N;"#,
                "`N` can never match",
            ),
            (r#"token N = §"a" & "b"; pub S = N;"#, "matches no string"),
            (r#"skip " "; pub S = "a" §" ";"#, "can never match"),
            (
                r#"token PLUS = "+"; left §PLSU; pub S = PLUS;"#,
                "did you mean `PLUS`?",
            ),
            (r#"pub S = "a" | T; §T = "b" T;"#, "`T`"),
            (
                r#"§expect 1 shift_reduce; pub S = "a";"#,
                "but expects 1 and 0",
            ),
            (r#"widen §Cuont = f; pub S = "a";"#, "no rule has this type"),
        ],
    );
}

#[test]
fn independent_mistakes_are_all_reported() {
    let lines = |text| {
        diagnostics(text)
            .iter()
            .map(|d| d.labels()[0].line())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        lines("pub A = | ;\nmode M { x }\nB = { , }\nC = \"c\";\ntoken = ;"),
        [1, 2, 3, 5]
    );
    assert_eq!(lines("pub A = B | C;\nB = X;\nC = Y\n| Z;"), [2, 3, 4]);
}

#[test]
fn a_diagnostic_shows_its_lines_and_cannot_drive_a_terminal() {
    let error = Generator::new()
        .compile("pub S = \"a\";\n\tS = \"\u{1b}[2J\";")
        .unwrap_err();
    let expected = r#"error: `S` is declared twice
 --> <grammar>:2:2
  |
2 |     S = "\u{1b}[2J";
  |     ^
1 | pub S = "a";
  |     - first here
  = help: `extend` adds alternatives to a rule, and `override` replaces it"#;
    assert_eq!(error.to_string(), expected);
}

#[test]
fn a_conflict_is_shown_at_its_rules() {
    let text = "pub S = A | B;\nA = \"x\";\nB = \"x\";";
    let found = diagnostics(text);
    assert_eq!(found[0].severity(), Severity::Error);
    let mut lines: Vec<_> = found[0].labels().iter().map(|label| label.line()).collect();
    lines.sort_unstable();
    assert_eq!(lines, [2, 3]);
    let allowed = Generator::new()
        .allow_conflicts(true)
        .compile(text)
        .unwrap();
    assert!(allowed.has_unexpected_conflicts());
}

/// Damaging a grammar that uses everything gives an error with a place, or tables; never a panic.
#[test]
fn damaged_grammars_are_refused_politely() {
    let whole = r#"
        /** Doc */ grammar G ; use a :: b ; case_insensitive ; sum Total ; widen u8 = f ; explain g ;
        pattern D = '0' ..= '9' ; token N as "n" = D + - "0" | until "é" -> M < Main > ; skip " " ;
        mode M < X > : Main -> X { inert token T = r"[a-z]" ; reject "?" ; } fallback T : "k" ;
        left "+" ; precedence P ; reserved "r" ; inline O < A > : A = < A > | "(" < A > ")" if A != N ;
        pub E : u8 = { < a : E > "+" < ( b , c ) : O < E > > prec P check a else "{b}" => f ( <> ) ,
        N ( "," < T > ) * not_before "," => sum , "!" ( any except "+" ) unsupported "u" => 0 } ;
        extend E = { 'x' ..= 'z' ? ";" => 1 } ; ambiguous ;"#;
    Generator::new().compile(whole).unwrap();
    let words: Vec<_> = whole.split_whitespace().collect();
    let mut rng = fastrand::Rng::with_seed(3);
    for _ in 0..500 {
        let mut damaged = words.clone();
        for _ in 0..rng.usize(1..3) {
            let (at, other) = (rng.usize(..damaged.len()), words[rng.usize(..words.len())]);
            match rng.u8(..3) {
                0 => _ = damaged.remove(at),
                1 => damaged.insert(at, other),
                _ => damaged[at] = other,
            }
        }
        let text = damaged.join(" ");
        if let Err(error) = Generator::new().compile(&text) {
            let first = &error.diagnostics()[0];
            assert!(
                first.severity() == Severity::Error && !first.labels().is_empty(),
                "{text}"
            );
        }
    }
}
