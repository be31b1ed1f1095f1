//! Files as people really have them.

use std::fs;
use std::process::Stdio;

use super::{BROKEN_FLOW, BROKEN_PHP, Folder, answers, command, each};

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|c| u8::try_from(c).unwrap()).collect()
}

#[test]
fn encodings_and_line_ends_change_no_finding() {
    let flow = format!("# café\n{}", BROKEN_FLOW.replace('*', "'é'"));
    for (name, text) in [("a.flow", flow.as_str()), ("a.php", BROKEN_PHP)] {
        let folder = Folder::with(&[(name, text)]);
        let run = || folder.json(&format!("check --grammar sqlite {name}"));
        let clean = run();
        assert_eq!(answers(&clean), ["syntax"]);
        let marked = format!("\u{feff}{text}");
        for variant in [
            marked.clone().into_bytes(),
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            latin1(text),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
        ] {
            folder.write(name, &variant);
            assert_eq!(run()["hotspots"], clean["hotspots"], "{variant:?}");
        }
    }
}

#[test]
fn latin_1_letters_stay_apart() {
    let code = "<?php $é = 'SELECT ('; $è = 'SELECT 1'; pg_query($é); pg_query($è);";
    let folder = Folder::with(&[]);
    folder.write("a.php", latin1(code));
    assert_eq!(answers(&folder.json("check a.php")), ["syntax", "valid"]);
}

#[test]
fn a_file_past_the_size_limit_is_refused() {
    let folder = Folder::with(&[("a.php", &" ".repeat((8 << 20) + 1))]);
    let output = folder.run("check a.php");
    assert!(
        output.status == 2 && output.stderr.contains("limit of 8 MiB"),
        "{}",
        output.stderr
    );
}

#[test]
fn the_output_never_replaces_an_input() {
    let files = [
        ("a.flow", BROKEN_FLOW),
        ("a.grammar", "pub S = 'a';"),
        ("a.php", "<?php include 'b.txt';"),
        ("b.txt", "text"),
        ("context.php", BROKEN_PHP),
        ("absparse.toml", ""),
    ];
    let folder = Folder::with(&files);
    for arguments in [
        "check -g sqlite a.flow -o ./a.flow",
        "check -g a.grammar a.flow -o a.grammar",
        "tables a.grammar -o a.grammar",
        "parse -g json b.txt -o b.txt",
        "flow . -o a.php",
        "check a.php -o b.txt",
        "check a.php -o context.php",
        "check a.php -o absparse.toml",
    ] {
        let output = folder.run(arguments);
        assert!(
            output.status == 2 && output.stderr.contains("is an input"),
            "{arguments}"
        );
    }
    for (name, text) in files {
        assert_eq!(fs::read_to_string(folder.path(name)).unwrap(), text);
    }
}

#[test]
fn json_must_be_utf8() {
    let folder = Folder::with(&[("marked", "\u{feff}[]")]);
    folder.write("latin", latin1("[\"é\"]"));
    folder.write("wide", utf16("[1]", u16::to_le_bytes));
    let output = folder.run("parse --grammar json --format json marked latin wide");
    assert_eq!(answers(&output.json()), ["valid", "syntax", "syntax"]);
    assert_eq!(output.status, 1);
}

#[test]
fn xml_must_be_in_the_encoding_that_it_declares() {
    let declared = |name| format!("<?xml version='1.0' encoding='{name}'?><é/>");
    let folder = Folder::with(&[]);
    let wide = |text: &str| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes);
    for (bytes, expected) in [
        (latin1(&declared("ISO-8859-1")), "valid"),
        (wide(&declared("UTF-16")), "valid"),
        (wide("<é/>"), "valid"),
        (latin1("<é/>"), "syntax"),
        (latin1(&declared("US-ASCII")), "syntax"),
        (wide(&declared("UTF-8")), "syntax"),
        (declared("UTF-16").into_bytes(), "syntax"),
        (declared("EBCDIC-X").into_bytes(), "unknown"),
    ] {
        folder.write("a.xml", &bytes);
        assert_eq!(
            answers(&folder.json("parse --grammar xml a.xml")),
            [expected],
            "{bytes:?}"
        );
    }
}

#[test]
fn an_unreadable_input_gives_status_2_and_the_others_are_checked() {
    let folder = Folder::with(&[("a.flow", BROKEN_FLOW)]);
    folder.write("wide.flow", b"\xff\xfe\0\0x\0\0\0");
    let output = folder.run("check --grammar sqlite --format json gone.flow wide.flow a.flow");
    assert_eq!(
        (output.status, answers(&output.json())),
        (2, vec!["syntax".to_owned()])
    );
    assert!(
        output.stderr.contains("cannot read gone.flow"),
        "{}",
        output.stderr
    );
    assert!(output.stderr.contains("UTF-32"), "{}", output.stderr);
}

#[cfg(unix)]
#[test]
fn links_are_followed_once_and_never_in_circles() {
    let folder = Folder::with(&[("app/z/a.php", BROKEN_PHP), ("lib/b.php", BROKEN_PHP)]);
    for (link, target) in [
        ("app/z/loop", ".."),
        ("app/up", ".."),
        ("app/self", "self"),
        ("app/alias", "z"),
        ("app/lib1", "../lib"),
        ("app/lib2", "../lib"),
        ("app/gone.php", "nowhere"),
    ] {
        std::os::unix::fs::symlink(target, folder.path(link)).unwrap();
    }
    let output = folder.run("check --format json app");
    assert_eq!(
        each(&output.json(), "file"),
        ["app/lib1/b.php", "app/z/a.php"]
    );
    assert_eq!(output.status, 1);
    assert_eq!(output.stderr.lines().count(), 1, "{}", output.stderr);
    assert!(output.stderr.contains("gone.php"));
}

#[test]
fn a_closed_pipe_keeps_the_exit_status() {
    let folder = Folder::with(&[("a.flow", BROKEN_FLOW)]);
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = command(&folder.path(""), "check --grammar sqlite a.flow");
    let output = command
        .stdout(writer)
        .stderr(Stdio::piped())
        .output()
        .unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(1), vec![]));
}

#[test]
fn an_output_file_is_replaced_whole_or_not_at_all() {
    let folder = Folder::with(&[("a.flow", BROKEN_FLOW), ("out", "old")]);
    fs::hard_link(folder.path("out"), folder.path("reader")).unwrap();
    assert_eq!(
        folder.run("check --grammar nonesuch a.flow -o out").status,
        2
    );
    assert_eq!(fs::read_to_string(folder.path("out")).unwrap(), "old");

    let printed = folder.run("check --grammar sqlite a.flow").stdout;
    assert_eq!(
        folder.run("check --grammar sqlite a.flow -o out").stdout,
        ""
    );
    assert_eq!(fs::read_to_string(folder.path("out")).unwrap(), printed);
    assert_eq!(fs::read_to_string(folder.path("reader")).unwrap(), "old");
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 3);
    assert_eq!(
        folder
            .run("check --grammar sqlite a.flow -o no/such")
            .status,
        2
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let folder = Folder::with(&[("a.flow", BROKEN_FLOW)]);
    let full = fs::File::options().write(true).open("/dev/full").unwrap();
    let output = super::finish(command(&folder.path(""), "check -g sqlite a.flow").stdout(full));
    assert_eq!(output.status, 2);
    assert!(output.stderr.contains("cannot write the output"));
}

#[cfg(unix)]
#[test]
fn what_cannot_be_read_in_a_folder_is_a_warning_and_no_proof() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    use std::os::unix::process::CommandExt;

    let folder = Folder::with(&[("a.php", BROKEN_PHP), ("shut/b.php", BROKEN_PHP)]);
    let allow = |name, mode| {
        fs::set_permissions(folder.path(name), fs::Permissions::from_mode(mode)).unwrap();
    };
    // Root can read anything, so it runs a copy of the command as another user.
    let is_root = fs::metadata(folder.path("")).unwrap().uid() == 0;
    let mut program = env!("CARGO_BIN_EXE_absparse").into();
    if is_root {
        let copy = folder.path("absparse");
        let mut cp = std::process::Command::new("cp");
        assert!(cp.args([&program, &copy]).status().unwrap().success());
        program = copy;
    }
    allow("", 0o755);
    allow("a.php", 0);
    allow("shut", 0);
    let outputs = [
        "check .",
        "check --deny-unknown .",
        "check a.php",
        "check shut",
    ]
    .map(|line| {
        let mut command = std::process::Command::new(&program);
        if is_root {
            command.uid(65534);
        }
        super::finish(command.current_dir(folder.path("")).args(line.split(' ')))
    });
    allow("shut", 0o755);
    assert_eq!(outputs.each_ref().map(|output| output.status), [0, 1, 2, 2]);
    let warnings = &outputs[0].stderr;
    assert_eq!(warnings.matches("cannot read").count(), 2, "{warnings}");
}

#[test]
fn a_grammar_file_is_read_as_saved_or_refused_with_the_cause() {
    let grammar = "// café\npub Word = \"é\"\n  Missing;\n";
    let folder = Folder::with(&[]);
    let marked = format!("\u{feff}{grammar}");
    for (variant, words) in [
        (marked.clone().into_bytes(), "a.grammar:3:3"),
        (grammar.replace('\n', "\r\n").into_bytes(), "a.grammar:3:3"),
        (grammar.replace('\n', "\r").into_bytes(), "a.grammar:3:3"),
        (utf16(&marked, u16::to_le_bytes), "a.grammar:3:3"),
        (utf16(grammar, u16::to_le_bytes), "UTF-16"),
        (latin1(grammar), "line 1 is not UTF-8"),
    ] {
        folder.write("a.grammar", variant);
        let said = folder.run("tables a.grammar").stderr;
        assert!(said.contains(words), "{said}");
    }
}
