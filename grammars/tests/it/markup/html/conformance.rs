//! The documents of html5lib-tests, from the checkout that `ABSPARSE_HTML5LIB_TESTS` names.

use std::fs;

use absparse_grammars::Html;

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
