//! Comparisons with html5ever on fixed documents. `ABSPARSE_HTML5LIB_TESTS` names a checkout of
//! html5lib-tests.

use std::fs;

use absparse_grammars::Html;
use absparse_runtime::Verdict;

use super::oracle;
use crate::markup::{Tally, files, folder, verdict};

fn compare(documents: impl IntoIterator<Item = String>) {
    let mut tally = Tally::default();
    for document in documents {
        let verdict = verdict(Html::document(), &document);
        tally.add(&document, verdict, oracle::is_valid(&document));
    }
    println!("{tally}");
    assert!(tally.total() > 1000);
    assert!(tally.agreed() * 100 >= tally.total() * 98);
}

#[test]
fn tree_construction() {
    let Some(suite) = folder("ABSPARSE_HTML5LIB_TESTS") else {
        return;
    };
    let mut documents = Vec::new();
    for path in files(&suite.join("tree-construction"), "dat") {
        for case in fs::read_to_string(path).unwrap().split("#data\n").skip(1) {
            let (document, rest) = case.split_once("#errors\n").unwrap();
            if !rest.contains("#document-fragment\n") {
                documents.push(document.strip_suffix('\n').unwrap_or(document).to_owned());
            }
        }
    }
    compare(documents);
}

#[test]
fn tokenizer() {
    let Some(suite) = folder("ABSPARSE_HTML5LIB_TESTS") else {
        return;
    };
    let mut documents = Vec::new();
    for path in files(&suite.join("tokenizer"), "test") {
        let file: serde_json::Value = serde_json::from_slice(&fs::read(path).unwrap()).unwrap();
        for case in file["tests"].as_array().into_iter().flatten() {
            if case["initialStates"].is_null() && case["doubleEscaped"].is_null() {
                documents.push(case["input"].as_str().unwrap().to_owned());
            }
        }
    }
    compare(documents);
}

/// The pages under `ABSPARSE_HTML_PAGES`, which may be any folder of real HTML.
#[test]
fn real_pages() {
    let Some(pages) = folder("ABSPARSE_HTML_PAGES") else {
        return;
    };
    let mut tally = Tally::default();
    for path in files(&pages, "html") {
        let page = String::from_utf8_lossy(&fs::read(&path).unwrap()).into_owned();
        let name = path.to_string_lossy();
        tally.add(
            &name,
            verdict(Html::document(), &page),
            oracle::is_valid(&page),
        );
    }
    println!("{tally}");
    assert!(tally.agreed() * 100 >= tally.total() * 98);
}

/// One page for each row of the tables in docs/markup.md.
#[test]
fn known_differences() {
    let only_html5ever_accepts = [
        "<a<b></a<b>",
        "<table>&#32;</table>",
        "<template><form><form></form></form></template>",
        "<b><b><b><b></b></b></b><option></b>",
        "<select><button><option></option></button></select>",
        "<mglyph><b></b></mglyph>",
        "<desc><option></desc>",
        "<script/></script>",
        "<!--<!--a-->",
    ];
    let only_the_grammar_accepts = [
        "<template><tr></tr> <tr></tr></template>",
        "<li><svg><desc><li></li></desc></svg>",
        "<li><search><li></li></search>",
    ];
    for page in only_html5ever_accepts {
        assert_eq!(
            (verdict(Html::document(), page), oracle::is_valid(page)),
            (Verdict::Invalid, true),
            "{page}"
        );
    }
    for page in only_the_grammar_accepts {
        assert_eq!(
            (verdict(Html::document(), page), oracle::is_valid(page)),
            (Verdict::Valid, false),
            "{page}"
        );
    }
}

#[test]
fn large_pages() {
    let deep = "<div><x-y>".repeat(20_000) + &"</x-y></div>".repeat(20_000);
    let attributes: String = (0..20_000).map(|number| format!(" a{number}")).collect();
    for page in [deep, format!("<img{attributes}>")] {
        assert_eq!(verdict(Html::document(), &page), Verdict::Valid);
    }
}
