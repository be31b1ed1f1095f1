//! `absparse lsp`

use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::json;

use super::client::{Client, in_editor, in_report, uri};
use super::{Folder, command, finish};

const ADDRESS: &str = r#"<?php
function find(mysqli $db, int $id) {
    $query = "SELECT * FROM address";
    if ($id != 0) /* 🙂 */ $query .= "WHERE id=" . $id;
    $db->query($query);
}
"#;

#[test]
fn neovim_shows_and_repairs_unsaved_text() {
    if Command::new("nvim").arg("--version").output().is_err() {
        return println!("skipped: there is no nvim");
    }
    let page = include_str!("../../../docs/editors.md");
    let setup = page
        .split("```lua")
        .nth(1)
        .and_then(|it| it.split("```").next());
    let folder = Folder::with(&[
        ("a.php", ADDRESS),
        (
            "sum.grammar",
            "grammar Sums;\npub Sum = { Sum \"+\" Sum, \"1\" };\n",
        ),
        ("setup.lua", setup.unwrap()),
        ("test.lua", include_str!("editor.lua")),
    ]);
    let programs = Path::new(env!("CARGO_BIN_EXE_absparse")).parent().unwrap();
    let mut nvim = Command::new("nvim");
    nvim.args(["--headless", "--clean", "-n", "-c", "luafile test.lua"])
        .env(
            "PATH",
            format!("{}:{}", programs.display(), std::env::var("PATH").unwrap()),
        )
        .envs(["XDG_CACHE_HOME", "XDG_STATE_HOME"].map(|name| (name, folder.path(".nvim"))))
        .stdin(Stdio::null());
    let output = finish(nvim.current_dir(folder.path("")));
    assert_eq!(output.stdout, "passed", "{}", output.stderr);
}

#[test]
fn diagnostics_equal_a_fresh_run_at_each_keystroke() {
    let helper = "<?php function filter() { return ' WHERE a = 1'; }";
    let folder = Folder::with(&[("my app/absparse.toml", ""), ("my app/b.php", helper)]);
    let (path, root) = (folder.path("my app/a.php"), folder.path("my app"));
    let mut client = Client::start(&mut command(&root, "lsp --stdio"));
    let typed = "function f() { pg_query('SELECT é, FROM t' . filter()); }";
    for (end, _) in typed.char_indices().step_by(6).chain([(typed.len(), ' ')]) {
        let text = format!("{ADDRESS}{}", &typed[..end]);
        let diagnostics = client.edit(&path, &text);
        folder.write("my app/a.php", &text);
        let fresh = super::run_in(&root, "check --format json a.php").json();
        assert_eq!(in_editor(&diagnostics), in_report(&fresh), "{text}");
        // So that only the unsaved text can have given them.
        folder.write("my app/a.php", "<?php");
    }

    let first = &client.edit(&path, ADDRESS)[0];
    let branch = &first["relatedInformation"][0];
    assert_eq!(branch["message"], "`$id != 0` is true");
    assert_eq!(branch["location"]["uri"], uri(&path));
    let line = ADDRESS.lines().nth(3).unwrap();
    let before = &line[..line.find("=\"").unwrap()];
    assert_eq!(
        first["range"]["start"]["character"],
        before.encode_utf16().count()
    );

    // Other files count as they are in the editor, or else on disk.
    let sender = "<?php pg_query('SELECT a FROM t' . filter());";
    assert!(client.edit(&path, sender).is_empty());
    client.edit(&root.join("b.php"), &helper.replace("' WHERE", "'WHERE"));
    assert_eq!(
        in_editor(&client.diagnostics(&path)),
        [(1, "missing-space".to_owned())]
    );
    folder.write("my app/b.php", helper.replace("a = 1", ""));
    client.tell(
        "textDocument/didClose",
        json!({"textDocument": {"uri": uri(&root.join("b.php"))}}),
    );
    assert_eq!(
        in_editor(&client.diagnostics(&path)),
        [(1, "incomplete-text".to_owned())]
    );
    client.stop();
}

#[test]
fn odd_and_cancelled_requests_are_answered() {
    let folder = Folder::with(&[("absparse.toml", "sql = 'nonesuch'")]);
    let (path, config) = (folder.path("a.php"), folder.path("absparse.toml"));
    let mut client = Client::start(&mut command(&folder.path(""), "lsp --show-unknown"));
    let message = client.edit(&path, ADDRESS)[0]["message"].to_string();
    assert!(message.contains("absparse.toml:1:7"), "{message}");
    assert_eq!(
        client.edit(&config, "\nsql = 1")[0]["range"]["start"]["line"],
        1
    );
    assert!(client.edit(&config, "").is_empty());
    assert_eq!(client.diagnostics(&path).len(), 1);
    assert_eq!(
        client.edit(&path, "<?php pg_query(what());")[0]["code"],
        "unknown"
    );

    let far = json!({"textDocument": {"uri": uri(&path)}, "position": {"line": 1u64 << 40, "character": -1}});
    client.ask(1, "textDocument/hover", far.clone());
    client.tell("$/cancelRequest", json!({"id": 1}));
    assert_eq!(client.answer().id, 1.into());
    client.tell("$/cancelRequest", json!({"id": 1}));
    client.tell("textDocument/didChange", json!([1]));
    for (params, method) in [
        (far, "hover"),
        (json!(7), "hover"),
        (json!({}), "codeAction"),
    ] {
        client.ask(2, &format!("textDocument/{method}"), params);
        assert!(client.answer().response_result.unwrap().is_null());
    }
    client.ask(3, "textDocument/rename", json!({}));
    assert_eq!(client.answer().response_result.unwrap_err().code, -32601);
    client.stop();
}

#[test]
fn a_part_of_a_grammar_is_checked_within_the_whole() {
    let whole = "grammar G;\ninclude \"parts/a.grammar\";\npub Start = Item;\nWord = \"w\";";
    let folder = Folder::with(&[("g.grammar", whole), ("parts/a.grammar", "")]);
    let mut client = Client::start(&mut command(&folder.path(""), "lsp"));
    let part = folder.path("parts/a.grammar");
    assert!(client.edit(&part, "Item = Word;").is_empty());
    let range = &client.edit(&part, "\nItem = Word Wrod;")[0]["range"];
    assert_eq!(range["start"], json!({"line": 1, "character": 12}));
    client.stop();
}
