//! Includes, encodings, and what a build script writes.

use std::fs;
use std::path::{Path, PathBuf};

use absparse_build::Generator;

use super::accepts;

/// A fresh folder with these files.
fn folder(name: &str, files: &[(&str, &[u8])]) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join("grammar-files")
        .join(name);
    _ = fs::remove_dir_all(&folder);
    for (name, bytes) in files {
        let path = folder.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    folder
}

#[test]
fn includes_are_read_once_and_can_be_changed() {
    let main = br#"
        grammar Dialect;
        extend Item = "extra";
        include "parts/common.grammar";
        include "parts/../parts/tokens.grammar";
        override Separator = ";";
        override token NAME = r"[a-z$]+";
        pub List = Item (Separator Item)*;"#;
    let common = br#"
        grammar Common;
        include "tokens.grammar";
        include "../main.grammar";
        pub Item = NAME;
        Separator = ",";
        Unused = "keyword" OnlyInOtherDialects;"#;
    let tokens = br#"token NAME = r"[a-z]+"; token SPARE = "%";"#;
    let files: [(_, &[u8]); 3] = [
        ("main.grammar", main),
        ("parts/common.grammar", common),
        ("parts/tokens.grammar", tokens),
    ];
    let compiled = Generator::new()
        .compile_file(folder("includes", &files).join("main.grammar"))
        .unwrap();
    assert!(compiled.warnings().is_empty());
    assert_eq!(compiled.tables().name(), "Dialect");
    assert!(accepts(&compiled, "$a;extra;keyword"));
    assert!(!accepts(&compiled, "a,b"));
}

#[test]
fn a_mistake_is_shown_in_the_file_that_has_it() {
    let files: [(_, &[u8]); 3] = [
        ("a.grammar", b"include \"b.grammar\";\npub S = T;"),
        ("b.grammar", b"// One\n/// Two\nT = U;"),
        ("c.grammar", b"\ninclude \"none.grammar\";"),
    ];
    let folder = folder("mistakes", &files);
    let place = |name: &str| {
        let error = Generator::new()
            .compile_file(folder.join(name))
            .unwrap_err();
        error.diagnostics()[0]
            .labels()
            .first()
            .map(|l| (l.path().to_owned(), l.line(), l.column()))
    };
    assert_eq!(place("a.grammar"), Some((folder.join("b.grammar"), 3, 5)));
    assert_eq!(place("c.grammar"), Some((folder.join("c.grammar"), 2, 9)));
    assert_eq!(place("none.grammar"), None);
    assert_eq!(place(""), None);
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    let text = "/// Accents.\npub S = \"é\nx\" r\"\n\";\n  Unused = \"b\";\n";
    let crlf = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let little: Vec<u8> = crlf.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big: Vec<u8> = crlf.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let outcomes = [text.as_bytes(), crlf.as_bytes(), &little, &big].map(|bytes| {
        let path = folder("encodings", &[("g.grammar", bytes)]).join("g.grammar");
        let compiled = Generator::new().compile_file(path).unwrap();
        (compiled.warnings().to_vec(), compiled.into_tables())
    });
    assert!(outcomes.iter().all(|outcome| *outcome == outcomes[0]));
    let label = &outcomes[0].0[0].labels()[0];
    assert_eq!((label.line(), label.column()), (5, 3));
}

#[test]
fn latin_1_is_named_in_a_grammar_and_read_in_yacc() {
    let files: [(_, &[u8]); 2] = [
        ("g.grammar", b"\npub S = \"\xe9\";"),
        ("g.y", b"/* \xe9 */\n%%\ns: 'a';"),
    ];
    let folder = folder("latin", &files);
    let error = Generator::new()
        .compile_file(folder.join("g.grammar"))
        .unwrap_err();
    assert!(error.to_string().contains("line 2 is not UTF-8"), "{error}");
    assert!(accepts(
        &Generator::new().compile_file(folder.join("g.y")).unwrap(),
        "a"
    ));
}

#[test]
fn generated_code_says_where_the_users_code_comes_from() {
    let files: [(_, &[u8]); 2] = [
        (
            "g.grammar",
            b"grammar G;\ninclude \"more.grammar\";\npub S: u8 = {\n  <n:T> => n.pow(2) - -1 };",
        ),
        (
            "more.grammar",
            b"\nT: u8 = { \"a\" check 1 < 2 else \"*/ no\" => 7 };",
        ),
    ];
    let folder = folder("code", &files);
    let generate = || {
        Generator::new()
            .out_dir(folder.join("out"))
            .generate(folder.join("g.grammar"))
            .unwrap()
    };
    let code = fs::read_to_string(generate()).unwrap();
    let line = |part: &str| {
        code.lines()
            .find(|line| line.contains(part))
            .unwrap_or_else(|| panic!("{code}"))
    };
    assert!(line("n.pow(2) - -1").ends_with("g.grammar:4:12"));
    assert!(line("1 < 2").contains("more.grammar:2:"));
    assert_eq!(fs::read_to_string(generate()).unwrap(), code);
    assert_eq!(fs::read_dir(folder.join("out")).unwrap().count(), 2);
}

#[test]
fn code_needs_a_name_and_distinct_checkers() {
    for (text, words) in [
        ("pub S = \"a\";", "grammar Name;"),
        (
            "grammar G; pub HttpURL = \"a\"; pub HTTPUrl = \"b\";",
            "called `http_url`",
        ),
    ] {
        let folder = folder("names", &[("g.grammar", text.as_bytes())]);
        let error = Generator::new()
            .out_dir(&folder)
            .generate(folder.join("g.grammar"))
            .unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}
